"""Dates, times and time zones as people write them, and their minutes on a plan's time axis.

Errors raised here quote the text and the remedy; the caller adds the file and row, or the flag.
"""

from cpsched.formats.values.clock.names import MONTHS, WEEKDAYS
from cpsched.formats.values.clock.ranges import (
    HOURS,
    ClockRange,
    cyclic_range,
    parse_clock,
    parse_hours,
    parse_ranges,
    weekly_spans,
)
from cpsched.formats.values.clock.stamps import DateOrder, OpenDateOrder, date_order, parse_moment
from cpsched.formats.values.clock.zones import (
    DAY_MINUTES,
    MINUTE,
    clock_at,
    find_zone,
    in_zone,
    minute_of,
    wall_stretches,
)

__all__ = [
    "DAY_MINUTES",
    "HOURS",
    "MINUTE",
    "MONTHS",
    "WEEKDAYS",
    "ClockRange",
    "DateOrder",
    "OpenDateOrder",
    "clock_at",
    "cyclic_range",
    "date_order",
    "find_zone",
    "in_zone",
    "minute_of",
    "parse_clock",
    "parse_hours",
    "parse_moment",
    "parse_ranges",
    "wall_stretches",
    "weekly_spans",
]
