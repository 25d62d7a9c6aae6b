"""The pricing problem of machines with states, families, pauses or penalties that share nothing but their jobs.

It labels the flow graph's arcs. A column costs what its machine pays more than an empty one, and what the empty plant
costs is spread over the jobs.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cpsched.solvers.engine.bound.volume import Volume
from cpsched.solvers.engine.context import Context
from cpsched.solvers.engine.exact.columns import Columns
from cpsched.solvers.engine.exact.flow_graph import RUNNING, ClassDag, FlowGraph, count_arcs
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
from cpsched.solvers.engine.kernels.tables import NONE, SLOT, Network
from cpsched.solvers.engine.network import Indices, is_usable
from cpsched.solvers.engine.plan import GridPlan


def general_pricer(context: Context, network: Network) -> "GeneralPricer | None":
    """For machines that are not coupled. None where a job may be skipped, or where labelling would take too long."""
    problem = context.problem
    params = context.params.pricing
    if (network.skip_cost < np.inf).any() or not problem.plant.is_exact:
        return None
    bits = bits_for(network.copies[network.options["job"]]) * is_usable(network)
    is_small = (
        problem.copies <= params.general_max_jobs_per_machine * len(problem.class_of)
        and count_arcs(network, problem.plant.tables) <= params.general_max_arcs
        and np.bincount(network.options["machine_class"], bits).max(initial=0) <= LABEL_BITS
    )
    return GeneralPricer(context, network) if is_small else None


class GeneralPricer(Pricer):
    """Its graph stays that of the first network. A later one only bars the options that it lacks."""

    def __init__(self, context: Context, network: Network) -> None:
        super().__init__(context, network)
        problem = context.problem
        self._graph = FlowGraph(problem, network)
        self._subproblems = [
            _GeneralSubproblem(context, self._graph, number) for number in range(len(network.machines))
        ]
        empty_plant = self._graph.constant + network.machines @ [own.empty_cost for own in self._subproblems]
        self.price_offset = float(empty_plant) / problem.copies

    def columns_of(self, plans: list[GridPlan]) -> Columns:
        """A plan does not say what each machine costs, and pricing soon finds its like."""
        return Columns.none()

    def plan(self, columns: Columns) -> GridPlan:
        """A column has only runs, so each machine takes the cheapest path through those of its column."""
        arcs = self._graph.arcs
        pitch = self.network.horizon + 1
        reward = 4 * self._context.problem.highest_cost + 1
        used = []
        for number, subproblem in enumerate(self._subproblems):
            dag = subproblem.dag
            is_run = np.append(arcs["phase"] == RUNNING, False)[dag.origins]
            placements = np.append(arcs["subject"] * pitch + arcs["start"], 0)[dag.origins]
            schedules = [columns.take(np.array([c])).slots for c in np.flatnonzero(columns.machine_classes == number)]
            schedules += [np.zeros(0, SLOT)] * (self.network.machines[number] - len(schedules))
            for slots in schedules:
                is_wanted = np.isin(placements, slots["option"].astype(np.int64) * pitch + slots["run_at"])
                _, path = dag.shortest(dag.costs + np.where(is_run, np.where(is_wanted, -reward, np.inf), 0.0))
                used.append(dag.origins[path])
        origins = np.concatenate(used)
        taken = arcs[origins[origins != NONE]]
        return self._graph.decompose(taken, self._graph.constant + float(taken["cost"].sum()))

    def _price_class(self, machine_class: int, request: PricingRequest, labeller: Labeller) -> PricedClass:
        options = self.network.options
        allowed = options["job"][is_usable(self.network) & (options["machine_class"] == machine_class)]
        prices = np.full(len(request.prices), -np.inf)
        prices[allowed] = request.prices[allowed] - self.price_offset
        paths = self._subproblems[machine_class].solve(prices, float(request.limits[machine_class]), request, labeller)
        runs = self._graph.arcs[paths.arcs]
        slots = np.zeros(len(runs), SLOT)
        slots["option"] = runs["subject"]
        slots["setup_at"] = slots["run_at"] = runs["start"]
        jobs = options["job"][runs["subject"]].astype(np.int64)
        count = len(paths.sizes)
        costs = paths.values + np.bincount(np.repeat(np.arange(count), paths.sizes), request.prices[jobs], count)
        has_jobs = paths.sizes > 0
        columns = Columns(slots, jobs, paths.sizes[has_jobs], np.full(has_jobs.sum(), machine_class), costs[has_jobs])
        shortest = min(paths.complete_below, 0.0, *paths.values[:1])
        return PricedClass(columns, shortest, paths.complete_below, paths.work)


class _GeneralSubproblem:
    """One machine class."""

    def __init__(self, context: Context, graph: FlowGraph, machine_class: int) -> None:
        network = graph.network
        dag = ClassDag(graph, machine_class)
        self._context = context
        self.dag = dag
        self.empty_cost, _ = dag.shortest(dag.priced(np.full(len(network.copies), -np.inf)))
        """Of the path that runs no job. Values are counted from it."""
        own = np.flatnonzero(is_usable(network) & (network.options["machine_class"] == machine_class))
        jobs = network.options["job"][own].astype(np.int64)
        states = np.zeros(len(network.copies), np.int64)
        states[jobs] = graph.plant.arcs["target"][own]
        self._packing = BitPacking(jobs, network.copies)
        fields = self._packing.fields[:-1]
        bits_by_state = np.zeros(graph.plant.machine_classes["states"][machine_class], np.int64)
        np.add.at(bits_by_state, states, fields)
        self._family_bits = bits_by_state[dag.states]
        self._order, self._first = by_target(dag.targets, len(dag.backward))
        is_run = np.append(graph.arcs["phase"] == RUNNING, False)[dag.origins]
        self._arcs = self._packing.arcs(dag.jobs[self._order], is_run[self._order])
        self._arcs["source"] = dag.sources[self._order]
        self._relaxation = _RepeatRelaxation(context, dag, network.copies * (fields > 0), states)
        self._work_by_beam = np.zeros(64)
        """By the beam's logarithm."""
        self._is_first_call = True

    def solve(self, prices: Vector, limit: float, request: PricingRequest, labeller: Labeller) -> LabelledPaths:
        """The paths' arcs are their runs, by their places among the flow graph's arcs."""
        params = self._context.params.pricing
        dag = self.dag
        sweep_work = 4 * len(dag.costs) + 40_000
        affordable = params.penalty_share * self._work_by_beam[: request.beam.bit_length()].max() / sweep_work
        steps = int(np.clip(affordable, params.general_min_penalty_steps, params.general_max_penalty_steps))
        if self._is_first_call:
            steps = params.general_max_penalty_steps
            self._is_first_call = False
        relaxed = self._relaxation.maximise(prices, limit + self.empty_cost, steps)
        completion = CompletionBound(
            costs=relaxed.arc_costs[self._order],
            backward=dag.backward,
            family=self._family_bits,
            repeat_penalties=self._packing.by_byte(relaxed.repeat_penalties),
            entry_duals=self._packing.by_byte(relaxed.entry_duals),
        )
        graph = IncomingArcs(self._first, self._arcs, dag.priced(prices)[self._order])
        paths = labeller.best_paths(graph, completion, self._packing.all_open, limit + self.empty_cost, request)
        self._work_by_beam[request.beam.bit_length() - 1] = paths.work
        self._context.spend(steps * sweep_work)
        return replace(
            paths,
            values=paths.values - self.empty_cost,
            arcs=dag.origins[self._order[paths.arcs]],
            complete_below=max(paths.complete_below, relaxed.bound) - self.empty_cost,
        )


class _RelaxedPaths(NamedTuple):
    bound: float
    """No true path is shorter."""
    arc_costs: Vector
    repeat_penalties: Vector
    entry_duals: Vector


class _RepeatRelaxation:
    """The Lagrangian relaxation that gives the labels their completion bound. It makes no true schedule dearer.

    A *repeat penalty* lowers the price of a job, and is credited once for each copy. An *entry dual* is paid by each
    run of a job, and a setup that enters a family earns those of all its jobs' copies.
    """

    def __init__(self, context: Context, dag: ClassDag, copies: Indices, states: Indices) -> None:
        """By job, the copies that this class may run, and the state in which they leave it."""
        self._first_step = context.params.pricing.general_first_step
        self._dag = dag
        self._copies = copies
        self._states = states
        enters = dag.states[dag.sources] != dag.states[dag.targets]
        self._terms = np.where(dag.jobs < 0, 2 * len(copies), dag.jobs + len(copies) * enters)
        """By arc: its job, its job after a change of family, or none."""
        self._best_penalised = np.full(len(copies), np.inf)
        self._entry_duals = np.zeros(len(copies))

    def maximise(self, prices: Vector, target: float, steps: int) -> _RelaxedPaths:
        """From the multipliers of the last call. It leaves the relaxed paths to the sink in the DAG's `backward`."""
        copies = self._copies
        jobs = len(prices)
        is_allowed = prices > -np.inf

        def arc_costs(point: Vector) -> Vector:
            paid = point[:jobs] + point[jobs:] - prices
            earned = np.bincount(self._states, point[jobs:] * copies * is_allowed)[self._states]
            return self._dag.costs + np.concatenate([paid, paid - earned, [0.0]]).take(self._terms)

        def evaluate(point: Vector) -> tuple[float, Vector]:
            length, path = self._dag.shortest(arc_costs(point))
            uses = np.bincount(self._terms[path], minlength=2 * jobs + 1)
            runs = uses[:jobs] + uses[jobs:-1]
            entries = np.bincount(self._states, uses[jobs:-1])[self._states]
            return length - float(point[:jobs] @ copies), np.concatenate([runs - copies, runs - copies * entries])

        # The family that the machine starts in needs no entry.
        highest = np.where(np.concatenate([is_allowed, is_allowed & (self._states > 0)]), np.inf, 0.0)
        start = np.concatenate([np.where(is_allowed, prices - self._best_penalised, 0), self._entry_duals]).clip(
            0, highest
        )
        shortfall = min(target - evaluate(start)[0], 1.0)
        volume = Volume(start, np.ones(2 * jobs), self._first_step * shortfall)
        if shortfall > 0:
            volume.maximise(evaluate, steps, 4 + steps / 30, np.zeros(2 * jobs), highest)
        penalties = volume.point[:jobs]
        entry_duals = volume.point[jobs:]
        is_known = is_allowed & ((penalties > 0) | (self._best_penalised < prices))
        self._best_penalised[is_known] = (prices - penalties)[is_known]
        self._entry_duals[is_allowed] = entry_duals[is_allowed]
        return _RelaxedPaths(evaluate(volume.point)[0], arc_costs(volume.point), penalties, entry_duals)
