"""Exported models, read by OR-Tools' MPS reader and by a reader of LP files that shares nothing with the writer."""

import json
import math
import re
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

import pytest
from ortools.linear_solver.python import model_builder

import cpsched
from tests.brute_force import optimum, tiny_instance
from tests.solvers.paper.helpers import MILPS, example, one_machine, property_cases

SUFFIXES = [".mps", ".lp"]


def read_lp(text):
    body = " ".join(line for line in text.splitlines() if not line.startswith("\\"))
    objective, rows, bounds, binaries = re.fullmatch(
        r"Minimize +cost:(.*)Subject To(.*)Bounds(.*)Binaries(.*)End", body
    ).groups()
    model = model_builder.Model()
    variables = {name: model.new_bool_var(name) for name in binaries.split()}
    for lower, name, upper in re.findall(r"(\S+) <= (\S+) <= (\S+)", bounds):
        variables[name] = model.new_num_var(float(lower), float(upper), name)

    def total(terms):
        return sum(
            float(sign + size) * variables[name] for sign, size, name in re.findall(r"([+-]) (\S+) (\S+)", terms)
        )

    model.minimize(total(objective))
    for name, terms, sense, side in re.findall(r"(\S+):(.*?) (<=|>=|=) (\S+)", rows):
        lower, upper = -math.inf if sense == "<=" else float(side), math.inf if sense == ">=" else float(side)
        model.add_linear_constraint(total(terms), lower, upper, name)
    return model


@pytest.fixture
def exported(tmp_path):
    def read_back(instance, method, suffix, **settings):
        path = tmp_path / f"model{suffix}"
        cpsched.export(instance, path, method, **settings)
        text = path.read_text("ascii")
        if suffix == ".lp":
            return read_lp(text), text
        model = model_builder.Model()
        assert model.import_from_mps_string(text)
        return model, text

    return read_back


def solved(model):
    solver = model_builder.Solver("highs")
    status = solver.solve(model)
    assert status in (model_builder.SolveStatus.OPTIMAL, model_builder.SolveStatus.INFEASIBLE)
    return solver.objective_value if status == model_builder.SolveStatus.OPTIMAL else None


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    ("name", "method", "as_printed", "cost"),
    [
        ("subtour", "milp1", False, 524),
        ("subtour", "milp2", False, 524),
        ("subtour", "milp2", True, 236),
        ("long-setup", "milp1", False, 16),
        ("long-setup", "milp1", True, None),
    ],
)
def test_the_published_cases_survive_the_round_trip(exported, name, method, as_printed, cost, suffix):
    model, _ = exported(example(name), method, suffix, as_printed=as_printed)
    assert solved(model) == pytest.approx(cost)


@pytest.mark.parametrize("method", MILPS)
@pytest.mark.parametrize("seed", property_cases(8))
def test_tiny_instances_agree_with_brute_force(exported, seed, method):
    instance = tiny_instance(seed)
    model, _ = exported(instance, method, SUFFIXES[seed // 2 % 2])
    assert solved(model) == pytest.approx(optimum(instance), abs=1e-5)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_costs_keep_every_digit(exported, suffix):
    prices = ["0.123456789012345", "-0.0000001", "987654321.125"]
    model, _ = exported(one_machine([(5, float(price)) for price in prices], [(3, 77.7)]), "milp1", suffix)
    costs = {variable.name: variable.objective_coefficient for variable in model.get_variables()}
    expected = [float(Fraction(price) * Fraction("77.7") / 60) for price in prices]
    assert [costs[f"x_1_1_{k}"] for k in (1, 2, 3)] == expected


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    ("method", "binary", "continuous", "order_rows"),
    [
        ("milp1", "v w w_prime y", "x x_prime", "eq6 eq7"),
        ("milp2", "w w_prime y", "v x x_prime u", "eq20 eq21 eq22 eq23 subtour"),
    ],
)
def test_variables_and_rows_are_the_papers(exported, method, binary, continuous, order_rows, suffix):
    model = exported(example("subtour"), method, suffix)[0].export_to_proto()
    kinds = {(re.sub(r"(_\d+)+", "", variable.name), variable.is_integer) for variable in model.variable}
    assert kinds == {(symbol, True) for symbol in binary.split()} | {(symbol, False) for symbol in continuous.split()}
    shared = {f"eq{number}" for number in (2, 3, 4, 5, *range(8, 17))}
    assert {row.name.split("_")[0] for row in model.constraint} == shared | set(order_rows.split())
    assert len({row.name for row in model.constraint}) == len(model.constraint)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_names_stay_in_comments_and_can_be_read_back(exported, suffix):
    names = ['Größe "7" \\ *\\ End', "ENDATA: x_1_1_1 >= 9", "🔩" * 200]
    instance = example("subtour")
    jobs = tuple(replace(job, name=name) for job, name in zip(instance.jobs, names, strict=True))
    model, text = exported(replace(instance, jobs=jobs, name="Subject To"), "milp1", suffix)
    assert solved(model) == pytest.approx(524)
    assert max(map(len, text.splitlines())) <= 510
    legend = defaultdict(str)
    for j, piece in re.findall(r'^[*\\] job (\d+) (".*")$', text, re.M):
        legend[int(j)] += json.loads(piece)
    assert legend == dict(enumerate(names, 1))
