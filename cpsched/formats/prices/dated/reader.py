"""The general reader for tables in which every price has its own date and time."""

import re
from dataclasses import replace
from datetime import UTC, time, timedelta, timezone, tzinfo

from cpsched.formats.prices.dated import time_columns
from cpsched.formats.prices.dated.numbered import timed_entries
from cpsched.formats.prices.dated.price_column import checked_area, choose_column
from cpsched.formats.prices.dated.price_rows import choose_rows, choose_sequence
from cpsched.formats.prices.dated.time_columns import START_NAME, TimeColumns
from cpsched.formats.prices.dated.zone_labels import zone_of_stamps
from cpsched.formats.prices.markets.areas import local_zone, usual_name
from cpsched.formats.prices.markets.publishers import PLAIN, Layout, recognise
from cpsched.formats.prices.query import NoValues, Request
from cpsched.formats.prices.records.table import Table, is_amount, unit_labels
from cpsched.formats.prices.span import RawPrices, asked_span, refuse_faults
from cpsched.formats.prices.timeline import Entry, Interval, moment_at, place, zone_of_offsets
from cpsched.formats.prices.units import parse_prices
from cpsched.formats.values.cell import cell_text
from cpsched.formats.values.clock import DateOrder, find_zone
from cpsched.model import InputError


def read_dated(table: Table, request: Request) -> RawPrices:
    layout = recognise(table.names, table.title)
    table = replace(table, names=[*layout.columns, *table.names[len(layout.columns) :]][: len(table.names)])
    times = time_columns.find_time_columns(table, layout)
    if times.day is not None:
        table = time_columns.with_days_filled(table, times.day)
    table, column, area = _one_series(table, layout, times, request)
    if times.day is not None and times.end is None and not times.is_numbered:
        ended = time_columns.with_midnights_last(table, times)
        table, times = ended, replace(times, marks_end=times.marks_end or ended is not table)
    order = request.query.order or time_columns.settle_date_order(table, times, layout)
    entries = _entries(table, column, times, order, request)
    is_stated = times.marks_end or times.is_numbered or entries[0].end or times.start in table.named(START_NAME)
    if layout is PLAIN and not is_stated:
        times = replace(times, marks_end=_are_ends(entries, request))
    entries = _with_last_days_included(entries)
    intervals, zone = _place(entries, table, times, layout, request)
    planned = _planned(intervals, zone, request)
    if zone and not request.query.timezone:
        request.warnings.extend(_foreign_clock(planned, zone, local_zone(area) or layout.local_zone))
    labels = [*unit_labels(table, column, [interval.row for interval in planned if interval.row]), layout.unit]
    prices = [interval.price for interval in intervals if interval.price is not None]
    return RawPrices(intervals, zone, labels, prices, layout.name, usual_name(area), table.names[column], is_dated=True)


def _one_series(table: Table, layout: Layout, times: TimeColumns, request: Request) -> tuple[Table, int, str | None]:
    """The rows, the column and the area of the prices that the user means."""
    rows = choose_rows(table, layout, times, request)
    others = [index for index in range(len(table.names)) if index not in times.indices]
    column = choose_column(rows.table, others, layout, rows.request)
    area = rows.area or checked_area(rows.table, layout, column, rows.request)
    return choose_sequence(rows.table, column, request), column, area


def _place(
    entries: list[Entry], table: Table, times: TimeColumns, layout: Layout, request: Request
) -> tuple[list[Interval], tzinfo | None]:
    """The intervals, and the plan's zone."""
    asked, market = request.query.zone, find_zone(layout.zone) if layout.zone else None
    if times.is_numbered and (market or entries[0].stamp.tzinfo is UTC):  # APIs write any day as 2026-01-31T00:00Z
        entries = [entry._replace(stamp=entry.stamp.replace(tzinfo=None)) for entry in entries]
    file_zone, plan_zone = _zones(entries, zone_of_stamps(table, (times.start, times.day)), market, asked)

    def on_clock(zone: tzinfo | None) -> list[Interval]:
        timed = timed_entries(entries, table, times, layout, zone) if times.is_numbered else entries
        return place(timed, zone, times.marks_end, table.row_noun)

    intervals = on_clock(file_zone)
    if skipped := next((interval for interval in intervals if interval.is_skipped), None):
        if isinstance(asked, timezone):
            return on_clock(asked), plan_zone
        assert skipped.row
        winter = moment_at(skipped.start - 1, file_zone)
        request.warn(
            f"The clocks in {file_zone} skip the time in {table.row_noun} {skipped.row.number}, yet it has a "
            f"{request.noun}. If the file ignores summer time, its summer {request.noun}s are an hour off: "
            f"give --timezone UTC{winter:%z}."
        )
    return intervals, plan_zone


def _planned(intervals: list[Interval], zone: tzinfo | None, request: Request) -> list[Interval]:
    """Those whose prices reach the plan. What the others are written in does not matter."""
    priced = [interval for interval in intervals if interval.price is not None]
    if not priced:
        refuse_faults(intervals, zone, request)
        raise NoValues(request.noun)
    if request.query.estimate or not request.quantity.takes_flags:
        return priced
    start, end = asked_span(request.query, zone, priced[0].start)
    return [at for at in priced if (start is None or start < at.end) and (end is None or at.start < end)] or priced


def _entries(table: Table, column: int, times: TimeColumns, order: DateOrder | None, request: Request) -> list[Entry]:
    """Every row that has a time. Notes, repeated headers and totals at the foot are passed over; nothing else is."""
    read_stamps, cells = time_columns.stamp_reader(times, order), table.column(column)
    prices = parse_prices(cells, table.separator)
    entries: list[Entry] = []
    footer: tuple[int, InputError] | None = None
    is_under_heading = False
    for row, cell in zip(table.rows, cells, strict=True):
        try:
            stamp, end = read_stamps(row)
        except InputError as error:
            fault = InputError(f"{table.row_noun} {row.number}: {error}")
            if re.match(r"\d", cell_text(row.cell(times.start))) and cell != "" and not is_under_heading:
                raise fault from None
            is_under_heading |= bool(entries) and not any(map(is_amount, row.cells))
            if cell != "" and cell_text(cell) not in table.names[column]:
                footer = footer or (row.number, fault)
            continue
        if footer:
            raise footer[1]
        is_under_heading = False
        entries.append(Entry(stamp, end, prices[cell], row))
    if not entries:
        raise footer[1] if footer else NoValues(request.noun)
    if footer:
        request.warn(f"From {table.row_noun} {footer[0]} on there are no times; those lines are left out.")
    return entries


def _are_ends(entries: list[Entry], request: Request) -> bool:
    """Whole days of intervals that are named by their ends run from one step after midnight to midnight."""
    walls = sorted({entry.stamp.replace(tzinfo=None) for entry in entries})
    if len(walls) < 3 or walls[-1].time() != time() or walls[0].time() == time():
        return False
    if (walls[0] - (walls[1] - walls[0])).time() != time():
        return False
    read, other = ("end", "start") if request.quantity.ends_likely else ("start", "end")
    request.warn(
        f"The times run from {walls[0]:%H:%M} to midnight, and are read as the {read} of each interval. "
        f"If they mark its {other}, name their column {other.title()!r}."
    )
    return request.quantity.ends_likely


def _with_last_days_included(entries: list[Entry]) -> list[Entry]:
    """A price from 1 to 31 January, followed by one from 1 February, holds on the 31st too."""
    if not all(entry.end and entry.stamp.time() == entry.end.time() == time() for entry in entries):
        return entries
    starts, ends, day = (
        {entry.stamp for entry in entries},
        [entry.end or entry.stamp for entry in entries],
        timedelta(1),
    )
    if any(end in starts and end > entry.stamp for end, entry in zip(ends, entries, strict=True)):
        return entries
    if not any(end + day in starts for end in ends):
        return entries
    return [entry._replace(end=end + day) for end, entry in zip(ends, entries, strict=True)]


def _zones(
    entries: list[Entry], stated: tzinfo | None, market: tzinfo | None, asked: tzinfo | None
) -> tuple[tzinfo | None, tzinfo | None]:
    """The zone of the stamps without an offset, and the plan's. What the file says of its stamps is never overruled."""
    with_offset = [entry.stamp for entry in entries if entry.stamp.tzinfo]
    if len(with_offset) == len(entries):
        return None, asked or market or zone_of_offsets(with_offset)
    file_zone = stated or market or asked
    if file_zone is None and with_offset:
        row = next(entry.row for entry in entries if not entry.stamp.tzinfo)
        raise InputError(f"row {row.number} has a time without an offset, unlike others. Give --timezone for it.")
    return file_zone, asked or market or file_zone


def _foreign_clock(intervals: list[Interval], zone: tzinfo, local: str | None) -> list[str]:
    """Every time that the planner types would be off if the plan's clock were not the shop's."""
    ends = (intervals[0].start, intervals[-1].end)
    if local and any(moment_at(at, zone).utcoffset() != moment_at(at, find_zone(local)).utcoffset() for at in ends):
        return [f"Times are in {zone}, as the market publishes them. For local time give --timezone {local}."]
    return ["Times are in UTC, as in the file. For your own clock give --timezone."] if zone == UTC else []
