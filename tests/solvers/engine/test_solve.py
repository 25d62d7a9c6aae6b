"""`auto` on instances past brute force: against `cp`, against its own second proof, and against its promises."""

import os
import threading
from dataclasses import replace

import numpy as np
import pytest

import cpsched
from cpsched.planning.solve import execute
from cpsched.processes import ChildFailed
from cpsched.solvers.engine import solve as engine
from cpsched.solvers.engine import tuning
from cpsched.solvers.engine.bound import relaxation
from cpsched.solvers.engine.incumbent import Stopped
from cpsched.solvers.engine.proof import prove as proof
from cpsched.solvers.engine.proof import solving
from cpsched.solvers.engine.proof.mip import Program
from cpsched.solvers.engine.solve import solve as run_engine
from cpsched.solvers.run import Run, Settings

CASES = int(os.environ.get("CPSCHED_PROPERTY_CASES", 8))


def outcome(result):
    assert result.status in ("optimal", "infeasible")
    return result.status, None if result.cost is None else pytest.approx(result.cost, rel=2e-6, abs=1e-9)


def test_auto_proves_what_cp_proves(small_shop):
    for seed in range(CASES):
        instance = small_shop(seed, machines=2 + seed % 3 // 2, jobs=6)
        by_auto, by_cp = (cpsched.solve(instance, method, 600) for method in ("auto", "cp"))
        assert (by_auto.status, by_auto.cost) == outcome(by_cp)


def test_columns_and_flows_prove_the_same(small_shop, monkeypatch):
    instances = [small_shop(seed, machines=3, jobs=11, rules=seed % 4 > 1) for seed in range(CASES)]
    listed = [cpsched.solve(instance, time_limit=600, workers=1) for instance in instances]
    monkeypatch.setattr(tuning, "ROOT_COLUMNS", ())
    branched = [cpsched.solve(instance, time_limit=600, workers=1) for instance in instances]
    monkeypatch.setattr(tuning, "MOST_MASTER_ROWS", 0)
    for instance, *others in zip(instances, listed, branched, strict=True):
        by_flows = cpsched.solve(instance, time_limit=600, workers=1)
        assert [(result.status, result.cost) for result in others] == [outcome(by_flows)] * 2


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


def test_one_worker_repeats_itself(small_shop):
    instance = small_shop(1, machines=4, jobs=30)
    first, second = (cpsched.solve(instance, time_limit=600, workers=1, seed=7) for _ in range(2))
    assert first.schedule == second.schedule


def test_it_stops_at_the_gap_with_a_true_bound(small_shop):
    # Its cost is far from zero, where a relative gap would be too narrow to stop in.
    instance = small_shop(1, machines=4, jobs=30)
    rough, exact = (cpsched.solve(instance, time_limit=600, workers=1, gap=gap) for gap in (0.2, 0))
    assert 0 < rough.gap <= 0.2
    assert rough.lower_bound <= exact.cost <= rough.cost


def test_a_stop_leaves_a_checked_plan(small_shop):
    instance, stop = small_shop(3, machines=6, jobs=200), threading.Event()
    result = cpsched.solve(instance, time_limit=600, stop=stop, on_progress=lambda p: p.lower_bound and stop.set())
    assert (result.status, result.interrupted) == ("feasible", True)
    assert cpsched.check(instance, result.schedule).valid


@pytest.mark.parametrize("cap", [None, 150])
def test_the_search_alone_ends_when_it_stops_improving(small_shop, monkeypatch, cap):
    instance = replace(small_shop(2, machines=3, jobs=8, rules=True), power_cap_kw=cap)
    best = cpsched.solve(instance, time_limit=600).cost
    monkeypatch.setattr("cpsched.solvers.engine.solve.prove", lambda *_: None)
    monkeypatch.setattr(tuning, "STAGNATION_WORK", 1e7)
    run = Run(instance, Settings(time_limit=600, workers=1))
    run_engine(instance, run)
    assert run.remaining > 0 and run.lower_bound is None
    assert run.cost == pytest.approx(best, rel=0.03)


def test_workers_share_one_large_plan(small_shop, monkeypatch):
    monkeypatch.setattr(tuning, "SPLIT_COPIES", 1)
    monkeypatch.setattr(tuning, "TABLE_ENTRIES", 20_000)
    result = cpsched.solve(small_shop(4, machines=4, jobs=120), time_limit=600, workers=2, gap=0.15)
    assert result.gap <= 0.15


def test_rents_and_cycles_keep_the_optimum_and_a_true_bound(small_shop, monkeypatch):
    instances = [small_shop(seed, machines=3, jobs=11, rules=seed % 4 > 1) for seed in range(CASES)]
    proved = [outcome(cpsched.solve(instance, time_limit=600, workers=1)) for instance in instances]
    monkeypatch.setattr(tuning, "RENTS_FROM_JOINTS", 0)
    monkeypatch.setattr(relaxation, "_LONG_SWEEP", 0)
    assert [outcome(cpsched.solve(instance, time_limit=600, workers=1)) for instance in instances] == proved


def test_rents_alone_bound_a_busy_shop_closely(small_shop, monkeypatch):
    monkeypatch.setattr(tuning, "RENTS_FROM_JOINTS", 0)
    monkeypatch.setattr(proof.Ascent, "climb", lambda *_: None)
    monkeypatch.setattr(tuning, "MOST_MASTER_ROWS", 0)
    monkeypatch.setattr(proof, "prove_by_flows", lambda *_: None)
    result = cpsched.solve(small_shop(4, machines=4, jobs=120), time_limit=600, workers=1, gap=0.05)
    assert 0 <= result.gap <= 0.05


def test_the_ascent_from_rents_reaches_the_bound_of_the_ascent_without(small_shop, monkeypatch):
    def stop(incumbent, ascent):
        bounds.append(ascent.value)
        incumbent.raise_bound(incumbent.cost)

    bounds = []
    monkeypatch.setattr(tuning, "MOST_MASTER_ROWS", 0)
    monkeypatch.setattr(proof, "prove_by_flows", stop)
    for joints in (0, float("inf")):
        monkeypatch.setattr(tuning, "RENTS_FROM_JOINTS", joints)
        cpsched.solve(small_shop(4, machines=4, jobs=120), time_limit=600, workers=1)
    assert bounds[0] == pytest.approx(bounds[1], rel=5e-4)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_long_sweep_stops_between_its_kinds(small_shop, monkeypatch, workers):
    def relax_and_close(network, first, last, *rest):
        swept.append(last - first)
        incumbents[0].close()
        return relax(network, first, last, *rest)

    swept, incumbents, relax, prove = [], [], relaxation.relax, engine.prove
    monkeypatch.setattr(engine, "prove", lambda *both: incumbents.append(both[0]) or prove(*both))
    monkeypatch.setattr(relaxation, "_LONG_SWEEP", 0)
    monkeypatch.setattr(relaxation, "relax", relax_and_close)
    cpsched.solve(small_shop(4, machines=6, jobs=30), time_limit=600, workers=workers)
    assert 1 <= sum(swept) <= workers


def test_scip_proves_the_same_in_a_child(small_shop, monkeypatch):
    instance = small_shop(5, machines=3, jobs=11)
    proved = outcome(cpsched.solve(instance, time_limit=600, workers=1))
    monkeypatch.setattr(tuning, "MOST_MASTER_ROWS", 0)
    monkeypatch.setattr(tuning, "BRIEF_VARIABLES", 0)
    assert outcome(cpsched.solve(instance, time_limit=600, workers=1)) == proved


def test_a_stop_ends_a_program_that_scip_would_not_finish(small_shop, incumbent_for):
    """A market split, which is known to take branch and bound for ever."""
    incumbent, program = incumbent_for(small_shop(0)), Program(1.0)
    weights = np.random.default_rng(0).integers(100, size=(7, 60))
    rows, variables = program.rows(weights.sum(axis=1) // 2), program.variables(np.ones(60), 1)
    program.add(rows[:, None], variables, weights)
    with pytest.raises(ChildFailed):
        incumbent.child.call("os:abort", should_stop=lambda: False)  # which must not cost later programs their stop
    threading.Timer(1.0, incumbent.run.stop.set).start()
    with pytest.raises(Stopped):
        solving.solve_program(program, incumbent, 10**12, 100.0)
    assert incumbent.run.remaining > 0


def test_a_cutoff_a_rounding_error_below_the_optimum_is_a_bound(small_shop, incumbent_for):
    program = Program(1.0)
    program.add(program.rows(np.array([1])), program.variables(np.array([-1704.0, -1700.0]), 1), 1)
    answer = solving.solve_program(program, incumbent_for(small_shop(0)), 100, -1704 - 1e-12)
    assert answer.bound == pytest.approx(-1704) and answer.bound <= -1704


def test_a_neighbour_that_breaks_the_rules_is_repaired(small_shop):
    instance = small_shop(6, machines=3, jobs=12)
    first = Run(instance, Settings(time_limit=600, workers=1))
    execute("auto", first)
    shorter = instance.finishing_by(max(row.end for row in first.schedule) - 2)
    warm = execute("auto", Run(shorter, first.settings, neighbour=first.schedule, job_prices=first.job_prices))
    assert (warm.status, warm.cost) == outcome(cpsched.solve(shorter, time_limit=600))
