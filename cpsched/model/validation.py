"""What makes an instance well formed, whether it was read from a file or built in Python."""

from collections.abc import Collection, Sequence, Sized
from datetime import datetime
from graphlib import CycleError, TopologicalSorter
from itertools import chain, pairwise
from math import isclose, isnan
from operator import attrgetter
from typing import Any

from cpsched.model import limits
from cpsched.model.declaration import (
    MINUTES,
    Choice,
    Flag,
    Items,
    Key,
    Matrix,
    Moment,
    Number,
    OneSpan,
    Spans,
    Text,
    Whole,
    keys_of,
)
from cpsched.model.durations import duration
from cpsched.model.errors import InputError
from cpsched.model.instance import Instance
from cpsched.model.requirements import hint, require_at_most, require_name, require_number, require_whole, shown
from cpsched.model.resources import Need, Resource
from cpsched.model.shop import Commitment, Job, Machine, Option, RestState
from cpsched.model.tariff import DemandCharge

_NAMED_ON_A_CYCLE = 12
_MEAN_TOLERANCE_SHARE = 0.01
_MEAN_TOLERANCE_KW = 0.5
"""How far `processing_kw` may be from the mean of a profile, since people round it."""


def validate(instance: Instance) -> None:
    """Raise InputError for the first fault. An instance that is merely infeasible has none."""
    if not isinstance(instance, Instance):
        raise InputError(f"{shown(instance)} is not an Instance; build one, or use cpsched.read(path)")
    for name, key in keys_of(Instance).items():
        value = getattr(instance, name)
        # A replan may have no job left, and still has its machines' rests to plan.
        if not (name == "jobs" and value == ()):
            require_valid(name, value, key)
    _validate_totals(instance)
    _validate_references(instance)
    for resource in instance.resources:
        _validate_calendar(resource)
    for index, charge in enumerate(instance.demand_charges):
        _validate_meter(f"demand_charges[{index}]", charge)


def overlong_job(instance: Instance) -> Job | None:
    """A job that must run, and that fits the horizon on none of its machines."""
    return next((job for job in instance.jobs if job.skip_price is None and _shortest(job) > instance.horizon), None)


def _shortest(job: Job) -> int:
    """A job with a family may need no setup."""
    return min(option.minutes if job.family is None else option.processing_minutes for option in job.options)


def refuse_overlong_jobs(instance: Instance) -> None:
    """In a file, a job that outlasts all prices is a wrong unit or too short a price file, not a tight plan."""
    if job := overlong_job(instance):
        raise InputError(
            f"job {shown(job.name)} needs at least {duration(_shortest(job))}, longer than the horizon of "
            f"{duration(instance.horizon)}; check the unit of its times, or give prices for a longer span"
        )


def require_valid(what: str, value: Any, key: Key) -> None:
    """Hold a value against its declaration. The message calls it `what`."""
    if value is None and key.default is None:
        return
    match key.kind:
        case Whole(least, most):
            require_whole(what, value, least, most)
        case Number(least, most, _, excludes_least):
            require_number(what, value, least, most, excludes_least)
        case Text(may_be_blank):
            is_blank = isinstance(value, str) and len(value) <= limits.MAX_NAME_LENGTH and not value.strip()
            if not (may_be_blank and is_blank):
                require_name(what, value)
        case Choice(words) if value not in words:
            raise InputError(f"{what} is {shown(value)}; give {' or '.join(map(repr, words))}")
        case Flag() if not isinstance(value, bool):
            raise InputError(f"{what} is {shown(value)}; give true or false")
        case Moment() if not (isinstance(value, datetime) and value.year in limits.YEARS):
            years = f"from the year {limits.YEARS[0]} to {limits.YEARS[-1]}"
            raise InputError(f"{what} is {shown(str(value))}; give a date and time (a datetime) {years}")
        case Spans():
            _validate_spans(what, value)
        case OneSpan():
            _validate_span(what, value)
        case Matrix():
            _validate_matrix(what, value)
        case Items() as kind:
            _validate_items(what, value, kind, key.required)


def _validate_spans(what: str, spans: Any) -> None:
    if not isinstance(spans, tuple | list):
        raise InputError(f"{what} is {shown(spans)}; give a list of spans such as [[0, 60]]")
    for index, span in enumerate(spans):
        _validate_span(f"{what}[{index}]", span, "[[0, 60]]")


def _validate_span(what: str, span: Any, example: str = "[0, 60]") -> None:
    if not isinstance(span, tuple | list) or len(span) != 2:
        raise InputError(f"{what} is {shown(span)}; give a span [from, to] in minutes, as in {example}")
    require_whole(f"{what}: from", span[0], 0)
    require_whole(f"{what}: to", span[1], 0)
    if span[1] < span[0]:
        raise InputError(f"{what} is {shown(list(span))}, which ends before it starts; give [from, to]")


def _validate_matrix(what: str, matrix: Any) -> None:
    if not isinstance(matrix, dict) or not all(isinstance(row, dict) for row in matrix.values()):
        example = '{"white": {"black": 10}, "black": {"white": 45}}'
        raise InputError(f"{what} is {shown(matrix)}; give minutes by from and to, as in {example}")
    for name in dict.fromkeys(chain(matrix, *matrix.values())):
        require_name(f"{what}: a family", name)
    for source, row in matrix.items():
        if not _are_plainly_valid(list(row.values()), Key(MINUTES, "")):
            for target, minutes in row.items():
                require_whole(f"{what}: from {shown(source)} to {shown(target)}", minutes, MINUTES.least, MINUTES.most)


def _validate_items(what: str, items: Any, kind: Items, required: bool) -> None:
    if not isinstance(items, tuple | list) or not all(isinstance(item, kind.of) for item in items):
        raise InputError(f"{what} is {shown(items)}; give a tuple of {kind.of.__name__} objects")
    if required and not items:
        raise InputError(f"{what} is empty; give at least one")
    require_at_most(what, len(items), kind.most or len(items))
    keys = keys_of(kind.of)
    doubtful = [key for name, key in keys.items() if not _are_plainly_valid(list(map(attrgetter(name), items)), key)]
    first = next(iter(keys))
    for index, item in enumerate(items if doubtful else ()):
        for key in doubtful:
            try:
                require_valid(key.name, getattr(item, key.name), key)
            except InputError as error:
                is_named = kind.place and key.name != first
                place = kind.place.format(shown(getattr(item, first))) if is_named else f"{what}[{index}]: "
                raise InputError(f"{place}{error}") from None


def _are_plainly_valid(values: list[Any], key: Key) -> bool:
    """A shortcut that judges one key of all items at once, as an instance may have a million options."""
    if key.default is None:
        values = [value for value in values if value is not None]
    if not values:
        return True
    types = set(map(type, values))
    match key.kind:
        case Whole(least, most):
            return types == {int} and least <= min(values) and max(values) <= most
        case Number(least, most, _, excludes_least) if types <= {int, float}:
            is_high_enough = least < min(values) if excludes_least else least <= min(values)
            return is_high_enough and max(values) <= most and not isnan(sum(values))
        case Choice(words) if types == {str}:
            return set(values) <= set(words)
        case Text() if types == {str}:
            return all(t.isprintable() and t.strip() and len(t) <= limits.MAX_NAME_LENGTH for t in set(values))
        case Flag():
            return types == {bool}
        case Items(of, None) if types == {tuple} and (all(values) or not key.required):
            items = list(chain.from_iterable(values))
            return set(map(type, items)) <= {of} and all(
                _are_plainly_valid(list(map(attrgetter(name), items)), inner) for name, inner in keys_of(of).items()
            )
    return False


def _validate_totals(instance: Instance) -> None:
    jobs = instance.jobs
    machines = instance.machines
    charges = instance.demand_charges
    spans: list[Sized | None] = [instance.setup_windows, *(machine.unavailable for machine in machines)]
    spans += [charge.spans for charge in charges]
    spans += [resource.calendar for resource in instance.resources]
    options = [option for job in jobs for option in job.options]
    needers: list[Option | Commitment] = [*options, *(phase for machine in machines for phase in machine.committed)]
    require_at_most("minutes in the horizon", instance.horizon, limits.MAX_HORIZON_MINUTES)
    require_at_most("copies of jobs (the sum of the quantities)", instance.copies, limits.MAX_COPIES)
    for what, lists, most in (
        ("spans of downtime, setup windows, demand charges and calendars", filter(None, spans), limits.MAX_SPANS),
        ("options (pairs of job and machine)", (job.options for job in jobs), limits.MAX_OPTIONS),
        ("needs of resources", map(attrgetter("needs"), needers), limits.MAX_NEEDS),
        ("segments of profiles", map(attrgetter("profile"), options), limits.MAX_SEGMENTS),
        ("links between jobs (after)", (job.after for job in jobs), limits.MAX_LINKS),
        ("planned places", (job.planned for job in jobs), limits.MAX_PLACES),
        ("phases of work under way (committed)", (machine.committed for machine in machines), limits.MAX_COMMITMENTS),
        ("changeovers", (row for machine in machines for row in machine.changeovers.values()), limits.MAX_CHANGEOVERS),
    ):
        require_at_most(what, sum(map(len, lists)), most)
    intervals = (len(c.interval_starts(span)) for c in charges for span in c.spans_within(instance.horizon))
    require_at_most("meter intervals of demand charges", sum(intervals), limits.MAX_METER_INTERVALS)


def _validate_references(instance: Instance) -> None:
    """Each name is distinct, each that is referred to exists, and no job waits for itself."""
    machines = _distinct_names("machines", instance.machines)
    jobs = _distinct_names("jobs", instance.jobs)
    resources = _distinct_names("resources", instance.resources)
    for machine in instance.machines:
        try:
            _validate_machine(machine, resources)
        except InputError as error:
            raise InputError(f"machine {shown(machine.name)}: {error}") from None
    for job in instance.jobs:
        try:
            _validate_job(job, machines, jobs, resources)
        except InputError as error:
            raise InputError(f"job {shown(job.name)}: {error}") from None
    _refuse_cycles(instance.jobs)


def _validate_calendar(resource: Resource) -> None:
    spans = sorted(list(entry.span) for entry in resource.calendar if entry.span[0] < entry.span[1])
    for earlier, later in pairwise(spans):
        if later[0] < earlier[1]:
            both = f"the spans {earlier} and {later} of its calendar overlap"
            raise InputError(f"resource {shown(resource.name)}: {both}; end the first where the second starts")


def _validate_meter(what: str, charge: DemandCharge) -> None:
    if charge.step_minutes and charge.interval_minutes % charge.step_minutes:
        step = f"{what}: step_minutes is {charge.step_minutes}"
        raise InputError(f"{step}; give a number that divides its interval_minutes, {charge.interval_minutes}")


def _distinct_names(what: str, items: Sequence[Job | Machine | RestState | Resource]) -> Collection[str]:
    seen: dict[str, int] = {}
    for index, item in enumerate(items):
        if (first := seen.setdefault(item.name, index)) != index:
            both = f"{what}[{first}] and {what}[{index}] are both named {shown(item.name)}"
            raise InputError(f"{both}; rename one duplicate")
    return seen


def _unknown(place: str, kind: str, name: str, home: str, known: Collection[str]) -> InputError:
    other = hint(name, known) if known else f"remove {place}"
    return InputError(f"{place}: unknown {kind} {shown(name)}; add it to {home}, or {other}")


def _validate_needs(what: str, needs: Sequence[Need], resources: Collection[str]) -> None:
    for index, need in enumerate(needs):
        if need.resource not in resources:
            raise _unknown(f"{what}.needs[{index}]", "resource", need.resource, "resources", resources)


def _validate_profile(option: Option) -> None:
    place = f"on machine {shown(option.machine)}, "
    minutes = sum(part.minutes for part in option.profile)
    if minutes != option.processing_minutes:
        differ = f"the profile's minutes add up to {minutes}, but processing_minutes is {option.processing_minutes}"
        raise InputError(f"{place}{differ}; make them equal")
    mean_kw = sum(part.minutes * part.kw for part in option.profile) / minutes
    if not isclose(mean_kw, option.processing_kw, rel_tol=_MEAN_TOLERANCE_SHARE, abs_tol=_MEAN_TOLERANCE_KW):
        raise InputError(f"{place}processing_kw is {shown(option.processing_kw)}; give the profile's mean, {mean_kw:g}")


def _validate_machine(machine: Machine, resources: Collection[str]) -> None:
    for index, commitment in enumerate(machine.committed):
        _validate_needs(f"committed[{index}]", commitment.needs, resources)
    states = _distinct_names("rest_states", machine.rest_states)
    for key, state in (("starts_in", machine.starts_in), ("ends_in", machine.ends_in)):
        if state is not None and state not in states:
            if state.strip().casefold() == "on":
                raise InputError(f"{key} is {shown(state)}, which is no rest state; remove {key}")
            raise _unknown(key, "state", state, "rest_states", states)


def _validate_job(job: Job, machines: Collection[str], jobs: Collection[str], resources: Collection[str]) -> None:
    seen = set()
    for index, option in enumerate(job.options):
        if option.machine not in machines:
            raise _unknown(f"options[{index}]", "machine", option.machine, "machines", machines)
        if option.machine in seen:
            raise InputError(f"machine {shown(option.machine)} is in its options twice; remove one duplicate")
        seen.add(option.machine)
        if option.needs:
            _validate_needs(f"options[{index}]", option.needs, resources)
        if option.profile:
            _validate_profile(option)
    for index, place in enumerate(job.planned):
        if place.machine not in machines:
            raise _unknown(f"planned[{index}]", "machine", place.machine, "machines", machines)
    for index, link in enumerate(job.after):
        if link.job not in jobs:
            raise _unknown(f"after[{index}]", "job", link.job, "jobs", [name for name in jobs if name != job.name])
        if link.max_wait_minutes is not None and link.max_wait_minutes < link.wait_minutes:
            most = f"after[{index}]: max_wait_minutes is {link.max_wait_minutes}"
            raise InputError(f"{most}; give at least its wait_minutes, {link.wait_minutes}")


def _refuse_cycles(jobs: Sequence[Job]) -> None:
    try:
        TopologicalSorter({job.name: [link.job for link in job.after] for job in jobs if job.after}).prepare()
    except CycleError as error:
        names = [shown(name) for name in reversed(error.args[1])]
        if len(names) > _NAMED_ON_A_CYCLE + 2:
            names[_NAMED_ON_A_CYCLE:-1] = [f"{len(names) - _NAMED_ON_A_CYCLE - 1:,} more"]
        cycle = " after ".join(names)
        raise InputError(f"jobs wait for each other in a cycle: {cycle}; remove one of these links") from None
