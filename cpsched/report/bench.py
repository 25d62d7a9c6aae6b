"""What a benchmark report says, as JSON and as plain text that the terminal and the page both lay out."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby
from typing import Any

from cpsched.report.terminal.compare import figure
from cpsched.report.wording import count
from cpsched.solvers.run import Settings
from cpsched.study.bench.cells import Cell, Score, Study
from cpsched.study.bench.findings import SIGNIFICANCE, Finding, findings, savings

MEASURES: dict[str, Callable[[Score], str]] = {
    "Proved": lambda score: f"{score.proved}/{score.runs}",
    "Seconds": lambda score: figure(score.mean_seconds),
    "To proof": lambda score: figure(score.mean_seconds_proved),
    "RPD": lambda score: figure(score.mean_rpd) + _over(score.plans, score),
}
LEGEND = (
    "m/n is machines/jobs. Seconds is the mean of all runs, To proof that of the proved ones. RPD is the mean percent "
    "above the optimum, with the number of plans in brackets where some runs have none. In a cell marked *, an "
    "unknown optimum is replaced by the best bound of any method."
)


@dataclass(frozen=True)
class TextTable:
    title: str
    words: Sequence[str]
    """The headings of the columns that hold words. Those of `figures` follow."""
    figures: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""


def study_to_json(study: Study) -> dict[str, Any]:
    return {
        "version": 1,
        "agree": not study.disagreements(),
        "disagreements": study.disagreements(),
        "complete": not study.missing,
        "missing_runs": study.missing,
        "totals": {method: asdict(score) for method, score in study.totals().items()},
        "sizes": [asdict(size) for size in study.sizes()],
        "cells": [asdict(cell) for cell in study.cells()],
        "findings": [asdict(finding) for finding in findings(study)],
        "disjointed_savings": [asdict(saving) for saving in savings(study)],
    }


def cell_tables(study: Study) -> list[TextTable]:
    """One for each kind of instance. The measures are stacked: six methods leave no room for them side by side."""
    return [
        TextTable(kind, ("m/n", ""), study.methods, [row for cell in cells for row in _cell_rows(cell, study.methods)])
        for kind, cells in groupby(study.cells(), key=lambda cell: cell.kind)
    ]


def summary_tables(study: Study) -> list[TextTable]:
    return [table for table in (_sizes(study), _totals(study), _findings(study), _savings(study)) if table.rows]


def failures(study: Study) -> list[str]:
    """A line for each reason that a method gave no answer. Rejections are among the disagreements."""
    names: dict[tuple[str, str, str | None], list[str]] = {}
    for record in study.records:
        if (outcome := record.outcome).failed and outcome.status != "rejected":
            names.setdefault((outcome.method, outcome.status, outcome.reason), []).append(record.subject.name)
    return [
        f"{method} {status} on {found[0]}{f' and {len(found) - 1} more' if found[1:] else ''}: {reason}"
        for (method, status, reason), found in names.items()
    ]


def conditions(study: Study) -> dict[str, list[str]]:
    """The distinct settings, versions and hardware. More than one of a kind means that timings may not compare."""
    environments = [record.outcome.environment for record in study.records]
    return {
        "Settings": _settings(study),
        "Versions": _distinct(", ".join(f"{k} {v}" for k, v in e.get("versions", {}).items()) for e in environments),
        "Hardware": _distinct(_hardware(e["hardware"]) for e in environments if e.get("hardware")),
    }


def unfinished(study: Study) -> str | None:
    if not study.missing:
        return None
    made = f"{len(study.records):,} of {count(len(study.records) + study.missing, 'run')}"
    return f"Unfinished: the figures and findings rest on {made}. The command that began the benchmark resumes it."


def headline(study: Study) -> str:
    runs = f"{count(len(study.records), 'run')} on {count(len(study.comparisons), 'instance')}"
    if faults := study.disagreements():
        return f"{runs}: {count(len(faults), 'disagreement')}."
    if failed := sum(record.outcome.failed for record in study.records):
        runs += f" ({failed:,} refused, crashed or hung)"
    return f"{runs}: every plan passed the checker, and no two methods disagree."


def _cell_rows(cell: Cell, methods: Sequence[str]) -> Iterator[tuple[str, ...]]:
    size = f"{cell.machines}/{cell.jobs}{'' if cell.all_optima_known else '*'}"
    for index, (measure, show) in enumerate(MEASURES.items()):
        figures = (show(cell.scores[method]) if method in cell.scores else "" for method in methods)
        yield "" if index else size, measure, *figures


def _sizes(study: Study) -> TextTable:
    sizes, totals = study.sizes(), study.totals()
    groups = [(f"{size.family or ''} {size.machines}/{size.jobs}".strip(), size.scores) for size in sizes]
    has_excess = any(score.mean_excess is not None for score in totals.values())
    figures = ("Proved", "Seconds", "Gap", "Largest", *(("Excess", "Largest") if has_excess else ()))
    rows = [
        ("" if index else name, method, *_size_figures(score)[: len(figures)])
        for name, scores in groups + [("All", totals)] * (len(sizes) > 1)
        for index, (method, score) in enumerate(scores.items())
    ]
    note = "Gap is the mean percent by which a plan may exceed the optimum, by the method's own bound. "
    if has_excess:
        note += "Excess is the mean percent above the best known cost: the folder's, or else the best plan here. "
    return TextTable("By size", ("m/n", "Method"), figures, rows, note + "In brackets: over how many runs, if not all.")


def _size_figures(score: Score) -> tuple[str, ...]:
    return (
        MEASURES["Proved"](score),
        MEASURES["Seconds"](score),
        _percent(score.mean_gap) + _over(score.gaps, score),
        _percent(score.largest_gap),
        _percent(score.mean_excess) + ("" if score.mean_excess is None else _over(score.plans, score)),
        _percent(score.largest_excess),
    )


def _percent(value: float | None) -> str:
    """Only what is nothing shows as 0.00."""
    return f"{value:.1g}" if value and 0.0001 <= abs(value) < 0.005 else figure(value)


def _over(runs: int, score: Score) -> str:
    return f" ({runs})" if 0 < runs < score.runs else ""


def _totals(study: Study) -> TextTable:
    rows = [
        (method, *(show(score) for show in MEASURES.values()), str(score.plans), str(score.failed))
        for method, score in study.totals().items()
    ]
    return TextTable("All instances", ("Method",), (*MEASURES, "Plans", "Failed"), rows)


def _findings(study: Study) -> TextTable:
    note = (
        "Each figure is for the side that the paper found easier, then the other, on pairs of runs that differ in "
        "nothing else. A pair is won by a proof, then a quicker proof, then a narrower gap. A verdict takes "
        f"p ≤ {SIGNIFICANCE} in a sign test. A pair whose easier side lies inside one price is left out."
    )
    rows = [_finding_row(finding) for finding in findings(study)]
    return TextTable("The paper's findings", ("Finding", "Verdict"), ("Pairs", "Won", "Proved", "Seconds"), rows, note)


def _finding_row(finding: Finding) -> tuple[str, ...]:
    easier, harder = finding.easier, finding.harder
    return (
        f"{finding.claim} ({finding.method})" if finding.method else finding.claim,
        finding.verdict,
        str(finding.pairs),
        f"{easier.wins}:{harder.wins}",
        f"{easier.proved}:{harder.proved}",
        f"{figure(easier.mean_seconds)}:{figure(harder.mean_seconds)}",
    )


def _savings(study: Study) -> TextTable:
    rows = [
        (
            saving.tariff.upper(),
            "proved optima" if saving.proved else "best plans, unproved",
            str(saving.pairs),
            str(saving.cheaper),
            f"{saving.mean_percent:.3f}%",
            f"{saving.most_percent:.3f}%",
        )
        for saving in savings(study)
    ]
    note = "The same jobs in both modes, in percent of the jointed cost."
    return TextTable(
        "What disjointed setups save", ("Tariff", "From"), ("Pairs", "Cheaper", "Mean", "Most"), rows, note
    )


def _settings(study: Study) -> list[str]:
    """Where they differ by method alone, as in some presets, each names its methods."""
    methods: dict[str, list[str]] = {}
    for text, method in dict.fromkeys((_describe(r.settings), r.outcome.method) for r in study.records):
        methods.setdefault(text, []).append(method)
    if 1 < len(methods) <= sum(map(len, methods.values())) == len(study.methods):
        return [f"{text} for {', '.join(names)}" for text, names in methods.items()]
    return list(methods)


def _describe(settings: Settings) -> str:
    text = f"{settings.time_limit:g} s, {count(settings.workers or 1, 'worker')}, seed {settings.seed}"
    extras = {"gap": settings.gap, "window": settings.window, "step": settings.step}
    text += "".join(f", {name} {value:g}" for name, value in extras.items() if value)
    return text + (", as printed" if settings.as_printed else "")


def _hardware(hardware: dict[str, object]) -> str:
    parts = {"cpu": "{}", "cores": "cores: {}", "memory_gib": "{} GiB", "system": "{}"}
    return ", ".join(form.format(hardware[key]) for key, form in parts.items() if hardware.get(key))


def _distinct(texts: Iterable[str]) -> list[str]:
    return [text for text in dict.fromkeys(texts) if text]
