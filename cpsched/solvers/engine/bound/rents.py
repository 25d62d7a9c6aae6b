"""First job prices for a long horizon, from a rent on each stretch of each kind's time.

A relaxed path repeats whichever job is priced a little too high, so thousands of prices take the volume algorithm
thousands of sweeps. Rents are forgiving: whatever they are, pricing each job at its cheapest placement, rent included,
prices none too high. They are found on a sample of placements, under a smoothing that cools.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cpsched.solvers.engine import transforms, tuning
from cpsched.solvers.engine.bound.relaxation import Narrow, listed_spans
from cpsched.solvers.engine.bound.sinkhorn import Sinkhorn
from cpsched.solvers.engine.incumbent import Incumbent, Relaxed
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.network import SPAN, Network
from cpsched.solvers.engine.kernels.paths.reduced_costs import narrow_kind, through_space
from cpsched.solvers.engine.kernels.paths.rents import PLACEMENT, Drawing, Rents, Sample, draw_placements, spread_jobs
from cpsched.solvers.engine.problem import Problem


def job_prices_by_rents(incumbent: Incumbent) -> Vector:
    market, sinkhorn = _Market(incumbent), Sinkhorn(*tuning.RENT_CLIMB)
    found, cooling = [np.zeros(len(market.capacity))], np.geomspace(*tuning.RENT_TEMPERATURES, tuning.RENT_STAGES)
    for stage, temperature in enumerate(np.pad(cooling, (0, tuning.RENT_SAMPLES - 1), "edge").tolist()):
        market.draw(found[-1], tuning.DRAWING_HEAT * temperature if stage else 1e3)
        evaluate = partial(market.evaluate, temperature=temperature)
        rents, value = sinkhorn.climb(evaluate, found[-1], market.capacity, temperature)
        found.append(rents)
        market.guide_search(rents)
        incumbent.log(f"rents at temperature {temperature:.4f}", value)
    market.guide_search(rents := np.mean(found[-tuning.RENT_SAMPLES :], axis=0))
    prices = market.job_prices(rents.clip(0))
    if incumbent.problem.suits_dives and incumbent.problem.copies >= tuning.LONG_DIVE_COPIES:
        network = market.within(rents.clip(0), prices, tuning.LONG_DIVE_REACHES[0])
        incumbent.offer_to_dives(Relaxed(network, prices, tuning.LONG_DIVE_REACHES[1]))
    return prices


class _Market:
    """A point holds the rents by kind and stretch. They, and the capacities, are counted in typical job lengths."""

    def __init__(self, incumbent: Incumbent) -> None:
        problem, self._incumbent = incumbent.problem, incumbent
        network = self._network = problem.network
        self._steps = _stretch_steps(problem)
        edges = np.arange(int(network.horizon / self._steps) + 3) * self._steps
        self._knots, self._length = len(edges), self._steps / problem.typical_length
        lengths = np.diff(edges.clip(max=network.horizon)).clip(1e-3) / problem.typical_length
        self.capacity = np.outer(network.machines, lengths).ravel().astype(float)
        usable, jobs = np.flatnonzero(transforms.is_usable(network)), len(network.demand)
        self._options = usable[network.options["job"][usable].argsort(kind="stable")]
        placements = np.zeros(tuning.PLACEMENTS_PER_JOB * jobs, PLACEMENT)
        self._sample = Sample(placements, np.zeros(jobs + 1, np.int64), np.zeros(0))
        self._random = np.ones(1, np.uint64)

    def draw(self, rents: Vector, temperature: float) -> None:
        """Sample afresh, and forget the options that are out of the question."""
        network, regrets = self._network, np.zeros(len(self._network.options))
        jobs, owners = network.options["job"], network.spans["option"]
        widths = (network.spans["end"] - network.spans["begin"]) * np.isin(owners, self._options)
        thinning = int(widths.sum()) // (tuning.JOINTS_PER_PLACEMENT * len(self._sample.placements)) + 1
        looks = np.ceil(widths / thinning) * (1 + network.options["waits"][owners])
        seen = np.bincount(jobs[owners], looks).astype(np.int64)
        self._sample = self._sample._replace(weights=np.zeros(seen.max()))
        first, room = np.searchsorted(jobs[self._options], np.arange(len(seen) + 1)), np.zeros(seen.max(), PLACEMENT)
        drawing = Drawing(self._options, first, regrets, room, self._random, thinning)
        draw_placements(network, self._for_kernels(rents), temperature, drawing, self._sample)
        hopeless = tuning.HOPELESS_HEAT * temperature + tuning.HOPELESS_REGRET
        self._options = self._options[regrets[self._options] <= hopeless]
        self._incumbent.spend(8 * int(seen.sum()))

    def evaluate(self, rents: Vector, temperature: float) -> tuple[float, Vector]:
        """The smoothed bound, and the time that is taken. Idling takes the more of it, the lower the rent."""
        rented = self._rented(rents)
        ends, idle = np.zeros_like(rented), self.capacity * np.exp((-rents / temperature).clip(-50, 50))
        paid = spread_jobs(self._sample, self._network.demand, rented.ravel(), temperature, ends.ravel())
        self._incumbent.spend(10 * int(self._sample.first[-1]) + 40 * len(rents))
        busy = -self._length * ends.cumsum(axis=1)[:, :-1].ravel()
        return paid - float(rents @ self.capacity + temperature * idle.sum()), busy + idle

    def guide_search(self, rents: Vector) -> None:
        """The sample is where jobs should go."""
        placements, rented = self._sample.placements[: self._sample.first[-1]], self._rented(rents).ravel()
        spans, knots = np.zeros(len(placements), SPAN), np.arange(len(rented))
        spans["option"], runs = placements["option"], self._network.options["run"][placements["option"]]
        spans["begin"] = np.round(placements["end"] % self._knots * self._steps) - runs
        spans["end"] = spans["begin"] + 1
        rent = np.interp(placements["end"], knots, rented) - np.interp(placements["start"], knots, rented)
        spans["regret"] = placements["cost"] + rent
        self._incumbent.promising, self._incumbent.rents = spans, self._for_kernels(rents)

    def job_prices(self, rents: Vector) -> Vector:
        """Each job's cheapest placement, rent included."""
        floor, least = self._incumbent.problem.cheapest, np.full(len(self._network.demand), np.inf)
        for list_spans in self._narrowers(rents, floor):
            list_spans(least, 0.0, 0, np.zeros(0, SPAN))
        return floor + least

    def within(self, rents: Vector, prices: Vector, reach: float) -> Network:
        """The placements that cost at most `reach` more than their job's price, rent included."""
        least = np.zeros(len(prices))
        spans = [listed_spans(list_spans, least, reach, 0) for list_spans in self._narrowers(rents, prices)]
        return transforms.with_spans(self._network, np.concatenate(spans))

    def _narrowers(self, rents: Vector, prices: Vector) -> Iterator[Narrow]:
        is_forgotten = ~np.isin(np.arange(len(self._network.options)), self._options)
        network, through = transforms.without_options(self._network, is_forgotten), through_space(self._network)
        for kind, rented in enumerate(self._rented(rents)):
            through.onward[:] = np.interp(np.arange(len(through.onward)) / self._steps, np.arange(self._knots), rented)
            through.until[:] = -through.onward
            yield partial(narrow_kind, network, kind, prices, through)
            self._incumbent.spend(transforms.joint_count(network) / 2 / len(network.machines))

    def _for_kernels(self, rents: Vector) -> Rents:
        return Rents(self._rented(rents).ravel(), self._knots, 1 / self._steps)

    def _rented(self, rents: Vector) -> Vector:
        """By kind and knot."""
        return np.pad(self._length * rents.reshape(-1, self._knots - 1).cumsum(axis=1), ((0, 0), (1, 0)))


def _stretch_steps(problem: Problem) -> float:
    """The best rents jump where the price does, so stretches keep in step with its changes."""
    wanted = max(problem.typical_length / tuning.RENTS_PER_JOB, 1.0)
    beat = int(np.gcd.reduce(np.flatnonzero(np.diff(problem.site.prices)) + 1)) or problem.network.horizon
    return beat * round(wanted / beat) if wanted > beat else beat / round(beat / wanted)
