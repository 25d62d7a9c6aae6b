"""When the default method hands over to CP-SAT."""

import pytest

import cpsched
from cpsched import DemandCharge, Instance, Job, Machine, Option, Period
from cpsched.solvers import auto, cp


@pytest.mark.parametrize(("horizon", "hands_over"), [(100, True), (2880, False)])
def test_under_a_demand_charge_a_long_horizon_stays_with_the_engine(monkeypatch, horizon, hands_over):
    handed_over = []
    monkeypatch.setattr(auto, "_run_engine", lambda *_, **__: None)
    monkeypatch.setattr(cp, "solve_within", lambda run, seconds: handed_over.append(seconds))
    jobs = tuple(Job(f"J{n}", (Option("A", 11 + n, 50), Option("B", 13 + n, 40))) for n in range(5))
    periods = Period(horizon // 2, 0.1), Period(horizon // 2, 0.3)
    cpsched.solve(Instance(periods, (Machine("A"), Machine("B")), jobs, demand_charges=(DemandCharge(14),)))
    assert bool(handed_over) == hands_over
