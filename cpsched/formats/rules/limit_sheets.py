"""The limits that are one number for the whole plan, from sheets and from flags."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from cpsched.formats.remarks import Remarks
from cpsched.formats.storage import at_place
from cpsched.formats.tables import (
    Row,
    Sheet,
    flag_text,
    is_ignored,
    listed,
    names_a_day,
    names_a_time_of_day,
    plain_words,
    refuse_uncalculated,
    terms,
)
from cpsched.formats.values import (
    POWER,
    Cell,
    cell_text,
    is_dated,
    is_number,
    number_part,
    parse_kw,
    parse_number,
)
from cpsched.model import InputError, Instance
from cpsched.model.declaration import keys_of
from cpsched.model.requirements import shown
from cpsched.model.validation import require_valid
from cpsched.settings import Settings

LIMIT_NAMES = {
    "import_limit_kw": r"(grid|import) (limit|connection|capacity)|netzanschluss|bezugsgrenze|puissance souscrite|"
    r"potencia contratada",
    "power_cap_kw": r"\bcap\b|power ?(cap|limit)|max\w* power|leistungsgrenze|"
    r"limite (de |di )?(puissance|poten)|(puissance|potencia|potenza) ma|vermogens(grens|limiet)",
    "setters": r"setter|einrichter|regleur|preparador|ajustador|attrezzist|\b(in|om)steller",
}
"""By the key of the instance: what its sheet is called, or its row on a sheet of settings."""
_OTHER_UNIT = re.compile(r"(?:^|[(\[])(?:%|A|k?V)(?:$|[)\]])")
_LIMITS = "Setters, Power cap and Import limit"
_TERMS_OF_OTHER_FIGURES = {
    *("price", "wage", "penalty", "money", "rate", "?tariff", "?surcharge"),
    *("?voltage", "?export", "?feed", "?solar", "?pv", "?battery", "press"),
}
"""A `Price cap`, an `Export cap` and the `Setter wage` are none of the limits."""
_TERMS_OF_RULES = {"max", "deadline", "crew", "tool", "late", "penalty", "power", "kw", "mw", "kwh", "mwh", "shift"}
_TERMS_OF_RULES |= {"wait", "setup", "capacity", "start", "end", "from", "to", "?limit", "?peak", "?tariff"}


@dataclass(frozen=True)
class Limit:
    """The power cap, the import limit or the number of setters, as one sheet or flag gives it."""

    key: str
    value: float
    place: str
    name: str | None = None
    """What `--ignore` calls it; None for a flag."""


def read_limits(sheet: Sheet, machines: Collection[str], settings: Settings, remarks: Remarks) -> Iterator[Limit]:
    """From a sheet that is named for one limit, or from a sheet of settings with a label for each."""
    refuse_uncalculated(sheet)
    name = sheet.name or ""
    if key := _limit_named(name):
        yield from _limit_in(sheet, key, name, machines)
        return
    rows = sheet.rows
    if len(rows) <= 2 and not _figures(rows[:1]):  # the labels stand above their numbers
        rows = [Row(rows[-1].number, [row.cell(at) for row in rows]) for at in range(len(rows[0].cells))]
    harmless = []
    for row in rows:
        label = next((cell_text(cell) for cell in row.cells if cell != ""), "")
        if is_ignored(label, settings.ignore, remarks):
            continue
        if key := _limit_named(label):
            yield from _limit_in(replace(sheet, rows=[row]), key, label, machines)
        elif _figures([row]) and _TERMS_OF_RULES.intersection(terms(label)):
            remedy = f"give it as a flag if there is one for it, and pass it over with {flag_text('--ignore', label)}"
            remarks.ask(f"{sheet.place(row)}: {shown(label)} is not read, as only {_LIMITS} are; {remedy}")
        elif _figures([row]):
            harmless.append(label)
    if harmless:
        remarks.warn(f"{sheet.place()}: only {_LIMITS} are read, and not {listed(harmless)}")


def _limit_named(text: str) -> str | None:
    if _TERMS_OF_OTHER_FIGURES.intersection(terms(text)):
        return None
    return next((key for key, pattern in LIMIT_NAMES.items() if re.search(pattern, plain_words(text))), None)


def _limit_in(sheet: Sheet, key: str, name: str, machines: Collection[str]) -> Iterator[Limit]:
    """The one number, with a label above or beside it. A label alone sets no rule."""
    cells = [cell for row in sheet.rows for cell in row.cells if cell != ""]
    labels = [cell_text(cell) for cell in cells if not is_number(number_part(cell))]
    said = {word for label in (*labels, sheet.name or "") for word in plain_words(label).split()}
    units = {POWER.units[word] for word in said if word in POWER.units}
    figures = _figures(sheet.rows)
    if figures and (machine := _machine_named(name, labels, machines)):
        fault = f"a limit here holds for all machines together, yet it names the machine {shown(machine)}"
        remedy = f"take the name out if it is meant for all, or pass it over with {flag_text('--ignore', name)}"
        raise InputError(f"{sheet.place(figures[0][0])}: {fault}; {remedy}")
    if key == "setters" and len(figures) > 1:
        raise InputError(f"{sheet.place()}: give one number of setters for the whole plan")
    has_other_unit = said & {"kva", "mva", "kwh", "mwh", "amps"} or any(map(_OTHER_UNIT.search, labels))
    if key != "setters" and (len(figures) > 1 or len(units) > 1 or has_other_unit):
        raise InputError(f"{sheet.place()}: give one {_in_words(key)} for the whole plan, in {POWER.examples}")
    if not figures and (len(cells) > 1 or re.search(r"\d", cell_text(cells[0]))):
        raise InputError(f"{sheet.place()}: no number was found; put it in a cell of its own")
    if figures and (when := next(filter(_narrows_a_limit, (name, *labels)), None)):
        flags = '--import-limit "KW SPAN" or --resource "Setters N SPAN"'
        remedy = f"give one for some hours as {flags}, and pass this over with {flag_text('--ignore', name)}"
        raise InputError(f"{sheet.place()}: a limit here holds at all times, yet it says {shown(when)}; {remedy}")
    for row, cell in figures:
        with at_place(sheet.place(row)):
            value = _parse_limit(key, cell, next(iter(units), None))
        yield Limit(key, value, sheet.place(row), name)


def _machine_named(name: str, labels: Sequence[str], machines: Collection[str]) -> str | None:
    """Within a limit's name, as in `Max power Oven`, or alone in a cell beside it."""
    names = [f" {plain_words(text)} " for text in (name, *filter(_limit_named, labels))]
    cells = set(map(plain_words, labels))
    for machine in sorted(machines, key=lambda each: (-len(each), each)):
        words = plain_words(machine)
        if words and (words in cells or any(f" {words} " in text for text in names)):
            return machine
    return None


def _narrows_a_limit(label: str) -> bool:
    """`Mon-Fri`, `17:00-19:00` or `at night`. A date may only say when the limit was agreed."""
    names_a_time = names_a_day(label) or names_a_time_of_day(label) or {"night", "hours"}.intersection(terms(label))
    return bool(names_a_time) and not is_dated(label)


def _in_words(key: str) -> str:
    return key.removesuffix("_kw").replace("_", " ")


def _parse_limit(key: str, cell: Cell, unit: Fraction | None = None) -> float:
    if key != "setters":
        kw = parse_kw(cell, unit, mark=None)
        require_valid(f"the {_in_words(key)} in kW", kw, keys_of(Instance)["power_cap_kw"])
        return kw
    number = parse_number(cell, None)
    require_valid("the number of setters", int(number) if number.is_integer() else number, keys_of(Instance)[key])
    return int(number)


def _figures(rows: list[Row]) -> list[tuple[Row, Cell]]:
    """The cells that are no labels."""
    cells = ((row, cell) for row in rows for cell in row.cells)
    return [(row, cell) for row, cell in cells if not isinstance(cell, str) or re.match(r"[-+=#]?[\d.,]|[=#]", cell)]


def agreed_limits(rule_sheets: Sequence[object], settings: Settings, remarks: Remarks) -> dict[str, Any]:
    """By the key of the instance. Where two sheets, or a sheet and a flag, give different values, the user is asked."""
    given = []
    flags = (("power_cap_kw", "--power-cap", settings.power_cap), ("setters", "--setters", settings.setters))
    for key, flag, text in flags:
        if text is not None:
            with at_place(flag):
                given.append(Limit(key, _parse_limit(key, text.strip()), flag))
    given += [rule for rule in rule_sheets if isinstance(rule, Limit)]
    firsts: dict[str, Limit] = {}
    for limit in given:
        first = firsts.setdefault(limit.key, limit)
        if limit.value != first.value:
            conflict = f"{limit.key} is {limit.value:g} here, and {first.value:g} in {first.place}"
            remedy = f"remove one, or pass this one over with {flag_text('--ignore', limit.name or '')}"
            remarks.ask(f"{limit.place}: {conflict}; {remedy}")
    return {key: limit.value for key, limit in firsts.items()}
