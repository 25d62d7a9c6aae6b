"""The functions of the Python interface. Each does what its command does, and returns data in place of printing it.

What they need is imported where it is used, so that `import cpsched` stays quick.
"""

import threading
import weakref
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cpsched.commands.keywords import as_inputs
from cpsched.formats.instance_file import write_instance
from cpsched.formats.storage import FilePath
from cpsched.model import InputError, Instance, Result, Solution, check
from cpsched.model.requirements import refuse_unknown, shown
from cpsched.model.validation import validate
from cpsched.planning.problem import Problem
from cpsched.planning.solve import execute
from cpsched.solvers.registry import refuse_unusable
from cpsched.solvers.run import DEFAULT_TIME_LIMIT, Progress, Run, SolveParams

if TYPE_CHECKING:
    from cpsched.planning.savings import Savings

_problems: dict[int, Problem] = {}
"""By the `id` of each instance that `read` has returned, while it lives: what else its plan is to say."""


def read(path: Any, prices: Any = None, **flags: object) -> Instance:
    """Read a project file, an instance file, or a job table with its `prices`, as `cpsched solve` does.

    A table may also be a data frame or a list of dicts, and prices a series indexed by time. Each keyword is the flag
    of that name, and a list stands for a repeated flag. Bad input raises `InputError`; what had to be assumed is a
    `UserWarning`.
    """
    with as_inputs(path, prices, flags, "solve") as inputs:
        problem = inputs.problem()
    # A copy, since the problem would keep its own instance alive for ever.
    instance = replace(problem.instance)
    _problems[id(instance)] = problem
    weakref.finalize(instance, _problems.pop, id(instance))
    return instance


def solve(
    instance: Instance,
    method: str = "auto",
    time_limit: float = DEFAULT_TIME_LIMIT,
    *,
    gap: float = 0.0,
    seed: int = 0,
    workers: int | None = None,
    as_printed: bool = False,
    window: int | None = None,
    step: int | None = None,
    backend: str = SolveParams.backend,
    initial: Result | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Plan an instance, until a proof, the relative `gap`, `time_limit` seconds, or until `stop` is set.

    An `initial` plan that keeps every rule is the first plan, and the default method repairs any other.
    """
    validate(instance)
    params = SolveParams(time_limit, gap, seed, workers, as_printed, window, step, backend)
    refuse_unusable(method, instance, params)
    run = Run(instance, params, on_progress, stop)
    if initial is not None:
        _start_from(initial, run)
    if id(instance) not in _problems:
        return execute(method, run)
    from cpsched.planning.plan import solve_problem

    return solve_problem(_problems[id(instance)], method, run, None)[0]


def savings(instance: Instance, result: Result) -> "Savings":
    """What a plan saves against the baseline, in its parts."""
    from cpsched.planning.plan import given_baseline
    from cpsched.planning.savings import savings as savings_of

    problem = _problem_of(instance)
    found = savings_of(problem, _valid_solution(instance, result), given_baseline(problem))
    if found is None:
        raise InputError("no plan that ignores prices keeps the rules, so there is nothing to measure against")
    return found


def write(instance: Instance, result: Result, path: FilePath, *, overwrite: bool = False) -> None:
    """Write a plan as `--output` does: .html, .xlsx, .csv or .json. Only `overwrite` replaces another table."""
    from cpsched.commands.inputs import named_after_file
    from cpsched.commands.plan_outputs import PlanOutputs
    from cpsched.planning.plan import given_baseline
    from cpsched.report.plan import PlanSummary

    problem = _problem_of(instance)
    if problem.path.name:
        problem = named_after_file(problem)
    inputs = [str(problem.path), *replace(problem.settings, previous=None).files()]
    outputs = PlanOutputs([Path(path)], inputs=inputs, previous=problem.settings.previous, overwrite=overwrite)
    summary = PlanSummary(problem, _valid_solution(instance, result), given_baseline(problem), result)
    outputs.deliver_plan(summary, lambda summary, written: None)


def save(instance: Instance, path: FilePath, *, overwrite: bool = False) -> None:
    """Write an instance file. Only `overwrite` replaces a file that is none."""
    from cpsched.commands.outputs import having_fields, require_outputs

    validate(instance)
    is_own = having_fields(json_keys=("periods", "machines", "jobs"))
    require_outputs([Path(path)], [".json"], is_own=is_own, overwrite=overwrite)
    write_instance(path, instance)


def backtest(jobs: Any, prices: Any = None, **flags: object) -> dict[str, Any]:
    """What `cpsched backtest --json` prints. The rounds are kept only if `results` names a file."""
    from cpsched.commands.executors import choose_executor
    from cpsched.planning.backtest.prepare import GAP, ReplayFlags, prepare
    from cpsched.processes import available_cores
    from cpsched.report.backtest import backtest_to_json
    from cpsched.study.backtest import replay_all

    with as_inputs(jobs, prices, flags, "backtest") as inputs:
        own = inputs.flags
        executor = choose_executor(own.get("parallel"), own.get("scheduler"), 1)
        replay_flags = ReplayFlags(**{each.name: own[each.name] for each in fields(ReplayFlags) if each.name in own})
        params = inputs.params(SolveParams(replay_flags.usual_seconds, GAP, workers=1))
        problem, unplayed = prepare(inputs.file, inputs.settings, replay_flags)
        inputs.announce(problem)
    refuse_unusable("auto", unplayed.rounds[0].instance, params)
    results = Path(own["results"]) if "results" in own else None
    replayed, faults = replay_all(unplayed, params, results, executor, own.get("parallel") or available_cores())
    if faults:
        raise (InputError if faults[-1].is_refusal else RuntimeError)(faults[-1].fault)
    return backtest_to_json(replayed)


def tradeoff(jobs: Any, prices: Any = None, **flags: object) -> dict[str, Any]:
    """What `cpsched tradeoff --json` prints: the cheapest plan for each of a series of finishing times."""
    from cpsched.planning.tradeoff import front_of, step_minutes
    from cpsched.report.tradeoff import front_to_json

    with as_inputs(jobs, prices, flags, "tradeoff") as inputs:
        problem = inputs.problem()
    method = inputs.flags.get("method", "auto")
    params = inputs.params(SolveParams())
    refuse_unusable(method, problem.instance, params)
    step = step_minutes(inputs.flags.get("step"))
    front = front_of(problem, Run(problem.instance, params), method, inputs.flags.get("points"), step)
    return front_to_json(problem, front)


def generate(seed: int = 0, **factors: object) -> Instance:
    """One random instance. Each keyword is the factor of `cpsched generate` with that name."""
    from cpsched.commands.study_options import FactorFlags, GridFlags

    refuse_unknown(factors, [each.name for each in fields(FactorFlags)])
    levels = {name: [str(level)] for name, level in factors.items() if level is not None}
    recipe, *others = GridFlags(FactorFlags(**levels)).recipes(seed)
    if others:
        raise InputError("the factors make several instances; give one level of each, and call again for the next")
    return recipe.draw()


def compare(
    instance: Instance,
    methods: str | Sequence[str] | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    **params: Any,
) -> dict[str, Any]:
    """What `cpsched compare --json` prints. The further keywords are those of `solve` that are flags."""
    from cpsched.commands.compare import DEFAULT_METHODS
    from cpsched.commands.study_options import chosen_methods
    from cpsched.report.compare import comparisons_to_json
    from cpsched.study.comparison import compare as compare_methods

    validate(instance)
    refuse_unknown(params, [each.name for each in fields(SolveParams)])
    solve_params = SolveParams(time_limit, **params)
    names = chosen_methods(
        [methods] if isinstance(methods, str) else list(methods or ()), DEFAULT_METHODS, solve_params
    )
    comparison = compare_methods(instance.name or "", instance, names, solve_params)
    return comparisons_to_json([comparison])


def _problem_of(instance: Instance) -> Problem:
    validate(instance)
    return _problems.get(id(instance)) or Problem(instance)


def _valid_solution(instance: Instance, result: Result) -> Solution:
    _require_result("the result", result)
    if result.cost is None:
        raise InputError(f"the result holds no plan; its status is {result.status}")
    if violations := check(instance, *result.solution).violations:
        raise InputError(f"the result is no plan for this instance: {violations[0].message}")
    return result.solution


def _require_result(what: str, value: object) -> None:
    if not isinstance(value, Result):
        raise InputError(f"{what} is {shown(value)}; give the result of an earlier solve")


def _start_from(initial: Result, run: Run) -> None:
    _require_result("initial", initial)
    if initial.cost is not None:
        run.warm_start = replace(run.warm_start, solution=initial.solution)
        if check(run.instance, *initial.solution).valid:
            run.incumbent.offer(initial.solution)
