"""The time zone that a file names for its times: in a header, a cell, its title or a note."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, tzinfo

from cpsched.formats.series.time_cells import BOOKKEEPING
from cpsched.formats.values.clock import (
    ABBREVIATIONS,
    AMBIGUOUS_ABBREVIATIONS,
    FIXED_ABBREVIATIONS,
    find_zone,
    stated_zone,
)
from cpsched.model import InputError

_SPELLED_OUT = {
    r"zulu|universal time|greenwich mean time|weltzeit": "UTC",
    r"(?:uk|london) time": "Europe/London",
    r"central european (?:summer )?time": "CET",
    r"(?<!australian )eastern standard time": "UTC-5",
    r"(?<!australian )central standard time": "UTC-6",
    r"mountain standard time": "UTC-7",
    r"pacific standard time": "UTC-8",
    r"(?<!australian )eastern (?:prevailing )?time": "America/New_York",
    r"(?<!australian )central (?:prevailing )?time": "America/Chicago",
    r"mountain (?:prevailing )?time": "America/Denver",
    r"pacific (?:prevailing )?time": "America/Los_Angeles",
}
_REGION_AND_CITY = r"(?i:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US|Canada)/[\w/-]+"
# In lower case, some abbreviations are ordinary words.
_WORD = "|".join(
    name if name in ("EST", "WET", "WEST", "IST", "AST") else f"(?i:{name})"
    for name in [*ABBREVIATIONS, *FIXED_ABBREVIATIONS, *AMBIGUOUS_ABBREVIATIONS]
)
_ABBREVIATION = rf"(?!WEST)(?:{_WORD})(?:/(?:{_WORD}))?"
# What follows the first zone in "22:00 UTC-06:00 UTC" is no offset.
_UNIVERSAL_TIME = r"(?i:(?:utc|gmt)(?: ?[+-][\d:]++(?! *(?:utc|gmt)))?)"
ZONE_IN_TEXT = re.compile(rf"\(?(?<![A-Za-z])(?:{_UNIVERSAL_TIME}|{_ABBREVIATION})(?![A-Za-z])\)?")
_ANY_SPELLED_OUT = re.compile(rf"\b(?:{'|'.join(_SPELLED_OUT)})\b", re.IGNORECASE)
_SURE_ZONE = re.compile(rf"\b(?:{_UNIVERSAL_TIME}|{_REGION_AND_CITY})\b")
# HST and PST are taxes too, so an abbreviation names a zone only after words like these, or set off in a title.
_TIMES_ARE = re.compile(
    r"(?:\b(?:(?:time.?|zeit)zone|times?|hours?)|zeit(?:en)?)\b\W*(?:(?:are|is|sind|given|shown|always|in|ganzjährig)\W+)*",
    re.IGNORECASE,
)
_SET_OFF = re.compile(rf"(?:\(| - )({_ABBREVIATION})(?:\)|$)")
_STANDARD_TIME = re.compile(
    r"(?:^|\(|\b(?:in|on|are|keeps?|local) )(?:standard time|normalzeit|winter time|winterzeit)"
    r"|\b(?:no|without|ignor\w+|not adjusted for|ohne|keine) (?:daylight|dst\b|summer time|sommerzeit)"
    r"|\b(?:CET|MEZ|EET|EST|PST),? (?:all year|year.round|ganzjährig)|ganzjährig (?:in )?MEZ",
    re.IGNORECASE,
)
_WHEN_IT_WAS_MADE = re.compile(rf"{BOOKKEEPING}|(?:export|generat)\w*\W+(?:on |at )?\d|\bstand\b", re.IGNORECASE)


def zone_in_label(label: str, near: tzinfo | None = None) -> tzinfo | None:
    """The zone in a label such as `Time (CET)`, `HourUTC` or `Start (Europe/Berlin)`. `near` settles `CST`."""
    if named := re.search(rf"(?<![A-Za-z]){_REGION_AND_CITY}", label):
        with suppress(InputError):  # US/kWh is none
            return find_zone(named[0])
    for pattern, name in _SPELLED_OUT.items():
        if re.search(rf"\b(?:{pattern})", label, re.IGNORECASE):
            return find_zone(name)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z]{3})|(?i:(?=utc)|(?<=gmt|utc)(?=[a-z]))", " ", label)
    words = re.findall(r"UTC ?[+-][\d:]+|GMT ?[+-]|[A-Z]+", spaced.upper())
    # "GMT+1" is how browsers label a local clock, whatever its offset at other times of the year: it proves nothing.
    words = sorted((word for word in words if word != "Z"), key=lambda word: word not in ABBREVIATIONS)
    zones = [zone for zone, _ in filter(None, map(stated_zone, words))]
    zones += [_nearest_called(word, near) for word in words if near and word in AMBIGUOUS_ABBREVIATIONS]
    return zones[0] if zones else None


def _nearest_called(abbreviation: str, near: tzinfo) -> tzinfo:
    seasons = [datetime(2025, month, 1, tzinfo=near) for month in (1, 7)]
    if abbreviation in map(datetime.tzname, seasons):
        return near
    zones = map(find_zone, AMBIGUOUS_ABBREVIATIONS[abbreviation])
    return min(zones, key=lambda zone: abs(seasons[0].replace(tzinfo=zone).timestamp() - seasons[0].timestamp()))


def zone_labels(lines: Iterable[str]) -> list[str]:
    """The words in a title or in notes that name the zone of the file's times."""
    labels = []
    for line in lines:
        if _WHEN_IT_WAS_MADE.search(line):
            continue
        if spelled_out := _ANY_SPELLED_OUT.findall(line):  # "Eastern Standard Time (EST)" says more than EST does
            labels += spelled_out
        elif any(ZONE_IN_TEXT.match(line, words.end()) for words in _TIMES_ARE.finditer(line)):
            labels += ZONE_IN_TEXT.findall(line)
        elif re.search(r"(?i)\b(?:times? (?:are |in )+|time.?zone\W+)est\b", line):
            labels.append("EST")
        else:
            labels += _SURE_ZONE.findall(line) or _SET_OFF.findall(line)
    return labels


def keeps_standard_time(text: str) -> bool:
    """Whether a text says that the times do not follow the change to summer time."""
    return _STANDARD_TIME.search(text) is not None


def is_about_the_clock(text: str) -> bool:
    """Whether a note or a cell says which clock the times are on."""
    is_only_a_zone = any(zone.fullmatch(text.removeprefix("Etc/")) for zone in (ZONE_IN_TEXT, _SURE_ZONE))
    return is_only_a_zone or keeps_standard_time(text) or bool(_TIMES_ARE.search(text) and zone_labels([text]))
