"""Writes xlsx workbooks that are laid out for paper: one page wide, with the header on every page.

openpyxl is imported inside the functions, so that a command which writes no workbook starts sooner.
"""

import io
import textwrap
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache, partial
from typing import Any, Literal, NamedTuple

from rich.cells import cell_len

from cpsched.formats.values import Cell

Tone = Literal["header", "plain", "shaded", "warning", "past"]
_Alignment = Literal["left", "right", "fill"]

_FONTS: dict[Tone, dict[str, Any]] = {
    "header": {"bold": True},
    "warning": {"bold": True, "color": "B00020"},
    "shaded": {"italic": True},
    "past": {"color": "6B7482"},
}
"""Each differs from plain text in grey print too."""
_FILLS: dict[Tone, str] = {"header": "DDE2E8", "shaded": "F0F2F5"}
_TIME_FORMATS = {datetime: "ddd yyyy-mm-dd hh:mm", date: "ddd yyyy-mm-dd", time: "hh:mm", timedelta: "[h]:mm"}
_LINE_POINTS = 15
_TALLEST_ROW_POINTS = 400


class Line(NamedTuple):
    """One row of a sheet, with a cell for each header."""

    cells: Sequence[Cell | date]
    tone: Tone = "plain"


@dataclass(frozen=True)
class SheetLayout:
    """One sheet to be written."""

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


def workbook_bytes(layouts: Sequence[SheetLayout]) -> bytes:
    """Text stays text, whatever it begins with."""
    from openpyxl import Workbook

    workbook = Workbook(write_only=True)
    # Building each style once makes thousands of cells several times quicker.
    style_name = cache(partial(_add_style, workbook))
    for layout in layouts:
        sheet = workbook.create_sheet(layout.name)
        _fit_to_content(sheet, layout)
        _set_up_pages(sheet, layout)
        _fill(sheet, layout, style_name)
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _add_style(workbook: Any, tone: Tone, number_format: str, alignment: _Alignment) -> str:
    """Returns its name."""
    from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side

    name = f"cpsched {len(workbook.named_styles)}"
    style = NamedStyle(
        name,
        font=Font(name="Calibri", size=11, **_FONTS.get(tone, {})),
        fill=PatternFill("solid", _FILLS[tone]) if tone in _FILLS else None,
        border=Border(bottom=Side("thin", "B9C1CC")),
        alignment=Alignment(horizontal=alignment, vertical="top", wrap_text=alignment == "left"),
        number_format=number_format,
        hidden=True,
    )
    workbook.add_named_style(style)
    return name


def _fit_to_content(sheet: Any, layout: SheetLayout) -> None:
    """Sets the heights of rows too, since not every spreadsheet fits a row to its wrapped text on opening."""
    from openpyxl.utils import get_column_letter

    lines_of_text = [1] * (len(layout.lines) + 1)
    for column, header in enumerate(layout.headers):
        dimension = sheet.column_dimensions[get_column_letter(column + 1)]
        if column in layout.hidden:
            dimension.hidden = True
            continue
        cells = [header, *(line.cells[column] for line in layout.lines)]
        lengths = [_shown_length(cell, column in layout.amounts) for cell in cells]
        dimension.width = min(max(lengths), layout.widest) + 2
        for row, length in enumerate(lengths):
            if length > layout.widest:
                wrapped = textwrap.wrap(str(cells[row]), layout.widest + 2)
                lines_of_text[row] = max(lines_of_text[row], len(wrapped))
    for row, lines in enumerate(lines_of_text, 1):
        if lines > 1:
            sheet.row_dimensions[row].height = min(lines * _LINE_POINTS, _TALLEST_ROW_POINTS)


def _shown_length(cell: Cell | date, is_amount: bool) -> int:
    if isinstance(cell, float):
        return len(f"{cell:.4f}" if is_amount else f"{cell:.11g}")
    if type(cell) in _TIME_FORMATS:
        return len(_TIME_FORMATS[type(cell)]) - 1
    return cell_len(str(cell))


def _set_up_pages(sheet: Any, layout: SheetLayout) -> None:
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.pagebreak import Break

    sheet.freeze_panes = "A2"
    sheet.print_title_rows = "1:1"
    sheet.page_setup.orientation = "landscape"
    # With the height left open, only the width is fitted, and the page breaks hold.
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToWidth = 1
    sheet.page_setup.fitToHeight = 0
    sheet.page_margins.left = sheet.page_margins.right = 0.4
    sheet.oddFooter.center.text = "&A, page &P of &N"
    for index in layout.page_starts:
        sheet.row_breaks.append(Break(id=index + 1))
    if layout.printed_lines is not None:
        sheet.print_area = f"A1:{get_column_letter(len(layout.headers))}{layout.printed_lines + 1}"


def _fill(sheet: Any, layout: SheetLayout, style_name: Callable[[Tone, str, _Alignment], str]) -> None:
    from openpyxl.cell import WriteOnlyCell

    def styled(value: Cell | date, tone: Tone, column: int) -> Any:
        cell = WriteOnlyCell(sheet)
        cell.value = value if value != "" else None
        if column in layout.hidden:
            cell.style = style_name(tone, "General", "fill")
        elif column in layout.amounts:
            cell.style = style_name(tone, _amount_format(value), "right")
        else:
            cell.style = style_name(tone, _TIME_FORMATS.get(type(value), "General"), "left")
        if isinstance(value, str) and value:
            cell.data_type = "s"
            if value.startswith(("=", "+", "-", "@")):
                cell.quotePrefix = True  # still text after the cell has been edited
        return cell

    for cells, tone in (Line(layout.headers, "header"), *layout.lines):
        sheet.append([styled(value, tone, column) for column, value in enumerate(cells)])


def _amount_format(value: Cell | date) -> str:
    """`_W` leaves a letter's room before the next column."""
    if isinstance(value, str) and value:
        return "@_W"
    is_small = isinstance(value, float) and 0 < abs(value) < 0.1
    return "0.0000_W" if is_small else "0.00_W"
