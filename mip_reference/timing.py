"""Between a model's variables, which say only how many minutes fall in each period, and a timed plan."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from itertools import permutations

import networkx as nx

from mip_reference.backend import Expression, Name
from mip_reference.formulation import Formulation
from mip_reference.problem import JobTimes, Plan, Problem

Value = Callable[[Expression], float]
Minutes = dict[int, int]
"""The minutes of one phase in each period that it touches, earliest first."""


def by_machine(assignment: Iterable[tuple[int, int]]) -> dict[int, list[int]]:
    """The jobs of each machine, from pairs (i, j)."""
    jobs_on = defaultdict(list)
    for i, j in assignment:
        jobs_on[i].append(j)
    return dict(jobs_on)


def read_plan(model: Formulation, value: Value) -> tuple[Plan, Fraction]:
    """The timed plan of a solution, and what objective (1) says it costs. An impossible solution yields overlaps."""
    p = model.p
    plan = {}
    cost = 0
    for i, jobs in by_machine(pair for pair, v in model.v.items() if value(v) > 0.5).items():
        setup = {j: _minutes(model.x_prime, i, j, model.scope.periods[j], value) for j in jobs}
        processing = {j: _minutes(model.x, i, j, model.scope.periods[j], value) for j in jobs}
        spans = {j: (min(setup[j] or processing[j]), max(processing[j])) for j in jobs}
        arcs = [(j, h) for j, h in permutations(jobs, 2) if value(model.before(i, j, h)) > 0.5]
        free_from = {k: p.boundaries[k - 1] for k in p.periods}
        for j in _sequence(spans, arcs):
            if p.jointed or not setup[j]:
                whole = {k: setup[j].get(k, 0) + processing[j].get(k, 0) for k in setup[j] | processing[j]}
                start = _place(whole, p.boundaries, free_from)
                plan[j] = JobTimes(i, start, start + p.s[i, j])
            else:
                start = _place(setup[j], p.boundaries, free_from)
                plan[j] = JobTimes(i, start, _place(processing[j], p.boundaries, free_from))
            cost += p.rho_prime[i, j] * sum(p.d[k] * minutes for k, minutes in setup[j].items())
            cost += p.rho[i, j] * sum(p.d[k] * minutes for k, minutes in processing[j].items())
    return plan, cost * p.unit


def plan_values(model: Formulation, plan: Plan) -> list[int]:
    """The value of every variable, by index, in the solution that stands for a valid plan."""
    values = [0] * model.backend.variables
    for (symbol, index), value in timing_values(model.p, plan).items():
        values[getattr(model, symbol)[index].index] = value
    for i, sequence in by_machine((plan[j].machine, j) for j in sorted(plan, key=plan.__getitem__)).items():
        for variable, value in model.order_values(i, sequence):
            values[variable.index] = value
    return values


def timing_values(problem: Problem, plan: Plan) -> dict[Name, int]:
    """Those of v, w, w', x and x' that are not 0 in the plan."""
    values: dict[Name, int] = {}
    for j, (i, setup_start, processing_start) in plan.items():
        values["v", (i, j)] = 1
        for k, minutes in problem.minutes_by_period(setup_start, problem.s[i, j]):
            values["w_prime", (k, j)] = 1
            values["x_prime", (i, j, k)] = minutes
        for k, minutes in problem.minutes_by_period(processing_start, problem.t[i, j]):
            values["w", (k, j)] = 1
            values["x", (i, j, k)] = minutes
    return values


def _minutes(x: Mapping[tuple[int, int, int], Expression], i: int, j: int, periods: range, value: Value) -> Minutes:
    return {k: minutes for k in periods if (minutes := round(value(x[i, j, k])))}


def _sequence(spans: dict[int, tuple[int, int]], arcs: list[tuple[int, int]]) -> list[int]:
    """One machine's jobs in the order of y. Its cycles, which lie within one period, go where their period is."""
    order = nx.DiGraph(arcs)
    order.add_nodes_from(spans)
    groups = nx.condensation(order)
    members = {group: sorted(jobs, key=lambda j: (spans[j], j)) for group, jobs in groups.nodes(data="members")}
    in_time = nx.lexicographical_topological_sort(groups, key=lambda group: spans[members[group][0]])
    return [j for group in in_time for j in members[group]]


def _place(minutes: Minutes, boundaries: list[int], free_from: dict[int, int]) -> int:
    """Work that runs on into a later period ends its first one; other work starts as early in its period as it can."""
    first = min(minutes)
    start = boundaries[first] - minutes[first] if len(minutes) > 1 else free_from[first]
    for k, length in minutes.items():
        free_from[k] += length
    return start
