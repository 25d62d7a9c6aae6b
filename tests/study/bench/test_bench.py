import csv
import json
import math
import shutil
import signal
import socket

import pytest

from cpsched.commands import executors
from cpsched.model import InputError
from cpsched.study.bench import RESULTS
from cpsched.study.trial import without_places
from tests.study.conftest import ROOT

FIXTURE = ROOT / "tests/fixtures/v1/bench.jsonl"
BENCH = "bench cases --parallel 1 --methods"


def saved(folder):
    return [json.loads(line) for line in (folder / "bench.jsonl").read_text().splitlines()]


def test_a_run_is_saved_with_its_conditions_and_repeated_only_when_something_changes(cli, write_instance, tmp_path):
    write_instance("cases/a.json")
    assert cli(f"{BENCH} early --seed 4 --time-limit 9").code == 0
    [run] = saved(tmp_path)
    assert (run["version"], run["cost"], run["settings"]["seed"], run["settings"]["time_limit"]) == (1, 10, 4, 9)
    assert run["versions"]["ortools"] and run["hardware"]["cpu"] and run["schedule"][0]["job"] == "J"

    write_instance("cases/a.json", kw=10.0)
    cli(f"{BENCH} early --seed 4 --time-limit 9")
    assert len(saved(tmp_path)) == 1
    cli(f"{BENCH} early --seed 4 --time-limit 8")
    write_instance("cases/a.json", kw=11)
    report = json.loads(cli(f"{BENCH} early --seed 4 --time-limit 8 --json").out)
    assert [run["cost"] for run in saved(tmp_path)] == [10, 10, 11]
    assert report["totals"]["early"]["runs"] == 1


def test_a_grid_and_its_generated_folder_are_the_same_runs(cli, tmp_path):
    cli("bench --machines 1 --jobs 3 --parallel 1 --methods early")
    cli("generate --machines 1 --jobs 3 -o cases")
    assert "jointed, TOU1, setup 1" in cli(f"{BENCH} early").out
    assert len(saved(tmp_path)) == 1


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM])
def test_after_a_kill_nothing_is_lost_or_repeated(cli, spawn, write_instance, running_solve, tmp_path, stop):
    write_instance("cases/a.json")
    process = spawn(f"cpsched {BENCH} late,lingers")
    running_solve()
    process.send_signal(stop)
    assert process.wait(20) == (130 if stop == signal.SIGTERM else -stop)
    [first] = saved(tmp_path)
    with (tmp_path / "bench.jsonl").open("a") as file:
        file.write(json.dumps(first)[:90])
    assert cli(f"{BENCH} late,lingers").code == 0
    assert saved(tmp_path)[0] == first and [run["method"] for run in saved(tmp_path)] == ["late", "lingers"]


def test_a_write_cut_at_any_byte_costs_only_that_run(tmp_path):
    first, second = FIXTURE.read_bytes().splitlines(keepends=True)[:2]
    path = tmp_path / "cut.jsonl"
    for tail in [second[:cut] for cut in range(len(second))] + [b"\0" * 99]:
        path.write_bytes(first + tail)
        with RESULTS.open(path) as results:
            assert len(results.records) == 1
        assert path.read_bytes() == first


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"my notes", "line 1"),
        (b'{"version": 1, "jobs": []}', "line 1"),
        (b'{"format": "cpsched-bench", "vers\n{}\n', "line 1"),
        (b'{"format": "cpsched-bench", "version": 2}\n', "upgrade"),
    ],
)
def test_another_file_is_refused_and_left_alone(cli, write_instance, tmp_path, content, said):
    write_instance("cases/a.json")
    (tmp_path / "bench.jsonl").write_bytes(content)
    result = cli(f"{BENCH} early")
    assert result.code == 2 and said in result.said
    assert (tmp_path / "bench.jsonl").read_bytes() == content


def test_a_damaged_value_gives_a_report_or_a_refusal(cli, tmp_path):
    run = json.loads(FIXTURE.read_text().splitlines()[0])
    for part in (run, run["instance"], run["instance"]["recipe"], run["settings"]):
        for key, good in part.items():
            for part[key] in (None, "x", [[]], math.nan, 10**400):
                (tmp_path / "bench.jsonl").write_text(json.dumps(run) + "\n")
                try:
                    RESULTS.read(tmp_path / "bench.jsonl")
                except InputError as refusal:
                    assert "line 1" in str(refusal)
                else:
                    assert cli("bench --report-only -o a.csv").code == 0
            part[key] = good


def test_two_benchmarks_cannot_share_a_file(cli, write_instance, tmp_path):
    write_instance("cases/a.json")
    with RESULTS.open(tmp_path / "bench.jsonl"):
        assert "another benchmark" in cli(f"{BENCH} early").said
        (tmp_path / "link.jsonl").symlink_to("bench.jsonl")
        assert "another benchmark" in cli(f"{BENCH} early --results link.jsonl").said
        assert RESULTS.read(tmp_path / "bench.jsonl") == []
    assert cli(f"{BENCH} early").code == 0


def test_nothing_that_is_passed_on_names_the_computer_or_its_folders(cli, write_instance, tmp_path):
    write_instance("one/a.json")
    write_instance("two/a.json", kw=20)
    folders = tmp_path / "one", f"../{tmp_path.name}/two"
    result = cli("bench --parallel 1 --methods raises --json -o runs.csv -o page.html", *folders)
    for text in (result.out, *((tmp_path / name).read_text() for name in ("bench.jsonl", "runs.csv", "page.html"))):
        assert tmp_path.name not in text and f'"{socket.gethostname()}"' not in text
    assert [run["instance"]["name"][:6] for run in saved(tmp_path)] == ["one/a-", "two/a-"]
    assert saved(tmp_path)[0]["reason"] == "ZeroDivisionError: a bug in .../method.py"


@pytest.mark.parametrize(
    ("message", "shared"),
    [
        (r"No such file: 'C:\\Users\\First Last\\x.dll'", "No such file: '.../x.dll'"),
        ("timed out on tcp://head.example:8786", "timed out on (an address)"),
        ("a bug in .../method.py", "a bug in .../method.py"),
        ("3/4/5 and a / b / c", "3/4/5 and a / b / c"),
    ],
)
def test_a_crash_is_recorded_without_places(message, shared):
    assert without_places(message) == shared


def test_a_released_file_with_a_host_and_whole_paths_resumes_and_reports_neither(cli, write_instance, tmp_path):
    write_instance("one/a.json")
    write_instance("two/a.json", kw=20)
    released = (FIXTURE.parent / "bench-paths.jsonl").read_text().replace("/home/user/study", tmp_path.as_posix())
    (tmp_path / "bench.jsonl").write_text(released)
    assert cli("bench --methods milp1 --parallel 1", tmp_path / "one", tmp_path / "two").code == 0
    assert (tmp_path / "bench.jsonl").read_text() == released
    result = cli("bench --report-only --json -o runs.csv -o page.html")
    assert json.loads(result.out)["complete"] and json.loads(result.out)["totals"]["milp1"]["proved"] == 2
    for text in (result.out, (tmp_path / "runs.csv").read_text(), (tmp_path / "page.html").read_text()):
        assert "example-host" not in text and tmp_path.name not in text


def test_a_crash_costs_one_row_and_can_be_retried(cli, write_instance, tmp_path):
    write_instance("cases/a.json")
    result = cli(f"{BENCH} dies,early")
    assert result.code == 0 and "dies crashed on a" in result.said and "(1 refused, crashed or hung)" in result.said
    cli(f"{BENCH} dies,early")
    cli(f"{BENCH} dies,early --retry-failed")
    assert [run["status"] for run in saved(tmp_path)] == ["crashed", "feasible", "crashed"]


def test_a_disagreement_exits_1_and_names_stay_text(cli, write_instance, tmp_path):
    write_instance("cases/=1+<script>[red].json")
    result = cli(f"{BENCH} early,proves_late -o runs.csv -o page.html")
    assert result.code == 1 and "=1+<script>[red]: proves_late claims a bound" in result.said
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["instance"], row["rpd"]) for row in rows] == [("'=1+<script>[red]", rpd) for rpd in ("0.0", "100.0")]
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "=1+&lt;script&gt;" in page and "<script" not in page and "://" not in page
    assert page.count("Performance profile") == 2


def test_without_dask_two_runs_go_at_once_and_a_scheduler_is_refused(cli, write_instance, monkeypatch, tmp_path):
    write_instance("cases/a.json")
    monkeypatch.setenv("FAKE_PID_FILE", str(tmp_path / "pid"))
    monkeypatch.setattr(executors, "find_spec", lambda name: None)
    monkeypatch.setattr(executors, "available_cores", lambda: 2)
    result = cli("bench cases --methods awaits_another,dies,arrives --json")
    assert result.code == 0
    assert [score["plans"] for score in json.loads(result.out)["totals"].values()] == [1, 0, 1]
    assert "needs Dask" in cli("bench cases --scheduler tcp://127.0.0.1:8786").said


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("", "name the instances"),
        (".", "no .json instance"),
        ("cases --jobs 5", "--jobs is for generated"),
        ("--preset quick --jobs 5", "fixes the factors"),
        ("--preset slow", "paper or quick"),
        ("cases --workers 999", "lower --workers"),
        ("cases --parallel 9999", "lower --workers or --parallel"),
        ("cases -o report.pdf", ".csv, .html"),
        ("cases -o a.csv --results a.csv", "overwrite"),
        ("cases --parallel 1 --results nowhere/a.jsonl", "cannot write"),
        ("--report-only", "cannot read"),
    ],
)
def test_bad_usage_is_refused_before_any_run(cli, write_instance, tmp_path, flags, said):
    write_instance("cases/a.json")
    result = cli(f"bench {flags}")
    assert result.code == 2 and said in result.said
    assert [path.name for path in tmp_path.iterdir()] == ["cases"]


def test_a_file_of_format_version_1_opens_and_resumes(cli, tmp_path):
    report = json.loads(cli("bench --report-only --json --results", FIXTURE).out)
    assert report["agree"] and report["totals"]["cp"]["proved"] == 2
    assert report["disjointed_savings"][0]["pairs"] == 1
    shutil.copy(FIXTURE, tmp_path)
    grid = "--machines 2 --jobs 4 --tariff tou2 --setup-mode jointed,disjointed --methods milp1,cp"
    assert cli(f"bench {grid} --parallel 1").code == 0
    assert (tmp_path / "bench.jsonl").read_bytes() == FIXTURE.read_bytes()


def test_a_file_that_lacks_runs_is_reported_as_unfinished(cli, write_instance, tmp_path):
    write_instance("cases/a.json")
    assert "nfinished" not in cli(f"{BENCH} early,late -o page.html").said + (tmp_path / "page.html").read_text()
    (tmp_path / "bench.jsonl").write_text(json.dumps(saved(tmp_path)[0]) + "\n")
    result = cli("bench --report-only -o page.html")
    assert result.code == 0 and "rest on 1 of 2 runs" in result.said
    assert "Unfinished" in (tmp_path / "page.html").read_text()
    report = json.loads(cli("bench --report-only --json").out)
    assert (report["complete"], report["missing_runs"]) == (False, 1)
    assert json.loads(cli("bench --report-only --methods early --json").out)["complete"]


def test_excess_is_against_the_folders_best_known_cost(cli, write_instance, tmp_path):
    write_instance("cases/a.json")
    for listed, excess in [("instance,cost\na,8\n", 25), ("Published\nCost;Instance\n12,5;a.json\n", -20)]:
        (tmp_path / "cases/best-known.csv").write_text(listed)
        assert json.loads(cli(f"{BENCH} early --json").out)["totals"]["early"]["mean_excess"] == pytest.approx(excess)
    assert len(saved(tmp_path)) == 1
    for listed, said in [
        ("a,8\n", "headers"),
        ("instance,cost\n,8\n", "no instance"),
        ("instance,cost\na,8\na,9\n", "second cost"),
    ]:
        (tmp_path / "cases/best-known.csv").write_text(listed)
        result = cli(f"{BENCH} early")
        assert result.code == 2 and said in result.said
