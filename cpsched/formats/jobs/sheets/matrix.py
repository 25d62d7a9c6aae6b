"""A table with a row for each job and a column for each machine, as one with a row for each pair of them."""

import re
from collections.abc import Collection
from dataclasses import replace

from cpsched.formats.jobs.column_reader import is_nothing
from cpsched.formats.jobs.columns import JOB_COLUMNS, OF_EACH_OPTION
from cpsched.formats.tables.cells import Row, Sheet, Uncalculated, spelling_free
from cpsched.formats.tables.columns import HeaderMeanings, match_headers
from cpsched.formats.tables.terms import is_understood, terms
from cpsched.formats.values.cell import Cell, cell_text
from cpsched.formats.values.measures import ENERGY, POWER, TIME, parse_minutes, with_unit
from cpsched.formats.values.numbers import is_number
from cpsched.model import InputError, limits
from cpsched.model.requirements import require_at_most, shown

_NOT_MACHINES = {"price", "penalty", "priority", "other", "date", "customer", "quantity", "total", "actual", "money"}
_UNITS = {*TIME.units, *POWER.units, *ENERGY.units}
_CANNOT_RUN = {"x", "no", "na", "0", "/", "--"}


def with_machines_in_rows(
    sheet: Sheet,
    machines: Collection[str],
    meanings: HeaderMeanings,
    content: str = "run time",
    across: str = "machine",
) -> Sheet | None:
    """The first row is the header. `content` is what a cell holds, unless its header says so: `Mill 1 (kW)`.

    Without a list of `machines`, they are the columns that hold times and are not known as anything else. The jobs may
    be what lies `across` instead.
    """
    header, known = sheet.rows[0], set(map(spelling_free, machines))
    columns = _columns_of_machines(sheet, known, meanings, content)
    if not (known & set(map(spelling_free, columns)) if known else len(columns) > 1):
        return None
    taken = {position for found in columns.values() for position, _ in found.values()}
    kept = [position for position in range(len(header.cells)) if position not in taken]
    if not known and not all(
        is_understood(cell_text(header.cell(at))) or meanings.of(cell_text(header.cell(at))) for at in kept
    ):
        return None  # that unknown column may well hold the machines
    contents: dict[str, str] = {}
    for key, (_, what) in (item for found in columns.values() for item in found.items()):
        contents.setdefault(key, what)
    require_at_most(f"cells of job and machine in {sheet.place()}", len(taken) * len(sheet.rows), limits.MAX_CELLS)

    def cell(row: Row, key: str, position: int, what: str) -> Cell:
        unit = next((term for term in terms(what) if term in _UNITS and term not in terms(contents[key])), None)
        return with_unit(row.cell(position), unit) if unit and is_number(row.cell(position)) else row.cell(position)

    rows = [Row(header.number, [*map(header.cell, kept), across, *contents.values()])]
    for row in sheet.rows[1:]:
        own, surplus, pairs = [row.cell(position) for position in kept], row.cells[len(header.cells) :], []
        for machine, found in columns.items():
            if not _cannot_run(row.cell(min(found.values())[0])):
                cells = [cell(row, key, *found[key]) if key in found else "" for key in contents]
                pairs.append(Row(row.number, [*own, machine, *cells, *surplus]))
        rows += pairs or [Row(row.number, own)] * (across == "machine")
    return replace(sheet, rows=rows)


def _columns_of_machines(
    sheet: Sheet, known: set[str], meanings: HeaderMeanings, content: str
) -> dict[str, dict[str, tuple[int, str]]]:
    """By machine and key: the position of a column, and the header that it would have in a table of rows."""
    texts = [cell_text(cell) for cell in sheet.rows[0].cells]
    understood = {h.position for found in match_headers(texts, JOB_COLUMNS, meanings).values() for h in found}
    columns: dict[str, dict[str, tuple[int, str]]] = {}
    for position, text in enumerate(texts):
        machine, what = (text, "") if spelling_free(text) in known else _machine_and_content(text)
        is_unknown = position not in understood and not _NOT_MACHINES & set(terms(text)) and not meanings.of(text)
        if text and (spelling_free(machine) in known or (is_unknown and _holds_figures(sheet, position))):
            what = what if _key_of(what) else f"{content} {what}".strip()
            if columns.setdefault(machine, {}).setdefault(_key_of(what) or "", (position, what))[0] != position:
                raise InputError(f"{sheet.place(sheet.rows[0])}: two columns are headed {shown(text)}; remove one")
    return columns


def with_corner_named(sheet: Sheet) -> Sheet:
    """Above the jobs and beside the machines may stand nothing, or `Job / Machine`."""
    header, *body = sheet.rows
    at = min((at for row in body[:20] for at, cell in enumerate(row.cells) if cell != ""), default=0)
    said = set(terms(cell_text(header.cell(at))))
    if not said or (said & {"job", "order", "part"} and said & {"machine", "workcenter"}):
        return replace(sheet, rows=[Row(header.number, [*header.cells[:at], "job", *header.cells[at + 1 :]]), *body])
    return sheet


def _machine_and_content(text: str) -> tuple[str, str]:
    """`Mill 1 time (h)`, `Mill 1 (kW)`, `Power Mill 1`."""
    name, unit = re.fullmatch(r"(.*?)\s*([(\[].*)?", text[:300], re.DOTALL).groups("")  # type: ignore[union-attr]
    parts = re.split(r"[\s_]+", name)
    for cut in range(1, len(parts)):
        for machine, what in ((parts[:cut], parts[cut:]), (parts[-cut:], parts[:-cut])):
            if len(" ".join(what)) > 1 and _key_of(f"{' '.join(what)} {unit}") and "machine" not in terms(what[0]):
                return " ".join(machine).strip(" :-"), f"{' '.join(what)} {unit}".strip()
    return (name, unit) if _key_of(f"time {unit}") or _key_of(unit) else (text, "")


def _key_of(text: str) -> str | None:
    return next((column.key for column in OF_EACH_OPTION if column.heading(0, text)), None)


def _cannot_run(cell: Cell) -> bool:
    return is_nothing(cell) or cell_text(cell).lower() in _CANNOT_RUN


def _holds_figures(sheet: Sheet, position: int) -> bool:
    """Most of its cells do, so that a slip is refused in its place."""
    cells = [cell for row in sheet.rows[1:200] if not _cannot_run(cell := row.cell(position))]
    return 2 * sum(map(_is_figure, cells)) >= len(cells) > 0


def _is_figure(cell: Cell) -> bool:
    try:
        parse_minutes(cell)
    except InputError:
        return isinstance(cell, Uncalculated)
    return True
