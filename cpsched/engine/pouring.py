"""First job prices, from a problem in which jobs pour like water into a few price levels on each machine.

In a busy shop most of a job's price is the value of the time that it takes from others. The volume algorithm moves
job prices one by one and finds that slowly; here the values of time are the variables.
"""

import numpy as np

from cpsched.engine import networks, tuning
from cpsched.engine.board import Board
from cpsched.engine.volume import Vector, Volume


def poured_prices(board: Board) -> Vector:
    problem = board.problem
    network = problem.network
    levels, capacity = _price_levels(network.paid[: network.horizon + 1], problem.typical_length)
    options = network.options[networks.is_usable(network)]
    options = options[options["job"].argsort(kind="stable")]
    jobs, kinds = options["job"], options["kind"].astype(np.int64)
    first = np.searchsorted(jobs, np.arange(len(network.demand)))
    length = (options["setup"] + options["run"]) / problem.typical_length
    per_length = np.outer(levels, options["setup"] * options["setup_kw"] + options["run"] * options["run_kw"]) / length
    room = np.outer(capacity / problem.typical_length, network.machines)

    def choose(values: Vector) -> tuple[Vector, Vector]:
        """Each job's price, and the time that the jobs take at each level and kind."""
        by_level = values.reshape(room.shape).take(kinds, axis=1) + per_length
        costs = by_level.min(axis=0) * length
        prices = np.minimum.reduceat(costs, first)
        ties = np.flatnonzero(costs <= prices[jobs])
        best = ties[np.searchsorted(ties, first)]
        cells = by_level[:, best].argmin(axis=0) * room.shape[1] + kinds[best]
        board.spend(20_000 + 2 * by_level.size)
        return prices, np.bincount(cells, length[best] * network.demand, room.size).astype(float)

    def evaluate(values: Vector) -> tuple[float, Vector]:
        prices, taken = choose(values)
        return float(prices @ network.demand - values @ room.ravel()), taken - room.ravel()

    zero = np.zeros(room.size)
    volume = Volume(zero, 1 / room.ravel(), 0.05 * problem.copies)
    steps = int(np.clip(tuning.POURING_CELLS / per_length.size, 30, tuning.POURING_STEPS))
    volume.climb(evaluate, steps, 5, zero, zero + 1e3)
    return choose(volume.point)[0]


def _price_levels(paid: Vector, job_steps: float) -> tuple[Vector, Vector]:
    """The mean price and the steps of each level, from prices smoothed over a part of a job's length."""
    horizon, reach = len(paid) - 1, int(job_steps * tuning.POURING_SMOOTHING / 2)
    times = np.arange(horizon)
    low, high = np.maximum(times - reach, 0), np.minimum(times + reach + 1, horizon)
    prices = np.sort((paid[high] - paid[low]) / (high - low))
    count = int(np.clip(horizon / job_steps, 1, tuning.POURING_LEVELS))
    parts = np.array_split(prices, count)
    return np.array([part.mean() for part in parts]), np.array([float(len(part)) for part in parts])
