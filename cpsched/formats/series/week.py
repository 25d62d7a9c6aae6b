"""A tariff's rates by weekday and time of day, laid over the minutes of the week and repeated over the planned span."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from itertools import chain, groupby

from cpsched.formats.series.request import SeriesRequest
from cpsched.formats.series.tariff_days import TariffDays
from cpsched.formats.series.timeline import Interval, time_text
from cpsched.formats.values.clock import DAY_MINUTES, minute_of_day, moment_at, wall_stretches
from cpsched.model import InputError, Span

UNDATED = "a time-of-use tariff has no dates of its own"
_WEEK_MINUTES = 7 * DAY_MINUTES
_DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_HALF_YEAR_DAYS = 183
_NO_RATE = -1

DayValues = Callable[[date], Sequence[float | None]]
"""From a day to the value in each of its wall-clock minutes."""
InForce = tuple[int, ...]
"""The indices of the rates that hold on a date."""


@dataclass(frozen=True)
class Rate:
    """A value that holds on some days, from one minute after midnight to another."""

    start: int
    end: int
    """Past 1,440 if it crosses midnight."""
    days: TariffDays
    value: float
    row_number: int
    is_fallback: bool = False
    """It holds at all other times."""


@dataclass(frozen=True)
class _Weeks:
    """One way to read the rates."""

    values: dict[InForce, list[float | None]]
    """The value in each minute from Monday 00:00, for each set of rates that share a date."""
    overrides: set[tuple[int, int]]
    """The numbers of a row, and of a wider one that it overrides."""

    @property
    def misfit(self) -> tuple[int, int]:
        """The minutes without a value, and then the overrides."""
        return sum(week.count(None) for week in self.values.values()), len(self.overrides)


def repeated(day_values: DayValues, start: int, end: int, zone: tzinfo | None, noun: str) -> list[Interval]:
    """From one epoch minute to another, on the wall clock of `zone`."""
    minutes: list[float | None] = []
    for _, wall, length in wall_stretches(moment_at(start, zone), end - start):
        first = minute_of_day(wall)
        minutes += day_values(wall.date())[first : first + length]
    intervals = []
    for value, run in groupby(minutes):
        stop = start + len(list(run))
        if value is None:
            hole = f"{moment_at(start, zone):%A} {time_text(start, zone)} to {time_text(stop, zone)}"
            raise InputError(f"it has no {noun} from {hole}. Add a row for those hours.")
        intervals.append(Interval(start, stop, value))
        start = stop
    return intervals


def lay_out(rates: list[Rate], first: date, last: date, request: SeriesRequest) -> DayValues:
    # Where rows have seasons, a whole year around the plan shows which of two is the narrower.
    margin = 0 if all(rate.days == TariffDays(rate.days.weekdays) for rate in rates) else _HALF_YEAR_DAYS
    dates = [first + timedelta(ahead) for ahead in range(-margin, (last - first).days + margin + 1)]
    indices_by_days = defaultdict(list)
    for index, rate in enumerate(rates):
        indices_by_days[rate.days].append(index)
    date_bits = dict.fromkeys(indices_by_days, 0)
    in_force: dict[date, InForce] = {}
    for position, day in enumerate(dates):
        holding = [days for days in indices_by_days if days.has_date(day)]
        in_force[day] = tuple(chain.from_iterable(indices_by_days[days] for days in holding))
        for days in holding:
            date_bits[days] |= 1 << position
    weeks = _best_weeks(rates, [date_bits[rate.days] for rate in rates], dict.fromkeys(in_force.values()), request)

    def day_values(day: date) -> list[float | None]:
        midnight = day.weekday() * DAY_MINUTES
        minutes = weeks.values[in_force[day]][midnight : midnight + DAY_MINUTES]
        return [request.quantity.blank if value is None else value for value in minutes]

    return day_values


def _best_weeks(rates: list[Rate], date_bits: list[int], sets: Iterable[InForce], request: SeriesRequest) -> _Weeks:
    """`Mon-Fri 22:00-06:00` may end on Saturday morning or begin on Monday's: take the reading that fits the rest."""
    readings = []
    clashes = []
    crosses_midnight = any(rate.end > DAY_MINUTES for rate in rates)
    for runs_on in (True, False) if crosses_midnight else (True,):
        try:
            readings.append(_weeks(rates, date_bits, sets, runs_on))
        except InputError as clash:
            clashes.append(clash)
    if not readings:
        raise clashes[-1]
    best = min(readings, key=lambda weeks: weeks.misfit)
    if any(other.misfit == best.misfit and other.values != best.values for other in readings):
        request.warn("Hours that cross midnight are read as running on into the day after each day named.")
    if best.overrides:
        pairs = ", ".join(f"row {narrow} over row {wide}" for narrow, wide in sorted(best.overrides)[:5])
        request.warn(f"Where one row's hours lie within another's, the narrower row holds: {pairs}.")
    return best


def _weeks(rates: list[Rate], date_bits: list[int], sets: Iterable[InForce], runs_on: bool) -> _Weeks:
    """Wide rates first and holidays last. Any other may cover a rate only if it lies wholly within that one.

    Each rate's dates and its minutes of the week are the bits of an integer, so that "within" is one operation.
    """
    spans = [_spans_in_week(rate, runs_on) for rate in rates]
    minute_bits = list(map(_bits, spans))
    sizes = [minutes.bit_count() * dates.bit_count() for minutes, dates in zip(minute_bits, date_bits, strict=True)]
    layers = [(rate.days.is_holiday, not rate.is_fallback) for rate in rates]
    weeks = _Weeks({}, set())

    def lies_within(inner: int, outer: int) -> bool:
        sticks_out = minute_bits[inner] & ~minute_bits[outer] or date_bits[inner] & ~date_bits[outer]
        return not sticks_out and sizes[inner] != sizes[outer]

    for in_force in sets:
        holders = [_NO_RATE] * _WEEK_MINUTES
        for index in sorted(in_force, key=lambda index: (layers[index], -sizes[index])):
            for start, end in spans[index]:
                for other in set(holders[start:end]) - {_NO_RATE}:
                    if rates[other].value == rates[index].value or layers[other] != layers[index]:
                        continue
                    if not lies_within(index, other):
                        raise _clash(rates[index], rates[other], holders.index(other, start))
                    weeks.overrides.add((rates[index].row_number, rates[other].row_number))
                holders[start:end] = [index] * (end - start)
        weeks.values[in_force] = [None if holder == _NO_RATE else rates[holder].value for holder in holders]
    return weeks


def _spans_in_week(rate: Rate, runs_on: bool) -> list[Span]:
    """Its hours past midnight lie on the next day if it `runs_on`, and otherwise on the morning of its own."""
    spans = []
    for day in sorted(rate.days.weekdays):
        spans.append((day * DAY_MINUTES + rate.start, day * DAY_MINUTES + min(rate.end, DAY_MINUTES)))
        if rate.end > DAY_MINUTES:
            midnight = (day + runs_on) % 7 * DAY_MINUTES
            spans.append((midnight, midnight + rate.end - DAY_MINUTES))
    return spans


def _bits(spans: list[Span]) -> int:
    return sum((1 << end) - (1 << start) for start, end in spans)


def _clash(one: Rate, other: Rate, week_minute: int) -> InputError:
    day, minute = divmod(week_minute, DAY_MINUTES)
    first, second = sorted((one.row_number, other.row_number))
    return InputError(
        f"rows {first} and {second} overlap: they give different prices for {_DAY_NAMES[day]} "
        f"{minute // 60:02}:{minute % 60:02}. Correct their hours, or name the weekdays, months or dates of each."
    )
