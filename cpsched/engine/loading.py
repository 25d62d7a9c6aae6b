"""Load the kernels from the cache, or compile them off the clock."""

import threading
from contextlib import ExitStack
from typing import Any

from numba.core import event

from cpsched.engine.kernels.jit import KERNELS, load_kernel
from cpsched.run import Run

_LOADING = threading.Lock()


class _Announcer(event.Listener):
    def __init__(self, run: Run, pauses: ExitStack) -> None:
        self._run, self._pauses, self._announced = run, pauses, False

    def on_start(self, _: Any) -> None:
        if not self._announced:
            self._announced = True
            self._pauses.enter_context(self._run.clock_paused())
            self._run.say("Compiling the engine. This happens once, and does not count against the time limit.")

    def on_end(self, _: Any) -> None:
        pass


def load_kernels(run: Run) -> None:
    with _LOADING, ExitStack() as pauses, event.install_listener("numba:compile", _Announcer(run, pauses)):
        for dispatcher in KERNELS:
            if not run.stop.is_set():
                load_kernel(dispatcher)
