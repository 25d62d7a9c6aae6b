"""The SCIP inside OR-Tools.

MathOpt is its one interface with a cutoff and branching priorities. Its messages are filled directly, because its
modelling layer takes longer to build a program than SCIP takes to solve most.
"""

import math
import time

import numpy as np
from ortools.math_opt import result_pb2 as results
from ortools.math_opt.callback_pb2 import CallbackRegistrationProto
from ortools.math_opt.core.python import solver
from ortools.math_opt.model_parameters_pb2 import ModelSolveParametersProto
from ortools.math_opt.model_pb2 import ModelProto
from ortools.math_opt.parameters_pb2 import SOLVER_TYPE_GSCIP, SolveParametersProto, SolverInitializerProto
from ortools.math_opt.solvers.gscip.gscip_pb2 import GScipParameters
from pybind11_abseil.status import StatusNotOk

from cpsched.processes import Child, ChildFailed, ChildStopped, ShouldStop
from cpsched.solvers.engine.exact.program import MipAnswer, Program

_FOREVER = 1e8
_SOUND = (
    results.TERMINATION_REASON_OPTIMAL,
    results.TERMINATION_REASON_FEASIBLE,
    results.TERMINATION_REASON_NO_SOLUTION_FOUND,
)


class ScipFailed(Exception):
    """SCIP gave no answer for this program. It may for the next."""


def solve(
    program: Program,
    child: Child,
    *,
    nodes: int,
    cutoff: float,
    seconds: float,
    brief_seconds: float,
    should_stop: ShouldStop,
    is_guided: bool = False,
    cuts: bool = False,
) -> MipAnswer:
    """Look for the best solution that costs less than `cutoff`. After a stop the answer holds nothing.

    SCIP cannot be interrupted without OR-Tools 9.15 printing errors, so it runs in the child. Starting that takes
    longer than most programs do, so until it is running a program first gets `brief_seconds` in this process.

    A guided program is large and has a tight relaxation, so nodes pay better than heuristics and strong branching. It
    gets cuts only with `cuts`, which suits knapsack rows.
    """
    limits = SolveParametersProto(node_limit=nodes, cutoff_limit=cutoff * program.scale, relative_gap_tolerance=0)
    if is_guided:
        limits.gscip.heuristics = GScipParameters.OFF
        limits.gscip.separating = GScipParameters.FAST if cuts else GScipParameters.OFF
        limits.gscip.presolve = GScipParameters.FAST
        limits.gscip.int_params.update({"branching/pscost/priority": 100_000, "presolving/maxrestarts": 0})
    guidance = ModelSolveParametersProto()
    if first := sorted(program.priorities):
        guidance.branching_priorities.ids.extend(first)
        guidance.branching_priorities.values.extend(program.priorities[variable] for variable in first)
        # Presolve would replace a sum by its terms, and leave nothing to branch on.
        limits.gscip.bool_params["presolving/donotmultaggr"] = True
    deadline = time.monotonic() + seconds
    unused = None, CallbackRegistrationProto(), None, None
    arguments = _model(program), SOLVER_TYPE_GSCIP, SolverInitializerProto(), limits, guidance, *unused

    def allow(most: float) -> None:
        # The bound comes only at the end, which must be in time.
        left = max(deadline - time.monotonic(), 0)
        limits.time_limit.FromMilliseconds(int(1000 * min(most, max(left - 0.4, 0.9 * left))) + 10)

    def attempt() -> results.SolveResultProto:
        try:
            if brief_seconds > 0 and not child.is_running:
                allow(brief_seconds)
                if (result := solver.solve(*arguments)).termination.limit != results.LIMIT_TIME:
                    return result
            allow(_FOREVER)
            return child.call(f"{solver.__name__}:solve", *arguments, should_stop=should_stop)
        except (StatusNotOk, ChildFailed) as error:
            raise ScipFailed(str(error)) from error

    try:
        try:
            return _answer(attempt(), program, cutoff)
        except ScipFailed:
            # MathOpt fails where the optimum is a rounding error above the cutoff: SCIP keeps it, and MathOpt does not.
            limits.ClearField("cutoff_limit")
            return _answer(attempt(), program, cutoff)
    except ChildStopped:
        return MipAnswer(-math.inf)


def _answer(result: results.SolveResultProto, program: Program, cutoff: float) -> MipAnswer:
    ending = result.termination
    if ending.reason == results.TERMINATION_REASON_INFEASIBLE or ending.limit == results.LIMIT_CUTOFF:
        return MipAnswer(cutoff - program.error)
    bound = min(ending.objective_bounds.dual_bound / program.scale, cutoff) if ending.reason in _SOUND else -math.inf
    found = (np.array(solution.primal_solution.variable_values.values) for solution in result.solutions)
    return MipAnswer(bound - program.error, next(found, None), hit_node_limit=ending.limit == results.LIMIT_NODE)


def _model(program: Program) -> ModelProto:
    model = ModelProto()
    model.variables.ids.extend(range(program.size))
    model.variables.lower_bounds.extend([0.0] * program.size)
    model.variables.upper_bounds.extend(program.upper_bounds)
    model.variables.integers.extend(program.is_whole)
    model.objective.linear_coefficients.ids.extend(np.flatnonzero(program.costs).tolist())
    model.objective.linear_coefficients.values.extend((program.scale * program.costs[program.costs != 0]).tolist())
    model.linear_constraints.ids.extend(range(len(program.row_upper)))
    model.linear_constraints.lower_bounds.extend(program.row_lower)
    model.linear_constraints.upper_bounds.extend(program.row_upper)
    rows, variables, coefficients = (np.concatenate(part) for part in zip(*program.entries, strict=True))
    places, position = np.unique(rows * program.size + variables, return_inverse=True)
    sums = np.bincount(position, coefficients)
    matrix = model.linear_constraint_matrix
    matrix.row_ids.extend((places[sums != 0] // program.size).tolist())
    matrix.column_ids.extend((places[sums != 0] % program.size).tolist())
    matrix.coefficients.extend(sums[sums != 0].tolist())
    return model
