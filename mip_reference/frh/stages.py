"""The two stages in turn, and the sharing of time and threads among the machines."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from fractions import Fraction

from mip_reference.formulation import ALL_CORRECTIONS, Correction
from mip_reference.frh.assignment import assign_jobs
from mip_reference.frh.rounding import Completion
from mip_reference.frh.windows import RollingWindows
from mip_reference.monitor import Monitor, StopRequested
from mip_reference.problem import JobTimes, Plan, Problem
from mip_reference.size import MAX_TERMS, ModelShape
from mip_reference.timing import by_machine

WINDOW = 5
STEP = 3
"""The paper's: five periods are binary, and the first three of them are then fixed."""


def fix_and_relax(
    problem: Problem,
    monitor: Monitor,
    corrections: Correction = ALL_CORRECTIONS,
    window: int = WINDOW,
    step: int = STEP,
    workers: int = 1,
) -> None:
    """Report a plan once the jobs are assigned and after each machine is timed. The bound is stage 1's relaxation."""
    with suppress(StopRequested):
        if completion := assign_jobs(problem, monitor, corrections):
            _Stage2(problem, completion, monitor).time_machines(corrections, window, step, workers)


class _Stage2:
    """Starts with each machine's jobs back to back, so that there is a whole plan at every moment."""

    def __init__(self, problem: Problem, completion: Completion, monitor: Monitor) -> None:
        self._problem = problem
        self._completion = completion
        self._monitor = monitor
        self._jobs_on = by_machine(completion)
        self._plans = {i: _back_to_back(problem, i, jobs) for i, jobs in self._jobs_on.items()}
        self._costs = {i: problem.cost(plan) for i, plan in self._plans.items()}
        self._untimed = set(self._jobs_on)
        self._waiting: dict[int, int] = {}
        """The machines that have yet to be timed, each with its weight in the sharing of time."""
        self._lock = threading.Lock()
        self._report()

    def time_machines(self, corrections: Correction, window: int, step: int, workers: int) -> None:
        p = self._problem
        monitor = self._monitor
        rolling = {}
        with suppress(StopRequested):
            # Small machines go first and pass spare time on. A machine's share follows its number of y.
            for i, jobs in sorted(self._jobs_on.items(), key=lambda item: len(item[1])):
                rolling[i] = RollingWindows(p.with_pairs((i, j) for j in jobs), self._completion, monitor, corrections)
            self._waiting = {i: len(self._jobs_on[i]) ** 2 for i in rolling if self._fits(i, corrections, window)}
            self._roll(lambda i: rolling[i].solve(window, step, self._take_turn(i, workers)), workers)
        if recovered := [i for i in rolling if rolling[i].dead_ends and i not in self._untimed]:
            monitor.note_on(recovered, "a fixed window left no way on, so it was released and solved again")
        starts = set()
        for i in self._untimed & rolling.keys():
            if plan := rolling[i].start:
                starts.add(i)
                self._keep_if_cheaper(i, plan, p.cost(plan))
        if starts:
            monitor.note_on(starts, "stage 2 did not finish, so the periods that it had not fixed are only rounded")
        if others := self._untimed - starts:
            monitor.note_on(others, "stage 2 did not finish, so the heuristic runs the jobs back to back")

    def _roll(self, time_machine: Callable[[int], tuple[Plan, Fraction] | None], workers: int) -> None:
        pool = ThreadPoolExecutor(workers)
        try:
            turns = {pool.submit(time_machine, i): i for i in list(self._waiting)}
            for turn in as_completed(turns):
                with suppress(StopRequested):
                    if timed := turn.result():
                        self._untimed.remove(turns[turn])
                        self._keep_if_cheaper(turns[turn], *timed)
        finally:
            pool.shutdown(cancel_futures=True)

    def _fits(self, i: int, corrections: Correction, window: int) -> bool:
        """Whether the machine's windows fit in memory."""
        p = self._problem
        n = len(self._jobs_on[i])
        return ModelShape(n, p.K, [n], p.jointed).window_terms(window, corrections) <= MAX_TERMS

    def _take_turn(self, i: int, workers: int) -> float:
        """Start on a machine, and return its share of the seconds left."""
        self._monitor.raise_if_stopped()
        with self._lock:
            weight = self._waiting.pop(i)
            # The other workers are at machines of about this size.
            return self._monitor.seconds_left() * workers * weight / (workers * weight + sum(self._waiting.values()))

    def _keep_if_cheaper(self, i: int, plan: Plan, cost: Fraction) -> None:
        if cost < self._costs[i]:
            self._plans[i] = plan
            self._costs[i] = cost
            self._report()

    def _report(self) -> None:
        whole = {j: place for plan in self._plans.values() for j, place in plan.items()}
        self._monitor.found(whole, sum(self._costs.values(), Fraction()))


def _back_to_back(problem: Problem, i: int, jobs: Sequence[int]) -> Plan:
    plan = {}
    minute = 0
    for j in jobs:
        plan[j] = JobTimes(i, minute, minute + problem.s[i, j])
        minute += problem.s[i, j] + problem.t[i, j]
    return plan
