"""What bound, search and columns share: the best plan, the best bound, and what each has learnt for the others."""

import logging
import math
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from numpy.typing import NDArray

from cpsched.model import OPTIMALITY_TOLERANCE
from cpsched.processes import Child
from cpsched.solvers.engine import transforms, tuning
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.network import Network
from cpsched.solvers.engine.kernels.paths.rents import Rents
from cpsched.solvers.engine.kernels.states.reduced_costs import Regrets
from cpsched.solvers.engine.plan import Plan, to_schedule
from cpsched.solvers.engine.problem import Problem
from cpsched.solvers.run import Run

_LOG = logging.getLogger("cpsched.engine")


class Relaxed(NamedTuple):
    """The placements that lose little at the bound's job prices."""

    network: Network
    prices: Vector
    reach: float
    """The most that they lose."""


class Stopped(Exception):
    """The solve is over; unwinds whatever was under way."""


class Incumbent:
    def __init__(self, problem: Problem, run: Run, seconds: float = math.inf, patience: float = math.inf) -> None:
        """The engine ends after `seconds`, or after `patience` seconds without any plan."""
        self.problem, self.run = problem, run
        self._ends_at, self._gives_up_at = run.seconds + seconds, run.seconds + patience
        self.plan: Plan | None = None
        self.bound = -math.inf
        self.promising: NDArray[Any] | None = None
        """From the bound to the search: spans with their reduced costs."""
        self.prices: NDArray[Any] | None = None
        """By job, from the bound."""
        self.regrets: Regrets | None = None
        """From the bound to the search, where the instance is not plain."""
        self.rents: Rents | None = None
        """The same, where it is plain and large."""
        self.relaxed: Relaxed | None = None
        """From the bound to the dives."""
        self.elite: deque[Plan] = deque(maxlen=tuning.ELITE_PLANS)
        """From the search to the columns: good plans."""
        self.child = Child()
        """The process that SCIP runs in, once it has needed one."""
        self.is_proof_serial = False
        """Whether the proof is in a step that cannot use a second worker."""
        self.search_rests_until = 0.0
        self._closed = threading.Event()
        self.on_spend: Callable[[float], None] = lambda work: None
        self._noise = 1e-11 * max(problem.dearest, 1.0)
        self._published: Plan | None = None
        self._published_at = -math.inf
        self._lock = threading.RLock()

    @property
    def cost(self) -> float:
        """Of the best plan from anywhere."""
        cost = math.inf if self.plan is None else self.plan.cost
        return cost if self.run.cost is None else min(cost, self.run.cost / self.problem.unit)

    @property
    def cutoff(self) -> float:
        """The most that a plan worth finding may cost. Once nothing is this cheap, the solve is settled."""
        if (cost := self.cost) == math.inf:
            return self.problem.dearest + 1.0
        tolerated = max(self.run.settings.gap, OPTIMALITY_TOLERANCE) * abs(cost)
        return cost - max(self.problem.quantum - 3 * self._noise, 0.9 * tolerated - self._noise, self._noise)

    @property
    def remaining(self) -> float:
        ends_at = self._ends_at if self.cost < math.inf else min(self._ends_at, self._gives_up_at)
        return min(self.run.remaining, ends_at - self.run.seconds)

    @property
    def wall_seconds(self) -> float:
        """The limit for a library that knows only the clock."""
        return math.inf if self.run.counts_work else self.remaining

    @property
    def is_over(self) -> bool:
        return self.remaining <= 0 or self._closed.is_set() or self.bound >= self.cutoff or self.run.should_stop()

    @contextmanager
    def proving_serially(self) -> Iterator[None]:
        """The search gets the other workers meanwhile."""
        self.is_proof_serial = True
        try:
            self.on_spend(0.0)
            yield
        finally:
            self.is_proof_serial = False

    def rest_search(self, share: float) -> None:
        """The proof is likelier than the search to find the next plan, for this share of the time limit."""
        self.search_rests_until = max(self.search_rests_until, share * (self.run.seconds + self.remaining))

    def offer_to_dives(self, relaxed: Relaxed, divers: int = 1) -> None:
        """Unless it is too large, where each of the `divers` builds graphs of its own."""
        joints = transforms.choice_joints(relaxed.network)
        self.log(f"{joints} joints to dive in, within {relaxed.reach}")
        most = min(tuning.DIVED_JOINTS_PER_SECOND * self.remaining, tuning.MOST_DIVED_JOINTS / divers)
        if joints <= most and transforms.places_every_job(relaxed.network):
            self.relaxed = relaxed

    def wait(self, seconds: float) -> None:
        self._closed.wait(seconds)

    def close(self) -> None:
        """Send every worker home, and leave the job prices for a neighbouring solve."""
        self._closed.set()
        self.child.close()
        if self.prices is not None:
            prices = zip(self.problem.jobs, (self.prices * self.problem.unit).tolist(), strict=True)
            self.run.job_prices.update({job.name: price for alike, price in prices for job in alike})

    def count(self, work: float) -> None:
        """Account for about `work` nanoseconds of the proof."""
        self.run.count_work(1e-9 * work)
        self.on_spend(work)

    def spend(self, work: float = 0.0) -> None:
        """Count the work, and raise Stopped if it is time to."""
        self.count(work)
        if self.is_over:
            raise Stopped

    def offer(self, plan: Plan) -> bool:
        """Whether the plan is valid, and the engine's best so far."""
        with self._lock:
            is_best = plan.is_valid and (self.plan is None or plan.cost < self.plan.cost - self._noise)
            if is_best:
                self.plan = plan
            if (
                self.bound >= self.cutoff
                or self.run.seconds - self._published_at > tuning.PUBLISH_SECONDS_PER_JOB * self.problem.copies
            ):
                self.publish()
        return is_best

    def publish(self) -> None:
        """Hand the best plan to the checker and the user."""
        with self._lock:
            if self.plan is not None and self.plan is not self._published:
                if self.plan.cost <= self.cost + self._noise:
                    self.run.offer(*to_schedule(self.problem, self.plan))
                self._published, self._published_at = self.plan, self.run.seconds
                self._publish_bound()

    def raise_bound(self, bound: float) -> None:
        """Record that no plan within the cutoff costs less. The caller may have ignored plans above the cutoff."""
        with self._lock:
            if min(bound, self.cutoff) > self.bound:
                self.bound = min(bound, self.cutoff)
                if self.bound >= self.cutoff:
                    self.publish()
                self._publish_bound()

    def log(self, event: str, *costs: float) -> None:
        """A line for whoever tunes the engine."""
        if _LOG.isEnabledFor(logging.DEBUG):
            bound, cost, *own = (f"{value * self.problem.unit:.3f}" for value in (self.bound, self.cost, *costs))
            _LOG.debug("%.2f s [%s, %s] %s %s", self.run.seconds, bound, cost, event, " ".join(own))

    def _publish_bound(self) -> None:
        if self.cost == math.inf and self.bound > self.problem.dearest + 0.5:
            self.run.infeasible = True
        elif self.bound > -math.inf:
            proved, quantum = self.bound - self._noise, self.problem.quantum
            if quantum > 4 * self._noise:
                proved = math.ceil(proved / quantum) * quantum
            # A cost of about zero has no relative tolerance, so rounding alone would leave a gap.
            cost, unit = self.run.cost, self.problem.unit
            self.run.raise_bound(
                cost if cost is not None and abs(cost / unit - proved) < 3 * self._noise else proved * unit
            )
