"""A plan as one HTML file: the summary, then prices, machines and load on one time axis, then every job."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from cpsched.formats.values import cell_text
from cpsched.formats.values.clock import wall_stretches
from cpsched.model import DemandCharge, Instance
from cpsched.model.billing import Meter
from cpsched.model.phases import machine_load, place_jobs
from cpsched.model.step_function import UNLIMITED, StepFunction
from cpsched.report.html import render_page
from cpsched.report.plan.agenda import AgendaEntry, Breakdown, Switch, Work
from cpsched.report.plan.figures import changes_in_brief, edition, extent, figures, misses, title
from cpsched.report.plan.resources import needs_text, profile_text
from cpsched.report.plan.summary import PlanSummary
from cpsched.report.plan.tables import (
    change_table,
    job_remarks,
    job_table,
    later_table,
    order_table,
    pieces_text,
    resource_table,
    saving_table,
    slack_text,
)
from cpsched.report.wording import amount, due_text, duration, natural_key

Curve = list[tuple[int, float]]
"""Minutes, each with the value that holds from then on."""
MOST_DRAWN_RESOURCES = 20
"""Those that are longest at their capacity. The table lists all."""


def plan_page(summary: PlanSummary) -> bytes:
    instance = summary.instance
    return render_page(
        "plan.html",
        title(summary),
        edition=edition(summary),
        extent=extent(summary).sentence,
        calendar=_calendar(instance),
        figures=[*misses(summary), *figures(summary)],
        warnings=summary.problem.warnings,
        notes=summary.result.notes if summary.result else (),
        saving=saving_table(summary),
        jobs=job_table(summary),
        orders=order_table(summary) if summary.orders else None,
        changes=change_table(summary),
        changes_in_brief=changes_in_brief(summary) if summary.has_previous else None,
        later=later_table(summary),
        resources=resource_table(summary),
        chart=_chart(summary),
    )


def _calendar(instance: Instance) -> str | None:
    """The year and the zone, which the chart and the table leave out."""
    start = instance.start
    if start is None:
        return None
    zone = f", {start.tzinfo} time" if start.tzinfo else ""
    return f"Prices from {start:%Y-%m-%d %H:%M} to {instance.clock(instance.horizon):%Y-%m-%d %H:%M}{zone}."


def _chart(summary: PlanSummary) -> dict[str, Any]:
    """What the page's script draws."""
    instance = summary.instance
    baseline_load = None
    if baseline := summary.compared_with:
        baseline_load = machine_load(instance, place_jobs(instance, baseline.schedule), baseline.rests)
    scarce = sorted((each for each in summary.resources if each.is_scarce), key=lambda each: -each.full_minutes)
    drawn = sorted(scarce[:MOST_DRAWN_RESOURCES], key=lambda each: natural_key(each.name))
    return {
        "horizon": instance.horizon,
        "currency": instance.currency,
        "clock": _clock_offsets(instance),
        "price": _period_curve(instance, "price"),
        "estimatedFrom": summary.estimated_from,
        "load": _load_curve(summary.load),
        "baselineLoad": None if baseline_load is None else _load_curve(baseline_load),
        "cap": instance.power_cap_kw,
        "site": _site(summary, baseline_load) if summary.instance.has_site or summary.grid_connection else None,
        "resources": [
            {"name": each.name, "used": _load_curve(each.used), "capacity": _limits(each.capacity)} for each in drawn
        ],
        "unstaffed": summary.unstaffed,
        "orders": [order.name for order in summary.orders],
        "machines": [
            {
                "name": name,
                "downtime": summary.downtime(name),
                "jobs": [_job(summary, entry) for entry in entries if not isinstance(entry, Switch | Breakdown)],
                "switches": [
                    _entry(summary, entry) | {"action": entry.action, "state": entry.state}
                    for entry in entries
                    if isinstance(entry, Switch)
                ],
            }
            for name, entries in summary.agenda.items()
        ],
    }


def _limits(capacity: StepFunction) -> list[tuple[int, int, float]]:
    """From, to and the limit, wherever there is one."""
    return [(start, end, float(limit)) for start, end, limit in capacity.pieces() if limit != UNLIMITED]


def _entry(summary: PlanSummary, entry: AgendaEntry) -> dict[str, Any]:
    estimated = ", at estimated prices" if summary.is_estimated(entry) else ""
    return {
        "span": (entry.start, entry.end),
        "phases": [(phase.kind, phase.start, phase.end, phase.kw) for phase in entry.phases],
        "bill": f"{summary.money(entry.cost)} for {amount(entry.kwh, 1)} kWh{estimated}",
    }


def _job(summary: PlanSummary, entry: AgendaEntry) -> dict[str, Any]:
    """The script has defaults for the keys that only `Work` has."""
    drawn = _entry(summary, entry) | {"name": entry.title, "processing": (entry.start, entry.end)}
    if not isinstance(entry, Work):
        return drawn
    job = summary.stated_jobs.get(entry.row.job, entry.placed.job)
    details = {
        "Quantity": pieces_text(summary, job.name),
        "Family": job.family or "",
        "Needs": needs_text(entry.placed.option),
        "Power": profile_text(entry.placed.option),
        "Remark": summary.problem.remarks.get(job.name, ""),
    }
    details |= {header: cell_text(cell) for header, cell in summary.problem.other_columns.get(job.name, {}).items()}
    return drawn | {
        "job": job.name,
        "processing": (entry.row.processing_start, entry.end),
        "release": job.release,
        "due": entry.due,
        "dueText": None if entry.due is None else due_text(summary.instance, entry.due),
        "slack": slack_text(entry),
        "isLate": entry.late_minutes > 0,
        "isChangeover": entry.is_changeover,
        "order": summary.order_of.get(job.name),
        "after": [link.job for link in job.after],
        "remarks": job_remarks(summary, entry),
        "details": [(header, text) for header, text in details.items() if text],
    }


def _site(summary: PlanSummary, baseline_load: StepFunction | None) -> dict[str, Any]:
    instance = summary.instance
    peaks = [peak for peak in summary.verdict.bill.peaks if peak.interval]
    interval = max(peaks, key=lambda peak: peak.cost).charge.interval_minutes if peaks else None
    return {
        "base": _period_curve(instance, "base_kw") if "base_kw" in instance.rules else None,
        "solar": _period_curve(instance, "solar_kw") if "solar_kw" in instance.rules else None,
        "bought": _import_curve(instance, summary.load, interval),
        "baselineBought": None if baseline_load is None else _import_curve(instance, baseline_load, interval),
        "interval": interval and duration(interval),
        "limits": _limits(summary.grid_connection.capacity) if summary.grid_connection else [],
        "peaks": [
            {
                "kw": max(peak.kw, peak.charge.paid_kw),
                "name": peak.charge.name,
                "spans": peak.charge.spans_within(instance.horizon),
            }
            for peak in peaks
        ],
    }


def _import_curve(instance: Instance, load: StepFunction, interval_minutes: int | None) -> Curve:
    """As the meter averages it, so that it touches the billed peak and does not cross it."""
    meter = Meter.of(instance)
    if interval_minutes is None:
        return _load_curve(meter.net_load(load).positive_part())
    return _curve((start, kw) for start, _, kw in meter.mean_imports(load, DemandCharge(0, interval_minutes)))


def _load_curve(load: StepFunction) -> Curve:
    return _curve((minute, load.at(minute)) for minute in sorted({0, *load.minutes}))


def _period_curve(instance: Instance, key: str) -> Curve:
    return _curve(zip(instance.boundaries, (getattr(period, key) for period in instance.periods), strict=False))


def _curve(steps: Iterable[tuple[int, float | Decimal]]) -> Curve:
    """Without the steps that change nothing."""
    curve: Curve = []
    for minute, value in steps:
        if not curve or curve[-1][1] != float(value):
            curve.append((minute, float(value)))
    return curve


def _clock_offsets(instance: Instance) -> list[tuple[int, int]] | None:
    """From each minute listed, what to add to a minute to get the shop's wall clock, in minutes since 1970.

    The page must show the shop's time wherever it is opened, so the browser's own zone is never asked.
    """
    if instance.start is None:
        return None
    return [
        (minute, (wall.replace(tzinfo=None) - datetime(1970, 1, 1)) // timedelta(minutes=1) - minute)
        for minute, wall, _ in wall_stretches(instance.start, instance.horizon)
    ]
