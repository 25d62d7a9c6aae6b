"""The list scheduler's plans, against the checker and brute force."""

import os
from dataclasses import replace
from functools import cache

import pytest

from cpsched import (
    Commitment,
    Instance,
    Job,
    Link,
    Machine,
    Need,
    Option,
    Period,
    Place,
    ProfileSegment,
    Resource,
    Rest,
    RestState,
    check,
)
from cpsched.solvers.construction import construct, first_fit, with_rests
from cpsched.solvers.forms import compile_forms
from tests.brute_force import EVERYTHING, has_plan, tiny_instance, tiny_plant

CASES = 2 * int(os.environ.get("CPSCHED_PROPERTY_CASES", 24))
RULES = EVERYTHING[1:]
MIXES = [(feature,) for feature in RULES]
MIXES += [RULES, (*RULES, "under_way"), ("shifts", "states", "tools", "decimals"), ("shifts", "families", "tools")]


def first_plan(instance, fixed=()):
    return construct(compile_forms(instance), fixed)


def capped_plant(seed, features):
    plant = tiny_plant(seed, *features)
    return replace(plant, power_cap_kw=plant.power_cap_kw or 50 + seed % 40) if seed % 3 == 0 else plant


@pytest.mark.parametrize("rules", [False, True])
@pytest.mark.parametrize("cap", [False, True])
def test_plans_are_valid_and_seldom_missed(rules, cap):
    found = 0
    missed = 0
    for seed in range(CASES):
        instance = tiny_instance(seed, rules, cap)
        if plan := first_plan(instance):
            found += 1
            assert check(instance, *plan).valid, seed
        else:
            missed += has_plan(instance)
    assert missed <= 0.1 * found


@pytest.mark.parametrize("features", MIXES)
def test_under_every_rule_plans_are_valid_and_seldom_missed(features):
    missed = 0
    for seed in range(CASES):
        plant = capped_plant(seed, features)
        plan = first_plan(plant)
        if plan is None:
            missed += has_plan(plant)
        else:
            assert check(plant, *plan).valid, seed
            assert check(plant, *with_rests(compile_forms(plant), plan.schedule)).valid, seed
    assert missed <= 0.05 * CASES


@cache
def planned_plants():
    plants = (capped_plant(seed, RULES) for seed in range(CASES))
    return [(plant, plan) for plant in plants if (plan := first_plan(plant))]


def test_a_plans_first_rows_stay_where_they_are():
    completed = 0
    for plant, plan in planned_plants():
        if plan.schedule:
            first = min(plan.schedule, key=lambda row: row.processing_start)
            if again := first_plan(plant, (first,)):
                completed += 1
                assert first in again.schedule and check(plant, *again).valid, plant
    assert completed > CASES / 4


def test_closing_time_to_save_effort_breaks_no_rule_and_loses_no_plan(monkeypatch):
    plants = [plant for plant, _ in planned_plants()]
    monkeypatch.setattr(first_fit, "FREE_STEPS", 0)
    monkeypatch.setattr(first_fit, "STEPS_PER_SEARCH", 1)
    monkeypatch.setattr(first_fit, "EXHAUSTIVE_FACTOR", 10**9)
    plans = [(plant, plan) for plant in plants if (plan := first_plan(plant))]
    assert all(check(plant, *plan).valid for plant, plan in plans)
    assert len(plans) >= 0.97 * len(plants)


def one_machine(minutes, *jobs, **machine):
    return Instance((Period(minutes, 1),), (Machine("M", **machine),), jobs)


def job(name, minutes=10, setup=0, **keys):
    return Job(name, (Option("M", minutes, 10, setup),), **keys)


def starts(plan):
    return {row.job: (row.setup_start, row.processing_start) for row in plan.schedule}


def test_a_replan_keeps_the_old_places_and_fits_a_new_job_between():
    old = [job(name, setup=2, planned=(Place("M", start),), move_price=1) for name, start in (("A", 40), ("B", 5))]
    assert starts(first_plan(one_machine(60, job("Rush"), *old))) == {"B": (3, 5), "Rush": (15, 15), "A": (38, 40)}


def test_an_old_place_is_given_up_for_a_job_that_has_no_other():
    old = job("Old", planned=(Place("M", 5),), move_price=1)
    assert starts(first_plan(one_machine(60, old, job("Rush", deadline=10)))) == {"Rush": (0, 0), "Old": (10, 10)}


def test_an_insertion_changes_the_setup_of_the_next_job():
    white = job("White", setup=2, family="white", planned=(Place("M", 40),), move_price=1)
    instance = one_machine(50, white, job("Black", family="black"), changeovers={"black": {"white": 25}})
    assert starts(first_plan(instance)) == {"Black": (0, 0), "White": (15, 40)}


def test_only_what_does_not_fit_is_skipped_and_all_that_waits_for_it():
    jobs = job("Long", 50, skip_price=1), job("Then", skip_price=1, after=(Link("Long"),)), job("Short", skip_price=0)
    assert set(starts(first_plan(one_machine(40, *jobs, job("Must", 30))))) == {"Must", "Short"}
    assert first_plan(one_machine(5, *jobs)).schedule == ()


def test_a_machine_rests_in_a_long_gap_and_idles_in_a_short_one():
    off = RestState("off", up_minutes=5, up_kw=30)
    jobs = job("A"), job("B", release=24), job("C", release=50)
    instance = one_machine(70, *jobs, idle_kw=10, rest_states=(off,))
    assert first_plan(instance).rests == (Rest("M", "off", 34, 50), Rest("M", "off", 60, None))


def test_warm_ups_are_staggered_under_a_cap():
    off = RestState("off", up_minutes=20, up_kw=80)
    machines = tuple(Machine(name, idle_kw=5, rest_states=(off,), starts_in="off") for name in "MN")
    jobs = tuple(Job(name, (Option(name, 10, 10),)) for name in "MN")
    plan = first_plan(Instance((Period(50, 1),), machines, jobs, power_cap_kw=100))
    assert starts(plan) == {"M": (20, 20), "N": (40, 40)}


@pytest.mark.parametrize(
    ("powers", "cap", "run_together"),
    [
        ((0.1, 0.2), 0.3, True),
        ((100 / 3, 200 / 3), 100, False),
        ((1 / 3, 2 / 3), 1, True),
        ((1e9, 1e-25), 1e9, False),
    ],
)
def test_powers_meet_the_cap_as_they_are_written(powers, cap, run_together):
    jobs = tuple(Job(name, (Option(name, 10, kw),)) for name, kw in zip("MN", powers, strict=True))
    instance = Instance((Period(20, 1),), (Machine("M"), Machine("N")), jobs, power_cap_kw=cap)
    plan = first_plan(instance)
    assert check(instance, *plan).valid
    assert (max(row.end for row in plan.schedule) == 10) == run_together


def test_a_job_waits_for_the_machine_the_power_and_the_setter_of_the_work_under_way():
    busy = Machine("M", committed=(Commitment(5, 0, is_setup=True), Commitment(20, 95)))
    machines = busy, Machine("N"), Machine("O")
    jobs = job("A"), Job("B", (Option("N", 10, 10),)), Job("C", (Option("O", 10, 5, 3),))
    plan = first_plan(Instance((Period(60, 1),), machines, jobs, power_cap_kw=100, setters=1))
    assert starts(plan) == {"A": (25, 25), "B": (25, 25), "C": (5, 8)}


def test_each_segment_of_a_run_books_its_own_demand():
    """Two furnaces heat at 80 kW and then hold at 10 kW, so one may heat while the other holds."""
    profile = ProfileSegment(10, 80), ProfileSegment(30, 10)
    jobs = tuple(Job(name, (Option(name, 40, 27.5, profile=profile),)) for name in "MN")
    plan = first_plan(Instance((Period(60, 1),), (Machine("M"), Machine("N")), jobs, power_cap_kw=100))
    assert starts(plan) == {"M": (0, 0), "N": (10, 10)}


def test_a_mould_is_held_through_a_pause_and_an_operator_is_not():
    def second_start(during):
        jobs = [Job(name, (Option(name, 10, 1, needs=(Need("R", 1, during),)),), may_pause=True) for name in "MN"]
        machines = Machine("M", ((5, 20),)), Machine("N")
        return starts(first_plan(Instance((Period(60, 1),), machines, tuple(jobs), resources=(Resource("R", 1),))))["N"]

    assert (second_start("throughout"), second_start("processing")) == ((25, 25), (5, 5))


def test_a_chain_waits_as_a_whole_until_its_last_job_can_follow_in_time():
    links = [(), (Link("L", 0, 0),), (Link("M", 2, 5),)]
    jobs = tuple(Job(name, (Option(name, 10, 1),), after=after) for name, after in zip("LMN", links, strict=True))
    plan = first_plan(Instance((Period(200, 1),), (Machine("L"), Machine("M"), Machine("N", ((0, 100),))), jobs))
    assert starts(plan) == {"L": (75, 75), "M": (85, 85), "N": (100, 100)}


def test_a_job_leaves_the_machine_on_which_its_follower_must_be_set_up():
    first = Job("A", (Option("M", 10, 1), Option("N", 15, 1)))
    shop = Instance((Period(900, 1),), (Machine("M"), Machine("N")), (first, job("B", 10, 8, after=(Link("A", 0, 5),))))
    assert [(row.job, row.machine) for row in first_plan(shop).schedule] == [("B", "M"), ("A", "N")]


def test_a_follower_that_can_never_be_in_time_is_skipped_and_delays_nothing():
    follower = job("B", 10, 8, after=(Link("A", 0, 5),), skip_price=1)
    assert starts(first_plan(one_machine(500_000, job("A"), follower))) == {"A": (0, 0)}
