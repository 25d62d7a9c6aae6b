"""The graph on which a plain machine is priced. Its vertices are placements, and its paths are schedules.

A path may still repeat a job. Arcs lead to lower vertices: the first is the sink, and the last the source.

The graph lacks every arc that a local move dominates. The moves shift a setup, a run or both by one step, or swap two
jobs that run back to back. A tie goes to the earlier run, the later setup and the lower candidate first. So the moves
cannot cycle, and each set of jobs keeps one of its cheapest schedules.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Floats, Ints, inlined, inner, kernel, record, widened
from cpsched.solvers.engine.kernels.shortest_path import ThroughPaths
from cpsched.solvers.engine.kernels.tables import NONE, RUN, SETUP, Network

VERTEX = record(
    cost=np.float64,
    job=np.int32,  # Whose price it earns; NONE unless it sets a job up.
    candidate=np.int32,
    setup_at=np.int32,  # Or NONE, as is `run_at`. A vertex with neither stands idle.
    run_at=np.int32,
    last_arc=np.int32,  # Excluded. Its arcs follow those of the vertex below.
)
GRAPH_SIZE = record(vertices=np.int64, arcs=np.int64, overflowed=np.bool_)
Ints32 = Annotated[NDArray[np.int32], np.int32]
TIE_TOLERANCE = 1e-12
"""A move that adds less than this is a tie."""
_MIN_GAIN = 1e-7
"""A move that saves more than this is an improvement."""
CANDIDATE = record(
    job=np.int64,
    setup=np.int64,
    run=np.int64,
    row=np.int64,
    cheapest_setup=np.float64,
    repeats=np.bool_,
    waits=np.bool_,
)
"""An option that the graph may use."""
MOMENT = record(
    first_start=np.int32,  # The vertices whose setup starts then.
    last_start=np.int32,
    idle=np.int32,  # Where a machine goes that starts nothing then.
)


class ScheduleGraph(NamedTuple):
    """The graph, with room to grow and to be pruned."""

    size: Annotated[NDArray[Any], GRAPH_SIZE]
    vertices: Annotated[NDArray[Any], VERTEX]
    targets: Ints32
    backward: Floats
    """By vertex, the shortest path from it, itself included."""
    forward: Floats
    renumbered: Ints32


def graph_space(arcs: int) -> ScheduleGraph:
    vertices = arcs // 2
    targets = np.zeros(arcs, np.int32)
    renumbered = np.zeros(vertices, np.int32)
    backward, forward = np.zeros((2, vertices))
    return ScheduleGraph(np.zeros(1, GRAPH_SIZE), np.zeros(vertices, VERTEX), targets, backward, forward, renumbered)


@inner
def relax_graph(graph: ScheduleGraph, prices: Floats, uses: Floats) -> float:
    """The shortest path. Fills `backward`, and `uses` by job. The last price is that of NONE."""
    backward = graph.backward
    targets = graph.targets
    arc = 0
    source = graph.size[0].vertices - 1
    for index in range(1, source + 1):
        vertex = graph.vertices[index]
        best = np.inf
        while arc < vertex.last_arc:
            best = min(best, backward[targets[arc]])
            arc += 1
        backward[index] = best + (vertex.cost - prices[vertex.job])
    for job in range(len(uses)):
        uses[job] = 0.0
    index = source
    while index > 0 and backward[index] < np.inf:
        first = graph.vertices[index - 1].last_arc
        last = graph.vertices[index].last_arc
        index = targets[first]
        for arc in range(first + 1, last):
            index = targets[arc] if backward[targets[arc]] < backward[index] else index
        uses[graph.vertices[index].job] += 1.0
    return backward[source]


@inner
def prune_graph(graph: ScheduleGraph, prices: Floats, longest: float) -> None:
    """After `relax_graph`, drop the arcs that are on no path of at most `longest`."""
    size = graph.size[0]
    backward = graph.backward
    forward = graph.forward
    targets = graph.targets
    for index in range(size.vertices):
        forward[index] = np.inf
    forward[0] = forward[size.vertices - 1] = 0.0
    for index in range(size.vertices - 1, 0, -1):
        vertex = graph.vertices[index]
        after = forward[index] + (vertex.cost - prices[vertex.job])
        for arc in range(graph.vertices[index - 1].last_arc, vertex.last_arc if after < np.inf else 0):
            if after + backward[targets[arc]] <= longest:
                forward[targets[arc]] = min(forward[targets[arc]], after)
            else:
                targets[arc] = NONE
    vertices = arcs = first = 0
    for index in range(size.vertices):
        last = graph.vertices[index].last_arc
        if forward[index] < np.inf:
            for arc in range(first, last):
                if targets[arc] != NONE:
                    targets[arcs] = graph.renumbered[targets[arc]]
                    arcs += 1
            graph.vertices[vertices] = graph.vertices[index]
            backward[vertices] = backward[index]
            graph.vertices[vertices].last_arc = arcs
            graph.renumbered[index] = vertices
            vertices += 1
        first = last
    size.vertices = vertices
    size.arcs = arcs


class CandidateTables(NamedTuple):
    """The candidates' costs by time. A candidate's `row` plus a `run_at` indexes the last three."""

    candidates: Annotated[NDArray[Any], CANDIDATE]
    moments: Annotated[NDArray[Any], MOMENT]
    setups: Floats
    """Costs; infinite where the network allows none, as are `runs`."""
    runs: Floats
    waiting: Ints32
    """Where a machine goes that is set up, and does not run yet."""


@kernel
def build_graph(
    network: Network,
    options: Ints,
    prices: Floats,
    through: ThroughPaths,
    longest: float,
    tables: CandidateTables,
    graph: ScheduleGraph,
) -> None:
    """Build the graph backwards in time, with the arcs on a relaxed path of at most `longest`.

    `through` holds the shortest paths at these prices. If the graph does not fit, `size.overflowed` is set.
    """
    size = graph.size[0]
    candidates = tables.candidates
    _tabulate(network, options, tables)
    size.vertices = 1
    size.arcs = 0
    size.overflowed = False
    idle = 0
    graph.vertices[0].job = graph.vertices[0].setup_at = graph.vertices[0].run_at = NONE
    for time in range(network.horizon, -1, -1):
        if size.arcs + 4 * (len(options) + 1) ** 2 > len(graph.targets) or (
            size.vertices + 4 * len(options) + 2 > len(graph.vertices)
        ):
            size.overflowed = True
            return
        moment = tables.moments[time]
        room = longest - through.forward[time]
        moment.idle = idle
        moment.first_start = size.vertices
        for number in range(len(options)):
            own = candidates[number]
            run_at = time + own.setup
            price = prices[own.job]
            if run_at + own.run > network.horizon:
                continue
            setup = tables.setups[own.row + run_at]
            run = tables.runs[own.row + run_at]
            if setup + run - price + through.backward[run_at + own.run] <= room:
                _add_successors(tables, graph, number, run_at, True, room - (setup + run - price))
                _add_vertex(graph, setup + run, price, own.job, number, time, run_at)
            if own.waits and tables.setups[own.row + run_at + 1] > setup + TIE_TOLERANCE:
                _add_arc(graph, widened(tables.waiting[own.row + run_at]), room - (setup - price))
                _add_vertex(graph, setup, price, own.job, number, time, NONE)
        moment.last_start = size.vertices
        for number in range(len(options)):
            own = candidates[number]
            if own.waits:
                _add_late_run(
                    tables, graph, number, time, room + prices[own.job] - own.cheapest_setup, through.backward
                )
        idle = _add_idle(tables, graph, time, idle)
    _add_arc(graph, idle, np.inf)
    _add_vertex(graph, 0.0, 0.0, NONE, NONE, NONE, NONE)


@inner
def _tabulate(network: Network, options: Ints, tables: CandidateTables) -> None:
    """Fill the candidates' costs."""
    price_sums = network.price_sums
    pitch = network.horizon + 3
    for position in range(len(options) * pitch):
        tables.setups[position] = tables.runs[position] = np.inf
        tables.waiting[position] = NONE
    for number in range(len(options)):
        option = network.options[options[number]]
        own = tables.candidates[number]
        own.job = option.job
        own.setup = option.setup
        own.run = option.run
        own.row = number * pitch + 1
        own.repeats = network.copies[option.job] > 1
        own.waits = option.waits
        own.cheapest_setup = np.inf
        for position in range(option.first_span, option.last_span):
            span = network.spans[position]
            for run_at in range(span.begin, span.end if span.allows & SETUP else 0):
                tables.setups[own.row + run_at] = option.setup_kw * (
                    price_sums[run_at] - price_sums[run_at - own.setup]
                )
                own.cheapest_setup = min(own.cheapest_setup, tables.setups[own.row + run_at])
            for run_at in range(span.begin, span.end if span.allows & RUN else 0):
                tables.runs[own.row + run_at] = option.run_kw * (price_sums[run_at + own.run] - price_sums[run_at])


@inner
def _add_successors(
    tables: CandidateTables, graph: ScheduleGraph, number: int, run_at: int, is_whole: bool, room: float
) -> None:
    """What may follow a run that starts at `run_at`. It is whole if its setup ends then."""
    own = tables.candidates[number]
    setups = tables.setups
    runs = tables.runs
    here = own.row + run_at
    moment = tables.moments[run_at + own.run]
    cost = setups[here] + runs[here]
    for target in range(moment.first_start, moment.last_start):
        vertex = graph.vertices[target]
        if graph.backward[target] > room or (vertex.candidate == number and not own.repeats):
            continue
        if is_whole and vertex.run_at != NONE:
            other = tables.candidates[vertex.candidate]
            first = other.row + run_at - own.setup + other.setup
            second = here + other.setup + other.run
            change = setups[first] + runs[first] + setups[second] + runs[second] - cost - vertex.cost
            if change < (TIE_TOLERANCE if vertex.candidate < number else -_MIN_GAIN):
                continue
        _add_arc(graph, target, room)
    run_gains = own.waits and runs[here + 1] < runs[here] - _MIN_GAIN
    if not (run_gains or (is_whole and setups[here + 1] + runs[here + 1] < cost - _MIN_GAIN)):
        _add_arc(graph, widened(moment.idle), room)


@inner
def _add_late_run(
    tables: CandidateTables, graph: ScheduleGraph, number: int, time: int, room: float, backward: Floats
) -> None:
    """Waiting only pays for a run that is cheaper now than it was a step ago."""
    own = tables.candidates[number]
    here = own.row + time
    run = tables.runs[here]
    later = widened(tables.waiting[here])
    tables.waiting[here - 1] = later
    if run < np.inf and tables.runs[here - 1] > run + TIE_TOLERANCE and run + backward[time + own.run] <= room:
        _add_successors(tables, graph, number, time, False, room - run)
        if _add_vertex(graph, run, 0.0, NONE, number, NONE, time):
            _add_arc(graph, graph.size[0].vertices - 1, np.inf)
            _add_arc(graph, later, np.inf)
            _add_vertex(graph, 0.0, 0.0, NONE, NONE, NONE, NONE)
            tables.waiting[here - 1] = graph.size[0].vertices - 1


@inner
def _add_idle(tables: CandidateTables, graph: ScheduleGraph, time: int, later: int) -> int:
    """Standing idle only pays for a start that is cheaper now than it was a step ago."""
    size = graph.size[0]
    setups = tables.setups
    runs = tables.runs
    arcs = graph.size[0].arcs
    for target in range(tables.moments[time].first_start, tables.moments[time].last_start):
        vertex = graph.vertices[target]
        own = tables.candidates[vertex.candidate]
        here = own.row + time + own.setup
        setup_gains = own.waits and setups[here - 1] < setups[here] - _MIN_GAIN
        if not setup_gains and (
            vertex.run_at == NONE or setups[here - 1] + runs[here - 1] > vertex.cost + TIE_TOLERANCE
        ):
            _add_arc(graph, target, np.inf)
    if size.arcs == arcs:
        return later
    _add_arc(graph, later, np.inf)
    _add_vertex(graph, 0.0, 0.0, NONE, NONE, NONE, NONE)
    return size.vertices - 1


@inlined
def _add_arc(graph: ScheduleGraph, target: int, room: float) -> None:
    """An arc from the vertex that is added next, unless the path from its target is longer than `room`."""
    size = graph.size[0]
    if target != NONE and graph.backward[target] <= room:
        graph.targets[size.arcs] = target
        size.arcs += 1


@inner
def _add_vertex(
    graph: ScheduleGraph, cost: float, price: float, job: int, number: int, setup_at: int, run_at: int
) -> bool:
    """Add a vertex with the arcs that were added since the last one, unless there are none."""
    size = graph.size[0]
    best = np.inf
    for arc in range(graph.vertices[size.vertices - 1].last_arc, size.arcs):
        best = min(best, graph.backward[graph.targets[arc]])
    if best < np.inf:
        vertex = graph.vertices[size.vertices]
        graph.backward[size.vertices] = best + (cost - price)
        vertex.cost = cost
        vertex.job = job
        vertex.candidate = number
        vertex.last_arc = size.arcs
        vertex.setup_at = setup_at
        vertex.run_at = run_at
        size.vertices += 1
    return best < np.inf
