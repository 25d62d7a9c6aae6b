"""The best timing of a *window*: consecutive nodes of one machine, of which the last is pinned.

    ready[t] = free[t − setup] + the setup's cost, or ready[t − 1] if the job may wait
    total[t] = ready[t] + the cost of a run from t
    free[t]  = min(free[t − 1], total of a run that ends at t), for the next node's gap

The gap before a node gets one pass for each rest state, and so at most one rest of each:

    resting[t] = min(resting[t − 1], free[t − down] + going down − staying from 0 to t)
    free'[t]   = min(free'[t − 1], free[t], resting[t − up] + staying from 0 to t − up + coming up)

These are rows of least costs by time, each named by where its time 0 would lie in `rows`. Other machines stay as they
are, so the load that they share and the lags to their jobs become costs of a start.
"""

from typing import Any

import numpy as np

from cpsched.solvers.engine.kernels.jit import Floats, inlined, inner, widened
from cpsched.solvers.engine.kernels.simd import (
    PADDING,
    WIDTH,
    counting,
    first_as_cheap,
    first_only,
    greater,
    lesser,
    load,
    running_min,
    splat,
    splat_last,
    store,
)
from cpsched.solvers.engine.kernels.tables import NONE, RUN, SETUP, paused
from cpsched.solvers.engine.kernels.window_state import PINNED, ShopState, cost_curve, setup_steps


@inner
def clear(rows: Floats, row: int, first: int, last: int) -> None:
    for time in range(first, last + 1, WIDTH):
        store(rows, row + time, splat(np.inf))


@inner
def let_wait(rows: Floats, row: int, first: int, last: int) -> None:
    """row[t] = min(row[t], row[t − 1])."""
    so_far = splat(np.inf)
    for time in range(first, last + 1, WIDTH):
        value = running_min(load(rows, row + time))
        store(rows, row + time, lesser(value, so_far))
        so_far = lesser(splat_last(value), so_far)


@inner
def extend(rows: Floats, source: int, target: int, first: int, last: int, steps: int, curve: int, kw: float) -> None:
    """target[t + steps] = min(itself, source[t] + kw × (curve[t + steps] − curve[t])), for t from `first` to `last`."""
    for time in range(first, last + 1, WIDTH):
        value = load(rows, source + time) + splat(kw) * (load(rows, curve + time + steps) - load(rows, curve + time))
        store(
            rows, target + time + steps, lesser(first_only(value, last + 1 - time), load(rows, target + time + steps))
        )


@inner
def add_curve(rows: Floats, source: int, target: int, first: int, last: int, curve: int, kw: float) -> None:
    """target[t] = source[t] + kw × curve[t]."""
    for time in range(first, last + 1, WIDTH):
        store(rows, target + time, load(rows, source + time) + splat(kw) * load(rows, curve + time))


@inlined
def gap_row(node: Any, number: int) -> int:
    return node.rows + number * (node.gap_end - node.gap_begin + 1 + PADDING) - node.gap_begin


@inlined
def _rest_of_pass(machine: Any, is_first: bool, number: int) -> int:
    """The rest that a machine starts in comes first, and the one that it ends in last."""
    first = machine.starts_in if is_first and machine.starts_in != NONE else machine.ends_in + 1
    return (first + number) % machine.rests


@inlined
def time_gap(shop: ShopState, node: Any) -> tuple[float, int]:
    """Fill the rows after `free`. For an anchor: the least cost of the window, and the pass whose rest it ends in."""
    machine = shop.plant.machine_classes[node.machine_class]
    rows = shop.rows
    begin = node.gap_begin
    end = node.gap_end
    is_first = shop.nodes[node.before].job == NONE
    best = np.inf
    best_pass = NONE
    no_needs = shop.plant.needs[:0]
    stay_row = gap_row(node, 2 * machine.rests + 1)
    move_row = gap_row(node, 2 * machine.rests + 2)
    sum_row = gap_row(node, 2 * machine.rests + 3)
    for number in range(machine.rests):
        index = _rest_of_pass(machine, is_first, number)
        rest = shop.plant.rests[machine.first_rest + index]
        free = gap_row(node, 2 * number)
        resting = gap_row(node, 2 * number + 1)
        freed = gap_row(node, 2 * number + 2)
        begins_in = is_first and index == machine.starts_in
        add_curve(rows, free, freed, begin, end, 0, 0.0)
        if end - begin < rest.down + rest.up and not begins_in and node.job != NONE:
            continue
        stay, stay_kw = cost_curve(shop, rest.kw, no_needs, widened(RUN), begin, end, stay_row)
        clear(rows, resting, begin, end)
        curve, kw = cost_curve(shop, rest.down_kw, no_needs, widened(RUN), begin, end, move_row)
        extend(rows, free, resting, begin, end - rest.down, rest.down, curve, kw)
        if begins_in:
            rows[resting + begin] = 0.0
        add_curve(rows, resting, resting, begin, end, stay, -stay_kw)
        let_wait(rows, resting, begin, end)
        add_curve(rows, resting, sum_row, begin, end, stay, stay_kw)
        curve, kw = cost_curve(shop, rest.up_kw, no_needs, widened(RUN), begin, end, move_row)
        extend(rows, sum_row, freed, begin, end - rest.up, rest.up, curve, kw)
        let_wait(rows, freed, begin, end)
        if (machine.ends_in == NONE or machine.ends_in == index) and rows[sum_row + end] < best:
            best = rows[sum_row + end]
            best_pass = number
        shop.state[0].work += 80 + 3 * (end - begin) // 2
    stays_on = rows[gap_row(node, 2 * machine.rests) + end]
    return (stays_on, NONE) if machine.ends_in == NONE and stays_on <= best else (best, best_pass)


@inlined
def read_gap(shop: ShopState, node: Any, time: int, last_pass: int) -> int:
    """Write the rests that leave the machine free at `time`, the latest first. Returns when the job before ends."""
    machine = shop.plant.machine_classes[node.machine_class]
    rows = shop.rows
    begin = node.gap_begin
    is_first = shop.nodes[node.before].job == NONE
    node.rests = 0
    for number in range(machine.rests - 1 if last_pass == NONE else last_pass, -1, -1):
        free = gap_row(node, 2 * number)
        resting = gap_row(node, 2 * number + 1)
        freed = gap_row(node, 2 * number + 2)
        if number != last_pass and rows[free + time] <= rows[freed + time] + 1e-11:
            continue
        index = _rest_of_pass(machine, is_first, number)
        taken = shop.taken[node.first_rest + node.rests]
        rest = shop.plant.rests[machine.first_rest + index]
        taken.rest = machine.first_rest + index
        taken.end = NONE
        node.rests += 1
        if number != last_pass:
            taken.end = first_as_cheap(rows, freed, begin, time)
            time = taken.end - rest.up
        time = first_as_cheap(rows, resting, begin, time)
        if is_first and index == machine.starts_in:
            taken.start = NONE
            return begin
        taken.start = time = time - rest.down
    return first_as_cheap(rows, gap_row(node, 0), begin, time)


@inner
def bound_window(shop: ShopState, first: int, max_shift: int) -> bool:
    """Whether the window's jobs fit in their order. Each may then move `max_shift` beyond where the others push it."""
    node = shop.nodes[first]
    horizon = shop.state[0].horizon
    earliest = pushed = shop.nodes[node.before].end
    while True:
        node.setup = setup_steps(shop, node)
        node.window = first
        if node.role == PINNED:
            break
        node.low, earliest = _first_run(shop, node, earliest + node.setup)
        if node.low == NONE:
            return False
        node.high, pushed = _first_run(shop, node, max(pushed + node.setup, node.run_at))
        if node.high == NONE:
            node.high = pushed = horizon
        node = shop.nodes[node.after]
    node.low = node.high = node.run_at
    latest = pushed = node.run_at - node.setup
    if latest < earliest:
        return False
    while shop.nodes[first].before != node.before:
        node = shop.nodes[node.before]
        last = _last_run(shop, node, latest, horizon)
        if last < node.low:
            return False
        pulled = _last_run(shop, node, pushed, node.run_at)
        node.low, node.high = max(node.low, min(pulled, last) - max_shift), min(last, node.high + max_shift)
        latest = last - node.setup
        pushed = pulled - node.setup
    return True


@inlined
def _first_run(shop: ShopState, node: Any, run_at: int) -> tuple[int, int]:
    """The first allowed start from `run_at` on and its end, or NONE."""
    option = shop.options[node.option]
    for position in range(option.first_span, option.last_span):
        span = shop.spans[position]
        start = max(run_at, span.begin, span.setup_from + node.setup if node.setup and not option.waits else 0)
        if start < span.end and span.allows & RUN:
            return start, start + option.run + span.pause
    return NONE, NONE


@inlined
def _last_run(shop: ShopState, node: Any, end: int, run_at: int) -> int:
    """The last allowed start up to `run_at` that is over by `end`, or NONE."""
    option = shop.options[node.option]
    for position in range(option.last_span - 1, option.first_span - 1, -1):
        span = shop.spans[position]
        start = min(run_at, span.end - 1, end - option.run - span.pause)
        if start >= span.begin and span.allows & RUN:
            return start
    return NONE


@inner
def time_window(shop: ShopState, first: int, tilt: float) -> bool:
    """Give the window's nodes their best times, with `tilt` added for each step of each start. False if it has none."""
    state = shop.state[0]
    rows = shop.rows
    node = shop.nodes[first]
    machine = shop.plant.machine_classes[node.machine_class]
    begin = shop.nodes[node.before].end
    free_row = state.pitch
    last = first
    last_pass = NONE
    previous = node
    while True:
        node.gap_begin = begin
        node.gap_end = node.high - node.setup
        node.rows = free_row
        free_row += (2 * machine.rests + 4) * (node.high - begin + 1 + PADDING)
        if node.gap_end < begin or free_row + 2 * state.pitch > len(rows):
            return False
        free = gap_row(node, 0)
        clear(rows, free, begin, node.gap_end)
        if last != first:
            _run(shop, previous, free, node.gap_end, tilt, free_row)
        elif shop.nodes[node.before].job != NONE or machine.starts_in == NONE:
            rows[free + begin] = 0.0
        let_wait(rows, free, begin, node.gap_end)
        best, last_pass = time_gap(shop, node)
        if node.job != NONE:
            best = _set_up(shop, node, free_row)
            last_pass = NONE
        state.work += 100 + node.high - begin
        if node.role == PINNED:
            break
        node.low = max(node.low, begin + node.setup)
        begin = node.low + shop.options[node.option].run
        previous = node
        last = node.after
        node = shop.nodes[last]
    if best == np.inf:
        return False
    while True:
        end = _read_node(shop, last, last_pass)
        if last == first:
            return True
        last = shop.nodes[last].before
        last_pass = NONE
        _read_run(shop, shop.nodes[last], end)


@inlined
def _ready_row(shop: ShopState, node: Any) -> int:
    """It takes the place of the gap's scratch rows, as does `total`, the next."""
    return gap_row(node, 2 * shop.plant.machine_classes[node.machine_class].rests + 1) - node.setup


@inlined
def _total_row(shop: ShopState, node: Any) -> int:
    return gap_row(node, 2 * shop.plant.machine_classes[node.machine_class].rests + 2) - node.setup


@inlined
def _set_up(shop: ShopState, node: Any, scratch: int) -> float:
    """Fill `ready`, and return its last value."""
    option = shop.options[node.option]
    rows = shop.rows
    ready = _ready_row(shop, node)
    setup = node.setup
    free = gap_row(node, 2 * shop.plant.machine_classes[node.machine_class].rests)
    low = node.gap_begin + setup
    first = low if option.waits else max(low, node.low)
    arcs = shop.plant.arcs[node.option]
    needs = shop.plant.needs[arcs.first_need : arcs.last_need]
    curve, kw = cost_curve(
        shop, option.setup_kw, needs, widened(SETUP), first - setup, node.high if setup else 0, scratch
    )
    clear(rows, ready, first, node.high)
    for position in range(option.first_span, option.last_span):
        span = shop.spans[position]
        if span.allows & SETUP and span.end > first and span.begin <= node.high:
            begin = max(first, span.begin, span.setup_from + setup if setup else 0)
            last = min(node.high, span.end - 1)
            extend(rows, free, ready, begin - setup, last - setup, setup, curve if setup else 0, kw)
    if option.waits:
        let_wait(rows, ready, first, node.high)
    return rows[ready + node.high]


@inlined
def _run(shop: ShopState, node: Any, free: int, latest: int, tilt: float, scratch: int) -> None:
    """Fill `total`, and pass it on to the next node's `free`, up to the time `latest`."""
    option = shop.options[node.option]
    rows = shop.rows
    ready = _ready_row(shop, node)
    total = _total_row(shop, node)
    last_end = _first_run(shop, node, node.high)[1]
    curve_end = latest if last_end == NONE else min(latest, last_end)
    arcs = shop.plant.arcs[node.option]
    needs = shop.plant.needs[arcs.first_need : arcs.last_need]
    curve, kw = cost_curve(shop, option.run_kw, needs, widened(RUN), node.low, curve_end, scratch)
    after, before = _lag_limits(shop, node)
    weight = splat(shop.state[0].lag_weight)
    zero = splat(0.0)
    for position in range(option.first_span, option.last_span):
        span = shop.spans[position]
        steps = option.run + span.pause
        first = max(node.low, span.begin)
        last = min(node.high, span.end - 1, latest - steps)
        if first > last or not span.allows & RUN:
            continue
        fixed = span.penalty
        if span.pause:
            fixed -= kw * paused(shop.plant.breaks, widened(span.first_break), first, first + steps, rows, curve)
        constant = splat(fixed)
        slope = splat(span.slope + tilt)
        power = splat(kw)
        for run_at in range(first, last + 1, WIDTH):
            run_times = counting(run_at)
            broken = greater(splat(after) - run_times, zero) + greater(run_times - splat(before - steps), zero)
            energy = power * (load(rows, curve + run_at + steps) - load(rows, curve + run_at))
            value = load(rows, ready + run_at) + energy + (constant + slope * run_times + weight * broken)
            store(rows, total + run_at, value)
            at = free + run_at + steps
            store(rows, at, lesser(first_only(value, last + 1 - run_at), load(rows, at)))


@inlined
def _lag_limits(shop: ShopState, node: Any) -> tuple[float, float]:
    """The run should lie between these. Jobs of its own window keep their order, and loose ones are timed later."""
    after = 0
    before = shop.state[0].horizon
    for position in range(shop.plant.first_lag_end[node.job], shop.plant.first_lag_end[node.job + 1]):
        lag_end = shop.plant.lag_ends[position]
        for index in range(shop.first_copy[lag_end.other], shop.first_copy[lag_end.other + 1]):
            other = shop.nodes[index]
            if other.option == NONE or other.is_loose:
                continue
            if other.window != node.window or other.role == PINNED or lag_end.least > node.setup:
                if lag_end.is_later:
                    after = max(after, other.end + lag_end.least)
                elif other.window != node.window or other.role == PINNED:
                    before = min(before, other.run_at - lag_end.least)
    return float(after), float(before)


@inlined
def _read_run(shop: ShopState, node: Any, end: int) -> None:
    """Several starts share an end where a run begins in a pause."""
    option = shop.options[node.option]
    total = _total_row(shop, node)
    best = np.inf
    for position in range(option.first_span, option.last_span):
        span = shop.spans[position]
        run_at = end - option.run - span.pause
        is_allowed = span.allows & RUN and max(node.low, span.begin) <= run_at <= min(node.high, span.end - 1)
        if is_allowed and shop.rows[total + run_at] <= best:
            best = shop.rows[total + run_at]
            node.run_at = run_at
            node.end = end
            node.span = position


@inlined
def _read_node(shop: ShopState, index: int, last_pass: int) -> int:
    """Write the setup and the rests that go with the node's run. Returns when the job before it ends."""
    node = shop.nodes[index]
    most_rests = shop.state[0].most_rests
    run_at = node.run_at
    if node.job != NONE and shop.options[node.option].waits:
        run_at = first_as_cheap(shop.rows, _ready_row(shop, node), node.gap_begin + node.setup, run_at)
    node.setup_at = run_at - node.setup
    node.is_loose = False
    if not node.setup:
        node.setup_at = node.run_at
    node.first_rest = (4 * index + 1) * most_rests - shop.kept[index].first_rest
    return read_gap(shop, node, run_at - node.setup, last_pass)
