"""The margin under the peak that an estimated load calls for.

An estimate is a mean of like days, and a real day has higher peaks. The meter file shows how much higher: each of its
days is estimated from the others, and has a largest excess over that. Such maxima follow a Gumbel distribution, whose
tail also tells about a plan that is longer than the file.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from functools import cache, partial
from statistics import fmean

from cpsched.formats.remarks import Remarks
from cpsched.formats.series.estimate import estimate_errors
from cpsched.formats.site.coverage import PlannedPower
from cpsched.formats.site.flags import parse_margin
from cpsched.formats.values.clock import clock_at, minute_of_day, wall_stretches
from cpsched.model import Instance, Span
from cpsched.model.spans import intersection, union
from cpsched.settings import Settings

RISK = 0.02
"""That the load exceeds its margin somewhere in the plan. The aim is one in ten; the rest allows for a short file."""
_EULER = 0.5772
_USUAL_SPREAD = 0.4
"""The standard deviation of the daily maxima over their mean. A few days say little, so this counts as two more."""
_SATURDAY = 5


def with_margins(instance: Instance, load: PlannedPower | None, settings: Settings, remarks: Remarks) -> Instance:
    """With each demand charge's margin: that of --peak-margin, or else the one for the hours that are estimated."""
    charges = list(instance.demand_charges)
    if settings.peak_margin:
        margin_kw = parse_margin(settings.peak_margin)
        return replace(instance, demand_charges=tuple(replace(charge, margin_kw=margin_kw) for charge in charges))
    if not (load and load.estimated and instance.start):
        return instance
    errors = cache(partial(estimate_errors, load.history, instance.start, load.estimated[0][0]))
    margins = []
    for index, charge in enumerate(charges):
        if spans := intersection(union(charge.spans_within(instance.horizon)), load.estimated):
            margins.append(_margin(errors(charge.interval_minutes), spans, instance.start, charge.interval_minutes))
            charges[index] = replace(charge, margin_kw=margins[-1] or charge.margin_kw)
    if None in margins:
        remarks.warn("One day of readings does not show how the load scatters; give a margin with --peak-margin KW")
    elif largest := max(filter(None, margins), default=0):
        remarks.warn(
            f"The plan keeps a margin of {largest:,g} kW under the peak, since the load is estimated and the meter "
            "file's days scatter by that much; --peak-margin sets another"
        )
    return replace(instance, demand_charges=tuple(charges))


def _margin(
    errors: Mapping[date, Sequence[float | None]], spans: Sequence[Span], start: datetime, interval: int
) -> float | None:
    """For a plan that is at its peak in all of these spans. None if the file has no two days to compare."""
    days = set()
    slots: set[int] = set()
    for first, end in spans:
        for _, wall, length in wall_stretches(clock_at(start, first), end - first):
            days.add(wall.date())
            slots.update(range(minute_of_day(wall) // interval, math.ceil((minute_of_day(wall) + length) / interval)))
    maxima = {}
    for day, own in errors.items():
        if excesses := [error for slot, error in enumerate(own) if slot in slots and error is not None]:
            maxima[day] = max(excesses)
    if not maxima:
        return None
    margins = [0.0]
    # Working days scatter more than weekends, and the two are not mixed where the file has enough of each.
    for is_weekend in {day.weekday() >= _SATURDAY for day in days}:
        alike = [kw for day, kw in maxima.items() if (day.weekday() >= _SATURDAY) == is_weekend]
        margins.append(_gumbel_quantile(alike if len(alike) > 1 else list(maxima.values()), len(days)))
    return math.ceil(round(10 * max(margins), 6)) / 10


def _gumbel_quantile(daily_maxima: Sequence[float], days: int) -> float:
    """What the highest of so many further days exceeds only with `RISK`. The fit is by the method of moments."""
    mean = fmean(daily_maxima)
    squares = sum((kw - mean) ** 2 for kw in daily_maxima) + 2 * (_USUAL_SPREAD * mean) ** 2
    scale = math.sqrt(6 * squares / (len(daily_maxima) + 1)) / math.pi
    return mean + scale * (math.log(days / RISK) - _EULER)
