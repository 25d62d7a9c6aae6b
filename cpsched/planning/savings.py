"""What a plan saves against a baseline that never looks at prices, starts as early as it can and keeps every rule."""

from dataclasses import astuple, dataclass, replace
from operator import sub
from typing import Literal

from cpsched.model import CostParts, Instance, Rest, Schedule, Solution, Verdict, check
from cpsched.solvers.construction import left_shifted, plan_baseline, with_rests
from cpsched.solvers.forms import compile_forms

BaselineKind = Literal["earliest_finish", "quick_machines", "same_machines", "given"]

DESCRIPTIONS: dict[BaselineKind, str] = {
    "earliest_finish": "every job as early as the rules allow, on the machine that finishes it first",
    "quick_machines": "every job as early as the rules allow, on a quick machine with room for it",
    "same_machines": "this plan's own machines, with every job moved as early as the rules allow",
}
ROUNDING = 1e-12
"""A part of the saving that is no more than this share of the whole is floating-point noise."""


@dataclass(frozen=True)
class Baseline:
    """The checked plan that savings are measured against."""

    kind: BaselineKind
    solution: Solution
    verdict: Verdict
    """It pays nothing for moving: the previous plan, which followed prices, was not this operator's."""
    keeps_families: bool = False
    name: str = ""
    """Of the file that a given baseline was read from."""

    @property
    def schedule(self) -> Schedule:
        return self.solution.schedule

    @property
    def rests(self) -> tuple[Rest, ...]:
        return self.solution.rests

    @property
    def description(self) -> str:
        if self.kind == "given":
            return f"the plan in {self.name}"
        habits = []
        if self.keeps_families:
            habits.append("each family kept together")
        if self.rests:
            habits.append("machines resting when that saves")
        return DESCRIPTIONS[self.kind] + (f", with {' and '.join(habits)}" if habits else "")


@dataclass(frozen=True)
class Savings:
    """What the baseline costs, less what the plan does."""

    baseline: Baseline
    total: float
    machine_choice: float
    """The kWh that the plan saves, on other machines or by less idling, at the baseline's average price."""
    parts: CostParts
    """What is saved on each part of the cost."""
    peak_after_kw: float
    """The site's highest import with the plan."""

    @property
    def timing(self) -> float:
        """The plan's kWh, times how much lower its average price is."""
        return self.parts.energy - self.machine_choice

    @property
    def bill(self) -> float:
        return self.parts.energy + self.parts.demand

    @property
    def peak_before_kw(self) -> float:
        return self.baseline.verdict.bill.peak_kw

    @property
    def break_even_price(self) -> float | None:
        """Where no demand charge is given and the plan raises the peak: the price per kW that would eat the saving."""
        rise = self.peak_after_kw - self.peak_before_kw
        return self.bill / rise if rise > 0 and self.bill > 0 and not self.baseline.verdict.bill.peaks else None


def savings(plan: Verdict, baseline: Baseline) -> Savings:
    """Energy is split as a bookkeeper would: a flat tariff shows no timing, and alike machines no choice."""
    before = baseline.verdict
    parts = CostParts(*map(sub, astuple(before.cost_parts), astuple(plan.cost_parts)))
    share = (before.kwh - plan.kwh) / (before.kwh or 1)
    energy = before.cost_parts.energy
    machine_choice = energy * share if abs(share) > ROUNDING else 0.0
    if not before.kwh or abs(parts.energy - machine_choice) <= ROUNDING * abs(energy):
        machine_choice = parts.energy
    return Savings(baseline, before.cost - plan.cost, machine_choice, parts, plan.bill.peak_kw)


def price_blind_baseline(instance: Instance) -> Baseline | None:
    """None if the shop is too full for it."""
    instance = _without_previous_plan(instance)
    plan = plan_baseline(compile_forms(instance))
    if plan is None:
        return None
    kind: BaselineKind = "quick_machines" if plan.prefers_quick_machines else "earliest_finish"
    return _checked(instance, kind, plan.solution, plan.keeps_families)


def shifted_baseline(instance: Instance, solution: Solution) -> Baseline | None:
    """The fallback: each job of a valid plan in turn moves to its earliest place.

    None only if a cap allows no rests but the plan's own, and those do not fit the moved jobs.
    """
    instance = _without_previous_plan(instance)
    forms = compile_forms(instance)
    schedule = left_shifted(forms, solution.schedule)
    careful = _checked(instance, "same_machines", with_rests(forms, schedule))
    return careful or _checked(instance, "same_machines", Solution(schedule, solution.rests))


def _without_previous_plan(instance: Instance) -> Instance:
    if not any(job.move_price for job in instance.jobs):
        return instance
    return replace(instance, jobs=tuple(replace(job, planned=(), move_price=0.0) for job in instance.jobs))


def _checked(
    instance: Instance, kind: BaselineKind, solution: Solution, keeps_families: bool = False
) -> Baseline | None:
    verdict = check(instance, *solution)
    return Baseline(kind, solution, verdict, keeps_families) if verdict.valid else None
