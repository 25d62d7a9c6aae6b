"""Signals, pipes, terminals and imports, on the real process. Timeouts here catch a hang; they measure nothing."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial
from importlib.util import find_spec

import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and pseudo-terminals")
HANG = 30


def many_jobs(quantity):
    option = {"machine": "Mill", "processing_minutes": 1, "processing_kw": 1}
    return {
        "jobs": [{"name": "Pin", "quantity": quantity, "options": [option]}],
        "periods": [{"minutes": 9000, "price": 1}],
    }


@pytest.mark.parametrize("number", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_ends_the_solve_with_the_best_plan_printed_and_written(number, launch, shop, tmp_path):
    plan = tmp_path / "plan.json"
    process = launch("solve", shop(), "--method", "stubborn", "--time-limit", 600, "--json", "--output", plan)
    assert "working" in process.stderr.readline()
    process.send_signal(getattr(signal, number))
    out, err = process.communicate(timeout=HANG)
    result = json.loads(out)
    assert (process.returncode, result["status"], result["cost"]) == (0, "feasible", 8)
    assert json.loads(plan.read_text())["schedule"] == result["schedule"]
    assert "Traceback" not in err


def test_a_second_ctrl_c_quits_even_while_output_is_blocked(launch, shop):
    process = launch("solve", shop(**many_jobs(3000)), "--method", "stubborn", "--time-limit", 600, "--json")
    process.stderr.readline()
    process.send_signal(signal.SIGINT)
    process.stdout.read(1)
    time.sleep(0.1)
    process.send_signal(signal.SIGINT)
    assert process.wait(HANG) == 130
    assert "Traceback" not in process.stderr.read()


@pytest.mark.parametrize("style", [(), ("--json",)])
def test_a_closed_pipe_is_quiet_and_files_are_still_written(style, launch, shop, tmp_path):
    process = launch("solve", shop(), "--method", "latest", "--output", tmp_path / "plan.csv", *style)
    process.stdout.close()
    assert (process.wait(HANG), process.stderr.read()) == (0, "")
    assert "Shaft" in (tmp_path / "plan.csv").read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
@pytest.mark.parametrize("style", [(), ("--json",)])
def test_a_full_standard_output_is_rescued_and_reported(style, launch, shop, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with open("/dev/full", "w") as full:
        process = launch("solve", shop(), "--method", "latest", "-o", tmp_path / "plan.csv", *style, stdout=full)
    err = process.communicate(timeout=HANG)[1]
    [rescued] = tmp_path.glob("cpsched-*")
    assert process.returncode == 2 and err.count("\n") == 1 and str(rescued) in err
    assert "Shaft" in rescued.read_text() and "Shaft" in (tmp_path / "plan.csv").read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_standard_error_costs_nothing(launch, shop):
    with open("/dev/full", "w") as full:
        process = launch("solve", shop(), "--method", "bounded", "--json", stderr=full)
    assert (json.loads(process.communicate(timeout=HANG)[0])["cost"], process.returncode) == (8, 0)


def test_a_workbook_that_cannot_be_put_together_costs_neither_the_plan_nor_the_other_files(launch, shop, tmp_path):
    import resource

    outputs = "-o", tmp_path / "plan.xlsx", "-o", tmp_path / "plan.csv"
    small_files = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (1000, 1000))
    process = launch("solve", shop(), "--method", "latest", *outputs, preexec_fn=small_files)
    out, err = process.communicate(timeout=HANG)
    assert process.returncode == 2 and err.count("\n") == 1 and "plan.xlsx: cannot be written" in err
    assert "8.00 EUR" in out and sorted(path.name for path in tmp_path.iterdir()) == ["plan.csv", "shop.json"]


def test_a_terminal_that_closes_leaves_the_plan_in_its_file(launch, shop, tmp_path, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    screen, terminal = os.openpty()
    flags = "--method", "stubborn", "--time-limit", 600, "-o", tmp_path / "plan.csv"
    process = launch("solve", shop(), *flags, stdout=terminal, stderr=terminal)
    os.close(terminal)
    shown = b""
    while b"working" not in shown:
        shown += os.read(screen, 4096)
    os.close(screen)
    for _ in range(2):
        process.send_signal(signal.SIGHUP)
        time.sleep(0.1)
    process.wait(HANG)
    assert "Shaft" in (tmp_path / "plan.csv").read_text()


def test_the_time_limit_ends_a_method_stuck_in_native_code_and_a_pipe_gets_no_animation(launch, shop):
    process = launch("solve", shop(), "--method", "stubborn", "--time-limit", 1)
    out, err = process.communicate(timeout=HANG)
    assert process.returncode == 0 and "8.00 EUR" in out
    assert err == "Note: working\nNote: gap=0.0\n" and "\x1b" not in out


def test_a_terminal_shows_cost_bound_and_gap_as_they_come(launch, shop, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = os.openpty()
    process = launch("solve", shop(), "--method", "stubborn", "--time-limit", 600, "--json", stderr=terminal)
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while b"gap 5.0%" not in shown:
            shown += os.read(screen, 4096)
    process.terminate()
    assert b"best 8.00 EUR  bound 7.60  gap 5.0%" in shown
    assert json.loads(process.communicate(timeout=HANG)[0])["cost"] == 8
    os.close(screen)


def test_a_terminal_without_unicode_gets_the_plan_all_the_same(launch, shop, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    process = launch("solve", shop(name="Fräserei"), "--method", "latest")
    out, err = process.communicate(timeout=HANG)
    assert (process.returncode, err) == (0, "")
    assert "####" in out and "serei" in out


def imported_among(modules, *command_lines):
    """Those of the modules that a fresh process imports. Each must exist, so that a rename cannot void the test."""
    assert all(map(find_spec, modules))
    script = f"""
import sys
from cpsched.commands.app import run
assert all(run(arguments) == 0 for arguments in {command_lines!r})
print("imported:", *sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    return set(done.stdout.rpartition("imported:")[2].split()) & set(modules)


HEAVY = ["numpy", "numba", "ortools", "openpyxl", "chardet", "networkx", "jinja2"]
TABLE_READERS = ["cpsched.formats.jobs", "cpsched.formats.prices", "cpsched.formats.site"]


def test_help_imports_neither_solvers_nor_readers():
    assert imported_among([*HEAVY, *TABLE_READERS, "cpsched.formats.tables"], ["--help"], ["solve", "--help"]) == set()


def test_checking_an_instance_file_imports_neither_solvers_nor_the_readers_of_jobs_and_prices(cli, shop):
    cli("solve", shop(), "--method", "latest", "-o", "plan.json", "-o", "plan.csv")
    lines = ["check", "shop.json", "plan.json"], ["check", "shop.json", "plan.csv"]
    assert imported_among([*HEAVY, *TABLE_READERS], *lines) == set()


def test_shell_completion_offers_commands_and_methods(launch, monkeypatch):
    monkeypatch.setenv("_CPSCHED_COMPLETE", "complete_bash")
    for words, offered in (("cpsched so", ["solve"]), ("cpsched solve --method mi", ["milp1", "milp2"])):
        monkeypatch.setenv("COMP_WORDS", words)
        monkeypatch.setenv("COMP_CWORD", str(words.count(" ")))
        assert launch().communicate(timeout=HANG)[0].split() == offered
