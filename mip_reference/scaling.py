"""Fits objective (1) into CP-SAT's integers. No coefficient is ever raised, and x ≥ 0, so every bound still holds."""

from collections.abc import Sequence
from typing import NamedTuple

MAX_OBJECTIVE = 2**52
"""CP-SAT computes in 64-bit integers, but reports in doubles, which hold whole numbers exactly up to 2^53."""


class Objective(NamedTuple):
    coefficients: list[int]
    divisor: int
    """The objective times this is at most the true one. At 1, nothing was rounded."""


def fit_objective(coefficients: Sequence[int], uppers: Sequence[int], known_cost: int | None = None) -> Objective:
    """The coefficients as they are if the objective cannot overflow; otherwise divided and rounded down.

    Dividing wipes out the differences between cheap periods when others are dearer by many orders of magnitude. So
    given the cost of a solution, first lower each coefficient to where one minute of it already costs more than that.
    """
    terms = [(c if upper else 0, upper) for c, upper in zip(coefficients, uppers, strict=True)]
    if known_cost is not None and _reach(terms) > MAX_OBJECTIVE:
        ceiling = known_cost - sum(c * upper for c, upper in terms if c < 0) + 1
        terms = [(min(c, 2 * ceiling), upper) for c, upper in terms]
    divisor = max(1, -(-_reach(terms) // MAX_OBJECTIVE))
    return Objective([c // divisor for c, _ in terms], divisor)


def _reach(terms: list[tuple[int, int]]) -> int:
    return sum(abs(c) * upper for c, upper in terms)
