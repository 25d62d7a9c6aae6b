"""Headers that mean one thing or another, by what their cells hold. What `--column` says is not doubted."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from cpsched.formats.jobs.cells import is_nothing, yes_or_no
from cpsched.formats.jobs.columns import RUN_TIMES
from cpsched.formats.jobs.details import urgency_of
from cpsched.formats.jobs.needs import counts_a_resource
from cpsched.formats.jobs.quantities import units_counted
from cpsched.formats.jobs.status import status_of
from cpsched.formats.tables import Heading, Table, plain_words, terms
from cpsched.formats.values import cell_text, is_number, parse_number

Test = Callable[[Heading, Sequence[str]], bool]


def _is_part_of_an_address(heading: Heading, texts: Sequence[str]) -> bool:
    is_a_state = plain_words(heading.text) in ("state", "estado", "stato")
    return is_a_state and all(re.fullmatch("[A-Z]{2,3}", text) for text in texts) and not all(map(status_of, texts))


def _is_a_shape(heading: Heading, texts: Sequence[str]) -> bool:
    """A German `Form` is a mould, and has a number. An English one is round or flat."""
    return "form" in heading.terms and not all(re.search(r"\d", text) for text in texts)


def _is_no_share(heading: Heading, texts: Sequence[str]) -> bool:
    """A planning system also counts the good and the scrapped pieces under these names."""
    says_so = "%" in "".join([heading.text, *texts]) or heading.terms & {"rate", "factor"}
    are_fractions = all(is_number(text) and parse_number(text) <= 1 for text in texts)
    return not says_so and not (are_fractions and any(0 < parse_number(text) < 1 for text in texts))


def _are_ticks(heading: Heading, texts: Sequence[str]) -> bool:
    return heading.unit is None and all(yes_or_no(text) is not None for text in texts)


def _are_counts(heading: Heading, texts: Sequence[str]) -> bool:
    is_bare = heading.terms == {"done"} and "%" not in heading.text
    return is_bare and all(map(is_number, texts)) and not _are_ticks(heading, texts)


_OTHER_MEANINGS: tuple[tuple[str, Test, str | None], ...] = (
    ("status", _is_part_of_an_address, None),
    ("tool", _is_a_shape, None),
    ("yield", _is_no_share, None),
    ("scrap", _is_no_share, None),
    ("priority", lambda heading, texts: None in map(urgency_of, texts), None),
    ("fixed_minutes", _are_ticks, "time_is_fixed"),
    ("done", _are_counts, "pieces_done"),
)
"""The key that a header suggests, the evidence against it, and the key that the column has instead."""
_STAND_INS = {"power_profile": "processing_minutes", "remaining_minutes": "total_minutes"}
"""What these columns are as well, in a table that has no other time."""
TIME_KEYS = {*(column.key for column in RUN_TIMES), *_STAND_INS}


def with_meanings_from_cells(table: Table) -> Table:
    for key, speaks_against, instead in _OTHER_MEANINGS:
        for heading in table.matches.get(key, ()):
            texts = [cell_text(cell) for cell in set(table.cells_at(heading.position)) if not is_nothing(cell)]
            if texts and not heading.is_stated and speaks_against(heading, texts):
                table = table.without(key, heading)
                if instead and instead not in table.headings:
                    table = table.reading(instead, heading)
    for key, time_key in _STAND_INS.items():
        if key in table.headings and not any(column.key in table.headings for column in RUN_TIMES):
            table = table.reading(time_key, table.headings[key])
    return _with_quantity_of_rate(table)


def _with_quantity_of_rate(table: Table) -> Table:
    """Beside `Cases per hour` the quantity is `Cases`, and beside `m/min` it is `Length (m)`."""
    rate = table.headings.get("pieces_per_hour")
    if rate is None or table.headings.keys() & {"quantity", "weight"}:
        return table
    counted = units_counted(rate.text)
    found = [at for at, text in table.others.items() if counted & units_counted(text) and "per" not in terms(text)]
    if len(found) != 1 or "each" in terms(table.others[found[0]]):
        return table
    others = dict(table.others)
    return replace(table, others=others).reading("quantity", Heading(found[0], others.pop(found[0])))


def without_named_operators(machines: Table) -> Table:
    """On a sheet of machines, a name says who looks after one, and not who stands at it."""
    for heading in machines.matches.get("operators", ()):
        if not heading.is_stated and not counts_a_resource("operators", heading, machines.cells_at(heading.position)):
            machines = machines.without("operators", heading)
    return machines
