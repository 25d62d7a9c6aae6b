"""`cpsched template`."""

from pathlib import Path
from typing import Annotated

import typer

from cpsched.commands.outputs import rendered
from cpsched.formats.storage import write_atomically
from cpsched.model import InputError
from cpsched.report import console


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new .xlsx or .csv file.")] = Path("jobs.xlsx"),
) -> None:
    """Write a job table to fill in. The workbook also has sheets for the shop-floor rules."""
    from cpsched.formats.jobs import template_csv, template_workbook

    render = {".xlsx": template_workbook, ".csv": template_csv}.get(file.suffix.lower())
    if render is None:
        raise InputError(f"{file}: the extension picks the format; use .xlsx or .csv")
    write_atomically(file, rendered(file, render), replace=False)
    console.out.print(
        console.safe(f"Wrote {file}. Fill it in, then: cpsched solve {file} --prices FILE"), soft_wrap=True
    )
