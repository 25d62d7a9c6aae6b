"""The pricing problem of a plain machine class, solved on ever tighter relaxations.

1. Shortest paths over time, with repeat penalties, rule out most placements by their reduced cost.
2. The rest form the schedule graph, which lacks dominated neighbours. Repeat penalties on it prune it further.
3. Labelling that graph gives true schedules.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.bound.relaxation import fill_through
from cpsched.solvers.engine.context import Context, borrowed
from cpsched.solvers.engine.exact.columns import Columns
from cpsched.solvers.engine.exact.pricing import (
    LABEL_BITS,
    BitPacking,
    LabelledPaths,
    Labeller,
    PricedClass,
    Pricer,
    PricingRequest,
    bits_for,
    by_target,
)
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.labelling import CompletionBound, IncomingArcs
from cpsched.solvers.engine.kernels.repeat_penalties import (
    ASCENT,
    RepeatPenalties,
    penalise_on_graph,
    penalise_on_network,
)
from cpsched.solvers.engine.kernels.schedule_graph import (
    CANDIDATE,
    MOMENT,
    TIE_TOLERANCE,
    CandidateTables,
    ScheduleGraph,
    build_graph,
    graph_space,
)
from cpsched.solvers.engine.kernels.shortest_path import list_placements, path_space, through_paths
from cpsched.solvers.engine.kernels.tables import NONE, SLOT, SPAN, Network
from cpsched.solvers.engine.network import Indices, mirrored, slot_costs
from cpsched.solvers.engine.plan import GridPlan, plain_plan


class PlainPricer(Pricer):
    """A column costs the energy of its slots."""

    def __init__(self, context: Context, network: Network) -> None:
        super().__init__(context, network)
        self._workspaces = [_GraphWorkspace(context) for _ in range(context.workers.count)]
        self._subproblems = [_PlainSubproblem(context, number) for number in range(len(network.machines))]
        self.use(network)

    def use(self, network: Network) -> None:
        super().use(network)
        backwards = mirrored(network)
        for subproblem in self._subproblems:
            subproblem.use(network, backwards)

    def rounding_error(self, prices: Vector) -> float:
        """Dominance may also have moved each job across the horizon in ties."""
        return super().rounding_error(prices) + TIE_TOLERANCE * self._context.problem.copies * self.network.horizon

    def columns_of(self, plans: list[GridPlan]) -> Columns:
        slots = np.concatenate([np.zeros(0, SLOT), *(plan.slots for plan in plans)])
        sizes = np.concatenate([np.zeros(0, np.int64), *(np.bincount(plan.machines) for plan in plans)])
        return _columns(self.network, slots, sizes)

    def plan(self, columns: Columns) -> GridPlan:
        problem = self._context.problem
        next_free = problem.first_machine.copy()
        machines = []
        for machine_class in columns.machine_classes:
            machines.append(next_free[machine_class])
            next_free[machine_class] += 1
        return plain_plan(problem, columns.slots, np.repeat(machines, columns.sizes))

    def _price_class(self, machine_class: int, request: PricingRequest, labeller: Labeller) -> PricedClass:
        with borrowed(self._workspaces) as workspace:
            return self._subproblems[machine_class].solve(request, workspace, labeller)


class _GraphWorkspace:
    """One worker's memory for steps 1 and 2."""

    def __init__(self, context: Context) -> None:
        network = context.problem.network
        self.paths = path_space(network)
        self.through = through_paths(network)
        cells = LABEL_BITS * (network.horizon + 3)
        self.tables = CandidateTables(
            candidates=np.zeros(LABEL_BITS, CANDIDATE),
            moments=np.zeros(network.horizon + 1, MOMENT),
            setups=np.zeros(cells),
            runs=np.zeros(cells),
            waiting=np.zeros(cells, np.int32),
        )
        self.graph = graph_space(context.params.pricing.first_graph_arcs)


class _PlainSubproblem:
    """One machine class. It remembers its repeat penalties from call to call, and how much work each step took."""

    def __init__(self, context: Context, machine_class: int) -> None:
        network = context.problem.network
        self._context = context
        self._params = context.params.pricing
        self._class = machine_class
        self._options = np.arange(*network.first_option[machine_class : machine_class + 2])
        own = network.options[self._options]
        fitting = np.zeros(len(network.copies))
        fitting[own["job"]] = network.horizon // (own["setup"] + own["run"])
        self._copies = np.minimum(fitting, network.copies)
        self._best_on_network = np.full(len(network.copies), np.inf)
        self._best_on_graph = np.full(len(network.copies), np.inf)
        self._threshold = self._params.min_graph_threshold
        self._work_by_beam = np.zeros(64)
        """By the beam's logarithm."""
        self._graph_work = 0
        self._label_work = 0

    def use(self, network: Network, backwards: Network) -> None:
        self._network = network
        self._backwards = backwards
        spans = network.spans[network.options["machine_class"][network.spans["option"]] == self._class]
        self._sweep_work = (spans["end"] - spans["begin"]).sum() / 3 + 4 * network.horizon

    def solve(self, request: PricingRequest, workspace: _GraphWorkspace, labeller: Labeller) -> PricedClass:
        """The graph grows steeply with the values that it holds, so it widens only until it has a schedule."""
        limit = float(request.limits[self._class])
        relaxed = self._penalise_on_network(request.prices, limit, workspace)
        lowest = _bound(relaxed)
        columns = Columns.none()
        complete_below = lowest
        work = 0
        threshold = np.inf if request.enumerates else self._threshold
        reached = -np.inf if lowest - 1e-9 < limit else limit
        while reached < limit and not len(columns):
            reached = limit if lowest + 1.5 * threshold > limit else lowest + threshold
            columns, complete_below = self._schedules_below(reached, relaxed, request, workspace, labeller)
            work += self._graph_work + self._label_work
            threshold *= 2
        shortest = min(complete_below, 0.0, *columns.values(request.prices)[:1])
        self._threshold = max(2 * (shortest - lowest), self._params.min_graph_threshold)
        return PricedClass(columns, shortest, complete_below, work)

    def _schedules_below(
        self,
        limit: float,
        relaxed: RepeatPenalties,
        request: PricingRequest,
        workspace: _GraphWorkspace,
        labeller: Labeller,
    ) -> tuple[Columns, float]:
        """The best schedules, and the value below which none is missing."""
        columns = Columns.none()
        options, complete_below = self._build_graph(relaxed, limit, workspace)
        on_graph = self._penalise_on_graph(options, limit, request, workspace.graph)
        if _bound(on_graph) <= limit:
            paths, vertices = _label_graph(workspace.graph, on_graph, labeller, request)
            columns = _columns(self._network, *_slots(vertices, paths.sizes, options))
            self._work_by_beam[request.beam.bit_length() - 1] = self._label_work = paths.work
            complete_below = min(complete_below, max(paths.complete_below, _bound(on_graph)))
        return columns, max(complete_below, _bound(relaxed))

    def _penalise_on_network(self, prices: Vector, limit: float, workspace: _GraphWorkspace) -> RepeatPenalties:
        steps = self._params.penalty_share * self._graph_work / self._sweep_work
        repeats = self._repeat_penalties(self._options, self._best_on_network, prices, limit, steps)
        penalise_on_network(self._network, self._class, repeats, workspace.paths)
        self._context.spend(repeats.ascent["steps"][0] * self._sweep_work + 200_000)
        return repeats

    def _build_graph(self, relaxed: RepeatPenalties, limit: float, workspace: _GraphWorkspace) -> tuple[Indices, float]:
        """Returns the graph's options, and the value below which it lacks no set of jobs."""
        network = self._network
        fill_through(network, self._backwards, self._class, relaxed.penalised, workspace.paths, workspace.through)
        options, complete_below = self._candidates(relaxed, limit, workspace)
        jobs = network.options["job"][options]
        credit = float((relaxed.prices[jobs] - relaxed.penalised[jobs]) @ relaxed.copies[jobs])
        while True:
            graph = workspace.graph
            longest = limit + credit + 1e-9
            build_graph(network, options, relaxed.penalised, workspace.through, longest, workspace.tables, graph)
            self._graph_work = 10 * (int(graph.size["arcs"][0]) + len(options) * network.horizon)
            self._context.spend(self._graph_work + 200_000)
            if not graph.size["overflowed"][0]:
                return options, min(complete_below, limit)
            if len(graph.targets) < self._params.max_graph_arcs:
                workspace.graph = graph_space(4 * len(graph.targets))
            else:
                limit -= max(limit - _bound(relaxed), 1e-6) / 2

    def _candidates(self, relaxed: RepeatPenalties, limit: float, workspace: _GraphWorkspace) -> tuple[Indices, float]:
        """The options within the limit, or as many as a label can count, and the value at which others come in."""
        reduced_costs = np.full(len(relaxed.penalised), limit - _bound(relaxed) + 1e-8)
        no_room = np.zeros(0, SPAN)
        list_placements(
            self._network, self._class, relaxed.penalised, workspace.through, reduced_costs, 0.0, 0, no_room
        )
        values = _bound(relaxed) + reduced_costs[relaxed.jobs]
        order = values.argsort(kind="stable")[: (values <= limit + 1e-9).sum()]
        fitting = (bits_for(relaxed.copies[relaxed.jobs[order]]).cumsum() <= LABEL_BITS).sum()
        return self._options[np.sort(order[:fitting])], min([limit, *values[order[fitting:]][:1]])

    def _penalise_on_graph(
        self, options: Indices, limit: float, request: PricingRequest, graph: ScheduleGraph
    ) -> RepeatPenalties:
        label_work = self._work_by_beam[: request.beam.bit_length()].max()
        affordable = self._params.graph_penalty_share * label_work / (graph.size["arcs"][0] + 1000)
        steps = max(affordable, self._params.min_graph_penalty_steps)
        repeats = self._repeat_penalties(options, self._best_on_graph, request.prices, limit, steps)
        penalise_on_graph(graph, repeats)
        self._graph_work += int(repeats.ascent["work"][0])
        self._context.spend(repeats.ascent["work"][0])
        return repeats

    def _repeat_penalties(
        self, options: Indices, best: Vector, prices: Vector, target: float, steps: float
    ) -> RepeatPenalties:
        ascent = np.zeros(1, ASCENT)
        ascent["target"] = target
        ascent["steps"] = np.clip(steps, self._params.min_penalty_steps, self._params.max_penalty_steps)
        jobs = self._network.options["job"][options].astype(np.int64)
        penalised, direction, uses = np.zeros((3, len(prices) + 1))
        return RepeatPenalties(ascent, jobs, self._copies, prices, best, penalised, direction, uses)


def _bound(repeats: RepeatPenalties) -> float:
    """No schedule has a lower value."""
    return float(repeats.ascent["best"][0])


def _label_graph(
    graph: ScheduleGraph, repeats: RepeatPenalties, labeller: Labeller, request: PricingRequest
) -> tuple[LabelledPaths, NDArray[Any]]:
    """The best paths, and the vertices along them. An arc costs what the vertex does that it enters."""
    # Labelling wants the vertices in the order of time, which is the reverse of the graph's.
    count = int(graph.size["vertices"][0])
    vertices = graph.vertices[:count][::-1]
    sources = np.repeat(np.arange(count)[::-1], np.diff(graph.vertices["last_arc"][:count], prepend=0))
    targets = count - 1 - graph.targets[: len(sources)].astype(np.int64)
    order, first = by_target(targets, count)
    entered = targets[order]

    jobs = vertices["job"]
    penalties = repeats.prices - repeats.penalised[:-1]
    # Jobs that the relaxed paths most want to repeat share a byte, where the lookahead follows them together.
    by_penalty = repeats.jobs[(-penalties[repeats.jobs]).argsort(kind="stable")]
    packing = BitPacking(by_penalty[np.isin(by_penalty, jobs)], repeats.copies)
    arcs = packing.arcs(jobs, (jobs != NONE) | (vertices["run_at"] != NONE)).take(entered)
    arcs["source"] = sources[order]
    true_costs = vertices["cost"] - np.append(repeats.prices, 0)[jobs]
    relaxed_costs = vertices["cost"] - repeats.penalised[jobs]
    completion = CompletionBound(
        costs=relaxed_costs[entered],
        backward=graph.backward[:count][::-1] - relaxed_costs,
        family=np.zeros(count, np.int64),
        repeat_penalties=packing.by_byte(penalties),
        entry_duals=np.zeros(0),
    )
    limit = float(repeats.ascent["target"][0])
    paths = labeller.best_paths(
        IncomingArcs(first, arcs, true_costs[entered]), completion, packing.all_open, limit, request
    )
    return paths, vertices[entered[paths.arcs]]


def _slots(vertices: NDArray[Any], sizes: Indices, options: Indices) -> tuple[NDArray[Any], Indices]:
    """The slots along some paths, and how many each has. A job that waits has two vertices."""
    is_run = vertices["run_at"] != NONE
    slots = np.zeros(is_run.sum(), SLOT)
    slots["option"] = options[vertices["candidate"][is_run]]
    slots["setup_at"] = vertices["setup_at"][vertices["setup_at"] != NONE]
    slots["run_at"] = vertices["run_at"][is_run]
    return slots, np.bincount(np.repeat(np.arange(len(sizes)), sizes)[is_run])


def _columns(network: Network, slots: NDArray[Any], sizes: Indices) -> Columns:
    sizes = sizes[sizes > 0]
    if not len(sizes):
        return Columns.none()
    first = sizes.cumsum() - sizes
    options = network.options[slots["option"]]
    costs = np.add.reduceat(slot_costs(network, slots), first)
    return Columns(
        slots, options["job"].astype(np.int64), sizes, options["machine_class"][first].astype(np.int64), costs
    )
