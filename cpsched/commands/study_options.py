"""The flags that `generate`, `compare` and `bench` share."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, fields, replace
from itertools import product
from pathlib import Path
from typing import Annotated, Any

import typer

from cpsched.commands.outputs import having_fields
from cpsched.model import InputError
from cpsched.model.requirements import require_whole
from cpsched.report import console
from cpsched.report.markup import MARKUPS, is_own_markup
from cpsched.settings import flag_of
from cpsched.solvers.registry import METHODS, validate_params
from cpsched.solvers.run import SolveParams
from cpsched.study.bench import CELL_FACTORS, PRESETS, Preset, preset_named, table_preset
from cpsched.study.generator import FAMILIES, AnyRecipe, PlantRecipe, Recipe, has_one_price, parse_range, parse_setup
from cpsched.study.trial import params_for

MOST_INSTANCES = 100_000
JOBS_PER_MACHINE = {Recipe: 2, PlantRecipe: 9}
"""Where --jobs is not given."""

Methods = Annotated[
    list[str] | None,
    typer.Option("--methods", metavar="NAMES", help=f"Some of {','.join(METHODS)}, or all.", rich_help_panel="Solver"),
]


def _factor(flag: str, metavar: str, text: str, default: str) -> Any:
    panel = "Generator factors (a list such as 5,10 makes a grid)"
    return typer.Option(flag, metavar=metavar, help=text, show_default=default, rich_help_panel=panel)


Levels = list[str] | None
_SETUP_HELP = "Minutes: 1 (5-25), 2 (25-50), 3 (5-50), or a range."


@dataclass(frozen=True)
class FactorFlags:
    """The levels of each factor of the generator, as typed."""

    machines: Annotated[Levels, _factor("--machines", "N", "Machines.", "5; a plant 4")] = None
    jobs: Annotated[Levels, _factor("--jobs", "N", "Jobs.", "2 a machine; a plant 9")] = None
    tariff: Annotated[Levels, _factor("--tariff", "NAME", "tou1 (six periods a day) or tou2 (24).", "tou1")] = None
    setup: Annotated[Levels, _factor("--setup", "TYPE", _SETUP_HELP, "1")] = None
    epsilon: Annotated[Levels, _factor("--epsilon", "X", "Setup power is up to X times processing power.", "1")] = None
    alpha: Annotated[Levels, _factor("--alpha", "X", "Stretches the horizon.", "1")] = None
    setup_mode: Annotated[Levels, _factor("--setup-mode", "MODE", "jointed or disjointed.", "jointed")] = None
    processing: Annotated[Levels, _factor("--processing", "RANGE", "Processing minutes.", "30-210")] = None
    power: Annotated[Levels, _factor("--power", "RANGE", "Processing kW.", "30-100")] = None
    start_hour: Annotated[Levels, _factor("--start-hour", "HOUR", "The tariff's hour at minute 0.", "0")] = None
    horizon: Annotated[
        Levels, _factor("--horizon", "KIND", "paper; or fitted or tight, which span the whole tariff.", "paper")
    ] = None
    family: Annotated[
        Levels, _factor("--family", "NAME", f"A plant on market prices: {', '.join(FAMILIES)}.", "the paper's recipe")
    ] = None
    resolution: Annotated[Levels, _factor("--resolution", "MINUTES", "Of a plant's times: 1, 5 or 15.", "1")] = None

    @property
    def given(self) -> list[str]:
        return [flag_of(name) for name, levels in vars(self).items() if levels]

    def cells(self) -> list[AnyRecipe]:
        """Every combination of the levels that were given."""
        kind = PlantRecipe if self.family else Recipe
        cells: list[AnyRecipe] = []
        for cell in _combinations(self.levels()):
            cell.setdefault("jobs", JOBS_PER_MACHINE[kind] * cell.get("machines", kind.machines))
            cells.append(kind(**cell))
        return cells

    def levels(self) -> dict[str, list[Any]]:
        """By the field of a recipe."""
        known = {field.name for field in fields(PlantRecipe if self.family else Recipe)}
        levels = {}
        for name, texts in vars(self).items():
            if not texts:
                continue
            flag = flag_of(name)
            field = _RECIPE_FIELDS.get(name, name)
            if field not in known and self.family:
                raise InputError(f"{flag} is for the paper's recipe; drop it, or drop --family")
            if field not in known:
                raise InputError(f"{flag} is for plants; drop it, or add --family")
            levels[field] = [_parsed(text, flag, _PARSERS.get(name, str)) for text in split_list(texts, flag)]
        return levels


@dataclass(frozen=True)
class GridFlags:
    """Which instances to generate."""

    factors: FactorFlags
    preset: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=f"A ready-made grid: {', '.join(PRESETS)}.", rich_help_panel="Grid"),
    ] = None
    table: Annotated[
        int | None,
        typer.Option(metavar="N", help="The paper's table 2 to 7. Factors then pick cells.", rich_help_panel="Grid"),
    ] = None
    count: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Instances in each cell; by default 1, or the preset's.", rich_help_panel="Grid"
        ),
    ] = None

    @property
    def given(self) -> list[str]:
        own = [flag_of(name) for name in ("preset", "table", "count") if getattr(self, name) is not None]
        return self.factors.given + own

    def chosen_preset(self) -> Preset | None:
        if self.table is None:
            return None if self.preset is None else preset_named(self.preset)
        if self.preset is not None or self.factors.family:
            other = "--family" if self.preset is None else "--preset"
            raise InputError(f"--table and {other} each name the instances; drop one")
        return table_preset(self.table)

    def recipes(self, first_seed: int) -> list[AnyRecipe]:
        """Seed by seed, so that a benchmark that is cut short has some of every cell."""
        preset = self.chosen_preset()
        if preset is None:
            cells = self.factors.cells()
        else:
            cells = self._cells_of(preset) if self.table is None else self._cells_of_table(preset)
        usual_count = preset.count if preset else 1
        count = usual_count if self.count is None else self.count
        require_whole("--count", count, 1, MOST_INSTANCES)
        _refuse_too_many(len(cells) * count)
        seeds = range(first_seed, first_seed + count)
        return list(dict.fromkeys(replace(cell, seed=seed) for seed in seeds for cell in cells))

    def _cells_of_table(self, table: Preset) -> list[AnyRecipe]:
        """The paper's own factors pick among its cells. The others replace our assumptions."""
        levels = self.factors.levels()
        cells = list(table.cells)
        for name, field in ((name, _RECIPE_FIELDS.get(name, name)) for name in vars(self.factors)):
            if field not in CELL_FACTORS or field not in levels:
                continue
            wanted = levels.pop(field)
            if not set(wanted) <= {getattr(cell, field) for cell in cells}:
                there = ", ".join(map(str, sorted({getattr(cell, name) for cell in cells})))
                raise InputError(f"table {self.table} has no such cell; for {flag_of(name)} choose from {there}")
            cells = [cell for cell in cells if getattr(cell, field) in wanted]
        return [replace(cell, **change) for change in _combinations(levels, len(cells)) for cell in cells]

    def _cells_of(self, preset: Preset) -> list[AnyRecipe]:
        """Only the horizon may be changed, so that the paper's grid can be drawn by its equation (30) as printed."""
        cells = preset.cells
        drawn = [cell for cell in cells if isinstance(cell, Recipe)]
        fixed = [flag for flag in self.factors.given if flag != "--horizon" or not drawn]
        if fixed:
            raise InputError(f"--preset fixes the factors; drop it, or drop {fixed[0]}")
        if not self.factors.horizon:
            return list(cells)
        return [replace(cell, horizon=kind) for kind in split_list(self.factors.horizon, "--horizon") for cell in drawn]


_RECIPE_FIELDS = {"setup": "setup_minutes", "processing": "processing_minutes", "power": "processing_kw"}
"""The field of a recipe that a factor sets, where their names differ."""
_PARSERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("machines", "jobs", "start_hour", "resolution"), int),
    **dict.fromkeys(("epsilon", "alpha"), float),
    "setup": parse_setup,
    "processing": lambda text: parse_range(text, "--processing"),
    "power": lambda text: parse_range(text, "--power"),
}
"""How one level of a factor is read, where it is not a word."""


def warn_of_one_price(recipes: list[AnyRecipe]) -> None:
    trivial = [recipe.name for recipe in recipes if isinstance(recipe, Recipe) and has_one_price(recipe)]
    if trivial:
        where = f"{trivial[0]} and {len(trivial) - 1:,} more lie" if trivial[1:] else f"{trivial[0]} lies"
        console.warn(f"{where} inside one price, where timing does not matter; --horizon fitted spans the tariff")


def own_results(**fields: Collection[str]) -> Callable[[Path], bool]:
    """Knows an earlier output as `having_fields` does, and a table for a paper by its first line."""
    return lambda path: is_own_markup(path) if path.suffix.lower() in MARKUPS else having_fields(**fields)(path)


def split_list(values: list[str], flag: str) -> list[str]:
    """A flag may be repeated, hold a list with commas, or both."""
    items = " ".join(values).replace(",", " ").lower().split()
    if not items:
        raise InputError(f"{flag} is empty; give it a value, or drop it")
    return list(dict.fromkeys(items))


def chosen_methods(values: list[str] | None, default: tuple[str, ...], params: SolveParams) -> list[str]:
    """Also refuses parameters that are out of range, or that none of the methods takes."""
    names = split_list(values, "--methods") if values else list(default)
    methods = list(METHODS) if names == ["all"] else names
    for method in methods:
        validate_params(method, params_for(method, params) if method in METHODS else params)
    taken = {name for method in methods for name in METHODS[method].options}
    validate_params(methods[0], replace(params, **{name: getattr(SolveParams, name) for name in taken}))
    return methods


def _parsed(text: str, flag: str, parse: Callable[[str], Any]) -> Any:
    try:
        return parse(text)
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{flag} is {text!r}; give a {'whole ' if parse is int else ''}number") from None


def _combinations(levels: dict[str, list[Any]], cells_each: int = 1) -> list[dict[str, Any]]:
    _refuse_too_many(cells_each * math.prod(map(len, levels.values())))
    return [dict(zip(levels, values, strict=True)) for values in product(*levels.values())]


def _refuse_too_many(instances: int) -> None:
    if instances > MOST_INSTANCES:
        raise InputError(f"the grid has {instances:,} instances, over the limit of {MOST_INSTANCES:,}; split it")
