"""`cpsched solve`."""

from dataclasses import asdict

import typer

from cpsched.commands import options
from cpsched.commands.exits import EXIT_FOR_STATUS
from cpsched.commands.loading import load_instance
from cpsched.methods import solve
from cpsched.report import console
from cpsched.run import DEFAULT_TIME_LIMIT


def command(
    file: options.InstanceFile,
    flags: options.InstanceFlags,
    as_json: options.AsJson = False,
    method: options.MethodOption = "auto",
    time_limit: options.TimeLimit = DEFAULT_TIME_LIMIT,
    gap: options.Gap = 0.0,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    as_printed: options.AsPrinted = False,
    window: options.Window = None,
    step: options.Step = None,
) -> None:
    """Plan the jobs for the lowest bill."""
    instance = load_instance(file, flags)
    result = solve(
        instance,
        method,
        time_limit,
        gap=gap,
        seed=seed,
        workers=workers,
        as_printed=as_printed,
        window=window,
        step=step,
    )
    console.print_json({"version": 1} | asdict(result))
    raise typer.Exit(EXIT_FOR_STATUS[result.status])
