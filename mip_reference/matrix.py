"""A model as a sparse matrix with named rows and columns, for GLOP and SCIP and for files."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from mip_reference.backend import Backend, Constraint, Expression, Name
from mip_reference.monitor import Monitor


class Row(NamedTuple):
    lower: float
    terms: dict[int, float]
    """The coefficient of each column."""
    upper: float


class Linear:
    """A constant plus multiples of columns. It never changes, so its terms may be shared."""

    __slots__ = ("constant", "terms")

    def __init__(self, terms: dict[int, float], constant: float = 0) -> None:
        self.terms, self.constant = terms, constant

    def __add__(self, other: Expression) -> "Linear":
        return self._plus(1, other)

    def __sub__(self, other: Expression) -> "Linear":
        return self._plus(-1, other)

    def __rsub__(self, other: float) -> "Linear":
        return self * -1 + other

    def __mul__(self, factor: float) -> "Linear":
        return Linear({column: factor * value for column, value in self.terms.items()}, factor * self.constant)

    __radd__, __rmul__ = __add__, __mul__

    def __le__(self, other: Expression) -> Row:
        left = self - other
        return Row(-math.inf, left.terms, -left.constant)

    def __ge__(self, other: Expression) -> Row:
        left = self - other
        return Row(-left.constant, left.terms, math.inf)

    def __eq__(self, other: Expression) -> Row:  # type: ignore[override]
        left = self - other
        return Row(-left.constant, left.terms, -left.constant)

    def _plus(self, sign: int, other: Expression) -> "Linear":
        if not isinstance(other, Linear):
            return Linear(self.terms, self.constant + sign * other)
        terms = self.terms.copy()
        for column, value in other.terms.items():
            terms[column] = terms.get(column, 0) + sign * value
        return Linear(terms, self.constant + sign * other.constant)


class Matrix(Backend):
    """A variable that is named in `fixed` gets no column: its value stands in for it."""

    def __init__(self, monitor: Monitor, fixed: Mapping[Name, int] | None = None) -> None:
        super().__init__(monitor)
        self._fixed = fixed or {}
        self.columns: list[Name] = []
        self.uppers: list[float] = []
        self.rows: dict[Name, Row] = {}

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
