"""The best true schedules of one kind of machine, by labelling its paths."""

import numpy as np

from cpsched.solvers.engine import transforms, tuning
from cpsched.solvers.engine.incumbent import Incumbent
from cpsched.solvers.engine.kernels.dag.labels import LABEL, NONE, STEP, SWEEP, TRAIL, Labels, Relaxed, label_paths
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.network import Network
from cpsched.solvers.engine.proof.columns import Indices
from cpsched.solvers.engine.proof.flows.arcs import RUNNING, Graph
from cpsched.solvers.engine.proof.flows.paths import Paths
from cpsched.solvers.engine.proof.plant_pricing.discounts import Discounts
from cpsched.solvers.engine.proof.pricing import Request

BITS = 63
_BITS_OF_BYTES = np.arange(256) >> np.arange(8)[:, None] & 1


def label_bits(network: Network) -> Indices:
    """By option, what a label needs to count its job's copies."""
    return np.ceil(np.log2(network.demand[network.options["job"]] + 1)).astype(np.int64) * transforms.is_usable(network)


class Labelling:
    def __init__(self, incumbent: Incumbent, graph: Graph, kind: int) -> None:
        network, paths = graph.network, Paths(graph, kind)
        self._incumbent, self.paths = incumbent, paths
        self.empty = paths.shortest(paths.priced(np.full(len(network.demand), -np.inf)))[0]
        """The path that runs no job. Values are counted from it."""
        own = slice(*network.first_option[kind : kind + 2])
        bits, jobs = label_bits(network)[own], network.options["job"][own]
        fields, units, states = np.zeros((3, len(network.demand) + 1), np.int64)
        units[jobs], states[jobs] = np.where(bits, 1 << (bits.cumsum() - bits), 0), graph.plant.arcs["target"][own]
        fields[jobs] = ((1 << bits) - 1) * units[jobs]
        self._all_open = int(network.demand @ units[:-1])
        self._job_of_bit = np.repeat(jobs, bits)
        self._copies_of_bit = (1 << np.arange(bits.sum())) // units[self._job_of_bit]
        by_state = np.zeros(graph.plant.kinds["states"][kind], np.int64)
        np.add.at(by_state, states, fields)
        self._family = by_state[paths.states]
        self._steps = np.zeros(len(paths.jobs), STEP)
        self._steps["field"], self._steps["unit"] = fields[paths.jobs], units[paths.jobs]
        self._steps["is_noted"] = np.append(graph.arcs["phase"] == RUNNING, False)[paths.origins]
        self._discounts = Discounts(paths, network.demand * (units[:-1] > 0), states[:-1])
        self._space, self._label_work = self._label_space(tuning.FIRST_LABELS), np.zeros(64)
        self._label_work[0] = np.inf

    def best_paths(
        self, prices: Vector, limit: float, request: Request
    ) -> tuple[Vector, tuple[Indices, Indices], float]:
        """Values, best first; their sizes and runs; and the value below which no set of jobs is missing."""
        paths, sweep_work = self.paths, 4 * len(self.paths.costs) + 40_000
        affordable = tuning.DISCOUNT_SHARE * self._label_work[: request.beam.bit_length()].max() / sweep_work
        steps, self._label_work[0] = int(np.clip(affordable, *tuning.PLANT_DISCOUNT_STEPS)), 0
        lowest, costs, discounts, fees = self._discounts.climb(prices, limit + self.empty, steps)
        self._incumbent.spend(steps * sweep_work)
        relaxed = Relaxed(costs, paths.onward, self._family, self._by_byte(discounts), self._by_byte(fees))
        found, complete_below = self._sweep(paths.priced(prices), relaxed, limit, request.beam)
        values = self._space.labels["value"][found]
        complete_below = max(min([complete_below, *values[request.most :][:1]]), lowest - self.empty)
        return values[: request.most], self._runs(found[: request.most]), complete_below

    def _sweep(self, costs: Vector, relaxed: Relaxed, limit: float, widest: int) -> tuple[Indices, float]:
        """Label with ever more room, and then with an ever narrower beam, until the labels fit."""
        beam = widest
        while True:
            space, state = self._space, self._space.state[0]
            space.state[0], space.arrivals[:] = (limit, limit, beam, 1, NONE, 1, False, 0), NONE
            space.labels[0], space.arrivals[0] = (self._all_open, -self.empty, 0, 0, NONE, NONE), 0
            found = space.settled[: label_paths(self.paths.dag, self._steps, costs, relaxed, space)]
            self._label_work[widest.bit_length() - 1] = state["work"]
            self._incumbent.spend(state["work"] + 200_000)
            if not state["overflowed"] or (beam == 1 and len(space.labels) >= tuning.MOST_LABELS):
                found = found[space.labels["value"][found].argsort(kind="stable")]
                found = found[space.labels["value"][found] <= limit]
                return found, -np.inf if state["overflowed"] else float(state["complete_below"])
            if len(space.labels) < tuning.MOST_LABELS:
                self._space = self._label_space(min(8 * len(space.labels), tuning.MOST_LABELS))
            else:
                beam = max(beam // 4, 1)

    def _by_byte(self, by_job: Vector) -> Vector:
        by_bit = np.zeros(BITS + 1)
        by_bit[: len(self._job_of_bit)] = by_job[self._job_of_bit] * self._copies_of_bit
        return (by_bit.reshape(8, 8) @ _BITS_OF_BYTES).ravel()

    def _runs(self, ends: Indices) -> tuple[Indices, Indices]:
        """How many runs each label's path has, and their places among the graph's arcs."""
        trails, at, rows = self._space.trails, self._space.labels["trail"][ends], [np.full(len(ends), NONE)]
        while at.any():
            rows.append(np.where(at, trails["arc"][at], NONE))
            at = trails["before"][at]
        table = np.array(rows[::-1]).T
        return (table != NONE).sum(axis=1), self.paths.origins[table[table != NONE]]

    def _label_space(self, labels: int) -> Labels:
        arrivals, settled = np.zeros(len(self.paths.onward), np.int64), np.zeros(labels, np.int64)
        trails, table = np.zeros(4 * labels, TRAIL), np.zeros(4 * labels, np.int32)
        return Labels(np.zeros(1, SWEEP), np.zeros(labels, LABEL), trails, arrivals, settled, table)
