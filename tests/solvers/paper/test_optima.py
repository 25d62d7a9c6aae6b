"""The corrected models against known optima and brute force."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest

import cpsched
from tests.brute_force import optimum, tiny_instance
from tests.solvers.paper.helpers import METHODS, MILPS, ROOT, one_machine, property_cases, solve

KNOWN_OPTIMA = [
    *(("instances/long-setup.json", 16, method) for method in MILPS),
    *(("instances/subtour.json", 524, method) for method in MILPS),
    *(("tests/cases/false-optimum.json", 539.559823, method) for method in MILPS),
    ("instances/machining-12.json", 108.257886, "milp1"),  # Model 2 takes five times as long to prove it.
]
TARIFFS = {
    "millionths": lambda price, rng: price * 1e-6,
    "millions": lambda price, rng: price * 1e6,
    "millionths beside millions": lambda price, rng: price * rng.choice([1e-6, 1e6]),
    "seventeen digits": lambda price, rng: price + rng.random(),
    "seventeen digits of any size": lambda price, rng: rng.random() * 10 ** rng.randint(-6, 6),
    "zero": lambda price, rng: 0.0,
    "negative": lambda price, rng: -abs(price) - 0.25,
    "cancelling": lambda price, rng: rng.choice([-0.1, 0.1]),
}


def assert_agrees_with_brute_force(instance, result):
    best = optimum(instance)
    if best is None:
        assert result.status == "infeasible"
        return
    noise = 1e-13 * max(abs(period.price) for period in instance.periods)  # brute force adds floats
    assert cpsched.check(instance, result.schedule).valid
    assert result.lower_bound <= best + noise + 1e-13 * abs(best)
    assert result.status == "optimal" or result.method == "frh-milp"
    if result.status == "optimal":
        assert result.cost == pytest.approx(best, rel=1e-6, abs=noise)


@pytest.mark.parametrize(("file", "best", "method"), KNOWN_OPTIMA)
def test_known_optima_are_proved_and_no_bound_on_the_way_exceeds_them(file, best, method):
    seen = []
    result = solve(cpsched.read(ROOT / file), method, workers=None, on_progress=seen.append)
    assert (result.status, result.cost) == ("optimal", pytest.approx(best, abs=1e-6))
    assert max(step.lower_bound for step in seen if step.lower_bound is not None) <= best + 1e-6


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", property_cases(24))
def test_tiny_instances_agree_with_brute_force(seed, method):
    instance = tiny_instance(seed)
    assert_agrees_with_brute_force(instance, solve(instance, method, workers=1 if seed % 4 else None))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", property_cases(2 * len(TARIFFS)))
def test_extreme_prices_agree_with_brute_force(seed, method):
    instance, rng = tiny_instance(seed), random.Random(seed)
    reprice = list(TARIFFS.values())[seed % len(TARIFFS)]
    instance = replace(instance, periods=tuple(replace(p, price=reprice(p.price, rng)) for p in instance.periods))
    assert_agrees_with_brute_force(instance, solve(instance, method))


def one_huge_price(instance, rng):
    periods = list(instance.periods)
    position = rng.randrange(len(periods))
    periods[position] = replace(periods[position], price=rng.choice([1e9, -1e9, 2**31 / 7]))
    return replace(instance, periods=tuple(periods))


def with_options(instance, change):
    jobs = (replace(job, options=tuple(map(change, job.options))) for job in instance.jobs)
    return replace(instance, jobs=tuple(jobs))


def one_huge_power(instance, rng):
    chosen = rng.choice(rng.choice(instance.jobs).options)
    huge = replace(chosen, **{rng.choice(["processing_kw", "setup_kw"]): rng.choice([1e9, 2**31 / 7])})
    return with_options(instance, lambda option: huge if option is chosen else option)


def endless_decimals(instance, rng):
    periods = tuple(replace(period, price=period.price / rng.choice([3, 7, 11])) for period in instance.periods)
    return with_options(
        replace(instance, periods=periods),
        lambda option: replace(option, processing_kw=option.processing_kw / 3, setup_kw=option.setup_kw / 7),
    )


def one_tiny_price(instance, rng):
    first, *others = instance.periods
    return replace(instance, periods=(replace(first, price=rng.choice([1e-17, 1e-150])), *others))


def exact_optimum(instance):
    """Brute force on fractions, so that a huge number cannot round the small ones away."""

    def exact(owner, *names):
        return replace(owner, **{name: Fraction(str(getattr(owner, name))) for name in names})

    instance = replace(instance, periods=tuple(exact(period, "price") for period in instance.periods))
    return optimum(with_options(instance, lambda option: exact(option, "processing_kw", "setup_kw")))


AWKWARD = [
    (one_huge_price,),
    (one_huge_power,),
    (endless_decimals,),
    (endless_decimals, one_huge_price),
    (endless_decimals, one_huge_power, one_huge_price),
    (one_tiny_price,),
]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", property_cases(3 * len(AWKWARD)))
def test_a_huge_number_or_endless_decimals_give_no_false_proof(seed, method):
    instance, rng = tiny_instance(seed), random.Random(seed)
    for change in AWKWARD[seed % len(AWKWARD)]:
        instance = change(instance, rng)
    result, best = solve(instance, method), exact_optimum(instance)
    assert (result.status == "infeasible") == (best is None)
    if best is not None:
        assert result.lower_bound is None or result.lower_bound <= best + 1e-15 * abs(best)
        assert result.status != "optimal" or result.cost == pytest.approx(best, rel=1e-6, abs=1e-9)
        assert result.status == "optimal" or method == "frh-milp"


@pytest.mark.parametrize("method", MILPS)
def test_the_largest_accepted_numbers_neither_overflow_nor_hide_the_cheap_periods(method):
    periods = [(100_000, 1e9), (100_000, 3.0000001e-6), (100_000, 1.0000001e-6), (100_000, 1e9)]
    result = solve(one_machine(periods, [(100_000, 1e9), (50_000, 0.123456789)]), method)
    best = (100_000 * 1e9 * 1.0000001e-6 + 50_000 * 0.123456789 * 3.0000001e-6) / 60
    assert (result.status, result.cost) == ("optimal", pytest.approx(best, rel=1e-6))
    assert result.lower_bound <= best * (1 + 1e-15)
