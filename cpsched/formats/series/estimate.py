"""Values that are not known, from the same hours of like days. It sees only the history that it is given."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cache, partial
from itertools import groupby
from operator import itemgetter

from cpsched.formats.values.clock import DAY_MINUTES, MINUTE, clock_at, minute_of_day, wall_stretches
from cpsched.model import InputError
from cpsched.model.exact import exact
from cpsched.model.step_function import ZERO, Piece

DAYS_AVERAGED = 8
"""One day alone passes its wind and its outages on; many lag behind the season."""
DAYS_SEARCHED = 35
_FRIDAY = 4
_START = itemgetter(0)
_END = itemgetter(1)


def like_days(known: Sequence[Piece], origin: datetime, first: int, after: int) -> list[Piece]:
    """Each minute from `first` to `after` is the mean of its time of day on the nearest like days that have one.

    Like days are working days, Saturdays or Sundays. Failing those, the other weekend day will do, and then any.
    Minutes count from `origin`. The known pieces are in order of time, and may have holes between them.
    """
    profile = cache(partial(_day_profile, known, origin))

    @cache
    def mean_profile(days: tuple[date, ...], unlikeness: tuple[int, ...]) -> list[Decimal | None]:
        mean = cache(partial(_mean_of_likest, unlikeness))
        return [mean(values) for values in zip(*map(profile, days), strict=True)]

    pieces = []
    for offset, wall, length in wall_stretches(clock_at(origin, first), after - first):
        minute = first + offset
        day = wall.date()
        days = sorted(_days_near(known, origin, minute), key=lambda other: (_unlikeness(day, other), abs(day - other)))
        means = mean_profile(tuple(days), tuple(_unlikeness(day, other) for other in days))
        clock = minute_of_day(wall)
        for value, run in groupby(means[clock : clock + length] or [None]):
            if value is None:
                clock_time = f"{clock_at(origin, minute):%H:%M}"
                raise InputError(f"no day has a value for {clock_time} to estimate from. Give at least one whole day.")
            end = minute + len(list(run))
            pieces.append((minute, end, value))
            minute = end
    return pieces


def estimate_errors(
    known: Sequence[Piece], origin: datetime, minute: int, interval: int
) -> dict[date, list[float | None]]:
    """For each day near `minute` and each interval of it: by how much it exceeds its estimate from the other days."""
    means = {}
    for day in _days_near(known, origin, minute):
        profile = _day_profile(known, origin, day)
        parts = (
            [value for value in profile[at : at + interval] if value is not None]
            for at in range(0, DAY_MINUTES, interval)
        )
        means[day] = [sum(part, ZERO) / len(part) if part else None for part in parts]
    errors = {}
    for day, own in means.items():
        others = sorted(means.keys() - {day}, key=lambda other: (_unlikeness(day, other), abs(day - other), other))
        mean = partial(_mean_of_likest, tuple(_unlikeness(day, other) for other in others))
        estimates = map(mean, zip(*map(means.__getitem__, others), strict=True))
        pairs = zip(own, estimates, strict=False)
        errors[day] = [
            None if value is None or estimate is None else float(value - estimate) for value, estimate in pairs
        ]
    return errors


def _days_near(known: Sequence[Piece], origin: datetime, minute: int) -> list[date]:
    """The days around the known minute that lies nearest to `minute`."""
    if not known:
        return []
    index = bisect_left(known, minute, key=_END)
    nearby = [min(max(minute, start), end - 1) for start, end, _ in known[max(index - 1, 0) : index + 1]]
    nearest = min(nearby, key=lambda other: abs(other - minute))
    first = clock_at(origin, max(nearest - DAYS_SEARCHED * DAY_MINUTES, _START(known[0]))).date()
    last = clock_at(origin, min(nearest + DAYS_SEARCHED * DAY_MINUTES, _END(known[-1]) - 1)).date()
    return [first + timedelta(days=ahead) for ahead in range((last - first).days + 1)]


def _unlikeness(day: date, other: date) -> int:
    """0 for days of one kind, 1 for a Saturday and a Sunday, and 2 for a working day and one of the weekend."""
    kinds = {max(day.weekday(), _FRIDAY), max(other.weekday(), _FRIDAY)}
    if len(kinds) == 1:
        return 0
    return 2 if _FRIDAY in kinds else 1


def _day_profile(known: Sequence[Piece], origin: datetime, day: date) -> list[Decimal | None]:
    """The value in each minute of a day's wall clock."""
    values: list[Decimal | None] = [None] * DAY_MINUTES
    # A day that may have 25 hours lies within two hours of where days of 24 would put it.
    earliest = (datetime.combine(day, time()) - origin.replace(tzinfo=None)) // MINUTE - 120
    for offset, wall, length in wall_stretches(clock_at(origin, earliest), DAY_MINUTES + 240):
        if wall.date() != day:
            continue
        first = earliest + offset
        after = first + length
        shift = minute_of_day(wall) - first
        for start, end, value in known[bisect_right(known, first, key=_END) : bisect_left(known, after, key=_START)]:
            start, end = max(start, first), min(end, after)
            values[start + shift : end + shift] = [value] * (end - start)
    return values


def _mean_of_likest(unlikeness: tuple[int, ...], values: tuple[Decimal | None, ...]) -> Decimal | None:
    found = [(rank, value) for rank, value in zip(unlikeness, values, strict=True) if value is not None]
    if not found:
        return None
    best_rank, _ = found[0]
    likest = [value for rank, value in found[:DAYS_AVERAGED] if rank == best_rank]
    return exact(round(float(sum(likest)) / len(likest), 8))
