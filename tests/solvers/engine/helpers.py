"""Shops, parameters and ways into the engine that its tests share."""

import itertools
import math
import os
import random
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from cpsched import Instance, Job, Machine, Option, Period, check
from cpsched.planning.solve import result_of
from cpsched.solvers.construction import offer_constructed
from cpsched.solvers.engine.components import choose_components
from cpsched.solvers.engine.context import Context, Stopped
from cpsched.solvers.engine.kernels.compiling import load_kernels
from cpsched.solvers.engine.network import places_every_job
from cpsched.solvers.engine.params import DEFAULT_ENGINE_PARAMS
from cpsched.solvers.engine.plan import to_solution
from cpsched.solvers.engine.problem import build_problem
from cpsched.solvers.engine.solve import prove, solve
from cpsched.solvers.run import Run, SolveParams
from tests.brute_force import FEATURES, LIMITS, optimum, placements, tiny_plant

CASES = int(os.environ.get("CPSCHED_PROPERTY_CASES", 8))
MIXES = [
    *((feature,) for feature in (*FEATURES, *LIMITS)),
    ("states", "families", "shifts", "under_way"),
    ("shifts", *LIMITS),
    FEATURES,
]
each_mix = pytest.mark.parametrize("features", MIXES, ids="-".join)


def params_with(**groups):
    """Some fields of some groups replaced. The ascent's stages are short, as its steps are most of a tiny solve."""
    groups["bound"] = {"steps_per_stage": 20, **groups.get("bound", {})}
    groups["fluid"] = {"stages": 2, **groups.get("fluid", {})}
    changed = {name: replace(getattr(DEFAULT_ENGINE_PARAMS, name), **fields) for name, fields in groups.items()}
    return replace(DEFAULT_ENGINE_PARAMS, **changed)


QUICK = params_with()
NO_COLUMNS = {"columns": {"max_master_rows": 0}}
NO_ENUMERATION = {"branching": {"root_columns": ()}}
NO_FLOWS = {"flows": {"min_placements": 0, "max_placements": 0}}


def run_engine(instance, params=QUICK, *, constructs=True, time_limit=600, counts_work=False, **keys):
    """The result of the engine alone, which `auto` would help out with CP-SAT."""
    run = Run(instance, SolveParams(time_limit, **{"workers": 1, **keys}), counts_work=counts_work)
    if constructs:
        offer_constructed(run)
    solve(run, params=params)
    return result_of("auto", run)


def context_for(instance, params=QUICK, best_cost=None):
    """With no plan and no bound yet."""
    run = Run(instance, SolveParams(time_limit=600))
    problem = build_problem(run.forms, params, best_cost)
    load_kernels(run, choose_components(problem).kernels)
    return Context(problem, run)


def prove_alone(context):
    """The result of the proof without any search."""
    with suppress(Stopped):
        prove(context, choose_components(context.problem))
    context.close()
    context.incumbent.publish()
    return result_of("auto", context.run)


def assert_proves(result, best, note=None):
    """`best` is the true optimum, or None if there is no plan."""
    if best is None:
        assert result.status == "infeasible", note
    else:
        assert (result.status, result.cost) == ("optimal", pytest.approx(best, rel=1e-6, abs=1e-9)), note
        assert result.lower_bound <= best + 1e-13 * abs(best), note


def checked_cost(context, plan):
    """In money, by the checker. The engine's own price must agree."""
    verdict = check(context.run.instance, *to_solution(context.problem, plan))
    assert verdict.valid
    assert context.problem.to_money(plan.cost) == pytest.approx(verdict.cost, abs=1e-8)
    return verdict.cost


def tiny_cases(features, params=QUICK):
    """Contexts for tiny plants with jobs, each with its optimum or None."""
    for seed in range(CASES):
        instance = tiny_plant(seed, *features)
        context = context_for(instance, params)
        if not places_every_job(context.problem.network):
            assert optimum(instance) is None
        elif instance.jobs:
            yield context, optimum(instance)


def small_shop(seed, machines=2, jobs=7, rules=False):
    """Too large for brute force: stretches of flat and negative prices, and several jobs on each machine."""
    rng = random.Random(seed)
    steps = 7 * jobs // machines + 6
    periods = tuple(Period(rng.randint(2, 9), rng.choice([-0.1, 0.1, 0.1, 0.25, 0.4])) for _ in range(steps // 4))
    horizon = sum(period.minutes for period in periods)

    def option(machine):
        return Option(machine, rng.randint(1, 7), rng.randint(10, 99), rng.randint(0, 3), rng.randint(0, 70))

    def maybe(value):
        return value if rules and rng.random() < 0.3 else None

    names = [f"M{number}" for number in range(machines)]
    pause = rng.randint(3, horizon - 6)
    return Instance(
        periods,
        tuple(Machine(name, maybe(((pause - 3, pause - 1),)) or ()) for name in names),
        tuple(
            Job(f"J{j}", tuple(map(option, names)), 1 + (j == 0), maybe(horizon // 4), maybe(3 * horizon // 4))
            for j in range(jobs)
        ),
        ["jointed", "disjointed"][seed % 2],
        setup_windows=maybe(((0, pause), (pause + 4, horizon))),
    )


class OneMachine:
    """A plain shop of one machine, with job prices, and plain recurrences over the brute force's placements."""

    def __init__(self, context, seed):
        instance = context.run.instance
        self.context = context
        self.problem = context.problem
        self.ways = [
            [
                ((held & -held).bit_length() - 1, held.bit_length(), cost / self.problem.units.money)
                for cost, _, held, _ in placements(instance, instance.jobs_by_name[alike[0].name])
            ]
            for alike in self.problem.jobs
        ]
        """By job: the start, the end and the cost of every placement."""
        rng = random.Random(seed)
        self.prices = np.array([min(way[2] for way in own) + rng.uniform(-0.1, 1) for own in self.ways])
        self._nothing = [0.0] * (instance.horizon + 1)

    def cost_of_order(self, order):
        best = self._nothing
        for job in order:
            best = self._then(best, job)
        return best[-1]

    def value_by_set(self):
        """For each count of copies by job, the least cost in any order, less the jobs' prices."""
        best = {}
        for counts in itertools.product(*(range(copies + 1) for copies in self.problem.network.copies)):
            last = [
                self._then(best[*counts[:job], count - 1, *counts[job + 1 :]], job)
                for job, count in enumerate(counts)
                if count
            ]
            best[counts] = np.min(last, axis=0).tolist() if last else self._nothing
        return {counts: by_minute[-1] - self.prices @ counts for counts, by_minute in best.items()}

    def _then(self, best, job):
        """The least cost by each minute, with one more job at the end."""
        ending = [math.inf] * len(best)
        for start, end, cost in self.ways[job]:
            ending[end] = min(ending[end], best[start] + cost)
        return list(itertools.accumulate(ending, min))


def single_machines(jobs, params=QUICK, count=2 * CASES):
    contexts = [context_for(small_shop(seed, 1, jobs, rules=seed % 3 == 0), params) for seed in range(count)]
    usable = [c for c in contexts if places_every_job(c.problem.network) and c.problem.units.step_minutes == 1]
    assert len(usable) > count / 2
    return [OneMachine(context, seed) for seed, context in enumerate(usable)]
