"""The best true schedules of one kind of machine, by labelling its paths."""

from dataclasses import replace

import numpy as np

from cpsched.solvers.engine import transforms, tuning
from cpsched.solvers.engine.incumbent import Incumbent
from cpsched.solvers.engine.kernels.dag.lookahead import Relaxed, Steps
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.proof.flows.arcs import RUNNING, Graph
from cpsched.solvers.engine.proof.flows.paths import Paths
from cpsched.solvers.engine.proof.labelling import Labelled, Labeller, Packing, by_target
from cpsched.solvers.engine.proof.plant_pricing.discounts import Discounts
from cpsched.solvers.engine.proof.pricing import Request


class Labelling:
    def __init__(self, incumbent: Incumbent, graph: Graph, kind: int) -> None:
        network, paths = graph.network, Paths(graph, kind)
        self._incumbent, self.paths = incumbent, paths
        self.empty = paths.shortest(paths.priced(np.full(len(network.demand), -np.inf)))[0]
        """The path that runs no job. Values are counted from it."""
        own = np.flatnonzero(transforms.is_usable(network) & (network.options["kind"] == kind))
        jobs, states = network.options["job"][own].astype(np.int64), np.zeros(len(network.demand), np.int64)
        states[jobs], self._packing = graph.plant.arcs["target"][own], Packing(jobs, network.demand)
        by_state, fields = np.zeros(graph.plant.kinds["states"][kind], np.int64), self._packing.fields[:-1]
        np.add.at(by_state, states, fields)
        self._family = by_state[paths.states]
        self._order, self._first = by_target(paths.dag.targets, len(paths.onward))
        is_run = np.append(graph.arcs["phase"] == RUNNING, False)[paths.origins]
        self._arcs = self._packing.arcs(paths.jobs[self._order], is_run[self._order])
        self._arcs["source"] = paths.sources[self._order]
        self._discounts = Discounts(paths, network.demand * (fields > 0), states)
        self._label_work = np.zeros(64)
        self._label_work[0] = np.inf

    def best_paths(self, prices: Vector, limit: float, request: Request, labeller: Labeller) -> Labelled:
        """Its arcs are the runs, by their places among the graph's arcs."""
        paths, packing, sweep_work = self.paths, self._packing, 4 * len(self.paths.costs) + 40_000
        affordable = tuning.DISCOUNT_SHARE * self._label_work[: request.beam.bit_length()].max() / sweep_work
        steps, self._label_work[0] = int(np.clip(affordable, *tuning.PLANT_DISCOUNT_STEPS)), 0
        lowest, costs, discounts, fees = self._discounts.climb(prices, limit + self.empty, steps)
        relaxed = Relaxed(costs[self._order], paths.onward, self._family, *map(packing.by_byte, (discounts, fees)))
        true = Steps(self._first, self._arcs, paths.priced(prices)[self._order])
        found = labeller.best_paths(true, relaxed, packing.all_open, limit + self.empty, request)
        self._label_work[request.beam.bit_length() - 1] = found.work
        self._incumbent.spend(steps * sweep_work)
        complete_below, runs = max(found.complete_below, lowest) - self.empty, paths.origins[self._order[found.arcs]]
        return replace(found, values=found.values - self.empty, arcs=runs, complete_below=complete_below)
