import os
from dataclasses import astuple, replace
from operator import attrgetter

import pytest

from cpsched import Assignment, DemandCharge, Instance, Job, Machine, Option, Period, check
from cpsched.model import Solution
from cpsched.planning.savings import price_blind_baseline, savings, shifted_baseline
from cpsched.solvers.construction import baseline as module
from tests.brute_force import FEATURES, best_plan, optimum, placements, tiny_instance, tiny_plant

CASES = max(600, int(os.environ.get("CPSCHED_PROPERTY_CASES", 0)))
"""At least enough for the shares below to mean something."""
RANDOM = [tiny_instance(seed, rules=seed % 4 > 0, cap=seed % 3 == 0) for seed in range(CASES)]


def one_job_on(*options, prices=(0.3, 0.1)):
    machines = tuple(Machine(option.machine) for option in options)
    return Instance(tuple(Period(60, price) for price in prices), machines, (Job("J", options),))


@pytest.mark.parametrize("gap_filling_modes", [0, 1000])
def test_a_baseline_is_valid_and_found_for_nearly_every_feasible_instance(gap_filling_modes, monkeypatch):
    monkeypatch.setattr(module, "GAP_FILLING_MODES", gap_filling_modes)
    feasible = [instance for instance in RANDOM if optimum(instance) is not None]
    found = [(instance, baseline) for instance in feasible if (baseline := price_blind_baseline(instance))]
    assert len(found) > 0.95 * len(feasible) > 150
    assert all(check(instance, baseline.schedule).valid for instance, baseline in found)


def test_a_lone_job_ends_as_early_as_brute_force_says_it_can():
    for instance in RANDOM:
        job = replace(instance.jobs[0], quantity=1)
        cap = instance.power_cap_kw or 1e9
        ends = [held.bit_length() for _, _, held, load in placements(instance, job) if max(load.values()) <= cap]
        baseline = price_blind_baseline(replace(instance, jobs=(job,)))
        assert (baseline and baseline.schedule[0].end) == min(ends, default=None)


def test_the_baseline_does_not_look_at_prices():
    for instance in RANDOM[:100]:
        repriced = replace(instance, periods=(Period(instance.horizon, 1.0),))
        one, other = price_blind_baseline(instance), price_blind_baseline(repriced)
        assert (one and one.schedule) == (other and other.schedule)


def test_the_fallback_keeps_the_machines_and_moves_nothing_later():
    moved = 0
    for instance in RANDOM:
        delayed = replace(instance, jobs=tuple(replace(job, release=(job.release or 0) + 2) for job in instance.jobs))
        if plan := price_blind_baseline(delayed):
            before = sorted(plan.schedule, key=attrgetter("job", "machine", "end"))
            after = sorted(shifted_baseline(instance, plan.solution).schedule, key=attrgetter("job", "machine", "end"))
            assert check(instance, after).valid
            for old, new in zip(before, after, strict=True):
                assert (new.job, new.machine) == (old.job, old.machine) and new.end <= old.end
                moved += new.end < old.end
    assert moved > 100


def test_the_split_of_a_worked_example():
    instance = one_job_on(Option("quick", 30, 100), Option("frugal", 60, 20))
    saving = savings(check(instance, [Assignment("J", "frugal", 60, 60, 120)]), price_blind_baseline(instance))
    assert saving.baseline.verdict.cost == 15
    assert (saving.total, saving.machine_choice, saving.timing) == pytest.approx((13, 30 * 0.3, 20 * 0.2))


def test_a_flat_tariff_saves_nothing_by_timing():
    instance = one_job_on(Option("quick", 31, 101.7), Option("frugal", 59, 20.3), prices=(0.137, 0.137))
    saving = savings(check(instance, [Assignment("J", "frugal", 7, 7, 66)]), price_blind_baseline(instance))
    assert saving.timing == 0 < saving.machine_choice


def test_alike_machines_save_nothing_by_choice():
    instance = one_job_on(Option("A", 30, 100), Option("B", 30, 100))
    saving = savings(check(instance, [Assignment("J", "B", 60, 60, 90)]), price_blind_baseline(instance))
    assert (saving.machine_choice, saving.timing) == (0, 10)


def test_under_every_rule_the_parts_add_up_and_there_is_a_fallback():
    compared = 0
    for seed in range(40):
        plant = tiny_plant(seed, *FEATURES[1:], *["under_way"] * (seed % 2))
        if best := best_plan(plant):
            verdict = check(plant, best.schedule, best.rests)
            for baseline in filter(None, [price_blind_baseline(plant), shifted_baseline(plant, Solution(*best[1:]))]):
                compared += 1
                saving = savings(verdict, baseline)
                assert check(plant, baseline.schedule, baseline.rests).valid and not baseline.verdict.cost_parts.moved
                assert sum(astuple(saving.parts)) == pytest.approx(saving.total)
            assert plant.power_cap_kw or shifted_baseline(plant, Solution(best.schedule))
    assert compared > 50


def test_the_baseline_keeps_a_family_together_from_light_to_dark():
    machine = Machine("M", changeovers={"white": {"black": 5}, "black": {"white": 50}})
    jobs = (Job(f"J{n}", (Option("M", 20 - n, 1, 9),), family=["black", "white"][n % 2]) for n in range(4))
    baseline = price_blind_baseline(Instance((Period(600, 1),), (machine,), tuple(jobs)))
    assert [row.job for row in baseline.schedule] == ["J1", "J3", "J0", "J2"]
    assert "each family kept together" in baseline.description


def test_a_raised_peak_has_a_price_at_which_the_saving_is_gone():
    jobs = Job("A", (Option("M", 60, 100),), deadline=120), Job("B", (Option("N", 60, 40),), release=60)
    periods = Period(60, 0.3, base_kw=10), Period(60, 0.1, base_kw=10)
    instance = Instance(periods, (Machine("M"), Machine("N")), jobs)
    plan = [Assignment("A", "M", 60, 60, 120), Assignment("B", "N", 60, 60, 120)]
    saving = savings(check(instance, plan), price_blind_baseline(instance))
    assert (saving.peak_before_kw, saving.peak_after_kw, saving.total) == (110, 150, 20)
    assert saving.break_even_price == 0.5

    charged = replace(instance, demand_charges=(DemandCharge(saving.break_even_price),))
    saving = savings(check(charged, plan), price_blind_baseline(charged))
    assert (saving.total, saving.timing, saving.parts.demand, saving.break_even_price) == (0, 20, -20, None)
