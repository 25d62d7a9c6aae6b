"""The Lagrangian relaxation of "each job runs its quantity", smoothed so that its prices converge in few passes.

Each machine takes a path through time, on which it earns a job's price whenever it runs the job. It takes not only the
cheapest path but every one, the more often the cheaper it is; `smoothing` is the extra cost that makes a path e times
rarer. A price rises while its job runs too seldom, as in Sinkhorn's scaling. Nothing here is a proof.
"""

import numpy as np

from cpsched.solvers.cp.paths.start_costs import StartCosts

NODES_PER_JOB = 14
"""Paths turn only at so many nodes along a job of mean length. An end between two is shared out to both."""
DAMPING, MOMENTUM = 0.6, 0.75
"""A path may repeat a job, so full steps overshoot. Prices that must rise together need the momentum."""
LONGEST_STEP = 2.0
"""In smoothings."""
NEGLIGIBLE = 40.0
"""In smoothings. Smaller shares would be denormal numbers, which are slow."""
BARRED = 1e6
"""In typical costs. Finite, so that differences are numbers."""


class PathRelaxation:
    def __init__(self, costs: StartCosts) -> None:
        self._costs, self._machines = costs, costs.problem.machines
        self.stride = max(1, round(costs.length.mean() / NODES_PER_JOB))
        """Ticks between two nodes."""
        self.left = costs.quantities.copy()
        """The copies of each job that are not yet fixed."""
        self.free_from = np.zeros(self._machines, np.int64)
        """The tick at which each machine's path begins."""
        self.prices = np.full(len(self.left), np.inf)
        np.minimum.at(self.prices, costs.job, costs.kw_ticks * costs.paid[-1] / costs.horizon)
        self.smoothing, self._velocity = costs.typical, np.zeros(len(self.left))
        self.keep(np.argsort(costs.machine, kind="stable"))

    def keep(self, modes: np.ndarray) -> None:
        """Go on with these modes only, which are sorted by machine."""
        costs, self.modes = self._costs, modes
        self._job, self._machine = costs.job[modes], costs.machine[modes]
        self._used, self._begins, self._column = np.unique(self._machine, return_index=True, return_inverse=True)
        table = np.minimum(costs.unbroken[modes, :: self.stride], BARRED * costs.typical)
        self._table = np.ascontiguousarray(table.T)
        whole, part = np.divmod(np.maximum(costs.length[modes], self.stride), self.stride)
        self._part, self._block, self._reach = (part / self.stride).astype(np.float32), whole.min(), whole.max() + 2
        # No job ends in the block of nodes in which it starts, so a block is computed at once.
        self._ends = (np.arange(self._block)[:, None] + whole) * self._machines + self._machine
        self.choices = np.zeros_like(self._table)
        """By node and mode: how often a machine that is free there starts the mode."""
        self.idles = np.ones((len(self._table), self._machines))
        """By node and machine: how often it waits for the next node."""
        self.shares = np.zeros(len(modes))
        """The copies that run in each mode."""

    def reprice(self) -> None:
        """One pass over the paths, and one step of the prices."""
        first = int(self.free_from.min()) // self.stride
        self._choose(first)
        self._follow(first)
        runs = np.bincount(self._job, self.shares, len(self.left))
        short = np.log(np.maximum(self.left, 1e-9) / np.maximum(runs, 1e-9)).clip(-LONGEST_STEP, LONGEST_STEP)
        # Momentum that has carried a price too far is dropped.
        self._velocity *= MOMENTUM * (self._velocity * short > -0.5 * np.abs(self._velocity))
        self._velocity += DAMPING * self.smoothing * short * (self.left > 0)
        self.prices += self._velocity

    def _choose(self, first: int) -> None:
        """Backwards: the cost from each node to the horizon, in smoothings, and from it the choices."""
        nodes, barred = len(self._table), BARRED * self._costs.typical
        earned = np.where(self.left > 0, self.prices, -barred)[self._job].astype(np.float32)
        values = np.zeros((nodes + self._reach + self._block, self._machines), np.float32)
        for end in range(nodes, first, -self._block):
            begin = max(first, end - self._block)
            later, ends = values[begin:].ravel(), self._ends[: end - begin]
            cost = later.take(ends)
            cost += self._part * (later[self._machines :].take(ends) - cost)
            cost += (self._table[begin:end] - earned) * np.float32(1 / self.smoothing)
            least = np.minimum.reduceat(cost, self._begins, axis=1)
            weights = np.exp(np.maximum(least.take(self._column, axis=1) - cost, -NEGLIGIBLE))
            starting = np.log(np.add.reduceat(weights, self._begins, axis=1)) - least
            gains = np.logaddexp.accumulate(np.vstack([-values[end, self._used], starting[::-1]]))[::-1]
            values[begin:end, self._used] = -gains[:-1]
            scale = np.exp(np.maximum(-least - gains[:-1], -NEGLIGIBLE))
            np.multiply(weights, scale.take(self._column, axis=1), out=self.choices[begin:end])
        started = np.add.reduceat(self.choices[first:], self._begins, axis=1)
        self.idles[first:, self._used] = np.maximum(1 - started, 0)

    def _follow(self, first: int) -> None:
        """Forwards: how often each machine is free at each node, and from it the shares."""
        nodes, machines = len(self._table), np.arange(self._machines)
        free = np.zeros((nodes + self._reach + self._block, self._machines))
        whole, part = np.divmod(np.minimum(self.free_from, self._costs.horizon), self.stride)
        free[whole, machines], free[whole + 1, machines] = 1 - part / self.stride, part / self.stride
        self.shares = np.zeros(len(self.modes))
        for begin in range(first, nodes, self._block):
            end = min(nodes, begin + self._block)
            for node in range(begin, end):
                free[node + 1] += free[node] * self.idles[node]
            flow = free[begin:end].take(self._machine, axis=1) * self.choices[begin:end]
            self.shares += flow.sum(axis=0)
            later, ends, late = free[begin:].ravel(), self._ends[: end - begin].ravel(), flow * self._part
            for offset, arriving in ((0, flow - late), (self._machines, late)):
                arrived = np.bincount(ends, arriving.ravel())
                later[offset : offset + len(arrived)] += arrived
