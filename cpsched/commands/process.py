"""The life of the process: its start, its standard streams, the signals that it gets, and its exit code."""

import gc
import io
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from types import FrameType
from typing import NoReturn

from cpsched.formats.storage import os_reason, write_temporary
from cpsched.model import Status


class Exit(IntEnum):
    """Exit codes, which scripts rely on."""

    DONE = 0
    CHECK_FAILED = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NONE_FOUND = 4
    INTERRUPTED = 130


EXIT_FOR_STATUS: dict[Status, Exit] = {
    "optimal": Exit.DONE,
    "feasible": Exit.DONE,
    "infeasible": Exit.INFEASIBLE,
    "unknown": Exit.NONE_FOUND,
}

OBJECTS_PER_COLLECTION = 50_000
"""At the default of 700, the collector keeps searching what imports have built, none of which is garbage."""
REPEATED_SIGNAL_SECONDS = 0.05
"""`timeout` and other launchers signal the process and then its group, which is still one request."""


class GuardedStream(io.TextIOWrapper):
    """A standard stream that never raises: files are still to be written when a disk is full or a terminal is gone."""

    def __init__(self, stream: io.TextIOWrapper, *, keeps_text: bool) -> None:
        # A name that the terminal's encoding lacks is spelt out.
        super().__init__(stream.buffer, stream.encoding, "backslashreplace", line_buffering=stream.line_buffering)
        self.failure: OSError | None = None
        self.texts: list[str] = []
        """With `keeps_text`, all that it was given, whether or not that arrived."""
        self._keeps_text = keeps_text

    def write(self, text: str) -> int:
        self._attempt(super().write, text)
        if self._keeps_text:
            self.texts.append(text)
        return len(text)

    def flush(self) -> None:
        self._attempt(super().flush)

    def _attempt(self, action: Callable[..., object], *arguments: str) -> None:
        try:
            if self.failure is None:
                action(*arguments)
        except OSError as error:
            self.failure = error


def prepare_process() -> None:
    """Before anything heavy is imported."""
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    # No method has use for BLAS's threads, which spin from the moment that numpy is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout = GuardedStream(sys.stdout, keeps_text=True)
    if isinstance(sys.stderr, io.TextIOWrapper):
        sys.stderr = GuardedStream(sys.stderr, keeps_text=False)
    sys.unraisablehook = _report_unraisable


def _report_unraisable(event: "sys.UnraisableHookArgs") -> None:
    """Once a workbook has failed on a full disk, which is reported, openpyxl's half-written sheets fail to close."""
    origin = event.exc_traceback.tb_frame.f_globals.get("__name__", "") if event.exc_traceback else ""
    if not origin.startswith("openpyxl."):
        sys.__unraisablehook__(event)


def end_process(code: int) -> NoReturn:
    """At once, as the interpreter's own shutdown can hang or crash while a solver is inside native code."""
    if isinstance(sys.stdout, GuardedStream):
        sys.stdout.flush()
        # A reader that closes the pipe, as `head` does, has seen all that it wants.
        if sys.stdout.failure and not isinstance(sys.stdout.failure, BrokenPipeError):
            _rescue_output("".join(sys.stdout.texts), sys.stdout.failure)
            code = code or Exit.BAD_INPUT
    if isinstance(sys.stderr, GuardedStream):
        sys.stderr.flush()
    os._exit(code)


def _rescue_output(text: str, failure: OSError) -> None:
    rescue = write_temporary(text.encode(errors="backslashreplace"), ".txt")
    instead = f". It was written to {rescue} instead" if rescue else ""
    print(f"Error: standard output cannot be written ({os_reason(failure)}){instead}", file=sys.stderr)


@contextmanager
def stop_on_signal() -> Iterator[threading.Event]:
    """The first signal sets the event, so that the best plan so far is handed over. The second quits at once.

    A hang-up never quits, since a terminal that closes may send several.
    """
    stop = threading.Event()
    arrivals: list[float] = []

    def interrupt(number: int, frame: FrameType | None) -> None:
        arrivals.append(time.monotonic())
        if arrivals[-1] - arrivals[0] > REPEATED_SIGNAL_SECONDS:
            os._exit(Exit.INTERRUPTED)
        stop.set()

    handlers = {signal.SIGINT: interrupt, signal.SIGTERM: interrupt}
    # `nohup` has the signal ignored, and then the solve goes on.
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        handlers[signal.SIGHUP] = lambda number, frame: stop.set()
    previous = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
