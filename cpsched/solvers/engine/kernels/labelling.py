"""The labelling algorithm for elementary shortest paths: those that run no job more often than it has copies.

A label's `open` packs into bits, for each job, how many copies it may still run. Each vertex keeps the cheapest label
for each value of `open`. A label is dropped when a completion bound shows that it cannot end within the limit:

    adjusted_value = value − the repeat penalties of the open jobs − the entry duals of those of the vertex's family
    bound          = adjusted_value + the relaxed path to the sink + lookahead loss

The *lookahead loss* is what the rest of the path must lose by repeating none of the jobs in one byte of `open`. It is
tabulated for every byte, vertex and value of that byte, and the largest over the bytes counts:

    loss[byte, vertex, bits] = min over arcs of reduced cost + loss[byte, target, bits less the arc's job]

At the sink, each job that is still open loses its repeat penalty. Losses are whole quanta, rounded down, so that
sixteen fit in a vector.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Floats, Ints, inlined, inner, kernel, record
from cpsched.solvers.engine.kernels.tables import NONE

INCOMING_ARC = record(
    source=np.int64,
    field=np.int64,  # The bits in `open` of the job that the arc sets up; `unit` is the lowest of them.
    unit=np.int64,
    is_recorded=np.bool_,  # Whether it goes into the trail, from which the path is read back.
)
MAX_LOSS = 16000
"""Quanta. Twice as many still fit in a loss."""
Losses = Annotated[NDArray[np.int16], np.int16]
LABEL = record(
    open=np.int64,
    value=np.float64,
    adjusted_value=np.float64,
    trail=np.int32,
    arc=np.int32,  # A recorded arc that it has just taken. It enters the trail once the label has settled.
)
TRAIL = record(before=np.int32, arc=np.int32)
"""The recorded arcs of a path, as a list that is linked backwards."""
BUCKET = record(
    first=np.int64,  # Its labels.
    last=np.int64,
    least=np.float64,  # Their least adjusted value.
    usable=np.int64,  # The bits of the jobs on any path from here.
    needed_until=np.int64,  # The last vertex that takes labels from it.
)
LABELLING_STATE = record(
    limit=np.float64,
    complete_below=np.float64,  # Every set of jobs with a path below this value has reached the sink.
    beam=np.int64,
    lookahead_bytes=np.int64,  # How many bytes of `open` have a lookahead table.
    quantum=np.float64,
    vertex=np.int64,  # The next to take its labels.
    trails=np.int64,
    overflowed=np.bool_,
    work=np.int64,
)


class IncomingArcs(NamedTuple):
    """A graph's arcs by the vertex that they enter, which is later than the one they leave."""

    first: Ints
    """By vertex, and then the number of arcs."""
    arcs: Annotated[NDArray[Any], INCOMING_ARC]
    costs: Floats


class CompletionBound(NamedTuple):
    """The relaxation that bounds how a label can end. Its paths may repeat jobs."""

    costs: Floats
    """By arc, with repeat penalties and entry duals."""
    backward: Floats
    """By vertex, the shortest relaxed path to the sink."""
    family: Ints
    """By vertex, the bits of the jobs that need no further entry."""
    repeat_penalties: Floats
    """For each byte of `open` and each of its values, a sum; as is `entry_duals`."""
    entry_duals: Floats


@inner
def fill_losses(graph: IncomingArcs, completion: CompletionBound, byte: int, quantum: float, losses: Losses) -> None:
    """Tabulate the lookahead loss for one byte of `open`."""
    vertices = len(completion.backward)
    whole = 0
    rows = 256 * vertices * byte
    for position in range(256 * vertices):
        losses[np.uint64(rows + position)] = MAX_LOSS
    for incoming in graph.arcs:
        whole |= _within(incoming.field, byte)
    for bits in range(256):
        losses[rows + 256 * (vertices - 1) + bits] = _quanta(
            completion.repeat_penalties[256 * byte + (bits & whole)], quantum
        )
    for vertex in range(vertices - 1, 0, -1):
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            incoming = graph.arcs[arc]
            loss = _quanta(
                completion.costs[arc] + completion.backward[vertex] - completion.backward[incoming.source], quantum
            )
            field = _within(incoming.field, byte)
            earlier = losses[rows + 256 * incoming.source :]
            later = losses[rows + 256 * vertex - (field & -field) :]
            for bits in range(256 if loss < MAX_LOSS else 0):
                is_open = (np.int16(bits) & np.int16(field) != 0) | (field == 0)
                backward = np.int16(later[bits] + loss)
                earlier[bits] = min(earlier[bits], backward if is_open else np.int16(MAX_LOSS))


@inlined
def _within(field: int, byte: int) -> int:
    """A job's bits within a byte; 0 if they lie elsewhere or spill over it, and the job is then not followed."""
    bits = field >> 8 * byte & 255
    return bits if bits << 8 * byte == field else 0


@inlined
def _quanta(loss: float, quantum: float) -> Any:
    return np.int16(max(loss / quantum, 0.0) if loss < MAX_LOSS * quantum else MAX_LOSS)


class LabelSpace(NamedTuple):
    """The memory and the progress of one labelling."""

    state: Annotated[NDArray[Any], LABELLING_STATE]
    labels: Annotated[NDArray[Any], LABEL]
    """Vertex after vertex. The first is the source's."""
    trails: Annotated[NDArray[Any], TRAIL]
    """The first is the empty one."""
    bounds: Floats
    """Of the labels at hand. It is twice as long as `labels`, and `table` four times."""
    table: Annotated[NDArray[np.int32], np.int32]
    buckets: Annotated[NDArray[Any], BUCKET]
    """By vertex."""
    losses: Losses


@kernel
def label_paths(graph: IncomingArcs, completion: CompletionBound, space: LabelSpace, until_work: int) -> None:
    """Go on from `state.vertex`, for about `until_work`. In the end, the sink's bucket holds the paths."""
    state = space.state[0]
    labels = space.labels
    buckets = space.buckets
    if state.vertex == 0:
        _initialise(graph, completion, space)
    while state.vertex < len(buckets) and state.work < until_work:
        vertex = state.vertex
        bucket = buckets[vertex]
        used = buckets[vertex - 1].last
        most = 0
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            most += buckets[graph.arcs[arc].source].last - buckets[graph.arcs[arc].source].first
        if used + most > len(labels):
            used = _compact(labels, buckets, vertex)
            state.overflowed = used + most > len(labels) or 4 * used > 3 * len(labels)
        if state.overflowed or state.trails + min(most, state.beam) > len(space.trails):
            state.overflowed = True
            return
        last, contributing_arcs = _extend_labels(graph, completion, space, vertex, used)
        last = _drop_dominated(labels, space.table, used, last) if contributing_arcs > 1 else last
        last = _prune_by_bound(completion, space, vertex, used, last)
        last = _trim_to_beam(state, labels, space.bounds, used, last) if last - used > state.beam else last
        bucket.first = used
        bucket.last = last
        bucket.least = _extend_trails(state, labels, space.trails, used, last)
        state.vertex += 1


@inner
def _initialise(graph: IncomingArcs, completion: CompletionBound, space: LabelSpace) -> None:
    """Find the jobs that are reachable from each vertex, and fill the lookahead tables."""
    state = space.state[0]
    buckets = space.buckets
    label = space.labels[0]
    for vertex in range(len(buckets) - 1, 0, -1):
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            source = buckets[graph.arcs[arc].source]
            source.usable |= graph.arcs[arc].field | buckets[vertex].usable
            source.needed_until = max(source.needed_until, vertex)
    label.adjusted_value = label.value - _credit(completion, label.open & buckets[0].usable, 0)
    buckets[0].last = 1
    buckets[0].least = label.adjusted_value
    state.vertex = 1
    state.trails = 1
    state.quantum = max(state.limit - label.adjusted_value - completion.backward[0], 1e-9) / (MAX_LOSS - 1000)
    for byte in range(state.lookahead_bytes):
        fill_losses(graph, completion, byte, state.quantum, space.losses)
    state.work += len(graph.arcs) * (20 + 30 * state.lookahead_bytes)


@inner
def _compact(labels: NDArray[Any], buckets: NDArray[Any], vertex: int) -> int:
    """Move the labels that are still needed to the front."""
    used = 0
    for bucket in buckets[:vertex]:
        count = bucket.last - bucket.first if bucket.needed_until >= vertex else 0
        for position in range(count):
            labels[used + position] = labels[bucket.first + position]
        bucket.first = used
        bucket.last = used + count
        used += count
    return used


@inner
def _extend_labels(
    graph: IncomingArcs, completion: CompletionBound, space: LabelSpace, vertex: int, last: int
) -> tuple[int, int]:
    """Append the labels that come along each arc. Returns where they end, and how many arcs brought any."""
    state = space.state[0]
    labels = space.labels
    contributing_arcs = 0
    for arc in range(graph.first[vertex], graph.first[vertex + 1]):
        incoming = graph.arcs[arc]
        most = state.limit - completion.costs[arc] - completion.backward[vertex]
        before = last
        source = space.buckets[incoming.source]
        field = incoming.field
        unit = incoming.unit
        cost = graph.costs[arc]
        recorded = arc if incoming.is_recorded else NONE
        if source.least <= most:
            for index in range(source.first, source.last):
                old = labels[np.uint64(index)]
                new = labels[np.uint64(last)]
                new.open = old.open - unit
                new.value = old.value + cost
                new.trail = old.trail
                new.arc = recorded
                last += (old.adjusted_value <= most) & ((old.open & field != 0) | (field == 0))
            state.work += 2 * (source.last - source.first) + 10 * (last - before)
        contributing_arcs += last > before
    return last, contributing_arcs


@inner
def _drop_dominated(labels: NDArray[Any], table: NDArray[np.int32], first: int, last: int) -> int:
    """Keep the cheapest label of each set."""
    size = 4
    shift = 62
    kept = first
    while size < 2 * (last - first):
        size = 2 * size
        shift -= 1
    for slot in range(size):
        table[slot] = NONE
    for index in range(first, last):
        label = labels[np.uint64(index)]
        slot = (label.open * 0x2545F4914F6CDD1D >> shift) & (size - 1)
        while table[slot] != NONE and labels[table[slot]].open != label.open:
            slot = (slot + 1) & (size - 1)
        if table[slot] == NONE:
            table[slot] = kept
            labels[np.uint64(kept)] = label
            kept += 1
        elif label.value < labels[table[slot]].value:
            labels[table[slot]] = label
    return kept


@inner
def _prune_by_bound(completion: CompletionBound, space: LabelSpace, vertex: int, first: int, last: int) -> int:
    """Keep the labels that may end within the limit, and fill `bounds` for them."""
    state = space.state[0]
    labels = space.labels
    kept = first
    usable = space.buckets[vertex].usable
    backward = completion.backward[vertex]
    pitch = 256 * len(space.buckets)
    limit = state.limit
    quantum = state.quantum
    lookahead_bytes = state.lookahead_bytes
    losses = space.losses[256 * vertex :]
    for index in range(first, last):
        label = labels[np.uint64(index)]
        bits = label.open & usable
        loss = 0
        adjusted_value = label.value - _credit(completion, bits, vertex)
        for byte in range(lookahead_bytes):
            loss = max(loss, losses[np.uint64(pitch * byte + (bits >> 8 * byte & 255))])
        bound = adjusted_value + backward + quantum * loss
        labels[np.uint64(kept)] = label
        labels[np.uint64(kept)].adjusted_value = adjusted_value
        space.bounds[np.uint64(kept - first)] = bound
        kept += bound <= limit
    return kept


@inlined
def _credit(completion: CompletionBound, bits: int, vertex: int) -> float:
    return _summed(completion.repeat_penalties, bits) + _summed(
        completion.entry_duals, bits & completion.family[vertex]
    )


@inlined
def _summed(sums: Floats, bits: int) -> float:
    """The sum over the set bits, from a table for each byte."""
    total = 0.0
    row = 0
    while bits:
        total += sums[np.uint64(row + (bits & 255))]
        bits = bits >> 8
        row += 256
    return total


@inner
def _trim_to_beam(state: Any, labels: NDArray[Any], bounds: Floats, first: int, last: int) -> int:
    """Keep the beam's best labels, and record what is lost."""
    count = last - first
    kept = first
    for position in range(count):
        bounds[count + position] = bounds[position]
    lost = _select(bounds[count : 2 * count], state.beam)
    state.complete_below = min(state.complete_below, lost)
    ties = state.beam
    for position in range(count):
        ties -= bounds[position] < lost
    for position in range(count):
        if bounds[position] < lost or (bounds[position] == lost and ties > 0):
            labels[kept] = labels[first + position]
            ties -= bounds[position] == lost
            kept += 1
    state.work += 15 * count
    return kept


@inner
def _select(values: Floats, rank: int) -> float:
    """The value of that rank, by quickselect."""
    low = 0
    high = len(values) - 1
    while low < high:
        pivot = values[(low + high) >> 1]
        left = low
        right = high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left += 1
                right -= 1
        if rank <= right:
            high = right
        elif rank >= left:
            low = left
        else:
            break
    return float(values[rank])


@inner
def _extend_trails(state: Any, labels: NDArray[Any], trails: NDArray[Any], first: int, last: int) -> float:
    """Enter the recorded arcs in the trails. Returns the least adjusted value."""
    least = np.inf
    count = state.trails
    for index in range(first, last):
        label = labels[np.uint64(index)]
        least = min(least, label.adjusted_value)
        if label.arc != NONE:
            trails[count].before = label.trail
            trails[count].arc = label.arc
            label.trail = count
            count += 1
    state.trails = count
    return least
