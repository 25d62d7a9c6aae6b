"""The flags about demand charges, as they are typed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import Literal, NamedTuple

from cpsched.formats.storage import at_place
from cpsched.formats.values import parse_minutes, parse_number
from cpsched.formats.values.clock import DAY_MINUTES
from cpsched.model import InputError, limits
from cpsched.model.requirements import shown

_MOST_FLAGS = 50
_LONGEST_FLAG = 600
_NUMBER = r"(?P<number>[-+]?[\d.,]*\d(?:e[-+]?\d+)?)"
_PER = r"(?:/|(?:per|pro|je|par|por|und|and) )"
_YEAR = r"years?|yr|y|annum|a|p\. ?a\.?|pa|jahr|an|année|año|anno|ano|jaar|år|rok"
# Mon is a weekday, and M may be a machine.
_MONTH = r"months?|monat|mois|mes|mese|mês|maand|månad|måned|mån|(?<! )(?:mo|mon|mth|m)"
_PERIOD = rf"(?:(?: ?{_PER} ?| ?[·⋅*x-] ?| )?(?:(?P<year>{_YEAR})|(?P<month>{_MONTH}))\.?)?"
_KW = rf"{_NUMBER}(?: ?(?P<prefix>[kM])W)?"
_HOURS = r"(?: (?!.*kW)(?P<hours>.+))?"
_CHARGE = (
    rf"[€$£]? ?{_NUMBER}(?: ?[€$£]| ?(?!ct)[^\W\d]{{2,4}}(?= ?{_PER}))?"
    rf"(?: ?{_PER} ?\(?(?P<prefix>[kM])W)?{_PERIOD}\)?{_HOURS}"
)


class TypedCharge(NamedTuple):
    """One value of --demand-charge."""

    text: str
    price: float
    period: Literal["month", "year"]
    hours: str | None


@dataclass(frozen=True)
class PaidPeak:
    """One value of --peak-so-far."""

    text: str
    kw: float
    hours: str | None
    """Those in which it was seen, if not all."""
    period: str | None
    """`month` or `year`, if it says which."""
    is_floor: bool
    """A contracted level, which is paid in every billing period."""


class PastPeak(NamedTuple):
    """One value of --past-peak."""

    kw: float
    month: date | None


def parse_charges(texts: Sequence[str]) -> list[TypedCharge]:
    charges = []
    wanted = 'a price per kW, such as 14.5, "9 Mon-Fri 16:00-21:00" or "120 €/kW/a"'
    with at_place("--demand-charge"):
        for match in _matches(_CHARGE, texts, wanted):
            price = _amount(match["number"], None if "," in match["number"] else ".", limits.MAX_PRICE)
            period: Literal["month", "year"] = "year" if match["year"] else "month"
            charges.append(TypedCharge(match[0], price / _kw_per_unit(match), period, match["hours"]))
    return charges


def parse_paid_peaks(texts: Sequence[str]) -> list[PaidPeak]:
    peaks = []
    wanted = 'kW, such as 450, "300 Mon-Fri 16:00-21:00", 520/year or "400 always"'
    with at_place("--peak-so-far"):
        for match in _matches(rf"{_KW}{_PERIOD}(?P<always> always)?{_HOURS}", texts, wanted):
            period = next((name for name in ("year", "month") if match[name]), None)
            peaks.append(PaidPeak(match[0], _kw(match), match["hours"], period, is_floor=bool(match["always"])))
    return peaks


def parse_past_peaks(texts: Sequence[str]) -> list[PastPeak]:
    pattern = rf"{_KW}(?: (?P<year>20\d\d)-(?P<month>0?[1-9]|1[0-2]))?"
    with at_place("--past-peak"):
        return [
            PastPeak(_kw(match), date(int(match["year"]), int(match["month"]), 1) if match["year"] else None)
            for match in _matches(pattern, texts, 'kW, such as 450, or with its month, such as "450 2025-07"')
        ]


def parse_margin(text: str) -> float:
    with at_place("--peak-margin"):
        return _kw(*_matches(_KW, [text], "kW, such as 20, or 0 for none"))


def parse_ratchet(text: str) -> float:
    """A share. No ratchet is 1% or less, so such a number without the sign is a fraction."""
    with at_place("--ratchet"):
        (match,) = _matches(rf"{_NUMBER} ?(?P<sign>%)?", [text], "a percent, such as 80%")
        number = _amount(match["number"].replace(",", "."), ".", 100)
    return number / 100 if match["sign"] or number > 1 else number


def parse_billing_day(text: str) -> int:
    with at_place("--billing-day"):
        (match,) = _matches(r"(0?[1-9]|[12]\d|3[01])(?:\.0?|st|nd|rd|th)?", [text], "a day of the month, from 1 to 31")
    return int(match[1])


def parse_meter_interval(text: str) -> tuple[int, int]:
    """The interval and the step by which it moves on. Under a fixed meter, they are the same."""
    with at_place("--meter-interval"):
        first, _, second = text.partition("/")
        interval, step = (parse_minutes(part.strip(), None, ".") for part in (first, second or first))
        if not (divides_a_day(interval) and divides_a_day(step)):
            raise InputError(f"{shown(text)} does not divide a day; give minutes such as 15, 30 or 15/5")
        if interval % step:
            raise InputError(f"in {shown(text)}, the step does not divide the interval; give them as in 15/5")
    return int(interval), int(step)


def divides_a_day(minutes: float | Fraction) -> bool:
    return minutes >= 1 and minutes % 1 == 0 and DAY_MINUTES % minutes == 0


def _matches(pattern: str, texts: Sequence[str], wanted: str) -> list[re.Match[str]]:
    if len(texts) > _MOST_FLAGS:
        raise InputError(f"it is given {len(texts):,} times, over the limit of {_MOST_FLAGS}; give fewer")
    matches = []
    for text in texts:
        match = re.fullmatch(pattern, " ".join(text.split()), re.IGNORECASE) if len(text) <= _LONGEST_FLAG else None
        if not match:
            raise InputError(f"{shown(text)} is not understood; give {wanted}")
        matches.append(match)
    return matches


def _kw(match: re.Match[str]) -> float:
    return _amount(match["number"], None, limits.MAX_KW / _kw_per_unit(match)) * _kw_per_unit(match)


def _kw_per_unit(match: re.Match[str]) -> int:
    return 1000 if match["prefix"] in ("M", "m") else 1


def _amount(text: str, decimal_mark: str | None, most: float) -> float:
    amount = parse_number(text, decimal_mark)
    if not 0 <= amount <= most:
        raise InputError(f"{text} is out of range; give a number from 0 to {most:,.0f}")
    return amount
