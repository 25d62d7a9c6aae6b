"""Time zones, and the way between wall-clock times and elapsed minutes across clock changes."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from difflib import get_close_matches
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

from cpsched.model import InputError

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
