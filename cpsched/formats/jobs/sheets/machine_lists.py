"""A row that names several machines, as one row for each."""

import re
from collections.abc import Collection
from dataclasses import replace

from cpsched.formats.jobs.column_reader import is_nothing
from cpsched.formats.jobs.columns import MACHINE
from cpsched.formats.tables.cells import Row, spelling_free
from cpsched.formats.tables.headers import Table
from cpsched.formats.values.cell import Cell, cell_text
from cpsched.model import InputError, limits
from cpsched.model.requirements import require_at_most, shown

_ANY_MACHINE = {"any", "all", "either", "*", "alle", "beliebig", "toutes", "cualquiera", "todas", "tutte", "qualsiasi"}
_EITHER = re.compile(r"\s*(?:[;|\n]|(?<!\d),|,(?!\d)|(?<=\d),(?=\d+\s*(?:,|$))|\s(?:or|oder|ou|o|oppure|of)\s)\s*")
_PERHAPS_EITHER = re.compile(r"\s*/\s*")
_TOGETHER = re.compile(r"\s*(?:[+&]|\s(?:and|und|et)\s)\s*")


def with_a_row_per_machine(table: Table, listed_machines: Collection[str], warnings: list[str]) -> Table:
    """`M1, M2` in one cell means either machine, unless a sheet of machines has that very name."""
    table = _with_alternatives_listed(table)
    cells = {cell: cell_text(cell) for cell in table.cells("machine")}
    declared = set(map(spelling_free, listed_machines))
    lists = {cell: [text] if spelling_free(text) in declared else _split(_EITHER, text) for cell, text in cells.items()}
    every = [*listed_machines, *(name for names in lists.values() for name in names)]
    single = {spelling_free(name): name for name in every if name and name.casefold() not in _ANY_MACHINE}
    known = {spelling_free(names[0]) for names in lists.values() if len(names) == 1} | declared
    doubts = []

    def machines(cell: Cell) -> list[str]:
        found = []
        for name in lists[cell]:
            either, together = _split(_PERHAPS_EITHER, name), _split(_TOGETHER, name)
            if spelling_free(name) in declared:
                found.append(name)
            elif name.casefold() in _ANY_MACHINE and single:
                found += [
                    other for other in single.values() if not _is_known_list(_split(_PERHAPS_EITHER, other), single)
                ]
            elif _is_known_list(together, single):
                raise InputError(f"{shown(name)} lists several machines at once; if either will do, write a comma")
            elif _is_known_list(either, single):
                found += either
            else:
                found.append(name)
                if either[1:] or (together[1:] and any(spelling_free(part) in single for part in together)):
                    doubts.append(f"{shown(name)} is read as one machine; if it lists several, put commas between them")
        if lists[cell][1:] and not known.issuperset(map(spelling_free, lists[cell])):
            doubts.append(f"{shown(cells[cell])} is read as a choice of {len(found)} machines")
        return list(dict.fromkeys(found))

    choices, position = table.parsed("machine", machines), table.headings["machine"].position
    require_at_most(f"pairs of job and machine in {table.sheet.place()}", sum(map(len, choices)), limits.MAX_OPTIONS)
    warnings += [f"{table.sheet.place()}: {doubt}" for doubt in doubts[:1]]
    rows = []
    for row, names in zip(table.rows, choices, strict=True):
        before, after = row.cells[:position], row.cells[position + 1 :]
        rows += (
            [row]
            if names == [cell_text(row.cell(position))]
            else [Row(row.number, [*before, n, *after]) for n in names]
        )
    return replace(table, rows=rows)


def _with_alternatives_listed(table: Table) -> Table:
    """A column `Alternative machine` adds to the column of machines."""
    headings = filter(None, map(MACHINE.heading, table.others, table.others.values()))
    if not (further := [heading.position for heading in headings if "eligible" in heading.terms]):
        return table
    at, rows = table.headings["machine"].position, []
    for row in table.rows:
        names = "; ".join(cell_text(row.cell(column)) for column in (at, *further) if not is_nothing(row.cell(column)))
        rows.append(Row(row.number, [*map(row.cell, range(at)), names, *row.cells[at + 1 :]]))
    return replace(table, rows=rows, others={at: text for at, text in table.others.items() if at not in further})


def _is_known_list(parts: list[str], known: Collection[str]) -> bool:
    return len(parts) > 1 and all(spelling_free(part) in known for part in parts)


def _split(mark: re.Pattern[str], text: str) -> list[str]:
    """In `Mill 1, 2` the second is `Mill 2`."""
    parts = [part for part in mark.split(text) if part] if len(text) < 10**5 else []
    stem = parts[0].rstrip("0123456789") if parts and parts[0][-1].isdecimal() else ""
    return [stem + part if part.isdecimal() else part for part in parts] or [text]
