"""The flags that several commands share."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from cpsched.report import console
from cpsched.settings import DECLARED, Panel, Settings, gap_fraction
from cpsched.solvers.registry import METHODS, MOST_WORKERS


def panel(title: str) -> Callable[..., Any]:
    """`typer.Option`, for the flags that `--help` shows under this title."""
    return partial(typer.Option, rich_help_panel=title)


def output_option(what: str) -> Any:
    return typer.Option("--output", "-o", metavar="FILE...", help=what)


def parse_gap(text: str | float) -> float:
    try:
        gap = gap_fraction(str(text))
    except ValueError:
        raise typer.BadParameter("give a fraction such as 0.01, or a percentage such as 1%") from None
    if "%" not in str(text) and float(str(text).replace(",", ".")) >= 1:
        console.note(f"--gap {text} is read as {100 * gap:g}%")
    return gap


JobFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="A job table (CSV or xlsx), a project file or an instance file.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
PlanPaths = Annotated[list[Path] | None, output_option("Write the plan: .html, .xlsx, .csv or .json.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Let --output replace a file that this command did not write.")
]

_solver = panel("Solver")
MethodName = Annotated[
    str, _solver(metavar="NAME", help=f"One of {', '.join(METHODS)}.", autocompletion=lambda: list(METHODS))
]
TimeLimit = Annotated[float, _solver(metavar="SECONDS", help="Stop after this long with the best plan so far.")]
Gap = Annotated[
    float,
    _solver(
        parser=parse_gap,
        metavar="GAP",
        show_default=False,
        help="Stop once the plan is proved this close to the cheapest: 0.01 or 1%.",
    ),
]
Seed = Annotated[int, _solver(metavar="N", help="Seed of the random choices.")]
Workers = Annotated[
    int | None, _solver(metavar="N", help=f"Threads to use, up to {MOST_WORKERS}. By default, every core is used.")
]
AsPrinted = Annotated[
    bool, _solver("--as-printed", help="milp1, milp2, frh-milp: solve the paper's own text, with its errors left in.")
]
Backend = Annotated[str, _solver(metavar="NAME", help="milp1, milp2: cp-sat, scip or highs.")]
Log = Annotated[bool, _solver("--log", help="Print the solver's own log on standard error.")]
Window = Annotated[int | None, _solver(metavar="PERIODS", help="frh, frh-milp: periods solved exactly at a time.")]
Step = Annotated[int | None, _solver(metavar="PERIODS", help="frh, frh-milp: periods by which the window moves.")]

# A parameter of type `Settings` stands for all of its flags. These stand for the ones that they list.
PriceSettings = Annotated[
    Settings,
    tuple(
        name
        for name, each in DECLARED.items()
        if each.panel in (Panel.PRICES, Panel.FILES) and name not in ("prices", "save_project")
    ),
]
BacktestSettings = Annotated[
    Settings, tuple(name for name, each in DECLARED.items() if each.panel != Panel.REPLAN and name != "finish_by")
]
