"""Ready-made benchmarks: the paper's grid, and every family that docs/benchmarks.md reports."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product

from cpsched.model import InputError, SetupMode
from cpsched.model.requirements import shown
from cpsched.study.bench.published import INSTANCES_PER_CELL, TABLES, Published, published
from cpsched.study.generator import MODE_CODES, SETUP_TYPES, TARIFFS, AnyRecipe, PlantRecipe, Recipe


@dataclass(frozen=True)
class Preset:
    """A benchmark's instances, methods and limits."""

    cells: tuple[AnyRecipe, ...]
    time_limit: float
    count: int = 1
    """Instances in each cell."""
    workers: int | None = None
    """None is every core, and so one run at a time."""
    methods: tuple[str, ...] | None = ("auto",)
    """None is all of them."""
    own_limits: dict[str, float] = field(default_factory=dict)
    """The limits of the methods that do not get `time_limit`."""


def _paper_preset(rows: Sequence[Published], methods: tuple[str, ...] | None) -> Preset:
    cells = tuple(dict.fromkeys(row.cell for row in rows))
    return Preset(cells, time_limit=3600, count=INSTANCES_PER_CELL, workers=4, methods=methods)


def table_preset(table: int) -> Preset:
    """The cells and the methods of one of the paper's tables, under its limits.

    The heuristic's RPD is against the optimum where one is known, so `auto` runs beside it to find that.
    """
    rows = published(table)
    methods = tuple(dict.fromkeys(row.method for row in rows))
    return _paper_preset(rows, (*methods, "auto") if "frh-milp" in methods else methods)


def _sizes(text: str) -> Iterator[tuple[int, int]]:
    """Machines and jobs, from the paper's way of writing them, such as "5/10 5/25"."""
    for size in text.split():
        machines, jobs = size.split("/")
        yield int(machines), int(jobs)


def _cells(sizes: str, mode: SetupMode, tariff: str, setup: str = "1", horizon: str = "fitted") -> Iterator[Recipe]:
    for machines, jobs in _sizes(sizes):
        yield Recipe(machines, jobs, tariff, SETUP_TYPES[setup], setup_mode=mode, horizon=horizon)


def _every_kind(sizes: str) -> tuple[Recipe, ...]:
    return tuple(cell for factors in product(MODE_CODES, TARIFFS, "12") for cell in _cells(sizes, *factors))


def _two_of_each(sizes: str, horizon: str = "fitted") -> tuple[Recipe, ...]:
    """One in each setup mode and under each tariff. Which goes with which changes from size to size."""
    cells: list[Recipe] = []
    for index, size in enumerate(sizes.split()):
        for mode, tariff in zip(MODE_CODES, sorted(TARIFFS, reverse=index % 2 == 1), strict=True):
            cells += _cells(size, mode, tariff, horizon=horizon)
    return tuple(cells)


def _plants(family: str, sizes: str, resolution: int = 1) -> tuple[PlantRecipe, ...]:
    """Each size in both setup modes."""
    return tuple(
        PlantRecipe(family, machines, jobs, mode, resolution) for machines, jobs in _sizes(sizes) for mode in MODE_CODES
    )


PRESETS = {
    "paper": _paper_preset([row for table in TABLES for row in published(table)], methods=None),
    "quick": Preset(_every_kind("5/10 5/15"), time_limit=4, count=2, workers=1, methods=None),
    # Small enough for the MILPs to finish, so that pairs are decided by proofs.
    "models": Preset(_every_kind("2/4 3/6"), time_limit=10, count=2, workers=1, methods=("milp1", "milp2")),
    "paper-cells": Preset(
        (*_cells("20/90 20/220", "jointed", "tou1"), *_cells("10/30", "jointed", "tou2")), time_limit=20, count=5
    ),
    "setup-modes": Preset(_every_kind("5/25"), time_limit=10, count=3),
    "small": Preset(_two_of_each("5/10 5/15 10/20"), time_limit=20, methods=("auto", "cp", "milp1")),
    "medium": Preset(
        _two_of_each("5/20 10/55 20/90"),
        time_limit=20,
        methods=("auto", "cp", "milp1", "frh-milp"),
        own_limits={"frh-milp": 60},
    ),
    "large": Preset(
        _two_of_each("5/100 10/130 20/220"),
        time_limit=60,
        methods=("auto", "frh", "frh-milp"),
        own_limits={"frh": 20, "frh-milp": 120},
    ),
    "tight": Preset(_two_of_each("5/40 10/80 20/120", horizon="tight"), time_limit=60),
    "huge": Preset(_two_of_each("50/2200"), time_limit=60),
    "plant": Preset(_plants("plant", "4/40 8/150 12/400"), time_limit=60, methods=("auto", "cp", "frh")),
    "month": Preset(_plants("plant", "30/4000"), time_limit=120),
    "shop": Preset(_plants("shop", "4/30 8/120"), time_limit=30),
    "capped": Preset(_plants("capped", "4/30 8/120"), time_limit=60),
    **{
        family: Preset(_plants(family, "4/36", resolution=15) + _plants(family, "8/150"), time_limit=60)
        for family in ("site", "dues", "states", "families", "routes", "shifts", "works", "tools", "heat")
    },
}


def preset_named(name: str) -> Preset:
    if name not in PRESETS:
        paper, quick, *measured = PRESETS
        others = f"one of the benchmarks {', '.join(measured)}"
        raise InputError(f"there is no preset {shown(name)}; choose {paper} or {quick}, or {others}")
    return PRESETS[name]
