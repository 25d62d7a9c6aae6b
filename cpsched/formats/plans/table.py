"""A plan read from a CSV file or a workbook, as it was written or as a planner has edited it."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from cpsched.formats.plans.columns import (
    ACTION,
    COLUMNS,
    OFF,
    PINNED,
    REMARK,
    SHORT_FOR_OFF,
    TIMES,
    Action,
    as_key,
    cell_name,
    csv_name,
    joined_cells,
    plain_text,
)
from cpsched.formats.plans.document import Plan
from cpsched.formats.plans.memory import Row
from cpsched.formats.plans.rows import PlanRow, assignments_of, rests_of, with_edits_alone
from cpsched.formats.storage import at_place, parse_json
from cpsched.formats.tables import HEADER_ROWS, Heading, Sheet, Table, find_table, spelling_free
from cpsched.formats.values import Cell, TimeAxis, cell_text, decimal_mark
from cpsched.formats.values.clock import DateOrder, date_order, parse_moment
from cpsched.model import Assignment, InputError, Instance, limits
from cpsched.model.requirements import require_at_most, require_name, shown
from cpsched.settings import Settings

if TYPE_CHECKING:
    from cpsched.formats.plans.exported import ExportedPlan

_JOB_ACTIONS: dict[str, str] = {
    "": Action.RUN,
    Action.RUN: Action.RUN,
    Action.LEFT_OUT: Action.RUN,  # it is back in once it has been given a machine and a time
    Action.LATER: Action.RUN,
    Action.RUNNING: Action.RUNNING,
    Action.DONE: Action.DONE,
}
_NO = {"", "-", "0", "n", "no", "non", "nee", "nein", "false", "falsch", "faux", "falso"}
_NEAR_DAYS = 14
"""A date that lies further from the horizon speaks for neither order of day and month."""
_WEEKDAY_BEFORE_DATE = re.compile(r"\A[^\W\d_]+\.? (?=\d{4}-\d\d-\d\d)")
"""As a workbook shows its times, and so saves them as CSV, in any language."""


class PlanTable:
    """A plan that is a table, on one of these sheets."""

    def __init__(self, sheets: list[Sheet], settings: Settings) -> None:
        self._sheets = sheets
        self._settings = settings

    def has_own_layout(self) -> bool:
        own = {column.key for column in COLUMNS}
        return any(
            own <= set(map(as_key, header.cells)) for sheet in self._sheets for header in sheet.rows[:HEADER_ROWS]
        )

    @property
    def is_export(self) -> bool:
        """Whether it names its jobs as a job table does, as a planning system's export would."""
        return self._export is not None

    def has_begun_jobs(self) -> bool:
        return any(verb in (Action.DONE, Action.RUNNING) for verb, _ in self._table.parsed(ACTION.key, _action))

    def record(self, key: str) -> Any:
        """The JSON under the header `key` on any sheet: None if there is none, or its text if it is damaged."""
        for sheet in self._sheets:
            for cells in _columns_headed(sheet, key):
                text = "".join(cells) if sheet.name else joined_cells(cells)
                if text.startswith("{"):
                    with suppress(InputError):
                        return parse_json(text)
                    return text
        return None

    def plan(self, instance: Instance, written: Sequence[Row] | None) -> Plan:
        """Only names, times and marks are read. `written` are its rows as cpsched wrote them, on the same axis."""
        table = self._export.plan_table(instance) if self._export else self._table
        # A row with neither a machine nor a time is about a job that is not planned, or is a total.
        placed = [row for row in table.rows if any(table.cell(row, key) != "" for key in ("machine", *TIMES))]
        rows = _plan_rows(replace(table, rows=placed), instance, self._settings.date_order)
        jobs = [row for row in rows if row.action in _JOB_ACTIONS]
        with at_place(table.sheet.place()):
            for count in Counter(row.action for row in jobs).values():
                require_at_most("rows in the plan", count, limits.MAX_COPIES)
        if written is not None:
            jobs = with_edits_alone(jobs, written)
        assigned = list(zip(jobs, assignments_of(instance, jobs), strict=True))

        def with_action(action: str) -> tuple[Assignment, ...]:
            return tuple(assignment for row, assignment in assigned if row.action == action)

        actions = _cells_by_job(table, ACTION.key, instance)
        remarks = _cells_by_job(table, REMARK, instance)
        return Plan(
            schedule=with_action(Action.RUN),
            rests=rests_of(instance, [row for row in rows if row.action not in _JOB_ACTIONS]),
            done=with_action(Action.DONE),
            running=with_action(Action.RUNNING),
            later=frozenset(job for job, texts in actions.items() if Action.LATER in map(spelling_free, texts)),
            pinned=frozenset(assignment for row, assignment in assigned if row.is_pinned),
            remarks={job: "; ".join(map(plain_text, texts)) for job, texts in remarks.items()},
        )

    @cached_property
    def _export(self) -> "ExportedPlan | None":
        if self.has_own_layout():
            return None
        from cpsched.formats.plans.exported import find_export

        return find_export(self._sheets, self._settings)

    @cached_property
    def _table(self) -> Table:
        table = find_table(self._sheets, COLUMNS)
        with at_place(table.sheet.place()):
            require_at_most("rows in the plan", len(table.rows), 2 * (limits.MAX_COPIES + limits.MAX_RESTS))
            if not table.headings.keys() & TIMES:
                raise InputError(f"this is not a plan, as it has no times; add the columns {', '.join(TIMES)}")
        for position, header in table.others.items():
            key = as_key(header)
            cells = {cell_text(cell) for cell in table.cells_at(position)} - {""}
            # A plan from elsewhere may have a column "Action" for something else.
            if key in (PINNED, REMARK) or (key == ACTION.key and any(map(_known_action, cells))):
                table = table.reading(key, Heading(position, header))
        return table


def _plan_rows(table: Table, instance: Instance, order: DateOrder | None) -> list[PlanRow]:
    machines = table.parsed("machine", _name_reader(instance.machines_by_name, table.sheet))
    actions = table.parsed(ACTION.key, _action)
    times = zip(*_minutes(table, instance, order), strict=True)
    pins = table.parsed(PINNED, _is_pinned)
    read_job = _name_reader(instance.jobs_by_name, table.sheet)
    found = []
    for row, machine, (verb, name), minutes, pin in zip(table.rows, machines, actions, times, pins, strict=True):
        if verb in _JOB_ACTIONS:
            with at_place(table.place(row, "job")):
                name = read_job(table.cell(row, "job"))
        found.append(PlanRow(table.sheet.place(row), verb, name, machine, *minutes)._replace(is_pinned=pin))
    return found


def _cells_by_job(table: Table, key: str, instance: Instance) -> dict[str, list[str]]:
    """The different texts that a job's rows have in one column."""
    read_job = _name_reader(instance.jobs_by_name, table.sheet)
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for row, job, cell in zip(table.rows, table.cells("job"), table.cells(key), strict=True):
        if job != "" and cell != "":
            with at_place(table.place(row, "job")):
                found[read_job(job)][cell_text(cell)] = None
    return {job: list(texts) for job, texts in found.items()}


def _is_pinned(cell: Cell) -> bool:
    """Any mark will do, such as "yes" or "x"."""
    return spelling_free(cell_text(cell)) not in _NO


def _columns_headed(sheet: Sheet, key: str) -> Iterator[list[str]]:
    for index, header in enumerate(sheet.rows[:HEADER_ROWS]):
        for position, cell in enumerate(header.cells):
            if as_key(cell) == key:
                yield [cell_text(row.cell(position)) for row in sheet.rows[index + 1 :]]


def _known_action(text: str) -> tuple[str, str] | None:
    """The verb, and the state that it names."""
    plain = spelling_free(text)
    if plain in _JOB_ACTIONS or plain == Action.SWITCH_ON:
        return _JOB_ACTIONS.get(plain, plain), ""
    for verb, short in SHORT_FOR_OFF.items():
        if plain == short:
            return verb, OFF
        if plain.startswith(f"{verb} "):
            return verb, text.split(maxsplit=2)[2]
    return None


def _action(cell: Cell) -> tuple[str, str]:
    if action := _known_action(cell_text(cell)):
        return action
    known = "run, running, done, left out, later, switch off, switch to STATE, switch on or starts in STATE"
    raise InputError(f"{shown(cell_text(cell))} is not an action; write {known}")


def _name_reader(names: Iterable[str], sheet: Sheet) -> Callable[[Cell], str]:
    """A name as it was written or, if that leaves no doubt, as a person or a spreadsheet has changed it: 007 to 7."""

    def loosely(text: str) -> str:
        return spelling_free(text).lstrip("'").lstrip("0")

    written = csv_name if sheet.name is None else cell_name
    exact = {written(name): name for name in names}
    counts = Counter(map(loosely, exact))
    loose = {loosely(text): name for text, name in exact.items() if counts[loosely(text)] == 1}

    def read(cell: Cell) -> str:
        text = cell_text(cell)
        if text in exact:
            return exact[text]
        if text and loosely(text) in loose:
            return loose[loosely(text)]
        if sheet.guessed_encoding and not text.isascii():
            reading = f"{shown(text)}, read as {sheet.guessed_encoding}, is not a known name"
            raise InputError(f"{reading}; save the plan as CSV UTF-8")
        require_name("the name", text)
        return text

    return read


def _minutes(table: Table, instance: Instance, order: DateOrder | None) -> list[list[int | None]]:
    cells = [_without_weekday(cell) for key in TIMES for cell in table.cells(key)]
    axis = TimeAxis(instance.start, instance.horizon, date_order(cells) or _nearer_order(cells, instance) or order)
    mark = decimal_mark(cells, table.sheet.separator)

    def minute(key: str, cell: Cell) -> int | None:
        return None if cell == "" else axis.minute(_without_weekday(cell), table.unit(key), mark)

    return [table.parsed(key, partial(minute, key)) for key in TIMES]


def _without_weekday(cell: Cell) -> Cell:
    return _WEEKDAY_BEFORE_DATE.sub("", cell) if isinstance(cell, str) else cell


def _nearer_order(cells: list[Cell], instance: Instance) -> DateOrder | None:
    """A spreadsheet may save 2026-01-05 as 1/5/2026. A plan's dates lie in its horizon or, if it is yesterday's, just
    before, which tells day from month."""
    first = instance.start
    last = instance.clock(instance.horizon)
    if first is None or last is None:
        return None
    nearness: dict[DateOrder, float] = {"dmy": 0, "mdy": 0}
    for cell in {cell for cell in cells if isinstance(cell, str) and not cell[:4].isdecimal()}:
        for order in nearness:
            with suppress(InputError):
                day = parse_moment(cell, order).date()
                outside = max((first.date() - day).days, (day - last.date()).days, 0)
                nearness[order] += max(_NEAR_DAYS - outside, 0)
    return None if nearness["dmy"] == nearness["mdy"] else max(nearness, key=nearness.__getitem__)
