import pytest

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


@pytest.mark.parametrize(
    ("content", "flags", "words"),
    [
        (two_hours("EUR/kWh", 80, 90), {}, "implausibly high"),
        (two_hours("EUR/MWh", 0.08, 0.09), {}, "implausibly low"),
        (two_hours("EUR/MWh"), {"unit": "ct/kWh"}, "The file says EUR/MWh"),
        (two_hours("EUR/MWh"), {"surcharge": 12}, "--surcharge 12 is implausibly high"),
    ],
)
def test_a_doubtful_unit_is_warned_of(read, content, flags, words):
    assert words in read(content, **flags).warnings[0]


def test_the_surcharge_is_added_per_kwh_whatever_the_sign(read):
    assert periods(read(two_hours("EUR/MWh", 79.09, -135.45), surcharge=0.12)) == [(60, 0.19909), (60, -0.01545)]
