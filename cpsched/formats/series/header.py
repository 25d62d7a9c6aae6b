"""Where a series and its header lie among a sheet's titles and notes."""

import re
from datetime import datetime
from typing import NamedTuple

from cpsched.formats.series.table import CellTest, SeriesTable, filled
from cpsched.formats.series.units import is_amount, is_only_unit
from cpsched.formats.tables import Row, Sheet
from cpsched.formats.values import cell_text
from cpsched.model import InputError

ROWS_SEARCHED = 100
_MOST_COLUMNS = 2_000
_TYPES = ("string", "number")
"""A second line of the header may give each column's type."""
_COUNTING = [str(hour) for hour in range(24)]


class _TimeCell(NamedTuple):
    """Where a row has its first time."""

    position: int
    column: int


def find_series_table(sheet: Sheet, is_time: CellTest) -> SeriesTable | None:
    """The table whose rows each hold a time and a number, or None if the sheet has no such times."""
    if any(any(row.cells[_MOST_COLUMNS:]) for row in sheet.rows[:ROWS_SEARCHED]):
        raise InputError(f"the table has over {_MOST_COLUMNS:,} columns. Keep the times and the prices that you need.")
    first = _first_data_row(sheet.rows, is_time)
    if first is None:
        return None
    data = sheet.rows[first.position :]
    title, header = _title_and_header(sheet.rows[: first.position], first.column)
    if header and sheet.separator == ",":
        _refuse_split_numbers(data, max(len(row.cells) for row in header))
    width = min(max(len(row.cells) for row in [*header, *data[:ROWS_SEARCHED]]), _MOST_COLUMNS)
    names = [name[:300] or f"column {number}" for number, name in enumerate(joined_header(header, width), 1)]
    lines = (" ".join(map(cell_text, filled(row.cells))) for row in title)
    return SeriesTable(names, data, "\n".join(lines)[:2000], sheet.separator)


def joined_header(lines: list[Row], width: int) -> list[str]:
    """Each column's name, from a header of several lines."""
    return [" ".join(" ".join(cell_text(line.cell(index)) for line in lines).split()) for index in range(width)]


def _first_data_row(rows: list[Row], is_time: CellTest) -> _TimeCell | None:
    searched = rows[:ROWS_SEARCHED]
    times = []
    for position, row in enumerate(searched):
        column = next((index for index, cell in enumerate(row.cells) if cell != "" and is_time(cell)), None)
        if column is not None and not _counts_hours(row):
            times.append(_TimeCell(position, column))
    beside_amounts = (time for time in times if _amounts(rows[time.position]) - {time.column})
    first = next((time for time in beside_amounts if not _is_above_header(time, times, rows)), None)
    if first is None and 2 * len(times) < len(searched):
        return None
    position, column = first or times[-1]
    amounts = _amounts(rows[position])
    # Rows above may lack their value or have a garbled time. They are data all the same, not a header.
    while position and _is_data(rows[position - 1], is_time, column, amounts):
        position -= 1
    return _TimeCell(position, column)


def _title_and_header(above: list[Row], time_column: int) -> tuple[list[Row], list[Row]]:
    """The rows above the data. The header is the last one or more of them, if there is one."""
    if len(above) >= 2 and sum(cell_text(cell).lower() in _TYPES for cell in above[-1].cells) >= 2:
        above = above[:-1]
    if len(above) >= 2 and _continues(above[-1], above[-2], time_column):
        first = len(above) - 2
        # A logger puts its device, its channel and their kind above each column, and nothing above the times.
        while first and above[first - 1].cell(time_column) == "" and len(filled(above[first - 1].cells)) > 1:
            first -= 1
        return above[:first], above[first:]
    if above and len(filled(above[-1].cells)) == 1 and (above[-1].cell(0) or above[-1].cell(time_column)):
        if len(above) >= 2 and len(filled(above[-2].cells)) > 2 and not _amounts(above[-2]):
            return [*above[:-2], above[-1]], above[-2:-1]  # a note stands between the header and the data
        return above, []
    return above[:-1], above[-1:]


def _amounts(row: Row) -> set[int]:
    """The columns in which the row has a number."""
    return {index for index, cell in enumerate(row.cells) if cell != "" and is_amount(cell)}


def _is_data(row: Row, is_time: CellTest, time_column: int, amounts: set[int]) -> bool:
    if _counts_hours(row):
        return False
    if is_time(row.cell(time_column)):
        return True
    # pandas heads a series without a name with 0.
    is_header = [cell_text(cell) for cell in filled(row.cells)] == ["0"] and row.cell(time_column) == ""
    words = sum(bool(re.match(r"[^\W\d]{3}", cell_text(row.cell(index)))) for index in amounts)
    return len(_amounts(row) & amounts) > max(words - 1, 0) and not is_header


def _is_above_header(found: _TimeCell, times: list[_TimeCell], rows: list[Row]) -> bool:
    """A report's first line may hold its date and a serial number, and may have a header of its own."""
    later = [time for time in times if time.position > found.position]
    between = rows[found.position + 1 : later[0].position] if later else []
    headers = [row for row in between if len(filled(row.cells)) > 1]
    if any(time.column == found.column for time in later):
        return any(not any(re.search(r"\d\d[:.]\d|^\d", cell_text(cell)) for cell in row.cells) for row in headers)
    return bool(headers)


def _counts_hours(row: Row) -> bool:
    """A header may be numbers: the hours of a day."""
    if len(row.cells) <= 23:
        return False
    if any(isinstance(cell, datetime) or re.match(r"\d+[-./]\d+[-./]", cell_text(cell)) for cell in row.cells[:3]):
        return False
    numbers = [cell_text(row.cells[index]).lstrip("0") or "0" for index in sorted(_amounts(row))]
    return numbers[:23] in (_COUNTING[:23], _COUNTING[1:])


def _continues(row: Row, above: Row, time_column: int) -> bool:
    """Whether `row` is the second line of a header, as a line of units is."""
    is_unit_line = row.cell(time_column) == "" or any(is_only_unit(cell_text(cell)) for cell in row.cells)
    if len(filled(above.cells)) > 1 and above.cell(time_column) == "" and len(above.cells) == len(row.cells):
        return True
    return is_unit_line and len(filled(above.cells)) >= max(2, len(filled(row.cells)))


def _refuse_split_numbers(rows: list[Row], width: int) -> None:
    """Unquoted, 12,5 in a comma-separated file would be read as 12."""
    for number, cells in rows:
        if len(cells) > width and any(is_amount(cell) for cell in cells[width:]):
            raise InputError(
                f"row {number} has more cells than the header, as when a comma inside a number is not quoted. "
                "Use decimal points, or save the file with semicolons."
            )
