"""The engine from start to end: a search for plans and a proof of their worth, side by side."""

import math
from contextlib import suppress

from threadpoolctl import threadpool_limits

from cpsched.model import Instance
from cpsched.processes import available_cores
from cpsched.solvers.engine import transforms
from cpsched.solvers.engine.incumbent import Incumbent, Stopped
from cpsched.solvers.engine.kernels import compiling, groups
from cpsched.solvers.engine.plan import from_schedule
from cpsched.solvers.engine.problem import Problem, build_problem
from cpsched.solvers.engine.proof.prove import prove
from cpsched.solvers.engine.search.pacing import Pacing
from cpsched.solvers.engine.workers import Workers
from cpsched.solvers.run import Run


def solve(instance: Instance, run: Run, seconds: float = math.inf, patience: float = math.inf) -> None:
    """Improve on `run.schedule` until the run should stop, or until neither search nor proof gets any further.

    It leaves early after `seconds`, or after `patience` seconds without any plan.
    """
    problem = build_problem(instance)
    if not transforms.places_every_job(problem.network):
        run.infeasible = True
        return
    compiling.load_kernels(run, needed_kernels(problem))
    if run.should_stop():
        return
    incumbent, workers = (
        Incumbent(problem, run, seconds, patience),
        Workers(min(run.settings.workers or available_cores(), available_cores())),
    )
    starts = [from_schedule(problem, schedule or ()) for schedule in (run.schedule, run.neighbour)]
    for plan in starts:
        incumbent.offer(plan)
    pacing = Pacing(incumbent, workers, starts[1] if run.neighbour else starts[0])
    try:
        # On a long vector BLAS would start threads, which spin on the workers' cores.
        with suppress(Stopped), threadpool_limits(1, "blas"):
            with pacing.alongside():
                prove(incumbent, workers)
            pacing.take_over()
    finally:
        incumbent.close()
        workers.dismiss()
    pacing.raise_failures()
    incumbent.publish()


def prepare(instance: Instance, run: Run) -> None:
    """Load the kernels that `solve` would, so that a timed solve need not."""
    compiling.load_kernels(run, needed_kernels(build_problem(instance)))


def needed_kernels(problem: Problem) -> groups.Kernels:
    """So that a first run waits for no others."""
    if problem.is_plain:
        needed = {
            groups.PLAIN: True,
            groups.PLAIN_PRICING: problem.suits_columns,
            groups.RENTS: problem.suits_rents,
            groups.DIVES: problem.suits_dives,
        }
    else:
        needed = {
            groups.GENERAL: True,
            groups.GRAPHS: not problem.couples_machines,
            groups.GENERAL_PRICING: problem.suits_columns and not problem.couples_machines,
        }
    return tuple(kernel for group, is_needed in needed.items() if is_needed for kernel in group)
