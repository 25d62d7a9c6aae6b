import json

import pytest

from tests.formats.series.publishers import periods
from tests.formats.series.test_tariff import WEEK, assert_follows


def urdb_rate(**changes):
    summer = [int(16 <= hour < 21) for hour in range(24)]
    rate = {
        "label": "abc",
        "name": "TOU",
        "energyratestructure": [[{"rate": 0.08, "adj": 0.02, "max": 500}, {"rate": 0.9}], [{"rate": 0.3}]],
        "energyweekdayschedule": [summer if 4 <= month <= 10 else [0] * 24 for month in range(1, 13)],
        "energyweekendschedule": [[0] * 24] * 12,
        "flatdemandstructure": [[{"rate": 12.5}]],
    }
    return rate | changes


def urdb(*rates):
    return json.dumps({"items": rates or [urdb_rate()]})


def test_urdb_energy_rates(read):
    def price_at(wall):
        return 0.3 if 4 <= wall.month <= 10 and wall.weekday() < 5 and 16 <= wall.hour < 21 else 0.1

    assert_follows(read, urdb(), price_at)


def test_urdb_names_what_is_left_out(read):
    (warning,) = read(urdb(), **WEEK).warnings
    assert "flat demand charges of up to 12.5 per kW" in warning
    assert "tiers above the first, which ends at 500 kWh" in warning


def test_one_of_several_urdb_tariffs(read, refusal):
    content = urdb(urdb_rate(), urdb_rate(label="flat", energyratestructure=[[{"rate": 0.2}]] * 2))
    assert "--column" in refusal(content, **WEEK)
    assert periods(read(content, column="flat", **WEEK)) == [(7 * 1440, 0.2)]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"energyratestructure": []}, "no energy rates"),
        ({"energyratestructure": [[{"rate": 0.1}]]}, "names a period"),
        ({"energyratestructure": [[{"unit": "kWh"}], [{"rate": 0.3}]]}, "no price from Monday"),
        ({"energyweekendschedule": [[0] * 24]}, "12 months of 24 hours"),
    ],
)
def test_a_faulty_urdb_tariff_is_refused(refusal, changes, words):
    assert words in refusal(urdb(urdb_rate(**changes)), **WEEK)


def test_the_months_fuel_adjustment_is_added(read):
    rate = urdb_rate(energyratestructure=[[{"rate": 0.1}]] * 2, fueladjustmentsmonthly=[0.02, -0.01] + [None] * 10)
    reading = read(urdb(rate), start="2026-01-31", end="2026-02-02", timezone="UTC")
    assert periods(reading) == [(1440, 0.12), (1440, 0.09)]


def test_garbled_fuel_adjustments_are_asked_about(read, refusal):
    content = urdb(urdb_rate(fueladjustmentsmonthly=[0.1]))
    assert '--ignore "fuel adjustments"' in refusal(content, **WEEK)
    assert read(content, ignore="fuel adjustments", **WEEK).tariff == read(urdb(), **WEEK).tariff


def test_period_numbers_may_be_written_as_floats(read):
    rate = urdb_rate(energyweekdayschedule=[[1.0] * 24] * 12, energyweekendschedule=[[1.0] * 24] * 12)
    assert periods(read(urdb(rate), **WEEK)) == [(7 * 1440, 0.3)]


def test_editions_in_the_bulk_download(read, refusal):
    def edition(label, price, begins):
        return {
            "_id": {"$oid": label},
            "rateName": "TOU",
            "effectiveDate": {"$date": begins},
            "energyRateStrux": [{"energyRateTiers": [{"rate": price}]}],
            "energyWeekdaySched": [[0] * 24] * 12,
            "energyWeekendSched": [[0] * 24] * 12,
        }

    content = json.dumps([edition("a1", 0.1, "2023-01-01T00:00:00Z"), edition("b2", 0.2, 1704067200000)])
    assert "a1 (TOU, from 2023-01-01), b2 (TOU, from 2024-01-01)" in refusal(content, column="TOU", **WEEK)
    assert periods(read(content, column="b2", **WEEK)) == [(7 * 1440, 0.2)]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"lookbackpercent": 0.8}, "ratchet"),
        ({"demandratchetpercentage": [0] * 11 + [0.5]}, "ratchet"),
        ({"coincidentratestructure": [[{"rate": 4}]]}, "coincident demand charges of up to 4"),
        ({"demandreactivepowercharge": 0.5, "mincharge": 9}, "the minimum charge; reactive power"),
        ({"enddate": 1_000_000_000}, "ended on 2001-09-09"),
        ({"startdate": 4_000_000_000}, "starts on 2096-10-02"),
        ({"servicetype": "Delivery"}, "covers delivery alone"),
        ({"servicetype": "Energy"}, "covers the energy alone"),
        ({"demandratestructure": [[{"rate": 1}], [{"rate": 2}]]}, "since demandweekdayschedule must have 12 months"),
        ({"flatdemandmonths": [7] * 12}, "since flatdemandmonths names a period"),
        ({"flatdemandstructure": [[{"rate": -2}]]}, "negative flat demand rates"),
    ],
)
def test_a_tariff_is_read_with_a_warning(read, changes, words):
    reading = read(urdb(urdb_rate(**changes)), **WEEK)
    assert reading.tariff == read(urdb(), **WEEK).tariff
    assert words in " ".join(reading.warnings)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ({"error": {"code": "API_KEY_INVALID", "message": "An invalid api_key was supplied."}}, "invalid api_key"),
        ({"errors": ["Unknown version"], "items": []}, "error message, and holds no prices: 'Unknown version'"),
        ({"items": []}, "lists no tariff"),
        ({"items": [{"label": "a", "name": "TOU", "eiaid": 1, "startdate": 1}]}, "detail=full"),
        ({"items": [{"label": "a", "uri": "https://apps.openei.org/IURDB/rate/view/a"}]}, "detail=full"),
    ],
)
def test_an_answer_without_rates_is_reported_as_that(refusal, answer, words):
    assert words in refusal(json.dumps(answer), **WEEK)
