"""A job table's rows as jobs. A job has one row for each machine that can run it."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from cpsched.formats.jobs.cells import ReadContext
from cpsched.formats.jobs.columns import Scope, keys_with_scope
from cpsched.formats.jobs.details import JobDetails, actual_ends, read_details
from cpsched.formats.jobs.names import ENTRY, JobName, Naming, Route, name_jobs, naming_column
from cpsched.formats.jobs.options import read_options
from cpsched.formats.jobs.quantities import QuantityMeaning
from cpsched.formats.jobs.routes import RowsByJob, all_after, among, read_links, read_predecessors
from cpsched.formats.jobs.rows import JobRows, Lookup, indices_by
from cpsched.formats.jobs.status import LEFT_OUT, OVER, Status, read_statuses
from cpsched.formats.jobs.steps import ask_about_machines, ask_about_people
from cpsched.formats.remarks import Remarks
from cpsched.formats.rules import late_price_of, with_late_price
from cpsched.formats.storage import at_place
from cpsched.formats.tables import IGNORE, Row, Table, column_flag, listed, spelling_free
from cpsched.formats.values import cell_text, is_number, parse_minutes
from cpsched.model import InputError, Job, Option, limits
from cpsched.model.requirements import require_name, require_whole, shown

StatedValues = dict[JobName, dict[str, Any]]
"""By job and key: what its rows say of the job as a whole, or None."""
_COUNTS = ("quantity", "pieces_done")


@dataclass(frozen=True)
class JobsRead:
    """The jobs of a table, each in the order of its first row, and the rows that they were read from."""

    jobs: tuple[Job, ...]
    rows: JobRows
    indices: RowsByJob
    """The rows of each job, in the same order."""
    quantity_meaning: QuantityMeaning
    details: dict[str, JobDetails]

    @cached_property
    def job_names(self) -> set[str]:
        """With those of their orders, `spelling_free`."""
        return {spelling_free(text) for name in self.indices for text in (name.order, str(name))}

    @cached_property
    def machine_names(self) -> set[str]:
        """Of those that have a job, `spelling_free`."""
        return set(map(spelling_free, {option.machine for job in self.jobs for option in job.options}))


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


def name_rows(table: Table, lookups: Sequence[Lookup], context: ReadContext) -> NamedRows:
    rows = JobRows(table, lookups, context)
    machines = rows.read("machine")
    naming = name_jobs(rows, machines)
    row_statuses = _row_statuses(rows, naming)
    for key, values in ((naming_column(table), naming.names), ("machine", machines)):
        for index, (value, status) in enumerate(zip(values, row_statuses, strict=True)):
            if value is None and status not in LEFT_OUT:
                what = "machine" if key == "machine" else "job"
                fault = f"the cell is empty; name the {what} in every row, or delete the row"
                raise InputError(f"{table.place(table.rows[index], key)}: {fault}")
    return NamedRows(rows, lookups, naming, machines, row_statuses, _job_statuses(naming.names, row_statuses))


def read_jobs(named: NamedRows, is_matrix: bool, is_replan: bool) -> JobsRead:
    """The jobs that are to be planned, and those that are over and may still bear on them.

    Those are all in a replan, which decides for itself, and otherwise the operations whose end is known.
    """
    context = named.rows.context
    planned = [index for index, status in enumerate(named.row_statuses) if status not in LEFT_OUT]
    _remark_on_statuses(named, planned, is_replan)
    read = _read_rows(named, planned, context, is_matrix, is_replan)
    over = [
        index
        for index, name in enumerate(named.naming.names)
        if named.job_statuses.get(str(name)) in OVER and named.machines[index]
    ]
    if over:
        with suppress(InputError):  # a row that is over need not be readable, and raises no question
            quiet = replace(context, remarks=Remarks())
            if not is_replan:
                ends = actual_ends(JobRows(named.rows.table, (), quiet))
                over = [index for index in over if ends[index] is not None]
            if over:
                whole = _read_rows(named, sorted({*planned, *over}), quiet, is_matrix, is_replan)
                return replace(whole, rows=JobRows(whole.rows.table, named.lookups, context))
    return read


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
    held = {name for name in naming.names if name and of_jobs.get(str(name)) == "hold"}
    if held:  # what waits for a job on hold cannot be planned either
        unfinished = indices_by(
            name if status not in OVER else None for name, status in zip(naming.names, statuses, strict=True)
        )
        for name in all_after(held, read_predecessors(rows, unfinished, naming)):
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


def _remark_on_statuses(named: NamedRows, planned: list[int], is_replan: bool) -> None:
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


def _read_rows(named: NamedRows, chosen: list[int], context: ReadContext, is_matrix: bool, is_replan: bool) -> JobsRead:
    table = replace(named.rows.table, rows=_with_order_values(named.rows.table, named.naming.names, chosen))
    rows = JobRows(table, named.lookups, context)
    indices = indices_by(named.naming.names[index] for index in chosen)
    machines = [named.machines[index] or "" for index in chosen]
    routes = named.naming.routes
    stated = _stated_values(rows, indices)
    for route in routes.values():
        _share_order_values(rows, among(route, indices), indices, stated)

    ordered: list[Fraction | None] = [None] * len(rows)
    left = ordered.copy()
    for name, found in indices.items():
        whole = stated[name].get("quantity")
        stated[name]["quantity"] = _quantity_left(rows, whole, stated[name].get("pieces_done"))
        if whole is not None and named.job_statuses.get(str(name)) in OVER:
            stated[name]["quantity"] = whole = whole or Fraction(1)  # it is read only for its links and its family
        for index in found:
            ordered[index] = whole
            left[index] = stated[name]["quantity"]
    by_row, work = read_options(rows, machines, ordered, left, list(indices.values()))
    details = read_details(rows, indices, stated, machines, [named.row_statuses[index] for index in chosen], work.runs)
    links = read_links(rows, indices, named.naming)
    jobs = []
    for name, found in indices.items():
        options = _alternatives(rows, name, found, by_row)
        if len(found) > 1 and context.settings.rows_are != "alternatives":
            _ask_about_alternatives(rows, name, found, by_row, named.naming.is_numbered, is_matrix)
        values: dict[str, Any] = {"may_pause": context.settings.may_pause, "after": links.get(name, ())}
        values |= {key: value for key, value in stated[name].items() if value is not None and key not in _COUNTS}
        jobs.append(Job(str(name), options, work.runs[found[0]], **values))
    jobs = _with_dates_settled(rows, jobs, [values.get("late_price") is not None for values in stated.values()])
    jobs = _with_buffer(rows, jobs)
    if not is_replan:
        begun = {name for name, status in named.job_statuses.items() if status != "open"}
        begun |= {name for name, told in details.items() if told.actual_start is not None}
        _ask_about_passed_deadlines(rows, [job for job in jobs if job.name not in begun], indices, routes)
    jobs = [job.retimed(int) if job.dates else job for job in jobs]  # a date that has passed stops at minute 0
    return JobsRead(tuple(jobs), rows, indices, work.meaning, details)


def _quantity_left(rows: JobRows, quantity: Fraction | None, done: Fraction | None) -> Fraction | None:
    if not done or (quantity and "remaining" in rows.column("quantity").heading.terms):
        return quantity
    if quantity is None:
        column = rows.column("pieces_done")
        remedy = f"give each job its quantity, or plan all of it with {column_flag(column.heading.text, IGNORE)}"
        column.ask(f"it is not known of how many pieces these are done; {remedy}")
    return quantity and quantity - done


def _with_order_values(table: Table, names: Sequence[JobName | None], chosen: list[int]) -> list[Row]:
    """The chosen rows. An order's date or quantity may have stood only in the row of an operation that is done."""
    rows = {index: table.rows[index] for index in chosen}
    if len(chosen) == len(names):
        return list(rows.values())
    for key in table.headings.keys() & {"quantity", *keys_with_scope(Scope.LAST_OPERATION)}:
        cells = table.cells(key)
        filled = [(index, name.order) for index, name in enumerate(names) if name and cells[index] != ""]
        still_stated = {order for index, order in filled if index in rows}
        lost = {order: cells[index] for index, order in filled if order not in still_stated}
        for index, row in rows.items():
            name = names[index]
            if name and name.operation and name.order in lost:
                rows[index] = row.with_cell(table.headings[key].position, lost[name.order])
    return list(rows.values())


def _stated_values(rows: JobRows, indices: RowsByJob) -> StatedValues:
    keys = keys_with_scope(Scope.JOB, Scope.FIRST_OPERATION, Scope.LAST_OPERATION)
    columns = {key: rows.read(key) for key in keys if rows.heading(key)}
    return {
        name: {key: rows.agreed(key, values, found, f"job {shown(str(name))}") for key, values in columns.items()}
        for name, found in indices.items()
    }


def _share_order_values(rows: JobRows, route: Route, indices: RowsByJob, stated: StatedValues) -> None:
    """An export repeats an order's values in each row, or has them in one. Each goes to the operations that it binds.

    Values that differ between operations are the operations' own.
    """
    operations = [name for stage in route for name in stage]
    if len(operations) < 2:
        return
    for name in operations:
        if name.operation is None:
            fault = f"other rows of {shown(name.order)} have an operation, and this has none; fill it in"
            raise InputError(f"{rows.place(indices[name][0])}: {fault}")
    binds = {
        "quantity": operations,
        **dict.fromkeys(keys_with_scope(Scope.FIRST_OPERATION), route[0]),
        **dict.fromkeys(keys_with_scope(Scope.LAST_OPERATION), route[-1]),
    }
    for key, bound in binds.items():
        values = {stated[name].get(key) for name in operations}
        # A release in only some rows is theirs, as when one operation waits for a bought part.
        if len(values - {None}) != 1 or (key == "release" and None in values):
            continue
        (value,) = values - {None}
        for name in operations:
            # Skipping an operation skips all that follow, so the order's price is paid once, for the last.
            stated[name][key] = 0.0 if key == "skip_price" else None
        for name in bound:
            stated[name][key] = value


def _alternatives(rows: JobRows, name: JobName, indices: list[int], options: list[Option]) -> tuple[Option, ...]:
    if len(str(name)) > limits.MAX_NAME_LENGTH:
        with at_place(rows.place(indices[0])):
            require_name("the name", str(name))
    first_on: dict[str, int] = {}
    for index in indices:
        machine = options[index].machine
        first = first_on.setdefault(machine, index)
        if first != index:
            fault = f"job {shown(str(name))} on machine {shown(machine)} is a duplicate of row"
            remedy = "remove it, rename it or use quantity; or, if the rows follow each other, give --rows-are steps"
            raise InputError(f"{rows.place(index)}: {fault} {rows.table.rows[first].number}; {remedy}")
    return tuple(options[index] for index in indices)


def _ask_about_alternatives(
    rows: JobRows, name: JobName, indices: list[int], options: list[Option], is_numbered: bool, is_matrix: bool
) -> None:
    """Machines that one cell lists are alternatives beyond doubt, so only the first of those is looked at."""
    first_of_entry: dict[object, Option] = {}
    for index in indices:
        first_of_entry.setdefault(rows.table.cell(rows.table.rows[index], ENTRY), options[index])
    if len(first_of_entry) > 1:
        ask_about_people(rows, list(first_of_entry.values()))
        ask_about_machines(rows, str(name), is_numbered, list(first_of_entry.values()), is_matrix)


def _with_dates_settled(rows: JobRows, jobs: list[Job], have_prices: list[bool]) -> list[Job]:
    """A table's date is hard unless lateness has a price. Where a job has two, the due date is the one with a price."""
    default_price = late_price_of(rows.context.settings)
    settled = []
    unpriced = []
    undated = []
    for job, has_price in zip(jobs, have_prices, strict=True):
        price = job.late_price if has_price else default_price
        if job.due is None and job.deadline is None:
            if has_price:
                undated.append(job.name)
                job = replace(job, late_price=0.0)
        elif price is not None:
            job = with_late_price(job, price)
        elif job.due is not None:
            if job.deadline is not None and job.due < job.deadline:
                unpriced.append(job.name)
            job = replace(job, due=None, deadline=job.due if job.deadline is None else job.deadline)
        settled.append(job)
    for flag, text in (
        ("--due-time", rows.context.settings.due_time),
        ("--due-buffer", rows.context.settings.due_buffer),
    ):
        if text is not None and not (rows.heading("due") or rows.heading("deadline")):
            rows.context.remarks.warn(f"{flag} has no effect, as the table has no due dates")
    if unpriced:
        column = rows.column("due")
        fault = f"beside a deadline, as for job {shown(unpriced[0])}, a due date has no effect without a price"
        column.ask(f"{fault}; give --late-price PRICE, or {column_flag(column.heading.text, IGNORE)}")
    if undated:
        rows.column("late_price").warn(
            f"a late price without a due date, as for job {shown(undated[0])}, has no effect"
        )
    return settled


def _with_buffer(rows: JobRows, jobs: list[Job]) -> list[Job]:
    text = rows.context.settings.due_buffer
    if text is None:
        return jobs
    with at_place("--due-buffer"):
        minutes = math.ceil(parse_minutes(text.strip()))
        require_whole("the buffer in minutes", minutes, 0, limits.MAX_HORIZON_MINUTES)
        if minutes and is_number(text.strip()):
            raise InputError(f"{text} has no unit; write {text}min, {text}h or {text}d")

    def earlier(date: int | None) -> int | None:
        return None if date is None else date - minutes

    return [replace(job, due=earlier(job.due), deadline=earlier(job.deadline)) for job in jobs]


def _ask_about_passed_deadlines(rows: JobRows, jobs: list[Job], indices: RowsByJob, routes: dict[str, Route]) -> None:
    passed = {job.name: job for job in jobs if job.deadline is not None and job.deadline <= 0}
    if not passed:
        return
    name = next(name for name in indices if str(name) in passed)
    job = passed[str(name)]
    # The date may stand in the row of another operation.
    others = [other for stage in among(routes[name.order], indices) for other in stage]
    candidates = ((index, key) for other in (name, *others) for index in indices[other] for key in ("deadline", "due"))
    index, key = next(candidate for candidate in candidates if rows.cell(*candidate) != "")
    start = rows.context.axis.start
    begins = f"{start:%Y-%m-%d %H:%M}" if start else "minute 0"
    less = ", less --due-buffer," if rows.context.settings.due_buffer else ""
    fault = f"{shown(cell_text(rows.cell(index, key)))}{less} has passed when the plan begins, at {begins}"
    more = f", as have the dates of {len(passed) - 1} more jobs" if len(passed) > 1 else ""
    remedy = "correct or clear it" + (", or let jobs be late with --late-price PRICE" if job.due is None else "")
    rows.context.remarks.ask(f"{rows.place(index, key)}: {fault}{more}; {remedy}")
