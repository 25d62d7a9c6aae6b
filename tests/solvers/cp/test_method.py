"""`cp` and the search for any plan, against brute force."""

import threading
from dataclasses import replace

import pytest

import cpsched
from cpsched import DemandCharge, InputError, Instance, Job, Link, Machine, Option, Period, RestState
from cpsched.solvers import cp
from cpsched.solvers.cp import time_indexed
from cpsched.solvers.forms import compile_forms
from cpsched.solvers.run import Run, SolveParams
from tests.brute_force import EVERYTHING, optimum, tiny_plant
from tests.solvers.cp.proofs import AMPLE, assert_proves, new_run, solved
from tests.solvers.cp.shops import CASES, small_shop

MIXES = [(), *((feature,) for feature in EVERYTHING), (*EVERYTHING, "under_way"), (*EVERYTHING, "twins")]


def with_any_plan(instance):
    return solved(instance, lambda run: cp.find_plan(run, AMPLE)).incumbent


@pytest.mark.parametrize("seed", range(CASES))
def test_every_rule_alone_and_mixed_agrees_with_brute_force(seed):
    instance = tiny_plant(seed, *MIXES[seed % len(MIXES)])
    assert_proves(solved(instance), optimum(instance))


@pytest.mark.parametrize("seed", range(CASES // 8))
def test_the_models_take_turns_on_what_is_not_tiny(seed, monkeypatch):
    monkeypatch.setattr(time_indexed, "FEW_ARCS", 0)
    instance = tiny_plant(seed)
    assert_proves(solved(instance), optimum(instance))


@pytest.mark.parametrize("seed", range(CASES))
def test_a_plan_is_found_exactly_when_there_is_one(seed):
    instance = tiny_plant(seed, *MIXES[seed % len(MIXES)])
    found = with_any_plan(instance)
    assert found.is_infeasible == (found.solution is None) == (optimum(instance) is None)


def test_a_plan_that_needs_a_rest_between_two_jobs_to_keep_the_cap_is_found():
    furnace = Machine("F", idle_kw=5, rest_states=(RestState("off"),))
    jobs = (
        Job("first", (Option("F", 1, 5),), deadline=1),
        Job("hungry", (Option("M", 1, 10),), release=1, deadline=2),
        Job("last", (Option("F", 1, 5),), release=2),
    )
    found = with_any_plan(Instance((Period(3, 1),), (furnace, Machine("M")), jobs, power_cap_kw=10))
    assert [(rest.start, rest.end) for rest in found.solution.rests if rest.end] == [(1, 2)]


@pytest.mark.parametrize(("minutes", "order"), [(30_002, "ABC"), (30_001, None)])
def test_a_detour_through_another_family_may_be_the_only_way(minutes, order):
    matrix = {a: {b: 1 if a + b in ("AB", "BC") else 5 for b in "ABC" if b != a} for a in "ABC"}
    jobs = tuple(Job(name, (Option("M", 10_000, 1),), family=name) for name in "CAB")
    found = with_any_plan(Instance((Period(minutes, 1),), (Machine("M", changeovers=matrix),), jobs))
    assert found.is_infeasible == (order is None)
    assert order is None or "".join(row.job for row in found.solution.schedule) == order


def test_a_core_leaves_out_the_jobs_that_are_not_to_blame():
    rushed = [Job(name, (Option("M", 6, 1),), deadline=10) for name in "AB"]
    instance = Instance((Period(60, 1),), (Machine("M"),), (*rushed, Job("C", (Option("M", 6, 1),), release=30)))
    assert cp.infeasible_core(new_run(instance), AMPLE) == ["A", "B"]
    assert cp.infeasible_core(new_run(replace(instance, jobs=instance.jobs[1:])), AMPLE) is None


def test_a_year_by_the_minute_is_proved_where_prices_seldom_change():
    periods = Period(100_001, 0.3), Period(61, 0.1), Period(400_000, 0.2)
    late = Job("A", (Option("M", 60, 10),), due=100_001, late_price=0.5)
    assert_proves(solved(Instance(periods, (Machine("M"),), (late,))), 1 + 0.5)


def job_shop(hours):
    """Only the hall draws power, until it is locked after the last operation. The shortest makespan is 11 hours."""
    routes = [[(0, 3), (1, 2), (2, 2)], [(0, 2), (2, 1), (1, 4)], [(1, 4), (2, 3)]]
    jobs = [
        Job(f"{r}.{k}", (Option(f"M{machine}", 60 * length, 0),), after=(Link(f"{r}.{k - 1}"),) if k else ())
        for r, route in enumerate(routes)
        for k, (machine, length) in enumerate(route)
    ]
    lock = Job("lock", (Option("hall", 60, 0),), after=tuple(Link(job.name) for job in jobs))
    hall = Machine("hall", idle_kw=1, rest_states=(RestState("locked", up_minutes=60 * hours + 60),))
    periods = tuple(Period(60, 1 + hour % 2) for hour in range(hours))
    return Instance(periods, (*(Machine(f"M{i}") for i in range(3)), hall), (*jobs, lock))


def test_only_tight_routes_with_a_linear_bill_are_a_job_shop():
    assert cp.is_job_shop(compile_forms(job_shop(14)))
    assert not cp.is_job_shop(compile_forms(job_shop(48)))
    assert not cp.is_job_shop(compile_forms(replace(job_shop(14), demand_charges=(DemandCharge(1),))))


def test_the_disjunctive_model_alone_proves_the_shortest_day(monkeypatch):
    monkeypatch.setattr(time_indexed, "MOST_ARCS", 0)
    assert_proves(solved(job_shop(14)), 6 * 1 + 5 * 2)


@pytest.mark.parametrize("method", [cp.solve, cp.solve_frh])
def test_a_stop_ends_the_search_with_its_best_plan(method):
    stop = threading.Event()
    costs = set()

    def stop_at_the_second_plan(progress):
        costs.add(progress.cost)
        if len(costs - {None}) > 1:
            stop.set()

    run = Run(small_shop(0, cap=True, jobs=20), SolveParams(AMPLE, workers=1), stop_at_the_second_plan, stop)
    method(run)
    assert stop.is_set() and not run.is_settled
    assert run.incumbent.cost == min(costs - {None})


@pytest.mark.parametrize(
    ("late_price", "most_arcs", "model"), [(0, 0, "interval"), (1, 10**6, "time-indexed"), (1, 0, "disjunctive")]
)
def test_the_result_says_which_model_ran(late_price, most_arcs, model, monkeypatch):
    monkeypatch.setattr(time_indexed, "MOST_ARCS", most_arcs)
    job = Job("A", (Option("M", 90, 10),), due=60 if late_price else None, late_price=late_price)
    instance = Instance((Period(60, 9), Period(60, 1), Period(60, 2)), (Machine("M"),), (job,))
    (note,) = cpsched.solve(instance, "cp", AMPLE, workers=1).notes
    assert note.endswith(f"from the {model} model.") and "list schedule" not in note


def test_a_plan_that_no_model_has_improved_is_called_the_list_schedule():
    instance = Instance((Period(60, 1),), (Machine("M"),), (Job("A", (Option("M", 60, 10),)),))
    assert cpsched.solve(instance, "cp").notes[0].startswith("The plan is from the list schedule")


def test_too_large_a_model_is_refused_with_a_method_that_works():
    jobs = tuple(Job(f"J{j}", (Option("M", 7, 1),)) for j in range(50))
    instance = Instance((Period(10_000, 1),), (Machine("M"),), jobs, demand_charges=(DemandCharge(1),))
    assert not cp.solve_within(new_run(instance), AMPLE)
    with pytest.raises(InputError, match="too large for method cp; use --method auto"):
        cpsched.solve(instance, "cp", AMPLE)


def test_frh_refuses_too_many_steps_with_a_method_that_works():
    jobs = tuple(Job(f"J{j}", (Option("M", 1, 1),)) for j in range(1000))
    instance = Instance(tuple(Period(15, k % 7) for k in range(3000)), (Machine("M"),), jobs)
    with pytest.raises(InputError, match="too large for method frh; use --method auto"):
        cpsched.solve(instance, "frh")


def test_a_feature_that_no_model_names_is_refused_by_name():
    run = new_run(job_shop(14))
    run.forms.__dict__["features"] = run.forms.features | {"batches"}
    assert not cp.can_find_plan(run.forms)
    with pytest.raises(InputError, match="cp cannot honour batches"):
        cp.solve(run)
