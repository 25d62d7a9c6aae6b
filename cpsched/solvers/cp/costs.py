"""Energy, resources, runs, lateness, moving and leaving out, as exact multiples of one unit of money."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, groupby

import numpy as np

from cpsched.model.exact import exact
from cpsched.solvers.cp.objective import common_unit
from cpsched.solvers.forms import Activity, Demands, Draw, Forms, Mode, PricePeriod, Segment


def fraction(value: float) -> Fraction:
    """The decimal as written."""
    return Fraction(exact(value))


def lower_price(period: PricePeriod) -> float:
    """The least that a kWh costs, whether it is bought or kept from the export."""
    return min(period.price, period.export_price)


def all_phases(forms: Forms) -> Iterator[tuple[str, Draw | Segment]]:
    """Everything that a machine can do, with the machine's name. What a job holds throughout is a phase of no power."""
    for name, machine in forms.machines.items():
        for phase in machine.phases_without_job:
            yield name, phase
    for activity in forms.activities:
        for mode in activity.modes:
            for segment in (mode.setup, *mode.run):
                yield mode.machine, segment
            if mode.held:
                yield mode.machine, Draw(0.0, mode.held)


def demanded_amounts(forms: Forms) -> dict[int, set[Decimal]]:
    """By resource, for those that any phase demands."""
    amounts = defaultdict(set)
    for _, phase in all_phases(forms):
        for position, amount in phase.demands.items():
            amounts[position].add(amount)
    return amounts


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
        least = min(
            fraction(mode.run_price) + lowest_price * sum(fraction(s.kw) * s.minutes for s in mode.run) / 60
            for mode in activity.modes
        )
        if activity.skip_price is not None:
            least = min(least, fraction(activity.skip_price))
        bound += activity.quantity * least
    return float(bound)


class WholePrices:
    """A price over time, in multiples of `unit`. Neighbouring periods of one price are one period.

    With `flat`, every minute has the mean price.
    """

    def __init__(self, pieces: Iterable[tuple[int, int, Fraction]], flat: bool) -> None:
        periods = [(price, sum(end - start for start, end, _ in same)) for price, same in groupby(pieces, _price_of)]
        self.unit = common_unit(price for price, _ in periods)
        self.prices = [int(price / self.unit) for price, _ in periods]
        lengths = [minutes for _, minutes in periods]
        if flat:
            self.prices = [round(sum(price * minutes for price, minutes in periods) / self.unit / sum(lengths))]
            lengths = [sum(lengths)]
        self.boundaries = [0, *accumulate(lengths)]
        self.paid_before = [
            0,
            *accumulate(price * minutes for price, minutes in zip(self.prices, lengths, strict=True)),
        ]

    def paid(self, start: int, end: int) -> int:
        """The sum of the prices of these minutes."""
        return self._paid_until(end) - self._paid_until(start)

    def _paid_until(self, minute: int) -> int:
        period = bisect_right(self.boundaries, minute, hi=len(self.prices)) - 1
        return self.paid_before[period] + self.prices[period] * (minute - self.boundaries[period])


def _price_of(piece: tuple[int, int, Fraction]) -> Fraction:
    return piece[2]


class WholeCosts:
    """Costs in multiples of `unit`, which is money. Times are minutes.

    Energy has its `lower_price`, which under a linear bill is all that it costs. At `flat` prices the costs are a
    sketch, which proves nothing.
    """

    def __init__(self, forms: Forms, flat: bool = False) -> None:
        self.fixed_cost = fraction(forms.billing.fixed_cost)
        self.tariff = WholePrices(((p.start, p.end, fraction(lower_price(p))) for p in forms.billing.periods), flat)
        self._resource_prices = {
            position: WholePrices(((start, end, Fraction(price)) for start, end, price in prices.pieces()), flat)
            for position, resource in enumerate(forms.resources)
            if (prices := resource.price)
        }
        changes = {minute for prices in (self.tariff, *self._resource_prices.values()) for minute in prices.boundaries}
        self.price_changes = sorted(changes)[1:-1]
        """The minutes at which the price of energy or of a resource changes."""

        powers = {kw: fraction(kw) * self.tariff.unit / 60 for kw in {phase.kw for _, phase in all_phases(forms)}}
        amounts = {
            (position, amount): Fraction(amount) * self._resource_prices[position].unit / 60
            for position, demanded in demanded_amounts(forms).items()
            if position in self._resource_prices
            for amount in demanded
        }
        late_prices = {price: fraction(price) / 60 for price in {job.late_price for job in forms.activities}}
        lump_prices = {price for job in forms.activities for price in (job.move_price, job.skip_price or 0.0)}
        lump_prices |= {mode.run_price for job in forms.activities for mode in job.modes}
        lump_sums = {price: fraction(price) for price in lump_prices}
        self.unit = common_unit([*powers.values(), *amounts.values(), *late_prices.values(), *lump_sums.values()])

        self.power = {kw: money // self.unit for kw, money in powers.items()}
        """By kW: the whole number that gives a cost when multiplied by one of the tariff's prices and by minutes."""
        self._amounts = {key: money // self.unit for key, money in amounts.items()}
        self._late_prices = {price: money // self.unit for price, money in late_prices.items()}
        self._lump_sums = {price: money // self.unit for price, money in lump_sums.items()}
        highest = max(1, *self.power.values()) * max(1, *map(abs, self.tariff.prices)) * forms.horizon
        # Python's own integers are slower than numpy's, but cannot overflow.
        dtype = np.int64 if highest < 2**61 else object
        self._boundary_array = np.array(self.tariff.boundaries[:-1])
        self._price_array = np.array(self.tariff.prices, dtype)
        self._paid_array = np.array(self.tariff.paid_before, dtype)

    def energy(self, start: int, end: int, kw: float) -> int:
        return self.power[kw] * self.tariff.paid(start, end) if kw else 0

    def energies(self, starts: np.ndarray, minutes: int, kw: float) -> np.ndarray:
        """`energy` for many starts at once."""
        times = np.array([starts, starts + minutes])
        periods = np.searchsorted(self._boundary_array, times, "right") - 1
        paid = self._paid_array[periods] + self._price_array[periods] * (times - self._boundary_array[periods])
        return np.asarray(self.power[kw] * (paid[1] - paid[0]))

    def resources(self, start: int, end: int, demands: Demands) -> int:
        return sum(
            self._amounts[position, amount] * self._resource_prices[position].paid(start, end)
            for position, amount in demands.items()
            if position in self._resource_prices
        )

    def phase(self, start: int, end: int, phase: Draw | Segment) -> int:
        return self.energy(start, end, phase.kw) + self.resources(start, end, phase.demands)

    def run(self, activity: Activity, mode: Mode, start: int, end: int) -> int:
        """What a copy pays beside its phases, if it is processed from `start` to `end`."""
        late_minutes = max(end - activity.late_from, 0) + activity.overdue_minutes
        move_price = 0 if start in mode.planned_starts else self._lump_sums[activity.move_price]
        return self._lump_sums[mode.run_price] + late_minutes * self._late_prices[activity.late_price] + move_price

    def skip(self, activity: Activity) -> int:
        return self._lump_sums[activity.skip_price or 0.0]
