"""Lagrangian multipliers on the rule that one machine runs no job more often than it has copies.

A *repeat penalty* d ≥ 0 lowers a job's price, and is credited once for each copy. For any such penalties,

    shortest path at (prices − d) − Σ d × copies

is a lower bound on every true schedule of the machine. They are found by subgradient steps towards a target bound,
on the time-indexed network or on the schedule graph.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Floats, Ints, inner, kernel, record
from cpsched.solvers.engine.kernels.schedule_graph import ScheduleGraph, prune_graph, relax_graph
from cpsched.solvers.engine.kernels.shortest_path import PathSpace, shortest_paths
from cpsched.solvers.engine.kernels.tables import Network

ASCENT = record(target=np.float64, steps=np.int64, best=np.float64, step_factor=np.float64, work=np.int64)
_PRUNE_EVERY = 12
"""Subgradient steps. Pruning takes as long as three of them."""


class RepeatPenalties(NamedTuple):
    """The state of the subgradient method. All that is not said otherwise is by job."""

    ascent: Annotated[NDArray[Any], ASCENT]
    jobs: Ints
    """Those that the machine may run."""
    copies: Floats
    prices: Floats
    best_penalised: Floats
    """The penalised price that gave the best bound. It is kept from call to call, as a warm start."""
    penalised: Floats
    """The prices less their penalties; in the end, the best. One more stands at the end, and is 0."""
    direction: Floats
    uses: Floats


@kernel
def penalise_on_network(network: Network, machine_class: int, repeats: RepeatPenalties, paths: PathSpace) -> None:
    """Raise the bound of one machine class on the time-indexed network."""
    _start_ascent(repeats)
    for _ in range(repeats.ascent[0].steps):
        length = (
            shortest_paths(network, machine_class, machine_class + 1, repeats.penalised, paths)
            / network.machines[machine_class]
        )
        for job in repeats.jobs:
            repeats.uses[job] = paths.uses[job] / network.machines[machine_class]
        if not _step(repeats, length - _credit(repeats)):
            break
    _restore_best(repeats)


@kernel
def penalise_on_graph(graph: ScheduleGraph, repeats: RepeatPenalties) -> None:
    """The same on the graph. It also drops the arcs that no schedule within the target takes, and fills
    `graph.backward`.
    """
    ascent = repeats.ascent[0]
    due = 0
    _start_ascent(repeats)
    for step in range(ascent.steps):
        length = relax_graph(graph, repeats.penalised, repeats.uses)
        credit = _credit(repeats)
        ascent.work += 2 * graph.size[0].arcs + 4 * graph.size[0].vertices + 1000
        if step >= due and ascent.best < length - credit <= ascent.target:
            prune_graph(graph, repeats.penalised, ascent.target + credit)
            due = step + _PRUNE_EVERY
        if not _step(repeats, length - credit):
            break
    _restore_best(repeats)
    relax_graph(graph, repeats.penalised, repeats.uses)
    prune_graph(graph, repeats.penalised, ascent.target + _credit(repeats))


@inner
def _start_ascent(repeats: RepeatPenalties) -> None:
    repeats.ascent[0].best = -np.inf
    repeats.ascent[0].step_factor = 0.3
    repeats.ascent[0].work = 0
    _restore_best(repeats)


@inner
def _restore_best(repeats: RepeatPenalties) -> None:
    for job in repeats.jobs:
        repeats.penalised[job] = min(repeats.prices[job], repeats.best_penalised[job])
        repeats.direction[job] = 0.0


@inner
def _credit(repeats: RepeatPenalties) -> float:
    """Σ penalty × copies."""
    credit = 0.0
    for job in repeats.jobs:
        credit += (repeats.prices[job] - repeats.penalised[job]) * repeats.copies[job]
    return credit


@inner
def _step(repeats: RepeatPenalties, bound: float) -> bool:
    """Note the bound at the present prices, and move them. False if there is no more to gain."""
    ascent = repeats.ascent[0]
    prices = repeats.prices
    penalised = repeats.penalised
    direction = repeats.direction
    recency = 1 / (4 + ascent.steps / 30)
    norm = 0.0
    for job in repeats.jobs:
        direction[job] += recency * (repeats.uses[job] - repeats.copies[job] - direction[job])
        if direction[job] > 0 or penalised[job] < prices[job]:
            norm += direction[job] ** 2
        if bound > ascent.best and min(penalised[job], repeats.best_penalised[job]) < prices[job]:
            repeats.best_penalised[job] = penalised[job]
    ascent.step_factor *= 1.1 if bound > ascent.best else 1 - 4 / (ascent.steps + 20)
    ascent.best = max(ascent.best, bound)
    if ascent.best >= ascent.target or norm == 0.0:
        return False
    stride = ascent.step_factor * min(ascent.target - ascent.best, 1.0) / (norm + 1.0)
    for job in repeats.jobs:
        penalised[job] = min(prices[job], penalised[job] - stride * direction[job])
    return True
