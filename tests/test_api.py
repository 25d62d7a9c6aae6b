"""The calls from Python, on a day that costs 0.30 until 22:00 and 0.10 after."""

import json
import threading
from dataclasses import replace
from pathlib import Path

import pandas
import pytest

import cpsched
from cpsched.commands.app import run
from cpsched.commands.keywords import as_inputs
from cpsched.study import tasks

HOURS = pandas.date_range("2026-03-02", periods=24, freq="h", tz="Europe/Berlin")
PRICES = pandas.Series([0.3] * 22 + [0.1] * 2, HOURS, name="Price (EUR/kWh)")
JOB = {"Job": "A", "Machine": "M", "Run time (h)": 2, "Power (kW)": 50}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tasks, "run_isolated", lambda task, _, say: task.run(threading.Event(), say, lambda _: None))


@pytest.mark.parametrize(
    "jobs",
    [
        [JOB],
        pandas.DataFrame([JOB]).set_index("Job"),
        pandas.DataFrame([JOB | {"Due": pandas.NaT, "Quantity": pandas.NA}]),
        pandas.DataFrame([{"Job": "A", "Machine": "M", "Run time": pandas.Timedelta(hours=2), "Power (kW)": 50.0}]),
    ],
    ids=["dicts", "index", "missing values", "timedelta"],
)
def test_a_table_in_memory_is_read_as_its_file_is(jobs):
    instance = cpsched.read(jobs, PRICES)
    assert instance.jobs == (cpsched.Job("A", (cpsched.Option("M", 120, 50),)),)
    assert (instance.start, str(instance.start.tzinfo), instance.currency) == (HOURS[0], "Europe/Berlin", "EUR")


def test_a_float_with_three_decimals_is_no_thousands():
    assert cpsched.read([JOB | {"Power (kW)": 1.234}], PRICES).jobs[0].options[0].processing_kw == 1.234


def test_a_written_plan_serves_the_command_line_and_the_next_day(capsys):
    instance = cpsched.read([JOB], PRICES)
    result = cpsched.solve(instance)
    assert (result.cost, cpsched.savings(instance, result).energy) == pytest.approx((10, 20))
    cpsched.write(instance, result, "plan.csv")
    cpsched.save(instance, "day.json")
    assert cpsched.read("day.json") == instance
    assert run(["check", "day.json", "plan.csv", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["cost"] == pytest.approx(10)

    jobs = [JOB, JOB | {"Job": "B", "Run time (h)": 0.5, "Machine": "N"}]
    later = cpsched.read(jobs, PRICES, start="2026-03-02 23:00", previous="plan.csv")
    assert [row.job for row in cpsched.solve(later).schedule] == ["B"]


def test_the_saving_is_measured_against_a_given_baseline():
    Path("erp.csv").write_text("Order,Machine,Start,End\nA,M,2026-03-02 21:00,2026-03-02 23:00\n")
    instance = cpsched.read([JOB], PRICES, baseline="erp.csv")
    assert cpsched.savings(instance, cpsched.solve(instance)).energy == pytest.approx(10)


def test_an_initial_plan_is_the_first_plan_and_one_of_another_instance_is_harmless():
    instance = replace(cpsched.read([JOB, JOB | {"Job": "B", "Machine": "N"}], PRICES))
    best = cpsched.solve(instance)
    seen = []
    cpsched.solve(instance, initial=best, on_progress=seen.append)
    assert seen[0].cost == pytest.approx(20)
    for other in [JOB], [JOB | {"Machine": "X", "Run time (h)": 1}, JOB | {"Job": "C"}]:
        other = cpsched.read(other, PRICES)
        assert cpsched.solve(other, initial=best).cost == pytest.approx(cpsched.solve(other).cost)


@pytest.mark.parametrize(("written", "gap"), [(1, 0.01), ("0,5%", 0.005), (0.02, 0.02)])
def test_a_gap_keyword_means_what_the_flag_does(written, gap):
    with as_inputs([JOB], PRICES, {"gap": written}, "tradeoff") as inputs:
        assert inputs.flags["gap"] == gap


def test_the_other_commands_return_data():
    log = pandas.DataFrame([{"Job": "A", "Machine": "M", "Start": HOURS[8], "End": HOURS[10], "kW": 50}])
    assert cpsched.backtest(log, PRICES, actual=True)["savings"]["energy"] == pytest.approx(20)
    points = cpsched.tradeoff([JOB], PRICES, step="1h")["points"]
    assert [point["cost"] for point in points] == pytest.approx([30, 20, 10])
    drawn = cpsched.generate(1, machines=2, jobs=3)
    assert (len(drawn.machines), len(drawn.jobs)) == (2, 3) and drawn == cpsched.generate(1, machines=2, jobs=3)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: cpsched.read([JOB], PRICES, surchage=1), "surcharge"),
        (lambda: cpsched.read(3, PRICES), "give a path"),
        (lambda: cpsched.read([JOB | {"Power (kW)": "much"}], PRICES), "^jobs.*much"),
        (lambda: cpsched.generate(machine=2), "machines"),
        (lambda: cpsched.solve(cpsched.read([JOB], PRICES), initial=[]), "earlier solve"),
        (lambda: cpsched.solve(cpsched.generate(), time_limit="10"), "time limit is '10'"),
        (lambda: cpsched.solve(cpsched.generate(), gap="1%"), "gap is '1%'"),
        (lambda: cpsched.solve(cpsched.generate(), seed=None), "seed"),
        (lambda: cpsched.solve(cpsched.generate(), workers=1.5), "whole number"),
        (lambda: cpsched.savings(cpsched.generate(), None), "earlier solve"),
        (lambda: cpsched.write("jobs.csv", None, "plan.csv"), "not an Instance"),
    ],
)
def test_bad_input_is_named(call, said):
    with pytest.raises(cpsched.InputError, match=said):
        call()
