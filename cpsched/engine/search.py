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
        board, cooling, problem = self._board, self._cooling, self._problem
        if board.promising is not None and board.promising is not self._spots.source:
            self._spots = Spots(problem, board.promising)
        progress = cooling.progress
        temperature = 0.0 if progress >= 1 else tuning.HOT * (tuning.COLD / tuning.HOT) ** progress
        if progress >= 1 and board.cost < self._plan.cost and board.plan is not None and board.cost < cooling.first_cost:
            self._plan = board.plan
        longest = max(tuning.ROUND_WORK, tuning.ROUND_WORK_PER_JOB * problem.copies)
        work = min(cooling.work / tuning.ROUNDS_PER_COOLING / self.workers, longest)
        spots = self._spots.draw(tuning.LEAST_SOFTNESS * (tuning.SOFTNESS / tuning.LEAST_SOFTNESS) ** self._annealer.random.random(), self._annealer.random)
        stride = 1 if problem.is_restricted else tuning.STRIDE * temperature * problem.typical_length
        round_ = Round(temperature, work, spots, int(math.log2(max(stride, 1))), self._press(), self.workers)
        self._plan = self._annealer.play(self._plan, round_)
        self.work += work * self.workers
        cooling.done += work * self.workers
        board.offer(self._plan)
        if progress > tuning.SIGHTED_FROM:
            board.sightings.append(self._plan)
        if board.cost < self._best_seen:
            self._improved_at, self._best_seen = self.work, board.cost
        if progress >= 1:
            if tuning.LOG: print(f"{board.run.seconds:.2f} cooled {self._plan.cost*problem.unit:.3f} left {len(self._plan.left_over)} best {board.cost*problem.unit:.3f} work {self.work/1e9:.2f} moves {self._annealer.moves}")
            self._plan = board.plan or self._plan
            longer = min(cooling.work * tuning.COOLING_GROWTH, tuning.LONGEST_COOLING_WORK * problem.copies**2)
            self._cooling = _Cooling(board, max(longer, cooling.work), cooling.pace)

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
        self._run, self.work, self.done, self.first_cost = board.run, work, 0.0, board.cost
        self._began = board.run.seconds
        self._seconds = max(tuning.COOLING_SHARE * board.run.remaining - 0.05, 1e-3)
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
