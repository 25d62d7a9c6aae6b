"""Damaged files give a tariff or a refusal, and a lost row never moves a price to another time."""

import math
import os
import random
import re

import pytest

from cpsched.formats.storage import decode
from cpsched.model import InputError
from tests.formats.series import test_exports
from tests.formats.series.publishers import BERLIN, PUBLISHERS, slots
from tests.formats.series.test_tariff import WEEK
from tests.formats.series.test_urdb import urdb

CASES = int(os.environ.get("CPSCHED_PROPERTY_CASES", "40"))
TEXT_PUBLISHERS = [publisher for publisher in PUBLISHERS if "workbook" not in publisher.write.__name__]
EXPORTS = [case for case in test_exports.CASES if not case["file"].endswith(".xlsx")]
TARIFFS = [
    "Winter: Nov 15 - Apr 14\nHolidays: 25.12., 2025-01-06\ndays,hours,price\nWinter,7-9,3\nholidays,,1\n,other,2",
    urdb(),
    "days,from,to,months,price\nMon-Fri,06:00,22:00,1-12,0.3\nMon-Fri,22:00,06:00,,0.1\nSat-Sun,,,,0.1",
    "Weekdays\n6 am - 10 pm 30 ct/kWh\n22:00-06:00 10 ct/kWh\nWeekends\nall day 5 ct/kWh",
    "20.01.2025\nMTU,EUR/MWh\n00:00 - 01:00,5\n01:00 - 02:00,6\n21.01.2025\n00:00 - 01:00,7",
    "\n".join(",".join([first, *map(str, range(24))]) for first in ("day", "2025-01-06", "2025-01-07")),
]
SCRAPS = [
    *'\n,;"-:./[]{}T\t²٣€',
    *["", "0", "24", "99", "1e999", "null", "true", "[]", "{}", "24:00", "+14:00", "9999", "1971", "2199", "9" * 30],
    *["Mon", "May", "UTC", "CEST", "Europe/Nowhere", "kWh", "end", "Sequence", "area", "hour", " - ", "other"],
]
FLAGS = {
    "area": ["FR", "|", "DE-LU"],
    "column": ["price", "(", "2"],
    "unit": ["ct/kWh", "MWh", "/"],
    "timezone": ["UTC", "Australia/Lord_Howe", "-11:30", "../x", "Europe"],
    "start": ["2025-10-26 02:30+01:00", "1971-01-01", "24:00"],
    "end": ["2199-12-31 24:00", "2025-03-30 03:00"],
    "date_order": ["dmy", "mdy"],
    "sequence": ["2", "x"],
    "series": ["LMP", "|"],
    "estimate": [True],
}


def damaged(text, rng):
    for _ in range(rng.randint(1, 3)):
        pieces = rng.choice([text.splitlines(keepends=True), re.findall(r"\w+|\W", text)]) or [""]
        index = int(len(pieces) * rng.random() ** 3)  # mostly in the header
        match rng.randrange(5):
            case 0:
                text = text.replace(pieces[index], rng.choice(SCRAPS))
            case 1:
                text = "".join(pieces[: rng.randint(1, len(pieces))])
            case _:
                pieces[index] = rng.choice([rng.choice(SCRAPS), rng.choice(pieces), pieces[index] + rng.choice(SCRAPS)])
                text = "".join(pieces)
    return text


def some_day(publisher, rng):
    days = ["2025-03-09", "2025-11-02"] if "York" in publisher.zone else ["2025-03-30", "2025-10-26"]
    return slots(rng.choice([*days, "2025-06-20"]), [rng.choice([30, 60])], publisher.zone)


@pytest.mark.parametrize("seed", range(CASES))
def test_a_damaged_file_gives_a_tariff_or_a_refusal(read, seed):
    rng = random.Random(seed)
    if seed % 3 == 1:
        case = rng.choice(EXPORTS)
        text, flags = decode(test_exports.export(case["file"]))[0], test_exports.flags_of(case)
    elif seed % 3:
        publisher = rng.choice(TEXT_PUBLISHERS)
        text, flags = publisher.write(some_day(publisher, rng)[:8]), dict(publisher.flags)
    else:
        text, flags = rng.choice(TARIFFS), dict(WEEK)
    flags |= {name: rng.choice(values) for name, values in FLAGS.items() if rng.random() < 0.04}
    try:
        tariff = read(damaged(text, rng), **flags).tariff
    except InputError as error:
        assert "download" in str(error)  # the file's name
    else:
        assert tariff.periods
        assert all(period.minutes > 0 and math.isfinite(period.price) for period in tariff.periods)


@pytest.mark.parametrize("seed", range(CASES))
def test_lost_rows_never_move_a_price(read, seed):
    rng = random.Random(seed)
    publisher = rng.choice(TEXT_PUBLISHERS)
    rows = some_day(publisher, rng)
    lost = {int(len(rows) * rng.random() ** 2) for _ in range(rng.randint(1, 3))}
    # Without its twin, a row in the hour that the clocks repeat could be either pass.
    lost -= {i for i, row in enumerate(rows) if row.start.replace(fold=0).dst() != row.start.replace(fold=1).dst()}
    first = rng.randrange(len(rows))
    content = publisher.write([row for index, row in enumerate(rows) if index not in lost])
    span = {"start": rows[first].start.isoformat(), "end": rows[first].end.isoformat(), "timezone": BERLIN}
    try:
        (period,) = read(content, **(dict(publisher.flags) | span)).tariff.periods
    except InputError:
        assert first in lost
    else:
        assert (period.minutes, period.price) == (rows[first].minutes, round(rows[first].price / 1000, 5))
