"""The paper's models as files for another solver, and the plan behind that solver's solution."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

from cpsched.formats.legend import named
from cpsched.model import InputError, Instance, Solution
from cpsched.solvers.paper.translation import (
    Translation,
    corrections_for,
    model_of,
    money,
    refuse_if_too_large,
    shape_of,
)
from mip_reference import (
    Model1,
)
from mip_reference.backend import unspelt
from mip_reference.files import LpFile, MpsFile
from mip_reference.solutions import NoSolution, plan_of, splits_minutes

FILES = {".mps": MpsFile, ".lp": LpFile}
NOTATION = (
    "The objective is (1), the bill. Row eqN_... is equation (N), with its indices in the order i, j, h, k.",
    "Variables: v_i_j, x_i_j_k, x_prime_i_j_k, w_k_j, w_prime_k_j, and {order}.",
)


def model_file(instance: Instance, method: str, suffix: str, as_printed: bool) -> bytes:
    """The model of `milp1` or `milp2` as an LP or MPS file."""
    model_class = model_of(method, instance, "export fewer jobs or periods")
    translation = Translation(instance)
    file = FILES[suffix]()
    model = model_class(translation.problem, file, corrections_for(as_printed))
    model.add_order()
    return file.content(model, Fraction(1, 60), _legend(instance, translation, model_class is Model1, as_printed))


def solution_of_values(instance: Instance, named: Mapping[str, float]) -> tuple[Solution, list[str]]:
    """The plan behind the values of an exported model's variables, and notes on it."""
    remedy = "give the instance and the flags that the model was exported with"
    if instance.rules:
        raise InputError(f"the paper's models cannot honour {', '.join(instance.rules)}; {remedy}")
    refuse_if_too_large("milp1", shape_of(instance).model_1_terms(), instance, remedy)
    translation = Translation(instance)
    values = {unspelt(name): value for name, value in named.items()}
    try:
        plan, cost = plan_of(translation.problem, values)
    except NoSolution as fault:
        raise InputError(f"this is no solution of the instance's model, as {fault}; {remedy}") from None
    notes = [f"by the model's objective, this solution costs {money(cost):.10g}"]
    if splits_minutes(values):
        notes.insert(0, "the solution splits minutes, so the cheapest whole ones beside its binaries are checked")
    return Solution(translation.schedule(plan)), notes


def _legend(instance: Instance, translation: Translation, is_first: bool, as_printed: bool) -> Iterator[str]:
    """The comments at the head of the file."""
    model = f"{'PJSM' if translation.problem.jointed else 'PDSM'}_{1 if is_first else 2}"
    yield f"{model} of Sanati, Moslehi and Reisi-Nafchi (2021), {'as printed' if as_printed else 'corrected'}."
    order = "y_j_h" if is_first else "y_i_j_h, where job 0 is the dummy"
    yield from (line.format(order=order) for line in NOTATION)
    yield from named("instance", instance.name or "")
    yield from named("currency", instance.currency or "")
    for i, name in translation.machines.items():
        yield from named(f"machine {i}", name)
    for j, job in translation.jobs.items():
        yield from named(f"job {j}", job.name)
    boundaries = translation.problem.boundaries
    yield from (f"period {k} is minutes {boundaries[k - 1]} to {boundaries[k]}" for k in translation.problem.periods)
