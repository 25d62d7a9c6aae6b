"""What a typed tariff says outside its rates: the clock that it keeps, and rules that cannot be read."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import tzinfo
from zoneinfo import ZoneInfo

from cpsched.formats.series.request import Request
from cpsched.formats.series.table import UNIT_NAME, SeriesTable
from cpsched.formats.series.tariff_days import DayParser
from cpsched.formats.series.tariff_table import TariffColumns
from cpsched.formats.series.time_cells import BOOKKEEPING
from cpsched.formats.series.time_columns import ZONE_IN_TEXT, zone_in_label, zone_of_stamps
from cpsched.formats.series.units import find_unit, is_amount
from cpsched.formats.values import cell_text
from cpsched.model import InputError

_NOTES_NAMED = 5
_COLUMNS_NAMED = 10
_LONGEST_TEXT = 300
# HST and PST are taxes too, so an abbreviation names a zone only after words like these.
_TIMES_ARE = re.compile(
    r"\b(?:times?|hours?|(?:uhr)?zeit(?:en)?|(?:time ?|zeit)zone)\b\W*(?:(?:are|is|sind|given|shown|always|in)\W+)*",
    re.IGNORECASE,
)
_PLAIN_ZONE = re.compile(r"\b(?:UTC|GMT)\b(?: ?[+-][\d:]+)?|\b(?:[A-Z]\w+/[A-Z][\w/-]+|\w+(?: \w+)? [Tt]ime)\b")
_STANDARD_TIME = re.compile(
    r"(?:\(|\b(?:in|are|local) )(?:standard time|normalzeit|winter time|winterzeit)"
    r"|\b(?:no|without|ignor\w+|not adjusted for|ohne|keine) (?:daylight|dst\b|summer time|sommerzeit)",
    re.IGNORECASE,
)
_MONTH = r"(?:jan|feb|mar|mär|apr|may|mai|jun|jul|aug|sep|oct|okt|nov|dec|dez)[a-zä]*"
_DAYS_OR_HOURS = re.compile(
    r"\b(?:(?:mon|tues|wednes|thurs|fri|satur|sun|week|work|holi)days?|weekends?|wochenend\w*|\w*(?:feier|werk)tag\w*"
    r"|(?:sams|sonn)tags?|(?:mon?|sat?) ?[-–/,] ?(?:fri?|sat?|sun|so))\b"
    rf"|\b{_MONTH} ?(?:[-–]|to|bis|through) ?{_MONTH}\b"
    r"|\b(?:in|im|during) (?:the )?(?:summer|winter|sommer)\b|\b(?:summer|winter) only\b"
    r"|\d(?::\d\d| ?[ap]m)? ?(?:[-–]|to|bis) ?\d\d?(?::\d\d| ?[ap]m| ?uhr)|\b(?:after|before) \d\d?(?::\d\d| ?[ap]m)",
    re.IGNORECASE,
)
_FURTHER_CHARGE = re.compile(
    r"(?<![\d/-])(?!20\d\d\b)\d[\d.,]* ?[^\d\s/]{0,6} ?(?:/|per |pro |je ) ?[km](?:wh?|va)\b"
    r"|\b(?:above|over|first|beyond|up to|über|ab|bis) [\d.,' ]+ ?[km]wh?\b|[<>] ?[\d.,' ]+ ?[km]wh?\b"
    r"|(?:\b(?:plus|add|zzgl|zuzüglich)\b|\+)\D{0,20}[\d.,]+ ?%"
    r"|% (?:more|less|extra|off|higher|lower|discount|surcharge)",
    re.IGNORECASE,
)
_ALREADY_INCLUDED = re.compile(r"\b(?:incl|inkl|enthalt|contain)", re.IGNORECASE)
_CHARGE_NAME = re.compile(
    r"demand|leistungspreis|capacity|threshold|surcharge|zuschlag|levy|umlage|\btax|steuer"
    r"|\bvat\b|mwst|discount|rabatt|\bfactor|faktor|multiplier|/ ?k(?:w|va)\b|[km]wh",
    re.IGNORECASE,
)
_CONDITION_NAME = re.compile(r"condition|bedingung|applies|\bgilt\b|\bonly\b|except|holiday|feiertag", re.IGNORECASE)
_SEASON = re.compile(r"(?:summer|winter|sommer|spring|autumn|fall|H[12])", re.IGNORECASE)


def stated_clock(table: SeriesTable, columns: TariffColumns, notes: list[str]) -> tuple[tzinfo | None, bool]:
    """The zone that the tariff names for its hours, and whether they keep standard time all year."""
    hour_columns = [columns.start] if columns.end is None else [columns.start, columns.end]
    lines = [line for line in [*table.title.splitlines(), *notes] if not re.search(BOOKKEEPING, line, re.IGNORECASE)]
    zones = {zone_of_stamps(replace(table, title=""), hour_columns)}
    for line in lines:
        zones.update(_zones_in_line(line))
    for index in _zone_columns(table):
        zones.update(zone_in_label(cell_text(cell)) for cell in set(table.column(index)))
    stated = {zone for zone in zones if zone}
    # GMT in winter beside BST in summer is one wall clock.
    stated = {zone for zone in stated if isinstance(zone, ZoneInfo)} or stated
    if len(stated) > 1:
        names = " and ".join(sorted(map(str, stated))[:2])
        raise InputError(f"its hours are in several zones, {names}. Write them all in one.")
    is_standard_time = any(map(_STANDARD_TIME.search, [*lines, *(table.names[index] for index in hour_columns)]))
    return next(iter(stated), None), is_standard_time


def _zones_in_line(line: str) -> Iterator[tzinfo | None]:
    if re.search(r"(?i)\b(local|ortszeit)", line):
        return  # "local time (UTC+1)" is the wall clock
    if any(ZONE_IN_TEXT.match(line, words.end()) for words in _TIMES_ARE.finditer(line)):
        yield from (zone_in_label(match[0]) for match in ZONE_IN_TEXT.finditer(line))
    else:
        yield from (zone_in_label(match[0]) for match in _PLAIN_ZONE.finditer(line))


def _zone_columns(table: SeriesTable) -> list[int]:
    return [index for index in table.indices if table.mostly(index, lambda cell: ZONE_IN_TEXT.fullmatch(str(cell)))]


def report_unread(
    table: SeriesTable, columns: TariffColumns, notes: list[str], parser: DayParser, request: Request
) -> None:
    """Ask about each column and note that plainly holds a rule, and name the others in a warning."""
    read = {*columns.indices, *table.named(f"{UNIT_NAME}|^(time.?zone|tz|zeitzone)"), *_zone_columns(table)}
    harmless = []
    for index in table.indices:
        name = table.names[index]
        if index in read or not table.samples[index]:
            continue
        if _column_holds_rule(table, index, request):
            problem = f"the column {name[:80]!r} seems to hold a rule, and is not read"
            request.ask_unless_ignored(_as_flag_value(name), problem, _remedy(name, request))
        else:
            harmless.append(repr(name))
    if harmless:
        request.warn(f"These columns are not read: {', '.join(harmless[:_COLUMNS_NAMED])}.")

    titles = [line for line in table.title.splitlines() if _text_holds_rule(line) or _mentions_days(line, parser)]
    rules = list(filter(_text_holds_rule, [*titles, *notes]))
    for note in rules[:_NOTES_NAMED]:
        problem = f"the note {note[:80]!r} seems to hold a rule, and is not read"
        request.ask_unless_ignored(_as_flag_value(note), problem, _remedy(note, request))
    for note in [note for note in [*titles, *notes] if note not in rules][:_NOTES_NAMED]:
        request.warn(f"This note is not read: {note[:80]!r}. Only the rows count.")


def _column_holds_rule(table: SeriesTable, index: int, request: Request) -> bool:
    name = table.names[index]
    if table.mostly(index, is_amount):
        # Where a flag or a name has picked one of several like columns, the others are meant to be left.
        was_passed_over = request.quantity.choose_column or (request.selection.column and find_unit(name).energy)
        return not was_passed_over and _CHARGE_NAME.search(name) is not None
    texts = {cell_text(cell)[:_LONGEST_TEXT] for cell in table.column(index)}
    if _CONDITION_NAME.search(name) and len(texts) > 1:
        return True
    # A band's name often repeats its row's own days, as "Weekday peak" does. A further charge or a condition does not.
    return any(_SEASON.fullmatch(text) or _charges_more(text) or _is_condition(text) for text in texts)


def _text_holds_rule(text: str) -> bool:
    text = text[:_LONGEST_TEXT]
    return _charges_more(text) or bool(_DAYS_OR_HOURS.search(text) and not _STANDARD_TIME.search(text))


def _charges_more(text: str) -> bool:
    return bool(_FURTHER_CHARGE.search(text) and not _ALREADY_INCLUDED.search(text))


def _is_condition(text: str) -> bool:
    return bool(_DAYS_OR_HOURS.search(text) and re.search(r"(?i)\b(only|not|except|unless|nur|nicht|außer)\b", text))


def _mentions_days(line: str, parser: DayParser) -> bool:
    return any(len(word) > 2 and parser.names_days(word) for word in re.findall(r"\w+", line))


def _as_flag_value(text: str) -> str:
    """Its first words, without anything that a shell would act on. --ignore compares only letters and digits."""
    return " ".join(re.findall(r"\w+", text)[:4])[:60]


def _remedy(text: str, request: Request) -> str:
    if request.quantity.choose_column is None and re.search(r"(?i)demand|leistungspreis|(/|per ) ?k(w|va)\b", text):
        return "Take it out and give it as --demand-charge"
    return "Write it into the rows"
