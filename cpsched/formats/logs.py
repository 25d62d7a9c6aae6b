"""A log of what a plant has run: for each run its job, machine, start, end, and power or energy.

Only the times are read here. For all else the log is rewritten as a job table, with each order's runs as its
operations, so that it may hold whatever a job table says about power, dates, resources and prices.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta

from cpsched.formats.jobs import JobWorkbook, find_run_table, run_names
from cpsched.formats.jobs.cells import ReadContext, TableCells, is_no_date, is_nothing
from cpsched.formats.jobs.columns import JOB_COLUMNS
from cpsched.formats.jobs.layout import kind_of
from cpsched.formats.jobs.names import JobName
from cpsched.formats.remarks import Remarks
from cpsched.formats.storage import FilePath, at_place, read_bytes
from cpsched.formats.tables import (
    Heading,
    Row,
    Sheet,
    Table,
    column_named,
    listed,
    match_headers,
    parse_all_sheets,
    spelling_free,
    terms,
)
from cpsched.formats.values import Cell, TimeAxis, cell_text
from cpsched.formats.values.clock import date_order, minute_of, parse_clock, parse_moment
from cpsched.model import Assignment, InputError, limits
from cpsched.model.requirements import require_at_most, shown
from cpsched.settings import Settings

_FOUND_KEYS = ("machine", "processing_kw", "processing_kwh", "release", "due", "deadline")
"""The columns of a table of runs that mean the same in a job table."""
_FURTHER_KEYS = {
    *("rated_kw", "load_factor", "setup_kw", "setup_kwh", "power_profile", "may_pause"),
    *("wait_minutes", "wait_before", "max_wait_minutes", "operators", "tool", "needs", "hour_price", "run_price"),
}
"""Those of a job table that count too. The rest, such as a quantity or a status, are settled by what was run."""
_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?", re.IGNORECASE)
_LIST_MARK = re.compile(r"\s*[,;|\n]\s*")
"""A run took place on one machine, so `Hall A, Press 1` is a name. A job table would read it as a choice of two."""


@dataclass(frozen=True)
class _LoggedRun:
    row: Row
    order: str
    setup_start: datetime
    start: datetime
    end: datetime


class RunLog:
    """Its days are known before the prices are read, and say which of those are needed."""

    def __init__(self, path: FilePath, settings: Settings, remarks: Remarks) -> None:
        self._settings = settings
        self._remarks = remarks
        self._sheets = parse_all_sheets(read_bytes(path), str(path), settings.encoding)
        self._table = find_run_table(self._sheets, settings)
        require_at_most(f"rows in {self._place}", len(self._table.rows), limits.MAX_COPIES)
        self._further_columns: list[str] = []
        self._runs = self._read_runs()
        if not self._runs:
            raise InputError(f"{self._place}: no row has both a start and an end; export the runs that are finished")

    @property
    def days(self) -> tuple[datetime, datetime]:
        """The midnights before the first run and after the last."""
        first = min(run.setup_start.replace(tzinfo=None) for run in self._runs)
        last = max(run.end.replace(tzinfo=None) for run in self._runs) - timedelta.resolution
        return datetime.combine(first, time()), datetime.combine(last + timedelta(days=1), time())

    @property
    def gives_energy(self) -> bool:
        return "processing_kwh" in self._table.headings

    @property
    def reading(self) -> str:
        """Which column was taken for what. It is whole once the log has been made a job table."""
        used = [self._table.described(key, heading) for key, heading in self._table.headings.items() if key != "status"]
        return f"columns: {', '.join([*used, *self._further_columns])}"

    @property
    def _place(self) -> str:
        return self._table.sheet.place()

    def as_job_table(self, axis: TimeAxis) -> tuple[JobWorkbook, list[Assignment]]:
        """Of the runs that reach into the span. Their rows name no machine, which the job's option does."""
        axis.confirm_zone(self._place, self._runs[0].start.isoformat(" "), self._remarks)
        with at_place(self._place):
            timed = sorted(((_minutes_of(run, axis), run) for run in self._runs), key=lambda pair: pair[0])
        inside = [(minutes, run) for minutes, run in timed if minutes[0] < axis.horizon and minutes[2] > 0]
        if not inside:
            days = " to ".join(f"{day:%Y-%m-%d}" for day in self.days)
            raise InputError(f"{self._place}: its runs, from {days}, lie outside the prices' span; give those days")
        if outside := len(timed) - len(inside):
            self._remarks.warn(f"{self._place}: {outside:,} of its runs lie outside the span, and are left out")

        headers, mappings = self._columns_kept()
        has_setups = "setup_start" in self._table.headings
        own_headers = ["job", "operation", "processing_minutes", *(["setup_minutes"] if has_setups else [])]
        rows = [Row(self._table.header.number, [*own_headers, *headers.values()])]
        machine_at = self._table.headings["machine"].position
        schedule = []
        runs_of_order = Counter(run.order for _, run in inside)
        seen: Counter[str] = Counter()
        for (setup_start, start, end), run in inside:
            seen[run.order] += 1
            operation = str(seen[run.order]) if runs_of_order[run.order] > 1 else None
            own: list[Cell] = [run.order, operation or "", f"{end - start} min", f"{start - setup_start} min"]
            row = run.row.with_cell(machine_at, _LIST_MARK.sub(" ", cell_text(run.row.cell(machine_at))))
            rows.append(Row(row.number, [*own[: len(own_headers)], *map(row.cell, headers)]))
            schedule.append(Assignment(str(JobName(run.order, operation)), "", setup_start, start, end))
        log = replace(self._table.sheet, rows=rows, hidden_columns=frozenset())
        # A log says neither what a machine was set up for nor when it was off.
        others = [sheet for sheet in self._sheets if kind_of(sheet) not in (None, "changeovers", "states")]
        sheets: list[Sheet] = [log, *(sheet for sheet in others if sheet.name != log.name)]
        settings = replace(self._settings, column=tuple(mappings), rows_are=None, quantity_means=None, status=())
        return JobWorkbook(sheets, log.path, settings, self._remarks), schedule

    def _columns_kept(self) -> tuple[dict[int, str], list[str]]:
        """Their headers by position, and the `--column` flags that give them their meaning."""
        table = self._table
        stated = {spelling_free(text.rpartition("=")[0]): text for text in self._settings.column_mappings}
        found = {key: table.headings[key] for key in _FOUND_KEYS if key in table.headings}
        if self.gives_energy and not any(map(is_nothing, table.cells("processing_kwh"))):
            found.pop("processing_kw", None)  # what was metered outranks it
        headers = {heading.position: heading.text for heading in found.values()}
        mappings = [stated.get(spelling_free(each.text), f"{each.text}={key}") for key, each in found.items()]
        unused = []
        for position, text in table.others.items():
            mapping = stated.get(spelling_free(text))
            column = column_named(mapping.rpartition("=")[2], JOB_COLUMNS) if mapping else None
            if keys := _FURTHER_KEYS.intersection([column.key] if column else match_headers([text], JOB_COLUMNS)):
                self._further_columns.append(table.described(min(keys), Heading(position, text)))
                headers[position] = text
                mappings += [mapping] if mapping else []
            else:
                unused.append(text)
        table.warn_of_unused(unused, self._remarks)
        return headers, mappings

    def _read_runs(self) -> list[_LoggedRun]:
        table = self._table
        has_orders = not table.headings.keys().isdisjoint(("job", "order", "batch"))
        names = run_names(table, replace(self._settings, rows_are="alternatives"))
        runs: dict[tuple[Cell, ...], _LoggedRun] = {}
        unfinished = []
        repeated = []
        for row, name, (setup_start, start, end) in zip(table.rows, names, self._read_times(), strict=True):
            if start is None or end is None:
                unfinished.append(row)
            elif tuple(row.cells) in runs:
                repeated.append(row)
            else:
                order = name.order if name and has_orders else f"row {row.number}"
                runs[tuple(row.cells)] = _LoggedRun(row, order, setup_start or start, start, end)
        for rows, fault in (unfinished, "lack a start or an end"), (repeated, "repeat an earlier one"):
            if rows:
                numbers = listed(str(row.number) for row in rows).replace("'", "")
                self._remarks.warn(f"{self._place}: these rows {fault}, and are left out: {numbers}")
        return list(runs.values())

    def _read_times(self) -> list[tuple[datetime | None, ...]]:
        """For each row its setup's start, its start and its end. A time of day alone follows the time before it."""
        table = self._table
        day_at = next(
            (at for at, text in table.others.items() if set(terms(text)) - {"run", "shift"} == {"date"}), None
        )
        days = [""] * len(table.rows) if day_at is None else table.cells_at(day_at)
        order = date_order([*days, *table.cells("start"), *table.cells("end")]) or self._settings.date_order

        def moment(row: Row, key: str, day: Cell, since: datetime | None) -> datetime | None:
            cell = table.cell(row, key)
            if is_nothing(cell) or is_no_date(cell):
                return None
            with at_place(table.place(row, key)):
                if not _is_time_of_day(cell):
                    return parse_moment(cell, order)
                if since is None and is_nothing(day):
                    raise InputError(f"{shown(cell_text(cell))} has no day; add it, or add a column headed Date")
                after = since or parse_moment(day, order)
                found = after.replace(hour=0, minute=0, second=0) + timedelta(minutes=parse_clock(cell))
                return found + timedelta(days=1) if found < after.replace(second=0) else found

        times: list[tuple[datetime | None, ...]] = []
        for row, day, minutes in zip(table.rows, days, self._lengths(), strict=True):
            setup_start = moment(row, "setup_start", day, None)
            start = moment(row, "start", day, setup_start)
            end = moment(row, "end", day, start) if start else None
            if start and minutes and "end" not in table.headings:
                end = start + timedelta(minutes=float(minutes))
            times.append((setup_start, start, end))
        _refuse_whole_days(table, [moment for _, *both in times for moment in both if moment])
        if day_at is not None and any(map(_is_time_of_day, table.cells("start"))):
            self._further_columns.append(table.described("date", Heading(day_at, table.others.pop(day_at))))
        return times

    def _lengths(self) -> list[float | None]:
        """In minutes, where they stand in place of the ends."""
        if "end" in self._table.headings:
            return [None] * len(self._table.rows)
        context = ReadContext(self._settings, TimeAxis(None, 0), self._remarks)
        return list(TableCells(self._table, context).column("processing_minutes").read())


def _is_time_of_day(cell: Cell) -> bool:
    return isinstance(cell, time | timedelta) or (isinstance(cell, str) and _CLOCK.fullmatch(cell) is not None)


def _refuse_whole_days(table: Table, moments: list[datetime]) -> None:
    if len(moments) > 2 and all(moment.time() == time() for moment in moments):
        fault = "its starts and ends have no time of day, on which the price depends"
        raise InputError(f"{table.sheet.place()}: {fault}; export them with it, as in 2026-01-31 06:00")


def elapsed_minutes(start: datetime, moment: datetime) -> int:
    """Unlike a time that a user types, one that the clocks skip or repeat is not refused."""
    return minute_of(moment if moment.tzinfo else moment.replace(tzinfo=start.tzinfo), start)


def _minutes_of(run: _LoggedRun, axis: TimeAxis) -> tuple[int, int, int]:
    """The setup's start, the start and the end. A run takes a minute at least."""
    assert axis.start
    setup_start, start, end = (elapsed_minutes(axis.start, each) for each in (run.setup_start, run.start, run.end))
    if end < start:  # perhaps in the hour that autumn repeats
        end = elapsed_minutes(axis.start, run.end.replace(fold=1))
    if not setup_start <= start <= end:
        raise InputError(f"row {run.row.number} ends before it starts; correct its times, or delete it")
    return setup_start, start, max(end, start + 1)
