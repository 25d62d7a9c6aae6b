"""What the equations need from a solver's modelling layer, so that they are written once for all solvers.

`SparseMatrix` is the backend for GLOP, SCIP, HiGHS and files: a sparse matrix with named rows and columns.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from mip_reference.monitor import STEPS_BETWEEN_STOP_CHECKS, Monitor

Expression = Any
"""A variable or linear expression of the backend, or a number."""
Constraint = Any
Index = tuple[int, ...]
Rows = Iterator[tuple[Index, Constraint]]
"""The rows of one equation, each with its indices."""
Name = tuple[str, Index]
"""A variable's symbol or a row's equation, and its indices."""


def spelt(name: Name) -> str:
    """As in a model's file: x[1, 2, 3] is x_1_2_3."""
    symbol, index = name
    return "_".join([symbol, *map(str, index)])


def unspelt(text: str) -> Name:
    symbol = text.rstrip("_0123456789")
    return symbol, tuple(map(int, text.removeprefix(symbol).split("_")[1:]))


class Backend(ABC):
    """A model under construction. It raises when the monitor asks for a stop, so the time limit covers building."""

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor
        self.variables = 0
        self.constraints = 0

    @abstractmethod
    def sum(self, terms: Iterable[Expression]) -> Expression: ...

    @abstractmethod
    def _new_variable(self, name: Name, upper: int) -> Expression: ...

    @abstractmethod
    def _new_row(self, name: Name, constraint: Constraint) -> None: ...

    def variable(self, symbol: str, index: Index, upper: int = 1) -> Expression:
        """A variable from 0 to `upper`."""
        self.variables += 1
        if self.variables % STEPS_BETWEEN_STOP_CHECKS == 0:
            self.monitor.raise_if_stopped()
        return self._new_variable((symbol, index), upper)

    def add(self, **equations: Rows) -> None:
        for equation, rows in equations.items():
            for index, constraint in self.monitor.watched(rows):
                self.constraints += 1
                self._new_row((equation, index), constraint)


class MatrixRow(NamedTuple):
    """A constraint: lower ≤ Σ coefficient × column ≤ upper."""

    lower: float
    terms: dict[int, float]
    """The coefficient of each column."""
    upper: float


class Linear:
    """A constant plus multiples of columns. It never changes, so its terms may be shared."""

    __slots__ = ("constant", "terms")

    def __init__(self, terms: dict[int, float], constant: float = 0) -> None:
        self.terms = terms
        self.constant = constant

    @property
    def index(self) -> int:
        """The column, if this is a single variable."""
        (column,) = self.terms
        return column

    def __add__(self, other: Expression) -> "Linear":
        return self._plus(1, other)

    def __sub__(self, other: Expression) -> "Linear":
        return self._plus(-1, other)

    def __rsub__(self, other: float) -> "Linear":
        return self * -1 + other

    def __mul__(self, factor: float) -> "Linear":
        return Linear({column: factor * value for column, value in self.terms.items()}, factor * self.constant)

    __radd__ = __add__
    __rmul__ = __mul__

    def __le__(self, other: Expression) -> MatrixRow:
        left = self - other
        return MatrixRow(-math.inf, left.terms, -left.constant)

    def __ge__(self, other: Expression) -> MatrixRow:
        left = self - other
        return MatrixRow(-left.constant, left.terms, math.inf)

    def __eq__(self, other: Expression) -> MatrixRow:  # type: ignore[override]
        left = self - other
        return MatrixRow(-left.constant, left.terms, -left.constant)

    def _plus(self, sign: int, other: Expression) -> "Linear":
        if not isinstance(other, Linear):
            return Linear(self.terms, self.constant + sign * other)
        terms = self.terms.copy()
        for column, value in other.terms.items():
            terms[column] = terms.get(column, 0) + sign * value
        return Linear(terms, self.constant + sign * other.constant)


class SparseMatrix(Backend):
    """A model as a sparse matrix. A variable that is named in `fixed` gets no column: its value stands in for it."""

    def __init__(self, monitor: Monitor, fixed: Mapping[Name, int] | None = None) -> None:
        super().__init__(monitor)
        self._fixed = fixed or {}
        self.columns: list[Name] = []
        self.uppers: list[float] = []
        self.rows: dict[Name, MatrixRow] = {}

    def sum(self, terms: Iterable[Expression]) -> Linear:
        total: dict[int, float] = {}
        constant: float = 0
        for term in terms:
            constant += term.constant
            for column, value in term.terms.items():
                total[column] = total.get(column, 0) + value
        return Linear(total, constant)

    def _new_variable(self, name: Name, upper: int) -> Linear:
        if name in self._fixed:
            return Linear({}, self._fixed[name])
        self.columns.append(name)
        self.uppers.append(upper)
        return Linear({len(self.columns) - 1: 1})

    def _new_row(self, name: Name, constraint: Constraint) -> None:
        self.rows[name] = constraint

    def costs(self, objective: Iterable[tuple[int, Expression]]) -> list[int]:
        """Each column's coefficient in an objective whose terms are single variables."""
        costs = [0] * len(self.columns)
        for cost, variable in self.monitor.watched(objective):
            for column in variable.terms:
                costs[column] = cost
        return costs
