"""What the machines share: renewable resources with a capacity over time, and what each phase demands of them."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import NamedTuple

from cpsched.model import Instance, Machine
from cpsched.model.exact import EXACT, exact
from cpsched.model.step_function import ZERO, Piece, StepFunction

Demands = tuple[Decimal, ...]
"""One amount for each of `Forms.resources`. They are exact, as the checker's are: a sum may meet the capacity."""


class RenewableResource(NamedTuple):
    """In no minute do the demands of all machines' phases add up to more than its capacity."""

    name: str
    """The instance's key that it stands for."""
    capacity: StepFunction
    """From minute 0 to the horizon, less what the work under way takes. It is never negative."""


class Draw(NamedTuple):
    """What a machine takes in each minute of a phase of any length: idling, or a stay in a rest state."""

    kw: float
    demands: Demands


class Segment(NamedTuple):
    """A phase of a given length, in which power and demands are constant."""

    minutes: int
    kw: float
    demands: Demands


_DemandRule = Callable[[float, bool], Decimal]
"""A phase's demand on a resource, from its kW and whether it is a setup."""


def _power(kw: float, is_setup: bool) -> Decimal:
    return exact(kw)


def _setter(kw: float, is_setup: bool) -> Decimal:
    return Decimal(is_setup)


def _limits(instance: Instance) -> Iterator[tuple[str, Decimal, _DemandRule]]:
    """The instance's limits that can bind, each with its name, its size and its demand."""
    if instance.power_cap_kw is not None:
        yield "power_cap_kw", exact(instance.power_cap_kw), _power
    if instance.setters is not None and instance.setters < len(instance.machines):
        yield "setters", Decimal(instance.setters), _setter


class ResourceCompiler:
    """Turns an instance's limits into resources, and its phases into demands on them."""

    def __init__(self, instance: Instance) -> None:
        limits = list(_limits(instance))
        self._rules = [rule for _, _, rule in limits]
        self.resources = tuple(RenewableResource(name, _capacity(instance, size, rule)) for name, size, rule in limits)

    def draw(self, kw: float) -> Draw:
        return Draw(float(kw), tuple(rule(kw, False) for rule in self._rules))

    def segment(self, minutes: int, kw: float, is_setup: bool = False) -> Segment:
        demands = tuple([rule(kw, is_setup) for rule in self._rules]) if self._rules else ()
        return Segment(int(minutes), float(kw), demands)


def committed_use(instance: Instance, rule: _DemandRule = _power) -> StepFunction:
    """What the work under way takes; by default, in kW."""
    return StepFunction.sum_of(
        (start, end, rule(commitment.kw, commitment.is_setup))
        for machine in instance.machines
        for start, end, commitment in machine.timed_commitments(instance.horizon)
    )


def _capacity(instance: Instance, size: Decimal, rule: _DemandRule) -> StepFunction:
    """Work under way is finished whatever it takes, and meanwhile the free machines may stay as they start."""
    whole = StepFunction((0, instance.horizon), (size,))
    all_free = max(machine.free_from for machine in instance.machines)
    staying: list[Piece] = [(m.free_from, all_free, rule(_starting_kw(m), False)) for m in instance.machines]
    left = whole.combined(committed_use(instance, rule), EXACT.subtract)
    return left.combined(StepFunction.sum_of(staying), lambda *both: max(*both, ZERO)).within(0, instance.horizon)


def _starting_kw(machine: Machine) -> float:
    state = machine.rest_state(machine.starts_in)
    return machine.idle_kw if state is None else state.kw
