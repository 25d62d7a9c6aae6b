"""Jobs that are held to a time: by a fixed start, a pin, `--freeze`, or a longest wait after work that has begun.

Each hold becomes the job's own dates and choice of machine. A trial plan of the held jobs alone shows whether they can
be kept together, since an overrun or a breakdown may have taken their place.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from cpsched.formats.flags import flag_minutes
from cpsched.formats.remarks import Remarks
from cpsched.formats.tables import spelling_free
from cpsched.model import Assignment, Instance, Job, Option, Place, Schedule, describe_minute, limits
from cpsched.model.durations import duration
from cpsched.model.phases import Downtime
from cpsched.model.requirements import hint, require_at_most, shown
from cpsched.planning.earliest import earliest_rows
from cpsched.planning.problem import LongestWait, Pin, Problem
from cpsched.planning.routes import with_all_before


class Hold(NamedTuple):
    pin: Pin
    start: int
    """Of the setup for a fixed start, and otherwise of the processing."""
    machine: str | None


def with_holds(problem: Problem, remarks: Remarks) -> Problem:
    """The problem with all holds that can be kept. Of the others the user is told."""
    waits = problem.replan.longest_waits if problem.replan else {}
    freeze = flag_minutes("--freeze", problem.settings.freeze or "0")
    jobs = dict(problem.instance.jobs_by_name)
    holds, pins = _holds_of_previous_plan(problem, jobs, freeze, remarks)
    holds |= _fixed_starts(problem, jobs)
    if not holds and not waits:
        return replace(problem, instance=_with_jobs(problem.instance, jobs), pins=pins)

    trial = problem.looking_ahead()
    rows = _trial_rows(_with_jobs(trial, jobs), holds, waits)
    waived = []
    for name, hold in holds.items():
        start = _start(hold, rows[name])
        has_slid = hold.pin == "frozen" and start is not None and hold.start < start < freeze
        if start == hold.start or has_slid:
            jobs[name] = held_at(jobs[name], rows[name])
            pins[name] = hold.pin
        if start != hold.start:
            _tell_of_broken_pin(problem, name, hold, start if has_slid else None, remarks)
        if start != hold.start and hold.pin == "fixed start":
            jobs[name] = replace(jobs[name], release=max(jobs[name].release or 0, hold.start))
            waived.append(name)
    for name, wait in waits.items():
        if _is_kept(wait, rows[name]):
            if name not in pins:
                jobs[name] = _starting_by(trial, jobs[name], wait, rows[name])
            continue
        _tell_of_broken_wait(problem.instance, name, wait, rows[name], remarks)
        waived.append(name)
        if rows[name] and name not in pins:
            jobs[name] = held_at(jobs[name], rows[name])
    return replace(problem, instance=_with_jobs(problem.instance, jobs), pins=pins, waived=tuple(waived))


def with_waits_kept(instance: Instance, waits: Mapping[str, LongestWait], schedule: Schedule) -> Instance:
    """Each wait as a deadline that is exact for the machine which this schedule gives the job."""
    rows = rows_by_job(schedule)
    jobs = dict(instance.jobs_by_name)
    for name, wait in waits.items():
        jobs[name] = _starting_by(instance, jobs[name], wait, rows[name])
    return _with_jobs(instance, jobs)


def held_at(job: Job, rows: Sequence[Assignment]) -> Job:
    """Its processing is fixed. The setup before it may be another if the job has a family."""
    machines = {row.machine for row in rows}
    return replace(
        job,
        options=tuple(option for option in job.options if option.machine in machines),
        release=job.release if job.family else min(row.setup_start for row in rows),
        ready=min(row.processing_start for row in rows),
        deadline=max(row.end for row in rows),
        skip_price=None,
    )


def kept_in_place(job: Job, rows: Iterable[Assignment], move_price: float) -> Job:
    """A copy pays that price unless it has the place of one of the job's rows."""
    own = (row for row in rows if row.job == job.name and row.setup_start >= 0 and job.option_on(row.machine))
    return replace(job, planned=tuple(Place(row.machine, row.processing_start) for row in own), move_price=move_price)


def rows_by_job(schedule: Iterable[Assignment]) -> dict[str, list[Assignment]]:
    """Each job's in the order of time. Any other job has none."""
    grouped = defaultdict(list)
    for row in sorted(schedule, key=lambda row: row.processing_start):
        grouped[row.job].append(row)
    return grouped


def _holds_of_previous_plan(
    problem: Problem, jobs: dict[str, Job], freeze: int, remarks: Remarks
) -> tuple[dict[str, Hold], dict[str, Pin]]:
    """The holds of single runs, and the pins of jobs with several, which are applied to `jobs` here."""
    holds: dict[str, Hold] = {}
    pins: dict[str, Pin] = {}
    replan = problem.replan
    if replan is None or not replan.has_previous:
        return holds, pins
    planned = rows_by_job(row for row in replan.before.schedule if row.setup_start >= 0 and row.job in jobs)
    named = _named_by_pin_flags(problem, planned.keys(), remarks)
    edited = [row for row in replan.before.schedule if row in replan.pinned]
    named |= {row.job for row in edited}
    for name, rows in planned.items():
        job = jobs[name]
        pin: Pin = "pinned" if name in named else "frozen"
        if name not in named and min(row.setup_start for row in rows) >= freeze:
            if freeze:
                jobs[name] = replace(job, release=max(job.release or 0, freeze))
        elif job.quantity == 1:
            holds[name] = Hold(pin, rows[0].processing_start, rows[0].machine)
        else:
            free = [row for row in rows if row in edited or not any(_overlap(row, other) for other in edited)]
            jobs[name] = _dear_to_move(problem.instance, job, free)
            pins[name] = pin
    return holds, pins


def _named_by_pin_flags(problem: Problem, planned: Iterable[str], remarks: Remarks) -> set[str]:
    """An order's name pins all its operations."""
    require_at_most("--pin flags", len(problem.settings.pin), limits.MAX_COPIES)
    meant = defaultdict(set)
    for name in problem.stated_jobs:
        meant[spelling_free(name)].add(name)
        meant[spelling_free(problem.orders.get(name, name))].add(name)
    named = set()
    for text in problem.settings.pin:
        names = {text} if text in problem.stated_jobs else meant[spelling_free(text)]
        if not names:
            remarks.warn(
                f"--pin {shown(text)} has no effect, as there is no such job; {hint(text, problem.stated_jobs)}"
            )
        elif names.isdisjoint(planned):
            remarks.warn(f"--pin {shown(text)} has no effect, as the previous plan has no place ahead for it")
        named |= names
    return named


def _overlap(one: Assignment, other: Assignment) -> bool:
    return one.machine == other.machine and one.setup_start < other.end and other.setup_start < one.end


def _dear_to_move(instance: Instance, job: Job, rows: Sequence[Assignment]) -> Job:
    """Dates bind all copies of a job alike. So each is held by a move price above what a move can save on the bill."""
    prices = [price for period in instance.periods for price in (period.price, period.export_price, 0.0)]
    energy = max(option.kwh for option in job.options) * (max(prices) - min(prices))
    peak = max(part.kw for option in job.options for part in option.segments)
    saving = energy + peak * sum(charge.price for charge in instance.demand_charges)
    return kept_in_place(job, rows, min(max(job.move_price, round(saving) + 1.0), limits.MAX_PRICE))


def _fixed_starts(problem: Problem, jobs: dict[str, Job]) -> dict[str, Hold]:
    """One that lies after the span only keeps the job out of it. One of a job that has begun is over."""
    replan = problem.replan
    begun = replan.begun_jobs if replan else set()
    holds = {}
    for name, details in problem.details.items():
        start = details.fixed_start
        if start is None or name not in jobs or name in begun:
            continue
        if start < problem.instance.horizon:
            holds[name] = Hold("fixed start", start, details.machine)
        else:
            jobs[name] = replace(jobs[name], release=max(jobs[name].release or 0, start))
    return holds


def _trial_rows(
    instance: Instance, holds: Mapping[str, Hold], waits: Mapping[str, LongestWait]
) -> dict[str, list[Assignment]]:
    """Each held job at the first place that is not before its time. The planner's word comes first, `--freeze` last."""

    def precedence(job: Job) -> tuple[int, int]:
        hold = holds.get(job.name)
        if hold and hold.pin != "frozen":
            return bool(job.after), hold.start
        if job.name in waits:
            return 2, waits[job.name].latest_start
        return (3, hold.start) if hold else (4, 0)

    names = with_all_before(holds.keys() | waits.keys(), instance)
    jobs = sorted((job for job in instance.jobs if job.name in names), key=precedence)
    jobs = [_not_before(job, holds[job.name]) if job.name in holds else job for job in jobs]
    # The machine on which a job ends first may not be the one on which it can start in time.
    trials = (rows_by_job(earliest_rows(instance, jobs, by_start=by_start)) for by_start in (False, True))

    def broken(rows: Mapping[str, list[Assignment]]) -> int:
        broken_waits = sum(not _is_kept(wait, rows[name]) for name, wait in waits.items())
        return broken_waits + sum(_start(hold, rows[name]) != hold.start for name, hold in holds.items())

    first = next(trials)
    return min(first, next(trials), key=broken) if broken(first) else first


def _not_before(job: Job, hold: Hold) -> Job:
    options = tuple(option for option in job.options if option.machine == hold.machine) or job.options
    if hold.pin == "fixed start":
        return replace(job, options=options, release=max(job.release or 0, hold.start))
    return replace(job, options=options, ready=max(job.ready or 0, hold.start))


def _start(hold: Hold, rows: Sequence[Assignment]) -> int | None:
    if not rows or hold.machine not in (None, rows[0].machine):
        return None
    return rows[0].setup_start if hold.pin == "fixed start" else rows[0].processing_start


def _is_kept(wait: LongestWait, rows: Sequence[Assignment]) -> bool:
    return bool(rows) and rows[-1].processing_start <= wait.latest_start


def _starting_by(instance: Instance, job: Job, wait: LongestWait, rows: Sequence[Assignment]) -> Job:
    """With the deadline by which it has begun in time on the rows' machine. It loses the machines that are quicker."""

    def latest_end(option: Option) -> int:
        if not job.may_pause:
            return wait.latest_start + option.processing_minutes
        downtime = Downtime(instance.machines_by_name[option.machine])
        return downtime.working_spans(wait.latest_start, option.processing_minutes)[-1][1]

    used = [option for option in job.options if any(row.machine == option.machine for row in rows)]
    deadline = min(map(latest_end, used or job.options))
    options = tuple(option for option in job.options if latest_end(option) >= deadline)
    deadline = deadline if job.deadline is None else min(deadline, job.deadline)
    return replace(job, options=options, deadline=max(deadline, 0))


def _tell_of_broken_pin(problem: Problem, name: str, hold: Hold, slid_to: int | None, remarks: Remarks) -> None:
    """Like a date, the planner's word is given up only where lateness has a price, or the shop floor forces it."""
    instance = problem.instance
    place = describe_minute(instance, hold.start) + (f" on {hold.machine}" if hold.machine else "")
    cause = (
        "that time has passed" if hold.start < 0 else "its machine, a resource, its dates or an earlier job forbid it"
    )
    cannot = f"{shown(name)} cannot keep its {'fixed start' if hold.pin == 'fixed start' else 'place'}, {place}"
    if slid_to is not None:
        remarks.warn(f"{cannot}, and follows at {describe_minute(instance, slid_to)}")
    elif problem.replan or problem.settings.late_price is not None:
        remarks.warn(f"{cannot}, as {cause}; it is planned again")
    else:
        remarks.ask(f"{cannot}, as {cause}; correct or clear it, or give --late-price PRICE to let it start later")


def _tell_of_broken_wait(
    instance: Instance, name: str, wait: LongestWait, rows: Sequence[Assignment], remarks: Remarks
) -> None:
    broken = f"{shown(name)} waits too long after {shown(wait.after)}"
    latest = f"it had to start by {describe_minute(instance, wait.latest_start)}"
    effect = "no place is free"
    if rows:
        effect = (
            f"it is planned as early as it fits, {duration(rows[-1].processing_start - wait.latest_start)} after that"
        )
    remarks.warn(f"{broken}: {latest}, and {effect}. See whether its pieces can still be used")


def _with_jobs(instance: Instance, jobs: Mapping[str, Job]) -> Instance:
    return replace(instance, jobs=tuple(jobs.values()))
