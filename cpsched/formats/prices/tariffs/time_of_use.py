"""A time-of-use tariff as a person types it: clock ranges with prices, perhaps by weekday, month and date."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import product
from operator import and_

from cpsched.formats.prices.query import Request
from cpsched.formats.prices.records.table import UNIT_NAME, Table, unit_labels
from cpsched.formats.prices.records.time_cells import is_clock
from cpsched.formats.prices.span import RawPrices, whole_span
from cpsched.formats.prices.tariffs import typed_table
from cpsched.formats.prices.tariffs.calendar import Calendar, Days, day_text, has_dates, in_succession, without_dates
from cpsched.formats.prices.tariffs.repeating import UNDATED, repeat_by_date
from cpsched.formats.prices.tariffs.typed_table import BAND_NAMES, OTHER_TIMES, Columns, has_hours, is_heading, row_text
from cpsched.formats.prices.tariffs.week import Rule, lay_out
from cpsched.formats.prices.timeline import moment_at
from cpsched.formats.prices.units import find_unit, parse_prices
from cpsched.formats.storage import at_place
from cpsched.formats.tables.cells import Row
from cpsched.formats.values.cell import Cell, cell_text
from cpsched.formats.values.clock import date_order, parse_clock, parse_ranges
from cpsched.formats.values.clock.names import MONTHS
from cpsched.formats.values.clock.ranges import HOURS, clock_span
from cpsched.formats.values.clock.zones import DAY_MINUTES
from cpsched.model import InputError

_MONTH_NAMES = {str(number): name for name, number in MONTHS.items()}

Section = tuple[list[Days], list[Row]]
"""The days of a heading, and the rows below it."""


def read_time_of_use(table: Table, request: Request) -> RawPrices:
    if len(table.rows) > typed_table.MOST_ROWS:
        most = typed_table.MOST_ROWS
        raise InputError(f"it has over {most:,} times of day but no dates. Give each as 2026-01-31 06:00.")
    calendar = Calendar(request.query.order or date_order(cell for row in table.rows for cell in row.cells))
    sections = _sections(table, calendar, request)
    table = replace(table, rows=[row for _, rows in sections for row in rows])
    columns = typed_table.find_columns(table, calendar, request)
    read = {columns.start, columns.end, columns.valid_from, columns.valid_to, *columns.days, *columns.prices}
    unread = [index for index, sample in enumerate(table.samples) if sample and index not in read]
    if names := [repr(table.names[index]) for index in unread if index not in table.named(UNIT_NAME)]:
        request.warn(f"These columns are not read: {', '.join(names[:10])}.")
    rules = [
        rule
        for section in sections
        for column in columns.prices
        for rule in _rules(table, section, columns, column, calendar, request)
    ]
    rules = [replace(rule, days=days) for rule, days in zip(rules, in_succession([r.days for r in rules]), strict=True)]
    labels, prices = _shared_unit_labels(table, columns.prices), [rule.price for rule in rules]
    if request.quantity.is_total(labels):
        rules = [_per_hour(rule) for rule in rules]
    start, end, zone = whole_span(request.query, UNDATED)
    planned = moment_at(start, zone).date(), moment_at(end, zone).date()
    day_prices = lay_out(rules, *planned, request.quantity.blank, request.warnings)
    intervals, zone = repeat_by_date(day_prices, request.query, request.noun)
    return RawPrices(intervals, zone, labels, prices, "Time-of-use tariff", column=table.names[columns.prices[0]])


def _per_hour(total: Rule) -> Rule:
    if total.is_fallback:
        raise InputError(f"row {total.row_number} has a total but no hours to spread it over. Give those, or give kW.")
    return replace(total, price=total.price * 60 / (total.end - total.start))


def _shared_unit_labels(table: Table, columns: list[int]) -> list[str]:
    labels = [unit_labels(table, column, table.rows) for column in columns]
    if len({tuple(map(find_unit, found)) for found in labels}) > 1:
        raise InputError("its columns are in different units. Give each the same, such as (EUR/kWh).")
    return labels[0]


def _sections(table: Table, calendar: Calendar, request: Request) -> list[Section]:
    """The rows under each heading such as `Weekdays`; in a table without headings, all of them."""
    headings = [row for row in table.rows if is_heading(row)]
    body = [row for row in table.rows if row not in headings and row_text(row) != " ".join(table.names)]
    notes = [line for line in table.title.splitlines() if _mentions_days(line)]
    notes += [row_text(row) for row in body if _is_note(row)]
    body = [row for row in body if not _is_note(row)]
    if not body:
        raise InputError(f"no row has both hours and a {request.noun}. Write them as 06:00-22:00, 0.25.")
    usage = " ".join([*table.names, *map(row_text, body), *(row_text(row) for row in headings if not _is_dated(row))])
    headings = [row for row in headings if not _defines(row, calendar, usage)]
    dated = [row for row in headings if _is_dated(row)]
    if len(dated) == 1 and dated[0].number < body[0].number and re.search(r"\d{4}", row_text(dated[0])):
        headings.remove(dated[0])  # a title that says when the tariff was issued
        notes.append(row_text(dated[0]))
    request.warnings.extend(f"This note is not read: {note[:80]!r}. Only the rows count." for note in notes[:5])
    return _under_headings(body, headings, calendar, request.noun)


def _under_headings(body: list[Row], headings: list[Row], calendar: Calendar, noun: str) -> list[Section]:
    """A heading of weekdays lies within the season or the edition above it."""
    sections: list[Section] = [([Days()], [])]
    season = [Days()]
    for row in sorted([*body, *headings], key=lambda row: row.number):
        if row not in headings:
            sections[-1][1].append(row)
            continue
        with at_place(f"row {row.number}"):
            days = calendar.parse(row_text(row))
        if row.number > body[-1].number or (sections[0][1] and len(sections) == 1 and not days[0].dates):
            raise InputError(f"row {row.number} names days but no {noun}. Add it, or name the days in every row.")
        is_weekly = any(each.weekdays != Days().weekdays for each in days)
        if not is_weekly or (len(days) == 1 and days[0] != Days(days[0].weekdays)):
            season = [Days()] if is_weekly or days[0].is_holiday else days
            sections.append((days, []))
        else:
            sections.append(([outer & inner for outer, inner in product(season, days)], []))
    return sections


def _is_dated(row: Row) -> bool:
    return has_dates(row_text(row))


def _defines(row: Row, calendar: Calendar, usage: str) -> bool:
    with at_place(f"row {row.number}"):
        return calendar.define(row_text(row), usage)


def _mentions_days(line: str) -> bool:
    return any(len(word) > 2 and Calendar().names_days(word) for word in re.findall(r"\w+", line))


def _is_note(row: Row) -> bool:
    """A line of text under the table. One that mentions hours may be a rule, and is not passed over."""
    filled = [cell for cell in row.cells if cell != ""]
    return len(filled) == 1 and not (is_clock(filled[0]) or has_hours(filled[0]) or re.match(r"\d", str(filled[0])))


def _rules(
    table: Table, section: Section, columns: Columns, column: int, calendar: Calendar, request: Request
) -> Iterator[Rule]:
    heading, rows = section
    prices = parse_prices(table.column(column), table.separator)
    header = typed_table.days_in_header(table, column) if len(columns.prices) > 1 else ""
    shift = 60 * typed_table.ends_hours(table, columns.start)
    changes: dict[Days, list[Rule]] = defaultdict(list)
    for row in rows:
        with at_place(f"row {row.number}"):
            price = prices[row.cell(column)]
            if not isinstance(price, float):
                raise price or InputError(f"there is no {request.noun}. Fill it in; a blank is never taken as zero.")
            start, end = row.cell(columns.start), "" if columns.end is None else row.cell(columns.end)
            start, days_beside = _hours_and_days(start, calendar)
            texts = [header, days_beside, *(_days_text(table, row, index) for index in columns.days)]
            choices = product(heading, *map(calendar.parse, texts), _edition(row, columns, calendar))
            for own in (reduce(and_, choice) for choice in choices):
                rule = Rule(0, DAY_MINUTES, own, price, row.number)
                if start == end == "" or OTHER_TIMES.fullmatch(cell_text(start)):
                    yield replace(rule, is_fallback=start != "" or not "".join(texts).strip())
                elif has_hours(start) or calendar.names_days(start):
                    for hours in parse_ranges(BAND_NAMES.sub("", cell_text(start)).strip(" :")):
                        yield replace(
                            rule, start=hours.start, end=hours.end, days=own & Days(hours.weekdays, hours.months)
                        )
                elif columns.end is None:
                    changes[own].append(replace(rule, start=parse_clock(start) - shift))
                else:
                    first, last = clock_span(parse_clock(start), parse_clock(end))
                    yield replace(rule, start=first, end=last)
    for starts in changes.values():
        yield from _until_next_change(sorted(starts, key=lambda rule: rule.start), request.quantity.blank is not None)


def _hours_and_days(cell: Cell, calendar: Calendar) -> tuple[Cell, str]:
    """A cell's hours, and the words before them if those are more than weekdays and months."""
    text = day_text(cell)
    if not (
        has_dates(text) or re.search("|".join(["holiday", "feiertag", *map(re.escape, calendar.defined)]), text, re.I)
    ):
        return cell, ""
    rest = without_dates(text)
    hours = ", ".join(match[0] for match in HOURS.finditer(rest))
    for match in HOURS.finditer(rest):
        text = " ".join(text.rsplit(match[0], 1))
    return hours, BAND_NAMES.sub("", text)


def _edition(row: Row, columns: Columns, calendar: Calendar) -> list[Days]:
    since, until = ("" if at is None else day_text(row.cell(at)) for at in (columns.valid_from, columns.valid_to))
    until = "" if until.startswith(("9999", "-")) or until.endswith("9999") else until
    if not since and not until:
        return [Days()]
    text = f"{since} to {until}" if since and until else f"from {since}" if since else f"until {until}"
    if without_dates(text):
        raise InputError(f"{text[:60]!r} is not a range of days. Write them as 2026-01-31.")
    return [Days(dates=(calendar.dates(text),), is_holiday=since == until)]


def _days_text(table: Table, row: Row, index: int) -> str:
    """Months may be numbers. Weekdays may not: some people count from Sunday, and some from 0."""
    text = day_text(row.cell(index))
    if index in table.named(typed_table.MONTHS_NAME) and not has_dates(text):
        return re.sub(r"\d+", lambda number: _MONTH_NAMES.get(number[0].lstrip("0"), number[0]), text)
    return text


def _until_next_change(rules: list[Rule], may_end: bool) -> Iterator[Rule]:
    """Rows with only a start: each price holds until the next, and the last until the first, or for one step."""
    if rules[-1].start == DAY_MINUTES:
        raise InputError(
            f"row {rules[-1].row_number} starts at 24:00. Give each row its hours as a range: 23:00-24:00."
        )
    ends = [rule.start for rule in [*rules[1:], rules[0]]]
    if may_end and len(rules) > 1:
        ends[-1] = min(2 * rules[-1].start - rules[-2].start, rules[0].start + DAY_MINUTES) % DAY_MINUTES
    for rule, following in zip(rules, ends, strict=True):
        if following == rule.start and len(rules) > 1:
            remedy = "Add a column of dates or weekdays."
            raise InputError(f"row {rule.row_number} starts at the same time as another. {remedy}")
        yield replace(rule, end=clock_span(rule.start, following)[1])
