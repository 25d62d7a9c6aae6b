"""A round of the search under every rule. It may break rules that couple machines, at a price."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine import tuning
from cpsched.solvers.engine.bound.relaxation import regret_table
from cpsched.solvers.engine.kernels.network import SLOT
from cpsched.solvers.engine.kernels.plant import NONE, TAKEN
from cpsched.solvers.engine.kernels.windows.annealing import ARRIVAL, anneal
from cpsched.solvers.engine.kernels.windows.moves import HOLE, LOOSE, MOST_LOOSE, MOVE, SITE, Search
from cpsched.solvers.engine.kernels.windows.shop import MOST_TOUCHED, NODE, STATE, Shop
from cpsched.solvers.engine.plan import Plan, left_over
from cpsched.solvers.engine.problem import Problem
from cpsched.solvers.engine.search.penalties import Penalties
from cpsched.solvers.engine.search.round import Round


class WindowAnnealer:
    def __init__(self, problem: Problem, random: np.random.Generator) -> None:
        self._problem, self._random, self._penalties = problem, random, Penalties(problem)
        levels_load = bool(problem.site.meters) or problem.site.cap is not None
        self.round_work = tuning.LEVELLING_ROUND_WORK if levels_load else tuning.ROUND_WORK
        self.patience = tuning.LEVELLING_PATIENCE if levels_load else 1.0
        self.reheating = tuning.LEVELLING_REHEATING if levels_load else 1.0
        is_rugged = levels_load or problem.rules.penalties
        self._temperatures = tuning.RUGGED_TEMPERATURES if is_rugged else tuning.WINDOW_TEMPERATURES
        self._plan: Plan | None = None
        self._shop = _empty_shop(problem, self._penalties.hinges)
        self._no_regrets = regret_table(problem.network, problem.network.horizon, 0.0)

    def play(self, plan: Plan, round_: Round) -> Plan:
        problem, arrivals = self._problem, np.zeros(0, ARRIVAL)
        if plan is not self._plan:
            self._shop, arrivals = _empty_shop(problem, self._penalties.hinges), _arrivals(problem, plan)
        shop, totals = self._shop, np.zeros(3)
        shop.state["work"], shop.state["toll"] = 0, round_.toll
        if len(arrivals):
            self._penalties.weigh(shop, 0.0)
            anneal(shop, self._search(round_), arrivals, 0, totals)
        self._penalties.weigh(shop, round_.heat)
        anneal(shop, self._search(round_), arrivals[:0], int(round_.work), totals)
        keeps_rules = self._penalties.adapt(shop, bool(totals[1]), round_.heat) and not totals[2]
        self._plan = _read_plan(problem, shop, totals[0], keeps_rules)
        return self._plan

    def _search(self, round_: Round) -> Search:
        problem, state, nodes = self._problem, np.zeros(1, MOVE), self._shop.nodes[: self._problem.copies]
        hot, cold = self._temperatures
        state["temperature"] = cold * (hot / cold) ** round_.heat * min(round_.heat / tuning.QUENCH_HEAT, 1)
        state["optimism"] = math.exp(self._random.uniform(*np.log(tuning.OPTIMISM)))
        state["rivalry"] = tuning.RIVALRY
        return Search(
            state,
            self._random.integers(2**63, size=1, dtype=np.uint64),
            problem.option_of.ravel(),
            problem.first_machine,
            round_.candidates,
            round_.regrets or self._no_regrets,
            np.minimum(np.where(problem.network.skip < np.inf, np.inf, round_.penalty), problem.network.skip),
            np.flatnonzero((nodes["option"] == NONE) & (problem.network.skip[nodes["job"]] == np.inf)),
            np.zeros(MOST_LOOSE, LOOSE),
            np.zeros(3 * MOST_LOOSE, SITE),
            np.zeros(MOST_LOOSE, HOLE),
        )


def _empty_shop(problem: Problem, hinges: int) -> Shop:
    network, tables, copies = problem.network, problem.tables, problem.copies
    nodes, anchors = np.zeros(copies + len(problem.kind_of), NODE), np.arange(len(problem.kind_of))
    most_rests, pitch = int(tables.plant.kinds["rests"].max()), len(network.paid)
    nodes["job"] = nodes["option"] = nodes["window"] = NONE
    nodes["job"][:copies] = np.repeat(np.arange(len(network.demand)), network.demand)
    nodes["family"] = np.append(tables.family_of[nodes["job"][:copies]], tables.plant.kinds["family"][problem.kind_of])
    nodes["before"] = nodes["after"] = np.arange(len(nodes))
    nodes["first_rest"] = 2 * most_rests * np.arange(len(nodes))
    nodes["machine"][copies:], nodes["kind"][copies:] = anchors, problem.kind_of
    nodes["setup_at"][copies:] = nodes["run_at"][copies:] = network.horizon

    state = np.zeros(1, STATE)
    state["horizon"], state["copies"], state["families"] = network.horizon, copies, tables.families
    state["most_rests"], state["pitch"], state["hinges"] = most_rests, pitch, hinges
    state["setters"], state["job_steps"] = problem.site.setters or 0, problem.typical_length
    rows = np.zeros(3 * pitch + (2 * most_rests + 4) * max(2 * pitch, min(pitch * len(nodes), tuning.WINDOW_STEPS)))
    rows[:pitch] = network.paid
    return Shop(
        state,
        network.options,
        network.spans,
        tables.plant,
        tables.changeovers,
        np.append(0, network.demand.cumsum()),
        nodes,
        nodes.copy(),
        np.zeros(2 * most_rests * len(nodes), TAKEN),
        np.zeros(MOST_TOUCHED, np.int64),
        rows,
        np.zeros(2 * pitch),
        np.zeros(2 * hinges * pitch),
    )


def _arrivals(problem: Problem, plan: Plan) -> NDArray[Any]:
    """The anchors, then the plan's jobs in order of time."""
    jobs, machines = problem.network.options["job"][plan.slots["option"]], len(problem.kind_of)
    by_job, arrivals = jobs.argsort(kind="stable"), np.zeros(machines + len(jobs), ARRIVAL)
    arrivals["node"][:machines], arrivals["option"][:machines] = problem.copies + np.arange(machines), NONE
    placed, first_copy = arrivals[machines:], problem.network.demand.cumsum() - problem.network.demand
    placed["node"][by_job] = (
        first_copy[jobs[by_job]] + np.arange(len(jobs)) - np.searchsorted(jobs[by_job], jobs[by_job])
    )
    placed["option"], placed["machine"], placed["run_at"] = plan.slots["option"], plan.machines, plan.slots["run_at"]
    placed[:] = placed[placed["run_at"].argsort(kind="stable")]
    return arrivals


def _read_plan(problem: Problem, shop: Shop, cost: float, keeps_rules: bool) -> Plan:
    copies, network, site = shop.nodes[: problem.copies], problem.network, problem.site
    placed, missing = copies[copies["option"] != NONE], network.skip[copies["job"][copies["option"] == NONE]]
    placed = placed[np.lexsort((placed["run_at"], placed["machine"]))]
    slots = np.zeros(len(placed), SLOT)
    slots["option"], slots["setup_at"], slots["run_at"] = placed["option"], placed["setup_at"], placed["run_at"]
    resting = shop.nodes[shop.nodes["rests"] > 0][["machine", "first_rest", "rests"]].tolist()
    taken = shop.taken.tolist()
    rests = [(machine, *rest) for machine, first, count in resting for rest in taken[first : first + count]]
    cost += site.standing_cost + site.extra_cost(shop.load[: network.horizon]) + missing[missing < np.inf].sum()
    return Plan(
        slots, placed["machine"], placed["end"], left_over(problem, placed["job"]), float(cost), rests, keeps_rules
    )
