"""An instance, with the site that the flags, the workbook and the tariff describe."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import pairwise
from operator import add

from cpsched.formats.prices import PriceReading, over_time, read_export_prices
from cpsched.formats.remarks import Remarks
from cpsched.formats.series import SeriesRequest
from cpsched.formats.series.urdb import Ratchet
from cpsched.formats.site.coverage import PlannedPower
from cpsched.formats.site.demand import DemandMeter, MeteredCharge
from cpsched.formats.site.margin import with_margins
from cpsched.formats.site.power import read_power
from cpsched.formats.site.urdb_bill import UrdbBill
from cpsched.formats.site.usage import SiteUsage
from cpsched.formats.site.vocabulary import LOAD, SOLAR
from cpsched.formats.tables import Sheet
from cpsched.formats.values import TimeAxis
from cpsched.model import InputError, Instance, Period
from cpsched.model.exact import exact
from cpsched.model.step_function import ZERO, StepFunction
from cpsched.settings import DECLARED, Panel, Settings

MOST_PERIODS = 40_000
"""Above a year of quarter-hours. A load that would make more is averaged to those."""
_QUARTER_HOUR = 15
_SERIES_SETTINGS = ("site_load", "solar", "export_price")
_DEMAND_SETTINGS = {"peak_so_far", "meter_interval", "ratchet", "past_peak", "billing_day", "peak_margin"}


@dataclass(frozen=True)
class SiteReading:
    """An instance with its site, and what is still open about the peaks that are paid for already."""

    instance: Instance
    unknown_peaks: tuple[int, ...] = ()
    """The demand charges of the first billing period, by index, for which no flag gives the peak so far."""
    peak_questions: Mapping[int, str] = field(default_factory=dict)
    """By index, for those of them whose period has begun before the plan."""
    ratchet: Ratchet | None = None

    def ask_for_peak_so_far(self, indices: Iterable[int], remarks: Remarks) -> None:
        """For the unknown peaks that no previous plan has brought either."""
        for index in indices:
            if index in self.peak_questions:
                remarks.ask(self.peak_questions[index])


def read_site(
    instance: Instance,
    settings: Settings,
    prices: PriceReading | None,
    remarks: Remarks,
    sheets: Mapping[str, Sheet] | None = None,
) -> SiteReading:
    """The jobs must be in the instance already, since their energy counts towards a tariff's tier.

    `sheets` are those of the jobs' workbook, by the name of the setting that they stand for.
    """
    tariffs = prices.urdb if prices else ()
    has_flags = any(DECLARED[name].panel == Panel.BILL for name in settings.given())
    if not (tariffs or sheets or has_flags or (instance.demand_charges and settings.previous)):
        return SiteReading(instance)
    is_doubtful = bool(prices and prices.zone_in_doubt)
    axis = TimeAxis(instance.start, instance.horizon, settings.date_order, zone_in_doubt=is_doubtful)
    sources = _sources(settings, sheets or {})
    readings = {
        key: read_power(sources[side.setting], side, axis, settings, remarks)
        for key, side in (("base_kw", LOAD), ("solar_kw", SOLAR))
        if side.setting in sources
    }
    if sources:
        instance = _with_series(instance, readings, sources.get("export_price"), axis, settings, remarks)
    requests = [(SeriesRequest(settings=settings, remarks=remarks, source=source), each) for source, each in tariffs]
    ratchet = None
    for request, tariff in requests:
        if tariff.export_rule == "buy all sell all":
            instance = _without_solar(instance, request)
        if tariff.ratchet and request.ignores("ratchet"):
            request.warn("The bill leaves out the tariff's demand ratchet, as --ignore allows.")
        elif tariff.ratchet and tariff.demands and not settings.energy_only:
            ratchet = tariff.ratchet
    meter = DemandMeter(instance, settings, axis, remarks, ratchet)
    usage = SiteUsage(instance, "site_load" in sources or any(period.base_kw for period in instance.periods))
    bills = [UrdbBill(tariff, usage, meter, request) for request, tariff in requests]
    needs_export_price = "export_price" not in sources and usage.has_surplus
    if prices and bills:
        instance = _in_tiers(instance, bills, prices.markup, needs_export_price)
    if needs_export_price and not any(period.export_price for period in instance.periods):
        remarks.warn("The site feeds in at times, which earns nothing without --export-price")
    charges = _demand_charges(bills, meter, settings, remarks)
    instance = replace(instance, demand_charges=tuple(each.charge for each in charges))
    return SiteReading(
        with_margins(instance, readings.get("base_kw"), settings, remarks),
        tuple(index for index, each in enumerate(charges) if each.lacks_peak),
        {index: each.question for index, each in enumerate(charges) if each.question},
        meter.ratchet,
    )


def _sources(settings: Settings, sheets: Mapping[str, Sheet]) -> dict[str, str | Sheet]:
    """By the name of each setting, its sheet or else its value. Beside a sheet, a flag can only name its workbook."""
    given = settings.given()
    sources: dict[str, str | Sheet] = {name: given[name] for name in _SERIES_SETTINGS if name in given}
    sources.update(sheets)
    for name in given:
        series = "export_price" if name == "export_unit" else name.rpartition("_")[0]
        if series in _SERIES_SETTINGS and series not in sources:
            flag = DECLARED[name].flag
            raise InputError(
                f"{flag} says how to read a file; give that file with {DECLARED[series].flag}, or drop {flag}"
            )
    return sources


def _with_series(
    instance: Instance,
    readings: Mapping[str, PlannedPower],
    export_price: str | Sheet | None,
    axis: TimeAxis,
    settings: Settings,
    remarks: Remarks,
) -> Instance:
    """Each replaces what an instance file says."""
    changes = {key: reading.power for key, reading in readings.items()}
    if len(set().union(*(power.minutes for power in changes.values()))) > MOST_PERIODS:
        remarks.warn(f"The site's load changes over {MOST_PERIODS:,} times, and is averaged to quarter-hours")
        changes = {key: _in_quarter_hours(power, axis) for key, power in changes.items()}
    if export_price is not None:
        changes["export_price"] = read_export_prices(export_price, instance, axis, settings, remarks)
    return _with_periods(instance, changes)


def _in_quarter_hours(power: StepFunction, axis: TimeAxis) -> StepFunction:
    first_tick = -axis.start.minute % _QUARTER_HOUR if axis.start else 0
    ticks = sorted({0, *range(first_tick, axis.horizon, _QUARTER_HOUR), axis.horizon})
    means = (round(power.integral(first, end) / (end - first), 6) for first, end in pairwise(ticks))
    return StepFunction(tuple(ticks), tuple(means))


def _with_periods(instance: Instance, changes: Mapping[str, StepFunction]) -> Instance:
    """With these keys of its periods replaced. A period is split only where something changes."""
    price = changes.get("price") or over_time(instance.periods, "price")
    stated = instance.periods
    limit_changes = (
        minute
        for minute, (earlier, later) in zip(instance.boundaries[1:], pairwise(stated), strict=False)
        if earlier.import_limit_kw != later.import_limit_kw
    )
    base, solar, export = (
        (changes.get(key) or over_time(instance.periods, key)).within(0, instance.horizon)
        for key in ("base_kw", "solar_kw", "export_price")
    )
    edges = sorted({*price.minutes, *base.minutes, *solar.minutes, *export.minutes, *limit_changes})
    periods = []
    for first, end in pairwise(edges):
        # A net meter shows a surplus as a negative load, and an inverter its own draw as a negative output.
        drawn = max(ZERO, base.at(first)) + max(ZERO, -solar.at(first))
        generated = max(ZERO, solar.at(first)) + max(ZERO, -base.at(first))
        limit = stated[bisect_right(instance.boundaries, first) - 1].import_limit_kw
        periods.append(
            Period(
                minutes=end - first,
                price=float(price.at(first)),
                base_kw=float(drawn),
                solar_kw=float(generated),
                export_price=float(export.at(first)),
                import_limit_kw=limit,
            )
        )
    return replace(instance, periods=tuple(periods))


def _without_solar(instance: Instance, request: SeriesRequest) -> Instance:
    """Under buy all, sell all, it has a meter of its own."""
    kwh = over_time(instance.periods, "solar_kw").integral(0, instance.horizon) / 60
    if not kwh:
        return instance
    request.warn(
        f"The tariff buys all {kwh:,.0f} kWh of solar output whatever is planned, and the site buys all that it draws. "
        "The bill leaves that sale out."
    )
    return _with_periods(instance, {"solar_kw": StepFunction((0, instance.horizon), (ZERO,))})


def _in_tiers(instance: Instance, bills: list[UrdbBill], markup: float, sets_export_price: bool) -> Instance:
    """With the prices of the tier that the site is in."""

    def with_extra(price: Decimal, extra: Decimal) -> Decimal:
        return price + exact(markup) * extra

    price = over_time(instance.periods, "price")
    earned = StepFunction((0, instance.horizon), (ZERO,))
    for bill in bills:
        bill.ask_about_netting()
        price = price.combined(bill.tier_surcharges(), with_extra)
        earned = earned.combined(bill.export_prices(), add)
    return _with_periods(instance, {"price": price, "export_price": earned} if sets_export_price else {"price": price})


def _demand_charges(
    bills: list[UrdbBill], meter: DemandMeter, settings: Settings, remarks: Remarks
) -> list[MeteredCharge]:
    own = []
    if not settings.energy_only:
        own += meter.restated_charges()
        for bill in bills:
            own += bill.demand_charges()
    typed = meter.typed_charges(settings.demand_charge)
    if own and typed:
        remarks.warn("--demand-charge comes on top of the tariff's own demand charges; --energy-only drops those")
    if own or typed:
        meter.remark_on_unused_flags()
    else:
        for name in sorted(_DEMAND_SETTINGS & settings.given().keys()):
            remarks.warn(f"{DECLARED[name].flag} has no effect without a demand charge; --demand-charge gives one")
    return [*own, *typed]
