"""The one series that the user means, where a table has several: its rows, its column and its area."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

from cpsched.formats.series.markets import Layout, area_code, area_name, folded, is_known_area, usual_name
from cpsched.formats.series.request import NoValues, SeriesRequest
from cpsched.formats.series.table import SeriesTable, spoken
from cpsched.formats.series.time_cells import is_clock, is_stamp
from cpsched.formats.series.time_columns import TimeColumns
from cpsched.formats.series.units import find_unit, is_amount
from cpsched.formats.tables import flag_text
from cpsched.formats.values import Cell, cell_text
from cpsched.model import InputError
from cpsched.model.requirements import shown

_FULL_AREA_NAME = r"^(p?node|area.?(display)?|zone|location).?name$"
_AREA_NAME = (
    r"^(price|market|delivery)?.?(area|region)(.?(id|code))?$|^bidding.?zone$|^bzn$|^settlement.?point(.?name)?$"
)
_AREA_CODE_NAME = r"^p?node.?id$|^(area)?map.?code$|ptid$|^(location|geo|zone).?id$"
_AREA_LIKE_NAME = r"name|zon[ea]|area|region|nod[eo]|location|country|hub|point|geo"
_SERIES_NAME = (
    r"type|method|kind|variable|component|series|market|product|resolution|value|item|metric|indicator|channel"
    r"|tarif|categor|auction|measure|attribute|status|process|provider|title|run|version|^list"
)
_NO_SERIES_NAME = r"^sequence|dst|repeat|time.?zone|^tz$|zeitzone"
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
_INTRADAY = re.compile(r"intra.?day|\bIDA ?[1-3]\b", re.IGNORECASE)
_SEQUENCE_NAME = r"^sequence$"
_MAIN_SEQUENCES = ("none", "1")
_CHOICES_SHOWN = 20


def select_series(
    table: SeriesTable, layout: Layout, times: TimeColumns, request: SeriesRequest
) -> tuple[SeriesTable, int, str | None]:
    """The series' rows, the index of its column, and its area."""
    others = [index for index in table.indices if index not in times.indices]
    if request.quantity.choose_channel:
        return *request.quantity.choose_channel(table, times.indices, others, layout, request), None
    rows = _RowChoice(table, times, request)
    rows.narrow(layout)
    column = choose_column(rows.table, others, layout, rows.request)
    area = rows.area or _checked_area(rows.table, layout, column, rows.request)
    _doubt_market(rows.table, column, request)
    return _of_one_auction(rows.table, column, request), column, area


@dataclass
class _RowChoice:
    """A table that is narrowed, label by label, until each time has one row."""

    table: SeriesTable
    times: TimeColumns
    request: SeriesRequest
    """A flag that has chosen rows is taken out of it, so that it does not choose the column too."""
    area: str | None = None

    def narrow(self, layout: Layout) -> None:
        if layout.current_rows:
            for index in self.table.named(f"^{layout.current_rows}$"):
                current = {cell for cell in set(self.table.column(index)) if not _is_false(cell)}
                self.table = _keep(self.table, index, current, self.request.noun)
        self._keep_one_area()
        for name in self.request.selection.series:
            self._keep_named_series(name)
        while (column := self._distinguishing_column()) is not None:
            self._keep_one_label(column)

    def _keep_one_area(self) -> None:
        """Where a column names each row's area."""
        wanted = self.request.selection.area
        named = [index for index in self._area_columns() if self.table.samples[index]]
        if wanted:
            for index in [*named, *self.table.named(_AREA_CODE_NAME), *self._label_columns()]:
                if self._keep_label(index, wanted):
                    self.area = area_name(cell_text(self.table.rows[0].cell(named[0] if named else index)))
                    self.request = replace(self.request, selection=replace(self.request.selection, area=None))
                    return
        areas = self._labels(named[0]) if named else []
        if wanted and areas:
            raise _not_found("--area", wanted, areas)
        if len(areas) > 1:
            self._keep_one_label(named[0])
        elif areas:
            self.area = areas[0]

    def _keep_named_series(self, name: str) -> None:
        if any(self._keep_label(index, name) for index in self._label_columns()):
            return
        index = self._distinguishing_column()
        if index is None:
            raise InputError(f"it has no series called {name[:80]!r}, and only one at a time. Leave out --series.")
        raise _not_found("--series", name, self._labels(index))

    def _keep_one_label(self, index: int) -> None:
        """The label that --column names, or else the only one that is called a price."""
        request = self.request
        if request.selection.column and self._keep_label(index, request.selection.column):
            self.request = replace(request, selection=replace(request.selection, column=None))
            return
        labels = self._labels(index)
        is_named_area = index in self._area_columns() or any(map(is_known_area, labels))
        may_be_area = is_named_area or index not in self.table.named(_SERIES_NAME)
        is_surely_area = is_named_area or (may_be_area and index in self.table.named(_AREA_LIKE_NAME))
        likely = [label for label in labels if _is_price_name(label)]
        if is_surely_area and not all(find_unit(label).energy for label in likely):
            likely = []  # a node called SURPRISE is no price
        if len(likely) == 1 and self._keep_label(index, likely[0]):
            return
        if may_be_area and request.selection.area:
            raise _not_found("--area", request.selection.area, labels)
        if is_surely_area:
            raise _undecided("several areas", "--area", likely or labels, request)
        things = f"a series for each {spoken(self.table.names[index])[:60]!r}"
        raise _undecided(things, "--area" if may_be_area else "--series", likely or labels, request)

    def _keep_label(self, index: int, wanted: str) -> bool:
        """Keeps the rows that have this label in this column, if any has. A label may name their unit."""
        cells = set(self.table.column(index)) - {""}
        matching = {cell for cell in cells if area_code(cell_text(cell)) == area_code(wanted)}
        if not matching:
            return False
        self.table = _keep(self.table, index, matching, self.request.noun)
        label = cell_text(self.table.rows[0].cell(index))
        if "wh" in label.lower():
            self.table = replace(self.table, title=f"{label}\n{self.table.title}")
        return True

    def _area_columns(self) -> list[int]:
        return [*self.table.named(_FULL_AREA_NAME), *self.table.named(_AREA_NAME)]

    def _label_columns(self) -> list[int]:
        """Columns of words, those that may name areas first."""
        table = self.table
        left_out = {*self.times.indices, *table.named(_NO_SERIES_NAME)}
        words = [index for index in table.indices if index not in left_out and table.mostly(index, is_word)]
        series = table.named(_SERIES_NAME)
        areas = table.named(_AREA_LIKE_NAME)
        return sorted(words, key=lambda index: (index not in (*areas, *series), index in series))

    def _labels(self, index: int) -> list[str]:
        """Without those of notes, totals and repeated headers, which have no time."""
        times = self.table.column(self.times.start)
        has_digits = {time: bool(re.search(r"\d", cell_text(time))) for time in set(times)}
        pairs = zip(self.table.column(index), times, strict=True)
        cells = dict.fromkeys(cell for cell, time in pairs if has_digits[time])
        texts = [cell_text(cell) for cell in cells if cell not in ("", self.table.names[index])]
        return list({area_code(text): usual_name(area_name(text)) or text for text in texts}.values())

    def _distinguishing_column(self) -> int | None:
        """A column that tells apart rows of the same time, if more of them repeat than a clock change explains."""
        table = self.table
        starts = [index for index in self.times.indices if index != self.times.end]
        keys = list(zip(*map(table.column, [*starts, *table.named(_SEQUENCE_NAME)]), strict=True))
        enough = 1.1 * len(set(keys))
        if len(keys) <= enough:
            return None
        for index in [*self._label_columns(), *table.named(_AREA_CODE_NAME)]:
            if len(set(zip(keys, table.column(index), strict=True))) > enough and len(self._labels(index)) > 1:
                return index
        return None


def _of_one_auction(table: SeriesTable, column: int, request: SeriesRequest) -> SeriesTable:
    """ENTSO-E lists some areas' second auction between the rows of the main one, which is unnumbered or number 1."""
    wanted = request.selection.sequence
    if not table.named(_SEQUENCE_NAME):
        if wanted:
            raise InputError("it has no Sequence column. Leave out --sequence.")
        return table
    index = table.named(_SEQUENCE_NAME)[0]
    cells = table.column(index)
    numbers = {cell: _sequence_number(cell) for cell in set(cells)}
    has_price = {cell: is_amount(cell) for cell in set(table.column(column))}
    priced = Counter(numbers[cell] for cell, price in zip(cells, table.column(column), strict=True) if has_price[price])
    if wanted:
        chosen = _sequence_number(wanted)
        if chosen not in priced:
            raise _not_found("--sequence", wanted, priced)
    elif len(priced) > 1:
        chosen = max(_MAIN_SEQUENCES, key=priced.__getitem__)
        if chosen not in priced:
            raise _undecided("several series for this area", "--sequence", priced, request)
        request.warn(
            f"The file has {len(priced)} series for this area. The main auction is read; "
            f"--sequence {min(set(priced) - {chosen})} reads another."
        )
    else:
        chosen = next(iter(priced), numbers[cells[0]])
        if priced and chosen not in _MAIN_SEQUENCES:
            _ask_about_auction(f"sequence {chosen}, a separate auction,", f"--sequence {chosen}", request)
    return _keep(table, index, {cell for cell, number in numbers.items() if number == chosen}, request.noun)


def _doubt_market(table: SeriesTable, column: int, request: SeriesRequest) -> None:
    """Intraday prices look like the day-ahead ones. The header, a label in every row or the title may tell."""
    if not request.is_main or request.selection.series or request.selection.column:
        return
    for cells in map(set, table.samples):
        if len(cells) == 1 and _INTRADAY.search(label := cell_text(cells.pop())):
            _ask_about_auction("an intraday auction,", f"--series {listed([label])}", request)
            return
    said = f"{table.names[column]} {table.title}"
    if _INTRADAY.search(said) and not re.search(r"(?i)day.?ahead", said):
        _ask_about_auction("an intraday auction,", f"--column {listed([table.names[column]])}", request)


def _ask_about_auction(auction: str, flag: str, request: SeriesRequest) -> None:
    request.ask(
        f"it holds only {auction} and not the main one that suppliers bill. "
        f"Download it again later, or give {flag} if you mean this one."
    )


def _sequence_number(cell: Cell) -> str:
    digits = re.search(r"\d+", cell_text(cell))
    return digits[0] if digits else "none"


def is_word(cell: Cell) -> bool:
    has_letters = isinstance(cell, str) and any(map(str.isalpha, cell))
    return has_letters and not (is_stamp(cell) or is_clock(cell) or is_amount(cell))


def _is_false(cell: Cell) -> bool:
    return cell_text(cell).lower() in ("false", "falsch", "0")


def _keep(table: SeriesTable, index: int, values: set[Cell], noun: str) -> SeriesTable:
    rows = [row for row, cell in zip(table.rows, table.column(index), strict=True) if cell in values]
    if not rows:
        raise NoValues(noun)
    return replace(table, rows=rows)


def _is_price_name(name: str) -> bool:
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
    usual = [index for index in table.named(layout.price) if index in indices] if layout.price else []
    priced = usual or [index for index in indices if _is_price_name(table.names[index])]
    candidates = _with_amounts(table, priced)
    if not candidates and not usual and all(table.samples[index] for index in priced):
        candidates = priced = _unnamed_candidates(table, indices, priced)
    areas = {}
    for index in priced:
        if found := _area_in(table.names[index], layout):
            areas[index] = found
    if area and areas:
        candidates = [index for index in priced if area_code(areas.get(index, table.names[index])) == area_code(area)]
        if not candidates:
            raise _not_found("--area", area, areas.values())
    elif area and len(candidates) != 1:
        candidates = [index for index in candidates if _names_area(table.names[index], area)] or candidates
    if not candidates:
        raise NoValues(request.noun)
    if len(candidates) == 1:
        return candidates[0]
    if len({areas.get(index) for index in candidates} - {None}) == len(candidates):
        raise _undecided("several areas", "--area", (areas[index] for index in candidates), request)
    names = (table.names[index] for index in candidates)
    raise _undecided("several columns that may be the price", "--column", names, request)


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


def _checked_area(table: SeriesTable, layout: Layout, column: int, request: SeriesRequest) -> str | None:
    """The area that the header names, which must be the one that --area asks for."""
    marked = [name for name in [*table.names, table.title] if "BZN|" in name.upper()]
    area = next(filter(None, (_area_in(name, layout) for name in [table.names[column], *marked])), None)
    wanted = request.selection.area
    if wanted and not _names_area(table.names[column], wanted):
        if area is None:
            request.warn(f"The file names no area, so --area {wanted} cannot be checked.")
        elif area_code(area) != area_code(wanted):
            raise _not_found("--area", wanted, [area])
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
            raise _undecided(f"several columns like {shown(name)}", "--column", names, request)
    raise _not_found("--column", name, (table.names[index] for index in indices))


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


def _undecided(things: str, flag: str, choices: Iterable[str], request: SeriesRequest) -> InputError:
    remedy = f"Give {flag} with one of" if request.is_main else "Keep only one of them in the file"
    return InputError(f"it has {things}. {remedy}: {listed(choices)}.")


def _not_found(flag: str, value: str, choices: Iterable[str]) -> InputError:
    return InputError(f"{flag} {shown(value)} is not in the file, which has: {listed(choices)}.")
