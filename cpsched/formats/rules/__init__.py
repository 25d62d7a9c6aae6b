"""The shop's rules, from sheets and from flags: when machines and setters work, and what the machines share."""

from cpsched.formats.rules.calendar import EVERY_MACHINE, CalendarEntry, CalendarKind, machines_named
from cpsched.formats.rules.flags import (
    SheetRule,
    late_price_of,
    with_job_flags,
    with_late_price,
    with_rules,
    with_rules_extended,
)
from cpsched.formats.rules.sheets import CALENDAR_COLUMNS, LIMIT_NAMES, Limit, read_calendar, read_limits

__all__ = [
    "CALENDAR_COLUMNS",
    "EVERY_MACHINE",
    "LIMIT_NAMES",
    "CalendarEntry",
    "CalendarKind",
    "Limit",
    "SheetRule",
    "late_price_of",
    "machines_named",
    "read_calendar",
    "read_limits",
    "with_job_flags",
    "with_late_price",
    "with_rules",
    "with_rules_extended",
]
