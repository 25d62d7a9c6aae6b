"""The engine on instances past brute force: against `cp`, against its own other proofs, and against its promises."""

import threading
from dataclasses import replace

import pytest

import cpsched
from cpsched import InputError
from cpsched.planning.solve import execute
from cpsched.solvers.engine.solve import solve
from cpsched.solvers.run import Run, SolveParams, WarmStart
from tests.brute_force import tiny_plant
from tests.solvers.engine.helpers import (
    CASES,
    NO_COLUMNS,
    NO_ENUMERATION,
    NO_FLOWS,
    params_with,
    run_engine,
    small_shop,
)


def assert_same_proof(result, expected):
    assert expected.status in ("optimal", "infeasible")
    assert (result.status, result.cost) == (expected.status, pytest.approx(expected.cost, rel=2e-6, abs=1e-9))


def test_it_proves_what_cp_proves():
    for seed in range(CASES // 2):
        instance = small_shop(seed, machines=2 + seed % 3 // 2, jobs=6)
        assert_same_proof(run_engine(instance), cpsched.solve(instance, "cp", 600))


@pytest.mark.parametrize(
    "groups",
    [
        NO_ENUMERATION,
        NO_COLUMNS,
        {"capacity_duals": {"min_placements": 0}, "bound": {"max_uninterrupted_work": 0}},
    ],
    ids=["branching", "flows", "capacity-duals"],
)
def test_every_way_proves_the_same(groups):
    for seed in range(CASES // 2):
        instance = small_shop(seed, machines=3, jobs=11, rules=seed % 4 > 1)
        assert_same_proof(run_engine(instance, params_with(**groups)), run_engine(instance))


def test_scip_proves_the_same_in_a_child():
    instance = small_shop(5, machines=3, jobs=11)
    params = params_with(flows={"brief_variables": 0}, **NO_COLUMNS)
    assert_same_proof(run_engine(instance, params), run_engine(instance))


@pytest.mark.parametrize(
    ("path", "cost"),
    [
        ("instances/long-setup.json", 16),
        ("instances/subtour.json", 524),
        ("tests/cases/false-optimum.json", 539.559823),
        ("instances/machining-12.json", 108.257886),
        ("instances/machining-60.json", 446.012408),
    ],
)
def test_known_optima(path, cost):
    result = cpsched.solve(cpsched.read(path), time_limit=600)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, abs=1e-6))


def test_one_worker_repeats_itself_and_stops_at_the_gap_with_a_true_bound():
    # Its cost is far from zero, where a relative gap would be too narrow to stop in.
    instance = small_shop(1, machines=4, jobs=30)
    exact = run_engine(instance, seed=7)
    assert run_engine(instance, seed=7).schedule == exact.schedule
    rough = run_engine(instance, gap=0.2)
    assert 0 < rough.gap <= 0.2
    assert rough.lower_bound <= exact.cost <= rough.cost


def test_a_stop_leaves_a_checked_plan():
    instance = small_shop(3, machines=6, jobs=200)
    stop = threading.Event()
    result = cpsched.solve(instance, time_limit=600, stop=stop, on_progress=lambda p: p.lower_bound and stop.set())
    assert (result.status, result.interrupted) == ("feasible", True)
    assert cpsched.check(instance, result.schedule).valid


@pytest.mark.parametrize("cap", [None, 150])
def test_with_no_argument_left_it_ends_when_the_search_stops_improving(cap):
    instance = replace(small_shop(2, machines=3, jobs=8, rules=True), power_cap_kw=cap)
    params = params_with(search={"stagnation_work": 1e7}, bound={"steps_per_stage": 0}, **NO_COLUMNS, **NO_FLOWS)
    result = run_engine(instance, params)
    assert result.status == "feasible" and result.seconds < 600
    assert result.cost == pytest.approx(run_engine(instance).cost, rel=0.03)


def test_workers_share_one_large_plan():
    sharing = {"min_shared_copies": 1, "table_entries": 20_000}
    params = params_with(ruin_recreate=sharing, bound={"steps_per_stage": 100})  # Short stages stall on so many jobs.
    assert run_engine(small_shop(4, machines=4, jobs=120), params, workers=2, gap=0.15).gap <= 0.15


def test_a_warm_start_that_breaks_the_rules_is_repaired():
    instance = small_shop(6, machines=3, jobs=12)
    first = Run(instance, SolveParams(time_limit=600, workers=1))
    solution = execute("auto", first).solution
    assert set(first.findings.job_prices) == {job.name for job in instance.jobs}
    shorter = instance.finishing_by(max(row.end for row in solution.schedule) - 2)
    warm = Run(shorter, first.params, warm_start=WarmStart(solution, first.findings.job_prices))
    assert_same_proof(execute("auto", warm), run_engine(shorter))


def test_a_feature_that_it_does_not_know_is_refused_by_name():
    run = Run(tiny_plant(0, "routes"))
    vars(run.forms)["features"] = run.forms.features | {"batching"}
    with pytest.raises(InputError, match="batching"):
        solve(run)
