"""Solutions of exported models, in the layouts in which solvers write them."""

import json

import pytest
from ortools.linear_solver.python import model_builder
from ortools.sat.python import cp_model

import cpsched
from cpsched.study.solutions import is_solver_solution, read_solver_solution
from tests.solvers.paper.helpers import ROOT, example

INSTANCE = example("subtour")


def lines(form, values, sparse=False):
    return "".join(
        form.format(n=n, name=k, value=v) + "\n" for n, (k, v) in enumerate(values.items()) if v or not sparse
    )


LAYOUTS = {
    "gurobi": lambda values: "# Objective value = 524\n" + lines("{name} {value}", values),
    "scip": lambda values: "objective value: 524\n" + lines("{name}  {value} \t(obj:9)", values, sparse=True),
    "cbc": lambda values: "Optimal - objective value 524\n" + lines("  {n} {name}  {value}  9", values, sparse=True),
    "highs": lambda values: lines("{name} {value}", values) + "# Dual solution values\n" + lines("{name} 9", values),
    "highs, readable": lambda values: lines("  {n}  0  1  {value}     Integer  {name}", values),
    "cplex": lambda values: lines('<variable name="{name}" index="{n}" value="{value}"/>', values),
}


def solved(folder, method, as_printed=False):
    cpsched.export(INSTANCE, folder / "model.mps", method, as_printed=as_printed)
    model, solver = model_builder.Model(), model_builder.Solver("scip")
    model.import_from_mps_file(str(folder / "model.mps"))
    solver.solve(model)
    return {variable.name: solver.value(variable) for variable in model.get_variables()}


def verdict(folder, text, name="found.sol"):
    (folder / name).write_text(text)
    assert is_solver_solution(folder / name)
    return cpsched.check(INSTANCE, *read_solver_solution(folder / name, INSTANCE)[0])


@pytest.fixture(scope="module", params=["milp1", "milp2"])
def values(request, tmp_path_factory):
    return solved(tmp_path_factory.mktemp("model"), request.param)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_solvers_layout_gives_the_optimal_plan(layout, values, tmp_path):
    found = verdict(tmp_path, LAYOUTS[layout](values), "found.txt")
    assert (found.valid, found.cost) == (True, 524)


def test_check_prices_a_solution(cli, values, tmp_path):
    (tmp_path / "found.sol").write_text(LAYOUTS["scip"](values))
    done = cli("check --json", ROOT / "instances/subtour.json", "found.sol")
    assert (done.code, json.loads(done.out)["cost"]) == (0, 524)


def test_the_printed_models_impossible_optimum_fails_the_check(tmp_path):
    assert not verdict(tmp_path, LAYOUTS["gurobi"](solved(tmp_path, "milp2", as_printed=True))).valid


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"v_1_9": 0}, "has no variable v_1_9"),
        ({"v_1_1": 0}, "breaks row eq3_1_1"),
        ({"v_1_1": "nan"}, "v_1_1 has the value"),
    ],
)
def test_values_of_another_model_are_refused(change, message, values, tmp_path):
    with pytest.raises(cpsched.InputError, match=f"found.sol: .*{message}"):
        verdict(tmp_path, LAYOUTS["gurobi"](values | change))


def test_a_file_without_values_is_refused(tmp_path):
    with pytest.raises(cpsched.InputError, match="no value of an exported model"):
        verdict(tmp_path, "Model status\nInfeasible\n")


def test_a_response_of_cp_sat_gives_the_optimal_plan(tmp_path):
    cpsched.export(INSTANCE, tmp_path / "model.pbtxt", "cp")
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    model.proto.parse_text_format((tmp_path / "model.pbtxt").read_text())
    solver.parameters.num_workers = 1
    solver.solve(model)
    found = verdict(tmp_path, str(solver.response_proto), "found.pbtxt")
    assert (found.valid, found.cost) == (True, 524)
