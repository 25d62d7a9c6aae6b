"""Clock ranges that repeat, such as `Mon-Fri 06:00-22:00`."""

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import datetime, time, timedelta

from cpsched.formats.values.clock.dates import time_of_day
from cpsched.formats.values.clock.names import MONTHS, WEEKDAYS, numbered
from cpsched.formats.values.clock.zones import (
    DAY_MINUTES,
    MINUTE,
)
from cpsched.model import InputError
from cpsched.model.spans import Span

EVERY_WEEKDAY = frozenset(range(7))
EVERY_MONTH = frozenset(range(1, 13))

TO = r"\s?(?:[-–—−~]|\bto\b|\bbis\b|\buntil\b|\bthrough\b)\s?"
_CLOCK = r"(?:\d\d?(?:[:.h]?\d\d(?::\d\d)?)?(?: ?(?:[ap]\.?m\b\.?|uhr\b|h\b))?|noon|midnight)"
HOURS = re.compile(rf"(?<![\d:.])({_CLOCK}){TO}({_CLOCK})(?![\d:])|all[ -]day|ganztags|\b24 ?h\b", re.IGNORECASE)
_NAMES = re.compile(rf"([^\W\d_]+)\.?(?:{TO}([^\W\d_]+)\.?)?|[^\s,;&/+():*]+")
_DAY_GROUPS = {
    **dict.fromkeys(("weekday", "weekdays", "workday", "workdays", "wochentags"), range(5)),
    **dict.fromkeys(("weekend", "weekends", "wochenende"), range(5, 7)),
    **dict.fromkeys(("daily", "everyday", "täglich"), range(7)),
}
_FILLERS = {"and", "und", "on", "from", "von", "all", "alle", "any", "every", "day", "days", "year", "week", "months"}
QUARTER_NUMBERS = numbered(("1 i first", "2 ii second", "3 iii third", "4 iv fourth"), first=1)
_QUARTER = (
    r"(?:\b(?:Q ?|quarter |quartal )([1-4])(?![^\W_]|[:.]\d)"
    rf"|\b({'|'.join(QUARTER_NUMBERS)})(?:\.|st|nd|rd|th)?(?: ?(?:quarter|quartal)\b(?![ -]hour)|Q(?![a-z])))"
)
_QUARTERS = re.compile(
    rf"(?:\b(?P<year_before>20\d\d)[-/ ])?{_QUARTER}(?:{TO}(?:{_QUARTER}|([1-4])(?![\d:.]|{TO})))?"
    r"(?:[-/ ]?(?P<year>20\d\d)\b|(?:[-/']|(?<=Q))(?P<short_year>[2-9]\d)\b(?![-:.]))?",
    re.IGNORECASE,
)
_MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


@dataclass(frozen=True)
class ClockRange:
    """Wall-clock minutes `[start, end)` after midnight. An end past 1,440 lies on the following day."""

    start: int
    end: int
    weekdays: frozenset[int] = EVERY_WEEKDAY
    months: frozenset[int] = EVERY_MONTH

    def begins_on(self, day: datetime) -> bool:
        return day.weekday() in self.weekdays and day.month in self.months


def parse_clock(cell: object) -> int:
    """The minutes after midnight in `6:30`, `6.30 pm`, `24:00` or a spreadsheet's time."""
    if isinstance(cell, datetime) and cell.year <= 1900:
        cell = cell.time() if cell.time() != time() else timedelta(days=1)  # how a spreadsheet hands over 24:00
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, timedelta) and 0 <= round(cell / MINUTE) <= DAY_MINUTES:
        return round(cell / MINUTE)
    text = (f"{cell:g}" if isinstance(cell, float) else str(cell)).strip().lower()
    clock = time_of_day({"noon": "12", "midnight": "0"}.get(text, text))
    if clock is None or clock[1] is not None:
        raise InputError(f"{str(cell)[:60]!r} is not a time of day. Write it as 06:00.")
    return round(clock[0] / MINUTE)


def parse_hours(match: re.Match[str]) -> Span:
    """The range that `HOURS` matched."""
    if not match[1]:
        return 0, DAY_MINUTES
    start = parse_clock(match[1]) % DAY_MINUTES
    end = parse_clock(match[2])
    if re.search("p", match[2], re.IGNORECASE) and not re.search("[a-z]", match[1], re.IGNORECASE) and start < 720:
        start += 720 if start + 720 < end else 0  # "4-9 pm" starts at 16:00, "11-2 pm" at 11:00
    return clock_span(start, end)


def clock_span(start: int, end: int) -> Span:
    """`22:00-06:00` ends on the following day, and `06:00-21:59` at 22:00."""
    start %= DAY_MINUTES
    if end % 30 == 29:
        end += 1
    return start, end if end > start else end + DAY_MINUTES


def quarters_as_months(text: str) -> str:
    """`Q1` becomes `Jan-Mar`, `Q2-Q3` becomes `Apr-Sep`, and a quarter with a year becomes its dates."""

    def months(match: re.Match[str]) -> str:
        quarters = [QUARTER_NUMBERS[number.lower()] for number in match.groups()[1:-2] if number]
        year = match["year_before"] or match["year"] or match["short_year"]
        return months_text(3 * quarters[0] - 2, 3 * quarters[-1], 2000 + int(year[-2:]) if year else None)

    return _QUARTERS.sub(months, text)


def months_text(first: int, last: int, year: int | None = None) -> str:
    """`Apr-Jun`, or with a year `1 Apr - 30 Jun 2026`. January is 1."""
    if year is None:
        return f"{_MONTH_NAMES[first - 1]}-{_MONTH_NAMES[last - 1]}"
    _, last_day = monthrange(year, last)
    return f"1 {_MONTH_NAMES[first - 1]} - {last_day} {_MONTH_NAMES[last - 1]} {year}"


def parse_days(text: str) -> tuple[frozenset[int], frozenset[int]]:
    """The weekdays and the months in `Mon-Fri`, `Sat, Sun` or `Nov-Feb weekdays`; all, where it names none."""
    weekdays: set[int] = set()
    months: set[int] = set()
    for match in _NAMES.finditer(text.lower()):
        first = match[1]
        last = match[2] or first
        if first in _DAY_GROUPS and first == last:
            weekdays.update(_DAY_GROUPS[first])
        elif first in WEEKDAYS and last in WEEKDAYS:
            weekdays.update(cyclic_range(WEEKDAYS[first], WEEKDAYS[last], 7))
        elif first in MONTHS and last in MONTHS:
            months.update(month + 1 for month in cyclic_range(MONTHS[first] - 1, MONTHS[last] - 1, 12))
        elif not {first, last} <= _FILLERS:
            raise InputError(f"{match[0][:40]!r} is not a weekday or a month. Write them as Mon-Fri, Sat or Jun-Sep.")
    return frozenset(weekdays) or EVERY_WEEKDAY, frozenset(months) or EVERY_MONTH


def cyclic_range(first: int, last: int, size: int) -> list[int]:
    """From `first` to `last` inclusive, wrapping round at `size`."""
    return [(first + step) % size for step in range((last - first) % size + 1)]


def parse_ranges(text: str) -> list[ClockRange]:
    """The ranges in `Mon-Fri 06:00-12:00, 13:00-22:00; Sat 06:00-12:00`.

    Days hold for the hours that follow them, up to the next days or a semicolon. Days alone are whole days.
    """
    ranges = []
    one_line = " ".join(quarters_as_months(text).replace("\n", ";").split())
    for part in filter(str.strip, one_line.split(";")):
        hours = [parse_hours(match) for match in HOURS.finditer(part)]
        labels = [label.strip(" ,&") for label in HOURS.sub(";", part).split(";")]
        if hours and not any(labels[:-1]):
            labels = [labels[-1], *labels[1:-1], ""]  # the days follow their hours: "06:00-22:00 Mon-Fri"
        days = EVERY_WEEKDAY, EVERY_MONTH
        if labels[-1]:
            hours.append((0, DAY_MINUTES))
        for label, (start, end) in zip(labels, hours, strict=False):
            if re.search(r"\d", label):
                raise InputError(f"{part.strip()[:60]!r} is not a range of hours. Write it as Mon-Fri 06:00-22:00.")
            if label not in ("", "and", "und"):
                days = parse_days(label)
            ranges.append(ClockRange(start, end, *days))
    if not ranges:
        raise InputError(f"{text[:60]!r} names no hours. Write them as 06:00-22:00 or Mon-Fri 06:00-22:00.")
    return ranges
