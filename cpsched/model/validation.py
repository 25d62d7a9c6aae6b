"""What makes an instance well formed, whether it was read from a file or built in Python."""

import json
from collections.abc import Iterable, Sequence
from datetime import datetime
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any, get_args

from cpsched.model import limits
from cpsched.model.errors import InputError
from cpsched.model.instance import Instance, Job, Machine, Option, Period, SetupMode


def validate(instance: Instance) -> None:
    """Raise InputError for the first fault. An instance that is merely infeasible has none."""
    if not isinstance(instance, Instance):
        raise InputError(f"{shown(instance)} is not an Instance; build one, or use cpsched.read(path)")
    _validate_settings(instance)
    _validate_periods(instance)
    machines = _validate_machines(instance)
    _validate_jobs(instance.jobs, machines)


def overlong_job(instance: Instance) -> Job | None:
    return next((job for job in instance.jobs if all(o.minutes > instance.horizon for o in job.options)), None)


def refuse_overlong_jobs(instance: Instance) -> None:
    """In a file, a job that outlasts all prices is a wrong unit or too short a price file, not a tight plan."""
    if job := overlong_job(instance):
        shortest = min(option.minutes for option in job.options)
        raise InputError(
            f"job {shown(job.name)} needs at least {shortest} minutes, longer than the horizon of "
            f"{instance.horizon}; check the unit of its times, or give prices for a longer span"
        )


def shown(value: Any) -> str:
    """A user's value in a message: short, and with control characters escaped."""
    if isinstance(value, int) and abs(value) > 10**40:
        return "a huge number"
    if isinstance(value, dict | list | tuple) and len(value) > 4:
        return "an object" if isinstance(value, dict) else "a long list"
    text = json.dumps(value) if value is None or isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def nearest(word: str, known: Iterable[str]) -> str:
    """The known word that was most probably meant."""
    folded = {candidate.casefold(): candidate for candidate in known}
    return folded[get_close_matches(word[:100].casefold(), folded, n=1, cutoff=0)[0]]


def require_whole(what: str, value: Any, least: int, most: int = limits.MAX_MINUTE) -> None:
    if isinstance(value, bool) or not isinstance(value, (int, Integral)) or not least <= int(value) <= most:
        raise InputError(f"{what} is {shown(value)}; give a whole number from {least:,} to {most:,}")


def require_number(what: str, value: Any, least: float, most: float) -> None:
    is_real = isinstance(value, (float, Real)) and not isinstance(value, bool)
    if not (is_real and least <= value <= most):
        raise InputError(f"{what} is {shown(value)}; give a number from {least:,.0f} to {most:,.0f}")


def require_name(what: str, value: Any) -> None:
    if not isinstance(value, str) or not value.strip() or len(value) > limits.MAX_NAME_LENGTH:
        raise InputError(f"{what} is {shown(value)}; give text of 1 to {limits.MAX_NAME_LENGTH} characters")
    if not value.isascii() and any("\ud800" <= character <= "\udfff" for character in value):
        raise InputError(f"{what} is {shown(value)}, which holds half of a Unicode character; retype it")


def require_at_most(what: str, count: int, most: int) -> None:
    if count > most:
        raise InputError(f"there are {count:,} {what}, over the limit of {most:,}; plan a part at a time")


def validate_option(option: Option) -> None:
    require_whole("processing_minutes", option.processing_minutes, 1)
    require_number("processing_kw", option.processing_kw, 0, limits.MAX_KW)
    require_whole("setup_minutes", option.setup_minutes, 0)
    require_number("setup_kw", option.setup_kw, 0, limits.MAX_KW)


def _require_items(what: str, items: Any, kind: type) -> None:
    if not isinstance(items, tuple | list) or not all(isinstance(item, kind) for item in items):
        raise InputError(f"{what} is {shown(items)}; give a tuple of {kind.__name__} objects")
    if not items:
        raise InputError(f"{what} is empty; give at least one")


def _require_distinct(kind: str, names: Sequence[Any]) -> None:
    seen: dict[str, int] = {}
    for index, name in enumerate(names):
        require_name(f"{kind}s[{index}]: name", name)
        if (first := seen.setdefault(name, index)) != index:
            raise InputError(
                f"{kind}s[{first}] and {kind}s[{index}] are both named {shown(name)}; rename one duplicate"
            )


def _validate_settings(instance: Instance) -> None:
    if instance.setup_mode not in get_args(SetupMode):
        raise InputError(f"setup_mode is {shown(instance.setup_mode)}; give 'jointed' or 'disjointed'")
    for what, text in (("name", instance.name), ("currency", instance.currency)):
        is_blank = isinstance(text, str) and len(text) <= limits.MAX_NAME_LENGTH and not text.strip()
        if text is not None and not is_blank:
            require_name(what, text)
    if instance.start is not None and not (
        isinstance(instance.start, datetime) and instance.start.year in limits.YEARS
    ):
        years = f"from the year {limits.YEARS[0]} to {limits.YEARS[-1]}"
        raise InputError(f"start is {shown(str(instance.start))}; give a date and time (a datetime) {years}")
    if instance.setup_windows is not None:
        _validate_spans("setup_windows", instance.setup_windows)
    if instance.power_cap_kw is not None:
        require_number("power_cap_kw", instance.power_cap_kw, 0, limits.MAX_KW)


def _validate_periods(instance: Instance) -> None:
    _require_items("periods", instance.periods, Period)
    for index, period in enumerate(instance.periods):
        require_whole(f"periods[{index}]: minutes", period.minutes, 1)
        require_number(f"periods[{index}]: price", period.price, -limits.MAX_PRICE, limits.MAX_PRICE)
    require_at_most("minutes in the horizon", instance.horizon, limits.MAX_HORIZON_MINUTES)


def _validate_machines(instance: Instance) -> set[str]:
    _require_items("machines", instance.machines, Machine)
    require_at_most("machines", len(instance.machines), limits.MAX_MACHINES)
    _require_distinct("machine", [machine.name for machine in instance.machines])
    for machine in instance.machines:
        _validate_spans(f"machine {shown(machine.name)}: unavailable", machine.unavailable)
    spans = len(instance.setup_windows or ()) + sum(len(machine.unavailable) for machine in instance.machines)
    require_at_most("spans of downtime and setup windows", spans, limits.MAX_SPANS)
    return {machine.name for machine in instance.machines}


def _validate_spans(what: str, spans: Any) -> None:
    if not isinstance(spans, tuple | list):
        raise InputError(f"{what} is {shown(spans)}; give a list of spans such as [[0, 60]]")
    for index, span in enumerate(spans):
        if not isinstance(span, tuple | list) or len(span) != 2:
            raise InputError(f"{what}[{index}] is {shown(span)}; give a span [from, to] in minutes, as in [[0, 60]]")
        require_whole(f"{what}[{index}]: from", span[0], 0)
        require_whole(f"{what}[{index}]: to", span[1], 0)
        if span[1] < span[0]:
            raise InputError(f"{what}[{index}] is {shown(list(span))}, which ends before it starts; give [from, to]")


def _validate_jobs(jobs: Sequence[Job], machines: set[str]) -> None:
    _require_items("jobs", jobs, Job)
    require_at_most("jobs", len(jobs), limits.MAX_COPIES)
    _require_distinct("job", [job.name for job in jobs])
    for job in jobs:
        try:
            require_whole("quantity", job.quantity, 1, limits.MAX_COPIES)
            for what, minute in (("release", job.release), ("deadline", job.deadline)):
                if minute is not None:
                    require_whole(what, minute, 0)
            _validate_options(job.options, machines)
        except InputError as error:
            raise InputError(f"job {shown(job.name)}: {error}") from None
    require_at_most("copies of jobs (the sum of the quantities)", sum(job.quantity for job in jobs), limits.MAX_COPIES)
    require_at_most("options (pairs of job and machine)", sum(len(job.options) for job in jobs), limits.MAX_OPTIONS)


def _validate_options(options: Sequence[Option], machines: set[str]) -> None:
    _require_items("options", options, Option)
    seen = set()
    for index, option in enumerate(options):
        if not isinstance(option.machine, str) or option.machine not in machines:
            remedy = f"add it to machines, or did you mean {shown(nearest(str(option.machine), sorted(machines)))}?"
            raise InputError(f"options[{index}]: unknown machine {shown(option.machine)}; {remedy}")
        if option.machine in seen:
            raise InputError(f"machine {shown(option.machine)} is in its options twice; remove one duplicate")
        seen.add(option.machine)
        if not _is_plainly_valid(option):
            try:
                validate_option(option)
            except InputError as error:
                raise InputError(f"on machine {shown(option.machine)}, {error}") from None


def _is_plainly_valid(option: Option) -> bool:
    """A shortcut past `validate_option` for built-in numbers, as an instance may have a million options."""
    return (
        type(option.processing_minutes) is type(option.setup_minutes) is int
        and type(option.processing_kw) in (float, int)
        and type(option.setup_kw) in (float, int)
        and 1 <= option.processing_minutes <= limits.MAX_MINUTE
        and 0 <= option.setup_minutes <= limits.MAX_MINUTE
        and 0 <= option.processing_kw <= limits.MAX_KW
        and 0 <= option.setup_kw <= limits.MAX_KW
    )
