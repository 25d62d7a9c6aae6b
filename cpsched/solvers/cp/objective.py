"""Fits exact costs into CP-SAT's 64-bit objective, so that its bounds hold for the true costs.

Costs that are too large are divided and rounded down, which can only lower a bound. One huge price would then blur
all the others, so whatever costs more than a known plan is first ruled out.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from ortools.sat.python import cp_model

LARGEST_SUM = 2**58
"""Of the largest term times the number of variables. Presolve may add that term to each, and rejects a sum of 2**62."""
TRUSTED_BITS = 46
"""CP-SAT reports a bound as a double, after a few roundings. So many of its 53 bits are beyond doubt."""
REBUILD_RATIO = 1000
"""A model is worth building again once its dearest term exceeds all that a better plan can spend so many times."""


class CostTerm(NamedTuple):
    """A variable between 0 and `reach`, which may be negative, and the cost of each unit that it lies away from 0."""

    variable: cp_model.IntVar
    reach: int
    cost: int | Fraction


class ObjectiveScale(NamedTuple):
    """What a model's objective value means in money."""

    unit: Fraction
    constant: Fraction
    least_cost: Fraction
    """No solution of the model costs less."""
    dearest_term: Fraction
    """The most that one variable adds to the cost."""
    magnitude: int
    """No number in the objective is larger, also after presolve."""

    def bound(self, value: float) -> float:
        """The least that a plan costs, if CP-SAT reports this bound on the objective."""
        whole = round(value) - (self.magnitude >> TRUSTED_BITS)
        return float(max(self.constant + whole * self.unit, self.least_cost))

    def highest_value(self, cost: float) -> int:
        """No plan of at most this cost, which is a rounded number, has a higher objective value."""
        return (Fraction(cost) + _rounding_margin(self.least_cost, cost) - self.constant) // self.unit

    def is_too_coarse_for(self, cost: float) -> bool:
        """Whether a plan of this cost rules out the huge terms that this scale was made for."""
        return self.dearest_term > REBUILD_RATIO * spending_limit(self.least_cost, cost)


def spending_limit(least_cost: Fraction, upper_bound: float) -> Fraction:
    """More than a plan can pay above `least_cost` without exceeding `upper_bound`, which is a rounded number."""
    return 2 * max(Fraction(upper_bound) - least_cost, Fraction()) + _rounding_margin(least_cost, upper_bound)


def _rounding_margin(least_cost: Fraction, cost: float) -> Fraction:
    """Far more than floating point loses on a plan's cost."""
    return (abs(Fraction(cost)) + abs(least_cost)) / 10**9


def common_unit(values: Iterable[Fraction | int]) -> Fraction:
    """The largest number of which each value is a whole multiple; 1 if all are 0."""
    distinct = set(values)
    numerator = math.gcd(*(value.numerator for value in distinct))
    return Fraction(numerator or 1, math.lcm(*(value.denominator for value in distinct)))


def minimise(
    model: cp_model.CpModel, terms: Sequence[CostTerm], unit: Fraction, constant: Fraction, upper_bound: float | None
) -> ObjectiveScale:
    """Give the model the objective `constant` + `unit` × terms, and keep the solutions that cost at most `upper_bound`.

    `unit`, `constant` and `upper_bound` are money.
    """
    least_cost = constant + unit * sum(abs(term.reach) * term.cost for term in terms if term.cost < 0)
    if upper_bound is not None:
        limit = spending_limit(least_cost, upper_bound) / unit
        terms = [_within(term, limit) for term in terms]
    terms = [term for term in terms if term.reach and term.cost]

    common = common_unit(term.cost for term in terms)
    costs = [term.cost * common.denominator // common.numerator for term in terms]
    extremes = [abs(term.reach) * cost for term, cost in zip(terms, costs, strict=True)]
    magnitude = max(map(abs, extremes), default=0) * len(model.proto.variables)
    divisor = magnitude // LARGEST_SUM + 1
    weights = [(cost // divisor) * (1 if term.reach > 0 else -1) for term, cost in zip(terms, costs, strict=True)]
    model.minimize(cp_model.LinearExpr.weighted_sum([term.variable for term in terms], weights))
    dearest_term = unit * common * max(extremes, default=0)
    return ObjectiveScale(unit * common * divisor, constant, least_cost, dearest_term, magnitude // divisor)


def _within(term: CostTerm, limit: Fraction) -> CostTerm:
    """Narrow the variable's domain to the values that cost at most `limit`."""
    if abs(term.reach) * term.cost * limit.denominator <= limit.numerator:
        return term
    reach = (limit // term.cost) * (1 if term.reach > 0 else -1)
    term.variable.with_domain(cp_model.Domain(min(reach, 0), max(reach, 0)))
    return term._replace(reach=reach)
