"""Pricing for plain instances, on ever tighter relaxations of one machine.

Paths over time say which placements are in play. Those form a graph without dominated neighbours, and labels on that
graph give true schedules.
"""

from functools import partial

import numpy as np

from cpsched.solvers.engine import transforms, tuning
from cpsched.solvers.engine.bound.relaxation import fill_through
from cpsched.solvers.engine.incumbent import Incumbent
from cpsched.solvers.engine.kernels.dag.lookahead import Relaxed, Steps
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.labels.discounts import CLIMB, Discounts, discount_graph, discount_network
from cpsched.solvers.engine.kernels.labels.dominance import CANDIDATE, MOMENT, Tables, build_graph
from cpsched.solvers.engine.kernels.labels.graph import NONE, Graph, graph_space
from cpsched.solvers.engine.kernels.network import SLOT, SPAN, Network
from cpsched.solvers.engine.kernels.paths.reduced_costs import narrow_kind, through_space
from cpsched.solvers.engine.kernels.paths.shortest import path_space
from cpsched.solvers.engine.plan import Plan
from cpsched.solvers.engine.proof.columns import Columns, Indices, columns_of_plans, joined, make_columns
from cpsched.solvers.engine.proof.labelling import BITS, Labelled, Labeller, Packing, bits_for, by_target
from cpsched.solvers.engine.proof.pricing import Priced, Request
from cpsched.solvers.engine.workers import Workers, borrowed
import os, time
STATS = os.environ.get("STATS")


class PlainPricer:
    def __init__(self, incumbent: Incumbent, workers: Workers) -> None:
        network = incumbent.problem.network
        self._incumbent, self._workers = incumbent, workers
        self._workspaces = [_Workspace(network) for _ in range(workers.count)]
        self._kinds = [_Kind(network, kind) for kind in range(len(network.machines))]
        self.use(network)

    def use(self, network: Network) -> None:
        self.network, self._mirrored = network, transforms.mirrored(network)
        widths, kinds = network.spans["end"] - network.spans["begin"], network.options["kind"][network.spans["option"]]
        self._sweep_work = np.bincount(kinds, widths, len(network.machines)) / 3 + 4 * network.horizon

    def price(self, request: Request) -> Priced:
        answers = self._workers.map(partial(self._price_kind, request), range(len(self._kinds)))
        columns, shortest, complete_below = zip(*answers, strict=True)
        return Priced(joined(list(columns)), np.array(shortest), np.array(complete_below))

    def columns_of(self, plans: list[Plan]) -> Columns:
        return columns_of_plans(self._incumbent.problem.network, plans)

    def plan(self, columns: Columns, counts: Vector) -> Plan:
        return columns.plan(self._incumbent.problem, counts)

    def _price_kind(self, request: Request, number: int) -> tuple[Columns, float, float]:
        with borrowed(self._workspaces) as workspace:
            return self._best_schedules(request, number, workspace)

    def _best_schedules(self, request: Request, number: int, workspace: "_Workspace") -> tuple[Columns, float, float]:
        network, kind, limit = self.network, self._kinds[number], float(request.limits[number])
        none = make_columns(network, np.zeros(0, SLOT), np.zeros(0, np.int64))
        t0 = time.time()
        steps = tuning.DISCOUNT_SHARE * kind.graph_work / self._sweep_work[number]
        loose = kind.discounts(kind.options, kind.loose, request.prices, limit, steps)
        discount_network(network, number, loose, workspace.paths)
        self._incumbent.spend(loose.climb["steps"][0] * self._sweep_work[number] + 200_000)
        if (relaxed := float(loose.climb["best"][0])) > limit:
            return none, min(relaxed, 0.0), relaxed
        t1 = time.time()
        options, complete_below = self._build(number, loose, workspace)
        t2 = time.time(); s0 = workspace.graph.size[0].copy()
        graph = workspace.graph
        built = 10 * int(graph.size["arcs"][0]) + 10 * len(options) * network.horizon
        steps = tuning.GRAPH_SHARE * kind.label_work[: request.beam.bit_length()].max() / (graph.size["arcs"][0] + 1000)
        tight = kind.discounts(options, kind.tight, request.prices, limit, max(steps, tuning.GRAPH_STEPS))
        discount_graph(graph, tight)
        t3 = time.time()
        kind.graph_work = built + int(tight.climb["work"][0])
        self._incumbent.spend(kind.graph_work + 200_000)
        r0 = relaxed
        relaxed = max(relaxed, min(float(tight.climb["best"][0]), complete_below))
        columns = none
        if relaxed < limit or 1:
            labelled, columns = _label(network, options, graph, tight, workspace.labeller, request)
            kind.label_work[request.beam.bit_length() - 1] = labelled.work
            self._incumbent.spend(labelled.work + 300_000)
            complete_below = min(complete_below, labelled.complete_below)
        shortest = min(complete_below, 0.0, *labelled.values[:1])
        if STATS: print(f"  k{number} b{request.beam} n{len(options)} slack {limit-r0:.4f} {limit-relaxed:.4f} {limit-shortest:.4f} arcs {s0['vertices']}/{s0['arcs']} -> {graph.size['arcs'][0]} steps {loose.climb['steps'][0]} {tight.climb['steps'][0]} ms {1e3*(t1-t0):.1f} {1e3*(t2-t1):.1f} {1e3*(t3-t2):.1f} {1e3*(time.time()-t3):.1f} cols {len(columns)} {'exact' if complete_below>=shortest and (len(columns) or complete_below>=limit) and (not len(columns) or complete_below>=labelled.values[0]) else ''}")
        return columns, max(shortest, min(relaxed, 0.0)), max(complete_below, relaxed)

    def _build(self, number: int, loose: Discounts, workspace: "_Workspace") -> tuple[Indices, float]:
        """Fill the workspace's graph. Returns its candidates, and the value below which it lacks no set of jobs."""
        network, through, discounted = self.network, workspace.through, loose.discounted
        relaxed, limit = float(loose.climb["best"][0]), float(loose.climb["target"][0])
        fill_through(network, self._mirrored, number, discounted, workspace.paths, through)
        regrets, options = np.full(len(discounted), limit - relaxed + 1e-8), self._kinds[number].options
        narrow_kind(network, number, discounted, through, regrets, 0.0, 0, np.zeros(0, SPAN))
        regrets = regrets[loose.jobs]
        order = regrets.argsort(kind="stable")[: (regrets <= limit - relaxed + 1e-9).sum()]
        fitting = (bits_for(loose.copies[loose.jobs[order]]).cumsum() <= BITS).sum()
        complete_below = min([limit, *(relaxed + regrets[order[fitting:]][:1])])
        options, jobs = options[np.sort(order[:fitting])], loose.jobs[order[:fitting]]
        credit = float((loose.prices[jobs] - discounted[jobs]) @ loose.copies[jobs])
        while True:
            graph = workspace.graph
            build_graph(network, options, discounted, through, limit + credit + 1e-9, workspace.tables, graph)
            if not graph.size["overflowed"][0]:
                return options, min(complete_below, limit)
            if len(graph.targets) < tuning.MOST_GRAPH_ARCS:
                workspace.graph = graph_space(4 * len(graph.targets))
            else:
                limit -= max(limit - relaxed, 1e-6) / 2


class _Kind:
    """What one kind of machine remembers from call to call."""

    def __init__(self, network: Network, kind: int) -> None:
        self.options = np.arange(*network.first_option[kind : kind + 2])
        self._jobs, own = network.options["job"].astype(np.int64), network.options[self.options]
        self._copies = np.zeros(len(network.demand))
        self._copies[own["job"]] = np.minimum(network.demand[own["job"]], network.horizon // (own["setup"] + own["run"]))
        self.loose, self.tight = np.full((2, len(network.demand)), np.inf)
        """The discounted prices that suited the paths over time, and those that suited the graph."""
        self.graph_work, self.label_work = 0, np.zeros(64)

    def discounts(self, options: Indices, ceilings: Vector, prices: Vector, target: float, steps: float) -> Discounts:
        climb = np.array([(target, np.clip(steps, *tuning.DISCOUNT_STEPS), 0, 0, 0)], CLIMB)
        return Discounts(climb, self._jobs[options], self._copies, prices, ceilings, *np.zeros((3, len(prices) + 1)))


class _Workspace:
    """One worker's memory."""

    def __init__(self, network: Network) -> None:
        self.paths, self.through = path_space(network), through_space(network)
        cells, moments = BITS * (network.horizon + 3), np.zeros(network.horizon + 1, MOMENT)
        self.tables = Tables(np.zeros(BITS, CANDIDATE), moments, *np.zeros((2, cells)), np.zeros(cells, np.int32))
        self.graph, self.labeller = graph_space(tuning.FIRST_GRAPH_ARCS), Labeller()


def _label(
    network: Network, options: Indices, graph: Graph, tight: Discounts, labeller: Labeller, request: Request
) -> tuple[Labelled, Columns]:
    """An arc costs what the vertex does that it enters. Labels count the vertices from the source."""
    count, discounts = int(graph.size["vertices"][0]), tight.prices - tight.discounted[:-1]
    vertices, jobs = graph.vertices[:count][::-1], tight.jobs[(-discounts[tight.jobs]).argsort(kind="stable")]
    sources = np.repeat(np.arange(count)[::-1], np.diff(vertices["last_arc"][::-1], prepend=0))
    targets = count - 1 - graph.targets[: len(sources)]
    order, first = by_target(targets, count)
    packing, entered = Packing(jobs[np.isin(jobs, vertices["job"])], tight.copies), targets[order]
    arcs = packing.arcs(vertices["job"], (vertices["job"] != NONE) | (vertices["run_at"] != NONE)).take(entered)
    arcs["source"] = sources[order]
    costs, discounted = (vertices["cost"] - own[vertices["job"]] for own in (np.append(tight.prices, 0), tight.discounted))
    onward, family = graph.onward[:count][::-1] - discounted, np.zeros(count, np.int64)
    relaxed = Relaxed(discounted[entered], onward, family, packing.by_byte(discounts), np.zeros(0))
    limit = float(tight.climb["target"][0])
    labelled = labeller.best_paths(Steps(first, arcs, costs[entered]), relaxed, packing.all_open, limit, request)
    placed = vertices[entered[labelled.arcs]]
    setups, runs = placed["setup_at"] != NONE, placed["run_at"] != NONE
    slots = np.zeros(runs.sum(), SLOT)
    slots["option"], slots["run_at"] = options[placed["candidate"][runs]], placed["run_at"][runs]
    slots["setup_at"] = placed["setup_at"][setups]
    paths = np.repeat(np.arange(len(labelled.sizes)), labelled.sizes)
    return labelled, make_columns(network, slots, np.bincount(paths[runs]))
