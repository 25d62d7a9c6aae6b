"""The changes that a planner could make, and the least amount of each that gives an infeasible instance a plan."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from cpsched.model import Instance, Job
from cpsched.model.durations import duration
from cpsched.planning.conflicts.cores import Fits, rules_in
from cpsched.planning.conflicts.phrases import MOST_NAMED, added_time_caveat, listed, moment
from cpsched.planning.conflicts.rule import Alternatives, Change, ChangeKind, Hardship
from cpsched.planning.conflicts.variants import ample_minutes, edit_jobs, only_jobs, with_horizon
from cpsched.planning.routes import successors, with_all_after


@dataclass(frozen=True)
class Remedy:
    """A change, with what is known of the amount that it takes."""

    change: Change
    enough: int
    """With this amount a plan was found."""
    too_little: int
    """With this amount there is provably none."""

    def __str__(self) -> str:
        text = self.change.describe(self.enough)
        if self.enough == self.too_little + 1:
            return text
        floor = f", but not less than {self.change.measure(self.too_little + 1)}" if self.too_little else ""
        return f"{text} (less may do{floor})"


def remedies(instance: Instance, core: Instance, *oracles: Fits) -> Iterator[list[Remedy]]:
    """Ever better lists with at most one remedy of each kind for `instance`, by loosening what `core` names.

    Each oracle starts from what those before it found, so that a quick one covers every kind before a slow one begins.
    """
    kinds = list(_change_kinds(instance, core))
    best: dict[int, Remedy] = {}
    for fits in oracles:
        for rank, kind in enumerate(kinds):
            for alternatives in kind:
                if remedy := _smallest(alternatives, fits, best.get(rank)):
                    best[rank] = remedy
                    yield [best[rank] for rank in sorted(best)]
                    break


def advise(found: Sequence[Remedy], outcome: str) -> str:
    """As in "Raise the power cap to 70 kW; or leave out J9. Then every job fits." """
    text = "; or ".join(map(str, found))
    return f"{text[0].upper()}{text[1:]}. {outcome}"


def _smallest(alternatives: Alternatives, fits: Fits, known: Remedy | None) -> Remedy | None:
    best = _bisected(known, fits) if known and known.change in alternatives else None
    for change in alternatives:
        if known and change is known.change:
            continue
        limit = min(change.limit, best.enough - 1) if best else change.limit
        if limit > 0 and fits(change.apply(limit)):
            best = _bisected(Remedy(change, limit, 0), fits)
    return best


def _bisected(remedy: Remedy, fits: Fits) -> Remedy:
    enough = remedy.enough
    too_little = not_found = remedy.too_little
    while enough - not_found > 1:
        # The order of magnitude first: the limit is often a thousand times the answer.
        amount = math.isqrt((not_found + 1) * enough) if enough > 4 * (not_found + 1) else (not_found + enough) // 2
        verdict = fits(remedy.change.apply(amount))
        if verdict:
            enough = amount
        else:
            not_found = amount
        if verdict is False:
            too_little = amount
    return Remedy(remedy.change, enough, too_little)


def _change_kinds(instance: Instance, core: Instance) -> Iterator[ChangeKind]:
    """Each kind of change that could loosen `core` within `instance`, from the easiest to the last resort."""
    ranked = [(rule.hardship, kind) for rule in rules_in(core) for kind in rule.changes(instance, core)]
    if "ends_in" in core.rules or any(core.window(job)[1] == core.horizon for job in core.jobs):
        ranked.append((Hardship.HORIZON, [[_longer_horizon(instance)]]))
    yield from (kind for _, kind in sorted(ranked, key=lambda pair: pair[0]))
    if core.jobs:
        yield [[_fewer_jobs(instance, core.jobs)]]


def _longer_horizon(instance: Instance) -> Change:
    def describe(amount: int) -> str:
        until = moment(instance, instance.horizon + amount)
        return f"extend the horizon by {duration(amount)}, to {until}{added_time_caveat(instance)}"

    return Change(lambda amount: with_horizon(instance, instance.horizon + amount), describe, ample_minutes(instance))


def _fewer_jobs(instance: Instance, jobs: Sequence[Job]) -> Change:
    """Leave out copies of these jobs, the longest first. What waits for one of them goes with it."""
    awaited = successors(jobs)
    longest_first = sorted(jobs, key=lambda job: (job.name in awaited, -min(o.minutes for o in job.options)))
    copies = [job.name for job in longest_first for _ in range(job.quantity)]

    def apply(amount: int) -> Instance:
        left_out = Counter(copies[:amount])
        fewer = edit_jobs(instance, left_out, lambda job: replace(job, quantity=job.quantity - left_out[job.name]))
        dropped = _followers(instance, left_out)
        return only_jobs(fewer, (job.name for job in fewer.jobs if job.quantity and job.name not in dropped))

    def describe(amount: int) -> str:
        left_out = Counter(copies[:amount])
        if len(left_out) > MOST_NAMED:
            which = f"the {amount:,} longest of these jobs" + (" (last operations first)" if awaited else "")
        else:
            which = listed(_some_copies(instance.jobs_by_name[name], count) for name, count in left_out.items())
            if len(jobs) > len(left_out) > 1 and not awaited:
                which += ", the longest of these jobs"
        if later := _followers(instance, left_out).difference(left_out):
            which += f", and with that {listed(name for name in instance.jobs_by_name if name in later)}"
        return f"leave out {which}"

    is_everything = len(instance.jobs) == len(jobs) > 1  # "Leave out all of them" would be no advice.
    return Change(apply, describe, len(copies) - is_everything, lambda amount: f"{amount:,}")


def _some_copies(job: Job, count: int) -> str:
    return job.name if count == job.quantity else f"{count:,} of {job.name}"


def _followers(instance: Instance, names: Collection[str]) -> set[str]:
    """The jobs that wait for any of these, directly or not."""
    waiting = successors(instance.jobs)
    return with_all_after((later for name in names for later in waiting[name]), instance)
