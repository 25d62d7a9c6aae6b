"""Passes what `mip_reference` reports on to a Run: each plan through the checker, and only bounds that are proofs."""

import math
from fractions import Fraction

from cpsched.model import RejectedSchedule
from cpsched.solvers.paper.translation import Translation, corrections_of, money
from cpsched.solvers.run import Run
from mip_reference import Monitor, Plan
from mip_reference.corrections import admits_every_plan

NOT_A_PROOF = (
    "the printed (28) forbids some valid schedules of this instance, so the model's {claim} is not a proof about the"
    " problem; drop --as-printed to solve the corrected model"
)


class Publisher(Monitor):
    def __init__(self, run: Run) -> None:
        super().__init__()
        self._run, self.translation = run, Translation(run.instance)
        self.corrections = corrections_of(run.settings.as_printed)
        self._proves = admits_every_plan(self.translation.problem, self.corrections)
        self.notes = run.notes
        self._rejection: RejectedSchedule | None = None

    def seconds_left(self) -> float:
        return self._run.remaining

    def should_stop(self) -> bool:
        return self._run.should_stop()

    def built(self, variables: int, constraints: int) -> None:
        self._run.variables, self._run.constraints = variables, constraints

    def found(self, plan: Plan, cost: Fraction) -> None:
        super().found(plan, cost)
        rejection = self._offer(plan, money(cost))
        if rejection and not self._run.settings.as_printed:
            raise rejection
        # A printed model may go on to a better solution that is valid: the verdict is on its best one.
        if self.plan is plan:
            self._rejection = rejection

    def bounded(self, bound: Fraction) -> None:
        super().bounded(bound)
        if self._proves:
            self._run.raise_bound(money(bound))

    def machine_name(self, i: int) -> str:
        return self.translation.machines[i]

    def finish(self) -> None:
        if self._rejection:
            raise self._rejection
        if not self._proves and self.infeasible:
            self.note(NOT_A_PROOF.format(claim="claim that there is no schedule"))
        elif not self._proves and self.bound is not None:
            self.note(NOT_A_PROOF.format(claim=f"bound of {money(self.bound):.10g}"))
        self._run.infeasible = self.infeasible

    def _offer(self, plan: Plan, claimed: float) -> RejectedSchedule | None:
        try:
            cost = self._run.offer(self.translation.schedule(plan))
        except RejectedSchedule as error:
            problems = error.problems
        else:
            if math.isclose(cost, claimed, rel_tol=1e-9):
                return None
            problems = (f"run without interruption, its jobs cost {cost:.10g}",)
        model = "the model as printed" if self._run.settings.as_printed else "the model"
        message = f"{model} claims a cost of {claimed:.10g}, but the checker rejects its schedule: {problems[0]}"
        remedy = "; drop --as-printed to solve the corrected model" if self._run.settings.as_printed else ""
        return RejectedSchedule(message + remedy, problems, claimed)
