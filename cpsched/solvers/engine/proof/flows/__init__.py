"""The whole problem as one integer program: each kind's machines flow through time along the placements still in play.

Identical jobs and machines leave no symmetry here. It is exact under every rule, and quick with few placements.
"""

from typing import Any

import numpy as np

from cpsched.solvers.engine import tuning
from cpsched.solvers.engine.incumbent import Incumbent
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.network import Network
from cpsched.solvers.engine.kernels.plant import NONE
from cpsched.solvers.engine.proof.flows.arcs import Graph
from cpsched.solvers.engine.proof.flows.decomposition import decompose
from cpsched.solvers.engine.proof.flows.paths import arc_bounds
from cpsched.solvers.engine.proof.flows.site import add_site
from cpsched.solvers.engine.proof.mip import Program

_OPTIONS, _RESTS, _FAMILIES = 1, 2, 3
"""What SCIP branches on, the highest first. Barring a single start only moves its job by a step."""


def solve_flows(incumbent: Incumbent, network: Network, nodes: int, prices: Vector | None = None) -> float:
    """Offer the best plan in the network. Returns a bound on its plans, up to the cutoff.

    Job prices, where machines are not coupled, rule out single arcs too.
    """
    from cpsched.solvers.engine.proof.solving import solve_program  # Most solves need none; it is slow to load.

    flows = _Flows(incumbent, network, prices)
    cutoff = min(incumbent.cost, incumbent.cutoff + 1) - flows.constant
    answer = solve_program(flows.program, incumbent, nodes, cutoff, is_large=not incumbent.problem.is_plain)
    if answer.values is not None:
        flows.offer(answer.values.round())
    return answer.bound + flows.constant


class _Flows:
    def __init__(self, incumbent: Incumbent, network: Network, prices: Vector | None) -> None:
        problem, quantum = incumbent.problem, incumbent.problem.quantum
        self._incumbent, self._problem, self._network, self._plant = incumbent, problem, network, problem.tables.plant
        # SCIP prunes sooner when it sees that costs are whole.
        self.program = Program(1 / quantum if quantum * tuning.PROGRAM_SCALE > 1 else tuning.PROGRAM_SCALE)
        self._graph = graph = Graph(network, self._plant)
        if prices is not None:
            graph.arcs = graph.arcs[arc_bounds(graph, prices) <= incumbent.cutoff - problem.site.standing_cost + 1e-8]
        self._name_variables()
        time, arc, kw = graph.power_changes()
        self._draws = time, graph.arcs["variable"][arc], kw
        self.constant = problem.site.standing_cost + graph.first_cost

        self.program.charge(graph.arcs["variable"], graph.arcs["cost"])
        self._each_job_runs_its_quantity()
        self._machines_flow_through_time()
        self._jobs_enter_their_family()
        self._setups_wait_for_a_setter()
        self._jobs_wait_for_their_links()
        self._priced = self.program.size
        """The variables so far are whole, or cost nothing."""
        add_site(self.program, problem.site, self._graph.first_load, *self._draws)

    def offer(self, values: Vector) -> None:
        site, (time, variable, kw) = self._problem.site, self._draws
        load = (
            self._graph.first_load + np.bincount(time, kw * values[variable], self._network.horizon + 1).cumsum()[:-1]
        )
        cost = self.constant + self.program.cost(values[: self._priced]) + site.extra_cost(load)
        if site.cap is None or load.max() <= site.cap:
            arcs = self._graph.arcs
            used = np.repeat(arcs, values[arcs["variable"]].astype(int))
            self._incumbent.offer(decompose(self._problem, self._graph, used, cost))

    def _name_variables(self) -> None:
        """A setup with no choice of its own is the same variable as its run."""
        graph, pitch = self._graph, self._network.horizon + 1
        setups, runs, has_own = graph.setups, graph.runs, np.ones(len(graph.arcs), bool)
        is_tied = ~graph.may_wait[setups["target"]] & (not self._problem.rules.transitions.families)
        joints = np.where(is_tied, setups["target"] * pitch + setups["end"], -1), runs["source"] * pitch + runs["start"]
        _, tied, its_run = np.intersect1d(*joints, return_indices=True)
        has_own[tied] = False
        machines = self._network.machines[graph.kind_of[graph.arcs["source"][has_own]]]
        graph.arcs["variable"][has_own] = self.program.variables(np.zeros(len(machines)), machines)
        setups["variable"][tied] = runs["variable"][its_run]

    def _each_job_runs_its_quantity(self) -> None:
        network, runs, rows = self._network, self._graph.runs, self.program.rows(self._network.demand)
        self.program.add(rows[network.options["job"][runs["subject"]]], runs["variable"], 1)
        if not self._problem.is_plain:
            self.program.branch_first(
                self.program.sums(runs["subject"], runs["variable"], len(network.options)), _OPTIONS
            )
        optional = network.skip < np.inf
        self.program.add(rows[optional], self.program.variables(network.skip[optional], network.demand[optional]), 1)

    def _machines_flow_through_time(self) -> None:
        graph, arcs = self._graph, self._graph.arcs
        machines = np.zeros(len(graph.may_end_in))
        machines[graph.first_nodes] = self._network.machines
        moves: list[tuple[Any, ...]] = [
            (arcs["source"], arcs["start"], arcs["variable"], 1),
            (arcs["target"], arcs["end"], arcs["variable"], -1),
        ]
        # A machine that has no way out of its first node still needs a row there.
        moves += [(graph.first_nodes, 0, self.program.variables(np.zeros(1), 0), 0)]
        staying, nodes = self.program.limit_stocks(machines, moves, graph.may_wait, graph.may_end_in)
        self.program.branch_first(staying[graph.rest_of[nodes] != NONE], _RESTS)

    def _jobs_enter_their_family(self) -> None:
        """Implied by whole flows; it keeps fractions of a machine from repeating one family without any setup."""
        graph, options, arcs = self._graph, self._network.options, self._plant.arcs
        changes = (arcs["target"] > 0) & (self._problem.tables.family_of[options["job"]] != NONE)
        if not changes.any():
            return
        nodes, node_of = np.unique(graph.node(options["kind"], arcs["target"]), return_inverse=True)
        entering = graph.setups[graph.setups["source"] != nodes[node_of[graph.setups["subject"]]]]
        entries = self.program.sums(node_of[entering["subject"]], entering["variable"], len(nodes))
        self.program.branch_first(entries, _FAMILIES)
        rows, runs = self.program.rows(np.zeros(len(options)), at_most=True), graph.runs[changes[graph.runs["subject"]]]
        self.program.add(rows[runs["subject"]], runs["variable"], 1)
        self.program.add(rows, entries[node_of], -self._network.demand[options["job"]])

    def _setups_wait_for_a_setter(self) -> None:
        setups, setters = self._graph.setups, self._problem.site.setters
        if setters is not None:
            moves = [(0, setups["start"], setups["variable"], 1), (0, setups["end"], setups["variable"], -1)]
            self.program.limit_stocks(np.array([setters]), moves)

    def _jobs_wait_for_their_links(self) -> None:
        """The last copy of the earlier job to end hands out a ticket for each copy of the later one."""
        plant, runs, demand = self._plant, self._graph.runs, self._network.demand
        jobs = self._network.options["job"][runs["subject"]]
        owners = np.repeat(np.arange(len(demand)), np.diff(plant.first_link_end))
        for later, link in zip(
            owners[plant.link_ends["is_later"]], plant.link_ends[plant.link_ends["is_later"]], strict=True
        ):
            before, after = runs[jobs == link["other"]], runs[jobs == later]
            times, finishing, moves = before["end"] + link["wait"], before["variable"], []
            if demand[link["other"]] > 1:
                moves.append((1, times, finishing, -1))
                times = np.unique(times)
                finishing = self.program.variables(np.zeros(len(times)), 1)
                moves.append((1, times, finishing, demand[link["other"]]))
            moves += [(0, times, finishing, -demand[later]), (0, after["start"], after["variable"], 1)]
            self.program.limit_stocks(np.zeros(2), moves)
