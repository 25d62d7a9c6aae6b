"""Other arrangements of a table, turned into one row for each value, with its day and its time.

Days may stand in a heading, in the title or in three columns, and either hours or days may run along the columns.
"""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import chain, pairwise, product, repeat, takewhile

from cpsched.formats.series.header import ROWS_SEARCHED, joined_header
from cpsched.formats.series.table import SeriesTable, filled, holds_identifiers
from cpsched.formats.series.time_cells import BOOKKEEPING, in_either_order, is_clock, is_day, is_stamp, is_time_of_day
from cpsched.formats.series.units import is_amount
from cpsched.formats.tables import Row, Sheet
from cpsched.formats.values import Cell, cell_text
from cpsched.model import InputError

_FEWEST_HOURS = 23
_MOST_HOURS = 25
# 3A and 3B are the two passes through the hour that the clocks repeat.
_NUMBERED = re.compile(r"(\D{0,20})(\d{1,3}(?:[abx*](?![a-z]))?)(\D{0,20})", re.IGNORECASE)
_TIMED = re.compile(r"(\D{0,20})(\d\d?)[:_]?([0-5][05])(?:[:_]00)?(\D{0,20})")
_DATE_IN_TEXT = re.compile(
    r"(?<![\d.])(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?\d{4}|20\d{6}|\d{4}年\d\d?月\d\d?日"
    r"|\d\d?\.?[ -][^\W\d_]{3,10}\.?[ -]\d{4}|[^\W\d_]{3,10}\.? \d\d?, \d{4})(?!\d)"
)
_NOT_THE_DAY = re.compile(
    rf"(?:{BOOKKEEPING}|export|generat|issued|emisi|valid|effective|gültig|\b(?:stand|from|since|as of|ab|seit)\b)\D*$",
    re.IGNORECASE,
)
_YEAR_AND_MONTH = re.compile(r"^(20\d\d)-?(0[1-9]|1[0-2])$")
_YEAR_NAME = r"^(year|yyyy|jahr|a[nñ]o|anno|année|jaar|rok)$"
_MONTH_NAME = r"^(month|mm|monat|m[eê]s|mese|mois|maand)$"
_DAY_NAME = r"^(day|dd|tag|d[ií]a|giorno|jour|dag)$"
_ISO_OR_NUMERIC_DAY = re.compile(r"(?:[^\W\d_]+\.?,? )?[\d./-]{6,10}(?: 00:00:00)?")


def with_days_in_rows(sheet: Sheet) -> Sheet:
    """Where a date stands alone above each day's hours, as in ENTSO-E's workbooks. Any other sheet stays as it is."""
    first = next((index for index, row in enumerate(sheet.rows[:ROWS_SEARCHED]) if _heading_day(row)), None)
    if first is None:
        return sheet
    header = list(takewhile(lambda row: not is_clock(row.cell(0)), sheet.rows[first + 1 : first + 6]))
    body = sheet.rows[first + 1 + len(header) :]
    if not body or not is_clock(body[0].cell(0)) or any(map(is_stamp, body[0].cells)):
        return sheet
    names = joined_header(header, max(len(row.cells) for row in [*header, body[0]]))
    rows = [*sheet.rows[:first], Row(sheet.rows[first].number, ["Date", *names])]
    day = _heading_day(sheet.rows[first])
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


def with_title_day(table: SeriesTable, sheet_name: str) -> SeriesTable | None:
    """One day's hours, if the title or the sheet's name says which. A tariff that is valid from a day is none."""
    has_hours = any(table.mostly(index, is_time_of_day) for index in table.indices)
    if not _hour_columns(table) and not (has_hours and len(table.rows) >= _FEWEST_HOURS):
        return None
    for text in ("\n".join([table.title, *table.names]), sheet_name):
        if len(days := _days_in(text)) == 1:
            return table.with_first_column("Date", repeat(days.pop()))
    return None


def _days_in(text: str) -> set[str]:
    """Without those on which the file was made, or from which it is valid."""
    return {
        match[0]
        for line in text.splitlines()
        for match in _DATE_IN_TEXT.finditer(line)
        if is_day(match[0]) and not _NOT_THE_DAY.search(line[: match.start()])
    }


def with_date_parts_joined(table: SeriesTable) -> SeriesTable | None:
    """Where years, months and days, and perhaps hours and minutes, each have a column."""
    parts = _date_parts(table)
    if not parts:
        return None
    clock = [*table.named(r"^(hour|hh|stunde|hora)$")[:1], *table.named(r"^(minute|min|minuto)$")[:1]]
    clock = clock if len(clock) == 2 else []
    kept = [index for index in table.indices if index not in (*parts, *clock)]
    return table.with_columns(kept).with_first_column("Date", (_joined(row, parts, clock) for row in table.rows))


def _date_parts(table: SeriesTable) -> list[int]:
    """The columns that make a date: known by their names, or else as three neighbours in the order year, month, day."""
    days = table.named(_DAY_NAME)[:1]
    named = [*table.named(_YEAR_NAME)[:1], *table.named(_MONTH_NAME)[:1], *days]
    if len(named) == 3:
        return named
    if days:
        months = (index for index in table.indices if table.mostly(index, _is_year_and_month))
        return next(([month, *days] for month in months), [])
    neighbours = ([index, index + 1, index + 2] for index in range(min(len(table.names) - 3, 10)))
    return next((parts for parts in neighbours if _holds_dates(table, parts)), [])


def _is_year_and_month(cell: Cell) -> bool:
    return _YEAR_AND_MONTH.fullmatch(cell_text(cell)) is not None


def _holds_dates(table: SeriesTable, parts: list[int]) -> bool:
    return all(re.fullmatch(r"(19|20)\d\d-\d\d?-\d\d?", _joined(row, parts, [])) for row in table.rows[:3])


def _joined(row: Row, parts: list[int], clock: list[int]) -> str:
    day = "-".join(_YEAR_AND_MONTH.sub(r"\1-\2", cell_text(row.cell(index))) for index in parts)
    return f"{day} {':'.join(cell_text(row.cell(index)).zfill(2) for index in clock)}".strip()


def _hour_columns(table: SeriesTable) -> dict[str, dict[int, str]]:
    """Each day's worth of columns that are numbered or timed alike, by the words around their numbers."""
    alike: dict[str, dict[int, str]] = defaultdict(dict)
    for index, name in enumerate(table.names):
        if table.samples[index] and not table.mostly(index, is_amount):
            continue  # a flag beside each value
        numbered = _NUMBERED.fullmatch(name)
        if numbered and numbered[1] != "column " and not re.match(r" ?[ap]\.?m", numbered[3], re.IGNORECASE):
            alike[f"{numbered[1]} {numbered[3]}"][index] = numbered[2]
        elif is_time_of_day(name):
            alike[""][index] = name
        elif timed := _TIMED.fullmatch(name):
            alike[f"{timed[1]} {timed[4]}"][index] = f"{timed[2]}:{timed[3]}"
    # Without a header, a day's values follow its date.
    last_day = max((index for index in table.indices[:10] if table.mostly(index, is_day)), default=len(table.names))
    bare = [index for index in table.named(r"^column \d+$") if index > last_day and table.mostly(index, is_amount)]
    if len(bare) in (24, 48, 96):
        alike[""] = {index: str(number) for number, index in enumerate(bare, 1)}
    longest = max(map(len, alike.values()), default=0)
    return {words: hours for words, hours in alike.items() if len(hours) == longest >= _FEWEST_HOURS}


def with_hours_in_rows(table: SeriesTable, noun: str) -> SeriesTable:
    """Where each day is a row and each hour a column. Any other table stays as it is."""
    found = _hour_columns(table)
    spread = set().union(*found.values())
    if not found or any(_runs_through_the_day(table, index) for index in range(min(spread))):
        return table
    # The other numbers in such a row are the day's averages or totals, and a total may name the unit.
    others = [index for index in table.indices if index not in spread]
    numbers = [index for index in others if table.mostly(index, is_amount) and not table.mostly(index, is_stamp)]
    totals = [table.names[index] for index in table.named(r"total|\bsum|consum") if index in numbers]
    # So many other columns are a flag for each hour.
    others = [index for index in others if len(others) < _FEWEST_HOURS or not min(spread) < index <= max(spread) + 1]
    kept = [index for index in others if index not in numbers or holds_identifiers(table, index)]
    channels = [_with_one_midnight(table, hours) for hours in found.values()]
    columns = list(zip(channels[0].values(), *channels, strict=False))
    rows: list[Row] = []
    for row in table.rows:
        shared = [row.cell(index) for index in kept]
        rows += [Row(row.number, [*shared, hour, *map(row.cell, indices)]) for hour, *indices in columns]
    names = [table.names[index] for index in kept] + ["Hour" if len(columns) <= _MOST_HOURS else "Period"]
    for words in found:
        is_telling = len(found) > 1 or re.search(r"(?i)[\[(]\w|[km]w|wh|[km]?var", words)
        names.append(" ".join([noun, *words.replace("_", " ").split()]) if is_telling else noun)
    return replace(table, names=names, rows=rows, title="\n".join([table.title, *totals]))


def with_neighbours_apart(table: SeriesTable) -> SeriesTable:
    """Where tables with their own times stand side by side. A much shorter one, as of daily totals, is dropped."""
    firsts = [0]
    has_values = False
    for index in table.indices:
        is_time = table.mostly(index, is_stamp) and not holds_identifiers(table, index)
        if is_time and has_values and any(table.mostly(other, is_stamp) for other in range(firsts[-1], index)):
            firsts.append(index)
        has_values = not is_time and (has_values or table.mostly(index, is_amount))
    if len(firsts) == 1:
        return table
    blocks = [range(first, end) for first, end in pairwise([*firsts, len(table.names)])]
    lengths = [max(len(filled(table.column(index))) for index in block) for block in blocks]
    blocks = [block for block, length in zip(blocks, lengths, strict=True) if 4 * length > max(lengths)]
    width = min(map(len, blocks))
    are_alike = len({tuple(table.names[block[0] : block[0] + width]) for block in blocks}) == 1
    if are_alike and len({tuple(table.column(block[0])) for block in blocks}) > 1:
        rows = [
            Row(row.number, [*map(row.cell, block[:width]), f"Table {number}"])
            for number, block in enumerate(blocks, 1)
            for row in table.rows
            if any(map(row.cell, block))
        ]
        return replace(table, names=[*(table.names[index] for index in blocks[0][:width]), "Series"], rows=rows)
    kept = list(chain.from_iterable(blocks))
    return table if len(kept) == len(table.names) else table.with_columns(kept)


def _with_one_midnight(table: SeriesTable, hours: dict[int, str]) -> dict[int, str]:
    """Of columns from 00:00 to 24:00, one end is spare: which, tells whether they are starts or ends."""
    first, last = min(hours), max(hours)
    if not (re.fullmatch(r"0?0:00(:00)?", hours[first]) and hours[last].startswith("24:00")):
        return hours
    if len(table.samples[first]) == len(table.samples[last]):
        raise InputError("its columns run from 00:00 to 24:00. Remove 00:00 if they end intervals, or else 24:00.")
    spare = min(first, last, key=lambda index: len(table.samples[index]))
    return {index: hour for index, hour in hours.items() if index != spare}


def _runs_through_the_day(table: SeriesTable, index: int) -> bool:
    """Then each row has its own time, and the numbered columns are nodes or scenarios."""
    times = {moment.time() for moment in map(in_either_order, table.samples[index]) if moment}
    return len(times) > 2 and not re.search(BOOKKEEPING, table.names[index], re.IGNORECASE)


def with_day_columns_in_rows(sheet: Sheet, noun: str) -> Sheet:
    """Where each hour is a row and each day a column. Any other sheet stays as it is."""
    for position, header in enumerate(sheet.rows[:ROWS_SEARCHED]):
        if is_time_of_day(header.cell(0)) or is_stamp(header.cell(0)):
            break
        days = {index: cell for index, cell in enumerate(header.cells[:400]) if is_day(cell)}
        body = sheet.rows[position + 1 :]
        if days and len(body) >= _FEWEST_HOURS and all(is_time_of_day(row.cell(0)) for row in body[:_FEWEST_HOURS]):
            # Below the hours come each day's lowest, highest and mean.
            hours = [row for row in body if cell_text(row.cell(0))[:1].isdecimal() or is_time_of_day(row.cell(0))]
            rows = [Row(row.number, [days[at], row.cell(0), row.cell(at)]) for at, row in product(days, hours)]
            corner = cell_text(header.cell(0))
            names = Row(header.number, ["Date", corner or "Time", noun])
            return replace(sheet, rows=[*sheet.rows[:position], Row(header.number, [corner]), names, *rows])
    return sheet
