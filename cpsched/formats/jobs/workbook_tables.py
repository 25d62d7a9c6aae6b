"""What each sheet of a workbook is read as: the jobs, the machines, more about either, a rule, or the site."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar, cast, get_args

from cpsched.formats.jobs import changeovers, layout, machines
from cpsched.formats.jobs.columns import JOB_COLUMNS, MACHINE_COLUMNS, STATE_COLUMNS, TOOL_DEFAULTS
from cpsched.formats.jobs.layout import kind_of
from cpsched.formats.jobs.machine_lists import with_a_row_per_machine
from cpsched.formats.jobs.needs import counted_resources
from cpsched.formats.jobs.rows import Lookup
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
    column_named,
    flag_text,
    is_ignored,
    parse_all_sheets,
    spelling_free,
    table_with,
    terms,
)
from cpsched.formats.values import cell_text, is_number, number_part
from cpsched.model import InputError
from cpsched.model.requirements import hint, shown
from cpsched.settings import DECLARED, Settings

Found = TypeVar("Found")

_SITE_KINDS = ("site_load", "solar", "export_price")
"""Each is also the name of the setting that gives the same."""
_ALSO_OF_RESOURCES = {"machine", "name", "starts_in", "ends_in", "operators", "processing_minutes"}
"""The columns of a sheet of machines that a resource's name, count and calendar could be taken for."""
EMPTY = "empty"
"""The role of a sheet of rules that sets none, as in the template."""


class WorkbookTables:
    """The tables of a workbook, each found by what it holds. The sheets of rules are read at once."""

    def __init__(self, content: bytes | Sequence[Sheet], path: str, settings: Settings, remarks: Remarks) -> None:
        self.settings = settings
        self.remarks = remarks
        self._meanings = _header_meanings(settings)
        saved = parse_all_sheets(content, path, settings.encoding) if isinstance(content, bytes) else content
        kept = [sheet for sheet in saved if not (sheet.name and is_ignored(sheet.name, settings.ignore, remarks))]
        if not kept:
            raise InputError(f"{path}: --ignore leaves no sheet to read; drop it for the one that holds the jobs")
        self.sheets = [sheet.as_shown() for sheet in kept]
        self.roles: dict[str | None, str] = {}
        """What each sheet is read as, by its name."""

        self.state_tables = self._take("states", self._state_table_on)
        machine_tables = self._take("machines", self._machine_table_on) if len(kept) > 1 else []
        listed_machines = [cell_text(cell) for table in machine_tables for cell in table.cells("machine") if cell != ""]
        candidates = self.unread_sheets() or self.sheets
        table, self.is_matrix = layout.find_job_table(candidates, listed_machines, self._meanings, remarks)
        self.roles[table.sheet.name] = "jobs"
        groups = machines.machine_groups(machine_tables, table)
        self.job_table = with_a_row_per_machine(table, listed_machines, groups, settings, remarks)
        self._leave_out_ignored_machines({spelling_free(sheet.name or "") for sheet in saved})
        used = list(dict.fromkeys(map(cell_text, self.job_table.cells("machine"))))
        spellings: dict[str, str] = {}
        for name in filter(None, (*used, *listed_machines)):
            spellings.setdefault(spelling_free(name), name)
        self.machine_names = list(spellings.values())
        self.changeover_tables = self._take("changeovers", self._changeover_table_on)
        self.machine_lookups = [machines.machine_lookup(table, used) for table in machine_tables]
        self.lookups = self._take("more about the jobs", self._lookup_on)
        self.resource_tables = self._take_resource_tables()
        self.joined = [*self.lookups, *self._tool_lookups(), *self.machine_lookups]
        if missing := layout.missing_columns(self.job_table, {key for lookup in self.joined for key in lookup.offers}):
            raise missing

        self.calendar_tables: list[Table] = []
        self.rule_sheets = self._read_rule_sheets()
        """For `rules.with_rules`."""
        self.site_sheets = self._find_site_sheets(kept)
        """By the name of the setting that each stands for: `site_load`, `solar` or `export_price`."""
        for text in settings.column_mappings:
            if spelling_free(text.rpartition("=")[0]) not in self._meanings.applied:
                remarks.warn(
                    f"--column {shown(text)} has no effect, as no table that has such a column has that header"
                )

    def unread_sheets(self) -> list[Sheet]:
        return [sheet for sheet in self.sheets if sheet.name not in self.roles]

    def _take(self, role: str, find: Callable[[Sheet], Found | None]) -> list[Found]:
        """What `find` finds on the sheets that may be about jobs or machines. A hidden one must be named for that."""
        found = []
        for sheet in self.unread_sheets():
            kind = kind_of(sheet)
            may_be = kind in ("machines", "states", "changeovers", "resources") or (kind is None and not sheet.hidden)
            table = find(sheet) if may_be else None
            if table:
                self.roles[sheet.name] = role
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
        for sheet in self.sheets:
            may_be = kind_of(sheet) == "resources" and self.roles.get(sheet.name) not in ("jobs", "machines")
            if may_be and (table := find_resource_table(sheet, TOOL_DEFAULTS, self._meanings)):
                self.roles[sheet.name] = "resources"
                is_a_lookup = any(lookup.table.sheet.name == sheet.name for lookup in self.lookups)
                tables.append(replace(table, others={}) if is_a_lookup else table)  # the lookup names what is unused
        return tables

    def _tool_lookups(self) -> Iterator[Lookup]:
        for table in self.resource_tables:
            offers = frozenset(column.key for column in TOOL_DEFAULTS if column.key in table.headings)
            if offers and "resource" in table.headings and "tool" in self.job_table.headings:
                yield Lookup(table, {"resource": "tool"}, offers)

    def _changeover_table_on(self, sheet: Sheet) -> Table | None:
        if kind_of(sheet) != "changeovers":
            return None
        return changeovers.find_changeover_table(sheet, self.machine_names, self._meanings)

    def _lookup_on(self, sheet: Sheet) -> Lookup | None:
        lookup = layout.find_lookup(sheet, self.job_table, self._meanings)
        if lookup and "order" in lookup.table.headings and not self.job_table.headings.keys() & {"job", "order"}:
            self.job_table, lookup = layout.with_routing_for_each_order(self.job_table, lookup)
        if not lookup and kind_of(sheet) == "changeovers" and len(sheet.rows) > 1:
            remedy = (
                "put the same families down the first column and across the first row, or list from, to and minutes"
            )
            raise InputError(f"{sheet.place()}: no changeovers were found; {remedy}")
        return lookup

    def _leave_out_ignored_machines(self, sheet_names: set[str]) -> None:
        """`--ignore Operator` passes over the rows that name such a resource as their machine."""
        names = [name for name in self.settings.ignore if spelling_free(name) not in sheet_names]
        if names:
            table = self.job_table
            ignored = table.parsed("machine", lambda cell: is_ignored(cell_text(cell), names, self.remarks))
            kept = [row for row, is_out in zip(table.rows, ignored, strict=True) if not is_out]
            self.job_table = replace(table, rows=kept)

    def _read_rule_sheets(self) -> tuple[SheetRule, ...]:
        rules: list[SheetRule] = list(counted_resources([self.job_table, *(lookup.table for lookup in self.joined)]))
        for table in self.resource_tables:
            rules += read_resources(table, self.settings, self.remarks)
        for sheet in self.unread_sheets():
            kind = kind_of(sheet)
            if kind == "limits":
                machines = set(self.job_table.parsed("machine", cell_text))
                found: Sequence[SheetRule] = list(read_limits(sheet, machines, self.settings, self.remarks))
            elif kind in get_args(CalendarKind):
                table = find_calendar_table(sheet, cast(CalendarKind, kind), self._meanings)
                self.calendar_tables.append(table)
                found = read_calendar(table, cast(CalendarKind, kind), self.settings, self.remarks)
            else:
                continue
            self.roles[sheet.name] = kind if kind and found else EMPTY
            rules += found
        return tuple(rules)

    def _find_site_sheets(self, saved: Sequence[Sheet]) -> dict[str, Sheet]:
        found: dict[str, Sheet] = {}
        for sheet in saved:
            kind = kind_of(sheet)
            if sheet.name in self.roles or kind not in _SITE_KINDS or not _may_be_of_the_site(sheet):
                continue
            self.roles[sheet.name] = kind.replace("_", " ")
            given = getattr(self.settings, kind)
            if kind in found or (given is not None and not is_same_file(given, sheet.path)):
                rival = f"sheet {shown(found[kind].name)}" if kind in found else DECLARED[kind].flag
                remedy = f"keep one of them, or pass this sheet over with {flag_text('--ignore', sheet.name or '')}"
                self.remarks.ask(f"{sheet.place()}: the {kind.replace('_', ' ')} is also given by {rival}; {remedy}")
            else:
                found[kind] = sheet
        return found


def _header_meanings(settings: Settings) -> HeaderMeanings:
    columns = (*JOB_COLUMNS, *MACHINE_COLUMNS, *STATE_COLUMNS, *CALENDAR_COLUMNS, *RESOURCE_COLUMNS)
    for text in settings.column_mappings:
        ours = text.rpartition("=")[2].strip()
        if ours != IGNORE and not column_named(ours, columns):
            keys = [*(column.key for column in JOB_COLUMNS), IGNORE]
            raise InputError(f"--column {shown(text)}: {shown(ours)} is no column; {hint(ours, keys, len(keys))}")
    return HeaderMeanings.from_flags(settings.column_mappings)


def _may_be_of_the_site(sheet: Sheet) -> bool:
    """`Solar orders` lists orders, and a bare `Load` may be the machines' workload."""
    cells = [cell for row in sheet.rows[:100] for cell in row.cells]
    has_unit = any(re.search(r"\b[km]?wh?\b", cell_text(cell), re.IGNORECASE) for cell in cells)
    if layout.is_named_for_jobs(sheet) or (spelling_free(sheet.name or "") == "load" and not has_unit):
        return False
    return any(is_number(number_part(cell)) for cell in cells)


def is_same_file(one: str, other: str) -> bool:
    return os.path.isfile(one) and os.path.exists(other) and os.path.samefile(one, other)
