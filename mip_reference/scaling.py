"""Fits objective (1) into CP-SAT's integers. No coefficient is ever raised, and x ≥ 0, so every bound still holds."""

from collections.abc import Sequence
from typing import NamedTuple

MAX_OBJECTIVE = 2**52
"""CP-SAT computes in 64-bit integers, but reports in doubles, which hold whole numbers exactly up to 2^53."""


class Objective(NamedTuple):
    coefficients: list[int]
    divisor: int
    """The objective times this is at most the true one. At 1, nothing was rounded."""
    uppers: Sequence[int]
    """Limits on the variables that keep the objective from overflowing. Every optimum is within them."""


def fit_objective(costs: Sequence[int], uppers: Sequence[int], known_cost: int | None = None) -> Objective:
    """The costs as they are if the objective cannot overflow; otherwise divided and rounded down.

    Dividing wipes out the differences between cheap periods when others are dearer by many orders of magnitude. So
    given the cost of a solution, first limit each variable to the minutes that a solution as cheap can afford.
    """
    if known_cost is not None and _reach(costs, uppers) > MAX_OBJECTIVE:
        budget = known_cost - sum(cost * upper for cost, upper in zip(costs, uppers, strict=True) if cost < 0)
        uppers = [min(upper, budget // cost) if cost > 0 else upper for cost, upper in zip(costs, uppers, strict=True)]
    divisor = max(1, -(-_reach(costs, uppers) // MAX_OBJECTIVE))
    return Objective(
        [cost // divisor if upper else 0 for cost, upper in zip(costs, uppers, strict=True)], divisor, uppers
    )


def _reach(costs: Sequence[int], uppers: Sequence[int]) -> int:
    return sum(abs(cost) * upper for cost, upper in zip(costs, uppers, strict=True))
