"""A problem as it was read: the instance to be solved, and all that a plan for it says beside the solution."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from cpsched.formats.plans.document import Plan
from cpsched.formats.plans.memory import Memory
from cpsched.formats.values import Cell
from cpsched.model import Assignment, Instance, Job, Rest, Schedule, Solution, limits
from cpsched.model.phases import PlacedJob
from cpsched.settings import Settings

if TYPE_CHECKING:
    from cpsched.formats.jobs import JobDetails
    from cpsched.formats.site import Ratchet

Pin = Literal["fixed start", "pinned", "frozen"]
"""Why a job keeps its place: the job table says so, the planner does, or it begins within `--freeze`."""
LOOK_AHEAD_MINUTES = 14 * 24 * 60
CLOCK_MINUTES_PER_WORKING_MINUTE = 5
"""In a shop that works one shift on five days."""


@dataclass(frozen=True)
class Later:
    """The copies of a job that are left for a later span."""

    job: str
    quantity: int
    due: int | None
    release: int | None
    is_overflow: bool
    """Whether it can then no longer make its date."""


class LongestWait(NamedTuple):
    """How long a job may still wait after one that is done or running."""

    after: str
    latest_start: int
    """Of its processing."""


@dataclass(frozen=True)
class Replan:
    """A problem that goes on from a previous plan, or from news of the shop floor."""

    instance: Instance
    """The jobs that have not begun, on machines that are committed to what is under way."""
    stated_jobs: tuple[Job, ...]
    """All jobs as they were read, with their whole quantities and their own dates and links."""
    done: Schedule
    running_jobs: tuple[PlacedJob, ...]
    before: Solution
    """What the previous plan still intended. It may break today's rules."""
    coming_up: tuple[Rest, ...]
    """The rests that are as good as over. A plan's files list them, but they are no decision of a solver's."""
    memory: Memory
    """What the next replan must know of the time before this one."""
    longest_waits: Mapping[str, LongestWait] = field(default_factory=dict)
    """By job. They are not in the instance yet, as that takes a choice of machine: see `with_holds`."""
    closed: frozenset[str] = frozenset()
    """The jobs that are done, cancelled or on hold by the table."""
    pinned: frozenset[Assignment] = frozenset()
    """The previous plan's rows that the planner has marked or edited."""
    remarks: Mapping[str, str] = field(default_factory=dict)
    """By job, what the planner has written in the previous plan."""
    unknown_peaks: tuple[int, ...] = ()
    """The demand charges, by index, whose peak so far neither the settings nor the previous plan give."""
    has_previous: bool = True
    """If not, all that it goes on from is news from the shop floor."""

    @property
    def running(self) -> Schedule:
        return tuple(placed.row for placed in self.running_jobs)

    @property
    def begun_jobs(self) -> set[str]:
        return {row.job for row in (*self.done, *self.running)}

    def plan_of(self, solution: Solution) -> Plan:
        """A solution together with the work that has begun, as a plan's files hold it."""
        return Plan(solution.schedule, (*self.coming_up, *solution.rests), self.done, self.running)

    def solution_in(self, plan: Plan) -> Solution:
        """The inverse of `plan_of`."""
        return Solution(plan.schedule, tuple(rest for rest in plan.rests if rest not in self.coming_up))


@dataclass(frozen=True)
class Problem:
    """An instance, with what else its files say and what is needed to read it again."""

    instance: Instance
    """To be solved: the work of this span that has not begun."""
    path: Path = Path()
    """Of the job table or instance file."""
    settings: Settings = field(default_factory=Settings)
    """They give the same problem on any later day: `now` and `tomorrow` have become dates."""
    estimated_from: int | None = None
    """The minute from which prices are estimated."""
    notes: tuple[str, ...] = ()
    """How the files were read."""
    warnings: tuple[str, ...] = ()
    """What was assumed. They name files without their folders, so that they can go into a plan."""
    confidential_warnings: tuple[str, ...] = ()
    whole_span: Instance | None = None
    """The instance before `--finish-by` cut it, if that was given."""
    continue_rules: Callable[[Instance, int], Instance] = lambda longer, from_minute: longer
    """Lays the repeating rules over an instance from a minute on."""

    jobs_as_read: tuple[Job, ...] | None = None
    """None if the instance has them so."""
    details: Mapping[str, "JobDetails"] = field(default_factory=dict)
    other_columns: Mapping[str, Mapping[str, Cell]] = field(default_factory=dict)
    """By job and header: what planning does not use."""
    orders: Mapping[str, str] = field(default_factory=dict)
    """Of each job that is an operation."""
    remarks: Mapping[str, str] = field(default_factory=dict)
    """By job, from the job table and from the previous plan."""

    replan: Replan | None = None
    """Where there is a previous plan, or the shop floor reports work or a breakdown."""
    pins: Mapping[str, Pin] = field(default_factory=dict)
    waived: tuple[str, ...] = ()
    """The jobs whose fixed start, longest wait or date after the span cannot be kept."""
    may_leave_work: bool = False
    """Whether work that does not fit the span is left for later, as that of an open-order list is."""
    later: tuple[Later, ...] = ()
    """The overflow comes first. None of these copies is in the instance, so they neither cost nor save."""
    true_ends: Mapping[str, int] = field(default_factory=dict)
    """Of each job that runs past the span's end. The instance has it at a fixed start, and cut off at the horizon."""
    first_plan: Solution | None = None
    """The plan that showed which work fits."""
    baseline_plan: Solution | None = None
    """What `--baseline` gives."""
    ratchet: "Ratchet | None" = None
    """The instance has its floors from the peaks so far. A backtest adds those of the months that it replays."""

    @cached_property
    def stated_jobs(self) -> dict[str, Job]:
        """By name, also those that are done, running or left for later, with their own dates and links."""
        return {job.name: job for job in self.jobs_as_read or self.instance.jobs}

    @cached_property
    def pieces(self) -> dict[str, float]:
        """By job, how many pieces its next run makes, where the table counts pieces and not runs."""
        parts_made = self.replan.memory.parts_made if self.replan else {}
        pieces = {}
        for name, details in self.details.items():
            runs = self.stated_jobs[name].quantity
            if details.pieces is None or 1 < runs == details.pieces:
                continue
            pieces[name] = round(details.pieces / runs, 3)
            if name in parts_made and 0 < parts_made[name].share < 1:
                pieces[name] = ceil(round(details.pieces * (1 - parts_made[name].share), 6))
        return pieces

    @property
    def breakdowns(self) -> Mapping[str, int]:
        """By machine, the minute until which it is broken."""
        return self.replan.memory.breakdowns if self.replan else {}

    @property
    def version(self) -> int:
        """Counted from the first plan of a chain of replans."""
        return self.replan.memory.version if self.replan else 1

    @property
    def first_estimated_minute(self) -> int | None:
        """None also where `--finish-by` ends the horizon before the estimate begins."""
        minute = self.estimated_from
        return max(minute, 0) if minute is not None and minute < self.instance.horizon else None

    def extended(self, minutes: int) -> Instance:
        """That much longer, at the last price, with its repeating rules laid over the added time."""
        instance = self.instance
        if self.whole_span:
            instance = replace(instance, periods=self.whole_span.periods)
        if not minutes:
            return instance
        return self.continue_rules(lengthened(instance, minutes), instance.horizon)

    def looking_ahead(self) -> Instance:
        """Long enough for any run that begins in the span to end, where one may."""
        return self.extended(look_ahead_minutes(self.instance)) if self.may_leave_work else self.instance

    def plan_of(self, solution: Solution) -> Plan:
        """A solution as a plan's files hold it: with the work that has begun, and with every true end."""
        plan = self.replan.plan_of(solution) if self.replan else Plan(*solution)
        return replace(plan, schedule=tuple(map(self.with_true_end, plan.schedule)))

    def with_true_end(self, row: Assignment) -> Assignment:
        return replace(row, end=self.true_ends[row.job]) if row.job in self.true_ends else row


def look_ahead_minutes(instance: Instance) -> int:
    """So long after the span, any run that begins in it has ended."""
    longest = max((option.minutes for job in instance.jobs for option in job.options), default=0)
    minutes = LOOK_AHEAD_MINUTES + CLOCK_MINUTES_PER_WORKING_MINUTE * longest
    return min(minutes, limits.MAX_HORIZON_MINUTES - instance.horizon)


def lengthened(instance: Instance, minutes: int) -> Instance:
    """At the last price."""
    if not minutes:
        return instance
    return replace(instance, periods=(*instance.periods, replace(instance.periods[-1], minutes=minutes)))
