"""A series as intervals on one axis of elapsed minutes, and several series joined into one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import chain, pairwise, repeat
from operator import attrgetter
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from cpsched.formats.series.markets import area_code
from cpsched.formats.series.urdb import UrdbTariff
from cpsched.formats.tables import Row
from cpsched.formats.values.clock import moment_at
from cpsched.model import InputError

_COMMON_ZONES = (
    "CET",
    "EET",
    "Europe/London",
    "America/New_York",
    "America/Chicago",
    "America/Denver",
    "America/Los_Angeles",
    "Australia/Sydney",
    "Australia/Adelaide",
    "Pacific/Auckland",
)
BY_START = attrgetter("start")
BY_SPAN = attrgetter("start", "end")


class Interval(NamedTuple):
    """A value from one minute to another. Minutes count from 1970, as `epoch_minute` does."""

    start: int
    end: int
    value: float | None
    row: Row | None = None
    fault: str | None = None
    """Why no plan may include this interval. `refuse_faults` fills in `{time}` and `{noun}`."""
    skipped_value: float | None = None
    """What the file gives for a time that the clocks skip."""


@dataclass(frozen=True, kw_only=True)
class TimeSeries:
    """What every kind of file is read into, still in the file's own unit."""

    intervals: list[Interval]
    """All that a dated file holds, in order of time; of any other, the planned span."""
    zone: tzinfo | None
    """The plan's, as far as this file and the flags tell."""
    stamp_zone: tzinfo | None = None
    """The one in which a dated file's times are read, unless each has its offset."""
    unit_labels: list[str]
    """Texts that may name the unit, the most trusted first."""
    stated_values: list[float]
    """Those outside the span too: a cheap night alone says little about the unit."""
    layout: str
    area: str | None = None
    column: str | None = None
    is_dated: bool = False
    is_published: bool = False
    """Its layout is that of a known publisher."""
    states_ends: bool = False
    """Its rows say when their interval ends, so that a register's reading belongs to that end."""
    marks_end: bool = False
    """That end is their only time."""
    urdb: UrdbTariff | None = None
    """The whole tariff, whose other charges belong to the site."""


def time_text(minute: int, zone: tzinfo | None) -> str:
    return f"{moment_at(minute, zone):%Y-%m-%d %H:%M %Z}".strip()


def overlapping(intervals: Iterable[Interval], start: int, end: int) -> list[Interval]:
    return [interval for interval in intervals if max(interval.start, start) < min(interval.end, end)]


def refuse_faults(intervals: Iterable[Interval], zone: tzinfo | None, noun: str) -> None:
    for interval in intervals:
        if interval.fault:
            raise InputError(interval.fault.replace("{time}", time_text(interval.start, zone)).replace("{noun}", noun))


def zone_of_offsets(stamps: Sequence[datetime]) -> tzinfo:
    """A zone whose clock shows exactly these stamps, which all have an offset."""
    zones = {stamp.tzinfo for stamp in stamps}
    if len(zones) == 1:
        return zones.pop() or UTC
    changes = [(earlier, later) for earlier, later in pairwise(stamps) if earlier.utcoffset() != later.utcoffset()]
    checked = [stamps[0], stamps[-1], *chain.from_iterable(changes[:20])]

    def fits(name: str) -> bool:
        return all(stamp.astimezone(ZoneInfo(name)).utcoffset() == stamp.utcoffset() for stamp in checked)

    name = next(filter(fits, _COMMON_ZONES), None) or next(filter(fits, sorted(available_timezones())), None)
    return ZoneInfo(name) if name else timezone(stamps[0].utcoffset() or timedelta())


def join(parts: dict[str, TimeSeries]) -> TimeSeries:
    """Files or sheets for different days, by name. Where they overlap they must agree, or that time becomes a fault."""
    if len(parts) == 1:
        return next(iter(parts.values()))
    parts = dict(sorted(parts.items(), key=lambda part: part[1].intervals[0].start))
    for name, series in parts.items():
        if not series.is_dated:
            raise InputError(f"{name} has no dates, so it cannot be joined. To add it to prices, give --surcharge.")
    areas = {area_code(series.area): f"{name} is for {series.area}" for name, series in parts.items() if series.area}
    if len(areas) > 1:
        raise InputError(f"{' and '.join(list(areas.values())[:2])}. Give files of one area.")
    return replace(
        next(iter(parts.values())),
        intervals=_merged(parts),
        zone=_shared_zone(parts),
        stated_values=list(chain.from_iterable(series.stated_values for series in parts.values())),
        layout=", ".join(dict.fromkeys(series.layout for series in parts.values())),
    )


def _shared_zone(parts: dict[str, TimeSeries]) -> tzinfo | None:
    """The days before and after a clock change may each show one offset; together they show the zone."""
    zones = {series.zone for series in parts.values()}
    if len(zones) == 1:
        return zones.pop()
    stamps = []
    for name, series in parts.items():
        if series.zone is None:
            raise InputError(f"{name} names no time zone, unlike the rest. Give --timezone.")
        stamps.append(moment_at(series.intervals[0].start, series.zone))
        stamps.append(moment_at(series.intervals[-1].end - 1, series.zone))
    return zone_of_offsets(stamps)


def _merged(parts: dict[str, TimeSeries]) -> list[Interval]:
    named = chain.from_iterable(zip(series.intervals, repeat(name)) for name, series in parts.items())
    merged: list[Interval] = []
    last = None
    last_name = ""
    for interval, name in sorted(named, key=lambda pair: BY_SPAN(pair[0])):
        if interval.value is None:
            merged.append(interval._replace(fault=interval.fault and f"{name}: {interval.fault}"))
        elif last and interval.start < last.end and interval.value != last.value:
            fault = f"{last_name} and {name} give different {{noun}}s for {{time}}. Leave one of them out."
            merged.append(interval._replace(value=None, fault=fault))
        elif not last or interval.end > last.end:
            last = interval._replace(start=max(interval.start, last.end)) if last else interval
            last_name = name
            merged.append(last)
    return sorted(merged, key=BY_START)
