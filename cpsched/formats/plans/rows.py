"""The rows of a plan table as assignments and rests. What a row leaves out follows from the instance."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from cpsched.formats.plans.columns import OFF, TIMES, Action, cell_name
from cpsched.formats.plans.memory import Row
from cpsched.formats.tables import spelling_free
from cpsched.model import Assignment, InputError, Instance, Machine, Rest, limits
from cpsched.model.phases import Downtime, setup_minutes
from cpsched.model.requirements import shown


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
    is_pinned: bool = False

    @property
    def times(self) -> tuple[int | None, ...]:
        return self.setup_start, self.processing_start, self.end

    @property
    def first_time(self) -> int:
        for minute in self.times:
            if minute is not None:
                return minute
        raise InputError(f"{self.place}: the row has no time; fill in one of {', '.join(TIMES)}")


def with_edits_alone(rows: Sequence[PlanRow], written: Sequence[Row]) -> list[PlanRow]:
    """A row in which only some times have been changed loses the others, so that the job moves as a whole."""
    present = {(row.name, row.machine, *row.times) for row in rows}
    replaced = defaultdict(list)
    for job, machine, *times in set(written) - present:
        replaced[job].append((machine, times))
    unedited = set(written)
    found = []
    for row in rows:
        if row.action == Action.DONE or (row.name, row.machine, *row.times) in unedited:
            found.append(row)
        else:
            # Among the copies of a job, it was the one with which it still shares most.
            candidates = (_without_times(row, times) for _, times in replaced[row.name])
            found.append(max(candidates, key=lambda candidate: candidate.times.count(None), default=row))
    return found


def _without_times(row: PlanRow, old_times: Sequence[int]) -> PlanRow:
    changed = (None if new == old else new for new, old in zip(row.times, old_times, strict=True))
    setup_start, processing_start, end = changed
    if setup_start is None and processing_start is None:
        if row.first_time < 0 or row.action == Action.RUNNING:
            return row  # A new end says how long work under way will take.
        if end is None:
            return row._replace(processing_start=None, end=None) if row.setup_start is not None else row
    return row._replace(setup_start=setup_start, processing_start=processing_start, end=end)


def assignments_of(instance: Instance, rows: Sequence[PlanRow]) -> list[Assignment]:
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
    elif row.end is None or (row.setup_start is not None and instance.setup_mode == "jointed"):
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


def rests_of(instance: Instance, rows: Sequence[PlanRow]) -> tuple[Rest, ...]:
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
