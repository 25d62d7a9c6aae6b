"""Small files in publishers' layouts, with invented numbers. expected.csv holds the prices per kWh of each."""

import csv
import re
import shlex
from datetime import datetime
from pathlib import Path

import pytest

from tests.formats.series.publishers import periods

EXPORTS = Path(__file__).parent / "exports"
CASES = list(csv.DictReader((EXPORTS / "expected.csv").read_text(encoding="utf-8").splitlines()))


def flags_of(case):
    words = shlex.split(case["options"])
    return {flag.removeprefix("--"): value for flag, value in zip(words[::2], words[1::2], strict=True)}


def export(name):
    return (EXPORTS / name).read_bytes()


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_an_export_reads_as_expected(read, refusal, case):
    flags = flags_of(case)
    if case["refusal_names"]:
        assert case["refusal_names"] in refusal(export(case["file"]), **flags)
        return
    reading = read(export(case["file"]), **flags)
    lengths, prices = zip(*periods(reading), strict=True)
    mean = sum(minutes * price for minutes, price in periods(reading)) / sum(lengths)
    assert reading.start.timestamp() == datetime.fromisoformat(case["start"]).timestamp()
    expected = [float(case[key]) for key in ("minutes", "first", "min", "max", "mean")]
    assert [sum(lengths), prices[0], min(prices), max(prices), mean] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("name", "flags", "currency"),
    [
        ("aemo_dashboard.csv", {}, "AUD"),
        ("aeso_pool_price_autumn.csv", {}, "CAD"),
        ("homeassistant_eds_oere.json", {}, "DKK"),
        ("homeassistant_nordpool_oere.json", {}, "SEK"),
        ("tibber_price_info.json", {}, "EUR"),
        ("nyiso_realtime.csv", {"area": "61761"}, "USD"),
        ("jepx_spot_summary.csv", {"area": "Tokyo"}, "JPY"),
        ("epias_ptf.csv", {"column": "TL"}, "TRY"),
        ("iex_market_snapshot.csv", {}, "INR"),
        ("plain_polish_cp1250.csv", {"column": "zamknięcia"}, "PLN"),
    ],
)
def test_its_currency(read, name, flags, currency):
    assert read(export(name), **flags).tariff.currency == currency


@pytest.mark.parametrize(
    "name",
    [
        *("nyiso_realtime.csv", "nordpool_elspot_old.xlsx", "elexon_system_prices_autumn.csv", "ercot_dam_autumn.csv"),
        *("jepx_spot_summary.csv", "marginalpdbc_20251118.1", "miso_da_expost_summer.csv", "epias_ptf.csv"),
        *("octopus_two_ways_to_pay.json", "elprisetjustnu_stray_offset.json"),
    ],
)
def test_a_choice_that_is_offered_leads_to_a_reading(read, refusal, name):
    remedy, _, choices = refusal(export(name)).partition(" with one of: ")
    flag = remedy.rpartition("--")[2]
    first, *others = shlex.split(choices.removesuffix("."))
    for choice in (first, *others[-2:]):
        assert read(export(name), **{flag: choice.removesuffix(",")}).tariff.periods


@pytest.mark.parametrize("name", ["ote_hours_autumn.csv", "gme_pun_spring.xlsx"])
def test_a_clock_change_without_a_zone_asks_for_it(refusal, name):
    assert "Give --timezone" in refusal(export(name))


def test_a_second_auction_alone_is_asked_about(read, refusal):
    content = export("entsoe_second_auction_only.csv")
    assert "--sequence 2" in refusal(content)
    assert read(content, sequence="2").warnings == ()


def test_payment_methods_are_not_areas(read, refusal):
    content = export("octopus_two_ways_to_pay.json")
    assert "a series for each 'payment method'. Give --series" in refusal(content)
    assert [price for _, price in periods(read(content, series="DIRECT_DEBIT"))] == [0.23562, 0.265965]
    assert "which has: DIRECT_DEBIT, NON_DIRECT_DEBIT" in refusal(content, series=["cash"])


def test_a_market_on_standard_time_is_planned_on_the_local_clock(read):
    assert read(export("ieso_hoep_summer.csv")).start.isoformat() == "2024-07-15T01:00:00-04:00"


@pytest.mark.parametrize("area", [None, "IE", "Ireland"])
def test_ireland_is_planned_on_its_own_clock(read, area):
    content = re.sub(rb"10Y[\w-]{13}", b"10Y1001A1001A59C", export("entsoe_api_a03.xml"))
    reading = read(content, area=area)
    assert reading.start.isoformat() == "2025-05-12T23:00:00+01:00"
    assert reading.area == "IE(SEM)"


def test_an_intraday_auction_alone_is_asked_about(read, refusal):
    market = b"<contract_MarketAgreement.type>A07</contract_MarketAgreement.type>"
    day_ahead = re.sub(rb"<contract_MarketAgreement.type>.*?type>", b"", export("entsoe_api_a03.xml"))
    content = day_ahead.replace(b"<TimeSeries>", b"<TimeSeries>" + market)
    assert "--series intraday" in refusal(content)
    assert read(content, series="intraday").tariff == read(day_ahead).tariff


def test_the_hourly_file_of_a_real_time_market_names_starts(read):
    header = "Eastern Date Hour,Zone Name,Zone PTID,DAM Zonal LBMP,DAM Zonal Losses,DAM Zonal Price Version\n"
    reading = read(header + "".join(f"2025/07/01 0{hour}:00:00,WEST,61752,3{hour},2,1\n" for hour in range(2)))
    assert (reading.start.isoformat(), periods(reading)) == ("2025-07-01T00:00:00-04:00", [(60, 0.03), (60, 0.031)])


def test_an_extra_run_of_a_real_time_market_leaves_no_hole(read):
    rows = (f"07/15/2025 00:{minute:02}:00,{minute}\n" for minute in (5, 10, 12, 15, 20, 25))
    lengths = [minutes for minutes, _ in periods(read("Time Stamp,LBMP ($/MWHr)\n" + "".join(rows)))]
    assert lengths == [5, 5, 2, 3, 5, 5]


@pytest.mark.parametrize("flags", [{}, {"column": "tier0rate"}])
def test_the_csv_export_of_urdb_is_sent_to_its_json(refusal, flags):
    content = "label,startdate,enddate,energyratestructure/period0/tier0rate\nabc,2024-01-01,2025-01-01,0.1\n"
    assert "JSON" in refusal(content, **flags)
