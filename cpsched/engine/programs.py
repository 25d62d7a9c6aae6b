"""Integer programs from arrays, solved by the MIP solver inside OR-Tools."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from ortools.linear_solver.python import model_builder_helper as builder

from cpsched.engine import tuning
from cpsched.engine.board import Board
from cpsched.engine.volume import Vector


@dataclass(frozen=True)
class Answer:
    bound: float
    """Infinite if there is no solution."""
    values: Vector | None
    is_complete: bool


class Program:
    """Minimise over variables that are at least zero."""

    def __init__(self) -> None:
        self._model = builder.ModelBuilderHelper()
        self._entries: list[list[NDArray[Any]]] = []

    def variables(self, costs: Vector, highest: ArrayLike, is_whole: bool = True) -> NDArray[Any]:
        count = len(costs)
        tops = np.broadcast_to(highest, count).astype(float)
        numbers = self._model.add_var_array_with_bounds(np.zeros(count), tops, np.full(count, is_whole), "")
        self._model.set_objective_coefficients(numbers.tolist(), (tuning.PROGRAM_SCALE * costs).tolist())
        return np.asarray(numbers, np.int64)

    def rows(self, lowest: NDArray[Any], highest: NDArray[Any]) -> NDArray[Any]:
        model, first = self._model, self._model.num_constraints()
        for low, high in zip(lowest.tolist(), highest.tolist(), strict=True):
            row = model.add_linear_constraint()
            model.set_constraint_lower_bound(row, low)
            model.set_constraint_upper_bound(row, high)
        return first + np.arange(len(lowest))

    def add(self, rows: ArrayLike, variables: ArrayLike, coefficients: ArrayLike) -> None:
        """Entries in the same place add up."""
        self._entries.append(list(np.broadcast_arrays(rows, variables, coefficients)))

    def solve(self, board: Board, nodes: int, cutoff: float) -> Answer:
        """Look for the best solution that costs at most `cutoff`. The bound never exceeds what that proves."""
        entries = self._fill_rows()
        solver = builder.ModelSolverHelper(tuning.MIP)
        solver.set_time_limit_in_seconds(max(board.run.remaining, 0.01))
        if tuning.MIP == "highs":
            solver.set_solver_specific_parameters(f"output_flag=false\nmip_rel_gap=0\nmip_max_nodes={nodes}\nthreads=1\nobjective_bound={cutoff * tuning.PROGRAM_SCALE}\n" + tuning.MIP_PARAMS.replace(";", "\n"))
        else:
            solver.set_solver_specific_parameters(f"limits/totalnodes={nodes}\nlimits/gap=0\n" + tuning.MIP_PARAMS.replace(";", "\n"))
        t0 = board.run.seconds
        solver.solve(self._model)
        status = solver.status()
        if tuning.LOG: print(f"{board.run.seconds:.2f} mip {self._model.num_variables()} vars {entries} nz {status} {board.run.seconds - t0:.2f}s", (solver.objective_value(), solver.best_objective_bound()) if solver.has_solution() else "", cutoff * tuning.PROGRAM_SCALE)
        self.work = 20_000 * entries
        if status == builder.SolveStatus.INFEASIBLE:
            return Answer(cutoff, None, True)
        if not solver.has_solution():
            return Answer(-np.inf, None, False)
        bound = min(solver.best_objective_bound() / tuning.PROGRAM_SCALE, cutoff)
        return Answer(bound, solver.variable_values(), status == builder.SolveStatus.OPTIMAL)

    def _fill_rows(self) -> int:
        rows, variables, coefficients = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        width = self._model.num_variables()
        places, position = np.unique(rows * width + variables, return_inverse=True)
        sums, add_term = np.bincount(position, coefficients), self._model.add_term_to_constraint
        for place, coefficient in zip(places.tolist(), sums.tolist(), strict=True):
            add_term(place // width, place % width, coefficient)
        return len(places)
