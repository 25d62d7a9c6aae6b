"""`cpsched compare` in the terminal, as JSON and CSV, and as tables for a paper."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from typing import Any

from cpsched.report.console import out, safe
from cpsched.report.layout import TextRow, TextTable, folding_table, records_csv
from cpsched.report.wording import amount, fixed
from cpsched.study.comparison import Comparison
from cpsched.study.trial import Outcome

CSV_COLUMNS = (
    *("file", "method", "status", "cost", "lower_bound", "relaxation", "rpd"),
    *("seconds", "variables", "constraints", "reason"),
)
_REFERENCES = {"optimum": "the optimum", "bound": "the best bound", "best_cost": "the best cost"}


def print_comparisons(comparisons: Sequence[Comparison]) -> None:
    for comparison in comparisons:
        out.print(safe(comparison.name, "bold"), soft_wrap=True)
        out.print(folding_table(_table(comparison)))
        for remark in _remarks(comparison):
            out.print(safe(remark, "dim"))
        out.print(safe(_agreement(comparison), "bold red" if comparison.disagreements else "bold"))
        if len(comparisons) > 1:
            out.print()
    if len(comparisons) > 1:
        faulty = sum(bool(comparison.disagreements) for comparison in comparisons)
        out.print(f"The methods disagree on {faulty or 'none'} of {len(comparisons)} files.", style="bold")


def comparison_tables(comparisons: Sequence[Comparison]) -> tuple[list[TextTable], list[str]]:
    """The tables, and the remarks that go under them."""
    remarks = [f"{each.name}: {' '.join([_agreement(each), *_remarks(each)])}" for each in comparisons]
    return [_table(comparison) for comparison in comparisons], remarks


def comparisons_csv(comparisons: Sequence[Comparison]) -> bytes:
    records = ({"file": each.name, **_result(each, outcome)} for each in comparisons for outcome in each.outcomes)
    return records_csv(CSV_COLUMNS, records)


def _remarks(comparison: Comparison) -> Iterator[str]:
    for outcome in comparison.outcomes:
        reasons = [outcome.reason] if outcome.reason and outcome.status != "rejected" else []
        yield from (f"{outcome.method}: {remark}" for remark in (*reasons, *outcome.notes))
    if comparison.has_one_price:
        yield "The instance has one price, so timing does not matter."
    if comparison.has_margin:
        yield "Costs count each peak as higher by its margin, since that is what the methods minimise."
    if comparison.reference:
        yield f"RPD is the percent above {_REFERENCES[comparison.reference.kind]}."
    if _has_relaxation(comparison):
        yield "LP is the optimum of the model's linear relaxation."


def _has_relaxation(comparison: Comparison) -> bool:
    return any(outcome.relaxation is not None for outcome in comparison.outcomes)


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
            "has_one_price": comparison.has_one_price,
            "results": [_result(comparison, outcome) for outcome in comparison.outcomes],
        }
        for comparison in comparisons
    ]
    return {"version": 1, "agree": all(instance["agree"] for instance in instances), "instances": instances}


def _result(comparison: Comparison, outcome: Outcome) -> dict[str, Any]:
    more = {"rpd": comparison.rpd(outcome), "relaxation": outcome.relaxation, "interrupted": outcome.interrupted}
    return outcome.summary() | more


def _table(comparison: Comparison) -> TextTable:
    columns: dict[str, Callable[[Outcome], str]] = {
        "Cost": lambda outcome: _cost(outcome.cost),
        "Bound": lambda outcome: _cost(outcome.lower_bound),
        "LP": lambda outcome: _cost(outcome.relaxation),
        "RPD": lambda outcome: fixed(comparison.rpd(outcome)),
        "Seconds": lambda outcome: fixed(outcome.seconds),
        "Variables": lambda outcome: fixed(outcome.variables, 0),
        "Constraints": lambda outcome: fixed(outcome.constraints, 0),
    }
    if not _has_relaxation(comparison):
        del columns["LP"]
    rows = [
        TextRow([outcome.method, outcome.status, *(show(outcome) for show in columns.values())])
        for outcome in comparison.outcomes
    ]
    return TextTable(("Method", "Status"), list(columns), [rows], comparison.name)


def _cost(value: float | None) -> str:
    return "-" if value is None else amount(value)
