"""A table within a sheet: its header found under any title, and its columns known by any of their usual names."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import zip_longest
from typing import TypeVar

from cpsched.formats.remarks import Remarks
from cpsched.formats.tables.columns import IGNORE, Column, HeaderMeanings, Heading, column_flag, match_headers
from cpsched.formats.tables.glossary import MEASURES, terms
from cpsched.formats.tables.sheet import Row, Sheet, Uncalculated, listed, spelling_free
from cpsched.formats.values import ENERGY, POWER, TIME, Cell, cell_text
from cpsched.model import InputError
from cpsched.model.requirements import shown

Value = TypeVar("Value")

HEADER_ROWS = 50
"""How far down a header is looked for."""
_HEADER_CELLS = 1000
_SUBHEADINGS = {*TIME.units, *POWER.units, *ENERGY.units, *MEASURES, "piece", "each", "per", "perrun", "time", "power"}


@dataclass(frozen=True)
class Table:
    """The rows below a header, and which of its columns is which."""

    sheet: Sheet
    headings: dict[str, Heading]
    """By the key of each column that is there."""
    rows: list[Row]
    others: dict[int, str]
    """The headers of the other columns, by position."""
    header: Row
    matches: dict[str, list[Heading]]
    """All the headings of a column that there may be several of."""

    @property
    def unread(self) -> list[str]:
        return list(self.others.values())

    def cell(self, row: Row, key: str) -> Cell:
        return row.cell(self.headings[key].position) if key in self.headings else ""

    def cells(self, key: str) -> list[Cell]:
        return self.cells_at(self.headings[key].position) if key in self.headings else [""] * len(self.rows)

    def cells_at(self, position: int) -> list[Cell]:
        return [cells[position] if position < len(cells) else "" for _, cells in self.rows]

    def names_at(self, position: int) -> list[str]:
        """A column's cells, `spelling_free`."""
        return [spelling_free(cell_text(cell)) for cell in self.cells_at(position)]

    def unit(self, key: str) -> Fraction | None:
        return self.headings[key].unit if key in self.headings else None

    def place(self, row: Row, key: str) -> str:
        return f"{self.sheet.place(row)}, column {shown(self.headings[key].text if key in self.headings else key)}"

    def column_place(self, header: str) -> str:
        return f"{self.sheet.place()}, column {shown(header)}"

    def described(self, key: str, heading: Heading) -> str:
        """`'Due date' + 'Due time' as due`. A hidden column is given by its meaning alone."""
        headers = [heading.text, *self.sheet.joined_headers.get(heading.position, ())]
        visible = [header for header in headers if not self.is_hidden(header)]
        return key if visible in ([], [key]) else f"{' + '.join(map(shown, visible))} as {key}"

    def reading(self, key: str, heading: Heading) -> "Table":
        """The same table, with this heading as that column."""
        return replace(self, headings=self.headings | {key: heading}, matches=self.matches | {key: [heading]})

    def without(self, key: str, heading: Heading) -> "Table":
        """The same table, with this heading as one of the other columns."""
        matches = self.matches | {key: [other for other in self.matches[key] if other != heading]}
        matches = {name: found for name, found in matches.items() if found}
        headings = {name: found[0] for name, found in matches.items()}
        return replace(self, headings=headings, matches=matches, others=self.others | {heading.position: heading.text})

    def with_column(self, key: str, heading: Heading, cells: Iterable[Cell]) -> "Table":
        """With a further column, to the right of all others."""
        position = max(len(row.cells) for row in (self.header, *self.rows))
        rows = [row.with_cell(position, cell) for row, cell in zip(self.rows, cells, strict=True)]
        return replace(self, rows=rows).reading(key, heading._replace(position=position))

    def parsed(self, key: str, parse: Callable[[Cell], Value]) -> list[Value]:
        """A value for each row. Each distinct cell is parsed once, and a fault gets its place."""
        values: dict[Cell, Value] = {}
        cells = self.cells(key)
        for row, cell in zip(self.rows, cells, strict=True):
            if cell not in values:
                if isinstance(cell, Uncalculated):
                    raise cell.refusal(self.place(row, key))
                try:
                    values[cell] = parse(cell)
                except InputError as error:
                    raise InputError(f"{self.place(row, key)}: {error}") from None
        return [values[cell] for cell in cells]

    def is_hidden(self, header: str) -> bool:
        return self.sheet.hidden or header in self.sheet.hidden_headers

    def warn_of_unused(self, headers: Sequence[str], remarks: Remarks) -> None:
        """Hidden columns are named on standard error alone."""
        place = self.sheet.place()
        if visible := [header for header in headers if not self.is_hidden(header)]:
            remarks.warn(f"{place}: these columns are not used: {listed(visible, 200)}")
        if hidden := [header for header in headers if self.is_hidden(header)]:
            remarks.warn_confidentially(f"{place}: these hidden columns are not used: {listed(hidden, 200)}")

    def missing(self, columns: Sequence[Column], has_flag: bool = True) -> InputError:
        """With `has_flag`, the remedy names a header only for a column that no other could be."""
        keys = ", ".join(column.key for column in columns)
        fault = f"the columns {keys} are missing; add them" if columns[1:] else f"the column {keys} is missing; add it"
        possible = [text for at, text in self.others.items() if any(self._may_hold(at, each) for each in columns)]
        if self.others and has_flag:
            flags = " ".join(map(self._flag_for, columns))
            fault += f", or say which {f'of {listed(possible, 30)}' if possible else 'column'} is meant, as in {flags}"
            fault += ", where UNIT is s, min or h" if "(UNIT)" in flags else ""
        elif possible:
            fault += f", or give that name to one of {listed(possible)}"
        return InputError(f"{self.sheet.place(self.header)}: {fault}")

    def _may_hold(self, position: int, column: Column) -> bool:
        has_figures = self._unit_of_figures(position) is not None
        return column.dimension is None or (has_figures and bool(column.possible_names(self.others[position])))

    def _flag_for(self, column: Column) -> str:
        """A header that is not understood may hide its unit, and its hours would then be read as minutes."""
        header = self.header_for(column)
        needs_unit = header is None and column.dimension is TIME
        return column_flag(header or "HEADER", f"{column.key} (UNIT)" if needs_unit else column.key)

    def _unit_of_figures(self, position: int) -> str | None:
        """What follows the number in a column's first cell. None unless its first cells hold figures."""
        cells = [cell_text(row.cell(position)) for row in self.rows[:HEADER_ROWS] if row.cell(position) != ""]
        has_figures = cells and all(re.match(r"[\d.,]+(?:$|[: a-z])", cell) for cell in cells)
        return cells[0].lstrip("0123456789., ") if has_figures else None

    def header_for(self, column: Column) -> str | None:
        """The one unread column whose words, or whose cells' units, say that it is this column."""
        fitting = []
        for position, text in self.others.items():
            unit = self._unit_of_figures(position)
            has_fitting_cells = unit is not None if column.dimension else any(self.cells_at(position))
            if has_fitting_cells and column.is_suggested_by(f"{text} {unit or ''}"):
                fitting.append(text)
        return fitting[0] if len(fitting) == 1 else None


def find_table(
    sheets: Sequence[Sheet],
    columns: Sequence[Column],
    meanings: HeaderMeanings | None = None,
    any_of: Sequence[str] = (),
) -> Table:
    """The first table with the required columns and `any_of` these; else the nearest is refused for what it lacks."""
    required = [column for column in columns if column.required]
    candidates = []
    for sheet in sheets:
        for index, found in possible_headers(sheet, columns, meanings):
            if found & set(any_of or found) and all(column.key in found for column in required):
                return table_of(headed_by(sheet, index), columns, meanings)
            candidates.append((len(found), sheet, index))
    known, sheet, index = max(candidates, key=lambda candidate: candidate[0])
    if not known:
        keys = ", ".join(any_of[:3] or [column.key for column in required or columns[:3]])
        raise InputError(f"{sheet.place()}: no header was found; put a row with {keys} above the table")
    table = table_of(headed_by(sheet, index), columns, meanings)
    lacking = [column for column in required if column.key not in table.headings]
    raise table.missing(lacking or [column for column in columns if column.key in any_of][:1], meanings is not None)


def table_with(keys: Set[str], sheet: Sheet, columns: Sequence[Column], meanings: HeaderMeanings) -> Table | None:
    """The first on this sheet that has all of these columns."""
    index = next((index for index, found in possible_headers(sheet, columns, meanings) if keys <= found), None)
    return None if index is None else table_of(headed_by(sheet, index), columns, meanings)


def possible_headers(
    sheet: Sheet, columns: Sequence[Column], meanings: HeaderMeanings | None
) -> Iterator[tuple[int, Set[str]]]:
    """The index of each of the first rows, and the columns that it names."""
    for index in range(min(len(sheet.rows), HEADER_ROWS)):
        yield index, match_headers(_header(sheet.rows, index)[0], columns, meanings).keys()


def headed_by(sheet: Sheet, index: int) -> Sheet:
    """The sheet from that row on, without the row's repetitions."""
    header = sheet.rows[index]
    texts, first_below = _header(sheet.rows, index)
    below = (row for row in sheet.rows[first_below:] if row.cells != header.cells)
    hidden = frozenset(text for position, text in enumerate(texts) if position in sheet.hidden_columns)
    return replace(sheet, rows=[Row(header.number, list(texts)), *below], hidden_headers=hidden)


def _header(rows: list[Row], index: int) -> tuple[list[str], int]:
    """The texts of a row, joined by the units if those stand in the next; and the index of the row below."""
    texts = [cell_text(cell) for cell in rows[index].cells[:_HEADER_CELLS]]
    below = [cell_text(cell) for row in rows[index + 1 : index + 2] for cell in row.cells[:_HEADER_CELLS]]
    # A header cell may be merged with the one below it, or with the one beside it.
    below = ["" if unit == text else unit for text, unit in zip_longest(texts, below, fillvalue="")]
    if any(not set(terms(unit)) <= _SUBHEADINGS or unit.isdecimal() for unit in below):
        return texts, index + 1
    texts += [""] * (len(below) - len(texts))
    for position in range(1, len(texts)):
        if not texts[position] and below[position] and below[position - 1]:
            texts[position] = texts[position - 1]
    return [f"{text} ({unit})" if terms(unit) else text for text, unit in zip(texts, below, strict=True)], index + 2


def table_of(sheet: Sheet, columns: Sequence[Column], meanings: HeaderMeanings | None = None) -> Table:
    """Of a sheet whose first row is its header."""
    header = sheet.rows[0]
    texts = header.texts
    found = match_headers(texts, columns, meanings)
    repeatable = {column.key for column in columns if column.several}
    matches = {key: headings if key in repeatable else headings[:1] for key, headings in found.items()}
    used = {heading.position for headings in matches.values() for heading in headings}
    for position, text in enumerate(texts):
        if meanings and (position in used or meanings.of(text) == IGNORE):
            meanings.note_applied(text)
            used.add(position)
    others = {position: text for position, text in enumerate(texts) if text and position not in used}
    body = [row for row in sheet.rows[1:] if not _is_comment(row)]
    table = Table(sheet, {key: headings[0] for key, headings in matches.items()}, body, others, header, matches)
    for column in columns:
        if fault := _fault(table, column, found.get(column.key, []), meanings):
            raise InputError(f"{sheet.place(header)}: {fault}")
    _account_for_unnamed_cells(table, texts)
    return table


def _fault(table: Table, column: Column, found: list[Heading], meanings: HeaderMeanings | None) -> str | None:
    """Why a column cannot be trusted. One that is misspelt would drop a rule, so it is not merely left out."""

    def or_flag(text: str, meaning: str) -> str:
        return f", or give {column_flag(text, meaning)}" if meanings else ""

    if len(found) > 1 and found[0].rank == found[1].rank and not column.several:
        one, other = found[:2]
        if one.unit != other.unit or table.cells_at(one.position) != table.cells_at(other.position):
            choice = or_flag(one.text, column.key) if one.text != other.text and one.rank[0] >= 0 else ""
            return f"both {shown(one.text)} and {shown(other.text)} could be {column.key}; rename or remove one{choice}"
    for text in () if found else table.unread:
        if meanings and meanings.of(text):
            continue
        if column.dimension and not column.several and column.lacks_only_its_unit(text):
            remedy = f"give it in {column.dimension.examples}{or_flag(text, IGNORE)}"
            return f"the unit of column {shown(text)} is not understood; {remedy}"
        if column.is_misspelt_as(text):
            otherwise = f"give {column_flag(text, IGNORE)}" if meanings else "something unlike it"
            return f"column {shown(text)} is unknown; name it {column.key} if it is that, or else {otherwise}"
    return None


def _is_comment(row: Row) -> bool:
    first = row.cells[0]
    return isinstance(first, str) and first.startswith(("# ", "```")) and row.cells.count("") == len(row.cells) - 1


def _account_for_unnamed_cells(table: Table, texts: list[str]) -> None:
    """In a CSV file, a row longer than its header has had a number or a name cut in two."""
    blank = {position for position, text in enumerate(texts) if not text}
    filled = set()
    for row in table.rows:
        if table.sheet.separator and any(cell != "" for cell in row.cells[len(texts) :]):
            remedy = f"put quotes round any cell that holds {table.sheet.separator!r}, or name every column"
            raise InputError(f"{table.sheet.place(row)} has more cells than the header; {remedy}")
        filled |= {position for position in blank if row.cell(position) != ""}
    table.others.update({position: f"column {position + 1}, which has no name" for position in sorted(filled)})
