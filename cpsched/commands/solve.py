"""`cpsched solve`."""

from dataclasses import replace
from typing import Any

import typer

from cpsched.commands import options
from cpsched.commands.inputs import load_problem, named_after_file
from cpsched.commands.outputs import PlanOutputs, print_plan_json
from cpsched.commands.process import EXIT_FOR_STATUS, stop_on_signal
from cpsched.commands.shared import replanning
from cpsched.formats.plans.document import result_to_json
from cpsched.model import Result
from cpsched.planning.plan import solve_problem
from cpsched.planning.read import Problem
from cpsched.planning.savings import price_blind_baseline
from cpsched.report.plan import NO_PLAN, summary_to_json
from cpsched.report.summary import PlanSummary
from cpsched.report.terminal import console
from cpsched.report.terminal.plan import print_agenda, print_no_plan, print_summary
from cpsched.report.terminal.progress import live_progress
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
) -> None:
    """Plan the jobs for the lowest bill, and show what that saves."""
    outputs = PlanOutputs(
        output,
        inputs=[file, *replace(settings, previous=None).files()],
        previous=settings.previous,
        overwrite=overwrite,
    )
    problem = named_after_file(load_problem(file, settings))
    instance = problem.instance
    params = SolveParams(time_limit, gap, seed, workers, as_printed, window, step)
    refuse_unusable(method, instance, params)
    # The baseline does not depend on the plan, and there is no time for it after a Ctrl-C.
    baseline = price_blind_baseline(instance)
    seconds = outputs.solving_seconds(time_limit, context.obj, instance.copies)
    with stop_on_signal() as stop:
        run = Run(instance, replace(params, time_limit=seconds), stop=stop)
        with live_progress(lambda: time_limit - run.budget.remaining, time_limit, instance.currency) as run.on_progress:
            result, baseline = solve_problem(problem, method, run, baseline)
        for note in result.notes:
            console.note(note)
        if result.cost is None:
            is_estimate = problem.estimated_from is not None and problem.estimated_from < instance.horizon
            if as_json:
                console.print_json(
                    result_to_json(result, instance) | NO_PLAN | {"estimated_from": problem.estimated_from}
                )
            screen = console.err if as_json else console.out
            print_no_plan(screen, instance, result, settings.finish_by is not None, as_printed, is_estimate)
            outputs.warn_unwritten()
        else:
            kept = replanning.plan_to_keep(instance, problem.replan, result.schedule, result.rests)
            summary = PlanSummary(
                instance, result.schedule, baseline, result, result.rests, replanning.background_of(problem, kept)
            )
            _report_plan(problem, summary, _to_json(problem, summary, result), outputs, as_json)
    raise typer.Exit(EXIT_FOR_STATUS[result.status])


def _to_json(problem: Problem, summary: PlanSummary, result: Result) -> dict[str, Any]:
    begun: dict[str, Any] = {"done": [], "running": []} if problem.replan else {}
    changes = replanning.replan_to_json(problem.replan, summary.plan)
    return result_to_json(result, summary.instance) | begun | changes | summary_to_json(summary)


def _report_plan(
    problem: Problem, summary: PlanSummary, document: dict[str, Any], outputs: PlanOutputs, as_json: bool
) -> None:
    with outputs.writing_plan(problem, summary, document) as written:
        if as_json:
            print_plan_json(problem, document)
        else:
            print_agenda(summary)
            replanning.print_changes(problem.replan, summary.plan)
            print_summary(summary, written)
