"""The hourly output that PVGIS and PVWatts simulate for a solar plant, as a plain table for the planned days."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from cpsched.formats.tables.cells import Row, Sheet
from cpsched.formats.values.cell import Cell, cell_text
from cpsched.formats.values.clock.zones import DAY_MINUTES

_ROWS_SEARCHED = 60
_PVGIS_STAMP = re.compile(r"\d{4}(\d\d)(\d\d):(\d\d)\d\d")
_PVWATTS_STAMP = re.compile(r"(\d\d?) (\d\d?) (\d\d?)")
_PVWATTS_OUTPUT = "AC System Output (W)"

Hour = tuple[int, ...]
"""Month, day and hour."""


def with_simulated_year(sheet: Sheet, start: datetime, minutes: int) -> Sheet:
    """Any other sheet is returned as it is. Of several years, the last is taken."""
    zone: tzinfo | None
    for position, header in enumerate(sheet.rows[:_ROWS_SEARCHED]):
        names, rows = [cell_text(cell) for cell in header.cells], sheet.rows[position + 1 :]
        if names[:2] == ["time", "P"]:
            year, zone = dict(_hours(rows, _PVGIS_STAMP, 1, 1)), UTC
        elif names[:3] == ["Month", "Day", "Hour"] and _PVWATTS_OUTPUT in names:
            year, zone = dict(_hours(rows, _PVWATTS_STAMP, 3, names.index(_PVWATTS_OUTPUT))), _standard_time(start)
        else:
            continue
        if year:
            plain = Row(header.number, ["Start", "Solar output (W)"])
            return replace(sheet, rows=[plain, *_planned_rows(year, zone, start, minutes)])
    return sheet


def _hours(rows: Iterable[Row], stamp: re.Pattern[str], width: int, column: int) -> Iterator[tuple[Hour, Row]]:
    for row in rows:
        if match := stamp.fullmatch(" ".join(map(cell_text, row.cells[:width]))):
            yield tuple(map(int, match.groups())), Row(row.number, [row.cell(column)])


def _standard_time(start: datetime) -> tzinfo | None:
    offset = start.utcoffset()
    return None if offset is None else timezone(offset - (start.dst() or timedelta()))


def _planned_rows(year: dict[Hour, Row], zone: tzinfo | None, start: datetime, minutes: int) -> Iterator[Row]:
    midnight = (start.astimezone(zone) if zone else start).replace(hour=0, minute=0)
    for hour in range(24 * (minutes // DAY_MINUTES + 2)):
        at = midnight + timedelta(hours=hour)
        day = 28 if (at.month, at.day) == (2, 29) else at.day
        if row := year.get((at.month, day, at.hour)):
            cells: list[Cell] = [at.isoformat(timespec="minutes"), *row.cells]
            yield Row(row.number, cells)
