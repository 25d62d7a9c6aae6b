"""Variants of an instance. Prices never decide whether a plan exists, so variants carry none."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from itertools import groupby

from cpsched.model import Instance, Job, Machine, Period, Resource, Span
from cpsched.model.declaration import keys_of
from cpsched.model.limits import MAX_HORIZON_MINUTES
from cpsched.solvers.forms import compile_forms

CALENDAR_STRETCH = 8
"""How much longer work may take in a shop with a calendar. One shift on five days is under a quarter of the time."""
LONGEST_CLOSURE_MINUTES = 14 * 1440


@dataclass(frozen=True)
class _WithLaterPeriods(Instance):
    """Downtime and calendars may reach past the horizon, but an import limit needs periods to hold it."""

    later_periods: tuple[Period, ...] = ()


def with_horizon(instance: Instance, minutes: int) -> Instance:
    """Its periods keep only the import limits, with the site's load under them."""
    if not has_import_limit(instance):
        return replace(instance, periods=(Period(minutes, 0.0),))
    periods = [*instance.periods, *(_later_periods(instance) if minutes > instance.horizon else ())]
    merged = []
    for (limit, base_kw, solar_kw), alike in groupby(periods, key=_limit_and_load):
        merged.append(Period(sum(period.minutes for period in alike), 0.0, base_kw, solar_kw, import_limit_kw=limit))
    return replace(instance, periods=tuple(merged)).finishing_by(minutes)


def has_import_limit(instance: Instance) -> bool:
    return any(period.import_limit_kw is not None for period in instance.periods)


def _limit_and_load(period: Period) -> tuple[float | None, float, float]:
    is_limited = period.import_limit_kw is not None
    return (period.import_limit_kw, period.base_kw, period.solar_kw) if is_limited else (None, 0.0, 0.0)


def _later_periods(instance: Instance) -> list[Period]:
    """The limits that are known to repeat, then the one that always holds; each with the site's highest load."""
    limits = [period.import_limit_kw for period in instance.periods]
    lasting_kw = None if None in limits else max(filter(None, limits), default=0)
    lasting = Period(MAX_HORIZON_MINUTES, 0.0, import_limit_kw=lasting_kw)
    known = instance.later_periods if isinstance(instance, _WithLaterPeriods) else ()
    base_kw = max(period.base_kw for period in instance.periods)
    return [replace(period, base_kw=base_kw, solar_kw=0.0) for period in (*known, lasting)]


def unpriced(instance: Instance) -> Instance:
    """Without all that only costs money. A job keeps a `skip_price` only if nothing that has to run waits for it."""
    instance = replace(with_horizon(instance, instance.horizon), demand_charges=())
    instance = replace(instance, resources=tuple(map(_free, instance.resources)))
    optional = set()
    if "skip_price" in instance.rules:
        optional = {activity.name for activity in compile_forms(instance).activities if activity.skip_price is not None}

    def plain(job: Job) -> Job:
        skip_price = 0.0 if job.name in optional else None
        return replace(job, late_price=0.0, skip_price=skip_price, planned=(), move_price=0.0)

    priced = {j.name for j in instance.jobs if j.late_price or j.skip_price is not None or j.planned or j.move_price}
    return edit_jobs(instance, priced, plain)


def _free(resource: Resource) -> Resource:
    calendar = (replace(entry, price=None) for entry in resource.calendar if entry.capacity is not None)
    return replace(resource, price=0.0, calendar=tuple(calendar))


def only_jobs(instance: Instance, names: Iterable[str]) -> Instance:
    """These jobs with the links among them, and the machines that they can use or that matter without a job."""
    wanted = set(names)

    def linked_within(job: Job) -> Job:
        return replace(job, after=tuple(link for link in job.after if link.job in wanted)) if job.after else job

    jobs = tuple(linked_within(job) for job in instance.jobs if job.name in wanted)
    is_capped = limits_power(instance)
    unused = {machine.name for machine in instance.machines if not _matters_without_job(instance, is_capped, machine)}
    for job in jobs:
        if not unused:
            break
        unused.difference_update(option.machine for option in job.options)
    machines = tuple(machine for machine in instance.machines if machine.name not in unused)
    return replace(with_horizon(instance, instance.horizon), jobs=jobs, machines=machines or instance.machines[:1])


def only_resources(instance: Instance, names: Collection[str]) -> Instance:
    """The needs of the other resources stay, and are passed over by the checker and the forms."""
    return replace(instance, resources=tuple(resource for resource in instance.resources if resource.name in names))


def _matters_without_job(instance: Instance, is_capped: bool, machine: Machine) -> bool:
    shares_a_limit = is_capped or instance.setters is not None or bool(instance.resources)
    return bool(machine.ends_in or (is_capped and draws_without_job(machine)) or (shares_a_limit and machine.committed))


def limits_power(instance: Instance) -> bool:
    return instance.power_cap_kw is not None or has_import_limit(instance)


def draws_without_job(machine: Machine) -> bool:
    return bool(machine.idle_kw or any(state.kw or state.down_kw or state.up_kw for state in machine.rest_states))


def is_capped_between_jobs(instance: Instance) -> bool:
    """Whether what machines draw without a job counts against a cap. A shorter job may then leave less room."""
    return any(map(draws_without_job, instance.machines)) and limits_power(instance)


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
    calendars = [*(machine.unavailable for machine in machines), *(each.calendar for each in instance.resources)]
    if instance.setup_windows is not None or any(calendars) or has_import_limit(instance):
        work = CALENDAR_STRETCH * work + LONGEST_CLOSURE_MINUTES
    beginnings = [max(job.release or 0, job.ready or 0) for job in jobs] + [machine.free_from for machine in machines]
    wait = max(max(beginnings) - instance.horizon, 0)
    return max(min(wait + work, MAX_HORIZON_MINUTES - instance.horizon), 0)


def with_later_calendar(instance: Instance, extended: Callable[[int], Instance]) -> Instance:
    """The same horizon, with the rules that repeat by the clock laid over all that a remedy may add to it."""
    longer = extended(min(instance.horizon + ample_minutes(instance), MAX_HORIZON_MINUTES - instance.horizon))

    def with_later_downtime(machine: Machine) -> Machine:
        return replace(machine, unavailable=longer.machines_by_name[machine.name].unavailable)

    edited = edit_machines(instance, longer.machines_by_name, with_later_downtime)
    edited = replace(edited, setup_windows=longer.setup_windows, resources=tuple(map(_free, longer.resources)))
    if not has_import_limit(instance):
        return edited
    later_periods = replace(longer, machines=(), jobs=()).starting_at(instance.horizon).periods
    return _WithLaterPeriods(**{key: getattr(edited, key) for key in keys_of(Instance)}, later_periods=later_periods)
