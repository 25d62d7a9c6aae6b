"""The sheets of opening hours, downtime, holidays and staffed hours, with a row for each span."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from typing import Literal

from cpsched.formats.remarks import Remarks
from cpsched.formats.rules.calendar import CalendarKind, CalendarRule
from cpsched.formats.storage import at_place
from cpsched.formats.tables import (
    HEADER_ROWS,
    IGNORE,
    Column,
    HeaderMeanings,
    Row,
    Sheet,
    Table,
    clock_text,
    column_flag,
    find_table,
    listed,
    names_a_season,
    refuse_uncalculated,
    terms,
)
from cpsched.formats.values import (
    Cell,
    Validity,
    cell_text,
    is_dated,
    is_day_alone,
)
from cpsched.formats.values.clock import WEEKDAYS, DateOrder, date_order, parse_moment
from cpsched.model import InputError
from cpsched.model.requirements import shown
from cpsched.settings import Settings

_MACHINE = Column("machine", "machine | workcenter line", qualifiers="id name")
_VALIDITY = (
    Column(
        "valid_from",
        "valid+from valid+start valid+date valabledu validedu validodal apartirde apartirdu effective firstday",
        qualifiers="date",
    ),
    Column(
        "valid_to",
        "valid+to valid+end valableau valideau validoal validofinoal geldigtot valablejusquau expires expiry lastday",
        qualifiers="date",
    ),
)
_WHEN = (
    Column("days", "date holidaydate | days day tag tage jour jours dia dias giorno giorni dag dagen"),
    # A date and a time of day may stand in two columns.
    Column("from", "from start open opening van de du da", qualifiers="date time shift", several=True),
    Column("to", "to end closing tot a au al", qualifiers="date time shift", several=True),
    Column("hours", "hours when openinghours horaires horario orario | time uren heures horas ore"),
)
CALENDAR_COLUMNS = (
    _MACHINE,
    *_VALIDITY,
    *_WHEN,
    Column("months", "month"),
    Column("remark", "name description day reason holiday feiertag grund shift", qualifiers="id name", several=True),
)
_BLANK = "(no hours)"
"""Stands for an empty cell of a week's grid, which neither opens nor closes its day."""
_WORKING_HOURS = ("opening hours", "staffed hours")
_CLOSED = {"closed", "off", "none", "-", "–", "geschlossen", "frei", "fermé", "cerrado", "chiuso", "gesloten"}
_TIME_OR_LENGTH = re.compile(r"\d\d?(?::\d\d|\s*[-–]\s*\d)|[\d.,]+\s*(?:h|min)", re.IGNORECASE)
_NO_END = re.compile(r"9999|2999|2099")
_NARROWS_A_SPAN = {
    *("valid", "season", "week", "pause", "status", "cancelled", "only", "active", "?break", "?breaks"),
    *("?repeat", "?recurrence", "?frequency", "?every", "?except", "?interval"),
}
"""A further column with one of these terms changes when its row holds."""
_HARMLESS_BESIDE_A_SPAN = {"created", "price", "id", "total", "order", "?last"}


def find_calendar_table(sheet: Sheet, kind: CalendarKind, meanings: HeaderMeanings) -> Table:
    refuse_uncalculated(sheet)
    if kind in _WORKING_HOURS:
        sheet = _with_days_in_rows(sheet)
    elif kind == "holidays":
        sheet = _with_dates_headed(sheet)
    columns = (replace(_MACHINE, required=kind == "downtime"), *CALENDAR_COLUMNS[1:])
    return find_table([sheet], columns, meanings, any_of=[column.key for column in _WHEN])


def read_calendar(
    table: Table, kind: CalendarKind | Literal["resources"], settings: Settings, remarks: Remarks
) -> list[CalendarRule]:
    """One for each row."""
    sheet = table.sheet
    has_hours = bool(table.headings.keys() & {"from", "to", "hours"})
    _remark_on_other_columns(table, remarks, has_hours or kind == "resources")
    order = settings.date_order or date_order(cell for row in table.rows for cell in row.cells)
    entries = []
    for row in table.rows:
        machines = cell_text(table.cell(row, "machine")) or ("" if kind == "downtime" else "all")
        entry = CalendarRule(kind, sheet.place(), sheet.place(row), machines, None, date_order=order, sheet=sheet.name)
        with at_place(entry.place):
            if kind == "staffed hours" and not entry.is_for_all:
                remedy = "if these are the hours in which each machine may run, name the sheet Opening hours"
                raise InputError(f"staffed hours hold for every machine; {remedy}")
            times = _read_times(table, row)
            if kind in _WORKING_HOURS:
                _ask_if_daily(table, times, order, remarks)
            entries.append(_with_times(entry, times, has_hours))
    if kind in _WORKING_HOURS:
        _ask_about_seasons(table, remarks)
        if "valid_to" not in table.headings:
            _ask_if_replaced(entries, remarks)
    return entries


def _with_dates_headed(sheet: Sheet) -> Sheet:
    """A list of holidays needs no header."""
    for index, row in enumerate(sheet.rows[:HEADER_ROWS]):
        dates = [at for at, cell in enumerate(row.cells) if _is_date(cell)]
        if dates:
            above = sheet.rows[index - 1].cells if index else []
            if len(dates) > 1 or any(column.matches(cell_text(cell)) for cell in above for column in _WHEN):
                break
            header: list[Cell] = ["date" if at in dates else "name" for at in range(len(row.cells))]
            return replace(sheet, rows=[Row(row.number, header), *sheet.rows[index:]])
    return sheet


def _with_days_in_rows(sheet: Sheet) -> Sheet:
    """A week may lie across the sheet, with the hours under each day."""
    for index, header in enumerate(sheet.rows[:HEADER_ROWS]):
        days = [at for at, cell in enumerate(header.cells) if cell_text(cell).lower().rstrip(".") in WEEKDAYS]
        if len(days) >= 5:
            others = [at for at in range(len(header.cells)) if at not in days]
            rows = [Row(header.number, [*map(header.cell, others), "days", "hours"])]
            for row in sheet.rows[index + 1 :]:
                shared = [row.cell(at) for at in others]
                rows += [Row(row.number, [*shared, header.cell(at), row.cell(at) or _BLANK]) for at in days]
            sheet = sheet.with_joined(len(others) + 1, *(cell_text(header.cell(at)) for at in days))
            return replace(sheet, rows=rows, hidden=sheet.hidden or bool(sheet.hidden_columns))
    return sheet


def _remark_on_other_columns(table: Table, remarks: Remarks, has_hours: bool) -> None:
    harmless = []
    for position, header in table.others.items():
        cells = [cell for cell in table.cells_at(position) if cell not in ("", "-")]
        said = set(terms(header))
        has_times = any(isinstance(cell, datetime | time) or _TIME_OR_LENGTH.match(cell_text(cell)) for cell in cells)
        has_times = has_times or any(map(_is_date, cells))
        if has_hours:  # a length beside `from` and `to` only repeats them
            has_times = has_times and "time" not in said
        else:  # each row would stand for whole days
            has_times = has_times or any(not isinstance(cell, str) for cell in cells)
        if cells and not said & _HARMLESS_BESIDE_A_SPAN and (has_times or said & _NARROWS_A_SPAN):
            remedy = f"give {column_flag(header, 'KEY')} if it is from, to, valid_from or valid_to"
            remedy += f"; or pass it over with {column_flag(header, IGNORE)}"
            remarks.ask(f"{table.sheet.place()}: column {shown(header)} seems to say when its rows hold; {remedy}")
        else:
            harmless.append(header)
    table.warn_of_unused(harmless, remarks)


def _ask_about_seasons(table: Table, remarks: Remarks) -> None:
    """Hours whose name or remark says `summer`, and whose row has no dates, would hold all year."""
    remarked = table.others | {heading.position: heading.text for heading in table.matches.get("remark", ())}
    dated = ("valid_from", "valid_to", "months")
    for position, header in remarked.items():
        for row in table.rows:
            has_dates = any(table.cell(row, key) for key in dated) or any(map(_is_date, row.cells))
            if names_a_season(row.cell(position)) and not has_dates:
                remedy = f"add columns Valid from and Valid to, or give {column_flag(header, 'months')} if it holds "
                remedy += f"months, or {column_flag(header, IGNORE)} if every row holds now"
                fault = f"{shown(row.cell(position))} seems to say when the row holds"
                return remarks.ask(f"{table.sheet.place(row)}: {fault}; {remedy}")


@dataclass(frozen=True)
class _RowTimes:
    """What a calendar's row says of its times, each as a flag would say it, or empty."""

    days: str
    months: str
    hours: str
    first_day: str
    first_clock: str
    last_day: str
    last_clock: str
    valid_from: str
    valid_to: str


def _read_times(table: Table, row: Row) -> _RowTimes:
    firsts, lasts = ([row.cell(h.position) for h in table.matches.get(key, ())] for key in ("from", "to"))
    # A workbook may not tell a date from its midnight. Where a row has no other time of day, it means whole days.
    midnight_is_day = not any(_is_stamp(cell) and not _is_midnight(cell) for cell in (*firsts, *lasts))
    first_day, first_clock = _day_and_clock(firsts, midnight_is_day)
    last_day, last_clock = _day_and_clock(lasts, midnight_is_day)
    texts = {key: _text(table.cell(row, key), midnight_is_day=True) for key in ("days", "valid_from", "valid_to")}
    return _RowTimes(
        months=cell_text(table.cell(row, "months")),
        hours=cell_text(table.cell(row, "hours")),
        first_day=first_day,
        first_clock=first_clock,
        last_day=last_day,
        last_clock=last_clock,
        **texts,
    )


def _day_and_clock(cells: list[Cell], midnight_is_day: bool) -> tuple[str, str]:
    """The cell that holds a date, perhaps with its time, and the one that holds a time of day."""
    texts = [_text(cell, midnight_is_day) for cell in cells if cell != ""]
    days = [text for text in texts if is_dated(text)]
    clocks = [text for text in texts if not is_dated(text)]
    if len(days) > 1 or len(clocks) > 1:
        raise InputError(f"both {listed(texts)} are given as its beginning or its end; remove one of the columns")
    return "".join(days), "".join(clocks)


def _with_times(entry: CalendarRule, times: _RowTimes, has_hours: bool) -> CalendarRule:
    if times.hours == _BLANK:
        return entry
    repeats = (times.days and not is_dated(times.days)) or times.hours
    if repeats and not (times.valid_from or times.valid_to) and _are_days(times.first_day, times.last_day):
        # Beside weekdays or hours, two dates are those between which the row holds.
        times = replace(times, valid_from=times.first_day, valid_to=times.last_day, first_day="", last_day="")
    if times.valid_from or times.valid_to:
        first = _valid_day(times.valid_from, date.min, entry.date_order)
        last = _valid_day(times.valid_to, date.max, entry.date_order)
        if last < first:
            raise InputError("the row ceases to be valid before it begins to be; correct its dates")
        entry = replace(entry, valid=Validity(first, last))
    days = f"{times.months} {times.days}".strip()
    beginning = f"{times.first_day} {times.first_clock}".strip()
    end = f"{times.last_day} {times.last_clock}".strip()
    if entry.kind in _WORKING_HOURS:
        stated = {text.casefold() for text in (beginning, end, times.hours) if text}
        if has_hours and not stated:
            raise InputError("the row has no hours; give them, 00:00 to 24:00 for a whole day, or delete the row")
        if stated and stated <= _CLOSED:
            return replace(entry, when=days or "daily", is_closed=True)
    if entry.kind == "holidays" and beginning and not end:
        return replace(entry, when=beginning)
    if bool(beginning) != bool(end):
        raise InputError("only one of 'from' and 'to' is filled in; give both")
    between = f"{beginning} to {end}" if beginning else ""
    when = " ".join(filter(None, (days, between, times.hours)))
    return replace(entry, when=when or ("daily" if entry.valid else ""))


def _are_days(first: str, last: str) -> bool:
    return bool(first or last) and all(is_day_alone(text) for text in (first, last) if text)


def _valid_day(text: str, open_end: date, order: DateOrder | None) -> date:
    return open_end if text in ("", "-") or _NO_END.search(text) else parse_moment(text, order).date()


def _ask_if_daily(table: Table, times: _RowTimes, order: DateOrder | None, remarks: Remarks) -> None:
    """`1 June, 06:00` to `31 August, 14:00` in four columns is a shift on each of those days, or one long stretch."""
    if times.days or not all((times.first_day, times.first_clock, times.last_day, times.last_clock)):
        return
    if (parse_moment(times.last_day, order) - parse_moment(times.first_day, order)).days < 2:
        return
    start, end = (
        next(heading for heading in table.matches[key] if any(map(_is_date, table.cells_at(heading.position))))
        for key in ("from", "to")
    )
    if not start.is_stated:
        daily = f"{column_flag(start.text, 'valid_from')} {column_flag(end.text, 'valid_to')}"
        remedy = f"give {daily} if so, or {column_flag(start.text, 'from')} if each row is one unbroken stretch"
        remarks.ask(f"{table.sheet.place()}: the hours may hold on each day between the dates; {remedy}")


def _ask_if_replaced(entries: Sequence[CalendarRule], remarks: Remarks) -> None:
    """Hours that are valid from a later date may add to the earlier ones, or replace them."""
    first_days: dict[str, date] = {}
    for entry in entries:
        if (
            entry.valid
            and entry.valid.last == date.max
            and first_days.setdefault(entry.machines, entry.valid.first) != entry.valid.first
        ):
            remedy = "add a column Valid to, and fill it in for the hours that end"
            remarks.ask(f"{entry.source}: hours that are valid from a later date may replace the others; {remedy}")


def _is_stamp(cell: Cell) -> bool:
    return isinstance(cell, datetime) and cell.year > 1900


def _is_midnight(cell: Cell) -> bool:
    return isinstance(cell, datetime) and cell.year > 1900 and cell.time() == time()


def _is_date(cell: Cell) -> bool:
    return _is_midnight(cell) or (isinstance(cell, str) and is_day_alone(cell))


def _text(cell: Cell, midnight_is_day: bool) -> str:
    if _is_stamp(cell):
        return f"{cell:%Y-%m-%d}" if midnight_is_day and _is_midnight(cell) else f"{cell:%Y-%m-%d %H:%M}"
    if isinstance(cell, float) and not cell.is_integer():
        raise InputError(f"{cell_text(cell)} is not a time; write it as 06:30, or format the cell as a time")
    return clock_text(cell)
