"""A plant while it is being drawn: the machines, jobs and prices that every plant begins with.

The prices are the German day-ahead prices of 2024. CC BY 4.0, Bundesnetzagentur | SMARD.de.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from functools import cache

from cpsched.formats.storage import examples_folder
from cpsched.model import DemandCharge, Job, Machine, Option, Period, Resource, Schedule, Span
from cpsched.study.generator.draws import Draws, Range

DAY = 24 * 60
TWO_SHIFTS: Span = (6 * 60, 22 * 60)
MOST_OPTIONS = 6
GRID_FEE = Decimal("0.08")
_NEW_YEAR = datetime(2024, 1, 1, tzinfo=timezone(timedelta(hours=1)))
_FIRST_DAY = datetime(2024, 4, 1, tzinfo=timezone(timedelta(hours=2)))
"""Plants keep summer time, so that each of their days has 24 hours."""
_START_DAYS = 175
DAYS_OF_PRICES = 100
"""From the last day on which a plant may start to the end of the year."""


@dataclass
class PlantDraft:
    """The parts of an instance, which each family's rules then change in place."""

    draws: Draws
    resolution: int
    """Every time is a multiple of these minutes."""
    days: int
    machines: list[Machine]
    rated_kw: list[int]
    """The rated power of each machine."""
    jobs: list[Job]
    periods: tuple[Period, ...] = ()
    demand_charges: tuple[DemandCharge, ...] = ()
    staffed_daily: Span | None = None
    power_cap_kw: int | None = None
    setters: int | None = None
    resources: tuple[Resource, ...] = ()
    witness: Schedule = ()

    def minutes(self, low: int, high: int) -> int:
        """A random duration at the plant's resolution."""
        return self.rounded(self.draws.whole(low, high))

    def rounded(self, minutes: int) -> int:
        return (minutes + self.resolution // 2) // self.resolution * self.resolution

    def daily(self, span: Span) -> tuple[Span, ...]:
        return tuple((day * DAY + span[0], day * DAY + span[1]) for day in range(self.days))


def draw_shop(draws: Draws, resolution: int, days: int, machines: int, jobs: int, processing: Range) -> PlantDraft:
    """A machine is quick or slow and large or small; a job is long or short and heavy or light on any of them."""
    rated_kw = [draws.whole(25, 110) for _ in range(machines)]
    time_percent = [draws.whole(85, 115) for _ in range(machines)]
    shop = PlantDraft(draws, resolution, days, [Machine(f"M{i + 1}") for i in range(machines)], rated_kw, [])

    def option(i: int, minutes: int, load_percent: int) -> Option:
        return Option(
            shop.machines[i].name,
            processing_minutes=shop.rounded(draws.percent_of(minutes * time_percent[i] / 100, 90, 110)),
            processing_kw=draws.percent_of(rated_kw[i] * load_percent / 100, 90, 110),
            setup_minutes=shop.minutes(10, 40),
            setup_kw=draws.percent_of(rated_kw[i], 10, 35),
        )

    for j in range(jobs):
        minutes = draws.whole(*processing)
        load_percent = draws.whole(50, 90)
        wanted = draws.whole(min(2, machines), min(MOST_OPTIONS, machines))
        able = {j % machines}
        while len(able) < wanted:
            able.add(draws.whole(0, machines - 1))
        shop.jobs.append(Job(f"J{j + 1}", tuple(option(i, minutes, load_percent) for i in sorted(able))))
    return shop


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
