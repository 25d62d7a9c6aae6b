"""Sheets of times: downtime, holidays, opening hours and staffed hours."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time

from cpsched.formats.rules.gathered import EVERY_MACHINE, GatheredRules
from cpsched.formats.storage import at_place
from cpsched.formats.tables.cells import Row, Sheet, refuse_uncalculated
from cpsched.formats.tables.columns import Column, HeaderMeanings
from cpsched.formats.tables.headers import HEADER_ROWS, Table, find_table, listed
from cpsched.formats.tables.split_values import clock_text, with_stamps_joined
from cpsched.formats.values.cell import Cell, cell_text
from cpsched.formats.values.clock import WEEKDAYS, date_order
from cpsched.formats.values.moments import is_day_alone
from cpsched.model import InputError

_MACHINE = Column("machine", "machine | workcenter line", qualifiers="id name")
_WHEN = (
    Column("days", "date holidaydate | days day tag tage jour jours dia dias giorno giorni dag dagen"),
    Column("from", "from start open opening van de du da", qualifiers="date time"),
    Column("to", "to end closing tot a au al", qualifiers="date time"),
    Column("hours", "hours when openinghours horaires horario orario", "time uren heures horas ore"),
)
_REMARK = Column("remark", "name description day reason holiday feiertag grund shift schicht", several=True)
CALENDAR_COLUMNS = (_MACHINE, *_WHEN, _REMARK)
_TIME_OR_LENGTH = re.compile(r"\d\d?(?::\d\d|\s*[-–]\s*\d)|[\d.,]+\s*(?:h|min)", re.IGNORECASE)
_CLOSED = {"closed", "off", "none", "-", "–", "geschlossen", "frei", "fermé", "cerrado", "chiuso", "gesloten"}


def read_downtime(sheet: Sheet, rules: GatheredRules, meanings: HeaderMeanings) -> None:
    table = _table(sheet, rules, meanings, needs_machine=True)
    outside = []
    for row in table.rows:
        with at_place(sheet.place(row)):
            if not rules.add_downtime(cell_text(table.cell(row, "machine")), _when(table, row)):
                outside.append(row)
    if outside:
        more = f", as do {len(outside) - 1} more" if outside[1:] else ""
        rules.warnings.append(f"{sheet.place(outside[0])} lies outside the planned span{more}")


def read_holidays(sheet: Sheet, rules: GatheredRules, meanings: HeaderMeanings) -> None:
    """A year's list has most of its days outside the plan. Its dates need no header."""
    table = _table(_with_dates_headed(sheet), rules, meanings)
    for row in table.rows:
        with at_place(sheet.place(row)):
            first, last = table.cell(row, "from"), table.cell(row, "to")
            when = _text(first, is_date=True) if first != "" and last == "" else _when(table, row)
            rules.add_downtime(cell_text(table.cell(row, "machine")) or "all", when)


def _with_dates_headed(sheet: Sheet) -> Sheet:
    for index, row in enumerate(sheet.rows[:HEADER_ROWS]):
        if dates := [at for at, cell in enumerate(row.cells) if _is_date(cell)]:
            above = sheet.rows[index - 1].cells if index else []
            if dates[1:] or any(column.heading(0, cell_text(cell)) for cell in above for column in _WHEN):
                break
            header: list[Cell] = ["date" if at in dates else "name" for at in range(len(row.cells))]
            return replace(sheet, rows=[Row(row.number, header), *sheet.rows[index:]])
    return sheet


def _is_date(cell: Cell) -> bool:
    return _is_midnight(cell) or (isinstance(cell, str) and is_day_alone(cell))


def read_opening_hours(sheet: Sheet, rules: GatheredRules, meanings: HeaderMeanings) -> None:
    table = _table(_with_days_in_rows(sheet), rules, meanings)
    for row, when in _working_hours(table):
        machine, days = cell_text(table.cell(row, "machine")) or "all", table.cell(row, "days")
        with at_place(sheet.place(row)):
            if when is None and _is_date(days):
                rules.add_downtime(machine, _text(days, is_date=True))
            else:
                rules.add_opening(machine, when)


def read_staffed_hours(sheet: Sheet, rules: GatheredRules, meanings: HeaderMeanings) -> None:
    table = _table(_with_days_in_rows(sheet), rules, meanings)
    for row, when in _working_hours(table):
        with at_place(sheet.place(row)):
            if cell_text(table.cell(row, "machine")).casefold() not in ("", *EVERY_MACHINE):
                remedy = "if these are the hours in which each machine may run, name the sheet Opening hours"
                raise InputError(f"staffed hours hold for every machine; {remedy}")
            rules.add_staffed(when)


def _working_hours(table: Table) -> Iterator[tuple[Row, str | None]]:
    """Each row with its span, or with None if it says closed."""
    for row in table.rows:
        hours = {cell_text(table.cell(row, column.key)).casefold() for column in _WHEN[1:]} - {""}
        with at_place(table.sheet.place(row)):
            if not hours and table.headings.keys() & {"from", "to", "hours"}:
                raise InputError("the row has no hours; give them, 00:00 to 24:00 for a whole day, or delete the row")
            when = None if hours and hours <= _CLOSED else _when(table, row)
        yield row, when


def _with_days_in_rows(sheet: Sheet) -> Sheet:
    """A week may lie across the sheet, with the hours under each day."""
    for index, header in enumerate(sheet.rows[:HEADER_ROWS]):
        days = [at for at, cell in enumerate(header.cells) if cell_text(cell).lower().rstrip(".") in WEEKDAYS]
        if len(days) >= 5:
            rows = [Row(header.number, [*header.cells[: days[0]], "days", "hours"])]
            for row in sheet.rows[index + 1 :]:
                first = [row.cell(at) for at in range(days[0])]
                rows += [Row(row.number, [*first, header.cells[at], row.cell(at) or "closed"]) for at in days]
            return replace(sheet, rows=rows)
    return sheet


def _table(sheet: Sheet, rules: GatheredRules, meanings: HeaderMeanings, needs_machine: bool = False) -> Table:
    refuse_uncalculated(sheet)
    columns = (replace(_MACHINE, required=needs_machine), *_WHEN, _REMARK)
    joined = with_stamps_joined(sheet, ("start", "end", "from", "to"))
    table = find_table([joined], columns, meanings, any_of=[column.key for column in _WHEN])
    if not table.headings.keys() & {"from", "to", "hours"}:
        _refuse_unread_times(table)
    rules.warnings += table.warnings()
    order = rules.axis.date_order or date_order(cell for row in table.rows for cell in row.cells)
    rules.axis = replace(rules.axis, date_order=order)
    return table


def _refuse_unread_times(table: Table) -> None:
    """Times under a header that is not known would leave each row standing for whole days."""
    for row in table.rows:
        others = map(row.cell, table.others)
        if any(not isinstance(cell, str) or _TIME_OR_LENGTH.match(cell) for cell in others):
            remedy = "name the columns of times 'from' and 'to', or remove them to mean whole days"
            raise InputError(f"{table.sheet.place(row)} has times or numbers under {listed(table.unread)}; {remedy}")


def _when(table: Table, row: Row) -> str:
    """The row as a flag would say it."""
    days, first, last, hours = (table.cell(row, column.key) for column in _WHEN)
    if (first == "") != (last == ""):
        raise InputError("only one of 'from' and 'to' is filled in; give both")
    # A workbook cannot tell a date from its midnight. Two dates with no time of day are whole days.
    are_dates = _is_midnight(first) and _is_midnight(last)
    between = f"{_text(first, are_dates)} to {_text(last, are_dates)}" if first != "" else ""
    return " ".join(filter(None, (_text(days, _is_midnight(days)), between, cell_text(hours))))


def _is_midnight(cell: Cell) -> bool:
    return isinstance(cell, datetime) and cell.year > 1900 and cell.time() == time()


def _text(cell: Cell, is_date: bool) -> str:
    if isinstance(cell, datetime) and cell.year > 1900:
        return f"{cell:%Y-%m-%d}" if is_date else f"{cell:%Y-%m-%d %H:%M}"
    if isinstance(cell, float) and not cell.is_integer():
        raise InputError(f"{cell_text(cell)} is not a time; write it as 06:30, or format the cell as a time")
    return clock_text(cell)
