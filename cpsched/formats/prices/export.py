"""`--export-price`: what the site earns for what it feeds in."""

import os
from statistics import median

from cpsched.formats.prices.reading import over_time, read_beside_main
from cpsched.formats.prices.typed import typed_price
from cpsched.formats.prices.unit import NEGATIVE, euro_worth
from cpsched.formats.remarks import Remarks
from cpsched.formats.series import Quantity, SeriesRequest
from cpsched.formats.series.markets import LAYOUTS
from cpsched.formats.series.units import PriceUnit, one_currency
from cpsched.formats.storage import at_place
from cpsched.formats.tables import Sheet, flag_text
from cpsched.formats.values import TimeAxis
from cpsched.model import InputError, Instance
from cpsched.model.requirements import shown
from cpsched.model.step_function import StepFunction
from cpsched.settings import Settings

_EXPORT_PRICES = Quantity(sheet_names="export|feed|einspeis", flag_prefix="export")
_HIGHEST_EXPORT_FACTOR = 10
"""A feed-in tariff can exceed the price, but not by so much."""
_HIGHEST_USUAL_EXPORT_PRICE = 0.6
"""In euros per kWh."""


def read_export_prices(
    given: str | Sheet, instance: Instance, axis: TimeAxis, settings: Settings, remarks: Remarks
) -> StepFunction:
    """What a kWh earns when it is fed in: a price, a price file or a sheet. No surcharge applies to it."""
    highest_import = max(abs(period.price) for period in instance.periods)
    # On a day of prices near zero, any feed-in tariff is far above them.
    highest = max(_HIGHEST_EXPORT_FACTOR * highest_import, _HIGHEST_USUAL_EXPORT_PRICE * euro_worth(instance.currency))
    price = None if isinstance(given, Sheet) else typed_price("--export-price", given)
    if price:
        one_currency([("the prices", instance.currency), (f"--export-price {price.text}", price.unit.currency)])
        price.doubt_above(highest, instance.currency, remarks)
        if price.per_kwh < 0 and price.unit == PriceUnit():
            remarks.ask(
                f"--export-price {price.text} makes the site pay for what it feeds in. If it is paid, drop the sign; "
                f'if it pays, confirm that with the unit: --export-price "{price.text} per kWh".'
            )
        return StepFunction((0, instance.horizon), (price.per_kwh,))
    with at_place("--export-price"):
        if not isinstance(given, Sheet) and not os.path.exists(given):
            raise InputError(f"{shown(given)} is no price and no file that exists. Give a price per kWh, such as 0.08.")
        if instance.start is None:
            raise InputError("the instance has no start, so a file has no place in it; give a price, or a start")
        source = given.place() if isinstance(given, Sheet) else f"--export-price {given}"
        request = SeriesRequest(settings=settings, remarks=remarks, source=source, quantity=_EXPORT_PRICES, plan=axis)
        reading = read_beside_main(given, request)
        one_currency([("the prices", instance.currency), (reading.source, reading.tariff.currency)])
    earned = over_time(reading.tariff.periods)
    typical = float(median(earned.values))
    if settings.export_unit:
        sign = -1 if settings.export_unit.startswith(NEGATIVE) else 1
        return StepFunction(earned.minutes, tuple(sign * value for value in earned.values))
    # A market's prices may be negative, but a supplier's may also be what the site is charged for feeding in.
    if typical < 0 and not any(layout.name == reading.layout for layout in LAYOUTS if layout.has_markets_sign):
        paid, pays = (flag_text("--export-unit", unit) for unit in (NEGATIVE + reading.unit, reading.unit))
        request.ask(f"its prices are mostly negative. If the site is paid them, give {paid}; if it pays them, {pays}.")
    elif typical > highest:
        request.ask(
            f"read as {reading.unit}, a typical price is {typical:g} per kWh, far above what the site pays. "
            "Give the unit of its numbers, as in --export-unit ct/kWh."
        )
    return earned
