"""A matrix with a column for each machine, as one row for each job and machine."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Literal, NamedTuple

from cpsched.formats.jobs.cells import is_nothing
from cpsched.formats.jobs.columns import JOB_COLUMNS, MACHINE, OPTION_COLUMNS
from cpsched.formats.tables import (
    HeaderMeanings,
    Row,
    Sheet,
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

_NOT_MACHINES = {"price", "penalty", "priority", "other", "date", "customer", "quantity", "total", "actual", "money"}
_NOT_MACHINES |= {"crew", "shift", "scrap", "yield", "capacity", "max", "week"}
MATRIX_COLUMNS = tuple(
    replace(column, names=column.names.replace("| press ", "")) if column is MACHINE else column
    for column in JOB_COLUMNS
)
"""In a matrix, `Press` heads the times on that machine, and not a column of machines."""
_UNITS = {*TIME.units, *POWER.units, *ENERGY.units}
_CANNOT_RUN = {"x", "no", "na", "0", "/", "--"}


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
    texts = sheet.rows[0].texts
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
