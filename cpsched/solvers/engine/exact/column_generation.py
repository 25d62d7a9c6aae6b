"""Stabilised column generation: job prices at which no true schedule of a machine has a negative reduced cost."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cpsched.solvers.engine.context import Context
from cpsched.solvers.engine.exact.columns import Columns, Master, MasterSolution
from cpsched.solvers.engine.exact.pricing import Priced, Pricer, PricingRequest
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.tables import Network
from cpsched.solvers.engine.params import ColumnParams

_DUAL_TOLERANCE = 1e-7
"""The master's."""


@dataclass(frozen=True)
class DualSolution:
    """A plan costs at least `bound` plus the reduced costs of its machines' schedules, rounding included."""

    bound: float
    prices: Vector
    shortest: Vector
    """By machine class: no schedule has a lower value."""

    def reduced_costs(self, columns: Columns) -> Vector:
        return columns.values(self.prices) - self.shortest[columns.machine_classes]


@dataclass(frozen=True)
class NodeRelaxation:
    """Where column generation has ended."""

    dual: DualSolution
    master: Master
    shares: Vector | None
    """By column of the master; None if generation ended before the master was optimal."""


@dataclass(frozen=True)
class _Pricing:
    """What one pricing says about the Lagrangian bound at the master's prices."""

    shortest: Vector
    predicted: float
    """The bound if there were no columns but the master's."""
    estimated: float
    """The bound if there were none but those and the ones just found."""
    proved: float
    is_converged: bool
    """Whether it found no column that matters."""
    is_exact: bool


class ColumnGeneration:
    """It keeps a pool of columns from node to node."""

    def __init__(self, context: Context, pricer: Pricer) -> None:
        self._context = context
        self._params = context.params.columns
        self.pricer = pricer
        self._pool = Columns.none()
        self._beam = self._params.first_beam
        self._work = np.zeros(len(pricer.network.machines))
        """By machine class, of its last pricing."""
        self._heuristic_work = 0.0

    def pool(self, *found: Columns) -> Columns:
        """Every column seen so far, the search's included."""
        elite = self._context.elite
        plans = [elite.popleft() for _ in range(len(elite))]
        if self._context.incumbent.plan:
            plans.append(self._context.incumbent.plan)
        self._pool = Columns.joined([self._pool, self.pricer.columns_of(plans), *found]).distinct()
        return self._pool

    def generate(self, network: Network, prices: Vector, max_beam: int, is_root: bool) -> NodeRelaxation:
        """Until the master is optimal, the bound passes the cutoff, or pricing needs a wider beam."""
        context = self._context
        incumbent = context.incumbent
        pool = self.pool().usable_in(network)
        self.pricer.use(network)
        master = Master(network, self._most_promising(pool, prices))
        stabiliser = _Stabiliser(self._params, master, prices, incumbent.bound if is_root else -math.inf, self._beam)
        best = DualSolution(-math.inf, prices, np.zeros(len(network.machines)))
        shares = None
        converged_at: Vector | None = None
        while best.bound < incumbent.cutoff and stabiliser.beam <= max_beam:
            solution = master.solve(context.wall_seconds)
            if solution is None:
                break
            context.spend(solution.work)
            if len(context.elite) > context.params.search.rounds_per_cooling:
                pool = self.pool().usable_in(network)
            is_improving = pool.values(solution.prices) < solution.class_duals[pool.machine_classes] - _DUAL_TOLERANCE
            if master.add(pool.take(np.flatnonzero(is_improving))):
                continue
            # A lower move penalty often leaves the prices where they were, and their pricing then stands.
            if converged_at is None or np.abs(solution.prices - converged_at).max() > _DUAL_TOLERANCE / 100:
                if (priced := self._price(master, solution, stabiliser.beam)) is None:
                    continue
                pricing = priced
                context.log(f"{len(master.columns)} columns, beam {stabiliser.beam}", pricing.estimated, pricing.proved)
                converged_at = solution.prices if pricing.is_converged and pricing.is_exact else None
                bound = pricing.proved - self.pricer.rounding_error(solution.prices)
                if pricing.is_exact and bound > incumbent.bound:
                    context.make_search_yield(self._params.search_pause)
                if bound > best.bound:
                    best = DualSolution(bound, solution.prices, pricing.shortest)
                if is_root:
                    incumbent.raise_bound(best.bound)
            if converged_at is not None and not (solution.touches_box or solution.pays_move_penalty):
                shares = master.shares() if master.solve(context.wall_seconds) else None
                break
            stabiliser.adjust(solution, pricing)
        if shares is not None and np.allclose(shares, shares.round(), rtol=0, atol=1e-6):
            incumbent.offer(self.pricer.plan(master.columns.repeated(shares)))
        if is_root:
            self._beam = min(stabiliser.beam, max_beam)
        self.pool(master.columns)
        return NodeRelaxation(best, master, shares)

    def _price(self, master: Master, solution: MasterSolution, beam: int) -> _Pricing | None:
        """Add columns, and bound each machine class. None if a quicker try found some, so the bound can wait."""
        network = self.pricer.network
        limits = solution.class_duals - _DUAL_TOLERANCE
        request = PricingRequest(solution.prices, limits, beam, self._params.columns_per_class)
        if (priced := self._price_in_stages(master, request)) is None:
            return None
        best_found = solution.class_duals.copy()
        np.minimum.at(best_found, priced.columns.machine_classes, priced.columns.values(solution.prices))
        predicted, estimated, proved = (
            float(solution.prices @ network.copies + by_class @ network.machines)
            for by_class in (solution.class_duals, best_found, priced.shortest)
        )
        tolerance = 3 * _DUAL_TOLERANCE * network.machines.sum()
        is_converged = not master.add(priced.columns) or predicted - estimated < tolerance
        return _Pricing(priced.shortest, predicted, estimated, proved, is_converged, proved >= estimated - tolerance)

    def _price_in_stages(self, master: Master, request: PricingRequest) -> Priced | None:
        """The quick machine classes, then the slow ones with a narrow beam, and only then with the whole beam.

        One class can take most of the work, and seldom has the columns that the master lacks.
        """
        params = self._params
        order = (-self._work).argsort(kind="stable").tolist()
        most_work = self._work.max()
        is_uneven = most_work > max(params.partial_pricing_work, params.partial_pricing_share * self._work.sum())
        quick = [each for each in order if is_uneven and self._work[each] < params.partial_pricing_share * most_work]
        slow = [each for each in order if each not in quick]
        by_class = self.pricer.price_classes(request, quick)
        self._work[quick] = [part.work for part in by_class.values()]
        if by_class and master.add(Priced.joined(by_class).columns):
            return None
        narrow = max(request.beam // params.heuristic_beam_divisor, params.first_beam)
        if narrow < request.beam and self._heuristic_work < params.heuristic_work_share * self._work[slow].sum():
            found = self.pricer.price_classes(replace(request, beam=narrow), slow)
            self._heuristic_work = sum(part.work for part in found.values())
            by_class |= {each: part for each, part in found.items() if part.complete_below >= request.limits[each]}
            if len(by_class) < len(order) and master.add(Priced.joined(found).columns):
                return None
        found = self.pricer.price_classes(request, [each for each in slow if each not in by_class])
        self._work[list(found)] = [part.work for part in found.values()]
        return Priced.joined(by_class | found)

    def _most_promising(self, columns: Columns, prices: Vector) -> Columns:
        values = columns.values(prices)
        shortest = np.zeros(len(self.pricer.network.machines))
        np.minimum.at(shortest, columns.machine_classes, values)
        order = (values - shortest[columns.machine_classes]).argsort(kind="stable")
        return columns.take(order[: self._params.first_columns_per_job * len(prices)])


class _Stabiliser:
    """Moves the master's stability centre, and widens the beam.

    The centre follows only gains that are mostly proved, so the prices stay where pricing can be exact.
    """

    def __init__(self, params: ColumnParams, master: Master, centre: Vector, centre_bound: float, beam: int) -> None:
        self._params = params
        self._master = master
        self._centre_bound = centre_bound
        self._radius = params.box_radius
        self._move_penalty = params.first_move_penalty
        self.beam = beam
        master.stabilise(centre, self._radius, self._move_penalty)

    def adjust(self, solution: MasterSolution, pricing: _Pricing) -> None:
        params = self._params
        if self._centre_bound == -math.inf:
            self._centre_bound = pricing.proved
        gain = pricing.estimated - self._centre_bound
        if not pricing.is_converged and pricing.predicted - pricing.estimated >= gain:
            return  # A null step: the master has yet to learn what lies around the centre.
        if not pricing.is_exact and pricing.estimated - pricing.proved > params.max_unproved_share * max(gain, 0):
            if pricing.is_converged:
                self.beam *= params.beam_growth
            return
        if pricing.is_converged and solution.touches_box:
            self._radius *= 2
        elif pricing.is_converged:
            self._move_penalty *= params.move_penalty_decay if self._move_penalty > params.min_move_penalty else 0.0
        self._centre_bound = pricing.proved
        self._master.stabilise(solution.prices, self._radius, self._move_penalty)
