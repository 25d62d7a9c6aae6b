import random
from datetime import UTC, datetime, timedelta
from statistics import mean
from zoneinfo import ZoneInfo

import pytest

from cpsched.formats.prices import over_time
from cpsched.formats.series.estimate import DAYS_AVERAGED, like_days
from cpsched.model import Period
from tests.formats.series.publishers import BERLIN, entsoe_old, per_kwh, periods, slots

MONDAY = datetime(2025, 1, 6)


def estimate_periods(known, start, minutes):
    """The `minutes` that follow `known`, which begins at `start`."""
    prices = over_time(known)
    pieces = like_days(list(prices.pieces()), start, prices.minutes[-1], prices.minutes[-1] + minutes)
    return tuple(Period(end - first, float(price)) for first, end, price in pieces)


def by_hour(found):
    return [period.price for period in found for _ in range(period.minutes // 60)]


def days(*prices):
    return [Period(1440, price) for price in prices]


@pytest.mark.parametrize("seed", range(12))
def test_each_hour_is_the_mean_of_that_hour_on_the_latest_like_days(seed):
    rng = random.Random(seed)
    start = datetime(2025, rng.choice([3, 10]), rng.randint(1, 20), rng.randrange(4, 24), tzinfo=ZoneInfo(BERLIN))
    known = [rng.uniform(-1, 1) for _ in range(rng.randint(15 * 24, 30 * 24))]
    walls = [(start.astimezone(UTC) + timedelta(hours=h)).astimezone(start.tzinfo) for h in range(len(known) + 240)]

    def expected(wall):
        kind = max(wall.weekday(), 4), wall.hour
        like = {w.date(): p for w, p in zip(walls, known, strict=False) if (max(w.weekday(), 4), w.hour) == kind}
        return mean(list(like.values())[-DAYS_AVERAGED:])

    found = estimate_periods([Period(60, price) for price in known], start, 240 * 60)
    assert by_hour(found) == pytest.approx([expected(wall) for wall in walls[len(known) :]], abs=1e-7)


def test_a_sunday_takes_a_saturday_before_a_working_day():
    assert estimate_periods(days(1, 1, 1, 1, 1, 7), MONDAY, 2880) == (Period(1440, 7), Period(1440, 1))
    assert estimate_periods(days(1, 2), MONDAY, 7 * 1440) == (Period(1440, 1.5),) * 7


def test_a_hole_or_an_earlier_day_takes_the_nearest_days():
    known = [(0, 1440, 1), (700 * 1440, 701 * 1440, 5)]
    assert like_days(known, MONDAY, -600, -60) == [(-600, -60, 1)]
    assert like_days(known, MONDAY, 693 * 1440, 694 * 1440) == [(693 * 1440, 694 * 1440, 5)]


def test_the_flag_fills_past_the_last_price_from_history_before_the_start(read, refusal):
    rows = slots("2025-06-15", [60] * 7)
    span = {"start": "2025-06-21", "end": "2025-06-23"}
    reading = read(entsoe_old(rows), estimate=True, **span)
    assert reading.estimated_from == 1440
    assert by_hour(reading.tariff.periods) == [price for _, price in per_kwh(rows[-24:] + rows[:24])]
    assert "from 2025-06-22 00:00 CEST on are estimated" in reading.warnings[0]
    assert "add --estimate" in refusal(entsoe_old(rows), **span)


def test_fees_are_added_to_an_estimate_and_not_estimated(read, tmp_path):
    (tmp_path / "fees").write_text("Mon-Fri,all day,0.1\nSat-Sun,all day,0.02")
    friday = entsoe_old([row._replace(price=50) for row in slots("2025-06-20", [60])])
    reading = read(friday, start="2025-06-21", end="+1d", estimate=True, surcharge=tmp_path / "fees")
    assert (reading.estimated_from, periods(reading)) == (0, [(1440, 0.07)])


def test_what_cannot_be_estimated_is_refused(read, refusal):
    rows = slots("2025-06-20", [60, 60])
    assert "one whole day" in refusal(entsoe_old(rows[:10]), end="+2d", estimate=True)
    assert "no prices from" in refusal(entsoe_old(rows[:5] + rows[6:]), end="+3d", estimate=True)
    assert "limit of 370 days" in refusal(entsoe_old(rows), end="2030-01-01", estimate=True)
    assert "no effect" in read(entsoe_old(rows), estimate=True).warnings[0]
