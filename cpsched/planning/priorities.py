"""A job table's priorities, which decide who is late."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from cpsched.model import Instance, limits

if TYPE_CHECKING:
    from cpsched.formats.jobs import JobDetails

STEP = 10
"""An hour late counts so many times as much as at the next lower priority."""
HIGHEST_WEIGHT = 1000
"""With many priorities the step is smaller, since the energy would be lost in the rounding of larger prices."""


def priority_weights(details: Mapping[str, "JobDetails"]) -> dict[str, float]:
    """By job. The lowest priority has the weight 1."""
    ranks = {name: own.priority for name, own in details.items() if own.priority is not None}
    lowest = max(ranks.values(), default=1)
    step = min(STEP, HIGHEST_WEIGHT ** (1 / max(lowest - 1, 1)))
    return {name: float(f"{step ** (lowest - rank):.3g}") for name, rank in ranks.items()}


def with_priorities(instance: Instance, details: Mapping[str, "JobDetails"], late_price: float | None) -> Instance:
    """`--late-price` is for the lowest priority. A late price of a job's own says more than a priority, and stays."""
    weights = priority_weights(details)
    if not weights or not late_price:
        return instance
    jobs = tuple(
        replace(job, late_price=min(late_price * weights.get(job.name, 1), limits.MAX_PRICE))
        if job.late_price == late_price
        else job
        for job in instance.jobs
    )
    return replace(instance, jobs=jobs)
