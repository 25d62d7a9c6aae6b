"""A plan in the engine's terms, and its translation to and from a solution."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.model import Assignment, Rest, Solution
from cpsched.solvers.engine.kernels.tables import NONE, SLOT
from cpsched.solvers.engine.network import Indices, allows, slot_costs
from cpsched.solvers.engine.problem import GridProblem


@dataclass(frozen=True)
class GridPlan:
    """Where and when the copies run. The search also holds plans that are not valid."""

    slots: NDArray[Any]
    """By machine, then time."""
    machines: Indices
    """By slot, as is `ends`."""
    ends: Indices
    unplaced: Indices
    """The job of each copy that has no place, and may not be left out."""
    cost: float = np.inf
    rests: list[tuple[int, int, int, int]] = field(default_factory=list)
    """The machine, the rest, its start and its end. NONE stands for before or after the horizon."""
    keeps_rules: bool = False
    """Whether it is known to keep every rule, but for its unplaced copies."""

    @property
    def is_valid(self) -> bool:
        return self.keeps_rules and not len(self.unplaced)


def unplaced_jobs(problem: GridProblem, placed_jobs: NDArray[Any]) -> Indices:
    """The job of each copy that has to run, and is not among these."""
    network = problem.network
    missing = network.copies - np.bincount(placed_jobs, minlength=len(network.copies))
    return np.repeat(np.arange(len(missing)), np.where(network.skip_cost == np.inf, missing, 0))


def draft_plan(problem: GridProblem, slots: NDArray[Any], machines: NDArray[Any]) -> GridPlan:
    """Neither priced nor checked: a place for a search to begin."""
    order = np.lexsort((slots["setup_at"], machines))
    options = problem.network.options[slots["option"][order]]
    ends = slots["run_at"][order] + options["run"].astype(np.int64)
    return GridPlan(slots[order], machines[order], ends, unplaced_jobs(problem, options["job"]))


def plain_plan(problem: GridProblem, slots: NDArray[Any], machines: NDArray[Any]) -> GridPlan:
    """Of a plain instance, from allowed slots that do not overlap."""
    draft = draft_plan(problem, slots, machines)
    cost = float(slot_costs(problem.network, draft.slots).sum())
    return GridPlan(draft.slots, draft.machines, draft.ends, draft.unplaced, cost, keeps_rules=True)


def allowed_part(problem: GridProblem, draft: GridPlan) -> GridPlan:
    """The plan of a plain instance that keeps those slots of a draft which are allowed."""
    kept = allows(problem.network, draft.slots)
    return plain_plan(problem, draft.slots[kept], draft.machines[kept])


def from_solution(problem: GridProblem, solution: Solution) -> GridPlan:
    """A draft of as much of a solution as fits this problem, with its times rounded down to the grid."""
    network = problem.network
    step = problem.units.step_minutes
    jobs = {activity.name: job for job, alike in enumerate(problem.jobs) for activity in alike}
    machines = {name: machine for machine, name in enumerate(_machine_names(problem))}
    wanted = network.copies.tolist()
    free_from = [0] * len(machines)
    slots = []
    on_machines = []
    for row in sorted(solution.schedule, key=lambda row: row.setup_start):
        if row.job not in jobs or row.machine not in machines:
            continue
        job = jobs[row.job]
        machine = machines[row.machine]
        index = problem.option_of[job, problem.class_of[machine]]
        if index < 0 or not wanted[job]:
            continue
        option = network.options[index]
        run_at = row.processing_start // step
        setup_at = min(row.setup_start // step if option["waits"] else run_at, run_at - option["shortest_setup"])
        if setup_at >= free_from[machine] and run_at + option["run"] <= network.horizon:
            wanted[job] -= 1
            free_from[machine] = run_at + option["run"]
            slots.append((index, setup_at, run_at))
            on_machines.append(machine)
    return draft_plan(problem, np.array(slots, SLOT), np.array(on_machines, np.int64))


def to_solution(problem: GridProblem, plan: GridPlan) -> Solution:
    step = problem.units.step_minutes
    machines = _machine_names(problem)
    names_left = [[job.name for job in reversed(alike) for _ in range(job.quantity)] for alike in problem.jobs]
    job_of = problem.network.options["job"][plan.slots["option"]].tolist()
    schedule = []
    for (_, setup_at, run_at), job, machine, end in zip(
        plan.slots.tolist(), job_of, plan.machines.tolist(), plan.ends.tolist(), strict=True
    ):
        schedule.append(
            Assignment(names_left[job].pop(), machines[machine], setup_at * step, run_at * step, end * step)
        )

    def minute(time: int) -> int | None:
        return None if time == NONE else time * step

    rest_names = [rest.name for alike in problem.machine_classes for rest in alike[0].rests]
    rests = [
        Rest(machines[machine], rest_names[rest], minute(start), minute(end))
        for machine, rest, start, end in sorted(plan.rests, key=lambda row: (row[0], row[2]))
    ]
    return Solution(tuple(schedule), tuple(rests))


def _machine_names(problem: GridProblem) -> list[str]:
    return [machine.name for alike in problem.machine_classes for machine in alike]
