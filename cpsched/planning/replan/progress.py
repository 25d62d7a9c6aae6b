"""How far the work has come at minute 0, by the previous plan and by the table's status column, which outranks it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from cpsched.formats.plans.document import Plan
from cpsched.formats.remarks import Remarks
from cpsched.formats.tables import listed
from cpsched.model import Assignment, InputError, Instance, Job, Option
from cpsched.model.requirements import shown

CLOSED_STATUSES = ("done", "cancelled", "hold")
"""Nothing more of such a job is planned, whatever its quantity."""


@dataclass
class WorkProgress:
    """The previous plan's rows, by how far each has come."""

    done: list[Assignment] = field(default_factory=list)
    running: list[Assignment] = field(default_factory=list)
    """At most one on each machine."""
    waiting: list[Assignment] = field(default_factory=list)
    """Those that have not begun, also of jobs that have left the table."""
    closed: set[str] = field(default_factory=set)
    """The jobs with one of the `CLOSED_STATUSES`."""


def progress_of(instance: Instance, plan: Plan, statuses: Mapping[str, str], remarks: Remarks) -> WorkProgress:
    """`statuses` are by job, where the table gives one."""
    progress = WorkProgress(closed={name for name, status in statuses.items() if status in CLOSED_STATUSES})
    # Done rows go once their job has left the table, so that a plan does not grow for ever.
    done = [_ended_by_now(row) for row in plan.done if row.job in instance.jobs_by_name or row.job in statuses]
    stated_as_running = set(plan.running)
    restarted = []
    for row in sorted([*done, *plan.running, *plan.schedule], key=lambda row: row.setup_start):
        status = statuses.get(row.job)
        has_begun = row.setup_start < 0 or (row.setup_start == 0 and row in stated_as_running)
        if status == "done" or (row.end <= 0 and status != "open"):
            progress.done.append(_ended_by_now(row))
        elif has_begun and status in (None, "running") and row.machine in instance.machines_by_name:
            progress.running.append(row)
        else:
            progress.waiting.append(row)
            if has_begun and row.job not in progress.closed:
                restarted.append(row.job)
    if restarted:
        cause = "the table says that they have not begun, or their machine is gone"
        remarks.warn(f"planned again from their setup, as {cause}: {listed(list(dict.fromkeys(restarted)))}")
    marked = [job for job in instance.jobs if statuses.get(job.name) == "running"]
    _start_marked_jobs(progress, marked, remarks)
    _require_one_at_a_time(progress.running)
    return progress


def last_ends(rows: Iterable[Assignment]) -> dict[str, int]:
    """By job, when the last of its copies among these rows ends."""
    return {row.job: row.end for row in sorted(rows, key=lambda row: row.end)}


def shifted_row(row: Assignment, minutes: int) -> Assignment:
    return replace(
        row,
        setup_start=row.setup_start + minutes,
        processing_start=row.processing_start + minutes,
        end=row.end + minutes,
    )


def _ended_by_now(row: Assignment) -> Assignment:
    return shifted_row(row, -row.end) if row.end > 0 else row


def _start_marked_jobs(progress: WorkProgress, marked: list[Job], remarks: Remarks) -> None:
    """Start the jobs that run by the table and not by the plan.

    The table does not say how much of such a job is left, so all its processing is taken to be.
    """
    names = {job.name for job in marked}
    taken_machines = {row.machine for row in progress.running if row.job in names}
    started = []
    # Those with the least choice come first, so that no other job takes their only machine.
    for job in sorted(marked, key=lambda job: len(job.options)):
        done = [row for row in progress.done if row.job == job.name]
        is_between_copies = 0 < len(done) < job.quantity
        if is_between_copies or any(row.job == job.name for row in progress.running):
            continue
        # It is either the last copy that overruns, or the first that has begun early.
        planned = done[-1] if done else next((row for row in progress.waiting if row.job == job.name), None)
        if planned:
            (progress.done if done else progress.waiting).remove(planned)
        options = [option for option in job.options if option.machine not in taken_machines]
        if not options:
            machines = {option.machine for option in job.options}
            others = [f"{row.job} on {row.machine}" for row in progress.running if row.machine in machines]
            remarks.ask(
                f"the table has {shown(job.name)} running, but also a job on each of its machines: {listed(others)}. "
                'Correct the status of one; or, if that word only means released, give --status "WORD=open"'
            )
            continue
        option = _likeliest_option(options, planned, progress)
        _clear_machine(progress, option.machine, planned)
        progress.running.append(Assignment(job.name, option.machine, 0, 0, option.processing_minutes))
        taken_machines.add(option.machine)
        started.append(job.name)
    if started:
        effect = "so their whole processing time is kept free from now; correct their end in the plan if you know it"
        remarks.warn(f"the table has these running and the previous plan has not, {effect}: {listed(started)}")


def _likeliest_option(options: list[Option], planned: Assignment | None, progress: WorkProgress) -> Option:
    """The planned machine, or else the quickest, with one that is free before one that the plan has busy."""
    for option in options:
        if planned and option.machine == planned.machine:
            return option
    busy = {row.machine for row in progress.running}
    return min(options, key=lambda option: (option.machine in busy, option.processing_minutes))


def _clear_machine(progress: WorkProgress, machine: str, successor: Assignment | None) -> None:
    """What the plan has running there is done if the job that really runs was to follow it, and else has not begun."""
    for row in [row for row in progress.running if row.machine == machine]:
        progress.running.remove(row)
        if successor and successor.setup_start >= row.end:
            progress.done.append(_ended_by_now(row))
        else:
            progress.waiting.append(row)


def _require_one_at_a_time(running: list[Assignment]) -> None:
    holders: dict[str, Assignment] = {}
    for row in running:
        if other := holders.get(row.machine):
            both = f"{shown(other.job)} and {shown(row.job)} are both running on {shown(row.machine)} at the start"
            raise InputError(f"{both}; correct the times of one, or give it a status in the job table")
        if not row.setup_start <= row.processing_start < row.end:
            raise InputError(f"the times of {shown(row.job)}, which is running, are out of order; correct them")
        holders[row.machine] = row
