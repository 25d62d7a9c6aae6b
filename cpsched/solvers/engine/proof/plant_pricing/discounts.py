"""A tighter relaxed machine, to cut labels with. Neither of its multipliers makes a true schedule dearer.

A *discount* lowers the price of a job that the path repeats, and is credited once for each copy. A job pays a *fee*,
and a setup that enters a family earns the fees of all its jobs.
"""

import numpy as np

from cpsched.solvers.engine import tuning
from cpsched.solvers.engine.bound.volume import Volume
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.proof.columns import Indices
from cpsched.solvers.engine.proof.flows.paths import Paths


class Discounts:
    def __init__(self, paths: Paths, copies: Indices, states: Indices) -> None:
        """By job, the copies that this kind may run, and the state in which they leave it."""
        self._paths, self._copies, self._states = paths, copies, states
        enters = paths.states[paths.sources] != paths.states[paths.dag.targets]
        self._terms = np.where(paths.jobs < 0, 2 * len(copies), paths.jobs + len(copies) * enters)
        """By arc: its job, its job after a change of family, or none."""
        self._ceilings, self._fees = np.full(len(copies), np.inf), np.zeros(len(copies))

    def climb(self, prices: Vector, target: float, steps: int) -> tuple[float, Vector, Vector, Vector]:
        """A bound on true paths, with its arc costs, discounts and fees. It leaves their paths in `onward`."""
        copies, jobs, is_allowed = self._copies, len(prices), prices > -np.inf

        def costs(point: Vector) -> Vector:
            paid = point[:jobs] + point[jobs:] - prices
            earned = np.bincount(self._states, point[jobs:] * copies * is_allowed)[self._states]
            return self._paths.costs + np.concatenate([paid, paid - earned, [0.0]]).take(self._terms)

        def evaluate(point: Vector) -> tuple[float, Vector]:
            length, path = self._paths.shortest(costs(point))
            uses = np.bincount(self._terms[path], minlength=2 * jobs + 1)
            runs, entries = uses[:jobs] + uses[jobs:-1], np.bincount(self._states, uses[jobs:-1])[self._states]
            return length - float(point[:jobs] @ copies), np.concatenate([runs - copies, runs - copies * entries])

        # The family that the machine starts in needs no entry.
        highest = np.where(np.concatenate([is_allowed, is_allowed & (self._states > 0)]), np.inf, 0.0)
        start = np.concatenate([np.where(is_allowed, prices - self._ceilings, 0), self._fees]).clip(0, highest)
        shortfall = min(target - evaluate(start)[0], 1.0)
        volume = Volume(start, np.ones(2 * jobs), tuning.DISCOUNT_BOLDNESS * shortfall)
        if shortfall > 0:
            volume.climb(evaluate, steps, 4 + steps / 30, np.zeros(2 * jobs), highest)
        discounts, fees = volume.point[:jobs], volume.point[jobs:]
        is_known = is_allowed & ((discounts > 0) | (self._ceilings < prices))
        self._ceilings[is_known], self._fees[is_allowed] = (prices - discounts)[is_known], fees[is_allowed]
        return evaluate(volume.point)[0], costs(volume.point), discounts, fees
