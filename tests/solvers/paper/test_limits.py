"""What the paper's methods refuse, and how they stop."""

from dataclasses import replace

import pytest
from ortools.sat.python import cp_model

import cpsched
from cpsched import Instance, Job, Machine, Option, Period
from cpsched.planning.solve import execute
from cpsched.solvers.paper import Translation, shape_of
from cpsched.solvers.run import Run, SolveParams
from mip_reference import Model1, Model2, Monitor, Problem, fix_and_relax, solve_exactly
from mip_reference.cp_sat import CpSatBackend, largest_row
from tests.brute_force import tiny_instance
from tests.solvers.paper.helpers import METHODS, NO_HURRY, ROOT, example, one_machine, solve


def shop(machines, jobs, periods):
    names = [f"M{i}" for i in range(machines)]
    job = Job("Part", tuple(Option(name, 30, 50, 10, 20) for name in names), quantity=jobs)
    return Instance(tuple(Period(60, 1 + k % 7) for k in range(periods)), tuple(map(Machine, names)), (job,))


class StopsAtOnce(Monitor):
    def should_stop(self):
        return True


@pytest.mark.parametrize("method", METHODS)
def test_a_model_too_large_to_build_is_refused_with_a_method_that_works(method):
    with pytest.raises(cpsched.InputError, match=f"too large for {method}.*--method auto"):
        solve(shop(50, 2200, 48), method)


def test_prices_that_no_double_can_span_are_refused_by_the_heuristic_alone():
    instance = one_machine([(5, 1e9), (5, 5e-324), (5, 1)], [(8, 60)])
    assert solve(instance, "milp1").cost == 3
    with pytest.raises(cpsched.InputError, match="round the smallest"):
        solve(instance, "frh-milp")


@pytest.mark.parametrize(("model", "estimate"), [(Model1, "model_1_terms"), (Model2, "model_2_terms")])
@pytest.mark.parametrize("mode", ["jointed", "disjointed"])
def test_the_size_estimate_is_close_to_the_built_model(model, estimate, mode):
    instance = replace(shop(3, 8, 10), setup_mode=mode)
    backend = CpSatBackend(Monitor(NO_HURRY))
    model(Translation(instance).problem, backend).add_order()
    built = sum(len(row.linear.vars) for row in backend.model.proto.constraints)
    assert getattr(shape_of(instance), estimate)() == pytest.approx(built, rel=0.2)


@pytest.mark.parametrize("model", [Model1, Model2])
def test_no_row_is_larger_than_the_guard_against_overflow_assumes(model):
    long_jobs = one_machine([(100_000, 1e9)] * 4, [(90_000, 1e9, 9_000, 1e9)] * 4)
    many_periods = one_machine([(1, 1)] * 40, [(1, 1, 1, 1)] * 3, "disjointed")
    for instance in (long_jobs, many_periods, shop(12, 2, 3), shop(2, 12, 8), *map(tiny_instance, range(20))):
        problem, backend = Translation(instance).problem, CpSatBackend(Monitor(NO_HURRY))
        model(problem, backend).add_order()
        for row in backend.model.proto.constraints:
            terms = zip(row.linear.coeffs, row.linear.vars, strict=True)
            assert sum(abs(factor) * max(backend.uppers[v], 1) for factor, v in terms) <= largest_row(problem)


@pytest.mark.parametrize(("minutes", "is_guarded"), [(600, False), (10**8, True)])
def test_presolve_is_cut_down_where_a_row_may_overflow(monkeypatch, minutes, is_guarded):
    used, usual = [], cp_model.CpSolver.solve
    monkeypatch.setattr(cp_model.CpSolver, "solve", lambda *given: used.append(given[0].parameters) or usual(*given))
    monitor = Monitor(NO_HURRY)
    solve_exactly(Problem([[minutes]], [[0]], [[1]], [[0]], [3, 1], [minutes, minutes], True), Model1, monitor)
    assert monitor.cost == monitor.bound == minutes
    assert (used[0].presolve_inclusion_work_limit == 0) == is_guarded


@pytest.mark.parametrize("method", METHODS)
def test_shop_floor_rules_are_refused_by_name(method):
    with pytest.raises(cpsched.InputError, match="power_cap_kw"):
        solve(replace(example("subtour"), power_cap_kw=1000), method)


@pytest.mark.parametrize("start", [lambda p, m: solve_exactly(p, Model1, m), fix_and_relax])
def test_a_stop_ends_the_building(start):
    monitor = StopsAtOnce(NO_HURRY)
    start(Translation(shop(5, 20, 24)).problem, monitor)
    assert (monitor.size, monitor.plan, monitor.bound, monitor.infeasible) == (None, None, None, False)


@pytest.mark.parametrize("method", METHODS)
def test_a_stop_in_the_search_keeps_a_valid_plan_and_claims_no_proof(method):
    run = Run(cpsched.read(ROOT / "tests/cases/false-optimum.json"), SolveParams(NO_HURRY, workers=1))
    run.on_progress = lambda progress: progress.lower_bound is None or run.budget.stop.set()
    result = execute(method, run)
    assert (result.status, result.interrupted) == ("feasible", True)
    assert cpsched.check(run.instance, result.schedule).valid
    assert result.lower_bound <= 539.559824


@pytest.mark.parametrize("method", METHODS)
def test_the_search_ends_once_the_gap_is_met(method):
    # Far from a proof, so that a search which ran on would find a closer bound or a better plan.
    result = solve(cpsched.read(ROOT / "tests/cases/false-optimum.json"), method, gap=0.99)
    assert (result.status, result.interrupted) == ("feasible", False)
    assert 1e-3 < result.gap <= 0.99
