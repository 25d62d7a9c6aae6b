"""Registers of a known load, as meters and inverters really report them."""

import random
from datetime import datetime, timedelta
from itertools import accumulate

import pytest

SUNDAY = datetime(2026, 5, 31)
QUARTERS = 4 * 96
PLANNED = slice(96, 3 * 96)
KW = [40 + 4 * (quarter * 7 % 23) for quarter in range(QUARTERS)]
TOTALS = list(accumulate((kw / 4 for kw in KW), initial=81_000))
SUN = [0] * 9 + [10, 30, 100, 100, 40, 10] + [0] * 9


def export(values, header="time,Meter reading (kWh)", minutes=15):
    """A value of None leaves its row out."""
    rows = (f"{SUNDAY + timedelta(minutes=minutes * at)},{kwh}" for at, kwh in enumerate(values) if kwh is not None)
    return "\n".join([header, *rows])


def quarter_hours(site):
    return site.minutes("base_kw")[::15]


@pytest.mark.parametrize("header", ["time,Meter reading (kWh)", "End,Zählerstand [kWh]", "time,Total (kWh)"])
def test_a_reading_belongs_to_its_own_time(read, header):
    assert quarter_hours(read(site_load=export(TOTALS, header))) == KW[PLANNED]


@pytest.mark.parametrize("dropout", [False, True])
def test_without_a_telling_header_only_the_unit_is_asked_about(read, refusal, dropout):
    values = [TOTALS[0], 0 if dropout else TOTALS[1], *TOTALS[2:]]
    assert quarter_hours(read(site_load=export(values, "time,kWh"))) == KW[PLANNED]
    assert '"cumulative kWh"' in refusal(site_load=export(values, "time,Meter reading (kW)"))
    content = export(values, "time,value")
    assert '"cumulative kWh"' in refusal(site_load=content)
    assert quarter_hours(read(site_load=content, site_load_unit="cumulative kWh")) == KW[PLANNED]


def replaced(at, count, change):
    return [change(kwh) if at <= index < at + count else kwh for index, kwh in enumerate(TOTALS)]


GLITCHES = {
    "dip": lambda at: replaced(at, 1, lambda _: TOTALS[at - 1] - 0.1),
    "zero": lambda at: replaced(at, 1, lambda _: 0),
    "zeros": lambda at: replaced(at, 9, lambda _: 0),
    "spike": lambda at: replaced(at, 1, lambda kwh: kwh + 900),
    "spikes": lambda at: replaced(at, 2, lambda _: 99_999_999),
    "repeats": lambda at: replaced(at, 9, lambda _: TOTALS[at - 1]),
    "missing rows": lambda at: replaced(at, 9, lambda _: None),
}
BREAKS = {
    "reset": lambda at: replaced(at, QUARTERS, lambda kwh: kwh - TOTALS[at]),
    "rollover": lambda at: replaced(at, QUARTERS, lambda kwh: kwh - TOTALS[at] + 3),
    "lower meter": lambda at: replaced(at, QUARTERS, lambda kwh: kwh - 70_000),
    "higher meter": lambda at: replaced(at, QUARTERS, lambda kwh: kwh + 70_000),
}


@pytest.mark.parametrize("fault", [*GLITCHES, *BREAKS])
def test_a_fault_makes_no_peak_and_changes_nothing_elsewhere(read, fault):
    for at in [2 * 96, *random.Random(fault).sample(range(100, 270), 1)]:
        found = quarter_hours(read(site_load=export((GLITCHES | BREAKS)[fault](at))))
        changed = [quarter for quarter, kw in enumerate(found, 96) if kw != KW[quarter]]
        assert all(at - 2 <= quarter < at + 9 for quarter in changed)
        assert max(found) <= max(KW)
        assert sum(found) == pytest.approx(sum(KW[PLANNED]), abs=max(KW) if fault in BREAKS else 1e-3)


@pytest.mark.parametrize("zero_at_midnight", [False, True])
def test_a_counter_that_restarts_each_day(read, zero_at_midnight):
    def since_midnight(at):
        midnight = (at if zero_at_midnight else max(at - 1, 0)) // 96 * 96
        return TOTALS[at] - TOTALS[midnight]

    found = quarter_hours(read(site_load=export(map(since_midnight, range(QUARTERS)), "time,Energy today (kWh)")))
    lost = {95, 191} if zero_at_midnight else set()
    assert {quarter for quarter, kw in enumerate(found) if kw != KW[96 + quarter]} <= lost
    assert 40 <= min(found) <= max(found) <= max(KW)


DAY_TOTALS = list(accumulate(SUN[:-1], initial=0))
SOLAR_DAYS = {
    "holds until midnight": DAY_TOTALS,
    "holds until dawn": [290] * 6 + DAY_TOTALS[6:],
    "zero after dusk": DAY_TOTALS[:19] + [0] * 5,
    "no rows at night": [None] * 7 + DAY_TOTALS[7:19] + [None] * 5,
}


@pytest.mark.parametrize("day", SOLAR_DAYS.values(), ids=SOLAR_DAYS)
def test_an_inverters_daily_yield(read, day):
    assert read(solar=export(day * 4, "time,Yield today (kWh)", 60)).minutes("solar_kw")[::60] == SUN * 2
    assert read(solar=export(day * 4, "time,Yield (kWh)", 60)).minutes("solar_kw")[::60] == SUN * 2


def test_a_peak_after_a_real_standstill_stays(read):
    day = [0] * 6 + [90] + [40] * 17
    assert read(site_load=export(accumulate(day * 4, initial=500), minutes=60)).minutes("base_kw")[::60] == day * 2


def test_zeros_before_the_first_reading_are_no_readings(refusal):
    content = export([0] * 100 + [kwh - TOTALS[99] + 500 for kwh in TOTALS[100:]])
    assert "no readings from 2026-06-01 00:00 to 2026-06-01 01:00" in refusal(site_load=content)


@pytest.mark.parametrize("placeholder", [-9999, 99999.9])
def test_a_loggers_placeholder_is_a_hole(refusal, placeholder):
    content = export([*KW[:100], placeholder, *KW[101:]], "time,kW")
    assert "no readings from 2026-06-01 01:00 to 2026-06-01 01:15" in refusal(site_load=content)


def test_a_gap_over_a_restart_is_a_hole_that_estimate_fills(read, refusal):
    days = [20 * hour for hour in range(24)] * 5
    days[24 + 6 : 48 + 12] = [None] * 30
    content = export(days, "time,Energy today (kWh)", 60)
    assert "no readings from 2026-06-01 05:00" in refusal(site_load=content)
    assert set(read(site_load=content, estimate=True).minutes("base_kw")) == {20}


@pytest.mark.parametrize("header", ["Meter reading (kWh)", "Total consumption (kWh)", "Daily load (kWh)", "kWh"])
@pytest.mark.parametrize("day", [[10] * 6 + [30] * 16 + [10] * 2, [10] * 6 + [30] * 18, SUN])
def test_the_energy_of_single_intervals_is_no_register(read, header, day):
    assert read(site_load=export(day * 4, f"time,{header}", 60)).minutes("base_kw")[::60] == day * 2


def test_a_load_that_rises_in_steps_under_a_registers_header_is_asked_about(read, refusal):
    day = [10] * 6 + [20, 30, 40] + [50] * 13 + [10] * 2
    content = export(day * 4, minutes=60)
    assert "--site-load-unit kWh" in refusal(site_load=content)
    assert read(site_load=content, site_load_unit="kWh").minutes("base_kw")[::60] == day * 2
