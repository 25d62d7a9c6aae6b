import json
import signal

import pytest

from cpsched.commands import executors
from tests.study.conftest import ROOT

BACKTEST = "backtest jobs.csv --prices prices.csv --start 2024-05-30 --time-limit 0.02"


@pytest.fixture(autouse=True)
def files(tmp_path):
    header, *hours = (ROOT / "instances/prices-2024.csv").read_text("utf-8").splitlines()
    summer = [hour for hour in hours if "2024-05-25" <= hour < "2024-07-20"]
    (tmp_path / "prices.csv").write_text("\n".join([header, *summer]), "utf-8")
    rows = "".join(f"J{j},M{j % 2},{120 + 60 * j},{10 + j}\n" for j in range(4))
    (tmp_path / "jobs.csv").write_text(f"job,machine,processing_minutes,processing_kw\n{rows}")


def saved(folder):
    return [json.loads(line) for line in (folder / "backtest.jsonl").read_text().splitlines()]


def test_it_resumes_and_gives_the_same_on_any_number_of_cores(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(executors, "available_cores", lambda: 2)
    whole = json.loads(cli(f"{BACKTEST} --end 2024-06-05 --every 2 --json --parallel 2 --results other.jsonl").out)
    assert whole["hindsight_cost"] <= whole["cost"] < whole["baseline_cost"]
    assert [(month["month"], month["rounds"]) for month in whole["months"]] == [("2024-05", 1), ("2024-06", 2)]
    assert sum(month["cost"] for month in whole["months"]) == pytest.approx(whole["cost"])

    first, *_ = (tmp_path / "other.jsonl").read_text().splitlines()
    (tmp_path / "backtest.jsonl").write_text(f"{first}\n{first[:70]}")
    result = cli(f"{BACKTEST} --end 2024-06-05 --every 2 --json --parallel 1")
    assert "3 rounds, of which backtest.jsonl holds 1" in result.said and json.loads(result.out) == whole

    (tmp_path / "jobs.csv").rename(tmp_path / "<b>[red].csv")
    result = cli(f"{BACKTEST} --end 2024-06-06 --every 2 -o page.html".replace("jobs.csv", "<b>[red].csv"))
    assert result.code == 0 and len(saved(tmp_path)) == 3 and "less than a round" in result.said
    assert "Backtest of <b>[red]" in result.said and f"{whole['baseline_cost']:,.2f}" in result.said
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "&lt;b&gt;[red]" in page and "Jun 2024" in page and "<svg" in page


def test_ctrl_c_keeps_the_rounds_that_are_done(spawn, wait_until, tmp_path):
    # Under a demand charge each month is one task, so May's two rounds are saved while June's are still to come.
    process = spawn(f"cpsched {BACKTEST} --demand-charge 3 --gap 99% --json --parallel 1")
    wait_until(lambda: (tmp_path / "backtest.jsonl").exists() and (tmp_path / "backtest.jsonl").read_text())
    process.send_signal(signal.SIGINT)
    out, err = process.communicate(timeout=30)
    report = json.loads(out)
    assert process.returncode == 130 and "the same command resumes" in err
    assert not report["complete"] and report["every"] == 1 and report["rounds"] == len(saved(tmp_path)) > 0


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--every 0", "--every"),
        ("--end 2024-06-01 --every 3", "lower --every"),
        ("--end 2024-06-01 --published noon-ish", "--published"),
        ("--end 2024-06-01 --published 24:00", "00:00 to 23:59"),
        ("--end 2024-06-01 --time-limit 0", "time limit"),
        ("--end 2024-05-30T09:00", "longer span"),
        ("--previous plan.json", "--previous"),
        ("--end 2024-07-29 --estimate", "true prices"),
        ("-o report.pdf", ".html"),
    ],
)
def test_bad_usage_is_refused_before_any_round(cli, tmp_path, flags, said):
    result = cli(f"backtest jobs.csv --prices prices.csv --start 2024-05-30 {flags}")
    assert result.code == 2 and said in result.said
    assert {path.name for path in tmp_path.iterdir()} == {"jobs.csv", "prices.csv"}


def test_a_round_without_a_plan_is_left_out_and_named(cli):
    result = cli(f"{BACKTEST} --end 2024-06-02 --every 1 --parallel 1 --json", "--downtime", "all Sat-Sun")
    report = json.loads(result.out)
    assert (result.code, report["rounds"], report["unplanned"]) == (0, 2, ["2024-06-01T00:00:00+02:00"])


def test_a_weekday_in_the_table_is_that_of_the_first_round_and_shifts_with_it(cli, tmp_path):
    (tmp_path / "jobs.csv").write_text(
        "job,machine,processing_minutes,processing_kw,release,deadline\nJ,M,60,9,Fri 17:00,Fri 18:00"
    )
    assert cli(f"{BACKTEST} --end 2024-06-13 --every 7 --parallel 1").code == 0
    assert [round_["schedule"][0]["end"] for round_ in saved(tmp_path)] == [42 * 60] * 2


def test_a_demand_charge_in_mid_month_needs_no_peak_so_far(cli):
    result = cli(f"{BACKTEST} --end 2024-05-31 --every 1 --parallel 1 --demand-charge 3 --gap 1 --json")
    assert result.code == 0 and json.loads(result.out)["parts"]["planned"]["demand"] > 0


@pytest.mark.parametrize(("good", "bad"), [('"hindsight"', '"other"'), ('"penalties": 0.0', '"penalties": NaN')])
def test_a_damaged_round_is_refused_with_its_line(cli, tmp_path, good, bad):
    lines = (ROOT / "tests/fixtures/release-1.1.0/backtest.jsonl").read_text()
    (tmp_path / "backtest.jsonl").write_text(lines.replace(good, bad))
    result = cli(f"{BACKTEST} --end 2024-05-31")
    assert result.code == 2 and "backtest.jsonl, line 1" in result.said
