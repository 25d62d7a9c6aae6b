"""`cpsched tradeoff`, and `cpsched solve` when nothing fits."""

import csv
import json
import os
import signal
from pathlib import Path

import pytest

from cpsched.commands.app import run
from cpsched.solvers.cp import solve as solve_exactly
from cpsched.solvers.registry import METHODS, Method
from tests.planning.conftest import ample_time  # noqa: F401

INSTANCES = Path(__file__).parents[2] / "instances"
EXACT = ("--method", "cp", "--workers", "1", "--time-limit", "600")


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs beside shop.json, whose one job costs 30, 20 or 10 by the hour in which it runs."""
    monkeypatch.chdir(tmp_path)
    shop = {
        "version": 1,
        "name": "<b>shop</b>",
        "setup_mode": "jointed",
        "start": "2026-01-05T06:00+01:00",
        "currency": "EUR",
        "periods": [{"minutes": 60, "price": price} for price in (0.3, 0.2, 0.1, 0.4)],
        "machines": [{"name": "M"}],
        "jobs": [{"name": "<script>", "options": [{"machine": "M", "processing_minutes": 60, "processing_kw": 100}]}],
    }
    Path("shop.json").write_text(json.dumps(shop))
    return lambda *arguments: (run([str(argument) for argument in arguments]), *capsys.readouterr())


def interrupted_at_the_second_point(run):
    solve_exactly(run)
    if run.instance.horizon == 120:
        os.kill(os.getpid(), signal.SIGINT)
        run.budget.stop.wait()


def test_the_table_and_summary_say_what_each_hour_costs(cli):
    code, out, _ = cli("tradeoff", "shop.json", *EXACT)
    words = " ".join(out.split())
    assert code == 0
    assert "Mon 05 Jan 07:00 30.00 2 h +20.00 30.00 proved Mon 05 Jan 08:00 20.00 1 h +10.00 20.00 proved" in words
    assert "Ending 2 h earlier, at Mon 05 Jan 07:00, costs 20.00 EUR more (200.0%)." in words
    assert "█" in out


def test_every_format_holds_the_same_front(cli):
    files = ("-o", "front.json", "-o", "front.csv", "-o", "front.html")
    code, out, _ = cli("tradeoff", "shop.json", "--step", "0.5 h", "--json", *files, *EXACT)
    front = json.loads(out)
    expected = [(60, 30), (90, 25), (120, 20), (150, 15), (180, 10)]
    assert (code, front["status"], front["finish_lower_bound"]) == (0, "optimal", 60)
    assert [(point["finish"], point["cost"]) for point in front["points"]] == expected
    assert front["points"][1]["finish_time"] == "2026-01-05T07:30+01:00"
    assert json.loads(Path("front.json").read_text()) == front
    rows = csv.DictReader(Path("front.csv").read_text().splitlines())
    assert [(int(row["finish"]), float(row["cost"])) for row in rows] == expected
    page = Path("front.html").read_text()
    assert page.count("<circle") == page.count("&lt;script&gt;") == 5
    assert "<script>" not in page and "<b>shop" not in page

    Path("plan.json").write_text(json.dumps(front["points"][1]))
    code, out, _ = cli("check", "shop.json", "plan.json", "--json")
    assert (code, json.loads(out)["cost"]) == (0, 25)


def test_ctrl_c_prints_and_writes_the_points_so_far(cli, monkeypatch):
    monkeypatch.setitem(METHODS, "cp", Method(__name__, "interrupted_at_the_second_point"))
    code, out, _ = cli("tradeoff", "shop.json", "--step", "60", "-o", "front.json", *EXACT)
    front = json.loads(Path("front.json").read_text())
    assert (code, front["status"], front["interrupted"]) == (0, "feasible", True)
    assert [point["status"] for point in front["points"]] == ["feasible", "optimal", "optimal"]
    assert "no time to try 1 further finishing time" in out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--points", "1"), "--points is 1"),
        (("--step", "0"), "--step: '0' is not a whole number of minutes"),
        (("--step", "soon"), "--step"),
        (("--points", "3", "--step", "60"), "give one of them"),
        (("--output", "front.pdf"), ".html, .csv, .json"),
        (("--output", "shop.json"), "would overwrite"),
        (("--method", "milp1", "--power-cap", "500"), "cannot honour power_cap_kw"),
    ],
)
def test_bad_usage_is_refused(cli, flags, message):
    code, out, err = cli("tradeoff", "shop.json", *flags)
    assert (code, out) == (2, "") and message in err


@pytest.mark.parametrize("command", ["solve", "tradeoff"])
def test_when_nothing_fits_the_conflict_and_its_remedy_are_named(cli, command):
    code, out, err = cli(command, INSTANCES / "infeasible.json", "--json", "-o", "out.html", "--time-limit", "600")
    conflict = json.loads(out)["conflict"]
    assert (code, conflict["jobs"], conflict["rules"]) == (3, ["Housing", "Bracket"], ["deadline", "unavailable"])
    assert "need 5 h 30 min before Mon 2026-01-05 12:00; Mill has 5 h" in err
    assert "Move the deadline of Housing 1 h 15 min later" in err
    assert not Path("out.html").exists()


def test_a_remedy_far_beyond_the_horizon_is_in_clock_time(cli):
    shop = json.loads(Path("shop.json").read_text())
    shop["jobs"][0]["quantity"] = 48
    Path("shop.json").write_text(json.dumps(shop))
    code, out, _ = cli("solve", "shop.json", "--time-limit", "600")
    assert code == 3 and "Extend the horizon by 1 day 20 h, to Wed 2026-01-07 06:00" in out
