"""Python's own tables as CSV, so that the readers of files understand them: data frames, lists of dicts, and series.

They are known by their methods, so neither pandas nor polars is imported.
"""

import csv
import io
from collections.abc import Mapping
from datetime import datetime, time, timedelta
from numbers import Integral, Real
from typing import Any

from cpsched.model import InputError, limits
from cpsched.model.requirements import require_at_most
from cpsched.settings import number_text


def is_table(value: object) -> bool:
    """A list of texts or paths is none: it stands for a repeated flag."""
    if isinstance(value, list | tuple):
        return bool(value) and all(isinstance(row, Mapping) for row in value)
    return hasattr(value, "columns") or hasattr(value, "items")


def zone_of(table: Any) -> str | None:
    """The name of the time zone of its index. Its times, written out, would show only their offsets."""
    zone = getattr(getattr(table, "index", None), "tz", None)
    return getattr(zone, "key", None) or getattr(zone, "zone", None)


def as_csv(table: Any, quantity: str) -> bytes:
    """`quantity` heads the values of a series that has no name."""
    columns = _columns(table, quantity)
    if len(set(map(len, columns.values()))) > 1:
        raise InputError("the table's columns differ in length; give each a value for every row")
    require_at_most("cells in the table", sum(map(len, columns.values())), limits.MAX_CELLS)
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    writer.writerow(columns)
    writer.writerows(zip(*map(_texts, columns.values()), strict=True))
    return text.getvalue().encode("utf-8-sig", "replace")


def _columns(table: Any, quantity: str) -> dict[str, list[Any]]:
    if isinstance(table, list | tuple):
        headers = dict.fromkeys(header for row in table for header in row)
        return {str(header): [row.get(header) for row in table] for header in headers}
    if hasattr(table, "columns"):
        if len(set(table.columns)) < len(table.columns):
            raise InputError("two of the table's columns have the same name; rename one")
        return _index_columns(table) | {str(header): list(table[header]) for header in table.columns}
    items = list(table.items())
    if items and all(hasattr(values, "__len__") and not isinstance(values, str) for _, values in items):
        return {str(header): list(values) for header, values in items}
    name = getattr(table, "name", None) or quantity
    return {"Time": [moment for moment, _ in items], str(name): [value for _, value in items]}


def _index_columns(frame: Any) -> dict[str, list[Any]]:
    """An index counts as a column if it has a name or holds times."""
    index = getattr(frame, "index", None)
    columns = {}
    for level, name in enumerate(getattr(index, "names", ())):
        values = list(frame.index.get_level_values(level))
        if name is not None or (values and isinstance(values[0], datetime)):
            columns[str(name or "Time")] = values
    return columns


def _texts(values: list[Any]) -> list[str]:
    """A column of midnights holds days, and a due date on one of them means its end."""
    moments = [value for value in values if isinstance(value, datetime) and not _is_missing(value)]
    are_days = all(moment.time() == time() and moment.tzinfo is None for moment in moments)
    return [_text(value, are_days) for value in values]


def _text(value: Any, is_day: bool) -> str:
    if _is_missing(value):
        return ""
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d}" if is_day else value.isoformat(" ", "seconds")
    if isinstance(value, timedelta):
        return f"{round(value.total_seconds())} s"
    if isinstance(value, Real) and not isinstance(value, Integral):
        # A column of order numbers with a gap in it holds floats.
        return str(int(float(value))) if float(value).is_integer() else number_text(value)
    return str(value)


def _is_missing(value: Any) -> bool:
    """None, NaN and NaT, and pandas' NA, which cannot be compared."""
    try:
        return value is None or bool(value != value)
    except (TypeError, ValueError):
        return True
