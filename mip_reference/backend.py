"""What the equations need from a solver's modelling layer, so that they are written once for all solvers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any

from mip_reference.monitor import STEPS_BETWEEN_STOP_CHECKS, Monitor

Expression = Any
"""A variable or linear expression of the backend, or a number."""
Constraint = Any
Index = tuple[int, ...]
Rows = Iterator[tuple[Index, Constraint]]
"""The rows of one equation, each with its indices."""
Name = tuple[str, Index]
"""A variable's symbol or a row's equation, and its indices."""


class Backend(ABC):
    """Raises Stopped as soon as the monitor asks, so that the time limit covers building."""

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor
        self.variables = self.constraints = 0

    @abstractmethod
    def sum(self, terms: Iterable[Expression]) -> Expression: ...

    @abstractmethod
    def _new_variable(self, name: Name, upper: int) -> Expression: ...

    @abstractmethod
    def _new_row(self, name: Name, constraint: Constraint) -> None: ...

    def variable(self, symbol: str, index: Index, upper: int = 1) -> Expression:
        """A variable from 0 to `upper`."""
        self.variables += 1
        if self.variables % STEPS_BETWEEN_STOP_CHECKS == 0:
            self.monitor.raise_if_stopped()
        return self._new_variable((symbol, index), upper)

    def add(self, **equations: Rows) -> None:
        for equation, rows in equations.items():
            for index, constraint in self.monitor.watched(rows):
                self.constraints += 1
                self._new_row((equation, index), constraint)
