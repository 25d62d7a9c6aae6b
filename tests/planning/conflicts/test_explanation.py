"""Conflicts and remedies on tiny random instances, against brute force."""

import os
from dataclasses import replace
from functools import cache

from cpsched import Machine
from cpsched.planning.conflicts import explain
from cpsched.planning.conflicts.counted import diagnose_by_counting
from cpsched.planning.conflicts.oracle import Oracle
from cpsched.planning.conflicts.remedies import remedies
from cpsched.solvers.forms import compile_forms
from cpsched.solvers.infeasibility import EmptyShop
from cpsched.solvers.run import Run
from tests.brute_force import optimum, placements, tiny_instance

MORE = int(os.environ.get("CPSCHED_PROPERTY_CASES", 0))
"""Seeds on top of the few hundred that always run."""


def fits(instance):
    free = replace(instance, periods=tuple(replace(period, price=0) for period in instance.periods))
    return optimum(free) is not None


@cache
def sample(seed):
    return tiny_instance(seed, rules=seed % 4 != 0, cap=seed % 3 == 0)


@cache
def infeasible_samples():
    """Jobs that do not fit alone are the common case, so most of them are passed over."""
    samples = [(seed, sample(seed)) for seed in range(600 + MORE)]
    return [instance for seed, instance in samples if (seed < 60 or not misfits(instance)) and not fits(instance)]


def claimed(instance, jobs, rules):
    """The instance cut down to some jobs and rules, without the code under test."""
    unset = {rule: None for rule in ("release", "deadline") if rule not in rules}
    return replace(
        instance,
        jobs=tuple(replace(job, **unset) for job in instance.jobs if job.name in jobs),
        machines=tuple(m if "unavailable" in rules else Machine(m.name) for m in instance.machines),
        **{rule: None for rule in ("setup_windows", "power_cap_kw") if rule not in rules},
    )


@cache
def explained(instance):
    run = Run(instance)
    explain(run)
    return run.findings.conflict


def misfits(instance):
    return [instance.jobs_by_name[activity.name] for activity in EmptyShop(compile_forms(instance)).misfits()]


@cache
def quick_conflict(instance):
    diagnosis = diagnose_by_counting(instance)
    return diagnosis and diagnosis.conflict


def test_misfits_are_the_jobs_with_no_placement():
    for instance in map(sample, range(600 + MORE)):
        cap = instance.power_cap_kw or 1e9
        loads = [[max(load.values()) for *_, load in placements(instance, job)] for job in instance.jobs]
        expected = [job for job, peaks in zip(instance.jobs, loads, strict=True) if min(peaks, default=2e9) > cap]
        assert misfits(instance) == expected


def test_a_quick_conflict_is_itself_infeasible():
    conflicts = [(instance, quick_conflict(instance)) for instance in map(sample, range(600 + MORE))]
    found = [(instance, conflict) for instance, conflict in conflicts if conflict]
    assert sum(len(conflict.jobs) > 1 for _, conflict in found) > 40
    for instance, conflict in found:
        assert not fits(claimed(instance, conflict.jobs, conflict.rules)), conflict


def test_an_explained_conflict_is_infeasible_and_comes_with_a_remedy():
    for instance in infeasible_samples()[::5]:
        conflict = explained(instance)
        assert not fits(claimed(instance, conflict.jobs, conflict.rules)), conflict
        assert conflict.remedy.endswith(("Then every job fits.", "there may be others.")), conflict


def test_a_conflict_from_the_solver_needs_each_of_its_jobs_and_rules():
    hard = [instance for instance in infeasible_samples() if not quick_conflict(instance)]
    assert len(hard) > 5
    for instance in hard:
        conflict = explained(instance)
        jobs, rules = set(conflict.jobs), set(conflict.rules)
        assert all(fits(claimed(instance, jobs, rules - {rule})) for rule in rules), conflict
        assert all(fits(claimed(instance, jobs - {job}, rules)) for job in jobs), conflict


def test_each_remedy_is_enough_and_any_less_is_not():
    verbs = set()
    for instance in infeasible_samples()[1::4]:
        oracle = Oracle(Run(instance), 30, 30)
        *_, found = [], *remedies(instance, instance, oracle.fits_quickly, oracle.fits)
        for remedy in found:
            assert fits(remedy.change.apply(remedy.enough)), str(remedy)
            assert not fits(remedy.change.apply(remedy.enough - 1)), str(remedy)
            verbs.add(str(remedy).split()[0])
    assert verbs >= {"move", "extend", "raise", "cut", "leave", "end"}
