"""Methods that behave in one known way, and a `cpsched` that has them."""

import ctypes
import time

from cpsched import Assignment
from cpsched.commands import main
from cpsched.model import Solution
from cpsched.solvers.registry import METHODS, Method


def latest(run):
    """Every job on its first machine, back to back at the end of the horizon."""
    rows = []
    end = run.instance.horizon
    for job in run.instance.jobs:
        option = job.options[0]
        for _ in range(job.quantity):
            rows.append(
                Assignment(job.name, option.machine, end - option.minutes, end - option.processing_minutes, end)
            )
            end -= option.minutes
    run.incumbent.offer(Solution(rows))


def bounded(run):
    latest(run)
    run.incumbent.raise_bound(run.incumbent.cost - 0.4)
    run.findings.notes.append(f"gap={run.params.gap}")


def stubborn(run):
    """Has a plan, then stays in native code and never looks at the clock or the stop."""
    bounded(run)
    run.say("working")
    while True:
        ctypes.CDLL(None).sleep(60)


def fruitless(run):
    while not run.should_stop():
        time.sleep(0.01)


def wrong(run):
    run.incumbent.offer(Solution([Assignment(job.name, job.options[0].machine, 0, 0, 50) for job in run.instance.jobs]))


SCRIPTED = {
    method.__name__: Method("tests.commands.scripted_methods", method.__name__)
    for method in (latest, bounded, stubborn, fruitless, wrong)
}

if __name__ == "__main__":
    METHODS.update(SCRIPTED)
    main()
