"""What a cell of a table holds."""

from datetime import datetime, time, timedelta

Cell = str | float | datetime | time | timedelta
"""Text is stripped, and an empty cell is "". Only workbooks give the other types."""
UNCALCULATED_MARK = "\ufdd0"
"""No text holds this non-character, so the workbook reader puts it before a formula that has no value."""


def cell_text(cell: Cell) -> str:
    """A cell as its user sees it: part number 4711 is not 4711.0."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return cell if isinstance(cell, str) else str(cell)
