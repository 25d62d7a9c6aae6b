from datetime import UTC, datetime, timedelta

import pytest

from cpsched.formats.prices import PriceQuery, read_prices
from cpsched.settings import Settings
from tests.formats.series.publishers import BERLIN, entsoe_old, lines, per_kwh, periods, slots

DAY = slots("2025-06-20", [60])


def with_prices(**by_hour):
    return entsoe_old([row._replace(price=by_hour.get(f"h{hour}", row.price)) for hour, row in enumerate(DAY)])


def two_hours(header, first=20, second=-5):
    return lines(f"time;{header}", f"2025-01-20 06:00;{first}", f"2025-01-20 07:00;{second}")


@pytest.mark.parametrize("blank", ["", "-", "N/A", "n/e", "NaN"])
def test_a_missing_price_is_never_zero(read, refusal, blank):
    content = with_prices(h5=blank, h6=blank, h23=blank)
    assert "no prices from 2025-06-20 05:00 CEST to 2025-06-20 07:00 CEST" in refusal(content)
    later = read(content, start="2025-06-20 07:00")
    assert periods(later) == per_kwh(DAY[7:23])
    assert "from 2025-06-20 23:00 CEST on have no prices" in later.warnings[0]
    assert "move --end" in refusal(content, start="2025-06-20 07:00", end="2025-06-21")


def test_a_garbled_price_matters_only_inside_the_span(read, refusal):
    assert "row 7: '1O2' is not a number" in refusal(with_prices(h5="1O2"))
    assert periods(read(with_prices(h5="1O2"), end="2025-06-20 05:00")) == per_kwh(DAY[:5])


def test_the_span_may_cut_an_interval(read):
    reading = read(with_prices(h6=10, h7=20), start="20.06.2025 06:45", end="2025-06-20T05:10Z")
    assert (reading.start.isoformat(), periods(reading)) == ("2025-06-20T06:45:00+02:00", [(15, 0.01), (10, 0.02)])


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"start": "2025-06-19 23:00"}, "move --start"),
        ({"start": "2025-06-21"}, "has prices from 2025-06-20 00:00 CEST to 2025-06-21 00:00 CEST"),
        ({"start": "2025-06-20 08:00", "end": "2025-06-20 08:00"}, "not after --start"),
        ({"start": "tonight"}, "--start: 'tonight' is not a date"),
        ({"start": "2025-10-26 02:30"}, "occurs twice"),
        ({"end": "2026-03-29 02:30"}, "does not exist"),
        ({"timezone": "berlin"}, BERLIN),
        ({"date_order": "ymd"}, "dmy"),
        ({"unit": "EUR"}, "not a price unit"),
        ({"column": "Volume"}, "is not in the file"),
        ({"surcharge": float("nan")}, "--surcharge"),
    ],
)
def test_a_wrong_flag_is_named(refusal, flags, words):
    assert words in refusal(with_prices(), **flags)


@pytest.mark.parametrize(
    ("header", "price", "currency"),
    [
        ("Preis [€/MWh]", 0.02, "EUR"),
        ("price_eur_per_mwh", 0.02, "EUR"),
        ("Price (ct/kWh)", 0.2, None),
        ("Prix (c€/kWh)", 0.2, "EUR"),
        ("Price (p per kWh) inc VAT", 0.2, "GBP"),
        ("Pris (NOK øre/kWh)", 0.2, "NOK"),
        ("Price (USD/MWh, CT)", 0.02, "USD"),
        ("JPY/kWh", 20, "JPY"),
    ],
)
def test_the_unit_in_a_header(read, header, price, currency):
    reading = read(two_hours(header), timezone=BERLIN)
    assert (periods(reading), reading.tariff.currency) == ([(60, price), (60, -price / 4)], currency)
    assert reading.warnings == ()


@pytest.mark.parametrize("header", ["price", "price (EUR)", "price (ct)", "consumption (kWh)"])
def test_an_unknown_unit_is_asked_for(read, refusal, header):
    assert "--unit" in refusal(two_hours(header))
    assert periods(read(two_hours(header), unit="EUR/MWh")) == [(60, 0.02), (60, -0.005)]


def test_small_bare_numbers_are_per_kwh_with_a_warning(read):
    reading = read(two_hours("price", 0.25, 0.1))
    assert periods(reading) == [(60, 0.25), (60, 0.1)]
    assert "names no unit" in reading.warnings[0]


def test_mixed_units_are_refused(refusal):
    assert "different units" in refusal(two_hours("price", "20 ct/kWh", "0.2 EUR/kWh"))


def test_the_flag_overrules_the_files_unit_with_a_warning(read):
    assert "The file says EUR/MWh" in read(two_hours("EUR/MWh"), unit="ct/kWh").warnings[0]


@pytest.mark.parametrize(
    ("content", "doubt", "unit"),
    [(two_hours("EUR/kWh", 80, 90), "high", "EUR/MWh"), (two_hours("EUR/MWh", 0.08, 0.09), "low", "EUR/kWh")],
)
def test_implausible_prices_are_asked_about_and_the_flag_settles_it(read, refusal, content, doubt, unit):
    assert f"implausibly {doubt}" in refusal(content)
    assert f"--unit {unit}" in refusal(content)
    assert periods(read(content, unit=unit)) == [(60, 0.08), (60, 0.09)]


def test_implausible_prices_may_be_confirmed(read):
    assert periods(read(two_hours("EUR/kWh", 80, 90), unit="EUR/kWh")) == [(60, 80), (60, 90)]


def test_a_publishers_day_of_prices_near_zero_needs_no_flag(read):
    rows = [row._replace(price=0.4) for row in slots("2025-06-20", [60])]
    assert periods(read(entsoe_old(rows))) == per_kwh(rows)


@pytest.mark.parametrize(("typed", "paid"), [("12 ct/kWh", 0.14), ("12 EUR/MWh", 0.032), ("12 EUR/kWh", 12.02)])
def test_an_implausible_surcharge_needs_its_unit(read, refusal, typed, paid):
    assert f'--surcharge "{typed}"' in refusal(two_hours("EUR/MWh"), surcharge=12)
    assert periods(read(two_hours("EUR/MWh"), surcharge=typed))[0] == (60, paid)


def test_an_implausible_file_of_fees_is_asked_about(read, refusal, tmp_path):
    (tmp_path / "fees").write_text("hours,EUR/kWh\nall day,12")
    assert "--ignore implausible" in refusal(two_hours("EUR/MWh"), surcharge=tmp_path / "fees")
    assert periods(read(two_hours("EUR/MWh"), surcharge=tmp_path / "fees", ignore="implausible"))[0] == (60, 12.02)


def test_all_questions_come_in_one_message(refusal):
    questions = refusal(two_hours("EUR/MWh", 0.08, 0.09), surcharge=12).splitlines()
    assert ["--unit" in questions[0], "--surcharge" in questions[1]] == [True, True]


def hours_around_now(before, after):
    first = datetime.now(UTC).replace(minute=0, second=0, microsecond=0) - timedelta(hours=before)
    rows = (f"{first + timedelta(hours=hour):%FT%RZ},0.1" for hour in range(before + after))
    return first, lines("time,EUR/kWh", *rows)


def starts_now(reading):
    return timedelta(minutes=-5) < reading.start - datetime.now(UTC) <= timedelta(minutes=1)


def test_without_a_start_the_plan_begins_now_if_now_lies_inside_the_prices(read):
    _, content = hours_around_now(30, 30)
    assert starts_now(read(content))
    reading = read(content, end="+5h")
    assert starts_now(reading)
    assert sum(minutes for minutes, _ in periods(reading)) == 300


@pytest.mark.parametrize(("before", "after"), [(60, -10), (-10, 60)], ids=["past", "future"])
def test_a_file_that_does_not_hold_now_is_read_from_its_first_price(read, before, after):
    first, content = hours_around_now(before, after)
    assert read(content).start == read(content, end="+7d", estimate=True).start == first


def test_a_span_that_ends_in_the_past_is_a_study(read):
    first, content = hours_around_now(30, 30)
    assert read(content, end=(first + timedelta(hours=9)).isoformat()).start == first


def test_now_may_lie_among_estimated_prices(read):
    _, content = hours_around_now(40, -5)
    assert starts_now(read(content, end=(datetime.now(UTC) + timedelta(days=1)).strftime("%F %R"), estimate=True))


def test_a_backtest_begins_with_the_first_price(tmp_path):
    first, content = hours_around_now(30, 30)
    (tmp_path / "prices").write_text(content)
    assert read_prices(tmp_path / "prices", Settings(), from_now=False).start == first


def test_a_tariff_without_dates_begins_now(read, refusal):
    assert starts_now(read("06:00-22:00,0.3\n22:00-06:00,0.1", end="+1d", timezone=BERLIN))
    assert "--start and --end" in refusal("06:00-22:00,0.3\n22:00-06:00,0.1", end="2025-01-01", timezone=BERLIN)


def test_stale_prices_are_not_estimated_from_unasked(read, refusal):
    content = entsoe_old(slots("2025-06-20", [60]))
    flags = {"end": "+1d", "estimate": True}
    assert read(content, start="2025-06-24", **flags).estimated_from == 0
    message = refusal(content, start="2025-06-25", **flags)
    assert "end at 2025-06-21 00:00" in message
    assert "--require-prices none" in message
    assert read(content, start="2025-12-01", require_prices="none", **flags).estimated_from == 0


@pytest.mark.parametrize(("reached", "missed"), [("+18h", "+19h"), ("2025-06-21", "2025-06-21 00:01")])
def test_real_prices_may_be_required_further(read, refusal, reached, missed):
    content = entsoe_old(slots("2025-06-20", [60]))
    flags = {"start": "2025-06-20 06:00", "end": "+2d", "estimate": True}
    assert read(content, require_prices=reached, **flags).estimated_from == 18 * 60
    assert "--require-prices asks for them until" in refusal(content, require_prices=missed, **flags)


def test_the_manuals_first_form_of_the_settings_still_reads(tmp_path):
    (tmp_path / "prices").write_text(entsoe_old(slots("2025-06-20", [60, 60])))
    assert len(read_prices(tmp_path / "prices", PriceQuery(area="DE-LU", end="2025-06-21")).tariff.periods) == 24


def test_the_surcharge_is_added_per_kwh_whatever_the_sign(read):
    assert periods(read(two_hours("EUR/MWh", 79.09, -135.45), surcharge=0.12)) == [(60, 0.19909), (60, -0.01545)]
