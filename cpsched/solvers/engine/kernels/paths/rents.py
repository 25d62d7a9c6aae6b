"""Jobs that rent machine time. At a temperature τ a job spreads over its placements, the dearer the less:

    price = −τ log Σ placements exp(−(cost + rented[end] − rented[start]) / τ)

`rented` is the running sum of the rents. It is given at knots, numbered by kind and then time, and is linear between.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Floats, Ints, Masks, inlined, inner, kernel, record
from cpsched.solvers.engine.kernels.network import RUN, SETUP, Network, Options
from cpsched.solvers.engine.kernels.random import below, uniform

PLACEMENT = record(start=np.float64, end=np.float64, cost=np.float32, option=np.int32)
"""A setup, any wait and the run. Its times are counted in knots."""
_NEGLIGIBLE = 8.0
"""In temperatures."""


class Rents(NamedTuple):
    rented: Floats
    knots: int
    """For each kind."""
    knots_per_step: float


class Sample(NamedTuple):
    placements: Annotated[NDArray[Any], PLACEMENT]
    first: Ints
    """By job, where its placements begin, and then their number."""
    weights: Floats
    """Room for all that is looked at for one job."""


class Drawing(NamedTuple):
    options: Ints
    """Sorted by job."""
    first: Ints
    """By job, where its options begin, and then their number."""
    regrets: Floats
    """By option, filled with what its best placement loses against its job's best."""
    seen: Annotated[NDArray[Any], PLACEMENT]
    random: Masks
    thinning: int
    """Only one joint in so many is looked at."""


@inlined
def _at(rented: Floats, time: float) -> float:
    knot = np.uint32(time)
    return rented[knot] + (time - knot) * (rented[knot + 1] - rented[knot])


@inlined
def _count(ends: Floats, time: float, copies: float) -> None:
    knot = np.uint32(time)
    ends[knot] += copies * (1 - (time - knot))
    ends[knot + 1] += copies * (time - knot)


@inlined
def rented_cost(options: Options, paid: Floats, rents: Rents, index: int, joint: int) -> float:
    """Of a setup with its run straight after, rent included."""
    option = options[index]
    start, end, first = joint - option.setup, joint + option.run, option.kind * rents.knots
    cost = option.setup_kw * (paid[joint] - paid[start]) + option.run_kw * (paid[end] - paid[joint])
    cost += _at(rents.rented, first + end * rents.knots_per_step)
    return cost - _at(rents.rented, first + start * rents.knots_per_step)


@kernel
def spread_jobs(sample: Sample, demand: Ints, rented: Floats, temperature: float, ends: Floats) -> float:
    """The summed prices of all jobs. Adds to `ends`, by knot, the jobs that end there less those that start."""
    weights, total = sample.weights, 0.0
    for job in range(len(demand)):
        first, count, least, weight = sample.first[job], sample.first[job + 1] - sample.first[job], np.inf, 0.0
        for number in range(count):
            placement = sample.placements[first + number]
            weights[number] = placement.cost + _at(rented, placement.end) - _at(rented, placement.start)
            least = min(least, weights[number])
        for number in range(count):
            weights[number] = np.exp(max((least - weights[number]) / temperature, -50.0))
            weight += weights[number]
        total += demand[job] * (least - temperature * np.log(weight))
        for number in range(count):
            placement, copies = sample.placements[first + number], weights[number] * (demand[job] / weight)
            _count(ends, placement.end, copies)
            _count(ends, placement.start, -copies)
    return total


@kernel
def draw_placements(network: Network, rents: Rents, temperature: float, drawing: Drawing, sample: Sample) -> None:
    """Fill the sample with up to as many placements for each job, drawn as it would spread at this temperature."""
    weights, jobs, count = sample.weights, len(network.demand), 0
    for job in range(jobs):
        seen, least, total = 0, np.inf, 0.0
        for position in range(drawing.first[job], drawing.first[job + 1]):
            index = drawing.options[position]
            seen, drawing.regrets[index] = _look(network, rents, index, least, temperature, drawing, weights, seen)
            least = min(least, drawing.regrets[index])
        for position in range(drawing.first[job], drawing.first[job + 1]):
            drawing.regrets[drawing.options[position]] -= least
        for position in range(seen):
            weights[position] = np.exp(max((least - weights[position]) / temperature, -50.0))
            total += weights[position]
        due, quota = uniform(drawing.random), len(sample.placements) // jobs - 1
        for position in range(seen):
            due += min(quota * weights[position] / total, 1.0)
            if due >= 1.0:
                sample.placements[count] = drawing.seen[position]
                due, count = due - 1.0, count + 1
        sample.first[job + 1] = count


@inner
def _look(
    network: Network, rents: Rents, index: int, least: float, heat: float, drawing: Drawing, values: Floats, seen: int
) -> tuple[int, float]:
    """Append an option's placements that are not negligible. Returns how many there now are, and its least value."""
    option, paid, own_least = network.options[index], network.paid, np.inf
    first, rented = option.kind * rents.knots, rents.rented
    early_start, early_cost, early_value = 0.0, 0.0, np.inf
    for number in range(option.first_span, option.last_span):
        span = network.spans[number]
        begin = span.begin + below(drawing.random, min(drawing.thinning, span.end - span.begin))
        for joint in range(begin, span.end, drawing.thinning):
            start = first + (joint - option.setup) * rents.knots_per_step
            end = first + (joint + option.run) * rents.knots_per_step
            cost = option.setup_kw * (paid[joint] - paid[joint - option.setup])
            value = cost - _at(rented, start) if span.allows & SETUP else np.inf
            run = option.run_kw * (paid[joint + option.run] - paid[joint]) if span.allows & RUN else np.inf
            after = run + _at(rented, end)
            if value <= early_value or not option.waits:
                early_start, early_cost, early_value = start, cost, np.float64(value)
            own_least = min(own_least, early_value + after)
            limit = min(least, own_least) + _NEGLIGIBLE * heat
            if early_value + after < limit:
                placement, values[seen] = drawing.seen[seen], early_value + after
                placement.start, placement.end, placement.cost = early_start, end, early_cost + run
                placement.option, seen = index, seen + 1
                # The wait may stop paying once the rents have moved.
                if early_value < value and value + after < limit:
                    placement, values[seen] = drawing.seen[seen], value + after
                    placement.start, placement.end, placement.cost = start, end, cost + run
                    placement.option, seen = index, seen + 1
    return seen, own_least
