"""One machine's undominated schedules as a graph, whose vertices are placed jobs.

A path may still repeat a job. Arcs lead to lower vertices: the first is the sink, and the last the source.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Floats, inner, record

NONE = -1
VERTEX = record(
    cost=np.float64,
    job=np.int32,  # Whose price it earns; NONE unless it sets a job up.
    candidate=np.int32,
    setup_at=np.int32,  # Or NONE, as is `run_at`. A vertex with neither stands idle.
    run_at=np.int32,
    last_arc=np.int32,  # Excluded. Its arcs follow those of the vertex below.
)
SIZE = record(vertices=np.int64, arcs=np.int64, overflowed=np.bool_)
Shorts = Annotated[NDArray[np.int32], np.int32]


class Graph(NamedTuple):
    size: Annotated[NDArray[Any], SIZE]
    vertices: Annotated[NDArray[Any], VERTEX]
    targets: Shorts
    onward: Floats
    """By vertex, the shortest path from it, itself included."""
    until: Floats
    renumbered: Shorts


def graph_space(arcs: int) -> Graph:
    vertices = arcs // 2
    targets, renumbered = np.zeros(arcs, np.int32), np.zeros(vertices, np.int32)
    onward, until = np.zeros((2, vertices))
    return Graph(np.zeros(1, SIZE), np.zeros(vertices, VERTEX), targets, onward, until, renumbered)


@inner
def relax_graph(graph: Graph, prices: Floats, uses: Floats) -> float:
    """The shortest path. Fills `onward`, and `uses` by job. The last price is that of NONE."""
    onward, targets, arc, source = graph.onward, graph.targets, 0, graph.size[0].vertices - 1
    for index in range(1, source + 1):
        vertex, best = graph.vertices[index], np.inf
        while arc < vertex.last_arc:
            best, arc = min(best, onward[targets[arc]]), arc + 1
        onward[index] = best + (vertex.cost - prices[vertex.job])
    for job in range(len(uses)):
        uses[job] = 0.0
    index = source
    while index > 0 and onward[index] < np.inf:
        first, last = graph.vertices[index - 1].last_arc, graph.vertices[index].last_arc
        index = targets[first]
        for arc in range(first + 1, last):
            index = targets[arc] if onward[targets[arc]] < onward[index] else index
        uses[graph.vertices[index].job] += 1.0
    return onward[source]


@inner
def prune_graph(graph: Graph, prices: Floats, longest: float) -> None:
    """After `relax_graph`, drop the arcs that are on no path of at most `longest`."""
    size, onward, until, targets = graph.size[0], graph.onward, graph.until, graph.targets
    for index in range(size.vertices):
        until[index] = np.inf
    until[0] = until[size.vertices - 1] = 0.0
    for index in range(size.vertices - 1, 0, -1):
        vertex = graph.vertices[index]
        after = until[index] + (vertex.cost - prices[vertex.job])
        for arc in range(graph.vertices[index - 1].last_arc, vertex.last_arc if after < np.inf else 0):
            if after + onward[targets[arc]] <= longest:
                until[targets[arc]] = min(until[targets[arc]], after)
            else:
                targets[arc] = NONE
    vertices = arcs = first = 0
    for index in range(size.vertices):
        last = graph.vertices[index].last_arc
        if until[index] < np.inf:
            for arc in range(first, last):
                if targets[arc] != NONE:
                    targets[arcs], arcs = graph.renumbered[targets[arc]], arcs + 1
            graph.vertices[vertices], onward[vertices] = graph.vertices[index], onward[index]
            graph.vertices[vertices].last_arc, graph.renumbered[index] = arcs, vertices
            vertices += 1
        first = last
    size.vertices, size.arcs = vertices, arcs
