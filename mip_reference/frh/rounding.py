"""Rounds one machine's relaxed minutes to a plan, from which SCIP starts: its own heuristics leave a window empty."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from mip_reference.backend import Name
from mip_reference.formulation import Formulation
from mip_reference.frh.linear import SolverResponse
from mip_reference.monitor import Monitor
from mip_reference.problem import JobTimes, Pair, Plan, Problem
from mip_reference.timing import timing_values

SHARES = (0.05, 0.25, 0.5, 0.75, 0.95)
"""Each gives an order: that in which the jobs reach this share of their minutes."""
FIRST = 1e-4
LAST = 1 - FIRST
"""The shares that mark a job's first and last period, clear of the solver's tolerance."""
MOST_CELLS = 5_000_000
"""The most jobs × minutes that are timed exactly. Each takes 32 bytes."""

Completion = dict[Pair, dict[int, float]]
"""The share of its setup and processing that job j has had on machine i by the end of each period."""
Costs = NDArray[np.float64]
"""By minute; infinite where that minute is not allowed."""


def completion_of(model: Formulation, solution: SolverResponse) -> Completion:
    """For the pairs with v = 1."""
    p = model.p
    completion = {}
    for i, j in (pair for pair, v in model.v.items() if solution.value(v) > 0.5):
        periods = model.scope.periods[j]
        minutes = np.cumsum([solution.value(model.x[i, j, k] + model.x_prime[i, j, k]) for k in periods])
        completion[i, j] = dict(zip(periods, minutes / (p.s[i, j] + p.t[i, j]), strict=True))
    return completion


def rounded(machine: Problem, completion: Completion, fixed: Mapping[Name, int], monitor: Monitor) -> Plan | None:
    """The cheapest timing, under the fixed w and w', of an order that `completion` suggests. None if none fits."""
    if len(machine.jobs) * machine.boundaries[-1] > MOST_CELLS:
        return None
    (i,) = machine.jobs_of
    begun = {index[1] for (symbol, index), value in fixed.items() if value and symbol in ("w", "w_prime")}

    def reaches(j: int, share: float) -> int:
        return next((k for k, done in completion[i, j].items() if done >= share), machine.K)

    def order_at(share: float) -> tuple[int, ...]:
        places = {j: (j not in begun, reaches(j, share), reaches(j, FIRST), reaches(j, LAST)) for j in machine.jobs}
        return tuple(sorted(places, key=places.__getitem__))

    timing = _Timing(machine, fixed, monitor)
    plans = map(timing.cheapest, dict.fromkeys(map(order_at, SHARES)))
    return min(filter(None, plans), key=machine.cost, default=None)


def values_of(machine: Problem, plan: Plan) -> dict[Name, int]:
    """Model 1's variables that are not 0 in the plan."""
    order: dict[Name, int] = {("y", pair): 1 for pair in combinations(sorted(plan, key=plan.__getitem__), 2)}
    return order | timing_values(machine, plan)


class _Timing:
    """Times a sequence exactly, by dynamic programming over the minutes."""

    def __init__(self, machine: Problem, fixed: Mapping[Name, int], monitor: Monitor) -> None:
        self._p = p = machine
        self._fixed = fixed
        self._monitor = monitor
        (i,) = machine.jobs_of
        prices = np.repeat([float(p.d[k]) for k in p.periods], [p.T[k] for k in p.periods])
        self._price_sums = np.concatenate(([0.0], np.cumsum(prices)))
        self._i = i
        self._setups = {j: self._start_costs("w_prime", j, p.s[i, j], p.rho_prime[i, j]) for j in p.jobs}
        self._processing = {j: self._start_costs("w", j, p.t[i, j], p.rho[i, j]) for j in p.jobs}

    def cheapest(self, sequence: Sequence[int]) -> Plan | None:
        """The best timing of this order, or None if it does not fit."""
        p = self._p
        i = self._i
        tables = []
        ended_by = np.zeros(len(self._price_sums))
        for j in sequence:
            self._monitor.raise_if_stopped()
            setup = ended_by + self._setups[j]
            processing = _later(setup if p.jointed else np.minimum.accumulate(setup), p.s[i, j]) + self._processing[j]
            ended_by = _later(np.minimum.accumulate(processing), p.t[i, j])
            tables.append((j, setup, processing))
        if np.isinf(ended_by[-1]):
            return None
        plan = {}
        end = p.boundaries[-1]
        for j, setup, processing in reversed(tables):
            start = int(processing[: end - p.t[i, j] + 1].argmin())
            end = start - p.s[i, j] if p.jointed else int(setup[: start - p.s[i, j] + 1].argmin())
            plan[j] = JobTimes(i, end, start)
        return plan

    def _start_costs(self, symbol: str, j: int, length: int, power: int) -> Costs:
        """By start, the cost of job j's setup or processing. It touches a period exactly if w' or w there is 1."""
        self._monitor.raise_if_stopped()
        p = self._p
        sums = self._price_sums
        costs = np.full(len(sums), np.inf)
        costs[: len(sums) - length] = float(power) * (sums[length:] - sums[: len(sums) - length])
        for k in p.periods if length else ():
            first = max(0, p.boundaries[k - 1] - length + 1)
            stop = p.boundaries[k]
            value = self._fixed.get((symbol, (k, j)))
            if value == 1:
                costs[:first] = costs[stop:] = np.inf
            elif value == 0:
                costs[first:stop] = np.inf
        return costs


def _later(costs: Costs, minutes: int) -> Costs:
    return np.concatenate((np.full(minutes, np.inf), costs[: len(costs) - minutes]))
