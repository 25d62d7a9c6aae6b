"""What follows from the links between jobs."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from graphlib import TopologicalSorter
from math import inf

from cpsched.model import Instance, Job


def reachable(names: Iterable[str], neighbours: Callable[[str], Iterable[str]]) -> set[str]:
    """These jobs, their neighbours, and theirs in turn."""
    found = set(names)
    unvisited = list(found)
    while unvisited:
        further = set(neighbours(unvisited.pop())) - found
        found |= further
        unvisited += further
    return found


def predecessors(job: Job) -> list[str]:
    return [link.job for link in job.after]


def successors(jobs: Iterable[Job], *, with_longest_wait: bool = False) -> dict[str, list[str]]:
    """By job, those that wait for it, or only those that have a longest wait after it. Any other job has none."""
    waiting = defaultdict(list)
    for job in jobs:
        for link in job.after:
            if link.max_wait_minutes is not None or not with_longest_wait:
                waiting[link.job].append(job.name)
    return waiting


def with_all_before(names: Iterable[str], instance: Instance) -> set[str]:
    """These jobs, and all that they wait for."""
    return reachable(names, lambda name: predecessors(instance.jobs_by_name[name]))


def with_all_after(names: Iterable[str], instance: Instance) -> set[str]:
    """These jobs, and all that wait for them."""
    return reachable(names, successors(instance.jobs).__getitem__)


def due_date(job: Job) -> int | None:
    """A job table's date is a deadline as long as lateness has no price."""
    return job.deadline if job.due is None else job.due


def wanted_ends(instance: Instance) -> dict[str, float]:
    """By job, when it should end so that neither it nor any job after it is late. Infinite if none has a date."""
    jobs = instance.jobs_by_name
    ends = {name: inf if (date := due_date(job)) is None else date for name, job in jobs.items()}
    order = TopologicalSorter({name: predecessors(job) for name, job in jobs.items()}).static_order()
    for name in reversed(list(order)):
        processing = min(option.processing_minutes for option in jobs[name].options)
        for link in jobs[name].after:
            ends[link.job] = min(ends[link.job], ends[name] - processing - link.wait_minutes)
    return ends
