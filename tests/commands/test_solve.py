import json
import time
from pathlib import Path

import pytest

from cpsched.commands.plan_outputs import PlanOutputs
from cpsched.solvers.registry import METHODS

JOBS = "job,machine,processing_minutes,processing_kw,setup_minutes\nShaft,Mill,60,50,10\nGear,Mill,60,30,10\n"
PRICES = "time,price (EUR/MWh)\n" + "".join(f"2026-01-05 {hour:02}:00,{300 - 10 * hour}\n" for hour in range(12))


def job(name="Pin", minutes=60, **more):
    return {"name": name, "options": [{"machine": "Mill", "processing_minutes": minutes, "processing_kw": 60}], **more}


@pytest.fixture
def table(tmp_path):
    (tmp_path / "jobs.csv").write_text(JOBS)
    (tmp_path / "prices.csv").write_text(PRICES)
    return "jobs.csv", "--prices", "prices.csv", "--timezone", "Europe/Berlin"


def test_json_holds_the_contract_and_the_savings(cli, shop):
    done = cli("solve", shop(), "--method", "cp", "--json")
    result = json.loads(done.out)
    assert done.code == 0 and "Warning" not in done.err
    assert (result["version"], result["method"], result["status"], result["cost"]) == (1, "cp", "optimal", 8)
    assert {"job", "machine", "setup_start", "processing_start", "end"} <= set(result["schedule"][0])
    assert (result["kwh"], result["peak_kw"]) == (80, 50)
    expected = {"total": 16, "timing": 16, "machine_choice": 0, "baseline_cost": 24, "baseline": "earliest_finish"}
    assert expected.items() <= result["savings"].items()


def test_the_plan_is_in_clock_time_and_plain_words(cli, shop):
    words = cli("solve", shop(), "--method", "bounded").words
    assert "Mill Shaft Mon 05 Jan 09:00 09:00 10:00 50.0 5.00" in words
    assert "Cost 8.00 EUR for 80.0 kWh" in words
    assert "Saves 16.00 EUR (66.7%) by timing, on 4 h of energy" in words
    assert "Baseline Ignores prices and ends at Mon 05 Jan 08:00" in words
    assert "Within 0.400 EUR of the cheapest possible, or 5.0%" in words and "no plan costs less than 7.60 EUR" in words


def test_the_timeline_puts_the_work_under_the_low_prices(cli, shop):
    lines = cli("solve", shop(), "--method", "latest").out.splitlines()
    index = next(index for index, line in enumerate(lines) if line.startswith("Price "))
    assert set(zip(lines[index][6:], lines[index + 1][6:], strict=True)) == {("█", "·"), ("▁", "▆")}


def test_a_bill_that_nets_to_zero_gets_its_gap_in_money(cli, shop):
    periods = [{"minutes": 60, "price": price} for price in (0.2, 0.5, -0.3)]
    words = cli("solve", shop(periods=periods), "--method", "bounded").words
    assert "Cost 0.00 EUR" in words and "nets to about zero" in words and "Within 0.400 EUR" in words


def test_a_long_plan_ends_with_its_summary(cli, shop):
    path = shop(jobs=[job(quantity=400)], periods=[{"minutes": 30_000, "price": 1}])
    out = cli("solve", path, "--method", "latest").out
    assert out.count("Pin") == 400
    assert all(label in "".join(out.splitlines()[-12:]) for label in ("400 jobs", "Cost", "Saves", "Quality"))


def test_names_cannot_steer_the_terminal(cli, shop):
    name = "[bold]:smile:\x1b[2J[/x]"
    out = cli("solve", shop(jobs=[job(name)], name=name), "--method", "latest").out
    assert "\x1b" not in out and out.count("[bold]:smile:\\x1b[2J[/x]") == 2


@pytest.mark.parametrize(("written", "gap"), [("0.01", 0.01), ("1%", 0.01), ("0.5 %", 0.005), ("2", 0.02)])
def test_the_gap_is_a_fraction_or_a_percentage(cli, shop, written, gap):
    err = cli("solve", shop(), "--method", "bounded", "--gap", written).err
    assert f"gap={gap}\n" in err and ("is read as 2%" in err) == (written == "2")


def test_a_gap_that_is_no_number_is_refused_with_examples(cli, shop):
    done = cli("solve", shop(), "--gap", "small")
    assert done.code == 2 and "--gap" in done.err and "0.01" in done.err


def test_infeasible_exits_3_with_the_conflict_and_still_prints_json(cli, shop):
    path = shop(jobs=[job("A", deadline=90), job("B", deadline=90)])
    Path("plan.csv").write_text("yesterday's")
    done = cli("solve", path, "--json", "--output", "plan.csv", "--overwrite")
    result = json.loads(done.out)
    assert (done.code, result["status"], result["cost"], result["schedule"]) == (3, "infeasible", None, [])
    assert result["conflict"]["message"] in done.err and result["conflict"]["remedy"] in done.err
    assert "plan.csv" in done.err and Path("plan.csv").read_text() == "yesterday's"


def test_a_job_that_outlasts_the_horizon_of_an_instance_file_exits_3(cli, shop):
    done = cli("solve", shop(jobs=[job("Long", minutes=241), job()]), "--json")
    result = json.loads(done.out)
    assert (done.code, result["status"], result["conflict"]["jobs"]) == (3, "infeasible", ["Long"])
    assert "Extend the horizon" in result["conflict"]["remedy"]


def test_none_found_in_time_exits_4(cli, shop):
    done = cli("solve", shop(), "--method", "fruitless", "--time-limit", 0.05, "--json")
    assert (done.code, json.loads(done.out)["status"]) == (4, "unknown")
    assert "one may exist" in done.err


@pytest.mark.parametrize("method", ["fruitless", "latest"])
def test_the_default_method_cut_short_never_loses_to_the_baseline(cli, shop, monkeypatch, method):
    monkeypatch.setitem(METHODS, "auto", METHODS[method])
    rising = shop(periods=[{"minutes": 120, "price": price} for price in (0.1, 0.3)])
    done = cli("solve", rising, "--time-limit", 0.2, "--json")
    result = json.loads(done.out)
    assert (done.code, result["status"], result["cost"], result["savings"]["total"]) == (0, "feasible", 8, 0)
    assert max(row["end"] for row in result["schedule"]) == 120 and "is the baseline" in done.err


def test_another_method_answers_for_itself_even_where_it_loses(cli, shop):
    rising = shop(periods=[{"minutes": 120, "price": price} for price in (0.1, 0.3)])
    words = cli("solve", rising, "--method", "latest").words
    assert "Saves Nothing on 4 h of energy, which costs 16.00 EUR more than the baseline's" in words


def test_infeasible_as_printed_claims_nothing_about_the_problem(cli):
    done = cli("solve", Path(__file__).parents[2] / "instances/long-setup.json", "--method", "milp1", "--as-printed")
    assert done.code == 3 and "as printed has no solution" in done.out and "proved" not in done.out


def test_a_rejected_schedule_exits_1_with_its_cost_and_every_problem(cli, shop):
    done = cli("solve", shop(), "--method", "wrong")
    assert (done.code, done.out) == (1, "")
    assert all(part in done.err for part in ("cost is 20", "Shaft is processed", "Gear is processed", "overlap"))


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (("--output", "plan.pdf"), ".xlsx"),
        (("--output", "nowhere/plan.csv"), "folder does not exist"),
        (("--output", "shop.json"), "overwrite"),
        (("--time-limit", "0"), "time limit"),
        (("--time-limit", "nan"), "time limit"),
        (("--workers", "99999999999"), "from 1 to 1,024"),
        (("--as-printed",), "milp1"),
        (("--finish-by", "soon"), "--finish-by"),
        (("--finish-by", "0"), "--finish-by"),
        (("--finish-by", "2020-01-01 06:00"), "--finish-by"),
        (("--area", "DE"), "--prices"),
        (("--power-cap", "100", "--power-cap=200"), "--power-cap takes one value, but is given '100' and '200'"),
        (("--seed", "1", "--seed", "2"), "--seed takes one value"),
        (("--power-cap", "lots"), "--power-cap"),
        (("--downtime", "Lathe 06:00-07:00"), "Lathe"),
    ],
)
def test_bad_flags_are_refused_before_the_solve(cli, shop, arguments, named):
    done = cli("solve", shop(), "--method", "wrong", *arguments)
    assert (done.code, done.out) == (2, "")
    assert done.err.startswith("Error: ") and done.err.count("\n") == 1 and named in done.err


@pytest.mark.parametrize("finish", ["180", "3 h", "09:00", "Mon 09:00", "2026-01-05 09:00"])
def test_finish_by_takes_minutes_or_a_clock_time(cli, shop, finish):
    result = json.loads(cli("solve", shop(), "--method", "latest", "--json", "--finish-by", finish).out)
    assert (max(row["end"] for row in result["schedule"]), result["cost"]) == (180, 14)


def test_a_job_table_takes_price_and_rule_flags(cli, table):
    span = ("--start", "2026-01-05 02:00", "--end", "2026-01-05 11:00", "--surcharge", "0.1")
    rules = ("--downtime", "Mill 2026-01-05 10:00 to 2026-01-05 11:00", "--staffed", "00:00-08:00", "--power-cap", "50")
    done = cli("solve", *table, *span, *rules, "--setup-mode", "disjointed", "--method", "cp", "--json")
    # Both setups end by 08:00, so Gear runs 06:50-07:50, and Shaft waits for the last hour before the downtime.
    assert json.loads(done.out)["cost"] == pytest.approx(5 * 0.34 + 25 * 0.33 + 50 * 0.31)
    assert "EUR/MWh" in done.err


def test_it_says_how_the_files_were_read_and_takes_one_value_twice(cli, table):
    done = cli("solve", *table, "--timezone=Europe/Berlin", "--method", "latest")
    assert done.code == 0 and "2 jobs on 1 machine" in done.err and "2026-01-05 00:00 to 2026-01-05 12:00" in done.err


def test_a_job_table_without_prices_asks_for_them(cli, table):
    done = cli("solve", "jobs.csv")
    assert done.code == 2 and "--prices" in done.err


def test_prices_replace_those_of_an_instance_file(cli, shop, table):
    result = json.loads(cli("solve", shop(), *table[1:], "--method", "latest", "--json").out)
    assert result["cost"] == pytest.approx(50 * 0.19 + 30 * 0.20)


def test_every_output_is_written_and_reads_back(cli, table):
    outputs = [f"plan.{suffix}" for suffix in ("json", "csv", "xlsx", "HTML")]
    done = cli("solve", *table, "--method", "latest", "--json", *(f"--output={name}" for name in outputs))
    assert sorted(path.name for path in Path().iterdir()) == sorted([*outputs, "jobs.csv", "prices.csv"])
    assert "Shaft" in Path("plan.HTML").read_text(encoding="utf-8")
    for name in outputs[:3]:
        assert json.loads(cli("check", *table, name, "--json").out)["cost"] == json.loads(done.out)["cost"]


def test_slow_reading_and_writing_are_charged_but_leave_time_to_solve(tmp_path, monkeypatch):
    def left(limit, spent, rows, *names):
        outputs = PlanOutputs([tmp_path / name for name in names], inputs=[], previous=None, overwrite=False)
        return outputs.solving_seconds(limit, -spent, rows)

    monkeypatch.setattr(time, "monotonic", lambda: 0)
    assert left(30, 0.1, 10) == 30
    assert left(30, 3, 2200, "plan.xlsx") < left(30, 3, 10) < 28
    assert left(2, 5, 10) == 1
