"""One method on one instance: what is asked, and what came of it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from importlib import import_module
from typing import Any, Literal, get_args

from cpsched.model import InputError, Instance, RejectedSchedule, Rest, Schedule, Status, check
from cpsched.model.result import relative_gap
from cpsched.planning.solve import execute
from cpsched.solvers.registry import METHODS, Method, refuse_unusable
from cpsched.solvers.run import Progress, Run, Settings
from cpsched.study.environment import describe_environment
from cpsched.study.generator import AnyRecipe, generate
from cpsched.study.tasks import Say

Failure = Literal["refused", "rejected", "crashed", "hung", "skipped"]


@dataclass(frozen=True)
class Outcome:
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
    schedule: Schedule = ()
    rests: tuple[Rest, ...] = ()
    interrupted: bool = False
    environment: dict[str, Any] = field(default_factory=dict)
    """The versions and the hardware where it ran."""

    @property
    def proved(self) -> bool:
        return self.status in ("optimal", "infeasible")

    @property
    def failed(self) -> bool:
        return self.status in get_args(Failure)

    @property
    def gap_percent(self) -> float | None:
        """By its own bound."""
        gap = 0.0 if self.status == "optimal" else relative_gap(self.cost, self.lower_bound)
        return None if gap is None else 100 * gap

    def summary(self) -> dict[str, Any]:
        """The keys that every report and file has for a run."""
        keys = ("method", "status", "cost", "lower_bound", "seconds", "variables", "constraints", "reason", "notes")
        return {key: getattr(self, key) for key in keys}


@dataclass(frozen=True)
class Trial:
    """A `Task` whose answer is an `Outcome`."""

    source: Instance | AnyRecipe
    """A grid keeps only its recipes, as its instances together may not fit in memory."""
    method: str
    entry: Method
    settings: Settings

    @property
    def threads(self) -> int:
        return self.settings.workers or 1

    @property
    def time_limit(self) -> float:
        return self.settings.time_limit

    def instance(self) -> Instance:
        return self.source if isinstance(self.source, Instance) else generate(self.source)

    def refusal(self) -> Outcome | None:
        try:
            refuse_unusable(self.method, self.instance(), self.settings)
        except InputError as refusal:
            return self._outcome(status="refused", reason=str(refusal))
        return None

    def run(self, stop: threading.Event, say: Say, start_clock: Callable[[Callable[[], float]], None]) -> Outcome:
        def relay(progress: Progress) -> None:
            if progress.message:
                say(progress.message)

        METHODS[self.method], instance = self.entry, self.instance()
        load_method(self.method, Run(instance, self.settings, relay, stop))
        run = Run(instance, self.settings, relay, stop, explains=False)
        start_clock(lambda: run.seconds)
        try:
            result = vars(execute(self.method, run))
        except InputError as refusal:
            return self._outcome(status="refused", reason=str(refusal))
        except RejectedSchedule as rejection:
            return self._outcome(status="rejected", seconds=run.seconds, reason=str(rejection))
        except Exception as error:
            return self._outcome(status="crashed", seconds=run.seconds, reason=f"{type(error).__name__}: {error}")
        return self._outcome(**{field.name: result[field.name] for field in fields(Outcome) if field.name in result})

    def failure(self, cause: str, reason: str) -> Outcome:
        if cause == "stopped":
            return self._outcome(status="unknown", interrupted=True)
        return self._outcome(status=cause, seconds=self.time_limit if cause == "hung" else None, reason=reason)

    def checked(self, outcome: Outcome) -> Outcome:
        """Check and price the schedule once more, here, whatever process or version it came from."""
        if outcome.cost is None:
            return outcome
        verdict = check(self.instance(), outcome.schedule, outcome.rests)
        if not verdict.valid:
            reason = f"the checker rejects the schedule: {verdict.violations[0]}"
        elif abs(verdict.cost - outcome.cost) > 1e-9 * abs(verdict.cost):
            reason = f"the schedule costs {verdict.cost}, not the {outcome.cost} that was claimed"
        else:
            return outcome
        return replace(outcome, status="rejected", cost=None, lower_bound=None, schedule=(), rests=(), reason=reason)

    def _outcome(self, **values: Any) -> Outcome:
        return Outcome(**{"method": self.method, "environment": describe_environment(), **values})


def settings_for(method: str, settings: Settings) -> Settings:
    """The settings without those that are meant for other methods."""
    foreign = {name for entry in METHODS.values() for name in entry.options} - set(METHODS[method].options)
    return replace(settings, **{name: getattr(Settings, name) for name in foreign})


def load_method(method: str, run: Run) -> None:
    """Before the clock starts, for every method alike: loading a library is not solving."""
    import_module(METHODS[method].module)
    if method == "auto":  # which by itself loads the engine only after its first plan
        from cpsched.solvers.engine.solve import prepare

        prepare(run.instance, run)
