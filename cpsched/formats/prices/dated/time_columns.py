"""Which columns hold the times, and each row's start and end as the file writes them."""

import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, time, timedelta
from functools import cache, partial
from itertools import pairwise

from cpsched.formats.prices.dated.zone_labels import zone_in_label
from cpsched.formats.prices.markets.publishers import Layout
from cpsched.formats.prices.records import time_cells
from cpsched.formats.prices.records.table import Table, with_cell
from cpsched.formats.prices.records.time_cells import Stamps, is_clock, is_spreadsheet_day, is_stamp, ordinal, read_end
from cpsched.formats.tables.cells import Row
from cpsched.formats.values.cell import Cell, cell_text
from cpsched.formats.values.clock import DateOrder, date_order, parse_moment
from cpsched.formats.values.clock.ranges import HOURS, parse_clock, parse_hours
from cpsched.formats.values.clock.zones import DAY_MINUTES, MINUTE
from cpsched.model import InputError
from cpsched.model.requirements import shown

END_NAME = (
    r"(?<![a-z])(end|ende|ending|to|bis|until|till|stop|fin|fine|slut|tot|hasta|he)(?![a-z])"
    r"|(?-i:[a-z](End|Ending|To)(?![a-z]))|^end|(period|intervall?|hour|time|date)end"
)
HOUR_NAME = r"hour|^hr|[ _]hr$|^he\b|stunde|^hora|heure|^ora\b|^uur|hodina|godz|^saat|^óra|^tunti|^timm?e\b|^час"
_COUNTER_NAME = rf"{HOUR_NAME}|per[ií]od|interval|block|slot|quarter|viertel|^mtu|^ptu|^isp|時刻|时段"
_ENDS_IN_TITLE = re.compile(r"end of (each |the |an? )?(interval|period|hour)|(interval|period|hour)s?[ -]ending", re.I)
START_NAME = r"start|begin|(?<![a-z])(from|von)(?![a-z])"
_TIME_NAME = r"time|date|datum|zeit|start|begin|end|from|hour|period|unix|epoch|^column 1$"
_FEWEST_IN_A_DAY = 23
_PARTS_OF_AN_HOUR = (2, 4, 12)


@dataclass(frozen=True)
class TimeColumns:
    start: int
    end: int | None = None
    day: int | None = None
    """Set if `start` and `end` hold only the time of day, or a number."""
    marks_end: bool = False
    is_numbered: bool = False
    """`start` counts the intervals of each day."""
    part: int | None = None
    """Counts the intervals within each numbered hour."""

    @property
    def indices(self) -> list[int]:
        return [index for index in (self.day, self.start, self.end, self.part) if index is not None]


def find_time_columns(table: Table, layout: Layout) -> TimeColumns:
    bookkeeping = table.named(time_cells.BOOKKEEPING)
    indices = [index for index in range(len(table.names)) if index not in bookkeeping]
    timely, ends = table.named(_TIME_NAME), set(table.named(END_NAME)) - set(table.named(START_NAME))
    dated = [index for index in indices if table.mostly(index, is_stamp)]
    dated = dated or [index for index in indices if index in timely and table.mostly(index, is_spreadsheet_day)]
    if not dated:
        refuse_blank_times(table)
        raise InputError("no column holds dates. Give each row a time such as 2026-01-31 06:00.")
    ranks = {index: _rank(table, index) for index in dated}
    dated.sort(key=ranks.__getitem__, reverse=True)
    day, days = None, [index for index in dated if not ranks[index][0]]
    # One moment in every row, beside a column of days, is when the auction was held or the file was made.
    times = [index for index in dated if ranks[index][0] and (ranks[index][1] or not days)]
    if not times:
        times = [index for index in indices if table.mostly(index, is_clock)]
        clocks = {cell: _clock_or_none(cell) for index in times[:1] for cell in set(table.column(index))}
        # Hours that run on to 24-25, or have marks of their own on the long day, are surer by their number.
        is_doubtful = not times or any(not clock and re.match(r"\d", cell_text(cell)) for cell, clock in clocks.items())
        numbered = (
            _numbered(table, [index for index in indices if index not in dated], days[0]) if is_doubtful else None
        )
        if numbered and len(_numbers(table, numbered.start)) >= len(set(clocks.values()) - {None}):
            return numbered
        times = times or [index for index in table.named(HOUR_NAME) if table.mostly(index, _clock_or_none)]
        if not times and len(set(table.column(days[0]))) < len(table.rows):
            refuse_blank_times(table)
        day, times = (days[0], times) if times else (None, days)
    start = next((index for index in times if index not in ends), times[0])
    if times[0] in ends and start not in table.named(START_NAME) and _is_utc(table, times[0]) > _is_utc(table, start):
        start = times[0]  # beside an end in UTC, a local time that is not called the start may be the end as well
    clock = zone_in_label(table.names[start])
    same_clock = (index for index in times if index != start and zone_in_label(table.names[index]) in (clock, None))
    end = next((index for index in same_clock if index in ends), None)
    if end is not None or table.mostly(start, _is_range):
        return TimeColumns(start, end, day)
    is_stated = start in ends or _ENDS_IN_TITLE.search(table.title) or _ends_by_layout(table, start, layout)
    return TimeColumns(start, end, day, bool(is_stated) or _runs_to_midnight(table, start, day))


def refuse_blank_times(table: Table) -> None:
    for index in table.named(rf"time|date|datum|zeit|start|{HOUR_NAME}"):
        if not any(table.column(index)):
            raise InputError(f"the column {shown(table.names[index])} is blank. Fill in the time of every row.")


def _is_utc(table: Table, index: int) -> bool:
    return zone_in_label(table.names[index]) is UTC


def _is_range(cell: Cell) -> bool:
    return bool(time_cells.BETWEEN.search(cell_text(cell)) or HOURS.fullmatch(cell_text(cell)))


def _ends_by_layout(table: Table, index: int, layout: Layout) -> bool:
    if layout.marks_end != "within the hour":
        return layout.marks_end == "always"
    return any(moment.minute for moment in filter(None, map(time_cells.in_either_order, table.samples[index])))


def _runs_to_midnight(table: Table, start: int, day: int | None) -> bool:
    """No interval starts at 24:00."""
    if day is None:
        stamps = "\n".join(cell for cell in table.column(start) if isinstance(cell, str))
        return bool(re.search(r"[ T]24(:00|$)", stamps, re.M)) and not re.search(r"[ T]0?0(:00|$)", stamps, re.M)
    minutes = {clock[0] for cell in set(table.column(start)) if (clock := _clock_or_none(cell))}
    return DAY_MINUTES in minutes and 0 not in minutes


def _rank(table: Table, index: int) -> tuple[bool, bool, bool]:
    """Best is a column that has times of day, changes from row to row, and leaves no doubt about its zone."""
    moments = set(filter(None, map(time_cells.in_either_order, table.samples[index])))
    is_certain = _is_utc(table, index) or all(moment.tzinfo for moment in moments)
    return any(moment.time() != time() for moment in moments), len(moments) > 1, is_certain


def _numbered(table: Table, indices: list[int], day: int) -> TimeColumns | None:
    """A column is known to count intervals by its name or, in any language, by running through whole days."""
    counters = {index: _numbers(table, index) for index in indices if table.mostly(index, ordinal)}
    named = [index for index in table.named(_COUNTER_NAME) if index in counters]
    longest_day = max(Counter(with_days_filled(table, day).column(day)).values()) if counters else 0
    whole = [
        index
        for index, numbers in counters.items()
        if _FEWEST_IN_A_DAY <= len(numbers) <= longest_day and min(numbers) <= 1 and max(numbers) <= len(numbers) + 1
    ]
    if not named and not whole:
        return None
    # One that runs on from day to day is no use.
    start = max([*named, *whole], key=lambda at: (len(counters[at]) <= longest_day or not whole, len(counters[at])))
    parts = (index for index in named if index != start and max(counters[start]) <= _FEWEST_IN_A_DAY + 2)
    part = next((index for index in parts if max(counters[index]) in _PARTS_OF_AN_HOUR), None)
    return TimeColumns(start, None, day, is_numbered=True, part=part)


def _numbers(table: Table, index: int) -> set[int]:
    return {found.number for cell in set(table.column(index)) if (found := ordinal(cell))}


def with_days_filled(table: Table, day: int) -> Table:
    """A merged cell names the day only in its first row."""
    if "" not in table.column(day):
        return table
    rows: list[Row] = []
    for row in table.rows:
        is_blank = rows and row.cell(day) == "" and day < len(row.cells)
        rows.append(with_cell(row, day, rows[-1].cell(day)) if is_blank else row)
    return replace(table, rows=rows)


def with_midnights_last(table: Table, times: TimeColumns) -> Table:
    """A day whose rows run 00:15 ... 23:45, 00:00 ends at 24:00."""
    assert times.day is not None
    rows, clock = table.rows[:1], cache(_clock_or_none)
    for above, row in pairwise(table.rows):
        is_last = clock(row.cell(times.start)) == (0, None) and row.cell(times.day) == above.cell(times.day)
        before = clock(above.cell(times.start)) if is_last else None
        rows.append(with_cell(row, times.start, "24:00") if before and before[0] >= DAY_MINUTES - 60 else row)
    moved = replace(table, rows=rows)
    return moved if _runs_to_midnight(moved, times.start, times.day) else table


def settle_date_order(table: Table, columns: TimeColumns, layout: Layout) -> DateOrder | None:
    """The order that a day above 12 proves, or the only one in which the days follow each other, or the layout's."""
    column = table.column(columns.start if columns.day is None else columns.day)
    cells = {cell.partition(":")[0] for cell in column if isinstance(cell, str)}
    if proved := date_order(cells):
        return proved
    texts = {match[0] for cell in cells if (match := re.search(r"(?<![\d/-])\d\d?[-/]\d\d?[-/]\d{2,4}", cell))}
    unbroken: list[DateOrder] = []
    for order in time_cells.ORDERS:
        with suppress(InputError):
            days = {parse_moment(text, order) for text in texts}
            if days and (max(days) - min(days)).days == len(days) - 1:
                unbroken.append(order)
    return unbroken[0] if len(unbroken) == 1 else layout.date_order


def stamp_reader(columns: TimeColumns, order: DateOrder | None) -> Callable[[Row], Stamps]:
    """A function from a row to its stamp, and its end if it states one. A numbered row's stamp is its day."""
    moment = cache(partial(time_cells.read_moment, order=order))

    def read_dated(row: Row) -> Stamps:
        start, end = time_cells.read_stamps(row.cell(columns.start), moment)
        if columns.end is not None and row.cell(columns.end) != "":
            end = read_end(row.cell(columns.end), start, moment)
        return start, end

    def read_split(row: Row) -> Stamps:
        assert columns.day is not None
        midnight = moment(row.cell(columns.day))
        if columns.is_numbered:
            for cell in map(row.cell, columns.indices[1:]):
                if not ordinal(cell):
                    raise InputError(f"{shown(cell_text(cell))} is not the number of an interval. Correct it.")
            return midnight, None
        first, last = _clock(row.cell(columns.start))
        start = midnight + first * MINUTE
        if columns.end is not None:
            return start, read_end(row.cell(columns.end), start, moment)
        return start, None if last is None else read_end(timedelta(minutes=last % DAY_MINUTES), start, moment)

    return read_dated if columns.day is None else read_split


def _clock(cell: Cell) -> tuple[int, int | None]:
    hours = HOURS.fullmatch(cell_text(cell))
    return parse_hours(hours) if hours else (parse_clock(cell), None)


def _clock_or_none(cell: Cell) -> tuple[int, int | None] | None:
    with suppress(InputError):
        return _clock(cell)
    return None
