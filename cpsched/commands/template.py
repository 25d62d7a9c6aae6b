"""`cpsched template`."""

from pathlib import Path
from typing import Annotated

import typer

from cpsched.commands.outputs import rendered
from cpsched.formats.project import TEMPLATE, is_project
from cpsched.formats.storage import write_atomically
from cpsched.model import InputError
from cpsched.report import console


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new .xlsx, .csv or .toml file.")] = Path("jobs.xlsx"),
) -> None:
    """Write a job table or a project file to fill in. The workbook also has sheets for the shop-floor rules."""
    from cpsched.formats.jobs import template_csv, template_workbook

    def template_project() -> bytes:
        return TEMPLATE.format(name=console.printable(file.name)).encode()

    render = {".xlsx": template_workbook, ".csv": template_csv, ".toml": template_project}.get(file.suffix.lower())
    if render is None:
        raise InputError(f"{file}: the extension picks the format; use .xlsx or .csv, or .toml for a project file")
    write_atomically(file, rendered(file, render), replace=False)
    then = f"cpsched solve {file}" + ("" if is_project(file) else " --prices FILE")
    console.out.print(console.safe(f"Wrote {file}. Fill it in, then: {then}"), soft_wrap=True)
