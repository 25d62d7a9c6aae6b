import pytest

from cpsched import Assignment, DemandCharge, check
from cpsched.formats.site import billing_period_of

INSTANCE = {
    "version": 1,
    "setup_mode": "jointed",
    "periods": [{"minutes": 120, "price": 0.1, "base_kw": 7}],
    "machines": [{"name": "M"}],
    "jobs": [{"name": "A", "options": [{"machine": "M", "processing_minutes": 60, "processing_kw": 100}]}],
    "demand_charges": [{"price": 3, "paid_kw": 20}],
}


@pytest.mark.parametrize("text", [14.5, "14,5", "$14.5/kW", "14.5 USD per kW", "14.5/kW/month", "14.50 €/kW"])
def test_a_flat_charge(read, text):
    site = read(demand_charge=text)
    assert (site.charges, site.said) == ((DemandCharge(14.5, name="Demand, June 2026"),), "")


def test_a_charge_by_time_of_day(read):
    (charge,) = read(demand_charge="9 Mon-Fri 16:00-21:00", meter_interval=30).charges
    assert (charge.price, charge.interval_minutes, charge.spans) == (9, 30, ((960, 1260), (2400, 2700)))


def test_each_month_pays_its_own_peak(read):
    site = read(
        demand_charge=[10, "120/year"], peak_so_far=[300, "80 always", "350/year"], start="2026-06-30", end="2026-07-03"
    )
    assert [(charge.name, charge.spans, charge.paid_kw) for charge in site.charges] == [
        ("Demand, June 2026", ((0, 1440),), 300),
        ("Demand, July 2026", ((1440, 4320),), 80),
        ("Demand, 2026", None, 350),
    ]


def test_a_month_ends_on_the_local_clock(read):
    site = read(demand_charge=10, start="2026-10-25", end="2026-11-02", peak_so_far=0)
    assert site.charges[1].spans == ((7 * 1440 + 60, 8 * 1440 + 60),)


@pytest.mark.parametrize(("interval", "tick"), [(None, 8), (30, 23), ("1 h", 53)])
def test_meter_intervals_lie_on_the_clock(read, interval, tick):
    (charge,) = read(
        demand_charge=10, start="2026-06-01 06:07", end="2026-06-01 09:07", meter_interval=interval, peak_so_far=0
    ).charges
    assert charge.spans == ((0, tick), (tick, 180))


def test_a_peak_so_far_counts_only_for_charges_on_the_same_hours(read):
    site = read(demand_charge=[10, "9 16:00-21:00", "2 06:00-09:00"], peak_so_far=["0.4 MW", "150 kW 4-9 pm"])
    assert [charge.paid_kw for charge in site.charges] == [400, 150, 0]


def test_hours_that_agree_only_within_the_plan_are_not_the_same(read):
    evening = {"start": "2026-06-16 16:00", "end": "+5h", "demand_charge": [10, "9 Mon-Fri 16:00-21:00"]}
    assert [charge.paid_kw for charge in read(peak_so_far=[400, 0], **evening).charges] == [400, 0]


MID_MONTH = {"start": "2026-06-16", "end": "+1d"}


@pytest.mark.parametrize(
    ("charges", "given", "asked", "paid"),
    [
        (10, [], "--peak-so-far KW,", [70]),
        ("120/year", [], "--peak-so-far KW/year", [70]),
        ([10, "120/year"], [50], "--peak-so-far KW/year", [50, 70]),
        ([10, "9 16:00-21:00"], [450], '--peak-so-far "KW 16:00-21:00"', [450, 70]),
        ([10, "9 Q2 16:00-21:00"], ["400 always"], '--peak-so-far "KW Q2 16:00-21:00"', [400, 70]),
    ],
)
def test_a_missing_peak_so_far_is_asked_for_and_the_flag_gives_it(read, refusal, charges, given, asked, paid):
    (question,) = refusal(demand_charge=charges, peak_so_far=given, **MID_MONTH).splitlines()
    assert asked in question
    answer = asked.removeprefix("--peak-so-far ").strip('",').replace("KW", "70")
    site = read(demand_charge=charges, peak_so_far=[*given, answer], **MID_MONTH)
    assert [charge.paid_kw for charge in site.charges] == paid


def test_zero_says_that_no_charge_has_a_peak_yet(read):
    site = read(demand_charge=[10, "9 16:00-21:00", "120/year"], peak_so_far=0, **MID_MONTH)
    assert ([charge.paid_kw for charge in site.charges], site.said) == ([0, 0, 0], "")


def test_a_bare_peak_counts_for_a_yearly_charge_that_stands_alone(read):
    assert read(demand_charge="120/year", peak_so_far=250, **MID_MONTH).charges[0].paid_kw == 250


def test_two_peaks_for_one_charge_are_asked_about(refusal):
    assert "both '300' and '400'" in refusal(demand_charge=10, peak_so_far=[300, 400])


def test_a_floor_names_the_hours_of_its_charge(read, refusal):
    assert "add the hours" in refusal(demand_charge="9 16:00-21:00", peak_so_far="400 always")
    assert read(demand_charge="9 16:00-21:00", peak_so_far="400 always 16:00-21:00").charges[0].paid_kw == 400


IN_UTC = "time,EUR/kWh\n2026-06-01T00:00Z,0.1\n2026-06-01T12:00Z,0.2"


@pytest.mark.parametrize(
    "flags",
    [
        {"demand_charge": "9 16:00-21:00"},
        {"surcharge": "hours,EUR/kWh\n16:00-21:00,0.1\nother,0"},
        {"site_load": "hours,kW\n16:00-21:00,9\nother,5"},
        {"site_load": "time,kW\n2026-06-01 00:00,9\n2026-06-01 12:00,5"},
    ],
)
def test_hours_by_the_clock_need_more_than_the_price_files_utc(read, refusal, flags):
    flags |= {"prices": IN_UTC, "start": None, "end": None}
    assert "--timezone" in refusal(timezone=None, **flags)
    assert read(timezone="UTC", **flags).instance.horizon == 1440


def test_a_bill_without_hours_by_the_clock_needs_no_zone(read):
    flags = {"demand_charge": 9, "site_load": 5, "surcharge": "hours (UTC),EUR/kWh\n16:00-21:00,0.1\nother,0"}
    assert len(read(prices=IN_UTC, start=None, end=None, timezone=None, **flags).charges) == 1


def test_flags_on_an_instance_file(read, refusal):
    site = read(INSTANCE, None, demand_charge="5 20-60", peak_so_far=50, solar=2)
    assert [(c.price, c.spans, c.paid_kw) for c in site.charges] == [(3, None, 50), (5, ((20, 30), (30, 60)), 0)]
    assert [(period.base_kw, period.solar_kw) for period in site.instance.periods] == [(7, 2)]
    assert "on top of" in site.said
    assert read(INSTANCE, None, energy_only=True).charges == ()
    assert "has no start" in refusal(path=INSTANCE, prices=None, solar="hours,kW\n10:00-14:00,5")


@pytest.mark.parametrize(
    ("flags", "words"), [({"peak_so_far": 5}, "has no effect"), ({"demand_charge": "5 Sat"}, "outside the planned")]
)
def test_a_flag_without_effect_says_so(read, flags, words):
    site = read(**flags)
    assert site.charges == ()
    assert words in site.said


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"demand_charge": "16:00-21:00"}, "a price per kW"),
        ({"demand_charge": "0.2/kWh"}, "a price per kW"),
        ({"demand_charge": -1}, "out of range"),
        ({"demand_charge": "1,200"}, "could mean"),
        ({"demand_charge": "5 teatime"}, "--demand-charge: 'teatime'"),
        ({"demand_charge": [1] * 51}, "limit of 50"),
        ({"peak_so_far": "1.200"}, "could mean"),
        ({"peak_so_far": float("nan")}, "--peak-so-far"),
        ({"meter_interval": 7}, "does not divide a day"),
        ({"meter_interval": 0}, "--meter-interval"),
        ({"meter_interval": "5/15"}, "as in 15/5"),
        ({"meter_interval": "15/4"}, "as in 15/5"),
        ({"demand_charge": "0.3 €/kW/day"}, "a price per kW"),
        ({"demand_charge": "30 ct/kW"}, "--demand-charge"),
        ({"billing_day": 32}, "from 1 to 31"),
        ({"ratchet": "120%"}, "from 0 to 100"),
        ({"past_peak": "300 July"}, "450 2025-07"),
        ({"peak_margin": -1}, "out of range"),
        ({"demand_charge": 9, "ratchet": 80}, "--past-peak KW"),
        ({"demand_charge": 9, "past_peak": 80}, "--ratchet 80%"),
        ({"demand_charge": "9 16:00-21:00", "ratchet": 80, "past_peak": 80}, "on all hours"),
    ],
)
def test_refusals(refusal, flags, words):
    assert words in refusal(**flags)


def test_no_peak_is_asked_for_before_the_charges_hours_have_first_come(read, refusal):
    assert read(demand_charge="5 16:00-21:00", start="2026-06-01 06:00").charges[0].paid_kw == 0
    assert "--peak-so-far" in refusal(demand_charge="5 16:00-21:00", start="2026-06-01 16:30")


@pytest.mark.parametrize(
    "unit",
    ["€/kW/a", "€/kWa", "€/(kW·a)", "EUR/kW p.a.", "€ pro kW und Jahr", "$/kW-yr", "kr/kW/år", "per kW per annum"],
)
def test_a_yearly_charge_as_price_sheets_write_it(read, unit):
    (charge,) = read(demand_charge=f"120,50 {unit}", peak_so_far=0).charges
    assert (charge.price, charge.period, charge.name) == (120.5, "year", "Demand, 2026")


@pytest.mark.parametrize("text", ["9 €/kW/Monat", "$9/kW-mo", "9000 EUR/MW/month", "9 Mon", "9/kW Mon-Fri"])
def test_a_monthly_charge_as_price_sheets_write_it(read, text):
    (charge,) = read(demand_charge=text, end="+36h").charges
    assert (charge.price, charge.period, charge.spans) == (9, "month", ((0, 1440),) if text == "9 Mon" else None)


@pytest.mark.parametrize(("interval", "step", "kw"), [(None, None, 50), (15, 15, 50), ("15/5", 5, 100)])
def test_a_rolling_meter_bills_a_run_across_the_tick(read, interval, step, kw):
    jobs = "job,machine,processing_minutes,processing_kw\nA,M,10,150"
    site = read(jobs, demand_charge=1, meter_interval=interval)
    assert site.charges[0].step_minutes == step
    assert check(site.instance, [Assignment("A", "M", 10, 10, 20)]).cost_parts.demand == kw


@pytest.mark.parametrize(
    ("day", "start", "names", "closes"),
    [
        (17, "2026-03-16", ["17 Feb to 16 Mar 2026", "17 Mar to 16 Apr 2026"], "2026-03-17"),
        (31, "2026-02-27", ["31 Jan to 27 Feb 2026", "28 Feb to 30 Mar 2026"], "2026-02-28"),
        (5, "2026-01-04", ["5 Dec to 4 Jan 2026", "5 Jan to 4 Feb 2026"], "2026-01-05"),
    ],
)
def test_a_billing_day(read, day, start, names, closes):
    site = read(demand_charge=10, billing_day=day, peak_so_far=300, start=start, end="+2d")
    assert [charge.name for charge in site.charges] == [f"Demand, {name}" for name in names]
    assert [(charge.spans, charge.paid_kw) for charge in site.charges] == [(((0, 1440),), 300), (((1440, 2880),), 0)]
    assert str(billing_period_of(site.instance, site.charges[0]).closes.date()) == closes


@pytest.mark.parametrize("ratchet", ["80%", "80 %", 80, 0.8])
def test_a_ratchet_holds_for_the_monthly_charges_on_all_hours(read, ratchet):
    site = read(demand_charge=[10, "9 16:00-21:00", "120/year"], ratchet=ratchet, past_peak=300, peak_so_far=0)
    assert [charge.paid_kw for charge in site.charges] == [240, 0, 0]


def test_a_peak_so_far_lapses_with_its_billing_period(read, refusal):
    flags = {"demand_charge": 10, "peak_so_far": 430, "peak_as_of": "2026-06-03", **MID_MONTH}
    assert read(**flags).charges[0].paid_kw == 430
    assert "--peak-so-far KW" in refusal(billing_day=10, **flags)
    site = read(billing_day=16, **flags)
    assert (site.charges[0].paid_kw, "does not count" in site.said) == (0, True)


def test_an_instance_files_intervals_lie_on_the_clock(read):
    late = INSTANCE | {"start": "2026-06-01T06:07"}
    assert read(late, None).charges[0].spans == ((0, 8), (8, 120))
    assert read(late, None, meter_interval=30).charges[0].intervals_within(120)[-3:] == [
        (53, 83),
        (83, 113),
        (113, 120),
    ]
