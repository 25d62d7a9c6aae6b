import hashlib
import json
from dataclasses import replace

import pytest

import cpsched
from cpsched.formats.instance_file import instance_to_json
from cpsched.model.validation import validate
from cpsched.study.bench import PRESETS
from cpsched.study.generator import FAMILIES, PlantRecipe, Recipe, recipe_of
from cpsched.study.generator.paper import greedy_makespan

SITE = "base_kw solar_kw export_price demand_charges"
SIZES = [(1, 1, 1), (2, 7, 5), (4, 36, 15), (7, 20, 1)]


@pytest.mark.parametrize("family", FAMILIES)
def test_every_plant_holds_the_plan_that_it_was_drawn_around(family):
    for seed, (machines, jobs, resolution) in enumerate(SIZES):
        recipe = PlantRecipe(family, machines, jobs, ("jointed", "disjointed")[seed % 2], resolution, seed)
        instance, (schedule, rests) = recipe.draw_with_plan()
        validate(instance)
        assert cpsched.check(instance, schedule, rests).violations == ()


@pytest.mark.parametrize(
    ("family", "rules"),
    [
        ("plant", ""),
        ("shop", "release deadline unavailable setup_windows"),
        ("capped", "release deadline unavailable setup_windows power_cap_kw"),
        ("site", SITE),
        ("dues", "unavailable due late_price skip_price planned move_price"),
        ("states", "idle_kw rest_states starts_in ends_in"),
        ("families", "family changeovers"),
        ("routes", "after"),
        ("shifts", "unavailable may_pause setters"),
        ("tools", "resources needs"),
        ("heat", f"{SITE} step_minutes import_limit_kw profile after max_wait_minutes"),
    ],
)
def test_a_family_has_its_rules_and_no_others(family, rules):
    assert set(PlantRecipe(family).draw().rules) == set(rules.split())


@pytest.mark.parametrize(
    ("families", "digest"), [(slice(10), "06c6086e6836e883"), (slice(10, None), "387ac0f7b84edd7a")]
)
def test_a_seed_gives_the_same_plants_in_every_release(families, digest):
    plants = [instance_to_json(PlantRecipe(family).draw()) for family in list(FAMILIES)[families]]
    assert hashlib.sha256(json.dumps(plants, sort_keys=True).encode()).hexdigest()[:16] == digest


def test_a_written_plant_is_known_again_until_it_is_edited(cli):
    assert cli("generate --family works --machines 2 --jobs 6 --resolution 15 -o works.json").code == 0
    instance = cpsched.read("works.json")
    assert recipe_of(instance) == PlantRecipe("works", 2, 6, resolution=15)
    assert recipe_of(replace(instance, setters=1)) is None


@pytest.mark.parametrize("horizon", ["fitted", "tight"])
@pytest.mark.parametrize(("tariff", "periods"), [("tou1", 6), ("tou2", 24)])
def test_a_short_draw_spans_the_tariff_and_holds_a_plan(horizon, tariff, periods):
    instance = Recipe(5, 10, tariff, horizon=horizon).draw()
    assert len(instance.periods) == periods and instance.horizon >= greedy_makespan(instance.jobs)


@pytest.mark.parametrize("preset", ["quick", "models"])
def test_no_cell_that_the_findings_rest_on_lies_inside_one_price(preset):
    assert all(len({period.price for period in cell.draw().periods}) >= 3 for cell in PRESETS[preset].cells)


def test_a_draw_inside_one_price_is_warned_of(cli):
    assert "--horizon fitted" in cli("generate -o one.json").said
    assert "--horizon" not in cli("generate --horizon fitted -o one.json").said


def test_a_preset_is_written_with_its_own_horizon_or_the_papers(cli, tmp_path):
    assert (
        cli("generate --preset small -o grid").code == cli("generate --preset small --horizon paper -o grid").code == 0
    )
    assert {"5x10-tou1-s1-fitted-pjs-0", "5x10-tou1-s1-pjs-0"} <= {path.stem for path in (tmp_path / "grid").iterdir()}


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--family foundry", "one of plant, shop"),
        ("--family site --tariff tou1", "--tariff is for the paper's recipe"),
        ("--resolution 15", "add --family"),
        ("--family site --resolution 7", "1, 5 or 15"),
        ("--family site --machines 1 --jobs 151", "at most 150"),
        ("--preset sites", "no preset 'sites'"),
        ("--preset site --horizon tight", "--preset fixes the factors"),
        ("--horizon long", "paper, fitted or tight"),
    ],
)
def test_bad_factors_are_named_and_nothing_is_written(cli, tmp_path, flags, said):
    result = cli(f"generate {flags} -o grid")
    assert result.code == 2 and said in result.said
    assert not list(tmp_path.iterdir())
