import json
import os
import re
import tomllib
from pathlib import Path

import pytest
import typer

from cpsched.commands.app import _build_app
from cpsched.formats.project import COMMAND_FLAGS, KEYS, read_project

DAY = 'prices = "tariff.csv"\ntimezone = "Europe/Berlin"\nstart = 2026-03-02\nend = "+1d"\n'


@pytest.fixture
def project(tmp_path):
    """Two hours at 50 kW cost 10 at night and 30 by day. The files lie in another folder than the current one."""
    folder = tmp_path / "plant"
    folder.mkdir()
    (folder / "jobs.csv").write_text("job,machine,processing_minutes,processing_kw\nA,M,120,50\n")
    (folder / "tariff.csv").write_text("Hours,Price (EUR/kWh)\n06:00-22:00,0.3\n22:00-06:00,0.1\n")

    def write(text=DAY):
        (folder / "plant.toml").write_text(f'jobs = "jobs.csv"\n{text}')
        return "plant/plant.toml"

    return write


def cost(done):
    assert done.code == 0, done.err
    return pytest.approx(json.loads(done.out)["cost"])


def test_a_flag_replaces_its_key_but_downtime_adds_to_it(cli, project):
    file = project(DAY + 'surcharge = 0.125\nDOWNTIME = ["M 00:00-06:00"]\ntime_limit = 5')
    assert cost(cli("solve", file, "--json")) == 22.5
    assert cost(cli("solve", "--surcharge", 0, file, "--json", "--downtime", "M 23:00-24:00")) == 20


def test_a_saved_command_gives_the_same_plan_and_files_from_another_folder(cli, project, monkeypatch):
    project()
    flags = "--prices plant/tariff.csv --timezone Europe/Berlin --start 2026-03-02 --end +1d --surcharge 0.05 --gap 1%"
    command = ["solve", "plant/jobs.csv", *flags.split(), "-o", "plan.csv", "--json", "--save-project", "plant/a.toml"]
    assert cost(cli(*command)) == 15
    saved = tomllib.loads(Path("plant/a.toml").read_text())
    assert (saved["jobs"], saved["output"], saved["gap"]) == ("jobs.csv", "../plan.csv", "1%") and "json" not in saved
    assert cli(*command).code == 0
    assert "--overwrite" in cli(*command, "--power-cap", 90).err
    os.remove("plan.csv")
    monkeypatch.chdir("plant")
    assert (
        cost(cli("solve", "a.toml", "--json")) == cost(cli("check", "a.toml", "../plan.csv", "--json")).expected == 15
    )


def test_a_breakdown_is_not_saved_for_every_later_day(cli, project):
    project()
    flags = "--prices plant/tariff.csv --timezone Europe/Berlin --start 2026-03-02 --end +1d --save-project a.toml"
    machine = json.loads(cli("solve", "plant/jobs.csv", *flags.split()[:-2], "--json").out)["schedule"][0]["machine"]
    assert cli("solve", "plant/jobs.csv", *flags.split(), "--breakdown", f"{machine} until 01:00").code == 0
    assert "breakdown" not in tomllib.loads(Path("a.toml").read_text())


def test_one_file_serves_the_first_day_the_next_and_check(cli, project):
    file = project(DAY + 'previous = "plan.json"\noutput = "plan.json"\n[tradeoff]\npoints = 2\noutput = "front.csv"')
    assert "the first plan" in cli("solve", file, "--downtime", "M 2026-03-02 00:00-06:00").err
    later = cli("solve", file, "--start", "2026-03-02 14:00", "--json")
    assert cost(later) == 10 and "changes" in json.loads(later.out)
    plan = Path("plant/plan.json").read_bytes()
    assert cost(cli("check", file, "plant/plan.json", "--json")) == 10
    assert cli("tradeoff", file, "--start", "2026-03-02 14:00").code == 0 and Path("plant/front.csv").exists()
    assert Path("plant/plan.json").read_bytes() == plan


def test_a_backtest_passes_over_what_is_about_today(project, tmp_path):
    text = 'start = "now"\nend = "+7d"\nestimate = true\noutput = "p.xlsx"\nprevious = "p.xlsx"\ntime-limit = 60\n'
    jobs, flags = read_project(tmp_path / project(text + 'power-cap = 90\n[backtest]\njobs = "log.csv"'), "backtest")
    assert (jobs.name, flags) == ("log.csv", {"power_cap": "90", "forget_flags": True})


def test_a_star_stands_for_the_price_files_of_many_days(project, tmp_path):
    _, flags = read_project(tmp_path / project('prices = "*.csv"'), "solve")
    assert [Path(file).name for file in flags["prices"]] == ["jobs.csv", "tariff.csv"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("surchage = 0.05", "did you mean 'surcharge'"),
        ("[bactest]\nevery = 7", "did you mean 'backtest'"),
        ("power-cap = 1\npower_cap = 2", "twice"),
        ("power-cap = [1, 2]", "give one"),
        ('prices = "C:\\Users\\prices.csv"', "'single quotes'"),
        ('time-limit = "long"', "--time-limit"),
        ('start = "now"\npeak-so-far = 430', "peak-as-of = "),
        ("#" * 1_000_000, "limit of 1 MB"),
    ],
    ids=range(8),
)
def test_a_faulty_file_is_refused_by_name(cli, project, text, said):
    done = cli("solve", project(text))
    assert done.code == 2 and said in done.err and "plant.toml" in done.err


def test_every_line_of_the_template_is_a_working_key(cli):
    assert cli("template", "plant.toml").code == 0
    Path("all.toml").write_text(re.sub(r"(?m)^# (?=[\w-]+ = |\[)|^prices = .*", "", Path("plant.toml").read_text()))
    assert read_project("plant.toml", "solve")[1]["output"] == ("plan.xlsx", "plan.html")
    assert read_project("all.toml", "backtest")[1]["actual"] is True


@pytest.mark.parametrize("name", COMMAND_FLAGS)
def test_every_flag_is_a_key(name):
    command = typer.main.get_command(_build_app([name])).commands[name]
    flags = {option.opts[0][2:].replace("-", "_") for option in command.params if option.opts[0].startswith("--")}
    assert flags - KEYS.keys() == {"save_project"}


def test_a_stored_peak_lapses_with_its_billing_period(cli, project):
    file = project(DAY + "demand-charge = 2\npeak-so-far = 50")
    assert cost(cli("solve", file, "--start", "2026-03-20", "--json")) == 10
    assert cost(cli("solve", file, "--start", "2026-04-01", "--json")) == 110
    assert cost(cli("solve", file, "--start", "2026-04-02", "--peak-so-far", 40, "--json")) == 30
    done = cli("solve", file, "--start", "2026-04-02")
    assert done.code == 2 and "--peak-so-far" in done.err
