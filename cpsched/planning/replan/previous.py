"""The plan that `--previous` names: read, laid on today's time axis, and held against today's jobs."""

from collections.abc import Collection
from dataclasses import replace

from msgspec import structs

from cpsched.formats.plans.document import Plan
from cpsched.formats.plans.file import PlanFile
from cpsched.formats.plans.memory import Memory
from cpsched.formats.remarks import Remarks
from cpsched.formats.storage import at_place
from cpsched.formats.tables import listed, lookalikes
from cpsched.formats.values import parse_number
from cpsched.model import Assignment, InputError, Instance, Rest, Solution, describe_minute, limits
from cpsched.model.requirements import require_number, shown
from cpsched.planning.problem import Problem, Replan
from cpsched.planning.replan.holds import with_waits_kept
from cpsched.planning.replan.memory import charges_by_key, memory_of
from cpsched.planning.replan.news import News
from cpsched.planning.replan.progress import shifted_row
from cpsched.planning.replan.remaining import carry_over
from cpsched.settings import Settings


def read_replan(
    instance: Instance,
    file: PlanFile | None,
    news: News,
    settings: Settings,
    remarks: Remarks,
    *,
    start_minute: int | None,
    unknown_peaks: Collection[int],
    is_checked: bool,
) -> Replan:
    """The problem that is left of the instance at `start_minute`, or without that where the previous plan began.

    `unknown_peaks` are the demand charges, by index, for which `--peak-so-far` gives nothing. With `is_checked`, the
    previous plan is itself a replan, and the problem is the one that it was made for.
    """
    move_price = _move_price(settings)
    if file is None:
        replan = carry_over(instance, Plan(()), Memory(), news, 0.0, remarks)
        return replace(replan, unknown_peaks=tuple(unknown_peaks), has_previous=False)

    plan = file.plan(instance)
    memory = file.memory
    path = str(file.path)
    if start_minute is None:
        start_minute = memory.first_minute
        if not 0 <= start_minute < instance.horizon:
            outside = f"it begins at minute {start_minute}, outside the instance's periods"
            raise InputError(f"{path}: {outside}; give --start")
    # The rows were read by the clock. Without one, they count from where the plan began in its instance file.
    shift = (0 if instance.start else memory.first_minute) - start_minute
    began = file.first_minute(instance) + shift
    plan = shifted_plan(plan, shift)
    memory = memory.shifted(began)
    instance = instance.starting_at(start_minute)

    in_table = instance.jobs_by_name.keys() | news.statuses.keys()
    if is_checked:
        plan = replace(plan, schedule=_rows_before(plan, memory, file.is_export))
        move_price = memory.move_price if move_price is None else move_price
    else:
        _compare_starts(path, plan, began, instance, remarks)
        _compare_jobs(path, plan, in_table, remarks)

    keys = list(charges_by_key(instance))
    if settings.peak_so_far:
        # The meter knows better than a plan.
        metered = {key for index, key in enumerate(keys) if index not in unknown_peaks}
        memory = structs.replace(memory, peaks={key: own for key, own in memory.peaks.items() if key not in metered})
    carried = {name: until for name, until in memory.breakdowns.items() if name in instance.machines_by_name}
    # One that was over before the previous plan began has stayed in a project file, and is older than the plan's.
    reported = {name: until for name, until in news.breakdowns.items() if until >= min(began, 0)}
    with at_place(path):
        news = replace(news, breakdowns=carried | reported)
        replan = carry_over(instance, plan, memory, news, move_price, remarks)
    _name_work_taken_as_done(path, plan, replan, news, remarks)
    typed = _typed_remarks(plan, memory, in_table | {row.job for row in replan.running})
    credits = memory.earlier_credits if is_checked else memory.credits
    return replace(
        replan,
        memory=structs.replace(
            replan.memory,
            version=memory.version + (not is_checked),
            first_minute=start_minute,
            earlier_credits=credits,
            held_remarks={job: text for job, text in typed.items() if news.statuses.get(job) == "hold"},
        ),
        pinned=plan.pinned,
        remarks=typed,
        unknown_peaks=tuple(index for index in unknown_peaks if keys[index] not in memory.peaks),
    )


def continued(instance: Instance, solution: Solution, minute: int) -> Replan:
    """What is left at a minute of a plan that has been followed to the letter. Moving a job costs nothing."""
    memory = memory_of(Problem(instance), solution).shifted(-minute)
    plan = shifted_plan(Plan(*solution), -minute)
    replan = carry_over(instance.starting_at(minute), plan, memory, News(), 0.0, Remarks())
    return replace(replan, instance=with_waits_kept(replan.instance, replan.longest_waits, replan.before.schedule))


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
        pinned=frozenset(shifted_row(row, minutes) for row in plan.pinned),
    )


def _rows_before(plan: Plan, memory: Memory, is_export: bool) -> tuple[Assignment, ...]:
    """What a plan that is checked went on from. An export does not mark the rows that have begun."""
    if is_export:
        return tuple(row for row in plan.schedule if row.setup_start < 0)
    before = (Assignment(*row) for row in memory.before or ())
    return tuple(row for row in before if row.setup_start >= 0)


def _typed_remarks(plan: Plan, memory: Memory, jobs: Collection[str]) -> dict[str, str]:
    """On these jobs, and without what the job table had said, which yields to what it says now."""
    typed = {}
    for job, text in (memory.held_remarks | dict(plan.remarks)).items():
        own = text.replace(memory.table_remarks.get(job, ""), "", 1).strip("; ")
        if own and job in jobs:
            typed[job] = own
    return typed


def _name_work_taken_as_done(path: str, plan: Plan, replan: Replan, news: News, remarks: Remarks) -> None:
    open_before = {row.job for row in (*plan.running, *plan.schedule)}
    ended_before = set(plan.done)
    stated = {job.name for job in replan.stated_jobs} - news.statuses.keys() - replan.memory.parts_made.keys()
    names = [
        row.job
        for row in replan.done
        if row.job in open_before and row.job in stated and row not in ended_before and not news.is_remainder(row.job)
    ]
    if names:
        remedy = "if one is not, give it the status open or running in the table"
        remarks.warn(f"taken as done on the word of {path} alone: {listed(dict.fromkeys(names), 30)}; {remedy}")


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
