"""One method on one instance: what is asked, and what came of it."""

import platform
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from importlib import import_module, metadata
from pathlib import Path
from typing import Any, Literal, get_args

import psutil

from cpsched.model import InputError, Instance, RejectedSchedule, Solution, Status, check
from cpsched.model.result import relative_gap
from cpsched.planning.solve import execute
from cpsched.processes import available_cores
from cpsched.solvers.registry import METHODS, Method, refuse_unusable
from cpsched.solvers.run import Progress, Run, SolveParams
from cpsched.study.generator import AnyRecipe
from cpsched.study.tasks import Say

Failure = Literal["refused", "rejected", "crashed", "hung", "skipped"]
_SUMMARY = ("method", "status", "cost", "lower_bound", "seconds", "variables", "constraints", "reason", "notes")


@dataclass(frozen=True)
class Outcome:
    """The result of a solve, or the reason why there is none."""

    method: str
    status: Status | Failure
    cost: float | None = None
    lower_bound: float | None = None
    seconds: float | None = None
    variables: int | None = None
    constraints: int | None = None
    reason: str | None = None
    """Why there is no answer, where the status is a `Failure`."""
    notes: tuple[str, ...] = ()
    solution: Solution | None = None
    interrupted: bool = False
    environment: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The `versions` and the `hardware` with which it ran."""
    relaxation: float | None = None
    """The optimum of the model's linear relaxation, which only `compare` works out."""

    @property
    def proved(self) -> bool:
        return self.status in ("optimal", "infeasible")

    @property
    def failed(self) -> bool:
        return self.status in get_args(Failure)

    @property
    def gap_percent(self) -> float | None:
        """The gap to its own bound."""
        gap = 0.0 if self.status == "optimal" else relative_gap(self.cost, self.lower_bound)
        return None if gap is None else 100 * gap

    def summary(self) -> dict[str, Any]:
        """The keys that every report and file has for a run."""
        return {key: getattr(self, key) for key in _SUMMARY}


@dataclass(frozen=True)
class Trial:
    """A `Task` that runs one method on one instance. Its answer is an `Outcome`."""

    source: Instance | AnyRecipe
    """A grid keeps only its recipes, as its instances together may not fit in memory."""
    method: str
    entry: Method
    """The registry's entry travels along, so that a method that a script has registered runs in the child too."""
    params: SolveParams

    @property
    def threads(self) -> int:
        return self.params.workers or 1

    @property
    def time_limit(self) -> float:
        return self.params.time_limit

    def instance(self) -> Instance:
        """With any margin on a peak priced in. Methods minimise that cost, so their claims are about no other."""
        return self.source.keeping_margins() if isinstance(self.source, Instance) else self.source.draw()

    def refusal(self) -> Outcome | None:
        try:
            refuse_unusable(self.method, self.instance(), self.params)
        except InputError as refusal:
            return self._outcome(status="refused", reason=str(refusal))
        return None

    def run(self, stop: threading.Event, say: Say, start_clock: Callable[[Callable[[], float]], None]) -> Outcome:
        METHODS[self.method] = self.entry
        instance = self.instance()
        try:
            load_method(self.method, instance, self.params, stop, say)
        except InputError as refusal:
            return self._outcome(status="refused", reason=without_places(str(refusal)))
        run = Run(instance, self.params, _messages_to(say), stop)
        start_clock(lambda: run.budget.seconds)
        try:
            result = execute(self.method, run, explains=False)
        except InputError as refusal:
            return self._outcome(status="refused", reason=str(refusal))
        except RejectedSchedule as rejection:
            return self._outcome(status="rejected", seconds=run.budget.seconds, reason=str(rejection))
        except Exception as error:
            return replace(self.failure("crashed", f"{type(error).__name__}: {error}"), seconds=run.budget.seconds)
        shared = [own.name for own in fields(Outcome) if hasattr(result, own.name)]
        return self._outcome(**{name: getattr(result, name) for name in shared})

    def failure(self, cause: str, reason: str) -> Outcome:
        if cause == "stopped":
            return self._outcome(status="unknown", interrupted=True)
        seconds = self.time_limit if cause == "hung" else None
        return self._outcome(status=cause, seconds=seconds, reason=without_places(reason))

    def checked(self, outcome: Outcome) -> Outcome:
        """Check and price the plan once more, here, whatever process or version it came from."""
        if outcome.cost is None or outcome.solution is None:
            return outcome
        verdict = check(self.instance(), *outcome.solution)
        if not verdict.valid:
            reason = f"the checker rejects the schedule: {verdict.violations[0]}"
        elif abs(verdict.cost - outcome.cost) > 1e-9 * abs(verdict.cost):
            reason = f"the schedule costs {verdict.cost}, not the {outcome.cost} that was claimed"
        else:
            return outcome
        return replace(outcome, status="rejected", cost=None, lower_bound=None, solution=None, reason=reason)

    def _outcome(self, **values: Any) -> Outcome:
        return Outcome(**{"method": self.method, "environment": describe_environment(), **values})


def params_for(method: str, params: SolveParams) -> SolveParams:
    """The parameters without those that are meant for other methods."""
    foreign = {name for entry in METHODS.values() for name in entry.options} - set(METHODS[method].options)
    return replace(params, **{name: getattr(SolveParams, name) for name in foreign})


def load_method(method: str, instance: Instance, params: SolveParams, stop: threading.Event, say: Say) -> None:
    """Import a method before its clock starts, since loading a library is not solving."""
    import_module(METHODS[method].module)
    if method == "auto":  # which by itself loads the engine only after its first plan
        from cpsched.solvers.engine.solve import prepare

        prepare(Run(instance, params, _messages_to(say), stop))


def _messages_to(say: Say) -> Callable[[Progress], None]:
    return lambda progress: say(progress.message) if progress.message else None


def without_places(message: str) -> str:
    """An error's message without the folders and addresses in it, which may name a user or a computer."""
    message = re.sub(r"\b\w+://[^\s'\"]+", "(an address)", message)
    # A folder's name may hold spaces, as a user's name on Windows does.
    return re.sub(r"""(?<![\w.)])(?:[A-Za-z]:)?[\\/]+(?:[^\s'":\\/][^'":\\/]*[\\/]+)+""", ".../", message)


def describe_environment() -> dict[str, dict[str, Any]]:
    """The versions and the hardware behind a timing. Results get passed on, so nothing here names the computer."""
    versions = {"python": platform.python_version()}
    for package in ("cpsched", "ortools", "numba", "numpy"):
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    hardware = {
        "system": f"{platform.system()} {platform.machine()}",
        "cpu": _cpu_name(),
        "cores": available_cores(),
        "memory_gib": round(psutil.virtual_memory().total / 2**30, 1),
    }
    return {"versions": versions, "hardware": hardware}


def _cpu_name() -> str:
    """On Linux, `platform` knows only the architecture."""
    with suppress(OSError):
        if match := re.search(r"^model name\s*: (.+)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE):
            return match[1]
    return platform.processor() or platform.machine()
