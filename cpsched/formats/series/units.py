"""Units of price, as labels and cells write them, and the numbers in a column that has them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce

from cpsched.formats.values import Cell, cell_text, decimal_mark, is_number, parse_number
from cpsched.model import InputError
from cpsched.model.requirements import shown

PER_EURO = {
    **dict.fromkeys(("EUR", "USD", "GBP", "CHF", "AUD", "CAD", "NZD", "SGD", "BGN", "$"), 1),
    **dict.fromkeys(("PLN", "RON", "BRL", "ILS", "MYR", "AED", "SAR"), 5),
    **dict.fromkeys(("DKK", "NOK", "SEK", "CNY", "HKD", "HRK", "kr"), 10),
    **dict.fromkeys(("CZK", "MXN", "ZAR", "TRY", "THB", "TWD", "UAH"), 30),
    **dict.fromkeys(("PHP", "JPY", "INR", "ISK", "RSD", "RUB", "MKD", "PKR", "¥"), 150),
    **dict.fromkeys(("KRW", "CLP", "ARS"), 1500),
    **dict.fromkeys(("IDR", "VND"), 20_000),
    "HUF": 400,
    "COP": 4000,
    "IRR": 200_000,
}
"""Roughly what one euro is worth. Only the order of magnitude is used, and only to doubt a price."""
_CURRENCIES = {
    **{code.lower(): code for code in PER_EURO},
    **{"€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP", "zł": "PLN", "kč": "CZK", "₹": "INR", "rmb": "CNY"},
    **{"dollar": "$", "dollars": "$", "yuan": "CNY", "rial": "IRR", "rials": "IRR"},
    **{"tl": "TRY", "₺": "TRY", "rs": "INR", "ft": "HUF", "lei": "RON", "zl": "PLN", "грн": "UAH", "руб": "RUB"},
    **{"円": "JPY", "yen": "JPY", "元": "CNY", "원": "KRW", "won": "KRW", "₩": "KRW", "лв": "BGN", "pounds": "GBP"},
}
_HUNDREDTHS: dict[str, str | None] = {
    **dict.fromkeys(("c", "ct", "cts", "cent", "cents", "centimes", "céntimos", "¢", "fen", "sen", "paise")),
    **dict.fromkeys(("centesimi", "centavos", "cêntimos", "senti", "centai")),
    **{"分": "CNY", "kuruş": "TRY", "bani": "RON", "haléřů": "CZK", "groszy": "PLN", "коп": None},
    **dict.fromkeys(("øre", "öre", "ore", "oere"), "kr"),
    **dict.fromkeys(("eurct", "eurocent", "eurocents", "snt"), "EUR"),
    **{"p": "GBP", "pence": "GBP", "rp": "CHF", "rappen": "CHF", "gr": "PLN"},
}
_CURRENCIES_MEANT = {"$": "USD AUD CAD NZD SGD HKD MXN TWD CLP", "kr": "DKK NOK SEK ISK", "¥": "JPY CNY"}
VAGUE_CURRENCIES = (None, *_CURRENCIES_MEANT)
_PER = {"/", "per", "pro", "je", "par"}
_ENERGY = {"kwh": "kWh", "mwh": "MWh"}
_METERED = {"w", "kw", "mw", "wh"}
_SPELLINGS = {
    "／": "/",
    r"千瓦时|(?<=/)度|кВт\W?(?:ч|год)": "kWh",
    r"兆瓦时|МВт\W?(?:ч|год)": "MWh",
    r"(?<![A-Za-z])R\$": " BRL ",
}
_BOOKKEEPERS_MINUS = re.compile(r"([$€£]?) ?\(([^()]{1,40})\)([^()]{0,20})|([$€£]? ?[\d.,]{1,30}) ?[-−]( \D{1,20})?")
_NUMBERED_COLUMN = re.compile(r"[km]?wh?[\W_]*", re.IGNORECASE)
"""Before a number, as in `kWh_1`, such a unit makes a header and not an amount."""
_AMOUNT = re.compile(r"([-−+]?)([^\d.,+−()-]*)([-−+]?[\d.,](?:[\d.,' \u00a0\u202f]*\d)?)(\D*)")

Amount = float | InputError | None
"""A cell's number; the fault if it is garbled; None if it has no digit, as `-` and `N/A`."""


@dataclass(frozen=True)
class PriceUnit:
    """As much of a price's unit as a label says."""

    currency: str | None = None
    hundredth: str | None = None
    """The name of the coin, if prices are in cents or the like."""
    energy: str | None = None

    @property
    def exponent(self) -> int:
        """The power of ten that turns a price into the currency per kWh."""
        return (-2 if self.hundredth else 0) + (-3 if self.energy == "MWh" else 0)

    def __str__(self) -> str:
        money = self.hundredth or self.currency
        return f"{money}/{self.energy}" if money else f"per {self.energy}"

    def completed_by(self, other: "PriceUnit") -> "PriceUnit":
        currency = other.currency if self.currency in VAGUE_CURRENCIES and other.currency else self.currency
        is_complete = self.currency and self.energy
        hundredth = self.hundredth if self.hundredth or is_complete else other.hundredth
        return PriceUnit(currency, hundredth, self.energy or other.energy)


def _words(label: str) -> list[str]:
    for spelling, usual in _SPELLINGS.items():
        label = re.sub(spelling, usual, label)
    label = re.sub(r"(?i)([km])(?:wh(?:r|e\b)?|w[ ·.*]h\b|(?:ilo|ega)watt[ _-]?(?:hour|stunde))", r" \1wh ", label)
    label = re.sub(r"\bc ?(?=€|EUR)", " cent ", label)
    label = re.sub(r"(?<=[a-z])(?=[A-Z][A-Za-z][A-Za-z])", " ", label)  # SpotPriceDKK
    return re.findall(r"[^\W\d_]+|[/€$£¥¢₹₺₩]", label.lower())


@lru_cache(maxsize=1024)
def find_unit(label: str) -> PriceUnit:
    """The unit in a label such as `Price [€/MWh]`, `price_ct_per_kwh` or `SpotPriceDKK`."""
    words = _words(label)
    energy_at = next((index for index, word in enumerate(words) if word in _ENERGY), len(words))
    has_energy = energy_at < len(words)
    before = [word for word in words[:energy_at] if word not in _PER]
    hundredth = _coin(words, before, has_energy)
    # The currency that stands nearest before the energy counts, and a code counts more than a dollar sign.
    currencies = [_CURRENCIES[word] for word in [*reversed(before), *words[energy_at:]] if word in _CURRENCIES]
    currency = min(currencies, key=lambda code: code == "$", default=None)
    is_per = energy_at > 0 and words[energy_at - 1] in {*_PER, "price", "preis"}
    energy = _ENERGY[words[energy_at]] if has_energy and (currency or hundredth or is_per) else None
    return PriceUnit(currency or _HUNDREDTHS.get(hundredth or ""), hundredth, energy)


def _coin(words: list[str], before: list[str], has_energy: bool) -> str | None:
    """The hundredth that a label names. `before` are its words before the energy."""
    # A lone c or p means a coin only next to the energy, or with nothing else around it.
    coins = [word for word in before[-2:] if word in _HUNDREDTHS and (len(word) > 2 or before[-1] == word)]
    if not has_energy or not before or before[-1] not in _CURRENCIES:  # in "$/MWh, CT" the CT is a time zone
        coins += [word for word in words if word in _HUNDREDTHS and len(word) > 1]
    elif before[-2:-1] in (["ct"], ["cts"]):
        coins.append("ct")
    return coins[0] if coins else None


def stated_unit(labels: Sequence[str]) -> PriceUnit:
    """What the labels say together, the most trusted first."""
    return reduce(PriceUnit.completed_by, map(find_unit, labels), PriceUnit())


def parse_unit(flag: str, text: str) -> PriceUnit:
    """The value of --unit, in which any code of three capitals is a currency."""
    unit = find_unit(text if len(_words(text)) > 1 else f"per {text}")
    if unit.energy and is_only_unit(text):
        return unit
    code = re.fullmatch(r"\s*([A-Z]{3})\s*/\s*\w+\s*", text)
    if unit.energy and code:
        return PriceUnit(code[1], None, unit.energy)
    raise InputError(f"{flag} {shown(text)} is not a price unit. Give one such as EUR/MWh, EUR/kWh or ct/kWh.")


def names_energy(label: str) -> bool:
    return any(word in _ENERGY for word in _words(label))


def is_only_unit(text: str) -> bool:
    words = _words(text)
    known = (_CURRENCIES, _HUNDREDTHS, _PER, _ENERGY, _METERED)
    return bool(words) and all(any(word in names for names in known) for word in words)


def split_amount(cell: Cell) -> tuple[Cell, str]:
    """The number and the unit of a cell such as `€0.25`, `25 ct/kWh` or `($0.04)`."""
    if not isinstance(cell, str) or (cell[:1].isdecimal() and cell[-1].isdecimal()):
        return cell, ""
    if negative := _BOOKKEEPERS_MINUS.fullmatch(cell):
        number, label = split_amount("-" + "".join(filter(None, negative.groups())))
        return (number, label) if is_number(number) else (cell, "")
    match = _AMOUNT.fullmatch(cell)
    if match and _NUMBERED_COLUMN.fullmatch(match[2]):
        return cell, ""
    if match and (match[2] or match[4]) and is_only_unit(label := f"{match[2]} {match[4]}"):
        return match[1] + match[3], label.strip()
    return cell, ""


def is_amount(cell: Cell) -> bool:
    """Whether a cell holds a number, perhaps with a unit."""
    number, _ = split_amount(cell)
    return is_number(number)


def parse_amounts(cells: Iterable[Cell], separator: str | None) -> dict[Cell, Amount]:
    """The number in each distinct cell."""
    numbers = {cell: split_amount(cell)[0] for cell in set(cells)}
    mark = decimal_mark(numbers.values(), separator)
    plain = re.compile(rf"-?\d{{1,15}}(?:[{mark}]\d+)?" if mark else r"-?\d{1,15}")

    def amount(number: Cell) -> Amount:
        if isinstance(number, str) and plain.fullmatch(number):  # nearly all are, and this is four times as fast
            return float(number.replace(",", "."))
        try:
            return parse_number(number, mark)
        except InputError as error:
            return error if re.search(r"\d", cell_text(number)) else None

    return {cell: amount(number) for cell, number in numbers.items()}


def required(amount: Amount, noun: str) -> float:
    if isinstance(amount, float):
        return amount
    raise amount or InputError(f"there is no {noun}. Fill it in; a blank is never taken as zero.")


def one_currency(named: Sequence[tuple[str, str | None]]) -> str | None:
    """The currency of parts that are joined or added up, each with its name for a message."""
    stated = [(name, currency) for name, currency in named if currency]
    if not stated:
        return None
    surest_name, surest = min(stated, key=lambda part: part[1] in VAGUE_CURRENCIES)
    for name, currency in stated:
        if surest not in (currency, *_CURRENCIES_MEANT.get(currency, "").split()):
            raise InputError(
                f"{surest_name} is in {surest} and {name} in {currency}. "
                "Currencies are never converted: give both in one."
            )
    return surest
