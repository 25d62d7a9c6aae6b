"""`cpsched tradeoff`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from cpsched.commands import options
from cpsched.commands.inputs import load_problem
from cpsched.commands.outputs import Outputs, having_fields
from cpsched.commands.parsing import FLAGS
from cpsched.commands.process import EXIT_FOR_STATUS, stop_on_signal
from cpsched.planning.tradeoff import DEFAULT_POINTS, front_of, step_minutes
from cpsched.report import console
from cpsched.report.progress import live_progress
from cpsched.report.tradeoff import front_csv, front_page, front_to_json, print_front
from cpsched.settings import Settings
from cpsched.solvers.registry import refuse_unusable
from cpsched.solvers.run import DEFAULT_TIME_LIMIT, Run, SolveParams

Points = Annotated[
    int | None,
    typer.Option(metavar="N", help=f"How many finishing times to try, evenly spread. The default is {DEFAULT_POINTS}."),
]
Step = Annotated[
    str | None, typer.Option(metavar="TIME", help='Or try one at every multiple of this: "1 h", 0:15 or minutes.')
]
FrontPaths = Annotated[list[Path] | None, options.output_option("Write the front: .html, .csv or .json.")]


def command(
    context: typer.Context,
    file: options.JobFile,
    settings: Settings,
    points: Points = None,
    step: Step = None,
    output: FrontPaths = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
    method: options.MethodName = "auto",
    time_limit: options.TimeLimit = DEFAULT_TIME_LIMIT,
    gap: options.Gap = 0.0,
    seed: options.Seed = 0,
    workers: options.Workers = None,
) -> None:
    """Show what finishing earlier costs. The time limit is for all points together."""
    is_own = having_fields(json_keys=("points", "method"), csv_columns=("finish", "finish_by", "lower_bound"))
    inputs = [str(file), *settings.files()]
    outputs = Outputs(
        output, (".html", ".csv", ".json"), inputs=inputs, is_own=is_own, overwrite=overwrite, as_json=as_json
    )
    spacing = step_minutes(step)
    problem = load_problem(file, settings, flags=context.meta[FLAGS])
    instance = problem.instance
    params = SolveParams(time_limit, gap, seed, workers)
    refuse_unusable(method, instance, params)
    seconds = outputs.solving_seconds(time_limit, context.obj, instance.copies * DEFAULT_POINTS)
    with stop_on_signal() as stop:
        run = Run(instance, replace(params, time_limit=seconds), stop=stop)
        with live_progress(lambda: time_limit - run.budget.remaining, time_limit, instance.currency) as run.on_progress:
            front = front_of(problem, run, method, points, spacing)
        for note in front.overall.notes:
            console.note(note)
        document = front_to_json(problem, front)
        if front.points:
            renderers = {".html": partial(front_page, problem, front), ".csv": partial(front_csv, problem, front)}
            outputs.deliver(document, renderers, partial(print_front, problem, front))
        else:
            outputs.deliver_no_plan(document, problem, front.overall)
    raise typer.Exit(EXIT_FOR_STATUS[front.status])
