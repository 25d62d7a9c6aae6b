"""Real prices for the plants: the German day-ahead prices of 2024. CC BY 4.0, Bundesnetzagentur | SMARD.de."""

from datetime import datetime, timedelta, timezone
from decimal import Decimal
from functools import cache

from cpsched.formats.examples import examples_folder
from cpsched.model import Period

_NEW_YEAR = datetime(2024, 1, 1, tzinfo=timezone(timedelta(hours=1)))
_FIRST_DAY = datetime(2024, 4, 1, tzinfo=timezone(timedelta(hours=2)))
"""Plants keep summer time, so that each of their days has 24 hours."""
_START_DAYS = 175
DAYS_OF_PRICES = 100
"""From the last day on which a plant may start to the end of the year."""


@cache
def start_days() -> tuple[datetime, ...]:
    """Midnight of each Monday to Thursday from April to September that has a negative price, or whose next day has."""
    days = (_FIRST_DAY + timedelta(days=day) for day in range(_START_DAYS))
    return tuple(day for day in days if day.weekday() < 4 and min(_prices_from(day, hours=48)) < 0)


def hourly_periods(start: datetime, days: int, fee: Decimal) -> list[Period]:
    return [Period(60, float(price + fee)) for price in _prices_from(start, 24 * days)]


def _prices_from(start: datetime, hours: int) -> list[Decimal]:
    first = (start - _NEW_YEAR) // timedelta(hours=1)
    return _year()[first : first + hours]


@cache
def _year() -> list[Decimal]:
    """EUR per kWh. The file has a row for each hour, so it needs none of the price reader's start-up."""
    rows = (examples_folder() / "prices-2024.csv").read_text(encoding="utf-8").splitlines()[1:]
    return [Decimal(row.split(",")[1]) / 1000 for row in rows]
