"""The best timing of a *window*: consecutive nodes of one machine, of which the last is pinned.

    ready[j] = free[j − setup] + the setup's cost, or ready[j − 1] if the job may wait
    total[j] = ready[j] + the cost of a run from j
    free[t]  = min(free[t − 1], total[j] of a run that ends at t), for the next node's gap

Other machines stay as they are, so the load that they share and the links to their jobs become costs of a start.
"""

from typing import Any

import numpy as np

from cpsched.solvers.engine.kernels.jit import inlined, inner, widened
from cpsched.solvers.engine.kernels.network import RUN, SETUP
from cpsched.solvers.engine.kernels.plant import NONE, paused
from cpsched.solvers.engine.kernels.vector import (
    PADDING,
    WIDTH,
    counting,
    first_as_cheap,
    first_only,
    greater,
    lesser,
    load,
    splat,
    store,
)
from cpsched.solvers.engine.kernels.windows.costs import cost_curve
from cpsched.solvers.engine.kernels.windows.gaps import gap_row, read_gap, time_gap
from cpsched.solvers.engine.kernels.windows.rows import clear, extend, let_wait
from cpsched.solvers.engine.kernels.windows.shop import PINNED, Shop, setup_steps


@inner
def bound_window(shop: Shop, first: int, reach: int) -> bool:
    """Whether the window's jobs fit in their order. Each may then move `reach` beyond where the others push it."""
    node, horizon = shop.nodes[first], shop.state[0].horizon
    earliest = pushed = shop.nodes[node.before].end
    while True:
        node.setup, node.window = setup_steps(shop, node), first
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
        node.low, node.high = max(node.low, min(pulled, last) - reach), min(last, node.high + reach)
        latest, pushed = last - node.setup, pulled - node.setup
    return True


@inlined
def _first_run(shop: Shop, node: Any, joint: int) -> tuple[int, int]:
    """The first allowed start from `joint` on and its end, or NONE."""
    option = shop.options[node.option]
    for position in range(option.first_span, option.last_span):
        span = shop.spans[position]
        start = max(joint, span.begin, span.setup_from + node.setup if node.setup and not option.waits else 0)
        if start < span.end and span.allows & RUN:
            return start, start + option.run + span.pause
    return NONE, NONE


@inlined
def _last_run(shop: Shop, node: Any, end: int, joint: int) -> int:
    """The last allowed start up to `joint` that is over by `end`, or NONE."""
    option = shop.options[node.option]
    for position in range(option.last_span - 1, option.first_span - 1, -1):
        span = shop.spans[position]
        start = min(joint, span.end - 1, end - option.run - span.pause)
        if start >= span.begin and span.allows & RUN:
            return start
    return NONE


@inner
def time_window(shop: Shop, first: int, tilt: float) -> bool:
    """Give the window's nodes their best times, with `tilt` added for each step of each start. False if it has none."""
    state, rows, node = shop.state[0], shop.rows, shop.nodes[first]
    machine, begin, free_row = shop.plant.kinds[node.kind], shop.nodes[node.before].end, state.pitch
    last, last_pass, previous = first, NONE, node
    while True:
        node.gap_begin, node.gap_end, node.rows = begin, node.high - node.setup, free_row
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
            best, last_pass = _set_up(shop, node, free_row), NONE
        state.work += 100 + node.high - begin
        if node.role == PINNED:
            break
        node.low = max(node.low, begin + node.setup)
        begin, previous, last = node.low + shop.options[node.option].run, node, node.after
        node = shop.nodes[last]
    if best == np.inf:
        return False
    while True:
        end = _read_node(shop, last, last_pass)
        if last == first:
            return True
        last, last_pass = shop.nodes[last].before, NONE
        _read_run(shop, shop.nodes[last], end)


@inlined
def _ready_row(shop: Shop, node: Any) -> int:
    """It takes the place of the gap's scratch rows, as does `total`, the next."""
    return gap_row(node, 2 * shop.plant.kinds[node.kind].rests + 1) - node.setup


@inlined
def _total_row(shop: Shop, node: Any) -> int:
    return gap_row(node, 2 * shop.plant.kinds[node.kind].rests + 2) - node.setup


@inlined
def _set_up(shop: Shop, node: Any, scratch: int) -> float:
    """Fill `ready`, and return its last value."""
    option, rows, ready, setup = shop.options[node.option], shop.rows, _ready_row(shop, node), node.setup
    free, low = gap_row(node, 2 * shop.plant.kinds[node.kind].rests), node.gap_begin + setup
    first = low if option.waits else max(low, node.low)
    curve, kw = cost_curve(shop, option.setup_kw, True, first - setup, node.high if setup else 0, scratch)
    clear(rows, ready, first, node.high)
    for position in range(option.first_span, option.last_span):
        span = shop.spans[position]
        if span.allows & SETUP and span.end > first and span.begin <= node.high:
            begin, last = max(first, span.begin, span.setup_from + setup if setup else 0), min(node.high, span.end - 1)
            extend(rows, free, ready, begin - setup, last - setup, setup, curve if setup else 0, kw)
    if option.waits:
        let_wait(rows, ready, first, node.high)
    return rows[ready + node.high]


@inlined
def _run(shop: Shop, node: Any, free: int, latest: int, tilt: float, scratch: int) -> None:
    """Fill `total`, and pass it on to the next node's `free`, up to the time `latest`."""
    option, rows, ready, total = shop.options[node.option], shop.rows, _ready_row(shop, node), _total_row(shop, node)
    last_end = _first_run(shop, node, node.high)[1]
    curve_end = latest if last_end == NONE else min(latest, last_end)
    curve, kw = cost_curve(shop, option.run_kw, False, node.low, curve_end, scratch)
    after, before = _linked_times(shop, node)
    weight, zero = splat(shop.state[0].link_weight), splat(0.0)
    for position in range(option.first_span, option.last_span):
        span = shop.spans[position]
        steps = option.run + span.pause
        first, last = max(node.low, span.begin), min(node.high, span.end - 1, latest - steps)
        if first > last or not span.allows & RUN:
            continue
        fixed = span.penalty
        if span.pause:
            fixed -= kw * paused(shop.plant.breaks, widened(span.first_break), first, first + steps, rows, curve)
        constant, slope, power = splat(fixed), splat(span.slope + tilt), splat(kw)
        for joint in range(first, last + 1, WIDTH):
            joints = counting(joint)
            broken = greater(splat(after) - joints, zero) + greater(joints - splat(before - steps), zero)
            energy = power * (load(rows, curve + joint + steps) - load(rows, curve + joint))
            value = load(rows, ready + joint) + energy + (constant + slope * joints + weight * broken)
            store(rows, total + joint, value)
            at = free + joint + steps
            store(rows, at, lesser(first_only(value, last + 1 - joint), load(rows, at)))


@inlined
def _linked_times(shop: Shop, node: Any) -> tuple[float, float]:
    """The run should lie between these. Jobs of its own window keep their order, and loose ones are timed later."""
    after, before = 0, shop.state[0].horizon
    for position in range(shop.plant.first_link_end[node.job], shop.plant.first_link_end[node.job + 1]):
        link_end = shop.plant.link_ends[position]
        for index in range(shop.first_copy[link_end.other], shop.first_copy[link_end.other + 1]):
            other = shop.nodes[index]
            if other.option == NONE or other.is_loose:
                continue
            if other.window != node.window or other.role == PINNED or link_end.wait > node.setup:
                if link_end.is_later:
                    after = max(after, other.end + link_end.wait)
                elif other.window != node.window or other.role == PINNED:
                    before = min(before, other.run_at - link_end.wait)
    return float(after), float(before)


@inlined
def _read_run(shop: Shop, node: Any, end: int) -> None:
    """Several starts share an end where a run begins in a pause."""
    option, total, best = shop.options[node.option], _total_row(shop, node), np.inf
    for position in range(option.first_span, option.last_span):
        span = shop.spans[position]
        joint = end - option.run - span.pause
        is_allowed = span.allows & RUN and max(node.low, span.begin) <= joint <= min(node.high, span.end - 1)
        if is_allowed and shop.rows[total + joint] <= best:
            best, node.run_at, node.end, node.span = shop.rows[total + joint], joint, end, position


@inlined
def _read_node(shop: Shop, index: int, last_pass: int) -> int:
    """Write the setup and the rests that go with the node's run. Returns when the job before it ends."""
    node, most_rests = shop.nodes[index], shop.state[0].most_rests
    joint = node.run_at
    if node.job != NONE and shop.options[node.option].waits:
        joint = first_as_cheap(shop.rows, _ready_row(shop, node), node.gap_begin + node.setup, joint)
    node.setup_at, node.is_loose = joint - node.setup, False
    if not node.setup:
        node.setup_at = node.run_at
    node.first_rest = (4 * index + 1) * most_rests - shop.kept[index].first_rest
    return read_gap(shop, node, joint - node.setup, last_pass)
