"""Pricing: the best true schedules of each kind of machine at given job prices, and a bound on those not found."""

from dataclasses import dataclass
from typing import Protocol

from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.network import Network
from cpsched.solvers.engine.plan import Plan
from cpsched.solvers.engine.proof.columns import Columns


@dataclass(frozen=True)
class Request:
    prices: Vector
    limits: Vector
    """By kind, the value below which schedules are wanted."""
    beam: int
    most: int
    """Schedules for each kind."""
    lists_all: bool = False


@dataclass(frozen=True)
class Priced:
    columns: Columns
    shortest: Vector
    """By kind: no schedule has a lower value."""
    complete_below: Vector
    """By kind. When listing all, every set of jobs with a lower value is among the columns."""


class Pricer(Protocol):
    network: Network

    @property
    def label_share(self) -> float:
        """Of the last pricing's work. The rest does not depend on the beam."""

    def use(self, network: Network) -> None:
        """Price only these placements from now on."""

    def price(self, request: Request) -> Priced: ...

    def columns_of(self, plans: list[Plan]) -> Columns: ...

    def plan(self, columns: Columns, counts: Vector) -> Plan:
        """The plan that runs each column so many times."""
