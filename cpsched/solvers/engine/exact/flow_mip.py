"""The whole problem as one MIP: each class's machines flow through time along the placements that are left.

Identical jobs and machines leave no symmetry here. It is exact under every rule, and quick with few placements.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.model import check
from cpsched.solvers.engine.bound.lagrangian import LagrangianBound
from cpsched.solvers.engine.context import Context
from cpsched.solvers.engine.exact.flow_graph import FlowGraph, arc_bounds, count_arcs
from cpsched.solvers.engine.exact.mip import solve_program
from cpsched.solvers.engine.exact.program import USUAL_SCALE, MipAnswer, Program, StockMove
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.tables import NONE, POWER, Network
from cpsched.solvers.engine.network import Indices, count_placements, places_every_job
from cpsched.solvers.engine.plan import to_solution
from cpsched.solvers.engine.problem import GridProblem

_OPTIONS, _RESTS, _FAMILIES = 1, 2, 3
"""Branching priorities, the highest first. Barring a single start would only move its job by a step."""


class FlowStrategy(NamedTuple):
    """How the MIP is solved."""

    is_guided: bool
    """Whether the solver is told to branch on the jobs' machine classes, and to spend its time on nodes."""
    fixes_arcs: bool
    """Whether job prices rule out single arcs too. The machines must not be coupled."""


def prove_by_flows(context: Context, lagrangian: LagrangianBound, strategy: FlowStrategy) -> None:
    """Solve the MIP over the placements up to ever higher reduced costs, for as long as it is small enough.

    A plan either lies in that network, or costs more than its threshold above the Lagrangian bound.
    """
    problem = context.problem
    incumbent = context.incumbent
    params = context.params.flows
    if not problem.is_grid_exact:
        return
    most = _most_placements(context)
    lagrangian.fix_by_reduced_cost()
    fits_whole = _fits(problem, lagrangian.network, most)
    # With many copies the bound is nearly exact, so a narrow network tends to hold the optimum.
    if not (fits_whole or problem.is_repetitive):
        return
    threshold = max(
        incumbent.bound - lagrangian.bound, float(problem.quantum) / problem.units.money, params.first_threshold
    )
    nodes = params.first_nodes
    if strategy.is_guided and fits_whole:
        nodes = params.first_guided_nodes
        if not problem.is_repetitive:
            threshold = max(threshold, params.first_gap_share * incumbent.gap_above(lagrangian.bound))
    while True:
        context.spend()
        gap = incumbent.gap_above(lagrangian.bound)
        threshold, network = _next_network(context, lagrangian, threshold, gap, most)
        context.log(f"flows over {count_placements(network)} placements", lagrangian.bound + threshold)
        if not _fits(problem, network, most):
            return
        answer = MipAnswer(math.inf)
        if places_every_job(network):
            answer = solve_flows(
                context, network, nodes, strategy.is_guided, lagrangian.prices if strategy.fixes_arcs else None
            )
        incumbent.raise_bound(min(answer.bound, lagrangian.bound + threshold))
        if threshold >= gap:
            if not answer.hit_node_limit:
                return
            nodes = min(30 * nodes, 10**12)
        threshold *= 3


def flow_retry_cost(context: Context, lagrangian: LagrangianBound) -> float:
    """Below what cost a plan would rule out so many placements that `prove_by_flows` is worth another try."""
    params = context.params
    most = _most_placements(context)
    is_near = most < count_placements(lagrangian.network) < params.flows.max_retry_excess * most
    if not (is_near and context.problem.is_grid_exact):
        return -math.inf
    gap = min(context.incumbent.cost - lagrangian.bound, params.bound.max_fixing_gap)
    return lagrangian.bound + params.bound.refixing_share * gap


def _most_placements(context: Context) -> float:
    params = context.params.flows
    by_time = params.placements_per_second * context.run.params.time_limit
    most = min(max(by_time, params.min_placements), params.max_placements)
    return most * params.coupled_share if context.problem.couples_machines else most


def solve_flows(
    context: Context, network: Network, nodes: int, is_guided: bool, prices: Vector | None = None
) -> MipAnswer:
    """Offer the best plan in the network, and bound its plans up to the cutoff. Job prices rule out single arcs."""
    incumbent = context.incumbent
    graph = FlowGraph(context.problem, network)
    if prices is not None:
        graph.arcs = graph.arcs[arc_bounds(context.problem, graph, prices) <= incumbent.cutoff + 1e-8]
    model = _FlowModel(context.problem, graph, is_guided)
    # The arcs' costs are differences of running sums, like those of the relaxation.
    rounding = context.problem.rounding_error()
    needed = incumbent.cutoff + 2 * (rounding + model.program.error)
    cutoff = max(min(incumbent.cost, incumbent.cutoff + 1), needed)
    answer = solve_program(context, model.program, nodes, cutoff - graph.constant, is_guided)
    if answer.values is not None:
        counts = answer.values[graph.arcs["variable"]].round().astype(int)
        offer_arcs(context, graph, np.repeat(graph.arcs, counts))
    return replace(answer, bound=answer.bound + graph.constant - rounding)


def offer_arcs(context: Context, graph: FlowGraph, used: NDArray[Any]) -> None:
    """The checker judges and prices the plan, as a solver's tolerances may have let a load exceed a capacity."""
    plan = graph.decompose(used, math.inf)
    verdict = check(context.run.instance, *to_solution(context.problem, plan))
    if verdict.valid:
        context.incumbent.offer(replace(plan, cost=context.problem.from_money(verdict.cost)))


def _next_network(
    context: Context, lagrangian: LagrangianBound, threshold: float, gap: float, most: float
) -> tuple[float, Network]:
    """The network within the gap settles everything, so a narrower one must be much smaller to be worth a program."""
    widest = lagrangian.within(gap)
    if 2 * threshold > gap:
        return gap, widest
    network = lagrangian.within(threshold)
    worthwhile = min(context.params.flows.min_growth * count_placements(network), most)
    return (gap, widest) if count_placements(widest) <= worthwhile else (threshold, network)


def _fits(problem: GridProblem, network: Network, most_arcs: float) -> bool:
    if count_placements(network) > most_arcs:
        return False
    return problem.plant.is_exact and count_arcs(network, problem.plant.tables) <= most_arcs


class _Intervals(NamedTuple):
    """Stretches in which one row of the load is constant, each with a variable for it."""

    edges: Indices
    loads: Indices
    unit: float
    """The variables count in shares of the highest load, with idle power included."""


class _FlowModel:
    """A whole variable for each arc, and a method for each family of constraints."""

    def __init__(self, problem: GridProblem, graph: FlowGraph, is_guided: bool) -> None:
        self._problem = problem
        self._graph = graph
        self._network = graph.network
        # The solver prunes sooner when it sees that the costs are whole.
        quantum = float(problem.quantum) / problem.units.money
        self.program = Program(1 / quantum if quantum * USUAL_SCALE > 1 else USUAL_SCALE)
        self._number_arcs()
        self.program.add_costs(graph.arcs["variable"], graph.arcs["cost"])
        self._each_job_runs_its_copies(is_guided)
        self._machines_flow_through_time()
        self._jobs_enter_their_family()
        self._jobs_keep_their_lags()
        for row, load in enumerate(problem.load.rows):
            is_billed = row == POWER and not problem.site.is_linear
            if is_billed or load.capacity is not None:
                intervals = self._load_stays_within_capacity(row)
                if is_billed:
                    self._peaks_are_paid(intervals, self._imports_are_paid(intervals))

    def _number_arcs(self) -> None:
        """A setup with no choice of its own is the same variable as its run."""
        graph = self._graph
        pitch = self._network.horizon + 1
        setups = graph.setups
        runs = graph.runs
        is_tied = ~graph.may_wait[setups["target"]] & (not self._problem.forms.families)
        setup_keys = np.where(is_tied, setups["target"] * pitch + setups["end"], -1)
        _, tied, its_run = np.intersect1d(setup_keys, runs["source"] * pitch + runs["start"], return_indices=True)
        has_own = np.ones(len(graph.arcs), bool)
        has_own[tied] = False
        machines = self._network.machines[graph.class_of[graph.arcs["source"][has_own]]]
        graph.arcs["variable"][has_own] = self.program.variables(np.zeros(len(machines)), machines)
        setups["variable"][tied] = runs["variable"][its_run]

    def _each_job_runs_its_copies(self, is_guided: bool) -> None:
        program = self.program
        network = self._network
        runs = self._graph.runs
        rows = program.rows(network.copies)
        program.add(rows[network.options["job"][runs["subject"]]], runs["variable"], 1)
        if is_guided:
            program.branch_first(program.sums(runs["subject"], runs["variable"], len(network.options)), _OPTIONS)
        optional = network.skip_cost < np.inf
        program.add(rows[optional], program.variables(network.skip_cost[optional], network.copies[optional]), 1)

    def _machines_flow_through_time(self) -> None:
        graph = self._graph
        arcs = graph.arcs
        machines = np.zeros(len(graph.class_of))
        machines[graph.start_nodes] = self._network.machines
        moves = [
            StockMove(arcs["source"], arcs["start"], arcs["variable"], 1),
            StockMove(arcs["target"], arcs["end"], arcs["variable"], -1),
            # A machine that has no way out of its first node still needs a row there.
            StockMove(graph.start_nodes, 0, self.program.variables(np.zeros(1), 0), 0),
        ]
        staying, nodes = self.program.balance_stocks(machines, moves, graph.may_wait, graph.may_end_in)
        self.program.branch_first(staying[graph.rest_of[nodes] != NONE], _RESTS)

    def _jobs_enter_their_family(self) -> None:
        """Implied by whole flows; it keeps fractions of a machine from repeating one family without any setup."""
        program = self.program
        graph = self._graph
        options = self._network.options
        states = graph.plant.arcs["target"]
        needs_entry = (states > 0) & self._problem.plant.has_family[options["job"]]
        if not needs_entry.any():
            return
        nodes, node_of = np.unique(graph.node(options["machine_class"], states), return_inverse=True)
        entering = graph.setups[graph.setups["source"] != nodes[node_of[graph.setups["subject"]]]]
        entries = program.sums(node_of[entering["subject"]], entering["variable"], len(nodes))
        program.branch_first(entries, _FAMILIES)
        rows = program.rows(np.zeros(len(options)), at_most=True)
        runs = graph.runs[needs_entry[graph.runs["subject"]]]
        program.add(rows[runs["subject"]], runs["variable"], 1)
        program.add(rows, entries[node_of], -self._network.copies[options["job"]])

    def _jobs_keep_their_lags(self) -> None:
        """Once the earlier job is over and its lag has passed, stock 0 gets one permit for each copy of the later job.

        If the earlier job has several copies, stock 1 counts those that have ended. For a most lag, time runs
        backwards, and any one copy gives the permits.
        """
        runs = self._graph.runs
        copies = self._network.copies
        jobs = self._network.options["job"][runs["subject"]]
        for lag in self._problem.plant.lags:
            before = runs[jobs == lag.earlier]
            after = runs[jobs == lag.later]
            times = before["end"] + lag.steps
            starts = after["start"]
            finishing = before["variable"]
            moves = []
            if lag.is_most:
                times = (self._network.horizon - times).clip(0)
                starts = self._network.horizon - starts
            elif copies[lag.earlier] > 1:
                moves.append(StockMove(1, times, finishing, -1))
                times = np.unique(times)
                finishing = self.program.variables(np.zeros(len(times)), 1)
                moves.append(StockMove(1, times, finishing, copies[lag.earlier]))
            moves.append(StockMove(0, times, finishing, -copies[lag.later]))
            moves.append(StockMove(0, starts, after["variable"], 1))
            self.program.balance_stocks(np.zeros(2), moves)

    def _load_stays_within_capacity(self, row: int) -> _Intervals:
        program = self.program
        site = self._problem.site
        horizon = self._network.horizon
        load = self._problem.load.rows[row]
        changes = self._graph.load_changes(row)
        matters = (changes.times < horizon) & (changes.amounts != 0)
        fixed = self._problem.load.idle_power + self._graph.initial_power if row == POWER else np.zeros(horizon)
        capacity = np.full(horizon, 2 * load.highest + 1) if load.capacity is None else load.capacity.by_step()
        by_step = [fixed, capacity]
        edges = [np.array([0, horizon]), changes.times[matters]]
        if row == POWER:
            by_step += [site.markups, site.other]
            edges += [times for meter in site.meters for times in (meter.begins, meter.ends)]
        all_edges = np.unique(np.concatenate([*edges, np.flatnonzero(np.diff(by_step).any(axis=0)) + 1]))
        begins = all_edges[:-1]
        unit = max(load.highest, 1.0)
        loads = program.variables(
            np.zeros(len(begins)), np.inf if load.capacity is None else capacity[begins] / unit, is_whole=False
        )
        rows = program.rows(np.diff(fixed[begins], prepend=0) / unit)
        program.add(rows, loads, 1)
        program.add(rows[1:], loads[:-1], -1)
        variables = self._graph.arcs["variable"][changes.arcs[matters]]
        program.add(rows[np.searchsorted(begins, changes.times[matters])], variables, -changes.amounts[matters] / unit)
        return _Intervals(all_edges, loads, unit)

    def _imports_are_paid(self, intervals: _Intervals) -> tuple[Indices, Vector]:
        """Returns the variables for the imports, and what share of the highest load a 1 in each stands for."""
        program = self.program
        site = self._problem.site
        begins = intervals.edges[:-1]
        other = site.other[begins] / intervals.unit
        costs = site.markups[begins] * np.diff(intervals.edges) * intervals.unit
        shares = self._affordable_shares(costs)
        imports = program.variables(costs * shares, np.inf, is_whole=False)
        rows = program.rows(-other, at_most=True)
        program.add(rows, intervals.loads, 1)
        program.add(rows, imports, -shares)
        # Where importing pays, a switch must hold the import down to the load's excess over the surplus.
        pays = costs < 0
        is_importing = program.variables(np.zeros(pays.sum()), 1)
        when_off = program.rows(np.zeros(pays.sum()), at_most=True)
        when_on = program.rows(np.zeros(pays.sum()), at_most=True)
        program.add([when_off, when_on], imports[pays], 1)
        program.add([when_off, when_on], is_importing, [-(1 + other[pays]).clip(0), -other[pays]])
        program.add(when_on, intervals.loads[pays], -1)
        return imports, shares

    def _peaks_are_paid(self, intervals: _Intervals, imports: tuple[Indices, Vector]) -> None:
        program = self.program
        variables, shares = imports
        steps = np.diff(intervals.edges)
        for meter in self._problem.site.meters:
            cost = np.array([meter.price * intervals.unit])
            share = self._affordable_shares(cost)
            excess = program.variables(cost * share, np.inf, is_whole=False)
            rows = program.rows(np.full(len(meter.begins), meter.paid / intervals.unit), at_most=True)
            program.add(rows, excess, -share)
            for row, first, last in zip(
                rows, *np.searchsorted(intervals.edges, [meter.begins, meter.ends]), strict=True
            ):
                program.add(
                    row, variables[first:last], shares[first:last] * steps[first:last] / steps[first:last].sum()
                )

    def _affordable_shares(self, costs: Vector) -> Vector:
        """A variable with a huge cost counts in a smaller unit: the share of the load that a plan can afford."""
        ceiling = self._problem.cost_ceiling
        return ceiling / np.maximum(costs, ceiling) if ceiling < np.inf else np.ones(len(costs))
