"""Kernels' entry points, and the processes that build them."""

import math
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from cpsched.solvers.engine.child import Child, ChildEnded
from cpsched.solvers.engine.kernels import cache, compiling, jit
from cpsched.solvers.engine.kernels.jit import Floats
from cpsched.solvers.engine.kernels.native.building import build
from cpsched.solvers.run import Run


@jit.kernel
def count_until_told(cells: Floats, most: int) -> float:
    """The flag is in cell 0. The computed indices keep the compiler from reading it only once."""
    while cells[int(cells[2])] == 0 and cells[1] < most:
        cells[1] += 1 + math.log(cells[3])
        cells[int(cells[1]) % 2 + 4] = 1
    return cells[1]


def cells():
    return np.array([0.0, 0, 0, 1, 0, 0])


def test_a_kernel_lets_other_threads_run():
    count_until_told(cells(), 1)
    shared = cells()
    threading.Timer(0.05, shared.put, (0, 1)).start()
    assert count_until_told(shared, 10**9) < 10**9


@pytest.mark.parametrize("wrong", [cells().astype(int), cells().repeat(2)[::2], cells().reshape(2, 3), [0.0], None])
def test_a_wrong_array_is_refused(wrong):
    with pytest.raises(TypeError, match="cells must be a flat, writable array of float64"):
        count_until_told(wrong, 1)


def test_calls_to_the_c_library_are_known_before_linking():
    assert "log" in build(count_until_told.function).imports


def test_cached_kernels_need_no_numba(small_shop):
    compiling.load_kernels(Run(small_shop(0)), compiling.PLAIN)
    code = (
        "import sys; from cpsched.solvers.engine.kernels import cache, compiling;"
        "sys.exit(not all(map(cache.load, compiling.PLAIN)) or 'numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.fixture
def uncached(monkeypatch):
    kernel = jit.kernel(count_until_told.function)
    monkeypatch.setattr(cache, "_folders", lambda _: [])
    return kernel


def test_without_a_child_the_solve_compiles_by_itself(uncached, small_shop, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    compiling.load_kernels(Run(small_shop(0)), (uncached,))
    assert uncached.entry is not None


def test_a_stop_ends_the_compiling(uncached, small_shop):
    run = Run(small_shop(0))
    run.on_progress = lambda _: run.stop.set()
    compiling.load_kernels(run, (uncached,))
    assert uncached.entry is None


def test_a_child_answers_until_it_is_stopped():
    child = Child()
    assert child.call("math:hypot", (3, 4), lambda: False) == 5
    soon = time.monotonic() + 0.1
    with pytest.raises(ChildEnded):
        child.call("time:sleep", (600,), lambda: time.monotonic() > soon)
    assert child._process.poll() is not None


def test_a_child_that_fails_has_ended():
    with pytest.raises(ChildEnded):
        Child().call("math:sqrt", (-1,), lambda: False)
