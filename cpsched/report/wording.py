"""Numbers and times as a planner reads them."""

import math

from cpsched.model import Instance


def amount(value: float, decimals: int = 2) -> str:
    """With thousands marks, and with more decimals where a small value would lose its first three digits."""
    if value:
        decimals = max(decimals, min(2 - math.floor(math.log10(abs(value))), 12))
    return f"{value:z,.{decimals}f}"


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


def when(instance: Instance, minute: int) -> str:
    """A short time for a table: "Mon 05 Jan 06:00", or the bare minute where the instance has no start."""
    clock = instance.clock(minute)
    if clock is None:
        return str(minute)
    is_repeated = clock.replace(fold=0).utcoffset() != clock.replace(fold=1).utcoffset()
    return f"{clock:%a %d %b %H:%M}" + (f" {clock:%Z}" if is_repeated else "")
