import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from cpsched.commands.app import run
from cpsched.solvers.registry import METHODS
from cpsched.study import comparison, tasks
from cpsched.study.tasks import run_isolated
from cpsched.study.trial import Trial
from tests.study.fakes import FAKES, NEED_A_PROCESS

ROOT = Path(__file__).parents[2]


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command line in this process, in an empty folder, with the fake methods.

    Starting an interpreter takes most of a short task's time. So a backtest's rounds get one only if several go at
    once, and a method only if it is in `NEED_A_PROCESS`.
    """
    monkeypatch.chdir(tmp_path)
    for name, method in FAKES.items():
        monkeypatch.setitem(METHODS, name, method)

    def call(line, *more):
        def run_here_if_harmless(task, should_stop, say):
            is_harmless = task.method not in NEED_A_PROCESS if isinstance(task, Trial) else "--parallel 1" in line
            if is_harmless:
                with patch.dict(METHODS):  # in which a trial registers its entry
                    return task.run(threading.Event(), say, lambda clock: None)
            return run_isolated(task, should_stop, say)

        monkeypatch.setattr(tasks, "run_isolated", run_here_if_harmless)
        monkeypatch.setattr(comparison, "run_isolated", run_here_if_harmless)
        code = run([*line.split(), *map(str, more)])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err, said=" ".join((out + err).split()))

    return call


@pytest.fixture
def write_instance(tmp_path):
    """One job of an hour: it costs `kw` if run early and twice that if run late."""

    def write(name, kw=10, **rules):
        option = {"machine": "M", "processing_minutes": 60, "processing_kw": kw}
        instance = {
            "version": 1,
            "setup_mode": "jointed",
            "periods": [{"minutes": 60, "price": 1}, {"minutes": 60, "price": 2}],
            "machines": [{"name": "M"}],
            "jobs": [{"name": "J", "options": [option], **rules}],
        }
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(json.dumps(instance))

    return write


@pytest.fixture
def spawn(tmp_path):
    """Starts a module in a process of its own, through launch.py."""
    started = []

    def start(line, folder=tmp_path):
        variables = os.environ | {"PYTHONPATH": str(ROOT), "FAKE_PID_FILE": str(tmp_path / "pid")}
        command = [sys.executable, "-m", "tests.study.launch", *line.split()]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
        started.append(subprocess.Popen(command, cwd=folder, env=variables, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def wait_until():
    def wait(condition):
        latest = time.monotonic() + 50
        while not condition():
            assert time.monotonic() < latest
            time.sleep(0.02)

    return wait


@pytest.fixture
def running_solve(tmp_path, wait_until):
    """Waits until a fake method is at work, and gives its process and that one's parent."""

    def find():
        wait_until((tmp_path / "pid").exists)
        pid, parent = map(int, (tmp_path / "pid").read_text().split())

        def has_ended():
            state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
            return state.strip()[:1] in ("", "Z")

        return SimpleNamespace(parent=parent, has_ended=has_ended)

    return find
