"""What a backtest comes to. The terminal, the page and the JSON all say the same."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from datetime import datetime, timedelta
from itertools import accumulate
from pathlib import Path
from typing import Any

from cpsched.formats.instance_file import FORMAT_VERSION
from cpsched.planning.backtest.totals import Backtest, Totals
from cpsched.planning.savings import Savings
from cpsched.report.html import Coordinates, line_chart, render_page
from cpsched.report.layout import Figure, TextRow, TextTable, print_panel, print_table
from cpsched.report.savings import comparison_table, raised_peak, saving_figures
from cpsched.report.wording import count, decimals_for, duration, fixed, hours, money, percent, some

MOST_TICKS = 8
MOST_DAYS_NAMED = 62
"""A longer span is stated in weeks."""


def backtest_to_json(backtest: Backtest) -> dict[str, Any]:
    total = _totals_to_json(backtest.total, backtest.savings)
    if not backtest.counted:
        total = dict.fromkeys(total) | {"rounds": 0}
    savings = backtest.savings_by_month
    return {
        "version": FORMAT_VERSION,
        **total,
        "complete": backtest.is_complete,
        "currency": backtest.currency,
        "start": backtest.rounds[0].start.isoformat(),
        "end": backtest.rounds[-1].end.isoformat(),
        "every": backtest.every,
        "published": f"{backtest.published:%H:%M}",
        "flexibility_minutes": backtest.flexibility,
        "months": [{"month": month, **_totals_to_json(own, savings[month])} for month, own in backtest.months.items()],
        "unplanned": [round_.start.isoformat() for round_ in backtest.unplanned],
        "warnings": list(backtest.warnings),
    }


def print_backtest(backtest: Backtest, written: Sequence[Path]) -> None:
    print_table(_month_table(backtest))
    print_panel(f"Backtest of {backtest.name}", _figures(backtest), written)


def backtest_page(backtest: Backtest) -> bytes:
    tallies = [replayed.tallies for _, replayed in backtest.counted]
    series = {"Planned day by day": _so_far(saving.energy for saving in backtest.round_savings)}
    if _compares_hindsight(backtest):
        series["With hindsight"] = _so_far(each["baseline"].energy - each["hindsight"].energy for each in tallies)
    rounds = [round_ for round_, _ in backtest.counted]
    days = [rounds[0].start, *(round_.end for round_ in rounds)]
    ticks = [(float(index), f"{day:%d %b}") for index, day in enumerate(days)]
    stride = math.ceil(len(ticks) / MOST_TICKS)
    label = "Saved on energy so far" + (f", {backtest.currency}" if backtest.currency else "")
    return render_page(
        "backtest.html",
        f"Backtest of {backtest.name}",
        figures=_figures(backtest),
        comparison=comparison_table(backtest.savings, _period(backtest), backtest.currency, _baseline_name(backtest)),
        warnings=backtest.warnings,
        chart=line_chart(series, "", label, x_ticks=ticks[::stride]),
        months=_month_table(backtest),
        is_of_log=backtest.is_of_log,
    )


def _totals_to_json(totals: Totals, saving: Savings) -> dict[str, Any]:
    return {
        "cost": totals.costs["planned"].total,
        "baseline_cost": totals.costs["baseline"].total,
        "hindsight_cost": totals.costs["hindsight"].total,
        "saving": totals.saving(),
        "share_of_hindsight": totals.kept_share,
        "rounds": totals.rounds,
        "parts": {policy: asdict(costs) for policy, costs in totals.costs.items()},
        "savings": _savings_to_json(saving),
    }


def _savings_to_json(saving: Savings) -> dict[str, Any]:
    parts = ("energy", "timing", "machine_choice", "energy_share", "operating", "demand")
    of_peak = ("name", "period", "price", "kw", "baseline_kw", "paid_kw", "is_rolling", "saved")
    counted = ("kwh", "setups", "night_minutes", "late_orders", "late_minutes")
    return {
        **{key: getattr(saving, key) for key in parts},
        "peaks": [{key: getattr(peak, key) for key in of_peak} for peak in saving.peaks],
        "plan": {key: getattr(saving.plan, key) for key in counted},
        "baseline": {key: getattr(saving.baseline, key) for key in counted},
    }


def _so_far(amounts: Iterable[float]) -> list[Coordinates]:
    return list(enumerate(accumulate(amounts, initial=0.0)))


def _baseline_name(backtest: Backtest) -> str:
    return "As run" if backtest.is_of_log else "Price-blind"


def _period(backtest: Backtest) -> str:
    days = round(sum(round_.instance.horizon for round_, _ in backtest.counted) / (24 * 60))
    return count(round(days / 7), "week") if days > MOST_DAYS_NAMED else count(max(days, 1), "day")


def _month_table(backtest: Backtest) -> TextTable:
    whole = backtest.savings
    decimals = decimals_for(max(abs(whole.baseline.costs.energy), abs(whole.plan.costs.energy)))
    has_operating = bool(whole.plan.costs.operating or whole.baseline.costs.operating)

    def row(label: str, saving: Savings) -> TextRow:
        energy = (saving.baseline.costs.energy, saving.plan.costs.energy, saving.energy)
        cells = [label, *(fixed(value, decimals) for value in energy)]
        cells.append("-" if saving.energy_share is None else f"{100 * saving.energy_share:z.1f}%")
        if has_operating:
            cells.append(fixed(saving.operating, decimals))
        if whole.peaks:
            cells.append(fixed(saving.demand, decimals))
        return TextRow(cells)

    months = [row(f"{datetime.strptime(key, '%Y-%m'):%b %Y}", own) for key, own in backtest.savings_by_month.items()]
    headers = [_baseline_name(backtest), "Planned", "Saved", "Share"]
    headers += ["Saved on operating"] * has_operating + ["Saved on peak"] * bool(whole.peaks)
    unit = f", {backtest.currency}" if backtest.currency else ""
    return TextTable([f"Energy{unit}"], headers, [months, [row("Total", whole)]])


def _figures(backtest: Backtest) -> list[Figure]:
    """The summary, in reading order."""
    figures = saving_figures(backtest.savings, _period(backtest), backtest.currency)
    figures += raised_peak(backtest.savings) + _shortfalls(backtest)
    if backtest.unplanned:
        days = some([f"{round_.start:%d %b %Y}" for round_ in backtest.unplanned])
        remedy = "they count as they were run" if backtest.is_of_log else "left out; a longer --every may fit them"
        figures.append(Figure("No plan", count(len(backtest.unplanned), "round"), f"from {days}: {remedy}", True))
    if not backtest.is_complete:
        missing = count(backtest.replays.count(None), "round")
        figures.append(Figure("Not done", missing, "still to replay; the same command resumes", True))
    if _compares_hindsight(backtest):
        figures.append(_hindsight(backtest))
    return [*figures, *_method(backtest)]


def _shortfalls(backtest: Backtest) -> list[Figure]:
    """Late and skipped work, whose prices are no real money."""
    plan = backtest.savings.plan
    baseline = backtest.savings.baseline
    figures = []
    if plan.late_orders or baseline.late_orders:
        beside = f"baseline {count(baseline.late_orders, 'order')} by {hours(baseline.late_minutes)}"
        detail = f"by {hours(plan.late_minutes)} in all ({beside})"
        figures.append(Figure("Late", count(plan.late_orders, "order"), detail, plan.late_orders > 0))
    if skipped := _skipped_copies(backtest):
        figures.append(Figure("Skipped", count(skipped, "job"), "at their skip price, which counts as no saving", True))
    return figures


def _skipped_copies(backtest: Backtest) -> int:
    return sum(round_.instance.copies - len(replayed.schedule) for round_, replayed in backtest.counted)


def _compares_hindsight(backtest: Backtest) -> bool:
    """Only where energy is all that the plans differ in, since it may be traded for a peak or a date."""
    costs = backtest.total.costs.values()
    return not _skipped_copies(backtest) and len({round(each.total - each.energy, 6) for each in costs}) == 1


def _hindsight(backtest: Backtest) -> Figure:
    total = backtest.total
    detail = f"Knowing all prices ahead would have saved {money(total.saving('hindsight'), backtest.currency)}"
    if total.kept_share is not None:
        detail += f"; planning day by day keeps {percent(total.kept_share)} of that"
    return Figure("Hindsight", "", detail)


def _method(backtest: Backtest) -> list[Figure]:
    rounds = [round_ for round_, _ in backtest.counted]
    last_day = rounds[-1].end - timedelta(minutes=1)
    span = f"{rounds[0].start:%d %b %Y} to {last_day:%d %b %Y}"
    replanned = f"replanned as each day's prices came out at {backtest.published:%H:%M}"
    if backtest.flexibility is None:
        work = f"{count(len(rounds), 'round')} of {count(rounds[0].instance.copies, 'job')}"
        baseline = "A plan that ignores prices, and starts every job as early as the rules allow"
        return [Figure("Baseline", "", baseline), Figure("Replay", "", f"{work}, {span}, {replanned}")]
    runs = {job.name for round_ in rounds for job in round_.instance.jobs}
    freedom = f"within {duration(backtest.flexibility)} of when it ran, and with its dates kept"
    return [
        Figure("Baseline", "", f"What was run: {count(len(runs), 'run')}, {span}, at the true prices"),
        Figure("Replay", "", f"Each run on its own machine, {freedom}; {replanned}"),
    ]
