"""What is known of the publishers of meter and solar exports. Formats that are no table are turned into a plain one."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cache
from itertools import pairwise
from typing import Any

from cpsched.formats.series import SeriesRequest
from cpsched.formats.series.markets import Layout
from cpsched.formats.series.xml_documents import children, text_at
from cpsched.formats.storage import at_place
from cpsched.formats.tables import Row, Sheet
from cpsched.formats.values import Cell, cell_text, is_number, parse_number
from cpsched.formats.values.clock import DAY_MINUTES, MINUTE, moment_at, parse_moment, standard_time
from cpsched.model import InputError

METER_LAYOUTS = (
    Layout("NEM12", signature=r"^nem12 wpntks$", zone="UTC+8"),
    Layout("NEM12", signature=r"^nem12\b", zone="UTC+10"),
    Layout("Green Button", signature=r"^green button$"),
    Layout("Forecast.Solar", signature=r"^forecast\.solar$"),
    Layout("PVGIS", signature=r"^pvgis$"),
    Layout("PVWatts", signature=r"^pvwatts$"),
    Layout("Solcast", signature=r"(^|;)pv_estimate(;|$)", unit="kW", value_column=r"^pv_estimate$"),
    Layout("Enedis", signature=r"(^|;)horodate;", date_order="dmy", marks_end="always"),
    Layout("Fluvius", signature=r";ean.*;meter ?type;register;volume", date_order="dmy"),
    Layout("Datadis", signature=r"(^|;)cups;", unit="kWh", date_order="dmy"),
    Layout("ESB Networks", signature=r"read date and end time", date_order="dmy"),
    Layout("British half-hourly", signature=r"(^|;)mp(an|xn|r)(?![a-z])", unit="kWh", date_order="dmy"),
    Layout("Smart Meter Texas", signature=r"(^|;)esiid;", date_order="mdy"),
    Layout("Austrian grid operator", signature=r"(^|;)(mess|ablese)zeitpunkt;", unit="kWh", marks_end="always"),
    Layout("e-distribuzione", signature=r"^giorno;.*period;value$", unit="kWh", date_order="dmy"),
)

_ROWS_SEARCHED = 60
_PVGIS_STAMP = re.compile(r"\d{4}(\d\d)(\d\d):(\d\d)\d\d")
_PVWATTS_STAMP = re.compile(r"(\d\d?) (\d\d?) (\d\d?)")
_PVWATTS_OUTPUT = "AC System Output (W)"
_NEM12_CHANNELS = {"E": "Import", "B": "Export"}
"""By the first letter of a channel's suffix. The others are reactive energy, voltage and check meters."""
_ESPI_UNITS = {"72": "Wh", "38": "W"}
_ESPI_FLOWS = {"1": "Delivered", "19": "Received", "4": "Net"}

Year = dict[tuple[int, ...], Row]
"""By month, day and hour: a row with the output alone."""


def as_plain_sheet(sheet: Sheet, request: SeriesRequest) -> Sheet:
    """A sheet that is a table already is returned as it is."""
    for position, header in enumerate(sheet.rows[:_ROWS_SEARCHED]):
        names = [cell_text(cell) for cell in header.cells]
        below = sheet.rows[position + 1 :]
        if names[0] == "200" and cell_text(header.cell(7)).isalpha() and "300" in map(_record_kind, below[:5]):
            title = " ".join(["NEM12", cell_text(sheet.rows[0].cell(3)) if position else ""])
            return _plain(title, ["NMI", "Channel", "Unit", "Start", "End", "Value"], _nem12_rows(sheet.rows), sheet)
        if names[0] == "watts" and is_number(header.cell(2)):
            return _forecast({row.cell(1): row.cell(2) for row in sheet.rows if row.cell(0) == "watts"}, None)
        if names[:2] == ["time", "P"] and (year := _year(below, _PVGIS_STAMP, stamp_columns=1, output_column=1)):
            return _plain("PVGIS", ["Start", "Solar output (W)"], _planned_rows(year, UTC, request), sheet)
        if names[:3] == ["Month", "Day", "Hour"] and _PVWATTS_OUTPUT in names:
            year = _year(below, _PVWATTS_STAMP, stamp_columns=3, output_column=names.index(_PVWATTS_OUTPUT))
            request.confirm_zone()
            return _plain("PVWatts", ["Start", "Solar output (W)"], _planned_rows(year, None, request), sheet)
    return sheet


def document_as_sheet(document: Any) -> Sheet | None:
    """None for a document whose records the general reader finds by itself."""
    entries = children(document, "entry")
    if any(children(content, "IntervalBlock") for entry in entries for content in children(entry, "content")):
        names = ["Meter", "Direction", "Unit", "Start", "End", "Value"]
        rows = [Row(*row) for row in enumerate(_green_button_rows(entries), 1)]
        if not rows:
            raise InputError("it has no readings in Wh or W. Download those of the electricity meter.")
        return _plain("Green Button", names, rows)
    for result in children(document, "result"):
        for watts in children(result, "watts"):
            if isinstance(watts, dict):
                return _forecast(watts, text_at(document, "message", "info", "timezone"))
    return None


def _plain(title: str, names: list[str], rows: Iterable[Row], sheet: Sheet | None = None) -> Sheet:
    """The title is what `METER_LAYOUTS` knows the format by."""
    return replace(sheet or Sheet("", None, []), rows=[Row(0, [title]), Row(0, [*names]), *rows])


def _record_kind(record: Row) -> str:
    return cell_text(record.cell(0))


def _nem12_rows(records: list[Row]) -> Iterator[Row]:
    """Record 200 names a channel, each 300 below it is a day, and a 400 gives the quality of some of its intervals."""
    channel = Row(0, [])
    days: list[tuple[Row, Row]] = []
    for record in records:
        kind, first, last, quality = (cell_text(record.cell(index)) for index in range(4))
        if kind == "200":
            channel = record
        elif kind == "300":
            days.append((channel, Row(record.number, list(record.cells))))
        elif kind == "400" and days and quality == "N" and first.isdecimal() and last.isdecimal():
            cells = days[-1][1].cells
            cells[int(first) + 1 : int(last) + 2] = [""] * len(cells[int(first) + 1 : int(last) + 2])
    for channel, day in days:
        suffix, step = cell_text(channel.cell(4)).upper(), cell_text(channel.cell(8))
        if suffix[:1] not in _NEM12_CHANNELS:
            continue
        with at_place(f"row {day.number}"):
            count = DAY_MINUTES // int(step) if re.fullmatch(r"0?5|10|15|30|60", step) else 0
            quality = cell_text(day.cell(2 + count))
            if not count or not quality[:1].isalpha() or cell_text(day.cell(1 + count))[:1].isalpha():
                raise InputError("its readings do not fill a day at the interval of its record 200. Download it again.")
            midnight = parse_moment(cell_text(day.cell(1)))
        labels = [channel.cell(1), f"{_NEM12_CHANNELS[suffix[0]]} {suffix}", channel.cell(7)]
        edges = pairwise(midnight + at * int(step) * MINUTE for at in range(count + 1))
        for span, value in zip(edges, day.cells[2:], strict=False):
            yield Row(day.number, [*labels, *span, "" if quality == "N" else value])


def _green_button_rows(entries: list[Any]) -> Iterator[list[Cell]]:
    """A block's unit is in the ReadingType that its MeterReading links to or, without links, in the nearest above."""

    def inside(entry: Any, tag: str) -> list[Any]:
        return [found for content in children(entry, "content") for found in children(content, tag)]

    def links(entry: Any, *relations: str) -> list[str]:
        return [text_at(link, "href") for link in children(entry, "link") if text_at(link, "rel") in relations]

    typed = [entry for entry in entries if inside(entry, "ReadingType")]
    if not typed:
        raise InputError("it has no ReadingType, which states the unit. Download it again.")
    by_link = {link: entry for entry in typed for link in links(entry, "self")}
    for entry in entries:
        for link in links(entry, "related") if inside(entry, "MeterReading") else ():
            if link in by_link:
                by_link |= dict.fromkeys(links(entry, "self", "related"), by_link[link])
    nearest = typed[0]
    number = cache(parse_number)
    for entry in entries:
        nearest = entry if inside(entry, "ReadingType") else nearest
        address = next(iter(links(entry, "up") + links(entry, "self")), "")
        kind = inside(by_link.get(address) or by_link.get(address.split("/IntervalBlock")[0]) or nearest, "ReadingType")
        meter = re.search(r"UsagePoint/([^/]+)", address)
        flow = text_at(kind[0], "flowDirection") or "1"
        unit = _ESPI_UNITS.get(text_at(kind[0], "uom"))
        if not unit:
            continue
        labels = [f"Usage point {meter[1]}" if meter else "", _ESPI_FLOWS.get(flow, f"Flow {flow}"), unit]
        exponent = text_at(kind[0], "powerOfTenMultiplier") or 0
        for block in inside(entry, "IntervalBlock"):
            for reading in children(block, "IntervalReading"):
                start = number(text_at(reading, "timePeriod", "start"))
                end = start + number(text_at(reading, "timePeriod", "duration"))
                value = text_at(reading, "value")
                yield [*labels, start, end, f"{value}e{exponent}" if value else ""]


def _forecast(watts: dict[Any, Any], zone: str | None) -> Sheet:
    """Forecast.Solar states the power at each moment, and takes it to change evenly in between."""
    points = [(parse_moment(stamp), parse_number(str(power))) for stamp, power in watts.items()]
    if len({moment.tzinfo is None for moment, _ in points}) > 1:
        raise InputError("only some of its times have an offset. Download it again.")
    rows = [
        Row(number, [start.isoformat(), end.isoformat(), (first + last) / 2])
        for number, ((start, first), (end, last)) in enumerate(pairwise(sorted(points)), 1)
        if end - start >= MINUTE and end.date() == start.date()
    ]
    return _plain("Forecast.Solar", [f"Start {zone or ''}", "End", "Solar output (W)"], rows)


def _year(rows: Iterable[Row], stamp: re.Pattern[str], *, stamp_columns: int, output_column: int) -> Year:
    year = {}
    for row in rows:
        if match := stamp.fullmatch(" ".join(map(cell_text, row.cells[:stamp_columns]))):
            year[tuple(map(int, match.groups()))] = Row(row.number, [row.cell(output_column)])
    return year


def _planned_rows(year: Year, own_zone: tzinfo | None, request: SeriesRequest) -> Iterator[Row]:
    """A simulated year, on the planned days. Without a zone of its own, it keeps the plan's winter time."""
    first, end, zone = request.undated_span("it is a simulated year")
    zone = own_zone or (standard_time(zone, moment_at(first, zone).year) if zone else None)
    midnight = moment_at(first, zone).replace(hour=0, minute=0)
    for hour in range(24 * ((end - first) // DAY_MINUTES + 2)):
        moment: datetime = midnight + timedelta(hours=hour)
        day = 28 if (moment.month, moment.day) == (2, 29) else moment.day
        if row := year.get((moment.month, day, moment.hour)):
            yield Row(row.number, [moment.isoformat(timespec="minutes"), *row.cells])
