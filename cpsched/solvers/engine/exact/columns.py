"""Columns, which are whole schedules of one machine, and the restricted master problem that mixes them."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.tables import SLOT, Network
from cpsched.solvers.engine.network import Indices, expand_ranges, is_usable

if TYPE_CHECKING:
    from ortools.linear_solver import pywraplp

_WARM = "use_preprocessing:false use_scaling:false"
"""Presolve would discard the basis that the next solve starts from."""


@dataclass(frozen=True)
class Columns:
    """Columns side by side in flat arrays. None of them is empty."""

    slots: NDArray[Any]
    jobs: Indices
    """By slot."""
    sizes: Indices
    """By column, as are the rest."""
    machine_classes: Indices
    costs: Vector

    @classmethod
    def none(cls) -> "Columns":
        empty = np.zeros(0, np.int64)
        return cls(np.zeros(0, SLOT), empty, empty, empty, np.zeros(0))

    @classmethod
    def joined(cls, parts: list["Columns"]) -> "Columns":
        fields = ("slots", "jobs", "sizes", "machine_classes", "costs")
        return cls(*(np.concatenate([getattr(part, field) for part in parts]) for field in fields))

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def first(self) -> Indices:
        """By column, its first slot."""
        return self.sizes.cumsum() - self.sizes

    @cached_property
    def keys(self) -> NDArray[np.uint64]:
        """A hash of the options that each column runs. No proof relies on it."""
        mixed = (self.slots["option"].astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        return self.summed((mixed ^ mixed >> np.uint64(31)) * np.uint64(0xBF58476D1CE4E5B9))

    def summed(self, by_slot: NDArray[Any]) -> NDArray[Any]:
        return np.add.reduceat(by_slot, self.first) if len(self) else by_slot

    def values(self, prices: Vector) -> Vector:
        """Cost, less the prices of the jobs."""
        return self.costs - self.summed(prices[self.jobs])

    def take(self, chosen: Indices) -> "Columns":
        _, at = expand_ranges(self.first[chosen], self.first[chosen] + self.sizes[chosen])
        return Columns(
            self.slots[at], self.jobs[at], self.sizes[chosen], self.machine_classes[chosen], self.costs[chosen]
        )

    def repeated(self, counts: Vector) -> "Columns":
        """Each column as often as a whole solution runs it."""
        return self.take(np.repeat(np.arange(len(self)), np.round(counts).astype(np.int64)))

    def distinct(self) -> "Columns":
        """The cheapest column for each set of options."""
        order = self.costs.argsort(kind="stable")
        return self.take(order[np.unique(self.keys[order], return_index=True)[1]])

    def usable_in(self, network: Network) -> "Columns":
        lacking = ~is_usable(network)[self.slots["option"]]
        return self.take(np.flatnonzero(self.summed(lacking.astype(np.int64)) == 0))


@dataclass(frozen=True)
class MasterSolution:
    """The optimum of the restricted master problem, and its duals."""

    value: float
    prices: Vector
    """By job."""
    class_duals: Vector
    """By machine class: a column of a lower value has a negative reduced cost."""
    touches_box: bool
    """Whether the box holds a price back."""
    pays_move_penalty: bool
    """Whether the penalty on leaving the stability centre does."""
    work: float


class Master:
    """The LP that runs every job by a fractional choice of columns, stabilised as by du Merle and others (1999).

    Slack variables hold the job prices in a box around a stability centre, and penalise any move from that centre.
    """

    def __init__(self, network: Network, columns: Columns) -> None:
        from ortools.linear_solver import pywraplp  # Small solves need none, and it is slow to load.

        solver = pywraplp.Solver.CreateSolver("GLOP")
        solver.SetSolverSpecificParametersAsString(_WARM)
        self._solver = solver
        self._objective = solver.Objective()
        self._job_rows = [solver.Constraint(copies, copies) for copies in network.copies.tolist()]
        self._class_rows = [solver.Constraint(-np.inf, machines) for machines in network.machines.tolist()]
        self._box_slacks = [(self._slack(row, 1), self._slack(row, -1)) for row in self._job_rows]
        self._penalty_slacks = [(self._slack(row, 1), self._slack(row, -1)) for row in self._job_rows]
        self._variables: list[pywraplp.Variable] = []
        self._cost_by_key: dict[int, float] = {}
        self.columns = Columns.none()
        self.add(columns)

    def add(self, columns: Columns) -> int:
        """Returns how many of the columns are new."""
        jobs = columns.jobs.tolist()
        added = []
        fields = (columns.keys, columns.costs, columns.first, columns.sizes, columns.machine_classes)
        for number, (key, cost, first, size, machine_class) in enumerate(
            zip(*(f.tolist() for f in fields), strict=True)
        ):
            if cost < self._cost_by_key.get(key, np.inf) - 1e-10:
                self._cost_by_key[key] = cost
                variable = self._solver.NumVar(0, np.inf, "")
                self._objective.SetCoefficient(variable, cost)
                self._class_rows[machine_class].SetCoefficient(variable, 1)
                own = jobs[first : first + size]
                for job in set(own):
                    self._job_rows[job].SetCoefficient(variable, own.count(job))
                self._variables.append(variable)
                added.append(number)
        self.columns = Columns.joined([self.columns, columns.take(np.array(added, np.int64))])
        return len(added)

    def stabilise(self, centre: Vector, radius: float, move_penalty: float) -> None:
        """Hold the prices within `radius` of the centre, and move one only where that gains more than the penalty."""
        for slacks, width, most in ((self._box_slacks, radius, np.inf), (self._penalty_slacks, 0.0, move_penalty)):
            for (shortfall, excess), price in zip(slacks, centre.tolist(), strict=True):
                self._objective.SetCoefficient(shortfall, width + price)
                self._objective.SetCoefficient(excess, width - price)
                shortfall.SetUb(most)
                excess.SetUb(most)

    def solve(self, seconds: float) -> MasterSolution | None:
        """None if the LP solver runs out of time or fails."""
        self._solver.SetTimeLimit(int(1000 * min(seconds, 1e6)) + 1)
        if self._solver.Solve() != self._solver.OPTIMAL:
            return None
        entries = len(self.columns.jobs) + len(self._job_rows) ** 2
        return MasterSolution(
            value=self._objective.Value(),
            prices=np.array([row.dual_value() for row in self._job_rows]),
            class_duals=np.array([row.dual_value() for row in self._class_rows]).clip(max=0),
            touches_box=_any_in_use(self._box_slacks),
            pays_move_penalty=_any_in_use(self._penalty_slacks),
            work=(40 + self._solver.iterations()) * 4 * entries + 500_000,
        )

    def solve_without(self, options: Indices, seconds: float) -> MasterSolution | None:
        """The columns that run any of these options are left out, this once."""
        runs = self.columns.summed(np.isin(self.columns.slots["option"], options).astype(np.int64))
        barred = [self._variables[column] for column in np.flatnonzero(runs)]
        for variable in barred:
            variable.SetUb(0)
        self._solver.SetSolverSpecificParametersAsString(f"{_WARM} use_dual_simplex:true")
        solution = self.solve(seconds)
        self._solver.SetSolverSpecificParametersAsString(_WARM)
        for variable in barred:
            variable.SetUb(np.inf)
        return solution

    def shares(self) -> Vector:
        """By column, after a solve and before any change."""
        return np.array([variable.solution_value() for variable in self._variables])

    def _slack(self, row: "pywraplp.Constraint", sign: int) -> "pywraplp.Variable":
        variable = self._solver.NumVar(0, np.inf, "")
        row.SetCoefficient(variable, sign)
        return variable


def _any_in_use(slacks: list[tuple[Any, Any]]) -> bool:
    return any(slack.solution_value() > 1e-7 for pair in slacks for slack in pair)
