"""How many there are of each resource and what each costs, from a sheet and from flags; and the import limit."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Literal, NamedTuple

from cpsched.formats.remarks import Remarks
from cpsched.formats.rules.calendar import CalendarRule, spans_of
from cpsched.formats.storage import at_place
from cpsched.formats.tables import IGNORE, column_flag, flag_text, listed, lookalikes, spelling_free, terms
from cpsched.formats.values import TimeAxis, parse_kw, parse_number
from cpsched.model import CalendarEntry, InputError, Instance, Need, Resource, Span, limits
from cpsched.model.requirements import hint, require_at_most, require_number, shown
from cpsched.model.spans import complement, intersection, union
from cpsched.settings import Settings

Figure = Literal["capacity", "price"]
SETTERS = "Setters"

_AMOUNT_AND_SPAN = re.compile(
    r"[\s=:]*[€$£]?(?P<number>-?\d[\d.,]{0,30}) ?(?:[€$£]|eur|usd|gbp|chf)?(?: ?(?:/|per ) ?h(?:r|our)?)?"
    r"(?:\s+(?P<span>.+))?",
    re.IGNORECASE | re.DOTALL,
)
_KW_AND_SPAN = re.compile(
    r"(?P<kw>-?\d[\d.,]{0,30}(?: ?[km]?w| ?[km]va)?)(?:\s+(?P<span>.+))?", re.IGNORECASE | re.DOTALL
)


@dataclass(frozen=True)
class CountedResource:
    """One that a column counts, so that it must be said how many there are."""

    name: str
    header: str
    place: str


@dataclass(frozen=True)
class ResourceRule:
    """One figure of a sheet's row, or one flag."""

    name: str
    figure: Figure
    value: float
    times: CalendarRule
    """Without a `when`, it holds outside the spans of the others."""


class _Layer(NamedTuple):
    spans: Sequence[Span]
    value: float


def resource_key(name: str) -> str:
    """`Fitter` and `fitters` are one resource."""
    return re.sub(r"(?<=[^\W\d]{3})s$", "", spelling_free(name))


def require_figure(figure: Figure, value: float) -> None:
    require_number("the price" if figure == "price" else "the count", value, 0, limits.MAX_AMOUNT)


def with_resources(
    instance: Instance,
    stated: Sequence[ResourceRule],
    counted: Sequence[CountedResource],
    settings: Settings,
    axis: TimeAxis,
    remarks: Remarks,
    from_minute: int = 0,
) -> Instance:
    """Each resource that an option needs. One that is only named exists once. Spans count from `from_minute` on."""
    needs = {need for job in instance.jobs for option in job.options for need in option.needs}
    uncounted = {resource_key(each.name): each for each in counted}
    resources = {resource.name: resource for resource in instance.resources}
    own_names = set(resources)
    for name in sorted({need.resource for need in needs} - own_names):
        resources[name] = Resource(name, None if resource_key(name) in uncounted else 1)
    names = {resource_key(name): name for name in resources}
    names |= {resource_key(each.header): names[key] for key, each in uncounted.items() if key in names}
    flags = list(_flag_rules(settings, names))
    rules: dict[str, list[ResourceRule]] = {}
    unneeded: list[ResourceRule] = []
    for rule in (*stated, *flags):
        meant = rule.name if rule.name in resources else names.get(resource_key(rule.name))
        if meant is None and _are_setters(rule.name):
            meant = next(filter(_are_setters, resources), SETTERS)
        (unneeded if meant is None else rules.setdefault(meant, [])).append(rule)
    _remark_on_unneeded(unneeded, [*resources, *uncounted], instance, settings, remarks)
    if SETTERS in rules and SETTERS not in resources:
        resources[SETTERS] = Resource(SETTERS)
        instance = _with_setters_needed(instance)
    setters = next(filter(_are_setters, resources), None)
    if setters and instance.setters is not None and resources[setters].capacity is None:
        resources[setters] = replace(resources[setters], capacity=instance.setters)
        instance = replace(instance, setters=None)
    for name, own in rules.items():
        resources[name] = _with_rules(resources[name], own, axis, remarks, from_minute)
    for resource in resources.values():
        _ask_about_count(resource, uncounted.get(resource_key(resource.name)), axis, remarks)
    _ask_if_one_is_too_few([need for need in needs if need.resource not in own_names], resources, rules, remarks)
    return replace(instance, resources=tuple(resources.values()))


def _are_setters(name: str) -> bool:
    return set(terms(name)) == {"setup", "crew"}


def _with_setters_needed(instance: Instance) -> Instance:
    need = Need(SETTERS, during="setup")
    jobs = (
        replace(job, options=tuple(replace(option, needs=(*option.needs, need)) for option in job.options))
        for job in instance.jobs
    )
    return replace(instance, jobs=tuple(jobs))


def _flag_rules(settings: Settings, names: Iterable[str]) -> Iterator[ResourceRule]:
    """Names may hold numbers, so the longest known one that begins the text is taken."""
    flags: tuple[tuple[str, Figure, Sequence[str], str], ...] = (
        ("--resource", "capacity", settings.resource, "how many there are, as in 'Operators 2'"),
        ("--resource-price", "price", settings.resource_price, "the price of an hour, as in 'Operators 30'"),
    )
    for flag, figure, texts, example in flags:
        for text in map(str.strip, texts):
            place = f"{flag} {shown(text)}"
            cuts = [cut.start() for cut in re.finditer(r"(?<=\S)[\s=]|(?<=\D):", text[: 2 * limits.MAX_NAME_LENGTH])]
            readings = [(text[:cut], found) for cut in cuts if (found := _AMOUNT_AND_SPAN.fullmatch(text, cut))]
            known = [reading for reading in readings if resource_key(reading[0]) in names]
            with at_place(place):
                if not readings:
                    raise InputError(f"give a name and {example}, and then any span, such as Mon-Fri 22:00-06:00")
                name, match = known[-1] if known else readings[0]
                value = parse_number(match["number"], None)
                require_figure(figure, value)
            yield ResourceRule(name, figure, value, CalendarRule("resources", flag, place, "all", match["span"]))


def _remark_on_unneeded(
    rules: Sequence[ResourceRule], known: list[str], instance: Instance, settings: Settings, remarks: Remarks
) -> None:
    """A sheet may well list moulds that no job needs this week, and a replan remembers the flags of earlier days."""
    on_sheets = {rule.name: rule for rule in rules if rule.times.sheet is not None}
    meant = {other: one for one, other in lookalikes([*known, *on_sheets]) if one in known}
    machines = set(map(spelling_free, instance.machines_by_name))
    for rule in rules:
        fault = f"{rule.times.place}: no job needs {shown(rule.name)}"
        if rule.times.sheet is None:
            remedy = hint(rule.name, known) if known else "name it in the job table, in a column such as Needs"
            is_harmless = settings.previous or resource_key(rule.name) in map(resource_key, (*known, *on_sheets))
            (remarks.warn if is_harmless else remarks.ask)(f"{fault}; {remedy}")
        elif rule.name in meant:
            remarks.ask(f"{fault}, but some need {shown(meant[rule.name])}; spell them alike, or less alike")
        elif spelling_free(rule.name) in machines and rule.figure == "capacity" and rule.value != 1:
            remedy = f"name each machine, or give {flag_text('--ignore', rule.times.sheet)}"
            remarks.ask(f"{rule.times.place}: {shown(rule.name)} is a machine, of which there is one; {remedy}")
    for source, found in groupby(on_sheets.values(), key=lambda rule: rule.times.source):
        remarks.warn(f"{source}: no job needs {listed((rule.name for rule in found), 6)}")


def _with_rules(
    resource: Resource, rules: Sequence[ResourceRule], axis: TimeAxis, remarks: Remarks, from_minute: int
) -> Resource:
    """Where spans overlap, a flag goes before a sheet, a date before a weekday, and then the fewer or the dearer."""

    def precedence(rule: ResourceRule) -> tuple[bool, bool, float]:
        return rule.times.sheet is None, rule.times.comes_once, rule.value if rule.figure == "price" else -rule.value

    usual = {"capacity": resource.capacity, "price": resource.price}
    layers: dict[str, list[_Layer]] = {
        figure: [_Layer([own.span], value) for own in resource.calendar if (value := getattr(own, figure)) is not None]
        for figure in usual
    }
    firsts: dict[tuple[Figure, bool], ResourceRule] = {}
    for rule in sorted(rules, key=precedence):
        if rule.times.when:
            layers[rule.figure].append(_Layer(_spans_from(from_minute, rule.times, axis, remarks), rule.value))
            if rule.times.sheet is not None and usual[rule.figure] is None:
                usual[rule.figure] = 0  # a sheet of shifts leaves out the hours in which nobody works
            continue
        first = firsts.setdefault((rule.figure, rule.times.sheet is None), rule)
        if first.value != rule.value:
            fault = f"{shown(resource.name)} has {rule.value:g} here, and {first.value:g} in {first.times.place}"
            remarks.ask(f"{rule.times.place}: {fault}; give one of them a span, or remove it")
        usual[rule.figure] = rule.value
    edges = _edges([*layers["capacity"], *layers["price"]], axis.horizon)
    stretches = zip(pairwise(edges), _laid(layers["capacity"], edges), _laid(layers["price"], edges), strict=True)
    calendar = tuple(
        CalendarEntry(span, count, price) for span, count, price in stretches if (count, price) != (None, None)
    )
    return Resource(resource.name, usual["capacity"], usual["price"] or 0.0, calendar)


def _spans_from(minute: int, times: CalendarRule, axis: TimeAxis, remarks: Remarks) -> list[Span]:
    with at_place(times.place):
        spans = spans_of(times, axis, remarks)
    if not spans and times.sheet is None and times.comes_once:
        remarks.warn(f"{times.place} lies outside the planned span")
    return intersection(union(spans), [(minute, axis.horizon)])


def _edges(layers: Sequence[_Layer], horizon: int) -> list[int]:
    require_at_most(
        "spans of a resource or of import limits", sum(len(each.spans) for each in layers), limits.MAX_SPANS
    )
    return sorted({0, horizon, *(edge for layer in layers for span in layer.spans for edge in span)})


def _laid(layers: Iterable[_Layer], edges: Sequence[int]) -> list[float | None]:
    """From each edge to the next, the value of the last layer that covers it."""
    values: list[float | None] = [None] * (len(edges) - 1)
    for spans, value in layers:
        for start, end in spans:
            first = bisect_left(edges, start)
            last = bisect_left(edges, end)
            values[first:last] = [value] * (last - first)
    return values


def _ask_about_count(resource: Resource, counted: CountedResource | None, axis: TimeAxis, remarks: Remarks) -> None:
    limited = [entry.span for entry in resource.calendar if entry.capacity is not None]
    if counted and resource.capacity is None and complement(limited, 0, axis.horizon):
        flag = flag_text("--resource", f"{resource.name} COUNT")
        if limited:
            counted_when = f"it is not said how many there are outside the spans given; add {flag}, with 0 for none"
            return remarks.ask(f"{counted.place}: {counted_when}")
        remedy = f"give {flag} or a sheet Resources, or plan without them with {column_flag(counted.header, IGNORE)}"
        remarks.ask(f"{counted.place}: it is not said how many of these there are; {remedy}")


def _ask_if_one_is_too_few(
    needs: Iterable[Need], resources: dict[str, Resource], rules: dict[str, list[ResourceRule]], remarks: Remarks
) -> None:
    for name in sorted({need.resource for need in needs if need.amount > 1 == resources[need.resource].capacity}):
        if not any(rule.figure == "capacity" for rule in rules.get(name, ())):
            flag = flag_text("--resource", f"{name} COUNT")
            remarks.ask(f"a job needs more than one {shown(name)}, and it is not said how many there are; give {flag}")


def with_import_limits(
    instance: Instance, always: float | None, settings: Settings, axis: TimeAxis, remarks: Remarks, from_minute: int = 0
) -> Instance:
    """`always` is a sheet's. In each minute from `from_minute` on, the lowest limit holds."""
    whole = [(from_minute, axis.horizon)]
    layers = [] if always is None else [_Layer(whole, always)]
    for text in settings.import_limit:
        place = f"--import-limit {shown(text)}"
        with at_place(place):
            match = _KW_AND_SPAN.fullmatch(text.strip())
            if not match:
                raise InputError("give the kW and then any span, as in 400 or '150 Mon-Fri 16:00-19:00'")
            kw = parse_kw(match["kw"], mark=None)
            require_number("the limit in kW", kw, 0, limits.MAX_KW)
        times = CalendarRule("resources", "--import-limit", place, "all", match["span"])
        layers.append(_Layer(_spans_from(from_minute, times, axis, remarks) if times.when else whole, kw))
    if not layers:
        return instance
    spans = list(pairwise(instance.boundaries))
    # Added time is a copy of the last period, whose limit may have been that of an hour.
    kept = [(span, period.import_limit_kw) for span, period in zip(spans, instance.periods, strict=True)]
    layers += [_Layer([span], kw) for span, kw in kept if kw is not None and not 0 < from_minute <= span[0]]
    edges = sorted({*instance.boundaries, *_edges(layers, axis.horizon)})
    lowest = _laid(sorted(layers, key=lambda layer: -layer.value), edges)
    periods = (
        replace(instance.periods[bisect_left(instance.boundaries, end) - 1], minutes=end - start, import_limit_kw=kw)
        for (start, end), kw in zip(pairwise(edges), lowest, strict=True)
    )
    return replace(instance, periods=tuple(periods))
