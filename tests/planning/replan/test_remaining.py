"""Replanning against the whole plan that it continues, on tiny plants with every rule."""

import json
from dataclasses import replace

import pytest

from cpsched.formats.plans.document import Plan
from cpsched.formats.plans.file import PlanFile
from cpsched.formats.plans.memory import memory_from_json, memory_to_json
from cpsched.formats.remarks import Remarks
from cpsched.model import Assignment, Commitment, Instance, Job, Link, Machine, Option, Period, Solution, check
from cpsched.model.phases import machine_load, place_jobs
from cpsched.model.validation import validate
from cpsched.planning.read import Problem
from cpsched.planning.replan import News, carry_over, memory_of, shifted_plan
from cpsched.report.plan import PlanSummary, plan_csv
from tests.brute_force import best_plan, tiny_plant
from tests.report.works import RESTS, SCHEDULE, WORKS

MIXES = [("shifts", "families"), ("states", "routes"), ("site", "shifts"), ("shifts", "states", "families", "routes")]


def by_minute(instance, solution):
    load = machine_load(instance, place_jobs(instance, solution.schedule), solution.rests)
    return [load.at(minute) for minute in range(instance.horizon)]


def replanned(whole, solution, minute, statuses=None):
    memory = memory_of(Problem(whole), solution).shifted(-minute)
    plan = shifted_plan(Plan(*solution), -minute)
    return carry_over(whole.starting_at(minute), plan, memory, News(statuses or {}), 0, Remarks())


def each_minute(whole, solution):
    """A replan of the last replan, whose memory has been through a file."""
    instance, replan = whole, None
    for minute in range(1, whole.horizon):
        plan = replan.plan_of(solution) if replan else Plan(*solution)
        noted = memory_to_json(memory_of(Problem(instance, replan=replan), solution))
        memory = memory_from_json(json.loads(json.dumps(noted)))
        remarks = Remarks()
        plan, memory = shifted_plan(plan, -1), memory.shifted(-1)
        replan = carry_over(whole.starting_at(minute), plan, memory, News(), 5.0, remarks)
        instance, solution = replan.instance, replan.before
        assert not remarks.warnings
        yield minute, replan


def plants(features, seeds):
    pairs = ((whole, best_plan(whole)) for whole in (tiny_plant(seed, *features) for seed in seeds))
    found = [(whole, Solution(best.schedule, best.rests)) for whole, best in pairs if best]
    assert found
    return found


@pytest.mark.parametrize("features", MIXES, ids="+".join)
def test_the_rest_of_a_plan_stays_valid_and_draws_the_same(features):
    for whole, best in plants(features, range(5)):
        load = by_minute(whole, best)
        late = check(whole, *best).cost_parts.late
        for minute, replan in each_minute(whole, best):
            validate(replan.instance)
            summary = PlanSummary(Problem(replan.instance, replan=replan), replan.before)
            verdict = summary.verdict
            assert verdict.valid and verdict.cost_parts.moved == 0, (whole, minute)
            assert len(replan.done) + len(replan.running) + len(replan.before.schedule) == len(best.schedule)
            assert by_minute(replan.instance, replan.before) == load[minute:], (whole, minute)
            assert replan.done or verdict.cost_parts.late == pytest.approx(late)
            assert listed_kwh(summary) == pytest.approx(verdict.kwh), (whole, minute)


@pytest.mark.parametrize(
    ("minute", "commitment", "starts_in"), [(500, Commitment(40, 30), None), (670, Commitment(20, 2), "off")]
)
def test_a_machine_finishes_coming_up_or_going_down_also_in_the_next_replan(tmp_path, minute, commitment, starts_in):
    replan = replanned(WORKS, Solution(SCHEDULE, RESTS), minute)
    oven = replan.instance.machines_by_name["M10"]
    assert (oven.committed, oven.starts_in) == ((commitment,), starts_in)
    summary = PlanSummary(Problem(replan.instance, replan=replan), replan.before)
    assert summary.verdict.valid and listed_kwh(summary) == pytest.approx(summary.verdict.kwh)

    (tmp_path / "plan.csv").write_bytes(plan_csv(summary))
    plan = PlanFile(tmp_path / "plan.csv").plan(replan.instance)
    assert replan.solution_in(plan) == replan.before
    memory = memory_from_json(summary.memory).shifted(-5)
    later = carry_over(WORKS.starting_at(minute + 5), shifted_plan(plan, -5), memory, News(), 0, Remarks())
    assert later.instance.machines_by_name["M10"].free_from == commitment.minutes - 5


def listed_kwh(summary):
    """What a plan's rows draw, and the machines between them."""
    kwh = 0
    for machine in summary.instance.machines:
        entries = summary.agenda[machine.name]
        listed_minutes = sum(phase.end - phase.start for entry in entries for phase in entry.phases)
        kwh += sum(entry.kwh for entry in entries) + machine.idle_kw * (summary.instance.horizon - listed_minutes) / 60
    return kwh


@pytest.mark.parametrize("features", [MIXES[0], MIXES[1], MIXES[3]], ids="+".join)
def test_a_replan_allows_nothing_that_the_whole_problem_forbids(features):
    """The rest of an optimal plan is optimal, so a cheaper replan would have broken a rule that reaches across."""
    for whole, best in plants(features, range(27, 30)):
        for minute, replan in each_minute(whole, best):
            jobs = tuple(replace(job, planned=(), move_price=0.0) for job in replan.instance.jobs)
            free = replace(replan.instance, jobs=jobs)
            assert best_plan(free).cost == pytest.approx(check(free, *replan.before).cost), (whole, minute)


def test_the_peak_so_far_is_that_of_the_meter_intervals_that_are_over():
    seen = 0
    for whole, best in plants(("site",), range(15)):
        load = by_minute(whole, best)
        other = [period.base_kw - period.solar_kw for period in whole.periods for _ in range(period.minutes)]
        imports = [max(float(kw) + more, 0) for kw, more in zip(load, other, strict=True)]
        for minute in range(1, whole.horizon):
            replan = replanned(whole, best, minute)
            for charge, carried in zip(whole.demand_charges, replan.instance.demand_charges, strict=True):
                step, spans = charge.interval_minutes, charge.spans_within(whole.horizon)
                intervals = [(a, min(a + step, last)) for first, last in spans for a in range(first, last, step)]
                means = [sum(imports[a:b]) / (b - a) for a, b in intervals if b <= minute]
                assert carried.paid_kw == pytest.approx(max([charge.paid_kw, *means]))
                seen += carried.paid_kw > charge.paid_kw
    assert seen


ROUTE = Instance(
    (Period(600, 0.1),),
    (Machine("Saw"), Machine("Mill")),
    (
        Job("Cut", (Option("Saw", 60, 10),), skip_price=1),
        Job("Mill", (Option("Mill", 30, 20, 20, 5),), after=(Link("Cut", 10),)),
    ),
    "disjointed",
)
SET_UP_AHEAD = Solution((Assignment("Cut", "Saw", 40, 40, 100), Assignment("Mill", "Mill", 0, 110, 140)))


def test_a_job_that_is_set_up_ahead_binds_the_one_that_it_waits_for():
    (cut,) = replanned(ROUTE, SET_UP_AHEAD, 30).instance.jobs
    assert (cut.name, cut.deadline, cut.skip_price) == ("Cut", 70, None)


def test_a_job_that_is_set_up_ahead_waits_for_one_that_overruns():
    replan = replanned(ROUTE, SET_UP_AHEAD, 105, {"Cut": "running"})
    assert replan.running == (Assignment("Cut", "Saw", -65, -65, 60), Assignment("Mill", "Mill", -105, 70, 100))


def test_a_job_on_hold_keeps_its_done_copies():
    held = replace(ROUTE, jobs=())
    plan = Plan((), done=(Assignment("Cut", "Saw", -90, -90, -30),))
    replan = carry_over(held, plan, memory_from_json(None), News({"Cut": "hold"}), None, Remarks())
    assert replan.done == plan.done
