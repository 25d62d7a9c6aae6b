"""A refutation is a proof under every rule."""

import os
from dataclasses import replace

import pytest

from cpsched import CalendarEntry, Commitment, Instance, Job, Link, Machine, Need, Option, Period, Resource, RestState
from cpsched.solvers import infeasibility
from cpsched.solvers.forms import compile_forms
from tests.brute_force import EVERYTHING, has_plan, tiny_plant

CASES = int(os.environ.get("CPSCHED_PROPERTY_CASES", 25))
AWKWARD_MIXES = [
    ("shifts", "states", "routes", "under_way"),
    ("states", "decimals"),
    ("shifts", "families", "tools", "heat"),
]


def is_refuted(instance):
    return infeasibility.is_refuted(compile_forms(instance))


def squeezed(seed, *features):
    """With the shortest horizons, where a count that is off by one shows."""
    plant = tiny_plant(seed, *features)
    free = replace(plant, demand_charges=(), power_cap_kw=40 + seed % 50 if seed % 3 == 0 else plant.power_cap_kw)
    return [free.finishing_by(minutes) for minutes in range(plant.horizon, 0, -1)]


@pytest.mark.parametrize("features", [(feature,) for feature in EVERYTHING[1:]] + [EVERYTHING, *AWKWARD_MIXES])
def test_the_longest_horizon_that_is_refuted_has_no_plan(features):
    for seed in range(CASES):
        refuted = next(filter(is_refuted, squeezed(seed, *features)), None)
        assert refuted is None or not has_plan(refuted), seed
    assert sum(is_refuted(squeezed(seed, *features)[-4]) for seed in range(20)) >= 10


def shop(minutes, jobs, machines=None, **rules):
    return Instance((Period(minutes, 1),), machines or (Machine("M"),), tuple(jobs), **rules)


def job(name, machine="M", minutes=10, kw=10, setup=0, needs=(), **keys):
    return Job(name, (Option(machine, minutes, kw, setup, needs=needs),), **keys)


TWO = Machine("M"), Machine("N")
MOULD = (Need("R"),)
OFF = RestState("off", down_minutes=3, up_minutes=7)
EXACT_FITS = {
    "a family shares one setup": shop(
        20, [job(name, setup=30, family="red") for name in "AB"], (Machine("M", family="red"),)
    ),
    "a job pauses": shop(15, [job("A", may_pause=True)], (Machine("M", ((5, 10),)),)),
    "a job is skipped": shop(10, [job("A"), job("B", skip_price=1)]),
    "a job draws less than idling": shop(10, [job("A")], (Machine("M", idle_kw=50),), power_cap_kw=10),
    "a warm-up": shop(20, [job("A")], (Machine("M", rest_states=(OFF,), starts_in="off", ends_in="off"),)),
    "work under way": shop(17, [job("A")], (Machine("M", committed=(Commitment(7, 0),)),)),
    "work under way takes the cap": shop(
        17, [job("A", "N")], (Machine("M", committed=(Commitment(7, 10),)), Machine("N")), power_cap_kw=10
    ),
    "an earliest processing": shop(17, [job("A", setup=5, ready=7)]),
    "tenths add up to the cap": shop(10, [job("A", kw=0.1), job("B", "N", kw=0.2)], TWO, power_cap_kw=0.3),
    "thirds add up to the cap": shop(10, [job("A", kw=1 / 3), job("B", "N", kw=2 / 3)], TWO, power_cap_kw=1),
    "a mould": shop(24, [job(name, name, setup=2, needs=MOULD) for name in "MN"], TWO, resources=(Resource("R", 1),)),
    "a crew comes late": shop(
        17, [job("A", needs=MOULD)], resources=(Resource("R", calendar=(CalendarEntry((6, 7), 0.5),)),)
    ),
    "a longest wait over a break": shop(
        45, [job("A"), job("B", after=(Link("A", 0, 9),))], (Machine("M", ((15, 25),)),)
    ),
    "a chain": shop(25, [job("A"), job("B", "N", setup=9, after=(Link("A", 5),))], TWO),
}


@pytest.mark.parametrize("case", EXACT_FITS)
def test_what_just_fits_is_not_refuted_and_a_minute_less_is(case):
    assert not is_refuted(EXACT_FITS[case])
    assert is_refuted(EXACT_FITS[case].finishing_by(EXACT_FITS[case].horizon - 1))


def test_setters_and_idle_power_are_counted():
    jobs = [job("A", minutes=1, setup=10), job("B", "N", minutes=1, setup=10)]
    assert [is_refuted(shop(19, jobs, TWO, setters=number)) for number in (0, 1, 2)] == [True, True, False]
    idling = Machine("M"), Machine("N", idle_kw=5)
    assert [is_refuted(shop(99, [job("A")], idling, power_cap_kw=kw)) for kw in (4, 14.9, 15)] == [True, True, False]


def test_a_job_that_may_be_skipped_can_bridge_a_changeover():
    machine = Machine("M", family="a", changeovers={"a": {"c": 0}, "c": {"b": 0}})
    jobs = [job("A", setup=30, family="b"), job("B", setup=30, family="c", skip_price=1)]
    assert not is_refuted(shop(20, jobs, (machine,))) and is_refuted(shop(20, jobs[:1], (machine,)))


def test_powers_that_exceed_the_cap_in_the_last_digit_are_refuted():
    jobs = [job("A", kw=100 / 3), job("B", "N", kw=200 / 3)]
    assert [is_refuted(shop(minutes, jobs, TWO, power_cap_kw=100)) for minutes in (10, 20)] == [True, False]
