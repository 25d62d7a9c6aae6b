"""Every machine's mix of paths."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cpsched.solvers.engine import tuning
from cpsched.solvers.engine.incumbent import Relaxed
from cpsched.solvers.engine.kernels.dag.mixing import mix_paths, weigh_arcs
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.plan import Plan, make_plan
from cpsched.solvers.engine.problem import Problem
from cpsched.solvers.engine.search.diving.cells import Cells, Indices
from cpsched.solvers.engine.search.diving.graph import Arcs, Graph

Map = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]
"""Applies a function to each machine, on one worker or on several."""


class Graphs:
    """What all dives at one set of job prices share."""

    def __init__(self, problem: Problem, relaxed: Relaxed, each: Map) -> None:
        self._problem, self.cells = problem, (cells := Cells(problem, relaxed.network))
        self.prices, self.lengths = relaxed.prices[cells.jobs], problem.lengths[cells.jobs] / problem.typical_length
        """By copy."""
        earned = cells.spread(self.prices, 0.0)
        self.machines: list[Graph] = each(lambda m: Graph(relaxed, cells, m, earned), range(len(problem.kind_of)))
        self.arcs = sum(len(graph.arcs) for graph in self.machines)

    def plan(self, wanted: Indices, each: Map) -> Plan:
        """Each machine runs as many copies near these cells as fit, at the least cost. The others are left over."""
        is_wanted = self.cells.near(np.bincount(wanted, minlength=len(self.cells)).astype(float)) > 0
        earned = np.where(is_wanted, self.cells.spread(self.prices + tuning.LEFT_OVER_LURE, 0.0), -np.inf)
        earned[0] = 0.0
        slots = each(lambda graph: graph.best_slots(earned), self.machines)
        return make_plan(self._problem, np.concatenate(slots), np.repeat(np.arange(len(slots)), list(map(len, slots))))


class Mix:
    """Of the paths that are nearly shortest when the cells earn so much."""

    def __init__(self, graphs: Graphs, earned: Vector, each: Map) -> None:
        self.earned = earned
        self._machines = each(self._weighed, graphs.machines)
        self.arcs = sum(len(arcs) for arcs, _, _ in self._machines)

    def flows(self, factors: Vector, each: Map) -> tuple[float, Vector]:
        """The log of all paths' weight, and the flow by cell, when each cell's weight is multiplied by its factor."""
        flows = np.zeros(len(factors))
        weights = each(lambda own: mix_paths(own[0], factors, own[1], own[2], flows), self._machines)
        return float(np.log(weights).sum()), flows

    def _weighed(self, graph: Graph) -> tuple[Arcs, Vector, Vector]:
        arcs, numbers = graph.select(self.earned, tuning.ACTIVE_REACH), np.zeros(len(graph), np.int64)
        vertices = weigh_arcs(arcs, self.earned, tuning.DIVE_TEMPERATURE, numbers, np.empty(len(graph)))
        return arcs.copy(), np.empty(vertices), np.empty(vertices)
