"""Which columns hold the times and in which zone, and each row's start and end as the file writes them."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, time, timedelta, tzinfo
from functools import cache, partial
from typing import NamedTuple

from cpsched.formats.series.markets import Layout
from cpsched.formats.series.stated_zones import zone_in_label, zone_labels
from cpsched.formats.series.table import SeriesTable, holds_identifiers
from cpsched.formats.series.time_cells import (
    BETWEEN,
    BOOKKEEPING,
    ORDERS,
    Stamps,
    in_either_order,
    is_clock,
    is_spreadsheet_day,
    is_stamp,
    ordinal,
    read_end,
    read_moment,
    read_stamps,
)
from cpsched.formats.tables import Row
from cpsched.formats.values import Cell, cell_text
from cpsched.formats.values.clock import (
    DAY_MINUTES,
    FIXED_ABBREVIATIONS,
    HOURS,
    MINUTE,
    DateOrder,
    date_order,
    parse_clock,
    parse_hours,
    parse_moment,
)
from cpsched.model import InputError
from cpsched.model.requirements import shown

END_NAME = (
    r"(?<![a-z])(end|ende|ending|to|bis|until|till|stop|fin|fine|slut|til|tot|hasta|he|do)(?![a-z])"
    r"|(?-i:[a-z](End|Ending|To)(?![a-z]))|^end|(period|intervall?|hour|time|date)end"
)
HOUR_NAME = r"hour|^hr|[ _]hr$|^he\b|stunde|^hora|heure|^ora\b|^uur|hodina|godz|^saat|^óra|^tunti|^timm?e\b|^час"
_COUNTER_NAME = rf"{HOUR_NAME}|per[ií]od|interval|block|slot|quarter|viertel|^mtu|^ptu|^isp|時刻|时段"
_ENDS_IN_TITLE = re.compile(r"end of (each |the |an? )?(interval|period|hour)|(interval|period|hour)s?[ -]ending", re.I)
START_NAME = r"start|begin|(?<![a-z])(from|von)(?![a-z])"
_TIME_NAME = r"time|date|datum|zeit|start|begin|end|from|hour|period|unix|epoch|^column 1$"
_DAY_AND_MONTH = re.compile(r"(?<![\d/-])\d\d?[-/]\d\d?[-/]\d{2,4}")
_FEWEST_IN_A_DAY = 23
_TOTAL = re.compile(r"(grand )?(totals?|totaal|sum|summe|gesamt):?", re.IGNORECASE)
_PARTS_OF_AN_HOUR = (2, 4, 12)
_ZONE_NAME = r"^(time.?zone|tz|zeitzone)\b"


@dataclass(frozen=True)
class TimeColumns:
    """The columns that say when, by their index."""

    start: int
    end: int | None = None
    day: int | None = None
    """Set if `start` and `end` hold only the time of day, or a number."""
    marks_end: bool = False
    """`start` holds the end of each interval, and there is no other."""
    is_numbered: bool = False
    """`start` counts the intervals of each day."""
    part: int | None = None
    """Counts the intervals within each numbered hour."""

    @property
    def indices(self) -> list[int]:
        return [index for index in (self.day, self.start, self.end, self.part) if index is not None]


def find_time_columns(table: SeriesTable, layout: Layout) -> TimeColumns:
    bookkeeping = table.named(BOOKKEEPING)
    indices = [index for index in table.indices if index not in bookkeeping]
    dated = [index for index in indices if table.mostly(index, is_stamp)]
    # A meter's number may look like Unix time.
    dated = [index for index in dated if not holds_identifiers(table, index)] or dated
    if not dated:
        named = [index for index in table.named(_TIME_NAME) if index in indices]
        dated = [index for index in named if table.mostly(index, is_spreadsheet_day)]
    # An inverter's portal calls the time of each reading that of its update.
    dated = dated or [index for index in bookkeeping if len(set(filter(is_stamp, table.samples[index]))) > 12]
    if not dated:
        refuse_blank_times(table)
        raise InputError("no column holds dates. Give each row a time such as 2026-01-31 06:00.")
    ranks = {index: _rank(table, index) for index in dated}
    dated.sort(key=ranks.__getitem__, reverse=True)
    days = [index for index in dated if not ranks[index].has_times]
    # One moment in every row, beside a column of days, is when the auction was held or the file was made.
    stamps = [index for index in dated if ranks[index].has_times and (ranks[index].varies or not days)]
    stamps = [index for index in stamps if ranks[index].varies] or stamps
    clocks = [index for index in indices if table.mostly(index, is_clock)]
    if stamps and not (days and clocks and _says_less(table, stamps[0], days[0], clocks[0])):
        return _start_and_end(table, stamps, None, layout)
    numbered = _numbered(table, [index for index in indices if index not in dated], days[0], clocks)
    if numbered:
        return numbered
    clocks = clocks or [index for index in table.named(HOUR_NAME) if table.mostly(index, _clock_or_none)]
    if clocks:
        return _start_and_end(table, clocks, days[0], layout)
    if len(set(table.column(days[0]))) < len(table.rows):
        refuse_blank_times(table)
    return _start_and_end(table, days, None, layout)


def _says_less(table: SeriesTable, stamp: int, day: int, clock: int) -> bool:
    """Whether a stamp is shared by many of the times that a day and a clock tell apart, as a revision's is."""
    return 2 * len(set(table.column(stamp))) < len(set(zip(table.column(day), table.column(clock), strict=True)))


def with_colons_in_clocks(table: SeriesTable) -> SeriesTable:
    """Meters in North America write 00:15 to 24:00 as the numbers 15 to 2400."""
    for index in table.named(rf"time|zeit|{HOUR_NAME}"):
        if not table.mostly(index, _bare_clock):
            continue
        clocks = {cell: _bare_clock(cell) for cell in set(table.column(index))}
        if "23:00" in clocks.values():
            rows = [row.with_cell(index, clocks[row.cell(index)] or row.cell(index)) for row in table.rows]
            table = replace(table, rows=rows)
    return table


def _bare_clock(cell: Cell) -> str | None:
    match = re.fullmatch(r"([0-2]\d)([0-5][05])", cell_text(cell).zfill(4)) if cell != "" else None
    return f"{match[1]}:{match[2]}" if match else None


def _start_and_end(table: SeriesTable, times: list[int], day: int | None, layout: Layout) -> TimeColumns:
    """`times` are the candidates, the best first."""
    starts = table.named(START_NAME)
    ends = set(table.named(END_NAME)) - set(starts)
    start = next((index for index in times if index not in ends), times[0])
    if times[0] in ends and start not in starts and _is_utc(table, times[0]) and not _is_utc(table, start):
        start = times[0]  # beside an end in UTC, a local time that is not called the start may be the end as well
    zone = zone_in_label(table.names[start])
    same_clock = (index for index in times if index != start and zone_in_label(table.names[index]) in (zone, None))
    end = next((index for index in same_clock if index in ends), None)
    if end is not None or table.mostly(start, _is_range):
        return TimeColumns(start, end, day)
    is_stated = start in ends or _ENDS_IN_TITLE.search(table.title) or _ends_by_layout(table, start, layout)
    return TimeColumns(start, None, day, marks_end=bool(is_stated) or _runs_to_midnight(table, start, day))


def refuse_blank_times(table: SeriesTable) -> None:
    for index in table.named(rf"time|date|datum|zeit|start|{HOUR_NAME}"):
        if not any(table.column(index)):
            raise InputError(f"the column {shown(table.names[index])} is blank. Fill in the time of every row.")


def _is_utc(table: SeriesTable, index: int) -> bool:
    return zone_in_label(table.names[index]) is UTC


def _is_range(cell: Cell) -> bool:
    return bool(BETWEEN.search(cell_text(cell)) or HOURS.fullmatch(cell_text(cell)))


def _ends_by_layout(table: SeriesTable, index: int, layout: Layout) -> bool:
    if layout.marks_end != "within the hour":
        return layout.marks_end == "always"
    return any(moment.minute for moment in filter(None, map(in_either_order, table.samples[index])))


def _runs_to_midnight(table: SeriesTable, start: int, day: int | None) -> bool:
    """No interval starts at 24:00."""
    if day is None:
        stamps = "\n".join(cell for cell in table.column(start) if isinstance(cell, str))
        return bool(re.search(r"[ T]24(:00|$)", stamps, re.M)) and not re.search(r"[ T]0?0(:00|$)", stamps, re.M)
    starts = {first for first, _ in filter(None, map(_clock_or_none, set(table.column(start))))}
    return DAY_MINUTES in starts and 0 not in starts


class _StampRank(NamedTuple):
    """How well a column of dates serves as the rows' time. The fields are in order of weight."""

    has_times: bool
    varies: bool
    has_certain_zone: bool


def _rank(table: SeriesTable, index: int) -> _StampRank:
    moments = set(filter(None, map(in_either_order, table.samples[index])))
    return _StampRank(
        has_times=any(moment.time() != time() for moment in moments),
        varies=len(moments) > 1,
        has_certain_zone=_is_utc(table, index) or all(moment.tzinfo for moment in moments),
    )


def _numbered(table: SeriesTable, indices: list[int], day: int, clocks: list[int]) -> TimeColumns | None:
    """The columns that number the intervals, if those are surer than the times of day in `clocks`."""
    times_of_day = {cell: _clock_or_none(cell) for cell in set(table.column(clocks[0]))} if clocks else {}
    # Hours that run on to 24-25, or have marks of their own on the long day, are no times of day.
    if clocks and all(clock or not re.match(r"\d", cell_text(cell)) for cell, clock in times_of_day.items()):
        return None
    counters = {index: _numbers(table, index) for index in indices if table.mostly(index, ordinal)}
    if not counters:
        return None
    # A column is known to count intervals by its name or, in any language, by running through whole days.
    named = [index for index in table.named(_COUNTER_NAME) if index in counters]
    longest_day = max(Counter(with_days_filled(table, day).column(day)).values())
    whole = [
        index
        for index, numbers in counters.items()
        if _FEWEST_IN_A_DAY <= len(numbers) <= longest_day and min(numbers) <= 1 and max(numbers) <= len(numbers) + 1
    ]
    candidates = [*named, *whole]
    if whole:  # then one that runs on from day to day is no use
        candidates = [index for index in candidates if len(counters[index]) <= longest_day]
    if not candidates:
        return None
    start = max(candidates, key=lambda index: len(counters[index]))
    if len(counters[start]) < len(set(times_of_day.values()) - {None}):
        return None
    counts_hours = max(counters[start]) <= _FEWEST_IN_A_DAY + 2
    parts = [index for index in named if index != start and max(counters[index]) in _PARTS_OF_AN_HOUR]
    return TimeColumns(start, None, day, is_numbered=True, part=parts[0] if parts and counts_hours else None)


def _numbers(table: SeriesTable, index: int) -> set[int]:
    return {found.number for found in map(ordinal, set(table.column(index))) if found}


def with_days_filled(table: SeriesTable, day: int) -> SeriesTable:
    """A merged cell names the day only in its first row. A last row of totals has no day."""
    if "" not in table.column(day):
        return table
    rows: list[Row] = []
    for row in table.rows:
        is_blank = rows and row.cell(day) == "" and day < len(row.cells)
        is_total = row.number == table.rows[-1].number and any(map(_TOTAL.fullmatch, map(cell_text, row.cells)))
        rows.append(row.with_cell(day, rows[-1].cell(day)) if is_blank and not is_total else row)
    return replace(table, rows=rows)


def settle_date_order(table: SeriesTable, columns: TimeColumns, layout: Layout) -> DateOrder | None:
    """The order that a day above 12 proves, or the only one in which the days follow each other, or the layout's."""
    column = table.column(columns.start if columns.day is None else columns.day)
    cells = {cell.partition(":")[0] for cell in column if isinstance(cell, str)}
    if proved := date_order(cells):
        return proved
    texts = {match[0] for match in map(_DAY_AND_MONTH.search, cells) if match}
    unbroken: list[DateOrder] = []
    for order in ORDERS:
        with suppress(InputError):
            days = {parse_moment(text, order) for text in texts}
            if days and (max(days) - min(days)).days == len(days) - 1:
                unbroken.append(order)
    return unbroken[0] if len(unbroken) == 1 else layout.date_order


def stamp_reader(columns: TimeColumns, order: DateOrder | None) -> Callable[[Row], Stamps]:
    """A function from a row to its stamp, and its end if it states one. A numbered row's stamp is its day."""
    moment = cache(partial(read_moment, order=order))
    clock = cache(_clock)
    number = cache(ordinal)
    counters = columns.indices[1:]

    def read_dated(row: Row) -> Stamps:
        start, end = read_stamps(row.cell(columns.start), moment)
        if columns.end is not None and row.cell(columns.end) != "":
            end = read_end(row.cell(columns.end), start, moment)
        return start, end

    def read_split(row: Row) -> Stamps:
        assert columns.day is not None
        midnight = moment(row.cell(columns.day))
        if columns.is_numbered:
            for cell in map(row.cell, counters):
                if not number(cell):
                    raise InputError(f"{shown(cell_text(cell))} is not the number of an interval. Correct it.")
            return midnight, None
        first, last = clock(row.cell(columns.start))
        start = midnight + first * MINUTE
        if columns.end is not None:
            return start, read_end(row.cell(columns.end), start, moment)
        return start, None if last is None else read_end(timedelta(minutes=last % DAY_MINUTES), start, moment)

    return read_dated if columns.day is None else read_split


def _clock(cell: Cell) -> tuple[int, int | None]:
    """The minutes after midnight of a time of day, or of both ends of a range."""
    hours = HOURS.fullmatch(cell_text(cell))
    return parse_hours(hours) if hours else (parse_clock(cell), None)


def _clock_or_none(cell: Cell) -> tuple[int, int | None] | None:
    with suppress(InputError):
        return _clock(cell)
    return None


def zone_of_stamps(table: SeriesTable, columns: Iterable[int | None], near: tzinfo | None) -> tzinfo | None:
    """The zone that the time columns' names, a column of zones or the title give to stamps without an offset."""
    labels = [table.names[index] for index in columns if index is not None]
    for index in table.named(_ZONE_NAME)[:1]:
        texts = sorted(text for text in map(cell_text, set(table.column(index))) if zone_in_label(text, near))
        # MST beside MDT is one wall clock.
        if len({zone_in_label(text, near) for text in texts if text not in FIXED_ABBREVIATIONS}) > 1:
            raise InputError(
                f"{table.names[index]!r} names several zones. Write each time with its offset: 2026-01-31 06:00+01:00."
            )
        labels.append(" ".join(texts))
    labels += zone_labels(table.title.splitlines())
    return next(filter(None, (zone_in_label(label, near) for label in labels)), None)
