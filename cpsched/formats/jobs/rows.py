"""The rows of a job table, with what other sheets say of their job, their order, their part or their machine."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from cpsched.formats.jobs.column_reader import ColumnReader, is_nothing
from cpsched.formats.tables.cells import Row, spelling_free
from cpsched.formats.tables.columns import Heading
from cpsched.formats.tables.headers import Table, Value
from cpsched.formats.values.cell import Cell, cell_text
from cpsched.formats.values.moments import TimeAxis
from cpsched.model import InputError

Used = dict[tuple[str | None, int], tuple[str, str]]
"""By sheet and position: the header and the key of each column that has been read."""


@dataclass(frozen=True)
class Lookup:
    """Another sheet, whose rows are found by some of the job table's columns."""

    table: Table
    by: dict[str, str]
    """The key of each such column there, and its key in the job table."""
    offers: frozenset[str]

    def finds_any(self, jobs: Table) -> bool:
        return not set(_keys(jobs, list(self.by.values()))).isdisjoint(_keys(self.table, list(self.by)))

    def rows_for(self, jobs: Table) -> list[Row | None]:
        wanted = _keys(jobs, list(self.by.values()))
        rows: dict[tuple[str, ...], Row | None] = dict.fromkeys(wanted)
        for key, row in zip(_keys(self.table, list(self.by)), self.table.rows, strict=True):
            if key not in rows or not any(key):
                continue
            first = rows[key] = rows[key] or row
            if any(self.table.cell(first, offer) != self.table.cell(row, offer) for offer in self.offers):
                named = " and ".join(self.by)
                raise InputError(f"{self.table.sheet.place(row)} has the {named} of row {first.number}; remove one")
        return [rows[key] for key in wanted]


def _keys(table: Table, keys: list[str]) -> list[tuple[str, ...]]:
    """One sheet may hold 417 as a number, and the other as 000417."""
    columns = (table.parsed(key, lambda cell: spelling_free(cell_text(cell)).lstrip("0")) for key in keys)
    return list(zip(*columns, strict=True))


class JobRows:
    """A value comes from the row's own cell, or else from the first other sheet that has one for it."""

    def __init__(
        self, table: Table, lookups: Sequence[Lookup], axis: TimeAxis, warnings: list[str], used: Used
    ) -> None:
        self.table, self.own, self.used = table, ColumnReader(table, axis, warnings), used
        self._others: list[tuple[Lookup, ColumnReader, list[Row | None]]] = []
        for lookup in lookups:
            rows = lookup.rows_for(table)
            for theirs, ours in lookup.by.items():
                self.note_used(table, ours, table.headings[ours])
                self.note_used(lookup.table, theirs, lookup.table.headings[theirs])
            found = list({id(row): row for row in rows if row}.values())
            self._others.append((lookup, ColumnReader(replace(lookup.table, rows=found), axis, warnings), rows))

    def __len__(self) -> int:
        return len(self.table.rows)

    def heading(self, key: str) -> Heading | None:
        return next((reader.table.headings[key] for reader, _ in self._sources(key)), None)

    def read(self, key: str, parse: Callable[[ColumnReader, str], Sequence[Value | None]]) -> list[Value | None]:
        columns = self.read_each(key, parse, most=1)
        if len(columns) < 2:
            return columns[0] if columns else [None] * len(self)
        each_row = zip(*columns, strict=True)
        return [next((value for value in values if value is not None), None) for values in each_row]

    def read_each(
        self, key: str, parse: Callable[[ColumnReader, str], Sequence[Value | None]], most: int | None = None
    ) -> list[list[Value | None]]:
        """The values of each column of this kind, or of the `most` surest on each sheet."""
        columns = []
        for reader, rows in self._sources(key):
            for index, heading in enumerate(reader.table.matches[key][:most]):
                self.note_used(reader.table, key, heading)
                chosen = ColumnReader(reader.table.reading(key, heading), reader.axis, reader.warnings)
                values = list(parse(chosen if index else reader, key))
                if rows is not None:
                    of_row = {id(row): value for row, value in zip(reader.table.rows, values, strict=True)}
                    values = [of_row[id(row)] if row else None for row in rows]
                columns.append(values)
        return columns

    def note_used(self, table: Table, key: str, heading: Heading) -> None:
        self.used.setdefault((table.sheet.name, heading.position), (heading.text, key))

    def cell(self, index: int, key: str) -> Cell:
        table, row = self._source_of(index, key)
        return "" if is_nothing(cell := table.cell(row, key)) else cell

    def place(self, index: int, key: str) -> str:
        table, row = self._source_of(index, key)
        return table.place(row, key) if key in table.headings else table.sheet.place(row)

    def warn(self, key: str, message: str) -> None:
        next(reader for reader, _ in self._sources(key)).warn(key, message)

    def tables_of_jobs(self) -> list[tuple[Table, Sequence[Row | None]]]:
        """Its own, and each other that is not about machines; with their row for each of its rows."""
        others = ((lookup.table, rows) for lookup, _, rows in self._others if "machine" not in lookup.by)
        return [(self.table, self.table.rows), *others]

    def sheet_of(self, key: str) -> str | None:
        """The name of the other sheet on which this column stands."""
        return next((reader.table.sheet.name for reader, rows in self._sources(key) if rows is not None), None)

    def _sources(self, key: str) -> Iterator[tuple[ColumnReader, list[Row | None] | None]]:
        if key in self.table.headings:
            yield self.own, None
        yield from ((reader, rows) for lookup, reader, rows in self._others if key in lookup.offers)

    def _source_of(self, index: int, key: str) -> tuple[Table, Row]:
        own = self.table, self.table.rows[index]
        found = [(r.table, row) for r, rows in self._sources(key) if (row := own[1] if rows is None else rows[index])]
        return next((source for source in found if not is_nothing(source[0].cell(source[1], key))), [*found, own][0])

    def agreed(self, key: str, values: Sequence[Value | None], indices: list[int], whose: str) -> Value | None:
        """The value that may stand in any of these rows, as long as they agree."""
        filled = [index for index in indices if values[index] is not None]
        for index in filled:
            if values[index] != values[filled[0]]:
                fault = f"{whose} has another {key} in row {self._source_of(filled[0], key)[1].number}"
                raise InputError(f"{self.place(index, key)}: {fault}; give it one {key}")
        return values[filled[0]] if filled else None
