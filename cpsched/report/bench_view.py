"""`cpsched bench` in the terminal."""

from collections.abc import Sequence

from rich.table import Table
from rich.text import Text

from cpsched.report import bench_tables
from cpsched.report.compare_view import figure, plain_table, status_text
from cpsched.report.console import err, out, safe
from cpsched.study.results_file import Record
from cpsched.study.tables import Cell, Study


def print_run(record: Record, done: int, total: int) -> None:
    """A line for each run, which suits a log file as well as a terminal."""
    outcome = record.outcome
    start = safe(f"{done:{len(str(total))}}/{total} {record.subject.name} {outcome.method} ")
    end = safe(f": {outcome.reason}" if outcome.failed else f" in {figure(outcome.seconds)} s")
    err.print(Text.assemble(start, status_text(outcome), end), soft_wrap=True)


def print_study(study: Study) -> None:
    """The summary comes last, where it stays on the screen."""
    if not study.records:
        return
    for kind, cells in bench_tables.cells_by_kind(study).items():
        out.print(safe(kind, "bold"))
        out.print(_cell_table(cells, study.methods), "")
    out.print(bench_tables.LEGEND, end="\n\n", style="dim")
    for text in bench_tables.summary_tables(study):
        table = plain_table(text.words, text.figures)
        for row in text.rows:
            table.add_row(*map(safe, row))
        out.print(safe(text.title, "bold"))
        out.print(table)
        out.print(f"{text.note}\n" if text.note else "", style="dim")
    for name, values in bench_tables.conditions(study).items():
        out.print(safe(f"{name}{' differ' if values[1:] else ''}: {'; '.join(values)}", "yellow" if values[1:] else ""))
    for line in bench_tables.failures(study):
        out.print(safe(line, "yellow"))
    for line in study.disagreements():
        out.print(safe(line, "bold red"))
    out.print(bench_tables.headline(study), style="bold")


def _cell_table(cells: Sequence[Cell], methods: Sequence[str]) -> Table:
    """The measures are stacked, as six methods side by side leave no room for them in 80 columns."""
    table = plain_table(("m/n", ""), methods)
    for cell in cells:
        for index, (measure, show) in enumerate(bench_tables.MEASURES.items()):
            figures = (show(cell.scores[method]) if method in cell.scores else "" for method in methods)
            table.add_row("" if index else bench_tables.size(cell), measure, *figures)
    return table
