"""Durations and powers as people write them: `90`, `1:30`, `1.5 h`, `0.2 MW`."""

import re
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from fractions import Fraction

from cpsched.formats.values.cell import Cell, cell_text
from cpsched.formats.values.numbers import is_ambiguous, parse_number
from cpsched.model import InputError
from cpsched.model.requirements import shown


@dataclass(frozen=True)
class Dimension:
    name: str
    units: dict[str, Fraction]
    """Each lower-case spelling, and its size in the model's unit."""
    examples: str


def _units(sizes: dict[str, str]) -> dict[str, Fraction]:
    return {spelling: Fraction(size) for spellings, size in sizes.items() for spelling in spellings.split()}


TIME = Dimension(
    "time",
    _units(
        {
            "s sec secs second seconds sek sekunde sekunden seconde secondes seg segundos secondi seconden": "1/60",
            "m min mins minute minutes minuten mn minuto minutos minuti minuut": "1",
            "h hr hrs hour hours std stunde stunden heure heures hora horas ora ore u uur uren": "60",
            "d day days tag tage j jour jours dia dias giorno giorni gg dag dagen": "1440",
        }
    ),
    "min, h or s",
)
POWER = Dimension(
    "power",
    _units({"w watt watts": "1/1000", "kw kilowatt kilowatts": "1", "mw megawatt megawatts": "1000"}),
    "kW, MW or W",
)
ENERGY = Dimension("energy", _units({"wh": "1/1000", "kwh": "1", "mwh": "1000"}), "kWh, MWh or Wh")

_LONGEST_TEXT = 60
_TERM = re.compile(r"([-−+]?[\d.,](?:[\d.,'’\s]*\d)?(?:e[-+]?\d+)?)\s*(?:([^\W\d_]+)\.?)?\s*", re.IGNORECASE)
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d))?\s*(?:h|hrs?|std\.?)?", re.IGNORECASE)
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 31)


def number_part(cell: Cell) -> Cell:
    """`1,5` of `1,5 h`, as evidence for the decimal mark."""
    match = _TERM.fullmatch(cell[:_LONGEST_TEXT]) if isinstance(cell, str) else None
    return match[1] if match else cell


def parse_kw(cell: Cell, unit: Fraction | None = None, mark: str | None = ".") -> float:
    """`unit` is that of a bare number, by default kW."""
    terms = _terms(cell, POWER, mark)
    if len(terms) != 1:
        raise InputError(f"{shown(cell_text(cell))} is not a power; write one such as 45, 7.5 kW or 0.2 MW")
    number, stated = terms[0]
    return float(number * (stated or unit or 1))


def parse_kwh(cell: Cell, unit: Fraction | None = None, mark: str | None = ".") -> Fraction:
    terms = _terms(cell, ENERGY, mark)
    if len(terms) != 1:
        raise InputError(f"{shown(cell_text(cell))} is not an energy; write one such as 120 or 0.4 MWh")
    return terms[0][0] * (terms[0][1] or unit or 1)


def with_unit(number: Cell, unit: str) -> str:
    """A workbook's 1.125 becomes 1.1250, which cannot be taken for a thousand and more."""
    text = cell_text(number)
    return f"{text}{'0' * (isinstance(number, float) and is_ambiguous(text))} {unit}"


def parse_minutes(cell: Cell, unit: Fraction | None = None, mark: str | None = ".", *, exact: bool = False) -> Fraction:
    """A duration, which may have a part of a minute. `unit` is that of a bare number, by default minutes.

    A time that will be multiplied must be `exact`: 0.02 h is then not the one minute that would be shown so.
    """
    if (elapsed := _spreadsheet_time(cell)) is not None:
        return Fraction(round(elapsed.total_seconds()), 60)
    if isinstance(cell, str) and (clock := _CLOCK.fullmatch(cell[:_LONGEST_TEXT])):
        if unit is not None and unit < 1:
            raise InputError(f"{shown(cell)} could be hours or minutes in a column of seconds; write the seconds")
        days, hours, minutes, seconds = (Fraction(int(part or 0)) for part in clock.groups())
        return (days * 24 + hours) * 60 + minutes + seconds / 60
    match _terms(cell, TIME, mark):
        case [(number, stated)] if exact:
            return number * (stated or unit or 1)
        case [(number, stated)]:
            return _as_meant(number, stated or unit or Fraction(1))
        case [(hours, 60), (minutes, None | 1)] if hours >= 0 and 0 <= minutes < 60:
            return hours * 60 + minutes
        case [_, _, *_] as terms if all(number >= 0 and stated for number, stated in terms):
            return sum((number * (stated or 0) for number, stated in terms), Fraction(0))
    raise InputError(f"{shown(cell_text(cell))} is not a duration; write one such as 90, 1:30 or 1.5 h")


def _spreadsheet_time(cell: Cell) -> timedelta | None:
    if isinstance(cell, time):
        return timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, datetime) and cell.year <= 1900:
        return cell - _SPREADSHEET_DAY_ZERO  # a day or more, in a cell formatted as a time of day
    return cell if isinstance(cell, timedelta) else None


def _as_meant(number: Fraction, unit: Fraction) -> Fraction:
    """1.67 h is how a spreadsheet shows 100 minutes, and 89.99999999 is what its arithmetic makes of 90."""
    minutes = number * unit
    nearest = Fraction(round(minutes))
    if abs(minutes - nearest) < 1e-6:
        return nearest
    is_shown_rounded = unit > 1 and any(round(nearest / unit, places) == number for places in range(2, 9))
    return nearest if is_shown_rounded else minutes


def _terms(cell: Cell, dimension: Dimension, mark: str | None) -> list[tuple[Fraction, Fraction | None]]:
    """Each number with the unit that follows it; none if the cell holds anything else."""
    text = cell_text(cell).replace("．", ".").replace("，", ",")
    if not isinstance(cell, str | float) or len(text) > _LONGEST_TEXT or _TERM.sub("", text):
        return []
    terms = [(number, unit.lower()) for number, unit in _TERM.findall(text)]
    if any(unit and unit not in dimension.units for _, unit in terms):
        return []
    numbers = [parse_number(cell if isinstance(cell, float) else number, mark) for number, _ in terms]
    if any(abs(number) > 1e100 for number in numbers):
        return []
    units = (dimension.units.get(unit) for _, unit in terms)
    return [(Fraction(f"{number:.15g}"), unit) for number, unit in zip(numbers, units, strict=True)]
