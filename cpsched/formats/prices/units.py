"""Price units: found in labels, converted to a currency per kWh, and checked for plausibility."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from statistics import median

from cpsched.formats.prices.query import Request
from cpsched.formats.values.cell import Cell, cell_text
from cpsched.formats.values.numbers import decimal_mark, parse_number
from cpsched.model import InputError
from cpsched.model.requirements import shown

# Roughly what one euro is worth. Only the order of magnitude is used, and only for warnings.
_PER_EURO = {
    code: worth
    for worth, codes in {
        1: "EUR USD GBP CHF AUD CAD NZD SGD BGN $",
        5: "PLN RON BRL ILS MYR AED SAR",
        10: "DKK NOK SEK CNY HKD HRK kr",
        30: "CZK MXN ZAR TRY THB TWD UAH",
        150: "PHP JPY INR ISK RSD RUB MKD PKR ¥",
        400: "HUF",
        1500: "KRW CLP ARS",
        4000: "COP",
        20_000: "IDR VND",
        200_000: "IRR",
    }.items()
    for code in codes.split()
}
_CURRENCIES = {
    **{code.lower(): code for code in _PER_EURO},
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
_VAGUE_CURRENCIES = (None, *_CURRENCIES_MEANT)
_PER = {"/", "per", "pro", "je", "par"}
_ENERGY = {"kwh": "kWh", "mwh": "MWh"}
_METERED = {"w", "kw", "mw", "wh"}
_SPELLINGS = [
    (re.compile(spelling), usual)
    for spelling, usual in {
        "／": "/",
        r"千瓦时|(?<=/)度|кВт\W?(?:ч|год)": "kWh",
        r"兆瓦时|МВт\W?(?:ч|год)": "MWh",
        r"(?<![A-Za-z])R\$": " BRL ",
    }.items()
]
_AMOUNT = re.compile(r"([-−+]?)([^\d.,+−()-]*)([-−+]?[\d.,](?:[\d.,' \u00a0\u202f]*\d)?)(\D*)")

# Per kWh, in euros: hardly any tariff is typically above the first, or never reaches the second.
_DEAREST, _CHEAPEST = 2.0, 0.001
# Numbers without a unit that typically stay below this would be absurdly cheap in cents, let alone per MWh.
_SURELY_PER_KWH = 1.0
_HEADER_REMEDY = "Name it in the header: price ({0}/MWh), price (ct/kWh) or price ({0}/kWh)"


@dataclass(frozen=True)
class Unit:
    """As much as a label says."""

    currency: str | None = None
    hundredth: str | None = None
    """The name of the coin, if prices are in cents or the like."""
    energy: str | None = None

    @property
    def exponent(self) -> int:
        """The power of ten that turns a price into the currency per kWh."""
        return -2 * bool(self.hundredth) - 3 * (self.energy == "MWh")

    def __str__(self) -> str:
        money = self.hundredth or self.currency
        return f"{money}/{self.energy}" if money else f"per {self.energy}"

    def completed_by(self, other: "Unit") -> "Unit":
        currency = other.currency if self.currency in _VAGUE_CURRENCIES and other.currency else self.currency
        hundredth = self.hundredth or (None if self.currency and self.energy else other.hundredth)
        return Unit(currency, hundredth, self.energy or other.energy)


def _words(label: str) -> list[str]:
    for spelling, usual in _SPELLINGS:
        label = spelling.sub(usual, label)
    spaced = re.sub(r"(?i)([km])(?:wh(?:r|e\b)?|w[ ·.*]h\b|(?:ilo|ega)watt[ _-]?(?:hour|stunde))", r" \1wh ", label)
    spaced = re.sub(r"\bc ?(?=€|EUR)", " cent ", spaced)
    return re.findall(r"[^\W\d_]+|[/€$£¥¢₹₺₩]", re.sub(r"(?<=[a-z])(?=[A-Z][A-Za-z][A-Za-z])", " ", spaced).lower())


def find_unit(label: str) -> Unit:
    """The unit in a label such as `Price [€/MWh]`, `price_ct_per_kwh` or `SpotPriceDKK`."""
    words = _words(label)
    at = next((index for index, word in enumerate(words) if word in _ENERGY), len(words))
    before = [word for word in words[:at] if word not in _PER]
    # A lone c or p means a coin only next to the energy, or with nothing else around it.
    coins = [word for word in before[-2:] if word in _HUNDREDTHS and (len(word) > 2 or before[-1] == word)]
    if at == len(words) or not before or before[-1] not in _CURRENCIES:  # in "$/MWh, CT" the CT is a time zone
        coins += [word for word in words if word in _HUNDREDTHS and len(word) > 1]
    elif before[-2:-1] in (["ct"], ["cts"]):
        coins.append("ct")
    hundredth = coins[0] if coins else None
    currencies = [_CURRENCIES[word] for word in [*reversed(before), *words[at:]] if word in _CURRENCIES]
    currency = next((code for code in currencies if code != "$"), "$" if currencies else None)
    is_price = at < len(words) and (currency or hundredth or (at > 0 and words[at - 1] in {*_PER, "price", "preis"}))
    return Unit(currency or _HUNDREDTHS.get(hundredth or ""), hundredth, _ENERGY[words[at]] if is_price else None)


def is_only_unit(text: str) -> bool:
    words = _words(text)
    known = (_CURRENCIES, _HUNDREDTHS, _PER, _ENERGY, _METERED)
    return bool(words) and all(any(word in names for names in known) for word in words)


def split_amount(cell: Cell) -> tuple[Cell, str]:
    """The number and the unit of a cell such as `€0.25` or `25 ct/kWh`."""
    match = _AMOUNT.fullmatch(cell) if isinstance(cell, str) else None
    if match and (match[2] or match[4]) and is_only_unit(label := f"{match[2]} {match[4]}"):
        return match[1] + match[3], label.strip()
    return cell, ""


def parse_prices(cells: Iterable[Cell], separator: str | None) -> dict[Cell, float | InputError | None]:
    """The price in each distinct cell: None where it has no digit, as `-` and `N/A`; the fault if it is garbled."""
    numbers = {cell: split_amount(cell)[0] for cell in set(cells)}
    mark = decimal_mark(numbers.values(), separator)
    prices: dict[Cell, float | InputError | None] = {}
    for cell, number in numbers.items():
        try:
            prices[cell] = parse_number(number, mark)
        except InputError as error:
            prices[cell] = error if re.search(r"\d", cell_text(cell)) else None
    return prices


def _asked_unit(text: str) -> Unit:
    unit = find_unit(text if len(_words(text)) > 1 else f"per {text}")
    code = re.fullmatch(r"\s*([A-Z]{3})\s*/\s*\w+\s*", text)
    if unit.energy and code and not is_only_unit(text):
        return Unit(code[1], None, unit.energy)
    if not unit.energy or not is_only_unit(text):
        raise InputError(f"--unit {shown(text)} is not a price unit. Give one such as EUR/MWh, EUR/kWh or ct/kWh.")
    return unit


def stated_unit(labels: Sequence[str]) -> Unit:
    return reduce(Unit.completed_by, map(find_unit, labels), Unit())


def settle_unit(labels: Sequence[str], prices: Sequence[float], request: Request) -> Unit:
    """The user's unit, or else what the labels say, the most trusted first. `prices` are all in the file."""
    stated, asked, takes_flags = stated_unit(labels), request.query.unit, request.quantity.takes_flags
    if asked:
        unit = _asked_unit(asked)
        unit = unit.completed_by(Unit(stated.currency))
        is_other_money = stated.currency not in (*_VAGUE_CURRENCIES, unit.currency)
        if stated.energy and (stated.exponent != unit.exponent or is_other_money):
            request.warn(f"The file says {stated}, but its numbers are read as {unit}, as --unit says.")
        return unit
    if stated.energy:
        return stated
    sizes = [abs(price) for price in prices]
    names_energy = any(word in _ENERGY for label in labels for word in _words(label))  # a meter's readings, perhaps
    if stated.hundredth or names_energy or not _fits_only_per_kwh(sizes):
        money = stated.currency or "EUR"
        remedy = "Give --unit {0}/MWh, --unit ct/kWh or --unit {0}/kWh" if takes_flags else _HEADER_REMEDY
        typical = f"a typical one is {median(sizes):g}"
        raise InputError(f"the file does not say what unit its prices are in ({typical}). {remedy.format(money)}.")
    remedy = "--unit overrides" if takes_flags else "a unit in the header overrides"
    request.warn(f"The file names no unit. Prices around {median(sizes):g} are read as per kWh; {remedy}.")
    return Unit(stated.currency, None, "kWh")


def _fits_only_per_kwh(sizes: Sequence[float]) -> bool:
    return not any(sizes) or (median(sizes) < _SURELY_PER_KWH and _CHEAPEST <= max(sizes) < _DEAREST)


def implausibilities(unit: Unit, prices: Sequence[float], request: Request) -> list[str]:
    """Warnings about prices that look a hundred or a thousand times off."""
    worth = _PER_EURO.get(unit.currency or "EUR")
    if worth is None:
        return []
    sizes = sorted(abs(price) * 10.0**unit.exponent for price in prices)
    per_kwh = Unit(unit.currency, None, "kWh")
    remedy = "Check --unit." if request.quantity.takes_flags else "Check the unit in the header."
    if median(sizes) > _DEAREST * worth:
        return [f"Read as {unit}, a typical price is {median(sizes):g} {per_kwh}: implausibly high. {remedy}"]
    if 0 < max(sizes) < _CHEAPEST * worth:
        return [f"Read as {unit}, no price is above {max(sizes):g} {per_kwh}: implausibly low. {remedy}"]
    return []


def implausible_surcharge(amount: float, currency: str | None, prices: Sequence[float]) -> list[str]:
    worth = _PER_EURO.get(currency or "EUR")
    if worth is None or abs(amount) <= max(_DEAREST * worth, median(map(abs, prices))):
        return []
    return [
        f"--surcharge {amount:g} is implausibly high: it is {Unit(currency, None, 'kWh')}, not in cents or per MWh."
    ]


def one_currency(named: Sequence[tuple[str, str | None]]) -> str | None:
    """The currency of parts that are joined or added up, each with its name for a message."""
    stated = sorted((part for part in named if part[1]), key=lambda part: part[1] in _VAGUE_CURRENCIES)
    for name, currency in stated[1:]:
        if stated[0][1] not in (currency, *_CURRENCIES_MEANT.get(currency or "", "").split()):
            raise InputError(
                f"{stated[0][0]} is in {stated[0][1]} and {name} in {currency}. "
                "Currencies are never converted: give both in one."
            )
    return stated[0][1] if stated else None
