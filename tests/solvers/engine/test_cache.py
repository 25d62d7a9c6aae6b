"""Where compiled kernels are kept."""

import errno
import os
from pathlib import Path

import pytest

from cpsched.solvers.engine.kernels import cache, jit
from cpsched.solvers.engine.kernels.native import building, linking


@pytest.fixture
def cache_folder(monkeypatch, tmp_path):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    return cache.cache_folder


def test_kernels_are_cached_outside_the_install(cache_folder, monkeypatch, tmp_path):
    assert cache_folder("paths.shortest").parent == tmp_path / "user/cpsched"
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    assert cache_folder("paths.shortest").parent == tmp_path / "chosen/cpsched"


def test_an_unusable_folder_is_passed_over(cache_folder, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    assert cache_folder("paths.shortest").parent == tmp_path / "user/cpsched"


def test_a_change_in_an_imported_module_gives_a_new_cache(cache_folder, monkeypatch):
    before, sources = cache_folder("lanes.annealing"), cache._sources("lanes.annealing")
    assert {"lanes.timing", "vector", "jit"} <= sources.keys()
    monkeypatch.setattr(cache, "_sources", lambda _: sources | {"vector": b"changed"})
    assert cache_folder("lanes.annealing") != before


def doubled(number: int) -> int:
    return 2 * number


@pytest.fixture
def load(monkeypatch, tmp_path):
    """Loads a kernel afresh, and tells whether it came from the cache."""
    monkeypatch.setattr(cache, "_folders", lambda _: [tmp_path])

    def from_cache():
        kernel = jit.kernel(doubled)
        is_cached = cache.load(kernel)
        assert kernel(21) == 42
        return is_cached

    return from_cache


@pytest.mark.parametrize("damage", [lambda _: b"", lambda whole: whole[:99], lambda whole: whole[:-9] + bytes(9)])
def test_a_damaged_file_is_compiled_again_and_mended(load, tmp_path, damage):
    assert [load(), load()] == [False, True]
    (file,) = tmp_path.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [load(), load()] == [False, True]


def test_a_full_disk_stops_nothing_and_leaves_nothing(load, monkeypatch, tmp_path):
    def fill(path, _):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill)
    assert [load(), load()] == [False, False]
    assert not list(tmp_path.iterdir())


def test_a_read_only_cache_is_still_read(load, monkeypatch):
    load()
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert load()


def test_another_processor_gets_a_file_of_its_own(load, monkeypatch, tmp_path):
    load()
    monkeypatch.setattr(cache, "processor", lambda: ("another", "processor", ""))
    assert [load(), load()] == [False, True]
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("build", [lambda _: 1 / 0, lambda _: linking.MachineCode(b"", ("no_such_function",))])
def test_numba_stands_in_where_code_cannot_be_built_or_linked(load, monkeypatch, tmp_path, build):
    monkeypatch.setattr(building, "build", build)
    assert not load()
    assert not list(tmp_path.iterdir())
