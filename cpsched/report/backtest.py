"""What a backtest comes to. The terminal, the page and the JSON all say the same."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime
from itertools import accumulate
from pathlib import Path
from typing import Any

from cpsched.formats.instance_file import FORMAT_VERSION
from cpsched.planning.backtest.replay import Policy
from cpsched.planning.backtest.totals import Backtest, Totals
from cpsched.report.console import out
from cpsched.report.html import ChartLine, Coordinates, line_chart, render_page
from cpsched.report.layout import Figure, TextRow, TextTable, print_panel
from cpsched.report.wording import amount, count, decimals_for, fixed, money, percent, some

MOST_TICKS = 8


def backtest_to_json(backtest: Backtest) -> dict[str, Any]:
    total = _totals_to_json(backtest.total)
    if not backtest.counted:
        total = dict.fromkeys(total) | {"rounds": 0}
    return {
        "version": FORMAT_VERSION,
        **total,
        "complete": backtest.is_complete,
        "currency": backtest.currency,
        "start": backtest.rounds[0].start.isoformat(),
        "end": backtest.rounds[-1].end.isoformat(),
        "every": backtest.every,
        "published": f"{backtest.published:%H:%M}",
        "months": [{"month": month, **_totals_to_json(totals)} for month, totals in backtest.months.items()],
        "unplanned": [round_.start.isoformat() for round_ in backtest.unplanned],
        "warnings": list(backtest.warnings),
    }


def print_backtest(backtest: Backtest, written: Sequence[Path]) -> None:
    out.print(_month_table(backtest), crop=False)
    out.print()
    print_panel(f"Backtest of {backtest.name}", _figures(backtest), written)


def backtest_page(backtest: Backtest) -> bytes:
    series = [
        ChartLine("Planned day by day", _saved_so_far(backtest, "planned")),
        ChartLine("With hindsight", _saved_so_far(backtest, "hindsight")),
    ]
    rounds = [round_ for round_, _ in backtest.counted]
    days = [rounds[0].start, *(round_.end for round_ in rounds)]
    ticks = [(float(index), f"{day:%d %b}") for index, day in enumerate(days)]
    stride = math.ceil(len(ticks) / MOST_TICKS)
    label = "Saved so far" + (f", {backtest.currency}" if backtest.currency else "")
    return render_page(
        "backtest.html",
        f"Backtest of {backtest.name}",
        figures=_figures(backtest),
        warnings=backtest.warnings,
        chart=line_chart(series, "End of the round", label, x_ticks=ticks[::stride]),
        months=_month_table(backtest),
    )


def _totals_to_json(totals: Totals) -> dict[str, Any]:
    return {
        "cost": totals.costs["planned"].total,
        "baseline_cost": totals.costs["baseline"].total,
        "hindsight_cost": totals.costs["hindsight"].total,
        "saving": totals.saving(),
        "share_of_hindsight": totals.kept_share,
        "rounds": totals.rounds,
        "parts": {policy: asdict(costs) for policy, costs in totals.costs.items()},
    }


def _saved_so_far(backtest: Backtest, policy: Policy) -> list[Coordinates]:
    costs = zip(backtest.round_costs("baseline"), backtest.round_costs(policy), strict=True)
    savings = [baseline - own for baseline, own in costs]
    return list(enumerate(accumulate(savings, initial=0.0)))


def _month_table(backtest: Backtest) -> TextTable:
    largest = max(abs(costs.total) for costs in backtest.total.costs.values())
    decimals = decimals_for(largest)

    def row(label: str, totals: Totals) -> TextRow:
        costs = [totals.costs[policy].total for policy in ("baseline", "planned", "hindsight")]
        amounts = [fixed(value, decimals) for value in (*costs, totals.saving())]
        shares = ["-" if share is None else f"{100 * share:z.1f}%" for share in (totals.saved_share, totals.kept_share)]
        return TextRow([label, str(totals.rounds), *amounts, *shares])

    months = [row(f"{datetime.strptime(month, '%Y-%m'):%b %Y}", totals) for month, totals in backtest.months.items()]
    headers = ["Rounds", "Price-blind", "Planned", "Hindsight", "Saving", "Saved", "Kept"]
    return TextTable(["Month"], headers, [months, [row("Total", backtest.total)]])


def _figures(backtest: Backtest) -> list[Figure]:
    """The summary, in reading order."""
    figures = [_saving(backtest), _cost(backtest), _hindsight(backtest), _rounds(backtest)]
    if backtest.unplanned:
        days = some([f"{round_.start:%d %b %Y}" for round_ in backtest.unplanned])
        detail = f"with no plan, from {days}; a longer --every may fit them"
        figures.append(Figure("Left out", count(len(backtest.unplanned), "round"), detail))
    if not backtest.is_complete:
        missing = count(backtest.replays.count(None), "round")
        figures.append(Figure("Not done", missing, "still to replay; the same command resumes"))
    return figures


def _saving(backtest: Backtest) -> Figure:
    total = backtest.total
    if total.saving() < 0:
        extra = money(-total.saving(), backtest.currency)
        return Figure("Saves", "Nothing", f"against a plan that ignores prices, which costs {extra} less")
    headline = money(total.saving(), backtest.currency)
    if total.saved_share:
        headline += f" ({percent(total.saved_share)})"
    baseline = money(total.costs["baseline"].total, backtest.currency)
    return Figure("Saves", headline, f"against {baseline} for a plan that ignores prices, with no look-ahead")


def _cost(backtest: Backtest) -> Figure:
    planned = backtest.total.costs["planned"]
    detail = f"for {amount(planned.kwh, 0)} kWh at the true prices"
    if planned.demand:
        detail += f", {money(planned.demand)} of it for demand charges"
    if planned.penalties:
        detail += f", {money(planned.penalties)} of it for late and skipped jobs"
    return Figure("Cost", money(planned.total, backtest.currency), detail)


def _hindsight(backtest: Backtest) -> Figure:
    total = backtest.total
    detail = "with each round's prices known from its start"
    if total.kept_share is not None:
        detail += f"; planning day by day keeps {percent(total.kept_share)} of that saving"
    return Figure("Hindsight", money(total.costs["hindsight"].total, backtest.currency), detail)


def _rounds(backtest: Backtest) -> Figure:
    rounds = [round_ for round_, _ in backtest.counted]
    work = f"of {count(rounds[0].instance.copies, 'job')} in {count(backtest.every, 'day')}"
    span = f"{rounds[0].start:%d %b %Y %H:%M} to {rounds[-1].end:%d %b %Y %H:%M}"
    detail = f"{work}, {span}, replanned as each day's prices came out at {backtest.published:%H:%M}"
    return Figure("Rounds", count(backtest.total.rounds, "round"), detail)
