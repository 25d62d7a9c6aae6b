"""`--late-price` and `--may-pause`, which hold for every job."""

from dataclasses import replace

from cpsched.formats.storage import at_place
from cpsched.formats.values import parse_number
from cpsched.model import Instance, Job, limits
from cpsched.model.requirements import require_number
from cpsched.settings import Settings


def late_price_of(settings: Settings) -> float | None:
    """`--late-price`, per hour."""
    if settings.late_price is None:
        return None
    with at_place("--late-price"):
        price = parse_number(settings.late_price.strip(), None)
        require_number("the price per hour", price, 0, limits.MAX_PRICE)
    return price


def with_late_price(job: Job, price: float) -> Job:
    """A job's only date may then be missed at this price. One that has both keeps its deadline."""
    if job.due is not None:
        return replace(job, late_price=price)
    return job if job.deadline is None else replace(job, due=job.deadline, deadline=None, late_price=price)


def with_job_flags(instance: Instance, settings: Settings) -> Instance:
    """`--late-price` and `--may-pause` for an instance file. A job's own late price stays."""
    jobs = instance.jobs
    price = late_price_of(settings)
    if price is not None:
        jobs = tuple(with_late_price(job, job.late_price or price) for job in jobs)
    if settings.may_pause:
        jobs = tuple(replace(job, may_pause=True) for job in jobs)
    return instance if jobs is instance.jobs else replace(instance, jobs=jobs)
