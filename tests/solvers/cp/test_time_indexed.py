from cpsched import DemandCharge, Instance, Job, Machine, Option, Period, RestState
from cpsched.solvers.cp import time_indexed
from tests.solvers.cp.proofs import assert_proves, solved


def test_a_machine_rests_again_and_again_while_heating_earns_money():
    off = RestState("off", down_minutes=1, down_kw=60, up_minutes=2, up_kw=60)
    run = solved(Instance((Period(10, -1),), (Machine("M", rest_states=(off,)),), (Job("A", (Option("M", 1, 0),)),)))
    assert_proves(run, -9)
    assert len(run.incumbent.solution.rests) == 3


def test_where_export_pays_more_than_import_jobs_run_together():
    jobs = Job("A", (Option("M1", 6, 10),)), Job("B", (Option("M2", 6, 10),))
    sunny = Period(12, 0.1, solar_kw=10, export_price=0.5)
    assert_proves(solved(Instance((sunny,), (Machine("M1"), Machine("M2")), jobs)), 0.5 + 0.1)


def test_solar_power_is_used_in_an_hour_in_which_buying_is_barred():
    periods = Period(6, 1e9, solar_kw=10, export_price=0.1), Period(6, 0.3)
    jobs = Job("A", (Option("M1", 6, 20 / 3),)), Job("B", (Option("M2", 6, 50 / 7),))
    instance = Instance(periods, (Machine("M1"), Machine("M2")), jobs)
    assert_proves(solved(instance), (0.1 * 50 / 7 + 0.3 * 20 / 3) / 10)


def test_a_grid_that_a_demand_charge_makes_inexact_proves_nothing(monkeypatch):
    job = Job("A", (Option("M", 30, 10),))
    instance = Instance((Period(60, 0.1),), (Machine("M"),), (job,), demand_charges=(DemandCharge(1, 30),))
    # It starts at minute 15, and so halves its peak.
    assert_proves(solved(instance), 0.5 + 5)
    monkeypatch.setattr(time_indexed, "FEW_ARCS", 0)
    monkeypatch.setattr(time_indexed, "MOST_ARCS", 20)
    coarse = solved(instance).incumbent
    assert coarse.cost == 0.5 + 10 and coarse.lower_bound <= 5.5
