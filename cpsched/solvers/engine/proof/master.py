"""The master problem: a fractional choice of columns that runs every job, with the job prices held in a box."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.network import Network
from cpsched.solvers.engine.proof.columns import Columns, Indices, joined

if TYPE_CHECKING:
    from ortools.linear_solver import pywraplp

_WARM = "use_preprocessing:false use_scaling:false"
"""Presolve would discard the basis that the next solve starts from."""


@dataclass(frozen=True)
class Mix:
    value: float
    prices: Vector
    worth: Vector
    """By kind: a column of a lower value would improve the mix."""
    leans_on_box: bool
    is_pulled: bool
    work: float


class Master:
    def __init__(self, network: Network, columns: Columns) -> None:
        from ortools.linear_solver import pywraplp  # Small solves need none, and it is slow to load.

        self._solver = solver = pywraplp.Solver.CreateSolver("GLOP")
        solver.SetSolverSpecificParametersAsString(_WARM)
        self._objective, self._demand = solver.Objective(), network.demand
        self._job_rows = [solver.Constraint(copies, copies) for copies in network.demand.tolist()]
        self._kind_rows = [solver.Constraint(-np.inf, machines) for machines in network.machines.tolist()]
        self._box = [(self._slack(row, 1), self._slack(row, -1)) for row in self._job_rows]
        self._pulls = [(self._slack(row, 1), self._slack(row, -1)) for row in self._job_rows]
        self._variables: list[pywraplp.Variable] = []
        self._known: dict[int, float] = {}
        self.columns = columns.take(np.zeros(0, np.int64))
        self.add(columns)

    def add(self, columns: Columns) -> int:
        """Returns how many of the columns are new."""
        jobs, added = columns.jobs.tolist(), []
        rows = zip(
            columns.keys.tolist(),
            columns.costs.tolist(),
            columns.first.tolist(),
            columns.sizes.tolist(),
            columns.kinds.tolist(),
            strict=True,
        )
        for number, (key, cost, first, size, kind) in enumerate(rows):
            if cost < self._known.get(key, np.inf) - 1e-10:
                self._known[key] = cost
                variable, own = self._solver.NumVar(0, np.inf, ""), jobs[first : first + size]
                self._objective.SetCoefficient(variable, cost)
                self._kind_rows[kind].SetCoefficient(variable, 1)
                for job in set(own):
                    self._job_rows[job].SetCoefficient(variable, own.count(job))
                self._variables.append(variable)
                added.append(number)
        self.columns = joined([self.columns, columns.take(np.array(added, np.int64))])
        return len(added)

    def centre_box(self, prices: Vector, radius: float, pull: float) -> None:
        """Hold prices within `radius` of these, and move one only where that gains more than `pull` per unit."""
        for slacks, width, most in ((self._box, radius, np.inf), (self._pulls, 0.0, pull)):
            for (buying, selling), price in zip(slacks, prices.tolist(), strict=True):
                self._objective.SetCoefficient(buying, width + price)
                self._objective.SetCoefficient(selling, width - price)
                buying.SetUb(most)
                selling.SetUb(most)

    def solve(self, seconds: float) -> Mix | None:
        self._solver.SetTimeLimit(int(1000 * min(seconds, 1e6)) + 1)
        if self._solver.Solve() != self._solver.OPTIMAL:
            return None
        prices, worth = (np.array([row.dual_value() for row in rows]) for rows in (self._job_rows, self._kind_rows))
        leans, is_pulled = (
            any(slack.solution_value() > 1e-7 for pair in slacks for slack in pair)
            for slacks in (self._box, self._pulls)
        )
        entries = len(self.columns.jobs) + len(prices) ** 2
        work = (40 + self._solver.iterations()) * 4 * entries + 500_000
        return Mix(self._objective.Value(), prices, worth.clip(max=0), leans, is_pulled, work)

    def solve_without(self, options: Indices, seconds: float) -> Mix | None:
        """The columns that run any of these options are left out, this once."""
        runs = self.columns.summed(np.isin(self.columns.slots["option"], options).astype(np.int64))
        barred = [self._variables[column] for column in np.flatnonzero(runs)]
        for variable in barred:
            variable.SetUb(0)
        self._solver.SetSolverSpecificParametersAsString(f"{_WARM} use_dual_simplex:true")
        mix = self.solve(seconds)
        self._solver.SetSolverSpecificParametersAsString(_WARM)
        for variable in barred:
            variable.SetUb(np.inf)
        return mix

    def shares(self) -> Vector:
        """By column, after a solve and before any change."""
        return np.array([variable.solution_value() for variable in self._variables])

    def _slack(self, row: "pywraplp.Constraint", sign: int) -> "pywraplp.Variable":
        variable = self._solver.NumVar(0, np.inf, "")
        row.SetCoefficient(variable, sign)
        return variable
