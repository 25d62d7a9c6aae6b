"""The price of a schedule, in exact decimal arithmetic, so that costs which cancel come to exactly zero."""

from bisect import bisect_right
from decimal import Context, Decimal, localcontext
from itertools import accumulate

from cpsched.model.instance import Instance, Option
from cpsched.model.result import Assignment

EXACT = Context(prec=120)


def exact(value: float) -> Decimal:
    """The decimal number that the user wrote, not its nearest binary fraction."""
    return Decimal(str(value))


class Meter:
    """Prices power drawn over spans of minutes. Minutes outside the horizon cost nothing."""

    def __init__(self, instance: Instance) -> None:
        self._boundaries = instance.boundaries
        self._prices = [*(exact(period.price) for period in instance.periods), Decimal(0)]
        with localcontext(EXACT):
            amounts = (price * period.minutes for price, period in zip(self._prices, instance.periods, strict=False))
            self._paid = [Decimal(0), *accumulate(amounts)]

    def cost(self, rows: list[tuple[Assignment, Option]]) -> float:
        """What these rows cost together."""
        with localcontext(EXACT):
            total = Decimal(0)
            for row, option in rows:
                total += self._phase(row.setup_start, row.setup_start + option.setup_minutes, option.setup_kw)
                total += self._phase(row.processing_start, row.end, option.processing_kw)
            return float(total / 60)

    def _phase(self, start: int, end: int, kw: float) -> Decimal:
        return exact(kw) * (self._paid_until(end) - self._paid_until(start))

    def _paid_until(self, minute: int) -> Decimal:
        minute = max(minute, 0)
        period = bisect_right(self._boundaries, minute) - 1
        return self._paid[period] + self._prices[period] * (minute - self._boundaries[period])
