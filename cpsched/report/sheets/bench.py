"""`cpsched bench` as CSV: a row for each run."""

from dataclasses import asdict
from typing import Any

from cpsched.report.sheets.records import records_csv
from cpsched.study.bench.cells import Study
from cpsched.study.bench.results_file import Record

_COLUMNS = (
    *("instance", "machines", "jobs", "setup_mode", "tariff", "setup", "epsilon", "alpha", "instance_seed"),
    *("method", "status", "cost", "lower_bound", "rpd", "rpd_against", "seconds", "variables", "constraints", "reason"),
    *("time_limit", "gap", "seed", "workers", "as_printed", "window", "step"),
    *("finished", "cpsched", "ortools", "numba", "python", "host", "cpu", "cores"),
    *("family", "gap_percent", "best_known", "excess_percent"),
)


def study_csv(study: Study) -> bytes:
    return records_csv(_COLUMNS, (_row(study, record) for record in study.records))


def _row(study: Study, record: Record) -> dict[str, Any]:
    subject, outcome, comparison = record.subject, record.outcome, study.comparisons[record.subject]
    row = outcome.environment.get("versions", {}) | outcome.environment.get("hardware", {})
    row |= vars(subject) | outcome.summary() | asdict(record.settings)
    row |= {"instance": subject.name, "finished": record.finished, "rpd": comparison.rpd(outcome)}
    row |= {"rpd_against": comparison.reference and comparison.reference.kind}
    row |= {"gap_percent": outcome.gap_percent, "excess_percent": comparison.excess_over_known(outcome)}
    if recipe := subject.recipe:
        # Not "5-25", which a spreadsheet turns into a date.
        row |= {"tariff": recipe.tariff, "setup": recipe.setup.replace("-", " to "), "instance_seed": recipe.seed}
        row |= {"epsilon": recipe.epsilon, "alpha": recipe.alpha}
    return row
