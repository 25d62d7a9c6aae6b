"""Which job waits for which: an order's operations by their stages, and the columns that name other jobs."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import pairwise, product

from cpsched.formats.jobs.names import JobName, Naming, Route
from cpsched.formats.jobs.rows import JobRows
from cpsched.formats.storage import at_place
from cpsched.formats.tables import spelling_free
from cpsched.model import InputError, Link, limits
from cpsched.model.requirements import hint, require_at_most, shown

RowsByJob = Mapping[JobName, list[int]]
Predecessors = dict[JobName, list[JobName]]


def among(route: Route, jobs: RowsByJob) -> Route:
    """The stages of a route that have any of these jobs, with only those."""
    stages = ([name for name in stage if name in jobs] for stage in route)
    return [stage for stage in stages if stage]


def read_predecessors(
    rows: JobRows, jobs: RowsByJob, naming: Naming, cancelled: Collection[JobName] = ()
) -> Predecessors:
    """Among `jobs`. The naming has the other jobs too, which a cell may still name, and which are passed over."""
    named = _NamedJobs(naming, jobs, cancelled)
    pairs = [(other, name) for name, other in named.in_column(rows, "after", jobs)]
    pairs += named.in_column(rows, "before", jobs)
    # What a cell says within an order replaces the order of the numbers there.
    inner = [(first, then) for first, then in pairs if first.order == then.order and first in jobs and then in jobs]
    with_predecessor = {then for _, then in inner}
    with_successor = {first for first, _ in inner} if rows.heading("before") else set()
    for route in naming.routes.values():
        for earlier, later in pairwise(among(route, jobs)):
            with at_place(rows.table.sheet.place()):
                require_at_most("links between jobs", len(pairs) + len(earlier) * len(later), limits.MAX_LINKS)
            firsts = [name for name in earlier if name not in with_successor]
            pairs += product(firsts, [name for name in later if name not in with_predecessor])
    predecessors: Predecessors = {}
    for first, then in dict.fromkeys(pairs):
        if then in jobs:
            predecessors.setdefault(then, []).append(first)
    return predecessors


def links_across(cancelled: Collection[JobName], predecessors: Predecessors) -> Predecessors:
    """For each job that waits for a cancelled one, the jobs that this one waited for."""
    across: Predecessors = {}
    count = 0
    for then, earlier in predecessors.items():
        if then in cancelled:
            continue
        pending = [first for first in earlier if first in cancelled]
        seen = {then, *pending}
        while pending:
            for first in predecessors.get(pending.pop(), ()):
                count += 1
                if first not in seen:
                    seen.add(first)
                    (pending if first in cancelled else across.setdefault(then, [])).append(first)
        require_at_most("links between jobs", count, limits.MAX_LINKS)
    return across


def with_links(predecessors: Predecessors, further: Predecessors, jobs: RowsByJob) -> Predecessors:
    """With those of the further links that lead to one of `jobs`."""
    return predecessors | {
        then: list(dict.fromkeys([*predecessors.get(then, ()), *earlier]))
        for then, earlier in further.items()
        if then in jobs
    }


def all_after(firsts: Iterable[JobName], predecessors: Predecessors) -> set[JobName]:
    """The jobs that wait for any of these, however indirectly."""
    successors: dict[JobName, list[JobName]] = {}
    for then, earlier in predecessors.items():
        for first in earlier:
            successors.setdefault(first, []).append(then)
    found: set[JobName] = set()
    pending = list(firsts)
    while pending:
        for then in successors.get(pending.pop(), ()):
            if then not in found:
                found.add(then)
                pending.append(then)
    return found


def read_links(
    rows: JobRows, jobs: RowsByJob, naming: Naming, across_cancelled: Predecessors
) -> dict[JobName, tuple[Link, ...]]:
    direct = read_predecessors(rows, jobs, naming)
    predecessors = with_links(direct, across_cancelled, jobs)
    wait_after = _waits(rows, "wait_minutes", jobs)
    wait_before = _waits(rows, "wait_before", jobs)
    waiting = {name for name, minutes in wait_after.items() if minutes}
    if waiting and _waits_are_lags(rows, waiting, predecessors):
        remedy = "head it 'Wait after' if it follows the job"
        rows.column("wait_minutes").warn(f"read as the wait before the row's job; {remedy}")
        wait_before = {name: wait_before[name] + wait_after[name] for name in jobs}
        wait_after = dict.fromkeys(jobs, 0)
    elif waiting and all(waiting.isdisjoint(earlier) for earlier in predecessors.values()):
        rows.column("wait_minutes").warn(
            "a wait has no effect where no operation follows; it does not hold the machine"
        )
    longest, is_before = _longest_waits(rows, jobs, direct)

    def link(first: JobName, then: JobName) -> Link:
        holder = then if is_before else first
        least = wait_after[first] + wait_before[then]
        if then in across_cancelled and first not in direct.get(then, ()):
            return Link(str(first), least)  # a longest wait was about the job that is cancelled
        if longest.get(holder, least) < least:
            fault = f"{longest[holder]} minutes are less than the wait of {least} before {shown(str(then))}"
            raise InputError(f"{rows.place(jobs[holder][0], 'max_wait_minutes')}: {fault}; correct one of them")
        return Link(str(first), least, longest.get(holder))

    return {
        name: tuple(link(first, name) for first in earlier if first in jobs) for name, earlier in predecessors.items()
    }


def _longest_waits(rows: JobRows, jobs: RowsByJob, predecessors: Predecessors) -> tuple[dict[JobName, int], bool]:
    """By job, of whose alternatives the shortest holds; and whether they come before it, and not after it."""
    if not rows.heading("max_wait_minutes"):
        return {}, False
    column = rows.column("max_wait_minutes")
    cells = rows.read("max_wait_minutes")
    stated = {name: [cells[index] for index in indices if cells[index] is not None] for name, indices in jobs.items()}
    longest = {name: min(minutes) for name, minutes in stated.items() if minutes}
    followed = {first for earlier in predecessors.values() for first in earlier}
    # A planning system writes 0 where there is no limit, and so in an order's last operation too.
    if None not in cells and 0 in cells and not column.has_our_name:
        column.warn(f"0 is read as no limit; if it means at once, head the column {column.key}")
        longest = {name: minutes for name, minutes in longest.items() if minutes}
    said = column.heading.terms
    if said & {"before", "previous"} and "next" not in said:
        return longest, True
    if longest and followed.isdisjoint(longest) and said.isdisjoint({"after", "next"}):
        if not longest.keys() <= predecessors.keys():
            column.warn("a longest wait has no effect where no operation follows")
        elif not column.has_our_name:
            column.warn("it stands only in last operations, so it is read as the wait before them")
            return longest, True
    return longest, False


def _waits(rows: JobRows, key: str, jobs: RowsByJob) -> dict[JobName, int]:
    """Several columns, as for cooling and transport, add up. Of a job's alternatives, the longest wait holds."""
    columns = [rows.values(column) for column in rows.columns(key)]
    totals = [sum(column[index] or 0 for column in columns) for index in range(len(rows))]
    return {name: max(totals[index] for index in indices) for name, indices in jobs.items()}


def _waits_are_lags(rows: JobRows, waiting: set[JobName], predecessors: Predecessors) -> bool:
    """A project planner writes a plain `Lag` beside the predecessor, and means the time since that one."""
    heading = rows.column("wait_minutes").heading
    is_plain = heading.terms <= {"wait", "time", "per"} and not heading.is_named("wait_minutes")
    has_operations = any(name.operation for name in waiting)
    return is_plain and bool(rows.heading("after")) and waiting <= predecessors.keys() and not has_operations


class _NamedJobs:
    """A cell names a job, an operation of its own order, or a whole order; or several of those."""

    def __init__(self, naming: Naming, jobs: RowsByJob, cancelled: Collection[JobName]) -> None:
        self.cancelled = cancelled
        """Their cells may name jobs that have left the table."""
        # An order whose last operation is cancelled ends with the one before.
        self.routes = {spelling_free(order): among(route, jobs) or route for order, route in naming.routes.items()}
        self.jobs = {code: [name] for code, name in naming.codes.items()}
        for route in naming.routes.values():
            for stage in route:
                for name in stage:
                    self.jobs[spelling_free(str(name))] = [name]
                if len(stage) > 1:  # their labels begin with the number that they share
                    number = (stage[0].operation or "").split(" ")[0]
                    self.jobs[spelling_free(f"{stage[0].order}/{number}")] = stage
        self.count = 0

    def in_column(self, rows: JobRows, key: str, jobs: RowsByJob) -> Iterator[tuple[JobName, JobName]]:
        """Each job, with each that its cell names."""
        texts = rows.read(key)
        if not any(texts):
            return
        for name, indices in jobs.items():
            for index in indices:
                if texts[index]:
                    with at_place(rows.place(index, key)):
                        others = self._listed(texts[index], name, is_next=key == "before")
                        self.count += len(others)
                        require_at_most("links between jobs", self.count, limits.MAX_LINKS)
                    yield from ((name, other) for other in others)

    def _listed(self, text: str, asker: JobName, is_next: bool) -> list[JobName]:
        if whole := self._named(text, asker, is_next):
            return whole
        found = []
        for part in filter(None, re.split(r"\s*(?:[,;|+&\n]|\s(?:and|und|et)\s)\s*", text)):
            named = self._named(part, asker, is_next)
            if not named and part.strip("0") and asker not in self.cancelled:
                known = [str(names[0]) for names in self.jobs.values() if names != [asker]]
                remedy = f"clear it if that job is done, or {hint(part, known or [''], 4)}"
                raise InputError(f"there is no job {shown(part)}; {remedy}")
            found += named
        return found

    def _named(self, text: str, asker: JobName, is_next: bool) -> list[JobName]:
        text = spelling_free(text)
        without_zeros = re.sub(r"(?:^|(?<=/))0+(?=\d+$)", "", text)
        for name in (f"{spelling_free(asker.order)}/{without_zeros}", text, without_zeros):
            if name in self.jobs:
                return self.jobs[name]
        if text in self.routes:
            return self.routes[text][0 if is_next else -1]
        return self.jobs.get(re.sub(r"[ :.-]+0*(?=\d+$)", "/", text), [])
