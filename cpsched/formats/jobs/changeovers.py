"""The minutes from one family to the next: a matrix or a list, for one machine or for all."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import NamedTuple

from cpsched.formats.jobs.cells import MOST_HOURS_OF_A_SETUP, ReadContext, TableCells
from cpsched.formats.jobs.columns import MACHINE, CellType, JobColumn
from cpsched.formats.rules import EVERY_MACHINE, machines_named
from cpsched.formats.storage import at_place
from cpsched.formats.tables import (
    HeaderMeanings,
    Heading,
    Row,
    Sheet,
    Table,
    possible_headers,
    spelling_free,
    table_of,
    table_with,
    terms,
)
from cpsched.formats.values import TIME, Cell, cell_text, is_number, parse_number
from cpsched.model import InputError, limits
from cpsched.model.requirements import require_at_most, shown

_OF_FAMILIES = "family trait tool material part group setup job"
CHANGEOVER_COLUMNS = (
    MACHINE,
    JobColumn("from", "from previous de da van", qualifiers=_OF_FAMILIES),
    JobColumn("to", "to next after a en", qualifiers=_OF_FAMILIES),
    JobColumn("setup_minutes", "setup+time setup time", qualifiers="per planned", holds=CellType.MINUTES),
)
_ANY_FAMILY = re.compile(
    r"[*?%]|\(?(?:any|anything|all|every|other|others|else|rest|default|blank|alle|egal|beliebig|jede|andere|sonstige"
    r"|übrige|tous|toutes|tout|autres?|n'importe quel(?:le)?|cualquiera?|tod[oa]s|otr[oa]s?|resto|qualsiasi|qualunque"
    r"|tutt[ie]|altr[oaie]|elke?|overige?)\)?"
    r"(?: (?:others?|else|anderen?|family|families|colou?rs?|farben?|materials?|products?|alloys?|grades?))*"
)
_LABEL_COLUMNS = 4
"""How far from the left a matrix's column of families may stand."""


class Changeover(NamedTuple):
    machines: str
    """As the sheet says it; empty for all."""
    before: str
    """A family, several of them, or a wildcard."""
    after: str
    minutes: int
    sheet: Sheet
    row: Row


def lists_changeovers(sheet: Sheet, meanings: HeaderMeanings) -> bool:
    return any({"from", "to"} <= found for _, found in possible_headers(sheet, CHANGEOVER_COLUMNS, meanings))


def find_changeover_table(sheet: Sheet, machines: Sequence[str], meanings: HeaderMeanings) -> Table | None:
    """As a list, whichever way it is written."""
    default = _machine_in(sheet.name or "", machines)
    if table := table_with({"from", "to", "setup_minutes"}, sheet, CHANGEOVER_COLUMNS, meanings):
        if "machine" in table.headings:
            return table
        return table.with_column("machine", Heading(0, "machine"), [default] * len(table.rows))
    rows = list(_matrix_rows(sheet, machines, default))
    if not rows:
        return None
    header = Row(sheet.rows[0].number, ["machine", "from", "to", f"changeover ({_matrix_unit(sheet, rows)})"])
    return table_of(replace(sheet, rows=[header, *rows]), CHANGEOVER_COLUMNS)


def _matrix_unit(sheet: Sheet, rows: list[Row]) -> str:
    """From the sheet's name, a title or the corner. A single letter counts only in brackets."""
    labels = [sheet.name or "", *(cell_text(cell) for row in sheet.rows[:3] for cell in row.cells[:2])]
    for label in labels:
        for term in terms(label):
            if term in TIME.units and (len(term) > 1 or f"({term})" in label):
                return term
    longest = max((parse_number(row.cells[-1]) for row in rows if is_number(row.cells[-1])), default=0)
    if 0 < longest <= MOST_HOURS_OF_A_SETUP:
        remedy = "write (h) or (min) in its corner, or in the sheet's name"
        raise InputError(f"{sheet.place()}: the matrix has no unit, and {longest:g} may be hours; {remedy}")
    return "min"


def _machine_in(text: str, machines: Sequence[str]) -> str:
    """The one that a title or a sheet's name mentions."""

    def padded_words(name: str) -> str:
        return " " + " ".join(re.findall(r"[^\W_]+", spelling_free(name))) + " "

    said = padded_words(text)
    return max((name for name in machines if padded_words(name) in said), key=len, default="")


def _matrix_rows(sheet: Sheet, machines: Sequence[str], machine: str) -> Iterator[Row]:
    """A matrix is known by a row of names that also stand down a column to its left. Several may follow each other."""
    down = [{spelling_free(cell_text(row.cell(at))) for row in sheet.rows} - {""} for at in range(_LABEL_COLUMNS)]
    header = None
    labels_at = 0
    is_transposed = False
    for row in sheet.rows:
        texts = row.texts
        filled = [text for text in texts if text]
        # Families may be numbers, so a row that begins with one of this matrix's families is one of its rows.
        label = row.cell(labels_at)
        is_body = header and label != "" and (label in header.cells[labels_at + 1 :] or _is_any(cell_text(label)))
        found = None if is_body else _labels_column(row, down, is_first=header is None)
        if found is not None:
            header = row
            labels_at = found
            corner = " ".join(texts[: found + 1])
            machine = _machine_in(corner, machines) or machine
            is_transposed = [term for term in terms(corner) if term in ("from", "to")] == ["to", "from"]
        elif len(filled) == 1 and _machine_in(filled[0], machines):
            machine = _machine_in(filled[0], machines)
        elif header and any(texts[labels_at + 1 :]):
            machine = next((text for text in texts[:labels_at] if text and terms(text) != ("from",)), machine)
            for at in range(labels_at + 1, len(texts)):
                pair: list[Cell] = [header.cell(at), label] if is_transposed else [label, header.cell(at)]
                if texts[at]:
                    yield Row(row.number, [machine, *pair, row.cell(at)])


def _labels_column(row: Row, down: list[set[str]], is_first: bool) -> int | None:
    """If the row heads a matrix: the column of its families."""
    for at, labels in enumerate(down):
        across = [spelling_free(cell_text(cell)) for cell in row.cells[at + 1 :] if cell != ""]
        are_labels = 2 * len(labels.intersection(across)) >= len(across) or (is_first and any(map(_is_any, labels)))
        if len(set(across)) == len(across) > 1 and are_labels:
            return at
    return None


def _is_any(text: str) -> bool:
    return _ANY_FAMILY.fullmatch(spelling_free(text)) is not None


def read_changeovers(table: Table, context: ReadContext) -> list[Changeover]:
    require_at_most(f"changeovers in {table.sheet.place()}", len(table.rows), limits.MAX_CHANGEOVERS)
    cells = TableCells(table, context)
    machines = cells.column("machine").read(CellType.TEXT)
    befores, afters = (cells.column(key).read(CellType.NAME) for key in ("from", "to"))
    times = cells.column("setup_minutes").read()
    found = []
    for row, machine, before, after, minutes in zip(table.rows, machines, befores, afters, times, strict=True):
        if not before or not after:
            remedy = "name both, or write * for any"
            raise InputError(f"{table.sheet.place(row)}: a time lacks the family that it is from or to; {remedy}")
        if minutes is not None:
            found.append(Changeover(machine or "", before, after, minutes, table.sheet, row))
    return found


def families_named(changeover: Changeover) -> set[str]:
    """`spelling_free`, without the wildcards."""
    names = (part for text in (changeover.before, changeover.after) for part in (text, *_parts(text)))
    return {spelling_free(name) for name in names if "*" not in name and not _is_any(name)}


def _parts(text: str) -> list[str]:
    return re.split(r"\s*[,;]\s*", text)


class _Side(NamedTuple):
    """The families that a cell under From or To stands for."""

    families: list[str]
    breadth: int
    """0 for names, 1 for a pattern such as `RAL*`, 2 for any family. A narrower entry goes first."""


def _side(text: str, families: Mapping[str, str]) -> _Side:
    """`families` are those of the jobs and machines, by their `spelling_free` name."""
    name = spelling_free(text)
    if name in families:
        return _Side([families[name]], 0)
    if _is_any(name):
        return _Side(list(families.values()), 2)
    if "*" in name:
        return _Side([family for key, family in families.items() if fnmatchcase(key, name.replace("[", "[[]"))], 1)
    return _Side([families[part] for part in _parts(name) if part in families] or [text], 0)


class Matrices(NamedTuple):
    minutes: dict[str, dict[str, dict[str, int]]]
    """By machine, and by the family before and after."""
    from_any: dict[tuple[str, str], int]
    """By machine and the family after."""
    named: set[str]
    """The families that any changeover is about."""


def matrices_of(changeovers: Sequence[Changeover], families: Mapping[str, str], names: Sequence[str]) -> Matrices:
    """For the machines of these `names`. Families are spelt as in `families`, which has them by their `spelling_free`.

    A machine's own entry goes before one for all, a narrower one before a wider, and otherwise the longer one.
    """
    _refuse_two_times(changeovers)
    matrices: dict[str, dict[str, dict[str, int]]] = {name: {} for name in names}
    from_any: dict[tuple[str, str], int] = {}
    sides = {text: _side(text, families) for entry in changeovers for text in (entry.before, entry.after)}

    def precedence(entry: Changeover) -> tuple[bool, int, int]:
        is_own = entry.machines.casefold() not in ("", *EVERY_MACHINE)
        return is_own, -sides[entry.before].breadth - sides[entry.after].breadth, entry.minutes

    count = 0
    for entry in sorted(changeovers, key=precedence):
        before, after = sides[entry.before], sides[entry.after]
        with at_place(entry.sheet.place(entry.row)):
            concerned = machines_named(entry.machines or "all", names)
            count += len(concerned) * len(before.families) * len(after.families)
            require_at_most("changeovers of all machines", count, limits.MAX_CHANGEOVERS)
        for name in concerned:
            for last in before.families:
                # Staying with a family is no changeover, unless the sheet names that very pair.
                nexts = [then for then in after.families if then != last or not (before.breadth or after.breadth)]
                if nexts:
                    matrices[name].setdefault(last, {}).update(dict.fromkeys(nexts, entry.minutes))
            if before.breadth == 2:
                from_any.update({(name, then): entry.minutes for then in after.families})
    return Matrices(matrices, from_any, {family for side in sides.values() for family in side.families})


def _refuse_two_times(changeovers: Sequence[Changeover]) -> None:
    firsts: dict[tuple[str, ...], int] = {}
    for entry in changeovers:
        pair = tuple(map(spelling_free, (entry.machines, entry.before, entry.after)))
        if firsts.setdefault(pair, entry.minutes) != entry.minutes:
            fault = f"{shown(entry.before)} to {shown(entry.after)} has two times"
            raise InputError(f"{entry.sheet.place(entry.row)}: {fault}; remove one, or name their machines")
