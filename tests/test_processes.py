import multiprocessing
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from cpsched.processes import Child, ChildFailed, ChildStopped


def never():
    return False


@pytest.fixture
def child():
    with Child() as child:
        yield child


def test_one_process_answers_call_after_call_and_outlives_an_exception(child):
    pid = child.call("os:getpid", should_stop=never)
    assert child.call("math:hypot", 3, 4, should_stop=never) == 5
    with pytest.raises(ChildFailed, match="ValueError"):
        child.call("math:sqrt", -1, should_stop=never)
    assert child.call("os:getpid", should_stop=never) == pid != os.getpid()
    child.close()
    assert not psutil.pid_exists(pid)


def test_a_child_that_crashed_or_was_stopped_is_replaced(child):
    with pytest.raises(ChildFailed, match="exit code 1: last words"):
        child.call("sys:exit", "last words", should_stop=never)
    pid = child.call("os:getpid", should_stop=never)
    soon = time.monotonic() + 0.1
    with pytest.raises(ChildStopped):
        child.call("time:sleep", 600, should_stop=lambda: time.monotonic() > soon)
    assert not psutil.pid_exists(pid)
    assert child.call("math:hypot", 3, 4, should_stop=never) == 5


def test_a_function_talks_to_its_caller_and_may_answer_after_a_stop(child, tmp_path, monkeypatch):
    (tmp_path / "patient.py").write_text(
        "def work(parent, word):\n    parent.tell(word)\n    return parent.stop.wait(600) and 'best so far'\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    heard = []
    answer = child.converse(
        "patient:work", "begun", should_stop=lambda: bool(heard), on_message=heard.append, grace_seconds=60
    )
    assert (heard, answer) == (["begun"], "best so far")


def test_a_library_that_prints_or_reads_does_not_disturb_the_pipes(child):
    assert child.call("os:write", 1, b"chatter\n" * 50_000, should_stop=never) > 0
    assert child.call("os:read", 0, 1, should_stop=never) == b""


def test_a_missing_interpreter_is_named(child, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    with pytest.raises(ChildFailed, match=r"could not start.*missing"):
        child.call("os:getpid", should_stop=never)


def test_a_daemonic_worker_may_have_a_child(child, monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert child.call("math:hypot", 3, 4, should_stop=never) == 5


@pytest.mark.skipif(sys.platform == "win32", reason="signals a POSIX process group")
def test_the_child_of_a_script_without_a_guard_survives_ctrl_c_and_ends_with_it(tmp_path):
    (tmp_path / "script.py").write_text(
        "import signal\n"
        "from cpsched.processes import Child\n"
        "signal.signal(signal.SIGINT, lambda *_: None)\n"
        "child = Child()\n"
        "while True:\n"
        "    print(child.call('os:getpid', should_stop=lambda: False), flush=True)\n"
        "    input()\n"
    )
    variables = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen(
        [sys.executable, tmp_path / "script.py"], env=variables, start_new_session=True, **pipes
    ) as p:
        try:
            child = psutil.Process(int(p.stdout.readline()))
            os.killpg(p.pid, signal.SIGINT)
            p.stdin.write(b"\n")
            assert int(p.stdout.readline()) == child.pid
        finally:
            p.kill()
    latest = time.monotonic() + 30
    with pytest.raises(psutil.NoSuchProcess):
        while time.monotonic() < latest:
            if child.status() == psutil.STATUS_ZOMBIE:
                raise psutil.NoSuchProcess(child.pid)
            time.sleep(0.02)
