"""Pricing for plain instances, on ever tighter relaxations of one machine.

Paths over time say which placements are in play. Those form a graph without dominated neighbours, and labels on that
graph give true schedules.
"""

from functools import partial

import numpy as np

from cpsched.solvers.engine import transforms
from cpsched.solvers.engine.incumbent import Incumbent
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.network import Network
from cpsched.solvers.engine.plan import Plan
from cpsched.solvers.engine.proof.columns import Columns, columns_of_plans, joined
from cpsched.solvers.engine.proof.plain_pricing.kind import Kind, Workspace
from cpsched.solvers.engine.proof.pricing import Priced, Request
from cpsched.solvers.engine.workers import Workers, borrowed


class PlainPricer:
    def __init__(self, incumbent: Incumbent, workers: Workers) -> None:
        network = incumbent.problem.network
        self._incumbent, self._workers = incumbent, workers
        self._workspaces = [Workspace(incumbent, workers.count) for _ in range(workers.count)]
        self._kinds = [Kind(incumbent, kind) for kind in range(len(network.machines))]
        self.use(network)

    @property
    def label_share(self) -> float:
        labels, graphs = np.sum([(kind.label_work, kind.graph_work) for kind in self._kinds], axis=0)
        return float(labels / (labels + graphs + 1))

    def use(self, network: Network) -> None:
        self.network, mirrored = network, transforms.mirrored(network)
        for kind in self._kinds:
            kind.use(network, mirrored)

    def price(self, request: Request) -> Priced:
        answers = self._workers.map(partial(self._price_kind, request), self._kinds)
        columns, shortest, complete_below = zip(*answers, strict=True)
        return Priced(joined(list(columns)), np.array(shortest), np.array(complete_below))

    def columns_of(self, plans: list[Plan]) -> Columns:
        return columns_of_plans(self._incumbent.problem.network, plans)

    def plan(self, columns: Columns, counts: Vector) -> Plan:
        return columns.plan(self._incumbent.problem, counts)

    def _price_kind(self, request: Request, kind: Kind) -> tuple[Columns, float, float]:
        with borrowed(self._workspaces) as workspace:
            return kind.best_schedules(request, workspace)
