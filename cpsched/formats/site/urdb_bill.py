"""The parts of a URDB tariff that depend on the site: its energy tier, its demand charges and what export earns."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from cpsched.formats.series import SeriesRequest
from cpsched.formats.series.urdb import DemandRates, RateStructure, Tier, UrdbTariff, first_tier
from cpsched.formats.site.demand import DemandMeter, MeteredCharge
from cpsched.formats.site.flags import divides_a_day
from cpsched.formats.site.periods import BillingPeriod
from cpsched.formats.site.usage import SiteUsage
from cpsched.formats.values.clock import minute_of_day, wall_stretches
from cpsched.model import Span
from cpsched.model.exact import exact
from cpsched.model.spans import union
from cpsched.model.step_function import StepFunction

KW_PER_HP = 0.7457


class _RatePeriod(NamedTuple):
    """One period of a rate structure, within one month of the plan."""

    month: BillingPeriod
    number: int
    spans: list[Span]


class _MarginalPrice(NamedTuple):
    """What more use costs in one rate period, at the month's energy and peak."""

    period: _RatePeriod
    tiers: list[Tier]
    reached: Tier
    """The tier that the month's last kWh is in."""
    price: float
    """The mean of the month's last kWh, as many as the jobs use. They may lie in several tiers."""
    price_per_kw: float
    """Where tiers end at so many kWh per kW, a higher peak moves energy into the earlier, dearer ones."""


@dataclass(frozen=True)
class UrdbBill:
    """One tariff, applied to one site."""

    tariff: UrdbTariff
    usage: SiteUsage
    meter: DemandMeter
    request: SeriesRequest
    """For the warnings and the questions."""

    def tier_surcharges(self) -> StepFunction:
        """What a kWh costs in the site's tier over what it costs in the first."""
        tiered = [marginal for marginal in self._marginal_prices if len(marginal.tiers) > 1]
        if tiered:
            month = tiered[0].period.month
            self.request.warn(
                f"At this plan's rate of use, the site buys {self.usage.monthly_kwh(month):,.0f} kWh in {month.name}, "
                f"which is in the tariff's energy tier {tiered[0].tiers.index(tiered[0].reached) + 1}."
            )
        could_change = any(marginal.reached.price != marginal.tiers[-1].price for marginal in tiered)
        if could_change and not self.usage.knows_load:
            self.request.ask(
                "its price per kWh depends on how much the whole site buys in a month. Give the rest of the site's "
                "load as --site-load KW or --site-load FILE, or --site-load 0 if there is none."
            )
        return self._over_time(lambda marginal: marginal.price - (first_tier(marginal.tiers).price or 0))

    def export_prices(self) -> StepFunction:
        def earned(marginal: _MarginalPrice) -> float:
            if self.tariff.export_rule == "net metering":
                return self.tariff.energy_price(marginal.reached, marginal.period.month.middle.month) or 0.0
            return marginal.reached.sell or first_tier(marginal.tiers).sell or 0.0

        return self._over_time(earned)

    def ask_about_netting(self) -> None:
        if self.tariff.export_rule == "net billing hourly" and self.usage.has_surplus:
            problem = "the tariff nets import and export by the hour, but a plan nets them by the minute"
            self.request.ask_unless_ignored("hourly netting", problem)

    def demand_charges(self) -> list[MeteredCharge]:
        charges: list[MeteredCharge] = []
        for demand in self.tariff.demands:
            if "kva" in demand.unit.lower():
                problem = f"it bills {demand.name} per kVA, and a kVA is taken as a kW"
                remedy = "Give --energy-only with its price over the site's power factor as --demand-charge"
                self.request.ask_unless_ignored("power factor", problem, remedy)
            if "daily" in demand.unit.lower():
                problem = f"it bills {demand.name} per day, and the month's peak is charged for each day"
                self.request.ask_unless_ignored("daily peaks", problem)
            for period in self._in_force(demand.structure, by_bill=True):
                charges += self._tiered_charges(demand, period)
        charges += self._charges_in_energy_tiers()
        for name, description in self.tariff.unbilled_demands.items():
            self.request.ask_unless_ignored(name, f"the bill leaves out the tariff's {description}")
        return charges

    def _charges_in_energy_tiers(self) -> Iterator[MeteredCharge]:
        """The price that energy tiers in kWh per kW put on the peak. Each rate period counts by its hours."""
        prices: dict[BillingPeriod, float] = defaultdict(float)
        for marginal in self._marginal_prices:
            month = marginal.period.month
            minutes = sum(end - first for first, end in marginal.period.spans)
            prices[month] += marginal.price_per_kw * minutes / month.minutes
        for month, price in prices.items():
            if price > 0:
                name = "Demand in the energy tiers"
                yield self.meter.charge(round(price, 9), name, month, [month.span], None, self._window_minutes)

    def _tiered_charges(self, demand: DemandRates, period: _RatePeriod) -> Iterator[MeteredCharge]:
        """A charge for each rise in price that a plan can reach, above the kW at which it comes."""
        month = period.month
        tiers = demand.structure.periods[period.number]
        if not any((tier.price or 0) > 0 for tier in tiers):
            return
        name = demand.name.capitalize() + ("" if period.spans == [month.span] else f" {period.number + 1}")
        hours = _hours_text(demand.structure, period)
        metered = self.meter.charge(0.0, name, month, period.spans, hours, self._window_minutes)
        paid_kw = metered.charge.paid_kw
        kw_per_unit = KW_PER_HP if "hp" in demand.unit.lower() else 1
        days = month.days if "daily" in demand.unit.lower() else 1
        floors = list(accumulate([0.0, *(tier.limit * kw_per_unit for tier in tiers[:-1])], max))
        floors = [floor for floor in floors if floor <= max(self.usage.most_peak_kw(period.spans), paid_kw)]
        stated = [max(tier.price or 0, 0) * days / kw_per_unit for tier in tiers[: len(floors)]]
        prices = _never_falling(floors, stated, max(self.usage.least_peak_kw(period.spans), paid_kw))
        # A tier that the site passes by itself adds the same to the bill with the plan and without.
        own_kw = max(self.usage.own_peak_kw(period.spans), paid_kw)
        passed = sum(floor <= own_kw for floor in floors) - 1
        if prices[passed:] != stated[passed:]:
            problem = (
                f"its {demand.name} gets cheaper in a tier that the plan may reach, "
                "and every kW is priced in the tier that the peak reaches under any plan"
            )
            self.request.ask_unless_ignored("demand tiers", problem, "Give the site's --peak-so-far and --site-load")
        for floor, (below, price) in zip(floors, pairwise([0.0, *prices]), strict=True):
            if price > below:
                label = f"{metered.charge.name} above {floor:,.10g} kW" if floor else metered.charge.name
                charge = replace(
                    metered.charge, price=round(price - below, 12), paid_kw=max(paid_kw, floor), name=label
                )
                yield replace(metered, charge=charge)

    @cached_property
    def _window_minutes(self) -> int | None:
        window = self.tariff.demand_window
        if window and divides_a_day(window):
            return int(window)
        if window and not self.meter.interval:
            self.request.ask(
                f"its demand window of {window:g} minutes is no meter's. Give one, as --meter-interval 15."
            )
        return None

    def _over_time(self, value: Callable[[_MarginalPrice], float]) -> StepFunction:
        pieces = []
        for marginal in self._marginal_prices:
            amount = exact(round(value(marginal), 12))
            pieces += [(first, end, amount) for first, end in marginal.period.spans]
        return StepFunction.sum_of(pieces)

    @cached_property
    def _marginal_prices(self) -> list[_MarginalPrice]:
        """As in NREL's System Advisor Model, a tier's limit applies to the month's total over all rate periods."""
        found = []
        for period in self._in_force(self.tariff.energy):
            month = period.month
            stated = self.tariff.energy.periods[period.number]
            tiers = [tier for tier in stated if tier.price is not None or tier.is_heading]
            peak_kw = 0.0
            if any(tier.is_per_demand for tier in tiers):
                paid_kw = self.meter.charge(0.0, "", month, [month.span], None).charge.paid_kw
                peak_kw = max(self.usage.least_peak_kw([month.span]), paid_kw)
            total_kwh = self.usage.monthly_kwh(month)
            blocks = []
            for tier, end in _energy_blocks(tiers, peak_kw, month.days):
                blocks.append((tier.price or 0.0, end))
                if total_kwh < end.kwh:
                    break
            price = tier.price or 0.0
            price_per_kw = 0.0
            jobs_kwh = self.usage.jobs_kwh(month)
            for (lower, end), (upper, _) in pairwise(blocks):
                price_per_kw += end.kwh_per_kw * (lower - upper)
                jobs_kwh_below = end.kwh - (total_kwh - jobs_kwh)
                if jobs_kwh_below > 0:
                    price += (lower - upper) * jobs_kwh_below / jobs_kwh
            found.append(_MarginalPrice(period, tiers, tier, price, price_per_kw))
        return found

    def _in_force(self, structure: RateStructure, *, by_bill: bool = False) -> Iterator[_RatePeriod]:
        """With `by_bill`, a billing period that lies in two seasons has the one that most of its days are in."""
        for month in self.meter.months:
            assert month.begins
            hours: dict[int, list[Span]] = defaultdict(list)
            for offset, wall, length in wall_stretches(month.begins, month.minutes):
                first = month.span[0] + offset
                for hour, number in enumerate(structure.hours(wall, month.middle.month if by_bill else None)):
                    begins = first + 60 * hour - minute_of_day(wall)
                    hours[number].append((max(begins, first), min(begins + 60, first + length)))
            for number in sorted(hours):
                if spans := union(hours[number]):
                    yield _RatePeriod(month, number, spans)


def _hours_text(structure: RateStructure, period: _RatePeriod) -> str | None:
    """A rate period's hours in its month, as a user would type them; None if they are all hours."""

    def ranges(numbers: list[int]) -> str:
        found = []
        for number, group in groupby(range(24), key=numbers.__getitem__):
            hours = list(group)
            if number == period.number:
                found.append(f"{hours[0]:02}:00-{hours[-1] + 1:02}:00")
        return ", ".join(found)

    weekdays = ranges(structure.weekdays[period.month.middle.month - 1])
    weekends = ranges(structure.weekends[period.month.middle.month - 1])
    if weekdays == weekends:
        return None if weekdays == "00:00-24:00" else weekdays
    return "; ".join(f"{days} {hours}" for days, hours in (("Mon-Fri", weekdays), ("Sat-Sun", weekends)) if hours)


class _BlockEnd(NamedTuple):
    """Where a block of the month's energy ends."""

    kwh: float
    kwh_per_kw: float
    """By how much a kW more moves that end."""


_ENDLESS = _BlockEnd(math.inf, 0.0)


def _energy_blocks(tiers: Sequence[Tier], peak_kw: float, days: int) -> Iterator[tuple[Tier, _BlockEnd]]:
    """The tiers that hold any energy at this peak, each with its end."""
    reached_kwh = 0.0
    enclosing = _ENDLESS
    for tier in tiers[:-1]:
        end = _block_end(tier, peak_kw, days)
        if tier.is_heading:
            enclosing = end
            continue
        if tier.is_per_demand:
            enclosing = _ENDLESS
        cut = min(end, enclosing)
        if cut.kwh > reached_kwh:
            reached_kwh = cut.kwh
            yield tier, cut
        if end == _ENDLESS:
            enclosing = _ENDLESS
    yield tiers[-1], _ENDLESS


def _block_end(tier: Tier, peak_kw: float, days: int) -> _BlockEnd:
    limit = tier.limit
    if "daily" in tier.unit.lower():
        limit *= days
    if "hp" in tier.unit.lower():
        limit /= KW_PER_HP
    return _BlockEnd(limit * peak_kw, limit) if tier.is_per_demand and limit < math.inf else _BlockEnd(limit, 0.0)


def _never_falling(floors_kw: Sequence[float], prices: Sequence[float], peak_kw: float) -> list[float]:
    """Prices that are true at `peak_kw` and never fall as the peak grows: only such tiers are a sum of charges."""
    reached = max(index for index, floor in enumerate(floors_kw) if floor <= peak_kw)
    below = [min(prices[index : reached + 1]) for index in range(reached)]
    return below + list(accumulate(prices[reached:], max))
