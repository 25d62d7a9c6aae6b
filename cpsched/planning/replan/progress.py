"""How far the work has come at minute 0, by the previous plan and by the job table, which outranks it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from cpsched.formats.plans.document import Plan
from cpsched.formats.plans.memory import Memory, PartMade
from cpsched.formats.remarks import Remarks
from cpsched.formats.tables import listed
from cpsched.model import Assignment, InputError, Instance, Job, Option
from cpsched.model.requirements import shown
from cpsched.model.spans import complement
from cpsched.planning.replan.news import News

# Each warning follows the names of the jobs that it is about.
_STARTED_AGAIN = "begun by the previous plan, but open in the table or without that machine now, so planned again"
_HELD_UP = "begun by the previous plan, but the work ahead is not over, so planned again"
_END_UNKNOWN = (
    "running by the table, with no end known, so the whole processing time is kept free from now; "
    "fill in a column Remaining time, or the status done"
)
_OVER = "taken as done, by the actual start and the run time; if one is not, give it the status running"
_RESIZED = "running, and now longer or shorter in the table, so the end has moved"
_RAISED = "over by the previous plan, but the table asks for more, so the rest is planned"
_STOPPED = "stopped by a breakdown, so the rest is planned again"
_GAVE_WAY = "begun, but another job has that machine now, so the rest is planned again"


class RunningWork(NamedTuple):
    row: Assignment
    """Its end is not settled yet."""
    minutes_left: int
    """Of its processing."""
    minutes_made: int
    """How far it has come in its option's profile."""


@dataclass
class WorkProgress:
    """The previous plan's rows and the reported work, by how far each has come."""

    done: list[Assignment] = field(default_factory=list)
    """Also runs that have been stopped."""
    running: list[RunningWork] = field(default_factory=list)
    """At most one on each machine."""
    waiting: list[Assignment] = field(default_factory=list)
    """Those that have not begun, also of jobs that have left the table."""
    closed: set[str] = field(default_factory=set)
    """The jobs that are done, cancelled or on hold by the table."""
    parts_made: dict[str, PartMade] = field(default_factory=dict)
    copies_left: dict[str, int] = field(default_factory=dict)
    """By job that is not closed: those that are still to be started."""


def progress_of(instance: Instance, plan: Plan, memory: Memory, news: News, remarks: Remarks) -> WorkProgress:
    """Tells `remarks` wherever it departs from the plan."""
    return _Assessment(instance, plan, memory, news, remarks).progress()


def last_ends(rows: Iterable[Assignment]) -> dict[str, int]:
    """By job, when the last of its copies among these rows ends."""
    return {row.job: row.end for row in sorted(rows, key=lambda row: row.end)}


def shifted_row(row: Assignment, minutes: int) -> Assignment:
    return replace(
        row,
        setup_start=row.setup_start + minutes,
        processing_start=row.processing_start + minutes,
        end=row.end + minutes,
    )


class _Assessment:
    """Sorts the plan's rows by the clock, and then corrects that by one kind of news after the other."""

    def __init__(self, instance: Instance, plan: Plan, memory: Memory, news: News, remarks: Remarks) -> None:
        self.instance = instance
        self.plan = plan
        self.memory = memory
        self.news = news
        self.remarks = remarks
        self.closed = set(filter(news.is_closed, news.statuses))
        self.open_jobs = [job for job in instance.jobs if job.name not in self.closed]
        self.stated_as_begun = {*plan.done, *plan.running}
        self.done: dict[str, list[Assignment]] = defaultdict(list)
        self.waiting: dict[str, list[Assignment]] = defaultdict(list)
        self.running: list[Assignment] = []
        """By the plan's word alone."""
        self.reported: dict[str, RunningWork] = {}
        """By machine, what the table says is running."""
        self.planned_starts: dict[str, int] = {}
        """By machine, when the plan has that begin there."""
        self.parts_made: dict[str, PartMade] = {}
        self.stopped: set[str] = set()
        """The jobs whose share made is that of today's order."""
        self.named: dict[str, list[str]] = defaultdict(list)
        """By warning, the jobs that it is about."""

    def progress(self) -> WorkProgress:
        self._sort_by_the_clock()
        self._keep_parts_made()
        self._take_actual_ends()
        self._take_reported_starts()
        self._hold_up_followers()
        running = []
        for work in (*self.reported.values(), *self._running_by_the_plan()):
            if work.row.machine in self.news.broken:
                self._stop(work, 0, _STOPPED)
            else:
                running.append(work)
        copies_running = Counter(work.row.job for work in running)
        copies_left = {job.name: self._copies_left(job, copies_running[job.name]) for job in self.open_jobs}
        for warning, names in self.named.items():
            self.remarks.warn(f"{listed(dict.fromkeys(names))}: {warning}")
        return WorkProgress(
            done=_in_order(self.done),
            running=running,
            waiting=_in_order(self.waiting),
            closed=self.closed,
            parts_made=self.parts_made,
            copies_left=copies_left,
        )

    def _sort_by_the_clock(self) -> None:
        # Done rows go once nothing in the table needs them, so that a plan does not grow for ever.
        needed = self.instance.jobs_by_name.keys() | self.news.statuses.keys()
        needed |= {link[0] for job in self.open_jobs for link in self.memory.links.get(job.name, ())}
        done = [_ended_by(row, 0) for row in self.plan.done if row.job in needed]
        self.stated_as_begun.update(done)
        for row in sorted([*done, *self.plan.running, *self.plan.schedule], key=lambda row: row.setup_start):
            status = self.news.statuses.get(row.job)
            # An ERP may go on calling an order open or released after it has been started.
            is_open = status == "open" and not self.news.has_been_worked_on(row.job)
            is_open |= row.end <= 0 and status is None and self.news.pieces_done(row.job) == 0
            has_begun = row.setup_start < 0 or (row.setup_start == 0 and row in self.stated_as_begun)
            if status == "done" or (row.end <= 0 and not is_open):
                self.done[row.job].append(_ended_by(row, 0))
            elif has_begun and not is_open and row.job not in self.closed and self._has_machine(row):
                self.running.append(row)
            else:
                self.waiting[row.job].append(row)
                if has_begun and row.job not in self.closed:
                    self.named[_STARTED_AGAIN].append(row.job)

    def _has_machine(self, row: Assignment) -> bool:
        return row.machine in self.instance.machines_by_name

    def _keep_parts_made(self) -> None:
        """Until a later row has begun, or the job is to be made anew."""
        ends = last_ends([*self.running, *_in_order(self.done)])
        for name, part in self.memory.parts_made.items():
            is_kept = ends[name] <= part.by if name in ends else not part.share
            if is_kept and (name in self.instance.jobs_by_name or name in self.news.statuses):
                self.parts_made[name] = part

    def _take_actual_ends(self) -> None:
        for name, details in self.news.details.items():
            job = self.instance.jobs_by_name.get(name)
            if job and details.actual_end is not None:
                rows = self.done[name]
                last = rows.pop() if rows else _row_from(0, job, job.option_on(details.machine or "") or job.options[0])
                rows.append(shifted_row(last, min(details.actual_end, 0) - last.end))

    def _take_reported_starts(self) -> None:
        """The latest start comes first, as it has the machine now. Then come the jobs with the least choice."""

        def precedence(job: Job) -> tuple[bool, int, bool, int]:
            start = self.news.actual_start(job.name)
            is_planned_so = any(row.job == job.name for row in self.running)
            return start is None, -(start or 0), not is_planned_so, len(job.options)

        begun = [job for job in self.open_jobs if self.news.has_begun(job.name)]
        reported = [job for job in (*begun, *self._overrunning(begun)) if job.name not in self.parts_made]
        for job in sorted(reported, key=precedence):
            work = self._reported_work(job)
            if work is None:
                continue
            other = self.reported.get(work.row.machine)
            if other is None:
                self.reported[work.row.machine] = work
            elif self.news.actual_start(job.name) is not None or self.news.is_remainder(job.name):
                self._stop(work, other.row.setup_start, _GAVE_WAY)
            else:
                machines = [option.machine for option in job.options if option.machine in self.reported]
                others = [f"{self.reported[machine].row.job} on {machine}" for machine in machines]
                self.remarks.ask(
                    f"the table has {shown(job.name)} running, but also a job on each of its machines: "
                    f"{listed(others)}. Correct the status of one, or add a column Actual start; "
                    'or, if that word only means released, give --status "WORD=open"'
                )

    def _overrunning(self, begun: Collection[Job]) -> list[Job]:
        """Over by the plan and part made by the table, on a machine for which the table reports no later work."""
        news = self.news
        last_rows = {}
        for row in sorted([*self.running, *_in_order(self.done)], key=lambda row: row.setup_start):
            if news.statuses.get(row.job) == "done" or self._is_part_made(row):
                last_rows[row.machine] = row
        for job in begun:
            for option in job.options:
                if news.machine(job.name) in (None, option.machine):
                    last_rows.pop(option.machine, None)
        names = {row.job for row in last_rows.values() if row not in self.running and row not in self.plan.done}
        return [job for job in self.open_jobs if job.name in names and job.quantity == 1 and job not in begun]

    def _is_part_made(self, row: Assignment) -> bool:
        """Not if it has made all that it was planned for, and the order has been raised since."""
        details = self.news.details.get(row.job)
        if details is None or not details.is_remainder:
            return False
        if details.pieces_done:
            size = self.memory.sizes.get(row.job)
            return not (size and size.pieces and details.pieces_done >= size.pieces)
        option = self._option_of(row)
        return bool(option and option.processing_minutes < self._working_minutes(row, row.processing_start, row.end))

    def _reported_work(self, job: Job) -> RunningWork | None:
        """The run of a job that has begun by the table. None if that is over, or the job is between two copies."""
        name = job.name
        done = self.done[name]
        planned = next((row for row in self.running if row.job == name), None)
        start = self.news.actual_start(name) if len(done) + bool(planned) <= 1 else None
        has_begun_as_planned = bool(planned or done)
        if planned:
            self.running.remove(planned)
        elif done and (len(done) < job.quantity or self.waiting[name]):
            return None
        elif done or self.waiting[name]:
            # It is either the last copy that overruns, or the first that has begun early.
            planned = done.pop() if done else self.waiting[name].pop(0)

        option = self._likeliest_option(job, planned)
        if planned and planned.machine != option.machine:
            planned = None
        if planned:
            self.planned_starts.setdefault(option.machine, planned.setup_start)
        if planned and has_begun_as_planned and start in (None, planned.setup_start):
            work = self._as_planned(planned)
        elif start is not None:
            work = self._from_actual_start(job, option, start, planned)
        else:
            work = RunningWork(Assignment(name, option.machine, 0, 0, 0), 0, 0)

        if self.news.is_remainder(name):
            return RunningWork(work.row, option.processing_minutes, 0)
        if work.minutes_left > 0:
            return work
        if name not in self.news.statuses:
            done.append(_ended_by(work.row, 0))
            self.named[_OVER].append(name)
            return None
        self.named[_END_UNKNOWN].append(name)
        return work._replace(minutes_left=option.processing_minutes)

    def _likeliest_option(self, job: Job, planned: Assignment | None) -> Option:
        """On the machine that the table names, or the planned one, or the quickest that is free."""
        busy = {row.machine for row in self.running} | self.news.broken.keys()
        has_start = self.news.actual_start(job.name) is not None

        def unlikeliness(option: Option) -> tuple[bool, ...]:
            is_taken = option.machine in self.reported
            is_planned = planned is not None and option.machine == planned.machine and (has_start or not is_taken)
            return option.machine != self.news.machine(job.name), not is_planned, is_taken, option.machine in busy

        return min(job.options, key=lambda option: (unlikeliness(option), option.processing_minutes))

    def _from_actual_start(self, job: Job, option: Option, start: int, planned: Assignment | None) -> RunningWork:
        row = _row_from(start, job, option)
        if planned and job.family:
            # The plan knew which changeover it takes.
            row = shifted_row(planned, start - planned.setup_start)
        made = self._working_minutes(row, row.processing_start, 0)
        left = option.processing_minutes - made
        return RunningWork(replace(row, end=max(row.processing_start, 0) + left), left, made)

    def _as_planned(self, row: Assignment) -> RunningWork:
        """It takes as long as the plan says, and as much longer as its order has grown since."""
        option = self._option_of(row)
        made = self._working_minutes(row, row.processing_start, 0)
        left = row.end - max(row.processing_start, 0)
        if option and option.processing_minutes == row.end - row.processing_start:
            made = option.processing_minutes - left  # It was planned without a pause.
        elif left > 0:
            left = self._working_minutes(row, max(row.processing_start, 0), row.end)
        if option is None:
            return RunningWork(row, max(left, 1), made)
        if self.news.is_remainder(row.job):
            return RunningWork(row, option.processing_minutes, 0)
        size = self.memory.sizes.get(row.job)
        if size is None:
            # A row that is longer than the table's time may have been made so by hand.
            growth = max(option.processing_minutes - made - left, 0)
        else:
            growth = option.processing_minutes - size.minutes if size.minutes and size.machine == row.machine else 0
        if growth and left + growth > 0:
            self.named[_RESIZED].append(row.job)
        left += growth
        return RunningWork(row, left, max(made, option.processing_minutes - left))

    def _hold_up_followers(self) -> None:
        """What the plan has begun cannot have, if its machine is still taken or a job that it waits for is not over."""
        planned_ends = last_ends([*self.plan.running, *self.plan.schedule])
        unfinished = {work.row.job for work in self.reported.values()}
        unfinished |= {job.name for job in self.open_jobs if self.waiting[job.name] or self.news.is_remainder(job.name)}
        for row in sorted([*self.running, *_in_order(self.done)], key=lambda row: row.setup_start):
            is_running = row.end > 0
            has_own_word = (
                row in self.stated_as_begun or row.job in self.closed or self.news.has_been_worked_on(row.job)
            )
            if not is_running and (has_own_word or self.news.has_begun(row.job)):
                continue
            job = self.instance.jobs_by_name.get(row.job)
            awaited = [link.job for link in job.after if link.job in unfinished] if job and not has_own_word else []
            waits = any(planned_ends.get(name, 1) <= row.processing_start <= 0 for name in awaited)
            holder = self.reported.get(row.machine)
            if waits or (holder and not self._came_before(row, holder.row)):
                (self.running if is_running else self.done[row.job]).remove(row)
                self.waiting[row.job].append(row)
                self.named[_HELD_UP].append(row.job)
                unfinished.add(row.job)
            elif holder and is_running:
                self.running.remove(row)
                self.done[row.job].append(_ended_by(row, holder.row.setup_start))

    def _came_before(self, row: Assignment, reported: Assignment) -> bool:
        """It has ended early if the job that now runs on its machine was to follow it."""
        was_to_follow = row.end <= self.planned_starts.get(reported.machine, row.setup_start)
        return row.end <= reported.setup_start or (was_to_follow and row.setup_start < reported.setup_start)

    def _running_by_the_plan(self) -> list[RunningWork]:
        by_machine: dict[str, RunningWork] = {}
        for row in self.running:
            if other := by_machine.get(row.machine):
                both = f"{shown(other.row.job)} and {shown(row.job)} are both running on {shown(row.machine)}"
                raise InputError(f"{both} at the start; correct the times of one, or give it a status in the job table")
            if not row.setup_start <= row.processing_start < row.end:
                raise InputError(f"the times of {shown(row.job)}, which is running, are out of order; correct them")
            work = self._as_planned(row)
            if work.minutes_left > 0:
                by_machine[row.machine] = work
            else:
                self.done[row.job].append(_ended_by(row, 0))
        return list(by_machine.values())

    def _stop(self, work: RunningWork, minute: int, warning: str) -> None:
        """End a run at that minute. A job that is one run keeps the share made of it; one of several is run again."""
        row = work.row
        option = self._option_of(row)
        self.named[warning].append(row.job)
        share = 0.0
        if option and self.instance.jobs_by_name[row.job].quantity == 1:
            left = work.minutes_left + self._working_minutes(row, max(minute, row.processing_start), 0)
            share = max(1 - left / option.processing_minutes, 0)
            starts = (min(row.setup_start, minute), min(row.processing_start, minute))
            self.done[row.job].append(Assignment(row.job, row.machine, *starts, minute))
        self.parts_made[row.job] = PartMade(share, minute)
        self.stopped.add(row.job)

    def _copies_left(self, job: Job, running: int) -> int:
        """It also notes the share made of a job whose order has changed since its run ended."""
        name = job.name
        done = self.done[name]
        if self.news.is_remainder(name):
            if name in self.parts_made:
                self.parts_made[name] = self.parts_made[name]._replace(share=0.0)
            elif done and not running and not self.waiting[name]:
                self.named[_RAISED].append(name)
            return max(job.quantity - running, 0)
        if job.quantity > 1:
            return max(job.quantity - running - len(done), 0)
        if running or not done:
            return 0 if running else 1
        before = self.parts_made[name].share if name in self.parts_made else 1.0
        share = before if name in self.stopped else before / self._growth_since(job, done[-1])
        if share != 1:
            self.parts_made[name] = PartMade(share, done[-1].end)
        if share < 1 <= before:
            self.named[_RAISED].append(name)
        return int(share < 1)

    def _growth_since(self, job: Job, row: Assignment) -> float:
        """How many times as large the job is now as it was for the plan."""
        size = self.memory.sizes.get(job.name)
        details = self.news.details.get(job.name)
        if size and size.pieces and details and details.pieces:
            return details.pieces / size.pieces
        option = job.option_on(size.machine if size else row.machine)
        if option and size:
            return option.processing_minutes / (size.minutes or option.processing_minutes)
        # A plan that notes no sizes has only its row's length, which is no evidence once the row is marked as done.
        if option and row not in self.stated_as_begun:
            return max(option.processing_minutes / max(row.end - row.processing_start, 1), 1.0)
        return 1.0

    def _option_of(self, row: Assignment) -> Option | None:
        job = self.instance.jobs_by_name.get(row.job)
        return job.option_on(row.machine) if job else None

    def _working_minutes(self, row: Assignment, start: int, end: int) -> int:
        """Those in which a row's job is processed, if it has the machine from `start` to `end`."""
        job = self.instance.jobs_by_name.get(row.job)
        if not (job.may_pause if job else row.machine in self.memory.downtime):
            return max(end - start, 0)
        pauses = self.memory.downtime.get(row.machine, self.instance.machines_by_name[row.machine].unavailable)
        pauses = (*pauses, *self.news.past_downtime.get(row.machine, ()))
        return sum(last - first for first, last in complement(pauses, start, end))


def _row_from(start: int, job: Job, option: Option) -> Assignment:
    return Assignment(job.name, option.machine, start, start + option.setup_minutes, start + option.minutes)


def _ended_by(row: Assignment, minute: int) -> Assignment:
    return shifted_row(row, minute - row.end) if row.end > minute else row


def _in_order(rows_by_job: Mapping[str, list[Assignment]]) -> list[Assignment]:
    rows = (row for rows in rows_by_job.values() for row in rows)
    return sorted(rows, key=lambda row: (row.setup_start, row.machine))
