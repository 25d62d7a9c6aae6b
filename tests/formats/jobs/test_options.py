from fractions import Fraction

import pytest

from tests.formats.helpers import read_table, refusal, rows, warned, ways
from tests.formats.jobs.answers import answered


def run_of(tmp_path, header, cells, **flags):
    problem = read_table(tmp_path, f"Job;Machine;kW;{header}\nA;M;6;{cells}", **flags)
    (job,) = problem.instance.jobs
    return job.quantity, job.options[0].processing_minutes


@pytest.mark.parametrize(
    ("header", "cells", "minutes"),
    [
        ("Qty;Cycle time (s)", "48;112", 90),
        ("Menge;Stückzeit te (min)", "150;1,1", 165),
        ("Qty;Hours per piece", "100;0.02", 120),
        ("Qty;Hours per piece", "3;0.666666666666667", 120),
        ("Quantité;Temps unitaire (min)", "1.200;0,05", 60),
        ("Qty;Cycle time (mm:ss)", "10 pcs;1:30", 15),
        ("Qty;Time per piece", "10;45 s/pc", 8),
        ("Qty;min/100 pcs", "250;20", 50),
        ("Qty;Cycle time (s);Cavities", "10;60;4", 3),
        ("Operation Quantity;Base quantity;Machine time (min)", "250;100;20", 50),
        ("Qty;Pieces per hour", "2000;1340", 90),
        ("Aantal;Stuks/min", "100;8", 13),
        ("Qty;Run rate", "100;50/h", 120),
        ("Qty;Total run time (h)", "3;2,5", 150),
        ("Qty;Cycle time (s);Total time (min)", "10;60;45", 45),
        ("Qty;Cycle time (s);Run time (min)", "10;;45", 45),
        ("Order qty;Open qty;Cycle time (min)", "100;40;1", 40),
        ("Cycle time (min)", "45", 45),
        ("Run time (min);Efficiency", "60;80%", 75),
        ("Run time (min);Efficiency", "60;0,5", 120),
        ("Run time (min);Leistungsgrad (%)", "60;120", 50),
        ("Qty;Cycle time (s);OEE", "7;50;70", 9),
        ("Duration (mm:ss)", "44:30", 45),
        ("Duration [min:sec]", "120:00", 120),
        ("Duration (hh:mm:ss)", "2:00", 120),
        ("Run Time;Run Time Unit of Meas. Code", "1,5;HOURS", 90),
        ("Bearbeitungszeit;Einheit", "2;STD", 120),
        *[
            (f"{header};Cycle time (s)", "3;6", 300)
            for header in (
                *("Quantity (1000 pcs)", "Qty (1,000)", "Qty x1000", "Qty ('000)", "Qty (000s)", "Qty (k)", "kpcs"),
                *("Quantity in thousands", "Menge (Tsd. Stk)", "Menge (TStk)", "Quantité (milliers)", "Qty (1000 ks)"),
                *("Cantidad (miles)", "Quantità (migliaia)", "Aantal (x 1.000)"),
            )
        ],
        *[(f"{header};Cycle time (min)", "3;1", 36) for header in ("Qty (dozen)", "Dozens", "Menge (Dutzend)")],
        *[("Qty;Cycle time (s)", f"{cell};6", 300) for cell in ("3k", "3 thousand", "3 Tsd.", "250 dozen")],
        *[("Qty;UoM;Cycle time (s)", f"{cells};6", 300) for cells in ("3;TH", "3;1000", "250;DZ", "3000;EA")],
        ("Qty (1000 pcs);Rate (1000 pcs/h)", "3;2", 90),
        ("Qty;Minutes per dozen", "36;10", 30),
        ("Qty;Unit;Base quantity;Machine time (min)", "3;TH;1;20", 60),
        ("Qty;Batch size;Operation time (min)", "50;1;2", 100),
        ("Lot size;Cycle time (min)", "50;2", 100),
        ("Run time (h);Setup (h);Total time (h)", "2;1;3", 120),
    ],
)
def test_one_run_of_the_whole_quantity(tmp_path, header, cells, minutes):
    assert run_of(tmp_path, header, cells) == (1, minutes)


@pytest.mark.parametrize(("means", "run"), [("runs", (3, 60)), ("pieces", (1, 180)), ("total", (1, 60))])
def test_a_plain_quantity_beside_a_plain_time_needs_the_flag(tmp_path, means, run):
    assert "--quantity-means" in refusal(run_of, tmp_path, "Qty;Run time (min)", "3;60")
    assert run_of(tmp_path, "Qty;Run time (min)", "3;60", quantity_means=means) == run


@pytest.mark.parametrize(
    ("header", "cells", "run"),
    [
        ("quantity;processing_minutes", "3;60", (3, 60)),
        ("Qty;Run time (min)", "1;60", (1, 60)),
        ("Qty To Manufacture;Batch Size;Operation Time (min)", "60;20;60", (3, 60)),
        ("Menge;Chargengröße;Laufzeit (h)", "50;20;1", (3, 60)),
        ("Quantité;Taille de lot;Durée (min)", "10;20;60", (1, 60)),
        ("Cantidad;Tamaño de lote;Duración (min)", "40;20;60", (2, 60)),
        ("Quantità;Dimensione lotto;Durata (min)", "40;20;60", (2, 60)),
        ("Aantal;Batchgrootte;Duur (min)", "40;20;60", (2, 60)),
        ("Batches;Batch size;Time per piece (min)", "3;20;2", (3, 40)),
    ],
)
def test_several_runs(tmp_path, header, cells, run):
    assert run_of(tmp_path, header, cells) == run


def test_machines_whose_batches_differ_make_theirs_in_one_run(tmp_path):
    sheets = {
        "Jobs": rows("Job|Machine|Qty|Time (h)|kWh\nA|Oven 1, Oven 2|60|1|10"),
        "Machines": rows("Machine|Batch size\nOven 1|20\nOven 2|30"),
    }
    assert ways(read_table(tmp_path, sheets)) == {"A": [("Oven 1", 180, 10), ("Oven 2", 120, 10)]}


@pytest.mark.parametrize(
    ("header", "cells", "answer", "minutes"),
    [
        ("Qty;Cycle time", "20;45", "(s)", 15),
        ("Menge;Stückzeit", "20;1,5", "(min)", 30),
        ("Qty;Time per 100", "200;3", "(h)", 360),
        ("Qty;Run rate", "100;4", "per min", 25),
        ("Run time", "2", "(h)", 120),
        ("Expected Duration", "90,5", "(min)", 91),
        ("Duration", "7200", "(s)", 120),
        ("Time per piece (min)", "45", "processing_minutes", 45),
        ("Cycle time (s)", "90", "processing_minutes", 2),
        ("Qty (pallets);Cycle time (min)", "2;1", '=quantity"', 2),
        ("Qty;UoM;Time per unit (min)", "2;DZ;10", "ignore", 20),
        ("Qty;Batch size;Cycle time (h)", "60;20;1", "pieces_per_cycle", 180),
        ("Total time (h);Setup (h)", "3;1", "with setup", 120),
        ("Total time (h);Setup (h)", "3;1", 'total_minutes"', 180),
    ],
)
def test_a_time_that_is_in_doubt_is_read_with_the_flag_in_the_message(tmp_path, header, cells, answer, minutes):
    assert ways(answered(tmp_path, f"Job;Machine;kW;{header}\nA;M;6;{cells}", answer))["A"][0][1] == minutes


def test_a_power_or_an_energy_that_is_in_doubt_is_read_with_the_flag_in_the_message(tmp_path):
    assert ways(answered(tmp_path, "Job,Machine,min,Power\nA,M,60,7500", "(W)"))["A"][0][2] == 7.5
    text = "Job,Machine,Qty,Cycle time (min),Energy (kWh)\nA,M,60,1,0.2"
    assert ways(answered(tmp_path, text, "per piece"))["A"][0][2] == 12


def test_a_power_from_an_energy_is_never_rounded_up(tmp_path):
    runs = [(minutes, kwh) for minutes in (7, 90, 180, 421) for kwh in (1, 100, 200, 12345)]
    lines = [f"J{number},M,{minutes},{kwh}" for number, (minutes, kwh) in enumerate(runs)]
    jobs = read_table(tmp_path, "\n".join(["job,machine,processing_minutes,processing_kwh", *lines])).instance.jobs
    for job, (minutes, kwh) in zip(jobs, runs, strict=True):
        assert 1 - Fraction(1, 10**13) < Fraction(str(job.options[0].processing_kw)) / Fraction(60 * kwh, minutes) <= 1


def test_batches_are_runs_and_the_flag_outranks_a_header(tmp_path):
    assert run_of(tmp_path, "Batches;Cycle time (h)", "3;2") == (3, 120)
    assert run_of(tmp_path, "Qty;Cycle time (h)", "3;2", quantity_means="runs") == (3, 120)


def test_each_row_has_its_own_unit_and_a_quantity_stands_in_any_row(tmp_path):
    table = rows("""Job|Machine|Qty|Unit|Setup time|Unit|Time per piece|Unit|kW
        A|M|8|PC|0.5|H|1.125|MIN|5
        A|N||PC|10|MIN|30|S|5""")
    (job,) = read_table(tmp_path, {"Jobs": table}).instance.jobs
    assert [(option.setup_minutes, option.processing_minutes) for option in job.options] == [(30, 9), (10, 4)]


@pytest.mark.parametrize(
    ("header", "cells", "kw"),
    [
        ("Run time (min);Energy per run (kWh)", "240;360", 90),
        ("Dauer (h);Verbrauch (MWh)", "2;0,3", 150),
        ("Qty;Cycle time (min);kWh/piece", "60;2;0,5", 15),
        ("Runs;Run time (h);Total energy (kWh)", "4;2;80", 10),
        ("Run time (min);Efficiency;kWh", "60;50%;80", 40),
        ("Run time (min);Power (kW);Energy (kWh)", "60;;80", 80),
    ],
)
def test_energy_is_spread_over_the_run(tmp_path, header, cells, kw):
    assert ways(read_table(tmp_path, f"Job;Machine;{header}\nA;M;{cells}"))["A"][0][2] == kw


def test_a_setup_has_its_energy_or_is_warned_of(tmp_path):
    (job,) = read_table(tmp_path, "Job,Machine,min,kW,Setup (min),Setup kWh\nA,M,5,5,30,4").instance.jobs
    assert job.options[0].setup_kw == 8
    assert warned(read_table(tmp_path, "Job,Machine,min,kW,Setup (min)\nA,M,5,5,30"), "setup power")


@pytest.mark.parametrize(
    ("header", "cells", "named"),
    [
        ("Pieces per hour", "5", "a rate needs a quantity"),
        ("Qty;Pieces per hour", "5;0", "column 'Pieces per hour': the cell has no value"),
        ("Runs;Run time (min)", "500000;5", "--quantity-means pieces"),
        ("Qty;Cycle time (s)", ";5", "row 2, column 'Qty': the cell is empty"),
        ("Qty;Batch size;Time (h)", ";20;1", "the time depends on the quantity"),
        ("Qty;Cycle time (s)", "1,500;5", "could mean 1.5 or 1500"),
        ("Qty;Cycle time (h)", "1e15;5", "give a whole number from 1 to 1,000,000,000"),
        ("Run time (min);Efficiency", "5;0", "not from 2%"),
        ("Qty;Cycle time (s)", "-5;5", "negative"),
        ("Qty;Cycle time (s)", "0;5", "is 0"),
    ],
)
def test_what_gives_no_time_is_refused(tmp_path, header, cells, named):
    assert named in refusal(run_of, tmp_path, header, cells)


def test_what_is_done_is_taken_off_in_the_unit_of_the_quantity(tmp_path):
    assert run_of(tmp_path, "Qty (t);Rate (kg/h);Qty made (kg)", "3;1000;500") == (1, 150)
    units_below = "Job,Machine,kW,Qty,Rate,Qty made\n,,,t,kg/h,kg\nA,M,5,3,1000,500"
    assert ways(read_table(tmp_path, units_below)) == {"A": [("M", 150, 5)]}
    thousands = "Job,Machine,kW,Qty (1000 pcs),Cycle time (s),Qty made\nA,M,5,3,6,1"
    assert ways(answered(tmp_path, thousands, "(1000)")) == {"A": [("M", 200, 5)]}


def test_a_scrap_rate_that_may_be_a_percentage_is_asked_about(tmp_path):
    assert "0.5% or 50%" in refusal(run_of, tmp_path, "Qty;Cycle time (min);Scrap rate", "100;1;0.5")


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Production rate", "800 pcs/day"),
        ("Rate (pcs/h)", "800 pcs/shift"),
        ("Production rate", "10 cases/h"),
        ("Cycle time", "5 min/batch"),
        ("Total time (min);Outsourcing cost", "60;2 per piece"),
        ("Total time (min);Penalty per day", "60;2%"),
        ("Total time (min);late_price", "60;200 per week"),
    ],
)
def test_a_unit_in_a_cell_is_not_dropped(tmp_path, header, cell):
    assert f"{cell.split(';')[-1]!r}" in refusal(run_of, tmp_path, f"Qty;{header}", f"100;{cell}")


def test_dozens_and_thousands_count_in_times_and_prices(tmp_path):
    assert run_of(tmp_path, "Qty;Cycle time", "120;5 min/dozen") == (1, 50)
    for header, cell in ("skip_price", "2k"), ("Outsourcing cost (1000 EUR)", "2"):
        (job,) = read_table(tmp_path, f"Job,Machine,min,kW,{header}\nA,M,60,5,{cell}").instance.jobs
        assert job.skip_price == 2000
