"""Moves jobs between places and machines, alone and in chains of up to three. Every order is retimed exactly."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from cpsched.solvers.cp.paths.order import Order
from cpsched.solvers.cp.paths.start_costs import StartCosts
from cpsched.solvers.run import Run

CANDIDATES = 32
"""The jobs that are tried in each place: those that the relaxation likes best there."""
TRIALS_PER_JOB = 3
FARTHEST_SHIFT = 3
"""Places. Estimates for places this near each other do not add up, so every such move is tried."""
LEAST_GAIN = 1e-7
"""In typical costs. Less is rounding."""

Move = list[tuple[int, int]]
"""Copies, each with the copy whose place it takes, or with the bitwise complement of the machine that it joins."""


class Exchanges:
    def __init__(self, costs: StartCosts, likings: np.ndarray, stride: int, orders: list[Order], seed: int) -> None:
        """`likings` are by node and mode."""
        self._costs, self._likings, self._stride, self.orders = costs, likings, stride, list(orders)
        self._random = np.random.default_rng(seed % 2**32)
        self._estimated: dict[int, tuple[Order, np.ndarray, np.ndarray]] = {}
        self._settled: set[Order] = set()

    @property
    def cost(self) -> float:
        return sum(order.cost for order in self.orders)

    def sweep(self, run: Run, temperature: float) -> None:
        """Move each job at most once between machines, then shift it. A move may cost about `temperature` more."""
        copies = [(m, position) for m, order in enumerate(self.orders) for position in range(len(order.modes))]
        jobs = self._costs.job[[self.orders[machine].modes[position] for machine, position in copies]]
        lines = [[copy for copy, (m, _) in enumerate(copies) if m == machine] for machine in range(len(self.orders))]
        takes, joins = np.full((len(jobs), len(jobs)), np.inf), np.empty((len(jobs), len(lines)))
        leaves, places = np.empty(len(jobs)), np.empty(joins.shape, np.int64)
        for machine, line in enumerate(lines):
            if run.should_stop():
                return
            (inserted, replacing), leaves[line] = self._estimates(machine)
            takes[:, line] = replacing[:-1, jobs].T
            joins[:, machine], places[:, machine] = inserted.min(axis=0)[jobs], inserted.argmin(axis=0)[jobs]
        machines, positions = np.array(copies).T
        takes[(machines[:, None] == machines) & (np.abs(positions[:, None] - positions) <= 1)] = np.inf
        takes[jobs[:, None] == jobs] = np.inf
        moved: set[int] = set()
        for move in self._promising(takes, joins, leaves, temperature):
            if run.should_stop():
                return
            if moved.isdisjoint(copy for copy, _ in move):
                changed = _after(move, lines, machines, places)
                trial = {m: self._costs.mode_of[jobs[line], m].tolist() for m, line in changed.items()}
                if self._adopt(trial, temperature):
                    moved.update(copy for copy, _ in move)
                    lines = [changed.get(machine, line) for machine, line in enumerate(lines)]
        for machine in range(len(lines)):
            self._shift(machine, run, temperature)

    def _estimates(self, machine: int) -> tuple[np.ndarray, np.ndarray]:
        """What each job adds before and in each place, and what the job in each place adds by leaving."""
        order, costs = self.orders[machine], self._costs
        if machine not in self._estimated or self._estimated[machine][0] is not order:
            own = np.flatnonzero(costs.machine == machine)
            extra = np.full((2, len(order.offsets), len(costs.quantities)), np.inf)
            spans = [costs.problem.held(placement) for placement in order.placements()][::-1]
            edges = [(0, 0), *spans, (costs.horizon, costs.horizon)]
            for position in range(len(order.offsets)):
                nodes = slice(edges[position][1] // self._stride, edges[position + 1][1] // self._stride + 1)
                liked = own[np.argsort(-self._likings[nodes, own].max(axis=0))[:CANDIDATES]]
                extra[:, position, costs.job[liked]] = order.extra_costs(position, liked)
            without = [order.cost_of(order.modes[:n] + order.modes[n + 1 :]) for n in range(len(order.modes))]
            self._estimated[machine] = order, extra, np.array(without) - order.cost
        return self._estimated[machine][1:]

    def _promising(
        self, takes: np.ndarray, joins: np.ndarray, leaves: np.ndarray, temperature: float
    ) -> Iterator[Move]:
        """By the sum of their parts' estimates, which is exact if each part is on a machine of its own."""
        first, second = np.nonzero(np.isfinite(takes))
        pairs, joined = takes[first, second], joins.argmin(axis=1)
        followers = np.argsort(takes, axis=1)[:, :CANDIDATES][second]
        closing = takes[second[:, None], followers] + takes[followers, first[:, None]]
        third = followers[np.arange(len(second)), closing.argmin(axis=1)]
        kinds = [
            np.where(first < second, pairs + takes[second, first], np.inf),
            leaves[first] + pairs + joins.min(axis=1)[second],
            np.where((first < second) & (first < third), pairs + closing.min(axis=1), np.inf),
            (leaves[:, None] + joins).ravel(),
        ]
        estimates = np.concatenate(kinds)
        estimates -= temperature * self._random.exponential(size=len(estimates))
        ranked = np.argsort(estimates)[: TRIALS_PER_JOB * len(leaves)]
        for index in ranked[estimates[ranked] < 0].tolist():
            if index >= 3 * len(pairs):
                copy, machine = divmod(index - 3 * len(pairs), joins.shape[1])
                yield [(copy, ~machine)]
                continue
            kind, pair = divmod(index, len(pairs))
            a, b, c = int(first[pair]), int(second[pair]), int(third[pair])
            yield [(a, b), *([(b, a)], [(b, ~int(joined[b]))], [(b, c), (c, a)])[kind]]

    def _shift(self, machine: int, run: Run, temperature: float) -> None:
        before = self.orders[machine]
        if before in self._settled and not temperature:
            return
        for first in range(len(before.modes)):
            if run.should_stop():
                return
            for last in range(first + 1, min(first + FARTHEST_SHIFT + 1, len(before.modes))):
                modes = self.orders[machine].modes
                a, *between, b = modes[first : last + 1]
                for middle in dict.fromkeys([(b, *between, a), (*between, b, a), (b, a, *between)]):
                    if self._adopt({machine: [*modes[:first], *middle, *modes[last + 1 :]]}, temperature):
                        break
        self._settled = {order for order in self.orders if order in self._settled or order is before}

    def _adopt(self, trial: dict[int, list[int]], temperature: float) -> bool:
        extra = sum(self.orders[m].cost_of(modes) - self.orders[m].cost for m, modes in trial.items())
        if not extra < temperature * self._random.exponential() - LEAST_GAIN * self._costs.typical:
            return False
        for machine, modes in trial.items():
            self.orders[machine] = Order(self._costs, modes)
        return True


def _after(move: Move, lines: list[list[int]], machines: np.ndarray, places: np.ndarray) -> dict[int, list[int]]:
    """The copies on each machine that the move changes."""
    taker: dict[int, int | None] = {copy: None for copy, _ in move} | {to: copy for copy, to in move if to >= 0}
    touched = chain((int(machines[copy]) for copy in taker), (~to for _, to in move if to < 0))
    changed = {machine: [taker.get(copy, copy) for copy in lines[machine]] for machine in touched}
    for copy, to in move:
        if to < 0:
            changed[~to].insert(places[copy, ~to], copy)
    return {machine: [copy for copy in line if copy is not None] for machine, line in changed.items()}
