"""The cells of one column as values: a parser for each `CellType`.

A parser gives a value for each row, and None for an empty cell. It warns of what it has had to assume, and asks where
the assumption is likely to be wrong.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, time
from fractions import Fraction
from functools import cached_property
from statistics import median
from typing import Any, TypeVar

from cpsched.formats.jobs.columns import COLUMNS, MODEL_KEYS, RUN_TIMES, CellType
from cpsched.formats.jobs.profiles import parse_profile
from cpsched.formats.remarks import Remarks
from cpsched.formats.storage import at_place
from cpsched.formats.tables import Column, Heading, Table, column_flag, listed, spelling_free, terms, unaccented
from cpsched.formats.values import (
    TIME,
    Cell,
    TimeAxis,
    cell_text,
    decimal_mark,
    is_ambiguous,
    is_day_alone,
    is_number,
    number_part,
    parse_kw,
    parse_kwh,
    parse_minutes,
    parse_number,
)
from cpsched.formats.values.clock import date_order, parse_clock
from cpsched.model import InputError, ProfileSegment, limits
from cpsched.model.requirements import require_name, require_number, shown
from cpsched.model.validation import require_valid
from cpsched.settings import Settings

Value = TypeVar("Value")

_FORMULA_ERROR = re.compile(r"#(?:[A-Z/0]{3,10}[!?]|N/A|NV)")
_NOTHING = {"", "-", "–", "—", "n/a", "none"}
"""How people fill a cell that does not apply."""
_YES = {"yes", "y", "true", "x", "1", "ja", "j", "wahr", "oui", "vrai", "si", "verdadero", "vero", "waar", "✓", "✔"}
_NO = {"no", "n", "false", "0", "nein", "falsch", "non", "faux", "falso", "nee", "onwaar"}
_NO_YEAR = "000[01]|1753|1899|1900|1970|2999|4712|9999"
_NO_DATE = re.compile(rf"(?:{_NO_YEAR})-\d\d-|\d\d?[./-]\w{{1,3}}[./-](?:{_NO_YEAR})")
"""What planning systems put where there is none."""
_MINUTES_AND_SECONDS = re.compile(r"(?<![h:])\bm+(?:in)?\]?:s", re.IGNORECASE)
_TWO_PARTS = re.compile(r"(\d{1,9}):([0-5]\d(?:[.,]\d{1,6})?)")
_NUMBER_AND_WORDS = re.compile(r"[€$£]?\s*(?P<number>[-+]?\d(?:[\d.,'’\s]*\d)?)\s*(?P<words>\D{0,30})")
_PER_PIECE = re.compile(r"\s*(?:/|per )\s*[^\W\d]+\.?$")
_HOUR_OF_THE_DAY = re.compile(r"(?<![(\[])\b(?:hour|stunde|heure|hora)\b", re.IGNORECASE)
_THOUSANDS_IN_A_CELL = {"?k", "?th", "?tho", "?ts"}
_PERIODS = {"shift", "week", "month"}
_DAYS = {unit for unit, minutes in TIME.units.items() if minutes > 60}
_MISFITS = {
    CellType.RATE: ({*_PERIODS, *_DAYS, "pack"}, "give it per hour, and name cases or pallets in the header"),
    CellType.HOURLY_PRICE: ({*_PERIODS, "each", "%"}, "give the money for the whole job, per hour or per day"),
    CellType.PRICE: ({*_PERIODS, "each", "%", "per"}, "give the money for the whole job"),
}
"""The terms after a number that its column cannot take, and the remedy. A working day may be one shift or three."""

# A column without a unit is asked about where its median suggests another unit than ours.
_MOST_HOURS_OF_A_RUN = 12
MOST_HOURS_OF_A_SETUP = 4
_LEAST_SECONDS_OF_A_RUN = 1500
_LEAST_WATTS = 2000
_MOST_DAYS_OR_WEEKS = 60
_LEAST_UNLIKELY_SCRAP = 0.3


@dataclass(frozen=True)
class ReadContext:
    """What all the readers of one workbook share."""

    settings: Settings
    axis: TimeAxis
    remarks: Remarks
    machines: Sequence[str] = ()
    """All that the workbook names."""
    used: dict[tuple[str | None, int], tuple[Table, str, Heading]] = field(default_factory=dict)
    """By sheet and position: each column that has been read, with its key."""

    def note_used(self, table: Table, key: str, heading: Heading) -> None:
        self.used.setdefault((table.sheet.name, heading.position), (table, key, heading))

    def note_filled(self, table: Table, columns: Sequence[Column]) -> None:
        """As used: those of these columns that hold anything."""
        for column in columns:
            for heading in table.matches.get(column.key, ()):
                if any(cell != "" for cell in table.cells_at(heading.position)):
                    self.note_used(table, column.key, heading)


class TableCells:
    """A table whose cells are being read."""

    def __init__(self, table: Table, context: ReadContext) -> None:
        self.table = table
        self.context = context

    def column(self, key: str, heading: Heading | None = None) -> "ColumnCells":
        return ColumnCells(self, key, heading or self.table.headings[key])

    @cached_property
    def decimal_mark(self) -> str | None:
        """Where only the separator speaks for a decimal mark, 1.500 could still be meant the other way."""
        sheet = self.table.sheet
        numeric = [key for key in self.table.headings if key in COLUMNS]
        numeric = [key for key in numeric if COLUMNS[key].holds not in (CellType.NAME, CellType.TEXT)]
        numbers = [number_part(cell) for key in numeric for cell in dict.fromkeys(self.table.cells(key))]
        mark = decimal_mark(numbers, sheet.separator)
        doubtful = next(filter(is_ambiguous, numbers), None)
        if not mark or not doubtful or decimal_mark(numbers, ";") == decimal_mark(numbers, ","):
            return mark
        small = parse_number(doubtful, mark)
        is_count = doubtful in map(number_part, self.table.cells("quantity"))
        if is_count or sheet.separator not in (",", ";"):
            remedy = f"write {doubtful}0, or write thousands without {mark!r}"
            self.context.remarks.ask(
                f"{sheet.place()}: {shown(doubtful)} could mean {small:g} or {1000 * small:g}; {remedy}"
            )
        elif sheet.separator == ";":
            remedy = f"if {mark!r} marks thousands, save numbers without it"
            self.context.remarks.warn(f"{sheet.place()}: {shown(doubtful)} is read as {small:g}; {remedy}")
        return mark


class ColumnCells:
    """One column of such a table."""

    def __init__(self, source: TableCells, key: str, heading: Heading) -> None:
        self.source = source
        self.key = key
        self.heading = heading
        self.table = source.table.reading(key, heading)
        self.context = source.context

    def read(self, holds: "CellType | Parser | None" = None) -> Sequence[Any]:
        """As its declaration says, unless it `holds` something else here."""
        return holds(self) if callable(holds) else _PARSERS[holds or COLUMNS[self.key].holds](self)

    def parsed(self, parse: Callable[[Cell], Value]) -> list[Value | None]:
        return self.table.parsed(self.key, lambda cell: None if is_nothing(cell) else parse(cell))

    @cached_property
    def distinct(self) -> list[Cell]:
        return [cell for cell in dict.fromkeys(self.table.cells(self.key)) if not is_nothing(cell)]

    @property
    def mark(self) -> str | None:
        return self.source.decimal_mark

    @property
    def place(self) -> str:
        return self.table.column_place(self.heading.text)

    @property
    def has_our_name(self) -> bool:
        """Whether the user has followed the docs, which say what this header means."""
        return self.heading.is_named(self.key)

    def numbers_without_unit(self) -> list[float]:
        """Those above 0, if the header states no unit either."""
        if self.heading.unit is not None:
            return []
        numbers = (parse_number(cell, self.mark or ".") for cell in self.distinct if is_number(cell))
        return [number for number in numbers if number > 0]

    def flag(self, meaning: str) -> str:
        """The `--column` flag that gives this column another meaning."""
        return column_flag(self.heading.text, meaning)

    def flags_for(self, *remarks: str) -> str:
        """The `--column` flags that say that this column is in one of these units, or is one of these things."""
        return " or ".join(self.flag(f"{self.key} ({remark})") for remark in remarks)

    def warn(self, message: str) -> None:
        remarks = self.context.remarks
        warn = remarks.warn_confidentially if self.table.is_hidden(self.heading.text) else remarks.warn
        warn(f"{self.place}: {message}")

    def ask(self, question: str) -> None:
        self.context.remarks.ask(f"{self.place}: {question}")

    def remark_on_lookalikes(
        self, kind: str, pairs: list[tuple[str, str]], are_two: Callable[[str, str], bool] = lambda one, other: False
    ) -> None:
        """`--column "HEADER=KEY (exact)"` says that the names are as they are meant."""
        if not pairs or "?exact" in self.heading.terms:
            return
        in_doubt = [pair for pair in pairs if not are_two(*pair)]
        named = "; ".join(f"{shown(one)} and {shown(other)}" for one, other in (in_doubt or pairs)[:20])
        if in_doubt:
            remedy = f"spell them alike if they are one, or give {self.flags_for('exact')} if they are two"
            self.ask(f"{named} look alike, but would be two {kind}; {remedy}")
        else:
            self.warn(f"{named} are two {kind}; if not, spell them alike")


Parser = Callable[[ColumnCells], Sequence[Any]]


def is_nothing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _NOTHING


def is_no_date(cell: Cell) -> bool:
    return _NO_DATE.match(cell_text(cell)) is not None


def yes_or_no(cell: Cell) -> bool | None:
    text = unaccented(cell_text(cell)).lower()
    if text in _YES:
        return True
    return False if text in _NO else None


def require_name_in_cell(text: str) -> None:
    if _FORMULA_ERROR.fullmatch(text):
        raise InputError(f"{shown(text)} is a formula's error; correct the cell")
    require_name("the name", text)


def multiple_in(said: Sequence[str] | frozenset[str]) -> int:
    """The 1,000 of `Qty (1000 pcs)`, `3 k` or `min per thousand`, from their terms."""
    numbers = [int(term) for term in said if term.isdecimal()]
    return max(numbers, default=0) or (1000 if _THOUSANDS_IN_A_CELL.intersection(said) else 1)


def _names(column: ColumnCells) -> list[str | None]:
    """Names that differ only in letter case or blanks are one name, spelt as in its first row."""
    firsts: dict[str, str] = {}
    respelt = []

    def name(cell: Cell) -> str | None:
        text = unicodedata.normalize("NFC", cell_text(cell)).replace("\u00a0", " ")
        if text in ("", "-", "–"):
            return None
        require_name_in_cell(text)
        first = firsts.setdefault(spelling_free(text), text)
        if first != text:
            respelt.append(f"{shown(text)} is read as {shown(first)}")
        return first

    names = column.table.parsed(column.key, name)
    if respelt:
        column.warn("; ".join(respelt[:5]) + ("; and more like these" if respelt[5:] else ""))
    encoding = column.table.sheet.guessed_encoding
    accented = [text for text in firsts.values() if not text.isascii()]
    if encoding and accented:
        column.warn(f"read as {encoding}; if {listed(accented, 2)} looks wrong, name the file's with --encoding")
    return names


def _flags(column: ColumnCells) -> list[bool | None]:
    def flag(cell: Cell) -> bool:
        answer = yes_or_no(cell)
        if answer is None:
            raise InputError(f"{shown(cell_text(cell))} is neither yes nor no; write one of them")
        return answer

    return column.parsed(flag)


def _powers(column: ColumnCells) -> list[float | None]:
    def power(cell: Cell) -> float:
        kw = parse_kw(cell, column.heading.unit, column.mark)
        require_valid("the power in kW", kw, MODEL_KEYS["kw"])
        return kw

    powers = column.parsed(power)
    bare = column.numbers_without_unit()
    if bare and median(bare) >= _LEAST_WATTS:
        column.ask(f"it has no unit, and {median(bare):g} may be watts; give {column.flags_for('W', 'kW')}")
    elif bare:
        column.warn("numbers are read as kW; put any other unit in the header, as in (MW)")
    return powers


def _energies(column: ColumnCells) -> list[Fraction | None]:
    def energy(cell: Cell) -> Fraction:
        kwh = parse_kwh(cell, column.heading.unit, column.mark)
        require_number("the energy in kWh", float(kwh), 0, limits.MAX_KW)
        return kwh

    energies = column.parsed(energy)
    if column.numbers_without_unit():
        column.warn("numbers are read as kWh; put any other unit in the header, as in (MWh)")
    return energies


def _whole_minutes(column: ColumnCells) -> list[int | None]:
    return [None if minutes is None else math.ceil(minutes) for minutes in _run_times(column)]


def _profiles(column: ColumnCells) -> list[tuple[ProfileSegment, ...] | None]:
    return column.parsed(lambda cell: parse_profile(cell_text(cell), column.mark))


def _run_times(column: ColumnCells) -> list[Fraction | None]:
    if "profile" in column.heading.terms:
        return [Fraction(sum(phase.minutes for phase in phases or ())) or None for phases in _profiles(column)]
    durations = _durations(column, is_per_piece=False)
    _remark_on_time_without_unit(column)
    of_cell = dict(zip(column.table.cells(column.key), durations, strict=True))
    rounded = [cell_text(cell) for cell, minutes in of_cell.items() if minutes and minutes.denominator != 1]
    if rounded:
        column.warn(f"plans are in whole minutes, so these times are rounded up: {listed(rounded, 4)}")
    return durations


def _remark_on_time_without_unit(column: ColumnCells) -> None:
    bare = column.numbers_without_unit()
    if not bare:
        return
    run_times = [column.table.headings[run.key] for run in RUN_TIMES if run.key in column.table.headings]
    is_run_time = column.heading in run_times
    usual = median(bare)
    most_hours = _MOST_HOURS_OF_A_RUN if is_run_time or "wait" in column.key else MOST_HOURS_OF_A_SETUP
    is_small = usual <= most_hours and all(heading.unit != 1 for heading in run_times)  # unless others are in minutes
    fractional = next((number for number in bare if not number.is_integer()), None)
    if is_small or fractional:
        column.ask(f"it has no unit, and {fractional or usual:g} may be hours; give {column.flags_for('h', 'min')}")
    elif is_run_time and usual >= _LEAST_SECONDS_OF_A_RUN:
        column.ask(f"it has no unit, and {usual:g} may be seconds; give {column.flags_for('s', 'min')}")
    else:
        column.warn("numbers are read as minutes; put any other unit in the header, as in (h)")


def _piece_times(column: ColumnCells) -> list[Fraction | None]:
    if column.numbers_without_unit():
        column.ask(f"a time per piece needs its unit; give {column.flags_for('s', 'min', 'h')}")
    return _durations(column, is_per_piece=True)


def _durations(column: ColumnCells, is_per_piece: bool) -> list[Fraction | None]:
    unit = column.heading.unit
    has_seconds = _MINUTES_AND_SECONDS.search(column.heading.text) is not None
    is_run_time = any(column.key == run.key for run in RUN_TIMES)
    declared = MODEL_KEYS["processing_minutes" if is_run_time else "wait_minutes"]

    def duration(cell: Cell) -> Fraction:
        text = cell_text(cell)
        clock = _TWO_PARTS.fullmatch(text) if has_seconds else None
        if clock:
            minutes = int(clock[1]) + Fraction(clock[2].replace(",", ".")) / 60
        elif column.key == "minutes_per_piece" and {"perrun", "pack"}.intersection(terms(text)):
            raise InputError(f"{shown(text)} is no time per piece; give it in a column Run time, beside a Batch size")
        else:
            bare = _PER_PIECE.sub("", cell[:100]) if is_per_piece and isinstance(cell, str) else cell
            minutes = parse_minutes(bare, unit, column.mark, exact=is_per_piece)
            minutes /= multiple_in(terms(text[len(cell_text(bare)) :]))  # `5 min/dozen`
        if minutes < 0:
            raise InputError(f"{shown(text)} is negative; give the time that it takes")
        if 0 < minutes < 1 and unit == 1 and is_number(cell) and not is_per_piece:
            remedy = "if the column is in hours or days, say so in its header, as in Time (h); or else round it up"
            raise InputError(f"{text} is not a whole number of minutes; {remedy}")
        require_valid("the time in minutes", math.ceil(minutes), declared)
        return minutes

    durations = column.parsed(duration)
    if has_seconds:
        cells = column.table.cells(column.key)
        timed = [minutes for cell, minutes in zip(cells, durations, strict=True) if not isinstance(cell, str | float)]
        if long := [minutes for minutes in timed if minutes and minutes > 60]:
            column.warn(f"a cell holds {float(long[0]):g} minutes; a spreadsheet takes 44:30 as hours, so type 0:44:30")
    elif "h:m" not in column.heading.text.lower() and (unit == 1 or (is_per_piece and not unit)):
        clocks = [cell for cell in column.distinct if isinstance(cell, str) and _TWO_PARTS.fullmatch(cell)]
        if clocks:
            column.warn(f"{clocks[0]} is read as hours and minutes; for minutes and seconds, put (mm:ss) in the header")
    return durations


def _amount(column: ColumnCells, cell: Cell) -> tuple[Fraction, tuple[str, ...]]:
    """The number in `500`, `500 pcs` or `€200 per day`, and the terms after it."""
    match = _NUMBER_AND_WORDS.fullmatch(cell[:100]) if isinstance(cell, str) and not is_number(cell) else None
    after = terms(match["words"]) if match else ()
    unknown = {term for term in after if term.startswith("?")} - _THOUSANDS_IN_A_CELL - {"?st", "?un"}
    number = parse_number(match["number"] if match and not unknown else cell, column.mark)
    if number < 0:
        raise InputError(f"{shown(cell_text(cell))} is negative; give 0 or more")
    misfits, remedy = _MISFITS.get(COLUMNS[column.key].holds, (set(), ""))
    if misfits.intersection(after) or ("%" in misfits and "%" in cell_text(cell)):
        raise InputError(f"{shown(cell_text(cell))} cannot be converted; {remedy}")
    return Fraction(f"{min(number, 1e18):.15g}"), after


def _multiple_in_header(heading: Heading) -> int:
    """Beside words that are not understood, as in `Qty (1000 ks)`, only a round number is taken for a multiple."""
    in_a_remark = {"100", "1000", "1000000"}.intersection(terms(heading.text))
    return multiple_in(heading.terms | in_a_remark)


def _counts(column: ColumnCells) -> list[Fraction | None]:
    in_header = _multiple_in_header(column.heading)

    def count(cell: Cell) -> Fraction:
        amount, after = _amount(column, cell)
        return amount * (in_header if multiple_in(after) == 1 else multiple_in(after))

    return column.parsed(count)


def _per_hour(column: ColumnCells, cell: Cell) -> Fraction:
    """`480`, `8 pcs/min`, `€200 per day`."""
    amount, after = _amount(column, cell)
    unit = next((TIME.units[term] for term in after if term in TIME.units), column.heading.unit)
    return amount * multiple_in(after) * 60 / (unit or 60)


def _rates(column: ColumnCells) -> list[Fraction | None]:
    if column.numbers_without_unit():
        column.ask(f"a rate needs its unit; give {column.flags_for('per h', 'per min')}")
    elif (column.heading.unit or 0) > 60 and not column.heading.is_stated:
        column.ask(f"a day may be one shift; give the rate per hour, or {column.flags_for('per day')} for 24 hours")
    return column.parsed(lambda cell: _per_hour(column, cell) * _multiple_in_header(column.heading))


def _price(column: ColumnCells, amount: Fraction) -> float:
    amount *= _multiple_in_header(column.heading)
    require_number(f"the {column.key.replace('_', ' ')}", float(amount), 0, limits.MAX_PRICE)
    return float(amount)


def _hourly_prices(column: ColumnCells) -> list[float | None]:
    if column.numbers_without_unit() and not (column.has_our_name or column.heading.is_stated):
        column.ask(f"it does not say for how long the price is; give {column.flags_for('per h', 'per day')}")
    return column.parsed(lambda cell: _price(column, _per_hour(column, cell)))


def _prices(column: ColumnCells) -> list[float | None]:
    """A planning system writes 0 where it has no price, which must not let a job be skipped for nothing."""

    def price(cell: Cell) -> float:
        amount, after = _amount(column, cell)
        return _price(column, amount * multiple_in(after))

    prices = column.parsed(price)
    if 0 not in prices or column.key != "skip_price" or column.has_our_name:
        return prices
    column.warn(f"0 is read as no price; if it is a price, head the column {column.key}")
    return [price or None for price in prices]


def _shares(column: ColumnCells) -> list[Fraction | None]:
    """`80%`, `80` or `0.8`. No machine is twice as fast as its standard, or fifty times as slow."""
    numbers = column.numbers_without_unit()
    if column.key == "scrap":
        in_percent = "%" in column.heading.text or any(number >= 1 for number in numbers)
        if not in_percent and max(numbers, default=0) >= _LEAST_UNLIKELY_SCRAP:
            column.ask(f"{max(numbers):g} may be {max(numbers):g}% or {max(numbers):.0%}; write each with a %")
    else:
        in_percent = any(number > 2 for number in numbers)
    least, most = {"scrap": (0, 98), "efficiency": (2, 1000)}.get(column.key, (2, 100))

    def share(cell: Cell) -> Fraction:
        found = _amount(column, cell)[0] / (100 if in_percent or "%" in cell_text(cell) else 1)
        if not least <= 100 * found <= most:
            raise InputError(f"{shown(cell_text(cell))} is not from {least}% to {most:,}%; write each one as in 85%")
        return found

    return column.parsed(share)


def axis_for(table: Table, axis: TimeAxis) -> TimeAxis:
    """With the order of day and month that any of the table's dates proves."""
    if axis.date_order:
        return axis
    dated = {table.headings[key].position for key in table.headings.keys() & {"release", "deadline", "due"}}
    dated |= {position for position, cell in enumerate(table.header.cells) if "date" in terms(cell_text(cell))}
    return replace(axis, date_order=date_order(cell for position in dated for cell in table.cells_at(position)))


def _moments(column: ColumnCells, ends: bool) -> list[int | None]:
    """Minutes of the plan, which may be negative."""
    axis = axis_for(column.table, column.context.axis)
    due_time = _due_time(column.context.settings) if column.key in ("due", "deadline") else None
    days = _whole_days(column, due_time) if ends else {}

    def minute(cell: Cell) -> int | None:
        if is_no_date(cell):
            return None
        axis.confirm_zone(column.place, cell_text(cell), column.context.remarks)
        cell = days.get(cell, cell)
        if due_time and isinstance(cell, str) and (is_day_alone(cell) or cell.rstrip(".").isalpha()):
            cell = f"{cell} {due_time}"
        return axis.minute(cell, column.heading.unit, column.mark, ends=ends)

    minutes = column.parsed(minute)
    elapsed = [number for number in column.numbers_without_unit() if not is_day_alone(cell_text(number))]
    may_be_by_the_clock = _HOUR_OF_THE_DAY.search(column.heading.text) and not column.heading.is_stated
    if may_be_by_the_clock and any(map(is_number, column.distinct)):
        remedy = f"write each with its date, or give {column.flags_for('h')} if they count from the plan's start"
        column.ask(f"its numbers may be hours of the day; {remedy}")
    if elapsed and max(elapsed) <= _MOST_DAYS_OR_WEEKS and column.heading.text != column.key:
        flags = column.flags_for("days", "h", "min")
        column.ask(f"{elapsed[0]:g} is no date; if it counts from the start of the plan, give {flags}")
    elif elapsed:
        column.warn("numbers are read as minutes from the start; put any other unit in the header, as in (days)")
    return minutes


def _due_time(settings: Settings) -> str | None:
    if settings.due_time is None:
        return None
    with at_place("--due-time"):
        return "{:02}:{:02}".format(*divmod(parse_clock(settings.due_time), 60))


def _whole_days(column: ColumnCells, due_time: str | None) -> dict[Cell, str]:
    """The midnights that stand for their whole day, as dates.

    A workbook holds a date as its midnight, and shows it as 00:00 if the column is formatted for times. So a midnight
    is taken as meant only where the column shows other dates without a time.
    """
    cells = [cell for cell in column.distinct if not is_no_date(cell)]
    midnights = [cell for cell in cells if isinstance(cell, datetime) and cell.time() == time()]
    alone = [cell for cell in cells if isinstance(cell, str) and is_day_alone(cell)]
    days: dict[Cell, str] = {} if alone else {midnight: f"{midnight:%Y-%m-%d}" for midnight in midnights}
    if (alone or days) and not due_time:
        reading = f"a date without a time, such as {[*alone, *days.values()][0]}, is read as the end of that day"
        column.warn(f"{reading}; --due-time gives another hour")
    if midnights and alone:
        column.warn(f"{midnights[0]:%Y-%m-%d} 00:00 is read as the beginning of that day")
    return days


_PARSERS: dict[CellType, Parser] = {
    CellType.TEXT: lambda column: column.parsed(cell_text),
    CellType.NAME: _names,
    CellType.FLAG: _flags,
    CellType.MINUTES: _whole_minutes,
    CellType.RUN_TIME: _run_times,
    CellType.PIECE_TIME: _piece_times,
    CellType.KW: _powers,
    CellType.KWH: _energies,
    CellType.COUNT: _counts,
    CellType.RATE: _rates,
    CellType.SHARE: _shares,
    CellType.PROFILE: _profiles,
    CellType.PRICE: _prices,
    CellType.HOURLY_PRICE: _hourly_prices,
    CellType.BEGINNING: lambda column: _moments(column, ends=False),
    CellType.END: lambda column: _moments(column, ends=True),
}
