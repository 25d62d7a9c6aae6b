"""What the page's script draws. A curve is a list of minutes, each with the value that holds from then."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from cpsched.formats.values.cell import cell_text
from cpsched.formats.values.clock import wall_stretches
from cpsched.model import DemandCharge, Instance
from cpsched.model.billing import Meter
from cpsched.model.phases import Load, machine_load, place_jobs
from cpsched.report.agenda import Entry, Switch, Work
from cpsched.report.summary import PlanSummary
from cpsched.report.terminal.plan_tables import remarks
from cpsched.report.wording import amount, due_text, duration

Curve = list[tuple[int, float]]


def chart_data(summary: PlanSummary) -> dict[str, Any]:
    instance, baseline = summary.instance, summary.savings.baseline if summary.savings else None
    before = machine_load(instance, place_jobs(instance, baseline.schedule), baseline.rests) if baseline else None
    return {
        "horizon": instance.horizon,
        "currency": instance.currency,
        "clock": _clock_settings(instance),
        "price": _of_periods(instance, "price"),
        "estimatedFrom": summary.estimated_from,
        "load": _curve(summary.load),
        "baselineLoad": None if before is None else _curve(before),
        "cap": instance.power_cap_kw,
        "site": _site(summary, before) if summary.has_site else None,
        "unstaffed": summary.unstaffed,
        "orders": [order.name for order in summary.orders],
        "machines": [
            {
                "name": name,
                "downtime": instance.machines_by_name[name].unavailable,
                "jobs": [_job(summary, entry) for entry in entries if isinstance(entry, Work)],
                "switches": [_switch(summary, entry) for entry in entries if isinstance(entry, Switch)],
            }
            for name, entries in summary.agenda.items()
        ],
    }


def _entry(summary: PlanSummary, entry: Entry) -> dict[str, Any]:
    estimated = ", at estimated prices" if summary.is_estimated(entry) else ""
    return {
        "span": (entry.start, entry.end),
        "phases": [phase[:3] for phase in entry.phases],
        "bill": f"{summary.money(entry.cost)} for {amount(entry.kwh, 1)} kWh{estimated}",
    }


def _job(summary: PlanSummary, work: Work) -> dict[str, Any]:
    job = work.placed.job
    theirs = summary.background.other_columns.get(summary.stood_in_for.get(job.name, job.name), {})
    details = {"Family": job.family or "", **{header: cell_text(cell) for header, cell in theirs.items()}}
    return _entry(summary, work) | {
        "name": job.name,
        "processing": (work.row.processing_start, work.end),
        "release": job.release,
        "due": work.due,
        "dueText": None if work.due is None else due_text(summary.instance, work.due),
        "isLate": work.late_minutes > 0,
        "isChangeover": work.is_changeover,
        "order": summary.order_of.get(job.name),
        "after": [link.job for link in job.after],
        "remarks": remarks(summary, work),
        "details": [(header, text) for header, text in details.items() if text],
    }


def _switch(summary: PlanSummary, switch: Switch) -> dict[str, Any]:
    return _entry(summary, switch) | {"action": switch.action, "state": switch.state}


def _site(summary: PlanSummary, baseline_load: Load | None) -> dict[str, Any]:
    """The import is drawn as the meter averages it, so that it touches the billed peak and does not cross it."""
    instance, meter = summary.instance, Meter.of(summary.instance)
    peaks = [peak for peak in summary.verdict.bill.peaks if peak.interval]
    interval = max(peaks, key=lambda peak: peak.cost).charge.interval_minutes if peaks else None

    def imports(load: Load) -> Curve:
        if interval is None:
            return _curve((minute, max(kw, Decimal(0))) for minute, kw in meter.net_load(load))
        return _curve((start, kw) for start, _, kw in meter.mean_imports(load, DemandCharge(0, interval)))

    return {
        "base": _of_periods(instance, "base_kw") if "base_kw" in instance.rules else None,
        "solar": _of_periods(instance, "solar_kw") if "solar_kw" in instance.rules else None,
        "bought": imports(summary.load),
        "baselineBought": None if baseline_load is None else imports(baseline_load),
        "interval": interval and duration(interval),
        "peaks": [
            {
                "kw": max(peak.kw, peak.charge.paid_kw),
                "name": peak.charge.name,
                "spans": peak.charge.spans_within(instance.horizon),
            }
            for peak in peaks
        ],
    }


def _of_periods(instance: Instance, key: str) -> Curve:
    return _curve(zip(instance.boundaries, (getattr(period, key) for period in instance.periods), strict=False))


def _curve(steps: Iterable[tuple[int, float | Decimal]]) -> Curve:
    curve: Curve = []
    for minute, value in ({0: 0.0} | dict(steps)).items():
        if not curve or curve[-1][1] != float(value):
            curve.append((minute, float(value)))
    return curve


def _clock_settings(instance: Instance) -> list[tuple[int, int]] | None:
    """From each minute listed, what to add to a minute to get the shop's wall clock, in minutes since 1970.

    The page must show the shop's time wherever it is opened, so the browser's own zone is never asked.
    """
    if instance.start is None:
        return None
    return [
        (minute, (wall.replace(tzinfo=None) - datetime(1970, 1, 1)) // timedelta(minutes=1) - minute)
        for minute, wall, _ in wall_stretches(instance.start, instance.horizon)
    ]
