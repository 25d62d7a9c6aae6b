"""Where compiled kernels are kept, and who may change them."""

import os
import sys
import tempfile
import time
from types import SimpleNamespace

import pytest

from cpsched.solvers.engine.kernels.cache import UNUSED_SECONDS, open_cache

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="sets Linux's folders and modes")
KEY, OTHER_KEY = "relax-0123456789abcdef", "relax-fedcba9876543210"


@pytest.fixture(autouse=True)
def places(monkeypatch, tmp_path):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


@pytest.fixture
def chosen(monkeypatch, tmp_path):
    """A folder under $NUMBA_CACHE_DIR that holds one kernel."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "above/chosen"))
    return add(KEY)


def add(key, code=b"machine code"):
    cache = open_cache()
    with cache.adding(key) as folder:
        (folder / "code.nbc").write_bytes(code)
    return cache.find(key)


def test_kernels_are_kept_in_the_users_cache_and_privately_under_any_umask(tmp_path):
    usual = os.umask(0)
    try:
        folder = add(KEY)
    finally:
        os.umask(usual)
    assert folder == tmp_path / "user/cpsched" / KEY
    assert [path.stat().st_mode & 0o777 for path in (folder, *folder.parents[:2])] == [0o700] * 3
    assert open_cache().remarks == ()


def test_numba_cache_dir_comes_first(chosen, tmp_path):
    assert chosen == tmp_path / "above/chosen/cpsched" / KEY


def test_without_a_home_they_are_kept_in_a_private_temporary_folder(tmp_path):
    (tmp_path / "user").touch()
    assert add(KEY).parent == tmp_path / f"cpsched-{os.geteuid()}"
    assert str(tmp_path / "user") in open_cache().remarks[0]


def test_a_read_only_cache_is_read_and_the_next_one_written(chosen, monkeypatch, tmp_path):
    def temporary_file(dir, usual=tempfile.TemporaryFile):
        if dir == chosen.parent:
            raise PermissionError(30, "Read-only file system")
        return usual(dir=dir)

    monkeypatch.setattr(tempfile, "TemporaryFile", temporary_file)
    assert open_cache().find(KEY) == chosen
    assert add(OTHER_KEY).parent == tmp_path / "user/cpsched"


WAY = ["above", "above/chosen", "above/chosen/cpsched", f"above/chosen/cpsched/{KEY}"]


@pytest.mark.parametrize("place", [*WAY, f"{WAY[-1]}/code.nbc"])
def test_nothing_is_loaded_that_others_can_write(chosen, tmp_path, place):
    (tmp_path / place).chmod(0o707)
    assert open_cache().find(KEY) is None


@pytest.mark.skipif(sys.platform != "linux" or os.geteuid() != 0, reason="only root can give a file away")
@pytest.mark.parametrize("place", [*WAY, f"{WAY[-1]}/code.nbc"])
def test_nothing_is_loaded_that_another_user_owns(chosen, tmp_path, place):
    os.chown(tmp_path / place, 4242, -1)
    assert open_cache().find(KEY) is None


def test_a_folder_that_is_passed_over_is_named(chosen, tmp_path):
    (tmp_path / "above").chmod(0o777)
    cache = open_cache()
    assert cache.writable == tmp_path / "user/cpsched"
    assert f"other users can change {tmp_path / 'above'}." in cache.remarks[0]


def test_a_sticky_folder_may_lie_above_the_cache_but_not_be_it(chosen):
    chosen.parents[1].chmod(0o1777)
    assert open_cache().find(KEY) == chosen
    chosen.parent.chmod(0o1777)
    assert open_cache().find(KEY) is None


def test_both_ends_of_every_link_count(chosen, monkeypatch, tmp_path):
    (tmp_path / "between").mkdir(0o700)
    (tmp_path / "between/link").symlink_to("../above/chosen")
    (tmp_path / "link").symlink_to(tmp_path / "between/link")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "link"))
    for place in ("between", "above"):
        assert open_cache().find(KEY).samefile(chosen)
        (tmp_path / place).chmod(0o777)
        assert open_cache().find(KEY) is None
        (tmp_path / place).chmod(0o700)


@pytest.mark.parametrize(
    ("name", "members", "is_used"), [("user", [], True), ("user", ["other"], False), ("staff", [], False)]
)
def test_a_group_may_write_only_if_it_is_the_user_alone(chosen, monkeypatch, name, members, is_used):
    monkeypatch.setattr("pwd.getpwuid", lambda _: SimpleNamespace(pw_name="user", pw_gid=1000))
    monkeypatch.setattr("grp.getgrgid", lambda _: SimpleNamespace(gr_name=name, gr_gid=1000, gr_mem=members))
    chosen.parent.chmod(0o775)
    assert (open_cache().find(KEY) == chosen) == is_used


@pytest.mark.parametrize("damaged", [b"", b"machine", b"machine c\0\0\0"])
def test_a_damaged_kernel_is_deleted(chosen, damaged):
    (chosen / "code.nbc").write_bytes(damaged)
    assert open_cache().find(KEY) is None
    assert add(KEY) == chosen


def test_of_two_processes_that_compile_one_kernel_the_first_wins(chosen):
    assert (add(KEY, b"the same, later") / "code.nbc").read_bytes() == b"machine code"
    assert list(chosen.parent.iterdir()) == [chosen]


def test_only_kernels_that_have_long_been_unused_are_pruned(chosen):
    root, in_use = chosen.parent, add(OTHER_KEY)
    for name in (f"{KEY}.abandoned", "notes"):
        (root / name).mkdir()
    for folder in root.iterdir():
        os.utime(folder, (time.time() - UNUSED_SECONDS - 60,) * 2)
    open_cache().find(OTHER_KEY)
    new = add("anneal-0000000000000000")
    assert set(root.iterdir()) == {in_use, new, root / "notes"}
