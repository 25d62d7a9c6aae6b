"""The proof for a few jobs under a demand charge or a solar surplus: branch and bound over their starts.

A linear relaxation spreads each job thinly over the horizon, and so sees neither its peak nor its import. This search
prices whole jobs, and `kernels/start_tree.py` says how. A *task* is a copy of a job; or, where that may wait after its
setup, its setup or its run.
"""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.context import Context
from cpsched.solvers.engine.exact.flow_graph import FlowGraph
from cpsched.solvers.engine.exact.flow_mip import offer_arcs
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.start_tree import (
    DOMAIN,
    END,
    INTERVAL,
    KEYS,
    LINK,
    METER,
    NEVER,
    OPTION,
    PIECE,
    START,
    TASK,
    TOTALS,
    WAITS_UNTIL,
    StartTree,
    Timetable,
    search_starts,
)
from cpsched.solvers.engine.kernels.tables import BOTH, NONE, POWER, Network
from cpsched.solvers.engine.network import Indices, count_placements
from cpsched.solvers.engine.problem import GridProblem
from cpsched.solvers.forms import features_named

SUPPORTED = features_named(
    *("quantity", "may_wait", "release", "ready", "deadline", "downtime", "setup_windows", "free_from", "may_pause"),
    *("late_price", "late_from", "overdue_minutes", "move_price", "planned_starts", "skip_price", "run_price"),
    *("resources", "resource_prices", "held", "profiles", "lags", "most_lag"),
    *("idle_power", "peak_charges", "has_surplus"),
)
"""What a job takes and costs then depends on no other job."""
_LOAD_BITS = 40
"""A row's highest load is counted as a whole number of about so many bits."""


def suits_start_branching(problem: GridProblem) -> bool:
    """No job may lower the load, as one does that draws less than its idle machine."""
    params = problem.params.starts
    if problem.site.is_linear or problem.copies > params.max_copies or not problem.features <= SUPPORTED:
        return False
    demands = problem.load.demands
    most_demands = np.bincount(demands["option"]).max(initial=0)
    rows = len(problem.load.rows) + len(problem.machine_classes) + len(problem.site.meters)
    entries = (most_demands + 1) * count_placements(problem.network) + rows * problem.network.horizon
    takes_time = (demands["end"] > 0) | (problem.network.options["setup"][demands["option"]] > 0)
    return problem.is_grid_exact and entries <= params.max_entries and (demands["amount"][takes_time] >= 0).all()


def branch_on_starts(context: Context, network: Network, work: float) -> None:
    """Offer ever better plans of a network that holds all within the cutoff. If the work suffices, prove the best."""
    problem = context.problem
    incumbent = context.incumbent
    graph = FlowGraph(problem, network)
    rows = _Rows(problem)
    candidates = _Candidates(problem, graph, rows)
    tree = candidates.tree
    table = rows.timetable(len(tree.tasks), candidates.width)
    constant = graph.constant + float(problem.site.markups @ (-problem.site.surplus).clip(0))
    error = 2 * problem.rounding_error() + rows.error
    # A plan that the checker refuses, or prices higher, must still be allowed for.
    least_found = math.inf
    with context.proving_serially():
        while tree.depth[0] >= 0 and (done := int(table.totals["work"][0])) < work:
            cost = search_starts(tree, table, incumbent.cutoff + error - constant, done + problem.params.starts.turn)
            if cost < math.inf:
                least_found = min(least_found, cost + constant - error)
                arcs = candidates.arcs[tree.tasks["best"]]
                offer_arcs(context, graph, graph.arcs[arcs[arcs != NONE]])
            context.spend(int(table.totals["work"][0]) - done + 20_000)
    context.log(f"branched on {len(tree.costs)} starts, with {table.totals['work'][0] / 1e9:.2f} s of work")
    if tree.depth[0] < 0:
        incumbent.raise_bound(least_found)
        context.spend()


class _Rows:
    """The load's rows in whole numbers, and after them one for each machine class. Rounding only lowers a load."""

    def __init__(self, problem: GridProblem) -> None:
        self._problem = problem
        site = problem.site
        highest = np.array([row.highest for row in problem.load.rows])
        highest[POWER] += np.abs(site.surplus).max()
        self.scales = 2.0 ** (_LOAD_BITS - np.ceil(np.log2(highest + 1)))
        """By row of the load, what its unit is counted as."""
        self._highest_cost = float(np.abs(site.markups).sum() * highest[POWER])
        concave = float(-site.markups.clip(max=0).sum() * highest[POWER])
        self.error = 1e-14 * self._highest_cost + 4 * concave / 2**_LOAD_BITS
        """What rounding may add to the cost of a load."""

    def timetable(self, tasks: int, width: int) -> Timetable:
        problem = self._problem
        site = problem.site
        pitch = problem.network.horizon + 1
        scale = self.scales[POWER]
        room = np.full((len(self.scales) + len(problem.machine_classes), pitch), 2**60)
        for row, row_scale in enumerate(self.scales):
            if (capacity := problem.load.capacity(row)) is not None:
                room[row, :-1] = np.floor(capacity * row_scale).clip(max=2**60)
        room[len(self.scales) :] = problem.network.machines[:, None]
        totals = np.zeros(1, TOTALS)
        totals["overloads"] = (room < 0).sum()
        surplus = np.ceil(site.surplus * scale).astype(np.int64)
        unit_cost = self._highest_cost / 2**60 or 1.0

        intervals: list[tuple[int, int, int, float]] = []
        first_interval = []
        last_interval = []
        for meter in site.meters:
            steps = np.arange(pitch)
            first_interval += (len(intervals) + np.maximum.accumulate(meter.ends).searchsorted(steps, "right")).tolist()
            last_interval += (len(intervals) + meter.begins.searchsorted(steps, "right")).tolist()
            for begin, end in zip(meter.begins.tolist(), meter.ends.tolist(), strict=True):
                intervals.append((begin, end, -surplus[begin:end].clip(max=0).sum(), 1 / (end - begin)))
        # Under a huge price, a rounding error in the peak would be money.
        meters = [(meter.price / scale, meter.paid * scale * (1 + 1e-14), 0.0) for meter in site.meters]
        return Timetable(
            totals=totals,
            pitch=pitch,
            width=width,
            unit_cost=unit_cost,
            placed=np.zeros(tasks * width, PIECE),
            room=room.ravel(),
            power=np.zeros(pitch, np.int64),
            surplus=surplus,
            markups=site.markups / scale / unit_cost,
            meters=np.array(meters, METER),
            intervals=np.array(intervals, INTERVAL),
            first_interval=np.array(first_interval, np.int64),
            last_interval=np.array(last_interval, np.int64),
        )


class _Task(NamedTuple):
    candidates: Indices
    """By their arcs in the flow graph. The number after the last arc stands for leaving the copy out."""
    skip_cost: float
    setup: int


class _Candidates:
    """The flow graph's setups and runs as candidates. A setup after which no job waits is part of its run's."""

    def __init__(self, problem: GridProblem, graph: FlowGraph, rows: _Rows) -> None:
        self._problem = problem
        self._graph = graph
        self._rows = rows
        arcs = graph.arcs
        options = graph.network.options
        self._jobs = options["job"][arcs["subject"]]
        self._is_run = np.arange(len(arcs)) >= len(graph.setups)
        self._waits = np.bincount(options["job"], options["waits"]) > 0
        """By job."""
        self._is_tied = ~self._waits[self._jobs]
        """By arc. The setups and the runs of an option that does not wait come in pairs, in the same order."""
        self._owners = np.arange(len(arcs))
        """By arc, the one whose candidate it belongs to."""
        self._owners[self._is_tied & ~self._is_run] = np.flatnonzero(self._is_tied & self._is_run)
        partners = np.full(len(arcs) + 1, NONE)
        partners[:-1][self._is_tied & self._is_run] = np.flatnonzero(self._is_tied & ~self._is_run)
        self._starts = np.where(partners[:-1] == NONE, arcs["start"], arcs["start"][partners[:-1]])

        tasks, links = self._tasks_and_links()
        owners = np.concatenate([task.candidates for task in tasks])
        self.arcs = np.column_stack([np.where(owners < len(arcs), owners, NONE), partners[owners]])
        """By candidate, its one or two arcs."""
        pieces, costs = self._pieces_and_costs()
        self.width = pieces.shape[1]
        sizes = np.array([len(task.candidates) for task in tasks])
        skip_costs = np.repeat([task.skip_cost for task in tasks], sizes)
        depth = len(tasks) * (graph.network.horizon.bit_length() + len(options).bit_length() + 2) + 2
        domains = np.zeros(depth * len(tasks), DOMAIN)
        domains["last"][: len(tasks)] = sizes.cumsum()
        domains["first"][: len(tasks)] = sizes.cumsum() - sizes
        alive = np.empty(depth * len(owners), np.int32)  # Memory that is never written costs nothing.
        alive[: len(owners)] = np.arange(len(owners))
        own = np.zeros(len(tasks), TASK)
        own["setup"] = [task.setup for task in tasks]
        power = (pieces["amount"] * (pieces["row"] == POWER)).max(axis=1) + 1.0
        own["weight"] = [power[task.candidates].max(initial=1.0) + power.max() / 4 for task in tasks]
        params = problem.params.starts
        self.tree = StartTree(
            tasks=own,
            links=np.array(links, LINK),
            compulsory=np.zeros(len(tasks) * self.width, PIECE),
            pieces=pieces[owners].ravel(),
            keys=self._keys()[owners].ravel(),
            costs=np.where(owners < len(arcs), costs[owners], skip_costs),
            summed=np.zeros(len(owners)),
            shared=np.zeros(len(owners)),
            depth=np.array([0 if sizes.all() else -1]),
            domains=domains,
            floors=np.zeros(depth),
            alive=alive,
            repeat_below=params.repeat_below,
            conflict_weight=params.conflict_weight,
        )

    def _tasks_and_links(self) -> tuple[list[_Task], list[tuple[int, ...]]]:
        """A job's copies end in order, which breaks their symmetry and tells the last one for the lags."""
        network = self._graph.network
        tasks: list[_Task] = []
        links: list[tuple[int, ...]] = []
        runs_of: list[list[int]] = [[] for _ in network.copies]
        for job in np.repeat(np.arange(len(network.copies)), network.copies):
            skipping = np.array([len(self._jobs)] if network.skip_cost[job] < np.inf else [], np.int64)
            setups, runs = (np.flatnonzero((self._jobs == job) & is_own) for is_own in (~self._is_run, self._is_run))
            setup = len(tasks) if self._waits[job] else NONE
            if setup != NONE:
                tasks.append(_Task(np.append(setups, skipping), 0.0, NONE))
                links += [(setup, OPTION, setup + 1, OPTION, 0), (setup + 1, OPTION, setup, OPTION, 0)]
                links.append((setup, END, setup + 1, START, 0))
            runs_of[job].append(len(tasks))
            tasks.append(_Task(np.append(runs, skipping), network.skip_cost[job], setup))
        links += [(one, END, other, END, 0) for runs in runs_of for one, other in pairwise(runs)]
        for lag in self._problem.plant.lags:
            last = runs_of[lag.earlier][-1]
            for later in runs_of[lag.later]:
                links.append(
                    (later, WAITS_UNTIL, last, END, -lag.steps) if lag.is_most else (last, END, later, START, lag.steps)
                )
        return tasks, links

    def _keys(self) -> Indices:
        """By arc. A copy that is left out never ends, allows no job after it, and keeps none waiting."""
        arcs = self._graph.arcs
        keys = np.zeros((len(arcs) + 1, KEYS), np.int64)
        keys[:, START] = np.append(arcs["start"], 2 * NEVER)
        keys[:, END] = np.append(arcs["end"], NEVER)
        keys[:, OPTION] = np.append(arcs["subject"], len(self._graph.network.options))
        keys[:, WAITS_UNTIL] = np.append(arcs["start"], 0)
        return keys

    def _pieces_and_costs(self) -> tuple[NDArray[Any], Vector]:
        """By arc. Where imports cost less than the surplus is worth, the cost is that of importing everything."""
        graph = self._graph
        arcs = graph.arcs
        load = self._problem.load
        options = graph.network.options
        owners = []
        parts = []

        def add(row: Any, own: Indices, begins: Indices, ends: Indices, amounts: Any, is_held: Any = False) -> None:
            part = np.zeros(len(own), PIECE)
            for field, column in zip(PIECE.names or (), (row, begins, ends, amounts, is_held), strict=True):
                part[field] = column
            is_used = (part["amount"] > 0) & (begins < ends)
            owners.append(self._owners[own][is_used])
            parts.append(part[is_used])

        def hold(row: Any, own: Indices, amounts: Any) -> None:
            add(row, own, self._starts[own], arcs["end"][own], amounts, self._is_run[own])

        holders = np.flatnonzero(self._is_run | ~self._is_tied)
        hold(len(load.rows) + options["machine_class"][arcs["subject"][holders]], holders, 1)
        for row, scale in enumerate(self._rows.scales):
            if row == POWER or load.rows[row].capacity is not None:
                stretches = graph.stretches(row)
                add(row, stretches.arcs, stretches.begins, stretches.ends, np.floor(stretches.amounts * scale))
                demands = load.demands_on(row)
                held = load.by_option(demands, demands["amount"] * (demands["phase"] == BOTH))
                hold(row, holders, np.floor(held[arcs["subject"][holders]] * scale))
        owner = np.concatenate(owners)
        order = owner.argsort(kind="stable")
        owner = owner[order]
        places = np.arange(len(owner)) - np.searchsorted(owner, owner)
        pieces = np.zeros((len(arcs) + 1, places.max(initial=0) + 1), PIECE)
        pieces[owner, places] = np.concatenate(parts)[order]

        power = graph.stretches(POWER)
        markups = np.append(0, self._problem.site.markups.clip(max=0).cumsum())
        costs = np.bincount(power.arcs, power.amounts * (markups[power.ends] - markups[power.begins]), len(arcs))
        return pieces, np.bincount(self._owners, costs + arcs["cost"], len(arcs) + 1).astype(float)
