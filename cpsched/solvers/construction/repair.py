"""Fits every job into a nearly full shop, by ruin and recreate under a Metropolis rule.

The list scheduler's plan leaves some jobs out. Each step removes a few short strings of consecutive jobs, and pushes
their neighbours aside so that the idle time around each hole joins it. It then inserts the removed jobs and some
missing ones, each where it takes the least machine time. The search minimises the work that is missing, plus the
machines' busy time: quick machines and short changeovers are what makes room.
"""

import math
import random
from collections.abc import Iterable
from dataclasses import replace

from cpsched.solvers.construction.bookings import Slot, Splice
from cpsched.solvers.construction.list_scheduler import ListScheduler, Policy
from cpsched.solvers.construction.priorities import promising_orders, queue_of, shortest_run, wanted_windows
from cpsched.solvers.forms import Activity, Forms
from cpsched.solvers.run import Run

FIRST_POLICY = Policy(per_minute=4)
MOST_STRINGS = 6
LONGEST_STRING = 2
PUSHED_NEIGHBOURS = 4
"""On each side of a removed string."""
MISSING_JOBS_TRIED = 2
"""In one step."""
LINKED_JOBS_SHARE = 0.2
"""Of the steps, in which the jobs that are linked to a missing one are removed too."""
FIRST_WEIGHT = 2.5
"""What a missing minute of work costs, in busy minutes."""
WEIGHT_GROWTH = 0.003
"""For each step that fails to place a job, so that hard jobs displace easy ones in the end."""
MOST_WEIGHT = 6.0
"""With far higher weights, busy time would cease to count, and the search would stall."""
TEMPERATURE = 0.05
"""In mean lengths of a job."""
NOISE = 0.1
"""The most that is added at random to the cost of an insertion, in mean lengths of a job."""
PATIENCE = 2
"""The search gives up after so many fruitless steps for each pair of jobs, which is soon in a small shop."""
SECONDS_PER_STEP = 0.001
"""Where work is counted in place of time."""


def offer_repaired(run: Run, seconds: float) -> bool:
    """Search for at most so long. False if no plan was found, which proves nothing."""
    ends_at = run.budget.seconds + seconds
    search = _RuinAndRecreate(_required_part(run.forms), random.Random(run.params.seed))
    fewest_missing = len(search.missing)
    steps_in_vain = 0
    while search.missing and steps_in_vain < PATIENCE * run.forms.copies**2:
        if run.should_stop() or run.budget.seconds >= ends_at:
            break
        search.step()
        run.budget.count_work(SECONDS_PER_STEP)
        steps_in_vain = 0 if len(search.missing) < fewest_missing else steps_in_vain + 1
        fewest_missing = min(fewest_missing, len(search.missing))
    if search.missing:
        return False
    # The jobs that may be skipped take the room that is left.
    scheduler = ListScheduler(run.forms, FIRST_POLICY, search.bookings.schedule())
    scheduler.place_all(queue_of(run.forms, promising_orders(run.forms)[0]))
    solution = scheduler.bookings.solution()
    if solution is not None:
        run.incumbent.offer(solution)
    return solution is not None


def _required_part(forms: Forms) -> Forms:
    """The jobs that have to run, with dates that leave time for the jobs before and after them."""
    required = tuple(activity for activity in forms.activities if activity.skip_price is None)
    lags = tuple(lag for activity in required for lag in forms.lags_into(activity))
    part = replace(forms, activities=required, lags=lags)
    windows = wanted_windows(part, heeds_due_dates=False)
    dated = [each._replace(ready=windows[each.name][0], deadline=windows[each.name][1]) for each in required]
    return replace(part, activities=tuple(dated))


class _RuinAndRecreate:
    """A plan that keeps every rule, but may lack some copies."""

    def __init__(self, forms: Forms, rng: random.Random) -> None:
        self._forms = forms
        self._rng = rng
        scheduler = ListScheduler(forms, FIRST_POLICY)
        self.bookings = scheduler.bookings
        self._inserter = scheduler.inserter
        queue = queue_of(forms, promising_orders(forms)[0])
        self.missing = [queue[position] for position in scheduler.place_all(queue)]

        self._least_minutes = {activity.name: shortest_run(activity) for activity in forms.activities}
        self._mean_minutes = sum(self._least_minutes.values()) / max(len(forms.activities), 1)
        self._weights = dict.fromkeys(self._least_minutes, FIRST_WEIGHT)
        self._undo: list[Splice] = []
        self._added_minutes = 0
        """What the present step has added to the machines' busy time."""

    def step(self) -> None:
        self._undo.clear()
        self._added_minutes = 0
        self._rng.shuffle(self.missing)
        tried = self.missing[:MISSING_JOBS_TRIED]
        tolerance = TEMPERATURE * self._mean_minutes * self._rng.expovariate(1)
        removed = self._ruin(tried[0])
        left_out = self._recreate(tried + removed, sum(map(self._missing_cost, tried)) + tolerance)
        if left_out is None or self.bookings.resources.is_overdrawn:
            for splice in reversed(self._undo):
                self.bookings.apply(splice)
        else:
            self.missing[: len(tried)] = left_out
        for activity in self.missing[:MISSING_JOBS_TRIED]:
            self._weights[activity.name] = min(self._weights[activity.name] + WEIGHT_GROWTH, MOST_WEIGHT)

    def _missing_cost(self, activity: Activity) -> float:
        return self._weights[activity.name] * self._least_minutes[activity.name]

    def _ruin(self, wanted: Activity) -> list[Activity]:
        """Each string lies where the missing job, or one that was just removed, could go."""
        rng = self._rng
        removed: list[Activity] = []
        if rng.random() < LINKED_JOBS_SHARE:
            linked = self.bookings.linked[wanted.name]
            for name in rng.sample(linked, min(len(linked), MOST_STRINGS)):
                if places := self.bookings.places_of(name):
                    removed += self._remove_string(*rng.choice(places))
        activity = rng.choice([wanted, rng.choice(self._forms.activities)])
        for _ in range(rng.randint(1, MOST_STRINGS)):
            window = self.bookings.window(activity)
            minute = int(rng.uniform(window.start_from, window.end_by))
            removed += self._remove_string(rng.choice(activity.modes).machine, minute)
            activity = rng.choice(removed or [wanted])
        return removed

    def _remove_string(self, machine: str, minute: int) -> list[Activity]:
        slots = self.bookings.slots[machine]
        if not slots:
            return []
        length = self._rng.randint(1, min(LONGEST_STRING, len(slots)))
        first = self.bookings.gap_at(machine, minute) - self._rng.randint(1, length)
        first = max(0, min(first, len(slots) - length))
        removed = self._apply(Splice(machine, first, first + length, ()))
        # The next job now follows another family. It goes too if its new setup has no room.
        while first < len(slots):
            refitted = self._inserter.with_fitting_setup(machine, first)
            if refitted is None:
                removed += self._apply(Splice(machine, first, first + 1, ()))
                continue
            if refitted is not slots[first]:
                self._apply(Splice(machine, first, first + 1, (refitted,)))
            break
        for index in range(max(first - PUSHED_NEIGHBOURS, 0), first):
            self._push(machine, index, later=False)
        for index in reversed(range(first, min(first + PUSHED_NEIGHBOURS, len(slots)))):
            self._push(machine, index, later=True)
        return [slot.activity for slot in removed]

    def _push(self, machine: str, index: int, later: bool) -> None:
        slot = self.bookings.slots[machine][index]
        if splice := self._inserter.pushed(machine, index, self.bookings.window(slot.activity), later):
            self._apply(splice)

    def _recreate(self, activities: list[Activity], limit: float) -> list[Activity] | None:
        """The jobs that found no place. None as soon as the step is sure to cost more than the limit."""
        order = self._rng.choice([self._at_random, self._least_room_first, self._dearest_first])
        tries_all_missing = len(self.missing) <= MISSING_JOBS_TRIED
        least_to_come: float = sum(self._least_minutes[activity.name] for activity in activities)
        left_out = []
        for activity in sorted(activities, key=order):
            least_to_come -= self._least_minutes[activity.name]
            if splice := self._cheapest_insertion(activity):
                self._apply(splice)
            else:
                left_out.append(activity)
                limit -= self._missing_cost(activity)
            may_complete_plan = tries_all_missing and not left_out
            if self._added_minutes + least_to_come > limit and not may_complete_plan:
                return None
        return left_out

    def _cheapest_insertion(self, activity: Activity) -> Splice | None:
        window = self.bookings.window(activity)
        best = None
        least_cost = math.inf
        for mode in activity.modes:
            slots = self.bookings.slots[mode.machine]
            for splice in self._inserter.in_every_gap(activity, mode, window):
                added = _busy_minutes(splice.slots) - _busy_minutes(slots[splice.first : splice.last])
                cost = added + NOISE * self._mean_minutes * self._rng.random()
                if cost < least_cost:
                    best = splice
                    least_cost = cost
        return best

    def _at_random(self, activity: Activity) -> float:
        return self._rng.random()

    def _dearest_first(self, activity: Activity) -> float:
        return -self._missing_cost(activity)

    def _least_room_first(self, activity: Activity) -> float:
        window = self.bookings.window(activity)
        return (window.end_by - window.start_from) * len(activity.modes)

    def _apply(self, splice: Splice) -> tuple[Slot, ...]:
        """Return the slots that it replaces."""
        undo = self.bookings.apply(splice)
        self._undo.append(undo)
        self._added_minutes += _busy_minutes(splice.slots) - _busy_minutes(undo.slots)
        return undo.slots


def _busy_minutes(slots: Iterable[Slot]) -> int:
    return sum([slot.setup_minutes + slot.mode.run_minutes for slot in slots])
