"""What a load of the machines costs, on top of the rest of the site and the work under way."""

from collections.abc import Iterator
from decimal import localcontext
from fractions import Fraction
from typing import NamedTuple

from cpsched.model import Instance, Span
from cpsched.model.exact import EXACT, exact
from cpsched.model.step_function import StepFunction
from cpsched.model.usage import resource_uses
from cpsched.solvers.forms.resources import committed_use


class PricePeriod(NamedTuple):
    start: int
    end: int
    price: float
    other_kw: float
    """What the site draws without the plan, or if negative, exports. It is 0 throughout if the bill is linear."""
    export_price: float
    """What each kWh costs that the plan takes from that export. It equals `price` where there is no export."""


class PeakCharge(NamedTuple):
    """`price` for each kW by which the site's highest mean import over one of the intervals exceeds `paid_kw`."""

    price: float
    paid_kw: float
    """At least the peak that the site reaches without the plan, so this charge is 0 when no machine draws."""
    intervals: tuple[Span, ...]
    """Sorted and distinct. They overlap under a rolling meter, and if the demand charge's spans do."""


class Billing(NamedTuple):
    """A plan's cost is `fixed_cost`, plus its energy in the periods, plus the peak charges, plus its penalties."""

    periods: tuple[PricePeriod, ...]
    """From minute 0 to the horizon. No two neighbours are alike."""
    fixed_cost: float
    """What the work under way costs, whatever is planned."""
    peak_charges: tuple[PeakCharge, ...] = ()
    has_surplus: bool = False
    """Whether any period's `export_price` differs from its price."""

    @property
    def is_linear(self) -> bool:
        """Whether the bill is each kWh times its price."""
        return not self.peak_charges and not self.has_surplus


def compile_billing(instance: Instance) -> Billing:
    if {"solar_kw", "demand_charges", "committed"}.isdisjoint(instance.rules):
        return Billing(_merged(_linear_periods(instance)), 0.0)
    net_kw = tuple(EXACT.subtract(exact(period.base_kw), exact(period.solar_kw)) for period in instance.periods)
    site = StepFunction(instance.boundaries, net_kw)
    with_committed = site.combined(committed_use(instance), EXACT.add) if "committed" in instance.rules else site

    late_costs = (Fraction(exact(phase.late_cost)) for machine in instance.machines for phase in machine.committed)
    fixed_cost = sum(late_costs, Fraction())
    if with_committed is not site:
        fixed_cost += sum(use.exact_cost for use in resource_uses(instance, ()))
        fixed_cost += _energy_cost(instance, with_committed) - _energy_cost(instance, site)
    site_imports = site.positive_part()
    all_imports = with_committed.positive_part()
    peak_charges = []
    for charge in instance.demand_charges:
        if not charge.price or not charge.spans_within(instance.horizon):
            continue
        paid_kw = max(Fraction(exact(charge.paid_kw)), charge.highest_mean(site_imports, instance.horizon)[0])
        reached_kw = max(paid_kw, charge.highest_mean(all_imports, instance.horizon)[0])
        fixed_cost += Fraction(exact(charge.price)) * (reached_kw - paid_kw)
        intervals = {(int(start), int(end)) for start, end in charge.intervals_within(instance.horizon)}
        peak_charges.append(PeakCharge(float(charge.price), float(reached_kw), tuple(sorted(intervals))))

    periods = _merged(_periods_under(instance, with_committed))
    has_surplus = any(period.export_price != period.price for period in periods)
    billing = Billing(periods, float(fixed_cost), tuple(peak_charges), has_surplus)
    return billing._replace(periods=_merged(_linear_periods(instance))) if billing.is_linear else billing


def _linear_periods(instance: Instance) -> Iterator[PricePeriod]:
    for period, start, end in zip(instance.periods, instance.boundaries, instance.boundaries[1:], strict=False):
        yield PricePeriod(int(start), int(end), float(period.price), 0.0, float(period.price))


def _periods_under(instance: Instance, net_load: StepFunction) -> Iterator[PricePeriod]:
    """The load must have a step at each boundary of the instance's periods."""
    index = 0
    for start, end, kw in net_load.pieces():
        if start >= instance.boundaries[index + 1]:
            index += 1
        period = instance.periods[index]
        export_price = period.export_price if kw < 0 else period.price
        yield PricePeriod(int(start), int(end), float(period.price), float(kw), float(export_price))


def _merged(periods: Iterator[PricePeriod]) -> tuple[PricePeriod, ...]:
    merged = [next(periods)]
    for period in periods:
        if period[2:] == merged[-1][2:]:
            merged[-1] = merged[-1]._replace(end=period.end)
        else:
            merged.append(period)
    return tuple(merged)


def _energy_cost(instance: Instance, net_load: StepFunction) -> Fraction:
    pieces = zip(_periods_under(instance, net_load), net_load.values, strict=True)
    with localcontext(EXACT):
        paid = sum(kw * (period.end - period.start) * exact(period.export_price) for period, kw in pieces)
    return Fraction(paid) / 60
