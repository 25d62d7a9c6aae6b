"""Shops that are large, or nearly full. Effort is counted, so no test depends on the clock."""

import random
from dataclasses import replace

import pytest

from cpsched import Assignment, Instance, Job, Link, Machine, Option, Period, RestState, check
from cpsched.solvers.construction import construct, first_fit, first_plan, offer_repaired, repair
from cpsched.solvers.construction.list_scheduler import ListScheduler, Policy
from cpsched.solvers.forms import compile_forms
from cpsched.solvers.run import Run, SolveParams
from tests.brute_force import EVERYTHING, FEATURES, has_plan, tiny_plant

DAY = 1440
OFF = RestState("off", down_minutes=5, down_kw=2, up_minutes=10, up_kw=20)


def tightly_capped_shop(count, rule):
    """Ten machines under a cap that lets two of them run."""
    rng = random.Random(1)
    horizon = 80 * count
    nights = tuple((start + 1000, start + DAY) for start in range(0, horizon, DAY))
    machine_keys = {"pauses": {"unavailable": nights}, "rests": {"idle_kw": 1, "rest_states": (OFF,)}}
    machines = tuple(Machine(f"M{number}", **machine_keys.get(rule, {})) for number in range(10))
    jobs = tuple(
        Job(
            f"J{number}",
            (Option(f"M{number % 10}", rng.randint(20, 60), rng.randint(40, 50), 5, 10),),
            may_pause=rule == "pauses",
            family=rng.choice("ABC") if rule == "families" else None,
            after=(Link(f"J{number - 1}"),) if rule == "links" and number % 3 else (),
        )
        for number in range(count)
    )
    return Instance((Period(horizon, 1),), machines, jobs, power_cap_kw=115, setters=1 if rule == "setters" else None)


@pytest.mark.parametrize("rule", ["none", "setters", "links", "families", "pauses", "rests"])
def test_under_a_tight_cap_the_effort_grows_no_faster_than_the_jobs(rule, monkeypatch):
    monkeypatch.setattr(first_fit, "FREE_STEPS", 0)
    efforts = []
    for count in (300, 1200):
        instance = tightly_capped_shop(count, rule)
        forms = compile_forms(instance)
        scheduler = ListScheduler(forms, Policy())
        assert scheduler.place_all(forms.activities) == []
        assert check(instance, *scheduler.bookings.solution()).valid
        efforts.append(scheduler.bookings.effort.steps)
    assert efforts[1] < 5 * efforts[0]


def job_shop(seed, horizon):
    """Eight routes, each through the same five machines in an order of its own."""
    rng = random.Random(seed)
    jobs = []
    for route in range(8):
        for step, machine in enumerate(rng.sample("LMNOP", 5)):
            after = (Link(jobs[-1].name),) if step else ()
            jobs.append(Job(f"R{route}-{step}", (Option(machine, rng.randint(1, 99), 1),), after=after))
    return Instance((Period(horizon, 1),), tuple(map(Machine, "LMNOP")), tuple(jobs))


def test_random_orders_fit_a_job_shop_that_no_rule_fits(monkeypatch):
    instance = job_shop(1, 640)
    assert check(instance, *construct(compile_forms(instance))).valid
    monkeypatch.setattr(first_plan, "RANDOM_MODES", 0)
    assert construct(compile_forms(instance)) is None


def full_shop(seed, load):
    """Drawn around a plan that fills this share of three machines' opening hours, with changeovers and routes."""
    rng = random.Random(seed)
    days = range(0, 3 * DAY, DAY)
    changeovers = {
        a: {b: rng.randint(10, 25) if a < b else rng.randint(45, 65) for b in "ABC" if b != a} for a in "ABC"
    }
    nights = tuple((day + 960, day + DAY) for day in days)
    machines = tuple(Machine(name, nights, family="A", changeovers=changeovers) for name in "LMN")
    rows = []
    jobs = []
    for machine in machines:
        family = "A"
        for day in days:
            now = day
            while (left := day + int(960 * load) - now) > 0:
                before = family
                family = rng.choice("ABC")
                setup = changeovers[before].get(family, 0)
                minutes = left - setup if left < 450 else rng.randint(80, 280)
                other = rng.choice([name for name in "LMN" if name != machine.name])
                options = Option(machine.name, minutes, 50), Option(other, int(minutes * rng.uniform(1, 1.25)), 50)
                earlier = [row.job for row in rows if now - DAY < row.end <= now]
                after = (Link(rng.choice(earlier)),) if earlier and rng.random() < 0.6 else ()
                jobs.append(Job(f"J{len(jobs)}", options, family=family, after=after))
                rows.append(Assignment(jobs[-1].name, machine.name, now, now + setup, now + setup + minutes))
                now = rows[-1].end
    instance = Instance((Period(3 * DAY, 1),), machines, tuple(rng.sample(jobs, len(jobs))))
    assert check(instance, rows).valid
    return instance


@pytest.mark.parametrize("seed", range(3))
def test_a_shop_too_full_for_list_scheduling_is_repaired(seed):
    run = Run(full_shop(seed, 0.96), counts_work=True)
    assert construct(run.forms) is None
    assert offer_repaired(run, 10) and run.incumbent.solution


def test_a_repair_keeps_no_room_for_a_job_that_may_be_skipped():
    shop = full_shop(0, 0.96)
    links = tuple(Link(job.name) for job in shop.jobs)
    hopeless = Job("Pack", (Option("L", 2 * DAY, 1),), after=links, skip_price=1)
    run = Run(replace(shop, jobs=(*shop.jobs, hopeless)), counts_work=True)
    assert offer_repaired(run, 10)
    assert len(run.incumbent.solution.schedule) == len(shop.jobs)


def test_a_repair_gives_up_by_itself_where_nothing_fits():
    run = Run(full_shop(0, 0.96).finishing_by(DAY), SolveParams(time_limit=1000), counts_work=True)
    assert not offer_repaired(run, 1000)
    assert run.budget.seconds < 20 and not run.incumbent.is_infeasible


def test_under_every_rule_a_repair_offers_only_valid_plans_and_seldom_misses_one(monkeypatch):
    monkeypatch.setattr(repair, "PATIENCE", 10)
    repaired = 0
    missed = 0
    for seed in range(90):
        plant = tiny_plant(seed, *(FEATURES if seed % 5 else EVERYTHING)[2:], *["under_way"] * (seed % 2))
        plant = replace(plant.finishing_by(plant.horizon - 2), power_cap_kw=80 if seed % 3 else None)
        run = Run(plant, counts_work=True)
        if offer_repaired(run, 1):
            repaired += run.budget.seconds > 0
        else:
            missed += has_plan(plant)
    assert repaired >= 3 and missed <= 3
