"""Declaring kernels, compiling them, and loading them again."""

import errno
import importlib
import os
import subprocess
import sys
import threading

import numba
import numpy as np
import pytest

from cpsched.solvers.engine.kernels import cache, jit
from cpsched.solvers.engine.kernels.compiling import load_kernels
from cpsched.solvers.run import Run
from tests.solvers.engine.helpers import small_shop

SOURCE = '''
from typing import NamedTuple
from cpsched.solvers.engine.kernels.jit import Floats, kernel

class Weighted(NamedTuple):
    cells: Floats
    weight: float

@kernel
def scaled(number: int) -> int:
    return FACTOR * number

@kernel
def count_until_told(row: Weighted, most: int) -> float:
    """The flag is in cell 0. The computed indices keep the compiler from reading it only once."""
    cells = row.cells
    while cells[int(cells[2])] == 0 and cells[1] < most:
        cells[1] += row.weight
        cells[int(cells[1]) % 2 + 3] = scaled(1)
    return cells[1]
'''


@pytest.fixture
def sample(monkeypatch, tmp_path):
    """Imports a module of kernels afresh, as a new process would. They have an empty cache."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("cpsched.__path__", [*sys.modules["cpsched"].__path__, str(tmp_path)])

    def forget():
        jit._read_module.cache_clear()
        for name in ("sample_kernels", "cpsched.sample_constants"):
            sys.modules.pop(name, None)

    def load(factor=2, head="from cpsched.sample_constants import FACTOR"):
        forget()
        (tmp_path / "sample_constants.py").write_text(f"FACTOR = {factor}")
        (tmp_path / "sample_kernels.py").write_text(head + SOURCE)
        importlib.invalidate_caches()
        return importlib.import_module("sample_kernels")

    yield load
    forget()


@pytest.fixture
def said():
    return []


@pytest.fixture
def run(said):
    return Run(small_shop(0), on_progress=lambda progress: said.append(progress.message))


def came_from_cache(kernel):
    return bool(kernel.dispatcher.stats.cache_hits)


def test_a_kernel_calls_another_checks_its_arguments_and_lets_threads_run(sample):
    module = sample()
    assert module.count_until_told(module.Weighted(np.zeros(5), 1), 3) == 3  # 1 is converted, as it is no float
    for wrong in (np.zeros(5, int), np.zeros(10)[::2], np.zeros((2, 3))):
        with pytest.raises(TypeError):
            module.count_until_told(module.Weighted(wrong, 1.0), 3)
    cells = np.zeros(5)
    threading.Timer(0.05, cells.put, (0, 1)).start()
    assert module.count_until_told(module.Weighted(cells, 1.0), 10**10) < 10**10
    assert cells[4] == 2


def test_two_versions_of_an_imported_module_share_the_cache(sample):
    for factor, is_cached in ((2, False), (3, False), (2, True), (3, True)):
        scaled = sample(factor).scaled
        assert (scaled(7), came_from_cache(scaled)) == (7 * factor, is_cached)
    assert not numba.config.CACHE_LOCATOR_CLASSES


def test_another_processor_gets_its_own_code(sample, monkeypatch):
    usual = sample().scaled.key
    monkeypatch.setattr(jit, "_processor", lambda: ("another", "processor", ""))
    assert sample().scaled.key != usual


def test_code_that_numba_cannot_load_is_compiled_again(sample, monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "_checksum", lambda folder: b"always right")
    sample().scaled(1)
    (code,) = tmp_path.glob("cpsched/*/*.nbc")
    code.write_bytes(b"no pickle")
    for is_cached in (False, True):
        scaled = sample().scaled
        assert (scaled(7), came_from_cache(scaled)) == (14, is_cached)


def test_a_child_compiles_off_the_clock_and_only_once(sample, run, said):
    scaled, before = sample(head="FACTOR = 2").scaled, run.budget.seconds
    load_kernels(run, [scaled])
    assert came_from_cache(scaled) and run.budget.seconds - before < 0.2
    load_kernels(run, [sample(head="FACTOR = 2").scaled])
    assert len(said) == 1 and said[0].startswith("Compiling the engine")


def test_a_stop_ends_the_compiling(sample, run):
    scaled = sample(head="FACTOR = 2").scaled
    run.budget.stop.set()
    load_kernels(run, [scaled])
    assert scaled.dispatcher is None


def test_neither_a_failed_child_nor_a_full_disk_stops_a_solve(sample, run, said, monkeypatch, tmp_path):
    def replace(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    scaled = sample().scaled
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    monkeypatch.setattr(os, "replace", replace)
    load_kernels(run, [scaled])
    assert scaled(7) == 14
    assert "could not start" in said[1] and "No space left" in said[2]
    assert not list((tmp_path / "cpsched").iterdir())


def test_without_any_private_folder_it_compiles_here_and_says_so(sample, run, said, monkeypatch, tmp_path):
    tmp_path.chmod(0o777)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    scaled = sample().scaled
    load_kernels(run, [scaled])
    assert scaled(7) == 14
    assert "other users can change" in said[0] and "could not be saved" in said[-1]
    assert not list(tmp_path.rglob("*.nbc"))


NO_EXECUTABLE_MEMORY = """
import llvmlite.binding
def refuse():
    raise OSError(13, "cannot allocate executable memory.")
llvmlite.binding.check_jit_execution = refuse
"""


@pytest.mark.parametrize(
    ("setup", "cause"),
    [(NO_EXECUTABLE_MEMORY, "executable memory"), ("import os; os.environ['NUMBA_DISABLE_JIT'] = '1'", "DISABLE_JIT")],
)
def test_where_nothing_can_be_compiled_there_is_one_message(setup, cause):
    script = f"{setup}\nfrom cpsched.commands import main\nmain()"
    table = "solve instances/shop-jobs.csv --prices instances/shop-prices.csv --area DE"
    done = subprocess.run([sys.executable, "-c", script, *table.split()], capture_output=True, text=True)
    message = " ".join(done.stderr.split())
    assert done.returncode == 2 and cause in message and "--method cp" in message and "Traceback" not in message
