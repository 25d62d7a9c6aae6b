"""The state of the window search, and what it costs: each machine's jobs as a ring of nodes, and the shared load.

A node is one copy of a job with the gap before it. Each ring is closed by an *anchor*, which ends when its machine
becomes free and starts at the horizon. A move edits `nodes`, and `kept` holds them as they were until it is accepted.

Whatever couples the machines through a load is a *hinge*: each step pays a weight on the load above a level.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Floats, Ints, inlined, inner, record, widened
from cpsched.solvers.engine.kernels.simd import (
    WIDTH,
    first_only,
    greater,
    lesser,
    load,
    lowest,
    running_sum,
    splat,
    splat_last,
    store,
)
from cpsched.solvers.engine.kernels.tables import NONE, POWER, RUN, SETUP, TAKEN_REST, Options, PlantTables, Spans

UNTOUCHED = 0
FREE = 1
PINNED = 2
"""A node's part in a move. A pinned one keeps its run, and has its gap and its setup retimed."""
MOST_FREED = 300
MOST_TOUCHED = 400
"""The nodes that a move frees, and with room for those that it relinks or pins."""
NODE = record(
    job=np.int64,  # NONE for an anchor.
    option=np.int64,  # NONE for an anchor, and for a copy that is left out.
    family=np.int64,
    machine=np.int64,
    machine_class=np.int64,
    before=np.int64,
    after=np.int64,
    setup_at=np.int64,
    setup=np.int64,
    run_at=np.int64,
    end=np.int64,
    span=np.int64,
    first_rest=np.int64,  # Each node has two banks of rests, so that a move spares the one that is kept.
    rests=np.int64,
    # The rest holds during a move only.
    role=np.int64,
    is_touched=np.bool_,
    is_loose=np.bool_,  # It has been moved, and `run_at` is only where it aims.
    window=np.int64,
    low=np.int64,  # The range of `run_at` that its timing looks at.
    high=np.int64,
    gap_begin=np.int64,
    gap_end=np.int64,
    rows=np.int64,
)
SHOP_STATE = record(
    horizon=np.int64,
    copies=np.int64,
    families=np.int64,
    most_rests=np.int64,  # In one gap.
    pitch=np.int64,  # Of each row by time.
    has_hinges=np.bool_,  # If not, the load is neither priced nor kept up to date.
    lag_weight=np.float64,  # For each step that a job starts too early.
    busy_time_penalty=np.float64,  # For each busy step, to make room while jobs are unplaced.
    job_steps=np.float64,
    touched=np.int64,
    work=np.int64,  # Roughly nanoseconds.
)


class ShopState(NamedTuple):
    """All machines' rings, and the load that they share."""

    state: Annotated[NDArray[Any], SHOP_STATE]
    options: Options
    spans: Spans
    plant: PlantTables
    changeovers: Ints
    """Sorted keys (machine class × families + before) × families + after, each followed by its steps."""
    first_copy: Ints
    """By job, and then the number of copies. The anchors follow the copies."""
    nodes: Annotated[NDArray[Any], NODE]
    kept: Annotated[NDArray[Any], NODE]
    taken: Annotated[NDArray[Any], TAKEN_REST]
    touched: Ints
    rows: Floats
    """The running sum of prices, then scratch space."""
    load: Floats
    """By row and time."""
    hinges: Floats
    """For each hinge, its levels and then its weights, by time."""
    first_hinge: Ints
    """By row of the load, and then the number of hinges."""


@inlined
def touch(shop: ShopState, index: int) -> Any:
    """The node, remembered as one that the move changes."""
    node = shop.nodes[index]
    state = shop.state[0]
    if not node.is_touched:
        node.is_touched = True
        shop.touched[state.touched] = index
        state.touched += 1
    return node


@inlined
def setup_steps(shop: ShopState, node: Any) -> int:
    """The node's setup, after the node before it."""
    if node.option == NONE:
        return 0
    before = shop.nodes[node.before].family
    families = shop.state[0].families
    usual = widened(shop.options[node.option].setup)
    if before == NONE or node.family == NONE:
        return usual
    key = (node.machine_class * families + before) * families + node.family
    return _look_up(shop.changeovers, key, 0 if before == node.family else usual)


@inner
def _look_up(pairs: Ints, key: int, default: int) -> int:
    low = 0
    high = len(pairs) >> 1
    while low < high:
        middle = (low + high) >> 1
        if pairs[2 * middle] < key:
            low = middle + 1
        else:
            high = middle
    return pairs[2 * low + 1] if 2 * low < len(pairs) and pairs[2 * low] == key else default


@inlined
def _hinged(hinges: Floats, pitch: int, first: int, last: int, time: int, before: Any, after: Any) -> Any:
    """What WIDTH steps pay more at these hinges when their load changes."""
    change = zero = splat(0.0)
    for hinge in range(first, last):
        level = load(hinges, 2 * hinge * pitch + time)
        weight = load(hinges, (2 * hinge + 1) * pitch + time)
        change = change + weight * (greater(after - level, zero) - greater(before - level, zero))
    return change


@inlined
def cost_curve(
    shop: ShopState, kw: float, needs: NDArray[Any], phase: int, begin: int, end: int, row: int
) -> tuple[int, float]:
    """A row and a factor: `kw` and the needs of a SETUP or RUN over [a, b) cost factor × (row[b] − row[a])."""
    state = shop.state[0]
    if not (state.has_hinges and (len(needs) or (kw and shop.first_hinge[POWER + 1]))):
        return 0, kw
    if _fill_curve(state, shop.rows, shop.load, shop.hinges, shop.first_hinge, needs, phase, kw, begin, end, row):
        return row, 1.0
    return 0, kw


@inner
def _fill_curve(
    state: Any,
    rows: Floats,
    used: Floats,
    hinges: Floats,
    first_hinge: Ints,
    needs: NDArray[Any],
    phase: int,
    kw: float,
    begin: int,
    end: int,
    row: int,
) -> bool:
    """False if no hinge is concerned, so that the prices alone will do."""
    is_shared = kw != 0 and first_hinge[POWER + 1] > 0
    for position in range(len(needs)):
        is_shared |= _amount(needs[position], phase) > 0
    if not is_shared:
        return False
    so_far = splat(0.0)
    power = splat(kw)
    pitch = state.pitch
    count = first_hinge[POWER + 1]
    rows[row + begin] = 0.0
    for time in range(begin, end, WIDTH):
        drawn = load(used, time)
        cost = power * (load(rows, time + 1) - load(rows, time))
        cost = cost + _hinged(hinges, pitch, widened(0), count, time, drawn, drawn + power)
        for position in range(len(needs)):
            need = needs[position]
            before = load(used, need.row * pitch + time)
            after = before + splat(_amount(need, phase))
            cost = cost + _hinged(hinges, pitch, first_hinge[need.row], first_hinge[need.row + 1], time, before, after)
        cost = running_sum(cost)
        store(rows, row + time + 1, cost + so_far)
        so_far = so_far + splat_last(cost)
    state.work += 10 + (end - begin) * (2 + count) // 5
    return True


@inner
def _amount(need: Any, phase: int) -> float:
    return float(need.setup if phase == SETUP else need.run)


@inner
def _draw(
    state: Any, used: Floats, hinges: Floats, first_hinge: Ints, row: int, begin: int, end: int, amount: float
) -> float:
    """Add an amount to a row of the load, and return what that costs at the row's hinges."""
    first = first_hinge[row]
    last = first_hinge[row + 1]
    total = zero = splat(0.0)
    added = splat(amount)
    pitch = state.pitch
    for time in range(begin, end, WIDTH):
        before = load(used, row * pitch + time)
        inside = greater(lesser(splat(2.0) - first_only(zero, end - time), splat(1.0)), zero)
        after = before + added * inside
        total = total + _hinged(hinges, pitch, first, last, time, before, after)
        store(used, row * pitch + time, after)
    state.work += 10 + (end - begin) * (1 + last - first) // 6
    return lowest(splat_last(running_sum(total)))


@inner
def _draw_phase(
    state: Any,
    price_sums: Floats,
    used: Floats,
    hinges: Floats,
    first_hinge: Ints,
    needs: NDArray[Any],
    phase: int,
    begin: int,
    end: int,
    kw: float,
    sign: float,
) -> float:
    """Add `kw` and the needs of a SETUP or RUN to the load, or take them away. Returns the change in cost."""
    cost = sign * kw * (price_sums[end] - price_sums[begin])
    if state.has_hinges:
        if kw and first_hinge[POWER + 1]:
            cost += _draw(state, used, hinges, first_hinge, widened(POWER), begin, end, sign * kw)
        for position in range(len(needs)):
            amount = sign * _amount(needs[position], phase)
            if amount:
                cost += _draw(state, used, hinges, first_hinge, needs[position].row, begin, end, amount)
    return cost


@inner
def draw_node(shop: ShopState, node: Any, sign: float) -> float:
    """Add a node's gap, setup and run to the load (sign 1) or take them away (−1). Returns the change in cost."""
    state = shop.state[0]
    tables = (state, shop.rows, shop.load, shop.hinges, shop.first_hinge)
    needs = shop.plant.needs[:0]
    cost = 0.0
    for position in range(node.first_rest, node.first_rest + node.rests):
        taken = shop.taken[position]
        rest = shop.plant.rests[taken.rest]
        start = down = shop.plant.machine_classes[node.machine_class].free_from
        if taken.start != NONE:
            start = taken.start
            down = start + rest.down
        up = state.horizon if taken.end == NONE else taken.end - rest.up
        cost += _draw_phase(*tables, needs, widened(RUN), start, down, rest.down_kw, sign)
        cost += _draw_phase(*tables, needs, widened(RUN), down, up, rest.kw, sign)
        cost += _draw_phase(*tables, needs, widened(RUN), up, max(taken.end, up), rest.up_kw, sign)
    if node.option == NONE:
        return cost
    option = shop.options[node.option]
    span = shop.spans[node.span]
    arcs = shop.plant.arcs[node.option]
    needs = shop.plant.needs[arcs.first_need : arcs.last_need]
    cost += _draw_phase(
        *tables, needs, widened(SETUP), node.setup_at, node.setup_at + node.setup, option.setup_kw, sign
    )
    time = node.run_at
    index = widened(span.first_break)
    while span.pause and shop.plant.breaks[index].begin < node.end:
        cost += _draw_phase(
            *tables, needs, widened(RUN), time, max(shop.plant.breaks[index].begin, time), option.run_kw, sign
        )
        time = shop.plant.breaks[index].end
        index += 1
    cost += _draw_phase(*tables, needs, widened(RUN), time, node.end, option.run_kw, sign)
    state.work += 30
    return cost + sign * (span.penalty + span.slope * node.run_at + state.busy_time_penalty * (node.setup + option.run))


@inner
def lag_violation(shop: ShopState, nodes: NDArray[Any], index: int, counts_all: bool) -> float:
    """The steps by which a copy's lags are broken. One between two nodes of a move counts at its later end."""
    node = nodes[index]
    steps = 0.0
    if node.job == NONE:
        return steps
    for position in range(shop.plant.first_lag_end[node.job], shop.plant.first_lag_end[node.job + 1]):
        lag_end = shop.plant.lag_ends[position]
        for other in range(shop.first_copy[lag_end.other], shop.first_copy[lag_end.other + 1]):
            if lag_end.is_later or not (counts_all or shop.nodes[other].role != UNTOUCHED):
                earlier, later = (nodes[other], node) if lag_end.is_later else (node, nodes[other])
                if later.option != NONE:
                    early = max(earlier.end + lag_end.least - later.run_at, 0)
                    steps += shop.state[0].job_steps if earlier.option == NONE else np.float64(early)
    return steps
