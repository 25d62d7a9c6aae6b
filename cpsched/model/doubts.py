"""Keys that are well formed but change nothing, which is rarely what their author meant."""

from collections.abc import Callable, Iterator

from cpsched.model.instance import Instance
from cpsched.model.requirements import shown
from cpsched.model.shop import Job

_WITHOUT_EFFECT: dict[str, Callable[[Job], bool]] = {
    "late_price without due has no effect; add due": lambda job: bool(job.late_price) and job.due is None,
    "due without late_price has no effect; add late_price": lambda job: job.due is not None and not job.late_price,
    "planned without move_price has no effect; add move_price": lambda job: bool(job.planned) and not job.move_price,
}


def doubts(instance: Instance) -> Iterator[str]:
    """One warning for each kind."""
    for warning, applies in _WITHOUT_EFFECT.items():
        if names := [job.name for job in instance.jobs if applies(job)]:
            others = f" and {len(names) - 1:,} more" if len(names) > 1 else ""
            yield f"job {shown(names[0])}{others}: {warning}"
    for index, charge in enumerate(instance.demand_charges):
        if not charge.spans_within(instance.horizon):
            yield f"demand_charges[{index}] has no effect, as none of its spans lies within the periods"
            break
    yield from _families_in_doubt(instance)
    if instance.resources and "needs" not in instance.rules and "committed" not in instance.rules:
        yield "no option has needs, so the resources have no effect"


def _families_in_doubt(instance: Instance) -> Iterator[str]:
    """A matrix may well list families that this week's jobs lack, so only another spelling is doubted."""
    if "changeovers" not in instance.rules and "family" not in instance.rules:
        return
    of_jobs = [job.family for job in instance.jobs if job.family is not None]
    if not of_jobs:
        yield "no job has a family, so the machines' family and changeovers have no effect"
        return
    of_machines = [machine.family for machine in instance.machines if machine.family is not None]
    in_matrices = [name for m in instance.machines for source, row in m.changeovers.items() for name in (source, *row)]
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(of_jobs + of_machines + in_matrices):
        if (first := spellings.setdefault("".join(name.casefold().split()), name)) != name:
            yield f"{shown(first)} and {shown(name)} are two families; if they are one, spell them alike"
            return
