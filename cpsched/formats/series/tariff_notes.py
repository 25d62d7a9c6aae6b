"""What a typed tariff says outside its rates: the clock that it keeps, and rules that cannot be read."""

import re
from dataclasses import dataclass
from datetime import tzinfo
from zoneinfo import ZoneInfo

from cpsched.formats.series.request import SeriesRequest
from cpsched.formats.series.table import UNIT_NAME, SeriesTable, filled
from cpsched.formats.series.tariff_days import DayParser
from cpsched.formats.series.tariff_table import TariffColumns, has_hours, row_text
from cpsched.formats.series.time_cells import BOOKKEEPING, is_clock
from cpsched.formats.series.time_columns import ZONE_IN_TEXT, zone_in_label
from cpsched.formats.series.units import is_amount
from cpsched.formats.tables import Row
from cpsched.formats.values import Cell, cell_text
from cpsched.model import InputError

_NOTES_NAMED = 5
_COLUMNS_NAMED = 10
_LONGEST_TEXT = 300


def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns), re.IGNORECASE)


# HST and PST are taxes too, so an abbreviation names a zone only after words like these.
_TIMES_ARE = _any_of(
    r"\b(?:times?|hours?|(?:uhr)?zeit(?:en)?|(?:time ?|zeit)zone)\b\W*(?:(?:are|is|sind|given|shown|always|in)\W+)*"
)
_SURE_ZONE = _any_of(r"\b(?:UTC|GMT)\b(?: ?[+-][\d:]+)?", r"\b[a-z]{2,}/[a-z][\w/-]+", r"\b\w+(?: \w+)? time\b")
_LOCAL_TIME = _any_of(r"\blocal", r"\bortszeit")
_STANDARD_TIME = _any_of(
    r"(?:\(|\b(?:in|are|local) )(?:standard time|normalzeit|winter time|winterzeit)",
    r"\b(?:no|without|ignor\w+|not adjusted for|ohne|keine) (?:daylight|dst\b|summer time|sommerzeit)",
    r"\b(?:CET|MEZ|EET|EST|PST),? (?:all year|year.round|ganzjährig)",
)
_MONTH = r"(?:jan|feb|mar|mär|apr|may|mai|jun|jul|aug|sep|oct|okt|nov|dec|dez)[a-zä]*"
_DAYS = _any_of(
    r"\b(?:(?:mon|tues|wednes|thurs|fri|satur|sun|week|work|holi)days?|weekends?)\b",
    r"\b(?:wochenend|(?:feier|werk|sams|sonn)tag)",
    r"\b(?:mon?|sat?) ?[-–/,] ?(?:fri?|sat?|sun|so)\b",
    rf"\b{_MONTH} ?(?:[-–]|to|bis|through) ?{_MONTH}\b",
    r"\b(?:in|im|during) (?:the )?(?:summer|winter|sommer)\b",
    r"^(?:summer|winter|sommer|spring|autumn|fall|H[12])(?: only)?$",
)
_HOURS = _any_of(
    r"\d(?::\d\d| ?[ap]m)? ?(?:[-–]|to|bis) ?\d\d?(?::\d\d| ?[ap]m| ?uhr)",
    r"\b(?:after|before) \d\d?(?::\d\d| ?[ap]m)",
    r"daylight.saving|\bdst\b|summer time|sommerzeit",
)
_CONDITION = _any_of(r"\b(?:only|not|except|unless|nur|nicht|außer)\b")
_FURTHER_CHARGE = _any_of(
    r"(?<![\d/-])(?!20\d\d\b)\d[\d.,]* ?[^\d\s/]{0,6} ?(?:/|per |pro |je ) ?[km](?:wh?|va)\b",  # 2 ct/kWh
    r"(?:\b(?:above|over|first|beyond|up to|über|ab|bis)|[<>]) ?[\d.,' ]+ ?[km]wh?\b",  # above 1,000 kWh
    r"(?:\b(?:plus|add|zzgl|zuzüglich)\b|\+)\D{0,20}[\d.,]+ ?%",
    r"% (?:more|less|extra|off|higher|lower|discount|surcharge)",
    r"(?:demand charge|leistungspreis)\D{0,20}\d",
)
_ALREADY_INCLUDED = _any_of(r"\b(?:incl|inkl|enthalt|contain)")
_CONTACT = _any_of(r"contact|kontakt|hotline|phone|\btel\b|customer service|kundenservice")
_FIXED_CHARGE = _any_of(r"standing|fixed|grund(?:preis|gebühr)|customer charge|meter(?:ing)? (?:fee|charge)|messpreis")
_DEMAND_CHARGE = _any_of(r"demand|leistungspreis|capacity", r"\bk(?:w|va)\b")
_CHARGE_NAME = _any_of(
    _DEMAND_CHARGE.pattern,
    r"surcharge|zuschlag|levy|umlage|entgelt|\btax|steuer|\bvat\b|mwst|discount|rabatt|\bfa[ck]tor|multiplier",
    r"threshold|[km]wh",
)
_CONDITION_NAME = _any_of(
    r"condition|bedingung|applies|\bgilt\b|valid|gültig|\bonly\b|except|holiday|feiertag",
    r"^(?:when|wann|year|jahr|weeks?|woche|kw|jours?|d[ií]as?|giorni|dagen)$",
)
_NO_CHARGE_NAME = _any_of(_FIXED_CHARGE.pattern, r"co2|duration|dauer|share|anteil|(?:/|per )(?:day|month|year)")


def is_note(row: Row) -> bool:
    """A line of text among a tariff's rows. One that may be a rate without its price is none, so it is refused."""
    cells = filled(row.cells)
    text = row_text(row)[:_LONGEST_TEXT]
    has_times = any(is_clock(cell) or has_hours(cell) for cell in cells)
    if len(cells) > 1:
        return not has_times and bool(_FIXED_CHARGE.match(text) or _DEMAND_CHARGE.match(text))
    is_sentence = len(re.findall(r"[^\W\d_]{4,}", text)) > 1
    return not (has_times or text[:1].isdecimal()) or (is_sentence and _note_holds_rule(text))


@dataclass(frozen=True)
class TariffNotes:
    """The title, the notes and the columns of a typed tariff that are no part of its rates."""

    table: SeriesTable
    columns: TariffColumns
    notes: list[str]

    def zone(self) -> tzinfo | None:
        """The zone that the tariff names for its hours."""
        labels = [self.table.names[index] for index in (self.columns.start, self.columns.end) if index is not None]
        for index in self._zone_columns():
            labels += map(cell_text, set(self.table.column(index)))
        for line in self._lines_and_headers():
            follows_times = any(ZONE_IN_TEXT.match(line, words.end()) for words in _TIMES_ARE.finditer(line))
            labels += (ZONE_IN_TEXT if follows_times else _SURE_ZONE).findall(line)
        # "Local time (UTC+1)" is the wall clock.
        is_local = any(_LOCAL_TIME.search(line) and _SURE_ZONE.search(line) for line in self._lines_and_headers())
        stated = {zone for zone in map(_zone_in, labels) if zone}
        # GMT in winter beside BST in summer is one wall clock.
        wall_clocks: set[tzinfo] = {zone for zone in stated if isinstance(zone, ZoneInfo)}
        zones = wall_clocks if wall_clocks or is_local else stated
        if len(zones) > 1:
            names = " and ".join(sorted(map(str, zones))[:2])
            raise InputError(f"its hours are in several zones, {names}. Write them all in one.")
        return next(iter(zones), None)

    def keeps_standard_time(self) -> bool:
        """Whether its hours do not follow the change to summer time."""
        return any(map(_STANDARD_TIME.search, self._lines_and_headers()))

    def report_unread(self, parser: DayParser, varies_by_day: bool, request: SeriesRequest) -> None:
        """Ask about each column and note that plainly holds a rule, and name the others in a warning.

        If the rates vary by day, a title or a band's name that mentions days only repeats what the rows say.
        """
        table = self.table
        read = {*self.columns.indices, *table.named(UNIT_NAME), *self._zone_columns()}
        harmless = []
        for index in table.indices:
            name = table.names[index]
            if index in read or not table.samples[index]:
                continue
            if _column_holds_rule(table, index, parser, varies_by_day, request):
                _ask("column", name, request)
            else:
                harmless.append(repr(name))
        if harmless:
            request.warn(f"These columns are not read: {', '.join(harmless[:_COLUMNS_NAMED])}.")
        titles = table.title.splitlines()
        rules = [line for line in titles if _label_holds_rule(line, varies_by_day) and _note_holds_rule(line)]
        rules += filter(_note_holds_rule, self.notes)
        for note in rules[:_NOTES_NAMED]:
            _ask("note", note, request)
        unread = [line for line in titles if _mentions_days(line, parser)]
        unread += [note for note in self.notes if not _is_about_the_clock(note)]
        for note in [note for note in unread if note not in rules][:_NOTES_NAMED]:
            request.warn(f"This note is not read: {note[:80]!r}. Only the rows count.")

    def _lines_and_headers(self) -> list[str]:
        lines = [*self.table.title.splitlines(), *self.notes, *self.table.names]
        return [line[:_LONGEST_TEXT] for line in lines if not re.search(BOOKKEEPING, line, re.IGNORECASE)]

    def _zone_columns(self) -> list[int]:
        return [index for index in self.table.indices if self.table.mostly(index, _is_zone)]


def _zone_in(label: str) -> tzinfo | None:
    """In a tariff, GMT+1 was typed by someone who meant it."""
    return zone_in_label(re.sub(r"(?i)GMT(?= ?[+-]\d)", "UTC", label))


def _is_zone(cell: Cell) -> bool:
    text = cell_text(cell)
    return bool((ZONE_IN_TEXT.fullmatch(text) or _SURE_ZONE.fullmatch(text)) and _zone_in(text))


def _is_about_the_clock(note: str) -> bool:
    return bool(_STANDARD_TIME.search(note) or (_TIMES_ARE.search(note) and ZONE_IN_TEXT.search(note)))


def _column_holds_rule(
    table: SeriesTable, index: int, parser: DayParser, varies_by_day: bool, request: SeriesRequest
) -> bool:
    name = table.names[index]
    texts = {cell_text(cell)[:_LONGEST_TEXT] for cell in table.column(index)}
    has_numbers = table.mostly(index, is_amount)
    if has_numbers and request.quantity.choose_column:
        return False  # a meter's other channels
    if len(texts) > 1 and (_CONDITION_NAME.search(name) or parser.names_days(name)):
        return True
    if not has_numbers:
        return table.mostly(index, _is_only_hours) or any(_label_holds_rule(text, varies_by_day) for text in texts)
    if request.selection.column:  # the user has picked one of several prices
        return _DEMAND_CHARGE.search(name) is not None
    looks_like_prices = len(texts) > 1 and any(re.search(r"\d[.,]\d", text) for text in texts)
    return not _NO_CHARGE_NAME.search(name) and (looks_like_prices or _CHARGE_NAME.search(name) is not None)


def _is_only_hours(cell: Cell) -> bool:
    return isinstance(cell, str) and is_clock(cell)


def _label_holds_rule(text: str, varies_by_day: bool) -> bool:
    """For a title or a band's name, which may well repeat its own days and hours."""
    return _charges_more(text) or bool(_CONDITION.search(text) or (_DAYS.search(text) and not varies_by_day))


def _note_holds_rule(text: str) -> bool:
    text = text[:_LONGEST_TEXT]
    if _CONTACT.search(text) or _STANDARD_TIME.search(text):
        return False
    return _charges_more(text) or bool(_DAYS.search(text) or _HOURS.search(text))


def _charges_more(text: str) -> bool:
    return bool(_FURTHER_CHARGE.search(text) and not _ALREADY_INCLUDED.search(text))


def _mentions_days(line: str, parser: DayParser) -> bool:
    return any(len(word) > 2 and parser.names_days(word) for word in re.findall(r"\w+", line))


def _ask(kind: str, text: str, request: SeriesRequest) -> None:
    # Its first words, without anything that a shell would act on. --ignore compares only letters and digits.
    name = " ".join(re.findall(r"\w+", text)[:4])[:60] or kind
    is_demand_charge = not request.quantity.choose_column and _DEMAND_CHARGE.search(text)
    remedy = "Take it out and give it as --demand-charge" if is_demand_charge else "Write it into the rows"
    request.ask_unless_ignored(name, f"the {kind} {text[:80]!r} seems to hold a rule, and is not read", remedy)
