"""What the load costs, by step and in the engine's units: the site's bill, and the prices of resources."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.tables import POWER
from cpsched.solvers.engine.load import Load
from cpsched.solvers.engine.network import Indices
from cpsched.solvers.engine.scaling import Units
from cpsched.solvers.forms import Forms, Segment

_MAX_COVERED_INTERVALS = 32
"""Looking at more of a long run's meter intervals would take long, and hardly raise the least peak."""
_PEAK_ROUNDING = 1e-12
"""What a mean import may be off by, as a share of itself."""


class PeakMeter(NamedTuple):
    """A demand charge: `price` for each unit by which the highest mean import over an interval exceeds `paid`."""

    price: float
    paid: float
    begins: Indices
    ends: Indices

    def means(self, by_step: Vector) -> Vector:
        total = np.concatenate([[0], by_step.cumsum()])
        return (total[self.ends] - total[self.begins]) / (self.ends - self.begins)


@dataclass(frozen=True)
class Site:
    """The prices of the load's first rows, and what its row POWER costs beyond them."""

    row_prices: Vector
    """By row and step. For POWER, that of the first unit drawn: under a solar surplus, the export price."""
    markups: Vector
    """What each unit beyond the surplus costs more. Negative where export pays more than import."""
    other: Vector
    """The rest of the site, less its solar power."""
    surplus: Vector
    """The power above idling from which the site imports."""
    meters: list[PeakMeter]
    unavoidable: float
    """The demand charges on the peaks that no plan stays under. The meters count those peaks as paid."""
    standing_cost: float
    """What is paid whatever the plan: idle power at `prices`, and the unavoidable peaks."""

    @property
    def prices(self) -> Vector:
        return self.row_prices[POWER]

    @property
    def is_linear(self) -> bool:
        return not self.meters and not self.markups.any()


def build_site(forms: Forms, units: Units, load: Load, ceiling: float) -> Site:
    """A price is lowered until the least use of it costs `ceiling`, in money. No plan of interest pays it then."""
    # Between the grid's points, a job may reach into a step by a single minute.
    per_step = ceiling if forms.is_grid_exact else ceiling * units.step_minutes
    highest_price = per_step * 60 / units.step_minutes / load.least_kw if load.least_kw < np.inf else np.inf
    periods = forms.billing.periods
    steps = [(period.end - period.start) // units.step_minutes for period in periods]
    other = np.repeat([period.other_kw for period in periods], steps) / units.power.size
    first_prices = np.repeat([period.export_price for period in periods], steps)
    markups = np.repeat([period.price - period.export_price for period in periods], steps) * units.per_price
    prices = np.where(markups == 0, first_prices.clip(max=highest_price), first_prices) * units.per_price
    row_prices = [prices]
    for number, row in enumerate(load.rows):
        if row.price is not None:
            amounts = load.demands_on(number)["amount"]
            highest = per_step / amounts[amounts > 0].min() if amounts.any() else 0.0
            row_prices.append(row.price.by_step().clip(max=highest) / units.money)
    meters = []
    unavoidable = 0.0
    for charge in forms.billing.peak_charges:
        begins, ends = units.steps(charge.intervals).T
        meter = PeakMeter(
            charge.price * units.power.size / units.money, charge.paid_kw / units.power.size, begins, ends
        )
        peak = max(meter.paid, _least_peak(forms, units, meter, other))
        unavoidable += meter.price * (peak - meter.paid)
        meters.append(meter._replace(paid=peak))
    standing_cost = float(load.idle_power @ prices) + unavoidable
    return Site(np.array(row_prices), markups, other, -other - load.idle_power, meters, unavoidable, standing_cost)


def _least_peak(forms: Forms, units: Units, meter: PeakMeter, other: Vector) -> float:
    """No plan has a lower one. The relaxation would spread a heavy job thinly, and never see the peak that it makes."""
    adjoining = _adjoining_intervals(meter)
    longest = int((meter.ends - meter.begins)[adjoining].max(initial=0))
    if not adjoining or meter.ends[adjoining[-1]] + longest <= len(other):
        return 0.0
    means = meter.means(other)[adjoining]
    interval_minutes = longest * units.step_minutes

    @cache
    def least_beside(minutes: int) -> float:
        """The least, over all starts, of the other load's highest mean among the whole intervals that a run covers."""
        covered = min((minutes + 1) // interval_minutes - 1, len(means), _MAX_COVERED_INTERVALS)
        return float(sliding_window_view(means, covered).max(axis=1).min()) if covered > 0 else -np.inf

    def peak_of(segments: Sequence[Segment]) -> float:
        return max(segment.kw / units.power.size + least_beside(segment.minutes) for segment in segments)

    peak = 0.0
    for job in forms.activities:
        if job.skip_price is None and not job.may_pause:
            peak = max(peak, min(peak_of(mode.run) for mode in job.modes))
    # Under a huge price, a rounding error in the peak would be money.
    return peak - _PEAK_ROUNDING * (peak + float(np.abs(other).max()))


def _adjoining_intervals(meter: PeakMeter) -> list[int]:
    """Those that follow each other from step 0 on, with neither gap nor overlap."""
    found = []
    reached = 0
    for number, (begin, end) in enumerate(zip(meter.begins.tolist(), meter.ends.tolist(), strict=True)):
        if begin == reached:
            found.append(number)
            reached = end
    return found
