"""A URDB tariff's energy rates, laid over the planned span."""

from datetime import date

from cpsched.formats.series.request import SeriesRequest
from cpsched.formats.series.timeline import TimeSeries
from cpsched.formats.series.urdb import UrdbTariff, first_tier
from cpsched.formats.series.week import UNDATED, repeated
from cpsched.formats.values.clock import (
    moment_at,
)

_HALF_A_BILL = {"delivery": "delivery alone, not the energy", "energy": "the energy alone, not its delivery"}


def read_energy_rates(tariff: UrdbTariff, request: SeriesRequest) -> TimeSeries:
    """The first tier's. The other tiers and the demand charges depend on the site, and `formats.site` adds them."""

    def day_prices(day: date) -> list[float | None]:
        tiers = (first_tier(tariff.energy.periods[period]) for period in tariff.energy.hours(day))
        return [price for tier in tiers for price in [tariff.energy_price(tier, day.month)] * 60]

    start, end, zone = request.undated_span(UNDATED)
    intervals = repeated(day_prices, start, end, zone, request.noun)
    if len(tariff.energy.periods) > 1 or any(len(demand.structure.periods) > 1 for demand in tariff.demands):
        request.confirm_zone()
    if tariff.fuel_adjustments is None:
        problem = "the fuel adjustments are left out, since fueladjustmentsmonthly is not 12 numbers"
        request.ask_unless_ignored("fuel adjustments", problem, "Correct it")
    if tariff.unaffected_charges:
        request.warn(f"Left out of the bill: {'; '.join(tariff.unaffected_charges)}.")
    if covered := _HALF_A_BILL.get(tariff.service_type):
        request.warn(f"This tariff covers {covered}. A whole bill has one as --prices, the other as --surcharge.")
    first_day = moment_at(start, zone).date()
    if tariff.begins and tariff.begins > first_day:
        request.warn(
            f"This tariff has not begun by {first_day}: it starts on {tariff.begins}. Look for the one before."
        )
    if tariff.ends and tariff.ends < moment_at(end - 1, zone).date():
        request.warn(f"This tariff ended on {tariff.ends}, so it has expired. Look for the one that replaced it.")
    first_tiers = map(first_tier, tariff.energy.periods)
    return TimeSeries(
        intervals=intervals,
        zone=zone,
        unit_labels=[f"{tariff.currency}/kWh"],
        stated_values=[tier.price for tier in first_tiers if tier.price is not None],
        layout="OpenEI URDB",
        column=tariff.name,
        urdb=tariff,
    )
