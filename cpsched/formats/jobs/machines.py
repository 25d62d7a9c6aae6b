"""What holds for a machine whatever it runs: its idle power, its rest states, and how it begins and ends."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from cpsched.formats.jobs.columns import JOB_COLUMNS, MACHINE_COLUMNS, MACHINE_DEFAULTS
from cpsched.formats.jobs.evidence import without_named_operators
from cpsched.formats.jobs.families import BETWEEN_VALUES
from cpsched.formats.jobs.jobs import JobsRead
from cpsched.formats.jobs.powers import powers_of
from cpsched.formats.jobs.rows import JobRows, Lookup, indices_by
from cpsched.formats.remarks import Remarks
from cpsched.formats.rules import machines_named
from cpsched.formats.storage import at_place
from cpsched.formats.tables import (
    HeaderMeanings,
    Heading,
    Sheet,
    Table,
    headed_by,
    listed,
    lookalikes,
    match_headers,
    possible_headers,
    spelling_free,
    table_of,
    terms,
    with_units_joined,
)
from cpsched.formats.values import cell_text
from cpsched.model import InputError, Machine, RestState
from cpsched.model.requirements import hint, shown

_OFF = "off"
_ON = {"on", "idle", "warm", "hot", "running", "an", "ein", "marche", "allumé", "encendido", "acceso", "aan"}
_COLD = {"cold", "kalt", "froid", "frío", "freddo", "koud"}
_OF_ITS_JOBS = frozenset(column.key for column in MACHINE_DEFAULTS)
_OF_THE_OFF_STATE = ("kw", "up_minutes", "up_kw", "down_minutes", "down_kw")


@dataclass
class _StatedMachine:
    name: str
    place: str = ""
    values: dict[str, Any] = field(default_factory=dict)
    states: list[RestState] = field(default_factory=list)


def find_machine_table(sheet: Sheet, is_named: bool, meanings: HeaderMeanings) -> Table | None:
    """On a sheet that `is_named` for the machines, or that has a row for each and none of the jobs' names."""
    for index, found in possible_headers(sheet, MACHINE_COLUMNS, meanings):
        names = found & {"machine", "name"}
        has_figures = bool(found - names - {"operators"})
        if ("machine" in found and has_figures) or (is_named and names and (has_figures or index == 0)):
            keys = match_headers(sheet.rows[index].texts, JOB_COLUMNS, meanings).keys()
            if keys & {"job", "order", "part", "material"} or (not is_named and "processing_minutes" in keys):
                return None
            joined = with_units_joined(headed_by(sheet, index), meanings)
            table = without_named_operators(table_of(joined, MACHINE_COLUMNS, meanings))
            if not is_named and found - names <= {"starts_in", "ends_in"}:
                return None  # a machine with a start and an end is a calendar
            return table if "machine" in found else table.reading("machine", table.headings["name"])
    return None


def machine_groups(tables: Iterable[Table], jobs: Table) -> dict[str, list[str]]:
    """The machines of each work centre or type that the job table names, by its `spelling_free` name.

    Their column becomes the table's `group`.
    """
    used = {spelling_free(part) for cell in set(jobs.cells("machine")) for part in re.split("[,;]", cell_text(cell))}
    groups: dict[str, list[str]] = {}
    for table in tables:
        machines = list(map(cell_text, table.cells("machine")))
        wanted = used - {"", *map(spelling_free, machines)}
        for position in list(table.others):
            members = indices_by(table.names_at(position))
            found = {
                name: list(dict.fromkeys(machines[at] for at in members[name])) for name in wanted & members.keys()
            }
            if found and any(len({machines[at] for at in indices}) > 1 for name, indices in members.items() if name):
                groups |= found
                table.matches["group"] = [Heading(position, table.others.pop(position))]
    return groups


def machine_lookup(table: Table, used: Collection[str]) -> Lookup:
    """The job table may call the machines by their number, and this sheet by their number and their name."""
    wanted = set(map(spelling_free, used))

    others = (Heading(position, text) for position, text in enumerate(table.header.texts))
    best = max(
        table.headings["machine"], *others, key=lambda each: len(wanted.intersection(table.names_at(each.position)))
    )
    return Lookup(table.reading("machine", best), {"machine": "machine"}, _OF_ITS_JOBS & table.headings.keys())


def read_machines(
    names: Sequence[str], jobs: JobRows, listings: Sequence[JobRows], states: Sequence[JobRows]
) -> list[Machine]:
    """The machines of the job table, then those that only a sheet lists."""
    stated = {spelling_free(name): _StatedMachine(name) for name in names}
    if jobs.table.headings.keys() & {"idle_kw", "up_minutes"}:
        _gather(stated, jobs, {**_state_changes(jobs), "idle_kw": jobs.read("idle_kw")})
    for rows in listings:
        for heading in rows.table.matches.get("group", ()):
            rows.context.note_used(rows.table, "group", heading)
        columns = {key: rows.read(key) for key in ("idle_kw", "starts_in", "ends_in")}
        values = zip(*map(rows.values, rows.columns("family")), strict=True)
        columns["family"] = [BETWEEN_VALUES.join(filter(None, own)) or None for own in values] or [None] * len(rows)
        _gather(stated, rows, {**_state_changes(rows), **columns, "kw": rows.read("off_kw")})
    spelt = [machine.name for machine in stated.values()]
    for rows in states:
        for name, state in _rest_states(rows, spelt):
            stated[spelling_free(name)].states.append(state)
    machines = [_machine(machine) for machine in stated.values()]
    _warn_of_missing_powers(machines, jobs.context.remarks)
    return machines


def _state_changes(rows: JobRows) -> dict[str, Sequence[Any]]:
    up = rows.read("up_minutes")
    down = rows.read("down_minutes")
    return {
        "up_minutes": up,
        "up_kw": powers_of(rows, "up", up),
        "down_minutes": down,
        "down_kw": powers_of(rows, "down", down),
    }


def _gather(stated: dict[str, _StatedMachine], rows: JobRows, columns: dict[str, Sequence[Any]]) -> None:
    """A machine's figures may stand in any of its rows, and on any sheet, as long as they agree."""
    for name, found in indices_by(rows.read("machine")).items():
        machine = stated.setdefault(spelling_free(name), _StatedMachine(name))
        place = rows.place(found[0])
        for key, column in columns.items():
            value = rows.agreed(key, column, found, f"machine {shown(name)}")
            if value is not None and machine.values.setdefault(key, value) != value:
                fault = f"machine {shown(name)} has another {key} in {machine.place}"
                rows.context.remarks.ask(f"{place}: {fault}; give it one, or pass over a sheet with --ignore")
        machine.place = place


def _rest_states(rows: JobRows, machines: Sequence[str]) -> Iterator[tuple[str, RestState]]:
    columns = {**_state_changes(rows), "kw": rows.read("kw")}
    seen = set()
    for index, (machine, state) in enumerate(zip(rows.read("machine"), rows.read("state"), strict=True)):
        with at_place(rows.place(index)):
            if not state or state.casefold() in _ON:
                remedy = "the idle power goes on the sheet Machines"
                raise InputError(f"name a state of rest, such as off or standby; {remedy}")
            for name in machines_named(machine or "", machines):
                if (name, state) in seen:
                    raise InputError(f"machine {shown(name)} has the state {shown(state)} twice; remove one")
                seen.add((name, state))
                yield name, RestState(state, **{key: column[index] or 0 for key, column in columns.items()})


def _machine(stated: _StatedMachine) -> Machine:
    """One that has a warm-up, or a state named off, can be switched off. It begins so unless its row says on."""
    values = stated.values
    states = stated.states
    figures = {key: values[key] for key in _OF_THE_OFF_STATE if key in values}
    off = next((state.name for state in states if _is_off(state.name)), None)
    with at_place(stated.place):
        if "up_minutes" in figures or "down_minutes" in figures:
            if off:
                raise InputError(f"the sheet of states also has {shown(off)} for this machine; keep one of the two")
            off = _OFF
            states = [RestState(_OFF, **figures), *states]
        elif figures.get("up_kw") or figures.get("down_kw"):
            raise InputError("the power of a warm-up or a cool-down needs its time; give that too")
        return Machine(
            stated.name,
            idle_kw=values.get("idle_kw", 0.0),
            rest_states=tuple(states),
            starts_in=_state_named(values["starts_in"], states) if "starts_in" in values else off,
            ends_in=_state_named(values["ends_in"], states) if "ends_in" in values else None,
            family=values.get("family"),
        )


def _is_off(name: str) -> bool:
    return terms(name) == (_OFF,) or name.casefold() in _COLD


def _state_named(text: str, states: list[RestState]) -> str | None:
    for state in states:
        if spelling_free(state.name) == spelling_free(text) or (_is_off(text) and _is_off(state.name)):
            return state.name
    if text.casefold() in (*_ON, "any"):
        return None
    remedy = hint(text, ["on", *(state.name for state in states)]) if states else "give it a warm-up time, if only 0"
    raise InputError(f"the machine has no state {shown(text)}; {remedy}")


def _warn_of_missing_powers(machines: list[Machine], remarks: Remarks) -> None:
    if unpowered := [m.name for m in machines if any(state.up_minutes and not state.up_kw for state in m.rest_states)]:
        remarks.warn(f"the warm-up of {listed(unpowered, 4)} has no power, so it draws 0 kW; add a column up_kw")
    if free := [machine.name for machine in machines if machine.rest_states and not machine.idle_kw]:
        remarks.warn(f"with no idle power, staying on costs nothing for {listed(free, 4)}; add a column idle_kw")


def remark_on_lookalike_machines(read: JobsRead, shop: Iterable[Machine]) -> None:
    """A slip would make another machine, on which jobs run at the same time. A job's alternatives are two machines."""
    choices = {frozenset(option.machine for option in job.options) for job in read.jobs}
    pairs = lookalikes(machine.name for machine in shop)
    read.rows.column("machine").remark_on_lookalikes(
        "machines", pairs, lambda *pair: any(map(set(pair).issubset, choices))
    )
