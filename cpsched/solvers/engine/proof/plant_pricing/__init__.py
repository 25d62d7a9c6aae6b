"""Pricing for machines with states, families, pauses or penalties that share nothing but their jobs.

A column costs what its machine pays more than an empty one. What the empty plant costs is spread over the jobs.
"""

from functools import partial

import numpy as np

from cpsched.solvers.engine import transforms, tuning
from cpsched.solvers.engine.incumbent import Incumbent
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.network import SLOT, Network
from cpsched.solvers.engine.kernels.plant import NONE
from cpsched.solvers.engine.plan import Plan
from cpsched.solvers.engine.problem import Problem
from cpsched.solvers.engine.proof.columns import Columns, joined
from cpsched.solvers.engine.proof.flows.arcs import RUNNING, Graph, count_arcs
from cpsched.solvers.engine.proof.flows.decomposition import decompose
from cpsched.solvers.engine.proof.labelling import BITS, Labeller, bits_for
from cpsched.solvers.engine.proof.plant_pricing.labelling import Labelling
from cpsched.solvers.engine.proof.pricing import Priced, Request
from cpsched.solvers.engine.workers import Workers, borrowed


def can_price(problem: Problem, network: Network) -> bool:
    if problem.couples_machines or (network.skip < np.inf).any() or not problem.tables.is_exact:
        return False
    bits = bits_for(network.demand[network.options["job"]]) * transforms.is_usable(network)
    return (
        problem.copies <= tuning.MOST_PRICED_JOBS * len(problem.kind_of)
        and count_arcs(network, problem.tables.plant) <= tuning.MOST_PRICED_ARCS
        and np.bincount(network.options["kind"], bits).max(initial=0) <= BITS
    )


class PlantPricer:
    label_share = 1.0
    """Its discounts take a fixed share of what the labels do."""

    def __init__(self, incumbent: Incumbent, workers: Workers, network: Network) -> None:
        problem = incumbent.problem
        self._incumbent, self._workers, self.network = incumbent, workers, network
        self._graph = graph = Graph(network, problem.tables.plant)
        self._kinds = [Labelling(incumbent, graph, kind) for kind in range(len(network.machines))]
        self._labellers = [Labeller(incumbent, workers.count) for _ in range(workers.count)]
        self._constant = problem.site.standing_cost + graph.first_cost
        self.overhead = (self._constant + network.machines @ [kind.empty for kind in self._kinds]) / problem.copies
        """What each job carries of the empty plant's cost."""

    def use(self, network: Network) -> None:
        """Only the options that it lacks are barred. Its other placements stay those of the first network."""
        self.network = network

    def price(self, request: Request) -> Priced:
        answers = self._workers.map(partial(self._price_kind, request), range(len(self._kinds)))
        columns, shortest, complete_below = zip(*answers, strict=True)
        return Priced(joined(list(columns)), np.array(shortest), np.array(complete_below))

    def columns_of(self, plans: list[Plan]) -> Columns:
        """A plan does not say what each machine costs, and pricing soon finds its like."""
        none = np.zeros(0, np.int64)
        return Columns(np.zeros(0, SLOT), none, none, none, np.zeros(0))

    def plan(self, columns: Columns, counts: Vector) -> Plan:
        """Each machine takes the cheapest path through its column's runs."""
        problem, arcs, pitch = self._incumbent.problem, self._graph.arcs, self.network.horizon + 1
        chosen, used = np.repeat(np.arange(len(columns)), np.round(counts).astype(np.int64)), []
        for number, kind in enumerate(self._kinds):
            own = [columns.take(np.array([column])).slots for column in chosen[columns.kinds[chosen] == number]]
            origins = kind.paths.origins
            is_run = np.append(arcs["phase"] == RUNNING, False)[origins]
            joints = np.append(arcs["subject"] * pitch + arcs["start"], 0)[origins]
            for slots in own + [np.zeros(0, SLOT)] * (self.network.machines[number] - len(own)):
                is_wanted = np.isin(joints, slots["option"].astype(np.int64) * pitch + slots["run_at"])
                lures = np.where(is_run, np.where(is_wanted, -4 * problem.dearest - 1, np.inf), 0.0)
                used.append(origins[kind.paths.shortest(kind.paths.costs + lures)[1]])
        taken = arcs[(origins := np.concatenate(used))[origins != NONE]]
        return decompose(problem, self._graph, taken, self._constant + float(taken["cost"].sum()))

    def _price_kind(self, request: Request, number: int) -> tuple[Columns, float, float]:
        kind, options, prices = self._kinds[number], self.network.options, np.full(len(request.prices), -np.inf)
        jobs = options["job"][transforms.is_usable(self.network) & (options["kind"] == number)]
        prices[jobs] = request.prices[jobs] - self.overhead
        with borrowed(self._labellers) as labeller:
            found = kind.best_paths(prices, float(request.limits[number]), request, labeller)
        values, sizes, complete_below = found.values, found.sizes, found.complete_below
        arcs, slots = self._graph.arcs[found.arcs], np.zeros(len(found.arcs), SLOT)
        slots["option"], slots["setup_at"], slots["run_at"] = arcs["subject"], arcs["start"], arcs["start"]
        jobs, runs = options["job"][arcs["subject"]].astype(np.int64), sizes > 0
        earned = np.bincount(np.repeat(np.arange(len(sizes)), sizes), request.prices[jobs], len(sizes))
        columns = Columns(slots, jobs, sizes[runs], np.full(runs.sum(), number), (values + earned)[runs])
        return columns, min(complete_below, 0.0, *values[:1]), complete_below
