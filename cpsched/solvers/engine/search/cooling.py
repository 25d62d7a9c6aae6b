"""The search: ever longer coolings from the best plan, and short ones from dives. The last is timed to the clock."""

import math

import numpy as np

from cpsched.solvers.engine import tuning
from cpsched.solvers.engine.incumbent import Incumbent, Relaxed
from cpsched.solvers.engine.plan import Plan
from cpsched.solvers.engine.search.candidates import Candidates, spans_by_cheapest
from cpsched.solvers.engine.search.diving.diver import Diver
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
        self._reheating = self._annealer.reheating if chain % 2 else 1.0
        self._penalty = np.full(len(problem.jobs), np.inf)
        self._candidates = Candidates(incumbent.problem, spans_by_cheapest(incumbent.problem))
        self.workers = 1
        self.work = 0.0
        self._improved_at, self._best_seen = 0.0, math.inf
        self._cooling_work, self._pace = tuning.FIRST_COOLING_WORK * problem.copies, math.inf
        self._cooling = _Cooling(incumbent, self._cooling_work, self._pace)
        self._diver, self._is_diving, self._is_from_dive = Diver(incumbent, workers, self._random), False, False
        self._pressure = 1.0

    @property
    def idle_work(self) -> float:
        """How long, for each job, no plan has been better; zero while that is short against the work before."""
        idle = (self.work - self._improved_at) / self._annealer.patience
        return idle / self._problem.copies if idle > 3 * self._improved_at and self._incumbent.plan is not None else 0.0

    @property
    def is_eager(self) -> bool:
        return self._diver.is_eager

    def play_round(self) -> None:
        incumbent, diver = self._incumbent, self._diver
        self._is_diving |= diver.is_eager and diver.is_due and not self._is_from_dive
        is_from_dive = self._is_diving or self._is_from_dive
        work = self._dive(incumbent.relaxed) if self._is_diving and incumbent.relaxed else self._anneal()
        self.work += work
        diver.account(work, is_from_dive)
        incumbent.run.count_work(1e-9 * work / self.workers)
        if incumbent.plan is not None and incumbent.plan.cost < self._best_seen:
            self._improved_at, self._best_seen = self.work, incumbent.plan.cost

    def _dive(self, relaxed: Relaxed) -> float:
        plan, work = self._diver.play_round(relaxed, self.workers)
        if plan:
            self._plan, self._is_diving, self._is_from_dive = plan, False, True
            self._cooling = _Cooling(self._incumbent, tuning.POLISHING_WORK * self._problem.copies, self._pace)
        return work

    def _anneal(self) -> float:
        incumbent, cooling = self._incumbent, self._cooling
        progress = cooling.progress
        if not self.work and not self._problem.is_plain:
            # Yesterday's plan may need no more than a polish.
            self._plan = self._annealer.play(self._plan, self._round(0.0))
            incumbent.offer(self._plan)
        hot, cold = self._temperatures()
        round_ = self._round(0.0 if progress >= 1 else hot * (cold / hot) ** progress)
        self._plan = self._annealer.play(self._plan, round_)
        cooling.done += round_.work * round_.workers
        incumbent.offer(self._plan)
        if progress > tuning.ELITE_FROM and self._problem.is_plain:
            incumbent.elite.append(self._plan)
        if progress >= 1:
            incumbent.log(f"cooled, {len(self._plan.left_over)} jobs left over", self._plan.cost)
            self._start_again()
        return round_.work * round_.workers

    def _temperatures(self) -> tuple[float, float]:
        if self._is_from_dive or self._diver.leads:
            return tuning.POLISHING_TEMPERATURES
        hot = tuning.GUIDED_HOT if self._incumbent.rents else tuning.HOT
        heat = self._reheating if self._incumbent.plan else 1.0
        return tuning.COLD * (hot / tuning.COLD) ** heat, tuning.COLD

    def _start_again(self) -> None:
        ended = self._cooling
        if self._is_from_dive:
            self._diver.judge(self._plan)
        else:
            longest = tuning.LONGEST_COOLING_WORK * self._annealer.patience * self._problem.copies**2
            self._cooling_work = min(ended.work * tuning.COOLING_GROWTH, longest)
        self._plan, self._pace, self._is_from_dive = self._incumbent.plan or self._plan, ended.pace, False
        self._cooling, self._is_diving = _Cooling(self._incumbent, self._cooling_work, self._pace), self._diver.is_due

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

    def __init__(self, incumbent: Incumbent, work: float, pace: float) -> None:
        """`pace` is the work that a second has been seen to hold."""
        self._run, self.work, self.done = incumbent.run, work, 0.0
        self._began = incumbent.run.seconds
        self._seconds = max(tuning.COOLING_SHARE * incumbent.remaining - 0.05, 1e-3)
        self._is_last = work * (1 + tuning.COOLING_GROWTH / 2) > pace * self._seconds

    @property
    def pace(self) -> float:
        return self.done / max(self._run.seconds - self._began, 1e-6)

    @property
    def progress(self) -> float:
        by_clock = (self._run.seconds - self._began) / self._seconds
        if self._is_last:
            return by_clock
        return max(self.done / self.work, by_clock if by_clock > 0.1 else 0.0)
