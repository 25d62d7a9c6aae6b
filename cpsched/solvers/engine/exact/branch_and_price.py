"""Branch and price: column generation at the root, enumeration of the columns within the gap, and then a tree.

The tree branches on which machine classes may run a job. That only removes options, so pricing stays as it is.
"""

import heapq
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cpsched.solvers.engine.bound.lagrangian import LagrangianBound
from cpsched.solvers.engine.context import Context
from cpsched.solvers.engine.exact.column_generation import ColumnGeneration, DualSolution, NodeRelaxation
from cpsched.solvers.engine.exact.columns import Columns
from cpsched.solvers.engine.exact.mip import solve_program
from cpsched.solvers.engine.exact.pricing import Pricer, PricingRequest
from cpsched.solvers.engine.exact.program import Program
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.tables import Network
from cpsched.solvers.engine.network import Indices, places_every_job, without_options

_FRACTIONAL = 1e-4
"""A flow this far from a whole number can be branched on."""


def branch_and_price(context: Context, pricer: Pricer, lagrangian: LagrangianBound) -> None:
    """Raise the bound until it meets the best plan, or until pricing or branching can go no further."""
    params = context.params
    generation = ColumnGeneration(context, pricer)
    root = generation.generate(
        lagrangian.network, lagrangian.prices + pricer.price_offset, params.columns.quick_beam, is_root=True
    )
    context.spend()
    if root.shares is None:
        lagrangian.raise_until(params.bound.fine_rise)
        prices = root.dual.prices if root.dual.bound > lagrangian.bound else lagrangian.prices + pricer.price_offset
        root = generation.generate(lagrangian.network, prices, params.columns.max_beam, is_root=True)
        context.spend()
    if root.shares is None:
        _partition_pool(context, generation, root.dual)
        return
    context.make_search_yield(1.0)
    enumerable_gap = 0.0
    for most in params.branching.root_columns:
        context.spend()
        enumeration = enumerate_and_partition(context, generation, root.dual, most)
        context.incumbent.raise_bound(enumeration.bound)
        if most <= params.branching.node_columns:
            enumerable_gap = enumeration.threshold
        if context.incumbent.cutoff - root.dual.bound > params.branching.max_gap_ratio * enumeration.threshold:
            break
    context.spend()
    _Tree(context, generation, lagrangian.network, enumerable_gap).search(root)


class Enumeration(NamedTuple):
    """What set partitioning over the enumerated columns has proved."""

    bound: float
    threshold: float
    """The reduced cost up to which the columns were complete."""


def enumerate_and_partition(
    context: Context, generation: ColumnGeneration, dual: DualSolution, most: int
) -> Enumeration:
    """With about `most` columns. A plan either is made of them, or has a column of a higher reduced cost."""
    pricer = generation.pricer
    gap = context.incumbent.gap_above(dual.bound)
    columns, threshold = _enumerate(context, pricer, dual, gap, most)
    context.log(f"enumerated {len(columns)} columns", dual.bound + threshold)
    if threshold < 0.999 * gap:
        # There will be no proof, so the pool's best columns may as well help to find a plan.
        pool = generation.pool().usable_in(pricer.network)
        order = dual.reduced_costs(pool).argsort(kind="stable")
        order = order[~np.isin(pool.keys[order], columns.keys)]
        columns = Columns.joined([columns, pool.take(order[: most // 2])])
    return Enumeration(min(partition(context, pricer, columns, dual), dual.bound + threshold), threshold)


def partition(context: Context, pricer: Pricer, columns: Columns, dual: DualSolution) -> float:
    """Offer the best plan made of these columns. Returns a bound on all such plans, up to the cutoff."""
    network = context.problem.network
    gap = context.incumbent.gap_above(dual.bound)
    reduced_costs = dual.reduced_costs(columns)
    chosen = np.flatnonzero(reduced_costs <= gap)
    columns = columns.take(chosen)
    # Reduced costs are the costs without their large common part, which suits the solver's absolute tolerances.
    program = Program()
    runs = program.variables(reduced_costs[chosen], network.machines[columns.machine_classes])
    stays_empty = program.variables(np.minimum(-dual.shortest, 2 * gap + 1), network.machines)
    job_rows = program.rows(network.copies)
    class_rows = program.rows(network.machines)
    program.add(job_rows[columns.jobs], np.repeat(runs, columns.sizes), 1)
    program.add(class_rows[columns.machine_classes], runs, 1)
    program.add(class_rows, stays_empty, 1)
    answer = solve_program(context, program, context.params.branching.partitioning_nodes, gap + 1e-7 + program.error)
    if answer.values is not None:
        context.incumbent.offer(pricer.plan(columns.repeated(answer.values[runs])))
    return dual.bound + answer.bound


def _partition_pool(context: Context, generation: ColumnGeneration, dual: DualSolution) -> None:
    """Look for a better plan among the columns that search and pricing have seen."""
    if dual.bound > -math.inf:
        pool = generation.pool()
        best = dual.reduced_costs(pool).argsort(kind="stable")[: context.params.branching.pool_columns]
        partition(context, generation.pricer, pool.take(best), dual)


def _enumerate(context: Context, pricer: Pricer, dual: DualSolution, gap: float, most: int) -> tuple[Columns, float]:
    """At most so many columns of the least reduced cost, and the reduced cost below which none is missing."""
    params = context.params.branching
    wanted = min(gap, params.first_enumeration_threshold)
    while True:
        request = PricingRequest(
            dual.prices, dual.shortest + wanted, params.beam_per_column * most, most, enumerates=True
        )
        columns, _, complete_below = pricer.price(request)
        threshold = (complete_below - dual.shortest).min()
        if wanted >= gap or len(columns) > most / 2 or threshold < 0.999 * wanted:
            break
        wanted = min(gap, wanted * (2 if len(columns) < most / 8 else 1.3))
    reduced_costs = dual.reduced_costs(columns)
    order = reduced_costs.argsort(kind="stable")
    return columns.take(order[:most]), min([threshold, *reduced_costs[order[most:][:1]]])


@dataclass(order=True)
class _Node:
    bound: float
    barred: Indices = field(compare=False)
    """The options that its plans do not use."""
    prices: Vector = field(compare=False)
    """Its parent's, as a warm start."""


class _Tree:
    """Best-first search with strong branching, and now and then a depth-first plunge for plans."""

    def __init__(self, context: Context, generation: ColumnGeneration, network: Network, enumerable_gap: float) -> None:
        """Nodes within `enumerable_gap` of the cutoff are enumerated."""
        self._context = context
        self._params = context.params.branching
        self._generation = generation
        self._network = network
        self._enumerable_gap = enumerable_gap

    def search(self, root: NodeRelaxation) -> None:
        """Until every node is pruned, or has no option left to branch on."""
        incumbent = self._context.incumbent
        start = _Node(incumbent.bound, np.zeros(0, np.int64), root.dual.prices)
        queue = self._children(start, root, self._params.strong_candidates)
        if not queue:
            return
        self._plunge(start, root)
        unbranched_bound = math.inf
        visited = 0
        while queue:
            node = heapq.heappop(queue)
            visited += 1
            if relaxation := self._solve(node):
                if visited % self._params.plunge_interval == 0:
                    self._plunge(node, relaxation)
                children = self._children(node, relaxation, self._params.strong_candidates)
                if not children:
                    unbranched_bound = min(unbranched_bound, node.bound)
                for child in children:
                    heapq.heappush(queue, child)
            incumbent.raise_bound(min(unbranched_bound, queue[0].bound if queue else math.inf))
            self._context.log(f"node {visited}, {len(queue)} open", node.bound)

    def _plunge(self, start: _Node, relaxation: NodeRelaxation) -> None:
        """Look for plans among the options that the master's solution uses. Pricing is quick with so few."""
        unused = np.flatnonzero(self._flows(relaxation) == 0)
        stack = self._children(_Node(start.bound, unused, start.prices), relaxation, 1)[::-1]
        for _ in range(self._params.plunge_nodes):
            if not stack:
                break
            node = stack.pop()
            if solved := self._solve(node):
                stack += self._children(node, solved, 1)[::-1]
        self._context.log(f"plunged, {len(stack)} open")

    def _solve(self, node: _Node) -> NodeRelaxation | None:
        """Raise the node's bound. None if that prunes it."""
        context = self._context
        incumbent = context.incumbent
        context.spend()
        network = without_options(self._network, np.isin(np.arange(len(self._network.options)), node.barred))
        if node.bound >= incumbent.cutoff or not places_every_job(network):
            return None
        relaxation = self._generation.generate(network, node.prices, context.params.columns.max_beam, is_root=False)
        node.bound = max(node.bound, relaxation.dual.bound)
        if 0 < incumbent.cutoff - relaxation.dual.bound < self._enumerable_gap:
            enumeration = enumerate_and_partition(context, self._generation, relaxation.dual, self._params.node_columns)
            node.bound = max(node.bound, enumeration.bound)
        return relaxation if node.bound < incumbent.cutoff else None

    def _children(self, node: _Node, relaxation: NodeRelaxation, candidates: int) -> list[_Node]:
        """The likelier one first. There are none if the master keeps every job with one copy on one machine class."""
        branchings = self._branchings(relaxation, candidates)
        if not branchings:
            return []
        sides = branchings[0]
        if len(branchings) > 1:
            sides = max(branchings, key=lambda sides: math.prod(self._rise(relaxation, barred) for barred in sides))
        return [_Node(node.bound, np.concatenate([node.barred, barred]), relaxation.dual.prices) for barred in sides]

    def _branchings(self, relaxation: NodeRelaxation, count: int) -> list[list[Indices]]:
        """For long and fractional options of different jobs, what each side bars: the option, or the job's others."""
        options = self._network.options
        flows = self._flows(relaxation)
        fraction = np.where(self._network.copies[options["job"]] == 1, np.minimum(flows, 1 - flows), 0)
        scores = fraction * (options["setup"] + options["run"]) * (1 + flows) * (fraction >= _FRACTIONAL)
        order = (-scores).argsort(kind="stable")[: (scores > 0).sum()]
        first_of_each_job = np.sort(np.unique(options["job"][order], return_index=True)[1])
        branchings = []
        for chosen in order[first_of_each_job][:count]:
            others = np.setdiff1d(np.flatnonzero(options["job"] == options["job"][chosen]), [chosen])
            itself = np.array([chosen])
            branchings.append([others, itself] if flows[chosen] >= 0.45 else [itself, others])
        return branchings

    def _rise(self, relaxation: NodeRelaxation, barred: Indices) -> float:
        """Strong branching on the master's own columns, which is cheap beside pricing."""
        solution = relaxation.master.solve_without(barred, self._context.wall_seconds)
        if solution is None:
            return 0.0
        self._context.spend(solution.work)
        return max(min(solution.value, self._context.incumbent.cutoff) - relaxation.dual.bound, _FRACTIONAL)

    def _flows(self, relaxation: NodeRelaxation) -> Vector:
        """By option, how much of it the master's solution runs."""
        count = len(self._network.options)
        if relaxation.shares is None:
            return np.zeros(count)
        columns = relaxation.master.columns
        return np.bincount(columns.slots["option"], np.repeat(relaxation.shares, columns.sizes), count).astype(
            np.float64
        )
