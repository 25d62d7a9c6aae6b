"""Cyclic exchanges: strings of jobs on several lanes, each of which moves to where the next one was.

In a busy shop a job can move only where another leaves, and few such cycles close well. The rents on machine time tell
which do, a hundred times quicker than timing them would.
"""

import numpy as np

from cpsched.solvers.engine.kernels.jit import inner, widened
from cpsched.solvers.engine.kernels.lanes.moves import Annealing, pick_candidate, position_at
from cpsched.solvers.engine.kernels.lanes.timing import Timetable
from cpsched.solvers.engine.kernels.paths.rents import rented_cost
from cpsched.solvers.engine.kernels.random import below, uniform


@inner
def find_cycle(table: Timetable, search: Annealing, allowance: float) -> int:
    """Fill `strings` with a cycle whose estimate is within the allowance, and return its length; 0 if none is found."""
    state, strings, random = search.state[0], search.strings, search.random
    lane_index = below(random, len(table.lanes))
    if not table.lanes[lane_index].size:
        return 0
    _choose_string(table, search, 0, lane_index, below(random, table.lanes[lane_index].size))
    count, rise = 1, 0.0
    for _ in range(state.tries):
        last = strings[count - 1]
        mover = table.slots[table.lanes[last.lane].first_slot + last.first + below(random, last.length)]
        lane_index, time = pick_candidate(table, search, widened(table.options[mover.option].job))
        table.grid[0].work += 130
        is_new = lane_index >= 0 and table.lanes[lane_index].size > 0
        for earlier in range(count):
            is_new &= strings[earlier].lane != lane_index
        if not is_new:
            continue
        _choose_string(table, search, count, lane_index, position_at(table, lane_index, time))
        link = _moved(table, search, count - 1, count)
        if rise + link < allowance + state.optimism:
            if rise + link + _moved(table, search, count, 0) < allowance:
                return count + 1
            if count + 1 < len(strings) and rise + link < allowance and uniform(random) < state.deepening:
                count, rise = count + 1, rise + link
    return 0


@inner
def _choose_string(table: Timetable, search: Annealing, number: int, lane_index: int, middle: int) -> None:
    string, lane, rents = search.strings[number], table.lanes[lane_index], search.rents
    string.lane, string.length = lane_index, min(1 + (uniform(search.random) < search.state[0].pairing), lane.size)
    string.first = max(0, min(middle - below(search.random, string.length), lane.size - string.length))
    string.steps, string.cost = 0, 0.0
    for position in range(string.first, string.first + string.length):
        slot = table.slots[lane.first_slot + position]
        option = table.options[slot.option]
        string.steps += option.setup + option.run
        string.cost += rented_cost(table.options, search.paid, rents, widened(slot.option), widened(slot.run_at))
        string.end = slot.run_at + option.run


@inner
def _moved(table: Timetable, search: Annealing, source: int, target: int) -> float:
    """About what it costs to move a string to another's place. A misfit pushes its neighbours, or leaves a gap."""
    string, place, kinds = search.strings[source], search.strings[target], len(search.first_machine) - 1
    first, kind, steps = table.lanes[string.lane].first_slot + string.first, table.lanes[place.lane].kind, 0
    for slot in range(first, first + string.length):
        index = search.option_of[table.options[table.slots[slot].option].job * kinds + kind]
        if index < 0:
            return np.inf
        steps += table.options[index].setup + table.options[index].run
    misfit, lane = steps - place.steps, table.lanes[place.lane]
    if lane.busy + misfit > lane.end - lane.begin:
        return np.inf
    time = max(min(place.end + misfit // 2, table.grid[0].horizon) - steps, 0)
    cost = search.state[0].stiffness * misfit**2 - string.cost
    for slot in range(first, first + string.length):
        index = search.option_of[table.options[table.slots[slot].option].job * kinds + kind]
        cost += rented_cost(table.options, search.paid, search.rents, widened(index), time + table.options[index].setup)
        time += table.options[index].setup + table.options[index].run
    return cost
