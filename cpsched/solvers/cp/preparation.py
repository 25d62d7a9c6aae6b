"""What `cp` and `frh` do before they part ways: a first plan, the search on paths, the steps, and their relaxation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cpsched.model import Instance
from cpsched.solvers.cp.costs import trivial_bound
from cpsched.solvers.cp.feasibility import find_schedule
from cpsched.solvers.cp.model.problem import Placement, Problem
from cpsched.solvers.cp.model.steps import Step, Steps, cut_into_steps, estimated_steps, refuse_if_too_large
from cpsched.solvers.cp.model.variables import Group
from cpsched.solvers.cp.paths.search import search_paths, suits_paths
from cpsched.solvers.cp.relaxation.column_generation import Relaxation
from cpsched.solvers.run import Run
from cpsched.solvers.start import simple_plan

FEASIBILITY_SHARE = 0.3
RELAXATION_SHARE = 0.25
WINDOW, STEP = 5, 3
"""The paper's A and Δ."""
FEW_STEPS, MANY_STEPS = 2_000, 200_000
"""CP-SAT needs no help with fewer, and with more their relaxation does not converge within minutes."""
PATHS_SHARE, SWEEPS_PER_COPY = 0.4, 3
"""The most that the search on paths gets if CP-SAT comes after it."""


@dataclass(frozen=True)
class PricedSteps:
    """The cost steps with their reduced costs."""

    problem: Problem
    steps: Steps
    relaxation: Relaxation
    is_rolled: bool
    """Whether a window has already rolled, over paths."""

    def group(self, copies: int, candidates: np.ndarray, current: Sequence[Placement]) -> Group:
        """Copies that may use the candidate steps, or stay where they are."""
        steps = {*self.steps.take(candidates), *map(self.steps.under, current)}
        return Group(copies, sorted(steps), current)

    def kept(self, placements: Sequence[Placement]) -> list[Group]:
        """Copies that may only slide along their steps."""
        by_step: dict[Step, list[Placement]] = {}
        for placement in placements:
            by_step.setdefault(self.steps.under(placement), []).append(placement)
        return [Group(len(copies), [step], copies) for step, copies in by_step.items()]

    def by_job(self, placements: Sequence[Placement]) -> dict[int, list[Placement]]:
        jobs: dict[int, list[Placement]] = {}
        for placement in placements:
            jobs.setdefault(self.problem.modes[placement.mode].job, []).append(placement)
        return jobs


def prepare(instance: Instance, run: Run, method: str) -> PricedSteps | None:
    """None if there is nothing more to do."""
    refuse_if_too_large(instance, method)
    if run.schedule is None and (schedule := simple_plan(instance)) is not None:
        run.offer(schedule)
    problem = Problem(instance)
    is_rolled = estimated_steps(instance) > FEW_STEPS and suits_paths(problem)
    if is_rolled and _settle_on_paths(problem, run):
        return None
    if (steps := cut_into_steps(problem, run, method)) is None:
        return None
    if not np.diff(steps.job_begins).all():
        run.infeasible = True
    if run.schedule is None:
        find_schedule(instance, run, FEASIBILITY_SHARE * run.remaining)
    if run.should_stop():
        return None
    relaxation = Relaxation(problem, steps)
    relaxation.solve(run, RELAXATION_SHARE * run.remaining)
    return PricedSteps(problem, steps, relaxation, is_rolled)


def _settle_on_paths(problem: Problem, run: Run) -> bool:
    """Whether the steps have nothing to add."""
    window, step = run.settings.window_and_step(WINDOW, STEP)
    run.raise_bound(trivial_bound(problem.rules))
    if estimated_steps(problem.instance) > MANY_STEPS:
        search_paths(problem, run, run.remaining, window, step)
        return run.schedule is not None
    search_paths(problem, run, PATHS_SHARE * run.remaining, window, step, SWEEPS_PER_COPY * problem.instance.copies)
    return False
