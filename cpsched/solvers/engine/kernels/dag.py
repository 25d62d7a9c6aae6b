"""Paths in an acyclic graph whose arcs all lead to a later vertex. The first is the source, and the last the sink.

`paths_from_source` and `paths_to_sink` find shortest paths. The other kernels serve the dives with the Gibbs
distribution over all paths, in which a path is as likely as exp(−cost / temperature). That is the forward-backward
algorithm:

    backward[v] = Σ over arcs of weight × backward[target]        flow = forward[source] × weight × backward[target]
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Floats, Ints, inner, kernel, record

MIX_ARC = record(source=np.uint32, target=np.uint32, cell=np.uint32, weight=np.float32)
"""An arc of a dive's graph, sorted by source. It earns what its `cell` does, and its weight is at first its cost."""
MixArcs = Annotated[NDArray[Any], MIX_ARC]
_MAX_EXPONENT = 70.0
"""A weight of e to minus this still fits its type."""


class Dag(NamedTuple):
    """A graph as adjacency lists."""

    first_arc: Ints
    """By vertex, and then the number of arcs."""
    targets: Ints
    """By arc."""


@kernel
def paths_from_source(dag: Dag, costs: Floats, forward: Floats) -> None:
    """Fill `forward` with each vertex's distance from the source."""
    for vertex in range(len(forward)):
        forward[vertex] = np.inf if vertex else 0.0
    for vertex in range(len(forward)):
        for arc in range(dag.first_arc[vertex], dag.first_arc[vertex + 1]):
            forward[dag.targets[arc]] = min(forward[dag.targets[arc]], forward[vertex] + costs[arc])


@kernel
def paths_to_sink(dag: Dag, costs: Floats, backward: Floats, path: Ints) -> int:
    """Fill `backward` with each vertex's distance to the sink, and `path` with a shortest path's arcs. Returns their
    number.
    """
    sink = len(backward) - 1
    backward[sink] = 0.0
    for vertex in range(sink - 1, -1, -1):
        best = np.inf
        for arc in range(dag.first_arc[vertex], dag.first_arc[vertex + 1]):
            value = costs[arc] + backward[dag.targets[arc]]
            best = value if value < best else best
        backward[vertex] = best
    vertex = count = 0
    while vertex < sink and backward[vertex] < np.inf:
        arc = dag.first_arc[vertex]
        while costs[arc] + backward[dag.targets[arc]] > backward[vertex]:
            arc += 1
        path[count] = arc
        count += 1
        vertex = dag.targets[arc]
    return count


@kernel
def select_arcs(
    arcs: MixArcs, earned: Floats, threshold: float, forward: Floats, backward: Floats, selected: MixArcs
) -> int:
    """Copy the arcs that are on a path within `threshold` of the shortest, and count them."""
    _fill(forward, np.inf)
    _fill(backward, np.inf)
    backward[-1] = 0.0
    count = 0
    for index in range(len(arcs) - 1, -1, -1):
        arc = arcs[np.uint64(index)]
        backward[arc.source] = min(backward[arc.source], arc.weight - earned[arc.cell] + backward[arc.target])
    forward[0] = -backward[0]
    for arc in arcs:
        after = forward[arc.source] + (arc.weight - earned[arc.cell])
        if after + backward[arc.target] <= threshold:
            forward[arc.target] = min(forward[arc.target], after)
            selected[count] = arc
            count += 1
    return count


@kernel
def weigh_arcs(arcs: MixArcs, earned: Floats, temperature: float, numbers: Ints, backward: Floats) -> int:
    """Turn each cost into the chance that a path at the arc's source takes it, so that no product overflows.

    The vertices in use are numbered afresh, from the last one, and counted. `numbers` must be zero.
    """
    last = len(arcs)
    count = 1
    backward[0] = 0.0
    while last:
        first = last
        source = arcs[last - 1].source
        least = np.inf
        total = 0.0
        while first and arcs[first - 1].source == source:
            first -= 1
            arc = arcs[first]
            arc.target = numbers[arc.target]
            least = min(least, arc.weight - earned[arc.cell] + backward[arc.target])
        for arc in arcs[first:last]:
            exponent = (arc.weight - earned[arc.cell] + backward[arc.target] - least) / temperature
            arc.weight = np.exp(-min(exponent, _MAX_EXPONENT)) if exponent > 1e-9 else 1.0
            total += arc.weight
        for arc in arcs[first:last]:
            arc.weight = arc.weight / total
            arc.source = count
        backward[count] = least - temperature * np.log(total) if total > 1 else least
        numbers[source] = count
        count += 1
        last = first
    return count


@kernel
def mix_paths(arcs: MixArcs, factors: Floats, forward: Floats, backward: Floats, flows: Floats) -> float:
    """Add each cell's flow to `flows`, with its arcs' weights multiplied by its factor. Returns all paths' weight."""
    _fill(forward, 0.0)
    _fill(backward, 0.0)
    backward[0] = 1.0
    for index in range(len(arcs) - 1, -1, -1):
        arc = arcs[np.uint64(index)]
        backward[arc.source] += arc.weight * factors[arc.cell] * backward[arc.target]
    forward[-1] = 1 / backward[-1]
    for arc in arcs:
        after = forward[arc.source] * (arc.weight * factors[arc.cell])
        forward[arc.target] += after
        if arc.cell:
            flows[arc.cell] += after * backward[arc.target]
    return backward[-1]


@inner
def _fill(values: Floats, value: float) -> None:
    for position in range(len(values)):
        values[position] = value
