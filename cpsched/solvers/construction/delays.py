"""How late jobs are to end, so that those that follow within a longest wait find a place."""

from collections import Counter

from cpsched.solvers.construction.bookings import Slot

DELAYS_PER_DOUBLING = 3
"""The least step by which a job is delayed doubles after so many delays, which bounds their number."""


class Delays:
    def __init__(self) -> None:
        self._ends: dict[str, dict[str, int]] = {}
        """By job and machine."""
        self._counts: Counter[str] = Counter()
        self._abandoned: set[str] = set()

    def end_from(self, job: str, machine: str) -> int:
        return self._ends[job].get(machine, 0) if job in self._ends else 0

    def add(self, early: Slot, wanted_end: int, follower: Slot) -> bool:
        """Make a job end later, for a follower whose first place is this. False if its delays were abandoned."""
        job = early.activity.name
        if job in self._abandoned:
            return False
        end = max(wanted_end, early.end + 2 ** (self._counts[job] // DELAYS_PER_DOUBLING))
        self._counts[job] += 1
        # Where the job itself is in its follower's way, another machine may serve better than a later time.
        is_in_the_way = follower.mode.machine == early.mode.machine
        ends = self._ends.setdefault(job, {})
        for mode in [early.mode] if is_in_the_way else early.activity.modes:
            ends[mode.machine] = max(ends.get(mode.machine, 0), end)
        return True

    def abandon(self, job: str) -> bool:
        """For a job that finds no place: it goes back to its earliest, and stays there. False if it had no delay."""
        if self._ends.pop(job, None) is None:
            return False
        self._abandoned.add(job)
        return True
