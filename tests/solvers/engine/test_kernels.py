"""Each kernel against a plain recurrence over the placements that tests/brute_force.py lists."""

import itertools
import math
import os
import platform
import random
import re

import numba
import numpy as np
import pytest

from cpsched.solvers.engine import transforms, tuning
from cpsched.solvers.engine.bound.relaxation import PlainRelaxation
from cpsched.solvers.engine.kernels.lanes import timing
from cpsched.solvers.engine.kernels.network import SLOT
from cpsched.solvers.engine.plan import make_plan
from cpsched.solvers.engine.proof.plain_pricing import PlainPricer
from cpsched.solvers.engine.proof.pricing import Request
from cpsched.solvers.engine.search.cutting import Workspace, cut_lanes
from cpsched.solvers.engine.workers import Workers
from tests.brute_force import placements

CASES = int(os.environ.get("CPSCHED_PROPERTY_CASES", 30))


def ways_by_job(problem):
    """For the only machine: (start, end, cost in the engine's unit) of every placement."""
    return [
        [
            ((held & -held).bit_length() - 1, held.bit_length(), cost / problem.unit)
            for cost, _, held, _ in placements(problem.instance, alike[0])
        ]
        for alike in problem.jobs
    ]


def then(best, ways):
    """The least cost by each minute, with one more job at the end."""
    ending = [math.inf] * len(best)
    for start, end, cost in ways:
        ending[end] = min(ending[end], best[start] + cost)
    return list(itertools.accumulate(ending, min))


def cost_of_order(problem, ways, order):
    best = [0.0] * (problem.instance.horizon + 1)
    for job in order:
        best = then(best, ways[job])
    return best[-1]


def cost_by_set(problem, ways):
    """For each count of copies by job, the least cost in any order."""
    best = {}
    for counts in itertools.product(*(range(copies + 1) for copies in problem.network.demand)):
        last = [
            then(best[*counts[:job], count - 1, *counts[job + 1 :]], ways[job])
            for job, count in enumerate(counts)
            if count
        ]
        best[counts] = np.min(last, axis=0).tolist() if last else [0.0] * (problem.instance.horizon + 1)
    return {counts: by_minute[-1] for counts, by_minute in best.items()}


@pytest.fixture
def machines(incumbent_for, small_shop):
    def cases(jobs):
        for seed in range(CASES):
            incumbent = incumbent_for(small_shop(seed, machines=1, jobs=jobs, rules=seed % 3 == 0))
            if transforms.places_every_job(incumbent.problem.network) and incumbent.problem.step_minutes == 1:
                ways = ways_by_job(incumbent.problem)
                prices = [
                    min(way[2] for way in own) + random.Random(seed + j).uniform(-0.1, 1) for j, own in enumerate(ways)
                ]
                yield incumbent, ways, np.array(prices)

    return cases


@numba.njit(_nrt=False)
def time_and_insert(table, option):
    cost, mirrored_cost = timing.update(table, 0, False), timing.update(table, 0, True)
    return cost, mirrored_cost, timing.best_insertion(table, 0, option, np.inf)


def test_timing_and_insertion(machines):
    inserted = 0
    for incumbent, ways, _ in machines(5):
        problem = incumbent.problem
        *order, extra = random.Random(len(ways[0])).sample(range(len(ways)), 4)
        slots = np.array([(problem.option_of[job, 0], at, at) for at, job in enumerate(order)], SLOT)
        plan = make_plan(problem, slots, np.zeros(len(order), np.int64))
        table = Workspace(problem).lay_out(plan, cut_lanes(problem, plan, 99, np.random.default_rng(0)), 0, 1)
        if sum(problem.lengths[[*order, extra]]) > problem.network.horizon:
            continue
        cost, mirrored_cost, (with_extra, position) = time_and_insert(table, int(problem.option_of[extra, 0]))
        by_position = [cost_of_order(problem, ways, [*order[:k], extra, *order[k:]]) for k in range(len(order) + 1)]
        assert cost == pytest.approx(mirrored_cost) == pytest.approx(cost_of_order(problem, ways, order))
        assert with_extra == pytest.approx(min(by_position)) == pytest.approx(by_position[position])
        inserted += position >= 0
    assert inserted > CASES / 2


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
def test_timing_is_vector_code(machines):
    test_timing_and_insertion(machines)
    assembly = time_and_insert.inspect_asm(time_and_insert.signatures[0])
    assert re.search(r"minpd", assembly) and re.search(r"mulpd", assembly)


def test_the_relaxed_path_is_the_shortest_with_repeats(machines):
    for incumbent, ways, prices in machines(5):
        best = [0.0]
        for minute in range(1, incumbent.problem.instance.horizon + 1):
            ending = [best[a] + cost - prices[j] for j, own in enumerate(ways) for a, b, cost in own if b == minute]
            best.append(min([best[-1], *ending]))
        relaxation = PlainRelaxation(incumbent.problem.network, incumbent, Workers(1))
        bound, shortfall = relaxation.evaluate(prices)
        assert bound == pytest.approx(best[-1] + prices @ incumbent.problem.network.demand)
        nudge = np.random.default_rng(0).normal(0, 0.1, len(prices))
        assert relaxation.evaluate(prices + nudge)[0] <= bound + shortfall @ nudge + 1e-9


@pytest.mark.parametrize("beam", [1, 1 << 20])
def test_pricing_bounds_every_schedule_and_is_exact_with_room(machines, beam):
    for incumbent, ways, prices in machines(6):
        shortest = min(cost - prices @ counts for counts, cost in cost_by_set(incumbent.problem, ways).items())
        priced = PlainPricer(incumbent, Workers(1)).price(Request(prices, np.zeros(1), beam, 5))
        assert priced.shortest[0] <= shortest + 1e-9
        assert (priced.columns.values(prices) >= shortest - 1e-9).all()
        assert beam == 1 or priced.shortest[0] == pytest.approx(shortest) == priced.columns.values(prices)[0]


@pytest.mark.parametrize(
    ("limits", "is_exact"),
    [({"FIRST_LABELS": 2, "LABEL_WORK": 1}, True), ({"MOST_LOSSES": 0}, True), ({"MOST_LABELS": 64}, False)],
)
def test_pricing_survives_pauses_and_a_lack_of_room(machines, monkeypatch, limits, is_exact):
    for name, value in limits.items():
        monkeypatch.setattr(tuning, name, value)
    for incumbent, ways, prices in itertools.islice(machines(6), CASES // 3):
        values = sorted(cost - prices @ counts for counts, cost in cost_by_set(incumbent.problem, ways).items())
        request = Request(prices, np.array([values[0] + 0.3]), 1 << 20, 1000, lists_all=True)
        priced = PlainPricer(incumbent, Workers(1)).price(request)
        complete_below, found = priced.complete_below[0], priced.columns.values(prices)
        expected = [value for value in values if value < complete_below - 1e-9 and value]
        assert found[: len(expected)] == pytest.approx(expected)
        assert priced.shortest[0] <= values[0] + 1e-9
        assert not is_exact or complete_below == pytest.approx(request.limits[0])


def test_listing_misses_no_set_even_in_a_narrowed_network(machines):
    for incumbent, ways, prices in machines(6):
        network = incumbent.problem.network
        values = {counts: cost - prices @ counts for counts, cost in cost_by_set(incumbent.problem, ways).items()}
        limit, relaxation = min(values.values()) + 0.4, PlainRelaxation(network, incumbent, Workers(1))
        relaxed = relaxation.evaluate(prices)[0] - prices @ network.demand
        pricer = PlainPricer(incumbent, Workers(1))
        pricer.use(relaxation.within_gap(prices, limit - relaxed, 0))
        columns = pricer.price(Request(prices, np.array([limit]), 1 << 20, 1000, lists_all=True)).columns
        sets = [tuple(np.bincount(jobs, minlength=len(ways))) for jobs in np.split(columns.jobs, columns.first[1:])]
        expected = {counts: value for counts, value in values.items() if value <= limit and any(counts)}
        assert dict(zip(sets, columns.values(prices), strict=True)) == pytest.approx(expected)
