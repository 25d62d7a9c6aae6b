"""One solve from start to end. Every result leaves through here."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from importlib import import_module

from cpsched.model import OPTIMALITY_TOLERANCE, Instance, RejectedSchedule, Result, Status, check
from cpsched.model.result import ZERO_COST_TOLERANCE, relative_gap
from cpsched.solvers.registry import METHODS, refuse_unusable
from cpsched.solvers.run import Run

GRACE_SECONDS = 0.3
"""How long a method gets to hand in its last plan once it should have stopped."""


def execute(
    method: str, run: Run, *, explains: bool = True, extended: Callable[[int], Instance] | None = None
) -> Result:
    """Run a method in a thread of its own, so that a stop or the time limit is honoured whatever it is doing.

    If nothing fits and it `explains`, the time left goes into finding the reason. For the remedies, `extended` gives
    the same problem over so many minutes more, with its repeating rules.
    """
    refuse_unusable(method, run.instance, run.params)

    def work() -> None:
        entry = METHODS[method]
        getattr(import_module(entry.module), entry.function)(run)
        if run.incumbent.is_infeasible and explains:
            # Imported here, as the search for a conflict loads CP-SAT.
            from cpsched.planning.conflicts import explain

            explain(run, extended)

    try:
        wait_for(work, until=lambda: run.budget.is_spent)
    except KeyboardInterrupt:
        run.budget.stop.set()
        raise
    return result_of(method, run)


def wait_for(work: Callable[[], None], until: Callable[[], bool]) -> None:
    """The work gets a thread of its own, since the main thread would see no signal while it was inside a solver."""
    finished: Future[None] = Future()

    def work_and_report() -> None:
        try:
            work()
        except BaseException as error:
            finished.set_exception(error)
        else:
            finished.set_result(None)

    # A pool's thread would keep the process alive until work that is slow to stop has ended.
    threading.Thread(target=work_and_report, name="cpsched-solver", daemon=True).start()
    while not finished.done() and not until():
        wait([finished], timeout=0.05)
    if wait([finished], timeout=GRACE_SECONDS).done:
        finished.result()


def result_of(method: str, run: Run) -> Result:
    """What the run has found so far. Its status follows from cost and bound alone."""
    best = run.incumbent.best
    bound = run.incumbent.lower_bound
    is_infeasible = run.incumbent.is_infeasible
    cost = None if best is None else best.verdict.cost
    if cost is not None and is_infeasible:
        raise RejectedSchedule(f"{method} calls the instance infeasible, yet has a valid schedule")
    if cost is not None and bound is not None:
        if bound - cost > max(OPTIMALITY_TOLERANCE * abs(cost), ZERO_COST_TOLERANCE):
            raise RejectedSchedule(f"{method} claims a bound of {bound}, above its own schedule's cost of {cost}")
        bound = min(bound, cost)
    status = "infeasible" if is_infeasible else _status(cost, bound)
    verdict = best.verdict if best else None
    if best and run.instance is not run.stated_instance:
        # No bill includes the margin. The bound then holds for every plan that keeps it as well as this one does.
        verdict = check(run.stated_instance, *best.solution)
        cost = verdict.cost
        bound = None if bound is None else min(bound - (best.verdict.cost - cost), cost)
    return Result(
        method=method,
        status=status,
        cost=cost,
        lower_bound=None if is_infeasible else bound,
        seconds=run.budget.seconds,
        schedule=best.solution.schedule if best else (),
        notes=tuple(run.findings.notes),
        variables=run.findings.variables,
        constraints=run.findings.constraints,
        conflict=run.findings.conflict,
        interrupted=run.budget.stop.is_set(),
        rests=best.solution.rests if best else (),
        skipped=best.verdict.skipped if best else (),
        cost_parts=verdict.cost_parts if verdict else None,
    )


def _status(cost: float | None, bound: float | None) -> Status:
    if cost is None:
        return "unknown"
    gap = relative_gap(cost, bound)
    return "optimal" if gap is not None and gap <= OPTIMALITY_TOLERANCE else "feasible"
