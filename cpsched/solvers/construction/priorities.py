"""The orders in which jobs are placed. A queue has each job once for each copy, behind all that it waits for."""

import math
import random
from collections.abc import Iterable, Sequence

from cpsched.model import Span
from cpsched.model.grouping import grouped
from cpsched.solvers.forms import Activity, Forms

SAME_URGENCY_MINUTES = 1440
"""Jobs of one family run together if they are wanted on the same day."""
MOST_FAMILIES_TOURED = 200
"""Finding a good order of the families takes time quadratic in their number."""


def queue_of(forms: Forms, activities: Iterable[Activity]) -> list[Activity]:
    return _in_lag_order(forms, [activity for activity in activities for _ in range(activity.quantity)])


def promoted(forms: Forms, queue: list[Activity], missed: Sequence[int], defers_optional: bool) -> list[Activity]:
    """The `missed` positions go first; of them only those that may not be skipped, if there are any."""
    required = {position for position in missed if queue[position].skip_price is None}
    first = required or set(missed)
    queue = [queue[position] for position in sorted(range(len(queue)), key=lambda position: position not in first)]
    if required and defers_optional:
        queue.sort(key=lambda activity: activity.skip_price is not None)
    return _in_lag_order(forms, queue)


def wanted_windows(forms: Forms, heeds_due_dates: bool = True) -> dict[str, Span]:
    """When each job can begin and when it should end, given its dates and the jobs before and after it."""
    begins = {activity.name: max(activity.release, activity.ready) for activity in forms.activities}
    ends = {activity.name: forms.latest_end(activity) for activity in forms.activities}
    for activity in forms.activities:
        if activity.late_price and heeds_due_dates:
            ends[activity.name] = min(ends[activity.name], activity.late_from - activity.overdue_minutes)
    if forms.lags:
        shortest = {activity.name: shortest_run(activity) for activity in forms.activities}
        lags = [lag for activity in forms.topological_order for lag in forms.lags_into(activity)]
        for lag in lags:
            begins[lag.later] = max(begins[lag.later], begins[lag.earlier] + shortest[lag.earlier] + lag.least_lag)
        for lag in reversed(lags):
            ends[lag.earlier] = min(ends[lag.earlier], ends[lag.later] - shortest[lag.later] - lag.least_lag)
    return {name: (begins[name], ends[name]) for name in begins}


def promising_orders(forms: Forms) -> list[list[Activity]]:
    """Different orders of the jobs, the best first. Ties go to the job with most to lose on another machine."""

    def loss_on_second_machine(activity: Activity) -> float:
        shortest, second, *_ = [*sorted(mode.minutes for mode in activity.modes), math.inf]
        return second - shortest

    windows = wanted_windows(forms)
    by_loss = sorted(forms.activities, key=loss_on_second_machine, reverse=True)
    by_end = sorted(by_loss, key=lambda activity: windows[activity.name][1])
    by_middle = sorted(by_loss, key=lambda activity: sum(windows[activity.name]))
    orders = [by_end, by_middle, list(forms.activities)]
    if forms.families:
        orders.insert(0, families_together(forms, by_end, windows))
    return [order for index, order in enumerate(orders) if order not in orders[:index]]


def random_order(forms: Forms, seed: int) -> list[Activity]:
    """Roughly in the order of time. Each route gets a random delay, which its later jobs inherit."""
    rng = random.Random(seed)
    windows = wanted_windows(forms)
    share_of_slack = rng.random()
    longest_delay = rng.random() * forms.horizon
    delays: dict[str, float] = {}
    for activity in forms.topological_order:
        inherited = [delays[lag.earlier] for lag in forms.lags_into(activity)]
        delays[activity.name] = max(inherited, default=rng.random() ** 2 * longest_delay)

    def wanted_start(activity: Activity) -> float:
        earliest, latest = windows[activity.name]
        slack = latest - earliest - shortest_run(activity)
        return earliest + share_of_slack * slack + delays[activity.name]

    return sorted(forms.activities, key=wanted_start)


def shortest_run(activity: Activity) -> int:
    return min(mode.run_minutes for mode in activity.modes)


def families_together(forms: Forms, activities: list[Activity], windows: dict[str, Span]) -> list[Activity]:
    """Within each day's work, family after family. Days count back from the horizon, where undated jobs lie."""
    rank: dict[str | None, int] = {family: position for position, family in enumerate(_family_tour(forms))}

    def day_and_family(activity: Activity) -> tuple[int, int]:
        days_left = (forms.horizon - windows[activity.name][1]) // SAME_URGENCY_MINUTES
        return -days_left, rank.get(activity.family, len(rank))

    return sorted(activities, key=day_and_family)


def _in_lag_order(forms: Forms, queue: list[Activity]) -> list[Activity]:
    """Pull forward whatever a job waits for, and whatever has to follow it within a longest wait."""
    if not forms.lags:
        return queue
    own_turn = {activity.name: position for position, activity in enumerate(queue)}
    turn: dict[str, int] = {}
    for first in sorted(own_turn, key=own_turn.__getitem__):
        pulled = [first]
        while pulled:
            activity = forms.activities_by_name[pulled.pop()]
            if activity.name not in turn:
                turn[activity.name] = own_turn[first]
                pulled += (lag.earlier for lag in forms.lags_into(activity))
                pulled += (lag.later for lag in forms.lags_out_of(activity) if lag.most_lag is not None)
    depth = {activity.name: position for position, activity in enumerate(forms.topological_order)}
    return sorted(queue, key=lambda activity: (turn[activity.name], depth[activity.name]))


def _family_tour(forms: Forms) -> list[str]:
    """From the family that is slowest to come back to, always on to the quickest changeover: light to dark."""
    set_up = {machine.initial.first_family for machine in forms.machines.values()}
    families = sorted(forms.families, key=lambda family: family not in set_up)
    if len(families) > MOST_FAMILIES_TOURED:
        return families

    listed = grouped(entry for machine in forms.machines.values() for entry in machine.changeovers.items())
    means = {pair: sum(minutes) / len(minutes) for pair, minutes in listed.items()}
    usual = sum(activity.modes[0].setup.minutes for activity in forms.activities) / len(forms.activities)

    def changeover(before: str, after: str) -> float:
        return means.get((before, after), usual)

    # How much longer it takes to change to a family than away from it.
    asymmetry = {own: sum(changeover(other, own) - changeover(own, other) for other in families) for own in families}
    tour = [max(families, key=lambda family: (family in set_up, asymmetry[family]))]
    families.remove(tour[0])
    while families:
        tour.append(min(families, key=lambda family: changeover(tour[-1], family) - asymmetry[family] / len(asymmetry)))
        families.remove(tour[-1])
    return tour
