"""The minutes from one family to the next: a matrix or a list, for one machine or for all."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from cpsched.formats.jobs.column_reader import ColumnReader
from cpsched.formats.jobs.columns import MACHINE
from cpsched.formats.rules.gathered import EVERY_MACHINE, machines_named
from cpsched.formats.storage import at_place
from cpsched.formats.tables.cells import Row, Sheet, spelling_free
from cpsched.formats.tables.columns import Column, HeaderMeanings, Heading, match_headers
from cpsched.formats.tables.headers import Table, headed_by, listed, possible_headers, table_of
from cpsched.formats.tables.terms import terms
from cpsched.formats.values.cell import Cell, cell_text
from cpsched.formats.values.measures import TIME
from cpsched.formats.values.moments import TimeAxis
from cpsched.model import InputError, Job, Machine, limits
from cpsched.model.requirements import require_at_most, shown

_OF_FAMILIES = "family trait material part group setup job"
_MINUTES = Column("setup_minutes", "setup+time setup time", dimension=TIME, qualifiers="per planned")
_LIST = (
    MACHINE,
    Column("from", "from previous de da van", qualifiers=_OF_FAMILIES),
    Column("to", "to next after a en", qualifiers=_OF_FAMILIES),
    _MINUTES,
)


class Changeover(NamedTuple):
    machines: str
    """As the sheet says it; empty for all."""
    before: str
    after: str
    minutes: int
    place: str


def lists_changeovers(header: list[str], meanings: HeaderMeanings) -> bool:
    return {"from", "to"} <= match_headers(header, _LIST, meanings).keys()


def changeover_table(sheet: Sheet, machines: Sequence[str], meanings: HeaderMeanings) -> Table | None:
    """As a list, whichever way it is written."""
    default = _machine_in(sheet.name or "", machines)
    for index, found in possible_headers(sheet, _LIST, meanings):
        if {"from", "to", _MINUTES.key} <= found:
            headed = headed_by(sheet, index)
            if "machine" not in found:
                rows = [
                    Row(row.number, [default if at else "machine", *row.cells]) for at, row in enumerate(headed.rows)
                ]
                headed = replace(headed, rows=rows)
            return table_of(headed, _LIST, meanings)
    if not (rows := list(_matrix_rows(sheet, machines, default))):
        return None
    labels = [sheet.name or "", *(cell_text(cell) for row in sheet.rows[:3] for cell in row.cells[:2])]
    unit = next(
        (
            term
            for label in labels
            for term in terms(label)
            if term in TIME.units and (term[1:] or f"({term})" in label)
        ),
        "min",
    )
    header = Row(sheet.rows[0].number, ["machine", "from", "to", f"changeover ({unit})"])
    return table_of(replace(sheet, rows=[header, *rows]), _LIST)


def _machine_in(text: str, machines: Sequence[str]) -> str:
    """The one that a title or a sheet's name mentions."""
    said = f" {' '.join(''.join(c if c.isalnum() else ' ' for c in spelling_free(text)).split())} "
    plain = {
        name: " ".join("".join(c if c.isalnum() else " " for c in spelling_free(name)).split()) for name in machines
    }
    return max((name for name in machines if f" {plain[name]} " in said), key=len, default="")


def _matrix_rows(sheet: Sheet, machines: Sequence[str], default: str) -> Iterator[Row]:
    """A matrix is known by a row of names that also stand down a column to its left. Several may follow each other."""
    down = [{spelling_free(cell_text(row.cell(at))) for row in sheet.rows} - {""} for at in range(4)]
    header, labels_at, machine, is_transposed = None, 0, default, False
    for row in sheet.rows:
        texts = [cell_text(cell) for cell in row.cells]
        if (found := _labels_column(row, down, header, labels_at)) is not None:
            header, labels_at, corner = row, found, " ".join(texts[: found + 1])
            machine = _machine_in(corner, machines) or machine
            is_transposed = [term for term in terms(corner) if term in ("from", "to")] == ["to", "from"]
        elif len(filled := [text for text in texts if text]) == 1 and (named := _machine_in(filled[0], machines)):
            machine = named
        elif header and any(texts[labels_at + 1 :]):
            beside = next((text for text in texts[:labels_at] if text and terms(text) != ("from",)), "")
            machine = beside or machine
            for at in range(labels_at + 1, len(texts)):
                pair: list[Cell] = [row.cell(labels_at), header.cell(at)]
                if texts[at]:
                    yield Row(row.number, [machine, *pair[:: -1 if is_transposed else 1], row.cell(at)])


def _labels_column(row: Row, down: list[set[str]], header: Row | None, labels_at: int) -> int | None:
    """Families may be numbers, so a row that begins with one of the current matrix's families is one of its rows."""
    if header and row.cell(labels_at) != "" and row.cell(labels_at) in header.cells[labels_at + 1 :]:
        return None
    for at, labels in enumerate(down):
        across = [spelling_free(cell_text(cell)) for cell in row.cells[at + 1 :] if cell != ""]
        if len(set(across)) == len(across) > 1 and 2 * len(labels.intersection(across)) >= len(across):
            return at
    return None


def read_changeovers(table: Table, axis: TimeAxis, warnings: list[str]) -> list[Changeover]:
    require_at_most(f"changeovers in {table.sheet.place()}", len(table.rows), limits.MAX_CHANGEOVERS)
    warnings += table.warnings()
    reader, found = ColumnReader(table, axis, warnings), []
    columns = reader.texts("machine"), reader.names("from"), reader.names("to"), reader.minutes(_MINUTES.key)
    for row, machine, before, after, minutes in zip(table.rows, *columns, strict=True):
        if not before or not after:
            raise InputError(f"{table.sheet.place(row)}: a time lacks the family that it is from or to; name both")
        if minutes is not None:
            found.append(Changeover(machine or "", before, after, minutes, table.sheet.place(row)))
    return found


def family_heading(table: Table, changeovers: Sequence[Changeover]) -> Heading | None:
    """The column whose cells are the families of the changeovers, whatever it is called."""
    families = {spelling_free(name) for changeover in changeovers for name in (changeover.before, changeover.after)}
    taken = {
        h.position for key, h in table.headings.items() if key not in ("job", "part", "material", "name", "description")
    }
    free = [(at, cell_text(cell)) for at, cell in enumerate(table.header.cells) if at not in taken and cell != ""]
    headings = [Heading((0, 0), at, text, None, frozenset(terms(text))) for at, text in free]
    headings = [*table.matches.get("family", ()), *sorted(headings, key=lambda heading: "trait" not in heading.terms)]

    def overlap(heading: Heading) -> int:
        return len(families & {spelling_free(cell_text(cell)) for cell in set(table.cells_at(heading.position))})

    return max(filter(overlap, headings), key=overlap, default=None)


def with_changeovers(
    machines: Sequence[Machine], jobs: Sequence[Job], changeovers: Sequence[Changeover], warnings: list[str]
) -> list[Machine]:
    """A machine's own entry goes before one for all. Families are spelt as the jobs spell them."""
    names = [machine.name for machine in machines]
    spelt = {spelling_free(job.family): job.family for job in jobs if job.family}
    matrices: dict[str, dict[str, dict[str, int]]] = {name: {} for name in names}
    seen: dict[tuple[str, str, str], int] = {}
    entries = 0
    for entry in sorted(changeovers, key=lambda entry: entry.machines.casefold() not in ("", *EVERY_MACHINE)):
        before, after = (spelt.setdefault(spelling_free(family), family) for family in (entry.before, entry.after))
        with at_place(entry.place):
            if seen.setdefault((entry.machines, before, after), entry.minutes) != entry.minutes:
                raise InputError(f"{shown(before)} to {shown(after)} has two times; remove one, or name their machines")
            for name in machines_named(entry.machines or "all", names):
                matrices[name].setdefault(before, {})[after] = entry.minutes
                require_at_most("changeovers of all machines", entries := entries + 1, limits.MAX_CHANGEOVERS)
    known = {family for _, *pair in seen for family in pair}
    if changeovers and (lacking := dict.fromkeys(j.family for j in jobs if j.family and j.family not in known)):
        warnings.append(f"the changeovers do not name {listed(lacking, 6)}, so those jobs take their own setup time")
    return [
        replace(m, changeovers=matrices[m.name], family=m.family and spelt.get(spelling_free(m.family), m.family))
        for m in machines
    ]
