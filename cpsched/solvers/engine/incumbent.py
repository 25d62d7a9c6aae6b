"""The engine's best plan and best bound, in its own units, and how they reach the run."""

import math
import threading
from fractions import Fraction
from functools import lru_cache

from cpsched.model import OPTIMALITY_TOLERANCE
from cpsched.solvers.engine.plan import GridPlan, to_solution
from cpsched.solvers.engine.problem import GridProblem
from cpsched.solvers.engine.scaling import is_badly_scaled
from cpsched.solvers.run import Run


class EngineIncumbent:
    """Every bound that comes in must be sound as it is, with its rounding error already taken off."""

    def __init__(self, problem: GridProblem, run: Run) -> None:
        self._problem = problem
        self._run = run
        self.plan: GridPlan | None = None
        self.bound = -math.inf
        """No plan costs less."""
        self._error = problem.rounding_error()
        self._quantum = float(problem.quantum) / problem.units.money
        # A bound that no plan reaches proves that there is none.
        self._beyond_any_plan = problem.highest_cost * (1 + 1e-9) + 1.0
        self._published: GridPlan | None = None
        self._published_at = -math.inf
        self._lock = threading.RLock()
        # Both are asked after every small piece of work, and change only with the cost.
        self._cutoff_at = lru_cache(maxsize=1)(self._cutoff)
        self._is_badly_scaled_at = lru_cache(maxsize=1)(self._is_badly_scaled)

    @property
    def cost(self) -> float:
        """Of the best plan from anywhere."""
        own = math.inf if self.plan is None else self.plan.cost
        checked = self._run.incumbent.cost
        return own if checked is None else min(own, self._problem.from_money(checked))

    @property
    def cutoff(self) -> float:
        """The most that a plan worth finding may cost. Once the bound is this high, the engine has no more to do.

        It lies below the cost by the tolerated gap, or by almost a quantum. If rounding errors exceed both, as they do
        around a cost of zero, the engine stops with a gap of their size, and reports that gap.
        """
        return self._cutoff_at(self.cost)

    @property
    def is_settled(self) -> bool:
        return self.bound >= self.cutoff

    @property
    def needs_rescaling(self) -> bool:
        """Whether the best plan has become so much cheaper that the problem should be built again."""
        return self._is_badly_scaled_at(self.cost)

    def gap_above(self, bound: float) -> float:
        """A reduced cost that, added to this bound, surely reaches the cutoff."""
        return self.cutoff - bound + self._error + 1e-8

    def offer(self, plan: GridPlan) -> bool:
        """Keep the plan if it is valid and the engine's best so far, and say whether it is."""
        with self._lock:
            is_best = plan.is_valid and (self.plan is None or plan.cost < self.plan.cost - self._error)
            if is_best:
                self.plan = plan
            interval = self._problem.params.search.publish_seconds_per_job * self._problem.copies
            if self.is_settled or self._run.budget.seconds - self._published_at > interval:
                self.publish()
        return is_best

    def raise_bound(self, bound: float) -> None:
        """Record that no plan within the cutoff costs less. The caller may have ignored plans above the cutoff."""
        with self._lock:
            bound = min(bound, self.cutoff)
            if bound > self.bound:
                self.bound = bound
                if self.is_settled:
                    self.publish()
                self._publish_bound()

    def publish(self) -> None:
        """Hand the best plan to the checker and the user."""
        with self._lock:
            if self.plan is not None and self.plan is not self._published:
                if self.plan.cost <= self.cost + self._error:
                    self._run.incumbent.offer(to_solution(self._problem, self.plan))
                self._published = self.plan
                self._published_at = self._run.budget.seconds

    def _cutoff(self, cost: float) -> float:
        if cost == math.inf:
            return self._beyond_any_plan
        tolerated = max(self._run.params.gap, OPTIMALITY_TOLERANCE) * abs(self._problem.to_money(cost))
        return cost - max(self._quantum - 3 * self._error, 0.9 * tolerated / self._problem.units.money, 4 * self._error)

    def _is_badly_scaled(self, cost: float) -> bool:
        problem = self._problem
        money = problem.units.money
        best = problem.to_money(cost)
        return is_badly_scaled(problem.cost_range, best, money * problem.copies, money * problem.highest_cost)

    def _publish_bound(self) -> None:
        problem = self._problem
        if self.cost == math.inf and self.bound >= self._beyond_any_plan:
            self._run.incumbent.prove_infeasible()
        elif self._quantum > 4 * self._error:
            # The bound is sound, so the next cost that a plan can have is a bound too.
            quanta = math.ceil((self.bound - self._error) / self._quantum)
            self._run.incumbent.raise_bound(
                float(quanta * problem.quantum + Fraction(problem.forms.billing.fixed_cost))
            )
        else:
            self._run.incumbent.raise_bound(problem.to_money(self.bound - self._error))
