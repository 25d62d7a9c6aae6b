"""The price that is paid: files for several days, fees, levies and a tax."""

from datetime import UTC, datetime, timedelta

import pytest

from cpsched.formats.prices import read_prices
from cpsched.model import InputError
from cpsched.settings import Settings
from tests.formats.series import publishers
from tests.formats.series.publishers import BERLIN, entsoe_old, lines, per_kwh, periods, plain, slots

TWO_HOURS = lines("time,EUR/MWh", "2025-01-20 06:00,100", "2025-01-20 07:00,-20")
WITH_OFFSET = "{0.start:%FT%R%z},{0.price}"


@pytest.fixture
def save(tmp_path):
    def call(name, content):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return tmp_path / name

    return call


@pytest.fixture
def joined(save):
    return lambda *contents, **flags: read_prices(
        [save(f"day{number}", content) for number, content in enumerate(contents, 1)], Settings.of(flags)
    )


def test_files_are_joined_in_any_order_layout_and_step(joined):
    rows = slots("2025-10-25", [60, 15])
    reading = joined(publishers.awattar(rows[24:]), entsoe_old(rows[:24]))
    assert (reading.start, periods(reading)) == (rows[0].start, per_kwh(rows))


def test_files_with_one_offset_each_keep_the_clock_change_between_them(joined):
    rows = slots("2025-10-25", [60, 60, 60])
    reading = joined(*(plain(part, layout=WITH_OFFSET) for part in (rows[:26], rows[28:])), start="2025-10-27")
    assert (reading.start.isoformat(), periods(reading)) == ("2025-10-27T00:00:00+01:00", per_kwh(rows[49:]))


def test_tomorrows_file_fills_the_rows_that_todays_left_blank(joined):
    rows = slots("2025-06-20", [60, 60])
    today = entsoe_old([*rows[:30], *(row._replace(price="-") for row in rows[30:])])
    reading = joined(today, entsoe_old(rows[24:]))
    assert (periods(reading), reading.warnings) == (per_kwh(rows), ())


@pytest.mark.parametrize(
    ("second", "words"),
    [
        (lambda rows: entsoe_old(rows[25:]), "no prices from 2025-06-21 00:00 CEST to 2025-06-21 01:00"),
        (lambda rows: entsoe_old([rows[23]._replace(price=7), *rows[24:]]), "give different prices for 2025-06-20 23"),
        (lambda rows: entsoe_old(rows[24:]).replace("EUR", "PLN"), "never converted"),
        (lambda rows: entsoe_old(rows[24:]).replace("DE-LU", "FR"), "files of one area"),
        (lambda rows: plain(rows[24:]), "day2 names no time zone"),
        (lambda rows: "00:00-24:00,0.1", "give --surcharge"),
    ],
    ids=range(6),
)
def test_files_that_do_not_fit_together_are_refused(joined, second, words):
    rows = slots("2025-06-20", [60, 60])
    with pytest.raises(InputError, match=words):
        joined(entsoe_old(rows[:24]), second(rows), start="2025-06-20", end="2025-06-22")


def test_numbers_and_files_add_up_before_percents_multiply(read, save):
    fees = save("fees.csv", "hours,fee (ct/kWh)\n06:30-22:00,8\n22:00-06:30,2")
    reading = read(TWO_HOURS, timezone=BERLIN, surcharge=["25%", fees, 0.01, "0,005", "1.5 ct/kWh"])
    assert periods(reading) == [(30, 0.1875), (30, 0.2625), (60, 0.1125)]
    assert (reading.markup, reading.warnings) == (1.25, ())


def test_a_dated_fee_must_cover_the_span_in_its_currency(read, refusal, save):
    fees = lines("time (UTC),EUR/kWh", "2025-01-20 05:00,0.1", "2025-01-20 06:00,0.2")
    assert periods(read(TWO_HOURS, timezone=BERLIN, surcharge=save("fees", fees))) == [(60, 0.2), (60, 0.18)]
    assert "no prices from 2025-01-20 07:00" in refusal(TWO_HOURS, timezone="UTC", surcharge=save("fees", fees))
    assert "in DKK" in refusal(TWO_HOURS, timezone=BERLIN, surcharge=save("fees", fees.replace("EUR", "DKK")))


def test_the_unit_flag_is_not_suggested_for_a_file_that_it_does_not_apply_to(refusal, save):
    message = refusal(TWO_HOURS, unit="EUR/MWh", surcharge=save("fees", "hours,fee\n00:00-24:00,8"))
    assert "Name it in the header" in message
    assert "--unit" not in message


@pytest.mark.parametrize("given", ["missing.csv", "", "-100%", "1,250", "5 EUR", "3 p/kWh", True, 1e10, [0.1] * 51])
def test_a_faulty_surcharge_is_refused(refusal, given):
    assert "--surcharge" in refusal(TWO_HOURS, surcharge=given)


@pytest.mark.parametrize("zone", ["Asia/Kolkata", "America/Los_Angeles"])
def test_now_is_the_next_whole_minute(read, zone):
    before = datetime.now(UTC)
    reading = read("00:00-24:00,0.1", start="now", end="+36h", timezone=zone)
    assert before < reading.start <= datetime.now(UTC) + timedelta(minutes=1)
    assert (reading.start.second, periods(reading)) == (0, [(36 * 60, 0.1)])


def test_a_length_in_days_ends_at_the_same_time_of_day(read):
    rows = slots("2025-10-25", [60, 60, 60])
    assert periods(read(entsoe_old(rows), end="+2d")) == per_kwh(rows[:49])
