"""What a careful operator does with a machine between two jobs: whatever draws the fewest kWh."""

from typing import NamedTuple

from cpsched.solvers.construction.timelines import Phase
from cpsched.solvers.forms import MachineForm, RestMode


class GapPlan(NamedTuple):
    """How a machine spends the time between two jobs."""

    rests: list[tuple[RestMode, int | None, int | None]]
    """Each with its start and end, as a `Rest` has them."""
    phases: list[Phase]
    """They cover the whole gap."""

    @property
    def kw_minutes(self) -> float:
        return sum([(end - start) * use.kw for start, end, use in self.phases])


def plan_gap(machine: MachineForm, start: int | None, end: int | None, horizon: int, stays_on: bool) -> GapPlan | None:
    """`start` is None before the first job and `end` after the last. None if the machine's states need longer.

    A machine that `stays_on` rests only in the states that it must begin and end in.
    """
    first = machine.initial.first_rest if start is None else None
    last = machine.last_rest if end is None else None
    # Of equally thrifty plans the first wins, which has the least switching.
    states = [*filter(None, (first, last)), None, *(() if stays_on else machine.rests)]
    plans = (_gap_in_state(state, machine, start, end, horizon) for state in states)
    possible = [plan for plan in plans if plan is not None]
    if stays_on or len(possible) < 2:
        return possible[0] if possible else None
    return min(possible, key=lambda plan: plan.kw_minutes)


def _gap_in_state(
    state: RestMode | None, machine: MachineForm, start: int | None, end: int | None, horizon: int
) -> GapPlan | None:
    """The gap in one state (None is idling), but for the least time to leave the first and to reach the last."""
    first = machine.initial.first_rest if start is None else None
    last = machine.last_rest if end is None else None
    is_down_already = state is not None and state is first
    stays_down = state is not None and end is None and (last is None or last is state)
    begins = machine.initial.free_from if start is None else start
    ends = horizon if end is None else end

    plan = GapPlan([], [])
    if first and not is_down_already:
        plan.phases.append((begins, begins + first.up.minutes, first.up))
        begins += first.up.minutes
        plan.rests.append((first, None, begins))
    if last and not stays_down:
        ends -= last.down.minutes

    is_down = begins + (state.down.minutes if state and not is_down_already else 0)
    comes_up = ends - (state.up.minutes if state and not stays_down else 0)
    if is_down > comes_up:
        return None
    if state:
        plan.rests.append((state, None if is_down_already else begins, None if stays_down else ends))
        plan.phases.extend([(begins, is_down, state.down), (is_down, comes_up, state.stay), (comes_up, ends, state.up)])
    else:
        plan.phases.append((begins, ends, machine.idle))

    if last and not stays_down:
        plan.rests.append((last, ends, None))
        plan.phases.append((ends, horizon, last.down))
    return plan
