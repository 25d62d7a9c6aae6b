"""The way back from `export`: the plan behind a solution that another solver found."""

from pathlib import Path

from cpsched.formats.solver_solution import MILP_VARIABLE, listed_values, named_values
from cpsched.formats.storage import at_place
from cpsched.model import InputError, Instance, Solution
from cpsched.study.public import read_text


def is_solver_solution(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix in (".txt", ".xml", ".out"):
        text = read_text(path)
        return bool(listed_values(text)) or {"v", "w", "x"} <= {name[0] for name in MILP_VARIABLE.findall(text)}
    return suffix in (".sol", ".mst", ".pbtxt")


def read_solver_solution(path: Path, instance: Instance) -> tuple[Solution, list[str]]:
    """The plan, which has yet to be checked, and notes for the user."""
    text = read_text(path)
    with at_place(path):
        # Imported here, as both load OR-Tools.
        if listed := listed_values(text):
            from cpsched.solvers.cp.export import solution_of

            return solution_of(instance, listed), []
        if named := named_values(text):
            from cpsched.solvers.paper import solution_of_values

            return solution_of_values(instance, named)
        raise InputError("it has no value of an exported model's variable; give the solution that the solver wrote")
