"""The rule flags, and an instance with what they and the sheets say."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from cpsched.formats.remarks import Remarks
from cpsched.formats.rules.calendar import EVERY_MACHINE, CalendarEntry, ShopCalendar, lay_calendar, machines_named
from cpsched.formats.rules.limit_sheets import Limit, agreed_limits
from cpsched.formats.rules.resources import (
    SETTERS,
    CountedResource,
    ResourceRule,
    with_import_limits,
    with_resources,
)
from cpsched.formats.storage import at_place
from cpsched.formats.tables import flag_text, spelling_free
from cpsched.formats.values import TimeAxis, is_readable, parse_number, parse_spans
from cpsched.model import InputError, Instance, Job, Machine, Span, limits
from cpsched.model.requirements import require_number, shown
from cpsched.model.spans import intersection, union
from cpsched.settings import Settings

SheetRule = CalendarEntry | Limit | ResourceRule | CountedResource


def with_rules(
    instance: Instance, rule_sheets: Sequence[SheetRule], settings: Settings, axis: TimeAxis, remarks: Remarks
) -> Instance:
    """Downtime and closed hours add to what the instance has, and the other rules replace its own."""
    entries = _calendar_entries(instance, rule_sheets, settings, axis, remarks)
    calendar = lay_calendar(entries, [machine.name for machine in instance.machines], axis, remarks)
    stated_limits = agreed_limits(rule_sheets, settings, remarks)
    stated_limits.pop("import_limit_kw", None)
    setup_mode = settings.setup_mode or instance.setup_mode
    instance = replace(_with_calendar(instance, calendar), setup_mode=setup_mode, **stated_limits)
    if not _has_setups(instance):
        _remark_on_rules_for_setups(entries, "setters" in stated_limits, settings, remarks)
    for warning in _flags_without_effect(instance, settings):
        remarks.warn(warning)
    instance = _with_shared_limits(instance, rule_sheets, settings, axis, remarks)
    if not _has_setups(instance) and any(resource.name == SETTERS for resource in instance.resources):
        remarks.warn("the count and the price of setters have no effect, as no job has a setup")
    return instance


def with_rules_extended(
    instance: Instance, from_minute: int, rule_sheets: Sequence[SheetRule], settings: Settings, axis: TimeAxis
) -> Instance:
    """The instance has its calendar up to `from_minute`, and gets it for the rest of its horizon."""
    entries = _calendar_entries(instance, rule_sheets, settings, axis, Remarks())
    calendar = lay_calendar(entries, [machine.name for machine in instance.machines], axis, Remarks())

    def later(spans: list[Span]) -> list[Span]:
        return intersection(union(spans), [(from_minute, axis.horizon)])

    downtime = {name: later(spans) for name, spans in calendar.downtime.items()}
    staffed = None if calendar.staffed is None else [*(instance.setup_windows or ()), *later(calendar.staffed)]
    instance = _with_calendar(instance, ShopCalendar(downtime, staffed))
    return _with_shared_limits(instance, rule_sheets, settings, axis, Remarks(), from_minute)


def _with_shared_limits(
    instance: Instance,
    rule_sheets: Sequence[SheetRule],
    settings: Settings,
    axis: TimeAxis,
    remarks: Remarks,
    from_minute: int = 0,
) -> Instance:
    stated = [rule for rule in rule_sheets if isinstance(rule, ResourceRule)]
    counted = [rule for rule in rule_sheets if isinstance(rule, CountedResource)]
    instance = with_resources(instance, stated, counted, settings, axis, remarks, from_minute)
    always = agreed_limits(rule_sheets, settings, remarks).get("import_limit_kw")
    return with_import_limits(instance, always, settings, axis, remarks, from_minute)


def _with_calendar(instance: Instance, calendar: ShopCalendar) -> Instance:
    def with_downtime(machine: Machine) -> Machine:
        added = calendar.downtime.get(machine.name)
        return replace(machine, unavailable=tuple(union([*machine.unavailable, *added]))) if added else machine

    windows = instance.setup_windows if calendar.staffed is None else tuple(union(calendar.staffed))
    return replace(instance, machines=tuple(map(with_downtime, instance.machines)), setup_windows=windows)


def _calendar_entries(
    instance: Instance, rule_sheets: Sequence[SheetRule], settings: Settings, axis: TimeAxis, remarks: Remarks
) -> list[CalendarEntry]:
    machines = [machine.name for machine in instance.machines]
    entries = [rule for rule in rule_sheets if isinstance(rule, CalendarEntry)]
    for text in settings.downtime:
        place = f"--downtime {shown(text)}"
        with at_place(place):
            entries.append(CalendarEntry("downtime", "--downtime", place, *_machine_and_span(text.strip(), machines)))
    for text in settings.open:
        place = f"--open {shown(text)}"
        with at_place(place):
            machine, span = _optional_machine_and_span(text.strip(), machines, axis)
        entries.append(CalendarEntry("opening hours", "--open", place, machine, span))
    for text in settings.staffed:
        entries.append(CalendarEntry("staffed hours", "--staffed", f"--staffed {shown(text)}", "all", text))
    if settings.previous is None:
        return entries
    return [entry for entry in entries if entry.sheet or _is_about_these(machines, entry, remarks)]


def _is_about_these(machines: Sequence[str], entry: CalendarEntry, remarks: Remarks) -> bool:
    """A replan remembers the flags of earlier days, whose machine may have left the table with its last job."""
    try:
        machines_named(entry.machines, machines)
    except InputError as error:
        remarks.warn(f"{entry.place} is passed over: {error}")
        return False
    return True


def _machine_and_span(text: str, machines: Sequence[str]) -> tuple[str, str]:
    """Names may hold blanks and digits, so the longest known one that begins the text is taken."""
    cuts = _cuts(text)
    fitting = _cuts_after_a_machine(text, machines)
    if not cuts or (not fitting and re.match(r"\d+[-:./]\d", text)):
        raise InputError("give a machine, or 'all', and then the time, as in 'M1 2026-01-05 10:00-14:00'")
    cut = fitting[-1] if fitting else cuts[0]
    return text[: cut.start()], text[cut.end() :]


def _optional_machine_and_span(text: str, machines: Sequence[str], axis: TimeAxis) -> tuple[str, str]:
    if _cuts_after_a_machine(text, machines):
        return _machine_and_span(text, machines)
    # If only what follows the first word is a span, that word is a mistyped machine, and the message should say so.
    first_word, _, rest = text.partition(" ")
    if first_word.isalnum() and not is_readable(parse_spans, text, axis) and is_readable(parse_spans, rest, axis):
        return first_word, rest
    return "all", text


def _cuts(text: str) -> list[re.Match[str]]:
    return list(re.finditer(r"\s*[=@,:]\s*|\s+", text[: 2 * limits.MAX_NAME_LENGTH]))


def _cuts_after_a_machine(text: str, machines: Sequence[str]) -> list[re.Match[str]]:
    known = {*map(spelling_free, machines), *EVERY_MACHINE}

    def is_known(names: str) -> bool:
        return spelling_free(names) in known or known.issuperset(map(spelling_free, names.split(",")))

    return [cut for cut in _cuts(text) if is_known(text[: cut.start()])]


def _has_setups(instance: Instance) -> bool:
    options = (option for job in instance.jobs for option in job.options)
    return any(option.setup_minutes for option in options) or any(machine.changeovers for machine in instance.machines)


def _remark_on_rules_for_setups(
    entries: list[CalendarEntry], has_setters: bool, settings: Settings, remarks: Remarks
) -> None:
    """No job has a setup. A sheet of shifts that would then bind nothing was probably meant for the machines."""
    staffed = [entry for entry in entries if entry.kind == "staffed hours"]
    if staffed:
        fault = "staffed hours have no effect, as they bind only setups and no job has one"
        remedy = "to stop the machines, give their hours with --open or on a sheet Opening hours, or --downtime"
        sheet = staffed[-1].sheet
        if sheet is None or any(entry.kind == "opening hours" for entry in entries):
            remarks.warn(f"{fault}; {remedy}")
        else:
            remarks.ask(f"{staffed[-1].source}: {fault}; {remedy}; or else give {flag_text('--ignore', sheet)}")
    if has_setters:
        remarks.warn("the number of setters has no effect, as no job has a setup")
    if settings.setup_mode == "disjointed":
        remarks.warn("--setup-mode has no effect, as no job has a setup")


def _flags_without_effect(instance: Instance, settings: Settings) -> Iterator[str]:
    has_downtime = any(machine.unavailable for machine in instance.machines)
    if settings.setters is not None and _has_setups(instance) and (instance.setters or 0) >= len(instance.machines):
        yield "--setters has no effect, as there is a setter for every machine"
    if settings.open and not has_downtime:
        yield "--open has no effect, as the opening hours cover the whole planned span"
    if settings.may_pause and not any(job.may_pause for job in instance.jobs):
        yield "--may-pause has no effect, as every row says no"
    elif settings.may_pause and not has_downtime:
        reason = "a job pauses only for downtime, and there is none"
        yield f"--may-pause has no effect, as {reason}; give --open or --downtime"
    if settings.power_cap is not None and (instance.power_cap_kw or 0) > _highest_draw(instance):
        yield f"--power-cap has no effect, as all machines together draw at most {_highest_draw(instance):g} kW"
    late_price = late_price_of(settings)
    if late_price is not None:
        still_hard = [job.name for job in instance.jobs if job.deadline is not None]
        if still_hard:
            yield f"--late-price leaves the deadline of a job that also has a due date, such as {shown(still_hard[0])}"
        elif not any(job.due is not None and job.late_price == late_price for job in instance.jobs):
            yield "--late-price has no effect, as no job has a date without a late price of its own"


def _highest_draw(instance: Instance) -> float:
    draws = {machine.name: [machine.idle_kw] for machine in instance.machines}
    for machine in instance.machines:
        for state in machine.rest_states:
            draws[machine.name] += state.kw, state.up_kw, state.down_kw
    for job in instance.jobs:
        for option in job.options:
            draws[option.machine] += option.setup_kw, *(segment.kw for segment in option.segments)
    return sum(map(max, draws.values()))


def late_price_of(settings: Settings) -> float | None:
    """`--late-price`, per hour."""
    if settings.late_price is None:
        return None
    with at_place("--late-price"):
        price = parse_number(settings.late_price.strip(), None)
        require_number("the price per hour", price, 0, limits.MAX_PRICE)
    return price


def with_late_price(job: Job, price: float) -> Job:
    """A job's only date may then be missed at this price. One that has both keeps its deadline."""
    if job.due is not None:
        return replace(job, late_price=price)
    return job if job.deadline is None else replace(job, due=job.deadline, deadline=None, late_price=price)


def with_job_flags(instance: Instance, settings: Settings) -> Instance:
    """`--late-price` and `--may-pause` for an instance file. A job's own late price stays."""
    jobs = instance.jobs
    price = late_price_of(settings)
    if price is not None:
        jobs = tuple(with_late_price(job, job.late_price or price) for job in jobs)
    if settings.may_pause:
        jobs = tuple(replace(job, may_pause=True) for job in jobs)
    return instance if jobs is instance.jobs else replace(instance, jobs=jobs)
