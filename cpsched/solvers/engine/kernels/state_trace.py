"""Walk a general machine's shortest path backwards, and add up what it uses. That gives the subgradient."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Floats, inlined, inner, kernel, widened
from cpsched.solvers.engine.kernels.state_arcs import ArcPrices, StatePaths, fill_runs, list_usable
from cpsched.solvers.engine.kernels.state_path import last_node
from cpsched.solvers.engine.kernels.tables import NONE, SETUP, Network, PlantTables

_TOLERANCE = 1e-9
"""A path that is missed for rounding only makes the subgradient a poorer guide."""


class PathUsage(NamedTuple):
    """What the shortest paths of all machines use."""

    runs: Floats
    """By option."""
    entries: Floats
    """By option, the setups that enter its family."""
    load_change: Floats
    """Laid out like `ArcPrices.price_sums`: by how much the load changes at each time."""
    lag_knots: Floats
    """Laid out like `ArcPrices.lag_knots`."""


@kernel
def trace_path(
    network: Network, plant: PlantTables, machine_class: int, prices: ArcPrices, paths: StatePaths, usage: PathUsage
) -> None:
    """Add the path that `sweep_forward` found to `usage`, once for each machine of the class."""
    machine = plant.machine_classes[machine_class]
    machines = float(network.machines[machine_class])
    time = network.horizon
    count, _ = list_usable(network, machine_class, paths.usable)
    for number in range(count):
        paths.cursors[number].span = network.options[paths.usable[number]].last_span - 1
    _, state, rest = last_node(machine, paths, time)
    for _ in range(4 * network.horizon + 4):
        row = state * paths.pitch
        if rest != NONE:
            time = _trace_rest(plant, machine, prices.price_sums, paths, state, rest, time, usage.load_change, machines)
        while time > 0 and paths.on[row + time - 1] <= paths.on[row + time]:
            time -= 1
        if time < 0 or (time == machine.free_from and machine.starts_in == NONE):
            return
        start, source = _trace_job(network, plant, prices, paths, usage, count, state, time, machines)
        if start != NONE:
            time = start
            state = _state_of(machine, paths, source, start)
            rest = NONE
            continue
        rest = _rest_before(plant, machine, prices.price_sums, paths, state, time)
        if rest == NONE:
            return
        coming_up = plant.rests[machine.first_rest + rest]
        _add_use(usage.load_change, time - coming_up.up, time, machines * coming_up.up_kw)
        time -= coming_up.up


@inner
def _add_use(change: Floats, begin: int, end: int, amount: float) -> None:
    change[begin] += amount
    change[end] -= amount


@inner
def _add_stretch(
    change: Floats, row: int, breaks: NDArray[Any], span: Any, stretch: Any, run_at: int, machines: float
) -> None:
    """Add a stretch of a run to its row. A pause delays all that comes after it."""
    amount = machines * stretch.amount
    begin = run_at + stretch.begin
    end = run_at + stretch.end
    left = widened(span.pause)
    index = widened(span.first_break)
    while left and breaks[index].begin < end:
        stop = max(breaks[index].begin, run_at)
        pause = max(min(breaks[index].end - stop, left), 0)
        if stop <= begin:
            begin += pause
        else:
            _add_use(change, row + stop, row + stop + pause, -amount)
        end += pause
        left -= pause
        index += 1
    _add_use(change, row + begin, row + end, amount)


@inlined
def _state_of(machine: Any, paths: StatePaths, source: int, time: int) -> int:
    """The true state behind the one that stands for any."""
    for state in range(machine.states if source == machine.states else 0):
        if paths.on[state * paths.pitch + time] <= paths.on[source * paths.pitch + time]:
            return state
    return source


@inlined
def _rest_before(plant: PlantTables, machine: Any, price_sums: Floats, paths: StatePaths, state: int, time: int) -> int:
    """The rest from which the machine has just come up. One that takes no time at all explains nothing."""
    target = paths.on[state * paths.pitch + time] + _TOLERANCE
    for number in range(machine.rests):
        rest = plant.rests[machine.first_rest + number]
        at = (state * machine.rests + number) * paths.pitch + time
        if rest.up == rest.down == 0:
            stayed = paths.resting[at - 1] + rest.kw * (price_sums[time] - price_sums[time - 1]) if time else np.inf
            if stayed <= target or (time == machine.free_from and number == machine.starts_in):
                return number
        elif (
            rest.up <= time
            and paths.resting[at - rest.up] + rest.up_kw * (price_sums[time] - price_sums[time - rest.up]) <= target
        ):
            return number
    return NONE


@inlined
def _trace_rest(
    plant: PlantTables,
    machine: Any,
    price_sums: Floats,
    paths: StatePaths,
    state: int,
    number: int,
    end: int,
    change: Floats,
    machines: float,
) -> int:
    """When the machine began to go down, or NONE if it starts in this rest."""
    rest = plant.rests[machine.first_rest + number]
    row = (state * machine.rests + number) * paths.pitch
    time = end
    while (
        time
        and paths.resting[row + time - 1] + rest.kw * (price_sums[time] - price_sums[time - 1])
        <= paths.resting[row + time]
    ):
        time -= 1
    _add_use(change, time, end, machines * rest.kw)
    if time == machine.free_from and number == machine.starts_in:
        return NONE
    _add_use(change, time - rest.down, time, machines * rest.down_kw)
    return time - rest.down


@inlined
def _trace_job(
    network: Network,
    plant: PlantTables,
    prices: ArcPrices,
    paths: StatePaths,
    usage: PathUsage,
    count: int,
    state: int,
    time: int,
    machines: float,
) -> tuple[int, int]:
    """The start and the source state of a job that ends now. Jobs that did not wait are quicker to find."""
    target = paths.on[state * paths.pitch + time] + _TOLERANCE
    for attempt in range(2 * count):
        index = paths.usable[attempt % count]
        cursor = paths.cursors[attempt % count]
        may_wait = attempt >= count
        option = network.options[index]
        if plant.arcs[index].target != state or (may_wait and not option.waits):
            continue
        for position in range(cursor.span, option.first_span - 1, -1):
            span = network.spans[position]
            run_at = time - option.run - span.pause
            if run_at >= span.end:
                break
            if run_at < span.begin:
                cursor.span = position - 1
                continue
            fill_runs(network, plant, prices, paths.runs, span, run_at, run_at + 1)
            most = target - paths.runs[run_at]
            if may_wait and cursor.set_up > most:
                continue
            ready, arc = _find_setup(network, plant, prices, paths, position, 0 if may_wait else run_at, run_at, most)
            if ready != NONE:
                setup = plant.setups[arc]
                usage.entries[index] += machines if setup.source != state else 0.0
                _add_use(usage.load_change, ready - setup.steps, ready, machines * option.setup_kw)
                for need_at in range(plant.arcs[index].first_need, plant.arcs[index].last_need):
                    need = plant.needs[need_at]
                    row = need.row * prices.pitch
                    _add_use(usage.load_change, row + ready - setup.steps, row + ready, machines * need.setup)
                    _add_use(usage.load_change, row + ready - setup.steps, row + time, machines * need.held)
                _use_run(network, plant, prices, usage, span, run_at, machines)
                return ready - setup.steps, setup.source
    return NONE, NONE


@inlined
def _find_setup(
    network: Network,
    plant: PlantTables,
    prices: ArcPrices,
    paths: StatePaths,
    last_span: int,
    earliest: int,
    run_at: int,
    most: float,
) -> tuple[int, int]:
    """The end and the arc of a setup that ends in [earliest, run_at] on a path of at most `most`."""
    index = network.spans[last_span].option
    option = network.options[index]
    arcs = plant.arcs[index]
    price_sums = prices.price_sums
    for position in range(last_span, option.first_span - 1, -1):
        span = network.spans[position]
        if span.end <= earliest:
            break
        for ready in range(min(run_at, span.end - 1) if span.allows & SETUP else -1, max(earliest, span.begin) - 1, -1):
            for arc in range(arcs.first, arcs.last):
                source = plant.setups[arc].source
                start = ready - plant.setups[arc].steps
                if start == ready or start >= span.setup_from:
                    cost = option.setup_kw * (price_sums[ready] - price_sums[start])
                    for need_at in range(arcs.first_need, arcs.last_need):
                        need = plant.needs[need_at]
                        at_start = price_sums[need.row * prices.pitch + start]
                        at_ready = price_sums[need.row * prices.pitch + ready]
                        cost += need.setup * (at_ready - at_start) - need.held * at_start
                    reward = 0.0 if source == arcs.target else prices.entry_rewards[index]
                    if paths.on[source * paths.pitch + start] + cost - reward <= most:
                        return ready, arc
    return NONE, NONE


@inlined
def _use_run(
    network: Network, plant: PlantTables, prices: ArcPrices, usage: PathUsage, span: Any, run_at: int, machines: float
) -> None:
    """Add a run to the usage."""
    option = network.options[span.option]
    arcs = plant.arcs[span.option]
    end = run_at + option.run + span.pause
    usage.runs[span.option] += machines
    for position in range(arcs.first_stretch, arcs.last_stretch):
        stretch = plant.stretches[position]
        _add_stretch(usage.load_change, stretch.row * prices.pitch, plant.breaks, span, stretch, run_at, machines)
    for position in range(plant.first_lag_end[option.job], plant.first_lag_end[option.job + 1]):
        lag_end = plant.lag_ends[position]
        share = machines * lag_end.weight
        place = min((run_at if lag_end.is_later else end + lag_end.least) / prices.knot_steps, prices.knots_per_lag - 1)
        knot = min(int(place), prices.knots_per_lag - 2)
        usage.lag_knots[lag_end.lag * prices.knots_per_lag + knot] += share * (knot + 1 - place)
        usage.lag_knots[lag_end.lag * prices.knots_per_lag + knot + 1] += share * (place - knot)
