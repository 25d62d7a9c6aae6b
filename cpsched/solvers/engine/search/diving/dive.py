"""One dive: each machine runs a mix of paths, and job prices keep every job running once on average.

Each round, a place earns a bonus for the share of its job that it holds, so the mix hardens by itself. Prices pass
every decision on to all other jobs, along chains far longer than a move of the search. What stays split is pushed.
"""

import numpy as np

from cpsched.solvers.engine import tuning
from cpsched.solvers.engine.bound.sinkhorn import Sinkhorn
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.plan import Plan
from cpsched.solvers.engine.search.diving.cells import Indices
from cpsched.solvers.engine.search.diving.mix import Graphs, Map, Mix


class Dive:
    def __init__(self, graphs: Graphs, random: np.random.Generator) -> None:
        self._graphs, self._cells = graphs, (cells := graphs.cells)
        self._prices, self._pushes = graphs.prices.copy(), _Pushes(graphs)
        self._noise = self._bonus = tuning.DIVE_NOISE * random.standard_normal(len(cells))[cells.choice]
        self._flows, self._places = np.zeros(len(cells)), np.zeros(0, np.int64)
        self._rounds, self._undecided, self._best_round = 0, len(self._prices) + 1, 0
        self._mix: Mix | None = None

    @property
    def is_over(self) -> bool:
        return not self._undecided or self._rounds > self._best_round + tuning.DIVE_PATIENCE

    def plan(self, each: Map) -> Plan:
        """From the round that left the fewest copies undecided."""
        return self._graphs.plan(self._places, each)

    # Weights that overflow count as a bad step.
    @np.errstate(all="ignore")
    def play_round(self, each: Map) -> float:
        """Returns the work done."""
        cells, work = self._cells, self._clear_market(each)
        runs = cells.summed(self._flows)
        self._rounds += 1
        if not np.isfinite(runs).all():
            self._undecided = 0
            return work
        shares = cells.near(self._flows) / cells.spread(runs.clip(1), np.inf)
        best = cells.best(shares + 1e-3 * self._flows)
        if (undecided := int((shares[best] < tuning.DECIDED).sum())) < self._undecided:
            self._places, self._undecided, self._best_round = best, undecided, self._rounds
        (first, last), progress = tuning.REINFORCEMENT, self._rounds / tuning.REINFORCING_ROUNDS
        if progress > 1:
            self._pushes.press(shares, best)
        self._pay(first * (last / first) ** min(progress, 1) * shares + self._pushes.bonus + self._noise, runs)
        return work

    def _clear_market(self, each: Map) -> float:
        """Move the prices until each copy runs about once."""
        earned, temperature, once, work = self._earned(), tuning.DIVE_TEMPERATURE, np.ones(len(self._prices)), 0.0
        mix = self._mix
        if not mix or self._rounds % tuning.SELECT_EVERY == 0 or np.abs(earned - mix.earned).max() > tuning.DRIFT:
            mix = self._mix = Mix(self._graphs, earned, each)
            work = 10.0 * self._graphs.arcs + 30 * mix.arcs
        factors, flows_at = np.exp((earned - mix.earned) / temperature), dict[bytes, Vector]()

        def evaluate(cuts: Vector) -> tuple[float, Vector]:
            weight, flows = mix.flows(factors * self._cells.spread(np.exp(-cuts / temperature), 1.0), each)
            flows_at[cuts.tobytes()] = flows
            return -float(cuts.sum()) - temperature * weight, self._cells.summed(flows)

        cuts, _ = Sinkhorn(*tuning.DIVE_CLIMB, rescales=True).climb(evaluate, 0 * once, once, temperature)
        self._prices, self._flows = self._prices - cuts, flows_at[cuts.tobytes()]
        return work + len(flows_at) * (6 * mix.arcs + 20 * len(factors) + 200_000)

    def _pay(self, bonus: Vector, runs: Vector) -> None:
        """Each price takes back what its job would run more often for the new bonus."""
        lured = self._cells.summed(self._flows * np.exp((bonus - self._bonus) / tuning.DIVE_TEMPERATURE))
        self._prices -= tuning.DIVE_TEMPERATURE * np.log((lured + 1e-6) / (runs + 1e-6))
        self._bonus = bonus

    def _earned(self) -> Vector:
        earned = self._cells.spread(self._prices, 0.0) + self._bonus
        earned[0] = 0.0
        return earned


class _Pushes:
    """A few undecided copies at a time get a rising bonus on their likeliest place, until they go there."""

    def __init__(self, graphs: Graphs) -> None:
        self._cells, self._lengths = graphs.cells, graphs.lengths
        self._pushed, self._pressure = np.zeros(len(graphs.prices), np.int64), np.zeros(len(graphs.prices))
        """By copy. Cell 0 is no push."""
        self.bonus = np.zeros(len(graphs.cells))

    def press(self, shares: Vector, best: Indices) -> None:
        pushed, pressure, change = self._pushed, self._pressure, np.zeros(len(self.bonus))
        has_failed = pressure > tuning.PUSH_LIMIT
        change[pushed[has_failed]] = -tuning.PUSH_BACK * pressure[has_failed]
        is_over = has_failed | (shares[pushed] > tuning.PUSHED_ENOUGH)
        pushed[is_over], pressure[is_over] = 0, 0.0
        waiting = np.flatnonzero((shares[best] < tuning.DECIDED) & (pushed == 0) & ~has_failed)
        room = int(tuning.PUSHED_SHARE * len(waiting)) + tuning.FEWEST_PUSHED - np.count_nonzero(pushed)
        # Long jobs go first, since short ones fit in more of what is left.
        chosen = waiting[(-shares[best] - self._lengths)[waiting].argsort(kind="stable")[: max(room, 0)]]
        pushed[chosen] = best[chosen]
        change[pushed[pushed > 0]] = tuning.PUSH
        pressure[pushed > 0] += tuning.PUSH
        self.bonus += self._cells.near(change)
