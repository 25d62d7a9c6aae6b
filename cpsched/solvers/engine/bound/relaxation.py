"""The Lagrangian relaxation of a network: its value at given multipliers, and the reduced costs of its placements.

With the constraints that couple machines relaxed, each machine class is a shortest path.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.bound.multipliers import Multipliers
from cpsched.solvers.engine.context import Context
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.shortest_path import (
    PathSpace,
    ThroughPaths,
    list_placements,
    path_space,
    shortest_paths,
    through_paths,
)
from cpsched.solvers.engine.kernels.state_arcs import ArcPrices, state_paths
from cpsched.solvers.engine.kernels.state_path import list_state_placements, sweep_backward, sweep_forward
from cpsched.solvers.engine.kernels.state_trace import PathUsage, trace_path
from cpsched.solvers.engine.kernels.tables import SPAN, Network
from cpsched.solvers.engine.network import coarse_network, coarse_plant, count_placements, mirrored, padded, with_spans

Lister = Callable[[Vector, float, int, NDArray[Any]], int]
"""`list_placements` for one machine class, with only its last four arguments left."""


class Relaxation(ABC):
    """The relaxation of one network."""

    def __init__(self, network: Network, context: Context) -> None:
        self.network = network
        self._context = context
        self._most_shares = min(context.workers.count, len(network.machines))
        self.fixed_work = 4 * network.horizon * len(network.machines) + 30_000
        """Of one evaluation, whatever the placements."""
        self.placement_work = count_placements(network) // 3

    @property
    def work(self) -> int:
        """Of one evaluation."""
        return self.fixed_work + self.placement_work

    @abstractmethod
    def evaluate(self, point: Vector) -> tuple[float, Vector]:
        """The dual's value as floating point has it, and a subgradient."""

    def fix_by_reduced_cost(self, point: Vector, gap: float, max_hole: int = 0) -> Network:
        """Without the placements whose reduced cost exceeds the gap, but for holes of up to `max_hole` steps."""
        least = np.zeros(len(self.network.copies))
        return with_spans(self.network, self._spans(point, least, gap + 1e-9, max_hole))

    def core(self, point: Vector, threshold: float, max_hole: int = 0) -> Network:
        """Only the placements within `threshold` of each job's least reduced cost. A guess: it bounds nothing."""
        least = np.full(len(self.network.copies), np.inf)
        spans = self._spans(point, least, threshold, max_hole)
        options = self.network.options
        is_close = spans["reduced_cost"] <= least[options["job"][spans["option"]]] + threshold + 1e-9
        # A span's reduced cost is that of its runs, so a close run also needs the spans in which it is set up.
        needs_setups = options["waits"] & (np.bincount(spans["option"][is_close], minlength=len(options)) > 0)
        return with_spans(self.network, spans[is_close | needs_setups[spans["option"]]])

    @abstractmethod
    def _listers(self, point: Vector) -> Iterator[Lister]:
        """Sweep each machine class in both directions. A lister holds only until the next one is made."""

    def _spans(self, point: Vector, least: Vector, threshold: float, max_hole: int) -> NDArray[Any]:
        parts = []
        for lister in self._listers(point):
            parts.append(listed_spans(lister, least, threshold, max_hole))
            self._context.spend(6 * self.work / len(self.network.machines))
        return np.concatenate(parts)

    def _shares(self) -> list[range]:
        """The machine classes that each worker sweeps."""
        classes = len(self.network.machines)
        count = 1
        if self.work > self._context.params.bound.min_shared_work:
            count = min(self._context.workers.idle + 1, self._most_shares)
        return [range(classes * share // count, classes * (share + 1) // count) for share in range(count)]

    def _batches(self, classes: range) -> Iterator[range]:
        """A kernel cannot be stopped, so a long sweep goes class by class."""
        if self.work < self._context.params.bound.max_uninterrupted_work:
            yield classes
            return
        for machine_class in classes:
            self._context.spend()
            yield range(machine_class, machine_class + 1)


class PlainRelaxation(Relaxation):
    """Only the rule that each job runs is relaxed, so a point is the job prices."""

    @cached_property
    def _spaces(self) -> list[PathSpace]:
        return [path_space(self.network) for _ in range(self._most_shares)]

    def evaluate(self, point: Vector) -> tuple[float, Vector]:
        network = self.network
        shares = self._shares()

        def sweep_share(share: int) -> tuple[float, Vector]:
            total = 0.0
            uses = np.zeros(len(point))
            space = self._spaces[share]
            for classes in self._batches(shares[share]):
                total += shortest_paths(network, classes.start, classes.stop, point, space)
                uses += space.uses
            return total, uses

        totals, uses = zip(*self._context.workers.map(sweep_share, range(len(shares))), strict=True)
        self._context.spend(self.work)
        return sum(totals) + float(point @ network.copies), network.copies - sum(uses[1:], uses[0])

    def _listers(self, point: Vector) -> Iterator[Lister]:
        network = self.network
        backwards = mirrored(network)
        through = through_paths(network)
        for machine_class in range(len(network.machines)):
            fill_through(network, backwards, machine_class, point, self._spaces[0], through)
            yield partial(list_placements, network, machine_class, point, through)


class GeneralRelaxation(Relaxation):
    """Under every rule. A point is one of `Multipliers`."""

    def __init__(self, network: Network, context: Context, multipliers: Multipliers, stride: int = 1) -> None:
        """With a stride above 1 it works on longer steps: `evaluate` is quicker, and gives no bound."""
        self._plant = context.problem.plant.tables
        self._multipliers = multipliers
        self._stride = stride
        self._fine_network = network
        if stride > 1:
            network = coarse_network(network, stride)
            self._plant = coarse_plant(self._plant, stride)
        super().__init__(network, context)
        self._spaces = [state_paths(network, self._plant) for _ in range(max(self._most_shares, 2))]
        classes = self._plant.machine_classes
        spans = network.spans
        setup_arcs = (self._plant.arcs["last"] - self._plant.arcs["first"])[spans["option"]]
        self.fixed_work = int(network.horizon * (classes["states"] @ (1 + 4 * classes["rests"]) + 20)) + 350_000
        self.fixed_work += 15 * context.problem.network.horizon * (context.problem.load.swept_rows - 1)
        stretches = (self._plant.arcs["last_stretch"] - self._plant.arcs["first_stretch"])[spans["option"]]
        self.placement_work = int((spans["end"] - spans["begin"] + 20) @ (0.75 + stretches / 4 + setup_arcs / 2))

    def evaluate(self, point: Vector) -> tuple[float, Vector]:
        network = self.network
        prices, constant = self._multipliers.arc_prices(point)
        if self._stride > 1:
            prices = self._coarse_prices(prices)
        shares = self._shares()

        def sweep_share(share: int) -> tuple[float, PathUsage]:
            total = 0.0
            sizes = len(network.options), len(network.options), len(prices.price_sums), len(prices.lag_knots)
            usage = PathUsage(*map(np.zeros, sizes))
            paths = self._spaces[share]
            for machine_class in chain.from_iterable(self._batches(shares[share])):
                length = sweep_forward(network, self._plant, machine_class, prices, paths)
                total += network.machines[machine_class] * length
                if total < np.inf:
                    trace_path(network, self._plant, machine_class, prices, paths, usage)
            return total, usage

        totals, usages = zip(*self._context.workers.map(sweep_share, range(len(shares))), strict=True)
        self._context.spend(self.work)
        usage = PathUsage(*(sum(parts[1:], parts[0]) for parts in zip(*usages, strict=True)))
        if self._stride > 1:
            usage = self._fine_usage(usage)
        return constant + sum(totals), self._multipliers.subgradient(point, usage)

    def _listers(self, point: Vector) -> Iterator[Lister]:
        network = self.network
        plant = self._plant
        forward, backward = self._spaces[:2]
        prices, _ = self._multipliers.arc_prices(point)
        through = through_paths(network)
        for machine_class in range(len(network.machines)):
            shortest = sweep_forward(network, plant, machine_class, prices, forward)
            sweep_backward(network, plant, machine_class, prices, backward)
            yield partial(
                list_state_placements, network, plant, machine_class, prices, forward, backward, through, shortest
            )

    def _coarse_prices(self, prices: ArcPrices) -> ArcPrices:
        rows = prices.price_sums.reshape(-1, prices.pitch)
        sums = padded(rows[:, : self._fine_network.horizon + 1 : self._stride])
        return prices._replace(
            price_sums=sums.ravel(), pitch=sums.shape[1], knot_steps=max(prices.knot_steps // self._stride, 1)
        )

    def _fine_usage(self, usage: PathUsage) -> PathUsage:
        coarse = usage.load_change.reshape(-1, len(self.network.price_sums))
        fine = np.zeros((len(coarse), len(self._fine_network.price_sums)))
        fine[:, : self._fine_network.horizon + 1 : self._stride] = coarse[:, : self.network.horizon + 1]
        return usage._replace(load_change=fine.ravel())


def listed_spans(lister: Lister, least: Vector, threshold: float, max_hole: int) -> NDArray[Any]:
    """Call a lister with enough room. The first is ample, since memory that is never written costs nothing."""
    out = np.empty(1 << 17, SPAN)
    while (count := lister(least, threshold, max_hole, out)) > len(out):
        out = np.empty(2 * count, SPAN)
    return out[:count].copy()


def fill_through(
    network: Network, backwards: Network, machine_class: int, prices: Vector, space: PathSpace, through: ThroughPaths
) -> None:
    """One plain machine class's forward and backward paths. `backwards` is the mirrored network."""
    times = network.horizon + 1
    shortest_paths(network, machine_class, machine_class + 1, prices, space)
    through.forward[:times] = space.best[:times]
    shortest_paths(backwards, machine_class, machine_class + 1, prices, space)
    through.backward[:times] = space.best[times - 1 :: -1]
