"""Exported CP-SAT models, read back and solved by CP-SAT alone."""

import re
from dataclasses import replace
from pathlib import Path

import pytest
from google.protobuf import text_format
from ortools.sat import cp_model_pb2
from ortools.sat.python import cp_model

import cpsched
from cpsched.solvers.cp import time_indexed
from cpsched.solvers.cp.export import solution_of
from tests.brute_force import EVERYTHING, optimum, tiny_instance, tiny_plant
from tests.solvers.cp.shops import CASES

SUBTOUR = cpsched.read(Path(__file__).parents[3] / "instances" / "subtour.json")


@pytest.fixture
def solved(tmp_path):
    def export_and_solve(instance, suffix=".pbtxt"):
        """The model's kind, its optimum and the variables that are not 0."""
        path = tmp_path / f"model{suffix}"
        cpsched.export(instance, path, "cp")
        if suffix == ".pb":
            text = text_format.MessageToString(cp_model_pb2.CpModelProto.FromString(path.read_bytes()))
        else:
            text = path.read_text("ascii")
        model = cp_model.CpModel()
        solver = cp_model.CpSolver()
        assert model.proto.parse_text_format(text)
        solver.parameters.num_workers = 1
        solver.parameters.presolve_inclusion_work_limit = 0
        solver.parameters.auto_detect_greater_than_at_least_one_of = False
        status = solver.solve(model)
        kind = model.name.split()[1]
        if status == cp_model.INFEASIBLE:
            return kind, None, {}
        assert status == cp_model.OPTIMAL
        plan = solution_of(instance, list(solver.response_proto.solution))
        verdict = cpsched.check(instance, *plan)
        assert verdict.valid and verdict.cost == pytest.approx(solver.objective_value, abs=1e-6)
        values = zip(model.proto.variables, solver.response_proto.solution, strict=True)
        return kind, solver.objective_value, {variable.name: value for variable, value in values if value}

    return export_and_solve


@pytest.mark.parametrize("suffix", [".pb", ".pbtxt"])
def test_the_objective_is_money(solved, suffix):
    assert solved(SUBTOUR, suffix)[:2] == ("interval", pytest.approx(524))


@pytest.mark.parametrize("seed", range(CASES // 4))
def test_the_interval_model_agrees_with_brute_force(solved, seed):
    instance = tiny_instance(seed, rules=seed % 2, cap=seed % 3 == 0)
    assert solved(instance)[:2] == ("interval", pytest.approx(optimum(instance), abs=1e-6))


@pytest.mark.parametrize("seed", range(CASES // 6))
def test_every_other_rule_agrees_with_brute_force(solved, seed):
    instance = tiny_plant(seed, *EVERYTHING, "under_way", "decimals") if seed % 2 else tiny_plant(seed)
    assert solved(instance)[1] == pytest.approx(optimum(instance), abs=1e-6)


@pytest.mark.parametrize(
    ("most_arcs", "kind", "name"), [(10**6, "time-indexed", "process_"), (0, "disjunctive", "on_")]
)
def test_a_long_horizon_gets_the_disjunctive_model(solved, monkeypatch, most_arcs, kind, name):
    monkeypatch.setattr(time_indexed, "MOST_ARCS", most_arcs)
    instance = SUBTOUR
    instance = replace(instance, jobs=tuple(replace(job, due=0, late_price=60) for job in instance.jobs))
    found, cost, values = solved(instance)
    assert (found, cost) == (kind, pytest.approx(cpsched.solve(instance, "cp", workers=1).cost))
    assert sum(key.startswith(name) for key in values) == instance.copies


def test_no_exact_model_of_that_size_is_a_refusal(tmp_path, monkeypatch):
    monkeypatch.setattr(time_indexed, "MOST_ARCS", 0)
    instance = replace(SUBTOUR, demand_charges=(cpsched.DemandCharge(1),))
    with pytest.raises(cpsched.InputError, match="export fewer jobs"):
        cpsched.export(instance, tmp_path / "model.pb", "cp")
    assert not list(tmp_path.iterdir())


def test_values_that_solve_no_model_of_the_instance_are_refused():
    with pytest.raises(cpsched.InputError, match="3 values, but the model has") as refusal:
        solution_of(SUBTOUR, [0, 0, 0])
    variables = int(re.search(r"(\d+) variables", str(refusal.value))[1])
    with pytest.raises(cpsched.InputError, match="no solution of this instance's model"):
        solution_of(SUBTOUR, [0] * variables)


def test_names_stay_in_comments(solved, tmp_path):
    instance = SUBTOUR
    names = ['Größe "7" \\', "objective { offset: 9 }", "# 🔩"]
    jobs = tuple(replace(job, name=name) for job, name in zip(instance.jobs, names, strict=True))
    assert solved(replace(instance, jobs=jobs))[1] == pytest.approx(524)
    assert re.search(r'^# job 2 "objective \{ offset: 9 \}"$', (tmp_path / "model.pbtxt").read_text(), re.M)


def test_the_names_of_the_interval_model_give_the_plan(solved):
    periods = (cpsched.Period(60, 9), cpsched.Period(50, 1), cpsched.Period(60, 5))
    job = cpsched.Job("A", (cpsched.Option("M", 60, 1),), release=1)
    _, _, values = solved(cpsched.Instance(periods, (cpsched.Machine("M"),), (job,)))
    assert [name for name in values if name] == ["step_1_1_60_60"]
