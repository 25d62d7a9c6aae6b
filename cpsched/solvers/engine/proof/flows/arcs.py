"""The arcs of the flow program. Each takes machines from one node at one time to another node at a later one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Vector, record
from cpsched.solvers.engine.kernels.network import RUN, SETUP, Network
from cpsched.solvers.engine.kernels.plant import NONE, Plant
from cpsched.solvers.engine.transforms import ranges

Arcs = NDArray[Any]
SETTING_UP, RUNNING, GOING_DOWN, COMING_UP = range(4)
ARC = record(
    phase=np.int64,
    source=np.int64,
    target=np.int64,
    start=np.int64,
    end=np.int64,
    subject=np.int64,  # The option, or the rest.
    span=np.int64,
    cost=np.float64,
    variable=np.int64,
)


class Graph:
    """A node is a kind's state, one of its rests in a state, or an option that is set up."""

    def __init__(self, network: Network, plant: Plant) -> None:
        self.network, self.plant = network, plant
        self._kind_nodes = plant.kinds["states"] * (1 + plant.kinds["rests"])
        self._first_node = self._kind_nodes.cumsum() - self._kind_nodes
        self.first_option_node = int(self._kind_nodes.sum())
        self.first_nodes = self.node(np.arange(len(plant.kinds)), 0, plant.kinds["starts_in"])
        """By kind."""
        kinds, of_options = np.repeat(plant.kinds, self._kind_nodes), np.full(len(network.options), NONE)
        states, rests = np.divmod(
            np.arange(len(kinds)) - np.repeat(self._first_node, self._kind_nodes), 1 + kinds["rests"]
        )
        rests -= 1
        self.rest_of = np.append(rests, of_options)
        """By node, as are the next four."""
        self.state_of = np.append(states, plant.arcs["target"])
        self.may_end_in = np.append((kinds["ends_in"] == NONE) | (kinds["ends_in"] == rests), of_options != NONE)
        self.may_wait = np.append(np.ones(self.first_option_node, bool), network.options["waits"])
        self.kind_of = np.append(np.repeat(np.arange(len(plant.kinds)), self._kind_nodes), network.options["kind"])
        resting = np.flatnonzero(plant.kinds["starts_in"] != NONE)
        first_rests = plant.rests[(plant.kinds["first_rest"] + plant.kinds["starts_in"])[resting]]
        self.first_load = float(first_rests["kw"] @ network.machines[resting])
        self.first_cost = self.first_load * network.paid[network.horizon]
        """Of the machines that start in a rest, if they stayed there."""
        self.arcs = np.concatenate([self._setups(), self._runs(), *self._rests()])
        """In order of phase."""
        time, arc, kw = self.power_changes()
        self.arcs["cost"] = np.bincount(arc, kw * (network.paid[network.horizon] - network.paid[time]), len(self.arcs))
        spans = network.spans[self.runs["span"]]
        self.runs["cost"] += spans["penalty"] + spans["slope"] * self.runs["start"]

    @property
    def setups(self) -> Arcs:
        return self.arcs[self._phase(SETTING_UP)]

    @property
    def runs(self) -> Arcs:
        return self.arcs[self._phase(RUNNING)]

    def power_changes(self) -> tuple[NDArray[np.int64], NDArray[np.int64], Vector]:
        """Time, arc and power. Going down draws the rest's power for good, and coming up takes it back."""
        arcs, options, spans, breaks = self.arcs, self.network.options, self.network.spans, self.plant.breaks
        setups, runs, downs, ups = (np.arange(len(arcs))[self._phase(phase)] for phase in range(4))
        down, up = self.plant.rests[arcs["subject"][downs]], self.plant.rests[arcs["subject"][ups]]
        setup_kw, run_kw = options["setup_kw"][arcs["subject"][setups]], options["run_kw"][arcs["subject"][runs]]
        at_start = np.concatenate([setup_kw, run_kw, down["down_kw"], up["up_kw"] - up["kw"]])
        at_end = np.concatenate([-setup_kw, -run_kw, down["kw"] - down["down_kw"], -up["up_kw"]])
        changes = [(arcs["start"], np.arange(len(arcs)), at_start), (arcs["end"], np.arange(len(arcs)), at_end)]
        runs = runs[spans["pause"][arcs["span"][runs]] > 0]
        stop = spans["first_break"][arcs["span"][runs]]
        while (pauses := breaks["begin"][stop] < arcs["end"][runs]).any():
            runs, stop = runs[pauses], stop[pauses]
            changes += [(np.maximum(breaks["begin"][stop], arcs["start"][runs]), runs, -at_start[runs])]
            changes += [(breaks["end"][stop], runs, at_start[runs])]
            stop = stop + 1
        time, arc, kw = map(np.concatenate, zip(*changes, strict=True))
        return time, arc, kw

    def node(self, kind: Any, state: Any, rest: Any = NONE) -> NDArray[np.int64]:
        return self._first_node[kind] + state * (1 + self.plant.kinds["rests"][kind]) + 1 + rest

    def _phase(self, phase: int) -> slice:
        return slice(*np.searchsorted(self.arcs["phase"], [phase, phase + 1]))

    def _setups(self) -> Arcs:
        options = self.network.options
        span, joint = self._joints(SETUP)
        exact = np.array([arc for option in range(len(options)) for arc in self._exact_setups(option)], np.int64)
        option, source, steps = exact.reshape(-1, 3).T
        first = np.searchsorted(option, np.arange(len(options) + 1))
        own = self.network.spans["option"][span]
        position, arc = ranges(first[own], first[own + 1])
        option, span, joint, steps = option[arc], span[position], joint[position], steps[arc]
        sources = self.node(options["kind"][option], source[arc])
        arcs = _arcs(SETTING_UP, sources, self.first_option_node + option, joint - steps, joint, option, span)
        return arcs[(steps == 0) | (arcs["start"] >= self.network.spans["setup_from"][span])]

    def _exact_setups(self, option: int) -> list[tuple[int, int, int]]:
        """The arc from any state stands for the states that have none of their own."""
        own, states = self.plant.arcs[option], self.plant.kinds["states"][self.network.options["kind"][option]]
        steps = dict(self.plant.setups[own["first"] : own["last"]].tolist())
        return [(option, state, steps[state] if state in steps else steps[states]) for state in range(states)]

    def _runs(self) -> Arcs:
        span, joint = self._joints(RUN)
        option = self.network.spans["option"][span].astype(np.int64)
        targets = self.node(self.network.options["kind"][option], self.plant.arcs["target"][option])
        end = joint + self.network.options["run"][option] + self.network.spans["pause"][span]
        return _arcs(RUNNING, self.first_option_node + option, targets, joint, end, option, span)

    def _rests(self) -> list[Arcs]:
        downs, ups = [], []
        for kind, machine in enumerate(self.plant.kinds):
            for state, number in np.ndindex(machine["states"], machine["rests"]):
                on, resting = self.node(kind, state), self.node(kind, state, number)
                rest = machine["first_rest"] + number
                down, up = self.plant.rests[["down", "up"]][rest].tolist()
                starts = np.arange(self.network.horizon + 1 - down)
                downs.append(_arcs(GOING_DOWN, on, resting, starts, starts + down, rest))
                starts = np.arange(self.network.horizon + 1 - up)
                ups.append(_arcs(COMING_UP, resting, on, starts, starts + up, rest))
        return downs + ups

    def _joints(self, phase: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        spans = self.network.spans
        return ranges(spans["begin"], np.where(spans["allows"] & phase, spans["end"], spans["begin"]))


def count_arcs(network: Network, plant: Plant) -> int:
    """About how many the graph would have, for each phase."""
    states = plant.kinds["states"]
    joints = (network.spans["end"] - network.spans["begin"]) @ states[network.options["kind"][network.spans["option"]]]
    return int(joints + network.horizon * (states @ plant.kinds["rests"]))


def _arcs(*columns: Any) -> Arcs:
    arcs = np.zeros(len(columns[3]), ARC)
    for field, column in zip(ARC.names or (), columns, strict=False):
        arcs[field] = column
    return arcs
