import pytest

from tests.formats.helpers import read_table, refusal, rows, warned, ways
from tests.formats.jobs.answers import answered

MACHINES = rows("Machine|Location|Power (kW)\nLathe|Hall B|32\nMill 1|Hall A|35")
WAYS = {"Housing": [("Mill 1", 180, 35), ("Lathe", 120, 32)], "Bush": [("Lathe", 90, 32)]}
JOBS = rows("Job|Machine|Run time (min)\nHousing|Mill 1|180\nHousing|Lathe|120\nBush|Lathe|90")
LAYOUTS = {
    "power by machine": {"Machines": MACHINES, "Jobs": JOBS},
    "unnamed sheets": {"Sheet1": JOBS, "Sheet2": MACHINES},
    "machines by name": {"Aufträge": JOBS, "Maschinen": rows("Nr|Name|Leistung (kW)\n1|lathe|32\n2|Mill 1|35")},
    "power by job and machine": {
        "Jobs": JOBS,
        "Power": rows("Job|Machine|kW\nBush|Lathe|32\nHousing|Lathe|32\nHousing|Mill 1|35"),
    },
    "a row's own power first": {
        "Jobs": rows("Job|Machine|min|kW\nHousing|Mill 1|180|35\nHousing|Lathe|120\nBush|Lathe|90"),
        "Machines": rows("Machine|kW\nLathe|32\nMill 1|99"),
    },
    "rate by machine": {
        "Jobs": rows("Job|Machine|Qty\nHousing|Mill 1, Lathe|120\nBush|Lathe|90"),
        "Machines": rows("Machine|Pieces per hour|kW\nLathe|60|32\nMill 1|40|35"),
    },
    "matrix": {"Jobs": rows("Job|Mill 1|Lathe\nHousing|180|120\nBush|-|90\nTotal|180|210"), "Machines": MACHINES},
    "matrix in hours": {"Jobs": rows("Part|Mill 1 (h)|Lathe (h)\nHousing|3|2\nBush||1.5"), "Machines": MACHINES},
    "matrix under a title": {
        "X": rows("Run time (h)\nJob|Mill 1|Lathe\nHousing|3|2\nBush|x|1.5"),
        "Machines": MACHINES,
    },
    "matrix with a bare corner": {"Times": rows("|Mill 1|Lathe\nHousing|180|120\nBush||90"), "Machines": MACHINES},
    "machines down the side": {"Times": rows("Machine|Housing|Bush\nMill 1|180\nLathe|120|90"), "Machines": MACHINES},
    "a unit for each machine": {
        "A": rows("Job/Machine|Mill 1 (h)|Lathe (min)\nHousing|3|120\nBush||90"),
        "B": MACHINES,
    },
    "two matrices": {
        "Power (kW)": rows("Job|Lathe|Mill 1\nBush|32\nHousing|32|35"),
        "Times": rows("Job|Mill 1|Lathe\nHousing|180|120\nBush||90"),
    },
    "pairs of columns": "Job,Mill 1 (min),Mill 1 (kW),Lathe time,Lathe kW\nHousing,180,35,120,32\nBush,,,90,32",
    "pairs under their machine": "Job,Mill 1,,Lathe,\n,min,kW,min,kW\nHousing,180,35,120,32\nBush,,,90,32",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_jobs(tmp_path, layout):
    assert ways(read_table(tmp_path, LAYOUTS[layout])) == WAYS


def test_a_matrix_alone_has_a_power_for_each_job(tmp_path):
    problem = read_table(tmp_path, "Job,Priority,M1,M2,kW,Due (h)\nA,1,60,90,7,5\nB,2,,30,8,")
    assert ways(problem) == {"A": [("M1", 60, 7), ("M2", 90, 7)], "B": [("M2", 30, 8)]}
    assert problem.instance.jobs[0].deadline == 300 and warned(problem, "'M1', 'M2' are read as times")
    assert "HEADER=machine" in refusal(read_table, tmp_path, "Job,Stroj,Doba,Kusy,kW\nA,M,60,90,7")


def test_a_machines_letter_is_no_unit(tmp_path):
    assert ways(answered(tmp_path, "Job,C,D,Machine M,kW\nA,1,2,3,7", "(min)")) == {
        "A": [("C", 1, 7), ("D", 2, 7), ("Machine M", 3, 7)]
    }


def test_jobs_that_have_only_a_name_are_no_list_of_machines(tmp_path):
    sheets = {"Week 2": rows("Name|Machine|min|kW\nA|M|5|7"), "Downtime": rows("Machine|Days\nM|Sun")}
    assert ways(read_table(tmp_path, sheets)) == {"A": [("M", 5, 7)]}


def test_a_sheet_of_orders_gives_its_values_to_their_operations(tmp_path):
    orders = rows("Order|Qty|Due (h)|Status|Customer\nA|10|9|open|Acme\nB|5|1|done|Bolt")
    routing = rows("Order|Op|Machine|Min/pc|kW\nA|10|M|2|5\nA|20|N|3|5\nB|10|M|1|5")
    problem = read_table(tmp_path, {"Orders": orders, "Routing": routing})
    assert ways(problem) == {"A/10": [("M", 20, 5)], "A/20": [("N", 30, 5)]}
    assert problem.instance.jobs[1].deadline == 540 and problem.other_columns["A/10"] == {"Customer": "Acme"}


def test_each_order_follows_the_routing_of_its_part(tmp_path):
    orders = rows("Order|Part|Qty\nA|Hub|10\nB|Hub|5")
    routing = rows("Part|Op|Machine|Min/pc|kW\nHub|10|M|2|5\nHub|20|N|3|5\nRim|10|M|1|5")
    found = ways(read_table(tmp_path, {"Orders": orders, "Routings": routing}))
    assert {job: options[0][1] for job, options in found.items()} == {"A/10": 20, "A/20": 30, "B/10": 10, "B/20": 15}


@pytest.mark.parametrize(
    ("sheets", "named"),
    [
        (
            {"Jobs": JOBS, "Machines": MACHINES[:2]},
            "sheet 'Machines' has no power for this row's job on 'Mill 1'",
        ),
        ({"Jobs": JOBS, "Machines": [*MACHINES, ["Lathe", "", 9]]}, "row 4 has the machine of row 2"),
        (
            {"Jobs": JOBS, "Machines": [*MACHINES[:2], ["Mill 1", "", "?"]]},
            "sheet 'Machines', row 3, column 'Power (kW)'",
        ),
        ({"Jobs": rows("Job|Mill 1|Lathe\nA|5|5\nB"), "Machines": MACHINES}, "row 3"),
        ({"Changeovers": rows("From|To|Setup time|Machine"), "Week": rows("Machine|min|kW\nM|5|5")}, "'Week', row 1"),
        ({"Jobs": rows("Job|Mill 1|Lathe\nA|5|soon"), "Machines": MACHINES}, "'soon' is not a duration"),
    ],
)
def test_a_fault_is_named_on_its_own_sheet(tmp_path, sheets, named):
    assert named in refusal(read_table, tmp_path, sheets)


def test_the_reading_says_the_size_the_columns_and_the_sheets(tmp_path):
    problem = read_table(tmp_path, LAYOUTS["power by machine"])
    size, columns, sheets, _prices = problem.notes
    assert size.endswith("jobs.xlsx: 2 jobs on 2 machines, 3.5 to 4.5 h, 112 to 153 kWh")
    assert "'Run time (min)' as processing_minutes" in columns and "'Power (kW)' as processing_kw" in columns
    assert sheets == "sheets: 'Machines' as machines, 'Jobs' as jobs" and warned(problem, "not used: 'Location'")


def test_the_note_names_the_used_columns_of_every_sheet_and_the_warnings_name_the_others(tmp_path):
    sheets = {
        "Jobs": rows("Job|Part|Machine|min|kW|Colour\nA|Hub|M|60|5|Red"),
        "Moulds": rows("Mould|Part|Count|Maker\nT1|Hub|2|Acme"),
        "Changeovers": rows("From|To|Minutes\nRed|Blue|30"),
        "Downtime": rows("Machine|Day|Hours|Fitter\nM|Mon|06:00-07:00|Kim"),
    }
    problem = read_table(tmp_path, sheets)
    assert problem.notes[1].split("; ")[1:] == [
        "on 'Changeovers': 'From' as from, 'To' as to, 'Minutes' as setup_minutes",
        "on 'Downtime': 'Machine' as machine, 'Day' as days, 'Hours' as hours",
        "on 'Moulds': 'Mould' as tool, 'Part' as part, 'Count' as count",
    ]
    assert [text.partition("not used: ")[2] for text in problem.warnings if "not used" in text] == [
        "'Fitter'",
        "'Maker'",
    ]


def test_a_machine_named_0_finds_its_row(tmp_path):
    sheets = {"Jobs": rows("Job|Machine|min|kW\nA|0|60|5"), "Machines": rows("Machine|Efficiency\n0|50%")}
    assert ways(read_table(tmp_path, sheets)) == {"A": [("0", 120, 5)]}
