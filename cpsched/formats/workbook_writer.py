"""Writes xlsx workbooks that are laid out for paper: one page wide, with the header on every page.

openpyxl is imported inside the functions, so that a command which writes no workbook starts sooner.
"""

import io
import math
import string
import textwrap
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cache, lru_cache, partial
from itertools import accumulate
from typing import Any, Literal, NamedTuple

from rich.cells import cell_len

from cpsched.formats.values import Cell

Value = Cell | date | Decimal
"""In a column of amounts, a `Decimal` shows its own decimals."""
Tone = Literal["header", "plain", "shaded", "warning", "past"]
_Alignment = Literal["left", "right", "fill"]

_FONT: dict[str, Any] = {"name": "Arial", "size": 10, "scheme": None}
"""Every system has it, or a font of the same widths."""
_EMPHASIS: dict[Tone, dict[str, Any]] = {
    "header": {"bold": True},
    "warning": {"bold": True, "color": "B00020"},
    "shaded": {"italic": True},
    "past": {"color": "6B7482"},
}
"""Each differs from plain text in grey print too."""
_FILLS: dict[Tone, str] = {"header": "DDE2E8", "shaded": "F0F2F5"}
_TIME_FORMATS = {datetime: "ddd yyyy-mm-dd hh:mm", date: "ddd yyyy-mm-dd", time: "hh:mm", timedelta: "[h]:mm"}
PAGE_CHARACTERS = 160
"""What a landscape A4 page holds when the type is shrunk to 9 pt. Further columns are not printed."""
_NARROWEST_TEXT = 12
_LETTER_WIDTHS = {
    **dict.fromkeys(string.ascii_uppercase + "ÄÖÜw&", 1.35),
    **dict.fromkeys("MWm@%→", 1.7),
    **dict.fromkeys(" .,:;-/()'Ifijlrt", 0.6),
}
"""A column's width counts digits. These are about Arial's other widths, with room for bold type."""
_PADDING = 1
_FILTER_BUTTON = 2
_LONGEST_TITLE = 60
_A4 = 9
_LINE_POINTS = 13.5
_TALLEST_ROW_POINTS = 400


class Line(NamedTuple):
    """One row of a sheet, with a cell for each header."""

    cells: Sequence[Value]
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
    """None leaves the sheet without a print area, so that it prints whole, with whatever is added to it."""
    amounts: Collection[int] = ()
    """The columns that show two decimals."""
    hidden: Collection[int] = ()
    """The columns that are there for cpsched alone."""
    widest: int = 30
    """In characters. Longer text wraps, so that one column cannot shrink the whole page."""
    has_filter: bool = False
    with_year: Collection[int] = ()
    """The columns whose dates show their year, so that they can be read back from a sheet that is saved as CSV."""


def workbook_bytes(layouts: Sequence[SheetLayout], title: str = "", edition: str = "") -> bytes:
    """The title and the edition head every printed page. Text stays text, whatever it begins with."""
    from openpyxl import Workbook

    content = io.BytesIO()
    with _default_font():
        workbook = Workbook(write_only=True)
        # Building each style once makes thousands of cells several times quicker.
        style_name = cache(partial(_add_style, workbook))
        for layout in layouts:
            sheet = workbook.create_sheet(layout.name)
            printed_columns = _fit_to_content(sheet, layout)
            _set_up_pages(sheet, layout, printed_columns, title, edition)
            _fill(sheet, layout, style_name)
        workbook.save(content)
    return content.getvalue()


@contextmanager
def _default_font() -> Iterator[None]:
    """Columns are measured in a workbook's default font, and openpyxl has just one for all workbooks.

    Where its Calibri is missing, a far wider font stands in and the page is shrunk to fit that.
    """
    from openpyxl.styles import DEFAULT_FONT

    usual = {key: getattr(DEFAULT_FONT, key) for key in _FONT}
    for key, value in _FONT.items():
        setattr(DEFAULT_FONT, key, value)
    try:
        yield
    finally:
        for key, value in usual.items():
            setattr(DEFAULT_FONT, key, value)


def _add_style(workbook: Any, tone: Tone, number_format: str, alignment: _Alignment) -> str:
    """Returns its name."""
    from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side

    name = f"cpsched {len(workbook.named_styles)}"
    style = NamedStyle(
        name,
        font=Font(**_FONT, **_EMPHASIS.get(tone, {})),
        fill=PatternFill("solid", _FILLS[tone]) if tone in _FILLS else None,
        border=Border(bottom=Side("thin", "B9C1CC"), right=Side("thin", "DDE2E8")),
        alignment=Alignment(horizontal=alignment, vertical="top", wrap_text=alignment == "left"),
        number_format=number_format,
        hidden=True,
    )
    workbook.add_named_style(style)
    return name


def _fit_to_content(sheet: Any, layout: SheetLayout) -> int:
    """Returns how many columns are printed.

    Sets the heights of rows too, since not every spreadsheet fits a row to its wrapped text on opening.
    """
    from openpyxl.utils import get_column_letter

    columns = [column for column in range(len(layout.headers)) if column not in layout.hidden]
    widths, printed = _widths_on_paper([_width_range(layout, column) for column in columns])
    for column in layout.hidden:
        sheet.column_dimensions[get_column_letter(column + 1)].hidden = True
    lines_of_text = [1] * (len(layout.lines) + 1)
    for column, width in zip(columns, widths, strict=True):
        sheet.column_dimensions[get_column_letter(column + 1)].width = width + _PADDING
        for row, cell in enumerate([layout.headers[column], *(line.cells[column] for line in layout.lines)]):
            if isinstance(cell, str) and _text_width(cell) > width:
                letters = max(len(cell) * width // _text_width(cell), 1)
                lines_of_text[row] = max(lines_of_text[row], len(textwrap.wrap(cell, letters)))
    for row, lines in enumerate(lines_of_text, 1):
        if lines > 1:
            sheet.row_dimensions[row].height = min(lines * _LINE_POINTS, _TALLEST_ROW_POINTS)
    return columns[printed - 1] + 1


def _width_range(layout: SheetLayout, column: int) -> tuple[int, int]:
    """The least and the most characters that a column is given. Only text can wrap."""
    cells = [line.cells[column] for line in layout.lines]
    numbers = max((_shown_length(cell, layout, column) for cell in cells if not isinstance(cell, str)), default=0)
    texts = [_text_width(cell) for cell in cells if isinstance(cell, str)]
    text = max([_text_width(layout.headers[column]) + _FILTER_BUTTON * layout.has_filter, *texts])
    return max(numbers, min(text, _NARROWEST_TEXT)), max(numbers, min(text, layout.widest))


@lru_cache(maxsize=4096)
def _text_width(text: str) -> int:
    return math.ceil(sum(_LETTER_WIDTHS.get(letter, 1.05 * cell_len(letter)) for letter in text))


def _widths_on_paper(ranges: Sequence[tuple[int, int]]) -> tuple[list[int], int]:
    """Each column's width, and how many of the columns fit on a page. Text wraps before a column is given up."""
    edges = accumulate(least + _PADDING for least, _ in ranges)
    printed = max(sum(edge <= PAGE_CHARACTERS for edge in edges), 1)
    for longest in range(max(most for _, most in ranges), -1, -1):
        widths = [max(least, min(most, longest)) for least, most in ranges[:printed]]
        if sum(widths) + _PADDING * printed <= PAGE_CHARACTERS:
            break
    return widths + [most for _, most in ranges[printed:]], printed


def _shown_length(cell: Value, layout: SheetLayout, column: int) -> int:
    if isinstance(cell, float):
        return len(f"{cell:.2f}  " if column in layout.amounts else f"{cell:.11g}")
    if isinstance(cell, Decimal):
        return len(f"{cell:,} ")
    if type(cell) in _TIME_FORMATS:
        return len(_number_format(cell, layout, column)) - 1
    return len(str(cell))


def _set_up_pages(sheet: Any, layout: SheetLayout, printed_columns: int, title: str, edition: str) -> None:
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.pagebreak import Break

    sheet.freeze_panes = "B2"
    sheet.print_title_rows = "1:1"
    sheet.page_setup.paperSize = _A4
    sheet.page_setup.orientation = "landscape"
    # With the height left open, only the width is fitted, and the page breaks hold.
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToWidth = 1
    sheet.page_setup.fitToHeight = 0
    sheet.page_margins.left = sheet.page_margins.right = 0.3
    # In a header, "&" begins a code.
    sheet.oddHeader.left.text = title[:_LONGEST_TITLE].replace("&", "&&")
    sheet.oddHeader.center.text = "&A"
    for part in sheet.oddHeader.left, sheet.oddHeader.center:
        part.font = "Arial,Bold"
        part.size = 14
    sheet.oddHeader.right.text = edition
    sheet.oddFooter.center.text = "&A, page &P of &N"
    for index in layout.page_starts:
        sheet.row_breaks.append(Break(id=index + 1))
    if layout.printed_lines is not None:
        sheet.print_area = f"A1:{get_column_letter(printed_columns)}{layout.printed_lines + 1}"
    if layout.has_filter:
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(layout.headers))}{len(layout.lines) + 1}"


def _fill(sheet: Any, layout: SheetLayout, style_name: Callable[[Tone, str, _Alignment], str]) -> None:
    from openpyxl.cell import WriteOnlyCell

    def styled(value: Value, tone: Tone, column: int) -> Any:
        cell = WriteOnlyCell(sheet)
        cell.value = value if value != "" else None
        if column in layout.hidden:
            cell.style = style_name(tone, "General", "fill")
        else:
            is_right = column in layout.amounts and not (tone == "header" and layout.has_filter)
            cell.style = style_name(tone, _number_format(value, layout, column), "right" if is_right else "left")
        if isinstance(value, str) and value:
            cell.data_type = "s"
            if value.startswith(("=", "+", "-", "@")):
                cell.quotePrefix = True  # still text after the cell has been edited
        return cell

    for cells, tone in (Line(layout.headers, "header"), *layout.lines):
        sheet.append([styled(value, tone, column) for column, value in enumerate(cells)])


def _number_format(value: Value, layout: SheetLayout, column: int) -> str:
    """`_W` leaves a letter's room before the next column."""
    if type(value) in _TIME_FORMATS:
        with_year = _TIME_FORMATS[type(value)]
        return with_year if column in layout.with_year else with_year.replace("yyyy-mm-dd", "dd mmm")
    if column not in layout.amounts:
        return "General"
    if isinstance(value, Decimal):
        _, point, decimals = f"{value:f}".partition(".")
        return f"#,##0{point}{'0' * len(decimals)}_W"
    if isinstance(value, str) and value:
        return "@_W"
    is_small = isinstance(value, float) and 0 < abs(value) < 0.1
    return "0.0000_W" if is_small else "0.00_W"
