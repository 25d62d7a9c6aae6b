"""The search: coolings from the best plan, each longer than the last, and the final one timed to the clock."""

import math

import numpy as np

from cpsched.engine import tuning
from cpsched.engine.board import Board
from cpsched.engine.crew import Crew
from cpsched.engine.plan import Plan
from cpsched.engine.rounds import Annealer, Round
from cpsched.engine.spots import Spots, spans_by_cheapest


class Search:
    def __init__(self, board: Board, crew: Crew, plan: Plan, chain: int = 0) -> None:
        self._board, self._problem, self._plan = board, board.problem, plan
        self._annealer = Annealer(board.problem, crew, np.random.default_rng([abs(board.run.settings.seed), chain]))
        self._spots = Spots(board.problem, spans_by_cheapest(board.problem))
        self.workers = 1
        self.work = 0.0
        self._improved_at, self._best_seen = 0.0, math.inf
        self._cooling = _Cooling(board, tuning.FIRST_COOLING_WORK * board.problem.copies, None)
        self._pressure = 1.0

    @property
    def idle_work(self) -> float:
        """How long, for each job, no plan has been better; zero while that is short against the work before."""
        idle = self.work - self._improved_at
        return idle / self._problem.copies if idle > 3 * self._improved_at and self._board.plan is not None else 0.0

    def play_round(self) -> None:
        board, cooling = self._board, self._cooling
        progress = cooling.progress
        round_ = self._round(0.0 if progress >= 1 else tuning.HOT * (tuning.COLD / tuning.HOT) ** progress)
        self._plan = self._annealer.play(self._plan, round_)
        self.work += round_.work * round_.workers
        cooling.done += round_.work * round_.workers
        board.offer(self._plan)
        if progress > tuning.SIGHTED_FROM:
            board.sightings.append(self._plan)
        if board.cost < self._best_seen:
            self._improved_at, self._best_seen = self.work, board.cost
        if progress >= 1:
            board.log(f"cooled, {len(self._plan.left_over)} jobs left over", self._plan.cost)
            self._plan = board.plan or self._plan
            longer = min(cooling.work * tuning.COOLING_GROWTH, tuning.LONGEST_COOLING_WORK * self._problem.copies**2)
            self._cooling = _Cooling(board, longer, cooling.pace)

    def _round(self, temperature: float) -> Round:
        problem, promising, random = self._problem, self._board.promising, self._annealer.random
        if promising is not None and promising is not self._spots.source:
            self._spots = Spots(problem, promising)
        spots = self._spots.draw(math.exp(random.uniform(*np.log(tuning.SOFTNESS))), random)
        longest = max(tuning.ROUND_WORK, tuning.ROUND_WORK_PER_JOB * problem.copies)
        work = min(self._cooling.work / tuning.ROUNDS_PER_COOLING / self.workers, longest)
        stride = 1 if problem.is_restricted else tuning.STRIDE * temperature * problem.typical_length
        # Surcharges make machines take turns under a cap. They fade, since the bill has none.
        heat = math.log(max(temperature / tuning.COLD, 1)) / math.log(tuning.HOT / tuning.COLD)
        share = min(heat / tuning.SURCHARGE_HEAT, 1) * random.uniform(*tuning.SURCHARGE_SHARES)
        paid = problem.network.paid + share * (self._board.surcharged - problem.network.paid)
        return Round(temperature, work, spots, paid, int(math.log2(max(stride, 1))), self._press(), self.workers)

    def _press(self) -> float:
        """Make it dearer to leave out the jobs that keep being left out. Returns the toll on busy time."""
        left_over, problem = self._plan.left_over, self._problem
        if not len(left_over):
            self._annealer.penalty[:] = np.inf
            self._pressure = 1.0
            return 0.0
        if np.isinf(self._annealer.penalty[0]):
            self._annealer.penalty[:] = problem.dearest_by_job + 4 * problem.lengths / problem.typical_length
        self._annealer.penalty[left_over] += self._pressure * tuning.PENALTY_GROWTH
        self._pressure = min(1.2 * self._pressure, 100.0)
        return (self._pressure - 1) * tuning.TOLL / problem.typical_length


class _Cooling:
    """Progress is counted in work, so that one worker repeats itself, unless the clock leaves no room for that."""

    def __init__(self, board: Board, work: float, pace: float | None) -> None:
        """`pace` is the work that a second has been seen to hold."""
        self._run, self.work, self.done = board.run, work, 0.0
        self._began = board.run.seconds
        self._seconds = max(tuning.COOLING_SHARE * board.remaining - 0.05, 1e-3)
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
