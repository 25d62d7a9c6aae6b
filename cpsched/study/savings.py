"""What a plan saves against a baseline that never looks at prices, starts as early as it can and keeps every rule."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from cpsched.model import Assignment, Instance, Job, Option, Schedule, Verdict, check
from cpsched.model.billing import exact
from cpsched.model.checker import Placed

BaselineKind = Literal["earliest_finish", "quick_machines", "same_machines"]

DESCRIPTIONS: dict[BaselineKind, str] = {
    "earliest_finish": "every job as early as the rules allow, on the machine that finishes it first",
    "quick_machines": "every job as early as the rules allow, on a quick machine with room for it",
    "same_machines": "this plan's own machines, with every job moved as early as the rules allow",
}
SPEED_WEIGHTS = (0, 0, 0, 1, 2, 4, 8, 16, 16, 16)
"""One attempt each: a full shop fits only if jobs prefer a quick machine to one that is free sooner."""
RETRY_OPTIONS = 20_000
"""How many job-machine pairs the attempts after the first may look at. Unlike a clock, a count is repeatable."""
GAP_FILLING_OPTIONS = 6_000
"""With more pairs than this, jobs queue behind each other, as searching every earlier gap takes too long."""


@dataclass(frozen=True)
class Baseline:
    kind: BaselineKind
    schedule: Schedule
    verdict: Verdict

    @property
    def description(self) -> str:
        return DESCRIPTIONS[self.kind]


@dataclass(frozen=True)
class Savings:
    baseline: Baseline
    total: float
    machine_choice: float
    """The kWh that the plan's machines save, at the baseline's average price."""

    @property
    def timing(self) -> float:
        """The plan's kWh, times how much lower its average price is."""
        return self.total - self.machine_choice


def savings(plan: Verdict, baseline: Baseline) -> Savings:
    """The bookkeeper's split into quantity and price: a flat tariff shows no timing, and alike machines no choice."""
    before = baseline.verdict
    total = before.cost - plan.cost
    if not before.kwh:
        return Savings(baseline, total, total)
    share = (before.kwh - plan.kwh) / before.kwh
    machine_choice = before.cost * share if abs(share) > 1e-12 else 0.0
    is_all_choice = abs(total - machine_choice) <= 1e-12 * abs(before.cost)
    return Savings(baseline, total, total if is_all_choice else machine_choice)


def price_blind_baseline(instance: Instance) -> Baseline | None:
    """The most urgent, then the longest jobs first; those that find no place go first in the next attempt."""
    pairs = sum(job.quantity * len(job.options) for job in instance.jobs)
    fills_gaps = pairs <= GAP_FILLING_OPTIONS

    def urgency(job: Job) -> tuple[int, ...]:
        release, deadline = instance.window(job)
        dates = (deadline, release) if fills_gaps else (release, deadline)
        return *dates, -min(option.minutes for option in job.options)

    queue = [job for job in sorted(instance.jobs, key=urgency) for _ in range(job.quantity)]
    for weight in SPEED_WEIGHTS[: 1 + RETRY_OPTIONS // max(pairs, 1)]:
        shop = _Shop(instance)
        rows = [shop.dispatch(job, weight, fills_gaps) for job in queue]
        if all(rows):
            return _checked(instance, "quick_machines" if weight else "earliest_finish", [row for row in rows if row])
        queue = [job for job, _ in sorted(zip(queue, rows, strict=True), key=lambda pair: pair[1] is not None)]
    return None


def shifted_baseline(instance: Instance, schedule: Schedule) -> Baseline | None:
    """The fallback, which every valid plan has: each of its jobs in turn moves to its earliest place."""
    shop = _Shop(instance)
    placed = with_options(instance, sorted(schedule, key=lambda row: row.setup_start))
    for row, option in placed:
        shop.book(row, option)
    rows = []
    for row, option in placed:
        shop.book(row, option, -1)
        release, _ = instance.window(instance.jobs_by_name[row.job])
        rows.append(shop.earliest(row.job, option, release, row.end) or row)
        shop.book(rows[-1], option)
    return _checked(instance, "same_machines", rows)


def with_options(instance: Instance, rows: Iterable[Assignment]) -> Placed:
    return [(row, option) for row in rows if (option := instance.jobs_by_name[row.job].option_on(row.machine))]


def _checked(instance: Instance, kind: BaselineKind, rows: list[Assignment]) -> Baseline | None:
    verdict = check(instance, rows)
    return Baseline(kind, tuple(rows), verdict) if verdict.valid else None


class _Usage:
    """How much of something is in use: `levels[i]` from `minutes[i]` until the next, and nothing after the last."""

    def __init__(self) -> None:
        self.minutes: list[int] = [-1]
        self.levels: list[Decimal | int] = [0]

    def add(self, start: int, end: int, amount: Decimal | int) -> None:
        if start >= end:
            return
        first, last = self._step_at(start), self._step_at(end)
        self.levels[first:last] = [level + amount for level in self.levels[first:last]]
        for index in (last, first):
            if self.levels[index] == self.levels[index - 1]:
                del self.minutes[index], self.levels[index]

    def first_fit(self, start: int, length: int, room: Decimal | int = 0) -> int:
        """The first minute from `start` after which at most `room` (not negative) is in use for `length` minutes."""
        minutes, levels = self.minutes, self.levels
        index = bisect_left(minutes, start + length) - 1
        while length and index >= 0 and (index + 1 == len(minutes) or minutes[index + 1] > start):
            if levels[index] > room:
                start = minutes[index + 1]
                index = bisect_left(minutes, start + length)
            index -= 1
        return start

    def _step_at(self, minute: int) -> int:
        index = bisect_right(self.minutes, minute) - 1
        if self.minutes[index] < minute:
            index += 1
            self.minutes.insert(index, minute)
            self.levels.insert(index, self.levels[index - 1])
        return index


class _Shop:
    """The machines and the grid connection, as they fill up."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.cap = None if instance.power_cap_kw is None else exact(instance.power_cap_kw)
        self.staffed = None if instance.setup_windows is None else sorted(instance.setup_windows)
        self.load = _Usage()
        self.held: dict[str, _Usage] = defaultdict(_Usage)
        self.down: dict[str, _Usage] = defaultdict(_Usage)
        self.open_from = {machine.name: 0 for machine in instance.machines}
        for machine in instance.machines:
            for start, end in machine.unavailable:
                self.down[machine.name].add(max(start, 0), end, 1)

    def dispatch(self, job: Job, speed_weight: int, fills_gaps: bool) -> Assignment | None:
        """Book the job on the machine with the least `end + speed_weight × minutes`."""
        release, deadline = self.instance.window(job)
        starts = [max(release, self.open_from[option.machine]) for option in job.options]
        hopes = [start + (1 + speed_weight) * o.minutes for start, o in zip(starts, job.options, strict=True)]
        best: tuple[int, Assignment, Option] | None = None
        for index in sorted(range(len(hopes)), key=hopes.__getitem__):
            if best and hopes[index] >= best[0]:
                break
            option = job.options[index]
            penalty = speed_weight * option.minutes
            latest_end = min(deadline, best[0] - penalty - 1) if best else deadline
            if row := self.earliest(job.name, option, starts[index], latest_end):
                best = row.end + penalty, row, option
        if best is None:
            return None
        _, row, option = best
        self.book(row, option)
        self.open_from[row.machine] = self.held[row.machine].first_fit(0, 1) if fills_gaps else row.end
        return row

    def book(self, row: Assignment, option: Option, times: int = 1) -> None:
        self.held[row.machine].add(row.setup_start, row.end, times)
        if self.cap is not None:
            self.load.add(row.setup_start, row.setup_start + option.setup_minutes, times * exact(option.setup_kw))
            self.load.add(row.processing_start, row.end, times * exact(option.processing_kw))

    def earliest(self, job: str, option: Option, start: int, latest_end: int) -> Assignment | None:
        """Each rule in turn pushes the start later, until none does."""
        machine, setup, held = option.machine, option.setup_minutes, self.held[option.machine]
        may_wait = self.instance.setup_mode == "disjointed" and setup > 0
        while (start := held.first_fit(start, option.minutes)) + option.minutes <= latest_end:
            later = self._first_start(machine, self._first_staffed(start, setup), setup, option.setup_kw)
            if later == start:
                begin = self._first_start(machine, start + setup, option.processing_minutes, option.processing_kw)
                end = begin + option.processing_minutes
                if end > latest_end:
                    return None
                if not may_wait:
                    later = begin - setup
                elif held.first_fit(start, end - start) > start:
                    later = held.minutes[bisect_right(held.minutes, start)]
                if later == start:
                    return Assignment(job, machine, start, begin, end)
            start = later
        return None

    def _first_staffed(self, start: int, setup_minutes: int) -> int:
        if self.staffed is None or not setup_minutes:
            return start
        fitting = (max(a, start) for a, b in self.staffed if max(a, start) + setup_minutes <= b)
        return next(fitting, self.instance.horizon)

    def _first_start(self, machine: str, start: int, minutes: int, kw: float) -> int:
        """When a phase can first run clear of downtime and under the cap; the horizon or later if it never can."""
        down = self.down[machine]
        start = down.first_fit(start, minutes)
        if self.cap is None or not minutes:
            return start
        if (room := self.cap - exact(kw)) < 0:
            return self.instance.horizon
        while (later := self.load.first_fit(start, minutes, room)) > start:
            start = down.first_fit(later, minutes)
        return start
