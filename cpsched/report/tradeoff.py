"""The front of finishing time against cost: as JSON and CSV, in the terminal, and as a page."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from cpsched.formats.instance_file import FORMAT_VERSION, start_to_json
from cpsched.formats.plans.document import schedule_to_json
from cpsched.formats.values.clock import minute_of_day
from cpsched.model import Instance
from cpsched.planning.read import Problem
from cpsched.planning.tradeoff import Front, Point
from cpsched.report.console import out, safe
from cpsched.report.html import Coordinates, Tick, line_chart, render_page
from cpsched.report.layout import TextRow, TextTable, chart_columns, print_bar_chart, print_table, records_csv
from cpsched.report.plan.document import solution_to_json
from cpsched.report.plan.summary import PlanSummary
from cpsched.report.plan.tables import job_table
from cpsched.report.wording import (
    cost_label,
    count,
    decimals_for,
    duration,
    effort,
    fixed,
    moment,
    money,
    percent,
    some,
    when,
)

CHART_ROWS = 8
MOST_TICKS = 7
TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)
"""The steps of the page's time axis. Beyond these, whole days."""


def front_to_json(problem: Problem, front: Front) -> dict[str, Any]:
    instance = problem.instance
    overall = front.overall
    document: dict[str, Any] = {
        "version": FORMAT_VERSION,
        "method": overall.method,
        "status": front.status,
        "seconds": overall.seconds,
        "interrupted": overall.interrupted,
        "notes": list(overall.notes),
        "warnings": list(problem.warnings),
        "conflict": asdict(overall.conflict) if overall.conflict else None,
        **start_to_json(instance),
        "currency": instance.currency,
        "finish_lower_bound": front.finish_bound,
        "untried": front.untried,
    }
    if problem.replan:
        document["done"] = schedule_to_json(problem.replan.done)
        document["running"] = schedule_to_json(problem.replan.running)
    document["points"] = [
        _point_to_json(instance, point) | solution_to_json(_summary_of(problem, point)) for point in front.points
    ]
    return document


def front_csv(problem: Problem, front: Front) -> bytes:
    records = [_point_to_json(problem.instance, point) for point in front.points]
    return records_csv(list(records[0]), records)


def print_front(problem: Problem, front: Front, written: Sequence[Path]) -> None:
    instance = problem.instance
    print_table(_point_table(instance, front))
    if len(front.points) > 1:
        _print_bar_chart(instance, front)
        out.print()
    for sentence in _sentences(instance, front):
        out.print(safe(sentence), soft_wrap=True)
    if written:
        out.print(safe(f"Written: {', '.join(map(str, written))}"), soft_wrap=True)


def front_page(problem: Problem, front: Front) -> bytes:
    instance = problem.instance
    return render_page(
        "tradeoff.html",
        f"{instance.name}: what finishing earlier costs" if instance.name else "What finishing earlier costs",
        sentences=_sentences(instance, front),
        warnings=problem.warnings,
        notes=front.overall.notes,
        chart=_step_chart(instance, front) if len(front.points) > 1 else None,
        points=_point_table(instance, front),
        plans=[(_heading(instance, point), job_table(_summary_of(problem, point))) for point in front.points],
    )


def _summary_of(problem: Problem, point: Point) -> PlanSummary:
    """A point's plan, over the horizon that it was priced for."""
    until_finish = problem.instance.finishing_by(max(point.finish, 1))
    return PlanSummary(replace(problem, instance=until_finish), point.result.solution, result=point.result)


def _point_to_json(instance: Instance, point: Point) -> dict[str, Any]:
    clock = instance.clock(point.finish)
    return {
        "finish": point.finish,
        "finish_time": clock and clock.isoformat(timespec="seconds" if clock.second else "minutes"),
        "finish_by": point.finish_by,
        "status": point.result.status,
        "cost": point.cost,
        "lower_bound": point.result.lower_bound,
        "gap": point.result.gap,
    }


def _heading(instance: Instance, point: Point) -> str:
    text = f"Ends at {moment(instance, point.finish)}, for {money(point.cost, instance.currency)}"
    left_out = some([skipped.job for skipped in point.result.skipped])
    return f"{text}; leaves out {left_out}" if left_out else text


def _point_table(instance: Instance, front: Front) -> TextTable:
    """Each point against the last, which is the cheapest."""
    last = front.points[-1]
    decimals = _decimals(front)
    rows = []
    for point in front.points:
        earlier = "" if point is last else duration(last.finish - point.finish)
        extra = "" if point is last else f"+{fixed(point.cost - last.cost, decimals)}"
        bound = "none" if point.result.lower_bound is None else fixed(point.result.lower_bound, decimals)
        rows.append(
            TextRow([when(instance, point.finish), fixed(point.cost, decimals), earlier, extra, bound, _gap(point)])
        )
    return TextTable(
        [], [_finish_label(instance), cost_label(instance.currency), "Earlier by", "Extra", "Bound", "Gap"], [rows]
    )


def _sentences(instance: Instance, front: Front) -> list[str]:
    """The summary."""
    first = front.points[0]
    last = front.points[-1]
    cheapest = "The cheapest plan" if last.result.status == "optimal" else "The cheapest plan found"
    lines = [f"{cheapest} ends at {moment(instance, last.finish)} and costs {money(last.cost, instance.currency)}."]
    if first is not last:
        extra = first.cost - last.cost
        share = f" ({percent(extra / last.cost)})" if 0 < extra <= 10 * last.cost else ""
        earlier = f"Ending {duration(last.finish - first.finish)} earlier, at {moment(instance, first.finish)}"
        lines.append(f"{earlier}, costs {money(extra, instance.currency)} more{share}.")
    if front.starts_at_shortest:
        lines.append("It is proved that no plan ends earlier than that.")
    elif front.finish_bound:
        earliest = moment(instance, front.finish_bound)
        lines.append(f"No earlier end was found; it is proved that none is before {earliest}.")
    else:
        lines.append("No earlier end was found, though one may exist.")
    if front.untried:
        remedy = "" if front.overall.interrupted else "; allow a longer --time-limit"
        lines.append(f"There was no time to try {count(front.untried, 'further finishing time')}{remedy}.")
    proved = sum(point.result.status == "optimal" for point in front.points)
    return [*lines, f"{proved:,} of {count(len(front.points), 'point')} proved optimal ({effort(front.overall)})."]


def _print_bar_chart(instance: Instance, front: Front) -> None:
    """For the terminal. Time runs across, and each bar is as high as the cheapest plan that has ended by then."""
    first = front.points[0]
    last = front.points[-1]
    columns = chart_columns()
    finishes = [point.finish for point in front.points]
    heights = []
    for column in range(columns):
        minute = first.finish + (last.finish - first.finish) * column // (columns - 1)
        cost = front.points[bisect_right(finishes, minute) - 1].cost
        # Rounded up, so that only the cheapest plan has the lowest bar.
        heights.append(1 + math.ceil((cost - last.cost) / (first.cost - last.cost) * (8 * CHART_ROWS - 1)))
    print_bar_chart(
        heights,
        ["blue"] * columns,
        lowest=fixed(last.cost, _decimals(front)),
        highest=fixed(first.cost, _decimals(front)),
        first=moment(instance, first.finish),
        last=moment(instance, last.finish),
    )


def _step_chart(instance: Instance, front: Front) -> dict[str, Any]:
    """For the page. A plan serves all later times and a bound all earlier ones, so their steps face opposite ways."""
    first = front.points[0].finish
    last = front.points[-1].finish
    plans: list[Coordinates] = [(point.finish, point.cost) for point in front.points]
    series = {"Cheapest plan found": plans}
    bounds: list[Coordinates] = []
    since = first
    for point in front.points:
        if point.result.lower_bound is not None:
            bounds.append((since, point.result.lower_bound))
        since = point.finish_by
    if bounds and any(point.result.status != "optimal" for point in front.points):
        series["No plan costs less"] = [*bounds, (last, bounds[-1][1])]
    ticks = _clock_ticks(instance, first, last)
    return line_chart(
        series, _finish_label(instance), cost_label(instance.currency), steps=True, markers=True, x_ticks=ticks
    )


def _clock_ticks(instance: Instance, first: int, last: int) -> list[Tick] | None:
    """At round clock times. None leaves plain minutes to the chart."""
    clock = instance.clock(first)
    if clock is None:
        return None
    least_step = (last - first) // MOST_TICKS + 1
    whole_days = (least_step // 1440 + 1) * 1440
    step = next((minutes for minutes in TICK_MINUTES if minutes >= least_step), whole_days)
    until_round_time = -minute_of_day(clock) % min(step, 1440)
    return [(minute, when(instance, minute)) for minute in range(first + until_round_time, last + 1, step)]


def _finish_label(instance: Instance) -> str:
    return "Finish" if instance.start else "Finish (minute)"


def _gap(point: Point) -> str:
    if point.result.status == "optimal":
        return "proved"
    gap = point.result.gap
    return "" if gap is None or gap >= 1 else percent(gap)


def _decimals(front: Front) -> int:
    return decimals_for(max(abs(point.cost) for point in front.points))
