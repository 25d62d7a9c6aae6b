"""True paths: each vertex keeps one label for each set of jobs that is still open.

A label's `open` packs, for each job, how many copies it may still run. A label that cannot end within the limit is
dropped. Its `hope` plus the relaxed path onward bounds how it can end, and so does that with the lookahead's loss.

    hope = value − the discounts of the open jobs − the entry fees of the open jobs of the vertex's family
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.dag.lookahead import HOPELESS, Losses, Relaxed, Steps, fill_losses
from cpsched.solvers.engine.kernels.jit import Floats, inlined, inner, kernel, record

NONE = -1
LABEL = record(
    open=np.int64,
    value=np.float64,
    hope=np.float64,
    trail=np.int32,
    arc=np.int32,  # A noted arc that it has just taken. It enters the trail once the label has settled.
)
TRAIL = record(before=np.int32, arc=np.int32)
HOLD = record(
    first=np.int64,  # Its labels.
    last=np.int64,
    least=np.float64,  # Their least hope.
    usable=np.int64,  # The bits of the jobs on any path onward.
    needed_until=np.int64,
)
SWEEP = record(
    limit=np.float64,
    complete_below=np.float64,  # Every set of jobs with a path below this value has reached the sink.
    beam=np.int64,
    bytes=np.int64,  # How many of them look ahead.
    quantum=np.float64,
    vertex=np.int64,  # The next to take its labels.
    trails=np.int64,
    overflowed=np.bool_,
    work=np.int64,
)


class Labels(NamedTuple):
    state: Annotated[NDArray[Any], SWEEP]
    labels: Annotated[NDArray[Any], LABEL]
    """Vertex after vertex. The first is the source's."""
    trails: Annotated[NDArray[Any], TRAIL]
    """The first is the empty one."""
    bounds: Floats
    """Of the labels at hand. It is twice as long as `labels`, and `table` four times."""
    table: Annotated[NDArray[np.int32], np.int32]
    holds: Annotated[NDArray[Any], HOLD]
    """By vertex."""
    losses: Losses


@kernel
def label_paths(steps: Steps, relaxed: Relaxed, space: Labels, until_work: int) -> None:
    """Go on from `state.vertex`. In the end, the sink's hold says where its labels are."""
    state, labels, holds = space.state[0], space.labels, space.holds
    if state.vertex == 0:
        _start(steps, relaxed, space)
    while state.vertex < len(holds) and state.work < until_work:
        vertex = state.vertex
        hold, used, most = holds[vertex], holds[vertex - 1].last, 0
        for arc in range(steps.first[vertex], steps.first[vertex + 1]):
            most += holds[steps.arcs[arc].source].last - holds[steps.arcs[arc].source].first
        if used + most > len(labels):
            used = _collect(labels, holds, vertex)
            state.overflowed = used + most > len(labels) or 4 * used > 3 * len(labels)
        if state.overflowed or state.trails + min(most, state.beam) > len(space.trails):
            state.overflowed = True
            return
        last, senders = _arrive(steps, relaxed, space, vertex, used)
        last = _merge(labels, space.table, used, last) if senders > 1 else last
        last = _judge(relaxed, space, vertex, used, last)
        last = _trim(state, labels, space.bounds, used, last) if last - used > state.beam else last
        hold.first, hold.last, hold.least = used, last, _settle(state, labels, space.trails, used, last)
        state.vertex += 1


@inner
def _start(steps: Steps, relaxed: Relaxed, space: Labels) -> None:
    state, holds, label = space.state[0], space.holds, space.labels[0]
    for vertex in range(len(holds) - 1, 0, -1):
        for arc in range(steps.first[vertex], steps.first[vertex + 1]):
            source = holds[steps.arcs[arc].source]
            source.usable |= steps.arcs[arc].field | holds[vertex].usable
            source.needed_until = max(source.needed_until, vertex)
    label.hope = label.value - _credit(relaxed, label.open & holds[0].usable, 0)
    holds[0].last, holds[0].least, state.vertex, state.trails = 1, label.hope, 1, 1
    state.quantum = max(state.limit - label.hope - relaxed.onward[0], 1e-9) / (HOPELESS - 1000)
    for byte in range(state.bytes):
        fill_losses(steps, relaxed, byte, state.quantum, space.losses)
    state.work += len(steps.arcs) * (20 + 30 * state.bytes)


@inner
def _collect(labels: NDArray[Any], holds: NDArray[Any], vertex: int) -> int:
    """Move the labels that are still needed to the front."""
    used = 0
    for hold in holds[:vertex]:
        count = hold.last - hold.first if hold.needed_until >= vertex else 0
        for position in range(count):
            labels[used + position] = labels[hold.first + position]
        hold.first, hold.last, used = used, used + count, used + count
    return used


@inner
def _arrive(steps: Steps, relaxed: Relaxed, space: Labels, vertex: int, last: int) -> tuple[int, int]:
    """Append the labels that come along each arc. Returns where they end, and how many arcs brought any."""
    state, labels, senders = space.state[0], space.labels, 0
    for arc in range(steps.first[vertex], steps.first[vertex + 1]):
        step, most, before = steps.arcs[arc], state.limit - relaxed.costs[arc] - relaxed.onward[vertex], last
        source, field, unit, cost = space.holds[step.source], step.field, step.unit, steps.costs[arc]
        noted = arc if step.is_noted else NONE
        if source.least <= most:
            for index in range(source.first, source.last):
                old, new = labels[np.uint64(index)], labels[np.uint64(last)]
                new.open, new.value, new.trail, new.arc = old.open - unit, old.value + cost, old.trail, noted
                last += (old.hope <= most) & ((old.open & field != 0) | (field == 0))
            state.work += 2 * (source.last - source.first) + 10 * (last - before)
        senders += last > before
    return last, senders


@inner
def _merge(labels: NDArray[Any], table: NDArray[np.int32], first: int, last: int) -> int:
    """Keep the cheapest label of each set."""
    size, shift, kept = 4, 62, first
    while size < 2 * (last - first):
        size, shift = 2 * size, shift - 1
    for slot in range(size):
        table[slot] = NONE
    for index in range(first, last):
        label = labels[np.uint64(index)]
        slot = (label.open * 0x2545F4914F6CDD1D >> shift) & (size - 1)
        while table[slot] != NONE and labels[table[slot]].open != label.open:
            slot = (slot + 1) & (size - 1)
        if table[slot] == NONE:
            table[slot], labels[np.uint64(kept)] = kept, label
            kept += 1
        elif label.value < labels[table[slot]].value:
            labels[table[slot]] = label
    return kept


@inner
def _judge(relaxed: Relaxed, space: Labels, vertex: int, first: int, last: int) -> int:
    """Keep the labels that may end within the limit, and fill `bounds` for them."""
    state, labels, kept = space.state[0], space.labels, first
    usable, onward, pitch = space.holds[vertex].usable, relaxed.onward[vertex], 256 * len(space.holds)
    limit, quantum, looking, losses = state.limit, state.quantum, state.bytes, space.losses[256 * vertex :]
    for index in range(first, last):
        label = labels[np.uint64(index)]
        bits, loss = label.open & usable, 0
        hope = label.value - _credit(relaxed, bits, vertex)
        for byte in range(looking):
            loss = max(loss, losses[np.uint64(pitch * byte + (bits >> 8 * byte & 255))])
        bound = hope + onward + quantum * loss
        labels[np.uint64(kept)] = label
        labels[np.uint64(kept)].hope, space.bounds[np.uint64(kept - first)] = hope, bound
        kept += bound <= limit
    return kept


@inlined
def _credit(relaxed: Relaxed, bits: int, vertex: int) -> float:
    return _summed(relaxed.discounts, bits) + _summed(relaxed.fees, bits & relaxed.family[vertex])


@inlined
def _summed(sums: Floats, bits: int) -> float:
    total, row = 0.0, 0
    while bits:
        total, bits, row = total + sums[np.uint64(row + (bits & 255))], bits >> 8, row + 256
    return total


@inner
def _trim(state: Any, labels: NDArray[Any], bounds: Floats, first: int, last: int) -> int:
    """Keep the beam's best labels, and record what is lost."""
    count, kept = last - first, first
    for position in range(count):
        bounds[count + position] = bounds[position]
    lost = _select(bounds[count : 2 * count], state.beam)
    state.complete_below, ties = min(state.complete_below, lost), state.beam
    for position in range(count):
        ties -= bounds[position] < lost
    for position in range(count):
        if bounds[position] < lost or (bounds[position] == lost and ties > 0):
            labels[kept], ties = labels[first + position], ties - (bounds[position] == lost)
            kept += 1
    state.work += 15 * count
    return kept


@inner
def _select(values: Floats, rank: int) -> float:
    """Quickselect."""
    low, high = 0, len(values) - 1
    while low < high:
        pivot, left, right = values[(low + high) >> 1], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = (low, right) if rank <= right else (left, high) if rank >= left else (rank, rank)
    return float(values[rank])


@inner
def _settle(state: Any, labels: NDArray[Any], trails: NDArray[Any], first: int, last: int) -> float:
    """Enter the noted arcs in the trails. Returns the least hope."""
    least, count = np.inf, state.trails
    for index in range(first, last):
        label = labels[np.uint64(index)]
        least = min(least, label.hope)
        if label.arc != NONE:
            trails[count].before, trails[count].arc = label.trail, label.arc
            label.trail, count = count, count + 1
    state.trails = count
    return least
