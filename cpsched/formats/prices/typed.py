"""Prices and percents that are typed as flags."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from cpsched.formats.remarks import Remarks
from cpsched.formats.series.units import (
    PriceUnit,
    find_unit,
    split_amount,
)
from cpsched.formats.storage import at_place
from cpsched.formats.values import is_number, parse_number
from cpsched.model import InputError, limits
from cpsched.model.exact import exact
from cpsched.model.requirements import shown

MOST_SURCHARGES = 50
MOST_PERCENT = 1_000
_SURCHARGE_REMEDY = "Give a price per kWh such as 0.12, a percent such as 19%, or a file of fees."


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
