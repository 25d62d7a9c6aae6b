"""Which column and which rows are the price, and on which clock."""

import pytest

from tests.formats.series.publishers import BERLIN, lines, per_kwh, periods, plain, slots

DAY = slots("2025-06-20", [60])


def long_table(header, *series):
    """Each series is a format for the rest of a row."""
    return lines(f"time,{header}", *(f"{row.start:%F %R},{rest.format(row.price)}" for row in DAY for rest in series))


def test_a_column_says_which_rows_are_prices_and_in_what_unit(read):
    by_unit = long_table("variable,value,unit", "load,5000,MW", "spot price,{},EUR/MWh")
    by_label = long_table("variable,value", "Load (MW),5000", "Day-ahead (EUR/MWh),{}")
    assert periods(read(by_unit)) == periods(read(by_label)) == per_kwh(DAY)


def test_an_area_and_a_market_are_asked_for_in_turn(read, refusal):
    content = long_table("node,market,USD/MWh", "A,DA,1", "A,RT,2", "B,DA,{}", "B,RT,4")
    assert "Give --area with one of: A, B" in refusal(content)
    assert "Give --series with one of: DA, RT" in refusal(content, area="B")
    assert (
        periods(read(content, area="B", series="DA")) == periods(read(content, area="B", column="DA")) == per_kwh(DAY)
    )


def test_what_is_about_a_price_or_part_of_it_is_not_the_price(read, refusal):
    content = long_table("Price Version,Congestion Price,Settled", "1,3,{}")
    assert periods(read(content, unit="EUR/MWh")) == per_kwh(DAY)
    assert "no column is the price" in refusal(long_table("Price Version", "1"))


@pytest.mark.parametrize(
    "content",
    [
        lines("time,price (EUR/MWh)", ",50", ",60"),
        lines("date,hour,price (EUR/MWh)", "2025-06-20,,50", "2025-06-20,,60"),
        '[{"start": null, "price": 50}, {"start": null, "price": 60}]',
    ],
    ids=range(3),
)
def test_a_blank_time_column_is_named(refusal, content):
    assert "is blank" in refusal(content, start="2025-06-20", end="2025-06-21")


@pytest.mark.parametrize(
    ("label", "offset"),
    [("MST", -7), ("MST/MDT", -6), ("JST", 9), ("ACST", 9.5), ("Eastern Standard Time", -5), ("Central Time", -5)],
)
def test_a_zone_that_is_named_in_words(read, label, offset):
    start = read(plain(DAY, header=f"time ({label}),EUR/MWh")).start
    assert (start.hour, start.utcoffset().total_seconds() / 3600) == (0, offset)


def test_an_abbreviation_of_several_zones_names_none(read, refusal):
    content = plain(DAY, layout="{0.start:%F %R} IST,{0.price}")
    assert "names no time zone" in read(content).warnings[0]
    assert read(content, timezone="Asia/Kolkata").start.isoformat() == "2025-06-20T00:00:00+05:30"
    assert "several zones" in refusal(content, timezone="CST")


def test_the_remedy_for_a_file_on_winter_time_all_year_works_though_it_names_a_zone(read, refusal):
    rows = slots("2025-03-30", [60, 60], "Etc/GMT-1")
    content = plain(rows, header="time (CET),EUR/MWh")
    assert "give --timezone UTC+0100" in refusal(content, start="2025-03-31")
    assert periods(read(content, timezone="UTC+0100")) == per_kwh(rows)


def test_a_midnight_that_closes_its_day_makes_the_times_ends(read):
    rows = slots("2025-06-20", [15, 15])
    reading = read(plain(rows, "day,time,EUR/MWh", "{0.start:%F},{0.end:%R},{0.price}"), timezone=BERLIN)
    assert (reading.start, periods(reading)) == (rows[0].start, per_kwh(rows))


def test_prices_for_whole_days_include_the_last(read):
    content = lines("valid from,valid to,EUR/kWh", "2025-01-01,2025-01-31,0.2", "2025-02-01,2025-02-28,0.3")
    assert periods(read(content)) == [(31 * 1440, 0.2), (28 * 1440, 0.3)]


def test_one_hour_with_only_its_first_quarter_is_a_hole(refusal):
    rows = [
        row._replace(price="-") if row.start.hour == 5 and row.start.minute else row
        for row in slots("2025-06-20", [15])
    ]
    assert "no prices from 2025-06-20 05:15" in refusal(plain(rows))


@pytest.mark.parametrize(
    "layout", ["%Y%m%d%H", "%Y%m%d%H%M", "%Y年%m月%d日 %H:%M", "%Y. %m. %d. %H:%M", "%d juin %Y %Hh"]
)
def test_further_ways_to_write_a_stamp(read, layout):
    reading = read(plain(DAY, layout=f"{{0.start:{layout}}},{{0.price}}"), timezone=BERLIN)
    assert (reading.start, periods(reading)) == (DAY[0].start, per_kwh(DAY))


def test_a_unit_that_also_names_a_price_of_carbon(read):
    assert periods(read(long_table('Power (MW),"Price (EUR/MWh, EUR/tCO2)"', "45000,{}"))) == per_kwh(DAY)


def test_a_title_above_rows_without_a_header(read):
    assert periods(read(plain(DAY, header="Prices in EUR/MWh"))) == per_kwh(DAY)
    tariff = read("Our tariff\nMon-Sun 00:00-24:00,0.3", start="2025-06-20", end="+1d")
    assert periods(tariff) == [(1440, 0.3)]
