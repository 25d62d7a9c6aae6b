"""`cpsched check`."""

from contextlib import nullcontext
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from cpsched.commands import options
from cpsched.commands.inputs import load_problem, named_after_file, remedy_for_remembered, with_remembered
from cpsched.commands.outputs import PlanOutputs, print_plan_json
from cpsched.commands.process import Exit
from cpsched.commands.shared import replanning
from cpsched.formats.instance_file import FORMAT_VERSION, start_to_json
from cpsched.formats.plans.document import PlanFile
from cpsched.formats.plans.plan import Plan
from cpsched.model import InputError, Instance, Schedule
from cpsched.planning.read import Problem
from cpsched.planning.savings import price_blind_baseline
from cpsched.report.plan import summary_to_json
from cpsched.report.summary import PlanSummary, last_end
from cpsched.report.terminal.plan import print_verdict
from cpsched.settings import Settings

ForgetFlags = Annotated[bool, typer.Option("--forget-flags", help="Use none of the flags that the plan remembers.")]


def command(
    file: options.JobFile,
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan as .xlsx, .csv or .json, from anywhere.")],
    settings: Settings,
    output: options.PlanPaths = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
    forget_flags: ForgetFlags = False,
) -> None:
    """Price a plan and list every rule that it breaks. A plan from solve remembers its flags."""
    if plan.suffix.lower() == ".html":
        raise InputError(f"{plan}: a page cannot be read back; check the plan as .xlsx, .csv or .json")
    plan_file = PlanFile(plan)
    given = settings
    if not forget_flags:
        settings = with_remembered(given, plan_file.record("read_with"), file, plan)
    outputs = PlanOutputs(output, inputs=[file, plan, *settings.files()], previous=None, overwrite=overwrite)
    with remedy_for_remembered(settings != given):
        problem = named_after_file(_load(file, plan, plan_file, settings))
    instance = problem.instance
    read = plan_file.plan(problem.whole_span or instance, settings.date_order)
    schedule, rests = problem.replan.with_stand_ins(read) if problem.replan else (read.schedule, read.rests)
    if problem.whole_span:
        instance = _finishing_by(replace(problem.whole_span, name=instance.name), instance.horizon, schedule)
    kept = replanning.plan_to_keep(instance, problem.replan, schedule, rests) if outputs.paths else None
    kept = kept or (problem.replan.without_stand_ins(schedule, rests) if problem.replan else Plan(schedule, rests))
    baseline = price_blind_baseline(instance)
    summary = PlanSummary(instance, schedule, baseline, None, rests, replanning.background_of(problem, kept))
    document, is_valid = _to_json(summary), summary.verdict.valid
    with outputs.writing_plan(problem, summary, document) if is_valid else nullcontext([]) as written:
        if as_json:
            print_plan_json(problem, document)
        else:
            print_verdict(summary, written)
    if not is_valid:
        outputs.warn_unwritten()
        raise typer.Exit(Exit.CHECK_FAILED)


def _load(file: Path, plan: Path, plan_file: PlanFile, settings: Settings) -> Problem:
    """With the two files swapped, the reader's own message would ask for a job table's columns in the plan."""
    try:
        # A replan says itself what had begun when it was made.
        if plan_file.is_replan and settings.previous is None:
            return load_problem(file, replace(settings, previous=str(plan)), "check", is_checked=True)
        return load_problem(file, settings, "check")
    except InputError as error:
        try:
            load_problem(plan, settings, "check")
        except InputError:
            raise error from None
        raise InputError(f"{error}\nThe jobs come first, then the plan: cpsched check {plan} {file}") from None


def _finishing_by(instance: Instance, minute: int, schedule: Schedule) -> Instance:
    """Cut as a solve cuts it. Work that runs later must still be priced, so that meets a deadline instead."""
    if last_end(schedule) <= minute:
        return instance.finishing_by(minute)
    jobs = (replace(job, deadline=min(instance.window(job)[1], minute)) for job in instance.jobs)
    return replace(instance, jobs=tuple(jobs)).finishing_by(last_end(schedule))


def _to_json(summary: PlanSummary) -> dict[str, Any]:
    verdict = summary.verdict
    return {
        "version": FORMAT_VERSION,
        "valid": verdict.valid,
        "violations": [asdict(violation) for violation in verdict.violations],
        "cost": verdict.cost,
        **start_to_json(summary.instance),
        **summary_to_json(summary),
    }
