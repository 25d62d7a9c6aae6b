"""The hourly output that PVGIS and PVWatts simulate for a solar plant, as a plain table for the planned days."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta, tzinfo

from cpsched.formats.series import SeriesRequest
from cpsched.formats.tables import Row, Sheet
from cpsched.formats.values import cell_text
from cpsched.formats.values.clock import DAY_MINUTES, standard_time

_ROWS_SEARCHED = 60
_PVGIS_STAMP = re.compile(r"\d{4}(\d\d)(\d\d):(\d\d)\d\d")
_PVWATTS_STAMP = re.compile(r"(\d\d?) (\d\d?) (\d\d?)")
_PVWATTS_OUTPUT = "AC System Output (W)"

Year = dict[tuple[int, ...], Row]
"""By month, day and hour: a row with the output alone."""


def with_simulated_year(request: SeriesRequest, sheet: Sheet) -> Sheet:
    """Any other sheet is returned as it is. Of several years, the last is taken."""
    assert request.plan and request.plan.start
    start = request.plan.start
    zone: tzinfo | None
    for position, header in enumerate(sheet.rows[:_ROWS_SEARCHED]):
        names = [cell_text(cell) for cell in header.cells]
        if names[:2] == ["time", "P"]:
            year = _year(sheet.rows[position + 1 :], _PVGIS_STAMP, stamp_columns=1, output_column=1)
            zone = UTC
        elif names[:3] == ["Month", "Day", "Hour"] and _PVWATTS_OUTPUT in names:
            output_column = names.index(_PVWATTS_OUTPUT)
            year = _year(sheet.rows[position + 1 :], _PVWATTS_STAMP, stamp_columns=3, output_column=output_column)
            request.confirm_zone()
            zone = standard_time(start.tzinfo, start.year) if start.tzinfo else None
        else:
            continue
        if year:
            plain = Row(header.number, ["Start", "Solar output (W)"])
            return replace(sheet, rows=[plain, *_planned_rows(year, zone, start, request.plan.horizon)])
    return sheet


def _year(rows: Iterable[Row], stamp: re.Pattern[str], *, stamp_columns: int, output_column: int) -> Year:
    year = {}
    for row in rows:
        if match := stamp.fullmatch(" ".join(map(cell_text, row.cells[:stamp_columns]))):
            year[tuple(map(int, match.groups()))] = Row(row.number, [row.cell(output_column)])
    return year


def _planned_rows(year: Year, zone: tzinfo | None, start: datetime, minutes: int) -> Iterator[Row]:
    midnight = (start.astimezone(zone) if zone else start).replace(hour=0, minute=0)
    for hour in range(24 * (minutes // DAY_MINUTES + 2)):
        moment = midnight + timedelta(hours=hour)
        day = 28 if (moment.month, moment.day) == (2, 29) else moment.day
        if row := year.get((moment.month, day, moment.hour)):
            yield Row(row.number, [moment.isoformat(timespec="minutes"), *row.cells])
