"""Machine states, changeovers, resource needs and lags, as the general kernels' tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.tables import (
    BREAK,
    LAG_END,
    MACHINE_CLASS,
    NEED,
    NONE,
    OPTION_ARCS,
    POWER,
    REST,
    SETUP_ARC,
    Network,
    PlantTables,
)
from cpsched.solvers.engine.network import Indices
from cpsched.solvers.engine.options import Calendar, OptionForm
from cpsched.solvers.engine.params import ProblemParams
from cpsched.solvers.engine.scaling import Units
from cpsched.solvers.engine.site import Site
from cpsched.solvers.forms import Family, Forms, MachineForm


class Plant:
    """The tables, and the numbers that they give to families."""

    def __init__(
        self,
        forms: Forms,
        units: Units,
        machines: Sequence[MachineForm],
        option_forms: Sequence[OptionForm],
        network: Network,
        site: Site,
        params: ProblemParams,
    ) -> None:
        """`machines` holds one of each class."""
        self._forms = forms
        self._units = units
        self._horizon = network.horizon
        self._params = params
        first_families = [machine.initial.first_family for machine in machines]
        named = dict.fromkeys(family for family in (*forms.families, *first_families) if family is not None)
        self._numbers: dict[Family, int] = {family: number for number, family in enumerate(named)}
        self.families = len(self._numbers)
        self.family_of = np.array(
            [self._numbers.get(alike[0].family, NONE) for alike in forms.activity_classes], np.int64
        )
        """By job."""
        self.changeovers = self._changeovers(machines)
        """As `ShopState.changeovers`."""
        self.is_exact = True
        """Whether each machine's states tell its families apart."""

        self._rests: list[tuple[Any, ...]] = []
        self._arcs: list[tuple[int, ...]] = []
        self._setups: list[tuple[int, int]] = []
        first = network.first_option
        classes = [
            self._add_class(machine, option_forms[first[n] : first[n + 1]]) for n, machine in enumerate(machines)
        ]
        calendars = [Calendar(units.steps(machine.downtime)) for machine in machines]
        breaks = [span for calendar in calendars for span in zip(calendar.begins, calendar.ends, strict=True)]
        arcs = np.array(self._arcs, OPTION_ARCS)
        needs, first_need = _needs(site, len(option_forms))
        arcs["first_need"] = first_need[:-1]
        arcs["last_need"] = first_need[1:]
        lag_ends, first_lag_end = self._lag_ends()
        self.tables = PlantTables(
            machine_classes=np.array(classes, MACHINE_CLASS),
            rests=np.array(self._rests, REST),
            breaks=np.array(breaks, BREAK),
            arcs=arcs,
            setups=np.array(self._setups, SETUP_ARC),
            needs=needs,
            lag_ends=lag_ends,
            first_lag_end=first_lag_end,
        )

    def _add_class(self, machine: MachineForm, option_forms: Sequence[OptionForm]) -> tuple[int, ...]:
        """Append a machine class's rests and arcs, and return its MACHINE_CLASS."""
        step = self._units.step_minutes
        count = self._units.power.count
        first_rest = len(self._rests)
        for rest in machine.rests:
            powers = count([rest.down.kw, rest.stay.kw, rest.up.kw]) - count(machine.idle.kw)
            self._rests.append((rest.down.minutes // step, rest.up.minutes // step, *powers))
        states = self._states(machine, option_forms)
        with_own_changeovers = {after for before, after in machine.changeovers if before != after}
        for option_form in option_forms:
            first = len(self._setups)
            arcs = self._setup_arcs(machine, option_form, states, option_form.activity.family in with_own_changeovers)
            self._setups += [(source, minutes // step) for source, minutes in arcs]
            self._arcs.append((first, len(self._setups), states.get(option_form.activity.family, 0), 0, 0))
        initial = machine.initial
        return (
            initial.free_from // step,
            self._numbers.get(initial.first_family, NONE),
            max(len(states), 1),
            first_rest,
            len(machine.rests),
            NONE if initial.first_rest is None else machine.rests.index(initial.first_rest),
            NONE if machine.last_rest is None else machine.rests.index(machine.last_rest),
        )

    def _states(self, machine: MachineForm, option_forms: Sequence[OptionForm]) -> dict[Family, int]:
        """The state of each family, the initial one first. It is empty if they are too many, and are merged."""
        families = dict.fromkeys(
            [machine.initial.first_family, *(option_form.activity.family for option_form in option_forms)]
        )
        sweep_arcs = self._horizon * (1 + len(machine.rests)) // self._params.steps_per_setup_arc
        if len(families) > 1 and len(families) * max(len(option_forms), sweep_arcs) > self._params.max_setup_arcs:
            self.is_exact = False
            return {}
        return {family: state for state, family in enumerate(families)}

    def _setup_arcs(
        self, machine: MachineForm, option_form: OptionForm, states: dict[Family, int], has_own_changeovers: bool
    ) -> list[tuple[int, int]]:
        """Source states and minutes. Both shortcuts only add paths, so the bound still holds."""
        activity = option_form.activity
        mode = option_form.mode
        if not states:
            return [(0, minutes) for minutes in sorted(self._forms.setup_lengths(activity, mode))]
        if has_own_changeovers or len(states) <= 2:
            return [(state, machine.setup_minutes(before, activity, mode)) for before, state in states.items()]
        from_any_state = (len(states), mode.setup.minutes)
        if activity.family is None:
            return [from_any_state]
        return [(states[activity.family], machine.setup_minutes(activity.family, activity, mode)), from_any_state]

    def _changeovers(self, machines: Sequence[MachineForm]) -> Indices:
        pairs = []
        for number, machine in enumerate(machines):
            for (before, after), minutes in machine.changeovers.items():
                key = (number * self.families + self._numbers[before]) * self.families + self._numbers[after]
                pairs.append((key, minutes // self._units.step_minutes))
        return np.array(sorted(pairs), np.int64).ravel()

    def _lag_ends(self) -> tuple[NDArray[Any], Indices]:
        """An activity with a lag is a class of its own."""
        classes = self._forms.activity_classes
        numbers = {alike[0].name: number for number, alike in enumerate(classes)}
        ends = []
        for number, lag in enumerate(self._forms.lags):
            earlier = numbers[lag.earlier]
            later = numbers[lag.later]
            least = lag.least_lag // self._units.step_minutes
            ends += [(later, (number, earlier, least, True)), (earlier, (number, later, least, False))]
        ends.sort()
        first = np.searchsorted(np.array([job for job, _ in ends], np.int64), np.arange(len(classes) + 1))
        return np.array([end for _, end in ends], LAG_END), first


def _needs(site: Site, options: int) -> tuple[NDArray[Any], Indices]:
    """What the options add to the rows beside POWER, and by option where its needs begin."""
    setups = np.array([row.setup for row in site.rows]).T
    runs = np.array([row.run for row in site.rows]).T
    is_needed = (setups > 0) | (runs > 0)
    is_needed[:, POWER] = False
    option, row = np.nonzero(is_needed)
    needs = np.zeros(len(row), NEED)
    needs["row"] = row
    needs["setup"] = setups[is_needed]
    needs["run"] = runs[is_needed]
    return needs, np.searchsorted(option, np.arange(options + 1))
