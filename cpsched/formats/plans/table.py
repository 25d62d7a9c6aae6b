"""A plan read from a CSV file or a workbook, as it was written or as a planner has edited it."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from cpsched.formats.plans import actions
from cpsched.formats.plans.columns import ACTION, COLUMNS, TIMES, cell_name, csv_name
from cpsched.formats.plans.plan import Plan
from cpsched.formats.plans.rows import PlanRow, assignments, rests
from cpsched.formats.storage import at_place, parse_json
from cpsched.formats.tables import HEADER_ROWS, Sheet, Table, find_table, spelling_free
from cpsched.formats.values import Cell, TimeAxis, cell_text, decimal_mark
from cpsched.formats.values.clock import DateOrder, date_order, parse_moment
from cpsched.model import InputError, Instance, limits
from cpsched.model.requirements import require_at_most, require_name, shown

_JOB_ACTIONS = {
    "": actions.RUN,
    actions.RUN: actions.RUN,
    actions.LEFT_OUT: actions.RUN,  # it is back in once it has been given a machine and a time
    actions.RUNNING: actions.RUNNING,
    actions.DONE: actions.DONE,
}
_WEEKDAY_BEFORE_DATE = re.compile(r"\A[^\W\d_]+\.? (?=\d{4}-\d\d-\d\d)")
"""As a workbook shows its times, and so saves them as CSV, in any language."""


def read_plan_table(sheets: list[Sheet], instance: Instance, order: DateOrder | None) -> Plan:
    """Only names, times and actions are read: the checker works out the rest afresh."""
    table = _find_plan(sheets)
    table.rows[:] = [row for row in table.rows if any(table.cell(row, key) != "" for key in ("machine", *TIMES))]
    machines = table.parsed("machine", _name_reader(instance.machines_by_name, table.sheet))
    row_actions, read_job = table.parsed("action", _action), _name_reader(instance.jobs_by_name, table.sheet)
    jobs, switches = [], []
    for row, machine, (verb, state), *times in zip(
        table.rows, machines, row_actions, *_minutes(table, instance, order), strict=True
    ):
        if verb in _JOB_ACTIONS:
            with at_place(table.place(row, "job")):
                jobs.append(PlanRow(table.sheet.place(row), verb, read_job(table.cell(row, "job")), machine, *times))
        else:
            switches.append(PlanRow(table.sheet.place(row), verb, state, machine, *times))
    with at_place(table.sheet.place()):
        require_at_most(
            "rows in the plan", max(Counter(row.action for row in jobs).values(), default=0), limits.MAX_COPIES
        )
    placed = list(zip(jobs, assignments(instance, jobs), strict=True))
    schedule, done, running = (
        tuple(assignment for row, assignment in placed if row.action == action)
        for action in (actions.RUN, actions.DONE, actions.RUNNING)
    )
    return Plan(schedule, rests(instance, switches), done, running)


def has_own_columns(sheets: list[Sheet]) -> bool:
    own = {column.key for column in COLUMNS}
    headers = (header for sheet in sheets for header in sheet.rows[:HEADER_ROWS])
    return any(own <= {cell_text(cell).casefold().replace(" ", "_") for cell in header.cells} for header in headers)


def has_begun_jobs(sheets: list[Sheet]) -> bool:
    return any(verb in (actions.DONE, actions.RUNNING) for verb, _ in _find_plan(sheets).parsed(ACTION.key, _action))


def stored_record(sheets: list[Sheet], key: str) -> Any:
    """The JSON that stands under the header `key` on any sheet: None if there is none, or its text if damaged."""
    for sheet in sheets:
        for index, header in enumerate(sheet.rows[:HEADER_ROWS]):
            for position, cell in enumerate(header.cells):
                if isinstance(cell, str) and cell.casefold().replace(" ", "_") == key:
                    pieces = [cell_text(row.cell(position)) for row in sheet.rows[index + 1 :]]
                    # In a CSV file, a row that was copied to add a job brings the record along.
                    text = "".join(pieces if sheet.name else dict.fromkeys(pieces))
                    if text.startswith("{"):
                        with suppress(InputError):
                            return parse_json(text)
                        return text
    return None


def _find_plan(sheets: list[Sheet]) -> Table:
    table = find_table(sheets, COLUMNS)
    with at_place(table.sheet.place()):
        require_at_most("rows in the plan", len(table.rows), 2 * (limits.MAX_COPIES + limits.MAX_RESTS))
        if not table.headings.keys() & TIMES:
            raise InputError(f"this is not a plan, as it has no times; add the columns {', '.join(TIMES)}")
    # A plan from elsewhere may have a column of that name for something else.
    if ACTION.key in map(str.casefold, table.unread):
        with_actions = find_table([table.sheet], (*COLUMNS, ACTION))
        if any(cell != "" and _known_action(cell_text(cell)) for cell in set(with_actions.cells(ACTION.key))):
            return with_actions
    return table


def _known_action(text: str) -> tuple[str, str] | None:
    """The verb, and the state that it names."""
    plain = spelling_free(text)
    if plain in _JOB_ACTIONS or plain == actions.SWITCH_ON:
        return _JOB_ACTIONS.get(plain, plain), ""
    for verb, short in actions.SHORT_FOR_OFF.items():
        if plain == short:
            return verb, actions.OFF
        if plain.startswith(f"{verb} "):
            return verb, text.split(maxsplit=2)[2]
    return None


def _action(cell: Cell) -> tuple[str, str]:
    if action := _known_action(cell_text(cell)):
        return action
    known = "run, running, done, left out, switch off, switch to STATE, switch on or starts in STATE"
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
        if name := exact.get(text) or (text and loose.get(loosely(text))):
            return name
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
    first, last = instance.start, instance.clock(instance.horizon)
    if first is None or last is None:
        return None
    nearness: dict[DateOrder, float] = {"dmy": 0, "mdy": 0}
    for cell in {cell for cell in cells if isinstance(cell, str) and not cell[:4].isdecimal()}:
        for order in nearness:
            with suppress(InputError):
                day = parse_moment(cell, order).date()
                outside = max((first.date() - day).days, (day - last.date()).days, 0)
                nearness[order] += max(14 - outside, 0)
    return None if nearness["dmy"] == nearness["mdy"] else max(nearness, key=nearness.__getitem__)
