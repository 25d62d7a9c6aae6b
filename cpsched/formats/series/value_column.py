"""Which of a table's columns holds the values, and the choices that a message offers where that is unclear."""

import re
from collections.abc import Callable, Iterable
from itertools import pairwise

from cpsched.formats.series.markets import Layout, area_code, folded, is_known_area
from cpsched.formats.series.request import NoValues, SeriesRequest
from cpsched.formats.series.table import SeriesTable, spoken
from cpsched.formats.series.time_cells import is_stamp
from cpsched.formats.series.units import find_unit, is_amount
from cpsched.formats.tables import flag_text
from cpsched.formats.values import cell_text
from cpsched.model import InputError
from cpsched.model.requirements import shown

_PRICE_NAME = re.compile(
    r"price|preis|prijs|prix|pris|prezzo|precio|pre[çc]o|cena|hinta|fiyat|цена|ціна|价格|电价|価格|プライス|가격"
    r"|(?<![a-z])(rate|tarif|cost|lb?mp|spot|[ms]cp(?![a-z])|smp(?![a-z])|fee)",
    re.IGNORECASE,
)
_ABOUT_A_PRICE = re.compile(
    r"(?<![a-z])(version|id|code|type|flag|status|area|zone|unit|currency|level|rank|time|date|volume|quantity|percent(age)?)\W*$"
    r"|exchange.?rate|co2"
)
_PART_OF_A_PRICE = re.compile(r"(?<![a-z])(loss|losses|congestion|cong|ene|ghg|componente?)(?![a-z])")
_EMISSIONS = re.compile(r"(?<![a-z])k?g ?(co2\w*)? ?/ ?[km] ?wh")
_CHOICES_SHOWN = 20


def is_price_name(name: str) -> bool:
    """Not `Price Version`, which is about the price, nor `Congestion Price`, which is part of it."""
    return bool(_PRICE_NAME.search(name) or find_unit(name).energy) and not _is_no_price(name)


def _is_no_price(name: str) -> bool:
    words = spoken(name)
    is_about = _ABOUT_A_PRICE.search(words) and not find_unit(name).energy
    return bool(is_about or _PART_OF_A_PRICE.search(words) or _EMISSIONS.search(words))


def choose_column(table: SeriesTable, indices: list[int], layout: Layout, request: SeriesRequest) -> int:
    """The column of values among `indices`: the one that a flag names, or the only one that could be meant."""
    if request.selection.column:
        return _named_column(table, indices, layout, request.selection.column, request)
    if request.quantity.choose_channel:
        return request.quantity.choose_channel(table, (), indices, layout, request)[1]
    area = request.selection.area
    usual = [index for index in table.named(layout.value_column) if index in indices] if layout.value_column else []
    priced = usual or [index for index in indices if is_price_name(table.names[index])]
    candidates = _with_amounts(table, priced)
    if not candidates and not usual and all(table.samples[index] for index in priced):
        candidates = priced = _unnamed_candidates(table, indices, priced)
    areas = {index: found for index in priced if (found := _area_in(table.names[index], layout))}
    if area and areas:
        candidates = [index for index in priced if area_code(areas.get(index, table.names[index])) == area_code(area)]
        if not candidates:
            raise not_found("--area", area, areas.values())
    elif area and len(candidates) != 1:
        candidates = [index for index in candidates if _names_area(table.names[index], area)] or candidates
    if not candidates:
        raise NoValues(request.noun)
    if len(candidates) == 1:
        return candidates[0]
    if len({areas.get(index) for index in candidates} - {None}) == len(candidates):
        raise undecided("several areas", "--area", (areas[index] for index in candidates), request)
    names = (table.names[index] for index in candidates)
    raise undecided("several columns that may be the price", "--column", names, request)


def _unnamed_candidates(table: SeriesTable, indices: list[int], priced: list[int]) -> list[int]:
    """Where no column of numbers is called a price, any that is not called something else."""
    numeric = [index for index in _with_amounts(table, indices) if not table.mostly(index, is_stamp)]
    plain = [index for index in numeric if not _is_no_price(table.names[index])]
    if numeric and not plain and not priced:
        names = listed(table.names[index] for index in numeric)
        raise InputError(f"no column is the price. If one of these is after all, name it with --column: {names}.")
    return columns_of_values(table, plain)


def columns_of_values(table: SeriesTable, indices: list[int]) -> list[int]:
    numeric = _with_amounts(table, indices)
    return [index for index in numeric if not counts_rows(table, index)] or numeric


def counts_rows(table: SeriesTable, index: int) -> bool:
    """Whether a column only numbers the rows, as the index that pandas saves does."""
    texts = [cell_text(row.cell(index)) for row in table.rows[:100]]
    numbers = [int(text) for text in texts if text.isdecimal() and len(text) < 10]
    return len(numbers) == len(texts) > 3 and all(later == earlier + 1 for earlier, later in pairwise(numbers))


def checked_area(table: SeriesTable, layout: Layout, column: int, request: SeriesRequest) -> str | None:
    """The area that the header names, which must be the one that --area asks for."""
    marked = [name for name in [*table.names, table.title] if "BZN|" in name.upper()]
    area = next(filter(None, (_area_in(name, layout) for name in [table.names[column], *marked])), None)
    wanted = request.selection.area
    if wanted and not _names_area(table.names[column], wanted):
        if area is None:
            request.warn(f"The file names no area, so --area {wanted} cannot be checked.")
        elif area_code(area) != area_code(wanted):
            raise not_found("--area", wanted, [area])
    return area


def _named_column(table: SeriesTable, indices: list[int], layout: Layout, name: str, request: SeriesRequest) -> int:
    area = request.selection.area
    from_strict_to_loose: list[Callable[[str], bool]] = [
        lambda label: label == name,
        lambda label: folded(label) == folded(name),
        lambda label: area_code(_area_in(label, layout) or re.split(r"[\[(]", label)[0]) == area_code(name),
        lambda label: folded(name) in folded(label),
    ]
    for matches in from_strict_to_loose:
        found = [index for index in indices if matches(table.names[index])]
        found = _with_amounts(table, found) or found
        found = [index for index in found if area and _names_area(table.names[index], area)] or found
        if len(found) == 1:
            return found[0]
        if found:
            names = (table.names[index] for index in found)
            raise undecided(f"several columns like {shown(name)}", "--column", names, request)
    raise not_found("--column", name, (table.names[index] for index in indices))


def _with_amounts(table: SeriesTable, indices: list[int]) -> list[int]:
    return [index for index in indices if any(map(is_amount, table.samples[index])) or _has_late_amounts(table, index)]


def _has_late_amounts(table: SeriesTable, index: int) -> bool:
    """A column that is blank wherever it was sampled may still have prices for a few days."""
    return len(set(table.samples[index])) <= 2 and any(map(is_amount, set(table.column(index))))


def _area_in(name: str, layout: Layout) -> str | None:
    if layout.area_in_header:
        match = re.search(layout.area_in_header, name, re.IGNORECASE)
        return match[1] if match else None
    return name if is_known_area(name) else None


def _names_area(name: str, area: str) -> bool:
    words = re.split(r"[\s_.()\[\]]+", name)
    return area_code(area) in map(area_code, [name, *words, *map(" ".join, pairwise(words))])


def listed(choices: Iterable[str]) -> str:
    """For a message, each as it can be pasted after a flag."""
    names = [name if re.fullmatch(r"[\w./+-]{1,200}", name) else flag_text("", name[:200]).strip() for name in choices]
    more = f" and {len(names) - _CHOICES_SHOWN:,} more" if len(names) > _CHOICES_SHOWN else ""
    return ", ".join(names[:_CHOICES_SHOWN]) + more


def undecided(things: str, flag: str, choices: Iterable[str], request: SeriesRequest) -> InputError:
    remedy = f"Give {flag} with one of" if request.is_main else "Keep only one of them in the file"
    return InputError(f"it has {things}. {remedy}: {listed(choices)}.")


def not_found(flag: str, value: str, choices: Iterable[str]) -> InputError:
    return InputError(f"{flag} {shown(value)} is not in the file, which has: {listed(choices)}.")
