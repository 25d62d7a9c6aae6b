import pickle
from dataclasses import replace
from datetime import timedelta

import pytest

from cpsched import DemandCharge, InputError, Instance, Job, Link, Machine, Option, Period, Place, check, read, solve
from cpsched.model import limits
from cpsched.model.doubts import doubts
from cpsched.model.validation import validate
from tests.formats.helpers import FIXTURES, refusal

PLANT = read(FIXTURES.parent / "every-key.json")
OPTIONS = (Option("M", 1, 1),)
BARE = Instance((Period(60, 1),), (Machine("M"),), (Job("J", OPTIONS),))


def test_every_rule_in_use_is_named_once():
    jobs = "release deadline due late_price skip_price planned move_price may_pause family after ready"
    jobs += " needs price profile max_wait_minutes"
    machines = "unavailable idle_kw rest_states starts_in ends_in changeovers committed"
    site = "setup_windows power_cap_kw demand_charges setters resources base_kw solar_kw export_price import_limit_kw"
    site += " step_minutes"
    assert PLANT.rules == tuple(f"{jobs} {machines} {site}".split()) and BARE.rules == ()
    assert replace(BARE, jobs=(Job("J", OPTIONS, due=0, skip_price=0),), setters=0).rules == (
        "due",
        "skip_price",
        "setters",
    )


def test_a_method_refuses_by_name_what_it_cannot_honour():
    with pytest.raises(InputError, match="idle_kw"):
        solve(replace(BARE, machines=(Machine("M", idle_kw=1),)), "milp1")


def test_an_instance_can_be_hashed_and_sent_to_another_process():
    check(PLANT, [])
    assert {pickle.loads(pickle.dumps(PLANT))} == {PLANT}


def test_a_shorter_horizon_keeps_the_site():
    assert PLANT.finishing_by(100) == replace(PLANT, periods=(Period(100, 0.2, 20, 35, 0.05, 180),))


def test_a_later_start_shifts_every_time_and_keeps_the_meters_intervals():
    later = replace(PLANT, demand_charges=(*PLANT.demand_charges, DemandCharge(1))).starting_at(250)
    job = later.jobs[0]
    validate(later)
    assert (later.periods, later.start) == (
        (Period(230, 0.2, 20, 35, 0.05, 180),),
        PLANT.start + timedelta(minutes=250),
    )
    assert (job.dates, job.planned) == ((0, 220, -310), (Place("Oven", -130),))
    assert (later.setup_windows, later.machines[0].unavailable) == (((0, 150),), ())
    assert [charge.spans for charge in later.demand_charges] == [((0, 20), (5, 230)), ((0, 5), (5, 230))]
    assert [entry.span for entry in later.resources[0].calendar] == [(0, 50)]
    assert PLANT.starting_at(0) == PLANT


@pytest.mark.parametrize("step", [None, 2, 6])
def test_a_later_start_leaves_what_is_left_of_each_interval(step):
    for spans in (None, ((3, 23), (40, 44))):
        shop = replace(BARE, demand_charges=(DemandCharge(1, 6, spans, step_minutes=step),))
        intervals = shop.demand_charges[0].intervals_within(60)
        for minute in range(60):
            left = [(max(start - minute, 0), end - minute) for start, end in intervals if end > minute]
            assert shop.starting_at(minute).demand_charges[0].intervals_within(60 - minute) == left


def ring(length):
    jobs = (Job(f"J{n}", OPTIONS, after=(Link(f"J{(n + 1) % length}"),)) for n in range(length))
    return replace(BARE, jobs=(*jobs, Job("Bystander", OPTIONS, after=(Link("J1"),))))


def test_a_cycle_is_refused_with_the_jobs_on_it():
    assert "cycle: 'J0' after 'J1' after 'J2' after 'J0'; remove" in refusal(validate, ring(3))
    assert "'J11' after 4,988 more after 'J0'" in refusal(validate, ring(5000))


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"demand_charges": (DemandCharge(1),) * 1001}, "1,001 demand_charges, over the limit of 1,000"),
        ({"demand_charges": (DemandCharge(1, 1, ((0, 60),) * 40_000),)}, "meter intervals"),
        ({"jobs": (Job("J", OPTIONS, after=(Link("J"),) * (limits.MAX_LINKS + 1)),)}, "links between jobs"),
        ({"jobs": (Job("J", OPTIONS, after=("K",)),)}, "give a tuple of Link objects"),
        ({"jobs": (Job("J", OPTIONS, late_price=float("nan")),)}, "job 'J': late_price is nan"),
        ({"machines": (Machine("M", changeovers={None: {"a": 1}}),)}, "changeovers: a family is null"),
    ],
)
def test_an_instance_built_in_python_is_held_to_the_limits(change, named):
    assert named in refusal(validate, replace(BARE, **change))


@pytest.mark.parametrize(
    ("job", "machine", "named"),
    [
        ({"late_price": 5}, {}, "job 'J': late_price without due"),
        ({"due": 5}, {}, "due without late_price"),
        ({"planned": (Place("M", 0),)}, {}, "planned without move_price"),
        ({}, {"changeovers": {"a": {"b": 1}}}, "no job has a family"),
        ({"family": "Dark red"}, {"changeovers": {"white": {"darkred": 1}}}, "'Dark red' and 'darkred' are two"),
    ],
)
def test_a_key_without_effect_is_accepted_and_doubted(job, machine, named):
    instance = replace(BARE, jobs=(Job("J", OPTIONS, **job),), machines=(Machine("M", **machine),))
    validate(instance)
    [doubt] = doubts(instance)
    assert named in doubt and not list(doubts(PLANT))
