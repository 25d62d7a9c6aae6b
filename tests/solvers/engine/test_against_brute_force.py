"""`auto` as a whole, and each of its proofs alone, against trying everything."""

import os
from dataclasses import replace

import pytest

from cpsched import Machine, Period
from cpsched.planning.solve import execute
from cpsched.solvers.engine import tuning
from cpsched.solvers.engine.bound.ascent import Ascent
from cpsched.solvers.engine.problem import build_problem
from cpsched.solvers.engine.search.cooling import Search
from cpsched.solvers.run import Run, Settings
from tests.brute_force import optimum, tiny_instance

CASES = int(os.environ.get("CPSCHED_PROPERTY_CASES", 30))
FLAVOURS = {"plain": {}, "rules": {"rules": True}, "cap": {"rules": True, "cap": True}}


def assert_settles(instance, workers=1, scale=1.0):
    expected = optimum(instance)
    run = Run(instance, Settings(time_limit=60, workers=workers), explains=False)
    result = execute("auto", run)
    if expected is None:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.cost) == ("optimal", pytest.approx(expected, abs=1e-9 * scale))
        assert result.lower_bound <= expected + 1e-9 * scale


@pytest.mark.parametrize("flavour", FLAVOURS)
@pytest.mark.parametrize("workers", [1, 2])
def test_auto_proves_the_optimum(flavour, workers):
    for seed in range(workers * CASES, (workers + 1) * CASES):
        assert_settles(tiny_instance(seed, **FLAVOURS[flavour]), workers)


@pytest.mark.parametrize("argument", ["enumeration", "branching", "flows"])
def test_each_proof_finds_the_optimum_without_the_search(argument, monkeypatch):
    def idle(search):
        search.work += 1e12

    monkeypatch.setattr(Search, "play_round", idle)
    monkeypatch.setattr(Ascent, "climb", lambda *_: None)
    monkeypatch.setattr("cpsched.solvers.auto.offer_simple_plan", lambda *_: False)
    monkeypatch.setattr("cpsched.solvers.counting.is_refuted", lambda _: False)
    if argument == "branching":
        monkeypatch.setattr(tuning, "ROOT_COLUMNS", ())
    if argument == "flows":
        monkeypatch.setattr(tuning, "MOST_MASTER_ROWS", 0)
    for seed in range(CASES):
        assert_settles(tiny_instance(seed, rules=seed % 2, cap=argument == "flows" and seed % 3 == 0))


def test_identical_machines_and_jobs():
    for seed in range(CASES):
        base = tiny_instance(seed, rules=seed % 2)
        jobs = [
            replace(job, options=tuple(replace(job.options[0], machine=name) for name in "AB"), quantity=1)
            for job in base.jobs[:3]
        ]
        jobs.append(replace(jobs[0], name="twin"))
        instance = replace(base, machines=(Machine("A"), Machine("B")), jobs=tuple(jobs))
        assert len(build_problem(instance).kinds) == 1
        assert_settles(instance)


@pytest.mark.parametrize("factor", [0, 1e-6, 1e6, -1, 0.1 / 3])
def test_prices_of_any_size_and_sign(factor):
    for seed in range(CASES // 3):
        base = tiny_instance(seed)
        periods = tuple(Period(period.minutes, factor * period.price) for period in base.periods)
        assert_settles(replace(base, periods=periods), scale=abs(factor))
