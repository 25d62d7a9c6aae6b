"""The compiled problem as a whole, and the questions that need more than one of its forms."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from graphlib import TopologicalSorter

from cpsched.model import Instance, Span
from cpsched.model.grouping import grouped
from cpsched.model.spans import clipped, complement, intersection, union
from cpsched.solvers.forms import derived
from cpsched.solvers.forms.activities import Activity, Lag, Mode, compile_activities, compile_lags
from cpsched.solvers.forms.billing import Billing, compile_billing
from cpsched.solvers.forms.derived import Features
from cpsched.solvers.forms.machines import Family, MachineForm, compile_machines
from cpsched.solvers.forms.resources import RenewableResource, ResourceCompiler, Segment


@dataclass(frozen=True)
class Forms:
    horizon: int
    activities: tuple[Activity, ...]
    """In the order of the instance's jobs."""
    machines: Mapping[str, MachineForm]
    resources: tuple[RenewableResource, ...]
    lags: tuple[Lag, ...]
    billing: Billing
    may_wait: bool
    """Whether processing may start later than its setup ends."""
    setup_windows: tuple[Span, ...] | None
    """Sorted. A setup longer than zero lies wholly inside one of them. None allows setups at any time."""

    @cached_property
    def activities_by_name(self) -> dict[str, Activity]:
        return {activity.name: activity for activity in self.activities}

    @cached_property
    def copies(self) -> int:
        return sum(activity.quantity for activity in self.activities)

    @cached_property
    def copy_modes(self) -> int:
        """The pairs of a copy and one of its modes, which is what one pass of list scheduling looks at."""
        return sum(activity.quantity * len(activity.modes) for activity in self.activities)

    @cached_property
    def features(self) -> Features:
        machines = list(self.machines.values())
        structural = {
            "may_wait": self.may_wait,
            "setup_windows": self.setup_windows is not None,
            "resources": any(resource.may_bind for resource in self.resources),
            "resource_prices": any(resource.price for resource in self.resources),
            "lags": self.lags,
            "idle_power": any(machine.idle.kw for machine in machines),
            "changeovers": any(machine.changeovers for machine in machines),
            "profiles": any(len(mode.run) > 1 for activity in self.activities for mode in activity.modes),
        }
        in_use = derived.fields_in_use([self.activities, machines, self.lags, [self.billing._replace(periods=())]])
        return derived.features_named(*in_use, *(name for name, is_used in structural.items() if is_used))

    @property
    def couples_machines(self) -> bool:
        """Whether one machine's schedule bears on another's by more than which jobs it takes."""
        return "resources" in self.features or bool(self.lags) or not self.billing.is_linear

    @cached_property
    def activity_classes(self) -> list[list[Activity]]:
        return derived.activity_classes(self.activities, self.lags)

    @cached_property
    def machine_classes(self) -> list[list[MachineForm]]:
        return derived.machine_classes(self.machines.values(), self.activities)

    @cached_property
    def grid_minutes(self) -> int:
        """The divisor of every duration, and of every minute at which anything changes."""
        return math.gcd(*(derived.time_divisor([getattr(self, field.name)]) for field in fields(self)))

    @property
    def is_grid_exact(self) -> bool:
        """Whether some cheapest plan lies on the grid. A start between two points can lower a meter's mean."""
        return self.grid_minutes == 1 or not self.billing.peak_charges

    @cached_property
    def highest_cost(self) -> float:
        """No plan costs more than this, nor less than its negative. It is far too coarse to serve as a tolerance."""
        highest_kw = {name: max(p.kw for p in machine.phases_without_job) for name, machine in self.machines.items()}
        kw_minutes = sum(highest_kw.values()) * self.horizon
        penalties = 0.0
        for activity in self.activities:
            kw_minutes += activity.quantity * max(
                max(self.setup_lengths(activity, mode)) * mode.setup.kw + mode.run_kw_minutes for mode in activity.modes
            )
            penalties += activity.quantity * activity.highest_penalty(self.horizon)
            if self.billing.peak_charges:
                for mode in activity.modes:
                    highest_kw[mode.machine] = max(highest_kw[mode.machine], mode.setup.kw, *(s.kw for s in mode.run))
        price = max(max(abs(period.price), abs(period.export_price)) for period in self.billing.periods)
        peaks = sum(highest_kw.values()) * sum(charge.price for charge in self.billing.peak_charges)
        priced = ((max(r.capacity.values), r.price.integral(0, self.horizon)) for r in self.resources if r.price)
        operating = sum(float(amount) * float(price_minutes) / 60 for amount, price_minutes in priced)
        return abs(self.billing.fixed_cost) + kw_minutes / 60 * price + peaks + penalties + operating

    # Lags

    def lags_into(self, activity: Activity) -> list[Lag]:
        return self._lags_by_later.get(activity.name, [])

    def lags_out_of(self, activity: Activity) -> list[Lag]:
        return self._lags_by_earlier.get(activity.name, [])

    @cached_property
    def topological_order(self) -> list[Activity]:
        """Every activity, each after all that it waits for."""
        graph = {activity.name: [lag.earlier for lag in self.lags_into(activity)] for activity in self.activities}
        return [self.activities_by_name[name] for name in TopologicalSorter(graph).static_order()]

    @cached_property
    def _lags_by_later(self) -> dict[str, list[Lag]]:
        return grouped((lag.later, lag) for lag in self.lags)

    @cached_property
    def _lags_by_earlier(self) -> dict[str, list[Lag]]:
        return grouped((lag.earlier, lag) for lag in self.lags)

    # Changeovers

    @cached_property
    def families(self) -> tuple[str, ...]:
        """Those that activities have. Without any, every setup is its mode's own."""
        return tuple(dict.fromkeys(activity.family for activity in self.activities if activity.family is not None))

    def setup_lengths(self, activity: Activity, mode: Mode) -> set[int]:
        """Every length that the setup can have, and perhaps some that no order of jobs gives it."""
        if activity.family is None:
            return {mode.setup.minutes}
        after_own_family = self.machines[mode.machine].setup_minutes(activity.family, activity, mode)
        return {mode.setup.minutes, after_own_family, *self._changeovers_into.get((mode.machine, activity.family), ())}

    @cached_property
    def _changeovers_into(self) -> dict[tuple[str, Family], set[int]]:
        lengths: dict[tuple[str, Family], set[int]] = defaultdict(set)
        for name, machine in self.machines.items():
            for (_, after), minutes in machine.changeovers.items():
                lengths[name, after].add(minutes)
        return lengths

    # The clock, for an activity alone in the shop. Where a changeover decides the setup's length, pass its minutes.

    def earliest_setup(self, activity: Activity, mode: Mode) -> int:
        return max(activity.release, self.machines[mode.machine].initial.free_from)

    def latest_end(self, activity: Activity) -> int:
        return self.horizon if activity.deadline is None else activity.deadline

    def setup_starts(self, activity: Activity, mode: Mode, setup_minutes: int | None = None) -> list[Span]:
        """The minutes at which the setup may start. Unless it may wait, `run_starts` must allow its end too."""
        minutes = mode.setup.minutes if setup_minutes is None else setup_minutes
        last = self.latest_end(activity) - minutes - mode.run_minutes
        starts = _starts_outside(
            self.machines[mode.machine].downtime, minutes, self.earliest_setup(activity, mode), last
        )
        if minutes and self.setup_windows is not None:
            return intersection(starts, union((start, end - minutes + 1) for start, end in self.setup_windows))
        return starts

    def run_starts(self, activity: Activity, mode: Mode, setup_minutes: int | None = None) -> list[Span]:
        """The minutes at which processing may start. An activity that may pause may also start inside downtime."""
        minutes = mode.setup.minutes if setup_minutes is None else setup_minutes
        first = max(self.earliest_setup(activity, mode) + minutes, activity.ready)
        last = self.last_run_start(activity, mode, self.latest_end(activity))
        barred = () if activity.may_pause else self.machines[mode.machine].downtime
        return _starts_outside(barred, mode.run_minutes, first, last)

    def timed_segments(self, activity: Activity, mode: Mode, start: int) -> Iterator[tuple[int, int, Segment]]:
        """From when to when each segment runs, if processing starts then. One that pauses comes in several pieces."""
        downtime = self.machines[mode.machine].downtime if activity.may_pause else ()
        index = bisect_right(downtime, start, key=lambda span: span[1])
        for segment in mode.run:
            left = segment.minutes
            while index < len(downtime) and downtime[index][0] < start + left:
                stop, resume = downtime[index]
                if stop > start:
                    yield start, stop, segment
                    left -= stop - start
                start = resume
                index += 1
            yield start, start + left, segment
            start += left

    def run_end(self, activity: Activity, mode: Mode, start: int) -> int:
        """When processing that starts then is over. It never falls as the start grows."""
        if not activity.may_pause:
            return start + mode.run_minutes
        return max(end for _, end, _ in self.timed_segments(activity, mode, start))

    def last_run_start(self, activity: Activity, mode: Mode, end: int) -> int:
        """The latest start of processing that is over by `end`, with its pauses. It may be negative."""
        left = mode.run_minutes
        for stop, resume in reversed(self.machines[mode.machine].downtime if activity.may_pause else ()):
            if stop >= end:
                continue
            if end - resume >= left:
                break
            left -= max(end - resume, 0)
            end = stop
        return end - left


def compile_forms(instance: Instance) -> Forms:
    resources = ResourceCompiler(instance)
    setup_windows = None
    if instance.setup_windows is not None:
        setup_windows = tuple(sorted((int(a), int(b)) for a, b in clipped(instance.setup_windows, instance.horizon)))
    return Forms(
        horizon=int(instance.horizon),
        activities=compile_activities(instance, resources),
        machines=compile_machines(instance, resources),
        resources=resources.resources,
        lags=compile_lags(instance),
        billing=compile_billing(instance),
        may_wait=instance.setup_mode == "disjointed",
        setup_windows=setup_windows,
    )


def _starts_outside(downtime: tuple[Span, ...], minutes: int, first: int, last: int) -> list[Span]:
    """The starts from `first` to `last` at which a phase of so many minutes touches no downtime."""
    barred = [(start - minutes + 1, end) for start, end in downtime] if minutes else []
    return complement(barred, first, last + 1)
