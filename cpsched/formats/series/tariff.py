"""A time-of-use tariff that a person has typed, read into its rates and repeated over the planned span."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import chain, product
from operator import and_

from cpsched.formats.series import tariff_table
from cpsched.formats.series.request import SeriesRequest
from cpsched.formats.series.table import SeriesTable, day_text, row_text, unit_labels
from cpsched.formats.series.tariff_days import DayParser, TariffDays, has_dates, in_succession, without_dates
from cpsched.formats.series.tariff_notes import TariffNotes, is_note
from cpsched.formats.series.tariff_table import BAND_NAMES, OTHER_TIMES, TariffColumns, has_hours, is_heading
from cpsched.formats.series.timeline import TimeSeries
from cpsched.formats.series.units import find_unit, parse_amounts, required
from cpsched.formats.series.week import UNDATED, Rate, lay_out, repeated
from cpsched.formats.storage import at_place
from cpsched.formats.tables import Row
from cpsched.formats.values import Cell, cell_text
from cpsched.formats.values.clock import (
    DAY_MINUTES,
    HOURS,
    MONTHS,
    QUARTER_NUMBERS,
    clock_span,
    date_order,
    moment_at,
    parse_clock,
    parse_ranges,
    quarters_as_months,
    standard_time,
)
from cpsched.model import InputError

_MONTH_NAMES = {str(number): name for name, number in MONTHS.items()}
_QUARTER_NUMBER = re.compile(r"\bT?([1-4]|I{1,3}|IV)\b")


@dataclass(frozen=True)
class _Section:
    """The rows below a heading, and the days that it names."""

    days: list[TariffDays]
    row_numbers: set[int]


def read_time_of_use(table: SeriesTable, request: SeriesRequest) -> TimeSeries:
    if len(table.rows) > tariff_table.MOST_ROWS:
        most = tariff_table.MOST_ROWS
        raise InputError(f"it has over {most:,} times of day but no dates. Give each as 2026-01-31 06:00.")
    cells = chain.from_iterable(row.cells for row in table.rows)
    parser = DayParser(request.settings.date_order or date_order(cells))
    sections, notes = _sections_and_notes(table, parser, request.noun)
    in_sections = set().union(*(section.row_numbers for section in sections))
    table = replace(table, rows=[row for row in table.rows if row.number in in_sections])
    table = tariff_table.with_ticks_as_days(table, parser)
    columns = tariff_table.find_columns(table, parser, request)
    reader = _RateReader(table, columns, parser, request)
    rates: list[Rate] = []
    for section, column in product(sections, columns.values):
        rates += reader.rates(section, column)
    ended = in_succession([rate.days for rate in rates])
    rates = [replace(rate, days=days) for rate, days in zip(rates, ended, strict=True)]
    labels = _shared_unit_labels(table, columns.values)
    stated_values = [rate.value for rate in rates]
    if request.quantity.is_total(labels, request):
        rates = list(map(_per_hour, rates))

    asides = TariffNotes(table, columns, notes, {rate.days for rate in rates})
    asides.report_unread(parser, request)
    own_zone = asides.zone(request.zone)
    start, end, plan_zone = request.undated_span(UNDATED, own_zone)
    zone = own_zone or plan_zone
    if zone and asides.keeps_standard_time():
        zone = standard_time(zone, moment_at(start, zone).year)
    day_values = lay_out(rates, moment_at(start, zone).date(), moment_at(end, zone).date(), request)
    intervals = repeated(day_values, start, end, zone, request.noun)
    if own_zone is None and len(intervals) > 1:
        request.confirm_zone()
    return TimeSeries(
        intervals=intervals,
        zone=plan_zone,
        unit_labels=labels,
        stated_values=stated_values,
        layout="Time-of-use tariff",
        column=table.names[columns.values[0]],
    )


def _per_hour(total: Rate) -> Rate:
    if total.is_fallback:
        raise InputError(f"row {total.row_number} has a total but no hours to spread it over. Give those, or give kW.")
    return replace(total, value=total.value * 60 / (total.end - total.start))


def _shared_unit_labels(table: SeriesTable, columns: list[int]) -> list[str]:
    labels = [unit_labels(table, column, table.rows) for column in columns]
    if len({tuple(map(find_unit, found)) for found in labels}) > 1:
        raise InputError("its columns are in different units. Give each the same, such as (EUR/kWh).")
    return labels[0]


def _sections_and_notes(table: SeriesTable, parser: DayParser, noun: str) -> tuple[list[_Section], list[str]]:
    """The rows under each heading such as `Weekdays`, and the lines of text that are neither rows nor headings."""
    headings = []
    body = []
    notes = []
    for row in table.rows:
        if is_heading(row):
            headings.append(row)
        elif is_note(row):
            notes.append(row_text(row))
        elif row_text(row) != " ".join(table.names):
            body.append(row)
    if not body:
        raise InputError(f"no row has both hours and a {noun}. Write them as 06:00-22:00, 0.25.")
    undated = [row for row in headings if not _is_dated(row)]
    usage = " ".join([*table.names, *map(row_text, [*body, *undated])])
    headings = [row for row in headings if not _defines_name(row, parser, usage)]
    dated = list(filter(_is_dated, headings))
    if len(dated) == 1 and dated[0].number < body[0].number and re.search(r"\d{4}", row_text(dated[0])):
        headings.remove(dated[0])  # a title that says when the tariff was issued
        notes.append(row_text(dated[0]))
    return _under_headings(body, headings, parser, noun), notes


def _under_headings(body: list[Row], headings: list[Row], parser: DayParser, noun: str) -> list[_Section]:
    """A heading of weekdays lies within the season or the edition above it."""
    every_day = TariffDays()
    sections = [_Section([every_day], set())]
    season = [every_day]
    for row in sorted([*body, *headings], key=lambda row: row.number):
        if row not in headings:
            sections[-1].row_numbers.add(row.number)
            continue
        with at_place(f"row {row.number}"):
            days = parser.parse(row_text(row))
        follows_unheaded_rows = len(sections) == 1 and sections[0].row_numbers
        if row.number > body[-1].number or (follows_unheaded_rows and not days[0].dates):
            raise InputError(f"row {row.number} names days but no {noun}. Add it, or name the days in every row.")
        names_weekdays = any(each.weekdays != every_day.weekdays for each in days)
        names_season_too = len(days) == 1 and days[0] != TariffDays(days[0].weekdays)
        if names_weekdays and not names_season_too:
            days = [outer & inner for outer, inner in product(season, days)]
        elif names_weekdays or days[0].is_holiday:
            season = [every_day]
        else:
            season = days
        sections.append(_Section(days, set()))
    return sections


def _is_dated(row: Row) -> bool:
    return has_dates(row_text(row))


def _defines_name(row: Row, parser: DayParser, usage: str) -> bool:
    with at_place(f"row {row.number}"):
        return parser.define(row_text(row), usage)


@dataclass(frozen=True)
class _RateReader:
    """From the rows of a typed tariff to their rates."""

    table: SeriesTable
    columns: TariffColumns
    parser: DayParser
    request: SeriesRequest

    def rates(self, section: _Section, column: int) -> Iterator[Rate]:
        values = parse_amounts(self.table.column(column), self.table.separator)
        header = tariff_table.days_in_header(self.table, column) if len(self.columns.values) > 1 else ""
        open_ended: dict[TariffDays, list[Rate]] = defaultdict(list)
        for row in self.table.rows:
            if row.number not in section.row_numbers:
                continue
            with at_place(f"row {row.number}"):
                value = required(values[row.cell(column)], self.request.noun)
                start, days_beside = self._hours_and_days(row.cell(self.columns.start))
                end = "" if self.columns.end is None else row.cell(self.columns.end)
                texts = [header, days_beside, *(self._days_text(row, index) for index in self.columns.days)]
                for conditions in product(section.days, *map(self.parser.parse, texts), self._edition(row)):
                    days = reduce(and_, conditions)
                    rate = Rate(0, DAY_MINUTES, days, value, row.number)
                    if OTHER_TIMES.fullmatch(cell_text(start)):
                        yield replace(rate, is_fallback=True)
                    elif start == end == "":
                        yield replace(rate, is_fallback=not "".join(texts).strip())
                    elif has_hours(start) or self.parser.names_days(start):
                        for hours in parse_ranges(BAND_NAMES.sub("", cell_text(start)).strip(" :")):
                            own_days = days & TariffDays(hours.weekdays, hours.months)
                            yield replace(rate, start=hours.start, end=hours.end, days=own_days)
                    elif self.columns.end is None:
                        first = parse_clock(start)
                        if self.columns.lead_minutes:
                            first = (first - self.columns.lead_minutes) % DAY_MINUTES
                        open_ended[days].append(replace(rate, start=first))
                    else:
                        first, last = clock_span(parse_clock(start), parse_clock(end))
                        yield replace(rate, start=first, end=last)
        for rates in open_ended.values():
            yield from self._until_next_change(sorted(rates, key=lambda rate: rate.start))

    def _hours_and_days(self, cell: Cell) -> tuple[Cell, str]:
        """A cell's hours, and the words beside them if those are more than weekdays and months."""
        text = day_text(cell)
        names = "|".join(["holiday", "feiertag", *map(re.escape, self.parser.defined)])
        if not (has_dates(text) or re.search(names, text, re.IGNORECASE)):
            return cell, ""
        hours = [match[0] for match in HOURS.finditer(without_dates(text))]
        for part in hours:
            text = " ".join(text.rsplit(part, 1))
        return ", ".join(hours), BAND_NAMES.sub("", text)

    def _days_text(self, row: Row, index: int) -> str:
        """Months and quarters may be numbers. Weekdays may not: some people count from Sunday, and some from 0."""
        text = day_text(row.cell(index))
        if has_dates(text):
            return text
        if index in self.table.named(tariff_table.QUARTERS_NAME):
            # A spreadsheet takes "1,4" for a number, and hands it over as 1.4.
            listed = text.replace(".", ",")
            return quarters_as_months(_QUARTER_NUMBER.sub(lambda each: f"Q{QUARTER_NUMBERS[each[1].lower()]}", listed))
        if index in self.table.named(tariff_table.MONTHS_NAME):
            return re.sub(r"\d+", lambda number: _MONTH_NAMES.get(number[0].lstrip("0"), number[0]), text)
        return text

    def _edition(self, row: Row) -> list[TariffDays]:
        since = "" if self.columns.valid_from is None else day_text(row.cell(self.columns.valid_from))
        until = "" if self.columns.valid_to is None else day_text(row.cell(self.columns.valid_to))
        if until.startswith(("9999", "-")) or until.endswith("9999"):
            until = ""
        if since and until:
            text = f"{since} to {until}"
        elif since or until:
            text = f"from {since}" if since else f"until {until}"
        else:
            return [TariffDays()]
        if without_dates(text):
            raise InputError(f"{text[:60]!r} is not a range of days. Write them as 2026-01-31.")
        return [TariffDays(dates=(self.parser.dates(text),), is_holiday=since == until)]

    def _until_next_change(self, rates: list[Rate]) -> Iterator[Rate]:
        """Rows with only a start: each holds until the next, and the last until the first."""
        if rates[-1].start == DAY_MINUTES:
            remedy = "Give each row its hours as a range: 23:00-24:00."
            raise InputError(f"row {rates[-1].row_number} starts at 24:00. {remedy}")
        ends = [rate.start for rate in [*rates[1:], rates[0]]]
        if self.request.quantity.blank is not None and len(rates) > 1:
            # Where hours may be left out, the last row lasts only as long as the one before it.
            ends[-1] = min(2 * rates[-1].start - rates[-2].start, rates[0].start + DAY_MINUTES) % DAY_MINUTES
        for rate, following in zip(rates, ends, strict=True):
            if following == rate.start and len(rates) > 1:
                remedy = "Add a column of dates or weekdays."
                raise InputError(f"row {rate.row_number} starts at the same time as another. {remedy}")
            _, end = clock_span(rate.start, following)
            yield replace(rate, end=end)
