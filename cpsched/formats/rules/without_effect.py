"""The rules and flags that would change nothing, which the user is told."""

from collections.abc import Iterator

from cpsched.formats.remarks import Remarks
from cpsched.formats.rules.calendar import CalendarRule
from cpsched.formats.rules.job_flags import late_price_of
from cpsched.formats.rules.resources import (
    SETTERS,
)
from cpsched.formats.tables import flag_text
from cpsched.model import Instance
from cpsched.model.requirements import shown
from cpsched.settings import Settings


def has_setups(instance: Instance) -> bool:
    options = (option for job in instance.jobs for option in job.options)
    return any(option.setup_minutes for option in options) or any(machine.changeovers for machine in instance.machines)


def remark_on_rules_for_setups(
    instance: Instance, entries: list[CalendarRule], has_setters: bool, settings: Settings, remarks: Remarks
) -> None:
    """No job has a setup. A sheet of shifts that would then bind nothing was probably meant for the machines."""
    staffed = [entry for entry in entries if entry.kind == "staffed hours"]
    if staffed:
        fault = "staffed hours have no effect, as they bind only setups and no job has one"
        remedy = "to stop the machines, give their hours with --open or on a sheet Opening hours, or --downtime"
        sheet = staffed[-1].sheet
        if sheet is None or any(entry.kind == "opening hours" for entry in entries):
            remarks.warn(f"{fault}; {remedy}")
        else:
            remarks.ask(f"{staffed[-1].source}: {fault}; {remedy}; or else give {flag_text('--ignore', sheet)}")
    if has_setters:
        remarks.warn("the number of setters has no effect, as no job has a setup")
    if any(resource.name == SETTERS for resource in instance.resources):
        remarks.warn("the count and the price of setters have no effect, as no job has a setup")
    if settings.setup_mode == "disjointed":
        remarks.warn("--setup-mode has no effect, as no job has a setup")


def flags_without_effect(instance: Instance, settings: Settings) -> Iterator[str]:
    has_downtime = any(machine.unavailable for machine in instance.machines)
    if settings.setters is not None and has_setups(instance) and (instance.setters or 0) >= len(instance.machines):
        yield "--setters has no effect, as there is a setter for every machine"
    if settings.open and not has_downtime:
        yield "--open has no effect, as the opening hours cover the whole planned span"
    if settings.may_pause and not any(job.may_pause for job in instance.jobs):
        yield "--may-pause has no effect, as every row says no"
    elif settings.may_pause and not has_downtime:
        reason = "a job pauses only for downtime, and there is none"
        yield f"--may-pause has no effect, as {reason}; give --open or --downtime"
    if settings.power_cap is not None and (instance.power_cap_kw or 0) > _highest_draw(instance):
        yield f"--power-cap has no effect, as all machines together draw at most {_highest_draw(instance):g} kW"
    late_price = late_price_of(settings)
    if late_price is not None:
        still_hard = [job.name for job in instance.jobs if job.deadline is not None]
        if still_hard:
            yield f"--late-price leaves the deadline of a job that also has a due date, such as {shown(still_hard[0])}"
        elif not any(job.due is not None and job.late_price == late_price for job in instance.jobs):
            yield "--late-price has no effect, as no job has a date without a late price of its own"


def _highest_draw(instance: Instance) -> float:
    draws = {machine.name: [machine.idle_kw] for machine in instance.machines}
    for machine in instance.machines:
        for state in machine.rest_states:
            draws[machine.name] += state.kw, state.up_kw, state.down_kw
    for job in instance.jobs:
        for option in job.options:
            draws[option.machine] += option.setup_kw, *(segment.kw for segment in option.segments)
    return sum(map(max, draws.values()))
