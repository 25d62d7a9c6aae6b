"""The rows of a job table, with what other sheets say of their job, their order, their part or their machine."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from cpsched.formats.jobs.cells import ColumnCells, Parser, ReadContext, TableCells, Value, is_nothing
from cpsched.formats.jobs.columns import CellType
from cpsched.formats.tables import Heading, Row, Table, spelling_free
from cpsched.formats.values import Cell, cell_text
from cpsched.model import InputError

_LEADING_ZEROS = re.compile(r"^0+(?=.)")


def indices_by(keys: Iterable[Value | None]) -> dict[Value, list[int]]:
    """The rows that have each key, from the key of each row."""
    indices: dict[Value, list[int]] = {}
    for index, key in enumerate(keys):
        if key is not None:
            indices.setdefault(key, []).append(index)
    return indices


def filled_from_same_job(values: Sequence[Value | None], jobs: Iterable[list[int]]) -> list[Value | None]:
    """An empty cell takes the value of the job's first row that has one."""
    filled = list(values)
    for indices in jobs:
        first = next((values[index] for index in indices if values[index] is not None), None)
        for index in indices:
            filled[index] = first if values[index] is None else values[index]
    return filled


@dataclass(frozen=True)
class Lookup:
    """Another sheet, whose rows are found by some of the job table's columns."""

    table: Table
    by: dict[str, str]
    """The key of each such column there, and its key in the job table."""
    offers: frozenset[str]
    """The keys of the columns that it adds."""

    def finds_any(self, jobs: Table) -> bool:
        return not set(_join_keys(jobs, list(self.by.values()))).isdisjoint(_join_keys(self.table, list(self.by)))

    def rows_for(self, jobs: Table) -> list[Row | None]:
        """Its row for each row of the job table."""
        wanted = _join_keys(jobs, list(self.by.values()))
        found: dict[tuple[str, ...], Row | None] = dict.fromkeys(wanted)
        for key, row in zip(_join_keys(self.table, list(self.by)), self.table.rows, strict=True):
            if key not in found or not any(key):
                continue
            first = found[key] or row
            found[key] = first
            if any(self.table.cell(first, offer) != self.table.cell(row, offer) for offer in self.offers):
                named = " and ".join(self.by)
                raise InputError(f"{self.table.sheet.place(row)} has the {named} of row {first.number}; remove one")
        return [found[key] for key in wanted]

    def rows_without_a_job(self, jobs: Table) -> list[Row]:
        wanted = set(_join_keys(jobs, list(self.by.values())))
        keyed = zip(_join_keys(self.table, list(self.by)), self.table.rows, strict=True)
        return [row for key, row in keyed if any(key) and key not in wanted]


def _join_keys(table: Table, keys: list[str]) -> list[tuple[str, ...]]:
    """One sheet may hold 417 as a number, and the other as 000417."""
    columns = (table.parsed(key, lambda cell: _LEADING_ZEROS.sub("", spelling_free(cell_text(cell)))) for key in keys)
    return list(zip(*columns, strict=True))


class JoinedSheet(NamedTuple):
    """The job table itself or a lookup, with its row for each row of the job table."""

    cells: TableCells
    rows: Sequence[Row | None]
    offers: frozenset[str]
    is_of_jobs: bool = True
    """Not if its rows are machines or tools."""


class JobRows:
    """A value comes from the row's own cell, or else from the first other sheet that has one for it."""

    def __init__(self, table: Table, lookups: Sequence[Lookup], context: ReadContext) -> None:
        self.table = table
        self.context = context
        self.own = TableCells(table, context)
        self.sheets = [JoinedSheet(self.own, table.rows, frozenset(table.headings))]
        for lookup in lookups:
            rows = lookup.rows_for(table)
            for theirs, ours in lookup.by.items():
                context.note_used(table, ours, table.headings[ours])
                context.note_used(lookup.table, theirs, lookup.table.headings[theirs])
            # Rows that no job needs may hold anything.
            needed = list({id(row): row for row in rows if row}.values())
            cells = TableCells(replace(lookup.table, rows=needed), context)
            self.sheets.append(
                JoinedSheet(cells, rows, lookup.offers, bool(lookup.by.keys() - {"machine", "resource"}))
            )

    def __len__(self) -> int:
        return len(self.table.rows)

    def heading(self, key: str) -> Heading | None:
        return next((sheet.cells.table.headings[key] for sheet in self._offering(key)), None)

    def says(self, key: str) -> frozenset[str]:
        """The terms of that column's header; none if there is no such column."""
        heading = self.heading(key)
        return heading.terms if heading else frozenset()

    def column(self, key: str) -> ColumnCells:
        """The first column with this key, of which there must be one."""
        return next(self._offering(key)).cells.column(key)

    def columns(self, key: str) -> list[ColumnCells]:
        """All of them, where there may be several."""
        sources = (sheet.cells for sheet in self._offering(key))
        return [cells.column(key, heading) for cells in sources for heading in cells.table.matches[key]]

    def read(self, key: str, holds: CellType | Parser | None = None) -> list[Any]:
        """A value for each row, or None."""
        columns = [self.values(sheet.cells.column(key), holds) for sheet in self._offering(key)]
        if len(columns) < 2:
            return columns[0] if columns else [None] * len(self)
        each_row = zip(*columns, strict=True)
        return [next((value for value in values if value is not None), None) for values in each_row]

    def values(self, column: ColumnCells, holds: CellType | Parser | None = None) -> list[Any]:
        """The same from one column of any of the sheets, which is noted as used."""
        self.context.note_used(column.table, column.key, column.heading)
        values = list(column.read(holds))
        if column.source is self.own:
            return values
        sheet = next(sheet for sheet in self.sheets if sheet.cells is column.source)
        of_row = {id(row): value for row, value in zip(column.table.rows, values, strict=True)}
        return [of_row[id(row)] if row else None for row in sheet.rows]

    def agreed(self, key: str, values: Sequence[Value | None], indices: list[int], whose: str) -> Value | None:
        """The value that may stand in any of these rows, as long as they agree."""
        filled = [index for index in indices if values[index] is not None]
        for index in filled:
            if values[index] != values[filled[0]]:
                _, first_row = self._source_of(filled[0], key)
                fault = f"{whose} has another {key} in row {first_row.number}"
                raise InputError(f"{self.place(index, key)}: {fault}; give it one {key}")
        return values[filled[0]] if filled else None

    def cell(self, index: int, key: str) -> Cell:
        table, row = self._source_of(index, key)
        cell = table.cell(row, key)
        return "" if is_nothing(cell) else cell

    def place(self, index: int, key: str | None = None) -> str:
        """How a message names a row, or the cell from which it has this value."""
        if key is None:
            return self.table.sheet.place(self.table.rows[index])
        table, row = self._source_of(index, key)
        return table.place(row, key) if key in table.headings else table.sheet.place(row)

    def _offering(self, key: str) -> Iterator[JoinedSheet]:
        return (sheet for sheet in self.sheets if key in sheet.offers)

    def _source_of(self, index: int, key: str) -> tuple[Table, Row]:
        """Where the value stands, or else where it would be expected."""
        sources = [(sheet.cells.table, row) for sheet in self._offering(key) if (row := sheet.rows[index])]
        filled = [(table, row) for table, row in sources if not is_nothing(table.cell(row, key))]
        return [*filled, *sources, (self.table, self.table.rows[index])][0]
