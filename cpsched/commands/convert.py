"""`cpsched convert`."""

from pathlib import Path
from typing import Annotated

import typer

from cpsched.commands import options
from cpsched.commands.outputs import require_outputs
from cpsched.formats.instance_file import read_instance, write_instance
from cpsched.formats.storage import make_folder
from cpsched.model import InputError
from cpsched.model.requirements import hint, shown
from cpsched.report import console
from cpsched.report.wording import count
from cpsched.study.bench import BEST_KNOWN_FILE, read_best_known, write_best_known
from cpsched.study.public import SETS


def command(
    name: Annotated[str, typer.Argument(metavar="SET", help=f"One of {', '.join(SETS)}.")],
    repository: Annotated[Path, typer.Argument(metavar="FOLDER", help="Your copy of its authors' repository.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", help="For the instance files.")],
    overwrite: options.Overwrite = False,
) -> None:
    """Turn a public benchmark into instance files, with its published costs for `cpsched bench` to compare."""
    if name not in SETS:
        raise InputError(f"there is no set {shown(name)}; {hint(name, SETS)}")
    converted = list(SETS[name](repository))  # any refusal comes before the first file
    costs = {str(instance.name): cost for instance, cost in converted if cost is not None}
    listed = read_best_known(output)
    make_folder(output)
    instances = {output / f"{instance.name}.json": instance for instance, _ in converted}
    require_outputs(
        instances, [".json"], is_own=lambda path: read_instance(path) == instances[path], overwrite=overwrite
    )
    for path, instance in instances.items():
        write_instance(path, instance)
    if costs:
        write_best_known(output, listed | costs)
    published = (
        f"and {count(len(costs), 'published cost')} to its {BEST_KNOWN_FILE}" if costs else "with no published costs"
    )
    console.out.print(console.safe(f"Wrote {count(len(converted), 'instance')} to {output}, {published}."))
