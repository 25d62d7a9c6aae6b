"""Solves one of the four models on CP-SAT, with x and x' in whole minutes."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

from ortools.sat.python import cp_model

from mip_reference.backend import Backend, Constraint, Expression, Name
from mip_reference.corrections import ALL_CORRECTIONS, Correction
from mip_reference.formulation import Formulation
from mip_reference.monitor import Monitor, Stopped
from mip_reference.problem import Plan, Problem
from mip_reference.scaling import Objective, fit_objective
from mip_reference.timing import plan_values, read_plan

PORTFOLIO_WORKERS = 8
"""With fewer, CP-SAT leaves out its LP and neighbourhood searches."""


class CpSatBackend(Backend):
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

    def minimise(self, objective: Objective) -> None:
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
    with suppress(Stopped):
        backend = CpSatBackend(monitor)
        model = model_class(problem, backend, corrections)
        model.add_order()
        monitor.built(backend.variables, backend.constraints)

        costs = [0] * backend.variables
        for coefficient, variable in model.eq_1():
            costs[variable.index] = coefficient
        known, divisor = plan_values(model, start) if start else None, math.inf
        # The optimum of a rounded objective may allow a finer one; see fit_objective.
        while (objective := fit_objective(costs, backend.uppers, _cost(costs, known))).divisor < divisor:
            backend.minimise(objective)
            if known:
                backend.hint(known)
            known, divisor = _Search(model, objective).run(backend.model, workers, seed), objective.divisor
            if known is None:
                return


def _cost(costs: Sequence[int], values: Sequence[int] | None) -> int | None:
    return None if values is None else sum(cost * value for cost, value in zip(costs, values, strict=True))


class _Search(cp_model.CpSolverSolutionCallback):
    """One call of CP-SAT."""

    def __init__(self, model: Formulation, objective: Objective) -> None:
        super().__init__()
        self._model, self._objective, self._monitor = model, objective, model.backend.monitor
        self._solver = cp_model.CpSolver()
        self._failures: list[Exception] = []

    def run(self, built: cp_model.CpModel, workers: int, seed: int) -> list[int] | None:
        """The value of every variable in an optimum, if one is proved."""
        self._monitor.raise_if_stopped()
        solver = self._solver
        solver.parameters.num_workers = workers
        solver.parameters.random_seed = seed % 2**31
        solver.parameters.max_time_in_seconds = self._monitor.seconds_left()
        solver.parameters.catch_sigint_signal = False
        solver.best_bound_callback = lambda bound: self._guarded(lambda: self._report_bound(bound))
        with self._monitor.interrupting(solver.stop_search):
            status = solver.solve(built, self)
        if self._failures:
            raise self._failures[0]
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
            self._failures.append(error)
            self._solver.stop_search()
