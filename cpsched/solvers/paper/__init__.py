"""The one adapter between cpsched and `mip_reference`."""

from cpsched.solvers.paper.files import model_file, solution_of_values
from cpsched.solvers.paper.methods import relax_model_1, relax_model_2, solve_frh, solve_model_1, solve_model_2
from cpsched.solvers.paper.translation import Translation, money, shape_of

__all__ = [
    "Translation",
    "model_file",
    "money",
    "relax_model_1",
    "relax_model_2",
    "shape_of",
    "solution_of_values",
    "solve_frh",
    "solve_model_1",
    "solve_model_2",
]
