"""Mixed-integer programs, built from arrays."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.network import Indices

USUAL_SCALE = 1e3
"""It lifts the differences that matter well above the solver's absolute tolerances."""
_MAX_SCALED_COST = 1e8
"""With larger costs, the rounding errors of an LP would exceed those tolerances."""
_ABSOLUTE_ERROR = 1e-6
"""What the solver's bound may be too high by, in scaled costs: ten times its dual tolerance."""
_RELATIVE_ERROR = 1e-11
"""And more by this share of the largest cost, which leaves an LP five of its sixteen digits to lose."""


@dataclass(frozen=True)
class MipAnswer:
    """What a solver has found out about the solutions below its cutoff."""

    bound: float
    """At most the cutoff, and with the program's `error` taken off."""
    values: Vector | None = None
    """By variable, of the best solution."""
    hit_node_limit: bool = False


class StockMove(NamedTuple):
    """Each variable takes an amount from a stock at a time. A negative amount gives back. The fields broadcast."""

    stock: ArrayLike
    time: ArrayLike
    variable: ArrayLike
    amount: ArrayLike


class Program:
    """Minimise over variables that are at least zero, subject to rows."""

    def __init__(self, scale: float = USUAL_SCALE) -> None:
        """The solver is to see the costs multiplied by `scale`, unless they are too large for that."""
        self._wanted_scale = scale
        self.costs = np.zeros(0)
        self.upper_bounds: list[float] = []
        self.is_whole: list[bool] = []
        self.priorities: dict[int, int] = {}
        self.entries: list[tuple[NDArray[Any], ...]] = []
        """Rows, variables and coefficients."""
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []

    @property
    def size(self) -> int:
        return len(self.costs)

    @property
    def scale(self) -> float:
        return min(self._wanted_scale, _MAX_SCALED_COST / max(self._largest_cost, 1e-300))

    @property
    def error(self) -> float:
        """What the solver's tolerances may add to its bound."""
        return _ABSOLUTE_ERROR / self.scale + _RELATIVE_ERROR * self._largest_cost

    @property
    def _largest_cost(self) -> float:
        return float(np.abs(self.costs).max(initial=0.0))

    def variables(self, costs: Vector, upper_bounds: ArrayLike, is_whole: bool = True) -> Indices:
        first = self.size
        self.costs = np.concatenate([self.costs, costs])
        self.upper_bounds += np.broadcast_to(upper_bounds, len(costs)).tolist()
        self.is_whole += [is_whole] * len(costs)
        return np.arange(first, self.size)

    def rows(self, totals: NDArray[Any], at_most: bool = False) -> Indices:
        first = len(self.row_upper)
        self.row_upper += totals.tolist()
        self.row_lower += [-np.inf] * len(totals) if at_most else totals.tolist()
        return np.arange(first, len(self.row_upper))

    def add(self, rows: ArrayLike, variables: ArrayLike, coefficients: ArrayLike) -> None:
        """Entries in the same place add up."""
        self.entries.append(tuple(part.ravel() for part in np.broadcast_arrays(rows, variables, coefficients)))

    def add_costs(self, variables: Indices, costs: Vector) -> None:
        np.add.at(self.costs, variables, costs)

    def sums(self, groups: NDArray[Any], variables: Indices, count: int) -> Indices:
        """A whole variable for each group, equal to the sum of its variables."""
        sums = self.variables(np.zeros(count), np.inf)
        rows = self.rows(np.zeros(count))
        self.add(rows[groups], variables, 1)
        self.add(rows, sums, -1)
        return sums

    def branch_first(self, variables: Indices, priority: int) -> None:
        for variable in variables.tolist():
            self.is_whole[variable] = True
            self.priorities[variable] = priority

    def balance_stocks(
        self, stocks: NDArray[Any], moves: list[StockMove], may_hold: ArrayLike = True, may_end_with: ArrayLike = True
    ) -> tuple[Indices, Indices]:
        """Inventory balance: no stock ever runs out. The last two say, by stock, when anything may be left in it.

        Returns the variables for what is left after each moment, and their stocks.
        """
        columns = zip(*(np.broadcast_arrays(*move) for move in moves), strict=True)
        stock, time, variable, amount = map(np.concatenate, columns)
        pitch = int(time.max(initial=0)) + 1
        moments, moment_of = np.unique(stock.astype(np.int64) * pitch + time, return_inverse=True)
        owners = moments // pitch
        is_first = np.diff(owners, prepend=-1) > 0
        is_last = np.roll(is_first, -1)
        rows = self.rows(np.where(is_first, stocks[owners], 0))
        self.add(rows[moment_of], variable, amount)
        holds = np.broadcast_to(may_hold, len(stocks))[owners]
        ends_with = np.broadcast_to(may_end_with, len(stocks))[owners]
        kept = np.flatnonzero(np.where(is_last, ends_with, holds))
        left = self.variables(np.zeros(len(kept)), np.inf, is_whole=False)
        self.add(rows[kept], left, 1)
        goes_on = ~is_last[kept]
        self.add(rows[kept[goes_on] + 1], left[goes_on], -1)
        return left, owners[kept]
