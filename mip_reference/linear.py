"""Models with truly continuous variables: GLOP solves the linear programs, and SCIP the mixed-integer ones."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import ortools.linear_solver.linear_solver_pb2 as linear_solver_pb2
import ortools.linear_solver.pywraplp as pywraplp
from ortools.linear_solver.python import model_builder

from mip_reference.backend import Backend, Expression
from mip_reference.formulation import Formulation
from mip_reference.monitor import Monitor

TOLERANCE = 1e-6
"""How far the solvers may leave a value from the whole number that it stands for."""
LARGEST_COEFFICIENT = 1024
"""The objective is scaled to this, well clear of the solvers' absolute tolerances, whatever the currency."""
ROUNDING_ERROR = 1e-14
"""More than a sum of products of doubles can be off by, relative to the size of its terms, when added by fsum."""
LONGEST_SECONDS = 1e9
"""Time limits are cut to this, which the solvers' parameters can hold."""
GLOP_PARAMETERS = "use_dual_simplex: true"
"""About three times as fast as the primal simplex on stage 1's relaxation."""
SCIP_PARAMETERS: dict[str, object] = {
    "misc/catchctrlc": "FALSE",
    # On these big-M models, cutting planes and restarts take most of the time and do not improve the plan.
    "separating/maxroundsroot": 0,
    "separating/maxrounds": 0,
    "presolving/maxrestarts": 0,
}


class Effort(NamedTuple):
    """When SCIP settles for the best solution that it has."""

    gap: float
    stalled_nodes: int
    seconds: float


class Solution:
    def __init__(self, response: Any) -> None:
        self.infeasible = response.status == linear_solver_pb2.MPSOLVER_INFEASIBLE
        self.optimal = response.status == linear_solver_pb2.MPSOLVER_OPTIMAL
        self.found = self.optimal or response.status == linear_solver_pb2.MPSOLVER_FEASIBLE
        self.duals = response.dual_value
        self._values = response.variable_value

    def value(self, variable: Expression) -> float:
        return self._values[variable.index]


class LinearBackend(Backend):
    """Every variable is continuous until `make_integer` says otherwise."""

    def __init__(self, monitor: Monitor) -> None:
        super().__init__(model_builder.Model(), monitor)

    def sum(self, terms: Iterable[Expression]) -> Expression:
        return model_builder.LinearExpr.sum(list(terms))

    def _new_variable(self, upper: int) -> Expression:
        return self.model.new_num_var(0, upper, "")

    def minimise_cost(self, model: Formulation) -> None:
        terms = [(coefficient, variable) for coefficient, variable in model.eq_1() if variable.upper_bound]
        largest = max((abs(coefficient) for coefficient, _ in terms), default=0) or 1
        self._unit = model.p.unit * Fraction(largest, LARGEST_COEFFICIENT)
        for coefficient, variable in terms:
            variable.objective_coefficient = coefficient * LARGEST_COEFFICIENT / largest

    def solve_lp(self) -> Solution:
        return self._solve("GLOP", GLOP_PARAMETERS, self.monitor.seconds_left())

    def solve_mip(self, effort: Effort, at_most_seconds: float) -> Solution:
        """The effort applies once there is a solution; the search for a first one may take `at_most_seconds`."""
        parameters = SCIP_PARAMETERS | {
            "limits/stallnodes": effort.stalled_nodes,
            "limits/softtime": min(effort.seconds, LONGEST_SECONDS),
        }
        text = "".join(f"{name} = {value}\n" for name, value in parameters.items())
        return self._solve("SCIP", text, min(at_most_seconds, self.monitor.seconds_left()), effort.gap)

    def _solve(self, name: str, parameters: str, seconds: float, gap: float = 0.0) -> Solution:
        self.monitor.raise_if_stopped()
        # model_builder builds far faster, but only pywraplp can interrupt SCIP.
        solver = pywraplp.Solver.CreateSolver(name)
        if error := solver.LoadModelFromProto(self.model.export_to_proto()):
            raise RuntimeError(f"{name} rejects the model: {error}")
        solver.SetSolverSpecificParametersAsString(parameters)
        solver.SetTimeLimit(max(1, round(min(seconds, LONGEST_SECONDS) * 1000)))  # 0 would mean no limit
        settings = pywraplp.MPSolverParameters()
        settings.SetDoubleParam(settings.RELATIVE_MIP_GAP, gap)
        with self.monitor.interrupting(solver.InterruptSolve):
            solver.Solve(settings)
        response = linear_solver_pb2.MPSolutionResponse()
        solver.FillSolutionResponseProto(response)
        solution = Solution(response)
        if not solution.found:
            self.monitor.raise_if_stopped()
        return solution

    def proved_bound(self, solution: Solution) -> Fraction:
        """The linear program's value, recomputed from its duals: any duals give a bound, whatever the tolerances."""
        proto = self.model.export_to_proto()
        reduced_costs = [[variable.objective_coefficient] for variable in proto.variable]
        terms = []
        for row, dual in zip(proto.constraint, solution.duals, strict=True):
            if dual and math.isfinite(side := row.lower_bound if dual > 0 else row.upper_bound):
                terms.append(dual * side)
                for index, coefficient in zip(row.var_index, row.coefficient, strict=True):
                    reduced_costs[index].append(-dual * coefficient)
        for variable, parts in zip(proto.variable, reduced_costs, strict=True):
            cost = _sum_rounded_down(parts)
            terms.append(cost * (variable.lower_bound if cost > 0 else variable.upper_bound))
        return Fraction(_sum_rounded_down(terms)) * self._unit


def make_integer(variables: Iterable[Expression]) -> None:
    for variable in variables:
        variable.is_integral = True


def fix(variable: Expression, value: int) -> None:
    variable.lower_bound = variable.upper_bound = value


def release(binaries: Iterable[Expression]) -> None:
    for variable in binaries:
        variable.lower_bound, variable.upper_bound = 0, 1


def _sum_rounded_down(terms: list[float]) -> float:
    return math.fsum(terms) - ROUNDING_ERROR * sum(map(abs, terms))
