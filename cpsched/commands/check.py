"""`cpsched check`."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from cpsched.commands import options
from cpsched.commands.inputs import load_problem, named_after_file, remedy_for_remembered, with_remembered
from cpsched.commands.outputs import PlanOutputs
from cpsched.commands.process import Exit
from cpsched.formats.plans.file import PlanFile
from cpsched.model import InputError, Solution
from cpsched.planning.read import Problem, read_problem
from cpsched.planning.savings import price_blind_baseline
from cpsched.report.plan import PlanSummary, print_verdict
from cpsched.settings import Settings


def command(
    file: options.JobFile,
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan as .xlsx, .csv or .json, from anywhere.")],
    settings: Settings,
    output: options.PlanPaths = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Price a plan and list every rule that it breaks. A plan from solve remembers its flags."""
    if plan.suffix.lower() == ".html":
        raise InputError(f"{plan}: a page cannot be read back; check the plan as .xlsx, .csv or .json")
    plan_file = PlanFile(plan, settings.encoding)
    given = settings
    if not settings.forget_flags:
        settings = with_remembered(given, plan_file.record("read_with"), file, plan)
    outputs = PlanOutputs(
        output, inputs=[file, plan, *settings.files()], previous=None, overwrite=overwrite, as_json=as_json
    )
    with remedy_for_remembered(settings != given):
        problem = named_after_file(_load(file, plan, plan_file, settings))

    rows = plan_file.plan(problem.whole_span or problem.instance, settings.date_order)
    solution = problem.replan.solution_in(rows) if problem.replan else Solution(rows.schedule, rows.rests)
    problem = _long_enough_for(solution, problem)
    summary = PlanSummary(problem, solution, price_blind_baseline(problem.instance))
    outputs.deliver_plan(summary, print_verdict)
    raise typer.Exit(Exit.DONE if summary.verdict.valid else Exit.CHECK_FAILED)


def _load(file: Path, plan: Path, plan_file: PlanFile, settings: Settings) -> Problem:
    try:
        if plan_file.is_replan and settings.previous is None:
            # A replan says itself what had begun when it was made.
            return load_problem(file, replace(settings, previous=str(plan)), "check", is_checked=True)
        return load_problem(file, settings, "check")
    except InputError as error:
        if not _are_swapped(file, plan, settings):
            raise
        raise InputError(f"{error}\nThe jobs come first, then the plan: cpsched check {plan} {file}") from None


def _are_swapped(file: Path, plan: Path, settings: Settings) -> bool:
    """Then the reader's own message would ask for a job table's columns in the plan, or the other way round."""
    with suppress(InputError):
        read_problem(plan, settings, "check")
        return True
    with suppress(InputError):
        return PlanFile(file).has_own_layout and not PlanFile(plan).has_own_layout
    return False


def _long_enough_for(solution: Solution, problem: Problem) -> Problem:
    """`--finish-by` cuts the horizon. Work that runs later must still be priced, so that meets a deadline instead."""
    finish_by = problem.instance.horizon
    last_end = max((row.end for row in solution.schedule), default=0)
    whole = problem.whole_span
    if whole is None or last_end <= finish_by:
        return problem
    jobs = tuple(replace(job, deadline=min(whole.window(job)[1], finish_by)) for job in whole.jobs)
    return replace(problem, instance=replace(whole, name=problem.instance.name, jobs=jobs).finishing_by(last_end))
