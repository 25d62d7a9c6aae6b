"""Load the kernels from the cache, or compile them off the clock."""

import os
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from numba.core import event

from cpsched.solvers.engine.kernels.dag.labels import label_paths
from cpsched.solvers.engine.kernels.dag.paths import paths_onward, paths_until
from cpsched.solvers.engine.kernels.jit import load_kernel
from cpsched.solvers.engine.kernels.labels.discounts import discount_prices
from cpsched.solvers.engine.kernels.labels.schedules import label_kind, read_labels
from cpsched.solvers.engine.kernels.lanes import annealing as lanes
from cpsched.solvers.engine.kernels.paths.reduced_costs import narrow_kind
from cpsched.solvers.engine.kernels.paths.shortest import relax
from cpsched.solvers.engine.kernels.states.reduced_costs import narrow, sweep_back
from cpsched.solvers.engine.kernels.states.shortest import sweep
from cpsched.solvers.engine.kernels.states.tracing import trace
from cpsched.solvers.engine.kernels.windows import annealing as windows
from cpsched.solvers.run import Run, available_cores

_LOADING = threading.Lock()
_PLAIN = relax, narrow_kind, discount_prices, label_kind, read_labels, lanes.anneal
_GENERAL = paths_until, paths_onward, label_paths, sweep, trace, sweep_back, narrow, windows.anneal
_COMPILE = "from {} import anneal; from cpsched.solvers.engine.kernels.jit import load_kernel; load_kernel(anneal)"


class _FirstCompile(event.Listener):
    """Stops the clock and says why. Half of all compiling is `anneal`, which a second process can put in the cache."""

    def __init__(self, run: Run, cleanup: ExitStack, annealer: Any) -> None:
        self._run, self._cleanup, self._has_begun = run, cleanup, False
        self._may_delegate = available_cores() > 1 and annealer.stats.cache_path is not None
        self._code = _COMPILE.format(annealer.py_func.__module__)
        self._delegate: subprocess.Popen[bytes] | None = None

    def on_start(self, _: Any) -> None:
        if not self._has_begun:
            self._has_begun = True
            self._cleanup.enter_context(self._run.clock_paused())
            self._run.say("Compiling the engine. This happens once, and does not count against the time limit.")
            if self._may_delegate:
                self._start_delegate()

    def on_end(self, _: Any) -> None:
        pass

    def await_delegate(self) -> None:
        self._may_delegate = False
        while self._delegate and self._delegate.poll() is None and not self._run.stop.wait(0.05):
            pass

    def _start_delegate(self) -> None:
        # If it fails in any way, this process compiles the kernel itself.
        with suppress(OSError):
            quiet = subprocess.DEVNULL
            environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[4])}
            command = [sys.executable, "-P", "-c", self._code]
            self._delegate = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=environment)
            self._cleanup.callback(self._delegate.wait)
            self._cleanup.callback(self._delegate.kill)


def load_kernels(run: Run, is_plain: bool) -> None:
    """Only those that such an instance needs."""
    *others, annealer = _PLAIN if is_plain else _GENERAL
    with _LOADING, ExitStack() as cleanup:
        first_compile = _FirstCompile(run, cleanup, annealer)
        with event.install_listener("numba:compile", first_compile):
            for dispatcher in (*others, annealer):
                if dispatcher is annealer:
                    first_compile.await_delegate()
                if not run.stop.is_set():
                    load_kernel(dispatcher)
