"""The engine as a whole, and each of its proofs alone, against trying everything."""

import random
from dataclasses import fields, replace

import pytest

import cpsched
from cpsched import (
    Commitment,
    Instance,
    Job,
    Link,
    Machine,
    Need,
    Option,
    Period,
    Place,
    ProfileSegment,
    Resource,
    RestState,
)
from cpsched.solvers.engine.network import places_every_job
from tests.brute_force import optimum, tiny_instance, tiny_plant
from tests.solvers.engine.helpers import (
    CASES,
    NO_COLUMNS,
    NO_ENUMERATION,
    NO_FLOWS,
    assert_proves,
    context_for,
    each_mix,
    params_with,
    prove_alone,
    run_engine,
    small_shop,
)


@pytest.mark.parametrize("rules", [{}, {"rules": True}, {"rules": True, "cap": True}], ids=["plain", "rules", "cap"])
def test_auto_proves_the_optimum_of_a_shop(rules):
    for seed in range(CASES):
        instance = tiny_instance(seed, **rules)
        assert_proves(cpsched.solve(instance, time_limit=600, workers=1 + seed % 2), optimum(instance), seed)


@each_mix
def test_the_engine_proves_the_optimum_of_a_plant(features):
    for seed in range(CASES):
        instance = tiny_plant(seed, *features)
        assert_proves(run_engine(instance, workers=1 + seed % 2), optimum(instance), seed)


@pytest.mark.parametrize("features", [(), ("site",), ("dues", "routes")], ids="-".join)
def test_it_starts_from_the_work_under_way(features):
    for seed in range(CASES):
        instance = tiny_plant(seed, *features, "under_way")
        assert_proves(run_engine(instance), optimum(instance), seed)


def test_with_no_job_left_it_still_chooses_the_rests():
    for seed in range(CASES):
        instance = replace(tiny_plant(seed, "site", "states", "under_way"), jobs=())
        assert_proves(run_engine(instance, constructs=False), optimum(instance), seed)


@pytest.mark.parametrize("groups", [{}, NO_ENUMERATION, NO_COLUMNS], ids=["enumeration", "branching", "flows"])
def test_each_proof_finds_the_optimum_without_the_search(groups):
    # From poor multipliers, so that the Lagrangian bound leaves the others something to do.
    params = params_with(bound={"steps_per_stage": 0}, **groups)
    for seed in range(2 * CASES):
        instance = tiny_instance(seed, rules=seed % 2, cap=groups is NO_COLUMNS and seed % 3 == 0)
        context = context_for(instance, params)
        if places_every_job(context.problem.network):
            assert_proves(prove_alone(context), optimum(instance), seed)


def test_pricing_in_stages_proves_what_the_flows_do():
    stages = {"partial_pricing_work": 0, "partial_pricing_share": 0.4, "heuristic_work_share": 9}
    columns = {"first_beam": 1, "beam_growth": 4, "heuristic_beam_divisor": 2, **stages}
    for seed in range(CASES // 2):
        instance = small_shop(seed, machines=3, jobs=9)
        by_flows = run_engine(instance, params_with(**NO_COLUMNS))
        assert by_flows.status == "optimal"
        context = context_for(instance, params_with(bound={"steps_per_stage": 0}, columns=columns, **NO_FLOWS))
        assert_proves(prove_alone(context), by_flows.cost, seed)


OFF = RestState("off", 0, 0, 0, 1, 10)
MACHINE = Machine("A", idle_kw=20, rest_states=(OFF,))
JOB = Job("X", (), due=6, late_price=6, family="red", move_price=1)
OTHER_VALUES = {
    Machine: {
        "unavailable": ((2, 5),),
        "idle_kw": 5,
        "rest_states": (replace(OFF, up_kw=90),),
        "starts_in": "off",
        "ends_in": "off",
        "family": "red",
        "changeovers": {"red": {"red": 2}},
        "committed": (Commitment(3, 10),),
    },
    Job: {
        "quantity": 2,
        "release": 4,
        "ready": 5,
        "deadline": 4,
        "due": 3,
        "late_price": 60,
        "skip_price": 0.1,
        "planned": (Place("B", 4),),
        "move_price": 3,
        "may_pause": True,
        "family": "blue",
        "after": (Link("X", 1),),
    },
    Option: {
        "processing_minutes": 1,
        "processing_kw": 10,
        "setup_minutes": 2,
        "setup_kw": 70,
        "needs": (Need("Crew"),),
        "price": 0.5,
        "profile": (ProfileSegment(1, 110), ProfileSegment(1, 10)),
    },
}
"""For every key, a value that differs from the twins' own."""
TWIN_KEYS = [
    (form, field.name)
    for form in OTHER_VALUES
    for field in fields(form)
    if field.name not in ("name", "machine", "options")
]


def twins(seed, form=None, **changes):
    """Two machines and two jobs. The second machine, the second job, or its option on that machine has the changes."""
    rng = random.Random(seed)
    machine = replace(MACHINE, unavailable=((6, 7),))
    option = Option("A", 2, 60, 1, 30)
    options = option, replace(option, machine="B")
    second_options = option, replace(options[1], **changes) if form is Option else options[1]
    return Instance(
        tuple(Period(2, rng.randint(-1, 9) / 4) for _ in range(5)),
        (machine, replace(machine, name="B", **changes if form is Machine else {})),
        (
            replace(JOB, options=options),
            replace(JOB, name="Y", options=second_options, **changes if form is Job else {}),
        ),
        resources=(Resource("Crew", price=30),),
    )


def test_twins_are_one_class():
    problem = context_for(twins(0)).problem
    assert (len(problem.machine_classes), len(problem.jobs)) == (1, 1)
    assert_proves(run_engine(twins(0)), optimum(twins(0)))


@pytest.mark.parametrize(("form", "key"), TWIN_KEYS, ids=[key for _, key in TWIN_KEYS])
def test_twins_that_differ_in_one_key_are_told_apart(form, key):
    for seed in range(CASES // 4):
        instance = twins(seed, form, **{key: OTHER_VALUES[form][key]})
        assert_proves(run_engine(instance), optimum(instance), seed)
    problem = context_for(instance).problem
    assert len(problem.machine_classes) + len(problem.jobs) > 2 or key == "quantity"
