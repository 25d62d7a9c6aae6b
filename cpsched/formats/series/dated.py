"""The general reader for tables in which every value has its own date and time."""

import re
from dataclasses import replace
from datetime import UTC, time, timedelta, timezone, tzinfo
from itertools import filterfalse
from zoneinfo import ZoneInfo

from cpsched.formats.series import time_columns
from cpsched.formats.series.markets import PLAIN, Layout, local_zone, recognise_layout, usual_name
from cpsched.formats.series.numbered import timed_entries
from cpsched.formats.series.placing import StampedRow, place
from cpsched.formats.series.request import NoValues, SeriesRequest
from cpsched.formats.series.selection import select_series
from cpsched.formats.series.stated_zones import is_about_the_clock, keeps_standard_time
from cpsched.formats.series.table import SeriesTable, row_text, unit_labels
from cpsched.formats.series.time_columns import START_NAME, TimeColumns
from cpsched.formats.series.timeline import Interval, TimeSeries, overlapping, refuse_faults, zone_of_offsets
from cpsched.formats.series.units import is_amount, parse_amounts
from cpsched.formats.values import cell_text
from cpsched.formats.values.clock import DAY_MINUTES, DateOrder, epoch_minute, find_zone, moment_at, standard_time
from cpsched.model import InputError

_FOOTER_ROWS = 5


def read_dated(table: SeriesTable, request: SeriesRequest) -> TimeSeries:
    layout = recognise_layout(table.names, table.title, request.quantity.layouts)
    names = [*layout.columns, *table.names[len(layout.columns) :]]
    last_lines = [row_text(row) for row in table.rows[-_FOOTER_ROWS:] if not any(map(is_amount, row.cells))]
    footer = filter(is_about_the_clock, last_lines)
    table = replace(table, names=names[: len(table.names)], title="\n".join([table.title, *footer]))
    table = time_columns.with_colons_in_clocks(table)
    times = time_columns.find_time_columns(table, layout)
    if times.day is not None:
        table = time_columns.with_days_filled(table, times.day)
    table, column, area = select_series(table, layout, times, request)
    order = request.settings.date_order or time_columns.settle_date_order(table, times, layout)
    entries = _with_last_days_included(_entries(table, column, times, order, request))
    if request.is_metered:
        entries = _without_daily_totals(entries)
    if not (times.is_numbered or entries[0].end) and (ended := _with_midnights_last(entries)):
        entries = ended
        times = replace(times, marks_end=True)
    states_ends = bool(times.marks_end or times.is_numbered or entries[0].end)
    if (layout is PLAIN or request.is_metered) and not states_ends and times.start not in table.named(START_NAME):
        times = replace(times, marks_end=_are_ends(entries, request))
    intervals, zone, stamp_zone = _placed(entries, table, times, layout, area, request)
    planned_rows = [interval.row for interval in _planned(intervals, zone, request) if interval.row]
    return TimeSeries(
        intervals=intervals,
        zone=zone,
        unit_labels=[*unit_labels(table, column, planned_rows), layout.unit],
        stated_values=[interval.value for interval in intervals if interval.value is not None],
        layout=layout.name,
        area=usual_name(area),
        column=table.names[column],
        is_dated=True,
        is_published=layout is not PLAIN,
        stamp_zone=stamp_zone,
        states_ends=states_ends or times.marks_end,
        marks_end=times.marks_end,
    )


def _entries(
    table: SeriesTable, column: int, times: TimeColumns, order: DateOrder | None, request: SeriesRequest
) -> list[StampedRow]:
    """Every row that has a time. Notes, repeated headers and totals at the foot are passed over; nothing else is."""
    read_stamps = time_columns.stamp_reader(times, order)
    cells = table.column(column)
    values = parse_amounts(cells, table.separator)
    entries: list[StampedRow] = []
    footer_row = 0
    footer_fault = None
    is_under_heading = False
    for row, cell in zip(table.rows, cells, strict=True):
        try:
            stamp, end = read_stamps(row)
        except InputError as error:
            fault = InputError(f"{table.row_noun} {row.number}: {error}")
            has_time = row.cell(times.indices[0]) != "" and re.match(r"\d", cell_text(row.cell(times.start)))
            if has_time and cell != "" and not is_under_heading:
                raise fault from None
            if entries and not any(map(is_amount, row.cells)):
                is_under_heading = True
            if not footer_fault and is_amount(cell) and cell_text(cell) not in table.names[column]:
                footer_row = row.number
                footer_fault = fault
            continue
        if footer_fault:  # it was no footer, since times go on below it
            raise footer_fault
        is_under_heading = False
        entries.append(StampedRow(stamp, end, values[cell], row))
    if not entries:
        raise footer_fault or NoValues(request.noun)
    if footer_fault:
        request.warn(f"From {table.row_noun} {footer_row} on there are no times; those lines are left out.")
    return entries


def _with_last_days_included(entries: list[StampedRow]) -> list[StampedRow]:
    """A price from 1 to 31 January, followed by one from 1 February, holds on the 31st too."""
    if not all(entry.end and entry.stamp.time() == entry.end.time() == time() for entry in entries):
        return entries
    day = timedelta(days=1)
    starts = {entry.stamp for entry in entries}
    spans = [(entry.stamp, entry.end) for entry in entries if entry.end]
    if any(start < end and end in starts for start, end in spans) or not any(end + day in starts for _, end in spans):
        return entries
    return [entry._replace(end=entry.end + day) for entry in entries if entry.end]


def _without_daily_totals(entries: list[StampedRow]) -> list[StampedRow]:
    """Some meter exports list each day's total among its intervals."""

    def is_total(entry: StampedRow) -> bool:
        return entry.end is not None and epoch_minute(entry.end) - epoch_minute(entry.stamp) >= DAY_MINUTES - 60

    parts = list(filterfalse(is_total, entries))
    return parts if 2 * len(parts) > len(entries) else entries


def _with_midnights_last(entries: list[StampedRow]) -> list[StampedRow] | None:
    """A day whose rows run 00:15 ... 23:45, 00:00 ends at 24:00. None unless every midnight is written so."""
    midnights = [index for index, entry in enumerate(entries) if entry.stamp.time() == time()]
    moved = list(entries)
    for index in midnights:
        stamp = entries[index].stamp
        above = entries[max(index - 1, 0)].stamp
        if above.date() != stamp.date() or above.hour < 23:
            return None
        moved[index] = entries[index]._replace(stamp=stamp + timedelta(days=1))
    return moved if midnights else None


def _are_ends(entries: list[StampedRow], request: SeriesRequest) -> bool:
    """Whether stamps that the file calls neither starts nor ends are ends. Only one pattern suggests that they are."""
    if stamps := request.asked("stamps"):
        return stamps == "end"
    # Whole days of intervals that are named by their ends run from one step after midnight to midnight.
    walls = sorted({stamp.replace(tzinfo=None) if stamp.tzinfo else stamp for stamp, *_ in entries})
    if len(walls) < 3 or walls[0].time() == time():
        return False
    begins_a_day = (walls[0] - (walls[1] - walls[0])).time() == time()
    ends_a_day = walls[-1].time() == time()
    # A meter's export may stop at its latest reading, or begin with its first.
    is_suggested = (begins_a_day or ends_a_day) if request.is_metered else (begins_a_day and ends_a_day)
    return is_suggested and request.has_end_stamps(
        f"{walls[0]:%H:%M}", f"{walls[-1]:%H:%M}".replace("00:00", "midnight")
    )


def _placed(
    entries: list[StampedRow],
    table: SeriesTable,
    times: TimeColumns,
    layout: Layout,
    area: str | None,
    request: SeriesRequest,
) -> tuple[list[Interval], tzinfo | None, tzinfo | None]:
    """The intervals, the plan's zone and that of the stamps. What the file says of its stamps is never overruled."""
    market_zone = find_zone(layout.zone) if layout.zone else None
    if times.is_numbered and (market_zone or entries[0].stamp.tzinfo is UTC):
        # APIs write any day as 2026-01-31T00:00Z.
        entries = [entry._replace(stamp=entry.stamp.replace(tzinfo=None)) for entry in entries]
    in_dollars = find_zone("America/Chicago") if table.named(r"\$|usd") else None
    stated_zone = time_columns.zone_of_stamps(table, (times.start, times.day), request.zone or in_dollars)
    zones = {entry.stamp.tzinfo for entry in entries}
    if len(zones) == 2 and None in zones and isinstance(named := (zones - {None}).pop(), ZoneInfo):
        # CST names no zone by itself, but beside CDT it does.
        stated_zone = named
        entries = [entry._replace(stamp=entry.stamp.replace(tzinfo=None)) for entry in entries]
    buyers_zone = local_zone(area) or layout.local_zone
    plan_zone = request.zone or (find_zone(buyers_zone) if buyers_zone else market_zone)
    with_offset = [entry.stamp for entry in entries if entry.stamp.tzinfo]
    if len(with_offset) == len(entries):
        stamp_zone = None
        plan_zone = plan_zone or zone_of_offsets(with_offset)
    elif stated_zone or market_zone:
        stamp_zone = stated_zone or market_zone
        plan_zone = plan_zone or stamp_zone
    else:
        request.confirm_zone()
        stamp_zone = plan_zone = request.zone
        if stamp_zone is None and with_offset:
            row = next(entry.row for entry in entries if not entry.stamp.tzinfo)
            raise InputError(f"row {row.number} has a time without an offset, unlike others. Give --timezone for it.")
    if stamp_zone and any(map(keeps_standard_time, [table.names[times.start], *table.title.splitlines()])):
        stamp_zone = standard_time(stamp_zone, entries[0].stamp.year)

    def on_clock(zone: tzinfo | None) -> list[Interval]:
        timed = timed_entries(entries, table, times, layout, zone) if times.is_numbered else entries
        return place(timed, zone, times.marks_end, table.row_noun)

    intervals = on_clock(stamp_zone)
    skipped = [interval for interval in intervals if interval.skipped_value is not None]
    if skipped and isinstance(request.zone, timezone):
        return on_clock(request.zone), plan_zone, request.zone
    with_values = [interval for interval in skipped if interval.skipped_value]
    if with_values:
        _doubt_summer_time(with_values[0], intervals, stamp_zone, plan_zone, table.row_noun, request)
    return intervals, plan_zone, stamp_zone


def _doubt_summer_time(
    skipped: Interval,
    intervals: list[Interval],
    stamp_zone: tzinfo | None,
    plan_zone: tzinfo | None,
    row_noun: str,
    request: SeriesRequest,
) -> None:
    """A value for a time that the clocks skip may be a filler, or the file may keep standard time all year."""
    assert skipped.row
    start, end = request.dated_span(plan_zone, intervals[0].start, intervals[-1].end)
    if start < skipped.end and skipped.start < end:
        return  # it is refused as a fault of the span
    winter = moment_at(skipped.start - 1, stamp_zone)
    days = [*range(start, end, DAY_MINUTES), end - 1]
    if all(moment_at(minute, stamp_zone).utcoffset() == winter.utcoffset() for minute in days):
        return
    row = f"{row_noun} {skipped.row.number}"
    offset = f"UTC{winter:%z}"
    how = f"give --timezone {offset}" if request.is_main else f"write ({offset}) in the header of its times"
    request.ask_unless_ignored(
        row,
        f"{row} is left out, since the clocks in {stamp_zone} skip its time",
        f"If the file ignores summer time, its summer {request.noun}s are an hour off: {how}",
    )


def _planned(intervals: list[Interval], zone: tzinfo | None, request: SeriesRequest) -> list[Interval]:
    """Those whose values reach the plan. What unit the others are written in does not matter."""
    known = [interval for interval in intervals if interval.value is not None]
    if not known:
        refuse_faults(intervals, zone, request.noun)
        raise NoValues(request.noun)
    if request.settings.estimate or not request.is_main:
        return known
    start, end = request.dated_span(zone, known[0].start, known[-1].end)
    return overlapping(known, start, end) or known
