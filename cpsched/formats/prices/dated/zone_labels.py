"""The time zone that a file names in its header, its title or a column."""

import re
from collections.abc import Iterable
from datetime import tzinfo

from cpsched.formats.prices.records.table import Table
from cpsched.formats.prices.records.time_cells import BOOKKEEPING
from cpsched.formats.values.cell import cell_text
from cpsched.formats.values.clock.zones import ABBREVIATIONS, FIXED_ABBREVIATIONS, find_zone, stated_zone
from cpsched.model import InputError

ZONE_NAME = r"^(time.?zone|tz|zeitzone)\b"
_AMERICAN = {
    "eastern": ("America/New_York", "UTC-5"),
    "central": ("America/Chicago", "UTC-6"),
    "mountain": ("America/Denver", "UTC-7"),
    "pacific": ("America/Los_Angeles", "UTC-8"),
}
_SPELLED_OUT = re.compile(rf"(?<!australian )\b({'|'.join(_AMERICAN)})( standard| prevailing)? time", re.IGNORECASE)
_NAMES = "|".join([*ABBREVIATIONS, *FIXED_ABBREVIATIONS])
_IN_TITLE = re.compile(rf"(?:\(| - )(UTC(?: ?[+-][\d:]+)?|(?!WEST)(?:{_NAMES})(?:/(?:{_NAMES}))?)(?:\)|$)")


def zone_of_stamps(table: Table, columns: Iterable[int | None]) -> tzinfo | None:
    """The zone that the time columns' names, a column of zones or the title give to stamps without an offset."""
    labels = [table.names[index] for index in columns if index is not None]
    for index in table.named(ZONE_NAME)[:1]:
        texts = sorted(text for text in map(cell_text, set(table.column(index))) if zone_in_label(text))
        # MST beside MDT is one wall clock.
        if len({zone_in_label(text) for text in texts if text not in FIXED_ABBREVIATIONS}) > 1:
            raise InputError(
                f"{table.names[index]!r} names several zones. Write each time with its offset: 2026-01-31 06:00+01:00."
            )
        labels.append(" ".join(texts))
    labels += re.findall(r"(?i)(?:time.?zone|zeitzone|times? (?:are )?in|zeiten in)\W*(\S+)", table.title)
    for line in table.title.splitlines():
        if not re.search(rf"(?i){BOOKKEEPING}|export|generat|stand\b", line):
            labels += [match[0] for match in _SPELLED_OUT.finditer(line)] + _IN_TITLE.findall(line)
    return next(filter(None, map(zone_in_label, labels)), None)


def zone_in_label(label: str) -> tzinfo | None:
    if named := re.search(r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US|Canada)/[\w/-]+", label):
        return find_zone(named[0])
    if spelled := _SPELLED_OUT.search(label):
        return find_zone(_AMERICAN[spelled[1].lower()]["standard" in spelled[0].lower()])
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z]{3})|(?i:(?=utc)|(?<=gmt|utc)(?=[a-z]))", " ", label)
    words = re.findall(r"UTC ?[+-][\d:]+|GMT ?[+-]|[A-Z]+", spaced.upper())
    # "GMT+1" is how browsers label a local clock, whatever its offset at other times of the year: it proves nothing.
    zones = [stated_zone(word) for word in sorted(words, key=lambda word: word not in ABBREVIATIONS) if word != "Z"]
    return next((zone[0] for zone in zones if zone), None)
