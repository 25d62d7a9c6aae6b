"""What a plan saves against the plant's own plan, or against one that ignores prices and starts as early as it can."""

from collections import Counter
from dataclasses import astuple, dataclass, replace
from math import fsum, isclose
from operator import sub
from typing import Literal

from cpsched.formats.plans.memory import PeakCredit
from cpsched.model import CostParts, DemandCharge, Instance, Rest, Schedule, Solution, Verdict, check
from cpsched.model.billing import Meter
from cpsched.model.phases import machine_load, place_jobs
from cpsched.model.step_function import StepFunction
from cpsched.planning.earliest import without_previous_plan
from cpsched.planning.outcome import Outcome, outcome
from cpsched.planning.problem import Problem
from cpsched.planning.replan.memory import MOST_REMEMBERED_PEAKS, charges_by_key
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
ROLLING_STEP_MINUTES = 5
"""The commonest step of a rolling meter."""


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
class PeakSaving:
    """One demand charge in one billing period, under the plan and under the baseline."""

    name: str | None
    price: float
    paid_kw: float
    kw: float
    baseline_kw: float
    is_rolling: bool = False
    """Whether the peaks are those of a rolling meter, although the kind of meter was not given."""
    credited: float = 0.0
    """What earlier plans of this billing period have already stated as saved."""
    period: str = ""
    """The billing period's name, where the instance has a start."""

    @property
    def billed_kw(self) -> float:
        return max(self.kw, self.paid_kw)

    @property
    def baseline_billed_kw(self) -> float:
        return max(self.baseline_kw, self.paid_kw)

    @property
    def saved(self) -> float:
        """For the whole billing period."""
        return self.price * (self.baseline_billed_kw - self.billed_kw)

    @property
    def newly_saved(self) -> float:
        """What this plan adds. Over the plans of a billing period, these add up to the last one's `saved`."""
        return 0.0 if isclose(self.saved, self.credited, rel_tol=1e-9) else self.saved - self.credited


@dataclass(frozen=True)
class Savings:
    """A plan beside a baseline that does the same work.

    `energy` and `operating` are money for the planned days, and `demand` is money for whole billing periods.
    """

    plan: Outcome
    baseline: Outcome
    peaks: tuple[PeakSaving, ...] = ()
    peaks_on_other_meter: tuple[PeakSaving, ...] = ()
    """Where the kind of meter was not given: the reading that saves more, and is therefore not stated."""

    @property
    def energy(self) -> float:
        return self.parts.energy

    @property
    def machine_choice(self) -> float:
        """The kWh that the plan saves, on other machines or by less idling, at the baseline's mean price."""
        before = self.baseline
        if not before.kwh:
            return self.energy
        share = (before.kwh - self.plan.kwh) / before.kwh
        saved = before.costs.energy * share if abs(share) > ROUNDING else 0.0
        # So that a flat tariff shows no timing at all.
        return self.energy if abs(self.energy - saved) <= ROUNDING * abs(before.costs.energy) else saved

    @property
    def timing(self) -> float:
        """The plan's kWh, times how much lower its mean price is."""
        return self.energy - self.machine_choice

    @property
    def operating(self) -> float:
        """On wages, setups and the other prices of resources and runs."""
        return self.parts.operating

    @property
    def demand(self) -> float:
        """On the peaks, beyond what earlier plans were credited with."""
        return fsum(peak.newly_saved for peak in self.peaks)

    @property
    def parts(self) -> CostParts:
        """On each part of the cost that a solve minimises. Those for lateness and moves are no real money."""
        return CostParts(*map(sub, astuple(self.baseline.costs), astuple(self.plan.costs)))

    @property
    def total(self) -> float:
        """The sum of the `parts`."""
        return fsum(astuple(self.parts))

    @property
    def break_even_price(self) -> float | None:
        """Where no demand charge applies and the plan raises the peak: the price per kW that would eat the saving."""
        rise = self.plan.peak_kw - self.baseline.peak_kw
        return self.energy / rise if rise > 0 and self.energy > 0 and not self.peaks else None

    @property
    def energy_share(self) -> float | None:
        return self._share(self.energy)

    @property
    def timing_share(self) -> float | None:
        return self._share(self.timing)

    def _share(self, saved: float) -> float | None:
        """Of the baseline's energy cost on the same days. Negative prices can make that too small to mean much."""
        whole = self.baseline.costs.energy
        return saved / whole if whole > 0 and abs(saved) <= whole else None


def savings(
    problem: Problem, solution: Solution, baseline: Baseline | None = None, verdict: Verdict | None = None
) -> Savings | None:
    """Of a valid solution, against `baseline_for` it; None if there is none. A `verdict` spares checking it again."""
    instance = problem.instance
    baseline = baseline_for(instance, solution, baseline)
    if baseline is None:
        return None
    shared = _only(_work_of(baseline.schedule), solution)
    if verdict is None or len(shared.schedule) < len(solution.schedule):
        verdict = check(instance, *shared)
    return Savings(
        outcome(problem, shared, verdict),
        outcome(problem, baseline.solution, baseline.verdict),
        *_peak_savings(problem, shared, baseline.solution),
    )


def peak_credits(problem: Problem, saving: Savings | None) -> dict[str, PeakCredit]:
    """What the next replan must know, so as not to state the saving on the peaks again."""
    earlier = problem.replan.memory.earlier_credits if problem.replan else {}
    credits = dict(list(earlier.items())[-MOST_REMEMBERED_PEAKS:])
    if saving:
        for key, peak in zip(_billed_charges(problem.instance), saving.peaks, strict=True):
            credits[key] = PeakCredit(peak.baseline_billed_kw, peak.saved, peak.kw if peak.is_rolling else 0.0)
    return credits


def rolling(charge: DemandCharge) -> DemandCharge:
    """The charge on a rolling meter, unless its kind of meter is given."""
    if charge.step_minutes:
        return charge
    minutes = charge.interval_minutes
    is_usual = minutes > ROLLING_STEP_MINUTES and minutes % ROLLING_STEP_MINUTES == 0
    return replace(charge, step_minutes=ROLLING_STEP_MINUTES if is_usual else 1)


def baseline_for(instance: Instance, solution: Solution, baseline: Baseline | None = None) -> Baseline | None:
    """A baseline that does no other work than the solution, so that work which is left out is never a saving.

    That is `baseline` if its work is the same. A given one is cut down to the copies that both hold, and any other is
    planned again for the solution's copies. None is as for `shifted_baseline`.
    """
    work = _work_of(solution.schedule)
    if baseline and baseline.kind == "given":
        # What lies beyond the prices would cost nothing.
        placed = (each.row for each in place_jobs(instance, baseline.schedule))
        priced = tuple(row for row in placed if row.setup_start >= 0 and row.end <= instance.horizon)
        shared = _only(work, Solution(priced, baseline.rests))
        return replace(baseline, solution=shared, verdict=check(without_previous_plan(instance), *shared))
    if baseline and _work_of(baseline.schedule) == work:
        return baseline
    return price_blind_baseline(instance, work) or shifted_baseline(instance, solution)


def price_blind_baseline(instance: Instance, work: Counter[str] | None = None) -> Baseline | None:
    """For all that fits, or for just so many copies of each job. None if the shop is too full for it."""
    instance = without_previous_plan(instance)
    plan = plan_baseline(compile_forms(instance if work is None else _with_only(work, instance)))
    if plan is None:
        return None
    kind: BaselineKind = "quick_machines" if plan.prefers_quick_machines else "earliest_finish"
    return _checked(instance, kind, plan.solution, plan.keeps_families)


def shifted_baseline(instance: Instance, solution: Solution) -> Baseline | None:
    """The fallback: each job of a valid plan in turn moves to its earliest place.

    None only if a cap allows no rests but the plan's own, and those do not fit the moved jobs.
    """
    instance = without_previous_plan(instance)
    forms = compile_forms(instance)
    schedule = left_shifted(forms, solution.schedule)
    careful = _checked(instance, "same_machines", with_rests(forms, schedule))
    return careful or _checked(instance, "same_machines", Solution(schedule, solution.rests))


def _checked(
    instance: Instance, kind: BaselineKind, solution: Solution, keeps_families: bool = False
) -> Baseline | None:
    verdict = check(instance, *solution)
    return Baseline(kind, solution, verdict, keeps_families) if verdict.valid else None


def _work_of(schedule: Schedule) -> Counter[str]:
    return Counter(row.job for row in schedule)


def _only(work: Counter[str], solution: Solution) -> Solution:
    """With no more copies of a job than the work has. The first ones stay."""
    left = work.copy()
    rows = []
    for row in sorted(solution.schedule, key=lambda row: row.setup_start):
        if left[row.job]:
            left[row.job] -= 1
            rows.append(row)
    return Solution(tuple(rows), solution.rests)


def _with_only(work: Counter[str], instance: Instance) -> Instance:
    """The instance in which exactly this work must be done."""
    jobs = []
    for job in instance.jobs:
        if work[job.name]:
            links = tuple(link for link in job.after if work[link.job])
            jobs.append(replace(job, quantity=work[job.name], skip_price=None, after=links))
    return replace(instance, jobs=tuple(jobs))


def _billed_charges(instance: Instance) -> dict[str, DemandCharge]:
    """Those that apply within the horizon, by the key that they have in every plan."""
    return {key: charge for key, charge in charges_by_key(instance).items() if charge.spans_within(instance.horizon)}


def _peak_savings(problem: Problem, plan: Solution, baseline: Solution) -> list[tuple[PeakSaving, ...]]:
    """As the meter is given. If it is not, on a fixed and on a rolling one, the smaller saving first.

    A plan can straddle the ticks of a fixed meter, which a rolling one would bill.
    """
    instance = problem.instance
    charges = _billed_charges(instance)
    if not charges:
        return []
    # Imported here, so that a plan without demand charges does not load the readers of a site's files.
    from cpsched.formats.site import billing_period_of

    credits = problem.replan.memory.earlier_credits if problem.replan else {}
    imports = _imports(instance, plan)
    baseline_imports = _imports(instance, baseline)

    def reading(key: str, charge: DemandCharge) -> PeakSaving:
        kw = float(charge.highest_mean(imports, instance.horizon)[0])
        baseline_kw = float(charge.highest_mean(baseline_imports, instance.horizon)[0])
        is_rolling = charge != charges[key]
        credit = credits.get(key, PeakCredit(0.0, 0.0))
        if is_rolling:
            kw = max(kw, credit.rolling_kw)  # The peak so far is a fixed meter's.
        return PeakSaving(
            name=charge.name,
            price=charge.price,
            paid_kw=charge.paid_kw,
            kw=kw,
            baseline_kw=max(baseline_kw, credit.baseline_kw),
            is_rolling=is_rolling,
            credited=credit.saved,
            period=billing_period_of(instance, charge).name,
        )

    readings = [tuple(reading(key, charge) for key, charge in charges.items())]
    if not all(charge.step_minutes for charge in charges.values()):
        readings.append(tuple(reading(key, rolling(charge)) for key, charge in charges.items()))
    return sorted(readings, key=lambda peaks: round(fsum(peak.saved for peak in peaks), 6))


def _imports(instance: Instance, solution: Solution) -> StepFunction:
    load = machine_load(instance, place_jobs(instance, solution.schedule), solution.rests)
    return Meter.of(instance).net_load(load).positive_part()
