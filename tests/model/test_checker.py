import random
from dataclasses import astuple, replace
from itertools import product

import pytest

from cpsched import (
    Assignment,
    CalendarEntry,
    Commitment,
    CostParts,
    DemandCharge,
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
    Skipped,
    check,
)
from cpsched.model.billing import Meter
from cpsched.model.phases import machine_load, place_jobs, rest_phases
from cpsched.model.step_function import StepFunction
from tests.brute_force import EVERYTHING, best_plan, optimum, tiny_instance, tiny_plant

OFF = RestState("off", kw=1, down_minutes=5, down_kw=6, up_minutes=10, up_kw=60)
OVEN = Machine("Oven", ((40, 50),), 12, (OFF,), "off", "off", "white", {"white": {"black": 4}})
OPTIONS = (Option("Oven", 20, 60, 9, 30),)
PLANT = Instance(
    (Period(120, 1),),
    (OVEN, Machine("Saw")),
    (
        Job("Bake", OPTIONS, may_pause=True, family="black", due=45, late_price=6),
        Job("Glaze", OPTIONS, family="black", after=(Link("Bake", 5),), planned=(Place("Oven", 70),), move_price=2),
        Job("Cut", (Option("Saw", 5, 0, 5, 0),), quantity=2, skip_price=7),
    ),
    setters=1,
)
BAKE, GLAZE = Assignment("Bake", "Oven", 26, 30, 60), Assignment("Glaze", "Oven", 65, 65, 85)
ROWS = (BAKE, GLAZE, Assignment("Cut", "Saw", 21, 26, 31))
UNDER_WAY = ("states", "shifts", "tools", "heat", "under_way")
MORNING, NIGHT = Rest("Oven", "off", None, 20), Rest("Oven", "off", 90, None)


def test_a_plan_is_priced_in_its_parts():
    verdict = check(PLANT, ROWS, (MORNING, NIGHT))
    resting, idle, setup, processing = 10 * 1 + 10 * 60 + 5 * 6 + 25 * 1, (6 + 10 + 5 + 5) * 12, 4 * 30, 40 * 60
    kwh = (resting + idle + setup + processing) / 60
    assert verdict.valid and (verdict.kwh, verdict.peak_kw) == (kwh, 60)
    assert verdict.cost_parts == CostParts(energy=kwh, demand=0, late=1.5, moved=2, skipped=7)
    assert verdict.cost == pytest.approx(kwh + 10.5) and verdict.skipped == (Skipped("Cut", 1),)


def test_phases_show_the_changeover_the_pause_and_the_rest():
    phases = [("setup", 26, 30, 30), ("processing", 30, 40, 60), ("pause", 40, 50, 12), ("processing", 50, 60, 60)]
    assert [job.phases for job in place_jobs(PLANT, [GLAZE, BAKE])] == [[("processing", 65, 85, 60)], phases]
    assert rest_phases(PLANT, MORNING) == [("rest", 0, 10, 1), ("up", 10, 20, 60)]
    assert rest_phases(PLANT, NIGHT) == [("down", 90, 95, 6), ("rest", 95, 120, 1)]


@pytest.mark.parametrize(
    ("rows", "rule", "words"),
    [
        ([replace(BAKE, end=50), GLAZE], "duration", "20 min on Oven, with any pauses, are over at minute 60"),
        ([replace(BAKE, setup_start=21), GLAZE], "setup_mode", "its changeover takes 4"),
        ([replace(BAKE, setup_start=27), GLAZE], "setup", "1 min before its setup ends"),
        ([Assignment("Bake", "Oven", 37, 41, 70)], "unavailable", "the setup of Bake runs at minute 40"),
        (
            [BAKE, Assignment("Glaze", "Oven", 64, 64, 84)],
            "after",
            "comes 5 min after Bake, which ends at minute 60",
        ),
        ([GLAZE], "after", "Glaze comes after Bake, which is not in the plan"),
        (
            [BAKE, GLAZE, Assignment("Cut", "Saw", 22, 27, 32)],
            "setters",
            "2 setters are needed at minute 26, for Cut, Bake",
        ),
        ([BAKE, GLAZE, *(Assignment("Cut", "Saw", t, t + 5, t + 10) for t in (0, 10, 40))], "quantity", "3 row(s)"),
    ],
)
def test_a_row_that_breaks_a_rule_is_named(rows, rule, words):
    assert any(v.rule == rule and words in v.message for v in check(PLANT, rows, (MORNING, NIGHT)).violations)


@pytest.mark.parametrize(
    ("rests", "rule", "words"),
    [
        ([NIGHT], "starts_in", "Oven is in off at the start, but the plan has it on"),
        ([MORNING], "ends_in", "Oven must be in off at the end, but the plan leaves it on"),
        ([replace(MORNING, end=9), NIGHT], "rest_states", "needs 10 min to come up"),
        ([MORNING, replace(NIGHT, start=116)], "rest_states", "needs 5 min to go down"),
        ([MORNING, replace(NIGHT, start=121)], "horizon", "the periods last from minute 0 to minute 120"),
        ([replace(MORNING, end=27), NIGHT], "overlap", "the rest in off and Bake overlap on Oven from minute 26"),
        ([MORNING, MORNING, NIGHT], "overlap", "from minute 0"),
        ([MORNING, NIGHT, Rest("Oven", "warm", 60, 65)], "rest_states", "Oven has no rest state warm, only off"),
        ([MORNING, NIGHT, Rest("Kiln", "off", 0, 65)], "rest_states", "not a machine of this instance"),
    ],
)
def test_a_rest_that_breaks_a_rule_is_named(rests, rule, words):
    [violation] = check(PLANT, ROWS, rests).violations
    assert violation.rule == rule and words in violation.message


def test_the_cap_holds_in_every_state():
    [violation] = check(replace(PLANT, jobs=PLANT.jobs[2:], power_cap_kw=59), [], (MORNING, NIGHT)).violations
    assert "60 kW at minute 10" in violation.message


def test_a_plan_that_skips_everything_is_valid():
    verdict = check(replace(PLANT, machines=PLANT.machines[1:], jobs=PLANT.jobs[2:]), [])
    assert (verdict.valid, verdict.cost) == (True, 14)


def test_the_bill_nets_solar_by_the_minute_and_averages_a_short_last_interval():
    periods = (Period(30, 0.3, base_kw=10, solar_kw=40, export_price=0.1), Period(10, 0.6, base_kw=10))
    charge = DemandCharge(2, paid_kw=4)
    site = Instance(periods, (Machine("M"),), (Job("J", (Option("M", 15, 90),)),), demand_charges=(charge,))
    rows = [Assignment("J", "M", 20, 20, 35)]
    verdict = check(site, rows)
    assert (verdict.bill_without_plan.energy, verdict.bill_without_plan.demand) == (-0.5, 12)
    assert (verdict.bill.energy, verdict.bill.demand, verdict.bill.peak_kw) == (7.5, 102, 100)
    assert astuple(verdict.bill.peaks[0])[1:] == (55, (30, 40), 102) and verdict.cost == 98
    load = machine_load(site, place_jobs(site, rows))
    assert Meter.of(site).mean_imports(load, charge) == [(0, 15, 0), (15, 30, 40), (30, 40, 55)]
    assert Meter.of(site).net_load(load) == StepFunction((0, 20, 30, 35, 40), (-30, 60, 100, 10))


def test_work_under_way_is_billed_in_full_and_holds_its_machine_the_cap_and_the_setter():
    busy = Machine("Busy", committed=(Commitment(10, 30, is_setup=True), Commitment(20, 120, late_cost=5)))
    job = Job("J", (Option("Busy", 6, 10), Option("Free", 6, 10, 2, 0)), ready=4)
    shop = Instance((Period(60, 1),), (busy, Machine("Free")), (job,), "disjointed", power_cap_kw=100, setters=1)

    def broken(*times, machine="Free"):
        return [violation.rule for violation in check(shop, [Assignment("J", machine, *times)]).violations]

    verdict = check(shop, [Assignment("J", "Free", 10, 30, 36)])
    assert verdict.valid and verdict.cost_parts == CostParts(energy=5 + 40 + 1, late=5)
    assert broken(30, 30, 36, machine="Busy") == []
    assert broken(4, 4, 10, machine="Busy") == ["overlap"]
    assert broken(9, 30, 36) == ["setters"]
    assert broken(10, 29, 35) == ["power_cap_kw"]
    assert broken(1, 3, 9) == ["ready", "setters"]


CREW = Resource("Crew", 1, 30, (CalendarEntry((50, 60), capacity=0.5), CalendarEntry((60, 90), price=60)))
NEEDS = (Need("Mould"), Need("Crew", 1, "setup"), Need("Crew", 0.5, "processing"))
HEAT = Option("Oven", 20, 40, 5, 0, NEEDS, 7, (ProfileSegment(15, 50), ProfileSegment(5, 10)))
WORKS = Instance(
    (Period(100, 1), Period(20, 1, base_kw=30, solar_kw=5, import_limit_kw=70)),
    (Machine("Oven", ((40, 50),)), Machine("Press")),
    (
        Job("Harden", (HEAT,), may_pause=True),
        Job("Temper", (replace(HEAT, machine="Press"),), after=(Link("Harden", 0, 30),)),
    ),
    "disjointed",
    resources=(Resource("Mould", 1), CREW),
)
HARDEN = Assignment("Harden", "Oven", 20, 30, 60)


def test_resources_and_runs_are_priced_and_a_profile_goes_on_after_a_pause():
    rows = [HARDEN, Assignment("Temper", "Press", 60, 80, 100)]
    verdict = check(WORKS, rows)
    crew = (5 * 30 + 20 * 0.5 * 30) / 60 + (5 * 60 + 10 * 0.5 * 60 + 10 * 0.5 * 30) / 60
    assert verdict.valid and verdict.cost_parts == CostParts(energy=40 * 40 / 60, operating=crew + 2 * 7)
    assert [(use.resource.name, float(use.exact_cost)) for use in verdict.resource_uses] == [
        ("Mould", 0),
        ("Crew", crew),
    ]
    assert verdict.resource_uses[0].amounts.within(0, 120) == StepFunction((0, 20, 100, 120), (0, 1, 0))
    assert list(place_jobs(WORKS, rows)[0].processing) == [(30, 40, 50), (50, 55, 50), (55, 60, 10)]


@pytest.mark.parametrize(
    ("setup", "start", "rule", "words"),
    [
        (44, 60, "resources", "2 of Mould would be in use at minute 44, for Harden, Temper, but the shop has 1"),
        (48, 60, "resources", "1.5 of Crew would be in use at minute 50, for Temper, Harden, but the shop has 0.5"),
        (60, 91, "max_wait_minutes", "minute 91, 31 min after Harden ends, but the longest wait is 30 min"),
        (60, 86, "import_limit_kw", "50 kW at minute 100, when the import limit of 70 kW leaves them 45 kW"),
    ],
)
def test_a_plan_over_a_limit_is_told_which(setup, start, rule, words):
    violations = check(WORKS, [HARDEN, Assignment("Temper", "Press", setup, start, start + 20)]).violations
    assert any(violation.rule == rule and words in violation.message for violation in violations)


def test_work_under_way_keeps_its_resources_beyond_their_capacity_and_pays_for_them():
    press = Machine("Press", committed=(Commitment(30, 0, needs=(Need("Crew", 2),)),))
    works = replace(WORKS, machines=(WORKS.machines[0], press), jobs=WORKS.jobs[:1])
    verdict = check(works, [Assignment("Harden", "Oven", 30, 35, 65)])
    assert verdict.valid and check(works, []).cost_parts.operating == 30
    [violation] = check(works, [Assignment("Harden", "Oven", 29, 35, 65)]).violations
    assert "3 of Crew would be in use at minute 29, for the work under way, Harden" in violation.message


def test_decimals_add_up_exactly():
    machines = (Machine("A", idle_kw=0.1), Machine("B", idle_kw=0.2))
    periods = (Period(7, 0.1), Period(7, 0.2), Period(7, -0.3))
    verdict = check(Instance(periods, machines, (), power_cap_kw=0.3), [])
    assert (verdict.valid, verdict.cost) == (True, 0)


@pytest.mark.parametrize("features", [*((feature,) for feature in EVERYTHING), EVERYTHING, UNDER_WAY], ids="+".join)
def test_the_best_plan_of_brute_force_costs_the_same_and_no_valid_change_beats_it(features):
    rng, plans = random.Random(0), 0
    for seed in range(9):
        instance = tiny_plant(seed, *features)
        if plan := best_plan(instance):
            verdict, plans = check(instance, plan.schedule, plan.rests), plans + 1
            assert verdict.valid and verdict.cost == pytest.approx(plan.cost, abs=1e-9), seed
            assert sum(astuple(verdict.cost_parts)) == pytest.approx(verdict.cost, abs=1e-9)
            for _ in range(60):
                changed = check(instance, *_changed(rng, plan))
                assert not changed.valid or changed.cost > plan.cost - 1e-9, seed
    assert plans >= 3


def _changed(rng, plan):
    """With one row or rest dropped, or some of its times moved."""
    items = [*plan.schedule, *plan.rests]
    if items and (item := items.pop(rng.randrange(len(items)))) and rng.random() < 0.9:
        names, times, by = astuple(item)[:2], astuple(item)[2:], rng.choice([-3, -2, -1, 1, 2, 3])
        items.append(type(item)(*names, *(t if t is None or rng.random() < 0.2 else t + by for t in times)))
    return [[item for item in items if isinstance(item, kind)] for kind in (Assignment, Rest)]


def test_work_outside_the_prices_counts_in_neither_the_cost_nor_the_energy():
    instance = Instance((Period(60, 2),), (Machine("M"),), (Job("A", (Option("M", 60, 10),)),))
    verdict = check(instance, [Assignment("A", "M", 30, 30, 90)])
    assert (verdict.valid, verdict.cost, verdict.kwh) == (False, 10, 5)


def test_the_two_searches_of_brute_force_agree():
    for seed, cap in product(range(15), (False, True)):
        instance = tiny_instance(seed, rules=True, cap=cap)
        plan = best_plan(instance)
        assert (plan and plan.cost) == pytest.approx(optimum(instance), abs=1e-9), seed
