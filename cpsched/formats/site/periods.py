"""The billing periods of a demand charge, and its meter's intervals on the clock."""

from calendar import monthrange
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import groupby

from cpsched.formats.values.clock import clock_at, minute_of_day, wall_stretches
from cpsched.model import DemandCharge, Instance, Span
from cpsched.model.spans import intersection, union


@dataclass(frozen=True)
class BillingPeriod:
    """A month or a year, of which the plan covers `span`. In an instance without a start it has no dates."""

    span: Span
    is_year: bool = False
    begins: datetime | None = None
    """The clock at the span's first minute."""
    opens: datetime | None = None
    """The first minute of the whole period."""
    closes: datetime | None = None
    """The first minute of the next one."""

    @property
    def name(self) -> str:
        if not (self.opens and self.closes):
            return ""
        if self.opens.day == self.closes.day == 1:
            return f"{self.opens:%Y}" if self.is_year else f"{self.opens:%B %Y}"
        last = self.closes - timedelta(days=1)
        return f"{self.opens.day} {self.opens:%b} to {last.day} {last:%b %Y}"

    @property
    def minutes(self) -> int:
        return self.span[1] - self.span[0]

    @property
    def days(self) -> int:
        """Of the whole period."""
        assert self.opens and self.closes
        return (self.closes - self.opens).days

    @property
    def middle(self) -> datetime:
        """Its month is the one whose season the period is billed in."""
        assert self.opens
        return self.opens + timedelta(days=self.days // 2)

    def share_of(self, spans: Iterable[Span]) -> list[Span]:
        return intersection(union(spans), [self.span])


def billing_periods(instance: Instance, charge: DemandCharge | None = None) -> list[BillingPeriod]:
    """Those of this charge's kind that the horizon touches; without a charge, the calendar months."""
    is_year = charge is not None and charge.period == "year"
    if instance.start is None:
        return [BillingPeriod((0, instance.horizon), is_year)]
    billing_day = charge.billing_day if charge else 1
    periods = []
    days = wall_stretches(instance.start, instance.horizon)
    for bounds, group in groupby(days, key=lambda stretch: _bounds(stretch[1], billing_day, is_year)):
        stretches = list(group)
        first, begins, _ = stretches[0]
        last, _, length = stretches[-1]
        periods.append(BillingPeriod((first, last + length), is_year, begins, *bounds))
    return periods


def billing_period_of(instance: Instance, charge: DemandCharge) -> BillingPeriod:
    """The one in which the charge first applies."""
    first, _ = min(charge.spans_within(instance.horizon), default=(0, 0))
    return next(period for period in billing_periods(instance, charge) if first < period.span[1])


def _bounds(wall: datetime, billing_day: int, is_year: bool) -> tuple[datetime, datetime]:
    """When the period around a moment opens and closes. A month that lacks the billing day has it on its last."""

    def opening(months_on: int) -> datetime:
        year, month = divmod(12 * wall.year + wall.month - 1 + months_on, 12)
        _, last_day = monthrange(year, month + 1)
        return datetime(year, month + 1, min(billing_day, last_day), tzinfo=wall.tzinfo)

    opens, length = (1 - wall.month, 12) if is_year else (0, 1)
    if wall < opening(opens):
        opens -= length
    return opening(opens), opening(opens + length)


def on_meter_clock(instance: Instance) -> Instance:
    """An instance file whose start lies between two of the meter's ticks. Spans that begin later stay as written."""
    charges = (with_ticks_on_clock(charge, instance, until=0) for charge in instance.demand_charges)
    return replace(instance, demand_charges=tuple(charges))


def with_ticks_on_clock(charge: DemandCharge, instance: Instance, until: int) -> DemandCharge:
    """A span is cut into intervals from its own start, so each that starts by `until` is split at the next tick."""
    stated = charge.spans_within(instance.horizon)
    spans = []
    for first, end in stated:
        clock = minute_of_day(clock_at(instance.start, first)) if instance.start else first
        tick = first + -clock % (charge.step_minutes or charge.interval_minutes)
        spans += [(first, tick), (tick, end)] if first < tick < end and first <= until else [(first, end)]
    return charge if spans == stated else replace(charge, spans=tuple(spans))
