"""From "infeasible" to a small conflict and its remedies, published step by step."""

from collections.abc import Callable, Iterator

from cpsched.model import Instance
from cpsched.planning.conflicts.cores import horizon_matters, restricted, rules_in, with_fewer_jobs, with_fewer_rules
from cpsched.planning.conflicts.counted import SETTLES_CONFLICT, Diagnosis, diagnose_by_counting
from cpsched.planning.conflicts.messages import describe_core
from cpsched.planning.conflicts.oracle import Oracle
from cpsched.planning.conflicts.phrases import MOST_NAMED
from cpsched.planning.conflicts.remedies import Remedy, advise, remedies
from cpsched.planning.conflicts.variants import (
    jobs_can_help,
    only_jobs,
    unpriced,
    with_later_calendar,
    with_other_jobs_optional,
)
from cpsched.solvers.run import Run

SECONDS = 5.0
"""The most that an explanation adds to a solve."""
SECONDS_EACH = 0.5
"""For one question to CP-SAT. Shrinking and bisecting ask dozens."""
SHRINKING_SHARE = 0.6
"""The rest is kept for the remedies."""

SETTLES_ALL = "Then every job fits."
SETTLES_REQUIRED = "Then every job fits that may not be skipped."


def explain(run: Run, extended: Callable[[int], Instance] | None = None) -> None:
    """Put the reason into the run's findings. Its instance must already be proved infeasible.

    `extended` gives the same problem over so many minutes more, with its repeating rules.
    """
    ends_at = run.budget.seconds + min(SECONDS, run.budget.remaining)
    instance = unpriced(run.instance)
    if extended:
        instance = with_later_calendar(instance, extended)

    counted = diagnose_by_counting(instance)
    oracle = Oracle(run, SHRINKING_SHARE * (ends_at - run.budget.seconds), SECONDS_EACH)
    for diagnosis in [counted] if counted else _ever_smaller(instance, oracle):
        run.findings.conflict = diagnosis.conflict

    oracle = Oracle(run, ends_at - run.budget.seconds, SECONDS_EACH)
    for advice in _ever_better_advice(instance, diagnosis.core, oracle):
        run.findings.conflict = diagnosis._replace(remedy=advice).conflict


def _required(instance: Instance) -> Instance:
    return only_jobs(instance, (job.name for job in instance.jobs if job.skip_price is None))


def _ever_smaller(instance: Instance, oracle: Oracle) -> Iterator[Diagnosis]:
    def diagnosis(core: Instance, names_horizon: bool = True) -> Diagnosis:
        return Diagnosis(core, describe_core(core, names_horizon))

    def fits(part: Instance) -> bool | None:
        return oracle.fits(with_other_jobs_optional(part, instance))

    core = _required(instance)
    yield diagnosis(core)
    jobless = only_jobs(core, ())
    if jobs_can_help(jobless) and fits(jobless) is False:
        core = jobless
    else:
        # Presolve is known to return wrong literals at times, so its core is proved again on its own.
        suspects = only_jobs(core, oracle.suspects(core))
        if suspects != core and fits(suspects) is False:
            core = suspects
            yield diagnosis(core)
        core = with_fewer_jobs(core, fits, lambda: oracle.remaining > 0)
        yield diagnosis(core)
    core = with_fewer_rules(core, fits)
    yield diagnosis(core, horizon_matters(core, fits))


def _ever_better_advice(instance: Instance, core: Instance, oracle: Oracle) -> Iterator[str]:
    """First what settles the conflict, which is quick to find; then what makes room for every job, if anything does."""
    conflict = restricted(instance, core.jobs_by_name, rules_in(core))
    whole = only_jobs(instance, instance.jobs_by_name) if jobs_can_help(instance) else _required(instance)
    settles_all = SETTLES_REQUIRED if "skip_price" in instance.rules else SETTLES_ALL
    targets = [(conflict, SETTLES_CONFLICT), (whole, settles_all)]
    if conflict == whole:
        del targets[0]
    elif len(core.jobs) > MOST_NAMED:
        targets.reverse()

    helpful_flags: list[str] = []
    for target, outcome in targets:
        found: list[Remedy] = []
        for found in remedies(target, core, oracle.fits_quickly, oracle.fits):
            partial = [flag for flag in helpful_flags if flag not in map(str, found)]
            yield "".join(f"It helps, but may not be enough, to {flag}. " for flag in partial) + advise(found, outcome)
        if found and outcome == settles_all:
            return
        helpful_flags = [str(remedy) for remedy in found if remedy.change.is_flag]
