"""Child processes, for work that cannot be interrupted or may crash. A process can be killed, and a thread cannot.

The pools of `multiprocessing` and `loky` do not suit a library. The first runs the user's script again unless it has a
`__main__` guard. Neither can start inside a daemonic process, such as a worker of Dask or of the user's own pool, and
their workers outlive a parent that is killed.

The child runs this file as a script, so it imports only what its calls need. Requests are pickled to its standard
input, and replies to its standard output.
"""

import ctypes
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pkgutil import resolve_name
from queue import Empty, SimpleQueue
from typing import IO, Any, Self

ShouldStop = Callable[[], bool]

POLL_SECONDS = 0.02
_EXIT_SECONDS = 5.0
"""How long a child that has closed its pipe may take to end."""
_PR_SET_PDEATHSIG = 1


def available_cores() -> int:
    """How many cores this process may keep busy, given its affinity and its container's quota."""
    import loky  # Slow to import, and most commands never ask.

    return loky.cpu_count()


class ChildFailed(Exception):
    """The function raised an exception, or its process ended or could not start. The message says which."""


class ChildStopped(Exception):
    """The child was killed before it answered, because the caller wanted to stop."""


class Parent:
    """What a function that runs under `Child.converse` knows of its caller."""

    def __init__(self, replies: IO[bytes]) -> None:
        self.stop = threading.Event()
        """Set once the caller wants the answer now."""
        self._replies = replies
        self._lock = threading.Lock()

    def tell(self, message: object) -> None:
        """Hand a message to the caller's `on_message`. Any thread may."""
        self._reply("message", message)

    def _reply(self, kind: str, value: object) -> None:
        content = pickle.dumps((kind, value))
        with self._lock:
            self._replies.write(content)
            self._replies.flush()


class Child:
    """Runs functions in another interpreter, one at a time.

    The process starts with the first call, and is replaced if it has ended. It never outlives this one, and on Linux
    not even the thread that started it. A function is named as `module:name`; its arguments and result are pickled.
    """

    def __init__(self) -> None:
        self._process: _Process | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def is_running(self) -> bool:
        return self._process is not None and self._process.popen.poll() is None

    def call(self, function: str, *arguments: Any, should_stop: ShouldStop) -> Any:
        """Return `function(*arguments)`, or kill the process as soon as `should_stop()`."""
        return self._ask(("call", function, arguments), should_stop, lambda message: None, grace_seconds=0)

    def converse(
        self,
        function: str,
        *arguments: Any,
        should_stop: ShouldStop,
        on_message: Callable[[Any], None],
        grace_seconds: float,
    ) -> Any:
        """Return `function(parent, *arguments)`. After a stop it has `grace_seconds` to answer before it is killed."""
        return self._ask(("converse", function, arguments), should_stop, on_message, grace_seconds)

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()

    def _ask(
        self, request: object, should_stop: ShouldStop, on_message: Callable[[Any], None], grace_seconds: float
    ) -> Any:
        if self._process is None or not self.is_running:
            self.close()
            self._process = _Process()
        process = self._process
        try:
            process.send(request)
            kind, value = process.await_answer(should_stop, on_message, grace_seconds)
        except BaseException:
            process.kill()  # or its late answer would be taken for the next call's
            raise
        if kind == "error":
            raise ChildFailed(value)
        return value


class _Process:
    """One interpreter. Each of its pipes has a thread, so that the caller never blocks and can always stop."""

    def __init__(self) -> None:
        self.popen = _start_interpreter()
        self._requests: SimpleQueue[bytes | None] = SimpleQueue()
        self._replies: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        self._last_line: deque[bytes] = deque(maxlen=1)
        _in_background(self._write_requests, self.popen.stdin)
        _in_background(self._read_replies, self.popen.stdout)
        self._error_reader = _in_background(self._read_errors, self.popen.stderr)

    def send(self, request: object) -> None:
        # Pickled twice, so that the child can read on while it imports what the request needs.
        self._requests.put(pickle.dumps(pickle.dumps(request)))

    def await_answer(
        self, should_stop: ShouldStop, on_message: Callable[[Any], None], grace_seconds: float
    ) -> tuple[str, Any]:
        kill_at = math.inf
        while time.monotonic() < kill_at:
            if kill_at == math.inf and should_stop():
                self._requests.put(pickle.dumps("stop"))
                kill_at = time.monotonic() + grace_seconds
            try:
                kind, value = self._replies.get(timeout=POLL_SECONDS)
            except Empty:
                continue
            if kind == "message":
                on_message(value)
            elif kind != "ended":
                return kind, value
            elif should_stop():  # A batch system signals every process at once, which is no crash.
                break
            else:
                raise ChildFailed(self._cause_of_death())
        raise ChildStopped

    def kill(self) -> None:
        self.popen.kill()
        self.popen.wait()
        self._requests.put(None)

    def _write_requests(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:  # The reader of the replies reports that the child has ended.
            while request := self._requests.get():
                pipe.write(request)
                pipe.flush()

    def _read_replies(self, pipe: IO[bytes]) -> None:
        try:
            with suppress(EOFError, pickle.UnpicklingError), pipe:
                while True:
                    self._replies.put(pickle.load(pipe))
        finally:
            self._replies.put(("ended", None))

    def _read_errors(self, pipe: IO[bytes]) -> None:
        with pipe:
            self._last_line.extend(line for line in pipe if line.strip())

    def _cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self.popen.wait(_EXIT_SECONDS)
        self._error_reader.join(_EXIT_SECONDS)
        code = self.popen.returncode or 0
        cause = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit code {code}"
        last_words = [line.decode(errors="replace").strip()[-500:] for line in self._last_line]
        return ": ".join([f"its process ended with {cause}", *last_words])


def _start_interpreter() -> "subprocess.Popen[bytes]":
    if not sys.executable or getattr(sys, "frozen", False):
        raise ChildFailed("its process could not start: this program has no Python interpreter to run")
    # The child imports what this process would, and its BLAS takes no cores of its own.
    variables = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        "OPENBLAS_NUM_THREADS": "1",
    }
    variables.pop("MALLOC_TRIM_THRESHOLD_", None)  # Dask sets it, which would slow a cluster's runs alone.
    # Ctrl-C is for the parent, which decides what it means, so the child gets a process group of its own.
    own_group: dict[str, Any]
    if sys.platform == "win32":
        own_group = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    else:
        own_group = {"start_new_session": True}
    pipe = subprocess.PIPE
    try:
        command = [sys.executable, "-P", __file__]
        return subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=variables, **own_group)
    except OSError as error:
        raise ChildFailed(f"its process could not start: {error}") from error


def _in_background(function: Callable[..., None], *arguments: Any) -> threading.Thread:
    thread = threading.Thread(target=function, args=arguments, name="cpsched-pipe", daemon=True)
    thread.start()
    return thread


def _serve() -> None:
    """The child's main loop."""
    if sys.platform == "linux":
        # Unlike `_listen`, this ends the process while native code holds the interpreter's lock.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    incoming = os.fdopen(os.dup(0), "rb")
    parent = Parent(os.fdopen(os.dup(1), "wb"))
    # Libraries print, and on Windows they hang on loading while standard input is being read (numpy issue 24290).
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: SimpleQueue[bytes] = SimpleQueue()
    _in_background(_listen, incoming, requests, parent.stop)
    while True:
        request = requests.get()
        try:
            kind, function, arguments = pickle.loads(request)
            if kind == "converse":
                arguments = (parent, *arguments)
            parent._reply("result", resolve_name(function)(*arguments))
        except Exception as error:
            parent._reply("error", f"{type(error).__name__}: {error}")


def _listen(incoming: IO[bytes], requests: "SimpleQueue[bytes]", stop: threading.Event) -> None:
    """However the parent ends, that closes the pipe and so ends this process."""
    try:
        while True:
            request = pickle.load(incoming)
            if request == "stop":
                stop.set()
            else:
                stop.clear()
                requests.put(request)
    finally:
        os._exit(0)


if __name__ == "__main__":
    _serve()
