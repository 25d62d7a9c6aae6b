"""The sum of a meter export's channels, time by time: its tariffs, its phases or several meters."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, count, pairwise
from typing import NamedTuple

from cpsched.formats.series.table import SeriesTable
from cpsched.formats.series.units import parse_amounts
from cpsched.formats.site import vocabulary as words
from cpsched.formats.tables import Row
from cpsched.formats.values import Cell
from cpsched.model import InputError

_FEWEST_RISES = 12
_MOST_OVERLAP = 0.1
"""Channels that are listed together for less of the time take turns, whatever their names."""

_Pass = tuple[tuple[Cell, ...], int]
"""A row's cells of time, and how often they have come so far."""


class Channel(NamedTuple):
    """One column of numbers, in the rows that have the same labels."""

    labels: tuple[str, ...]
    """Those of its rows, and then the name of its column."""
    table: SeriesTable
    column: int

    @property
    def name(self) -> str:
        return ": ".join(filter(None, self.labels))


def added(channels: list[Channel], times: Sequence[int], multiplier: int | None) -> list[Row]:
    """A row for each time, with the sum in the first channel's column. A garbled cell stays, to be refused later."""
    cells = [channel.table.column(at) for channel in channels for at in (channel.column, multiplier) if at is not None]
    amounts = parse_amounts(chain.from_iterable(cells), channels[0].table.separator)
    rows: dict[_Pass, Row] = {}
    parts: list[dict[_Pass, float]] = []
    garbled: dict[_Pass, Cell] = {}
    for _, table, column in channels:
        parts.append({})
        for key, row, cell in zip(_passes(table, times), table.rows, table.column(column), strict=True):
            rows.setdefault(key, row)
            value = amounts[cell]
            factor = 1.0 if multiplier is None else amounts[row.cell(multiplier)]
            if isinstance(value, float) and isinstance(factor, float):
                parts[-1][key] = value * factor
            elif isinstance(value, InputError):
                garbled[key] = cell
    keys = sorted(rows, key=lambda key: rows[key].number)
    sums = _sums(parts, keys, are_tariffs=all(words.is_tariff(channel.name) for channel in channels)) | garbled
    return [rows[key].with_cell(channels[0].column, sums.get(key, "")) for key in keys]


def _passes(table: SeriesTable, times: Sequence[int]) -> list[_Pass]:
    """The hour that the clocks repeat comes twice."""
    counters: dict[tuple[Cell, ...], Iterator[int]] = defaultdict(count)
    return [(when, next(counters[when])) for when in zip(*map(table.column, times), strict=True)]


def _sums(parts: list[dict[_Pass, float]], keys: list[_Pass], *, are_tariffs: bool) -> dict[_Pass, Cell]:
    """Tariffs take turns, and one that is not listed adds nothing. A missing phase or meter leaves a gap."""
    complete = set(parts[0]).intersection(*parts[1:])
    known = set().union(*parts)
    take_turns = are_tariffs or len(complete) < _MOST_OVERLAP * len(known)
    if complete == known or not take_turns:
        return {key: sum([part[key] for part in parts]) for key in complete}
    # A register that counts up may be listed only while it runs, and stands still in between.
    changes = [later - earlier for part in parts for earlier, later in pairwise(part.values()) if later != earlier]
    count_up = len(changes) >= _FEWEST_RISES and (min(changes) > 0 or max(changes) < 0)
    standing = [next(iter(part.values()), 0.0) if count_up else 0.0 for part in parts]
    sums: dict[_Pass, Cell] = {}
    for key in filter(known.__contains__, keys):
        values = [part.get(key, stands) for part, stands in zip(parts, standing, strict=True)]
        standing = values if count_up else standing
        sums[key] = sum(values)
    return sums
