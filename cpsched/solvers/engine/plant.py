"""Machine states, changeovers, resource needs and lags, as the general kernels' tables."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.tables import (
    BOTH,
    BREAK,
    LAG_END,
    MACHINE_CLASS,
    NEED,
    NONE,
    OPTION_ARCS,
    POWER,
    REST,
    RUN,
    RUN_STRETCH,
    SETUP,
    SETUP_ARC,
    Network,
    PlantTables,
)
from cpsched.solvers.engine.load import Load
from cpsched.solvers.engine.network import Indices
from cpsched.solvers.engine.options import Calendar, OptionForm
from cpsched.solvers.engine.params import ProblemParams
from cpsched.solvers.engine.scaling import Units
from cpsched.solvers.forms import Family, Forms, MachineForm


class GridLag(NamedTuple):
    """The least or the most steps from the end of one job's last copy to the start of each copy of another."""

    earlier: int
    later: int
    steps: int
    is_most: bool


class Plant:
    """Builds the `PlantTables`."""

    def __init__(
        self,
        forms: Forms,
        units: Units,
        machines: Sequence[MachineForm],
        option_forms: Sequence[OptionForm],
        network: Network,
        load: Load,
        params: ProblemParams,
    ) -> None:
        """`machines` holds one of each class."""
        self._forms = forms
        self._units = units
        self._horizon = network.horizon
        self._params = params
        self.has_family = np.array([alike[0].family is not None for alike in forms.activity_classes], bool)
        """By job."""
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
        needs, stretches = _add_demands(load, arcs)
        self.lags = self._lags()
        lag_ends, first_lag_end = _lag_ends(self.lags, network.copies)
        self.tables = PlantTables(
            machine_classes=np.array(classes, MACHINE_CLASS),
            rests=np.array(self._rests, REST),
            breaks=np.array(breaks, BREAK),
            arcs=arcs,
            setups=np.array(self._setups, SETUP_ARC),
            needs=needs,
            stretches=stretches,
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
            self._arcs.append((first, len(self._setups), states.get(option_form.activity.family, 0), 0, 0, 0, 0))
        initial = machine.initial
        return (
            initial.free_from // step,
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

    def _lags(self) -> list[GridLag]:
        """An activity with a lag is a class of its own."""
        numbers = {alike[0].name: number for number, alike in enumerate(self._forms.activity_classes)}
        return [
            GridLag(numbers[lag.earlier], numbers[lag.later], minutes // self._units.step_minutes, is_most)
            for lag in self._forms.lags
            for minutes, is_most in ((lag.least_lag, False), (lag.most_lag, True))
            if minutes is not None
        ]


def _lag_ends(lags: Sequence[GridLag], copies: Indices) -> tuple[NDArray[Any], Indices]:
    """Every copy of the earlier job keeps a least lag, so they share what they earn. Only the last keeps a most lag."""
    ends = []
    for number, lag in enumerate(lags):
        earned = 1.0 if lag.is_most else 1 / copies[lag.earlier]
        ends.append((lag.later, (number, lag.steps, True, 1 / copies[lag.later])))
        ends.append((lag.earlier, (number, lag.steps, False, -earned)))
    ends.sort()
    first = np.searchsorted(np.array([job for job, _ in ends], np.int64), np.arange(len(copies) + 1))
    return np.array([end for _, end in ends], LAG_END), first


def _add_demands(load: Load, arcs: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The needs and the stretches on the rows that are swept. Each option's arcs learn where its own are."""
    demands = load.demands[(load.demands["row"] < load.swept_rows) & (load.demands["amount"] != 0)]
    demands = demands[demands["option"].argsort(kind="stable")]
    of_runs = demands[demands["phase"] == RUN]
    others = demands[(demands["phase"] != RUN) & (demands["row"] != POWER)]
    needs = np.zeros(len(others), NEED)
    needs["row"] = others["row"]
    needs["setup"] = others["amount"] * (others["phase"] == SETUP)
    needs["held"] = others["amount"] * (others["phase"] == BOTH)
    for name, own in (("need", others), ("stretch", of_runs)):
        arcs[f"first_{name}"] = np.searchsorted(own["option"], np.arange(len(arcs)))
        arcs[f"last_{name}"] = np.searchsorted(own["option"], np.arange(len(arcs)), side="right")
    return needs, of_runs[["row", "begin", "end", "amount"]].astype(RUN_STRETCH)
