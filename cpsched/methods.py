"""Method name -> solver, imported on demand. Every result leaves through here."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

from cpsched.model import OPTIMALITY_TOLERANCE, InputError, Instance, RejectedSchedule, Result, Status
from cpsched.model.result import relative_gap
from cpsched.model.validation import validate
from cpsched.run import DEFAULT_TIME_LIMIT, Progress, Run, Settings

GRACE_SECONDS = 0.3
"""How long a method gets to hand in its last plan once it should have stopped."""


@dataclass(frozen=True)
class Method:
    module: str
    function: str
    honours_rules: bool = True
    options: tuple[str, ...] = ()
    """The settings that only some methods take."""


METHODS = {
    "auto": Method("cpsched.auto", "solve"),
    "cp": Method("cpsched.cp", "solve"),
    "frh": Method("cpsched.cp", "solve_frh", options=("window", "step")),
    "milp1": Method("cpsched.paper", "solve_model_1", honours_rules=False, options=("as_printed",)),
    "milp2": Method("cpsched.paper", "solve_model_2", honours_rules=False, options=("as_printed",)),
    "frh-milp": Method("cpsched.paper", "solve_frh", honours_rules=False, options=("as_printed", "window", "step")),
}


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
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Plan an instance, until a proof, the relative `gap`, `time_limit` seconds, or until `stop` is set."""
    validate(instance)
    settings = Settings(time_limit, gap, seed, workers, as_printed, window, step)
    return execute(method, Run(instance, settings, on_progress, stop or threading.Event()))


def execute(method: str, run: Run) -> Result:
    """Run a method in a thread of its own, so that a stop or the time limit is honoured whatever it is doing."""
    refuse_unusable(method, run.instance, run.settings)
    failures: list[BaseException] = []

    def work() -> None:
        try:
            entry = METHODS[method]
            getattr(import_module(entry.module), entry.function)(run.instance, run)
            if run.infeasible and run.explains:
                import_module("cpsched.explain").explain(run.instance, run)
        except BaseException as error:
            failures.append(error)

    worker = threading.Thread(target=work, name=f"cpsched-{method}", daemon=True)
    worker.start()
    try:
        while worker.is_alive() and not run.stop.is_set() and run.remaining > 0:
            worker.join(0.05)
        worker.join(GRACE_SECONDS)
    except KeyboardInterrupt:
        run.stop.set()
        raise
    if failures:
        raise failures[0]
    return _result(method, run)


def refuse_unusable(method: str, instance: Instance, settings: Settings) -> None:
    """Raise InputError for an unknown method, a setting out of range, or a rule that the method cannot honour."""
    if method not in METHODS:
        raise InputError(f"there is no method {method!r}; choose one of {', '.join(METHODS)}")
    if not 0 < settings.time_limit < math.inf:
        raise InputError(f"the time limit is {settings.time_limit}; give a number of seconds above 0")
    if not 0 <= settings.gap < math.inf:
        raise InputError(f"the gap is {settings.gap}; give a fraction such as 0.01 for 1%")
    for name in ("workers", "window", "step"):
        if (value := getattr(settings, name)) is not None and value < 1:
            raise InputError(f"--{name} is {value}; give 1 or more")
    for name in ("as_printed", "window", "step"):
        if getattr(settings, name) and name not in METHODS[method].options:
            takers = " or ".join(key for key, entry in METHODS.items() if name in entry.options)
            raise InputError(f"--{name.replace('_', '-')} does not apply to {method}; drop it, or use {takers}")
    if instance.rules and not METHODS[method].honours_rules:
        able = ", ".join(key for key, entry in METHODS.items() if entry.honours_rules)
        raise InputError(f"method {method} cannot honour {', '.join(instance.rules)}; use one of {able}")


def _result(method: str, run: Run) -> Result:
    schedule, cost, bound = run.best()
    status: Status
    if cost is None:
        status, bound = ("infeasible", None) if run.infeasible else ("unknown", bound)
    else:
        if run.infeasible:
            raise RejectedSchedule(f"{method} calls the instance infeasible, yet has a valid schedule")
        if bound is not None and bound > cost:
            if bound - cost > max(OPTIMALITY_TOLERANCE * abs(cost), _rounding_noise(run.instance)):
                raise RejectedSchedule(f"{method} claims a bound of {bound}, above its own schedule's cost of {cost}")
            bound = cost
        gap = relative_gap(cost, bound)
        status = "optimal" if gap is not None and gap <= OPTIMALITY_TOLERANCE else "feasible"
    return Result(
        method,
        status,
        cost,
        bound,
        run.seconds,
        schedule or (),
        tuple(run.notes),
        run.variables,
        run.constraints,
        run.conflict,
        run.stop.is_set(),
    )


def _rounding_noise(instance: Instance) -> float:
    """What floating point may lose on a bill whose positive and negative parts cancel."""
    kwh = sum(job.quantity * max(option.kwh for option in job.options) for job in instance.jobs)
    return 1e-11 * kwh * max(abs(period.price) for period in instance.periods)
