"""The annealer of general instances: ejection chains, with the windows around each change retimed exactly.

It may break the constraints that couple machines, at a penalty that rises as it cools.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.model import check
from cpsched.solvers.engine.bound.relaxation import reduced_cost_table
from cpsched.solvers.engine.context import Context
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.tables import NONE, POWER, SLOT, TAKEN_REST
from cpsched.solvers.engine.kernels.window_annealing import (
    ARRIVAL,
    HOLE,
    LOOSE,
    MOST_LOOSE,
    SITE,
    WINDOW_MOVE,
    WindowMove,
    anneal_windows,
)
from cpsched.solvers.engine.kernels.window_state import MOST_TOUCHED, NODE, SHOP_STATE, ShopState
from cpsched.solvers.engine.network import Indices
from cpsched.solvers.engine.plan import GridPlan, to_solution, unplaced_jobs
from cpsched.solvers.engine.problem import GridProblem
from cpsched.solvers.engine.search.annealer import AnnealingRound
from cpsched.solvers.engine.site import PeakMeter

_HEADROOM = 1e-3
"""The share of a typical demand that is kept free once a plan has exceeded a capacity by a mere rounding error."""


class WindowAnnealer:
    """An `Annealer`."""

    shares_plan = False

    def __init__(self, context: Context, random: np.random.Generator) -> None:
        problem = context.problem
        params = context.params.windows
        self._context = context
        self._problem = problem
        self._params = params
        self._random = random
        levels_power = bool(_site(problem).meters) or _site(problem).power.capacity is not None
        self.round_work = params.levelling_round_work if levels_power else context.params.search.round_work
        self.patience = params.levelling_patience if levels_power else 1.0
        self.reheating = params.levelling_reheating if levels_power else 1.0
        is_rugged = levels_power or problem.highest_penalties.any()
        self._temperature = params.rugged_temperature if is_rugged else params.temperature
        self._penalties = _Penalties(context)
        self._plan: GridPlan | None = None
        self._shop = _empty_shop(problem, self._penalties.first_hinge)
        self._no_reduced_costs = reduced_cost_table(problem, problem.network.horizon, 0.0)

    def play(self, plan: GridPlan, round_: AnnealingRound) -> GridPlan:
        problem = self._problem
        totals = np.zeros(3)
        is_new = plan is not self._plan
        if is_new:
            self._shop = _empty_shop(problem, self._penalties.first_hinge)
        shop = self._shop
        shop.state["work"] = 0
        shop.state["busy_time_penalty"] = round_.busy_time_penalty
        if is_new:
            self._penalties.set_weights(shop, 0.0)
            anneal_windows(shop, self._move(round_), _arrivals(problem, plan), 0, totals)
        self._penalties.set_weights(shop, round_.heat)
        anneal_windows(shop, self._move(round_), np.zeros(0, ARRIVAL), int(round_.work), totals)
        cost, lag_violation, machines_in_wrong_state = totals
        load = _load(problem, shop)
        self._penalties.adapt(load, bool(lag_violation), round_.heat)
        keeps_rules = not (lag_violation or machines_in_wrong_state or _site(problem).is_overloaded(load))
        self._plan = plan = _read_plan(problem, shop, cost, keeps_rules)
        if plan.is_valid and problem.features & {"profiles", "held", "most_lag", "resources", "resource_prices"}:
            verdict = check(self._context.run.instance, *to_solution(problem, plan))
            self._plan = replace(plan, cost=problem.from_money(verdict.cost), keeps_rules=verdict.valid)
        return self._plan

    def _move(self, round_: AnnealingRound) -> WindowMove:
        problem = self._problem
        params = self._params
        skip_cost = problem.network.skip_cost
        nodes = self._shop.nodes[: problem.copies]
        margins = np.log([params.min_reduced_cost_margin, params.max_reduced_cost_margin])
        state = np.zeros(1, WINDOW_MOVE)
        state["temperature"] = self._temperature.at(round_.heat) * min(round_.heat / params.quench_heat, 1)
        state["reduced_cost_margin"] = math.exp(self._random.uniform(*margins))
        state["disturbance_probability"] = params.disturbance_probability
        return WindowMove(
            state=state,
            random=self._random.integers(2**63, size=1, dtype=np.uint64),
            option_of=problem.option_of.ravel(),
            first_machine=problem.first_machine,
            candidates=round_.places,
            reduced_costs=self._context.guidance.reduced_costs or self._no_reduced_costs,
            penalty=np.where(skip_cost < np.inf, skip_cost, round_.unplaced_penalty),
            unplaced=np.flatnonzero((nodes["option"] == NONE) & (skip_cost[nodes["job"]] == np.inf)),
            loose=np.zeros(MOST_LOOSE, LOOSE),
            sites=np.zeros(3 * MOST_LOOSE, SITE),
            holes=np.zeros(MOST_LOOSE, HOLE),
        )


class _Penalties:
    """The hinges that the search pays for what machines share: the site's bill, and each resource that it exceeds.

    A peak is a plateau, which moving one job rarely lowers. So each step pays a weight on its load above a target, and
    the target is the level above which the weights add up to the demand charge's price. Weights rise as the search
    cools, and wherever the load stays too high. A resource is the same, with its capacity as the target.
    """

    def __init__(self, context: Context) -> None:
        problem = context.problem
        site = _site(problem)
        horizon = problem.network.horizon
        self._context = context
        self._problem = problem
        self._params = context.params.windows
        self._meters: list[tuple[PeakMeter, Indices, int]] = []
        """With the steps in which each applies, and its hinge."""
        in_use: list[NDArray[np.bool_]] = []
        for meter in site.meters:
            edges = np.bincount(meter.begins, minlength=horizon + 1) - np.bincount(meter.ends, minlength=horizon + 1)
            steps = np.flatnonzero(edges.cumsum())
            # Meters that never apply at once, such as those of two months, share a hinge.
            hinge = next((hinge for hinge, used in enumerate(in_use) if not used[steps].any()), len(in_use))
            if hinge == len(in_use):
                in_use.append(np.zeros(horizon, bool))
            in_use[hinge][steps] = True
            self._meters.append((meter, steps, hinge))
        self._surplus_hinge = len(in_use)
        counts = [int(row.capacity is not None) for row in site.rows]
        counts[POWER] += len(in_use) + bool(site.markups.any())
        self.first_hinge = np.cumsum([0, *counts])
        """By row of the load. A row's capacity is its last hinge."""
        self._step_factors = np.ones((self.first_hinge[-1], horizon))
        self._row_factors = dict.fromkeys(site.capacities, 1.0)
        self._lag_factor = 1.0
        self._typical_demands = {row: self._typical_demand(row) for row in site.capacities}

    def set_weights(self, shop: ShopState, heat: float) -> None:
        problem = self._problem
        site = _site(problem)
        load = _load(problem, shop)
        hinges = shop.hinges.reshape(-1, 2, len(problem.network.price_sums))[:, :, : problem.network.horizon]
        for meter, steps, hinge in self._meters:
            weights = (
                self._step_factors[hinge, steps] * meter.price / max(self._params.peak_spread.at(heat) * len(steps), 1)
            )
            level = _peak_target(meter, (load[POWER] - site.surplus)[steps], weights) + site.surplus[steps]
            hinges[hinge, 0, steps] = level
            hinges[hinge, 1, steps] = weights
            self._reweigh_steps(hinge, steps, load[POWER, steps] > level + 1e-9)
        if site.markups.any():
            hinges[self._surplus_hinge] = site.surplus, site.markups
        for row in site.capacities:
            hinge = self.first_hinge[row + 1] - 1
            level = self._level(row)
            weight = self._row_factors[row] * self._params.overload_penalty.at(heat) / problem.typical_length
            hinges[hinge] = level, weight / self._typical_demands[row] * self._step_factors[hinge]
            self._reweigh_steps(hinge, slice(None), load[row] > level)
        if problem.forms.lags:
            shop.state["lag_weight"] = self._lag_factor * self._params.lag_penalty.at(heat) / problem.typical_length

    def adapt(self, load: Vector, breaks_lags: bool, heat: float) -> None:
        """After a round. A constraint that is broken in the cold gets dearer."""
        params = self._params

        def adapted(factor: float, is_broken: bool) -> float:
            factor *= params.penalty_rise if is_broken and heat < params.strict_heat else params.penalty_fall
            return min(max(factor, 1.0), params.max_penalty_factor)

        for row, factor in self._row_factors.items():
            self._row_factors[row] = adapted(factor, bool((load[row] > self._level(row)).any()))
        self._lag_factor = adapted(self._lag_factor, breaks_lags)

    def _level(self, row: int) -> Vector:
        """Exceeding a capacity by a rounding error would cost next to nothing, so after that the level is lower."""
        capacity = _site(self._problem).capacities[row]
        if self._context.incumbent.has_refused_borderline:
            return capacity - _HEADROOM * self._typical_demands[row]
        return capacity

    def _typical_demand(self, row: int) -> float:
        """Each machine's share of the resource, but no less than the least that a job takes."""
        load = _site(self._problem).rows[row]
        demands = self._problem.load.demands_on(row)["amount"]
        least = demands[demands > 0].min(initial=load.highest)
        return max(load.highest / len(self._problem.class_of), float(least), 1e-9)

    def _reweigh_steps(self, hinge: int, steps: Indices | slice, is_too_high: NDArray[np.bool_]) -> None:
        params = self._params
        factors = np.where(is_too_high, params.step_weight_rise, params.step_weight_fall)
        self._step_factors[hinge, steps] = (self._step_factors[hinge, steps] * factors).clip(
            1, params.max_penalty_factor
        )


def _peak_target(meter: PeakMeter, net: Vector, weights: Vector) -> float:
    highest_first = (-net).argsort()
    count = int(np.searchsorted(weights[highest_first].cumsum(), 0.999 * meter.price))
    return max(float(net[highest_first[min(count, len(net) - 1)]]), meter.paid)


def _load(problem: GridProblem, shop: ShopState) -> Vector:
    """By row and step."""
    return shop.load.reshape(len(_site(problem).rows), -1)[:, : problem.network.horizon]


def _empty_shop(problem: GridProblem, first_hinge: Indices) -> ShopState:
    network = problem.network
    plant = problem.plant
    classes = plant.tables.machine_classes
    most_rests = int(classes["rests"].max())
    pitch = len(network.price_sums)
    nodes = np.zeros(problem.copies + len(problem.class_of), NODE)
    nodes["job"] = nodes["option"] = nodes["window"] = NONE
    nodes["before"] = nodes["after"] = np.arange(len(nodes))
    nodes["first_rest"] = 2 * most_rests * np.arange(len(nodes))
    copies = nodes[: problem.copies]
    copies["job"] = np.repeat(np.arange(len(network.copies)), network.copies)
    copies["family"] = plant.family_of[copies["job"]]
    anchors = nodes[problem.copies :]
    anchors["machine"] = np.arange(len(anchors))
    anchors["machine_class"] = problem.class_of
    anchors["family"] = classes["family"][problem.class_of]
    anchors["end"] = classes["free_from"][problem.class_of]
    anchors["setup_at"] = anchors["run_at"] = network.horizon

    state = np.zeros(1, SHOP_STATE)
    state["horizon"] = network.horizon
    state["copies"] = problem.copies
    state["families"] = plant.families
    state["most_rests"] = most_rests
    state["pitch"] = pitch
    state["has_hinges"] = first_hinge[-1] > 0
    state["job_steps"] = problem.typical_length
    window_steps = max(2 * pitch, min(pitch * len(nodes), problem.params.windows.window_steps))
    rows = np.zeros(3 * pitch + (2 * most_rests + 4) * window_steps)
    rows[:pitch] = network.price_sums
    return ShopState(
        state=state,
        options=network.options,
        spans=network.spans,
        plant=plant.tables,
        changeovers=plant.changeovers,
        first_copy=np.append(0, network.copies.cumsum()),
        nodes=nodes,
        kept=nodes.copy(),
        taken=np.zeros(2 * most_rests * len(nodes), TAKEN_REST),
        touched=np.zeros(MOST_TOUCHED, np.int64),
        rows=rows,
        load=np.zeros(len(_site(problem).rows) * pitch),
        hinges=np.zeros(2 * first_hinge[-1] * pitch),
        first_hinge=first_hinge,
    )


def _arrivals(problem: GridProblem, plan: GridPlan) -> NDArray[Any]:
    """The anchors, then the plan's jobs in order of time."""
    jobs = problem.network.options["job"][plan.slots["option"]]
    machines = len(problem.class_of)
    arrivals = np.zeros(machines + len(jobs), ARRIVAL)
    arrivals["node"][:machines] = problem.copies + np.arange(machines)
    arrivals["option"][:machines] = NONE
    placed = arrivals[machines:]
    by_job = jobs.argsort(kind="stable")
    first_copy = problem.network.copies.cumsum() - problem.network.copies
    placed["node"][by_job] = (
        first_copy[jobs[by_job]] + np.arange(len(jobs)) - np.searchsorted(jobs[by_job], jobs[by_job])
    )
    placed["option"] = plan.slots["option"]
    placed["machine"] = plan.machines
    placed["run_at"] = plan.slots["run_at"]
    placed[:] = placed[placed["run_at"].argsort(kind="stable")]
    return arrivals


def _read_plan(problem: GridProblem, shop: ShopState, cost_at_prices: float, keeps_rules: bool) -> GridPlan:
    site = _site(problem)
    copies = shop.nodes[: problem.copies]
    placed = copies[copies["option"] != NONE]
    placed = placed[np.lexsort((placed["run_at"], placed["machine"]))]
    slots = np.zeros(len(placed), SLOT)
    for field in ("option", "setup_at", "run_at"):
        slots[field] = placed[field]
    taken = shop.taken.tolist()
    resting = shop.nodes[shop.nodes["rests"] > 0][["machine", "first_rest", "rests"]].tolist()
    rests = [(machine, *rest) for machine, first, count in resting for rest in taken[first : first + count]]
    skip_costs = problem.network.skip_cost[copies["job"][copies["option"] == NONE]]
    load = _load(problem, shop)
    cost = cost_at_prices + (site.standing_cost + site.extra_cost(load[POWER]) + skip_costs[skip_costs < np.inf].sum())
    unplaced = unplaced_jobs(problem, placed["job"])
    return GridPlan(slots, placed["machine"], placed["end"], unplaced, float(cost), rests, keeps_rules)


class _site:
    """The load's swept rows and the site's bill, as this annealer reads them."""

    def __init__(self, problem: GridProblem) -> None:
        site = problem.site
        self.rows = problem.load.rows[: problem.load.swept_rows]
        self.power = self.rows[POWER]
        self.meters = site.meters
        self.markups = site.markups
        self.surplus = site.surplus
        self.standing_cost = site.standing_cost
        self.capacities = {n: c for n in range(len(self.rows)) if (c := problem.load.capacity(n)) is not None}

    def is_overloaded(self, load: Vector) -> bool:
        return any((load[row] > capacity).any() for row, capacity in self.capacities.items())

    def extra_cost(self, power: Vector) -> float:
        net = (power - self.surplus).clip(0)
        excess = [(meter, float(meter.means(net).max()) - meter.paid) for meter in self.meters]
        return float(self.markups @ net) + sum(meter.price * kw for meter, kw in excess if kw > 1e-12 * meter.paid)
