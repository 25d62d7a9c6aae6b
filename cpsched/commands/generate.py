"""`cpsched generate`."""

from pathlib import Path
from typing import Annotated

import typer

from cpsched.commands import options
from cpsched.commands.outputs import require_outputs
from cpsched.commands.study_options import GridFlags, warn_of_one_price
from cpsched.formats.instance_file import instance_to_json, read_instance, write_instance
from cpsched.formats.storage import make_folder
from cpsched.model import InputError
from cpsched.report import console
from cpsched.study.generator import recipe_of


def command(
    grid: GridFlags,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="PATH", help="A folder, or a .json file. By default, standard output."),
    ] = None,
    overwrite: options.Overwrite = False,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of the first instance.")] = 0,
) -> None:
    """Write random instances by the paper's recipe, plants on market prices, or a preset's."""
    recipes = grid.recipes(seed)
    folder = output if output and output.suffix.lower() != ".json" else None
    if len(recipes) > 1 and not folder:
        raise InputError(f"that makes {len(recipes):,} instances; give --output a folder for them")
    warn_of_one_price(recipes)
    if not output:
        console.print_json(instance_to_json(recipes[0].draw()))
        return
    if folder:
        for recipe in recipes:
            recipe.draw()  # any refusal comes before the first file
        make_folder(folder)
    paths = [folder / f"{recipe.name}.json" if folder else output for recipe in recipes]
    require_outputs(paths, [".json"], is_own=_is_generated, overwrite=overwrite)
    for recipe, path in zip(recipes, paths, strict=True):
        write_instance(path, recipe.draw())
        console.out.print(console.safe(path), soft_wrap=True)


def _is_generated(path: Path) -> bool:
    return recipe_of(read_instance(path)) is not None
