"""Exact timing of a fixed order, and the exact cost of inserting a job into it.

A *lane* is a stretch of one machine's time with its jobs in order. Its forward table holds, in row k and column d,
the least cost of the first k jobs with at most d strides of idle time among them:

    table[k][d] = min(table[k][d − 1], table[k − 1][d] + cost of job k after d strides of idling)

The backward table is the same in mirrored time. A stride of one step is exact; a longer one only restricts the timing.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Floats, inner, record
from cpsched.solvers.engine.kernels.network import BOTH, RUN, SETUP, SLOT, Options, Spans
from cpsched.solvers.engine.kernels.vector import (
    WIDTH,
    first_as_cheap,
    first_only,
    lesser,
    load,
    lowest,
    reverse,
    running_min,
    splat,
    splat_last,
    store,
)

LANE = record(
    machine=np.int64,
    kind=np.int64,
    begin=np.int64,
    end=np.int64,
    size=np.int64,
    capacity=np.int64,
    busy=np.int64,  # Steps taken by its jobs.
    cost=np.float64,
    first_slot=np.int64,
    forward=np.int64,  # Where row 0 of each table lies in `tables`.
    backward=np.int64,
    pitch=np.int64,
    forward_rows=np.int64,  # How many rows after row 0 are up to date.
    backward_rows=np.int64,
)
GRID = record(
    horizon=np.int64,
    shift=np.int64,  # The stride is 2 ** shift steps.
    paid_pitch=np.int64,
    scratch_pitch=np.int64,  # `tables` opens with three scratch rows.
    restricted=np.bool_,  # Whether any rule limits the starts; the stride is then 1.
    work=np.int64,  # Roughly nanoseconds, counted so that effort does not depend on the clock.
)
_PRUNING_BLOCK = 16


class Timetable(NamedTuple):
    grid: Annotated[NDArray[Any], GRID]
    options: Options
    spans: Spans
    paid: Floats
    """One row for each direction and remainder of the stride, so that every pass reads consecutive entries."""
    lanes: Annotated[NDArray[Any], LANE]
    slots: Annotated[NDArray[Any], SLOT]
    tables: Floats


@inner
def update(table: Timetable, lane_index: int, backward: bool) -> float:
    """Bring one of a lane's tables up to date, and return the lane's least cost."""
    lane = table.lanes[lane_index]
    columns = ((lane.end - lane.begin - lane.busy) >> table.grid[0].shift) + 1
    row, ready = (lane.backward, lane.backward_rows) if backward else (lane.forward, lane.forward_rows)
    time = table.grid[0].horizon - lane.end if backward else lane.begin
    if ready == 0:
        for column in range(0, columns, WIDTH):
            store(table.tables, row + column, splat(0.0))
    for k in range(lane.size):
        index = table.slots[lane.first_slot + (lane.size - 1 - k if backward else k)].option
        if k >= ready:
            _extend(table, index, backward, time, row, row + lane.pitch, columns)
        time += table.options[index].setup + table.options[index].run
        row += lane.pitch
    if backward:
        lane.backward_rows = lane.size
    else:
        lane.forward_rows = lane.size
    return table.tables[row + columns - 1]


@inner
def best_insertion(table: Timetable, lane_index: int, index: int, limit: float) -> tuple[float, int]:
    """The lane's least cost with option `index` added, and its position; position −1 if none is below `limit`."""
    lane, option, tables, shift = table.lanes[lane_index], table.options[index], table.tables, table.grid[0].shift
    last = (lane.end - lane.begin - lane.busy - option.setup - option.run) >> shift
    result = 2 * table.grid[0].scratch_pitch
    position, time = -1, lane.begin
    for k in range(lane.size + 1):
        before, after = lane.forward + k * lane.pitch, lane.backward + (lane.size - k) * lane.pitch + last
        # Both rows fall with idle time, so a block of columns is bounded by its two corners.
        low, high, room = 0, last, limit - option.cheapest
        while low <= high and tables[before + min(low + _PRUNING_BLOCK - 1, high)] + tables[after - low] >= room:
            low += _PRUNING_BLOCK
        while low <= high and tables[before + high] + tables[after - max(high - _PRUNING_BLOCK + 1, low)] >= room:
            high -= _PRUNING_BLOCK
        table.grid[0].work += 10 + (last - high + low) // _PRUNING_BLOCK
        if low <= high:
            count = high - low + 1
            _extend(table, index, False, time + (low << shift), before + low, result, count)
            least = splat(np.inf)
            for d in range(0, count, WIDTH):
                total = load(tables, result + d) + reverse(load(tables, after - low - d - WIDTH + 1))
                least = lesser(least, total if d + WIDTH <= count else first_only(total, count - d))
            if lowest(least) < limit:
                limit, position = lowest(least), k
        if k < lane.size:
            passed = table.options[table.slots[lane.first_slot + k].option]
            time += passed.setup + passed.run
    return limit, position


@inner
def fix_starts(table: Timetable, lane_index: int) -> None:
    """Write the best starts into the lane's slots, from its forward table."""
    lane, grid = table.lanes[lane_index], table.grid[0]
    column, time = (lane.end - lane.begin - lane.busy) >> grid.shift, lane.begin + lane.busy
    for k in range(lane.size - 1, -1, -1):
        slot = table.slots[lane.first_slot + k]
        option, before = table.options[slot.option], lane.forward + k * lane.pitch
        time -= option.setup + option.run
        column = first_as_cheap(table.tables, before + lane.pitch, 0, column)
        slot.run_at = time + option.setup + (column << grid.shift)
        if option.waits:
            _extend(table, slot.option, False, time, before, 2 * grid.scratch_pitch, column + 1)
            column = first_as_cheap(table.tables, grid.scratch_pitch, 0, column)
        slot.setup_at = time + (column << grid.shift)


@inner
def _extend(table: Timetable, index: int, backward: bool, time: int, source: int, target: int, count: int) -> None:
    """One row of the recurrence. A job that may wait is two rows, the first of which stays in scratch row 1."""
    option, grid, tables, paid = table.options[index], table.grid[0], table.tables, table.paid
    first, first_kw, second, second_kw = option.setup, option.setup_kw, option.run, option.run_kw
    if backward:
        first, first_kw, second, second_kw = second, second_kw, first, first_kw
    stride, rows = 1 << grid.shift, (1 << grid.shift) if backward else 0
    joint, end = time + first, time + first + second
    at_start = (rows + (time & stride - 1)) * grid.paid_pitch + (time >> grid.shift)
    at_joint = (rows + (joint & stride - 1)) * grid.paid_pitch + (joint >> grid.shift)
    at_end = (rows + (end & stride - 1)) * grid.paid_pitch + (end >> grid.shift)
    for phase in range(2 if option.waits else 1):
        phases, row = BOTH, target
        if option.waits:
            phases, row = (SETUP if (phase == 1) == backward else RUN), (target if phase else grid.scratch_pitch)
        if grid.restricted:
            _copy_allowed(table, index, phases, backward, joint, source, count)
            source = 0
        kw_before = splat(0.0 if phase else first_kw)
        kw_after = splat(second_kw if phase or not option.waits else 0.0)
        so_far = splat(np.inf)
        for d in range(0, count, WIDTH):
            middle = load(paid, at_joint + d)
            cost = kw_before * (middle - load(paid, at_start + d)) + kw_after * (load(paid, at_end + d) - middle)
            value = running_min(load(tables, source + d) + cost)
            store(tables, row + d, lesser(value, so_far))
            so_far = lesser(splat_last(value), so_far)
        source = row
        grid.work += 25 + count // 2


@inner
def _copy_allowed(
    table: Timetable, index: int, phases: int, backward: bool, joint: int, source: int, count: int
) -> None:
    """Copy a row to scratch row 0, with infinity wherever a rule forbids these phases."""
    option, grid, tables = table.options[index], table.grid[0], table.tables
    origin = grid.horizon - joint if backward else joint
    for d in range(0, count, WIDTH):
        store(tables, d, load(tables, source + d))
    allowed_until = 0
    for position in range(option.first_span, option.last_span):
        span = table.spans[position]
        if span.allows & phases == phases:
            _forbid(tables, allowed_until - origin, span.begin - origin, backward, count)
            allowed_until = span.end
    _forbid(tables, allowed_until - origin, grid.horizon + 1 - origin, backward, count)
    grid.work += 20 + count // 2


@inner
def _forbid(tables: Floats, begin: int, end: int, backward: bool, count: int) -> None:
    if backward:
        begin, end = 1 - end, 1 - begin
    begin, end = max(begin, 0), min(end, count)
    for d in range(begin, end - WIDTH + 1, WIDTH):
        store(tables, d, splat(np.inf))
    for d in range(max(begin, end - WIDTH + 1), end):
        tables[d] = np.inf
