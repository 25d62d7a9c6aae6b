"""The instances of a benchmark, from files or from the generator."""

import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cpsched.formats.instance_file import instance_to_json, read_instance
from cpsched.model import InputError, Instance
from cpsched.study.bench.best_known import read_best_known
from cpsched.study.bench.results_file import Subject
from cpsched.study.generator import AnyRecipe, PlantRecipe, Recipe, generate, recipe_of


@dataclass(frozen=True)
class Case:
    subject: Subject
    source: Instance | AnyRecipe


def case_from_recipe(recipe: AnyRecipe) -> Case:
    return Case(_subject(recipe.name, generate(recipe), recipe), recipe)


def cases_from_paths(paths: Sequence[Path]) -> list[Case]:
    """Instance files, and the .json files in folders. Each is named by its stem, or its path if two stems are equal."""
    files = list({file.resolve(): file for path in paths for file in _files(path)}.values())
    stems = Counter(file.stem for file in files)
    best_known = {folder: read_best_known(folder) for folder in {file.parent for file in files}}
    cases = []
    for file in files:
        instance = read_instance(file)
        recipe = recipe_of(instance)
        name = file.stem if stems[file.stem] == 1 else file.as_posix()
        subject = _subject(name, instance, recipe, best_known[file.parent].get(file.stem))
        cases.append(Case(subject, recipe or instance))
    return cases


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
    )
