"""A CSV file or a workbook as sheets, however it was saved."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from cpsched.formats.storage import at_place, decode, is_workbook
from cpsched.formats.tables.sheet import Sheet, filled_rows, refuse_uncalculated, without_invisible_marks
from cpsched.formats.tables.xlsx import read_workbook
from cpsched.formats.values import Cell
from cpsched.model import InputError, limits

_SEPARATORS = "\t;|,"
_SAMPLE_ROWS = 200


def parse_sheets(content: bytes, path: str, encoding: str | None = None) -> list[Sheet]:
    """The visible sheets that hold anything, at least one. A formula that was never calculated is refused."""
    sheets = [sheet for sheet in parse_all_sheets(content, path, encoding) if not sheet.hidden]
    if not sheets:
        raise InputError(f"{path}: only hidden sheets hold anything; show the one that is meant")
    if is_workbook(content):
        for sheet in sheets:
            refuse_uncalculated(sheet)
    return sheets


def parse_all_sheets(content: bytes, path: str, encoding: str | None = None) -> list[Sheet]:
    """With the hidden sheets. A formula without a value is left to whoever reads its cell, as `Table.parsed` does."""
    with at_place(path):
        found = read_workbook(content, path) if is_workbook(content) else [_csv_sheet(content, path, encoding)]
        sheets = [sheet for sheet in found if sheet.rows]
        if not sheets:
            raise InputError("the file is empty; check that it was saved or downloaded whole")
    return sheets


def _csv_sheet(content: bytes, path: str, encoding: str | None) -> Sheet:
    text, guessed_encoding = decode(content, encoding)
    text = without_invisible_marks(text)
    if declared := re.match(r'"?sep=([\t;|,:])"?[\t;|,]*(?=[\r\n])', text, re.IGNORECASE):
        separator = declared[1]
        text = text[declared.end() :]
    else:
        separator = _separator(text[:100_000])
    if max(text.count("\n"), text.count("\r")) > limits.MAX_ROWS or text.count(separator) > limits.MAX_CELLS:
        most = f"{limits.MAX_ROWS:,} rows or {limits.MAX_CELLS:,} cells"
        raise InputError(f"the table is over the limit of {most}; split it")
    return Sheet(path, None, filled_rows(_records(text, separator)), separator, guessed_encoding)


def _records(text: str, separator: str) -> Iterator[list[Cell]]:
    # A quote that never closes would swallow the rest of the file, and with it this last line.
    last_line = "\x00"
    reader = csv.reader(io.StringIO(f"{text}\n{last_line}", newline=""), delimiter=separator, skipinitialspace=True)
    number = 1
    lines_read = 0
    try:
        for record in reader:
            if record == [last_line]:
                return
            if reader.line_num > lines_read + 1 and _swallows_rows(record, separator, last_line):
                break
            yield list(map(str.strip, record))
            number += 1
            lines_read = reader.line_num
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
