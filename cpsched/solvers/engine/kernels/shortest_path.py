"""The Lagrangian subproblem of a plain instance: one machine's shortest path over time, and its reduced costs.

A path earns the multiplier, or *price*, of each job that it runs, and may run a job more than once:

    best[t] = min(best[t − 1], min over placements that end at t of best[start] + cost − price)

The reduced cost of a placement is the shortest path through it, less the shortest path of all.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Floats, Ints, inner, kernel, record
from cpsched.solvers.engine.kernels.simd import (
    PADDING,
    WIDTH,
    first_only,
    lesser,
    load,
    lowest,
    running_min,
    splat,
    splat_last,
    store,
)
from cpsched.solvers.engine.kernels.tables import BOTH, RUN, SETUP, Network, Spans

CURSOR = record(option=np.int32, span=np.int32, begin=np.int32, end=np.int32, next=np.int32, set_up=np.float64)
"""How far the sweep has come with one option; `set_up` is the cheapest path that has finished its setup."""


class PathSpace(NamedTuple):
    """The memory for one worker's shortest paths."""

    best: Floats
    """By time, the shortest path until then."""
    due: Ints
    """By time, the first cursor whose next chunk has all its sources final."""
    cursors: Annotated[NDArray[Any], CURSOR]
    uses: Floats
    """By job, how often the traced paths run it."""


def path_space(network: Network) -> PathSpace:
    times = network.horizon + 1 + PADDING
    jobs = len(network.copies)
    return PathSpace(np.zeros(times), np.zeros(times, np.int64), np.zeros(jobs, CURSOR), np.zeros(jobs))


@kernel
def shortest_paths(network: Network, first_class: int, last_class: int, prices: Floats, space: PathSpace) -> float:
    """The summed shortest paths of all machines of these classes. It fills `space.uses`, the subgradient's part."""
    for job in range(len(space.uses)):
        space.uses[job] = 0.0
    total = 0.0
    for machine_class in range(first_class, last_class):
        cursors = _sweep(network, machine_class, prices, space)
        _trace(network, cursors, prices, space, float(network.machines[machine_class]))
        total += network.machines[machine_class] * space.best[network.horizon]
    return total


@inner
def _sweep(network: Network, machine_class: int, prices: Floats, space: PathSpace) -> int:
    """Fill `best`, and return how many options took part.

    An option is relaxed in chunks of its own length. No arc of such a chunk ends where another one starts, so a chunk
    is one vector loop. It is queued at the time at which all its sources are final.
    """
    best = space.best
    due = space.due
    price_sums = network.price_sums
    for time in range(network.horizon + 1):
        best[time] = 0.0
        due[time] = -1
    cursors = 0
    for index in range(network.first_option[machine_class], network.first_option[machine_class + 1]):
        option = network.options[index]
        if option.cheapest < prices[option.job] and option.first_span < option.last_span:
            cursor = space.cursors[cursors]
            span = network.spans[option.first_span]
            cursor.option = index
            cursor.span = option.first_span
            cursor.set_up = np.inf
            cursor.begin = span.begin
            cursor.end = min(span.end, span.begin + option.setup + option.run)
            cursor.next = due[cursor.end - 1 - option.setup]
            due[cursor.end - 1 - option.setup] = cursors
            cursors += 1

    so_far = 0.0
    for time in range(network.horizon + 1):
        so_far = min(so_far, best[time])
        best[time] = so_far
        waiting = due[time]
        while waiting >= 0:
            current = waiting
            cursor = space.cursors[waiting]
            waiting = cursor.next
            option = network.options[cursor.option]
            setup = option.setup
            run = option.run
            end = cursor.end
            allows = network.spans[cursor.span].allows
            setup_kw = splat(option.setup_kw)
            run_kw = splat(option.run_kw)
            price = splat(prices[option.job])
            waits = option.waits
            set_up = splat(cursor.set_up)
            for run_at in range(cursor.begin, end, WIDTH):
                at_run = load(price_sums, run_at)
                value = load(best, run_at - setup) + setup_kw * (at_run - load(price_sums, run_at - setup))
                if waits:
                    value = running_min(first_only(value, end - run_at if allows & SETUP else 0))
                    # Both use the old `set_up`, so that neither waits for the other.
                    value, set_up = lesser(value, set_up), lesser(splat_last(value), set_up)
                    if not allows & RUN:
                        continue
                value = value + (run_kw * (load(price_sums, run_at + run) - at_run) - price)
                if run_at + WIDTH > end:
                    value = first_only(value, end - run_at)
                store(best, run_at + run, lesser(value, load(best, run_at + run)))
            cursor.set_up = lowest(set_up)
            cursor.begin = end
            if end == network.spans[cursor.span].end:
                if cursor.span + 1 == option.last_span:
                    continue
                cursor.span += 1
                cursor.begin = network.spans[cursor.span].begin
            cursor.end = min(network.spans[cursor.span].end, cursor.begin + setup + run)
            cursor.next = due[cursor.end - 1 - setup]
            due[cursor.end - 1 - setup] = current
    return cursors


@inner
def _trace(network: Network, cursors: int, prices: Floats, space: PathSpace, machines: float) -> None:
    """Walk one shortest path backwards, repeating the sweep's arithmetic so that values match to the last bit."""
    best = space.best
    price_sums = network.price_sums
    time = network.horizon
    may_wait = False
    while best[time] < 0.0:
        while best[time - 1] == best[time]:
            time -= 1
        start = -1
        for index in range(cursors):
            cursor = space.cursors[index]
            option = network.options[cursor.option]
            run_at = time - option.run
            while cursor.span > option.first_span and network.spans[cursor.span].begin > run_at:
                cursor.span -= 1
            span = network.spans[cursor.span]
            if not (span.begin <= run_at < span.end and span.allows & RUN):
                continue
            earned = option.run_kw * (price_sums[time] - price_sums[run_at]) - prices[option.job]
            earliest = 0 if may_wait and option.waits and cursor.set_up + earned <= best[time] else run_at
            start = _find_setup(network, best, cursor.option, cursor.span, earliest, run_at, earned)
            if start >= 0:
                space.uses[option.job] += machines
                break
        # Jobs that did not wait are quicker to find, so those that did get a second pass.
        if start >= 0:
            time = start
            may_wait = False
        elif may_wait:
            return
        else:
            may_wait = True


@inner
def _find_setup(
    network: Network, best: Floats, index: int, span: int, earliest: int, run_at: int, earned: float
) -> int:
    """The start of a setup that ends in [earliest, run_at] and explains `best` at the run's end, or −1."""
    option = network.options[index]
    price_sums = network.price_sums
    target = best[run_at + option.run]
    least_setup = option.cheapest - option.run_kw * (price_sums[run_at + option.run] - price_sums[run_at])
    for position in range(span, option.first_span - 1, -1):
        allowed = network.spans[position]
        if allowed.end <= earliest:
            break
        if allowed.allows & SETUP:
            for ready in range(min(run_at, allowed.end - 1), max(earliest, allowed.begin) - 1, -1):
                start = ready - option.setup
                if best[start] + option.setup_kw * (price_sums[ready] - price_sums[start]) + earned == target:
                    return start
                if best[start] + least_setup + earned > target + 1e-6:
                    return -1
    return -1


class ThroughPaths(NamedTuple):
    """One machine class's shortest paths by time, and those of the option at hand by `run_at`."""

    forward: Floats
    """From time 0 until this time."""
    backward: Floats
    """From this time to the horizon."""
    with_setup: Floats
    """The path until a setup that ends here, that setup included."""
    with_run: Floats
    """The path from a run that starts here, that run and the job's price included."""
    with_later_run: Floats
    """The same, where the run may start later if the option waits."""


def through_paths(network: Network) -> ThroughPaths:
    return ThroughPaths(*(np.zeros(network.horizon + 1 + PADDING) for _ in ThroughPaths._fields))


@inner
def _fill_option_paths(network: Network, index: int, price: float, through: ThroughPaths) -> float:
    """Fill `with_setup` and `with_run` over the option's placements, and return the shortest path through any."""
    option = network.options[index]
    price_sums = network.price_sums
    setup = option.setup
    run = option.run
    waits = option.waits
    setup_kw = splat(option.setup_kw)
    run_kw = splat(option.run_kw)
    earned = splat(price)
    least = set_up = splat(np.inf)
    for position in range(option.first_span, option.last_span):
        span = network.spans[position]
        end = span.end
        allows = span.allows
        for run_at in range(span.begin, end, WIDTH):
            at_run = load(price_sums, run_at)
            before = load(through.forward, run_at - setup) + setup_kw * (at_run - load(price_sums, run_at - setup))
            after = load(through.backward, run_at + run) + (run_kw * (load(price_sums, run_at + run) - at_run) - earned)
            before = first_only(before, end - run_at if allows & SETUP else 0)
            after = first_only(after, end - run_at if allows & RUN else 0)
            store(through.with_setup, run_at, before)
            store(through.with_run, run_at, after)
            if waits:
                before = running_min(before)
                before, set_up = lesser(before, set_up), lesser(splat(lowest(before)), set_up)
            least = lesser(least, before + after)
    return lowest(least)


@inner
def list_spans(
    network: Network, index: int, through: ThroughPaths, limit: float, max_hole: int, out: Spans, count: int
) -> int:
    """Append the option's placements that lie on a path of at most `limit`, as spans. Returns the new `count`.

    `with_setup` and `with_run` must be filled. The count goes on when `out` is full, so that the caller learns the room
    it needs. Holes of up to `max_hole` steps are kept, because one long span is cheaper to sweep than many short ones.
    """
    option = network.options[index]
    waits = option.waits
    later = np.inf
    set_up = np.inf
    if waits:
        for position in range(option.last_span - 1, option.first_span - 1, -1):
            for run_at in range(network.spans[position].end - 1, network.spans[position].begin - 1, -1):
                later = min(later, through.with_run[run_at])
                through.with_later_run[run_at] = later
    for position in range(option.first_span, option.last_span):
        source = network.spans[position]
        last_run_at = -max_hole - 2
        last_allows = 0
        least = np.inf
        for run_at in range(source.begin, source.end):
            if waits:
                set_up = min(set_up, through.with_setup[run_at])
                value = set_up + through.with_run[run_at]
                sets_up = through.with_setup[run_at] + through.with_later_run[run_at] <= limit
                allows = (SETUP if sets_up else 0) | (RUN if value <= limit else 0)
            else:
                value = through.with_setup[run_at] + through.with_run[run_at]
                allows = BOTH if value <= limit else 0
            if not allows:
                continue
            is_new = run_at - last_run_at > max_hole + 1 or (max_hole == 0 and allows != last_allows)
            if is_new:
                count += 1
                last_allows = 0
                least = np.inf
            last_run_at = run_at
            last_allows = last_allows | allows
            least = min(least, value)
            if count <= len(out):
                if is_new:
                    out[count - 1] = source
                    out[count - 1].begin = run_at
                span = out[count - 1]
                span.end = run_at + 1
                span.allows = last_allows
                span.reduced_cost = least
    return count


@kernel
def list_placements(
    network: Network,
    machine_class: int,
    prices: Floats,
    through: ThroughPaths,
    least: Floats,
    threshold: float,
    max_hole: int,
    out: Spans,
) -> int:
    """List the placements whose reduced cost is within `threshold` of `least[job]`, and count their spans.

    `least` is lowered to the least reduced cost seen. If it is zero, this is reduced-cost fixing.
    """
    shortest = through.backward[0]
    count = 0
    for index in range(network.first_option[machine_class], network.first_option[machine_class + 1]):
        job = network.options[index].job
        if network.options[index].cheapest - prices[job] > least[job] + threshold:
            continue
        reduced_cost = max(_fill_option_paths(network, index, prices[job], through) - shortest, 0.0)
        least[job] = min(least[job], reduced_cost)
        if len(out) and reduced_cost <= least[job] + threshold and reduced_cost < np.inf:
            count = list_spans(network, index, through, shortest + least[job] + threshold, max_hole, out, count)
    for position in range(min(count, len(out))):
        out[position].reduced_cost -= shortest
    return count
