"""Tables whose days or hours are not beside each price."""

import pytest

from tests.formats.series.publishers import BERLIN, lines, per_kwh, periods, slots, workbook

DAY = slots("2025-06-20", [60])
TWO_DAYS = slots("2025-06-20", [60, 60])


def assert_reads(read, content, rows, **flags):
    reading = read(content, timezone=BERLIN, **flags)
    assert (reading.start, periods(reading)) == (rows[0].start, per_kwh(rows))
    return reading


def sheet(rows, unit="EUR/MWh"):
    return [["time", unit], *([f"{row.start:%F %R}", row.price] for row in rows)]


@pytest.mark.parametrize("eve", ["2025-03-29", "2025-10-25"])
@pytest.mark.parametrize("room", ["3B", "25"])
def test_hour_columns_with_room_for_the_long_day(read, eve, room):
    rows = slots(eve, [60, 60])
    hours = [1, 2, "3A", "3B", *range(4, 25)] if room == "3B" else range(1, 26)
    days = [[row.price for row in rows[:24]], [row.price for row in rows[24:]]]
    for day in days:
        at = (3 if len(day) == 24 else 2) if room == "3B" else len(day)
        day[at:at] = [""] * (25 - len(day))
    body = (",".join(map(str, [rows[24 * at].start.date(), *day])) for at, day in enumerate(days))
    assert_reads(read, lines("Prices in EUR/MWh", ",".join(["Day", *(f"Hour {hour}" for hour in hours)]), *body), rows)


def test_a_column_for_each_quarter_hour(read):
    rows = slots("2025-06-20", [15])
    header = ["Day", *(f"Q{number} (EUR/MWh)" for number in range(1, 97))]
    assert_reads(read, workbook(Sheet=[header, ["2025-06-20", *(row.price for row in rows)]]), rows)


@pytest.mark.parametrize("hour", ["{0:02} - {1:02}", "{1}", "H{1}"])
def test_a_column_for_each_day(read, hour):
    body = (f"{hour.format(at, at + 1)};{TWO_DAYS[at].price};{TWO_DAYS[at + 24].price}" for at in range(24))
    assert_reads(read, lines("Prices in EUR/MWh", "Hour;20.06.2025;21.06.2025", *body, "Max;1;2"), TWO_DAYS)


@pytest.mark.parametrize("title", ["Results for 20.06.2025", "Delivery day: June 20, 2025\nCreated 2025-06-19 13:00"])
@pytest.mark.parametrize("hour", ["{0:02}:00", "{1}"])
def test_the_day_in_the_title(read, title, hour):
    body = (f"{hour.format(at, at + 1)};{row.price}" for at, row in enumerate(DAY))
    assert_reads(read, lines(title, "Hour;EUR/MWh", *body), DAY)


def test_a_tariff_that_is_valid_from_a_day_is_not_that_days_alone(read):
    content = lines("Valid from 2025-01-01", "Hour;EUR/MWh", *(f"{at + 1};{row.price}" for at, row in enumerate(DAY)))
    assert_reads(read, content, DAY, start="2025-06-20", end="+1d")


def test_year_month_and_day_in_columns(read):
    body = (f"{row.start:%d,%m,%Y,%H,%M},{row.price}" for row in TWO_DAYS)
    assert_reads(read, lines("Day,Month,Year,Hour,Minute,EUR/MWh", *body), TWO_DAYS)


def test_a_month_and_a_day_beside_a_period_that_counts_through_the_month(read):
    body = (f"202506;{at};{row.start.day};{row.start.hour};{row.price}" for at, row in enumerate(TWO_DAYS, 1))
    assert_reads(read, lines("MES;PERIODO;DIA;HORA;R$/MWh", *body), TWO_DAYS)


def test_daily_averages_above_the_hours(read):
    summary = ["Results for 20/06/2025", ",Mean,Volume", "Base (1-24),600.1,40000", "Zone,Interval,lei/MWh,Volume"]
    assert_reads(read, lines(*summary, *(f"RO,{at},{row.price},1500.2" for at, row in enumerate(DAY, 1))), DAY)


def test_sheets_whose_columns_differ_in_order_and_case_are_joined(read):
    assert_reads(read, workbook(A=sheet(DAY), B=[row[::-1] for row in sheet(TWO_DAYS[24:], "eur/mwh")]), TWO_DAYS)


def test_a_sheet_named_for_each_day(read):
    days = {f"{TWO_DAYS[at].start:%F}": TWO_DAYS[at : at + 24] for at in (24, 0)}
    sheets = {name: [["Hour", "EUR/MWh"], *enumerate((row.price for row in day), 1)] for name, day in days.items()}
    assert assert_reads(read, workbook(**sheets), TWO_DAYS).warnings == ()


def test_sheets_for_the_same_times_or_in_another_unit_are_not_joined(read):
    other = sheet(row._replace(price=1) for row in DAY)
    content = workbook(FR=other, DE=sheet(DAY), Later=sheet(TWO_DAYS[24:], "PLN/MWh"))
    assert "only 'DE' is read" in assert_reads(read, content, DAY, area="DE").warnings[-1]


@pytest.mark.parametrize("layout", ["{1}", "{0};{1}", "{2}"])
def test_prices_without_times_divide_the_span(read, refusal, layout):
    cells = (layout.format(at, row.price, f"{row.price:.2f}".replace(".", ",")) for at, row in enumerate(TWO_DAYS))
    content = lines(layout.format("n", "EUR/MWh", "EUR/MWh"), *cells)
    assert_reads(read, content, TWO_DAYS, start="2025-06-20", end="+2d")
    assert "--start and --end" in refusal(content)
    assert "evenly" in refusal(content, start="2025-06-20", end="+1h")
    assert "--end +1d" in refusal(content, start="2025-06-20", end="+4d")


def test_a_few_prices_without_times_may_last_for_hours(read):
    reading = read("0.1\n0.3\n0.2", start="2025-06-20", end="+1d", unit="EUR/kWh")
    assert periods(reading) == [(480, 0.1), (480, 0.3), (480, 0.2)]


@pytest.mark.parametrize(
    "rows", [[["06:00-22:00"], ["22:00-06:00"]], [["2025-06-20 00:00"], ["2025-06-20 12:00"]]], ids=["tariff", "dated"]
)
def test_two_sheets_for_the_same_times_are_asked_about(read, refusal, rows):
    def sheet(price):
        return [["time", "EUR/kWh"], *([*row, price] for row in rows)]

    content = workbook(Summer=sheet(0.1), Winter=sheet(0.2))
    span = {"start": "2025-06-20", "end": "+1d", "timezone": BERLIN}
    assert '--ignore "Winter" or --ignore "Summer"' in refusal(content, **span)
    assert {price for _, price in periods(read(content, ignore="summer", **span))} == {0.2}
    assert {price for _, price in periods(read(content, area="Winter", **span))} == {0.2}
    assert {price for _, price in periods(read(workbook(Old=sheet(0.1), Prices=sheet(0.2)), **span))} == {0.2}


def test_times_that_are_not_understood_are_not_taken_for_none(refusal):
    content = lines("when,EUR/MWh", "dawn,50", "dusk,60")
    assert "no prices were found" in refusal(content, start="2025-06-20", end="+1d")
