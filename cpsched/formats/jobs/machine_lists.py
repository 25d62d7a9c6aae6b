"""Cells that name several machines, or a group of them, as one row for each."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

from cpsched.formats.jobs.cells import is_nothing
from cpsched.formats.jobs.columns import MACHINE
from cpsched.formats.jobs.names import with_entries_numbered
from cpsched.formats.jobs.steps import do_different_work
from cpsched.formats.remarks import Remarks
from cpsched.formats.tables import (
    Table,
    spelling_free,
)
from cpsched.formats.values import (
    Cell,
    cell_text,
)
from cpsched.model import InputError, limits
from cpsched.model.requirements import require_at_most, shown
from cpsched.settings import Settings

_ANY_MACHINE = {"any", "all", "either", "*", "alle", "beliebig", "toutes", "cualquiera", "todas", "tutte", "qualsiasi"}
_EITHER = re.compile(r"\s*(?:[;|\n]|(?<!\d),|,(?!\d)|(?<=\d),(?=\d+\s*(?:,|$))|\s(?:or|oder|ou|o|oppure|of)\s)\s*")
_PERHAPS_EITHER = re.compile(r"\s*/\s*")
_TOGETHER = re.compile(r"\s*(?:[+&]|\s(?:and|und|et)\s)\s*")
_THEN = re.compile(r"\s*(?:-?>|→)\s*")


def with_a_row_per_machine(
    table: Table,
    listed_machines: Collection[str],
    groups: Mapping[str, list[str]],
    settings: Settings,
    remarks: Remarks,
) -> Table:
    """`M1, M2` in one cell means either machine, unless a sheet of machines has that very name. So does a group."""
    table = with_entries_numbered(_with_alternatives_listed(table))
    lists = _MachineLists(table.cells("machine"), listed_machines, groups)
    choices = table.parsed("machine", lambda cell: lists.machines_in(cell_text(cell)))
    place = table.sheet.place()
    require_at_most(f"pairs of job and machine in {place}", sum(map(len, choices)), limits.MAX_OPTIONS)
    for assumption in lists.assumptions[:1]:
        remarks.warn(f"{place}: {assumption}")
    for question in lists.questions[:3]:
        remarks.ask(f"{place}: {question}")
    like_route = next((text for text, parts in lists.parts.items() if do_different_work(parts)), None)
    if like_route and settings.rows_are != "alternatives":
        remedy = "give each step a row of its own, or give --rows-are alternatives if any one of them will do"
        remarks.ask(f"{place}: {shown(like_route)} lists machines that do different work; {remedy}")
    position = table.headings["machine"].position
    rows = []
    for row, names in zip(table.rows, choices, strict=True):
        is_unchanged = names == [cell_text(row.cell(position))]
        rows += [row] if is_unchanged else [row.with_cell(position, name) for name in names]
    return replace(table, rows=rows)


class _MachineLists:
    """Splits the cells of a column of machines. The names that stand alone elsewhere settle doubtful marks."""

    def __init__(self, cells: list[Cell], listed_machines: Collection[str], groups: Mapping[str, list[str]]) -> None:
        self.groups = groups
        self.declared = {*map(spelling_free, listed_machines), *groups}
        self.parts = {
            text: [text] if spelling_free(text) in self.declared else _split(_EITHER, text)
            for text in map(cell_text, dict.fromkeys(cells))
        }
        every = [*listed_machines, *(name for names in self.parts.values() for name in names)]
        self.named = {spelling_free(name): name for name in every if name and name.casefold() not in _ANY_MACHINE}
        self.named = {key: name for key, name in self.named.items() if key not in groups}
        self.alone = self.declared | {spelling_free(names[0]) for names in self.parts.values() if len(names) == 1}
        self.assumptions: list[str] = []
        self.questions: list[str] = []

    def machines_in(self, text: str) -> list[str]:
        parts = self.parts[text]
        found = list(dict.fromkeys(name for part in parts for name in self._machines_in_part(part)))
        if len(parts) > 1 and not self.alone.issuperset(map(spelling_free, parts)):
            self.assumptions.append(f"{shown(text)} is read as a choice of {len(found)} machines")
        return found

    def _machines_in_part(self, name: str) -> list[str]:
        if spelling_free(name) in self.declared:
            return self.groups.get(spelling_free(name), [name])
        if name.casefold() in _ANY_MACHINE and self.named:
            return [other for other in self.named.values() if not self._are_named(_split(_PERHAPS_EITHER, other))]
        either = _split(_PERHAPS_EITHER, name)
        together = _split(_TOGETHER, name)
        if self._are_named(together):
            raise InputError(f"{shown(name)} lists several machines at once; if either will do, write a comma")
        if len(_split(_THEN, name)) > 1 and all(part[0].isalpha() for part in _split(_THEN, name)):
            raise InputError(f"{shown(name)} lists steps; give each a row of its own, numbered in a column operation")
        if self._are_named(either):
            return either
        remedy = "if it lists several, put commas between them"
        if any(len(parts) > 1 and self.named.keys() & map(spelling_free, parts) for parts in (either, together)):
            self.questions.append(f"{shown(name)} would be a machine of its own; {remedy}, or else rename it")
        elif len(either) > 1:
            self.assumptions.append(f"{shown(name)} is read as one machine; {remedy}")
        return [name]

    def _are_named(self, parts: list[str]) -> bool:
        return len(parts) > 1 and all(spelling_free(part) in self.named for part in parts)


def _with_alternatives_listed(table: Table) -> Table:
    """A column `Alternative machine` adds to the column of machines."""
    headings = filter(None, (MACHINE.heading(position, text) for position, text in table.others.items()))
    further = [heading.position for heading in headings if "eligible" in heading.terms]
    if not further:
        return table
    position = table.headings["machine"].position
    rows = []
    for row in table.rows:
        cells = [row.cell(at) for at in (position, *further)]
        rows.append(row.with_cell(position, "; ".join(cell_text(cell) for cell in cells if not is_nothing(cell))))
    sheet = table.sheet.with_joined(position, *(table.others[at] for at in further))
    return replace(
        table, sheet=sheet, rows=rows, others={at: text for at, text in table.others.items() if at not in further}
    )


def _split(mark: re.Pattern[str], text: str) -> list[str]:
    """In `Mill 1, 2` the second is `Mill 2`."""
    parts = [part for part in mark.split(text) if part] if len(text) < 10**5 else []
    stem = parts[0].rstrip("0123456789") if parts and parts[0][-1].isdecimal() else ""
    return [stem + part if part.isdecimal() else part for part in parts] or [text]
