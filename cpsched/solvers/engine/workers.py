"""The workers. Kernels release the interpreter's lock, so threads run them side by side."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Workers:
    """Lends idle workers to whoever has work that divides. The calling thread counts as one worker."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.idle = count - 1
        self._pool = ThreadPoolExecutor(count, thread_name_prefix="cpsched-engine")
        self._lock = threading.Lock()

    def start(self, task: Callable[[], Answer]) -> "Future[Answer] | None":
        """Run a task on an idle worker, if there is one."""
        with self._lock:
            if self.idle <= 0:
                return None
            self.idle -= 1
        return self._pool.submit(self._run, task)

    def map(self, function: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
        queue, answers = iter(range(len(items))), dict[int, Answer]()

        def work() -> None:
            for position in queue:
                answers[position] = function(items[position])

        helpers = [self.start(work) for _ in range(min(self.idle, len(items) - 1))]
        work()
        for helper in filter(None, helpers):
            helper.result()
        return [answers[position] for position in range(len(items))]

    @contextmanager
    def caller_lent(self) -> Iterator[None]:
        """While the calling thread only waits, another may work in its place."""
        self._change_idle(1)
        try:
            yield
        finally:
            self._change_idle(-1)

    def dismiss(self) -> None:
        self._pool.shutdown()

    def _run(self, task: Callable[[], Answer]) -> Answer:
        try:
            return task()
        finally:
            self._change_idle(1)

    def _change_idle(self, change: int) -> None:
        with self._lock:
            self.idle += change


@contextmanager
def borrowed(shelf: list[Item]) -> Iterator[Item]:
    """From a list with one item for each worker."""
    item = shelf.pop()
    try:
        yield item
    finally:
        shelf.append(item)
