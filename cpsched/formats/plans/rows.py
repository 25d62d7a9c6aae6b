"""The rows of a plan table -> assignments and rests. Times left empty follow from the others."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from cpsched.formats.plans.actions import OFF, STARTS_IN, SWITCH_ON
from cpsched.formats.plans.columns import TIMES, cell_name
from cpsched.formats.tables import spelling_free
from cpsched.model import Assignment, InputError, Instance, Machine, Rest, limits
from cpsched.model.phases import Downtime, setup_minutes
from cpsched.model.requirements import shown


class PlanRow(NamedTuple):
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


def assignments(instance: Instance, rows: Sequence[PlanRow]) -> list[Assignment]:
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
    setup_start, start, end = row.setup_start, row.processing_start, row.end
    if setup_start is not None and start is not None and end is not None:
        return Assignment(row.name, row.machine, setup_start, start, end)
    # Without an option any length will do, as the checker rejects the row for its job or its machine.
    setup, processing, downtime = 0, 0, None
    if (job := instance.jobs_by_name.get(row.name)) and (option := job.option_on(row.machine)):
        machine = instance.machines_by_name[row.machine]
        setup, processing = setup_minutes(machine, last_family, job, option), option.processing_minutes
        downtime = Downtime(machine) if job.may_pause else None

    def end_from(minute: int) -> int:
        return downtime.working_spans(minute, processing)[-1][1] if downtime else minute + processing

    if start is None and end is not None:
        starts = range(-3 * limits.MAX_MINUTE, end)
        start = starts[bisect_right(starts, end, key=end_from) - 1] if downtime else end - processing
    elif start is None:
        start = row.first_time + setup
    setup_start = start - setup if setup_start is None else setup_start
    return Assignment(row.name, row.machine, setup_start, start, end_from(start) if end is None else end)


def rests(instance: Instance, rows: Sequence[PlanRow]) -> tuple[Rest, ...]:
    """A rest lasts from a machine's switching off to its next switching on. Rows of one minute keep their order."""
    found: list[Rest] = []
    resting: dict[str, int] = {}
    stated = {row.machine for row in rows if row.action == STARTS_IN}
    for row in sorted(rows, key=lambda row: (0, 0) if row.action == STARTS_IN else (1, row.first_time)):
        machine = instance.machines_by_name.get(row.machine, Machine(row.machine))
        if row.action != SWITCH_ON:
            if row.machine in resting:
                fault = f"{shown(row.machine)} is still in {shown(found[resting[row.machine]].state)}"
                raise InputError(f"{row.place}: {fault}; add a row that switches it on first, or delete this one")
            resting[row.machine] = len(found)
            found.append(Rest(row.machine, _state(machine, row.name), _switched_off(machine, row), None))
        elif (index := resting.pop(row.machine, None)) is not None:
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
    return next((fits[0] for fits in (exact, loose, names if text == OFF else []) if len(fits) == 1), text)


def _switched_off(machine: Machine, row: PlanRow) -> int | None:
    if row.action == STARTS_IN:
        return None
    state = machine.rest_state(_state(machine, row.name))
    return row.first_time - (state.down_minutes if state and _has_only_an_end(row) else 0)


def _ready(machine: Machine, name: str, row: PlanRow) -> int:
    state = machine.rest_state(name)
    return row.first_time + (state.up_minutes if state and not _has_only_an_end(row) else 0)


def _has_only_an_end(row: PlanRow) -> bool:
    return row.setup_start is None and row.processing_start is None
