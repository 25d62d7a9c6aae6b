"""The paper's data, and a timed plan. As in the paper, machines i, jobs j and periods k count from 1."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

Pair = tuple[int, int]


class JobTimes(NamedTuple):
    """Where and when one job runs."""

    machine: int
    setup_start: int
    processing_start: int


Plan = dict[int, JobTimes]
"""Where and when each job runs."""


class Problem:
    """An instance in the paper's notation. Times are whole minutes.

    By machine and then job, t and s are the processing and setup times, and ρ and ρ' their powers. By period, d is the
    price and T the length.

    A t of 0 means that the machine cannot run the job: that pair gets no variables. Prices and powers are kept as
    exact whole numbers, and `unit` turns their products back into costs.
    """

    def __init__(
        self,
        t: Sequence[Sequence[int]],
        s: Sequence[Sequence[int]],
        rho: Sequence[Sequence[float]],
        rho_prime: Sequence[Sequence[float]],
        d: Sequence[float],
        T: Sequence[int],
        jointed: bool,
    ) -> None:
        self.jointed = jointed
        self.M = len(t)
        self.K = len(T)
        self.periods = range(1, self.K + 1)
        self.T = {k: int(minutes) for k, minutes in enumerate(T, 1)}
        self.boundaries = [0, *accumulate(self.T.values())]
        """Period k runs from boundaries[k − 1] to boundaries[k]."""

        self.t = {(i, j): int(value) for i, row in enumerate(t, 1) for j, value in enumerate(row, 1) if value}
        self.s = {(i, j): int(s[i - 1][j - 1]) for i, j in self.t}
        self._allow(range(1, len(t[0]) + 1), self.t)

        prices, price_unit = _whole_numbers(d)
        powers, power_unit = _whole_numbers([table[i - 1][j - 1] for table in (rho, rho_prime) for i, j in self.t])
        self.d = dict(enumerate(prices, 1))
        self.rho = dict(zip(self.t, powers[: len(self.t)], strict=True))
        self.rho_prime = dict(zip(self.t, powers[len(self.t) :], strict=True))
        self.unit = price_unit * power_unit

    def _allow(self, jobs: Iterable[int], pairs: Iterable[Pair]) -> None:
        self.jobs = list(jobs)
        self.pairs = list(pairs)
        self.machines_of: dict[int, list[int]] = {j: [] for j in self.jobs}
        self.jobs_of: dict[int, list[int]] = {}
        for i, j in self.pairs:
            self.machines_of[j].append(i)
            self.jobs_of.setdefault(i, []).append(j)

    def with_pairs(self, pairs: Iterable[Pair]) -> "Problem":
        """Only these pairs (i, j) and their jobs, under the same numbers."""
        pairs = sorted(pairs)
        part = copy(self)
        part._allow(sorted({j for _, j in pairs}), pairs)
        return part

    def minutes_by_period(self, start: int, length: int) -> Iterator[tuple[int, int]]:
        """Each period that a phase touches, with the minutes that fall in it."""
        end = start + length
        k = bisect_right(self.boundaries, start)
        while start < end:
            minutes = min(end, self.boundaries[k]) - start
            yield k, minutes
            start += minutes
            k += 1

    def cost(self, plan: Plan) -> Fraction:
        """Objective (1) of a plan that lies within the periods."""
        total = 0
        for j, (i, setup_start, processing_start) in plan.items():
            total += self.rho_prime[i, j] * self._price_sum(setup_start, self.s[i, j])
            total += self.rho[i, j] * self._price_sum(processing_start, self.t[i, j])
        return total * self.unit

    def _price_sum(self, start: int, length: int) -> int:
        return sum(self.d[k] * minutes for k, minutes in self.minutes_by_period(start, length))


class ModelScope(NamedTuple):
    """The part of a model that is built."""

    periods: Mapping[int, range]
    """Those in which each job can still have minutes."""
    last: int
    """The last period with w and w', which stand there for all later periods too. That only relaxes the model."""

    @classmethod
    def whole(cls, problem: Problem, last: int) -> "ModelScope":
        return cls(dict.fromkeys(problem.jobs, problem.periods), last)

    def w_periods(self, j: int) -> range:
        """The periods in which job j has w and w'."""
        return range(self.periods[j].start, min(self.periods[j].stop, self.last + 1))

    def covered_by_w(self, k: int, j: int) -> range:
        """The periods that w[k, j] stands for."""
        return range(k, self.periods[j].stop if k == self.last else k + 1)


def _whole_numbers(values: Sequence[float]) -> tuple[list[int], Fraction]:
    """The decimals as written, as the smallest whole multiples of one unit, and that unit."""
    exact = {value: Fraction(str(value)) for value in set(values)}
    numerator = math.gcd(*(number.numerator for number in exact.values())) or 1
    unit = Fraction(numerator, math.lcm(*(number.denominator for number in exact.values())))
    multiples = {value: int(number / unit) for value, number in exact.items()}
    return [multiples[value] for value in values], unit
