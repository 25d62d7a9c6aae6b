"""Numbers and times as a planner reads them."""

import math
from datetime import datetime

from cpsched.model import Instance


def decimals_for(value: float, least: int = 2) -> int:
    """More than `least` where a small value would otherwise lose its first three digits."""
    return max(least, min(2 - math.floor(math.log10(abs(value))), 12)) if value else least


def amount(value: float, decimals: int = 2) -> str:
    return f"{value:z,.{decimals_for(value, decimals)}f}"


def money(value: float, currency: str | None = None) -> str:
    return f"{amount(value)} {currency}" if currency else amount(value)


def percent(fraction: float) -> str:
    if 0 < abs(fraction) < 0.01:
        return f"{100 * fraction:.2g}%" if abs(fraction) >= 1e-6 else "under 0.0001%"
    return f"{100 * fraction:z.1f}%"


def duration(minutes: int) -> str:
    hours, rest = divmod(minutes, 60)
    if not hours:
        return f"{rest} min"
    return f"{hours} h {rest} min" if rest else f"{hours} h"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def when(instance: Instance, minute: int, since: datetime | None = None) -> str:
    """Such as "Mon 05 Jan 06:00", less what is plain from `since`; the bare minute where the instance has no start."""
    clock = instance.clock(minute)
    if clock is None:
        return str(minute)
    days = (clock.date() - since.date()).days if since else -1
    day = "" if days == 0 else f"{clock:%a} " if 0 < days < 7 else f"{clock:%a %d %b} "
    is_repeated_hour = clock.replace(fold=0).utcoffset() != clock.replace(fold=1).utcoffset()
    return f"{day}{clock:%H:%M}" + (f" {clock:%Z}" if is_repeated_hour else "")


def moment(instance: Instance, minute: int) -> str:
    """`when`, for a sentence."""
    return when(instance, minute) if instance.start else f"minute {minute}"
