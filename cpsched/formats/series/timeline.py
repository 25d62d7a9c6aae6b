"""A series as intervals on one axis of elapsed minutes: placed from rows with wall-clock stamps, and joined."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import chain, groupby, pairwise, repeat
from operator import attrgetter
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from cpsched.formats.series.markets import area_code
from cpsched.formats.series.urdb import UrdbTariff
from cpsched.formats.tables import Row
from cpsched.formats.values.clock import MINUTE, epoch_minute, epoch_minutes, moment_at
from cpsched.model import InputError

_MARKET_STEPS = (5, 10, 15, 20, 30, 60)
# A coarser step in mid-file must last this long. Anything shorter is more likely rows that are missing.
_SHORTEST_REGIME_MINUTES = 12 * 60
_ROWS_FOR_ORDER = 500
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
_BY_START = attrgetter("start")
_BY_SPAN = attrgetter("start", "end")


class StampedRow(NamedTuple):
    """A row as the file states it."""

    stamp: datetime
    end: datetime | None
    value: float | InputError | None
    row: Row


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


def place(entries: list[StampedRow], zone: tzinfo | None, marks_end: bool, row_noun: str) -> list[Interval]:
    """The intervals in order of time. `zone` is that of the stamps without an offset."""
    if _is_newest_first(entries):
        entries = entries[::-1]
    intervals = _intervals(entries, zone, marks_end, row_noun)
    if marks_end and any(interval.fault for interval in intervals):
        # At a clock change, an hour's end may be named on the clock that it began with. Its last minute is certain.
        last_minutes = [entry._replace(stamp=entry.stamp - MINUTE) for entry in entries]
        early = _intervals(last_minutes, zone, marks_end, row_noun)
        if not any(interval.fault for interval in early):
            return [interval._replace(start=interval.start + 1, end=interval.end + 1) for interval in early]
    return intervals


def _is_newest_first(entries: list[StampedRow]) -> bool:
    """From row to row, which settles the repeated autumn hour: some files list the days backwards but not the hours."""
    walls = [entry.stamp.replace(tzinfo=None) for entry in entries[:_ROWS_FOR_ORDER]]
    return 2 * sum(later < earlier for earlier, later in pairwise(walls)) >= len(walls)


def _intervals(entries: list[StampedRow], zone: tzinfo | None, marks_end: bool, row_noun: str) -> list[Interval]:
    placed, faults = _place_stamps(entries, zone, row_noun)
    if not placed:
        return faults
    sign = -1 if marks_end else 1  # stamps that mark the end are starts on a mirrored axis
    lengths = [_stated_length(minute, entry, zone) for minute, entry in placed]
    steps = {} if all(lengths) else _steps(sorted({sign * minute for minute, _ in placed}))
    intervals = []
    for (minute, entry), stated in zip(placed, lengths, strict=True):
        length = stated or steps[sign * minute]
        start = minute - length if marks_end else minute
        if isinstance(entry.value, InputError):
            fault = f"{row_noun} {entry.row.number}: {entry.value}"
            faults.append(Interval(start, start + length, None, entry.row, fault))
        else:
            intervals.append(Interval(start, start + length, entry.value, entry.row))
    intervals.sort(key=_BY_SPAN)
    is_zoneless = zone is None and not entries[0].stamp.tzinfo
    intervals = _without_repeats(_hourly_among_quarters(intervals), is_zoneless, row_noun)
    return sorted(intervals + faults, key=_BY_START)


def _place_stamps(
    entries: list[StampedRow], zone: tzinfo | None, row_noun: str
) -> tuple[list[tuple[int, StampedRow]], list[Interval]]:
    """Each entry with its minute, and the faults: a time that the clocks skip can have no value."""
    placed = []
    faults = []
    passes: Counter[datetime] = Counter()
    for entry in entries:
        before, after = epoch_minutes(entry.stamp, zone)
        if before == after:
            placed.append((before, entry))
        elif before < after:
            # Of an hour that the clocks repeat, the first row is the first pass.
            placed.append((after if passes[entry.stamp] % 2 else before, entry))
            passes[entry.stamp] += 1
        elif entry.value:  # a table with room for every hour fills the skipped one with zeros
            fault = (
                f"{row_noun} {entry.row.number} has a {{noun}} for {entry.stamp:%Y-%m-%d %H:%M}, a time that the "
                f"clocks skip in {zone}. Check the time zone (--timezone), or plan other days with --start and --end."
            )
            value = entry.value if isinstance(entry.value, float) else 0.0
            faults.append(Interval(after, before + 1, None, entry.row, fault, skipped_value=value))
    return placed, faults


def _stated_length(start: int, entry: StampedRow, zone: tzinfo | None) -> int | None:
    """None if the row has no end, or one before its start, as SMARD writes when the clocks go forward."""
    if entry.end is None:
        return None
    lengths = {end - start for end in epoch_minutes(entry.end, zone)}
    if not entry.end.tzinfo and len(set(epoch_minutes(entry.stamp, zone))) > 1:
        # Both passes through the repeated hour are written 02:00 - 03:00.
        lengths.add(epoch_minute(entry.end) - epoch_minute(entry.stamp))
    elif entry.end.utcoffset() != entry.stamp.utcoffset() and max(lengths) <= 120:
        # Some end the first pass with the offset of the second.
        lengths.add((entry.end.replace(tzinfo=None) - entry.stamp.replace(tzinfo=None)) // MINUTE)
    length = min([length for length in lengths if length > 0], default=None)
    if length and length % 15 == 14 and entry.end.minute % 15 == 14:
        return length + 1  # 00:00 - 00:59
    return length


def _steps(starts: list[int]) -> dict[int, int]:
    """How long the value at each start lasts. A lone long gap is a hole; a run of them is a change of step."""
    gaps = [later - earlier for earlier, later in pairwise(starts)]
    if not gaps:
        raise InputError("it has only one time, so how long that lasts is unknown. Add an end column.")
    runs = [(gap, len(list(run))) for gap, run in groupby(gaps)]
    # A real-time market adds the odd run between its regular ones.
    shortest = min([gap for gap, count in runs if gap >= _MARKET_STEPS[0] or count > 3] or gaps)

    def is_step(position: int, gap: int, count: int) -> bool:
        lasts = gap * count >= _SHORTEST_REGIME_MINUTES or (count > 1 and position in (0, len(runs) - 1))
        return gap == shortest or (gap in _MARKET_STEPS and lasts)

    accepted = [is_step(position, gap, count) for position, (gap, count) in enumerate(runs)]
    step, _ = runs[accepted.index(True)]
    lengths = []
    for (gap, count), is_accepted in zip(runs, accepted, strict=True):
        if is_accepted:
            step = gap
        lengths += [min(step, gap)] * count
    lengths.append(min(step, gaps[-1]))
    return dict(zip(starts, lengths, strict=True))


def _hourly_among_quarters(intervals: list[Interval]) -> list[Interval]:
    """In a table of quarter-hours, a market that trades hours has its price in each hour's first row alone."""
    if all(interval.value is not None for interval in intervals):
        return intervals

    def has_one_value(hour: list[Interval]) -> bool:
        is_whole = len(hour) > 1 and sum(part.end - part.start for part in hour) == hour[-1].end - hour[0].start == 60
        return is_whole and hour[0].value is not None and all(part.value is None for part in hour[1:])

    hours = [list(hour) for _, hour in groupby(intervals, key=lambda interval: interval.start // 60)]
    filled_hours = len({interval.start // 60 for interval in intervals if interval.value is not None})
    shortest_run = max(2, min(filled_hours, _SHORTEST_REGIME_MINUTES // 60))
    spread: list[Interval] = []
    for is_hourly, group in groupby(hours, key=has_one_value):
        run = list(group)
        if is_hourly and len(run) >= shortest_run:
            spread += [hour[0]._replace(end=hour[-1].end) for hour in run]
        else:
            spread += chain.from_iterable(run)
    return spread


def _without_repeats(intervals: list[Interval], is_zoneless: bool, row_noun: str) -> list[Interval]:
    """Drop rows that say the same again, and mark as faults those that contradict each other."""
    if is_zoneless:
        remedy = "If the clocks went back then, give --timezone; otherwise remove one of them."
    else:
        remedy = "Keep one series in the file, or check the time zone (--timezone)."
    kept = [interval for interval in intervals if interval.value is None]
    last = None
    for interval in intervals:
        if interval.value is None:
            continue
        if last is None or interval.start >= last.end:
            kept.append(interval)
            last = interval
        elif is_zoneless or interval.value != last.value or interval.end > last.end:
            assert last.row and interval.row
            first, second = sorted((last.row.number, interval.row.number))
            fault = f"{row_noun} {first} and {row_noun} {second} both give a {{noun}} for {{time}}. {remedy}"
            kept.append(interval._replace(value=None, fault=fault))
    return kept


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
    for interval, name in sorted(named, key=lambda pair: _BY_SPAN(pair[0])):
        if interval.value is None:
            merged.append(interval._replace(fault=interval.fault and f"{name}: {interval.fault}"))
        elif last and interval.start < last.end and interval.value != last.value:
            fault = f"{last_name} and {name} give different {{noun}}s for {{time}}. Leave one of them out."
            merged.append(interval._replace(value=None, fault=fault))
        elif not last or interval.end > last.end:
            last = interval._replace(start=max(interval.start, last.end)) if last else interval
            last_name = name
            merged.append(last)
    return sorted(merged, key=_BY_START)
