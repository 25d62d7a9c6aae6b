"""Work beyond the span: which jobs of an open-order list are planned now, and which are left for later.

That is settled without a look at prices, so that leaving work is neither a cost nor a saving. The instance then holds
just the span's work, and the checker, the bounds and "optimal" are about that.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from graphlib import TopologicalSorter
from math import inf

from cpsched.formats.remarks import Remarks
from cpsched.formats.tables import listed
from cpsched.formats.values.clock import DAY_MINUTES
from cpsched.model import Assignment, Instance, Job, Schedule, Solution, Span
from cpsched.model.requirements import shown
from cpsched.model.spans import complement
from cpsched.planning.earliest import any_plan, earliest_rows, misfits, with_all_before
from cpsched.planning.priorities import priority_weights
from cpsched.planning.problem import Later, Problem
from cpsched.planning.replan.holds import held_at, rows_by_job
from cpsched.planning.replan.initial_state import rest_of_run

REPACKED_ROWS = 400
"""Repacking ends once its attempts have held so many rows in all, or so many of them have failed."""
FAILED_REPACKINGS = 5
REPACKING_SECONDS = 0.3


def with_work_that_fits(problem: Problem, remarks: Remarks) -> Problem:
    """The problem with all the work that was found to fit the span, the most urgent first."""
    instance = problem.instance
    required = required_jobs(problem)
    is_settled = all(job.name in required and (job.deadline or 0) <= instance.horizon for job in instance.jobs)
    if is_settled or not problem.may_leave_work:
        return problem
    unreleased = _with_all_after({job.name for job in instance.jobs if _earliest(job) >= instance.horizon}, instance)
    candidates = [
        job if job.name in required else replace(job, skip_price=None)
        for job in instance.jobs
        if job.name in required or job.name not in unreleased
    ]
    # What must be followed at once by a job that is not released yet has to wait as well, which takes a trial plan.
    links = (link for name in unreleased for link in instance.jobs_by_name[name].after)
    solution = None if any(link.max_wait_minutes is not None for link in links) else any_plan(instance, candidates)
    if solution and len(candidates) == len(instance.jobs):
        return replace(problem, first_plan=solution)
    rows = solution.schedule if solution else _Selection(problem, required).rows()
    placed = required | {row.job for row in rows}
    if names := misfits(problem.looking_ahead(), (job for job in instance.jobs if job.name not in placed)):
        remarks.warn(
            f"left for later, but they fit nowhere in the next weeks, even in an empty shop: {listed(names)}; "
            "check their times, powers and needs against the limits, or give --may-pause if they outlast the open hours"
        )
    problem = with_work_of(problem, rows, required)
    _remark_on_work_beyond(problem, remarks)
    rows = tuple(cut_off(problem, row) for row in rows if row.job in problem.instance.jobs_by_name)
    return replace(problem, first_plan=Solution(rows))


def required_jobs(problem: Problem) -> set[str]:
    """Those that the span's instance has in any case. Whether one with a skip price runs is for the solver to say."""
    instance = problem.instance
    if not problem.may_leave_work:
        return set(instance.jobs_by_name)
    horizon = instance.horizon
    awaited = {link.job for job in instance.jobs for link in job.after}
    waits = problem.replan.longest_waits if problem.replan else {}

    def is_required(job: Job) -> bool:
        if job.deadline is not None and job.deadline <= horizon:
            return True
        must_follow = job.name in waits and job.name not in problem.waived and waits[job.name].latest_start < horizon
        is_held = job.name in problem.pins or must_follow
        if is_held and job.deadline is not None and job.quantity == 1:
            return _earliest(job) < horizon
        is_wanted_now = _earliest(job) < horizon and (_date(job) or 0) <= horizon
        return job.skip_price is not None and job.name not in awaited and is_wanted_now

    return with_all_before((job.name for job in instance.jobs if is_required(job)), instance)


def not_wanted_yet(instance: Instance) -> set[str]:
    """The jobs that are released or due after the span."""
    ends = _wanted_ends(instance)
    late_enough = (
        job.name
        for job in instance.jobs
        if _earliest(job) >= instance.horizon or instance.horizon < ends[job.name] < inf
    )
    return _with_all_after(set(late_enough), instance)


def with_work_of(problem: Problem, rows: Schedule, required: set[str]) -> Problem:
    """The problem with just the copies that have one of these rows, and with the `required` jobs."""
    instance = problem.instance
    horizon = instance.horizon
    only_set_up = [row for row in rows if row.end > horizon and not _processing_within(instance, row)]
    required = required - {row.job for row in only_set_up}
    own_rows = rows_by_job(row for row in rows if row not in only_set_up)
    copies = {job.name: job.quantity if job.name in required else len(own_rows[job.name]) for job in instance.jobs}
    wanted_ends = _wanted_ends(instance)
    left = [job for job in instance.jobs if copies[job.name] < job.quantity]
    links_of_later = [link for job in left for link in job.after]
    awaited = {link.job for link in links_of_later}
    followed_at_once = {link.job for link in links_of_later if link.max_wait_minutes is not None}

    jobs = []
    true_ends = {}
    for job in instance.jobs:
        if not copies[job.name]:
            continue
        own = own_rows[job.name]
        job = replace(job, quantity=min(copies[job.name], job.quantity))
        if len(own) == job.quantity == 1 and own[0].processing_start < horizon < own[0].end:
            true_ends[job.name] = own[0].end
            job = _within_span(instance, job, own[0])
        elif own and job.name in followed_at_once:
            job = held_at(job, own)
        elif own and job.name in awaited:
            # The cheapest time might leave the operations that follow it too little of theirs.
            in_time = max(wanted_ends[job.name], *(row.end for row in own))
            deadline = int(min(in_time, instance.window(job)[1]))
            job = replace(job, deadline=deadline if deadline < horizon else job.deadline, skip_price=None)
        jobs.append(job)

    busy_at_the_end = {own_rows[name][0].machine for name in true_ends}
    machines = tuple(replace(m, ends_in=None) if m.name in busy_at_the_end else m for m in instance.machines)
    later = [_later(problem, job, job.quantity - copies[job.name], wanted_ends[job.name]) for job in left]
    return replace(
        problem,
        instance=replace(instance, jobs=tuple(jobs), machines=machines),
        jobs_as_read=tuple(problem.stated_jobs.values()),
        later=tuple(sorted(later, key=lambda each: (not each.is_overflow, wanted_ends[each.job]))),
        true_ends=true_ends,
    )


def cut_off(problem: Problem, row: Assignment) -> Assignment:
    """A row as the span's instance has it: the inverse of `Problem.with_true_end`."""
    if row.job not in problem.true_ends:
        return row
    return replace(row, end=problem.instance.window(problem.instance.jobs_by_name[row.job])[1])


class _Selection:
    """Picks the span's work from a trial plan that looks past its end."""

    def __init__(self, problem: Problem, required: set[str]) -> None:
        self.problem = problem
        self.required = required
        self.horizon = problem.instance.horizon
        self.ahead = problem.looking_ahead()
        self.wanted_ends = _wanted_ends(problem.instance)
        weights = priority_weights(problem.details)
        self.weights = {job.name: job.late_price or weights.get(job.name, 1) for job in problem.instance.jobs}
        self.jobs = [job if job.name in required else replace(job, deadline=None) for job in problem.instance.jobs]
        self.followed_at_once_by: dict[str, set[str]] = defaultdict(set)
        for job in self.jobs:
            for link in job.after:
                if link.max_wait_minutes is not None:
                    self.followed_at_once_by[link.job].add(job.name)

    def rows(self) -> Schedule:
        plan = any_plan(self.ahead, [job for job in self.jobs if job.name in self.required])
        if plan is None:
            return ()  # The solver looks further, and says why if these jobs do not fit even on their own.
        order, trial = self._best_trial(plan.schedule)
        kept = [row for row in trial if row.end <= self._last_end(row)]
        kept += self._runs_past_the_end(order, trial, kept)
        return self._repacked(order, self._filled(order, self._with_all_before(kept)))

    def _best_trial(self, fixed: Schedule) -> tuple[list[Job], Schedule]:
        """By date; but if that leaves work late beyond the span, priority may decide among all that is as urgent."""
        order = sorted(self.jobs, key=lambda job: (self._wanted_day(job), self._family_or_date(job), self._rank(job)))
        trials = [(order, earliest_rows(self.ahead, order, fixed))]
        overflow = [row for row in trials[0][1] if row.end > max(self.horizon, self.wanted_ends[row.job])]
        if overflow and len({self._rank(job) for job in order}) > 1:
            last = max(self.wanted_ends[row.job] for row in overflow)
            by_rank = sorted(order, key=lambda job: self._rank(job) if self.wanted_ends[job.name] <= last else inf)
            trials.append((by_rank, earliest_rows(self.ahead, by_rank, fixed)))
        return min(trials, key=lambda trial: self._lateness(row for row in trial[1] if row.end > self.horizon))

    def _wanted_day(self, job: Job) -> float:
        end = self.wanted_ends[job.name]
        return inf if end == inf else (end - self.horizon - 1) // DAY_MINUTES

    def _family_or_date(self, job: Job) -> tuple[str, float]:
        """Within a day, a family that stays together saves changeovers, and so more fits."""
        return job.family or "", self.wanted_ends[job.name]

    def _rank(self, job: Job) -> int:
        details = self.problem.details.get(job.name)
        return (details and details.priority) or 0

    def _lateness(self, rows: Iterable[Assignment]) -> float:
        return sum(self.weights[row.job] * max(row.end - self.wanted_ends[row.job], 0) for row in rows)

    def _last_end(self, row: Assignment) -> int:
        """A machine that is to end the span at rest needs time to go down."""
        machine = self.ahead.machines_by_name[row.machine]
        state = machine.rest_state(machine.ends_in)
        return self.horizon - (state.down_minutes if state and row.job not in self.required else 0)

    def _runs_past_the_end(
        self, order: Sequence[Job], trial: Schedule, inside: Sequence[Assignment]
    ) -> list[Assignment]:
        """Those that cannot wait: they, or work behind them, would be later than they are.

        The instance can cut off a job only as a whole, so of one with several copies only a first may do that.
        """
        begun = {row.job for row in inside}
        crossing = {row.job: row for row in trial if row.processing_start < self.horizon < row.end}
        waiting = [replace(job, release=max(job.release or 0, self.horizon)) for job in order]
        waited = rows_by_job(earliest_rows(self.ahead, waiting, tuple(inside)) if crossing else ())
        unwaited = rows_by_job(trial)

        def cannot_wait(row: Assignment) -> bool:
            job = self.ahead.jobs_by_name[row.job]
            fits_no_span = self.wanted_ends[job.name] == inf and row.end - row.setup_start > self.horizon
            if (
                job.name in self.required
                or fits_no_span
                or any(link.max_wait_minutes is not None for link in job.after)
            ):
                return True
            behind = {other.job for other in trial if other.machine == row.machine and other.end >= row.end}
            return any(self._lateness(waited[name]) > self._lateness(unwaited[name]) for name in behind)

        return [row for row in crossing.values() if row.job not in begun and cannot_wait(row)]

    def _with_all_before(self, rows: Sequence[Assignment]) -> Schedule:
        counts = Counter(row.job for row in rows)
        jobs = self.ahead.jobs_by_name
        held_up = {
            job.name for job in self.jobs if any(counts[link.job] < jobs[link.job].quantity for link in job.after)
        }
        held_up = _with_all_after(held_up, self.ahead)
        return tuple(row for row in rows if row.job not in held_up)

    def _filled(self, order: Sequence[Job], rows: Schedule) -> Schedule:
        """With whatever else fits, such as a short job in the place of a long one that waits."""
        counts = Counter(row.job for row in rows)
        complete = {row.job for row in rows if row.end > self.horizon}
        # What another job must follow at once is planned only together with that.
        complete |= self.followed_at_once_by.keys()
        jobs = []
        for job in order:
            if counts[job.name] < job.quantity:
                deadline = 0 if job.name in complete else min(self.problem.instance.window(job)[1], self._end_for(job))
                job = replace(job, deadline=deadline)
            jobs.append(job)
        return earliest_rows(self.ahead, jobs, rows)

    def _repacked(self, order: Sequence[Job], rows: Schedule) -> Schedule:
        """With further jobs that fit once the others are rearranged. Those of the previous plan are tried first."""
        replan = self.problem.replan
        planned_before = {row.job for row in replan.before.schedule} if replan else set()
        own_rows = rows_by_job(rows)
        failures = rows_tried = 0
        for job in sorted(order, key=lambda job: job.name not in planned_before):
            added = self._planned_together(job, own_rows)
            if not added:
                continue
            jobs = [self._no_later(other, own_rows[other.name]) for other in order if own_rows[other.name]]
            jobs += [replace(other, deadline=self._end_for(other), skip_price=None) for other in added]
            plan = any_plan(self.ahead, jobs, REPACKING_SECONDS)
            rows = plan.schedule if plan else rows
            own_rows = rows_by_job(rows)
            failures += plan is None
            rows_tried += len(rows)
            if failures >= FAILED_REPACKINGS or rows_tried >= REPACKED_ROWS:
                break
        return rows

    def _planned_together(self, job: Job, own_rows: Mapping[str, list[Assignment]]) -> list[Job]:
        """A job that is left, and those that must follow it at once. None if they cannot be added as they are."""
        names = {job.name}
        unvisited = [job.name]
        while unvisited:
            following = self.followed_at_once_by[unvisited.pop()] - names
            names |= following
            unvisited += following
        jobs = self.ahead.jobs_by_name
        awaited = {link.job for name in names for link in jobs[name].after} - names
        if any(len(own_rows[name]) < jobs[name].quantity for name in awaited):
            return []
        for name in names:
            if own_rows[name] or name in self.required or _earliest(jobs[name]) + _shortest(jobs[name]) > self.horizon:
                return []
        return [jobs[name] for name in sorted(names)]

    def _no_later(self, job: Job, rows: Sequence[Assignment]) -> Job:
        """Just the copies that have these rows, to end no further after their date than they do."""
        job = replace(job, quantity=len(rows), skip_price=None)
        end = max(row.end for row in rows)
        if end > self.horizon:
            return held_at(job, rows)
        in_time = min(self.wanted_ends[job.name], self.ahead.window(job)[1], self._end_for(job))
        return replace(job, deadline=int(max(end, in_time)))

    def _end_for(self, job: Job) -> int:
        return min(self._last_end(Assignment(job.name, option.machine, 0, 0, 0)) for option in job.options)


def _processing_within(instance: Instance, row: Assignment) -> list[Span]:
    """Of a run that ends after the span. There is none if it pauses from its setup's end on."""
    may_pause = instance.jobs_by_name[row.job].may_pause
    pauses = instance.machines_by_name[row.machine].unavailable if may_pause else ()
    return complement(pauses, row.processing_start, instance.horizon)


def _within_span(instance: Instance, job: Job, row: Assignment) -> Job:
    """The part of a run that lies inside the span, at a fixed start. It pays for being late as the whole run would."""
    option = job.option_on(row.machine)
    assert option is not None
    spans = _processing_within(instance, row)
    end = spans[-1][1]
    job = replace(job, options=(rest_of_run(option, 0, sum(last - first for first, last in spans)),))
    job = held_at(job, [replace(row, end=end)])
    return job if job.due is None else replace(job, due=job.due - (row.end - end))


def _later(problem: Problem, job: Job, copies: int, wanted_end: float) -> Later:
    stated = problem.stated_jobs.get(job.name, job)
    earliest_end = max(problem.instance.horizon, _earliest(job)) + _shortest(job)
    return Later(job.name, copies, _date(stated), job.release, is_overflow=earliest_end > wanted_end)


def _remark_on_work_beyond(problem: Problem, remarks: Remarks) -> None:
    instance = problem.instance
    if problem.true_ends:
        last_end = instance.clock(max(problem.true_ends.values()))
        past = f"planned past the end of the span, until {last_end:%a %Y-%m-%d %H:%M}"
        remarks.warn(f"{listed(problem.true_ends)}: {past}; only the span's energy is billed")

    ends_by_job = {later.job: instance.horizon + _shortest(problem.stated_jobs[later.job]) for later in problem.later}
    for name, end in (ends_by_job | dict(problem.true_ends)).items():
        job = problem.stated_jobs[name]
        if job.due is not None and job.deadline is not None and end > job.deadline:
            fault = f"no plan was found in which {shown(name)} keeps the deadline that it has beside its due date"
            remarks.ask(f"{fault}; move or clear that deadline")


def _wanted_ends(instance: Instance) -> dict[str, float]:
    """By job, when it should end so that neither it nor any job after it is late. Infinite if none has a date."""
    jobs = instance.jobs_by_name
    ends = {name: inf if (date := _date(job)) is None else date for name, job in jobs.items()}
    order = TopologicalSorter({name: [link.job for link in job.after] for name, job in jobs.items()}).static_order()
    for name in reversed(list(order)):
        processing = min(option.processing_minutes for option in jobs[name].options)
        for link in jobs[name].after:
            ends[link.job] = min(ends[link.job], ends[name] - processing - link.wait_minutes)
    return ends


def _with_all_after(names: set[str], instance: Instance) -> set[str]:
    jobs = instance.jobs_by_name
    found = set(names)
    if found and "after" in instance.rules:
        for name in TopologicalSorter(
            {job.name: [link.job for link in job.after] for job in jobs.values()}
        ).static_order():
            if any(link.job in found for link in jobs[name].after):
                found.add(name)
    return found


def _date(job: Job) -> int | None:
    return job.deadline if job.due is None else job.due


def _earliest(job: Job) -> int:
    return max(job.release or 0, job.ready or 0)


def _shortest(job: Job) -> int:
    return min(option.processing_minutes if job.family else option.minutes for option in job.options)
