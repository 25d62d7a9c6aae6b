import math
import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import cpsched
from cpsched import Instance, Job, Machine, Option, Period, check
from cpsched.solvers.cp import preparation
from cpsched.solvers.cp.model.problem import Problem
from cpsched.solvers.cp.paths import search
from cpsched.solvers.cp.paths.bound import path_bound
from cpsched.solvers.cp.paths.order import Order
from cpsched.solvers.cp.paths.start_costs import StartCosts
from cpsched.solvers.run import Run, Settings
from cpsched.solvers.start import offer_simple_plan
from tests.brute_force import optimum, tiny_instance
from tests.solvers.cp.shops import CASES, small_shop

AMPLE = 600
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def busy_shop(setup_mode):
    rng = random.Random(0)
    periods = tuple(Period(15, round(1 + math.sin(k / 8) + 0.3 * rng.random(), 2)) for k in range(96))
    machines = tuple(Machine(f"M{i}") for i in range(3))
    jobs = tuple(
        Job(f"J{j}", tuple(Option(m.name, size + rng.randint(0, 20), rng.randint(30, 90), 15, 10) for m in machines))
        for j, size in enumerate(rng.choices(range(40, 200), k=24))
    )
    return Instance(periods, machines, jobs, setup_mode)


@pytest.mark.parametrize("seed", range(CASES))
def test_plans_and_bounds_enclose_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(search, "LEAST_PERIODS_PER_JOB", 0)
    monkeypatch.setattr(search, "PASSES", 20)
    instance = tiny_instance(seed, seed % 2 == 1, False)
    problem, run, best = Problem(instance), Run(instance, Settings(AMPLE)), optimum(instance)
    if not search.suits_paths(problem):
        assert best is None
        return
    offer_simple_plan(instance, run)
    search.search_paths(problem, run, AMPLE, 1 + seed % 3, 1, most_sweeps=3)
    if best is None:
        assert run.schedule is None
        return
    costs = StartCosts(problem)
    any_prices = np.random.default_rng(seed).normal(size=len(instance.jobs)) * costs.typical
    assert max(run.lower_bound, path_bound(costs, any_prices, Run(instance))) <= best + 1e-9
    assert run.cost is None or run.cost >= best - 1e-9


@pytest.mark.parametrize("seed", range(CASES // 2))
def test_the_best_order_of_one_machine_is_timed_to_the_optimum(seed):
    shop = small_shop(seed, rules=seed % 2 == 1, jobs=3)
    instance = replace(shop, jobs=tuple(replace(job, options=job.options[:1], quantity=1) for job in shop.jobs))
    problem = Problem(instance)
    costs = StartCosts(problem)
    orders = [Order(costs, modes) for modes in product(range(len(problem.modes)), repeat=3) if len(set(modes)) == 3]
    if not (orders := [order for order in orders if order.cost < math.inf]):
        assert optimum(instance) is None
        return
    assert min(order.cost for order in orders) == pytest.approx(optimum(instance))
    for order in orders:
        verdict = check(instance, problem.schedule(order.placements()))
        assert verdict.valid and verdict.cost == pytest.approx(order.cost)
        assert orders[0].cost_of(order.modes) == pytest.approx(order.cost)
        assert orders[0].cost_of(order.modes[1:]) >= Order(costs, order.modes[1:]).cost - 1e-9


@pytest.mark.parametrize(("method", "setup_mode"), [("cp", "jointed"), ("frh", "disjointed")])
def test_a_busy_shop_on_short_periods_ends_near_its_bound_without_steps(method, setup_mode, monkeypatch):
    monkeypatch.setattr(preparation, "MANY_STEPS", 0)
    monkeypatch.setattr(search, "PASSES", 100)
    monkeypatch.delattr(preparation, "cut_into_steps")
    assert cpsched.solve(busy_shop(setup_mode), method, 30, gap=0.03).gap <= 0.03
