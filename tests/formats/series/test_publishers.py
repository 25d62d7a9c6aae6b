from datetime import UTC

import pytest

from tests.formats.series import publishers
from tests.formats.series.publishers import PUBLISHERS, per_kwh, periods, slots

each_publisher = pytest.mark.parametrize("publisher", PUBLISHERS, ids=lambda publisher: publisher.write.__name__)
EVES_OF_CLOCK_CHANGES = {"America/New_York": ("2025-03-08", "2025-11-01"), None: ("2025-03-29", "2025-10-25")}


@each_publisher
@pytest.mark.parametrize(("steps", "season"), [((60, 60, 60), 0), ((60, 60, 60), 1), ((60, 15), 1)], ids=str)
def test_every_price_keeps_its_time_across_a_clock_change(read, publisher, steps, season):
    rows = slots(EVES_OF_CLOCK_CHANGES.get(publisher.zone, EVES_OF_CLOCK_CHANGES[None])[season], steps, publisher.zone)
    reading = read(publisher.write(rows), **dict(publisher.flags))
    assert (reading.layout, reading.tariff.currency) == (publisher.layout, publisher.currency)
    assert reading.start.astimezone(UTC) == rows[0].utc
    assert periods(reading) == per_kwh(rows)


@each_publisher
def test_one_day_whose_date_could_be_read_either_way(read, publisher):
    rows = slots("2025-04-03", [60], publisher.zone)
    reading = read(publisher.write(rows), **dict(publisher.flags))
    assert (reading.start, periods(reading)) == (rows[0].start, per_kwh(rows))


@each_publisher
def test_a_missing_row_is_refused_by_its_day_unless_it_lies_outside_the_span(read, refusal, publisher):
    rows = slots("2025-06-20", [60, 60], publisher.zone)
    content, flags = publisher.write(rows[:30] + rows[31:]), dict(publisher.flags)
    assert "no prices from 2025-06-21" in refusal(content, **flags)
    assert periods(read(content, start=rows[31].start.isoformat(), **flags)) == per_kwh(rows[31:])


def test_a_whole_year(read):
    rows = slots("2024-01-01", [60] * 366)
    assert periods(read(publishers.entsoe_old(rows))) == per_kwh(rows)


def test_two_auctions_are_not_mixed(read, refusal):
    rows = slots("2025-10-26", [15])
    content = publishers.entsoe_new(rows, marked=False, sequences=("Sequence Sequence 1", "Sequence Sequence 2"))
    main = read(content)
    assert periods(main) == per_kwh(rows)
    assert "--sequence 2" in main.warnings[0]
    second = [period.price for period in read(content, sequence="2").tariff.periods]
    assert second == pytest.approx([(row.price + 7) / 1000 for row in rows])
    assert "which has: 1, 2" in refusal(content, sequence="3")


@pytest.mark.parametrize(
    ("write", "flags", "words"),
    [
        (publishers.smard, {}, "Give --area with one of: Deutschland/Luxemburg"),
        (publishers.smard, {"area": "DE/AT/LU"}, "no prices"),
        (publishers.nord_pool, {}, "Give --area with one of: SE1, SE3"),
        (publishers.nord_pool_export, {"area": "FI"}, "which has: SE1, SE3"),
        (publishers.entsoe_old, {"area": "FR"}, "which has: DE-LU"),
        (publishers.pjm, {}, "--area"),
        (publishers.energi_data_service, {"area": "DK1"}, "--column with one of: DayAheadPriceEUR, DayAheadPriceDKK"),
    ],
)
def test_a_choice_between_series_is_left_to_the_user(refusal, write, flags, words):
    assert words in refusal(write(slots("2025-06-20", [60])), **flags)


def test_an_area_answers_to_its_code(read):
    rows = slots("2025-06-20", [60])
    reading = read(publishers.smard(rows), area="dk1")
    assert reading.area == "Dänemark 1"
    assert reading.tariff.periods[0].price == pytest.approx((rows[0].price + 1) / 1000)


def test_timezone_moves_the_clock_but_not_prices_whose_zone_is_stated(read):
    content = publishers.entsoe_new(slots("2025-06-20", [60])).replace("DE-LU", "FI")
    assert read(content).start.isoformat() == "2025-06-20T01:00:00+03:00"
    assert read(content, timezone="Europe/Lisbon").start.isoformat() == "2025-06-19T23:00:00+01:00"


def test_an_autumn_day_with_only_24_hours_is_refused(refusal):
    rows = [row for row in slots("2025-10-26", [30], "Europe/London") if not row.start.fold]
    assert "no prices from 2025-10-26 01:00 GMT to 2025-10-26 02:00 GMT" in refusal(publishers.octopus_agile(rows))
