"""Rows of cells as an xlsx workbook that is ready to read and print."""

import io
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from cpsched.formats.values.cell import Cell

_WIDTHS = range(18, 100)
"""Of a column, in characters. The narrowest holds a date and time."""


def workbook_bytes(sheets: Mapping[str, Sequence[Sequence[Cell]]]) -> bytes:
    """The first row of each sheet is its header. Text stays text, whatever it begins with."""
    from openpyxl import Workbook

    workbook = Workbook(write_only=True)
    for name, rows in sheets.items():
        _fill(workbook.create_sheet(name), rows)
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _fill(sheet: Any, rows: Sequence[Sequence[Cell]]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def styled(value: Cell, is_header: bool) -> Any:
        cell = WriteOnlyCell(sheet)
        cell.value = value if value != "" else None
        if isinstance(value, str) and value:
            cell.data_type = "s"
            if value.startswith(("=", "+", "-", "@")):
                cell.quotePrefix = True  # still text after the cell has been edited
        elif isinstance(value, datetime):
            cell.number_format = "yyyy-mm-dd hh:mm"
        elif isinstance(value, float) and abs(value) >= 0.1:
            cell.number_format = "0.00"
        if is_header:
            cell.font = Font(bold=True)
        return cell

    for column in range(len(rows[0])):
        longest = max(len(str(row[column])) for row in rows if column < len(row))
        sheet.column_dimensions[get_column_letter(column + 1)].width = min(max(longest + 2, _WIDTHS[0]), _WIDTHS[-1])
    sheet.freeze_panes = "A2"
    sheet.page_setup.orientation = "landscape"
    for index, row in enumerate(rows):
        sheet.append([styled(value, is_header=index == 0) for value in row])
