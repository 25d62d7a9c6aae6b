"""What Windows needs, as far as another system can show it."""

import json
import os
import signal
import sys
from types import SimpleNamespace

import pytest

from cpsched.model import InputError
from cpsched.study.bench.results_file import RESULTS
from cpsched.study.tasks import journal

WINDOWS = SimpleNamespace(platform="win32", path=sys.path, executable=sys.executable)


def test_a_method_finds_nobody_reading_its_standard_input(cli, write_instance):
    write_instance("a.json")
    result = cli("compare a.json --methods reads_input --json --time-limit 5")
    assert json.loads(result.out)["instances"][0]["results"][0]["cost"] == 10


@pytest.mark.skipif(sys.platform == "win32", reason="signals a POSIX process group")
def test_ctrl_c_to_the_whole_group_keeps_the_running_trial(spawn, write_instance, running_solve):
    write_instance("a.json")
    process = spawn("cpsched compare a.json --json --methods lingers")
    running_solve()
    os.killpg(process.pid, signal.SIGINT)
    [row] = json.loads(process.communicate(timeout=20)[0])["instances"][0]["results"]
    assert (row["status"], row["cost"]) == ("feasible", 10)


def test_windows_locks_a_byte_that_no_reader_needs(monkeypatch, tmp_path):
    locked = set()

    def locking(descriptor, mode, count):
        if (byte := os.lseek(descriptor, 0, os.SEEK_CUR)) in locked:
            raise PermissionError
        locked.add(byte)

    monkeypatch.setattr(journal, "sys", WINDOWS)
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2))
    path = tmp_path / "runs.jsonl"
    with RESULTS.open(path), pytest.raises(InputError, match="another benchmark"), RESULTS.open(path):
        pass
    assert min(locked) > 10**9 and path.read_bytes() == b""
