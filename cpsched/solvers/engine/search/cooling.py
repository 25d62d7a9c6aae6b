"""The search: coolings from the best plan, each longer than the last, and the final one timed to the clock."""

import math

import numpy as np

from cpsched.solvers.engine import tuning
from cpsched.solvers.engine.incumbent import Incumbent
from cpsched.solvers.engine.plan import Plan
from cpsched.solvers.engine.search.candidates import Candidates, spans_by_cheapest
from cpsched.solvers.engine.search.lanes import LaneAnnealer
from cpsched.solvers.engine.search.round import Annealer, Round
from cpsched.solvers.engine.search.windows import WindowAnnealer
from cpsched.solvers.engine.workers import Workers


class Search:
    def __init__(self, incumbent: Incumbent, workers: Workers, plan: Plan, chain: int = 0) -> None:
        self._incumbent, self._problem, self._plan = incumbent, incumbent.problem, plan
        problem, self._random = incumbent.problem, np.random.default_rng([abs(incumbent.run.settings.seed), chain])
        self._annealer: Annealer = (
            LaneAnnealer(problem, workers, self._random) if problem.is_plain else WindowAnnealer(problem, self._random)
        )
        self._penalty = np.full(len(problem.jobs), np.inf)
        self._candidates = Candidates(incumbent.problem, spans_by_cheapest(incumbent.problem))
        self.workers = 1
        self.work = 0.0
        self._improved_at, self._best_seen = 0.0, math.inf
        self._cooling = _Cooling(incumbent, tuning.FIRST_COOLING_WORK * incumbent.problem.copies, None)
        self._pressure = 1.0

    @property
    def idle_work(self) -> float:
        """How long, for each job, no plan has been better; zero while that is short against the work before."""
        idle = (self.work - self._improved_at) / self._annealer.patience
        return idle / self._problem.copies if idle > 3 * self._improved_at and self._incumbent.plan is not None else 0.0

    def play_round(self) -> None:
        incumbent, cooling = self._incumbent, self._cooling
        progress = cooling.progress
        if not self.work and not self._problem.is_plain:
            # Yesterday's plan may need no more than a polish.
            self._plan = self._annealer.play(self._plan, self._round(0.0))
            incumbent.offer(self._plan)
        hot = tuning.GUIDED_HOT if incumbent.rents else tuning.HOT
        round_ = self._round(0.0 if progress >= 1 else hot * (tuning.COLD / hot) ** progress)
        self._plan = self._annealer.play(self._plan, round_)
        self.work += round_.work * round_.workers
        incumbent.run.count_work(1e-9 * round_.work)
        cooling.done += round_.work * round_.workers
        incumbent.offer(self._plan)
        if progress > tuning.ELITE_FROM and self._problem.is_plain:
            incumbent.elite.append(self._plan)
        if incumbent.plan is not None and incumbent.plan.cost < self._best_seen:
            self._improved_at, self._best_seen = self.work, incumbent.plan.cost
        if progress >= 1:
            incumbent.log(f"cooled, {len(self._plan.left_over)} jobs left over", self._plan.cost)
            self._plan = incumbent.plan or self._plan
            longest = tuning.LONGEST_COOLING_WORK * self._annealer.patience * self._problem.copies**2
            longer = min(cooling.work * tuning.COOLING_GROWTH, longest)
            self._cooling = _Cooling(incumbent, longer, cooling.pace)

    def _round(self, temperature: float) -> Round:
        problem, promising, random = self._problem, self._incumbent.promising, self._random
        if promising is not None and promising is not self._candidates.source:
            self._candidates = Candidates(problem, promising)
        candidates = self._candidates.draw(math.exp(random.uniform(*np.log(tuning.SOFTNESS))), random)
        longest = max(self._annealer.round_work, tuning.ROUND_WORK_PER_JOB * problem.copies)
        work = min(self._cooling.work / tuning.ROUNDS_PER_COOLING / self.workers, longest)
        toll = self._press()
        guides = candidates, self._incumbent.regrets, self._incumbent.rents
        return Round(temperature, work, self.workers, *guides, self._penalty, toll)

    def _press(self) -> float:
        """Make it dearer to leave out the jobs that keep being left out. Returns the toll on busy time."""
        left_over, problem = self._plan.left_over, self._problem
        if not len(left_over):
            self._penalty[:] = np.inf
            self._pressure = 1.0
            return 0.0
        if np.isinf(self._penalty[0]):
            self._penalty[:] = problem.dearest_by_job + 4 * problem.lengths / problem.typical_length
        self._penalty[left_over] += self._pressure * tuning.PENALTY_GROWTH
        self._pressure = min(1.2 * self._pressure, 100.0)
        return (self._pressure - 1) * tuning.TOLL / problem.typical_length


class _Cooling:
    """Progress is counted in work, so that one worker repeats itself, unless the clock leaves no room for that."""

    def __init__(self, incumbent: Incumbent, work: float, pace: float | None) -> None:
        """`pace` is the work that a second has been seen to hold."""
        self._run, self.work, self.done = incumbent.run, work, 0.0
        self._began = incumbent.run.seconds
        self._seconds = max(tuning.COOLING_SHARE * incumbent.remaining - 0.05, 1e-3)
        self._is_last = pace is not None and work * (1 + tuning.COOLING_GROWTH / 2) > pace * self._seconds

    @property
    def pace(self) -> float:
        return self.done / max(self._run.seconds - self._began, 1e-6)

    @property
    def progress(self) -> float:
        by_clock = (self._run.seconds - self._began) / self._seconds
        if self._is_last:
            return by_clock
        return max(self.done / self.work, by_clock if by_clock > 0.1 else 0.0)
