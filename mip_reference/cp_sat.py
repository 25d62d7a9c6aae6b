"""Solves one of the four models on CP-SAT, with x and x' in whole minutes."""

import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from mip_reference.backend import Backend, Constraint, Expression, Name
from mip_reference.formulation import ALL_CORRECTIONS, Correction, Formulation
from mip_reference.monitor import Monitor, StopRequested
from mip_reference.problem import Plan, Problem
from mip_reference.timing import plan_values, read_plan

PORTFOLIO_WORKERS = 8
"""With fewer, CP-SAT leaves out its LP and neighbourhood searches."""
MAX_OBJECTIVE = 2**52
"""CP-SAT computes in 64-bit integers, but reports in doubles, which hold whole numbers exactly up to 2^53."""
SAFE_ROW = 2**26
"""Far enough below 2^31 that presolve may add rows up."""


class IntegerObjective(NamedTuple):
    """Objective (1) in CP-SAT's integers. No coefficient is ever raised, and x ≥ 0, so every bound still holds."""

    coefficients: list[int]
    divisor: int
    """The objective times this is at most the true one. At 1, nothing was rounded."""
    uppers: Sequence[int]
    """Limits on the variables that keep the objective from overflowing. Every optimum is within them."""


def fit_objective(costs: Sequence[int], uppers: Sequence[int], known_cost: int | None = None) -> IntegerObjective:
    """The costs as they are if the objective cannot overflow; otherwise divided and rounded down.

    Dividing wipes out the differences between cheap periods when others are dearer by many orders of magnitude. So
    given the cost of a solution, first limit each variable to the minutes that a solution as cheap can afford.
    """
    if known_cost is not None and _largest_magnitude(costs, uppers) > MAX_OBJECTIVE:
        budget = known_cost - sum(cost * upper for cost, upper in zip(costs, uppers, strict=True) if cost < 0)
        uppers = [min(upper, budget // cost) if cost > 0 else upper for cost, upper in zip(costs, uppers, strict=True)]
    divisor = max(1, math.ceil(Fraction(_largest_magnitude(costs, uppers), MAX_OBJECTIVE)))
    coefficients = [cost // divisor if upper else 0 for cost, upper in zip(costs, uppers, strict=True)]
    return IntegerObjective(coefficients, divisor, uppers)


def _largest_magnitude(costs: Sequence[int], uppers: Sequence[int]) -> int:
    return sum(abs(cost) * upper for cost, upper in zip(costs, uppers, strict=True))


class CpSatBackend(Backend):
    """A model for CP-SAT, in which every variable is whole."""

    def __init__(self, monitor: Monitor) -> None:
        super().__init__(monitor)
        self.model = cp_model.CpModel()
        self.uppers: list[int] = []

    def sum(self, terms: Iterable[Expression]) -> Expression:
        return cp_model.LinearExpr.sum(list(terms))

    def _new_variable(self, name: Name, upper: int) -> Expression:
        self.uppers.append(upper)
        return self.model.new_int_var(0, upper, "")

    def _new_row(self, name: Name, constraint: Constraint) -> None:
        self.model.add(constraint)

    def hint(self, values: Sequence[int]) -> None:
        """CP-SAT takes a hint that gives every variable a value as its first solution."""
        self.model.clear_hints()
        self.model.proto.solution_hint.vars.extend(range(self.variables))
        self.model.proto.solution_hint.values.extend(values)

    def minimise(self, objective: IntegerObjective) -> None:
        self.model.minimize(0)
        proto = self.model.proto
        used = [index for index, coefficient in enumerate(objective.coefficients) if coefficient]
        proto.objective.vars.extend(used)
        proto.objective.coeffs.extend([objective.coefficients[index] for index in used])
        for index, upper in enumerate(objective.uppers):
            if upper < self.uppers[index]:
                proto.variables[index].domain[1] = self.uppers[index] = upper


def solve_exactly(
    problem: Problem,
    model_class: type[Formulation],
    monitor: Monitor,
    corrections: Correction = ALL_CORRECTIONS,
    start: Plan | None = None,
    workers: int = PORTFOLIO_WORKERS,
    seed: int = 0,
) -> None:
    """Report each better solution and bound of the model to the monitor, until a proof or until it says stop."""
    with suppress(StopRequested):
        backend = CpSatBackend(monitor)
        model = model_class(problem, backend, corrections)
        model.add_order()
        monitor.built(backend.variables, backend.constraints)

        costs = [0] * backend.variables
        for coefficient, variable in model.eq_1():
            costs[variable.index] = coefficient
        known = plan_values(model, start) if start else None
        objective = fit_objective(costs, backend.uppers, _cost(costs, known))
        while True:
            backend.minimise(objective)
            if known:
                backend.hint(known)
            known = _Search(model, objective).run(backend.model, workers, seed)
            if known is None:
                return
            # The optimum of a rounded objective may allow a finer one; see fit_objective.
            finer = fit_objective(costs, backend.uppers, _cost(costs, known))
            if finer.divisor >= objective.divisor:
                return
            objective = finer


def avoid_32_bit_faults(parameters: Any, problem: Problem) -> None:
    """Switch off the parts of OR-Tools 9.15 that prove false optima once numbers pass 32 bits.

    The inclusion step of presolve adds a row's coefficients in 32 bits. Without it some proofs take five times as long,
    so it stays on where no row comes near. Only the objective holds prices and powers, and shaving makes that a row.
    """
    parameters.auto_detect_greater_than_at_least_one_of = False
    parameters.ignore_subsolvers.append("*shaving*")
    if largest_row(problem) > SAFE_ROW:
        parameters.presolve_inclusion_work_limit = 0


def largest_row(problem: Problem) -> int:
    """No row of the four models has a larger Σ |coefficient| × upper limit. Rows hold only minutes and counts."""
    N = len(problem.jobs)
    largest_term = max(problem.boundaries[-1], N, *problem.t.values(), *problem.s.values())
    return largest_term * (2 * N + 2 * problem.M + 6)


def _cost(costs: Sequence[int], values: Sequence[int] | None) -> int | None:
    return None if values is None else sum(cost * value for cost, value in zip(costs, values, strict=True))


class _Search(cp_model.CpSolverSolutionCallback):
    """One call of CP-SAT."""

    def __init__(self, model: Formulation, objective: IntegerObjective) -> None:
        super().__init__()
        self._model = model
        self._objective = objective
        self._monitor = model.backend.monitor
        self._solver = cp_model.CpSolver()
        self._reports: Future[None] = Future()
        """Fails with the first exception that a report to the monitor raises."""

    def run(self, built: cp_model.CpModel, workers: int, seed: int) -> list[int] | None:
        """The value of every variable in an optimum, if one is proved."""
        self._monitor.raise_if_stopped()
        solver = self._solver
        solver.parameters.num_workers = workers
        solver.parameters.random_seed = seed % 2**31
        solver.parameters.max_time_in_seconds = self._monitor.seconds_left()
        solver.parameters.catch_sigint_signal = False
        avoid_32_bit_faults(solver.parameters, self._model.p)
        self._monitor.log_scale(self._objective.divisor * self._model.p.unit)
        if self._monitor.wants_log:
            solver.parameters.log_search_progress = True
            solver.parameters.log_to_stdout = False
            solver.log_callback = self._monitor.log
        solver.best_bound_callback = lambda bound: self._guarded(lambda: self._report_bound(bound))
        with self._monitor.interrupting(solver.stop_search):
            status = solver.solve(built, self)
        if self._reports.done():
            self._reports.result()
        if status == cp_model.MODEL_INVALID:
            raise RuntimeError(f"CP-SAT rejects the model: {solver.solution_info()}")
        if status == cp_model.INFEASIBLE:
            self._monitor.infeasible = True
        # After an early stop the response's bound can be an unset 0, so only the callback's bounds count.
        if status != cp_model.OPTIMAL:
            return None
        self._monitor.found(*read_plan(self._model, solver.value))
        self._report_bound(solver.best_objective_bound)
        return list(solver.response_proto.solution)

    def on_solution_callback(self) -> None:
        self._guarded(lambda: self._monitor.found(*read_plan(self._model, self.value)))

    def _report_bound(self, bound: float) -> None:
        self._monitor.bounded(round(bound) * self._objective.divisor * self._model.p.unit)

    def _guarded(self, report: Callable[[], None]) -> None:
        """An exception that escapes into one of CP-SAT's threads aborts the process; keep it for `run` to raise."""
        try:
            report()
        except Exception as error:
            with suppress(InvalidStateError):
                self._reports.set_exception(error)
            self._solver.stop_search()
