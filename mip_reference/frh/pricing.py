"""What a job would cost on each machine at the relaxation's duals. That finds the pairs that pay, and a bound."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from mip_reference.backend import Name
from mip_reference.problem import Pair, Problem

ROUNDING_ERROR = 1e-12
"""More than a sum over all periods can be off by in doubles, relative to the size of its terms."""


class PairCosts:
    """A machine charges the dual of (5) for each minute in a period, and that of the cuts for crossing a boundary.

    Every plan costs at least each job's cheapest pair, charges included, less all that could be charged. That holds for
    any charges of 0 or more, so it rests neither on GLOP's accuracy nor on the pairs that GLOP was given.
    """

    def __init__(self, problem: Problem, duals: Mapping[Name, float]) -> None:
        self._p = p = problem
        rent, toll = np.zeros((2, p.K + 1, p.M + 1))
        for (equation, index), dual in duals.items():
            if equation in ("eq_5", "boundary"):
                i, k = index
                (rent if equation == "eq_5" else toll)[k, i] = max(0.0, -dual)
        self._chargeable = math.fsum(rent[k].sum() * p.T[k] + toll[k].sum() for k in p.periods)

        machines = [i for i, _ in p.pairs]
        t, s, rho, rho_prime = (
            np.array([table[pair] for pair in p.pairs], dtype=float) for table in (p.t, p.s, p.rho, p.rho_prime)
        )
        set_up = done = np.full(len(p.pairs), math.inf)
        for k in p.periods:
            price, minute = _lowered(float(p.d[k])), _lowered(rent[k])[machines]
            set_up = np.minimum(set_up, s * (rho_prime * price + minute))
            done = np.minimum(done, set_up + t * (rho * price + minute))
            set_up = set_up + _lowered(toll[k])[machines]
        self.costs: dict[Pair, float] = dict(zip(p.pairs, done.tolist(), strict=True))

    def bound(self) -> Fraction:
        least = [min(self.costs[i, j] for i in self._p.machines_of[j]) for j in self._p.jobs]
        return Fraction(math.fsum(map(_lowered, [*least, -self._chargeable]))) * self._p.unit

    def cheapest(self, jobs: Iterable[int], count: int) -> set[Pair]:
        """So many pairs for each job."""
        ranked = (sorted(((i, j) for i in self._p.machines_of[j]), key=self.costs.__getitem__) for j in jobs)
        return {pair for pairs in ranked for pair in pairs[:count]}


def _lowered(value: Any) -> Any:
    return value - ROUNDING_ERROR * abs(value)
