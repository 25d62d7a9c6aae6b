"""What each machine is to do, entry by entry, with what each draws and costs. Every layout of a plan lists these."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from cpsched.formats.plans.columns import Action, state_action
from cpsched.model import Assignment, Instance, Machine, Period, Rest, Span
from cpsched.model.billing import Meter
from cpsched.model.exact import exact
from cpsched.model.phases import Phase, PlacedJob, rest_phases
from cpsched.model.step_function import StepFunction


@dataclass(frozen=True)
class AgendaEntry:
    """One line of a machine's agenda. If it is no `Work` or `Switch`, an instance file commits the machine to it."""

    machine: str
    start: int
    end: int
    phases: Sequence[Phase]
    """From minute 0 on."""
    cost: float
    """Of its energy alone."""

    @property
    def title(self) -> str:
        """What stands in a column of jobs."""
        return "(under way)"

    @property
    def kwh(self) -> float:
        return sum(phase.kw * (phase.end - phase.start) for phase in self.phases) / 60


@dataclass(frozen=True)
class Breakdown(AgendaEntry):
    """It has no phases, and is drawn as downtime."""

    @property
    def title(self) -> str:
        return "(broken down)"


@dataclass(frozen=True)
class Work(AgendaEntry):
    """One copy of a job. Of one that is running, the phases and the cost are those of what is left."""

    placed: PlacedJob
    due: int | None
    last_family: str | None
    is_running: bool

    @property
    def title(self) -> str:
        return f"{self.row.job} (running)" if self.is_running else self.row.job

    @property
    def row(self) -> Assignment:
        return self.placed.row

    @property
    def late_minutes(self) -> int:
        return 0 if self.due is None else max(self.end - self.due, 0)

    @property
    def pauses(self) -> list[Span]:
        return [(phase.start, phase.end) for phase in self.phases if phase.kind == "pause"]

    @property
    def is_changeover(self) -> bool:
        family = self.placed.job.family
        return family is not None and self.last_family is not None and family != self.last_family


@dataclass(frozen=True)
class Switch(AgendaEntry):
    """Into a rest state, which it then pays for, or out of one. `end` is when the machine has got there."""

    verb: str
    state: str

    @property
    def title(self) -> str:
        return f"({self.action})"

    @property
    def action(self) -> str:
        return Action.SWITCH_ON if self.verb == Action.SWITCH_ON else state_action(self.verb, self.state)


class EnergyPrices:
    """What a kWh adds to the site's bill under one plan. Solar power is shared among whatever runs at the time."""

    def __init__(self, instance: Instance, load: StepFunction) -> None:
        self._meter = Meter.of(instance)
        self._shared_prices: StepFunction | None = None
        if "solar_kw" in instance.rules:
            net_load = self._meter.net_load(load)
            prices = []
            for start, _, net_kw in net_load.pieces():
                period = instance.periods[bisect_right(instance.boundaries, start) - 1]
                prices.append(exact(_price_for_machines(period, float(net_kw))))
            self._shared_prices = StepFunction(net_load.minutes, tuple(prices))

    def cost(self, phases: Sequence[Phase]) -> float:
        if self._shared_prices is None:
            return self._meter.at_import_price(phases)
        return sum(phase.kw * float(self._shared_prices.integral(phase.start, phase.end)) for phase in phases) / 60


def _price_for_machines(period: Period, net_kw: float) -> float:
    """The mean of what is paid for bought power, and of what the solar power that they use would have earned."""
    surplus_kw = max(period.solar_kw - period.base_kw, 0)
    if not surplus_kw:
        return period.price
    bought_kw = max(net_kw, 0)
    return (bought_kw * period.price + surplus_kw * period.export_price) / (bought_kw + surplus_kw)


def work_entries(
    instance: Instance,
    running: Iterable[PlacedJob],
    planned: Iterable[PlacedJob],
    dues: Mapping[str, int],
    prices: EnergyPrices,
) -> list[Work]:
    """The running jobs, and then the planned ones in the order in which they begin."""

    def work(placed: PlacedJob, phases: list[Phase], last_family: str | None, is_running: bool) -> Work:
        row = placed.row
        cost = prices.cost(phases)
        return Work(
            row.machine, row.setup_start, row.end, phases, cost, placed, dues.get(row.job), last_family, is_running
        )

    # The changeover of a running job was an earlier plan's.
    entries = [work(placed, _within(placed.phases, instance.horizon), None, True) for placed in running]
    families = {machine.name: machine.family for machine in instance.machines}
    for placed in sorted(planned, key=lambda placed: placed.row.setup_start):
        entries.append(work(placed, placed.phases, families[placed.row.machine], False))
        families[placed.row.machine] = placed.job.family
    return entries


def switch_entries(instance: Instance, rests: Iterable[Rest], prices: EnergyPrices) -> Iterator[Switch]:
    """Two for each rest, or one if it never ends. They come in the order of time, also within one minute."""

    def order(rest: Rest) -> tuple[bool, int, bool, int]:
        return rest.start is not None, rest.start or 0, rest.end is None, rest.end or 0

    for rest in sorted(rests, key=order):
        machine = instance.machines_by_name.get(rest.machine)
        state = machine and machine.rest_state(rest.state)
        if not (machine and state):
            continue
        phases = _within(rest_phases(instance, rest), instance.horizon)
        if rest.start is None and machine.starts_in and any(commitment.kw for commitment in machine.committed):
            phases = [*_committed_phases(instance, machine), *phases]
        resting = [phase for phase in phases if phase.kind != "up"]
        coming_up = [phase for phase in phases if phase.kind == "up"]
        switched_on = instance.horizon if rest.end is None else rest.end - state.up_minutes
        if rest.start is None:
            since = min(switched_on, 0)
            yield Switch(rest.machine, since, since, resting, prices.cost(resting), Action.STARTS_IN, rest.state)
        else:
            is_down = rest.start + state.down_minutes
            yield Switch(rest.machine, rest.start, is_down, resting, prices.cost(resting), Action.SWITCH_TO, rest.state)
        if rest.end is not None:
            yield Switch(
                rest.machine, switched_on, rest.end, coming_up, prices.cost(coming_up), Action.SWITCH_ON, rest.state
            )


def unnamed_entries(
    instance: Instance, named: Iterable[AgendaEntry], breakdowns: Mapping[str, int], prices: EnergyPrices
) -> Iterator[AgendaEntry]:
    """Each breakdown, and the work under way on each machine for which none of the `named` entries says what it is."""
    begun = {entry.machine for entry in named if entry.start <= 0}
    for machine in instance.machines:
        if machine.name in breakdowns:
            yield Breakdown(machine.name, 0, breakdowns[machine.name], [], 0.0)
        elif machine.committed and machine.name not in begun:
            phases = _committed_phases(instance, machine)
            yield AgendaEntry(machine.name, 0, machine.free_from, phases, prices.cost(phases))


def by_machine(machines: Iterable[str], entries: Iterable[AgendaEntry]) -> dict[str, list[AgendaEntry]]:
    """These machines, idle ones too, each with its entries in order. A switch that takes no time comes before a job."""
    agenda: dict[str, list[AgendaEntry]] = {name: [] for name in machines}
    for entry in sorted(entries, key=lambda entry: (entry.start, isinstance(entry, Work))):
        agenda[entry.machine].append(entry)
    return agenda


def _committed_phases(instance: Instance, machine: Machine) -> list[Phase]:
    """A machine that starts in a rest state is going down to it until then."""
    phases = []
    for start, end, commitment in machine.timed_commitments(instance.horizon):
        if machine.starts_in:
            phases.append(Phase("down", start, end, commitment.kw))
        else:
            phases.append(Phase("setup" if commitment.is_setup else "processing", start, end, commitment.kw))
    return phases


def _within(phases: Iterable[Phase], horizon: int) -> list[Phase]:
    cut = (phase._replace(start=max(phase.start, 0), end=min(phase.end, horizon)) for phase in phases)
    return [phase for phase in cut if phase.start < phase.end]
