"""Dives: the mix against every path of a small graph, and their plans against the checker and proved optima."""

import math
from dataclasses import replace

import numpy as np
import pytest

import cpsched
from cpsched.planning.solve import execute
from cpsched.solvers.engine import tuning
from cpsched.solvers.engine.bound.ascent import Ascent
from cpsched.solvers.engine.bound.sinkhorn import Sinkhorn
from cpsched.solvers.engine.incumbent import Relaxed, Stopped
from cpsched.solvers.engine.kernels.dag.mixing import ARC, mix_paths, select_arcs, weigh_arcs
from cpsched.solvers.engine.plan import to_schedule
from cpsched.solvers.engine.proof import prove as proof
from cpsched.solvers.engine.search.diving.diver import Diver
from cpsched.solvers.engine.workers import Workers
from cpsched.solvers.run import Run, Settings
from cpsched.study.generator.plant import PlantRecipe

VERTICES, CELLS = 9, 5


def random_graph(seed):
    random = np.random.default_rng(seed)
    rows = [
        (source, target, random.integers(CELLS), random.random())
        for source in range(VERTICES)
        for target in range(source + 1, VERTICES)
        if target == source + 1 or random.random() < 0.5
    ]
    return np.array(rows, ARC), np.append(0, random.random(CELLS - 1))


def every_path(arcs, earned, vertex=0):
    if vertex == VERTICES - 1:
        yield 0.0, []
    for index in np.flatnonzero(arcs["source"] == vertex):
        _, target, cell, cost = arcs[index].tolist()
        for onward, rest in every_path(arcs, earned, target):
            yield cost - earned[cell] + onward, [index, *rest]


@pytest.mark.parametrize("seed", range(5))
def test_the_selected_arcs_are_those_of_the_nearly_shortest_paths(seed):
    arcs, earned = random_graph(seed)
    paths, selected = list(every_path(arcs, earned)), np.empty_like(arcs)
    close = sorted({index for cost, path in paths if cost <= min(paths)[0] + 0.4 for index in path})
    count = select_arcs(arcs, earned, 0.4, *np.empty((2, VERTICES)), selected)
    assert selected[:count].tolist() == arcs[close].tolist()


@pytest.mark.parametrize("seed", range(5))
def test_the_mix_weighs_every_path_by_its_cost(seed):
    (arcs, earned), temperature, factors = random_graph(seed), 0.3, np.array([1, 2, 0.5, 1, 3])
    total, weighted, expected = 0.0, 0.0, np.zeros(CELLS)
    for cost, path in every_path(arcs, earned):
        weight = math.exp(-cost / temperature) * factors[arcs["cell"][path]].prod()
        total, weighted = total + math.exp(-cost / temperature), weighted + weight
        expected += weight * np.bincount(arcs["cell"][path], minlength=CELLS)
    count, flows = weigh_arcs(arcs, earned, temperature, np.zeros(VERTICES, np.int64), np.empty(VERTICES)), 0 * expected
    assert mix_paths(arcs, factors, *np.empty((2, count)), flows) == pytest.approx(weighted / total, rel=1e-5)
    assert flows[1:] == pytest.approx(expected[1:] / weighted, rel=1e-5)


@pytest.mark.parametrize("rescales", [False, True])
def test_sinkhorn_clears_a_small_market(rescales):
    costs, wanted = np.random.default_rng(0).random((12, 4)), np.array([1.0, 2, 4, 5])

    def evaluate(prices):
        weights = np.exp(-(costs + prices) / 0.1)
        shares = weights / weights.sum(axis=1, keepdims=True)
        return float(-0.1 * np.log(weights.sum(axis=1)).sum() - prices @ wanted), shares.sum(axis=0)

    prices, _ = Sinkhorn(60, 6, 3.0, 1e6, rescales).climb(evaluate, np.zeros(4), wanted, 0.1)
    assert evaluate(prices)[1] == pytest.approx(wanted, abs=1e-3)


def diver_for(incumbent, reach):
    ascent = Ascent(incumbent, Workers(1))
    ascent.climb(tuning.ROUGH_RISE)
    relaxed = Relaxed(ascent.within(reach), ascent.prices.copy(), reach)
    return Diver(incumbent, Workers(1), np.random.default_rng(0)), relaxed


def dived(diver, relaxed):
    while (plan := diver.play_round(relaxed, 1)[0]) is None:
        pass
    return plan


@pytest.mark.parametrize("seed", range(8))
def test_a_dive_breaks_no_rule_but_to_leave_jobs_over(seed, small_shop, incumbent_for):
    """With waits, barred starts, copies of a job and twin machines."""
    shop = small_shop(seed, machines=2, jobs=6, rules=seed % 4 > 1)
    twins = [replace(job, options=(*job.options, replace(job.options[0], machine="Twin"))) for job in shop.jobs]
    shop = replace(shop, machines=(*shop.machines, replace(shop.machines[0], name="Twin")), jobs=tuple(twins))
    incumbent = incumbent_for(shop)
    plan = dived(*diver_for(incumbent, 5.0))
    verdict = cpsched.check(shop, to_schedule(incumbent.problem, plan)[0])
    assert len(plan.left_over) <= 2
    assert {violation.rule for violation in verdict.violations} == ({"quantity"} if len(plan.left_over) else set())
    assert verdict.cost == pytest.approx(plan.cost * incumbent.problem.unit)


@pytest.mark.parametrize("mode", ["jointed", "disjointed"])
def test_dives_alone_come_close_to_a_plants_optimum(mode, incumbent_for):
    plant = PlantRecipe("plant", 4, 24, mode, resolution=5).draw()
    incumbent, best = incumbent_for(plant), cpsched.solve(plant, time_limit=600, workers=1)
    diver, relaxed = diver_for(incumbent, 0.5)
    cost = min(plan.cost for _ in range(6) if (plan := dived(diver, relaxed)).is_valid)
    assert best.status == "optimal"
    assert -1e-6 <= cost - best.cost / incumbent.problem.unit <= 0.02 * incumbent.problem.copies


def test_a_stop_ends_a_dive_within_its_round(small_shop, incumbent_for):
    incumbent = incumbent_for(small_shop(0, machines=3, jobs=12))
    diver, relaxed = diver_for(incumbent, 1.0)
    diver.play_round(relaxed, 1)
    incumbent.run.stop.set()
    with pytest.raises(Stopped):
        diver.play_round(relaxed, 1)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("is_long", [False, True])
def test_a_solve_that_dives_keeps_the_optimum(workers, is_long, small_shop, monkeypatch):
    instances = [small_shop(seed, machines=3, jobs=11, rules=seed > 1) for seed in range(4)]
    proved, rounds, play = (
        [cpsched.solve(instance, time_limit=600).cost for instance in instances],
        [],
        Diver.play_round,
    )
    monkeypatch.setattr(Diver, "play_round", lambda *arguments: rounds.append(1) or play(*arguments))
    for name in ["FEWEST_DIVED_COPIES", "FEWEST_PRICE_CHANGES", "DIVED_GAP"]:
        monkeypatch.setattr(tuning, name, 0)
    for name in ["RENTS_FROM_JOINTS", "LONG_DIVE_COPIES"] * is_long:
        monkeypatch.setattr(tuning, name, 0)
    assert [cpsched.solve(instance, time_limit=600, workers=workers).cost for instance in instances] == pytest.approx(
        proved
    )
    assert rounds or workers > 1


def test_dives_and_coolings_take_turns_and_repeat_by_seed(monkeypatch):
    def solved():
        return execute("auto", Run(plant, Settings(time_limit=1.5, workers=1), counts_work=True)).schedule

    plant, judged, judge = PlantRecipe("plant", 4, 24, resolution=5).draw(), [], Diver.judge
    monkeypatch.setattr(Diver, "judge", lambda *arguments: judged.append(1) or judge(*arguments))
    monkeypatch.setattr(proof, "prove_by_flows", lambda *_: None)
    for name, value in {"FEWEST_DIVED_COPIES": 0, "DIVED_GAP": 0, "MOST_MASTER_ROWS": 0, "FIRST_DIVES": 1}.items():
        monkeypatch.setattr(tuning, name, value)
    first = solved()
    assert len(judged) > 1
    assert solved() == first
