"""The Lagrangian bound: raise the multipliers in stages, and fix placements by their reduced cost.

A stage runs the volume algorithm, inside a trust region, on a *core* of each job's most promising placements. That is
many times cheaper to sweep than the whole network, but only the sweep of the whole network at the end of the stage
counts as a bound. A core has *misled* if most of the rise that it promised is not there.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from cpsched.solvers.engine.bound.multipliers import Multipliers
from cpsched.solvers.engine.bound.relaxation import GeneralRelaxation, PlainRelaxation, Relaxation
from cpsched.solvers.engine.bound.volume import Volume
from cpsched.solvers.engine.bound.warm_start import CapacityRelaxation, fluid_prices
from cpsched.solvers.engine.context import Context, DiveStart
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.tables import Network
from cpsched.solvers.engine.network import count_expanded_placements, count_placements, places_every_job
from cpsched.solvers.engine.problem import GridProblem


def suits_capacity_duals(problem: GridProblem) -> bool:
    """Of a plain instance."""
    return count_placements(problem.network) > problem.params.capacity_duals.min_placements


def suits_dives(problem: GridProblem) -> bool:
    """Of a plain instance."""
    params = problem.params.dives
    changes_per_job = np.count_nonzero(np.diff(problem.site.prices)) * problem.typical_length / problem.network.horizon
    return (
        bool(changes_per_job >= params.min_price_changes)
        and problem.copies >= params.min_copies
        and not problem.is_repetitive
    )


class _Trial(NamedTuple):
    """Where a stage has ended."""

    point: Vector
    value: float
    """On the whole network."""
    promised: float
    """The rise on the core."""
    was_misled: bool


class LagrangianBound(ABC):
    """The best multipliers so far, and the network that reduced-cost fixing has left."""

    def __init__(self, context: Context) -> None:
        problem = context.problem
        self._context = context
        self._problem = problem
        self._params = context.params.bound
        self._multipliers = Multipliers(problem)
        self._whole = self._relaxation(problem.network)
        self._point = self._multipliers.start.copy()
        self._first_threshold = self._params.first_core_threshold
        self._min_threshold = self._params.min_core_threshold
        self.prices[:] = np.minimum(self._known_prices(), problem.network.skip_cost)
        first_step = self._params.first_step * problem.copies
        self._volume = Volume(self._point, self._multipliers.scales, first_step, self._multipliers.project)
        self._threshold = self._first_threshold
        self._memory = self._params.first_memory
        self._trust_radius = self._params.min_trust_radius
        self._max_hole = int(problem.typical_length / 4)
        self._gap_at_last_fixing = np.inf
        self._values = [self._whole.evaluate(self._point)[0]]
        """After each stage."""
        context.incumbent.raise_bound(self.bound)
        context.spend()

    @property
    def network(self) -> Network:
        """It holds every plan within the cutoff."""
        return self._whole.network

    @property
    def bound(self) -> float:
        """No plan costs less than this plus the reduced cost of any of its placements, rounding included."""
        return self._values[-1] - 2 * self._problem.rounding_error(self._multipliers.magnitude(self._point))

    @property
    def prices(self) -> Vector:
        """By job."""
        return self._point[: len(self._problem.jobs)]

    @property
    def is_worth_raising(self) -> bool:
        """If not, the search makes better use of the time that is left."""
        return True

    def raise_until(self, least_rise: float) -> None:
        """Until three stages in a row gain less than `least_rise` for each job."""
        while len(self._values) < 4 or self._values[-1] - self._values[-4] > self._worthwhile(least_rise):
            self.fix_by_reduced_cost()
            self._stage()
        self._context.guidance.has_converged = True
        self.fix_by_reduced_cost()

    def fix_by_reduced_cost(self) -> None:
        """Remove for good the placements whose reduced cost exceeds the gap, if that has shrunk enough to pay."""
        gap = self._context.incumbent.gap_above(self.bound)
        widest = min(self._params.refixing_share * self._gap_at_last_fixing, self._params.max_fixing_gap)
        if gap < widest and self._problem.is_grid_exact:
            self._gap_at_last_fixing = gap
            self._whole = self._relaxation(self._whole.fix_by_reduced_cost(self._point, gap, self._max_hole))
            if not places_every_job(self.network):
                self._context.incumbent.raise_bound(np.inf)
            self._context.spend()

    def within(self, threshold: float) -> Network:
        """It holds every plan within the cutoff that costs at most `threshold` more than the bound."""
        return self._whole.fix_by_reduced_cost(self._point, threshold)

    @abstractmethod
    def _relaxation(self, network: Network) -> Relaxation: ...

    @abstractmethod
    def _stage(self) -> None:
        """Call `_try`, and then mostly `_accept`."""

    def _worthwhile(self, least_rise: float) -> float:
        """Where machines are coupled, a rise that hardly narrows the gap is worth less than the search's time."""
        incumbent = self._context.incumbent
        rise = least_rise * self._problem.copies
        if not self._problem.couples_machines or incumbent.cost == np.inf:
            return rise
        return max(rise, self._params.least_gap_share * (incumbent.cost - self._values[-1]))

    def _initial_prices(self) -> Vector:
        return fluid_prices(self._context, self._multipliers.arc_prices(self._point)[0].price_sums)

    def _known_prices(self) -> Vector:
        """Those of an earlier turn of the engine, or of a similar instance if it had every job."""
        run = self._context.run
        known = run.findings.job_prices or run.warm_start.job_prices
        if all(alike[0].name in known for alike in self._problem.jobs):
            return np.array([known[alike[0].name] for alike in self._problem.jobs]) / self._problem.units.money
        return self._initial_prices()

    def _guide_search(self, core: Relaxation) -> None:
        guidance = self._context.guidance
        guidance.promising = core.network.spans
        guidance.job_prices = self.prices

    def _try(self, guide: Relaxation, is_whole: bool) -> _Trial:
        """Run the volume algorithm on a guide, which needs no trust region if it has every placement."""
        volume = self._volume
        radius = 1e3 * (1 + np.abs(self._point).max()) if is_whole else self._trust_radius * self._threshold
        lowest = np.maximum(volume.point - radius, self._multipliers.lowest)
        highest = np.minimum(volume.point + radius, self._multipliers.highest)
        volume.maximise(guide.evaluate, self._params.steps_per_stage, self._memory, lowest, highest)
        self._memory = min(1.4 * self._memory, self._params.max_memory)

        value, _ = self._whole.evaluate(volume.point)
        self._context.log(f"stage with threshold {self._threshold:.3f}", volume.value, value)
        promised = volume.value - self._values[-1]
        was_misled = volume.value - value > 0.5 * promised > 0
        self._threshold *= 1.3 if was_misled else self._params.core_shrink
        self._threshold = min(max(self._threshold, self._min_threshold), 10 * self._first_threshold)
        if was_misled:
            self._trust_radius = self._params.min_trust_radius
        elif np.abs(volume.point - self._point).max() > 0.9 * radius:
            self._trust_radius = min(1.5 * self._trust_radius, self._params.max_trust_radius)
        return _Trial(volume.point, value, promised, was_misled)

    def _accept(self, trial: _Trial) -> None:
        """Count the stage, and move to its point if that is better."""
        is_better = trial.value > self._values[-1]
        self._values.append(max(trial.value, self._values[-1]))
        if is_better:
            self._point = trial.point
            self._context.incumbent.raise_bound(self.bound)
        self._volume.point = self._point


class PlainBound(LagrangianBound):
    """On a large instance it starts from capacity duals. It also hands the dives their start.

    Even picking a core is dear then, so cores are picked from a wider *reserve*, which serves until one misleads.
    """

    _reserve: Relaxation | None = None

    @property
    def is_worth_raising(self) -> bool:
        needed = self._context.params.capacity_duals.min_sweeps * self._whole.work
        return not self._context.guidance.capacity_duals or 1e9 * self._context.remaining > needed

    def raise_until(self, least_rise: float) -> None:
        super().raise_until(least_rise)
        context = self._context
        params = context.params.dives
        is_wanted = suits_dives(self._problem) and self._problem.copies < params.min_shared_copies
        if is_wanted and not context.guidance.dive_start and context.incumbent.cutoff - self.bound > params.min_gap:
            self._offer_to_dives(self._widest_dive_start(), divers=context.workers.count)

    def _relaxation(self, network: Network) -> Relaxation:
        return PlainRelaxation(network, self._context)

    def _initial_prices(self) -> Vector:
        if not suits_capacity_duals(self._problem):
            return super()._initial_prices()
        self._first_threshold = self._min_threshold = self._context.params.capacity_duals.core_threshold
        relaxation = CapacityRelaxation(self._context)
        prices = relaxation.solve()
        dives = self._context.params.dives
        if suits_dives(self._problem) and self._problem.copies >= dives.min_shared_copies:
            network = relaxation.within(prices, dives.shared_dual_threshold)
            self._offer_to_dives(DiveStart(network, prices, dives.shared_path_threshold), divers=1)
        return prices

    def _stage(self) -> None:
        core = self._core()
        self._guide_search(core)
        is_cheap = self._whole.work < self._params.min_work_for_core
        trial = self._try(self._whole if is_cheap else core, is_whole=is_cheap)
        if trial.was_misled:
            self._reserve = None
        self._accept(trial)

    def _core(self) -> Relaxation:
        if self._reserve is None and self._context.guidance.capacity_duals:
            self._reserve = self._core_of(
                self._whole, self._context.params.capacity_duals.reserve_factor * self._threshold
            )
        core = self._core_of(self._reserve or self._whole, self._threshold)
        is_first = len(self._values) == 1
        while is_first and self._threshold > self._min_threshold and core.work > self._params.max_first_core_work:
            self._threshold /= 2
            core = self._core_of(core, self._threshold)
        return core

    def _core_of(self, relaxation: Relaxation, threshold: float) -> Relaxation:
        return self._relaxation(relaxation.core(self._point, threshold, self._max_hole))

    def _widest_dive_start(self) -> DiveStart:
        """The widest network that leaves time for many dives."""
        params = self._context.params.dives
        threshold = params.first_threshold
        network = self._whole.core(self._point, threshold)
        while (
            threshold < params.max_threshold
            and params.growth_per_doubling * count_expanded_placements(network) < params.wanted_placements
        ):
            threshold *= 2
            network = self._whole.core(self._point, threshold)
        return DiveStart(network, self.prices.copy(), threshold)

    def _offer_to_dives(self, start: DiveStart, divers: int) -> None:
        """Unless it is too large, where each of the divers builds graphs of its own."""
        params = self._context.params.dives
        placements = count_expanded_placements(start.network)
        self._context.log(f"{placements} placements to dive in, within {start.threshold}")
        most = min(params.placements_per_second * self._context.remaining, params.max_placements / divers)
        if placements <= most and places_every_job(start.network):
            self._context.guidance.dive_start = start


class GeneralBound(LagrangianBound):
    """Its first stages work on a coarse grid, and it backtracks where a stage has gone too far."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        longest = int(context.problem.typical_length / self._params.coarse_steps_per_job)
        self._stride = 1 << (longest.bit_length() - 1) if longest >= 4 else 1
        """A power of two; 1 where longer steps would save too little."""

    def _relaxation(self, network: Network) -> Relaxation:
        return GeneralRelaxation(network, self._context, self._multipliers)

    def _stage(self) -> None:
        params = self._params
        whole = self._whole
        core = self._relaxation(whole.core(self._point, self._threshold, self._max_hole))
        self._guide_search(core)
        is_cheap = whole.work < params.min_work_for_core or whole.placement_work < whole.fixed_work / 2
        guide = whole if is_cheap else core
        if self._stride > 1:
            guide = GeneralRelaxation(guide.network, self._context, self._multipliers, self._stride)
        trial = self._try(guide, is_whole=is_cheap)
        if trial.was_misled:
            trial = self._backtracked(trial)
        rise = trial.value - self._values[-1]
        worthwhile = params.coarse_rise * self._problem.copies
        can_widen = self._threshold < 2 * params.first_core_threshold
        if trial.was_misled and rise <= 0 and trial.promised > 10 * worthwhile and can_widen:
            # A core that promised much and kept nothing says little about how far the top is, so it does not count.
            self._volume.point = self._point
            self._volume.step /= 2
            return
        if self._stride > 1 and rise < worthwhile:
            # What misled it may have been the grid, and on the true one a wide core is dear.
            self._stride = 1
            self._threshold = min(self._threshold, params.threshold_after_coarse)
        self._accept(trial)

    def _backtracked(self, trial: _Trial) -> _Trial:
        """The dual is concave, so part of a step that went too far tends to gain."""
        for _ in range(self._params.backtracks):
            nearer = (self._point + trial.point) / 2
            value, _subgradient = self._whole.evaluate(nearer)
            if value <= trial.value:
                break
            trial = trial._replace(point=nearer, value=value)
        return trial
