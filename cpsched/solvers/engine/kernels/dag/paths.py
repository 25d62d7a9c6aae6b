"""Shortest paths in a graph whose arcs all lead to a later vertex. The first is the source, and the last the sink."""

from typing import NamedTuple

import numpy as np

from cpsched.solvers.engine.kernels.jit import Floats, Ints, kernel


class Dag(NamedTuple):
    first_arc: Ints
    """By vertex, and then the number of arcs."""
    targets: Ints
    """By arc."""


@kernel
def paths_until(dag: Dag, costs: Floats, until: Floats) -> None:
    for vertex in range(len(until)):
        until[vertex] = np.inf if vertex else 0.0
    for vertex in range(len(until)):
        for arc in range(dag.first_arc[vertex], dag.first_arc[vertex + 1]):
            until[dag.targets[arc]] = min(until[dag.targets[arc]], until[vertex] + costs[arc])


@kernel
def paths_onward(dag: Dag, costs: Floats, onward: Floats, path: Ints) -> int:
    """Returns how many arcs of a shortest path it has written into `path`."""
    sink = len(onward) - 1
    onward[sink] = 0.0
    for vertex in range(sink - 1, -1, -1):
        best = np.inf
        for arc in range(dag.first_arc[vertex], dag.first_arc[vertex + 1]):
            value = costs[arc] + onward[dag.targets[arc]]
            best = value if value < best else best
        onward[vertex] = best
    vertex = count = 0
    while vertex < sink and onward[vertex] < np.inf:
        arc = dag.first_arc[vertex]
        while costs[arc] + onward[dag.targets[arc]] > onward[vertex]:
            arc += 1
        path[count], count, vertex = arc, count + 1, dag.targets[arc]
    return count
