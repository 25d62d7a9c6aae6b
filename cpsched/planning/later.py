"""Work beyond the span: which jobs of an open-order list are planned now, and which are left for later.

That is settled without a look at prices, so that leaving work is neither a cost nor a saving. The instance then holds
just the span's work, and the checker, the bounds and "optimal" are about that.
"""

from collections import Counter
from dataclasses import replace
from math import inf

from cpsched.formats.remarks import Remarks
from cpsched.formats.tables import listed
from cpsched.model import Assignment, Instance, Job, Schedule, Solution, Span
from cpsched.model.requirements import shown
from cpsched.model.spans import complement
from cpsched.planning.earliest import any_plan, earliest_rows, misfits
from cpsched.planning.problem import Later, Problem, look_ahead_minutes
from cpsched.planning.replan.holds import held_at, rows_by_job
from cpsched.planning.replan.initial_state import rest_of_run
from cpsched.planning.routes import due_date, successors, wanted_ends, with_all_after, with_all_before
from cpsched.planning.selection import earliest_start, least_minutes, selected_rows


def with_work_that_fits(problem: Problem, remarks: Remarks) -> Problem:
    """The problem with all the work that was found to fit the span, the most urgent first."""
    instance = problem.instance
    required = required_jobs(problem)
    is_settled = all(job.name in required and (job.deadline or 0) <= instance.horizon for job in instance.jobs)
    if is_settled or not problem.may_leave_work:
        return problem
    unreleased = with_all_after(_released_after_the_span(instance), instance)
    candidates = [
        job if job.name in required else replace(job, skip_price=None)
        for job in instance.jobs
        if job.name in required or job.name not in unreleased
    ]
    # What must be followed at once by a job that is not released yet has to wait as well, which takes a trial plan.
    followed_at_once = successors((instance.jobs_by_name[name] for name in unreleased), with_longest_wait=True)
    solution = None if followed_at_once else any_plan(instance, candidates)
    if solution and len(candidates) == len(instance.jobs):
        return replace(problem, first_plan=solution)
    rows = solution.schedule if solution else selected_rows(problem, required)
    placed = required | {row.job for row in rows}
    if names := misfits(problem.looking_ahead(), (job for job in instance.jobs if job.name not in placed)):
        remarks.warn(
            f"left for later, but they fit nowhere in the next weeks, even in an empty shop: {listed(names)}; "
            "check their times, powers and needs against the limits, or give --may-pause if they outlast the open hours"
        )
    span = with_work_of(problem, rows, required)
    _remark_on_work_beyond(span, remarks)
    rows = tuple(row for row in rows if row.job in span.instance.jobs_by_name)
    # It is still better to start such a run now than to leave it for later.
    too_late = [name for name, end in span.true_ends.items() if end > (instance.jobs_by_name[name].deadline or inf)]
    return replace(
        with_overflow(span, problem, rows),
        first_plan=Solution(tuple(cut_off(span, row) for row in rows)),
        waived=(*problem.waived, *too_late),
    )


def required_jobs(problem: Problem) -> set[str]:
    """Those that the span's instance has in any case. Whether one with a skip price runs is for the solver to say."""
    instance = problem.instance
    if not problem.may_leave_work:
        return set(instance.jobs_by_name)
    horizon = instance.horizon
    awaited = successors(instance.jobs)
    waits = problem.replan.longest_waits if problem.replan else {}

    def is_required(job: Job) -> bool:
        if job.deadline is not None and job.deadline <= horizon:
            return True
        must_follow = job.name in waits and job.name not in problem.waived and waits[job.name].latest_start < horizon
        is_held = job.name in problem.pins or must_follow
        if is_held and job.deadline is not None and job.quantity == 1:
            return earliest_start(job) < horizon
        is_wanted_now = earliest_start(job) < horizon and (due_date(job) or 0) <= horizon
        return job.skip_price is not None and job.name not in awaited and is_wanted_now

    return with_all_before((job.name for job in instance.jobs if is_required(job)), instance)


def not_wanted_yet(instance: Instance) -> set[str]:
    """The jobs that are released or due after the span."""
    ends = wanted_ends(instance)
    due_after = [name for name, end in ends.items() if instance.horizon < end < inf]
    return with_all_after([*_released_after_the_span(instance), *due_after], instance)


def _released_after_the_span(instance: Instance) -> list[str]:
    return [job.name for job in instance.jobs if earliest_start(job) >= instance.horizon]


def with_work_of(problem: Problem, rows: Schedule, required: set[str]) -> Problem:
    """The problem with just the copies that have one of these rows, and with the `required` jobs."""
    instance = problem.instance
    horizon = instance.horizon
    only_set_up = [row for row in rows if row.end > horizon and not _processing_within(instance, row)]
    required = required - {row.job for row in only_set_up}
    own_rows = rows_by_job(row for row in rows if row not in only_set_up)
    copies = {job.name: job.quantity if job.name in required else len(own_rows[job.name]) for job in instance.jobs}
    ends = wanted_ends(instance)
    left = [job for job in instance.jobs if copies[job.name] < job.quantity]
    awaited = successors(left)
    followed_at_once = successors(left, with_longest_wait=True)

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
            in_time = max(ends[job.name], *(row.end for row in own))
            deadline = int(min(in_time, instance.window(job)[1]))
            job = replace(job, deadline=deadline if deadline < horizon else job.deadline, skip_price=None)
        jobs.append(job)

    busy_at_the_end = {own_rows[name][0].machine for name in true_ends}
    machines = tuple(replace(m, ends_in=None) if m.name in busy_at_the_end else m for m in instance.machines)
    later = [
        Later(
            job=job.name,
            quantity=job.quantity - copies[job.name],
            due=due_date(problem.stated_jobs[job.name]),
            release=job.release,
            is_overflow=ends[job.name] <= horizon,
        )
        for job in left
    ]
    return replace(
        problem,
        instance=replace(instance, jobs=tuple(jobs), machines=machines),
        jobs_as_read=tuple(problem.stated_jobs.values()),
        later=tuple(sorted(later, key=lambda each: ends[each.job])),
        true_ends=true_ends,
    )


def with_overflow(problem: Problem, whole: Problem, rows: Schedule) -> Problem:
    """With the later work marked that misses its date even if it follows these rows at once, the earliest due first.

    `whole` is the problem with all its work. The rows have their true ends, and must keep the rules.
    """
    horizon = whole.instance.horizon
    ends = wanted_ends(whole.instance)
    dated = {later.job for later in problem.later if ends[later.job] <= horizon + look_ahead_minutes(whole.instance)}
    if not dated:
        return problem
    ahead = whole.looking_ahead()
    names = with_all_before(dated | {row.job for row in rows}, ahead)
    waiting = [
        replace(job, release=max(job.release or 0, horizon), deadline=None) if job.name in dated else job
        for job in sorted(ahead.jobs, key=lambda job: ends[job.name])
        if job.name in names
    ]
    in_time = Counter(row.job for row in earliest_rows(ahead, waiting, rows) if row.end <= ends[row.job])
    overflow = {name for name in dated if in_time[name] < ahead.jobs_by_name[name].quantity}
    later = (replace(each, is_overflow=each.job in overflow) for each in problem.later)
    return replace(problem, later=tuple(sorted(later, key=lambda each: not each.is_overflow)))


def cut_off(problem: Problem, row: Assignment) -> Assignment:
    """A row as the span's instance has it: the inverse of `Problem.with_true_end`."""
    if row.job not in problem.true_ends:
        return row
    return replace(row, end=problem.instance.window(problem.instance.jobs_by_name[row.job])[1])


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


def _remark_on_work_beyond(problem: Problem, remarks: Remarks) -> None:
    instance = problem.instance
    if problem.true_ends:
        last_end = instance.clock(max(problem.true_ends.values()))
        past = f"planned past the end of the span, until {last_end:%a %Y-%m-%d %H:%M}"
        remarks.warn(f"{listed(problem.true_ends)}: {past}; only the span's energy is billed")

    for name in [*(later.job for later in problem.later), *problem.true_ends]:
        job = problem.stated_jobs[name]
        end = problem.true_ends.get(name, instance.horizon + least_minutes(job))
        if job.due is not None and job.deadline is not None and end > job.deadline:
            fault = f"no plan was found in which {shown(name)} keeps the deadline that it has beside its due date"
            remarks.ask(f"{fault}; move or clear that deadline")
