"""Runs tasks on a Dask cluster, which takes the optional extra `cluster`.

Runs are handed to named workers from here, not left to the scheduler, which counts every run as one thread and
every worker as a machine of its own. That way a run of four threads gets four free cores on any plain `dask worker`.
"""

import logging
import os
import platform
import time
import uuid
from collections import Counter, deque
from collections.abc import Hashable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from distributed import Client, Future, KilledWorker, Status, get_worker

from cpsched.model import InputError
from cpsched.processes import ShouldStop, available_cores
from cpsched.study.tasks import POLL_SECONDS, Answers, Say, Task, run_isolated

CONNECT_SECONDS = 10
REFRESH_SECONDS = 1.0
"""How often the scheduler is asked which workers there are."""
MOST_LOST_WORKERS = 3
"""A run that was on this many workers when they died is taken for the cause, and recorded as crashed."""
_INSTALL_THERE = "install this version of cpsched[cluster] there"


@dataclass(frozen=True)
class _Worker:
    """A Dask worker, and the computer that it is on."""

    threads: int
    machine: Hashable
    """Equal for workers that share their cores."""
    cores: int


def on_scheduler(address: str, tasks: Sequence[Task], should_stop: ShouldStop, say: Say) -> Answers:
    """Run the tasks on the workers of the scheduler at this address."""
    with _quiet(), ExitStack() as stack:
        try:
            client = stack.enter_context(Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError) as error:
            remedy = "start one with `dask scheduler`, and give its address, such as tcp://127.0.0.1:8786"
            raise InputError(f"no Dask scheduler answers at {address} ({error}); {remedy}") from None
        try:
            _require_cpsched_on_scheduler(client, address)
            yield from _Dispatcher(client, tasks, say).answers(should_stop)
        except (OSError, CancelledError):
            remedy = "finished runs are saved, so repeat the command once it is back"
            raise InputError(f"lost the Dask scheduler at {address}; {remedy}") from None


def _require_cpsched_on_scheduler(client: Client, address: str) -> None:
    """The scheduler unpickles every task, so without cpsched there every run would be recorded as crashed."""
    try:
        client.run_on_scheduler(_identify)
    except (ImportError, AttributeError) as error:
        raise InputError(f"the Dask scheduler {address} cannot run cpsched ({error}); {_INSTALL_THERE}") from None


class _Dispatcher:
    """Hands each task to a worker with enough free cores, and to another if that one is lost."""

    def __init__(self, client: Client, tasks: Sequence[Task], say: Say) -> None:
        self._client = client
        self._say = say
        self._waiting = deque(tasks)
        self._threads = max(task.threads for task in tasks)
        self._running: dict[Future, tuple[Task, str]] = {}
        """Each task under way, with its worker's address."""
        self._workers: dict[str, _Worker] = {}
        self._losses: Counter[int] = Counter()
        """By the id of a task, how many workers have died under it."""

    def answers(self, should_stop: ShouldStop) -> Answers:
        next_refresh = 0.0
        was_idle = False
        try:
            while (self._waiting or self._running) and not should_stop():
                if self._client.status != "running":
                    raise ConnectionError
                if time.monotonic() >= next_refresh:
                    self._refresh_workers()
                    next_refresh = time.monotonic() + REFRESH_SECONDS
                yield from self._collect()
                yield from self._hand_out()
                is_idle = bool(self._waiting and not self._running)
                if is_idle and not was_idle:
                    self._say(f"waiting for a Dask worker with {self._threads} or more threads and as many cores")
                was_idle = is_idle
                time.sleep(POLL_SECONDS)
            yield from self._collect()
        finally:
            with suppress(OSError, CancelledError):
                if self._client.status == "running":
                    self._client.cancel(list(self._running))

    def _refresh_workers(self) -> None:
        present = self._client.nthreads()
        self._workers = {address: worker for address, worker in self._workers.items() if address in present}
        if newcomers := [address for address in present if address not in self._workers]:
            for address, answer in self._client.run(_identify, workers=newcomers, on_error="return").items():
                if isinstance(answer, tuple):
                    self._workers[address] = _Worker(present[address], *answer)
                elif not isinstance(answer, OSError):  # which means that it has just left
                    raise InputError(f"the Dask worker {address} cannot run cpsched ({answer}); {_INSTALL_THERE}")

    def _collect(self) -> Answers:
        for future, (task, address) in list(self._running.items()):
            if not future.done() and address in self._workers:
                continue
            del self._running[future]
            if answer := self._answer(future, task):
                yield task, answer
                continue
            future.cancel()
            self._workers.pop(address, None)  # until a refresh finds it alive
            self._losses[id(task)] += 1
            if self._losses[id(task)] < MOST_LOST_WORKERS:
                self._say(f"lost the worker {address}; {task} will run again")
                self._waiting.appendleft(task)
            else:
                yield task, task.failure("crashed", f"{MOST_LOST_WORKERS} workers died while running it")

    def _answer(self, future: Future, task: Task) -> Any:
        """None if the run went down with its worker."""
        if future.status == "error" and not isinstance(future.exception(), KilledWorker):
            return task.failure("crashed", f"its worker failed with {future.exception()!r}")
        if future.status == "finished":
            with suppress(TimeoutError):
                answer = future.result(timeout=CONNECT_SECONDS)
                return None if answer.interrupted else answer
        if self._client.status != "running":
            raise ConnectionError
        return None

    def _hand_out(self) -> Answers:
        for address in self._workers:
            while self._waiting and self._has_room(address):
                task = self._waiting.popleft()
                if refusal := task.refusal():
                    yield task, refusal
                else:
                    key = f"cpsched-{uuid.uuid4().hex}"
                    future = self._client.submit(_work, _Sealed(task), key=key, workers=[address])
                    self._running[future] = task, address

    def _has_room(self, address: str) -> bool:
        """Whether the worker has the threads for one more task, and its computer the cores."""
        worker = self._workers[address]
        busy = [other for _, other in self._running.values() if other in self._workers]
        on_machine = sum(self._workers[other].machine == worker.machine for other in busy)
        return busy.count(address) < worker.threads // self._threads and on_machine < worker.cores // self._threads


class _Sealed:
    """Keeps Dask from searching a dataclass of thousands of jobs for futures."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _work(sealed: _Sealed) -> Any:
    worker = get_worker()
    key = worker.get_current_task()

    def abandoned() -> bool:
        """Dask cannot interrupt a task, and an hour's run must not go on after its benchmark is killed."""
        task = worker.state.tasks.get(key)
        return task is None or task.state == "cancelled" or worker.status in (Status.closing, Status.closed)

    return run_isolated(sealed.task, abandoned)


def _identify() -> tuple[Hashable, int]:
    """On a worker: which cores it has, and how many of them its limits let it use."""
    cores = frozenset(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
    return (platform.node(), cores), available_cores()


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for every lost connection; those are reported here in a line each."""
    level = logging.root.manager.disable
    logging.disable()  # a level on the logger "distributed" is not enough: its children set their own
    try:
        yield
    finally:
        logging.disable(level)
