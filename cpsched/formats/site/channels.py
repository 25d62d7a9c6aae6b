"""Which of a meter export's channels is the site's load or its solar output.

A channel is a column of numbers, in the rows that have certain labels: a meter's number, a direction or a register.
Channels whose names differ only in their tariff or their phase add up.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from cpsched.formats.series import SeriesRequest
from cpsched.formats.series.markets import Layout, folded
from cpsched.formats.series.request import NoValues
from cpsched.formats.series.selection import columns_of_values, is_word, listed
from cpsched.formats.series.table import SeriesTable, filled, holds_identifiers
from cpsched.formats.series.time_cells import is_stamp
from cpsched.formats.series.units import is_amount, parse_amounts
from cpsched.formats.site import vocabulary as words
from cpsched.formats.site.vocabulary import Side, units_in
from cpsched.formats.tables import Row, flag_text
from cpsched.formats.values import Cell, cell_text
from cpsched.model import InputError
from cpsched.model.requirements import shown

_MOST_TERMS = 50
_FEWEST_RISES = 12

_Pass = tuple[tuple[Cell, ...], int]
"""A row's cells of time, and how often they have come so far."""


class _Channel(NamedTuple):
    labels: tuple[str, ...]
    """Those of its rows, and then the name of its column."""
    rows: list[Row]
    column: int

    @property
    def name(self) -> str:
        return ": ".join(filter(None, self.labels))


def choose_channel(
    side: Side, table: SeriesTable, times: Sequence[int], others: list[int], layout: Layout, request: SeriesRequest
) -> tuple[SeriesTable, int]:
    """A table with one row for each time, and its column of values. A profile has no `times`, and so no labels."""
    export = _Export(side, _with_headings(table, times), times, others, layout, request)
    asked = side.asked(request.settings, "column") or ""
    is_whole_name = asked in table.names or not times
    asked, _, factor = (asked, "", "") if is_whole_name else asked.partition(" * ")
    terms = [asked] if is_whole_name else asked.split(" + ", _MOST_TERMS)
    channels = [channel for term in dict.fromkeys(terms) for channel in export.channels(term.strip())]
    name = " + ".join(channel.name for channel in channels)
    if len({frozenset(units_in(channel.name)) for channel in channels}) > 1:
        raise InputError(f"{shown(name)} are in different units. Give {side.flag}-column channels of one unit.")
    multiplier = export.multiplier(channels, asked or channels[0].labels[-1], factor)
    rows = channels[0].rows
    column = channels[0].column
    if len(channels) > 1 or multiplier is not None:
        rows = _added(channels, times, multiplier, table.separator)
    # The channel's name now holds its unit, so a column of units must not be read again for another channel's.
    names = ["" if index in export.unit_columns else own for index, own in enumerate(table.names)]
    names[column] = name
    return replace(table, names=names, rows=rows), column


@dataclass
class _Export:
    """A table, with its columns told apart into values and labels."""

    side: Side
    table: SeriesTable
    times: Sequence[int]
    others: list[int]
    layout: Layout
    request: SeriesRequest

    def __post_init__(self) -> None:
        table = self.table
        self.unit_columns = [index for index in self.others if table.mostly(index, words.is_unit)]
        identifiers = [
            index
            for index in self.others
            if holds_identifiers(table, index) and 2 * len(set(table.samples[index])) <= len(table.samples[index])
        ]
        values = columns_of_values(table, [index for index in self.others if index not in identifiers])
        if not values:
            raise NoValues(self.request.noun)
        self.columns = {self._column_name(index): index for index in values}
        named = [index for index in table.indices if index not in self.times and table.mostly(index, _is_label)]
        self.label_columns = [index for index in [*identifiers, *named] if self.times and index not in values]

    def _column_name(self, index: int) -> str:
        """With its place if another has its name, and with the unit that the nearest column of units gives it."""
        name = self.table.names[index]
        if self.table.names.count(name) > 1:
            name += f", column {index + 1}"
        nearest = min(self.unit_columns, key=lambda other: (abs(other - index), -other), default=None)
        units = set() if nearest is None else set(filter(words.is_unit, self.table.samples[nearest]))
        return f"{name} ({cell_text(units.pop())})" if len(units) == 1 and not units_in(name) else name

    def channels(self, term: str) -> list[_Channel]:
        """The one that a term of the flag names or that is plainly meant, or else its parts."""
        table = self.table
        columns = list(self.columns)
        named: dict[int | None, str] = {}
        for piece in [term] if term in columns else filter(None, term.split(" / ")):
            index, found = self._find(piece, table, columns)
            named[index] = found[0] if len(found) == 1 else ""
            if index is None:
                columns = found
            else:
                table = _with_labels(table, index, found)
        usual = [name for name in columns if self.layout.price and re.search(self.layout.price, name, re.IGNORECASE)]
        columns = self._likely(usual or columns, is_named=None in named)
        dimensions = self._dimensions(table)
        for index in dimensions:
            table = _with_labels(table, index, self._likely(self._labels(table, index), is_named=index in named))
        dimensions = list(dict.fromkeys([*filter(named.get, self.label_columns), *dimensions]))
        groups: dict[tuple[Cell, ...], list[Row]] = defaultdict(list)
        for row in table.rows:
            groups[tuple(map(row.cell, dimensions))].append(row)
        channels = [
            _Channel((*map(_label, cells), name), rows, self.columns[name])
            for cells, rows in groups.items()
            for name in columns
            if any(is_amount(row.cell(self.columns[name])) and self._is_timed(row) for row in rows)
        ]
        return self._only_choice(channels, term)

    def _find(self, piece: str, table: SeriesTable, columns: list[str]) -> tuple[int | None, list[str]]:
        """The column of labels that has this name, or None for the columns' own names, and those that match."""
        known = {None: columns} | {index: self._labels(table, index) for index in self.label_columns}
        for matches in (
            piece.__eq__,
            lambda name: folded(name) == folded(piece),
            lambda name: folded(piece) in folded(name),
        ):
            for index, names in known.items():
                if found := list(filter(matches, names)):
                    return index, found
        choices = [name for index in [*self._dimensions(table), None] for name in known[index]]
        raise InputError(f"{self.side.flag}-column {shown(piece)} is not in the file, which has: {listed(choices)}.")

    def _likely(self, names: list[str], *, is_named: bool) -> list[str]:
        likely = self.side.likely(names)
        if likely or is_named:
            return likely or names
        problem = f"it holds no {self.side.noun}, only {listed(names)}."
        if words.LOAD.likely(names) or words.SOLAR.likely(names):
            other = words.LOAD if self.side is words.SOLAR else words.SOLAR
            problem += f" It can be given as {other.flag}; if it is meant here, name it with {self.side.flag}-column."
        else:
            problem += " Give a meter export in kW or kWh."
        raise InputError(problem)

    def _dimensions(self, table: SeriesTable) -> list[int]:
        """The columns of labels that say what a row measures, or that tell apart the rows of one time."""
        labels = {index: self._labels(table, index) for index in self.label_columns}
        labels = {
            index: own for index, own in labels.items() if own and not words.are_statuses(table.names[index], own)
        }
        found = [index for index, own in labels.items() if words.say_what_is_measured(table.names[index], own)]
        while rest := [index for index in labels if index not in found and len(labels[index]) > 1]:
            keys = list(zip(*map(table.column, [*self.times, *found]), strict=True))
            counts = {index: len(set(zip(keys, table.column(index), strict=True))) for index in rest}
            best = max(rest, key=lambda index: (counts[index], -len(labels[index])))
            if counts[best] <= 1.1 * len(set(keys)):  # a change of the clocks repeats a few
                break
            found.append(best)
        return found

    def _labels(self, table: SeriesTable, index: int) -> list[str]:
        first_rows = {}
        for cell, row in zip(table.column(index), table.rows, strict=True):
            if cell not in first_rows and self._is_timed(row):
                first_rows[cell] = row
        return list(dict.fromkeys(map(_label, first_rows)))

    def _is_timed(self, row: Row) -> bool:
        """Notes, totals and repeated headers are not."""
        return not self.times or _is_time(row.cell(self.times[0]))

    def _only_choice(self, channels: list[_Channel], term: str) -> list[_Channel]:
        wholes: dict[tuple[str, ...], list[_Channel]] = defaultdict(list)
        for channel in channels:
            wholes[tuple(map(words.without_parts, channel.labels)) if self.times else channel.labels].append(channel)
        choices: list[list[_Channel]] = []
        for parts in wholes.values():
            totals = [[channel] for channel in parts if not words.is_part(channel.name)]
            choices += totals or [parts]
        if not choices:
            raise NoValues(self.request.noun)
        if len(choices) == 1:
            return choices[0]
        # A choice is offered by what tells it from the others.
        places = range(len(channels[0].labels))
        telling = [at for at in places if len({frozenset(part.labels[at] for part in parts) for parts in choices}) > 1]

        def offered(parts: list[_Channel]) -> str:
            names = (filter(None, [term, *(part.labels[at] for at in telling)]) for part in parts)
            return " + ".join(dict.fromkeys(map(" / ".join, names)))

        raise InputError(
            f"it is unclear which column or meter holds the {self.side.noun}. Give {self.side.flag}-column "
            f'with one of: {listed(map(offered, choices))}. Meters that add up are "A + B".'
        )

    def multiplier(self, channels: list[_Channel], name: str, asked: str) -> int | None:
        """The column of the meter's constant, if it applies. A register lacks it; other values may well include it."""
        for index in self.columns.values():
            header = self.table.names[index]
            if asked and folded(asked) == folded(header):
                return index
            if asked or not words.is_multiplier(header) or self.request.ignores(header):
                continue
            cells = (row.cell(index) for channel in channels for row in channel.rows)
            if set(parse_amounts(cells, self.table.separator).values()) <= {1, None}:
                continue
            if words.is_register(channels[0].name):
                self.request.warn(f"The readings are multiplied by {shown(header)}; --ignore that column to keep them.")
                return index
            multiplied = flag_text(f"{self.side.flag}-column", f"{name} * {header}")
            self.request.ask(
                f"it is unclear whether its values include the factor in {shown(header)}. If they do, give "
                f"{flag_text('--ignore', header)}; if not, {multiplied}."
            )
        if asked:
            raise InputError(f"it has no column {shown(asked)} to multiply by. Correct {self.side.flag}-column.")
        return None


def _is_time(cell: Cell) -> bool:
    return not isinstance(cell, str) or cell[:1].isdecimal() or is_stamp(cell)


def _is_label(cell: Cell) -> bool:
    return is_word(cell) or words.is_code(cell)


def _label(cell: Cell) -> str:
    """Without the formula that keeps a spreadsheet from rounding a long number."""
    return cell_text(cell).removeprefix("=").strip("\"'")


def _with_labels(table: SeriesTable, index: int, labels: Iterable[str]) -> SeriesTable:
    cells = table.column(index)
    wanted = set(labels)
    kept = {cell for cell in set(cells) if _label(cell) in wanted}
    return replace(table, rows=[row for row, cell in zip(table.rows, cells, strict=True) if cell in kept])


def _with_headings(table: SeriesTable, times: Sequence[int]) -> SeriesTable:
    """Where blocks of rows are different channels, as import and export, a further column says which is whose.

    A block is known by its header. Blocks that have the same header and begin at the same time are numbered.
    """
    if not times or all(map(_is_time, set(table.column(times[0])))):
        return table
    heading = table.names[times[0]]
    beginnings: Counter[object] = Counter()
    number = 0
    blocks = []
    for row in table.rows:
        is_timed = _is_time(row.cell(times[0]))
        if not is_timed and len(filled(row.cells)) > 1 and not any(map(is_amount, row.cells)):
            heading, number = " ".join(cell_text(row.cell(times[0])).split()), 0
        elif is_timed and not number:
            beginning = (heading, *map(row.cell, times))
            beginnings[beginning] += 1
            number = beginnings[beginning]
        blocks.append((heading, number))
    if len({block for block in blocks if block[1]}) <= 1:
        return table
    are_numbered = max(beginnings.values()) > 1
    headings = [f"Block {number}" if are_numbered else heading for heading, number in blocks]
    rows = [row.with_cell(len(table.names), heading) for row, heading in zip(table.rows, headings, strict=True)]
    return replace(table, names=[*table.names, "Block"], rows=rows)


def _added(channels: list[_Channel], times: Sequence[int], multiplier: int | None, separator: str | None) -> list[Row]:
    """A row for each time, with the sum in the first channel's column. A garbled cell stays, to be refused later."""
    columns = {channel.column for channel in channels} | ({multiplier} if multiplier is not None else set())
    numbers = parse_amounts((row.cell(at) for channel in channels for row in channel.rows for at in columns), separator)
    rows: dict[_Pass, Row] = {}
    parts: list[dict[_Pass, float]] = []
    garbled: dict[_Pass, Cell] = {}
    for channel in channels:
        passes: dict[object, int] = defaultdict(int)
        parts.append({})
        for row in channel.rows:
            when = tuple(map(row.cell, times))
            passes[when] += 1  # the hour that the clocks repeat comes twice
            key = (when, passes[when])
            rows.setdefault(key, row)
            cell = row.cell(channel.column)
            value = numbers[cell]
            factor = 1.0 if multiplier is None else numbers[row.cell(multiplier)]
            if isinstance(value, float) and isinstance(factor, float):
                parts[-1][key] = value * factor
            elif isinstance(value, InputError):
                garbled[key] = cell
    keys = sorted(rows, key=lambda key: rows[key].number)
    # A register that counts up may be listed only while it runs, and stands still in between.
    changes = [later - earlier for part in parts for earlier, later in pairwise(part.values()) if later != earlier]
    count_up = len(changes) >= _FEWEST_RISES and (min(changes) > 0 or max(changes) < 0)
    standing = [next(iter(part.values()), 0.0) if count_up else 0.0 for part in parts]
    known = set().union(*parts)
    added = []
    for key in keys:
        values = [part.get(key, stands) for part, stands in zip(parts, standing, strict=True)]
        standing = values if count_up else standing
        total: Cell = sum(values) if key in known else ""
        added.append(rows[key].with_cell(channels[0].column, garbled.get(key, total)))
    return added
