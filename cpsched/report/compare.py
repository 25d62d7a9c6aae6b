"""`cpsched compare` in the terminal and as JSON."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from rich.table import Table
from rich.text import Text

from cpsched.report.console import out, safe
from cpsched.report.layout import folding_table
from cpsched.report.wording import amount, fixed
from cpsched.study.comparison import Comparison
from cpsched.study.trial import Outcome

_STATUS_STYLES = {"optimal": "green", "unknown": "yellow", "rejected": "bold red", "crashed": "red", "hung": "red"}
_REFERENCES = {"optimum": "the optimum", "bound": "the best bound", "best_cost": "the best cost"}


def status_text(outcome: Outcome) -> Text:
    return Text(outcome.status, _STATUS_STYLES.get(outcome.status, ""))


def print_comparisons(comparisons: Sequence[Comparison]) -> None:
    for comparison in comparisons:
        out.print(safe(comparison.name, "bold"), soft_wrap=True)
        out.print(_table(comparison))
        for outcome in comparison.outcomes:
            reasons = [outcome.reason] if outcome.reason and outcome.status != "rejected" else []
            for remark in (*reasons, *outcome.notes):
                out.print(safe(f"{outcome.method}: {remark}", "dim"))
        if comparison.reference:
            out.print(f"RPD is the percent above {_REFERENCES[comparison.reference.kind]}.", style="dim")
        out.print(safe(_agreement(comparison), "bold red" if comparison.disagreements else "bold"))
        if len(comparisons) > 1:
            out.print()
    if len(comparisons) > 1:
        faulty = sum(bool(comparison.disagreements) for comparison in comparisons)
        out.print(f"The methods disagree on {faulty or 'none'} of {len(comparisons)} files.", style="bold")


def _agreement(comparison: Comparison) -> str:
    """Whether the methods agree, in one sentence."""
    if comparison.disagreements:
        return f"The methods disagree: {'; '.join(comparison.disagreements)}."
    if not comparison.answered:
        return "Nothing to compare: no method has a plan or a proof."
    provers = [outcome.method for outcome in comparison.outcomes if outcome.proved]
    claim = "that there is no plan" if comparison.best_cost is None else f"the optimum, {_cost(comparison.best_cost)}"
    if len(provers) > 1:
        return f"The methods agree: {', '.join(provers[:-1])} and {provers[-1]} prove {claim}."
    if provers:
        return f"No disagreement: {provers[0]} alone proves {claim}."
    return f"No disagreement, but no method has a proof. The best plan costs {_cost(comparison.best_cost)}."


def comparisons_to_json(comparisons: Sequence[Comparison]) -> dict[str, Any]:
    instances = [
        {
            "file": comparison.name,
            "agree": not comparison.disagreements,
            "verdict": _agreement(comparison),
            "disagreements": comparison.disagreements,
            "reference": comparison.reference and asdict(comparison.reference),
            "results": [
                outcome.summary() | {"rpd": comparison.rpd(outcome), "interrupted": outcome.interrupted}
                for outcome in comparison.outcomes
            ],
        }
        for comparison in comparisons
    ]
    return {"version": 1, "agree": all(instance["agree"] for instance in instances), "instances": instances}


def _table(comparison: Comparison) -> Table:
    rows = []
    for outcome in comparison.outcomes:
        figures = (
            _cost(outcome.cost),
            _cost(outcome.lower_bound),
            fixed(comparison.rpd(outcome)),
            fixed(outcome.seconds),
            fixed(outcome.variables, 0),
            fixed(outcome.constraints, 0),
        )
        rows.append([safe(outcome.method), status_text(outcome), *map(safe, figures)])
    return folding_table(("Method", "Status"), ("Cost", "Bound", "RPD", "Seconds", "Variables", "Constraints"), rows)


def _cost(value: float | None) -> str:
    return "-" if value is None else amount(value)
