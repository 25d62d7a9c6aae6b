"""The relaxations against plain recurrences and brute force, and the ascent from each warm start."""

import math
import platform
import re

import numpy as np
import pytest

from cpsched.solvers.engine.bound.lagrangian import PlainBound
from cpsched.solvers.engine.bound.multipliers import Multipliers
from cpsched.solvers.engine.bound.relaxation import GeneralRelaxation, PlainRelaxation
from cpsched.solvers.engine.bound.volume import maximise_smoothed
from cpsched.solvers.engine.context import Stopped
from cpsched.solvers.engine.exact.flow_mip import solve_flows
from cpsched.solvers.engine.kernels.cache import KernelCache
from cpsched.solvers.engine.kernels.jit import Kernel
from cpsched.solvers.engine.kernels.shortest_path import list_placements
from cpsched.solvers.engine.params import DEFAULT_ENGINE_PARAMS, QuasiNewtonParams
from tests.solvers.engine.helpers import context_for, each_mix, params_with, single_machines, small_shop, tiny_cases


def test_the_plain_path_is_the_shortest_with_repeats():
    for machine in single_machines(5):
        prices = machine.prices
        best = [0.0]
        for minute in range(1, machine.problem.network.horizon + 1):
            ending = [
                best[a] + cost - prices[j] for j, own in enumerate(machine.ways) for a, b, cost in own if b == minute
            ]
            best.append(min([best[-1], *ending]))
        relaxation = PlainRelaxation(machine.problem.network, machine.context)
        value, subgradient = relaxation.evaluate(prices)
        assert value == pytest.approx(best[-1] + prices @ machine.problem.network.copies)
        nudge = np.random.default_rng(0).normal(0, 0.1, len(prices))
        assert relaxation.evaluate(prices + nudge)[0] <= value + subgradient @ nudge + 1e-9


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
def test_a_shipped_kernel_is_vector_code(tmp_path):
    """numba shows no assembly for cached code, so the kernel is compiled into an empty cache."""
    kernel = Kernel(list_placements.function)
    kernel.prepare(KernelCache((tmp_path,), tmp_path))
    (assembly,) = kernel.dispatcher.inspect_asm().values()
    assert re.search(r"minpd", assembly) and re.search(r"mulpd", assembly)


def random_point(multipliers, random, size):
    point = multipliers.start + size * random.normal(0.3, 1, len(multipliers.start))
    point = point.clip(multipliers.lowest, multipliers.highest)
    multipliers.project(point)
    return point


@each_mix
@pytest.mark.parametrize("max_setup_arcs", [math.inf, 0], ids=["exact", "families-merged"])
def test_any_multipliers_give_a_bound_and_a_subgradient(features, max_setup_arcs):
    random = np.random.default_rng(0)
    cases = [
        case
        for case in tiny_cases(features, params_with(problem={"max_setup_arcs": max_setup_arcs}))
        if case[1] is not None
    ]
    assert cases
    for context, best in cases:
        problem = context.problem
        multipliers = Multipliers(problem)
        relaxation = GeneralRelaxation(problem.network, context, multipliers)
        for size in (0.03, 0.3, 3):
            point = random_point(multipliers, random, size)
            value, subgradient = relaxation.evaluate(point)
            assert problem.to_money(value) <= best + 1e-9
            # At a demand charge's limit, the subgradient is projected.
            if not problem.site.meters:
                other = random_point(multipliers, random, size)
                assert relaxation.evaluate(other)[0] <= value + subgradient @ (other - point) + 1e-7


@each_mix
def test_reduced_cost_fixing_removes_no_best_plan(features):
    random = np.random.default_rng(0)
    cases = [case for case in tiny_cases(features) if case[1] is not None]
    assert cases
    for context, best in cases:
        problem = context.problem
        multipliers = Multipliers(problem)
        relaxation = GeneralRelaxation(problem.network, context, multipliers)
        point = random_point(multipliers, random, 0.3)
        network = relaxation.fix_by_reduced_cost(point, problem.from_money(best) - relaxation.evaluate(point)[0] + 1e-9)
        assert problem.to_money(solve_flows(context, network, 10**9, is_guided=True).bound) == pytest.approx(
            best, abs=1e-6
        )


def test_both_warm_starts_lead_to_one_bound_and_capacity_duals_start_close_to_it():
    shop = small_shop(4, machines=3, jobs=60)
    fluid = PlainBound(context_for(shop, DEFAULT_ENGINE_PARAMS))
    by_duals = PlainBound(
        context_for(shop, params_with(capacity_duals={"min_placements": 0}, bound={"steps_per_stage": 100}))
    )
    first = by_duals.bound
    for bound in (fluid, by_duals):
        bound.raise_until(2e-4)
    assert by_duals.bound == pytest.approx(fluid.bound, rel=5e-3)
    assert first == pytest.approx(fluid.bound, rel=0.05)


@pytest.mark.parametrize(("max_work", "is_interrupted"), [(0, True), (math.inf, False)])
def test_a_long_sweep_looks_at_the_clock_before_it_is_over(max_work, is_interrupted):
    context = context_for(small_shop(4, machines=6, jobs=30), params_with(bound={"max_uninterrupted_work": max_work}))
    counted = []

    def stop_at_the_third_look(work):
        counted.append(work)
        if len(counted) == 3:
            context.run.budget.stop.set()

    context.on_proof_work = stop_at_the_third_look
    relaxation = PlainRelaxation(context.problem.network, context)
    with pytest.raises(Stopped):
        for _ in range(3):
            relaxation.evaluate(np.ones(30))
    assert (sum(counted) == 0) == is_interrupted


@pytest.mark.parametrize("rescales", [False, True])
def test_the_smoothed_dual_balances_a_small_assignment(rescales):
    costs = np.random.default_rng(0).random((12, 4))
    available = np.array([1.0, 2, 4, 5])

    def evaluate(duals):
        weights = np.exp(-(costs + duals) / 0.1)
        shares = weights / weights.sum(axis=1, keepdims=True)
        return float(-0.1 * np.log(weights.sum(axis=1)).sum() - duals @ available), shares.sum(axis=0)

    duals, _ = maximise_smoothed(evaluate, np.zeros(4), available, 0.1, QuasiNewtonParams(60, 6, 3.0, 1e6, rescales))
    assert evaluate(duals)[1] == pytest.approx(available, abs=1e-3)
