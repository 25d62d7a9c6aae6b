"""Ruin and recreate under simulated annealing, at one temperature.

A move removes short strings of jobs from related sequences, and inserts each job at its best position. Its *allowance*
is the worsening that the temperature permits, plus what the removal saved. It is accepted if its insertions cost no
more than that, and given up as soon as they must.

In a busy shop a job can move only where another leaves. So where capacity duals are known, most moves are cyclic
exchanges, in which each string moves to where the next one was. Few such cycles close well, and the duals tell which
do a hundred times quicker than timing them would.
"""

import numpy as np

from cpsched.solvers.engine.kernels.capacity_duals import cost_with_duals
from cpsched.solvers.engine.kernels.jit import inner, kernel, widened
from cpsched.solvers.engine.kernels.random import below, uniform
from cpsched.solvers.engine.kernels.sequence_moves import (
    ANYWHERE,
    LEFT_OUT,
    MoveSpace,
    accept,
    add_removed,
    insert,
    is_touched,
    pick_candidate,
    position_at,
    remove,
    touch,
    undo,
)
from cpsched.solvers.engine.kernels.sequence_timing import Timetable, best_insertion, fix_starts, update_table

_TURN_WORK = 1 << 16
"""The work after which the two sorts of move may change places."""
_TOP_RANK = 1e30
"""A rank above every duration and power."""


@kernel
def ruin_and_recreate(table: Timetable, space: MoveSpace, work: int) -> None:
    """Time every sequence at its best, then make moves for about `work`."""
    state = space.state[0]
    for sequence_index in range(len(table.sequences)):
        table.sequences[sequence_index].cost = update_table(table, sequence_index, False)
        fix_starts(table, sequence_index)
    while table.grid[0].work < work:
        state.touched = state.removed = 0
        allowance = -state.temperature * np.log(1.0 - uniform(space.random))
        taken = -1
        if state.unplaced and uniform(space.random) < 0.5:
            taken = below(space.random, state.unplaced)
            add_removed(space, space.unplaced[taken], _TOP_RANK * (uniform(space.random) - 0.3))
            allowance += space.unplaced_penalty[space.unplaced[taken]]
        if table.grid[0].work // _TURN_WORK % 16 < 16 * state.cycle_share:
            count = _find_cycle(table, space, allowance + state.estimate_margin)
            table.grid[0].work += 60
            if not count:
                continue
            allowance += _ruin_cycle(table, space, count)
        else:
            allowance += _ruin(table, space)
        if _recreate(table, space, allowance):
            accept(table, space, taken)
        else:
            undo(table, space)
        table.grid[0].work += 300


@inner
def _ruin(table: Timetable, space: MoveSpace) -> float:
    """Remove strings, each after the first from where a removed job would like to go. Returns what that saves."""
    state = space.state[0]
    random = space.random
    saved = 0.0
    order = uniform(random)  # The jobs go back at random, the most powerful first, or the longest first.
    for _ in range(1 + below(random, state.strings)):
        if state.removed:
            mover = space.removed[state.removed - 1 - below(random, min(state.removed, 3))]
            sequence_index, time = pick_candidate(table, space, mover.job)
            if sequence_index < 0:
                continue
            if uniform(random) < state.forced_share:
                mover.sequence = sequence_index
                mover.rank = _TOP_RANK
            sequence = table.sequences[sequence_index]
            middle = position_at(table, sequence_index, time)
        else:
            sequence_index = below(random, len(table.sequences))
            sequence = table.sequences[sequence_index]
            middle = below(random, sequence.size)
        length = min(1 + below(random, state.string_jobs), sequence.size)
        first = max(0, min(middle - below(random, length), sequence.size - length))
        touch(table, space, sequence_index)
        saved += sequence.cost + state.busy_time_penalty * sequence.busy
        for _ in range(length):
            option = table.options[remove(table, sequence_index, first)]
            if order < 0.5:
                rank = uniform(random)
            elif order < 0.8:
                rank = option.run_kw
            else:
                rank = float(option.setup + option.run)
            add_removed(space, option.job, rank)
        sequence.cost = update_table(table, sequence_index, False)
        saved -= sequence.cost + state.busy_time_penalty * sequence.busy
    return saved


@inner
def _ruin_cycle(table: Timetable, space: MoveSpace, count: int) -> float:
    """Remove the strings of a cycle, each bound for the sequence of the next. Returns what that saves."""
    saved = 0.0
    for number in range(count):
        string = space.strings[number]
        touch(table, space, string.sequence)
        for _ in range(string.length):
            add_removed(space, table.options[remove(table, string.sequence, string.first)].job, 0.0)
            space.removed[space.state[0].removed - 1].sequence = space.strings[(number + 1) % count].sequence
        sequence = table.sequences[string.sequence]
        saved += sequence.cost
        sequence.cost = update_table(table, string.sequence, False)
        saved -= sequence.cost
    return saved


@inner
def _recreate(table: Timetable, space: MoveSpace, allowance: float) -> bool:
    """Insert the removed jobs in order of rank. False as soon as the allowance cannot cover them."""
    state = space.state[0]
    still_to_pay = 0.0
    for position in range(state.removed):
        still_to_pay += space.cheapest[space.removed[position].job]
    for _ in range(state.removed):
        removed = space.removed[0]
        for position in range(1, state.removed):
            if space.removed[position].rank > removed.rank:
                removed = space.removed[position]
        removed.rank = -np.inf
        still_to_pay -= space.cheapest[removed.job]
        limit = min(allowance - still_to_pay + 1e-9, space.unplaced_penalty[removed.job])
        sequence_index, position, index = _best_place(table, space, removed.job, removed.sequence, limit)
        if sequence_index < 0:
            removed.sequence = LEFT_OUT
            allowance -= space.unplaced_penalty[removed.job]
        else:
            sequence = table.sequences[sequence_index]
            touch(table, space, sequence_index)
            allowance += sequence.cost + state.busy_time_penalty * sequence.busy
            insert(table, sequence_index, position, index)
            sequence.cost = update_table(table, sequence_index, False)
            allowance -= sequence.cost + state.busy_time_penalty * sequence.busy
        if not allowance >= still_to_pay - 1e-9:
            return False
    return True


@inner
def _best_place(table: Timetable, space: MoveSpace, job: int, wanted: int, limit: float) -> tuple[int, int, int]:
    """Sequence, position and option: in `wanted` if the job fits there, else in the best of the touched sequences and a
    few more.
    """
    state = space.state[0]
    class_count = len(space.first_machine) - 1
    best_sequence = best_position = best_index = -1
    for attempt in range(0 if wanted == ANYWHERE else -1, state.touched + state.extra_sequences):
        if attempt < state.touched:
            sequence_index = wanted if attempt < 0 else space.touched[attempt]
        else:
            sequence_index, _ = pick_candidate(table, space, job)
            if sequence_index < 0 or sequence_index == best_sequence or is_touched(space, sequence_index):
                continue
        sequence = table.sequences[sequence_index]
        index = widened(space.option_of[job * class_count + sequence.machine_class])
        if index < 0 or sequence.size == sequence.capacity:
            continue
        option = table.options[index]
        busy_time_penalty = state.busy_time_penalty * (option.setup + option.run)
        if (
            option.cheapest + busy_time_penalty >= limit
            or sequence.busy + option.setup + option.run > sequence.end - sequence.begin
        ):
            continue
        for direction in range(2):
            update_table(table, sequence_index, direction == 1)
        cost, position = best_insertion(table, sequence_index, index, sequence.cost + limit - busy_time_penalty)
        if position >= 0:
            best_sequence = sequence_index
            best_position = position
            best_index = index
            limit = cost - sequence.cost + busy_time_penalty
            if attempt < 0:
                break
    return best_sequence, best_position, best_index


@inner
def _find_cycle(table: Timetable, space: MoveSpace, allowance: float) -> int:
    """Fill `strings` with a cycle whose estimate is within the allowance, and return its length; 0 if none is found."""
    state = space.state[0]
    strings = space.strings
    random = space.random
    sequence_index = below(random, len(table.sequences))
    if not table.sequences[sequence_index].size:
        return 0
    _choose_string(table, space, 0, sequence_index, below(random, table.sequences[sequence_index].size))
    count = 1
    rise = 0.0
    for _ in range(state.cycle_tries):
        last = strings[count - 1]
        mover = table.slots[table.sequences[last.sequence].first_slot + last.first + below(random, last.length)]
        sequence_index, time = pick_candidate(table, space, widened(table.options[mover.option].job))
        table.grid[0].work += 130
        is_new = sequence_index >= 0 and table.sequences[sequence_index].size > 0
        for earlier in range(count):
            is_new &= strings[earlier].sequence != sequence_index
        if not is_new:
            continue
        _choose_string(table, space, count, sequence_index, position_at(table, sequence_index, time))
        move_cost = _estimate_move(table, space, count - 1, count)
        if rise + move_cost < allowance + state.estimate_margin:
            if rise + move_cost + _estimate_move(table, space, count, 0) < allowance:
                return count + 1
            if (
                count + 1 < len(strings)
                and rise + move_cost < allowance
                and uniform(random) < state.extension_probability
            ):
                count += 1
                rise += move_cost
    return 0


@inner
def _choose_string(table: Timetable, space: MoveSpace, number: int, sequence_index: int, middle: int) -> None:
    """Make the jobs around a position the cycle's string of that number."""
    string = space.strings[number]
    sequence = table.sequences[sequence_index]
    duals = space.duals
    string.sequence = sequence_index
    string.length = min(1 + (uniform(space.random) < space.state[0].pair_probability), sequence.size)
    string.first = max(0, min(middle - below(space.random, string.length), sequence.size - string.length))
    string.steps = 0
    string.cost = 0.0
    for position in range(string.first, string.first + string.length):
        slot = table.slots[sequence.first_slot + position]
        option = table.options[slot.option]
        string.steps += option.setup + option.run
        string.cost += cost_with_duals(
            table.options, space.price_sums, duals, widened(slot.option), widened(slot.run_at)
        )
        string.end = slot.run_at + option.run


@inner
def _estimate_move(table: Timetable, space: MoveSpace, source: int, target: int) -> float:
    """About what it costs to move a string to another's place. A misfit pushes its neighbours, or leaves a gap."""
    string = space.strings[source]
    place = space.strings[target]
    class_count = len(space.first_machine) - 1
    first = table.sequences[string.sequence].first_slot + string.first
    machine_class = table.sequences[place.sequence].machine_class
    steps = 0
    for slot in range(first, first + string.length):
        index = space.option_of[table.options[table.slots[slot].option].job * class_count + machine_class]
        if index < 0:
            return np.inf
        steps += table.options[index].setup + table.options[index].run
    misfit = steps - place.steps
    sequence = table.sequences[place.sequence]
    if sequence.busy + misfit > sequence.end - sequence.begin:
        return np.inf
    time = max(min(place.end + misfit // 2, table.grid[0].horizon) - steps, 0)
    cost = space.state[0].misfit_penalty * misfit**2 - string.cost
    for slot in range(first, first + string.length):
        index = space.option_of[table.options[table.slots[slot].option].job * class_count + machine_class]
        cost += cost_with_duals(
            table.options, space.price_sums, space.duals, widened(index), time + table.options[index].setup
        )
        time += table.options[index].setup + table.options[index].run
    return cost
