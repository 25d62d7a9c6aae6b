"""Proposing a move, as a list of placements. Nothing is changed yet but the nodes' wishes for their gaps."""

from typing import Any

import numpy as np

from cpsched.solvers.engine.annealing.state import (
    AFTER_PREVIOUS,
    BEFORE_NEXT,
    END_AT,
    IN_PLACE,
    NONE,
    REMEMBERED,
    RUN_AT,
    SETUP_AT,
    Plan,
    Shop,
    below,
    touch,
    uniform,
)
from cpsched.solvers.engine.annealing.timing import node_before
from cpsched.solvers.engine.kernels.jit import inlined, record, widened

MOST_LISTED = 16
"""The nodes that one move places."""
CHAIN, WINDOW, WAIT, REST = range(4)
"""The kinds of move."""
NEARBY, ANYWHERE, BY_FAMILY, BY_LAG, BY_DATE, BY_MEMORY = range(6)
"""Where a job of a chain goes."""
FREELY, AT_OTHER_MACHINE, AT_PRICE_CHANGE, AT_NEIGHBOUR = range(4)
"""What it is then aligned with."""
INTO_HOLE, ONWARDS, LEFT_OUT = range(3)
"""What becomes of the last job that a chain ejects."""
NEIGHBOURHOOD = record(
    kind=np.int64,
    relinks=np.bool_,  # If not, the job keeps its place in its machine's sequence.
    source=np.int64,
    alignment=np.int64,
    reach=np.int64,  # The longest shift, in strides.
    stride=np.int64,
    ejections=np.int64,
    ending=np.int64,
    string_jobs=np.int64,  # The most consecutive jobs that move as one.
    across=np.bool_,  # Whether a job takes only the time of the one that it ejects, and not its machine.
    is_familiar=np.bool_,  # Whether jobs go only to machines that they remember.
    pull_share=np.float64,
    lag_share=np.float64,
    absent_share=np.float64,
    # What it has done in this round
    tried=np.int64,
    uphill=np.int64,
    change=np.float64,  # Of the cost, up or down, by its accepted moves.
    work=np.int64,
)


@inlined
def propose(shop: Shop, plan: Plan, moves: Any) -> bool:
    """False if the draw has led nowhere."""
    state = plan.state[0]
    state.pulls_later = uniform(state) < moves.pull_share
    state.pulls_earlier = uniform(state) < moves.pull_share
    state.keeps_lags = uniform(state) < moves.lag_share
    node = plan.nodes[below(state, len(plan.nodes) if moves.kind == REST else state.copies)]
    if state.absent and moves.relinks and uniform(state) < moves.absent_share:
        node = plan.nodes[plan.absent[below(state, state.absent)]]
    if not (node.is_placed or moves.relinks):
        return False
    shift = _draw_shift(state, moves)
    if moves.kind == CHAIN:
        return _chain(shop, plan, moves, node)
    if moves.kind == WINDOW:
        _shift_window(shop, plan, node, shift)
        return True
    placement = list_node(plan, node, widened(node.mode), RUN_AT, widened(node.run_at), False)
    dice = uniform(state)
    if moves.kind == WAIT:
        wait = 0 if dice < 0.25 else max(placement.wait + shift, 0)
        placement.time += (wait - placement.wait) * below(state, 2)
        placement.wait = wait
        return True
    placement.edge = IN_PLACE
    if dice < 0.5:
        node.wish = below(state, 5) - 1
    elif dice < 0.85:
        node.idles_after = max(node.idles_after + shift, 0) * below(state, 2)
    else:
        node.idles_before = max(node.idles_before + shift, 0) * below(state, 2)
    return shop.machines[node.machine].has_rests


@inlined
def _draw_shift(state: Any, moves: Any) -> int:
    """Short shifts are the likeliest."""
    dice = 2 * uniform(state) - 1
    return moves.stride * (int(dice * abs(dice) * moves.reach) + (1 if dice > 0 else -1))


@inlined
def list_node(plan: Plan, node: Any, mode: int, edge: int, time: int, relinks: bool) -> Any:
    """Add a placement to the move. A node that keeps its place in the sequence keeps its wait too."""
    state = plan.state[0]
    touch(state, plan.touched, node)
    node.is_listed = True
    placement = plan.placements[state.placements]
    state.placements += 1
    placement.node = node.index
    placement.mode = mode
    placement.edge = edge
    placement.time = time
    placement.wait = 0 if relinks else node.run_at - node.setup_at - node.setup
    placement.relinks = relinks
    placement.follows = False
    if relinks:
        node.wish = NONE
        node.idles_before = node.idles_after = 0
    return placement


@inlined
def _shift_window(shop: Shop, plan: Plan, node: Any, shift: int) -> None:
    """Shift what most machines run around one time, which keeps how their loads fit together."""
    state = plan.state[0]
    start = widened(node.run_at)
    end = start + below(state, 2 * state.job_steps)
    machine = widened(node.machine)
    for _ in range(min(len(shop.machines), MOST_LISTED)):
        other = node_before(plan, machine, start)
        if other.is_anchor or other.end <= start:
            other = plan.nodes[other.after]
        is_taken = machine == node.machine or uniform(state) < 0.8
        while is_taken and not other.is_anchor and other.run_at <= end and state.placements < MOST_LISTED:
            list_node(plan, other, widened(other.mode), RUN_AT, other.run_at + shift, False)
            other = plan.nodes[other.after]
        machine = machine + 1 if machine + 1 < len(shop.machines) else 0


@inlined
def _chain(shop: Shop, plan: Plan, moves: Any, node: Any) -> bool:
    """An ejection chain of strings of jobs. With no ejection it is an insertion, and with one mostly an exchange."""
    state = plan.state[0]
    head = node
    first_tail = tail = _string_end(plan, moves, node)
    for link in range(moves.ejections + 1):
        is_last = link == moves.ejections
        if is_last and moves.ending == LEFT_OUT:
            may_leave = not head.is_listed
            list_node(plan, head, NONE, IN_PLACE, 0, True)
            return may_leave
        place = plan.places[head.job * REMEMBERED + below(state, REMEMBERED)]
        machine = _draw_machine(shop, state, moves, head, place)
        edge = RUN_AT if uniform(state) < 0.5 else END_AT
        time = middle = 0
        # The last string of a closed chain fills the hole that the first has left.
        closes = is_last and link > 0 and moves.ending == INTO_HOLE and node.is_placed
        next_head = node
        next_tail = first_tail
        if not closes:
            machine, edge, time = _destination(shop, plan, moves, head, place, machine, edge)
            half_run = shop.modes[head.mode].run // 2
            middle = time - half_run if edge == END_AT else time + half_run
        if not is_last:
            next_head = _node_at(plan, below(state, len(shop.machines)) if moves.across else machine, middle, head)
            if next_head.is_anchor or next_head.is_listed:
                return False
            next_tail = _string_end(plan, moves, next_head)
        if closes or not is_last:
            machine = machine if moves.across else widened(next_head.machine)
            middle = (next_head.run_at + next_tail.end) // 2
            edge, time = _edge_of_string(state, moves, next_head, next_tail, edge)
        elif moves.alignment == AT_NEIGHBOUR:
            edge = BEFORE_NEXT if edge == END_AT else AFTER_PREVIOUS
        if not _list_string(shop, plan, moves, head, tail, machine, edge, time, middle):
            return False
        head = next_head
        tail = next_tail
    return True


@inlined
def _edge_of_string(state: Any, moves: Any, head: Any, tail: Any, edge: int) -> tuple[int, int]:
    """The edge and the time at which another string takes this one's place."""
    if edge == END_AT:
        return edge, widened(tail.end)
    if moves.across or uniform(state) < 0.4:
        return RUN_AT, widened(head.run_at)
    return SETUP_AT, widened(head.setup_at)


@inlined
def _list_string(
    shop: Shop, plan: Plan, moves: Any, head: Any, tail: Any, machine: int, edge: int, time: int, middle: int
) -> bool:
    """The job at the string's edge goes to the time, and the others follow it back to back."""
    is_forward = edge != END_AT and edge != BEFORE_NEXT
    member = head if is_forward else tail
    follows = False
    while True:
        mode = widened(shop.mode_of[member.job * len(shop.machines) + machine])
        if mode == NONE or member.is_listed or (moves.is_familiar and not _remembers(plan, member, machine)):
            return False
        if moves.relinks and not follows and shop.modes[mode].last_planned > shop.modes[mode].first_planned:
            edge, time = _at_planned_start(shop, plan.state[0], shop.modes[mode], edge, time, middle)
        placement = list_node(plan, member, mode, edge, time, moves.relinks)
        placement.middle = middle
        placement.follows = follows
        if member.index == (tail if is_forward else head).index:
            return True
        member = plan.nodes[member.after if is_forward else member.before]
        edge = AFTER_PREVIOUS if is_forward else BEFORE_NEXT
        follows = True


@inlined
def _at_planned_start(shop: Shop, state: Any, mode: Any, edge: int, time: int, middle: int) -> tuple[int, int]:
    """A job that lands near its planned start mostly takes it, since it would hardly ever hit that step by chance."""
    start = _draw_planned_start(shop, state, mode)
    if abs(start + mode.run // 2 - middle) <= 2 * state.job_steps and uniform(state) < 0.8:
        return RUN_AT, start
    return edge, time


@inlined
def _draw_planned_start(shop: Shop, state: Any, mode: Any) -> int:
    count = mode.last_planned - widened(mode.first_planned)
    return widened(shop.planned_starts[mode.first_planned + below(state, count)])


@inlined
def _string_end(plan: Plan, moves: Any, node: Any) -> Any:
    if moves.string_jobs > 1 and node.is_placed:
        for _ in range(below(plan.state[0], moves.string_jobs)):
            if not plan.nodes[node.after].is_anchor:
                node = plan.nodes[node.after]
    return node


@inlined
def _draw_machine(shop: Shop, state: Any, moves: Any, node: Any, place: Any) -> int:
    job = shop.jobs[node.job]
    if not moves.relinks or (moves.across and node.is_placed and uniform(state) < 0.7):
        return widened(node.machine)
    if moves.is_familiar:
        return widened(place.machine)
    return widened(shop.modes[job.first_mode + below(state, widened(job.modes))].machine)


@inlined
def _remembers(plan: Plan, node: Any, machine: int) -> bool:
    does = node.machine == machine
    for slot in range(REMEMBERED):
        does |= plan.places[np.uint64(node.job * REMEMBERED + slot)].machine == machine
    return does


@inlined
def remember(plan: Plan) -> None:
    """The places from which the move under way takes jobs."""
    state = plan.state[0]
    for position in range(state.placements):
        node = plan.nodes[plan.placements[position].node]
        old = plan.kept[node.index]
        is_far = not node.is_placed or node.machine != old.machine or abs(node.run_at - old.run_at) > state.job_steps
        if node.is_listed and old.is_placed and is_far and not node.is_anchor:
            place = plan.places[node.job * REMEMBERED + below(state, REMEMBERED)]
            place.machine = old.machine
            place.run_at = old.run_at


@inlined
def _node_at(plan: Plan, machine: int, time: int, other_than: Any) -> Any:
    """The machine's job that is nearest to this time. An anchor if there is none."""
    before = node_before(plan, machine, time)
    after = plan.nodes[before.after]
    if before.is_anchor or before.index == other_than.index:
        return plan.nodes[after.after] if after.index == other_than.index else after
    if after.is_anchor or after.index == other_than.index:
        return before
    return before if time - before.end < after.setup_at - time else after


@inlined
def _destination(
    shop: Shop, plan: Plan, moves: Any, node: Any, place: Any, machine: int, edge: int
) -> tuple[int, int, int]:
    """A machine, and a time for an edge of the job. Most sources keep the machine and the edge that they are given."""
    state = plan.state[0]
    job = shop.jobs[node.job]
    mode = shop.modes[node.mode]
    time = (node.run_at if edge == RUN_AT else node.end) + _draw_shift(state, moves)
    if moves.source == BY_FAMILY and job.relatives:
        relative = plan.nodes[shop.relatives[job.first_relative + below(state, widened(job.relatives))]]
        time = widened(relative.end if edge == RUN_AT else relative.run_at)
        return widened(relative.machine), edge, time
    if moves.source == BY_LAG and job.last_lag > job.first_lag:
        lag = shop.lags[shop.lags_by_job[job.first_lag + below(state, job.last_lag - widened(job.first_lag))]]
        lag_steps = min(lag.least + abs(_draw_shift(state, moves)) * below(state, 2), lag.most)
        if lag.later == node.job:
            return machine, RUN_AT, plan.nodes[shop.jobs[lag.earlier].first_copy].end + lag_steps
        return machine, END_AT, plan.nodes[shop.jobs[lag.later].first_copy].run_at - lag_steps
    if moves.source == BY_DATE:
        for index in range(job.first_mode, job.first_mode + job.modes if edge == RUN_AT else job.first_mode):
            planned = shop.modes[index]
            if planned.last_planned > planned.first_planned and (moves.relinks or planned.machine == machine):
                return widened(planned.machine), edge, _draw_planned_start(shop, state, planned)
        return machine, END_AT, widened(min(mode.late_from, mode.deadline))
    if moves.source == BY_MEMORY:
        time += place.run_at - node.run_at
    elif moves.source != NEARBY or not node.is_placed:
        strides = max(mode.deadline - mode.release - mode.run, 0) // state.stride
        time = mode.release + state.stride * below(state, strides + 1) + (0 if edge == RUN_AT else mode.run)
    if moves.alignment == AT_PRICE_CHANGE:
        time = widened(shop.next_change[min(max(time, 0), state.horizon)])
        edge = SETUP_AT if edge == RUN_AT and uniform(state) < 0.25 else edge
    elif moves.alignment == AT_OTHER_MACHINE:
        other = _node_at(plan, below(state, len(shop.machines)), time, node)
        if not other.is_anchor:
            by_setup = uniform(state) < 0.3
            time = widened(other.end if edge == RUN_AT else other.setup_at if by_setup else other.run_at)
            edge = SETUP_AT if edge == RUN_AT and by_setup else edge
    return machine, edge, time
