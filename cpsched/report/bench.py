"""A benchmark's report: as JSON and CSV, and as tables of text that the terminal and the page both lay out."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict
from itertools import groupby
from typing import Any

from rich.text import Text

from cpsched.report.compare import status_text
from cpsched.report.console import err, out, safe
from cpsched.report.html import ChartLine, Coordinates, line_chart, render_page
from cpsched.report.layout import TextRow, TextTable, folding_table, records_csv
from cpsched.report.wording import count, fixed
from cpsched.solvers.run import SolveParams
from cpsched.study.bench import (
    INSTANCES_PER_CELL,
    SIGNIFICANCE,
    CellScores,
    Finding,
    Published,
    Record,
    Score,
    Study,
    judge_claims,
    published,
    setup_savings,
)

MEASURES: dict[str, Callable[[Score], str]] = {
    "Proved": lambda score: f"{score.proved}/{score.runs}",
    "Seconds": lambda score: fixed(score.mean_seconds),
    "To proof": lambda score: fixed(score.mean_seconds_proved),
    "RPD": lambda score: fixed(score.mean_rpd) + _if_not_all(score.plans, score),
}
LEGEND = (
    "m/n is machines/jobs. Seconds is the mean of all runs, To proof that of the proved ones. RPD is the mean percent "
    "above the optimum, with the number of plans in brackets where some runs have none. In a cell marked *, an "
    "unknown optimum is replaced by the best bound of any method."
)
CSV_COLUMNS = (
    *("instance", "machines", "jobs", "setup_mode", "tariff", "setup", "epsilon", "alpha", "instance_seed"),
    *("method", "status", "cost", "lower_bound", "rpd", "rpd_against", "seconds", "variables", "constraints", "reason"),
    *("time_limit", "gap", "seed", "workers", "as_printed", "window", "step"),
    *("finished", "cpsched", "ortools", "numba", "python", "cpu", "cores"),
    *("family", "gap_percent", "best_known", "excess_percent", "backend"),
)
PAPER_LEGEND = (
    "Paper: table {table} of Sanati, Moslehi and Reisi-Nafchi (2021), doi 10.22108/jpom.2021.128313.1365, on CPLEX "
    "12.8 with 4 cores and 3,600 s. Its #opt counts the instances that a model proved or the heuristic finished, and "
    "T(s) is their mean seconds. Its instances are not published, so ours match them in size and kind only."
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
    conditions = [f"{name}: {'; '.join(values)}." for name, values in _conditions(study).items()]
    remarks = [_legend(study), " ".join(conditions), *_failures(study), *study.disagreements(), *_warnings(study)]
    return _tables_by_method(study), remarks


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
        warnings=_warnings(study),
        headline=_headline(study),
        disagreements=study.disagreements(),
        conditions=_conditions(study),
        summary_tables=_summary_tables(study),
        proof_chart=proof_chart,
        cost_chart=cost_chart,
        legend=_legend(study),
        cell_tables=_cell_tables(study),
        failures=_failures(study),
    )


def print_run(record: Record, done: int, total: int) -> None:
    """A line for each run, which suits a log file as well as a terminal."""
    outcome = record.outcome
    start = safe(f"{done:{len(str(total))}}/{total} {record.subject.name} {outcome.method} ")
    end = safe(f": {outcome.reason}" if outcome.failed else f" in {fixed(outcome.seconds)} s")
    err.print(Text.assemble(start, status_text(outcome), end), soft_wrap=True)


def print_study(study: Study) -> None:
    """The summary comes last, where it stays on the screen."""
    if not study.records:
        return
    for table in _cell_tables(study):
        _print_table(table)
    out.print(_legend(study), end="\n\n", style="dim")
    for table in _summary_tables(study):
        _print_table(table)
    for name, values in _conditions(study).items():
        if len(values) > 1:
            out.print(safe(f"{name} differ: {'; '.join(values)}", "yellow"))
        else:
            out.print(safe(f"{name}: {''.join(values)}"))
    for line in _failures(study):
        out.print(safe(line, "yellow"))
    for line in study.disagreements():
        out.print(safe(line, "bold red"))
    out.print(_headline(study), style="bold")
    for line in _warnings(study):
        out.print(safe(line, "bold yellow"))


def _print_table(text: TextTable) -> None:
    rows = [[safe(cell) for cell in row.cells] for row in text.rows]
    out.print(safe(text.title, "bold"))
    out.print(folding_table(text.word_headers, text.figure_headers, rows))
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
    exponents = {}
    for method, own in values.items():
        exponents[method] = sorted(math.log(max(value / least, 1), base) for value in own)
    last = math.floor(max((own[-1] for own in exponents.values() if own), default=0)) + 1
    series = [
        ChartLine(method, _cumulative_shares(own, len(study.comparisons), last)) for method, own in exponents.items()
    ]
    powers = range(0, last + 1, math.ceil(last / MOST_PROFILE_TICKS))
    ticks = [(float(power), f"{least * base**power:,.10g}") for power in powers]
    return line_chart(series, x_label, y_label, steps=True, x_ticks=ticks)


def _cumulative_shares(rising: Sequence[float], instances: int, last: float) -> list[Coordinates]:
    shares = {0.0: 0.0}
    for reached, x in enumerate(rising, 1):
        shares[x] = 100 * reached / instances
    return [*shares.items(), (last, max(shares.values()))]


def _cell_tables(study: Study) -> list[TextTable]:
    """One for each kind of instance. The measures are stacked: six methods leave no room for them side by side."""
    if study.table:
        return _tables_by_method(study)
    tables = []
    for kind, cells in groupby(study.cells(), key=lambda cell: cell.kind):
        sections = [list(_cell_rows(cell, study.methods)) for cell in cells]
        tables.append(TextTable(("m/n", ""), study.methods, sections, kind))
    return tables


def _tables_by_method(study: Study) -> list[TextTable]:
    """The same with a row for each size and method, which leaves room for the paper's figures."""
    headers = list(MEASURES)
    if study.table:
        headers += ["Paper #opt", "Paper T(s)"]
        headers += ["Paper RPD"] if any(row.rpd for row in published(study.table)) else []
    tables = []
    for kind, cells in groupby(study.cells(), key=lambda cell: cell.kind):
        rows = []
        for cell in cells:
            for index, (method, score) in enumerate(cell.scores.items()):
                figures = [*(show(score) for show in MEASURES.values()), *_paper_figures(cell.published.get(method))]
                rows.append(TextRow(["" if index else _size(cell), method, *figures[: len(headers)]]))
        tables.append(TextTable(("m/n", "Method"), headers, [rows], kind))
    return tables


def _paper_figures(row: Published | None) -> tuple[str, str, str]:
    return (f"{row.solved}/{INSTANCES_PER_CELL}", row.seconds or "-", row.rpd) if row else ("", "", "")


def _size(cell: CellScores) -> str:
    return f"{cell.machines}/{cell.jobs}{'' if cell.all_optima_known else '*'}"


def _legend(study: Study) -> str:
    return f"{LEGEND} {PAPER_LEGEND.format(table=study.table)}" if study.table else LEGEND


def _summary_tables(study: Study) -> list[TextTable]:
    return [table for table in (_sizes(study), _totals(study), _findings(study), _savings(study)) if table.rows]


def _failures(study: Study) -> list[str]:
    """A line for each reason that a method gave no answer. Rejections are among the disagreements."""
    instances: dict[tuple[str, str, str | None], list[str]] = {}
    for record in study.records:
        outcome = record.outcome
        if outcome.failed and outcome.status != "rejected":
            instances.setdefault((outcome.method, outcome.status, outcome.reason), []).append(record.subject.name)
    lines = []
    for (method, status, reason), (first, *others) in instances.items():
        more = f" and {len(others)} more" if others else ""
        lines.append(f"{method} {status} on {first}{more}: {reason}")
    return lines


def _conditions(study: Study) -> dict[str, list[str]]:
    """The distinct settings, versions and hardware. More than one of a kind means that timings may not compare."""
    environments = [record.outcome.environment for record in study.records]
    return {
        "Settings": _settings(study),
        "Versions": _distinct(_versions(environment.get("versions", {})) for environment in environments),
        "Hardware": _distinct(_hardware(environment.get("hardware") or {}) for environment in environments),
    }


def _warnings(study: Study) -> list[str]:
    warnings = []
    if trivial := study.one_price_instances():
        warnings.append(
            f"One price: timing does not matter on {len(trivial):,} of {count(len(study.comparisons), 'instance')}, "
            f"such as {trivial[0]}. Their figures say nothing about planning under a tariff."
        )
    if study.missing:
        made = f"{len(study.records):,} of {count(len(study.records) + study.missing, 'run')}"
        warnings.append(
            f"Unfinished: the figures and findings rest on {made}. The command that began the benchmark resumes it."
        )
    return warnings


def _headline(study: Study) -> str:
    runs = f"{count(len(study.records), 'run')} on {count(len(study.comparisons), 'instance')}"
    if faults := study.disagreements():
        return f"{runs}: {count(len(faults), 'disagreement')}."
    if failed := sum(record.outcome.failed for record in study.records):
        runs += f" ({failed:,} refused, crashed or hung)"
    return f"{runs}: every plan passed the checker, and no two methods disagree."


def _cell_rows(cell: CellScores, methods: Sequence[str]) -> Iterator[TextRow]:
    for index, (measure, show) in enumerate(MEASURES.items()):
        figures = [show(cell.scores[method]) if method in cell.scores else "" for method in methods]
        yield TextRow(["" if index else _size(cell), measure, *figures])


def _sizes(study: Study) -> TextTable:
    totals = study.totals()
    groups = [(f"{size.family or ''} {size.machines}/{size.jobs}".strip(), size.scores) for size in study.sizes()]
    if len(groups) > 1:
        groups.append(("All", totals))
    headers = ["Proved", "Seconds", "Gap", "Largest"]
    note = "Gap is the mean percent by which a plan may exceed the optimum, by the method's own bound. "
    if any(score.mean_excess is not None for score in totals.values()):
        headers += ["Excess", "Largest"]
        note += "Excess is the mean percent above the best known cost: the folder's, or else the best plan here. "
    note += "In brackets: over how many runs, if not all."
    rows = []
    for name, scores in groups:
        for index, (method, score) in enumerate(scores.items()):
            rows.append(TextRow(["" if index else name, method, *_size_figures(score)[: len(headers)]]))
    return TextTable(("m/n", "Method"), headers, [rows], "By size", note)


def _size_figures(score: Score) -> tuple[str, ...]:
    return (
        MEASURES["Proved"](score),
        MEASURES["Seconds"](score),
        _percent(score.mean_gap) + _if_not_all(score.gaps, score),
        _percent(score.largest_gap),
        _percent(score.mean_excess) + ("" if score.mean_excess is None else _if_not_all(score.plans, score)),
        _percent(score.largest_excess),
    )


def _percent(value: float | None) -> str:
    """With more decimals where two would show a small value as 0.00."""
    return f"{value:.1g}" if value and 0.0001 <= abs(value) < 0.005 else fixed(value)


def _if_not_all(runs: int, score: Score) -> str:
    """Over how many runs a mean is taken, where that is not all of them."""
    return f" ({runs})" if 0 < runs < score.runs else ""


def _totals(study: Study) -> TextTable:
    rows = []
    for method, score in study.totals().items():
        measures = [show(score) for show in MEASURES.values()]
        rows.append(TextRow([method, *measures, str(score.plans), str(score.failed)]))
    return TextTable(("Method",), (*MEASURES, "Plans", "Failed"), [rows], "All instances")


def _findings(study: Study) -> TextTable:
    note = (
        "Each figure is for the side that the paper found easier, then the other, on pairs of runs that differ in "
        "nothing else. A pair is won by a proof, then a quicker proof, then a narrower gap. A verdict takes "
        f"p ≤ {SIGNIFICANCE} in a sign test. A pair whose easier side lies inside one price is left out."
    )
    rows = [TextRow(_finding_cells(finding)) for finding in judge_claims(study)]
    return TextTable(
        ("Finding", "Verdict"), ("Pairs", "Won", "Proved", "Seconds"), [rows], "The paper's findings", note
    )


def _finding_cells(finding: Finding) -> tuple[str, ...]:
    easier = finding.easier
    harder = finding.harder
    return (
        f"{finding.claim} ({finding.method})" if finding.method else finding.claim,
        finding.verdict,
        str(finding.pairs),
        f"{easier.wins}:{harder.wins}",
        f"{easier.proved}:{harder.proved}",
        f"{fixed(easier.mean_seconds)}:{fixed(harder.mean_seconds)}",
    )


def _savings(study: Study) -> TextTable:
    rows = [
        TextRow(
            [
                saving.tariff.upper(),
                "proved optima" if saving.proved else "best plans, unproved",
                str(saving.pairs),
                str(saving.cheaper),
                f"{saving.mean_percent:.3f}%",
                f"{saving.most_percent:.3f}%",
            ]
        )
        for saving in setup_savings(study)
    ]
    note = "The same jobs in both modes, in percent of the jointed cost."
    return TextTable(
        ("Tariff", "From"), ("Pairs", "Cheaper", "Mean", "Most"), [rows], "What disjointed setups save", note
    )


def _settings(study: Study) -> list[str]:
    """Where they differ by method alone, as in some presets, each names its methods."""
    methods: dict[str, list[str]] = {}
    for text, method in dict.fromkeys((_describe(r.params), r.outcome.method) for r in study.records):
        methods.setdefault(text, []).append(method)
    each_method_has_one = sum(map(len, methods.values())) == len(study.methods)
    if len(methods) > 1 and each_method_has_one:
        return [f"{text} for {', '.join(names)}" for text, names in methods.items()]
    return list(methods)


def _describe(settings: SolveParams) -> str:
    text = f"{settings.time_limit:g} s, {count(settings.workers or 1, 'worker')}, seed {settings.seed}"
    extras = {"gap": settings.gap, "window": settings.window, "step": settings.step}
    text += "".join(f", {name} {value:g}" for name, value in extras.items() if value)
    if settings.backend != SolveParams.backend:
        text += f", on {settings.backend}"
    return text + (", as printed" if settings.as_printed else "")


def _versions(versions: dict[str, str]) -> str:
    return ", ".join(f"{package} {version}" for package, version in versions.items())


def _hardware(hardware: dict[str, object]) -> str:
    parts = {"cpu": "{}", "cores": "cores: {}", "memory_gib": "{} GiB", "system": "{}"}
    return ", ".join(form.format(hardware[key]) for key, form in parts.items() if hardware.get(key))


def _distinct(texts: Iterable[str]) -> list[str]:
    return [text for text in dict.fromkeys(texts) if text]
