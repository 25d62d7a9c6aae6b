"""A task's own process: how it stops, hangs and ends."""

import json
import os
import signal
import sys

import pytest

from cpsched.solvers.run import SolveParams
from cpsched.study import tasks
from cpsched.study.generator import Recipe
from cpsched.study.trial import Trial
from tests.study.fakes import FAKES


@pytest.mark.skipif(sys.platform == "win32", reason="signals a POSIX process group")
def test_ctrl_c_prints_what_there_is(spawn, write_instance, running_solve):
    write_instance("a.json")
    process = spawn("cpsched compare a.json --json --methods late,lingers,early")
    running_solve()
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    found = json.loads(process.communicate(timeout=20)[0])["instances"][0]["results"]
    assert process.returncode == 130
    assert [(row["status"], row["cost"]) for row in found] == [*(("feasible", 20), ("feasible", 10), ("skipped", None))]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the child needs its interpreter to notice")
def test_a_hung_solve_does_not_outlive_a_killed_parent(spawn, write_instance, running_solve, wait_until):
    write_instance("a.json")
    process = spawn("cpsched compare a.json --methods hangs")
    solve = running_solve()
    assert not solve.has_ended()
    process.kill()
    wait_until(solve.has_ended)


@pytest.mark.parametrize(("method", "status"), [("hangs", "hung"), ("compiles", "feasible")])
def test_a_hang_is_killed_but_compiling_is_not(monkeypatch, method, status):
    monkeypatch.setattr(tasks, "OVERRUN_SECONDS", 0.7)
    trial = Trial(Recipe(1, 2).draw(), method, FAKES[method], SolveParams(time_limit=0.4))
    assert tasks.run_isolated(trial, lambda: False).status == status
