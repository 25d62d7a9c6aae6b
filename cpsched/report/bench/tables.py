"""A benchmark's figures as tables of text, for every layout."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

from cpsched.report.layout import TextRow, TextTable
from cpsched.report.wording import fixed
from cpsched.study.bench import (
    INSTANCES_PER_CELL,
    SIGNIFICANCE,
    CellScores,
    Finding,
    Published,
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
PAPER_LEGEND = (
    "Paper: table {table} of Sanati, Moslehi and Reisi-Nafchi (2021), doi 10.22108/jpom.2021.128313.1365, on CPLEX "
    "12.8 with 4 cores and 3,600 s. Its #opt counts the instances that a model proved or the heuristic finished, and "
    "T(s) is their mean seconds. Its instances are not published, so ours match them in size and kind only."
)


def cell_tables(study: Study) -> list[TextTable]:
    """One for each kind of instance. The measures are stacked: six methods leave no room for them side by side."""
    if study.table:
        return tables_by_method(study)
    return [
        TextTable(("m/n", ""), study.methods, [list(_cell_rows(cell, study.methods)) for cell in cells], kind)
        for kind, cells in groupby(study.cells(), key=lambda cell: cell.kind)
    ]


def tables_by_method(study: Study) -> list[TextTable]:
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


def summary_tables(study: Study) -> list[TextTable]:
    return [table for table in (_sizes(study), _totals(study), _findings(study), _savings(study)) if table.rows]


def legend_of(study: Study) -> str:
    return f"{LEGEND} {PAPER_LEGEND.format(table=study.table)}" if study.table else LEGEND


def _cell_rows(cell: CellScores, methods: Sequence[str]) -> Iterator[TextRow]:
    for index, (measure, show) in enumerate(MEASURES.items()):
        figures = [show(cell.scores[method]) if method in cell.scores else "" for method in methods]
        yield TextRow(["" if index else _size(cell), measure, *figures])


def _paper_figures(row: Published | None) -> tuple[str, str, str]:
    return (f"{row.solved}/{INSTANCES_PER_CELL}", row.seconds or "-", row.rpd) if row else ("", "", "")


def _size(cell: CellScores) -> str:
    return f"{cell.machines}/{cell.jobs}{'' if cell.all_optima_known else '*'}"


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
    rows = [
        TextRow([method, *(show(score) for show in MEASURES.values()), str(score.plans), str(score.failed)])
        for method, score in study.totals().items()
    ]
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
