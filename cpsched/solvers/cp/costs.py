"""Energy at its price, lateness, moving and leaving out, as exact multiples of one unit of money."""

from bisect import bisect_right
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, groupby

import numpy as np

from cpsched.model.exact import exact
from cpsched.solvers.cp.objective import common_unit
from cpsched.solvers.forms import Activity, Draw, Forms, Mode, PricePeriod, Segment


def fraction(value: float) -> Fraction:
    """The decimal as written."""
    return Fraction(exact(value))


def lower_price(period: PricePeriod) -> float:
    """The least that a kWh costs, whether it is bought or kept from the export."""
    return min(period.price, period.export_price)


def all_phases(forms: Forms) -> Iterator[tuple[str, Draw | Segment]]:
    """Everything that a machine can do, with the machine's name."""
    for name, machine in forms.machines.items():
        for phase in machine.phases_without_job:
            yield name, phase
    for activity in forms.activities:
        for mode in activity.modes:
            for segment in (mode.setup, *mode.run):
                yield mode.machine, segment


def highest_load_kw(forms: Forms) -> Fraction:
    """The machines never draw more together: than each at its highest, or than a resource of kW allows."""
    phases = set(all_phases(forms))
    highest = dict.fromkeys(forms.machines, 0.0)
    for machine, phase in phases:
        highest[machine] = max(highest[machine], phase.kw)
    limits = [sum(map(fraction, highest.values()), Fraction())]
    for position, resource in enumerate(forms.resources):
        if all(phase.demands[position] >= exact(phase.kw) for _, phase in phases):
            limits.append(Fraction(max(resource.capacity.values)))
    return min(limits)


def trivial_bound(forms: Forms) -> float:
    """Each job at the lowest price of all, and full load wherever a kWh earns money."""
    periods = forms.billing.periods
    earning = (period for period in periods if lower_price(period) < 0)
    earned_per_kw = sum(fraction(lower_price(period)) * (period.end - period.start) for period in earning)
    bound = fraction(forms.billing.fixed_cost) + highest_load_kw(forms) * earned_per_kw / 60
    lowest_price = fraction(max(min(map(lower_price, periods)), 0))
    for activity in forms.activities:
        kw_minutes = min(sum(fraction(s.kw) * s.minutes for s in mode.run) for mode in activity.modes)
        least = lowest_price * kw_minutes / 60
        if activity.skip_price is not None:
            least = min(least, fraction(activity.skip_price))
        bound += activity.quantity * least
    return float(bound)


class WholeCosts:
    """Costs in multiples of `unit`. Times are minutes, and neighbouring periods of one price are one period.

    Energy has its `lower_price`, which under a linear bill is all that it costs. With `flat`, every minute has the
    mean price: a sketch of the cost, which proves nothing.
    """

    def __init__(self, forms: Forms, flat: bool = False) -> None:
        self.fixed_cost = fraction(forms.billing.fixed_cost)
        periods = [
            (fraction(price), sum(period.end - period.start for period in same))
            for price, same in groupby(forms.billing.periods, lower_price)
        ]
        price_unit = common_unit(price for price, _ in periods)
        self.prices = [int(price / price_unit) for price, _ in periods]
        lengths = [minutes for _, minutes in periods]
        if flat:
            self.prices = [round(sum(price * minutes for price, minutes in periods) / price_unit / forms.horizon)]
            lengths = [forms.horizon]
        self.boundaries = [0, *accumulate(lengths)]
        self._paid = [0, *accumulate(price * minutes for price, minutes in zip(self.prices, lengths, strict=True))]

        powers = {kw: fraction(kw) for kw in {phase.kw for _, phase in all_phases(forms)}}
        late_prices = {price: fraction(price) / 60 for price in {job.late_price for job in forms.activities}}
        lump_sums = {price for job in forms.activities for price in (job.move_price, job.skip_price or 0.0)}
        energy_unit = price_unit * common_unit(powers.values()) / 60
        self.unit = common_unit([energy_unit, *late_prices.values(), *map(fraction, lump_sums)])
        """In money."""
        self.power = {kw: int(exactly * price_unit / 60 / self.unit) for kw, exactly in powers.items()}
        """By kW: the whole number that gives a cost when multiplied by one of `prices` and by minutes."""
        self._late_prices = {price: int(per_minute / self.unit) for price, per_minute in late_prices.items()}
        self._lump_sums = {price: int(fraction(price) / self.unit) for price in lump_sums}

    def paid(self, start: int, end: int) -> int:
        """The sum of the prices of these minutes."""
        return self._paid_until(end) - self._paid_until(start)

    def energy(self, start: int, end: int, kw: float) -> int:
        return self.power[kw] * self.paid(start, end) if kw else 0

    def energies(self, starts: np.ndarray, minutes: int, kw: float) -> np.ndarray:
        """`energy` for many starts at once."""
        boundaries, prices, paid = self._arrays

        def paid_until(times: np.ndarray) -> np.ndarray:
            periods = np.searchsorted(boundaries[:-1], times, "right") - 1
            return np.asarray(paid[periods] + prices[periods] * (times - boundaries[periods]))

        return np.asarray(self.power[kw] * (paid_until(starts + minutes) - paid_until(starts)))

    def penalty(self, activity: Activity, mode: Mode, start: int, end: int) -> int:
        """For a copy that is processed from `start` to `end`."""
        late_minutes = max(end - activity.late_from, 0) + activity.overdue_minutes
        move_price = 0 if start in mode.planned_starts else self._lump_sums[activity.move_price]
        return late_minutes * self._late_prices[activity.late_price] + move_price

    def skip(self, activity: Activity) -> int:
        return self._lump_sums[activity.skip_price or 0.0]

    def _paid_until(self, minute: int) -> int:
        period = bisect_right(self.boundaries, minute, hi=len(self.prices)) - 1
        return self._paid[period] + self.prices[period] * (minute - self.boundaries[period])

    @cached_property
    def _arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Python's own integers are slower than numpy's, but cannot overflow."""
        highest = max(1, *self.power.values()) * max(1, *map(abs, self.prices)) * self.boundaries[-1]
        dtype = np.int64 if highest < 2**61 else object
        return np.array(self.boundaries), np.array(self.prices, dtype), np.array(self._paid, dtype)
