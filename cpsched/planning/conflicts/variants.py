"""Variants of an instance. Prices never decide whether a plan exists, so variants carry none."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

from cpsched.model import Instance, Job, Machine, Period, Span
from cpsched.model.limits import MAX_HORIZON_MINUTES
from cpsched.solvers.forms import compile_forms

CALENDAR_STRETCH = 8
"""How much longer work may take in a shop with a calendar. One shift on five days is under a quarter of the time."""
LONGEST_CLOSURE_MINUTES = 14 * 1440


def with_horizon(instance: Instance, minutes: int) -> Instance:
    return replace(instance, periods=(Period(minutes, 0.0),))


def unpriced(instance: Instance) -> Instance:
    """Without all that only costs money. A job keeps a `skip_price` only if nothing that has to run waits for it."""
    instance = replace(with_horizon(instance, instance.horizon), demand_charges=())
    optional = set()
    if "skip_price" in instance.rules:
        optional = {activity.name for activity in compile_forms(instance).activities if activity.skip_price is not None}

    def plain(job: Job) -> Job:
        skip_price = 0.0 if job.name in optional else None
        return replace(job, late_price=0.0, skip_price=skip_price, planned=(), move_price=0.0)

    priced = {j.name for j in instance.jobs if j.late_price or j.skip_price is not None or j.planned or j.move_price}
    return edit_jobs(instance, priced, plain)


def only_jobs(instance: Instance, names: Iterable[str]) -> Instance:
    """These jobs with the links among them, and the machines that they can use or that matter without a job."""
    wanted = set(names)

    def linked_within(job: Job) -> Job:
        return replace(job, after=tuple(link for link in job.after if link.job in wanted)) if job.after else job

    jobs = tuple(linked_within(job) for job in instance.jobs if job.name in wanted)
    unused = {machine.name for machine in instance.machines if not _matters_without_job(instance, machine)}
    for job in jobs:
        if not unused:
            break
        unused.difference_update(option.machine for option in job.options)
    machines = tuple(machine for machine in instance.machines if machine.name not in unused)
    return replace(with_horizon(instance, instance.horizon), jobs=jobs, machines=machines or instance.machines[:1])


def _matters_without_job(instance: Instance, machine: Machine) -> bool:
    is_capped = instance.power_cap_kw is not None
    shares_a_limit = is_capped or instance.setters is not None
    return bool(machine.ends_in or (is_capped and draws_without_job(machine)) or (shares_a_limit and machine.committed))


def draws_without_job(machine: Machine) -> bool:
    return bool(machine.idle_kw or any(state.kw or state.down_kw or state.up_kw for state in machine.rest_states))


def is_capped_between_jobs(instance: Instance) -> bool:
    """Whether what machines draw without a job counts against a cap. A shorter job may then leave less room."""
    return instance.power_cap_kw is not None and any(map(draws_without_job, instance.machines))


def jobs_can_help(instance: Instance) -> bool:
    """Whether a further job can make room: by a shorter changeover, or by drawing less than an idle machine."""
    return is_capped_between_jobs(instance) or any(job.family is not None for job in instance.jobs)


def with_other_jobs_optional(part: Instance, whole: Instance) -> Instance:
    """With the other jobs of `whole`, free to run or not. A conflict that they could resolve is not to blame."""
    if not jobs_can_help(part):
        return part
    others = []
    for job in whole.jobs:
        options = tuple(option for option in job.options if option.machine in part.machines_by_name)
        if options and job.name not in part.jobs_by_name:
            others.append(
                Job(job.name, options, job.quantity, skip_price=0.0, may_pause=job.may_pause, family=job.family)
            )
    return replace(part, jobs=(*part.jobs, *others))


def edit_jobs(instance: Instance, names: Collection[str], edit: Callable[[Job], Job]) -> Instance:
    return replace(instance, jobs=tuple(edit(job) if job.name in names else job for job in instance.jobs))


def edit_machines(instance: Instance, names: Collection[str], edit: Callable[[Machine], Machine]) -> Instance:
    machines = (edit(machine) if machine.name in names else machine for machine in instance.machines)
    return replace(instance, machines=tuple(machines))


def edit_downtime(instance: Instance, edit: Callable[[str, Span], Span | None]) -> Instance:
    """Pass each machine's name and each of its spans through `edit`. What comes back as None or empty is dropped."""

    def edited(machine: Machine) -> Machine:
        spans = (edit(machine.name, span) for span in machine.unavailable)
        return replace(machine, unavailable=tuple(span for span in spans if span and span[0] < span[1]))

    return edit_machines(instance, instance.machines_by_name, edited)


def in_reach(instance: Instance) -> Callable[[Span], bool]:
    """Whether a span touches the time in which these jobs may run."""
    windows = list(map(instance.window, instance.jobs)) or [(0, instance.horizon)]
    start = min(window[0] for window in windows)
    end = max(window[1] for window in windows)
    return lambda span: span[0] < end and span[1] > start


def ample_minutes(instance: Instance) -> int:
    """Time for all the jobs one after another, from when all are free to begin, within the longest horizon."""
    machines = instance.machines
    jobs = instance.jobs
    rows = (row for machine in machines for row in machine.changeovers.values())
    changeover = max((minutes for row in rows for minutes in row.values()), default=0)
    work = sum(job.quantity * (max(option.minutes for option in job.options) + changeover) for job in jobs)
    work += sum(link.wait_minutes for job in jobs for link in job.after)
    work += sum(state.down_minutes + state.up_minutes for machine in machines for state in machine.rest_states)
    if instance.setup_windows is not None or any(machine.unavailable for machine in machines):
        work = CALENDAR_STRETCH * work + LONGEST_CLOSURE_MINUTES
    beginnings = [max(job.release or 0, job.ready or 0) for job in jobs] + [machine.free_from for machine in machines]
    wait = max(max(beginnings) - instance.horizon, 0)
    return max(min(wait + work, MAX_HORIZON_MINUTES - instance.horizon), 0)


def with_later_calendar(instance: Instance, extended: Callable[[int], Instance]) -> Instance:
    """The same horizon, with the repeating downtime and staffed hours laid over all that a remedy may add to it."""
    longer = extended(min(instance.horizon + ample_minutes(instance), MAX_HORIZON_MINUTES - instance.horizon))

    def with_later_downtime(machine: Machine) -> Machine:
        return replace(machine, unavailable=longer.machines_by_name[machine.name].unavailable)

    edited = edit_machines(instance, longer.machines_by_name, with_later_downtime)
    return replace(edited, setup_windows=longer.setup_windows)
