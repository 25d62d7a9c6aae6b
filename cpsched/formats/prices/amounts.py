"""The unit of a file's prices, prices that are typed as flags, and whether either is plausible."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from statistics import median

from cpsched.formats.remarks import Remarks
from cpsched.formats.series import SeriesRequest, TimeSeries
from cpsched.formats.series.units import (
    PER_EURO,
    VAGUE_CURRENCIES,
    PriceUnit,
    find_unit,
    names_energy,
    parse_unit,
    split_amount,
    stated_unit,
)
from cpsched.formats.storage import at_place
from cpsched.formats.values import is_number, parse_number
from cpsched.model import InputError, limits
from cpsched.model.exact import exact
from cpsched.model.requirements import shown

NEGATIVE = "negative "
"""Before the unit of export prices that are negative where the site is paid."""
MOST_SURCHARGES = 50
MOST_PERCENT = 1_000
# Per kWh, in euros: hardly any tariff is typically above the first, or never reaches the second.
DEAREST = 2.0
_CHEAPEST = 0.001
# A market has days near zero, but no supplier's tariff stays below one cent.
_CHEAPEST_TYPED = 0.01
# Numbers without a unit that typically stay below this would be absurdly cheap in cents, let alone per MWh.
_SURELY_PER_KWH = 1.0
_SURCHARGE_REMEDY = "Give a price per kWh such as 0.12, a percent such as 19%, or a file of fees."


def settle_unit(series: TimeSeries, request: SeriesRequest) -> PriceUnit:
    """The user's unit, or else the one that the file states."""
    stated = stated_unit(series.unit_labels)
    flag, asked = request.own_setting("unit")
    if flag and asked:
        unit = parse_unit(flag, asked if request.is_main else asked.removeprefix(NEGATIVE)).completed_by(
            PriceUnit(stated.currency)
        )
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
    is_like_main = request.settings.unit and request.own_setting("unit")[0] and not request.is_main
    if stated.hundredth or may_be_readings or is_like_main or not fits_only_per_kwh:
        problem = f"the file does not say what unit its prices are in (a typical one is {typical:g})"
        raise InputError(f"{problem}. {_unit_remedy(stated.currency, request)}.")
    remedy = request.own_setting("unit")[0] or "a unit in the header"
    request.warn(f"The file names no unit. Prices around {typical:g} are read as per kWh; {remedy} overrides.")
    return PriceUnit(stated.currency, None, "kWh")


def _unit_remedy(currency: str | None, request: SeriesRequest) -> str:
    money = "EUR" if currency is None else currency
    flag, _ = request.own_setting("unit")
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
    flag, asked = request.own_setting("unit")
    is_confirmed = asked or (not request.is_main and request.ignores("implausible"))
    # A market can have such a day, and its publisher does not get the unit wrong.
    if is_confirmed or series.is_published:
        request.warn(f"{doubt}.")
    elif flag:
        request.ask(f"{doubt}. {_unit_remedy(unit.currency, request)}, whichever its numbers are in.")
    else:
        request.ask(f"{doubt}. Correct the unit in its header, or give --ignore implausible if it is right.")


@dataclass(frozen=True)
class TypedPrice:
    """A price that a flag gives, such as `0.12` or `12 ct/kWh`."""

    flag: str
    text: str
    per_kwh: Decimal
    unit: PriceUnit

    def doubt_above(self, highest: float, currency: str | None, remarks: Remarks) -> None:
        """A bare number above the highest plausible price was probably meant in cents or per MWh."""
        if abs(self.per_kwh) <= highest:
            return
        doubt = f"{self.flag} {self.text} is implausibly high for a price per kWh"
        if self.unit != PriceUnit():
            remarks.warn(doubt)
            return
        money = "" if currency in (None, "$") else currency
        units = ("ct/kWh", f"{money}/MWh", f"{money}/kWh")
        in_cents, per_mwh, per_kwh = (f'{self.flag} "{self.text} {unit}"' for unit in units)
        remarks.ask(f"{doubt}. Give its unit: {in_cents}, {per_mwh} or {per_kwh}.")


def typed_price(flag: str, text: str) -> TypedPrice | None:
    """None if the text is no price, and so may name a file."""
    text = text.strip()
    number, label = split_amount(text)
    unit = find_unit(label)
    if not is_number(number) or (label and not (unit.energy or unit.hundredth)):
        return None
    per_kwh = _number(flag, str(number)).scaleb(unit.exponent)
    if abs(per_kwh) > limits.MAX_PRICE:
        limit = f"over the limit of {limits.MAX_PRICE:g} per kWh"
        raise InputError(f"{flag} is {float(per_kwh):g}, {limit}. Give a price such as 0.12.")
    return TypedPrice(flag, text, per_kwh, unit)


def _number(flag: str, text: str) -> Decimal:
    """A point is a decimal point, as everywhere on the command line; 1,250 is refused as ambiguous."""
    with at_place(flag):
        return exact(parse_number(text, None if "," in text else "."))


def euro_worth(currency: str | None) -> float:
    """Roughly what a euro is in this currency. In an unknown one, no price is too high."""
    return PER_EURO.get(currency or "EUR", math.inf)


@dataclass
class Surcharges:
    """The values of --surcharge. Prices and files add up, and then percents multiply the sum."""

    prices: list[TypedPrice] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    percents: list[Decimal] = field(default_factory=list)

    @property
    def markup(self) -> Decimal:
        return math.prod((1 + percent / 100 for percent in self.percents), start=Decimal(1))

    def described(self, currency: str | None) -> tuple[str, ...]:
        """In the order in which they apply."""
        unit = f"{currency} per kWh" if currency else "per kWh"
        prices = [f"{float(price.per_kwh):g} {unit}" for price in self.prices if price.per_kwh]
        percents = [f"{float(percent):g}%" for percent in self.percents]
        return (*prices, *self.files, *percents)


def parse_surcharges(texts: Sequence[str]) -> Surcharges:
    if len(texts) > MOST_SURCHARGES:
        raise InputError(f"--surcharge is given over {MOST_SURCHARGES} times. Add some of them up.")
    found = Surcharges()
    for text in texts:
        match = re.fullmatch(r"\s*(\S+)\s*%\s*", text)
        if match and is_number(match[1]):
            percent = _number("--surcharge", match[1])
            if not -100 < percent <= MOST_PERCENT:
                raise InputError(f"--surcharge {shown(text)} is not a percent above -100 and up to {MOST_PERCENT:,}.")
            found.percents.append(percent)
        elif price := typed_price("--surcharge", text):
            found.prices.append(price)
        elif os.path.exists(text):
            found.files.append(text)
        else:
            problem = f"--surcharge {shown(text)} is no price, no percent and no file that exists"
            raise InputError(f"{problem}. {_SURCHARGE_REMEDY}")
    return found
