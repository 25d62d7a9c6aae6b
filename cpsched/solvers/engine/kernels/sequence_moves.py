"""The state of one ruin-and-recreate move: what it has changed and removed, and how to undo it."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.capacity_duals import CapacityDuals
from cpsched.solvers.engine.kernels.jit import Floats, Ints, Masks, inner, record, widened
from cpsched.solvers.engine.kernels.random import below
from cpsched.solvers.engine.kernels.sequence_timing import SEQUENCE, Timetable, fix_starts
from cpsched.solvers.engine.kernels.tables import PLACE, PLACES_PER_JOB, SLOT

MOST_TOUCHED = 64
"""More than the sequences or the jobs that one move can involve."""
ANYWHERE = -1
LEFT_OUT = -2
REMOVED_JOB = record(job=np.int64, rank=np.float64, sequence=np.int64)
"""A job that a move has to place, with the sequence that it tries first, or ANYWHERE, or in the end LEFT_OUT."""
STRING = record(sequence=np.int64, first=np.int64, length=np.int64, steps=np.int64, end=np.int64, cost=np.float64)
"""Consecutive jobs of a sequence. Their cost includes the capacity duals."""
MOVE_STATE = record(
    temperature=np.float64,
    busy_time_penalty=np.float64,  # For each busy step, to make room while jobs are unplaced.
    # These are the fields of `RuinRecreateParams` with the same names.
    strings=np.int64,
    string_jobs=np.int64,
    extra_sequences=np.int64,
    forced_share=np.float64,
    cycle_share=np.float64,
    cycle_tries=np.int64,
    extension_probability=np.float64,
    pair_probability=np.float64,
    misfit_penalty=np.float64,
    estimate_margin=np.float64,
    # How many entries of the arrays with these names are in use.
    unplaced=np.int64,
    touched=np.int64,
    removed=np.int64,
)


class MoveSpace(NamedTuple):
    """What the moves read, and their memory."""

    state: Annotated[NDArray[Any], MOVE_STATE]
    random: Masks
    option_of: Annotated[NDArray[np.int32], np.int32]
    """By job × machine classes + machine class, or −1."""
    first_machine: Ints
    """By machine class."""
    first_sequence: Ints
    """By machine."""
    candidates: Annotated[NDArray[Any], PLACE]
    cheapest: Floats
    """By job: no placement costs less."""
    unplaced_penalty: Floats
    """By job, the cost of leaving a copy unplaced."""
    unplaced: Ints
    removed: Annotated[NDArray[Any], REMOVED_JOB]
    touched: Ints
    saved_sequences: Annotated[NDArray[Any], SEQUENCE]
    saved_slots: Annotated[NDArray[Any], SLOT]
    strings: Annotated[NDArray[Any], STRING]
    price_sums: Floats
    duals: CapacityDuals


@inner
def remove(table: Timetable, sequence_index: int, position: int) -> int:
    """Take one job out of a sequence, and return its option."""
    sequence = table.sequences[sequence_index]
    index = table.slots[sequence.first_slot + position].option
    for slot in range(sequence.first_slot + position, sequence.first_slot + sequence.size - 1):
        table.slots[slot] = table.slots[slot + 1]
    sequence.size -= 1
    sequence.busy -= table.options[index].setup + table.options[index].run
    sequence.forward_rows = sequence.backward_rows = 0
    return index


@inner
def insert(table: Timetable, sequence_index: int, position: int, index: int) -> None:
    sequence = table.sequences[sequence_index]
    for slot in range(sequence.first_slot + sequence.size, sequence.first_slot + position, -1):
        table.slots[slot] = table.slots[slot - 1]
    table.slots[sequence.first_slot + position].option = index
    sequence.forward_rows = min(sequence.forward_rows, position)
    sequence.backward_rows = min(sequence.backward_rows, sequence.size - position)
    sequence.size += 1
    sequence.busy += table.options[index].setup + table.options[index].run


@inner
def is_touched(space: MoveSpace, sequence_index: int) -> bool:
    found = False
    for position in range(space.state[0].touched):
        found |= space.touched[position] == sequence_index
    return found


@inner
def touch(table: Timetable, space: MoveSpace, sequence_index: int) -> None:
    """Save a sequence as it is before its first change."""
    if not is_touched(space, sequence_index):
        state = space.state[0]
        sequence = table.sequences[sequence_index]
        space.touched[state.touched] = sequence_index
        space.saved_sequences[state.touched] = sequence
        state.touched += 1
        for slot in range(sequence.first_slot, sequence.first_slot + sequence.size):
            space.saved_slots[slot] = table.slots[slot]


@inner
def add_removed(space: MoveSpace, job: int, rank: float) -> None:
    """Note a job that the move has to place. Those of a higher rank go first."""
    removed = space.removed[space.state[0].removed]
    removed.job = job
    removed.rank = rank
    removed.sequence = ANYWHERE
    space.state[0].removed += 1


@inner
def accept(table: Timetable, space: MoveSpace, taken: int) -> None:
    """Accept the move, which took entry `taken` of the unplaced jobs unless that is −1."""
    state = space.state[0]
    for position in range(state.touched):
        fix_starts(table, space.touched[position])
    if taken >= 0:
        state.unplaced -= 1
        space.unplaced[taken] = space.unplaced[state.unplaced]
    for position in range(state.removed):
        if space.removed[position].sequence == LEFT_OUT:
            space.unplaced[state.unplaced] = space.removed[position].job
            state.unplaced += 1


@inner
def undo(table: Timetable, space: MoveSpace) -> None:
    for position in range(space.state[0].touched):
        sequence_index = space.touched[position]
        table.sequences[sequence_index] = space.saved_sequences[position]
        sequence = table.sequences[sequence_index]
        sequence.forward_rows = sequence.backward_rows = 0
        for slot in range(sequence.first_slot, sequence.first_slot + sequence.size):
            table.slots[slot] = space.saved_slots[slot]


@inner
def pick_candidate(table: Timetable, space: MoveSpace, job: int) -> tuple[int, int]:
    """A promising sequence and time for a job; −1 if the few places tried all lie outside these sequences."""
    for _ in range(4):
        place = space.candidates[job * PLACES_PER_JOB + below(space.random, PLACES_PER_JOB)]
        first = space.first_machine[place.machine_class]
        machine = first + below(space.random, space.first_machine[place.machine_class + 1] - first)
        sequence_index = _sequence_at(table, space, machine, widened(place.time))
        if sequence_index >= 0:
            return sequence_index, widened(place.time)
    return -1, 0


@inner
def _sequence_at(table: Timetable, space: MoveSpace, machine: int, time: int) -> int:
    for sequence_index in range(space.first_sequence[machine], space.first_sequence[machine + 1]):
        if table.sequences[sequence_index].begin <= time < table.sequences[sequence_index].end:
            return sequence_index
    return -1


@inner
def position_at(table: Timetable, sequence_index: int, time: int) -> int:
    """The last job of a sequence that has begun by then, or its first."""
    sequence = table.sequences[sequence_index]
    position = 0
    while position + 1 < sequence.size and table.slots[sequence.first_slot + position + 1].setup_at <= time:
        position += 1
    return position
