"""One solve in progress.

A method is a function of a `Run`. It hands each plan and bound to the incumbent as it goes, and never prints. Whoever
holds the `Run` can therefore show progress, and has an answer at any moment if the method is cut short.
"""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from cpsched.model import OPTIMALITY_TOLERANCE, Conflict, InputError, Instance, Solution
from cpsched.model.result import relative_gap
from cpsched.solvers.budget import Budget
from cpsched.solvers.forms import Forms, compile_forms
from cpsched.solvers.incumbent import Incumbent

DEFAULT_TIME_LIMIT = 30.0


@dataclass(frozen=True)
class Progress:
    seconds: float
    cost: float | None
    lower_bound: float | None
    message: str | None = None
    """Set when the method has something to say once, such as that it is compiling."""

    @property
    def gap(self) -> float | None:
        return relative_gap(self.cost, self.lower_bound)


@dataclass(frozen=True)
class SolveParams:
    """What the user says about how to solve, as the keywords of `cpsched.solve` do."""

    time_limit: float = DEFAULT_TIME_LIMIT
    gap: float = 0.0
    seed: int = 0
    workers: int | None = None
    """None leaves it to the method."""
    as_printed: bool = False
    window: int | None = None
    step: int | None = None
    backend: str = "cp-sat"
    """The solver of milp1 and milp2."""

    def window_and_step(self, usual_window: int, usual_step: int) -> tuple[int, int]:
        window = self.window or max(usual_window, self.step or usual_step)
        step = self.step or min(usual_step, window)
        if step > window:
            raise InputError(f"--step {step} would fix periods beyond --window {window}; give at most {window}")
        return window, step


DEFAULT_PARAMS = SolveParams()


@dataclass(frozen=True)
class WarmStart:
    """What the solve of a similar instance has found."""

    solution: Solution | None = None
    """It may break this instance's rules; the engine repairs it."""
    job_prices: Mapping[str, float] = field(default_factory=dict)
    """By job, the Lagrangian multiplier of the constraint that it runs."""


@dataclass
class Findings:
    """What a solve has to tell beside its plan and its bound."""

    notes: list[str] = field(default_factory=list)
    """For the user, such as that the method recovered from a dead end."""
    variables: int | None = None
    constraints: int | None = None
    conflict: Conflict | None = None
    job_prices: Mapping[str, float] = field(default_factory=dict)
    """For the `WarmStart` of a later solve."""


class Run:
    """The problem and the parameters, with the solve's budget, incumbent and findings. Its clock starts at once."""

    def __init__(
        self,
        instance: Instance,
        params: SolveParams = DEFAULT_PARAMS,
        on_progress: Callable[[Progress], None] | None = None,
        stop: threading.Event | None = None,
        *,
        counts_work: bool = False,
        warm_start: WarmStart | None = None,
    ) -> None:
        self.stated_instance = instance
        self.instance = instance.keeping_margins()
        """What the methods solve: a peak inside a demand charge's margin is paid for."""
        self.params = params
        self.warm_start = warm_start or WarmStart()
        self.on_progress = on_progress
        self.budget = Budget(params.time_limit, stop, counts_work)
        self.incumbent = Incumbent(self.instance, self._report)
        self.findings = Findings()

    @cached_property
    def forms(self) -> Forms:
        return compile_forms(self.instance)

    @property
    def is_settled(self) -> bool:
        """Whether the answer is proved, or as close to its bound as was asked."""
        gap = self.incumbent.gap
        return self.incumbent.is_infeasible or (gap is not None and gap <= max(self.params.gap, OPTIMALITY_TOLERANCE))

    def should_stop(self) -> bool:
        return self.budget.is_spent or self.is_settled

    def say(self, message: str) -> None:
        """Tell the user something now. What belongs with the result goes in the findings' notes."""
        self._report(message)

    def _report(self, message: str | None = None) -> None:
        if self.on_progress:
            self.on_progress(Progress(self.budget.seconds, self.incumbent.cost, self.incumbent.lower_bound, message))
