import csv
import json
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest
from openpyxl import load_workbook

from cpsched import Assignment, Instance, Job, Machine, Option, Period, Result, check
from cpsched.formats.instance_file import read_instance
from cpsched.formats.plans.document import result_to_json
from cpsched.formats.plans.file import PLAN_SUFFIXES
from tests.formats.helpers import FIXTURES, refusal
from tests.formats.plans.helpers import read_plan, write_plan
from tests.report.works import summary_of

BERLIN = ZoneInfo("Europe/Berlin")
HEADER = "job,machine,setup_start,processing_start,end\n"
NAMES = [
    *("=1+1", "'=1+1", "+49", "-x", "@SUM(A1)", "'", "#REF!", "# 5", "007", "7", "1e3", "job", "TRUE", "<script>"),
    *('say "hi"', "a;b", "a,b", "a\tb", "a\nb", "a\\u000ab", "a\x07", "_x0041_", " a", "a", "A", "a\u200b", "Ж 🙂"),
]


def shop(names=("A", "B"), start=datetime(2026, 1, 5, 6, tzinfo=BERLIN), machine="M"):
    """Jobs of 5 + 20 minutes, and a plan that runs them back to back."""
    jobs = tuple(Job(name, (Option(machine, 20, 30, 5, 12),)) for name in names)
    schedule = tuple(Assignment(name, machine, 25 * n, 25 * n + 5, 25 * n + 25) for n, name in enumerate(names))
    return Instance((Period(25, 0.5), Period(1000, -0.1)), (Machine(machine),), jobs, start=start), schedule


def written(path, instance, schedule):
    document = result_to_json(Result("cp", "feasible", 1, None, 0, schedule), instance)
    write_plan(path, summary_of(instance, schedule, ()), document)
    return path


@pytest.mark.parametrize("suffix", PLAN_SUFFIXES)
@pytest.mark.parametrize(
    "start",
    [
        None,
        datetime(2026, 1, 5, 23, 0, 45),
        datetime(2026, 1, 5, tzinfo=timezone(timedelta(hours=3.5))),
        datetime(2026, 3, 29, tzinfo=BERLIN),
        datetime(2026, 10, 25, tzinfo=BERLIN),
    ],
)
def test_any_name_and_any_hour_come_back(tmp_path, suffix, start):
    instance, schedule = shop(NAMES, start, machine="=M;1|2")
    assert read_plan(written(tmp_path / f"plan{suffix}", instance, schedule), instance) == schedule
    assert [path.name for path in tmp_path.iterdir()] == [f"plan{suffix}"]


def test_tables_hold_clock_times_kwh_cost_and_no_formula(tmp_path):
    instance, schedule = shop(["=1+1", "B"])
    rows = list(csv.reader(written(tmp_path / "p.csv", instance, schedule).read_text().splitlines()))
    assert rows[1][:7] == ["'=1+1", "M", "2026-01-05 06:00", "2026-01-05 06:05", "2026-01-05 06:25", "11.0", "5.5"]
    cells = load_workbook(written(tmp_path / "p.xlsx", instance, schedule)).active
    assert (cells["A2"].value, cells["A2"].data_type) == ("=1+1", "s")
    assert [cell.value for cell in cells[3]][4:] == [datetime(2026, 1, 5, 6, 50), None, None, 11, -1.1]


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "007,M,2026-01-05 07:00,2026-01-05 07:05,2026-01-05 07:25",
        HEADER + "7,m,1/5/2026 7:00,1/5/2026 7:05,1/5/2026 7:25",
        HEADER + "007,M,05/01/2026 07:00,,\nTotal,,,,",
        "Tonight\n\nEnd;Job;Machine;Note\n05.01.2026 07:25;007;M;moved",
        HEADER + "007,M,,07:05,",
        HEADER + "007,M,60,65,85",
        '[{"job": "007", "machine": "M", "setup_start": 60.0, "processing_start": 65, "end": 85, "note": 1}]',
    ],
)
def test_a_plan_edited_by_hand_or_saved_again(tmp_path, text):
    (tmp_path / "plan").write_text(text)
    assert read_plan(tmp_path / "plan", shop(["007"])[0]) == (Assignment("007", "M", 60, 65, 85),)


def test_a_job_moved_in_the_workbook_shows_what_it_breaks_and_costs(tmp_path):
    instance, schedule = shop()
    workbook = load_workbook(written(tmp_path / "p.xlsx", instance, schedule))
    workbook.active["C2"], workbook.active["D2"], workbook.active["E2"] = datetime(2026, 1, 5, 6, 30), None, None
    workbook.save(tmp_path / "p.xlsx")
    verdict = check(instance, read_plan(tmp_path / "p.xlsx", instance))
    assert ([violation.rule for violation in verdict.violations], verdict.cost) == (["overlap"], -2.2)


@pytest.mark.parametrize("suffix", PLAN_SUFFIXES)
def test_a_plan_keeps_its_clock_times_under_another_start(tmp_path, suffix):
    instance, schedule = shop()
    earlier = replace(instance, start=datetime(2026, 1, 5, tzinfo=BERLIN))
    assert read_plan(written(tmp_path / f"p{suffix}", instance, schedule), earlier)[0].setup_start == 360


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (HEADER + "A,M,2026-10-25 02:30,,", "row 2, column 'setup_start': 2026-10-25 02:30 occurs twice"),
        (HEADER + "A,M,soon,,", "'soon' is not a date and time"),
        (HEADER + "A,M,,,", "row 2: the row has no time"),
        (HEADER + ",M,0,5,25", "row 2, column 'job'"),
        (HEADER + "A,M,0.5,5,25", "whole minutes"),
        ("job,machine,minutes\nA,M,5", "not a plan"),
        ('{"jobs": []}', "not a plan"),
        ('{"version": 2, "schedule": []}', "upgrade"),
        ('{"schedule": [{"job": "A"}]}', "schedule[0]: the key 'machine' is missing"),
    ],
)
def test_an_unreadable_plan_is_refused_with_its_place(tmp_path, text, named):
    (tmp_path / "plan").write_text(text)
    assert named in refusal(read_plan, tmp_path / "plan", shop()[0])


def test_a_plan_saved_in_a_code_page_gives_its_names_or_the_cause(tmp_path):
    (tmp_path / "plan").write_text(HEADER + "Gehäuse,M,0,5,25", encoding="cp1252")
    assert read_plan(tmp_path / "plan", shop(["Geha\u0308use"])[0])[0].job == "Geha\u0308use"
    (tmp_path / "plan").write_text(HEADER + "Koło,M,0,5,25", encoding="cp1250")
    assert read_plan(tmp_path / "plan", shop(["Koło"])[0])[0].job == "Koło"
    (tmp_path / "plan").write_text(HEADER + "Koło,M,0,5,25", encoding="cp852")
    assert "save the plan as CSV UTF-8" in refusal(read_plan, tmp_path / "plan", shop(["Koło"])[0])


def test_a_failed_write_keeps_the_old_plan(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "p.csv").write_text("yesterday's")
    monkeypatch.setattr("os.fsync", full_disk)
    assert "no space left" in refusal(written, tmp_path / "p.csv", *shop())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["yesterday's"]


@pytest.mark.parametrize("suffix", PLAN_SUFFIXES)
def test_the_files_of_format_version_1_still_open(suffix):
    instance = read_instance(FIXTURES / "instance.json")
    schedule = read_plan(FIXTURES / f"plan{suffix}", instance)
    verdict = check(instance, schedule)
    assert schedule == (
        Assignment("=1+1", "Mill", 0, 100, 130),
        Assignment("=1+1", "Mill", 180, 190, 220),
        Assignment("Gehäuse", "Lathe", 240, 240, 300),
    )
    # Setups of 1 kWh at 0.2 and at -0.05, processings of 25 kWh at the same prices, and 20 kWh at -0.05.
    assert (verdict.valid, verdict.cost, len(instance.rules)) == (True, 2.9, 5)


def test_results_keep_every_key_of_format_version_1():
    instance, schedule = shop()
    document = result_to_json(Result("cp", "feasible", 1, None, 0, schedule), instance)
    released = json.loads((FIXTURES / "plan.json").read_text())
    assert released.keys() <= document.keys() and released["schedule"][0].keys() <= document["schedule"][0].keys()
