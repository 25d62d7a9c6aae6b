"""Days that stand apart from their prices, in a heading, the title or three columns, brought into each row."""

import re
from dataclasses import replace
from itertools import takewhile

from cpsched.formats.prices.records.pivots import FEWEST_HOURS, hour_columns
from cpsched.formats.prices.records.table import ROWS_SEARCHED, Table
from cpsched.formats.prices.records.time_cells import BOOKKEEPING, is_clock, is_day, is_stamp, ordinal
from cpsched.formats.tables.cells import Row, Sheet
from cpsched.formats.values.cell import Cell, cell_text

_DATE_IN_TEXT = re.compile(
    r"(?<![\d.])(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?\d{4}|20\d{6}|\d{4}年\d\d?月\d\d?日"
    r"|\d\d?\.?[ -][^\W\d_]{3,10}\.?[ -]\d{4}|[^\W\d_]{3,10}\.? \d\d?, \d{4})(?!\d)"
)
_NOT_THE_DAY = re.compile(
    rf"(?:{BOOKKEEPING}|export|generat|issued|emisi|valid|effective|gültig|\b(?:stand|from|since|as of|ab|seit)\b)\D*$",
    re.IGNORECASE,
)
_MONTH = re.compile(r"^(20\d\d)-?(0[1-9]|1[0-2])$")
_DATE_PARTS = (
    r"^(year|yyyy|jahr|a[nñ]o|anno|année|jaar|rok)$",
    r"^(month|mm|monat|m[eê]s|mese|mois|maand)$",
    r"^(day|dd|tag|d[ií]a|giorno|jour|dag)$",
)
_ISO_OR_NUMERIC_DAY = re.compile(r"(?:[^\W\d_]+\.?,? )?[\d./-]{6,10}(?: 00:00:00)?")


def with_days_in_rows(sheet: Sheet) -> Sheet:
    """Where a date stands alone above each day's hours, as in ENTSO-E's workbooks. Any other sheet stays as it is."""
    first = next((index for index, row in enumerate(sheet.rows[:ROWS_SEARCHED]) if _heading_day(row)), None)
    if first is None:
        return sheet
    header = list(takewhile(lambda row: not is_clock(row.cell(0)), sheet.rows[first + 1 : first + 6]))
    body = sheet.rows[first + 1 + len(header) :]
    if not body or not is_clock(body[0].cell(0)) or any(is_stamp(cell) for row in body[:1] for cell in row.cells):
        return sheet
    width = max(len(row.cells) for row in [*header, body[0]])
    names = [" ".join(cell_text(row.cell(index)) for row in header).strip() for index in range(width)]
    rows, day = [*sheet.rows[:first], Row(sheet.rows[first].number, ["Date", *names])], _heading_day(sheet.rows[first])
    repeated = [row.cells for row in header]
    for row in body:
        if heading := _heading_day(row):
            day = heading
        elif row.cells not in repeated:
            rows.append(Row(row.number, [day if is_clock(row.cell(0)) else "", *row.cells]))
    return replace(sheet, rows=rows)


def _heading_day(row: Row) -> Cell:
    day = row.cell(0)
    is_alone = row.cells.count("") == len(row.cells) - 1
    return day if is_alone and _ISO_OR_NUMERIC_DAY.fullmatch(cell_text(day)) and is_stamp(day) else ""


def with_title_day(table: Table, sheet_name: str) -> Table | None:
    """One day's hours, if the title or the sheet's name says which. A tariff that is valid from a day is none."""
    has_hours = any(
        table.mostly(index, lambda cell: is_clock(cell) or ordinal(cell)) for index in range(len(table.names))
    )
    if not hour_columns(table) and not (has_hours and len(table.rows) >= FEWEST_HOURS):
        return None
    for text in ("\n".join([table.title, *table.names]), sheet_name):
        days = {
            match[0]
            for line in text.splitlines()
            for match in _DATE_IN_TEXT.finditer(line)
            if is_day(match[0]) and not _NOT_THE_DAY.search(line[: match.start()])
        }
        if len(days) == 1:
            rows = [Row(number, [*days, *cells]) for number, cells in table.rows]
            return replace(table, names=["Date", *table.names], rows=rows)
    return None


def with_date_parts_joined(table: Table) -> Table | None:
    """Columns of years, months and days, known by their names or else as three neighbours in that order."""
    parts = [index for pattern in _DATE_PARTS for index in table.named(pattern)[:1]]
    if (days := table.named(_DATE_PARTS[2])) and len(parts) < 3:
        months = (
            at for at in range(len(table.names)) if table.mostly(at, lambda cell: _MONTH.fullmatch(cell_text(cell)))
        )
        parts = next(([month, days[0]] for month in months), [])
    elif len(parts) < 3:
        neighbours = ([at, at + 1, at + 2] for at in range(min(len(table.names) - 3, 10)))
        parts = next((found for found in neighbours if _holds_dates(table, found)), [])
    if not parts:
        return None
    clock = [*table.named(r"^(hour|hh|stunde|hora)$")[:1], *table.named(r"^(minute|min|minuto)$")[:1]]
    clock = clock if len(clock) == 2 else []
    kept = [index for index in range(len(table.names)) if index not in (*parts, *clock)]
    rows = [Row(row.number, [_joined(row, parts, clock), *map(row.cell, kept)]) for row in table.rows]
    return replace(table, names=["Date", *(table.names[index] for index in kept)], rows=rows)


def _holds_dates(table: Table, parts: list[int]) -> bool:
    return all(re.fullmatch(r"(19|20)\d\d-\d\d?-\d\d?", _joined(row, parts, [])) for row in table.rows[:3])


def _joined(row: Row, parts: list[int], clock: list[int]) -> str:
    day = "-".join(_MONTH.sub(r"\1-\2", cell_text(row.cell(index))) for index in parts)
    return f"{day} {':'.join(cell_text(row.cell(index)).zfill(2) for index in clock)}".strip()
