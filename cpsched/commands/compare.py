"""`cpsched compare`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from cpsched.commands import options
from cpsched.commands.inputs import load_problem
from cpsched.commands.process import Exit, stop_on_signal
from cpsched.commands.study_options import Methods, chosen_methods
from cpsched.report import console
from cpsched.report.compare import comparisons_to_json, print_comparisons
from cpsched.report.progress import working_on
from cpsched.settings import Settings
from cpsched.solvers.run import DEFAULT_TIME_LIMIT, SolveParams
from cpsched.study.comparison import Comparison, compare

DEFAULT_METHODS = ("milp1", "cp", "frh", "auto")


def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Instance files, or job tables with --prices.")
    ],
    settings: Settings,
    as_json: options.AsJson = False,
    methods: Methods = None,
    time_limit: options.TimeLimit = DEFAULT_TIME_LIMIT,
    gap: options.Gap = 0.0,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    as_printed: options.AsPrinted = False,
    window: options.Window = None,
    step: options.Step = None,
) -> None:
    """Run several methods, by default milp1, cp, frh and auto, and say whether they agree."""
    params = SolveParams(time_limit, gap, seed, workers, as_printed, window, step)
    names = chosen_methods(methods, DEFAULT_METHODS, params)
    instances = {str(file): load_problem(file, settings).instance for file in files}
    with stop_on_signal() as stop:
        comparisons = []
        for file, instance in instances.items():
            with working_on(file) as on_start:
                comparisons.append(compare(file, instance, names, params, stop.is_set, on_start, console.note))
        if as_json:
            console.print_json(comparisons_to_json(comparisons))
        else:
            print_comparisons(comparisons)
    raise typer.Exit(_exit_code(comparisons, stop.is_set()))


def _exit_code(comparisons: Sequence[Comparison], stopped: bool) -> Exit:
    if any(comparison.disagreements for comparison in comparisons):
        return Exit.CHECK_FAILED
    if stopped:
        return Exit.INTERRUPTED
    if any(all(outcome.status == "refused" for outcome in comparison.outcomes) for comparison in comparisons):
        return Exit.BAD_INPUT
    return Exit.DONE if all(comparison.answered for comparison in comparisons) else Exit.NONE_FOUND
