"""Cells that say when: a date, a time of day, a range of either, or the number of an interval in its day."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache, partial
from typing import NamedTuple

from cpsched.formats.values import Cell, cell_text
from cpsched.formats.values.clock import (
    DAY_MINUTES,
    HOURS,
    MINUTE,
    DateOrder,
    OpenDateOrder,
    parse_clock,
    parse_moment,
    time_of_day,
)
from cpsched.model import InputError

ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy")
BOOKKEEPING = r"updat|creat|publi|modif|retriev|fetch|download"
"""In the name of a time that is not the prices' own."""
BETWEEN = re.compile(r"\s(?:[-–—~]|to|bis|tot|à|au)\s|[–—~]|(?<=:\d\d)/(?=\d{4})|(?<=Z)/")
_MOST_INTERVALS = 300
"""Five minutes each, on a day of 25 hours."""

_UNIX = re.compile(r"(?:/Date\()?([1-4]\d{9})(?:000){0,3}(?:\.0+)?(?:(?:[+-]\d{4})?\)/)?")
_ISO_MINUTE = re.compile(r"20\d\d-\d\d-\d\d[ T]\d\d:\d\d(?::00)?")
_DIGITS_ONLY = re.compile(r"(20[0-2]\d[01]\d[0-3]\d)([0-2]\d(?:[0-5]\d){0,2})")
_SPREADSHEET_DAY = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_ORDINAL = re.compile(r"(?:h|he|hr|hour|q|qh|p|sp|tp)? ?(\d\d?|[1-3]\d\d)(?:[.,]0+)? ?([abx*]|dst)?", re.IGNORECASE)
_HOUR_AND_QUARTER = re.compile(r"h(\d\d?) ?q([1-4])", re.IGNORECASE)
_WHOLE_HOUR = re.compile(r"(\d\d?)(?::00)?\s?[-–]\s?(\d\d?)(?::00)?")

Stamps = tuple[datetime, datetime | None]
MomentReader = Callable[[Cell], datetime]


class Ordinal(NamedTuple):
    """The number of an interval in its day."""

    number: int
    mark: str
    """As in 2A or 02*: one of the two passes through the hour that the clocks repeat."""


def ordinal(cell: Cell) -> Ordinal | None:
    text = cell_text(cell)
    if re.fullmatch(r"\d(\.\d+)?[eE]\+?0*[0-2]", text):  # as numpy saves it
        text = cell_text(float(text))
    if both := _HOUR_AND_QUARTER.fullmatch(text):
        return Ordinal(4 * (int(both[1]) - 1) + int(both[2]), "")
    hour = _WHOLE_HOUR.fullmatch(text)
    if hour and (int(hour[2]) - int(hour[1])) % 24 == 1:
        return Ordinal(int(hour[1]) + 1, "")
    match = _ORDINAL.fullmatch(text)
    if match and int(match[1]) <= _MOST_INTERVALS:
        return Ordinal(int(match[1]), (match[2] or "").lower())
    return None


def is_stamp(cell: Cell) -> bool:
    """Whether a cell holds a date, a range of dates or Unix time."""
    return not is_spreadsheet_day(cell) and in_either_order(cell) is not None


def is_day(cell: Cell) -> bool:
    """Whether a cell holds a date without a time of day."""
    moment = None if is_spreadsheet_day(cell) else in_either_order(cell)
    return moment is not None and moment.time() == time()


@lru_cache(maxsize=4096)  # the same sample of cells is tested many times
def in_either_order(cell: Cell) -> datetime | None:
    """The moment in a cell, for a test that does not depend on whether the day or the month comes first."""
    for order in ORDERS:
        with suppress(InputError):
            return read_stamps(cell, partial(read_moment, order=order))[0]
    return None


def is_time_of_day(cell: Cell) -> bool:
    """By the clock or by its number in the day."""
    return is_clock(cell) or ordinal(cell) is not None


def is_spreadsheet_day(cell: Cell) -> bool:
    """A date that has lost its format shows as the days since 1900."""
    return _SPREADSHEET_DAY.fullmatch(cell_text(cell)) is not None


def is_clock(cell: Cell) -> bool:
    """Whether a cell holds a time of day or a range of them, written so that it is no mere number."""
    if not isinstance(cell, str):
        return isinstance(cell, time | timedelta) or (isinstance(cell, datetime) and cell.year <= 1900)
    return bool(HOURS.fullmatch(cell) or (re.search(r"(?i):|\d ?([ap]\.?m|uhr|h)", cell) and time_of_day(cell)))


def read_moment(cell: Cell, order: DateOrder | None) -> datetime:
    """As `parse_moment`, and also the times that programs write as bare numbers."""
    if isinstance(cell, date):
        return parse_moment(cell, order)
    text = cell_text(cell)
    if ":" not in text:
        if digits := _DIGITS_ONLY.fullmatch(text):
            return parse_moment(f"{digits[1]} {digits[2]}")
        if unix := _UNIX.fullmatch(text):
            return datetime.fromtimestamp(int(unix[1]), UTC)
        if is_spreadsheet_day(text):
            return _SPREADSHEET_EPOCH + round(float(text.replace(",", ".")) * DAY_MINUTES) * MINUTE
    return parse_moment(text, order)


def read_stamps(cell: Cell, moment: MomentReader) -> Stamps:
    """One stamp, or both ends of `start - end`."""
    if isinstance(cell, str) and _ISO_MINUTE.fullmatch(cell):
        with suppress(ValueError):  # the most common spelling, which this reads ten times as fast
            return datetime.fromisoformat(cell), None
    parts = BETWEEN.split(cell) if isinstance(cell, str) and cell.count(":") > 1 else ()
    if len(parts) != 2:
        return moment(cell), None
    start = moment(parts[0])
    return start, read_end(parts[1], start, moment)


def read_end(cell: Cell, start: datetime, moment: MomentReader) -> datetime:
    """An end that is only a time of day follows its start, unless the clocks went back in between."""
    try:
        return moment(cell)
    except InputError as error:
        if isinstance(error, OpenDateOrder) or not is_clock(cell):
            raise
    end = start.replace(hour=0, minute=0, second=0) + parse_clock(cell) * MINUTE
    return end + timedelta(days=1) if end < start - timedelta(hours=1) else end
