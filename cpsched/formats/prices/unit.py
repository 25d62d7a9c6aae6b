"""The unit of a file's prices, and whether they are plausible in it."""

import math
from statistics import median

from cpsched.formats.series import SeriesRequest, TimeSeries
from cpsched.formats.series.units import (
    PER_EURO,
    VAGUE_CURRENCIES,
    PriceUnit,
    names_energy,
    parse_unit,
    stated_unit,
)
from cpsched.model import InputError

NEGATIVE = "negative "
"""Before the unit of export prices that are negative where the site is paid."""
# Per kWh, in euros: hardly any tariff is typically above the first, or never reaches the second.
DEAREST = 2.0
_CHEAPEST = 0.001
# A market has days near zero, but no supplier's tariff stays below one cent.
_CHEAPEST_TYPED = 0.01
# Numbers without a unit that typically stay below this would be absurdly cheap in cents, let alone per MWh.
_SURELY_PER_KWH = 1.0


def settle_unit(series: TimeSeries, request: SeriesRequest) -> PriceUnit:
    """The user's unit, or else the one that the file states."""
    stated = stated_unit(series.unit_labels)
    flag = request.own_flag("unit")
    if flag and (asked := request.asked("unit")):
        typed = parse_unit(flag, asked if request.is_main else asked.removeprefix(NEGATIVE))
        unit = typed.completed_by(PriceUnit(stated.currency))
        is_other_money = stated.currency not in (*VAGUE_CURRENCIES, unit.currency)
        if stated.energy and (stated.exponent != unit.exponent or is_other_money):
            request.warn(f"The file says {stated}, but its numbers are read as {unit}, as {flag} says.")
    elif stated.energy:
        unit = stated
    else:
        unit = _unit_from_size(series, stated, request)
    _doubt_size(series, unit, request)
    return unit


def _unit_from_size(series: TimeSeries, stated: PriceUnit, request: SeriesRequest) -> PriceUnit:
    sizes = [abs(price) for price in series.stated_values]
    typical = median(sizes)
    fits_only_per_kwh = not any(sizes) or (typical < _SURELY_PER_KWH and _CHEAPEST <= max(sizes) < DEAREST)
    may_be_readings = any(map(names_energy, series.unit_labels))
    # Beside main prices whose unit had to be given, a file from the same source is hardly in whole currency.
    is_like_main = request.settings.unit and request.own_flag("unit") and not request.is_main
    if stated.hundredth or may_be_readings or is_like_main or not fits_only_per_kwh:
        problem = f"the file does not say what unit its prices are in (a typical one is {typical:g})"
        raise InputError(f"{problem}. {_unit_remedy(stated.currency, request)}.")
    remedy = request.own_flag("unit") or "a unit in the header"
    request.warn(f"The file names no unit. Prices around {typical:g} are read as per kWh; {remedy} overrides.")
    return PriceUnit(stated.currency, None, "kWh")


def _unit_remedy(currency: str | None, request: SeriesRequest) -> str:
    money = "EUR" if currency is None else currency
    flag = request.own_flag("unit")
    if not flag:
        return f"Name it in the header: price ({money}/MWh), price (ct/kWh) or price ({money}/kWh)"
    quote = "'" if money == "$" else ""
    return f"Give {flag} {quote}{money}/MWh{quote}, {flag} ct/kWh or {flag} {quote}{money}/kWh{quote}"


def _doubt_size(series: TimeSeries, unit: PriceUnit, request: SeriesRequest) -> None:
    """Prices that look a hundred or a thousand times off."""
    worth = PER_EURO.get(unit.currency or "EUR")
    if worth is None:
        return
    sizes = [abs(price) * 10.0**unit.exponent for price in series.stated_values]
    per_kwh = PriceUnit(unit.currency, None, "kWh")
    is_typed_in_cents = request.is_main and unit.hundredth and not series.is_dated
    if median(sizes) > DEAREST * worth:
        doubt = f"read as {unit}, a typical price is {median(sizes):g} {per_kwh}, which is implausibly high"
    elif 0 < max(sizes) < (_CHEAPEST_TYPED if is_typed_in_cents else _CHEAPEST) * worth:
        doubt = f"read as {unit}, no price is above {max(sizes):g} {per_kwh}, which is implausibly low"
    else:
        return
    is_confirmed = request.asked("unit") or (not request.is_main and request.ignores("implausible"))
    # A market can have such a day, and its publisher does not get the unit wrong.
    if is_confirmed or series.is_published:
        request.warn(f"{doubt}.")
    elif request.own_flag("unit"):
        request.ask(f"{doubt}. {_unit_remedy(unit.currency, request)}, whichever its numbers are in.")
    else:
        request.ask(f"{doubt}. Correct the unit in its header, or give --ignore implausible if it is right.")


def euro_worth(currency: str | None) -> float:
    """Roughly what a euro is in this currency. In an unknown one, no price is too high."""
    return PER_EURO.get(currency or "EUR", math.inf)
