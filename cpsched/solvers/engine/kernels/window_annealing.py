"""Simulated annealing under every rule, at one temperature, with ejection chains.

A move lifts a string of jobs off its ring, puts it elsewhere, and finds places for the jobs that it ejects. The windows
around each change are then retimed, and all of it is kept or undone.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Floats, Ints, Masks, inlined, inner, kernel, record, widened
from cpsched.solvers.engine.kernels.random import below, uniform
from cpsched.solvers.engine.kernels.state_path import ReducedCostTable
from cpsched.solvers.engine.kernels.tables import NONE, PLACE, PLACES_PER_JOB, POWER
from cpsched.solvers.engine.kernels.window_state import (
    FREE,
    MOST_FREED,
    PINNED,
    UNTOUCHED,
    ShopState,
    draw_node,
    lag_violation,
    touch,
)
from cpsched.solvers.engine.kernels.window_timing import bound_window, time_window

MOST_LOOSE = 8
LOOSE = record(node=np.int64, follows=np.bool_)
"""A lifted node; it `follows` if it would go right behind the one lifted before it."""
SITE = record(node=np.int64, steps=np.int64)
"""A ring has gained or lost so many busy steps just before this node."""
HOLE = record(machine=np.int64, time=np.int64)
WINDOW_MOVE = record(
    temperature=np.float64,
    reduced_cost_margin=np.float64,  # How much of their rise in reduced cost the moved jobs are forgiven, at most.
    disturbance_probability=np.float64,  # How often a job that shares the load disturbs another machine's.
    loose=np.int64,
    sites=np.int64,
    holes=np.int64,
)
ARRIVAL = record(node=np.int64, option=np.int64, machine=np.int64, run_at=np.int64)
_USUAL_WALK = 7
"""Nodes on either side of a change that may shift with it. A move with a freedom above 2 frees many more."""
_WIDE_SHARE = 0.08
"""Of the work, for such moves."""


class WindowMove(NamedTuple):
    """What the moves read, and their memory."""

    state: Annotated[NDArray[Any], WINDOW_MOVE]
    random: Masks
    option_of: Annotated[NDArray[np.int32], np.int32]
    """By job × machine classes + machine class, or NONE."""
    first_machine: Ints
    """By machine class."""
    candidates: Annotated[NDArray[Any], PLACE]
    reduced_costs: ReducedCostTable
    penalty: Floats
    """By job, the cost of leaving a copy out."""
    unplaced: Ints
    """Nodes that had no place when the round began."""
    loose: Annotated[NDArray[Any], LOOSE]
    sites: Annotated[NDArray[Any], SITE]
    holes: Annotated[NDArray[Any], HOLE]


@inner
def propose(shop: ShopState, search: WindowMove, allowance: float) -> bool:
    """Change the rings at random. False if the move is not worth timing."""
    state = search.state[0]
    random = search.random
    nodes = shop.nodes
    index = below(random, len(nodes))
    dice = uniform(random)
    if len(search.unplaced) and uniform(random) < 0.3:
        index = search.unplaced[below(random, len(search.unplaced))]
    if nodes[index].job == NONE or (nodes[index].option != NONE and dice < 0.03):
        add_site(search, index, 0)
        return dice < 0.2
    budget = allowance + state.reduced_cost_margin * uniform(random) ** 2
    length = 1 + (dice >= 0.7) if dice < 0.9 else 3 + below(random, 2)
    budget += _lift(shop, search, index, length)
    position = 0
    last = NONE
    while position < state.loose:
        index = search.loose[position].node
        follows = search.loose[position].follows
        node = nodes[index]
        position += 1
        if search.penalty[node.job] < np.inf and uniform(random) < (0.3 if position > 1 else 0.1):
            last = NONE
            budget = np.inf
            continue
        if follows and last != NONE and _option(shop, search, node.job, nodes[last].machine) != NONE:
            machine = nodes[last].machine
            aim = nodes[last].end + nodes[last].setup
            before = last
        else:
            machine, aim, fills_hole = _destination(shop, search, index, position > 1, budget)
            if machine == NONE:
                return False
            before = node_before(shop, machine, aim + shop.options[_option(shop, search, node.job, machine)].run // 2)
            victim = before if uniform(random) < 0.5 else nodes[before].after
            may_eject = nodes[victim].job != NONE and not nodes[victim].is_loose and state.loose + 2 <= MOST_LOOSE
            if may_eject and not fills_hole and uniform(random) < (0.65 if position == 1 else 0.4):
                before = nodes[victim].before
                aim = nodes[victim].run_at if uniform(random) < 0.7 else aim
                budget += _lift(shop, search, victim, 1 if uniform(random) < 0.75 else 2)
        option = _option(shop, search, node.job, machine)
        budget -= _reduced_cost(shop, search, option, aim)
        put(shop, search, index, option, before, aim)
        if shop.state[0].has_hinges and position <= 2 and uniform(random) < state.disturbance_probability:
            budget += _disturb_rival(shop, search, node)
        last = index
    return not budget < 0


@inner
def _disturb_rival(shop: ShopState, search: WindowMove, node: Any) -> float:
    """Lift or retime what another machine runs meanwhile, since the two share the load. Returns its reduced cost."""
    random = search.random
    nodes = shop.nodes
    time = node.run_at + below(random, node.end - node.run_at)
    index = node_before(shop, below(random, len(nodes) - shop.state[0].copies), time)
    if nodes[index].end <= time:
        index = nodes[index].after
    if nodes[index].job == NONE or nodes[index].is_loose:
        return 0.0
    if uniform(random) < 0.3 or search.state[0].loose + 2 > MOST_LOOSE:
        add_site(search, index, 0)
        return 0.0
    return _lift(shop, search, index, widened(1))


@inlined
def add_site(search: WindowMove, index: int, steps: int) -> None:
    site = search.sites[search.state[0].sites]
    site.node = index
    site.steps = steps
    search.state[0].sites += 1


@inlined
def _option(shop: ShopState, search: WindowMove, job: int, machine: int) -> int:
    machine_class = shop.nodes[shop.state[0].copies + machine].machine_class
    return widened(search.option_of[job * len(shop.plant.machine_classes) + machine_class])


@inlined
def _reduced_cost(shop: ShopState, search: WindowMove, option: int, run_at: int) -> float:
    """The least nearby, since the timing may yet shift the job."""
    table = search.reduced_costs.table
    stretches = search.reduced_costs.stretches
    at = option * stretches + min(max(run_at >> search.reduced_costs.shift, 1), stretches - 2)
    return np.float64(min(table[at - 1], table[at], table[at + 1]))


@inner
def _lift(shop: ShopState, search: WindowMove, index: int, count: int) -> float:
    """Take up to `count` nodes off their ring, and return the reduced cost of their places."""
    state = search.state[0]
    nodes = shop.nodes
    reduced_cost = 0.0
    if nodes[index].option != NONE:
        hole = search.holes[state.holes]
        hole.machine = nodes[index].machine
        hole.time = nodes[index].run_at
        state.holes += 1
    for number in range(count):
        node = touch(shop, index)
        loose = search.loose[state.loose]
        loose.node = index
        loose.follows = number > 0 and uniform(search.random) < 0.8
        state.loose += 1
        node.role = FREE
        node.is_loose = True
        if node.option == NONE:
            return np.inf
        reduced_cost += _reduced_cost(shop, search, node.option, node.run_at)
        add_site(search, node.after, widened(shop.options[node.option].run))
        touch(shop, node.before).after = node.after
        touch(shop, node.after).before = node.before
        node.option = NONE
        node.rests = 0
        index = node.after
        if nodes[index].job == NONE or nodes[index].is_loose:
            break
    return reduced_cost


@inner
def put(shop: ShopState, search: WindowMove, index: int, option: int, before: int, aim: int) -> None:
    node = touch(shop, index)
    earlier = touch(shop, before)
    node.option = option
    node.machine = earlier.machine
    node.machine_class = earlier.machine_class
    node.role = FREE
    node.is_loose = True
    node.before = before
    node.after = earlier.after
    node.setup = shop.options[option].setup
    node.run_at = aim
    node.end = aim + shop.options[option].run
    touch(shop, earlier.after).before = earlier.after = index
    add_site(search, node.after, node.setup + shop.options[option].run)


@inner
def node_before(shop: ShopState, machine: int, time: int) -> int:
    """The last node whose run has its middle before `time`, or the anchor."""
    anchor = shop.state[0].copies + machine
    index = shop.nodes[anchor].before
    while index != anchor and shop.nodes[index].run_at + shop.nodes[index].end >= 2 * time:
        index = shop.nodes[index].before
        shop.state[0].work += 2
    return index


@inlined
def _destination(
    shop: ShopState, search: WindowMove, index: int, is_ejected: bool, budget: float
) -> tuple[int, int, bool]:
    """A machine and a start whose reduced cost is within the budget, or NONE; and whether a lifted job was there."""
    random = search.random
    nodes = shop.nodes
    state = shop.state[0]
    kept = shop.kept[index]
    machines = len(nodes) - state.copies
    job = kept.job
    first_end = shop.plant.first_lag_end[job]
    last_end = shop.plant.first_lag_end[job + 1]
    for _ in range(6):
        dice = uniform(random)
        machine = below(random, machines)
        aim = kept.run_at
        fills_hole = is_ejected and search.state[0].holes > 0 and uniform(random) < 0.7
        if fills_hole:
            hole = search.holes[0 if dice < 0.7 else below(random, search.state[0].holes)]
            keeps_machine = shop.first_hinge[POWER + 1] > 0 and kept.option != NONE and uniform(random) < 0.3
            machine = kept.machine if keeps_machine else hole.machine
            aim = hole.time
            fills_hole = not keeps_machine
        elif dice < 0.4:
            place = search.candidates[job * PLACES_PER_JOB + below(random, PLACES_PER_JOB)]
            first = search.first_machine[place.machine_class]
            machine = first + below(random, search.first_machine[place.machine_class + 1] - first)
            aim = widened(place.time)
            if _option(shop, search, job, machine) != NONE:
                aim -= shop.options[_option(shop, search, job, machine)].run // 2
        elif dice < 0.7 or (kept.option == NONE and last_end > first_end):
            machine = kept.machine if dice < 0.5 else machine
            aim += int((uniform(random) - uniform(random)) * 2.5 * state.job_steps)
            if last_end > first_end and uniform(random) < 0.5:
                lag_end = shop.plant.lag_ends[first_end + below(random, last_end - first_end)]
                other = nodes[shop.first_copy[lag_end.other]]
                aim = (
                    other.end + lag_end.least
                    if lag_end.is_later
                    else other.run_at - lag_end.least - kept.end + kept.run_at
                )
        elif dice < 0.9 and kept.family != NONE:
            other = _relative(shop, random, kept.family)
            machine = other.machine
            aim = other.end if uniform(random) < 0.5 else other.run_at - kept.end + kept.run_at
        else:
            machine = kept.machine if dice > 0.95 else machine
            aim = below(random, state.horizon)
        option = _option(shop, search, job, machine)
        state.work += 25
        if option != NONE and _reduced_cost(shop, search, option, aim) <= budget:
            return machine, min(max(aim, 0), state.horizon), fills_hole
    return NONE, 0, False


@inlined
def _relative(shop: ShopState, random: Masks, family: int) -> Any:
    """A node of the family, if a few tries find one."""
    other = shop.nodes[below(random, shop.state[0].copies)]
    for _ in range(30):
        if other.family == family and other.option != NONE:
            break
        other = shop.nodes[below(random, shop.state[0].copies)]
    return other


@kernel
def anneal_windows(
    shop: ShopState, search: WindowMove, arrivals: Annotated[NDArray[Any], ARRIVAL], work: int, totals: Floats
) -> None:
    """Place the arrivals, as near to their times as they fit, then move for about `work`.

    An anchor's arrival times its machine's last gap. `totals` gets the plan's cost at the prices alone, the steps by
    which its lags are broken, and how many machines cannot end as they must.
    """
    move = search.state[0]
    state = shop.state[0]
    wide_work = 0
    for position in range(2 * len(arrivals)):
        _arrive(shop, search, arrivals[position >> 1])
        is_retry = position & 1
        _finish(shop, search, True, np.inf, np.float64(is_retry))
    while state.work < work:
        allowance = -move.temperature * np.log(1.0 - uniform(search.random))
        is_worth_timing = propose(shop, search, allowance)
        is_wide = is_worth_timing and wide_work < _WIDE_SHARE * state.work
        before = state.work
        freedom = 2 * 8 ** uniform(search.random) if is_wide else 0.02 + uniform(search.random)
        _finish(shop, search, is_worth_timing, allowance, freedom)
        wide_work += is_wide * (state.work - before)
        state.work += 150
    _add_up(shop, totals)


@inner
def _arrive(shop: ShopState, search: WindowMove, arrival: Any) -> None:
    if arrival.option == NONE:
        add_site(search, arrival.node, 0)
    elif shop.nodes[arrival.node].option == NONE:
        middle = arrival.run_at + shop.options[arrival.option].run
        put(shop, search, arrival.node, arrival.option, node_before(shop, arrival.machine, middle), arrival.run_at)


@inlined
def _add_up(shop: ShopState, totals: Floats) -> None:
    state = shop.state[0]
    has_hinges = state.has_hinges
    busy_time_penalty = state.busy_time_penalty
    state.has_hinges = False
    state.busy_time_penalty = 0.0
    totals[0] = totals[1] = totals[2] = 0.0
    for index in range(len(shop.nodes)):
        node = shop.nodes[index]
        totals[0] += draw_node(shop, node, 1.0)
        totals[1] += lag_violation(shop, shop.nodes, index, True)
        totals[2] += (
            node.job == NONE and node.rests == 0 and shop.plant.machine_classes[node.machine_class].ends_in != NONE
        )
    state.has_hinges = has_hinges
    state.busy_time_penalty = busy_time_penalty


@inner
def _finish(shop: ShopState, search: WindowMove, is_worth_timing: bool, allowance: float, freedom: float) -> None:
    """Keep the move if it costs no more than the allowance. With `freedom` 0, no other job shifts."""
    move = search.state[0]
    state = shop.state[0]
    is_kept = is_worth_timing and _open_windows(shop, search, freedom) and _retime(shop, search, allowance, freedom)
    for position in range(state.touched):
        index = shop.touched[position]
        if is_kept:
            node = shop.nodes[index]
            node.role = UNTOUCHED
            node.is_touched = False
            node.is_loose = False
            node.window = NONE
            shop.kept[index] = node
        else:
            shop.nodes[index] = shop.kept[index]
    state.work += 15 * state.touched
    state.touched = move.loose = move.sites = move.holes = 0


@inlined
def _open_windows(shop: ShopState, search: WindowMove, freedom: float) -> bool:
    """Free the nodes on both sides of each change, as far as it takes to find the idle time that the change moves."""
    random = search.random
    longest = 0
    for position in range(search.state[0].sites):
        site = search.sites[position]
        if shop.nodes[site.node].job == NONE or shop.nodes[site.node].option != NONE:
            longest = max(longest, site.steps)
            for side in range(2):
                idle = site.steps * min(freedom, 1.0) * uniform(random)
                least = below(random, 2 if site.steps else 5) + (int(freedom * freedom) if freedom > 2 else 0)
                _free_side(shop, site.node, side == 1, idle, least, _USUAL_WALK + least if freedom else 0)
    steps = (0.5 * shop.state[0].job_steps + longest) * (4 if uniform(random) < 0.05 else 1)
    max_shift = int(freedom * min(freedom, 3.0) * steps)
    for position in range(shop.state[0].touched):
        index = shop.touched[position]
        if _opens_window(shop, index) and not bound_window(shop, index, max_shift + (freedom > 0)):
            return False
        shop.state[0].work += 25
    return True


@inlined
def _free_side(shop: ShopState, site: int, is_later: bool, idle: float, least: int, most: int) -> None:
    """Free `least` nodes, then more until so many `idle` steps are passed. On the later side, pin the next."""
    nodes = shop.nodes
    kept = shop.kept
    index = site if is_later else nodes[site].before
    for walked in range(most):
        if nodes[index].job == NONE or shop.state[0].touched >= MOST_FREED:
            break
        if not nodes[index].is_loose:
            gap_before = kept[index if is_later else kept[index].after]
            idle -= gap_before.setup_at - kept[gap_before.before].end
            if idle < 0 and walked >= least:
                break
        touch(shop, index).role = FREE
        index = nodes[index].after if is_later else nodes[index].before
    if is_later:
        while nodes[index].role == FREE:
            index = nodes[index].after
        touch(shop, index).role = PINNED


@inlined
def _opens_window(shop: ShopState, index: int) -> bool:
    node = shop.nodes[index]
    is_on_ring = node.job == NONE or node.option != NONE
    return is_on_ring and node.role != UNTOUCHED and shop.nodes[node.before].role != FREE


@inlined
def _retime(shop: ShopState, search: WindowMove, allowance: float, freedom: float) -> bool:
    """Withdraw every node that takes part, and time the windows one after the other."""
    state = shop.state[0]
    nodes = shop.nodes
    cost = 0.0
    is_timed = True
    drawn = 0
    for position in range(state.touched):
        index = shop.touched[position]
        if nodes[index].role != UNTOUCHED:
            cost += draw_node(shop, shop.kept[index], -1.0)
            cost -= state.lag_weight * lag_violation(shop, shop.kept, index, False)
            if nodes[index].job != NONE and (nodes[index].option == NONE) != (shop.kept[index].option == NONE):
                cost += search.penalty[nodes[index].job] * (1 if nodes[index].option == NONE else -1)
    # A slight tilt lets jobs drift along level stretches.
    steepest = min(freedom, 1.0) * (search.state[0].temperature + 1e-7) / state.job_steps
    while is_timed and drawn < state.touched:
        index = shop.touched[drawn]
        if _opens_window(shop, index):
            is_timed = time_window(shop, index, steepest * (uniform(search.random) - 0.5))
            cost += _draw_window(shop, index, 1.0) if is_timed else 0.0
        drawn += is_timed
    for position in range(state.touched if is_timed and state.lag_weight else 0):
        if nodes[shop.touched[position]].role != UNTOUCHED:
            cost += state.lag_weight * lag_violation(shop, nodes, shop.touched[position], False)
    if is_timed and cost <= allowance:
        return True
    for position in range(state.touched if state.has_hinges else 0):
        index = shop.touched[position]
        if position < drawn and _opens_window(shop, index):
            _draw_window(shop, index, -1.0)
        if nodes[index].role != UNTOUCHED:
            draw_node(shop, shop.kept[index], 1.0)
    return False


@inlined
def _draw_window(shop: ShopState, index: int, sign: float) -> float:
    cost = draw_node(shop, shop.nodes[index], sign)
    while shop.nodes[index].role != PINNED:
        index = shop.nodes[index].after
        cost += draw_node(shop, shop.nodes[index], sign)
    return cost
