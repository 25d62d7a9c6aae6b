"""Fix-and-relax on paths: the jobs that start in a window are fixed, and all later ones are priced again."""

import numpy as np

from cpsched.solvers.cp.paths.order import Order
from cpsched.solvers.cp.paths.relaxation import PathRelaxation
from cpsched.solvers.cp.paths.start_costs import StartCosts
from cpsched.solvers.run import Run

MOST_PASSES = 8
"""Of the relaxation, between two windows. It gets fewer when the roll is behind its time."""
LEAST_SHARE = 0.5
"""A machine starts a job where so many of its paths have."""


def roll(
    costs: StartCosts, relaxation: PathRelaxation, run: Run, window: int, step: int, seconds: float
) -> list[Order]:
    """Each machine's order. Jobs that no window took are missing."""
    boundaries, began = costs.problem.boundaries, run.seconds
    fixed: list[list[int]] = [[] for _ in range(costs.problem.machines)]
    for first in range(0, len(boundaries) - 1, step):
        if run.should_stop() or not relaxation.left.any():
            break
        fixes_until, looks_until = (boundaries[min(first + n, len(boundaries) - 1)] for n in (step, window))
        before = relaxation.left.sum()
        for machine, modes in enumerate(fixed):
            while (mode := _fix_next(costs, relaxation, machine, fixes_until, looks_until)) is not None:
                modes.append(mode)
        if before > relaxation.left.sum() > 0:
            if len(still := relaxation.modes[relaxation.left[costs.job[relaxation.modes]] > 0]):
                relaxation.keep(still)
            # A pass takes the product of the jobs and the time that are left.
            due = began + seconds * (1 - (1 - fixes_until / costs.horizon) ** 2)
            for _ in range(MOST_PASSES):
                relaxation.reprice()
                if run.seconds > due or run.should_stop():
                    break
    return [_fitting(costs, modes) for modes in fixed]


def fit_in(costs: StartCosts, orders: list[Order], run: Run) -> bool:
    """Add the missing jobs, the longest first, each where it costs least. False if one finds no room."""
    placed = np.bincount(costs.job[[mode for order in orders for mode in order.modes]], minlength=len(costs.mode_of))
    missing = np.repeat(np.arange(len(placed)), costs.quantities - placed)
    for job in sorted(missing, key=lambda job: -costs.length[costs.job == job].min()):
        trials = (
            (machine, [*order.modes[:position], int(mode), *order.modes[position:]])
            for machine, (order, mode) in enumerate(zip(orders, costs.mode_of[job], strict=True))
            for position in range(len(order.offsets) if mode >= 0 else 0)
        )
        extra, machine, modes = min((orders[m].cost_of(modes) - orders[m].cost, m, modes) for m, modes in trials)
        if extra == np.inf or run.should_stop():
            return False
        orders[machine] = Order(costs, modes)
    return True


def _fix_next(
    costs: StartCosts, relaxation: PathRelaxation, machine: int, fixes_until: int, looks_until: int
) -> int | None:
    """The mode that most of the machine's paths start next in the window, if they do so before `fixes_until`."""
    stride, free_from = relaxation.stride, int(relaxation.free_from[machine])
    first, modes = round(free_from / stride), relaxation.modes
    own = np.flatnonzero((costs.machine[modes] == machine) & (relaxation.left[costs.job[modes]] > 0))
    nodes = slice(first, looks_until // stride + 1)
    still_idle = np.cumprod(relaxation.idles[nodes, machine])
    has_started = np.flatnonzero(still_idle <= 1 - LEAST_SHARE)
    if not (len(own) and len(has_started)) or (first + has_started[0]) * stride >= fixes_until:
        return None
    shares = np.append(1, still_idle[:-1]) @ relaxation.choices[nodes, own]
    mode = int(modes[own[shares.argmax()]])
    relaxation.left[costs.job[mode]] -= 1
    relaxation.free_from[machine] = free_from + has_started[0] * stride + costs.length[mode]
    return mode


def _fitting(costs: StartCosts, modes: list[int]) -> Order:
    """The relaxation's nodes are coarser than ticks, so a job may turn out not to fit. It is then left out."""
    if (order := Order(costs, modes)).cost < np.inf:
        return order
    order = Order(costs, [])
    for mode in modes:
        if (longer := Order(costs, [*order.modes, mode])).cost < np.inf:
            order = longer
    return order
