"""The sheets that hold rules: calendars, with a row for each span, and limits, which are single numbers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from fractions import Fraction

from cpsched.formats.remarks import Remarks
from cpsched.formats.rules.calendar import EVERY_MACHINE, CalendarEntry, CalendarKind
from cpsched.formats.rules.resources import Figure, ResourceRule, require_figure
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
    flag_text,
    headed_by,
    is_ignored,
    listed,
    names_a_season,
    plain_words,
    possible_headers,
    refuse_uncalculated,
    table_of,
    terms,
)
from cpsched.formats.values import (
    POWER,
    TIME,
    Cell,
    Validity,
    cell_text,
    decimal_mark,
    is_dated,
    is_day_alone,
    is_number,
    number_part,
    parse_kw,
    parse_number,
)
from cpsched.formats.values.clock import WEEKDAYS, DateOrder, date_order, parse_moment
from cpsched.model import InputError, Instance
from cpsched.model.declaration import keys_of
from cpsched.model.requirements import shown
from cpsched.model.validation import require_valid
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
RESOURCE_COLUMNS = (
    Column("resource", "workcenter tool form | name | crew crane", qualifiers="id name other type group"),
    Column(
        "count", "count quantity capacity released id+crew id+tool | crew crane", qualifiers="id max quantity piece"
    ),
    Column(
        "price_per_hour",
        "price+per rate+per money+per wage | price rate",
        qualifiers="price rate money per each crew other",
        dimension=TIME,
    ),
    *CALENDAR_COLUMNS[1:],
)
_CLOSED = {"closed", "off", "none", "-", "–", "geschlossen", "frei", "fermé", "cerrado", "chiuso", "gesloten"}
_TIME_OR_LENGTH = re.compile(r"\d\d?(?::\d\d|\s*[-–]\s*\d)|[\d.,]+\s*(?:h|min)", re.IGNORECASE)
_MONEY = re.compile(r"[€$£]|eur|usd|gbp|chf|/ ?h$", re.IGNORECASE)
_NO_END = re.compile(r"9999|2999|2099")
_NARROWS_A_SPAN = {
    *("valid", "season", "week", "pause", "status", "cancelled", "only", "active", "?break", "?breaks"),
    *("?repeat", "?recurrence", "?frequency", "?every", "?except", "?interval"),
}
"""A further column with one of these terms changes when its row holds."""
_HARMLESS_BESIDE_A_SPAN = {"created", "price", "id", "total", "order", "?last"}

LIMIT_NAMES = {
    "import_limit_kw": r"(grid|import) (limit|connection|capacity)|netzanschluss|bezugsgrenze|puissance souscrite|"
    r"potencia contratada",
    "power_cap_kw": r"\bcap\b|power ?(cap|limit)|max\w* power|leistungsgrenze|"
    r"limite (de |di )?(puissance|poten)|(puissance|potencia|potenza) ma|vermogens(grens|limiet)",
    "setters": r"setter|einrichter|regleur|preparador|ajustador|attrezzist|\b(in|om)steller",
}
"""By the key of the instance: what its sheet is called, or its row on a sheet of settings."""
_LIMITS = "Setters, Power cap and Import limit"
_TERMS_OF_RULES = {"max", "deadline", "crew", "tool", "late", "penalty", "power", "kw", "mw", "kwh", "mwh", "shift"}
_TERMS_OF_RULES |= {"wait", "setup", "capacity", "start", "end", "from", "to", "?limit", "?peak", "?tariff"}


@dataclass(frozen=True)
class Limit:
    """The power cap, the import limit or the number of setters, as one sheet or flag gives it."""

    key: str
    value: float
    place: str
    name: str | None = None
    """What `--ignore` calls it; None for a flag."""


def read_calendar(
    sheet: Sheet, kind: CalendarKind, meanings: HeaderMeanings, settings: Settings, remarks: Remarks
) -> list[CalendarEntry]:
    refuse_uncalculated(sheet)
    is_working_hours = kind in ("opening hours", "staffed hours")
    if is_working_hours:
        sheet = _with_days_in_rows(sheet)
    elif kind == "holidays":
        sheet = _with_dates_headed(sheet)
    columns = (replace(_MACHINE, required=kind == "downtime"), *CALENDAR_COLUMNS[1:])
    table = find_table([sheet], columns, meanings, any_of=[column.key for column in _WHEN])
    has_hours = bool(table.headings.keys() & {"from", "to", "hours"})
    _remark_on_other_columns(table, remarks, has_hours)
    if is_working_hours:
        _ask_about_seasons(table, remarks)
    order = settings.date_order or date_order(cell for row in table.rows for cell in row.cells)
    entries = []
    for row in table.rows:
        machines = cell_text(table.cell(row, "machine"))
        entry = CalendarEntry(
            kind,
            sheet.place(),
            sheet.place(row),
            machines if kind == "downtime" else machines or "all",
            when=None,
            date_order=order,
            sheet=sheet.name,
        )
        with at_place(entry.place):
            if kind == "staffed hours" and entry.machines.casefold() not in EVERY_MACHINE:
                remedy = "if these are the hours in which each machine may run, name the sheet Opening hours"
                raise InputError(f"staffed hours hold for every machine; {remedy}")
            times = _read_times(table, row)
            if is_working_hours:
                _ask_if_daily(table, times, order, remarks)
            entries.append(_with_times(entry, times, has_hours))
    if is_working_hours and "valid_to" not in table.headings:
        _ask_if_replaced(entries, remarks)
    return entries


def find_resource_table(sheet: Sheet, further: Sequence[Column], meanings: HeaderMeanings) -> Table | None:
    """With `further` columns, which are the caller's to read."""
    columns = (*further, *RESOURCE_COLUMNS)
    for index, found in possible_headers(sheet, columns, meanings):
        if len(found) > 1 and found & {"count", "price_per_hour", "resource"}:
            table = table_of(headed_by(sheet, index), columns, meanings)
            named = table.headings.get("resource")
            is_a_count = named and named.terms <= {"crew", "crane", "setup"} and "count" not in found
            if named and is_a_count and all(map(is_number, table.cells("resource"))):
                table = table.without("resource", named).reading("count", named)
                table.others.pop(named.position)
            if table.headings.keys() & {"count", "price_per_hour", *(column.key for column in further)}:
                return table
    return None


def read_resources(table: Table, settings: Settings, remarks: Remarks) -> Iterator[ResourceRule]:
    """A sheet without a column of names is about what its column of counts, or it itself, is named for."""
    sheet = table.sheet
    _remark_on_other_columns(table, remarks, has_hours=True)
    order = settings.date_order or date_order(cell for row in table.rows for cell in row.cells)
    count = table.headings.get("count")
    only_name = count.text if count and count.terms <= {"crew", "crane", "setup"} else sheet.name or ""
    figures: dict[Figure, list[float | None]] = {
        "capacity": _figures_under(table, "count"),
        "price": _hourly_prices(table, remarks),
    }
    for index, row in enumerate(table.rows):
        name = cell_text(table.cell(row, "resource")) if "resource" in table.headings else only_name
        stated = {figure: value for figure, values in figures.items() if (value := values[index]) is not None}
        entry = CalendarEntry(
            "resources", sheet.place(), sheet.place(row), "all", None, date_order=order, sheet=sheet.name
        )
        with at_place(entry.place):
            entry = _with_times(entry, _read_times(table, row), has_hours=False)
            if (stated and not name) or (entry.when and not stated):
                raise InputError("give the row a resource's name, and a count or a price; 0 says that there is none")
            for figure, value in stated.items():
                require_figure(figure, value)
        yield from (ResourceRule(name, figure, value, entry) for figure, value in stated.items())


def _figures_under(table: Table, key: str) -> list[float | None]:
    bare = {cell: _MONEY.sub("", cell).strip() if isinstance(cell, str) else cell for cell in table.cells(key)}
    mark = decimal_mark(bare.values())
    return table.parsed(key, lambda cell: None if bare[cell] in ("", "-") else parse_number(bare[cell], mark))


def _hourly_prices(table: Table, remarks: Remarks) -> list[float | None]:
    heading = table.headings.get("price_per_hour")
    prices = _figures_under(table, "price_per_hour")
    if heading and any(prices) and not (heading.unit or heading.is_stated or "wage" in heading.terms):
        place = f"{table.sheet.place()}, column {shown(heading.text)}"
        if "resource" in table.headings and table.headings["resource"].terms & {"tool", "form"}:
            flags = f"{column_flag(heading.text, 'price_per_hour')} or {column_flag(heading.text, IGNORE)}"
            remarks.ask(f"{place}: it may be the price of an hour's use, or what each was bought for; give {flags}")
        else:
            remarks.warn(f"{place}: read as the price of one for an hour")
    return [price and price * 60 / float((heading and heading.unit) or 60) for price in prices]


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


_BLANK = "(no hours)"
"""Stands for an empty cell of a week's grid, which neither opens nor closes its day."""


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


def _with_times(entry: CalendarEntry, times: _RowTimes, has_hours: bool) -> CalendarEntry:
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
    if entry.kind in ("opening hours", "staffed hours"):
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


def _ask_if_replaced(entries: Sequence[CalendarEntry], remarks: Remarks) -> None:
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


def read_limits(sheet: Sheet, settings: Settings, remarks: Remarks) -> Iterator[Limit]:
    """From a sheet that is named for one limit, or from a sheet of settings with a label for each."""
    refuse_uncalculated(sheet)
    name = sheet.name or ""
    if key := _limit_named(name):
        yield from _limit_in(sheet, key, name)
        return
    rows = sheet.rows
    if len(rows) <= 2 and not _figures(rows[:1]):  # the labels stand above their numbers
        rows = [Row(rows[-1].number, [row.cell(at) for row in rows]) for at in range(len(rows[0].cells))]
    harmless = []
    for row in rows:
        label = next((cell_text(cell) for cell in row.cells if cell != ""), "")
        if is_ignored(label, settings.ignore, remarks):
            continue
        if key := _limit_named(label):
            yield from _limit_in(replace(sheet, rows=[row]), key, label)
        elif _figures([row]) and _TERMS_OF_RULES.intersection(terms(label)):
            remedy = f"give it as a flag if there is one for it, and pass it over with {flag_text('--ignore', label)}"
            remarks.ask(f"{sheet.place(row)}: {shown(label)} is not read, as only {_LIMITS} are; {remedy}")
        elif _figures([row]):
            harmless.append(label)
    if harmless:
        remarks.warn(f"{sheet.place()}: only {_LIMITS} are read, and not {listed(harmless)}")


def _limit_named(text: str) -> str | None:
    return next((key for key, pattern in LIMIT_NAMES.items() if re.search(pattern, plain_words(text))), None)


def _limit_in(sheet: Sheet, key: str, name: str) -> Iterator[Limit]:
    """The one number, with a label above or beside it. A label alone sets no rule."""
    cells = [cell for row in sheet.rows for cell in row.cells if cell != ""]
    labels = [cell_text(cell) for cell in cells if not is_number(number_part(cell))]
    said = {word for label in (*labels, sheet.name or "") for word in plain_words(label).split()}
    units = {POWER.units[word] for word in said if word in POWER.units}
    figures = _figures(sheet.rows)
    if key == "setters" and len(figures) > 1:
        raise InputError(f"{sheet.place()}: give one number of setters for the whole plan")
    if key != "setters" and (len(figures) > 1 or len(units) > 1 or said & {"kva", "mva", "kwh", "mwh", "amps"}):
        raise InputError(f"{sheet.place()}: give one {_in_words(key)} for the whole plan, in {POWER.examples}")
    if not figures and (len(cells) > 1 or re.search(r"\d", cell_text(cells[0]))):
        raise InputError(f"{sheet.place()}: no number was found; put it in a cell of its own")
    for row, cell in figures:
        with at_place(sheet.place(row)):
            value = parse_limit(key, cell, next(iter(units), None))
        yield Limit(key, value, sheet.place(row), name)


def _in_words(key: str) -> str:
    return key.removesuffix("_kw").replace("_", " ")


def parse_limit(key: str, cell: Cell, unit: Fraction | None = None) -> float:
    if key != "setters":
        kw = parse_kw(cell, unit, mark=None)
        require_valid(f"the {_in_words(key)} in kW", kw, keys_of(Instance)["power_cap_kw"])
        return kw
    number = parse_number(cell, None)
    require_valid("the number of setters", int(number) if number.is_integer() else number, keys_of(Instance)[key])
    return int(number)


def _figures(rows: list[Row]) -> list[tuple[Row, Cell]]:
    """The cells that are no labels."""
    cells = ((row, cell) for row in rows for cell in row.cells)
    return [(row, cell) for row, cell in cells if not isinstance(cell, str) or re.match(r"[-+=#]?[\d.,]|[=#]", cell)]
