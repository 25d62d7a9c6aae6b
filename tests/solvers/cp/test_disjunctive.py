from dataclasses import replace

import pytest

from cpsched import Instance, Job, Machine, Option, Period
from cpsched.solvers.construction import offer_constructed
from cpsched.solvers.cp.disjunctive import has_inner_rests
from cpsched.solvers.cp.disjunctive_search import search_neighbourhoods, solve_disjunctive
from tests.brute_force import optimum, tiny_plant
from tests.solvers.cp.proofs import AMPLE, assert_proves, new_run, solved
from tests.solvers.cp.shops import CASES

MIXES = [
    ("dues", "shifts", "families", "routes"),
    ("dues", "shifts", "states", "families", "routes", "under_way"),
    ("shifts", "under_way"),
    ("shifts", "routes", "tools", "under_way"),
    ("routes", "heat"),
]


@pytest.mark.parametrize("seed", range(CASES * 3 // 4))
def test_the_whole_model_is_exact_unless_a_machine_can_rest_between_jobs(seed):
    instance = tiny_plant(seed, *MIXES[seed % len(MIXES)])
    instance = replace(instance, demand_charges=())
    run = solved(instance, lambda run: solve_disjunctive(run, AMPLE))
    if has_inner_rests(run.forms):
        assert run.incumbent.lower_bound is None
        assert not run.incumbent.is_infeasible or optimum(instance) is None
    else:
        assert_proves(run, optimum(instance))


def test_neighbourhoods_lead_from_the_constructed_plan_to_the_cheap_hours():
    periods = tuple(Period(60, 9 - hour // 3) for hour in range(24))
    jobs = tuple(Job(f"J{kw}", (Option("M", 180, kw),), skip_price=1e9) for kw in (3, 2, 1))
    run = new_run(Instance(periods, (Machine("M"),), jobs))
    offer_constructed(run)
    search_neighbourhoods(run, AMPLE, patience=8)
    assert run.incumbent.cost == 3 * (3 * 2 + 2 * 3 + 1 * 4)
