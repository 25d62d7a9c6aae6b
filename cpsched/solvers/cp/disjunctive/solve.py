"""Three searches on the disjunctive model: at one flat price, by neighbourhoods, and whole. The bill must be linear."""

import math
import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

from ortools.sat.python import cp_model

from cpsched.model import RejectedSchedule
from cpsched.solvers.compiled import Rules
from cpsched.solvers.cores import available_cores
from cpsched.solvers.cp.costs import Costs
from cpsched.solvers.cp.disjunctive.model import DisjunctiveModel, has_inner_rests
from cpsched.solvers.cp.disjunctive.neighbourhood import Neighbourhood
from cpsched.solvers.cp.disjunctive.objective import Objective
from cpsched.solvers.cp.solver import (
    Plan,
    is_finished,
    is_solved,
    new_focused_solver,
    new_solver,
    new_window_solver,
    record_size,
    search,
)
from cpsched.solvers.run import Run
from cpsched.solvers.start import careful_rests

MOST_PIECES = 20_000
"""Up to so many linear pieces of cost, the model can be solved whole."""
MOST_THREADS = 4
"""Models are built in Python, one at a time, which keeps no more solvers than this busy."""
FIRST_SIZE, LEAST_SIZE = 12, 3
"""Rows freed at a time."""
GROWTH, SHRINKAGE = 1.15, 0.8
"""After a neighbourhood that was solved to the end, and one that was not."""
EFFORT = 0.03
"""CP-SAT's deterministic time for one neighbourhood. The size adapts to it, for each radius."""
STALL = 20
"""So many fruitless neighbourhoods add the effort once more, so that a local optimum meets ever larger ones."""
RADII = (2, 6, 12, 24)
"""In mean stretches of one price."""


def fits_whole(rules: Rules) -> bool:
    instance, lengths = rules.instance, rules.transitions.setup_lengths
    pieces_per_curve = min(2 * len(Costs(rules).price_changes), instance.horizon // rules.grid_minutes)
    curves = sum(job.quantity * len({0, *lengths(job, option)}) for job in instance.jobs for option in job.options)
    return curves * pieces_per_curve <= MOST_PIECES


def solve_whole(rules: Rules, run: Run, seconds: float, flat: bool = False) -> None:
    """At a `flat` price the model is small, and finds the orders that keep machines on briefly and jobs on time."""
    ends_at, built = run.seconds + seconds, DisjunctiveModel(rules)
    scale = Objective(built.model, rules, built.variables, Costs(rules, flat)).scale
    if run.schedule is not None:
        built.variables.hint((run.schedule, run.rests))
    record_size(run, built.model)

    def publish_bound(value: float) -> None:
        if not flat and built.is_exact and not has_inner_rests(rules):
            run.raise_bound(scale.money(value))

    seconds = ends_at - run.seconds
    solver = new_focused_solver(run, seconds, uses_lp=False) if rules.links else new_solver(run, seconds)
    solver.best_bound_callback = publish_bound
    status = search(solver, built.model, run, lambda found: _offer(rules, run, built.variables.plan(found)))
    if is_solved(status):
        _offer(rules, run, built.variables.plan(solver))
        publish_bound(solver.best_objective_bound)
    elif status == cp_model.INFEASIBLE and built.is_exact:
        run.infeasible = True


def search_neighbourhoods(rules: Rules, run: Run, seconds: float, patience: float = math.inf) -> None:
    """Improve the run's plan, until `patience` neighbourhoods in a row have not. Each thread goes its own way."""
    threads, first_seed = min(run.settings.workers or available_cores(), MOST_THREADS), run.settings.seed * MOST_THREADS
    with ThreadPoolExecutor(threads, "cpsched-lns") as pool:
        list(
            pool.map(
                partial(_descend, rules, run, run.seconds + seconds, patience), range(first_seed, first_seed + threads)
            )
        )


def _descend(rules: Rules, run: Run, ends_at: float, patience: float, seed: int) -> None:
    schedule, rests, verdict, _ = run.best()
    if verdict is None:
        return
    costs, rng, plan = Costs(rules), random.Random(seed), (schedule, rests)
    cost = math.inf if has_inner_rests(rules) else verdict.cost  # The model cannot hold a plan with such rests.
    horizon, tick = rules.instance.horizon, rules.grid_minutes
    stretch = horizon // len(costs.price_changes) // tick * tick
    sizes, fruitless = {stretch * radius: float(FIRST_SIZE) for radius in RADII}, 0
    while not run.should_stop() and run.seconds < ends_at and fruitless < patience:
        radius, size = rng.choice(list(sizes.items()))
        built = DisjunctiveModel(rules, Neighbourhood(plan, int(size), radius, horizon, rng))
        Objective(built.model, rules, built.variables, costs)
        built.variables.hint(plan)
        record_size(run, built.model)
        solver = new_window_solver(run, EFFORT * (1 + fruitless / STALL))
        solver.parameters.linearization_level = 1
        status = search(solver, built.model, run)
        size *= GROWTH if is_finished(status) else SHRINKAGE
        sizes[radius], fruitless = max(min(size, rules.instance.copies), LEAST_SIZE), fruitless + 1
        found = built.variables.plan(solver) if is_solved(status) else plan
        if found != plan and (found_cost := _offer(rules, run, found)) <= cost:
            plan, cost, fruitless = found, found_cost, fruitless * (found_cost == cost)


def _offer(rules: Rules, run: Run, plan: Plan) -> float:
    """Returns the cost of the plan as it is. Its schedule is also offered with rests between the jobs."""
    cost = run.offer(*plan)
    if has_inner_rests(rules):
        with suppress(RejectedSchedule):  # A careful operator's rests may break the cap.
            run.offer(plan[0], careful_rests(rules.instance, plan[0]))
    return cost
