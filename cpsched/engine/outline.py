"""The engine from start to end: a search for plans and a proof of their worth, side by side."""

import math
from contextlib import suppress

from cpsched.engine import networks
from cpsched.engine.board import Board, Stopped
from cpsched.engine.crew import Crew
from cpsched.engine.loading import load_kernels
from cpsched.engine.plan import from_schedule
from cpsched.engine.problem import build_problem
from cpsched.engine.proof import prove
from cpsched.engine.searchers import Searchers
from cpsched.model import Instance
from cpsched.run import Run, available_cores


def solve(instance: Instance, run: Run, seconds: float = math.inf, patience: float = math.inf) -> None:
    """Improve on `run.schedule` until the run should stop, or until neither search nor proof gets any further.

    It leaves early after `seconds`, or after `patience` seconds without any plan.
    """
    problem = build_problem(instance)
    if not networks.places_every_job(problem.network):
        run.infeasible = True
        return
    load_kernels(run)
    if run.should_stop():
        return
    board, crew = (
        Board(problem, run, seconds, patience),
        Crew(min(run.settings.workers or available_cores(), available_cores())),
    )
    starts = [from_schedule(problem, schedule or ()) for schedule in (run.schedule, run.neighbour)]
    for plan in starts:
        board.offer(plan)
    searchers = Searchers(board, crew, starts[1] if run.neighbour else starts[0])
    try:
        with suppress(Stopped):
            with searchers.alongside():
                prove(board, crew)
            searchers.take_over()
    finally:
        board.close()
        crew.dismiss()
    searchers.raise_failures()
    board.publish()
