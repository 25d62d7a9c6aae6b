"""Between a solution and the annealer's nodes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.model import Assignment, Rest, Solution
from cpsched.solvers.engine.annealing.moves import MOST_LISTED
from cpsched.solvers.engine.annealing.state import NODE, NONE, PLACE, PLACEMENT, REMEMBERED, STATE, Plan
from cpsched.solvers.engine.annealing.tables import Tables

Nodes = NDArray[Any]


def empty_nodes(tables: Tables) -> Nodes:
    forms = tables.forms
    shop = tables.shop
    nodes = np.zeros(forms.copies + len(tables.machines), NODE)
    nodes["index"] = nodes["before"] = nodes["after"] = np.arange(len(nodes))
    nodes["pattern"] = nodes["wish"] = NONE
    copies = nodes[: forms.copies]
    copies["job"] = np.repeat(np.arange(len(shop.jobs)), shop.jobs["last_copy"] - shop.jobs["first_copy"])
    copies["mode"] = shop.jobs["first_mode"][copies["job"]]
    anchors = nodes[forms.copies :]
    anchors["is_anchor"] = anchors["is_placed"] = True
    anchors["mode"] = np.arange(len(shop.modes) - len(anchors), len(shop.modes))
    anchors["setup_at"] = anchors["run_at"] = tables.horizon
    nodes["machine"] = shop.modes["machine"][nodes["mode"]]
    return nodes


def empty_plan(tables: Tables) -> Plan:
    forms = tables.forms
    shop = tables.shop
    nodes = empty_nodes(tables)
    job_steps = tables.job_steps
    state = np.zeros(1, STATE)
    state["horizon"] = tables.horizon
    state["copies"] = forms.copies
    state["stride"] = forms.grid_minutes // tables.step
    state["job_steps"] = job_steps
    state["hint_shift"] = shift = job_steps.bit_length() - 1
    state["hints_per_machine"] = hints = (tables.horizon >> shift) + 1
    state["has_families"] = bool(forms.families)
    state["has_rests"] = shop.machines["has_rests"].any()
    state["has_pairs"] = len(shop.lags) or len(shop.rivals)
    state["best_cost"] = np.inf
    state["most_saving"] = forms.highest_cost / forms.copies
    return Plan(
        state=state,
        nodes=nodes,
        kept=nodes.copy(),
        touched=np.zeros(len(nodes) + 1, np.uint32),
        placements=np.zeros(4 * MOST_LISTED, PLACEMENT),
        hints=np.repeat(nodes["index"][forms.copies :], hints),
        places=_first_places(tables),
        absence_costs=tables.absence_costs.copy(),
        absence_weights=np.ones(forms.copies),
        weights=np.ones(len(shop.jobs)),
        lag_visits=np.zeros(len(shop.lags), np.int64),
        absent=np.zeros(forms.copies, np.uint32),
    )


def _first_places(tables: Tables) -> NDArray[Any]:
    """Each job's machines in turn, at times all over the horizon."""
    jobs = tables.shop.jobs
    slots = np.arange(REMEMBERED)
    places = np.zeros((len(jobs), REMEMBERED), PLACE)
    places["machine"] = tables.shop.modes["machine"][jobs["first_mode"][:, None] + slots % jobs["modes"][:, None]]
    places["run_at"] = slots * tables.horizon // REMEMBERED
    return places.ravel()


def arrivals(nodes: Nodes) -> Nodes:
    """The order in which the kernel builds this plan up again: the jobs by time, then the anchors."""
    placed = nodes[nodes["is_placed"]]
    return placed[placed["run_at"].argsort(kind="stable")]


def from_solution(tables: Tables, solution: Solution) -> Nodes:
    """As much of it as names this instance's jobs and machines. Its rests are chosen anew."""
    shop = tables.shop
    nodes = empty_nodes(tables)
    next_copy = shop.jobs["first_copy"].tolist()
    families = {machine.name: machine.initial.first_family for machine in tables.machines}
    for row in sorted(solution.schedule, key=lambda row: row.setup_start):
        job = tables.job_index.get(row.job)
        if job is None or row.machine not in tables.machine_index or next_copy[job] == shop.jobs["last_copy"][job]:
            continue
        mode = shop.mode_of[job * len(tables.machines) + tables.machine_index[row.machine]]
        if mode != NONE and 0 <= row.setup_start <= row.processing_start <= row.end <= tables.forms.horizon:
            node = nodes[next_copy[job]]
            next_copy[job] += 1
            node["is_placed"] = True
            node["mode"] = mode
            node["setup_at"] = row.setup_start // tables.step
            activity = tables.forms.activities[job]
            machine = tables.forms.machines[row.machine]
            setup = machine.setup_minutes(
                families[row.machine], activity, activity.modes[mode - shop.jobs["first_mode"][job]]
            )
            families[row.machine] = activity.family
            node["setup"] = min(setup, tables.forms.horizon) // tables.step
            node["run_at"] = row.processing_start // tables.step
            node["end"] = row.end // tables.step
    return nodes


def to_solution(tables: Tables, nodes: Nodes) -> Solution:
    step = tables.step
    activities = tables.forms.activities
    placed = nodes[nodes["is_placed"] & ~nodes["is_anchor"]][["job", "machine", "setup_at", "run_at", "end"]]
    schedule = [
        Assignment(activities[job].name, tables.machines[machine].name, setup_at * step, run_at * step, end * step)
        for job, machine, setup_at, run_at, end in placed.tolist()
    ]
    gaps = nodes[nodes["pattern"] != NONE]
    gaps = gaps[np.lexsort((gaps["run_at"], gaps["machine"]))]
    return Solution(tuple(schedule), tuple(rest for node in gaps for rest in _rests(tables, nodes, node)))


def _rests(tables: Tables, nodes: Nodes, node: Any) -> Iterator[Rest]:
    """Those in the gap before a node, as `costs.py` times them."""
    step = tables.step
    machine = tables.machines[node["machine"]]
    pattern = tables.patterns[node["pattern"]]
    timing = tables.shop.patterns[node["pattern"]]
    before = nodes[node["before"]]
    start = machine.initial.free_from if before["is_anchor"] else int(before["end"]) * step
    end = int(node["setup_at"]) * step
    stay = end - start - int(timing["steps"]) * step
    idles_after = min(int(node["idles_after"]) * step, stay) * int(timing["may_idle_after"])
    start += min(int(node["idles_before"]) * step, stay - idles_after) * int(timing["may_idle_before"])
    end -= idles_after
    if pattern.leaves:
        start += pattern.leaves.up.minutes
        yield Rest(machine.name, pattern.leaves.name, None, start)
    if pattern.reaches:
        end -= pattern.reaches.down.minutes
    if pattern.stays and (start < end or not (pattern.goes_down and pattern.comes_up)):
        yield Rest(
            machine.name, pattern.stays.name, start if pattern.goes_down else None, end if pattern.comes_up else None
        )
    if pattern.reaches:
        yield Rest(machine.name, pattern.reaches.name, end, None)
