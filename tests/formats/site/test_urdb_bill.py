"""Invented tariffs. What a plan costs is held against the month's two bills, each added up hour by hour."""

import random
import re
from collections import defaultdict
from datetime import datetime, timedelta

import pytest

import cpsched

JUNE = {"start": "2026-06-01", "end": "2026-07-01", "timezone": "UTC"}
AFTERNOONS = [[int(12 <= hour < 18) for hour in range(24)]] * 12
NEVER = [[0] * 24] * 12


def tariff(**fields):
    energy = {"energyweekdayschedule": NEVER, "energyweekendschedule": NEVER}
    return {"label": "x", "energyratestructure": [[{"rate": 0.1}]], **energy} | fields


def tiers(*pairs, **more):
    return [{"rate": rate, **more} | ({"max": most} if most else {}) for most, rate in pairs]


def tiered_cost(steps, amount, peak_kw=0):
    cost, floor = 0, 0
    for tier in steps:
        end = min(tier.get("max", 1e9) * (peak_kw if tier.get("unit") == "kWh/kW" else 1), amount)
        cost, floor = cost + max(end - floor, 0) * (tier["rate"] + tier.get("adj", 0)), max(end, floor)
    return cost


def bill(rate, load):
    months = defaultdict(dict)
    for at, kw in load.items():
        months[at.month - 1][at] = kw
    total = 0
    for month, hours in months.items():
        kwh, peak, peaks = sum(hours.values()), max(hours.values()), defaultdict(float)
        total += tiered_cost(rate["energyratestructure"][0], kwh, peak) + kwh * rate["fueladjustmentsmonthly"][month]
        total += tiered_cost(rate["flatdemandstructure"][rate["flatdemandmonths"][month]], peak)
        for at, kw in hours.items():
            period = rate["demandweekendschedule" if at.weekday() > 4 else "demandweekdayschedule"][month][at.hour]
            peaks[period] = max(peaks[period], kw)
        total += sum(tiered_cost(rate["demandratestructure"][period], kw) for period, kw in peaks.items())
    return total


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "energy",
    [tiers((9_000, 0.2), (900_000, 0.1), (None, 0.05), adj=-0.01), tiers((200, 0.09), (None, 0.06), unit="kWh/kW")],
    ids=["kWh", "kWh per kW"],
)
def test_a_plan_costs_the_difference_of_two_bills(read, seed, energy):
    rng = random.Random(seed)
    rate = tariff(
        energyratestructure=[energy],
        fueladjustmentsmonthly=[month / 1000 for month in range(12)],
        flatdemandstructure=[tiers((50, 9), (None, 7), adj=0.5), tiers((100, 0), (330, 11), (None, 16))],
        flatdemandmonths=[0] * 6 + [1] * 6,
        demandratestructure=[tiers((None, 0.7)), tiers((350, 4), (None, 6), adj=1)],
        demandweekdayschedule=AFTERNOONS,
        demandweekendschedule=NEVER,
    )
    hours = [datetime(2026, 6, 1) + timedelta(hours=hour) for hour in range(61 * 24)]
    load = {at: rng.randint(200, 300) for at in hours}
    rows = "time,kW\n" + "\n".join(f"{at},{kw}" for at, kw in load.items())
    jobs = "job,machine,processing_minutes,processing_kw,quantity\nA,M,60,100,40"
    site = read(jobs, rate, site_load=rows, **JUNE | {"end": "2026-08-01"})
    starts = sorted(rng.sample(range(len(hours)), 40))
    plan = [cpsched.Assignment("A", "M", 60 * hour, 60 * hour, 60 * hour + 60) for hour in starts]
    with_plan = load | {hours[hour]: load[hours[hour]] + 100 for hour in starts}
    assert cpsched.check(site.instance, plan).cost == pytest.approx(bill(rate, with_plan) - bill(rate, load))


NESTED = [
    {"max": 200, "unit": "kWh/kW", "rate": 0},
    *tiers((3_000, 0.5), (None, 0.4), unit="kWh"),
    *tiers((400, 0.3), (None, 0.2), unit="kWh/kW"),
]


@pytest.mark.parametrize(
    ("energy", "flags", "price"),
    [
        (tiers((5_000, 0.3), (None, 0.2)), {"site_load": 0}, 0.3),
        (tiers((5_000, 0.3), (None, 0.2)), {"site_load": 10}, 0.2),
        (tiers((5_000, 0.3), (None, 0.2)), {"site_load": 10, "solar": 9}, 0.3),
        (tiers((5_000, 0.3), (None, 0.2)), {"site_load": 10, "surcharge": [0.1, "50%"]}, 0.45),
        (tiers((500, 0.3), (None, 0.2), unit="kWh daily"), {"site_load": 10}, 0.3),
        (NESTED, {"site_load": 0}, 0.5),
        (NESTED, {"site_load": 10}, 0.4),
        (NESTED, {"site_load": 80}, 0.3),
        (NESTED, {"site_load": 900}, 0.2),
    ],
)
def test_two_days_stand_for_their_month_in_choosing_the_energy_tier(read, energy, flags, price):
    site = read(prices=tariff(energyratestructure=[energy]), **flags)
    assert set(site.minutes("price")) == {price}
    assert "energy tier" in site.said


@pytest.mark.parametrize("heading", [{"rate": 0}, {}, {"adj": 0.03}, {"rate": 0, "adj": 0.03}])
@pytest.mark.parametrize(("load", "price"), [(0, 0.5), (10, 0.4), (80, 0.3)])
def test_a_tier_that_heads_others_has_no_price(read, heading, load, price):
    energy = [{"max": 200, "unit": "kWh/kW"} | heading, *NESTED[1:]]
    site = read(prices=tariff(energyratestructure=[energy]), site_load=load)
    assert set(site.minutes("price")) == {price}
    assert site.charges == read(prices=tariff(energyratestructure=[NESTED]), site_load=load).charges


def test_a_tariff_may_have_its_whole_price_in_the_adjustment(read):
    energy = [{"max": 200, "unit": "kWh/kW", "adj": 0.3}, {"unit": "kWh", "adj": 0.1}]
    assert set(read(prices=tariff(energyratestructure=[energy]), site_load=0).minutes("price")) == {0.3}
    headed = [energy[0], {"max": 9_000, "adj": 0.2}, energy[1]]
    assert set(read(prices=tariff(energyratestructure=[headed]), site_load=0).minutes("price")) == {0.2}


def test_the_sites_load_is_asked_for_if_it_could_change_the_energy_tier(read, refusal):
    assert "--site-load 0" in refusal(prices=tariff(energyratestructure=[tiers((5_000, 0.3), (None, 0.2))]))
    assert set(read(prices=tariff(energyratestructure=[tiers((500, 0.3), (None, 0.2))])).minutes("price")) == {0.2}


def test_jobs_that_take_the_site_into_the_next_energy_tier_pay_both_prices(read):
    site = read(prices=tariff(energyratestructure=[tiers((7_225, 0.3), (None, 0.2))]), site_load=10, **JUNE)
    cost = cpsched.check(site.instance, [cpsched.Assignment("A", "M", 0, 0, 60)]).cost
    assert cost == pytest.approx(25 * 0.3 + 75 * 0.2)


FLAT = {"flatdemandstructure": [tiers((None, 12))]}


@pytest.mark.parametrize(
    ("fields", "flags", "name"),
    [
        ({"coincidentratestructure": [tiers((None, 4))]}, {}, "coincident"),
        ({"flatdemandstructure": [tiers((None, -2))]}, {}, "negative demand rates"),
        (FLAT | {"flatdemandmonths": [7] * 12}, {}, "flat demand"),
        (FLAT | {"flatdemandunit": "kVA"}, {}, "power factor"),
        (FLAT | {"flatdemandunit": "kW daily"}, {}, "daily peaks"),
        ({"flatdemandstructure": [tiers((120, 8), (None, 3))]}, {"site_load": 50}, "demand tiers"),
        ({"dgrules": "Net Billing Hourly"}, {"solar": 50}, "hourly netting"),
    ],
)
def test_a_part_that_cannot_be_billed_is_asked_about(read, refusal, fields, flags, name):
    assert f'--ignore "{name}"' in refusal(prices=tariff(**fields), **flags)
    assert "as --ignore allows" in read(prices=tariff(**fields), ignore=name, **flags).said
    assert "--ignore" not in read(prices=tariff(**fields), energy_only=True).said


@pytest.mark.parametrize(
    ("flags", "paid_kw"),
    [
        ({"past_peak": 300}, 240),
        ({"past_peak": 300, "ratchet": "50%"}, 150),
        ({"peak_so_far": "240 always"}, 240),
        ({"ignore": "ratchet"}, 0),
        ({"ratchet": 0}, 0),
    ],
)
def test_a_ratchet_needs_the_past_peak(read, refusal, flags, paid_kw):
    rate = tariff(lookbackpercent=0.8, **FLAT)
    assert "--past-peak KW" in refusal(prices=rate)
    assert read(prices=rate, **flags).charges[0].paid_kw == paid_kw


def billing_demand(peaks, month, shares, lookback):
    """The rule of NREL's System Advisor Model, for a month that counts in full. Months count from a January."""
    return max(peaks[month], *(shares[m % 12] * peaks[m] for m in range(month - lookback, month + 1)))


@pytest.mark.parametrize("seed", range(12))
def test_a_ratchet_is_billed_by_the_rule_of_the_system_advisor_model(read, seed):
    rng = random.Random(seed)
    lookback = rng.randint(1, 12)
    ticks = [rng.random() < 0.5 for _ in range(11)] + [True]
    fields, shares = [
        ({"lookbackpercent": 0.9}, [0.9] * 12),
        ({"lookbackPercent": 90, "lookbackMonths": ticks}, [0.9 * tick for tick in ticks]),
        ({"demandratchetpercentage": [0.6] * 5 + [0.95] * 7}, [0.6] * 5 + [0.95] * 7),
    ][seed % 3]
    steps = tiers((320, 9), (None, 14))
    rate = tariff(flatdemandstructure=[steps], lookbackrange=lookback, **fields)
    may = 16
    peaks = [rng.randint(100, 420) for _ in range(may + 1)]
    past = [f"{kw} {2025 + month // 12}-{month % 12 + 1}" for month, kw in enumerate(peaks[:may])]
    load = rng.randint(150, peaks[may] + 150)
    site = read(prices=rate, past_peak=past, peak_so_far=peaks[may], site_load=load, start="2026-05-31", end="+2d")

    def charged(june_kw):
        both = [*peaks[:may], max(peaks[may], load), june_kw]
        return sum(tiered_cost(steps, billing_demand(both, month, shares, lookback)) for month in (may, may + 1))

    verdict = cpsched.check(site.instance, [cpsched.Assignment("A", "M", 1500, 1500, 1560)])
    assert verdict.cost_parts.demand == pytest.approx(charged(load + 100) - charged(load))


def test_a_billing_period_has_the_season_of_most_of_its_days(read):
    rate = tariff(flatdemandstructure=[tiers((None, 5)), tiers((None, 9))], flatdemandmonths=[0] * 5 + [1] * 7)
    site = read(prices=rate, billing_day=25, start="2026-05-25", end="2026-06-03")
    assert [(charge.price, charge.name) for charge in site.charges] == [(9, "Flat demand, 25 May to 24 Jun 2026")]


def test_under_buy_all_sell_all_the_jobs_buy_everything(read):
    site = read(prices=tariff(dgrules="Buy All Sell All", **FLAT), solar=500, site_load=20)
    assert cpsched.check(site.instance, [cpsched.Assignment("A", "M", 0, 0, 60)]).cost == pytest.approx(10 + 1200)
    assert "24,000 kWh of solar output" in site.said


def test_a_demand_window_that_is_no_meters_is_asked_about(read, refusal):
    assert "--meter-interval 15" in refusal(prices=tariff(demandwindow=0.15, **FLAT))
    assert read(prices=tariff(demandwindow=0.15, **FLAT), meter_interval=30).charges[0].interval_minutes == 30


def test_the_question_for_a_peak_names_the_tariffs_hours(read, refusal):
    by_hour = {"demandweekdayschedule": AFTERNOONS, "demandweekendschedule": NEVER}
    rate = tariff(demandratestructure=[tiers((None, 1)), tiers((None, 6))], **by_hour, **FLAT)
    flags = {"prices": rate, "start": "2026-06-16", "end": "+1d"}
    off_peak, on_peak = re.findall(r'"KW (.+?)"', refusal(peak_so_far=400, **flags))
    assert on_peak == "Mon-Fri 12:00-18:00"
    site = read(peak_so_far=[400, f"300 {off_peak}", f"200 {on_peak}"], **flags)
    assert [(charge.price, charge.paid_kw) for charge in site.charges] == [(12, 400), (1, 300), (6, 200)]


def test_the_tariffs_charges_and_the_flags(read):
    rate = tariff(flatdemandstructure=[tiers((None, 12))], demandwindow=30)
    site = read(prices=rate, peak_so_far=70)
    assert (site.charges, site.said) == ((cpsched.DemandCharge(12, 30, None, 70, "Flat demand, June 2026"),), "")
    assert read(prices=rate, meter_interval=5).charges[0].interval_minutes == 5
    assert [charge.price for charge in read(prices=rate, demand_charge=3).charges] == [12, 3]
    assert [charge.price for charge in read(prices=rate, demand_charge=3, energy_only=True).charges] == [3]


def test_a_delivery_tariff_on_top_of_market_prices(read):
    site = read(surcharge=tariff(flatdemandstructure=[tiers((None, 12))], servicetype="Delivery"))
    assert (set(site.minutes("price")), [charge.price for charge in site.charges]) == ({0.2, 0.3}, [12])


@pytest.mark.parametrize(
    ("fields", "flags", "price"),
    [
        ({"flatdemandunit": "kVA"}, {"ignore": "power factor"}, 3),
        ({"flatdemandunit": "kW daily"}, {"ignore": "daily peaks"}, 90),
        ({"flatdemandunit": "hp"}, {}, 3 / 0.7457),
        ({"flatdemandstructure": [tiers((50, 8), (None, 3))]}, {"site_load": 60}, 3),
        ({"flatdemandstructure": [tiers((50, 8), (None, 3))]}, {"peak_so_far": 60}, 3),
        ({"flatdemandstructure": [tiers((500, 8), (None, 3))]}, {}, 8),
    ],
)
def test_demand_that_is_not_plainly_per_kw(read, fields, flags, price):
    site = read(prices=tariff(flatdemandstructure=[tiers((None, 3))]) | fields, **flags)
    assert [(charge.price, charge.interval_minutes) for charge in site.charges] == [(pytest.approx(price), 15)]


@pytest.mark.parametrize(
    ("rule", "flags", "price"),
    [
        ("Net Metering", {}, 0.1),
        ("Net Billing Instantaneous", {}, 0.04),
        ("Net Metering", {"export_price": 0.02}, 0.02),
    ],
)
def test_what_export_earns(read, rule, flags, price):
    rate = tariff(energyratestructure=[[{"rate": 0.1, "sell": 0.04}]], dgrules=rule)
    assert set(read(prices=rate, solar=50, **flags).minutes("export_price")) == {price}
    assert read(prices=rate).instance.rules == ()
