"""The default method: a simple plan at once, then the engine, and CP-SAT for what the engine cannot settle."""

import math
from contextlib import suppress

from cpsched.model import InputError, Instance
from cpsched.solvers.compiled import Rules
from cpsched.solvers.run import Run
from cpsched.solvers.start import offer_simple_plan

MOST_HANDED_OVER = 16
"""Up to so many jobs on machines that are coupled, CP-SAT closes the gap sooner than the engine does."""
TURN_SHARE, LONGEST_TURN = 0.25, 5.0
"""What the engine gets before a hand-over: a share of the time, and at most so many seconds for a small instance."""
TINY_SHARE = 0.85
"""If CP-SAT has no proof by then, the engine's plan and bound are worth having."""


def solve(instance: Instance, run: Run) -> None:
    # Imports wait until they are needed: the first plan comes before the kernels have loaded.
    if run.schedule is None and not offer_simple_plan(instance, run):
        from cpsched.solvers.counting import is_refuted

        run.infeasible = is_refuted(instance)
    rules, is_small = Rules(instance), instance.copies <= MOST_HANDED_OVER
    # CP-SAT's optimising searches do not repeat themselves.
    if not (run.counts_work or run.should_stop()) and (rules.links or (is_small and not rules.supply.is_linear)):
        _let_cp_go_first(rules, run)
    if run.should_stop():
        return
    with run.budget.paused():  # loading numba belongs to compiling, which is not counted
        from cpsched.solvers.engine.solve import solve as run_engine

    turn = min(TURN_SHARE * run.remaining, LONGEST_TURN if is_small else math.inf)
    hands_over = is_small and (rules.supply.couples_machines or bool(rules.links)) and not run.counts_work
    run_engine(instance, run, turn if hands_over else math.inf, patience=turn)
    if run.should_stop() or (run.schedule is not None and not hands_over):
        return
    _hand_over(instance, run, hands_over)
    if not run.should_stop():
        run_engine(instance, run)


def _let_cp_go_first(rules: Rules, run: Run) -> None:
    """On its own ground: a tight job shop, or a site's bill over a few minutes."""
    from cpsched.solvers.cp.job_shop import is_job_shop
    from cpsched.solvers.cp.method import is_tiny, solve_under_every_rule

    if is_job_shop(rules):
        solve_under_every_rule(rules, run, run.remaining)
    elif not rules.supply.is_linear and is_tiny(rules):
        solve_under_every_rule(rules, run, TINY_SHARE * run.remaining)


def _hand_over(instance: Instance, run: Run, optimises: bool) -> None:
    from cpsched.solvers import cp
    from cpsched.solvers.cp.feasibility import find_schedule

    if run.schedule is None:
        find_schedule(instance, run, run.remaining / 2)
    if optimises and not run.should_stop():
        # A model that is too large for CP-SAT goes back to the engine.
        with suppress(InputError):
            cp.solve(instance, run)
