"""Which work of an open-order list fits the span, by trial plans that ignore prices and look past the span's end."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import inf

from cpsched.formats.values.clock import DAY_MINUTES
from cpsched.model import Assignment, Job, Schedule
from cpsched.planning.earliest import any_plan, earliest_rows
from cpsched.planning.priorities import priority_weights
from cpsched.planning.problem import Problem
from cpsched.planning.replan.holds import held_at, rows_by_job
from cpsched.planning.routes import predecessors, reachable, successors, wanted_ends, with_all_after

REPACKED_ROWS = 400
FAILED_REPACKINGS = 6
"""Repacking ends once its attempts have held so many rows in all, or so many of them have failed."""
REPACKING_SECONDS = 0.3
SHORTER_SHARE = 0.7
"""Where a job has found no room on a machine, another is tried only if it is at most this share as long there."""


def selected_rows(problem: Problem, required: set[str]) -> Schedule:
    """A plan with the `required` jobs and all else that was found to fit, the most urgent first."""
    return _Selection(problem, required).rows()


def earliest_start(job: Job) -> int:
    return max(job.release or 0, job.ready or 0)


def least_minutes(job: Job) -> int:
    """A job with a family may need no setup."""
    return min(option.processing_minutes if job.family else option.minutes for option in job.options)


class _Selection:
    def __init__(self, problem: Problem, required: set[str]) -> None:
        self.problem = problem
        self.required = required
        self.horizon = problem.instance.horizon
        self.ahead = problem.looking_ahead()
        self.wanted_ends = wanted_ends(problem.instance)
        weights = priority_weights(problem.details)
        self.weights = {job.name: job.late_price or weights.get(job.name, 1) for job in problem.instance.jobs}
        self.followed_at_once_by = dict(successors(problem.instance.jobs, with_longest_wait=True))
        jobs = (job if job.name in required else replace(job, deadline=None) for job in problem.instance.jobs)
        self.jobs = sorted(jobs, key=self._urgency)
        """The most urgent first."""

    def rows(self) -> Schedule:
        plan = any_plan(self.ahead, [job for job in self.ahead.jobs if job.name in self.required])
        if plan is None:
            return ()  # The solver looks further, and says why if these jobs do not fit even on their own.
        self.jobs, trial = self._best_trial(plan.schedule)
        kept = [row for row in trial if row.end <= self._last_end(row.job, row.machine)]
        kept += self._runs_past_the_end(trial, kept)
        return self._repacked(self._filled(self._without_held_up(kept)))

    def _urgency(self, job: Job) -> tuple[float, str, float, int]:
        """Within a day, a family that stays together saves changeovers, and so more fits."""
        end = self.wanted_ends[job.name]
        day = inf if end == inf else (end - self.horizon - 1) // DAY_MINUTES
        return day, job.family or "", end, self._rank(job)

    def _rank(self, job: Job) -> int:
        details = self.problem.details.get(job.name)
        return (details and details.priority) or 0

    def _best_trial(self, fixed: Schedule) -> tuple[list[Job], Schedule]:
        """By date; but if that leaves work late beyond the span, priority may decide among all that is as urgent."""
        by_date = earliest_rows(self.ahead, self.jobs, fixed)
        trials = [(self.jobs, by_date)]
        overflow = [row for row in by_date if row.end > max(self.horizon, self.wanted_ends[row.job])]
        if overflow and len(set(map(self._rank, self.jobs))) > 1:
            last = max(self.wanted_ends[row.job] for row in overflow)
            by_rank = sorted(self.jobs, key=lambda job: self._rank(job) if self.wanted_ends[job.name] <= last else inf)
            trials.append((by_rank, earliest_rows(self.ahead, by_rank, fixed)))
        return min(trials, key=lambda trial: self._lateness(row for row in trial[1] if row.end > self.horizon))

    def _lateness(self, rows: Iterable[Assignment]) -> float:
        return sum(self.weights[row.job] * max(row.end - self.wanted_ends[row.job], 0) for row in rows)

    def _last_end(self, job: str, machine_name: str) -> int:
        """A machine that is to end the span at rest needs time to go down."""
        machine = self.ahead.machines_by_name[machine_name]
        state = machine.rest_state(machine.ends_in)
        return self.horizon - (state.down_minutes if state and job not in self.required else 0)

    def _deadline(self, job: Job) -> int:
        """The one by which it ends within the span, on any of its machines."""
        return min(self.ahead.window(job)[1], *(self._last_end(job.name, option.machine) for option in job.options))

    def _runs_past_the_end(self, trial: Schedule, inside: Sequence[Assignment]) -> list[Assignment]:
        """Those that cannot wait: they, or work behind them, would be later than they are.

        The instance can cut off a job only as a whole, so of one with several copies only a first may do that.
        """
        begun = {row.job for row in inside}
        crossing = {row.job: row for row in trial if row.processing_start < self.horizon < row.end}
        waiting = [replace(job, release=max(job.release or 0, self.horizon)) for job in self.jobs]
        waited = rows_by_job(earliest_rows(self.ahead, waiting, tuple(inside)) if crossing else ())
        unwaited = rows_by_job(trial)

        def cannot_wait(row: Assignment) -> bool:
            has_longest_wait = any(link.max_wait_minutes is not None for link in self.ahead.jobs_by_name[row.job].after)
            fits_no_span = self.wanted_ends[row.job] == inf and row.end - row.setup_start > self.horizon
            behind = {other.job for other in trial if other.machine == row.machine and other.end >= row.end}
            gets_later = any(self._lateness(waited[name]) > self._lateness(unwaited[name]) for name in behind)
            return row.job in self.required or has_longest_wait or fits_no_span or gets_later

        return [row for row in crossing.values() if row.job not in begun and cannot_wait(row)]

    def _without_held_up(self, rows: Sequence[Assignment]) -> Schedule:
        """A job is held up by one before it that lacks a row."""
        copies = Counter(row.job for row in rows)
        unfinished = {job.name for job in self.jobs if copies[job.name] < job.quantity}
        held_up = with_all_after((job.name for job in self.jobs if unfinished & {*predecessors(job)}), self.ahead)
        return tuple(row for row in rows if row.job not in held_up)

    def _filled(self, rows: Schedule) -> Schedule:
        """With whatever else fits between these rows, such as a short job in the place of a long one that waits."""
        copies = Counter(row.job for row in rows)
        # What another job must follow at once is planned only together with that.
        barred = {row.job for row in rows if row.end > self.horizon} | self.followed_at_once_by.keys()
        deadlines = {job.name: 0 if job.name in barred else self._deadline(job) for job in self.jobs}
        jobs = [
            replace(job, deadline=deadlines[job.name]) if copies[job.name] < job.quantity else job for job in self.jobs
        ]
        return earliest_rows(self.ahead, jobs, rows)

    def _repacked(self, rows: Schedule) -> Schedule:
        """With further jobs that fit once the others are rearranged. Those of the previous plan are tried first."""
        replan = self.problem.replan
        planned_before = {row.job for row in replan.before.schedule} if replan else set()
        own_rows = rows_by_job(rows)
        worth_trying: dict[str, float] = dict.fromkeys(self.ahead.machines_by_name, inf)  # the most minutes
        failures = rows_tried = 0
        for job in sorted(self.jobs, key=lambda job: job.name not in planned_before):
            is_too_long = all(option.minutes > worth_trying[option.machine] for option in job.options)
            added = self._to_add_with(job, own_rows)
            if not added or (is_too_long and job.name not in planned_before):
                continue
            others = (other for other in self.jobs if own_rows[other.name] and other.name not in added)
            kept = [self._no_later(other, own_rows[other.name]) for other in others]
            if plan := any_plan(self.ahead, [*kept, *added.values()], REPACKING_SECONDS):
                rows = self._filled(plan.schedule)
                own_rows = rows_by_job(rows)
            else:
                failures += 1
                # A job that has to wait, or that brings others along, may have failed for that.
                for option in job.options if len(added) == 1 and not (job.after or earliest_start(job)) else ():
                    worth_trying[option.machine] = min(worth_trying[option.machine], SHORTER_SHARE * option.minutes)
            rows_tried += len(rows)
            if failures >= FAILED_REPACKINGS or rows_tried >= REPACKED_ROWS:
                break
        return rows

    def _to_add_with(self, job: Job, own_rows: Mapping[str, list[Assignment]]) -> dict[str, Job]:
        """By name, the job with one more copy, and those that must follow it at once. Empty if that cannot fit."""
        jobs = self.ahead.jobs_by_name
        names = reachable([job.name], lambda name: self.followed_at_once_by.get(name, ()))
        awaited = {earlier for name in names for earlier in predecessors(jobs[name])} - names
        if names & self.required or any(len(own_rows[name]) < jobs[name].quantity for name in awaited):
            return {}
        added = {}
        for each in (jobs[name] for name in sorted(names)):
            rows = own_rows[each.name]
            has_room = earliest_start(each) + least_minutes(each) <= self.horizon
            if len(rows) == each.quantity or not has_room or any(row.end > self.horizon for row in rows):
                return {}
            copies = len(rows) + 1 if len(names) == 1 else each.quantity
            added[each.name] = replace(each, quantity=copies, deadline=self._deadline(each), skip_price=None)
        return added

    def _no_later(self, job: Job, rows: Sequence[Assignment]) -> Job:
        """Just the copies that have these rows, to end no further after their date than they do."""
        job = replace(job, quantity=len(rows), skip_price=None)
        end = max(row.end for row in rows)
        if end > self.horizon:
            return held_at(job, rows)
        in_time = min(self.wanted_ends[job.name], self._deadline(job))
        return replace(job, deadline=int(max(end, in_time)))
