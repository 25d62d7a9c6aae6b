"""News from the floor, work beyond the span and the planner's say. A kWh costs 0.30 by day and 0.10 from 22:00."""

import csv
import json
from pathlib import Path

import pytest
from openpyxl import load_workbook

HEADER = "Job,Machine,Run time (h),kW"
YESTERDAY = "job,machine,setup_start,end\nA,F1,2026-03-02 10:00,2026-03-02 16:00\nB,F1,2026-03-02 16:00,"


@pytest.fixture
def solve(cli):
    """From a time in March 2026, for one day. The plan must pass `check` at the same cost."""
    Path("tariff.csv").write_text("hours,price (EUR/kWh)\n06:00-22:00,0.30\nother,0.10")
    Path("yesterday.csv").write_text(YESTERDAY)

    def call(start, columns, rows, *flags, output="plan.json", code=0):
        Path("jobs.csv").write_text("\n".join([HEADER + columns, *rows.split(" | ")]))
        span = "--prices", "tariff.csv", "--timezone", "UTC", "--start", f"2026-03-{start}", "--end", "+1d"
        done = cli("solve", "jobs.csv", *span, "--workers", 1, "--json", "-o", output, *flags)
        assert done.code == code, done.err
        said = " ".join(done.err.split())
        if code:
            return said
        plan = json.loads(done.out)
        checked = cli("check", "jobs.csv", output, "--json")
        assert checked.code == 0, checked
        assert json.loads(checked.out)["cost"] == pytest.approx(plan["cost"])
        return plan | {"said": said}

    return call


def hours(plan, key="schedule"):
    return {row["job"]: (row["setup_start"] / 60, row["end"] / 60) for row in plan.get(key, [])}


def later(plan):
    return [entry["job"] for entry in plan.get("later", [])]


def edit(name, job, **cells):
    with open(name, newline="", encoding="utf-8-sig") as file:
        rows = [row | cells if row["job"] == job else row for row in csv.DictReader(file)]
    with open(name, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list({**rows[0], **cells}))
        writer.writeheader()
        writer.writerows(rows)


@pytest.mark.parametrize("previous", [(), ("--previous", "yesterday.csv")], ids=["no plan", "a plan"])
@pytest.mark.parametrize(
    ("columns", "news", "hours_left"),
    [(",Status,Remaining time (h)", "running,8", 8), (",Actual start,Status", "2026-03-02 13:00,", 5)],
)
def test_the_floor_says_when_a_running_job_ends(solve, previous, columns, news, hours_left):
    plan = solve("02 14:00", columns, f"A,F1,6,100,{news} | B,F1,4,100,,", *previous)
    assert hours(plan, "running")["A"][1] == hours_left <= hours(plan)["B"][0]
    assert plan["kwh"] == 100 * (hours_left + 4)


@pytest.mark.parametrize(
    ("columns", "rows"),
    [
        (",Remaining time (h)", "A,F1,6,100,2 | B,F1,4,100,4"),
        (",Qty,Qty complete", "A,F1,6,100,60,40 | B,F1,4,100,10,0"),
    ],
)
def test_a_job_that_is_part_made_after_its_planned_end_overruns(solve, columns, rows):
    plan = solve("02 17:00", columns, rows, "--previous", "yesterday.csv", "--quantity-means", "total")
    assert hours(plan, "running") == {"A": (-7, 2)} and hours(plan)["B"][0] >= 2


@pytest.mark.parametrize("status", ["cancelled", "on hold"])
def test_a_released_job_overruns_also_if_the_next_one_is_called_off(solve, status):
    rows = f"A,F1,6,100,60,40,released | B,F1,4,100,10,0,{status}"
    flags = "--previous", "yesterday.csv", "--quantity-means", "total"
    Path("yesterday.csv").write_text(YESTERDAY + "2026-03-02 16:30")
    assert hours(solve("02 17:00", ",Qty,Qty complete,Status", rows, *flags), "running") == {"A": (-7, 2)}


def test_a_job_that_fits_no_opening_hours_is_named(solve):
    flags = "--open", "06:00-22:00", "--late-price", 5
    plan = solve("02 00:00", ",Due", "A,F1,20,10,2026-04-20 | B,F1,1,10,2026-04-20", *flags)
    assert later(plan) == ["A"] and "fit nowhere" in plan["said"] and "--may-pause" in plan["said"]


def test_a_raised_order_runs_longer_or_again_and_only_once(solve):
    solve("02 00:00", ",Fixed start", "A,F1,6,100,2026-03-02 10:00")
    plan = solve("02 14:00", "", "A,F1,8,100", "--previous", "plan.json")
    assert hours(plan, "running") == {"A": (-4, 4)}
    plan = solve("02 19:00", "", "A,F1,11,100", "--previous", "plan.json")
    assert plan["kwh"] == 300 and "asks for more" in plan["said"]
    plan = solve("03 14:00", "", "A,F1,11,100", "--previous", "plan.json")
    assert plan["kwh"] == 0 and "taken as done on the word of plan.json alone: 'A'" in plan["said"]


def test_a_breakdown_moves_the_rest_of_its_job_and_lasts_until_another_replaces_it(solve):
    rows = "A,F1,6,100 | A,F2,12,100 | B,F1,4,100"
    plan = solve("02 14:00", "", rows, "--previous", "yesterday.csv", "--breakdown", "F1 until Thu 06:00")
    assert [(row["machine"], row["end"] - row["setup_start"]) for row in plan["schedule"]] == [("F2", 240)]
    assert later(plan) == ["B"] == later(solve("02 15:00", "", rows, "--previous", "plan.json"))
    left_in_a_project = "--breakdown", "F1 until 2026-03-01 09:00"
    assert later(solve("02 15:30", "", rows, "--previous", "plan.json", *left_in_a_project)) == ["B"]
    plan = solve("02 16:00", "", rows, "--previous", "plan.json", "--breakdown", "F1 until 2026-03-02 15:45")
    assert plan["kwh"] == 200 + 400 and not later(plan)


def test_a_running_job_keeps_its_mould_also_once_it_has_left_the_table(solve):
    solve("02 20:00", ",Mould,Fixed start", "A,F1,8,100,T1,2026-03-02 20:00 | B,F2,2,100,T1,")
    for start, rows in ("21:00", "A,F1,8,100,T1 | B,F2,4,100,T1"), ("22:00", "B,F2,4,100,T1"):
        plan = solve(f"02 {start}", ",Mould", rows, "--previous", "plan.json")
        assert hours(plan)["B"][0] == hours(plan, "running")["A"][1]


def test_a_running_job_goes_on_in_its_profile_under_the_import_limit(solve):
    rows = "A,F1,6,100,2 h at 200 kW + 4 h at 50 kW,2026-03-02 21:00 | B,F2,7,60,,"
    solve("02 21:00", ",Power profile,Fixed start", rows, "--import-limit", 220)
    plan = solve("02 22:00", ",Power profile,Fixed start", rows, "--previous", "plan.json", "--move-price", 0)
    assert (plan["kwh"], hours(plan)) == (200 + 200 + 420, {"B": (1, 8)})


def test_a_longest_wait_counts_from_work_that_is_done(solve):
    columns, rows = ",After,Max wait (h)", "A,F1,6,100,, | C,F2,2,100,A,2"
    plan = solve("02 17:00", columns, rows, "--previous", "yesterday.csv")
    assert hours(plan)["C"][0] <= 1
    plan = solve("02 19:00", columns, rows, "--previous", "yesterday.csv")
    assert hours(plan) == {"C": (0, 2)} and "'C' waits too long after 'A'" in plan["said"]
    flags = "--previous", "yesterday.csv", "--breakdown", "F2 until Fri 06:00"
    assert later(solve("02 17:00", columns + ",Due", "A,F1,6,100,,, | C,F2,2,100,A,2,2026-03-04", *flags)) == ["C"]


def test_what_is_not_needed_yet_is_left_for_later_only_if_it_does_not_fit(solve):
    rows = "A,F1,10,10,,2026-03-02 20:00 | B,F1,20,10,,2026-04-20 | C,F1,5,10,,2026-05-04 | D,F1,1,10,2026-03-09,"
    plan = solve("02 00:00", ",Release,Due", rows, output="plan.xlsx")
    assert (sorted(hours(plan)), later(plan), plan["kwh"]) == (["A", "C"], ["B", "D"], 150)


def test_jobs_change_machines_so_that_more_fits(solve):
    rows = "A,F1,20,10,2026-04-01 | A,F2,22,10,2026-04-01 | B,F1,20,10,2026-04-02 | C,F1,20,10,2026-04-03"
    plan = solve("02 00:00", ",Due", rows)
    assert (sorted(hours(plan)), later(plan)) == (["A", "B"], ["C"])


def test_a_short_job_is_fitted_in_after_many_long_ones_have_failed(solve):
    rows = ["A,F1,10,10,2026-04-01 | A,F2,23,10,2026-04-01 | B,F1,12,10,2026-04-01 | S,F1,4,10,2026-04-20"]
    rows += [f"L{number},F1,20,10,2026-04-02" for number in range(8)]
    assert sorted(hours(solve("02 00:00", ",Due", " | ".join(rows)))) == ["A", "B", "S"]


def test_one_more_run_of_a_job_is_fitted_in(solve):
    rows = "A,F1,10,10,2026-04-01,1 | A,F2,22,10,2026-04-01,1 | B,F1,10,10,2026-04-02,3"
    assert [row["job"] for row in solve("02 00:00", ",Due,Runs", rows)["schedule"]].count("B") == 2


def test_work_that_queues_past_its_date_after_the_span_is_overflow(cli, solve):
    rows = " | ".join(f"{name},F1,12,10,2026-03-03 13:00" for name in "ABCD")
    plan = solve("02 00:00", ",Due", rows, "--late-price", 5)
    assert [(entry["job"], entry["is_overflow"]) for entry in plan["later"]] == [("D", True), ("C", False)]


def test_a_run_that_misses_a_date_after_the_span_starts_now_and_is_called_late(solve):
    plan = solve("02 00:00", ",Due", "A,F1,60,10,2026-03-03 20:00")
    assert hours(plan) == {"A": (0, 60)} and [late["minutes"] for late in plan["late"]] == [16 * 60]


def test_rows_that_make_no_sense_are_judged_beside_later_work(cli, solve):
    plan = solve("02 00:00", ",Due", " | ".join(f"{name},F1,12,10,2026-03-03 13:00" for name in "ABC"))
    plan["schedule"][0] |= {"setup_start": 0, "processing_start": 5000, "end": 5}
    plan["schedule"][1] |= {"setup_start": 1, "processing_start": 1, "end": 2}
    Path("plan.json").write_text(json.dumps(plan))
    assert cli("check", "jobs.csv", "plan.json").code == 1


def test_an_order_that_began_long_ago_is_not_dropped_in_silence(solve):
    plan = solve("02 14:00", ",Actual start,Status", "A,F1,6,10,2026-02-05 10:00,open | B,F2,6,10,2026-02-05 10:00,")
    assert hours(plan, "running")["A"][1] == 6 and "'B': taken as done" in plan["said"]


def test_a_freeze_needs_a_unit(solve):
    assert "no unit" in solve("02 14:00", "", "A,F1,6,100", "--previous", "yesterday.csv", "--freeze", 8, code=2)


def test_a_run_that_cannot_wait_goes_past_the_end_and_on_in_the_next_plan(solve):
    rows = "A,F1,60,10,2026-03-05 00:00"
    plan = solve("02 00:00", ",Due", rows, output="plan.csv")
    assert hours(plan)["A"][1] - hours(plan)["A"][0] == 60 and plan["kwh"] <= 240
    after = solve("03 00:00", ",Due", rows, "--previous", "plan.csv")
    assert hours(after, "running")["A"][1] == hours(plan)["A"][1] - 24 and after["kwh"] == 240


@pytest.mark.parametrize("urgent", ["A", "C"])
def test_priority_decides_who_overflows(solve, urgent):
    rows = " | ".join(f"{name},F1,12,10,2026-03-02 12:00,{'high' if name == urgent else 'low'}" for name in "ABC")
    plan = solve("02 00:00", ",Due,Priority", rows, "--late-price", 5)
    assert hours(plan)[urgent] == (0, 12) and len(later(plan)) == 1


def test_finish_by_stays_hard(solve):
    solve("02 00:00", ",Due", "A,F1,8,10,2026-04-20 | B,F1,8,10,2026-04-20", "--finish-by", "12 h", code=3)


@pytest.mark.parametrize("flags", [("--freeze", "4h"), ("--pin", "b")])
def test_a_frozen_or_pinned_job_keeps_its_dear_place(solve, flags):
    plan = solve("02 14:00", "", "A,F1,6,100 | B,F1,4,100 | N,F1,2,10", "--previous", "yesterday.csv", *flags)
    assert hours(plan)["B"] == (2, 6)


def test_the_runs_of_a_pinned_job_stay_when_one_is_added(solve):
    flags = "--previous", "yesterday.csv", "--pin", "B"
    plan = solve("02 14:00", ",Runs", "A,F1,6,100,1 | B,F1,4,100,2", *flags)
    assert plan["schedule"][0]["setup_start"] == 120 and plan["cost_parts"]["energy"] == 60 + 120 + 40


def test_a_job_that_would_only_be_set_up_within_the_span_is_left_for_later(solve):
    flags = "--open", "06:00-22:00", "--may-pause"
    assert later(solve("02 00:00", ",Setup (h),Fixed start", "A,F1,3,100,1,2026-03-02 21:00", *flags)) == ["A"]


def test_a_pin_gives_way_to_an_overrun_with_a_warning(solve):
    flags = "--previous", "yesterday.csv", "--pin", "B"
    plan = solve("02 14:00", ",Remaining time (h)", "A,F1,6,100,3 | B,F1,4,100,", *flags)
    assert hours(plan)["B"][0] >= 3 and "'B' cannot keep its place" in plan["said"]


def test_an_edit_and_a_remark_stay_from_replan_to_replan(solve):
    columns, rows = ",Release", "A,F1,2,100, | B,F1,8,100, | L,F1,1,10,2026-04-01"
    solve("02 00:00", columns, rows, output="plan.csv")
    edit("plan.csv", "A", setup_start="2026-03-02 18:00", remark="=ask Kim")
    edit("plan.csv", "L", remark="new tool")
    previous = "plan.csv"
    for output in "next.xlsx", "next.json", "next.csv":
        plan = solve("02 00:00", columns, rows, "--previous", previous, output=output)
        assert hours(plan)["A"] == (18, 20) and plan["remarks"] == {"A": "=ask Kim", "L": "new tool"}
        previous = output
    book = load_workbook("next.xlsx")
    column = [cell.value for cell in book["Plan"][1]].index("Pinned")
    for row in book["Plan"].iter_rows(min_row=2):
        row[column].value = None
    book.save("next.xlsx")
    assert hours(solve("02 00:00", columns, rows, "--previous", "next.xlsx"))["A"] != (18, 20)


def test_a_replan_keeps_the_opening_hours_until_they_are_forgotten(solve):
    solve("01 22:00", "", "A,F1,2,50", "--open", "06:00-22:00", output="first.csv")
    plan = solve("02 00:00", "", "A,F1,2,50", "--previous", "first.csv")
    assert plan["cost"] == 30 and "first.csv remembers --open 06:00-22:00" in plan["said"]
    assert solve("02 00:00", "", "A,F1,2,50", "--previous", "first.csv", "--forget-flags")["cost"] < 30


def test_the_saving_on_the_peak_is_stated_once(solve):
    flags = "--demand-charge", 10, "--peak-so-far", 0
    first = solve("02 00:00", "", "A,F1,2,50 | B,F2,2,50", *flags)
    second = solve("03 00:00", "", "C,F1,2,50 | D,F2,2,50", "--previous", "plan.json")
    assert [plan["savings"]["demand"] for plan in (first, second)] == [500, 0]


EXPORT = """Fertigungsplan KW 10

Auftrag;Vorgang;Arbeitsplatz;Starttermin;Endtermin
4711;0010;F1;02.03.2026 06:00;02.03.2026 08:00
4711;0020;F2;02.03.2026 21:00;02.03.2026 23:00
"""


def test_an_export_is_checked_as_it_is_and_is_a_baseline(cli, solve):
    Path("erp.csv").write_text(EXPORT)
    plan = solve("02 00:00", ",Operation", "4711,F1,2,50,10 | 4711,F2,2,50,20", "--baseline", "erp.csv")
    assert plan["savings"]["total"] == pytest.approx(30 + 20 - 20)
    span = "--prices", "tariff.csv", "--timezone", "UTC", "--start", "2026-03-02", "--end", "+1d"
    checked = cli("check", "jobs.csv", "erp.csv", *span, "--json")
    assert (checked.code, json.loads(checked.out)["cost"]) == (0, 50)
    Path("erp.csv").write_text(EXPORT.replace("02.03.", "09.03."))
    assert "for the same days" in cli("solve", "jobs.csv", *span, "--baseline", "erp.csv").err
