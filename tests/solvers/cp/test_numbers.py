"""Huge prices among small ones, and endless decimals: every bound holds, and the proofs are not lost."""

from dataclasses import replace

import pytest

from cpsched import Instance, Job, Machine, Option, Period
from cpsched.solvers import cp
from cpsched.solvers.cp import time_indexed
from cpsched.solvers.cp.disjunctive_search import solve_disjunctive
from tests.brute_force import FEATURES, optimum, tiny_instance, tiny_plant
from tests.solvers.cp.proofs import AMPLE, assert_bound_holds, assert_proves, solved
from tests.solvers.cp.shops import CASES

AWKWARD_NUMBERS = [("huge",), ("decimals",), ("huge", "decimals")]
METHODS = [cp.solve, cp.solve_frh]


def disjunctive_alone(run):
    """With no plan to start from, so that nothing rules out a huge price at first."""
    solve_disjunctive(run, AMPLE)


def never_skip(skip_price):
    prices = 0.05561, 0.20742, 0.24881, 0.28916, 0.04406, 0.16702, 0.00826
    options = [
        (Option("M0", 30, 128), Option("M1", 60, 125)),
        (Option("M0", 180, 151), Option("M1", 90, 188)),
        (Option("M0", 90, 132), Option("M1", 180, 129)),
        (Option("M1", 30, 30), Option("M0", 90, 58)),
        (Option("M1", 90, 159),),
    ]
    jobs = tuple(Job(f"J{j}", each, skip_price=skip_price) for j, each in enumerate(options))
    return Instance(tuple(Period(60, price) for price in prices), (Machine("M0"), Machine("M1")), jobs)


@pytest.mark.parametrize("seed", range(CASES * 3 // 4))
def test_cp_agrees_with_brute_force(seed):
    rules = [FEATURES[seed % len(FEATURES)]] if seed % 5 else []
    instance = tiny_plant(seed, *rules, *AWKWARD_NUMBERS[seed // 2 % 3])
    assert_proves(solved(instance), optimum(instance))


@pytest.mark.parametrize("seed", range(CASES // 4))
def test_the_disjunctive_model_agrees_with_brute_force(seed):
    instance = replace(tiny_plant(seed, "dues", *AWKWARD_NUMBERS[seed % 3]), power_cap_kw=None)
    assert_proves(solved(instance, disjunctive_alone), optimum(instance))


@pytest.mark.parametrize("method", [cp.solve, disjunctive_alone])
@pytest.mark.parametrize("skip_price", [3e7, 1e9])
def test_a_price_that_means_never_changes_nothing(skip_price, method):
    assert_proves(solved(never_skip(skip_price), method), 53.30402)


def test_bounds_hold_while_costs_pass_32_bits(monkeypatch):
    monkeypatch.setattr("cpsched.solvers.cp.objective.REBUILD_RATIO", 10**30)
    run = solved(never_skip(3e7), disjunctive_alone)
    assert_bound_holds(run, 53.30402)
    assert run.incumbent.cost == pytest.approx(53.30402)


def test_thirds_beside_a_lump_sum_do_not_overflow():
    thirds = Job("A", (Option("M", 1, 1 / 3, 2, 0.1 + 0.2),))
    optional = Job("B", (Option("M", 1, 0.2),), skip_price=1)
    instance = Instance((Period(6, 0.5), Period(1, -2)), (Machine("M"),), (thirds, optional))
    assert_proves(solved(instance), -4 / 900)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "reprice",
    [lambda p: p * 1e-6, lambda p: 0.0, lambda p: -1 - abs(p), lambda p: (p + 5) / 7 * 1e6],
    ids=["tiny", "zero", "negative", "endless"],
)
def test_prices_of_any_size(reprice, method):
    for seed in range(4):
        instance = tiny_instance(seed)
        instance = replace(instance, periods=tuple(Period(p.minutes, reprice(p.price)) for p in instance.periods))
        assert_proves(solved(instance, method), optimum(instance))


def sevenths(cap_kw, prices):
    """The two powers add up to 0.99999999999999985, which no cumulative constraint can tell from either cap."""
    jobs = Job("A", (Option("M1", 1, 1 / 7),)), Job("B", (Option("M2", 1, 0.857142857142857),))
    periods = tuple(Period(1, 60 * price) for price in prices)
    return Instance(periods, (Machine("M1"), Machine("M2")), jobs, power_cap_kw=cap_kw)


CAPS = [(0.9999999999999999, 1), (0.9999999999999998, 9 / 7 + 6 / 7)]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("cap_kw", "cost"), CAPS)
def test_the_sixteenth_digit_decides_whether_two_jobs_run_together(cap_kw, cost, method):
    assert_proves(solved(sevenths(cap_kw, [1, 9]), method), cost)
    assert_proves(solved(sevenths(cap_kw, [1]), method), 1 if cost == 1 else None)


@pytest.mark.parametrize(("cap_kw", "cost"), CAPS)
def test_on_a_long_horizon_a_rounded_cap_still_gives_the_plan_and_a_true_bound(cap_kw, cost, monkeypatch):
    monkeypatch.setattr(time_indexed, "MOST_ARCS", 0)
    run = solved(sevenths(cap_kw, [1, 9]))
    assert_bound_holds(run, cost)
    assert run.incumbent.cost == pytest.approx(cost)
    assert run.is_settled == (cost == 1)
