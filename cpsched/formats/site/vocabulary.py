"""The words in which meter exports name their channels and units. Patterns are searched for in `spoken` names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cpsched.formats.series.table import spoken
from cpsched.formats.series.units import find_unit
from cpsched.formats.values import Cell
from cpsched.settings import DECLARED

UNIT = re.compile(
    r"(?<![a-z/])(k|m|kilo|mega)? ?w(?:atts?)?([ -]?(?:h|hrs?|hours?|stunden?))?(/h)?(?![a-z]|/(?:m[2²^]|kw))"
)
_KW_PER = {"": 0.001, "k": 1.0, "kilo": 1.0, "m": 1000.0, "mega": 1000.0}
_OTHER_UNIT = r"[km]? ?va(r|rh|h)?|m[3³]|ft3|ccf|therms?"
_MULTIPLIER = r"multipl|wandler|\b(ct|pt|vt) ratio|(meter|zähler).?[ck]onstant|^(fa[ck]tor|[ck]onstante?|mult)\b"
_NO_POWER = (
    rf"\b({_OTHER_UNIT})\b|{_MULTIPLIER}|kvar|r[eé]a[ck]ti|blind|[ck]apa[cz]iti|indu[ck]ti|apparent|schein|\bgas|\bwater"
    r"|cost|kosten|price|preis|\bco2|status|qualit|temp|volt|frequen|\[(hz|v|a)\]|irradian|w/m|fa[ck]tor|%"
    r"|\bid\b|number|nummer|duration|length|^minutes|^interval$|^(year|month|day|hour|minute|week(day)?)$"
)
_EXPORT = (
    r"export|feed|einspeis|received|returned|teruglever|inje[ck]|invoeding|surplus|überschuss|rücklief|immess|oddan"
    r"|excedent|vertid|to grid|\b2\.(5|2?[89])\.\d|\ba-|(?<!\w)-a\b|^as kwh|self|eigen|auto.?cons"
)
_REGISTER = (
    r"cumulat|kumul|register|counter|z(ä|ae)hlerst|meter.?read|stand\b|lifetime|today|heute|daily|tages|\be.?day"
    r"|\bindex\b|to.date"
)
_VALUE = r"^(value|wert|messwert|valeur|valor|valore|waarde|määrä|mængde|verdi|värde|hodnota|wartość|volume|quantity)\b"
# "L1-L3" is the sum of the phases.
_PHASE = r"(?<![12.][-+.])(?<![12] [-+] )\bl[1-3]\b(?! ?[-+.]+ ?l?[23]\b)|\bph(ase|s)? ?[abc1-3]\b"
_TARIFF = (
    r"\b(ht|nt|hp|hc|[tef][1-4]|day|night|dag|nacht|tag|jour|nuit|dal|piek|normaal|laag|hoog|shoulder"
    r"|((off|on|mid).?)?peak|(hoch|nieder|einheits)tarif|heures (pleines|creuses)|(high|low|normal) (tariff|rate)"
    r"|(tarif|tariff|tarief|rate) ?[1-4]|[12]\.8\.[1-4])\b"
)
_PART = f"{_PHASE}|{_TARIFF}"
_TOTAL = r"\b(total|totaal|gesamt|summe|sum|[12]\.8\.0)\b"
_WHOLE = r"\b(total|main|mains|incomer|gesamt|summe|ac)\b|haupt"
"""Such a channel rivals one that is named for the quantity, which may be a submeter."""
_NOT_MEASURED = r"forecast|expected|prognos|previous|vorjahr|budget|target|contract|vertrag|batter|\b(dis)?charged?\b"
_STATUS_NAME = r"status|qualit|flag|marker|estimat|ersatz|estado|laatu|obten"
_STATUS = r"^(actual|estimat|substitut|measured|calculated|real|gemessen|geschätzt|[aes]$)"
_KIND_NAME = r"register|direction|richtung|obis|channel|kanal|type|measure|grandeur|flow|commodity|fuel|sparte"


class MeterUnit(NamedTuple):
    """A unit of power, or of energy in each interval."""

    kw: float
    """What 1 is worth in kW, or in kWh if it is energy."""
    is_energy: bool

    def __str__(self) -> str:
        return {0.001: "W", 1.0: "kW", 1000.0: "MW"}[self.kw] + "h" * self.is_energy


@dataclass(frozen=True)
class Side:
    """The site's load or its solar output."""

    setting: str
    noun: str
    pattern: str

    @property
    def flag(self) -> str:
        return DECLARED[self.setting].flag

    def likely(self, names: list[str]) -> list[str]:
        """Names that are plainly something else are never taken; each further test only narrows the choice."""
        other = SOLAR.pattern if self is LOAD else LOAD.pattern
        names = list(filter(_may_be_power, names))
        names = [name for name in names if _has(name, f"{self.pattern}|{_EXPORT}") or not _has(name, other)]
        not_exported = [name for name in names if not _has(name, _EXPORT)]
        # A plant that feeds in all its output has no other column.
        names = names if self is SOLAR and not not_exported else not_exported
        any_is_named = any(_has(name, self.pattern) and not _has(name, _NOT_MEASURED) for name in names)
        for is_better in (
            lambda name: not _has(name, _NOT_MEASURED),
            lambda name: _has(name, f"{self.pattern}|{_WHOLE}") or not any_is_named,
            lambda name: not _has(name, other),
            lambda name: not is_register(name),
            lambda name: (
                not _has(name, r"\b(max|min)(im\w+|\b)|spitze") and not (_has(name, "peak") and _is_power(name))
            ),
            lambda name: not _has(name, rf"{_PHASE}|\bdc|input"),
            units_in,
            lambda name: _has(name, rf"{_VALUE}|\bac\b"),
        ):
            names = list(filter(is_better, names)) or names
        powers = list(filter(_is_power, names))
        is_one_reading_twice = len(names) == 2 and len(powers) == 1
        return powers if is_one_reading_twice else names


LOAD = Side(
    "site_load",
    "load",
    r"load|conso|consum|usage|import|demand|delivered|purchas|offtake|from grid|bezug|verbr|\blast|afname|\blevering"
    r"|forbru|förbruk|kulutus|prel[ei]|pob[oó]r|pobran|spotřeb|odběr|soutir|\b1\.(5|2?[89])\.\d|\ba\+"
    r"|(?<!\w)\+a\b|^ae kwh",
)
SOLAR = Side("solar", "solar output", r"solar|pv|genera|produ[ckz]|yield|erzeug|ertrag|output|opwek|tuotanto")


def _has(name: str, pattern: str) -> bool:
    return any(re.search(pattern, text) for text in (spoken(name), name.lower()))


def _may_be_power(name: str) -> bool:
    """After a unit of power, (A) is a phase."""
    is_electrical = _has(name, r"\((hz|v|a)\)") and not units_in(name)
    return not (_has(name, _NO_POWER) or is_price_unit(name) or is_electrical)


def _is_power(name: str) -> bool:
    return any(not unit.is_energy for unit in units_in(name))


def is_price_unit(label: str) -> bool:
    """`Phase C (kWh)` and `CT1 kWh` are not in cents, and `Energy / kWh` is no price per kWh."""
    label = label.removeprefix("per ")  # a column of units reaches here as "per kWh"
    unit = find_unit(label)
    if not unit.energy:
        return False
    is_money = _has(label, r"/ ?[km]wh") if unit.hundredth else bool(unit.currency)
    return is_money or _has(label, r"price|preis|prijs|prix|\b(per|pro|je|par) [km]wh")


def units_in(label: str) -> set[MeterUnit]:
    """In `Usage (kWh)`, `load_kw` or `powerMW`. A price's unit is none."""
    if is_price_unit(label):
        return set()
    spaced = re.sub(r"(?<=[a-z]{2})(?=[kKM]?W|Kw|Mw)", " ", label).lower()
    return {MeterUnit(_KW_PER[prefix], bool(hour) and not per_hour) for prefix, hour, per_hour in UNIT.findall(spaced)}


def names_other_unit(label: str) -> bool:
    """One that is neither power nor energy, as in `Gas (m3)` or `kvarh`."""
    return _has(label, rf"\b({_OTHER_UNIT})\b")


def is_unit(cell: Cell) -> bool:
    return isinstance(cell, str) and re.fullmatch(f"{UNIT.pattern}|{_OTHER_UNIT}", cell.lower()) is not None


def is_code(cell: Cell) -> bool:
    """An OBIS code such as 1.8.0, or a meter's number that is written as a formula."""
    return isinstance(cell, str) and re.fullmatch(r"(\d-\d+:)?\d\.\d\d?\.\d|[=']\"?\d+\"?", cell) is not None


def is_register(name: str) -> bool:
    return _has(name, _REGISTER)


def is_multiplier(name: str) -> bool:
    return _has(name, _MULTIPLIER)


def is_part(name: str) -> bool:
    """Whether it names one tariff's or one phase's share of a channel."""
    return re.search(_PART, spoken(name)) is not None


def is_tariff(name: str) -> bool:
    return re.search(_TARIFF, spoken(name)) is not None


def without_parts(name: str) -> str:
    """The same for a channel's parts and for their total. Tariffs may be numbered as well as named."""
    numbers = r"|\b[1-4]\b" if "tarif" in name.lower() else ""
    return " ".join(re.findall(r"\w+|[+-](?!\s)", re.sub(f"{_PART}|{_TOTAL}{numbers}", " ", spoken(name))))


def are_statuses(header: str, labels: Sequence[str]) -> bool:
    return _has(header, _STATUS_NAME) or all(_has(label, _STATUS) for label in labels)


def say_what_is_measured(header: str, labels: Sequence[str]) -> bool:
    """Whether the labels of a column are directions, units or registers, even if no two rows have the same time."""
    patterns = (LOAD.pattern, SOLAR.pattern, _EXPORT, "reactive|blind|gas|water", "[eé]le[ck]tri|strom")
    kinds = {tuple(_has(label, pattern) for pattern in patterns) for label in labels}
    # "Light load" and "Maximum load" are one kind, and only grade the rows of one channel.
    if _has(header, _KIND_NAME) and all(map(any, kinds)) and (len(kinds) > 1 or len(labels) == 1):
        return True
    are_parts = all(map(is_part, labels)) and len(set(map(without_parts, labels))) == 1
    return len(set(map(str.lower, labels))) > 1 and (are_parts or all(map(is_unit, labels)))
