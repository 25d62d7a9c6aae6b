"""Solves one instance for many finishing times, each with the horizon cut there.

As a rule a plan serves all later times at the same cost, and a bound all earlier ones. Not so with machine states or a
demand charge, where the cut itself changes the bill: then a plan is checked and priced anew, and no bound is carried.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import dropwhile
from typing import NamedTuple

from cpsched.model import OPTIMALITY_TOLERANCE, Instance, Result, Solution, check
from cpsched.model.result import relative_gap
from cpsched.planning.conflicts.oracle import Oracle
from cpsched.planning.solve import execute, result_of, wait_for
from cpsched.planning.tradeoff.shortest import Shortest, ever_shorter, finish_of
from cpsched.solvers.budget import Budget
from cpsched.solvers.construction import with_rests
from cpsched.solvers.forms import features_named
from cpsched.solvers.run import Run, WarmStart

INDIFFERENT_TO_HORIZON = features_named(
    *("quantity", "profiles", "may_wait", "may_pause", "resources", "has_surplus"),
    *("release", "ready", "deadline", "downtime", "setup_windows", "free_from", "lags", "most_lag"),
    *("family", "first_family", "changeovers"),
    *("late_price", "late_from", "overdue_minutes", "move_price", "planned_starts", "skip_price"),
)
"""The features under which the time after a plan's finish costs nothing and breaks no rule."""

QUESTIONS_FOR_SHORTEST = 5
"""About how many steps of the search for the shortest finish stay undecided and use up their time."""
ROUNDING = 1e-12
"""A later plan that saves no more than this share of the cost is not cheaper."""
MOST_REPRICED = 3
"""How many plans for other times are tried as the start for a time, where each must be checked anew."""
LEAST_SECONDS = 0.15
"""A solve with less time gains little. Fewer points, spread over the whole range, are then worth more."""
LEAST_SECONDS_PER_OPTION = 1e-4


@dataclass(frozen=True)
class Point:
    """A plan on the front, which costs less than all that finish earlier."""

    finish: int
    finish_by: int
    """The result's bound holds for every plan that ends by this minute."""
    cost: float
    result: Result


class _PricedPlan(NamedTuple):
    solution: Solution
    cost: float
    finish: int
    """If plans do not carry over: the finishing time that the cost is for."""


class _SolvedTime(NamedTuple):
    """What the solve for one finishing time has left."""

    result: Result
    job_prices: Mapping[str, float]
    was_cut_short: bool


class _BudgetShare(Budget):
    """One solve's part of the sweep's time. All share one clock, which stands still whichever of them is compiling."""

    def __init__(self, whole: Budget, seconds: float) -> None:
        super().__init__(seconds, whole.stop)
        self._whole = whole
        self._begun_at = whole.seconds

    @property
    def seconds(self) -> float:
        return self._whole.seconds - self._begun_at

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._whole.paused():
            yield


class Sweep:
    """The plans and bounds for all finishing times so far. The whole horizon must be solved first."""

    def __init__(self, run: Run, method: str, extended: Callable[[int], Instance] | None = None) -> None:
        """`extended` is for the remedies if nothing fits, as in `execute`."""
        self._run = run
        self._method = method
        self._extended = extended
        self._solved: dict[int, _SolvedTime] = {}
        self._plans: list[_PricedPlan] = []
        options = sum(len(job.options) for job in run.instance.jobs)
        self._least_seconds = LEAST_SECONDS + LEAST_SECONDS_PER_OPTION * options
        self.carries_over = run.forms.features <= INDIFFERENT_TO_HORIZON
        """Whether a plan for one time is a plan for every later one, at the same cost."""
        self.notes: dict[str, None] = {}
        """Those of all solves, in order and each once."""
        if run.incumbent.solution is not None:
            self._keep(run.incumbent.solution, run.instance.horizon)

    @property
    def remaining(self) -> float:
        return 0.0 if self._run.budget.is_spent else self._run.budget.remaining

    def solve(self, finish_by: int, seconds: float) -> Result:
        """Start from the best plan and bound that apply, and from the next later time's plan and job prices."""
        whole = self._run
        params = replace(whole.params, time_limit=seconds)
        warm_start = self._warm_start(finish_by)
        run = Run(whole.instance.finishing_by(finish_by), params, whole.on_progress, warm_start=warm_start)
        run.budget = _BudgetShare(whole.budget, seconds)
        if not self.carries_over:
            self._reprice_for(run)
        self._hand_over_best(run)

        is_whole_horizon = finish_by == whole.instance.horizon
        result = execute(self._method, run, explains=is_whole_horizon, extended=self._extended)
        job_prices = dict(run.findings.job_prices or warm_start.job_prices)
        self._solved[finish_by] = _SolvedTime(result, job_prices, was_cut_short=not run.budget.remaining)
        self.notes |= dict.fromkeys(result.notes)
        if result.cost is not None:
            self._keep(result.solution, finish_by)
        return result

    def was_cut_short(self, finish_by: int) -> bool:
        return finish_by in self._solved and self._solved[finish_by].was_cut_short

    def find_shortest(self, seconds: float) -> tuple[int, int]:
        """The earliest finish found, and the minute before which no plan can finish."""
        instance = self._run.instance
        oracle = Oracle(self._run, seconds, seconds / QUESTIONS_FOR_SHORTEST)
        found = [Shortest(self._plans[-1].solution, 0)]

        def search() -> None:
            for shortest in ever_shorter(instance, found[0].solution, oracle):
                found.append(shortest)

        wait_for(search, until=lambda: not oracle.remaining)
        solution, finish_bound = found[-1]
        finish = finish_of(instance, solution)
        self._keep(solution, finish)
        return finish, finish_bound

    def cover(self, times: list[int]) -> int:
        """Solve these times, latest first, then those that the clock cut short. Return how many stay untried."""
        while self.remaining > self._least_seconds:
            if not (self._solve_each(times, self._is_new) or self._solve_each(times, self._is_open)):
                break
        return sum(map(self._is_new, times))

    def points(self, first: int) -> tuple[Point, ...]:
        """One for each plan that is the cheapest at some time and beats earlier ones, under the latest such time."""
        chosen: list[tuple[_PricedPlan, int]] = []
        for finish_by in sorted({first, *self._solved}):
            plan = self._cheapest(finish_by)
            if plan is None:
                continue
            if chosen and chosen[-1][0].finish == plan.finish:
                chosen.pop()
            elif chosen and plan.cost >= chosen[-1][0].cost - ROUNDING * abs(plan.cost):
                continue
            chosen.append((plan, finish_by))
        results = ((plan, finish_by, self._result(finish_by)) for plan, finish_by in chosen)
        # The result's cost leaves out any margin under the peak.
        return tuple(Point(plan.finish, finish_by, result.cost or 0.0, result) for plan, finish_by, result in results)

    def may_hide_a_point(self, points: tuple[Point, ...]) -> bool:
        """Whether a time that has no point is not proved to save nothing."""
        for finish_by, solved in self._solved.items():
            plans = (self._cheapest(point.finish_by) for point in points if point.finish <= finish_by)
            to_beat = min((plan.cost for plan in plans if plan), default=None)
            gap = relative_gap(to_beat, self._bound(finish_by))
            if solved.result.status != "infeasible" and (gap is None or gap > OPTIMALITY_TOLERANCE):
                return True
        return False

    def _warm_start(self, finish_by: int) -> WarmStart:
        if not self._solved:
            return self._run.warm_start
        later = self._solved[self._next_solved(finish_by)]
        return WarmStart(None if later.result.cost is None else later.result.solution, later.job_prices)

    def _hand_over_best(self, run: Run) -> None:
        finish_by = run.instance.horizon
        if plan := self._cheapest(finish_by):
            run.incumbent.offer(plan.solution)
        if (bound := self._bound(finish_by)) is not None:
            run.incumbent.raise_bound(bound)

    def _result(self, finish_by: int) -> Result:
        """With all that the other times' solves have added."""
        run = Run(self._run.stated_instance.finishing_by(finish_by))
        self._hand_over_best(run)
        seconds = self._solved[finish_by].result.seconds if finish_by in self._solved else 0.0
        return replace(result_of(self._method, run), seconds=seconds)

    def _keep(self, solution: Solution, finish_by: int) -> None:
        instance = self._run.instance
        verdict = check(instance.finishing_by(finish_by), *solution)
        if verdict.valid:
            finish = finish_of(instance, solution) if self.carries_over else finish_by
            self._plans.append(_PricedPlan(solution, verdict.cost, finish))

    def _reprice_for(self, run: Run) -> None:
        """The plans whose jobs end last before the run's horizon, with their own rests and a careful operator's."""
        finish_by = run.instance.horizon
        ends = {plan.solution: max((row.end for row in plan.solution.schedule), default=0) for plan in self._plans}
        fitting = sorted((solution for solution in ends if ends[solution] <= finish_by), key=ends.__getitem__)
        for solution in fitting[-MOST_REPRICED:]:
            for variant in dict.fromkeys([solution, with_rests(run.forms, solution.schedule)]):
                self._keep(variant, finish_by)

    def _solve_each(self, times: list[int], is_due: Callable[[int], bool]) -> bool:
        """Share the remaining time among the times that are due, thinned out if need be. False if there are none."""
        due = list(filter(is_due, times))
        had_work = bool(due)
        while due and (seconds := self.remaining):
            stride = min(len(due), max(1, round(len(due) * self._least_seconds / seconds)))
            self.solve(due[stride - 1], seconds * stride / len(due))
            due = list(dropwhile(lambda time: not is_due(time), due[stride:]))
        return had_work

    def _is_new(self, finish_by: int) -> bool:
        """Not solved, and not answered by the plan for the next later time."""
        later = self._next_solved(finish_by)
        return later > finish_by and not (self.carries_over and self._cheapest(later) is self._cheapest(finish_by))

    def _is_open(self, finish_by: int) -> bool:
        """Stopped by the clock, so that more time may help."""
        plan = self._cheapest(finish_by) if self.was_cut_short(finish_by) else None
        if plan is None:
            return False
        gap = relative_gap(plan.cost, self._bound(finish_by))
        return gap is None or gap > max(self._run.params.gap, OPTIMALITY_TOLERANCE)

    def _next_solved(self, finish_by: int) -> int:
        return min(time for time in self._solved if time >= finish_by)

    def _cheapest(self, finish_by: int) -> _PricedPlan | None:
        fitting = (plan for plan in self._plans if self._serves(plan.finish, finish_by))
        return min(fitting, key=lambda plan: (plan.cost, plan.finish), default=None)

    def _bound(self, finish_by: int) -> float | None:
        bounds = (solved.result.lower_bound for time, solved in self._solved.items() if self._serves(finish_by, time))
        return max((bound for bound in bounds if bound is not None), default=None)

    def _serves(self, earlier: int, later: int) -> bool:
        """Whether every plan for one time is a plan for the other, at the same cost."""
        return earlier <= later if self.carries_over else earlier == later
