from datetime import date, datetime, timedelta

import pytest

from tests.formats.series.publishers import periods, workbook

FIRST = date(2025, 12, 20)
DAYS = [FIRST + timedelta(ahead) for ahead in range(140)]
SPAN = {"start": str(FIRST), "end": "+140d", "timezone": "UTC"}


def assert_follows(read, content, price_at):
    found = [price for minutes, price in periods(read(content, **SPAN)) for _ in range(minutes // 60)]
    assert found == [price_at(day, hour) for day in DAYS for hour in range(24)]


@pytest.mark.parametrize(
    "content",
    [
        "season,hours,price\nNov 15 - Apr 14,17:00-20:00,0.3\n,other,0.1",
        "Saison;Zeit;Preis\nWinter (15.11.-14.04.);17-20;0,3\n;sonst;0,1",
        "15 Nov to 14 Apr 17:00-20:00 0.3\nother 0.1",
        "from date,to date,hours,price\nNov 15,Apr 14,5-8 pm,0.3\n,,all day,0.1",
        "Winter: Nov 15 - Apr 14\nSummer: Apr 15 - Nov 14\nhours,Winter,Summer\n17-20,0.3,0.1\n20-17,0.1,0.1",
        "hours,price\nNov 15 - Apr 14\n17-20,0.3\nother,0.1\nApr 15 - Nov 14\nall day,0.1",
        "days,hours,price\n2025-11-15 to 2026-04-14,17:00-20:00,0.3\n,other,0.1",
    ],
    ids=range(7),
)
def test_a_season_by_date(read, content):
    assert_follows(read, content, lambda day, hour: 0.3 if day < date(2026, 4, 15) and 17 <= hour < 20 else 0.1)


@pytest.mark.parametrize(
    "content",
    [
        "days,hours,price\n2025-12-25,all day,0.1\n2026/01/01,,0.1\nMon-Fri,7-19,0.3\n,other,0.2\nSat-Sun,,0.1",
        "days;hours;price\nMon-Fri;7-19;0.3\nMon-Fri;other;0.2\nSat, Sun, Dec 25, Jan 1;all day;0.1",
        "days,hours,price\nMon-Fri,7-19,0.3\nMon-Fri,other,0.2\nWeekends and holidays,,0.1\nHolidays:,25.12.,1.1.2026",
        workbook(
            Tariff=[
                ["days", "hours", "price"],
                *(["Mon-Fri", "7-19", 0.3], ["Mon-Fri", "other", 0.2], ["Sat-Sun", "all day", 0.1]),
                *([day, "all day", 0.1] for day in (datetime(2025, 12, 25), datetime(2026, 1, 1))),
            ]
        ),
    ],
    ids=range(4),
)
def test_holidays_override_their_weekday(read, content):
    def price_at(day, hour):
        return 0.1 if day.weekday() > 4 or f"{day:%m-%d}" in ("12-25", "01-01") else 0.3 if 7 <= hour < 19 else 0.2

    assert_follows(read, content, price_at)


@pytest.mark.parametrize(
    "content",
    [
        "valid from,hours,price\n2025-01-01,6-22,0.3\n2025-01-01,22-6,0.1\n2026-02-01,8-20,0.4\n2026-02-01,other,0.1",
        "gültig ab;gültig bis;von;bis;Preis\n01.01.2025;01.02.2026;6;22;0,3\n01.02.2026;;8;20;0,4\n;;0;24;0,1",
        "Valid from 2025-01-01\n06:00-22:00,0.3\nother,0.1\nValid from 2026-02-01\n08:00-20:00,0.4\nother,0.1",
    ],
    ids=range(3),
)
def test_an_edition_holds_until_the_next(read, content):
    def price_at(day, hour):
        price, hours = (0.3, range(6, 22)) if day < date(2026, 2, 1) else (0.4, range(8, 20))
        return price if hour in hours else 0.1

    assert_follows(read, content, price_at)


def test_weekday_headings_lie_within_their_season(read):
    content = "Nov-Mar\nWeekdays\n0-24,0.4\nWeekends\n0-24,0.3\nApr-Oct\nWeekdays\n0-24,0.2\nWeekends\n0-24,0.1"
    assert_follows(read, content, lambda day, _: [[0.4, 0.3], [0.2, 0.1]][4 <= day.month <= 10][day.weekday() > 4])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("days,hours,price\nMon-Sun,all day,0.3\nHolidays,all day,0.1", "Add a line: Holidays:"),
        ("days,hours,price\nMon-Sun except Dec 25,all day,0.3", "leaves days out"),
        ("valid from,valid to,hours,price\n2025-01-01,2025-12-31,0-24,0.3", "no price from Thursday 2026-01-01"),
        ("season,hours,price\nNov 1 - Apr 30,0-24,0.3\nApr 1 - Oct 31,0-24,0.2", "rows 2 and 3 overlap"),
        ("season,hours,price\nNov 1 - Apr 31,0-24,0.3", "not a date"),
        ("days,hours,price\n2026-03-01 to 2026-01-01,0-24,0.3", "ends before it begins"),
    ],
    ids=range(6),
)
def test_days_that_are_unclear_are_refused(refusal, content, words):
    assert words in refusal(content, **SPAN)
