"""What the searches have in common: they work in rounds, and their coolings grow until the clock ends the last."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from cpsched.solvers.engine.context import Context


class Search(ABC):
    """It advances one round at a time, so that it can take turns with the proof."""

    shares_plan = False
    """Whether several workers should work on one plan, rather than each on its own."""

    def __init__(self, context: Context, number: int, patience: float = 1.0) -> None:
        """Searches with different numbers draw different random numbers.

        `patience` is how many times longer than usual it takes to find what it can.
        """
        self._context = context
        self._patience = patience
        self._random = np.random.default_rng([abs(context.run.params.seed), number])
        self.workers = 1
        self.work = 0.0
        self._best_seen = math.inf
        self._improved_at = 0.0

    @property
    def fruitless_work(self) -> float:
        """For each job, the work since a plan was last better; zero while that is short against the work before."""
        fruitless = (self.work - self._improved_at) / self._patience
        if fruitless <= 3 * self._improved_at or self._best_seen == math.inf:
            return 0.0
        return fruitless / self._context.problem.copies

    @property
    def has_first_dives(self) -> bool:
        """Whether it has yet to make the first dives, which tend to find a much better plan."""
        return False

    def play_round(self) -> None:
        work = self._play()
        self.work += work
        self._context.run.budget.count_work(1e-9 * work / self.workers)
        if (cost := self._context.incumbent.cost) < self._best_seen:
            self._best_seen = cost
            self._improved_at = self.work

    @abstractmethod
    def _play(self) -> float:
        """One round. Returns its work."""


SearchFactory = Callable[[int], Search]
"""Makes the search with this number."""


class Cooling:
    """Progress is counted in work, so that one worker repeats itself, unless the clock leaves no room for that."""

    def __init__(self, context: Context, work: float, growth: float, pace: float = math.inf) -> None:
        """The next would be `growth` times as long. `pace` is the work that a second has been seen to hold."""
        self._context = context
        self.work = work
        self.done = 0.0
        self._began = context.seconds
        self._seconds = max(context.params.search.last_cooling_share * context.remaining - 0.05, 1e-3)
        self._is_last = work * (1 + growth / 2) > pace * self._seconds

    @property
    def pace(self) -> float:
        return self.done / max(self._context.seconds - self._began, 1e-6)

    @property
    def progress(self) -> float:
        by_clock = (self._context.seconds - self._began) / self._seconds
        if self._is_last:
            return by_clock
        return max(self.done / self.work, by_clock if by_clock > 0.1 else 0.0)
