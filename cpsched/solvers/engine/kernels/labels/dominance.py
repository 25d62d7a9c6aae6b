"""Build the graph of a machine's schedules, without those that a small move improves.

The moves shift a setup, a run or both by one step, or swap two jobs that run back to back. A tie goes to the earlier
run, the later setup and the lower candidate first, so the moves end: each set of jobs keeps one of its cheapest
schedules.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Floats, Ints, inlined, inner, kernel, record, widened
from cpsched.solvers.engine.kernels.labels.graph import NONE, Graph, Shorts
from cpsched.solvers.engine.kernels.network import RUN, SETUP, Network
from cpsched.solvers.engine.kernels.paths.reduced_costs import Through

TIE, GAIN = 1e-12, 1e-7
"""A move ties if it adds less than the first, and improves if it saves more than the second."""
CANDIDATE = record(
    job=np.int64,
    setup=np.int64,
    run=np.int64,
    row=np.int64,
    cheapest_setup=np.float64,
    repeats=np.bool_,
    waits=np.bool_,
)
MOMENT = record(
    first_start=np.int32,  # The vertices whose setup starts then.
    last_start=np.int32,
    idle=np.int32,  # Where a machine goes that starts nothing then.
)


class Tables(NamedTuple):
    """A candidate's `row` plus a joint indexes the last three."""

    candidates: Annotated[NDArray[Any], CANDIDATE]
    moments: Annotated[NDArray[Any], MOMENT]
    setups: Floats
    """Costs; infinite where the network allows none, as are `runs`."""
    runs: Floats
    waiting: Shorts
    """Where a machine goes that is set up, and does not run yet."""


@kernel
def build_graph(
    network: Network, options: Ints, prices: Floats, through: Through, longest: float, tables: Tables, graph: Graph
) -> None:
    """Only arcs on a relaxed path of at most `longest` are kept. `through` holds the paths at these prices."""
    size, candidates = graph.size[0], tables.candidates
    _tabulate(network, options, tables)
    size.vertices, size.arcs, size.overflowed, idle = 1, 0, False, 0
    graph.vertices[0].job = graph.vertices[0].setup_at = graph.vertices[0].run_at = NONE
    for time in range(network.horizon, -1, -1):
        if size.arcs + 4 * (len(options) + 1) ** 2 > len(graph.targets) or (
            size.vertices + 4 * len(options) + 2 > len(graph.vertices)
        ):
            size.overflowed = True
            return
        moment, room = tables.moments[time], longest - through.until[time]
        moment.idle, moment.first_start = idle, size.vertices
        for number in range(len(options)):
            own = candidates[number]
            joint, price = time + own.setup, prices[own.job]
            if joint + own.run > network.horizon:
                continue
            setup, run = tables.setups[own.row + joint], tables.runs[own.row + joint]
            if setup + run - price + through.onward[joint + own.run] <= room:
                _link_next(tables, graph, number, joint, True, room - (setup + run - price))
                _close(graph, setup + run, price, own.job, number, time, joint)
            if own.waits and tables.setups[own.row + joint + 1] > setup + TIE:
                _link(graph, widened(tables.waiting[own.row + joint]), room - (setup - price))
                _close(graph, setup, price, own.job, number, time, NONE)
        moment.last_start = size.vertices
        for number in range(len(options)):
            own = candidates[number]
            if own.waits:
                _add_late_run(tables, graph, number, time, room + prices[own.job] - own.cheapest_setup, through.onward)
        idle = _add_idle(tables, graph, time, idle)
    _link(graph, idle, np.inf)
    _close(graph, 0.0, 0.0, NONE, NONE, NONE, NONE)


@inner
def _tabulate(network: Network, options: Ints, tables: Tables) -> None:
    paid, pitch = network.paid, network.horizon + 3
    for position in range(len(options) * pitch):
        tables.setups[position] = tables.runs[position] = np.inf
        tables.waiting[position] = NONE
    for number in range(len(options)):
        option, own = network.options[options[number]], tables.candidates[number]
        own.job, own.setup, own.run, own.row = option.job, option.setup, option.run, number * pitch + 1
        own.repeats, own.waits, own.cheapest_setup = network.demand[option.job] > 1, option.waits, np.inf
        for position in range(option.first_span, option.last_span):
            span = network.spans[position]
            for joint in range(span.begin, span.end if span.allows & SETUP else 0):
                tables.setups[own.row + joint] = option.setup_kw * (paid[joint] - paid[joint - own.setup])
                own.cheapest_setup = min(own.cheapest_setup, tables.setups[own.row + joint])
            for joint in range(span.begin, span.end if span.allows & RUN else 0):
                tables.runs[own.row + joint] = option.run_kw * (paid[joint + own.run] - paid[joint])


@inner
def _link_next(tables: Tables, graph: Graph, number: int, joint: int, is_whole: bool, room: float) -> None:
    """What may follow a run that starts at `joint`. It is whole if its setup ends then."""
    own, setups, runs = tables.candidates[number], tables.setups, tables.runs
    here, moment = own.row + joint, tables.moments[joint + own.run]
    cost = setups[here] + runs[here]
    for target in range(moment.first_start, moment.last_start):
        vertex = graph.vertices[target]
        if graph.onward[target] > room or (vertex.candidate == number and not own.repeats):
            continue
        if is_whole and vertex.run_at != NONE:
            other = tables.candidates[vertex.candidate]
            first, second = other.row + joint - own.setup + other.setup, here + other.setup + other.run
            change = setups[first] + runs[first] + setups[second] + runs[second] - cost - vertex.cost
            if change < (TIE if vertex.candidate < number else -GAIN):
                continue
        _link(graph, target, room)
    run_gains = own.waits and runs[here + 1] < runs[here] - GAIN
    if not (run_gains or (is_whole and setups[here + 1] + runs[here + 1] < cost - GAIN)):
        _link(graph, widened(moment.idle), room)


@inner
def _add_late_run(tables: Tables, graph: Graph, number: int, time: int, room: float, onward: Floats) -> None:
    """Waiting only pays for a run that is cheaper now than it was a step ago."""
    own = tables.candidates[number]
    here = own.row + time
    run, later = tables.runs[here], widened(tables.waiting[here])
    tables.waiting[here - 1] = later
    if run < np.inf and tables.runs[here - 1] > run + TIE and run + onward[time + own.run] <= room:
        _link_next(tables, graph, number, time, False, room - run)
        if _close(graph, run, 0.0, NONE, number, NONE, time):
            _link(graph, graph.size[0].vertices - 1, np.inf)
            _link(graph, later, np.inf)
            _close(graph, 0.0, 0.0, NONE, NONE, NONE, NONE)
            tables.waiting[here - 1] = graph.size[0].vertices - 1


@inner
def _add_idle(tables: Tables, graph: Graph, time: int, later: int) -> int:
    """Standing idle only pays for a start that is cheaper now than it was a step ago."""
    size, setups, runs, arcs = graph.size[0], tables.setups, tables.runs, graph.size[0].arcs
    for target in range(tables.moments[time].first_start, tables.moments[time].last_start):
        vertex = graph.vertices[target]
        own = tables.candidates[vertex.candidate]
        here = own.row + time + own.setup
        setup_gains = own.waits and setups[here - 1] < setups[here] - GAIN
        if not setup_gains and (vertex.run_at == NONE or setups[here - 1] + runs[here - 1] > vertex.cost + TIE):
            _link(graph, target, np.inf)
    if size.arcs == arcs:
        return later
    _link(graph, later, np.inf)
    _close(graph, 0.0, 0.0, NONE, NONE, NONE, NONE)
    return size.vertices - 1


@inlined
def _link(graph: Graph, target: int, room: float) -> None:
    """An arc from the vertex that is closed next."""
    size = graph.size[0]
    if target != NONE and graph.onward[target] <= room:
        graph.targets[size.arcs] = target
        size.arcs += 1


@inner
def _close(graph: Graph, cost: float, price: float, job: int, number: int, setup_at: int, run_at: int) -> bool:
    """Add a vertex with the arcs linked since the last, unless there are none."""
    size, best = graph.size[0], np.inf
    for arc in range(graph.vertices[size.vertices - 1].last_arc, size.arcs):
        best = min(best, graph.onward[graph.targets[arc]])
    if best < np.inf:
        vertex, graph.onward[size.vertices] = graph.vertices[size.vertices], best + (cost - price)
        vertex.cost, vertex.job, vertex.candidate, vertex.last_arc = cost, job, number, size.arcs
        vertex.setup_at, vertex.run_at = setup_at, run_at
        size.vertices += 1
    return best < np.inf
