"""Both annealers: their timing against a plain recurrence, and their plans against the checker."""

import math
import random

import numpy as np
import pytest

from cpsched import check
from cpsched.model import Solution
from cpsched.solvers.engine.components import choose_components
from cpsched.solvers.engine.kernels.tables import PLACE, PLACES_PER_JOB, SLOT
from cpsched.solvers.engine.plan import from_solution, plain_plan, to_solution
from cpsched.solvers.engine.search.annealer import AnnealingRound
from cpsched.solvers.engine.search.cooling import Search
from cpsched.solvers.engine.search.ruin_recreate import RuinRecreate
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
        timed = annealer.play(plan, AnnealingRound(0.0, 0.0, 0.0, 0, 1, places, penalties, 0.0))
        assert timed.cost == pytest.approx(machine.cost_of_order(order))
        inserted = annealer.play(plan, AnnealingRound(0.0, 0.0, 0.0, 1e5, 1, places, penalties, 0.0))
        assert checked_cost(machine.context, inserted) <= problem.to_money(best) + 1e-9
    assert tried > CASES / 2


@each_mix
def test_the_search_judges_its_plans_as_the_checker_does_and_mostly_finds_the_best(features):
    found = []
    for context, best in tiny_cases(features):
        problem = context.problem
        components = choose_components(problem)
        search = Search(context, components.annealer, components.adopt(problem, from_solution(problem, Solution())))
        for _ in range(40):
            search.play_round()
            if search.plan.is_valid:
                checked_cost(context, search.plan)
            else:
                assert not check(context.run.instance, *to_solution(problem, search.plan)).valid
        if best is not None:
            found.append(problem.to_money(context.incumbent.cost) < best + 1e-6)
    assert sum(found) >= 0.6 * len(found) > 0
