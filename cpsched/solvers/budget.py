"""The time that a solve has."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Budget:
    """A time limit that runs from now, and an event with which the solve is ended early from outside."""

    def __init__(self, time_limit: float, stop: threading.Event | None = None, counts_work: bool = False) -> None:
        self.time_limit = time_limit
        self.stop = stop or threading.Event()
        self.counts_work = counts_work
        """Whether seconds are the work that `auto` counts, so that one worker repeats itself on any computer."""
        self._started = time.monotonic()
        self._paused_at: float | None = None
        self._worked_seconds = 0.0

    @property
    def seconds(self) -> float:
        """Those spent so far."""
        if self.counts_work:
            return self._worked_seconds
        return (self._paused_at or time.monotonic()) - self._started

    @property
    def remaining(self) -> float:
        return max(0.0, self.time_limit - self.seconds)

    @property
    def is_spent(self) -> bool:
        return self.stop.is_set() or self.remaining <= 0

    def count_work(self, seconds: float) -> None:
        self._worked_seconds += seconds

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Time spent inside is not counted against the limit."""
        self._paused_at = time.monotonic()
        try:
            yield
        finally:
            self._started += time.monotonic() - self._paused_at
            self._paused_at = None
