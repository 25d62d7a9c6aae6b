"""CSV files and workbooks as sheets of cells, and the tables in them, whatever their columns are called."""

from cpsched.formats.tables.cells import Row, Sheet, as_text, parse_sheets, refuse_uncalculated, spelling_free
from cpsched.formats.tables.columns import Column
from cpsched.formats.tables.headers import HEADER_ROWS, Table, find_table, listed

__all__ = [
    "HEADER_ROWS",
    "Column",
    "Row",
    "Sheet",
    "Table",
    "as_text",
    "find_table",
    "listed",
    "parse_sheets",
    "refuse_uncalculated",
    "spelling_free",
]
