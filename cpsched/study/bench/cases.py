"""The instances of a benchmark, from files or from the generator, and the best costs that are known for them."""

import csv
import hashlib
import io
import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from cpsched.formats.instance_file import instance_to_json, read_instance
from cpsched.formats.storage import at_place, read_bytes, write_atomically
from cpsched.formats.tables import Sheet, parse_sheets, spelling_free
from cpsched.formats.values import cell_text, decimal_mark, parse_number
from cpsched.model import InputError, Instance
from cpsched.model.requirements import require_number, shown
from cpsched.study.bench.results import Subject, shareable_name
from cpsched.study.comparison import ignores_timing
from cpsched.study.generator import AnyRecipe, PlantRecipe, Recipe, recipe_of

BEST_KNOWN_FILE = "best-known.csv"
MOST_COST = 1e18
_COLUMNS = ("instance", "cost")


@dataclass(frozen=True)
class Case:
    """One instance of a benchmark."""

    subject: Subject
    source: Instance | AnyRecipe


def case_from_recipe(recipe: AnyRecipe) -> Case:
    return Case(_subject(recipe.name, recipe.draw(), recipe), recipe)


def cases_from_paths(paths: Sequence[Path]) -> list[Case]:
    """Instance files, and the .json files in folders. Each is named by its stem, or its path if two stems are equal."""
    files = list({file.resolve(): file for path in paths for file in _files(path)}.values())
    stems = Counter(file.stem for file in files)
    best_known = {folder: read_best_known(folder) for folder in {file.parent for file in files}}
    cases = []
    for file in files:
        instance = read_instance(file)
        recipe = recipe_of(instance)
        name = file.stem if stems[file.stem] == 1 else shareable_name(file.as_posix())
        subject = _subject(name, instance, recipe, best_known[file.parent].get(file.stem))
        cases.append(Case(subject, recipe or instance))
    return cases


def read_best_known(folder: Path) -> dict[str, float]:
    """The cost for the stem of each instance file. A folder need not have the list."""
    path = folder / BEST_KNOWN_FILE
    if not path.exists():
        return {}
    sheet = parse_sheets(read_bytes(path), str(path))[0]
    header, name_column, cost_column = _find_header(sheet, path)
    rows = [row for row in sheet.rows[header + 1 :] if row.cell(cost_column) != ""]
    mark = decimal_mark((row.cell(cost_column) for row in rows), sheet.separator)
    costs: dict[str, float] = {}
    for row in rows:
        with at_place(sheet.place(row)):
            name = cell_text(row.cell(name_column)).removesuffix(".json")
            if not name:
                raise InputError("a cost has no instance; give the name of its file, or remove the row")
            cost = parse_number(row.cell(cost_column), mark)
            require_number("the cost", cost, -MOST_COST, MOST_COST)
            if costs.setdefault(name, cost) != cost:
                raise InputError(f"{shown(name)} has a second cost; keep one")
    return costs


def write_best_known(folder: Path, costs: Mapping[str, float]) -> None:
    text = io.StringIO()
    csv.writer(text).writerows([_COLUMNS, *sorted(costs.items())])
    write_atomically(folder / BEST_KNOWN_FILE, text.getvalue().encode(errors="backslashreplace"))


def _find_header(sheet: Sheet, path: Path) -> tuple[int, int, int]:
    """The position of the header among the rows, and those of the two columns."""
    for position, row in enumerate(sheet.rows):
        names = [spelling_free(cell_text(cell)) for cell in row.cells]
        if set(_COLUMNS) <= set(names):
            return position, names.index("instance"), names.index("cost")
    raise InputError(f"{path}: no row holds the headers {' and '.join(_COLUMNS)}; add them")


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    if files := sorted(file for file in path.glob("*.json") if not file.name.startswith(".")):
        return files
    raise InputError(f"{path} holds no .json instance file; write some with `cpsched generate --output {path}`")


def _subject(name: str, instance: Instance, recipe: AnyRecipe | None, best_known: float | None = None) -> Subject:
    # Through floats, so that 60 and 60.0 kW are the same instance.
    content = json.dumps(json.loads(json.dumps(instance_to_json(instance)), parse_int=float), sort_keys=True)
    digest = hashlib.sha256(content.encode()).hexdigest()
    return Subject(
        name,
        digest,
        len(instance.machines),
        instance.copies,
        instance.setup_mode,
        recipe=recipe if isinstance(recipe, Recipe) else None,
        family=recipe.family if isinstance(recipe, PlantRecipe) else None,
        best_known=best_known,
        has_one_price=ignores_timing(instance),
    )
