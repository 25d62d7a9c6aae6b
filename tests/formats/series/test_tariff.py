import re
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
        "days,hours,price\nMon-Fri,06:00-22:00,0.3\n,other,0.1\nWeekends are off-peak",
        "hours,price,Mon,Tue,Wed,Thu,Fri,Sat,Sun\n06:00-22:00,0.3,x,x,x,x,x,,\nother,0.1",
        "HT;Mo-Fr 06:00-22:00;30 ct/kWh\nNT;sonst;10 ct/kWh",
        "start,end,weekday EUR/kWh,weekend EUR/kWh\n6:00,22:00,0.3,0.1\n22:00,6:00,0.1,0.1",
        "Weekdays\n06:00-22:00,0.3\n22:00-06:00,0.1\nWeekends\n00:00-24:00,0.1",
        "Mon-Fri\nhours,price\n06:00-22:00,0.3\n22:00-06:00,0.1\n\nSat-Sun\nhours,price\n00:00-24:00,0.1",
    ],
    ids=range(7),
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


DAY_AND_NIGHT = "hours,price (EUR/kWh)\n06:00-22:00,0.3\n22:00-06:00,0.1"


def with_column(name, day, night=""):
    return f"hours,price (EUR/kWh),{name}\n06:00-22:00,0.3,{day}\n22:00-06:00,0.1,{night}"


@pytest.mark.parametrize(
    "content",
    [
        f"{DAY_AND_NIGHT}\nWeekends are off-peak",
        f"{DAY_AND_NIGHT}\nAn Feiertagen gilt NT",
        f"{DAY_AND_NIGHT}\nPlus a grid fee of 2 ct/kWh",
        f"{DAY_AND_NIGHT}\nDemand charge: $12 per kW",
        f"{DAY_AND_NIGHT}\nzzgl. 19 % MwSt",
        f"{DAY_AND_NIGHT}\nThe peak rate holds from November to February",
        f"Valid Mon-Fri only\n{DAY_AND_NIGHT}",
        f"For the first 1000 kWh\n{DAY_AND_NIGHT}",
        f"{DAY_AND_NIGHT}\nZaterdag en zondag daltarief",
        f"{DAY_AND_NIGHT}\nIn August everything is off-peak",
        f"{DAY_AND_NIGHT}\nCritical peak events: price triples",
        f"{DAY_AND_NIGHT}\nFrom 1 July prices rise by 5%",
        f"{DAY_AND_NIGHT}\nMaximum 250 kW during peak",
        f"{DAY_AND_NIGHT}\nWeekdays are peak and weekends off-peak",
        with_column("remark", "not on holidays"),
        with_column("Demand ($/kW)", 12, 0),
        with_column("VAT %", 19, 19),
        with_column("Band", "Weekday peak", "Night"),
        with_column("Netz", 0.08, 0.02),
        with_column("Q1", "x"),
        with_column("also", "23:00-23:30"),
        f"{DAY_AND_NIGHT}\nDemand charge,12 EUR/kW",
        f"{DAY_AND_NIGHT}\nPeak 17:00-20:00 costs double",
        f"{DAY_AND_NIGHT}\nHours move in daylight saving time",
        with_column("Applies", "critical days"),
        with_column("Part of year", "summer", "winter"),
    ],
)
def test_a_part_that_holds_a_rule_is_asked_about_and_the_flag_passes_it_over(read, refusal, content):
    (name,) = re.findall(r'--ignore "(.+?)"', refusal(content, **WEEK))
    assert read(content, ignore=name, **WEEK).tariff == read(DAY_AND_NIGHT, **WEEK).tariff


@pytest.mark.parametrize(
    "content",
    [
        f"{DAY_AND_NIGHT}\nPrices include 19% VAT and 2 ct/kWh of grid fees",
        f"{DAY_AND_NIGHT}\nStanding charge: 45p per day",
        f"{DAY_AND_NIGHT}\nPrices exclude HST",
        f"Sun Energy, time-of-use tariff 2025-2026 in EUR/kWh\n{DAY_AND_NIGHT}",
        f"Die Preise mit Stand März 2025\n{DAY_AND_NIGHT}",
        f"Valid from 2024-01-01\n{DAY_AND_NIGHT}",
        with_column("Band", "Day (6 am - 10 pm)", "Night"),
        f"{DAY_AND_NIGHT}\nStanding charge,0.45",
        f"{DAY_AND_NIGHT}\nContact us Mon-Fri",
        "Weekday and weekend prices\ndays,hours,EUR/kWh,band\nMon-Fri,6-22,0.3,Weekday\nSat-Sun,6-22,0.3,\n,other,0.1,",
        f"{DAY_AND_NIGHT}\nSame prices on weekends and holidays",
        f"{DAY_AND_NIGHT}\nApplies Monday to Sunday",
        f"{DAY_AND_NIGHT}\nAll times are local and follow daylight saving time",
        f"Tariff 2025 (Jan-Dec)\n{DAY_AND_NIGHT}",
        with_column("comment", "not confirmed yet", "estimate only"),
        with_column("updated", "2024-12-01", "2024-12-01"),
        with_column("CO2 g/kWh", 410.5, 380.2),
        with_column("Tier", "HT", "NT"),
        with_column("No.", 1, 2),
        with_column("Standing charge (EUR/day)", 0.5, 0.5),
    ],
)
def test_harmless_notes_and_columns_need_no_flag(read, content):
    assert read(content, **WEEK).tariff == read(DAY_AND_NIGHT, **WEEK).tariff


@pytest.mark.parametrize(
    "content",
    [
        "hours (UTC),price\n05:00-21:00,0.3\nother,0.1",
        "from (GMT),to (GMT),price\n05:00,21:00,0.3\n21:00,05:00,0.1",
        "hours,price\n05:00-21:00 UTC,0.3\nother,0.1",
        "05:00-21:00 GMT 0.3\n21:00-05:00 GMT 0.1",
        "hours,clock,price\n05:00-21:00,UTC,0.3\nother,UTC,0.1",
        "Economy tariff (GMT)\nhours,price\n05:00-21:00,0.3\nother,0.1",
        "hours,price\n05:00-21:00,0.3\nother,0.1\nAll times are UTC",
        "times in utc\nhours,price\n05:00-21:00,0.3\nother,0.1",
        "hours,price\n05:00Z-21:00Z,0.3\nother,0.1",
        "hours (Coordinated Universal Time),price\n05:00-21:00,0.3\nother,0.1",
        "Times are Greenwich Mean Time\nhours,price\n05:00-21:00,0.3\nother,0.1",
        "hours,price\n05:00-21:00,0.3\nother,0.1\nTime zone,UTC",
        "hours,price,note\n05:00-21:00,0.3,times in UTC\nother,0.1,",
        "hours,price\n06:00-22:00,0.3\nother,0.1\nSchaltzeiten ganzjährig MEZ",
        "hours,price\n06:00-22:00,0.3\nother,0.1\nThe meter stays on winter time",
        "hours (GMT+1),price\n06:00-22:00,0.3\nother,0.1",
        "Zeit (MEZ ganzjährig),price\n06:00-22:00,0.3\nother,0.1",
        "hours (UTC+1),price\n06:00-22:00,0.3\nother,0.1",
        "hours (standard time),price\n06:00-22:00,0.3\nother,0.1",
        "hours (CET),price\n06:00-22:00,0.3\nother,0.1\nNo daylight saving",
    ],
)
def test_hours_on_a_clock_of_their_own(read, content):
    assert_follows(read, content, lambda wall: 0.3 if 5 <= wall.astimezone(UTC).hour < 21 else 0.1)


@pytest.mark.parametrize(
    "content",
    [
        "hours,zone,price\n05:00-21:00,Europe/London,0.3\nother,Europe/London,0.1",
        "hours (UK time),price\n05:00-21:00,0.3\nother,0.1",
        "hours (Europe/London),price\n05:00-21:00,0.3\nother,0.1",
        "hours,price\n05:00-21:00,0.3\nother,0.1\nTimes are GMT or BST",
        "hours,price\n06:00-22:00,0.3\nother,0.1\nLocal time (UTC+1)",
    ],
)
def test_hours_on_a_wall_clock(read, content):
    assert_follows(read, content, lambda wall: 0.3 if 6 <= wall.hour < 22 else 0.1)


@pytest.mark.parametrize(
    "content",
    [
        'quarter,hours,price\n"Q1,Q4",17:00-20:00,0.3\n,other,0.1',
        "Quartal;Uhrzeit;Preis\n1, 4;17:00-20:00;0,3\n;sonst;0,1",
        "Quartal;Uhrzeit;Preis\nI+IV;17:00-20:00;0,3\n;sonst;0,1",
        "valid,hours,price\nQ4-Q1,17:00-20:00,0.3\n,other,0.1",
        "when,hours,price\n1. Quartal,17:00-20:00,0.3\n4th quarter,17:00-20:00,0.3\n,other,0.1",
        "when,hours,price\nQ1 2025,17:00-20:00,0.3\nQ4/2025,17:00-20:00,0.3\n,other,0.1",
        "when,hours,price\n2025-Q1,17:00-20:00,0.3\n4Q25,17:00-20:00,0.3\nQ2-24,17:00-20:00,0.3\n,other,0.1",
        "when,hours,price\nI. Quartal,17:00-20:00,0.3\nfourth quarter,17:00-20:00,0.3\n,other,0.1",
        "hours,price,Q1,Q2,Q3,Q4\n17:00-20:00,0.3,1,0,0,1\nother,0.1,1,1,1,1",
        "hours,price\nQ1/Q4 17:00-20:00,0.3\nother,0.1",
        "hours,Q1,Q2,Q3,Q4\n17:00-20:00,0.3,0.1,0.1,0.3\nother,0.1,0.1,0.1,0.1",
        "Q1 and Q4\n17:00-20:00 0.3\n20:00-17:00 0.1\nQ2-Q3\nall day 0.1",
    ],
)
def test_prices_by_quarter(read, content):
    assert_follows(read, content, lambda wall: 0.3 if not 4 <= wall.month <= 9 and 17 <= wall.hour < 20 else 0.1)


@pytest.mark.parametrize(
    "content",
    [
        "quarter,price\nQ1,0.3\nQ2-3,0.1\nQ4,0.3",
        "Quartal;Preis\n1;0,3\n2;0,1\n3;0,1\n4;0,3",
        "months,price\nOct-Mar,0.3\nApr-Sep,0.1",
        "Q1,Q2,Q3,Q4\n0.3,0.1,0.1,0.3",
        "month,price\n2025-03,0.3\n2025-04,0.1\nOct 2025,0.3\n11/2025,0.3",
    ],
)
def test_prices_by_season_need_no_hours(read, content):
    assert_follows(read, content, lambda wall: 0.1 if 4 <= wall.month <= 9 else 0.3)


def test_hours_from_one_to_midnight_may_be_ends(read, refusal):
    content = "time,EUR/kWh\n" + "".join(
        f"{hour % 24:02}:00,{0.3 if 6 < hour <= 22 else 0.1}\n" for hour in range(1, 25)
    )
    assert "--stamps end" in refusal(content, **WEEK)
    assert read(content, stamps="end", **WEEK).tariff == read(DAY_AND_NIGHT, **WEEK).tariff
    assert periods(read(content, stamps="start", **WEEK))[:7] != periods(read(DAY_AND_NIGHT, **WEEK))[:7]


def test_euros_under_a_header_of_cents_are_asked_about(refusal):
    assert "implausibly low" in refusal("hours,ct/kWh\n06:00-22:00,0.30\n22:00-06:00,0.10", **WEEK)


def test_a_tariff_needs_a_span(refusal):
    assert "--start and --end" in refusal("06:00-22:00,0.3\n22:00-06:00,0.1")


def test_a_long_word_after_a_number_is_no_trap_for_the_search_for_lines(read):
    assert_follows(read, f"Tariff 7{'x' * 150}:\n00:00-24:00,0.1", lambda wall: 0.1)
