"""A tighter relaxed machine: discount the price of each job that the path repeats, and credit the discount once.

For any discounts d ≥ 0, shortest path(prices − d) − Σ d × copies is a lower bound on every schedule of the machine.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Floats, Ints, inner, kernel, record
from cpsched.solvers.engine.kernels.labels.graph import Graph, prune_graph, relax_graph
from cpsched.solvers.engine.kernels.network import Network
from cpsched.solvers.engine.kernels.paths.shortest import PathSpace, relax

CLIMB = record(target=np.float64, steps=np.int64, best=np.float64, boldness=np.float64, work=np.int64)
PRUNE_EVERY = 12
"""Steps. Pruning takes as long as three."""


class Discounts(NamedTuple):
    """Subgradient steps towards a target bound. All that is not said otherwise is by job."""

    climb: Annotated[NDArray[Any], CLIMB]
    jobs: Ints
    """Those that the machine may run."""
    copies: Floats
    prices: Floats
    ceilings: Floats
    """The discounted price that worked last time."""
    discounted: Floats
    """After a climb, the best prices. One more stands at the end, and is 0."""
    direction: Floats
    uses: Floats


@kernel
def discount_network(network: Network, kind: int, discounts: Discounts, paths: PathSpace) -> None:
    _start(discounts)
    for _ in range(discounts.climb[0].steps):
        length = relax(network, kind, kind + 1, discounts.discounted, paths) / network.machines[kind]
        for job in discounts.jobs:
            discounts.uses[job] = paths.uses[job] / network.machines[kind]
        if not _step(discounts, length - _credit(discounts)):
            break
    _settle(discounts)


@kernel
def discount_graph(graph: Graph, discounts: Discounts) -> None:
    """Also drops the arcs that no schedule within the target takes, and leaves the best paths in `onward`."""
    climb, due = discounts.climb[0], 0
    _start(discounts)
    for step in range(climb.steps):
        length, credit = relax_graph(graph, discounts.discounted, discounts.uses), _credit(discounts)
        climb.work += 2 * graph.size[0].arcs + 4 * graph.size[0].vertices + 1000
        if step >= due and climb.best < length - credit <= climb.target:
            prune_graph(graph, discounts.discounted, climb.target + credit)
            due = step + PRUNE_EVERY
        if not _step(discounts, length - credit):
            break
    _settle(discounts)
    relax_graph(graph, discounts.discounted, discounts.uses)
    prune_graph(graph, discounts.discounted, climb.target + _credit(discounts))


@inner
def _start(discounts: Discounts) -> None:
    discounts.climb[0].best, discounts.climb[0].boldness, discounts.climb[0].work = -np.inf, 0.3, 0
    _settle(discounts)


@inner
def _settle(discounts: Discounts) -> None:
    for job in discounts.jobs:
        discounts.discounted[job], discounts.direction[job] = min(discounts.prices[job], discounts.ceilings[job]), 0.0


@inner
def _credit(discounts: Discounts) -> float:
    credit = 0.0
    for job in discounts.jobs:
        credit += (discounts.prices[job] - discounts.discounted[job]) * discounts.copies[job]
    return credit


@inner
def _step(discounts: Discounts, bound: float) -> bool:
    """Note the bound at the present prices, and move them. False if there is no more to gain."""
    climb, prices, discounted, direction = (
        discounts.climb[0],
        discounts.prices,
        discounts.discounted,
        discounts.direction,
    )
    recency, norm = 1 / (4 + climb.steps / 30), 0.0
    for job in discounts.jobs:
        direction[job] += recency * (discounts.uses[job] - discounts.copies[job] - direction[job])
        if direction[job] > 0 or discounted[job] < prices[job]:
            norm += direction[job] ** 2
        if bound > climb.best and min(discounted[job], discounts.ceilings[job]) < prices[job]:
            discounts.ceilings[job] = discounted[job]
    climb.boldness *= 1.1 if bound > climb.best else 1 - 4 / (climb.steps + 20)
    climb.best = max(climb.best, bound)
    if climb.best >= climb.target or norm == 0.0:
        return False
    stride = climb.boldness * min(climb.target - climb.best, 1.0) / (norm + 1.0)
    for job in discounts.jobs:
        discounted[job] = min(prices[job], discounted[job] - stride * direction[job])
    return True
