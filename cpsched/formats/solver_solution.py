"""The files in which other solvers write the values of an exported model's variables."""

import math
import re
from collections.abc import Iterator

from cpsched.model import InputError
from cpsched.model.requirements import shown

_VARIABLE = r"(?:[vwxyu]|[wx]_prime)(?:_\d{1,9}){1,3}"
MILP_VARIABLE = re.compile(rf"\b{_VARIABLE}\b")
_CPLEX = re.compile(rf"""<variable\s[^<>]*?name=["']({_VARIABLE})["'][^<>]*?value=["']([^"'<>]*)""")
_CP_SAT = re.compile(r"^[ \t]*solution[ \t]*:[ \t]*(\[[^\[\]]*\]|-?\d+)", re.MULTILINE)


def named_values(text: str) -> dict[str, float]:
    """By the name of a MILP's variable. Its first value counts: duals, a basis or further solutions may follow."""
    values: dict[str, float] = {}
    for name, written in _CPLEX.findall(text.partition("</CPLEXSolution>")[0]) or _in_lines(text):
        if name in values:
            continue
        try:
            values[name] = float(written)
        except ValueError:
            values[name] = math.nan
        if not math.isfinite(values[name]):
            raise InputError(f"{name} has the value {shown(written)}; give a number")
    return values


def listed_values(text: str) -> list[int]:
    """The `solution` of a `CpSolverResponse` in text form: a value for each variable, in the model's order."""
    return [int(value) for field in _CP_SAT.findall(text) for value in re.findall(r"-?\d{1,19}", field)]


def _in_lines(text: str) -> Iterator[tuple[str, str]]:
    for line in text.splitlines():
        # GLPK stars whole variables, and CBC those that break a limit.
        words = re.findall(r"[^\s,;=*\"]+", line.partition("#")[0])
        position = next((n for n, word in enumerate(words) if MILP_VARIABLE.fullmatch(word)), None)
        if position is None:
            continue
        if position + 1 < len(words):
            yield words[position], words[position + 1]
        else:
            # The readable style of HiGHS ends in the name. Its numbers are the index, two limits and the value.
            numbers = [word for word in words[:position] if not word.isalpha()]
            yield words[position], numbers[3] if len(numbers) > 3 else ""
