"""The interval model, its preemptive relaxation and its searches."""

from dataclasses import replace
from pathlib import Path

import pytest

import cpsched
from cpsched import Instance, Job, Machine, Option, Period
from cpsched.solvers import cp
from cpsched.solvers.construction import offer_constructed
from cpsched.solvers.cp import interval_rounds, interval_search, preemptive
from cpsched.solvers.cp.steps import PlacedCopy, StepProblem
from tests.brute_force import optimum, tiny_instance, tiny_plant
from tests.solvers.cp.proofs import AMPLE, assert_bound_holds, assert_proves, new_run, solved
from tests.solvers.cp.shops import CASES, VARIANTS, small_shop, time_indexed_optimum

ROOT = Path(__file__).parents[3]


def variant(seed):
    return list(VARIANTS.values())[seed % len(VARIANTS)]


def relaxed(instance):
    return solved(instance, lambda run: preemptive.solve_preemptive(StepProblem(run.forms), run, AMPLE))


@pytest.mark.parametrize("method", [cp.solve, cp.solve_frh])
@pytest.mark.parametrize("seed", range(CASES))
def test_tiny_instances_agree_with_brute_force(seed, method, monkeypatch):
    # So that the proof rests on the modes that were ruled out, and on the cost of the steps left out.
    monkeypatch.setattr(interval_rounds, "FIRST_STEPS", 0)
    monkeypatch.setattr(interval_rounds, "LEAST_STEPS_PER_JOB", 1 + seed % 5)
    monkeypatch.setattr("cpsched.solvers.cp.method.FEW_STEPS", -1)
    instance = tiny_instance(seed, *variant(seed)) if seed % 5 else tiny_plant(seed, "under_way")
    assert_proves(solved(instance, method), optimum(instance))


@pytest.mark.parametrize("seed", range(CASES // 10))
def test_small_shops_agree_with_an_independent_model(seed):
    instance = small_shop(seed, *variant(seed), jobs=4)
    assert_proves(solved(instance), time_indexed_optimum(instance))


@pytest.mark.parametrize(
    ("path", "best"),
    [
        ("instances/long-setup.json", 16),
        ("instances/subtour.json", 524),
        ("tests/cases/false-optimum.json", 539.559823),
        ("instances/machining-12.json", 108.257886),
    ],
)
def test_known_optima(path, best):
    result = cpsched.solve(cpsched.read(ROOT / path), "cp", AMPLE)
    assert (result.status, result.cost) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize("setup_mode", ["jointed", "disjointed"])
def test_steps_hold_the_cheapest_place_of_a_run_that_heats_and_then_holds(setup_mode):
    periods = tuple(Period(minutes, price) for minutes, price in [(5, 1), (7, 9), (3, 1), (8, 4), (4, 2), (6, 7)])
    job = Job("A", (Option("M", 9, 1, setup_minutes=3, setup_kw=4),))
    forms = new_run(Instance(periods, (Machine("M"),), (job,), setup_mode)).forms
    (activity,) = forms.activities
    (whole,) = activity.modes[0].run
    mode = activity.modes[0]._replace(run=(whole._replace(minutes=2, kw=10.0), whole._replace(minutes=7)))
    problem = StepProblem(replace(forms, activities=(activity._replace(modes=(mode,)),)))

    prices = [period.price for period in periods for _ in range(period.minutes)]
    by_place = {
        (ready, start): 4 * sum(prices[ready - 3 : ready]) + 9 * sum(prices[start:][:2]) + sum(prices[start:][:9])
        for ready in range(3, 25)
        for start in range(ready, 25 if setup_mode == "disjointed" else ready + 1)
    }
    least = []
    for step, least_cost in zip(problem.steps(0), problem.steps(0).least_costs, strict=True):
        least.append(min(cost for place, cost in by_place.items() if step.covers(PlacedCopy(0, *place))))
        assert least_cost * problem.costs.unit * 60 == least[-1]
    assert min(least) == min(by_place.values())


@pytest.mark.parametrize("seed", range(CASES // 2))
def test_the_preemptive_bound_holds_with_any_number_of_bands_and_levels(seed, monkeypatch):
    monkeypatch.setattr(preemptive, "PRICE_BANDS", 1 + seed % 5)
    monkeypatch.setattr(preemptive, "POWER_LEVELS", 1 + seed % 4)
    instance = tiny_instance(seed, *variant(seed)) if seed % 5 else tiny_plant(seed, "under_way")
    assert_bound_holds(relaxed(instance), optimum(instance))


def test_the_preemptive_bound_gives_the_cheapest_hours_to_the_hungriest_jobs():
    jobs = tuple(Job(f"J{kw}", (Option("M", 120, kw),)) for kw in (10, 1))
    instance = Instance(tuple(Period(60, price) for price in (1, 9, 4, 2, 3)), (Machine("M"),), jobs)
    assert relaxed(instance).incumbent.lower_bound == 10 * (1 + 2) + 1 * (3 + 4)


@pytest.mark.parametrize(("seconds", "machines"), [(AMPLE, [0, 1]), (0, [0, 0])])
def test_the_assignment_counts_the_cheap_minutes_that_setups_take(seconds, machines):
    """The relaxation runs both jobs on A in the two cheap hours, with no setup between. Without time, that stands."""
    on_a = Option("A", 60, 10, setup_minutes=60, setup_kw=0)
    jobs = Job("first", (on_a,)), Job("second", (on_a, Option("B", 60, 12)))
    periods = tuple(Period(120, price) for price in (10, 1, 10))
    run = new_run(Instance(periods, (Machine("A"), Machine("B")), jobs))
    problem = StepProblem(run.forms)
    relaxed_assignment = preemptive.solve_preemptive(problem, run, AMPLE)
    assignment = preemptive.reassign_at_mean_power(problem, run, seconds, relaxed_assignment)
    assert [problem.modes[mode].machine for mode in sorted(assignment)] == machines
    assert run.incumbent.lower_bound == 20


@pytest.mark.parametrize(("rules", "workers"), [("plain", 3), ("rules", 1), ("cap", 3), ("rules-and-cap", 1)])
def test_reopening_windows_improves_the_constructed_plan(rules, workers, monkeypatch):
    monkeypatch.setattr(interval_search, "FIRST_SIZE", 4)
    monkeypatch.setattr(interval_search, "GROWTH", 1.1)
    monkeypatch.setattr(interval_search, "SHRINKAGE", 1.1)
    instance = small_shop(5, *VARIANTS[rules], jobs=7)
    bound = relaxed(instance).incumbent.lower_bound
    run = new_run(instance, workers=workers)
    offer_constructed(run)
    constructed = run.incumbent.cost
    interval_search.reopen_windows(StepProblem(run.forms), run, AMPLE, window=2)
    assert run.incumbent.cost - bound < (constructed - bound) * 2 / 3


def test_a_week_of_quarter_hours_keeps_the_waits_from_a_setup_by_day_to_a_run_at_night():
    periods = tuple(Period(15, 1 if quarter % 96 >= 88 else 10 + quarter % 2) for quarter in range(7 * 96))
    jobs = tuple(Job(f"J{j}", (Option("M", 30, 10, setup_minutes=15, setup_kw=0),)) for j in range(200))
    days = tuple((day * 1440 + 360, day * 1440 + 1080) for day in range(7))
    instance = Instance(periods, (Machine("M"),), jobs, "disjointed", setup_windows=days)
    problem = StepProblem(new_run(instance).forms)
    assert problem.steps(0).least_costs.min() * problem.costs.unit == 5
