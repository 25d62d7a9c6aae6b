"""A job table's rows as jobs. A job has one row for each machine that can run it."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from cpsched.formats.jobs.cells import ReadContext
from cpsched.formats.jobs.columns import Scope, keys_with_scope
from cpsched.formats.jobs.details import JobDetails, actual_ends, read_details
from cpsched.formats.jobs.due_dates import ask_about_passed_deadlines, with_buffer, with_dates_settled
from cpsched.formats.jobs.named_rows import NamedRows, remark_on_statuses
from cpsched.formats.jobs.names import ENTRY, JobName, Route, naming_column
from cpsched.formats.jobs.options import read_options
from cpsched.formats.jobs.quantities import QuantityMeaning, read_pieces_done
from cpsched.formats.jobs.routes import RowsByJob, among, read_links
from cpsched.formats.jobs.rows import JobRows, indices_by
from cpsched.formats.jobs.status import LEFT_OUT, OVER, Status
from cpsched.formats.jobs.steps import ask_about_machines, ask_about_people
from cpsched.formats.remarks import Remarks
from cpsched.formats.storage import at_place
from cpsched.formats.tables import IGNORE, Row, Table, lookalikes, spelling_free
from cpsched.model import InputError, Job, Option, limits
from cpsched.model.requirements import require_name, shown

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
    statuses: dict[str, Status]
    """By job, where the table says. It has the jobs that are not among `jobs` too."""

    @cached_property
    def planned(self) -> dict[JobName, Job]:
        """Without those that are over."""
        jobs = zip(self.indices, self.jobs, strict=True)
        return {name: job for name, job in jobs if self.statuses.get(job.name) not in LEFT_OUT}

    @cached_property
    def job_names(self) -> set[str]:
        """With those of their orders, `spelling_free`."""
        return {spelling_free(text) for name in self.indices for text in (name.order, str(name))}

    @cached_property
    def machine_names(self) -> set[str]:
        """Of those that have a job, `spelling_free`."""
        return set(map(spelling_free, {option.machine for job in self.jobs for option in job.options}))


def read_jobs(named: NamedRows, is_matrix: bool, is_replan: bool) -> JobsRead:
    """The jobs that are to be planned, and those that are over and may still bear on them.

    Those are all in a replan, which decides for itself, and otherwise the operations whose end is known.
    """
    context = named.rows.context
    planned = [index for index, status in enumerate(named.row_statuses) if status not in LEFT_OUT]
    remark_on_statuses(named, planned, is_replan)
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


def _read_rows(named: NamedRows, chosen: list[int], context: ReadContext, is_matrix: bool, is_replan: bool) -> JobsRead:
    table = replace(named.rows.table, rows=_with_order_values(named.rows.table, named.naming.names, chosen))
    rows = JobRows(table, named.lookups, context)
    names = [name for index in chosen if (name := named.naming.names[index])]  # a chosen row has one
    indices = indices_by(names)
    machines = [named.machines[index] or "" for index in chosen]
    routes = named.naming.routes
    stated = _stated_values(rows, indices)
    for route in routes.values():
        _share_order_values(rows, among(route, indices), indices, stated)

    ordered = {name: values.get("quantity") for name, values in stated.items()}
    for name, own in stated.items():
        own["quantity"] = _quantity_left(rows, ordered[name], own.get("pieces_done"))
        if ordered[name] is not None and named.job_statuses.get(str(name)) in OVER:
            own["quantity"] = ordered[name] = ordered[name] or Fraction(1)  # only its links and its family count
    left = [stated[name]["quantity"] for name in names]
    by_row, work = read_options(rows, machines, [ordered[name] for name in names], left, list(indices.values()))
    details = read_details(rows, indices, stated, machines, [named.row_statuses[index] for index in chosen], work.runs)
    links = read_links(rows, indices, named.naming, named.across_cancelled)
    jobs = []
    for name, found in indices.items():
        options = _alternatives(rows, name, found, by_row)
        if len(found) > 1 and context.settings.rows_are != "alternatives":
            _ask_about_alternatives(rows, name, found, by_row, named.naming.is_numbered, is_matrix)
        values: dict[str, Any] = {"may_pause": context.settings.may_pause, "after": links.get(name, ())}
        values |= {key: value for key, value in stated[name].items() if value is not None and key not in _COUNTS}
        jobs.append(Job(str(name), options, work.runs[found[0]], **values))
    have_prices = [values.get("late_price") is not None for values in stated.values()]
    jobs = with_buffer(rows, with_dates_settled(rows, jobs, have_prices))
    if not is_replan:
        begun = {name for name, status in named.job_statuses.items() if status != "open"}
        begun |= {name for name, told in details.items() if told.actual_start is not None}
        ask_about_passed_deadlines(rows, [job for job in jobs if job.name not in begun], indices, routes)
    jobs = [job.retimed(int) if job.dates else job for job in jobs]  # a date that has passed stops at minute 0
    return JobsRead(tuple(jobs), rows, indices, work.meaning, details, named.job_statuses)


def _quantity_left(rows: JobRows, quantity: Fraction | None, done: Fraction | None) -> Fraction | None:
    if not done or (quantity and "remaining" in rows.says("quantity")):
        return quantity
    if quantity is None:
        column = rows.column("pieces_done")
        remedy = f"give each job its quantity, or plan all of it with {column.flag(IGNORE)}"
        column.ask(f"it is not known of how many pieces these are done; {remedy}")
    return quantity and quantity - done


def _with_order_values(table: Table, names: Sequence[JobName | None], chosen: list[int]) -> list[Row]:
    """The chosen rows. An order's date or quantity may have stood only in the row of an operation that is done."""
    rows = {index: table.rows[index] for index in chosen}
    if len(chosen) == len(names):
        return table.rows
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
    columns = {
        key: read_pieces_done(rows) if key == "pieces_done" else rows.read(key) for key in keys if rows.heading(key)
    }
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


def remark_on_lookalike_jobs(read: JobsRead) -> None:
    """A slip in the name of an alternative would have the job made twice. On one machine, two names are two jobs."""
    machines: dict[str, set[str]] = defaultdict(set)
    for name, job in read.planned.items():
        machines[name.order].update(option.machine for option in job.options)
    column = read.rows.own.column(naming_column(read.rows.table))
    column.remark_on_lookalikes("jobs", lookalikes(machines), lambda one, other: bool(machines[one] & machines[other]))
