"""Tables for a paper, as LaTeX that needs no package and as Markdown."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from cpsched.formats.storage import read_bytes
from cpsched.report.layout import TextTable

MARK = "Written by cpsched"
_LATEX = str.maketrans(
    {
        **{character: f"\\{character}" for character in "#$%&_{}"},
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # After a row's \\, LaTeX would take these for its options.
        **{character: f"{{{character}}}" for character in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "≤": r"$\le$",
        "α": r"$\alpha$",
        "ε": r"$\varepsilon$",
    }
)


def latex(tables: Sequence[TextTable], remarks: Sequence[str]) -> bytes:
    """A float for each table, and then a paragraph for each remark."""
    blocks = [f"% {MARK}", *("\n".join(_latex_table(table)) for table in tables), *map(_latex_text, remarks)]
    return _joined(blocks)


def markdown(tables: Sequence[TextTable], remarks: Sequence[str]) -> bytes:
    blocks = [f"<!-- {MARK} -->", *("\n".join(_markdown_table(table)) for table in tables)]
    return _joined([*blocks, *map(_markdown_text, remarks)])


MARKUPS = {".tex": latex, ".md": markdown}


def is_own_markup(path: Path) -> bool:
    return MARK.encode() in read_bytes(path).partition(b"\n")[0]


def _latex_table(table: TextTable) -> Iterator[str]:
    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(_latex_text, cells)) + r" \\"

    columns = "l" * len(table.word_headers) + "r" * len(table.figure_headers)
    yield from (r"\begin{table}", r"\centering\small", f"\\caption{{{_latex_text(table.title)}}}")
    yield from (f"\\begin{{tabular}}{{{columns}}}", r"\hline", line(table.headers), r"\hline")
    yield from (line(row.cells) for row in table.rows)
    yield from (r"\hline", r"\end{tabular}", r"\end{table}")


def _markdown_table(table: TextTable) -> Iterator[str]:
    def line(cells: Sequence[str]) -> str:
        return f"| {' | '.join(map(_markdown_text, cells))} |"

    yield from (f"### {_markdown_text(table.title)}", "", line(table.headers))
    yield "|" + "---|" * len(table.word_headers) + "--:|" * len(table.figure_headers)
    yield from (line(row.cells) for row in table.rows)


def _latex_text(text: str) -> str:
    return " ".join(text.split()).translate(_LATEX)


def _markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&$~#]", r"\\\g<0>", " ".join(text.split()))


def _joined(blocks: Sequence[str]) -> bytes:
    return ("\n\n".join(blocks) + "\n").encode(errors="backslashreplace")
