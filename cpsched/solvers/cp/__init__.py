"""The methods `cp` and `frh`: constraint programs on CP-SAT."""

# MIGRATE: the final interface, on the old models.
from ortools.sat.python import cp_model

from cpsched.model import InputError
from cpsched.solvers.compiled import Rules
from cpsched.solvers.cp import job_shop, method
from cpsched.solvers.cp.disjunctive.model import DisjunctiveModel, is_small_enough
from cpsched.solvers.cp.feasibility import find_schedule
from cpsched.solvers.cp.frh.solve import solve_frh
from cpsched.solvers.cp.model.steps import fits_steps
from cpsched.solvers.cp.solver import new_solver, search

__all__ = ["solve", "solve_frh"]


def solve(*given):
    method.solve(given[-1].instance, given[-1])


def solve_within(run, seconds):
    try:
        if fits_steps(Rules(run.instance)):
            solve(run)
        else:
            method.solve_under_every_rule(Rules(run.instance), run, seconds)
    except InputError:
        return False
    return True


def find_plan(run, seconds):
    find_schedule(run.instance, run, seconds)


def can_find_plan(forms):
    return sum(activity.quantity * len(activity.modes) for activity in forms.activities) <= 40_000


def is_tiny(forms):
    return forms.horizon // forms.grid_minutes * sum(2 * len(job.modes) for job in forms.activities) <= method.FEW_ARCS


def is_job_shop(forms):
    on_routes = {name for lag in forms.lags for name in lag[:2]}
    is_small = forms.copies <= job_shop.MOST_OPERATIONS and "rests" not in forms.features
    return is_small and forms.billing.is_linear and 2 * len(on_routes) > len(forms.activities)


def infeasible_core(run, seconds):
    if not is_small_enough(run.instance):
        return None
    built = DisjunctiveModel(Rules(run.instance), assumable=True)
    built.model.add_assumptions(list(built.required.values()))
    solver = new_solver(run, seconds, workers=1)
    if search(solver, built.model, run) != cp_model.INFEASIBLE:
        return None
    used = set(solver.sufficient_assumptions_for_infeasibility())
    return [name for name, literal in built.required.items() if literal.index in used]
