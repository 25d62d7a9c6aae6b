import random
import threading
from dataclasses import replace
from datetime import datetime, time
from zoneinfo import ZoneInfo

import pytest

from cpsched import (
    DemandCharge,
    Instance,
    Job,
    Link,
    Machine,
    Need,
    Option,
    Period,
    ProfileSegment,
    Resource,
    RestState,
    check,
)
from cpsched.planning.backtest import rounds as calendar
from cpsched.planning.backtest.replay import POLICIES, replay
from cpsched.planning.backtest.totals import Backtest
from cpsched.planning.read import Problem
from cpsched.solvers.run import SolveParams

HOUR, DAY, ONE_PM = 60, 1440, time(13)
BERLIN = ZoneInfo("Europe/Berlin")


def shop(days, start=datetime(2024, 5, 6, tzinfo=BERLIN), jobs=9, seed=1, **rules):
    rng = random.Random(seed)
    periods = tuple(Period(HOUR, rng.randint(1, 40) / 100) for _ in range(24 * days))
    work = tuple(
        Job(f"J{j}", tuple(Option(m, 30 * rng.randint(4, 16), rng.randint(10, 50), 30, 5) for m in "AB"))
        for j in range(jobs)
    )
    return Instance(periods, (Machine("A"), Machine("B")), work, start=start, **rules)


def replayed(whole, every, params=SolveParams(0.01, 0.001)):  # noqa: B008
    rounds, replays = calendar.rounds_of(whole, (), every, ONE_PM), []
    for round_ in rounds:
        replays.append(replay(round_, replays, params, threading.Event()))
    return Backtest("shop", every, ONE_PM, rounds, replays)


@pytest.mark.parametrize("day", [1, 3])
def test_a_price_that_is_not_published_yet_changes_no_earlier_decision(day):
    whole = shop(4, jobs=14)
    later = tuple(Period(30, -1.0 - half % 7) for half in range(48 * (4 - day)))
    other = replace(whole, periods=whole.periods[: 24 * day] + later)
    published = (day - 1) * DAY + 13 * HOUR
    first, second = (replayed(each, 4).replays[0].schedule for each in (whole, other))
    assert {row for row in first if row.setup_start < published} == {
        row for row in second if row.setup_start < published
    }
    assert set(first) != set(second)


def test_a_round_under_a_cap_repeats_itself():
    whole = shop(2, jobs=6, power_cap_kw=70)
    assert replayed(whole, 2).replays == replayed(whole, 2).replays


def test_the_three_costs_are_those_worked_out_by_hand():
    """Day 2 is cheapest at 05:00, but the job has run at 03:00 on day 1 before that is published."""
    prices = [0.3] * 48
    prices[3], prices[24 + 5] = 0.2, 0.1
    job = Job("J", (Option("A", 60, 10),))
    whole = Instance(tuple(Period(HOUR, p) for p in prices), (Machine("A"),), (job,), start=datetime(2024, 5, 6))
    costs = replayed(replace(whole, jobs=(replace(job, due=4 * HOUR, late_price=0.001),)), 2).total.costs
    assert [costs[policy].total for policy in POLICIES] == pytest.approx([2, 3, 1 + 0.026])
    costs = replayed(replace(whole, jobs=(replace(job, release=14 * HOUR),)), 2).total.costs
    assert [costs[policy].total for policy in POLICIES] == pytest.approx([1, 3, 1])


def test_a_demand_charge_is_paid_once_a_calendar_month():
    whole = shop(6, datetime(2024, 5, 29, tzinfo=BERLIN), jobs=2, demand_charges=(DemandCharge(3, 60, paid_kw=5),))
    whole = replace(whole, periods=tuple(replace(p, base_kw=at % 11) for at, p in enumerate(whole.periods)))
    backtest = replayed(whole, 2, SolveParams(0.01, gap=1))
    rows = [
        replace(
            row, **{key: getattr(row, key) + 2 * DAY * number for key in ("setup_start", "processing_start", "end")}
        )
        for number, each in enumerate(backtest.replays)
        for row in each.schedule
    ]
    months = (DemandCharge(3, 60, ((0, 3 * DAY),), paid_kw=5), DemandCharge(3, 60, ((3 * DAY, 6 * DAY),)))
    bill = check(
        replace(whole, jobs=tuple(replace(job, quantity=3) for job in whole.jobs), demand_charges=months), rows
    )
    assert bill.valid
    assert backtest.total.costs["planned"].total == pytest.approx(bill.cost)
    pairs = zip(bill.bill.peaks, bill.bill_without_plan.peaks, strict=True)
    by_month = [month.costs["planned"].demand for month in backtest.months.values()]
    assert by_month == pytest.approx([own.cost - other.cost for own, other in pairs])


def test_rests_are_carried_through_the_replans():
    off = RestState("off", 0, 30, 1, 120, 20)
    whole = shop(3, jobs=4)
    whole = replace(whole, machines=tuple(Machine(m, idle_kw=6, rest_states=(off,), starts_in="off") for m in "AB"))
    backtest = replayed(whole, 3)
    [run], costs = backtest.replays, backtest.total.costs
    verdict = check(whole, run.schedule, run.rests)
    assert verdict.valid and verdict.cost == pytest.approx(costs["planned"].total)
    assert costs["hindsight"].total <= costs["planned"].total


def test_a_crew_a_profile_and_a_longest_wait_hold_across_a_publication():
    """Heating is under way at 13:00, when quenching is planned again. Each takes 2 hours of the crew at 5."""
    crew = (Need("Crew"),)
    heat = Option("A", 120, 40, needs=crew, profile=(ProfileSegment(30, 100), ProfileSegment(90, 20)), price=3)
    jobs = (
        Job("Heat", (heat,), release=12 * HOUR, deadline=14 * HOUR),
        Job("Quench", (Option("B", 120, 30, needs=crew),), after=(Link("Heat", 0, 30),)),
    )
    whole = replace(shop(2), jobs=jobs, resources=(Resource("Crew", 1, 5),))
    backtest = replayed(whole, 2)
    verdict = check(whole, backtest.replays[0].schedule)
    assert verdict.valid and verdict.cost == pytest.approx(backtest.total.costs["planned"].total)
    assert backtest.savings.plan.costs.operating == pytest.approx(23)


def test_rounds_dates_and_publications_follow_the_wall_clock():
    whole = shop(7, datetime(2024, 3, 28, 14, tzinfo=BERLIN), jobs=1)
    whole = replace(whole, jobs=(replace(whole.jobs[0], due=DAY + 18 * HOUR),))
    rounds = calendar.rounds_of(whole, (), 2, ONE_PM)
    assert [round_.instance.horizon // HOUR for round_ in rounds] == [48, 47, 48]
    assert {f"{r.instance.clock(r.instance.jobs[0].due):%H:%M}" for r in rounds} == {"08:00"}
    clock = rounds[1].instance.clock
    moments = [(f"{clock(minute):%d %H:%M}", f"{clock(known):%d %H:%M}") for minute, known in rounds[1].moments]
    assert moments == [("30 14:00", "01 00:00"), ("31 13:00", "02 00:00")]


def test_by_default_a_round_has_the_fewest_days_that_always_do():
    job = Job("J", (Option("A", 10 * HOUR, 10),), quantity=3)
    whole = replace(shop(56), machines=(Machine("A"),), jobs=(job,))
    assert calendar.fewest_days(whole) == 2
    weekends = tuple((week * 7 * DAY + 5 * DAY, (week + 1) * 7 * DAY) for week in range(8))
    assert calendar.fewest_days(replace(whole, machines=(Machine("A", weekends),))) == 4


@pytest.mark.parametrize(("due", "weeks"), [(3 * DAY, 0), (20 * DAY, 0), (73 * DAY, 10), (-4 * DAY, -1)])
def test_dates_of_another_time_move_by_whole_weeks(due, weeks):
    whole = shop(2, jobs=1)
    problem = calendar.for_first_round(Problem(replace(whole, jobs=(replace(whole.jobs[0], due=due),))), None)
    assert problem.instance.jobs[0].due == due - weeks * 7 * DAY and len(problem.warnings) == bool(weeks)
