"""The Lagrangian bound: all job prices, plus each machine's cheapest path when it earns them. Any prices will do."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cpsched.solvers.cp.paths.start_costs import StartCosts
from cpsched.solvers.run import Run

ROUNDING = 1e-13
"""Hundreds of times what floating point loses on one job of a path, relative to the largest term."""


def path_bound(costs: StartCosts, prices: np.ndarray, run: Run) -> float | None:
    """On every tick and with every wait, unlike the relaxation that proposes the prices. None if the run stops."""
    paths = []
    for machine in np.unique(costs.machine):
        if run.should_stop():
            return None
        paths.append(_cheapest_path(costs, np.flatnonzero(costs.machine == machine), prices))
    most_kw = max(max(mode.option.setup_kw, mode.option.processing_kw) for mode in costs.problem.modes)
    largest = most_kw * np.abs(costs.paid).max() + np.abs(prices) @ costs.quantities - min(paths)
    return math.fsum([*paths, *prices * costs.quantities, -ROUNDING * largest * costs.quantities.sum()])


def _cheapest_path(costs: StartCosts, modes: np.ndarray, prices: np.ndarray) -> float:
    lengths, horizon = costs.length[modes], costs.horizon
    setups, processing = np.zeros((len(modes), horizon)), np.full((len(modes), horizon), np.inf)
    may_wait = np.zeros((len(modes), 1), bool)
    for row, mode in enumerate(modes):
        *setup, last = costs.phases(int(mode))
        processing[row, : len(last)] = last - prices[costs.job[mode]]
        if setup:
            setups[row, : len(last)], may_wait[row] = setup[0], True
    values, waiting = np.zeros(horizon + lengths.max() + 1), np.full((len(modes), 1), np.inf)
    # No job ends in the block of ticks in which it starts, so a block is computed at once.
    for end in range(horizon, 0, -lengths.min()):
        begin = max(0, end - lengths.min())
        onward = processing[:, begin:end] + sliding_window_view(values, end - begin)[begin + lengths]
        if may_wait.any():
            waited = np.minimum(np.minimum.accumulate(onward[:, ::-1], axis=1)[:, ::-1], waiting)
            onward, waiting = np.where(may_wait, waited, onward) + setups[:, begin:end], waited[:, :1]
        values[begin:end] = np.minimum(np.minimum.accumulate(onward.min(axis=0)[::-1])[::-1], values[end])
    return float(values[0])
