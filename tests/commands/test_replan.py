"""`solve --previous`, as a planner uses it. Prices fall by the hour from 06:00, so that work goes as late as it can."""

import json
import re
import shutil
from contextlib import chdir
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

import cpsched
from cpsched.commands.app import run

HEADER = "job,machine,processing_minutes,processing_kw,setup_minutes,setup_kw,deadline"
JOBS = [
    "A,Mill,120,50,30,10,2026-01-05 09:00",
    "B,Mill,120,40,30,10,2026-01-05 13:00",
    "C,Mill,60,30,0,0,",
    "D,Lathe,60,20,0,0,",
]
FLAGS = "--prices", "prices.csv", "--workers", "1", "--time-limit", "20"
CHARGE = "--demand-charge", "10", "--gap", "100%"


def table(rows=JOBS, **statuses):
    lines = [f"{row},{statuses.get(row.split(',')[0], '')}" for row in rows] if statuses else rows
    Path("jobs.csv").write_text("\n".join([HEADER + ",status" * bool(statuses), *lines]))


@pytest.fixture(scope="module")
def first_day(tmp_path_factory):
    """The first plan has A from 06:30 to 09:00, B from 10:30 to 13:00, and C and D from 17:00."""
    with chdir(tmp_path_factory.mktemp("first-day")):
        rows = (f"2026-01-05T{6 + hour:02}:00+01:00,{300 - 10 * hour}" for hour in range(12))
        Path("prices.csv").write_text("\n".join(["time,price EUR/MWh", *rows]))
        table()
        assert run(["solve", "jobs.csv", *FLAGS, "-o", "plan.json", "-o", "plan.csv", "-o", "plan.xlsx"]) == 0
        return Path.cwd()


@pytest.fixture
def replan(cli, first_day):
    shutil.copytree(first_day, ".", dirs_exist_ok=True)

    def solve(clock, *more, previous="plan.json"):
        result = cli(
            "solve", "jobs.csv", *FLAGS, "--previous", previous, "--start", f"2026-01-05 {clock}", "--json", *more
        )
        assert result.code == 0, result.err
        return json.loads(result.out) | {"said": " ".join(result.err.split())}

    return solve


def times(rows):
    return {row["job"]: (row["setup_start"], row["processing_start"], row["end"]) for row in rows}


def changed(plan):
    return {kind: sorted(change["job"] for change in changes) for kind, changes in plan["changes"].items() if changes}


def test_unchanged_inputs_move_nothing_from_replan_to_replan(cli, replan):
    steps = ("06:40", "", "A"), ("08:00", "", "A"), ("11:30", "A", "B"), ("17:30", "AB", "CD")
    outputs = "-o", "plan.json", "-o", "plan.csv", "-o", "plan.xlsx"
    for suffix, (clock, done, running) in zip(["json", "xlsx", "csv", "json"], steps, strict=True):
        name = f"plan.{suffix}"
        before = Path(name).read_bytes()
        plan = replan(clock, *outputs, previous=name)
        assert ("".join(sorted(times(plan["done"]))), "".join(sorted(times(plan["running"])))) == (done, running)
        assert changed(plan) == {} and len(plan["schedule"]) == 4 - len(done + running)
        assert Path(f"plan.before-2026-01-05-{clock.replace(':', '')}.{suffix}").read_bytes() == before
        verdict = cli("check", "jobs.csv", name, *FLAGS[:2], "--start", f"2026-01-05 {clock}", "--json")
        assert verdict.code == 0 and json.loads(verdict.out)["cost"] == pytest.approx(plan["cost"])
    assert times(plan["done"])["A"] == (-660, -630, -510) and times(plan["running"])["C"] == (-30, -30, 30)
    assert plan["cost"] == pytest.approx((30 + 20) / 2 * 0.19)


def test_a_rush_order_moves_what_it_must_and_the_changes_are_told(cli, replan):
    table([*JOBS[:3], "Rush,Mill,150,5,0,0,2026-01-05 13:00", "[b]E,Lathe,30,5,0,0,"])
    plan = replan("08:00", "--late-price", "10", "-o", "next.json")
    assert changed(plan)["dropped"] == ["D"] and changed(plan)["new"] == ["Rush", "[b]E"]
    assert changed(plan).get("moved", []) in ([], ["B"]) and plan["changes"]["late"][0]["minutes_late"] == 60
    assert min(row["setup_start"] for row in plan["schedule"] if row["machine"] == "Mill") == 60
    flags = *FLAGS[:2], "--start", "2026-01-05 08:00", "--late-price", "10"
    assert json.loads(cli("check", "jobs.csv", "next.json", *flags, "--json").out)["cost"] == pytest.approx(
        plan["cost"]
    )
    words = cli("solve", "jobs.csv", *flags, "--previous", "plan.json").words
    assert "0 done, 1 running" in words and "2 new" in words and "new [b]E" in words and "ends 1 h late" in words


def test_a_front_shows_running_work_by_its_own_name(cli, replan):
    flags = "jobs.csv", *FLAGS, "--previous", "plan.json", "--start", "2026-01-05 06:40", "--points", "2"
    front = json.loads(cli("tradeoff", *flags, "--json", "-o", "front.html").out)
    assert (front["done"], list(times(front["running"]))) == ([], ["A"])
    assert {"".join(sorted(times(point["schedule"]))) for point in front["points"]} == {"BCD"}
    page = " ".join(re.sub("<[^>]+>", " ", Path("front.html").read_text(encoding="utf-8")).split())
    assert "A (running) Mon 05 Jan 06:30 07:00 09:00 09:00 103.3" in page
    before = Path("plan.json").read_bytes()
    assert cli("tradeoff", *flags, "-o", "plan.json").code == 2 and Path("plan.json").read_bytes() == before


def test_new_prices_move_a_job_only_if_that_pays(replan):
    Path("prices.csv").write_text(Path("prices.csv").read_text().replace("14:00+01:00,220", "14:00+01:00,90"))
    assert changed(replan("13:30")) == {"moved": ["C", "D"]}
    assert changed(replan("13:30", "--move-price", "2.5")) == {"moved": ["C"]}
    assert changed(replan("13:30", "--move-price", "3.5")) == {}


def test_a_running_job_is_finished_through_a_breakdown_and_over_a_cap(replan):
    plan = replan("08:00", "--downtime", "Mill 2026-01-05 08:00-10:00", "--power-cap", "45")
    assert times(plan["running"]) == {"A": (-90, -60, 60)} and times(plan["schedule"])["B"][0] >= 120
    assert "through downtime" in plan["said"] and "more than the power cap until Mon 2026-01-05 09:00" in plan["said"]
    assert plan["kwh"] == pytest.approx(50 + 85 + 30 + 20) and plan["peak_kw"] == 50


def test_a_running_job_that_may_pause_waits_out_a_breakdown(replan):
    name = "plan.xlsx"
    flags = "--may-pause", "--downtime", "Mill 2026-01-05 08:30-09:30", "--late-price", "1", "-o", name
    plan = replan("08:00", *flags)
    assert times(plan["running"]) == {"A": (-90, -60, 120)} and changed(plan) == {"late": ["A"]}
    assert plan["cost_parts"]["late"] == 1 and plan["late"] == [
        {"job": "A", "machine": "Mill", "due": 60, "minutes": 60}
    ]
    assert plan["pauses"] == [{"job": "A", "machine": "Mill", "start": 30, "end": 90}]
    assert times(replan("09:00", *flags, previous=name)["running"]) == {"A": (-150, -120, 60)}


def test_a_running_job_counts_under_the_cap_even_once_it_has_left_the_table(replan):
    table([*JOBS[1:3], "D,Lathe,60,20,0,0,2026-01-05 10:00"])
    plan = replan("08:00", "--power-cap", "60")
    assert times(plan["schedule"])["D"] == (60, 60, 120) and "no longer in the table" in plan["said"]
    assert plan["kwh"] == pytest.approx(50 + 85 + 30 + 20)
    table(["D,Lathe,60,20,0,0,2026-01-05 10:00"])
    assert times(replan("08:00", "--power-cap", "60")["running"]) == {"A": (-90, -60, 60)}


def test_the_status_column_outranks_the_previous_plan(replan):
    table([row.rsplit(",", 1)[0] + "," for row in JOBS], A="open", B="done", C="cancelled", D="running")
    plan = replan("11:30")
    assert (list(times(plan["schedule"])), list(times(plan["done"]))) == (["A"], ["B"])
    assert times(plan["running"]) == {"D": (0, 0, 60)} and changed(plan) == {"moved": ["A"], "dropped": ["C"]}


def test_two_jobs_marked_running_on_one_machine_are_asked_about(cli, replan):
    table(A="running", C="running")
    result = cli("solve", "jobs.csv", *FLAGS, "--previous", "plan.json", "--start", "2026-01-05 08:00")
    assert result.code == 2 and "'C' running, but also a job on each of its machines: 'A on Mill'" in result.err


def test_a_job_marked_running_leaves_another_its_only_machine(replan):
    table(["E,Lathe,10,20,0,0,", "E,Mill,15,20,0,0,", JOBS[3]], E="running", D="running")
    assert {row["job"]: row["machine"] for row in replan("14:00")["running"]} == {"D": "Lathe", "E": "Mill"}


def test_a_job_that_is_spelt_anew_is_new_with_a_warning(replan):
    table([*JOBS[:3], "D.,Lathe,60,20,0,0,"])
    plan = replan("08:00")
    assert changed(plan) == {"new": ["D."], "dropped": ["D"]} and "'D.' in the table are taken as two" in plan["said"]


def test_a_job_that_has_begun_and_is_spelt_anew_is_asked_about(cli, replan):
    table(["A.,Mill,120,50,30,10,", *JOBS[1:]])
    result = cli("solve", "jobs.csv", *FLAGS, "--previous", "plan.json", "--start", "2026-01-05 09:30", *CHARGE)
    assert result.code == 2 and "'A' has begun, and the table has 'A.' in its place" in result.err
    assert "--peak-so-far" in result.err  # all questions come in one message


def test_a_previous_plan_that_is_ahead_of_the_start_is_asked_about(cli, replan):
    replan("11:30", "-o", "later.json")
    result = cli("solve", "jobs.csv", *FLAGS, "--previous", "later.json", "--start", "2026-01-05 08:00")
    assert result.code == 2 and "later.json begins at Mon 2026-01-05 11:30" in result.err


def test_copies_that_have_begun_count_towards_the_quantity(cli, replan):
    Path("jobs.csv").write_text("job,machine,processing_minutes,processing_kw,quantity\nP,Mill,60,10,4")
    assert cli("solve", "jobs.csv", *FLAGS, "-o", "plan.json").code == 0
    Path("jobs.csv").write_text("job,machine,processing_minutes,processing_kw,quantity\nP,Mill,30,10,5")
    plan = replan("15:20")
    assert [len(plan[key]) for key in ("done", "running", "schedule")] == [1, 1, 3] and changed(plan)["new"] == ["P"]


def test_a_plan_edited_by_hand_is_the_previous_plan(replan):
    Path("edited.csv").write_text("job,machine,processing start\nA,Mill,2026-01-05 06:30\nC,Mill,2026-01-05 08:30\n")
    plan = replan("09:00", previous="edited.csv")
    assert (list(times(plan["done"])), times(plan["running"])) == (["A"], {"C": (-30, -30, 30)})


@pytest.mark.parametrize("name", ["peak.json", "peak.xlsx", "peak.csv"])
def test_the_peak_reached_is_not_paid_for_again(cli, replan, name):
    table(JOBS[:3])
    assert cli("solve", "jobs.csv", *FLAGS, *CHARGE, "--peak-so-far", "0", "-o", name).code == 0
    for clock in "09:30", "10:00":
        plan = replan(clock, *CHARGE, "-o", name, previous=name)
        assert plan["cost_parts"]["demand"] == 0 and "--peak-so-far" not in plan["said"]
    assert replan("10:00", *CHARGE, "--peak-so-far", "35", previous=name)["cost_parts"]["demand"] == pytest.approx(50)
    assert json.loads(cli("check", "jobs.csv", name, "--json").out)["cost_parts"]["demand"] == 0
    without = cli("solve", "jobs.csv", *FLAGS, *CHARGE, "--previous", "plan.csv", "--start", "2026-01-05 10:00")
    assert without.code == 2 and "--peak-so-far" in without.err


def test_the_meter_outranks_the_plan_only_for_the_hours_that_it_gives(cli, replan):
    table(JOBS[:3])
    charges = *CHARGE, "--demand-charge", "4 06:00-12:00"
    assert cli("solve", "jobs.csv", *FLAGS, *charges, "--peak-so-far", "0", "-o", "plan.json").code == 0
    plan = replan("09:30", *charges, "--peak-so-far", "70")
    assert [peak["paid_kw"] for peak in plan["bill"]["peaks"]] == [70, 50]


def test_with_nothing_left_the_plan_is_empty_and_old_jobs_leave_it(replan):
    table(JOBS[:2])
    plan = replan("14:00", "-o", "plan.json")
    assert (plan["schedule"], plan["cost"], len(plan["done"])) == ([], 0, 2)
    table(JOBS[1:2])
    assert list(times(replan("15:00")["done"])) == ["B"]


@pytest.mark.parametrize("has_clock", [True, False])
def test_an_instance_file_is_cut_at_the_start(cli, shop, has_clock):
    began = datetime.now(UTC).replace(second=0, microsecond=0) - timedelta(minutes=150)
    path = shop(start=began.isoformat() if has_clock else None)
    assert cli("solve", path, "-o", "plan.json", "--workers", "1").code == 0
    for start, counts in ("now" if has_clock else "150", [0, 1, 1]), ("200", [1, 1, 0]):
        result = cli("solve", path, "--previous", "plan.json", "--start", start, "-o", "plan.json", "--json")
        assert [len(json.loads(result.out)[key]) for key in ("done", "running", "schedule")] == counts
        assert cli("check", path, "plan.json").code == 0
    assert "lies outside" in cli("solve", path, "--previous", "plan.json", "--start", "240").err


def test_read_takes_the_previous_plan(replan):
    with pytest.warns(UserWarning, match="taken as done"):
        instance = cpsched.read("jobs.csv", "prices.csv", start="2026-01-05 11:30", previous="plan.json", move_price=2)
    assert sorted((job.name, job.move_price) for job in instance.jobs) == [("C", 2), ("D", 2)]
    assert instance.machines_by_name["Mill"].committed == (cpsched.Commitment(90, 40),)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"memory": {"jobs": {"A": [1]}}}, "'memory' is damaged"),
        ({"memory": {"move_price": 1e300}}, "$.move_price"),
        ({"memory": {"start": "0001-01-01T00:00:00+01:00"}}, "'memory' is damaged"),
        ({"memory": {"peaks": {"Demand": [[0, -1]]}}}, "'memory' is damaged"),
        (
            {"running": [{"job": "C", "machine": "Mill", "setup_start": 0, "processing_start": 0, "end": 200}]},
            "both running",
        ),
    ],
)
def test_a_previous_plan_that_cannot_be_true_is_refused_and_left_alone(cli, replan, change, said):
    Path("plan.json").write_text(text := json.dumps(json.loads(Path("plan.json").read_text()) | change))
    result = cli(
        "solve", "jobs.csv", *FLAGS, "--previous", "plan.json", "--start", "2026-01-05 08:00", "-o", "plan.json"
    )
    assert result.code == 2 and said in " ".join(result.err.split()) and Path("plan.json").read_text() == text
