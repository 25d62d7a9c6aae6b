"""The site's bill, a minute at a time."""

from fractions import Fraction
from functools import lru_cache


@lru_cache(maxsize=100_000)
def exact_sum(powers):
    """Of the decimals as written, which is what the cap is held against."""
    return sum(Fraction(str(kw)) for kw in powers)


def _lanes(charge, start, end):
    """A span's intervals, in lists within which none overlap. Only a rolling meter has several."""
    step = charge.step_minutes or charge.interval_minutes
    intervals = []
    while start < end and (not intervals or intervals[-1][1] < end):
        intervals.append((start, min(start + charge.interval_minutes, end)))
        start += step
    count = charge.interval_minutes // step
    return [intervals[first::count] for first in range(count)]


class Meter:
    """Its readings are each demand charge's peak so far, then the mean so far of each running interval."""

    def __init__(self, instance):
        self.periods = [period for period in instance.periods for _ in range(period.minutes)]
        self.charges, horizon = instance.demand_charges, instance.horizon
        lanes = [
            (number, lane)
            for number, charge in enumerate(self.charges)
            for start, end in (((0, horizon),) if charge.spans is None else charge.spans)
            for lane in _lanes(charge, start, min(end, horizon))
        ]
        self.lanes = [(number, {t: span for span in lane for t in range(*span)}) for number, lane in lanes]
        self.fresh = (*(charge.paid_kw for charge in self.charges), *(0 for _ in lanes))
        prices = [charge.price for charge in self.charges]
        self.prices = (*prices, *(prices[number] for number, _ in lanes))

    def advance(self, minute, machines_kw, readings):
        """What the minute adds to the bill, and the readings after it."""
        period = self.periods[minute]
        net_kw = machines_kw + period.base_kw - period.solar_kw
        paid = net_kw * (period.price if net_kw > 0 else period.export_price) / 60
        readings = list(readings)
        for slot, (number, intervals) in enumerate(self.lanes, len(self.charges)):
            if minute in intervals:
                start, end = intervals[minute]
                readings[slot] += max(net_kw, 0) / (end - start)
                if minute + 1 == end:
                    paid += self.charges[number].price * max(readings[slot] - readings[number], 0)
                    readings[number], readings[slot] = max(readings[number], readings[slot]), 0
        return paid, tuple(readings)

    def without_machines(self):
        total, readings = 0, self.fresh
        for minute in range(len(self.periods)):
            paid, readings = self.advance(minute, 0, readings)
            total += paid
        return total

    def keep(self, labels, new):
        """Add a label (spent, readings, history) to those of a state, and drop any that cannot end up cheapest."""
        if not labels:
            labels.append(new)
        elif not any(self._outdoes(old, new) for old in labels):
            labels[:] = [*(old for old in labels if not self._outdoes(new, old)), new]

    def _outdoes(self, one, other):
        """A lower peak, or a higher running mean, can cost at most its price for each kW of difference."""
        risk, peaks = 0, len(self.charges)
        for slot, price in enumerate(self.prices):
            more = one[1][slot] - other[1][slot]
            risk += price * max(-more if slot < peaks else more, 0)
        return one[0] + risk <= other[0] + 1e-12
