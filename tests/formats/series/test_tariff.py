from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.formats.series.publishers import BERLIN, periods, workbook

# Each holds a weekend, a clock change and the turn of a month.
SPANS = [("2025-03-28", "2025-04-02"), ("2025-10-24", "2025-11-04")]
WEEK = {"start": "2025-01-06", "end": "2025-01-13", "timezone": BERLIN}


def assert_follows(read, content, price_at):
    for start, end in SPANS:
        reading = read(content, start=start, end=end, timezone=BERLIN)
        first, last = (datetime.fromisoformat(day).replace(tzinfo=ZoneInfo(BERLIN)) for day in (start, end))
        hours = range(int(last.timestamp() - first.timestamp()) // 3600)
        walls = [(first.astimezone(UTC) + timedelta(hours=hour)).astimezone(first.tzinfo) for hour in hours]
        assert reading.start == first
        assert [price for minutes, price in periods(reading) for _ in range(minutes // 60)] == [*map(price_at, walls)]


@pytest.mark.parametrize(
    "content",
    [
        "06:00-22:00 0.3\n22:00-06:00 0.1",
        "from,to,price\n6,22,0.3\n22,6,0.1",
        "time,price\n00:00,0.1\n06:00,0.3\n22:00,0.1",
        "Von;Bis;Preis (ct/kWh)\n06:00;21:59;30,0\n22:00;05:59;10,0",
        "Peak 6 am - 12 pm, 12 pm - 10 pm: $0.30\nOff-peak 10 pm - 6 am: $0.10",
        "hour,EUR/kWh\n" + "".join(f"{hour},{0.3 if 6 <= hour < 22 else 0.1}\n" for hour in range(24)),
        workbook(Tariff=[["From", "To", "EUR/MWh"], [time(6), time(22), 300], [time(22), time(6), 100]]),
    ],
    ids=range(7),
)
def test_day_and_night(read, content):
    assert_follows(read, content, lambda wall: 0.3 if 6 <= wall.hour < 22 else 0.1)


@pytest.mark.parametrize(
    "content",
    [
        "days,hours,price\nMon-Fri,06:00-22:00,0.3\nMon-Fri,22:00-06:00,0.1\nSat-Sun,all day,0.1",
        "HT;Mo-Fr 06:00-22:00;30 ct/kWh\nNT;sonst;10 ct/kWh",
        "start,end,weekday EUR/kWh,weekend EUR/kWh\n6:00,22:00,0.3,0.1\n22:00,6:00,0.1,0.1",
        "Weekdays\n06:00-22:00,0.3\n22:00-06:00,0.1\nWeekends\n00:00-24:00,0.1",
        "Mon-Fri\nhours,price\n06:00-22:00,0.3\n22:00-06:00,0.1\n\nSat-Sun\nhours,price\n00:00-24:00,0.1",
    ],
    ids=range(5),
)
def test_by_weekday(read, content):
    assert_follows(read, content, lambda wall: 0.3 if wall.weekday() < 5 and 6 <= wall.hour < 22 else 0.1)


@pytest.mark.parametrize("months", ["Nov-Mar", "11-3"])
def test_a_winter_peak_within_a_base_price(read, months):
    content = f"from,to,price,months\n0,24,0.1,\n17,20,0.3,{months}"
    assert_follows(read, content, lambda wall: 0.3 if wall.month in (11, 3) and 17 <= wall.hour < 20 else 0.1)
    assert "row 3 over row 2" in read(content, **WEEK).warnings[0]


def test_a_range_that_ends_in_the_hour_of_a_clock_change(read):
    assert_follows(read, "23:00-03:00,0.1\n03:00-23:00,0.3", lambda wall: 0.3 if 3 <= wall.hour < 23 else 0.1)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Mon-Fri 00:00-24:00,0.3\nSat 00:00-24:00,0.1", "no price from Sunday 2025-01-12 00:00"),
        ("06:00-22:00,0.3\n21:00-06:00,0.1", "rows 1 and 2 overlap"),
        ("hours,price\n06:00-22:00,0.3\n22:00-06:00,", "row 3: there is no price"),
        ("hours,price\n06:00-22:00,0.3\n22:00-06:00,0.1\nSat-Sun,", "row 4 names days but no price"),
        ("season,hours,price\nSummer,00:00-24:00,0.3", "'summer' is not a weekday or a month"),
        ("hours,Weekday (ct/kWh),Weekend (EUR/kWh)\n00:00-24:00,30,0.2", "different units"),
    ],
)
def test_a_faulty_tariff_is_refused(refusal, content, words):
    assert words in refusal(content, **WEEK)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("hours,price\n06:00-22:00,0.3\n22:00-06:00,0.1\nWeekends are off-peak", "Weekends are off-peak"),
        ("Valid Mon-Fri only\nhours,price\n06:00-22:00,0.3\n22:00-06:00,0.1", "Valid Mon-Fri only"),
        ("hours,price,remark\n06:00-22:00,0.3,not on holidays\n22:00-06:00,0.1,", "'remark'"),
    ],
)
def test_words_that_are_not_read_are_pointed_out(read, content, words):
    assert words in read(content, **WEEK).warnings[0]


def test_a_tariff_needs_a_span(refusal):
    assert "--start and --end" in refusal("06:00-22:00,0.3\n22:00-06:00,0.1")


def test_a_long_word_after_a_number_is_no_trap_for_the_search_for_lines(read):
    assert_follows(read, f"Tariff 7{'x' * 150}:\n00:00-24:00,0.1", lambda wall: 0.1)
