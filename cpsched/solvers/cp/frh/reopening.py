"""Reopens windows across machines and solves each again, several at a time, while that is quicker than solving all."""

from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from cpsched.solvers.cores import available_cores
from cpsched.solvers.cp.frh.neighbourhood import Neighbourhood, Neighbourhoods, into_lots
from cpsched.solvers.cp.model.interval_model import IntervalModel
from cpsched.solvers.cp.model.problem import Placement, Problem
from cpsched.solvers.cp.preparation import PricedSteps
from cpsched.solvers.cp.solver import is_finished, is_solved, new_window_solver, record_size, search
from cpsched.solvers.run import Run

FIRST_SIZE, LEAST_SIZE = 10, 4
"""Lots freed at a time."""
GROWTH, SHRINKAGE = 1.02, 0.92
"""After a window that was solved to the end, and one that was not. Four in five then are."""
EFFORT = 0.05
"""For one window. The size adapts to it."""
MOST_THREADS = 8
"""Models are built in Python, one at a time, which keeps no more solvers than this busy."""

Outcome = tuple[list[Placement] | None, bool]
"""The new placements on the reopened machines, and whether the search ran to its end."""


def reopen_windows(priced: PricedSteps, run: Run, window: int) -> None:
    """Improve `run.schedule` until the run should stop, or a window would free every job."""
    if run.schedule is None:
        return
    problem, size = priced.problem, float(FIRST_SIZE)
    plan = problem.placements(run.schedule)
    neighbourhoods = Neighbourhoods(priced, window, run.settings.seed)
    threads = min(run.settings.workers or available_cores(), MOST_THREADS)
    pending: dict[Future[Outcome], Neighbourhood] = {}
    with ThreadPoolExecutor(threads, "cpsched-frh") as pool:
        while True:
            while len(pending) < threads and not run.should_stop() and size < len(lots := into_lots(problem, plan)):
                busy = {machine for taken in pending.values() for machine in taken.machines}
                gap = float(_cost(problem, plan) * problem.cost_unit) - priced.relaxation.bound
                drawn = neighbourhoods.draw(lots, int(size), busy, gap)
                pending[pool.submit(_solve, problem, run, drawn)] = drawn
            if not pending:
                return
            for future in wait(pending, return_when=FIRST_COMPLETED).done:
                drawn, (found, finished) = pending.pop(future), future.result()
                size = max(LEAST_SIZE, size * (GROWTH if finished else SHRINKAGE))
                if found is not None:
                    plan = _adopt(problem, run, plan, drawn, found)


def _solve(problem: Problem, run: Run, drawn: Neighbourhood) -> Outcome:
    built = IntervalModel(problem, drawn.groups, drawn.elsewhere)
    record_size(run, built.model)
    solver = new_window_solver(run, EFFORT)
    status = search(solver, built.model, run)
    found = built.variables.placements(solver) if is_solved(status) else None
    return found, is_finished(status)


def _adopt(
    problem: Problem, run: Run, plan: list[Placement], drawn: Neighbourhood, found: list[Placement]
) -> list[Placement]:
    """What other windows have changed meanwhile is kept if it cannot clash: on other machines, and without a cap."""
    before = sorted(placement for group in drawn.groups for placement in group.current)
    now = sorted(placement for placement in plan if problem.modes[placement.mode].machine in drawn.machines)
    rest = drawn.elsewhere
    if problem.cap is None and now == before:
        rest = [placement for placement in plan if problem.modes[placement.mode].machine not in drawn.machines]
    saving = _cost(problem, plan) - _cost(problem, [*rest, *found])
    if saving > 0:
        run.offer(problem.schedule([*rest, *found]))
    return [*rest, *found] if saving >= 0 else plan


def _cost(problem: Problem, plan: list[Placement]) -> int:
    return sum(problem.cost(*placement) for placement in plan)
