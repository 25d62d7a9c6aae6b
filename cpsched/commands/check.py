"""`cpsched check`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from cpsched.commands import options
from cpsched.commands.inputs import load_problem, named_after_file
from cpsched.commands.plan_outputs import PlanOutputs
from cpsched.commands.process import Exit
from cpsched.formats.plans.file import PlanFile
from cpsched.model import InputError, Solution
from cpsched.planning.checked import problem_and_solution
from cpsched.planning.plan import given_baseline
from cpsched.planning.read import Problem, read_problem
from cpsched.report import console
from cpsched.report.plan import PlanSummary, print_verdict
from cpsched.settings import Settings
from cpsched.study.solutions import is_solver_solution, read_solver_solution


def command(
    file: options.JobFile,
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan as .xlsx, .csv or .json, or a solver's .sol.")],
    settings: Settings,
    output: options.PlanPaths = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Price a plan and list every rule that it breaks. A plan from solve remembers its flags."""
    if plan.suffix.lower() == ".html":
        raise InputError(f"{plan}: a page cannot be read back; check the plan as .xlsx, .csv or .json")
    if is_solver_solution(plan):
        problem = load_problem(file, settings)
        solution, notes = read_solver_solution(plan, problem.instance)
        for note in notes:
            console.note(note)
    else:
        problem, solution = _read(file, PlanFile(plan, settings), settings)
    inputs = [str(file), str(plan), *problem.settings.files()]
    outputs = PlanOutputs(output, inputs=inputs, previous=None, overwrite=overwrite, as_json=as_json)
    summary = PlanSummary(named_after_file(problem), solution, given_baseline(problem))
    outputs.deliver_plan(summary, print_verdict)
    raise typer.Exit(Exit.DONE if summary.verdict.valid else Exit.CHECK_FAILED)


def _read(file: Path, plan: PlanFile, settings: Settings) -> tuple[Problem, Solution]:
    try:
        problem = load_problem(file, settings, "check", checked=plan)
    except InputError as error:
        if not _are_swapped(file, plan.path, settings):
            raise
        raise InputError(f"{error}\nThe jobs come first, then the plan: cpsched check {plan.path} {file}") from None
    return problem_and_solution(problem, plan)


def _are_swapped(file: Path, plan: Path, settings: Settings) -> bool:
    """Then the reader's own message would ask for a job table's columns in the plan, or the other way round."""
    with suppress(InputError):
        read_problem(plan, settings, "check")
        return True
    with suppress(InputError):
        return PlanFile(file).has_own_layout and not PlanFile(plan).has_own_layout
    return False
