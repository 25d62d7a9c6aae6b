"""What was assumed in reading reaches whoever gets only a file, as text and without this computer's folders."""

import json
from pathlib import Path

import pytest
from openpyxl import load_workbook

WARNING = "setup power"


@pytest.fixture
def inputs(tmp_path):
    (tmp_path / "<b>.csv").write_text("job,machine,processing_minutes,processing_kw,setup_minutes\nA,M,60,10,30\n")
    hours = (f"2026-01-05T{hour:02}:00+01:00,{100 + hour}" for hour in range(24))
    (tmp_path / "prices.csv").write_text("\n".join(["time,price EUR/MWh", *hours]))
    return tmp_path / "<b>.csv", "--prices", tmp_path / "prices.csv"


def text_of(name):
    if name.endswith(".xlsx"):
        return str(list(load_workbook(name)["Summary"].values))
    text = Path(name).read_text(encoding="utf-8")
    assert name.endswith(".json") or "<b>" not in text
    return text


@pytest.mark.parametrize(
    ("command", "suffixes"),
    [
        (["solve"], ["json", "html", "xlsx"]),
        (["solve", "--previous", "first.json", "--start", "2026-01-05 01:00"], ["json", "html", "xlsx"]),
        (["check", "first.json"], ["json", "html", "xlsx"]),
        (["tradeoff", "--points", "2"], ["json", "html"]),
        (["backtest", "--time-limit", "0.02", "--parallel", "1"], ["json", "html"]),
    ],
    ids=["solve", "replan", "check", "tradeoff", "backtest"],
)
def test_warnings_are_in_every_file(cli, inputs, tmp_path, command, suffixes):
    assert cli("solve", *inputs, "-o", "first.json").code == 0
    names = [f"out.{suffix}" for suffix in suffixes]
    assert cli(command[0], *inputs, *command[1:], *(word for name in names for word in ("-o", name))).code == 0
    assert any(WARNING in warning.lower() for warning in json.loads(text_of("out.json"))["warnings"])
    for name in names:
        assert WARNING in text_of(name).lower() and tmp_path.name not in text_of(name)


def test_warnings_are_in_the_json_without_a_plan(cli, inputs):
    result = cli("solve", *inputs, "--power-cap", "5", "--json")
    assert result.code == 3 and WARNING in str(json.loads(result.out)["warnings"]).lower()


def test_an_estimate_is_mentioned_only_if_the_front_reaches_it(cli, shop):
    hours = (f"2026-01-05T{hour:02}:00+01:00,{300 - hour}" for hour in range(24))
    Path("prices.csv").write_text("\n".join(["time,price EUR/MWh", *hours]))
    command = "tradeoff", shop(), "--prices", "prices.csv", "--end", "+26h", "--estimate", "--method", "cp", "--json"
    for finish_by, is_mentioned in ("4 h", False), ("25 h", True):
        notes = json.loads(cli(*command, "--points", 2, "--finish-by", finish_by).out)["notes"]
        assert any("are estimated" in note for note in notes) == is_mentioned
