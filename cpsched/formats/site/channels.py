"""Which of a meter export's channels is the site's load or its solar output.

A channel is a column of numbers, in the rows that have certain labels: a meter's number, a direction or a register.
Channels whose names differ only in their tariff or their phase add up.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from cpsched.formats.series import SeriesRequest
from cpsched.formats.series.markets import Layout, folded
from cpsched.formats.series.request import NoValues
from cpsched.formats.series.selection import is_word
from cpsched.formats.series.table import SeriesTable, filled, holds_identifiers
from cpsched.formats.series.time_cells import is_stamp
from cpsched.formats.series.units import is_amount, parse_amounts, split_amount
from cpsched.formats.series.value_column import columns_of_values, listed
from cpsched.formats.site import vocabulary as words
from cpsched.formats.site.sums import Channel, added
from cpsched.formats.site.vocabulary import Side, units_in
from cpsched.formats.tables import flag_text
from cpsched.formats.values import Cell, cell_text, decimal_mark, is_ambiguous, parse_number
from cpsched.model import InputError
from cpsched.model.requirements import shown

_MOST_TERMS = 50
_THOUSANDS = "thousands marks"


def choose_channel(
    side: Side, table: SeriesTable, times: Sequence[int], others: list[int], layout: Layout, request: SeriesRequest
) -> tuple[SeriesTable, int]:
    """A table with one row for each time, and its column of values. A profile has no `times`, and so no labels."""
    export = _Export(side, _with_headings(table, times), times, others, layout, request)
    asked = request.asked("column") or ""
    is_whole_name = asked in table.names or not times
    asked, _, factor = (asked, "", "") if is_whole_name else asked.partition(" * ")
    terms = [asked] if is_whole_name else asked.split(" + ", _MOST_TERMS)
    channels = [channel for term in dict.fromkeys(terms) for channel in export.channels(term.strip())]
    name = " + ".join(channel.name for channel in channels)
    if len({frozenset(units_in(channel.name)) for channel in channels}) > 1:
        raise InputError(f"{shown(name)} are in different units. Give {side.flag}-column channels of one unit.")
    multiplier = export.multiplier(channels, asked or channels[0].labels[-1], factor)
    channels = [_with_settled_marks(channel, request, is_profile=not times) for channel in channels]
    _, chosen, column = channels[0]
    rows = added(channels, times, multiplier) if len(channels) > 1 or multiplier is not None else chosen.rows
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
        self.untimed = (
            {cell for cell in set(table.column(self.times[0])) if not _is_time(cell)} if self.times else set()
        )
        """What notes, totals and repeated headers have in place of a time."""

    def _column_name(self, index: int) -> str:
        """With its place if another has its name, and with the unit that the nearest column of units gives it."""
        name = self.table.names[index]
        if self.table.names.count(name) > 1:
            name += f", column {index + 1}"
        nearest = min(self.unit_columns, key=lambda other: (abs(other - index), -other), default=None)
        units = set() if nearest is None else set(filter(words.is_unit, self.table.samples[nearest]))
        return f"{name} ({cell_text(units.pop())})" if len(units) == 1 and not units_in(name) else name

    def channels(self, term: str) -> list[Channel]:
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
        pattern = self.layout.value_column
        usual = [name for name in columns if pattern and re.search(pattern, name, re.IGNORECASE)]
        columns = self._likely(usual or columns, is_named=None in named)
        dimensions = self._dimensions(table)
        for index in dimensions:
            table = _with_labels(table, index, self._likely(self._labels(table, index), is_named=index in named))
        dimensions = list(dict.fromkeys([*filter(named.get, self.label_columns), *dimensions]))
        groups = _grouped(table, dimensions) if dimensions else {(): table}
        channels = [
            Channel((*map(_label, cells), name), group, self.columns[name])
            for cells, group in groups.items()
            for name in columns
            if any(map(is_amount, self._timed(group).column(self.columns[name])))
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
        return list(dict.fromkeys(map(_label, dict.fromkeys(self._timed(table).column(index)))))

    def _timed(self, table: SeriesTable) -> SeriesTable:
        return table.where(self.times[0], lambda cell: cell not in self.untimed) if self.untimed else table

    def _only_choice(self, channels: list[Channel], term: str) -> list[Channel]:
        wholes: dict[tuple[str, ...], list[Channel]] = defaultdict(list)
        for channel in channels:
            wholes[tuple(map(words.without_parts, channel.labels)) if self.times else channel.labels].append(channel)
        choices: list[list[Channel]] = []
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

        def offered(parts: list[Channel]) -> str:
            names = (filter(None, [term, *(part.labels[at] for at in telling)]) for part in parts)
            return " + ".join(dict.fromkeys(map(" / ".join, names)))

        raise InputError(
            f"it is unclear which column or meter holds the {self.side.noun}. Give {self.side.flag}-column "
            f'with one of: {listed(map(offered, choices))}. Meters that add up are "A + B".'
        )

    def multiplier(self, channels: list[Channel], name: str, asked: str) -> int | None:
        """The column of the meter's constant, if it applies. A register lacks it; other values may well include it."""
        for index in self.columns.values():
            header = self.table.names[index]
            if asked and folded(asked) == folded(header):
                return index
            if asked or not words.is_multiplier(header) or self.request.ignores(header):
                continue
            cells = chain.from_iterable(channel.table.column(index) for channel in channels)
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
    wanted = set(labels)
    return table.where(index, lambda cell: _label(cell) in wanted)


def _grouped(table: SeriesTable, indices: list[int]) -> dict[tuple[Cell, ...], SeriesTable]:
    """The rows, by their cells in these columns."""
    groups = defaultdict(list)
    for cells, row in zip(zip(*map(table.column, indices), strict=True), table.rows, strict=True):
        groups[cells].append(row)
    return {cells: replace(table, rows=rows) for cells, rows in groups.items()}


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


def _with_settled_marks(channel: Channel, request: SeriesRequest, *, is_profile: bool) -> Channel:
    """Where no number proves the decimal mark, the separator decides what 45,600 is, unless that is implausible."""
    _, table, column = channel
    sample = dict(map(split_amount, table.samples[column]))
    if not any(map(is_ambiguous, sample)):
        return channel
    cells = {cell_text(split_amount(cell)[0]) for cell in set(table.column(column))}
    marked = sorted(cell for cell in cells if re.search(r"\d[.,]\d", cell))
    if not all(map(is_ambiguous, marked)):
        return channel
    if not is_profile and request.ignores(_THOUSANDS):
        rows = [row.with_cell(column, re.sub("[.,]", "", cell_text(row.cell(column)))) for row in table.rows]
        return channel._replace(table=replace(table, rows=rows))
    labels = [request.asked("unit") or "", *sample.values(), channel.name, table.title]
    units = next(filter(None, map(units_in, labels)), set())
    is_in_watts = bool(units) and all(unit.kw < 1 for unit in units)
    # As decimals, 1,250 and 1,900 would be far below the 950 beside them.
    largest = max(parse_number(cell.replace(",", ".")) for cell in marked)
    has_larger = any(cell.isdecimal() and largest < int(cell) < 999 for cell in cells if len(cell) <= 3)
    if (is_in_watts or has_larger) and decimal_mark(marked, table.separator) and not request.ignores("implausible"):
        remedy = "take it out" if is_profile else f'give --ignore "{_THOUSANDS}"'
        request.ask(
            f"it is unclear whether the mark in {shown(marked[0])} sets off thousands or decimals. "
            f"If thousands, {remedy}; if the values are that small, give --ignore implausible."
        )
    return channel
