"""Sheets of single numbers: the power cap and the setters."""

import re
from dataclasses import replace

from cpsched.formats.rules.gathered import GatheredRules
from cpsched.formats.storage import at_place
from cpsched.formats.tables.cells import Row, Sheet, refuse_uncalculated
from cpsched.formats.tables.headers import listed
from cpsched.formats.tables.terms import unaccented, words
from cpsched.formats.values.cell import Cell, cell_text
from cpsched.formats.values.measures import POWER, number_part, parse_kw
from cpsched.formats.values.numbers import is_number
from cpsched.model import InputError

POWER_CAP = (
    r"\bcap\b|power ?(cap|limit)|grid limit|max\w* power|leistungsgrenze|limite (de |di )?(puissance|poten)|"
    r"(puissance|potencia|potenza) ma|vermogens(grens|limiet)"
)
SETTERS = r"setter|einrichter|regleur|preparador|ajustador|attrezzist|\b(in|om)steller"
"""What their sheets are called, and their rows on a sheet of settings."""


def read_power_cap(sheet: Sheet, rules: GatheredRules) -> None:
    """Its label may state its unit."""
    cells = [cell for row in sheet.rows for cell in row.cells]
    labels = [word for cell in cells if not is_number(number_part(cell)) for word in words(cell_text(cell))]
    units = {POWER.units[word] for word in [*labels, *words(sheet.name or "")] if word in POWER.units}
    wanted = f"one power cap for the whole plan, in {POWER.examples}"
    if len(units) > 1 or {"kva", "mva", "kwh", "mwh", "amps"} & set(labels):
        raise InputError(f"{sheet.place()}: give {wanted}")
    for row, cell in _figure(sheet, wanted):
        with at_place(sheet.place(row)):
            rules.set_power_cap(parse_kw(cell, next(iter(units), None), mark=None))


def read_setters(sheet: Sheet, rules: GatheredRules) -> None:
    for row, cell in _figure(sheet, "one number of setters for the whole plan"):
        with at_place(sheet.place(row)):
            rules.set_setters(cell)


def read_settings(sheet: Sheet, rules: GatheredRules) -> None:
    """Each label has its number beside it, or all labels have theirs below them."""
    rows = sheet.rows
    if len(rows) <= 2 and not _figures(rows[:1]):
        rows = [Row(rows[-1].number, [row.cell(at) for row in rows]) for at in range(len(rows[0].cells))]
    unread = []
    for row in rows:
        label = next((cell_text(cell) for cell in row.cells if cell != ""), "")
        said = " ".join(words(unaccented(label)))
        read = read_setters if re.search(SETTERS, said) else read_power_cap if re.search(POWER_CAP, said) else None
        if read:
            read(replace(sheet, rows=[row]), rules)
        elif _figures([row]):
            unread.append(label)
    if unread:
        rules.warnings.append(f"{sheet.place()}: only Setters and Power cap are read, and not {listed(unread)}")


def _figures(rows: list[Row]) -> list[tuple[Row, Cell]]:
    cells = ((row, cell) for row in rows for cell in row.cells)
    return [(row, cell) for row, cell in cells if not isinstance(cell, str) or re.match(r"[-+=#]?[\d.,]|[=#]", cell)]


def _figure(sheet: Sheet, wanted: str) -> list[tuple[Row, Cell]]:
    """The one number, with a label above or beside it. A label alone sets no rule."""
    refuse_uncalculated(sheet)
    figures, cells = _figures(sheet.rows), [cell for row in sheet.rows for cell in row.cells if cell != ""]
    if len(figures) > 1:
        raise InputError(f"{sheet.place()}: give {wanted}")
    if not figures and (len(cells) > 1 or re.search(r"\d", cell_text(cells[0]))):
        raise InputError(f"{sheet.place()}: no number was found; put it in a cell of its own")
    return figures
