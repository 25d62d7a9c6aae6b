"""What a move costs, from the nodes that it has touched."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.annealing.load import Load, add_piece
from cpsched.solvers.engine.annealing.state import NONE, POWER, Plan, Shop, touch
from cpsched.solvers.engine.annealing.timing import first_span_after
from cpsched.solvers.engine.kernels.jit import inlined, widened

UNFIT_GAP_COST = 1e30
"""Of a machine that has no time to reach the state in which it must end."""


@inlined
def price_nodes(shop: Shop, plan: Plan, load: Load) -> float:
    """The rise of all that is linear in the load, and of lateness and absence. NaN if the move changes nothing."""
    state = plan.state[0]
    nodes = plan.nodes
    rise = 0.0
    has_changed = has_reordered = False
    index = 0
    while index < state.touched:
        node = nodes[plan.touched[index]]
        old = plan.kept[node.index]
        index += 1
        node.is_moved = node.is_placed != old.is_placed or (
            node.is_placed
            and (
                node.run_at != old.run_at
                or node.setup_at != old.setup_at
                or node.mode != old.mode
                or node.setup != old.setup
            )
        )
        has_reordered |= node.before != old.before
        if node.is_moved:
            has_changed = True
            node.cost = _job_cost(shop, plan, load, node, 0.0) if node.is_placed else 0.0
            rise += node.cost - old.cost
            if node.is_placed != old.is_placed:
                rise += (old.is_placed - node.is_placed) * _absence_cost(shop, plan, node)
            busy_steps = node.is_placed * (node.end - node.setup_at) - old.is_placed * (old.end - old.setup_at)
            rise += state.busy_time_penalty * busy_steps
        if node.is_placed and shop.machines[node.machine].has_rests:
            if node.is_moved:
                touch(state, plan.touched, nodes[node.after])
            has_same_ends = node.before == old.before and nodes[node.before].end == plan.kept[old.before].end
            node.has_new_gap = node.is_listed or not (has_same_ends and node.setup_at == old.setup_at)
            if node.has_new_gap:
                has_changed = True
                _choose_pattern(shop, plan, load, node)
        else:
            node.has_new_gap = True
            node.pattern = NONE
            node.gap_cost = 0.0
        rise += node.gap_cost - old.gap_cost
    state.has_reordered = has_reordered
    return rise if has_changed else np.nan


@inlined
def _absence_cost(shop: Shop, plan: Plan, node: Any) -> float:
    penalty = 0.0 if shop.jobs[node.job].may_skip else plan.state[0].absence_penalty * plan.absence_weights[node.index]
    return plan.absence_costs[node.job] + penalty


@inlined
def review_absences(shop: Shop, plan: Plan) -> float:
    """List the absent nodes that have to run and make their absence dearer. Returns what the others cost."""
    state = plan.state[0]
    state.absent = 0
    cost = 0.0
    for node in plan.nodes[: state.copies]:
        weight = plan.absence_weights[node.index] * state.absence_fall
        if not node.is_placed and shop.jobs[node.job].may_skip:
            cost += plan.absence_costs[node.job]
        elif not node.is_placed:
            plan.absent[state.absent] = node.index
            state.absent += 1
            weight *= state.weight_rise
        plan.absence_weights[node.index] = min(max(weight, 1.0), state.most_weight)
    return cost


@inlined
def list_pieces(shop: Shop, plan: Plan, load: Load) -> None:
    """Withdraw the old load of the touched nodes, and add the new."""
    for quantity in range(len(load.last_piece)):
        load.last_piece[quantity] = load.first_piece[quantity]
    for side in range(2):
        nodes = plan.nodes if side else plan.kept
        sign = 2.0 * side - 1
        for index in range(plan.state[0].touched):
            node = nodes[plan.touched[index]]
            if node.is_placed and plan.nodes[node.index].is_moved:
                _job_cost(shop, plan, load, node, sign)
            if node.pattern != NONE and plan.nodes[node.index].has_new_gap:
                _gap_cost(shop, plan, load, nodes, node, widened(node.pattern), sign)


@inlined
def _job_cost(shop: Shop, plan: Plan, load: Load, node: Any, sign: float) -> float:
    """With a sign of 0, the cost. With any other, its pieces are listed instead."""
    mode = shop.modes[node.mode]
    cost = _phase(shop, plan, load, mode.first_segment, widened(node.setup_at), node.setup_at + node.setup, sign)
    start = widened(node.run_at)
    span = 0
    stop = widened(node.end)
    if node.end - start > mode.run:
        span = first_span_after(shop.spans, widened(mode.first_run_span), widened(mode.last_span), start)
        start = max(start, shop.spans[span].start)
        stop = widened(shop.spans[span].end)
    segment = mode.first_segment + 1
    left = widened(shop.segments[segment].steps)
    while segment < mode.held_segment:
        if start == stop:
            span += 1
            start = widened(shop.spans[span].start)
            stop = widened(shop.spans[span].end)
        end = min(start + left, stop)
        cost += _phase(shop, plan, load, segment, start, end, sign)
        left -= end - start
        start = end
        if not left:
            segment += 1
            left = widened(shop.segments[segment].steps)
    if left:
        cost += _phase(shop, plan, load, segment, widened(node.setup_at), widened(node.end), sign)
    is_planned = False
    for planned in range(mode.first_planned, mode.last_planned):
        is_planned |= shop.planned_starts[planned] == node.run_at
    cost += mode.price + mode.late_price * max(node.end - mode.late_from, 0)
    return cost if is_planned else cost + mode.move_price


@inlined
def _choose_pattern(shop: Shop, plan: Plan, load: Load, node: Any) -> None:
    gap = 4 * node.machine + plan.nodes[node.before].is_anchor + 2 * node.is_anchor
    first = widened(shop.first_pattern[gap])
    node.pattern = NONE
    node.gap_cost = UNFIT_GAP_COST
    for pattern in range(first, widened(shop.first_pattern[gap + 1])):
        cost = _gap_cost(shop, plan, load, plan.nodes, node, pattern, 0.0)
        is_wished = pattern - first == node.wish and cost < UNFIT_GAP_COST
        if is_wished or cost < node.gap_cost:
            node.pattern = pattern
            node.gap_cost = cost
            if is_wished:
                break


@inlined
def _gap_cost(shop: Shop, plan: Plan, load: Load, nodes: NDArray[Any], node: Any, index: int, sign: float) -> float:
    """The sign is that of `_job_cost`."""
    pattern = shop.patterns[np.uint64(index)]
    before = nodes[node.before]
    start = widened(shop.machines[node.machine].free_from if before.is_anchor else before.end)
    stay = (plan.state[0].horizon if node.is_anchor else node.setup_at) - start - pattern.steps
    if stay < 0:
        return UNFIT_GAP_COST
    stay -= min(node.idles_after, stay) * pattern.may_idle_after
    idles_before = min(node.idles_before, stay) * pattern.may_idle_before
    start += idles_before
    cost = 0.0
    for segment in range(widened(pattern.first_segment), widened(pattern.last_segment)):
        end = start + (stay - idles_before if segment == pattern.stay_segment else shop.segments[segment].steps)
        cost += _phase(shop, plan, load, segment, start, end, sign)
        start = end
    return cost


@inlined
def _phase(shop: Shop, plan: Plan, load: Load, index: int, start: int, end: int, sign: float) -> float:
    segment = shop.segments[np.uint64(index)]
    if sign:
        state = plan.state[0]
        add_piece(state, load, POWER, start, end, sign * segment.power)
        for number in range(segment.first_demand, segment.last_demand):
            demand = shop.demands[number]
            add_piece(state, load, widened(demand.quantity), start, end, sign * demand.load)
        return 0.0
    sums = shop.price_sums
    cost = segment.kw * (sums[np.uint64(end)] - sums[np.uint64(start)])
    for number in range(segment.first_demand, segment.last_demand):
        demand = shop.demands[number]
        cost += demand.amount * (
            sums[np.uint64(demand.first_price + end)] - sums[np.uint64(demand.first_price + start)]
        )
    return cost


@inlined
def price_pairs(shop: Shop, plan: Plan) -> float:
    """The rise of the penalties for broken lags, and for rivals that run at once."""
    state = plan.state[0]
    rise = 0.0
    for index in range(state.touched):
        node = plan.nodes[plan.touched[index]]
        if not node.is_moved:
            continue
        job = shop.jobs[node.job]
        for position in range(job.first_lag, job.last_lag):
            number = shop.lags_by_job[position]
            if plan.lag_visits[number] != state.moves:
                plan.lag_visits[number] = state.moves
                lag = shop.lags[number]
                steps = lag_violation(state, shop.jobs, plan.nodes, lag) - lag_violation(
                    state, shop.jobs, plan.kept, lag
                )
                rise += plan.weights[lag.later] * steps
        old = plan.kept[node.index]
        for position in range(job.first_rival, job.last_rival):
            rival = plan.nodes[shop.rivals[position]]
            if not rival.is_moved or rival.index > node.index:
                steps = overlap(state, node, rival) - overlap(state, old, plan.kept[rival.index])
                rise += max(plan.weights[node.job], plan.weights[rival.job]) * steps
    return state.violation_weight * rise


@inlined
def review_pairs(shop: Shop, plan: Plan) -> int:
    """Make the lags and rivals that the plan breaks dearer, and return the steps by which it breaks them."""
    state = plan.state[0]
    total = 0
    for lag in shop.lags:
        steps = lag_violation(state, shop.jobs, plan.nodes, lag)
        if steps:
            plan.weights[lag.later] *= state.weight_rise
            total += steps
    for node in plan.nodes[: state.copies]:
        job = shop.jobs[node.job]
        for position in range(job.first_rival, job.last_rival):
            rival = plan.nodes[shop.rivals[position]]
            steps = overlap(state, node, rival)
            if steps and rival.index != node.index:
                plan.weights[node.job] *= state.weight_rise
                total += steps
    for index in range(len(plan.weights)):
        plan.weights[index] = min(max(plan.weights[index] * state.weight_fall, 1.0), state.most_weight)
    return total


@inlined
def lag_violation(state: Any, jobs: NDArray[Any], nodes: NDArray[Any], lag: Any) -> int:
    last_end = 0
    is_done = True
    for index in range(jobs[lag.earlier].first_copy, jobs[lag.earlier].last_copy):
        last_end = max(last_end, nodes[index].end)
        is_done &= nodes[index].is_placed
    # The absence of a job that has to run has a penalty of its own.
    if_absent = 2 * state.job_steps * jobs[lag.earlier].may_skip
    total = 0
    for index in range(jobs[lag.later].first_copy, jobs[lag.later].last_copy):
        waited = nodes[index].run_at - last_end
        steps = max(lag.least - waited, waited - lag.most) if is_done else if_absent
        total += (nodes[index].is_placed & (steps > 0)) * (steps + state.violation_steps)
    return total


@inlined
def overlap(state: Any, node: Any, rival: Any) -> int:
    steps = min(node.end, rival.end) - max(node.setup_at, rival.setup_at)
    return (node.is_placed & rival.is_placed & (steps > 0)) * (steps + state.violation_steps)
