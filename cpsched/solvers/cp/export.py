"""A CP-SAT model of the whole instance as a file. `cp` itself solves a series of parts, which no one file can hold."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from ortools.sat.python import cp_model

from cpsched.formats.legend import named
from cpsched.model import InputError, Instance
from cpsched.solvers.compiled import Rules
from cpsched.solvers.cp.costs import Costs
from cpsched.solvers.cp.disjunctive.model import DisjunctiveModel, has_inner_rests, is_small_enough
from cpsched.solvers.cp.disjunctive.objective import Objective
from cpsched.solvers.cp.disjunctive.solve import fits_whole
from cpsched.solvers.cp.integers import PowerCap, Scale
from cpsched.solvers.cp.model.interval_model import IntervalModel
from cpsched.solvers.cp.model.problem import Problem
from cpsched.solvers.cp.model.steps import cut_into_steps, fits_steps, refuse_if_too_large
from cpsched.solvers.cp.model.variables import Group
from cpsched.solvers.cp.time_indexed.constraints import Constraints
from cpsched.solvers.cp.time_indexed.network import Network
from cpsched.solvers.cp.time_indexed.objective import minimise_cost
from cpsched.solvers.cp.time_indexed.solve import MOST_ARCS, count_arcs
from cpsched.solvers.cp.time_indexed.variables import Variables
from cpsched.solvers.run import Run, Settings

MOST_STEPS = 300_000
"""About a gigabyte to build."""
NO_LIMIT = Settings(time_limit=float("inf"))


class Built(NamedTuple):
    kind: str
    model: cp_model.CpModel
    scale: Scale
    tick: int


def model_file(instance: Instance, method: str, suffix: str, as_printed: bool) -> bytes:
    rules = Rules(instance)
    cap = None if rules.supply.cap_kw is None else PowerCap(rules, rules.supply.cap_kw)
    if cap and not cap.is_exact:
        raise InputError("the powers have too many decimals for an exact model under the cap; round them")
    if not (built := _interval(rules) or _time_indexed(rules, cap) or _disjunctive(rules)):
        size = f"{instance.copies:,} jobs on {len(instance.machines):,} machines over {len(instance.periods):,} periods"
        raise InputError(f"the whole model of {size} is too large for method cp; export fewer jobs or periods")
    _price_in_money(built)
    if suffix == ".pbtxt":
        return "".join([*(f"# {line}\n" for line in _legend(instance, built)), str(built.model.proto)]).encode("ascii")
    with TemporaryDirectory() as folder:  # OR-Tools gives the binary form only as a file
        if not built.model.export_to_file(str(path := Path(folder, "model.pb"))):
            raise InputError(f"the model cannot be written in {Path(folder).parent}; make room there, or use .pbtxt")
        return path.read_bytes()


def _interval(rules: Rules) -> Built | None:
    if not fits_steps(rules):
        return None
    instance = rules.instance
    try:
        refuse_if_too_large(instance, "cp")
        steps = cut_into_steps(problem := Problem(instance), Run(instance, NO_LIMIT), "cp")
    except InputError:
        return None
    if steps is None or not steps.is_complete or len(steps) > MOST_STEPS:
        return None
    groups = [Group(job.quantity, steps.take(steps.of_job(j))) for j, job in enumerate(instance.jobs)]
    built, machines, tick = IntervalModel(problem, groups), _machine_numbers(instance), problem.tick_minutes
    for j, uses in enumerate(built.variables.by_group, 1):
        for use in uses:
            minutes = f"{tick * (use.step.first_ready - use.mode.setup)}_{tick * use.step.first_start}"
            place = f"{machines[use.mode.option.machine]}_{j}_{minutes}"
            use.count.name = f"{'pool' if use.is_pooled else 'step'}_{place}"
            for shift, _ in use.shifts():
                shift.name = f"{'setup_shift' if use.step.waits and shift is use.setup_shift else 'shift'}_{place}"
    return Built("interval", built.model, built.objective.scale, tick)


def _time_indexed(rules: Rules, cap: PowerCap | None) -> Built | None:
    if count_arcs(rules, tick := rules.grid_minutes if rules.is_grid_exact else 1) > MOST_ARCS:
        return None
    instance, model = rules.instance, cp_model.CpModel()
    variables = Variables(model, rules, [Network(rules, machine.name, tick) for machine in instance.machines], tick)
    Constraints(model, rules, variables).add(cap)
    jobs = {job.name: j for j, job in enumerate(instance.jobs, 1)}
    for i, flows in enumerate(variables.flows.values(), 1):
        for arc, taken in flows:
            taken.name = f"{arc.kind}_{i}_{jobs[arc.job.name] if arc.job else 0}_{arc.tail.minute}_{arc.head.minute}"
    return Built("time-indexed", model, minimise_cost(model, rules, variables), tick)


def _disjunctive(rules: Rules) -> Built | None:
    instance = rules.instance
    if not rules.supply.is_linear or has_inner_rests(rules) or not (is_small_enough(instance) and fits_whole(rules)):
        return None
    built, machines = DisjunctiveModel(rules), _machine_numbers(instance)
    for j, tasks in enumerate(built.variables.tasks.values(), 1):
        for copy, task in enumerate(tasks, 1):
            task.start.name = f"start_{j}_{copy}"
            for mode in task.modes:
                mode.present.name = f"on_{machines[mode.domain.option.machine]}_{j}_{copy}"
    scale = Objective(built.model, rules, built.variables, Costs(rules)).scale
    return Built("disjunctive", built.model, scale, built.variables.tick)


def _price_in_money(built: Built) -> None:
    """CP-SAT searches on the whole numbers, and reports scaling_factor × (their sum + offset)."""
    objective, unit = built.model.proto.objective, float(built.scale.unit)
    objective.offset += built.scale.money(0) / unit
    objective.scaling_factor = unit
    built.model.name = f"cpsched {built.kind} model, in ticks of {built.tick} min"


def _machine_numbers(instance: Instance) -> dict[str, int]:
    return {machine.name: i for i, machine in enumerate(instance.machines, 1)}


def _legend(instance: Instance, built: Built) -> Iterator[str]:
    yield f"A CpModelProto: the {built.kind} model. Its objective is the cost."
    yield from named("instance", instance.name or "")
    yield from named("currency", instance.currency or "")
    for i, machine in enumerate(instance.machines, 1):
        yield from named(f"machine {i}", machine.name)
    for j, job in enumerate(instance.jobs, 1):
        yield from named(f"job {j}", job.name)
