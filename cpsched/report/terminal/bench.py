"""`cpsched bench` in the terminal."""

from rich.text import Text

from cpsched.report import bench
from cpsched.report.terminal.compare import figure, plain_table, status_text
from cpsched.report.terminal.console import err, out, safe
from cpsched.study.bench.cells import Study
from cpsched.study.bench.results_file import Record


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
    for table in bench.cell_tables(study):
        _print_table(table)
    out.print(bench.LEGEND, end="\n\n", style="dim")
    for table in bench.summary_tables(study):
        _print_table(table)
    for name, values in bench.conditions(study).items():
        out.print(safe(f"{name}{' differ' if values[1:] else ''}: {'; '.join(values)}", "yellow" if values[1:] else ""))
    for line in bench.failures(study):
        out.print(safe(line, "yellow"))
    for line in study.disagreements():
        out.print(safe(line, "bold red"))
    out.print(bench.headline(study), style="bold")
    if warning := bench.unfinished(study):
        out.print(warning, style="bold yellow")


def _print_table(text: bench.TextTable) -> None:
    table = plain_table(text.words, text.figures)
    for row in text.rows:
        table.add_row(*map(safe, row))
    out.print(safe(text.title, "bold"))
    out.print(table)
    out.print(f"{text.note}\n" if text.note else "", style="dim")
