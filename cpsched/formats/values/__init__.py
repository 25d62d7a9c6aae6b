"""Numbers, durations, powers, moments and spans as people write them."""

from cpsched.formats.values.numbers import (
    ENERGY,
    POWER,
    TIME,
    Cell,
    Dimension,
    cell_text,
    decimal_mark,
    is_ambiguous,
    is_number,
    number_part,
    parse_kw,
    parse_kwh,
    parse_minutes,
    parse_number,
    with_unit,
)
from cpsched.formats.values.times import TimeAxis, Validity, is_dated, is_day_alone, parse_spans

__all__ = [
    "ENERGY",
    "POWER",
    "TIME",
    "Cell",
    "Dimension",
    "TimeAxis",
    "Validity",
    "cell_text",
    "decimal_mark",
    "is_ambiguous",
    "is_dated",
    "is_day_alone",
    "is_number",
    "number_part",
    "parse_kw",
    "parse_kwh",
    "parse_minutes",
    "parse_number",
    "parse_spans",
    "with_unit",
]
