import csv
import io
from dataclasses import replace
from datetime import datetime

from openpyxl import load_workbook
from openpyxl.styles import DEFAULT_FONT

from cpsched import Assignment
from cpsched.formats.plans.file import PlanFile
from cpsched.formats.plans.memory import Memory
from cpsched.formats.workbook_writer import PAGE_CHARACTERS
from cpsched.model import Solution
from cpsched.planning.problem import Later
from cpsched.report.plan import plan_csv, plan_workbook
from tests.report.works import LIMITED, SCHEDULE, WORKS, replan_of, summary_of

THEIRS = {
    "Melt": {"Customer": "=ACME", "Text": "melt it"},
    "Cast": {
        "Customer": "=ACME",
        "Text": "cast it",
        "End": "north",
        "Action": "done",
        "Job name": "x",
        "Maschine": "y",
    },
}


def workbook_of(**problem):
    return load_workbook(io.BytesIO(plan_workbook(summary_of(**problem))))


def records(sheet):
    header, *rows = sheet.iter_rows(values_only=True)
    return [{key: cell for key, cell in zip(header, row, strict=True) if cell is not None} for row in rows]


def test_the_csv_keeps_its_first_seven_columns():
    reader = csv.DictReader(io.StringIO(plan_csv(summary_of(estimated_from=1440)).decode()))
    assert reader.fieldnames[:7] == ["job", "machine", "setup_start", "processing_start", "end", "kwh", "cost"]
    rows = list(reader)
    assert [row["action"] for row in rows] == ["starts off", "switch on", "run", "switch off", "run", *["left out"] * 2]
    assert [rows[4][key] for key in ("due", "late_minutes", "estimated")] == ["2026-01-09", "600", "yes"]
    assert rows[2]["estimated"] == ""


def test_each_machine_prints_on_its_own_page_one_page_wide():
    sheet = workbook_of().active
    assert [row.get("Machine") for row in records(sheet)] == ["M2", *["M10"] * 4, None, None]
    assert [page_break.id for page_break in sheet.row_breaks.brk] == [2, 6]
    assert sheet.sheet_properties.pageSetUpPr.fitToPage
    assert (sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight, sheet.print_title_rows) == (1, 0, "$1:$1")


def test_the_foreman_reads_what_to_do_and_for_whom():
    sheet = workbook_of(other_columns=THEIRS, estimated_from=1440).active
    cast, _, switch_on, *_ = records(sheet)
    assert (cast["Customer"], cast["Due"], cast["Cost (EUR)"]) == ("=ACME", datetime(2026, 1, 9), 18.3)
    assert cast["Note"] == (
        "LATE by 10 h; changeover from black, 45 min; stops Fri 17:00, goes on Sat 08:00; estimated prices"
    )
    assert (switch_on["Action"], switch_on["Setup start"]) == ("Switch on", datetime(2026, 1, 9, 8))
    assert all(cell.data_type != "f" for row in sheet.iter_rows() for cell in row)
    assert "hh" not in next(cell for cell in sheet[2] if cell.value == datetime(2026, 1, 9)).number_format


def test_the_tables_own_columns_do_not_pass_for_the_plans(tmp_path):
    (tmp_path / "plan.xlsx").write_bytes(plan_workbook(summary_of(other_columns=THEIRS)))
    assert set(PlanFile(tmp_path / "plan.xlsx").plan(WORKS).schedule) == set(SCHEDULE)


def test_orders_are_listed_with_their_finish_and_their_customer():
    book = workbook_of(other_columns=THEIRS, orders={"Melt": "A-7", "Cast": "A-7"})
    order, spare = records(book["Orders"])
    assert (order["Order"], order["Route"], order["Finish"]) == ("A-7", "M10 → M2", datetime(2026, 1, 10, 10))
    assert order["Customer"] == "=ACME" and "Text" not in order
    assert "Finish" not in spare and "left out" in spare["Note"]
    assert [cell.value for cell in book["Summary"]["A"][1:4]] == ["Late", "Left out", "Plan"]


def test_jobs_that_are_done_are_kept_but_not_printed():
    sheet = workbook_of(replan=replan_of(WORKS, done=(Assignment("Old", "M2", -90, -80, -20),))).active
    assert records(sheet)[-1]["Action"] == "Done" and sheet.print_area.endswith(f"${sheet.max_row - 1}")


def test_the_shift_and_the_setters_get_lists_by_time():
    schedule = (*SCHEDULE, Assignment("Spare", "M2", 2400, 2400, 2460))
    book = workbook_of(instance=LIMITED, schedule=schedule)
    assert [row["What"] for row in records(book["Next shift"])] == ["(switch on)", "Melt", "(switch off)", "Cast"]
    (setup,) = records(book["Setters"])
    assert (setup["When"], setup["Set up for"], setup["Takes"]) == (datetime(2026, 1, 9, 14, 15), "Cast", "45 min")
    assert (setup["From"], setup["To"], setup["Needs"]) == ("black", "white", "Crew")


def test_needs_profiles_and_each_resources_use_are_listed():
    book = workbook_of(instance=LIMITED)
    melt = next(row for row in records(book.active) if row.get("Job") == "Melt")
    assert (melt["Needs"], melt["Power"]) == ("2 Crew, Ladle", "30 min at 120 kW, then 1 h 30 min at 40.0 kW")
    crew, _, grid = book["Resources"].iter_rows(min_row=2, values_only=True)
    assert crew == ("Crew", "1 to 2", 2, 4.8, 2, 142.5)
    assert grid[1:5] == ("50, at times", 50, None, 2)


def test_the_sheet_says_what_changed_and_what_waits_with_the_overflow_first():
    before = Solution((Assignment("Melt", "M10", 60, 60, 180),))
    replan = replace(replan_of(WORKS, memory=Memory(version=3)), before=before)
    later = Later("Rush", 1, 900, None, True), Later("Stock", 2, None, 4000, False)
    book = workbook_of(replan=replan, later=later, remarks={"Rush": "by phone"})
    rush, cast, _, _, melt, *_ = records(book.active)
    assert (rush["Job"], rush["Note"], rush["Remark"]) == ("Rush", "will be LATE", "by phone")
    assert records(book["Later"])[0]["Remark"] == "by phone"
    assert cast["Note"].startswith("NEW; LATE") and cast["Slack"] == "10 h late"
    assert melt["Note"] == "MOVED from M10, Fri 09 Jan 01:00"
    assert [row["Change"] for row in records(book["Changes"])] == ["new", "moved", "late"]
    assert [row["Why it waits"][:8] for row in records(book["Later"])] == ["OVERFLOW", "released"]
    for sheet in book:
        assert sheet.oddHeader.left.text == "Plan for Works" and sheet.oddHeader.right.text.startswith("Version 3, ")


def test_a_breakdown_heads_the_next_shift():
    book = workbook_of(replan=replan_of(WORKS, memory=Memory(breakdowns={"M2": 600})))
    assert records(book["Next shift"])[0] == {
        "Machine": "M2",
        "What": "(broken down)",
        "Until": datetime(2026, 1, 9, 10),
    }
    assert ("Broken", "1 machine out of use: M2 until Fri 09 Jan 10:00") in [row[:2] for row in book["Summary"].values]


def test_a_column_is_wide_enough_for_capitals():
    sheet = workbook_of(other_columns={"Cast": {"Lot": "WO-4701"}}).active
    (lot,) = (cell.column_letter for cell in sheet[1] if cell.value == "Lot")
    # In Arial these seven letters are as wide as 7.7 digits, and a cell has a margin.
    assert sheet.column_dimensions[lot].width >= 9


def test_a_wide_table_is_cut_from_the_print_rather_than_shrunk():
    wide = {"Cast": {f"Column {number}": "a long remark " * 5 for number in range(20)}}
    for sheet in workbook_of(other_columns=wide):
        printed = sheet[sheet.print_area.partition("!")[2]][0] if sheet.print_area else sheet[1][:2]
        assert sum(sheet.column_dimensions[cell.column_letter].width for cell in printed) <= PAGE_CHARACTERS
        if sheet.title == "Plan":
            assert {"Job", "Setup start", "End", "Slack", "Note", "Remark"} <= {cell.value for cell in printed}
            assert sheet.auto_filter.ref == sheet.dimensions and int(sheet.page_setup.paperSize) == 9
    assert DEFAULT_FONT.name == "Calibri"
