"""Decides whether variants of an instance have a plan: by counting, list scheduling, packing, then in full."""

from dataclasses import replace

from cpsched.model import Instance
from cpsched.solvers.construction import offer_constructed, offer_repaired
from cpsched.solvers.incumbent import Incumbent
from cpsched.solvers.infeasibility import is_refuted
from cpsched.solvers.run import Run

FEW_COPIES = 12
"""Up to this many jobs, CP-SAT decides at once, and sooner on one thread than with its portfolio."""
HEURISTIC_SHARE = 1 / 3
"""Of a question's remaining time, for packing and again for repairing, before CP-SAT gets the whole problem."""


class Oracle:
    """Works for at most `seconds` in all, inside a run's time and until its stop.

    CP-SAT is slow to load and most questions never need it, so the methods import it.
    """

    def __init__(self, run: Run, seconds: float, seconds_each: float) -> None:
        self._run = run
        self._seconds_each = seconds_each
        self._ends_at = run.budget.seconds + min(seconds, run.budget.remaining)

    @property
    def remaining(self) -> float:
        budget = self._run.budget
        return 0.0 if budget.stop.is_set() else max(0.0, self._ends_at - budget.seconds)

    def fits(self, instance: Instance) -> bool | None:
        """True and False are proofs; None is not known."""
        return _has_plan(self.attempt(instance))

    def fits_quickly(self, instance: Instance) -> bool | None:
        return _has_plan(self.attempt_quickly(instance))

    def attempt_quickly(self, instance: Instance) -> Incumbent:
        """It holds a checked plan, or a proof that there is none, or neither."""
        trial = self._trial(instance, self._seconds_each)
        if self.remaining and is_refuted(trial.forms):
            trial.incumbent.prove_infeasible()
        elif self.remaining:
            offer_constructed(trial)
        return trial.incumbent

    def attempt(self, instance: Instance) -> Incumbent:
        """Like `attempt_quickly`, with searches for what that leaves open."""
        quick = self.attempt_quickly(instance)
        if _has_plan(quick) is not None or not self.remaining:
            return quick
        from cpsched.planning.conflicts.packing import pack
        from cpsched.solvers.cp import find_plan

        trial = self._trial(instance, self._seconds_each)
        # Without rules, packing is the whole problem.
        pack(trial, trial.budget.remaining * (HEURISTIC_SHARE if instance.rules else 1), any_will_do=True)
        if _has_plan(trial.incumbent) is None and instance.copies > FEW_COPIES and not trial.should_stop():
            offer_repaired(trial, HEURISTIC_SHARE * trial.budget.remaining)
        if _has_plan(trial.incumbent) is None:
            find_plan(trial, trial.budget.remaining)
        return trial.incumbent

    def balance(self, instance: Instance, seconds: float) -> tuple[Incumbent, int]:
        """A plan of even loads, if one is found, and a minute before which none can finish."""
        from cpsched.planning.conflicts.packing import pack

        trial = self._trial(instance, seconds)
        finish_bound = pack(trial, seconds, any_will_do=False)
        return trial.incumbent, finish_bound

    def suspects(self, instance: Instance) -> list[str]:
        """The jobs that CP-SAT's refutation of an infeasible instance rests on; all of them if it finds none."""
        from cpsched.solvers.cp import infeasible_core

        trial = self._trial(instance, self._seconds_each)
        core = infeasible_core(trial, trial.budget.remaining) if self.remaining else None
        return list(instance.jobs_by_name) if core is None else core

    def _trial(self, instance: Instance, seconds: float) -> Run:
        workers = 1 if instance.copies <= FEW_COPIES else self._run.params.workers
        params = replace(self._run.params, time_limit=min(seconds, self.remaining), workers=workers)
        return Run(instance, params, stop=self._run.budget.stop)


def _has_plan(incumbent: Incumbent) -> bool | None:
    if incumbent.solution is not None:
        return True
    return False if incumbent.is_infeasible else None
