"""`cpsched examples`."""

from pathlib import Path
from typing import Annotated

import typer

from cpsched.formats.storage import examples_folder, make_folder, write_atomically
from cpsched.report import console


def command(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to put them.")] = Path("instances"),
) -> None:
    """Copy the example files into a folder. A file that is already there is kept."""
    source = examples_folder()
    for example in sorted(path for path in source.rglob("*") if path.is_file()):
        target = folder / example.relative_to(source)
        make_folder(target.parent)
        if target.exists():
            console.note(f"{target} is already there, and is kept")
        else:
            write_atomically(target, example.read_bytes())
            console.out.print(console.safe(target), soft_wrap=True)
