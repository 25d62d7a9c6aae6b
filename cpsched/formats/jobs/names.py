"""Which rows are one job, and what it is called. A slip in a name would make another job or another machine."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from cpsched.formats.jobs.column_reader import ColumnReader, is_nothing
from cpsched.formats.jobs.rows import JobRows
from cpsched.formats.tables.cells import spelling_free
from cpsched.formats.tables.columns import Heading
from cpsched.formats.tables.headers import Table, column_flag
from cpsched.formats.values.cell import Cell, cell_text
from cpsched.model.requirements import shown

NAMING_COLUMNS = ("job", "order", "part", "batch", "material", "name", "description", "operation")
"""The first of these that a table has names its jobs."""
_TOLD_APART_BY = {
    "job": ("order", "position", "part", "batch"),
    "order": ("position", "part", "material", "batch", "name"),
    "part": ("batch", "name"),
    "batch": ("name",),
}


class JobName(NamedTuple):
    order: str
    """Its operations follow each other."""
    operation: str | None

    def __str__(self) -> str:
        return self.order if self.operation is None else f"{self.order}/{self.operation}"


def name_jobs(rows: JobRows) -> list[JobName | None]:
    """For each row; None where its cell is empty."""
    key = naming_column(rows.table)
    if key == "job" and _jobs_are_operations(rows.table):
        key = "order"
    orders = rows.read(key, ColumnReader.names)
    operations = _operations(rows, orders) if key != "operation" else None
    for other in _TOLD_APART_BY.get(key, ()):
        if other in rows.table.headings and not (operations and other == "name"):
            orders = _told_apart(rows, other, orders, operations)
    if operations is None and key != "description":
        _warn_of_other_descriptions(rows, orders)
    labels = operations or [None] * len(rows)
    return [None if order is None else JobName(order, label) for order, label in zip(orders, labels, strict=True)]


def naming_column(table: Table) -> str:
    return next(key for key in NAMING_COLUMNS if key in table.headings)


def _varying(groups: Iterable[object], values: Iterable[object]) -> list[object]:
    """The groups whose rows differ in value."""
    firsts: dict[object, object] = {}
    pairs = ((group, value) for group, value in zip(groups, values, strict=True) if value not in ("", None))
    return list(dict.fromkeys(group for group, value in pairs if firsts.setdefault(group, value) != value))


def _jobs_are_operations(table: Table) -> bool:
    """Some systems number each operation of an order as a job."""
    operations = table.cells("operation")
    by_order = "order" in table.headings and _varying(table.cells("order"), operations)
    return bool(by_order) and not _varying(table.cells("job"), operations)


def _operations(rows: JobRows, orders: list[str | None]) -> list[str | None] | None:
    """From the first column that numbers them, or else from one that names them."""
    table = rows.table

    def is_numbered(heading: Heading) -> bool:
        return all(operation_number(cell) is not None for cell in set(table.cells_at(heading.position)) - {""})

    for heading in sorted(table.matches.get("operation", ()), key=lambda heading: not is_numbered(heading)):
        cells = [cell for cell in table.cells_at(heading.position) if not is_nothing(cell)]
        counts_rows = "operation" not in heading.terms and len(set(cells)) == len(cells) and len(set(orders)) > 1
        if cells and (not counts_rows if is_numbered(heading) else _varying(orders, table.cells_at(heading.position))):
            rows.note_used(table, "operation", heading)
            reader = ColumnReader(table.reading("operation", heading), rows.own.axis, rows.own.warnings)
            if is_numbered(heading):
                return reader.filled("operation", lambda cell: re.sub(r"^0+(?=\d)|[.,]0+$", "", cell_text(cell)))
            reader.warn("operation", "the operations have no numbers, so they follow each other as their rows do")
            return reader.names("operation")
    return None


def operation_number(cell: Cell) -> tuple[float, str] | None:
    """`10`, `0010`, `Op 10`, `10.5`, `10a`."""
    match = re.fullmatch(r"(?:[^\W\d]{1,9}[ .-]*)?(\d{1,15}(?:[.,]\d{1,6})?)([a-z]?)", cell_text(cell), re.IGNORECASE)
    is_word = match and not match[0][0].isdecimal() and not re.match(r"(?i)op|ag|avo|afo|step|vg|fase", match[0])
    return (float(match[1].replace(",", ".")), match[2].lower()) if match and not is_word else None


def _told_apart(
    rows: JobRows, key: str, orders: list[str | None], operations: list[str | None] | None
) -> list[str | None]:
    """Two parts of one order are two jobs, and not two ways to run one."""
    labels = rows.own.filled(key, lambda cell: spelling_free(cell_text(cell)))
    steps = list(zip(orders, operations or orders, strict=True))
    varying = set(_varying(steps, labels))
    if not (mixed := {order for order, step in steps if order and (order, step) in varying}):
        return orders
    names = rows.read(key, ColumnReader.names)
    joined = [
        f"{order}/{name}" if order in mixed and name else order for order, name in zip(orders, names, strict=True)
    ]
    example = next(new for new, old in zip(joined, orders, strict=True) if new != old)
    flag = column_flag(rows.table.headings[key].text, "operation")
    remedy = f"; if they follow each other, give {flag}" if operations is None and key in ("position", "name") else ""
    rows.warn(key, f"rows that differ in it are separate jobs, such as {shown(example)}{remedy}")
    return joined


def _warn_of_other_descriptions(rows: JobRows, orders: list[str | None]) -> None:
    table = rows.table
    if varying := [order for order in _varying(orders, table.cells("description")) if order]:
        flag = column_flag(table.headings["description"].text, "operation")
        reading = f"the rows of {shown(varying[0])} differ in it, and are read as ways to run one job"
        rows.warn("description", f"{reading}; if they are operations that follow each other, give {flag}")


def lookalikes(names: Iterable[str], kind: str) -> list[str]:
    """A warning of names such as `Mill 1` and `Mill-01`, or `Bracket` and `Bracket.`."""
    firsts: dict[tuple[str, ...], str] = {}
    pairs = []
    for name in dict.fromkeys(names):
        parts = re.findall(r"\d+|[^\W\d_]", unicodedata.normalize("NFKC", name).casefold())
        if (first := firsts.setdefault(tuple(part.lstrip("0") for part in parts), name)) != name:
            pairs.append(f"{shown(first)} and {shown(name)}")
    more = f", and so are {'; '.join(pairs[1:5])}{' and more' * (len(pairs) > 5)}" if pairs[1:] else ""
    return [f"{pairs[0]} are two {kind}{more}; if not, spell them alike"] if pairs else []
