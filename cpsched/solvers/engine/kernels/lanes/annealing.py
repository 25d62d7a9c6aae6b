"""Ruin and recreate at one temperature: take short strings of jobs off related lanes, and put each back at its best.

A move has an *allowance*: the worsening that the temperature permits, plus what the ruin saved. It is kept if its
insertions cost no more than that.
"""

import numpy as np

from cpsched.solvers.engine.kernels.jit import inner, kernel, widened
from cpsched.solvers.engine.kernels.lanes.cycles import find_cycle
from cpsched.solvers.engine.kernels.lanes.moves import (
    ANYWHERE,
    LEFT_OUT,
    Annealing,
    insert,
    is_touched,
    keep,
    loosen,
    pick_candidate,
    position_at,
    remove,
    touch,
    undo,
)
from cpsched.solvers.engine.kernels.lanes.timing import Timetable, best_insertion, fix_starts, update
from cpsched.solvers.engine.kernels.random import below, uniform

_TURN = 1 << 16
"""The work after which the two sorts of move may change places."""
_FIRST = 1e30
"""A rank above every duration and power."""


@kernel
def anneal(table: Timetable, search: Annealing, work: int) -> None:
    """Time every lane at its best, then move for about `work`."""
    state = search.state[0]
    for lane_index in range(len(table.lanes)):
        table.lanes[lane_index].cost = update(table, lane_index, False)
        fix_starts(table, lane_index)
    while table.grid[0].work < work:
        state.touched = state.loose = 0
        allowance, taken = -state.temperature * np.log(1.0 - uniform(search.random)), -1
        if state.left_over and uniform(search.random) < 0.5:
            taken = below(search.random, state.left_over)
            loosen(search, search.left_over[taken], _FIRST * (uniform(search.random) - 0.3))
            allowance += search.penalty[search.left_over[taken]]
        if table.grid[0].work // _TURN % 16 < 16 * state.cycling:
            count = find_cycle(table, search, allowance + state.optimism)
            table.grid[0].work += 60
            if not count:
                continue
            allowance += _ruin_cycle(table, search, count)
        else:
            allowance += _ruin(table, search)
        if _recreate(table, search, allowance):
            keep(table, search, taken)
        else:
            undo(table, search)
        table.grid[0].work += 300


@inner
def _ruin(table: Timetable, search: Annealing) -> float:
    """Remove strings, each after the first where a loosened job would like to go. Returns what that saves."""
    state, random, saved = search.state[0], search.random, 0.0
    order = uniform(random)
    for _ in range(1 + below(random, state.strings)):
        if state.loose:
            mover = search.loose[state.loose - 1 - below(random, min(state.loose, 3))]
            lane_index, time = pick_candidate(table, search, mover.job)
            if lane_index < 0:
                continue
            if uniform(random) < state.forcing:
                mover.lane, mover.rank = lane_index, _FIRST
            lane, middle = table.lanes[lane_index], position_at(table, lane_index, time)
        else:
            lane_index = below(random, len(table.lanes))
            lane = table.lanes[lane_index]
            middle = below(random, lane.size)
        length = min(1 + below(random, state.string_jobs), lane.size)
        first = max(0, min(middle - below(random, length), lane.size - length))
        touch(table, search, lane_index)
        saved += lane.cost + state.toll * lane.busy
        for _ in range(length):
            option = table.options[remove(table, lane_index, first)]
            rank = uniform(random) if order < 0.5 else option.run_kw if order < 0.8 else option.setup + option.run
            loosen(search, option.job, float(rank))
        lane.cost = update(table, lane_index, False)
        saved -= lane.cost + state.toll * lane.busy
    return saved


@inner
def _ruin_cycle(table: Timetable, search: Annealing, count: int) -> float:
    """Remove the strings of a cycle, each bound for the lane of the next. Returns what that saves."""
    saved = 0.0
    for number in range(count):
        string = search.strings[number]
        touch(table, search, string.lane)
        for _ in range(string.length):
            loosen(search, table.options[remove(table, string.lane, string.first)].job, 0.0)
            search.loose[search.state[0].loose - 1].lane = search.strings[(number + 1) % count].lane
        lane = table.lanes[string.lane]
        saved += lane.cost
        lane.cost = update(table, string.lane, False)
        saved -= lane.cost
    return saved


@inner
def _recreate(table: Timetable, search: Annealing, allowance: float) -> bool:
    """Place the loose jobs in order of rank, and give up as soon as the allowance cannot cover them."""
    state, still_to_pay = search.state[0], 0.0
    for position in range(state.loose):
        still_to_pay += search.cheapest[search.loose[position].job]
    for _ in range(state.loose):
        loose = search.loose[0]
        for position in range(1, state.loose):
            if search.loose[position].rank > loose.rank:
                loose = search.loose[position]
        loose.rank = -np.inf
        still_to_pay -= search.cheapest[loose.job]
        limit = min(allowance - still_to_pay + 1e-9, search.penalty[loose.job])
        lane_index, position, index = _best_place(table, search, loose.job, loose.lane, limit)
        if lane_index < 0:
            loose.lane = LEFT_OUT
            allowance -= search.penalty[loose.job]
        else:
            lane = table.lanes[lane_index]
            touch(table, search, lane_index)
            allowance += lane.cost + state.toll * lane.busy
            insert(table, lane_index, position, index)
            lane.cost = update(table, lane_index, False)
            allowance -= lane.cost + state.toll * lane.busy
        if not allowance >= still_to_pay - 1e-9:
            return False
    return True


@inner
def _best_place(table: Timetable, search: Annealing, job: int, wanted: int, limit: float) -> tuple[int, int, int]:
    """Lane, position and option: in the `wanted` lane if it fits, else the best of the touched lanes and a few more."""
    state, kinds = search.state[0], len(search.first_machine) - 1
    best_lane = best_position = best_index = -1
    for attempt in range(0 if wanted == ANYWHERE else -1, state.touched + state.extra_lanes):
        if attempt < state.touched:
            lane_index = wanted if attempt < 0 else search.touched[attempt]
        else:
            lane_index, _ = pick_candidate(table, search, job)
            if lane_index < 0 or lane_index == best_lane or is_touched(search, lane_index):
                continue
        lane = table.lanes[lane_index]
        index = widened(search.option_of[job * kinds + lane.kind])
        if index < 0 or lane.size == lane.capacity:
            continue
        option = table.options[index]
        toll = state.toll * (option.setup + option.run)
        if option.cheapest + toll >= limit or lane.busy + option.setup + option.run > lane.end - lane.begin:
            continue
        for direction in range(2):
            update(table, lane_index, direction == 1)
        cost, position = best_insertion(table, lane_index, index, lane.cost + limit - toll)
        if position >= 0:
            best_lane, best_position, best_index, limit = lane_index, position, index, cost - lane.cost + toll
            if attempt < 0:
                break
    return best_lane, best_position, best_index
