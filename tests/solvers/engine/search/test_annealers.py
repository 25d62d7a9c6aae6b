"""Both annealers: their timing against a plain recurrence, and their plans against the checker."""

import math
import random

import numpy as np
import pytest

from cpsched import check
from cpsched.solvers.engine.annealing.annealer import Annealer, Stage
from cpsched.solvers.engine.annealing.neighbourhoods import Neighbourhoods
from cpsched.solvers.engine.annealing.plans import empty_nodes, to_solution
from cpsched.solvers.engine.annealing.rows import LoadBuilder
from cpsched.solvers.engine.annealing.tables import Tables
from cpsched.solvers.engine.kernels.tables import PLACE, PLACES_PER_JOB, SLOT
from cpsched.solvers.engine.plan import plain_plan
from cpsched.solvers.engine.search.general import general_searches
from cpsched.solvers.engine.search.ruin_recreate import AnnealingRound, RuinRecreate
from tests.solvers.engine.helpers import CASES, checked_cost, each_mix, single_machines, tiny_cases


def test_ruin_and_recreate_times_a_sequence_at_its_best_and_inserts_a_job_at_its_best():
    tried = 0
    for seed, machine in enumerate(single_machines(4)):
        problem = machine.problem
        copies = np.repeat(np.arange(len(problem.jobs)), problem.network.copies).tolist()
        *order, extra = random.Random(seed).sample(copies, len(copies))
        best = min(machine.cost_of_order([*order[:k], extra, *order[k:]]) for k in range(len(copies)))
        if best == math.inf:
            continue
        tried += 1
        slots = np.array([(problem.option_of[job, 0], at, at) for at, job in enumerate(order)], SLOT)
        plan = plain_plan(problem, slots, np.zeros(len(order), np.int64))
        places = np.zeros(PLACES_PER_JOB * len(problem.jobs), PLACE)
        penalties = np.full(len(problem.jobs), 1e3)
        annealer = RuinRecreate(machine.context, np.random.default_rng(0))
        timed = annealer.play(plan, AnnealingRound(0.0, 0.0, 0, 1, places, penalties, 0.0))
        assert timed.cost == pytest.approx(machine.cost_of_order(order))
        inserted = annealer.play(plan, AnnealingRound(0.0, 0.0, 1e5, 1, places, penalties, 0.0))
        assert checked_cost(machine.context, inserted) <= problem.to_money(best) + 1e-9
    assert tried > CASES / 2


@each_mix
def test_the_general_annealer_prices_its_plans_as_the_checker_does(features):
    """Each annealer is new, so that its best plan is an arbitrary one, and not the optimum again."""
    priced = 0
    for context, best in tiny_cases(features):
        instance = context.run.instance
        params = context.params.annealing
        tables = Tables(context.problem.forms)
        loads = LoadBuilder(tables, params)
        nodes = empty_nodes(tables)
        for seed in range(6):
            annealer = Annealer(tables, loads, params, np.random.default_rng(seed), nodes)
            annealer.play(Stage(context.problem.units.money, heat=1.0), Neighbourhoods(tables, params), 2e5)
            nodes = annealer.nodes
            if annealer.best_cost < math.inf:
                verdict = check(instance, *to_solution(tables, annealer.best))
                assert verdict.valid, verdict.violations
                # Within a meter's interval, the annealer lets exported power offset what is imported.
                is_exact = not (tables.forms.billing.peak_charges and any(p.solar_kw for p in instance.periods))
                cost = verdict.cost if is_exact else min(annealer.best_cost, verdict.cost)
                assert annealer.best_cost == pytest.approx(cost, rel=1e-4, abs=1e-3)
                assert verdict.cost >= best - 1e-9
                priced += 1
    assert priced > CASES


@each_mix
def test_the_general_search_finds_the_best_plan_of_most_tiny_plants(features):
    found = []
    for context, best in tiny_cases(features):
        if best is not None:
            search = general_searches(context)(0)
            is_found = False
            while search.work < 1e8 and not is_found:
                search.play_round()
                is_found = context.problem.to_money(context.incumbent.cost) < best + 1e-6
            found.append(is_found)
    assert sum(found) >= 0.8 * len(found) > 0
