from datetime import datetime, time, timedelta

import pytest

from tests.formats.helpers import write_workbook

MONDAY = datetime(2026, 6, 1)
QUARTER = timedelta(minutes=15)


def kw_at(quarter):
    return 40 + 4 * (quarter * 7 % 23)


EXPECTED = [kw_at(minute // 15) for minute in range(2 * 1440)]


def export(header, row, quarters=range(192), first=MONDAY):
    """`row` takes a quarter-hour's start, its end and its kW."""
    return "\n".join([header, *(row(first + q * QUARTER, first + (q + 1) * QUARTER, kw_at(q)) for q in quarters)])


def plain(header, scale=1, **span):
    return export(f"time,{header}", lambda start, _, kw: f"{start},{kw * scale:.10g}", **span)


@pytest.mark.parametrize(
    ("header", "scale"),
    [
        ("kW", 1),
        ("load_kw", 1),
        ("Usage (kWh)", 0.25),
        ("usageKwh", 0.25),
        ("kWh/h", 1),
        ("kWh/15min", 0.25),
        ("Power [W]", 1000),
        ("Energy (Wh)", 250),
        ("P (MW)", 0.001),
        ("MWh", 0.00025),
    ],
)
def test_units(read, header, scale):
    site = read(site_load=plain(header, scale))
    assert (site.minutes("base_kw"), site.said) == (pytest.approx(EXPECTED), "")


EXPORTS = {
    "Green Button": export(
        "Name,PLANT\nAccount Number,12345\n\nTYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES",
        lambda a, b, kw: f"Electric usage,{a:%Y-%m-%d,%H:%M},{b - QUARTER / 15:%H:%M},{kw / 4},kWh,$0.42,",
    ),
    "import and export": export(
        "TYPE,DATE,START TIME,END TIME,IMPORT (kWh),EXPORT (kWh),COST,NOTES",
        lambda a, b, kw: f"Electric usage,{a:%Y-%m-%d,%H:%M},{b - QUARTER / 15:%H:%M},{kw / 4},0.00,$1.02,",
    ),
    "German grid operator": export(
        "Datum;Zeit von;Zeit bis;Verbrauch [kWh];Blindarbeit [kvarh];Status",
        lambda a, b, kw: f"{a:%d.%m.%Y;%H:%M};{b:%H:%M};{kw // 4},000;3,1;Messwert",
    ),
    "stamped at the end": export("Zeitpunkt;Wirkleistung (kW)", lambda _, b, kw: f"{b:%d.%m.%Y %H:%M};{kw}"),
    "power beside energy": export("Start,kWh,kW,kVA", lambda a, _, kw: f"{a},{kw / 4},{kw},{kw + 9}"),
    "unit in the cells": export("Start,Value", lambda a, _, kw: f"{a},{kw / 4} kWh"),
    "unit in the title": export("Load profile of a 250 kW supply, in kWh\nStart,Value", lambda a, _, k: f"{a},{k / 4}"),
    "UTC": export("time,kW", lambda a, _, kw: f"{a - 8 * QUARTER:%Y-%m-%dT%H:%M}Z,{kw}"),
    "longer than the plan": plain("kW", quarters=range(-500, 700)),
    "newest first": plain("kW", quarters=range(191, -1, -1)),
}


@pytest.mark.parametrize("content", EXPORTS.values(), ids=EXPORTS)
def test_meter_exports(read, content):
    assert read(site_load=content).minutes("base_kw") == pytest.approx(EXPECTED)


@pytest.mark.parametrize("header", ["value", "kW or kWh"])
def test_kw_or_kwh_is_asked_and_the_remedy_works(read, refusal, header):
    assert "--site-load-unit kW or --site-load-unit kWh" in refusal(site_load=plain(header))
    assert read(site_load=plain(header), site_load_unit="kW").minutes("base_kw") == EXPECTED
    assert read(solar=plain(header, 0.25), solar_unit="kwh").minutes("solar_kw") == EXPECTED


def test_hourly_values_need_no_unit(read):
    site = read(site_load="hour,load\n" + "\n".join(f"{hour}:00,{2 * hour + 10}" for hour in range(24)))
    assert site.minutes("base_kw")[:1440:60] == list(range(10, 58, 2))
    assert "names no unit" in site.said


def test_one_file_for_load_and_solar(read):
    both = export("time,PV production (kW),Consumption (kW),Feed-in (kW)", lambda a, _, kw: f"{a},5,{kw},0")
    site = read(site_load=both, solar=both)
    assert (site.minutes("base_kw"), set(site.minutes("solar_kw"))) == (EXPECTED, {5})


def test_an_unclear_column_is_asked_and_the_remedy_works(read, refusal):
    halls = export("time,Hall A (kW),Hall B (kW)", lambda a, _, kw: f"{a},1,{kw}")
    assert '--site-load-column with one of: "Hall A (kW)", "Hall B (kW)"' in refusal(site_load=halls)
    assert read(site_load=halls, site_load_column="hall b").minutes("base_kw") == EXPECTED


def test_a_profile_has_a_column_for_each_kind_of_day(read):
    site = read(site_load="time,Monday (kW),Tue-Sun (kW)\n00:00,10,3\n07:00,40,3")
    assert site.minutes("base_kw") == [10] * 420 + [40] * 1020 + [3] * 1440


def test_large_numbers_without_a_unit_are_asked_about(read, refusal):
    watts = "hour,load\n" + "\n".join(f"{hour}:00,120000" for hour in range(24))
    assert "--site-load-unit W" in refusal(site_load=watts)
    assert set(read(site_load=watts, site_load_unit="W").minutes("base_kw")) == {120}


def test_profiles(read):
    shifts = read(site_load="hours,kW\nMon 06:00-22:00,120\nother,40", solar="hours,kWh\n10:00-14:00,200")
    assert shifts.minutes("base_kw") == [40] * 360 + [120] * 960 + [40] * 1560
    assert shifts.minutes("solar_kw") == ([0] * 600 + [50] * 240 + [0] * 600) * 2
    quarters = export("time,kWh", lambda start, _, kw: f"{start:%H:%M},{kw / 4}", range(96))
    assert read(site_load=quarters).minutes("base_kw") == EXPECTED[:1440] * 2


def test_sheets_are_found_by_name(read, tmp_path):
    sheets = {name: [["Hours", "kW"], ["00:00-24:00", kw]] for name, kw in [("Notes", 1), ("PV", 2), ("Site load", 3)]}
    path = write_workbook(tmp_path / "site.xlsx", sheets)
    site = read(site_load=path, solar=path)
    assert {(period.base_kw, period.solar_kw) for period in site.instance.periods} == {(3, 2)}


def test_the_sheets_of_the_jobs_workbook_need_no_flag(read, tmp_path):
    sheets = {
        "Jobs": [["job", "machine", "processing_minutes", "processing_kw"], ["A", "M", 60, 100]],
        "Site load": [["Start", "kWh"], *([MONDAY + q * QUARTER, kw_at(q) / 4] for q in range(192))],
        "Solar": [["From", "To", "kW"], [time(10), time(14), 500]],
        "Export price": [["Hours", "ct/kWh"], ["00:00-24:00", 8]],
    }
    path = write_workbook(tmp_path / "plant.xlsx", sheets)
    site = read(path)
    assert (site.minutes("base_kw"), site.said) == (EXPECTED, "")
    assert site.minutes("solar_kw")[:1440] == [0] * 600 + [500] * 240 + [0] * 600
    assert set(site.minutes("export_price")) == {0.08}
    assert read(path, site_load=path, solar=path).instance == site.instance
    assert set(read(path, site_load=7, ignore="Site load").minutes("base_kw")) == {7}


def test_periods_are_split_only_where_something_changes(read):
    site = read(site_load="hours,kW\n00:00-06:00,5\n06:00-07:00,5\n07:00-24:00,9", solar=2.5, end="2026-06-02")
    assert [(p.minutes, p.price, p.base_kw, p.solar_kw) for p in site.instance.periods] == [
        (420, 0.1, 5, 2.5),
        (300, 0.1, 9, 2.5),
        (720, 0.2, 9, 2.5),
    ]


def test_too_many_changes_are_averaged_to_the_clocks_quarter_hours(read, monkeypatch):
    monkeypatch.setattr("cpsched.formats.site.reader.MOST_PERIODS", 100)
    rows = "\n".join(f"{MONDAY + timedelta(minutes=minute)},{minute % 30}" for minute in range(240))
    site = read(site_load=f"time,kW\n{rows}", start="2026-06-01 00:10", end="2026-06-01 04:00")
    assert [(p.minutes, p.base_kw) for p in site.instance.periods[:3]] == [(5, 12), (15, 22), (15, 7)]
    assert "averaged to quarter-hours" in site.said


def test_a_net_meters_surplus_is_solar_and_an_inverters_sign_is_turned(read):
    net = read(site_load="hours,kW\n10:00-14:00,-30\nother,20")
    assert {(p.base_kw, p.solar_kw) for p in net.instance.periods} == {(20, 0), (0, 30)}
    assert "earns nothing without --export-price" in net.said
    assert read(solar=plain("kW", -1)).minutes("solar_kw") == EXPECTED


def test_solar_exports_may_leave_out_the_night_but_not_noon(read, refusal):
    lit = [quarter for quarter in range(192) if 24 <= quarter % 96 < 80]
    by_day = [kw if minute // 15 in lit else 0 for minute, kw in enumerate(EXPECTED)]
    assert read(solar=plain("kW", quarters=lit)).minutes("solar_kw") == by_day
    assert "from 2026-06-01 12:00 to 2026-06-01 12:15" in refusal(solar=plain("kW", quarters=sorted({*lit} - {48})))
    assert "no readings from 2026-06-01 00:00" in refusal(site_load=plain("kW", quarters=lit))


def test_last_weeks_export_serves_with_estimate(read, refusal):
    friday = plain("kW", quarters=range(96), first=MONDAY - timedelta(days=3))
    assert "--estimate" in refusal(site_load=friday)
    site = read(site_load=friday, estimate=True)
    assert site.minutes("base_kw") == EXPECTED[:1440] * 2
    assert "The load from 2026-06-01 00:00 to 2026-06-03 00:00 is estimated" in site.said


def test_last_years_export_gives_the_same_season(read):
    hours = [datetime(2025, 5, 1) + timedelta(hours=hour) for hour in range(24 * 150)]
    year = "time,kW\n" + "\n".join(f"{hour},{90 if hour.month < 8 else 10}" for hour in hours)
    assert set(read(solar=year, estimate=True).minutes("solar_kw")) == {90}


def test_the_repeated_autumn_hour(read):
    rows = "\n".join(f"2026-10-25 {hour:02}:00,{2 * kw}" for kw, hour in enumerate([0, 1, 2, 2, *range(3, 24)]))
    site = read(site_load=f"time,kW\n{rows}", start="2026-10-25", end="2026-10-26")
    assert site.minutes("base_kw")[::60] == list(range(0, 50, 2))


@pytest.mark.parametrize(("zone", "utc_lead"), [("Europe/Berlin", 2), ("Europe/Dublin", 1)])
def test_simulated_years(read, zone, utc_lead):
    hours = [datetime(2019, 5, 25) + timedelta(hours=hour) for hour in range(24 * 14)]
    watts = {hour: 1000 * hour.day if hour.hour == 11 else 0 for hour in hours}
    pvgis = "Latitude (decimal degrees):\t52.5\n\ntime,P,G(i),H_sun,T2m,WS10m,Int\n"
    pvgis += "".join(f"{hour:%Y%m%d:%H}10,{watts[hour]},1,2,3,4,0\n" for hour in hours) + "\nP: PV system power (W)"
    pvwatts = '"DC System Size (kW)","4"\n"Month","Day","Hour","DC Array Output (W)","AC System Output (W)"\n'
    pvwatts += "".join(f'"{hour.month}","{hour.day}","{hour.hour}","7","{watts[hour]}"\n' for hour in hours)
    for content, summer_hour in (pvgis, 11 + utc_lead), (pvwatts, 12):
        lit = {hour: kw for hour, kw in enumerate(read(solar=content, timezone=zone).minutes("solar_kw")[::60]) if kw}
        assert lit == {summer_hour: 1, 24 + summer_hour: 2}


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"site_load": "missing.csv"}, "missing.csv"),
        ({"site_load": "1.200"}, "could mean"),
        ({"site_load": 1e12}, "over the limit"),
        ({"site_load": plain("kW"), "site_load_unit": "amps"}, "Give kW, kWh"),
        ({"site_load": plain("kW").replace(",68\n", ",6x8\n", 1)}, "row 3"),
        ({"site_load": plain("price (EUR/kWh)")}, "it holds no load"),
        ({"solar": plain("Irradiance (W/m2)")}, "it holds no solar output"),
        ({"site_load": {"energyratestructure": [[{"rate": 0.1}]]}}, "it holds prices"),
        ({"site_load": "hours,kWh\n07:00-19:00,120\nother,80"}, "row 3 has a total but no hours"),
        ({"site_load": plain("kW") + f"\n{MONDAY},7"}, "both give a reading for 2026-06-01 00:00"),
        ({"solar_unit": "kW"}, "give that file with --solar"),
    ],
)
def test_refusals(refusal, flags, words):
    assert words in refusal(**flags)


@pytest.mark.parametrize("midnight", ["24:00", "00:00"])
def test_a_daily_profile_that_is_stamped_with_its_ends(read, midnight):
    stamps = [*(f"{quarter // 4:02}:{quarter % 4 * 15:02}" for quarter in range(1, 96)), midnight]
    content = "time,kW\n" + "\n".join(f"{stamp},{kw}" for kw, stamp in enumerate(stamps))
    assert read(site_load=content).minutes("base_kw")[::15] == list(range(96)) * 2


def test_a_day_that_ends_with_a_midnight_of_its_own_date(read):
    rows = (f"2026-06-0{day} {hour % 24:02}:00,{hour}" for day in (1, 2) for hour in range(1, 25))
    assert read(site_load="time,kW\n" + "\n".join(rows)).minutes("base_kw")[::60] == list(range(1, 25)) * 2


def test_columns_of_one_name_are_told_apart_by_their_place(read, refusal):
    content = "hours,Load (kW),Load (kW)\n00:00-24:00,40,5"
    assert '"Load (kW), column 2", "Load (kW), column 3"' in refusal(site_load=content)
    assert set(read(site_load=content, site_load_column="Load (kW), column 2").minutes("base_kw")) == {40}


def test_several_readings_in_a_minute_are_refused_with_the_step_to_export(refusal):
    lines = [f"{MONDAY + timedelta(seconds=20 * count)},{kw_at(count)}" for count in range(90)]
    assert "step of one minute or more" in refusal(site_load="\n".join(["time,kW", *lines]))


def test_a_named_column_of_cubic_metres_is_not_read_as_kw(read, refusal):
    hourly = plain("Gas (m3)", quarters=range(0, 192, 4))
    assert "is not in kW or kWh" in refusal(site_load=hourly, site_load_column="Gas")
    assert read(site_load=hourly, site_load_column="Gas", site_load_unit="kW").minutes("base_kw")[0] == kw_at(0)
