from datetime import date, datetime, time, timedelta

import pytest
from openpyxl import load_workbook

from cpsched import Job, Option, read
from cpsched.commands.app import run
from tests.formats.helpers import HEADER, INSTANCES, read_table, refusal, write_prices

CLEAN = f"""{HEADER},setup_minutes,setup_kw,quantity
Gehäuse,Mill,90,12.5,15,4,2
Gehäuse,Lathe,120,1500,0,0,2
4711,Mill,45,30,30,2.25,1
"""
JOBS = (
    Job("Gehäuse", (Option("Mill", 90, 12.5, 15, 4), Option("Lathe", 120, 1500)), 2),
    Job("4711", (Option("Mill", 45, 30, 30, 2.25),)),
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN,
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "decimal comma": GERMAN,
    "thousands": GERMAN.replace("1500", "1.500"),
    "declared separator": f"sep=;\n{GERMAN}",
    "quoted decimal comma": CLEAN.replace("12.5", '"12,5"').replace("2.25", '"2,25"'),
    "title and empty rows": "[Draft] Jobs, week 2\n\n,,,\n" + CLEAN.replace("\n4711", "\n\n,,,,,,\n4711"),
    "indented": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "letter case": CLEAN.replace(HEADER, HEADER.upper()).replace("4711,Mill", "4711,MILL"),
    "totals and a repeated header": f"{CLEAN}{CLEAN.splitlines()[0]}\nTotal,,255,,45,,\n# exported today\n",
    "empty optional cells": CLEAN.replace("0,0,2", ",-,").replace("2.25,1", "2.25"),
    "units in cells": CLEAN.replace("90,12.5,15", "1:30,12.5 kW,0.25 h").replace("120,1500", "2h,1.5 MW"),
    "units in the header": "Runs,Power [MW],Time (h),Set-up time (s),SetupPower/W,Machine(s),Job No.\n"
    "2,0.0125,1.5,900,4000,Mill,Gehäuse\n2,1.5,2,0,0,Lathe,Gehäuse\n1,0.03,0.75,1800,2250,Mill,4711\n",
    "units below the header": "Auftrag;Maschine;Dauer;Leistung;Rüstzeit;Rüstleistung;Läufe\n;;h;kW;min;kW;\n"
    + GERMAN.partition("\n")[2].replace(";90;", ";1,5;").replace(";120;", ";2;").replace(";45;", ";0,75;"),
    "accents stored apart": CLEAN.replace("ä", "a\u0308", 1),
    "full-width digits": CLEAN.replace("12.5", "１２．５"),
    "dashes below the header": CLEAN.replace("\n", "\n,,-,-,-,-,-\n", 1),
    "code fence": f"```csv\n{CLEAN}```\n",
    "workbook": {
        "Notes": [["Read me"]],
        "Week 2": [
            ["Our jobs"],
            [],
            [None, *CLEAN.splitlines()[0].split(",")],
            [None, "Gehäuse", "Mill", time(1, 30), 12.5, timedelta(minutes=15), 4, 2],
            [None, "Gehäuse", "Lathe ", "120", 1500],
            [None, 4711, "Mill", 45.0, 30, "0:30", "2,25", 1],
        ],
    },
}


@pytest.mark.parametrize("way", SAVED)
def test_however_it_is_saved_a_table_gives_the_same_jobs(tmp_path, way):
    instance = read_table(tmp_path, SAVED[way], rows_are="alternatives").instance
    assert instance.jobs == JOBS and [machine.name for machine in instance.machines] == ["Mill", "Lathe"]


def test_a_cell_merged_down_a_column_holds_for_each_row(tmp_path):
    rows = [["Job", "Machine", "Time", "Power", "Setup"], [None, None, "h", "kW", "min"]]
    read_table(tmp_path, {"Jobs": [*rows, ["A", "M", 1, 5, 15], ["A", "N", 2, 6]]})
    workbook = load_workbook(tmp_path / "jobs.xlsx")
    for cells in ("A1:A2", "B1:B2", "A3:A4", "E3:E4"):
        workbook.active.merge_cells(cells)
    workbook.save(tmp_path / "jobs.xlsx")
    instance = read(tmp_path / "jobs.xlsx", tmp_path / "prices.csv", timezone="UTC")
    assert instance.jobs == (Job("A", (Option("M", 60, 5, 15), Option("N", 120, 6, 15))),)


@pytest.mark.parametrize(
    ("written", "minutes"),
    [
        *[(text, 90) for text in ("90", "90.0", "90 min", "01:30:00", "1.5 h", "1,5 Std.", "1h30", "1 h 30 min")],
        *[("26:00:00", 1560), ("1 day 2 hours", 1560), ("1 day, 2:00:00", 1560), ("1.67 h", 100), ("0.1667h", 10)],
    ],
)
def test_durations(tmp_path, written, minutes):
    problem = read_table(tmp_path, f'{HEADER}\nA,M,"{written}",5')
    assert (problem.instance.jobs[0].options[0].processing_minutes, problem.warnings) == (minutes, ())


@pytest.mark.parametrize("number_format", ["h:mm", "[h]:mm:ss"])
def test_a_spreadsheet_time_of_more_than_a_day(tmp_path, number_format):
    read_table(tmp_path, {"Jobs": [HEADER.split(","), ["A", "M", 1, 5]]})
    workbook = load_workbook(tmp_path / "jobs.xlsx")
    workbook.active["C2"], workbook.active["C2"].number_format = 26 / 24, number_format
    workbook.save(tmp_path / "jobs.xlsx")
    instance = read(tmp_path / "jobs.xlsx", tmp_path / "prices.csv", timezone="UTC")
    assert instance.jobs[0].options[0].processing_minutes == 26 * 60


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (f"{HEADER},Customer,setup cost\nA,M,5,5,X,1", "not used: 'Customer', 'setup cost'"),
        (f"{HEADER},Part\nA,M,5,5,X", "not used: 'Part'"),
        (f"{HEADER},\nA,M,5,5,X", "column 5, which has no name"),
        (f"{HEADER}\nA,M,12.5,5", "rounded up: '12.5'"),
        (f"{HEADER}\nA,M1,5,5\nB,m1,5,5", "'m1' is read as 'M1'"),
        (HEADER.replace(",", ";") + "\nA;M;5;1,500", "'1,500' is read as 1.5"),
        (f'{HEADER}\nA,"M1, M2",5,5', "'M1, M2' is read as a choice of 2 machines"),
        (f"{HEADER}\nA,Saw/Drill,5,5", "'Saw/Drill' is read as one machine"),
        (f"{HEADER}\nA,M,26:00,5", "26:00 is read as hours and minutes; for minutes and seconds, put (mm:ss)"),
        (f"{HEADER},due\nA,M,5,5,300", "minutes from the start"),
        (f"{HEADER}\nGehäuse,M,5,5".encode("cp1252"), "read as cp1252"),
        ("job,machine,Time,kW\nA,M,45,5", "'Time': numbers are read as minutes"),
        ("job,machine,Hours,Power\nA,M,5,5", "'Power': numbers are read as kW"),
        (f"{HEADER},due\nA,M,5,5,2026-01-06", "the end of that day"),
    ],
)
def test_each_assumption_is_one_warning(tmp_path, text, named):
    (warning,) = read_table(tmp_path, text).warnings
    assert "jobs.csv" in warning and named in warning


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("", "the file is empty"),
        (HEADER, "no jobs below the header"),
        ("A,M1,5,5", "no header was found"),
        ("job,machine,processing_minutes,Power (kVA)\nA,M,5,5", "the unit of column 'Power (kVA)'"),
        ("job,machine,processing_minutes,Weight\nA,M,5,5", "the power of 'M' is missing; give --power KW"),
        ("job,machine,Time (weeks),kW\nA,M,5,5", "the unit of column 'Time (weeks)'"),
        (f"{HEADER},Setup power (hp)\nA,M,5,5,5", "the unit of column 'Setup power (hp)'"),
        (f"{HEADER},dealine\nA,M,5,5,5", "name it deadline"),
        (f"{HEADER},setup_kwh\nA,M,5,5,5", "'setup_kwh': this energy has no time"),
        (f"{HEADER},Processing time\nA,M,5,5,5", "could be processing_minutes"),
        (f"{HEADER}\nA,M,5,5\n\nB,M,-5,5", "row 4, column 'processing_minutes': '-5' is negative"),
        (f"{HEADER}\nA,M,0,5", "is 0; give a whole number from 1"),
        (f"{HEADER}\nA,M,5,NaN", "row 2, column 'processing_kw': 'NaN' is not a power"),
        (f"{HEADER}\nA,M,5,5 kWh", "not a power"),
        (f"{HEADER}\nA,M,5,-5", "give a number from 0"),
        (f"{HEADER}\nA,M,1-2 h,5", "not a duration"),
        (f"{HEADER}\nA,M,,5", "the cell has no value"),
        (f"{HEADER}\nA,M,5,5\n,N,5,5", "row 3, column 'job': the cell is empty"),
        (f"{HEADER}\nA,M,5,5\nA,M,6,6", "row 3: job 'A' on machine 'M' is a duplicate of row 2"),
        (f"{HEADER}\nA,M,5,12,5", "row 2 has more cells than the header"),
        (f'{HEADER}\nA,M,5,"1,500"', "could mean 1.500 or 1500"),
        (f"{HEADER}\nA,M,0.0625,5", "not a whole number of minutes"),
        ("job,machine,Time,kW\nA,M,1.5,5", "Time=processing_minutes (h)"),
        (f"{HEADER}\nA,M,5,1.500".replace(",", "\t"), "could mean 1.5 or 1500"),
        (f"{HEADER}\nA,M,5,5\nB,M,20000,5", "row 3: job 'B' needs at least 13 days 21 h 20 min, longer than"),
        (f"{HEADER}\nA,M,5,5\nB,N,5,5\nC,M+N,5,5", "lists several machines"),
        (f"{HEADER},qty\nA,M,5,5,2\nA,N,5,5,3", "row 3, column 'qty': job 'A' has another quantity in row 2"),
        (f"{HEADER},quantity\nA,M,5,5,1.5", "quantity is 1.5"),
        (f'{HEADER}\n"A,M,5,5\nB,M,5,5', "row 2 opens a quote"),
        (f"{HEADER},due\nA,M,5,5,06/01/2026 10:00", "--date-order"),
        (f"{HEADER},due\nA,M,5,5,2025-01-06 10:00", "has passed when the plan begins"),
        (f"{HEADER},due\nA,M,5,5,46028.5", "format the cell as a date"),
        (f"{HEADER},due\nA,M,5,5,14:00", "comes more than once"),
        (f"{HEADER},Deadline (UTC)\nA,M,5,5,2026-01-06 10:00", "'Deadline (UTC)'"),
        ({"Jobs": [HEADER.split(","), ["A", "M", "=B7*2", 5]]}, "sheet 'Jobs', row 2"),
        ({"Jobs": [[*HEADER.split(","), "setup_kw"], ["A", "M", 5, 5, "#REF!"]]}, "'#REF!'"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused_with_the_cause(tmp_path, text, named):
    message = refusal(read_table, tmp_path, text)
    assert message.startswith(str(tmp_path / "jobs.")) and named in message


@pytest.mark.parametrize(
    ("release", "deadline", "window"),
    [
        *[
            (text, text, (2280, 2280))
            for text in ("2026-01-06 14:00", "06.01.2026 14:00", "Tue 14:00", "2026-01-06T13:00Z", "2280", "38 h")
        ],
        (datetime(2026, 1, 6, 14), datetime(2026, 1, 7, 6), (2280, 3240)),
        ("2026-01-06", "2026-01-06", (1440, 2880)),
        (date(2026, 1, 6), date(2026, 1, 6), (1440, 2880)),
        ("Tuesday", "Sunday", (1440, 10080)),
        ("1/6/2026 2:00 PM", "1/13/2026 00:00", (2280, 11520)),
        ("2025-12-24 08:00", None, (0, None)),
    ],
)
def test_release_and_deadline(tmp_path, release, deadline, window):
    sheets = {"Jobs": [[*HEADER.split(","), "Release", "Due date"], ["A", "M", 5, 5, release, deadline]]}
    (job,) = read_table(tmp_path, sheets).instance.jobs
    assert (job.release, job.deadline) == window


def test_a_date_and_its_time_may_be_two_columns(tmp_path):
    header = [*HEADER.split(","), "Due time", "Due date"]
    rows = [["A", "M", 5, 5, time(14), date(2026, 1, 6)], ["B", "M", 5, 5, "6:30 pm", "6.1.2026"], ["C", "M", 5, 5]]
    problem = read_table(tmp_path, {"Jobs": [header, *rows]})
    assert ([job.deadline for job in problem.instance.jobs], problem.warnings) == ([2280, 2550, None], ())


def test_the_date_order_flag_settles_a_deadline(tmp_path):
    problem = read_table(tmp_path, f"{HEADER},due\nA,M,5,5,06/01/2026 10:00", date_order="dmy")
    assert problem.instance.jobs[0].deadline == 2040


@pytest.mark.parametrize("name", ["new.csv", "new.xlsx"])
def test_the_template_reads_without_a_warning_and_replaces_nothing(tmp_path, capsys, recwarn, name):
    assert run(["template", str(tmp_path / name)]) == 0
    instance = read(tmp_path / name, write_prices(tmp_path), timezone="Europe/Berlin")
    assert (instance.copies, instance.rules, recwarn.list) == (3, (), [])
    (tmp_path / name).write_text("a morning's work")
    assert run(["template", str(tmp_path / name)]) == 2 and "already there" in capsys.readouterr().err
    assert (tmp_path / name).read_text() == "a morning's work"


def test_python_reads_the_shop_with_the_flags_as_keywords():
    files = INSTANCES / "shop-jobs-due.csv", INSTANCES / "shop-prices.csv"
    instance = read(*files, area="DE", end=datetime(2024, 5, 14), surcharge=0.1, downtime="all Sun", power_cap=1.234)
    assert (instance.horizon, instance.periods[0].price, instance.power_cap_kw) == (8640, 0.18397, 1.234)
    assert instance.rules == ("release", "deadline", "unavailable", "power_cap_kw")


def test_python_warns_of_what_it_assumed(tmp_path):
    read_table(tmp_path, f"{HEADER},Customer\nA,M,5,5,X")
    with pytest.warns(UserWarning, match="Customer"):
        read(tmp_path / "jobs.csv", tmp_path / "prices.csv", timezone="UTC")
