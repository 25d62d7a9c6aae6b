"""Initial job prices, from relaxations whose variables are the duals of the machines' time.

In a busy shop most of a job's price is the value of the time that it takes from others. The volume algorithm moves
job prices one by one and finds that slowly, because a relaxed path repeats whichever job is priced a little too high.
Duals on time are forgiving: whatever they are, pricing each job at its cheapest placement prices none too high.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cpsched.solvers.engine.bound.relaxation import Lister, listed_spans
from cpsched.solvers.engine.bound.volume import Volume, maximise_smoothed
from cpsched.solvers.engine.context import Context
from cpsched.solvers.engine.kernels.capacity_duals import (
    SAMPLED_PLACEMENT,
    CapacityDuals,
    PlacementSample,
    SamplingSpace,
    sample_placements,
    smoothed_assignment,
)
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.shortest_path import list_placements, through_paths
from cpsched.solvers.engine.kernels.tables import SPAN, Network
from cpsched.solvers.engine.network import Indices, count_placements, is_usable, with_spans, without_options
from cpsched.solvers.engine.problem import GridProblem, option_energies

_UNIFORM_TEMPERATURE = 1e3
"""So hot that every placement is about as likely as any other."""


def fluid_prices(context: Context, price_sums: Vector) -> Vector:
    """From a relaxation that assigns the jobs' time to a few price levels on each machine, and ignores when they are.

    It suits any instance. A job that fits nowhere is worth what leaving it out costs.
    """
    problem = context.problem
    params = context.params.fluid
    usable = np.flatnonzero(is_usable(problem.network))
    jobs = problem.network.options["job"][usable]
    prices = problem.network.skip_cost.copy()
    if not len(usable):
        return prices
    whole = _FluidRelaxation(context, price_sums, usable[jobs.argsort(kind="stable")])
    volume = Volume(np.zeros(whole.capacity.size), 1 / whole.capacity.ravel(), 0.02 * problem.copies)
    for _ in range(params.stages):
        before = volume.value
        core = _FluidRelaxation(context, price_sums, whole.best_options(volume.point))
        lowest = (volume.point - params.trust_radius).clip(0)
        highest = volume.point + params.trust_radius
        volume.maximise(core.evaluate, context.params.bound.steps_per_stage, params.memory, lowest, highest)
        if max(abs(volume.value - before), 10 * volume.step) < context.params.bound.rough_rise * problem.copies:
            break
    prices[np.unique(jobs)] = whole.choose(volume.point)[0]
    return prices + problem.least_penalties


class _FluidRelaxation:
    """A point holds the dual of the time at each price level and machine class. Time is counted in typical jobs."""

    def __init__(self, context: Context, price_sums: Vector, numbers: Indices) -> None:
        """The numbers of its options are sorted by job."""
        problem = context.problem
        network = problem.network
        self._context = context
        self._options = numbers
        options = network.options[numbers]
        jobs, self._first, self._jobs = np.unique(options["job"], return_index=True, return_inverse=True)
        self._copies = network.copies[jobs]
        self._skip_cost = network.skip_cost[jobs]
        self._classes = options["machine_class"].astype(np.int64)
        self._lengths = (options["setup"] + options["run"]) / problem.typical_length
        levels, steps = _price_levels(problem, price_sums[: network.horizon + 1])
        self._cost_rates = np.outer(levels, option_energies(options) / self._lengths)
        self._cost_rates += problem.least_resource_costs[numbers] / self._lengths
        self.capacity = np.outer(steps / problem.typical_length, network.machines)

    def evaluate(self, duals: Vector) -> tuple[float, Vector]:
        prices, taken = self.choose(duals)
        return float(prices @ self._copies - duals @ self.capacity.ravel()), taken - self.capacity.ravel()

    def choose(self, duals: Vector) -> tuple[Vector, Vector]:
        """Each job's price, and the time that the jobs take at each level and machine class."""
        rates = self._rates(duals)
        costs = rates.min(axis=0) * self._lengths
        prices = np.minimum.reduceat(costs, self._first)
        ties = np.flatnonzero(costs <= prices[self._jobs])
        best = ties[np.searchsorted(ties, self._first)]
        cells = rates[:, best].argmin(axis=0) * self.capacity.shape[1] + self._classes[best]
        taken = self._lengths[best] * self._copies * (prices < self._skip_cost)
        return np.minimum(prices, self._skip_cost), np.bincount(cells, taken, self.capacity.size).astype(float)

    def best_options(self, duals: Vector) -> Indices:
        order = np.lexsort((self._rates(duals).min(axis=0) * self._lengths, self._jobs))
        rank = np.arange(len(order)) - self._first[self._jobs]
        return self._options[order[rank < self._context.params.fluid.options_per_job]]

    def _rates(self, duals: Vector) -> Vector:
        """By level and option, the cost of a unit of time, its dual included."""
        self._context.spend(20_000 + 2 * self._cost_rates.size)
        return duals.reshape(self.capacity.shape).take(self._classes, axis=1) + self._cost_rates


def _price_levels(problem: GridProblem, price_sums: Vector) -> tuple[Vector, Vector]:
    """The mean price and the steps of each level, from prices smoothed over a part of a job's length."""
    params = problem.params.fluid
    horizon = len(price_sums) - 1
    radius = int(problem.typical_length * params.smoothing / 2)
    low = np.maximum(np.arange(horizon) - radius, 0)
    high = np.minimum(np.arange(horizon) + radius + 1, horizon)
    prices = np.sort((price_sums[high] - price_sums[low]) / (high - low))
    parts = np.array_split(prices, int(np.clip(horizon / problem.typical_length, 1, params.levels)))
    return np.array([part.mean() for part in parts]), np.array([float(len(part)) for part in parts])


class CapacityRelaxation:
    """The relaxation of each plain machine class's capacity in each stretch of time, smoothed and sampled.

    A point holds the duals by class and stretch. They, and the capacities, are counted in typical job lengths.
    """

    def __init__(self, context: Context) -> None:
        problem = context.problem
        network = problem.network
        self._context = context
        self._params = context.params.capacity_duals
        self._network = network
        self._stretch_steps = _stretch_steps(problem)
        edges = np.arange(int(network.horizon / self._stretch_steps) + 3) * self._stretch_steps
        self._knots = len(edges)
        self._stretch_length = self._stretch_steps / problem.typical_length
        lengths = np.diff(edges.clip(max=network.horizon)).clip(1e-3) / problem.typical_length
        self._capacity = np.outer(network.machines, lengths).ravel().astype(float)
        usable = np.flatnonzero(is_usable(network))
        self._options = usable[network.options["job"][usable].argsort(kind="stable")]
        """Those that are still sampled, sorted by job."""
        jobs = len(network.copies)
        placements = np.zeros(self._params.sample_per_job * jobs, SAMPLED_PLACEMENT)
        self._sample = PlacementSample(placements, np.zeros(jobs + 1, np.int64), np.zeros(0))
        self._random = np.ones(1, np.uint64)
        self._duals = np.zeros(len(self._capacity))

    def solve(self) -> Vector:
        """Find the duals under a smoothing that cools, and return each job's cheapest placement at them."""
        params = self._params
        cooling = np.geomspace(params.temperature.hot, params.temperature.cold, params.stages)
        found: list[Vector] = []
        for temperature in np.pad(cooling, (0, params.final_samples - 1), "edge").tolist():
            self._draw_sample(params.sampling_heat * temperature if found else _UNIFORM_TEMPERATURE)
            evaluate = partial(self._evaluate, temperature=temperature)
            self._duals, value = maximise_smoothed(evaluate, self._duals, self._capacity, temperature, params.ascent)
            found.append(self._duals)
            self._guide_search()
            self._context.log(f"capacity duals at temperature {temperature:.4f}", value)
        self._duals = np.mean(found[-params.final_samples :], axis=0)
        self._guide_search()
        self._duals = self._duals.clip(0)
        floor = self._context.problem.cheapest
        above_floor = np.full(len(floor), np.inf)
        for lister in self._listers(floor):
            lister(above_floor, 0.0, 0, np.zeros(0, SPAN))
        return floor + above_floor

    def within(self, prices: Vector, threshold: float) -> Network:
        """The placements that, with the duals of their time, cost at most `threshold` more than their job's price."""
        least = np.zeros(len(prices))
        spans = [listed_spans(lister, least, threshold, 0) for lister in self._listers(prices)]
        return with_spans(self._network, np.concatenate(spans))

    def _draw_sample(self, temperature: float) -> None:
        """Sample afresh, and drop the options that are out of the question."""
        network = self._network
        jobs = network.options["job"]
        owners = network.spans["option"]
        widths = (network.spans["end"] - network.spans["begin"]) * np.isin(owners, self._options)
        thinning = int(widths.sum()) // (self._params.seen_per_sampled * len(self._sample.placements)) + 1
        seen_by_span = np.ceil(widths / thinning) * (1 + network.options["waits"][owners])
        seen = np.bincount(jobs[owners], seen_by_span).astype(np.int64)
        self._sample = self._sample._replace(weights=np.zeros(seen.max()))
        space = SamplingSpace(
            options=self._options,
            first=np.searchsorted(jobs[self._options], np.arange(len(seen) + 1)),
            reduced_costs=np.zeros(len(network.options)),
            seen=np.zeros(seen.max(), SAMPLED_PLACEMENT),
            random=self._random,
            thinning=thinning,
        )
        sample_placements(network, self._for_kernels(), temperature, space, self._sample)
        limit = self._params.drop_temperatures * temperature + self._params.drop_margin
        self._options = self._options[space.reduced_costs[self._options] <= limit]
        self._context.spend(8 * int(seen.sum()))

    def _evaluate(self, duals: Vector, temperature: float) -> tuple[float, Vector]:
        """The smoothed dual, and the time that is taken. Idling takes the more of it, the lower its dual."""
        sums = self._running_sums(duals)
        ends = np.zeros_like(sums)
        idle = self._capacity * np.exp((-duals / temperature).clip(-50, 50))
        paid = smoothed_assignment(self._sample, self._network.copies, sums.ravel(), temperature, ends.ravel())
        self._context.spend(10 * int(self._sample.first[-1]) + 40 * len(duals))
        busy = -self._stretch_length * ends.cumsum(axis=1)[:, :-1].ravel()
        return paid - float(duals @ self._capacity + temperature * idle.sum()), busy + idle

    def _guide_search(self) -> None:
        """The sample is where jobs should go."""
        placements = self._sample.placements[: self._sample.first[-1]]
        duals = self._for_kernels()
        knots = np.arange(len(duals.dual_sums))
        spans = np.zeros(len(placements), SPAN)
        spans["option"] = placements["option"]
        end_steps = np.round(placements["end"] % self._knots * self._stretch_steps)
        spans["begin"] = end_steps - self._network.options["run"][placements["option"]]
        spans["end"] = spans["begin"] + 1
        at_start = np.interp(placements["start"], knots, duals.dual_sums)
        at_end = np.interp(placements["end"], knots, duals.dual_sums)
        spans["reduced_cost"] = placements["cost"] + (at_end - at_start)
        self._context.guidance.promising = spans
        self._context.guidance.capacity_duals = duals

    def _listers(self, prices: Vector) -> Iterator[Lister]:
        """The running sums of the duals stand in for the forward and backward paths."""
        is_dropped = ~np.isin(np.arange(len(self._network.options)), self._options)
        network = without_options(self._network, is_dropped)
        through = through_paths(network)
        times = np.arange(len(through.backward)) / self._stretch_steps
        for machine_class, sums in enumerate(self._running_sums(self._duals)):
            through.backward[:] = np.interp(times, np.arange(self._knots), sums)
            through.forward[:] = -through.backward
            yield partial(list_placements, network, machine_class, prices, through)
            self._context.spend(count_placements(network) / 2 / len(network.machines))

    def _for_kernels(self) -> CapacityDuals:
        return CapacityDuals(self._running_sums(self._duals).ravel(), self._knots, 1 / self._stretch_steps)

    def _running_sums(self, duals: Vector) -> Vector:
        """By machine class and knot."""
        return np.pad(self._stretch_length * duals.reshape(-1, self._knots - 1).cumsum(axis=1), ((0, 0), (1, 0)))


def _stretch_steps(problem: GridProblem) -> float:
    """The best duals jump where the price does, so stretches keep in step with its changes."""
    wanted = max(problem.typical_length / problem.params.capacity_duals.stretches_per_job, 1.0)
    period = int(np.gcd.reduce(np.flatnonzero(np.diff(problem.site.prices)) + 1)) or problem.network.horizon
    return period * round(wanted / period) if wanted > period else period / round(period / wanted)
