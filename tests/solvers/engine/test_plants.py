"""The engine under every rule, and each of its parts alone, against trying everything."""

import math
import os
from functools import cache

import numpy as np
import pytest

import cpsched
from cpsched import check
from cpsched.solvers.engine import transforms, tuning
from cpsched.solvers.engine.bound.multipliers import Multipliers
from cpsched.solvers.engine.bound.relaxation import PlantRelaxation
from cpsched.solvers.engine.incumbent import Incumbent
from cpsched.solvers.engine.kernels.compiling import load_kernels
from cpsched.solvers.engine.kernels.groups import GENERAL
from cpsched.solvers.engine.plan import Plan, from_schedule, to_schedule
from cpsched.solvers.engine.problem import build_problem
from cpsched.solvers.engine.proof.flows import solve_flows
from cpsched.solvers.engine.proof.generation import Dual
from cpsched.solvers.engine.proof.partitioning import partition
from cpsched.solvers.engine.proof.plant_pricing import PlantPricer, can_price
from cpsched.solvers.engine.proof.pricing import Request
from cpsched.solvers.engine.search.cooling import Search
from cpsched.solvers.engine.solve import needed_kernels
from cpsched.solvers.engine.workers import Workers
from cpsched.solvers.run import Run, Settings
from tests.brute_force import FEATURES, best_plan, tiny_plant

CASES = int(os.environ.get("CPSCHED_PROPERTY_CASES", 12))
each_mix = pytest.mark.parametrize(
    "features", [*((feature,) for feature in FEATURES), ()], ids=lambda own: (*own, "all")[0]
)


@cache
def case(seed, features):
    instance = tiny_plant(seed, *features)
    return instance, best_plan(instance)


def cases(features):
    """An incumbent with nothing in it yet, and the best plan."""
    for seed in range(CASES * (1 if features else 3)):
        instance, best = case(seed, features)
        run, problem = Run(instance, Settings(time_limit=600)), build_problem(instance)
        load_kernels(run, needed_kernels(problem))
        if transforms.places_every_job(problem.network):
            yield Incumbent(problem, run), best
        else:
            assert best is None


def random_point(multipliers, random, size):
    point = (multipliers.start + size * random.normal(0.3, 1, len(multipliers.start))).clip(
        multipliers.lowest, multipliers.highest
    )
    multipliers.project(point)
    return point


@each_mix
def test_auto_proves_the_optimum(features):
    for seed in range(CASES * (1 if features else 3)):
        instance, best = case(seed, features)
        result = cpsched.solve(instance, time_limit=600, workers=1 + seed % 2)
        expected = ("infeasible", None) if best is None else ("optimal", pytest.approx(best.cost, rel=2e-6, abs=1e-9))
        assert (result.status, result.cost) == expected, seed


@each_mix
def test_the_flow_program_alone_finds_and_prices_the_optimum(features):
    for incumbent, best in cases(features):
        bound = solve_flows(incumbent, incumbent.problem.network, 10**9)
        if best is None:
            assert incumbent.plan is None and bound > incumbent.problem.dearest
        else:
            verdict = check(incumbent.problem.instance, *to_schedule(incumbent.problem, incumbent.plan))
            costs = [verdict.cost, incumbent.plan.cost * incumbent.problem.unit, bound * incumbent.problem.unit]
            assert verdict.valid and costs == pytest.approx([best.cost] * 3, abs=1e-6)


@each_mix
def test_job_prices_rule_out_no_arc_of_a_best_plan(features):
    random = np.random.default_rng(0)
    for incumbent, best in cases(features):
        problem = incumbent.problem
        if best is not None and not problem.is_plain and not problem.couples_machines:
            incumbent.plan = Plan(*[()] * 4, best.cost / problem.unit + problem.quantum + 1e-3)
            incumbent.publish = lambda: None
            prices = np.minimum(random.normal(1, 0.5, len(problem.jobs)), problem.network.skip)
            assert solve_flows(incumbent, problem.network, 10**9, prices) * problem.unit == pytest.approx(
                best.cost, abs=1e-6
            )


@pytest.mark.parametrize(
    "features", [("states",), ("families",), ("shifts",), ("states", "families", "dues")], ids="-".join
)
def test_listing_every_true_schedule_and_partitioning_gives_the_optimum(features):
    random, priced = np.random.default_rng(0), 0
    for incumbent, best in cases(features):
        problem, network = incumbent.problem, incumbent.problem.network
        if best is None or problem.is_plain or not can_price(problem, network):
            continue
        pricer, priced = PlantPricer(incumbent, Workers(1), network), priced + 1
        prices, kinds = random.normal(1, 0.5, len(problem.jobs)) + pricer.overhead, len(network.machines)
        listed = pricer.price(Request(prices, np.full(kinds, 1e6), 10**6, 10**6, True))
        values = listed.columns.values(prices)
        for limit, beam in ((1.0, 1), (0.0, 2), (-0.5, 10**6)):
            cut = pricer.price(Request(prices, np.full(kinds, limit), beam, 10**6, True))
            assert (cut.shortest <= listed.shortest + 1e-9).all()
            is_promised = values < cut.complete_below[listed.columns.kinds] - 1e-9
            found = dict(zip(cut.columns.keys, cut.columns.costs, strict=True))
            for key, cost in zip(listed.columns.keys[is_promised], listed.columns.costs[is_promised], strict=True):
                assert found[key] == pytest.approx(cost)
        dual = Dual(prices @ network.demand + listed.shortest @ network.machines, prices, listed.shortest)
        bound = partition(incumbent, pricer, listed.columns, dual)
        verdict = check(problem.instance, *to_schedule(problem, incumbent.plan))
        assert verdict.valid and [verdict.cost, bound * problem.unit] == pytest.approx([best.cost] * 2, abs=1e-6)
    assert priced


@each_mix
def test_the_search_prices_its_plans_as_the_checker_does_and_mostly_finds_the_best(features):
    found = []
    for incumbent, best in cases(features):
        problem = incumbent.problem
        search = Search(incumbent, Workers(1), from_schedule(problem, ()))
        for _ in range(40):
            search.play_round()
            if not len(search._plan.left_over):
                verdict = check(problem.instance, *to_schedule(problem, search._plan))
                assert verdict.valid == search._plan.is_valid
                assert not verdict.valid or verdict.cost == pytest.approx(search._plan.cost * problem.unit, abs=1e-9)
        found += [] if best is None else [incumbent.cost * problem.unit < best.cost + 1e-6]
    assert sum(found) >= 0.6 * len(found) > 0


@each_mix
@pytest.mark.parametrize("merges_families", [False, True])
def test_any_multipliers_give_a_bound_and_rule_out_no_best_plan(features, merges_families, monkeypatch):
    monkeypatch.setattr(tuning, "MOST_SETUP_ARCS", 0 if merges_families else math.inf)
    random = np.random.default_rng(0)
    for incumbent, best in cases(features):
        if best is None:
            continue
        problem, multipliers = incumbent.problem, Multipliers(incumbent.problem)
        load_kernels(incumbent.run, GENERAL)
        relaxation = PlantRelaxation(problem.network, incumbent, Workers(1), multipliers)
        for size in (0.03, 0.3, 3):
            point = random_point(multipliers, random, size)
            bound, slope = relaxation.evaluate(point)
            assert bound * problem.unit <= best.cost + 1e-9
            if not problem.site.meters:
                other = random_point(multipliers, random, size)
                assert relaxation.evaluate(other)[0] <= bound + slope @ (other - point) + 1e-7
        if not merges_families:
            narrowed = relaxation.within_gap(point, best.cost / problem.unit - bound + 1e-9, 0)
            assert solve_flows(incumbent, narrowed, 10**9) * problem.unit == pytest.approx(best.cost, abs=1e-6)
