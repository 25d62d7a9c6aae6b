"""Numbers as people write them. One that could mean two things is refused, not guessed."""

import math
import re
from collections.abc import Iterable

from cpsched.formats.values.cell import Cell, cell_text
from cpsched.model import InputError
from cpsched.model.requirements import shown

_SPELLINGS = str.maketrans("−–－\u00a0\u202f\u2009'’٬٫．，", "---      ..,")
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_UNGROUPED = re.compile(rf"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+){_EXPONENT}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<group>[., ])\d{3}(?:(?P=group)\d{3})*(?:(?!(?P=group))[.,]\d*)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}")


def decimal_mark(cells: Iterable[Cell], separator: str | None = None) -> str | None:
    """The mark that settles 1.234 and 1,234 among these cells, or None if nothing does.

    Numbers such as 1,5 or 0.25 tell; without any, the CSV separator is the only hint.
    """
    marks, doubtful = set(), set()
    for cell in set(cells):
        if not isinstance(cell, str) or ("." not in cell and "," not in cell):
            continue
        text = _plain(cell)
        if ambiguous := _AMBIGUOUS.fullmatch(text):
            doubtful.add(ambiguous["mark"])
        elif grouped := _GROUPED.fullmatch(text):
            marks.add("," if grouped["group"] == "." or (grouped["group"] == " " and "," in text) else ".")
        elif _UNGROUPED.fullmatch(text):
            marks.add("," if "," in text else ".")
    if marks:
        return marks.pop() if len(marks) == 1 else None
    usual = "," if separator == ";" else "."
    return usual if doubtful <= {usual} else None


def is_ambiguous(cell: Cell) -> bool:
    """Whether the decimal mark decides between one and a thousand, as in 1.234."""
    return isinstance(cell, str) and _AMBIGUOUS.fullmatch(_plain(cell)) is not None


def is_number(cell: Cell) -> bool:
    """Whether a cell is a finite number under either decimal mark."""
    try:
        parse_number(cell, ".")
    except InputError:
        return False
    return True


def parse_number(cell: Cell, mark: str | None = ".") -> float:
    """A finite number. `mark` is what `decimal_mark` found. The caller adds the place to an InputError."""
    if isinstance(cell, float):
        value = cell
    else:
        text = _plain(cell_text(cell))
        if grouped := _GROUPED.fullmatch(text):
            ambiguous = _AMBIGUOUS.fullmatch(text)
            if ambiguous and mark is None:
                small, large = text.replace(",", "."), text.replace(ambiguous["mark"], "")
                raise InputError(f"{shown(cell)} could mean {small} or {large}; write {text}0 or {large}")
            if not ambiguous or ambiguous["mark"] != mark:
                text = text.replace(grouped["group"], "")
        value = float(text.replace(",", ".")) if grouped or _UNGROUPED.fullmatch(text) else math.nan
    if not math.isfinite(value):
        raise InputError(f"{shown(cell_text(cell))} is not a number; write one such as 12 or 7.5")
    return value


def _plain(text: str) -> str:
    """With typographic minus signs and thousands marks made ASCII, and without the quote that marks text in Excel."""
    return text if text.isascii() and "'" not in text else text.translate(_SPELLINGS).strip()
