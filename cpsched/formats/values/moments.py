"""A point in time as a planner types it, as a minute of the plan."""

import re
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from fractions import Fraction

from cpsched.formats.remarks import Remarks
from cpsched.formats.values.cell import Cell, cell_text
from cpsched.formats.values.clock import (
    WEEKDAYS,
    DateOrder,
    date_order,
    minute_of,
    parse_clock,
    parse_moment,
    wall_stretches,
)
from cpsched.formats.values.measures import TIME, parse_minutes
from cpsched.formats.values.numbers import is_number, parse_number
from cpsched.model import InputError, limits
from cpsched.model.requirements import shown

_ON_WEEKDAY = re.compile(
    r"(?:(?P<day>[^\W\d_]+)\.?,?\s*)?(?P<clock>\d\d?(?::\d\d){1,2}(?: ?[ap]m)?|\d\d? ?[ap]m)?", re.IGNORECASE
)
_WITH_UNIT = re.compile(rf"(?:[\d.,]+ ?(?:{'|'.join(TIME.units)}) ?)+", re.IGNORECASE)
_COMPACT_DATE = re.compile(r"20\d{6}")
_ELAPSED_SPAN = re.compile(r"\d+\D{1,7}\d+ ?min(?:utes)?", re.IGNORECASE)
_STATED_ZONE = re.compile(r"[T ]\d\d:\d\d(?::\d\d)? ?(?:Z|UTC|\+\d\d:?\d\d)|:\d\d:\d\d-\d\d:\d\d$")
_SERIAL_DAY_ZERO = datetime(1899, 12, 30)
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class TimeAxis:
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
        after_midnight = timedelta(minutes=parse_clock(match["clock"])) if match["clock"] else _DAY * ends
        days = {wall.date() for _, wall, _ in wall_stretches(start, self.horizon + 1)}
        walls = [datetime.combine(day, time()) + after_midnight for day in days if weekday in (None, day.weekday())]
        minutes = [minute_of(wall, start) for wall in walls]
        inside = [minute for minute in minutes if ends <= minute < self.horizon + ends] or minutes
        if not inside or (inside[1:] and not self.first_weekday):
            often = "comes more than once" if inside else "does not come"
            raise InputError(f"{shown(match[0])} {often} in the planned span; give the date, as in 2026-01-31 06:00")
        return min(inside)


def _is_elapsed(text: str) -> bool:
    return (is_number(text) and not _COMPACT_DATE.fullmatch(text)) or _WITH_UNIT.fullmatch(text) is not None


def _is_by_the_clock(text: str) -> bool:
    return not (_is_elapsed(text) or _ELAPSED_SPAN.fullmatch(text) or _STATED_ZONE.search(text))


def is_day_alone(text: str) -> bool:
    """Whether a text that reads as a date states no time of day."""
    try:
        parse_moment(f"{text} 00:00", date_order([text]) or "dmy")
    except InputError:
        return False
    return True
