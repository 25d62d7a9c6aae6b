"""One date with its time of day, in the spellings of exports and spreadsheets."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import Literal

from cpsched.formats.values.clock.names import MONTHS, WEEKDAYS
from cpsched.formats.values.clock.zones import (
    AMBIGUOUS_ABBREVIATIONS,
    DAY_MINUTES,
    stated_zone,
)
from cpsched.model import InputError

DateOrder = Literal["dmy", "mdy"]

_YEARS = range(1971, 2200)
_WORD = r"[^\W\d_]{2,10}"
_STAMP = re.compile(
    rf"""(?P<date>(?:{_WORD}\.?,?\ )?
        (?: \d{{4}}[-/.]\ ?\d\d?[-/.]\ ?\d\d?\.? | \d\d?[-/.]\ ?\d\d?[-/.]\ ?(?:\d{{4}}|\d\d) | (?:19|20|21)\d{{6}}
          | \d\d?(?:st|nd|rd|th|\.)?[-/\ ]?{_WORD}\.?,?[-/\ ]?(?:\d{{4}}|\d\d)
          | {_WORD}\.?\ \d\d?(?:st|nd|rd|th)?,?\ \d{{4}} ))
        (?: (?:T|[\ ,_.]+(?:at\ |klo\ |kl\.?\ |-\ )?) (?P<time>\d.*) )?""",
    re.VERBOSE | re.IGNORECASE,
)
_TIME = re.compile(
    r"""(?P<hour>\d\d?) (?:[:.h]?(?P<minute>[0-5]\d) (?:[:.]?(?P<second>[0-5]\d(?:[.,]\d+)?))?)?
        \ ?(?: (?P<half>[ap])\.?(?:\ ?m\.?)?(?![a-z]) | uhr | h )? \ ?(?P<zone>.*)""",
    re.VERBOSE | re.IGNORECASE,
)
# 2A:00 and 02* mark a pass through the hour that the clocks repeat, which the order of the rows tells as well.
_NO_ZONE = re.compile(rf"(?<=\d)[AB](?=:\d\d)|(?<=\d) ?(?:[*BX]|\(?(?:DST|{'|'.join(AMBIGUOUS_ABBREVIATIONS)})\)?)$")
_EAST_ASIAN = str.maketrans({"年": "-", "月": "-", "日": " ", "년": "-", "월": "-", "일": " "})
_DATE_PARTS = re.compile(rf"(\d+)(?:st|nd|rd|th)?|({_WORD})")
_EITHER_ORDER = re.compile(rf"\s*(?:{_WORD}\.?,? )?(\d\d?)[-/] ?(\d\d?)[-/] ?\d\d")


class OpenDateOrder(InputError):
    """A date such as 03/04/2025, where nothing says which part is the day."""


def date_order(cells: Iterable[object]) -> DateOrder | None:
    """The order of day and month that the dates among these cells prove, if any does."""
    for beginning in dict.fromkeys(cell[:24] for cell in cells if isinstance(cell, str)):
        if match := _EITHER_ORDER.match(beginning):
            first, second = int(match[1]), int(match[2])
            if max(first, second) > 12:
                return "dmy" if first > 12 else "mdy"
    return None


def parse_moment(cell: object, order: DateOrder | None = None) -> datetime:
    """A date and time from text or a spreadsheet cell; it has a zone only if the text states one.

    A date alone is its midnight, and 24:00 is the next day's. Dates with dots have the day first.
    """
    if isinstance(cell, date):
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        if moment.year in _YEARS:
            # Spreadsheets keep times as binary fractions of a day, so 06:00 may arrive as 05:59:59.999.
            return (moment + timedelta(seconds=0.5)).replace(microsecond=0) if moment.microsecond else moment
    elif match := _STAMP.fullmatch(" ".join(str(cell).translate(_EAST_ASIAN).split())):
        day = _day(match["date"], order)
        clock = time_of_day(match["time"] or "0")
        if day and clock:
            elapsed, zone, fold = clock
            return (day + elapsed).replace(tzinfo=zone, fold=fold) if zone else day + elapsed
    raise InputError(f"{str(cell)[:60]!r} is not a date and time. Write it as 2026-01-31 06:00.")


@lru_cache(maxsize=4096)
def time_of_day(text: str) -> tuple[timedelta, tzinfo | None, int] | None:
    """The time since midnight, the zone and the fold in `6:30 PM`, `24:00` or `02:00:00 (CEST)`."""
    match = _TIME.fullmatch(_NO_ZONE.sub("", text))
    if not match:
        return None
    hour = int(match["hour"])
    if match["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if match["half"] in "pP" else 0)
    seconds = round(float((match["second"] or "0").replace(",", ".")))
    elapsed = timedelta(hours=hour, minutes=int(match["minute"] or 0), seconds=seconds)
    stated = stated_zone(match["zone"].split("[")[0].strip("() ")) if match["zone"] else (None, 0)
    if stated is None or elapsed > timedelta(minutes=DAY_MINUTES):
        return None
    zone, fold = stated
    return elapsed, zone, fold


@lru_cache(maxsize=4096)
def _day(text: str, order: DateOrder | None) -> datetime | None:
    parts = [number or word for number, word in _DATE_PARTS.findall(text.lower())]
    if parts[0] in WEEKDAYS:
        del parts[0]
    if len(parts) == 1:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 and parts[0].isdecimal():
        year, month, day = parts
    elif parts[0] in MONTHS:
        month, day, year = parts
    else:
        day, month, year = parts
        if _EITHER_ORDER.match(text) and _month_comes_first(text, int(day), int(month), order):
            day, month = month, day
    try:
        found = datetime(int(year) + (2000 if len(year) == 2 else 0), MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None
    return found if found.year in _YEARS else None


def _month_comes_first(text: str, first: int, second: int, order: DateOrder | None) -> bool:
    if order:
        return order == "mdy"
    if first != second and max(first, second) <= 12:
        raise OpenDateOrder(
            f"{text!r} may have the day or the month first. "
            "Give --date-order dmy or --date-order mdy, or write dates as 2026-01-31."
        )
    return second > 12
