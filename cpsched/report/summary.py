"""What a plan comes to. The terminal, the page, the sheets and the JSON all show this."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from cpsched.formats.plans.plan import Plan
from cpsched.formats.values.cell import Cell
from cpsched.model import Assignment, Instance, Rest, Result, Schedule, Span, Verdict, check, limits
from cpsched.model.phases import Load, PlacedJob, machine_load, place_jobs
from cpsched.planning.savings import Baseline, Savings, savings, shifted_baseline
from cpsched.report.agenda import EnergyPrices, Entry, Work, by_machine, switch_entries, work_entries
from cpsched.report.orders import Order, gather_orders, order_names
from cpsched.report.wording import money, natural_key
from cpsched.solvers.compiled.ranges import starts_outside

FARTHEST_DATE = 10 * limits.MAX_HORIZON_MINUTES
"""A date beyond this is a script's way to say "none", and may not fit in a calendar."""


@dataclass(frozen=True)
class Background:
    """What reports know beyond the instance."""

    other_columns: Mapping[str, Mapping[str, Cell]] = field(default_factory=dict)
    """By job, then by header."""
    orders: Mapping[str, str] = field(default_factory=dict)
    """By job."""
    estimated_from: int | None = None
    kept: Plan | None = None
    """The plan as its files hold it: with the jobs that have begun, and without their stand-ins."""
    stand_ins: Collection[Assignment] = ()
    """The rows that hold the place of work under way."""
    hidden_machines: Collection[str] = ()


@dataclass(frozen=True)
class PlanSummary:
    """A schedule from a solve, which has a `result`, or from a file, which may break rules."""

    instance: Instance
    schedule: Schedule
    baseline: Baseline | None
    """None falls back on the schedule's own machines."""
    result: Result | None = None
    rests: tuple[Rest, ...] = ()
    background: Background = field(default_factory=Background)

    @cached_property
    def verdict(self) -> Verdict:
        return check(self.instance, self.schedule, self.rests)

    @cached_property
    def savings(self) -> Savings | None:
        if not self.verdict.valid:
            return None
        baseline = self.baseline or shifted_baseline(self.instance, self.schedule)
        return savings(self.verdict, baseline) if baseline else None

    @cached_property
    def plan(self) -> Plan:
        return self.background.kept or Plan(self.schedule, self.rests)

    @cached_property
    def placed(self) -> list[PlacedJob]:
        return place_jobs(self.instance, self.schedule)

    @cached_property
    def load(self) -> Load:
        return machine_load(self.instance, self.placed, self.rests)

    @cached_property
    def prices(self) -> EnergyPrices:
        return EnergyPrices(self.instance, self.load)

    @cached_property
    def work(self) -> list[Work]:
        return list(work_entries(self.placed, self.dues, self.prices))

    @cached_property
    def agenda(self) -> dict[str, list[Entry]]:
        """By machine, with M2 before M10."""
        machines = (name for name in self.instance.machines_by_name if name not in self.background.hidden_machines)
        entries = [*self.work, *switch_entries(self.instance, self.rests, self.prices)]
        return by_machine(sorted(machines, key=natural_key), entries)

    @cached_property
    def late(self) -> list[Work]:
        """Past a due date that is no deadline, the latest first. Without one, no row needs to be priced for this."""
        dated = (work for work in self.work if work.placed.job.due is not None) if "due" in self.instance.rules else ()
        return sorted((work for work in dated if work.late_minutes), key=lambda work: -work.late_minutes)

    @cached_property
    def changeovers(self) -> list[Work]:
        return [work for work in self.work if work.is_changeover] if "family" in self.instance.rules else []

    @cached_property
    def dues(self) -> dict[str, int]:
        """By job, the minute by which it should have ended. A stand-in's deadline only pins it."""
        pinned = {row.job for row in self.background.stand_ins}
        dates = {
            job.name: job.deadline if job.due is None and job.name not in pinned else job.due
            for job in self.instance.jobs
        }
        return {name: minute for name, minute in dates.items() if minute is not None and abs(minute) < FARTHEST_DATE}

    @cached_property
    def stood_in_for(self) -> dict[str, str]:
        """By stand-in, the running job that it is a phase of."""
        running = {row.machine: row.job for row in self.plan.running}
        return {row.job: running[row.machine] for row in self.background.stand_ins if row.machine in running}

    @cached_property
    def order_of(self) -> dict[str, str]:
        """By job. A stand-in on a hidden machine only passes time, for any number of orders."""
        timers = {row.job for row in self.background.stand_ins if row.machine in self.background.hidden_machines}
        named, phases = self.background.orders, self.stood_in_for.items()
        names = order_names(self.instance, named, timers)
        names |= {stand_in: named[job] for stand_in, job in phases if names and job in named}
        return {job: names[stand_in] for stand_in, job in phases if stand_in in names} | names

    @cached_property
    def orders(self) -> list[Order]:
        if not self.order_of:
            return []
        rows = (*self.plan.done, *self.plan.running, *self.plan.schedule)
        awaited = {link.job for job in self.instance.jobs for link in job.after}
        dues = {self.stood_in_for.get(job, job): minute for job, minute in self.dues.items() if job not in awaited}
        return gather_orders(self.order_of, rows, dues, {skipped.job for skipped in self.verdict.skipped})

    @cached_property
    def unstaffed(self) -> list[Span]:
        if self.instance.setup_windows is None:
            return []
        gaps = starts_outside(self.instance.setup_windows, 1, 0, self.instance.horizon - 1)
        return [(first, last + 1) for first, last in gaps]

    @property
    def has_site(self) -> bool:
        """Whether the bill holds more than the machines' energy."""
        return not {"base_kw", "solar_kw", "demand_charges"}.isdisjoint(self.instance.rules)

    @property
    def estimated_from(self) -> int | None:
        minute = self.background.estimated_from
        return max(minute, 0) if minute is not None and minute < self.instance.horizon else None

    def is_estimated(self, entry: Entry) -> bool:
        """Whether its cost rests on estimated prices."""
        since = self.estimated_from
        return since is not None and any(phase.end > since and phase.kw for phase in entry.phases)

    def money(self, value: float) -> str:
        return money(value, self.instance.currency)


def last_end(schedule: Schedule) -> int:
    return max((row.end for row in schedule), default=0)


def effort(result: Result) -> str:
    return f"{result.method}, {'interrupted after ' if result.interrupted else ''}{result.seconds:.1f} s"
