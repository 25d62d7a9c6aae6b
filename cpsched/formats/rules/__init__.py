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
from cpsched.formats.rules.resources import CountedResource, resource_key
from cpsched.formats.rules.sheets import (
    CALENDAR_COLUMNS,
    LIMIT_NAMES,
    RESOURCE_COLUMNS,
    find_resource_table,
    read_calendar,
    read_limits,
    read_resources,
)

__all__ = [
    "CALENDAR_COLUMNS",
    "EVERY_MACHINE",
    "LIMIT_NAMES",
    "RESOURCE_COLUMNS",
    "CalendarEntry",
    "CalendarKind",
    "CountedResource",
    "SheetRule",
    "find_resource_table",
    "late_price_of",
    "machines_named",
    "read_calendar",
    "read_limits",
    "read_resources",
    "resource_key",
    "with_job_flags",
    "with_late_price",
    "with_rules",
    "with_rules_extended",
]
