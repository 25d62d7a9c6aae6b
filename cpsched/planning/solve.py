"""One solve from start to end. Every result leaves through here."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from importlib import import_module

from cpsched.model import OPTIMALITY_TOLERANCE, Instance, RejectedSchedule, Result, Status
from cpsched.model.result import ZERO_COST_TOLERANCE, relative_gap
from cpsched.model.validation import validate
from cpsched.solvers.registry import METHODS, refuse_unusable
from cpsched.solvers.run import DEFAULT_TIME_LIMIT, Progress, Run, SolveParams

GRACE_SECONDS = 0.3
"""How long a method gets to hand in its last plan once it should have stopped."""


def solve(
    instance: Instance,
    method: str = "auto",
    time_limit: float = DEFAULT_TIME_LIMIT,
    *,
    gap: float = 0.0,
    seed: int = 0,
    workers: int | None = None,
    as_printed: bool = False,
    window: int | None = None,
    step: int | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Plan an instance, until a proof, the relative `gap`, `time_limit` seconds, or until `stop` is set."""
    validate(instance)
    params = SolveParams(time_limit, gap, seed, workers, as_printed, window, step)
    return execute(method, Run(instance, params, on_progress, stop))


def execute(
    method: str, run: Run, *, explains: bool = True, extended: Callable[[int], Instance] | None = None
) -> Result:
    """Run a method in a thread of its own, so that a stop or the time limit is honoured whatever it is doing.

    If nothing fits and it `explains`, the time left goes into finding the reason. For the remedies, `extended` gives
    the same problem over so many minutes more, with its repeating rules.
    """
    refuse_unusable(method, run.instance, run.params)
    finished: Future[None] = Future()

    def work() -> None:
        try:
            entry = METHODS[method]
            getattr(import_module(entry.module), entry.function)(run)
            if run.incumbent.is_infeasible and explains:
                # Imported here, as the search for a conflict loads CP-SAT.
                from cpsched.planning.conflicts import explain

                explain(run, extended)
        except BaseException as error:
            finished.set_exception(error)
        else:
            finished.set_result(None)

    # A pool's thread would keep the process alive until a method that is slow to stop has ended.
    threading.Thread(target=work, name=f"cpsched-{method}", daemon=True).start()
    try:
        while not finished.done() and not run.budget.is_spent:
            wait([finished], timeout=0.05)
        wait([finished], timeout=GRACE_SECONDS)
    except KeyboardInterrupt:
        run.budget.stop.set()
        raise
    if finished.done():
        finished.result()
    return result_of(method, run)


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
    return Result(
        method=method,
        status="infeasible" if is_infeasible else _status(cost, bound),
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
        cost_parts=best.verdict.cost_parts if best else None,
    )


def _status(cost: float | None, bound: float | None) -> Status:
    if cost is None:
        return "unknown"
    gap = relative_gap(cost, bound)
    return "optimal" if gap is not None and gap <= OPTIMALITY_TOLERANCE else "feasible"
