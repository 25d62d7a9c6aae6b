"""A job table with the sheets beside it, or alone as a CSV file: from its sheets to jobs, machines and rules."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from cpsched.formats.jobs import summary
from cpsched.formats.jobs.names import lookalikes
from cpsched.formats.jobs.rows import JobRows, Lookup
from cpsched.formats.jobs.sheets import changeovers, finding, machines
from cpsched.formats.jobs.sheets.kinds import kind_of
from cpsched.formats.jobs.sheets.machine_lists import with_a_row_per_machine
from cpsched.formats.jobs.table import JobDefaults, JobTable, read_jobs
from cpsched.formats.rules import calendar_sheets, limit_sheets
from cpsched.formats.rules.gathered import GatheredRules
from cpsched.formats.tables.cells import Sheet
from cpsched.formats.tables.columns import HeaderMeanings
from cpsched.formats.tables.headers import Table, listed
from cpsched.formats.values.cell import Cell, cell_text
from cpsched.formats.values.moments import TimeAxis
from cpsched.model import InputError, Instance, Machine
from cpsched.model.requirements import shown

Found = TypeVar("Found")

_CALENDARS = {
    "downtime": calendar_sheets.read_downtime,
    "holidays": calendar_sheets.read_holidays,
    "opening hours": calendar_sheets.read_opening_hours,
    "staffed hours": calendar_sheets.read_staffed_hours,
}
_LIMITS = {
    "power cap": limit_sheets.read_power_cap,
    "setters": limit_sheets.read_setters,
    "settings": limit_sheets.read_settings,
}
_NOT_OF_JOBS = (*_CALENDARS, *_LIMITS, "prices", "site", "help")
_SHEET_NAMES = "Machines, Changeovers, States, Opening hours, Holidays, Downtime, Staffed hours, Setters and Power cap"


class JobWorkbook:
    """Finding the tables needs no prices, so a file that has none is refused before those are read."""

    def __init__(self, sheets: Sequence[Sheet], meanings: HeaderMeanings, warnings: list[str]) -> None:
        self.sheets, self.meanings, self.warnings = sheets, meanings, warnings
        self.roles: dict[str | None, str] = {}
        """What each sheet is read as, by its name."""
        self.states = self._take("states", machines.find_state_table)
        machine_tables = self._take("machines", machines.find_machine_table) if sheets[1:] else []
        listed_machines = [cell_text(cell) for table in machine_tables for cell in table.cells("machine") if cell != ""]
        jobs = finding.find_job_table(self._free(every=True) or sheets, listed_machines, meanings, warnings)
        self.roles[jobs.sheet.name] = "jobs"
        self.table = with_a_row_per_machine(jobs, listed_machines, warnings)
        used = list(dict.fromkeys(map(cell_text, self.table.cells("machine"))))
        self.changeovers = self._take("changeovers", lambda s, _: self._changeovers_on(s, [*listed_machines, *used]))
        self.machine_lookups = [machines.machine_lookup(table, used) for table in machine_tables]
        self.lookups = self._take("more about the jobs", self._lookup_on)
        offered = {key for lookup in (*self.lookups, *self.machine_lookups) for key in lookup.offers}
        if lacking := finding.lacking_columns(self.table.headings.keys() | offered):
            raise self.table.missing(lacking)

    def _free(self, every: bool = False) -> list[Sheet]:
        return [s for s in self.sheets if s.name not in self.roles and (every or kind_of(s) not in _NOT_OF_JOBS)]

    def _take(self, role: str, find: Callable[[Sheet, HeaderMeanings], Found | None]) -> list[Found]:
        """A hidden sheet counts only if its name says what it is."""
        sheets = (sheet for sheet in self._free() if kind_of(sheet) or not sheet.hidden)
        found = {sheet.name: table for sheet in sheets if (table := find(sheet, self.meanings))}
        self.roles |= dict.fromkeys(found, role)
        return list(found.values())

    def _changeovers_on(self, sheet: Sheet, names: list[str]) -> Table | None:
        return changeovers.changeover_table(sheet, names, self.meanings) if kind_of(sheet) == "changeovers" else None

    def _lookup_on(self, sheet: Sheet, meanings: HeaderMeanings) -> Lookup | None:
        lookup = finding.find_lookup(sheet, self.table, meanings)
        if lookup and "order" in lookup.table.headings and not self.table.headings.keys() & {"job", "order"}:
            self.table, lookup = finding.for_each_order(self.table, lookup)
        if not lookup and kind_of(sheet) == "changeovers" and sheet.rows[1:]:
            remedy = (
                "put the same families down the first column and across the first row, or list from, to and minutes"
            )
            raise InputError(f"{sheet.place()}: no changeovers were found; {remedy}")
        return lookup

    def read(self, defaults: JobDefaults, axis: TimeAxis) -> tuple[JobTable, list[Machine]]:
        warnings, place = self.warnings, self.table.sheet.place()
        times = [entry for table in self.changeovers for entry in changeovers.read_changeovers(table, axis, warnings)]
        if times:
            self._choose_families(times)
        jobs = read_jobs(self.table, [*self.lookups, *self.machine_lookups], defaults, axis, warnings)
        listings = [JobRows(lookup.table, (), axis, warnings, jobs.rows.used) for lookup in self.machine_lookups]
        states = [JobRows(table, (), axis, warnings, jobs.rows.used) for table in self.states]
        shop = machines.read_machines(jobs.machines, [jobs.rows, *listings], states, warnings)
        shop = changeovers.with_changeovers(shop, jobs.jobs, times, warnings)
        warnings += [f"{place}: {doubt}" for doubt in lookalikes((machine.name for machine in shop), "machines")]
        warnings += [
            f"{place}: {doubt}" for doubt in lookalikes(filter(None, (j.family for j in jobs.jobs)), "families")
        ]
        has_setups = times or any(option.setup_minutes for job in jobs.jobs for option in job.options)
        if has_setups and not (jobs.rows.heading("setup_kw") or jobs.rows.heading("setup_kwh")):
            warnings.append(f"{place}: there is no column of setup power, so setups draw 0 kW; add one named setup_kw")
        for table in (self.table, *(lookup.table for lookup in (*self.lookups, *self.machine_lookups)), *self.states):
            warnings += summary.unused_warnings(table, jobs.rows.used)
        return jobs, shop

    def _choose_families(self, times: list[changeovers.Changeover]) -> None:
        if heading := changeovers.family_heading(self.table, times):
            self.table = self.table.reading("family", heading)
            return
        for index, lookup in enumerate(self.lookups):
            if heading := changeovers.family_heading(lookup.table, times):
                table = lookup.table.reading("family", heading)
                self.lookups[index] = replace(lookup, table=table, offers=lookup.offers | {"family"})
                return
        if "family" not in self.table.headings:
            remedy = f"add a column family, with names such as {shown(times[0].before)}"
            self.warnings.append(f"{self.changeovers[0].sheet.place()} has no effect, as no job has a family; {remedy}")

    def gather_rules(self, rules: GatheredRules) -> None:
        for sheet in self.sheets:
            kind = kind_of(sheet) or ""
            if self.roles.get(sheet.name, kind) == kind and (kind in _CALENDARS or kind in _LIMITS):
                self.roles[sheet.name] = kind
                if kind in _CALENDARS:
                    _CALENDARS[kind](sheet, rules, self.meanings)
                else:
                    _LIMITS[kind](sheet, rules)

    def described(self, instance: Instance, jobs: JobTable) -> tuple[str, ...]:
        """How it was read, once the rules have been gathered."""
        path = self.table.sheet.path
        return tuple(summary.describe(instance, path, jobs.rows.used, jobs.quantity_means, self._sheets_read()))

    def other_columns(self, jobs: JobTable) -> dict[str, dict[str, Cell]]:
        return summary.other_columns(jobs.rows, jobs.indices)

    def _sheets_read(self) -> list[str]:
        """Without those of a template that were left empty."""
        filled = (
            s
            for s in self.sheets
            if s.name in self.roles and (s.rows[1:] or (kind_of(s) in _LIMITS and _has_number(s)))
        )
        return [f"{shown(sheet.name)} as {self.roles[sheet.name]}" for sheet in filled]

    def sheet_warnings(self, gives_the_site: bool) -> list[str]:
        """Once the rules have been gathered. The workbook itself may be what `--site-load` or `--solar` is given."""
        path, found = self.table.sheet.path, []
        if hidden := [sheet.name or "" for sheet in self.sheets if sheet.hidden and sheet.name in self.roles]:
            found.append(f"{path}: these sheets are hidden, and are read all the same: {listed(hidden)}")
        unread = [sheet for sheet in self._free(every=True) if kind_of(sheet) not in ("prices", "help")]
        if names := [shown(s.name) + " (hidden)" * s.hidden for s in unread if kind_of(s) != "site" and _is_filled(s)]:
            found.append(
                f"{path}: these sheets are not read: {', '.join(names[:40])}; the known ones are {_SHEET_NAMES}"
            )
        if not gives_the_site and (site := [sheet.name or "" for sheet in unread if kind_of(sheet) == "site"]):
            remedy = "give this workbook to --site-load, --solar or --export-price"
            found.append(f"{path}: these sheets are not read: {listed(site)}; to use one, {remedy}")
        return found


def _has_number(sheet: Sheet) -> bool:
    return any(character.isdecimal() for row in sheet.rows for cell in row.cells for character in cell_text(cell))


def _is_filled(sheet: Sheet) -> bool:
    return bool(sheet.rows[1:]) or kind_of(sheet) is None
