"""One machine's jobs in a fixed order, timed exactly by dynamic programming over the idle ticks before each."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cpsched.solvers.cp.model.problem import Placement
from cpsched.solvers.cp.paths.start_costs import StartCosts


class Order:
    """Its cost is infinite if the jobs do not fit."""

    def __init__(self, costs: StartCosts, modes: Sequence[int]) -> None:
        self._costs, self.modes = costs, list(modes)
        self.offsets = [0, *accumulate(costs.length[self.modes].tolist())]
        """The ticks of work before each position."""
        self._width = costs.horizon - self.offsets[-1] + 1
        self._heads = [np.zeros(max(self._width, 0))]
        """By position and idle ticks: the least cost of the jobs before it, with at most so much idling."""
        for mode, offset in zip(self.modes, self.offsets, strict=False):
            self._heads.append(self._followed(self._heads[-1], mode, offset))
        self.cost = float(self._heads[-1][-1]) if self._width > 0 else math.inf

    def placements(self) -> Iterator[Placement]:
        idle = self._width - 1
        for mode, offset, head in reversed(list(zip(self.modes, self.offsets, self._heads, strict=False))):
            *setup, processing = (phase[offset:][: idle + 1] for phase in self._costs.phases(mode))
            ready = head[: idle + 1] + sum(setup)
            before_start = int(((np.minimum.accumulate(ready) if setup else ready) + processing).argmin())
            idle = int(ready[: before_start + 1].argmin()) if setup else before_start
            lead = offset + self._costs.problem.modes[mode].setup
            yield Placement(mode, lead + idle, lead + before_start)

    def cost_of(self, modes: list[int]) -> float:
        """At least what another order costs. Only the stretch in which the two differ is timed anew."""
        shared = min(len(modes), len(self.modes))
        first = next((n for n in range(shared) if modes[n] != self.modes[n]), shared)
        kept = next((n for n in range(shared - first) if modes[-1 - n] != self.modes[-1 - n]), shared - first)
        middle, last, offset = modes[first : len(modes) - kept], len(self.modes) - kept, self.offsets[first]
        lengths = self._costs.length[middle].tolist()
        growth = sum(lengths) - self.offsets[last] + offset
        if (width := self._width - growth) <= 0:
            return math.inf
        head, tail = self._heads[first][:width], self._tails[last][max(growth, 0) :]
        if growth < 0:
            head, tail = np.append(head, np.full(-growth, head[-1])), np.append(np.full(-growth, tail[0]), tail)
        for mode, length in zip(middle, lengths, strict=True):
            head, offset = self._followed(head, mode, offset), offset + length
        return float((head + tail).min())

    def extra_costs(self, position: int, modes: np.ndarray) -> np.ndarray:
        """Two rows: at most what each mode adds before the job at `position`, and what it adds in that job's place."""
        offset, width, lengths = self.offsets[position], self._width, self._costs.length[modes]
        head = self._costs.unbroken[modes, offset : offset + width] + self._heads[position].astype(np.float32)
        extra = np.full((2, len(modes)), np.inf)
        for row, last in enumerate(range(position, min(position + 2, len(self.offsets)))):
            freed = self.offsets[last] - offset
            tail = np.full(freed + width + lengths.max(initial=0), np.inf, np.float32)
            tail[:freed], tail[freed : freed + width] = self._tails[last][0], self._tails[last]
            extra[row] = (head + sliding_window_view(tail, width)[lengths]).min(axis=1) - self.cost
        return extra

    @cached_property
    def _tails(self) -> list[np.ndarray]:
        """By position and idle ticks: the least cost of the jobs from it on, after at least so much idling."""
        tails = [np.zeros(self._width)]
        for mode, offset in zip(self.modes[::-1], self.offsets[-2::-1], strict=True):
            tail = tails[-1]
            for phase in self._costs.phases(mode)[::-1]:
                tail = np.fmin.accumulate((tail + phase[offset : offset + self._width])[::-1])[::-1]
            tails.append(tail)
        return tails[::-1]

    def _followed(self, head: np.ndarray, mode: int, offset: int) -> np.ndarray:
        for phase in self._costs.phases(mode):
            head = np.fmin.accumulate(head + phase[offset : offset + len(head)])
        return head
