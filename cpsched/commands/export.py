"""`cpsched export`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from cpsched.commands.shared import options
from cpsched.commands.shared.finish_by import finish_minute
from cpsched.commands.shared.loading import load_instance
from cpsched.commands.shared.outputs import require_outputs
from cpsched.report.terminal import console
from cpsched.study.export import EXPORTERS, export, exporter_of


def command(
    file: options.InstanceFile,
    flags: options.InstanceFlags,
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
    as_printed: Annotated[
        bool, typer.Option("--as-printed", help="milp1, milp2: the paper's own text, with its errors left in.")
    ] = False,
    finish_by: options.FinishBy = None,
) -> None:
    """Write a method's model as a file for another solver, such as CPLEX, Gurobi, HiGHS or CP-SAT."""
    suffixes = exporter_of(method).suffixes
    path = output or Path(f"{file.stem}.{method}{suffixes[0]}")
    require_outputs([path], suffixes, [file, *flags.files])
    instance = load_instance(file, flags)
    instance = replace(instance, name=instance.name or console.printable(file.stem))
    if finish_by is not None:
        instance = instance.finishing_by(finish_minute(finish_by, instance, flags.price_flags.date_order))
    export(instance, path, method, as_printed=as_printed)
    console.out.print(console.safe(f"Wrote {path}"), soft_wrap=True)
