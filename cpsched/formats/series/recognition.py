"""What kind of file this is, told from its content, and which of its sheets hold the series."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from cpsched.formats.series import arrangements
from cpsched.formats.series.dated import read_dated
from cpsched.formats.series.documents import document_table
from cpsched.formats.series.header import ROWS_SEARCHED, find_series_table
from cpsched.formats.series.markets import folded
from cpsched.formats.series.request import NoValues, SeriesRequest
from cpsched.formats.series.table import SeriesTable
from cpsched.formats.series.tariff import read_time_of_use
from cpsched.formats.series.tariff_table import (
    find_all_day_table,
    find_tariff_table,
    has_editions,
    is_tariff_with_dates,
)
from cpsched.formats.series.time_cells import in_either_order, is_spreadsheet_day, is_stamp, is_time_of_day
from cpsched.formats.series.time_columns import refuse_blank_times
from cpsched.formats.series.timeline import TimeSeries, join
from cpsched.formats.series.units import is_amount, stated_unit
from cpsched.formats.series.untimed import as_untimed, find_untimed_table, read_untimed
from cpsched.formats.series.urdb import choose_tariff, urdb_records
from cpsched.formats.series.urdb_prices import read_energy_rates
from cpsched.formats.series.xml_documents import is_xml, parse_xml
from cpsched.formats.storage import FilePath, at_place, decode, is_workbook, json_text, parse_json, read_bytes
from cpsched.formats.tables import Sheet, parse_sheets, refuse_uncalculated
from cpsched.formats.values import cell_text
from cpsched.model import InputError

_URDB_COLUMN = re.compile(r"energyratestructure\W|energyweekdayschedule", re.IGNORECASE)
_SHEETS_NAMED = 15
_MOST_PROFILE_ROWS = 23
"""Of a load that is typed by hand for some dates."""


class _Recognised(NamedTuple):
    """A table, and the reader for its kind."""

    read: Callable[[SeriesTable, SeriesRequest], TimeSeries]
    table: SeriesTable


def read_series(source: FilePath | Sheet, request: SeriesRequest) -> TimeSeries:
    """From a file, or from one sheet of a workbook that has been opened already."""
    if isinstance(source, Sheet):
        refuse_uncalculated(source)
        with at_place(source.place()):
            return _read_sheets([source], request)
    content = read_bytes(source)
    encoding = request.settings.encoding
    with at_place(source):
        if text := json_text(content):
            return _read_document(parse_json(text), request)
        if not is_workbook(content) and b"<" in content[:200]:
            markup, _ = decode(content, encoding)
            if is_xml(markup):
                return _read_document(parse_xml(markup), request)
    sheets = parse_sheets(content, str(source), encoding)
    with at_place(source):
        return _read_sheets(sheets, request)


def _read_document(document: object, request: SeriesRequest) -> TimeSeries:
    if records := urdb_records(document):
        return read_energy_rates(choose_tariff(records, request.selection.column), request)
    if sheet := request.quantity.convert(document):
        return _read_sheets([sheet], request)
    table = document_table(document, request)
    if not any(table.mostly(index, is_stamp) for index in table.indices):
        if dated := arrangements.with_date_parts_joined(table):
            return read_dated(dated, request)
        refuse_blank_times(table)
        if untimed := as_untimed(table):
            return read_untimed(untimed, request)
    found = _with_hours_in_rows(table, request)
    return found.read(found.table, request)


def _read_sheets(sheets: list[Sheet], request: SeriesRequest) -> TimeSeries:
    """The first sheet that holds the quantity, and those that continue it."""
    sheets = sorted(
        (request.quantity.reshape(sheet, request) for sheet in sheets), key=lambda sheet: _rank(sheet, request)
    )
    for recognise in (_with_times, _without_times):
        for position, sheet in enumerate(sheets):
            if len(sheets) > 1 and request.ignores(sheet.name or ""):
                continue
            found = recognise(sheet, request)
            if found and len(sheets) == 1:
                return found.read(found.table, request)
            if found:
                parts = _read_with_like_sheets(sheet, found, sheets[position + 1 :], request)
                is_meant = not request.is_main and re.search(request.quantity.sheet_names, sheet.name or "", re.I)
                if len(parts) < len(sheets) and not is_meant:
                    names = ", ".join(map(repr, list(parts)[:_SHEETS_NAMED]))
                    request.warn(f"Of {len(sheets)} sheets, only {names} {'is' if len(parts) == 1 else 'are'} read.")
                return join({f"sheet {name!r}": series for name, series in parts.items()})
    raise InputError(
        f"no {request.noun}s were found. Give a CSV, xlsx, JSON or XML export, a table with rows such as "
        "'2026-01-31 06:00, 0.25', or one with rows such as '06:00-22:00, 0.25'."
    )


def _rank(sheet: Sheet, request: SeriesRequest) -> tuple[bool, bool]:
    """A sheet that is named for the area comes first, and then one that is named for the quantity."""
    name = sheet.name or ""
    is_for_area = (request.selection.area or "").casefold() in name.casefold()
    return not is_for_area, not re.search(request.quantity.sheet_names, name, re.IGNORECASE)


def _read_with_like_sheets(
    first: Sheet, found: _Recognised, others: list[Sheet], request: SeriesRequest
) -> dict[str, TimeSeries]:
    """By the sheets' names. Those with the same column for other times continue the first; other like ones rival it."""
    with at_place(f"sheet {first.name!r}"):
        model = found.read(found.table, request)
    parts = {first.name or "": model}
    starts = _starts(model)
    for sheet in others:
        name = sheet.name or ""
        other = None
        with suppress(InputError):
            other = None if request.ignores(name) else _with_times(sheet, request)
        if not other or other.read is not found.read:
            continue
        has_same_header = other.table.names == found.table.names
        if other.read is read_dated:
            trial = request.on_trial()
            try:
                series = read_dated(other.table, trial)
            except InputError as error:
                if has_same_header and not isinstance(error, NoValues):
                    problem = f"sheet {name!r} is left out ({str(error).rstrip('.')})"
                    request.ask_unless_ignored(name, problem, "Correct it")
                continue
            own = _starts(series)
            if _subject(series) == _subject(model) and 2 * len(own & starts) < len(own):
                parts[name] = series
                starts |= own
                request.adopt(trial)
                continue
        if has_same_header and _rank(sheet, request) == _rank(first, request):
            request.ask(
                f"the sheets {first.name!r} and {name!r} both have {request.noun}s for the same times. Join them in "
                f'one sheet, or leave one out: --ignore "{name}" or --ignore "{first.name}".'
            )
    return parts


def _starts(series: TimeSeries) -> set[int]:
    return {interval.start for interval in series.intervals if interval.value is not None}


def _subject(series: TimeSeries) -> tuple[object, ...]:
    return series.area, folded(series.column or ""), stated_unit(series.unit_labels), series.zone is None


def _with_times(sheet: Sheet, request: SeriesRequest) -> _Recognised | None:
    for row in sheet.rows[:ROWS_SEARCHED]:
        if any(_URDB_COLUMN.match(cell_text(cell)) for cell in row.cells[:1000]):
            raise InputError(
                "it is the CSV export of OpenEI's rate database, which is not read. Give the tariff's JSON from its "
                "API: api.openei.org/utility_rates?version=latest&format=json&detail=full&getpage=LABEL, "
                "with your api_key."
            )
    by_row = arrangements.with_day_columns_in_rows(arrangements.with_days_in_rows(sheet), _column_name(request))
    stamped = find_series_table(by_row, is_stamp)
    is_export = stamped and request.is_metered and len(stamped.rows) > _MOST_PROFILE_ROWS
    if stamped and (is_export or _has_times_of_day(stamped) or not is_tariff_with_dates(by_row)):
        return _with_hours_in_rows(arrangements.with_neighbours_apart(stamped), request)
    if table := _with_day_apart(sheet):
        return _with_hours_in_rows(table, request)
    if table := find_tariff_table(sheet):
        return _Recognised(read_time_of_use, table)
    if table := find_series_table(sheet, is_spreadsheet_day):
        return _Recognised(read_dated, table)
    return None


def _has_times_of_day(table: SeriesTable) -> bool:
    """Whether its dates come with many times of day. A tariff's dates are whole days."""
    columns = (filter(None, map(in_either_order, sample[:24])) for sample in table.samples)
    return any(len({moment.time() for moment in moments}) > 12 for moments in columns)


def _with_day_apart(sheet: Sheet) -> SeriesTable | None:
    """The table begins with the hours, below any daily averages; where hours are columns, with the first number."""
    for is_first in (is_time_of_day, is_amount):
        with suppress(InputError):  # a tariff typed as lines has no columns to find
            table = find_series_table(sheet, is_first)
            if not table:
                continue
            dated = arrangements.with_date_parts_joined(table) or arrangements.with_title_day(table, sheet.name or "")
            if dated:
                return dated
    return None


def _column_name(request: SeriesRequest) -> str:
    """For values that have no header of their own."""
    return "Value" if request.is_metered else "Price"


def _with_hours_in_rows(table: SeriesTable, request: SeriesRequest) -> _Recognised:
    by_hour = arrangements.with_hours_in_rows(table, _column_name(request))
    is_tariff = by_hour is not table and has_editions(by_hour)
    return _Recognised(read_time_of_use if is_tariff else read_dated, by_hour)


def _without_times(sheet: Sheet, _: SeriesRequest) -> _Recognised | None:
    if numbers := find_series_table(sheet, is_amount):
        refuse_blank_times(numbers)
    if by_day := find_all_day_table(sheet):
        return _Recognised(read_time_of_use, by_day)
    table = find_untimed_table(sheet)
    return _Recognised(read_untimed, table) if table else None
