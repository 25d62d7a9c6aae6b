"""The cells of a table's columns as values, with a warning wherever something has had to be assumed."""

import math
import re
import unicodedata
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

from cpsched.formats.jobs.columns import KEYS
from cpsched.formats.tables.cells import spelling_free
from cpsched.formats.tables.headers import Table, Value, column_flag, listed
from cpsched.formats.tables.terms import terms, unaccented
from cpsched.formats.values.cell import Cell, cell_text
from cpsched.formats.values.measures import TIME, number_part, parse_kw, parse_kwh, parse_minutes
from cpsched.formats.values.moments import TimeAxis
from cpsched.formats.values.numbers import decimal_mark, is_ambiguous, is_number, parse_number
from cpsched.model import InputError, limits
from cpsched.model.requirements import require_name, require_number, shown
from cpsched.model.validation import require_valid

_NOTHING = {"", "-", "–", "—", "n/a", "none"}
"""How people fill a cell that does not apply."""
_YES = {"yes", "y", "true", "x", "1", "ja", "j", "wahr", "oui", "vrai", "si", "verdadero", "vero", "waar", "✓", "✔"}
_NO = {"no", "n", "false", "0", "nein", "falsch", "non", "faux", "falso", "nee", "onwaar"}
_MINUTES_AND_SECONDS = re.compile(r"(?<![h:])\bm+(?:in)?\]?:s", re.IGNORECASE)
_TWO_PARTS = re.compile(r"(\d{1,9}):([0-5]\d(?:[.,]\d{1,6})?)")
_NUMBER_AND_WORDS = re.compile(r"[€$£]?\s*(?P<number>[-+]?\d(?:[\d.,'’\s]*\d)?)\s*(?P<words>\D{0,30})")
_PER_PIECE = re.compile(r"\s*(?:/|per )\s*[^\W\d]+\.?$")
_NOT_NUMBERS = {"job", "order", "position", "batch", "part", "material", "name", "description", "machine", "operation"}
_NOT_NUMBERS |= {"after", "before", "family", "status"}


def is_nothing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _NOTHING


def yes_or_no(cell: Cell) -> bool | None:
    text = unaccented(cell_text(cell)).lower()
    return True if text in _YES else False if text in _NO else None


def rounded_up(minutes: Fraction) -> int:
    """A spreadsheet's 0.666666666666667 h, three times, is two hours."""
    return math.ceil(minutes - Fraction(1, 10**6))


class ColumnReader:
    """Each method gives a value for each row, and None for an empty cell."""

    def __init__(self, table: Table, axis: TimeAxis, warnings: list[str]) -> None:
        self.table, self.axis, self.warnings = table, axis, warnings

    @cached_property
    def mark(self) -> str | None:
        """Where only the separator speaks for a decimal mark, 1.500 could still be meant the other way."""
        sheet = self.table.sheet
        cells = dict.fromkeys(
            cell for key in self.table.headings.keys() - _NOT_NUMBERS for cell in self.table.cells(key)
        )
        numbers = list(map(number_part, cells))
        mark, doubtful = (
            decimal_mark(numbers, sheet.separator),
            min(filter(is_ambiguous, numbers), default=None, key=str),
        )
        if mark and doubtful and sheet.separator != "," and decimal_mark(numbers, ";") != decimal_mark(numbers, ","):
            reading = f"{shown(doubtful)} is read as {parse_number(doubtful, mark):g}"
            self.warnings.append(f"{sheet.place()}: {reading}; if {mark!r} marks thousands, save numbers without it")
        return mark

    def warn(self, key: str, message: str) -> None:
        self.warnings.append(f"{self.table.sheet.place()}, column {shown(self.table.headings[key].text)}: {message}")

    def filled(self, key: str, parse: Callable[[Cell], Value]) -> list[Value | None]:
        return self.table.parsed(key, lambda cell: None if is_nothing(cell) else parse(cell))

    def texts(self, key: str) -> list[str | None]:
        return self.filled(key, cell_text)

    def names(self, key: str) -> list[str | None]:
        """Names that differ only in letter case or blanks are one name, spelt as in its first row."""
        firsts: dict[str, str] = {}
        respelt = []

        def name(cell: Cell) -> str | None:
            if not (text := unicodedata.normalize("NFC", cell_text(cell)).replace("\u00a0", " ")):
                return None
            require_name("the name", text)
            if (first := firsts.setdefault(spelling_free(text), text)) != text:
                respelt.append(f"{shown(text)} is read as {shown(first)}")
            return first

        names = self.table.parsed(key, name)
        if respelt:
            self.warn(key, "; ".join(respelt[:5]) + ("; and more like these" if respelt[5:] else ""))
        encoding = self.table.sheet.guessed_encoding
        if encoding and (foreign := [text for text in firsts.values() if not text.isascii()]):
            self.warn(key, f"read as {encoding}; if {listed(foreign, 2)} looks wrong, save the file as CSV UTF-8")
        return names

    def flags(self, key: str) -> list[bool | None]:
        def flag(cell: Cell) -> bool:
            if (answer := yes_or_no(cell)) is None:
                raise InputError(f"{shown(cell_text(cell))} is neither yes nor no; write one of them")
            return answer

        return self.filled(key, flag)

    def kw(self, key: str) -> list[float | None]:
        def kw(cell: Cell) -> float:
            power = parse_kw(cell, self.table.unit(key), self.mark)
            require_valid("the power in kW", power, KEYS.get(key, KEYS["kw"]))
            return power

        self._warn_of_bare_numbers(key, "kW", "MW")
        return self.filled(key, kw)

    def kwh(self, key: str) -> list[Fraction | None]:
        def kwh(cell: Cell) -> Fraction:
            energy = parse_kwh(cell, self.table.unit(key), self.mark)
            require_number("the energy in kWh", float(energy), 0, limits.MAX_KW)
            return energy

        self._warn_of_bare_numbers(key, "kWh", "MWh")
        return self.filled(key, kwh)

    def minutes(self, key: str) -> list[int | None]:
        """Rounded up."""
        cells = self.table.cells(key)
        exact = dict(zip(cells, self.durations(key), strict=True))
        if rounded := [cell_text(cell) for cell, minutes in exact.items() if minutes and minutes % 1]:
            self.warn(key, f"plans are in whole minutes, so these times are rounded up: {listed(rounded, 4)}")
        whole = {cell: None if minutes is None else math.ceil(minutes) for cell, minutes in exact.items()}
        return [whole[cell] for cell in cells]

    def piece_minutes(self, key: str) -> list[Fraction | None]:
        return self.durations(key, of_a_piece=True)

    def durations(self, key: str, of_a_piece: bool = False) -> list[Fraction | None]:
        unit, header = self.table.unit(key), self.table.headings[key].text
        has_seconds = _MINUTES_AND_SECONDS.search(header) is not None

        def duration(cell: Cell) -> Fraction:
            text = cell_text(cell)
            if has_seconds and (clock := _TWO_PARTS.fullmatch(text)):
                minutes = int(clock[1]) + Fraction(clock[2].replace(",", ".")) / 60
            else:
                bare = _PER_PIECE.sub("", cell[:100]) if of_a_piece and isinstance(cell, str) else cell
                minutes = parse_minutes(bare, unit, self.mark, exact=of_a_piece)
            if minutes < 0:
                raise InputError(f"{shown(text)} is negative; give the time that it takes")
            if minutes % 1 and not of_a_piece and is_number(cell) and (unit is None or (unit == 1 and minutes < 1)):
                remedy = "if the column is in hours or days, say so in its header, as in Time (h); or else round it up"
                remedy += f", as {column_flag(header, f'{key} (min)')} does" if unit is None else ""
                raise InputError(f"{text} is not a whole number of minutes; {remedy}")
            declared = KEYS["processing_minutes"] if key == "total_minutes" or of_a_piece else KEYS.get(key)
            require_valid("the time in minutes", math.ceil(minutes), declared or KEYS["wait_minutes"])
            return minutes

        durations = self.filled(key, duration)
        self._warn_of_bare_numbers(key, "minutes", "h")
        cells = dict.fromkeys(self.table.cells(key))
        colon = next((cell for cell in cells if isinstance(cell, str) and _TWO_PARTS.fullmatch(cell)), None)
        if colon and not has_seconds and "h:m" not in header.lower() and (unit == 1 or (of_a_piece and not unit)):
            self.warn(key, f"{colon} is read as hours and minutes; for minutes and seconds, put (mm:ss) in the header")
        timed = (
            m for cell, m in zip(self.table.cells(key), durations, strict=True) if not isinstance(cell, str | float)
        )
        if has_seconds and (hours := next((minutes for minutes in timed if minutes and minutes > 60), None)):
            self.warn(
                key, f"a cell holds {float(hours):g} minutes; a spreadsheet takes 44:30 as hours, so type 0:44:30"
            )
        return durations

    def _warn_of_bare_numbers(self, key: str, unit: str, other: str) -> None:
        if self.table.unit(key) is None and any(map(is_number, set(self.table.cells(key)))):
            self.warn(key, f"numbers are read as {unit}; put any other unit in the header, as in ({other})")

    def amounts(self, key: str) -> list[Fraction | None]:
        """`500`, `500 pcs`."""
        return self.filled(key, lambda cell: self._amount(cell)[0])

    def hourly(self, key: str) -> list[Fraction | None]:
        """Pieces or money per hour: `480`, `8 pcs/min`, `€200 per day`."""

        def per_hour(cell: Cell) -> Fraction:
            amount, after = self._amount(cell)
            unit = next((TIME.units[term] for term in after if term in TIME.units), self.table.unit(key))
            return amount * 60 / (unit or 60)

        if self.table.unit(key) is None and self.table.headings[key].text != key:
            self._warn_of_bare_numbers(key, "per hour", "per day" if key == "late_price" else "pcs/min")
        return self.filled(key, per_hour)

    def shares(self, key: str) -> list[Fraction | None]:
        """`80%`, `80` or `0.8`. No machine is twice as fast as its standard, or fifty times as slow."""
        bare = [parse_number(cell, self.mark or ".") for cell in set(self.table.cells(key)) if is_number(cell)]
        in_percent = any(number > 2 for number in bare)

        def share(cell: Cell) -> Fraction:
            found = self._amount(cell)[0] / (100 if in_percent or "%" in cell_text(cell) else 1)
            if not Fraction(1, 50) <= found <= 10:
                raise InputError(f"{shown(cell_text(cell))} is not from 2% to 1,000%; write each one as in 85%")
            return found

        return self.filled(key, share)

    def _amount(self, cell: Cell) -> tuple[Fraction, tuple[str, ...]]:
        match = _NUMBER_AND_WORDS.fullmatch(cell[:100]) if isinstance(cell, str) and not is_number(cell) else None
        after = terms(match["words"]) if match else ()
        is_known = all(not term.startswith("?") or term in ("?kg", "?t", "?l", "?st", "?un") for term in after)
        number = parse_number(match["number"] if match and is_known else cell, self.mark)
        if number < 0:
            raise InputError(f"{shown(cell_text(cell))} is negative; give 0 or more")
        return Fraction(f"{min(number, 1e18):.15g}"), after
