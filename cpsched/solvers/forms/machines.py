"""The machines: how each starts, when it can work, and what lies between two of its jobs."""

from collections.abc import Mapping
from typing import NamedTuple

from cpsched.model import Instance, Machine, RestState, Span
from cpsched.model.spans import clipped, union
from cpsched.solvers.forms.activities import Activity, Mode
from cpsched.solvers.forms.resources import Draw, ResourceCompiler, Segment

Family = str | None


class RestMode(NamedTuple):
    """A state below idling: the machine goes down, stays for any time, and comes up."""

    name: str
    down: Segment
    stay: Draw
    up: Segment


class InitialState(NamedTuple):
    """How a machine is when it is first free.

    Until then it draws and demands nothing in a plan's terms, not even its idle power: the work under way is in
    `Billing` and in the resources' capacity.
    """

    free_from: int = 0
    """At most the horizon."""
    first_family: Family = None
    first_rest: RestMode | None = None
    """It is down already. In a solution this is the `Rest` whose start is None."""


class MachineForm(NamedTuple):
    name: str
    initial: InitialState
    idle: Draw
    changeovers: Mapping[tuple[str, str], int]
    """A setup's minutes by the last family and the next, for the pairs that can occur."""
    downtime: tuple[Span, ...] = ()
    """Sorted spans that neither overlap nor touch, with no setup and no processing. It may rest or idle in them."""
    rests: tuple[RestMode, ...] = ()
    last_rest: RestMode | None = None
    """The state that it must have reached by the horizon."""

    @property
    def phases_without_job(self) -> list[Draw | Segment]:
        return [self.idle, *(phase for rest in self.rests for phase in (rest.down, rest.stay, rest.up))]

    @property
    def has_states(self) -> bool:
        """Whether the time between its jobs costs anything, or holds a choice."""
        return bool(self.idle.kw or self.rests)

    @property
    def up_from(self) -> int:
        """The first minute at which it can be free and out of its first rest."""
        return self.initial.free_from + (self.initial.first_rest.up.minutes if self.initial.first_rest else 0)

    def up_until(self, horizon: int) -> int:
        """The last minute at which it can begin to go down to its last rest."""
        return horizon - (self.last_rest.down.minutes if self.last_rest else 0)

    def setup_minutes(self, before: Family, activity: Activity, mode: Mode) -> int:
        """The activity's setup after a job of the family `before`."""
        if activity.family is None or before is None:
            return mode.setup.minutes
        usual = 0 if before == activity.family else mode.setup.minutes
        return self.changeovers.get((before, activity.family), usual)


def compile_machines(instance: Instance, resources: ResourceCompiler) -> dict[str, MachineForm]:
    families = {job.family for job in instance.jobs if job.family is not None}
    return {machine.name: _machine(machine, instance.horizon, families, resources) for machine in instance.machines}


def _machine(machine: Machine, horizon: int, families: set[str], resources: ResourceCompiler) -> MachineForm:
    rests: dict[str | None, RestMode] = {state.name: _rest(state, resources) for state in machine.rest_states}
    first_family = machine.family if families else None
    changeovers = {
        (before, after): int(minutes)
        for before, row in machine.changeovers.items()
        if before in families or before == first_family
        for after, minutes in row.items()
        if after in families
    }
    downtime = tuple((int(start), int(end)) for start, end in union(clipped(machine.unavailable, horizon)))
    return MachineForm(
        machine.name,
        InitialState(min(int(machine.free_from), horizon), first_family, rests.get(machine.starts_in)),
        resources.draw(machine.idle_kw),
        changeovers,
        downtime,
        tuple(rests.values()),
        rests.get(machine.ends_in),
    )


def _rest(state: RestState, resources: ResourceCompiler) -> RestMode:
    down = resources.segment(state.down_minutes, state.down_kw if state.down_minutes else 0.0)
    up = resources.segment(state.up_minutes, state.up_kw if state.up_minutes else 0.0)
    return RestMode(state.name, down, resources.draw(state.kw), up)
