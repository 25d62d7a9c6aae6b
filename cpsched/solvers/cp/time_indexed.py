"""The time-indexed model: each machine takes one path through its network. It is exact, but only for short horizons.

Allowed starts, pauses, machine states and changeovers are already in the arcs.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ortools.sat.python import cp_model

from cpsched.model import Solution
from cpsched.solvers.cp.costs import WholeCosts
from cpsched.solvers.cp.network import MachineNetwork, StateArc, StateNode, TimedPhase
from cpsched.solvers.cp.objective import CostTerm, ObjectiveScale, minimise
from cpsched.solvers.cp.resources import LARGEST_CAPACITY, Rounding, WholeResource, most_phases_at_once, whole_resources
from cpsched.solvers.cp.site_bill import SiteBill
from cpsched.solvers.cp.solver import (
    Expression,
    Terms,
    Values,
    WholeModel,
    new_focused_solver,
    solve_whole_model,
    weighted_sum,
)
from cpsched.solvers.forms import Forms, features_named
from cpsched.solvers.run import Run

SUPPORTED = features_named(
    *("quantity", "release", "ready", "deadline", "downtime", "setup_windows", "may_wait", "may_pause", "profiles"),
    *("late_price", "late_from", "overdue_minutes", "move_price", "planned_starts", "skip_price"),
    *("idle_power", "rests", "last_rest", "family", "changeovers", "free_from", "first_family", "first_rest"),
    *("resources", "resource_prices", "held", "run_price", "lags", "most_lag", "has_surplus", "peak_charges"),
)
FEW_ARCS = 10_000
"""Up to here a proof usually takes seconds, and comes soonest from one worker."""
MOST_ARCS = 200_000
"""Beyond this CP-SAT takes gigabytes, and does not get past its presolve."""


def exact_tick(forms: Forms) -> int:
    """The longest tick on which some cheapest plan lies."""
    return forms.grid_minutes if forms.is_grid_exact else 1


def count_arcs(forms: Forms, tick: int) -> int:
    """An estimate. Each lag and each resource costs about as much as an arc a tick."""
    arcs = sum(MachineNetwork(forms, machine, tick).size for machine in forms.machines.values())
    return arcs + (len(forms.lags) + len(forms.resources)) * forms.horizon // tick


def holds(forms: Forms, tick: int) -> bool:
    """Whether the model has the instance's features and is small enough."""
    return forms.features <= SUPPORTED and count_arcs(forms, tick) <= MOST_ARCS


def solve_time_indexed(run: Run, seconds: float, tick: int, optimises: bool = True) -> None:
    """Search on ticks that divide the grid, for the cheapest plan or for any."""
    forms = run.forms
    ends_at = run.budget.seconds + seconds
    workers = 1 if count_arcs(forms, tick) <= FEW_ARCS else None

    def build(upper_bound: float | None) -> WholeModel:
        built = TimeIndexedModel(forms, tick)
        scale = built.minimise_cost(upper_bound) if optimises else None
        if run.incumbent.solution is not None:
            built.hint(run.incumbent.solution)
        return WholeModel(
            built.model,
            scale,
            offer=lambda values: run.incumbent.offer(built.solution(values)),
            proves_bound=tick == 1 or forms.is_grid_exact,
            proves_infeasible=True,
        )

    solve_whole_model(run, build, lambda: new_focused_solver(run, ends_at - run.budget.seconds, True, workers))


class ArcVar(NamedTuple):
    arc: StateArc
    taken: cp_model.IntVar


class TimeIndexedModel:
    """A literal for each arc of each machine's network, and the constraints. It has no objective at first."""

    def __init__(self, forms: Forms, tick: int) -> None:
        self.model = cp_model.CpModel()
        self._forms = forms
        self._tick = tick
        networks = [MachineNetwork(forms, machine, tick) for machine in forms.machines.values()]
        self.arcs = {net: [ArcVar(arc, self.model.new_bool_var("")) for arc in net.arcs()] for net in networks}
        self._runs: dict[str, list[ArcVar]] = defaultdict(list)
        """The processing arcs of each job."""
        self._users: dict[int, list[tuple[cp_model.IntVar, TimedPhase]]] = defaultdict(list)
        """The phases that demand each resource."""
        for arc, taken in self._all_arcs():
            if arc.job and arc.kind == "process":
                self._runs[arc.job[0].name].append(ArcVar(arc, taken))
            for timed in arc.phases:
                for position in timed[2].demands:
                    self._users[position].append((taken, timed))
        self._skipped = {
            activity.name: self.model.new_int_var(0, activity.quantity, "")
            for activity in forms.activities
            if activity.skip_price is not None
        }

        self._each_machine_follows_one_path()
        self._each_job_runs_its_quantity()
        self._jobs_wait_for_their_predecessors()
        self._jobs_wait_no_longer_than_allowed()
        for resource in whole_resources(forms, Rounding.NONE):
            self._demands_stay_within_capacity(resource)

    def minimise_cost(self, upper_bound: float | None) -> ObjectiveScale:
        costs = WholeCosts(self._forms)
        terms = [CostTerm(taken, 1, _arc_cost(costs, arc)) for arc, taken in self._all_arcs()]
        for name, skipped in self._skipped.items():
            activity = self._forms.activities_by_name[name]
            terms.append(CostTerm(skipped, activity.quantity, costs.skip(activity)))
        if not self._forms.billing.is_linear:
            site = SiteBill(self.model, self._forms, self._tick)
            draws = (
                (taken, start, end, site.whole_power(phase))
                for arc, taken in self._all_arcs()
                for start, end, phase in arc.phases
            )
            in_money = site.cost_terms(self._running_sum(draws, site.highest_load))
            terms += [term._replace(cost=term.cost / costs.unit) for term in in_money]
        return minimise(self.model, terms, costs.unit, costs.fixed_cost, upper_bound)

    def hint(self, solution: Solution) -> None:
        """Only when each job is processed; CP-SAT fills in the rest."""
        places = {(row.job, row.machine, row.processing_start // self._tick) for row in solution.schedule}
        for arc, taken in self._all_arcs():
            if arc.job and arc.kind == "process":
                activity, mode = arc.job
                self.model.add_hint(taken, (activity.name, mode.machine, arc.tail.minute // self._tick) in places)

    def solution(self, values: Values) -> Solution:
        parts = [net.solution([arc for arc, taken in arcs if values.value(taken)]) for net, arcs in self.arcs.items()]
        rows = tuple(row for part in parts for row in part.schedule)
        return Solution(rows, tuple(rest for part in parts for rest in part.rests))

    def _each_machine_follows_one_path(self) -> None:
        for network, arcs in self.arcs.items():
            outflow: dict[StateNode, Terms] = defaultdict(list, {network.source: []})
            for arc, taken in arcs:
                outflow[arc.tail].append((taken, 1))
                outflow[arc.head].append((taken, -1))
            for node, terms in outflow.items():
                supply = int(node == network.source)
                self.model.add_linear_constraint(weighted_sum(terms), supply - network.is_sink(node), supply)

    def _each_job_runs_its_quantity(self) -> None:
        for activity in self._forms.activities:
            runs = cp_model.LinearExpr.sum([taken for _, taken in self._runs[activity.name]])
            self.model.add(runs + self._skipped.get(activity.name, 0) == activity.quantity)

    def _jobs_wait_for_their_predecessors(self) -> None:
        """Stated for every tick, which is far tighter than one row on the start times."""
        horizon = self._forms.horizon
        for lag in self._forms.lags:
            earlier = self._forms.activities_by_name[lag.earlier]
            later = self._forms.activities_by_name[lag.later]
            ends = [(taken, arc.head.minute + lag.least_lag, horizon, 1) for arc, taken in self._runs[earlier.name]]
            starts = [(taken, arc.tail.minute, horizon, 1) for arc, taken in self._runs[later.name]]
            ended = self._running_sum(ends, earlier.quantity)
            started = self._running_sum(starts, later.quantity)
            for tick in sorted({arc.tail.minute // self._tick for arc, _ in self._runs[later.name]}):
                is_done = ended[tick]
                if earlier.quantity > 1:
                    is_done = self.model.new_bool_var("")
                    self.model.add(earlier.quantity * is_done <= ended[tick])
                self.model.add(started[tick] <= later.quantity * is_done)

    def _jobs_wait_no_longer_than_allowed(self) -> None:
        """A copy starts in some tick or later only if a predecessor's copy ends at most the longest wait before it."""
        tick = self._tick
        for lag in self._forms.lags:
            if lag.most_lag is None:
                continue
            earlier = self._forms.activities_by_name[lag.earlier]
            later = self._forms.activities_by_name[lag.later]
            ends = [(taken, 0, arc.head.minute + lag.most_lag + tick, 1) for arc, taken in self._runs[earlier.name]]
            starts = [(taken, 0, arc.tail.minute + tick, 1) for arc, taken in self._runs[later.name]]
            to_start = self._running_sum(starts, later.quantity)
            for waiting, recent in zip(to_start, self._running_sum(ends, earlier.quantity), strict=True):
                self.model.add(waiting <= later.quantity * recent)

    def _demands_stay_within_capacity(self, resource: WholeResource) -> None:
        """Numbers that are too long are added as on paper: the last digits first, with a carry into the next."""
        addends = most_phases_at_once(self._forms)
        capacities = [most for start, end, most in resource.capacities for _ in range(start, end, self._tick)]
        carries: list[Expression] = [0] * len(capacities)
        while max(capacities) > LARGEST_CAPACITY:
            base = min(max(capacities) // LARGEST_CAPACITY + 1, LARGEST_CAPACITY)
            last_digits = resource._replace(amounts={key: n % base for key, n in resource.amounts.items()})
            for tick, used in enumerate(self._use_by_tick(last_digits, base * addends)):
                carry = self.model.new_int_var(0, addends, "")
                self.model.add(used + carries[tick] <= capacities[tick] % base + base * carry)
                carries[tick] = carry
            resource = resource._replace(amounts={key: n // base for key, n in resource.amounts.items()})
            capacities = [capacity // base for capacity in capacities]
        for tick, used in enumerate(self._use_by_tick(resource, max(capacities))):
            self.model.add(used + carries[tick] <= capacities[tick])

    def _all_arcs(self) -> Iterator[ArcVar]:
        return (arc for arcs in self.arcs.values() for arc in arcs)

    def _use_by_tick(self, resource: WholeResource, most: int) -> list[cp_model.IntVar]:
        users = self._users[resource.position]
        uses = ((taken, start, end, resource.demand(phase.demands)) for taken, (start, end, phase) in users)
        return self._running_sum(uses, most)

    def _running_sum(self, uses: Iterable[tuple[cp_model.IntVar, int, int, int]], most: int) -> list[cp_model.IntVar]:
        """What is in use in each tick, up to `most`. A use is a literal, its first and end minute, and its amount.

        Each tick's sum is the last one's plus what changes, which keeps the rows short.
        """
        changes: list[Terms] = [[] for _ in range(self._forms.horizon // self._tick + 1)]
        for literal, start, end, amount in uses:
            if amount and start < end:
                changes[start // self._tick].append((literal, amount))
                changes[min(end, self._forms.horizon) // self._tick].append((literal, -amount))
        sums = [self.model.new_constant(0)]
        for terms in changes[:-1]:
            if terms:
                sums.append(self.model.new_int_var(0, most, ""))
                self.model.add(sums[-1] == sums[-2] + weighted_sum(terms))
            else:
                sums.append(sums[-1])
        return sums[1:]


def _arc_cost(costs: WholeCosts, arc: StateArc) -> int:
    cost = sum(costs.phase(*timed) for timed in arc.phases)
    if arc.job and arc.kind == "process":
        return cost + costs.run(*arc.job, arc.tail.minute, arc.head.minute)
    return cost
