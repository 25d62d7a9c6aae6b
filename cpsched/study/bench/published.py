"""The results in tables 2 to 7 of Sanati, Moslehi and Reisi-Nafchi (2021), doi 10.22108/jpom.2021.128313.1365."""

import csv
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import msgspec

from cpsched.model import InputError, SetupMode
from cpsched.study.generator import SETUP_TYPES, Recipe

INSTANCES_PER_CELL = 10
TABLES = range(2, 8)
CELL_FACTORS = ("setup_mode", "tariff", "setup_minutes", "machines", "jobs")
"""The fields of a recipe that tell the paper's cells apart. The others are our assumptions."""


@dataclass(frozen=True)
class Published:
    """One method's figures in one cell, as printed."""

    table: int
    setup_mode: SetupMode
    tariff: str
    setup: str
    machines: int
    jobs: int
    method: str
    solved: int
    """The column #opt: the instances that a model proved, or for which the heuristic finished."""
    seconds: str
    """The column T(s), such as "587" or "<1". Empty where none was solved."""
    rpd: str
    """Of the heuristic only."""

    @property
    def cell(self) -> Recipe:
        setup = SETUP_TYPES[self.setup]
        return Recipe(self.machines, self.jobs, self.tariff, setup, setup_mode=self.setup_mode, horizon="fitted")

    def covers(self, recipe: Recipe | None) -> bool:
        cell = self.cell
        return recipe is not None and all(getattr(recipe, name) == getattr(cell, name) for name in CELL_FACTORS)


@cache
def published(table: int) -> tuple[Published, ...]:
    if table not in TABLES:
        raise InputError(f"--table is {table}; give 2 to 5 for the paper's models, or 6 or 7 for its heuristic")
    lines = files(__package__).joinpath("published.csv").read_text().splitlines()
    rows = msgspec.convert(list(csv.DictReader(lines)), list[Published], strict=False)
    return tuple(row for row in rows if row.table == table)
