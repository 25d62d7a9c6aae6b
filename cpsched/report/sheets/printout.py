"""Workbook sheets that are laid out for paper: one page wide, with the header on every page."""

import io
import textwrap
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache
from typing import Any, Literal, NamedTuple

from rich.cells import cell_len

from cpsched.formats.values.cell import Cell

Tone = Literal["header", "plain", "shaded", "warning", "past"]

_FONTS: dict[Tone, dict[str, Any]] = {
    "header": {"bold": True},
    "warning": {"bold": True, "color": "B00020"},
    "shaded": {"italic": True},
    "past": {"color": "6B7482"},
}
"""Each differs from plain text in grey print too."""
_FILLS: dict[Tone, str] = {"header": "DDE2E8", "shaded": "F0F2F5"}
LINE_POINTS, TALLEST_ROW_POINTS = 15, 400
_FORMATS = {datetime: "ddd yyyy-mm-dd hh:mm", date: "ddd yyyy-mm-dd", time: "hh:mm", timedelta: "[h]:mm"}


class Line(NamedTuple):
    cells: Sequence[Cell | date]
    tone: Tone = "plain"


@dataclass(frozen=True)
class Printout:
    name: str
    headers: Sequence[str]
    lines: Sequence[Line]
    page_starts: Sequence[int] = ()
    """The lines, by index, that begin a new page."""
    printed_lines: int | None = None
    """None prints them all."""
    amounts: Collection[int] = ()
    """The columns that show two decimals."""
    hidden: Collection[int] = ()
    """The columns that are there for cpsched alone."""
    widest: int = 30
    """In characters. Longer text wraps, so that one column cannot shrink the whole page."""


def printouts_bytes(printouts: Sequence[Printout]) -> bytes:
    """Text stays text, whatever it begins with."""
    from openpyxl import Workbook

    workbook = Workbook(write_only=True)
    style_name = _styles(workbook)
    for printout in printouts:
        sheet = workbook.create_sheet(printout.name)
        _lay_out(sheet, printout)
        _fill(sheet, printout, style_name)
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _styles(workbook: Any) -> Any:
    """Named styles are built once, which makes thousands of cells several times quicker."""
    from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side

    @cache
    def style_name(tone: Tone, number_format: str, side: Literal["left", "right", "fill"]) -> str:
        style = NamedStyle(f"cpsched {len(workbook.named_styles)}", number_format=number_format, hidden=True)
        style.font = Font(name="Calibri", size=11, **_FONTS.get(tone, {}))
        style.border = Border(bottom=Side("thin", "B9C1CC"))
        style.alignment = Alignment(horizontal=side, vertical="top", wrap_text=side == "left")
        if tone in _FILLS:
            style.fill = PatternFill("solid", _FILLS[tone])
        workbook.add_named_style(style)
        return style.name

    return style_name


def _lay_out(sheet: Any, printout: Printout) -> None:
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.pagebreak import Break

    row_lines = [1] * (len(printout.lines) + 1)
    for column, header in enumerate(printout.headers):
        dimension = sheet.column_dimensions[get_column_letter(column + 1)]
        if column in printout.hidden:
            dimension.hidden = True
            continue
        cells = [header, *(line.cells[column] for line in printout.lines)]
        lengths = [_length(cell, column in printout.amounts) for cell in cells]
        dimension.width = min(max(lengths), printout.widest) + 2
        for row in (row for row, length in enumerate(lengths) if length > printout.widest):
            row_lines[row] = max(row_lines[row], len(textwrap.wrap(str(cells[row]), printout.widest + 2)))
    # Not every spreadsheet fits a row to its wrapped text on opening.
    for row, lines in enumerate(row_lines, 1):
        if lines > 1:
            sheet.row_dimensions[row].height = min(lines * LINE_POINTS, TALLEST_ROW_POINTS)
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.page_setup.orientation = "landscape"
    # With the height left open, only the width is fitted, and the page breaks hold.
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight = 1, 0
    sheet.page_margins.left = sheet.page_margins.right = 0.4
    sheet.oddFooter.center.text = "&A, page &P of &N"
    for index in printout.page_starts:
        sheet.row_breaks.append(Break(id=index + 1))
    if printout.printed_lines is not None:
        sheet.print_area = f"A1:{get_column_letter(len(printout.headers))}{printout.printed_lines + 1}"


def _length(cell: Cell | date, is_amount: bool) -> int:
    if isinstance(cell, float):
        return len(f"{cell:.4f}" if is_amount else f"{cell:.11g}")
    return len(_FORMATS[type(cell)]) - 1 if type(cell) in _FORMATS else cell_len(str(cell))


def _fill(sheet: Any, printout: Printout, style_name: Any) -> None:
    from openpyxl.cell import WriteOnlyCell

    def styled(value: Cell | date, tone: Tone, column: int) -> Any:
        is_amount = column in printout.amounts
        cell = WriteOnlyCell(sheet)
        cell.value = value if value != "" else None
        number_format = _FORMATS.get(type(value), "General")
        if is_amount:
            is_small = isinstance(value, float) and 0 < abs(value) < 0.1
            digits = "@" if tone == "header" else "0.0000" if is_small else "0.00"
            number_format = f"{digits}_W"  # which leaves a letter's room before the next column
        cell.style = style_name(
            tone, number_format, "fill" if column in printout.hidden else "right" if is_amount else "left"
        )
        if isinstance(value, str) and value:
            cell.data_type = "s"
            if value.startswith(("=", "+", "-", "@")):
                cell.quotePrefix = True  # still text after the cell has been edited
        return cell

    for cells, tone in (Line(printout.headers, "header"), *printout.lines):
        sheet.append([styled(value, tone, column) for column, value in enumerate(cells)])
