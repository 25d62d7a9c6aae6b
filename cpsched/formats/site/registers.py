"""A meter's register, whose readings add up: how to tell one, and the power between its readings."""

import math
from collections.abc import Sequence
from datetime import datetime
from itertools import groupby, pairwise
from operator import attrgetter
from statistics import median
from typing import NamedTuple

from cpsched.formats.values.clock import clock_at

_NOISE_KWH = 1e-6
_FEWEST_READINGS = 12
"""So many values that only rise are no coincidence."""
_RISES_PER_FALL = 4
"""The energy of single intervals falls about as often as it rises."""
_MOST_OF_A_DAY_MINUTES = 23 * 60
_LONGEST_SPIKE = 3
_CATCH_UP_FACTOR = 1.5
"""After a standstill, a rise that is so many times the highest other one holds the energy of the whole standstill."""
_JUMP_FACTOR = 100
"""A rise that is so many times the register's highest usual one is another meter, or a missing reading before it."""


class Reading(NamedTuple):
    """What a register showed, at a minute from the plan's start."""

    minute: int
    kwh: float


class Register:
    """Readings that may be a register's. One may restart each day, be reset or exchanged, or misreport for a while."""

    def __init__(self, readings: Sequence[Reading], start: datetime) -> None:
        self._readings = readings
        self._start = start
        changes = [later.kwh - earlier.kwh for earlier, later in pairwise(readings)]
        self._rises = [change for change in changes if change > _NOISE_KWH]
        falls = [index for index, change in enumerate(changes, 1) if change < -_NOISE_KWH]
        self._restarts = set(filter(self._is_restart, falls))
        self._other_falls = [index for index in falls if index not in self._restarts]

    @property
    def is_possible(self) -> bool:
        """Whether the values rise as a register's do."""
        return len(self._rises) >= max(1, _RISES_PER_FALL * len(self._other_falls), 2 * len(self._restarts))

    @property
    def is_likely(self) -> bool:
        """Whether they do so too steadily to be taken for anything else, whatever the header."""
        if not self.is_possible or len(self._readings) < _FEWEST_READINGS:
            return False
        never_falls = not self._other_falls and len(self._rises) >= _RISES_PER_FALL * max(1, len(self._restarts))
        return never_falls or 4 * len(self._rises) >= len(self._readings)

    def is_certain(self, is_solar: bool) -> bool:
        """Whether they rise for longer than any load does, or than the sun does."""
        if not self.is_likely or self._readings[-1].minute - self._readings[0].minute < _MOST_OF_A_DAY_MINUTES:
            return False
        if is_solar:
            return len(self._rises) >= _RISES_PER_FALL * (len(self._other_falls) + len(self._restarts))
        return not self._restarts and len(self._rises) >= _FEWEST_READINGS * (1 + len(self._other_falls))

    @property
    def has_faults(self) -> bool:
        """Whether it falls other than by restarting at midnight."""
        return bool(self._other_falls)

    @property
    def may_be_shifts(self) -> bool:
        """Whether it falls as a load does when a shift ends: part of the way, from no more than a few of its rises."""
        highest = _FEWEST_READINGS * median(self._rises or [0.0])
        falls = ((self._readings[index - 1].kwh, self._readings[index].kwh) for index in self._other_falls)
        return any(before < highest and 0.1 * before < after < 0.9 * before for before, after in falls)

    def power(self) -> list[tuple[int, int, float]]:
        """The kW from each reading to the next. Where a long gap hides a restart, there is a hole."""
        readings = _without_standstills(self._without_glitches())
        pairs = list(pairwise(readings))
        if not pairs:
            return []
        usual_minutes = median(later.minute - earlier.minute for earlier, later in pairs)
        rates = [_rate(earlier, later) for earlier, later in pairs]
        highest = _highest_plausible(rates)
        valid = [rate if -_NOISE_KWH <= rate <= highest else None for rate in rates]
        top = max(filter(None, valid), default=0.0)
        restarts_often = valid.count(None) > 1
        is_daily = self._is_daily()
        pieces = []
        for index, (earlier, later) in enumerate(pairs):
            rate = valid[index]
            is_long = later.minute - earlier.minute > 2 * usual_minutes
            if is_long and (rate is None or (is_daily and self._spans_midnight(earlier, later))):
                continue
            if rate is None:
                since_zero = _rate(earlier._replace(kwh=0.0), later)
                is_restart = restarts_often or self._spans_midnight(earlier, later)
                beside = [other for other in valid[max(index - 1, 0) : index + 2] if other is not None]
                # A counter that reads 0 has lost its last interval, which was much like those beside it.
                rate = since_zero if is_restart and 0 < since_zero <= top else min(beside, default=0.0)
            pieces.append((earlier.minute, later.minute, round(max(rate, 0.0), 6)))
        return pieces

    def _is_restart(self, index: int) -> bool:
        """Whether the fall to this reading is that of a counter which begins anew at midnight."""
        earlier, later, *following = self._readings[index - 1 : index + 2]
        comes_back = following and following[0].kwh >= earlier.kwh
        return later.kwh <= earlier.kwh / 2 and not comes_back and self._spans_midnight(earlier, later)

    def _spans_midnight(self, earlier: Reading, later: Reading) -> bool:
        """Either reading may be at midnight itself."""
        return clock_at(self._start, earlier.minute - 1).date() != clock_at(self._start, later.minute).date()

    def _is_daily(self) -> bool:
        first, last = (clock_at(self._start, self._readings[index].minute).date() for index in (0, -1))
        return bool(self._restarts) and 3 * len(self._restarts) >= (last - first).days

    def _without_glitches(self) -> list[Reading]:
        """Without readings that are too low or too high, where the register goes on afterwards as before."""
        readings = self._readings
        restarts = self._restarts if self._is_daily() else set()
        kept = list(readings[:1])
        index = 1
        while index < len(readings):
            reading = readings[index]
            if reading.kwh < kept[-1].kwh - _NOISE_KWH and index not in restarts:
                recovery = _recovery(readings, index, kept[-1].kwh)
                spike = _spike_length(kept, reading)
                if spike == 1 and recovery == index + 1:  # either of the two may be the wrong one
                    del kept[-1]
                    index = recovery
                elif recovery:
                    index = recovery
                elif spike:
                    del kept[-spike:]
            kept.append(readings[index])
            index += 1
        return kept


def _rate(earlier: Reading, later: Reading) -> float:
    return 60 * (later.kwh - earlier.kwh) / (later.minute - earlier.minute)


def _without_standstills(readings: list[Reading]) -> list[Reading]:
    """Without the repeats of the last reading with which a logger fills a hole, or the zeros before its first."""
    runs = [list(run) for _, run in groupby(readings, key=attrgetter("kwh"))]
    others = [_rate(run[-1], following[0]) for run, following in pairwise(runs) if len(run) == 1 and run[0].kwh > 0]
    if len(others) < _FEWEST_READINGS:
        return readings
    highest = _CATCH_UP_FACTOR * max(others)
    lowest = min(map(abs, others)) / 2
    kept: list[Reading] = []
    for run, following in pairwise(runs):
        is_jump = _rate(run[-1], following[0]) > highest
        if is_jump and not kept and run[0].kwh <= 0:
            continue
        # A site that was off may well start with a peak, but that does not make up for the whole standstill.
        catches_up = is_jump and _rate(run[0], following[0]) >= lowest
        kept += run[:1] if catches_up else run
    return kept + runs[-1]


def _recovery(readings: Sequence[Reading], fall: int, level: float) -> int | None:
    """The index at which a register that has fallen from `level` jumps back to it. One that was reset climbs slowly."""
    for index in range(fall + 1, len(readings)):
        rise = readings[index].kwh - readings[index - 1].kwh
        if readings[index].kwh >= level:
            return index if 2 * rise >= level - readings[fall].kwh else None
        if rise < -_NOISE_KWH:
            return None
    return None


def _spike_length(before: Sequence[Reading], reading: Reading) -> int:
    """How many of the last readings are too high, if `reading` goes on from the one before them; otherwise 0."""
    for length in range(1, min(_LONGEST_SPIKE + 1, len(before))):
        if 0 < before[-length - 1].kwh <= reading.kwh:
            return length
    return 0


def _highest_plausible(rates: list[float]) -> float:
    rising = sorted((rate for rate in rates if rate > _NOISE_KWH), reverse=True)
    unusual = 1 + len(rates) // 100
    return _JUMP_FACTOR * rising[unusual] if len(rising) > 2 * unusual + _FEWEST_READINGS else math.inf
