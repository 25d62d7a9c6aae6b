"""JSON and XML."""

import json

import pytest

from tests.formats.series import publishers
from tests.formats.series.publishers import BERLIN, per_kwh, periods, slots

ROWS = slots("2025-06-20", [60, 60])
DAYS = {"2025-06-20": ROWS[:24], "2025-06-21": ROWS[24:]}
OTHER = [row._replace(price=1) for row in ROWS]


def records(rows):
    return [{"at": row.start.isoformat(), "value": row.price} for row in rows]


def prices(rows):
    return [row.price for row in rows]


@pytest.mark.parametrize(
    "document",
    [
        {"a": {"b": [{"c": {"today": records(ROWS[:24]), "tomorrow": records(ROWS[24:])}}]}},
        {
            "meta": {"links": [{"rel": "self"}] * 99},
            "series": [[1000 * row.start.timestamp(), row.price] for row in ROWS],
        },
        {"result": {"hourly": {"time": [row.start.isoformat() for row in ROWS], "price": prices(ROWS), "tags": [1]}}},
        {"price": {row.start.isoformat(): row.price for row in ROWS}, "load": {r.start.isoformat(): 9 for r in ROWS}},
        {"today": [{**record, "level": "LOW"} for record in records(ROWS[:24])], "tomorrow": records(ROWS[24:])},
        {day: prices(rows) for day, rows in DAYS.items()},
        [
            {"date": day, "hours": [{"hour": r.start.hour, "price": r.price} for r in rows]}
            for day, rows in DAYS.items()
        ],
        {"included": [{"title": "Demand", "values": records(OTHER)}, {"title": "Spot price", "values": records(ROWS)}]},
    ],
    ids=range(8),
)
def test_json_of_any_shape(read, document):
    reading = read(json.dumps(document), unit="EUR/MWh", timezone=BERLIN)
    assert (reading.start, periods(reading)) == (ROWS[0].start, per_kwh(ROWS))


def test_lists_for_the_same_times_are_areas(read, refusal):
    content = json.dumps({"meta": {"unit": "EUR/MWh"}, "data": {"ee": records(OTHER), "fi": records(ROWS)}})
    assert "Give --area with one of: ee, fi" in refusal(content)
    assert periods(read(content, area="FI")) == per_kwh(ROWS)


def test_a_sensor_that_says_only_that_it_is_in_cents(read):
    sensor = {"unit": "kWh", "currency": "SEK", "price_in_cents": True, "raw_today": records(OTHER)}
    assert read(json.dumps(sensor)).tariff.periods[0].price == 0.01


def test_fewer_records_than_the_total_are_one_page(read):
    answer = json.loads(publishers.energi_data_service_api(ROWS))
    assert read(json.dumps(answer | {"total": 48})).warnings == ()
    assert "one page of several: it holds 48 of 500" in read(json.dumps(answer | {"total": 500})).warnings[0]


def time_series(points, curve="A03", sequence=1):
    return (
        "<TimeSeries><in_Domain.mRID codingScheme='A01'>10Y1001A1001A82H</in_Domain.mRID>"
        "<currency_Unit.name>EUR</currency_Unit.name><price_Measure_Unit.name>MWH</price_Measure_Unit.name>"
        f"<{(tag := 'classificationSequence_AttributeInstanceComponent.position')}>{sequence}</{tag}>"
        f"<curveType>{curve}</curveType><Period><resolution>PT15M</resolution>"
        "<timeInterval><start>2025-10-01T22:00Z</start><end>2025-10-01T23:00Z</end></timeInterval>"
        + "".join(
            f"<Point><position>{at}</position><price.amount>{p}</price.amount></Point>" for at, p in points.items()
        )
        + "</Period></TimeSeries>"
    )


def market_document(*series):
    return f"<Publication_MarketDocument xmlns='urn:example'>{''.join(series)}</Publication_MarketDocument>"


def test_entsoes_main_auction_with_its_repeated_prices(read):
    reading = read(market_document(time_series({1: 7}, sequence=2), time_series({1: 50, 3: 60})), area="DE")
    assert (reading.area, reading.start.isoformat()) == ("DE-LU", "2025-10-02T00:00:00+02:00")
    assert periods(reading) == [(30, 0.05), (30, 0.06)]


def test_unnumbered_quarter_hours_beside_hours_are_the_second_auction(read):
    quarters = time_series({1: 7, 2: 8}, sequence="")
    content = market_document(quarters, time_series({1: 50}, sequence="").replace("PT15M", "PT60M"))
    assert periods(read(content)) == [(60, 0.05)]
    assert periods(read(content, sequence="2")) == [(15, 0.007), (45, 0.008)]


def test_other_xml_is_read_as_json_would_be(read):
    items = "".join(
        f"<Item Hour='{r.start.hour + 1}'><Date>{r.start:%F}</Date><Price>{r.price}</Price></Item>" for r in ROWS
    )
    assert periods(read(f"<?xml version='1.0'?><Result><Unit>EUR/MWh</Unit>{items}</Result>")) == per_kwh(ROWS)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (market_document(time_series({1: 50, 3: 60}, curve="A01")), "no prices from 2025-10-02 00:15"),
        (market_document(time_series({9: 50})), "outside its period"),
        (market_document(time_series({1: 50}))[:-9], "not valid XML"),
        (
            "<{0}><Reason><text>No matching data</text></Reason></{0}>".format("Acknowledgement_MarketDocument"),
            "No matc",
        ),
        ("<?xml version='1.0'?><!DOCTYPE a [<!ENTITY b 'c'>]><a>&b;</a>", "not valid XML"),
        ("<a>" * 50 + "</a>" * 50, "nested deeper"),
        ("<!DOCTYPE html><html><body>Sign in</body></html>", "web page"),
    ],
    ids=range(7),
)
def test_faulty_xml_is_refused(refusal, content, words):
    assert words in refusal(content)
