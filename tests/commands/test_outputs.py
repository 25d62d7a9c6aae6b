"""What `--output` may replace, and what a plan gives away."""

import json
import os
import shutil
import zipfile
from pathlib import Path

import pytest
from openpyxl import load_workbook

from tests.formats.helpers import HEADER, write_prices, write_workbook

SOLVE = ("solve", "shop.json", "--method", "latest")
each_plan = pytest.mark.parametrize("name", ["plan.json", "plan.csv", "plan.xlsx"])


def names():
    return sorted(path.name for path in Path().iterdir())


def write_something_else(path):
    if path.suffix == ".xlsx":
        write_workbook(path, {"Jobs": [["Job", "Machine", "Start", "End"], ["A", "M", 0, 60]]})
    else:
        path.write_text({".json": '{"jobs": []}', ".html": "<h1>Home</h1>"}.get(path.suffix, f"{HEADER}\nA,M,5,5"))


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *((SOLVE, f"out.{suffix}") for suffix in ("json", "csv", "xlsx", "html")),
        *((("tradeoff", "shop.json", "--method", "cp", "--points", 2), f"out.{s}") for s in ("json", "csv", "html")),
        *((("bench", "--report-only"), f"out.{suffix}") for suffix in ("csv", "html")),
        (("export", "shop.json"), "out.lp"),
        (("export", "shop.json", "--method", "cp"), "out.pb"),
        (("export", "shop.json", "--method", "cp"), "out.pbtxt"),
        (("generate", "--horizon", "fitted"), "out.json"),
    ],
)
def test_a_command_replaces_its_own_files_and_others_only_when_told_to(cli, shop, command, name):
    shop()
    shutil.copy(Path(__file__).parents[1] / "fixtures/release-1.1.0/bench.jsonl", ".")
    write_something_else(Path(name))
    before, content = names(), Path(name).read_bytes()
    done = cli(*command, "-o", name)
    assert (done.code, done.out, Path(name).read_bytes()) == (2, "", content) and "--overwrite" in done.err
    assert cli(*command, "-o", name, "--overwrite").code == 0 and Path(name).read_bytes() != content
    assert cli(*command, "-o", name).code == 0 and names() == before


def test_an_input_is_never_replaced_but_an_empty_file_is(cli, shop):
    content = shop().read_bytes()
    os.link("shop.json", "alias.json")
    assert cli(*SOLVE, "-o", "alias.json", "--overwrite").code == 2 and shop().read_bytes() == content
    Path("empty.csv").touch()
    assert cli(*SOLVE, "-o", "empty.csv").code == 0


def test_a_generated_instance_that_was_edited_is_kept(cli):
    cli("generate", "--jobs", 20, "-o", "mine.json")
    assert cli("generate", "--jobs", 30, "-o", "mine.json").code == 0
    Path("mine.json").write_text(json.dumps(json.loads(Path("mine.json").read_text()) | {"power_cap_kw": 99}))
    assert cli("generate", "--jobs", 30, "-o", "mine.json").code == 2


def edit(path):
    if path.suffix == ".xlsx":
        workbook = load_workbook(path)
        workbook.active["J2"] = "ask the foreman"
        workbook.save(path)
    else:
        path.write_bytes(path.read_bytes().replace(b"Shaft", b"Axle"))
    return path.read_bytes()


@each_plan
@pytest.mark.parametrize("flags", [(), ("--overwrite",)])
def test_each_edit_of_a_plan_is_kept_as_a_copy(cli, shop, name, flags):
    shop()
    cli(*SOLVE, "-o", name)
    edits = []
    for _ in range(2):
        edits.append(edit(Path(name)))
        Path(name).chmod(0o600)
        done = cli(*SOLVE, "-o", name, *flags)
        assert done.code == 0 and "plan.before-" in done.err
    copies = list(Path().glob("plan.before-*"))
    assert sorted(copy.read_bytes() for copy in copies) == sorted(edits)
    assert os.name != "posix" or {copy.stat().st_mode & 0o777 for copy in copies} == {0o600}


def test_an_edited_plan_stays_if_no_copy_can_be_kept(cli, shop):
    shop()
    path = Path("p" * 240 + ".csv")  # the copy's name would be too long
    cli(*SOLVE, "-o", path)
    edited = edit(path)
    done = cli(*SOLVE, "-o", path)
    assert (done.code, path.read_bytes()) == (2, edited)
    assert cli("check", "shop.json", "p" * 100 + "-2.csv").code == 0


def text_of(path):
    if not zipfile.is_zipfile(path):
        return Path(path).read_text(encoding="utf-8")
    with zipfile.ZipFile(path) as archive:
        return "".join(archive.read(name).decode() for name in archive.namelist())


@pytest.mark.parametrize("prices_in", ["secret-shop", "secret-shop/data", "secret-downloads"])
def test_a_plan_names_no_folder_of_this_computer_and_check_finds_its_files(cli, tmp_path, prices_in):
    for folder in {"secret-shop", prices_in}:
        (tmp_path / folder).mkdir(parents=True, exist_ok=True)
    jobs = tmp_path / "secret-shop/jobs.csv"
    jobs.write_text(f"{HEADER},setup_minutes\nA,M,60,5,10")
    plans = [f"plan.{suffix}" for suffix in ("json", "csv", "xlsx", "html")]
    flags = "--prices", write_prices(tmp_path / prices_in), "--method", "latest", "--json"
    printed = cli("solve", jobs, *flags, *(f"-o{plan}" for plan in plans)).out
    for text in printed, *map(text_of, plans):
        assert "secret" not in text and tmp_path.name not in text
    assert all("setup power" in text.lower() for text in (printed, *map(text_of, plans[2:])))
    for plan in plans[:3]:
        assert json.loads(cli("check", jobs, plan, "--json").out)["cost"] == json.loads(printed)["cost"]


def test_files_beside_the_job_files_folder_are_found_on_another_computer(cli, tmp_path, monkeypatch):
    for folder in "here/jobs", "here/data":
        Path(folder).mkdir(parents=True)
    Path("here/jobs/jobs.csv").write_text(f"{HEADER}\nA,M,60,5")
    prices = write_prices(Path("here/data"))
    cli("solve", "here/jobs/jobs.csv", "--prices", prices, "--method", "latest", "-o", "plan.csv")
    Path("here").rename("there")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "nothing"))
    assert cli("check", "there/jobs/jobs.csv", "plan.csv").code == 0
