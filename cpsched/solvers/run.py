"""One solve in progress: its settings, its clock, and the best plan and bound so far.

A method is a function `(instance, run) -> None`. It publishes what it finds as it goes and never prints, so whoever
holds the `Run` can show progress, and has an answer at any moment if the method is cut short.
"""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from cpsched.model import (
    OPTIMALITY_TOLERANCE,
    Assignment,
    Conflict,
    InputError,
    Instance,
    RejectedSchedule,
    Rest,
    Schedule,
    Verdict,
    check,
)
from cpsched.model.result import relative_gap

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
class Settings:
    time_limit: float = DEFAULT_TIME_LIMIT
    gap: float = 0.0
    seed: int = 0
    workers: int | None = None
    """None leaves it to the method."""
    as_printed: bool = False
    window: int | None = None
    step: int | None = None

    def window_and_step(self, usual_window: int, usual_step: int) -> tuple[int, int]:
        window = self.window or max(usual_window, self.step or usual_step)
        step = self.step or min(usual_step, window)
        if step > window:
            raise InputError(f"--step {step} would fix periods beyond --window {window}; give at most {window}")
        return window, step


@dataclass
class Run:
    instance: Instance
    settings: Settings = field(default_factory=Settings)
    on_progress: Callable[[Progress], None] | None = None
    stop: threading.Event = field(default_factory=threading.Event)
    """Set from outside to end the solve early."""

    schedule: Schedule | None = None
    rests: tuple[Rest, ...] = ()
    cost: float | None = None
    lower_bound: float | None = None
    infeasible: bool = False
    conflict: Conflict | None = None
    variables: int | None = None
    constraints: int | None = None
    notes: list[str] = field(default_factory=list)
    job_prices: dict[str, float] = field(default_factory=dict)
    """The engine's price for each job: read as a warm start, and written back for a neighbouring solve."""
    neighbour: Schedule | None = None
    """A plan for a similar instance. It may break this one's rules; the engine repairs it and starts from there."""
    explains: bool = True
    """Whether to spend time on the reason when nothing fits."""
    extended: Callable[[int], Instance] | None = None
    """For remedies: the same problem over so many minutes more, with its repeating rules."""
    pinned: frozenset[str] = frozenset()
    """The jobs that stand for work under way, which no remedy may change."""
    counts_work: bool = False
    """Whether seconds are the work that `auto` counts, so that one worker repeats itself on any computer."""

    def __post_init__(self) -> None:
        self._started = time.monotonic()
        self._paused_at: float | None = None
        self._lock = threading.Lock()
        self._worked_seconds = 0.0
        self.verdict: Verdict | None = None
        """The checker's, on the best plan."""

    @property
    def seconds(self) -> float:
        if self.counts_work:
            return self._worked_seconds
        return (self._paused_at or time.monotonic()) - self._started

    @property
    def remaining(self) -> float:
        return max(0.0, self.settings.time_limit - self.seconds)

    @property
    def settled(self) -> bool:
        """Whether the answer is proved, or as close to its bound as was asked."""
        gap = relative_gap(self.cost, self.lower_bound)
        return self.infeasible or (gap is not None and gap <= max(self.settings.gap, OPTIMALITY_TOLERANCE))

    def count_work(self, seconds: float) -> None:
        self._worked_seconds += seconds

    def should_stop(self) -> bool:
        return self.stop.is_set() or self.remaining <= 0 or self.settled

    @contextmanager
    def clock_paused(self) -> Iterator[None]:
        """Time spent inside is not counted against the limit."""
        self._paused_at = time.monotonic()
        try:
            yield
        finally:
            self._started += time.monotonic() - self._paused_at
            self._paused_at = None

    def offer(self, schedule: Iterable[Assignment], rests: Iterable[Rest] = ()) -> float:
        """Check a schedule, keep it if it is the best so far, and return its cost."""
        rows = tuple(sorted(schedule, key=lambda row: (row.setup_start, row.machine)))
        taken = tuple(rests)
        verdict = check(self.instance, rows, taken)
        if not verdict.valid:
            problems = [violation.message for violation in verdict.violations]
            raise RejectedSchedule(f"the checker rejects the schedule: {problems[0]}", problems, verdict.cost)
        with self._lock:
            if self.cost is None or verdict.cost < self.cost:
                self.schedule, self.rests, self.cost, self.verdict = rows, taken, verdict.cost, verdict
        self._report()
        return verdict.cost

    def raise_bound(self, bound: float) -> None:
        """Record a lower bound that is proved for the instance as given."""
        with self._lock:
            if self.lower_bound is None or bound > self.lower_bound:
                self.lower_bound = float(bound)
        self._report()

    def best(self) -> tuple[Schedule, tuple[Rest, ...], Verdict | None, float | None]:
        """The schedule, its rests, its verdict and the bound, as of one moment. Without a verdict there is no plan."""
        with self._lock:
            return self.schedule or (), self.rests, self.verdict, self.lower_bound

    def say(self, message: str) -> None:
        """Tell the user something now. What belongs with the result goes in `notes`."""
        self._report(message)

    def _report(self, message: str | None = None) -> None:
        if self.on_progress:
            self.on_progress(Progress(self.seconds, self.cost, self.lower_bound, message))
