"""What the machines pay together: hinge functions of their load, priced a block of cells at a time.

A *row* holds one quantity's mean in each of its cells. These are steps for a capacity, and a meter's intervals for a
demand charge. A *hinge* charges each cell of a row for its load above a level. A *limit* is what one or more hinges
stand for: the solar surplus, a demand charge or a capacity.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.annealing import blocks
from cpsched.solvers.engine.annealing.blocks import BLOCK
from cpsched.solvers.engine.annealing.state import Indices, Singles
from cpsched.solvers.engine.kernels.jit import Ints, inlined, inner, record, widened

ROW = record(
    quantity=np.uint32,
    first_step=np.int32,  # Its cells cover these steps.
    last_step=np.int32,
    first_position=np.uint32,  # In `positions`.
    first_cell=np.uint32,  # In `means`.
    first_hinge=np.uint32,
    last_hinge=np.uint32,
    saving=np.float64,  # The most that its hinges could fall.
    rise=np.float64,  # Of its hinges, in the move under way.
)
POSITION = record(cell=np.uint32, share=np.float32)
"""Where a step lies: its cell, and the share of that cell that is still to come."""
HINGE = record(
    limit=np.uint32,
    row=np.uint32,
    first_entry=np.uint32,  # In `levels` and `weights`.
    cells=np.uint32,
)
SURPLUS, PEAK, CAPACITY = range(3)
LIMIT = record(
    kind=np.int64,
    first_hinge=np.uint32,  # In `hinges_by_limit`.
    last_hinge=np.uint32,
    price=np.float64,  # Of a unit of the peak.
    markup=np.float64,  # A factor on that price while the level is chosen.
    paid=np.float64,  # The peak that is free.
    lowest=np.float64,  # Its hinges cost no less. That is negative where export pays more than import costs.
    level=np.float64,  # On top of its hinges' levels.
    weight=np.float64,  # A factor on its hinges' weights.
    rise=np.float64,  # The factor on a cell's weight in a review that finds it above the level.
    fall=np.float64,  # The same in any other.
    peak=np.float64,
)
PIECE = record(start=np.int32, end=np.int32, load=np.float32)
_BISECTIONS = 10


class Load(NamedTuple):
    rows: Annotated[NDArray[Any], ROW]
    positions: Annotated[NDArray[Any], POSITION]
    hinges: Annotated[NDArray[Any], HINGE]
    limits: Annotated[NDArray[Any], LIMIT]
    hinges_by_limit: Indices
    means: Singles
    """By row and cell, in whole units."""
    levels: Singles
    weights: Singles
    # The move under way
    pieces: Annotated[NDArray[Any], PIECE]
    """The changes of the load, in one equal part for each quantity."""
    first_piece: Indices
    """By quantity, as is `last_piece`."""
    last_piece: Indices
    changes: Singles
    """One row's differences from cell to cell."""
    changed_blocks: Ints
    """A bit for each block of that."""
    pending_cells: Indices
    """The first cell of each block whose new means are in `pending_means`."""
    pending_means: Singles


@inlined
def add_piece(state: Any, load: Load, quantity: int, start: int, end: int, amount: float) -> None:
    index = load.last_piece[quantity]
    piece = load.pieces[index]
    piece.start = start
    piece.end = end
    piece.load = amount
    has_room = index + 1 < load.first_piece[quantity + 1]
    load.last_piece[quantity] = index + has_room
    state.is_overfull |= not has_room


@inlined
def price_pieces(state: Any, load: Load, allowance: float) -> float:
    """How much the hinges rise with the pieces. Infinite as soon as that is sure to exceed the allowance."""
    saving = 0.0
    for row in load.rows:
        saving += row.saving
    rise = 0.0
    for row in load.rows:
        row.rise = 0.0
        if load.last_piece[row.quantity] > load.first_piece[row.quantity]:
            row.rise = _price_row(state, load, row)
        rise += row.rise
        saving -= row.saving
        if rise - min(saving, state.most_saving) > allowance:
            return np.inf
    return rise


@inlined
def _price_row(state: Any, load: Load, row: Any) -> float:
    changes = load.changes
    changed = load.changed_blocks
    first_word = len(changed)
    last_word = 0
    for index in range(load.first_piece[row.quantity], load.last_piece[row.quantity]):
        piece = load.pieces[index]
        first_word = min(first_word, _add_edge(load, row, piece.start, piece.load))
        last_word = max(last_word, _add_edge(load, row, piece.end, -piece.load))
    zeros = blocks.splat(0.0)
    rise = zeros
    for word in range(first_word, last_word + 1):
        while changed[word]:
            block = 64 * word + blocks.lowest_bit(changed[word])
            change = zeros
            # The sums are exact, so the middle of a job that has only shifted is passed over.
            while True:
                changed[np.uint64(block >> 6)] &= ~(1 << (block & 63))
                cell = block * BLOCK
                change = blocks.splat_last(change) + blocks.running_sum(blocks.load(changes, cell))
                blocks.store(changes, cell, zeros)
                old = blocks.load(load.means, row.first_cell + cell)
                new = old + change
                load.pending_cells[state.pending] = row.first_cell + cell
                blocks.store(load.pending_means, state.pending * BLOCK, new)
                state.pending += 1
                for index in range(row.first_hinge, row.last_hinge):
                    hinge = load.hinges[index]
                    limit = load.limits[hinge.limit]
                    levels = blocks.load(load.levels, hinge.first_entry + cell) + blocks.splat(limit.level)
                    weights = blocks.load(load.weights, hinge.first_entry + cell) * blocks.splat(limit.weight)
                    rise = rise + weights * (blocks.greater(new, levels) - blocks.greater(old, levels))
                block += 1
                if blocks.last(change) == 0 and changes[np.uint64(cell + BLOCK)] == 0:
                    break
    return blocks.total(rise)


@inlined
def _add_edge(load: Load, row: Any, time: int, amount: float) -> int:
    """The load changes by the amount from this step on. Returns the word of `changed_blocks` that says so."""
    step = min(max(time, row.first_step), row.last_step) - row.first_step
    position = load.positions[np.uint64(row.first_position + step)]
    part = np.rint(amount * position.share)
    load.changes[position.cell] += part
    load.changes[np.uint64(position.cell + 1)] += amount - part
    block = widened(position.cell) // BLOCK
    load.changed_blocks[np.uint64(block >> 6)] |= 1 << (block & 63)
    return block >> 6


@inlined
def keep_pieces(state: Any, load: Load) -> None:
    """After `price_pieces`."""
    for index in range(state.pending):
        blocks.store(load.means, widened(load.pending_cells[index]), blocks.load(load.pending_means, index * BLOCK))
    for row in load.rows:
        row.saving += row.rise


@inner
def review_load(state: Any, load: Load) -> float:
    """Move the levels and weights, and return what the limits truly cost. That is infinite above a capacity."""
    for row in load.rows:
        row.saving = 0.0
    cost = 0.0
    zeros = blocks.splat(0.0)
    for limit in load.limits:
        if limit.kind == PEAK:
            _find_level(load, limit)
            cost += limit.price * (limit.peak - limit.paid)
        for index in range(limit.first_hinge, limit.last_hinge):
            hinge = load.hinges[load.hinges_by_limit[index]]
            row = load.rows[hinge.row]
            charged = zeros
            for cell in range(0, widened(hinge.cells), BLOCK):
                entry = hinge.first_entry + cell
                over = blocks.load(load.means, row.first_cell + cell) - blocks.load(load.levels, entry)
                over = blocks.greater(over - blocks.splat(limit.level), zeros)
                weights = blocks.load(load.weights, entry)
                if limit.kind != SURPLUS:
                    weights = weights * blocks.where_positive(over, blocks.splat(limit.rise), blocks.splat(limit.fall))
                    weights = blocks.lesser(blocks.greater(weights, blocks.splat(1.0)), blocks.splat(state.most_weight))
                    blocks.store(load.weights, entry, weights)
                charged = charged + weights * over
            paid = limit.weight * blocks.total(charged)
            row.saving += paid
            if limit.kind == SURPLUS:
                cost += paid
                row.saving -= limit.lowest
            elif limit.kind == CAPACITY and paid > 0:
                cost = np.inf
                state.most_saving = max(state.most_saving, paid)
    return cost


@inlined
def _find_level(load: Load, limit: Any) -> None:
    """The level at which the hinges' slopes add up to the demand charge's price, which minimises the two together.

    A peak is a plateau, which moving one job rarely lowers. With these hinges, the plan pays for about the mean of the
    highest intervals instead, and for fewer of them as the weight rises.
    """
    low = limit.paid
    level = low
    high = low
    zeros = blocks.splat(0.0)
    for bisection in range(_BISECTIONS + 1):
        slopes = zeros
        highest = zeros
        for index in range(limit.first_hinge, limit.last_hinge):
            hinge = load.hinges[load.hinges_by_limit[index]]
            first_cell = load.rows[hinge.row].first_cell
            for cell in range(0, widened(hinge.cells), BLOCK):
                entry = hinge.first_entry + cell
                over = blocks.load(load.means, first_cell + cell) - blocks.load(load.levels, entry)
                over = over - blocks.splat(level)
                slopes = slopes + blocks.where_positive(over, blocks.load(load.weights, entry), zeros)
                highest = blocks.greater(highest, over)
        if not bisection:
            high = limit.peak = level + blocks.highest(highest)
        if limit.weight * blocks.total(slopes) > limit.markup * limit.price:
            low = level
        elif not bisection:
            break
        else:
            high = level
        level = (low + high) / 2
    limit.level = low
