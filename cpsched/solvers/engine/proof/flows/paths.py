"""One kind's arcs as an acyclic graph over nodes and times, for machines that share nothing but their jobs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.dag.paths import Dag, paths_onward, paths_until
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.plant import NONE
from cpsched.solvers.engine.proof.flows.arcs import SETTING_UP, Graph

_HAS_RESTED, _ON, _WILL_REST, _SET_UP = range(4)
"""The order within one moment. A step that takes no time leads to a later one of these, so there is no cycle."""


class Paths:
    def __init__(self, graph: Graph, kind: int) -> None:
        own = np.flatnonzero(graph.kind_of[graph.arcs["source"]] == kind)
        arcs, nodes = graph.arcs[own], len(graph.kind_of)
        phase, is_instant = arcs["phase"], arcs["start"] == arcs["end"]
        leaves = np.choose(phase, [_ON, _SET_UP, _ON, np.where(is_instant, _HAS_RESTED, _WILL_REST)])
        enters = np.choose(phase, [_SET_UP, _ON, np.where(is_instant, _WILL_REST, _HAS_RESTED), _ON])
        first_node = graph.first_nodes[kind]
        first = (_ON if graph.rest_of[first_node] == NONE else _HAS_RESTED) * nodes + first_node
        ends = (
            (4 * arcs["start"] + leaves) * nodes + arcs["source"],
            (4 * arcs["end"] + enters) * nodes + arcs["target"],
        )
        keys, vertex = np.unique(np.concatenate([*ends, [first]]), return_inverse=True)
        vertex, sink = vertex + 1, len(keys) + 1

        by_node = (keys % nodes).argsort(kind="stable")
        node = keys[by_node] % nodes
        goes_on = np.append(node[1:] == node[:-1], False)
        waits = np.where(goes_on, graph.may_wait[node], graph.may_end_in[node])
        sources = np.concatenate([vertex[: len(own)], [0], 1 + by_node[waits]])
        targets = np.concatenate([vertex[len(own) :], np.where(goes_on, 1 + np.roll(by_node, -1), sink)[waits]])
        order = sources.argsort(kind="stable")

        def by_arc(values: NDArray[Any], of_waits: float) -> NDArray[Any]:
            return np.append(values, np.full(len(order) - len(own), of_waits, values.dtype))[order]

        self.dag = Dag(np.searchsorted(sources[order], np.arange(sink + 2)), targets[order])
        self.sources = sources[order]
        self.origins = by_arc(own, NONE)
        """By arc, its place among the graph's, or NONE for a wait."""
        self.costs: Vector = by_arc(arcs["cost"], 0)
        jobs = (
            graph.network.options["job"][arcs["subject"] * (phase == SETTING_UP)].astype(np.int64) if len(own) else own
        )
        self.jobs = by_arc(np.where(phase == SETTING_UP, jobs, NONE), NONE)
        """By arc, the job that it sets up, or NONE."""
        self.states = np.concatenate([[0], graph.state_of[keys % nodes], [0]])
        """By vertex."""
        self.onward = np.zeros(sink + 1)
        """By vertex, as of the last `shortest`."""
        self._path = np.zeros(sink + 1, np.int64)

    def priced(self, prices: Vector) -> Vector:
        """By arc, its cost less its job's price."""
        return self.costs - np.append(prices, 0.0)[self.jobs]

    def shortest(self, costs: Vector) -> tuple[float, NDArray[np.int64]]:
        """A path that may repeat jobs: its length and its arcs."""
        count = paths_onward(self.dag, costs, self.onward, self._path)
        return float(self.onward[0]), self._path[:count].copy()

    def through(self, costs: Vector) -> Vector:
        """By arc, the shortest path that takes it."""
        until = np.zeros(len(self.onward))
        paths_until(self.dag, costs, until)
        self.shortest(costs)
        return until[self.sources] + costs + self.onward[self.dag.targets]


def arc_bounds(graph: Graph, prices: Vector) -> Vector:
    """By arc: no plan that takes it costs less, beside the site's standing cost. No price is above its skip price."""
    network, regrets = graph.network, np.zeros(len(graph.arcs) + 1)
    bound = graph.first_cost + float(prices @ network.demand)
    for kind, machines in enumerate(network.machines):
        paths = Paths(graph, kind)
        through = paths.through(paths.priced(prices))
        if (shortest := paths.onward[0]) == np.inf:
            return np.full(len(graph.arcs), np.inf)
        regrets[paths.origins], bound = through - shortest, bound + machines * shortest
    return bound + regrets[:-1]
