"""The job, the machine and the status of every row, which decide what else must be read of it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from cpsched.formats.jobs.cells import ReadContext
from cpsched.formats.jobs.names import JobName, Naming, name_jobs, naming_column
from cpsched.formats.jobs.routes import Predecessors, all_after, links_across, read_predecessors, with_links
from cpsched.formats.jobs.rows import JobRows, Lookup, indices_by
from cpsched.formats.jobs.status import LEFT_OUT, OVER, Status, read_statuses
from cpsched.formats.tables import Table, listed
from cpsched.model import InputError


@dataclass(frozen=True)
class NamedRows:
    """Every row of a job table, with its job, its machine and its status."""

    rows: JobRows
    lookups: Sequence[Lookup]
    naming: Naming
    machines: list[str | None]
    row_statuses: list[Status | None]
    job_statuses: dict[str, Status]
    """Where the table says."""
    across_cancelled: Predecessors
    """What each job waits for by way of jobs that are cancelled."""


def name_rows(table: Table, lookups: Sequence[Lookup], context: ReadContext) -> NamedRows:
    rows = JobRows(table, lookups, context)
    machines = rows.read("machine")
    naming = name_jobs(rows, machines)
    stated = _row_statuses(rows, naming)
    across = _across_cancelled(rows, naming, stated)
    row_statuses = _with_holds_passed_on(rows, naming, stated, across)
    for key, values in ((naming_column(table), naming.names), ("machine", machines)):
        for index, (value, status) in enumerate(zip(values, row_statuses, strict=True)):
            if value is None and status not in LEFT_OUT:
                what = "machine" if key == "machine" else "job"
                fault = f"the cell is empty; name the {what} in every row, or delete the row"
                raise InputError(f"{table.place(table.rows[index], key)}: {fault}")
    return NamedRows(rows, lookups, naming, machines, row_statuses, _job_statuses(naming.names, row_statuses), across)


def _row_statuses(rows: JobRows, naming: Naming) -> list[Status | None]:
    """A job's status may stand in one of its rows. It is done on one machine for all, but cancelled for that one."""
    statuses = read_statuses(rows, [name and name.order for name in naming.names])
    if not any(statuses):
        return statuses
    of_jobs = _job_statuses(naming.names, statuses)
    for index, name in enumerate(naming.names):
        of_job = of_jobs.get(str(name))
        if of_job == "done" or statuses[index] is None:
            statuses[index] = of_job
    return statuses


def _jobs_that_are(status: Status, naming: Naming, statuses: Sequence[Status | None]) -> set[JobName]:
    of_jobs = _job_statuses(naming.names, statuses)
    return {name for name in naming.names if name and of_jobs.get(str(name)) == status} if of_jobs else set()


def _across_cancelled(rows: JobRows, naming: Naming, statuses: Sequence[Status | None]) -> Predecessors:
    """Without a column of links there are only routes, which close up by themselves."""
    cancelled = _jobs_that_are("cancelled", naming, statuses)
    if not (cancelled and (rows.heading("after") or rows.heading("before"))):
        return {}
    jobs = indices_by(
        name if status not in OVER or name in cancelled else None
        for name, status in zip(naming.names, statuses, strict=True)
    )
    return links_across(cancelled, read_predecessors(rows, jobs, naming, cancelled))


def _with_holds_passed_on(
    rows: JobRows, naming: Naming, stated: Sequence[Status | None], across_cancelled: Predecessors
) -> list[Status | None]:
    """What waits for a job on hold cannot be planned either."""
    statuses = list(stated)
    if held := _jobs_that_are("hold", naming, statuses):
        unfinished = indices_by(
            name if status not in OVER else None for name, status in zip(naming.names, statuses, strict=True)
        )
        predecessors = with_links(read_predecessors(rows, unfinished, naming), across_cancelled, unfinished)
        for name in all_after(held, predecessors):
            for index in unfinished[name]:
                statuses[index] = "hold"
    return statuses


def _job_statuses(names: Sequence[JobName | None], statuses: Sequence[Status | None]) -> dict[str, Status]:
    stated = indices_by(name if status else None for name, status in zip(names, statuses, strict=True))
    precedence = ("done", "running", "open", "hold", "cancelled")
    return {
        str(name): min(filter(None, (statuses[index] for index in found)), key=precedence.index)
        for name, found in stated.items()
    }


def remark_on_statuses(named: NamedRows, planned: list[int], is_replan: bool) -> None:
    rows = named.rows
    place = rows.table.sheet.place()
    remarks = rows.context.remarks
    if not planned and not is_replan:
        fault = "every row is done, cancelled or on hold, so there is nothing to plan"
        raise InputError(f"{place}: {fault}; add the open jobs")
    if held := [name for name, status in named.job_statuses.items() if status == "hold"]:
        remarks.warn(f"{place}: these are on hold, or wait for a job that is, and are left out: {listed(held, 20)}")
    if is_replan:
        return
    if over := {name: status for name, status in named.job_statuses.items() if status in OVER}:
        counts = " and ".join(f"{count} {status}" for status, count in Counter(over.values()).items())
        remarks.warn(f"{place}: these are left out, {counts}: {listed(over, 6)}")
    partly = [
        str(name)
        for name, status in zip(named.naming.names, named.row_statuses, strict=True)
        if status in LEFT_OUT and named.job_statuses.get(str(name)) in ("open", "running")
    ]
    if partly:
        names = listed(dict.fromkeys(partly), 6)
        remarks.warn(f"{place}: some rows of {names} are cancelled or on hold, and are left out")
