"""The Lagrangian subproblem under every rule: a shortest path over time and states, and its reduced costs.

A machine that is on is in the *state* of its last family f, and may take a rest r. A path may repeat a job.

    on[f][t]         = min(on[f][t − 1], resting[f][r][t − up] + coming up, a run of family f that ends at t)
    resting[f][r][t] = min(resting[f][r][t − 1] + staying, on[f][t − down] + going down)

Time is swept in blocks no longer than the shortest run, so the runs that end in a block all began before it.
"""

from typing import Any

import numpy as np

from cpsched.solvers.engine.kernels.jit import Floats, inlined, inner, kernel, widened
from cpsched.solvers.engine.kernels.shortest_path import ThroughPaths, list_spans
from cpsched.solvers.engine.kernels.simd import (
    WIDTH,
    first_only,
    lesser,
    load,
    lowest,
    running_min,
    splat,
    splat_last,
    store,
)
from cpsched.solvers.engine.kernels.state_arcs import (
    ArcPrices,
    StatePaths,
    fill_runs,
    fill_setups,
    list_usable,
    setup_costs,
)
from cpsched.solvers.engine.kernels.tables import NONE, SETUP, Network, PlantTables, Spans


@kernel
def sweep_forward(
    network: Network, plant: PlantTables, machine_class: int, prices: ArcPrices, paths: StatePaths
) -> float:
    """Fill the paths until each time, and return the shortest that ends as the machine must."""
    machine = plant.machine_classes[machine_class]
    times = network.horizon + 1
    for position in range(0, (machine.states + 1) * paths.pitch - WIDTH, WIDTH):
        store(paths.on, position, splat(np.inf))
    if machine.starts_in == NONE:
        paths.on[machine.free_from] = 0.0
    count, block = list_usable(network, machine_class, paths.usable)
    for number in range(count):
        cursor = paths.cursors[number]
        first = network.options[paths.usable[number]].first_span
        cursor.span = first
        cursor.run_at = network.spans[first].begin
        cursor.set_up = np.inf
    for begin in range(0, times, block):
        end = min(begin + block, times)
        _settle_states(plant, machine, prices.price_sums, paths, begin, end)
        for number in range(count):
            cursor = paths.cursors[number]
            option = network.options[paths.usable[number]]
            # Long chunks are quicker, so an option waits for as long as its first run would not end in the next block.
            if cursor.run_at + option.run < end + block:
                _start_jobs(network, plant, prices, paths, cursor, option, end)
    return last_node(machine, paths, network.horizon)[0]


@inlined
def last_node(machine: Any, paths: StatePaths, horizon: int) -> tuple[float, int, int]:
    """The shortest path's length, last state, and last rest or NONE."""
    best = np.inf
    best_state = 0
    best_rest = NONE
    for state in range(machine.states):
        for rest in range(NONE, machine.rests):
            if machine.ends_in == NONE or machine.ends_in == rest:
                value = paths.on[state * paths.pitch + horizon]
                if rest != NONE:
                    value = paths.resting[(state * machine.rests + rest) * paths.pitch + horizon]
                if value < best:
                    best = value
                    best_state = state
                    best_rest = rest
    return best, best_state, best_rest


@inlined
def _settle_states(
    plant: PlantTables, machine: Any, price_sums: Floats, paths: StatePaths, begin: int, end: int
) -> None:
    """Make a block of times final, by idling and by resting."""
    on = paths.on
    resting = paths.resting
    pitch = paths.pitch
    for state in range(machine.states):
        _idle(on, state * pitch, begin, end)
    # Each state's recurrence waits for its last step, so the states take turns.
    for time in range(begin, end if machine.rests else 0):
        for state in range(machine.states):
            row = state * pitch
            first = state * machine.rests * pitch
            best = min(on[row + time], on[row + max(time - 1, 0)])
            for number in range(machine.rests):
                rest = plant.rests[machine.first_rest + number]
                at = first + number * pitch + time
                if time <= machine.free_from:
                    is_start = time == machine.free_from and state == 0 and number == machine.starts_in
                    resting[at] = 0.0 if is_start else np.inf
                else:
                    resting[at] = resting[at - 1] + rest.kw * (price_sums[time] - price_sums[time - 1])
                if 0 < rest.down <= time:
                    down = rest.down_kw * (price_sums[time] - price_sums[time - rest.down])
                    resting[at] = min(resting[at], on[row + time - rest.down] + down)
                if rest.up <= time:
                    best = min(
                        best, resting[at - rest.up] + rest.up_kw * (price_sums[time] - price_sums[time - rest.up])
                    )
            on[row + time] = best
            for number in range(machine.rests):
                if plant.rests[machine.first_rest + number].down == 0:
                    resting[first + number * pitch + time] = min(resting[first + number * pitch + time], best)
    # The last row stands for any state.
    for row in range(0, machine.states * pitch if machine.states > 1 else 0, pitch):
        for time in range(begin, end, WIDTH):
            at = machine.states * pitch + time
            store(on, at, lesser(first_only(load(on, row + time), end - time), load(on, at)))


@inner
def _idle(on: Floats, row: int, begin: int, end: int) -> None:
    so_far = splat(on[row + begin - 1] if begin else np.inf)
    for time in range(begin, end, WIDTH):
        value = lesser(running_min(load(on, row + time)), so_far)
        store(on, row + time, lesser(first_only(value, end - time), load(on, row + time)))
        so_far = splat_last(value)


@inlined
def _start_jobs(
    network: Network, plant: PlantTables, prices: ArcPrices, paths: StatePaths, cursor: Any, option: Any, until: int
) -> None:
    """Relax the option's placements up to a time."""
    while cursor.run_at < until:
        span = network.spans[cursor.span]
        begin = cursor.run_at
        end = min(span.end, until)
        set_up = splat(cursor.set_up)
        fill_setups(network, plant, prices, paths, paths.setups, span, begin, end)
        fill_runs(network, plant, prices, paths.runs, span, begin, end)
        target = plant.arcs[span.option].target * paths.pitch + option.run + span.pause
        for run_at in range(begin, end, WIDTH):
            ready = load(paths.setups, run_at)
            if option.waits:
                ready = lesser(running_min(ready), set_up)
                set_up = splat_last(ready)
            value = first_only(ready + load(paths.runs, run_at), end - run_at)
            store(paths.on, target + run_at, lesser(value, load(paths.on, target + run_at)))
        cursor.set_up = lowest(set_up)
        cursor.run_at = end
        if end == span.end:
            cursor.span += 1
            cursor.run_at = network.spans[cursor.span].begin if cursor.span < option.last_span else 2 * paths.pitch


@kernel
def sweep_backward(
    network: Network, plant: PlantTables, machine_class: int, prices: ArcPrices, backward: StatePaths
) -> None:
    """Fill the paths from each time and state to the end: the mirror image of `sweep_forward`."""
    machine = plant.machine_classes[machine_class]
    for position in range(0, (machine.states + 1) * backward.pitch - WIDTH, WIDTH):
        store(backward.on, position, splat(np.inf))
    count, block = list_usable(network, machine_class, backward.usable)
    for number in range(count):
        cursor = backward.cursors[number]
        cursor.span = network.options[backward.usable[number]].last_span - 1
        cursor.set_up = np.inf
    for end in range(network.horizon + 1, 0, -block):
        begin = max(end - block, 0)
        for number in range(count):
            cursor = backward.cursors[number]
            option = network.options[backward.usable[number]]
            while cursor.span >= option.first_span and network.spans[cursor.span].end > begin:
                span = network.spans[cursor.span]
                _start_jobs_backward(
                    network, plant, prices, backward, cursor, span, max(span.begin, begin), min(span.end, end)
                )
                if span.begin < begin:
                    break
                cursor.span -= 1
        _settle_states_backward(plant, machine, prices.price_sums, backward, network.horizon, begin, end)


@inlined
def _start_jobs_backward(
    network: Network,
    plant: PlantTables,
    prices: ArcPrices,
    backward: StatePaths,
    cursor: Any,
    span: Any,
    begin: int,
    end: int,
) -> None:
    """Relax one span's placements within a block."""
    option = network.options[span.option]
    arcs = plant.arcs[span.option]
    on = backward.on
    runs = backward.runs
    fill_runs(network, plant, prices, runs, span, begin, end)
    target = arcs.target * backward.pitch + option.run + span.pause
    later = cursor.set_up
    for run_at in range(end - 1, begin - 1, -1):
        later = min(later if option.waits else np.inf, runs[run_at] + on[target + run_at])
        runs[run_at] = later
    cursor.set_up = later
    for position in range(arcs.first, arcs.last if span.allows & SETUP else 0):
        source = plant.setups[position].source
        steps = plant.setups[position].steps
        row = source * backward.pitch - steps
        reward = splat(0.0 if source == arcs.target else prices.entry_rewards[span.option])
        for run_at in range(max(begin, span.setup_from + steps) if steps else begin, end, WIDTH):
            value = load(runs, run_at) + (
                setup_costs(plant.needs, arcs, prices, option.setup_kw, steps, run_at) - reward
            )
            store(on, row + run_at, lesser(first_only(value, end - run_at), load(on, row + run_at)))


@inlined
def _settle_states_backward(
    plant: PlantTables, machine: Any, price_sums: Floats, backward: StatePaths, horizon: int, begin: int, end: int
) -> None:
    """Make a block of times final, by idling and by resting."""
    on = backward.on
    resting = backward.resting
    pitch = backward.pitch
    at_horizon = 0.0 if machine.ends_in == NONE else np.inf
    for state in range(machine.states):
        row = state * pitch
        first = state * machine.rests * pitch
        for time in range(end - 1, begin - 1, -1):
            idling = on[row + time + 1] if time < horizon else at_horizon
            best = min(on[row + time], on[machine.states * pitch + time], idling)
            for number in range(machine.rests):
                rest = plant.rests[machine.first_rest + number]
                at = first + number * pitch + time
                if time == horizon:
                    resting[at] = 0.0 if machine.ends_in == NONE or machine.ends_in == number else np.inf
                else:
                    resting[at] = resting[at + 1] + rest.kw * (price_sums[time + 1] - price_sums[time])
                if 0 < rest.up <= horizon - time:
                    up = rest.up_kw * (price_sums[time + rest.up] - price_sums[time])
                    resting[at] = min(resting[at], on[row + time + rest.up] + up)
                if rest.down <= horizon - time:
                    best = min(
                        best, resting[at + rest.down] + rest.down_kw * (price_sums[time + rest.down] - price_sums[time])
                    )
            on[row + time] = best
            for number in range(machine.rests):
                if plant.rests[machine.first_rest + number].up == 0:
                    resting[first + number * pitch + time] = min(resting[first + number * pitch + time], best)


@kernel
def list_state_placements(
    network: Network,
    plant: PlantTables,
    machine_class: int,
    prices: ArcPrices,
    forward: StatePaths,
    backward: StatePaths,
    through: ThroughPaths,
    shortest: float,
    least: Floats,
    threshold: float,
    max_hole: int,
    out: Spans,
) -> int:
    """After both sweeps, as `shortest_path.list_placements`."""
    count = 0
    for index in range(network.first_option[machine_class], network.first_option[machine_class + 1]):
        option = network.options[index]
        reduced_cost = np.inf
        set_up = np.inf
        for position in range(option.first_span, option.last_span):
            span = network.spans[position]
            begin = widened(span.begin)
            end = widened(span.end)
            fill_setups(network, plant, prices, forward, through.with_setup, span, begin, end)
            fill_runs(network, plant, prices, through.with_run, span, begin, end)
            target = plant.arcs[index].target * backward.pitch + option.run + span.pause
            for run_at in range(begin, end):
                through.with_run[run_at] += backward.on[target + run_at]
                set_up = min(set_up if option.waits else np.inf, through.with_setup[run_at])
                reduced_cost = min(reduced_cost, max(set_up + through.with_run[run_at] - shortest, 0.0))
        least[option.job] = min(least[option.job], reduced_cost)
        if reduced_cost <= least[option.job] + threshold and reduced_cost < np.inf:
            count = list_spans(network, index, through, shortest + least[option.job] + threshold, max_hole, out, count)
    for position in range(min(count, len(out))):
        out[position].reduced_cost -= shortest
    return count
