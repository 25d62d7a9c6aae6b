"""The paper's tables, and our results as tables for a paper."""

import csv
import json

import pytest

from cpsched.report.layout import TextRow, TextTable
from cpsched.report.markup import latex, markdown
from cpsched.study.bench import published


def figures(table, machines, jobs, method):
    rows = [row for row in published(table) if (row.machines, row.jobs, row.method) == (machines, jobs, method)]
    return [(row.solved, row.seconds, row.rpd) for row in rows]


def test_the_figures_are_the_papers():
    assert figures(4, 20, 90, "milp1") == [(6, "611", "")]
    assert figures(5, 10, 30, "milp1") == [(1, "1380", "")]
    assert figures(6, 20, 190, "frh-milp") == [(9, "2566", "1.4")]
    # Its text gives the heuristic's worst errors.
    assert [max(float(row.rpd) for row in published(table)) for table in (6, 7)] == [5.8, 7.8]


def test_factors_pick_cells_of_a_table_or_replace_our_assumptions(cli, tmp_path):
    assert cli("generate --table 3 --machines 10 --jobs 25 --alpha 2 --count 1 -o cells").code == 0
    assert [file.stem for file in (tmp_path / "cells").iterdir()] == ["10x25-tou2-s1-a2-fitted-pds-0"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--table 1", "give 2 to 5 for the paper's models"),
        ("--table 5 --machines 10 --jobs 11", "for --jobs choose from 20, 25, 30"),
        ("--table 4 --tariff tou2", "for --tariff choose from tou1"),
        ("--table 4 --preset quick", "drop one"),
    ],
)
def test_a_cell_that_the_paper_lacks_is_refused(cli, flags, message):
    done = cli(f"bench {flags}")
    assert done.code == 2 and message in done.said


def test_the_published_figures_stand_beside_ours_also_in_a_later_report(cli, tmp_path):
    cell = "--table 5 --machines 5 --jobs 15"
    assert cli(f"bench {cell} --count 1 --methods milp2 --time-limit 0.01 --workers 1 -o t.tex -o t.md").code == 0
    assert r"& 10/10 & 1046 \\" in (tmp_path / "t.tex").read_text()
    assert "| 10/10 | 1046 |" in (tmp_path / "t.md").read_text()
    later = cli(f"bench --report-only {cell} -o t.md")
    assert later.code == 0 and "10/10 1046" in later.said and "Sanati" in later.said


def test_a_report_on_one_price_says_so_also_later(cli, tmp_path):
    cli("generate --machines 1 --jobs 2 -o flat.json")
    instance = json.loads((tmp_path / "flat.json").read_text())
    (tmp_path / "flat.json").write_text(json.dumps(instance | {"name": "mine"}))
    cli("bench flat.json --parallel 1 --methods early")
    assert "One price: timing does not matter on 1 of 1" in cli("bench --report-only -o r.html").said
    assert "One price" in (tmp_path / "r.html").read_text()
    assert "has one price" in cli("compare flat.json --methods early").said


def test_compare_writes_a_csv_and_spares_a_users_own_file(cli, write_instance, tmp_path):
    write_instance("a.json")
    assert cli("compare a.json --methods early -o c.csv").code == 0
    [row] = csv.DictReader((tmp_path / "c.csv").read_text().splitlines())
    assert (row["file"], float(row["cost"])) == ("a.json", 10)
    (tmp_path / "paper.tex").write_text(r"\documentclass{article}")
    assert cli("compare a.json --methods early -o paper.tex").code == 2


def test_a_users_text_stays_text():
    tables = [TextTable(("File",), (), [[TextRow(["\\input{x} 5% a_b|<i>\n"])]])]
    assert rb"\textbackslash{}input\{x\} 5\% a\_b\textbar{}\textless{}i\textgreater{} \\" in latex(tables, [])
    assert rb"| \\input{x} 5% a\_b\|\<i\> |" in markdown(tables, [])
