"""CSV files and workbooks as rows of cells, however they were saved."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any, NamedTuple

from cpsched.formats.storage import at_place, decode, is_workbook
from cpsched.formats.values.cell import UNCALCULATED_MARK, Cell
from cpsched.model import InputError, limits
from cpsched.model.requirements import shown

_SEPARATORS = "\t;|,"
_INVISIBLE = dict.fromkeys((0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF))
_SAMPLE_ROWS = 200


class Uncalculated(str):
    """A formula that has no saved value."""

    def refusal(self) -> InputError:
        remedy = "open the workbook in Excel and save it (in LibreOffice, recalculate it first with Ctrl+Shift+F9)"
        return InputError(f"the formula {shown(str(self))} was never calculated; {remedy}")


class Row(NamedTuple):
    number: int
    """As a spreadsheet shows it, from 1."""
    cells: list[Cell]

    def cell(self, column: int) -> Cell:
        """Rows may be ragged: past its end, a row is empty."""
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    path: str
    name: str | None
    """None for a CSV file."""
    rows: list[Row]
    """Without the empty ones; never none."""
    separator: str | None = None
    guessed_encoding: str | None = None
    hidden: bool = False

    def place(self, row: Row | None = None) -> str:
        """How a message names this sheet, or one of its rows."""
        sheet = self.path if self.name is None else f"{self.path}, sheet {self.name!r}"
        return sheet if row is None else f"{sheet}, row {row.number}"


def parse_sheets(content: bytes, path: str, encoding: str | None = None) -> list[Sheet]:
    """The visible sheets that hold anything, at least one. The format is told from the content."""
    sheets = _sheets(content, path, False, encoding)
    for sheet in sheets if is_workbook(content) else ():
        refuse_uncalculated(sheet)
    return sheets


def parse_all_sheets(content: bytes, path: str) -> list[Sheet]:
    """With the hidden sheets, and with numbers as their format shows them: 000417, 1.5 h.

    A formula without a value is left to whoever reads its cell, as `Table.parsed` does.
    """
    return _sheets(content, path, as_shown=True)


def refuse_uncalculated(sheet: Sheet) -> None:
    for row in sheet.rows:
        if Uncalculated in map(type, row.cells):
            with at_place(sheet.place(row)):
                raise next(cell for cell in row.cells if isinstance(cell, Uncalculated)).refusal()


def _sheets(content: bytes, path: str, as_shown: bool, encoding: str | None = None) -> list[Sheet]:
    with at_place(path):
        found = (
            _workbook_sheets(content, path, as_shown) if is_workbook(content) else [_csv_sheet(content, path, encoding)]
        )
        sheets = [sheet for sheet in found if sheet.rows and (as_shown or not sheet.hidden)]
        if not sheets:
            raise InputError("the file is empty; check that it was saved or downloaded whole")
    return sheets


def spelling_free(name: str) -> str:
    """What is left of a name without its letter case, its kind of blanks and the way its accents are stored."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def as_text(text: str) -> str:
    """For a CSV cell: a leading apostrophe keeps a spreadsheet from running the text as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "'", "\t", "\r")) else text


def trimmed(text: str) -> str:
    """Without the blanks and the invisible marks that pasted text brings along."""
    return (text if text.isascii() else text.translate(_INVISIBLE)).strip()


def _rows(records: Iterable[list[Cell]]) -> list[Row]:
    return [Row(number, cells) for number, cells in enumerate(records, 1) if cells.count("") < len(cells)]


def _workbook_sheets(content: bytes, path: str, as_shown: bool) -> list[Sheet]:
    from cpsched.formats.tables.workbook import read_workbook

    sheets = []
    for name, hidden, grid in read_workbook(content, as_shown):
        rows = _rows([value if type(value) is float else _cell(value) for value in row] for row in grid)
        sheets.append(Sheet(path, name, rows, hidden=hidden))
    return sheets


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return Uncalculated(value[1:]) if value.startswith(UNCALCULATED_MARK) else trimmed(value)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int):
        return float(value)
    # Spreadsheets hold times as binary fractions of a day, so 06:00 may arrive as 05:59:59.999.
    if isinstance(value, timedelta):
        return timedelta(seconds=round(value.total_seconds()))
    if isinstance(value, datetime):
        return value if value.year == date.max.year else (value + timedelta(seconds=0.5)).replace(microsecond=0)
    if isinstance(value, time):
        return (datetime.combine(date.min, value) + timedelta(seconds=0.5)).time().replace(microsecond=0)
    return datetime.combine(value, time())


def _csv_sheet(content: bytes, path: str, encoding: str | None) -> Sheet:
    text, guessed_encoding = decode(content, encoding)
    if not text.isascii() and re.search(f"[{''.join(map(chr, _INVISIBLE))}]", text):
        text = text.translate(_INVISIBLE)
    if declared := re.match(r'"?sep=([\t;|,:])"?[\t;|,]*(?=[\r\n])', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text[:100_000])
    if max(text.count("\n"), text.count("\r")) > limits.MAX_ROWS or text.count(separator) > limits.MAX_CELLS:
        most = f"{limits.MAX_ROWS:,} rows or {limits.MAX_CELLS:,} cells"
        raise InputError(f"the table is over the limit of {most}; split it")
    return Sheet(path, None, _rows(_records(text, separator)), separator, guessed_encoding)


def _records(text: str, separator: str) -> Iterator[list[Cell]]:
    # A quote that never closes would swallow the rest of the file, and with it this last line.
    last_line = "\x00"
    reader = csv.reader(io.StringIO(f"{text}\n{last_line}", newline=""), delimiter=separator, skipinitialspace=True)
    number, lines_read = 1, 0
    try:
        for record in reader:
            if record == [last_line]:
                return
            if reader.line_num > lines_read + 1 and _swallows_rows(record, separator, last_line):
                break
            yield list(map(str.strip, record))
            number, lines_read = number + 1, reader.line_num
    except csv.Error:
        raise InputError(f"row {number} has a huge cell or a quote that is never closed; check that row") from None
    raise InputError(f'row {number} opens a quote (") that is not closed; close or remove it')


def _swallows_rows(record: list[str], separator: str, last_line: str) -> bool:
    """Whether a cell of several lines runs to the file's end, or holds as many separators as a whole row."""
    spanning = (cell for cell in record if "\n" in cell or "\r" in cell)
    return any(cell.endswith(last_line) or cell.count(separator) >= max(len(record) - 1, 3) for cell in spanning)


def _separator(sample: str) -> str:
    """The one that cuts the most rows into equally many cells."""
    if _is_plainly_comma_separated(sample):
        return ","
    scores = {separator: _regular_rows(sample, separator) for separator in _SEPARATORS}
    if any(2 * scores[other] >= scores[","] for other in _SEPARATORS[:-1]):
        # Beside a serious rival, commas between digits are decimal commas.
        scores[","] = _regular_rows(re.sub(r"(?<=\d),(?=\d)", "", sample), ",")
    return max(scores, key=scores.__getitem__) if any(scores.values()) else ","


def _is_plainly_comma_separated(sample: str) -> bool:
    """A first line with no other separator, and rows as wide as it: semicolons below are then part of names."""
    records = [record for record in islice(csv.reader(io.StringIO(sample, newline="")), _SAMPLE_ROWS) if record]
    if not records or len(records[0]) < 4 or set("".join(records[0])) & set(_SEPARATORS[:-1]):
        return False
    return all(len(record) == len(records[0]) for record in records)


def _regular_rows(sample: str, separator: str) -> int:
    records = csv.reader(io.StringIO(sample, newline=""), delimiter=separator, skipinitialspace=True)
    widths = Counter(len(record) for record in islice(records, _SAMPLE_ROWS) if len(record) > 1 and any(record))
    return max(widths.values(), default=0)
