"""What a row needs beside its machine. A column either names things, as `Mould` does, or counts one, as `Operators`."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial

from cpsched.formats.jobs.cells import ColumnCells, is_nothing, require_name_in_cell, yes_or_no
from cpsched.formats.jobs.rows import JobRows, filled_from_same_job
from cpsched.formats.rules import CountedResource, resource_key
from cpsched.formats.tables import IGNORE, Heading, Table, flag_text, lookalikes, spelling_free, terms
from cpsched.formats.values import Cell, cell_text, is_number, is_readable, parse_number
from cpsched.model import InputError, limits
from cpsched.model.requirements import require_at_most, require_number, shown
from cpsched.model.resources import During, Need

MOST_NEEDS_IN_A_CELL = 100
_USUALLY_DURING: dict[str, During] = {"tool": "throughout", "needs": "throughout", "operators": "processing"}
"""By the key of each column of needs."""
_LARGEST_COUNT = 50
"""A larger number is somebody's or something's own."""
_COUNTING_TERMS = {"id", "quantity", "count", "size", "required", "needs", "planned", "per", "perrun", "machine"}
_BETWEEN_NEEDS = re.compile(r"\s*(?:[;+&\n]|(?<!\d),|,(?!\d)|\s(?:and|und|et)\s)\s*")
_PERSONS = re.compile(r"(?<=\d) ?(?:pers\w*\.?|people|m[ae]n|fte)$", re.IGNORECASE)
_EITHER = re.compile(r"\s(?:or|oder|ou|oppure)\s")
_AMOUNT = r"\d{1,9}(?:[.,]\d{1,9})?"
_AMOUNT_AND_NAME = re.compile(rf"(?P<amount>{_AMOUNT})(?: ?[x×*] | ?[×*]| )(?P<name>[^\W\d].*)", re.IGNORECASE)
_NAME_AND_AMOUNT = re.compile(rf"(?P<name>.+?)(?: [x×*] ?| ?[:=] ?| ?\()(?P<amount>{_AMOUNT})\)?", re.IGNORECASE)
_REMARK = re.compile(r"\s*[(\[][^()\[\]\d]*[)\]]$")


def counts_a_resource(key: str, heading: Heading, cells: Iterable[Cell]) -> bool:
    """Whether its cells are ticks or amounts of what its header names. `Operator no.` holds names."""
    texts = [cell_text(cell) for cell in set(cells) if not is_nothing(cell)]
    if key == "tool" or terms(heading.text)[-1:] == ("id",):
        return all(yes_or_no(text) is not None and not is_number(text) for text in texts)
    amounts = [_amount_in(text) for text in texts if is_readable(_amount_in, text)]
    # A stray word among amounts is a fault in its cell, and does not make names of them all.
    return 2 * len(amounts) >= len(texts) and max(amounts, default=0) <= _LARGEST_COUNT


def _amount_in(text: str, mark: str | None = ".") -> float:
    """A tick, `2`, `2 persons`, `50%` or `1/2`."""
    if (tick := yes_or_no(text)) is not None:
        return float(tick)
    if fraction := re.fullmatch("([1-9])/([2-9])", text):
        return int(fraction[1]) / int(fraction[2])
    return parse_number(_PERSONS.sub("", text).rstrip(" %"), mark) / (100 if "%" in text else 1)


def counted_resources(tables: Iterable[Table]) -> Iterator[CountedResource]:
    for table in tables:
        for key in _USUALLY_DURING:
            for heading in table.matches.get(key, ()):
                if counts_a_resource(key, heading, table.cells_at(heading.position)):
                    yield CountedResource(_resource_named_by(heading), heading.text, table.column_place(heading.text))


def _resource_named_by(heading: Heading) -> str:
    """`No. of operators` counts operators."""
    words = re.findall(r"[^\s_]+", _REMARK.sub("", heading.text))
    kept = [word for word in words if not set(terms(f"{word} count")) <= _COUNTING_TERMS]
    return " ".join(kept or words)


def read_needs(rows: JobRows, machines: Collection[str], jobs: Sequence[list[int]]) -> list[tuple[Need, ...]]:
    """For each row. A resource is spelt as it is first, and the row's own cell goes before its machine's."""
    names: dict[str, str] = {}
    needs: list[dict[tuple[str, During], Need]] = [{} for _ in range(len(rows))]
    for key in _USUALLY_DURING:
        for column in rows.columns(key):
            values = rows.values(column, partial(_needs_in, names=names))
            by_row = filled_from_same_job(values, jobs) if key == "tool" else values
            for of_row, found in zip(needs, by_row, strict=True):
                for need in found or ():
                    of_row.setdefault((need.resource, need.during), need)
            _remark_on_names(column, {need.resource for found in set(values) for need in found or ()}, machines)
    require_at_most(f"resources in {rows.table.sheet.place()}", len(names), limits.MAX_RESOURCES)
    return [tuple(need for need in of_row.values() if need.amount) for of_row in needs]


def _needs_in(column: ColumnCells, names: dict[str, str]) -> list[tuple[Need, ...] | None]:
    """`names` gathers the spelling of each resource, by its key."""
    during = _during(column.heading.terms, _USUALLY_DURING[column.key])
    own_name = _resource_named_by(column.heading)
    counts = counts_a_resource(column.key, column.heading, column.source.table.cells_at(column.heading.position))

    def need(name: str, amount: float, when: During) -> Need:
        require_name_in_cell(name)
        require_number("the amount", amount, 0, limits.MAX_AMOUNT)
        return Need(names.setdefault(resource_key(name), name), amount, when)

    def counted(cell: Cell) -> tuple[Need, ...]:
        return (need(own_name, _amount_in(cell_text(cell), column.mark), during),)

    def named(cell: Cell) -> tuple[Need, ...]:
        parts = [part for part in _BETWEEN_NEEDS.split(cell_text(cell)) if part and part.lower() not in ("0", "no")]
        require_at_most("needs in this cell", len(parts), MOST_NEEDS_IN_A_CELL)
        found = []
        for part in parts:
            if _EITHER.search(part):
                raise InputError(f"{shown(part)} is a choice, which cannot be planned; name one")
            name, amount, when = (part, 1.0, during) if column.key == "tool" else _parsed_need(part, during)
            # Operator 7 and mould 7 are two things.
            is_bare_number = is_number(name) and column.heading != column.source.table.headings.get("tool")
            found.append(need(f"{own_name} {name}" if is_bare_number else name, amount, when))
        return tuple(found)

    return column.parsed(counted if counts else named)


def _parsed_need(text: str, during: During) -> tuple[str, float, During]:
    """`2 Fitter`, `Fitter x2`, `Crane (setup)`."""
    remark = _REMARK.search(text[-100:])
    if remark and {"setup", "run", "?throughout"}.intersection(terms(remark[0])):
        during = _during(terms(remark[0]), during)
        text = text.removesuffix(remark[0])
    match = _AMOUNT_AND_NAME.fullmatch(text) or _NAME_AND_AMOUNT.fullmatch(text[: 2 * limits.MAX_NAME_LENGTH])
    return (match["name"], float(match["amount"].replace(",", ".")), during) if match else (text, 1.0, during)


def _during(said: Collection[str], otherwise: During) -> During:
    if "?throughout" in said:
        return "throughout"
    if "setup" in said:
        return "setup"
    return "processing" if "run" in said else otherwise


def _remark_on_names(column: ColumnCells, names: set[str], machines: Collection[str]) -> None:
    column.remark_on_lookalikes("resources", lookalikes(sorted(names)))
    ignore = column.flag(IGNORE)
    if column.key == "needs" and set(map(spelling_free, names)) & set(map(spelling_free, machines)):
        remedy = f"head it Alternative machine if either will do, or plan without it with {ignore}"
        column.ask(f"it names a machine, and a job cannot hold two; {remedy}")
    if both := sorted(name for name in names if "/" in name and names.intersection(map(str.strip, name.split("/")))):
        column.ask(f"{shown(both[0])} would be a resource of its own; put a comma if both are needed, or else name one")
    people = sorted(names - {_resource_named_by(column.heading)})
    if column.key == "operators" and people:
        remedy = f"if one minds more, give {flag_text('--resource', f'{people[0]} COUNT')}, or {ignore}"
        column.warn(f"each of those named minds one job at a time; {remedy}")
