"""The Lagrangian relaxation of the machines' capacity, smoothed and on a sample of placements.

Each stretch of a machine class's time has a dual. At a temperature τ, a job spreads over its placements by a softmin:

    price = −τ log Σ over placements of exp(−(cost + dual_sums[end] − dual_sums[start]) / τ)

`dual_sums` is the running sum of the duals. It is given at *knots*, numbered by machine class and then by time, and
is linear between them.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Floats, Ints, Masks, inlined, inner, kernel, record
from cpsched.solvers.engine.kernels.random import below, uniform
from cpsched.solvers.engine.kernels.tables import RUN, SETUP, Network, Options

SAMPLED_PLACEMENT = record(start=np.float64, end=np.float64, cost=np.float32, option=np.int32)
"""A setup, any wait and the run. Its times are counted in knots."""
_NEGLIGIBLE = 8.0
"""A placement that costs so many temperatures more than the best is not drawn."""


class CapacityDuals(NamedTuple):
    """What a machine's time is worth, as running sums at the knots."""

    dual_sums: Floats
    knots: int
    """For each machine class."""
    knots_per_step: float


class PlacementSample(NamedTuple):
    """A few placements of each job, on which the duals are found."""

    placements: Annotated[NDArray[Any], SAMPLED_PLACEMENT]
    first: Ints
    """By job, where its placements begin, and then their number."""
    weights: Floats
    """Room for all that is looked at for one job."""


class SamplingSpace(NamedTuple):
    """What `sample_placements` draws from, and its memory."""

    options: Ints
    """Sorted by job."""
    first: Ints
    """By job, where its options begin, and then their number."""
    reduced_costs: Floats
    """By option, filled with how much dearer its best placement is than its job's best."""
    seen: Annotated[NDArray[Any], SAMPLED_PLACEMENT]
    random: Masks
    thinning: int
    """Only one placement in so many is looked at."""


@inlined
def _interpolate(dual_sums: Floats, time: float) -> float:
    knot = np.uint32(time)
    return dual_sums[knot] + (time - knot) * (dual_sums[knot + 1] - dual_sums[knot])


@inlined
def _add_at(ends: Floats, time: float, share: float) -> None:
    """Share an amount between the two knots around a time."""
    knot = np.uint32(time)
    ends[knot] += share * (1 - (time - knot))
    ends[knot + 1] += share * (time - knot)


@inlined
def cost_with_duals(options: Options, price_sums: Floats, duals: CapacityDuals, index: int, run_at: int) -> float:
    """The cost of a setup with its run straight after, and of the machine's time that they take."""
    option = options[index]
    start = run_at - option.setup
    end = run_at + option.run
    first = option.machine_class * duals.knots
    cost = option.setup_kw * (price_sums[run_at] - price_sums[start]) + option.run_kw * (
        price_sums[end] - price_sums[run_at]
    )
    cost += _interpolate(duals.dual_sums, first + end * duals.knots_per_step)
    return cost - _interpolate(duals.dual_sums, first + start * duals.knots_per_step)


@kernel
def smoothed_assignment(
    sample: PlacementSample, copies: Ints, dual_sums: Floats, temperature: float, ends: Floats
) -> float:
    """The summed prices of all jobs. It adds to `ends`, by knot, the copies that end there less those that start."""
    weights = sample.weights
    total = 0.0
    for job in range(len(copies)):
        first = sample.first[job]
        count = sample.first[job + 1] - sample.first[job]
        least = np.inf
        weight = 0.0
        for number in range(count):
            placement = sample.placements[first + number]
            weights[number] = (
                placement.cost + _interpolate(dual_sums, placement.end) - _interpolate(dual_sums, placement.start)
            )
            least = min(least, weights[number])
        for number in range(count):
            weights[number] = np.exp(max((least - weights[number]) / temperature, -50.0))
            weight += weights[number]
        total += copies[job] * (least - temperature * np.log(weight))
        for number in range(count):
            placement = sample.placements[first + number]
            share = weights[number] * (copies[job] / weight)
            _add_at(ends, placement.end, share)
            _add_at(ends, placement.start, -share)
    return total


@kernel
def sample_placements(
    network: Network, duals: CapacityDuals, temperature: float, space: SamplingSpace, sample: PlacementSample
) -> None:
    """Give each job an equal share of the sample, drawn by systematic sampling from its softmin."""
    weights = sample.weights
    jobs = len(network.copies)
    count = 0
    for job in range(jobs):
        seen = 0
        least = np.inf
        total = 0.0
        for position in range(space.first[job], space.first[job + 1]):
            index = space.options[position]
            seen, space.reduced_costs[index] = _collect_placements(
                network, duals, index, least, temperature, space, weights, seen
            )
            least = min(least, space.reduced_costs[index])
        for position in range(space.first[job], space.first[job + 1]):
            space.reduced_costs[space.options[position]] -= least
        for position in range(seen):
            weights[position] = np.exp(max((least - weights[position]) / temperature, -50.0))
            total += weights[position]
        due = uniform(space.random)
        quota = len(sample.placements) // jobs - 1
        for position in range(seen):
            due += min(quota * weights[position] / total, 1.0)
            if due >= 1.0:
                sample.placements[count] = space.seen[position]
                due -= 1.0
                count += 1
        sample.first[job + 1] = count


@inner
def _collect_placements(
    network: Network,
    duals: CapacityDuals,
    index: int,
    least: float,
    temperature: float,
    space: SamplingSpace,
    values: Floats,
    seen: int,
) -> tuple[int, float]:
    """Append an option's placements that are not negligible. Returns how many there now are, and its least value."""
    option = network.options[index]
    price_sums = network.price_sums
    own_least = np.inf
    first = option.machine_class * duals.knots
    dual_sums = duals.dual_sums
    early_start = 0.0
    early_cost = 0.0
    early_value = np.inf
    for number in range(option.first_span, option.last_span):
        span = network.spans[number]
        begin = span.begin + below(space.random, min(space.thinning, span.end - span.begin))
        for run_at in range(begin, span.end, space.thinning):
            start = first + (run_at - option.setup) * duals.knots_per_step
            end = first + (run_at + option.run) * duals.knots_per_step
            cost = option.setup_kw * (price_sums[run_at] - price_sums[run_at - option.setup])
            value = cost - _interpolate(dual_sums, start) if span.allows & SETUP else np.inf
            run = (
                option.run_kw * (price_sums[run_at + option.run] - price_sums[run_at]) if span.allows & RUN else np.inf
            )
            after = run + _interpolate(dual_sums, end)
            if value <= early_value or not option.waits:
                early_start = start
                early_cost = cost
                early_value = np.float64(value)
            own_least = min(own_least, early_value + after)
            limit = min(least, own_least) + _NEGLIGIBLE * temperature
            if early_value + after < limit:
                placement = space.seen[seen]
                values[seen] = early_value + after
                placement.start = early_start
                placement.end = end
                placement.cost = early_cost + run
                placement.option = index
                seen += 1
                # The wait may stop paying once the duals have moved.
                if early_value < value and value + after < limit:
                    placement = space.seen[seen]
                    values[seen] = value + after
                    placement.start = start
                    placement.end = end
                    placement.cost = cost + run
                    placement.option = index
                    seen += 1
    return seen, own_least
