"""True paths: each vertex keeps one label for each set of jobs that is still open.

A label's `open` packs, for each job, how many copies it may still run. Its `hope` plus the relaxed path onward is a
bound on how it can end, and a label that cannot end within the limit is dropped.

    hope = value − the discounts of the open jobs − the entry fees of the open jobs of the vertex's family
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.dag.paths import Dag
from cpsched.solvers.engine.kernels.jit import Floats, Ints, inlined, inner, kernel, record, widened

NONE = -1
STEP = record(
    field=np.int64,  # The bits in `open` of the job that the arc sets up; `unit` is the lowest of them.
    unit=np.int64,
    is_noted=np.bool_,  # Whether a path needs it to be read.
)
LABEL = record(
    open=np.int64,
    value=np.float64,
    hope=np.float64,
    trail=np.int32,
    arc=np.int32,  # A noted arc that it has just taken. It enters the trail once the label has settled.
    next=np.int32,  # At its vertex, or among the spare labels.
)
TRAIL = record(before=np.int32, arc=np.int32)
SWEEP = record(
    limit=np.float64,
    complete_below=np.float64,  # Every set of jobs with a path below this value has reached the sink.
    beam=np.int64,
    labels=np.int64,
    spare=np.int64,
    trails=np.int64,
    overflowed=np.bool_,
    work=np.int64,
)


class Relaxed(NamedTuple):
    costs: Floats
    """By arc, with discounts and entry fees."""
    onward: Floats
    """By vertex, as is `family`."""
    family: Ints
    """The bits of the jobs that need no further entry."""
    discounts: Floats
    """For each byte of `open` and each of its values, a sum; as is `fees`."""
    fees: Floats


class Labels(NamedTuple):
    state: Annotated[NDArray[Any], SWEEP]
    labels: Annotated[NDArray[Any], LABEL]
    """The first is the source's."""
    trails: Annotated[NDArray[Any], TRAIL]
    """The first is the empty one."""
    arrivals: Ints
    """By vertex, the first of a chain of labels."""
    settled: Ints
    """The labels of the vertex at hand. It is as long as `labels`, and `table` four times."""
    table: Annotated[NDArray[np.int32], np.int32]


@kernel
def label_paths(dag: Dag, steps: Annotated[NDArray[Any], STEP], costs: Floats, relaxed: Relaxed, space: Labels) -> int:
    """Returns how many labels settle at the sink."""
    state, labels, settled, onward, count = space.state[0], space.labels, space.settled, relaxed.onward, 0
    for vertex in range(len(onward)):
        arrived, count = _settle(labels, settled, space.table, space.arrivals[vertex]), 0
        for position in range(arrived):
            label = labels[settled[position]]
            credit = _summed(relaxed.discounts, label.open) + _summed(relaxed.fees, label.open & relaxed.family[vertex])
            label.hope, settled[count] = label.value - credit, settled[position]
            count += label.hope + onward[vertex] <= state.limit
        least = _trim(state, labels, settled, count, onward[vertex])
        count = min(count, state.beam)
        if not _note_arcs(state, labels, space.trails, settled, count):
            return 0
        for arc in range(dag.first_arc[vertex], dag.first_arc[vertex + 1] if count else 0):
            step, target = steps[arc], dag.targets[arc]
            most = state.limit - relaxed.costs[arc] - onward[target]
            for position in range(count if least <= most else 0):
                old = labels[settled[position]]
                if old.hope <= most and (old.open & step.field or not step.field):
                    index = _new_label(state, labels)
                    if index == NONE:
                        return 0
                    new = labels[index]
                    new.open, new.value, new.trail = old.open - step.unit, old.value + costs[arc], old.trail
                    new.arc, new.next = arc if step.is_noted else NONE, space.arrivals[target]
                    space.arrivals[target] = index
            state.work += 2 + 2 * count * (least <= most)
        _release(state, labels, space.arrivals[vertex])
    return count


@inlined
def _new_label(state: Any, labels: NDArray[Any]) -> int:
    state.work += 30
    index = state.spare
    if index != NONE:
        state.spare = labels[index].next
    elif state.labels < len(labels):
        index = state.labels
        state.labels += 1
    else:
        state.overflowed = True
    return index


@inner
def _release(state: Any, labels: NDArray[Any], index: int) -> None:
    while index != NONE:
        following = widened(labels[index].next)
        labels[index].next, state.spare, index = state.spare, index, following


@inner
def _note_arcs(state: Any, labels: NDArray[Any], trails: NDArray[Any], settled: Ints, count: int) -> bool:
    state.overflowed = state.trails + count > len(trails)
    for position in range(0 if state.overflowed else count):
        label, trail = labels[settled[position]], trails[state.trails]
        if label.arc != NONE:
            trail.before, trail.arc = label.trail, label.arc
            label.trail, state.trails = state.trails, state.trails + 1
    return not state.overflowed


@inner
def _summed(sums: Floats, bits: int) -> float:
    total, row = 0.0, 0
    while bits:
        total, bits, row = total + sums[row + (bits & 255)], bits >> 8, row + 256
    return total


@inner
def _settle(labels: NDArray[Any], settled: Ints, table: NDArray[np.int32], first: int) -> int:
    """List the cheapest label of each set in a chain."""
    arrived, size, count = 0, 2, 0
    while first != NONE:
        settled[arrived], arrived, first = first, arrived + 1, widened(labels[first].next)
    while size < 2 * arrived:
        size *= 2
    for slot in range(size):
        table[slot] = NONE
    for position in range(arrived):
        index = settled[position]
        slot = (labels[index].open * 0x2545F4914F6CDD1D >> 32) & (size - 1)
        while table[slot] != NONE and labels[settled[table[slot]]].open != labels[index].open:
            slot = (slot + 1) & (size - 1)
        if table[slot] == NONE:
            table[slot], settled[count], count = count, index, count + 1
        elif labels[index].value < labels[settled[table[slot]]].value:
            settled[table[slot]] = index
    return count


@inner
def _trim(state: Any, labels: NDArray[Any], settled: Ints, count: int, onward: float) -> float:
    """Bring the beam's best labels to the front, by quickselect, and record what is lost. Returns the least hope."""
    low, high, least = 0, count if count > state.beam else 0, np.inf
    while high - low > 1:
        pivot, left, right = labels[settled[(low + high) >> 1]].hope, low, high - 1
        while left <= right:
            while labels[settled[left]].hope < pivot:
                left += 1
            while labels[settled[right]].hope > pivot:
                right -= 1
            if left <= right:
                settled[left], settled[right] = settled[right], settled[left]
                left, right = left + 1, right - 1
        low, high = (low, right + 1) if state.beam <= right else (left, high) if state.beam >= left else (0, 0)
    for position in range(count):
        hope = labels[settled[position]].hope
        least = min(least, hope)
        if position >= state.beam:
            state.complete_below = min(state.complete_below, hope + onward)
    return least
