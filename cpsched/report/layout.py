"""The tables, summary lines and bar charts that reports are made of, and their layout in the terminal and as CSV."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import NamedTuple

from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.panel import Panel
from rich.segment import Segment
from rich.style import Style
from rich.table import Column, Table
from rich.text import Text

from cpsched.formats.tables import as_text
from cpsched.report.console import out, printable, safe

GUTTER = "  "
WIDEST_PANEL = 110
CHART_LABEL_WIDTH = 14
MOST_CHART_COLUMNS = 96
STATUS_STYLES = {"optimal": "green", "unknown": "yellow", "rejected": "bold red", "crashed": "red", "hung": "red"}


class Figure(NamedTuple):
    """One line of a summary. The headline and the detail read as one sentence."""

    label: str
    headline: str
    detail: str
    is_warning: bool = False

    @property
    def sentence(self) -> str:
        return f"{self.headline} {self.detail}".lstrip()


@dataclass(frozen=True)
class TextRow:
    """One row of a `TextTable`."""

    cells: Sequence[str]
    remark: str = ""
    """Shown under the row, from its second column on."""
    is_warning: bool = False


@dataclass(frozen=True)
class TextTable:
    """Columns of words and then columns of figures, with the rows in sections.

    It lays itself out in the terminal, since rich's own `Table` takes seconds for thousands of rows. No cell is ever
    cut: on a narrow terminal a line wraps instead.
    """

    word_headers: Sequence[str]
    figure_headers: Sequence[str]
    sections: Sequence[Sequence[TextRow]]
    title: str = ""
    note: str = ""

    @property
    def headers(self) -> list[str]:
        return [*self.word_headers, *self.figure_headers]

    @property
    def rows(self) -> list[TextRow]:
        return [row for section in self.sections for row in section]

    def without_empty_columns(self) -> "TextTable":
        is_filled = [any(column) for column in zip(*(row.cells for row in self.rows), strict=True)]

        def cut(row: TextRow) -> TextRow:
            return replace(row, cells=list(compress(row.cells, is_filled)))

        return replace(
            self,
            word_headers=list(compress(self.word_headers, is_filled)),
            figure_headers=list(compress(self.figure_headers, is_filled[len(self.word_headers) :])),
            sections=[list(map(cut, section)) for section in self.sections],
        )

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        columns = zip(self.headers, *(row.cells for row in self.rows), strict=True)
        widths = [max(cell_len(printable(cell)) for cell in column) for column in columns]
        rule_width = sum(widths) + len(GUTTER) * (len(widths) - 1)
        if console.is_terminal:
            rule_width = min(rule_width, console.width)
        remark_indent = " " * widths[0] + 2 * GUTTER

        yield Segment(self._line(self.headers, widths), Style(bold=True))
        yield Segment.line()
        for section in self.sections:
            lines = []
            for row in section:
                lines.append(self._line(row.cells, widths))
                if row.remark:
                    lines.append(remark_indent + printable(row.remark))
            yield Segment(("-" if options.ascii_only else "─") * rule_width, Style(dim=True))
            yield Segment("".join(f"\n{line}" for line in lines))
            yield Segment.line()

    def _line(self, cells: Sequence[str], widths: Sequence[int]) -> str:
        padded = []
        for column, (cell, width) in enumerate(zip(map(printable, cells), widths, strict=True)):
            padding = " " * (width - cell_len(cell))
            padded.append(cell + padding if column < len(self.word_headers) else padding + cell)
        return GUTTER.join(padded)


def print_table(table: TextTable | None) -> None:
    """With an empty line after it, or nothing if it has no rows."""
    if table and table.rows:
        out.print(table, crop=False)
        out.print()


def folding_table(text: TextTable) -> Table:
    """For a few rows. In a narrow terminal its cells fold, as a number cut short would mislead."""
    words = [Column(safe(header), overflow="fold") for header in text.word_headers]
    figures = [Column(safe(header), justify="right", overflow="fold") for header in text.figure_headers]
    table = Table(*words, *figures, box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for row in text.rows:
        table.add_row(*(safe(cell, STATUS_STYLES.get(cell, "")) for cell in row.cells))
    return table


def figure_grid(figures: Iterable[Figure]) -> Table:
    """Each figure's label, with its sentence beside it."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim", no_wrap=True)
    grid.add_column(overflow="fold")
    for figure in figures:
        label = Text(figure.label, "not dim yellow" if figure.is_warning else "")
        sentence = safe(figure.detail)
        if figure.headline:
            sentence = Text.assemble(
                safe(figure.headline, "bold yellow" if figure.is_warning else "bold"), " ", sentence
            )
        grid.add_row(label, sentence)
    return grid


def print_panel(title: str, figures: Sequence[Figure], written: Sequence[Path], colour: str = "green") -> None:
    """A summary in a frame, which ends with the files that were written."""
    if written:
        figures = [*figures, Figure("Written", "", ", ".join(map(str, written)))]
    width = min(out.width, WIDEST_PANEL)
    out.print(
        Panel(figure_grid(figures), title=safe(title, "bold"), title_align="left", border_style=colour, width=width)
    )


def bar_heights(values: Sequence[float], levels: int) -> list[int]:
    """Each value's level, from 0 for the lowest to `levels - 1` for the highest. Equal values are all at 0."""
    low = min(values)
    high = max(values)
    if high - low <= 1e-9 * abs(high):
        return [0] * len(values)
    return [round((value - low) / (high - low) * (levels - 1)) for value in values]


def chart_columns() -> int:
    """How many bars fit in the terminal beside a chart's labels."""
    return max(min(out.width - CHART_LABEL_WIDTH, MOST_CHART_COLUMNS), 10)


def print_bar_chart(
    heights: Sequence[int], colours: Sequence[str], *, lowest: str, highest: str, first: str, last: str
) -> None:
    """A height counts eighths of a line. The keywords label the ends of the two axes."""
    eighths = " ___====#" if out.options.ascii_only else " ▁▂▃▄▅▆▇█"
    floors = range(0, max(heights), 8)
    labels = {floors[-1]: highest, floors[0]: lowest}
    gutter = max(len(lowest), len(highest))
    for floor in reversed(floors):
        bars = [eighths[min(max(height - floor, 0), 8)] for height in heights]
        line = Text.assemble((labels.get(floor, "").rjust(gutter), "dim"), " ", *zip(bars, colours, strict=True))
        line.rstrip()
        out.print(line, no_wrap=True)
    out.print(f"{'':{gutter}} {first} {last.rjust(len(heights) - len(first) - 1)}", style="dim", no_wrap=True)


def records_csv(columns: Sequence[str], records: Iterable[Mapping[str, object]]) -> bytes:
    """A CSV file with a row for each record, whose text stays text in a spreadsheet."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    for record in records:
        cells = map(record.get, columns)
        writer.writerow(as_text(cell) if isinstance(cell, str) else cell for cell in cells)
    return text.getvalue().encode(errors="backslashreplace")
