"""Chooses machines and ignores the clock: exact without shop-floor rules, and far quicker than intervals."""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import product

from ortools.sat.python import cp_model

from cpsched.solvers.construction import construct
from cpsched.solvers.cp import can_find_plan
from cpsched.solvers.cp.solver import is_solved, new_solver, search
from cpsched.solvers.forms import Activity
from cpsched.solvers.infeasibility import EmptyShop
from cpsched.solvers.run import Run


def pack(run: Run, seconds: float, any_will_do: bool) -> int:
    """Balance the loads of the jobs that have to run, and return a minute before which no plan can finish.

    It offers a plan if the jobs can be ordered on the chosen machines, and proves that there is none if no choice keeps
    each machine within its working minutes.
    """
    forms = run.forms
    if not can_find_plan(forms):
        return 0
    shop = EmptyShop(forms)
    model = cp_model.CpModel()
    choices = []
    loads = defaultdict(list)
    for activity in shop.required:
        modes = [mode for mode in activity.modes if shop.allows(activity, mode)]
        counts = [model.new_int_var(0, activity.quantity, "") for _ in modes]
        model.add(cp_model.LinearExpr.sum(counts) == activity.quantity)
        for mode, count in zip(modes, counts, strict=True):
            choices.append((activity, mode, count))
            loads[mode.machine].append(shop.least_minutes(activity, mode) * count)
    finish = model.new_int_var(0, forms.horizon, "")
    for name, machine in forms.machines.items():
        load = cp_model.LinearExpr.sum(loads[name])
        model.add(machine.initial.free_from + load <= finish)
        model.add(load <= sum(end - start for start, end in shop.working_spans(machine)))
    model.minimize(finish)

    solver = new_solver(run, seconds, workers=1)  # Its LP search beats the portfolio here.
    solver.parameters.stop_after_first_solution = any_will_do
    status = search(solver, model, run)
    if status == cp_model.INFEASIBLE:
        run.incumbent.prove_infeasible()
    if not is_solved(status):
        return 0
    lots = (activity._replace(modes=(mode,), quantity=solver.value(count)) for activity, mode, count in choices)
    _offer_sequence(run, [lot for lot in lots if lot.quantity])
    return math.floor(solver.best_objective_bound)


def _offer_sequence(run: Run, lots: list[Activity]) -> None:
    """Each lot is the copies of one job on one machine. Lots are named by their number, as a job may have several."""
    numbers = defaultdict(list)
    for number, lot in enumerate(lots):
        numbers[lot.name].append(str(number))
    activities = tuple(lot._replace(name=str(number)) for number, lot in enumerate(lots))
    lags = tuple(
        lag._replace(earlier=earlier, later=later)
        for lag in run.forms.lags
        for earlier, later in product(numbers[lag.earlier], numbers[lag.later])
    )
    solution = construct(replace(run.forms, activities=activities, lags=lags))
    if solution is not None:
        rows = tuple(replace(row, job=lots[int(row.job)].name) for row in solution.schedule)
        run.incumbent.offer(solution._replace(schedule=rows))
