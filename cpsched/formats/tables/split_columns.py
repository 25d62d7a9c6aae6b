"""Planning systems export a value as two columns: `Due date` and `Due time`, `Run time` and `Unit`. They become one."""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime, time, timedelta

from cpsched.formats.storage import at_place
from cpsched.formats.tables.columns import HeaderMeanings
from cpsched.formats.tables.glossary import terms, unaccented
from cpsched.formats.tables.sheet import Row, Sheet, Uncalculated
from cpsched.formats.values import POWER, TIME, Cell, Dimension, cell_text, is_number, with_unit
from cpsched.formats.values.clock import parse_clock

_TIME_OF_DAY = {"time", "heure", "hora", "ora"}
_ABOUT_UNITS = {"unit", "id"}


def with_stamps_joined(sheet: Sheet, stems: Collection[str], meanings: HeaderMeanings | None = None) -> Sheet:
    """In a sheet whose first row is its header, each column `STEM time` is moved into its column `STEM date`.

    The stem must have one of these terms.
    """
    header, *body = sheet.rows
    said = [frozenset(terms(text)) for text in header.texts]
    dates = {some - {"date"}: at for at, some in enumerate(said) if "date" in some and not some.isdisjoint(stems)}
    for time_at, some in enumerate(said):
        stem = some - _TIME_OF_DAY
        text = cell_text(header.cell(time_at))
        if stem == some or stem not in dates or (meanings and meanings.of(text)):
            continue
        if "delivery" in stem and any(is_number(row.cell(time_at)) for row in body):
            continue  # a delivery time of 5 is a number of days
        sheet = sheet.with_joined(dates[stem], text)
        header = header.with_cell(time_at, "")
        body = [_with_stamp_joined(sheet, row, dates[stem], time_at) for row in body]
    return replace(sheet, rows=[header, *body])


def _with_stamp_joined(sheet: Sheet, row: Row, date_at: int, time_at: int) -> Row:
    day = row.cell(date_at)
    clock = row.cell(time_at)
    if clock == "":
        return row
    for cell in (clock, day):
        if isinstance(cell, Uncalculated):
            raise cell.refusal(sheet.place(row))
    row = row.with_cell(time_at, "")
    with at_place(sheet.place(row)):
        is_placeholder = clock == "-" or (day == "" and not clock_text(clock).strip("0:"))
        return row if is_placeholder else row.with_cell(date_at, f"{_date_text(day)} {clock_text(clock)}".strip())


def _date_text(cell: Cell) -> str:
    return f"{cell:%Y-%m-%d}" if isinstance(cell, datetime) else cell_text(cell)


def clock_text(cell: Cell) -> str:
    """A workbook's time of day as a person would type it."""
    if isinstance(cell, datetime) and cell.year > 1900:
        return f"{cell:%H:%M}"
    if isinstance(cell, datetime | time | timedelta):
        return "{:02}:{:02}".format(*divmod(parse_clock(cell), 60))
    return cell_text(cell)


def with_units_joined(sheet: Sheet, meanings: HeaderMeanings | None = None) -> Sheet:
    """In a sheet whose first row is its header, each column of units is moved into the numbers that it is about."""
    headers = sheet.rows[0].texts
    found = _columns_of_units(sheet).items()
    unit_of = {at: unit_at for at, unit_at in found if not (meanings and meanings.of(headers[unit_at]))}
    if not unit_of:
        return sheet
    for at, unit_at in unit_of.items():
        sheet = sheet.with_joined(at, headers[unit_at])
    rows = []
    for row in sheet.rows:
        cells = ["" if at in unit_of.values() else cell for at, cell in enumerate(row.cells)]
        for at, unit_at in unit_of.items():
            if row.cell(unit_at) != "" and is_number(row.cell(at)):
                cells[at] = with_unit(cells[at], _unit_text(row.cell(unit_at)))
        rows.append(Row(row.number, cells))
    return replace(sheet, rows=rows)


def _columns_of_units(sheet: Sheet) -> dict[int, int]:
    """The position of its units, by the position of each column of numbers that has them apart."""
    said = [set(terms(text)) for text in sheet.rows[0].texts]
    dimensions = {at: _dimension_at(sheet, at) for at, some in enumerate(said) if "unit" in some}
    units = {at: dimension for at, dimension in dimensions.items() if dimension}
    unit_of: dict[int, int] = {}
    for at, dimension in units.items():
        lacking_a_unit = [
            other
            for other, some in enumerate(said)
            if other not in units and some & {dimension.name, "setup"} and not some & dimension.units.keys()
        ]
        subject = said[at] - _ABOUT_UNITS - {dimension.name}
        if subject:  # `Setup time unit`
            unit_of |= {other: at for other in lacking_a_unit if subject <= said[other]}
        elif len(units) == 1 and (dimension.name in said[at] or at - 1 in lacking_a_unit):  # one `Time unit` for all
            unit_of |= {other: at for other in lacking_a_unit if _is_measured_in(said[other], dimension)}
        elif at - 1 in lacking_a_unit:  # a `Unit` after each
            unit_of[at - 1] = at
    return unit_of


def _is_measured_in(said: set[str], dimension: Dimension) -> bool:
    return dimension.name in said or (dimension is TIME and said == {"setup"})


def _dimension_at(sheet: Sheet, position: int) -> Dimension | None:
    """What most of a column's units measure. One that is unknown then makes its own cell unreadable."""
    stated = [_unit_text(row.cell(position)) for row in sheet.rows[1:] if row.cell(position) != ""]
    for dimension in (TIME, POWER):
        if stated and 2 * sum(unit in dimension.units for unit in stated) >= len(stated):
            return dimension
    return None


def _unit_text(cell: Cell) -> str:
    return unaccented(cell_text(cell)).lower().rstrip(".").replace("(s)", "")
