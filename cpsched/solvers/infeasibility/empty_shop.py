"""What cannot work even with the shop to itself: a job, a chain of linked jobs, or the machines with no job at all."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property

from cpsched.model import Span
from cpsched.model.exact import EXACT
from cpsched.model.spans import complement, intersection, shifted
from cpsched.model.step_function import StepFunction
from cpsched.solvers.forms import Activity, Demands, Family, Forms, MachineForm, Mode, Segment


class EmptyShop:
    """Gives a job the best that any plan could: its shortest setup, and the least demands of the other machines."""

    def __init__(self, forms: Forms) -> None:
        self.forms = forms
        self.required = [activity for activity in forms.activities if activity.skip_price is None]

    def machines_are_stuck(self) -> bool:
        """Whether they cannot get from their first state to their last, or overdraw a resource whatever they do."""
        for machine in self.forms.machines.values():
            must_switch = machine.last_rest not in (None, machine.initial.first_rest)
            if must_switch and machine.up_from > machine.up_until(self.forms.horizon):
                return True
        return any(min(spare.values) < 0 for spare in self._spare_capacities)

    def misfits(self) -> list[Activity]:
        """The jobs that have to run, and cannot be placed even alone."""
        return [activity for activity in self.required if not any(self.allows(activity, m) for m in activity.modes)]

    def overlong_chain(self) -> list[Activity]:
        """Jobs that each wait for the one before, of which the last cannot end in time. Each job must fit alone."""
        if not self.forms.lags:
            return []
        ends: dict[str, int] = {}
        held_up_by: dict[str, str] = {}
        for activity in self.forms.topological_order:
            if activity.skip_price is not None:
                continue
            waits = [(ends[lag.earlier] + lag.least_lag, lag.earlier) for lag in self.forms.lags_into(activity)]
            ready, earlier = max(waits, key=lambda wait: wait[0], default=(0, ""))
            end = self._earliest_end_anywhere(activity, ready)
            if waits and end != self._earliest_end_anywhere(activity, 0):
                held_up_by[activity.name] = earlier
            if end is None:
                chain = [activity.name]
                while chain[-1] in held_up_by:
                    chain.append(held_up_by[chain[-1]])
                return [self.forms.activities_by_name[name] for name in reversed(chain)]
            ends[activity.name] = end
        return []

    def working_spans(self, machine: MachineForm) -> list[Span]:
        """When a machine can set up or process."""
        return complement(machine.downtime, machine.up_from, machine.up_until(self.forms.horizon))

    def least_setup(self, activity: Activity, mode: Mode) -> int:
        """The shortest setup that any order of the jobs could give it."""
        family = activity.family
        if family is None:
            return mode.setup.minutes
        befores = self._possible_befores[mode.machine]
        listed = self._listed_changeovers[mode.machine].get(family, {})
        may_follow_own = befores[family] > 1
        if may_follow_own and family not in listed:
            return 0
        lengths = [minutes for before, minutes in listed.items() if before != family or may_follow_own]
        others_listed = len(listed) - (family in listed)
        if others_listed < len(befores) - 1:
            lengths.append(mode.setup.minutes)
        return min(lengths)

    def least_minutes(self, activity: Activity, mode: Mode) -> int:
        return self.least_setup(activity, mode) + mode.run_minutes

    def least_segments(self, activity: Activity, mode: Mode) -> tuple[Segment, ...]:
        """Its shortest setup, unless that takes no time, and its processing."""
        setup = self.least_setup(activity, mode)
        return (Segment(setup, mode.setup.kw, mode.setup.demands), *mode.run) if setup else mode.run

    def allows(self, activity: Activity, mode: Mode) -> bool:
        return self._earliest_end(activity, mode, 0) is not None

    def _earliest_end_anywhere(self, activity: Activity, ready: int) -> int | None:
        ends = (self._earliest_end(activity, mode, ready) for mode in activity.modes)
        return min((end for end in ends if end is not None), default=None)

    def _earliest_end(self, activity: Activity, mode: Mode, ready: int) -> int | None:
        """With processing from `ready` on. None if the job does not fit."""
        forms = self.forms
        machine = forms.machines[mode.machine]
        setup = self.least_setup(activity, mode)
        setup_from = max(activity.release, machine.up_from)
        start = max(setup_from + setup, activity.ready, ready)
        end_by = min(forms.latest_end(activity), machine.up_until(forms.horizon))
        if start + mode.run_minutes > end_by:
            return None
        if forms.resources and not self._resources_suffice(activity, mode, (setup_from, end_by)):
            return None
        if forms.setup_windows is not None or machine.downtime:
            setup_ends = shifted(intersection(forms.setup_starts(activity, mode, setup), [(setup_from, end_by)]), setup)
            if setup_ends and forms.may_wait:
                setup_ends = [(setup_ends[0][0], end_by)]
            starts = intersection(intersection(setup_ends, forms.run_starts(activity, mode, setup)), [(start, end_by)])
            if not starts:
                return None
            start = starts[0][0]
        end = forms.run_end(activity, mode, start)
        return end if end <= end_by else None

    def _resources_suffice(self, activity: Activity, mode: Mode, window: Span) -> bool:
        """Whether each resource has room for the highest demand in at least one minute of the window."""
        segments = self.least_segments(activity, mode)
        for index, spare in enumerate(self._spare_capacities):
            most_spare = spare.values[0] if len(spare.values) == 1 else max(spare.within(*window).values)
            room = EXACT.add(most_spare, self._least_demands[mode.machine][index])
            if any(segment.demands[index] > room for segment in segments):
                return False
        return True

    @cached_property
    def _spare_capacities(self) -> list[StepFunction]:
        """Of each resource, what is left if every machine demands its least."""
        horizon = self.forms.horizon
        spares = []
        for index, resource in enumerate(self.forms.resources):
            least_use = StepFunction.sum_of(
                (machine.initial.free_from, horizon, self._least_demands[name][index])
                for name, machine in self.forms.machines.items()
            )
            spares.append(resource.capacity.combined(least_use, EXACT.subtract).within(0, horizon))
        return spares

    @cached_property
    def _least_demands(self) -> dict[str, Demands]:
        """By machine, the least that it demands of each resource in any minute. A job may take less than idling."""
        least = {name: machine.idle.demands for name, machine in self.forms.machines.items()}
        demanding = {name for name, demands in least.items() if demands}
        for name, demands in self._possible_demands(demanding):
            least[name] = Demands({i: min(amount, demands[i]) for i, amount in least[name].items() if demands[i]})
        return least

    def _possible_demands(self, machines: set[str]) -> Iterator[tuple[str, Demands]]:
        """Those of every phase that these machines can spend a minute in."""
        for name in machines:
            for phase in self.forms.machines[name].phases_without_job:
                if not isinstance(phase, Segment) or phase.minutes:
                    yield name, phase.demands
        for activity in self.forms.activities if machines else ():
            for mode in activity.modes:
                if mode.machine in machines:
                    yield from ((mode.machine, segment.demands) for segment in mode.run)
                    if mode.setup.minutes or activity.family is not None:
                        yield mode.machine, mode.setup.demands

    @cached_property
    def _possible_befores(self) -> dict[str, Counter[Family]]:
        """By machine: how often it can be left set up for each family, its start included."""
        befores = {name: Counter([machine.initial.first_family]) for name, machine in self.forms.machines.items()}
        for activity in self.forms.activities:
            for mode in activity.modes:
                befores[mode.machine][activity.family] += activity.quantity
        return befores

    @cached_property
    def _listed_changeovers(self) -> dict[str, dict[Family, dict[Family, int]]]:
        """By machine and family: the changeovers into it that can occur, by the family before."""
        listed: dict[str, dict[Family, dict[Family, int]]] = defaultdict(dict)
        for name, machine in self.forms.machines.items():
            for (before, after), minutes in machine.changeovers.items():
                if before in self._possible_befores[name]:
                    listed[name].setdefault(after, {})[before] = minutes
        return listed
