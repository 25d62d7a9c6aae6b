"""The state of one ruin-and-recreate move: the lanes it has touched, the jobs it has loosened, and how to undo it."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Floats, Ints, Masks, inner, record, widened
from cpsched.solvers.engine.kernels.lanes.timing import LANE, Timetable, fix_starts
from cpsched.solvers.engine.kernels.network import CANDIDATES, PLACE, SLOT
from cpsched.solvers.engine.kernels.paths.rents import Rents
from cpsched.solvers.engine.kernels.random import below

MOST_TOUCHED = 64
"""More than the lanes or the jobs that one move can involve."""
ANYWHERE, LEFT_OUT = -1, -2
LOOSE = record(job=np.int64, rank=np.float64, lane=np.int64)
"""A job that a move has to place, with the lane that it tries first, or ANYWHERE, or in the end LEFT_OUT."""
STRING = record(lane=np.int64, first=np.int64, length=np.int64, steps=np.int64, end=np.int64, cost=np.float64)
"""Neighbours on a lane. Their cost includes the rent."""
MOVE = record(
    temperature=np.float64,
    toll=np.float64,  # Charged for each busy step, to make room while jobs are left over.
    strings=np.int64,
    string_jobs=np.int64,
    extra_lanes=np.int64,
    forcing=np.float64,
    cycling=np.float64,  # The share of the work that goes to cycles.
    tries=np.int64,
    deepening=np.float64,
    pairing=np.float64,
    stiffness=np.float64,
    optimism=np.float64,
    left_over=np.int64,
    touched=np.int64,
    loose=np.int64,
)


class Annealing(NamedTuple):
    state: Annotated[NDArray[Any], MOVE]
    random: Masks
    option_of: Annotated[NDArray[np.int32], np.int32]
    """By job × kinds + kind, or −1."""
    first_machine: Ints
    """By kind."""
    first_lane: Ints
    """By machine."""
    candidates: Annotated[NDArray[Any], PLACE]
    cheapest: Floats
    penalty: Floats
    """By job, the cost of leaving a copy out."""
    left_over: Ints
    loose: Annotated[NDArray[Any], LOOSE]
    touched: Ints
    saved_lanes: Annotated[NDArray[Any], LANE]
    saved_slots: Annotated[NDArray[Any], SLOT]
    strings: Annotated[NDArray[Any], STRING]
    paid: Floats
    rents: Rents


@inner
def remove(table: Timetable, lane_index: int, position: int) -> int:
    """Take one job off a lane, and return its option."""
    lane = table.lanes[lane_index]
    index = table.slots[lane.first_slot + position].option
    for slot in range(lane.first_slot + position, lane.first_slot + lane.size - 1):
        table.slots[slot] = table.slots[slot + 1]
    lane.size -= 1
    lane.busy -= table.options[index].setup + table.options[index].run
    lane.forward_rows = lane.backward_rows = 0
    return index


@inner
def insert(table: Timetable, lane_index: int, position: int, index: int) -> None:
    lane = table.lanes[lane_index]
    for slot in range(lane.first_slot + lane.size, lane.first_slot + position, -1):
        table.slots[slot] = table.slots[slot - 1]
    table.slots[lane.first_slot + position].option = index
    lane.forward_rows = min(lane.forward_rows, position)
    lane.backward_rows = min(lane.backward_rows, lane.size - position)
    lane.size += 1
    lane.busy += table.options[index].setup + table.options[index].run


@inner
def is_touched(search: Annealing, lane_index: int) -> bool:
    found = False
    for position in range(search.state[0].touched):
        found |= search.touched[position] == lane_index
    return found


@inner
def touch(table: Timetable, search: Annealing, lane_index: int) -> None:
    """Remember a lane as it is before its first change."""
    if not is_touched(search, lane_index):
        state, lane = search.state[0], table.lanes[lane_index]
        search.touched[state.touched] = lane_index
        search.saved_lanes[state.touched] = lane
        state.touched += 1
        for slot in range(lane.first_slot, lane.first_slot + lane.size):
            search.saved_slots[slot] = table.slots[slot]


@inner
def loosen(search: Annealing, job: int, rank: float) -> None:
    loose = search.loose[search.state[0].loose]
    loose.job, loose.rank, loose.lane = job, rank, ANYWHERE
    search.state[0].loose += 1


@inner
def keep(table: Timetable, search: Annealing, taken: int) -> None:
    """Accept the move, which took entry `taken` of the left-over jobs unless that is −1."""
    state = search.state[0]
    for position in range(state.touched):
        fix_starts(table, search.touched[position])
    if taken >= 0:
        state.left_over -= 1
        search.left_over[taken] = search.left_over[state.left_over]
    for position in range(state.loose):
        if search.loose[position].lane == LEFT_OUT:
            search.left_over[state.left_over] = search.loose[position].job
            state.left_over += 1


@inner
def undo(table: Timetable, search: Annealing) -> None:
    for position in range(search.state[0].touched):
        lane_index = search.touched[position]
        table.lanes[lane_index] = search.saved_lanes[position]
        lane = table.lanes[lane_index]
        lane.forward_rows = lane.backward_rows = 0
        for slot in range(lane.first_slot, lane.first_slot + lane.size):
            table.slots[slot] = search.saved_slots[slot]


@inner
def pick_candidate(table: Timetable, search: Annealing, job: int) -> tuple[int, int]:
    """A promising lane and time for a job; lane −1 if the few candidates tried all lie outside these lanes."""
    for _ in range(4):
        place = search.candidates[job * CANDIDATES + below(search.random, CANDIDATES)]
        first = search.first_machine[place.kind]
        machine = first + below(search.random, search.first_machine[place.kind + 1] - first)
        lane_index = _lane_at(table, search, machine, widened(place.time))
        if lane_index >= 0:
            return lane_index, widened(place.time)
    return -1, 0


@inner
def _lane_at(table: Timetable, search: Annealing, machine: int, time: int) -> int:
    for lane_index in range(search.first_lane[machine], search.first_lane[machine + 1]):
        if table.lanes[lane_index].begin <= time < table.lanes[lane_index].end:
            return lane_index
    return -1


@inner
def position_at(table: Timetable, lane_index: int, time: int) -> int:
    """The last job of a lane that has begun by then, or its first."""
    lane, position = table.lanes[lane_index], 0
    while position + 1 < lane.size and table.slots[lane.first_slot + position + 1].setup_at <= time:
        position += 1
    return position
