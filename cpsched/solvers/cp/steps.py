"""The tariff as cost steps: each mode's starts, cut wherever an edge of a phase meets a change of price.

Along a step, the cost and the time held in each period are linear, and the period boundaries crossed stay the same.
Times are ticks.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from cpsched.model import Assignment, Solution, Span
from cpsched.model.spans import intersection, shifted
from cpsched.solvers.cp.costs import WholeCosts
from cpsched.solvers.cp.solver import in_ticks
from cpsched.solvers.forms import Activity, Forms, Mode, Segment

MOST_WAITS_SEARCHED = 300_000_000
"""Modes times periods squared. Beyond this, finding the waits that pay takes longer than they are worth."""
MOST_WAITS_KEPT = 100_000
"""The same, for keeping every wait. Beyond this no proof is in reach."""


class OffsetSegment(NamedTuple):
    """A segment, placed relative to the end of its setup or the start of its run."""

    offset: int
    ticks: int
    segment: Segment


class StepMode(NamedTuple):
    """One job on one machine, both by their positions."""

    job: int
    machine: int
    setup_ticks: int
    run_ticks: int
    setup: tuple[OffsetSegment, ...]
    """Empty if it takes no time."""
    run: tuple[OffsetSegment, ...]
    ready_times: tuple[Span, ...]
    """When its setup may end."""
    start_times: tuple[Span, ...]
    """When its processing may start."""

    @property
    def ticks(self) -> int:
        return self.setup_ticks + self.run_ticks


class PlacedCopy(NamedTuple):
    """One copy of a job: its setup ends at `ready`, and its processing starts at `start`."""

    mode: int
    ready: int
    start: int


class CostStep(NamedTuple):
    """The ranges of `PlacedCopy.ready` and `PlacedCopy.start` along one step, with both ends included."""

    mode: int
    first_ready: int
    last_ready: int
    first_start: int
    last_start: int
    waits: int
    """0: processing starts the moment the setup ends. 1: the two move on their own."""

    def covers(self, copy: PlacedCopy) -> bool:
        return (
            self.mode == copy.mode
            and self.first_ready <= copy.ready <= self.last_ready
            and self.first_start <= copy.start <= self.last_start
            and (bool(self.waits) or copy.ready == copy.start)
        )


@dataclass(frozen=True)
class StepTable:
    """Many steps, as a row for each field of `CostStep`."""

    fields: np.ndarray
    least_costs: np.ndarray
    """No copy on the step costs less."""

    @classmethod
    def joined(cls, tables: Sequence["StepTable"]) -> "StepTable":
        fields = np.concatenate([np.empty((len(CostStep._fields), 0), np.int64), *(t.fields for t in tables)], axis=1)
        return cls(fields, np.concatenate([np.empty(0, np.int64), *(table.least_costs for table in tables)]))

    def __len__(self) -> int:
        return len(self.least_costs)

    def __iter__(self) -> Iterator[CostStep]:
        return (CostStep(*step) for step in self.fields.T.tolist())

    def __getitem__(self, selection: np.ndarray | slice) -> "StepTable":
        return StepTable(self.fields[:, selection], self.least_costs[selection])

    def column(self, field: str) -> np.ndarray:
        return np.asarray(self.fields[CostStep._fields.index(field)])

    def cheapest_first(self) -> "StepTable":
        return self[np.argsort(self.least_costs, kind="stable")]


class StepProblem:
    """The instance in ticks and whole costs, with each mode's steps, which are cut when first needed."""

    def __init__(self, forms: Forms) -> None:
        self.forms = forms
        self.costs = WholeCosts(forms)
        self.tick = forms.grid_minutes
        self.boundaries = [minute // self.tick for minute in self.costs.tariff.boundaries]
        self.lengths = [end - start for start, end in pairwise(self.boundaries)]
        self.machines = list(forms.machines.values())
        self._machine_positions = {name: position for position, name in enumerate(forms.machines)}

        modes = (
            self._mode(j, activity, mode) for j, activity in enumerate(forms.activities) for mode in activity.modes
        )
        self.modes = [mode for mode in modes if mode.ready_times and mode.start_times]
        self.modes_of_job: list[dict[int, int]] = [{} for _ in forms.activities]
        """By machine: the position among `modes`."""
        for position, mode in enumerate(self.modes):
            self.modes_of_job[mode.job][mode.machine] = position
        self.setup_ticks = np.array([mode.setup_ticks for mode in self.modes], np.int64)
        self.run_ticks = np.array([mode.run_ticks for mode in self.modes], np.int64)
        self.machine_of = np.array([mode.machine for mode in self.modes], np.int64)

        job_ticks = sum(mode.ticks for mode in self.modes) / max(len(self.modes), 1)
        self.periods_per_job = job_ticks * len(self.lengths) / self.boundaries[-1]

        waits = len(self.lengths) ** 2 * int(np.count_nonzero(self.setup_ticks)) if forms.may_wait else 0
        self._has_waits = 0 < waits <= MOST_WAITS_SEARCHED
        keeps_all_waits = bool(forms.resources) and waits <= MOST_WAITS_KEPT
        self._waiting_steps = _WaitingSteps(self, keeps_all_waits)
        self.is_complete = waits <= (MOST_WAITS_KEPT if forms.resources else MOST_WAITS_SEARCHED)
        """Whether the steps are known to hold an optimal plan, if there is any."""
        self._steps: dict[int, StepTable] = {}

    def period_at(self, tick: int) -> int:
        return bisect_right(self.boundaries, tick, hi=len(self.lengths)) - 1

    def energy_cost(self, segments: Iterable[OffsetSegment], time: int) -> int:
        cost = 0
        for offset, ticks, segment in segments:
            cost += self.costs.energy((time + offset) * self.tick, (time + offset + ticks) * self.tick, segment.kw)
        return cost

    def cost(self, copy: PlacedCopy) -> int:
        mode = self.modes[copy.mode]
        return self.energy_cost(mode.setup, copy.ready) + self.energy_cost(mode.run, copy.start)

    def energy(self, mode: StepMode) -> int:
        """What the mode costs at a price of 1."""
        return sum(self.costs.power[s.kw] * s.minutes for _, _, s in (*mode.setup, *mode.run))

    def held(self, copy: PlacedCopy) -> Span:
        """From when to when a copy holds its machine."""
        mode = self.modes[copy.mode]
        return copy.ready - mode.setup_ticks, copy.start + mode.run_ticks

    def steps(self, mode: int) -> StepTable:
        if mode not in self._steps:
            self._steps[mode] = self._cut_into_steps(mode)
        return self._steps[mode]

    def steps_of(self, modes: Iterable[int]) -> StepTable:
        return StepTable.joined([self.steps(mode) for mode in modes])

    def by_job(self, copies: Iterable[PlacedCopy]) -> defaultdict[int, list[PlacedCopy]]:
        by_job = defaultdict(list)
        for copy in copies:
            by_job[self.modes[copy.mode].job].append(copy)
        return by_job

    def step_under(self, copy: PlacedCopy) -> CostStep:
        """The step that a copy lies on. A needless wait lies on none, and gets a step of its own."""
        steps = self.steps(copy.mode)
        near = steps[(steps.column("first_ready") <= copy.ready) & (copy.ready <= steps.column("last_ready"))]
        own = CostStep(copy.mode, copy.ready, copy.ready, copy.start, copy.start, waits=1)
        return next((step for step in near if step.covers(copy)), own)

    def solution(self, copies: Iterable[PlacedCopy]) -> Solution:
        rows = []
        for copy in copies:
            mode = self.modes[copy.mode]
            setup_start, end = self.held(copy)
            minutes = (self.tick * time for time in (setup_start, copy.start, end))
            rows.append(Assignment(self.forms.activities[mode.job].name, self.machines[mode.machine].name, *minutes))
        return Solution(tuple(rows), ())

    def placed_copies(self, solution: Solution) -> list[PlacedCopy]:
        """Rounding every start down to its tick keeps a valid plan valid."""
        jobs = {activity.name: position for position, activity in enumerate(self.forms.activities)}
        copies = []
        for row in solution.schedule:
            mode = self.modes_of_job[jobs[row.job]][self._machine_positions[row.machine]]
            setup_ticks = self.modes[mode].setup_ticks
            start = row.processing_start // self.tick
            copies.append(PlacedCopy(mode, row.setup_start // self.tick + setup_ticks if setup_ticks else start, start))
        return copies

    def _mode(self, job: int, activity: Activity, mode: Mode) -> StepMode:
        tick = self.tick
        setup_ticks = mode.setup.minutes // tick
        lengths = [segment.minutes // tick for segment in mode.run]
        return StepMode(
            job,
            self._machine_positions[mode.machine],
            setup_ticks,
            mode.run_minutes // tick,
            setup=(OffsetSegment(-setup_ticks, setup_ticks, mode.setup),) if setup_ticks else (),
            run=tuple(map(OffsetSegment, accumulate(lengths, initial=0), lengths, mode.run)),
            ready_times=tuple(in_ticks(shifted(self.forms.setup_starts(activity, mode), mode.setup.minutes), tick)),
            start_times=tuple(in_ticks(self.forms.run_starts(activity, mode), tick)),
        )

    def _cut_into_steps(self, position: int) -> StepTable:
        mode = self.modes[position]
        times = self._unbroken_steps(mode)
        waits = np.zeros(times.shape[1], np.int64)
        if self._has_waits and mode.setup_ticks:
            waiting = self._waiting_steps.of(mode)
            times = np.concatenate([times, waiting], axis=1)
            waits = np.concatenate([waits, np.ones(waiting.shape[1], np.int64)])
        setups = self._energy_costs(mode.setup, times[:2])
        runs = self._energy_costs(mode.run, times[2:])
        least_costs = np.where(waits, setups.min(axis=0) + runs.min(axis=0), (setups + runs).min(axis=0))
        return StepTable(np.vstack([np.full_like(waits, position), times, waits]), least_costs)

    def _unbroken_steps(self, mode: StepMode) -> np.ndarray:
        """Those on which processing follows the setup at once: rows of first and last ready, first and last start."""
        allowed = np.array(intersection(mode.ready_times, mode.start_times), np.int64).reshape(-1, 2)
        # The edge between two segments cuts nothing where both draw the same power.
        phases = (*mode.setup, *mode.run)
        inner_edges = [after.offset for before, after in pairwise(phases) if before.segment.kw != after.segment.kw]
        edges = np.array([-mode.setup_ticks, *inner_edges, mode.run_ticks - 1])
        cuts = np.unique(np.concatenate([np.subtract.outer(self.boundaries, edges).ravel(), allowed.ravel()]))
        first = cuts[:-1]
        last = cuts[1:] - 1
        is_allowed = np.searchsorted(allowed.ravel(), first, "right") % 2 == 1
        return np.array([first, last, first, last])[:, is_allowed]

    def _energy_costs(self, segments: Iterable[OffsetSegment], times: np.ndarray) -> np.ndarray:
        costs = np.zeros_like(times)
        for offset, _, segment in segments:
            costs = costs + self.costs.energies((times + offset) * self.tick, segment.minutes, segment.kw)
        return costs


class _WaitingSteps:
    """The steps on which a job waits between its setup and its processing.

    Without resources, some optimal plan waits as little as possible. In it, a waiting job's setup costs less than it
    would anywhere later in the wait, and its processing less than anywhere earlier in it: else that phase could move
    there. So a wait spans a price peak or a closed stretch, and few pairs of pieces are left. With resources, moving
    a phase may exceed a capacity, and only `keeps_all` is sure to hold an optimal plan.
    """

    def __init__(self, problem: StepProblem, keeps_all: bool) -> None:
        self._problem = problem
        self._keeps_all = keeps_all
        self._known: dict[object, np.ndarray] = {}

    def of(self, mode: StepMode) -> np.ndarray:
        """Rows of first and last ready time, first and last start."""
        first_ready, last_ready, start_below = self._pieces(mode.ready_times, mode.setup, direction=1)
        last_start, first_start, ready_above = -self._pieces(mode.start_times, mode.run, direction=-1)
        can_wait = first_ready[:, None] < last_start
        pays = (first_start < start_below[:, None]) & (last_ready[:, None] > ready_above)
        setup, run = np.nonzero(can_wait & pays)
        latest_ready = np.minimum(last_ready[setup], last_start[run])
        earliest_start = np.maximum(first_start[run], first_ready[setup])
        return np.array([first_ready[setup], latest_ready, earliest_start, last_start[run]])

    def _pieces(self, times: tuple[Span, ...], segments: tuple[OffsetSegment, ...], direction: int) -> np.ndarray:
        """Phases whose powers differ only by a factor have the same pieces."""
        powers = [self._problem.costs.power[segment.kw] for _, _, segment in segments]
        factor = math.gcd(*powers) or 1
        key = times, tuple((s.offset, s.ticks, power // factor) for s, power in zip(segments, powers, strict=True))
        if key not in self._known:
            self._known[key] = np.array(self._find_pieces(times, segments, direction), np.int64).reshape(-1, 3).T
        return self._known[key]

    def _find_pieces(
        self, times: tuple[Span, ...], segments: tuple[OffsetSegment, ...], direction: int
    ) -> list[tuple[int, int, int]]:
        """The first and last time of each piece that a wait may follow, and a later time at which it costs no more.

        Processing is the mirror image of a setup, so with `direction` -1 all times are negated.
        """
        problem = self._problem

        def cost(time: int) -> int:
            return problem.energy_cost(segments, direction * time)

        edges = {edge for offset, ticks, _ in segments for edge in (offset, offset + ticks)}
        cuts = sorted({direction * (boundary - edge) for boundary in problem.boundaries for edge in edges})
        ranges = [sorted((direction * start, direction * (end - 1))) for start, end in times]
        never = problem.boundaries[-1] + 1
        pieces = []
        cheaper_later: list[tuple[int, int]] = []
        for low, high in sorted(ranges, reverse=True):
            last = high
            for first in reversed([low, *cuts[bisect_right(cuts, low) : bisect_left(cuts, high + 1)]]):
                first_cost = cost(first)
                rises = first < high and cost(first + 1) > first_cost
                if self._keeps_all:
                    pieces.append((first, last, never))
                elif rises or last == high:
                    # Where the cost does not rise, a wait pays only from the last allowed time.
                    kept = first if rises else last
                    least = first_cost if rises else cost(last)
                    while cheaper_later and cheaper_later[-1][1] > least:
                        cheaper_later.pop()
                    pieces.append((kept, last, cheaper_later[-1][0] if cheaper_later else never))
                cheaper_later.append((first, first_cost))
                last = first - 1
        return pieces
