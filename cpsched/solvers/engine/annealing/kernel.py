"""The annealer's one kernel: moves at one temperature, with a review now and then."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.annealing.costs import list_pieces, price_nodes, price_pairs, review_absences, review_pairs
from cpsched.solvers.engine.annealing.lags import take_along
from cpsched.solvers.engine.annealing.load import Load, keep_pieces, price_pieces, review_load
from cpsched.solvers.engine.annealing.moves import MOST_LISTED, NEIGHBOURHOOD, list_node, propose, remember
from cpsched.solvers.engine.annealing.state import IN_PLACE, NODE, RUN_AT, Indices, Plan, Shop, uniform
from cpsched.solvers.engine.annealing.timing import carry_out, unlink
from cpsched.solvers.engine.kernels.jit import inlined, kernel, widened

Nodes = Annotated[NDArray[Any], NODE]
BATCH = 32
"""So many moves in a row come from one neighbourhood, which lets the processor predict their branches."""
_MOVE_WORK = 150
_NODE_WORK = 60
_GAP_WORK = 50
_PAIR_WORK = 40
_PIECE_WORK = 70
_BLOCK_WORK = 15


@kernel
def anneal(
    shop: Shop,
    plan: Plan,
    load: Load,
    arrivals: Nodes,
    neighbourhoods: Annotated[NDArray[Any], NEIGHBOURHOOD],
    batches: Indices,
    best: Nodes,
) -> None:
    """Place the arrivals as near to their times as they fit. Then make a batch of moves for each entry of `batches`.

    `best` gets the nodes whenever a review finds the cheapest valid plan yet.
    """
    state = plan.state[0]
    reviewed_at = state.work
    for number in range(-len(arrivals), BATCH * len(batches)):
        moves = neighbourhoods[batches[number // BATCH] if number >= 0 else 0]
        work = state.work
        state.moves += 1
        if number < 0:
            _arrive(plan, arrivals[number])
            allowance = np.inf
        elif propose(shop, plan, moves):
            allowance = -state.temperature * np.log(1.0 - uniform(state))
        else:
            allowance = -np.inf
        rise = _try_move(shop, plan, load, allowance) if allowance > -np.inf else np.inf
        if rise < allowance and state.has_reordered:
            remember(plan)
        _end_move(plan, rise < allowance)
        if number >= 0:
            moves.tried += 1
            moves.work += state.work - work
            if rise < allowance and state.has_reordered >= moves.relinks:
                moves.uphill += rise > 0.01 * state.temperature
                moves.change += min(abs(rise), 3 * state.temperature)
        if number == -1 or number == BATCH * len(batches) - 1 or state.work > reviewed_at + state.review_work:
            _review(shop, plan, load, best)
            reviewed_at = state.work


@inlined
def _arrive(plan: Plan, arrival: Any) -> None:
    state = plan.state[0]
    state.pulls_later = state.pulls_earlier = state.keeps_lags = False
    node = plan.nodes[arrival.index]
    edge = IN_PLACE if node.is_anchor else RUN_AT
    placement = list_node(plan, node, widened(arrival.mode), edge, widened(arrival.run_at), not node.is_anchor)
    placement.middle = (arrival.run_at + arrival.end) // 2
    placement.wait = max(arrival.run_at - arrival.setup_at - arrival.setup, 0)
    node.wish = arrival.wish
    node.idles_before = arrival.idles_before
    node.idles_after = arrival.idles_after


@inlined
def _try_move(shop: Shop, plan: Plan, load: Load, allowance: float) -> float:
    """The rise of the cost. The dearer parts are left unpriced once it is sure, or likely, to exceed the allowance."""
    state = plan.state[0]
    for position in range(state.placements):
        node = plan.nodes[plan.placements[position].node]
        if plan.placements[position].relinks and node.is_placed:
            unlink(plan, node)
    position = 0
    while position < state.placements:
        if not carry_out(shop, plan, position):
            return np.inf
        position += 1
        if state.keeps_lags and position == state.placements and position < MOST_LISTED:
            take_along(shop, plan)
    state.work += (_NODE_WORK + _GAP_WORK * state.has_rests + _PAIR_WORK * state.has_pairs) * state.touched
    rise = price_nodes(shop, plan, load)
    if state.has_pairs:
        rise += price_pairs(shop, plan)
    if not len(load.rows):
        return rise
    if not rise - state.most_saving < allowance:
        return np.inf
    state.is_overfull = False
    state.pending = 0
    list_pieces(shop, plan, load)
    if state.is_overfull:
        return np.inf
    load_rise = price_pieces(state, load, allowance - rise)
    state.work += _PIECE_WORK * state.touched + _BLOCK_WORK * state.pending
    if rise + load_rise < allowance:
        keep_pieces(state, load)
        state.most_saving = max(state.most_saving, -load_rise)
    return rise + load_rise


@inlined
def _end_move(plan: Plan, is_kept: bool) -> None:
    state = plan.state[0]
    source = plan.nodes if is_kept else plan.kept
    target = plan.kept if is_kept else plan.nodes
    for position in range(state.touched):
        index = plan.touched[position]
        node = source[index]
        if is_kept:
            node.is_touched = node.is_listed = node.is_moved = node.has_new_gap = False
            if not node.is_placed and state.absent < len(plan.absent):
                plan.absent[state.absent] = index
                state.absent += 1
        target[index] = node
    state.work += _MOVE_WORK
    state.touched = state.placements = state.lags_checked = 0


@inlined
def _review(shop: Shop, plan: Plan, load: Load, best: Nodes) -> None:
    """Price the plan as the checker would, and make the constraints that it breaks dearer."""
    state = plan.state[0]
    state.most_saving *= state.saving_memory
    cost = review_absences(shop, plan)
    for node in plan.nodes:
        cost += node.cost + node.gap_cost
    violations = review_pairs(shop, plan) if state.has_pairs else 0
    cost += review_load(state, load)
    if state.absent or violations:
        cost = np.inf
    state.reviews += 1
    state.valid_reviews += cost < np.inf
    if cost < state.best_cost:
        state.best_cost = cost
        for index in range(len(best)):
            best[index] = plan.nodes[index]
