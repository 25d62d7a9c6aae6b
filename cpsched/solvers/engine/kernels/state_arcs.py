"""What each arc of a general machine costs at given multipliers. Both sweeps and the trace share these."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Floats, Ints, inlined, inner, record, widened
from cpsched.solvers.engine.kernels.simd import PADDING, WIDTH, counting, first_only, lesser, load, splat, store
from cpsched.solvers.engine.kernels.tables import RUN, SETUP, Network, PlantTables

STATE_CURSOR = record(span=np.int64, run_at=np.int64, set_up=np.float64)
"""How far a sweep has come with one option, and the cheapest path that waits there between setup and run."""


class ArcPrices(NamedTuple):
    """The multipliers, in the form in which arcs pay them."""

    price_sums: Floats
    """For each row of the load, the running sum of its multipliers. They include its prices."""
    pitch: int
    """The length of such a row."""
    earned: Floats
    """By option, for a run."""
    entry_rewards: Floats
    """By option, for a setup that enters its family."""
    lag_knots: Floats
    """For each lag, a function of time: falling for a least lag, and rising for a most lag."""
    knots_per_lag: int
    knot_steps: int


class StatePaths(NamedTuple):
    """One worker's memory for a sweep. `on` and `resting` have a row of `pitch` times for each state."""

    pitch: int
    on: Floats
    resting: Floats
    """For each state and rest."""
    setups: Floats
    """By `run_at`, for the option at hand; as is `runs`."""
    runs: Floats
    cursors: Annotated[NDArray[Any], STATE_CURSOR]
    usable: Ints
    """The options at hand."""


def state_paths(network: Network, plant: PlantTables) -> StatePaths:
    pitch = network.horizon + 1 + PADDING
    states = plant.machine_classes["states"]
    options = np.diff(network.first_option).max()
    on = np.zeros(pitch * (states.max() + 1))
    resting = np.zeros(pitch * (states * plant.machine_classes["rests"]).max())
    return StatePaths(
        pitch,
        on,
        resting,
        np.zeros(pitch),
        np.zeros(pitch),
        np.zeros(options, STATE_CURSOR),
        np.zeros(options, np.int64),
    )


@inner
def list_usable(network: Network, machine_class: int, usable: Ints) -> tuple[int, int]:
    """Fill `usable` with the class's options that have spans. Returns their number and their shortest run."""
    count = 0
    shortest = network.horizon + 1
    for index in range(network.first_option[machine_class], network.first_option[machine_class + 1]):
        if network.options[index].first_span < network.options[index].last_span:
            usable[count] = index
            count += 1
            shortest = min(shortest, network.options[index].run)
    return count, shortest


@inlined
def setup_costs(needs: NDArray[Any], arcs: Any, prices: ArcPrices, kw: float, steps: int, run_at: int) -> Any:
    """What a setup pays for its power and its needs, for WIDTH consecutive ends.

    What is held costs a running sum at the run's end, less that at the setup's start, so a wait between them is free.
    """
    sums = prices.price_sums
    cost = splat(kw) * (load(sums, run_at) - load(sums, run_at - steps))
    for position in range(arcs.first_need, arcs.last_need):
        need = needs[position]
        at = need.row * prices.pitch + run_at
        at_start = load(sums, at - steps)
        cost = cost + (splat(need.setup) * (load(sums, at) - at_start) - splat(need.held) * at_start)
    return cost


@inlined
def fill_setups(
    network: Network,
    plant: PlantTables,
    prices: ArcPrices,
    paths: StatePaths,
    out: Floats,
    span: Any,
    begin: int,
    end: int,
) -> None:
    """By `run_at`, the cheapest path that ends with the setup of the span's option."""
    arcs = plant.arcs[span.option]
    kw = network.options[span.option].setup_kw
    for run_at in range(begin, end, WIDTH):
        store(out, run_at, splat(np.inf))
    for position in range(arcs.first, arcs.last if span.allows & SETUP else 0):
        source = plant.setups[position].source
        steps = plant.setups[position].steps
        row = source * paths.pitch - steps
        reward = splat(0.0 if source == arcs.target else prices.entry_rewards[span.option])
        for run_at in range(max(begin, span.setup_from + steps) if steps else begin, end, WIDTH):
            value = load(paths.on, row + run_at) + (setup_costs(plant.needs, arcs, prices, kw, steps, run_at) - reward)
            store(out, run_at, lesser(first_only(value, end - run_at), load(out, run_at)))


@inlined
def fill_runs(
    network: Network, plant: PlantTables, prices: ArcPrices, out: Floats, span: Any, begin: int, end: int
) -> None:
    """By `run_at`, what the run of the span's option costs, less what it earns."""
    option = network.options[span.option]
    arcs = plant.arcs[span.option]
    sums = prices.price_sums
    steps = option.run + span.pause
    slope = splat(span.slope)
    constant = splat(span.penalty - prices.earned[span.option] if span.allows & RUN else np.inf)
    first = begin
    while first < end:
        # One pass serves the starts at which each pause interrupts the same stretches.
        until = end
        for run_at in range(first, end, WIDTH):
            store(out, run_at, slope * counting(run_at) + constant)
        for position in range(arcs.first_stretch, arcs.last_stretch):
            stretch = plant.stretches[position]
            row = stretch.row * prices.pitch
            before, unused_before, until = _reach(plant.breaks, span, sums, row, stretch.begin, first, until)
            after, unused_after, until = _reach(plant.breaks, span, sums, row, stretch.end, first, until)
            amount = splat(stretch.amount)
            unused = splat(unused_after - unused_before)
            for run_at in range(first, until, WIDTH):
                used = load(sums, row + run_at + after) - load(sums, row + run_at + before) - unused
                store(out, run_at, load(out, run_at) + amount * used)
        first = until
    for position in range(arcs.first_need, arcs.last_need):
        need = plant.needs[position]
        for run_at in range(begin, end if need.held else begin, WIDTH):
            at_end = load(sums, need.row * prices.pitch + run_at + steps)
            store(out, run_at, load(out, run_at) + splat(need.held) * at_end)
    for position in range(plant.first_lag_end[option.job], plant.first_lag_end[option.job + 1]):
        lag_end = plant.lag_ends[position]
        delay = 0 if lag_end.is_later else steps + lag_end.least
        knots = prices.lag_knots
        _add_lag_price(
            knots, lag_end.lag, prices.knots_per_lag, prices.knot_steps, lag_end.weight, delay, out, begin, end
        )


@inlined
def _reach(
    breaks: NDArray[Any], span: Any, sums: Floats, row: int, worked: int, start: int, until: int
) -> tuple[int, float, int]:
    """How long after `start` a run has worked for so many steps, and what its pauses until then add to a running sum.

    Both hold for the starts before the third number, which is at most `until`.
    """
    paused = 0
    unused = 0.0
    index = widened(span.first_break)
    while paused < span.pause:
        stop = max(breaks[index].begin, start)
        if stop >= start + worked + paused:
            until = min(until, stop - worked - paused + 1)
            break
        # On a coarse grid the breaks need not add up to the pause.
        resume = max(min(breaks[index].end, stop + span.pause - paused), stop)
        unused += sums[row + resume] - sums[row + stop]
        paused += resume - stop
        index += 1
    return worked + paused, unused, until


@inner
def _add_lag_price(
    lag_knots: Floats, lag: int, count: int, steps: int, share: float, delay: int, out: Floats, begin: int, end: int
) -> None:
    """Add a share of a lag's function, which is linear between two knots and level after the last."""
    while begin < end:
        knot = min((begin + delay) // steps, count - 1)
        until = end
        level = share * lag_knots[lag * count + knot]
        slope = 0.0
        if knot < count - 1:
            until = min(end, (knot + 1) * steps - delay)
            slope = (share * lag_knots[lag * count + knot + 1] - level) / steps
        for run_at in range(begin, until):
            out[run_at] += level + slope * (run_at + delay - knot * steps)
        begin = until
