"""What the machines share: resources and the bill, by step and in the engine's units.

A *load* has a row for the machines' power above their idle power, and one for each resource with demands of its own. A
resource whose demands are the phases' power, such as the power cap, is a capacity on the row POWER.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from cpsched.model import InputError
from cpsched.model.step_function import StepFunction
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.tables import POWER
from cpsched.solvers.engine.network import Indices
from cpsched.solvers.engine.options import OptionForm
from cpsched.solvers.engine.scaling import LoadUnit, Units
from cpsched.solvers.forms import Forms, MachineForm

_MAX_COVERED_INTERVALS = 32
"""Looking at more of a long run's meter intervals would take long, and hardly raise the least peak."""
_PEAK_ROUNDING = 1e-12
"""What a mean import may be off by, as a share of itself."""


class LoadRow(NamedTuple):
    """One row of the load: what the options add to it, and how high it may be."""

    setup: Vector
    """By option, as is `run`."""
    run: Vector
    base: Vector
    """By step, what idle machines take. The row is counted above it."""
    highest: float
    """No plan takes more in any step, `base` included."""
    capacity: Vector | None
    """By step, above `base`. None where nothing limits the row, or where the limit cannot bind."""
    tolerance: float
    """What rounding may add to the row. The capacity includes it, so a bound holds, but a plan may not fit."""


class PeakMeter(NamedTuple):
    """A demand charge: `price` for each unit by which the highest mean import over an interval exceeds `paid`."""

    price: float
    paid: float
    begins: Indices
    ends: Indices

    def means(self, by_step: Vector) -> Vector:
        total = np.concatenate([[0], by_step.cumsum()])
        return (total[self.ends] - total[self.begins]) / (self.ends - self.begins)

    def charge(self, net: Vector) -> float:
        excess = float(self.means(net.clip(0)).max()) - self.paid
        return self.price * excess if excess > _PEAK_ROUNDING * self.paid else 0.0


@dataclass(frozen=True)
class Site:
    """The rows of the load, and what its row POWER costs."""

    rows: list[LoadRow]
    prices: Vector
    """Of the first unit that the machines draw: under a solar surplus, the export price."""
    markups: Vector
    """What each unit beyond the surplus costs more. Negative where export pays more than import."""
    other: Vector
    """The rest of the site, less its solar power."""
    meters: list[PeakMeter]
    unavoidable: float
    """The demand charges on the peaks that no plan stays under. The meters count those peaks as paid."""

    @property
    def power(self) -> LoadRow:
        return self.rows[POWER]

    @property
    def capacities(self) -> dict[int, Vector]:
        """By row, for those that are limited."""
        return {number: row.capacity for number, row in enumerate(self.rows) if row.capacity is not None}

    @property
    def surplus(self) -> Vector:
        """The load from which the site imports."""
        return -self.other - self.power.base

    @property
    def is_linear(self) -> bool:
        return not self.meters and not self.markups.any()

    @property
    def standing_cost(self) -> float:
        """What is paid whatever the plan: idle power at `prices`, and the unavoidable peaks."""
        return float(self.power.base @ self.prices) + self.unavoidable

    def extra_cost(self, power: Vector) -> float:
        """What a load of power costs beyond `prices`."""
        net = power - self.surplus
        return float(self.markups @ net.clip(0)) + sum(meter.charge(net) for meter in self.meters)

    def is_overloaded(self, load: Vector) -> bool:
        return any((load[row] > capacity).any() for row, capacity in self.capacities.items())

    def is_borderline(self, load: Vector) -> bool:
        """Whether a load is so close to a capacity that only exact arithmetic can tell if it fits."""
        return any(
            (load[row] > capacity - 2 * self.rows[row].tolerance).any()
            for row, capacity in self.capacities.items()
            if self.rows[row].tolerance
        )


class RowBuilder:
    """Turns the phases' powers and the forms' resources into rows of the load."""

    def __init__(
        self,
        forms: Forms,
        step_minutes: int,
        machine_classes: Sequence[Sequence[MachineForm]],
        option_forms: Sequence[OptionForm],
        options: NDArray[Any],
    ) -> None:
        """The options' powers are in kW."""
        self._forms = forms
        self._step_minutes = step_minutes
        self._machines = [alike[0] for alike in machine_classes]
        self._counts = np.array([len(alike) for alike in machine_classes], np.int64)
        self._option_forms = option_forms
        self._options = options
        powers = [phase.kw for machine in self._machines for phase in machine.phases_without_job]
        all_kw = np.concatenate([[0.0], options["setup_kw"], options["run_kw"], powers])
        self.power_unit = LoadUnit(all_kw, int(self._counts.sum()))
        self.least_kw = float(all_kw[all_kw > 0].min(initial=np.inf))
        """A machine that draws anything draws at least this."""
        self.never_fits = np.zeros(len(options), bool)
        """By option, whether it alone demands more of a resource than there ever is."""

    def rows(self) -> list[LoadRow]:
        resources = list(enumerate(self._forms.resources))
        on_power = [number for number, _ in resources if self._is_power(number)]
        rows = [self._power_row([self._forms.resources[number].capacity for number in on_power])]
        rows += [self._resource_row(number) for number, _ in resources if number not in on_power]
        return [row for number, row in enumerate(rows) if number == POWER or row.capacity is not None]

    def _is_power(self, resource: int) -> bool:
        """Whether every phase demands its own kW of the resource."""
        phases = {phase for machine in self._machines for phase in machine.phases_without_job}
        phases |= {phase for option_form in self._option_forms for phase in (option_form.mode.setup, option_form.run)}
        return all(float(phase.demands[resource]) == phase.kw for phase in phases)

    def _power_row(self, capacities: list[StepFunction]) -> LoadRow:
        count = self.power_unit.count
        idle = count([machine.idle.kw for machine in self._machines])
        without_job = count([max(phase.kw for phase in machine.phases_without_job) for machine in self._machines])
        free_from = np.array([machine.initial.free_from for machine in self._machines], np.int64) // self._step_minutes
        horizon = self._forms.horizon // self._step_minutes
        base = np.bincount(free_from, idle * self._counts, horizon + 1).astype(float).cumsum()[:horizon]
        row = self._row(self.power_unit, self._options["setup_kw"], self._options["run_kw"], without_job, capacities)
        own_idle = idle[self._options["machine_class"]]
        capacity = None if row.capacity is None else row.capacity - base
        return row._replace(setup=row.setup - own_idle, run=row.run - own_idle, base=base, capacity=capacity)

    def _resource_row(self, number: int) -> LoadRow:
        resource = self._forms.resources[number]
        if any(phase.demands[number] for machine in self._machines for phase in machine.phases_without_job):
            raise InputError(f"the engine cannot plan for {resource.name} on machines without a job; use --method cp")
        setup = np.array([float(option_form.mode.setup.demands[number]) for option_form in self._option_forms])
        run = np.array([float(option_form.run.demands[number]) for option_form in self._option_forms])
        unit = LoadUnit(np.concatenate([[0.0], setup, run]), int(self._counts.sum()))
        return self._row(unit, setup, run, np.zeros(len(self._machines)), [resource.capacity])

    def _row(
        self, unit: LoadUnit, setup: Vector, run: Vector, without_job: Vector, limits: list[StepFunction]
    ) -> LoadRow:
        """`without_job` is, by machine class, the most that it takes while it has no job."""
        setup = unit.count(setup)
        run = unit.count(run)
        capacity = np.full(self._forms.horizon // self._step_minutes, np.inf)
        for limit in limits:
            steps = np.diff(limit.minutes) // self._step_minutes
            capacity = np.minimum(capacity, np.repeat([unit.limit(value) for value in limit.values], steps))
        self.never_fits |= np.maximum(setup * (self._options["shortest_setup"] > 0), run) > capacity.max()
        by_class = without_job.copy()
        np.maximum.at(by_class, self._options["machine_class"], np.maximum(setup, run))
        highest = float(by_class @ self._counts)
        can_bind = highest > capacity.min() - 2 * unit.tolerance
        base = np.zeros(len(capacity))
        return LoadRow(setup, run, base, min(highest, capacity.max()), capacity if can_bind else None, unit.tolerance)


def build_site(forms: Forms, units: Units, rows: list[LoadRow], highest_price: float) -> Site:
    """A price above `highest_price` is lowered to it, where any power that the machines draw is imported."""
    periods = forms.billing.periods
    steps = [(period.end - period.start) // units.step_minutes for period in periods]
    other = np.repeat([period.other_kw for period in periods], steps) / units.power.size
    first_prices = np.repeat([period.export_price for period in periods], steps)
    markups = np.repeat([period.price - period.export_price for period in periods], steps) * units.per_price
    prices = np.where(markups == 0, first_prices.clip(max=highest_price), first_prices) * units.per_price
    meters = []
    unavoidable = 0.0
    for charge in forms.billing.peak_charges:
        begins, ends = units.steps(charge.intervals).T
        meter = PeakMeter(
            charge.price * units.power.size / units.money, charge.paid_kw / units.power.size, begins, ends
        )
        peak = max(meter.paid, _least_peak(forms, units, meter, other))
        unavoidable += meter.price * (peak - meter.paid)
        meters.append(meter._replace(paid=peak))
    return Site(rows, prices, markups, other, meters, unavoidable)


def _least_peak(forms: Forms, units: Units, meter: PeakMeter, other: Vector) -> float:
    """No plan has a lower one. The relaxation would spread a heavy job thinly, and never see the peak that it makes."""
    if meter.begins[0] > 0 or meter.ends[-1] < len(other) or (meter.begins[1:] != meter.ends[:-1]).any():
        return 0.0
    means = meter.means(other)
    interval_minutes = int((meter.ends - meter.begins).max()) * units.step_minutes

    @cache
    def least_beside(minutes: int) -> float:
        """The least, over all starts, of the other load's highest mean among the whole intervals that a run covers."""
        covered = min((minutes + 1) // interval_minutes - 1, len(means), _MAX_COVERED_INTERVALS)
        return float(sliding_window_view(means, covered).max(axis=1).min()) if covered > 0 else -np.inf

    def peak_of(segments: Sequence[Any]) -> float:
        return max(segment.kw / units.power.size + least_beside(segment.minutes) for segment in segments)

    peak = 0.0
    for job in forms.activities:
        if job.skip_price is None and not job.may_pause:
            peak = max(peak, min(peak_of(mode.run) for mode in job.modes))
    # Under a huge price, a rounding error in the peak would be money.
    return peak - _PEAK_ROUNDING * (peak + float(np.abs(other).max()))
