from dataclasses import fields, replace
from fractions import Fraction

import pytest

from cpsched import (
    Assignment,
    CalendarEntry,
    Commitment,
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
    check,
)
from cpsched.solvers.forms import Draw, compile_forms, features_named
from tests.brute_force import best_plan, tiny_plant

OFF, WARM = RestState("off", 1, 10, 2, 20, 3), RestState("warm", 4)
MACHINE = Machine("A", ((50, 60),), 5, (OFF, WARM), "off", "off", "red", {"red": {"blue": 10}}, (Commitment(10, 7),))
OPTION = Option("A", 20, 30, 10, 15)
JOB = Job("J", (OPTION, replace(OPTION, machine="B")), 1, 10, 180, 100, 6, 50, (), 2, True, "blue", (), 40)
SHOP = Instance(
    (Period(100, 1), Period(100, 2)),
    (MACHINE, replace(MACHINE, name="B")),
    (JOB, replace(JOB, name="K"), Job("L", JOB.options, skip_price=1)),
    setup_windows=((0, 150),),
    power_cap_kw=90,
    setters=1,
    resources=(Resource("Crane", 1),),
)
OTHER_VALUES = {
    Machine: {
        "unavailable": ((50, 61),),
        "idle_kw": 6,
        "rest_states": (replace(OFF, up_minutes=21), WARM),
        "starts_in": "warm",
        "ends_in": None,
        "family": "blue",
        "changeovers": {"red": {"blue": 11}},
        "committed": (Commitment(11, 7),),
    },
    Option: {
        "processing_minutes": 21,
        "processing_kw": 31,
        "setup_minutes": 11,
        "setup_kw": 16,
        "needs": (Need("Crane", 1.5),),
        "price": 1,
        "profile": (ProfileSegment(11, 30), ProfileSegment(9, 30)),
    },
    Job: {
        "options": (OPTION,),
        "release": 11,
        "deadline": 181,
        "due": 101,
        "late_price": 7,
        "skip_price": 51,
        "planned": (Place("A", 71),),
        "move_price": 3,
        "may_pause": False,
        "family": "red",
        "after": (Link("L", 1),),
        "ready": 41,
    },
}
TIMES = {"unavailable", "rest_states", "changeovers", "committed", "processing_minutes", "setup_minutes"}
TIMES |= {"release", "deadline", "due", "planned", "after", "ready", "profile"}


def with_one_key_changed(declared, key):
    change = {key: OTHER_VALUES[declared][key]}
    if declared is Machine:
        return replace(SHOP, machines=(replace(MACHINE, **change), SHOP.machines[1]))
    if declared is Option:
        change = {"options": (replace(OPTION, **change), JOB.options[1])}
    return replace(SHOP, jobs=(replace(JOB, **change), *SHOP.jobs[1:]))


def test_twins_are_one_class_on_a_coarse_grid():
    forms = compile_forms(SHOP)
    assert [[each.name for each in members] for members in forms.machine_classes] == [["A", "B"]]
    assert [[each.name for each in members] for members in forms.activity_classes] == [["J", "K"], ["L"]]
    assert forms.grid_minutes == 10


@pytest.mark.parametrize(
    ("declared", "key"),
    [(of, f.name) for of in OTHER_VALUES for f in fields(of) if f.name not in ("name", "machine", "quantity")],
)
def test_every_declared_key_tells_twins_apart_and_every_time_refines_the_grid(declared, key):
    forms = compile_forms(with_one_key_changed(declared, key))
    assert len(forms.machine_classes) == (2 if declared is not Job or key in ("planned", "options") else 1)
    assert len(forms.activity_classes) == (2 if declared is Machine else 3)
    assert forms.grid_minutes == (1 if key in TIMES else 10)


@pytest.mark.parametrize(
    "change",
    [
        {"periods": (Period(105, 1), Period(95, 2))},
        {"demand_charges": (DemandCharge(1, 10, step_minutes=5),)},
        {"periods": (Period(5, 1, import_limit_kw=20), Period(195, 1))},
        {"jobs": (replace(JOB, after=(Link("L", 0, 15),)), SHOP.jobs[2])},
        {
            "jobs": (Job("J", (replace(OPTION, needs=(Need("Crane"),)),)),),
            "resources": (Resource("Crane", calendar=(CalendarEntry((0, 15), price=1),)),),
        },
        {"setup_windows": ((5, 150),)},
        {"demand_charges": (DemandCharge(1, 15),)},
        {"periods": (Period(5, 1, solar_kw=50), Period(195, 1))},
    ],
)
def test_the_sites_times_refine_the_grid(change):
    assert compile_forms(replace(SHOP, **change)).grid_minutes == 5


def test_features_name_the_rules_that_have_an_effect():
    idle_rules = Job("J", (OPTION,), release=0, deadline=60, due=5, may_pause=True, planned=(Place("A", 3),))
    bare = Instance((Period(60, 1, base_kw=9),), (Machine("A", family="red"),), (idle_rules,), setters=1)
    assert compile_forms(bare).features == frozenset()
    assert compile_forms(SHOP).features == features_named(
        *("release", "ready", "deadline", "may_pause", "family", "late_price", "late_from", "move_price", "skip_price"),
        *("downtime", "idle_power", "rests", "last_rest", "changeovers", "free_from", "first_family", "first_rest"),
        *("resources", "setup_windows"),
    )
    with pytest.raises(ValueError, match="no feature relaese"):
        features_named("relaese")


@pytest.mark.parametrize("seed", range(25))
def test_the_allowed_starts_are_those_that_the_checker_allows(seed):
    instance = tiny_plant(seed, "shifts", "under_way")
    instance = replace(instance, setup_mode="disjointed", setters=None, power_cap_kw=None)
    for job in instance.jobs:
        alone = replace(instance, jobs=(replace(job, quantity=1),))
        forms = compile_forms(alone)
        [activity] = forms.activities
        for mode in activity.modes:
            setups = {t for span in forms.setup_starts(activity, mode) for t in range(*span)}
            runs = {t for span in forms.run_starts(activity, mode) for t in range(*span)}
            for start in range(forms.horizon):
                for setup in range(start - mode.setup.minutes + 1):
                    row = Assignment(job.name, mode.machine, setup, start, forms.run_end(activity, mode, start))
                    assert check(alone, [row]).valid == (setup in setups and start in runs), row


def draws_by_minute(forms, plan):
    """Each machine's phase in each minute from when it is free."""
    draws = {(name, t): m.idle for name, m in forms.machines.items() for t in range(m.initial.free_from, forms.horizon)}

    def put(machine, start, end, phase):
        draws.update({(machine, t): phase for t in range(start, end)})

    for row in plan.schedule:
        activity = forms.activities_by_name[row.job]
        mode = activity.mode_on(row.machine)
        put(row.machine, row.setup_start, row.setup_start + mode.setup.minutes, mode.setup)
        for start, end, segment in forms.timed_segments(activity, mode, row.processing_start):
            put(row.machine, start, end, segment)
    for rest in plan.rests:
        machine = forms.machines[rest.machine]
        state = next(each for each in machine.rests if each.name == rest.state)
        start = machine.initial.free_from if rest.start is None else rest.start
        put(rest.machine, start, forms.horizon if rest.end is None else rest.end, state.stay)
        if rest.start is not None:
            put(rest.machine, start, start + state.down.minutes, state.down)
        if rest.end is not None:
            put(rest.machine, rest.end - state.up.minutes, rest.end, state.up)
    for row in plan.schedule:
        held = Draw(0, forms.activities_by_name[row.job].mode_on(row.machine).held)
        put((row.machine, "held"), row.setup_start, row.end, held)
    return [[draw for (_, t), draw in draws.items() if t == minute] for minute in range(forms.horizon)]


def cost_in_forms(forms, plan):
    load = [sum(draw.kw for draw in draws) for draws in draws_by_minute(forms, plan)]
    cost, imports = forms.billing.fixed_cost, []
    for period in forms.billing.periods:
        for kw in load[period.start : period.end]:
            from_surplus = min(kw, max(-period.other_kw, 0))
            cost += (from_surplus * period.export_price + (kw - from_surplus) * period.price) / 60
            imports.append(max(kw + period.other_kw, 0))
    for minute, draws in enumerate(draws_by_minute(forms, plan)):
        priced = ((index, each.price.at(minute)) for index, each in enumerate(forms.resources) if each.price)
        cost += sum(float(draw.demands[index] * price) for index, price in priced for draw in draws) / 60
    for charge in forms.billing.peak_charges:
        cost += charge.price * max(0, *(sum(imports[a:b]) / (b - a) - charge.paid_kw for a, b in charge.intervals))
    for activity in forms.activities:
        rows = [row for row in plan.schedule if row.job == activity.name]
        cost += sum(activity.start_cost(activity.mode_on(r.machine), r.processing_start, r.end) for r in rows)
        cost += (activity.quantity - len(rows)) * (activity.skip_price or 0)
    return cost


@pytest.mark.parametrize(
    "features", [("site", "heat", "under_way"), ("dues", "states", "shifts", "tools", "under_way")], ids="+".join
)
def test_the_best_plan_of_brute_force_costs_the_same_in_the_forms_and_fits_their_resources(features):
    plans = 0
    for seed in range(20):
        instance = tiny_plant(seed, *features)
        if plan := best_plan(instance):
            forms, plans = compile_forms(instance), plans + 1
            assert cost_in_forms(forms, plan) == pytest.approx(plan.cost, abs=1e-9), seed
            assert abs(plan.cost) <= forms.highest_cost
            for minute, draws in enumerate(draws_by_minute(forms, plan)):
                for index, resource in enumerate(forms.resources):
                    assert sum(Fraction(d.demands[index]) for d in draws) <= resource.capacity.at(minute), seed
    assert plans >= 5


def test_work_under_way_leaves_the_rest_of_a_resource_but_lets_the_other_machines_stay_as_they_are():
    busy = Machine("A", committed=(Commitment(10, 30, is_setup=True), Commitment(20, 120)))
    warm = Machine("B", idle_kw=9, rest_states=(WARM,), starts_in="warm")
    shop = Instance((Period(60, 1),), (busy, warm), (), power_cap_kw=100, setters=1)
    cap, setters = (list(resource.capacity.pieces()) for resource in compile_forms(shop).resources)
    assert cap == [(0, 10, 70), (10, 30, 4), (30, 60, 100)]
    assert setters == [(0, 10, 0), (10, 60, 1)]
    assert check(shop, [], [Rest("B", "warm", None, 30)]).valid
    assert not check(shop, [], [Rest("B", "warm", None, 29)]).valid
