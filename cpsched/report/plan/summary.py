"""What a plan comes to. The terminal, the page, the sheets and the JSON all take their figures from here."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from msgspec import structs

from cpsched.formats.plans.document import Plan
from cpsched.formats.plans.memory import memory_to_json
from cpsched.model import Assignment, Instance, Job, Result, Schedule, Solution, Span, Verdict, check, limits
from cpsched.model.phases import PlacedJob, machine_load, place_jobs
from cpsched.model.spans import clipped, complement
from cpsched.model.step_function import StepFunction
from cpsched.model.usage import setter_use
from cpsched.planning.outcome import order_names
from cpsched.planning.read import Problem
from cpsched.planning.replan import JobChange, changes, memory_of
from cpsched.planning.savings import Baseline, Savings, baseline_for, peak_credits, savings
from cpsched.report.plan.agenda import (
    AgendaEntry,
    EnergyPrices,
    Work,
    by_machine,
    switch_entries,
    unnamed_entries,
    work_entries,
)
from cpsched.report.plan.orders import Order, gather_orders
from cpsched.report.plan.resources import Utilisation
from cpsched.report.wording import duration, money, natural_key

FARTHEST_DATE = 10 * limits.MAX_HORIZON_MINUTES
"""A date beyond this is a script's way to say "none", and may not fit in a calendar."""


@dataclass(frozen=True)
class PlanSummary:
    """A solution from a solve, which has a `result`, or from a file, which may break rules.

    Each figure is worked out once, when it is first wanted.
    """

    problem: Problem
    solution: Solution
    baseline: Baseline | None = None
    """None finds one."""
    result: Result | None = None

    @property
    def instance(self) -> Instance:
        return self.problem.instance

    @cached_property
    def verdict(self) -> Verdict:
        return check(self.instance, *self.solution)

    @cached_property
    def compared_with(self) -> Baseline | None:
        """The baseline for the solution's own work. A plan that breaks a rule has none."""
        return baseline_for(self.instance, self.solution, self.baseline) if self.verdict.valid else None

    @cached_property
    def savings(self) -> Savings | None:
        return savings(self.problem, self.solution, self.compared_with, self.verdict) if self.compared_with else None

    @cached_property
    def plan(self) -> Plan:
        """The solution, with the work that had begun before it."""
        return self.problem.plan_of(self.solution)

    @cached_property
    def memory(self) -> dict[str, Any]:
        """What the plan's files note for the next replan."""
        memory = memory_of(self.problem, self.solution)
        return memory_to_json(structs.replace(memory, credits=peak_credits(self.problem, self.savings)))

    @property
    def has_previous(self) -> bool:
        return self.problem.replan is not None and self.problem.replan.has_previous

    @cached_property
    def changes(self) -> list[JobChange]:
        """To the previous plan."""
        replan = self.problem.replan
        later = {work.job for work in self.problem.later}
        return changes(replan, self.plan.schedule, later) if replan and replan.has_previous else []

    @cached_property
    def changes_by_row(self) -> dict[Assignment, JobChange]:
        """For the rows that are new or have moved."""
        moves = (change for change in self.changes if change.kind in ("new", "moved"))
        return {change.after: change for change in moves if change.after}

    @cached_property
    def resources(self) -> list[Utilisation]:
        """Those that the plan uses, and the setters."""
        uses = list(self.verdict.resource_uses)
        if self.instance.setters is not None:
            uses.append(setter_use(self.instance, self._placed))
        return [Utilisation.of(use, self.instance.horizon) for use in uses]

    @cached_property
    def grid_connection(self) -> Utilisation | None:
        """The site's import against its limit, if it has one."""
        if "import_limit_kw" not in self.instance.rules:
            return None
        return Utilisation.of_grid(self.instance, self.load)

    @cached_property
    def load(self) -> StepFunction:
        return machine_load(self.instance, self._placed, self.solution.rests)

    @cached_property
    def work(self) -> list[Work]:
        """The jobs that are running or planned."""
        running = self.problem.replan.running_jobs if self.problem.replan else ()
        placed = [each._replace(row=self.problem.with_true_end(each.row)) for each in self._placed]
        return work_entries(self.instance, running, placed, self.dues, self._prices)

    @cached_property
    def agenda(self) -> dict[str, list[AgendaEntry]]:
        """By machine, with M2 before M10."""
        entries: list[AgendaEntry] = [*self.work, *switch_entries(self.instance, self.plan.rests, self._prices)]
        entries += unnamed_entries(self.instance, entries, self.problem.breakdowns, self._prices)
        return by_machine(sorted(self.instance.machines_by_name, key=natural_key), entries)

    @cached_property
    def late(self) -> list[Work]:
        """The latest first. A planned job that misses a deadline is not late: it breaks a rule."""
        true_ends = self.problem.true_ends
        if "due" not in self.instance.rules and not self.plan.running and not true_ends:
            return []  # spares pricing every row
        late = [
            work
            for work in self.work
            if work.late_minutes and (work.is_running or work.placed.job.due is not None or work.row.job in true_ends)
        ]
        return sorted(late, key=lambda work: -work.late_minutes)

    @cached_property
    def changeovers(self) -> list[Work]:
        return [work for work in self.work if work.is_changeover] if "family" in self.instance.rules else []

    @cached_property
    def stated_jobs(self) -> dict[str, Job]:
        """By name, with their own dates and links, which a replan's instance has only in part."""
        return self.problem.stated_jobs

    @cached_property
    def dues(self) -> dict[str, int]:
        """By job that is not done yet, the minute by which it should have ended."""
        running = {row.job for row in self.plan.running}
        dues = {}
        for name, job in self.stated_jobs.items():
            due = job.deadline if job.due is None else job.due
            is_open = name in self.instance.jobs_by_name or name in running
            if is_open and due is not None and abs(due) < FARTHEST_DATE:
                dues[name] = due
        return dues

    @cached_property
    def order_of(self) -> dict[str, str]:
        """By job."""
        return order_names(list(self.stated_jobs.values()), self.problem.orders)

    @cached_property
    def orders(self) -> list[Order]:
        if not self.order_of:
            return []
        awaited = {link.job for job in self.stated_jobs.values() for link in job.after}
        dues_of_last_jobs = {job: minute for job, minute in self.dues.items() if job not in awaited}
        rows = (*self.plan.done, *self.plan.running, *self.plan.schedule)
        return gather_orders(self.order_of, rows, dues_of_last_jobs, {skipped.job for skipped in self.verdict.skipped})

    def downtime(self, machine: str) -> list[Span]:
        """With its breakdown, if it has one."""
        broken = (0, self.problem.breakdowns.get(machine, 0))
        return clipped([broken, *self.instance.machines_by_name[machine].unavailable], self.instance.horizon)

    @property
    def unstaffed(self) -> list[Span]:
        windows = self.instance.setup_windows
        return [] if windows is None else complement(windows, 0, self.instance.horizon)

    @property
    def period(self) -> str:
        """How long the planned days are."""
        return duration(self.instance.horizon)

    @property
    def margin_kw(self) -> float:
        return max((charge.margin_kw for charge in self.instance.demand_charges), default=0.0)

    @property
    def estimated_from(self) -> int | None:
        return self.problem.first_estimated_minute

    def is_estimated(self, entry: AgendaEntry) -> bool:
        """Whether its cost rests on estimated prices."""
        since = self.estimated_from
        return since is not None and any(phase.end > since and phase.kw for phase in entry.phases)

    def finish_of(self, schedule: Schedule) -> int:
        """When the last of these rows and of the running jobs ends."""
        return max((row.end for row in (*schedule, *self.plan.running)), default=0)

    def money(self, value: float) -> str:
        return money(value, self.instance.currency)

    @cached_property
    def _placed(self) -> list[PlacedJob]:
        return place_jobs(self.instance, self.solution.schedule)

    @cached_property
    def _prices(self) -> EnergyPrices:
        return EnergyPrices(self.instance, self.load)
