import csv
import io
from datetime import datetime

from openpyxl import load_workbook

from cpsched import Assignment
from cpsched.formats.plans.file import PlanFile
from cpsched.report.plan import plan_csv, plan_workbook
from tests.report.works import SCHEDULE, WORKS, replan_of, summary_of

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
