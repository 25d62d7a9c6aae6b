"""The optimal timing of a fixed sequence, and the exact cost of inserting a job into it.

A *sequence* is a stretch of one machine's time with its jobs in order. Its forward table holds, in row k and column d,
the least cost of the first k jobs with at most d strides of idle time among them:

    table[k][d] = min(table[k][d − 1], table[k − 1][d] + cost of job k after d strides of idling)

The backward table is the same in mirrored time. A stride of one step is exact; a longer one only restricts the timing.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Floats, inner, record
from cpsched.solvers.engine.kernels.simd import (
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
from cpsched.solvers.engine.kernels.tables import BOTH, RUN, SETUP, SLOT, Options, Spans

SEQUENCE = record(
    machine=np.int64,
    machine_class=np.int64,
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
    sums_pitch=np.int64,
    scratch_pitch=np.int64,  # `tables` opens with three scratch rows.
    restricted=np.bool_,  # Whether any rule limits the starts; the stride is then 1.
    work=np.int64,  # Roughly nanoseconds, counted so that effort does not depend on the clock.
)
_PRUNING_BLOCK = 16


class Timetable(NamedTuple):
    """Sequences, their jobs, and the dynamic program's tables."""

    grid: Annotated[NDArray[Any], GRID]
    options: Options
    spans: Spans
    price_sums: Floats
    """One row for each direction and remainder of the stride, so that every pass reads consecutive entries."""
    sequences: Annotated[NDArray[Any], SEQUENCE]
    slots: Annotated[NDArray[Any], SLOT]
    tables: Floats


@inner
def update_table(table: Timetable, sequence_index: int, backward: bool) -> float:
    """Bring one of a sequence's tables up to date, and return the sequence's least cost."""
    sequence = table.sequences[sequence_index]
    columns = ((sequence.end - sequence.begin - sequence.busy) >> table.grid[0].shift) + 1
    row, ready = (sequence.backward, sequence.backward_rows) if backward else (sequence.forward, sequence.forward_rows)
    time = table.grid[0].horizon - sequence.end if backward else sequence.begin
    if ready == 0:
        for column in range(0, columns, WIDTH):
            store(table.tables, row + column, splat(0.0))
    for k in range(sequence.size):
        index = table.slots[sequence.first_slot + (sequence.size - 1 - k if backward else k)].option
        if k >= ready:
            _extend(table, index, backward, time, row, row + sequence.pitch, columns)
        time += table.options[index].setup + table.options[index].run
        row += sequence.pitch
    if backward:
        sequence.backward_rows = sequence.size
    else:
        sequence.forward_rows = sequence.size
    return table.tables[row + columns - 1]


@inner
def best_insertion(table: Timetable, sequence_index: int, index: int, limit: float) -> tuple[float, int]:
    """The sequence's least cost with option `index` added, and its position; −1 if none is below `limit`."""
    sequence = table.sequences[sequence_index]
    option = table.options[index]
    tables = table.tables
    shift = table.grid[0].shift
    last = (sequence.end - sequence.begin - sequence.busy - option.setup - option.run) >> shift
    result = 2 * table.grid[0].scratch_pitch
    position = -1
    time = sequence.begin
    for k in range(sequence.size + 1):
        before = sequence.forward + k * sequence.pitch
        after = sequence.backward + (sequence.size - k) * sequence.pitch + last
        # Both rows fall with idle time, so a block of columns is bounded by its two corners.
        low = 0
        high = last
        room = limit - option.cheapest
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
                limit = lowest(least)
                position = k
        if k < sequence.size:
            passed = table.options[table.slots[sequence.first_slot + k].option]
            time += passed.setup + passed.run
    return limit, position


@inner
def fix_starts(table: Timetable, sequence_index: int) -> None:
    """Write the best starts into the sequence's slots, from its forward table."""
    sequence = table.sequences[sequence_index]
    grid = table.grid[0]
    column = (sequence.end - sequence.begin - sequence.busy) >> grid.shift
    time = sequence.begin + sequence.busy
    for k in range(sequence.size - 1, -1, -1):
        slot = table.slots[sequence.first_slot + k]
        option = table.options[slot.option]
        before = sequence.forward + k * sequence.pitch
        time -= option.setup + option.run
        column = first_as_cheap(table.tables, before + sequence.pitch, 0, column)
        slot.run_at = time + option.setup + (column << grid.shift)
        if option.waits:
            _extend(table, slot.option, False, time, before, 2 * grid.scratch_pitch, column + 1)
            column = first_as_cheap(table.tables, grid.scratch_pitch, 0, column)
        slot.setup_at = time + (column << grid.shift)


@inner
def _extend(table: Timetable, index: int, backward: bool, time: int, source: int, target: int, count: int) -> None:
    """One row of the recurrence. A job that may wait is two rows, the first of which stays in scratch row 1."""
    option = table.options[index]
    grid = table.grid[0]
    tables = table.tables
    price_sums = table.price_sums
    first = option.setup
    first_kw = option.setup_kw
    second = option.run
    second_kw = option.run_kw
    if backward:
        first, first_kw, second, second_kw = second, second_kw, first, first_kw
    stride = 1 << grid.shift
    rows = (1 << grid.shift) if backward else 0
    run_at = time + first
    end = time + first + second
    at_start = (rows + (time & stride - 1)) * grid.sums_pitch + (time >> grid.shift)
    at_run = (rows + (run_at & stride - 1)) * grid.sums_pitch + (run_at >> grid.shift)
    at_end = (rows + (end & stride - 1)) * grid.sums_pitch + (end >> grid.shift)
    for phase in range(2 if option.waits else 1):
        phases = BOTH
        row = target
        if option.waits:
            phases = SETUP if (phase == 1) == backward else RUN
            row = target if phase else grid.scratch_pitch
        if grid.restricted:
            _copy_allowed(table, index, phases, backward, run_at, source, count)
            source = 0
        kw_before = splat(0.0 if phase else first_kw)
        kw_after = splat(second_kw if phase or not option.waits else 0.0)
        so_far = splat(np.inf)
        for d in range(0, count, WIDTH):
            middle = load(price_sums, at_run + d)
            cost = kw_before * (middle - load(price_sums, at_start + d)) + kw_after * (
                load(price_sums, at_end + d) - middle
            )
            value = running_min(load(tables, source + d) + cost)
            store(tables, row + d, lesser(value, so_far))
            so_far = lesser(splat_last(value), so_far)
        source = row
        grid.work += 25 + count // 2


@inner
def _copy_allowed(
    table: Timetable, index: int, phases: int, backward: bool, run_at: int, source: int, count: int
) -> None:
    """Copy a row to scratch row 0, with infinity wherever a rule forbids these phases."""
    option = table.options[index]
    grid = table.grid[0]
    tables = table.tables
    origin = grid.horizon - run_at if backward else run_at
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
    """Make a range of scratch row 0 infinite."""
    if backward:
        begin, end = 1 - end, 1 - begin
    begin = max(begin, 0)
    end = min(end, count)
    for d in range(begin, end - WIDTH + 1, WIDTH):
        store(tables, d, splat(np.inf))
    for d in range(max(begin, end - WIDTH + 1), end):
        tables[d] = np.inf
