"""The Lagrangian multipliers of a general instance: a block for each family of constraints that is relaxed.

Whatever their values within their limits, they make no valid plan dearer, so the relaxation's least cost is a bound.
Each is counted per typical job, so that all move at one pace.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.state_arcs import ArcPrices
from cpsched.solvers.engine.kernels.state_trace import PathUsage
from cpsched.solvers.engine.kernels.tables import POWER, SETUP
from cpsched.solvers.engine.network import Indices
from cpsched.solvers.engine.problem import GridProblem


@dataclass
class _Terms:
    """What the blocks add to the objective."""

    constant: float
    load_price_changes: Vector
    """Laid out like `ArcPrices.price_sums`: how the multipliers on the load change from step to step."""
    earned: Vector
    """As in `ArcPrices`, and so are the next two."""
    entry_rewards: Vector
    lag_knots: Vector


class _Block(ABC):
    """The multipliers of one family of constraints."""

    def __init__(self, scales: Vector, sizes: Vector | float, lowest: float = 0.0) -> None:
        count = len(scales)
        self.scales = scales
        """How readily each moves."""
        self.sizes = np.broadcast_to(sizes, count)
        """The magnitude of the terms that a multiplier of 1 adds to a plan's cost."""
        self.start = np.zeros(count)
        self.lowest = np.full(count, lowest)
        self.highest = np.full(count, np.inf)

    @abstractmethod
    def add_terms(self, values: Vector, terms: _Terms) -> None: ...

    @abstractmethod
    def subgradient(self, values: Vector, usage: PathUsage) -> Vector: ...

    def project(self, values: Vector) -> None:  # noqa: B027
        """Move the values, in place, onto any limit beyond `lowest` and `highest`."""


class _JobPrices(_Block):
    """Each job runs its copies. A job that may be left out is worth no more than that costs."""

    def __init__(self, problem: GridProblem) -> None:
        self._jobs = problem.network.options["job"].astype(np.int64)
        self._copies = problem.network.copies
        super().__init__(1 / self._copies, self._copies.astype(float), lowest=-np.inf)
        self.highest = problem.network.skip_cost

    def add_terms(self, values: Vector, terms: _Terms) -> None:
        terms.constant += float(values @ self._copies)
        terms.earned += values[self._jobs]

    def subgradient(self, values: Vector, usage: PathUsage) -> Vector:
        return self._copies - np.bincount(self._jobs, usage.runs, len(values)).astype(float)


class _LoadLimit(_Block):
    """In each of some stretches of time, the mean of some rows of the load stays below that of their levels.

    For a resource, the multipliers have no upper limit. The import above a solar surplus and the peak above what is
    paid are variables with a price, and that price limits them.
    """

    def __init__(self, problem: GridProblem, begins: Indices, ends: Indices, levels: dict[int, Vector]) -> None:
        """`levels` is by row and step."""
        rows = np.repeat(list(levels), len(begins))
        self._begins = rows * len(problem.network.price_sums) + np.tile(begins, len(levels))
        self._steps = np.tile(ends - begins, len(levels))
        self._ends = self._begins + self._steps
        self._last = self._ends.max()
        self._unit = np.repeat([_typical_use(problem, row) for row in levels], len(begins))
        self._allowed = np.concatenate([_sums(level, begins, ends) for level in levels.values()])
        magnitudes = np.concatenate([_sums(np.abs(level), begins, ends) for level in levels.values()])
        self._total_limit = np.inf
        highest = np.array([row.highest for row in problem.load.rows])[rows]
        sizes = (self._steps * highest + magnitudes) / self._unit
        super().__init__(problem.typical_length / self._steps / len(problem.class_of), sizes)

    def limit_total(self, price: float, is_reached: bool) -> None:
        """All steps' multipliers add up to at most this price. If it is likely to be paid, they start there."""
        self._total_limit = price * self._unit[0]
        if is_reached:
            self.start += self._total_limit / self._steps.sum()

    def limit_each(self, prices: Vector, highest_start: float) -> None:
        self.highest = prices * self._unit
        self.start = np.minimum(self.highest / 2, highest_start)

    def add_terms(self, values: Vector, terms: _Terms) -> None:
        prices = values / self._unit
        np.add.at(terms.load_price_changes, self._begins, prices)
        np.subtract.at(terms.load_price_changes, self._ends, prices)
        terms.constant -= float(prices @ self._allowed)

    def subgradient(self, values: Vector, usage: PathUsage) -> Vector:
        load = usage.load_change[: self._last].cumsum()
        excess = (_sums(load, self._begins, self._ends) - self._allowed) / self._unit
        if values @ self._steps > 0.999 * self._total_limit:
            # What would only push against the limit must not shorten the steps along it.
            is_free = values > 0
            excess -= self._steps * max(float(excess @ is_free / (self._steps @ is_free)), 0.0)
        return excess

    def project(self, values: Vector) -> None:
        if values @ self._steps > self._total_limit:
            order = (-values).argsort()
            above = (values * self._steps)[order].cumsum() - self._total_limit * (1 - 1e-12)
            np.maximum(values - (above / self._steps[order].cumsum()).max(), 0.0, out=values)
            # Far above the limit, that subtraction is too coarse to end below it.
            total = values @ self._steps
            if total > self._total_limit:
                values *= self._total_limit / total


class _FamilyEntries(_Block):
    """A machine that runs a job enters its family at least once. Repeats would else spare the relaxation all setups."""

    def __init__(self, problem: GridProblem) -> None:
        options = problem.network.options
        tables = problem.plant.tables
        states = tables.arcs["target"]
        self._options = np.flatnonzero((states > 0) & problem.plant.has_family[options["job"]])
        keys = options["machine_class"].astype(np.int64) * (tables.machine_classes["states"].max() + 1) + states
        self._group_of = np.unique(keys, return_inverse=True)[1]
        """By option. A group is one family on one machine class."""
        self._groups = self._group_of[self._options]
        self._copies = problem.network.copies[options["job"][self._options]]
        super().__init__(np.full(len(self._options), problem.params.multipliers.entry_scale), float(problem.copies))

    def add_terms(self, values: Vector, terms: _Terms) -> None:
        terms.earned[self._options] -= values / self._copies
        terms.entry_rewards += np.bincount(self._groups, values, len(self._group_of))[self._group_of]

    def subgradient(self, values: Vector, usage: PathUsage) -> Vector:
        return usage.runs[self._options] / self._copies - np.bincount(self._group_of, usage.entries)[self._groups]


class _Lags(_Block):
    """By any time, no greater share of a lag's later job has started than of its earlier job has ended and waited.

    A most lag says the same of the time from any moment on, so its function rises where a least lag's falls.
    """

    def __init__(self, problem: GridProblem, knots: int) -> None:
        lags = problem.plant.lags
        self._knots = knots
        self._is_most = np.array([lag.is_most for lag in lags])
        sizes = [1.0 + (problem.network.copies[lag.earlier] if lag.is_most else 1) for lag in lags]
        super().__init__(np.full(len(lags) * knots, problem.params.multipliers.lag_scale), np.repeat(sizes, knots))

    def add_terms(self, values: Vector, terms: _Terms) -> None:
        terms.lag_knots = self._running_sums(values, self._is_most)

    def subgradient(self, values: Vector, usage: PathUsage) -> Vector:
        return self._running_sums(usage.lag_knots, ~self._is_most)

    def _running_sums(self, by_knot: Vector, is_forward: NDArray[np.bool_]) -> Vector:
        sums = by_knot.reshape(-1, self._knots).copy()
        sums[is_forward] = sums[is_forward].cumsum(axis=1)
        sums[~is_forward, ::-1] = sums[~is_forward, ::-1].cumsum(axis=1)
        return sums.ravel()


class Multipliers:
    """All blocks. A *point* holds their values side by side, the job prices first."""

    def __init__(self, problem: GridProblem) -> None:
        self._problem = problem
        params = problem.params.multipliers
        horizon = problem.network.horizon
        lags = len(problem.plant.lags) if problem.forms.lags else 0
        fewest_steps = max(problem.typical_length / params.knots_per_job, horizon * lags / params.max_knots, 1)
        self._knot_steps = 1 << round(np.log2(fewest_steps))
        self._knots = -(-horizon // self._knot_steps) + 1
        blocks: list[_Block] = [_JobPrices(problem), *_load_limits(problem)]
        if problem.forms.families:
            blocks.append(_FamilyEntries(problem))
        if lags:
            blocks.append(_Lags(problem, self._knots))
        ends = np.cumsum([len(block.scales) for block in blocks]).tolist()
        self._parts = [(block, slice(end - len(block.scales), end)) for block, end in zip(blocks, ends, strict=True)]
        self.start = np.concatenate([block.start for block in blocks])
        self.scales = np.concatenate([block.scales for block in blocks])
        self.lowest = np.concatenate([block.lowest for block in blocks])
        self.highest = np.concatenate([block.highest for block in blocks])
        self._sizes = np.concatenate([block.sizes for block in blocks])
        # Where export pays more than import the bill is concave, and its chord up to the highest load lies below it.
        site = problem.site
        highest = max(problem.load.rows[POWER].highest, 1e-9)
        self._chords = site.markups.clip(max=0) * (highest + site.other).clip(0) / highest
        self._constant = site.standing_cost + float(problem.load.idle_power @ self._chords)

    def arc_prices(self, point: Vector) -> tuple[ArcPrices, float]:
        """What the relaxed machines pay, and what is added to their shortest paths."""
        network = self._problem.network
        fixed = self._problem.price_sums
        sums = np.zeros((self._problem.load.swept_rows, len(network.price_sums)))
        terms = _Terms(
            constant=self._constant,
            load_price_changes=np.zeros(sums.size),
            earned=np.zeros(len(network.options)),
            entry_rewards=np.zeros(len(network.options)),
            lag_knots=np.zeros(0),
        )
        for block, part in self._parts:
            block.add_terms(point[part], terms)
        by_step = terms.load_price_changes.reshape(sums.shape)[:, : network.horizon].cumsum(axis=1)
        by_step[POWER] += self._chords
        np.cumsum(by_step, axis=1, out=sums[:, 1 : network.horizon + 1])
        sums[: len(fixed), : network.horizon + 1] += fixed
        prices = ArcPrices(
            sums.ravel(),
            sums.shape[1],
            terms.earned,
            terms.entry_rewards,
            terms.lag_knots,
            self._knots,
            self._knot_steps,
        )
        return prices, terms.constant

    def subgradient(self, point: Vector, usage: PathUsage) -> Vector:
        return np.concatenate([block.subgradient(point[part], usage) for block, part in self._parts])

    def project(self, point: Vector) -> None:
        for block, part in self._parts:
            block.project(point[part])

    def magnitude(self, point: Vector) -> float:
        """Of all terms that the multipliers add to a plan's cost, for `GridProblem.rounding_error`."""
        return float(np.abs(point) @ self._sizes - self._chords.sum() * self._problem.load.rows[POWER].highest)


def _sums(by_step: Vector, begins: Indices, ends: Indices) -> Vector:
    total = np.concatenate([[0], by_step.cumsum()])
    return total[ends] - total[begins]


def _typical_use(problem: GridProblem, row: int) -> float:
    """The amount × steps that a typical job takes of one row of the load, if it takes any."""
    per_machine = problem.load.rows[row].highest / len(problem.class_of)
    if row == POWER:
        # Powers are counted above idling, and may be next to nothing. The machines' highest power is not.
        return max(per_machine * problem.params.multipliers.typical_load, 1e-9) * problem.typical_length
    demands = problem.load.demands_on(row)
    options = problem.network.options[demands["option"]]
    steps = options["setup"] * (demands["phase"] & SETUP > 0) + demands["end"] - demands["begin"]
    return max(float(demands["amount"] @ steps) / len(np.unique(demands["option"])), per_machine, 1e-9)


def _load_limits(problem: GridProblem) -> list[_LoadLimit]:
    """One for the resources, one for the solar surplus, and one for each demand charge."""
    if not problem.couples_machines:
        return []
    site = problem.site
    load = problem.load
    params = problem.params.multipliers
    horizon = problem.network.horizon
    capacities = {row: levels for row in range(load.swept_rows) if (levels := load.capacity(row)) is not None}
    by_step = [*site.row_prices, site.markups, site.surplus, *capacities.values()]
    changes = np.flatnonzero(np.diff(by_step).any(axis=0)) + 1
    begins = np.union1d(np.arange(0, horizon, max(1, int(problem.typical_length / params.stretches_per_job))), changes)
    ends = np.append(begins[1:], horizon)
    limits = [_LoadLimit(problem, begins, ends, capacities)] if capacities else []
    has_surplus = site.markups[begins] > 0
    if has_surplus.any():
        limits.append(_LoadLimit(problem, begins[has_surplus], ends[has_surplus], {POWER: site.surplus}))
        limits[-1].limit_each(site.markups[begins[has_surplus]], params.max_first_import_price)
    mean_load = problem.energies @ problem.network.copies / horizon
    for meter in site.meters:
        levels = meter.paid + site.surplus
        limits.append(_LoadLimit(problem, meter.begins, meter.ends, {POWER: levels}))
        limits[-1].limit_total(meter.price, is_reached=mean_load > meter.means(levels).mean())
    return limits
