"""A second interpreter for native work that cannot be interrupted. A process can be killed, and a thread cannot.

The child runs this file as a script, so it imports only what its calls need.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pkgutil import resolve_name
from queue import Empty, SimpleQueue
from typing import IO, Any, cast

POLL_SECONDS = 0.02


class ChildEnded(Exception):
    """It could not start, failed, or was stopped. It takes no further call."""


class Child:
    def __init__(self) -> None:
        if not sys.executable or getattr(sys, "frozen", False):
            raise ChildEnded
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        pipe, command = subprocess.PIPE, [sys.executable, "-P", __file__]
        try:
            self._process = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=environment
            )
        except OSError as error:
            raise ChildEnded from error
        self._requests = cast(IO[bytes], self._process.stdin)
        self._answers = _receive(cast(IO[bytes], self._process.stdout), lambda: None)

    def call(self, function: str, arguments: tuple[Any, ...], should_stop: Callable[[], bool]) -> Any:
        """What the function, named as `module:name`, returns there."""
        with suppress(OSError, ValueError):
            pickle.dump((function, arguments), self._requests)
            self._requests.flush()
            while not should_stop():
                with suppress(Empty):
                    if answer := self._answers.get(timeout=POLL_SECONDS):
                        return answer[0]
                    break
        self.close()
        raise ChildEnded

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError):
            self._requests.close()
        self._process.wait()


def _receive(stream: IO[bytes], on_end: Callable[[], object]) -> "SimpleQueue[tuple[Any, ...]]":
    """The tuples that arrive, and then an empty one."""
    messages: SimpleQueue[tuple[Any, ...]] = SimpleQueue()

    def read() -> None:
        with stream, suppress(Exception):
            while True:
                messages.put(pickle.load(stream))
        messages.put(())
        on_end()

    threading.Thread(target=read, name="cpsched-pipe", daemon=True).start()
    return messages


def _serve() -> None:
    # The parent decides what a Ctrl-C means. However it ends, that closes the pipe and so ends this process.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    incoming, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Libraries print, and on Windows they hang on loading while the standard input is being read.
    for standard in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), standard)
    requests = _receive(incoming, lambda: os._exit(0))
    while request := requests.get():
        function, arguments = request
        pickle.dump((resolve_name(function)(*arguments),), answers)
        answers.flush()


if __name__ == "__main__":
    try:
        _serve()
    finally:
        os._exit(1)
