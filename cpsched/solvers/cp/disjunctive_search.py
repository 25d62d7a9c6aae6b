"""The searches on the disjunctive model: for any plan, for why there is none, by neighbourhoods, and whole."""

import math
import random
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from ortools.sat.python import cp_model

from cpsched.model import Solution
from cpsched.processes import available_cores
from cpsched.solvers.construction import with_rests
from cpsched.solvers.cp.costs import WholeCosts
from cpsched.solvers.cp.disjunctive import DisjunctiveModel, has_inner_rests, may_need_inner_rests
from cpsched.solvers.cp.disjunctive_costs import DisjunctiveObjective
from cpsched.solvers.cp.disjunctive_variables import TimeNeighbourhood
from cpsched.solvers.cp.resources import Rounding, whole_resources
from cpsched.solvers.cp.solver import (
    WholeModel,
    is_finished,
    is_solved,
    new_focused_solver,
    new_solver,
    new_window_solver,
    offer_if_valid,
    search,
    search_window,
    solve_whole_model,
)
from cpsched.solvers.forms import Forms
from cpsched.solvers.run import Run

MOST_PIECES = 20_000
"""Up to so many linear pieces of cost, the model can be solved whole."""
MOST_THREADS = 4
"""Models are built in Python, one at a time, which keeps no more solvers than this busy."""
FIRST_SIZE = 12
"""The rows that a neighbourhood frees at first."""
LEAST_SIZE = 3
GROWTH = 1.15
"""Of the size, after a neighbourhood that was solved to the end."""
SHRINKAGE = 0.8
"""Of the size, after one that was not."""
EFFORT = 0.03
"""CP-SAT's deterministic time for one neighbourhood. The size adapts to it, for each radius."""
FAILURES_PER_EFFORT = 20
"""So many fruitless neighbourhoods add the effort once more, so that a local optimum meets ever larger ones."""
RADII = (2, 6, 12, 24)
"""How far a freed row may move, in mean lengths of a period of one price."""
GENERIC_NEIGHBOURHOODS = ("graph_*_lns", "rnd_*_lns")
"""On a job shop these searches of CP-SAT take twice the time of those for scheduling, and find a third as much."""


def has_few_pieces(forms: Forms) -> bool:
    """Whether the costs are simple enough for `solve_disjunctive`."""
    periods = len(forms.billing.periods) + sum(len(r.price.values) - 1 for r in forms.resources if r.price)
    pieces_per_curve = min(2 * periods, forms.horizon // forms.grid_minutes)
    curves = 0
    for activity in forms.activities:
        curves += activity.quantity * sum(len({0, *forms.setup_lengths(activity, mode)}) for mode in activity.modes)
    return curves * pieces_per_curve <= MOST_PIECES


def search_any_plan(run: Run, seconds: float, rounding: Rounding) -> bool:
    """Solve the model without an objective. Returns whether the search ran to its end."""
    ends_at = run.budget.seconds + seconds
    resources = whole_resources(run.forms, rounding)
    is_rounded = any(resource.is_rounded for resource in resources)
    built = DisjunctiveModel(run.forms, resources)
    solver = _with_small_numbers(new_solver(run, ends_at - run.budget.seconds), True)
    status = search(solver, built.model, run)
    if is_solved(status):
        _offer(run, built.variables.solution(solver), may_overload=is_rounded and rounding is Rounding.DOWN)
    elif status == cp_model.INFEASIBLE and rounding is Rounding.DOWN and not may_need_inner_rests(run.forms):
        run.incumbent.prove_infeasible()
    return is_finished(status)


def search_core(run: Run, seconds: float) -> list[str] | None:
    """The jobs that CP-SAT's refutation of the model rests on, or None if it finds none."""
    built = DisjunctiveModel(run.forms, whole_resources(run.forms, Rounding.UP), assumable=True)
    built.model.add_assumptions(list(built.is_included.values()))
    # With more workers, the core is every assumption.
    solver = _with_small_numbers(new_solver(run, seconds, workers=1), True)
    if search(solver, built.model, run) != cp_model.INFEASIBLE:
        return None
    used = set(solver.sufficient_assumptions_for_infeasibility())
    return [name for name, literal in built.is_included.items() if literal.index in used]


def solve_disjunctive(run: Run, seconds: float, flat: bool = False) -> None:
    """At a `flat` price the model is small, and finds the orders that keep machines on briefly and jobs on time."""
    forms = run.forms
    ends_at = run.budget.seconds + seconds
    costs = WholeCosts(forms, flat)
    resources = whole_resources(forms, Rounding.UP if flat else Rounding.DOWN)
    is_rounded = any(resource.is_rounded for resource in resources)
    has_small_numbers = False

    def build(upper_bound: float | None) -> WholeModel:
        nonlocal has_small_numbers
        is_exact = not flat and not has_inner_rests(forms)
        built = DisjunctiveModel(forms, resources)
        objective = DisjunctiveObjective(built.model, forms, built.variables, costs, upper_bound if is_exact else None)
        has_small_numbers = objective.has_small_numbers
        if run.incumbent.solution is not None:
            built.variables.hint(run.incumbent.solution)
        return WholeModel(
            built.model,
            objective.scale if is_exact else None,
            offer=lambda values: _offer(run, built.variables.solution(values), may_overload=is_rounded and not flat),
            proves_bound=is_exact,
            proves_infeasible=not (flat and is_rounded) and not may_need_inner_rests(forms),
        )

    def solver_for() -> cp_model.CpSolver:
        left = ends_at - run.budget.seconds
        solver = new_focused_solver(run, left, uses_lp=False) if forms.lags else new_solver(run, left)
        if flat and forms.lags:
            solver.parameters.ignore_subsolvers.extend(GENERIC_NEIGHBOURHOODS)
        return _with_small_numbers(solver, has_small_numbers)

    solve_whole_model(run, build, solver_for)


def search_neighbourhoods(run: Run, seconds: float, patience: float = math.inf) -> None:
    """Improve the run's plan, until `patience` neighbourhoods in a row have not. Each thread goes its own way."""
    threads = min(run.params.workers or available_cores(), MOST_THREADS)
    seeds = [run.params.seed * MOST_THREADS + thread for thread in range(threads)]
    with ThreadPoolExecutor(threads, "cpsched-lns") as pool:
        list(pool.map(partial(_descend, run, run.budget.seconds + seconds, patience), seeds))


def _descend(run: Run, ends_at: float, patience: float, seed: int) -> None:
    forms = run.forms
    if run.incumbent.best is None:
        return
    current, verdict = run.incumbent.best
    # The model cannot hold a plan with rests between jobs, so its first solution replaces that in any case.
    cost = None if has_inner_rests(forms) else verdict.cost
    costs = WholeCosts(forms)
    resources = whole_resources(forms, Rounding.UP)
    rng = random.Random(seed)
    period_minutes = forms.horizon // len(costs.tariff.prices) // forms.grid_minutes * forms.grid_minutes
    sizes = {period_minutes * periods: float(FIRST_SIZE) for periods in RADII}
    failures = 0
    while not run.should_stop() and run.budget.seconds < ends_at and failures < patience:
        radius, size = rng.choice(list(sizes.items()))
        built = DisjunctiveModel(forms, resources, TimeNeighbourhood(current, int(size), radius, forms.horizon, rng))
        DisjunctiveObjective(built.model, forms, built.variables, costs, cost, rough=True)
        built.variables.hint(current)
        solver = _with_small_numbers(new_window_solver(run, EFFORT * (1 + failures / FAILURES_PER_EFFORT)), True)
        solver.parameters.linearization_level = 1
        solver.parameters.add_lp_constraints_lazily = True
        status = search_window(solver, built.model, run)

        size *= GROWTH if is_finished(status) else SHRINKAGE
        sizes[radius] = max(min(size, forms.copies), LEAST_SIZE)
        failures += 1
        found = built.variables.solution(solver) if is_solved(status) else current
        if found == current:
            continue
        found_cost = _offer(run, found, may_overload=False)
        if cost is None or found_cost < cost:
            failures = 0
        if cost is None or found_cost <= cost:
            current = found
            cost = found_cost


def _with_small_numbers(solver: cp_model.CpSolver, has_small_numbers: bool) -> cp_model.CpSolver:
    """This propagation is sound while no variable passes 32 bits, and then bounds a start by its possible causes."""
    solver.parameters.auto_detect_greater_than_at_least_one_of = has_small_numbers
    return solver


def _offer(run: Run, solution: Solution, may_overload: bool) -> float:
    """Returns the cost of the plan as it is. Its schedule is also offered with rests between the jobs."""
    cost = offer_if_valid(run, solution) if may_overload else run.incumbent.offer(solution)
    if has_inner_rests(run.forms):
        offer_if_valid(run, with_rests(run.forms, solution.schedule))
    return cost
