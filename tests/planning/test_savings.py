import os
from dataclasses import replace
from datetime import datetime
from operator import attrgetter
from zoneinfo import ZoneInfo

import pytest

from cpsched import Assignment, DemandCharge, Instance, Job, Machine, Option, Period, check
from cpsched.formats.plans.memory import Memory
from cpsched.model import Solution
from cpsched.planning.problem import Problem
from cpsched.planning.savings import Baseline, peak_credits, price_blind_baseline, savings, shifted_baseline
from cpsched.solvers.construction import baseline as module
from tests.brute_force import FEATURES, best_plan, optimum, placements, tiny_instance, tiny_plant
from tests.report.works import replan_of

CASES = max(600, int(os.environ.get("CPSCHED_PROPERTY_CASES", 0)))
"""At least enough for the shares below to mean something."""
RANDOM = [tiny_instance(seed, rules=seed % 4 > 0, cap=seed % 3 == 0) for seed in range(CASES)]


def one_job_on(*options, prices=(0.3, 0.1)):
    machines = tuple(Machine(option.machine) for option in options)
    return Instance(tuple(Period(60, price) for price in prices), machines, (Job("J", options),))


def saving_of(instance, *rows, baseline=None, **problem):
    return savings(Problem(instance, **problem), Solution(rows), baseline)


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
    saving = saving_of(instance, Assignment("J", "frugal", 60, 60, 120))
    assert saving.baseline.costs.energy == 15
    assert (saving.total, saving.machine_choice, saving.timing) == pytest.approx((13, 30 * 0.3, 20 * 0.2))


def test_a_flat_tariff_saves_nothing_by_timing():
    instance = one_job_on(Option("quick", 31, 101.7), Option("frugal", 59, 20.3), prices=(0.137, 0.137))
    saving = saving_of(instance, Assignment("J", "frugal", 7, 7, 66))
    assert saving.timing == 0 < saving.machine_choice


def test_alike_machines_save_nothing_by_choice():
    instance = one_job_on(Option("A", 30, 100), Option("B", 30, 100))
    saving = saving_of(instance, Assignment("J", "B", 60, 60, 90))
    assert (saving.machine_choice, saving.timing) == (0, 10)


def test_under_every_rule_left_out_work_saves_nothing_and_there_is_a_fallback():
    compared = 0
    for seed in range(40):
        plant = tiny_plant(seed, *FEATURES[1:], *["under_way"] * (seed % 2))
        if best := best_plan(plant):
            for baseline in filter(None, [price_blind_baseline(plant), shifted_baseline(plant, Solution(*best[1:]))]):
                compared += 1
                saving = savings(Problem(plant), Solution(*best[1:]), baseline)
                assert check(plant, baseline.schedule, baseline.rests).valid and not baseline.verdict.cost_parts.moved
                assert saving.parts.skipped == 0 and saving.timing + saving.machine_choice == pytest.approx(
                    saving.energy
                )
                assert saving.demand <= saving.parts.demand + 1e-9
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
    saving = saving_of(instance, *plan)
    assert (saving.baseline.peak_kw, saving.plan.peak_kw, saving.total) == (110, 150, 20)
    assert saving.break_even_price == 0.5

    charged = replace(instance, demand_charges=(DemandCharge(saving.break_even_price),))
    saving = saving_of(charged, *plan)
    assert (saving.total, saving.timing, saving.parts.demand, saving.break_even_price) == (0, 20, -20, None)


def test_an_order_left_out_saves_nothing():
    jobs = Job("Big", (Option("M", 60, 900),), skip_price=1), Job("Small", (Option("M", 30, 20),))
    instance = Instance((Period(60, 0.3), Period(60, 0.1)), (Machine("M"),), jobs)
    saving = saving_of(instance, Assignment("Small", "M", 60, 60, 90), baseline=price_blind_baseline(instance))
    assert (saving.timing, saving.machine_choice, saving.total) == (2, 0, 2)


def test_a_given_baseline_is_compared_on_the_work_that_both_plans_price():
    jobs = tuple(Job(name, (Option(name, 60, 10),), skip_price=1) for name in "ABCD")
    instance = Instance((Period(60, 0.3), Period(60, 0.1)), tuple(map(Machine, "ABCD")), jobs)
    theirs = Solution(tuple(Assignment(name, name, at, at, at + 60) for name, at in [("A", 0), ("B", 0), ("C", 100)]))
    given = Baseline("given", theirs, check(instance, *theirs), name="erp.csv")
    saving = saving_of(instance, *(Assignment(name, name, 60, 60, 120) for name in "ACD"), baseline=given)
    assert (saving.plan.kwh, saving.baseline.kwh, saving.energy) == (10, 10, 2)


BURST = Instance((Period(60, 0.2),), (Machine("M"),), (Job("J", (Option("M", 20, 300),)),))


@pytest.mark.parametrize(("step", "saved"), [(None, 0), (15, 1500), (5, 0)])
def test_straddling_a_tick_saves_only_on_a_meter_that_is_known_to_be_fixed(step, saved):
    instance = replace(BURST, demand_charges=(DemandCharge(15, step_minutes=step),))
    assert saving_of(instance, Assignment("J", "M", 5, 5, 25)).demand == saved


def test_a_peak_is_credited_once_in_its_billing_period():
    def day(kw, credits, paid_kw):
        """Three jobs that the baseline runs at once, and the plan one after the other."""
        jobs = tuple(Job(name, (Option(name, 60, kw),)) for name in "ABC")
        charge = DemandCharge(10, paid_kw=paid_kw)
        instance = Instance((Period(180, 0.2),), tuple(map(Machine, "ABC")), jobs, demand_charges=(charge,))
        problem = Problem(instance, replan=replan_of(instance, memory=Memory(earlier_credits=credits)))
        rows = (Assignment(name, name, 60 * n, 60 * n, 60 * n + 60) for n, name in enumerate("ABC"))
        saving = savings(problem, Solution(tuple(rows)))
        return saving.demand, peak_credits(problem, saving)

    credits = {}
    stated = []
    for kw, paid_kw in (100, 0), (100, 100), (50, 100), (50, 120), (150, 120):
        saved, credits = day(kw, credits, paid_kw)
        stated.append(saved)
    # The fourth day finds that the meter saw 20 kW more than was planned. The month ends at 450 against 150 kW.
    assert stated == [2000, 0, 0, -200, 1200]


@pytest.mark.parametrize(("start", "rolling_kw"), [(5, 300), (0, 0)])
def test_a_replan_remembers_a_rolling_peak_only_where_it_was_the_stated_one(start, rolling_kw):
    instance = replace(BURST, demand_charges=(DemandCharge(15),))
    credits = peak_credits(Problem(instance), saving_of(instance, Assignment("J", "M", start, start, start + 20)))
    small = replace(instance, jobs=(Job("J", (Option("M", 30, 50),)),))
    replan = replan_of(small, memory=Memory(earlier_credits=credits))
    (peak,) = saving_of(small, Assignment("J", "M", 0, 0, 30), replan=replan).peaks
    assert (peak.is_rolling, peak.kw) == (bool(rolling_kw), max(rolling_kw, 50))


def test_night_hours_follow_the_clock_when_it_goes_forward():
    start = datetime(2026, 3, 28, 20, tzinfo=ZoneInfo("Europe/Berlin"))
    instance = Instance((Period(900, 0.2),), (Machine("M"),), (Job("J", (Option("M", 600, 1, 60),)),), start=start)
    saving = saving_of(instance, Assignment("J", "M", 180, 240, 840))
    assert (saving.baseline.night_minutes, saving.plan.night_minutes, saving.plan.setups) == (7 * 60, 6 * 60, 1)


def test_an_order_is_late_once_and_by_its_latest_job():
    jobs = tuple(Job(name, (Option("M", 60, 1),), due=60, late_price=500) for name in ("A 1", "A 2", "B"))
    instance = Instance((Period(300, 0.2),), (Machine("M"),), jobs)
    rows = (Assignment(job.name, "M", at, at, at + 60) for job, at in zip(jobs, (60, 120, 0), strict=True))
    saving = saving_of(instance, *rows, orders={"A 1": "A", "A 2": "A"})
    assert (saving.plan.late_orders, saving.plan.late_minutes, saving.energy) == (1, 120, 0)
