"""Files as each release wrote them open, whole. The fixtures are never regenerated.

The folder and the host that the older ones name have been replaced by invented ones.
"""

import json
import shutil
from pathlib import Path

import pytest

import cpsched
from cpsched.commands.app import run
from cpsched.formats.instance_file import instance_to_json

FIXTURES = Path(__file__).parent / "fixtures"
each_release = pytest.mark.parametrize("release", ["1.0.0", "1.1.0", "1.2.0"])
each_release_that_replans = pytest.mark.parametrize("release", ["1.1.0", "1.2.0"])
each_format = pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
JOB_FILES = {"1.0.0": "rules.json", "1.1.0": "jobs.csv", "1.2.0": "jobs.csv"}


@pytest.fixture
def release():
    return "1.1.0"


@pytest.fixture
def printed(release, tmp_path, monkeypatch, capsys):
    """Runs a command in a copy of the release's files, and returns its JSON."""
    monkeypatch.chdir(shutil.copytree(FIXTURES / f"release-{release}", tmp_path / "moved"))

    def call(*arguments):
        code = run([*map(str, arguments), "--json"])
        out, err = capsys.readouterr()
        assert code == 0, err
        return json.loads(out)

    return call


def written(name):
    return json.loads(Path(name).read_text())


def with_keys_of(released, document):
    """The document without the keys that have been added since, at any depth."""
    if isinstance(released, dict):
        return {key: with_keys_of(value, document[key]) for key, value in released.items()}
    if isinstance(released, list):
        return [with_keys_of(*pair) for pair in zip(released, document, strict=True)]
    return document


def rows(document, key="schedule"):
    keys = "job", "machine", "setup_start", "processing_start", "end"
    return sorted([row[name] for name in keys] for row in document[key])


@pytest.mark.parametrize(
    "name", ["1.0.0/generated", "1.1.0/generated", "1.1.0/plant", "1.2.0/generated", "1.2.0/plant"]
)
def test_a_generated_instance_opens_whole(name):
    path = FIXTURES / f"release-{name}.json"
    assert instance_to_json(cpsched.read(path)) == written(path)


def test_an_instance_keeps_its_rules():
    instance = cpsched.read(FIXTURES / "release-1.0.0/rules.json")
    assert instance.rules == ("release", "deadline", "unavailable", "setup_windows", "power_cap_kw")


@each_release
@each_format
def test_a_plan_opens_whole_and_needs_no_flags(printed, release, suffix):
    verdict = printed("check", JOB_FILES[release], f"plan.{suffix}")
    assert (verdict["valid"], verdict["cost"]) == (True, written("plan.json")["cost"])
    assert rows(verdict) == rows(written("plan.json"))


def test_a_plan_made_without_a_peak_so_far_is_checked_as_it_was_made(printed):
    plan = written("plan.json")
    del plan["read_with"]["flags"]["peak_so_far"]
    Path("plan.json").write_text(json.dumps(plan))
    assert printed("check", "jobs.csv", "plan.json")["cost"] == pytest.approx(plan["cost"] + (60 - 12) * 0.2)


@each_release_that_replans
@each_format
def test_a_replan_is_checked_on_its_own(printed, suffix):
    verdict = printed("check", "jobs.csv", f"replan.{suffix}")
    replan = written("replan.json")
    assert all(rows(verdict, key) == rows(replan, key) for key in ("schedule", "running", "done"))
    assert verdict["cost_parts"]["energy"] == replan["cost_parts"]["energy"]
    # A CSV file holds neither the peak so far nor the rows to stay close to.
    assert suffix == "csv" or verdict["cost"] == replan["cost"]


@each_release_that_replans
@each_format
def test_a_replan_is_replanned_in_place_and_kept(printed, suffix):
    path = Path(f"replan.{suffix}")
    before = path.read_bytes()
    span = "--prices", "data/prices.csv", "--timezone", "Europe/Berlin", "--start", "2026-01-05 13:00"
    span += ("--peak-so-far", 60) * (suffix == "csv")  # which such a file does not hold
    plan = printed("solve", "jobs.csv", *span, "--late-price", 20, "--previous", path, "--time-limit", 1, "-o", path)
    assert [[row[0] for row in rows(plan, key)] for key in ("done", "running", "schedule")] == [
        ["Hub", "Shaft"],
        ["Gear"],
        ["Flange"],
    ]
    assert Path(f"replan.before-2026-01-05-1300.{suffix}").read_bytes() == before


@pytest.mark.parametrize("release", ["1.0.0", "1.1.0"])
@each_format
def test_a_plan_is_known_as_one_and_is_kept_since_it_may_have_been_edited(printed, release, suffix):
    path = Path(f"plan.{suffix}")
    before = path.read_bytes()
    source = "plan.csv" if suffix == "json" else "plan.json"
    printed("check", JOB_FILES[release], source, "-o", path)
    assert [copy.read_bytes() for copy in Path().glob(f"plan.before-*.{suffix}")] == [before] != [path.read_bytes()]


@each_release
def test_a_benchmark_resumes_without_repeating_a_run(printed, release):
    before = Path("bench.jsonl").read_bytes()
    report = printed("bench", "generated.json", "--methods", "auto,cp", "--time-limit", 10)
    assert {method: total["proved"] for method, total in report["totals"].items()} == {"auto": 1, "cp": 1}
    assert Path("bench.jsonl").read_bytes() == before


@each_release_that_replans
def test_a_backtest_resumes_without_repeating_a_round(printed):
    before = Path("backtest.jsonl").read_bytes()
    released = written("backtest.json")
    prices = "--prices", "data/prices.csv", "--timezone", "Europe/Berlin"
    report = printed("backtest", "round.csv", *prices, "--every", 1, "--time-limit", 0.1, "-o", "backtest.json")
    assert with_keys_of(released, report) == released
    assert Path("backtest.jsonl").read_bytes() == before
