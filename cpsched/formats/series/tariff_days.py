"""The days on which a tariff's row holds: weekdays, months, seasons by date, editions and holidays."""

import re
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import chain

from cpsched.formats.series.table import day_text
from cpsched.formats.values import Cell
from cpsched.formats.values.clock import EVERY_MONTH, EVERY_WEEKDAY, MONTHS, TO, DateOrder, parse_days, parse_moment
from cpsched.model import InputError

_LEAP_YEAR = 2000
_LONGEST_HOLIDAY_DAYS = 21
MONTH_NAME = rf"(?:{'|'.join(sorted(MONTHS, key=len, reverse=True))})\b\.?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
_DATE = (
    rf"(?:\d{{4}}[-/]\d\d?[-/]\d\d?|\d\d?-\d\d?-\d{{4}}|\d\d?/\d\d?/\d{{4}}|\d\d?\.\d\d?\.(?:\d{{4}})?"
    rf"|(?:{_DAY} ?{MONTH_NAME}|{MONTH_NAME} {_DAY})"
    r"(?:,? (?:19|20)\d\d)?)(?![\d:]|\.\d| ?[ap]\.?m\b| ?h\b)"
)
_DATES = re.compile(
    rf"(?:\b(?P<since>from|since|effective|ab)\b:? |\b(?P<until>until|through|to|bis)\b:? )?(?<![\w:.–-])"
    rf"(?P<first>{_DATE})(?:{TO}(?P<last>{_DATE})|(?!{TO}(?:\d|{MONTH_NAME})))",
    re.IGNORECASE,
)
_ALL_YEAR = re.compile(r"all (year|days|week)|every ?day|daily|year.round|ganzjährig|täglich", re.IGNORECASE)
_HOLIDAYS = re.compile(r"\b((public|bank) )?holidays?\b|\bfeiertage?\b", re.IGNORECASE)
_NEGATION = re.compile(r"\b(except|excl\w*|not|non|without|außer|ohne|nicht)\b", re.IGNORECASE)
_SEASON = re.compile(r"\b(summer|winter|spring|autumn|fall|sommer|(high |low )?season)\b", re.IGNORECASE)


@dataclass(frozen=True)
class DateRange:
    """Both ends are included."""

    first: date
    last: date
    is_yearly: bool = False

    def __contains__(self, day: date) -> bool:
        day = day.replace(year=_LEAP_YEAR) if self.is_yearly else day
        if self.first > self.last:
            return not self.last < day < self.first
        return self.first <= day <= self.last

    @property
    def is_short(self) -> bool:
        """Whether it is a holiday rather than a season."""
        days = (self.last - self.first).days
        return (days % 366 if self.is_yearly else days) < _LONGEST_HOLIDAY_DAYS


@dataclass(frozen=True)
class TariffDays:
    """The days that meet all of these conditions."""

    weekdays: frozenset[int] = EVERY_WEEKDAY
    months: frozenset[int] = EVERY_MONTH
    dates: tuple[tuple[DateRange, ...], ...] = ()
    """A day must lie in a range of each group."""
    is_holiday: bool = False
    """Its rows override the ordinary ones."""

    def __and__(self, other: "TariffDays") -> "TariffDays":
        return TariffDays(
            weekdays=self.weekdays & other.weekdays,
            months=self.months & other.months,
            dates=self.dates + other.dates,
            is_holiday=self.is_holiday or other.is_holiday,
        )

    def has_date(self, day: date) -> bool:
        """Whatever its weekday."""
        return day.month in self.months and all(any(day in dates for dates in group) for group in self.dates)


def without_dates(text: str) -> str:
    return _DATES.sub(" ", text).strip() if len(text) < 2000 else text


def has_dates(cell: Cell) -> bool:
    text = day_text(cell)
    return without_dates(text) != text


@dataclass
class DayParser:
    """Reads the days that a tariff's cells name, with the names that the tariff itself defines."""

    order: DateOrder | None = None
    defined: dict[str, tuple[DateRange, ...]] = field(default_factory=dict)
    """From lines such as `Summer: May 1 - Oct 31` and `Holidays: 2026-12-25, 2026-12-26`."""

    def define(self, line: str, usage: str) -> bool:
        """Takes a line for a definition if it gives dates a name that `usage` has."""
        name = re.sub(r"^\W+|\W+$", "", without_dates(line)).lower()
        is_holidays = _HOLIDAYS.fullmatch(name)
        is_used = (_HOLIDAYS if is_holidays else _word(name)).search(usage)
        if not (name and is_used and has_dates(line) and (is_holidays or not self.names_days(name))):
            return False
        self.defined["holidays" if is_holidays else name] = self.dates(line)
        return True

    def dates(self, text: str) -> tuple[DateRange, ...]:
        return tuple(map(self._range, _DATES.finditer(text)))

    def parse(self, text: str) -> list[TariffDays]:
        """Alternatives: `Sat, Sun, holidays` holds on either, and `Mon-Fri May 1 - Oct 31` where both do."""
        dates = self.dates(text)
        rest = _HOLIDAYS.sub("holidays", without_dates(text))
        for name, ranges in self.defined.items():
            rest, uses = _word(name).subn(" ", rest)
            if uses:
                dates += ranges
        if _NEGATION.search(rest):
            raise InputError(f"{text[:60]!r} leaves days out. Give those a row of their own, which overrides this one.")
        if not dates and "holidays" in rest:
            raise InputError("it names holidays but not their dates. Add a line: Holidays: 2026-12-25, 2026-12-26")
        if dates:  # other words are the name of the season or the holiday
            rest = re.sub(r"[^\W\d_]+", lambda word: word[0] if self._is_day_word(word[0]) else "", rest)
            rest = re.sub(r"(?<!\w)[-.'’]+(?!\w)", " ", rest)
        elif self.names_days(_SEASON.sub("", rest)):
            rest = _SEASON.sub("", rest)
        named = TariffDays(*parse_days(_ALL_YEAR.sub("", rest)))
        seasons = tuple(found for found in dates if not found.is_short)
        holidays = tuple(found for found in dates if found.is_short)
        ordinary = replace(named, dates=(seasons,) if seasons else ())
        if not holidays:
            return [ordinary]
        if named != TariffDays() and len(dates) == 1 and holidays[0].first != holidays[0].last:
            return [replace(named, dates=(holidays,), is_holiday=True)]
        on_holidays = TariffDays(dates=(holidays,), is_holiday=True)
        return [on_holidays] if ordinary == TariffDays() else [on_holidays, ordinary]

    def names_days(self, cell: Cell) -> bool:
        text = day_text(cell)
        if has_dates(text) or _ALL_YEAR.fullmatch(text.strip(" :")) or text.strip().lower() in self.defined:
            return True
        text = _HOLIDAYS.sub("Sun", text)
        for name in self.defined:
            text = _word(name).sub("", text)
        try:
            return parse_days(_SEASON.sub("", text)) != (EVERY_WEEKDAY, EVERY_MONTH)
        except InputError:
            return False

    def _is_day_word(self, word: str) -> bool:
        return word.lower() in ("to", "bis") or (len(word) > 1 and not _HOLIDAYS.match(word) and self.names_days(word))

    def _range(self, match: re.Match[str]) -> DateRange:
        first = match["first"]
        last = match["last"] or first
        years = re.findall(r"\d{4}", f"{first} {last}")
        year = years[-1] if years else str(_LEAP_YEAR)
        start = self._date(first, year)
        end = self._date(last, year)
        if len(years) == 1 and start > end:  # Nov 1 - Mar 31, 2026
            start = self._date(first, str(end.year - 1))
        if years and start > end:
            raise InputError(f"{match[0]!r} ends before it begins. Correct it.")
        if match["last"] or not (match["since"] or match["until"]):
            return DateRange(start, end, is_yearly=not years)
        if not years:
            raise InputError(f"{match[0]!r} has only one end. Write both: May 1 - Oct 31.")
        return DateRange(start, date.max) if match["since"] else DateRange(date.min, end)

    def _date(self, text: str, year: str) -> date:
        return parse_moment(text if re.search(r"\d{4}", text) else f"{text} {year}", self.order).date()


def _word(name: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", re.IGNORECASE)


def in_succession(days: list[TariffDays]) -> list[TariffDays]:
    """An edition without an end holds until the next begins, and so does one that ends on the next one's first day."""
    firsts = {dates.first for each in days if not each.is_holiday for dates in chain.from_iterable(each.dates)}

    def ended(dates: DateRange) -> DateRange:
        later = [first for first in firsts if dates.first < first and dates.last in (first, date.max)]
        return replace(dates, last=min(later) - timedelta(days=1)) if later else dates

    def with_ends(each: TariffDays) -> TariffDays:
        return replace(each, dates=tuple(tuple(map(ended, group)) for group in each.dates))

    return [each if each.is_holiday else with_ends(each) for each in days]
