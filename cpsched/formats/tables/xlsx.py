"""An xlsx workbook as sheets, read by openpyxl.

Its read-only mode streams the cells, and so needs little memory, but it does not tell merged cells or hidden columns.
Those are looked up in the archive, which is opened anyway to measure it before openpyxl sees it.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache, lru_cache
from itertools import product
from posixpath import join, normpath
from typing import Any

from cpsched.formats.tables.sheet import Sheet, Uncalculated, filled_rows, without_invisible_marks
from cpsched.formats.tables.table import HEADER_ROWS
from cpsched.formats.values import ENERGY, POWER, TIME, Cell, with_unit
from cpsched.model import InputError, limits

_PADDED = re.compile(r'(?:"(?P<prefix>[^"]{1,20})")?(?P<digits>0[0-]{0,28}0)')
_WITH_UNIT = re.compile(r'(?:[#0,.]+|General) ?" ?(?P<unit>\w+)\.?"')
_FORMULA = re.compile(rb"[<:]f[ >/]")
_FORMULA_WITHOUT_VALUE = re.compile(
    rb"""[<:]c\b(?![^<>]{0,200}t=["']str)[^<>]{0,200}>\s*"""  # a cell whose value cannot be an empty text,
    rb"<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</[\w:]+>)"  # its formula,
    rb"(?!\s*<(?:\w+:)?v\b[^<>]*>[^<])"  # and no value after that
)
_MOST_COLUMNS = 16_384
_HALF_SECOND = timedelta(seconds=0.5)


@dataclass(frozen=True)
class _Markup:
    """What a worksheet's XML says beside its cells."""

    merged_ranges: list[str]
    hidden_columns: frozenset[int]
    may_be_uncalculated: bool
    """Only then is the sheet read a second time, since openpyxl gives either the values or the formulas."""


@lru_cache(maxsize=1)  # one workbook may be given for the jobs, the prices and the fees
def read_workbook(content: bytes, path: str) -> tuple[Sheet, ...]:
    if not content.startswith(b"PK"):
        raise InputError("this is an old xls workbook, or one with a password; save it as plain xlsx or CSV")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are about what would be lost in saving
            return tuple(_read_sheets(content, path))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no exception of its own for a damaged file
        raise InputError("this is not a readable xlsx workbook; open it and save it again as xlsx or CSV") from error


def _read_sheets(content: bytes, path: str) -> Iterator[Sheet]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("this is a zip archive or a spreadsheet other than xlsx; unpack it, or save it as xlsx")
        _require_unpacked_size(sum(part.file_size for part in archive.infolist()))
        # openpyxl reports this as true wherever the file does not mention it.
        awaits_calculation = bool(re.search(rb"""fullCalcOnLoad=["'](?:1|true)""", archive.read("xl/workbook.xml")))
        markups = _read_markups(archive, awaits_calculation)
    values = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    formulas = cache(lambda: load_workbook(io.BytesIO(content), read_only=True, keep_links=False))
    size = _Size()
    for worksheet in values.worksheets:
        name = worksheet.title
        markup = markups[name]
        formula_at = dict(_formulas(formulas()[name])) if markup.may_be_uncalculated else {}
        grid, formatted = _read_grid(worksheet, formula_at, awaits_calculation, size)
        _fill_merged_cells(grid, formatted, markup.merged_ranges, size)
        yield Sheet(
            path,
            name,
            filled_rows(grid),
            hidden=worksheet.sheet_state != "visible",
            hidden_columns=markup.hidden_columns,
            formatted=formatted,
        )


def _read_markups(archive: zipfile.ZipFile, awaits_calculation: bool) -> dict[str, _Markup]:
    """By the name of each sheet. A workbook with too many cells is refused here, before the slow part."""
    from defusedxml.ElementTree import fromstring

    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    markups = {}
    size = _Size()
    for sheet in fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        if link not in targets:  # a macro module
            continue
        xml = archive.read(normpath(join("/xl", targets[link])).lstrip("/"))
        size.add(xml.count(b"<c "))
        markups[sheet.attrib["name"]] = _Markup(
            merged_ranges=[tag["ref"] for tag in _tags(xml, b"mergeCell")],
            hidden_columns=frozenset(_hidden_columns(xml)),
            may_be_uncalculated=bool(
                _FORMULA.search(xml) and (awaits_calculation or _FORMULA_WITHOUT_VALUE.search(xml))
            ),
        )
    return markups


def _tags(xml: bytes, name: bytes) -> Iterator[dict[str, str]]:
    """The attributes of each element of this name."""
    for match in re.finditer(rb"%s(?<=[<:]%s)\s([^<>]{0,500})>" % (name, name), xml):
        yield dict(re.findall(r"""(\w+)=["']([^"']*)""", match[1].decode()))


def _hidden_columns(xml: bytes) -> Iterator[int]:
    end = 0
    for tag in sorted(_tags(xml, b"col"), key=lambda tag: int(tag["min"])):
        if tag.get("hidden") in ("1", "true") or float(tag.get("width", 1)) == 0:
            first = max(int(tag["min"]) - 1, end)
            end = max(end, min(int(tag["max"]), _MOST_COLUMNS))
            yield from range(first, end)


@dataclass
class _Size:
    """Counts what is read, since a small file can stand for many cells, or for one long text in each of them."""

    cells: int = 0
    characters: int = 0

    def add(self, cells: int, characters: int = 0) -> None:
        self.cells += cells
        self.characters += characters
        _require_cells(self.cells)
        _require_unpacked_size(self.characters)


def _require_cells(count: int) -> None:
    if count > limits.MAX_CELLS:
        remedy = "delete stray cells far from the table, or save the sheet you need as CSV"
        raise InputError(f"the workbook spans more than the limit of {limits.MAX_CELLS:,} cells; {remedy}")


def _require_unpacked_size(size: int) -> None:
    if size > limits.MAX_UNZIPPED_BYTES:
        most = f"{limits.MAX_UNZIPPED_BYTES // 10**6} MB"
        raise InputError(f"the workbook unpacks to more than the limit of {most}; save the columns you need as CSV")


def _numbered_rows(worksheet: Any) -> Iterator[tuple[int, Any]]:
    worksheet.reset_dimensions()  # some programs state a wrong size, beyond which openpyxl would not read
    for number, row in enumerate(worksheet.iter_rows(), 1):
        if number > limits.MAX_ROWS:
            raise InputError(f"the workbook is over the limit of {limits.MAX_ROWS:,} rows; split it")
        yield number, row


def _formulas(worksheet: Any) -> Iterator[tuple[tuple[int, int], str]]:
    """By row number and position."""
    size = _Size()
    for number, row in _numbered_rows(worksheet):
        size.add(len(row))
        for position, cell in enumerate(row):
            if cell.data_type == "f":
                yield (number, position), getattr(cell.value, "text", None) or str(cell.value)


def _read_grid(
    worksheet: Any, formula_at: dict[tuple[int, int], str], awaits_calculation: bool, size: _Size
) -> tuple[list[list[Cell]], dict[tuple[int, int], str]]:
    """The rows from cell A1, and `Sheet.formatted`."""
    grid: list[list[Cell]] = []
    formatted = {}
    width = 0
    for number, row in _numbered_rows(worksheet):
        cells = [_value(cell.value) for cell in row]
        for position, cell in enumerate(row):
            if (number, position) in formula_at and _is_uncalculated(cell, awaits_calculation):
                cells[position] = Uncalculated(formula_at[number, position])
            elif text := _formatted(cells[position], cell):
                formatted[number, position] = text
        size.add(len(cells), sum(len(cell) for cell in cells if isinstance(cell, str)))
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            width = max(width, len(cells))
            _require_cells(number * width)
        grid.append(cells)
    # Excel leaves out the empty cells at the end of a row, but they are still under a header.
    return [cells + [""] * (width - len(cells)) if cells else cells for cells in grid], formatted


def _is_uncalculated(cell: Any, awaits_calculation: bool) -> bool:
    """Programs that cannot calculate save no value, or save 0 and ask for a calculation on loading."""
    if cell.value is None:
        is_empty_text = cell.data_type == "str"
        return awaits_calculation or not is_empty_text
    return awaits_calculation and cell.data_type == "n" and cell.value == 0


def _value(value: Any) -> Cell:
    if value is None:
        return ""
    if isinstance(value, str):
        return without_invisible_marks(value).strip()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, (int, float)):
        return float(value)
    # Spreadsheets hold times as binary fractions of a day, so 06:00 may arrive as 05:59:59.999.
    if isinstance(value, timedelta):
        return timedelta(seconds=round(value.total_seconds()))
    if isinstance(value, datetime):
        return value if value.year == date.max.year else (value + _HALF_SECOND).replace(microsecond=0)
    if isinstance(value, time):
        return (datetime.combine(date.min, value) + _HALF_SECOND).time().replace(microsecond=0)
    return datetime.combine(value, time())


def _formatted(value: Cell, cell: Any) -> str | None:
    """What a format shows that the value does not: leading zeros, a unit, or that a date has no time of day."""
    if isinstance(value, datetime):
        is_day = value.year > 1900 and value.time() == time() and not _shows_time(cell.number_format)
        return f"{value:%Y-%m-%d}" if is_day else None
    if not isinstance(value, float) or not cell.has_style or not 0 <= value < 1e15:
        return None
    if cell.number_format.endswith("%") and not cell.number_format.endswith("\\%"):
        return f"{with_unit(round(100 * value, 12), '').strip()}%"
    code = _padding_or_unit(cell.number_format)
    if code is None:
        return None
    if code.re is _WITH_UNIT:
        return with_unit(value, code["unit"])
    if not value.is_integer():
        return None
    digits = list(f"{value:.0f}".zfill(code["digits"].count("0")))
    backwards = [digits.pop() if place == "0" else place for place in reversed(code["digits"])]
    return "".join([code["prefix"] or "", *digits, *reversed(backwards)])


@lru_cache(maxsize=256)
def _shows_time(number_format: str) -> bool:
    return "h" in re.sub(r'"[^"]*"|\[[^\]]*\]', "", number_format[:200]).lower()


@lru_cache(maxsize=256)
def _padding_or_unit(number_format: str) -> re.Match[str] | None:
    """`000000` and `"WO-"0000`, or `0.0 "h"`."""
    code = number_format[:200].split(";")[0].replace("\\", "")
    unit = _WITH_UNIT.fullmatch(code)
    if unit and any(unit["unit"].lower() in dimension.units for dimension in (TIME, POWER, ENERGY)):
        return unit
    return _PADDED.fullmatch(code)


def _fill_merged_cells(
    grid: list[list[Cell]], formatted: dict[tuple[int, int], str], ranges: list[str], size: _Size
) -> None:
    """A merged cell holds its value in each of its rows, and a merged number under each of its headers too."""
    from openpyxl.worksheet.cell_range import CellRange

    headed = {at for cells in grid[:HEADER_ROWS] for at, cell in enumerate(cells) if cell and isinstance(cell, str)}
    for merged in map(CellRange, ranges):
        left = merged.min_col - 1
        if merged.min_row > len(grid) or left >= len(grid[merged.min_row - 1]):
            continue
        first_row = grid[merged.min_row - 1]
        positions = [left]
        if isinstance(first_row[left], float):
            positions += headed.intersection(range(left + 1, min(merged.max_col, len(first_row))))
        numbers = range(merged.min_row, min(merged.max_row, len(grid)) + 1)
        size.add(len(numbers) * len(positions))
        for number, position in product(numbers, positions):
            if grid[number - 1]:
                grid[number - 1][position] = first_row[left]
            if (merged.min_row, left) in formatted:
                formatted[number, position] = formatted[merged.min_row, left]
