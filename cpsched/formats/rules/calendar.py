"""Opening hours, downtime, holidays and staffed hours, laid over the minutes of a plan."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from cpsched.formats.remarks import Remarks
from cpsched.formats.storage import at_place
from cpsched.formats.tables import spelling_free
from cpsched.formats.values import TimeAxis, Validity, is_dated, parse_spans
from cpsched.formats.values.clock import DateOrder
from cpsched.model import InputError, Span, limits
from cpsched.model.requirements import hint, require_at_most, shown
from cpsched.model.spans import complement, intersection, union

CalendarKind = Literal["downtime", "holidays", "opening hours", "staffed hours"]
EVERY_MACHINE = ("all", "all machines", "alle", "*", "toutes", "todas", "tutte")


@dataclass(frozen=True)
class CalendarRule:
    """One row of a sheet, or one flag."""

    kind: CalendarKind | Literal["resources"]
    source: str
    """How a message names the sheet or the flag."""
    place: str
    """How a message names this row, or this use of the flag."""
    machines: str
    when: str | None
    """A span as it is typed. None for a blank cell in a week's grid."""
    is_closed: bool = False
    """In opening or staffed hours: there are none on these days."""
    valid: Validity | None = None
    date_order: DateOrder | None = None
    sheet: str | None = None
    """The name of its sheet; None for a flag."""

    @property
    def is_for_all(self) -> bool:
        return self.machines.casefold() in EVERY_MACHINE

    @property
    def comes_once(self) -> bool:
        return self.when is not None and is_dated(self.when)


class ShopCalendar(NamedTuple):
    downtime: dict[str, list[Span]]
    """By machine, with the time outside its opening hours."""
    staffed: list[Span] | None
    """None if setups may run at any time."""


class _LaidEntry(NamedTuple):
    entry: CalendarRule
    spans: list[Span]


def lay_calendar(
    entries: Iterable[CalendarRule], machines: Sequence[str], axis: TimeAxis, remarks: Remarks
) -> ShopCalendar:
    downtime: dict[str, list[Span]] = defaultdict(list)
    opening: dict[str, list[_LaidEntry]] = defaultdict(list)
    staffed = []
    outside: dict[str, list[CalendarRule]] = defaultdict(list)
    count = 0
    for entry in entries:
        with at_place(entry.place):
            names = machines_named(entry.machines, machines)
            spans = spans_of(entry, axis, remarks)
            count += len(spans) * (1 if entry.kind == "staffed hours" else len(names))
            require_at_most("spans of downtime and setup windows", count, limits.MAX_SPANS)
        if entry.kind == "staffed hours":
            staffed.append(_LaidEntry(entry, spans))
        elif entry.kind == "opening hours":
            for name in names:
                opening[name].append(_LaidEntry(entry, spans))
        elif spans:
            for name in names:
                downtime[name] += spans
        elif entry.kind == "downtime":  # a year's holidays mostly lie outside the plan, which needs no warning
            outside[entry.source].append(entry)
    for first, *others in outside.values():
        more = f", as do {len(others)} more" if others else ""
        remarks.warn(f"{first.place} lies outside the planned span{more}")
    never_open = []
    for name, laid in opening.items():
        hours = _working_hours(laid, axis.horizon, remarks)
        downtime[name] += complement(hours, 0, axis.horizon)
        if not hours:
            never_open.append(name)
    if never_open:
        remarks.warn(f"none of the opening hours of {shown(never_open[0])} falls within the planned span")
    windows = _working_hours(staffed, axis.horizon, remarks) if staffed else None
    if windows == []:
        remarks.warn("none of the staffed hours falls within the planned span, so no setup can run")
    return ShopCalendar(dict(downtime), windows)


def spans_of(entry: CalendarRule, axis: TimeAxis, remarks: Remarks) -> list[Span]:
    if entry.when is None:
        return []
    axis.confirm_zone(entry.source, entry.when, remarks)
    return parse_spans(entry.when, replace(axis, date_order=axis.date_order or entry.date_order), entry.valid)


def _working_hours(laid: list[_LaidEntry], horizon: int, remarks: Remarks) -> list[Span]:
    """From the entries about one machine, or about the setters. A flag replaces the sheets.

    A machine is open in its own hours and in those of all, except on a day that its own row says is closed. A closed
    date outranks all hours, but a closed weekday does not cut off the night shift that runs into it.
    """
    flags = [each for each in laid if each.entry.sheet is None]
    if flags and len(flags) < len(laid):
        replaced = next(each.entry for each in laid if each.entry.sheet is not None)
        remarks.warn(f"{flags[0].entry.source} replaces the hours in {replaced.source}")
    laid = flags or laid
    closed = [each for each in laid if each.entry.is_closed]
    weekly = [each for each in laid if not each.entry.is_closed and not each.entry.comes_once]
    dated = [each for each in laid if not each.entry.is_closed and each.entry.comes_once]
    own = [each for each in weekly if not each.entry.is_for_all]

    shared_hours = _minutes(each for each in weekly if each.entry.is_for_all) if weekly or dated else [(0, horizon)]
    own_days_off = _minutes(each for each in closed if not (each.entry.is_for_all and weekly))
    shared_hours = _without(shared_hours, own_days_off, horizon)
    own_hours = _minutes(own)
    if own_hours and own_hours != shared_hours and not _without(own_hours, shared_hours, horizon):
        entry = next(each.entry for each in own if each.spans)
        remedy = "if the machine works only then, name the other machines where the hours of all are given"
        remarks.ask(f"{entry.place} adds nothing, as a machine is also open in the hours of all; {remedy}")

    hours = union([*shared_hours, *own_hours])
    for entry, spans in dated:
        if not set(spans) <= set(hours) and not _without(spans, hours, horizon):
            remedy = "if that day is shorter than usual, give the rest of it as downtime, as with --downtime"
            remarks.ask(f"{entry.place} adds nothing to the weekly hours; {remedy}")
    closed_dates = _minutes(each for each in closed if each.entry.comes_once)
    return _without([*hours, *_minutes(dated)], closed_dates, horizon)


def _minutes(laid: Iterable[_LaidEntry]) -> list[Span]:
    """Spans that touch become one, so that a setup may run across a change of shift."""
    return union(span for each in laid for span in each.spans)


def _without(spans: Iterable[Span], removed: Iterable[Span], horizon: int) -> list[Span]:
    return intersection(union(spans), complement(removed, 0, horizon))


def machines_named(text: str, names: Sequence[str]) -> Sequence[str]:
    """One, `all`, or several with commas between them."""
    found = [text] if text in names else [name for name in names if spelling_free(name) == spelling_free(text)]
    if len(found) == 1:
        return found
    if text.casefold() in EVERY_MACHINE:
        return names
    parts = re.split(r"\s*[,;]\s*", text)
    if len(parts) > 1:
        return [name for part in parts for name in machines_named(part, names)]
    raise InputError(f"unknown machine {shown(text)}; {hint(text, names, 8)} ('all' is every machine)")
