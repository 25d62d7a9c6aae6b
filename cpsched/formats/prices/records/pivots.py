"""Tables with a column for each hour or for each day, turned into one row per price."""

import re
from collections import defaultdict
from dataclasses import replace

from cpsched.formats.prices.records.table import ROWS_SEARCHED, Table, is_amount
from cpsched.formats.prices.records.time_cells import BOOKKEEPING, in_either_order, is_clock, is_day, is_stamp, ordinal
from cpsched.formats.tables.cells import Row, Sheet
from cpsched.formats.values.cell import Cell, cell_text
from cpsched.model import InputError

FEWEST_HOURS = 23
_MOST_HOURS = 25
# 3A and 3B are the two passes through the hour that the clocks repeat.
_NUMBERED = re.compile(r"(\D{0,20})(\d{1,3}(?:[abx*](?![a-z]))?)(\D{0,20})", re.IGNORECASE)


def hour_columns(table: Table) -> dict[int, str]:
    """The columns that are headed by times of day, or numbered alike; none unless they can fill a day."""
    alike: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for index, name in enumerate(table.names):
        numbered = _NUMBERED.fullmatch(name)
        if numbered and numbered[1] != "column " and not re.match(r" ?[ap]\.?m", numbered[3], re.IGNORECASE):
            alike[numbered[1].lower(), numbered[3].lower()][index] = numbered[2]
        elif is_clock(name) or ordinal(name):
            alike[":", ""][index] = name
    hours = max(alike.values(), key=len, default={})
    return hours if len(hours) >= FEWEST_HOURS else {}


def with_hours_in_rows(table: Table) -> Table:
    """Where each day is a row and each hour a column. Any other table stays as it is."""
    hours = hour_columns(table)
    if not hours or any(_runs_through_the_day(table, index) for index in range(min(hours))):
        return table
    # The other numbers in such a row are the day's averages.
    kept = [
        index
        for index in range(len(table.names))
        if index not in hours and (table.mostly(index, is_stamp) or not table.mostly(index, is_amount))
    ]
    hours = _with_one_midnight(table, hours)
    rows = [
        Row(row.number, [*map(row.cell, kept), hour, row.cell(index)])
        for row in table.rows
        for index, hour in hours.items()
    ]
    counter = "Hour" if len(hours) <= _MOST_HOURS else "Period"
    unit = "".join(re.findall(r" ?[\[(].*", table.names[min(hours)]))
    return replace(table, names=[*(table.names[index] for index in kept), counter, f"Price{unit}"], rows=rows)


def _with_one_midnight(table: Table, hours: dict[int, str]) -> dict[int, str]:
    """Of columns from 00:00 to 24:00, one end is spare: which, tells whether they are starts or ends."""
    first, last = min(hours), max(hours)
    if not (re.fullmatch(r"0?0:00(:00)?", hours[first]) and hours[last].startswith("24:00")):
        return hours
    if len(table.samples[first]) == len(table.samples[last]):
        raise InputError("its columns run from 00:00 to 24:00. Remove 00:00 if they end intervals, or else 24:00.")
    spare = min(first, last, key=lambda index: len(table.samples[index]))
    return {index: hour for index, hour in hours.items() if index != spare}


def _runs_through_the_day(table: Table, index: int) -> bool:
    """Then each row has its own time, and the numbered columns are nodes or scenarios."""
    times = {moment.time() for moment in map(in_either_order, table.samples[index]) if moment}
    return len(times) > 2 and not re.search(BOOKKEEPING, table.names[index], re.IGNORECASE)


def with_day_columns_in_rows(sheet: Sheet) -> Sheet:
    """Where each hour is a row and each day a column. Any other sheet stays as it is."""
    for at, header in enumerate(sheet.rows[:ROWS_SEARCHED]):
        if _is_hour(header.cell(0)) or is_stamp(header.cell(0)):
            break
        days = {index: cell for index, cell in enumerate(header.cells[:400]) if is_day(cell)}
        body = sheet.rows[at + 1 :]
        if days and len(body) >= FEWEST_HOURS and all(_is_hour(row.cell(0)) for row in body[:FEWEST_HOURS]):
            # Below the hours come each day's lowest, highest and mean.
            hours = [row for row in body if cell_text(row.cell(0))[:1].isdecimal() or _is_hour(row.cell(0))]
            rows = [
                Row(row.number, [day, row.cell(0), row.cell(index)]) for index, day in days.items() for row in hours
            ]
            corner = cell_text(header.cell(0))
            names = Row(header.number, ["Date", corner or "Time", "Price"])
            return replace(sheet, rows=[*sheet.rows[:at], Row(header.number, [corner]), names, *rows])
    return sheet


def _is_hour(cell: Cell) -> bool:
    return is_clock(cell) or ordinal(cell) is not None
