"""Finds jobs that overload a supply. The searches only suggest jobs: the proof is the count in `Workload`."""

import heapq
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext
from typing import NamedTuple

from cpsched.model import Span
from cpsched.model.exact import EXACT
from cpsched.model.grouping import grouped
from cpsched.model.step_function import ZERO, StepFunction
from cpsched.solvers.forms import Forms
from cpsched.solvers.infeasibility.empty_shop import EmptyShop
from cpsched.solvers.infeasibility.supplies import JobDemand, Supply, Workload, supplies_of

MOST_ARCS = 2_500
"""The size of network that networkx cuts in about a tenth of a second."""


class _Group(NamedTuple):
    """Jobs that are alike to the flow network."""

    suppliers: frozenset[str]
    time_slices: range

    @property
    def arcs(self) -> int:
        return len(self.suppliers) * len(self.time_slices)


def is_refuted(forms: Forms) -> bool:
    """Whether something does not fit even alone, or some jobs overload a supply. False proves nothing."""
    shop = EmptyShop(forms)
    if shop.machines_are_stuck() or shop.misfits() or shop.overlong_chain() or shop.route_with_overlong_wait():
        return True
    return find_overload(shop) is not None


def find_overload(shop: EmptyShop) -> Workload | None:
    """Each job must fit alone."""
    with localcontext(EXACT):
        for supply in supplies_of(shop):
            for needs in _suspects(supply):
                workload = Workload(supply, needs)
                if workload.is_overload:
                    return workload
    return None


def _suspects(supply: Supply) -> Iterator[Sequence[JobDemand]]:
    """Each machine with the jobs that have no other, then all machines as one, then every other set of them."""
    by_suppliers = grouped((need.suppliers, need) for need in supply.needs)
    for suppliers, needs in by_suppliers.items():
        if len(suppliers) == 1 or len(by_suppliers) == 1:
            yield _crowded_window(supply.rate(suppliers), needs)
    if len(by_suppliers) > 1 and any(len(suppliers) > 1 for suppliers in by_suppliers):
        yield _crowded_window(supply.rate(frozenset().union(*by_suppliers)), supply.needs)
        yield _starved_by_minimum_cut(supply)


def _crowded_window(rate: StepFunction, needs: list[JobDemand]) -> list[JobDemand]:
    """The jobs of the first stretch of time that holds more work than is supplied at this rate.

    With a single pool, the preemptive earliest-deadline-first schedule is a maximum flow, so this needs no network.
    """
    work: dict[Span, Decimal] = defaultdict(Decimal)
    for need in needs:
        work[need.window] += need.amount
    windows = sorted(work)
    next_releases = [*(release for release, _ in windows[1:]), max(deadline for _, deadline in windows)]
    waiting: list[tuple[int, Decimal]] = []
    for (release, deadline), next_release in zip(windows, next_releases, strict=True):
        heapq.heappush(waiting, (deadline, work[release, deadline]))
        # Time is measured in what has been supplied since minute 0.
        now = rate.integral(0, release)
        until = rate.integral(0, next_release)
        while waiting:
            due, amount = heapq.heappop(waiting)
            if now + amount > rate.integral(0, due):
                return _shortest_overload(rate, needs, due)
            if now + amount > until:
                heapq.heappush(waiting, (due, amount - (until - now)))
                break
            now += amount
    return []


def _shortest_overload(rate: StepFunction, needs: list[JobDemand], due: int) -> list[JobDemand]:
    """The jobs of the shortest overloaded window that ends at `due`."""
    candidates = sorted((need for need in needs if need.window[1] <= due), key=lambda need: -need.window[0])
    needed = ZERO
    for need in candidates:
        needed += need.amount
        if needed > rate.integral(need.window[0], due):
            return [other for other in candidates if other.window[0] >= need.window[0]]
    return []


def _starved_by_minimum_cut(supply: Supply) -> list[JobDemand]:
    """Send minutes from each machine's time slices to the jobs. A minimum cut parts off the jobs that go short."""
    import networkx as nx  # It is slow to load, and most instances never get here.

    edges, groups = _coarse_groups(supply.needs)
    rates = {name: supply.rate([name]) for name in supply.open_spans}
    network = nx.DiGraph()
    network.add_nodes_from(["machines", "jobs"])
    for number, (group, needs) in enumerate(groups.items()):
        network.add_edge(number, "jobs", capacity=int(sum(need.amount for need in needs)))
        for name in sorted(group.suppliers):
            for index in group.time_slices:
                minutes = int(rates[name].integral(edges[index], edges[index + 1]))
                network.add_edge("machines", (name, index), capacity=minutes)
                network.add_edge((name, index), number)
    _, (_, starved) = nx.minimum_cut(network, "machines", "jobs")
    return [need for number, needs in enumerate(groups.values()) if number in starved for need in needs]


def _coarse_groups(needs: list[JobDemand]) -> tuple[list[int], dict[_Group, list[JobDemand]]]:
    """The edges of the time slices, and the jobs in groups, for a network of at most MOST_ARCS arcs.

    Widening windows and leaving out jobs can hide a shortage, but never make one up.
    """
    edges = sorted({edge for need in needs for edge in need.window})
    if sum(map(len, {need.suppliers for need in needs})) > MOST_ARCS:
        edges = [edges[0], edges[-1]]
    while True:
        groups = grouped((_Group(need.suppliers, _slices_touched(edges, *need.window)), need) for need in needs)
        if len(edges) <= 2 or sum(group.arcs for group in groups) <= MOST_ARCS:
            break
        stride = max(2, len(edges) // 32)
        edges = [*edges[:-1:stride], edges[-1]]

    kept = {}
    arcs = 0
    for group in sorted(groups, key=lambda group: group.arcs):
        arcs += group.arcs
        if arcs > MOST_ARCS:
            break
        kept[group] = groups[group]
    return edges, kept


def _slices_touched(edges: list[int], start: int, end: int) -> range:
    return range(bisect_right(edges, start) - 1, bisect_left(edges, end))
