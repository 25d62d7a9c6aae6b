"""A sheet as rows of cells, and the names that people type into them."""

import re
import shlex
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from cpsched.formats.remarks import Remarks
from cpsched.formats.tables.glossary import unaccented
from cpsched.formats.values import Cell, cell_text
from cpsched.model import InputError
from cpsched.model.requirements import shown

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")


class Uncalculated(str):
    """The text of a formula that has no saved value."""

    def refusal(self, place: str) -> InputError:
        remedy = "open the workbook in Excel and save it (in LibreOffice, recalculate it first with Ctrl+Shift+F9)"
        return InputError(f"{place}: the formula {shown(str(self))} was never calculated; {remedy}")


class Row(NamedTuple):
    number: int
    """As a spreadsheet shows it, from 1."""
    cells: list[Cell]

    def cell(self, column: int) -> Cell:
        """Rows may be ragged: past its end, a row is empty."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def texts(self) -> list[str]:
        return [cell_text(cell) for cell in self.cells]

    def with_cell(self, column: int, cell: Cell) -> "Row":
        return Row(self.number, [*map(self.cell, range(column)), cell, *self.cells[column + 1 :]])


@dataclass(frozen=True)
class Sheet:
    """A worksheet, or the whole of a CSV file."""

    path: str
    name: str | None
    """None for a CSV file."""
    rows: list[Row]
    """Without the empty ones."""
    separator: str | None = None
    guessed_encoding: str | None = None
    hidden: bool = False
    hidden_columns: frozenset[int] = frozenset()
    """By position, as the sheet was saved."""
    hidden_headers: frozenset[str] = frozenset()
    """The same by name, once the header has been found. These stay true when columns are moved."""
    joined_headers: Mapping[int, tuple[str, ...]] = field(default_factory=dict)
    """By the position of a column: the headers of those whose cells have been moved into it."""
    formatted: Mapping[tuple[int, int], str] = field(default_factory=dict)
    """By row number and position: what a cell shows, where its number format says more than its value."""

    def place(self, row: Row | None = None) -> str:
        """How a message names this sheet, or one of its rows."""
        sheet = self.path if self.name is None else f"{self.path}, sheet {self.name!r}"
        return sheet if row is None else f"{sheet}, row {row.number}"

    def with_joined(self, position: int, *headers: str) -> "Sheet":
        known = self.joined_headers
        return replace(self, joined_headers={**known, position: (*known.get(position, ()), *headers)})

    def as_shown(self) -> "Sheet":
        """With cells as their format shows them: 000417, 1.5 h, or a date that has no time of day."""
        if not self.formatted:
            return self
        rows = [
            Row(number, [self.formatted.get((number, position), cell) for position, cell in enumerate(cells)])
            for number, cells in self.rows
        ]
        return replace(self, rows=rows, formatted={})


def filled_rows(records: Iterable[list[Cell]]) -> list[Row]:
    return [Row(number, cells) for number, cells in enumerate(records, 1) if cells.count("") < len(cells)]


def refuse_uncalculated(sheet: Sheet) -> None:
    for row in sheet.rows:
        for cell in row.cells:
            if isinstance(cell, Uncalculated):
                raise cell.refusal(sheet.place(row))


def without_invisible_marks(text: str) -> str:
    """Pasted text brings them along."""
    return text if text.isascii() else _INVISIBLE.sub("", text)


def spelling_free(name: str) -> str:
    """What is left of a name without its letter case, its kind of blanks and the way its accents are stored."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def lookalikes(names: Iterable[str]) -> list[tuple[str, str]]:
    """Pairs that differ only in punctuation, spacing, accents or leading zeros, as `Mill 1` and `Mill-01` do."""
    firsts: dict[tuple[str, ...], str] = {}
    pairs = []
    for name in dict.fromkeys(names):
        parts = re.findall(r"\d+|[^\W\d_]", unaccented(name).casefold())
        first = firsts.setdefault(tuple(part.lstrip("0") for part in parts), name)
        if first != name:
            pairs.append((first, name))
    return pairs


def listed(names: Iterable[str], most: int = 12) -> str:
    """Names for a message."""
    quoted = [shown(name) for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")


def flag_text(flag: str, value: str) -> str:
    """A flag with a value from the user's file, as it is typed in a shell."""
    value = "".join(character if character.isprintable() else " " for character in value)
    if set(value) & set('"$`!\\'):
        return f"{flag} {shlex.quote(value)}"
    return f'{flag} "{value}"'


def is_ignored(name: str, ignore: Iterable[str], remarks: Remarks) -> bool:
    """Whether `--ignore` names it. That flag is then noted as having had an effect."""
    matching = [typed for typed in ignore if spelling_free(typed) == spelling_free(name)]
    remarks.ignored.update(matching)
    return bool(matching)


def as_text(text: str) -> str:
    """For a CSV cell: a leading apostrophe keeps a spreadsheet from running the text as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "'", "\t", "\r")) else text
