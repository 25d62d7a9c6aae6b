"""A model as an LP or MPS file, for any other solver. Rows become text as they come, which takes the least memory."""

import math
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import groupby

from mip_reference.backend import Constraint, Linear, Name, SparseMatrix, spelt
from mip_reference.formulation import Formulation
from mip_reference.monitor import Monitor

MPS_SENSES = {"=": "E", "<=": "L", ">=": "G"}
TERMS_PER_LINE = 6
"""Some readers take no line of more than 510 characters."""


class ModelFile(SparseMatrix):
    """Build a model on it, then take its `content`. x[1, 2, 3] is named x_1_2_3, and its row of (3) eq3_1_2."""

    def __init__(self) -> None:
        super().__init__(Monitor(math.inf))
        self._names: list[str] = []
        self._rows = bytearray()

    def content(self, model: Formulation, unit: Fraction, comments: Iterable[str]) -> bytes:
        """The objective is (1) times `unit`. Each comment must be one line of ASCII."""
        scale = model.p.unit * unit
        costs = [cost * scale.numerator / scale.denominator for cost in self.costs(model.eq_1())]
        is_binary = [symbol in model.binaries for symbol, _ in self.columns]
        parts = self._parts(costs, is_binary, comments)
        return b"".join(part.encode("ascii") if isinstance(part, str) else part for part in parts)

    @abstractmethod
    def _write_row(self, name: str, terms: list[tuple[int, float]], sense: str, side: float) -> None: ...

    @abstractmethod
    def _parts(
        self, costs: list[float], is_binary: list[bool], comments: Iterable[str]
    ) -> Iterator[str | bytearray]: ...

    def _new_variable(self, name: Name, upper: int) -> Linear:
        self._names.append(spelt(name))
        return super()._new_variable(name, upper)

    def _new_row(self, name: Name, constraint: Constraint) -> None:
        equation, index = name
        lower, terms, upper = constraint
        if lower == upper:
            sense = "="
        elif upper < math.inf:
            sense = "<="
        else:
            sense = ">="
        side = lower if sense == ">=" else upper
        nonzero = [(column, factor) for column, factor in terms.items() if factor]
        self._write_row(spelt((equation.replace("_", ""), index)), nonzero, sense, side)


class LpFile(ModelFile):
    """CPLEX's LP format."""

    def _write_row(self, name: str, terms: list[tuple[int, float]], sense: str, side: float) -> None:
        self._rows += f" {name}: {self._sum(terms)} {sense} {side}\n".encode()

    def _parts(self, costs: list[float], is_binary: list[bool], comments: Iterable[str]) -> Iterator[str | bytearray]:
        yield from (f"\\ {comment}\n" for comment in comments)
        # With its 0, a variable that is in no row is declared too.
        yield f"Minimize\n cost: {self._sum(list(enumerate(costs)))}\nSubject To\n"
        yield self._rows
        columns = list(zip(self._names, self.uppers, is_binary, strict=True))
        yield "Bounds\n" + "".join(f" 0 <= {name} <= {upper}\n" for name, upper, binary in columns if not binary)
        yield "Binaries\n" + "".join(f" {name}\n" for name, _, binary in columns if binary)
        yield "End\n"

    def _sum(self, terms: Sequence[tuple[int, float]]) -> str:
        words = [f"{'-' if factor < 0 else '+'} {abs(factor)} {self._names[column]}" for column, factor in terms]
        return "\n  ".join(" ".join(words[n : n + TERMS_PER_LINE]) for n in range(0, len(words), TERMS_PER_LINE))


class MpsFile(ModelFile):
    """Free MPS."""

    def __init__(self) -> None:
        super().__init__()
        self._entries: defaultdict[int, bytearray] = defaultdict(bytearray)
        self._sides = bytearray()

    def _write_row(self, name: str, terms: list[tuple[int, float]], sense: str, side: float) -> None:
        self._rows += f" {MPS_SENSES[sense]}  {name}\n".encode()
        for column, factor in terms:
            self._entries[column] += f"    {self._names[column]}  {name}  {factor}\n".encode()
        if side:
            self._sides += f"    RHS  {name}  {side}\n".encode()

    def _parts(self, costs: list[float], is_binary: list[bool], comments: Iterable[str]) -> Iterator[str | bytearray]:
        yield from (f"* {comment}\n" for comment in comments)
        yield from ("NAME          model\nROWS\n N  cost\n", self._rows, "COLUMNS\n")
        for run, (binary, columns) in enumerate(groupby(range(len(costs)), is_binary.__getitem__)):
            yield f"    begin{run}  'MARKER'  'INTORG'\n" if binary else ""
            for column in columns:
                yield from (f"    {self._names[column]}  cost  {costs[column]}\n", self._entries[column])
            yield f"    end{run}  'MARKER'  'INTEND'\n" if binary else ""
        yield from ("RHS\n", self._sides, "BOUNDS\n")
        yield from (f" UP BOUND  {name}  {upper}\n" for name, upper in zip(self._names, self.uppers, strict=True))
        yield "ENDATA\n"
