"""The plan behind a solution that comes as each variable's name and value, as a MILP solver gives it."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction

from mip_reference.backend import Backend, Constraint, Expression, Name, Rows, SparseMatrix, spelt
from mip_reference.frh.linear import MatrixProgram
from mip_reference.models import Model1, Model2
from mip_reference.monitor import Monitor
from mip_reference.problem import Plan, Problem
from mip_reference.timing import read_plan

MINUTES = ("x", "x_prime")
MINUTE_TOLERANCE = 0.01

Values = Mapping[Name, float]
"""A variable that is left out is 0."""


class NoSolution(Exception):
    """The values belong to no solution of this problem's models. The message says what is wrong with them."""


def plan_of(problem: Problem, values: Values) -> tuple[Plan, Fraction]:
    """The timed plan of a solution of either model, and what objective (1) says that it costs."""
    if splits_minutes(values):
        values = _in_whole_minutes(problem, values)
    is_model_2 = any(symbol == "y" and len(index) == 3 for symbol, index in values)
    backend = _Known(values)
    model = (Model2 if is_model_2 else Model1)(problem, backend)
    model.add_order()
    if strangers := [name for name in values if name not in backend.names and name[0] != "u"]:
        raise NoSolution(f"its model has no variable {spelt(strangers[0])}")
    for (i, j), v in model.v.items():
        for equation, x, minutes in (3, model.x, problem.t[i, j]), (4, model.x_prime, problem.s[i, j]):
            if sum(max(0, round(x[i, j, k])) for k in problem.periods) != minutes * (v > 0.5):
                raise NoSolution(f"it breaks row {spelt((f'eq{equation}', (i, j)))}")
    for j, machines in problem.machines_of.items():
        if sum(model.v[i, j] > 0.5 for i in machines) != 1:
            raise NoSolution(f"it breaks row {spelt(('eq2', (j,)))}")
    return read_plan(model, lambda value: max(0, value))


def splits_minutes(values: Values) -> bool:
    minutes = (value for (symbol, _), value in values.items() if symbol in MINUTES)
    return any(abs(value - round(value)) > MINUTE_TOLERANCE for value in minutes)


def _in_whole_minutes(problem: Problem, values: Values) -> Values:
    """The cheapest x and x' beside the same binaries. What is left is a flow problem, whose vertices are whole."""
    chosen = problem.with_pairs(pair for pair in problem.pairs if values.get(("v", pair), 0) > 0.5)
    flags: list[Name] = [(symbol, (k, j)) for symbol in ("w", "w_prime") for k in problem.periods for j in chosen.jobs]
    fixed = {name: round(values.get(name, 0)) for name in flags}
    fixed.update((("v", pair), 1) for pair in chosen.pairs)
    matrix = SparseMatrix(Monitor(math.inf), fixed)
    model = Model1(chosen, matrix)
    vertex = MatrixProgram(matrix, model.eq_1()).solve_lp()
    if not vertex.optimal:
        raise NoSolution("it splits minutes, and no whole ones fit its v, w and w_prime")
    whole = {name: value for name, value in values.items() if name[0] not in MINUTES}
    for symbol, x in zip(MINUTES, (model.x, model.x_prime), strict=True):
        whole |= {(symbol, index): vertex.value(variable) for index, variable in x.items()}
    return whole


class _Known(Backend):
    """A model without rows, in which each variable is its value."""

    def __init__(self, values: Values) -> None:
        super().__init__(Monitor(math.inf))
        self._values = values
        self.names: set[Name] = set()

    def sum(self, terms: Iterable[Expression]) -> Expression:
        return sum(terms)

    def add(self, **equations: Rows) -> None:
        pass

    def _new_variable(self, name: Name, upper: int) -> Expression:
        self.names.add(name)
        return self._values.get(name, 0)

    def _new_row(self, name: Name, constraint: Constraint) -> None:
        pass
