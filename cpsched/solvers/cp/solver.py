"""Runs CP-SAT under a `Run`: its seed, its workers, its clock and its stop."""

import threading
from collections.abc import Callable

from ortools.sat.python import cp_model

from cpsched.model import Rest, Schedule
from cpsched.solvers.cores import available_cores
from cpsched.solvers.run import Run

PORTFOLIO_WORKERS = 8
"""With fewer, CP-SAT leaves out its LP and neighbourhood searches, which pay even on two cores."""
POLL_SECONDS = 0.02

Solution = cp_model.CpSolver | cp_model.CpSolverSolutionCallback
Plan = tuple[Schedule, tuple[Rest, ...]]
Expression = cp_model.LinearExpr | int
Terms = list[tuple[cp_model.IntVar, int]]
"""A linear expression as variables and their coefficients."""


def weighted_sum(terms: Terms) -> cp_model.LinearExpr:
    return cp_model.LinearExpr.weighted_sum([var for var, _ in terms], [weight for _, weight in terms])


def record_size(run: Run, model: cp_model.CpModel) -> None:
    """A run reports the largest model that it built."""
    if len(model.proto.variables) > (run.variables or 0):
        run.variables, run.constraints = len(model.proto.variables), len(model.proto.constraints)


def new_solver(run: Run, seconds: float, workers: int | None = None) -> cp_model.CpSolver:
    """A solver that gets `seconds`, or what the run has left."""
    solver = cp_model.CpSolver()
    limit = "max_deterministic_time" if run.counts_work else "max_time_in_seconds"
    setattr(solver.parameters, limit, max(0.0, min(seconds, run.remaining)))
    solver.parameters.num_workers = workers or run.settings.workers or max(PORTFOLIO_WORKERS, available_cores())
    solver.parameters.random_seed = run.settings.seed % 2**31
    solver.parameters.catch_sigint_signal = False
    # In OR-Tools 9.15 this part of presolve adds coefficients in 32 bits, and proves false optima once they overflow.
    solver.parameters.presolve_inclusion_work_limit = 0
    return solver


def new_focused_solver(run: Run, seconds: float, uses_lp: bool, workers: int | None = None) -> cp_model.CpSolver:
    """For a model that one kind of search suits. With few cores, it gets one, and neighbourhood searches the rest."""
    solver = new_solver(run, seconds, workers or run.settings.workers or available_cores() + (not uses_lp))
    parameters = solver.parameters
    parameters.linearization_level = 2 if uses_lp else 0
    parameters.cut_level, parameters.add_lp_constraints_lazily = 0, False
    parameters.interleave_search = parameters.num_workers == 1 and not uses_lp
    if 1 < parameters.num_workers < PORTFOLIO_WORKERS or parameters.interleave_search:
        parameters.subsolvers.append("max_lp" if uses_lp else "no_lp")
        parameters.num_full_subsolvers = 1
        parameters.ignore_subsolvers.append("ls")
    return solver


def new_window_solver(run: Run, effort: float) -> cp_model.CpSolver:
    """For many small models: one worker led by the linear relaxation, with no cuts and little presolve.

    `effort` is CP-SAT's deterministic time, so that a window's result does not depend on the computer's load.
    """
    solver = new_solver(run, run.remaining, workers=1)
    solver.parameters.max_deterministic_time = effort
    solver.parameters.linearization_level = 2
    solver.parameters.cut_level = 0
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    solver.parameters.max_presolve_iterations = 1
    return solver


def search(
    solver: cp_model.CpSolver,
    model: cp_model.CpModel,
    run: Run,
    on_solution: Callable[[Solution], object] | None = None,
) -> cp_model.CpSolverStatus:
    """Solve until the solver is done or the run should stop. A search cut short ends FEASIBLE or UNKNOWN."""
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(POLL_SECONDS):
            # Asked again and again, because a request made before the search has begun is lost.
            if run.should_stop():
                solver.stop_search()

    listener = _Listener(on_solution) if on_solution else None
    threading.Thread(target=watch, name="cpsched-cp-stop", daemon=True).start()
    try:
        status = solver.solve(model, listener)
    finally:
        finished.set()
    run.count_work(solver.deterministic_time)
    if listener and listener.failure:
        raise listener.failure
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT rejects the model: {model.validate() or solver.solution_info()}")
    return status


def is_solved(status: cp_model.CpSolverStatus) -> bool:
    return status in (cp_model.OPTIMAL, cp_model.FEASIBLE)


def is_finished(status: cp_model.CpSolverStatus) -> bool:
    return status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)


class _Listener(cp_model.CpSolverSolutionCallback):
    """Holds back an exception, which would abort the process if it left one of CP-SAT's threads."""

    def __init__(self, on_solution: Callable[[Solution], object]) -> None:
        super().__init__()
        self._on_solution = on_solution
        self.failure: Exception | None = None

    def on_solution_callback(self) -> None:
        try:
            self._on_solution(self)
        except Exception as error:
            self.failure = error
            self.stop_search()
