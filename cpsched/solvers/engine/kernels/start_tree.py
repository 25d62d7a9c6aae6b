"""Depth-first branch and bound over the starts of a few tasks, with timetable propagation and cost filtering.

A node leaves each task some of its *candidates*. What all of them take is the task's *compulsory part*. Each candidate
is tried on top of the others' compulsory parts, which bounds two sorts of cost:

- Its own cost and the import beyond a surplus are convex in the load, so what the tasks add alone can be summed.
- A peak, and a surplus that is worth more than imports cost, only rise with the load, so the highest counts.

Loads and their costs are whole numbers, so taking a task away leaves no rounding error behind.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Floats, Ints, inlined, inner, kernel, record, widened
from cpsched.solvers.engine.kernels.tables import NONE, POWER

PIECE = record(row=np.int64, begin=np.int64, end=np.int64, amount=np.int64, is_held=np.bool_)
"""What a candidate adds to a row. One that is held begins when the task's setup ends, if that is earlier."""
START, END, OPTION, WAITS_UNTIL = range(4)
KEYS = 4
"""The numbers by which a link compares candidates. They differ from the times only for a job that is left out."""
NEVER = 2**40
LINK = record(first=np.int64, first_key=np.int64, second=np.int64, second_key=np.int64, lag=np.int64)
"""A key of the first task, plus the lag, is at most a key of the second."""
TASK = record(
    setup=np.int64,  # The task that is its setup, or NONE.
    weight=np.float64,  # How much narrowing its starts tells.
    held_from=np.int64,
    least=np.float64,  # Of the costs that can be summed.
    best=np.int64,  # Its most promising candidate.
    is_in_conflict=np.bool_,
)
DOMAIN = record(first=np.int64, last=np.int64)
"""Where a task's candidates lie in `alive`, by option and then by start."""
METER = record(price=np.float64, paid=np.float64, peak=np.float64)
INTERVAL = record(begin=np.int64, end=np.int64, imported=np.int64, per_step=np.float64)
TOTALS = record(overloads=np.int64, convex=np.int64, concave=np.int64, work=np.int64)


class Timetable(NamedTuple):
    """The load of what is placed, and its cost."""

    totals: Annotated[NDArray[Any], TOTALS]
    pitch: int
    width: int
    """The pieces of each candidate."""
    unit_cost: float
    """What a 1 in the totals costs."""
    placed: Annotated[NDArray[Any], PIECE]
    """By task."""
    room: Ints
    """By row and step, what is left of the capacity."""
    power: Ints
    """By step, as are the next two."""
    surplus: Ints
    markups: Floats
    meters: Annotated[NDArray[Any], METER]
    intervals: Annotated[NDArray[Any], INTERVAL]
    first_interval: Ints
    """By meter and step: none before it lasts into this step."""
    last_interval: Ints
    """And none from it on has begun by then."""


class StartTree(NamedTuple):
    """The tasks, and the nodes that are still open, as a stack."""

    tasks: Annotated[NDArray[Any], TASK]
    links: Annotated[NDArray[Any], LINK]
    compulsory: Annotated[NDArray[Any], PIECE]
    """By task."""
    pieces: Annotated[NDArray[Any], PIECE]
    """By candidate, as are the next four."""
    keys: Ints
    costs: Floats
    summed: Floats
    shared: Floats
    depth: Ints
    """One number: the node on top, or −1 once all are closed."""
    domains: Annotated[NDArray[Any], DOMAIN]
    """By node and task."""
    floors: Floats
    """By node, the least of the costs that the tasks share."""
    alive: Annotated[NDArray[np.int32], np.int32]
    repeat_below: float
    """A node is filtered again if a task is left with less than this share of its candidates."""
    conflict_weight: float


@kernel
def search_starts(tree: StartTree, table: Timetable, cutoff: float, max_work: int) -> float:
    """Go on until the tasks' `best` candidates are a plan below the cutoff, and return its cost; or else infinity."""
    count = len(tree.tasks)
    while tree.depth[0] >= 0 and table.totals[0].work < max_work:
        domains = tree.domains[tree.depth[0] * count :]
        kept = _filter(tree, table, domains, cutoff) if _keep_links(tree, domains) else 0.0
        if kept == 0:
            tree.depth[0] -= 1
        elif kept >= tree.repeat_below:
            cost = _try_best(tree, table)
            _branch(tree, domains, table.pitch)
            if cost < cutoff:
                return cost
    return np.inf


@inlined
def _keep_links(tree: StartTree, domains: NDArray[Any]) -> bool:
    """Remove the candidates that no candidate of a linked task allows, and say whether each task has any left."""
    for number in range(2 * len(tree.links)):
        # Forwards through the links, and then backwards with the signs reversed.
        is_forward = number < len(tree.links)
        link = tree.links[number if is_forward else 2 * len(tree.links) - 1 - number]
        sign = 1 if is_forward else -1
        source = domains[link.first if is_forward else link.second]
        target = domains[link.second if is_forward else link.first]
        source_key = link.first_key if is_forward else link.second_key
        target_key = link.second_key if is_forward else link.first_key
        least = 4 * NEVER
        for position in range(source.first, source.last):
            least = min(least, sign * tree.keys[KEYS * tree.alive[position] + source_key] + link.lag)
        last = target.first
        for position in range(target.first, target.last):
            if sign * tree.keys[KEYS * tree.alive[position] + target_key] >= least:
                tree.alive[last] = tree.alive[position]
                last += 1
        target.last = last
        if last == target.first:
            return False
    return True


@inlined
def _filter(tree: StartTree, table: Timetable, domains: NDArray[Any], cutoff: float) -> float:
    """Remove the candidates that fit no plan below the cutoff. Returns the least share that any task has kept."""
    totals = table.totals[0]
    for number in range(len(tree.tasks)):
        _find_compulsory(tree, table.width, domains, number)
        _place(table, number, tree.compulsory, number, tree.tasks[number].held_from)
    if totals.overloads:
        return 0.0
    floor = max(tree.floors[tree.depth[0]], _shared_cost(table, 0, table.pitch - 1, True))
    convex = totals.convex
    total = convex * table.unit_cost
    for number in range(len(tree.tasks)):
        task = tree.tasks[number]
        task.least = np.inf
        least_shared = np.inf
        for position in range(domains[number].first, domains[number].last):
            candidate = widened(tree.alive[position])
            begin, end = _place(table, number, tree.pieces, candidate, task.held_from)
            tree.summed[candidate] = np.inf
            if not totals.overloads:
                tree.summed[candidate] = tree.costs[candidate] + (totals.convex - convex) * table.unit_cost
                tree.shared[candidate] = _shared_cost(table, begin, end, False)
                task.least = min(task.least, tree.summed[candidate])
                least_shared = min(least_shared, tree.shared[candidate])
        if task.least == np.inf:
            return 0.0
        _place(table, number, tree.compulsory, number, task.held_from)
        total += task.least
        floor = max(floor, least_shared)
    tree.floors[tree.depth[0]] = floor
    kept = 1.0
    for number in range(len(tree.tasks)):
        task = tree.tasks[number]
        domain = domains[number]
        last = domain.first
        lowest = np.inf
        for position in range(domain.first, domain.last):
            candidate = widened(tree.alive[position])
            bound = total + (tree.summed[candidate] - task.least) + max(tree.shared[candidate], floor)
            if bound < cutoff:
                tree.alive[last] = candidate
                last += 1
                if bound < lowest:
                    lowest = bound
                    task.best = candidate
        kept = min(kept, (last - domain.first) / (domain.last - domain.first))
        domain.last = last
    return kept


@inlined
def _find_compulsory(tree: StartTree, width: int, domains: NDArray[Any], number: int) -> None:
    """Piece by piece, what all of a task's candidates have in common."""
    task = tree.tasks[number]
    task.held_from = NEVER
    if task.setup != NONE:
        task.held_from = 0
        for position in range(domains[task.setup].first, domains[task.setup].last):
            task.held_from = max(task.held_from, tree.keys[KEYS * tree.alive[position] + END])
    for index in range(width):
        tree.compulsory[number * width + index] = tree.pieces[tree.alive[domains[number].first] * width + index]
        common = tree.compulsory[number * width + index]
        for position in range(domains[number].last - 1, domains[number].first, -1):
            piece = tree.pieces[tree.alive[position] * width + index]
            common.begin = max(common.begin, piece.begin)
            common.end = min(common.end, piece.end)
            common.amount = min(common.amount, piece.amount if piece.row == common.row else 0)
            common.is_held = common.is_held and piece.is_held
            if not common.amount or (common.begin >= common.end and not common.is_held):
                common.amount = 0
                break


@inlined
def _try_best(tree: StartTree, table: Timetable) -> float:
    """The cost of the tasks' best candidates together. Those that make it more than the bound are in conflict."""
    totals = table.totals[0]
    cost = 0.0
    for number in range(len(tree.tasks)):
        task = tree.tasks[number]
        _place(table, number, tree.pieces, task.best, _setup_end(tree, task))
        cost += tree.costs[task.best]
    overloads = totals.overloads
    convex = totals.convex
    shared = _shared_cost(table, 0, table.pitch - 1, True)
    for number in range(len(tree.tasks)):
        task = tree.tasks[number]
        _place(table, number, tree.compulsory, number, task.held_from)
        added = tree.costs[task.best] + (convex - totals.convex) * table.unit_cost
        task.is_in_conflict = totals.overloads < overloads or added > task.least + 1e-9
        if shared > tree.floors[tree.depth[0]] and _shared_cost(table, 0, table.pitch - 1, True) < shared:
            task.is_in_conflict = True
        if task.is_in_conflict and task.setup != NONE and totals.overloads < overloads:
            tree.tasks[task.setup].is_in_conflict = True
        _place(table, number, tree.pieces, task.best, _setup_end(tree, task))
    for number in range(len(tree.links)):
        link = tree.links[number]
        first = tree.tasks[link.first]
        second = tree.tasks[link.second]
        if tree.keys[KEYS * first.best + link.first_key] + link.lag > tree.keys[KEYS * second.best + link.second_key]:
            first.is_in_conflict = second.is_in_conflict = True
            overloads += 1
    return np.inf if overloads else cost + convex * table.unit_cost + shared


@inlined
def _setup_end(tree: StartTree, task: Any) -> int:
    return NEVER if task.setup == NONE else tree.keys[KEYS * tree.tasks[task.setup].best + END]


@inlined
def _branch(tree: StartTree, domains: NDArray[Any], pitch: int) -> None:
    """Halve one task's options, or else its starts. The half with its best candidate goes on top of the stack."""
    count = len(tree.tasks)
    chosen = NONE
    highest = 0.0
    key = middle = top = 0
    for number in range(count):
        task = tree.tasks[number]
        first = KEYS * tree.alive[domains[number].first]
        last = KEYS * tree.alive[domains[number].last - 1]
        own_key = START if tree.keys[first + OPTION] == tree.keys[last + OPTION] else OPTION
        width = tree.keys[last + START] - tree.keys[first + START] if own_key == START else pitch
        score = width * task.weight * (tree.conflict_weight if task.is_in_conflict else 1.0)
        top = max(top, domains[number].last)
        if score > highest:
            highest = score
            chosen = number
            key = own_key
            middle = (tree.keys[first + key] + tree.keys[last + key]) // 2
    if chosen == NONE:
        tree.depth[0] -= 1
        return
    is_best_early = tree.keys[KEYS * tree.tasks[chosen].best + key] <= middle
    for number in range(count):
        domain = domains[number]
        domains[count + number].first = top
        left = domain.first
        for position in range(domain.first, domain.last):
            candidate = tree.alive[position]
            goes_up = number != chosen or (tree.keys[KEYS * candidate + key] <= middle) == is_best_early
            if goes_up:
                tree.alive[top] = candidate
                top += 1
            if number != chosen or not goes_up:
                tree.alive[left] = candidate
                left += 1
        domain.last = left
        domains[count + number].last = top
    tree.floors[tree.depth[0] + 1] = tree.floors[tree.depth[0]]
    tree.depth[0] += 1


@inner
def _place(table: Timetable, task: int, pieces: NDArray[Any], source: int, held_from: int) -> tuple[int, int]:
    """Replace what a task has placed. Returns from when to when it now draws power."""
    first_step = table.pitch - 1
    last_step = 0
    for index in range(table.width):
        old = table.placed[task * table.width + index]
        new = pieces[source * table.width + index]
        begin = min(new.begin, held_from) if new.is_held else new.begin
        end = max(new.end, begin)
        # A piece that only slides changes the load at its two ends.
        if old.row == new.row and old.amount == new.amount and begin < old.end and old.begin < end:
            changes = (new.row, begin, old.begin, new.amount), (new.row, old.end, end, new.amount)
        else:
            changes = (old.row, old.begin, old.end, -old.amount), (new.row, begin, end, new.amount)
        for row, since, until, amount in changes:
            if amount:
                _add(table, row, min(since, until), max(since, until), amount if since < until else -amount)
        old.row = new.row
        old.begin = begin
        old.end = end
        old.amount = new.amount
        if new.row == POWER and new.amount:
            first_step = min(first_step, begin)
            last_step = max(last_step, end)
    table.totals[0].work += 30 + 10 * table.width
    return first_step, last_step


@inlined
def _add(table: Timetable, row: int, begin: int, end: int, amount: int) -> None:
    totals = table.totals[0]
    overloads = 0
    for at in range(row * table.pitch + begin, row * table.pitch + end):
        room = table.room[at]
        overloads += (room < amount) - (room < 0)
        table.room[at] = room - amount
    totals.overloads += overloads
    totals.work += (end - begin) * (10 if row == POWER else 1)
    for step in range(begin, end if row == POWER else begin):
        before = table.power[step]
        table.power[step] = before + amount
        old = max(before - table.surplus[step], 0)
        new = max(before + amount - table.surplus[step], 0)
        markup = table.markups[step]
        if markup > 0:
            totals.convex += int(markup * new) - int(markup * old)
        elif markup < 0:
            totals.concave += int(markup * (new - before - amount)) - int(markup * (old - before))
        for at in range(step, len(table.first_interval), table.pitch):
            for number in range(table.first_interval[at], table.last_interval[at]):
                interval = table.intervals[number]
                if interval.begin <= step < interval.end:
                    interval.imported += new - old


@inner
def _shared_cost(table: Timetable, begin: int, end: int, is_afresh: bool) -> float:
    """The peaks are sought between two steps. Elsewhere they are taken to be as they were when last found afresh."""
    cost = table.totals[0].concave * table.unit_cost
    for number in range(len(table.meters)):
        meter = table.meters[number]
        peak = meter.paid if is_afresh else meter.peak
        first = table.first_interval[number * table.pitch + begin]
        last = table.last_interval[number * table.pitch + end]
        for position in range(first, last):
            peak = max(peak, table.intervals[position].imported * table.intervals[position].per_step)
        table.totals[0].work += 2 * max(last - first, 0) + 20
        if is_afresh:
            meter.peak = peak
        cost += meter.price * (peak - meter.paid)
    return cost
