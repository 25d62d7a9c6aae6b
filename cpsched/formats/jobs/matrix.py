"""Rows that stand for several machines, as one row for each: a matrix with a column for each, or a list in a cell."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

from cpsched.formats.jobs.cells import is_nothing
from cpsched.formats.jobs.columns import JOB_COLUMNS, MACHINE, OPTION_COLUMNS
from cpsched.formats.jobs.names import ENTRY
from cpsched.formats.jobs.steps import do_different_work
from cpsched.formats.remarks import Remarks
from cpsched.formats.tables import (
    HeaderMeanings,
    Heading,
    Row,
    Sheet,
    Table,
    Uncalculated,
    is_understood,
    match_headers,
    spelling_free,
    terms,
)
from cpsched.formats.values import (
    ENERGY,
    POWER,
    TIME,
    Cell,
    cell_text,
    is_number,
    is_readable,
    parse_minutes,
    with_unit,
)
from cpsched.model import InputError, limits
from cpsched.model.requirements import require_at_most, shown
from cpsched.settings import Settings

_NOT_MACHINES = {"price", "penalty", "priority", "other", "date", "customer", "quantity", "total", "actual", "money"}
_NOT_MACHINES |= {"crew", "shift", "scrap", "yield", "capacity", "max", "week"}
MATRIX_COLUMNS = tuple(
    replace(column, names=column.names.replace("| press ", "")) if column is MACHINE else column
    for column in JOB_COLUMNS
)
"""In a matrix, `Press` heads the times on that machine, and not a column of machines."""
_UNITS = {*TIME.units, *POWER.units, *ENERGY.units}
_CANNOT_RUN = {"x", "no", "na", "0", "/", "--"}

_ANY_MACHINE = {"any", "all", "either", "*", "alle", "beliebig", "toutes", "cualquiera", "todas", "tutte", "qualsiasi"}
_EITHER = re.compile(r"\s*(?:[;|\n]|(?<!\d),|,(?!\d)|(?<=\d),(?=\d+\s*(?:,|$))|\s(?:or|oder|ou|o|oppure|of)\s)\s*")
_PERHAPS_EITHER = re.compile(r"\s*/\s*")
_TOGETHER = re.compile(r"\s*(?:[+&]|\s(?:and|und|et)\s)\s*")
_THEN = re.compile(r"\s*(?:-?>|→)\s*")


class _MatrixColumn(NamedTuple):
    position: int
    content: str
    """The header that it would have in a table of rows."""


def with_matrix_in_rows(
    sheet: Sheet,
    machines: Collection[str],
    meanings: HeaderMeanings,
    content: str = "run time",
    across: Literal["machine", "job"] = "machine",
) -> Sheet | None:
    """The first row is the header. `content` is what a cell holds, unless its header says so: `Mill 1 (kW)`.

    Without a list of `machines`, they are the columns that hold times and are not known as anything else. The jobs may
    be what lies `across` instead. None if the sheet is no matrix.
    """
    header, *body = sheet.rows
    known = set(map(spelling_free, machines))
    columns = _columns_of_machines(sheet, known, meanings, content)
    if not (known & set(map(spelling_free, columns)) if known else len(columns) > 1):
        return None
    taken = {column.position for found in columns.values() for column in found.values()}
    kept = [position for position in range(len(header.cells)) if position not in taken]
    kept_headers = [cell_text(header.cell(position)) for position in kept]
    if across == "machine" and any(map(MACHINE.matches, kept_headers)):
        return None  # a `Press` that holds no times names the machines
    if not known and not all(is_understood(text) or meanings.of(text) for text in kept_headers):
        return None  # that unknown column may well hold the machines
    require_at_most(f"cells of job and machine in {sheet.place()}", len(taken) * len(sheet.rows), limits.MAX_CELLS)
    contents: dict[str, str] = {}
    for found in columns.values():
        for key, column in found.items():
            contents.setdefault(key, column.content)

    def value(row: Row, key: str, column: _MatrixColumn) -> Cell:
        """With its column's unit, if that is not the unit of the first machine's."""
        cell = row.cell(column.position)
        units = [term for term in terms(column.content) if term in _UNITS and term not in terms(contents[key])]
        return with_unit(cell, units[0]) if units and is_number(cell) else cell

    rows = [Row(header.number, [*kept_headers, across, *contents.values()])]
    for row in body:
        own = [row.cell(position) for position in kept]
        surplus = row.cells[len(header.cells) :]
        pairs = []
        for machine, found in columns.items():
            if not _cannot_run(row.cell(min(found.values()).position)):
                values = [value(row, key, found[key]) if key in found else "" for key in contents]
                pairs.append(Row(row.number, [*own, machine, *values, *surplus]))
        # A job that no machine can run stays, to be refused in its place.
        rows += pairs if pairs or across == "job" else [Row(row.number, own)]
    sheet = replace(sheet, rows=rows)
    for position, key in enumerate(contents, len(kept) + 1):
        sheet = sheet.with_joined(
            position, *(cell_text(header.cell(of[key].position)) for of in columns.values() if key in of)
        )
    return sheet


def _columns_of_machines(
    sheet: Sheet, known: set[str], meanings: HeaderMeanings, content: str
) -> dict[str, dict[str, _MatrixColumn]]:
    """By machine, and by the key of what they hold."""
    texts = [cell_text(cell) for cell in sheet.rows[0].cells]
    understood = {h.position for found in match_headers(texts, MATRIX_COLUMNS, meanings).values() for h in found}
    columns: dict[str, dict[str, _MatrixColumn]] = {}
    for position, text in enumerate(texts):
        machine, what = (text, "") if spelling_free(text) in known else _machine_and_content(text)
        is_unknown = position not in understood and not _NOT_MACHINES & set(terms(text)) and not meanings.of(text)
        if text and (spelling_free(machine) in known or (is_unknown and _holds_figures(sheet, position))):
            column = _MatrixColumn(position, what if _key_of(what) else f"{content} {what}".strip())
            if columns.setdefault(machine, {}).setdefault(_key_of(column.content) or "", column) != column:
                raise InputError(f"{sheet.place(sheet.rows[0])}: two columns are headed {shown(text)}; remove one")
    return columns


def with_corner_named(sheet: Sheet) -> Sheet:
    """Above the jobs and beside the machines may stand nothing, or `Job / Machine`."""
    header, *body = sheet.rows
    at = min((at for row in body[:20] for at, cell in enumerate(row.cells) if cell != ""), default=0)
    said = set(terms(cell_text(header.cell(at))))
    if not said or (said & {"job", "order", "part"} and said & {"machine", "workcenter"}):
        return replace(sheet, rows=[header.with_cell(at, "job"), *body])
    return sheet


def _machine_and_content(text: str) -> tuple[str, str]:
    """`Mill 1 time (h)`, `Mill 1 (kW)`, `Power Mill 1`."""
    name = re.split(r"[(\[]", text[:300])[0]
    unit = text[len(name) : 300]
    name = name.rstrip()
    parts = re.split(r"[\s_]+", name)
    for cut in range(1, len(parts)):
        for machine, what in ((parts[:cut], parts[cut:]), (parts[-cut:], parts[:-cut])):
            content = f"{' '.join(what)} {unit}".strip()
            if len(" ".join(what)) > 1 and _key_of(content) and "machine" not in terms(what[0]):
                return " ".join(machine).strip(" :-"), content
    return (name, unit) if _key_of(f"time {unit}") or _key_of(unit) else (text, "")


def _key_of(text: str) -> str | None:
    return next((column.key for column in OPTION_COLUMNS if column.matches(text)), None)


def _cannot_run(cell: Cell) -> bool:
    return is_nothing(cell) or cell_text(cell).lower() in _CANNOT_RUN


def _holds_figures(sheet: Sheet, position: int) -> bool:
    """Most of its cells do, so that a slip is refused in its place."""
    cells = [row.cell(position) for row in sheet.rows[1:200] if not _cannot_run(row.cell(position))]
    figures = [cell for cell in cells if is_readable(parse_minutes, cell) or isinstance(cell, Uncalculated)]
    return 2 * len(figures) >= len(cells) > 0


def with_a_row_per_machine(
    table: Table,
    listed_machines: Collection[str],
    groups: Mapping[str, list[str]],
    settings: Settings,
    remarks: Remarks,
) -> Table:
    """`M1, M2` in one cell means either machine, unless a sheet of machines has that very name. So does a group."""
    table = _with_alternatives_listed(table)
    table = table.with_column(ENTRY, Heading(0, ""), map(float, range(len(table.rows))))
    lists = _MachineLists(table.cells("machine"), listed_machines, groups)
    choices = table.parsed("machine", lambda cell: lists.machines_in(cell_text(cell)))
    place = table.sheet.place()
    require_at_most(f"pairs of job and machine in {place}", sum(map(len, choices)), limits.MAX_OPTIONS)
    for assumption in lists.assumptions[:1]:
        remarks.warn(f"{place}: {assumption}")
    for question in lists.questions[:3]:
        remarks.ask(f"{place}: {question}")
    if lists.like_routes and settings.rows_are != "alternatives":
        remedy = "give each step a row of its own, or give --rows-are alternatives if any one of them will do"
        remarks.ask(f"{place}: {shown(lists.like_routes[0])} lists machines that do different work; {remedy}")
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
        self.like_routes: list[str] = []

    def machines_in(self, text: str) -> list[str]:
        parts = self.parts[text]
        found = list(dict.fromkeys(name for part in parts for name in self._machines_in_part(part)))
        if len(parts) > 1 and not self.alone.issuperset(map(spelling_free, parts)):
            self.assumptions.append(f"{shown(text)} is read as a choice of {len(found)} machines")
        if do_different_work(parts):
            self.like_routes.append(text)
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
