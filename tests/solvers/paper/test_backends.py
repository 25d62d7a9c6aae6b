"""The models on SCIP and HiGHS, and their linear relaxation."""

import json
import random
from dataclasses import replace

import pytest

from cpsched import InputError, check
from cpsched.commands.app import run
from cpsched.planning.solve import execute
from cpsched.solvers.paper import Translation, money
from cpsched.solvers.run import Run, SolveParams
from mip_reference import AS_PRINTED, Model1, Model2, Monitor, solve_mip, solve_relaxation
from mip_reference.solutions import plan_of
from tests.brute_force import optimum, tiny_instance
from tests.solvers.paper.helpers import NO_HURRY, ROOT, example, one_machine, property_cases


def solve(instance, method, backend):
    return execute(method, Run(instance, SolveParams(NO_HURRY, workers=1, backend=backend)))


@pytest.mark.parametrize("solver", ["scip", "highs"])
@pytest.mark.parametrize("seed", property_cases(6))
def test_tiny_instances_agree_with_brute_force_in_any_currency(seed, solver):
    instance = tiny_instance(seed)
    scale = random.Random(seed).choice([1e-6, 1, 1e6])
    instance = replace(instance, periods=tuple(replace(p, price=p.price * scale) for p in instance.periods))
    translation, monitor, best = Translation(instance), Monitor(NO_HURRY), optimum(instance)
    solve_mip(translation.problem, (Model2, Model1)[seed % 2], monitor, solver)
    assert monitor.infeasible == (best is None)
    if best is not None:
        verdict = check(instance, translation.schedule(monitor.plan))
        assert verdict.valid
        assert [verdict.cost, money(monitor.bound)] == pytest.approx([best, best], rel=1e-6, abs=1e-12 * scale)


@pytest.mark.parametrize(("backend", "word"), [("cp-sat", "CP-SAT"), ("scip", "SCIP"), ("highs", "HiGHS")])
def test_each_backend_proves_the_optimum_and_its_log_shows_that_it_ran(backend, word, capfd):
    flags = f"--method milp1 --backend {backend} --workers 1 --time-limit {NO_HURRY} --log --json"
    assert run(["solve", str(ROOT / "instances/subtour.json"), *flags.split()]) == 0
    out, log = capfd.readouterr()
    result = json.loads(out)
    assert (result["status"], result["cost"], result["notes"]) == ("optimal", 524, [])
    assert word in log and "ERROR" not in log


def test_the_printed_model_2_has_its_impossible_optimum_on_a_milp_solver_too():
    monitor = Monitor(NO_HURRY)
    solve_mip(Translation(example("subtour")).problem, Model2, monitor, "scip", AS_PRINTED)
    assert money(monitor.cost) == 236


def test_costs_too_far_apart_for_doubles_are_refused():
    with pytest.raises(InputError, match="beyond the precision of highs"):
        solve(one_machine([(60, 1e-6), (60, 1e6)], [(30, 1)]), "milp1", "highs")


def test_a_backend_is_refused_where_it_would_be_ignored():
    with pytest.raises(InputError, match="--backend does not apply to frh-milp; drop it, or use milp1 or milp2"):
        solve(example("subtour"), "frh-milp", "highs")


def test_the_relaxation_spends_less_time_in_the_dear_period_than_a_plan_can():
    """With x minutes in it, (9) and (13) ask x ≥ 60 ((60 − x) / 50 − 1). So x is 60/11, where a plan needs 10."""
    monitor = Monitor(NO_HURRY)
    solve_relaxation(Translation(one_machine([(50, 1), (60, 9), (50, 1)], [(60, 60)])).problem, Model1, monitor)
    assert money(monitor.bound) == pytest.approx(60 + 8 * 60 / 11)


def test_split_minutes_become_whole_ones_that_cost_no_more():
    problem = Translation(one_machine([(60, 1), (60, 2)], [(70, 60)])).problem
    values = {("v", (1, 1)): 1, ("w", (1, 1)): 1, ("w", (2, 1)): 1, ("x", (1, 1, 1)): 35.5, ("x", (1, 1, 2)): 34.5}
    plan, cost = plan_of(problem, values)
    assert (plan, money(cost)) == ({1: (1, 0, 0)}, 80)
