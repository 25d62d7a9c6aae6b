"""The importers, on invented files in each source's layout."""

import json

import pytest

import cpsched
from cpsched.study.bench import read_best_known
from tests.brute_force import optimum

GAGGERO = {
    "instances/Data_c1.txt": "5\n3\n2\n1\n",
    "instances/Data_p1.txt": "1\n1\n",
    "instances/Data_e1.txt": "2\n",
    "results/F2-init/1/res_1.csv": "4 6.0\n3 10.0\n2 16.0\n",
}
BENEDIKT = {
    "datasets/benedikt2020a_toy/0.json": json.dumps(
        {"MachinesCount": 1, "LengthInterval": 1, "Jobs": [{"ProcessingTime": 1}], "EnergyCosts": [9, 1, 2, 3, 9]}
        | {"OnPowerConsumption": 4, "IdlePowerConsumption": 2, "OffPowerConsumption": [0]}
        | {"OffOnTime": [1], "OffOnPowerConsumption": [5], "OnOffTime": [1], "OnOffPowerConsumption": [1]}
        | {"OffIdleTime": [None], "IdleOffTime": [None]}
    ),
    "results/toy/benedikt2020a_toy/ILP/0.json": '{"StartTimes": [{"StartTime": 2}], "Objective": 16}',
    "results/toy/benedikt2020a_toy/CP/0.json": '{"StartTimes": [], "Objective": 0}',
}
SOLAR = {
    "base configurations/instance_1.txt": "Processing time: [1]\nAverage consumption: [3.0]\nEnergy budget: 3.0\n"
    "Cost of energy: [6.0, 6.0]\nRevenue of energy: [2.0, 2.0]\nEnergy from panels: [0.0, 2.0]\n",
    "solutions/ILS/fixed/sol_instance_1.txt": "[[0, 0, 0]]",
    "solutions/MILP/fixed/sol_instance_1.txt": "[[0, 0, 1]]",
}


@pytest.fixture
def convert(cli, tmp_path):
    def write_and_convert(name, files):
        for path, text in files.items():
            (tmp_path / "copy" / path).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "copy" / path).write_text(text, encoding="utf-8")
        return cli(f"convert {name} copy -o out")

    return write_and_convert


@pytest.mark.parametrize(
    ("name", "files", "costs"),
    [
        ("gaggero", GAGGERO, {"gaggero-1": 6, "gaggero-1-by3": 10, "gaggero-1-by2": 16}),
        ("benedikt", BENEDIKT, {"benedikt-toy-0": 16}),
        ("solar", SOLAR, {"solar-1": 10}),
    ],
)
def test_each_published_cost_is_the_optimum_of_its_converted_instance(convert, tmp_path, name, files, costs):
    assert convert(name, files).code == 0
    assert read_best_known(tmp_path / "out") == costs
    optima = {path.stem: optimum(cpsched.read(path)) for path in (tmp_path / "out").glob("*.json")}
    assert optima == pytest.approx(costs)


@pytest.mark.parametrize(
    ("name", "files", "said"),
    [
        ("gagero", GAGGERO, "gaggero"),
        ("solar", GAGGERO, "github.com/regor-unimore"),
        ("gaggero", GAGGERO | {"instances/Data_p1.txt": "1.5"}, "no whole number of slots"),
        ("gaggero", GAGGERO | {"instances/Data_e1.txt": "two"}, "Data_e1.txt"),
        ("gaggero", GAGGERO | {"instances/Data_e1.txt": ""}, "Data_e1.txt: the file is empty"),
        ("benedikt", BENEDIKT | {"datasets/benedikt2020a_toy/1.json": "{}"}, "lacks 'MachinesCount'"),
        ("solar", SOLAR | {"solutions/ILS/fixed/sol_instance_1.txt": "[[7, 0, 0]]"}, "sol_instance_1.txt"),
    ],
)
def test_a_fault_is_named_and_nothing_is_written(convert, tmp_path, name, files, said):
    result = convert(name, files)
    assert result.code == 2 and said in result.said
    assert not (tmp_path / "out").exists()


def test_two_sets_share_a_folder(convert, tmp_path):
    convert("solar", SOLAR)
    convert("benedikt", BENEDIKT)
    assert read_best_known(tmp_path / "out") == {"solar-1": 10, "benedikt-toy-0": 16}
