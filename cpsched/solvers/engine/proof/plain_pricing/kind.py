"""One kind of machine: relax it over time, build its graph, relax that, and label what is left."""

import numpy as np

from cpsched.solvers.engine import tuning
from cpsched.solvers.engine.bound.relaxation import fill_through
from cpsched.solvers.engine.incumbent import Incumbent
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.labels.discounts import CLIMB, Discounts, discount_graph, discount_network
from cpsched.solvers.engine.kernels.labels.dominance import CANDIDATE, MOMENT, Tables, build_graph
from cpsched.solvers.engine.kernels.labels.graph import graph_space
from cpsched.solvers.engine.kernels.network import SLOT, SPAN, Network
from cpsched.solvers.engine.kernels.paths.reduced_costs import narrow_kind, through_space
from cpsched.solvers.engine.kernels.paths.shortest import path_space
from cpsched.solvers.engine.proof.columns import Columns, Indices, make_columns
from cpsched.solvers.engine.proof.labelling import BITS, Labeller, bits_for
from cpsched.solvers.engine.proof.plain_pricing.labelling import label_graph
from cpsched.solvers.engine.proof.pricing import Request


class Workspace:
    """One worker's memory."""

    def __init__(self, incumbent: Incumbent, workers: int) -> None:
        network = incumbent.problem.network
        self.paths, self.through = path_space(network), through_space(network)
        cells, moments = BITS * (network.horizon + 3), np.zeros(network.horizon + 1, MOMENT)
        setups, runs = np.zeros((2, cells))
        self.tables = Tables(np.zeros(BITS, CANDIDATE), moments, setups, runs, np.zeros(cells, np.int32))
        self.graph, self.labeller = graph_space(tuning.FIRST_GRAPH_ARCS), Labeller(incumbent, workers)


class Kind:
    """It remembers its discounts from call to call, and how much work each step took."""

    def __init__(self, incumbent: Incumbent, number: int) -> None:
        network = incumbent.problem.network
        self._incumbent, self._number = incumbent, number
        self._options = np.arange(*network.first_option[number : number + 2])
        own, self._copies = network.options[self._options], np.zeros(len(network.demand))
        self._copies[own["job"]] = network.horizon // (own["setup"] + own["run"])
        self._copies = np.minimum(self._copies, network.demand)
        self._loose_ceilings, self._tight_ceilings = np.full((2, len(network.demand)), np.inf)
        self.graph_work = self.label_work = 0
        self._work_by_beam, self._reach = np.zeros(64), tuning.LEAST_GRAPH_REACH

    def use(self, network: Network, mirrored: Network) -> None:
        self._network, self._mirrored = network, mirrored
        spans = network.spans[network.options["kind"][network.spans["option"]] == self._number]
        self._sweep_work = (spans["end"] - spans["begin"]).sum() / 3 + 4 * network.horizon

    def best_schedules(self, request: Request, workspace: Workspace) -> tuple[Columns, float, float]:
        """This kind's part of `Priced`."""
        limit = float(request.limits[self._number])
        loose = self._discount_network(request.prices, limit, workspace)
        columns, complete_below = make_columns(self._network, np.zeros(0, SLOT), np.zeros(0, np.int64)), _best(loose)
        reach, reached = np.inf if request.lists_all else self._reach, _best(loose) - 1e-9
        while reached < limit and not len(columns):
            reached = limit if _best(loose) + 1.5 * reach > limit else _best(loose) + reach
            columns, complete_below = self._schedules_below(reached, loose, request, workspace)
            reach *= 2
        shortest = min(complete_below, 0.0, *columns.values(request.prices)[:1])
        self._reach = max(2 * (shortest - _best(loose)), tuning.LEAST_GRAPH_REACH)
        return columns, shortest, complete_below

    def _schedules_below(
        self, limit: float, loose: Discounts, request: Request, workspace: Workspace
    ) -> tuple[Columns, float]:
        slots, sizes = np.zeros(0, SLOT), np.zeros(0, np.int64)
        options, complete_below = self._build_graph(loose, limit, workspace)
        tight = self._discount_graph(options, limit, request, workspace)
        if _best(tight) <= limit:
            found, slots, sizes = label_graph(workspace.graph, options, tight, workspace.labeller, request)
            self._work_by_beam[request.beam.bit_length() - 1] = self.label_work = found.work
            complete_below = min(complete_below, max(found.complete_below, _best(tight)))
        return make_columns(self._network, slots, sizes), max(complete_below, _best(loose))

    def _discount_network(self, prices: Vector, limit: float, workspace: Workspace) -> Discounts:
        steps = tuning.DISCOUNT_SHARE * self.graph_work / self._sweep_work
        loose = self._discounts(self._options, self._loose_ceilings, prices, limit, steps)
        discount_network(self._network, self._number, loose, workspace.paths)
        self._incumbent.spend(loose.climb["steps"][0] * self._sweep_work + 200_000)
        return loose

    def _build_graph(self, loose: Discounts, limit: float, workspace: Workspace) -> tuple[Indices, float]:
        """Returns the graph's candidates, and the value below which it lacks no set of jobs."""
        network, through, discounted = self._network, workspace.through, loose.discounted
        fill_through(network, self._mirrored, self._number, discounted, workspace.paths, through)
        options, complete_below = self._candidates(loose, limit, workspace)
        jobs = network.options["job"][options]
        credit = float((loose.prices[jobs] - discounted[jobs]) @ loose.copies[jobs])
        while True:
            graph = workspace.graph
            build_graph(network, options, discounted, through, limit + credit + 1e-9, workspace.tables, graph)
            self.graph_work = 10 * (int(graph.size["arcs"][0]) + len(options) * network.horizon)
            self._incumbent.spend(self.graph_work + 200_000)
            if not graph.size["overflowed"][0]:
                return options, min(complete_below, limit)
            if len(graph.targets) < tuning.MOST_GRAPH_ARCS:
                workspace.graph = graph_space(4 * len(graph.targets))
            else:
                limit -= max(limit - _best(loose), 1e-6) / 2

    def _candidates(self, loose: Discounts, limit: float, workspace: Workspace) -> tuple[Indices, float]:
        """The options in play, or as many of the best as a label can count, and the value at which others come in."""
        regrets = np.full(len(loose.discounted), limit - _best(loose) + 1e-8)
        narrow_kind(
            self._network, self._number, loose.discounted, workspace.through, regrets, 0.0, 0, np.zeros(0, SPAN)
        )
        values = _best(loose) + regrets[loose.jobs]
        order = values.argsort(kind="stable")[: (values <= limit + 1e-9).sum()]
        fitting = (bits_for(loose.copies[loose.jobs[order]]).cumsum() <= BITS).sum()
        return self._options[np.sort(order[:fitting])], min([limit, *values[order[fitting:]][:1]])

    def _discount_graph(self, options: Indices, limit: float, request: Request, workspace: Workspace) -> Discounts:
        graph = workspace.graph
        label_work = self._work_by_beam[: request.beam.bit_length()].max()
        steps = max(tuning.GRAPH_SHARE * label_work / (graph.size["arcs"][0] + 1000), tuning.GRAPH_STEPS)
        tight = self._discounts(options, self._tight_ceilings, request.prices, limit, steps)
        discount_graph(graph, tight)
        self.graph_work += int(tight.climb["work"][0])
        self._incumbent.spend(tight.climb["work"][0])
        return tight

    def _discounts(self, options: Indices, ceilings: Vector, prices: Vector, target: float, steps: float) -> Discounts:
        climb = np.array([(target, np.clip(steps, *tuning.DISCOUNT_STEPS), 0, 0, 0)], CLIMB)
        jobs = self._network.options["job"][options].astype(np.int64)
        return Discounts(climb, jobs, self._copies, prices, ceilings, *np.zeros((3, len(prices) + 1)))


def _best(discounts: Discounts) -> float:
    return float(discounts.climb["best"][0])
