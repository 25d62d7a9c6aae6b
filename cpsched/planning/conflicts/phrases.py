"""The words that conflicts and remedies share."""

from collections.abc import Iterable

from cpsched.model import Instance, Job, Span, describe_minute
from cpsched.model.limits import MAX_HORIZON_MINUTES
from cpsched.planning.conflicts.variants import with_horizon

MOST_NAMED = 8
"""A sentence names this many jobs or machines, and counts the rest."""


def listed(items: Iterable[str], last: str = "and", most: int = MOST_NAMED) -> str:
    words = list(items)
    if len(words) > most:
        words = [*words[: most - 2], f"{len(words) - most + 2:,} more"]
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} {last} {words[-1]}"


def job_names(jobs: Iterable[Job]) -> str:
    return listed(job.name if job.quantity == 1 else f"{job.name} (×{job.quantity})" for job in jobs)


def minutes(number: float) -> str:
    return "1 minute" if number == 1 else f"{number:,.0f} minutes"


def kilowatts(kw: float) -> str:
    return f"{kw:,.12g} kW"


def moment(instance: Instance, minute: int) -> str:
    """In clock time even far beyond the horizon, where a remedy may lie."""
    return describe_minute(with_horizon(instance, MAX_HORIZON_MINUTES), minute)


def from_to(instance: Instance, span: Span) -> str:
    return f"from {moment(instance, span[0])} to {moment(instance, span[1])}"


def added_time_caveat(instance: Instance) -> str:
    """What a longer horizon counts on, where the downtime is not known to go on."""
    ends = [end for machine in instance.machines for _, end in machine.unavailable]
    return " (with no downtime in the added time)" if ends and max(ends) <= instance.horizon else ""
