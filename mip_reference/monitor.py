"""The clock that a solve obeys, and the place where it reports."""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import TypeVar

from mip_reference.problem import Plan

POLL_SECONDS = 0.02
STEPS_BETWEEN_STOP_CHECKS = 200

Item = TypeVar("Item")


class StopRequested(Exception):
    """The monitor asked for a stop before there was a result."""


class Monitor:
    """Keeps what a solve reports. Override its methods to follow the solve, or to stop it early."""

    def __init__(self, time_limit: float = 30.0) -> None:
        self._deadline = time.monotonic() + time_limit
        self.plan: Plan | None = None
        self.cost: Fraction | None = None
        """What the model says that the plan costs, in power × minutes × price."""
        self.bound: Fraction | None = None
        self.infeasible = False
        self.size: tuple[int, int] | None = None
        self.notes: list[str] = []
        self.wants_log = False

    def seconds_left(self) -> float:
        return max(0.0, self._deadline - time.monotonic())

    def should_stop(self) -> bool:
        return self.seconds_left() <= 0

    def built(self, variables: int, constraints: int) -> None:
        self.size = variables, constraints

    def found(self, plan: Plan, cost: Fraction) -> None:
        if cost < (math.inf if self.cost is None else self.cost):
            self.plan = plan
            self.cost = cost

    def bounded(self, bound: Fraction) -> None:
        """No solution of the model costs less."""
        self.bound = bound if self.bound is None else max(self.bound, bound)

    def note(self, message: str) -> None:
        self.notes.append(message)

    def log(self, lines: str) -> None:
        """Gets the solver's own log of a whole model, if `wants_log`."""
        print(lines, file=sys.stderr)

    def log_scale(self, unit: Fraction) -> None:
        """Says how to read the log, where 1 in the solver's objective stands for this much."""
        if self.wants_log:
            self.log(f"Multiply the objective below by {float(unit / 60):.10g} for the cost at prices per kWh.")

    def note_on(self, machines: Iterable[int], message: str) -> None:
        self.note(f"on {', '.join(self.machine_name(i) for i in sorted(machines))}, {message}")

    def machine_name(self, i: int) -> str:
        return f"machine {i}"

    def raise_if_stopped(self) -> None:
        if self.should_stop():
            raise StopRequested

    def watched(self, items: Iterable[Item]) -> Iterator[Item]:
        """The items, for a long loop that must end once the solve should stop."""
        for count, item in enumerate(items):
            if count % STEPS_BETWEEN_STOP_CHECKS == 0:
                self.raise_if_stopped()
            yield item

    @contextmanager
    def interrupting(self, interrupt: Callable[[], object]) -> Iterator[None]:
        """Call `interrupt` once the solve should stop, and keep calling: a solver that has yet to start ignores it."""
        finished = threading.Event()

        def watch() -> None:
            while not finished.wait(POLL_SECONDS):
                if self.should_stop():
                    interrupt()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            finished.set()
            watcher.join()
