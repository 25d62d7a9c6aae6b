"""A plan for a problem that was read from files, with the baseline that its saving is measured against."""

from cpsched.model import Result
from cpsched.planning.read import Problem
from cpsched.planning.replan import warm_start
from cpsched.planning.savings import Baseline, shifted_baseline
from cpsched.planning.solve import execute, result_of
from cpsched.solvers.run import Run


def solve_problem(problem: Problem, method: str, run: Run, baseline: Baseline | None) -> tuple[Result, Baseline | None]:
    """The result, and the baseline: where the price-blind one was not found, the plan's own machines give another.

    The default method never ends worse than the baseline, even if it is cut short. The other methods are there to be
    compared, so they answer for themselves.
    """
    warm_start(problem.replan, run)
    result = execute(method, run, extended=problem.extended)
    if baseline is None and result.cost is not None:
        baseline = shifted_baseline(run.instance, result.solution)
    if method != "auto" or baseline is None or result.status in ("optimal", "infeasible"):
        return result, baseline
    # The baseline's own cost leaves out what its moves would cost, so the incumbent has the last word.
    if result.cost is None or baseline.verdict.cost < result.cost:
        cost = run.incumbent.offer(baseline.solution)
        if cost == run.incumbent.cost != result.cost:
            run.findings.notes.append(
                "nothing cheaper than the baseline was found in this time, so this plan is the baseline"
            )
        result = result_of(method, run)
    return result, baseline
