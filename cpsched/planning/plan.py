"""A plan for a problem that was read from files, with the baseline that its saving is measured against."""

from pathlib import Path

from cpsched.model import Result, check
from cpsched.planning.problem import Problem
from cpsched.planning.replan import warm_start
from cpsched.planning.savings import Baseline, shifted_baseline
from cpsched.planning.solve import execute, result_of
from cpsched.solvers.construction import offer_constructed, with_rests
from cpsched.solvers.run import Run


def solve_problem(problem: Problem, method: str, run: Run, baseline: Baseline | None) -> tuple[Result, Baseline | None]:
    """The result, and the baseline: the one that is given, the price-blind one, or one from the plan's own machines.

    The default method never ends worse than a baseline that keeps the rules, even if it is cut short. The other methods
    are there to be compared, so they answer for themselves.
    """
    start_from_known_plans(problem, run)
    result = execute(method, run, extended=problem.extended)
    if baseline is None and result.cost is not None:
        baseline = shifted_baseline(run.stated_instance, result.solution)
    given = given_baseline(problem)
    if method == "auto" and result.status not in ("optimal", "infeasible"):
        found = run.incumbent.cost
        for known in baseline, given:
            if known and known.verdict.valid:
                run.incumbent.offer(known.solution)
        if run.incumbent.cost != found:
            note = "nothing cheaper than the baseline was found in this time, so this plan is the baseline"
            run.findings.notes.append(note)
            result = result_of(method, run)
    return result, given or baseline


def given_baseline(problem: Problem) -> Baseline | None:
    """The plant's own plan, if `--baseline` names one."""
    plan = problem.baseline_plan
    if plan is None:
        return None
    return Baseline("given", plan, check(problem.instance, *plan), name=Path(problem.settings.baseline or "").name)


def start_from_known_plans(problem: Problem, run: Run) -> None:
    """The previous plan, and else the one that showed what fits: a full span may be hard to fill a second time."""
    warm_start(problem.replan, run)
    if problem.first_plan and run.incumbent.solution is None and not offer_constructed(run):
        solution = with_rests(run.forms, problem.first_plan.schedule)
        if check(run.instance, *solution).valid:
            run.incumbent.offer(solution)
