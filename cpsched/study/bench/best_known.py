"""The best known costs of a folder's instances, such as published ones."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path

from cpsched.formats.storage import at_place, read_bytes, write_atomically
from cpsched.formats.tables.cells import parse_sheets, spelling_free
from cpsched.formats.values.cell import cell_text
from cpsched.formats.values.numbers import decimal_mark, parse_number
from cpsched.model import InputError
from cpsched.model.requirements import require_number, shown

FILE_NAME = "best-known.csv"
COLUMNS = ("instance", "cost")
MOST_COST = 1e18


def read_best_known(folder: Path) -> dict[str, float]:
    """By the stem of each instance file. A folder need not have the list."""
    if not (path := folder / FILE_NAME).exists():
        return {}
    sheet = parse_sheets(read_bytes(path), str(path))[0]
    headers = ((index, [spelling_free(cell_text(cell)) for cell in row.cells]) for index, row in enumerate(sheet.rows))
    if not (header := next(((index, names) for index, names in headers if set(COLUMNS) <= set(names)), None)):
        raise InputError(f"{path}: no row holds the headers {' and '.join(COLUMNS)}; add them")
    name_column, cost_column = map(header[1].index, COLUMNS)
    rows = [row for row in sheet.rows[header[0] + 1 :] if row.cell(cost_column) != ""]
    mark = decimal_mark((row.cell(cost_column) for row in rows), sheet.separator)
    costs: dict[str, float] = {}
    for row in rows:
        with at_place(sheet.place(row)):
            if not (name := cell_text(row.cell(name_column)).removesuffix(".json")):
                raise InputError("a cost has no instance; give the name of its file, or remove the row")
            cost = parse_number(row.cell(cost_column), mark)
            require_number("the cost", cost, -MOST_COST, MOST_COST)
            if costs.setdefault(name, cost) != cost:
                raise InputError(f"{shown(name)} has a second cost; keep one")
    return costs


def write_best_known(folder: Path, costs: Mapping[str, float]) -> None:
    text = io.StringIO()
    csv.writer(text).writerows([COLUMNS, *sorted(costs.items())])
    write_atomically(folder / FILE_NAME, text.getvalue().encode(errors="backslashreplace"))
