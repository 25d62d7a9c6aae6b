"""Solves one of the four models as the paper states it, with x and x' continuous, on SCIP or HiGHS."""

import math
from contextlib import suppress
from fractions import Fraction
from typing import Any

from ortools.math_opt import callback_pb2, model_parameters_pb2, model_pb2, parameters_pb2, result_pb2
from ortools.math_opt.core.python import solver as math_opt
from ortools.util.python.solve_interrupter import SolveInterrupter

from mip_reference.backend import SparseMatrix
from mip_reference.formulation import ALL_CORRECTIONS, Correction, Formulation
from mip_reference.frh.linear import LONGEST_SECONDS
from mip_reference.monitor import Monitor, StopRequested
from mip_reference.problem import Plan, Problem
from mip_reference.solutions import NoSolution, plan_of
from mip_reference.timing import plan_values

SOLVERS = {
    "scip": parameters_pb2.SOLVER_TYPE_GSCIP,
    "highs": parameters_pb2.SOLVER_TYPE_HIGHS,
    "glop": parameters_pb2.SOLVER_TYPE_GLOP,
}
WIDEST_COST_RATIO = 10**9
"""Beyond this, the smallest costs are lost in the solvers' tolerances, and their bounds are no proofs."""
LARGEST_COEFFICIENT = 10**6
SMALLEST_GAP = 1e-7
"""HiGHS would by itself stop at 0.01%, which is no proof."""
_INFEASIBLE = (result_pb2.TERMINATION_REASON_INFEASIBLE, result_pb2.TERMINATION_REASON_INFEASIBLE_OR_UNBOUNDED)
_ANSWERED = (
    result_pb2.TERMINATION_REASON_OPTIMAL,
    result_pb2.TERMINATION_REASON_FEASIBLE,
    result_pb2.TERMINATION_REASON_NO_SOLUTION_FOUND,
)


def cost_ratio(problem: Problem) -> Fraction:
    """The largest coefficient of objective (1) over the smallest, leaving out those that are 0."""
    prices = [abs(price) for price in problem.d.values() if price] or [1]
    setup_powers = (power for pair, power in problem.rho_prime.items() if problem.s[pair])
    powers = [power for power in (*problem.rho.values(), *setup_powers) if power] or [1]
    return Fraction(max(prices) * max(powers), min(prices) * min(powers))


def solve_mip(
    problem: Problem,
    model_class: type[Formulation],
    monitor: Monitor,
    solver: str,
    corrections: Correction = ALL_CORRECTIONS,
    start: Plan | None = None,
    seed: int = 0,
    gap: float = 0.0,
) -> None:
    """Report the best solution and the bound when the solver ends. It runs on one thread, with its own defaults.

    The monitor can stop SCIP, but HiGHS obeys only the time limit.
    """
    with suppress(StopRequested):
        program = _Program(problem, model_class, monitor, corrections)
        monitor.log_scale(program.divisor * problem.unit)
        result = program.solve(solver, start, seed, gap)
        ending = result.termination
        if ending.reason in _INFEASIBLE:  # Every variable has limits, so no model is unbounded.
            monitor.infeasible = True
            return
        if ending.reason not in _ANSWERED:
            monitor.note(f"{solver} gave no answer: {ending.detail}")
            return
        if result.solutions:
            values = result.solutions[0].primal_solution.variable_values.values
            try:
                monitor.found(*plan_of(problem, dict(zip(program.matrix.columns, values, strict=True))))
            except NoSolution as fault:
                monitor.note(f"the solution of {solver} holds only within its tolerances: {fault}")
        if math.isfinite(bound := ending.objective_bounds.dual_bound):
            # Some optimum has whole minutes, and so a whole number of units.
            monitor.bounded(round(Fraction(bound) * program.divisor) * problem.unit)


def solve_relaxation(
    problem: Problem, model_class: type[Formulation], monitor: Monitor, corrections: Correction = ALL_CORRECTIONS
) -> None:
    """Report as the bound the optimum of the linear relaxation, which is the LB of the paper's (32)."""
    with suppress(StopRequested):
        program = _Program(problem, model_class, monitor, corrections, is_relaxed=True)
        ending = program.solve("glop").termination
        if ending.reason == result_pb2.TERMINATION_REASON_OPTIMAL:
            monitor.bounded(Fraction(ending.objective_bounds.primal_bound) * program.divisor * problem.unit)


class _Program:
    """A model as MathOpt's message. That is filled directly, as the modelling layer is slow on millions of terms."""

    def __init__(
        self,
        problem: Problem,
        model_class: type[Formulation],
        monitor: Monitor,
        corrections: Correction,
        is_relaxed: bool = False,
    ) -> None:
        self.matrix = matrix = SparseMatrix(monitor)
        self._model = model_class(problem, matrix, corrections)
        self._model.add_order()
        monitor.built(matrix.variables, matrix.constraints)

        costs = matrix.costs(self._model.eq_1())
        charged = {column: cost for column, cost in enumerate(costs) if cost and matrix.uppers[column]}
        sizes = [abs(cost) for cost in charged.values()] or [1]
        self.divisor = max(min(sizes), max(sizes) // LARGEST_COEFFICIENT)
        """Brings the costs clear of the solvers' absolute tolerances, whatever the currency."""

        self._proto = proto = model_pb2.ModelProto()
        proto.variables.ids.extend(range(matrix.variables))
        proto.variables.lower_bounds.extend([0] * matrix.variables)
        proto.variables.upper_bounds.extend(matrix.uppers)
        binaries = () if is_relaxed else self._model.binaries
        proto.variables.integers.extend(symbol in binaries for symbol, _ in matrix.columns)
        proto.objective.linear_coefficients.ids.extend(charged)
        proto.objective.linear_coefficients.values.extend(cost / self.divisor for cost in charged.values())
        for number, row in enumerate(monitor.watched(matrix.rows.values())):
            proto.linear_constraints.ids.append(number)
            proto.linear_constraints.lower_bounds.append(row.lower)
            proto.linear_constraints.upper_bounds.append(row.upper)
            columns = sorted(column for column, factor in row.terms.items() if factor)
            proto.linear_constraint_matrix.row_ids.extend([number] * len(columns))
            proto.linear_constraint_matrix.column_ids.extend(columns)
            proto.linear_constraint_matrix.coefficients.extend([row.terms[column] for column in columns])

    def solve(self, solver: str, start: Plan | None = None, seed: int = 0, gap: float = 0.0) -> Any:
        monitor = self.matrix.monitor
        monitor.raise_if_stopped()
        parameters = parameters_pb2.SolveParametersProto(random_seed=seed % 2**31)
        # The plan and the bound come only at the end, which must be in time.
        seconds = min(monitor.seconds_left(), LONGEST_SECONDS)
        parameters.time_limit.FromMilliseconds(math.ceil(1000 * max(0.9 * seconds, 0.99 * seconds - 0.5)))
        if solver != "glop":
            parameters.relative_gap_tolerance = max(gap, SMALLEST_GAP)
            parameters.absolute_gap_tolerance = 0
        hints = model_parameters_pb2.ModelSolveParametersProto()
        if start:
            hint = hints.solution_hints.add().variable_values
            hint.ids.extend(range(self.matrix.variables))
            hint.values.extend(plan_values(self._model, start))

        interrupter = SolveInterrupter()
        with monitor.interrupting(interrupter.interrupt):
            return math_opt.solve(
                self._proto,
                SOLVERS[solver],
                parameters_pb2.SolverInitializerProto(),
                parameters,
                hints,
                (lambda lines: monitor.log("\n".join(lines))) if monitor.wants_log else None,
                callback_pb2.CallbackRegistrationProto(),
                None,
                interrupter.pybind_interrupter,
            )
