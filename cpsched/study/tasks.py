"""Long work cut into tasks, each of which runs in a process of its own.

A crash or a hang then costs one row of a report, and no method inherits another's threads or imports.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any, Literal, Protocol

from cpsched.processes import Child, ChildFailed, ChildStopped, Parent, ShouldStop

OVERRUN_SECONDS = 15.0
"""How long past its time limit a process may go before it counts as hung."""
OFF_CLOCK_SECONDS = 600.0
"""What starting and compiling, which the time limit leaves out, may take on a slow or crowded machine."""
STOP_SECONDS = 0.7
"""How long a process gets to hand in its best plan after a stop."""
POLL_SECONDS = 0.05
HEARTBEAT_SECONDS = 0.25
"""How often a task tells the parent its clock."""

Say = Callable[[str], None]


class Task(Protocol):
    """A piece of work with one answer. It is pickled for another process or computer, and `str` names it."""

    @property
    def threads(self) -> int:
        """The cores that it keeps busy."""

    @property
    def time_limit(self) -> float:
        """In seconds, on the clock that `run` reports."""

    def refusal(self) -> Any:
        """An answer that needs no process, or None."""

    def run(self, stop: threading.Event, say: Say, start_clock: Callable[[Callable[[], float]], None]) -> Any:
        """Work out the answer, in the task's own process. After a stop, the answer is marked `interrupted`.

        Once its libraries are loaded, it passes `start_clock` a function that tells the seconds used.
        """

    def failure(self, cause: Literal["crashed", "hung", "stopped"], reason: str) -> Any:
        """The answer when the process gave none."""


Answers = Generator[tuple[Any, Any], None, None]
"""Each task with its answer, in the order in which they finish."""
Executor = Callable[[Sequence[Task], ShouldStop, Say], Answers]
"""Runs tasks here or on a cluster."""


def on_this_machine(parallel: int, tasks: Sequence[Task], should_stop: ShouldStop, say: Say) -> Answers:
    """So many tasks at once. After a stop, those under way still hand in what they have."""
    abandoned = threading.Event()

    def stopped() -> bool:
        return abandoned.is_set() or should_stop()

    def answer(task: Task) -> Any:
        return task.refusal() or run_isolated(task, stopped, say)

    waiting = deque(tasks)
    running: dict[Future[Any], Task] = {}
    with ThreadPoolExecutor(parallel) as pool:
        try:
            while running or (waiting and not stopped()):
                while waiting and len(running) < parallel and not stopped():
                    task = waiting.popleft()
                    running[pool.submit(answer, task)] = task
                # On Windows, Ctrl-C does not interrupt a wait without a timeout.
                for future in wait(running, POLL_SECONDS, FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            abandoned.set()


def run_isolated(task: Task, should_stop: ShouldStop, say: Say = lambda message: None) -> Any:
    """The task's answer, from a process of its own."""
    watchdog = _Watchdog(task.time_limit)

    def hear(message: str | float) -> None:
        if isinstance(message, str):
            say(message)
        else:
            watchdog.hear(message)

    try:
        with Child() as child:
            answer = child.converse(
                f"{__name__}:run_in_child",
                task,
                should_stop=lambda: should_stop() or watchdog.expires(),
                on_message=hear,
                grace_seconds=STOP_SECONDS,
            )
    except ChildFailed as failure:
        return task.failure("crashed", str(failure))
    except ChildStopped:
        answer = task.failure("stopped", "")
    if watchdog.has_expired:
        return task.failure("hung", f"killed, long past its time limit of {task.time_limit:g} s")
    return answer


def run_in_child(parent: Parent, task: Task) -> Any:
    """Run the task, and keep telling the parent how many seconds it has used."""

    def beat(clock: Callable[[], float]) -> None:
        while True:
            time.sleep(HEARTBEAT_SECONDS)
            parent.tell(clock())

    def start_clock(clock: Callable[[], float]) -> None:
        parent.tell(clock())
        threading.Thread(target=beat, args=(clock,), daemon=True).start()

    return task.run(parent.stop, parent.tell, start_clock)


class _Watchdog:
    """Decides when a task has hung. Its own clock stands still while the engine compiles, and so the deadline moves."""

    def __init__(self, time_limit: float) -> None:
        self.has_expired = False
        self._time_limit = time_limit
        self._latest = time.monotonic() + OFF_CLOCK_SECONDS + time_limit
        self._deadline = self._latest

    def hear(self, seconds_used: float) -> None:
        self._deadline = min(self._latest, time.monotonic() + self._time_limit - seconds_used + OVERRUN_SECONDS)

    def expires(self) -> bool:
        self.has_expired |= time.monotonic() > self._deadline
        return self.has_expired
