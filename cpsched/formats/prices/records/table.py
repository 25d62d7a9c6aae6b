"""The rows and column names of a price file, and where they lie among a sheet's titles and notes."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from cpsched.formats.prices.units import find_unit, is_only_unit, split_amount
from cpsched.formats.tables.cells import Row, Sheet
from cpsched.formats.values.cell import Cell, cell_text
from cpsched.formats.values.numbers import is_number
from cpsched.model import InputError

UNIT_NAME = r"^(price.?)?(units?|uom|currency|einheit|währung)(.?(of.?measure(ment)?|code|name))?$"
ROWS_SEARCHED = 100
_SAMPLE_ROWS = 40
_MOST_COLUMNS = 2_000
_TYPES = ("string", "number")
"""A second line of the header may give each column's type."""
_COUNTING = [str(hour) for hour in range(24)]


@dataclass(frozen=True)
class Table:
    names: list[str]
    rows: list[Row]
    title: str = ""
    """Whatever the file says above the table, line by line."""
    separator: str | None = None
    row_noun: str = "row"

    def column(self, index: int) -> list[Cell]:
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]

    def named(self, pattern: str) -> list[int]:
        return [index for index, name in enumerate(self.names) if re.search(pattern, name, re.IGNORECASE)]

    @cached_property
    def samples(self) -> list[list[Cell]]:
        """For each column, some filled cells from the top and from all over the table."""
        rows = self.rows[:_SAMPLE_ROWS] + self.rows[_SAMPLE_ROWS :: len(self.rows) // _SAMPLE_ROWS + 1]
        return [[cell for row in rows if (cell := row.cell(index)) != ""] for index in range(len(self.names))]

    def mostly(self, index: int, test: Callable[[Cell], object]) -> bool:
        """Whether at least half of a column's filled cells pass: a few bad ones are reported later, by row."""
        sample = self.samples[index]
        return bool(sample) and 2 * sum(bool(test(cell)) for cell in sample) >= len(sample)


def with_cell(row: Row, index: int, cell: Cell) -> Row:
    return Row(row.number, [*row.cells[:index], cell, *row.cells[index + 1 :]])


def is_amount(cell: Cell) -> bool:
    return is_number(split_amount(cell)[0])


def unit_labels(table: Table, column: int, rows: list[Row]) -> list[str]:
    """What the cells, the columns of units, the header and the title say about the unit of these rows' prices."""
    sources = [{split_amount(cell)[1] for cell in {row.cell(column) for row in rows}}]
    for index in table.named(UNIT_NAME):
        texts = {cell_text(row.cell(index)) for row in rows} - {""}
        sources.append({f"per {text}" if text.lower() in ("kwh", "mwh") else text for text in texts})
    for labels in sources:
        if len(set(map(find_unit, labels))) > 1:
            both = " and ".join(repr(label[:20]) if label else "none" for label in sorted(labels)[:2])
            raise InputError(f"its prices are in different units ({both}). Use one unit throughout the planned span.")
    # Beside `unit: kWh` and `currency: DKK`, a third column may say that the numbers are in øre.
    stated = sorted((min(labels) for labels in sources if labels), key=lambda label: not find_unit(label).hundredth)
    own = find_unit(table.names[column])
    if own.energy and (own.currency or own.hundredth) and not any(sources[0]):
        stated = [label for label in stated if not find_unit(label).energy]  # those are for another column
    return [*stated, table.names[column], table.title]


def find_table(sheet: Sheet, is_time: Callable[[Cell], object]) -> Table | None:
    """The table whose rows each hold a time and a number, or None if the sheet has no such times."""
    rows = sheet.rows
    if any(len(row.cells) > _MOST_COLUMNS and any(row.cells[_MOST_COLUMNS:]) for row in rows[:ROWS_SEARCHED]):
        raise InputError(f"the table has over {_MOST_COLUMNS:,} columns. Keep the times and the prices that you need.")
    timed = [
        (position, column)
        for position, row in enumerate(rows[:ROWS_SEARCHED])
        if (column := next((index for index, cell in enumerate(row.cells) if cell != "" and is_time(cell)), -1)) >= 0
        and not _counts_hours(row)
    ]
    priced = next(
        (at for at in timed if _amounts(rows[at[0]]) - {at[1]} and not _is_above_header(at, timed, rows)), None
    )
    if not priced and 2 * len(timed) < len(rows[:ROWS_SEARCHED]):
        return None
    first, time_column = priced or timed[-1]
    amounts = _amounts(rows[first])
    # Rows above may lack their price or have a garbled time. They are data all the same, not a header.
    while first and _is_data(rows[first - 1], is_time, time_column, amounts):
        first -= 1
    if first >= 2 and sum(cell_text(cell).lower() in _TYPES for cell in rows[first - 1].cells) >= 2:
        rows, first = [*rows[: first - 1], *rows[first:]], first - 1
    header_rows = 2 if first >= 2 and _continues(rows[first - 1], rows[first - 2], time_column) else min(first, 1)
    if header_rows == 1 and len(_filled(rows[first - 1])) == 1 and any(map(rows[first - 1].cell, (0, time_column))):
        header_rows = 0  # a title
    header, data = rows[first - header_rows : first], rows[first:]
    if header and sheet.separator == ",":
        _refuse_split_numbers(data, max(len(row.cells) for row in header))
    width = min(max(len(row.cells) for row in [*header, *data[:ROWS_SEARCHED]]), _MOST_COLUMNS)
    names = [" ".join(" ".join(cell_text(row.cell(index)) for row in header).split()) for index in range(width)]
    title = "\n".join(" ".join(map(cell_text, _filled(row))) for row in rows[: first - header_rows])
    names = [name[:300] or f"column {index}" for index, name in enumerate(names, 1)]
    return Table(names, data, title[:2000], sheet.separator)


def _filled(row: Row) -> list[Cell]:
    return [cell for cell in row.cells if cell != ""]


def _amounts(row: Row) -> set[int]:
    return {index for index, cell in enumerate(row.cells) if cell != "" and is_amount(cell)}


def _is_data(row: Row, is_time: Callable[[Cell], object], time_column: int, amounts: set[int]) -> bool:
    if _counts_hours(row):
        return False
    if is_time(row.cell(time_column)):
        return True
    # pandas heads a series without a name with 0.
    is_header = [cell_text(cell) for cell in _filled(row)] == ["0"] and row.cell(time_column) == ""
    words = sum(bool(re.match(r"[^\W\d]{3}", cell_text(row.cell(index)))) for index in amounts)
    return len(_amounts(row) & amounts) > max(words - 1, 0) and not is_header


def _is_above_header(found: tuple[int, int], timed: list[tuple[int, int]], rows: list[Row]) -> bool:
    """A report's first line may hold its date and a serial number."""
    position, column = found
    later = [at for at in timed if at[0] > position]
    has_header_below = bool(later) and any(len(_filled(row)) > 1 for row in rows[position + 1 : later[0][0]])
    return has_header_below and all(other != column for _, other in later)


def _counts_hours(row: Row) -> bool:
    """A header may be numbers: the hours of a day."""
    numbers = (
        [cell_text(row.cells[index]).lstrip("0") or "0" for index in sorted(_amounts(row))]
        if len(row.cells) > 23
        else []
    )
    is_dated = any(
        isinstance(cell, datetime) or re.match(r"\d+[-./]\d+[-./]", cell_text(cell)) for cell in row.cells[:3]
    )
    return numbers[:23] in (_COUNTING[:23], _COUNTING[1:]) and not is_dated


def _continues(row: Row, above: Row, time_column: int) -> bool:
    """Whether `row` is the second line of a header, as a line of units is."""
    is_unit_line = row.cell(time_column) == "" or any(is_only_unit(cell_text(cell)) for cell in row.cells)
    return is_unit_line and len(_filled(above)) >= max(2, len(_filled(row)))


def _refuse_split_numbers(rows: list[Row], width: int) -> None:
    """Unquoted, 12,5 in a comma-separated file would be read as 12."""
    for number, cells in rows:
        if len(cells) > width and any(is_amount(cell) for cell in cells[width:]):
            raise InputError(
                f"row {number} has more cells than the header, as when a comma inside a number is not quoted. "
                "Use decimal points, or save the file with semicolons."
            )
