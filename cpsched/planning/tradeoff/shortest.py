"""How early all the work can be done."""

import math
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

from cpsched.model import Instance, Solution
from cpsched.planning.conflicts.machine_rules import PowerWithoutJob
from cpsched.planning.conflicts.oracle import Oracle
from cpsched.planning.conflicts.shared_limits import ImportLimit, PowerCap
from cpsched.planning.conflicts.variants import is_capped_between_jobs, unpriced, with_horizon
from cpsched.solvers.forms import compile_forms
from cpsched.solvers.incumbent import Incumbent

BALANCING_SHARE = 0.9
"""Without rules, balancing the loads is the whole problem."""
BALANCING_SHARE_WITH_RULES = 0.25


class Shortest(NamedTuple):
    solution: Solution
    """The earliest to finish that was found."""
    finish_bound: int
    """Proved: no plan finishes before this minute."""


def finish_of(instance: Instance, solution: Solution) -> int:
    """The shortest horizon that holds a plan: all work has ended, and every machine has reached its last state."""
    ends = [1, *(min(machine.free_from, instance.horizon) for machine in instance.machines)]
    ends += [row.end for row in solution.schedule]
    for rest in solution.rests:
        state = instance.machines_by_name[rest.machine].rest_state(rest.state)
        if rest.end is not None:
            ends.append(rest.end)
        elif rest.start is not None and state is not None:
            ends.append(rest.start + state.down_minutes)
    return max(ends)


def ever_shorter(instance: Instance, solution: Solution, oracle: Oracle) -> Iterator[Shortest]:
    """Start from any valid plan. Counting and list scheduling often meet; only if not is a solver asked."""
    instance = unpriced(instance)
    forms = compile_forms(instance)
    # Rounding every start of a plan down to the grid breaks no rule, so the shortest finish lies on it.
    has_work = any(activity.skip_price is None for activity in forms.activities)
    grid = forms.grid_minutes if has_work else 1
    best = Shortest(solution, max(grid, finish_of(instance, Solution())))
    yield best
    best = yield from _bisect(instance, best, grid, oracle.attempt_quickly)

    if finish_of(instance, best.solution) > best.finish_bound and oracle.remaining:
        share = BALANCING_SHARE_WITH_RULES if instance.rules else BALANCING_SHARE
        balanced, bound = oracle.balance(instance, share * oracle.remaining)
        shortest = min(best.solution, balanced.solution or best.solution, key=lambda plan: finish_of(instance, plan))
        best = Shortest(shortest, max(best.finish_bound, math.ceil(bound / grid) * grid))
        yield best
    yield from _bisect(instance, best, grid, oracle.attempt)


def _bisect(
    instance: Instance, best: Shortest, grid: int, attempt: Callable[[Instance], Incumbent]
) -> Generator[Shortest, None, Shortest]:
    untried = best.finish_bound
    while untried < (shortest := finish_of(instance, best.solution)):
        finish = untried + (shortest - untried) // (2 * grid) * grid
        cut = with_horizon(instance, finish)
        found = attempt(cut)
        if found.solution is not None:
            best = best._replace(solution=found.solution)
            yield best
            continue
        untried = finish + grid
        if found.is_infeasible and _holds_for_earlier_times(cut, attempt):
            best = best._replace(finish_bound=untried)
            yield best
    return best


def _holds_for_earlier_times(infeasible: Instance, attempt: Callable[[Instance], Incumbent]) -> bool:
    """What machines draw after the last job can break a cap, so the proof must not depend on that."""
    if not is_capped_between_jobs(infeasible):
        return True
    relaxed = PowerWithoutJob().drop(infeasible)
    if is_capped_between_jobs(relaxed):
        relaxed = ImportLimit().drop(PowerCap().drop(infeasible))
    return attempt(relaxed).is_infeasible
