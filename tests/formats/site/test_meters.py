"""Meter exports of every kind. The files in `meters/` hold invented values in the layouts of real exports."""

import csv
import json
import re
import shlex
from pathlib import Path

import pytest

from tests.formats.site.test_power import EXPECTED, MONDAY, export, kw_at, plain

FOLDER = Path(__file__).parent / "meters"
with (FOLDER / "expected.csv").open(encoding="utf-8") as file:
    SAMPLES = {row["file"]: row for row in csv.DictReader(file)}


def choices_in(question):
    return shlex.split(
        re.search(r"with one of: (.*)\. Meters", question)[1].replace('", "', '" "').replace(", 1", " 1")
    )


@pytest.mark.parametrize("row", SAMPLES.values(), ids=SAMPLES)
def test_samples(read, refusal, row):
    side = row["flag"]
    flags = {key: row[key] for key in ("timezone", "start", "end")} | {side: FOLDER / row["file"]}
    site = read(**flags, **{f"{side}_column": row["column"] or None}) if not row["may_ask"] else None
    if row["file"] == "same-header-1.csv":
        site = read(**flags)
    elif row["may_ask"]:
        site = read(**flags, **{f"{side}_column": choices_in(refusal(**flags))[0]})
    kws = site.minutes("solar_kw" if side == "solar" else "base_kw")
    assert (sum(kws) / 60, max(kws)) == pytest.approx((float(row["kwh"]), float(row["peak_kw"])), rel=1e-3)
    assert f"{site.instance.clock(kws.index(max(kws))):%Y-%m-%d %H:%M}" == row["peak_from"]


def lines(header, *rows):
    """Each of `rows` gives one line for every quarter-hour."""
    return export(header, lambda *quarter: "\n".join(row(*quarter) for row in rows))


def counting_up(share):
    totals = [1000 + sum(map(kw_at, range(quarter))) / 4 * share for quarter in range(193)]
    return lambda start: totals[(start - MONDAY).days * 96 + (start - MONDAY).seconds // 900]


def by_day(beginning):
    days = {"2026-06-01": range(96), "2026-06-02": range(96, 192)}
    return "\n".join(beginning.format(day) + ",".join(str(kw_at(q) / 4) for q in own) for day, own in days.items())


DAY, NIGHT = counting_up(0.75), counting_up(0.25)
KINDS = {
    "phases": export("time,L1 (kW),L2 (kW),L3 (kW)", lambda start, _, kw: f"{start},{kw / 2},{kw / 4},{kw / 4}"),
    "phases and their total": export("time,L1 (kW),L2 (kW),Total (kW)", lambda start, _, kw: f"{start},1,2,{kw}"),
    "a total that names its phases": export(
        "time,P L1 [kW],P L2 [kW],P Sum L1-L3 [kW]", lambda start, _, kw: f"{start},1,2,{kw}"
    ),
    "signs for directions": export("time,-A [kW],+A [kW]", lambda start, _, kw: f"{start},1,{kw}"),
    "the time of a revision": export(
        "Day,Revision,Start,kW", lambda start, _, kw: f"{start:%F},{start:%F} 23:12:44,{start:%H:%M},{kw}"
    ),
    "clocks without colons": export(
        "Date,Time,kW", lambda start, end, kw: f"{start:%F},{100 * end.hour + end.minute or 2400},{kw}"
    ),
    "phases whose names look like cents": export(
        "time,Phase A (kWh),Phase B (kWh),Phase C (kWh)", lambda start, _, kw: f"{start},{kw / 16},{kw / 16},{kw / 8}"
    ),
    "a unit after a slash": plain("Energie / kWh", 0.25),
    "rows that are graded": export(
        "time,kWh,Load type", lambda start, _, kw: f"{start},{kw / 4},{'Maximum load' if kw > 80 else 'Light load'}"
    ),
    "tariffs in rows": export(
        "time,kWh,Rate", lambda start, _, kw: f"{start},{kw / 4},{'Peak' if start.hour > 7 else 'Off-peak'}"
    ),
    "a forecast and a current": export(
        "time,Load forecast (kW),Load current (A),Actual (kW)", lambda start, _, kw: f"{start},1,2,{kw}"
    ),
    "two registers": export(
        "time,Import T1 kWh,Import T2 kWh,Export T1 kWh",
        lambda start, *_: f"{start},{DAY(start)},{NIGHT(start)},7",
        quarters=range(193),
    ),
    "directions in rows": lines(
        "time,OBIS,Value,Unit", lambda start, _, kw: f"{start},1.29.0,{kw},kW", lambda start, *_: f"{start},2.29.0,3,kW"
    ),
    "gas beside power": lines(
        "Datum,EAN,Verbruik (kWh),Type",
        lambda start, _, kw: f"{start},871600000000000001,{kw / 4},Elektriciteit",
        lambda start, *_: f"{start},871600000000000002,0.3,Gas",
    ),
    "a day to a row": f"Date,{','.join(f'kWh_{number}' for number in range(1, 97))}\n{by_day('{},')}",
    "days and their total": f"Site,Date,{','.join(f'kWh {number}' for number in range(1, 97))}\n"
    f"{by_day('Works,{},')}\nTotal,,{','.join(['9'] * 96)}",
    "a zone and its offset": export("date,kW", lambda start, _, kw: f"{start} CEST+0200,{kw}"),
}


@pytest.mark.parametrize("content", KINDS.values(), ids=KINDS)
def test_kinds(read, content):
    assert read(site_load=content).minutes("base_kw") == pytest.approx(EXPECTED)


RIVALS = {
    "blocks under one header": f"{plain('Usage (kW)')}\nMeter reading information\n{plain('Usage (kW)', 2)}",
    "meters in rows": lines(
        "Meter,time,kW", lambda start, _, kw: f"10001,{start},{kw}", lambda start, _, kw: f"10002,{start},{2 * kw}"
    ),
    "a submeter": export("time,Lighting load (kW),Main (kW)", lambda start, _, kw: f"{start},{kw},{2 * kw}"),
    "meters in columns": export("time,Hall A (kW),Hall B (kW)", lambda start, _, kw: f"{start},{kw},{2 * kw}"),
}


@pytest.mark.parametrize("content", RIVALS.values(), ids=RIVALS)
def test_each_meter_that_is_offered_can_be_read_and_so_can_their_sum(read, refusal, content):
    first, second = choices_in(refusal(site_load=content))
    for column, times in (first, 1), (second, 2), (f"{first} + {second}", 3):
        assert read(site_load=content, site_load_column=column).minutes("base_kw") == [times * kw for kw in EXPECTED]


def test_a_meters_constant_is_asked_about_and_both_remedies_work(read, refusal):
    content = export("time,kW,Multiplier", lambda start, _, kw: f"{start},{kw},40")
    ignored, column = re.findall(r'--[\w-]+ "(.*?)"', refusal(site_load=content))
    assert read(site_load=content, ignore=ignored).minutes("base_kw") == EXPECTED
    assert read(site_load=content, site_load_column=column).minutes("base_kw") == [40 * kw for kw in EXPECTED]


@pytest.mark.parametrize(("header", "column"), [("L1 (kW),L2 (kW)", None), ("Hall (kW),Shed (kW)", "Hall + Shed")])
def test_a_phase_or_a_meter_without_a_reading_is_a_gap_and_not_zero(refusal, header, column):
    content = export(f"time,{header}", lambda start, _, kw: f"{start},{kw},{'' if start.hour == 9 else kw}")
    assert "no readings from 2026-06-01 09:00" in refusal(site_load=content, site_load_column=column)


@pytest.mark.parametrize(("header", "column"), [("HT (kW),NT (kW)", None), ("Punta (kW),Valle (kW)", "Punta + Valle")])
def test_tariffs_that_take_turns_leave_no_gap(read, header, column):
    content = export(f"time,{header}", lambda start, _, kw: f"{start},{kw}," if start.hour > 7 else f"{start},,{kw}")
    assert read(site_load=content, site_load_column=column).minutes("base_kw") == EXPECTED


@pytest.mark.parametrize(("separator", "mark"), [";,", ",."])
@pytest.mark.parametrize(("unit", "scale", "kw_per_unit"), [("W", 1000, 0.001), ("kW", 10, 1)])
def test_a_thousands_mark_is_not_taken_for_the_decimal_one(read, refusal, separator, mark, unit, scale, kw_per_unit):
    content = export(
        f"time{separator}{unit}", lambda start, _, kw: f"{start}{separator}{kw * scale:_}".replace("_", mark)
    )
    assert '--ignore "thousands marks"' in refusal(site_load=content)
    kws = read(site_load=content, ignore="thousands marks").minutes("base_kw")
    assert kws == pytest.approx([kw * scale * kw_per_unit for kw in EXPECTED])


def test_three_decimals_need_no_flag_in_kw_and_can_be_confirmed_in_watts(read):
    content = export("time;kW", lambda start, _, kw: f"{start};{kw},000")
    assert read(site_load=content).minutes("base_kw") == EXPECTED
    kws = read(site_load=content.replace("kW", "W"), ignore="implausible").minutes("base_kw")
    assert kws == pytest.approx([kw / 1000 for kw in EXPECTED])


def test_a_thousands_mark_before_a_unit_in_each_cell(read, refusal):
    content = export("time;load", lambda start, _, kw: f"{start};{kw},000 W")
    assert "thousands marks" in refusal(site_load=content)
    assert read(site_load=content, ignore="thousands marks").minutes("base_kw") == pytest.approx(EXPECTED)


def test_a_batterys_charge_is_not_the_solar_output(read):
    content = export("time,solar (kW),AC charge (kW),Discharge total (kW)", lambda start, _, kw: f"{start},{kw},5,7")
    assert read(solar=content).minutes("solar_kw") == EXPECTED


def test_a_list_whose_first_records_lack_their_value_is_not_lost(read):
    hours = [f"2026-06-01 {hour:02}:00" for hour in range(24)]
    fed_in = [{"date": hour, "value": 1} for hour in hours]
    produced = [{"date": hour} | ({"value": 5} if 6 <= index < 20 else {}) for index, hour in enumerate(hours)]
    meters = [{"type": "FeedIn", "values": fed_in}, {"type": "Production", "values": produced}]
    site = read(solar={"unit": "kWh", "meters": meters}, end="2026-06-02")
    assert sum(site.minutes("solar_kw")) / 60 == 70


WATTS = {"2026-06-01 06:00:00": 0, "2026-06-01 12:00:00": 8000, "2026-06-01 20:00:00": 0}


@pytest.mark.parametrize(
    "content",
    [
        json.dumps({"result": {"watts": WATTS, "watt_hours_day": {"2026-06-01": 56000}}}, indent=1),
        "\n".join(f'watts;"{stamp}";{watts}' for stamp, watts in WATTS.items()),
    ],
)
def test_forecast_solar(read, content):
    kws = read(solar=content, end="2026-06-02").minutes("solar_kw")
    assert sum(kws) / 60 == pytest.approx(56)
    assert not any(kws[:360] + kws[1200:])
