"""The best rests in the gap before a node, with one pass for each rest state, so at most one rest of each.

    resting[t] = min(resting[t − 1], free[t − down] + going down − staying from 0 to t)
    free'[t]   = min(free'[t − 1], free[t], resting[t − up] + staying from 0 to t − up + coming up)

A node's rows are `free`, then `resting` and `free'` for each pass, all over the times of its gap.
"""

from typing import Any

import numpy as np

from cpsched.solvers.engine.kernels.jit import inlined
from cpsched.solvers.engine.kernels.plant import NONE
from cpsched.solvers.engine.kernels.vector import PADDING, first_as_cheap
from cpsched.solvers.engine.kernels.windows.costs import cost_curve
from cpsched.solvers.engine.kernels.windows.rows import add_curve, clear, extend, let_wait
from cpsched.solvers.engine.kernels.windows.shop import Shop


@inlined
def gap_row(node: Any, number: int) -> int:
    return node.rows + number * (node.gap_end - node.gap_begin + 1 + PADDING) - node.gap_begin


@inlined
def _rest_of_pass(machine: Any, is_first: bool, number: int) -> int:
    """The rest that a machine starts in comes first, and the one that it ends in last."""
    first = machine.starts_in if is_first and machine.starts_in != NONE else machine.ends_in + 1
    return (first + number) % machine.rests


@inlined
def time_gap(shop: Shop, node: Any) -> tuple[float, int]:
    """Fill the rows after `free`. For an anchor: the least cost of the window, and the pass whose rest it ends in."""
    machine, rows, begin, end = shop.plant.kinds[node.kind], shop.rows, node.gap_begin, node.gap_end
    is_first, best, best_pass = shop.nodes[node.before].job == NONE, np.inf, NONE
    stay_row, move_row, sum_row = (
        gap_row(node, 2 * machine.rests + 1),
        gap_row(node, 2 * machine.rests + 2),
        gap_row(node, 2 * machine.rests + 3),
    )
    for number in range(machine.rests):
        index = _rest_of_pass(machine, is_first, number)
        rest = shop.plant.rests[machine.first_rest + index]
        free, resting, freed = gap_row(node, 2 * number), gap_row(node, 2 * number + 1), gap_row(node, 2 * number + 2)
        begins_in = is_first and index == machine.starts_in
        add_curve(rows, free, freed, begin, end, 0, 0.0)
        if end - begin < rest.down + rest.up and not begins_in and node.job != NONE:
            continue
        stay, stay_kw = cost_curve(shop, rest.kw, False, begin, end, stay_row)
        clear(rows, resting, begin, end)
        curve, kw = cost_curve(shop, rest.down_kw, False, begin, end, move_row)
        extend(rows, free, resting, begin, end - rest.down, rest.down, curve, kw)
        if begins_in:
            rows[resting] = 0.0
        add_curve(rows, resting, resting, begin, end, stay, -stay_kw)
        let_wait(rows, resting, begin, end)
        add_curve(rows, resting, sum_row, begin, end, stay, stay_kw)
        curve, kw = cost_curve(shop, rest.up_kw, False, begin, end, move_row)
        extend(rows, sum_row, freed, begin, end - rest.up, rest.up, curve, kw)
        let_wait(rows, freed, begin, end)
        if (machine.ends_in == NONE or machine.ends_in == index) and rows[sum_row + end] < best:
            best, best_pass = rows[sum_row + end], number
        shop.state[0].work += 80 + 3 * (end - begin) // 2
    stays_on = rows[gap_row(node, 2 * machine.rests) + end]
    return (stays_on, NONE) if machine.ends_in == NONE and stays_on <= best else (best, best_pass)


@inlined
def read_gap(shop: Shop, node: Any, time: int, last_pass: int) -> int:
    """Write the rests that leave the machine free at `time`, the latest first. Returns when the job before ends."""
    machine, rows, begin = shop.plant.kinds[node.kind], shop.rows, node.gap_begin
    is_first, node.rests = shop.nodes[node.before].job == NONE, 0
    for number in range(machine.rests - 1 if last_pass == NONE else last_pass, -1, -1):
        free, resting, freed = gap_row(node, 2 * number), gap_row(node, 2 * number + 1), gap_row(node, 2 * number + 2)
        if number != last_pass and rows[free + time] <= rows[freed + time] + 1e-11:
            continue
        index, taken = _rest_of_pass(machine, is_first, number), shop.taken[node.first_rest + node.rests]
        rest = shop.plant.rests[machine.first_rest + index]
        taken.rest, taken.end, node.rests = machine.first_rest + index, NONE, node.rests + 1
        if number != last_pass:
            taken.end = first_as_cheap(rows, freed, begin, time)
            time = taken.end - rest.up
        time = first_as_cheap(rows, resting, begin, time)
        if is_first and index == machine.starts_in:
            taken.start = NONE
            return 0
        taken.start = time = time - rest.down
    return first_as_cheap(rows, gap_row(node, 0), begin, time)
