"""Plans on their way from `solve` to a file, and from there to `check`."""

import json
import shutil
from pathlib import Path

import pytest
from openpyxl import load_workbook

from cpsched.formats.instance_file import instance_to_json
from cpsched.formats.plans.document import rests_to_json, schedule_to_json
from tests.report.works import RESTS, SCHEDULE, WORKS

JOBS = "job,machine,processing_minutes,processing_kw,Customer\nShaft,Mill,60,50,ACME\nGear,Mill,60,30,Bolt & Co\n"
FLAGS = ("--prices", "data/prices.csv", "--timezone", "Europe/Berlin", "--surcharge", "0.1", "--power-cap", "50")
COST = 50 * 0.29 + 30 * 0.30
every_format = pytest.mark.parametrize("name", ["plan.json", "plan.csv", "plan.xlsx"])


def prices(first=300):
    return "time,price (EUR/MWh)\n" + "".join(f"2026-01-05 {hour:02}:00,{first - 10 * hour}\n" for hour in range(12))


def cost(done):
    assert done.code == 0, done.err
    return pytest.approx(json.loads(done.out)["cost"])


@pytest.fixture
def solved(cli, tmp_path, monkeypatch):
    """Solves in the folder `shop`, and then leaves it."""

    def solve(*outputs, flags=FLAGS):
        for folder in ("shop/data", "shop/out"):
            Path(folder).mkdir(parents=True)
        monkeypatch.chdir("shop")
        Path("jobs.csv").write_text(JOBS)
        Path("data/prices.csv").write_text(prices())
        done = cli("solve", "jobs.csv", *flags, "--method", "latest", "--json", *(f"-oout/{name}" for name in outputs))
        monkeypatch.chdir(tmp_path)
        return done

    return solve


@every_format
def test_check_needs_no_flags_from_another_folder_or_after_a_move(cli, solved, name):
    assert cost(solved(name)) == COST
    done = cli("check", "shop/jobs.csv", f"shop/out/{name}", "--json")
    assert cost(done) == COST and "--power-cap 50" in done.err
    shutil.copy(f"shop/out/{name}", name)
    assert cost(cli("check", "shop/jobs.csv", name, "--json")) == COST
    shutil.copytree("shop", "archive")
    Path("shop/data/prices.csv").write_text(prices(900))
    assert cost(cli("check", "archive/jobs.csv", f"archive/out/{name}", "--json")) == COST


def test_a_plan_given_in_place_of_its_job_table_is_pointed_out(cli, solved):
    solved("plan.csv")
    assert "The jobs come first" in cli("check", "shop/out/plan.csv", "shop/jobs.csv").err


def test_a_printed_plan_remembers_too(cli, solved):
    Path("printed.json").write_text(solved().out)
    assert cost(cli("check", "shop/jobs.csv", "printed.json", "--json")) == COST


def test_given_flags_replace_remembered_ones(cli, solved):
    solved("plan.json")
    check = ("check", "shop/jobs.csv", "shop/out/plan.json", "--json")
    assert cost(cli(*check, "--surcharge", "0")) == COST - 8
    assert cli(*check, "--power-cap", "40").code == 1
    Path("shop/data/prices.csv").rename("other.csv")
    missing = cli(*check)
    assert missing.code == 2 and "prices.csv, which is no longer there" in missing.err
    assert cost(cli(*check, "--prices", "other.csv")) == COST
    assert cost(cli(*check, "--forget-flags", "--prices", "other.csv", *FLAGS[2:4])) == COST - 8


def test_a_plan_from_windows_finds_its_files(cli, solved):
    document = json.loads(solved().out)
    document["read_with"] = {"flags": {"prices": [r"C:\shop\data\prices.csv"]}, "folder": r"C:\shop\out"}
    Path("shop/out/plan.json").write_text(json.dumps(document))
    assert cost(cli("check", "shop/jobs.csv", "shop/out/plan.json", "--json", *FLAGS[2:])) == COST


@pytest.mark.parametrize(
    "record",
    [
        "x",
        {"flags": []},
        *({"flags": flags, "folder": "/"} for flags in ({"output": "x"}, {"area": 5}, {"finish_by": 5})),
        *({"flags": {"prices": value}, "folder": ""} for value in ([""], [None], ["a\0"], {}, ["/"])),
    ],
)
def test_a_damaged_record_is_refused_with_a_remedy_that_works(cli, shop, record):
    document = json.loads(cli("solve", shop(), "--method", "latest", "--json").out)
    Path("plan.json").write_text(json.dumps(document | {"read_with": record}))
    done = cli("check", shop(), "plan.json")
    assert done.code == 2 and "--forget-flags" in done.err
    assert cli("check", shop(), "plan.json", "--forget-flags").code == 0


def test_no_output_overwrites_a_remembered_input(cli, solved):
    solved("plan.json")
    done = cli("check", "shop/jobs.csv", "shop/out/plan.json", "-o", "shop/data/prices.csv")
    assert done.code == 2 and "overwrite" in done.err and Path("shop/data/prices.csv").read_text() == prices()


def test_finish_by_is_remembered_and_ends_the_idling(cli, shop):
    path = shop(machines=[{"name": "Mill", "idle_kw": 10}])
    done = cli("solve", path, "--method", "cp", "--finish-by", "09:00", "--json", "-o", "plan.csv")
    assert cost(done) == 14 + 3 == cost(cli("check", path, "plan.csv", "--json"))


def test_the_workbook_carries_the_tables_other_columns(solved):
    solved("plan.xlsx")
    header, *rows = load_workbook("shop/out/plan.xlsx").active.iter_rows(values_only=True)
    assert header[:5] == ("Job", "Machine", "Setup start", "Processing start", "End")
    assert [(row[0], row[header.index("Customer")]) for row in rows] == [("Gear", "Bolt & Co"), ("Shaft", "ACME")]


def test_a_workbook_that_is_opened_during_the_solve_does_not_lose_the_plan(cli, shop, monkeypatch):
    def as_on_windows(draft, target, replace=Path.replace):
        if Path(target).name == "plan.xlsx":
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    Path("plan.xlsx").write_text("open in Excel")
    monkeypatch.setattr(Path, "replace", as_on_windows)
    done = cli("solve", shop(), "--method", "latest", "-o", "plan.xlsx", "-o", "plan.csv", "--overwrite")
    assert done.code == 2 and "plan-2.xlsx" in done.err and "Cost" in done.out
    assert Path("plan.xlsx").read_text() == "open in Excel"
    assert [cost(cli("check", shop(), name, "--json")) for name in ("plan-2.xlsx", "plan.csv")] == [8, 8]


@every_format
def test_a_plan_with_rests_and_skipped_jobs_passes_through_check(cli, name):
    Path("works.json").write_text(json.dumps(instance_to_json(WORKS)))
    Path("given.json").write_text(json.dumps({"schedule": schedule_to_json(SCHEDULE), "rests": rests_to_json(RESTS)}))
    words = cli("check", "works.json", "given.json", "-o", name).words
    assert words.index("Late 1 order") < words.index("Left out 2 jobs") < words.index("Plan 2 jobs")
    assert cost(cli("check", "works.json", name, "--json")) == 147.4


@every_format
def test_a_plan_that_leaves_every_job_out_is_a_plan(cli, shop, name):
    option = {"machine": "Mill", "processing_minutes": 60, "processing_kw": 50}
    path = shop(jobs=[{"name": "Pin", "options": [option], "skip_price": 1}])
    done = cli("solve", path, "--method", "cp", "-o", name, "-o", "plan.html")
    assert done.code == 0 and "Left out 1 job" in done.words and "No job to start" in done.words
    assert cost(cli("check", path, name, "--json")) == 1


@every_format
def test_a_replan_is_checked_on_its_own(cli, solved, name):
    solved("plan.json")
    replan = ("--previous", "shop/out/plan.json", "--start", "2026-01-05 10:30", "--method", "cp", "--json")
    done = cli("solve", "shop/jobs.csv", "--prices", "shop/data/prices.csv", *FLAGS[2:], *replan, "-o", name)
    assert [row["job"] for row in json.loads(done.out)["running"]] == ["Gear"]
    assert cost(done) == 15 * 0.30 + 50 * 0.29
    assert cost(cli("check", "shop/jobs.csv", name, "--json")) == 15 * 0.30 + 50 * 0.29


def test_a_running_job_keeps_its_lateness_and_its_pause_in_the_workbook(cli):
    Path("works.json").write_text(json.dumps(instance_to_json(WORKS)))
    plan = {"start": WORKS.start.isoformat(), "schedule": schedule_to_json(SCHEDULE), "rests": rests_to_json(RESTS)}
    Path("given.json").write_text(json.dumps(plan))
    replan = ("--previous", "given.json", "--start", "Fri 16:00", "--method", "cp", "-o", "plan.xlsx")
    assert cli("solve", "works.json", *replan).code == 0
    book = load_workbook("plan.xlsx")
    cast = dict(zip(*list(book.active.values)[:2], strict=True))
    assert (cast["Job"], cast["Action"], cast["kWh"], cast["Cost (EUR)"]) == ("Cast", "Running", 90, 15)
    assert cast["Note"] == "LATE by 10 h; stops Fri 17:00, goes on Sat 08:00"
