"""Pricing: the best true schedules of each machine class at given job prices, and a bound on those not found.

A schedule's *value* is its cost less the prices of its jobs. This module drives the classes' subproblems and the
labelling algorithm. `plain_pricing` and `general_pricing` supply the graph that is labelled.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.context import Context, borrowed
from cpsched.solvers.engine.exact.columns import Columns
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.labelling import (
    BUCKET,
    INCOMING_ARC,
    LABEL,
    LABELLING_STATE,
    TRAIL,
    CompletionBound,
    IncomingArcs,
    LabelSpace,
    label_paths,
)
from cpsched.solvers.engine.kernels.tables import NONE, Network
from cpsched.solvers.engine.network import Indices
from cpsched.solvers.engine.plan import GridPlan
from cpsched.solvers.engine.problem import GridProblem

LABEL_BITS = 63
"""In which a label counts the copies that it may still run."""
_BITS_OF_BYTES = np.arange(256) >> np.arange(8)[:, None] & 1


def suits_columns(problem: GridProblem) -> bool:
    params = problem.params.columns
    is_small = problem.copies <= params.max_jobs_per_machine * len(problem.class_of)
    return is_small and len(problem.jobs) <= params.max_master_rows and not problem.is_repetitive


@dataclass(frozen=True)
class PricingRequest:
    """Which schedules are wanted, and how hard to look."""

    prices: Vector
    limits: Vector
    """By machine class, the value below which schedules are wanted."""
    beam: int
    most: int
    """Schedules for each class."""
    enumerates: bool = False
    """Whether all of them are wanted, or the best few will do."""


class PricedClass(NamedTuple):
    """One machine class's part of `Priced`, with its best column first."""

    columns: Columns
    shortest: float
    complete_below: float
    work: float


class Priced(NamedTuple):
    """The answer to a request."""

    columns: Columns
    shortest: Vector
    """By machine class: no schedule has a lower value."""
    complete_below: Vector
    """By machine class. In an enumeration, every set of jobs with a lower value is among the columns."""

    @classmethod
    def joined(cls, by_class: dict[int, PricedClass]) -> "Priced":
        parts = [by_class[machine_class] for machine_class in sorted(by_class)]
        return cls(
            Columns.joined([part.columns for part in parts]),
            np.array([part.shortest for part in parts]),
            np.array([part.complete_below for part in parts]),
        )


class Pricer(ABC):
    """Prices the machine classes side by side."""

    price_offset = 0.0
    """What the master's job prices exceed those of the Lagrangian bound by."""

    def __init__(self, context: Context, network: Network) -> None:
        self._context = context
        self.network = network
        self._labellers = [Labeller(context) for _ in range(context.workers.count)]

    def use(self, network: Network) -> None:
        """From now on, only the plans within this network matter."""
        self.network = network

    def price(self, request: PricingRequest) -> Priced:
        return Priced.joined(self.price_classes(request, list(range(len(self.network.machines)))))

    def price_classes(self, request: PricingRequest, machine_classes: list[int]) -> dict[int, PricedClass]:
        def price_class(machine_class: int) -> PricedClass:
            with borrowed(self._labellers) as labeller:
                return self._price_class(machine_class, request, labeller)

        return dict(zip(machine_classes, self._context.workers.map(price_class, machine_classes), strict=True))

    def rounding_error(self, prices: Vector) -> float:
        """What a bound from pricing at these prices may be too high by."""
        return 2 * self._context.problem.rounding_error(float(np.abs(prices) @ self.network.copies))

    @abstractmethod
    def columns_of(self, plans: list[GridPlan]) -> Columns:
        """The machines' schedules in these plans, as far as they can serve as columns."""

    @abstractmethod
    def plan(self, columns: Columns) -> GridPlan:
        """The plan in which each column has a machine."""

    @abstractmethod
    def _price_class(self, machine_class: int, request: PricingRequest, labeller: "Labeller") -> PricedClass: ...


def bits_for(copies: NDArray[Any]) -> Indices:
    """The bits that a label needs to count so many."""
    widths: Indices = np.ceil(np.log2(copies + 1)).astype(np.int64)
    return widths


def by_target(targets: NDArray[Any], vertices: int) -> tuple[Indices, Indices]:
    """The order of the arcs in `IncomingArcs`, and its `first`."""
    short = targets.astype(np.min_scalar_type(vertices))  # numpy sorts short integers by radix
    return short.argsort(kind="stable"), np.append(0, np.bincount(targets, minlength=vertices).cumsum())


class BitPacking:
    """Where a label counts each job's copies."""

    def __init__(self, jobs: Indices, copies: NDArray[Any]) -> None:
        """These jobs, in this order, take at most LABEL_BITS. `copies` is by job."""
        bits = bits_for(copies[jobs])
        self._units = np.zeros(len(copies) + 1, np.int64)
        self._units[jobs] = np.where(bits, 1 << (bits.cumsum() - bits), 0)
        self.fields = np.zeros(len(copies) + 1, np.int64)
        """By job, its bits; and then none, for the job NONE."""
        self.fields[jobs] = ((1 << bits) - 1) * self._units[jobs]
        self.all_open = int(copies[jobs].astype(np.int64) @ self._units[jobs])
        self._job_of_bit = np.repeat(jobs, bits)
        self._copies_of_bit = (1 << np.arange(bits.sum())) // self._units[self._job_of_bit]

    def arcs(self, jobs: NDArray[Any], is_recorded: NDArray[np.bool_]) -> NDArray[Any]:
        """`jobs` has the one that each arc sets up, or NONE. The sources are left to fill."""
        arcs = np.zeros(len(jobs), INCOMING_ARC)
        arcs["field"] = self.fields[jobs]
        arcs["unit"] = self._units[jobs]
        arcs["is_recorded"] = is_recorded
        return arcs

    def by_byte(self, by_job: Vector) -> Vector:
        """For each byte of a label's bits and each of its values, the sum over the copies that it counts."""
        by_bit = np.zeros(LABEL_BITS + 1)
        by_bit[: len(self._job_of_bit)] = by_job[self._job_of_bit] * self._copies_of_bit
        return (by_bit.reshape(8, 8) @ _BITS_OF_BYTES).ravel()


@dataclass(frozen=True)
class LabelledPaths:
    """The best elementary paths of a graph."""

    values: Vector
    """By path, best first, as are `sizes`."""
    sizes: Indices
    arcs: Indices
    """The recorded ones, path after path."""
    complete_below: float
    """No set of jobs with a lower value is missing."""
    work: int


class Labeller:
    """One worker's memory for the labelling algorithm."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._params = context.params.pricing
        self._room = self._params.max_labels // max(context.workers.count, 2)
        self._space = _label_space(min(self._params.first_labels, self._room))

    def best_paths(
        self, graph: IncomingArcs, completion: CompletionBound, all_open: int, limit: float, request: PricingRequest
    ) -> LabelledPaths:
        """With ever more room, and then with an ever narrower beam, until the labels fit."""
        beam = request.beam
        vertices = len(completion.backward)
        lookahead_bytes = 0
        if beam >= self._params.min_lookahead_beam:
            lookahead_bytes = min(
                (all_open.bit_length() + 7) // 8, self._params.max_lookahead_entries // (256 * vertices)
            )
        if len(self._space.losses) < lookahead_bytes * 256 * vertices:
            self._space = self._space._replace(losses=np.zeros(2 * lookahead_bytes * 256 * vertices, np.int16))
        while beam:
            state = np.zeros(1, LABELLING_STATE)
            state["limit"] = state["complete_below"] = limit
            state["beam"] = beam
            state["lookahead_bytes"] = lookahead_bytes
            self._space = self._space._replace(state=state, buckets=np.zeros(vertices, BUCKET))
            self._space.labels[0] = (all_open, 0, 0, 0, NONE)
            if self._label(graph, completion):
                return self._paths(request.most)
            beam = min(beam, int((self._space.buckets["last"] - self._space.buckets["first"]).max())) // 4
        return LabelledPaths(np.zeros(0), *self._trails(np.zeros(0, np.int32)), -np.inf, 0)

    def _label(self, graph: IncomingArcs, completion: CompletionBound) -> bool:
        """Whether the labels fitted."""
        state = self._space.state
        while state["vertex"][0] < len(completion.backward):
            work = int(state["work"][0])
            label_paths(graph, completion, self._space, work + self._params.labelling_work)
            self._context.spend(state["work"][0] - work + 300_000)
            if state["overflowed"][0]:
                size = len(self._space.labels)
                if size >= self._room:
                    return False
                self._space = _grown(self._space, min(4 * size, self._room))
                state["overflowed"] = False
        return True

    def _paths(self, most: int) -> LabelledPaths:
        state = self._space.state[0]
        sink = self._space.buckets[-1]
        labels = self._space.labels[sink["first"] : sink["last"]]
        labels = labels[labels["value"].argsort(kind="stable")[: most + 1]]
        complete_below = float(min([state["complete_below"], *labels["value"][most:]]))
        sizes, arcs = self._trails(labels["trail"][:most])
        return LabelledPaths(labels["value"][:most], sizes, arcs, complete_below, int(state["work"]))

    def _trails(self, at: NDArray[Any]) -> tuple[Indices, Indices]:
        """How many arcs each of these trails has, and the arcs."""
        trails = self._space.trails
        rows = [np.full(len(at), NONE)]
        while at.any():
            rows.append(np.where(at, trails["arc"][at], NONE))
            at = trails["before"][at]
        table = np.array(rows[::-1]).T
        return (table != NONE).sum(axis=1), table[table != NONE]


def _label_space(labels: int) -> LabelSpace:
    return LabelSpace(
        state=np.zeros(1, LABELLING_STATE),
        labels=np.zeros(labels, LABEL),
        trails=np.zeros(8 * labels, TRAIL),
        bounds=np.zeros(2 * labels),
        table=np.zeros(4 * labels, np.int32),
        buckets=np.zeros(0, BUCKET),
        losses=np.zeros(0, np.int16),
    )


def _grown(old: LabelSpace, labels: int) -> LabelSpace:
    new = _label_space(labels)
    labels_used = old.buckets["last"].max()
    trails_used = old.state["trails"][0]
    new.labels[:labels_used] = old.labels[:labels_used]
    new.trails[:trails_used] = old.trails[:trails_used]
    return new._replace(state=old.state, buckets=old.buckets, losses=old.losses)
