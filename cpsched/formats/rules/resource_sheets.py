"""The sheets that say how many there are of each resource, when, and at what price."""

import re
from collections.abc import Iterator, Sequence

from cpsched.formats.remarks import Remarks
from cpsched.formats.rules.calendar_sheets import CALENDAR_COLUMNS, read_calendar
from cpsched.formats.rules.resources import Figure, ResourceRule, require_figure
from cpsched.formats.storage import at_place
from cpsched.formats.tables import (
    IGNORE,
    Column,
    HeaderMeanings,
    Sheet,
    Table,
    column_flag,
    headed_by,
    possible_headers,
    table_of,
)
from cpsched.formats.values import (
    TIME,
    cell_text,
    decimal_mark,
    is_number,
    parse_number,
)
from cpsched.model import InputError
from cpsched.settings import Settings

RESOURCE_COLUMNS = (
    Column("resource", "workcenter tool form | name | crew crane", qualifiers="id name other type group"),
    Column(
        "count", "count quantity capacity released id+crew id+tool | crew crane", qualifiers="id max quantity piece"
    ),
    Column(
        "price_per_hour",
        "price+per rate+per money+per wage | price rate",
        qualifiers="price rate money per each crew other",
        dimension=TIME,
    ),
    *CALENDAR_COLUMNS[1:],
)
_MONEY = re.compile(r"[€$£]|eur|usd|gbp|chf|/ ?h$", re.IGNORECASE)
_OF_PEOPLE_OR_CRANES = {"crew", "crane", "setup"}


def find_resource_table(sheet: Sheet, further: Sequence[Column], meanings: HeaderMeanings) -> Table | None:
    """With `further` columns, which are the caller's to read."""
    columns = (*further, *RESOURCE_COLUMNS)
    for index, found in possible_headers(sheet, columns, meanings):
        if len(found) > 1 and found & {"count", "price_per_hour", "resource"}:
            table = table_of(headed_by(sheet, index), columns, meanings)
            named = table.headings.get("resource")
            is_a_count = named and named.terms <= _OF_PEOPLE_OR_CRANES and "count" not in found
            if named and is_a_count and all(map(is_number, table.cells("resource"))):
                table = table.without("resource", named).reading("count", named)
                table.others.pop(named.position)
            if table.headings.keys() & {"count", "price_per_hour", *(column.key for column in further)}:
                return table
    return None


def read_resources(table: Table, settings: Settings, remarks: Remarks) -> Iterator[ResourceRule]:
    """A sheet without a column of names is about what its column of counts, or it itself, is named for."""
    count = table.headings.get("count")
    only_name = count.text if count and count.terms <= _OF_PEOPLE_OR_CRANES else table.sheet.name or ""
    figures: dict[Figure, list[float | None]] = {
        "capacity": _figures_under(table, "count"),
        "price": _hourly_prices(table, remarks),
    }
    for index, (row, entry) in enumerate(
        zip(table.rows, read_calendar(table, "resources", settings, remarks), strict=True)
    ):
        name = cell_text(table.cell(row, "resource")) if "resource" in table.headings else only_name
        stated = {figure: value for figure, values in figures.items() if (value := values[index]) is not None}
        with at_place(entry.place):
            if (stated and not name) or (entry.when and not stated):
                raise InputError("give the row a resource's name, and a count or a price; 0 says that there is none")
            for figure, value in stated.items():
                require_figure(figure, value)
        yield from (ResourceRule(name, figure, value, entry) for figure, value in stated.items())


def _figures_under(table: Table, key: str) -> list[float | None]:
    bare = {cell: _MONEY.sub("", cell).strip() if isinstance(cell, str) else cell for cell in table.cells(key)}
    mark = decimal_mark(bare.values())
    return table.parsed(key, lambda cell: None if bare[cell] in ("", "-") else parse_number(bare[cell], mark))


def _hourly_prices(table: Table, remarks: Remarks) -> list[float | None]:
    heading = table.headings.get("price_per_hour")
    prices = _figures_under(table, "price_per_hour")
    if heading is None or not any(prices):
        return prices
    place = table.column_place(heading.text)
    minutes = float(heading.unit or 60)
    is_bare = not (heading.unit or heading.is_stated or "wage" in heading.terms)
    if minutes > 60 and not heading.is_stated:
        flag = column_flag(heading.text, "price_per_hour (per day)")
        remarks.ask(f"{place}: a day may be one shift; give the price per hour, or {flag} for 24 hours")
    elif is_bare and "resource" in table.headings and table.headings["resource"].terms & {"tool", "form"}:
        flags = f"{column_flag(heading.text, 'price_per_hour')} or {column_flag(heading.text, IGNORE)}"
        remarks.ask(f"{place}: it may be the price of an hour's use, or what each was bought for; give {flags}")
    elif is_bare:
        remarks.warn(f"{place}: read as the price of one for an hour")
    return [price and price * 60 / minutes for price in prices]
