from dataclasses import replace
from datetime import datetime

import pytest

from cpsched import Assignment, Commitment, DemandCharge, Instance, Job, Machine, Option, Period, Result
from cpsched.model import Solution, check
from cpsched.model.resources import CalendarEntry, Need, Resource
from cpsched.planning.problem import Later
from cpsched.planning.savings import Baseline, price_blind_baseline
from cpsched.report.plan import plan_to_json
from cpsched.report.plan.figures import extent, figures, misses
from cpsched.report.plan.tables import resource_table, saving_table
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
    return {f.label: f.sentence for f in (*misses(summary), *figures(summary))}


def together(instance, **more):
    return summary_of(instance, TOGETHER, (), price_blind_baseline(instance), **more)


def test_what_is_late_or_left_out_comes_first_and_is_no_money():
    lines = said(summary_of(later=(Later("Rush", 1, 900, None, True), Later("Stock", 2, None, None, False))))
    assert list(lines.items())[:3] == [
        ("Overflow", "1 job with no room before the due date: Rush"),
        ("Late", "1 order by 10 h (baseline none): Cast"),
        ("Left out", "2 jobs in neither the bill nor the saving: 2 of Spare"),
    ]
    assert lines["Later"] == "2 jobs left for a later plan: 2 of Stock"
    assert lines["Energy"].startswith("33.40 EUR for 274.0 kWh")
    assert "147.40 EUR: 33.40 for energy, 100.00 for lateness, 14.00 for jobs left out" in lines["Cost"]
    assert extent(summary_of()).sentence.endswith("1 changeover in 45 min")


def test_lateness_that_the_plan_avoids_is_no_saving():
    late = replace(PAIR, jobs=tuple(replace(job, due=60, late_price=5000) for job in PAIR.jobs))
    theirs = Solution(TOGETHER)
    early = (Assignment("One", "A", 0, 0, 60), Assignment("Two", "B", 120, 120, 180))
    lines = said(summary_of(late, early, (), Baseline("given", theirs, check(late, *theirs), name="erp.csv")))
    assert lines["Saves"] == "Nothing on 3 h of energy, which costs 10.00 EUR more than the baseline's"
    assert lines["Late"] == "1 order by 2 h (baseline 2 orders by 4 h): Two" and "erp.csv" in lines["Baseline"]


def test_a_raised_peak_is_a_warning_with_the_price_that_eats_the_saving():
    # 16.00 saved, for 30 kW more.
    sentence = "80.0 kW is above the baseline's 50.0 kW: at a demand charge of 0.533 EUR per kW the saving is gone"
    assert said(together(PAIR))["Peak"].startswith(sentence)
    document = plan_to_json(together(PAIR))
    assert document["savings"]["break_even_price"] == pytest.approx(16 / 30)
    assert (document["savings"]["peak_before_kw"], document["savings"]["peak_after_kw"]) == (50, 80)
    assert "--demand-charge" in document["warnings"][0]


SHARED_METER = replace(PAIR, periods=tuple(replace(period, base_kw=100) for period in PAIR.periods))


def test_energy_and_the_peak_stand_apart_and_the_table_shows_how_each_comes_about():
    summary = together(replace(SHARED_METER, demand_charges=(DemandCharge(0.2),), start=datetime(2026, 3, 2, 4)))
    lines = said(summary)
    assert lines["Saves"] == "16.00 EUR (66.7%) by timing, on 3 h of energy"
    assert lines["Peak"] == "180 kW against the baseline's 150: costs 6.00 EUR more, once for March 2026"
    assert lines["At night"].startswith("0 min") and lines["At night"].endswith("the baseline's 2 h")
    assert lines["Bill"].startswith("The whole site pays 78.00 EUR for 3 h of energy, and 36.00 EUR in demand")
    assert [row.cells[1:] for row in saving_table(summary).rows] == [
        ["80.0", "80.0", "0.0"],
        ["0.300000", "0.100000", "0.200000"],
        ["24.00", "8.00", "16.00"],
        ["150.00", "180.00", "-30.00"],
        ["30.00", "36.00", "-6.00"],
    ]
    document = plan_to_json(summary)
    assert (document["bill"]["total"], document["savings"]["baseline_bill"]["total"]) == (114, 124)
    assert [document["savings"][key] for key in ("total", "energy", "demand")] == [10, 16, -6]
    assert document["warnings"] == []


def test_a_peak_that_is_paid_for_saves_nothing_and_a_margin_is_stated():
    charge = DemandCharge(0.2, paid_kw=400, margin_kw=18)
    result = Result("auto", "feasible", 8, 6, 0, TOGETHER)
    lines = said(together(replace(SHARED_METER, demand_charges=(charge,)), result=result))
    assert "400 already paid for: saves nothing" in lines["Peak"] and "besides the 400 kW" in lines["Bill"]
    assert lines["Margin"].startswith("18.0 kW") and "keeps the margin" in lines["Bound"]
    assert lines["Quality"].startswith("Within 2.00 EUR") and "mostly the bound's, not the" in lines["Quality"]
    cut_short = said(together(replace(SHARED_METER, demand_charges=(charge,)), result=replace(result, lower_bound=0)))
    assert "more time may still find" in cut_short["Quality"]


def test_an_unknown_meter_gets_the_smaller_saving_and_names_the_other():
    job = Job("J", (Option("A", 20, 300),))
    summary = summary_of(
        replace(PAIR, jobs=(job,), demand_charges=(DemandCharge(15),)), [Assignment("J", "A", 5, 5, 25)], ()
    )
    lines = said(summary)
    assert lines["Peak"].startswith("300 kW on a rolling meter, against the baseline's 300: saves nothing")
    assert "On a fixed meter the peak is 200 kW and saves 1,500.00 EUR" in lines["Meter"]


def test_wages_stand_apart_from_the_bill():
    crew = Resource("Crew", 2, 30, (CalendarEntry((120, 180), price=45),))
    jobs = tuple(replace(job, options=(replace(job.options[0], needs=(Need("Crew"),)),)) for job in PAIR.jobs)
    summary = together(replace(PAIR, jobs=jobs, resources=(crew,)))
    lines = said(summary)
    assert lines["Energy"] == "8.00 EUR for 80.0 kWh; the baseline pays 24.00 EUR"
    assert lines["Operating"] == (
        "90.00 EUR for wages, setups and runs; the baseline pays 60.00 EUR. "
        "Together with energy, the plan costs 14.00 EUR more"
    )
    assert resource_table(summary).rows[0].cells == ["Crew", "2", "2", "2.0", "1.0", "90.00"]


def test_more_energy_is_taken_off_the_saving():
    options = Option("Lean", 60, processing_kw=10), Option("Thirsty", 60, processing_kw=20)
    machines = Machine("Lean", idle_kw=1), Machine("Thirsty")
    instance = Instance((Period(60, 1.0), Period(60, 0.0)), machines, (Job("A", options),))
    summary = summary_of(instance, [Assignment("A", "Thirsty", 60, 60, 120)], (), price_blind_baseline(instance))
    # The baseline pays 10 for 11 kWh, and the plan 1 for 22 kWh.
    assert said(summary)["Saves"] == "9.00 (90.0%) on 2 h of energy: 19.00 by timing, less 10.00 for more kWh"


@pytest.mark.parametrize(("status", "bound"), [("optimal", 8), ("feasible", 7)])
def test_a_bound_on_estimated_prices_says_so(status, bound):
    result = Result("cp", status, 8, bound, 0, TOGETHER)
    lines = said(together(PAIR, result=result, estimated_from=150))
    assert "estimated prices" in lines.get("Bound", lines["Quality"])
    assert lines["Estimate"].startswith("30 min of prices, from minute 150 on") and "2 jobs" in lines["Estimate"]
    cut_before_it = said(together(PAIR, result=result, estimated_from=180))
    assert "Estimate" not in cut_before_it and "estimated" not in str(cut_before_it)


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
