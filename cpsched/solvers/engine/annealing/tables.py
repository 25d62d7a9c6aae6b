"""The forms as the tables that the kernel reads."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.model import Span
from cpsched.model.exact import exact
from cpsched.model.spans import complement, intersection
from cpsched.model.step_function import StepFunction
from cpsched.solvers.engine.annealing.quantities import Sharing
from cpsched.solvers.engine.annealing.state import (
    DEMAND,
    FAR,
    JOB,
    LAG,
    MACHINE,
    MODE,
    NONE,
    PATTERN,
    POWER,
    SEGMENT,
    SPAN,
    Shop,
)
from cpsched.solvers.forms import NO_DEMANDS, Activity, Draw, Forms, MachineForm, Mode, RestMode, Segment


class GapPattern(NamedTuple):
    """How a machine spends the time between two jobs, before its first or after its last."""

    leaves: RestMode | None = None
    """The state that it starts in, and comes up from at once."""
    stays: RestMode | None = None
    """Where it spends what is left of the gap. None is idling."""
    goes_down: bool = False
    comes_up: bool = False
    reaches: RestMode | None = None
    """The state that it must end in, and goes down to at the last moment."""


class Tables:
    """The annealer counts in steps of the forms' grid, or in minutes where a cheaper plan may lie off the grid."""

    def __init__(self, forms: Forms) -> None:
        self.forms = forms
        self.step = forms.grid_minutes if forms.is_grid_exact else 1
        self.horizon = forms.horizon // self.step
        self.sharing = Sharing(forms)
        self.machines = list(forms.machines.values())
        self.machine_index = {name: index for index, name in enumerate(forms.machines)}
        self.job_index = {activity.name: index for index, activity in enumerate(forms.activities)}
        self.patterns: list[GapPattern] = []
        self._segments: list[tuple[float, int, int, int, int]] = []
        self._demands: list[tuple[float, int, int, int]] = []
        self._spans: list[Span] = []
        self._calendars: dict[tuple[Span, ...], tuple[int, int, int]] = {}
        self._planned_starts: list[int] = []
        self._changeovers = [np.full(1, NONE, np.int32)]
        self._changeover_entries = 1
        self._family_index = {family: index for index, family in enumerate(forms.families)}
        self._price_sums = [self._running_price([(p.start, p.end, p.export_price) for p in forms.billing.periods])]
        self._price_sums.append(np.zeros(self.horizon + 1))
        self._first_price = dict.fromkeys(self.sharing.own, self.horizon + 1)
        for index in self.sharing.own:
            if price := forms.resources[index].price:
                self._first_price[index] = len(self._price_sums) * (self.horizon + 1)
                self._price_sums.append(self._running_price(price.pieces()))
        self.shop = self._shop()

    @cached_property
    def job_steps(self) -> int:
        """The mean of the jobs' shortest lengths."""
        jobs = self.shop.jobs
        lengths = (self.shop.modes["setup"] + self.shop.modes["run"])[: -len(self.machines)]
        shortest = np.minimum.reduceat(lengths, jobs["first_mode"].astype(np.int64))
        return max(int(np.average(shortest, weights=jobs["last_copy"] - jobs["first_copy"])), 1)

    @cached_property
    def absence_costs(self) -> NDArray[np.float64]:
        """By job. One that has to run costs more when it is absent than it can when it is placed."""
        beyond_any_plan = 2 * self.forms.highest_cost + 1
        return np.array(
            [beyond_any_plan if each.skip_price is None else each.skip_price for each in self.forms.activities]
        )

    @property
    def takes_job_prices(self) -> bool:
        """Whether the bound's job prices fit the annealer's costs. Under its smoothed peak they do not."""
        return not self.forms.billing.peak_charges

    @cached_property
    def constant_cost(self) -> float:
        """What every plan costs on top of what the kernel counts: the work under way, and idling throughout."""
        sums = self._price_sums[POWER]
        idling = sum(m.idle.kw * (sums[-1] - sums[m.initial.free_from // self.step]) for m in self.machines)
        return self.forms.billing.fixed_cost + float(idling)

    def _running_price(self, pieces: Iterable[tuple[int, int, Any]]) -> NDArray[np.float64]:
        starts, ends, prices = np.array(list(pieces), float).T
        by_step = np.repeat(prices * self.step / 60, ((ends - starts) // self.step).astype(int))
        return np.append(0.0, by_step.cumsum())

    def _shop(self) -> Shop:
        forms = self.forms
        matrices = [self._add_changeovers(machine) for machine in self.machines]
        modes = [
            self._mode(activity, mode, matrices[self.machine_index[mode.machine]])
            for activity in forms.activities
            for mode in activity.modes
        ]
        modes += [self._anchor_mode(machine, matrix) for machine, matrix in zip(self.machines, matrices, strict=True)]
        mode_table = _table(modes, MODE)
        patterns = [[self._pattern(m, each) for each in gap] for m in self.machines for gap in _gap_patterns(m)]
        jobs = np.zeros(len(forms.activities), JOB)
        jobs["modes"] = [len(activity.modes) for activity in forms.activities]
        jobs["first_mode"] = jobs["modes"].cumsum() - jobs["modes"]
        copies = np.array([activity.quantity for activity in forms.activities], np.int64)
        jobs["last_copy"] = copies.cumsum()
        jobs["first_copy"] = jobs["last_copy"] - copies
        jobs["may_skip"] = [activity.skip_price is not None for activity in forms.activities]
        job_of_mode = np.repeat(np.arange(len(jobs)), jobs["modes"])
        mode_of = np.full((len(jobs), len(self.machines)), NONE, np.int32)
        mode_of[job_of_mode, mode_table["machine"][: len(job_of_mode)]] = np.arange(len(job_of_mode))
        lags, lags_by_job = self._lags(jobs)
        machines = [(m.initial.free_from // self.step, bool(m.rests)) for m in self.machines]
        return Shop(
            jobs=jobs,
            modes=mode_table,
            mode_of=mode_of.ravel(),
            machines=np.array(machines, MACHINE),
            spans=np.array(self._spans, SPAN),
            changeovers=np.concatenate(self._changeovers),
            planned_starts=np.array(self._planned_starts, np.int32),
            segments=np.array(self._segments, SEGMENT),
            demands=np.array(self._demands, DEMAND),
            patterns=np.array([each for gap in patterns for each in gap], PATTERN),
            first_pattern=np.cumsum([0, *map(len, patterns)]).astype(np.uint32),
            price_sums=np.concatenate(self._price_sums),
            next_change=self._next_changes(),
            lags=lags,
            lags_by_job=lags_by_job,
            rivals=self._rivals(jobs),
            relatives=self._relatives(jobs),
        )

    def _steps(self, minutes: int) -> int:
        """Whatever outlasts the horizon only has to be too long."""
        return min(minutes // self.step, self.horizon + 1)

    # Modes

    def _mode(self, activity: Activity, mode: Mode, matrix: "_Matrix") -> dict[str, Any]:
        forms = self.forms
        machine = forms.machines[mode.machine]
        first_segment = len(self._segments)
        for segment in (mode.setup, *mode.run):
            self._add_segment(segment.minutes, segment, machine.idle)
        self._add_segment(self.step if mode.held else 0, Draw(0.0, mode.held), Draw(0.0, NO_DEMANDS))
        first_planned = len(self._planned_starts)
        self._planned_starts += [start // self.step for start in mode.planned_starts]
        family = NONE - 1 if activity.family is None else self._family_index[activity.family]
        first_setup_span, first_run_span, last_span = self._calendar(machine)
        return {
            "machine": self.machine_index[mode.machine],
            "setup": self._steps(mode.setup.minutes),
            "run": self._steps(mode.run_minutes),
            "release": self._steps(max(activity.release, machine.up_from)),
            "ready": self._steps(activity.ready),
            "deadline": max(min(forms.latest_end(activity), machine.up_until(forms.horizon)) // self.step, 0),
            "first_segment": first_segment,
            "held_segment": len(self._segments) - 1,
            "first_setup_span": first_setup_span,
            "first_run_span": first_run_span,
            "last_span": last_span,
            "has_calendar": bool(machine.downtime) or forms.setup_windows is not None,
            "may_pause": activity.may_pause,
            "may_wait": forms.may_wait,
            "family": family,
            "leaves_family": max(family, NONE),
            "changeover_row": matrix.row(activity.family),
            "changeover_column": matrix.columns.get(activity.family, 0),
            "first_planned": first_planned,
            "last_planned": len(self._planned_starts),
            "late_from": activity.late_from // self.step if activity.late_price else self.horizon,
            "late_price": activity.late_price * self.step / 60,
            "move_price": activity.move_price,
            "price": mode.run_price + activity.late_cost(0),
        }

    def _anchor_mode(self, machine: MachineForm, matrix: "_Matrix") -> dict[str, Any]:
        family = machine.initial.first_family
        return {
            "machine": self.machine_index[machine.name],
            "deadline": FAR,
            "leaves_family": self._family_index.get(family or "", NONE),
            "changeover_row": matrix.row(family),
        }

    def _add_segment(self, minutes: int, phase: Draw | Segment, idle: Draw) -> None:
        first_demand = len(self._demands)
        for index in phase.demands.keys() & self.sharing.own.keys():
            quantity = self.sharing.own[index]
            units = self.sharing.quantities[quantity].units(phase.demands[index])
            self._demands.append((float(phase.demands[index]), units, quantity, self._first_price[index]))
        power = self.sharing.quantities[POWER]
        units = power.units(exact(phase.kw)) - power.units(exact(idle.kw))
        self._segments.append((phase.kw - idle.kw, units, self._steps(minutes), first_demand, len(self._demands)))

    def _calendar(self, machine: MachineForm) -> tuple[int, int, int]:
        """Where its spans for setups begin, where those for runs begin, and where they end."""
        if machine.downtime not in self._calendars:
            horizon = self.forms.horizon
            working = complement(machine.downtime, 0, horizon)
            windows = [(0, horizon)] if self.forms.setup_windows is None else self.forms.setup_windows
            edges = [len(self._spans)]
            for spans in (_outermost(span for window in windows for span in intersection([window], working)), working):
                inside = [(start // self.step, end // self.step) for start, end in spans]
                self._spans += [(-FAR, -1), *inside, (self.horizon + 1, FAR)]
                edges.append(len(self._spans))
            self._calendars[machine.downtime] = edges[0], edges[1], edges[2]
        return self._calendars[machine.downtime]

    def _add_changeovers(self, machine: MachineForm) -> "_Matrix":
        if not machine.changeovers:
            return _Matrix(0, {}, {})
        befores, afters = (
            {f: n + 1 for n, f in enumerate(dict.fromkeys(side))} for side in zip(*machine.changeovers, strict=True)
        )
        table = np.full((len(befores) + 1, len(afters) + 1), NONE, np.int32)
        for (before, after), minutes in machine.changeovers.items():
            table[befores[before], afters[after]] = self._steps(minutes)
        matrix = _Matrix(self._changeover_entries, befores, afters)
        self._changeovers.append(table.ravel())
        self._changeover_entries += table.size
        return matrix

    def _pattern(self, machine: MachineForm, pattern: GapPattern) -> tuple[int, ...]:
        self.patterns.append(pattern)
        first = len(self._segments)
        rest = pattern.stays
        before = [pattern.leaves and pattern.leaves.up, rest.down if rest and pattern.goes_down else None]
        after = [rest.up if rest and pattern.comes_up else None, pattern.reaches and pattern.reaches.down]
        stay = first
        for segment in [*before, rest.stay if rest else machine.idle, *after]:
            if isinstance(segment, Draw):
                stay = len(self._segments)
                self._add_segment(0, segment, machine.idle)
            elif segment and segment.minutes:
                self._add_segment(segment.minutes, segment, machine.idle)
        steps = min(sum(segment[2] for segment in self._segments[first:]), FAR)
        may_idle_before = pattern.goes_down and not pattern.leaves
        may_idle_after = pattern.comes_up and not pattern.reaches
        return first, stay, len(self._segments), steps, may_idle_before, may_idle_after

    def _next_changes(self) -> NDArray[np.int32]:
        functions: list[StepFunction | None] = [f for r in self.forms.resources for f in (r.capacity, r.price)]
        minutes = {minute for function in filter(None, functions) for minute in function.minutes}
        minutes |= {0, *(period.end for period in self.forms.billing.periods)}
        changes = np.array(sorted(minutes)) // self.step
        return changes[np.searchsorted(changes, np.arange(self.horizon + 1))].astype(np.int32)

    # What relates one job to another

    def _lags(self, jobs: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.uint32]]:
        index = self.job_index
        rows = [
            (
                index[lag.earlier],
                index[lag.later],
                self._steps(lag.least_lag),
                FAR if lag.most_lag is None else self._steps(lag.most_lag),
            )
            for lag in self.forms.lags
        ]
        by_job: list[list[int]] = [[] for _ in jobs]
        for number, (earlier, later, _, _) in enumerate(rows):
            by_job[earlier].append(number)
            by_job[later].append(number)
        return np.array(rows, LAG), _flattened(by_job, jobs, "first_lag", "last_lag")

    def _rivals(self, jobs: NDArray[Any]) -> NDArray[np.uint32]:
        by_job: list[set[int]] = [set() for _ in jobs]
        for users in self.sharing.disjunctive:
            numbers = [self.job_index[activity.name] for activity in users]
            nodes = [node for job in jobs[numbers] for node in range(job["first_copy"], job["last_copy"])]
            for number in numbers:
                by_job[number].update(nodes)
        return _flattened(list(map(sorted, by_job)), jobs, "first_rival", "last_rival")

    def _relatives(self, jobs: NDArray[Any]) -> NDArray[np.uint32]:
        by_family = defaultdict(list)
        for number, activity in enumerate(self.forms.activities):
            if activity.family is not None:
                by_family[activity.family].append(number)
        relatives: list[int] = []
        for members in by_family.values():
            jobs["first_relative"][members] = len(relatives)
            relatives += (node for job in jobs[members] for node in range(job["first_copy"], job["last_copy"]))
            jobs["relatives"][members] = len(relatives) - jobs["first_relative"][members]
        return np.array(relatives, np.uint32)


class _Matrix(NamedTuple):
    """Where a machine's changeovers are. Row 0 and column 0 stand for every family that they do not name."""

    first_entry: int
    rows: dict[Any, int]
    columns: dict[Any, int]

    def row(self, family: str | None) -> int:
        return self.first_entry + self.rows.get(family, 0) * (len(self.columns) + 1)


def _gap_patterns(machine: MachineForm) -> Iterable[list[GapPattern]]:
    """For a gap between jobs, the first gap, the last gap, and the one gap of a machine without jobs."""
    for is_last in (False, True):
        for is_first in (False, True):
            first = machine.initial.first_rest if is_first else None
            last = machine.last_rest if is_last else None
            patterns = [GapPattern(leaves=first, reaches=last)]
            for rest in machine.rests:
                stays_down = is_last and last in (None, rest)
                leaves = None if rest == first else first
                patterns.append(GapPattern(leaves, rest, rest != first, not stays_down, None if stays_down else last))
            yield patterns


def _outermost(spans: Iterable[Span]) -> list[Span]:
    """Without those that lie inside another, so that starts and ends both rise."""
    kept: list[Span] = []
    for start, end in sorted(spans, key=lambda span: (span[0], -span[1])):
        if not kept or end > kept[-1][1]:
            kept.append((start, end))
    return kept


def _table(rows: list[dict[str, Any]], dtype: np.dtype[Any]) -> NDArray[Any]:
    return np.array([tuple([row.get(name, 0) for name in dtype.names or ()]) for row in rows], dtype)


def _flattened(lists: list[list[int]], jobs: NDArray[Any], first: str, last: str) -> NDArray[np.uint32]:
    """One list for each job, and the two fields that say where each job's part is."""
    lengths = np.array(list(map(len, lists)), np.int64)
    jobs[last] = lengths.cumsum()
    jobs[first] = jobs[last] - lengths
    return np.array([each for members in lists for each in members], np.uint32)
