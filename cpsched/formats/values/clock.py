"""Dates, times and time zones as people write them, and their minutes on a plan's time axis.

Errors raised here quote the text and the remedy; the caller adds the file and row, or the flag.
"""

import re
from bisect import bisect_left
from calendar import monthrange
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from difflib import get_close_matches
from functools import lru_cache
from typing import Literal
from zoneinfo import ZoneInfo, available_timezones

from cpsched.model import InputError
from cpsched.model.spans import Span

# Time zones, and the way between wall-clock times and elapsed minutes across clock changes.

MINUTE = timedelta(minutes=1)
DAY_MINUTES = 24 * 60

# People and exchanges write "CET" for the wall clock, summer or winter. Each name therefore stands for a zone, and
# says only which pass through the repeated autumn hour is meant: 0 the first (summer time), 1 the second.
_SUMMER_ABBREVIATIONS = {
    **dict.fromkeys(("CEST", "MESZ"), "CET"),
    **dict.fromkeys(("EEST", "OESZ"), "EET"),
    **dict.fromkeys(("EDT", "EPT"), "America/New_York"),
    **dict.fromkeys(("CDT", "CPT"), "America/Chicago"),
    **dict.fromkeys(("MDT", "MPT"), "America/Denver"),
    **dict.fromkeys(("PDT", "PPT"), "America/Los_Angeles"),
    "WEST": "WET",
    "BST": "Europe/London",
    "AEDT": "Australia/Sydney",
    "ACDT": "Australia/Adelaide",
    "NZDT": "Pacific/Auckland",
    "AKDT": "America/Anchorage",
}
_WINTER_ABBREVIATIONS = {
    **dict.fromkeys(("CET", "MEZ"), "CET"),
    **dict.fromkeys(("EET", "OEZ"), "EET"),
    "WET": "WET",
    "EST": "America/New_York",
    "PST": "America/Los_Angeles",
    "AEST": "Australia/Brisbane",
}
ABBREVIATIONS = _SUMMER_ABBREVIATIONS | _WINTER_ABBREVIATIONS
# These are written where the clock does not change, or by a market that ignores the change. Hours east of UTC.
FIXED_ABBREVIATIONS = {
    **{"HST": -10, "AKST": -9, "MST": -7, "BRT": -3, "SAST": 2, "MSK": 3, "TRT": 3},
    **{"AWST": 8, "HKT": 8, "SGT": 8, "PHT": 8, "JST": 9, "KST": 9, "ACST": 9.5, "NZST": 12},
}
AMBIGUOUS_ABBREVIATIONS = {
    "CST": ("America/Chicago", "Asia/Shanghai"),
    "IST": ("Asia/Kolkata", "Europe/Dublin"),
    "AST": ("America/Halifax", "Asia/Riyadh"),
}
"""Each stands for zones on several continents, and so names none by itself."""
_OFFSET = re.compile(r"(?:UTC|GMT|[A-Z]{2,4}T(?= ?[+-]\d{4}))? ?([+-])(\d\d?)(?::?([0-5]\d))?")


def stated_zone(text: str) -> tuple[tzinfo, int] | None:
    """The zone and the fold that `Z`, `+01:00`, `CEST` or `CEST+0200` stands for; None for any other text."""
    name = text.strip().upper()
    if name in ("Z", "UTC", "GMT"):
        return UTC, 0
    if name in ABBREVIATIONS:
        return ZoneInfo(ABBREVIATIONS[name]), int(name in _WINTER_ABBREVIATIONS)
    if name in FIXED_ABBREVIATIONS:
        return timezone(timedelta(hours=FIXED_ABBREVIATIONS[name])), 0
    match = _OFFSET.fullmatch(name)
    if match and int(match[2]) <= 14:
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset), 0
    return None


def find_zone(name: str) -> tzinfo:
    """The zone that a user names: `Europe/Berlin` in any letter case, `CET`, `UTC` or `+01:00`."""
    if stated := stated_zone(name):
        return stated[0]
    if name.strip().upper() in AMBIGUOUS_ABBREVIATIONS:
        raise InputError(f"{name!r} stands for several zones. Give --timezone a name such as Asia/Kolkata, or UTC+8.")
    try:
        return ZoneInfo(name.strip())
    except (KeyError, ValueError, OSError):
        known = {key.lower(): key for key in available_timezones()}
    wanted = name.strip().lower().replace(" ", "_")
    if wanted in known:
        return ZoneInfo(known[wanted])
    near = [key for key in sorted(known) if key.endswith(f"/{wanted}")] or get_close_matches(wanted, known, 1)
    example = known[near[0]] if near else "Europe/Berlin"
    raise InputError(f"{name[:60]!r} is not a time zone. Give --timezone a name such as {example}, or UTC.")


def standard_time(zone: tzinfo, year: int) -> tzinfo:
    """The zone's winter time, kept all year. `dst()` cannot tell it: Ireland's law calls summer time the standard."""
    return timezone(min(datetime(year, month, 1, tzinfo=zone).utcoffset() or timedelta() for month in (1, 7)))


def clock_at(start: datetime, minute: int) -> datetime:
    """What the wall clock shows `minute` elapsed minutes after `start`."""
    if start.tzinfo is None:
        return start + minute * MINUTE
    return (start.astimezone(UTC) + minute * MINUTE).astimezone(start.tzinfo)


def in_zone(moment: datetime, zone: tzinfo) -> datetime:
    """`moment` in `zone`. Without an offset it is that zone's wall clock, and must occur there exactly once."""
    if moment.tzinfo is not None:
        return moment.astimezone(UTC).astimezone(zone)
    first = moment.replace(tzinfo=zone, fold=0)
    second = moment.replace(tzinfo=zone, fold=1)
    if first.timestamp() > second.timestamp():
        raise InputError(f"{moment:%Y-%m-%d %H:%M} does not exist in {zone}: the clocks skip it. Give another time.")
    if first.timestamp() < second.timestamp():
        choices = " or ".join(choice.isoformat(timespec="minutes") for choice in (first, second))
        raise InputError(f"{moment:%Y-%m-%d %H:%M} occurs twice in {zone}, as the clocks go back. Write {choices}.")
    return first


def minute_of(moment: datetime, start: datetime) -> int:
    """The elapsed minutes from `start` to `moment`, to the nearest minute. The inverse of `clock_at`."""
    if start.tzinfo is not None:
        return round((in_zone(moment, start.tzinfo).timestamp() - start.timestamp()) / 60)
    if moment.tzinfo is not None:
        stamp = moment.isoformat(timespec="minutes")
        raise InputError(
            f"{stamp} has an offset but the prices have no time zone. Give --timezone, or drop the offset."
        )
    return round((moment - start) / MINUTE)


def minute_of_day(wall: datetime) -> int:
    return 60 * wall.hour + wall.minute


def epoch_minute(moment: datetime, zone: tzinfo | None = None) -> int:
    """Minutes since 1970 in UTC. `zone` is that of a moment without one; with neither, they count on the wall clock."""
    return epoch_minutes(moment, zone)[0]


def epoch_minutes(moment: datetime, zone: tzinfo | None) -> tuple[int, int]:
    """The epoch minute on the clock before a change and on the clock after it. They differ in the hour that changes."""
    if moment.tzinfo:
        minute = round(moment.timestamp() / 60)
        return minute, minute
    midnight = _midnight_of_steady_day(moment.toordinal(), zone)
    if midnight is None:
        before, after = (round(moment.replace(tzinfo=zone, fold=fold).timestamp() / 60) for fold in (0, 1))
        return before, after
    minute = midnight + minute_of_day(moment) + (moment.second >= 30)
    return minute, minute


@lru_cache(maxsize=1024)
def _midnight_of_steady_day(day: int, zone: tzinfo | None) -> int | None:
    """None near a clock change. On all other days, adding minutes is much faster than asking the zone."""
    before, midnight, after = (datetime.fromordinal(day + ahead).replace(tzinfo=zone or UTC) for ahead in (-1, 0, 2))
    return round(midnight.timestamp() / 60) if before.utcoffset() == after.utcoffset() else None


def moment_at(minute: int, zone: tzinfo | None) -> datetime:
    """The inverse of `epoch_minute`."""
    moment = datetime.fromtimestamp(60 * minute, zone or UTC)
    return moment if zone else moment.replace(tzinfo=None)


def wall_stretches(start: datetime, horizon: int) -> Iterator[tuple[int, datetime, int]]:
    """Cut `horizon` minutes at each midnight and clock change: (first minute, its wall clock, length)."""
    minute = 0
    while minute < horizon:
        wall = clock_at(start, minute)
        length = _minutes_on_same_offset(wall, min(DAY_MINUTES - minute_of_day(wall), horizon - minute))
        yield minute, wall, length
        minute += length


def _minutes_on_same_offset(wall: datetime, most: int) -> int:
    return bisect_left(range(most), True, key=lambda ahead: clock_at(wall, ahead).utcoffset() != wall.utcoffset())


# Names of weekdays and months, in English, German, French, Spanish, Italian and Dutch. Months also in Turkish.

_WEEKDAYS = (
    "mondays montags",
    "tuesdays dienstags",
    "wednesdays weds mittwoch",
    "thursdays donnerstags",
    "fridays freitags",
    "saturdays samstags sonnabend",
    "sundays sonntags",
)
_MONTHS = (
    "january januar jänner",
    "february februar",
    "march märz maerz mrz",
    "april",
    "may mai",
    "june juni",
    "july juli",
    "august",
    "september",
    "october oktober",
    "november",
    "december dezember",
)
# Across languages abbreviations clash (mar is March and Tuesday), so these count only as they are written here.
_OTHER_WEEKDAYS = (
    "lundi lunes lunedì lunedi maandag lun ma",
    "mardi martes martedì martedi dinsdag",
    "mercredi miércoles miercoles mercoledì mercoledi woensdag mer mié wo",
    "jeudi jueves giovedì giovedi donderdag jeu jue gio",
    "vendredi viernes venerdì venerdi vrijdag ven vie vr",
    "samedi sábado sabado sabato zaterdag sáb sab za",
    "dimanche domingo domenica zondag dim dom zo",
)
_OTHER_MONTHS = (
    "janvier enero gennaio januari janv ene gen ocak",
    "février fevrier febrero febbraio februari févr fév şubat",
    "mars marzo maart mrt mart",
    "avril abril aprile avr abr nisan",
    "mayo maggio mei mag mayıs",
    "juin junio giugno giu haziran",
    "juillet julio luglio juil lug temmuz",
    "août aout agosto augustus ago ağustos",
    "septembre septiembre settembre set eylül",
    "octobre octubre ottobre ott ekim",
    "novembre noviembre kasım",
    "décembre decembre diciembre dicembre déc dic aralık",
)


def _numbered(lines: tuple[str, ...], first: int, shortest: int | None = None) -> dict[str, int]:
    """Each name with its line's number; with `shortest`, also its abbreviations down to that many letters."""
    numbers = {}
    for number, line in enumerate(lines, first):
        for name in line.split():
            for length in range(shortest or len(name), len(name) + 1):
                numbers[name[:length]] = number
    return numbers


WEEKDAYS = _numbered(_WEEKDAYS, first=0, shortest=2) | _numbered(_OTHER_WEEKDAYS, first=0)
"""Each lower-case name and its abbreviations; Monday is 0."""
FULL_WEEKDAYS = [name for name in " ".join(_WEEKDAYS + _OTHER_WEEKDAYS).split() if len(name) > 4]
"""The names that are no other word, so that they can be looked for in a sentence."""
MONTHS = _numbered(_MONTHS, first=1, shortest=3) | _numbered(_OTHER_MONTHS, first=1)
"""Each lower-case name and its abbreviations; January is 1."""


# One date with its time of day, in the spellings of exports and spreadsheets.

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


# Clock ranges that repeat, such as `Mon-Fri 06:00-22:00`, and the minutes of a plan that they cover.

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
QUARTER_NUMBERS = _numbered(("1 i first", "2 ii second", "3 iii third", "4 iv fourth"), first=1)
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
