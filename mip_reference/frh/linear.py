"""Solves a matrix with truly continuous variables: GLOP the linear programs, and SCIP the mixed-integer ones."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import ortools.linear_solver.linear_solver_pb2 as linear_solver_pb2
import ortools.linear_solver.pywraplp as pywraplp

from mip_reference.backend import Expression, MatrixRow, Name, SparseMatrix

TOLERANCE = 1e-6
"""How far the solvers may leave a value from the whole number that it stands for."""
LARGEST_COEFFICIENT = 1024
"""The objective is scaled to this, well clear of the solvers' absolute tolerances, whatever the currency."""
LONGEST_SECONDS = 1e9
"""Time limits are cut to this, which the solvers' parameters can hold."""
MOST_NODES = 10**8
GLOP_PARAMETERS = "use_dual_simplex: true"
"""About three times as fast as the primal simplex on stage 1's relaxation."""
SCIP_PARAMETERS: dict[str, object] = {
    "misc/catchctrlc": "FALSE",
    # On these big-M models, cutting planes and restarts take most of the time and do not improve the plan.
    "separating/maxroundsroot": 0,
    "separating/maxrounds": 0,
    "presolving/maxrestarts": 0,
    # A start leaves the continuous variables open, and they are most.
    "heuristics/completesol/maxunknownrate": 1,
}


class SearchEffort(NamedTuple):
    """When SCIP settles for the best solution that it has."""

    gap: float
    stalled_nodes: int
    seconds: float


class SolverResponse:
    """What GLOP or SCIP answered."""

    def __init__(self, response: Any, rows: list[Name], unit: float) -> None:
        self.infeasible = response.status == linear_solver_pb2.MPSOLVER_INFEASIBLE
        self.optimal = response.status == linear_solver_pb2.MPSOLVER_OPTIMAL
        self.found = self.optimal or response.status == linear_solver_pb2.MPSOLVER_FEASIBLE
        self.cost = response.objective_value * unit
        self.duals = {name: dual * unit for name, dual in zip(rows, response.dual_value, strict=False)}
        """Of a linear program. Like the cost, they are in the units of the objective as it was given."""
        self._values = list(response.variable_value)

    def value(self, expression: Expression) -> float:
        return expression.constant + sum(factor * self._values[column] for column, factor in expression.terms.items())


class MatrixProgram:
    """A matrix and an objective to minimise."""

    def __init__(self, matrix: SparseMatrix, objective: Iterable[tuple[int, Expression]]) -> None:
        self._matrix = matrix
        self._monitor = matrix.monitor
        self._costs = [cost if upper else 0 for cost, upper in zip(matrix.costs(objective), matrix.uppers, strict=True)]

    def solve_lp(self) -> SolverResponse:
        """Upper limits are left to the rows that imply them, so that the rows' duals tell the whole cost."""
        uppers = [math.inf if upper else 0 for upper in self._matrix.uppers]
        return self._solve("GLOP", GLOP_PARAMETERS, uppers, lambda name: False, self._monitor.seconds_left())

    def solve_mip(
        self,
        is_integer: Callable[[Name], bool],
        effort: SearchEffort,
        at_most_seconds: float,
        start: Mapping[Name, int] | None = None,
    ) -> SolverResponse:
        """The effort applies once there is a solution; the search for a first one may take `at_most_seconds`.

        SCIP completes a `start`, of which it takes the integer variables. Those that are not named are 0.
        """
        ends_at = time.monotonic() + at_most_seconds
        nodes = effort.stalled_nodes
        while True:
            limits = {"limits/stallnodes": nodes, "limits/softtime": min(effort.seconds, LONGEST_SECONDS)}
            text = "".join(f"{name} = {value}\n" for name, value in (SCIP_PARAMETERS | limits).items())
            solution = self._solve(
                "SCIP", text, self._matrix.uppers, is_integer, ends_at - time.monotonic(), effort.gap, start
            )
            if solution.found or solution.infeasible or time.monotonic() >= ends_at or nodes > MOST_NODES:
                return solution
            # SCIP counts stalled nodes even before it has a solution.
            nodes *= 10

    def _solve(
        self,
        name: str,
        parameters: str,
        uppers: list[float],
        is_integer: Callable[[Name], bool],
        seconds: float,
        gap: float = 0.0,
        start: Mapping[Name, int] | None = None,
    ) -> SolverResponse:
        largest = max(map(abs, self._costs), default=0) or 1
        model = linear_solver_pb2.MPModelProto()
        rows = []
        for column, upper, cost in self._monitor.watched(zip(self._matrix.columns, uppers, self._costs, strict=True)):
            scaled = cost * LARGEST_COEFFICIENT / largest
            model.variable.add(
                lower_bound=0, upper_bound=upper, objective_coefficient=scaled, is_integer=is_integer(column)
            )
        for row_name, row in self._monitor.watched(self._matrix.rows.items()):
            if _can_bind(row, uppers):
                rows.append(row_name)
                model.constraint.add(
                    lower_bound=row.lower, upper_bound=row.upper, var_index=row.terms, coefficient=row.terms.values()
                )
        # Of OR-Tools' interfaces, only pywraplp can interrupt SCIP.
        solver = pywraplp.Solver.CreateSolver(name)
        if error := solver.LoadModelFromProto(model):
            raise RuntimeError(f"{name} rejects the model: {error}")
        solver.SetSolverSpecificParametersAsString(parameters)
        if start:
            given = {n: start.get(column, 0) for n, column in enumerate(self._matrix.columns) if is_integer(column)}
            solver.SetHint([solver.variable(n) for n in given], list(given.values()))
        seconds = min(seconds, self._monitor.seconds_left(), LONGEST_SECONDS)
        solver.SetTimeLimit(max(1, round(seconds * 1000)))  # 0 would mean no limit
        settings = pywraplp.MPSolverParameters()
        settings.SetDoubleParam(settings.RELATIVE_MIP_GAP, gap)
        self._monitor.raise_if_stopped()
        with self._monitor.interrupting(solver.InterruptSolve):
            solver.Solve(settings)
        response = linear_solver_pb2.MPSolutionResponse()
        solver.FillSolutionResponseProto(response)
        solution = SolverResponse(response, rows, largest / LARGEST_COEFFICIENT)
        if not solution.found:
            self._monitor.raise_if_stopped()
        return solution


def _can_bind(row: MatrixRow, uppers: list[float]) -> bool:
    """Whether any values within the limits break the row. For most rows none do, once their y or w is fixed."""
    least = most = 0.0
    for column, factor in row.terms.items():
        if factor > 0:
            most += factor * uppers[column]
        elif factor < 0:
            least += factor * uppers[column]
    return least < row.lower or most > row.upper
