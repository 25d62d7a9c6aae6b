"""What the machines share: renewable resources with a capacity and a price over time, and what each phase demands."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal, localcontext
from typing import NamedTuple

from cpsched.model import Instance, Machine, Need, Resource
from cpsched.model.exact import EXACT, exact
from cpsched.model.grouping import grouped
from cpsched.model.step_function import ZERO, Piece, StepFunction


class Demands(dict[int, Decimal]):
    """Amounts above 0, by the index in `Forms.resources`. It is never changed, and any other resource's amount is 0.

    A shop has hundreds of moulds and a job needs one, hence no list. The amounts are exact, as the checker's are: a sum
    may meet the capacity.
    """

    def __missing__(self, index: int) -> Decimal:
        return ZERO

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def plus(self, other: "Demands") -> "Demands":
        return Demands(self | {index: EXACT.add(self[index], amount) for index, amount in other.items()})


NO_DEMANDS = Demands()


class RenewableResource(NamedTuple):
    """In no minute do the demands of all machines add up to more than its capacity."""

    name: str
    """The instance's key that it stands for."""
    capacity: StepFunction
    """From minute 0 to the horizon, less what the work under way takes. It is never negative. Where there is no limit,
    it is what all machines together could demand."""
    price: StepFunction | None = None
    """For each unit and hour, from minute 0 to the horizon."""
    may_bind: bool = True
    """False if the capacity always suffices, so that only the price matters."""
    label: str = ""
    """Its name among the instance's `resources`."""


class Draw(NamedTuple):
    """What a machine takes in each minute of a phase of any length: idling, or a stay in a rest state."""

    kw: float
    demands: Demands


class Segment(NamedTuple):
    """A phase of a given length, in which power and demands are constant."""

    minutes: int
    kw: float
    demands: Demands


class _Use(NamedTuple):
    """What decides a phase's demands."""

    kw: float
    is_setup: bool = False
    needs: tuple[Need, ...] = ()


_DemandRule = Callable[[_Use], Decimal]


def _power(use: _Use) -> Decimal:
    return exact(use.kw)


def _setter(use: _Use) -> Decimal:
    return Decimal(use.is_setup)


def _amount_of(name: str, needs: Iterable[Need]) -> Decimal:
    with localcontext(EXACT):
        return sum((exact(need.amount) for need in needs if need.resource == name), ZERO)


class ResourceCompiler:
    """Turns an instance's limits into resources, and its phases into demands on them."""

    def __init__(self, instance: Instance) -> None:
        limits = list(_limits(instance))
        self._rules = [rule for _, _, rule in limits]
        shared = [RenewableResource(name, _left_over(instance, size, rule)) for name, size, rule in limits]
        named = list(_named_resources(instance))
        self._indices = {resource.label: len(shared) + index for index, resource in enumerate(named)}
        self._known_demands: dict[_Use, Demands] = {}
        self.resources = (*shared, *named)

    def draw(self, kw: float) -> Draw:
        return Draw(float(kw), self._demands(_Use(kw)))

    def segment(self, minutes: int, kw: float, is_setup: bool = False, needs: tuple[Need, ...] = ()) -> Segment:
        return Segment(int(minutes), float(kw), self._demands(_Use(kw, is_setup, needs)))

    def held(self, needs: tuple[Need, ...]) -> Demands:
        return self._demands(_Use(0.0, needs=needs))

    def _demands(self, use: _Use) -> Demands:
        if not self.resources:
            return NO_DEMANDS
        if use not in self._known_demands:
            amounts = {index: rule(use) for index, rule in enumerate(self._rules)}
            for name in sorted({need.resource for need in use.needs} & self._indices.keys()):
                amounts[self._indices[name]] = _amount_of(name, use.needs)
            self._known_demands[use] = Demands({index: amount for index, amount in amounts.items() if amount})
        return self._known_demands[use]


def _limits(instance: Instance) -> Iterator[tuple[str, StepFunction, _DemandRule]]:
    """The limits that no need names and that can bind, each with its key, its size and its demand."""
    if instance.power_cap_kw is not None and exact(instance.power_cap_kw) < _highest_power(instance):
        yield "power_cap_kw", StepFunction((0, instance.horizon), (exact(instance.power_cap_kw),)), _power
    if "import_limit_kw" in instance.rules:
        ample = _highest_power(instance)
        rooms = instance.room_kw
        if min(rooms.values) < ample:
            yield "import_limit_kw", StepFunction(rooms.minutes, tuple(min(kw, ample) for kw in rooms.values)), _power
    if instance.setters is not None and instance.setters < len(instance.machines):
        yield "setters", StepFunction((0, instance.horizon), (Decimal(instance.setters),)), _setter


def _highest_power(instance: Instance) -> Decimal:
    """What the machines draw if each is in its heaviest phase."""
    highest = {}
    for machine in instance.machines:
        resting = (kw for state in machine.rest_states for kw in (state.kw, state.down_kw, state.up_kw))
        highest[machine.name] = max([machine.idle_kw, *resting, *(phase.kw for phase in machine.committed)])
    for job in instance.jobs:
        for option in job.options:
            highest[option.machine] = max(highest[option.machine], option.setup_kw, *(s.kw for s in option.segments))
    with localcontext(EXACT):
        return sum(map(exact, highest.values()), ZERO)


def _named_resources(instance: Instance) -> Iterator[RenewableResource]:
    """Those of the instance's `resources` that some option needs, and that can bind or have a price."""
    most_needed = _most_needed(instance) if instance.resources else {}
    under_way = grouped(
        (need.resource, (start, end, exact(need.amount)))
        for machine in instance.machines
        for start, end, commitment in machine.timed_commitments(instance.horizon)
        for need in commitment.needs
    )
    for resource in instance.resources:
        if resource.name not in most_needed:
            continue
        ample = most_needed[resource.name]
        taken = StepFunction.sum_of(under_way.get(resource.name, ()))
        capacity = _capacity(resource, instance.horizon, taken, ample)
        price = resource.prices(instance.horizon)
        may_bind = min(capacity.values) < ample
        if may_bind or price is not None:
            yield RenewableResource("resources", capacity, price, may_bind, resource.name)


def _most_needed(instance: Instance) -> dict[str, Decimal]:
    """By resource: no minute's demand exceeds that of the neediest option on each machine, or of all copies at once."""
    by_machine: dict[str, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    by_job: dict[str, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    with localcontext(EXACT):
        for job in instance.jobs:
            for option in job.options:
                for name in {need.resource for need in option.needs}:
                    amount = _amount_of(name, option.needs)
                    by_machine[name][option.machine] = max(by_machine[name][option.machine], amount)
                    by_job[name][job.name] = max(by_job[name][job.name], amount * job.quantity)
        return {name: min(sum(by[name].values(), ZERO) for by in (by_machine, by_job)) for name in by_job}


def _capacity(resource: Resource, horizon: int, taken: StepFunction, ample: Decimal) -> StepFunction:
    left = resource.capacities(horizon).combined(taken, lambda size, used: min(max(size - used, ZERO), ample))
    return left.within(0, horizon)


def committed_use(instance: Instance, rule: _DemandRule = _power) -> StepFunction:
    """What the work under way takes; by default, in kW."""
    return StepFunction.sum_of(
        (start, end, rule(_Use(commitment.kw, commitment.is_setup, commitment.needs)))
        for machine in instance.machines
        for start, end, commitment in machine.timed_commitments(instance.horizon)
    )


def _left_over(instance: Instance, whole: StepFunction, rule: _DemandRule) -> StepFunction:
    """Work under way is finished whatever it takes, and meanwhile the free machines may stay as they start."""
    all_free = max(machine.free_from for machine in instance.machines)
    staying: list[Piece] = [(m.free_from, all_free, rule(_Use(_starting_kw(m)))) for m in instance.machines]
    left = whole.combined(committed_use(instance, rule), EXACT.subtract)
    return left.combined(StepFunction.sum_of(staying), lambda *both: max(*both, ZERO)).within(0, instance.horizon)


def _starting_kw(machine: Machine) -> float:
    state = machine.rest_state(machine.starts_in)
    return machine.idle_kw if state is None else state.kw
