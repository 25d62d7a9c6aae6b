"""The front against brute force, and how its points share their work."""

import os
from dataclasses import replace
from itertools import pairwise

import pytest

from cpsched import Assignment, Commitment, Instance, Job, Machine, Option, Period, check
from cpsched.model import Solution
from cpsched.planning.tradeoff import tradeoff
from cpsched.solvers.construction import offer_constructed
from cpsched.solvers.cp import solve as solve_exactly
from cpsched.solvers.registry import METHODS, Method
from cpsched.solvers.run import Run, SolveParams
from tests.brute_force import FEATURES, optimum, tiny_instance, tiny_plant

CASES = int(os.environ.get("CPSCHED_PROPERTY_CASES", 20))

FALLING = Instance(
    tuple(Period(60, price) for price in (6, 5, 4, 3, 2, 1)),
    (Machine("M"),),
    (Job("A", (Option("M", 60, 2),)), Job("B", (Option("M", 60, 1),))),
)
"""Ending after hour h costs 2 (7 - h) + (8 - h)."""


def ample(instance):
    return Run(instance, SolveParams(time_limit=600, workers=1))


def true_front(instance):
    front = []
    for minute in range(1, instance.horizon + 1):
        cost = optimum(instance.finishing_by(minute))
        if cost is not None and (not front or cost < front[-1][1] - 1e-9):
            front.append((minute, cost))
    return front


@pytest.fixture
def script(monkeypatch):
    """Makes a function the method `scripted`."""

    def install(function):
        monkeypatch.setitem(globals(), "scripted", function)
        monkeypatch.setitem(METHODS, "scripted", Method(__name__, "scripted"))

    return install


def test_the_front_at_every_minute_is_that_of_brute_force():
    sizes = []
    for seed in range(CASES):
        method = "cp" if seed % 3 else "auto"
        instance = tiny_instance(seed, rules=seed % 2 == 1, cap=seed % 5 == 4)
        front, expected = tradeoff(ample(instance), method, step=1), true_front(instance)
        sizes.append(len(expected))
        assert [point.finish for point in front.points] == [minute for minute, _ in expected], seed
        assert [point.cost for point in front.points] == pytest.approx([cost for _, cost in expected]), seed
        if not expected:
            assert front.status == "infeasible" and front.overall.conflict, seed
            continue
        assert front.status == "optimal" and front.finish_bound == expected[0][0], seed
        for point in front.points:
            verdict = check(instance.finishing_by(point.finish), point.result.schedule)
            assert verdict.valid and verdict.cost == pytest.approx(point.cost), seed
            assert point.result.lower_bound <= optimum(instance.finishing_by(point.finish_by)) + 1e-9, seed
    assert min(sizes) == 0 and max(sizes) > 2


@pytest.mark.parametrize(
    ("spacing", "hours"),
    [({"points": 2}, [2, 6]), ({"points": 3}, [2, 4, 6]), ({"step": 180}, [2, 3, 6]), ({}, [2, 3, 4, 5, 6])],
)
def test_points_and_step_set_the_times_and_keep_both_ends(spacing, hours):
    front = tradeoff(ample(FALLING), "cp", **spacing)
    assert [(point.finish, point.cost) for point in front.points] == [(60 * h, 22 - 3 * h) for h in hours]


def test_each_point_starts_from_its_later_neighbour(script):
    seen = []

    def method(run):
        given = run.warm_start.solution, run.warm_start.job_prices, run.incumbent.lower_bound
        solve_exactly(run)
        run.findings.job_prices = {"A": run.instance.horizon}
        seen.append((given, (run.incumbent.solution, run.findings.job_prices, run.incumbent.lower_bound)))

    script(method)
    tradeoff(ample(FALLING), "scripted", step=60)
    assert len(seen) == 5 and seen[0][0] == (None, {}, None)
    for (_, left), (given, _) in pairwise(seen):
        assert given == left


def test_the_whole_horizon_starts_from_the_runs_own_plan(script):
    script(lambda run: None)
    run = ample(FALLING)
    cost = run.incumbent.offer(Solution((Assignment("B", "M", 240, 240, 300), Assignment("A", "M", 300, 300, 360))))
    assert tradeoff(run, "scripted").points[-1].cost == cost == 4


def test_a_stop_keeps_the_points_so_far_and_claims_no_more(script):
    def method(run):
        solve_exactly(run)
        if run.instance.horizon == 300:
            run.budget.stop.set()

    script(method)
    front = tradeoff(ample(FALLING), "scripted", step=60)
    assert [(p.finish, p.result.status) for p in front.points] == [
        (120, "feasible"),
        (300, "optimal"),
        (360, "optimal"),
    ]
    assert front.points[0].result.lower_bound == pytest.approx(7)
    assert (front.status, front.overall.interrupted, front.untried) == ("feasible", True, 3)


def test_a_method_without_bounds_proves_nothing(script):
    script(offer_constructed)
    front = tradeoff(ample(FALLING), "scripted")
    assert front.status == "feasible"
    assert [(point.finish, point.result.lower_bound) for point in front.points] == [(120, None)]


def test_no_plan_found_is_not_called_infeasible(script):
    script(lambda run: None)
    front = tradeoff(ample(FALLING), "scripted")
    assert (front.status, front.points, front.overall.conflict) == ("unknown", (), None)


def test_a_first_plan_that_cannot_be_shortened_is_proved_shortest():
    front = tradeoff(ample(replace(FALLING, periods=FALLING.periods[::-1], jobs=FALLING.jobs[:1])), "cp")
    assert (front.status, front.finish_bound, len(front.points)) == ("optimal", 60, 1)


@pytest.mark.parametrize(
    "features", [("site",), ("dues",), ("states",), ("shifts", "families", "routes"), FEATURES[1:]]
)
def test_the_front_under_every_rule_is_that_of_brute_force(features):
    for seed in range(CASES // 10):
        plant = tiny_plant(seed, *features).finishing_by(11)
        front, expected = tradeoff(ample(plant), "cp", step=1), true_front(plant)
        if optimum(plant) is None:
            assert front.status == "infeasible", seed
            continue
        assert [point.finish for point in front.points] == [minute for minute, _ in expected], seed
        assert [point.cost for point in front.points] == pytest.approx([cost for _, cost in expected]), seed
        assert front.finish_bound <= expected[0][0] and (front.status == "optimal" or plant.power_cap_kw), seed
        for point in front.points:
            verdict = check(plant.finishing_by(point.finish), point.result.schedule, point.result.rests)
            assert verdict.valid and verdict.cost_parts == point.result.cost_parts, seed
            assert point.result.lower_bound <= optimum(plant.finishing_by(point.finish_by)) + 1e-9, seed


def test_a_bound_is_not_carried_to_a_horizon_with_less_idling():
    idling = replace(FALLING, periods=(Period(360, 1),), machines=(Machine("M", idle_kw=1),))
    front = tradeoff(ample(idling), "cp", step=60)
    assert [(point.finish, point.cost, point.result.lower_bound) for point in front.points] == [(120, 3, 3)]
    assert front.status == "optimal" and "only up to its own finishing time" in front.overall.notes[-1]


def test_no_plan_finishes_before_the_work_under_way():
    busy = Machine("N", committed=(Commitment(200, 3),))
    front = tradeoff(ample(replace(FALLING, machines=(*FALLING.machines, busy))), "cp", step=60)
    assert (front.points[0].finish, front.finish_bound, front.status) == (200, 200, "optimal")
    assert front.points[-1].cost == pytest.approx(4 + 3 * (6 + 5 + 4 + 1))
