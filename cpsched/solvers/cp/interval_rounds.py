"""The exact search on the interval model: on each job's cheapest steps first, and then on ever more."""

from collections.abc import Container

from ortools.sat.python import cp_model

from cpsched.solvers.cp.intervals import IntervalModel, movable_group
from cpsched.solvers.cp.resources import Rounding, whole_resources
from cpsched.solvers.cp.solver import (
    Values,
    WholeModel,
    new_focused_solver,
    new_solver,
    offer_if_valid,
    solve_whole_model,
    with_little_presolve,
)
from cpsched.solvers.cp.steps import StepProblem
from cpsched.solvers.run import Run

FIRST_STEPS = 3_000
"""In the first round, shared among the jobs."""
LEAST_STEPS_PER_JOB = 30
STEPS_GROWTH = 3
MOST_MODEL_STEPS = 50_000
"""CP-SAT copies the model for each worker; more would take gigabytes."""


def solve_in_rounds(
    problem: StepProblem,
    run: Run,
    seconds: float,
    modes: Container[int] | None = None,
    proves: bool = True,
) -> None:
    """Solve the model on each job's cheapest steps in these modes, and then on more, until it needs no other.

    A copy may also take none of its steps and no time, for the cost of the cheapest step that was left out. That makes
    each round a relaxation, so CP-SAT's bound holds, and an optimum that places every copy is the true one. A search
    that `proves` must be given the modes of an optimal plan.
    """
    rounds = _Rounds(problem, run, range(len(problem.modes)) if modes is None else modes, proves)
    ends_at = run.budget.seconds + seconds

    def solver_for() -> cp_model.CpSolver:
        left = ends_at - run.budget.seconds
        if problem.forms.resources:
            return new_solver(run, left)
        return with_little_presolve(new_focused_solver(run, left, uses_lp=True))

    while not run.should_stop() and sum(rounds.step_counts) <= MOST_MODEL_STEPS:
        if solve_whole_model(run, rounds.build, solver_for) != cp_model.OPTIMAL or not rounds.widen():
            return


class _Rounds:
    """How many of each job's steps the model has, and which jobs its last solution left unplaced."""

    def __init__(self, problem: StepProblem, run: Run, modes: Container[int], proves: bool) -> None:
        self._problem = problem
        self._run = run
        self._resources = whole_resources(problem.forms, Rounding.DOWN if proves else Rounding.UP)
        self._may_overload = proves and any(resource.is_rounded for resource in self._resources)
        self._is_relaxation = proves and problem.is_complete
        self._steps = [
            problem.steps_of(mode for mode in own.values() if mode in modes).cheapest_first()
            for own in problem.modes_of_job
        ]
        first_count = max(FIRST_STEPS // max(len(self._steps), 1), LEAST_STEPS_PER_JOB)
        self.step_counts = [min(first_count, len(steps)) for steps in self._steps]
        self._unplaced_jobs: list[int] = []

    def build(self, upper_bound: float | None) -> WholeModel:
        problem = self._problem
        solution = self._run.incumbent.solution
        current = problem.by_job(problem.placed_copies(solution) if solution else ())
        groups = []
        for job, (activity, steps) in enumerate(zip(problem.forms.activities, self._steps, strict=True)):
            count = self.step_counts[job]
            group = movable_group(problem, activity.quantity, steps[:count], current[job])
            groups.append(group._replace(unplaced_cost=int(steps.least_costs[count])) if count < len(steps) else group)
        built = IntervalModel(problem, groups, self._resources)
        scale = built.minimise_cost(upper_bound)
        if solution:
            built.hint_current()

        def offer(values: Values) -> None:
            self._unplaced_jobs = [job for job, unplaced in enumerate(built.unplaced) if values.value(unplaced)]
            if self._unplaced_jobs:
                return
            found = problem.solution(built.placed_copies(values))
            if self._may_overload:
                offer_if_valid(self._run, found)
            else:
                self._run.incumbent.offer(found)

        return WholeModel(built.model, scale, offer, self._is_relaxation, self._is_relaxation)

    def widen(self) -> bool:
        """Give more steps to the jobs that were left unplaced. False if there are none."""
        for job in self._unplaced_jobs:
            self.step_counts[job] = min(STEPS_GROWTH * self.step_counts[job], len(self._steps[job]))
        return bool(self._unplaced_jobs)
