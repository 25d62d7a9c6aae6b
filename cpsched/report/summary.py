"""What a plan comes to, in a planner's words. The terminal, the page and the JSON all say the same."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from cpsched.model import Assignment, Instance, Option, Result, Schedule, Verdict, check
from cpsched.model.billing import Meter
from cpsched.report.wording import amount, count, moment, money, percent, when
from cpsched.study.savings import Baseline, Savings, savings, shifted_baseline, with_options

NETTED_SHARE = 0.05
"""A bill below this share of what its energy would cost with every price made positive has netted to about zero."""
UNPRICED_RULES = ("job", "quantity", "machine", "horizon")
"""A plan that breaks one of these may have work that cannot be priced."""


@dataclass(frozen=True)
class PricedRow:
    assignment: Assignment
    option: Option
    cost: float


@dataclass(frozen=True)
class PlanSummary:
    """A schedule from a solve, which has a `result`, or from a file, which may break rules."""

    instance: Instance
    schedule: Schedule
    baseline: Baseline | None
    """None falls back on the schedule's own machines."""
    result: Result | None = None

    @cached_property
    def verdict(self) -> Verdict:
        return check(self.instance, self.schedule)

    @cached_property
    def savings(self) -> Savings | None:
        if not self.verdict.valid:
            return None
        baseline = self.baseline or shifted_baseline(self.instance, self.schedule)
        return savings(self.verdict, baseline) if baseline else None

    @cached_property
    def rows_by_machine(self) -> dict[str, list[PricedRow]]:
        """Every machine, idle ones too, with its jobs in order."""
        meter = Meter(self.instance)
        rows: dict[str, list[PricedRow]] = {machine.name: [] for machine in self.instance.machines}
        for row, option in with_options(self.instance, sorted(self.schedule, key=lambda row: row.setup_start)):
            rows[row.machine].append(PricedRow(row, option, meter.cost([(row, option)])))
        return rows

    def money(self, value: float) -> str:
        return money(value, self.instance.currency)

    @property
    def has_netted_out(self) -> bool:
        periods = self.instance.periods
        typical = sum(abs(period.price) * period.minutes for period in periods) / self.instance.horizon
        is_small = abs(self.verdict.cost) < NETTED_SHARE * typical * self.verdict.kwh
        return is_small and any(period.price < 0 for period in periods)

    def lines(self) -> dict[str, str]:
        """Label -> sentence, in reading order."""
        lines = {"Plan": self.extent()} if self.verdict.valid else {}
        lines["Cost"] = f"{self.money(self.verdict.cost)} for {self.energy()}"
        if any(violation.rule in UNPRICED_RULES for violation in self.verdict.violations):
            lines["Cost"] += "; work that is missing, unknown, on a wrong machine or outside the prices is not counted"
        if self.savings:
            lines["Saves"] = f"{self.saved(self.savings)}: {self.split(self.savings)}"
            lines["Baseline"] = self.baseline_in_words(self.savings.baseline)
        if self.result:
            lines["Quality"] = f"{self.quality(self.result)} ({effort(self.result)})"
        return lines

    def extent(self) -> str:
        machines = count(len({row.machine for row in self.schedule}), "machine")
        first = min((row.setup_start for row in self.schedule), default=0)
        last = max((row.end for row in self.schedule), default=0)
        span = f"{moment(self.instance, first)} to {when(self.instance, last)}"
        return f"{count(len(self.schedule), 'job')} on {machines}, {span}"

    def energy(self) -> str:
        return f"{amount(self.verdict.kwh, 1)} kWh, with a peak of {amount(self.verdict.peak_kw, 0)} kW"

    def saved(self, saving: Savings) -> str:
        """A percentage only where it means something: of a baseline bill that is positive, and larger than it."""
        before = saving.baseline.verdict.cost
        share = f" ({percent(saving.total / before)})" if 0 < abs(saving.total) <= before else ""
        return self.money(saving.total) + share

    def split(self, saving: Savings) -> str:
        return f"{amount(saving.timing)} by timing, {amount(saving.machine_choice)} by choice of machine"

    def baseline_in_words(self, baseline: Baseline) -> str:
        return f"{self.money(baseline.verdict.cost)} for a plan that ignores prices: {baseline.description}"

    def quality(self, result: Result) -> str:
        if result.status == "optimal":
            return "Proved optimal: no plan costs less"
        if result.cost is None or result.lower_bound is None or result.gap is None:
            return "Valid, but with no proved bound: a cheaper plan may exist"
        room = f"at most {self.money(result.cost - result.lower_bound)}"
        floor = f"no plan costs less than {self.money(result.lower_bound)}"
        if self.has_netted_out:
            return f"The bill nets to about zero, so the gap is best read in money, {room}: {floor}"
        if result.gap >= 1:
            return f"A better plan could save {room} more: {floor}"
        return f"Within {percent(result.gap)} of the cheapest possible, {room}: {floor}"

    def to_json(self) -> dict[str, Any]:
        figures: dict[str, Any] = {"kwh": self.verdict.kwh, "peak_kw": self.verdict.peak_kw, "savings": None}
        if saving := self.savings:
            figures["savings"] = {
                "total": saving.total,
                "timing": saving.timing,
                "machine_choice": saving.machine_choice,
                "baseline": saving.baseline.kind,
                "baseline_description": saving.baseline.description,
                "baseline_cost": saving.baseline.verdict.cost,
                "baseline_kwh": saving.baseline.verdict.kwh,
            }
        return figures


def effort(result: Result) -> str:
    return f"{result.method}, {'interrupted after ' if result.interrupted else ''}{result.seconds:.1f} s"
