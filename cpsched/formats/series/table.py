"""The rows and column names of a series, and what they say about its unit."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import compress

from cpsched.formats.series.units import find_unit, split_amount
from cpsched.formats.tables import Row
from cpsched.formats.values import Cell, cell_text
from cpsched.model import InputError

UNIT_NAME = r"^(price.?)?(units?|uom|currency|einheit|währung)(.?(of.?measure(ment)?|code|name))?$"
_IDENTIFIER_NAME = (
    r"\b(id|no|nr|number|serial|code|ref|account|mp(an|r|rn|xn)|msn|nmi|ean|prm|pdl|esiid)\b|nummer|identif"
    r"|^(meter|site|channel|z(ä|ae)hler|anlage|contador)$"
)
_SAMPLE_ROWS = 40

CellTest = Callable[[Cell], object]


@dataclass(frozen=True)
class SeriesTable:
    """Rows that each hold a time and a value, from a sheet or from a document's records."""

    names: list[str]
    rows: list[Row]
    title: str = ""
    """Whatever the file says above the table, line by line."""
    separator: str | None = None
    row_noun: str = "row"
    _columns: dict[int, list[Cell]] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def indices(self) -> range:
        return range(len(self.names))

    def column(self, index: int) -> list[Cell]:
        if index not in self._columns:
            self._columns[index] = [cells[index] if index < len(cells) else "" for _, cells in self.rows]
        return self._columns[index]

    def where(self, index: int, test: CellTest) -> "SeriesTable":
        """Only the rows whose cell in this column passes."""
        distinct = set(self.column(index))
        kept = set(filter(test, distinct))
        if kept == distinct:
            return self
        return replace(self, rows=list(compress(self.rows, map(kept.__contains__, self.column(index)))))

    def with_columns(self, indices: Sequence[int]) -> "SeriesTable":
        rows = [Row(row.number, list(map(row.cell, indices))) for row in self.rows]
        return replace(self, names=[self.names[index] for index in indices], rows=rows)

    def with_first_column(self, name: str, cells: Iterable[Cell]) -> "SeriesTable":
        rows = [Row(row.number, [cell, *row.cells]) for row, cell in zip(self.rows, cells, strict=False)]
        return replace(self, names=[name, *self.names], rows=rows)

    def named(self, pattern: str) -> list[int]:
        """The columns in whose name the pattern is found."""
        return [index for index, name in enumerate(self.names) if re.search(pattern, name, re.IGNORECASE)]

    @cached_property
    def samples(self) -> list[list[Cell]]:
        """For each column, some filled cells from the top and from all over the table."""
        rows = self.rows[:_SAMPLE_ROWS] + self.rows[_SAMPLE_ROWS :: len(self.rows) // _SAMPLE_ROWS + 1]
        sampled = SeriesTable(self.names, rows)
        return [filled(sampled.column(index)) for index in self.indices]

    def mostly(self, index: int, test: CellTest) -> bool:
        """Whether at least half of a column's filled cells pass: a few bad ones are reported later, by row."""
        sample = self.samples[index]
        return bool(sample) and 2 * sum(count for cell, count in Counter(sample).items() if test(cell)) >= len(sample)


def spoken(name: str) -> str:
    """`paymentMethod` and `payment_method` as two words."""
    return re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", name).lower()


def holds_identifiers(table: SeriesTable, index: int) -> bool:
    """Whether a column's whole numbers name something, as a meter's number does."""
    name = spoken(table.names[index])
    digits = r"\d+" if re.search(_IDENTIFIER_NAME, name) else r"\d{11,}"
    has_unit = re.search(r"\b[km]? ?wh?\b", name)
    return not has_unit and table.mostly(index, lambda cell: re.fullmatch(digits, cell_text(cell)))


def filled(cells: list[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def day_text(cell: Cell) -> str:
    """A cell's text, with a date written without its midnight."""
    if isinstance(cell, datetime) and cell.year > 1900:
        return f"{cell:%Y-%m-%d}"
    return re.sub(r"(?<=-\d\d)[T ]00:00(:00)?$", "", cell_text(cell))


def row_text(row: Row) -> str:
    return " ".join(map(day_text, filled(row.cells)))


def unit_labels(table: SeriesTable, column: int, rows: list[Row]) -> list[str]:
    """What the cells, the columns of units, the header and the title say about the unit of these rows' values."""
    cells = {row.cell(column) for row in rows}
    in_cells = {label for _, label in map(split_amount, cells)}
    sources = [in_cells]
    for index in table.named(UNIT_NAME):
        texts = {cell_text(row.cell(index)) for row in rows} - {""}
        sources.append({f"per {text}" if text.lower() in ("kwh", "mwh") else text for text in texts})
    for labels in sources:
        if len(set(map(find_unit, labels))) > 1:
            both = " and ".join(repr(label[:20]) if label else "none" for label in sorted(labels)[:2])
            raise InputError(f"its prices are in different units ({both}). Use one unit throughout the planned span.")
    # Beside `unit: kWh` and `currency: DKK`, a third column may say that the numbers are in øre.
    stated = sorted((min(labels) for labels in sources if labels), key=lambda label: not find_unit(label).hundredth)
    own = find_unit(table.names[column])
    if own.energy and (own.currency or own.hundredth) and not any(in_cells):
        stated = [label for label in stated if not find_unit(label).energy]  # those are for another column
    return [*stated, table.names[column], table.title]
