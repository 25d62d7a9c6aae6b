"""A plan as JSON. Keys about a rule appear where the problem has that rule."""

from dataclasses import asdict
from typing import Any

from cpsched.formats.instance_file import FORMAT_VERSION, start_to_json
from cpsched.formats.plans.document import rests_to_json, result_to_json, schedule_to_json
from cpsched.model import Bill, Result
from cpsched.planning.read import Problem
from cpsched.planning.replan import CHANGE_KINDS, JobChange
from cpsched.report.plan.figures import figures, misses
from cpsched.report.plan.summary import PlanSummary


def plan_to_json(summary: PlanSummary) -> dict[str, Any]:
    """What `solve` writes or, for a summary without a result, what `check` does."""
    verdict = summary.verdict
    alerts = [figure for figure in (*misses(summary), *figures(summary)) if figure.is_warning]
    document = result_to_json(summary.result, summary.instance) if summary.result else _verdict_to_json(summary)
    document |= solution_to_json(summary)
    document |= {
        "kwh": verdict.kwh,
        "peak_kw": verdict.peak_kw,
        "savings": _savings_to_json(summary),
        "estimated_from": summary.estimated_from,
        "warnings": [*(f"{figure.label}: {figure.sentence}" for figure in alerts), *summary.problem.warnings],
    }
    if summary.problem.replan:
        document["done"] = schedule_to_json(summary.plan.done)
        document["running"] = schedule_to_json(summary.plan.running)
    # A plan that is checked may not hold all of the one before it.
    if summary.problem.replan and summary.has_previous and summary.result:
        document["move_price"] = summary.problem.replan.memory.move_price
        document["changes"] = _changes_to_json(summary.changes)
    if summary.instance.has_site:
        document["bill"] = _bill_to_json(verdict.bill)
        document["bill_without_plan"] = _bill_to_json(verdict.bill_without_plan)
    document |= _lists_by_rule(summary)
    if pinned := [job for job, pin in summary.problem.pins.items() if pin == "pinned"]:
        document["pinned"] = pinned
    if summary.problem.remarks:
        document["remarks"] = dict(summary.problem.remarks)
    if verdict.valid and summary.memory:
        document["memory"] = summary.memory
    return document


def no_plan_to_json(problem: Problem, result: Result) -> dict[str, Any]:
    """For a solve that ends without a plan."""
    return result_to_json(result, problem.instance) | {
        "kwh": None,
        "peak_kw": None,
        "savings": None,
        "estimated_from": problem.first_estimated_minute,
        "warnings": list(problem.warnings),
    }


def solution_to_json(summary: PlanSummary) -> dict[str, Any]:
    """What the plan decides, and what that costs."""
    return {
        "cost_parts": asdict(summary.verdict.cost_parts),
        "schedule": schedule_to_json(summary.plan.schedule),
        "rests": rests_to_json(summary.plan.rests),
        "skipped": [asdict(skipped) for skipped in summary.verdict.skipped],
    }


def _verdict_to_json(summary: PlanSummary) -> dict[str, Any]:
    return {
        "version": FORMAT_VERSION,
        "valid": summary.verdict.valid,
        "violations": [asdict(violation) for violation in summary.verdict.violations],
        "cost": summary.verdict.cost,
        **start_to_json(summary.instance),
    }


def _changes_to_json(changes: list[JobChange]) -> dict[str, Any]:
    by_kind: dict[str, list[Any]] = {kind: [] for kind in CHANGE_KINDS}
    for change in changes:
        entry = {key: value for key, value in asdict(change).items() if value is not None}
        by_kind[entry.pop("kind")].append(entry)
    return by_kind


def _lists_by_rule(summary: PlanSummary) -> dict[str, Any]:
    rules = summary.instance.rules
    lists: dict[str, Any] = {}
    if summary.problem.later:
        lists["later"] = [asdict(work) for work in summary.problem.later]
    if summary.resources:
        lists["resource_use"] = [
            {"name": each.name, "most": float(each.most_used), "hours": each.unit_hours, "cost": each.cost}
            for each in summary.resources
        ]
    if "due" in rules or summary.late:
        lists["late"] = [
            {"job": work.row.job, "machine": work.machine, "due": work.due, "minutes": work.late_minutes}
            for work in summary.late
        ]
    if any(job.may_pause for job in summary.stated_jobs.values()):
        lists["pauses"] = [
            {"job": work.row.job, "machine": work.machine, "start": start, "end": end}
            for work in summary.work
            for start, end in work.pauses
        ]
    if "family" in rules:
        lists["changeovers"] = [
            {
                "job": work.row.job,
                "machine": work.machine,
                "from": work.last_family,
                "to": work.placed.job.family,
                "start": work.start,
                "end": work.placed.setup_end,
            }
            for work in summary.changeovers
        ]
    if summary.orders:
        lists["orders"] = [
            {
                "order": order.name,
                "jobs": list(dict.fromkeys(row.job for row in order.rows)),
                "start": order.start,
                "end": order.finish,
                "due": order.due,
                "late_minutes": order.late_minutes,
            }
            for order in summary.orders
        ]
    return lists


def _savings_to_json(summary: PlanSummary) -> dict[str, Any] | None:
    saving = summary.savings
    baseline = summary.compared_with
    if not (saving and baseline):
        return None
    document = {
        "energy": saving.energy,
        "timing": saving.timing,
        "machine_choice": saving.machine_choice,
        "operating": saving.operating,
        "demand": saving.demand,
        "peaks": [asdict(peak) | {"saved": peak.saved} for peak in saving.peaks],
        "total": saving.total,
        "parts": asdict(saving.parts),
        "peak_before_kw": saving.baseline.peak_kw,
        "peak_after_kw": saving.plan.peak_kw,
        "break_even_price": saving.break_even_price,
        "outcomes": {"plan": asdict(saving.plan), "baseline": asdict(saving.baseline)},
        "baseline": baseline.kind,
        "baseline_description": baseline.description,
        "baseline_cost": baseline.verdict.cost,
        "baseline_kwh": baseline.verdict.kwh,
        "baseline_end": summary.finish_of(baseline.schedule),
    }
    if summary.instance.has_site:
        document["baseline_bill"] = _bill_to_json(baseline.verdict.bill)
    return document


def _bill_to_json(bill: Bill) -> dict[str, Any]:
    peaks = [
        {
            "name": peak.charge.name,
            "price": peak.charge.price,
            "paid_kw": peak.charge.paid_kw,
            "kw": peak.kw,
            "interval": peak.interval,
            "cost": peak.cost,
        }
        for peak in bill.peaks
    ]
    return {"total": bill.total, "energy": bill.energy, "demand": bill.demand, "peak_kw": bill.peak_kw, "peaks": peaks}
