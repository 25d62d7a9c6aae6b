"""Stage 2 of the fix-and-relax heuristic (the paper's figure 2): time one machine's jobs, a window at a time."""

import math
import time
from fractions import Fraction
from itertools import takewhile

from mip_reference.backend import Expression
from mip_reference.corrections import Correction
from mip_reference.linear import TOLERANCE, Effort, LinearBackend, Solution, fix, make_integer, release
from mip_reference.model_1 import Model1
from mip_reference.monitor import Monitor
from mip_reference.problem import Plan, Problem
from mip_reference.timing import read_plan

GAP = 1e-3
STALLED_NODES = 500
"""The big-M rows make proofs slow, while the best solution of a window tends to come early."""


class RollingWindows:
    """Model 1 on one machine: binary up to period A, continuous beyond, and fixed up to period B after each solve."""

    def __init__(self, machine: Problem, monitor: Monitor, corrections: Correction) -> None:
        self.backend = LinearBackend(monitor)
        self.model = Model1(machine, self.backend, corrections)
        self.model.add_order()
        self.backend.minimise_cost(self.model)
        make_integer(self.model.y.values())
        self.dead_ends = 0
        self._fixings: list[list[Expression]] = []

    def solve(self, window: int, step: int, seconds: float) -> tuple[Plan, Fraction] | None:
        """The machine's plan and what the model says it costs, or None if a window has no solution within `seconds`."""
        model, K = self.model, self.model.p.K
        deadline = time.monotonic() + seconds
        A, B, delta = min(K, window), step, step
        self._make_binary(A, window)
        while A < K:
            solution = self._solve_window(deadline, windows_left=1 + math.ceil((K - A) / step))
            if not solution.found:
                return None
            self._fix(self._periods_ending(B, step), solution)
            delta = (step if self.correct_skipped_periods() else delta) + self._gamma(B, solution)
            A, B = min(K, A + delta), min(K, B + delta)
            if A < K or self.correct_last_window():
                self._make_binary(A, window)
        # Whole minutes lose nothing, and keep the solver from splitting one between periods of equal price.
        make_integer([*model.x.values(), *model.x_prime.values()])
        solution = self._solve_window(deadline, windows_left=1)
        return read_plan(model, solution.value) if solution.found else None

    def correct_last_window(self) -> bool:
        """Step 8: whether the window that ends at K becomes binary too."""
        return Correction.LAST_WINDOW in self.model.corrections

    def correct_skipped_periods(self) -> bool:
        """Steps 3 and 5: whether Δ forgets earlier γ, and a window takes in the periods that γ jumped over."""
        return Correction.SKIPPED_PERIODS in self.model.corrections

    def _periods_ending(self, last: int, count: int) -> range:
        return range(1 if self.correct_skipped_periods() else max(1, last - count + 1), last + 1)

    def _indicators(self, periods: range) -> list[tuple[int, Expression]]:
        """w and w' in these periods, each with its job."""
        return [(j, w[k, j]) for w in (self.model.w, self.model.w_prime) for k in periods for j in self.model.p.jobs]

    def _make_binary(self, A: int, window: int) -> None:
        """Step 3."""
        make_integer(w for _, w in self._indicators(self._periods_ending(A, window)))

    def _solve_window(self, deadline: float, windows_left: int) -> Solution:
        """At a dead end, release the latest fixed periods and try again. With none fixed there is always a way."""
        while True:
            seconds = max(0.0, deadline - time.monotonic())
            solution = self.backend.solve_mip(Effort(GAP, STALLED_NODES, seconds / (windows_left + 1)), seconds)
            if not (solution.infeasible and self._fixings):
                return solution
            self.dead_ends += 1
            release(self._fixings.pop())

    def _fix(self, periods: range, solution: Solution) -> None:
        """Steps 5 and 6: fix w and w' in these periods, and y for each job that has a part in them."""
        indicators = self._indicators(periods)
        values = [(w, round(solution.value(w))) for _, w in indicators]
        begun = {j for j, w in indicators if solution.value(w) > 0.5}
        for (j, h), y in self.model.y.items():
            if j in begun and h in begun:
                values.append((y, round(solution.value(y))))
            elif j in begun or h in begun:
                # With w relaxed, (7) lets y say the opposite, which no later window could make true.
                values.append((y, int(j in begun)))
        free = [(variable, value) for variable, value in values if variable.lower_bound < variable.upper_bound]
        for variable, value in free:
            fix(variable, value)
        self._fixings.append([variable for variable, _ in free])

    def _gamma(self, B: int, solution: Solution) -> int:
        """Step 5: how many periods after B are filled completely by the job that is unfinished at its end."""
        model, p = self.model, self.model.p

        def minutes(i: int, j: int, k: int) -> float:
            return solution.value(model.x[i, j, k]) + solution.value(model.x_prime[i, j, k])

        def filled(i: int, j: int) -> int:
            return len(list(takewhile(lambda k: minutes(i, j, k) > p.T[k] - TOLERANCE, range(B + 1, p.K + 1))))

        return max((filled(i, j) for i, j in p.pairs if minutes(i, j, B) > TOLERANCE), default=0)
