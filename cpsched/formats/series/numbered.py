"""Intervals that are numbered through each day, also when it has 23 or 25 hours."""

from collections import defaultdict
from datetime import datetime, timedelta, tzinfo
from functools import cache
from typing import NamedTuple

from cpsched.formats.series.markets import Layout
from cpsched.formats.series.placing import StampedRow
from cpsched.formats.series.table import SeriesTable
from cpsched.formats.series.time_cells import Ordinal, ordinal
from cpsched.formats.series.time_columns import END_NAME, HOUR_NAME, TimeColumns
from cpsched.formats.values.clock import DAY_MINUTES, MINUTE, clock_at, epoch_minute
from cpsched.model import InputError

_STEPS = (60, 30, 15, 5)
_SHORT_DAY = DAY_MINUTES - 60
_LONG_DAY = DAY_MINUTES + 60


class _Slot(NamedTuple):
    """A row's place in its day."""

    position: int
    """From 0."""
    mark: str
    """As in `Ordinal`."""
    entry: StampedRow


def timed_entries(
    entries: list[StampedRow], table: SeriesTable, times: TimeColumns, layout: Layout, zone: tzinfo | None
) -> list[StampedRow]:
    """Entries that are stamped with their day get their own start and end."""
    number = cache(lambda cell: ordinal(cell) or Ordinal(0, ""))
    numbers = [number(entry.row.cell(times.start)) for entry in entries]
    first = _first_number({found.number for found in numbers}, table, times)
    parts = [1 if times.part is None else number(entry.row.cell(times.part)).number for entry in entries]
    per_number = max(*parts, 1)
    days: dict[datetime, list[_Slot]] = defaultdict(list)
    for entry, found, part in zip(entries, numbers, parts, strict=True):
        days[entry.stamp].append(_Slot((found.number - first) * per_number + part - 1, found.mark, entry))
    in_order = sorted(days, key=lambda day: day.replace(tzinfo=None))
    counts = {day: 1 + max(slot.position for slot in days[day]) for day in in_order}
    step = 60 // per_number if times.part is not None else _first_step(list(counts.values()), table, times, layout)
    timed = []
    for day, count in counts.items():
        step = min(step, _longest_step(count))  # markets move to shorter intervals, never back
        timed += _timed_day(day, days[day], step, zone)
    return timed


def _first_number(numbers: set[int], table: SeriesTable, times: TimeColumns) -> int:
    if 0 in numbers:
        return 0
    is_hours = times.start in table.named(HOUR_NAME) and times.start not in table.named(END_NAME)
    if is_hours and max(numbers) < 24 and len(numbers) < 23:
        raise InputError(f"it is unclear whether {table.names[times.start]!r} counts from 0 or 1. Write times: 06:00.")
    return 1


def _longest_step(count: int) -> int:
    """The longest intervals of which a day can hold so many."""
    return next((step for step in _STEPS if count * step <= _LONG_DAY), _STEPS[-1])


def _first_step(counts: list[int], table: SeriesTable, times: TimeColumns, layout: Layout) -> int:
    """A whole day shows how long its intervals are. Part of one does not."""
    if layout.step_minutes:
        return layout.step_minutes
    for count in counts:
        if count * _longest_step(count) in (_SHORT_DAY, DAY_MINUTES, _LONG_DAY):
            return _longest_step(count)
    if max(counts) <= 25 and times.start in table.named(f"{HOUR_NAME}|{END_NAME}"):
        return 60
    raise InputError(
        f"{table.names[times.start]!r} counts up to {max(counts)}, which is no whole day, "
        "so the length of an interval is unknown. Give whole days, or write times: 06:00."
    )


def _timed_day(day: datetime, slots: list[_Slot], step: int, zone: tzinfo | None) -> list[StampedRow]:
    usual = DAY_MINUTES // step
    length = epoch_minute(day + timedelta(days=1), zone) - epoch_minute(day, zone)
    if length != _LONG_DAY:
        # A table with room for the long day leaves that room blank, or 0, on the others.
        slots = [slot for slot in slots if slot.entry.value or (slot.position < usual and slot.mark in ("", "a"))]
    filled = [slot for slot in slots if slot.entry.value is not None]
    if not filled:
        return [_on_wall(slot, day, step) for slot in slots if slot.position < usual]
    positions = {slot.position for slot in filled}
    if day.tzinfo:
        return _in_turn(filled, day, step)
    if zone is None and (max(positions) >= usual or positions == set(range(_SHORT_DAY // step))):
        count = f"{day:%Y-%m-%d} has {len(positions)} intervals, not {usual}"
        raise InputError(f"{count}, as when the clocks change, and the file names no time zone. Give --timezone.")
    if length != DAY_MINUTES:
        return _clock_change(day.replace(tzinfo=zone), filled, step, length // step)
    if max(positions) >= usual:
        fault = f"{day:%Y-%m-%d} has {usual} intervals in {zone}, but more in the file. Check --timezone."
        return [_on_wall(slot, day, step, InputError(fault)) for slot in filled if slot.position < usual]
    return [_on_wall(slot, day, step) for slot in slots]


def _sorted(slots: list[_Slot], step: int) -> list[_Slot]:
    """In the order of time: an hour's second pass is marked, or else it is the later row."""
    passes: dict[tuple[int, str], int] = defaultdict(int)

    def key(slot: _Slot) -> tuple[int, str, int, int]:
        passes[slot.position, slot.mark] += 1
        return slot.position * step // 60, slot.mark, passes[slot.position, slot.mark], slot.position

    return sorted(slots, key=key)


def _clock_change(midnight: datetime, slots: list[_Slot], step: int, count: int) -> list[StampedRow]:
    """Some publishers count on through the change; others name the wall clock's hours, skipping or repeating one."""
    usual = DAY_MINUTES // step
    positions = [slot.position for slot in slots]
    is_unbroken = len(slots) == count and len(set(positions)) >= min(count, usual)
    if is_unbroken:
        renumbered = [slot._replace(position=rank) for rank, slot in enumerate(_sorted(slots, step))]
        return _in_turn(renumbered, midnight, step)
    if count > usual <= max(positions):
        return _in_turn(slots, midnight, step)
    day = midnight.replace(tzinfo=None)
    if count < len(slots) or count <= max(positions):
        return [_on_wall(slot, day, step) for slot in slots]
    fault = f"{day:%Y-%m-%d} has {count} intervals in {midnight.tzinfo}, but {len(slots)} in the file"
    error = InputError(f"{fault}, and it is unclear which are missing. Fill them in, or check --timezone.")
    return [_on_wall(slot, day, step, error) for slot in slots]


def _in_turn(slots: list[_Slot], midnight: datetime, step: int) -> list[StampedRow]:
    """With their positions as the time that has elapsed since midnight."""
    entries = []
    for slot in slots:
        start = step * slot.position
        entries.append(slot.entry._replace(stamp=clock_at(midnight, start), end=clock_at(midnight, start + step)))
    return entries


def _on_wall(slot: _Slot, day: datetime, step: int, fault: InputError | None = None) -> StampedRow:
    """With its position as a time on the wall clock."""
    start = day + slot.position * step * MINUTE
    return StampedRow(start, start + step * MINUTE, fault or slot.entry.value, slot.entry.row)
