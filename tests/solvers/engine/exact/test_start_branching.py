"""Branch and bound over the starts of a few jobs."""

from contextlib import suppress

import pytest

from cpsched import DemandCharge, Instance, Job, Machine, Option, Period
from cpsched.planning.solve import result_of
from cpsched.solvers.engine.context import Stopped
from cpsched.solvers.engine.exact.start_branching import branch_on_starts, suits_start_branching
from tests.brute_force import optimum, tiny_plant
from tests.solvers.engine.helpers import CASES, assert_proves, run_engine, tiny_cases

MIXES = [(), ("dues", "shifts"), ("routes", "heat"), ("tools", "twins"), ("under_way", "decimals")]


@pytest.mark.parametrize("features", MIXES, ids="-".join)
def test_it_finds_and_proves_the_optimum_alone(features):
    cases = [case for case in tiny_cases(("site", *features)) if suits_start_branching(case[0].problem)]
    assert cases
    for context, best in cases:
        with suppress(Stopped):
            branch_on_starts(context, context.problem.network, 1e10)
        context.close()
        assert_proves(result_of("auto", context.run), best)


def test_it_is_begun_again_once_a_plan_avoids_a_huge_price():
    for seed in range(CASES):
        instance = tiny_plant(seed, "site", "huge")
        assert_proves(run_engine(instance), optimum(instance), seed)


def test_jobs_on_three_machines_take_turns_under_a_demand_charge():
    """A linear relaxation would spread them over the day, at a small share of their peak."""
    jobs = tuple(Job(name, (Option(name, 120, kw),)) for name, kw in zip("ABC", (60, 50, 40), strict=True))
    instance = Instance(
        (Period(240, 0.1), Period(1200, 0.3)),
        tuple(map(Machine, "ABC")),
        jobs,
        demand_charges=(DemandCharge(14, interval_minutes=1),),
    )
    assert_proves(run_engine(instance, time_limit=5, counts_work=True), 14 * 60 + 2 * (0.1 * 110 + 0.3 * 40))
