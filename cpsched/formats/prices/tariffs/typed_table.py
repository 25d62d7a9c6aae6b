"""Where a typed tariff has its hours, its days and its prices."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

from cpsched.formats.prices.dated.price_column import choose_column
from cpsched.formats.prices.dated.time_columns import END_NAME
from cpsched.formats.prices.markets.publishers import PLAIN
from cpsched.formats.prices.query import Request
from cpsched.formats.prices.records.table import Table, find_table, is_amount
from cpsched.formats.prices.records.time_cells import is_clock, is_day, is_stamp
from cpsched.formats.prices.tariffs.calendar import Calendar, day_text, has_dates, without_dates
from cpsched.formats.prices.units import find_unit, is_only_unit
from cpsched.formats.tables.cells import Row, Sheet
from cpsched.formats.values.cell import Cell, cell_text
from cpsched.formats.values.clock.ranges import HOURS
from cpsched.model import InputError

MOST_ROWS = 1_000
MONTHS_NAME = r"month|monat|season|saison"
OTHER_TIMES = re.compile(r"(?i)(all |any )?(other|else|rest|remaining|default|otherwise|sonst)( times| hours)?")
BAND_NAMES = re.compile(r"(?i)\b((super |on|off|mid)[- ]?)?peak\b|\b(shoulder|standard|night|rate|price|[HN]T)\b")
_START_NAME = r"^(from|start|begin|von|ab\b|hour|time|stunde|uhrzeit|zeit|heure|hora|ora\b|uur)"
_DAYS_NAME = r"^(week.?)?days?\b|^day.?(type|of)|^(wochen)?tage?$"
_VALID_NAME = r"valid|effective|g[uü]e?ltig|geldig"
_SINCE_NAME = rf"{_VALID_NAME}|from|start|begin|since|first|\b(von|ab)\b"
_LINE = re.compile(r"(?P<hours>.*?[\w.])(?:\s*[=@]\s*|:?\s+)(?P<price>[€$£]?\s?-?\d+(?:[.,]\d+)?[^\d:-]*+)")
_FEWEST_DATED_ROWS = 23


@dataclass(frozen=True)
class Columns:
    start: int
    end: int | None
    days: list[int]
    """Weekdays, months or dates."""
    prices: list[int]
    """Several, if each is headed by the days that it is for."""
    valid_from: int | None
    valid_to: int | None


def find_tariff_table(sheet: Sheet) -> Table | None:
    """Its rows include the headings, also those above the header."""
    sheet = _split_lines(sheet)
    headings = {row.number: row for row in sheet.rows[:MOST_ROWS] if is_heading(row)}
    sheet = replace(sheet, rows=[row for row in sheet.rows if row.number not in headings])
    table = find_table(sheet, lambda cell: is_clock(cell) or has_hours(cell)) if sheet.rows else None
    if table is None:
        # Whole hours may be bare numbers, which only the header marks as times.
        table = find_table(sheet, is_amount) if sheet.rows else None
        if not table or not any(table.mostly(index, _is_bare_hour) for index in table.named(_START_NAME)):
            return None
    return replace(table, rows=sorted([*table.rows, *headings.values()], key=lambda row: row.number))


def is_tariff_with_dates(sheet: Sheet) -> bool:
    """Whether the dates in a sheet say when its rows apply, rather than stamp each price."""
    table = None
    with suppress(InputError):
        table = find_tariff_table(sheet) if len(sheet.rows) <= MOST_ROWS else None
    rows = [row for row in table.rows if any(map(is_amount, row.cells)) and not is_heading(row)] if table else []
    if not table or not rows:
        return False
    since, until = _validity(table)
    has_two_days = since is not None and until is not None and any(row.cell(since) != row.cell(until) for row in rows)
    if has_two_days or has_editions(table):
        return True
    undated = [row for row in rows if not any(map(is_stamp, row.cells))]
    if any(OTHER_TIMES.fullmatch(cell_text(cell)) for row in undated for cell in row.cells):
        return True
    stamped = {index for row in rows for index, cell in enumerate(row.cells) if is_day(cell)}
    has_weekdays = any(Calendar().names_days(row.cell(index)) for row in undated for index in stamped)
    return has_weekdays or (rows[0] in undated and len(rows) - len(undated) < _FEWEST_DATED_ROWS)


def has_editions(table: Table) -> bool:
    """Whether rows are valid from a day on. With hours of their own, they are a tariff."""
    return len(table.rows) <= MOST_ROWS and bool(set(_validity(table)) & set(table.named(_VALID_NAME)))


def row_text(row: Row) -> str:
    return " ".join(day_text(cell) for cell in row.cells if cell != "")


def is_heading(row: Row) -> bool:
    """A line that names days or dates, and neither hours nor a price."""
    text, is_alone = row_text(row), row.cells.count("") == len(row.cells) - 1
    if any(map(is_amount, row.cells)) or any(map(is_clock, row.cells)) or has_hours(text) or len(text) > 2000:
        return False
    return not re.search(r"\d", without_dates(text)) if has_dates(text) else is_alone and Calendar().names_days(text)


def has_hours(cell: Cell) -> bool:
    if not isinstance(cell, str) or len(cell) >= 200:
        return False
    return bool(OTHER_TIMES.fullmatch(cell) or (HOURS.search(cell) and HOURS.search(without_dates(cell))))


def _is_bare_hour(cell: Cell) -> bool:
    match = re.fullmatch(r"(\d\d?)([.,]\d\d)?", cell_text(cell))
    return match is not None and int(match[1]) <= 24


def _split_lines(sheet: Sheet) -> Sheet:
    """Lines such as `Mon-Fri 06:00-22:00 0.25` have no separator: cut them into hours and a price."""
    rows, found = [], 0
    for number, cells in sheet.rows[: MOST_ROWS + 1]:
        line = (sheet.separator or " ").join(cell_text(cell) for cell in cells if cell != "")
        match = _LINE.fullmatch(line) if len(line) < 200 else None
        is_priced = match and is_amount(match["price"]) and without_dates(line).endswith(match["price"].strip())
        if match and is_priced and (has_hours(match["hours"]) or Calendar().names_days(match["hours"])):
            rows.append(Row(number, [match["hours"], match["price"]]))
            found += not any(map(is_amount, cells)) or bool(re.search(r"\s-?\d+$", cell_text(cells[-2])))
        else:
            rows.append(Row(number, [line]))
    return replace(sheet, rows=rows, separator=None) if 2 * found >= len(rows) else sheet


def _validity(table: Table) -> tuple[int | None, int | None]:
    """The columns of the first and the last day."""
    dated = [index for index in range(len(table.names)) if table.mostly(index, _is_one_date)]
    blank = [index for index in table.named(_VALID_NAME) if not table.samples[index]]
    until = next((index for index in table.named(END_NAME) if index in dated + blank), None)
    return next((index for index in table.named(_SINCE_NAME) if index in dated and index != until), None), until


def _is_one_date(cell: Cell) -> bool:
    return has_dates(cell) and not without_dates(day_text(cell)) and (is_day(cell) or not is_stamp(cell))


def find_columns(table: Table, calendar: Calendar, request: Request) -> Columns:
    """`table` has no headings."""
    validity = _validity(table)
    indices = [index for index in range(len(table.names)) if index not in validity]
    named = [index for index in table.named(f"{_DAYS_NAME}|{MONTHS_NAME}") if index in indices]
    by_day = [index for index in indices if calendar.names_days(days_in_header(table, index))]
    by_day = [index for index in by_day if not table.samples[index] or table.mostly(index, is_amount)]
    by_day = by_day if len(by_day) > 1 else []
    named = [index for index in named if not (find_unit(table.names[index]).energy or index in by_day)]
    days = [index for index in named if index in table.named(MONTHS_NAME) or not table.mostly(index, _is_price)]
    free = {index for index in indices if index not in days}
    clocks = [index for index in free if any(is_clock(cell) or has_hours(cell) for cell in table.samples[index])]
    clocks = sorted({*clocks, *table.named(END_NAME if clocks else f"{_START_NAME}|{END_NAME}")} & free)
    if not clocks:
        raise InputError("no column holds the hours. Write them as 06:00-22:00.")
    days += [index for index in sorted(free - set(clocks)) if any(map(calendar.names_days, set(table.column(index))))]
    start = next((index for index in clocks if index not in table.named(END_NAME)), clocks[0])
    end = next((index for index in clocks if index != start), None)
    is_end = start in table.named(END_NAME) and not table.mostly(start, has_hours)
    if end is None and is_end and not ends_hours(table, start):
        raise InputError("its rows have an end but no start. Write the hours as 06:00-22:00.")
    others = [index for index in indices if index not in (start, end, *days)]
    prices = by_day if by_day and not request.query.column else [choose_column(table, others, PLAIN, request)]
    return Columns(start, end, days, prices, *validity)


def ends_hours(table: Table, index: int) -> bool:
    """Hours 1 to 24 are named by their ends."""
    hours = {re.sub(r"^0|(:00)+$", "", cell_text(cell)) for cell in table.column(index)}
    return hours == {str(hour) for hour in range(1, 25)}


def _is_price(cell: Cell) -> bool:
    return is_amount(cell) and not cell_text(cell).isdecimal()


def days_in_header(table: Table, index: int) -> str:
    name = table.names[index]
    words = (re.sub(r"[][()]", " ", name) if has_dates(name) else re.split(r"[\[(]", name)[0]).replace("_", " ").split()
    return BAND_NAMES.sub("", " ".join(word for word in words if not is_only_unit(word)))
