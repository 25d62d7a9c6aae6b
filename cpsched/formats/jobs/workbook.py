"""A job table with the sheets beside it, or alone as a CSV file: from its bytes to jobs, machines and rules."""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar, cast, get_args

from cpsched.formats.jobs import changeovers, layout, machines
from cpsched.formats.jobs.cells import ReadContext
from cpsched.formats.jobs.columns import JOB_COLUMNS, MACHINE_COLUMNS, STATE_COLUMNS, TOOL_DEFAULTS
from cpsched.formats.jobs.details import JobDetails
from cpsched.formats.jobs.families import Families, with_families
from cpsched.formats.jobs.jobs import JobsRead, read_jobs
from cpsched.formats.jobs.layout import kind_of
from cpsched.formats.jobs.lookalikes import (
    remark_on_lookalike_jobs,
    remark_on_lookalike_machines,
)
from cpsched.formats.jobs.machine_lists import with_a_row_per_machine
from cpsched.formats.jobs.named_rows import name_rows
from cpsched.formats.jobs.needs import counted_resources
from cpsched.formats.jobs.rows import JobRows, Lookup
from cpsched.formats.jobs.status import Status
from cpsched.formats.jobs.summary import columns_read, other_columns, size_of
from cpsched.formats.jobs.unused_columns import remark_on_unused_columns, unused_headers
from cpsched.formats.jobs.unused_sheets import ask_about_notes, remark_on_unread_sheets
from cpsched.formats.remarks import Remarks
from cpsched.formats.rules import (
    CALENDAR_COLUMNS,
    RESOURCE_COLUMNS,
    CalendarKind,
    SheetRule,
    find_calendar_table,
    find_resource_table,
    read_calendar,
    read_limits,
    read_resources,
)
from cpsched.formats.tables import (
    IGNORE,
    HeaderMeanings,
    Sheet,
    Table,
    column_flag,
    column_named,
    flag_text,
    is_ignored,
    listed,
    parse_all_sheets,
    spelling_free,
    table_with,
    terms,
)
from cpsched.formats.values import Cell, TimeAxis, cell_text, is_number, number_part
from cpsched.model import InputError, Job, Machine
from cpsched.model.requirements import hint, require_at_most, shown
from cpsched.settings import DECLARED, Settings

Found = TypeVar("Found")

_SITE_KINDS = ("site_load", "solar", "export_price")
"""Each is also the name of the setting that gives the same."""
_MOST_COLUMN_FLAGS = 1000
_ALSO_OF_RESOURCES = {"machine", "name", "starts_in", "ends_in", "operators", "processing_minutes"}
"""The columns of a sheet of machines that a resource's name, count and calendar could be taken for."""
_EMPTY = "empty"
"""The role of a sheet of rules that sets none, as in the template."""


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


class JobWorkbook:
    """Finding the tables needs no prices, so a file that has none is refused before those are read."""

    def __init__(self, content: bytes | Sequence[Sheet], path: str, settings: Settings, remarks: Remarks) -> None:
        self._settings = settings
        self._remarks = remarks
        self._meanings = _header_meanings(settings)
        saved = parse_all_sheets(content, path, settings.encoding) if isinstance(content, bytes) else content
        kept = [sheet for sheet in saved if not (sheet.name and is_ignored(sheet.name, settings.ignore, remarks))]
        if not kept:
            raise InputError(f"{path}: --ignore leaves no sheet to read; drop it for the one that holds the jobs")
        self._sheets = [sheet.as_shown() for sheet in kept]
        self._roles: dict[str | None, str] = {}
        """What each sheet is read as, by its name."""

        self._state_tables = self._take("states", self._state_table_on)
        machine_tables = self._take("machines", self._machine_table_on) if len(kept) > 1 else []
        listed_machines = [cell_text(cell) for table in machine_tables for cell in table.cells("machine") if cell != ""]
        candidates = self._unread() or self._sheets
        table, self._is_matrix = layout.find_job_table(candidates, listed_machines, self._meanings, remarks)
        self._roles[table.sheet.name] = "jobs"
        groups = machines.machine_groups(machine_tables, table)
        self._table = with_a_row_per_machine(table, listed_machines, groups, settings, remarks)
        self._leave_out_ignored_machines({spelling_free(sheet.name or "") for sheet in saved})
        used = list(dict.fromkeys(map(cell_text, self._table.cells("machine"))))
        spellings: dict[str, str] = {}
        for name in filter(None, (*used, *listed_machines)):
            spellings.setdefault(spelling_free(name), name)
        self._machine_names = list(spellings.values())
        self._changeover_tables = self._take("changeovers", self._changeover_table_on)
        self._machine_lookups = [machines.machine_lookup(table, used) for table in machine_tables]
        self._lookups = self._take("more about the jobs", self._lookup_on)
        self._resource_tables = self._take_resource_tables()
        self._joined = [*self._lookups, *self._tool_lookups(), *self._machine_lookups]
        if missing := layout.missing_columns(self._table, {key for lookup in self._joined for key in lookup.offers}):
            raise missing

        self._calendar_tables: list[Table] = []
        self.rule_sheets = self._read_rule_sheets()
        """For `rules.with_rules`."""
        self.site_sheets = self._find_site_sheets(kept)
        """By the name of the setting that each stands for: `site_load`, `solar` or `export_price`."""
        for text in settings.column_mappings:
            if spelling_free(text.rpartition("=")[0]) not in self._meanings.applied:
                remarks.warn(
                    f"--column {shown(text)} has no effect, as no table that has such a column has that header"
                )

    def _unread(self) -> list[Sheet]:
        return [sheet for sheet in self._sheets if sheet.name not in self._roles]

    def _take(self, role: str, find: Callable[[Sheet], Found | None]) -> list[Found]:
        """What `find` finds on the sheets that may be about jobs or machines. A hidden one must be named for that."""
        found = []
        for sheet in self._unread():
            kind = kind_of(sheet)
            may_be = kind in ("machines", "states", "changeovers", "resources") or (kind is None and not sheet.hidden)
            table = find(sheet) if may_be else None
            if table:
                self._roles[sheet.name] = role
                found.append(table)
        return found

    def _state_table_on(self, sheet: Sheet) -> Table | None:
        return (
            table_with({"machine", "state"}, sheet, STATE_COLUMNS, self._meanings)
            if kind_of(sheet) == "states"
            else None
        )

    def _machine_table_on(self, sheet: Sheet) -> Table | None:
        kind = kind_of(sheet)
        if layout.is_named_for_jobs(sheet) or (
            kind == "changeovers" and changeovers.lists_changeovers(sheet, self._meanings)
        ):
            return None
        if kind != "resources":
            return machines.find_machine_table(sheet, kind in ("machines", "states"), self._meanings)
        # Planning systems call their machines resources too.
        table = machines.find_machine_table(sheet, "workcenter" in terms(sheet.name or ""), self._meanings)
        has_figures = table and table.headings.keys() - _ALSO_OF_RESOURCES
        return table if has_figures or not find_resource_table(sheet, (), self._meanings) else None

    def _take_resource_tables(self) -> list[Table]:
        """A sheet of moulds may also have given the jobs their moulds."""
        tables = []
        for sheet in self._sheets:
            may_be = kind_of(sheet) == "resources" and self._roles.get(sheet.name) not in ("jobs", "machines")
            if may_be and (table := find_resource_table(sheet, TOOL_DEFAULTS, self._meanings)):
                self._roles[sheet.name] = "resources"
                is_a_lookup = any(lookup.table.sheet.name == sheet.name for lookup in self._lookups)
                tables.append(replace(table, others={}) if is_a_lookup else table)  # the lookup names what is unused
        return tables

    def _tool_lookups(self) -> Iterator[Lookup]:
        for table in self._resource_tables:
            offers = frozenset(column.key for column in TOOL_DEFAULTS if column.key in table.headings)
            if offers and "resource" in table.headings and "tool" in self._table.headings:
                yield Lookup(table, {"resource": "tool"}, offers)

    def _changeover_table_on(self, sheet: Sheet) -> Table | None:
        if kind_of(sheet) != "changeovers":
            return None
        return changeovers.find_changeover_table(sheet, self._machine_names, self._meanings)

    def _lookup_on(self, sheet: Sheet) -> Lookup | None:
        lookup = layout.find_lookup(sheet, self._table, self._meanings)
        if lookup and "order" in lookup.table.headings and not self._table.headings.keys() & {"job", "order"}:
            self._table, lookup = layout.with_routing_for_each_order(self._table, lookup)
        if not lookup and kind_of(sheet) == "changeovers" and len(sheet.rows) > 1:
            remedy = (
                "put the same families down the first column and across the first row, or list from, to and minutes"
            )
            raise InputError(f"{sheet.place()}: no changeovers were found; {remedy}")
        return lookup

    def _leave_out_ignored_machines(self, sheet_names: set[str]) -> None:
        """`--ignore Operator` passes over the rows that name such a resource as their machine."""
        names = [name for name in self._settings.ignore if spelling_free(name) not in sheet_names]
        if names:
            table = self._table
            ignored = table.parsed("machine", lambda cell: is_ignored(cell_text(cell), names, self._remarks))
            self._table = replace(
                table, rows=[row for row, is_out in zip(table.rows, ignored, strict=True) if not is_out]
            )

    def _read_rule_sheets(self) -> tuple[SheetRule, ...]:
        rules: list[SheetRule] = list(counted_resources([self._table, *(lookup.table for lookup in self._joined)]))
        for table in self._resource_tables:
            rules += read_resources(table, self._settings, self._remarks)
        for sheet in self._unread():
            kind = kind_of(sheet)
            if kind == "limits":
                found: Sequence[SheetRule] = list(read_limits(sheet, self._settings, self._remarks))
            elif kind in get_args(CalendarKind):
                table = find_calendar_table(sheet, cast(CalendarKind, kind), self._meanings)
                self._calendar_tables.append(table)
                found = read_calendar(table, cast(CalendarKind, kind), self._settings, self._remarks)
            else:
                continue
            self._roles[sheet.name] = kind if kind and found else _EMPTY
            rules += found
        return tuple(rules)

    def _find_site_sheets(self, saved: Sequence[Sheet]) -> dict[str, Sheet]:
        found: dict[str, Sheet] = {}
        for sheet in saved:
            kind = kind_of(sheet)
            if sheet.name in self._roles or kind not in _SITE_KINDS or not _may_be_of_the_site(sheet):
                continue
            self._roles[sheet.name] = kind.replace("_", " ")
            given = getattr(self._settings, kind)
            if kind in found or (given is not None and not _is_same_file(given, sheet.path)):
                rival = f"sheet {shown(found[kind].name)}" if kind in found else DECLARED[kind].flag
                remedy = f"keep one of them, or pass this sheet over with {flag_text('--ignore', sheet.name or '')}"
                self._remarks.ask(f"{sheet.place()}: the {kind.replace('_', ' ')} is also given by {rival}; {remedy}")
            else:
                found[kind] = sheet
        return found

    def read(self, axis: TimeAxis, is_replan: bool = False) -> JobTable:
        """With `is_replan`, jobs that are over are among the jobs, and dates may have passed."""
        context = ReadContext(self._settings, axis, self._remarks, self._machine_names)
        times = [entry for table in self._changeover_tables for entry in changeovers.read_changeovers(table, context)]
        named = name_rows(self._table, self._joined, context)
        read = read_jobs(named, self._is_matrix, is_replan)
        remark_on_lookalike_jobs(read)
        listings = [JobRows(lookup.table, (), context) for lookup in self._machine_lookups]
        states = [JobRows(state_table, (), context) for state_table in self._state_tables]
        shop = machines.read_machines(list(dict.fromkeys(filter(None, named.machines))), read.rows, listings, states)
        shop, jobs, families = with_families(shop, read, times)
        read = replace(read, jobs=tuple(jobs))

        remark_on_lookalike_machines(read, shop)
        has_setups = times or any(option.setup_minutes for job in jobs for option in job.options)
        if has_setups and not (read.rows.heading("setup_kw") or read.rows.heading("setup_kwh")):
            fault = "there is no column of setup power, so setups draw 0 kW"
            self._remarks.warn(f"{self._table.sheet.place()}: {fault}; add one named setup_kw")
        for table in self._changeover_tables:
            context.note_filled(table, changeovers.CHANGEOVER_COLUMNS)
        for table in (*self._resource_tables, *self._calendar_tables):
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
        for table in (*(lookup.table for lookup in self._machine_lookups), *self._state_tables):
            remark_on_unused_columns(table, [(row, None) for row in table.rows], read)
        for table in self._resource_tables:
            _remark_on_unused_tool_defaults(table, read)
        for table in self._changeover_tables:
            table.warn_of_unused(table.unread, self._remarks)

    def _remark_on_other_sheets(self, read: JobsRead, shop: list[Machine]) -> None:
        for lookup in self._lookups:
            orphans = lookup.rows_without_a_job(self._table) if lookup.by.keys() & {"job", "order"} else []
            if orphans:
                more = f", and neither have {len(orphans) - 1} more" if orphans[1:] else ""
                self._remarks.warn(f"{lookup.table.sheet.place(orphans[0])} has no row in the job table{more}")
        own_sheet = next(sheet for sheet in self._sheets if sheet.name == self._table.sheet.name)
        ask_about_notes(own_sheet, self._table.header, read.rows.context)
        price_files = (*self._settings.prices, *self._settings.surcharge)
        gives_prices = any(_is_same_file(file, own_sheet.path) for file in price_files)
        unread = []
        for sheet in self._unread():
            kind = kind_of(sheet)
            is_left_empty = kind is not None and len(sheet.rows) == 1
            if not (is_left_empty or kind == "help" or (kind == "prices" and gives_prices)):
                unread.append(sheet)
        remark_on_unread_sheets(unread, read, [machine.name for machine in shop])

    def _name_what_is_hidden(self, context: ReadContext) -> None:
        sheets = [sheet.name or "" for sheet in self._sheets if sheet.hidden and sheet.name in self._roles]
        used = context.used.values()
        columns = [heading.text for table, _, heading in used if heading.text in table.sheet.hidden_headers]
        for what, names in (("sheets", sheets), ("columns", columns)):
            if names:
                warning = f"these {what} are hidden, and are read all the same: {listed(names, 40)}"
                self._remarks.warn_confidentially(f"{self._table.sheet.path}: {warning}")

    def _described(self, read: JobsRead, machine_count: int) -> tuple[str, ...]:
        lines = [
            f"{self._table.sheet.path}: {size_of(read.planned.values(), machine_count)}",
            f"columns: {columns_read(read)}",
        ]
        sheets = []
        for sheet in self._sheets:
            role = self._roles.get(sheet.name, _EMPTY)
            is_only_a_header = len(sheet.rows) == 1 and role in ("machines", "states", "changeovers", "resources")
            if role != _EMPTY and not is_only_a_header and not sheet.hidden:
                sheets.append(f"{shown(sheet.name)} as {role}")
        if len(sheets) > 1:
            lines.append(f"sheets: {', '.join(sheets)}")
        return tuple(lines)


def _header_meanings(settings: Settings) -> HeaderMeanings:
    columns = (*JOB_COLUMNS, *MACHINE_COLUMNS, *STATE_COLUMNS, *CALENDAR_COLUMNS, *RESOURCE_COLUMNS)
    require_at_most("--column flags", len(settings.column_mappings), _MOST_COLUMN_FLAGS)
    for text in settings.column_mappings:
        ours = text.rpartition("=")[2].strip()
        if ours != IGNORE and not column_named(ours, columns):
            keys = [*(column.key for column in JOB_COLUMNS), IGNORE]
            raise InputError(f"--column {shown(text)}: {shown(ours)} is no column; {hint(ours, keys, len(keys))}")
    return HeaderMeanings.from_flags(settings.column_mappings)


def _remark_on_unused_tool_defaults(table: Table, read: JobsRead) -> None:
    """Cavities and times on a sheet of moulds reach a job only through the job table's own column of moulds."""
    context = read.rows.context
    unused = unused_headers(table, context)
    for column in TOOL_DEFAULTS:
        heading = table.headings.get(column.key)
        if heading and heading.position in unused and not read.rows.heading(column.key):
            remedy = f"give the job table a column Mould, or plan without it with {column_flag(heading.text, IGNORE)}"
            context.remarks.ask(f"{table.column_place(heading.text)}: it is not said which jobs it is about; {remedy}")


def _may_be_of_the_site(sheet: Sheet) -> bool:
    """`Solar orders` lists orders, and a bare `Load` may be the machines' workload."""
    cells = [cell for row in sheet.rows[:100] for cell in row.cells]
    has_unit = any(re.search(r"\b[km]?wh?\b", cell_text(cell), re.IGNORECASE) for cell in cells)
    if layout.is_named_for_jobs(sheet) or (spelling_free(sheet.name or "") == "load" and not has_unit):
        return False
    return any(is_number(number_part(cell)) for cell in cells)


def _is_same_file(one: str, other: str) -> bool:
    return os.path.isfile(one) and os.path.exists(other) and os.path.samefile(one, other)
