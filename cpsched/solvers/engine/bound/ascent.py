"""The Lagrangian bound: raise the multipliers in stages, and drop for good the placements that they rule out.

A stage climbs on a *core* of each job's most promising placements, which is many times cheaper to sweep. Only the
sweep of the whole network at the end of the stage counts as a bound. Over a long horizon even picking a core is dear,
so cores are picked from a wider *reserve*, which serves until one of them misleads.
"""

import numpy as np

from cpsched.solvers.engine import transforms, tuning
from cpsched.solvers.engine.bound.dual_start import first_job_prices
from cpsched.solvers.engine.bound.multipliers import Multipliers
from cpsched.solvers.engine.bound.relaxation import PlainRelaxation, PlantRelaxation, Relaxation
from cpsched.solvers.engine.bound.rents import job_prices_by_rents
from cpsched.solvers.engine.bound.volume import Volume
from cpsched.solvers.engine.incumbent import Incumbent, Relaxed
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.network import Network
from cpsched.solvers.engine.problem.coarse import coarse_stride
from cpsched.solvers.engine.workers import Workers


class Ascent:
    def __init__(self, incumbent: Incumbent, workers: Workers) -> None:
        problem = self._problem = incumbent.problem
        self._incumbent, self._workers, self._multipliers = incumbent, workers, Multipliers(problem)
        self._whole = self._relaxation(problem.network)
        self._point = self._multipliers.start.copy()
        self.prices[:] = np.minimum(self._first_prices(), problem.network.skip)
        first_step = tuning.ASCENT_FIRST_STEP * problem.copies
        self._volume = Volume(self._point, self._multipliers.scales, first_step, self._multipliers.project)
        self._bridge = int(problem.typical_length / 4)
        self._slacks = tuning.SLACKS_AFTER_RENTS if incumbent.rents else tuning.CORE_SLACKS
        self._slack, self._memory = self._slacks[0], tuning.MEMORIES[0]
        self._reserve: Relaxation | None = None
        self._trust, self._narrowed_at = tuning.TRUST[0], np.inf
        self._stride = 1 if problem.is_plain else coarse_stride(problem.typical_length)
        self._history = [self._whole.evaluate(self._point)[0]]
        incumbent.raise_bound(self.value)
        incumbent.spend()

    @property
    def network(self) -> Network:
        """Holds every plan within the cutoff."""
        return self._whole.network

    @property
    def value(self) -> float:
        return self._history[-1]

    @property
    def prices(self) -> Vector:
        """By job."""
        return self._point[: len(self._problem.jobs)]

    @property
    def is_affordable(self) -> bool:
        """If not, the search makes better use of the time that is left."""
        return not self._incumbent.rents or 1e9 * self._incumbent.remaining > tuning.FEWEST_SWEEPS * self._whole.work

    def climb(self, least_rise: float) -> None:
        """Until three stages in a row gain less than `least_rise` for each job."""
        while len(self._history) < 4 or self.value - self._history[-4] > least_rise * self._problem.copies:
            self._stage()
        self.narrow()
        is_wanted = self._problem.suits_dives and self._problem.copies < tuning.LONG_DIVE_COPIES
        if is_wanted and not self._incumbent.relaxed and self._incumbent.cutoff - self.value > tuning.DIVED_GAP:
            self._incumbent.offer_to_dives(self._relaxed(), self._workers.count)

    def narrow(self) -> None:
        gap = self._incumbent.cutoff - self.value
        if gap < min(0.7 * self._narrowed_at, tuning.NARROWING_GAP) and self._problem.is_grid_exact:
            self._narrowed_at = gap
            self._whole = self._relaxation(self._whole.within_gap(self._point, gap, self._bridge))
            if not transforms.places_every_job(self.network):
                self._incumbent.raise_bound(np.inf)
            self._incumbent.spend()

    def within(self, reach: float) -> Network:
        """Every plan within the cutoff that costs at most `reach` more than the bound."""
        return self._whole.within_gap(self._point, reach, 0)

    def _relaxed(self) -> Relaxed:
        """The widest network that leaves time for many dives."""
        reach, widest = tuning.DIVE_REACHES
        network = self._whole.core(self._point, reach, 0)
        while reach < widest and tuning.REACH_GROWTH * transforms.choice_joints(network) < tuning.DIVED_JOINTS:
            reach *= 2
            network = self._whole.core(self._point, reach, 0)
        return Relaxed(network, self.prices.copy(), reach)

    def _stage(self) -> None:
        incumbent, volume, limits = self._incumbent, self._volume, self._multipliers
        self.narrow()
        core = self._core()
        incumbent.promising, incumbent.regrets, incumbent.prices = core.network.spans, self._whole.regrets, self.prices
        is_cheap = self._whole.work < tuning.CORE_WORK
        is_cheap |= not self._problem.is_plain and self._whole.span_work < self._whole.fixed_work / 2
        radius = 1e3 * (1 + np.abs(self._point).max()) if is_cheap else self._trust * self._slack
        box = np.maximum(volume.point - radius, limits.lowest), np.minimum(volume.point + radius, limits.highest)
        guide = self._whole if is_cheap else core
        if self._stride > 1:
            guide = PlantRelaxation(guide.network, incumbent, self._workers, limits, self._stride)
        volume.climb(guide.evaluate, tuning.ASCENT_STEPS, self._memory, *box)
        self._memory = min(1.4 * self._memory, tuning.MEMORIES[1])

        value = self._whole.evaluate(volume.point)[0]
        incumbent.log(f"ascent with slack {self._slack:.3f}", volume.value, value)
        was_misled = volume.value - value > 0.5 * (volume.value - self.value) > 0
        self._adapt(was_misled, bool(np.abs(volume.point - self._point).max() > 0.9 * radius))
        if was_misled and not self._problem.is_plain:
            volume.point, value = self._backtrack(volume.point, value)
        promised, worthwhile = volume.value - self.value, tuning.COARSE_RISE * self._problem.copies
        # A core that promised much and kept nothing says little about how far the top is.
        is_repeated = not self._problem.is_plain and value <= self.value and promised > 10 * worthwhile
        is_repeated &= was_misled and self._slack < 2 * tuning.CORE_SLACKS[0]
        if self._stride > 1 and value - self.value < worthwhile and not is_repeated:
            # What misled it may have been the grid, and on the true one a wide core is dear.
            self._stride, self._slack = 1, min(self._slack, tuning.FINE_SLACK)
        if value > self.value:
            self._point = volume.point
            incumbent.raise_bound(value)
        volume.point = self._point
        if is_repeated:
            volume.step /= 2
        else:
            self._history.append(max(value, self.value))

    def _backtrack(self, point: Vector, value: float) -> tuple[Vector, float]:
        """The bound is concave, so part of a step that went too far tends to gain."""
        for _ in range(tuning.BACKTRACKS):
            nearer = (self._point + point) / 2
            if (nearer_value := self._whole.evaluate(nearer)[0]) <= value:
                break
            point, value = nearer, nearer_value
        return point, value

    def _core(self) -> Relaxation:
        if self._reserve is None and self._incumbent.rents:
            wide = tuning.RESERVE_SLACKS * self._slack
            self._reserve = self._relaxation(self._whole.core(self._point, wide, self._bridge))
        core = self._relaxation((self._reserve or self._whole).core(self._point, self._slack, self._bridge))
        is_first = len(self._history) == 1 and self._problem.is_plain
        while is_first and self._slack > self._slacks[1] and core.work > tuning.LARGEST_CORE_WORK:
            self._slack /= 2
            core = self._relaxation(core.core(self._point, self._slack, self._bridge))
        return core

    def _adapt(self, was_misled: bool, was_held_back: bool) -> None:
        widest, narrowest = self._slacks
        self._slack = min(max(self._slack * (1.3 if was_misled else tuning.CORE_SHRINK), narrowest), 10 * widest)
        if was_misled:
            self._trust, self._reserve = tuning.TRUST[0], None
        elif was_held_back:
            self._trust = min(1.5 * self._trust, tuning.TRUST[1])

    def _relaxation(self, network: Network) -> Relaxation:
        if self._problem.is_plain:
            return PlainRelaxation(network, self._incumbent, self._workers)
        return PlantRelaxation(network, self._incumbent, self._workers, self._multipliers)

    def _first_prices(self) -> Vector:
        problem, known = self._problem, self._incumbent.run.job_prices
        if all(alike[0].name in known for alike in problem.jobs):
            return np.array([known[alike[0].name] for alike in problem.jobs]) / problem.unit
        if problem.suits_rents:
            return job_prices_by_rents(self._incumbent)
        return first_job_prices(self._incumbent, self._multipliers.prices(self._point)[0].paid)
