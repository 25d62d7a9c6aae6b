"""Cells, and the numbers, durations and powers in them, as people write them: `1.500,5`, `1:30`, `0.2 MW`.

A number that could mean two things is refused. The caller adds the place to an InputError.
"""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from fractions import Fraction

from cpsched.model import InputError
from cpsched.model.requirements import shown

Cell = str | float | datetime | time | timedelta
"""Text is stripped, and an empty cell is "". Only workbooks give the other types."""


@dataclass(frozen=True)
class Dimension:
    """What a number can measure, and the units in which it is written."""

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
_MEASURE = re.compile(r"([-−+]?[\d.,](?:[\d.,'’\s]*\d)?(?:e[-+]?\d+)?)\s*(?:([^\W\d_]+)\.?)?\s*", re.IGNORECASE)
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d))?\s*(?:h|hrs?|std\.?)?", re.IGNORECASE)
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 31)
_SPELLINGS = str.maketrans("−–－\u00a0\u202f\u2009'’٬٫．，", "---      ..,")
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_UNGROUPED = re.compile(rf"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+){_EXPONENT}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<group>[., ])\d{3}(?:(?P=group)\d{3})*(?:(?!(?P=group))[.,]\d*)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}")


def cell_text(cell: Cell) -> str:
    """A cell as its user sees it: part number 4711 is not 4711.0."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return cell if isinstance(cell, str) else str(cell)


def decimal_mark(cells: Iterable[Cell], separator: str | None = None) -> str | None:
    """The mark that settles 1.234 and 1,234 among these cells, or None if nothing does.

    Numbers such as 1,5 or 0.25 tell; without any, the CSV separator is the only hint.
    """
    marks = set()
    doubtful = set()
    for cell in set(cells):
        if not isinstance(cell, str) or ("." not in cell and "," not in cell):
            continue
        text = _plain(cell)
        if ambiguous := _AMBIGUOUS.fullmatch(text):
            doubtful.add(ambiguous["mark"])
        elif grouped := _GROUPED.fullmatch(text):
            marks.add("," if grouped["group"] == "." or (grouped["group"] == " " and "," in text) else ".")
        elif _UNGROUPED.fullmatch(text):
            marks.add("," if "," in text else ".")
    if marks:
        return marks.pop() if len(marks) == 1 else None
    usual = "," if separator == ";" else "."
    return usual if doubtful <= {usual} else None


def is_ambiguous(cell: Cell) -> bool:
    """Whether the decimal mark decides between one and a thousand, as in 1.234."""
    return isinstance(cell, str) and _AMBIGUOUS.fullmatch(_plain(cell)) is not None


def is_readable(parse: Callable[..., object], *arguments: object) -> bool:
    """Whether a parser takes these arguments without refusing them."""
    try:
        parse(*arguments)
    except InputError:
        return False
    return True


def is_number(cell: Cell) -> bool:
    """Whether a cell is a finite number under either decimal mark."""
    return is_readable(parse_number, cell)


def parse_number(cell: Cell, mark: str | None = ".") -> float:
    """A finite number. `mark` is what `decimal_mark` found."""
    if isinstance(cell, float):
        value = cell
    else:
        text = _plain(cell_text(cell))
        if grouped := _GROUPED.fullmatch(text):
            ambiguous = _AMBIGUOUS.fullmatch(text)
            if ambiguous and mark is None:
                small = text.replace(",", ".")
                large = text.replace(ambiguous["mark"], "")
                raise InputError(f"{shown(cell)} could mean {small} or {large}; write {text}0 or {large}")
            if not ambiguous or ambiguous["mark"] != mark:
                text = text.replace(grouped["group"], "")
        value = float(text.replace(",", ".")) if grouped or _UNGROUPED.fullmatch(text) else math.nan
    if not math.isfinite(value):
        raise InputError(f"{shown(cell_text(cell))} is not a number; write one such as 12 or 7.5")
    return value


def _plain(text: str) -> str:
    """With typographic minus signs and thousands marks made ASCII, and without the quote that marks text in Excel."""
    return text if text.isascii() and "'" not in text else text.translate(_SPELLINGS).strip()


def number_part(cell: Cell) -> Cell:
    """`1,5` of `1,5 h`, as evidence for the decimal mark."""
    match = _MEASURE.fullmatch(cell[:_LONGEST_TEXT]) if isinstance(cell, str) else None
    return match[1] if match else cell


def parse_kw(cell: Cell, unit: Fraction | None = None, mark: str | None = ".") -> float:
    """`unit` is that of a bare number, by default kW."""
    return float(_amount(cell, POWER, unit, mark, "a power; write one such as 45, 7.5 kW or 0.2 MW"))


def parse_kwh(cell: Cell, unit: Fraction | None = None, mark: str | None = ".") -> Fraction:
    return _amount(cell, ENERGY, unit, mark, "an energy; write one such as 120 or 0.4 MWh")


def _amount(cell: Cell, dimension: Dimension, unit: Fraction | None, mark: str | None, expected: str) -> Fraction:
    match _measures(cell, dimension, mark):
        case [(number, stated)]:
            return number * (stated or unit or 1)
    raise InputError(f"{shown(cell_text(cell))} is not {expected}")


def with_unit(number: Cell, unit: str) -> str:
    """A workbook's 1.125 becomes 1.1250, which cannot be taken for a thousand and more."""
    text = cell_text(number)
    if isinstance(number, float) and is_ambiguous(text):
        text += "0"
    return f"{text} {unit}"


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
    match _measures(cell, TIME, mark):
        case [(number, stated)] if exact:
            return number * (stated or unit or 1)
        case [(number, stated)]:
            return _nearest_minute_if_rounded(number, stated or unit or Fraction(1))
        case [(hours, 60), (minutes, None | 1)] if hours >= 0 and 0 <= minutes < 60:
            return hours * 60 + minutes
        case [_, _, *_] as measures if all(number >= 0 and stated for number, stated in measures):
            return sum((number * (stated or 0) for number, stated in measures), Fraction(0))
    raise InputError(f"{shown(cell_text(cell))} is not a duration; write one such as 90, 1:30 or 1.5 h")


def _spreadsheet_time(cell: Cell) -> timedelta | None:
    if isinstance(cell, time):
        return timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, datetime) and cell.year <= 1900:
        return cell - _SPREADSHEET_DAY_ZERO  # a day or more, in a cell formatted as a time of day
    return cell if isinstance(cell, timedelta) else None


def _nearest_minute_if_rounded(number: Fraction, unit: Fraction) -> Fraction:
    """1.67 h is how a spreadsheet shows 100 minutes, and 89.99999999 is what its arithmetic makes of 90."""
    minutes = number * unit
    nearest = Fraction(round(minutes))
    if abs(minutes - nearest) < 1e-6:
        return nearest
    is_shown_rounded = unit > 1 and any(round(nearest / unit, places) == number for places in range(2, 9))
    return nearest if is_shown_rounded else minutes


def _measures(cell: Cell, dimension: Dimension, mark: str | None) -> list[tuple[Fraction, Fraction | None]]:
    """Each number with the unit that follows it; none if the cell holds anything else."""
    text = cell_text(cell).replace("．", ".").replace("，", ",")
    if not isinstance(cell, str | float) or len(text) > _LONGEST_TEXT or _MEASURE.sub("", text):
        return []
    measures = [(number, unit.lower()) for number, unit in _MEASURE.findall(text)]
    if any(unit and unit not in dimension.units for _, unit in measures):
        return []
    numbers = [parse_number(cell if isinstance(cell, float) else number, mark) for number, _ in measures]
    if any(abs(number) > 1e100 for number in numbers):
        return []
    units = (dimension.units.get(unit) for _, unit in measures)
    return [(Fraction(f"{number:.15g}"), unit) for number, unit in zip(numbers, units, strict=True)]
