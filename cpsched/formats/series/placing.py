"""From rows with wall-clock stamps to intervals of elapsed minutes, through clock changes, holes and repeats."""

from collections import Counter
from datetime import datetime, tzinfo
from itertools import chain, groupby, pairwise
from typing import NamedTuple

from cpsched.formats.series.timeline import BY_SPAN, BY_START, Interval
from cpsched.formats.series.units import Amount
from cpsched.formats.tables import Row
from cpsched.formats.values.clock import MINUTE, epoch_minute, epoch_minutes
from cpsched.model import InputError

_MARKET_STEPS = (5, 10, 15, 20, 30, 60)
# A coarser step in mid-file must last this long. Anything shorter is more likely rows that are missing.
_SHORTEST_REGIME_MINUTES = 12 * 60
_ROWS_FOR_ORDER = 500


class StampedRow(NamedTuple):
    """A row as the file states it."""

    stamp: datetime
    end: datetime | None
    value: Amount
    row: Row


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
    intervals.sort(key=BY_SPAN)
    is_zoneless = zone is None and not entries[0].stamp.tzinfo
    remedy = _remedy_for_repeats(placed, is_zoneless)
    intervals = _without_repeats(_hourly_among_quarters(intervals), is_zoneless, row_noun, remedy)
    return sorted(intervals + faults, key=BY_START)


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
    first, second = epoch_minutes(entry.end, zone)
    lengths = [first - start, second - start]
    if zone and not entry.end.tzinfo and len(set(epoch_minutes(entry.stamp, zone))) > 1:
        # Both passes through the repeated hour are written 02:00 - 03:00.
        lengths.append(epoch_minute(entry.end) - epoch_minute(entry.stamp))
    elif entry.end.utcoffset() != entry.stamp.utcoffset() and max(lengths) <= 120:
        # Some end the first pass with the offset of the second.
        lengths.append((entry.end.replace(tzinfo=None) - entry.stamp.replace(tzinfo=None)) // MINUTE)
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


def _remedy_for_repeats(placed: list[tuple[int, StampedRow]], is_zoneless: bool) -> str:
    if any(
        minute == next_minute and entry.stamp.second != next_entry.stamp.second
        for (minute, entry), (next_minute, next_entry) in pairwise(placed)
    ):
        return (
            "The file has several rows in one minute, and at most one can be read. "
            "Export it at a step of one minute or more, such as 15 minutes."
        )
    if is_zoneless:
        return "If the clocks went back then, give --timezone; otherwise remove one of them."
    return "Keep one series in the file, or check the time zone (--timezone)."


def _without_repeats(intervals: list[Interval], is_zoneless: bool, row_noun: str, remedy: str) -> list[Interval]:
    """Drop rows that say the same again, and mark as faults those that contradict each other."""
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
