"""Pricing: the best true schedules of each kind of machine at given job prices, and a bound on those not found."""

from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from cpsched.solvers.engine import transforms, tuning
from cpsched.solvers.engine.bound.relaxation import fill_through
from cpsched.solvers.engine.incumbent import Incumbent
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.labels.discounts import Discounts, discount_prices
from cpsched.solvers.engine.kernels.labels.schedules import label_kind, read_labels
from cpsched.solvers.engine.kernels.labels.sweep import NONE, LabelSpace, label_space
from cpsched.solvers.engine.kernels.network import SLOT, Network
from cpsched.solvers.engine.kernels.paths.reduced_costs import through_space
from cpsched.solvers.engine.kernels.paths.shortest import path_space
from cpsched.solvers.engine.plan import Plan
from cpsched.solvers.engine.proof.columns import Columns, Indices, columns_of_plans, joined, make_columns
from cpsched.solvers.engine.workers import Workers


@dataclass(frozen=True)
class Request:
    prices: Vector
    limits: Vector
    """By kind, the value below which schedules are wanted."""
    beam: int
    most: int
    """Schedules for each kind."""
    lists_all: bool = False


@dataclass(frozen=True)
class Priced:
    columns: Columns
    shortest: Vector
    """By kind: no schedule has a lower value."""
    complete_below: Vector
    """By kind. When listing all, every set of jobs with a lower value is among the columns."""


class Pricer(Protocol):
    network: Network

    def use(self, network: Network) -> None:
        """Price only these placements from now on."""

    def price(self, request: Request) -> Priced: ...

    def columns_of(self, plans: list[Plan]) -> Columns: ...

    def plan(self, columns: Columns, counts: Vector) -> Plan:
        """The plan that runs each column so many times."""


class LabelPricer:
    """For plain instances."""

    def __init__(self, incumbent: Incumbent, workers: Workers) -> None:
        network = incumbent.problem.network
        self._incumbent, self._workers = incumbent, workers
        self._workspaces = [_Workspace(network) for _ in range(workers.count)]
        self._ceilings = np.full(len(network.options), np.inf)
        self._capacities = np.full(len(network.machines), tuning.FIRST_LABELS)
        self._label_work = np.zeros((len(network.machines), 64))
        self.use(network)

    def use(self, network: Network) -> None:
        self.network, self._mirrored = network, transforms.mirrored(network)
        widths, kinds = network.spans["end"] - network.spans["begin"], network.options["kind"][network.spans["option"]]
        self._sweep_work = np.bincount(kinds, widths, len(network.machines)) / 3 + 4 * network.horizon

    def price(self, request: Request) -> Priced:
        answers = self._workers.map(partial(self._price_kind, request), range(len(self.network.machines)))
        columns, shortest, complete_below = zip(*answers, strict=True)
        return Priced(joined(list(columns)), np.array(shortest), np.array(complete_below))

    def columns_of(self, plans: list[Plan]) -> Columns:
        return columns_of_plans(self._incumbent.problem.network, plans)

    def plan(self, columns: Columns, counts: Vector) -> Plan:
        return columns.plan(self._incumbent.problem, counts)

    def _price_kind(self, request: Request, kind: int) -> tuple[Columns, float, float]:
        workspace, network, limit = self._workspaces.pop(), self.network, float(request.limits[kind])
        try:
            discounts = Discounts(self._ceilings, workspace.discounted, workspace.direction)
            affordable = (
                tuning.DISCOUNT_SHARE
                * self._label_work[kind, : request.beam.bit_length()].max()
                / self._sweep_work[kind]
            )
            steps = int(np.clip(affordable, *tuning.DISCOUNT_STEPS))
            relaxed = discount_prices(network, kind, request.prices, limit, steps, discounts, workspace.paths)
            self._incumbent.spend(steps * self._sweep_work[kind] + 200_000)
            if relaxed > limit:
                return make_columns(network, np.zeros(0, SLOT), np.zeros(0, np.int64)), min(relaxed, 0.0), relaxed
            fill_through(network, self._mirrored, kind, workspace.discounted, workspace.paths, workspace.through)
            space = self._sweep(workspace, request, kind)
            chosen, complete_below = _best_labels(space, request)
            shortest = min(complete_below, 0.0, *space.labels["value"][chosen[:1]])
            return _read_columns(network, space, chosen), max(shortest, relaxed), max(complete_below, relaxed)
        finally:
            self._workspaces.append(workspace)

    def _sweep(self, workspace: "_Workspace", request: Request, kind: int) -> LabelSpace:
        """Label with ever more room, and then with an ever narrower beam, until the labels fit."""
        beam = request.beam
        while True:
            space = workspace.labels_for(int(self._capacities[kind]))
            state = space.state[0]
            state["limit"], state["beam"], state["lists_all"] = request.limits[kind], beam, request.lists_all
            label_kind(self.network, kind, request.prices, workspace.discounted, workspace.through, space)
            self._label_work[kind, request.beam.bit_length() - 1] = state["work"]
            self._incumbent.spend(state["work"])
            if not state["overflowed"] or (beam == 1 and state["capacity"] == tuning.MOST_LABELS):
                if state["labels"] < state["capacity"] // 16 and state["capacity"] > tuning.FIRST_LABELS:
                    self._capacities[kind] //= 2
                return space
            if state["capacity"] < tuning.MOST_LABELS:
                self._capacities[kind] = min(8 * state["capacity"], tuning.MOST_LABELS)
            else:
                beam = max(beam // 4, 1)


class _Workspace:
    """One worker's memory."""

    def __init__(self, network: Network) -> None:
        self.paths, self.through = path_space(network), through_space(network)
        self.discounted, self.direction = np.zeros((2, len(network.demand)))
        self._horizon = network.horizon
        self._labels = label_space(network.horizon, tuning.FIRST_LABELS)

    def labels_for(self, capacity: int) -> LabelSpace:
        if len(self._labels.labels) < capacity:
            self._labels = label_space(self._horizon, capacity)
        self._labels.state["capacity"], self._labels.state["work"] = capacity, 2 * capacity
        return self._labels


def _best_labels(space: LabelSpace, request: Request) -> tuple[Indices, float]:
    """The best label of each set of jobs, best first, and the value below which none is missing."""
    state = space.state[0]
    labels = space.labels[: state["labels"]]
    wanted = np.flatnonzero((labels["value"] <= state["limit"]) & ~labels["is_set_up"])
    wanted = wanted[labels["value"][wanted].argsort(kind="stable")]
    if request.lists_all:
        wanted = wanted[np.sort(np.unique(labels["open"][wanted], return_index=True)[1])]
    complete_below = -np.inf if state["overflowed"] else state["complete_below"]
    return wanted[: request.most], min([complete_below, *labels["value"][wanted[request.most :][:1]]])


def _read_columns(network: Network, space: LabelSpace, chosen: Indices) -> Columns:
    out = np.zeros(16 * len(chosen), SLOT)
    while (count := read_labels(network, space, chosen, out)) > len(out):
        out = np.zeros(count, SLOT)
    closes = out["option"][:count] == NONE
    return make_columns(network, out[:count][~closes], np.diff(np.flatnonzero(closes), prepend=-1) - 1)
