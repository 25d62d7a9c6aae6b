"""Cores: parts of an infeasible instance that are infeasible themselves, and how they are made small.

A core shrinks by deletion filtering: whatever it stays provably infeasible without is dropped.
"""

from collections.abc import Callable, Collection, Iterable

from cpsched.model import Instance
from cpsched.planning.conflicts.job_rules import Deadline, LongestWaits, Ready, Release, Routes
from cpsched.planning.conflicts.machine_rules import (
    Changeovers,
    Downtime,
    FirstState,
    LastState,
    PowerWithoutJob,
    StaffedHours,
    WorkUnderWay,
)
from cpsched.planning.conflicts.rule import Rule
from cpsched.planning.conflicts.shared_limits import ImportLimit, PowerCap, Resources, Setters
from cpsched.planning.conflicts.variants import ample_minutes, edit_downtime, in_reach, only_jobs, with_horizon

RULES = (
    Release(),
    Ready(),
    Deadline(),
    Routes(),
    LongestWaits(),
    WorkUnderWay(),
    Downtime(),
    Changeovers(),
    FirstState(),
    LastState(),
    PowerWithoutJob(),
    StaffedHours(),
    PowerCap(),
    ImportLimit(),
    Setters(),
    Resources(),
)
"""They are named in this order, and dropped in the reverse: some can go only once the cap or the power has gone."""

Fits = Callable[[Instance], bool | None]
"""Whether an instance has a plan. True and False are proofs; None is not known."""


def rules_in(instance: Instance) -> list[Rule]:
    return [rule for rule in RULES if rule.is_in(instance)]


def keys_in(instance: Instance) -> tuple[str, ...]:
    """Of the rules that restrict. A key that permits, such as `may_pause`, is never to blame."""
    keys = {key for rule in rules_in(instance) for key in rule.keys}
    return tuple(key for key in instance.rules if key in keys)


def restricted(instance: Instance, jobs: Iterable[str], kept: Collection[Rule]) -> Instance:
    """Only these jobs and rules, which is what a `Conflict` claims to be infeasible."""
    part = only_jobs(instance, jobs)
    for rule in reversed(rules_in(part)):
        if rule not in kept:
            part = rule.drop(part)
    return part


def with_fewer_jobs(core: Instance, fits: Fits, has_time: Callable[[], bool]) -> Instance:
    """Drop half of the jobs at a time, then a quarter, down to single jobs. The least constrained go first."""

    def freedom(name: str) -> tuple[int, int]:
        job = core.jobs_by_name[name]
        start, end = core.window(job)
        return end - start - min(option.minutes for option in job.options), len(job.options)

    names = sorted(core.jobs_by_name, key=freedom, reverse=True)
    size = len(names)
    while size > 1:
        size = (size + 1) // 2
        position = 0
        while position < len(names) and has_time():
            others = names[:position] + names[position + size :]
            if others and fits(only_jobs(core, others)) is False:
                names = others
            else:
                position += size
    return only_jobs(core, names)


def with_fewer_rules(core: Instance, fits: Fits) -> Instance:
    """Drop whole rules, and then single dates and spans, so that the message names only those that matter."""

    def looser_if_infeasible(looser: Instance) -> Instance:
        return looser if looser is not core and fits(looser) is False else core

    for rule in reversed(rules_in(core)):
        core = looser_if_infeasible(rule.drop(core))
    matters = in_reach(core)
    core = edit_downtime(core, lambda _, span: span if matters(span) else None)
    for rule in reversed(rules_in(core)):
        for drop in rule.single_drops(core):
            core = looser_if_infeasible(drop(core))
    return core


def horizon_matters(core: Instance, fits: Fits) -> bool:
    return fits(with_horizon(core, core.horizon + ample_minutes(core))) is not False
