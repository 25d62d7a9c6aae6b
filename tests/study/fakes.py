"""Quick methods with known behaviour, honest and otherwise, for the child process to import."""

import ctypes
import os
import signal
import time
from pathlib import Path

from cpsched.model import Assignment, InputError, Solution
from cpsched.solvers.registry import EVERY_RULE, Method


def _back_to_back(instance, start):
    rows = []
    for job in instance.jobs:
        option = job.options[0]
        rows.append(Assignment(job.name, option.machine, start, start + option.setup_minutes, start + option.minutes))
        start += option.minutes
    return Solution(tuple(rows))


def early(run):
    return run.incumbent.offer(_back_to_back(run.instance, 0))


def late(run):
    minutes = sum(job.options[0].minutes for job in run.instance.jobs)
    return run.incumbent.offer(_back_to_back(run.instance, run.instance.horizon - minutes))


def proves_early(run):
    run.incumbent.raise_bound(early(run))


def proves_late(run):
    run.incumbent.raise_bound(late(run))


def invalid(run):
    run.incumbent.offer(_back_to_back(run.instance, run.instance.horizon))


def bypasses_checker(run):
    early(run)
    run.incumbent._best = run.incumbent.best._replace(solution=_back_to_back(run.instance, run.instance.horizon))


def finds_nothing(run):
    pass


def too_large(run):
    raise InputError("the model is too large; use auto")


def raises(run):
    raise ZeroDivisionError(f"a bug in {Path.cwd() / 'method.py'}")


def dies(run):
    os.kill(os.getpid(), signal.SIGKILL)


def hangs(run):
    """Inside native code that holds the interpreter."""
    _tell_pid()
    ctypes.PyDLL(None).sleep(60)


def compiles(run):
    with run.budget.paused():
        run.say("compiling")
        time.sleep(1.5)
    print("chatter on standard output")
    early(run)


def lingers(run):
    """The first call has a plan at once and then takes all its time; later calls end at once."""
    early(run)
    if _tell_pid():
        run.budget.stop.wait(60)


def awaits_another(run):
    """Has a plan only if `arrives` runs at the same time."""
    while not run.should_stop():
        if Path(os.environ["FAKE_PID_FILE"]).exists():
            return early(run)
        time.sleep(0.02)


def arrives(run):
    _tell_pid()
    early(run)


def _tell_pid():
    path = Path(os.environ.get("FAKE_PID_FILE", os.devnull))
    if path.exists():
        return False
    path.with_suffix(".draft").write_text(f"{os.getpid()} {os.getppid()}")
    path.with_suffix(".draft").rename(path)
    return True


FAKES = {
    function.__name__: Method(__name__, function.__name__, EVERY_RULE)
    for function in (
        *(early, late, proves_early, proves_late, invalid, bypasses_checker, finds_nothing),
        *(too_large, raises, dies, hangs, compiles, lingers, awaits_another, arrives),
    )
}
NEED_A_PROCESS = ("dies", "hangs", "compiles", "awaits_another", "arrives", "cp")
"""The fakes that are about processes, and one real method."""
