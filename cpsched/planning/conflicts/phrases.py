"""The words that conflicts and remedies share."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from cpsched.model import Instance, Job, Period, Span, describe_minute
from cpsched.model.limits import MAX_HORIZON_MINUTES

MOST_NAMED = 8
"""A sentence names this many jobs or machines, and counts the rest."""


def listed(items: Iterable[str], last: str = "and", most: int = MOST_NAMED) -> str:
    words = list(items)
    if len(words) > most:
        words = [*words[: most - 2], f"{len(words) - most + 2:,} more"]
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} {last} {words[-1]}"


def job_names(jobs: Iterable[Job]) -> str:
    return listed(job.name if job.quantity == 1 else f"{job.name} (×{job.quantity})" for job in jobs)


def kilowatts(kw: float) -> str:
    return f"{kw:,.12g} kW"


def moment(instance: Instance, minute: int) -> str:
    """In clock time even far beyond the horizon, where a remedy may lie."""
    return describe_minute(replace(instance, periods=(Period(MAX_HORIZON_MINUTES, 0.0),)), minute)


def from_to(instance: Instance, span: Span) -> str:
    return f"from {moment(instance, span[0])} to {moment(instance, span[1])}"


def spans_if_few(instance: Instance, spans: Sequence[Span]) -> str:
    return f" ({listed(from_to(instance, span) for span in spans)})" if len(spans) <= 2 else ""


def added_time_caveat(instance: Instance) -> str:
    """What a longer horizon counts on, where downtime or a calendar is not known to go on."""
    ends = {
        "no downtime": [end for machine in instance.machines for _, end in machine.unavailable],
        "the usual resources": [entry.span[1] for resource in instance.resources for entry in resource.calendar],
    }
    assumed = [words for words, minutes in ends.items() if minutes and max(minutes) <= instance.horizon]
    return f" (with {listed(assumed)} in the added time)" if assumed else ""
