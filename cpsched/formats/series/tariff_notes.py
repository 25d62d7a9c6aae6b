"""What a typed tariff says outside its rates: the clock that it keeps, and rules that cannot be read."""

import re
from dataclasses import dataclass
from datetime import tzinfo
from itertools import chain
from zoneinfo import ZoneInfo

from cpsched.formats.series.request import SeriesRequest
from cpsched.formats.series.stated_zones import is_about_the_clock, keeps_standard_time, zone_in_label, zone_labels
from cpsched.formats.series.table import UNIT_NAME, SeriesTable, filled, row_text
from cpsched.formats.series.tariff_days import MONTH_NAME, DayParser, TariffDays
from cpsched.formats.series.tariff_table import TariffColumns, has_hours
from cpsched.formats.series.time_cells import is_clock
from cpsched.formats.series.units import is_amount
from cpsched.formats.tables import Row
from cpsched.formats.values import Cell, cell_text
from cpsched.formats.values.clock import EVERY_MONTH, EVERY_WEEKDAY, FULL_WEEKDAYS, TO, parse_days
from cpsched.model import InputError

_NOTES_NAMED = 5
_COLUMNS_NAMED = 10
_LONGEST_TEXT = 300


def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns), re.IGNORECASE)


_LOCAL_TIME = _any_of(r"\blocal", r"\bortszeit", r"\bfollows?\b")
_WEEKDAY = "|".join(re.sub("s$", "s?", name) for name in [*FULL_WEEKDAYS, "weekdays", "workdays", "weekends"])
_AND = r"(?: ?[/,&] ?| and | und )"
_NAMED_DAYS = _any_of(
    rf"\b(?:{_WEEKDAY})(?:(?:{TO}|{_AND})(?:{_WEEKDAY}))*\b",
    rf"\b(?:mon?|sat?)(?:{TO}|{_AND})(?:fri?|sat?|sun|so)\b",
    rf"\b{MONTH_NAME}{TO}{MONTH_NAME}",
    rf"(?<=\bi[nm] ){MONTH_NAME}(?! \d{{4}})",
)
_VAGUE_DAYS = _any_of(
    r"\b(?:holidays?|week-end|wochenend|(?:feier|werk|wochen)tag|critical.peak)",
    r"\b(?:in|im|during) (?:the )?(?:summer|winter|sommer)\b(?! ?time)",
    r"^(?:summer|winter|sommer|spring|autumn|fall|H[12])(?: only)?$",
    r"\b(?:only|except|unless|nur|außer) (?:if|when|on|in|during|wenn|bei|an|im)\b",
    rf"\b(?:from|ab) \d\d?(?:st|nd|rd|th|\.)? {MONTH_NAME}(?!,? \d{{4}})",
)
_EVERY_DAY_ALIKE = _any_of(
    r"^(?:the )?same (?:price|rate|tariff)s? (?:apply |applies )?(?:on|for)\b", r"every day,? incl"
)
_HOURS = _any_of(
    r"\d(?::\d\d| ?[ap]m)? ?(?:[-–]|to|bis) ?\d\d?(?::\d\d| ?[ap]m| ?uhr)",
    r"\b(?:after|before) \d\d?(?::\d\d| ?[ap]m)",
)
_CONDITION = _any_of(r"\b(?:only|not|except|unless|nur|nicht|außer)\b")
_SUMMER_TIME = _any_of(r"daylight.saving|\bdst\b|summer time|sommerzeit")
_FURTHER_CHARGE = _any_of(
    r"(?<![\d/-])(?!20\d\d\b)\d[\d.,]* ?[^\d\s/]{0,6} ?(?:/|per |pro |je ) ?[km](?:wh?|va)\b",  # 2 ct/kWh
    r"(?:\b(?:above|over|first|beyond|up to|über|ab|bis)|[<>]) ?[\d.,' ]+ ?[km]wh?\b",  # above 1,000 kWh
    r"\b(?:max|min|limit|at most|höchstens)\D{0,20}\d[\d.,' ]* ?[km]wh?\b",
    r"(?:\b(?:plus|add|zzgl|zuzüglich|surcharge|discount|zuschlag|rabatt|rises?|increases?)\b|\+)\D{0,20}[\d.,]+ ?%",
    r"\b(?:half|double|triple)[ -](?:the )?(?:price|rate)|(?:price|rate|cost)s? (?:is |are )?(?:double|triple|halve)",
    r"% (?:more|less|extra|off|higher|lower|discount|surcharge)",
    r"(?:demand charge|leistungspreis)\D{0,20}\d",
)
_NO_FURTHER_CHARGE = _any_of(r"\b(?:incl|inkl|enthalt|contain)", r"\bfor (?:sites|customers|businesses)\b")
_CONTACT = _any_of(r"contact|kontakt|hotline|phone|\btel\b|customer service|kundenservice")
_FIXED_CHARGE = _any_of(r"standing|fixed|grund(?:preis|gebühr)|customer charge|meter(?:ing)? (?:fee|charge)|messpreis")
_DEMAND_CHARGE = _any_of(r"demand|leistungspreis|capacity", r"(?<!\d)(?<!\d )\bk(?:w|va)\b")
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
        is_zone = is_about_the_clock(text) and not any(map(is_amount, cells))
        return not has_times and bool(_FIXED_CHARGE.match(text) or _DEMAND_CHARGE.match(text) or is_zone)
    is_sentence = len(re.findall(r"[^\W\d_]{4,}", text)) > 1
    return not (has_times or text[:1].isdecimal()) or (is_sentence and _holds_rule(text, set()))


@dataclass(frozen=True)
class TariffNotes:
    """The title, the notes and the columns of a typed tariff that are no part of its rates."""

    table: SeriesTable
    columns: TariffColumns
    notes: list[str]
    days: set[TariffDays]
    """Those of its rates."""

    def zone(self, near: tzinfo | None) -> tzinfo | None:
        """The zone that the tariff names for its hours."""
        labels = [self.table.names[index] for index in (self.columns.start, self.columns.end) if index is not None]
        labels += [text for text in self._cells_about_the_clock() if " " not in text]
        labels += zone_labels(self._texts())
        # In a tariff, GMT+1 was typed by someone who meant it.
        stated = set(
            filter(None, (zone_in_label(re.sub(r"(?i)GMT(?= ?[+-]\d)", "UTC", label), near) for label in labels))
        )
        # "Local time (UTC+1)" is the wall clock, and so is GMT in winter beside BST in summer.
        is_local = any(_LOCAL_TIME.search(text) and zone_labels([text]) for text in self._texts())
        wall_clocks: set[tzinfo] = {zone for zone in stated if isinstance(zone, ZoneInfo)}
        zones = wall_clocks if wall_clocks or is_local else stated
        if len(zones) > 1:
            names = " and ".join(sorted(map(str, zones))[:2])
            raise InputError(f"its hours are in several zones, {names}. Write them all in one.")
        return next(iter(zones), None)

    def keeps_standard_time(self) -> bool:
        return any(map(keeps_standard_time, self._texts()))

    def report_unread(self, parser: DayParser, request: SeriesRequest) -> None:
        """Ask about each column and note that plainly holds a rule, and name the others in a warning."""
        table = self.table
        read = {*self.columns.indices, *table.named(UNIT_NAME)}
        harmless = []
        for index, name in enumerate(table.names):
            if index in read or all(is_about_the_clock(cell_text(cell)) for cell in table.samples[index]):
                continue
            if self._column_holds_rule(index, parser, request):
                _ask("column", name, request)
            else:
                harmless.append(repr(name))
        if harmless:
            request.warn(f"These columns are not read: {', '.join(harmless[:_COLUMNS_NAMED])}.")
        titles = table.title.splitlines()
        rules = [line for line in titles if self._label_holds_rule(line)]
        rules += [note for note in self.notes if _holds_rule(note, self.days)]
        for note in rules[:_NOTES_NAMED]:
            _ask("note", note, request)
        unread = [line for line in titles if _mentions_days(line, parser)]
        unread += [note for note in self.notes if not is_about_the_clock(note)]
        for note in [note for note in unread if note not in rules][:_NOTES_NAMED]:
            request.warn(f"This note is not read: {note[:80]!r}. Only the rows count.")

    def _texts(self) -> list[str]:
        texts = [*self.table.title.splitlines(), *self.notes, *self.table.names, *self._cells_about_the_clock()]
        return [text[:_LONGEST_TEXT] for text in texts]

    def _cells_about_the_clock(self) -> list[str]:
        cells = set(chain.from_iterable(self.table.samples))
        return [cell for cell in cells if isinstance(cell, str) and is_about_the_clock(cell[:_LONGEST_TEXT])]

    def _column_holds_rule(self, index: int, parser: DayParser, request: SeriesRequest) -> bool:
        name = self.table.names[index]
        texts = {cell_text(cell)[:_LONGEST_TEXT] for cell in self.table.column(index)}
        has_numbers = self.table.mostly(index, is_amount)
        if has_numbers and request.is_metered:
            return False  # a meter's other channels
        if len(texts) > 1 and (_CONDITION_NAME.search(name) or parser.names_days(name)):
            return True
        if not has_numbers:
            return self.table.mostly(index, _is_only_hours) or any(map(self._label_holds_rule, texts))
        if request.selection.column:  # the user has picked one of several prices
            return _DEMAND_CHARGE.search(name) is not None
        looks_like_prices = len(texts) > 1 and any(re.search(r"\d[.,]\d", text) for text in texts)
        return not _NO_CHARGE_NAME.search(name) and (looks_like_prices or _CHARGE_NAME.search(name) is not None)

    def _label_holds_rule(self, text: str) -> bool:
        """A title or a band's name may well repeat its own hours, and its own days if the rates vary by day."""
        is_own_days = self.days != {TariffDays()} and not _CONDITION.search(text)
        return _charges_more(text) or (not is_own_days and _holds_rule(_HOURS.sub("", text), self.days))


def _is_only_hours(cell: Cell) -> bool:
    return isinstance(cell, str) and is_clock(cell)


def _holds_rule(note: str, days_of_rates: set[TariffDays]) -> bool:
    """Whether a note names a further charge, hours, or days that the rates do not already tell apart."""
    note = note[:_LONGEST_TEXT]
    is_flat = days_of_rates == {TariffDays()}
    if _CONTACT.search(note) or keeps_standard_time(note) or (is_flat and _EVERY_DAY_ALIKE.search(note)):
        return False
    moves_hours = _SUMMER_TIME.search(note) and not _LOCAL_TIME.search(note)
    if _charges_more(note) or moves_hours or _VAGUE_DAYS.search(note) or _HOURS.search(note):
        return True
    return not all(_are_told_apart(named, days_of_rates) for named in _NAMED_DAYS.findall(note))


def _are_told_apart(named: str, days_of_rates: set[TariffDays]) -> bool:
    """Whether these are all days, or just those on which some rate holds, or just the others."""
    try:
        weekdays, months = parse_days(named)
    except InputError:
        return False
    known = [TariffDays(), *days_of_rates]
    has_weekdays = any(days.weekdays in (weekdays, EVERY_WEEKDAY - weekdays) for days in known)
    return has_weekdays and any(days.months in (months, EVERY_MONTH - months) for days in known)


def _charges_more(text: str) -> bool:
    return bool(_FURTHER_CHARGE.search(text) and not _NO_FURTHER_CHARGE.search(text))


def _mentions_days(line: str, parser: DayParser) -> bool:
    return any(len(word) > 2 and parser.names_days(word) for word in re.findall(r"\w+", line))


def _ask(kind: str, text: str, request: SeriesRequest) -> None:
    # Its first words, without anything that a shell would act on. --ignore compares only letters and digits.
    name = " ".join(re.findall(r"\w+", text)[:4])[:60] or kind
    is_demand_charge = not request.is_metered and _DEMAND_CHARGE.search(text)
    remedy = "Take it out and give it as --demand-charge" if is_demand_charge else "Write it into the rows"
    request.ask_unless_ignored(name, f"the {kind} {text[:80]!r} seems to hold a rule, and is not read", remedy)
