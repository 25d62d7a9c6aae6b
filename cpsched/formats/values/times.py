"""Moments and spans as a planner types them, as minutes of the plan.

A moment is `2026-01-05 06:00`, `Mon 06:00` or `90`. A span comes once, as `2026-01-05 10:00-14:00` does, or every week,
as `Mon-Fri 06:00-22:00` does.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from itertools import product

from cpsched.formats.remarks import Remarks
from cpsched.formats.values.clock import (
    DAY_MINUTES,
    HOURS,
    MINUTE,
    WEEKDAYS,
    DateOrder,
    clock_at,
    cyclic_range,
    date_order,
    minute_of,
    minute_of_day,
    parse_clock,
    parse_hours,
    parse_moment,
    parse_ranges,
    wall_stretches,
)
from cpsched.formats.values.numbers import TIME, Cell, cell_text, is_number, is_readable, parse_minutes, parse_number
from cpsched.model import InputError, Span, limits
from cpsched.model.requirements import shown
from cpsched.model.spans import clipped, union

_ON_WEEKDAY = re.compile(
    r"(?:(?P<day>[^\W\d_]+)\.?,?\s*)?(?P<clock>\d\d?(?::\d\d){1,2}(?: ?[ap]m)?|\d\d? ?[ap]m)?", re.IGNORECASE
)
_WITH_UNIT = re.compile(rf"(?:[\d.,]+ ?(?:{'|'.join(TIME.units)}) ?)+", re.IGNORECASE)
_COMPACT_DATE = re.compile(r"20\d{6}")
_STATED_ZONE = re.compile(r"[T ]\d\d:\d\d(?::\d\d)? ?(?:Z|UTC|\+\d\d:?\d\d)|:\d\d:\d\d-\d\d:\d\d$")
_SERIAL_DAY_ZERO = datetime(1899, 12, 30)
_DAY = timedelta(days=1)
_LONGEST_TEXT = 500
_TO = re.compile(r" ?(?:[-–—/]|\.\.|\bto\b|\buntil\b|\bbis\b) ?", re.IGNORECASE)
_MINUTES = re.compile(rf"(?P<first>\d+)(?:{_TO.pattern})(?P<last>\d+) ?(?P<unit>min(?:utes)?)?", re.IGNORECASE)
_DAY_AND_CLOCK = r"([^\W\d_]+)\.? (\d\d?:\d\d)"
_ACROSS_DAYS = re.compile(f"{_DAY_AND_CLOCK}(?:{_TO.pattern}){_DAY_AND_CLOCK}", re.IGNORECASE)
_HAS_YEAR = re.compile(r"(?<![\d:])(?:19|20|21)\d\d(?![\d:])|\d[./]\d\d?[./]\d\d")
_DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


@dataclass(frozen=True)
class TimeAxis:
    """The minutes of a plan, and what is needed to place a date or a time of day among them."""

    start: datetime | None
    horizon: int
    date_order: DateOrder | None = None
    first_weekday: bool = False
    """A weekday or a time of day that comes several times means its first."""
    zone_in_doubt: bool = False
    """The zone is UTC only because the price file is stamped in it, so the plant's clock may show another time."""

    def confirm_zone(self, place: str, text: str, remarks: Remarks) -> None:
        """Ask for the plant's time zone if it is in doubt and this moment or span depends on it."""
        if self.zone_in_doubt and _is_by_the_clock(text):
            remedy = "give the plant's time zone, as in --timezone Europe/Berlin, or --timezone UTC"
            remarks.ask(f"{place} goes by the clock, and the only known zone is the price file's UTC; {remedy}")

    def minute(self, cell: Cell, unit: Fraction | None = None, mark: str | None = ".", *, ends: bool = False) -> int:
        """From `2026-01-05 06:00`, `Mon 06:00`, `06:00`, or the time since the start: `90`, `1.5 h`.

        A day alone stands for its beginning, or for its end if the moment `ends` something.
        """
        text = cell_text(cell)
        if len(text) > 80:
            raise InputError(f"{shown(text)} is not a date and time; write it as 2026-01-31 06:00")
        if _is_elapsed(text):
            return self._elapsed(cell, unit, mark)
        if self.start is None:
            remedy = "give minutes from the beginning, or add a start to the instance"
            raise InputError(f"{shown(text)} is not a number of minutes, and the instance has no start; {remedy}")
        match = _ON_WEEKDAY.fullmatch(text)
        if text and match and (not match["day"] or match["day"].lower() in WEEKDAYS):
            return self._on_weekday(self.start, match, ends)
        moment = parse_moment(cell if isinstance(cell, datetime) else text, self.date_order)
        return minute_of(moment + _DAY if ends and is_day_alone(text) else moment, self.start)

    def _elapsed(self, cell: Cell, unit: Fraction | None, mark: str | None) -> int:
        minutes = parse_minutes(cell, unit, mark)
        if self.start and is_number(cell) and not (minutes.denominator == 1 and minutes <= self.horizon):
            today = (self.start.replace(tzinfo=None) - _SERIAL_DAY_ZERO).days
            if abs(parse_number(cell, mark) - today) < 366:
                raise InputError(f"{cell_text(cell)} looks like a spreadsheet's day number; format the cell as a date")
        if minutes.denominator != 1 or abs(minutes) > limits.MAX_MINUTE:
            remedy = f"give whole minutes from the start, up to {limits.MAX_MINUTE:,}, or a date and time"
            raise InputError(f"{shown(cell_text(cell))} is not a minute of the plan; {remedy}")
        return int(minutes)

    def _on_weekday(self, start: datetime, match: re.Match[str], ends: bool) -> int:
        """The one time within the horizon at which the clock shows this."""
        weekday = WEEKDAYS[match["day"].lower()] if match["day"] else None
        whole_day = _DAY if ends else timedelta()
        after_midnight = timedelta(minutes=parse_clock(match["clock"])) if match["clock"] else whole_day
        days = {wall.date() for _, wall, _ in wall_stretches(start, self.horizon + 1)}
        walls = [datetime.combine(day, time()) + after_midnight for day in days if weekday in (None, day.weekday())]
        minutes = [minute_of(wall, start) for wall in walls]
        allowed = range(1, self.horizon + 1) if ends else range(self.horizon)
        inside = [minute for minute in minutes if minute in allowed] or minutes
        if not inside or (inside[1:] and not self.first_weekday):
            often = "comes more than once" if inside else "does not come"
            raise InputError(f"{shown(match[0])} {often} in the planned span; give the date, as in 2026-01-31 06:00")
        return min(inside)


def _is_elapsed(text: str) -> bool:
    return (is_number(text) and not _COMPACT_DATE.fullmatch(text)) or _WITH_UNIT.fullmatch(text) is not None


def _is_by_the_clock(text: str) -> bool:
    minutes = _MINUTES.fullmatch(text)
    return not (_is_elapsed(text) or (minutes and minutes["unit"]) or _STATED_ZONE.search(text))


def is_day_alone(text: str) -> bool:
    """Whether a text that reads as a date states no time of day."""
    return is_readable(parse_moment, f"{text} 00:00", date_order([text]) or "dmy")


@dataclass(frozen=True)
class Validity:
    """The days on which a repeating span holds. Both ends are included."""

    first: date = date.min
    last: date = date.max

    def holds_on(self, day: date) -> bool:
        return self.first <= day <= self.last


def parse_spans(text: str, axis: TimeAxis, valid: Validity | None = None) -> list[Span]:
    """The minutes of the plan that a text covers. Semicolons separate several spans."""
    parts = [" ".join(part.split()) for part in re.split(r"[;\n]", text[: _LONGEST_TEXT + 1]) if part.strip()]
    if not parts or len(text) > _LONGEST_TEXT:
        raise _not_a_span(text)
    spans = (span for part in parts for span in _spans(re.sub(r"(?i)^from ", "", part), axis, valid))
    return clipped(spans, axis.horizon)


def is_dated(text: str) -> bool:
    """Whether a span comes once, and not every week."""
    return _HAS_YEAR.search(text) is not None


def _spans(text: str, axis: TimeAxis, valid: Validity | None) -> Iterable[Span]:
    if match := _MINUTES.fullmatch(text):
        first, last = int(match["first"]), int(match["last"])
        if match["unit"] or axis.start is None:
            return [_forwards(text, first, last)]
        if max(first, last) > 24:
            raise InputError(f"{shown(text)} could be clock times or minutes; write 06:00-12:00, or {text} min")
    if axis.start is None:
        remedy = "give minutes from the beginning, as in 120-180, or add a start to the instance"
        raise InputError(f"{shown(text)} is not a span of minutes, and the instance has no start; {remedy}")
    if is_dated(text):
        span = _dated(text, axis, axis.start)
        return [span] if valid is None or valid.holds_on(clock_at(axis.start, span[0]).date()) else []
    return weekly_spans(_day_by_day(text), axis.start, axis.horizon, valid)


def weekly_spans(text: str, start: datetime, horizon: int, valid: Validity | None = None) -> tuple[Span, ...]:
    """The minutes of a plan in which the wall clock is within the ranges in `text`, sorted and merged.

    A range that crosses midnight belongs to the day on which it begins, as a night shift does.
    """
    ranges = parse_ranges(text)
    pieces = []
    for (minute, wall, length), days_back in product(wall_stretches(start, horizon), (0, 1)):
        day = wall - days_back * _DAY
        midnight = minute - minute_of_day(wall) - days_back * DAY_MINUTES
        for hours in ranges:
            if hours.begins_on(day) and (valid is None or valid.holds_on(day.date())):
                pieces.append((max(midnight + hours.start, minute), min(midnight + hours.end, minute + length)))
    return tuple(union(pieces))


def _day_by_day(text: str) -> str:
    """`Fri 22:00 to Mon 06:00` as ranges that each begin and end on one day."""
    match = _ACROSS_DAYS.fullmatch(text)
    if not match or not {match[1].lower(), match[3].lower()} <= WEEKDAYS.keys():
        return text
    days = [_DAY_NAMES[day] for day in cyclic_range(WEEKDAYS[match[1].lower()], WEEKDAYS[match[3].lower()], 7)]
    opens, closes = match[2].zfill(5), match[4].zfill(5)
    if len(days) == 1:
        _forwards(text, parse_clock(opens), parse_clock(closes))
        return f"{days[0]} {opens}-{closes}"
    last = [] if closes == "00:00" else [f"{days[-1]} 00:00-{closes}"]
    first = [] if opens == "24:00" else [f"{days[0]} {opens}-24:00"]
    return "; ".join([*first, *days[1:-1], *last])


def _dated(text: str, axis: TimeAxis, start: datetime) -> Span:
    """A whole day, hours of one day, or from one date to another. Dates hold dashes too, so each cut is tried."""
    if is_day_alone(text):
        return axis.minute(text), axis.minute(text, ends=True)
    for cut in _TO.finditer(text):
        first, last = text[: cut.start()], text[cut.end() :]
        if all(is_readable(parse_moment, end, axis.date_order or date_order([end]) or "dmy") for end in (first, last)):
            return _forwards(text, axis.minute(first), axis.minute(last, ends=True))
    for blank in re.finditer("[ T]", text):
        day = text[: blank.start()].rstrip(",")
        hours = HOURS.fullmatch(text[blank.end() :].removeprefix("from "))
        if hours and is_day_alone(day):
            midnight = parse_moment(day, axis.date_order)
            opens, closes = (minute_of(midnight + wall * MINUTE, start) for wall in parse_hours(hours))
            return opens, closes
    raise _not_a_span(text)


def _forwards(text: str, first: int, end: int) -> Span:
    if end <= first:
        raise InputError(f"{shown(text)} does not end after it starts; give the earlier time first")
    return first, end


def _not_a_span(text: str) -> InputError:
    examples = "2026-01-05 10:00-14:00, 2026-01-05 22:00 to 2026-01-07 06:00, or Mon-Fri 06:00-22:00"
    return InputError(f"{shown(text)} is not a span of time; write it as {examples}")
