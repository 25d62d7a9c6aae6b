"""What the engine's components share: the clock, the workers, and what each has learnt for the others."""

import logging
import math
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from numpy.typing import NDArray

from cpsched.processes import Child
from cpsched.solvers.engine.incumbent import EngineIncumbent
from cpsched.solvers.engine.kernels.capacity_duals import CapacityDuals
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.tables import Network
from cpsched.solvers.engine.plan import GridPlan
from cpsched.solvers.engine.problem import GridProblem
from cpsched.solvers.run import Run

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
_LOG = logging.getLogger("cpsched.engine")


class Stopped(Exception):
    """The solve is over. It unwinds whatever was under way."""


class Deadlines(NamedTuple):
    """When the engine leaves before the time limit, in seconds of the run's budget."""

    in_any_case: float = math.inf
    without_plan: float = math.inf


class DiveStart(NamedTuple):
    """Job prices, and the placements whose reduced cost at those prices is at most `threshold`."""

    network: Network
    prices: Vector
    threshold: float


@dataclass
class Guidance:
    """What the bound has learnt that helps the search. Each is None until it is known."""

    job_prices: Vector | None = None
    promising: NDArray[Any] | None = None
    """Spans with their reduced costs."""
    has_converged: bool = False
    """Whether the ascent that gave those two has levelled off."""
    capacity_duals: CapacityDuals | None = None
    """Of a large plain instance."""
    dive_start: DiveStart | None = None


class Workers:
    """Lends idle threads to whoever has work that divides. Kernels release the interpreter's lock.

    The calling thread counts as one worker.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self.idle = count - 1
        self._pool = ThreadPoolExecutor(count, thread_name_prefix="cpsched-engine")
        self._lock = threading.Lock()

    def start(self, task: Callable[[], Outcome]) -> "Future[Outcome] | None":
        """Run a task on an idle worker, if there is one."""
        with self._lock:
            if self.idle <= 0:
                return None
            self.idle -= 1
        return self._pool.submit(self._run, task)

    def map(self, function: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        """On the calling thread, and on as many others as are idle."""
        queue = iter(range(len(items)))
        outcomes: dict[int, Outcome] = {}

        def work() -> None:
            for position in queue:
                outcomes[position] = function(items[position])

        others = [self.start(work) for _ in range(min(self.idle, len(items) - 1))]
        work()
        for other in filter(None, others):
            other.result()
        return [outcomes[position] for position in range(len(items))]

    @contextmanager
    def caller_lent(self) -> Iterator[None]:
        """While the calling thread only waits, another may work in its place."""
        self._change_idle(1)
        try:
            yield
        finally:
            self._change_idle(-1)

    def dismiss(self) -> None:
        self._pool.shutdown()

    def _run(self, task: Callable[[], Outcome]) -> Outcome:
        try:
            return task()
        finally:
            self._change_idle(1)

    def _change_idle(self, change: int) -> None:
        with self._lock:
            self.idle += change


@contextmanager
def borrowed(spare: list[Item]) -> Iterator[Item]:
    """One item from a list that has one for each worker."""
    item = spare.pop()
    try:
        yield item
    finally:
        spare.append(item)


class Context:
    """One attempt of the engine at one problem."""

    def __init__(self, problem: GridProblem, run: Run, workers: int = 1, deadlines: Deadlines | None = None) -> None:
        self.problem = problem
        self.params = problem.params
        self.run = run
        self.incumbent = EngineIncumbent(problem, run)
        self.workers = Workers(workers)
        self.guidance = Guidance()
        self.elite: deque[GridPlan] = deque(maxlen=self.params.ruin_recreate.elite_plans)
        """Good plans from the search, which column generation collects."""
        self.child = Child()
        """The process that SCIP runs in, once it needs one."""
        self.is_proof_serial = False
        """Whether the proof is in a step that cannot use a second worker."""
        self.search_yields_until = 0.0
        """Until this second, the proof is likelier than the search to find the next plan."""
        self.on_proof_work: Callable[[float], None] = lambda work: None
        self._deadlines = deadlines or Deadlines()
        self._closed = threading.Event()

    @property
    def seconds(self) -> float:
        return self.run.budget.seconds

    @property
    def remaining(self) -> float:
        ends_at = self._deadlines.in_any_case
        if self.incumbent.cost == math.inf:
            ends_at = min(ends_at, self._deadlines.without_plan)
        return min(self.run.budget.remaining, ends_at - self.seconds)

    @property
    def wall_seconds(self) -> float:
        """The limit for a library that knows only the clock."""
        return math.inf if self.run.budget.counts_work else self.remaining

    @property
    def is_over(self) -> bool:
        if self.remaining <= 0 or self._closed.is_set() or self.run.should_stop():
            return True
        return self.incumbent.is_settled or self.incumbent.needs_rescaling

    def count(self, work: float) -> None:
        """Account for about `work` nanoseconds of the proof. With one worker, the search then takes its turn."""
        self.run.budget.count_work(1e-9 * work)
        self.on_proof_work(work)

    def spend(self, work: float = 0.0) -> None:
        """Count the work, and raise Stopped if the solve is over."""
        self.count(work)
        if self.is_over:
            raise Stopped

    @contextmanager
    def proving_serially(self) -> Iterator[None]:
        """The search gets the other workers meanwhile."""
        self.is_proof_serial = True
        try:
            self.on_proof_work(0.0)
            yield
        finally:
            self.is_proof_serial = False

    def make_search_yield(self, share: float) -> None:
        """Until this share of the time limit has passed."""
        self.search_yields_until = max(self.search_yields_until, share * (self.seconds + self.remaining))

    def wait(self, seconds: float) -> None:
        self._closed.wait(seconds)

    def close(self) -> None:
        """Stop every worker, and wait for them."""
        self._closed.set()
        self.child.close()
        self.workers.dismiss()

    def log(self, event: str, *costs: float) -> None:
        """A line for whoever tunes the engine: the time, the bound, the best cost, the event, and its costs."""
        if _LOG.isEnabledFor(logging.INFO):
            values = (self.incumbent.bound, self.incumbent.cost, *costs)
            bound, cost, *own = (f"{self.problem.to_money(value):.3f}" for value in values)
            _LOG.info("%.2f s [%s, %s] %s %s", self.seconds, bound, cost, event, " ".join(own))
