"""A mix of all paths through a graph, each as likely as exp(−its cost / temperature).

    onward[v] = Σ over arcs of weight × onward[target]        flow = until[source] × weight × onward[target]

Arcs are sorted by source, and lead to later vertices. Paths run from the first vertex to the last.
"""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Floats, Ints, inner, kernel, record

ARC = record(source=np.uint32, target=np.uint32, cell=np.uint32, weight=np.float32)
"""An arc earns what its `cell` does. Until it is weighed, its weight is its cost."""
Arcs = Annotated[NDArray[Any], ARC]
_FAINTEST = 70.0
"""Temperatures. A weight of e to minus this still fits its type."""


@kernel
def select_arcs(arcs: Arcs, earned: Floats, reach: float, until: Floats, onward: Floats, selected: Arcs) -> int:
    """Copy the arcs that are on a path within `reach` of the shortest, and count them."""
    _fill(until, np.inf)
    _fill(onward, np.inf)
    onward[-1], count = 0.0, 0
    for index in range(len(arcs) - 1, -1, -1):
        arc = arcs[np.uint64(index)]
        onward[arc.source] = min(onward[arc.source], arc.weight - earned[arc.cell] + onward[arc.target])
    until[0] = -onward[0]
    for arc in arcs:
        after = until[arc.source] + (arc.weight - earned[arc.cell])
        if after + onward[arc.target] <= reach:
            until[arc.target] = min(until[arc.target], after)
            selected[count] = arc
            count += 1
    return count


@kernel
def weigh_arcs(arcs: Arcs, earned: Floats, temperature: float, numbers: Ints, onward: Floats) -> int:
    """Turn each cost into the chance that a path at the arc's source takes it, so that no product overflows.

    The vertices in use are numbered afresh, from the last one, and counted. `numbers` is zero.
    """
    last, count = len(arcs), 1
    onward[0] = 0.0
    while last:
        first, source, least, total = last, arcs[last - 1].source, np.inf, 0.0
        while first and arcs[first - 1].source == source:
            first -= 1
            arc = arcs[first]
            arc.target = numbers[arc.target]
            least = min(least, arc.weight - earned[arc.cell] + onward[arc.target])
        for arc in arcs[first:last]:
            heat = (arc.weight - earned[arc.cell] + onward[arc.target] - least) / temperature
            arc.weight = np.exp(-min(heat, _FAINTEST)) if heat > 1e-9 else 1.0
            total += arc.weight
        for arc in arcs[first:last]:
            arc.weight, arc.source = arc.weight / total, count
        onward[count] = least - temperature * np.log(total) if total > 1 else least
        numbers[source], count, last = count, count + 1, first
    return count


@kernel
def mix_paths(arcs: Arcs, factors: Floats, until: Floats, onward: Floats, flows: Floats) -> float:
    """With each cell's weights multiplied by its factor, add to `flows` by cell. Returns all paths' weight."""
    _fill(until, 0.0)
    _fill(onward, 0.0)
    onward[0] = 1.0
    for index in range(len(arcs) - 1, -1, -1):
        arc = arcs[np.uint64(index)]
        onward[arc.source] += arc.weight * factors[arc.cell] * onward[arc.target]
    until[-1] = 1 / onward[-1]
    for arc in arcs:
        after = until[arc.source] * (arc.weight * factors[arc.cell])
        until[arc.target] += after
        if arc.cell:
            flows[arc.cell] += after * onward[arc.target]
    return onward[-1]


@inner
def _fill(values: Floats, value: float) -> None:
    for position in range(len(values)):
        values[position] = value
