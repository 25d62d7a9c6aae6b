"""`cpsched solve`."""

from contextlib import nullcontext
from dataclasses import replace

import typer

from cpsched.commands import options
from cpsched.commands.inputs import load_problem, named_after_file
from cpsched.commands.parsing import FLAGS
from cpsched.commands.plan_outputs import PlanOutputs
from cpsched.commands.process import EXIT_FOR_STATUS, stop_on_signal
from cpsched.report import console
from cpsched.report.progress import live_progress, solver_log
from cpsched.settings import Settings
from cpsched.solvers.registry import refuse_unusable
from cpsched.solvers.run import DEFAULT_TIME_LIMIT, Run, SolveParams


def command(
    context: typer.Context,
    file: options.JobFile,
    settings: Settings,
    output: options.PlanPaths = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
    method: options.MethodName = "auto",
    time_limit: options.TimeLimit = DEFAULT_TIME_LIMIT,
    gap: options.Gap = 0.0,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    as_printed: options.AsPrinted = False,
    window: options.Window = None,
    step: options.Step = None,
    backend: options.Backend = SolveParams.backend,
    log: options.Log = False,
) -> None:
    """Plan the jobs for the lowest bill, and show what that saves."""
    # Imported here, so that --help does not pay for the planning and the reports.
    from cpsched.planning.plan import solve_problem
    from cpsched.planning.savings import price_blind_baseline
    from cpsched.report.plan import PlanSummary, no_plan_to_json, print_plan

    # The previous plan is the one input that may be replaced, since a copy of it is kept.
    inputs = [str(file), *replace(settings, previous=None).files()]
    outputs = PlanOutputs(output, inputs=inputs, previous=settings.previous, overwrite=overwrite, as_json=as_json)
    problem = named_after_file(load_problem(file, settings, flags=context.meta[FLAGS]))
    instance = problem.instance
    params = SolveParams(time_limit, gap, seed, workers, as_printed, window, step, backend)
    refuse_unusable(method, instance, params)
    # The baseline does not depend on the plan, and there is no time for it after a Ctrl-C.
    baseline = price_blind_baseline(instance)
    seconds = outputs.solving_seconds(time_limit, context.obj, instance.copies)
    with stop_on_signal() as stop, solver_log() if log else nullcontext():
        run = Run(instance, replace(params, time_limit=seconds), stop=stop)
        with live_progress(lambda: time_limit - run.budget.remaining, time_limit, instance.currency) as run.on_progress:
            result, baseline = solve_problem(problem, method, run, baseline)
        for note in result.notes:
            console.note(note)
        if result.cost is None:
            outputs.deliver_no_plan(no_plan_to_json(problem, result), problem, result, as_printed)
        else:
            outputs.deliver_plan(PlanSummary(problem, result.solution, baseline, result), print_plan)
    raise typer.Exit(EXIT_FOR_STATUS[result.status])
