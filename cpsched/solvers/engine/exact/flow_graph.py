"""A network with each arc spelt out, for the flow MIP and for general pricing.

An arc takes a machine from one node at one time to another node at the same or a later time. A node is a state of a
machine class, one of its rests in a state, or an option that is set up and has yet to run.
"""

from collections import defaultdict
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.dag import Dag, paths_from_source, paths_to_sink
from cpsched.solvers.engine.kernels.jit import Vector, record
from cpsched.solvers.engine.kernels.tables import BOTH, NONE, POWER, RUN, SETUP, SLOT, Network, PlantTables
from cpsched.solvers.engine.network import Indices, expand_ranges
from cpsched.solvers.engine.plan import GridPlan
from cpsched.solvers.engine.problem import GridProblem

SETTING_UP, RUNNING, GOING_DOWN, COMING_UP = range(4)
"""The phases of arcs."""
FLOW_ARC = record(
    phase=np.int64,
    source=np.int64,
    target=np.int64,
    start=np.int64,
    end=np.int64,
    subject=np.int64,  # The option, or the rest.
    span=np.int64,
    cost=np.float64,
    variable=np.int64,  # In the flow MIP.
)
_HAS_RESTED, _ON, _WILL_REST, _SET_UP = range(4)
"""The order within one moment. An arc that takes no time leads to a later one of these, so there is no cycle."""


class LoadChanges(NamedTuple):
    """By how much arcs change one row of the load, and when."""

    times: Indices
    arcs: Indices
    amounts: Vector


class Stretches(NamedTuple):
    """From when to when arcs add amounts to one row of the load."""

    arcs: Indices
    begins: Indices
    ends: Indices
    amounts: Vector


class _UsedArc(NamedTuple):
    start: int
    phase: int
    source: int
    target: int
    end: int
    subject: int


class FlowGraph:
    """The nodes and arcs of all machine classes."""

    def __init__(self, problem: GridProblem, network: Network) -> None:
        plant = problem.plant.tables
        classes = plant.machine_classes
        self._problem = problem
        self.network = network
        self.plant = plant
        class_nodes = classes["states"] * (1 + classes["rests"])
        self._first_node = class_nodes.cumsum() - class_nodes
        self._first_option_node = int(class_nodes.sum())
        self.start_nodes = self.node(np.arange(len(classes)), 0, classes["starts_in"])
        """By machine class."""

        owners = np.repeat(np.arange(len(classes)), class_nodes)
        states, rests = np.divmod(np.arange(len(owners)) - self._first_node[owners], 1 + classes["rests"][owners])
        rests -= 1
        ends_in = classes["ends_in"][owners]
        self.class_of = np.append(owners, network.options["machine_class"])
        """By node, as are the next four."""
        self.state_of = np.append(states, plant.arcs["target"])
        self.rest_of = np.append(rests, np.full(len(network.options), NONE))
        self.may_end_in = np.append((ends_in == NONE) | (ends_in == rests), np.zeros(len(network.options), bool))
        self.may_wait = np.append(np.ones(len(owners), bool), network.options["waits"])

        resting = np.flatnonzero(classes["starts_in"] != NONE)
        resting_kw = (
            plant.rests["kw"][(classes["first_rest"] + classes["starts_in"])[resting]] * network.machines[resting]
        )
        free_from = classes["free_from"][resting]
        self.initial_power = np.bincount(free_from, resting_kw, network.horizon + 1).astype(float).cumsum()[:-1]
        """By step, of the machines that start in a rest, if they stayed there."""
        resting_cost = resting_kw @ (network.price_sums[network.horizon] - network.price_sums[free_from])
        self.constant = problem.site.standing_cost + float(resting_cost)
        """What a plan costs beside its arcs, at the site's `prices`."""

        self.arcs = np.concatenate([self._setups(), self._runs(), *self._rests()])
        """In order of phase. Setups and runs are in order of option."""
        for row, sums in enumerate(problem.price_sums):
            changes = self.load_changes(row)
            costs = changes.amounts * (sums[-1] - sums[changes.times])
            self.arcs["cost"] += np.bincount(changes.arcs, costs, len(self.arcs))
        spans = network.spans[self.runs["span"]]
        self.runs["cost"] += spans["penalty"] + spans["slope"] * self.runs["start"]

    @property
    def setups(self) -> NDArray[Any]:
        return self.arcs[self._phase(SETTING_UP)]

    @property
    def runs(self) -> NDArray[Any]:
        return self.arcs[self._phase(RUNNING)]

    def node(self, machine_class: Any, state: Any, rest: Any = NONE) -> Indices:
        return (
            self._first_node[machine_class]
            + state * (1 + self.plant.machine_classes["rests"][machine_class])
            + 1
            + rest
        )

    def load_changes(self, row: int) -> LoadChanges:
        """A run gives back what its setup began to hold, and coming up takes back the rest's power."""
        arcs = self.arcs
        demands = self._problem.load.demands_on(row)
        stretches = self.stretches(row)
        changes = [(stretches.begins, stretches.arcs, stretches.amounts)]
        changes.append((stretches.ends, stretches.arcs, -stretches.amounts))
        for phase, edge, sign in ((SETTING_UP, "start", 1), (RUNNING, "end", -1)):
            held, own = self._arcs_of(phase, demands[demands["phase"] == BOTH])
            changes.append((arcs[edge][own], own, sign * held["amount"]))
        if row == POWER:
            downs, ups = (np.flatnonzero(arcs["phase"] == phase) for phase in (GOING_DOWN, COMING_UP))
            down = self.plant.rests[arcs["subject"][downs]]
            up = self.plant.rests[arcs["subject"][ups]]
            changes.append((arcs["start"][downs], downs, down["down_kw"]))
            changes.append((arcs["end"][downs], downs, down["kw"] - down["down_kw"]))
            changes.append((arcs["start"][ups], ups, up["up_kw"] - up["kw"]))
            changes.append((arcs["end"][ups], ups, -up["up_kw"]))
        return LoadChanges(*map(np.concatenate, zip(*changes, strict=True)))

    def stretches(self, row: int) -> Stretches:
        """What setups and runs add to a row, but for what they hold. A pause delays all that comes after it."""
        arcs = self.arcs
        breaks = self.plant.breaks
        demands = self._problem.load.demands_on(row)
        own, setups = self._arcs_of(SETTING_UP, demands[demands["phase"] == SETUP])
        parts = [(setups, arcs["start"][setups], arcs["end"][setups], own["amount"])]
        own, runs = self._arcs_of(RUNNING, demands[demands["phase"] == RUN])
        starts = arcs["start"][runs]
        begins = starts + own["begin"]
        ends = starts + own["end"]
        pausing = np.flatnonzero(self.network.spans["pause"][arcs["span"][runs]])
        following = self.network.spans["first_break"][arcs["span"][runs[pausing]]]
        while (is_reached := breaks["begin"][following] < ends[pausing]).any():
            pausing = pausing[is_reached]
            following = following[is_reached]
            stops = np.maximum(breaks["begin"][following], starts[pausing])
            pauses = breaks["end"][following] - stops
            parts.append((runs[pausing], np.minimum(begins[pausing], stops), stops, own["amount"][pausing]))
            begins[pausing] = np.maximum(begins[pausing], stops) + pauses
            ends[pausing] += pauses
            following += 1
        parts.append((runs, begins, ends, own["amount"]))
        return Stretches(*map(np.concatenate, zip(*parts, strict=True)))

    def _arcs_of(self, phase: int, demands: NDArray[Any]) -> tuple[NDArray[Any], Indices]:
        """Each of these demands once for each arc that its option has in this phase, and those arcs."""
        part = self._phase(phase)
        subjects = self.arcs["subject"][part]
        position, arcs = expand_ranges(*np.searchsorted(subjects, [demands["option"], demands["option"] + 1]))
        return demands[position], part.start + arcs

    def decompose(self, used: NDArray[Any], cost: float) -> GridPlan:
        """The plan of a whole flow, which is given as each arc repeated for each machine that takes it."""
        slots = []
        machines = []
        ends = []
        rests = []
        for machine, path in enumerate(self._machine_paths(used)):
            own = self.plant.machine_classes[self._problem.class_of[machine]]
            if own["starts_in"] != NONE:
                rests.append((machine, int(own["first_rest"] + own["starts_in"]), NONE, NONE))
            setup_at = NONE
            for arc in path:
                if arc.phase == SETTING_UP:
                    setup_at = arc.start if arc.end > arc.start else NONE
                elif arc.phase == RUNNING:
                    slots.append((arc.subject, arc.start if setup_at == NONE else setup_at, arc.start))
                    machines.append(machine)
                    ends.append(arc.end)
                elif arc.phase == GOING_DOWN:
                    rests.append((machine, arc.subject, arc.start, NONE))
                else:
                    _, rest, start, _ = rests.pop()
                    if start != arc.end:
                        rests.append((machine, rest, start, arc.end))
        nothing = np.zeros(0, np.int64)
        return GridPlan(
            np.array(slots, SLOT),
            np.array(machines, np.int64),
            np.array(ends, np.int64),
            nothing,
            cost,
            rests,
            keeps_rules=True,
        )

    def _machine_paths(self, used: NDArray[Any]) -> list[list[_UsedArc]]:
        """Each arc takes the machine that has been longest at its source. A loop that takes no time may find none."""
        class_of = self._problem.class_of
        paths: list[list[_UsedArc]] = [[] for _ in class_of]
        waiting: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for machine, machine_class in enumerate(class_of):
            waiting[self.start_nodes[machine_class]].append((0, machine))

        def has_machine(arc: _UsedArc) -> bool:
            return bool(waiting[arc.source]) and min(waiting[arc.source])[0] <= arc.start

        in_order = sorted(map(_UsedArc._make, used[list(_UsedArc._fields)].tolist()))
        for _, starting in groupby(in_order, key=lambda arc: arc.start):
            arcs = list(starting)
            while arc := next(filter(has_machine, arcs), None):
                since, machine = min(waiting[arc.source])
                waiting[arc.source].remove((since, machine))
                waiting[arc.target].append((arc.end, machine))
                paths[machine].append(arc)
                arcs.remove(arc)
        return paths

    def _phase(self, phase: int) -> slice:
        return slice(*np.searchsorted(self.arcs["phase"], [phase, phase + 1]))

    def _placements(self, phase: int) -> tuple[Indices, Indices]:
        """The span and the time of each placement that allows this SETUP or RUN."""
        spans = self.network.spans
        return expand_ranges(spans["begin"], np.where(spans["allows"] & phase, spans["end"], spans["begin"]))

    def _setups(self) -> NDArray[Any]:
        options = self.network.options
        by_state = [setup for option in range(len(options)) for setup in self._setups_by_state(option)]
        option, state, steps = np.array(by_state, np.int64).reshape(-1, 3).T
        first = np.searchsorted(option, np.arange(len(options) + 1))
        span, end = self._placements(SETUP)
        own = self.network.spans["option"][span]
        placement, setup = expand_ranges(first[own], first[own + 1])
        option = option[setup]
        span = span[placement]
        end = end[placement]
        start = end - steps[setup]
        sources = self.node(options["machine_class"][option], state[setup])
        arcs = _arcs(SETTING_UP, sources, self._first_option_node + option, start, end, option, span)
        return arcs[(start == end) | (start >= self.network.spans["setup_from"][span])]

    def _setups_by_state(self, option: int) -> list[tuple[int, int, int]]:
        """The option, each state, and the setup's steps. The arc from any state serves those without their own."""
        own = self.plant.arcs[option]
        states = self.plant.machine_classes["states"][self.network.options["machine_class"][option]]
        steps = dict(self.plant.setups[own["first"] : own["last"]].tolist())
        return [(option, state, steps[state] if state in steps else steps[states]) for state in range(states)]

    def _runs(self) -> NDArray[Any]:
        span, start = self._placements(RUN)
        option = self.network.spans["option"][span].astype(np.int64)
        targets = self.node(self.network.options["machine_class"][option], self.plant.arcs["target"][option])
        end = start + self.network.options["run"][option] + self.network.spans["pause"][span]
        return _arcs(RUNNING, self._first_option_node + option, targets, start, end, option, span)

    def _rests(self) -> list[NDArray[Any]]:
        downs = []
        ups = []
        for machine_class, machine in enumerate(self.plant.machine_classes):
            for state, number in np.ndindex(machine["states"], machine["rests"]):
                on = self.node(machine_class, state)
                resting = self.node(machine_class, state, number)
                rest = machine["first_rest"] + number
                down, up = self.plant.rests[["down", "up"]][rest].tolist()
                starts = np.arange(machine["free_from"], self.network.horizon + 1 - down)
                downs.append(_arcs(GOING_DOWN, on, resting, starts, starts + down, rest))
                starts = np.arange(machine["free_from"], self.network.horizon + 1 - up)
                ups.append(_arcs(COMING_UP, resting, on, starts, starts + up, rest))
        return downs + ups


class ClassDag:
    """One machine class's arcs, and its waits, as an acyclic graph whose vertices are nodes at times."""

    def __init__(self, graph: FlowGraph, machine_class: int) -> None:
        own = np.flatnonzero(graph.class_of[graph.arcs["source"]] == machine_class)
        arcs = graph.arcs[own]
        nodes = len(graph.class_of)
        phase = arcs["phase"]
        is_instant = arcs["start"] == arcs["end"]
        leaves = np.choose(phase, [_ON, _SET_UP, _ON, np.where(is_instant, _HAS_RESTED, _WILL_REST)])
        enters = np.choose(phase, [_SET_UP, _ON, np.where(is_instant, _WILL_REST, _HAS_RESTED), _ON])
        start_node = graph.start_nodes[machine_class]
        start_key = (_ON if graph.rest_of[start_node] == NONE else _HAS_RESTED) * nodes + start_node
        source_keys = (4 * arcs["start"] + leaves) * nodes + arcs["source"]
        target_keys = (4 * arcs["end"] + enters) * nodes + arcs["target"]
        keys, vertex = np.unique(np.concatenate([source_keys, target_keys, [start_key]]), return_inverse=True)
        vertex += 1  # Vertex 0 is the source.
        sink = len(keys) + 1

        # A machine may wait from a vertex to the next one of its node, or after the last, to the sink.
        by_node = (keys % nodes).argsort(kind="stable")
        node = keys[by_node] % nodes
        has_next = np.append(node[1:] == node[:-1], False)
        waits = np.where(has_next, graph.may_wait[node], graph.may_end_in[node])
        sources = np.concatenate([vertex[: len(own)], [0], 1 + by_node[waits]])
        targets = np.concatenate([vertex[len(own) :], np.where(has_next, 1 + np.roll(by_node, -1), sink)[waits]])
        order = sources.argsort(kind="stable")

        def by_arc(values: NDArray[Any], of_waits: float) -> NDArray[Any]:
            return np.append(values, np.full(len(order) - len(own), of_waits, values.dtype))[order]

        jobs = np.full(len(own), NONE)
        jobs[phase == SETTING_UP] = graph.network.options["job"][arcs["subject"][phase == SETTING_UP]]
        self.sources = sources[order]
        """By arc, as are the next four."""
        self.targets = targets[order]
        self.origins = by_arc(own, NONE)
        """Its place among the flow graph's arcs, or NONE for a wait."""
        self.costs: Vector = by_arc(arcs["cost"], 0)
        self.jobs = by_arc(jobs, NONE)
        """The job that it sets up, or NONE."""
        self.states = np.concatenate([[0], graph.state_of[keys % nodes], [0]])
        """By vertex."""
        self.backward = np.zeros(sink + 1)
        """By vertex, its distance to the sink, as of the last `shortest`."""
        self._dag = Dag(np.searchsorted(self.sources, np.arange(sink + 2)), self.targets)
        self._path = np.zeros(sink + 1, np.int64)

    def priced(self, prices: Vector) -> Vector:
        """By arc, its cost less its job's price."""
        return self.costs - np.append(prices, 0.0)[self.jobs]

    def shortest(self, costs: Vector) -> tuple[float, Indices]:
        """A path that may repeat jobs: its length and its arcs."""
        count = paths_to_sink(self._dag, costs, self.backward, self._path)
        return float(self.backward[0]), self._path[:count].copy()

    def through(self, costs: Vector) -> Vector:
        """By arc, the shortest path that takes it."""
        forward = np.zeros(len(self.backward))
        paths_from_source(self._dag, costs, forward)
        self.shortest(costs)
        return forward[self.sources] + costs + self.backward[self.targets]


def arc_bounds(problem: GridProblem, graph: FlowGraph, prices: Vector) -> Vector:
    """By arc: no plan that takes it costs less. The machines are not coupled, and no price is above its skip cost."""
    network = graph.network
    reduced_costs = np.zeros(len(graph.arcs) + 1)
    bound = graph.constant + float(prices @ network.copies)
    bound -= 2 * problem.rounding_error(float(np.abs(prices) @ network.copies))
    for machine_class, machines in enumerate(network.machines):
        dag = ClassDag(graph, machine_class)
        through = dag.through(dag.priced(prices))
        shortest = dag.backward[0]
        if shortest == np.inf:
            return np.full(len(graph.arcs), np.inf)
        reduced_costs[dag.origins] = through - shortest
        bound += machines * shortest
    return bound + reduced_costs[:-1]


def count_arcs(network: Network, plant: PlantTables) -> int:
    """About how many the flow graph would have, for each phase."""
    states = plant.machine_classes["states"]
    widths = network.spans["end"] - network.spans["begin"]
    # A long profile makes a run weigh as much as several arcs.
    weights = states[network.options["machine_class"]] + (plant.arcs["last_stretch"] - plant.arcs["first_stretch"]) // 8
    of_jobs = widths @ weights[network.spans["option"]]
    return int(of_jobs + network.horizon * (states @ plant.machine_classes["rests"]))


def _arcs(
    phase: int, source: Any, target: Any, start: Indices, end: Indices, subject: Any, span: Any = 0
) -> NDArray[Any]:
    arcs = np.zeros(len(start), FLOW_ARC)
    for field, column in zip(FLOW_ARC.names or (), (phase, source, target, start, end, subject, span), strict=False):
        arcs[field] = column
    return arcs
