"""The flow MIP alone against brute force, and SCIP as a step of the proof."""

import threading

import numpy as np
import pytest

from cpsched.processes import ChildFailed
from cpsched.solvers.engine.context import Stopped
from cpsched.solvers.engine.exact.flow_graph import FlowGraph, arc_bounds
from cpsched.solvers.engine.exact.flow_mip import solve_flows
from cpsched.solvers.engine.exact.mip import solve_program
from cpsched.solvers.engine.exact.program import Program
from tests.solvers.engine.helpers import checked_cost, context_for, each_mix, small_shop, tiny_cases


@each_mix
def test_it_finds_prices_and_bounds_the_optimum(features):
    for context, best in tiny_cases(features):
        bound = solve_flows(context, context.problem.network, 10**9, is_guided=True).bound
        if best is None:
            assert context.incumbent.plan is None and bound > context.problem.highest_cost
        else:
            assert checked_cost(context, context.incumbent.plan) == pytest.approx(best, abs=1e-6)
            assert best - 1e-6 <= context.problem.to_money(bound) <= best


@pytest.mark.parametrize("features", [("dues",), ("states",), ("families",), ("states", "under_way")], ids="-".join)
def test_job_prices_rule_out_arcs_but_no_best_plan(features):
    random = np.random.default_rng(0)
    ruled_out = 0
    for context, best in tiny_cases(features):
        problem = context.problem
        if best is None or problem.couples_machines:
            continue
        prices = np.minimum(random.normal(1, 0.5, len(problem.jobs)), problem.network.skip_cost)
        graph = FlowGraph(problem, problem.network)
        bounds = arc_bounds(problem, graph, prices)
        ruled_out += (bounds > problem.from_money(best)).sum()
        solve_flows(context, problem.network, 10**9, is_guided=True)
        assert checked_cost(context, context.incumbent.plan) == pytest.approx(best, abs=1e-6)
        runs = graph.runs
        bounds_of_runs = bounds[len(graph.setups) :][: len(runs)]
        for option, _, run_at in context.incumbent.plan.slots.tolist():
            (bound,) = bounds_of_runs[(runs["subject"] == option) & (runs["start"] == run_at)]
            assert problem.to_money(bound) <= best + 1e-9
    assert ruled_out


def test_a_stop_ends_a_program_that_scip_would_not_finish():
    """A market split, which is known to take branch and bound for ever."""
    context = context_for(small_shop(0))
    program = Program(1.0)
    weights = np.random.default_rng(0).integers(100, size=(7, 60))
    program.add(program.rows(weights.sum(axis=1) // 2)[:, None], program.variables(np.ones(60), 1), weights)
    with pytest.raises(ChildFailed):
        context.child.call("os:abort", should_stop=lambda: False)  # which must not cost later programs their stop
    threading.Timer(0.8, context.run.budget.stop.set).start()
    with pytest.raises(Stopped):
        solve_program(context, program, 10**12, 100.0)
    assert context.run.budget.remaining > 0


def test_a_cutoff_a_rounding_error_below_the_optimum_is_a_bound():
    program = Program(1.0)
    program.add(program.rows(np.array([1])), program.variables(np.array([-1704.0, -1700.0]), 1), 1)
    answer = solve_program(context_for(small_shop(0)), program, 100, -1704 - 1e-12)
    assert answer.bound == pytest.approx(-1704) and answer.bound <= -1704
