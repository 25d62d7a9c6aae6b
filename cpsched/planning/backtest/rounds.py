"""The span of the prices, cut into rounds of the same work."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from itertools import count, islice, takewhile

from cpsched.formats.prices import price_function
from cpsched.formats.site import billing_periods
from cpsched.formats.values.clock import clock_at
from cpsched.model import InputError, Instance, Job
from cpsched.model.step_function import Piece
from cpsched.planning.savings import price_blind_baseline

DAY_MINUTES, WEEK_DAYS = 24 * 60, 7
HISTORY_DAYS = 42
"""More than an estimate looks back."""
SAMPLED_ROUNDS = 14
"""Twice through the weekdays. One of them may fail, as for a holiday; a closed weekend fails two."""
LONGEST_DEFAULT_DAYS = 62
FAR_DAYS = 28
"""Dates that all lie further ahead than this, and than a round, were not written for the first round."""


@dataclass(frozen=True)
class Round:
    instance: Instance
    """At the true prices. Minute 0 is the round's arrival."""
    charges: tuple[int, ...]
    """Which of the whole span's demand charges the instance's are."""
    prices: tuple[Piece, ...]
    export_prices: tuple[Piece, ...]
    """Both reach back before the round."""
    moments: tuple[tuple[int, int], ...]
    """Each minute at which it is planned, with the minute until which prices are known then."""

    @property
    def start(self) -> datetime:
        return _start(self.instance)

    @property
    def end(self) -> datetime:
        return clock_at(self.start, self.instance.horizon)


def rounds_of(whole: Instance, earlier: Sequence[Piece], every: int, published: time) -> list[Round]:
    """Whole rounds only. `earlier` are the prices before minute 0."""
    prices = [*earlier, *price_function(whole.periods).pieces()]
    exports = list(price_function([replace(period, price=period.export_price) for period in whole.periods]).pieces())
    rounds = []
    for first, instance in _instances(whole, every):
        charges = {at: c for at, c in enumerate(instance.demand_charges) if c.spans_within(instance.horizon)}
        histories = (_from(first, steps, instance.horizon) for steps in (prices, exports))
        own = replace(instance, demand_charges=tuple(charges.values()))
        rounds.append(Round(own, tuple(charges), next(histories), next(histories), tuple(_moments(own, published))))
    return rounds


def fewest_days(whole: Instance) -> int:
    """In which the price-blind plan gets a round done, on whichever weekday it arrives."""
    for every in range(1, LONGEST_DEFAULT_DAYS + 1):
        sample = [instance for _, instance in islice(_instances(whole, every), SAMPLED_ROUNDS)]
        failures = (instance for instance in sample if not _gets_done(instance))
        if sample and next(islice(failures, int(len(sample) > WEEK_DAYS), None), None) is None:
            return every
    days = min(whole.horizon // DAY_MINUTES, LONGEST_DEFAULT_DAYS)
    raise InputError(
        f"a plan that ignores prices does not get the jobs done in {days} whole day(s); give prices for a longer span, "
        "choose the days with --every, or let `cpsched solve` say what does not fit"
    )


def weeks_to_first_round(whole: Instance, every: int | None) -> int:
    """By how many weeks the dates of a table that was written for another time lie after the first week."""
    ends = [minute for job in whole.jobs for minute in job.dates]
    is_past = any(job.dates != (job.release,) for job in whole.jobs if job.dates) and max(ends) < 0
    if ends and (is_past or min(ends) > max(FAR_DAYS, every or 0) * DAY_MINUTES):
        return (min(ends) - 1) // (WEEK_DAYS * DAY_MINUTES)
    return 0


def dated_for(whole: Instance, days: int, arrival: datetime) -> tuple[Job, ...]:
    """The jobs with their dates that many days on, at the same time of day, in minutes from `arrival`."""

    def move(minute: int) -> int:
        near = max(min(minute, 10**7), -(10**7))  # a date for "never" lies outside any calendar
        return _minutes_until(clock_at(_start(whole), near) + timedelta(days=days), arrival)

    return tuple(job.retimed(move) for job in whole.jobs)


def billed_monthly(whole: Instance) -> Instance:
    """A charge that runs through several months becomes one for each. What is paid so far counts in the first."""
    charges = []
    for charge in whole.demand_charges:
        shares = filter(None, (month.share_of(charge.spans_within(whole.horizon)) for month in billing_periods(whole)))
        for number, spans in enumerate(shares):
            charges.append(replace(charge, spans=tuple(spans), paid_kw=0.0 if number else charge.paid_kw))
    return replace(whole, demand_charges=tuple(charges))


def _instances(whole: Instance, every: int) -> Iterator[tuple[int, Instance]]:
    start = _start(whole)
    for days in count(0, every):
        first, end = (_minutes_until(start + timedelta(days=ahead), start) for ahead in (days, days + every))
        if end > whole.horizon:
            return
        instance = whole.finishing_by(end).starting_at(first)
        yield first, replace(instance, jobs=dated_for(whole, days, _start(instance)))


def _gets_done(instance: Instance) -> bool:
    baseline = price_blind_baseline(replace(instance, demand_charges=()))
    return baseline is not None and not baseline.verdict.skipped


def _moments(instance: Instance, published: time) -> Iterator[tuple[int, int]]:
    """The arrival, then each publication that brings prices of the round."""
    start = _start(instance)

    def at(days: int, clock: time) -> int:
        return _minutes_until(datetime.combine(start.date() + timedelta(days=days), clock, start.tzinfo), start)

    first = int(at(0, published) <= 0)
    yield 0, at(first + 1, time())
    for day in takewhile(lambda day: at(day + 1, time()) < instance.horizon, count(first)):
        yield at(day, published), at(day + 2, time())


def _from(first: int, steps: Sequence[Piece], horizon: int) -> tuple[Piece, ...]:
    earliest = -HISTORY_DAYS * DAY_MINUTES
    cut = ((max(start - first, earliest), min(end - first, horizon), value) for start, end, value in steps)
    return tuple((start, end, value) for start, end, value in cut if start < end)


def _minutes_until(moment: datetime, start: datetime) -> int:
    """Unlike a time that a user types, one that the clocks skip or repeat is not refused."""
    seconds = (moment - start).total_seconds() if start.tzinfo is None else moment.timestamp() - start.timestamp()
    return round(seconds / 60)


def _start(instance: Instance) -> datetime:
    assert instance.start
    return instance.start
