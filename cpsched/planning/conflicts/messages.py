"""The sentence that says why a core has no plan."""

from itertools import pairwise

from cpsched.model import Instance, Job
from cpsched.model.durations import duration
from cpsched.model.spans import complement
from cpsched.planning.conflicts.cores import rules_in
from cpsched.planning.conflicts.job_rules import Routes
from cpsched.planning.conflicts.phrases import MOST_NAMED, from_to, job_names, kilowatts, listed, moment
from cpsched.planning.conflicts.shared_limits import limit_on
from cpsched.planning.conflicts.variants import limits_power
from cpsched.solvers.forms import Activity
from cpsched.solvers.infeasibility import SETUP_TIME, EmptyShop, Workload

_TIME_LOST_TO = {
    "committed": "the work under way",
    "unavailable": "downtime",
    "starts_in": "warm-up",
    "ends_in": "going down",
}
"""By a machine's key."""


def describe_core(core: Instance, names_horizon: bool) -> str:
    """Where no count shows the reason."""
    given = _given(core, names_horizon)
    if not core.jobs:
        return f"The machines cannot keep their own rules, whatever is planned, {given}."
    cannot = {1: "cannot", 2: "cannot both"}.get(core.copies, "cannot all")
    used = {option.machine for job in core.jobs for option in job.options}
    machines = listed(machine.name for machine in core.machines if machine.name in used)
    return f"{job_names(core.jobs)} {cannot} be placed on {machines}, {given}."


def describe_misfit(core: Instance, shop: EmptyShop, names_horizon: bool) -> str:
    """The core is one job, which the shop has too."""
    activity = shop.forms.activities_by_name[core.jobs[0].name]
    needs = duration(min(shop.least_minutes(activity, mode) for mode in activity.modes))
    if len(activity.modes) > 1 or activity.family is not None:
        needs = f"at least {needs}"
    if limits_power(core):
        peaks = (max(segment.kw for segment in shop.least_segments(activity, mode)) for mode in activity.modes)
        needs += f" and {kilowatts(min(peaks))}"
    machines = listed((mode.machine for mode in activity.modes), "or")
    return f"{activity.name} needs {needs} on {machines} and does not fit even alone, {_given(core, names_horizon)}."


def describe_too_long(instance: Instance, shop: EmptyShop, activity: Activity) -> str | None:
    """None unless the job has time enough on some machine, but on none without a break."""
    forms = shop.forms
    earliest = activity.release
    latest = forms.latest_end(activity)
    shortfalls = []
    for mode in activity.modes:
        if shop.least_minutes(activity, mode) <= latest - earliest:
            stretches = complement(forms.machines[mode.machine].downtime, earliest, latest)
            longest = max((end - start for start, end in stretches), default=0)
            unbroken = mode.run_minutes if forms.may_wait else shop.least_minutes(activity, mode)
            shortfalls.append((unbroken - longest, unbroken, longest, mode.machine))
    if activity.may_pause or not shortfalls:
        return None
    shortfall, unbroken, longest, machine = min(shortfalls)
    if shortfall <= 0 or not longest:
        return None
    during = f" {from_to(instance, (earliest, latest))}" if (earliest, latest) != (0, forms.horizon) else ""
    elsewhere = ", and it fits no better on its other machines" if len(activity.modes) > 1 else ""
    return (
        f"{activity.name} is longer than any open stretch: it needs {duration(unbroken)} on {machine} without a break, "
        f"but {machine} is open for at most {duration(longest)} at a time{during}{elsewhere}."
    )


def describe_chain(core: Instance, chain: list[Job], names_horizon: bool) -> str:
    links = (link for earlier, later in pairwise(chain) for link in later.after if link.job == earlier.name)
    waits = sum(link.wait_minutes for link in links)
    work = sum(min(option.processing_minutes for option in job.options) for job in chain)
    names = [job.name for job in chain]
    if len(names) > MOST_NAMED:
        names = [*names[:3], f"({len(names) - 6:,} more)", *names[-3:]]
    takes = f"at least {duration(work)} of processing" + (f" and {duration(waits)} of waiting" if waits else "")
    given = _given(Routes().drop(core), names_horizon)
    return f"The chain {' → '.join(names)} takes {takes}, so {names[-1]} cannot end in time, {given}."


def describe_overload(instance: Instance, workload: Workload) -> str:
    """As in "J4 and J9 can run only on M2 and need 10 h before Tue 14:00; M2 has 9 h." """
    names = {need.activity.name for need in workload.needs}
    jobs = [job for job in instance.jobs if job.name in names]
    who = f"The {instance.copies:,} jobs" if len(jobs) == len(instance.jobs) > MOST_NAMED else job_names(jobs)
    need = "need" if all(len(job.options) == 1 and job.family is None for job in jobs) else "need at least"
    start = min(need.window[0] for need in workload.needs)
    end = max(need.window[1] for need in workload.needs)
    during = from_to(instance, (start, end)) if start else f"before {moment(instance, end)}"

    if limit := limit_on(workload.supply):
        needed, offered = limit.describe_workload(instance, workload)
        if workload.closed_minutes:
            offered += " in working hours"
        if workload.offered < limit.size(instance) * workload.open_minutes and "committed" in instance.rules:
            offered += " beside the work under way"
    else:
        who += _where_they_can_run(instance, jobs, workload)
        needed = duration(int(workload.needed)) + (" of setup" if workload.supply.name == SETUP_TIME else "")
        offered = _what_machines_have(instance, workload)
    if any(spans != [(start, end)] for spans in workload.reach.values()):
        offered += " within these jobs' releases and deadlines"
    return f"{who} {need} {needed} {during}; {offered}."


def describe_shortfall(workload: Workload) -> str:
    """What is at least needed. Only a solver can tell whether it is enough."""
    limit = limit_on(workload.supply)
    if limit is None:
        short = duration(int(workload.needed - workload.offered))
        return f"Give these jobs at least {short} more of {workload.supply.name}, or take as much work away."
    if not workload.open_minutes:
        return "Give these jobs more time."
    return f"{limit.describe_least(float(workload.needed) / workload.open_minutes)}, or give these jobs more time."


def _where_they_can_run(instance: Instance, jobs: list[Job], workload: Workload) -> str:
    if len(workload.reach) == len(instance.machines):
        return ""
    has_no_other = all(option.machine in workload.reach for job in jobs for option in job.options)
    return f" {'can run' if has_no_other else 'fit'} only on {listed(workload.reach, 'or')} and"


def _what_machines_have(instance: Instance, workload: Workload) -> str:
    count = len(workload.reach)
    machines = f"the {count} machines" if count == len(instance.machines) > 1 else listed(workload.reach)
    have = f"{machines} {'has' if count == 1 else 'have'} {duration(workload.open_minutes)}"
    if workload.supply.name == SETUP_TIME:
        return f"{have} in staffed hours"
    if not workload.closed_minutes:
        return have
    used = [instance.machines_by_name[name] for name in workload.reach]
    losses = [words for key, words in _TIME_LOST_TO.items() if any(getattr(machine, key) for machine in used)]
    return f"{have} outside {listed(losses)}"


def _given(core: Instance, names_horizon: bool) -> str:
    """Every rule that is left in the core."""
    facts = [fact for rule in rules_in(core) for fact in rule.facts(core)]
    if names_horizon or not facts:
        facts.append(f"the end of the horizon at {moment(core, core.horizon)}")
    return f"given {listed(facts, most=2 * MOST_NAMED)}"
