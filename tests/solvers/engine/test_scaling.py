"""Huge prices beside small ones, and powers with endless decimals."""

from dataclasses import replace

import pytest

import cpsched
from cpsched import Instance, Job, Machine, Option, Period
from tests.brute_force import optimum, tiny_instance, tiny_plant
from tests.solvers.engine.helpers import CASES, assert_proves, run_engine, small_shop

NEVER = 1e9


@pytest.mark.parametrize("factor", [0, 1e-6, 1e6, -1, 0.1 / 3])
def test_prices_of_any_size_and_sign(factor):
    for seed in range(CASES):
        base = tiny_instance(seed)
        instance = replace(
            base, periods=tuple(Period(period.minutes, factor * period.price) for period in base.periods)
        )
        assert_proves(run_engine(instance), optimum(instance), seed)


@pytest.mark.parametrize("features", [(), ("dues",), ("states", "families"), ("site",)], ids="-".join)
@pytest.mark.parametrize("constructs", [True, False])
def test_one_huge_price_is_proved_like_any_other(features, constructs):
    for seed in range(CASES):
        instance = tiny_plant(seed, *features, "huge")
        assert_proves(run_engine(instance, constructs=constructs), optimum(instance), seed)


@pytest.mark.parametrize("features", [(), ("states",), ("dues", "shifts")], ids="-".join)
def test_endless_decimals_give_the_best_plan_and_a_true_bound(features):
    """Where a load exceeds the cap in the last digit, the bound may be that of the plan with this load."""
    proved = 0
    for seed in range(2 * CASES):
        instance = tiny_plant(seed, *features, "decimals")
        result = run_engine(instance, time_limit=0.3, counts_work=True)
        best = optimum(instance)
        if result.status in ("optimal", "infeasible"):
            assert_proves(result, best, seed)
            proved += 1
        elif best is not None:
            assert result.lower_bound <= best <= result.cost + 1e-12, seed
    assert proved >= 1.6 * CASES


def two_jobs_under_a_cap(first_kw, second_kw, cap_kw):
    """Both would like the first hour."""
    jobs = Job("A", (Option("M", 60, first_kw),)), Job("B", (Option("N", 60, second_kw),))
    return Instance((Period(60, 1), Period(60, 2)), (Machine("M"), Machine("N")), jobs, power_cap_kw=cap_kw)


@pytest.mark.parametrize(
    ("first_kw", "second_kw", "cap_kw", "fits"),
    [
        (0.1, 0.2, 0.3, True),
        (0.1, 0.20000000000000004, 0.3, False),
        (0.3333333333333333, 0.6666666666666667, 1, True),
        (0.33333333333333337, 0.6666666666666667, 1, False),
        (40, 60.000001, 100, False),
    ],
)
def test_the_cap_is_exact_on_the_decimals_as_written(first_kw, second_kw, cap_kw, fits):
    result = run_engine(two_jobs_under_a_cap(first_kw, second_kw, cap_kw), time_limit=0.3, counts_work=True)
    best = second_kw + first_kw * (1 if fits else 2)
    assert result.cost == pytest.approx(best)
    assert result.lower_bound <= best
    assert result.status == "optimal" or not fits


def test_a_late_price_of_a_billion_is_a_deadline():
    shop = cpsched.read("instances/shop-jobs-due.csv", "instances/shop-prices.csv", area="DE", late_price=NEVER)
    result = run_engine(shop)
    assert (result.status, result.cost) == ("optimal", pytest.approx(-175.10, abs=0.005))


@pytest.mark.parametrize("price", [1e4, NEVER])
@pytest.mark.parametrize("seed", range(3))
def test_a_huge_price_is_downtime(seed, price):
    """The price-blind first plan pays it, and the shop is too large for brute force."""
    shop = small_shop(seed, machines=3, jobs=12)
    working = [
        replace(job, options=tuple(replace(o, setup_kw=o.setup_kw + 1) for o in job.options)) for job in shop.jobs
    ]
    shop = replace(shop, periods=(Period(7, price), *shop.periods), jobs=tuple(working))
    down = replace(
        shop,
        periods=(Period(7, 0.1), *shop.periods[1:]),
        machines=tuple(replace(machine, unavailable=((0, 7),)) for machine in shop.machines),
    )
    expected = run_engine(down)
    result = run_engine(shop)
    assert (result.status, result.cost) == (expected.status, pytest.approx(expected.cost, rel=2e-6))
    assert result.status == "optimal"
