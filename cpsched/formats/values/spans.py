"""Stretches of time as a planner types them, once (`2026-01-05 10:00-14:00`) or weekly (`Mon-Fri 06:00-22:00`)."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta

from cpsched.formats.values.clock import (
    HOURS,
    WEEKDAYS,
    OpenDateOrder,
    cyclic_range,
    minute_of,
    parse_hours,
    parse_moment,
    weekly_spans,
)
from cpsched.formats.values.moments import TimeAxis, is_day_alone
from cpsched.model import InputError, Span
from cpsched.model.requirements import shown

_LONGEST_TEXT = 500
_TO = re.compile(r" ?(?:[-–—/]|\.\.|\bto\b|\buntil\b|\bbis\b) ?", re.IGNORECASE)
_MINUTES = re.compile(rf"(?P<first>\d+)(?:{_TO.pattern})(?P<last>\d+) ?(?P<unit>min(?:utes)?)?", re.IGNORECASE)
_DAY_AND_CLOCK = r"([^\W\d_]+)\.? (\d\d?:\d\d)"
_ACROSS_DAYS = re.compile(f"{_DAY_AND_CLOCK}(?:{_TO.pattern}){_DAY_AND_CLOCK}", re.IGNORECASE)
_HAS_YEAR = re.compile(r"(?<![\d:])(?:19|20|21)\d\d(?![\d:])|\d[./]\d\d?[./]\d\d")
_DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def parse_spans(text: str, axis: TimeAxis) -> list[Span]:
    """The minutes of the plan that a text covers. Semicolons separate several stretches."""
    parts = [" ".join(part.split()) for part in re.split(r"[;\n]", text[: _LONGEST_TEXT + 1]) if part.strip()]
    if not parts or len(text) > _LONGEST_TEXT:
        raise _not_a_span(text)
    spans = [span for part in parts for span in _spans(re.sub(r"(?i)^from ", "", part), axis)]
    clipped = [(max(first, 0), min(end, axis.horizon)) for first, end in spans]
    return [(first, end) for first, end in clipped if first < end]


def merged(spans: Iterable[Span]) -> tuple[Span, ...]:
    """Spans that touch become one, so that a setup may run across a change of shift."""
    joined: list[Span] = []
    for first, end in sorted(spans):
        if joined and first <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((first, end))
    return tuple(joined)


def outside(spans: Iterable[Span], horizon: int) -> list[Span]:
    """The rest of the plan."""
    edges = [0, *(minute for span in merged(spans) for minute in span), horizon]
    return [(first, end) for first, end in zip(edges[::2], edges[1::2], strict=True) if first < end]


def _spans(text: str, axis: TimeAxis) -> Iterable[Span]:
    if match := _MINUTES.fullmatch(text):
        first, last = int(match["first"]), int(match["last"])
        if match["unit"] or axis.start is None:
            return [_forwards(text, first, last)]
        if max(first, last) > 24:
            raise InputError(f"{shown(text)} could be clock times or minutes; write 06:00-12:00, or {text} min")
    if axis.start is None:
        remedy = "give minutes from the beginning, as in 120-180, or add a start to the instance"
        raise InputError(f"{shown(text)} is not a span of minutes, and the instance has no start; {remedy}")
    if _HAS_YEAR.search(text):
        return [_dated(text, axis, axis.start)]
    return weekly_spans(_day_by_day(text), axis.start, axis.horizon)


def _day_by_day(text: str) -> str:
    """`Fri 22:00 to Mon 06:00` as ranges that each begin and end on one day."""
    match = _ACROSS_DAYS.fullmatch(text)
    if not match or not {match[1].lower(), match[3].lower()} <= WEEKDAYS.keys():
        return text
    days = [_DAY_NAMES[day] for day in cyclic_range(WEEKDAYS[match[1].lower()], WEEKDAYS[match[3].lower()], 7)]
    opens, closes = match[2].zfill(5), match[4].zfill(5)
    if len(days) == 1:
        if opens < closes:
            return f"{days[0]} {opens}-{closes}"
        raise InputError(f"{shown(text)} does not end after it starts; give the earlier time first")
    last = [] if closes == "00:00" else [f"{days[-1]} 00:00-{closes}"]
    first = [] if opens == "24:00" else [f"{days[0]} {opens}-24:00"]
    return "; ".join([*first, *days[1:-1], *last])


def _dated(text: str, axis: TimeAxis, start: datetime) -> Span:
    """A whole day, hours of one day, or from one date to another. Dates hold dashes too, so each cut is tried."""
    if is_day_alone(text):
        return axis.minute(text), axis.minute(text, ends=True)
    for cut in _TO.finditer(text):
        first, last = text[: cut.start()], text[cut.end() :]
        if _is_moment(first, axis) and _is_moment(last, axis):
            return _forwards(text, axis.minute(first), axis.minute(last, ends=True))
    for blank in re.finditer("[ T]", text):
        day, hours = text[: blank.start()].rstrip(","), HOURS.fullmatch(text[blank.end() :].removeprefix("from "))
        if hours and is_day_alone(day):
            midnight = parse_moment(day, axis.date_order)
            opens, closes = (minute_of(midnight + timedelta(minutes=wall), start) for wall in parse_hours(hours))
            return opens, closes
    raise _not_a_span(text)


def _is_moment(text: str, axis: TimeAxis) -> bool:
    try:
        parse_moment(text, axis.date_order)
    except InputError as error:
        return isinstance(error, OpenDateOrder)
    return True


def _forwards(text: str, first: int, end: int) -> Span:
    if end <= first:
        raise InputError(f"{shown(text)} does not end after it starts; give the earlier time first")
    return first, end


def _not_a_span(text: str) -> InputError:
    examples = "2026-01-05 10:00-14:00, 2026-01-05 22:00 to 2026-01-07 06:00, or Mon-Fri 06:00-22:00"
    return InputError(f"{shown(text)} is not a span of time; write it as {examples}")
