"""The coarse time-indexed model: on each machine, a path through a few times at which a job may begin.

Among hundreds of prices its linear relaxation is far tighter than the interval model's, so it can reorder dozens of
jobs at once. A job holds its machine until the next of those times, so the model finds plans but proves nothing.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from cpsched.model import Span
from cpsched.model.spans import complement, intersection
from cpsched.solvers.cp.objective import CostTerm, minimise
from cpsched.solvers.cp.solver import (
    LP_ITERATIONS,
    Terms,
    Values,
    is_solved,
    new_window_solver,
    search_window,
    weighted_sum,
)
from cpsched.solvers.cp.steps import PlacedCopy, StepProblem
from cpsched.solvers.run import Run

TIMES_PER_JOB = 10
"""In the length of a mean job. Each job wastes about half of the distance between two."""
MOST_ARCS = 20_000
LEAST_PERIODS_PER_JOB = 6
"""With longer periods the interval model has few steps, and wastes no time between jobs."""
EFFORT = 1.5
"""CP-SAT's deterministic time for one model."""
TOLERANCE = 0.003
"""The relative gap at which the search ends. The coarse times cost more than this."""


def suits(problem: StepProblem) -> bool:
    """Whether prices change often during a job, and the machines share no resource."""
    return problem.periods_per_job >= LEAST_PERIODS_PER_JOB and not problem.forms.resources


class CoarseGroup(NamedTuple):
    """Copies of one job, and the modes that they may take."""

    copies: int
    modes: Sequence[int]
    current: Sequence[PlacedCopy] = ()
    """Where they are now, if anywhere. These places are in the model, so its optimum is never dearer."""
    unplaced_cost: int | None = None
    """What a copy pays if it takes no place. None if it must take one."""


def place_coarsely(
    problem: StepProblem, run: Run, groups: Sequence[CoarseGroup], staying: Sequence[PlacedCopy] = (), offset: float = 0
) -> list[PlacedCopy] | None:
    """The groups' places around the copies that stay. `offset` shifts the times by that share of their distance."""
    built = CoarseModel(problem, groups, staying, offset)
    solver = new_window_solver(run, EFFORT)
    # The first linear relaxation is nearly whole, and presolve finds nothing to remove.
    solver.parameters.cp_model_presolve = False
    solver.parameters.root_lp_iterations = LP_ITERATIONS
    solver.parameters.relative_gap_limit = TOLERANCE
    return built.placed_copies(solver) if is_solved(search_window(solver, built.model, run)) else None


class CoarseModel:
    """A literal for each arc from one time to a later one, on which a machine runs a copy or stays empty.

    It gets no hint: with one, CP-SAT takes several times as long to its first good solution.
    """

    def __init__(
        self, problem: StepProblem, groups: Sequence[CoarseGroup], staying: Sequence[PlacedCopy], offset: float
    ) -> None:
        self.model = cp_model.CpModel()
        self._problem = problem
        self._current = {copy for group in groups for copy in group.current}
        self._taken: dict[PlacedCopy, cp_model.IntVar] = {}
        modes = defaultdict(list)
        for group in groups:
            for mode in group.modes:
                modes[problem.modes[mode].machine].append(mode)
        gaps = {machine: complement(self._held_on(machine, staying), 0, problem.boundaries[-1]) for machine in modes}

        mean_ticks = fmean(problem.modes[mode].ticks for group in groups for mode in group.modes)
        starts = sum(len(modes[machine]) * (end - start) for machine in modes for start, end in gaps[machine])
        distance = max(int(mean_ticks / TIMES_PER_JOB), starts // MOST_ARCS, 1)
        for machine, free in gaps.items():
            times = {edge for span in (*free, *self._held_on(machine, self._current)) for edge in span}
            for start, end in free:
                times.update(range(start + int(offset * distance), end, distance))
            self._machine_follows_one_path(machine, modes[machine], free, np.array(sorted(times), np.int64))

        terms = [CostTerm(taken, 1, problem.cost(copy)) for copy, taken in self._taken.items()]
        places = problem.by_job(self._taken)
        for group in groups:
            unplaced = self.model.new_int_var(0, group.copies * (group.unplaced_cost is not None), "")
            placed = [self._taken[copy] for copy in places[problem.modes[group.modes[0]].job]]
            self.model.add(cp_model.LinearExpr.sum(placed) + unplaced == group.copies)
            terms.append(CostTerm(unplaced, group.copies, group.unplaced_cost or 0))
        minimise(self.model, terms, problem.costs.unit, problem.costs.fixed_cost, upper_bound=None)

    def placed_copies(self, values: Values) -> list[PlacedCopy]:
        return [copy for copy, taken in self._taken.items() if values.value(taken)]

    def _held_on(self, machine: int, copies: Collection[PlacedCopy]) -> list[Span]:
        return [self._problem.held(copy) for copy in copies if self._problem.modes[copy.mode].machine == machine]

    def _machine_follows_one_path(self, machine: int, modes: list[int], gaps: list[Span], times: np.ndarray) -> None:
        own = [copy for copy in self._current if self._problem.modes[copy.mode].machine == machine]
        copies = list(dict.fromkeys([*own, *(copy for mode in modes for copy in self._places(mode, gaps, times))]))
        arcs = np.searchsorted(times, [self._problem.held(copy) for copy in copies]).tolist()
        outflow: dict[int, Terms] = defaultdict(list)

        def add_arc(tail: int, head: int) -> cp_model.IntVar:
            taken = self.model.new_bool_var("")
            outflow[tail].append((taken, 1))
            outflow[head].append((taken, -1))
            return taken

        for copy, (tail, head) in zip(copies, arcs, strict=True):
            self._taken[copy] = add_arc(tail, head)
        for node in range(len(times) - 1):
            add_arc(node, node + 1)
            self.model.add(weighted_sum(outflow[node]) == int(node == 0))

    def _places(self, position: int, gaps: list[Span], times: np.ndarray) -> Iterator[PlacedCopy]:
        """Those that begin at one of the times, keep the job's rules and lie in a gap. None waits after its setup."""
        mode = self._problem.modes[position]
        inside = [(a + mode.setup_ticks, b - mode.run_ticks + 1) for a, b in gaps if b - a >= mode.ticks]
        allowed = np.ravel(intersection(intersection(mode.ready_times, mode.start_times), inside))
        starts = times + mode.setup_ticks
        for start in starts[np.searchsorted(allowed, starts, "right") % 2 == 1].tolist():
            yield PlacedCopy(position, start, start)
