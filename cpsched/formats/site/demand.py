"""Demand charges, one for each billing period, with the peaks that are paid for already."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from cpsched.formats.remarks import Remarks
from cpsched.formats.series.urdb import Ratchet
from cpsched.formats.site import flags
from cpsched.formats.site.flags import PaidPeak, PastPeak
from cpsched.formats.site.periods import BillingPeriod, billing_period_of, billing_periods, with_ticks_on_clock
from cpsched.formats.storage import at_place
from cpsched.formats.values import TimeAxis, parse_spans
from cpsched.formats.values.clock import DAY_MINUTES, minute_of, parse_moment
from cpsched.model import DemandCharge, Instance, Span
from cpsched.model.billing import Meter
from cpsched.model.requirements import shown
from cpsched.model.spans import union
from cpsched.model.step_function import StepFunction
from cpsched.settings import Settings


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

    def __init__(
        self, instance: Instance, settings: Settings, axis: TimeAxis, remarks: Remarks, ratchet: Ratchet | None
    ) -> None:
        """`ratchet` is the tariff's. --ratchet replaces its shares."""
        self._instance = instance
        self._axis = axis
        self._remarks = remarks
        self.interval = flags.parse_meter_interval(settings.meter_interval) if settings.meter_interval else None
        self._billing_day = flags.parse_billing_day(settings.billing_day) if settings.billing_day else None
        self._peaks = flags.parse_paid_peaks(settings.peak_so_far)
        with at_place("--peak-so-far"):
            self._peak_spans = {peak: _spans_of(peak.hours, axis) for peak in self._peaks}
        with at_place("--peak-as-of"):
            self._as_of = parse_moment(settings.peak_as_of, settings.date_order).date() if settings.peak_as_of else None
        self._used: set[PaidPeak] = set()
        self._used_by_months: set[PaidPeak] = set()
        self._past_peaks = flags.parse_past_peaks(settings.past_peak)
        self.ratchet = ratchet
        if settings.ratchet:
            share = flags.parse_ratchet(settings.ratchet)
            self.ratchet = replace(ratchet or Ratchet(()), shares=(share,) * 12) if share else None
        self._is_ratchet_used = False

    @cached_property
    def months(self) -> list[BillingPeriod]:
        return billing_periods(self._instance, DemandCharge(0.0, billing_day=self._billing_day or 1))

    def typed_charges(self, texts: Sequence[str]) -> list[MeteredCharge]:
        """One for each --demand-charge in each billing period, the monthly ones first."""
        charges = []
        for text, price, kind, hours in sorted(flags.parse_charges(texts), key=lambda typed: typed.period):
            with at_place("--demand-charge"):
                spans = _spans_of(hours, self._axis)
            flag = f"--demand-charge {shown(text)}"
            if hours:
                self._axis.confirm_zone(flag, hours, self._remarks)
            if not spans:
                self._remarks.warn(f"{flag} lies outside the planned span, so it costs nothing")
            name = f"Demand {hours[:100]}".strip() if hours else "Demand"
            years = billing_periods(self._instance, DemandCharge(price, period=kind))
            for period in self.months if kind == "month" else years:
                if price and period.share_of(spans):
                    charges.append(self.charge(price, name, period, period.share_of(spans), hours))
        return charges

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
        charge = DemandCharge(
            price=price,
            interval_minutes=usual_minutes or DemandCharge(price).interval_minutes,
            spans=None if list(spans) == [(0, self._instance.horizon)] else tuple(spans),
            name=", ".join(filter(None, (name, period.name))),
            period="year" if period.is_year else "month",
        )
        charge = with_ticks_on_clock(self._as_metered(charge), self._instance, until=self._instance.horizon)
        peaks = self._peaks_in(hours, period)
        lacks_peak = self._lacks_peak(peaks, period)
        # Whoever gives a floor has said what is paid anyway.
        is_open = period.span[0] == 0 and not (peaks or self._has_none_yet(period)) and self._has_begun(hours, period)
        paid_kw = max([0.0 if hours else self._ratchet_kw(period, charge), *(peak.kw for peak in peaks)])
        question = _peak_question(hours, period) if is_open else None
        return MeteredCharge(replace(charge, paid_kw=paid_kw), lacks_peak, question)

    def restated_charges(self) -> list[MeteredCharge]:
        """An instance file's own charges, as written but for what the flags say. The file speaks for their peaks."""
        restated = []
        for charge in map(self._as_metered, self._instance.demand_charges):
            if self.interval:
                charge = with_ticks_on_clock(charge, self._instance, until=self._instance.horizon)
            period = billing_period_of(self._instance, charge)
            own = period.share_of(charge.spans_within(self._instance.horizon))
            alike = [peak for peak, spans in self._peak_spans.items() if own and period.share_of(spans) == own]
            peaks = self._in_force(alike, period)
            floor_kw = self._ratchet_kw(period, charge) if own == [period.span] else 0.0
            charge = replace(charge, paid_kw=max([charge.paid_kw, floor_kw, *(peak.kw for peak in peaks)]))
            restated.append(MeteredCharge(charge, bool(own) and self._lacks_peak(peaks, period)))
        return restated

    def remark_on_unused_flags(self) -> None:
        for peak in self._peaks:
            if peak in self._used or not peak.kw:
                continue
            flag = f"--peak-so-far {shown(peak.text)}"
            if peak.is_floor and peak.hours is None:
                remedy = f'add the hours of the charge, as in --peak-so-far "{peak.text} Mon-Fri 16:00-21:00"'
                self._remarks.ask(f"{flag} is for a demand charge on all hours, and there is none; {remedy}")
            else:
                self._remarks.warn(f"{flag} has no effect, as no demand charge in the plan has the same hours")
        if self._past_peaks and not self.ratchet:
            self._remarks.ask("--past-peak is for a ratchet, and there is none; give its share, as in --ratchet 80%")
        elif self.ratchet and not (self._is_ratchet_used or self._has_floor):
            self._remarks.ask(
                "A ratchet holds for monthly demand charges on all hours, and there is none; give its level for "
                'other hours as in --peak-so-far "400 always Mon-Fri 16:00-21:00", or --ratchet 0 to go on without'
            )

    def _as_metered(self, charge: DemandCharge) -> DemandCharge:
        if self.interval:
            charge = replace(charge, interval_minutes=self.interval[0], step_minutes=self.interval[1])
        if self._billing_day and charge.period == "month":
            charge = replace(charge, billing_day=self._billing_day)
        return charge

    @property
    def _has_floor(self) -> bool:
        return any(peak.is_floor for peak in self._peaks)

    def _ratchet_kw(self, period: BillingPeriod, charge: DemandCharge) -> float:
        """What is paid anyway: the highest share of the peak of a month that the ratchet looks back at."""
        ratchet = self.ratchet
        if not ratchet or period.is_year:
            return 0.0
        self._is_ratchet_used = True
        peaks = list(self._past_peaks)
        if not (peaks or self._has_floor):
            self._remarks.ask(
                f"A ratchet makes the site pay for at least {max(ratchet.shares):.0%} of an earlier month's peak; give "
                f"the highest of the last {ratchet.months} months as --past-peak KW, or --past-peak 0 if there is none"
            )
        if len(set(ratchet.shares) - {0}) > 1 and any(peak.kw and not peak.month for peak in peaks):
            self._remarks.ask('The ratchet\'s share differs by month; give each peak as in --past-peak "450 2025-07"')
        if period.opens is None:
            return round(max(ratchet.shares) * max((peak.kw for peak in peaks), default=0.0), 9)
        for earlier in self.months:
            if earlier.span[1] <= period.span[0]:
                self._remarks.warn("The ratchet leaves out what the plan adds to one month's peak and so to the next's")
                own_kw, _ = replace(charge, spans=(earlier.span,)).highest_mean(self._imports, self._instance.horizon)
                seen = (peak.kw for peak in self._peaks_in(None, earlier) if not peak.is_floor)
                peaks.append(PastPeak(max([float(own_kw), *seen]), earlier.middle))
        return round(max((peak.kw * ratchet.share(peak.month, period.middle) for peak in peaks), default=0.0), 9)

    @cached_property
    def _imports(self) -> StepFunction:
        """With no machine drawing."""
        return Meter(self._instance).net_load(StepFunction.sum_of(())).positive_part()

    def _has_begun(self, hours: str | None, period: BillingPeriod) -> bool:
        """Whether some of these hours have passed in the billing period before the plan's part of it."""
        if not (period.opens and period.begins):
            return False
        passed = TimeAxis(period.opens, minute_of(period.begins, period.opens), self._axis.date_order)
        return passed.horizon > 0 and bool(_spans_of(hours, passed))

    def _peaks_in(self, hours: str | None, period: BillingPeriod) -> list[PaidPeak]:
        # Hours that differ can agree within a short plan, so they are compared over the whole billing period.
        whole = self._axis
        if period.opens:
            whole = TimeAxis(period.opens, period.days * DAY_MINUTES, self._axis.date_order)
        spans = _spans_of(hours, whole) if self._peaks else []
        return self._in_force([peak for peak in self._peaks if _spans_of(peak.hours, whole) == spans], period)

    def _in_force(self, peaks: list[PaidPeak], period: BillingPeriod) -> list[PaidPeak]:
        """Those that count in this period. Ask for a month's charges first: a year's takes only what they leave."""
        found = [peak for peak in peaks if peak.is_floor or period.span[0] == 0]
        if self._has_lapsed(period) and not all(peak.is_floor for peak in found):
            self._remarks.warn(f"The peak so far is as of {self._as_of}, and does not count in {period.name}")
            self._used.update(found)
            found = [peak for peak in found if peak.is_floor]
        found = [peak for peak in found if peak.period in (None, "year" if period.is_year else "month")]
        if not period.is_year:
            self._used_by_months.update(found)
        elif period.opens != self.months[0].opens:
            found = [peak for peak in found if peak.is_floor or peak not in self._used_by_months]
        seen = {peak.kw: peak for peak in found if not peak.is_floor and not _is_none_yet(peak)}
        if len(seen) > 1:
            one, other = list(seen.values())[:2]
            self._remarks.ask(
                f"--peak-so-far gives both {shown(one.text)} and {shown(other.text)} for one charge; keep one"
            )
        self._used.update(found)
        return found

    def _lacks_peak(self, peaks: list[PaidPeak], period: BillingPeriod) -> bool:
        """A peak as of an earlier day counts, but a previous plan may have gone higher since."""
        is_given = any(not peak.is_floor for peak in peaks) or self._has_none_yet(period)
        is_old = self._as_of and period.begins and self._as_of < period.begins.date()
        return period.span[0] == 0 and bool(is_old or not is_given)

    def _has_none_yet(self, period: BillingPeriod) -> bool:
        return any(map(_is_none_yet, self._peaks)) and not self._has_lapsed(period)

    def _has_lapsed(self, period: BillingPeriod) -> bool:
        if not (self._as_of and period.opens and period.closes):
            return False
        return not period.opens.date() <= self._as_of < period.closes.date()


def _is_none_yet(peak: PaidPeak) -> bool:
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


def _spans_of(hours: str | None, axis: TimeAxis) -> list[Span]:
    return union(parse_spans(hours, axis)) if hours else [(0, axis.horizon)]
