"""One dive after another, for as long as they earn their share of a search's work."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from cpsched.solvers.engine import tuning
from cpsched.solvers.engine.incumbent import Incumbent, Relaxed, Stopped
from cpsched.solvers.engine.plan import Plan
from cpsched.solvers.engine.search.diving.dive import Dive
from cpsched.solvers.engine.search.diving.mix import Graphs
from cpsched.solvers.engine.workers import Workers


class Diver:
    def __init__(self, incumbent: Incumbent, workers: Workers, random: np.random.Generator) -> None:
        self._incumbent, self._workers, self._random = incumbent, workers, random
        self._graphs: Graphs | None = None
        self._dive: Dive | None = None
        self._began, self._seconds, self._credit, self._dives = 0.0, 0.0, 0.0, 0
        self.leads = False
        """Whether a dive has come close to the best plan. Hot coolings then have no chance."""

    @property
    def is_eager(self) -> bool:
        """The first dives tend to find a much better plan."""
        return self._incumbent.relaxed is not None and self._dives < tuning.FIRST_DIVES

    @property
    def is_due(self) -> bool:
        return (self.is_eager or self._credit > 0) and self._incumbent.remaining > tuning.DIVES_OF_TIME * self._seconds

    def account(self, work: float, is_own: bool) -> None:
        """For a round of the search. Polishing a dive's plan is the dive's own work."""
        if self._dives >= tuning.FIRST_DIVES:
            self._credit += work * (tuning.DIVING_SHARES[self.leads] - is_own)

    def judge(self, polished: Plan) -> None:
        incumbent = self._incumbent
        close = incumbent.cost + tuning.LEADING_MARGIN * (incumbent.cost - incumbent.bound)
        self.leads = self.leads or (polished.is_valid and bool(polished.cost <= close))
        self._dives += 1

    def play_round(self, relaxed: Relaxed, workers: int) -> tuple[Plan | None, float]:
        """The dive's plan once it has one, and the work done."""
        incumbent, each = self._incumbent, partial(self._each, workers > 1)
        if self._graphs is None:
            self._graphs = Graphs(incumbent.problem, relaxed, each)
            return None, 500.0 * self._graphs.arcs
        if self._dive is None:
            self._dive, self._began = Dive(self._graphs, self._random), incumbent.run.seconds
        work, seconds = self._dive.play_round(each), incumbent.run.seconds - self._began
        if not self._dive.is_over and seconds < tuning.POLISHES_OF_TIME * incumbent.remaining:
            return None, work
        plan, self._dive, self._seconds = self._dive.plan(each), None, seconds
        incumbent.log(f"dived, {len(plan.left_over)} jobs left over", plan.cost)
        return plan, work

    def _each(self, is_shared: bool, function: Callable[[Any], Any], machines: Sequence[Any]) -> list[Any]:
        def unless_over(machine: Any) -> Any:
            if self._incumbent.is_over:
                raise Stopped
            return function(machine)

        return self._workers.map(unless_over, machines) if is_shared else list(map(unless_over, machines))
