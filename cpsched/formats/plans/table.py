"""A plan read from a CSV file or a workbook, as it was written or as a planner has edited it."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from cpsched.formats.plans.columns import ACTION, COLUMNS, OFF, SHORT_FOR_OFF, TIMES, Action, cell_name, csv_name
from cpsched.formats.plans.document import Plan
from cpsched.formats.storage import at_place, parse_json
from cpsched.formats.tables import HEADER_ROWS, Sheet, Table, find_table, spelling_free
from cpsched.formats.values import Cell, TimeAxis, cell_text, decimal_mark
from cpsched.formats.values.clock import DateOrder, date_order, parse_moment
from cpsched.model import Assignment, InputError, Instance, Machine, Rest, limits
from cpsched.model.phases import Downtime, setup_minutes
from cpsched.model.requirements import require_at_most, require_name, shown

_JOB_ACTIONS: dict[str, str] = {
    "": Action.RUN,
    Action.RUN: Action.RUN,
    Action.LEFT_OUT: Action.RUN,  # it is back in once it has been given a machine and a time
    Action.RUNNING: Action.RUNNING,
    Action.DONE: Action.DONE,
}
_NEAR_DAYS = 14
"""A date that lies further from the horizon speaks for neither order of day and month."""
_WEEKDAY_BEFORE_DATE = re.compile(r"\A[^\W\d_]+\.? (?=\d{4}-\d\d-\d\d)")
"""As a workbook shows its times, and so saves them as CSV, in any language."""


class PlanRow(NamedTuple):
    """One row of a plan table, in minutes. A time that was left empty follows from the others."""

    place: str
    action: str
    name: str
    """Of a job, or of a rest state."""
    machine: str
    setup_start: int | None
    processing_start: int | None
    end: int | None

    @property
    def first_time(self) -> int:
        for minute in self.setup_start, self.processing_start, self.end:
            if minute is not None:
                return minute
        raise InputError(f"{self.place}: the row has no time; fill in one of {', '.join(TIMES)}")


class PlanTable:
    """A plan that is a table, on one of these sheets."""

    def __init__(self, sheets: list[Sheet]) -> None:
        self._sheets = sheets

    def has_own_layout(self) -> bool:
        own = {column.key for column in COLUMNS}
        return any(
            own <= set(map(_as_key, header.cells)) for sheet in self._sheets for header in sheet.rows[:HEADER_ROWS]
        )

    def has_begun_jobs(self) -> bool:
        return any(
            verb in (Action.DONE, Action.RUNNING) for verb, _ in _find_plan(self._sheets).parsed(ACTION.key, _action)
        )

    def record(self, key: str) -> Any:
        """The JSON under the header `key` on any sheet: None if there is none, or its text if it is damaged."""
        for sheet in self._sheets:
            for pieces in _columns_headed(sheet, key):
                # In a CSV file, a row that was copied to add a job brings the record along.
                text = "".join(pieces if sheet.name else dict.fromkeys(pieces))
                if text.startswith("{"):
                    with suppress(InputError):
                        return parse_json(text)
                    return text
        return None

    def plan(self, instance: Instance, date_order: DateOrder | None) -> Plan:
        """Only names, times and actions are read: the checker works out the rest afresh."""
        table = _find_plan(self._sheets)
        rows = _plan_rows(table, instance, date_order)
        jobs = [row for row in rows if row.action in _JOB_ACTIONS]
        switches = [row for row in rows if row.action not in _JOB_ACTIONS]
        with at_place(table.sheet.place()):
            for count in Counter(row.action for row in jobs).values():
                require_at_most("rows in the plan", count, limits.MAX_COPIES)
        placed = list(zip(jobs, _assignments(instance, jobs), strict=True))

        def with_action(action: str) -> tuple[Assignment, ...]:
            return tuple(assignment for row, assignment in placed if row.action == action)

        rests = _rests(instance, switches)
        return Plan(with_action(Action.RUN), rests, with_action(Action.DONE), with_action(Action.RUNNING))


def _plan_rows(table: Table, instance: Instance, order: DateOrder | None) -> list[PlanRow]:
    """A row with neither a machine nor a time, such as a job that is left out or a total, is passed over."""
    table.rows[:] = [row for row in table.rows if any(table.cell(row, key) != "" for key in ("machine", *TIMES))]
    machines = table.parsed("machine", _name_reader(instance.machines_by_name, table.sheet))
    row_actions = table.parsed("action", _action)
    times = zip(*_minutes(table, instance, order), strict=True)
    read_job = _name_reader(instance.jobs_by_name, table.sheet)
    found = []
    for row, machine, (verb, name), minutes in zip(table.rows, machines, row_actions, times, strict=True):
        if verb in _JOB_ACTIONS:
            with at_place(table.place(row, "job")):
                name = read_job(table.cell(row, "job"))
        found.append(PlanRow(table.sheet.place(row), verb, name, machine, *minutes))
    return found


def _columns_headed(sheet: Sheet, key: str) -> Iterator[list[str]]:
    for index, header in enumerate(sheet.rows[:HEADER_ROWS]):
        for position, cell in enumerate(header.cells):
            if _as_key(cell) == key:
                yield [cell_text(row.cell(position)) for row in sheet.rows[index + 1 :]]


def _as_key(header: Cell) -> str:
    """A workbook's "Setup start" is a CSV file's "setup_start"."""
    return cell_text(header).casefold().replace(" ", "_")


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


def _assignments(instance: Instance, rows: Sequence[PlanRow]) -> list[Assignment]:
    """One for each row. They are completed in the order of work, as a setup depends on the job before."""
    families = {machine.name: machine.family for machine in instance.machines}
    found = {}
    for index, row in sorted(enumerate(rows), key=lambda pair: pair[1].first_time):
        found[index] = _completed(instance, row, families.get(row.machine))
        job = instance.jobs_by_name.get(row.name)
        families[row.machine] = job.family if job else None
    return [found[index] for index in range(len(rows))]


def _completed(instance: Instance, row: PlanRow, last_family: str | None) -> Assignment:
    """Moving a job takes one new time."""
    if row.setup_start is not None and row.processing_start is not None and row.end is not None:
        return Assignment(row.name, row.machine, row.setup_start, row.processing_start, row.end)
    # Without an option any length will do, as the checker rejects the row for its job or its machine.
    setup = processing = 0
    downtime = None
    job = instance.jobs_by_name.get(row.name)
    option = job.option_on(row.machine) if job else None
    if job and option:
        machine = instance.machines_by_name[row.machine]
        setup = setup_minutes(machine, last_family, job, option)
        processing = option.processing_minutes
        downtime = Downtime(machine) if job.may_pause else None

    def end_from(minute: int) -> int:
        return downtime.working_spans(minute, processing)[-1][1] if downtime else minute + processing

    if row.processing_start is not None:
        start = row.processing_start
    elif row.end is None:
        start = row.first_time + setup
    elif downtime:
        # The latest start from which the job, with its pauses, ends by then.
        starts = range(-3 * limits.MAX_MINUTE, row.end)
        start = starts[bisect_right(starts, row.end, key=end_from) - 1]
    else:
        start = row.end - processing
    setup_start = start - setup if row.setup_start is None else row.setup_start
    end = end_from(start) if row.end is None else row.end
    return Assignment(row.name, row.machine, setup_start, start, end)


def _rests(instance: Instance, rows: Sequence[PlanRow]) -> tuple[Rest, ...]:
    """A rest lasts from a machine's switching off to its next switching on. Rows of one minute keep their order."""
    found: list[Rest] = []
    resting: dict[str, int] = {}
    stated = {row.machine for row in rows if row.action == Action.STARTS_IN}
    for row in sorted(rows, key=lambda row: (0, 0) if row.action == Action.STARTS_IN else (1, row.first_time)):
        machine = instance.machines_by_name.get(row.machine, Machine(row.machine))
        if row.action != Action.SWITCH_ON:
            if row.machine in resting:
                fault = f"{shown(row.machine)} is still in {shown(found[resting[row.machine]].state)}"
                raise InputError(f"{row.place}: {fault}; add a row that switches it on first, or delete this one")
            resting[row.machine] = len(found)
            found.append(Rest(row.machine, _state(machine, row.name), _switched_off(machine, row), None))
        elif row.machine in resting:
            index = resting.pop(row.machine)
            found[index] = replace(found[index], end=_ready(machine, found[index].state, row))
        elif machine.starts_in and row.machine not in stated:
            found.append(Rest(row.machine, machine.starts_in, None, _ready(machine, machine.starts_in, row)))
        elif row.machine not in instance.machines_by_name:
            raise InputError(f"{row.place}: {shown(row.machine)} is not one of the machines; correct its name")
        else:
            fault = f"{shown(row.machine)} is already on"
            raise InputError(f"{row.place}: {fault}; add a row that switches it off first, or delete this one")
        stated.add(row.machine)
    return tuple(found)


def _state(machine: Machine, text: str) -> str:
    """A machine's only state may be called "off". An unknown one is left for the checker to name."""
    names = [state.name for state in machine.rest_states]
    exact = [name for name in names if cell_name(name) == text]
    loose = [name for name in names if spelling_free(name) == spelling_free(text)]
    for fitting in exact, loose:
        if len(fitting) == 1:
            return fitting[0]
    return names[0] if text == OFF and len(names) == 1 else text


def _switched_off(machine: Machine, row: PlanRow) -> int | None:
    if row.action == Action.STARTS_IN:
        return None
    state = machine.rest_state(_state(machine, row.name))
    return row.first_time - (state.down_minutes if state and _has_only_an_end(row) else 0)


def _ready(machine: Machine, name: str, row: PlanRow) -> int:
    state = machine.rest_state(name)
    return row.first_time + (state.up_minutes if state and not _has_only_an_end(row) else 0)


def _has_only_an_end(row: PlanRow) -> bool:
    return row.setup_start is None and row.processing_start is None
