import json
from pathlib import Path

import pytest

METER = "Start,[bold]Usage (kWh),PV (kW)\n2026-06-01 06:00,10,1\n2026-06-01 06:15,30,2\n2026-06-01 06:30,20,3\n"


@pytest.fixture(autouse=True)
def meter(cli):
    Path("meter.csv").write_text(METER)


def test_it_shows_what_was_taken(cli):
    outcome = cli("load", "meter.csv", "--timezone", "Europe/Paris")
    assert outcome.code == 0
    for words in ("[bold]Usage (kWh)", "Europe/Paris", "60.0 kWh", "120.0 kW", "06:15"):
        assert words in outcome.words


@pytest.mark.parametrize(
    ("flags", "kwh", "peak_kw"),
    [([], 60, 120), (["--solar"], 1.5, 3), (["--unit", "kW"], 15, 30), (["--start", "2026-06-01 06:30"], 20, 80)],
)
def test_json(cli, flags, kwh, peak_kw):
    document = json.loads(cli("load", "meter.csv", "--json", *flags).out)
    assert (document["kwh"], document["peak_kw"]) == (kwh, peak_kw)


def test_the_flag_that_a_question_names_works_here_too(cli):
    Path("meter.csv").write_text("Start,Usage\n2026-06-01 06:00,10\n2026-06-01 06:15,30\n")
    outcome = cli("load", "meter.csv")
    assert outcome.code == 2 and "--site-load-unit" in outcome.err
    assert json.loads(cli("load", "meter.csv", "--json", "--site-load-unit", "kWh").out)["kwh"] == 40


def test_rows_that_mostly_contradict_each_other_give_no_figures(cli):
    Path("meter.csv").write_text("Start,kW\n" + "".join(f"2026-06-01 0{row // 2}:00,{row}\n" for row in range(8)))
    outcome = cli("load", "meter.csv")
    assert (outcome.code, outcome.out) == (2, "") and "row 2 and row 3" in outcome.err
