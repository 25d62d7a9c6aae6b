"""From whole flows to each machine's own path."""

from collections import defaultdict
from itertools import groupby
from typing import Any

import numpy as np

from cpsched.solvers.engine.kernels.network import SLOT
from cpsched.solvers.engine.kernels.plant import NONE
from cpsched.solvers.engine.plan import Plan
from cpsched.solvers.engine.problem import Problem
from cpsched.solvers.engine.proof.flows.arcs import GOING_DOWN, RUNNING, SETTING_UP, Arcs, Graph


def decompose(problem: Problem, graph: Graph, used: Arcs, cost: float) -> Plan:
    jobs, rests = [], []
    for machine, path in enumerate(_paths(problem, graph, used)):
        kind, setup_at = graph.plant.kinds[problem.kind_of[machine]], 0
        if kind["starts_in"] != NONE:
            rests.append((machine, int(kind["first_rest"] + kind["starts_in"]), NONE, NONE))
        for start, phase, _, _, end, subject in path:
            if phase == SETTING_UP:
                setup_at = start if end > start else NONE
            elif phase == RUNNING:
                jobs.append((subject, start if setup_at == NONE else setup_at, start, machine, end))
            elif phase == GOING_DOWN:
                rests.append((machine, subject, start, NONE))
            elif (rest := rests.pop())[2] != end:
                rests.append((*rest[:3], end))
    machines, ends = np.array([job[3:] for job in jobs], np.int64).reshape(-1, 2).T
    return Plan(np.array([job[:3] for job in jobs], SLOT), machines, ends, np.zeros(0, np.int64), cost, rests)


def _paths(problem: Problem, graph: Graph, used: Arcs) -> list[list[tuple[Any, ...]]]:
    """Each arc takes the machine that has been longest at its source. A loop that takes no time may find none."""
    rows = used[["start", "phase", "source", "target", "end", "subject"]].tolist()
    waiting: dict[int, list[tuple[int, int]]] = defaultdict(list)
    paths: list[list[tuple[Any, ...]]] = [[] for _ in problem.kind_of]
    for machine, kind in enumerate(problem.kind_of):
        waiting[graph.first_nodes[kind]].append((0, machine))
    for time, starting in groupby(sorted(rows), key=lambda arc: arc[0]):
        arcs = list(starting)
        while arc := next((arc for arc in arcs if waiting[arc[2]] and min(waiting[arc[2]])[0] <= time), None):
            waiting[arc[2]].remove(first := min(waiting[arc[2]]))
            waiting[arc[3]].append((arc[4], first[1]))
            paths[first[1]].append(arc)
            arcs.remove(arc)
    return paths
