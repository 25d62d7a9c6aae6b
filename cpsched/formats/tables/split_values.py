"""Planning systems export a value as two columns: `Due date` and `Due time`, `Run time` and `Unit`. They become one."""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime, time, timedelta

from cpsched.formats.storage import at_place
from cpsched.formats.tables.cells import Row, Sheet, Uncalculated
from cpsched.formats.tables.headers import HEADER_CELLS, HEADER_ROWS
from cpsched.formats.tables.terms import terms, unaccented
from cpsched.formats.values.cell import Cell, cell_text
from cpsched.formats.values.clock import parse_clock
from cpsched.formats.values.measures import POWER, TIME, Dimension, with_unit
from cpsched.formats.values.numbers import is_number

_TIME_OF_DAY = {"time", "heure", "hora", "ora"}
_ABOUT_UNITS = {"unit", "id"}


def with_stamps_joined(sheet: Sheet, stems: Collection[str]) -> Sheet:
    """Each column `STEM time` is moved into its column `STEM date`, where the stem has one of these terms."""
    for index, header in enumerate(sheet.rows[:HEADER_ROWS]):
        said = [frozenset(terms(cell_text(cell))) for cell in header.cells[:HEADER_CELLS]]
        dates = {some - {"date"}: at for at, some in enumerate(said) if "date" in some and not some.isdisjoint(stems)}
        pairs = [
            (dates[stem], at)
            for at, some in enumerate(said)
            if some & _TIME_OF_DAY
            and (stem := some - _TIME_OF_DAY) in dates
            # A delivery time of 5 is a number of days.
            and not ("delivery" in stem and any(is_number(row.cell(at)) for row in sheet.rows[index:]))
        ]
        if pairs:
            rows = [_joined(sheet, row, pairs, row.cells == header.cells) for row in sheet.rows[index:]]
            return replace(sheet, rows=[*sheet.rows[:index], *rows])
    return sheet


def _joined(sheet: Sheet, row: Row, pairs: list[tuple[int, int]], is_header: bool) -> Row:
    cells = list(row.cells)
    for date_at, time_at in pairs:
        if (clock := row.cell(time_at)) == "":
            continue
        if formulas := [cell for cell in (clock, row.cell(date_at)) if isinstance(cell, Uncalculated)]:
            with at_place(sheet.place(row)):
                raise formulas[0].refusal()
        cells += [""] * (date_at + 1 - len(cells))
        cells[time_at] = ""
        if not is_header and clock != "-" and not (cells[date_at] == "" and not clock_text(clock).strip("0:")):
            with at_place(sheet.place(row)):
                cells[date_at] = f"{_date_text(cells[date_at])} {clock_text(clock)}".strip()
    return Row(row.number, cells)


def _date_text(cell: Cell) -> str:
    return f"{cell:%Y-%m-%d}" if isinstance(cell, datetime) else cell_text(cell)


def clock_text(cell: Cell) -> str:
    """A workbook's time of day as a person would type it."""
    if isinstance(cell, datetime) and cell.year > 1900:
        return f"{cell:%H:%M}"
    if isinstance(cell, datetime | time | timedelta):
        return "{:02}:{:02}".format(*divmod(parse_clock(cell), 60))
    return cell_text(cell)


def with_units_joined(sheet: Sheet) -> Sheet:
    """In a sheet whose first row is its header, each column of units is moved into the numbers that it is about."""
    said = [set(terms(cell_text(cell))) for cell in sheet.rows[0].cells]
    units = {at: kind for at, some in enumerate(said) if "unit" in some and (kind := _dimension_at(sheet, at))}
    unit_of: dict[int, int] = {}
    for at, kind in units.items():
        open_to = [
            other
            for other, some in enumerate(said)
            if other not in units and (kind.name in some or "setup" in some) and not some & kind.units.keys()
        ]
        about = said[at] - _ABOUT_UNITS - {kind.name}
        if about:
            unit_of |= {other: at for other in open_to if about <= said[other]}
        elif len(units) == 1 and (kind.name in said[at] or at - 1 in open_to):
            unit_of |= {other: at for other in open_to if _is_measured_in(said[other], kind)}
        elif at - 1 in open_to:
            unit_of[at - 1] = at
    if not unit_of:
        return sheet
    rows = []
    for row in sheet.rows:
        cells = ["" if at in unit_of.values() else cell for at, cell in enumerate(row.cells)]
        for at, unit_at in unit_of.items():
            if row.cell(unit_at) != "" and is_number(row.cell(at)):
                cells[at] = with_unit(cells[at], _unit_text(row.cell(unit_at)))
        rows.append(Row(row.number, cells))
    return replace(sheet, rows=rows)


def _is_measured_in(said: set[str], kind: Dimension) -> bool:
    return kind.name in said or (kind is TIME and said == {"setup"})


def _dimension_at(sheet: Sheet, position: int) -> Dimension | None:
    """What most of a column's units measure. One that is unknown then makes its own cell unreadable."""
    stated = [_unit_text(cell) for row in sheet.rows[1:] if (cell := row.cell(position)) != ""]
    return next((kind for kind in (TIME, POWER) if 2 * sum(u in kind.units for u in stated) >= len(stated) > 0), None)


def _unit_text(cell: Cell) -> str:
    return unaccented(cell_text(cell)).lower().rstrip(".").replace("(s)", "")
