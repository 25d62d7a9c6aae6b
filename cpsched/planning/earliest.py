"""Plans that ignore prices and start each job as early as it fits. They show what fits at all."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from cpsched.model import Instance, Job, Schedule, Solution
from cpsched.solvers.construction import offer_constructed, offer_repaired
from cpsched.solvers.construction.list_scheduler import ListScheduler, Policy
from cpsched.solvers.construction.priorities import queue_of
from cpsched.solvers.forms import compile_forms
from cpsched.solvers.infeasibility import EmptyShop, is_refuted
from cpsched.solvers.run import Run, SolveParams

REPAIR_SECONDS = 1.5
"""Of counted work, so that the same files give the same answer on any computer."""


def earliest_rows(instance: Instance, jobs: Sequence[Job], fixed: Schedule = (), by_start: bool = False) -> Schedule:
    """These jobs in turn around the `fixed` rows, each where it ends first, or `by_start` where it starts first.

    A copy that finds no place has no row.
    """
    forms = compile_forms(_with_only(instance, jobs))
    scheduler = ListScheduler(forms, Policy(per_minute=-1 if by_start else 0), fixed)
    scheduler.place_all(queue_of(forms, forms.activities))
    return scheduler.bookings.schedule()


def any_plan(instance: Instance, jobs: Sequence[Job], seconds: float = REPAIR_SECONDS) -> Solution | None:
    """For these jobs alone. It tries much harder than `earliest_rows`, but None still proves nothing."""
    run = Run(_with_only(instance, jobs), SolveParams(seconds, workers=1), counts_work=True)
    if not is_refuted(run.forms) and not offer_constructed(run):
        offer_repaired(run, seconds)
    return run.incumbent.solution


def misfits(instance: Instance, jobs: Iterable[Job]) -> list[str]:
    """Those that cannot run even with the shop to themselves, whatever their dates."""
    undated = [Job(job.name, job.options, may_pause=job.may_pause, family=job.family) for job in jobs]
    machines = tuple(replace(machine, committed=()) for machine in instance.machines)
    forms = compile_forms(_with_only(replace(instance, machines=machines), undated))
    return [activity.name for activity in EmptyShop(forms).misfits()]


def without_previous_plan(instance: Instance) -> Instance:
    """Its places would leave gaps, and are no concern of a plan that ignores prices."""
    jobs = tuple(replace(job, planned=(), move_price=0.0) if job.move_price else job for job in instance.jobs)
    return replace(instance, jobs=jobs)


def _with_only(instance: Instance, jobs: Sequence[Job]) -> Instance:
    return without_previous_plan(replace(instance, jobs=tuple(jobs), demand_charges=()))
