"""The one series that the user means, where a table has several: the rows of one area, label and auction."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from cpsched.formats.series.markets import Layout, area_code, area_name, is_known_area, usual_name
from cpsched.formats.series.request import NoValues, SeriesRequest
from cpsched.formats.series.table import SeriesTable, spoken
from cpsched.formats.series.time_cells import is_clock, is_stamp
from cpsched.formats.series.time_columns import TimeColumns
from cpsched.formats.series.units import find_unit, is_amount
from cpsched.formats.series.value_column import checked_area, choose_column, is_price_name, listed, not_found, undecided
from cpsched.formats.values import Cell, cell_text
from cpsched.model import InputError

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
_INTRADAY = re.compile(r"intra.?day|\bIDA ?[1-3]\b", re.IGNORECASE)
_SEQUENCE_NAME = r"^sequence$"
_MAIN_SEQUENCES = ("none", "1")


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
    area = rows.area or checked_area(rows.table, layout, column, rows.request)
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
        for index in self.table.named(layout.current_rows) if layout.current_rows else ():
            self.table = self.table.where(index, lambda cell: cell_text(cell).lower() not in ("false", "falsch", "0"))
        if not self.table.rows:
            raise NoValues(self.request.noun)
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
            raise not_found("--area", wanted, areas)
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
        raise not_found("--series", name, self._labels(index))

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
        likely = [label for label in labels if is_price_name(label)]
        if is_surely_area and not all(find_unit(label).energy for label in likely):
            likely = []  # a node called SURPRISE is no price
        if len(likely) == 1 and self._keep_label(index, likely[0]):
            return
        if may_be_area and request.selection.area:
            raise not_found("--area", request.selection.area, labels)
        if is_surely_area:
            raise undecided("several areas", "--area", likely or labels, request)
        things = f"a series for each {spoken(self.table.names[index])[:60]!r}"
        raise undecided(things, "--area" if may_be_area else "--series", likely or labels, request)

    def _keep_label(self, index: int, wanted: str) -> bool:
        """Keeps the rows that have this label in this column, if any has. A label may name their unit."""
        kept = self.table.where(index, lambda cell: cell != "" and area_code(cell_text(cell)) == area_code(wanted))
        if not kept.rows:
            return False
        self.table = kept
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
        timed = self.table.where(self.times.start, lambda cell: re.search(r"\d", cell_text(cell)))
        cells = dict.fromkeys(timed.column(index))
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
    priced = Counter(map(_sequence_number, table.where(column, is_amount).column(index)))
    if wanted:
        chosen = _sequence_number(wanted)
        if chosen not in priced:
            raise not_found("--sequence", wanted, priced)
    elif len(priced) > 1:
        chosen = max(_MAIN_SEQUENCES, key=priced.__getitem__)
        if chosen not in priced:
            raise undecided("several series for this area", "--sequence", priced, request)
        request.warn(
            f"The file has {len(priced)} series for this area. The main auction is read; "
            f"--sequence {min(set(priced) - {chosen})} reads another."
        )
    else:
        chosen = next(iter(priced), _sequence_number(table.rows[0].cell(index)))
        if priced and chosen not in _MAIN_SEQUENCES:
            _ask_about_auction(f"sequence {chosen}, a separate auction,", f"--sequence {chosen}", request)
    return table.where(index, lambda cell: _sequence_number(cell) == chosen)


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
