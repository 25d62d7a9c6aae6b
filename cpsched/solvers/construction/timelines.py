"""What is still free at each time: of a machine, or of the resources that the machines share."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from cpsched.model import Span
from cpsched.model.exact import EXACT
from cpsched.model.step_function import ZERO, Piece, StepFunction
from cpsched.solvers.forms import Draw, RenewableResource, Segment

NEVER = 1 << 60
"""A minute after every horizon."""
ONE = Decimal(1)
STEPS_PER_QUERY = 30
"""A query, with the search around it, takes about as long as reading so many steps of a timeline."""

Phase = tuple[int, int, Draw | Segment]
"""From, to, and what a machine takes in between."""


@dataclass
class Effort:
    """The steps that searches have read. Unlike a clock, it gives the same plan on every computer."""

    steps: int = 0


class Timeline:
    """A step function that changes as it is booked. Nothing is free outside the horizon.

    Its levels are exact decimals, as the checker's are, so demands may add up to the capacity and no further.
    """

    def __init__(self, free: StepFunction, effort: Effort) -> None:
        self._minutes = [-NEVER, *free.minutes, NEVER]
        self._levels = [ZERO, *free.values, ZERO]
        self._effort = effort

    @classmethod
    def open_in(cls, spans: Iterable[Span], horizon: int, effort: Effort) -> "Timeline":
        """One unit is free in these spans, which do not overlap."""
        return cls(StepFunction.sum_of((start, end, ONE) for start, end in spans).within(0, horizon), effort)

    @property
    def is_overdrawn(self) -> bool:
        return min(self._levels) < 0

    def first_opening(self, start: int, minutes: int, latest: int) -> int:
        """The first minute from `start` on after which something is free for so long. The search ends past `latest`."""
        edges = self._minutes
        levels = self._levels
        index = first = bisect_right(edges, start) - 1
        while start <= latest:
            if not levels[index]:
                start = edges[index + 1]
            elif edges[index + 1] >= start + minutes:
                break
            index += 1
        self._effort.steps += STEPS_PER_QUERY + index - first
        return start

    def end_of_shortage(self, start: int, end: int, amount: Decimal, looks_until: int) -> int:
        """When the last stretch ends that has less than `amount` free and touches this span, or 0 if there is none.

        A stretch that goes on past the span is followed from step to step, as long as they end before `looks_until`.
        """
        edges = self._minutes
        levels = self._levels
        index = last = bisect_left(edges, end) - 1
        while levels[index] >= amount:
            if edges[index] <= start:
                self._effort.steps += STEPS_PER_QUERY + last - index
                return 0
            index -= 1
        while edges[index + 1] < looks_until and levels[index + 1] < amount:
            index += 1
        self._effort.steps += STEPS_PER_QUERY + abs(last - index)
        return edges[index + 1]

    def take(self, start: int, end: int, amount: Decimal) -> None:
        """A negative amount is given back."""
        first = self._split_at(start)
        last = self._split_at(end)
        self._levels[first:last] = [EXACT.subtract(level, amount) for level in self._levels[first:last]]
        self._join_at(last)
        self._join_at(first)

    def set_level(self, start: int, end: int, level: Decimal) -> None:
        first = self._split_at(start)
        last = self._split_at(end)
        del self._minutes[first + 1 : last]
        self._levels[first:last] = [level]
        self._join_at(first + 1)
        self._join_at(first)

    def _split_at(self, minute: int) -> int:
        """The index of the step that begins at this minute."""
        index = bisect_left(self._minutes, minute)
        if self._minutes[index] > minute:
            self._minutes.insert(index, minute)
            self._levels.insert(index, self._levels[index - 1])
        return index

    def _join_at(self, index: int) -> None:
        if self._levels[index] == self._levels[index - 1]:
            del self._minutes[index]
            del self._levels[index]


class FreeResources:
    """The capacity that is left of each resource."""

    def __init__(self, resources: Sequence[RenewableResource], effort: Effort) -> None:
        self._timelines = [Timeline(resource.capacity, effort) for resource in resources]
        self._maybe_overdrawn: set[int] = set()

    @property
    def is_overdrawn(self) -> bool:
        self._maybe_overdrawn = {index for index in self._maybe_overdrawn if self._timelines[index].is_overdrawn}
        return bool(self._maybe_overdrawn)

    def exchange(self, released: Sequence[Phase], taken: Sequence[Phase]) -> None:
        """Book only the difference: a long gap that gets a job at one end is otherwise as it was."""
        changes: dict[int, list[Piece]] = defaultdict(list)
        for start, end, use in taken:
            for index, amount in use.demands.items():
                changes[index].append((start, end, amount))
        for start, end, use in released:
            for index, amount in use.demands.items():
                changes[index].append((start, end, amount.copy_negate()))
        self._maybe_overdrawn.update(changes)
        for index, pieces in changes.items():
            for start, end, amount in StepFunction.sum_of(pieces).pieces() if released else pieces:
                if amount and start < end:
                    self._timelines[index].take(start, end, amount)

    def end_of_shortage(self, phase: Phase, replaced: Sequence[Phase], looks_until: int = 0) -> int:
        """When the last stretch ends in which a resource cannot meet this phase's demand, or 0 if all can.

        What the `replaced` phases have booked counts as free. If there are any, they cover the whole phase.
        """
        start, end, use = phase
        over_at = 0
        for index, demand in use.demands.items():
            timeline = self._timelines[index]
            if not replaced:
                over_at = max(over_at, timeline.end_of_shortage(start, end, demand, looks_until))
            for old_start, old_end, old_use in replaced:
                if old_start < end and start < old_end and demand > old_use.demands[index]:
                    more = EXACT.subtract(demand, old_use.demands[index])
                    both = max(start, old_start), min(end, old_end)
                    shortage_end = timeline.end_of_shortage(*both, more, min(looks_until, old_end))
                    over_at = max(over_at, min(shortage_end, old_end))
        return over_at
