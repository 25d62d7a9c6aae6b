"""Extending a move by the jobs whose lags it would break, so that an order can move as a whole."""

from typing import Any

from cpsched.solvers.engine.annealing.moves import list_node
from cpsched.solvers.engine.annealing.state import END_AT, NONE, RUN_AT, Plan, Shop, below, uniform
from cpsched.solvers.engine.annealing.timing import unlink
from cpsched.solvers.engine.kernels.jit import inlined, widened


@inlined
def take_along(shop: Shop, plan: Plan) -> None:
    """List one more job whose lag to a touched one is broken, at the nearest time that mends the lag."""
    state = plan.state[0]
    while state.lags_checked < state.touched:
        node = plan.nodes[plan.touched[state.lags_checked]]
        old = plan.kept[node.index]
        job = shop.jobs[node.job]
        has_moved = node.run_at != old.run_at or node.end != old.end or node.is_placed != old.is_placed
        for position in range(job.first_lag, job.last_lag if has_moved else job.first_lag):
            lag = shop.lags[shop.lags_by_job[position]]
            is_earlier = lag.earlier == node.job
            other_job = shop.jobs[lag.later if is_earlier else lag.earlier]
            for index in range(other_job.first_copy, other_job.last_copy):
                other = plan.nodes[index]
                if not other.is_listed and _mend_lag(shop, plan, lag, node, other):
                    return
        state.lags_checked += 1


@inlined
def _mend_lag(shop: Shop, plan: Plan, lag: Any, node: Any, other: Any) -> bool:
    state = plan.state[0]
    is_earlier = lag.earlier == node.job
    waited = other.run_at - node.end if is_earlier else node.run_at - other.end
    wanted = min(max(waited, lag.least), lag.most) if other.is_placed else widened(lag.least)
    mode = widened(other.mode)
    if not node.is_placed:
        if not (is_earlier and other.is_placed):
            return False
        mode = NONE
    else:
        stays_absent = is_earlier and plan.kept[node.index].is_placed
        if wanted == waited if other.is_placed else stays_absent:
            return False
    relinks = mode == NONE or not other.is_placed or 2 * abs(wanted - waited) > state.job_steps
    if relinks and mode != NONE and uniform(state) < 0.4:
        job = shop.jobs[other.job]
        mode = job.first_mode + below(state, widened(job.modes))
    half_run = shop.modes[other.mode].run // 2
    if is_earlier:
        placement = list_node(plan, other, mode, RUN_AT, node.end + wanted, relinks)
        placement.middle = placement.time + half_run
    else:
        placement = list_node(plan, other, mode, END_AT, node.run_at - wanted, relinks)
        placement.middle = placement.time - half_run
    if relinks and other.is_placed:
        unlink(plan, other)
    return True
