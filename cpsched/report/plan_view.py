"""A plan in the terminal. The summary comes last, so that no plan is long enough to scroll it away."""

from collections.abc import Iterator

from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from cpsched.model import Instance, Result
from cpsched.report.console import out, safe
from cpsched.report.long_table import LongTable
from cpsched.report.summary import PlanSummary, PricedRow, effort
from cpsched.report.timeline import Timeline
from cpsched.report.wording import amount, count, decimals_for, money, when

EMPHASIS = {"Cost": "bold", "Saves": "bold green"}


def print_plan(summary: PlanSummary) -> None:
    out.print(job_table(summary), crop=False)
    out.print()
    out.print(Timeline(summary))
    out.print()
    _print_panel(summary.instance.name or "Plan", summary.lines(), "green")


def print_verdict(summary: PlanSummary) -> None:
    """Every broken rule, then the cost."""
    violations = summary.verdict.violations
    for violation in violations:
        out.print(Text.assemble((f"{violation.rule}: ", "red"), safe(violation.message)), soft_wrap=True)
    if violations:
        _print_panel(f"Not valid: {count(len(violations), 'broken rule')}", summary.lines(), "red")
    else:
        _print_panel("Valid: the plan keeps every rule", summary.lines(), "green")


def no_plan_reason(instance: Instance, result: Result) -> str:
    """Keeps "proved impossible" apart from "none found in time"."""
    if result.status == "infeasible":
        reason = f"No plan exists: it is proved that the jobs cannot all fit ({effort(result)})."
        if result.conflict:
            return f"{reason}\n{result.conflict.message}\n{result.conflict.remedy}"
        return f"{reason}\nPlan a longer span, relax a rule or take jobs out."
    reason = f"No plan was found in time, though one may exist ({effort(result)})."
    if result.lower_bound is not None:
        reason += f" None can cost less than {money(result.lower_bound, instance.currency)}."
    return f"{reason}\nAllow a longer --time-limit{'' if result.method == 'auto' else ', or use --method auto'}."


def job_table(summary: PlanSummary) -> LongTable:
    instance = summary.instance
    sections = [rows for rows in summary.rows_by_machine.values() if rows]
    decimals = decimals_for(max((abs(row.cost) for rows in sections for row in rows), default=0))
    times = ["Setup", "Process", "End", *(["Due"] if "deadline" in instance.rules else [])]
    headers = ["Machine", "Job", *times, "kWh", instance.currency or "Cost"]
    cells = [
        [
            [
                r.assignment.machine,
                r.assignment.job,
                *_times(instance, r),
                amount(r.option.kwh, 1),
                f"{r.cost:z,.{decimals}f}",
            ]
            for r in rows
        ]
        for rows in sections
    ]
    return LongTable(headers, cells, right_aligned=range(2, len(headers)))


def _times(instance: Instance, priced: PricedRow) -> Iterator[str]:
    """The first in full; the others without the date, or without the day, where that goes without saying."""
    row, day = priced.assignment, instance.clock(priced.assignment.setup_start)
    deadline = instance.jobs_by_name[row.job].deadline
    yield when(instance, row.setup_start)
    yield when(instance, row.processing_start, since=day)
    yield when(instance, row.end, since=day)
    if "deadline" in instance.rules:
        yield "" if deadline is None or deadline > instance.horizon else when(instance, deadline, since=day)


def _print_panel(title: str, lines: dict[str, str], colour: str) -> None:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim", no_wrap=True)
    grid.add_column(overflow="fold")
    for label, sentence in lines.items():
        grid.add_row(label, safe(sentence, EMPHASIS.get(label, "")))
    out.print(
        Panel(grid, title=safe(title, "bold"), title_align="left", border_style=colour, width=min(out.width, 110))
    )
