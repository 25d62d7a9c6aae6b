"""A length of time as a flag gives it."""

from math import ceil

from cpsched.formats.storage import at_place
from cpsched.formats.values import is_number, parse_minutes
from cpsched.formats.values.clock import DAY_MINUTES
from cpsched.model import InputError, limits
from cpsched.model.requirements import shown


def flag_minutes(flag: str, text: str, most_days: int = limits.MAX_HORIZON_MINUTES // DAY_MINUTES) -> int:
    """It needs a unit, since 8 may mean minutes as well as hours."""
    text = text.strip().removeprefix("+")
    with at_place(flag):
        minutes = ceil(parse_minutes(text, mark=None))
        if minutes and is_number(text):
            raise InputError(f"{shown(text)} has no unit; give one, as in 30min, 8h or 2d")
        if not 0 <= minutes <= most_days * DAY_MINUTES:
            raise InputError(f"{shown(text)} is out of range; give from 0 to {most_days} days")
    return minutes
