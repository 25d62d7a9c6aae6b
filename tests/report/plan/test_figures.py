from dataclasses import replace

import pytest

from cpsched import Assignment, Commitment, DemandCharge, Instance, Job, Machine, Option, Period, Result
from cpsched.planning.savings import price_blind_baseline
from cpsched.report.plan import plan_to_json
from cpsched.report.plan.figures import extent, figures, misses
from tests.report.works import SITE, WORKS, summary_of

PAIR = Instance(
    (Period(60, 0.3), Period(60, 0.3), Period(60, 0.1)),
    (Machine("A"), Machine("B")),
    (Job("One", (Option("A", 60, 50),)), Job("Two", (Option("B", 60, 30),), release=60)),
    currency="EUR",
)
"""The baseline runs the jobs one after the other, for 24."""
BUSY = replace(
    SITE,
    machines=(
        replace(SITE.machines[0], committed=(Commitment(20, 2),)),
        replace(SITE.machines[1], committed=(Commitment(10, 4, is_setup=True), Commitment(50, 30))),
    ),
)
"""As an instance file may have it: M10 is going down, and M2 is at work that has no name."""
TOGETHER = (Assignment("One", "A", 120, 120, 180), Assignment("Two", "B", 120, 120, 180))


def said(summary):
    return {f.label: f"{f.headline} {f.detail}" for f in (*misses(summary), *figures(summary))}


def together(instance, **more):
    return summary_of(instance, TOGETHER, (), price_blind_baseline(instance), **more)


def test_late_and_skipped_jobs_come_first_and_the_cost_is_in_parts():
    lines = said(summary_of())
    assert list(lines.items())[:2] == [
        ("Late", "1 job for 100.00 EUR: Cast by 10 h"),
        ("Left out", "2 jobs for 14.00 EUR: 2 of Spare"),
    ]
    assert lines["Cost"].startswith("147.40 EUR for 274.0 kWh")
    assert lines["Cost"].endswith("33.40 for energy, 100.00 for lateness, 14.00 for jobs left out")
    assert extent(summary_of()).sentence.endswith("1 changeover in 45 min")


def test_a_raised_peak_is_a_warning_with_the_price_that_eats_the_saving():
    # 16.00 saved, for 30 kW more.
    sentence = "80.0 kW is above the baseline's 50.0 kW: at a demand charge of 0.533 EUR per kW the saving is gone"
    assert said(together(PAIR))["Peak"].startswith(sentence)
    document = plan_to_json(together(PAIR))
    assert document["savings"]["break_even_price"] == pytest.approx(16 / 30)
    assert (document["savings"]["peak_before_kw"], document["savings"]["peak_after_kw"]) == (50, 80)
    assert "--demand-charge" in document["warnings"][0]


def test_a_peak_that_does_not_rise_takes_no_line_of_its_own():
    apart = (TOGETHER[0], Assignment("Two", "B", 60, 60, 120))
    lines = said(summary_of(PAIR, apart, (), price_blind_baseline(PAIR)))
    assert list(lines) == ["Cost", "Saves", "Baseline"] and "peak of 50.0 kW (baseline 50.0)" in lines["Cost"]


def test_savings_are_a_share_of_the_whole_bill():
    periods = tuple(replace(period, base_kw=100) for period in PAIR.periods)
    summary = together(replace(PAIR, periods=periods, demand_charges=(DemandCharge(0.2),)))
    lines = said(summary)
    # The site alone pays 70 for energy. The baseline's bill is 94 + 150 × 0.2, and the plan's 78 + 180 × 0.2.
    assert lines["Bill"] == "114.00 EUR for the whole site: 78.00 for energy, 36.00 for demand charges"
    assert lines["Saves"].startswith("10.00 EUR (8.1%) of the whole bill")
    assert lines["Saves"].endswith("16.00 by timing, 0.00 by choice of machine, -6.00 on demand charges")
    assert "124.00 EUR" in lines["Baseline"]
    assert lines["Peak"] == "180 kW over 15 min from minute 120 (baseline 150 kW); 0.200 EUR per kW"
    document = plan_to_json(summary)
    assert (document["bill"]["total"], document["savings"]["baseline_bill"]["total"]) == (114, 124)
    assert document["warnings"] == []


def test_the_bill_says_what_it_leaves_out_and_what_does_not_recur():
    periods = tuple(replace(period, base_kw=100) for period in PAIR.periods)
    lines = said(together(replace(PAIR, periods=periods, demand_charges=(DemandCharge(0.2, paid_kw=400),))))
    assert lines["Bill"].endswith("0.00 for demand charges, besides the 400 kW already paid for")
    assert "of energy, but the demand charges of a whole billing period" in lines["Saves"]


def test_more_energy_is_taken_off_the_saving():
    options = Option("Lean", 60, processing_kw=10), Option("Thirsty", 60, processing_kw=20)
    machines = Machine("Lean", idle_kw=1), Machine("Thirsty")
    instance = Instance((Period(60, 1.0), Period(60, 0.0)), machines, (Job("A", options),))
    summary = summary_of(instance, [Assignment("A", "Thirsty", 60, 60, 120)], (), price_blind_baseline(instance))
    # The baseline pays 10 for 11 kWh, and the plan 1 for 22 kWh.
    assert said(summary)["Saves"].endswith("19.00 by timing, less 10.00 for more energy")


@pytest.mark.parametrize(("status", "bound"), [("optimal", 8), ("feasible", 7)])
def test_a_bound_on_estimated_prices_says_so(status, bound):
    result = Result("cp", status, 8, bound, 0, TOGETHER)
    lines = said(together(PAIR, result=result, estimated_from=150))
    assert "estimated prices" in lines["Quality"]
    assert lines["Estimate"].startswith("30 min of prices, from minute 150 on") and "2 jobs" in lines["Estimate"]
    cut_before_it = said(together(PAIR, result=result, estimated_from=180))
    assert "Estimate" not in cut_before_it and "estimated" not in cut_before_it["Quality"]


def test_the_json_lists_what_each_rule_brought():
    document = plan_to_json(summary_of())
    assert document["late"] == [{"job": "Cast", "machine": "M2", "due": 1440, "minutes": 600}]
    assert document["pauses"] == [{"job": "Cast", "machine": "M2", "start": 1020, "end": 1920}]
    assert document["changeovers"] == [
        {"job": "Cast", "machine": "M2", "from": "black", "to": "white", "start": 855, "end": 900}
    ]
    assert document["orders"] == [
        {"order": "Cast", "jobs": ["Melt", "Cast"], "start": 540, "end": 2040, "due": 1440, "late_minutes": 600},
        {"order": "Spare", "jobs": [], "start": None, "end": None, "due": None, "late_minutes": 0},
    ]
    assert not {"late", "pauses", "changeovers", "orders", "bill"} & plan_to_json(together(PAIR)).keys()


@pytest.mark.parametrize("instance", [WORKS, SITE, BUSY])
def test_the_entries_add_up_to_the_energy_cost_with_solar_too(instance):
    summary = summary_of(instance)
    entries = [entry for entries in summary.agenda.values() for entry in entries]
    assert sum(entry.cost for entry in entries) == pytest.approx(summary.verdict.cost_parts.energy)
    assert sum(entry.kwh for entry in entries) == pytest.approx(summary.verdict.kwh)


def test_solar_power_costs_a_job_what_it_would_have_earned():
    melt = summary_of(SITE).work[0]
    assert melt.cost == pytest.approx(60 * 0.04 + 60 * 0.1)
