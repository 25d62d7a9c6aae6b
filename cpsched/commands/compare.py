"""`cpsched compare`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from cpsched.commands import options
from cpsched.commands.inputs import load_problem
from cpsched.commands.outputs import Outputs
from cpsched.commands.process import Exit, stop_on_signal
from cpsched.commands.study_options import Methods, chosen_methods, own_results
from cpsched.report import console
from cpsched.report.compare import comparison_tables, comparisons_csv, comparisons_to_json, print_comparisons
from cpsched.report.markup import MARKUPS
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
    output: Annotated[list[Path] | None, options.output_option("A .json, .csv, .tex or .md.")] = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
    methods: Methods = None,
    time_limit: options.TimeLimit = DEFAULT_TIME_LIMIT,
    gap: options.Gap = 0.0,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    as_printed: options.AsPrinted = False,
    window: options.Window = None,
    step: options.Step = None,
    backend: options.Backend = SolveParams.backend,
) -> None:
    """Run several methods, by default milp1, cp, frh and auto, and say whether they agree."""
    params = SolveParams(time_limit, gap, seed, workers, as_printed, window, step, backend)
    names = chosen_methods(methods, DEFAULT_METHODS, params)
    outputs = Outputs(
        output,
        (".json", ".csv", *MARKUPS),
        inputs=[*files, *settings.files()],
        is_own=own_results(json_keys=("agree", "instances"), csv_columns=("file", "method", "relaxation")),
        overwrite=overwrite,
        as_json=as_json,
    )
    instances = {str(file): load_problem(file, settings).instance for file in files}
    with stop_on_signal() as stop:
        comparisons = []
        for file, instance in instances.items():
            with working_on(file) as on_start:
                comparisons.append(compare(file, instance, names, params, stop.is_set, on_start, console.note))
        renderers = {suffix: partial(write, *comparison_tables(comparisons)) for suffix, write in MARKUPS.items()}
        renderers[".csv"] = partial(comparisons_csv, comparisons)
        outputs.deliver(comparisons_to_json(comparisons), renderers, lambda written: print_comparisons(comparisons))
    raise typer.Exit(_exit_code(comparisons, stop.is_set()))


def _exit_code(comparisons: Sequence[Comparison], stopped: bool) -> Exit:
    if any(comparison.disagreements for comparison in comparisons):
        return Exit.CHECK_FAILED
    if stopped:
        return Exit.INTERRUPTED
    if any(all(outcome.status == "refused" for outcome in comparison.outcomes) for comparison in comparisons):
        return Exit.BAD_INPUT
    return Exit.DONE if all(comparison.answered for comparison in comparisons) else Exit.NONE_FOUND
