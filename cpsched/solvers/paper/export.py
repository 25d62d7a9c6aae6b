"""The paper's models as LP or MPS files."""

from collections.abc import Iterator
from fractions import Fraction

from cpsched.formats.legend import named
from cpsched.model import Instance
from cpsched.solvers.paper.translation import Translation, corrections_of, refuse_if_too_large, shape_of
from mip_reference import Model1, Model2
from mip_reference.files import LpFile, MpsFile

FILES = {".mps": MpsFile, ".lp": LpFile}
NOTATION = (
    "The objective is (1), the bill. Row eqN_... is equation (N), with its indices in the order i, j, h, k.",
    "Variables: v_i_j, x_i_j_k, x_prime_i_j_k, w_k_j, w_prime_k_j, and {order}.",
)


def model_file(instance: Instance, method: str, suffix: str, as_printed: bool) -> bytes:
    shape, is_first = shape_of(instance), method == "milp1"
    terms = shape.model_1_terms() if is_first else shape.model_2_terms()
    refuse_if_too_large(method, terms, instance, "export fewer jobs or periods")
    translation, file = Translation(instance), FILES[suffix]()
    model = (Model1 if is_first else Model2)(translation.problem, file, corrections_of(as_printed))
    model.add_order()
    return file.content(model, Fraction(1, 60), _legend(instance, translation, is_first, as_printed))


def _legend(instance: Instance, translation: Translation, is_first: bool, as_printed: bool) -> Iterator[str]:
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
