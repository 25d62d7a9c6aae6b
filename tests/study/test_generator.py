import hashlib
import json
import math
from dataclasses import astuple, replace

import pytest

import cpsched
from cpsched import Period
from cpsched.study.bench import PRESETS
from cpsched.study.generator import Recipe, recipe_of


def options(instance):
    return [option for job in instance.jobs for option in job.options]


def test_draws_fill_their_ranges_and_the_horizon_follows_equation_30():
    instance = Recipe(20, 200, setup_minutes=(25, 50), epsilon=0.5, alpha=1.5).draw()
    drawn = options(instance)
    assert {o.processing_minutes for o in drawn} == set(range(30, 211))
    assert {o.processing_kw for o in drawn} == set(range(30, 101))
    assert {o.setup_minutes for o in drawn} == set(range(25, 51))
    shares = [o.setup_kw / o.processing_kw for o in drawn]
    assert min(shares) < 0.01 and 0.49 < max(shares) <= 0.5
    assert sum(shares) / len(shares) == pytest.approx(0.25, abs=0.01)
    assert instance.horizon == math.ceil(1.5 * sum(o.minutes for o in drawn) / 20**2)


def test_tariffs_repeat_daily_from_the_start_hour():
    periods = Recipe(2, 40, start_hour=8).draw().periods
    assert list(periods[:7]) == [
        Period(*pair)
        for pair in (
            *((210, 1.2473), (420, 0.8451), (270, 1.2473), (60, 0.443)),
            *((420, 0.443), (60, 0.8451), (210, 1.2473)),
        )
    ]
    hourly = Recipe(2, 40, "tou2").draw().periods
    assert {period.minutes for period in hourly[:-1]} == {60}
    assert hourly[17].price == hourly[41].price == 0.44508


def test_one_factor_changes_nothing_else():
    recipe = Recipe(seed=3)
    base = recipe.draw()
    disjointed = replace(recipe, setup_mode="disjointed").draw()
    assert (disjointed.jobs, disjointed.periods) == (base.jobs, base.periods)
    assert replace(recipe, tariff="tou2").draw().jobs == base.jobs
    longer = replace(recipe, setup_minutes=(25, 50)).draw()
    assert [replace(o, setup_minutes=0) for o in options(longer)] == [
        replace(o, setup_minutes=0) for o in options(base)
    ]
    assert replace(recipe, seed=4).draw().jobs != base.jobs


def test_the_draws_never_change():
    drawn = json.dumps([astuple(option)[:5] for option in options(Recipe(10, 30, seed=7).draw())])
    assert hashlib.sha256(drawn.encode()).hexdigest()[:16] == "8ee3c05488819ada"


def test_a_grid_is_written_and_its_factors_are_read_back(cli, tmp_path):
    flags = "--machines 2,3 --setup 2,0-9 --epsilon 0.5 --alpha 2 --processing 9-20 --power 1-2 --start-hour 6"
    assert cli(f"generate {flags} --setup-mode disjointed --seed 5 --count 2 -o grid").code == 0
    recipes = {recipe_of(cpsched.read(path)) for path in (tmp_path / "grid").iterdir()}
    assert recipes == {
        Recipe(machines, 2 * machines, "tou1", setup, 0.5, 2, "disjointed", seed, (9, 20), (1, 2), 6)
        for machines in (2, 3)
        for setup in ((25, 50), (0, 9))
        for seed in (5, 6)
    }


def test_an_edited_instance_has_no_recipe():
    instance = Recipe().draw()
    assert recipe_of(replace(instance, jobs=instance.jobs[::-1])) is None


def test_standard_output_and_a_file_hold_the_same_instance(cli, tmp_path):
    cli("generate -o one.json")
    assert json.loads(cli("generate").out) == json.loads((tmp_path / "one.json").read_text())


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--machines 0", "--machines"),
        ("--jobs many", "--jobs"),
        ("--tariff tou3", "tou1 or tou2"),
        ("--setup 4", "--setup"),
        ("--setup 9-5", "--setup"),
        ("--epsilon nan", "--epsilon"),
        ("--alpha 1,0.01", "raise --alpha"),
        ("--alpha 1e300", "over a year"),
        ("--count 0", "--count"),
        ("--machines 1000 --jobs 100000", "at most"),
    ],
)
def test_bad_factors_are_named_and_nothing_is_written(cli, tmp_path, flags, named):
    result = cli(f"generate {flags} -o grid")
    assert result.code == 2 and named in result.said
    assert not list(tmp_path.iterdir())


def test_the_paper_preset_has_the_largest_cells_that_the_paper_reports():
    cells = PRESETS["paper"].cells
    assert len(set(cells)) == len(cells)
    largest = Recipe(20, 220), Recipe(20, 190, setup_mode="disjointed"), Recipe(10, 30, "tou2")
    assert {replace(cell, horizon="fitted") for cell in largest} <= set(cells)
