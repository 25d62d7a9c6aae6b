"""Numbers, durations, powers, moments and spans as people write them."""

from cpsched.formats.values.cell import Cell, cell_text
from cpsched.formats.values.measures import ENERGY, POWER, TIME, parse_kw, parse_kwh, parse_minutes
from cpsched.formats.values.moments import TimeAxis, is_day_alone
from cpsched.formats.values.numbers import decimal_mark, is_number, parse_number
from cpsched.formats.values.spans import merged, parse_spans

__all__ = [
    "ENERGY",
    "POWER",
    "TIME",
    "Cell",
    "TimeAxis",
    "cell_text",
    "decimal_mark",
    "is_day_alone",
    "is_number",
    "merged",
    "parse_kw",
    "parse_kwh",
    "parse_minutes",
    "parse_number",
    "parse_spans",
]
