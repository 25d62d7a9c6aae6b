"""Demand charges: their billing periods, the meter's intervals, and the peaks that are paid for already."""

import re
from calendar import isleap, monthrange
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from fractions import Fraction
from itertools import groupby

from cpsched.formats.remarks import Remarks
from cpsched.formats.storage import at_place
from cpsched.formats.values import TimeAxis, parse_minutes, parse_number, parse_spans
from cpsched.formats.values.clock import DAY_MINUTES, clock_at, minute_of, minute_of_day, wall_stretches
from cpsched.model import DemandCharge, InputError, Instance, Span, limits
from cpsched.model.requirements import shown
from cpsched.model.spans import intersection, union
from cpsched.settings import Settings

USUAL_INTERVAL_MINUTES = 15
_MOST_FLAGS = 50
_LONGEST_FLAG = 600
_NUMBER = r"(?P<number>[-+]?[\d.,]*\d(?:e[-+]?\d+)?)"
_PER = r" ?(?:/|per )"
_PERIOD = rf"(?:(?:{_PER}|[ -]) ?(?P<period>month|year))?"
_CHARGE = re.compile(
    rf"[€$£]? ?{_NUMBER}(?: ?[€$£]| ?[a-z]{{3}}(?={_PER}))?(?:{_PER} ?kW\b)?{_PERIOD}(?: (?P<hours>.+))?", re.IGNORECASE
)
_PEAK = re.compile(rf"{_NUMBER}(?: ?(?P<prefix>[kM])W)?{_PERIOD}(?P<always> always)?(?: (?P<hours>.+))?", re.IGNORECASE)


@dataclass(frozen=True)
class BillingPeriod:
    """As much of a calendar month or year as the plan covers."""

    span: Span
    begins: datetime | None = None
    """The clock at the span's first minute."""
    name: str = ""
    is_year: bool = False

    @property
    def minutes(self) -> int:
        return self.span[1] - self.span[0]

    @property
    def days(self) -> int:
        """Of the whole month or year."""
        assert self.begins
        if self.is_year:
            return 366 if isleap(self.begins.year) else 365
        return monthrange(self.begins.year, self.begins.month)[1]

    @property
    def opens(self) -> datetime | None:
        """The first minute of the whole month or year."""
        if self.begins is None:
            return None
        return self.begins.replace(month=1 if self.is_year else self.begins.month, day=1, hour=0, minute=0, fold=0)

    def share_of(self, spans: Iterable[Span]) -> list[Span]:
        return intersection(union(spans), [self.span])


def billing_periods(instance: Instance, *, yearly: bool = False) -> list[BillingPeriod]:
    """An instance without a start lies in one."""
    if instance.start is None:
        return [BillingPeriod((0, instance.horizon), is_year=yearly)]
    name_format = "%Y" if yearly else "%B %Y"
    periods = []
    days = wall_stretches(instance.start, instance.horizon)
    for name, group in groupby(days, key=lambda stretch: stretch[1].strftime(name_format)):
        stretches = list(group)
        first, begins, _ = stretches[0]
        last, _, length = stretches[-1]
        periods.append(BillingPeriod((first, last + length), begins, name, yearly))
    return periods


@dataclass(frozen=True)
class _PaidPeak:
    """One value of --peak-so-far."""

    text: str
    kw: float
    hours: str | None
    """Those in which it was seen, if not all."""
    period: str | None
    """`month` or `year`, if it says which."""
    is_floor: bool
    """A contracted level or a ratchet, which is paid in every billing period."""


@dataclass(frozen=True)
class MeteredCharge:
    """A demand charge, and whether its peak so far is still open."""

    charge: DemandCharge
    lacks_peak: bool = False
    question: str | None = None
    """What to ask, unless a previous plan brings the peak."""


class DemandMeter:
    """What the flags say about how the site's peaks are measured, and which of them are paid for already.

    A peak counts only for charges on the same hours: the month's highest says nothing about the evening's.
    """

    def __init__(self, instance: Instance, settings: Settings, axis: TimeAxis, remarks: Remarks) -> None:
        self.instance = instance
        self.axis = axis
        self.interval_minutes = _interval_minutes(settings.meter_interval)
        self._remarks = remarks
        self._peaks = [_paid_peak(text, axis) for text in _repeated("--peak-so-far", settings.peak_so_far)]
        self._used: set[_PaidPeak] = set()
        self._used_by_months: set[_PaidPeak] = set()

    @property
    def has_floor(self) -> bool:
        return any(peak.is_floor for peak in self._peaks)

    def charge(
        self,
        price: float,
        name: str,
        period: BillingPeriod,
        spans: Sequence[Span],
        hours: str | None,
        usual_minutes: int | None = None,
    ) -> MeteredCharge:
        """A charge over `spans` of the plan, which are `hours` as --peak-so-far would name them, or all hours."""
        minutes = self.interval_minutes or usual_minutes or USUAL_INTERVAL_MINUTES
        aligned = _on_meter_clock(spans, self.instance.start, minutes)
        peaks = self._peaks_in(hours, period)
        charge = DemandCharge(
            price=price,
            interval_minutes=minutes,
            spans=None if aligned == ((0, self.instance.horizon),) else aligned,
            paid_kw=max((peak.kw for peak in peaks), default=0.0),
            name=", ".join(filter(None, (name, period.name))),
        )
        lacks_peak = self._lacks_peak(peaks, period)
        # Whoever gives a floor has said what is paid anyway.
        is_open = lacks_peak and not peaks and self._has_begun(hours, period)
        return MeteredCharge(charge, lacks_peak, _peak_question(hours, period) if is_open else None)

    def paid_kw(self, period: BillingPeriod) -> float:
        """Of all hours."""
        return max((peak.kw for peak in self._peaks_in(None, period)), default=0.0)

    def restated_charges(self) -> list[MeteredCharge]:
        """An instance file's own charges, as written but for what the flags say. The file speaks for their peaks."""
        months = billing_periods(self.instance)
        restated = []
        for charge in self.instance.demand_charges:
            charge = replace(charge, interval_minutes=self.interval_minutes or charge.interval_minutes)
            spans = union(charge.spans_within(self.instance.horizon))
            if not spans:
                restated.append(MeteredCharge(charge))
                continue
            month = next(month for month in months if spans[0][0] < month.span[1])
            own = month.share_of(spans)
            alike = [peak for peak in self._peaks if month.share_of(_spans_of(peak.hours, self.axis)) == own]
            peaks = self._in_force(alike, month)
            paid_kw = max([charge.paid_kw, *(peak.kw for peak in peaks)])
            restated.append(MeteredCharge(replace(charge, paid_kw=paid_kw), self._lacks_peak(peaks, month)))
        return restated

    def remark_on_unused_peaks(self) -> None:
        for peak in self._peaks:
            if peak in self._used or not peak.kw:
                continue
            flag = f"--peak-so-far {shown(peak.text)}"
            if peak.is_floor and peak.hours is None:
                remedy = f'add the hours of the charge, as in --peak-so-far "{peak.text} Mon-Fri 16:00-21:00"'
                self._remarks.ask(f"{flag} is for a demand charge on all hours, and there is none; {remedy}")
            else:
                self._remarks.warn(f"{flag} has no effect, as no demand charge in the plan has the same hours")

    def _has_begun(self, hours: str | None, period: BillingPeriod) -> bool:
        """Whether some of these hours have passed in the billing period before the plan's part of it."""
        if not (period.opens and period.begins):
            return False
        passed = TimeAxis(period.opens, minute_of(period.begins, period.opens), self.axis.date_order)
        return passed.horizon > 0 and bool(_spans_of(hours, passed))

    def _peaks_in(self, hours: str | None, period: BillingPeriod) -> list[_PaidPeak]:
        # Hours that differ can agree within a short plan, so they are compared over the whole billing period.
        whole = self.axis
        if period.opens:
            whole = TimeAxis(period.opens, period.days * DAY_MINUTES, self.axis.date_order)
        spans = _spans_of(hours, whole) if self._peaks else []
        return self._in_force([peak for peak in self._peaks if _spans_of(peak.hours, whole) == spans], period)

    def _in_force(self, peaks: list[_PaidPeak], period: BillingPeriod) -> list[_PaidPeak]:
        """Those that count in this period. Ask for a month's charges first: a year's takes only what they leave."""
        found = [peak for peak in peaks if peak.is_floor or period.span[0] == 0]
        found = [peak for peak in found if peak.period in (None, "year" if period.is_year else "month")]
        if not period.is_year:
            self._used_by_months.update(found)
        elif period.begins and period.begins.month > 1:
            found = [peak for peak in found if peak.is_floor or peak not in self._used_by_months]
        seen = {peak.kw: peak for peak in found if not peak.is_floor and not _is_none_yet(peak)}
        if len(seen) > 1:
            one, other = list(seen.values())[:2]
            self._remarks.ask(
                f"--peak-so-far gives both {shown(one.text)} and {shown(other.text)} for one charge; keep one"
            )
        self._used.update(found)
        return found

    def _lacks_peak(self, peaks: list[_PaidPeak], period: BillingPeriod) -> bool:
        is_given = any(not peak.is_floor for peak in peaks) or any(map(_is_none_yet, self._peaks))
        return period.span[0] == 0 and not is_given


def _is_none_yet(peak: _PaidPeak) -> bool:
    """A bare 0 speaks for every charge that has no peak of its own."""
    return not (peak.kw or peak.hours or peak.period or peak.is_floor)


def _peak_question(hours: str | None, period: BillingPeriod) -> str:
    value = "KW/year" if period.is_year else "KW"
    flag = f'--peak-so-far "{value} {hours}"' if hours else f"--peak-so-far {value}"
    when = f" in {hours}" if hours else ""
    return (
        f"The plan begins within {period.name}, and a demand charge is paid only on what exceeds the peak so far"
        f"{when}; give that peak as {flag}, or --peak-so-far 0 if there is none yet"
    )


def _on_meter_clock(spans: Iterable[Span], start: datetime | None, interval_minutes: int) -> tuple[Span, ...]:
    """A span is cut into intervals from its own start, so one that starts between two of the meter's ticks is split."""
    aligned = []
    for first, end in spans:
        clock = minute_of_day(clock_at(start, first)) if start else first
        tick = first + -clock % interval_minutes
        aligned += [(first, tick), (tick, end)] if first < tick < end else [(first, end)]
    return tuple(aligned)


def typed_charges(texts: Sequence[str], meter: DemandMeter, remarks: Remarks) -> list[MeteredCharge]:
    """One for each --demand-charge in each billing period, the monthly ones first."""
    texts = _repeated("--demand-charge", texts)
    with at_place("--demand-charge"):
        wanted = 'a price per kW, such as 14.5, "9 Mon-Fri 16:00-21:00" or 120/year'
        matches = [_matched(_CHARGE, text, wanted) for text in texts]
    charges = []
    for match in sorted(matches, key=_is_yearly):
        hours = match["hours"]
        with at_place("--demand-charge"):
            price = _amount(match["number"], None if "," in match["number"] else ".", limits.MAX_PRICE)
            spans = _spans_of(hours, meter.axis)
        flag = f"--demand-charge {shown(match[0])}"
        if hours:
            meter.axis.confirm_zone(flag, hours, remarks)
        if not spans:
            remarks.warn(f"{flag} lies outside the planned span, so it costs nothing")
        name = f"Demand {hours[:100]}".strip() if hours else "Demand"
        for period in billing_periods(meter.instance, yearly=_is_yearly(match)):
            if price and period.share_of(spans):
                charges.append(meter.charge(price, name, period, period.share_of(spans), hours))
    return charges


def _is_yearly(match: re.Match[str]) -> bool:
    return (match["period"] or "").lower() == "year"


def _paid_peak(text: str, axis: TimeAxis) -> _PaidPeak:
    with at_place("--peak-so-far"):
        match = _matched(_PEAK, text, 'kW, such as 450, "300 Mon-Fri 16:00-21:00", 520/year or "400 always"')
        kw = _amount(match["number"], None, limits.MAX_KW)
        _spans_of(match["hours"], axis)  # so that faulty hours are refused under this flag's name
    return _PaidPeak(
        text=match[0],
        kw=kw * 1000 if match["prefix"] in ("M", "m") else kw,
        hours=match["hours"],
        period=match["period"] and match["period"].lower(),
        is_floor=bool(match["always"]),
    )


def divides_a_day(minutes: float | Fraction) -> bool:
    return minutes >= 1 and minutes % 1 == 0 and DAY_MINUTES % minutes == 0


def _interval_minutes(text: str | None) -> int | None:
    if text is None:
        return None
    with at_place("--meter-interval"):
        minutes = parse_minutes(text, None, ".")
        if not divides_a_day(minutes):
            raise InputError(f"{shown(text)} does not divide a day; give minutes such as 15, 30 or 60")
    return int(minutes)


def _repeated(flag: str, texts: Sequence[str]) -> Sequence[str]:
    if len(texts) > _MOST_FLAGS:
        raise InputError(f"{flag} is given {len(texts):,} times, over the limit of {_MOST_FLAGS}; join their spans")
    return texts


def _matched(pattern: re.Pattern[str], text: str, wanted: str) -> re.Match[str]:
    match = pattern.fullmatch(" ".join(text.split())) if len(text) <= _LONGEST_FLAG else None
    if not match:
        raise InputError(f"{shown(text)} is not understood; give {wanted}")
    return match


def _amount(text: str, decimal_mark: str | None, most: float) -> float:
    amount = parse_number(text, decimal_mark)
    if not 0 <= amount <= most:
        raise InputError(f"{text} is out of range; give a number from 0 to {most:,.0f}")
    return amount


def _spans_of(hours: str | None, axis: TimeAxis) -> list[Span]:
    return union(parse_spans(hours, axis)) if hours else [(0, axis.horizon)]
