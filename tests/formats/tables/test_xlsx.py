"""Nothing in a workbook vanishes."""

import re
import zipfile

import openpyxl
import pytest
from openpyxl import load_workbook

from cpsched.formats.tables import parse_sheets
from cpsched.planning.read import read_problem
from cpsched.settings import Settings
from tests.formats.helpers import refusal, rows, ways, write_prices, write_workbook

JOBS = rows("Job|Machine|min|kW|Note\nA|M|60|5|1")
NO_VALUE = {
    "none": ("<f>2*3</f><v/>", False),
    "no element": ("<f>2*3</f>", False),
    "shared": ('<f t="shared" si="0"/>', False),
    "shared and empty": ('<f t="shared" si="0"></f><v></v>', False),
    "zero until loaded": ("<f>2*3</f><v>0</v>", True),
}


def problem_of(path):
    return read_problem(path, Settings.of({"prices": write_prices(path.parent), "timezone": "Europe/Berlin"}))


def rewritten(path, change):
    with zipfile.ZipFile(path) as source:
        parts = {name: change(source.read(name).decode()) for name in source.namelist()}
    with zipfile.ZipFile(path, "w") as target:
        for name, text in parts.items():
            target.writestr(name, text)
    return path


def with_cell(path, sheets, cell, content, awaits_calculation):
    rewritten(
        write_workbook(path, sheets), lambda xml: re.sub(f'<c r="{cell}".*?</c>', f'<c r="{cell}">{content}</c>', xml)
    )
    return path if awaits_calculation else rewritten(path, lambda xml: xml.replace('fullCalcOnLoad="1"', ""))


def edited(tmp_path, sheets, edit):
    workbook = load_workbook(write_workbook(tmp_path / "jobs.xlsx", sheets))
    edit(workbook)
    workbook.save(tmp_path / "jobs.xlsx")
    return problem_of(tmp_path / "jobs.xlsx")


@pytest.mark.parametrize("way", NO_VALUE)
def test_a_formula_that_was_never_calculated_is_refused_where_it_is_read(tmp_path, way):
    for cell in ("A2", "D2"):
        message = refusal(problem_of, with_cell(tmp_path / "jobs.xlsx", {"Jobs": JOBS}, cell, *NO_VALUE[way]))
        assert "row 2" in message and "was never calculated" in message
    assert ways(problem_of(with_cell(tmp_path / "jobs.xlsx", {"Jobs": JOBS}, "E2", *NO_VALUE[way]))) == {
        "A": [("M", 60, 5)]
    }
    prices = rows("time|EUR/kWh\n2026-01-05 00:00|0.1\n2026-01-05 01:00|0.2\n2026-01-05 02:00|0.3")
    path = with_cell(tmp_path / "prices.xlsx", {"Prices": prices}, "B3", *NO_VALUE[way])
    assert "row 3: the formula" in refusal(parse_sheets, path.read_bytes(), "prices.xlsx")


@pytest.mark.parametrize(("value", "awaits"), [(0, False), (6, True)])
def test_a_formula_with_a_value_is_that_value(tmp_path, value, awaits):
    path = with_cell(tmp_path / "jobs.xlsx", {"Jobs": JOBS}, "D2", f"<f>X1</f><v>{value}</v>", awaits)
    assert ways(problem_of(path)) == {"A": [("M", 60, value)]}


@pytest.mark.parametrize(
    ("code", "name"), [("000000", "000417"), ('"WO-"0000', "WO-0417"), ("000\\-00", "004-17"), ("0", "417")]
)
def test_a_number_keeps_the_zeros_that_it_shows(tmp_path, code, name):
    def edit(workbook):
        workbook.active["A2"].number_format, workbook.active["D2"].number_format = code, "000"

    assert ways(edited(tmp_path, {"Jobs": rows("Part no|Machine|min|kW\n417|M|60|5")}, edit)) == {name: [("M", 60, 5)]}


def test_a_calculated_workbook_is_loaded_once_however_often_it_is_read(tmp_path, monkeypatch):
    content = with_cell(tmp_path / "jobs.xlsx", {"Jobs": JOBS}, "D2", "<f>2*3</f><v>6</v>", False).read_bytes()
    loads = []
    monkeypatch.setattr(openpyxl, "load_workbook", lambda *a, **k: loads.append(k) or load_workbook(*a, **k))
    assert [parse_sheets(content, "once.xlsx")[0].rows[1].cell(3) for _ in range(2)] == [6, 6]
    assert len(loads) == 1


def test_a_unit_in_the_number_format_counts(tmp_path):
    def edit(workbook):
        workbook.active["C2"].number_format = '0.00" h"'

    assert ways(edited(tmp_path, {"Jobs": rows("Job|Machine|Time|kW\nA|M|2|5")}, edit)) == {"A": [("M", 120, 5)]}


def test_a_cell_merged_over_two_columns_and_two_rows_holds_for_both_rows(tmp_path):
    def edit(workbook):
        workbook.active.merge_cells("A2:B3")
        workbook.active.merge_cells("F2:G3")

    problem = edited(tmp_path, {"Jobs": rows("Job||Machine|min|kW|Setup (min)\nA||M|60|5|15\n||N|70|6")}, edit)
    assert [(o.machine, o.setup_minutes) for job in problem.instance.jobs for o in job.options] == [
        ("M", 15),
        ("N", 15),
    ]


def test_a_hidden_rule_sheet_is_read_and_every_hidden_sheet_is_named(tmp_path):
    def edit(workbook):
        workbook["Downtime"].sheet_state, workbook["Old jobs"].sheet_state = "hidden", "veryHidden"

    old = rows("Job|Machine|min|kW\nZ|M|60|5")
    problem = edited(tmp_path, {"Week": JOBS, "Old jobs": old, "Downtime": rows("Machine|Days\nM|Tue")}, edit)
    assert list(ways(problem)) == ["A"] and problem.instance.machines[0].unavailable == ((1440, 2880),)
    confidential = " ".join(problem.confidential_warnings)
    assert "read all the same: 'Downtime'" in confidential and "not read: 'Old jobs'" in confidential
    assert "Old jobs" not in str((problem.warnings, problem.notes))


def test_a_hidden_column_is_named_on_standard_error_alone(tmp_path):
    def edit(workbook):
        workbook.active.column_dimensions.group("D", "F", hidden=True)

    table = rows("Job|Machine|min|Power|Margin|Buyer|Customer\nA|M|60|5|1234|Kim|Acme")
    problem = edited(tmp_path, {"Jobs": table}, edit)
    assert ways(problem) == {"A": [("M", 60, 5)]} and problem.other_columns == {"A": {"Customer": "Acme"}}
    for header in ("Power", "Margin", "Buyer"):
        assert header in str(problem.confidential_warnings) and header not in str((problem.warnings, problem.notes))


def test_a_stated_size_that_is_wrong_and_a_formatted_cell_far_away_lose_nothing(tmp_path):
    def edit(workbook):
        workbook.active["XFD2000"].number_format = "0.00"

    assert ways(edited(tmp_path, {"Jobs": JOBS}, edit)) == {"A": [("M", 60, 5)]}
    path = rewritten(tmp_path / "jobs.xlsx", lambda xml: re.sub('<dimension ref="[^"]*"', '<dimension ref="A1"', xml))
    assert ways(problem_of(path)) == {"A": [("M", 60, 5)]}


def test_a_formula_that_gives_an_empty_text_is_an_empty_cell(tmp_path):
    path = write_workbook(tmp_path / "jobs.xlsx", {"Jobs": rows("Job|Machine|min|kW|Due\nA|M|60|5|1")})
    cell = '<c r="E2" t="str"><f>IF(1,"","")</f><v></v></c>'
    rewritten(path, lambda xml: re.sub('<c r="E2".*?</c>', cell, xml).replace('fullCalcOnLoad="1"', ""))
    assert problem_of(path).instance.jobs[0].deadline is None
