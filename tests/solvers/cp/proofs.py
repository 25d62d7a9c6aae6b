"""Runs for the tests, and what a run must hold once it has proved an instance."""

import pytest

from cpsched.solvers import cp
from cpsched.solvers.run import Run, SolveParams

AMPLE = 600
"""A time limit that no test comes near, so that a busy machine changes no result."""


def new_run(instance, **params):
    return Run(instance, SolveParams(AMPLE, **{"workers": 1} | params))


def solved(instance, method=cp.solve):
    run = new_run(instance)
    method(run)
    return run


def assert_bound_holds(run, best):
    if best is not None:
        assert not run.incumbent.is_infeasible
        assert run.incumbent.lower_bound <= best + 1e-12 * max(1, abs(best))


def assert_proves(run, best):
    assert run.is_settled and run.incumbent.is_infeasible == (best is None)
    assert_bound_holds(run, best)
    assert best is None or run.incumbent.cost == pytest.approx(best, rel=1e-6, abs=1e-9)
