"""Strong branching: try the doubtful options on the master's own columns, which is cheap beside pricing."""

import numpy as np

from cpsched.solvers.engine.incumbent import Incumbent
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.network import Network
from cpsched.solvers.engine.proof.columns import Indices
from cpsched.solvers.engine.proof.generation import Generated

_WHOLE = 1e-4


def flows(network: Network, generated: Generated) -> Vector:
    """By option, how much of it the mix runs."""
    columns, shares = generated.master.columns, generated.shares
    if shares is None:
        return np.zeros(len(network.options))
    flow = np.bincount(columns.slots["option"], np.repeat(shares, columns.sizes), len(network.options))
    return flow.astype(np.float64)


def strongest_split(incumbent: Incumbent, network: Network, generated: Generated, tries: int) -> list[Indices]:
    """The options that each side bars, the likelier side first. None if the mix keeps every single job on one kind."""
    options, flow = network.options, flows(network, generated)
    doubt = np.where(network.demand[options["job"]] == 1, np.minimum(flow, 1 - flow), 0)
    promise = doubt * (options["setup"] + options["run"]) * (1 + flow) * (doubt >= _WHOLE)
    order = (-promise).argsort(kind="stable")[: (promise > 0).sum()]
    order = order[np.sort(np.unique(options["job"][order], return_index=True)[1])][:tries]
    splits = []
    for chosen in order:
        rivals = np.setdiff1d(np.flatnonzero(options["job"] == options["job"][chosen]), [chosen])
        splits.append([rivals, np.array([chosen])] if flow[chosen] >= 0.45 else [np.array([chosen]), rivals])
    if len(splits) <= 1:
        return splits[0] if splits else []
    return max(splits, key=lambda sides: _rise(incumbent, generated, sides[0]) * _rise(incumbent, generated, sides[1]))


def _rise(incumbent: Incumbent, generated: Generated, barred: Indices) -> float:
    if (mix := generated.master.solve_without(barred, incumbent.wall_seconds)) is None:
        return 0.0
    incumbent.spend(mix.work)
    return max(min(mix.value, incumbent.cutoff) - generated.dual.bound, _WHOLE)
