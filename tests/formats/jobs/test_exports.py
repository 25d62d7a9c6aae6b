"""Job tables as planning systems export them, with their news from the floor."""

import pytest

from cpsched.formats.jobs import JobWorkbook
from cpsched.formats.logs import RunLog
from cpsched.formats.remarks import Remarks
from cpsched.formats.values import TimeAxis
from cpsched.settings import Settings
from tests.formats.helpers import read_table, refusal, rows, ways
from tests.formats.jobs.answers import answered


@pytest.mark.parametrize(
    ("table", "flags", "expected"),
    [
        ("Job,Press,min\nA,P1,60\nA,P2,50", {"power": ["9", "P2=20"]}, [("P1", 60, 9), ("P2", 50, 20)]),
        ("Job,Furnace,min,Connected load (kW),Mean power (kW)\nA,F,60,90,33", {}, [("F", 60, 33)]),
        ("Job,Line,min,Rated power (kW),Load factor\nA,L,60,90,50%", {}, [("L", 60, 45)]),
        ("Job,Press,Alternative press,min,kW\nA,P1,P2,60,5", {}, [("P1", 60, 5), ("P2", 60, 5)]),
        ("Job,Machine,Quantity (t),kg/h,kW\nA,M,2,500,5", {}, [("M", 240, 5)]),
        ("Job,Machine,Qty,Piece weight (g),kg/h,kW\nA,M,4000,250,500,5", {}, [("M", 120, 5)]),
        ("Job,Machine,Qty,Pcs/h,Yield %,kW\nA,M,240,60,80,5", {}, [("M", 300, 5)]),
        ("Job,Machine,Qty,Cycle time (s),Fixed time (min),kW\nA,M,60,30,15,5", {}, [("M", 45, 5)]),
        ("Job,Press #,Qty,Cav,Cycle (sec),kW\nA,12,800,8,30,5", {}, [("12", 50, 5)]),
        ("Job,Press,Sheets,Speed (sheets/h),kW\nA,XL,30000,12000,5", {}, [("XL", 150, 5)]),
        ("SKU,Line,Cases,Cases per hour,kW\nA,L,4000,500,5", {}, [("L", 480, 5)]),
        ("Order,Extruder,Length (m),Line speed (m/min),kW\nA,E,1000,25,5", {}, [("E", 40, 5)]),
        ("Charge,Ofen,Gewicht (kg),Programmdauer (h),kW\nA,O,850,6,5", {}, [("O", 360, 5)]),
        ("Job,Machine,Est. Prod Hours,Prod Std,kW\nA,M,8,12.5,5", {}, [("M", 480, 5)]),
        ("Job,Press,Qty,Parts/shot,Cycle (s),kW\nA,P,800,8,30,5", {}, [("P", 50, 5)]),
        ("Job,Press,Shots,Cavities,Cycle (s),kW\nA,P,100,8,30,5", {}, [("P", 50, 5)]),
        ("Job,Press,Qty,Strokes/min,Parts per stroke,kW\nA,P,8000,40,2,5", {}, [("P", 100, 5)]),
        ("Job,Machine,Qty,Qty done,Cycle time (s),kW\nA,M,100,40,60,5", {}, [("M", 60, 5)]),
    ],
)
def test_the_run_that_an_export_means(tmp_path, table, flags, expected):
    problem = read_table(tmp_path, table, **flags)
    assert ways(problem) == {"A": expected}
    note = next(note for note in problem.notes if note.startswith("columns:"))
    unused = "".join(warning for warning in problem.warnings if "not used" in warning)
    assert all((repr(header) in note) != (repr(header) in unused) for header in table.split("\n")[0].split(","))


def test_a_work_centre_stands_for_the_machines_of_its_group(tmp_path):
    machines = rows("Machine|Group|kW\nP1|Presses|10\nP2|Presses|20\nS|Saws|5")
    problem = read_table(tmp_path, {"Jobs": rows("Job|Work centre|min\nA|Presses|60"), "Machines": machines})
    assert ways(problem) == {"A": [("P1", 60, 10), ("P2", 60, 20)]}


def test_a_missing_time_is_not_guessed_and_only_figures_are_offered_for_it(tmp_path):
    message = refusal(
        read_table, tmp_path, "Job,Machine,Planned start,Hodin,Popis,Pcs/shift\nA,M,2026-01-06,24,bolt,400"
    )
    assert "which of 'Hodin' is meant" in message and "HEADER=processing_minutes (UNIT)" in message


def test_a_rate_in_cases_needs_a_quantity_in_cases(tmp_path):
    for header in ("Qty", "Qty (pallets)"):
        table = f"Job,Line,{header},Cases/h,kW\nA,L,40,20,5"
        assert ways(answered(tmp_path, table, "=quantity")) == {"A": [("L", 120, 5)]}


def test_a_rate_per_day_is_asked_about(tmp_path):
    table = "Job,Line,Qty,Pieces per day,kW\nA,L,40,20,5"
    assert ways(answered(tmp_path, table, "per day")) == {"A": [("L", 2880, 5)]}


@pytest.mark.parametrize("cells", ["#REF!,T1", "M,#N/A"])
def test_a_formulas_error_is_no_name(tmp_path, cells):
    assert "formula's error" in refusal(read_table, tmp_path, f"Job,Machine,Mould,min,kW\nA,{cells},60,5")


def test_presses_are_no_matrix_beside_columns_of_figures(tmp_path):
    assert "processing_minutes is missing" in refusal(read_table, tmp_path, "Job,Press,Foo,Bar,kW\nA,XL,300,120,5")


def read_for_replan(table):
    return JobWorkbook(table.encode(), "jobs.csv", Settings.of({}), Remarks()).read(TimeAxis(None, 1440), True)


def test_a_remaining_time_leaves_the_same_share_on_the_other_machines():
    (job,) = read_for_replan("Job,Machine,Time (h),kW,Remaining time (h)\nA,F1,6,5,2\nA,F2,9,5,").jobs
    assert [option.processing_minutes for option in job.options] == [120, 180]


def details(table):
    return read_for_replan(table).details


def test_news_from_the_floor_and_the_planners_say():
    table = "Job,Machine,Time (h),kW,Remaining time (h),Actual start (h),Fixed start (h),Remark\n"
    a, b = details(table + "A,M,5,5,2,0,,\nB,M,5,5,,,8,Call Kim").values()
    assert (a.remaining_minutes, a.actual_start, a.is_remainder, a.fixed_start) == (120, 0, True, None)
    assert (b.fixed_start, b.remark, b.is_remainder) == (480, "Call Kim", False)


@pytest.mark.parametrize(
    ("cells", "ranks"),
    [("2,1,", [2, 1, 3]), ("low,urgent,", [3, 1, 2]), ("B,A,C", [2, 1, 3]), ("0,1,0", [2, 1, 2])],
)
def test_priorities_become_ranks(cells, ranks):
    lines = (f"{job},M,60,5,{cell}" for job, cell in zip("XYZ", cells.split(","), strict=True))
    assert [job.priority for job in details("\n".join(["Job,Machine,min,kW,Priority", *lines])).values()] == ranks


def test_the_note_of_a_log_names_its_further_columns(tmp_path):
    (tmp_path / "log.csv").write_text("Job,Machine,Date,Start,End,kW,Mould\nA,M,2026-01-05,06:00,07:00,5,T1")
    log = RunLog(tmp_path / "log.csv", Settings(), Remarks())
    log.as_job_table(TimeAxis(log.days[0], 1440))
    assert log.reading.endswith("'Date' as date, 'Mould' as tool")
