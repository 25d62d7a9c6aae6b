"""A job table with the sheets beside it, or alone as a CSV file: from its bytes to jobs, machines and rules."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from cpsched.formats.jobs import changeovers, machines
from cpsched.formats.jobs.cells import ReadContext
from cpsched.formats.jobs.details import JobDetails
from cpsched.formats.jobs.families import Families, with_families
from cpsched.formats.jobs.jobs import JobsRead, read_jobs, remark_on_lookalike_jobs
from cpsched.formats.jobs.layout import kind_of
from cpsched.formats.jobs.named_rows import name_rows
from cpsched.formats.jobs.rows import JobRows
from cpsched.formats.jobs.status import Status
from cpsched.formats.jobs.summary import columns_read, other_columns, size_of
from cpsched.formats.jobs.unused_columns import ask_about_unused_tool_defaults, remark_on_unused_columns
from cpsched.formats.jobs.unused_sheets import ask_about_notes, remark_on_unread_sheets
from cpsched.formats.jobs.workbook_tables import EMPTY, WorkbookTables, is_same_file
from cpsched.formats.rules import (
    CALENDAR_COLUMNS,
    RESOURCE_COLUMNS,
)
from cpsched.formats.tables import (
    listed,
)
from cpsched.formats.values import Cell, TimeAxis
from cpsched.model import Job, Machine
from cpsched.model.requirements import shown


@dataclass(frozen=True)
class JobTable:
    """What a job table and its sheets say of the jobs and the machines."""

    jobs: tuple[Job, ...]
    machines: tuple[Machine, ...]
    """With those that only the rows that are left out name."""
    statuses: Mapping[str, Status]
    """By job, where the table says. It has the jobs that are left out too."""
    details: Mapping[str, JobDetails]
    """Of each of `jobs`."""
    families: Families
    """Its `set_up_for` gives a machine the family that it last ran, with the changeovers from that."""
    orders: Mapping[str, str]
    """Of each job that is an operation."""
    other_columns: Mapping[str, Mapping[str, Cell]]
    """By job and header: what planning does not use, without hidden columns."""
    places: Mapping[str, str]
    """How a message names each job's first row."""
    reading: tuple[str, ...]
    """How the table was read, in a few lines."""


class JobWorkbook(WorkbookTables):
    """Finding the tables needs no prices, so a file that has none is refused before those are read."""

    def read(self, axis: TimeAxis, is_replan: bool = False) -> JobTable:
        """With `is_replan`, jobs that are over are among the jobs, and dates may have passed."""
        context = ReadContext(self.settings, axis, self.remarks, self.machine_names)
        times = [entry for table in self.changeover_tables for entry in changeovers.read_changeovers(table, context)]
        named = name_rows(self.job_table, self.joined, context)
        read = read_jobs(named, self.is_matrix, is_replan)
        remark_on_lookalike_jobs(read)
        listings = [JobRows(lookup.table, (), context) for lookup in self.machine_lookups]
        states = [JobRows(state_table, (), context) for state_table in self.state_tables]
        shop = machines.read_machines(list(dict.fromkeys(filter(None, named.machines))), read.rows, listings, states)
        shop, jobs, families = with_families(shop, read, times)
        read = replace(read, jobs=tuple(jobs))

        machines.remark_on_lookalike_machines(read, shop)
        has_setups = times or any(option.setup_minutes for job in jobs for option in job.options)
        if has_setups and not (read.rows.heading("setup_kw") or read.rows.heading("setup_kwh")):
            fault = "there is no column of setup power, so setups draw 0 kW"
            self.remarks.warn(f"{self.job_table.sheet.place()}: {fault}; add one named setup_kw")
        for table in self.changeover_tables:
            context.note_filled(table, changeovers.CHANGEOVER_COLUMNS)
        for table in (*self.resource_tables, *self.calendar_tables):
            context.note_filled(table, [c for c in (*RESOURCE_COLUMNS, *CALENDAR_COLUMNS) if c.key != "remark"])
        self._remark_on_unused_columns(read)
        self._remark_on_other_sheets(read, shop)
        self._name_what_is_hidden(context)
        return JobTable(
            jobs=read.jobs,
            machines=tuple(shop),
            statuses=read.statuses,
            details=read.details,
            families=families,
            orders={str(name): name.order for name in read.indices if name.operation is not None},
            other_columns=other_columns(read),
            places={str(name): read.rows.place(indices[0]) for name, indices in read.indices.items()},
            reading=self._described(read, len(shop)),
        )

    def _remark_on_unused_columns(self, read: JobsRead) -> None:
        job_of_row = {index: job for name, job in read.planned.items() for index in read.indices[name]}
        for sheet in read.rows.sheets:
            if sheet.is_of_jobs:
                rows = [(row, job_of_row[index]) for index, row in enumerate(sheet.rows) if row and index in job_of_row]
                remark_on_unused_columns(sheet.cells.table, rows, read)
        for table in (*(lookup.table for lookup in self.machine_lookups), *self.state_tables):
            remark_on_unused_columns(table, [(row, None) for row in table.rows], read)
        for table in self.resource_tables:
            ask_about_unused_tool_defaults(table, read)
        for table in self.changeover_tables:
            table.warn_of_unused(table.unread, self.remarks)

    def _remark_on_other_sheets(self, read: JobsRead, shop: list[Machine]) -> None:
        for lookup in self.lookups:
            orphans = lookup.rows_without_a_job(self.job_table) if lookup.by.keys() & {"job", "order"} else []
            if orphans:
                more = f", and neither have {len(orphans) - 1} more" if orphans[1:] else ""
                self.remarks.warn(f"{lookup.table.sheet.place(orphans[0])} has no row in the job table{more}")
        own_sheet = next(sheet for sheet in self.sheets if sheet.name == self.job_table.sheet.name)
        ask_about_notes(own_sheet, self.job_table.header, read.rows.context)
        price_files = (*self.settings.prices, *self.settings.surcharge)
        gives_prices = any(is_same_file(file, own_sheet.path) for file in price_files)
        unread = []
        for sheet in self.unread_sheets():
            kind = kind_of(sheet)
            is_left_empty = kind is not None and len(sheet.rows) == 1
            if not (is_left_empty or kind == "help" or (kind == "prices" and gives_prices)):
                unread.append(sheet)
        remark_on_unread_sheets(unread, read, [machine.name for machine in shop])

    def _name_what_is_hidden(self, context: ReadContext) -> None:
        sheets = [sheet.name or "" for sheet in self.sheets if sheet.hidden and sheet.name in self.roles]
        used = context.used.values()
        columns = [heading.text for table, _, heading in used if heading.text in table.sheet.hidden_headers]
        for what, names in (("sheets", sheets), ("columns", columns)):
            if names:
                warning = f"these {what} are hidden, and are read all the same: {listed(names, 40)}"
                self.remarks.warn_confidentially(f"{self.job_table.sheet.path}: {warning}")

    def _described(self, read: JobsRead, machine_count: int) -> tuple[str, ...]:
        lines = [
            f"{self.job_table.sheet.path}: {size_of(read.planned.values(), machine_count)}",
            f"columns: {columns_read(read)}",
        ]
        sheets = []
        for sheet in self.sheets:
            role = self.roles.get(sheet.name, EMPTY)
            is_only_a_header = len(sheet.rows) == 1 and role in ("machines", "states", "changeovers", "resources")
            if role != EMPTY and not is_only_a_header and not sheet.hidden:
                sheets.append(f"{shown(sheet.name)} as {role}")
        if len(sheets) > 1:
            lines.append(f"sheets: {', '.join(sheets)}")
        return tuple(lines)
