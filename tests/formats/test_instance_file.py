import json
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from jsonschema import Draft202012Validator

from cpsched import InputError, Job, Option, read
from cpsched.commands.app import run
from cpsched.formats.instance_file import (
    instance_from_json,
    instance_to_json,
    read_instance,
    write_instance,
)
from cpsched.formats.schema import instance_schema
from cpsched.model.validation import validate
from tests.brute_force import tiny_instance, tiny_plant
from tests.formats.helpers import FIXTURES, INSTANCES, refusal

GONE = object()
OPTION = ("jobs", 0, "options", 0)
EVERY_KEY = FIXTURES.parent / "every-key.json"
SCHEMA = Draft202012Validator(instance_schema())


def changed(path, value, file=FIXTURES / "instance.json"):
    document = parent = json.loads(file.read_text())
    for key in path[:-1]:
        parent = parent[key]
    if value is GONE:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    return document


def paths(node, path=()):
    for key in node if isinstance(node, dict) else range(min(len(node), 1)) if isinstance(node, list) else ():
        yield (*path, key)
        yield from paths(node[key], (*path, key))


@pytest.mark.parametrize(
    ("path", "value", "named"),
    [
        (("power_cap",), 5, "unknown key 'power_cap'; did you mean 'power_cap_kw'?"),
        (("remarks",), "", "unknown key 'remarks'; remove it, or use one of 'periods', 'machines'"),
        (("jobs", 0, "dedline"), 5, "jobs[0] ('=1+1'): unknown key 'dedline'; did you mean 'deadline'?"),
        (("machines", 0, "Unavailable"), [], "did you mean 'unavailable'?"),
        ((*OPTION, "setup_mins"), 5, "options[0]: unknown key 'setup_mins'; did you mean 'setup_minutes'?"),
        ((*OPTION, "processing_kw"), GONE, "options[0]: the key 'processing_kw' is missing"),
        (("setup_mode",), GONE, "'jointed' or 'disjointed'"),
        ((*OPTION, "processing_minutes"), -5, "job '=1+1': on machine 'Mill', processing_minutes is -5; give a whole"),
        ((*OPTION, "processing_minutes"), 1.5, "is 1.5; give a whole number"),
        ((*OPTION, "machine"), "Mil", "unknown machine 'Mil'; add it to machines, or did you mean 'Mill'?"),
        ((*OPTION, "processing_kw"), float("nan"), "processing_kw is nan"),
        (("periods", 1, "price"), float("inf"), "periods[1]: price is inf"),
        (("periods", 1, "price"), "0.3", "periods[1]: price is '0.3'; give a number"),
        (("jobs", 1, "name"), "=1+1", "jobs[0] and jobs[1] are both named"),
        (("machines", 1, "name"), "Mill", "are both named 'Mill'"),
        (("jobs",), [], "jobs is empty"),
        (("setup_windows",), [0, 60], "as in [[0, 60]]"),
        (("setup_windows",), [[60, 0]], "ends before it starts"),
        (("version",), 2, "version is 2, but this cpsched reads version 1; upgrade"),
        (("start",), "Monday", "start is 'Monday'; give a date and time"),
        (("start",), "2024-10-27T02:30", "occurs twice"),
        (("start",), GONE, "add start, or remove timezone"),
        (("timezone",), "Mars", "timezone is 'Mars'"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_remedy(tmp_path, path, value, named):
    (tmp_path / "bad.json").write_text(json.dumps(changed(path, value)))
    message = refusal(read_instance, tmp_path / "bad.json")
    assert message.startswith(f"{tmp_path / 'bad.json'}: ") and named in message


@pytest.mark.parametrize(
    ("path", "value", "named"),
    [
        (("periods", 0, "solar_kw"), -5, "periods[0]: solar_kw is -5; give a number from 0"),
        (("demand_charges", 0, "interval_minutes"), 0, "demand_charges[0]: interval_minutes is 0; give a whole"),
        (("demand_charges", 0, "price"), GONE, "demand_charges[0] ('Evening'): the key 'price' is missing"),
        (("demand_charges", 0, "spans"), [[9, 3]], "spans[0] is [9, 3], which ends before it starts"),
        (("demand_charges",), {"price": 1}, "give a list of objects"),
        (("setters",), 1.5, "setters is 1.5; give a whole number from 0 to 1,000"),
        (("jobs", 0, "may_pause"), "yes", "job 'Anneal': may_pause is 'yes'; give true or false"),
        (("jobs", 0, "skip_price"), -1, "job 'Anneal': skip_price is -1"),
        (("jobs", 0, "after"), ["Cast"], "after[0]: 'Cast' is not an object; give one with the keys job"),
        (("jobs", 0, "after", 0, "job"), "cast", "unknown job 'cast'; add it to jobs, or did you mean 'Cast'?"),
        (("jobs", 0, "after", 0, "job"), "Anneal", "in a cycle: 'Anneal' after 'Anneal'; remove"),
        (
            ("jobs", 0, "planned", 0, "machine"),
            "Saw",
            "unknown machine 'Saw'; add it to machines, or use one of 'Oven'",
        ),
        (("machines", 0, "starts_in"), "of", "unknown state 'of'; add it to rest_states, or did you mean 'off'?"),
        (("machines", 0, "starts_in"), "on", "which is no rest state; remove starts_in"),
        (("machines", 1, "ends_in"), "off", "machine 'Press': ends_in: unknown state 'off'; add it to rest_states, or"),
        (("machines", 0, "rest_states", 1, "name"), "off", "rest_states[0] and rest_states[1] are both named 'off'"),
        (("machines", 0, "rest_states", 0, "up_kw"), None, "machine 'Oven': state 'off': up_kw is null"),
        (("machines", 0, "changeovers"), {"steel": 5}, "give minutes by from and to, as in"),
        (("machines", 0, "changeovers", "steel", "brass"), -1, "changeovers: from 'steel' to 'brass' is -1"),
        ((*OPTION, "needs", 0, "resource"), "crane", "unknown resource 'crane'; add it to resources, or did you mean"),
        ((*OPTION, "needs", 0, "amount"), 0, "needs[0]: amount is 0; give a number above 0"),
        ((*OPTION, "needs", 0, "during"), "run", "give 'setup' or 'processing' or 'throughout'"),
        (("machines", 1, "committed", 0, "needs", 0, "resource"), "Saw", "committed[0].needs[0]: unknown resource"),
        ((*OPTION, "profile", 0, "minutes"), 31, "the profile's minutes add up to 91, but processing_minutes is 90"),
        ((*OPTION, "processing_kw"), 110, "on machine 'Oven', processing_kw is 110; give the profile's mean, 70"),
        (("jobs", 0, "after", 0, "max_wait_minutes"), 19, "give at least its wait_minutes, 20"),
        (("demand_charges", 0, "step_minutes"), 4, "give a number that divides its interval_minutes, 30"),
        (("resources", 0, "calendar"), [{"span": [5, 9]}, {"span": [0, 6]}], "[0, 6] and [5, 9] of its calendar"),
        (("resources",), [{"name": "Crane"}] * 2, "resources[0] and resources[1] are both named 'Crane'"),
    ],
)
def test_a_bad_key_of_the_site_or_the_shop_is_refused_with_its_place_and_remedy(path, value, named):
    assert named in refusal(instance_from_json, changed(path, value, EVERY_KEY))


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("", "the file is empty"),
        ('{\n"version": 1,\n}', "line 3, column 1"),
        ('{"version": 1, "version": 1}', "appears twice"),
        ('{"version": 1, "schedule": []}', "not an instance"),
        ('{"version": 2, "orders": []}', "upgrade"),
        ("[]", "not an instance"),
        ('// week 2\n{"version": 1}', "remove the comment"),
        ('{"name": "Gehäuse"}', "save it as UTF-8"),
    ],
)
def test_a_file_that_is_no_instance_is_refused(tmp_path, text, named):
    (tmp_path / "bad.json").write_text(text, encoding="cp1252")
    assert named in refusal(read_instance, tmp_path / "bad.json")
    assert named in refusal(read, tmp_path / "bad.json")


def test_instances_come_back_as_they_were_written():
    for seed in range(60):
        for instance in tiny_instance(seed, rules=True, cap=seed % 2), tiny_plant(seed):
            document = json.loads(json.dumps(instance_to_json(instance)))
            assert instance_from_json(document) == instance and SCHEMA.is_valid(document)


def test_every_key_is_read_written_and_documented():
    document, manual = json.loads(EVERY_KEY.read_text()), (INSTANCES.parent / "docs" / "formats.md").read_text("utf-8")
    assert instance_to_json(instance_from_json(document)) == document
    objects = [SCHEMA.schema, *SCHEMA.schema["$defs"].values()]
    for key in {key for declared in objects for key in declared["properties"]} - {"$schema"}:
        assert f'"{key}"' in json.dumps(document) and f"`{key}`" in manual, key


def test_a_start_keeps_its_zone_across_a_clock_change(tmp_path):
    start = datetime(2024, 10, 27, 2, 30, tzinfo=ZoneInfo("Europe/Berlin"))
    example = read_instance(INSTANCES / "example.json")
    for fold, an_hour_later in ((0, "02:30:00+01:00"), (1, "03:30:00+01:00")):
        write_instance(tmp_path / "a.json", replace(example, start=start.replace(fold=fold)))
        assert read_instance(tmp_path / "a.json").clock(60).isoformat().endswith(an_hour_later)


def test_only_the_file_reader_refuses_a_job_longer_than_the_horizon():
    instance = replace(tiny_instance(0), jobs=(Job("Long", (Option("M0", 999, 1),)),))
    assert instance_from_json(instance_to_json(instance)) == instance


@pytest.mark.parametrize(("job", "minutes"), [({"skip_price": 1}, 999), ({"family": "steel"}, 1)])
def test_a_job_that_may_be_skipped_or_need_no_setup_is_not_too_long(tmp_path, job, minutes):
    instance = replace(tiny_instance(0), jobs=(Job("Long", (Option("M0", minutes, 1, 999),), **job),))
    write_instance(tmp_path / "a.json", instance)
    assert read_instance(tmp_path / "a.json") == instance


def test_a_horizon_cut_short_is_infeasible_and_not_bad_input():
    assert validate(read_instance(INSTANCES / "rules.json").finishing_by(1)) is None


def test_a_whole_float_is_a_whole_number():
    minutes = instance_from_json(changed((*OPTION, "processing_minutes"), 30.0)).jobs[0].options[0].processing_minutes
    assert (minutes, type(minutes)) == (30, int)


def fits_the_schema(document, path):
    """Only the member in which `path` lies is validated, which is several times quicker."""
    if len(path) == 1:
        return SCHEMA.is_valid(document)
    return SCHEMA.evolve(schema=SCHEMA.schema["properties"][path[0]]).is_valid(document[path[0]])


@pytest.mark.parametrize("file", [FIXTURES / "instance.json", EVERY_KEY], ids=lambda file: file.name)
def test_the_schema_and_the_reader_agree(file):
    """Every value is replaced by each of a set of others. Only what no schema can see may be judged differently."""
    beyond_a_schema = ("unknown machine", "start is", "timezone is", "ends before it starts")
    beyond_a_schema += ("unknown state", "unknown job", "unknown resource", "profile", "wait_minutes", "divides")
    for path in paths(changed(("version",), 1, file)):
        for value in (GONE, None, True, -1, 0, 1, 2.0, 0.5, 2e9, " ", "x", "x" * 201, [], {}, {"other": 1}):
            document = changed(path, value, file)
            try:
                instance_from_json(document)
            except InputError as error:
                assert any(s in str(error) for s in beyond_a_schema) or not fits_the_schema(document, path), (
                    path,
                    value,
                )
            else:
                assert fits_the_schema(document, path), (path, value)


def test_the_schema_command_prints_a_valid_schema(capsys):
    assert run(["schema"]) == 0
    printed = json.loads(capsys.readouterr().out)
    Draft202012Validator.check_schema(printed)
    assert printed == SCHEMA.schema


@pytest.mark.parametrize("path", sorted(INSTANCES.glob("*.json")), ids=lambda path: path.name)
def test_every_shipped_instance_reads_and_fits_the_schema(path):
    document = json.loads(path.read_text())
    assert len(read_instance(path).jobs) == len(document["jobs"]) and SCHEMA.is_valid(document)
