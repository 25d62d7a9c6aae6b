"""A diving heuristic on the entropy-smoothed Lagrangian relaxation of a plain instance.

Each machine runs a Gibbs distribution over its paths, and job prices keep every copy running once on average. In each
round, a place earns a bonus for the share of its copy that it holds, as in reinforced belief propagation, so the
distribution concentrates by itself. The prices pass every decision on to all other jobs, along chains far longer than
a move of the annealer. A copy that stays undecided is *pushed*: its likeliest place gets a rising bonus.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.bound.volume import maximise_smoothed
from cpsched.solvers.engine.context import Context, DiveStart, Stopped
from cpsched.solvers.engine.kernels.dag import mix_paths, weigh_arcs
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.network import Indices
from cpsched.solvers.engine.params import DiveParams
from cpsched.solvers.engine.plan import GridPlan
from cpsched.solvers.engine.search.dive_graph import DiveGraphs, MachineGraph, MapMachines


class Diver:
    """One dive after another, for as long as they earn their share of a search's work."""

    def __init__(self, context: Context, random: np.random.Generator) -> None:
        self._context = context
        self._params = context.params.dives
        self._random = random
        self._graphs: DiveGraphs | None = None
        self._dive: _Dive | None = None
        self._began = 0.0
        self._last_seconds = 0.0
        self._work_due = 0.0
        self._finished = 0
        self.leads = False
        """Whether a dive has come close to the best plan. Hot coolings then have no chance."""

    @property
    def has_first_dives(self) -> bool:
        return self._context.guidance.dive_start is not None and self._finished < self._params.first_dives

    @property
    def is_due(self) -> bool:
        has_time = self._context.remaining > self._params.time_reserve * self._last_seconds
        return (self.has_first_dives or self._work_due > 0) and has_time

    def account(self, work: float, is_own: bool) -> None:
        """For a round of the search. Polishing a dive's plan is the dive's own work."""
        if self._finished >= self._params.first_dives:
            share = self._params.leading_work_share if self.leads else self._params.work_share
            self._work_due += work * (share - is_own)

    def judge(self, polished: GridPlan) -> None:
        incumbent = self._context.incumbent
        close = incumbent.cost + self._params.leading_margin * (incumbent.cost - incumbent.bound)
        self.leads = self.leads or (polished.is_valid and bool(polished.cost <= close))
        self._finished += 1

    def play_round(self, start: DiveStart, workers: int) -> tuple[GridPlan | None, float]:
        """The dive's plan once it has one, and the work done."""
        context = self._context
        each = partial(self._map_machines, workers > 1)
        if self._graphs is None:
            self._graphs = DiveGraphs(context.problem, start, each)
            return None, 500.0 * self._graphs.arcs
        if self._dive is None:
            self._dive = _Dive(self._params, self._graphs, self._random)
            self._began = context.seconds
        work = self._dive.play_round(each)
        seconds = context.seconds - self._began
        # Its polish needs about as long again.
        if not self._dive.is_over and seconds < context.remaining:
            return None, work
        plan = self._graphs.plan(self._dive.best_cells, each)
        self._dive = None
        self._last_seconds = seconds
        context.log(f"dived, {len(plan.unplaced)} jobs unplaced", plan.cost)
        return plan, work

    def _map_machines(self, is_shared: bool, function: Callable[[Any], Any], machines: Sequence[Any]) -> list[Any]:
        def unless_over(machine: Any) -> Any:
            if self._context.is_over:
                raise Stopped
            return function(machine)

        return self._context.workers.map(unless_over, machines) if is_shared else list(map(unless_over, machines))


class _Dive:
    def __init__(self, params: DiveParams, graphs: DiveGraphs, random: np.random.Generator) -> None:
        cells = graphs.cells
        self._params = params
        self._graphs = graphs
        self._cells = cells
        self._prices = graphs.prices.copy()
        self._pushes = _Pushes(params, graphs)
        self._noise = params.noise * random.standard_normal(len(cells))[cells.choice]
        self._bonus = self._noise
        self._flows = np.zeros(len(cells))
        self._distribution: _PathDistribution | None = None
        self._rounds = 0
        self._best_round = 0
        self._undecided = len(self._prices) + 1
        self.best_cells = np.zeros(0, np.int64)
        """By copy, from the round that left the fewest undecided."""

    @property
    def is_over(self) -> bool:
        return not self._undecided or self._rounds > self._best_round + self._params.patience

    # Weights that overflow count as a bad step.
    @np.errstate(all="ignore")
    def play_round(self, each: MapMachines) -> float:
        """Returns the work done."""
        params = self._params
        cells = self._cells
        work = self._update_prices(each)
        runs = cells.summed(self._flows)
        self._rounds += 1
        if not np.isfinite(runs).all():
            self._undecided = 0
            return work
        shares = cells.near(self._flows) / cells.spread(runs.clip(1), np.inf)
        best = cells.best(shares + 1e-3 * self._flows)
        undecided = int((shares[best] < params.decided_share).sum())
        if undecided < self._undecided:
            self.best_cells = best
            self._undecided = undecided
            self._best_round = self._rounds
        progress = self._rounds / params.reinforcing_rounds
        if progress > 1:
            self._pushes.advance(shares, best)
        reinforcement = params.first_reinforcement * (params.last_reinforcement / params.first_reinforcement) ** min(
            progress, 1
        )
        self._set_bonus(reinforcement * shares + self._pushes.bonus + self._noise, runs)
        return work

    def _update_prices(self, each: MapMachines) -> float:
        """Move the prices until each copy runs about once."""
        params = self._params
        earned = self._cells.spread(self._prices, 0.0) + self._bonus
        earned[0] = 0.0
        work = 0.0
        paths = self._distribution
        if (
            not paths
            or self._rounds % params.selection_interval == 0
            or np.abs(earned - paths.earned).max() > params.max_drift
        ):
            paths = self._distribution = _PathDistribution(params, self._graphs, earned, each)
            work = 10.0 * self._graphs.arcs + 30 * paths.arcs
        factors = np.exp((earned - paths.earned) / params.temperature)
        flows_at: dict[bytes, Vector] = {}

        def evaluate(cuts: Vector) -> tuple[float, Vector]:
            log_weight, flows = paths.flows(factors * self._cells.spread(np.exp(-cuts / params.temperature), 1.0), each)
            flows_at[cuts.tobytes()] = flows
            return -float(cuts.sum()) - params.temperature * log_weight, self._cells.summed(flows)

        copies = len(self._prices)
        cuts, _ = maximise_smoothed(evaluate, np.zeros(copies), np.ones(copies), params.temperature, params.ascent)
        self._prices = self._prices - cuts
        self._flows = flows_at[cuts.tobytes()]
        return work + len(flows_at) * (6 * paths.arcs + 20 * len(factors) + 200_000)

    def _set_bonus(self, bonus: Vector, runs: Vector) -> None:
        """Each price takes back what its copy would run more often for the new bonus."""
        temperature = self._params.temperature
        new_runs = self._cells.summed(self._flows * np.exp((bonus - self._bonus) / temperature))
        self._prices -= temperature * np.log((new_runs + 1e-6) / (runs + 1e-6))
        self._bonus = bonus


class _WeighedGraph(NamedTuple):
    arcs: NDArray[Any]
    forward: Vector
    backward: Vector


class _PathDistribution:
    """Every machine's Gibbs distribution over the paths that are nearly shortest when the cells earn so much."""

    def __init__(self, params: DiveParams, graphs: DiveGraphs, earned: Vector, each: MapMachines) -> None:
        self._params = params
        self.earned = earned
        self._machines: list[_WeighedGraph] = each(self._weighed, graphs.machines)
        self.arcs = sum(len(graph.arcs) for graph in self._machines)

    def flows(self, factors: Vector, each: MapMachines) -> tuple[float, Vector]:
        """The log of all paths' weight, and the flow by cell, when each cell's weight is multiplied by its factor."""
        flows = np.zeros(len(factors))
        weights = each(
            lambda graph: mix_paths(graph.arcs, factors, graph.forward, graph.backward, flows), self._machines
        )
        return float(np.log(weights).sum()), flows

    def _weighed(self, graph: MachineGraph) -> _WeighedGraph:
        arcs = graph.select(self.earned, self._params.active_threshold)
        numbers = np.zeros(graph.vertices, np.int64)
        vertices = weigh_arcs(arcs, self.earned, self._params.temperature, numbers, np.empty(graph.vertices))
        return _WeighedGraph(arcs.copy(), np.empty(vertices), np.empty(vertices))


class _Pushes:
    """A few undecided copies at a time get a rising bonus on their likeliest place, until they go there."""

    def __init__(self, params: DiveParams, graphs: DiveGraphs) -> None:
        self._params = params
        self._cells = graphs.cells
        self._lengths = graphs.lengths
        self._pushed = np.zeros(len(graphs.prices), np.int64)
        """By copy, the cell that it is pushed to, or 0."""
        self._sizes = np.zeros(len(graphs.prices))
        self.bonus = np.zeros(len(graphs.cells))

    def advance(self, shares: Vector, best: Indices) -> None:
        params = self._params
        pushed = self._pushed
        change = np.zeros(len(self.bonus))
        has_failed = self._sizes > params.max_push
        change[pushed[has_failed]] = -params.push_back * self._sizes[has_failed]
        is_over = has_failed | (shares[pushed] > params.pushed_share)
        pushed[is_over] = 0
        self._sizes[is_over] = 0.0
        waiting = np.flatnonzero((shares[best] < params.decided_share) & (pushed == 0) & ~has_failed)
        room = int(params.pushes_per_undecided * len(waiting)) + params.min_pushes - np.count_nonzero(pushed)
        # Long jobs go first, since short ones fit in more of what is left.
        chosen = waiting[(-shares[best] - self._lengths)[waiting].argsort(kind="stable")[: max(room, 0)]]
        pushed[chosen] = best[chosen]
        change[pushed[pushed > 0]] = params.push_step
        self._sizes[pushed > 0] += params.push_step
        self.bonus += self._cells.near(change)
