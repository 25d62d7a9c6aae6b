"""How the searches share the workers with the proof."""

import math
import threading
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from functools import partial

from cpsched.solvers.engine.context import Context, Stopped
from cpsched.solvers.engine.search.cooling import Search, SearchFactory


class Searches:
    """One search for each worker that searches, or one that they share. It is made on the proof's thread."""

    def __init__(self, context: Context, make_search: SearchFactory) -> None:
        self._context = context
        self._make_search = make_search
        self._searches = [make_search(0)]
        self._running: dict[Search, Future[None]] = {}
        self._proof_thread = threading.current_thread()
        self._proof_work = 0.0
        self._is_proving = True
        self._until_cost = -math.inf

    @contextmanager
    def alongside(self) -> Iterator[None]:
        """Search while the body proves: on half the workers, or in turns if there is only one."""
        self._is_proving = True
        self._until_cost = -math.inf
        self._employ(max(self._context.workers.count // 2, 1))
        self._context.on_proof_work = self._keep_pace
        self._keep_pace(0.0)
        yield
        self._context.on_proof_work = lambda work: None

    def take_over(self, until_cost: float) -> bool:
        """Search on every worker until the end, until no search is improving, or until a plan costs less than this.

        Returns whether one does. Every search has then finished its round.
        """
        context = self._context
        self._is_proving = False
        self._until_cost = until_cost
        self._employ(context.workers.count)
        with context.workers.caller_lent():
            while not context.is_over and any(map(self._is_wanted, self._searches)):
                self._start_idle_searches()
                context.wait(0.02)
            if context.is_over or context.incumbent.cost >= until_cost:
                return False
            wait(self._running.values())
        return True

    def raise_failures(self) -> None:
        for future in self._running.values():
            future.result()

    def _employ(self, count: int) -> None:
        if self._searches[0].shares_plan:
            self._searches[0].workers = count
            return
        self._searches += map(self._make_search, range(len(self._searches), count))

    def _keep_pace(self, work: float) -> None:
        if threading.current_thread() is not self._proof_thread:
            return
        self._proof_work += work
        if self._context.workers.count > 1:
            self._start_idle_searches()
            return
        search = self._searches[0]
        while search.work <= self._proof_work and self._is_wanted(search) and not self._context.is_over:
            search.play_round()
        self._context.incumbent.publish()

    def _is_wanted(self, search: Search) -> bool:
        """A search that has gone quiet, or that the columns have overtaken, leaves most of its time to the proof."""
        context = self._context
        params = context.params.search
        if context.incumbent.cost < self._until_cost:
            return False
        has_worker_to_itself = not self._is_proving or (context.is_proof_serial and context.workers.count > 1)
        if has_worker_to_itself:
            return search.fruitless_work < params.stagnation_work
        is_quiet = context.seconds < context.search_yields_until or search.fruitless_work >= params.quiet_work
        return not is_quiet or search.has_first_dives or search.work < params.quiet_share * self._proof_work

    def _start_idle_searches(self) -> None:
        for search in self._searches:
            running = self._running.get(search)
            if running and not running.done():
                continue
            if running:
                running.result()
            if self._is_wanted(search) and (started := self._context.workers.start(partial(self._play, search))):
                self._running[search] = started

    def _play(self, search: Search) -> None:
        with suppress(Stopped):
            while not self._context.is_over and self._is_wanted(search):
                search.play_round()
        self._context.incumbent.publish()
