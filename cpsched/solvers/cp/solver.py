"""Runs CP-SAT within a `Run`: with its seed, workers, clock and stop, and handing it each plan and bound."""

import logging
import math
import threading
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

from ortools.sat.python import cp_model

from cpsched.model import RejectedSchedule, Solution, Span
from cpsched.model.spans import union
from cpsched.processes import available_cores
from cpsched.solvers.cp.objective import ObjectiveScale
from cpsched.solvers.run import Run

PORTFOLIO_WORKERS = 8
"""With fewer, CP-SAT leaves out its LP and neighbourhood searches, which pay even on two cores."""
LP_ITERATIONS = 100_000
"""Enough to solve the first linear relaxation to its end."""
POLL_SECONDS = 0.02

logger = logging.getLogger(__name__)
"""Gets CP-SAT's own log: at INFO for a whole model, and at DEBUG also for each window and neighbourhood."""

Values = cp_model.CpSolver | cp_model.CpSolverSolutionCallback
"""Something that knows each variable's value in a solution."""
Expression = cp_model.LinearExpr | int
Terms = list[tuple[cp_model.IntVar, int]]
"""A linear expression as variables and their coefficients."""


def weighted_sum(terms: Terms) -> cp_model.LinearExpr:
    return cp_model.LinearExpr.weighted_sum([variable for variable, _ in terms], [weight for _, weight in terms])


def in_ticks(minutes: Iterable[Span], tick: int) -> list[Span]:
    """The multiples of `tick` among these minutes, counted in ticks."""
    return union((-(-start // tick), -(-end // tick)) for start, end in minutes)


def record_size(run: Run, model: cp_model.CpModel) -> None:
    """A run reports the largest model that it built."""
    if len(model.proto.variables) > (run.findings.variables or 0):
        run.findings.variables = len(model.proto.variables)
        run.findings.constraints = len(model.proto.constraints)


def sound_solver() -> cp_model.CpSolver:
    """CP-SAT without the parts that are known to give wrong answers. It leaves Ctrl-C to its caller."""
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.catch_sigint_signal = False
    # In OR-Tools 9.15 this part of presolve adds coefficients in 32 bits, and proves false optima once they overflow.
    parameters.presolve_inclusion_work_limit = 0
    # So does this propagation, once the values of a variable pass 32 bits.
    parameters.auto_detect_greater_than_at_least_one_of = False
    return solver


def new_solver(run: Run, seconds: float, workers: int | None = None) -> cp_model.CpSolver:
    """CP-SAT's whole portfolio of searches, for `seconds` or for what the run has left."""
    solver = sound_solver()
    parameters = solver.parameters
    seconds = max(0.0, min(seconds, run.budget.remaining))
    if run.budget.counts_work:
        parameters.max_deterministic_time = seconds
    else:
        parameters.max_time_in_seconds = seconds
    parameters.num_workers = workers or run.params.workers or max(PORTFOLIO_WORKERS, available_cores())
    parameters.random_seed = run.params.seed % 2**31
    return solver


def new_focused_solver(run: Run, seconds: float, uses_lp: bool, workers: int | None = None) -> cp_model.CpSolver:
    """For a model that one kind of search suits. With few cores, it gets one, and neighbourhood searches the rest."""
    solver = new_solver(run, seconds, workers or run.params.workers or available_cores() + (not uses_lp))
    parameters = solver.parameters
    parameters.linearization_level = 2 if uses_lp else 0
    parameters.cut_level = 0
    parameters.add_lp_constraints_lazily = False
    parameters.interleave_search = parameters.num_workers == 1 and not uses_lp
    if 1 < parameters.num_workers < PORTFOLIO_WORKERS or parameters.interleave_search:
        parameters.subsolvers.append("max_lp" if uses_lp else "no_lp")
        parameters.num_full_subsolvers = 1
        parameters.ignore_subsolvers.append("ls")
    return solver


def new_window_solver(run: Run, effort: float, seconds: float = math.inf) -> cp_model.CpSolver:
    """For many small models: one worker led by the linear relaxation, with no cuts and little presolve.

    `effort` is CP-SAT's deterministic time, so that a window's result does not depend on the computer's load.
    """
    solver = new_solver(run, seconds, workers=1)
    parameters = solver.parameters
    parameters.max_deterministic_time = effort
    parameters.linearization_level = 2
    parameters.cut_level = 0
    parameters.add_lp_constraints_lazily = False
    return with_little_presolve(solver)


def with_little_presolve(solver: cp_model.CpSolver) -> cp_model.CpSolver:
    """For a model on which probing and the search for symmetries take longer than they save."""
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    solver.parameters.max_presolve_iterations = 1
    return solver


def search(
    solver: cp_model.CpSolver,
    model: cp_model.CpModel,
    run: Run,
    on_solution: Callable[[Values], object] | None = None,
    log_level: int = logging.INFO,
) -> cp_model.CpSolverStatus:
    """Solve until the solver is done or the run should stop. A search cut short ends FEASIBLE or UNKNOWN."""
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(POLL_SECONDS):
            # Asked again and again, because a request made before the search has begun is lost.
            if run.should_stop():
                solver.stop_search()

    if logger.isEnabledFor(log_level):
        solver.parameters.log_search_progress = True
        solver.parameters.log_to_stdout = False
        solver.log_callback = partial(logger.log, log_level, "%s")
    listener = _SolutionListener(on_solution) if on_solution else None
    threading.Thread(target=watch, name="cpsched-cp-stop", daemon=True).start()
    try:
        status = solver.solve(model, listener)
    finally:
        finished.set()
    run.budget.count_work(solver.deterministic_time)
    if listener and listener.failure:
        raise listener.failure
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT rejects the model: {model.validate() or solver.solution_info()}")
    return status


def search_window(solver: cp_model.CpSolver, model: cp_model.CpModel, run: Run) -> cp_model.CpSolverStatus:
    """For one of the many models of a part of the instance."""
    record_size(run, model)
    return search(solver, model, run, log_level=logging.DEBUG)


def is_solved(status: cp_model.CpSolverStatus) -> bool:
    return status in (cp_model.OPTIMAL, cp_model.FEASIBLE)


def is_finished(status: cp_model.CpSolverStatus) -> bool:
    return status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)


def offer_if_valid(run: Run, solution: Solution) -> float:
    """For a plan that may exceed a capacity. Returns its cost, which is infinite if it does."""
    try:
        return run.incumbent.offer(solution)
    except RejectedSchedule:
        return math.inf


class WholeModel(NamedTuple):
    """A model of the whole instance, and what its solutions and bounds are worth."""

    model: cp_model.CpModel
    scale: ObjectiveScale | None
    """None if it has no objective."""
    offer: Callable[[Values], object]
    """Hands a solution to the run."""
    proves_bound: bool
    proves_infeasible: bool


def solve_whole_model(
    run: Run, build: Callable[[float | None], WholeModel], solver_for: Callable[[], cp_model.CpSolver]
) -> cp_model.CpSolverStatus:
    """Build a model for plans of at most the incumbent's cost, and publish what CP-SAT finds.

    If a better plan rules out a huge price that the incumbent paid, the model is built again on a finer scale.
    """
    while True:
        upper_bound = run.incumbent.cost
        built = build(upper_bound)
        record_size(run, built.model)
        status = _search_and_publish(run, built, solver_for())
        if status == cp_model.INFEASIBLE and built.proves_infeasible and upper_bound is None:
            run.incumbent.prove_infeasible()
        if run.should_stop() or run.incumbent.cost == upper_bound or not _is_too_coarse(run, built):
            return status


def _search_and_publish(run: Run, built: WholeModel, solver: cp_model.CpSolver) -> cp_model.CpSolverStatus:
    def publish_bound(value: float) -> None:
        if built.scale and built.proves_bound:
            run.incumbent.raise_bound(built.scale.bound(value))

    def publish_solution(values: Values) -> None:
        cost_before = run.incumbent.cost
        built.offer(values)
        if run.incumbent.cost != cost_before and _is_too_coarse(run, built):
            solver.stop_search()

    solver.best_bound_callback = publish_bound
    status = search(solver, built.model, run, publish_solution)
    if is_solved(status):
        built.offer(solver)
        publish_bound(solver.best_objective_bound)
    return status


def _is_too_coarse(run: Run, built: WholeModel) -> bool:
    cost = run.incumbent.cost
    return built.scale is not None and cost is not None and built.scale.is_too_coarse_for(cost)


class _SolutionListener(cp_model.CpSolverSolutionCallback):
    """Holds back an exception, which would abort the process if it left one of CP-SAT's threads."""

    def __init__(self, on_solution: Callable[[Values], object]) -> None:
        super().__init__()
        self._on_solution = on_solution
        self.failure: Exception | None = None

    def on_solution_callback(self) -> None:
        try:
            self._on_solution(self)
        except Exception as error:
            self.failure = error
            self.stop_search()
