"""The Lagrangian relaxation of a network: its bound at given multipliers, and the spans that they leave in play."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine import transforms, tuning
from cpsched.solvers.engine.bound.multipliers import Multipliers
from cpsched.solvers.engine.incumbent import Incumbent
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.network import SPAN, Network
from cpsched.solvers.engine.kernels.paths.reduced_costs import Through, narrow_kind, through_space
from cpsched.solvers.engine.kernels.paths.shortest import PathSpace, path_space, relax
from cpsched.solvers.engine.kernels.states.arcs import paths_space
from cpsched.solvers.engine.kernels.states.reduced_costs import Regrets, narrow, sweep_back
from cpsched.solvers.engine.kernels.states.shortest import sweep
from cpsched.solvers.engine.kernels.states.tracing import Usage, trace
from cpsched.solvers.engine.problem.coarse import coarse_network, coarse_plant, coarse_sums
from cpsched.solvers.engine.workers import Workers

_WORTH_SHARING = 400_000
"""The work from which a second thread saves more than it costs to wake."""
_LONG_SWEEP = 20_000_000
"""The work of about a tenth of a second."""

Narrow = Callable[[Vector, float, int, NDArray[Any]], int]
"""From each job's least regret, a slack, a bridge and room for spans, to the number of one kind's spans."""


class Relaxation:
    def __init__(self, network: Network, incumbent: Incumbent, workers: Workers) -> None:
        self.network, self._incumbent, self._workers = network, incumbent, workers
        self._most_shares = min(workers.count, len(network.machines))
        self.fixed_work = 4 * network.horizon * len(network.machines) + 30_000
        self.span_work = transforms.joint_count(network) // 3
        self.regrets: Regrets | None = None
        """For the search, as of the last narrowing."""

    @property
    def work(self) -> int:
        return self.fixed_work + self.span_work

    def evaluate(self, point: Vector) -> tuple[float, Vector]:
        """The bound, and a subgradient."""
        raise NotImplementedError

    def within_gap(self, point: Vector, gap: float, bridge: int) -> Network:
        """Without the placements that raise the bound at this point by more than `gap`. This is a proof."""
        least = np.zeros(len(self.network.demand))
        return transforms.with_spans(self.network, self._spans(point, least, gap + 1e-9, bridge))

    def core(self, point: Vector, slack: float, bridge: int) -> Network:
        """Only the placements within `slack` of each job's best. This is a guess: it bounds nothing."""
        least = np.full(len(self.network.demand), np.inf)
        spans = self._spans(point, least, slack, bridge)
        options = self.network.options
        is_close = spans["regret"] <= least[options["job"][spans["option"]]] + slack + 1e-9
        # A span's regret is that of its runs, so a close run also needs the spans in which it is set up.
        needs_setups = options["waits"] & (np.bincount(spans["option"][is_close], minlength=len(options)) > 0)
        return transforms.with_spans(self.network, spans[is_close | needs_setups[spans["option"]]])

    def _shares(self) -> list[range]:
        """The kinds that each worker sweeps."""
        kinds = len(self.network.machines)
        count = min(self._workers.idle + 1, self._most_shares) if self.work > _WORTH_SHARING else 1
        return [range(kinds * share // count, kinds * (share + 1) // count) for share in range(count)]

    def _batches(self, kinds: range) -> Iterator[range]:
        """A kernel cannot be stopped, so a long sweep goes kind by kind."""
        if self.work < _LONG_SWEEP:
            yield kinds
            return
        for kind in kinds:
            self._incumbent.spend()
            yield range(kind, kind + 1)

    def _narrower(self, point: Vector) -> Callable[[int], Narrow]:
        """Sweeps a kind in both directions."""
        raise NotImplementedError

    def _spans(self, point: Vector, least: Vector, slack: float, bridge: int) -> NDArray[Any]:
        narrower, parts = self._narrower(point), []
        for kind in range(len(self.network.machines)):
            parts.append(listed_spans(narrower(kind), least, slack, bridge))
            self._incumbent.spend(6 * self.work / len(self.network.machines))
        return np.concatenate(parts)


class PlainRelaxation(Relaxation):
    """A point is the job prices."""

    @cached_property
    def _spaces(self) -> list[PathSpace]:
        return [path_space(self.network) for _ in range(self._most_shares)]

    def evaluate(self, point: Vector) -> tuple[float, Vector]:
        network, shares = self.network, self._shares()

        def sweep_share(share: int) -> tuple[float, Vector]:
            total, uses, space = 0.0, np.zeros(len(point)), self._spaces[share]
            for kinds in self._batches(shares[share]):
                total += relax(network, kinds.start, kinds.stop, point, space)
                uses += space.uses
            return total, uses

        totals, uses = zip(*self._workers.map(sweep_share, range(len(shares))), strict=True)
        self._incumbent.spend(self.work)
        return sum(totals) + float(point @ network.demand), network.demand - sum(uses[1:], uses[0])

    def _narrower(self, point: Vector) -> Callable[[int], Narrow]:
        network, mirrored, through = self.network, transforms.mirrored(self.network), through_space(self.network)

        def narrower(kind: int) -> Narrow:
            fill_through(network, mirrored, kind, point, self._spaces[0], through)
            return partial(narrow_kind, network, kind, point, through)

        return narrower


class PlantRelaxation(Relaxation):
    def __init__(
        self, network: Network, incumbent: Incumbent, workers: Workers, multipliers: Multipliers, stride: int = 1
    ) -> None:
        """With a stride above 1 it is only a likeness: `evaluate` is quicker, and gives no bound."""
        self._plant, self._multipliers, self._stride = incumbent.problem.tables.plant, multipliers, stride
        self._fine_horizon = network.horizon
        if stride > 1:
            network, self._plant = coarse_network(network, stride), coarse_plant(self._plant, stride)
        super().__init__(network, incumbent, workers)
        self._spaces = [paths_space(network, self._plant) for _ in range(max(self._most_shares, 2))]
        kinds, spans = self._plant.kinds, network.spans
        arcs = (self._plant.arcs["last"] - self._plant.arcs["first"])[spans["option"]]
        self.fixed_work = int(network.horizon * (kinds["states"] @ (1 + 4 * kinds["rests"]) + 20)) + 350_000
        self.span_work = int((spans["end"] - spans["begin"] + 20) @ (1 + arcs / 2))

    def evaluate(self, point: Vector) -> tuple[float, Vector]:
        network, plant = self.network, self._plant
        prices, constant = self._multipliers.prices(point)
        if self._stride > 1:
            paid, setter_paid = (coarse_sums(sums, self._fine_horizon, self._stride) for sums in prices[:2])
            prices = prices._replace(paid=paid, setter_paid=setter_paid, knot_steps=prices.knot_steps // self._stride)

        def sweep_share(share: int) -> tuple[float, Usage]:
            sizes = (len(network.options),) * 2 + (network.horizon + 1,) * 2 + (len(prices.knots),)
            total, usage, paths = 0.0, Usage(*map(np.zeros, sizes)), self._spaces[share]
            for kind in chain.from_iterable(self._batches(shares[share])):
                total += network.machines[kind] * sweep(network, plant, kind, prices, paths)
                if total < np.inf:
                    trace(network, plant, kind, prices, paths, usage)
            return total, usage

        shares = self._shares()
        totals, usages = zip(*self._workers.map(sweep_share, range(len(shares))), strict=True)
        self._incumbent.spend(self.work)
        usage = usages[0] if len(shares) == 1 else Usage(*(np.sum(own, axis=0) for own in zip(*usages, strict=True)))
        if self._stride > 1:
            changes = np.zeros((2, self._fine_horizon + 1))
            changes[:, :: self._stride] = usage.load_change, usage.setter_change
            usage = usage._replace(load_change=changes[0], setter_change=changes[1])
        return constant + sum(totals), self._multipliers.slope(point, usage)

    def _narrower(self, point: Vector) -> Callable[[int], Narrow]:
        network, plant, (until, onward, *_) = self.network, self._plant, self._spaces
        prices, through = self._multipliers.prices(point)[0], through_space(network)
        self.regrets = regrets = regret_table(network, self._incumbent.problem.typical_length, tuning.HOPELESS)

        def narrower(kind: int) -> Narrow:
            shortest = sweep(network, plant, kind, prices, until)
            sweep_back(network, plant, kind, prices, onward)
            return partial(narrow, network, plant, kind, prices, until, onward, through, shortest, regrets)

        return narrower


def listed_spans(list_spans: Narrow, least: Vector, slack: float, bridge: int) -> NDArray[Any]:
    """The first room is ample, since memory that is never written costs nothing."""
    out = np.empty(1 << 17, SPAN)
    while (count := list_spans(least, slack, bridge, out)) > len(out):
        out = np.empty(2 * count, SPAN)
    return out[:count].copy()


def regret_table(network: Network, job_steps: float, regret: float) -> Regrets:
    steps = max(job_steps / tuning.REGRETS_PER_JOB, network.horizon * len(network.options) / tuning.MOST_REGRETS, 1)
    shift = round(np.log2(steps))
    stretches = max((network.horizon >> shift) + 1, 3)
    return Regrets(np.full(len(network.options) * stretches, regret, np.float32), stretches, shift)


def fill_through(
    network: Network, mirrored: Network, kind: int, prices: Vector, paths: PathSpace, through: Through
) -> None:
    """One kind's shortest paths until, and onward from, each time."""
    times = network.horizon + 1
    relax(network, kind, kind + 1, prices, paths)
    through.until[:times] = paths.best[:times]
    relax(mirrored, kind, kind + 1, prices, paths)
    through.onward[:times] = paths.best[times - 1 :: -1]
