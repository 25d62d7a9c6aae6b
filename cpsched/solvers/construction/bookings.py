"""A partial plan: each machine's jobs in order, and what they leave free of the machines and the resources."""

from bisect import bisect_right
from collections import defaultdict
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from cpsched.model import Assignment, Rest, Schedule, Solution
from cpsched.solvers.construction.rests import GapPlan, plan_gap
from cpsched.solvers.construction.timelines import NEVER, Effort, FreeResources, Phase
from cpsched.solvers.forms import NO_DEMANDS, Activity, Draw, Family, Forms, Mode

_START = attrgetter("start")


class Slot(NamedTuple):
    """One copy of an activity, placed. Its processing lasts from `start` to `end`."""

    activity: Activity
    mode: Mode
    setup_start: int
    setup_minutes: int
    start: int
    end: int

    @property
    def row(self) -> Assignment:
        return Assignment(self.activity.name, self.mode.machine, self.setup_start, self.start, self.end)


class Splice(NamedTuple):
    """A change of one machine's sequence: these slots take the place of those from `first` up to `last`."""

    machine: str
    first: int
    last: int
    slots: tuple[Slot, ...]


class Window(NamedTuple):
    """When a copy may run, given its dates and its lags to what is booked."""

    setup_from: int
    start_from: int
    end_by: int
    start_by: int = NEVER
    end_from: int = 0

    def first_start(self, forms: Forms, activity: Activity, mode: Mode) -> int:
        """The earliest processing in this mode that starts and ends late enough."""
        if not self.end_from:
            return self.start_from
        return max(self.start_from, forms.last_run_start(activity, mode, self.end_from - 1) + 1)


class Bookings:
    """A gap has the index of the slot that follows it. What a machine demands in its gaps is booked too."""

    def __init__(self, forms: Forms, rows: Schedule = (), stays_on: bool = False) -> None:
        """With `stays_on`, machines idle between jobs if warming up again could overdraw a resource."""
        self.forms = forms
        self.effort = Effort()
        self.resources = FreeResources(forms.resources, self.effort)
        self.slots: dict[str, list[Slot]] = {name: [] for name in forms.machines}
        self.demanding_gaps = {
            name
            for name, machine in forms.machines.items()
            if any(phase.demands for phase in machine.phases_without_job)
        }
        """The machines that demand a resource even without a job."""
        self.linked: dict[str, list[str]] = defaultdict(list)
        """For each activity, those that it waits for and those that wait for it."""
        for lag in forms.lags:
            self.linked[lag.earlier].append(lag.later)
            self.linked[lag.later].append(lag.earlier)
        self._stays_on = stays_on and bool(self.demanding_gaps)
        self._ends: dict[str, dict[tuple[str, int], int]] = {activity.name: {} for activity in forms.activities}
        """For each activity, the ends of its copies by their machine and start."""
        self._windows: dict[str, Window] = {}
        """Each holds until a copy of its own or of a linked activity is booked or removed."""

        for machine in self.demanding_gaps:
            self.resources.exchange((), self.gap_phases(machine, None, None))
        for row in sorted(rows, key=attrgetter("processing_start")):
            self._append(row)

    def copies_of(self, activity: Activity) -> int:
        return len(self._ends[activity.name])

    def places_of(self, name: str) -> list[tuple[str, int]]:
        """The machine and the start of each booked copy of an activity."""
        return list(self._ends[name])

    def gap_at(self, machine: str, minute: int) -> int:
        """The gap before the first slot whose processing starts after `minute`."""
        return bisect_right(self.slots[machine], minute, key=_START)

    def neighbours(self, machine: str, gap: int) -> tuple[Slot | None, Slot | None]:
        slots = self.slots[machine]
        return slots[gap - 1] if gap else None, slots[gap] if gap < len(slots) else None

    def family_before(self, machine: str, gap: int) -> Family:
        if gap:
            return self.slots[machine][gap - 1].activity.family
        return self.forms.machines[machine].initial.first_family

    def has_all_before(self, activity: Activity) -> bool:
        """Whether every copy of all that the activity waits for is booked."""
        named = self.forms.activities_by_name
        return all(
            len(self._ends[lag.earlier]) == named[lag.earlier].quantity for lag in self.forms.lags_into(activity)
        )

    def last_end(self, name: str) -> int | None:
        return max(self._ends[name].values(), default=None)

    def window(self, activity: Activity) -> Window:
        """For one more copy, or if all are booked, for one that moves."""
        if activity.name not in self._windows:
            self._windows[activity.name] = self._window_between_lags(activity)
        return self._windows[activity.name]

    def _window_between_lags(self, activity: Activity) -> Window:
        start_from = activity.ready
        start_by = NEVER
        for lag in self.forms.lags_into(activity):
            if (end := self.last_end(lag.earlier)) is not None:
                start_from = max(start_from, end + lag.least_lag)
                if lag.most_lag is not None:
                    start_by = min(start_by, end + lag.most_lag)
        end_from = 0
        end_by = self.forms.latest_end(activity)
        for lag in self.forms.lags_out_of(activity):
            for _, start in self._ends[lag.later]:
                end_by = min(end_by, start - lag.least_lag)
                if lag.most_lag is not None:
                    end_from = max(end_from, start - lag.most_lag)
        if end_from:
            # A longest wait counts from the last copy, so one other copy that ends late enough frees this one.
            ends = self._ends[activity.name].values()
            own_ends = 1 if len(ends) == activity.quantity else 0
            if sum(end >= end_from for end in ends) > own_ends:
                end_from = 0
        return Window(activity.release, start_from, end_by, start_by, end_from)

    def apply(self, splice: Splice) -> Splice:
        """Make the change without checking it, and return the one that undoes it."""
        machine, first, last, new_slots = splice
        slots = self.slots[machine]
        old_slots = tuple(slots[first:last])
        undo = Splice(machine, first, first + len(new_slots), old_slots)
        released = self._phases_between(machine, first, last) if self.forms.resources else []
        slots[first:last] = new_slots
        if self.forms.resources:
            self.resources.exchange(released, self._phases_between(machine, first, undo.last))
        for slot in old_slots:
            self._ends[slot.activity.name].pop((machine, slot.start), None)
        for slot in new_slots:
            self._ends[slot.activity.name][machine, slot.start] = slot.end
        for slot in old_slots + new_slots:
            for name in (slot.activity.name, *self.linked[slot.activity.name]):
                self._windows.pop(name, None)
        return undo

    def slot_phases(self, slot: Slot) -> list[Phase]:
        """All the time in which it holds its machine, which idles in a wait or a pause."""
        since = slot.setup_start + slot.setup_minutes
        phases: list[Phase] = [(slot.setup_start, since, slot.mode.setup)] if slot.setup_minutes else []
        for start, end, segment in self.forms.timed_segments(slot.activity, slot.mode, slot.start):
            if since < start:
                phases.append((since, start, self.forms.machines[slot.mode.machine].idle))
            phases.append((start, end, segment))
            since = end
        return [(start, end, slot.mode.with_held(use)) for start, end, use in phases] if slot.mode.held else phases

    def gap_phases(self, machine: str, before: Slot | None, after: Slot | None) -> list[Phase]:
        """All the time between two slots. A gap that is too short for the machine's states takes nothing."""
        plan = self._gap_plan(machine, before, after)
        if plan is None:
            nothing = Draw(0.0, NO_DEMANDS)
            return [(before.end if before else 0, after.setup_start if after else self.forms.horizon, nothing)]
        return [phase for phase in plan.phases if phase[0] < phase[1]]

    def schedule(self) -> Schedule:
        return tuple(slot.row for slots in self.slots.values() for slot in slots)

    def solution(self) -> Solution | None:
        """What is booked, with its rests. None if a resource is overdrawn, or a gap too short for a machine's state."""
        if self.resources.is_overdrawn:
            return None
        rests = []
        for name, slots in self.slots.items():
            if not self.forms.machines[name].rests:
                continue
            for before, after in pairwise([None, *slots, None]):
                plan = self._gap_plan(name, before, after)
                if plan is None:
                    return None
                rests += [Rest(name, state.name, start, end) for state, start, end in plan.rests]
        return Solution(self.schedule(), tuple(rests))

    def _append(self, row: Assignment) -> None:
        activity = self.forms.activities_by_name[row.job]
        mode = activity.mode_on(row.machine)
        if mode is not None:
            gap = len(self.slots[row.machine])
            setup = self.forms.machines[row.machine].setup_minutes(self.family_before(row.machine, gap), activity, mode)
            slot = Slot(activity, mode, row.setup_start, setup, row.processing_start, row.end)
            self.apply(Splice(row.machine, gap, gap, (slot,)))

    def _gap_plan(self, machine: str, before: Slot | None, after: Slot | None) -> GapPlan | None:
        start = before.end if before else None
        end = after.setup_start if after else None
        return plan_gap(self.forms.machines[machine], start, end, self.forms.horizon, self._stays_on)

    def _phases_between(self, machine: str, first: int, last: int) -> list[Phase]:
        """Of the slots from `first` up to `last`, and of the gaps around them if those demand anything."""
        phases = [phase for slot in self.slots[machine][first:last] for phase in self.slot_phases(slot)]
        if machine in self.demanding_gaps:
            for gap in range(first, last + 1):
                phases += self.gap_phases(machine, *self.neighbours(machine, gap))
        return phases
