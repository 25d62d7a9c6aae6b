"""What the four models share: the variables v, w, w', x and x', and equations (1)-(5), (8)-(16), (27) and (28).

A primed symbol is spelt `_prime`. X[k, j] is Σ_i x[i, j, k], and X_prime likewise. Each equation yields its rows with
their indices. A period outside the job's `ModelScope` has no variables, and so no terms in a sum and no rows.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import Flag, auto
from itertools import product

from mip_reference.backend import Backend, Expression, Rows
from mip_reference.problem import ModelScope, Pair, Problem

ByPeriodAndJob = Mapping[Pair, Expression]
ByMachineJobAndPeriod = Mapping[tuple[int, int, int], Expression]


class Correction(Flag):
    """The errors in the printed text. Each is mended by the method `correct_<name>`, beside what it changes."""

    LONG_SETUPS = auto()
    """(28) forbids a setup that starts in one period and fills the whole next one."""
    SUBTOURS = auto()
    """PDSM_2 lets a cycle of jobs run between another job's setup and its processing."""
    SUM_LIMITS = auto()
    """The sums in (14) and (16) stop at M, the number of machines, instead of K."""
    LAST_WINDOW = auto()
    """FRH's loop ends when A reaches K, before the window that ends at K is solved."""
    SKIPPED_PERIODS = auto()
    """FRH's Δ keeps every earlier γ, so its windows jump over periods, which then stay continuous."""


AS_PRINTED = Correction(0)
ALL_CORRECTIONS = ~AS_PRINTED


def admits_every_plan(problem: Problem, corrections: Correction) -> bool:
    """Whether the model's bounds and infeasibility are proofs about the problem.

    The other errors only let impossible plans in. The printed (28) shuts valid ones out, and only where a setup is
    longer than a period that has a neighbour on both sides.
    """
    if Correction.LONG_SETUPS in corrections or not problem.jointed:
        return True
    longest_setup = max(problem.s.values(), default=0)
    return all(longest_setup <= problem.T[k] for k in range(2, problem.K))


class Formulation(ABC):
    """Builds all but the order of the jobs, which `add_order` adds. The problem's setup mode picks PDSM or PJSM."""

    binaries: tuple[str, ...]
    """The symbols that the paper declares binary. The others are continuous."""

    def __init__(
        self,
        problem: Problem,
        backend: Backend,
        corrections: Correction = ALL_CORRECTIONS,
        scope: ModelScope | None = None,
    ) -> None:
        self.p = p = problem
        self.backend = backend
        self.corrections = corrections
        self.sum = backend.sum
        self.scope = scope = scope or ModelScope.whole(p, last=p.K)

        # (17), (18), (25), (26). The upper limits of x and x' follow from (3), (4) and (5).
        new = backend.variable
        places = [(i, j, k) for i, j in p.pairs for k in scope.periods[j]]
        self.v = {(i, j): new("v", (i, j)) for i, j in p.pairs}
        self.w = {(k, j): new("w", (k, j)) for j in p.jobs for k in scope.w_periods(j)}
        self.w_prime = {(k, j): new("w_prime", (k, j)) for k, j in self.w}
        self.x = {(i, j, k): new("x", (i, j, k), min(p.t[i, j], p.T[k])) for i, j, k in places}
        self.x_prime = {(i, j, k): new("x_prime", (i, j, k), min(p.s[i, j], p.T[k])) for i, j, k in places}
        self.X = self._over_machines(self.x)
        self.X_prime = self._over_machines(self.x_prime)
        self.T = p.T | {scope.last: sum(p.T[k] for k in p.periods if k >= scope.last)}
        """The minutes that w[k, j] stands for."""

        backend.add(eq_2=self.eq_2(), eq_3=self.eq_3(), eq_4=self.eq_4(), eq_5=self.eq_5(), eq_8=self.eq_8())
        backend.add(eq_9=self.eq_9(), eq_10=self.eq_10(), eq_11=self.eq_11(), eq_12=self.eq_12())
        backend.add(eq_13=self.eq_13(), eq_14=self.eq_14(), eq_15=self.eq_15(), eq_16=self.eq_16())
        if p.jointed:
            backend.add(eq_27=self.eq_27(), eq_28=self.eq_28())

    @abstractmethod
    def add_order(self) -> None:
        """Add y and the equations that use it."""

    @abstractmethod
    def before(self, i: int, j: int, h: int) -> Expression:
        """The y that puts j before h when both run on machine i."""

    @abstractmethod
    def order_values(self, i: int, sequence: Sequence[int]) -> Iterator[tuple[Expression, int]]:
        """The order variables that are not 0 when machine i runs this sequence, with their values."""

    def eq_1(self) -> Iterator[tuple[int, Expression]]:
        """(1), (19): minimise the energy cost. Yields its terms, with coefficients in multiples of `Problem.unit`."""
        for i, j, k in self.x:
            yield self.p.d[k] * self.p.rho_prime[i, j], self.x_prime[i, j, k]
            yield self.p.d[k] * self.p.rho[i, j], self.x[i, j, k]

    def eq_2(self) -> Rows:
        """(2): each job runs on one machine."""
        for j in self.p.jobs:
            yield (j,), self.sum(self.v[i, j] for i in self.p.machines_of[j]) == 1

    def eq_3(self) -> Rows:
        """(3): it gets its whole processing time there."""
        for i, j in self.p.pairs:
            yield (i, j), self.sum(self.x[i, j, k] for k in self.scope.periods[j]) == self.p.t[i, j] * self.v[i, j]

    def eq_4(self) -> Rows:
        """(4): and its whole setup time."""
        for i, j in self.p.pairs:
            setup = self.sum(self.x_prime[i, j, k] for k in self.scope.periods[j])
            yield (i, j), setup == self.p.s[i, j] * self.v[i, j]

    def eq_5(self) -> Rows:
        """(5): a machine works no longer in a period than the period lasts."""
        for (i, jobs), k in product(self.p.jobs_of.items(), self.p.periods):
            work = self.sum(x[i, j, k] for j in jobs if k in self.scope.periods[j] for x in (self.x, self.x_prime))
            yield (i, k), work <= self.p.T[k]

    def eq_8(self) -> Rows:
        """(8): no processing in a period before one with setup."""
        for j in self.p.jobs:
            for k in self.scope.w_periods(j)[1:]:
                yield (j, k), self.sum_of(self.w, j, 1, k - 1) <= k * (1 - self.w_prime[k, j])

    def eq_9(self) -> Rows:
        """(9): processing in a period sets w."""
        return (((j, k), self.X[k, j] <= self.T[k] * self.w[k, j]) for k, j in self.w)

    def eq_10(self) -> Rows:
        """(10): w needs some processing in the period."""
        return (((j, k), self.w[k, j] <= self.X[k, j]) for k, j in self.w)

    def eq_11(self) -> Rows:
        """(11): setup in a period sets w'."""
        return (((j, k), self.X_prime[k, j] <= self.T[k] * self.w_prime[k, j]) for k, j in self.w)

    def eq_12(self) -> Rows:
        """(12): w' needs some setup in the period."""
        return (((j, k), self.w_prime[k, j] <= self.X_prime[k, j]) for k, j in self.w)

    def eq_13(self) -> Rows:
        """(13): processing on both sides of a period fills it."""
        return self._fills_the_period_between(self.w, self.w, lambda k, j: self.X[k, j])

    def eq_14(self) -> Rows:
        """(14): processing that has stopped does not resume."""
        return self._does_not_resume(self.w)

    def eq_15(self) -> Rows:
        """(15): setup on both sides of a period fills it."""
        return self._fills_the_period_between(self.w_prime, self.w_prime, lambda k, j: self.X_prime[k, j])

    def eq_16(self) -> Rows:
        """(16): a setup that has stopped does not resume."""
        return self._does_not_resume(self.w_prime)

    def eq_27(self) -> Rows:
        """(27), jointed: with setup before a period and processing after it, the job fills the period."""
        return self._fills_the_period_between(self.w_prime, self.w, lambda k, j: self.X[k, j] + self.X_prime[k, j])

    def eq_28(self) -> Rows:
        """(28), jointed: no period lies idle between the setup and the processing."""
        K = self.p.K
        w = self.w
        w_prime = self.w_prime
        for j in self.p.jobs:
            for k in self.scope.w_periods(j)[:-2]:
                later = self.sum_of(w, j, k + 2, K)
                yield (j, k), later <= (K - k) * (1 - w_prime[k, j] + w[k + 1, j] + self.correct_long_setups(k, j))

    def _fills_the_period_between(
        self, w_before: ByPeriodAndJob, w_after: ByPeriodAndJob, X: Callable[[int, int], Expression]
    ) -> Rows:
        T = self.T
        for j in self.p.jobs:
            for k in self.scope.w_periods(j)[1:-1]:
                yield (j, k), X(k, j) >= T[k] - T[k] * (2 - w_before[k - 1, j] - w_after[k + 1, j])

    def _does_not_resume(self, w: ByPeriodAndJob) -> Rows:
        K = self.p.K
        last = self.correct_sum_limits()
        for j in self.p.jobs:
            for k in self.scope.w_periods(j)[:-2]:
                yield (j, k), self.sum_of(w, j, k + 2, last) <= (K - k - 1) * (1 - w[k, j] + w[k + 1, j])

    def correct_long_setups(self, k: int, j: int) -> Expression:
        """The term that the right side of (28) lacks: period k + 1 is not idle if the setup goes on in it."""
        return self.w_prime[k + 1, j] if Correction.LONG_SETUPS in self.corrections else 0

    def correct_sum_limits(self) -> int:
        """The last period in the sums of (14) and (16): K, where the paper prints M."""
        return self.p.K if Correction.SUM_LIMITS in self.corrections else min(self.p.M, self.p.K)

    def activity_before(self, k: int, h: int) -> Expression:
        """The left side of (7) and (23): Σ_{q<k} (w[q, h] + w'[q, h])."""
        return self.sum(w[q, h] for q in self.scope.w_periods(h) if q < k for w in (self.w, self.w_prime))

    def sum_of(self, w: ByPeriodAndJob, j: int, first: int, last: int) -> Expression:
        """Σ w[q, j] for q from `first` to `last`."""
        return self.sum(w[q, j] for q in self.scope.w_periods(j) if first <= q <= last)

    def _over_machines(self, x: ByMachineJobAndPeriod) -> ByPeriodAndJob:
        return {
            (k, j): self.sum(x[i, j, q] for i in self.p.machines_of[j] for q in self.scope.covered_by_w(k, j))
            for k, j in self.backend.monitor.watched(self.w)
        }
