"""A problem put together from its files."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from cpsched import read
from cpsched.planning.read import read_problem
from cpsched.settings import Settings
from tests.formats.helpers import HEADER, INSTANCES, read_table, refusal, rows, warned

OPTION = {"machine": "M", "processing_minutes": 60, "processing_kw": 10}
SITE = {
    "version": 1,
    "setup_mode": "jointed",
    "start": "2026-01-05T06:00+01:00",
    "currency": "EUR",
    "periods": [
        {"minutes": 90, "price": 1, "base_kw": 20},
        {"minutes": 270, "price": 2, "base_kw": 30, "solar_kw": 50, "export_price": 0.05},
    ],
    "machines": [{"name": "M", "unavailable": [[120, 150]]}],
    "jobs": [{"name": "A", "options": [OPTION], "release": 70, "due": 200, "late_price": 5, "deadline": 300}],
    "demand_charges": [{"price": 3}, {"price": 4, "spans": [[180, 240]]}],
}
FLAT_SITE = SITE | {"periods": [{"minutes": 360, "price": 1, "base_kw": 20}], "demand_charges": [{"price": 3}]}


@pytest.fixture
def repriced(tmp_path):
    """Reads an instance file with prices for 5 January, which in each hour are that hour's number in cents."""
    prices = tmp_path / "prices.csv"
    prices.write_text("time,price (ct/kWh)\n" + "".join(f"2026-01-05T{h:02}:00+01:00,{h}\n" for h in range(24)))

    def call(document=SITE, **flags):
        (tmp_path / "shop.json").write_text(json.dumps(document))
        return read_problem(tmp_path / "shop.json", Settings.of({"prices": prices} | flags))

    return call


def by_the_clock(instance):
    job, machine = instance.jobs[0], instance.machines[0]
    minutes = job.release, job.due, job.deadline, *machine.unavailable[0]
    for charge in instance.demand_charges[1:]:
        minutes += charge.spans[0]
    return [f"{instance.clock(minute):%H:%M}" for minute in minutes]


def test_other_prices_keep_the_site_and_the_dates_of_an_instance_file(repriced):
    problem = repriced(start="2026-01-05 07:00", end="2026-01-05 09:00")
    periods = [(p.minutes, p.price, p.base_kw, p.solar_kw, p.export_price) for p in problem.instance.periods]
    assert periods == [(30, 0.07, 20, 0, 0), (30, 0.07, 30, 50, 0.05), (60, 0.08, 30, 50, 0.05)]
    assert problem.warnings == ()


@pytest.mark.parametrize("start", ["00:00", "03:07", "06:00", "06:53", "07:00"])
def test_dates_and_meter_intervals_stay_on_the_clock_wherever_the_prices_begin(repriced, start):
    problem = repriced(FLAT_SITE, start=f"2026-01-05 {start}")
    instance = problem.instance
    assert by_the_clock(instance) == ["07:10", "09:20", "11:00", "08:00", "08:30"]
    intervals = list(instance.demand_charges[0].intervals_within(instance.horizon))
    assert (intervals[0][0], intervals[-1][1]) == (0, instance.horizon)
    assert {instance.clock(end).minute for _, end in intervals} == {0, 15, 30, 45}
    assert {period.base_kw for period in instance.periods} == {20}
    assert warned(problem, "dates stay where they are")


@pytest.mark.parametrize(
    "rule, answer",
    [
        ({"machines": [{"name": "M", "unavailable": [[10, 20], [200, 210]]}]}, {"open": "00:00-24:00"}),
        ({"machines": [{"name": "M", "unavailable": [[300, 360]]}]}, {"open": "06:00-11:00"}),
        ({"setup_windows": [[0, 120]]}, {"staffed": "06:00-08:00"}),
        (
            {"demand_charges": SITE["demand_charges"]},
            {"energy_only": True, "demand_charge": "4 09:00-10:00", "peak_so_far": 0},
        ),
    ],
)
def test_hours_that_may_recur_beyond_the_periods_are_asked_for(repriced, rule, answer):
    flag = "--" + next(iter(answer)).replace("_", "-")
    assert flag in refusal(repriced, FLAT_SITE | rule)
    assert repriced(FLAT_SITE | rule, **answer).instance.horizon == 1440
    assert repriced(FLAT_SITE | rule, start="2026-01-05 06:00", end="+6h").warnings == ()


def test_a_site_load_that_is_not_known_for_the_span_is_asked_for(repriced):
    message = refusal(repriced)
    assert all(flag in message for flag in ("--site-load", "--solar", "--export-price", "--start"))
    instance = repriced(site_load=7, solar=0, export_price=0, energy_only=True).instance
    assert {(period.base_kw, period.solar_kw) for period in instance.periods} == {(7, 0)}


def test_without_a_start_the_minutes_count_from_the_prices(repriced):
    undated = {key: value for key, value in SITE.items() if key != "start"}
    instance = repriced(undated, start="2026-01-05 12:00", end="+2h").instance
    assert (instance.jobs[0].release, [p.base_kw for p in instance.periods]) == (70, [20, 20, 30])


def test_work_under_way_cannot_lie_after_the_start(repriced):
    busy = FLAT_SITE | {"machines": [{"name": "M", "committed": [{"minutes": 90, "kw": 5}]}]}
    assert "work under way" in refusal(repriced, busy)
    assert repriced(busy, start="2026-01-05 07:00").instance.machines[0].free_from == 30


def test_start_alone_cuts_an_instance_file(repriced):
    instance = repriced(prices=None, start="2026-01-05 07:00").instance
    assert by_the_clock(instance) == ["07:10", "09:20", "11:00", "08:00", "08:30", "09:00", "10:00"]
    assert [(p.minutes, p.price, p.base_kw) for p in instance.periods] == [(30, 1, 20), (270, 2, 30)]
    assert "lies outside" in refusal(repriced, prices=None, start="2026-01-05 12:00")


def test_start_now_cuts_an_instance_file_and_is_recorded_as_a_date(repriced):
    began = datetime.now(UTC).replace(second=0, microsecond=0) - timedelta(hours=1)
    problem = repriced(SITE | {"start": began.isoformat()}, prices=None, start="now")
    assert problem.instance.horizon in (298, 299)
    assert read_problem(problem.path, problem.settings, "check").instance == problem.instance
    assert datetime.fromisoformat(problem.settings.start) == problem.instance.start


def test_relative_dates_are_fixed_for_the_plans_record(tmp_path):
    first = datetime.now(UTC).replace(minute=0, second=0, microsecond=0) - timedelta(days=2)
    problem = read_table(tmp_path, f"{HEADER}\nA,M,1,5", start=first.isoformat()[:16], end="tomorrow")
    instance = problem.instance
    assert abs(instance.start - datetime.now(UTC)) < timedelta(minutes=2)
    assert datetime.fromisoformat(problem.settings.start) == instance.start
    assert datetime.fromisoformat(problem.settings.end) == instance.clock(instance.horizon)
    assert read_problem(problem.path, problem.settings, "check").instance == instance


def test_a_longer_horizon_has_the_repeating_rules_of_a_longer_price_file(tmp_path):
    jobs = rows("Job|Machine|min|kW|Setup (min)|Setup kW|Due (h)\nA|M|5|5|5|5|30")
    sheets = {"Jobs": jobs, "Holidays": rows("Date\n2026-01-08")}
    flags = {"open": ["6-22"], "downtime": ["M Wed 12-13"], "staffed": ["7-15"]}
    longer = read_table(tmp_path, sheets, days=2, **flags).extended(3 * 1440)
    whole = read_table(tmp_path, sheets, days=5, **flags).instance
    assert replace(longer, periods=whole.periods) == whole and longer.horizon == whole.horizon


def test_warnings_name_no_folder(tmp_path):
    problem = read_table(tmp_path, f"{HEADER},setup_minutes\nA,M,60,5,10")
    assert warned(problem, "jobs.csv") and not warned(problem, tmp_path.name)


def test_every_question_comes_in_one_message(tmp_path):
    table = f"{HEADER},Status\nA,M,60,5,Perhaps"
    message = refusal(read_table, tmp_path, table, demand_charge=10)
    assert "--status" in message and "--peak-so-far" in message


@pytest.mark.parametrize("flags", [{"quantity_means": "total"}, {"status": "90=done"}, {"ignore": "Notes"}])
def test_flags_without_effect_are_named(flags):
    with pytest.warns(UserWarning, match=f"--{next(iter(flags)).replace('_', '-')}.* has no effect"):
        read(INSTANCES / "example.json", **flags)


def test_an_instance_file_needs_a_job(repriced):
    assert "jobs is empty" in refusal(repriced, SITE | {"jobs": []})
