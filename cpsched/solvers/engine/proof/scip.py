"""The SCIP inside OR-Tools.

MathOpt is its one interface with a cutoff and branching priorities. Its messages are filled directly, because its
modelling layer takes longer to build a program than SCIP takes to solve most.
"""

from contextlib import suppress

import numpy as np
from ortools.math_opt import result_pb2 as results
from ortools.math_opt.callback_pb2 import CallbackRegistrationProto
from ortools.math_opt.core.python import solver
from ortools.math_opt.model_parameters_pb2 import ModelSolveParametersProto
from ortools.math_opt.model_pb2 import ModelProto
from ortools.math_opt.parameters_pb2 import SOLVER_TYPE_GSCIP, SolveParametersProto, SolverInitializerProto
from ortools.math_opt.solvers.gscip.gscip_pb2 import GScipParameters
from pybind11_abseil.status import StatusNotOk

from cpsched.solvers.engine import tuning
from cpsched.solvers.engine.child import Child, ChildEnded
from cpsched.solvers.engine.incumbent import Incumbent
from cpsched.solvers.engine.proof.mip import Answer, Program

_FOREVER = 1e8
_SOUND = (
    results.TERMINATION_REASON_OPTIMAL,
    results.TERMINATION_REASON_FEASIBLE,
    results.TERMINATION_REASON_NO_SOLUTION_FOUND,
)


def solve_program(program: Program, incumbent: Incumbent, nodes: int, cutoff: float, is_large: bool = False) -> Answer:
    """Look for the best solution that costs less than `cutoff`.

    In a large program with a tight relaxation, nodes pay better than heuristics, cuts and strong branching.
    """
    model = _model(program)
    work = tuning.PROGRAM_WORK_PER_ENTRY * len(model.linear_constraint_matrix.row_ids)
    if incumbent.run.counts_work and work > 1e9 * incumbent.remaining:
        return Answer(-np.inf, None)
    incumbent.publish()
    limits = SolveParametersProto(node_limit=nodes, cutoff_limit=cutoff * program.scale, relative_gap_tolerance=0)
    if is_large:
        limits.gscip.heuristics = GScipParameters.OFF
        # Rows that couple machines are knapsacks, which cuts do tighten.
        limits.gscip.separating = GScipParameters.FAST if incumbent.problem.couples_machines else GScipParameters.OFF
        limits.gscip.presolve = GScipParameters.FAST
        limits.gscip.int_params.update({"branching/pscost/priority": 100_000, "presolving/maxrestarts": 0})
    guidance, first = ModelSolveParametersProto(), sorted(program.priorities)
    if first:
        guidance.branching_priorities.ids.extend(first)
        guidance.branching_priorities.values.extend(map(program.priorities.__getitem__, first))
        # Presolve would replace a sum by its terms, and leave nothing to branch on.
        limits.gscip.bool_params["presolving/donotmultaggr"] = True
    with incumbent.proving_serially():
        try:
            result = _solve(model, limits, guidance, incumbent)
        except StatusNotOk:
            # MathOpt fails where the optimum is a rounding error above the cutoff: SCIP keeps it, and MathOpt does not.
            limits.ClearField("cutoff_limit")
            result = _solve(model, limits, guidance, incumbent)
    ending = result.termination
    incumbent.log(f"program with {program.size} variables, {result.solve_stats.node_count} nodes: {ending.detail}")
    incumbent.count(work)
    if ending.reason == results.TERMINATION_REASON_INFEASIBLE or ending.limit == results.LIMIT_CUTOFF:
        return Answer(cutoff, None)
    bound = min(ending.objective_bounds.dual_bound / program.scale, cutoff) if ending.reason in _SOUND else -np.inf
    found = (np.array(solution.primal_solution.variable_values.values) for solution in result.solutions)
    return Answer(bound, next(found, None))


def _solve(
    model: ModelProto, limits: SolveParametersProto, guidance: ModelSolveParametersProto, incumbent: Incumbent
) -> results.SolveResultProto:
    """SCIP cannot be interrupted without OR-Tools 9.15 printing errors, so all but a brief solve goes to a child."""
    unused = None, CallbackRegistrationProto(), None, None
    arguments = model, SOLVER_TYPE_GSCIP, SolverInitializerProto(), limits, guidance, *unused

    def allow(seconds: float) -> None:
        # Its bound comes only at the end, which must be in time.
        seconds = min(seconds, max(incumbent.wall_seconds - 0.4, 0.9 * incumbent.wall_seconds))
        limits.time_limit.FromMilliseconds(int(1000 * seconds) + 10)

    if incumbent.child is None and len(model.variables.ids) <= tuning.BRIEF_VARIABLES:
        allow(tuning.BRIEF_SECONDS)
        if (result := solver.solve(*arguments)).termination.limit != results.LIMIT_TIME:
            return result
    with suppress(ChildEnded):
        allow(_FOREVER)
        incumbent.child = incumbent.child or Child()
        return incumbent.child.call(f"{solver.__name__}:solve", arguments, lambda: incumbent.is_over)
    incumbent.spend()
    allow(_FOREVER)
    return solver.solve(*arguments)


def _model(program: Program) -> ModelProto:
    model = ModelProto()
    model.variables.ids.extend(range(program.size))
    model.variables.lower_bounds.extend([0.0] * program.size)
    model.variables.upper_bounds.extend(program.highest)
    model.variables.integers.extend(program.is_whole)
    model.objective.linear_coefficients.ids.extend(np.flatnonzero(program.costs).tolist())
    model.objective.linear_coefficients.values.extend((program.scale * program.costs[program.costs != 0]).tolist())
    model.linear_constraints.ids.extend(range(len(program.totals)))
    model.linear_constraints.lower_bounds.extend(program.lowest)
    model.linear_constraints.upper_bounds.extend(program.totals)
    rows, variables, coefficients = (np.concatenate(part) for part in zip(*program.entries, strict=True))
    places, position = np.unique(rows * program.size + variables, return_inverse=True)
    sums, matrix = np.bincount(position, coefficients), model.linear_constraint_matrix
    matrix.row_ids.extend((places[sums != 0] // program.size).tolist())
    matrix.column_ids.extend((places[sums != 0] % program.size).tolist())
    matrix.coefficients.extend(sums[sums != 0].tolist())
    return model
