"""Conflicts and remedies on tiny plants that mix all rules, against brute force."""

import os
from dataclasses import replace
from functools import cache

from cpsched import Job, Link, Machine, Period
from cpsched.planning.conflicts import explain
from cpsched.planning.conflicts.cores import rules_in
from cpsched.planning.conflicts.oracle import Oracle
from cpsched.planning.conflicts.remedies import remedies
from cpsched.planning.conflicts.variants import unpriced
from cpsched.solvers.run import Run, SolveParams
from tests.brute_force import EVERYTHING, FEATURES, has_plan, tiny_plant

USUAL_CASES = 48
CASES = int(os.environ.get("CPSCHED_PROPERTY_CASES", USUAL_CASES))
BLAMEABLE = {"after", "power_cap_kw", "unavailable", "starts_in", "family", "committed"}
BLAMEABLE |= {"resources", "import_limit_kw", "max_wait_minutes"}


@cache
def sample(seed):
    features = [EVERYTHING[2 + seed // 2 % 6]] if seed % 2 else (FEATURES, EVERYTHING)[seed % 4 // 2]
    plant = tiny_plant(seed, *features, *["under_way"] * (seed % 3 == 2))
    capped = replace(plant, power_cap_kw=20 + seed * 7 % 60) if seed % 5 == 0 else plant
    return capped.finishing_by(plant.horizon - 3 - seed % 4)


@cache
def infeasible_samples():
    return [instance for instance in map(sample, range(CASES)) if not has_plan(instance)]


def claimed(instance, conflict):
    """The instance with only the conflict's jobs and keys, without the code under test."""

    def kept(item):
        return {key: getattr(item, key) for key in conflict.rules if hasattr(item, key)}

    def links(job):
        among = [link for link in job.after if link.job in conflict.jobs]
        return tuple(Link(link.job, link.wait_minutes, **kept(link)) for link in among)

    jobs = [Job(job.name, job.options, job.quantity, **kept(job)) for job in instance.jobs if job.name in conflict.jobs]
    return replace(
        instance,
        jobs=tuple(replace(job, after=links(job)) for job in jobs),
        machines=tuple(Machine(machine.name, **kept(machine)) for machine in instance.machines),
        periods=instance.periods if "import_limit_kw" in conflict.rules else (Period(instance.horizon, 0),),
        resources=instance.resources if "resources" in conflict.rules else (),
        **{key: None for key in ("setup_windows", "power_cap_kw", "setters") if key not in conflict.rules},
    )


def test_an_explained_conflict_is_infeasible_and_comes_with_a_remedy():
    blamed = set()
    for instance in infeasible_samples():
        # By default, a plant is explained only if it has a rule that has not been blamed yet.
        if CASES == USUAL_CASES and blamed >= BLAMEABLE.intersection(instance.rules):
            continue
        run = Run(instance, SolveParams(workers=1))
        explain(run)
        conflict = run.findings.conflict
        assert not has_plan(claimed(instance, conflict)), conflict
        assert conflict.remedy.endswith(("job fits.", "may be others.", "may not be skipped.")), conflict
        blamed.update(conflict.rules)
    assert blamed >= BLAMEABLE
    assert not blamed & {"may_pause", "due", "skip_price", "demand_charges"}


def test_each_remedy_is_enough():
    verbs = set()
    for instance in map(unpriced, infeasible_samples()[::3]):
        oracle = Oracle(Run(instance, SolveParams(workers=1)), 30, 30)
        *_, found = [], *remedies(instance, instance, oracle.fits_quickly, oracle.fits)
        for remedy in found:
            loosened = remedy.change.apply(remedy.enough)
            assert has_plan(loosened), str(remedy)
            assert all(m.committed == instance.machines_by_name[m.name].committed for m in loosened.machines)
            assert all(job.ready == instance.jobs_by_name[job.name].ready for job in loosened.jobs)
            verbs.add(str(remedy).split()[0])
    assert verbs >= {"extend", "raise", "cut", "leave"}


def test_dropping_a_rule_never_loses_the_plan():
    for instance in map(sample, range(CASES)):
        if instance not in infeasible_samples():
            for rule in rules_in(instance):
                assert has_plan(rule.drop(instance)), rule.keys
