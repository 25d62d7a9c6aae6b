"""`cpsched export`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from cpsched.commands import options
from cpsched.commands.inputs import load_problem, named_after_file
from cpsched.commands.outputs import require_outputs
from cpsched.formats.storage import read_bytes
from cpsched.report import console
from cpsched.settings import Settings
from cpsched.study.export import EXPORTERS, export, exporter_of


def command(
    file: options.JobFile,
    settings: Settings,
    method: Annotated[
        str,
        typer.Option(metavar="NAME", help=f"One of {', '.join(EXPORTERS)}.", autocompletion=lambda: list(EXPORTERS)),
    ] = "milp1",
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="PATH",
            help="milp1, milp2: .mps or .lp. cp: .pb or .pbtxt. By default, named after FILE and the method.",
        ),
    ] = None,
    overwrite: options.Overwrite = False,
    as_printed: Annotated[
        bool, typer.Option("--as-printed", help="milp1, milp2: the paper's own text, with its errors left in.")
    ] = False,
) -> None:
    """Write a method's model as a file for another solver, such as CPLEX, Gurobi, HiGHS or CP-SAT."""
    suffixes = exporter_of(method).suffixes
    path = output or Path(f"{file.stem}.{method}{suffixes[0]}")
    require_outputs([path], suffixes, inputs=[file, *settings.files()], is_own=_is_export, overwrite=overwrite)
    instance = named_after_file(load_problem(file, settings)).instance
    export(instance, path, method, as_printed=as_printed)
    console.out.print(console.safe(f"Wrote {path}"), soft_wrap=True)


def _is_export(path: Path) -> bool:
    """Each model begins with its name."""
    return re.search(rb"P[JD]SM_[12]|cpsched ", read_bytes(path)[:200]) is not None
