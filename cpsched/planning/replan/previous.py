"""The plan that `--previous` names: read, laid on today's time axis, and held against today's jobs."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from msgspec import structs

from cpsched.formats.plans.document import Plan
from cpsched.formats.plans.file import PlanFile
from cpsched.formats.plans.memory import Memory, memory_from_json
from cpsched.formats.remarks import Remarks
from cpsched.formats.storage import at_place
from cpsched.formats.tables import lookalikes
from cpsched.formats.values import parse_number
from cpsched.formats.values.clock import minute_of
from cpsched.model import Assignment, InputError, Instance, Rest, describe_minute, limits, spans
from cpsched.model.requirements import require_number, shown
from cpsched.planning.replan.progress import shifted_row
from cpsched.planning.replan.remaining import Replan, carry_over, charges_by_key
from cpsched.settings import Settings


def read_replan(
    instance: Instance,
    settings: Settings,
    statuses: Mapping[str, str],
    remarks: Remarks,
    *,
    start_minute: int | None,
    unknown_peaks: Collection[int],
    is_checked: bool = False,
) -> Replan:
    """The problem that is left of the instance at `start_minute`, or without that where the previous plan began.

    `unknown_peaks` are the demand charges, by index, for which `--peak-so-far` gives nothing. With `is_checked`, the
    previous plan is itself a replan, and the problem is the one that it was made for.
    """
    path = settings.previous
    assert path is not None
    move_price = _move_price(settings)
    plan = PlanFile(path, settings.encoding).plan(instance, settings.date_order)
    with at_place(path):
        memory = memory_from_json(plan.memory)
        if start_minute is None:
            start_minute = memory.first_minute
            if not 0 <= start_minute < instance.horizon:
                raise InputError(f"it begins at minute {start_minute}, outside the instance's periods; give --start")
        # The rows were read by the clock. Without one, they count from where the plan began in its instance file.
        plan = shifted_plan(plan, (0 if instance.start else memory.first_minute) - start_minute)
        instance = instance.starting_at(start_minute)
        began = minute_of(memory.start, instance.start) if memory.start and instance.start else plan.shift
    memory = shifted_memory(memory, began)

    if is_checked:
        before = [Assignment(*row) for row in memory.before or ()]
        plan = replace(plan, schedule=tuple(row for row in before if row.setup_start >= 0))
        if move_price is None:
            move_price = memory.move_price
    else:
        _compare_starts(path, plan, began, instance, remarks)
        _compare_jobs(path, plan, instance.jobs_by_name.keys() | statuses.keys(), remarks)

    keys = list(charges_by_key(instance))
    if settings.peak_so_far:
        # The meter knows better than a plan.
        metered = {key for index, key in enumerate(keys) if index not in unknown_peaks}
        memory = structs.replace(memory, peaks={key: own for key, own in memory.peaks.items() if key not in metered})
    with at_place(path):
        replan = carry_over(instance, plan, memory, statuses, move_price, remarks)
    return replace(
        replan,
        memory=structs.replace(replan.memory, first_minute=start_minute),
        unknown_peaks=tuple(index for index in unknown_peaks if keys[index] not in memory.peaks),
    )


def shifted_plan(plan: Plan, minutes: int) -> Plan:
    """The plan with `minutes` added to each of its times."""

    def shifted_rest(rest: Rest) -> Rest:
        start = None if rest.start is None else rest.start + minutes
        end = None if rest.end is None else rest.end + minutes
        return replace(rest, start=start, end=end)

    return replace(
        plan,
        schedule=tuple(shifted_row(row, minutes) for row in plan.schedule),
        rests=tuple(map(shifted_rest, plan.rests)),
        done=tuple(shifted_row(row, minutes) for row in plan.done),
        running=tuple(shifted_row(row, minutes) for row in plan.running),
        shift=plan.shift + minutes,
    )


def shifted_memory(memory: Memory, minutes: int) -> Memory:
    """The memory with `minutes` added to each of its times."""
    peaks = {}
    for key, history in memory.peaks.items():
        peaks[key] = tuple((minute + minutes, kw) for minute, kw in history)
    before = memory.before and tuple(
        (job, machine, setup_start + minutes, processing_start + minutes, end + minutes)
        for job, machine, setup_start, processing_start, end in memory.before
    )
    return structs.replace(
        memory,
        downtime={name: tuple(spans.shifted(own, minutes)) for name, own in memory.downtime.items()},
        going_down={name: since + minutes for name, since in memory.going_down.items()},
        peaks=peaks,
        before=before,
    )


def _move_price(settings: Settings) -> float | None:
    text = settings.move_price
    if text is None:
        return None
    with at_place("--move-price"):
        price = parse_number(text, None if "," in text else ".")
    require_number("--move-price", price, 0, limits.MAX_PRICE)
    return price


def _compare_starts(path: str, plan: Plan, began: int, instance: Instance, remarks: Remarks) -> None:
    """A plan from a later start does no harm, unless it takes work as begun that has not begun at this start."""
    if began <= 0:
        return
    is_later = f"{path} begins at {describe_minute(instance, began)}, after this plan"
    not_yet = [row.job for row in plan.done if row.end > 0] + [row.job for row in plan.running if row.setup_start > 0]
    if not_yet:
        remedy = "give a --start from then on, or an earlier copy of the plan as --previous"
        remarks.ask(f"{is_later}, and has {shown(not_yet[0])} further than it can be by now; {remedy}")
    else:
        remarks.warn(f"{is_later}; to replan from the present, give --start now")


def _compare_jobs(path: str, plan: Plan, stated: set[str], remarks: Remarks) -> None:
    """Jobs are matched by name, so one that is spelt anew counts as new. If it has begun, it would be made twice."""
    rows = [*plan.done, *plan.running, *plan.schedule]
    planned = {row.job for row in rows}
    if planned and planned.isdisjoint(stated):
        remarks.warn(f"none of the jobs in {path} is in the table, so all are new; is it the right plan?")
    gone = planned - stated
    if not gone:
        return
    begun = {row.job for row in rows if row.setup_start < 0} | {row.job for row in (*plan.done, *plan.running)}
    for pair in lookalikes(sorted(planned ^ stated)):
        old, new = pair if pair[0] in gone else reversed(pair)
        if old not in gone or new in gone:
            continue
        if old in begun:
            remarks.ask(
                f"{path}: {shown(old)} has begun, and the table has {shown(new)} in its place. If they are one job, "
                "spell it as the plan does; if they are two, give the new one a name that differs more"
            )
        else:
            remarks.warn(f"{shown(old)} in {path} and {shown(new)} in the table are taken as two jobs")
