"""Both annealers: their timing against a plain recurrence, and their plans against the checker."""

import math
import random
from collections import Counter
from contextlib import closing, suppress

import numpy as np
import pytest

from cpsched import Instance, Job, Machine, Option, Period, Place, check
from cpsched.solvers.construction import offer_constructed
from cpsched.solvers.engine.annealing import state as annealing_state
from cpsched.solvers.engine.annealing.annealer import Annealer, Stage
from cpsched.solvers.engine.annealing.neighbourhoods import Neighbourhoods
from cpsched.solvers.engine.annealing.plans import empty_nodes, to_solution
from cpsched.solvers.engine.annealing.rows import LoadBuilder
from cpsched.solvers.engine.annealing.tables import Tables
from cpsched.solvers.engine.bound.lagrangian import GeneralBound
from cpsched.solvers.engine.context import Context, Stopped
from cpsched.solvers.engine.kernels.tables import PLACE, PLACES_PER_JOB, SLOT
from cpsched.solvers.engine.plan import plain_plan
from cpsched.solvers.engine.search.general import general_searches
from cpsched.solvers.engine.search.pacing import Searches
from cpsched.solvers.engine.search.plain import plain_searches
from cpsched.solvers.engine.search.ruin_recreate import AnnealingRound, RuinRecreate
from tests.solvers.engine.helpers import (
    CASES,
    checked_cost,
    context_for,
    each_mix,
    single_machines,
    small_shop,
    tiny_cases,
)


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


def annealed_cost(instance, work):
    context = context_for(instance)
    search = general_searches(context)(0)
    while search.work < work:
        search.play_round()
    return context.problem.to_money(context.incumbent.cost)


def test_all_machines_run_at_once_where_a_limit_allows_it_whatever_their_decimals():
    powers = {"A": 70 / 3, "B": 50 / 3, "C": 10 / 7}
    instance = Instance(
        periods=(Period(60, 1.0, import_limit_kw=30), Period(60, 0.1), Period(60, 1.0, import_limit_kw=30)),
        machines=tuple(map(Machine, powers)),
        jobs=tuple(Job(name, (Option(name, 60, kw),)) for name, kw in powers.items()),
    )
    assert annealed_cost(instance, 2e7) == pytest.approx(0.1 * sum(powers.values()))


def test_the_annealer_finds_its_way_back_to_an_earlier_plan():
    """At one price, the earlier plan is the only one that pays for no move."""
    draw = random.Random(0)
    free_from = dict.fromkeys("ABCD", 0)
    jobs = []
    for number in range(60):
        machine = min(free_from, key=free_from.get)
        minutes = draw.randint(30, 120)
        options = tuple(Option(name, minutes, 60) for name in free_from)
        jobs.append(Job(f"J{number}", options, planned=(Place(machine, free_from[machine]),), move_price=1))
        free_from[machine] += minutes
    instance = Instance((Period(max(free_from.values()) + 60, 0.1),), tuple(map(Machine, free_from)), tuple(jobs))
    context = context_for(instance)
    params = context.params.annealing
    tables = Tables(context.problem.forms)
    neighbourhoods = Neighbourhoods(tables, params)
    annealer = Annealer(tables, LoadBuilder(tables, params), params, np.random.default_rng(0), empty_nodes(tables))
    for _ in range(20):
        annealer.play(Stage(0.3, heat=0.5), neighbourhoods, 1e6)
    assert annealer.best_cost == pytest.approx(0.1 * sum(free_from.values()))


@pytest.mark.parametrize("job_price", [-1e3, 1e3])
def test_whatever_the_job_prices_a_cooling_ends_with_every_job_placed(job_price):
    for seed in range(CASES // 2):
        context = context_for(small_shop(seed))
        params = context.params.annealing
        tables = Tables(context.problem.forms)
        neighbourhoods = Neighbourhoods(tables, params)
        rng = np.random.default_rng(seed)
        annealer = Annealer(tables, LoadBuilder(tables, params), params, rng, empty_nodes(tables))
        jobs = len(tables.shop.jobs)
        annealer.guide(np.zeros((jobs, 1), annealing_state.PLACE), np.full(jobs, job_price))
        annealer.play(Stage(1.0, heat=1.0), neighbourhoods, 3e6)
        assert annealer.nodes["is_placed"].all() == (job_price > 0)
        for quench in (0.5, 0.75, 1.0):
            annealer.play(Stage(1.0, heat=0.0, quench=quench), neighbourhoods, 1e6)
        verdict = check(context.run.instance, *to_solution(tables, annealer.best))
        assert verdict.valid, verdict.violations
        assert annealer.best_cost == pytest.approx(verdict.cost)


def test_the_bound_sends_each_job_to_its_own_cheap_place(monkeypatch):
    """Alike jobs and machines are one class in the bound, and its grid is coarser than a minute."""
    on_lathes = tuple(Option(name, 60, 10) for name in ("Lathe 1", "Lathe 2"))
    instance = Instance(
        (Period(120, 0.9), Period(60, 0.1), Period(120, 0.9), Period(60, 0.2)),
        (Machine("Lathe 1", idle_kw=1), Machine("Mill", idle_kw=1), Machine("Lathe 2", idle_kw=1)),
        (Job("A", on_lathes), Job("Late", (Option("Mill", 60, 10),), release=240), Job("B", on_lathes)),
    )
    context = context_for(instance)
    search = general_searches(context)(0)
    with suppress(Stopped):
        GeneralBound(context).raise_until(context.params.bound.fine_rise)
    advice = []
    monkeypatch.setattr(Annealer, "guide", lambda self, places, job_prices: advice.append(places))
    search.play_round()
    step = Tables(context.problem.forms).step
    likeliest = [Counter(row["run_at"].tolist()).most_common(1)[0][0] * step for row in advice[0]]
    assert likeliest == [120, 300, 120]
    assert [set(row["machine"].tolist()) for row in advice[0]] == [{0, 2}, {1}, {0, 2}]


@pytest.mark.parametrize("workers", [1, 2])
def test_the_searches_hand_the_workers_back_once_a_plan_is_cheap_enough(workers):
    instance = small_shop(0, machines=3, jobs=12)
    first = context_for(instance)
    offer_constructed(first.run)
    context = Context(first.problem, first.run, workers)
    wanted = context.incumbent.cost - 1e-3
    searches = Searches(context, plain_searches(context))
    with closing(context):
        assert searches.take_over(until_cost=wanted)
        assert context.incumbent.cost < wanted
        assert context.workers.idle == workers - 1
