"""A plant's log as a problem over its whole span, with what was run as the plan to measure against."""

from dataclasses import replace
from decimal import Decimal
from itertools import groupby, pairwise
from math import gcd
from pathlib import Path

from cpsched.formats.download import downloaded
from cpsched.formats.logs import RunLog
from cpsched.formats.prices import PriceReading, over_time, read_prices
from cpsched.formats.remarks import Remarks, gathering_remarks
from cpsched.formats.rules import with_rules
from cpsched.formats.site import read_site
from cpsched.formats.storage import without_folders
from cpsched.formats.tables import spelling_free
from cpsched.formats.values import TimeAxis
from cpsched.model import Assignment, InputError, Instance, Job, Machine, Schedule, Solution, limits
from cpsched.model.exact import exact
from cpsched.model.phases import machine_load, place_jobs
from cpsched.model.requirements import shown
from cpsched.model.spans import complement
from cpsched.model.usage import resource_uses
from cpsched.planning.problem import Problem
from cpsched.settings import Settings

LONGEST_METER_MINUTES = 60
NOTICEABLE_SHARE = Decimal("0.02")
"""Of the logged energy. A mean power is not what a machine draws in each minute, so a little may exceed the meter's."""


def read_log(path: Path, settings: Settings, load_includes_machines: bool) -> Problem:
    """Each job is one run, on its own machine. `baseline_plan` has them as they ran, which may break rules."""
    # Dates hold, so lateness has no price.
    settings = replace(settings, late_price=None)
    with gathering_remarks() as remarks:
        log = RunLog(path, settings, remarks)
        settings, prices = _prices_for(log, settings, remarks)
        tariff = prices.tariff
        instance = Instance(tariff.periods, (), (), start=tariff.start, currency=tariff.currency)
        axis = TimeAxis(tariff.start, instance.horizon, settings.date_order, zone_in_doubt=prices.zone_in_doubt)
        book, rows = log.as_job_table(axis)
        table = book.read(axis, is_replan=True)
        if any(machine.idle_kw or machine.rest_states for machine in table.machines):
            remarks.warn("idle power and warm-up are left out, as a log does not say when a machine was off")
        machines = tuple(Machine(machine.name) for machine in table.machines)
        instance = replace(instance, machines=machines, jobs=table.jobs)
        instance = with_rules(instance, book.rule_sheets, settings, axis, remarks)
        instance, schedule = _as_run(instance, rows, keeps_energy=log.gives_energy)
        instance = _with_resources_seen(instance, schedule, settings)
        site = read_site(instance, settings, prices, remarks, book.site_sheets)
        instance = site.instance
        if load_includes_machines:
            instance = _without_logged_load(instance, schedule, remarks)
        elif "base_kw" in instance.rules:
            remedy = "if it is the whole site's meter, give --load-includes-machines"
            remarks.warn(f"the logged runs are added to the site load; {remedy}")
    size = f"{len(schedule):,} runs on {len(machines):,} machine{'s' if len(machines) > 1 else ''}"
    read_as = ", ".join(filter(None, (prices.layout, prices.area, prices.unit)))
    files = [str(path), *settings.files()]
    return Problem(
        instance=instance,
        path=path,
        settings=settings,
        estimated_from=prices.estimated_from,
        notes=(f"{path}: {size}", log.reading, f"{prices.source}: {read_as}"),
        warnings=tuple(without_folders(warning, files) for warning in remarks.warnings),
        confidential_warnings=tuple(remarks.confidential),
        baseline_plan=Solution(schedule),
        ratchet=site.ratchet,
    )


def _prices_for(log: RunLog, settings: Settings, remarks: Remarks) -> tuple[Settings, PriceReading]:
    """Without --start and --end, for the log's days, or for as many of them as the prices cover."""
    if not settings.prices:
        raise InputError("a log holds no prices; give those of its days with --prices")
    first, last = (day.isoformat() for day in log.days)
    settings = replace(settings, require_prices=None)
    whole = downloaded(replace(settings, start=settings.start or first, end=settings.end or last))
    errors = []
    for end in dict.fromkeys([whole.end, settings.end]):
        for start in dict.fromkeys([whole.start, settings.start]):
            spanning = replace(whole, start=start, end=end)
            trial = Remarks()
            try:
                prices = read_prices(spanning.prices, spanning, trial, from_now=False)
            except InputError as error:
                errors.append(error)
                continue
            if sum(period.minutes for period in prices.tariff.periods) > limits.MAX_HORIZON_MINUTES:
                most = f"the limit of {limits.MAX_HORIZON_MINUTES // 1440} days"
                raise InputError(f"the log spans more than {most}; pick a part with --start and --end")
            remarks.warnings += trial.warnings
            remarks.questions += trial.questions
            return spanning, prices
    raise errors[0]


def _as_run(instance: Instance, rows: list[Assignment], keeps_energy: bool) -> tuple[Instance, Schedule]:
    """The jobs with the lengths that the log gives them, and their rows with their machines."""
    jobs = []
    schedule = []
    for row in rows:
        job = instance.jobs_by_name.get(row.job)
        if job is None:  # its machine is ignored
            continue
        if len(job.options) > 1:
            raise InputError(f"the run of {shown(job.name)} names several machines; name the one that it ran on")
        row = replace(row, machine=job.options[0].machine)
        schedule.append(row)
        jobs.append(_with_logged_length(job, row, instance.machines_by_name[row.machine], keeps_energy))
    return replace(instance, jobs=tuple(jobs), setup_mode="jointed"), tuple(schedule)


def _with_logged_length(job: Job, row: Assignment, machine: Machine, keeps_energy: bool) -> Job:
    """A run that may pause has stood still while its machine was closed, unless it began or ended then."""
    minutes = row.end - row.processing_start
    working = complement(machine.unavailable, row.processing_start, row.end) if job.may_pause else []
    may_pause = bool(working) and (working[0][0], working[-1][1]) == (row.processing_start, row.end)
    if may_pause:
        minutes = sum(end - start for start, end in working)
    option = replace(job.options[0], setup_minutes=row.processing_start - row.setup_start)
    if minutes != option.processing_minutes:
        kw = option.processing_kw * (option.processing_minutes / minutes if keeps_energy else 1)
        option = replace(option, processing_minutes=minutes, processing_kw=kw, profile=())
    return replace(job, options=(option,), may_pause=may_pause, family=None)


def _with_resources_seen(instance: Instance, schedule: Schedule, settings: Settings) -> Instance:
    """A resource that nobody has counted is taken to exist once. The log may prove that there are more."""
    uses = resource_uses(instance, place_jobs(instance, schedule))
    most_in_use = {use.resource.name: float(max(use.amounts.values)) for use in uses}
    resources = []
    for resource in instance.resources:
        is_counted = any(spelling_free(text).startswith(spelling_free(resource.name)) for text in settings.resource)
        if resource.capacity == 1 and not is_counted:
            resource = replace(resource, capacity=max(most_in_use.get(resource.name, 1), 1))
        resources.append(resource)
    return replace(instance, resources=tuple(resources))


def _without_logged_load(instance: Instance, schedule: Schedule, remarks: Remarks) -> Instance:
    """Each of the meter's readings, less the mean of what the logged runs drew in it."""
    if "base_kw" not in instance.rules:
        raise InputError("--load-includes-machines is about the site's meter; give its export with --site-load")
    metered = over_time(instance.periods, "base_kw")
    changes = [next(pieces)[0] for _, pieces in groupby(metered.pieces(), key=lambda piece: piece[2])][1:]
    step = gcd(LONGEST_METER_MINUTES, *(later - earlier for earlier, later in pairwise(changes)))
    first_tick = changes[0] % step if changes else 0
    logged = machine_load(instance, place_jobs(instance, schedule))
    periods = []
    excess = Decimal(0)
    for period, (begins, ends) in zip(instance.periods, pairwise(instance.boundaries), strict=True):
        for tick in range(begins - (begins - first_tick) % step, ends, step):
            minutes = min(tick + step, ends) - max(tick, begins)
            rest_kw = exact(period.base_kw) - logged.integral(tick, tick + step) / step
            excess += max(-rest_kw, Decimal(0)) * minutes
            periods.append(replace(period, minutes=minutes, base_kw=round(max(float(rest_kw), 0.0), 3)))
    if excess > NOTICEABLE_SHARE * logged.integral(0, instance.horizon):
        remedy = "check that it includes them, and that both files keep the same clock"
        remarks.warn(f"the logged runs draw {excess / 60:,.0f} kWh more than the site load at those times; {remedy}")
    return replace(instance, periods=tuple(periods))
