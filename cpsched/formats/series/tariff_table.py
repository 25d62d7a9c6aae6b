"""Where a typed tariff has its hours, its days and its prices."""

import re
from dataclasses import dataclass, replace
from itertools import repeat

from cpsched.formats.series.header import find_series_table
from cpsched.formats.series.markets import PLAIN
from cpsched.formats.series.request import SeriesRequest
from cpsched.formats.series.stated_zones import ZONE_IN_TEXT
from cpsched.formats.series.table import SeriesTable, day_text, filled, row_text
from cpsched.formats.series.tariff_days import DayParser, has_dates, without_dates
from cpsched.formats.series.time_cells import BOOKKEEPING, is_clock, is_day, is_stamp
from cpsched.formats.series.time_columns import END_NAME, START_NAME
from cpsched.formats.series.units import find_unit, is_amount, is_only_unit
from cpsched.formats.series.value_column import choose_column
from cpsched.formats.tables import Row, Sheet
from cpsched.formats.values import Cell, cell_text
from cpsched.formats.values.clock import DAY_MINUTES, HOURS, MONTHS, months_text, parse_clock, quarters_as_months
from cpsched.model import InputError

MOST_ROWS = 1_000
MONTHS_NAME = r"month|monat|season|saison"
QUARTERS_NAME = r"\b(quarters?|quartale?|qtr|qrt|kwartaal|trimestres?)\b(?![ -]?hour)|^qu?\.?$"
OTHER_TIMES = re.compile(r"(?i)(all |any )?(other|else|rest|remaining|default|otherwise|sonst)( times| hours)?")
BAND_NAMES = re.compile(r"(?i)\b((super |on|off|mid)[- ]?)?peak\b|\b(shoulder|standard|night|rate|price|[HN]T)\b")
_START_NAME = r"^(from|start|begin|von|ab\b|hour|time|stunde|uhrzeit|zeit|heure|hora|ora\b|uur)"
_DAYS_NAME = r"^(week.?)?days?\b|^day.?(type|of)|^(wochen)?tage?$"
_VALID_NAME = r"valid|effective|g[uü]e?ltig|geldig"
_SINCE_NAME = rf"{_VALID_NAME}|from|start|begin|since|first|\b(von|ab)\b"
_LINE = re.compile(r"(?P<hours>.*?[\w.])(?:\s*[=@]\s*|:?\s+)(?P<price>[€$£]?\s?-?\d+(?:[.,]\d+)?[^\d:-]*+)")
_MONTH_AND_YEAR = re.compile(r"(?=.*?(?P<year>20\d\d))(?:20\d\d[-/ ](\w+)|(\w+)[-/. ]+20\d\d)")
_TICKED = ("x", "✓", "✔", "yes", "y", "ja", "true", "1")
_MARKS = (*_TICKED, "", "-", "no", "n", "nein", "false", "0")
_FEWEST_DATED_ROWS = 23
_LONGEST_LINE = 200


@dataclass(frozen=True)
class TariffColumns:
    """The columns of a typed tariff, by their index."""

    start: int
    end: int | None
    days: list[int]
    """Weekdays, months or dates."""
    values: list[int]
    """Several, if each is headed by the days that it is for."""
    valid_from: int | None
    valid_to: int | None
    lead_minutes: int
    """If `start` holds the end of each interval after all, how long before it the interval begins."""

    @property
    def indices(self) -> list[int]:
        optional = (self.end, self.valid_from, self.valid_to)
        return [self.start, *self.days, *self.values, *(index for index in optional if index is not None)]


def find_tariff_table(sheet: Sheet) -> SeriesTable | None:
    """Its rows include the headings, also those above the header."""
    sheet, zones = _in_plain_words(sheet)
    sheet = _split_lines(sheet)
    headings = {row.number: row for row in sheet.rows[:MOST_ROWS] if is_heading(row)}
    sheet = replace(sheet, rows=[row for row in sheet.rows if row.number not in headings])
    table = find_series_table(sheet, lambda cell: is_clock(cell) or has_hours(cell)) if sheet.rows else None
    if table is None:
        # Whole hours may be bare numbers, which only the header marks as times.
        table = find_series_table(sheet, is_amount) if sheet.rows else None
        if not table or not any(table.mostly(index, _is_bare_hour) for index in table.named(_START_NAME)):
            return None
    rows = sorted([*table.rows, *headings.values()], key=lambda row: row.number)
    title = [table.title, *(f"Times are in {zone}" for zone in sorted(zones))]
    return replace(table, rows=rows, title="\n".join(filter(None, title)))


def find_all_day_table(sheet: Sheet) -> SeriesTable | None:
    """A price for each quarter, month or weekday, without hours. It is given a column of them: all day."""
    if len(sheet.rows) > MOST_ROWS:
        return None
    sheet, _ = _in_plain_words(sheet)
    table = find_series_table(sheet, is_amount)
    if not table:
        return None
    has_numbered_seasons = table.named(f"{MONTHS_NAME}|{QUARTERS_NAME}") and len(table.rows) <= 12
    has_named_days = any(table.mostly(index, DayParser().names_days) for index in table.indices)
    if not (has_numbered_seasons or has_named_days or _values_by_day(table, list(table.indices), DayParser())):
        return None
    return table.with_first_column("hours", repeat("all day"))


def _in_plain_words(sheet: Sheet) -> tuple[Sheet, set[str]]:
    """With quarters as their months, a year's month as its dates, and the zones beside hours returned apart."""
    zones: set[str] = set()

    def plain(cell: Cell) -> Cell:
        if not isinstance(cell, str) or len(cell) >= _LONGEST_LINE:
            return cell
        cell = re.sub(r"(?<=\d:\d\d)Z\b", " UTC ", cell)
        bare = " ".join(ZONE_IN_TEXT.sub(" ", cell).split())
        if bare != cell and (is_clock(bare) or has_hours(bare)):
            zones.update(zone.strip("()") for zone in ZONE_IN_TEXT.findall(cell))
            cell = bare
        return _month_as_dates(quarters_as_months(cell))

    rows = [Row(row.number, list(map(plain, row.cells))) for row in sheet.rows[: MOST_ROWS + 1]]
    return replace(sheet, rows=[*rows, *sheet.rows[MOST_ROWS + 1 :]]), zones


def _month_as_dates(text: str) -> str:
    """`Jul 2026` and `2026-07`. Any other text stays as it is."""
    match = _MONTH_AND_YEAR.fullmatch(text.lower())
    if not match:
        return text
    name = match[2] or match[3]
    month = int(name) if re.fullmatch(r"0[1-9]|1[0-2]", name) else MONTHS.get(name)
    return months_text(month, month, int(match["year"])) if month else text


def with_ticks_as_days(table: SeriesTable, parser: DayParser) -> SeriesTable:
    """Columns that are headed by days, and ticked in the rows that hold on them, become one column of days."""
    named = [index for index in table.indices if parser.names_days(table.names[index])]
    ticked = [index for index in named if all(cell_text(cell).lower() in _MARKS for cell in table.column(index))]
    kept = [index for index in table.indices if index not in ticked]
    if len(ticked) < 2 or not any(table.mostly(index, is_amount) for index in kept):
        return table
    rows = []
    for row in table.rows:
        days = [table.names[index] for index in ticked if cell_text(row.cell(index)).lower() in _TICKED]
        if days or not any(row.cell(index) != "" for index in ticked):
            rows.append(Row(row.number, [*map(row.cell, kept), ", ".join(days)]))
    return replace(table, names=[*(table.names[index] for index in kept), "days"], rows=rows)


def is_tariff_with_dates(sheet: Sheet) -> bool:
    """Whether the dates in a sheet say when its rows apply, rather than stamp each price."""
    try:
        table = find_tariff_table(sheet) if len(sheet.rows) <= MOST_ROWS else None
    except InputError:
        return False
    if not table:
        return False
    rows = [row for row in table.rows if any(map(is_amount, row.cells)) and not is_heading(row)]
    if not rows:
        return False
    since, until = _validity(table)
    # In an export, only each day's last interval ends on another day.
    lasting = [row for row in rows if since is not None and until is not None and row.cell(since) != row.cell(until)]
    if 20 * len(lasting) > len(rows) or has_editions(table):
        return True
    own_columns = set(table.indices) - set(table.named(BOOKKEEPING))
    undated = [row for row in rows if not any(is_stamp(row.cell(index)) for index in own_columns)]
    day_columns = [index for index in table.indices if any(is_day(row.cell(index)) for row in rows)]
    for row in undated:
        if any(OTHER_TIMES.fullmatch(cell_text(cell)) for cell in row.cells):
            return True
        if any(DayParser().names_days(row.cell(index)) for index in day_columns):
            return True
    return rows[0] in undated and len(rows) - len(undated) < _FEWEST_DATED_ROWS


def has_editions(table: SeriesTable) -> bool:
    """Whether rows are valid from a day on. With hours of their own, they are a tariff."""
    return len(table.rows) <= MOST_ROWS and bool(set(_validity(table)) & set(table.named(_VALID_NAME)))


def is_heading(row: Row) -> bool:
    """A line that names days or dates, and neither hours nor a price."""
    text = row_text(row)
    if any(map(is_amount, row.cells)) or any(map(is_clock, row.cells)) or has_hours(text) or len(text) > 2000:
        return False
    if has_dates(text):
        return not re.search(r"\d", without_dates(text))
    return len(filled(row.cells)) == 1 and DayParser().names_days(text)


def has_hours(cell: Cell) -> bool:
    if not isinstance(cell, str) or len(cell) >= _LONGEST_LINE:
        return False
    return bool(OTHER_TIMES.fullmatch(cell) or (HOURS.search(cell) and HOURS.search(without_dates(cell))))


def _is_bare_hour(cell: Cell) -> bool:
    match = re.fullmatch(r"(\d\d?)([.,]\d\d)?", cell_text(cell))
    return match is not None and int(match[1]) <= 24


def _split_lines(sheet: Sheet) -> Sheet:
    """Lines such as `Mon-Fri 06:00-22:00 0.25` have no separator: cut them into hours and a price."""
    rows = []
    found = 0
    for number, cells in sheet.rows[: MOST_ROWS + 1]:
        line = (sheet.separator or " ").join(cell_text(cell) for cell in cells if cell != "")
        match = _LINE.fullmatch(line) if len(line) < _LONGEST_LINE else None
        is_priced = match and is_amount(match["price"]) and without_dates(line).endswith(match["price"].strip())
        if match and is_priced and (has_hours(match["hours"]) or DayParser().names_days(match["hours"])):
            rows.append(Row(number, [match["hours"], match["price"]]))
            # A comma in such a line is a decimal comma, at which the line was split by mistake.
            if not any(map(is_amount, cells)) or re.search(r"\s-?\d+$", cell_text(cells[-2])):
                found += 1
        else:
            rows.append(Row(number, [line]))
    return replace(sheet, rows=rows, separator=None) if 2 * found >= len(rows) else sheet


def _validity(table: SeriesTable) -> tuple[int | None, int | None]:
    """The columns of the first and the last day."""
    dated = [index for index in table.indices if table.mostly(index, _is_one_date)]
    blank = [index for index in table.named(_VALID_NAME) if not table.samples[index]]
    until = next((index for index in table.named(END_NAME) if index in dated + blank), None)
    since = next((index for index in table.named(_SINCE_NAME) if index in dated and index != until), None)
    return since, until


def _is_one_date(cell: Cell) -> bool:
    return has_dates(cell) and not without_dates(day_text(cell)) and (is_day(cell) or not is_stamp(cell))


def find_columns(table: SeriesTable, parser: DayParser, request: SeriesRequest) -> TariffColumns:
    """`table` has no headings."""
    valid_from, valid_to = _validity(table)
    indices = [index for index in table.indices if index not in (valid_from, valid_to)]
    by_day = _values_by_day(table, indices, parser)
    days = _named_day_columns(table, [index for index in indices if index not in by_day])
    free = [index for index in indices if index not in days]
    clocks = _clock_columns(table, free)
    for index in free:
        if index not in (*clocks, *table.named(BOOKKEEPING)) and any(map(parser.names_days, set(table.column(index)))):
            days.append(index)
    start = next((index for index in clocks if index not in table.named(END_NAME)), clocks[0])
    end = next((index for index in clocks if index != start), None)
    if all(map(has_hours, filled(table.column(start)))) and table.samples[start]:
        end = None  # each start is a whole range, so another column of hours says something else
    is_end = start in table.named(END_NAME) and not table.mostly(start, has_hours)
    lead_minutes = 0 if end is not None else _lead_minutes(table, start, request)
    if end is None and is_end and not lead_minutes:
        raise InputError("its rows have an end but no start. Write the hours as 06:00-22:00.")
    if by_day and not request.selection.column:
        values = by_day
    else:
        others = [index for index in indices if index not in (start, end, *days)]
        values = [choose_column(table, others, PLAIN, request)]
    return TariffColumns(start, end, days, values, valid_from, valid_to, lead_minutes)


def _values_by_day(table: SeriesTable, indices: list[int], parser: DayParser) -> list[int]:
    """Columns of numbers that are each headed by their days, if there are several."""
    headed = [index for index in indices if parser.names_days(days_in_header(table, index))]
    found = [index for index in headed if not table.samples[index] or table.mostly(index, is_amount)]
    return found if len(found) > 1 else []


def _named_day_columns(table: SeriesTable, indices: list[int]) -> list[int]:
    """Not `Day rate`, nor `Day` beside `Night`, which hold prices."""
    seasons = table.named(f"{MONTHS_NAME}|{QUARTERS_NAME}")
    weekdays = [index for index in table.named(_DAYS_NAME) if not table.mostly(index, _is_price)]
    return [index for index in indices if index in (*seasons, *weekdays) and not find_unit(table.names[index]).energy]


def _clock_columns(table: SeriesTable, indices: list[int]) -> list[int]:
    found = [index for index in indices if any(is_clock(cell) or has_hours(cell) for cell in table.samples[index])]
    named = table.named(END_NAME if found else f"{_START_NAME}|{END_NAME}")
    clocks = [index for index in indices if index in found or index in named]
    if not clocks:
        raise InputError("no column holds the hours. Write them as 06:00-22:00.")
    return clocks


def _lead_minutes(table: SeriesTable, index: int, request: SeriesRequest) -> int:
    """The step of times that run evenly from one step after midnight to midnight, if they are ends; otherwise 0."""
    try:
        minutes = list(dict.fromkeys(map(parse_clock, table.column(index))))
    except InputError:
        return 0
    step = DAY_MINUTES // len(minutes)
    ends = list(range(step, DAY_MINUTES + 1, step))
    if step > 60 or index in table.named(START_NAME):
        return 0
    if sorted(minutes) == ends:  # no interval starts at 24:00
        return step
    if minutes != [*ends[:-1], 0]:
        return 0
    return step if index in table.named(END_NAME) or request.has_end_stamps(cell_text(table.column(index)[0])) else 0


def _is_price(cell: Cell) -> bool:
    return is_amount(cell) and not cell_text(cell).isdecimal()


def days_in_header(table: SeriesTable, index: int) -> str:
    """A column's name without its unit and the name of its band."""
    name = table.names[index]
    outside_unit = re.sub(r"[][()]", " ", name) if has_dates(name) else re.split(r"[\[(]", name)[0]
    words = outside_unit.replace("_", " ").split()
    return BAND_NAMES.sub("", " ".join(word for word in words if not is_only_unit(word)))
