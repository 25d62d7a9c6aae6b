"""Dives: the distribution against every path of a small graph, and their plans against the checker and the optimum."""

import logging
import math
from dataclasses import replace

import numpy as np
import pytest

import cpsched
from cpsched.solvers.engine.bound.lagrangian import PlainBound
from cpsched.solvers.engine.context import DiveStart, Stopped
from cpsched.solvers.engine.kernels.dag import MIX_ARC, mix_paths, select_arcs, weigh_arcs
from cpsched.solvers.engine.plan import to_solution
from cpsched.solvers.engine.search.diving import Diver
from cpsched.study.generator.plant import PlantRecipe
from tests.solvers.engine.helpers import NO_COLUMNS, NO_FLOWS, context_for, params_with, run_engine, small_shop

VERTICES = 9
CELLS = 5
ALWAYS_DIVE = {"min_copies": 0, "min_price_changes": 0, "min_gap": 0}


def random_graph(seed):
    random = np.random.default_rng(seed)
    rows = [
        (source, target, random.integers(CELLS), random.random())
        for source in range(VERTICES)
        for target in range(source + 1, VERTICES)
        if target == source + 1 or random.random() < 0.5
    ]
    return np.array(rows, MIX_ARC), np.append(0, random.random(CELLS - 1))


def every_path(arcs, earned, vertex=0):
    if vertex == VERTICES - 1:
        yield 0.0, []
    for index in np.flatnonzero(arcs["source"] == vertex):
        _, target, cell, cost = arcs[index].tolist()
        for rest_cost, rest in every_path(arcs, earned, target):
            yield cost - earned[cell] + rest_cost, [index, *rest]


@pytest.mark.parametrize("seed", range(5))
def test_the_selected_arcs_are_those_of_the_nearly_shortest_paths(seed):
    arcs, earned = random_graph(seed)
    paths = list(every_path(arcs, earned))
    close = sorted({index for cost, path in paths if cost <= min(paths)[0] + 0.4 for index in path})
    selected = np.empty_like(arcs)
    count = select_arcs(arcs, earned, 0.4, *np.empty((2, VERTICES)), selected)
    assert selected[:count].tolist() == arcs[close].tolist()


@pytest.mark.parametrize("seed", range(5))
def test_the_distribution_weighs_every_path_by_its_cost(seed):
    arcs, earned = random_graph(seed)
    temperature = 0.3
    factors = np.array([1, 2, 0.5, 1, 3])
    total = weighted = 0.0
    expected = np.zeros(CELLS)
    for cost, path in every_path(arcs, earned):
        weight = math.exp(-cost / temperature) * factors[arcs["cell"][path]].prod()
        total += math.exp(-cost / temperature)
        weighted += weight
        expected += weight * np.bincount(arcs["cell"][path], minlength=CELLS)
    count = weigh_arcs(arcs, earned, temperature, np.zeros(VERTICES, np.int64), np.empty(VERTICES))
    flows = np.zeros(CELLS)
    assert mix_paths(arcs, factors, *np.empty((2, count)), flows) == pytest.approx(weighted / total, rel=1e-5)
    assert flows[1:] == pytest.approx(expected[1:] / weighted, rel=1e-5)


def diver_for(context, threshold):
    lagrangian = PlainBound(context)
    lagrangian.raise_until(context.params.bound.rough_rise)
    start = DiveStart(lagrangian.within(threshold), lagrangian.prices.copy(), threshold)
    return Diver(context, np.random.default_rng(0)), start


def dived(diver, start):
    while (plan := diver.play_round(start, 1)[0]) is None:
        pass
    return plan


@pytest.mark.parametrize("seed", range(8))
def test_a_dive_breaks_no_rule_but_to_leave_jobs_unplaced(seed):
    """With waits, barred starts, copies of a job and twin machines."""
    shop = small_shop(seed, machines=2, jobs=6, rules=seed % 4 > 1)
    twins = [replace(job, options=(*job.options, replace(job.options[0], machine="Twin"))) for job in shop.jobs]
    shop = replace(shop, machines=(*shop.machines, replace(shop.machines[0], name="Twin")), jobs=tuple(twins))
    context = context_for(shop)
    plan = dived(*diver_for(context, 5.0))
    verdict = cpsched.check(shop, *to_solution(context.problem, plan))
    assert len(plan.unplaced) <= 2
    assert {violation.rule for violation in verdict.violations} == ({"quantity"} if len(plan.unplaced) else set())
    assert verdict.cost == pytest.approx(context.problem.to_money(plan.cost))


@pytest.mark.parametrize("mode", ["jointed", "disjointed"])
def test_dives_alone_come_close_to_a_plants_optimum(mode):
    plant = PlantRecipe("plant", 4, 24, mode, resolution=5).draw()
    context = context_for(plant)
    diver, start = diver_for(context, 0.5)
    cost = min(plan.cost for _ in range(6) if (plan := dived(diver, start)).is_valid)
    best = run_engine(plant)
    assert best.status == "optimal"
    assert -1e-6 <= cost - context.problem.from_money(best.cost) <= 0.02 * context.problem.copies


def test_a_stop_ends_a_dive_within_its_round():
    context = context_for(small_shop(0, machines=3, jobs=12))
    diver, start = diver_for(context, 1.0)
    diver.play_round(start, 1)
    context.run.budget.stop.set()
    with pytest.raises(Stopped):
        diver.play_round(start, 1)


@pytest.fixture
def count_dives(caplog):
    caplog.set_level(logging.DEBUG, "cpsched.engine")
    return lambda: sum("dived" in message for message in caplog.messages)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("is_shared", [False, True])
def test_a_solve_dives_and_keeps_a_true_bound(workers, is_shared, count_dives):
    """With no exact method to end it early, the search goes on until it has dived and stopped improving."""
    shop = small_shop(1, machines=3, jobs=14)
    groups = {"dives": ALWAYS_DIVE, "search": {"stagnation_work": 2e7}, **NO_COLUMNS, **NO_FLOWS}
    if is_shared:
        groups |= {"dives": ALWAYS_DIVE | {"min_shared_copies": 0}, "capacity_duals": {"min_placements": 0}}
    result = run_engine(shop, params_with(**groups), workers=workers)
    best = run_engine(shop).cost
    assert count_dives()
    assert result.lower_bound <= best <= result.cost + 1e-9 <= best + 0.02 * abs(best)


def test_dives_and_coolings_take_turns_and_repeat_by_seed(count_dives):
    plant = PlantRecipe("plant", 4, 24, resolution=5).draw()
    params = params_with(dives=ALWAYS_DIVE | {"first_dives": 1}, **NO_COLUMNS, **NO_FLOWS)
    first = run_engine(plant, params, time_limit=0.7, counts_work=True)
    assert count_dives() > 1
    assert run_engine(plant, params, time_limit=0.7, counts_work=True).schedule == first.schedule
