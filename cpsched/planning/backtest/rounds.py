"""The span of the prices, cut into rounds: of the same work each time, or of the runs in a log."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from itertools import count, islice, pairwise
from typing import NamedTuple

from cpsched.formats.logs import elapsed_minutes
from cpsched.formats.prices import read_prices
from cpsched.formats.site import Ratchet, billing_period_of, billing_periods
from cpsched.formats.values.clock import DAY_MINUTES, clock_at
from cpsched.model import InputError, Instance, Job, Schedule
from cpsched.model.exact import exact
from cpsched.model.spans import union
from cpsched.model.step_function import Piece
from cpsched.planning.backtest.runs import movable_runs, quiet_cuts, runs_by_round, with_runs
from cpsched.planning.problem import Problem
from cpsched.planning.savings import price_blind_baseline
from cpsched.settings import Settings

WEEK_DAYS = 7
HISTORY_DAYS = 42
"""How far a round's prices reach back. This is more than an estimate looks at."""
SAMPLED_ROUNDS = 14
"""The default length of a round is tried on so many, which is twice through the weekdays."""
LONGEST_DEFAULT_DAYS = 62
FAR_DAYS = 28
"""Dates that all lie further ahead than this, and than a round, were not written for the first round."""
FARTHEST_MINUTE = 10**7
"""A date beyond this means "never", and may not fit in a calendar."""


class PlanningMoment(NamedTuple):
    """A minute at which a round is planned, and the minute until which prices are known then."""

    minute: int
    known_until: int


@dataclass(frozen=True)
class Round:
    """Work that arrives together, and has to be done before the next round."""

    instance: Instance
    """At the true prices. Minute 0 is the round's arrival."""
    charges: tuple[int, ...]
    """For each of the instance's demand charges, its index among those of the whole span."""
    prices: tuple[Piece, ...]
    export_prices: tuple[Piece, ...]
    """Both reach back before the round."""
    moments: tuple[PlanningMoment, ...]
    billing_month: str
    """The one in which it arrives."""
    as_run: Schedule | None = None
    """What a log says was run. It may break rules."""

    @property
    def start(self) -> datetime:
        return _start(self.instance)

    @property
    def end(self) -> datetime:
        return clock_at(self.start, self.instance.horizon)


def for_first_round(problem: Problem, every: int | None) -> Problem:
    """The problem over the whole span, with its jobs dated for the first round."""
    whole = problem.instance
    weeks = _weeks_after_first_round(whole, every)
    if not weeks:
        return problem
    shift = f"{abs(weeks):,} week{'s' if abs(weeks) > 1 else ''} {'earlier' if weeks > 0 else 'later'}"
    return replace(
        problem,
        instance=replace(whole, jobs=_redated_jobs(whole, -WEEK_DAYS * weeks, _start(whole))),
        warnings=(*problem.warnings, f"the jobs' dates lie far from the first round, so they are taken {shift}"),
    )


def earlier_prices(whole: Instance, settings: Settings) -> list[Piece]:
    """What the price files hold before `--start`, for the estimates of the first rounds."""
    if not (settings.prices and settings.start):
        return []
    start = _start(whole)
    until_start = replace(settings, end=start.isoformat(), estimate=False, require_prices=None)
    # The reader refuses a start that lies before its files' first price. Then all that they hold will do.
    for first in (start - timedelta(days=HISTORY_DAYS)).isoformat(), None:
        try:
            periods = read_prices(settings.prices, replace(until_start, start=first), from_now=False).tariff.periods
        except InputError:
            continue
        history = Instance(periods, (), ())
        return _cut(_price_pieces(history, "price"), origin=history.horizon, earliest=-history.horizon, end=0)
    return []


def rounds_of(whole: Instance, earlier: Sequence[Piece], every: int, published: time) -> list[Round]:
    """Whole rounds of `every` days only. `earlier` are the prices before minute 0."""
    whole = _billed_by_period(whole)
    return _rounds(whole, earlier, published, ((*pair, None) for pair in _round_instances(whole, every)))


def logged_rounds(
    whole: Instance, as_run: Schedule, flexibility: int, earlier: Sequence[Piece], every: int, published: time
) -> list[Round]:
    """Of about `every` days each. Together they hold all of the log that lies in the span."""
    runs = movable_runs(whole, as_run, flexibility)
    cuts = quiet_cuts(runs, whole.horizon, every * DAY_MINUTES)
    site = replace(_billed_by_period(whole), jobs=())
    parts = (
        (arrival, *with_runs(site.finishing_by(end).starting_at(arrival), own, arrival))
        for (arrival, end), own in zip(pairwise(cuts), runs_by_round(runs, cuts), strict=True)
    )
    return _rounds(site, earlier, published, parts)


def _rounds(
    whole: Instance, earlier: Sequence[Piece], published: time, parts: Iterable[tuple[int, Instance, Schedule | None]]
) -> list[Round]:
    """From each one's minute of arrival, its instance, and what was run in it."""
    prices = [*earlier, *_price_pieces(whole, "price")]
    export_prices = _price_pieces(whole, "export_price")
    earliest = -HISTORY_DAYS * DAY_MINUTES
    months = billing_periods(whole, next((each for each in whole.demand_charges if each.period == "month"), None))
    rounds = []
    for arrival, instance, as_run in parts:
        horizon = instance.horizon
        charges = {
            index: charge for index, charge in enumerate(instance.demand_charges) if charge.spans_within(horizon)
        }
        rounds.append(
            Round(
                instance=replace(instance, demand_charges=tuple(charges.values())),
                charges=tuple(charges),
                prices=tuple(_cut(prices, arrival, earliest, horizon)),
                export_prices=tuple(_cut(export_prices, arrival, earliest, horizon)),
                moments=tuple(_planning_moments(instance, published)),
                billing_month=next(month.name for month in months if arrival < month.span[1]),
                as_run=as_run,
            )
        )
    return rounds


def ratchet_shares(whole: Instance, ratchet: Ratchet | None) -> dict[int, dict[int, float]]:
    """By the index of each monthly charge on all hours: the share that it bills of each earlier such charge's peak."""
    if ratchet is None:
        return {}
    whole = _billed_by_period(whole)
    months = {}
    for index, charge in enumerate(whole.demand_charges):
        period = billing_period_of(whole, charge)
        if not period.is_year and list(union(charge.spans_within(whole.horizon))) == [period.span]:
            months[index] = period.middle
    return {
        index: {other: ratchet.share(earlier, month) for other, earlier in months.items() if earlier < month}
        for index, month in months.items()
    }


def fewest_days(whole: Instance) -> int:
    """The shortest round in which the price-blind plan gets the work done, on whichever weekday it arrives."""
    for every in range(1, LONGEST_DEFAULT_DAYS + 1):
        sample = [instance for _, instance in islice(_round_instances(whole, every), SAMPLED_ROUNDS)]
        if sample and _mostly_get_done(sample):
            return every
    days = min(whole.horizon // DAY_MINUTES, LONGEST_DEFAULT_DAYS)
    raise InputError(
        f"a plan that ignores prices does not get the jobs done in {days} whole day(s); give prices for a longer span, "
        "choose the days with --every, or let `cpsched solve` say what does not fit"
    )


def _mostly_get_done(sample: Sequence[Instance]) -> bool:
    """Of more than seven rounds one may fail, as for a holiday. A closed weekend fails two."""
    failures_left = 1 if len(sample) > WEEK_DAYS else 0
    for instance in sample:
        baseline = price_blind_baseline(replace(instance, demand_charges=()))
        if baseline is None or baseline.verdict.skipped:
            if not failures_left:
                return False
            failures_left -= 1
    return True


def _weeks_after_first_round(whole: Instance, every: int | None) -> int:
    """By how many weeks the dates of a table that was written for another time lie after the first week."""
    dates = [minute for job in whole.jobs for minute in job.dates]
    if not dates:
        return 0
    is_past = max(dates) < 0 and any(job.due is not None or job.deadline is not None for job in whole.jobs)
    is_far_ahead = min(dates) > max(FAR_DAYS, every or 0) * DAY_MINUTES
    return (min(dates) - 1) // (WEEK_DAYS * DAY_MINUTES) if is_past or is_far_ahead else 0


def _redated_jobs(whole: Instance, days: int, arrival: datetime) -> tuple[Job, ...]:
    """The jobs with their dates that many days on, at the same time of day, in minutes from `arrival`."""

    def moved(minute: int) -> int:
        clock = clock_at(_start(whole), max(min(minute, FARTHEST_MINUTE), -FARTHEST_MINUTE))
        return elapsed_minutes(arrival, clock + timedelta(days=days))

    return tuple(job.retimed(moved) for job in whole.jobs)


def _billed_by_period(whole: Instance) -> Instance:
    """A charge that runs through several billing periods becomes one for each. What is paid counts in the first."""
    charges = []
    for charge in whole.demand_charges:
        paid_kw = charge.paid_kw
        for period in billing_periods(whole, charge):
            # Span by span, since the meter's intervals begin anew with each.
            spans = [part for span in charge.spans_within(whole.horizon) for part in period.share_of([span])]
            if spans:
                charges.append(replace(charge, spans=tuple(spans), paid_kw=paid_kw))
                paid_kw = 0.0
    return replace(whole, demand_charges=tuple(charges))


def _round_instances(whole: Instance, every: int) -> Iterator[tuple[int, Instance]]:
    """Each whole round's minute of arrival, and its instance."""
    start = _start(whole)
    for days in count(0, every):
        arrival = elapsed_minutes(start, start + timedelta(days=days))
        end = elapsed_minutes(start, start + timedelta(days=days + every))
        if end > whole.horizon:
            return
        instance = whole.finishing_by(end).starting_at(arrival)
        yield arrival, replace(instance, jobs=_redated_jobs(whole, days, _start(instance)))


def _planning_moments(instance: Instance, published: time) -> Iterator[PlanningMoment]:
    """The arrival, then each publication that brings prices of the round."""
    start = _start(instance)
    midnight = time()

    def minute_at(day: int, clock: time) -> int:
        return elapsed_minutes(start, datetime.combine(start.date() + timedelta(days=day), clock, start.tzinfo))

    day = 1 if minute_at(0, published) <= 0 else 0  # of the next publication
    yield PlanningMoment(0, known_until=minute_at(day + 1, midnight))
    while minute_at(day + 1, midnight) < instance.horizon:
        yield PlanningMoment(minute_at(day, published), known_until=minute_at(day + 2, midnight))
        day += 1


def _price_pieces(instance: Instance, key: str) -> list[Piece]:
    """Each period's `price` or `export_price`."""
    periods = zip(instance.boundaries, instance.periods, strict=False)
    return [(start, start + period.minutes, exact(getattr(period, key))) for start, period in periods]


def _cut(pieces: Sequence[Piece], origin: int, earliest: int, end: int) -> list[Piece]:
    """In minutes from `origin`, what lies between `earliest` and `end`."""
    cut = ((max(first - origin, earliest), min(last - origin, end), value) for first, last, value in pieces)
    return [(first, last, value) for first, last, value in cut if first < last]


def _start(instance: Instance) -> datetime:
    assert instance.start
    return instance.start
