"""A CP-SAT model of the whole instance as a file. `cp` itself solves a series of parts, which no one file can hold."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from ortools.sat.python import cp_model

from cpsched.formats.legend import named
from cpsched.model import InputError, Instance, Solution
from cpsched.solvers.cp.costs import WholeCosts
from cpsched.solvers.cp.disjunctive import DisjunctiveModel
from cpsched.solvers.cp.disjunctive_costs import DisjunctiveObjective
from cpsched.solvers.cp.intervals import CopyGroup, IntervalModel
from cpsched.solvers.cp.method import describe_size, exact_model
from cpsched.solvers.cp.objective import ObjectiveScale
from cpsched.solvers.cp.resources import Rounding, needs_rounding, whole_resources
from cpsched.solvers.cp.solver import Values, is_solved, sound_solver
from cpsched.solvers.cp.steps import StepProblem
from cpsched.solvers.cp.time_indexed import TimeIndexedModel, exact_tick
from cpsched.solvers.forms import Forms, compile_forms


class NamedModel(NamedTuple):
    """A model whose variables have the names that the docs list."""

    model: cp_model.CpModel
    scale: ObjectiveScale
    tick: int
    solution: Callable[[Values], Solution]


def model_file(instance: Instance, method: str, suffix: str, as_printed: bool) -> bytes:
    """The model as a binary `CpModelProto`, or for the suffix `.pbtxt` as text with a legend."""
    kind, (model, scale, tick, _) = _whole_model(instance)
    model.name = f"cpsched {kind} model, in ticks of {tick} min"
    # CP-SAT searches on the whole numbers, and reports scaling_factor × (their sum + offset).
    model.proto.objective.offset += float(scale.constant / scale.unit)
    model.proto.objective.scaling_factor = float(scale.unit)

    if suffix == ".pbtxt":
        return "".join([*(f"# {line}\n" for line in _legend(instance, kind)), str(model.proto)]).encode("ascii")
    # OR-Tools gives the binary form only as a file.
    with TemporaryDirectory() as folder:
        path = Path(folder, "model.pb")
        if not model.export_to_file(str(path)):
            raise InputError(f"the model cannot be written in {Path(folder).parent}; make room there, or use .pbtxt")
        return path.read_bytes()


def solution_of(instance: Instance, values: Sequence[int]) -> Solution:
    """The plan in a solution of the exported model. `values` has one number for each variable, in their order."""
    _, named_model = _whole_model(instance)
    model = named_model.model
    remedy = "give the same inputs and flags as to `export`"
    if len(values) != len(model.proto.variables):
        counts = f"{len(values):,} values, but the model has {len(model.proto.variables):,} variables"
        raise InputError(f"the solution has {counts}; {remedy}")
    model.proto.solution_hint.vars.extend(range(len(values)))
    model.proto.solution_hint.values.extend(values)
    solver = sound_solver()
    solver.parameters.num_workers = 1
    solver.parameters.fix_variables_to_their_hinted_value = True
    if not is_solved(solver.solve(model)):
        raise InputError(f"the values are no solution of this instance's model; {remedy}")
    return named_model.solution(solver)


def _whole_model(instance: Instance) -> tuple[str, NamedModel]:
    """Its kind, and the model. One instance always gives the same variables in the same order."""
    forms = compile_forms(instance)
    kind = exact_model(forms)
    if kind is None:
        remedy = "export fewer jobs or periods" + (", or round the powers" if needs_rounding(forms) else "")
        raise InputError(f"the whole model of {describe_size(forms)} is too large for method cp; {remedy}")
    builders = {"interval": _interval, "time-indexed": _time_indexed, "disjunctive": _disjunctive}
    return kind, builders[kind](forms)


def _interval(forms: Forms) -> NamedModel:
    problem = StepProblem(forms)
    groups = [
        CopyGroup(activity.quantity, [step for mode in modes.values() for step in problem.steps(mode)])
        for activity, modes in zip(forms.activities, problem.modes_of_job, strict=True)
    ]
    built = IntervalModel(problem, groups, whole_resources(forms, Rounding.NONE))
    for use in built.uses():
        setup_start, _ = problem.held(use.origin)
        minutes = f"{problem.tick * setup_start}_{problem.tick * use.origin.start}"
        place = f"{use.mode.machine + 1}_{use.mode.job + 1}_{minutes}"
        use.count.name = f"{'pool' if use.is_pooled else 'step'}_{place}"
        if use.run_shift:
            use.run_shift.variable.name = f"shift_{place}"
        if use.setup_shift and use.step.waits:
            use.setup_shift.variable.name = f"setup_shift_{place}"
    scale = built.minimise_cost()
    return NamedModel(built.model, scale, problem.tick, lambda values: problem.solution(built.placed_copies(values)))


def _time_indexed(forms: Forms) -> NamedModel:
    built = TimeIndexedModel(forms, exact_tick(forms))
    jobs = {activity.name: j for j, activity in enumerate(forms.activities, 1)}
    for i, arcs in enumerate(built.arcs.values(), 1):
        for arc, taken in arcs:
            j = jobs[arc.job[0].name] if arc.job else 0
            taken.name = f"{arc.kind}_{i}_{j}_{arc.tail.minute}_{arc.head.minute}"
    return NamedModel(built.model, built.minimise_cost(None), exact_tick(forms), built.solution)


def _disjunctive(forms: Forms) -> NamedModel:
    built = DisjunctiveModel(forms, whole_resources(forms, Rounding.NONE))
    machines = {name: i for i, name in enumerate(forms.machines, 1)}
    for j, tasks in enumerate(built.variables.tasks.values(), 1):
        for copy, task in enumerate(tasks, 1):
            task.start.name = f"start_{j}_{copy}"
            for mode in task.modes:
                mode.present.name = f"on_{machines[mode.domain.mode.machine]}_{j}_{copy}"
    objective = DisjunctiveObjective(built.model, forms, built.variables, WholeCosts(forms), upper_bound=None)
    return NamedModel(built.model, objective.scale, built.variables.tick, built.variables.solution)


def _legend(instance: Instance, kind: str) -> Iterator[str]:
    yield f"A CpModelProto: the {kind} model. Its objective is the cost."
    yield from named("instance", instance.name or "")
    yield from named("currency", instance.currency or "")
    for i, machine in enumerate(instance.machines, 1):
        yield from named(f"machine {i}", machine.name)
    for j, job in enumerate(instance.jobs, 1):
        yield from named(f"job {j}", job.name)
