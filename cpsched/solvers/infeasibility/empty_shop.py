"""What cannot work even with the shop to itself: a job, a chain of linked jobs, or the machines with no job at all."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property

from cpsched.model import Span
from cpsched.model.exact import EXACT
from cpsched.model.grouping import grouped
from cpsched.model.spans import complement, intersection, shifted, union
from cpsched.model.step_function import StepFunction
from cpsched.solvers.forms import Activity, Demands, Family, Forms, MachineForm, Mode, Segment

MOST_CAPACITY_STEPS = 2_000_000
"""A job's starts are held against the steps of a capacity only if all modes together meet no more than these."""


class EmptyShop:
    """Gives a job the best that any plan could: its shortest setup, and the least demands of the other machines."""

    def __init__(self, forms: Forms) -> None:
        self.forms = forms
        self.required = [activity for activity in forms.activities if activity.skip_price is None]
        self.mode_count = sum(len(activity.modes) for activity in forms.activities)
        self._known_most_spare: dict[tuple[int, Span], Decimal] = {}

    def machines_are_stuck(self) -> bool:
        """Whether they cannot get from their first state to their last, or overdraw a resource whatever they do."""
        for machine in self.forms.machines.values():
            must_switch = machine.last_rest not in (None, machine.initial.first_rest)
            if must_switch and machine.up_from > machine.up_until(self.forms.horizon):
                return True
        return any(min(spare.values) < 0 for spare in self._spare_capacities.values())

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

    def route_with_overlong_wait(self) -> list[Activity]:
        """A job that has no start within its longest waits, and all that it waits for, directly or not."""
        if all(lag.most_lag is None for lag in self.forms.lags):
            return []
        ends: dict[str, dict[str, list[Span]]] = {}
        for activity in self.forms.topological_order:
            if activity.skip_price is None:
                ends[activity.name] = {mode.machine: self._ends_after(activity, mode, ends) for mode in activity.modes}
                if not any(ends[activity.name].values()):
                    return self._with_all_before(activity)
        return []

    def _ends_after(self, activity: Activity, mode: Mode, ends: dict[str, dict[str, list[Span]]]) -> list[Span]:
        """The minutes at which it can end, given those at which the earlier jobs can on each of their machines."""
        forms = self.forms
        starts = self._starts(activity, mode)
        for lag in forms.lags_into(activity):
            most = forms.horizon if lag.most_lag is None else lag.most_lag
            reached = []
            for machine, spans in ends[lag.earlier].items():
                # On the same machine, its setup lies within the wait.
                least = max(lag.least_lag, self.least_setup(activity, mode) if machine == mode.machine else 0)
                reached += [(first + least, last + most) for first, last in spans if least <= most]
            starts = intersection(starts, union(reached))
        return [(forms.run_end(activity, mode, a), forms.run_end(activity, mode, b - 1) + 1) for a, b in starts]

    def _with_all_before(self, last: Activity) -> list[Activity]:
        names = {last.name}
        for activity in reversed(self.forms.topological_order):
            if activity.name in names:
                names.update(lag.earlier for lag in self.forms.lags_into(activity))
        return [activity for activity in self.forms.topological_order if activity.name in names]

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
        """Its shortest setup, unless that takes no time, and its processing; each with what the job holds."""
        setup = self.least_setup(activity, mode)
        segments = (Segment(setup, mode.setup.kw, mode.setup.demands), *mode.run) if setup else mode.run
        return tuple(map(mode.with_held, segments)) if mode.held else segments

    def allows(self, activity: Activity, mode: Mode) -> bool:
        return bool(self._starts(activity, mode))

    def _earliest_end_anywhere(self, activity: Activity, ready: int) -> int | None:
        """With processing from `ready` on. None if the job does not fit."""
        ends = (
            self.forms.run_end(activity, mode, start)
            for mode in activity.modes
            for start, _ in intersection(self._starts(activity, mode), [(ready, self.forms.horizon)])[:1]
        )
        return min(ends, default=None)

    def _starts(self, activity: Activity, mode: Mode) -> list[Span]:
        """The minutes at which its processing can start, and perhaps some more."""
        forms = self.forms
        machine = forms.machines[mode.machine]
        setup = self.least_setup(activity, mode)
        setup_from = max(activity.release, machine.up_from)
        end_by = min(forms.latest_end(activity), machine.up_until(forms.horizon))
        first = max(setup_from + setup, activity.ready)
        last = forms.last_run_start(activity, mode, end_by)
        if first > last:
            return []
        starts = [(first, last + 1)]
        if self._spare_capacities:
            starts = complement(self._starts_short_of_resources(activity, mode, (setup_from, end_by)), *starts[0])
        if forms.setup_windows is not None or machine.downtime:
            setup_ends = shifted(intersection(forms.setup_starts(activity, mode, setup), [(setup_from, end_by)]), setup)
            if setup_ends and forms.may_wait:
                setup_ends = [(setup_ends[0][0], end_by)]
            starts = intersection(intersection(setup_ends, forms.run_starts(activity, mode, setup)), starts)
        return starts

    def _starts_short_of_resources(self, activity: Activity, mode: Mode, window: Span) -> Iterator[Span]:
        """A wait or a pause lets a segment lie anywhere, so then it only needs room in some minute of the window."""
        segments = self.least_segments(activity, mode)
        offset = mode.run_minutes - sum(segment.minutes for segment in segments)
        for segment in segments:
            is_tied_to_start = not (self.forms.may_wait if offset < 0 else activity.may_pause)
            for index in segment.demands.keys() & self._spare_capacities.keys():
                needed = EXACT.subtract(segment.demands[index], self._least_demands[mode.machine][index])
                spare = self._spare_capacities[index]
                if needed > self._most_spare(index, window):
                    yield window
                elif is_tied_to_start and len(spare.values) * self.mode_count <= MOST_CAPACITY_STEPS:
                    shortages = ((start, end) for start, end, amount in spare.pieces() if amount < needed)
                    yield from ((start - offset - segment.minutes + 1, end - offset) for start, end in shortages)
            offset += segment.minutes

    def _most_spare(self, index: int, window: Span) -> Decimal:
        if (index, window) not in self._known_most_spare:
            self._known_most_spare[index, window] = max(self._spare_capacities[index].within(*window).values)
        return self._known_most_spare[index, window]

    @cached_property
    def _spare_capacities(self) -> dict[int, StepFunction]:
        """Of each resource that may bind, what is left if every machine demands its least."""
        horizon = self.forms.horizon
        spares = {index: each.capacity for index, each in enumerate(self.forms.resources) if each.may_bind}
        least_uses = grouped(
            (index, (machine.initial.free_from, horizon, amount))
            for name, machine in self.forms.machines.items()
            for index, amount in self._least_demands[name].items()
        )
        for index in least_uses.keys() & spares.keys():
            least_use = StepFunction.sum_of(least_uses[index])
            spares[index] = spares[index].combined(least_use, EXACT.subtract).within(0, horizon)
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
