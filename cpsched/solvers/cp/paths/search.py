"""Price the jobs, roll a window over the paths, then exchange jobs while time remains."""

import math

import numpy as np

from cpsched.model import Schedule
from cpsched.solvers.cp.model.problem import Problem
from cpsched.solvers.cp.paths.bound import path_bound
from cpsched.solvers.cp.paths.exchanges import Exchanges
from cpsched.solvers.cp.paths.order import Order
from cpsched.solvers.cp.paths.relaxation import PathRelaxation
from cpsched.solvers.cp.paths.rolling import fit_in, roll
from cpsched.solvers.cp.paths.start_costs import StartCosts
from cpsched.solvers.run import Run

MOST_CELLS = 60_000_000
"""Modes × ticks, at four bytes each."""
MOST_COPIES = 1_500
"""Exchanges are estimated for each pair, in one step that cannot be stopped."""
LEAST_PERIODS_PER_JOB = 2
"""Where jobs of mean length span fewer, steps are few and their relaxation is quick."""
PRICING_SHARE, ROLLING_SHARE = 0.25, 0.25
PASSES = 300
FIRST_SMOOTHING, LAST_SMOOTHING = 0.15, 0.004
"""In typical costs. Prices settle quickly while it is large, and are the better the smaller it gets."""
LEAST_SHARE = 1e-3
"""Of a job's copies. The roll drops modes that run fewer."""
TEMPERATURE = 0.012
"""In typical costs, when the exchanges begin. It falls to nothing."""
QUENCH_SHARE = 0.1
"""Of the exchanges' time, in which only gains are taken."""


def suits_paths(problem: Problem) -> bool:
    """Jobs outlast the periods, so that each has many steps, and no cap ties the machines together."""
    modes, horizon, instance = problem.modes, problem.boundaries[-1], problem.instance
    if problem.cap or len(modes) * horizon > MOST_CELLS or instance.copies > MOST_COPIES:
        return False
    ticks = sum(mode.setup + mode.processing for mode in modes)
    all_fit = len({mode.job for mode in modes}) == len(instance.jobs)
    return all_fit and ticks * len(problem.lengths) >= LEAST_PERIODS_PER_JOB * len(modes) * horizon


def search_paths(
    problem: Problem, run: Run, seconds: float, window: int, step: int, most_sweeps: float = math.inf
) -> None:
    ends_at, costs = run.seconds + seconds, StartCosts(problem)
    relaxation = priced_paths(costs, run, PRICING_SHARE * seconds)
    if (bound := path_bound(costs, relaxation.prices, run)) is None:
        return
    run.raise_bound(bound)
    likings = np.empty_like(relaxation.choices)
    likings[:, relaxation.modes] = relaxation.choices
    quantities = costs.quantities[costs.job[relaxation.modes]]
    if len(likely := relaxation.modes[relaxation.shares >= LEAST_SHARE * quantities]):
        relaxation.keep(likely)
        relaxation.reprice()
    orders = roll(costs, relaxation, run, window, step, ROLLING_SHARE * seconds)
    if not fit_in(costs, orders, run):
        if run.schedule is None or run.should_stop():
            return
        run.notes.append("The rolling window reached a dead end, so its plan was dropped.")
        orders = _orders_of(costs, run.schedule)
    _cool(costs, Exchanges(costs, likings, relaxation.stride, orders, run.settings.seed), run, ends_at, most_sweeps)


def priced_paths(costs: StartCosts, run: Run, seconds: float) -> PathRelaxation:
    relaxation, began = PathRelaxation(costs), run.seconds
    passes, progress = 0, 0.0
    while progress < 1 and not run.should_stop():
        relaxation.smoothing = costs.typical * FIRST_SMOOTHING * (LAST_SMOOTHING / FIRST_SMOOTHING) ** progress
        relaxation.reprice()
        passes += 1
        progress = max(passes / PASSES, _share(run.seconds - began, seconds))
    return relaxation


def _cool(costs: StartCosts, exchanges: Exchanges, run: Run, ends_at: float, most_sweeps: float) -> None:
    began, sweeps, is_frozen = run.seconds, 0, False
    while True:
        if run.cost is None or exchanges.cost < run.cost:
            run.offer(costs.problem.schedule(p for order in exchanges.orders for p in order.placements()))
        if is_frozen or run.seconds >= ends_at or run.should_stop():
            return
        progress = max(sweeps / most_sweeps, _share(run.seconds - began, ends_at - began))
        temperature = costs.typical * TEMPERATURE * max(0.0, 1 - progress / (1 - QUENCH_SHARE))
        before, sweeps = exchanges.cost, sweeps + 1
        exchanges.sweep(run, temperature)
        is_frozen = not temperature and exchanges.cost >= before


def _share(spent: float, seconds: float) -> float:
    return spent / seconds if spent < seconds else 1.0


def _orders_of(costs: StartCosts, schedule: Schedule) -> list[Order]:
    modes = [placement.mode for placement in sorted(costs.problem.placements(schedule), key=lambda p: p.start)]
    machines = range(costs.problem.machines)
    return [Order(costs, [mode for mode in modes if costs.machine[mode] == machine]) for machine in machines]
