"""Tariffs from OpenEI's Utility Rate Database (URDB), as its API answers them or its bulk download lists them."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from itertools import chain, zip_longest
from typing import Any

from cpsched.model import InputError

Record = dict[str, Any]
"""One tariff, under the API's keys."""
Schedule = list[list[int]]
"""For each month, the period in each hour."""

_STRUCTURE_KEYS = {
    "energyratestrux": "energyratestructure",
    "energyweekdaysched": "energyweekdayschedule",
    "energyweekendsched": "energyweekendschedule",
    "demandratestrux": "demandratestructure",
    "flatdemandstrux": "flatdemandstructure",
    "coincidentratestrux": "coincidentratestructure",
}
_API_KEYS = _STRUCTURE_KEYS | {
    "_id": "label",
    "ratename": "name",
    "effectivedate": "startdate",
    "demandweekdaysched": "demandweekdayschedule",
    "demandweekendsched": "demandweekendschedule",
    "demandrateunits": "demandrateunit",
    "flatdemandunits": "flatdemandunit",
}
"""By the bulk download's keys, in lower case."""
_TELLING_KEYS = {"eiaid", *_STRUCTURE_KEYS, *_STRUCTURE_KEYS.values()}
_UNAFFECTED_CHARGES = {
    "fixed charges": ("fixedchargefirstmeter", "fixedmonthlycharge"),
    "the minimum charge": ("mincharge", "minmonthlycharge", "annualmincharge"),
    "reactive power charges": ("demandreactivepowercharge",),
}
_CHOICES_SHOWN = 20
_REMEDY = "Correct it, or download the tariff again."


@dataclass(frozen=True)
class Tier:
    """The price of a block of energy or of demand."""

    price: float | None
    """`rate` plus `adj`."""
    limit: float = math.inf
    """Where it ends, counted from zero in `unit`."""
    unit: str = ""
    sell: float | None = None
    is_heading: bool = False
    """It has no price of its own: its limit in kWh per kW encloses the plain kWh tiers that follow it."""

    @property
    def is_per_demand(self) -> bool:
        return "/" in self.unit


@dataclass(frozen=True)
class RateStructure:
    """Periods, each a list of tiers, and the period that holds in each hour of each month."""

    periods: list[list[Tier]]
    weekdays: Schedule
    weekends: Schedule

    def hours(self, day: date, month: int | None = None) -> list[int]:
        schedule = self.weekdays if day.weekday() < 5 else self.weekends
        return schedule[(month or day.month) - 1]


@dataclass(frozen=True)
class DemandRates:
    """A tariff's flat demand charges, or those by time of use."""

    name: str
    structure: RateStructure
    unit: str
    """kW, kVA or hp, perhaps followed by `daily`."""


@dataclass(frozen=True)
class Ratchet:
    """A month is billed for at least a share of the peak of each of the months before it."""

    shares: tuple[float, ...]
    """By the month in which that peak was set, as in NREL's System Advisor Model."""
    months: int = 11
    """How far it looks back."""

    def share(self, set_in: date | None, billed_in: date) -> float:
        """A peak without its month is one that counts."""
        if set_in is None:
            return max(self.shares)
        months_ago = 12 * (billed_in.year - set_in.year) + billed_in.month - set_in.month
        return self.shares[set_in.month - 1] if 0 <= months_ago <= self.months else 0.0


@dataclass(frozen=True, kw_only=True)
class UrdbTariff:
    """One tariff, whole: what can be billed of it, and what cannot."""

    name: str | None
    currency: str
    begins: date | None
    ends: date | None
    service_type: str
    energy: RateStructure
    fuel_adjustments: list[float] | None
    """Per kWh, by month. None if they are garbled."""
    demands: list[DemandRates]
    demand_window: float | None
    ratchet: Ratchet | None
    export_rule: str
    unaffected_charges: list[str]
    """Those that are left out of the bill, since a plan hardly changes them."""
    unbilled_demands: dict[str, str]
    """Demand charges that cannot be billed: by the name that --ignore takes, what they are."""

    def energy_price(self, tier: Tier, month: int) -> float | None:
        if tier.price is None:
            return None
        return round(tier.price + (self.fuel_adjustments[month - 1] if self.fuel_adjustments else 0), 12)

    def beyond_energy_rates(self) -> list[str]:
        """What it charges besides the first tier's energy rates."""
        found = [
            f"{demand.name} charges of up to {_highest_price(demand.structure.periods):g} per kW"
            for demand in self.demands
        ]
        tiered = [first_tier(tiers) for tiers in self.energy.periods if len(tiers) > 1]
        if tiered:
            end = f", which ends at {tiered[0].limit:,.10g} {tiered[0].unit or 'kWh'}"
            found.append(f"the energy tiers above the first{end if tiered[0].limit < math.inf else ''}")
        if self.ratchet:
            found.append("a demand ratchet")
        return [*found, *self.unbilled_demands.values()]


def first_tier(tiers: list[Tier]) -> Tier:
    """The tier that the month's first kWh is in."""
    return next((tier for tier in tiers if not tier.is_heading), Tier(None))


def urdb_records(document: Any) -> list[Record]:
    """The tariffs in a URDB answer; none for any other document."""
    items = document
    if isinstance(document, dict):
        _refuse_failure(document)
        items = document.get("items", [document])
    if not isinstance(items, list) or not items or not isinstance(items[0], dict):
        return []
    if not _TELLING_KEYS & set(map(str.lower, items[0])) and "openei.org" not in str(items[0].get("uri")):
        return []
    return [_under_api_keys(item) for item in items if isinstance(item, dict)]


def _refuse_failure(answer: dict[str, Any]) -> None:
    if answer == {"items": []}:
        raise InputError("this answer of OpenEI's API lists no tariff. Check the request's getpage or search terms.")
    error = answer.get("error") or answer.get("errors")
    if not error or any(value and isinstance(value, list | dict) for value in answer.values() if value is not error):
        return
    if isinstance(error, dict):
        error = list(error.values())
    said = ": ".join(map(str, error)) if isinstance(error, list) else str(error)
    raise InputError(f"this is an API's error message, and holds no prices: {said[:300]!r}. Download them again.")


def _under_api_keys(item: dict[str, Any]) -> Record:
    record = {}
    for key, value in item.items():
        # The bulk download writes {"$oid": ...}, {"$date": ...} and {"$numberLong": ...} around values.
        while isinstance(value, dict) and len(value) == 1 and next(iter(value)).startswith("$"):
            (value,) = value.values()
        record[_API_KEYS.get(key.lower(), key.lower())] = value
    return record


def choose_tariff(records: list[Record], name: str | None) -> UrdbTariff:
    chosen = [record for record in records if not name or name in (record.get("label"), record.get("name"))]
    if len(chosen) != 1:
        choices = ", ".join(map(_described, (chosen or records)[:_CHOICES_SHOWN]))
        raise InputError(f"choose one of its tariffs by giving --column a label or name: {choices}.")
    return _tariff(chosen[0])


def _described(record: Record) -> str:
    """With its dates, since the editions of a tariff share one name."""
    details = [str(record.get("name"))[:80]]
    for word, key in ("from", "startdate"), ("to", "enddate"):
        if day := _day(record, key):
            details.append(f"{word} {day}")
    return f"{str(record.get('label'))[:40]} ({', '.join(details)})"


def _day(record: Record, key: str) -> date | None:
    """The API counts seconds since 1970. The bulk download counts milliseconds, or writes the date out."""
    value = str(record.get(key))
    with suppress(ValueError, OverflowError, OSError):
        count = float(value)
        return datetime.fromtimestamp(count / 1000 if abs(count) > 1e11 else count, UTC).date() if count else None
    with suppress(ValueError):
        return date.fromisoformat(value[:10])
    return None


def _tariff(record: Record) -> UrdbTariff:
    """Faulty energy rates are refused. Any other faulty part is set aside by name, as the rest is still of use."""
    if not record.get("energyratestructure"):
        raise _no_energy_rates(record)
    energy = _timed_structure(record, "energy")
    demands, unbilled = _demands(record)
    return UrdbTariff(
        name=str(record.get("name", "")) or None,
        currency="USD" if record.get("country", "USA") == "USA" else "",
        begins=_day(record, "startdate"),
        ends=_day(record, "enddate"),
        service_type=str(record.get("servicetype")).lower(),
        energy=energy,
        fuel_adjustments=_fuel_adjustments(record),
        demands=demands,
        demand_window=_number(record.get("demandwindow")),
        ratchet=_ratchet(record),
        export_rule=str(record.get("dgrules") or "").lower(),
        unaffected_charges=[name for name, keys in _UNAFFECTED_CHARGES.items() if _has_any(record, keys)],
        unbilled_demands=unbilled,
    )


def _no_energy_rates(record: Record) -> InputError:
    if any(key.endswith(("structure", "schedule")) or key.startswith("fixed") for key in record):
        return InputError("this tariff has no energy rates (energyratestructure), so no prices. Choose another.")
    return InputError(
        "this answer names the tariff but has no energy rates, nor any others. Ask OpenEI's API again with detail=full."
    )


def _has_any(record: Record, keys: tuple[str, ...]) -> bool:
    values = map(record.get, keys)
    return any(any(value) if isinstance(value, list) else value for value in values)


def _ratchet(record: Record) -> Ratchet | None:
    """Its shares are fractions, but some records have percents."""
    numbers = _by_month(record.get("demandratchetpercentage"))
    if share := _number(record.get("lookbackpercent")):
        counted = _by_month(record.get("lookbackmonths"))
        numbers = [share if counts or not any(counted) else 0.0 for counts in counted]
    shares = tuple(min(number / 100, 1) if number > 1 else max(number, 0) for number in numbers)
    months = int(_number(record.get("lookbackrange")) or 0)
    return Ratchet(shares, months if months > 0 else Ratchet.months) if any(shares) else None


def _by_month(stated: Any) -> list[float]:
    """Twelve numbers or ticks, or one number for all months."""
    values = stated if _has_length(stated, 12) else [stated] * 12
    return [1.0 if value is True else _number(value) or 0.0 for value in values]


def _fuel_adjustments(record: Record) -> list[float] | None:
    stated = record.get("fueladjustmentsmonthly") or [0] * 12
    if not _has_length(stated, 12) or any(_number(price or 0) is None for price in stated):
        return None
    return [float(price or 0) for price in stated]


def _demands(record: Record) -> tuple[list[DemandRates], dict[str, str]]:
    """Those that can be billed, and the others."""
    demands = []
    unbilled = {}

    def add(name: str, key: str, unit_key: str, read_structure: Callable[[], RateStructure]) -> None:
        periods = _periods(record, key)
        if any((tier.price or 0) < 0 for tier in chain.from_iterable(periods)):
            unbilled["negative demand rates"] = f"negative {name} rates"
        if _highest_price(periods) > 0:
            try:
                demands.append(DemandRates(name, read_structure(), str(record.get(unit_key) or "kW")))
            except InputError as error:
                unbilled[name] = f"{name} charges, since {str(error).split('. ')[0]}"

    add("flat demand", "flatdemandstructure", "flatdemandunit", lambda: _seasonal_structure(record))
    add("time-of-use demand", "demandratestructure", "demandrateunit", lambda: _timed_structure(record, "demand"))
    if highest := _highest_price(_periods(record, "coincidentratestructure")):
        unbilled["coincident"] = f"coincident demand charges of up to {highest:g} per kW"
    return demands, unbilled


def _highest_price(periods: list[list[Tier]]) -> float:
    return max((tier.price or 0 for tier in chain.from_iterable(periods)), default=0)


def _timed_structure(record: Record, kind: str) -> RateStructure:
    """The `energy` or the `demand` structure, by time of use."""
    structure_key = f"{kind}ratestructure"
    periods = _periods(record, structure_key)

    def schedule(key: str) -> Schedule:
        months = record.get(key) or ([[0] * 24] * 12 if len(periods) == 1 else [])
        if not _has_length(months, 12) or not all(_has_length(hours, 24) for hours in months):
            raise InputError(f"{key} must have 12 months of 24 hours. {_REMEDY}")
        return [_period_numbers(hours, len(periods), key, structure_key) for hours in months]

    return RateStructure(periods, schedule(f"{kind}weekdayschedule"), schedule(f"{kind}weekendschedule"))


def _seasonal_structure(record: Record) -> RateStructure:
    """Flat demand, whose period depends on the month alone."""
    periods = _periods(record, "flatdemandstructure")
    months = record.get("flatdemandmonths") or ([0] * 12 if len(periods) == 1 else [])
    if not _has_length(months, 12):
        raise InputError(f"flatdemandmonths must have 12 months. {_REMEDY}")
    numbers = _period_numbers(months, len(periods), "flatdemandmonths", "flatdemandstructure")
    schedule = [[period] * 24 for period in numbers]
    return RateStructure(periods, schedule, schedule)


def _has_length(values: Any, length: int) -> bool:
    return isinstance(values, list) and len(values) == length


def _period_numbers(values: list[Any], count: int, schedule_key: str, structure_key: str) -> list[int]:
    if any(type(value) not in (int, float) or not 0 <= value < count or value % 1 for value in values):
        raise InputError(f"{schedule_key} names a period that {structure_key} lacks. Periods count from 0.")
    return list(map(int, values))


def _periods(record: Record, key: str) -> list[list[Tier]]:
    stated = record.get(key) or []
    periods = []
    for tiers in stated if isinstance(stated, list) else [None]:
        if isinstance(tiers, dict):  # the bulk download wraps each list of tiers in an object
            tiers = next(iter(tiers.values()), [])
        if not isinstance(tiers, list) or not all(isinstance(tier, dict) for tier in tiers):
            raise InputError(f"{key} is not a list of periods, each a list of tiers. {_REMEDY}")
        periods.append([_tier(tier, following) for tier, following in zip_longest(tiers, tiers[1:])])
    return periods


def _tier(tier: dict[str, Any], following: dict[str, Any] | None) -> Tier:
    parts = [tier[key] for key in ("rate", "adj") if tier.get(key) is not None]
    if None in map(_number, parts):
        raise InputError(f"the rate {str(parts)[:60]} is not a number. {_REMEDY}")
    price = round(math.fsum(map(float, parts)), 12) if parts else None
    unit = str(tier.get("unit") or "")
    is_heading = False
    if following is not None and "/" in unit and "/" not in str(following.get("unit")):
        # An adjustment is often written into every tier, a heading too. Some tariffs have their whole price in it.
        encloses_more = _number(following.get("rate")) or _number(following.get("max"))
        is_heading = not _number(tier.get("rate")) and (not price or bool(encloses_more))
    return Tier(price, _number(tier.get("max")) or math.inf, unit, _number(tier.get("sell")), is_heading)


def _number(value: Any) -> float | None:
    """None for anything that is no usable number."""
    try:
        return float(value) if not isinstance(value, bool) and abs(float(value)) < 1e12 else None
    except (TypeError, ValueError, OverflowError):
        return None
