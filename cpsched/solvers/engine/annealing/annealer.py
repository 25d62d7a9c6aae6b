"""One plan under annealing, and the weights by which its moves are judged."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.annealing.kernel import anneal
from cpsched.solvers.engine.annealing.load import CAPACITY, PEAK
from cpsched.solvers.engine.annealing.neighbourhoods import Neighbourhoods
from cpsched.solvers.engine.annealing.plans import Nodes, arrivals, empty_plan
from cpsched.solvers.engine.annealing.rows import LoadBuilder
from cpsched.solvers.engine.annealing.tables import Tables
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.params import AnnealingParams, HotCold


class Stage(NamedTuple):
    """How far a cooling has come."""

    temperature: float
    """In money, and without the quench."""
    heat: float
    """From 1 at the start to 0 where the quench begins."""
    quench: float = 0.0
    """From 0 there to 1 at the end."""


class Annealer:
    """It may leave jobs out and break the constraints that couple machines, at a penalty, but `best` never does."""

    def __init__(
        self, tables: Tables, loads: LoadBuilder, params: AnnealingParams, random: np.random.Generator, start: Nodes
    ) -> None:
        """`start` may be a draft that lacks jobs or breaks rules."""
        self._tables = tables
        self._params = params
        self._random = random
        self._scales = np.array(loads.scales)
        self._plan = empty_plan(tables)
        self._load = loads.empty_load()
        self._arrivals = arrivals(start)
        self._strictness = 1.0
        """A factor on all penalties, which rises while few of the plans met are valid."""
        self._pressure = 0.0
        """It grows with each round that leaves jobs unplaced."""
        self._job_prices: Vector | None = None
        self.best = self._plan.nodes.copy()
        """The cheapest valid plan that it has met, once `best_cost` is finite."""
        state = self._state = self._plan.state[0]
        state["random"] = random.integers(2**63)
        state["violation_steps"] = params.least_violation * tables.job_steps
        state["weight_rise"] = params.weight_rise
        state["most_weight"] = params.max_weight
        state["saving_memory"] = params.saving_memory
        state["review_work"] = params.review_work + params.review_work_per_cell * len(self._load.levels)
        state["review_work"] += params.review_work_per_job * tables.forms.copies

    @property
    def best_cost(self) -> float:
        return float(self._state["best_cost"]) + self._tables.constant_cost

    @property
    def nodes(self) -> Nodes:
        """The present plan, which may not be valid."""
        return self._plan.nodes

    @property
    def moves(self) -> int:
        """How many it has tried."""
        return int(self._state["moves"])

    def guide(self, places: NDArray[Any], job_prices: Vector) -> None:
        """Both are by job. Its row of `places` replaces as many of those that it remembers."""
        self._plan.places.reshape(len(places), -1)[:, : places.shape[1]] = places
        self._job_prices = job_prices if self._tables.takes_job_prices else None

    def play(self, stage: Stage, neighbourhoods: Neighbourhoods, work: float) -> float:
        """Make moves for about this much work, and return the work that they took."""
        state = self._state
        state["temperature"] = stage.temperature * self._params.quench_depth**stage.quench
        self._weigh_peaks(stage)
        self._weigh_violations(stage)
        self._weigh_absences(stage)
        state["work"] = state["reviews"] = state["valid_reviews"] = 0
        batches = neighbourhoods.draw(work, self._random)
        anneal(self._tables.shop, self._plan, self._load, self._arrivals, neighbourhoods.table, batches, self.best)
        self._arrivals = self._arrivals[:0]
        neighbourhoods.learn()
        if stage.heat < self._params.strict_heat:
            self._adapt_strictness(stage)
        return float(state["work"])

    def _weigh_peaks(self, stage: Stage) -> None:
        """A peak is overpriced while the plan is hot, since raising it later is much easier than lowering it."""
        params = self._params
        limits = self._load.limits
        is_peak = limits["kind"] == PEAK
        prices = limits["price"][is_peak]
        spread = params.peak_spread.at(stage.heat)
        smoothed = np.minimum(self._scales[is_peak] / spread, prices)
        limits["markup"] = markup = params.peak_markup**stage.heat
        limits["weight"][is_peak] = markup * smoothed ** (1 - stage.quench) * prices**stage.quench
        limits["rise"][is_peak] = params.peak_weight_rise
        limits["fall"][is_peak] = params.peak_weight_rise**-spread

    def _weigh_violations(self, stage: Stage) -> None:
        """A constraint's weight settles where it is broken for the tolerated share of the time."""
        params = self._params
        violations = HotCold(params.hot_violation_share * self._tables.forms.copies, params.cold_violations)
        per_step = self._strictness * stage.temperature / self._tables.job_steps
        self._state["violation_weight"] = params.lag_penalty * per_step
        self._state["weight_fall"] = fall = self._weight_fall(violations, stage)
        limits = self._load.limits
        is_capacity = limits["kind"] == CAPACITY
        limits["weight"][is_capacity] = params.overload_penalty * per_step * self._scales[is_capacity]
        limits["rise"][is_capacity] = params.weight_rise
        limits["fall"][is_capacity] = fall

    def _weigh_absences(self, stage: Stage) -> None:
        """At its price in the bound, a job is about as well off absent as placed, so it can wait for a better place.

        Without that price it costs more absent than any plan. While jobs stay absent, making room is rewarded.
        """
        params = self._params
        tables = self._tables
        state = self._state
        costs = self._plan.absence_costs
        costs[:] = tables.absence_costs
        must_fit = True
        if self._job_prices is not None and stage.quench < params.complete_from:
            np.copyto(costs, self._job_prices, where=~tables.shop.jobs["may_skip"])
            must_fit = stage.heat < params.strict_heat and not state["valid_reviews"]
        state["absence_penalty"] = params.absence_penalty * self._strictness * stage.temperature
        state["absence_fall"] = self._weight_fall(params.absences, stage)
        self._pressure = min(1.2 * self._pressure + 0.1, params.max_pressure) if state["absent"] and must_fit else 0.0
        state["busy_time_penalty"] = self._pressure * stage.temperature / tables.job_steps

    def _weight_fall(self, tolerated: HotCold, stage: Stage) -> float:
        """The factor at which about so many of the jobs break a rule at once, and none at the end of the quench."""
        share = tolerated.at(stage.heat) / self._tables.forms.copies
        return float(self._params.weight_rise ** -(share * (1 - stage.quench)))

    def _adapt_strictness(self, stage: Stage) -> None:
        """Weights by constraint are no help against short violations that keep appearing in new places."""
        params = self._params
        is_lax = self._state["valid_reviews"] < params.valid_share * self._state["reviews"]
        factor = params.strictness_rise ** (3 if stage.quench else 1)
        self._strictness = min(max(self._strictness * (factor if is_lax else 1 / factor), 1), params.max_strictness)
