"""Numbers and times as a planner reads them."""

import math
import re
from collections.abc import Sequence
from datetime import date, datetime

from cpsched.model import Instance, Result, Span
from cpsched.model.durations import duration as duration

MOST_NAMED = 5


def decimals_for(value: float, least: int = 2) -> int:
    """`least` decimals, or more where a small value would otherwise lose its first three digits."""
    if not value:
        return least
    needed = 2 - math.floor(math.log10(abs(value)))
    return max(least, min(needed, 12))


def fixed(value: float | None, decimals: int = 2) -> str:
    """A number for a table's column, or a dash where there is none."""
    return "-" if value is None else f"{value:z,.{decimals}f}"


def amount(value: float, decimals: int = 2) -> str:
    """A number with at least these decimals and at least three digits."""
    return fixed(value, decimals_for(value, decimals))


def money(value: float, currency: str | None = None) -> str:
    return f"{amount(value)} {currency}" if currency else amount(value)


def cost_label(currency: str | None) -> str:
    return f"Cost ({currency})" if currency else "Cost"


def percent(fraction: float) -> str:
    if 0 < abs(fraction) < 1e-6:
        return "under 0.0001%"
    if 0 < abs(fraction) < 0.01:
        return f"{100 * fraction:.2g}%"
    return f"{100 * fraction:z.1f}%"


def hours(minutes: int) -> str:
    """A sum over machines or orders, which is no stretch of days."""
    return duration(minutes) if minutes < 60 else f"{minutes / 60:,.1f}".removesuffix(".0") + " h"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    more = len(names) - MOST_NAMED
    return ", ".join(names[:MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def effort(result: Result) -> str:
    """The method and its seconds."""
    return f"{result.method}, {'interrupted after ' if result.interrupted else ''}{result.seconds:.1f} s"


def when(instance: Instance, minute: int, since: datetime | None = None) -> str:
    """Such as "Mon 05 Jan 06:00", less what is plain from `since`; the bare minute where the instance has no start."""
    clock = instance.clock(minute)
    if clock is None:
        return str(minute)
    text = f"{clock:%H:%M}"
    is_repeated_hour = clock.replace(fold=0).utcoffset() != clock.replace(fold=1).utcoffset()
    if is_repeated_hour:
        text += f" {clock:%Z}"
    if since and clock.date() == since.date():
        return text
    return f"{_day_text(clock.date(), since)} {text}"


def moment(instance: Instance, minute: int) -> str:
    """`when`, for a sentence."""
    return when(instance, minute) if instance.start else f"minute {minute}"


def day_ending_at(instance: Instance, minute: int) -> date | None:
    """The day that ends at this minute, if one does. A job that is due at midnight is due on that day."""
    clock = instance.clock(minute)
    before = instance.clock(minute - 1)
    return before.date() if clock and before and before.date() != clock.date() else None


def due_text(instance: Instance, minute: int, since: datetime | None = None) -> str:
    """`when`, but a job due on Friday is due at the "end of Fri", not on "Sat 00:00"."""
    day = day_ending_at(instance, minute)
    return when(instance, minute, since) if day is None else f"end of {_day_text(day, since)}"


def pause_text(instance: Instance, pause: Span, processing_start: int, since: datetime | None = None) -> str:
    """When a job stops and goes on. One whose setup ends as its machine closes has nothing to stop."""

    def with_weekday(minute: int) -> str:
        clock = instance.clock(minute)
        if clock is None:
            return moment(instance, minute)
        return f"{_day_text(clock.date(), since)} {when(instance, minute, clock)}"

    stop, resume = map(with_weekday, pause)
    return f"waits until {resume}" if pause[0] == processing_start else f"stops {stop}, goes on {resume}"


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sorts M2 before M10."""
    parts = re.split(r"(\d{1,100})", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def _day_text(day: date, since: datetime | None) -> str:
    """The weekday alone within a week from `since`, and otherwise with its date."""
    return f"{day:%a}" if since and 0 <= (day - since.date()).days < 7 else f"{day:%a %d %b}"
