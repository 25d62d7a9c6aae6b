"""A backtest on what was run. Prices are 0.30 from 06:00 to 22:00 and 0.10 at night, unless a test has its own."""

import random
import threading
from collections import defaultdict
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

import pytest

from cpsched import InputError, check
from cpsched.planning.backtest.prepare import ReplayFlags, prepare
from cpsched.planning.backtest.replay import replay
from cpsched.report.backtest import backtest_to_json
from cpsched.settings import Settings
from cpsched.solvers.run import SolveParams

MONDAY = datetime(2026, 3, 2)
HEAD = "Order,Machine,Start,End,Power (kW)"
RUN = "A,M,2026-03-02 08:00,2026-03-02 10:00,50"


@pytest.fixture(autouse=True)
def tariff(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tariff.csv").write_text("From,To,Price (EUR/kWh)\n06:00,22:00,0.30\n22:00,06:00,0.10\n")


def prepared(*lines, flexibility=None, every=None, load_includes_machines=False, **settings):
    Path("log.csv").write_text("\n".join(lines))
    settings = Settings.of({"prices": "tariff.csv", "timezone": "Europe/Berlin", **settings})
    return prepare(Path("log.csv"), settings, ReplayFlags(True, flexibility, load_includes_machines, every))[1]


def replayed(*lines, seconds=0.01, **flags):
    backtest = prepared(*lines, **flags)
    replays = []
    for round_ in backtest.rounds:
        replays.append(replay(round_, replays, SolveParams(seconds, 0.001), threading.Event()))
    return replace(backtest, replays=replays)


def costs(*lines, **flags):
    report = backtest_to_json(replayed(*lines, **flags))
    return pytest.approx((report["baseline_cost"], report["cost"]))


def as_run(*lines, **flags):
    return [check(round_.instance, round_.as_run) for round_ in prepared(*lines, **flags).rounds]


def test_a_random_log_is_priced_exactly_and_its_plans_keep_its_lengths_order_and_dates():
    rng = random.Random(3)
    free = dict.fromkeys("MN", 0)
    runs = defaultdict(list)
    for order in range(7):
        ready = order * 700
        for machine in rng.sample("MN", 2):
            start = max(ready, free[machine]) + 10 * rng.randint(0, 12)
            ready = free[machine] = start + 10 * rng.randint(6, 24)
            runs[f"O{order}"].append((machine, start, ready, rng.randint(20, 90)))
    dues = {order: own[-1][2] + rng.choice([-60, 30, 900]) for order, own in runs.items()}

    def clock(minute):
        return f"{MONDAY + timedelta(minutes=minute):%Y-%m-%d %H:%M}"

    def price(start, end, kw):
        return sum(kw / 60 * (0.3 if 360 <= minute % 1440 < 1320 else 0.1) for minute in range(start, end))

    lines = [
        f"{order},{machine},{clock(start)},{clock(end)},{kw},{clock(dues[order])}"
        for order, own in runs.items()
        for machine, start, end, kw in own
    ]
    rng.shuffle(lines)
    backtest = replayed(f"{HEAD},Due", *lines, flexibility="8h", every=2)
    planned = {}
    for round_, done in backtest.counted:
        arrival = (round_.start.replace(tzinfo=None) - MONDAY) // timedelta(minutes=1)
        planned |= {(row.job[:2], row.machine): (arrival + row.setup_start, arrival + row.end) for row in done.schedule}

    paid = cost = 0
    for order, own in runs.items():
        for machine, start, end, kw in own:
            new_start, new_end = planned[order, machine]
            assert new_end - new_start == end - start and abs(new_start - start) <= 480
            assert new_end <= max(dues[order], end)
            paid += price(start, end, kw)
            cost += price(new_start, new_end, kw)
        assert planned[order, own[0][0]][1] <= planned[order, own[1][0]][0]
    for machine in "MN":
        spans = sorted(span for (_, on), span in planned.items() if on == machine)
        assert all(earlier[1] <= later[0] for earlier, later in pairwise(spans))
    report = backtest_to_json(backtest)
    assert len(backtest.rounds) == 2 and cost < paid
    assert [report["baseline_cost"], report["cost"], report["savings"]["timing"]] == pytest.approx(
        [paid, cost, paid - cost]
    )


@pytest.mark.parametrize(
    ("flags", "cost"),
    [
        ({}, 10),
        ({"flexibility": "3h"}, 20),
        ({"flexibility": "0"}, 30),
        ({"open": "05:00-22:00"}, 20),
        ({"import_limit": "10 22:00-06:00"}, 30),
        ({"open": "12:00-14:00", "flexibility": "1h"}, 30),
    ],
    ids=str,
)
def test_a_run_moves_only_as_far_as_it_may(flags, cost):
    assert costs(HEAD, RUN, **flags) == (30, cost)


def test_night_wages_are_weighed_and_stated_apart():
    """The night saves 10 an hour on energy."""
    lines = f"{HEAD},Operators", f"{RUN},1"
    assert costs(*lines, resource="Operators 1", resource_price="Operators 12 22:00-06:00") == (30, 30)
    saving = replayed(*lines, resource="Operators 1", resource_price="Operators 4 22:00-06:00").savings
    assert (saving.energy, saving.operating, saving.plan.night_minutes) == pytest.approx((20, -8, 120))


def test_one_mould_is_on_one_machine_at_a_time():
    lines = f"{HEAD},Mould", f"{RUN},W1", "B,N,2026-03-02 10:00,2026-03-02 12:00,50,W1"
    assert costs(*lines, open="04:00-22:00", seconds=0.05) == (60, 40)


def test_runs_that_shared_a_furnace_move_together():
    lines = HEAD, RUN, "B,M,2026-03-02 09:00,2026-03-02 11:00,50"
    assert costs(*lines, open="04:00-22:00") == (60, 30)


def test_a_comma_in_a_machines_name_is_no_choice():
    lines = HEAD, *(RUN.replace("A,M", f'{number},"Hall A, Press {number}"') for number in (1, 2))
    [round_] = prepared(*lines, downtime="Hall A Press 2 Mon 00:00-06:00").rounds
    assert [machine.unavailable for machine in round_.instance.machines] == [(), ((0, 360),)]


@pytest.mark.parametrize(
    "lines",
    [
        ["Auftrag;Anlage;Ist-Start;Ist-Ende;Energie (kWh)", "A;M;02.03.2026 21:00;02.03.2026 23:00;100,0"],
        ["Runs of March", "", "Job,Machine,Date,Start,End,kW", "A,M,2026-03-02,21:00,23:00,50"],
        ["Job,Machine,Date,Start,End,kW", "A,M,2026-03-02,23:00,03:00,50"],
        ["Job,Machine,Start,Run time (h),kW", "A,M,2026-03-02 21:00,2,50"],
        [HEAD, *["A,M,2026-03-02T20:00Z,2026-03-02T22:00Z,50"] * 2, "B,M,2026-03-02T22:00Z,,50"],
    ],
    ids=["German", "title", "past midnight", "length", "repeated and unfinished"],
)
def test_a_log_is_read_as_exported(lines):
    assert sum(verdict.cost for verdict in as_run(*lines)) == pytest.approx(20)


def test_a_run_that_is_under_way_at_the_spans_edge_is_billed_for_its_part():
    assert costs(HEAD, RUN, start="2026-03-02 09:00", end="+1d") == (15, 15)


def test_the_logged_runs_are_taken_out_of_the_sites_meter():
    hours = "".join(f"2026-03-02 {hour:02}:00,{70 if hour in (8, 9) else 20}\n" for hour in range(24))
    Path("meter.csv").write_text(f"Time,Load (kW)\n{hours}")
    for is_included, peak_kw in (True, 70), (False, 120):
        [verdict] = as_run(HEAD, RUN, site_load="meter.csv", load_includes_machines=is_included)
        assert verdict.bill.peak_kw == peak_kw


def test_a_peak_is_saved_once_a_month_and_a_ratchet_follows_each_policys_own_peaks():
    """February's peak falls from 100 kW to 50. March's 10 kW are billed as 80% of those."""
    pair = [f"{machine}1,{machine},2026-02-28 08:00,2026-02-28 10:00,50" for machine in "MN"]
    march = "B,M,2026-03-02 08:00,2026-03-02 10:00,10"
    bill = {"demand_charge": 2, "meter_interval": 60, "ratchet": "80%", "past_peak": 0}
    report = backtest_to_json(replayed(HEAD, *pair, march, flexibility="2h", every=1, **bill))
    assert [month["savings"]["demand"] for month in report["months"]] == pytest.approx([100, 80])
    assert [report["parts"][policy]["demand"] for policy in ("baseline", "planned")] == pytest.approx([360, 180])


@pytest.mark.parametrize(
    ("lines", "flags", "said"),
    [
        ([HEAD, "A,M,2026-03-02 10:00,2026-03-02 08:00,50"], {}, "row 2 ends before it starts"),
        ([HEAD, "A,M,2026-03-02,2026-03-03,50", "B,M,2026-03-03,2026-03-04,50"], {}, "no time of day"),
        ([HEAD, "A,M,08:00,10:00,50"], {}, "has no day"),
        ([HEAD, RUN], {"start": "2026-04-01", "end": "+1d"}, "outside"),
        ([HEAD, RUN], {"flexibility": "8"}, "no unit"),
        ([HEAD, RUN], {"load_includes_machines": True}, "--site-load"),
        (["Order,Machine,Start,End", RUN[:-3]], {}, "--power"),
    ],
)
def test_a_faulty_log_is_refused_with_its_cause(lines, flags, said):
    with pytest.raises(InputError, match=said):
        prepared(*lines, **flags)
