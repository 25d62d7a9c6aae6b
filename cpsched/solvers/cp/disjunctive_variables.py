"""The variables of the disjunctive model, in ticks: each copy's machine and times, and each machine's outer rests."""

import random
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple, cast

from ortools.sat.python import cp_model

from cpsched.model import Assignment, Rest, Solution, Span
from cpsched.model.spans import intersection, shifted, union
from cpsched.solvers.cp.solver import Expression, Values, in_ticks
from cpsched.solvers.forms import Activity, Forms, MachineForm, Mode, RestMode, Segment


class AllowedMove(NamedTuple):
    """Where one copy may go, in minutes."""

    machine: str | None
    """None allows any."""
    setup_starts: Span
    """Counts only where a job may wait after its setup."""
    starts: Span


class TimeNeighbourhood:
    """The `size` rows nearest a random minute may change machine, and move by `radius` minutes. So may all rests."""

    def __init__(self, solution: Solution, size: int, radius: int, horizon: int, rng: random.Random) -> None:
        schedule, self._rests = solution
        self._radius = radius
        self._centre = rng.choice(schedule).processing_start if schedule else rng.randrange(horizon)
        nearest = sorted(schedule, key=lambda row: max(row.setup_start - self._centre, self._centre - row.end))
        self._free = set(nearest[:size])
        self._rows = _rows_by_job(solution)

    def moves(self, activity: Activity) -> Iterator[AllowedMove]:
        """For each copy, in the order of their starts. Those left out come last, and may enter near the centre."""
        for row in self._rows[activity.name]:
            machine, radius = (None, self._radius) if row in self._free else (row.machine, 0)
            yield AllowedMove(machine, _around(row.setup_start, radius), _around(row.processing_start, radius))
        for _ in range(activity.quantity - len(self._rows[activity.name])):
            yield AllowedMove(None, _around(self._centre, 2 * self._radius), _around(self._centre, self._radius))

    def outer_rest_times(self, machine: str, is_first: bool) -> Span | None:
        """When the machine's first rest may end, or its last one start. None allows any time."""
        for rest in self._rests:
            outer, inner = (rest.start, rest.end) if is_first else (rest.end, rest.start)
            if rest.machine == machine and outer is None and inner is not None:
                return _around(inner, self._radius)
        return None


class TimePoint(NamedTuple):
    """A time within a run: so many ticks after its start if it `moves` with that, or else a fixed tick."""

    ticks: int
    moves: bool

    def at(self, start: Expression) -> Expression:
        return start + self.ticks if self.moves else self.ticks


class PausePattern(NamedTuple):
    """Starts at which a run meets the same pauses, and from when to when each piece of its segments then runs."""

    starts: list[Span]
    pieces: list[tuple[TimePoint, TimePoint, Segment]]

    @property
    def end(self) -> TimePoint:
        return self.pieces[-1][1]


class ModeDomain(NamedTuple):
    """When one copy of a job may be set up and processed on one machine."""

    mode: Mode
    setup_starts: dict[int, list[Span]]
    """By the setup's length."""
    starts: list[Span]
    patterns: list[PausePattern]


@dataclass(frozen=True, eq=False)
class ModeVar:
    """One copy of a job on one machine."""

    activity: Activity
    domain: ModeDomain
    present: cp_model.IntVar
    setups: dict[int, cp_model.IntVar]
    """Whether the setup has each length."""
    patterns: list[tuple[PausePattern, cp_model.IntVar]]
    setup_start: cp_model.LinearExpr
    start: cp_model.IntVar
    end: cp_model.LinearExpr
    held: cp_model.IntervalVar
    has_fixed_setup: bool
    """Whether `setup_start` is `start` less a constant, and so no variable of its own."""
    has_fixed_length: bool
    """The same for `end`."""


@dataclass(frozen=True)
class TaskVar:
    """One copy of a job. Its modes share its processing start."""

    present: cp_model.IntVar
    start: cp_model.IntVar
    modes: list[ModeVar]


@dataclass(frozen=True)
class RestVar:
    """A machine's first or last rest, or one that is both. So `start`, `end` or both are None."""

    state: RestMode
    present: cp_model.IntVar
    start: cp_model.IntVar | None
    end: cp_model.IntVar | None
    times: Sequence[Span] = ()
    """The domain of whichever is a variable."""


def as_domain(spans: Sequence[Span]) -> cp_model.Domain:
    return cp_model.Domain.from_intervals([[start, end - 1] for start, end in spans])


class DisjunctiveVariables:
    """For the whole instance, or with domains narrowed to a neighbourhood."""

    def __init__(self, model: cp_model.CpModel, forms: Forms, neighbourhood: TimeNeighbourhood | None) -> None:
        self._model = model
        self._forms = forms
        self._neighbourhood = neighbourhood
        self.tick = forms.grid_minutes
        self.horizon = forms.horizon // self.tick
        self.by_machine: dict[str, list[ModeVar]] = {name: [] for name in forms.machines}
        self.tasks = {activity.name: self._tasks(activity) for activity in forms.activities}
        self.rests = {name: list(self._outer_rests(machine)) for name, machine in forms.machines.items()}

    def hint(self, solution: Solution) -> None:
        """The decisions only; CP-SAT fills in what follows from them."""
        rows = _rows_by_job(solution)
        for name, tasks in self.tasks.items():
            for task, row in zip_longest(tasks, rows[name]):
                self._hint_task(task, row)
        taken = {(rest.machine, rest.state, rest.start is None, rest.end is None): rest for rest in solution.rests}
        for machine, rests in self.rests.items():
            for rest in rests:
                same = taken.get((machine, rest.state.name, rest.start is None, rest.end is None))
                self._model.add_hint(rest.present, same is not None)
                time = rest.start if rest.end is None else rest.end
                if same and time is not None:
                    self._model.add_hint(time, (same.start or same.end or 0) // self.tick)

    def solution(self, values: Values) -> Solution:
        def minute(time: Expression) -> int:
            return self.tick * values.value(time)

        rows = []
        rests = []
        for machine, modes in self.by_machine.items():
            for mode in modes:
                if values.value(mode.present):
                    times = map(minute, (mode.setup_start, mode.start, mode.end))
                    rows.append(Assignment(mode.activity.name, machine, *times))
            for rest in self.rests[machine]:
                if values.value(rest.present):
                    start = None if rest.start is None else minute(rest.start)
                    end = None if rest.end is None else minute(rest.end)
                    rests.append(Rest(machine, rest.state.name, start, end))
        return Solution(tuple(rows), tuple(rests))

    def _hint_task(self, task: TaskVar, row: Assignment | None) -> None:
        for mode in task.modes:
            is_here = row is not None and row.machine == mode.domain.mode.machine
            self._model.add_hint(mode.present, is_here)
            if row and is_here:
                self._model.add_hint(task.start, row.processing_start // self.tick)
                if not mode.has_fixed_setup:
                    self._model.add_hint(cast(cp_model.IntVar, mode.setup_start), row.setup_start // self.tick)

    def _tasks(self, activity: Activity) -> list[TaskVar]:
        moves: list[AllowedMove | None] = [None] * activity.quantity
        if self._neighbourhood:
            moves = list(self._neighbourhood.moves(activity))
        domains = {move: _mode_domains(self._forms, activity, move) for move in set(moves)}
        return [self._task(activity, domains[move]) for move in moves]

    def _task(self, activity: Activity, domains: list[ModeDomain]) -> TaskVar:
        starts = union(span for domain in domains for span in domain.starts)
        start = self._model.new_int_var_from_domain(as_domain(starts or [(0, 1)]), "")
        return TaskVar(self._model.new_bool_var(""), start, [self._mode(activity, each, start) for each in domains])

    def _mode(self, activity: Activity, domain: ModeDomain, start: cp_model.IntVar) -> ModeVar:
        model = self._model
        present = model.new_bool_var("")
        setups = dict(zip(domain.setup_starts, self._one_of(len(domain.setup_starts), present), strict=True))
        patterns = list(zip(domain.patterns, self._one_of(len(domain.patterns), present), strict=True))

        shortest_setup = min(setups)
        has_fixed_setup = len(setups) == 1 and not (shortest_setup and self._forms.may_wait)
        if has_fixed_setup:
            setup_start = start - shortest_setup
        else:
            setup_starts = union(span for spans in domain.setup_starts.values() for span in spans)
            setup_start = model.new_int_var_from_domain(as_domain(setup_starts), "")

        length, ends_with_start = domain.patterns[0].end
        has_fixed_length = len(patterns) == 1 and ends_with_start
        end = start + length if has_fixed_length else model.new_int_var(0, self.horizon, "")
        if has_fixed_setup and has_fixed_length:
            held = model.new_optional_fixed_size_interval_var(setup_start, shortest_setup + length, present, "")
        else:
            size = model.new_int_var(shortest_setup + domain.mode.run_minutes // self.tick, self.horizon, "")
            held = model.new_optional_interval_var(setup_start, size, end, present, "")
        variable = ModeVar(
            activity,
            domain,
            present,
            setups,
            patterns,
            setup_start,
            start,
            end,
            held,
            has_fixed_setup,
            has_fixed_length,
        )
        self.by_machine[domain.mode.machine].append(variable)
        return variable

    def _one_of(self, count: int, present: cp_model.IntVar) -> list[cp_model.IntVar]:
        """So many literals, of which one is true if `present` is, and else none."""
        if count == 1:
            return [present]
        literals = [self._model.new_bool_var("") for _ in range(count)]
        self._model.add_exactly_one([~present, *literals])
        return literals

    def _outer_rests(self, machine: MachineForm) -> Iterator[RestVar]:
        model = self._model
        first = machine.initial.first_rest
        if first:
            if machine.last_rest in (None, first):
                yield RestVar(first, model.new_bool_var(""), None, None)
            if ends := self._rest_times(machine, machine.up_from, self._forms.horizon, is_first=True):
                end = model.new_int_var_from_domain(as_domain(ends), "")
                yield RestVar(first, model.new_bool_var(""), None, end, ends)
        for state in [machine.last_rest] if machine.last_rest else machine.rests:
            latest = self._forms.horizon - state.down.minutes
            if starts := self._rest_times(machine, machine.up_from, latest, is_first=False):
                start = model.new_int_var_from_domain(as_domain(starts), "")
                yield RestVar(state, model.new_bool_var(""), start, None, starts)

    def _rest_times(self, machine: MachineForm, earliest: int, latest: int, is_first: bool) -> list[Span]:
        times = union([(earliest, latest + 1)])
        near = self._neighbourhood and self._neighbourhood.outer_rest_times(machine.name, is_first)
        return in_ticks(intersection(times, [near]) if near else times, self.tick)


def _mode_domains(forms: Forms, activity: Activity, move: AllowedMove | None) -> list[ModeDomain]:
    """For the modes in which the copy can run at all."""
    modes = (mode for mode in activity.modes if move is None or move.machine in (None, mode.machine))
    domains = (_mode_domain(forms, activity, mode, move) for mode in modes)
    return [domain for domain in domains if domain.starts]


def _mode_domain(forms: Forms, activity: Activity, mode: Mode, move: AllowedMove | None) -> ModeDomain:
    tick = forms.grid_minutes
    setup_starts = {}
    starts: list[Span] = []
    for minutes in sorted(forms.setup_lengths(activity, mode)):
        setups = forms.setup_starts(activity, mode, minutes)
        runs = forms.run_starts(activity, mode, minutes)
        if move:
            runs = intersection(runs, [move.starts])
        if not (forms.may_wait and minutes):
            runs = intersection(runs, shifted(setups, minutes))
            setups = shifted(runs, -minutes)
        elif move:
            setups = intersection(setups, [move.setup_starts])
        if in_ticks(setups, tick) and in_ticks(runs, tick):
            setup_starts[minutes // tick] = in_ticks(setups, tick)
            starts = union([*starts, *in_ticks(runs, tick)])
    return ModeDomain(mode, setup_starts, starts, list(_pause_patterns(forms, activity, mode, starts)))


def _pause_patterns(forms: Forms, activity: Activity, mode: Mode, starts: list[Span]) -> Iterator[PausePattern]:
    tick = forms.grid_minutes
    pauses = forms.machines[mode.machine].downtime if activity.may_pause else ()
    pause_edges = [edge for pause in pauses for edge in pause]

    def edges_passed(start: int) -> list[int]:
        """By the run's start, and by the last minute of each of its pieces. Equal for the starts of one pattern."""
        last_minutes = [end - 1 for _, end, _ in forms.timed_segments(activity, mode, start * tick)]
        return [bisect_right(pause_edges, minute) for minute in (start * tick, *last_minutes)]

    def pattern_end(first: int, end: int) -> int:
        passed = edges_passed(first)
        return first + bisect_left(range(first, end), True, key=lambda start: edges_passed(start) != passed)

    while starts:
        first = starts[0][0]
        last_end = starts[-1][1]
        end = pattern_end(first, last_end) if pauses else last_end
        pieces = _pieces_along(forms, activity, mode, first, end - 1)
        yield PausePattern(intersection(starts, [(first, end)]), pieces)
        starts = intersection(starts, [(end, last_end)])


def _pieces_along(
    forms: Forms, activity: Activity, mode: Mode, first: int, last: int
) -> list[tuple[TimePoint, TimePoint, Segment]]:
    """The runs at a pattern's first and last start show which of their times move with the start."""
    tick = forms.grid_minutes

    def moment(early: int, late: int) -> TimePoint:
        moves = late - early == (last - first) * tick
        return TimePoint(early // tick - (first if moves else 0), moves)

    early_run = forms.timed_segments(activity, mode, first * tick)
    late_run = forms.timed_segments(activity, mode, last * tick)
    return [
        (moment(start, late_start), moment(end, late_end), segment)
        for (start, end, segment), (late_start, late_end, _) in zip(early_run, late_run, strict=True)
    ]


def _rows_by_job(solution: Solution) -> dict[str, list[Assignment]]:
    """In the order of their starts."""
    rows = defaultdict(list)
    for row in sorted(solution.schedule, key=lambda row: row.processing_start):
        rows[row.job].append(row)
    return rows


def _around(minute: int, radius: int) -> Span:
    return minute - radius, minute + radius + 1
