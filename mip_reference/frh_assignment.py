"""Stage 1 of the fix-and-relax heuristic (the paper's figure 1): assign the jobs to machines."""

from mip_reference.corrections import Correction
from mip_reference.linear import TOLERANCE, Effort, LinearBackend, Solution, fix, make_integer, release
from mip_reference.model_1 import Model1
from mip_reference.monitor import Monitor
from mip_reference.problem import Problem
from mip_reference.timing import assigned_jobs

GAP = 1e-4
STALLED_NODES = 1000
"""The assignment rests on relaxed timing, so proving it best for that would gain nothing."""
SHARE_OF_TIME = 0.25
"""The most that improving the assignment may take from stage 2."""


def assign_jobs(problem: Problem, monitor: Monitor, corrections: Correction) -> dict[int, list[int]] | None:
    """The jobs of each machine, or None if there is no assignment. By (5), each machine's jobs fit into the periods."""
    backend = LinearBackend(monitor)
    model = Model1(problem, backend, corrections)
    backend.minimise_cost(model)
    monitor.built(backend.variables, backend.constraints)

    # Step 1. With y relaxed, y = ½ meets (6) always and (7) all but always, so those rows, which would be most of
    # the model, are left out. That can only lower the bound.
    relaxed = backend.solve_lp()
    ones = []
    if relaxed.optimal:
        monitor.bounded(backend.proved_bound(relaxed))
        ones = [v for v in model.v.values() if relaxed.value(v) > 1 - TOLERANCE]

    # Steps 2 and 3
    for v in ones:
        fix(v, 1)
    make_integer(model.v.values())
    solution = _solve(backend)
    if ones and not solution.found:
        monitor.note("the assignments fixed in stage 1 left no way on, so they were released and solved again")
        release(ones)
        solution = _solve(backend, last_resort=True)
    monitor.infeasible = solution.infeasible

    # Step 4
    return assigned_jobs(model, solution.value) if solution.found else None


def _solve(backend: LinearBackend, last_resort: bool = False) -> Solution:
    seconds = backend.monitor.seconds_left()
    return backend.solve_mip(
        Effort(GAP, STALLED_NODES, SHARE_OF_TIME * seconds), seconds if last_resort else seconds / 2
    )
