"""What the equations need from a solver's modelling layer, so that they are written once for all solvers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

from mip_reference.monitor import Monitor

Expression = Any
"""A variable or linear expression of the backend. CP-SAT's and model_builder's have no common base class."""
Constraint = Any

STEPS_BETWEEN_STOP_CHECKS = 200


class Backend(ABC):
    """Raises Stopped as soon as the monitor asks, so that the time limit covers building."""

    def __init__(self, model: Any, monitor: Monitor) -> None:
        self.model, self.monitor = model, monitor
        self.variables = self.constraints = 0

    @abstractmethod
    def sum(self, terms: Iterable[Expression]) -> Expression: ...

    @abstractmethod
    def _new_variable(self, upper: int) -> Expression: ...

    def variable(self, upper: int = 1) -> Expression:
        """A variable from 0 to `upper`."""
        self.variables += 1
        if self.variables % STEPS_BETWEEN_STOP_CHECKS == 0:
            self.monitor.raise_if_stopped()
        return self._new_variable(upper)

    def add(self, *equations: Iterable[Constraint]) -> None:
        for equation in equations:
            for constraint in equation:
                self.model.add(constraint)
                self.constraints += 1
                if self.constraints % STEPS_BETWEEN_STOP_CHECKS == 0:
                    self.monitor.raise_if_stopped()
