"""A plan in the terminal. The summary comes last, so that no plan is long enough to scroll it away."""

from collections.abc import Sequence
from pathlib import Path

from rich.console import Console
from rich.text import Text

from cpsched.model import Result
from cpsched.planning.read import Problem
from cpsched.report.console import out, safe
from cpsched.report.layout import Figure, print_panel, print_table
from cpsched.report.plan.figures import changes_in_brief, figures, misses, whole_summary
from cpsched.report.plan.summary import PlanSummary
from cpsched.report.plan.tables import change_table, job_table, later_table, saving_table
from cpsched.report.plan.timeline import PlanTimeline
from cpsched.report.wording import count, effort, moment, money

OUTPUT_TIP = Figure("Tip", "", "--output plan.html draws the plan; --output plan.xlsx keeps it as a table")


def print_plan(summary: PlanSummary, written: Sequence[Path]) -> None:
    """The jobs, the timeline, a replan's changes, and the summary."""
    print_table(job_table(summary))
    out.print(PlanTimeline(summary))
    out.print()
    if summary.changes:
        out.print(change_table(summary), crop=False)
    if summary.has_previous:
        out.print(Text.assemble(("Replanned: ", "bold"), safe(changes_in_brief(summary))), end="\n\n")
    print_table(later_table(summary))
    print_table(saving_table(summary))
    lines = whole_summary(summary)
    if out.is_terminal and not written:
        lines.append(OUTPUT_TIP)
    print_panel(summary.instance.name or "Summary", lines, written)


def print_verdict(summary: PlanSummary, written: Sequence[Path]) -> None:
    """Every broken rule, then the summary."""
    violations = summary.verdict.violations
    for violation in violations:
        out.print(Text.assemble((f"{violation.rule}: ", "red"), safe(violation.message)), soft_wrap=True)
    if violations:
        title = f"Not valid: {count(len(violations), 'broken rule')}"
        print_panel(title, [*misses(summary), *figures(summary)], written, colour="red")
    else:
        print_table(saving_table(summary))
        print_panel("Valid: the plan keeps every rule", whole_summary(summary), written)


def print_no_plan(console: Console, problem: Problem, result: Result, as_printed: bool = False) -> None:
    """Keeps "proved impossible" apart from "none found in time"."""
    if result.status == "infeasible" and as_printed:
        headline = "The model as printed has no solution"
        advice = {}
    elif result.status == "infeasible":
        headline = "No plan exists: it is proved that the jobs cannot all fit"
        advice = _advice_if_infeasible(problem, result)
    else:
        cause = "before the interruption" if result.interrupted else "in time"
        headline = f"No plan was found {cause}, though one may exist"
        advice = _advice_if_unknown(problem, result)
    console.print(Text.assemble((headline, "bold red"), f" ({effort(result)})."), soft_wrap=True)
    for label, sentence in advice.items():
        console.print(Text.assemble((f"{label}: ", "bold"), safe(sentence)), soft_wrap=True)


def _advice_if_infeasible(problem: Problem, result: Result) -> dict[str, str]:
    advice = {"Remedy": "Plan a longer span, relax a rule or take jobs out."}
    if result.conflict:
        advice = {"Why": result.conflict.message, "Remedy": result.conflict.remedy}
    if problem.whole_span:
        end = moment(problem.instance, problem.instance.horizon)
        advice["Note"] = f"--finish-by ends the horizon at {end}. `cpsched tradeoff` finds the earliest finish."
    return advice


def _advice_if_unknown(problem: Problem, result: Result) -> dict[str, str]:
    advice = {}
    if result.lower_bound is not None:
        prices = "" if problem.first_estimated_minute is None else " at the estimated prices"
        advice["Bound"] = f"No plan costs less than {money(result.lower_bound, problem.instance.currency)}{prices}."
    longer = "Let it run longer" if result.interrupted else "Allow a longer --time-limit"
    otherwise = "relax a rule" if result.method == "auto" else "use --method auto"
    advice["Remedy"] = f"{longer}, or {otherwise}."
    return advice
