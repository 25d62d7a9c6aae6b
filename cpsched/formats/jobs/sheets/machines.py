"""What holds for a machine whatever it runs: its idle power, its rest states, and how it begins and ends."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

from cpsched.formats.jobs.column_reader import ColumnReader
from cpsched.formats.jobs.columns import JOB_COLUMNS, MACHINE_COLUMNS, OF_EACH_OPTION, STATE_COLUMNS
from cpsched.formats.jobs.options import powers_of
from cpsched.formats.jobs.rows import JobRows, Lookup
from cpsched.formats.jobs.sheets.changeovers import lists_changeovers
from cpsched.formats.jobs.sheets.kinds import is_named_for_jobs, kind_of
from cpsched.formats.rules.gathered import machines_named
from cpsched.formats.storage import at_place
from cpsched.formats.tables.cells import Sheet, spelling_free
from cpsched.formats.tables.columns import HeaderMeanings, Heading, match_headers
from cpsched.formats.tables.headers import Table, headed_by, listed, possible_headers, table_of
from cpsched.formats.tables.split_values import with_units_joined
from cpsched.formats.tables.terms import terms
from cpsched.formats.values.cell import cell_text
from cpsched.model import InputError, Machine, RestState
from cpsched.model.requirements import hint, shown

OFF = "off"
_ON = {"on", "idle", "warm", "hot", "running", "an", "ein", "marche", "allumé", "encendido", "acceso", "aan"}
_COLD = {"cold", "kalt", "froid", "frío", "freddo", "koud"}
_OF_OPTIONS = frozenset(column.key for column in OF_EACH_OPTION)


def find_machine_table(sheet: Sheet, meanings: HeaderMeanings) -> Table | None:
    """A sheet that is named for the machines, or that has a row for each and none of the jobs' names."""
    is_named = kind_of(sheet) in ("machines", "states")
    for index, found in () if is_named_for_jobs(sheet) else possible_headers(sheet, MACHINE_COLUMNS, meanings):
        figures = found - {"machine", "name"}
        if ("machine" in found and figures) or (is_named and found - figures and (figures or index == 0)):
            texts = [cell_text(cell) for cell in sheet.rows[index].cells]
            keys = match_headers(texts, JOB_COLUMNS, meanings).keys()
            of_jobs = keys & {"job", "order", "part", "material"} or (not is_named and "processing_minutes" in keys)
            if of_jobs or (kind_of(sheet) == "changeovers" and lists_changeovers(texts, meanings)):
                return None
            table = table_of(with_units_joined(headed_by(sheet, index)), MACHINE_COLUMNS, meanings)
            return table if "machine" in found else table.reading("machine", table.headings["name"])
    return None


def find_state_table(sheet: Sheet, meanings: HeaderMeanings) -> Table | None:
    headers = possible_headers(sheet, STATE_COLUMNS, meanings) if kind_of(sheet) == "states" else ()
    index = next((index for index, found in headers if {"machine", "state"} <= found), None)
    return None if index is None else table_of(headed_by(sheet, index), STATE_COLUMNS, meanings)


def machine_lookup(table: Table, used: Collection[str]) -> Lookup:
    """The job table may call the machines by their number, and this sheet by their number and their name."""
    wanted, own = set(map(spelling_free, used)), table.headings["machine"]
    others = (Heading(own.rank, at, cell_text(cell), None, frozenset()) for at, cell in enumerate(table.header.cells))
    best = max(
        own, *others, key=lambda h: len(wanted & {spelling_free(cell_text(c)) for c in table.cells_at(h.position)})
    )
    return Lookup(table.reading("machine", best), {"machine": "machine"}, _OF_OPTIONS & table.headings.keys())


def read_machines(
    names: Sequence[str], sources: Sequence[JobRows], states: Sequence[JobRows], warnings: list[str]
) -> list[Machine]:
    """The machines of the job table, then those that only a sheet lists. `sources` have a column of machines."""
    stated: dict[str, dict[str, Any]] = {spelling_free(name): {"name": name} for name in names}
    for rows in sources:
        for name, values in _stated(rows):
            known = stated.setdefault(spelling_free(name), {"name": name})
            known |= {key: value for key, value in values.items() if value is not None and key not in known}
    spelt = [values["name"] for values in stated.values()]
    rest_states: dict[str, list[RestState]] = {name: [] for name in spelt}
    for rows in states:
        for name, state in _rest_states(rows, spelt):
            rest_states[name].append(state)
    machines = [_machine(values, rest_states[values["name"]]) for values in stated.values()]
    if unpowered := [m.name for m in machines if any(state.up_minutes and not state.up_kw for state in m.rest_states)]:
        warnings.append(f"the warm-up of {listed(unpowered, 4)} has no power, so it draws 0 kW; add a column up_kw")
    if free := [machine.name for machine in machines if machine.rest_states and not machine.idle_kw]:
        warnings.append(f"with no idle power, staying on costs nothing for {listed(free, 4)}; add a column idle_kw")
    return machines


def _state_columns(rows: JobRows) -> dict[str, Sequence[Any]]:
    up, down = rows.read("up_minutes", ColumnReader.minutes), rows.read("down_minutes", ColumnReader.minutes)
    return {
        "up_minutes": up,
        "up_kw": powers_of(rows, "up", up),
        "down_minutes": down,
        "down_kw": powers_of(rows, "down", down),
    }


def _stated(rows: JobRows) -> Iterator[tuple[str, dict[str, Any]]]:
    """In a job table, a machine's figures may stand in any of its rows; and a family is the job's."""
    is_of_jobs = bool(rows.table.matches.keys() - {column.key for column in MACHINE_COLUMNS})
    if is_of_jobs and not rows.table.headings.keys() & {"idle_kw", "up_minutes"}:
        return
    columns = {**_state_columns(rows), "idle_kw": rows.read("idle_kw", ColumnReader.kw)}
    if not is_of_jobs:
        columns["kw"] = rows.read("off_kw", ColumnReader.kw)
        columns |= {key: rows.read(key, ColumnReader.texts) for key in ("starts_in", "ends_in", "family")}
    indices: dict[str, list[int]] = {}
    rows.note_used(rows.table, "machine", rows.table.headings["machine"])
    for index, name in enumerate(rows.own.texts("machine") if is_of_jobs else rows.own.names("machine")):
        if name:
            indices.setdefault(name, []).append(index)
    for name, found in indices.items():
        values = {key: rows.agreed(key, column, found, f"machine {shown(name)}") for key, column in columns.items()}
        yield name, values | {"place": rows.table.sheet.place(rows.table.rows[found[0]])}


def _rest_states(rows: JobRows, machines: Sequence[str]) -> Iterator[tuple[str, RestState]]:
    columns = {**_state_columns(rows), "kw": rows.read("kw", ColumnReader.kw)}
    names = zip(rows.read("machine", ColumnReader.texts), rows.read("state", ColumnReader.names), strict=True)
    seen = set()
    for index, (machine, state) in enumerate(names):
        with at_place(rows.table.sheet.place(rows.table.rows[index])):
            if not state or state.casefold() in _ON:
                raise InputError(
                    "name a state of rest, such as off or standby; the idle power goes on the sheet Machines"
                )
            for name in machines_named(machine or "", machines):
                if (name, state) in seen:
                    raise InputError(f"machine {shown(name)} has the state {shown(state)} twice; remove one")
                seen.add((name, state))
                yield name, RestState(state, **{key: column[index] or 0 for key, column in columns.items()})


def _machine(values: dict[str, Any], states: list[RestState]) -> Machine:
    """One that has a warm-up, or a state named off, can be switched off. It begins so unless its row says on."""
    figures = {key: values[key] for key in ("kw", "up_minutes", "up_kw", "down_minutes", "down_kw") if key in values}
    off = next((state.name for state in states if _is_off(state.name)), None)
    with at_place(values.get("place")):
        if figures.keys() & {"up_minutes", "down_minutes"}:
            if off:
                raise InputError(f"the sheet of states also has {shown(off)} for this machine; keep one of the two")
            off, states = OFF, [RestState(OFF, **figures), *states]
        elif figures.get("up_kw") or figures.get("down_kw"):
            raise InputError("the power of a warm-up or a cool-down needs its time; give that too")
        starts_in = _state_named(values["starts_in"], states) if "starts_in" in values else off
        ends_in = _state_named(values["ends_in"], states) if "ends_in" in values else None
    machine = Machine(values["name"], idle_kw=values.get("idle_kw", 0.0), family=values.get("family"))
    return replace(machine, rest_states=tuple(states), starts_in=starts_in, ends_in=ends_in)


def _is_off(name: str) -> bool:
    return terms(name) == (OFF,) or name.casefold() in _COLD


def _state_named(text: str, states: list[RestState]) -> str | None:
    for state in states:
        if spelling_free(state.name) == spelling_free(text) or (_is_off(text) and _is_off(state.name)):
            return state.name
    if text.casefold() in (*_ON, "any"):
        return None
    remedy = hint(text, ["on", *(state.name for state in states)]) if states else "give it a warm-up time, if only 0"
    raise InputError(f"the machine has no state {shown(text)}; {remedy}")
