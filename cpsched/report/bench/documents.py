"""A benchmark as JSON and CSV, as a page, as tables for a paper, and in the terminal."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from rich.text import Text

from cpsched.report.bench.remarks import conditions_of, failures_of, headline_of, warnings_of
from cpsched.report.bench.tables import cell_tables, legend_of, summary_tables, tables_by_method
from cpsched.report.console import err, out, safe
from cpsched.report.html import Coordinates, line_chart, render_page
from cpsched.report.layout import STATUS_STYLES, TextTable, folding_table, records_csv
from cpsched.report.wording import fixed
from cpsched.study.bench import (
    Record,
    Study,
    judge_claims,
    setup_savings,
)

CSV_COLUMNS = (
    *("instance", "machines", "jobs", "setup_mode", "tariff", "setup", "epsilon", "alpha", "instance_seed"),
    *("method", "status", "cost", "lower_bound", "rpd", "rpd_against", "seconds", "variables", "constraints", "reason"),
    *("time_limit", "gap", "seed", "workers", "as_printed", "window", "step"),
    *("finished", "cpsched", "ortools", "numba", "python", "cpu", "cores"),
    *("family", "gap_percent", "best_known", "excess_percent", "backend"),
)
MOST_PROFILE_TICKS = 12


def study_to_json(study: Study) -> dict[str, Any]:
    return {
        "version": 1,
        "agree": not study.disagreements(),
        "disagreements": study.disagreements(),
        "complete": not study.missing,
        "missing_runs": study.missing,
        "one_price_instances": study.one_price_instances(),
        "totals": {method: asdict(score) for method, score in study.totals().items()},
        "sizes": [asdict(size) for size in study.sizes()],
        "cells": [asdict(cell) for cell in study.cells()],
        "findings": [asdict(finding) for finding in judge_claims(study)],
        "disjointed_savings": [asdict(saving) for saving in setup_savings(study)],
    }


def study_csv(study: Study) -> bytes:
    """A row for each run."""
    return records_csv(CSV_COLUMNS, (_csv_record(study, record) for record in study.records))


def study_tables(study: Study) -> tuple[list[TextTable], list[str]]:
    """The tables for a paper, and the remarks that go under them."""
    conditions = [f"{name}: {'; '.join(values)}." for name, values in conditions_of(study).items()]
    remarks = [legend_of(study), " ".join(conditions), *failures_of(study), *study.disagreements(), *warnings_of(study)]
    return tables_by_method(study), remarks


def study_page(study: Study) -> bytes:
    proof_chart = _performance_profile(
        study, study.proof_profile(), least=1, base=2, x_label="Times the quickest proof's seconds", y_label="Proved, %"
    )
    cost_chart = _performance_profile(
        study, study.cost_profile(), least=0.001, base=10, x_label="Percent above the best plan", y_label="Planned, %"
    )
    return render_page(
        "bench.html",
        "Benchmark (unfinished)" if study.missing else "Benchmark",
        warnings=warnings_of(study),
        headline=headline_of(study),
        disagreements=study.disagreements(),
        conditions=conditions_of(study),
        summary_tables=summary_tables(study),
        proof_chart=proof_chart,
        cost_chart=cost_chart,
        legend=legend_of(study),
        cell_tables=cell_tables(study),
        failures=failures_of(study),
    )


def print_run(record: Record, done: int, total: int) -> None:
    """A line for each run, which suits a log file as well as a terminal."""
    outcome = record.outcome
    start = safe(f"{done:{len(str(total))}}/{total} {record.subject.name} {outcome.method} ")
    end = safe(f": {outcome.reason}" if outcome.failed else f" in {fixed(outcome.seconds)} s")
    err.print(Text.assemble(start, (outcome.status, STATUS_STYLES.get(outcome.status, "")), end), soft_wrap=True)


def print_study(study: Study) -> None:
    """The summary comes last, where it stays on the screen."""
    if not study.records:
        return
    for table in cell_tables(study):
        _print_table(table)
    out.print(legend_of(study), end="\n\n", style="dim")
    for table in summary_tables(study):
        _print_table(table)
    for name, values in conditions_of(study).items():
        if len(values) > 1:
            out.print(safe(f"{name} differ: {'; '.join(values)}", "yellow"))
        else:
            out.print(safe(f"{name}: {''.join(values)}"))
    for line in failures_of(study):
        out.print(safe(line, "yellow"))
    for line in study.disagreements():
        out.print(safe(line, "bold red"))
    out.print(headline_of(study), style="bold")
    for line in warnings_of(study):
        out.print(safe(line, "bold yellow"))


def _print_table(text: TextTable) -> None:
    out.print(safe(text.title, "bold"))
    out.print(folding_table(text))
    out.print(f"{text.note}\n" if text.note else "", style="dim")


def _csv_record(study: Study, record: Record) -> dict[str, Any]:
    subject = record.subject
    outcome = record.outcome
    comparison = study.comparisons[subject]
    row = {
        **outcome.environment.get("versions", {}),
        **outcome.environment.get("hardware", {}),
        **vars(subject),
        **outcome.summary(),
        **asdict(record.params),
        "instance": subject.name,
        "finished": record.finished,
        "rpd": comparison.rpd(outcome),
        "rpd_against": comparison.reference and comparison.reference.kind,
        "gap_percent": outcome.gap_percent,
        "excess_percent": comparison.excess_over_known(outcome),
    }
    if recipe := subject.recipe:
        row |= {
            "tariff": recipe.tariff,
            "setup": recipe.setup.replace("-", " to "),  # a spreadsheet turns "5-25" into a date
            "instance_seed": recipe.seed,
            "epsilon": recipe.epsilon,
            "alpha": recipe.alpha,
        }
    return row


def _performance_profile(
    study: Study, values: dict[str, list[float]], *, least: float, base: int, x_label: str, y_label: str
) -> dict[str, Any]:
    """For each method, the share of the instances on which its value is at most x, on a logarithmic axis."""
    exponents = {
        method: sorted(math.log(max(value / least, 1), base) for value in own) for method, own in values.items()
    }
    last = math.floor(max((own[-1] for own in exponents.values() if own), default=0)) + 1
    series = {method: _cumulative_shares(own, len(study.comparisons), last) for method, own in exponents.items()}
    powers = range(0, last + 1, math.ceil(last / MOST_PROFILE_TICKS))
    ticks = [(float(power), f"{least * base**power:,.10g}") for power in powers]
    return line_chart(series, x_label, y_label, steps=True, x_ticks=ticks)


def _cumulative_shares(rising: Sequence[float], instances: int, last: float) -> list[Coordinates]:
    shares = {0.0: 0.0} | {x: 100 * reached / instances for reached, x in enumerate(rising, 1)}
    return [*shares.items(), (last, max(shares.values()))]
