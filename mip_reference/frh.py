"""FRH, the paper's fix-and-relax heuristic, on model 1."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction

from mip_reference.corrections import ALL_CORRECTIONS, Correction
from mip_reference.frh_assignment import assign_jobs
from mip_reference.frh_windows import RollingWindows
from mip_reference.monitor import Monitor, Stopped
from mip_reference.problem import Placement, Plan, Problem
from mip_reference.size import MAX_TERMS, Shape

WINDOW, STEP = 5, 3
"""The paper's: five periods are binary, and the first three of them are then fixed."""


def fix_and_relax(
    problem: Problem,
    monitor: Monitor,
    corrections: Correction = ALL_CORRECTIONS,
    window: int = WINDOW,
    step: int = STEP,
) -> None:
    """Report a plan once the jobs are assigned and after each machine is timed. The bound is stage 1's relaxation."""
    with suppress(Stopped):
        if jobs_on := assign_jobs(problem, monitor, corrections):
            _Stage2(problem, jobs_on, monitor).time_machines(corrections, window, step)


class _Stage2:
    """Starts with each machine's jobs back to back, so that there is a whole plan at every moment."""

    def __init__(self, problem: Problem, jobs_on: dict[int, list[int]], monitor: Monitor) -> None:
        self._problem, self._jobs_on, self._monitor = problem, jobs_on, monitor
        self._plans = {i: _back_to_back(problem, i, jobs) for i, jobs in jobs_on.items()}
        self._costs = {i: problem.cost(plan) for i, plan in self._plans.items()}
        self._report()

    def time_machines(self, corrections: Correction, window: int, step: int) -> None:
        recovered, untimed = [], set(self._jobs_on)
        try:
            for i, seconds in self._turns():
                windows = RollingWindows(self._problem.single_machine(i, self._jobs_on[i]), self._monitor, corrections)
                if timed := windows.solve(window, step, seconds):
                    untimed.remove(i)
                    recovered += [i] if windows.dead_ends else []
                    self._keep_if_cheaper(i, *timed)
        finally:
            if recovered:
                self._monitor.note_on(recovered, "a fixed window left no way on, so it was released and solved again")
            if untimed:
                self._monitor.note_on(untimed, "stage 2 did not finish, so the heuristic runs the jobs back to back")

    def _turns(self) -> Iterator[tuple[int, float]]:
        """Each machine whose model fits in memory, with its seconds. Small ones go first and pass spare time on."""
        p = self._problem
        terms = {i: Shape(len(js), p.K, [len(js)], p.jointed).model_1_terms() for i, js in self._jobs_on.items()}
        waiting = {i: len(self._jobs_on[i]) ** 2 for i in sorted(terms, key=terms.__getitem__) if terms[i] <= MAX_TERMS}
        for i in list(waiting):
            # A machine's share follows its number of y.
            yield i, self._monitor.seconds_left() * waiting[i] / sum(waiting.values())
            del waiting[i]

    def _keep_if_cheaper(self, i: int, plan: Plan, cost: Fraction) -> None:
        if cost < self._costs[i]:
            self._plans[i], self._costs[i] = plan, cost
            self._report()

    def _report(self) -> None:
        whole = {j: place for plan in self._plans.values() for j, place in plan.items()}
        self._monitor.found(whole, sum(self._costs.values(), Fraction()))


def _back_to_back(problem: Problem, i: int, jobs: Sequence[int]) -> Plan:
    plan, minute = {}, 0
    for j in jobs:
        plan[j] = Placement(i, minute, minute + problem.s[i, j])
        minute += problem.s[i, j] + problem.t[i, j]
    return plan
