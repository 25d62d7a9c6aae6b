"""`cpsched solve`."""

import time
from dataclasses import asdict, replace

import typer

from cpsched.commands import options
from cpsched.commands.exits import EXIT_FOR_STATUS
from cpsched.commands.loading import load_instance
from cpsched.commands.signals import stop_on_signal
from cpsched.commands.time_budget import solving_seconds
from cpsched.methods import execute, refuse_unusable
from cpsched.model import Result
from cpsched.report import console
from cpsched.report.plan_view import print_plan
from cpsched.report.progress import live_progress
from cpsched.report.summary import PlanSummary
from cpsched.run import DEFAULT_TIME_LIMIT, Run, Settings
from cpsched.study.savings import price_blind_baseline


def command(
    context: typer.Context,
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
    """Plan the jobs for the lowest bill, and show what that saves."""
    outputs = []
    instance = load_instance(file, flags)
    settings = Settings(time_limit, gap, seed, workers, as_printed, window, step)
    refuse_unusable(method, instance, settings)
    # The baseline does not depend on the plan, and there is no time for it after a Ctrl-C.
    baseline = price_blind_baseline(instance)
    seconds = solving_seconds(time_limit, time.monotonic() - context.obj, instance.copies, outputs)
    with stop_on_signal() as stop:
        result = _solve(method, Run(instance, replace(settings, time_limit=seconds), stop=stop), time_limit)
        summary = PlanSummary(instance, result.schedule, baseline, result)
        for note in result.notes:
            console.note(note)
        if as_json:
            console.print_json({"version": 1} | asdict(result) | summary.to_json())
        elif result.cost is not None:
            print_plan(summary)
    raise typer.Exit(EXIT_FOR_STATUS[result.status])


def _solve(method: str, run: Run, shown_limit: float) -> Result:
    charged = shown_limit - run.settings.time_limit
    with live_progress(lambda: charged + run.seconds, shown_limit, run.instance.currency) as run.on_progress:
        return execute(method, run)
