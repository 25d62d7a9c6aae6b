"""The rows of the one series that the user means, where a table has several for the same times."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from cpsched.formats.prices.dated.price_column import is_price_name, not_found, undecided
from cpsched.formats.prices.dated.time_columns import TimeColumns
from cpsched.formats.prices.markets.areas import area_code, area_name, is_known_area, usual_name
from cpsched.formats.prices.markets.publishers import Layout
from cpsched.formats.prices.query import NoValues, Request
from cpsched.formats.prices.records.table import Table, is_amount
from cpsched.formats.prices.records.time_cells import is_clock, is_stamp
from cpsched.formats.prices.units import find_unit
from cpsched.formats.values.cell import Cell, cell_text
from cpsched.model import InputError

AREA_NAMES = (
    r"^(p?node|area.?(display)?|zone|location).?name$",
    r"^(price|market|delivery)?.?(area|region)(.?(id|code))?$|^bidding.?zone$|^bzn$|^settlement.?point(.?name)?$",
)
_AREA_CODE_NAME = r"^p?node.?id$|^(area)?map.?code$|ptid$|^(location|geo|zone).?id$"
_AREA_LIKE_NAME = r"name|zon[ea]|area|region|nod[eo]|location|country|hub|point|geo"
_SERIES_NAME = (
    r"type|method|kind|variable|component|series|market|product|resolution|value|item|metric|indicator|channel"
    r"|tarif|categor|auction|measure|attribute|status|process|provider|title|run|version|^list"
)
_NO_SERIES_NAME = r"^sequence|dst|repeat|time.?zone|^tz$|zeitzone"


@dataclass(frozen=True)
class Rows:
    table: Table
    area: str | None
    request: Request
    """Without the flags that chose these rows."""


def choose_rows(table: Table, layout: Layout, times: TimeColumns, request: Request) -> Rows:
    for flag in table.named(f"^{layout.current_rows}$") if layout.current_rows else ():
        table = _keep(table, flag, {cell for cell in set(table.column(flag)) if not _is_false(cell)}, request)
    rows = _of_area(Rows(table, None, request), times)
    wanted = request.query.series or ()
    for name in [wanted] if isinstance(wanted, str) else wanted:
        if not (found := _with_label(rows, _label_columns(rows.table, times), name)):
            index = _distinguishing(rows.table, times)
            if index is None:
                raise InputError(f"it has no series called {name[:80]!r}, and only one at a time. Leave out --series.")
            raise not_found("--series", name, _labels(rows.table, index, times))
        rows = found[0]
    while (index := _distinguishing(rows.table, times)) is not None:
        rows = _of_one_series(rows, index, times)
    return rows


def _of_area(rows: Rows, times: TimeColumns) -> Rows:
    """Where a column names each row's area, only the rows of one."""
    table, wanted = rows.table, rows.request.query.area
    named = [index for pattern in AREA_NAMES for index in table.named(pattern) if table.samples[index]]
    others = [*table.named(_AREA_CODE_NAME), *_label_columns(table, times)]
    if wanted and (found := _with_label(rows, [*named, *others], wanted)):
        table = found[0].table
        return Rows(table, area_name(cell_text(table.rows[0].cell([*named, found[1]][0]))), _without(rows, "area"))
    areas = _labels(table, named[0], times) if named else []
    if wanted and areas:
        raise not_found("--area", wanted, areas)
    if len(areas) > 1:
        return _of_one_series(rows, named[0], times)
    return replace(rows, area=next(iter(areas), None))


def _of_one_series(rows: Rows, index: int, times: TimeColumns) -> Rows:
    """The series that a flag names, or else the only one that is called a price."""
    table, request = rows.table, rows.request
    labels = _labels(table, index, times)
    is_named_area = any(index in table.named(name) for name in AREA_NAMES) or any(map(is_known_area, labels))
    is_area = is_named_area or index not in table.named(_SERIES_NAME)
    is_surely_area = is_named_area or (is_area and index in table.named(_AREA_LIKE_NAME))
    if request.query.column and (found := _with_label(rows, [index], request.query.column)):
        return replace(found[0], request=_without(rows, "column"))
    choose = request.quantity.choose
    prices = [choose(labels)] if choose else [label for label in labels if is_price_name(label)]
    # A node called SURPRISE is no price.
    is_plain = choose or not is_surely_area or all(find_unit(label).energy for label in prices)
    prices = prices if is_plain else []
    if len(prices) == 1 and (found := _with_label(rows, [index], prices[0])):
        return found[0]
    if is_area and request.query.area:
        raise not_found("--area", request.query.area, labels)
    if is_surely_area:
        raise undecided("several areas", "--area", prices or labels, request)
    spoken = re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", table.names[index])[:60].lower()
    raise undecided(f"a series for each {spoken!r}", "--area" if is_area else "--series", prices or labels, request)


def _without(rows: Rows, flag: str) -> Request:
    return replace(rows.request, query=replace(rows.request.query, **{flag: None}))  # type: ignore[arg-type]


def _with_label(rows: Rows, indices: list[int], wanted: str) -> tuple[Rows, int] | None:
    """The rows that have this label, and the first of the columns in which any has. A label may name their unit."""
    for index in indices:
        cells = set(rows.table.column(index)) - {""}
        if matching := {cell for cell in cells if area_code(cell_text(cell)) == area_code(wanted)}:
            table = _keep(rows.table, index, matching, rows.request)
            if "wh" in (label := cell_text(table.rows[0].cell(index))).lower():
                table = replace(table, title=f"{label}\n{table.title}")
            return replace(rows, table=table), index
    return None


def _label_columns(table: Table, times: TimeColumns) -> list[int]:
    """Columns of words, those that may name areas first."""
    left_out = {*times.indices, *table.named(_NO_SERIES_NAME)}
    words = [index for index in range(len(table.names)) if index not in left_out and table.mostly(index, _is_word)]
    series, areas = table.named(_SERIES_NAME), table.named(_AREA_LIKE_NAME)
    return sorted(words, key=lambda index: (index not in (*areas, *series), index in series))


def _labels(table: Table, index: int, times: TimeColumns) -> list[str]:
    """Without those of notes, totals and repeated headers, which have no time."""
    timed = {time: bool(re.search(r"\d", cell_text(time))) for time in set(table.column(times.start))}
    pairs = zip(table.column(index), table.column(times.start), strict=True)
    cells = dict.fromkeys(cell for cell, time in pairs if timed[time])
    texts = [cell_text(cell) for cell in cells if cell not in ("", table.names[index])]
    return list({area_code(text): usual_name(area_name(text)) or text for text in texts}.values())


def _distinguishing(table: Table, times: TimeColumns) -> int | None:
    """A column that tells apart rows of the same time, if more of them repeat than a clock change explains."""
    starts = [index for index in times.indices if index != times.end]
    keys = list(zip(*map(table.column, [*starts, *table.named(r"^sequence$")]), strict=True))
    enough = 1.1 * len(set(keys))
    for index in [*_label_columns(table, times), *table.named(_AREA_CODE_NAME)] if len(keys) > enough else ():
        if len(set(zip(keys, table.column(index), strict=True))) > enough and len(_labels(table, index, times)) > 1:
            return index
    return None


def choose_sequence(table: Table, column: int, request: Request) -> Table:
    """ENTSO-E lists some areas' second auction between the rows of the main one, which is unnumbered or number 1."""
    indices, wanted = table.named(r"^sequence$"), request.query.sequence
    if not indices:
        if wanted:
            raise InputError("it has no Sequence column. Leave out --sequence.")
        return table
    cells = table.column(indices[0])
    numbers = {cell: _sequence_number(cell) for cell in set(cells)}
    has_price = {cell: is_amount(cell) for cell in set(table.column(column))}
    priced = Counter(numbers[cell] for cell, price in zip(cells, table.column(column), strict=True) if has_price[price])
    if wanted:
        chosen = _sequence_number(wanted)
        if chosen not in priced:
            raise not_found("--sequence", wanted, priced)
    elif len(priced) > 1:
        chosen = max(("none", "1"), key=priced.__getitem__)
        if chosen not in priced:
            raise undecided("several series for this area", "--sequence", priced, request)
        request.warn(
            f"The file has {len(priced)} series for this area. The main auction is read; "
            f"--sequence {min(set(priced) - {chosen})} reads another."
        )
    else:
        chosen = next(iter(priced), numbers[cells[0]])
        if chosen not in ("none", "1"):
            request.warn(
                f"The file holds only sequence {chosen}, a separate auction, and not the main one that suppliers bill. "
                f"Download it again later, or give --sequence {chosen} if you mean this one."
            )
    return _keep(table, indices[0], {cell for cell, number in numbers.items() if number == chosen}, request)


def _sequence_number(cell: Cell) -> str:
    digits = re.search(r"\d+", cell_text(cell))
    return digits[0] if digits else "none"


def _is_word(cell: Cell) -> bool:
    has_letters = isinstance(cell, str) and any(map(str.isalpha, cell))
    return has_letters and not (is_stamp(cell) or is_clock(cell) or is_amount(cell))


def _is_false(cell: Cell) -> bool:
    return cell_text(cell).lower() in ("false", "falsch", "0")


def _keep(table: Table, index: int, values: set[Cell], request: Request) -> Table:
    rows = [row for row, cell in zip(table.rows, table.column(index), strict=True) if cell in values]
    if not rows:
        raise NoValues(request.noun)
    return replace(table, rows=rows)
