"""The shop's rules, from sheets and from flags: when machines and setters work, and what the machines share."""

from cpsched.formats.rules.applying import SheetRule, with_rules, with_rules_extended
from cpsched.formats.rules.calendar import EVERY_MACHINE, CalendarKind, machines_named
from cpsched.formats.rules.calendar_sheets import CALENDAR_COLUMNS, find_calendar_table, read_calendar
from cpsched.formats.rules.job_flags import late_price_of, with_job_flags, with_late_price
from cpsched.formats.rules.limit_sheets import LIMIT_NAMES, read_limits
from cpsched.formats.rules.resource_sheets import RESOURCE_COLUMNS, find_resource_table, read_resources
from cpsched.formats.rules.resources import CountedResource, resource_key

__all__ = [
    "CALENDAR_COLUMNS",
    "EVERY_MACHINE",
    "LIMIT_NAMES",
    "RESOURCE_COLUMNS",
    "CalendarKind",
    "CountedResource",
    "SheetRule",
    "find_calendar_table",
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
