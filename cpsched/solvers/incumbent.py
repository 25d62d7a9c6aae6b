"""The best plan and the best bound that a solve has found. Several threads may add to them."""

import threading
from collections.abc import Callable
from typing import NamedTuple

from cpsched.model import Instance, RejectedSchedule, Solution, Verdict, check
from cpsched.model.result import relative_gap


class CheckedSolution(NamedTuple):
    solution: Solution
    verdict: Verdict


class Incumbent:
    """No plan gets in without passing the checker, and its cost is the checker's."""

    def __init__(self, instance: Instance, on_change: Callable[[], None]) -> None:
        self._instance = instance
        self._on_change = on_change
        self._lock = threading.Lock()
        self._best: CheckedSolution | None = None
        self._lower_bound: float | None = None
        self._is_infeasible = False

    @property
    def best(self) -> CheckedSolution | None:
        return self._best

    @property
    def solution(self) -> Solution | None:
        return None if self._best is None else self._best.solution

    @property
    def cost(self) -> float | None:
        return None if self._best is None else self._best.verdict.cost

    @property
    def lower_bound(self) -> float | None:
        return self._lower_bound

    @property
    def gap(self) -> float | None:
        return relative_gap(self.cost, self._lower_bound)

    @property
    def is_infeasible(self) -> bool:
        return self._is_infeasible

    def offer(self, solution: Solution) -> float:
        """Keep a plan if it is the best so far, and return its cost. One that breaks a rule raises an error."""
        rows = sorted(solution.schedule, key=lambda row: (row.setup_start, row.machine))
        solution = Solution(tuple(rows), tuple(solution.rests))
        verdict = check(self._instance, *solution)
        if not verdict.valid:
            problems = [violation.message for violation in verdict.violations]
            raise RejectedSchedule(f"the checker rejects the schedule: {problems[0]}", problems, verdict.cost)
        with self._lock:
            if self._best is None or verdict.cost < self._best.verdict.cost:
                self._best = CheckedSolution(solution, verdict)
        self._on_change()
        return verdict.cost

    def raise_bound(self, bound: float) -> None:
        """Record a lower bound that is proved for the instance as given, with the cost of the work under way."""
        with self._lock:
            if self._lower_bound is None or bound > self._lower_bound:
                self._lower_bound = float(bound)
        self._on_change()

    def prove_infeasible(self) -> None:
        """Record a proof that the instance as given has no plan."""
        self._is_infeasible = True
