"""The *load*: what the machines take of all that they share, in rows over time.

The row POWER is their power above idling. A resource whose demands are the phases' power, such as the power cap, is a
capacity on that row. Any other resource that can bind has a row of its own. What resources cost is in further rows, one
for all whose prices rise and fall alike.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.model import InputError
from cpsched.model.step_function import StepFunction
from cpsched.solvers.engine.kernels.jit import Vector, record
from cpsched.solvers.engine.kernels.tables import BOTH, POWER, RUN, SETUP
from cpsched.solvers.engine.network import Indices
from cpsched.solvers.engine.options import OptionForm
from cpsched.solvers.engine.params import ProblemParams
from cpsched.solvers.engine.scaling import LoadUnit
from cpsched.solvers.forms import Forms, MachineForm, Mode

DEMAND = record(option=np.int64, row=np.int64, phase=np.int64, begin=np.int64, end=np.int64, amount=np.float64)
"""What an option adds to a row: during its SETUP, while its RUN has worked from `begin` to `end` steps, or, in BOTH,
from the setup's start to the run's end."""


class Levels(NamedTuple):
    """A value for each of some stretches that make up the horizon."""

    steps: Indices
    values: Vector

    def by_step(self) -> Vector:
        return np.repeat(self.values, self.steps)


class LoadRow(NamedTuple):
    """How high a row can and may be, idle power included."""

    highest: float
    """No plan takes more in any step."""
    capacity: Levels | None = None
    """None where nothing limits the row, or where the limit cannot bind. It includes what rounding may add."""
    price: Levels | None = None
    """In money, for each unit and step. The bill, which prices the row POWER, is not in here."""


class Load:
    """The rows, and the options' demands on them."""

    def __init__(
        self,
        forms: Forms,
        step_minutes: int,
        machine_classes: Sequence[Sequence[MachineForm]],
        option_forms: Sequence[OptionForm],
        options: NDArray[Any],
        params: ProblemParams,
    ) -> None:
        """The options' powers are in kW."""
        self._forms = forms
        self._step_minutes = step_minutes
        self._horizon = forms.horizon // step_minutes
        self._machines = [alike[0] for alike in machine_classes]
        self._counts = np.array([len(alike) for alike in machine_classes], np.int64)
        self._modes = [option_form.mode for option_form in option_forms]
        self._options = options
        self.never_fits = np.zeros(len(options), bool)
        """By option, whether it alone demands more of a resource than there ever is."""

        kw = self._power_demands()
        without_job = [phase.kw for machine in self._machines for phase in machine.phases_without_job]
        all_kw = np.concatenate([[0.0], kw["amount"], without_job])
        self.power_unit = LoadUnit(all_kw, int(self._counts.sum()))
        self.least_kw = float(all_kw[all_kw > 0].min(initial=np.inf))
        """A machine that draws anything draws at least this."""
        idle = self.power_unit.count([machine.idle.kw for machine in self._machines])
        free_from = np.array([machine.initial.free_from for machine in self._machines], np.int64) // step_minutes
        self.idle_power = np.bincount(free_from, idle * self._counts, self._horizon + 1).astype(float).cumsum()[:-1]
        """By step, what the machines draw if all idle."""

        on_power = self._resources_on_power()
        by_resource = self._resource_demands(on_power)
        most_rows = max(params.min_swept_rows, params.max_swept_entries // self._horizon)
        priced = self._priced_rows(by_resource, most_rows)
        limited = self._limited_rows(by_resource, on_power)
        parts = [self._power_row(kw, idle, on_power), *priced, *limited]
        for number, (_, demands) in enumerate(parts):
            demands["row"] = number
        self.rows = [row for row, _ in parts]
        """POWER, then those with a price, then those with a capacity, the scarcest first."""
        self.swept_rows = 1 + len(priced) + min(len(limited), most_rows)
        """The shortest paths know only so many. Leaving out a capacity keeps the bound true."""
        self.demands = np.concatenate([demands for _, demands in parts])
        """Sorted by row. No amount is counted twice, and powers are above idling."""

    def demands_on(self, row: int) -> NDArray[Any]:
        return self.demands[slice(*np.searchsorted(self.demands["row"], [row, row + 1]))]

    def capacity(self, row: int) -> Vector | None:
        """By step, what the jobs and rests may add to a row."""
        levels = self.rows[row].capacity
        return None if levels is None else levels.by_step() - (self.idle_power if row == POWER else 0.0)

    def least_use(self, demands: NDArray[Any]) -> Vector:
        """By demand, its amount × steps after the shortest setup, if the run neither waits nor pauses."""
        setups = np.where(demands["phase"] & SETUP, self._options["shortest_setup"][demands["option"]], 0)
        return demands["amount"] * (setups + demands["end"] - demands["begin"])

    def by_option(self, demands: NDArray[Any], values: Vector) -> Vector:
        """The sums of one value for each of these demands."""
        return np.bincount(demands["option"], values, len(self._options)).astype(float)

    def _power_demands(self) -> NDArray[Any]:
        """In kW: every option's setup, and then every segment."""
        count = len(self._modes)
        segments = [segment for mode in self._modes for segment in mode.run]
        demands = np.zeros(count + len(segments), DEMAND)
        setups = demands[:count]
        setups["option"] = np.arange(count)
        setups["phase"] = SETUP
        setups["amount"] = self._options["setup_kw"]
        runs = demands[count:]
        runs["option"] = np.repeat(np.arange(count), [len(mode.run) for mode in self._modes])
        runs["phase"] = RUN
        runs["amount"] = [segment.kw for segment in segments]
        steps = np.array([segment.minutes for segment in segments], np.int64) // self._step_minutes
        earlier_runs = self._options["run"].cumsum(dtype=np.int64) - self._options["run"]
        runs["end"] = steps.cumsum() - earlier_runs[runs["option"]]
        runs["begin"] = runs["end"] - steps
        return demands

    def _resources_on_power(self) -> set[int]:
        """Those of which every phase demands its own kW. Machines without a job may demand no others."""
        without_job = {phase for machine in self._machines for phase in machine.phases_without_job}
        found = set(range(len(self._forms.resources)))
        for mode in self._modes if found else ():
            found.difference_update(mode.held)
        for phase in without_job.union(*((mode.setup, *mode.run) for mode in self._modes if found)):
            found = {number for number in found if float(phase.demands[number]) == phase.kw}
        for number in {number for phase in without_job for number in phase.demands} - found:
            name = self._forms.resources[number].name
            raise InputError(f"the engine cannot plan for {name} on machines without a job; use --method cp")
        return found

    def _resource_demands(self, on_power: set[int]) -> dict[int, NDArray[Any]]:
        """By resource, in its own unit, for those that need a row."""
        wanted = {number for number, each in enumerate(self._forms.resources) if each.price or number not in on_power}
        found = defaultdict(list)
        for option, mode in enumerate(self._modes if wanted else ()):
            for number, phase, begin, end, amount in _demands_of(mode):
                if number in wanted:
                    steps = begin // self._step_minutes, end // self._step_minutes
                    found[number].append((option, 0, phase, *steps, float(amount)))
        return {number: np.array(found[number], DEMAND) for number in sorted(found)}

    def _power_row(self, kw: NDArray[Any], idle: Vector, on_power: set[int]) -> tuple[LoadRow, NDArray[Any]]:
        limits = [self._forms.resources[number].capacity for number in on_power]
        limit = reduce(lambda one, other: one.combined(other, min), limits) if limits else None
        without_job = [max(phase.kw for phase in machine.phases_without_job) for machine in self._machines]
        row, demands = self._row(self.power_unit, kw, limit, self.power_unit.count(without_job))
        demands["amount"] -= idle[self._options["machine_class"][demands["option"]]]
        return row, demands

    def _limited_rows(
        self, by_resource: dict[int, NDArray[Any]], on_power: set[int]
    ) -> list[tuple[LoadRow, NDArray[Any]]]:
        copies = np.array([sum(job.quantity for job in alike) for alike in self._forms.activity_classes])
        jobs = self._options["job"]
        expected_runs = (copies / np.bincount(jobs, minlength=len(copies)).clip(1))[jobs]
        found = []
        for number, amounts in by_resource.items():
            resource = self._forms.resources[number]
            if resource.may_bind and number not in on_power:
                unit = LoadUnit(np.append(0.0, amounts["amount"]), 2 * int(self._counts.sum()))
                row, demands = self._row(unit, amounts, resource.capacity, np.zeros(len(self._machines)))
                if row.capacity is not None:
                    needed = self.least_use(demands) @ expected_runs[demands["option"]]
                    found.append((needed / max(row.capacity.steps @ row.capacity.values, 1e-9), (row, demands)))
        return [part for _, part in sorted(found, key=lambda pair: -pair[0])]

    def _row(
        self, unit: LoadUnit, amounts: NDArray[Any], limit: StepFunction | None, without_job: Vector
    ) -> tuple[LoadRow, NDArray[Any]]:
        """With the demands in that unit. `without_job` is, by machine class, the most that it takes with no job."""
        demands = amounts.copy()
        demands["amount"] = unit.count(amounts["amount"])
        is_held = demands["phase"] == BOTH
        held = self.by_option(demands, demands["amount"] * is_held)
        at_once = demands["amount"] + held[demands["option"]] * ~is_held
        by_class = without_job.copy()
        np.maximum.at(by_class, self._options["machine_class"][demands["option"]], at_once)
        highest = float(by_class @ self._counts)
        if limit is None:
            return LoadRow(highest), demands
        capacity = self._levels(limit, [unit.limit(value) for value in limit.values])
        takes_time = (demands["phase"] != SETUP) | (self._options["shortest_setup"][demands["option"]] > 0)
        self.never_fits[demands["option"][takes_time & (at_once > capacity.values.max())]] = True
        can_bind = highest > capacity.values.min() - 2 * unit.tolerance
        return LoadRow(min(highest, capacity.values.max()), capacity if can_bind else None), demands

    def _priced_rows(self, by_resource: dict[int, NDArray[Any]], most: int) -> list[tuple[LoadRow, NDArray[Any]]]:
        """A row counts what its resources cost in a step at their highest price.

        Past `most` rows, a resource pays its lowest price throughout, which makes no plan dearer.
        """
        flat = StepFunction((0, self._forms.horizon), (Decimal(1),))
        by_course: dict[StepFunction, list[NDArray[Any]]] = defaultdict(list)
        for number, amounts in by_resource.items():
            if price := self._forms.resources[number].price:
                level = max(price.values)
                course = StepFunction(price.minutes, tuple(value / level for value in price.values))
                if min(price.values) == level or (len(by_course) >= most and course not in by_course):
                    level = min(price.values)
                    course = flat
                demands = amounts.copy()
                demands["amount"] *= float(level) * self._step_minutes / 60
                by_course[course].append(demands)
        rows = []
        for course, parts in by_course.items():
            demands = np.concatenate(parts)
            highest = float(self.by_option(demands, demands["amount"]).max() * self._counts.sum())
            rows.append((LoadRow(highest, price=self._levels(course, list(map(float, course.values)))), demands))
        return rows

    def _levels(self, function: StepFunction, values: list[float]) -> Levels:
        return Levels(np.diff(function.minutes) // self._step_minutes, np.array(values))


def _demands_of(mode: Mode) -> Iterator[tuple[int, int, int, int, Decimal]]:
    """The resource, the phase, the minutes of the run and the amount. What goes on through segments comes once."""
    yield from ((number, SETUP, 0, 0, amount) for number, amount in mode.setup.demands.items())
    yield from ((number, BOTH, 0, mode.run_minutes, amount) for number, amount in mode.held.items())
    since: dict[tuple[int, Decimal], int] = {}
    minute = 0
    for segment in mode.run:
        for number, amount in [key for key in since if key not in segment.demands.items()]:
            yield number, RUN, since.pop((number, amount)), minute, amount
        since = dict.fromkeys(segment.demands.items(), minute) | since
        minute += segment.minutes
    yield from ((number, RUN, begin, minute, amount) for (number, amount), begin in since.items())
