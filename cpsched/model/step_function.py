"""A piecewise constant function of time, in exact decimals: a load, a price or a capacity."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property
from itertools import accumulate

from cpsched.model.exact import EXACT
from cpsched.model.spans import Span

ZERO = Decimal(0)
UNLIMITED = Decimal("Infinity")
Piece = tuple[int, int, Decimal]
"""From, to, and the value between them."""


@dataclass(frozen=True)
class StepFunction:
    """`values[i]` holds from `minutes[i]` until `minutes[i + 1]`. The function is 0 outside those minutes."""

    minutes: tuple[int, ...]
    values: tuple[Decimal, ...]

    @classmethod
    def sum_of(cls, pieces: Iterable[Piece]) -> "StepFunction":
        """The pieces may overlap, and come in any order."""
        changes: dict[int, Decimal] = defaultdict(Decimal)
        with localcontext(EXACT):
            for start, end, value in pieces:
                if start < end:
                    changes[start] += value
                    changes[end] -= value
            minutes = sorted(changes)
            return cls(tuple(minutes), tuple(accumulate(changes[minute] for minute in minutes[:-1])))

    def pieces(self) -> Iterator[Piece]:
        return zip(self.minutes, self.minutes[1:], self.values, strict=False)

    def at(self, minute: int) -> Decimal:
        index = bisect_right(self.minutes, minute) - 1
        return self.values[index] if 0 <= index < len(self.values) else ZERO

    def combined(self, other: "StepFunction", operation: Callable[[Decimal, Decimal], Decimal]) -> "StepFunction":
        """The operation applied minute by minute, from the first minute of either function to the last."""
        minutes = sorted({*self.minutes, *other.minutes})
        with localcontext(EXACT):
            return StepFunction(tuple(minutes), tuple(operation(self.at(t), other.at(t)) for t in minutes[:-1]))

    def within(self, start: int, end: int) -> "StepFunction":
        """Defined from `start` to `end` exactly, and with a step only where the value changes."""
        minutes = [start]
        values = [self.at(start)]
        for index in range(bisect_right(self.minutes, start), bisect_left(self.minutes, end)):
            value = self.values[index] if index < len(self.values) else ZERO
            if value != values[-1]:
                minutes.append(self.minutes[index])
                values.append(value)
        return StepFunction((*minutes, end), tuple(values))

    def positive_part(self) -> "StepFunction":
        return StepFunction(self.minutes, tuple(max(value, ZERO) for value in self.values))

    def integral(self, start: int, end: int) -> Decimal:
        """The sum of the values of the minutes from `start` to `end`."""
        return EXACT.subtract(self._integral_until(end), self._integral_until(start))

    def highest_mean(
        self, spans: Iterable[Span], interval_minutes: int, step_minutes: int | None = None
    ) -> tuple[Fraction, Span | None]:
        """The highest mean over the intervals that begin every step in the spans, and the first that has it."""
        step = step_minutes or interval_minutes
        best: Span | None = None
        best_total = ZERO
        with localcontext(EXACT):
            for start, last in spans:
                while start < last:
                    end = min(start + interval_minutes, last)
                    total = self.integral(start, end)
                    if best is None or total * (best[1] - best[0]) > best_total * (end - start):
                        best = (start, end)
                        best_total = total
                    if end == last:
                        break
                    # The intervals before the next step have the same mean, so they are passed over.
                    following = bisect_right(self.minutes, start)
                    constant_until = self.minutes[following] if following < len(self.minutes) else last
                    start += max((min(constant_until, last) - end) // step, 1) * step
        return (Fraction(0), None) if best is None else (Fraction(best_total) / (best[1] - best[0]), best)

    def _integral_until(self, minute: int) -> Decimal:
        index = bisect_right(self.minutes, minute) - 1
        if index < 0:
            return ZERO
        if index >= len(self.values):
            return self._running_integrals[-1]
        return EXACT.fma(self.values[index], minute - self.minutes[index], self._running_integrals[index])

    @cached_property
    def _running_integrals(self) -> list[Decimal]:
        with localcontext(EXACT):
            return [ZERO, *accumulate(value * (end - start) for start, end, value in self.pieces())]
