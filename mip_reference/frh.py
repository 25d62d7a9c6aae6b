"""FRH, the paper's fix-and-relax heuristic, on the corrected model 1."""

from collections.abc import Sequence
from contextlib import suppress

from mip_reference.frh_assignment import assign_jobs
from mip_reference.frh_windows import RollingWindows
from mip_reference.monitor import Monitor, Stopped
from mip_reference.problem import Placement, Plan, Problem

WINDOW, STEP = 5, 3
"""The paper's: five periods are binary, and the first three of them are then fixed."""


def fix_and_relax(problem: Problem, monitor: Monitor, window: int = WINDOW, step: int = STEP) -> None:
    """Report a plan once the jobs are assigned and after each machine is timed. The bound is stage 1's relaxation."""
    with suppress(Stopped):
        if jobs_on := assign_jobs(problem, monitor):
            _time_machines(problem, jobs_on, monitor, window, step)


def _time_machines(problem: Problem, jobs_on: dict[int, list[int]], monitor: Monitor, window: int, step: int) -> None:
    plan = {j: place for i, jobs in jobs_on.items() for j, place in _back_to_back(problem, i, jobs).items()}
    monitor.found(plan, problem.cost(plan))
    recovered, untimed = [], set(jobs_on)
    # A machine's share of the time follows its number of y. Small ones go first and leave their spare time to the rest.
    weights = {i: len(jobs) ** 2 for i, jobs in jobs_on.items()}
    try:
        for i in sorted(weights, key=weights.__getitem__):
            seconds = monitor.seconds_left() * weights[i] / sum(weights.values())
            del weights[i]
            windows = RollingWindows(problem.single_machine(i, jobs_on[i]), monitor)
            timed = windows.solve(window, step, seconds)
            if timed:
                untimed.remove(i)
                recovered += [i] if windows.dead_ends else []
                if problem.cost(timed) < problem.cost({j: plan[j] for j in timed}):
                    plan = plan | timed
                    monitor.found(plan, problem.cost(plan))
    finally:
        if recovered:
            monitor.note_on(recovered, "a fixed window left no way on, so it was released and solved again")
        if untimed:
            monitor.note_on(untimed, "stage 2 did not finish, so the heuristic runs the jobs back to back")


def _back_to_back(problem: Problem, i: int, jobs: Sequence[int]) -> Plan:
    plan, minute = {}, 0
    for j in jobs:
        plan[j] = Placement(i, minute, minute + problem.s[i, j])
        minute += problem.s[i, j] + problem.t[i, j]
    return plan
