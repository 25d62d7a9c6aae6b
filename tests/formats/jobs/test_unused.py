"""What is not read is asked about if it plainly holds a rule, and else only named. The cases are model-labelled."""

import pytest

from tests.formats.helpers import read_table, refusal, rows, warned, ways
from tests.formats.jobs.answers import answered

JOBS = rows("Job|Machine|min|kW\nA|M|60|5\nB|N|60|5")


def with_column(header, first, second=""):
    return f"Job;Machine;Qty;Cycle time (s);kW;{header}\nHub;M;9;60;5;{first}\nRim;N;9;60;5;{second}"


@pytest.mark.parametrize(
    "column",
    [
        *[(header, "2026-01-06 14:00") for header in ("Truck leaves", "LKW-Abholung", "Splatnost", "Start date")],
        *[("Customer wants", "06/01/2026"), ("Pickup", "Tue 14:00"), ("Material arrives", "2026-02-06")],
        *[("Finished", "2026-01-09"), ("Confirmed qty", "3"), ("% complete", "40"), ("Yield", "80")],
        *[("Cleaning time (min)", "15"), ("Valid from", "2026-01-07"), ("Recipe", "1 h at 200 kW, 1 h at 9 kW")],
        *[("Window", "06:00-14:00"), ("Night only", "yes"), ("Backup", "N"), ("Navazuje na", "", "Hub")],
        *[("Stav", "Open", "Cancelled"), ("Late fee if missed", "500")],
        *[("Info", text) for text in ("Do not start before Tuesday", "must finish by 14:00", "nicht vor Dienstag")],
        *[("Info", text) for text in ("only on night shift", "material arrives Wednesday", "à livrer avant mardi")],
        *[("Info", "Material kommt erst am 07.01.2026"), ("Info", "STOP, says the customer")],
        *[("Truck", "14:00"), ("Ship day", "Wed"), ("Cut-off", "7 January 14:00"), ("Customer pickup", "2026-01-05")],
        *[("Steel received by", "2026-01-07"), ("Delivery week", "KW 2"), ("Hours until due", "12")],
        *[("Run overnight?", "No"), ("Allowed shifts", "Day"), ("Include", "yes", "no")],
        *[("Impressions", "8"), ("Run basis", "per piece", "per lot")],
        *[("Soak after (min)", "30"), ("Multiplier", "1000"), ("Oven capacity (pcs)", "20")],
    ],
    ids=" ".join,
)
def test_a_column_that_holds_a_rule_is_asked_about(tmp_path, column):
    problem = answered(tmp_path, with_column(*column), f"{column[0]}=ignore")
    assert list(ways(problem)) == ["Hub", "Rim"] and not warned(problem, column[0])


@pytest.mark.parametrize(
    "column",
    [
        *[(header, "2025-12-11") for header in ("Datum objednávky", "Date", "Start date", "Last run")],
        *[
            (header, "2026-01-06")
            for header in ("Order date", "Created on", "Erfasst am", "Date de création", "Invoice date")
        ],
        *[("Planned start", "2026-01-06 08:00"), ("Valid to", "31.12.9999"), ("Warranty ends", "2031-01-01")],
        *[("Customer", "Acme", "Acme"), ("Priority", "Gold"), ("Colour", "Red", "Red"), ("Weight (kg)", "12")],
        *[("Form", "round", "round"), ("State", "OH", "OK"), ("Cooling water", "12"), ("Planner", "Kim", "Kim")],
        *[
            ("Labor time (h)", "1:30"),
            ("stopMinutes", "4"),
            ("Setup cost", "40"),
            ("Fixed cost", "40"),
            ("Queue time (h)", "8"),
        ],
        *[
            ("Scrap qty", "2"),
            ("Country", "FR", "SA"),
            ("Profile", "40x40"),
        ],
        *[("Stand", "2026-01-05"), ("Mould temperature", "60", "60"), ("Hold pressure (bar)", "400")],
        *[("Info", "Call before delivery"), ("Drawing", "10-12-30"), ("Shift", "1"), ("Max power (kW)", "12")],
        *[(header, "2026-01-05 07:15") for header in ("Export date", "As of", "Logged", "PO date")],
        *[("Info", text) for text in ("Approved by QA 2025-12-11", "Motor max 15 kW", "Drawing no 10.12.30")],
        *[("Cooling rate (K/min)", "5"), ("Only for export", "yes"), ("Needs certificate", "yes", "yes")],
        *[("Last machine", "N"), ("Receiving hours", "08:00-16:00"), ("Active", "yes", "yes")],
        *[("Description", "Stop valve"), ("Date added", "2026-01-05 08:00"), ("Customer", "Ready by Friday Ltd")],
    ],
    ids=" ".join,
)
def test_a_harmless_column_is_only_named(tmp_path, column):
    assert warned(read_table(tmp_path, with_column(*column)), f"not used: {column[0]!r}")


def test_the_flag_in_the_message_reads_the_dates(tmp_path):
    text = with_column("Truck leaves", "2026-01-06 14:00")
    assert answered(tmp_path, text, "=due").instance.jobs[0].deadline == 2280
    assert answered(tmp_path, with_column("Start date", "2026-01-06"), "=release").instance.jobs[0].release == 1440


def test_a_second_date_is_harmless_unless_it_is_earlier_than_the_due_date(tmp_path):
    assert warned(read_table(tmp_path, with_column("Due date;Ship date", "2026-01-06;2026-01-08")), "'Ship date'")
    earlier = with_column("Due date;Ship date", "2026-01-08;2026-01-06", "2026-01-07")
    assert [job.deadline for job in answered(tmp_path, earlier, "=deadline").instance.jobs] == [2880, 4320]


def test_an_orders_later_date_in_each_of_its_rows_is_harmless(tmp_path):
    lines = (f"W,{number},M,60,5,2026-01-07,2026-01-08" for number in (10, 20))
    assert warned(
        read_table(tmp_path, "\n".join(["Order,Op,Machine,min,kW,Due date,Ship date", *lines])), "'Ship date'"
    )


def test_the_rows_that_are_left_out_raise_no_question(tmp_path):
    assert list(ways(read_table(tmp_path, with_column("Status;Actual start", "Done;2026-01-02")))) == ["Rim"]


@pytest.mark.parametrize(
    ("header", "cell", "is_asked"),
    [
        *[("Status", "down", True), ("Count", "2", True), ("Next service", "2026-01-07", True), ("Shifts", "2", True)],
        *[
            ("Status", "ok", False),
            ("Count", "1", False),
            ("Installed", "2019-01-07", False),
            ("Location", "Hall", False),
        ],
    ],
)
def test_a_column_on_the_sheet_of_machines(tmp_path, header, cell, is_asked):
    sheets = {"Jobs": JOBS, "Machines": rows(f"Machine|Idle kW|{header}\nM|1|{cell}")}
    assert (
        warned(answered(tmp_path, sheets, "=ignore") if is_asked else read_table(tmp_path, sheets), header) != is_asked
    )


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("Repairs", "machine|from|to\nM|2026-01-06 00:00|2026-01-07 00:00"),
        ("Reparaturen", "Anlage|Beginn|Ende\nM|06.01.2026|07.01.2026"),
        ("Odstávky", "Stroj|Den\nM|2026-01-06"),
        ("Shutdown", "Date\n2026-01-06"),
        ("Schichtplan", "Tag|Zeit\nMo-Fr|06:00-14:00"),
        ("Moulds on loan", "Mould|Count\nT-7|1"),
        ("Hall 2", "Job|Machine|min|kW\nC|P|60|5"),
        ("Notes", "M is down on Tuesday"),
        ("Service plan", "Machine|From|To\nM|2026-01-06 08:00|2026-01-06 12:00"),
        ("Blocked", "Equipment|Day\nM|Tuesday"),
        ("Plant closed", "2026-01-07"),
        ("Grid", "Max load (kW)|300"),
        ("Sequence", "First|Then\nA|B"),
        ("Cleaning", "|A|B\nA|0|10\nB|60|0"),
        ("Fees", "hours|EUR/MWh\n06:00-22:00|40"),
    ],
)
def test_a_sheet_that_holds_a_rule_is_asked_about(tmp_path, name, text):
    problem = answered(tmp_path, {"Jobs": JOBS, name: rows(text)}, f'--ignore "{name}"')
    assert (list(ways(problem)), problem.warnings) == (["A", "B"], ())


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("Repairs", "machine|from|to\nM|2025-01-06|2025-01-07"),
        ("Customers", "Name|City|Since\nAcme|Graz|2019-01-01"),
        ("Notes", "Exported from the ERP by Kim"),
        ("Last week", "Job|Machine|min|kW\nC|P|60|5"),
        ("BOM", "Job|Component|Qty\nA|Bar|2"),
        ("Legend", "Status|Meaning\nOn hold|waiting for material"),
        ("Cover", "From|2026-01-05\nTo|2026-01-09"),
        ("Plan", "Job|Machine|Start\nA|M|2026-01-06 08:00"),
        ("Maintenance contacts", "Company|Phone\nAcme|123"),
        ("Setup instructions", "Part|Instruction\nA|use soft jaws"),
        ("Revisions", "Date|Author\n2025-12-01|Kim"),
    ],
)
def test_a_harmless_sheet_is_only_named(tmp_path, name, text):
    assert warned(read_table(tmp_path, {"Jobs": JOBS, name: rows(text)}), f"not read: {name!r}")


def test_a_remark_that_names_another_job_is_asked_about(tmp_path):
    table = "Job,Machine,min,kW,Remarks\nA7,M,60,5,\nB8,M,60,5,{}"
    assert "'after A7'" in refusal(read_table, tmp_path, table.format("after A7"))
    assert read_table(tmp_path, table.format("after drawing C9")).warnings == ()
    assert answered(tmp_path, table.format("after A7"), "=remark").warnings == ()


def test_a_date_that_has_passed_does_not_hide_the_other_questions(tmp_path):
    message = refusal(read_table, tmp_path, with_column("Due;Operators", "2026-01-01;2", "2026-01-02;2"))
    assert "has passed" in message and "1 more" in message and "Operators=ignore" in message


def test_a_shift_that_is_remarked_to_be_seasonal_is_asked_about(tmp_path):
    hours = rows("Days|From|To|Note\nMon-Sun|06:00|14:00|\nMon-Sun|14:00|22:00|Jun-Aug")
    problem = answered(tmp_path, {"Jobs": JOBS, "Opening hours": hours}, "=months")
    assert problem.instance.machines[0].unavailable[1] == (840, 1800)


@pytest.mark.parametrize(
    "table",
    [
        "Order,Work centre,min,kW\nA,Saw,30,10\nA,Lathe,30,12",
        "Order,Work centre,min,kW\nA,4100,30,5\nA,4200,240,120",
        "Order,Work centre,min,kW,What\nA,WC1,30,10,Turn\nA,WC2,30,12,Deburr",
        "Order,Op,Work centre,min,kW\nA,10,Saw,30,10\nA,10,Paint booth,30,12",
    ],
)
def test_alternatives_that_do_different_work_are_asked_about(tmp_path, table):
    (options,) = ways(answered(tmp_path, table, "alternatives")).values()
    assert len(options) == 2


@pytest.mark.parametrize(
    ("headers", "cells", "minutes"), [("Qty (in 100s)", "3", 300), ("Qty,Parts per rack", "50,20", 3)]
)
def test_a_further_word_on_the_quantity_is_read(tmp_path, headers, cells, minutes):
    table = f"Job,Machine,Cycle time (s),kW,{headers}\nA,M,60,5,{cells}"
    assert ways(read_table(tmp_path, table)) == {"A": [("M", minutes, 5)]}


def test_a_german_header_for_the_order_before_is_a_predecessor(tmp_path):
    hub, rim = read_table(tmp_path, with_column("Vorauftrag", "", "Hub")).instance.jobs
    assert hub.after == () and [link.job for link in rim.after] == ["Hub"]


def test_a_bare_hour_may_be_one_of_the_day(tmp_path):
    assert answered(tmp_path, with_column("Earliest hour", "8"), "(h)").instance.jobs[0].release == 480


def test_a_note_above_the_table_that_states_a_rule_is_asked_about(tmp_path):
    table = "Job,Machine,min,kW\nA,M,60,5"
    assert read_table(tmp_path, f"Open orders due by 2026-01-09\n{table}").warnings == ()
    assert answered(tmp_path, f"Must not exceed 400 kW!\n{table}", "--ignore").warnings == ()
