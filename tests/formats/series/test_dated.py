import pytest

from tests.formats.series.publishers import BERLIN, lines, per_kwh, periods, plain, slots, workbook

THREE_HOURS = [(60, 0.05), (60, -0.0125), (60, 0.0)]


def table(header, *stamps, prices=(50, -12.5, 0)):
    return lines(header, *(f"{stamp};{price}" for stamp, price in zip(stamps, prices, strict=True)))


def hours(layout, first=6):
    return [layout.format(hour, hour + 1) for hour in range(first, first + 3)]


def at(reading):
    return f"{reading.start:%F %R}"


@pytest.mark.parametrize(
    ("header", "layout"),
    [
        ("time", "2025-01-20 {:02}:00"),
        ("time", "20.01.25 {}:00 Uhr"),
        ("time", "1/20/2025 {}:00:00 AM"),
        ("time", "Mon, 20 Jan 2025 {:02}:00"),
        ("time", "2025-01-20T{:02}:00:00.000+01:00"),
        ("time", "2025-01-20 {:02}:00 - {:02}:00"),
        ("from;to", "2025-01-20 {0:02}:00;2025-01-20 {0:02}:59"),
        ("date;hours", "20-01-2025;{:02} - {:02}"),
        ("Interval end", "2025-01-20 {1:02}:00"),
        ("PERIODEND", "2025-01-20 {1:02}:00"),
        ("Intervallende", "2025-01-20 {1:02}:00"),
        ("Date;HE", "2025-01-20;{1}"),
        ("Times mark the end of each interval\ntime", "2025-01-20 {1:02}:00"),
        ("updated;time", "2025-01-19 12:00;2025-01-20 {:02}:00"),
    ],
)
def test_ways_to_write_the_time(read, header, layout):
    reading = read(table(f"{header};EUR/MWh", *hours(layout)), timezone=BERLIN)
    assert (at(reading), periods(reading)) == ("2025-01-20 06:00", THREE_HOURS)


@pytest.mark.parametrize(
    ("header", "suffix"),
    [
        ("time (UTC)", ""),
        ("timestamputc", ""),
        ("Day-ahead prices (UTC)\ntime", ""),
        ("Time zone: Europe/London\ntime", ""),
        ("von;Zeitzone von", ";UTC"),
        ("time", "Z"),
    ],
)
def test_a_stated_zone_is_converted_not_overruled(read, header, suffix):
    content = table(f"{header};EUR/MWh", *hours("2025-01-20 {:02}:00" + suffix))
    assert at(read(content, timezone=BERLIN)) == "2025-01-20 07:00"


def test_the_zone_of_a_download_time_is_not_that_of_the_prices(read):
    content = table("Downloaded at noon (UTC)\ntime;EUR/MWh", *hours("2025-01-20 {:02}:00"))
    assert at(read(content, timezone=BERLIN)) == "2025-01-20 06:00"


def test_a_column_of_differing_zones_is_refused(refusal):
    stamps = ("2025-01-20 06:00;UTC+1", "2025-01-20 07:00;UTC+1", "2025-01-20 09:00;UTC+2")
    assert "several zones" in refusal(table("time;timezone;EUR/MWh", *stamps))


@pytest.mark.parametrize("layout", ["2025-01-20 {:02}:00", "2025-01-20;{}"])
def test_a_day_that_runs_to_24_names_ends(read, layout):
    header = "date;hour;EUR/MWh" if ";" in layout else "time;EUR/MWh"
    reading = read(table(header, *hours(layout, first=22)))
    assert (at(reading), periods(reading)) == ("2025-01-20 21:00", THREE_HOURS)


def test_stamps_that_may_be_ends_are_asked_about(read, refusal):
    rows = slots("2025-01-20", [15])
    content = plain(rows, layout="{0.end:%F %R},{0.price}")
    assert "--stamps end or --stamps start" in refusal(content, timezone=BERLIN)
    assert read(content, timezone=BERLIN, stamps="end").tariff == read(plain(rows), timezone=BERLIN).tariff
    assert read(content, timezone=BERLIN, stamps="start").start == rows[0].end
    assert read(plain(rows), timezone=BERLIN).warnings == ()


def test_hours_that_may_count_from_either_are_refused(refusal):
    assert "from 0 or 1" in refusal(table("date;hour;EUR/MWh", *hours("2025-01-20;{}")))


@pytest.mark.parametrize("name", ["{0:02}:00", "{0:02}-{1:02}", "Hour {1}", "{0}", "{1}"])
def test_a_row_for_each_day_and_a_column_for_each_hour(read, name):
    rows = slots("2025-01-20", [60, 60])
    header = ["Day", *(name.format(hour, hour + 1) for hour in range(24)), "Base"]
    days = [[rows[first].start.date(), *(row.price for row in rows[first : first + 24]), 99] for first in (0, 24)]
    reading = read(workbook(Sheet=[["Prices in EUR/MWh"], header, *days]), timezone=BERLIN)
    assert (reading.start, periods(reading)) == (rows[0].start, per_kwh(rows))


def test_a_series_saved_by_pandas(read):
    assert periods(read(table(";0", *hours("2025-01-20 {:02}:00:00+01:00")), unit="EUR/MWh")) == THREE_HOURS


def test_day_and_month_order(read, refusal):
    content = table("time;EUR/MWh", *hours("03/04/2025 {:02}:00"))
    assert "--date-order" in refusal(content)
    assert at(read(content, date_order="dmy")) == "2025-04-03 06:00"
    assert at(read(content, date_order="mdy")) == "2025-03-04 06:00"


@pytest.mark.parametrize("layout", ["%d/%m/%Y", "%m/%d/%Y"])
def test_days_that_follow_each_other_settle_the_order(read, layout):
    rows = slots("2025-04-03", [60, 60])
    assert at(read(plain(rows, layout=f"{{0.start:{layout} %R}},{{0.price}}"))) == "2025-04-03 00:00"


@pytest.mark.parametrize("day", ["2025-03-30", "2025-10-26"])
def test_a_clock_change_without_a_zone_asks_for_it(refusal, day):
    assert "--timezone" in refusal(plain(slots(day, [60])))


def test_a_price_for_a_skipped_hour_is_refused(refusal):
    assert "the clocks skip" in refusal(plain(slots("2025-03-30", [60], "UTC")), timezone=BERLIN)


def test_a_file_that_ignores_summer_time_is_asked_about_for_summer_days(read, refusal):
    content = plain(slots("2025-03-30", [60, 60], "UTC"))
    assert "an hour off" in refusal(content, timezone=BERLIN, start="2025-03-31")
    assert read(content, timezone=BERLIN, start="2025-03-31", ignore="row 4").start.isoformat().endswith("00:00+02:00")
    assert read(content, timezone=BERLIN, end="2025-03-30 01:00").warnings == ()
    assert read(content, timezone="UTC+1", start="2025-03-31").warnings == ()


def test_repeated_rows_pass_only_if_they_agree(read, refusal):
    rows = slots("2025-01-20", [60])
    assert periods(read(plain(rows + rows[5:9]), timezone=BERLIN)) == per_kwh(rows)
    assert "row 7 and row 26" in refusal(plain([*rows, rows[5]._replace(price=777)]), timezone=BERLIN)


def test_a_total_under_a_table_is_neither_a_price_nor_an_area(read):
    reading = read(table("area;time;EUR/MWh", *hours("FR;2025-01-20 {:02}:00")) + "Total;;37.5\n")
    assert (reading.area, periods(reading)) == ("FR", THREE_HOURS)


def test_a_garbled_time_is_refused_by_its_row(refusal):
    assert "row 3" in refusal(table("time;EUR/MWh", "2025-01-20 06:00", "2025-01-2O 07:00", "2025-01-20 08:00"))


def test_an_unquoted_decimal_comma_is_refused(refusal):
    assert "comma inside a number" in refusal("time,EUR/MWh\n2025-01-20 06:00,12,5\n2025-01-20 07:00,13,5\n")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("separator", [";", "\t", "|"])
def test_ways_to_save_a_file(read, encoding, separator):
    content = table("Börse\n\nZeit;Preis [€/MWh]", *hours("20.01.2025 {:02}:00"), prices=("50,00", "-12,50", "0"))
    assert periods(read(content.replace(";", separator).replace("\n", "\r\n").encode(encoding))) == THREE_HOURS


@pytest.mark.parametrize(
    ("head", "foot", "start"),
    [
        ("Day-ahead prices UTC\ntime", "", "12:00"),
        ("time", "All times are UTC", "12:00"),
        ("time (standard time)", "", "11:00"),
        ("Generated on 2026-07-05 14:00 UTC\ntime", "", "10:00"),
    ],
)
def test_the_clock_that_a_title_or_a_footer_names(read, head, foot, start):
    content = f"{head},EUR/MWh\n2026-07-06 10:00,50\n2026-07-06 11:00,60\n{foot}"
    assert f"{read(content, timezone='Europe/Berlin').start:%H:%M}" == start
