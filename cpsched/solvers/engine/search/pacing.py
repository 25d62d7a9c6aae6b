"""How the search shares the workers with the proof."""

import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import partial

from cpsched.solvers.engine import tuning
from cpsched.solvers.engine.incumbent import Incumbent, Stopped
from cpsched.solvers.engine.plan import Plan
from cpsched.solvers.engine.search.cooling import Search
from cpsched.solvers.engine.workers import Workers


class Pacing:
    def __init__(self, incumbent: Incumbent, workers: Workers, start: Plan) -> None:
        self._incumbent, self._workers, self._start = incumbent, workers, start
        self._searches = [Search(incumbent, workers, start)]
        self._running: dict[Search, Future[None]] = {}
        self._proof_work = 0.0
        self._is_proving = True
        self._proof_thread = threading.current_thread()
        # A large plan is split among the workers; a small one gains more from searches of their own.
        problem = incumbent.problem
        split_copies = tuning.LONG_DIVE_COPIES if problem.suits_dives else tuning.SPLIT_COPIES
        self._is_split = problem.is_plain and problem.copies >= split_copies

    @contextmanager
    def alongside(self) -> Iterator[None]:
        """Search while the body proves: on half the workers, or in turns if there is only one."""
        self._employ(max(self._workers.count // 2, 1))
        self._incumbent.on_spend = self._keep_pace
        self._keep_pace(0.0)
        yield
        self._incumbent.on_spend = lambda work: None

    def take_over(self) -> None:
        """Search on every worker until the end, or until it has plainly stopped improving."""
        self._is_proving = False
        self._employ(self._workers.count)
        with self._workers.caller_lent():
            while not self._incumbent.is_over and any(self._is_wanted(search) for search in self._searches):
                self._start_idle_searches()
                self._incumbent.wait(0.02)

    def raise_failures(self) -> None:
        for future in self._running.values():
            future.result()

    def _employ(self, count: int) -> None:
        if self._is_split:
            self._searches[0].workers = count
        while not self._is_split and len(self._searches) < count:
            self._searches.append(
                Search(self._incumbent, self._workers, self._incumbent.plan or self._start, len(self._searches))
            )

    def _keep_pace(self, work: float) -> None:
        if threading.current_thread() is not self._proof_thread:
            return
        self._proof_work += work
        if self._workers.count > 1:
            self._start_idle_searches()
            return
        search = self._searches[0]
        while search.work <= self._proof_work and self._is_wanted(search) and not self._incumbent.is_over:
            search.play_round()
        self._incumbent.publish()

    def _is_wanted(self, search: Search) -> bool:
        """A search that has gone quiet, or that the columns have overtaken, leaves most of its time to the proof."""
        if self._is_proving and not (self._incumbent.is_proof_serial and self._workers.count > 1):
            is_quiet = self._incumbent.run.seconds < self._incumbent.search_rests_until
            is_quiet |= search.idle_work >= tuning.RESTING_WORK
            return not is_quiet or search.is_eager or search.work < tuning.RESTING_SHARE * self._proof_work
        return search.idle_work < tuning.STAGNATION_WORK

    def _start_idle_searches(self) -> None:
        for search in self._searches:
            if (future := self._running.get(search)) and not future.done():
                continue
            if future:
                future.result()
            if self._is_wanted(search) and (future := self._workers.start(partial(self._play, search))):
                self._running[search] = future

    def _play(self, search: Search) -> None:
        with suppress(Stopped):
            while not self._incumbent.is_over and self._is_wanted(search):
                search.play_round()
        self._incumbent.publish()
