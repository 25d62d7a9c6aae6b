"""Carrying out a move: a job takes its new place, and pushes its neighbours aside.

Each machine's own rules always hold afterwards: its calendar, its changeovers and its jobs' windows.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.annealing.state import (
    AFTER_PREVIOUS,
    BEFORE_NEXT,
    END_AT,
    FAR,
    IN_PLACE,
    NONE,
    RUN_AT,
    Plan,
    Shop,
    Times,
    touch,
)
from cpsched.solvers.engine.kernels.jit import inlined, inner, widened


@inlined
def unlink(plan: Plan, node: Any) -> None:
    """Take a node off its ring, and list its successor so that the hole is settled at the end of the move."""
    state = plan.state[0]
    before = plan.nodes[node.before]
    after = plan.nodes[node.after]
    touch(state, plan.touched, before)
    touch(state, plan.touched, after)
    before.after = after.index
    after.before = before.index
    node.is_placed = False
    hole = plan.placements[state.placements]
    hole.node = after.index
    hole.edge = IN_PLACE
    hole.relinks = False
    state.placements += 1


@inlined
def node_before(plan: Plan, machine: int, time: int) -> Any:
    """The machine's last node whose run has its middle before this time, or its anchor."""
    state = plan.state[0]
    nodes = plan.nodes
    hint = machine * state.hints_per_machine + (min(max(time, 0), state.horizon) >> state.hint_shift)
    node = nodes[plan.hints[hint]]
    if node.machine != machine or not node.is_placed:
        node = nodes[state.copies + machine]
    while not node.is_anchor and node.run_at + node.end >= 2 * time:
        node = nodes[node.before]
    after = nodes[node.after]
    while not after.is_anchor and after.run_at + after.end < 2 * time:
        node = after
        after = nodes[node.after]
    plan.hints[hint] = node.index
    return node


@inlined
def carry_out(shop: Shop, plan: Plan, position: int) -> bool:
    """One placement of the move. False if its machine has no room for it."""
    placement = plan.placements[position]
    node = plan.nodes[placement.node]
    if placement.relinks:
        if placement.mode == NONE:
            return True
        _link(shop, plan, position, node)
    if not node.is_placed:
        return True
    first = node
    last = node
    if placement.edge == IN_PLACE:
        first = plan.nodes[node.before]
        last = first if node.is_anchor else node
    else:
        _aim(shop, plan, placement, node)
    # A job that is pushed against its deadline pushes back, and so does one that is pushed against its release.
    for attempt in range(2):
        stopped = _push_later(shop, plan, first, last)
        if stopped != NONE:
            if attempt:
                return False
            last = plan.nodes[stopped]
        stopped = NONE if attempt else _push_earlier(shop, plan, last, first)
        if stopped == NONE:
            break
        first = plan.nodes[stopped]
    return True


@inlined
def _link(shop: Shop, plan: Plan, position: int, node: Any) -> None:
    state = plan.state[0]
    placement = plan.placements[position]
    node.mode = placement.mode
    node.machine = shop.modes[node.mode].machine
    if placement.follows:
        before = plan.nodes[plan.placements[position - 1].node]
        if placement.edge == BEFORE_NEXT:
            before = plan.nodes[before.before]
    else:
        before = node_before(plan, widened(node.machine), widened(placement.middle))
    after = plan.nodes[before.after]
    touch(state, plan.touched, before)
    touch(state, plan.touched, after)
    node.before = before.index
    node.after = after.index
    before.after = after.before = node.index
    node.is_placed = True


@inlined
def _aim(shop: Shop, plan: Plan, placement: Any, node: Any) -> None:
    """Time a node as near to its placement as its calendar allows, whatever its neighbours do."""
    mode = shop.modes[node.mode]
    before = plan.nodes[node.before]
    node.setup = _changeover(shop.changeovers, shop.modes[before.mode], mode)
    time = widened(placement.time)
    wait = widened(placement.wait)
    if placement.edge == AFTER_PREVIOUS:
        time = widened(before.end)
    elif placement.edge == RUN_AT:
        time -= node.setup + wait
    elif placement.edge == BEFORE_NEXT:
        after = plan.nodes[node.after]
        time = widened(after.setup_at)
        if not after.is_anchor:
            time += after.setup - _changeover(shop.changeovers, mode, shop.modes[after.mode])
    if placement.edge == END_AT or placement.edge == BEFORE_NEXT:
        _start_late(shop.spans, mode, node, time, widened(FAR), wait)
    else:
        _start_early(shop.spans, mode, node, time, time + node.setup + wait)


@inlined
def _changeover(changeovers: Times, before: Any, mode: Any) -> int:
    listed = changeovers[before.changeover_row + mode.changeover_column]
    usual = 0 if before.leaves_family == mode.family else widened(mode.setup)
    return usual if listed == NONE else widened(listed)


@inlined
def _push_later(shop: Shop, plan: Plan, node: Any, last: Any) -> int:
    """From `node` to `last` and as far as needed. If deadlines stop nodes, returns the last of those and `last`."""
    state = plan.state[0]
    until = last.index
    is_past = False
    stopped = NONE
    mode = shop.modes[node.mode]
    while True:
        is_past |= node.index == until
        if node.end > mode.deadline:
            _start_late(shop.spans, mode, node, widened(mode.deadline), widened(node.setup_at), widened(0))
            stopped = widened(node.index if is_past else until)
        after = plan.nodes[node.after]
        if after.is_anchor:
            return stopped
        next_mode = shop.modes[after.mode]
        setup = _changeover(shop.changeovers, mode, next_mode) if state.has_families else widened(after.setup)
        is_pulled = state.pulls_later and after.setup_at > node.end and _stay_together(plan, node, after, after)
        if is_pulled or after.setup_at < node.end or setup != after.setup:
            touch(state, plan.touched, after)
            setup_from = max(after.setup_at + after.setup - setup, node.end)
            run_from = widened(after.run_at)
            if is_pulled:
                run_from -= setup_from - node.end
                setup_from = widened(node.end)
            after.setup = setup
            _start_early(shop.spans, next_mode, after, setup_from, run_from)
        elif is_past:
            return stopped
        node = after
        mode = next_mode


@inlined
def _push_earlier(shop: Shop, plan: Plan, node: Any, first: Any) -> int:
    """The mirror image of `_push_later`."""
    state = plan.state[0]
    until = first.index
    is_past = False
    stopped = NONE
    mode = shop.modes[node.mode]
    while not node.is_anchor:
        is_past |= node.index == until
        if node.setup_at < mode.release or node.run_at < mode.ready:
            _start_early(shop.spans, mode, node, widened(node.setup_at), widened(node.run_at))
            stopped = widened(node.index)
        before = plan.nodes[node.before]
        mode = shop.modes[before.mode]
        if before.is_anchor:
            break
        is_pulled = state.pulls_earlier and before.end < node.setup_at and _stay_together(plan, before, node, before)
        if is_pulled or before.end > node.setup_at:
            touch(state, plan.touched, before)
            wait = before.run_at - before.setup_at - before.setup if is_pulled else 0
            setup_until = FAR if is_pulled else widened(before.setup_at)
            _start_late(shop.spans, mode, before, widened(node.setup_at), setup_until, wait)
        elif is_past:
            break
        node = before
    return stopped


@inlined
def _stay_together(plan: Plan, before: Any, after: Any, pulled: Any) -> bool:
    """Whether each has just been placed, or ran back to back with its former neighbour on the side where they meet."""
    old_before = plan.kept[before.index]
    old_after = plan.kept[after.index]
    return (
        not (pulled.is_listed or before.is_anchor)
        and (before.is_listed or old_before.end == plan.kept[old_before.after].setup_at)
        and (after.is_listed or old_after.setup_at == plan.kept[old_after.before].end)
    )


@inlined
def _start_early(spans: NDArray[Any], mode: Any, node: Any, setup_from: int, run_from: int) -> None:
    """The earliest times from these on. The job may end too late."""
    setup_at = max(setup_from, mode.release)
    run_at = max(setup_at + node.setup, run_from, mode.ready)
    node.setup_at = setup_at if mode.may_wait and node.setup else run_at - node.setup
    node.run_at = run_at
    node.end = run_at + mode.run
    if mode.has_calendar:
        _start_early_in_calendar(spans, mode, node)


@inlined
def _start_late(spans: NDArray[Any], mode: Any, node: Any, end_until: int, setup_until: int, wait: int) -> None:
    """The latest times up to these. The job may begin too early."""
    node.end = min(end_until, mode.deadline)
    node.run_at = node.end - mode.run
    node.setup_at = node.run_at - node.setup
    if mode.may_wait and node.setup:
        node.setup_at = min(node.setup_at - wait, setup_until)
    if mode.has_calendar:
        _start_late_in_calendar(spans, mode, node)


@inner
def _start_early_in_calendar(spans: NDArray[Any], mode: Any, node: Any) -> None:
    setup = widened(node.setup)
    setup_at = widened(node.setup_at)
    run_at = widened(node.run_at)
    setup_span = first_span_after(spans, widened(mode.first_setup_span), widened(mode.first_run_span), setup_at)
    run_span = first_span_after(spans, widened(mode.first_run_span), widened(mode.last_span), run_at)
    # A run that follows its setup at once may begin with a pause.
    unbroken = int(mode.may_wait or not setup) if mode.may_pause else widened(mode.run)
    while True:
        if setup:
            while max(spans[setup_span].start, setup_at) + setup > spans[setup_span].end:
                setup_span += 1
            setup_at = max(spans[setup_span].start, setup_at)
        run_at = max(run_at, setup_at + setup)
        if unbroken:
            while max(spans[run_span].start, run_at) + unbroken > spans[run_span].end:
                run_span += 1
            run_at = max(spans[run_span].start, run_at)
        if run_at == setup_at + setup or (mode.may_wait and setup):
            break
        setup_at = run_at - setup
    end = run_at + mode.run
    if mode.may_pause:
        while spans[run_span].end <= run_at:
            run_span += 1
        end = max(spans[run_span].start, run_at) + mode.run
        while end > spans[run_span].end:
            end += spans[run_span + 1].start - spans[run_span].end
            run_span += 1
    node.setup_at = setup_at
    node.run_at = run_at
    node.end = end


@inner
def _start_late_in_calendar(spans: NDArray[Any], mode: Any, node: Any) -> None:
    setup = widened(node.setup)
    setup_end = node.setup_at + setup
    end = widened(node.end)
    run_span = first_span_after(spans, widened(mode.first_run_span), widened(mode.last_span), end)
    setup_span = first_span_after(spans, widened(mode.first_setup_span), widened(mode.first_run_span), setup_end)
    unbroken = 1 if mode.may_pause else widened(mode.run)
    while True:
        while min(spans[run_span].end, end) - unbroken < spans[run_span].start:
            run_span -= 1
        end = min(spans[run_span].end, end)
        run_at = end - mode.run
        first_span = run_span
        while run_at < spans[first_span].start:
            run_at -= spans[first_span].start - spans[first_span - 1].end
            first_span -= 1
        setup_end = min(setup_end, run_at)
        if not setup:
            setup_end = run_at
            break
        while min(spans[setup_span].end, setup_end) - setup < spans[setup_span].start:
            setup_span -= 1
        setup_end = min(spans[setup_span].end, setup_end)
        if setup_end == run_at or mode.may_wait:
            break
        if mode.may_pause:
            node.setup_at = setup_end - setup
            node.run_at = setup_end
            _start_early_in_calendar(spans, mode, node)
            return
        end = setup_end + mode.run
    node.setup_at = setup_end - setup
    node.run_at = run_at
    node.end = end


@inlined
def first_span_after(spans: NDArray[Any], first: int, last: int, time: int) -> int:
    """The first that ends after this time."""
    count = last - first
    while count > 1:
        half = count >> 1
        first += half * (spans[np.uint64(first + half - 1)].end <= time)
        count -= half
    return first
