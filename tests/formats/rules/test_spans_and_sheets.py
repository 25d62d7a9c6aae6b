from datetime import date, datetime, time, timedelta

import pytest

from cpsched import read
from tests.formats.helpers import HEADER, INSTANCES, read_table, refusal

TABLE = f"{HEADER},setup_minutes,setup_kw\nA,Mill,5,5,5,5\nA,Mill 2,5,5,5,5\n"
SHEET = [line.split(",") for line in TABLE.splitlines()]
DAY = 1440


@pytest.mark.parametrize(
    ("when", "spans"),
    [
        ("2026-01-06 10:00 to 2026-01-06 14:00", [(2040, 2280)]),
        ("2026-01-06T10:00/2026-01-06T14:00", [(2040, 2280)]),
        ("2026-01-06 10:00-2026-01-06 14:00", [(2040, 2280)]),
        ("2026-01-06 10:00-14:00", [(2040, 2280)]),
        ("2026-01-06T10:00-14:00", [(2040, 2280)]),
        ("2026-01-06 02:00-05:00", [(1560, 1740)]),
        ("06.01.2026 10:00 bis 14:00", [(2040, 2280)]),
        ("from 6 Jan 2026 10am to 2pm", [(2040, 2280)]),
        ("Tue 10:00-14:00", [(2040, 2280)]),
        ("Tue 10:00 to Tue 14:00", [(2040, 2280)]),
        ("2040-2280 min", [(2040, 2280)]),
        ("2026-01-06 22:00-06:00", [(2760, 3240)]),
        ("2026-01-06", [(DAY, 2 * DAY)]),
        ("2026-01-06 to 2026-01-07", [(DAY, 3 * DAY)]),
        ("2025-12-24 to 2026-01-05 06:00", [(0, 360)]),
        ("Sat-Sun", [(5 * DAY, 7 * DAY)]),
        ("Fri 22:00 to Mon 06:00", [(0, 360), (4 * DAY + 1320, 7 * DAY)]),
        ("Mon 6-8; Mon 7-9", [(360, 540)]),
        ("12:00-12:30", [(day * DAY + 720, day * DAY + 750) for day in range(7)]),
        ("20:00-21:00", [(day * DAY + 1200, day * DAY + 1260) for day in range(7)]),
    ],
)
def test_downtime_and_staffed_hours_take_the_same_spans(tmp_path, when, spans):
    instance = read_table(tmp_path, TABLE, downtime=[f"Mill 2 {when}"], staffed=[when]).instance
    assert [list(machine.unavailable) for machine in instance.machines] == [[], spans]
    assert list(instance.setup_windows) == spans


@pytest.mark.parametrize(
    ("who", "down"), [("mill ", [1, 0]), ("Mill: ", [1, 0]), ("Mill 2=", [0, 1]), ("all ", [1, 1])]
)
def test_downtime_names_a_machine_or_all(tmp_path, who, down):
    machines = read_table(tmp_path, TABLE, downtime=[f"{who}2026-01-06"]).instance.machines
    assert [len(machine.unavailable) for machine in machines] == down


@pytest.mark.parametrize(("saturday", "shift"), [("2026-03-27T23:00", -60), ("2026-10-23T22:00", 60)])
def test_rules_follow_the_wall_clock_across_a_clock_change(tmp_path, saturday, shift):
    rules = {"staffed": ["Sat-Sun 06:00-14:00", "Sun 14:00-22:00"], "downtime": ["Mill Sat 22:00-06:00"]}
    instance = read_table(tmp_path, f"{HEADER},due\nA,Mill,5,5,Sun 12:00", saturday, 3, **rules).instance
    assert instance.setup_windows == ((360, 840), (DAY + 360 + shift, DAY + 1320 + shift))
    assert instance.machines[0].unavailable == ((1320, DAY + 360 + shift),)
    assert instance.jobs[0].deadline == DAY + 720 + shift


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ({"downtime": ["Mil Sun"]}, "unknown machine 'Mil'; did you mean 'Mill'?"),
        ({"downtime": ["Mill 3 Sun"]}, "'3 Sun'"),
        ({"downtime": ["2026-01-06 10:00-14:00"]}, "give a machine"),
        ({"downtime": ["Mill"]}, "give a machine"),
        ({"downtime": ["Mill 2026-01-06 10:00"]}, "not a span of time"),
        ({"downtime": ["Mill 2026-01-07 10:00 to 2026-01-06 10:00"]}, "does not end after it starts"),
        ({"downtime": ["Mill 06/01/2026 10:00-14:00"]}, "--date-order"),
        ({"downtime": ["Mill 6 Jan 10:00-14:00"]}, "'6 Jan 10:00-14:00'"),
        ({"downtime": ["Mill 600-1200"]}, "clock times or minutes"),
        ({"staffed": ["Mon-Fry 06:00-22:00"]}, "not a weekday"),
        ({"staffed": [""]}, "not a span of time"),
        ({"power_cap": "1,500"}, "could mean"),
        ({"power_cap": "400 kVA"}, "not a power"),
        ({"power_cap": "-1"}, "give a number from 0"),
    ],
)
def test_a_bad_flag_is_named(tmp_path, flags, named):
    message = refusal(read_table, tmp_path, TABLE, **flags)
    assert message.startswith(f"--{next(iter(flags)).replace('_', '-')}") and named in message


def test_rules_that_miss_the_plan_are_warned_of(tmp_path):
    problem = read_table(tmp_path, TABLE, downtime=["Mill 2025-01-06"], staffed=["Jul 06:00-22:00"])
    assert "outside the planned span" in problem.warnings[0] and "no setup can run" in problem.warnings[1]


SHEETS = {
    "Downtime": [
        ["Machine", "Days", "From", "To"],
        ["Mill", None, datetime(2026, 1, 6, 22), datetime(2026, 1, 7)],
        ["Mill", date(2026, 1, 8), time(10), time(14)],
        ["Mill 2", None, date(2026, 1, 6), date(2026, 1, 7)],
        ["all", "Sun"],
    ],
    "Jobs": SHEET,
    "Staffed hours": [["Day", "From", "To"], ["Mon", time(6), "14:00"], ["Mon", 14, timedelta(days=1)]],
    "Power cap": [["Cap (MW)", 0.4]],
}


def test_rules_from_further_sheets(tmp_path):
    problem = read_table(tmp_path, SHEETS)
    instance, sunday = problem.instance, (6 * DAY, 7 * DAY)
    assert instance.machines[0].unavailable == ((2760, 2880), (4920, 5160), sunday)
    assert instance.machines[1].unavailable == ((DAY, 3 * DAY), sunday)
    assert (instance.setup_windows, instance.power_cap_kw, problem.warnings) == (((360, DAY),), 400, ())


def test_sheets_with_split_dates_and_closed_days(tmp_path):
    downtime = [["Machine", "Start date", "Start time", "End date", "End time"]]
    downtime.append(["Mill", date(2026, 1, 6), time(10), "2026-01-07", "14:00"])
    staffed = [["Day", "Open", "Close"], ["Mon", "06:00", "14:00"], ["Tue", "closed"], ["Wed", "-", "-"]]
    instance = read_table(tmp_path, {"Jobs": SHEET, "Downtime": downtime, "Staffed": staffed}).instance
    assert (instance.machines[0].unavailable, instance.setup_windows) == (((2040, 3720),), ((360, 840),))


def test_flags_add_downtime_and_replace_hours(tmp_path):
    instance = read_table(tmp_path, SHEETS, downtime=["Mill 2 Sat"], staffed=["Tue"], power_cap="0.4 MW").instance
    assert instance.machines[1].unavailable == ((DAY, 3 * DAY), (5 * DAY, 7 * DAY))
    assert (instance.setup_windows, instance.power_cap_kw) == (((DAY, 2 * DAY),), 400)


@pytest.mark.parametrize(
    ("name", "rows", "named"),
    [
        ("Maintenance", [["machine", "from", "to"], ["Saw", "10:00", "12:00"]], "row 2: unknown machine 'Saw'"),
        ("Downtime", [["machine", "from", "to"], ["Mill", "10:00"]], "row 2: only one of"),
        ("Downtime", [["from", "to"], ["10:00", "12:00"]], "the column machine is missing"),
        ("Downtime", [["machine", "date", "off", "on"], ["Mill", "Tue", "10:00", "12:00"]], "'off'"),
        ("Shifts", [["day", "from", "to"], ["Sun"]], "row 2: the row has no hours"),
        ("Shifts", [["day", "from", "to"], ["Mon", 0.25, 0.5]], "format the cell as a time"),
        ("Shifts", [["machine", "hours"], ["Mill", "6-14"]], "every machine"),
        ("Power cap", [["Day", 400], ["Night", 600]], "one power cap"),
        ("Power cap", [["kVA", 400]], "one power cap"),
        ("Power cap", [["at most 400"]], "no number"),
    ],
)
def test_a_bad_sheet_is_named(tmp_path, name, rows, named):
    message = refusal(read_table, tmp_path, {"Jobs": SHEET, name: rows})
    assert f"sheet '{name}'" in message and named in message


def test_a_sheet_that_is_not_read_is_named(tmp_path):
    (warning,) = read_table(tmp_path, {"Last week": SHEET[:2], "Jobs": SHEET}).warnings
    assert "not read: 'Last week'" in warning


def test_an_instance_without_a_start_takes_minutes():
    path = INSTANCES / "machining-12.json"
    assert read(path, downtime="M1 600-1200").machines[0].unavailable == ((600, 1200),)
    assert "has no start" in refusal(read, path, staffed="06:00-22:00")


def test_downtime_until_a_date_without_a_time_lasts_to_the_end_of_that_day(tmp_path):
    sheet = [["Machine", "From", "To"], ["Mill", datetime(2026, 1, 6, 22), date(2026, 1, 7)]]
    assert read_table(tmp_path, {"Jobs": SHEET, "Downtime": sheet}).instance.machines[0].unavailable == ((2760, 4320),)
