"""What kind of file this is, told from its content."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from cpsched.formats.code_pages import decode
from cpsched.formats.prices.dated.reader import read_dated
from cpsched.formats.prices.dated.time_columns import refuse_blank_times
from cpsched.formats.prices.join import join
from cpsched.formats.prices.markets.areas import folded
from cpsched.formats.prices.query import NoValues, Request
from cpsched.formats.prices.records.days import with_date_parts_joined, with_days_in_rows, with_title_day
from cpsched.formats.prices.records.json_table import json_table
from cpsched.formats.prices.records.pivots import with_day_columns_in_rows, with_hours_in_rows
from cpsched.formats.prices.records.table import ROWS_SEARCHED, Table, find_table, is_amount
from cpsched.formats.prices.records.time_cells import is_clock, is_spreadsheet_day, is_stamp, ordinal
from cpsched.formats.prices.records.xml_document import is_xml, parse_xml
from cpsched.formats.prices.span import RawPrices
from cpsched.formats.prices.tariffs.time_of_use import read_time_of_use
from cpsched.formats.prices.tariffs.typed_table import find_tariff_table, has_editions, is_tariff_with_dates
from cpsched.formats.prices.tariffs.urdb import read_urdb, urdb_rates
from cpsched.formats.prices.units import stated_unit
from cpsched.formats.prices.untimed import as_untimed, find_untimed_table, read_untimed
from cpsched.formats.storage import FilePath, at_place, is_workbook, json_text, parse_json, read_bytes
from cpsched.formats.tables.cells import Sheet, parse_sheets
from cpsched.formats.values.cell import cell_text
from cpsched.model import InputError

Reader = Callable[[Table, Request], RawPrices]
_URDB_COLUMN = re.compile(r"energyratestructure\W|energyweekdayschedule", re.IGNORECASE)


def read_file(path: FilePath, request: Request) -> RawPrices:
    content = read_bytes(path)
    with at_place(path):
        if text := json_text(content):
            return _read_document(parse_json(text), request)
        if not is_workbook(content) and b"<" in content[:200] and is_xml(markup := decode(content)[0]):
            return _read_document(parse_xml(markup), request)
    sheets = parse_sheets(content, str(path))
    with at_place(path):
        return _read_sheets(sheets, request)


def _read_document(document: object, request: Request) -> RawPrices:
    if rates := urdb_rates(document):
        return read_urdb(rates, request.query, request.warnings)
    table = json_table(document, request)
    if not any(table.mostly(index, is_stamp) for index in range(len(table.names))):
        if dated := with_date_parts_joined(table):
            return read_dated(dated, request)
        refuse_blank_times(table)
        if untimed := as_untimed(table):
            return read_untimed(untimed, request)
    read, table = _by_hour(table)
    return read(table, request)


def _read_sheets(sheets: list[Sheet], request: Request) -> RawPrices:
    """The first sheet that holds prices, and those that continue it. One named for the area or for prices is first."""
    sheets = [request.quantity.reshape(sheet) for sheet in sheets]
    wanted = [re.escape(request.query.area or ""), request.quantity.sheet]
    sheets = sorted(sheets, key=lambda sheet: [not re.search(word, sheet.name or "", re.I) for word in wanted])
    for recognise in (_with_times, _without_times):
        for at, sheet in enumerate(sheets):
            if not (found := recognise(sheet)):
                continue
            read, table = found
            if len(sheets) == 1:
                return read(table, request)
            with at_place(f"sheet {sheet.name!r}"):
                parts = {sheet.name: read(table, request)}
            if read is read_dated:
                _add_continuing(parts, table, sheets[at + 1 :], request)
            is_meant = not request.quantity.takes_flags and re.search(wanted[1] or "^$", sheet.name or "", re.I)
            if len(parts) < len(sheets) and not is_meant:
                names = ", ".join(map(repr, list(parts)[:15]))
                request.warn(f"Of {len(sheets)} sheets, only {names} {'is' if len(parts) == 1 else 'are'} read.")
            return join([(f"sheet {name!r}", raw) for name, raw in parts.items()])
    raise InputError(
        f"no {request.noun}s were found. Give a CSV, xlsx, JSON or XML export, a table with rows such as "
        "'2026-01-31 06:00, 0.25', or one with rows such as '06:00-22:00, 0.25'."
    )


def _with_times(sheet: Sheet) -> tuple[Reader, Table] | None:
    if any(_URDB_COLUMN.match(cell_text(cell)) for row in sheet.rows[:ROWS_SEARCHED] for cell in row.cells[:1000]):
        raise InputError(
            "it is the CSV export of OpenEI's rate database, which is not read. Give the tariff's JSON from its API: "
            "api.openei.org/utility_rates?version=latest&format=json&detail=full&getpage=LABEL, with your api_key."
        )
    by_row = with_day_columns_in_rows(with_days_in_rows(sheet))
    if (table := find_table(by_row, is_stamp)) and not is_tariff_with_dates(by_row):
        return _by_hour(table)
    if table := _with_day_apart(sheet):
        return _by_hour(table)
    if table := find_tariff_table(sheet):
        return read_time_of_use, table
    if table := find_table(sheet, is_spreadsheet_day):
        return read_dated, table
    return None


def _with_day_apart(sheet: Sheet) -> Table | None:
    """The table begins with the hours, below any daily averages; where hours are columns, with the first number."""
    for is_first in (lambda cell: ordinal(cell) or is_clock(cell), is_amount):
        with suppress(InputError):  # a tariff typed as lines has no columns to find
            table = find_table(sheet, is_first)
            if table := table and (with_date_parts_joined(table) or with_title_day(table, sheet.name or "")):
                return table
    return None


def _by_hour(table: Table) -> tuple[Reader, Table]:
    by_hour = with_hours_in_rows(table)
    return read_time_of_use if by_hour is not table and has_editions(by_hour) else read_dated, by_hour


def _without_times(sheet: Sheet) -> tuple[Reader, Table] | None:
    if numbers := find_table(sheet, is_amount):
        refuse_blank_times(numbers)
    table = find_untimed_table(sheet)
    return (read_untimed, table) if table else None


def _add_continuing(parts: dict[str | None, RawPrices], first: Table, sheets: list[Sheet], request: Request) -> None:
    """Sheets with the same price column are joined, unless they price the same times: those are other areas."""
    (model,) = parts.values()
    starts = {interval.start for interval in model.intervals if interval.price is not None}
    for sheet in sheets:
        trial, found = replace(request, warnings=[]), None
        try:
            if not (found := _with_times(sheet)) or found[0] is not read_dated:
                continue
            raw = read_dated(found[1], trial)
        except InputError as error:
            if found and found[1].names == first.names and not isinstance(error, NoValues):
                request.warn(f"Sheet {sheet.name!r} is left out: {error}")
            continue
        own = {interval.start for interval in raw.intervals if interval.price is not None}
        if _subject(raw) == _subject(model) and 2 * len(own & starts) < len(own):
            parts[sheet.name] = raw
            starts |= own
            request.warnings.extend(trial.warnings)


def _subject(raw: RawPrices) -> tuple[object, ...]:
    return raw.area, folded(raw.column or ""), stated_unit(raw.unit_labels), raw.zone is None
