"""How a price file was read, in the terminal and as JSON."""

import math
from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from itertools import accumulate
from typing import Any

from cpsched.formats.prices import PriceReading
from cpsched.formats.values.clock import clock_at
from cpsched.model.exact import exact
from cpsched.model.step_function import StepFunction
from cpsched.report.console import out
from cpsched.report.layout import Figure, bar_heights, chart_columns, figure_grid, print_bar_chart
from cpsched.report.wording import amount, count, duration

CHART_ROWS = 6
STEPS_LISTED = 3


def reading_to_json(reading: PriceReading) -> dict[str, Any]:
    tariff = reading.tariff
    zone = reading.start.tzinfo
    estimate = {} if reading.estimated_from is None else {"estimated_from": reading.estimated_from}
    return estimate | {
        "layout": reading.layout,
        "area": reading.area,
        "column": reading.column,
        "file_unit": reading.unit,
        "timezone": str(zone) if zone else None,
        "start": reading.start.isoformat(timespec="minutes"),
        "currency": tariff.currency,
        "periods": [{"minutes": period.minutes, "price": period.price} for period in tariff.periods],
    }


def print_reading(reading: PriceReading) -> None:
    periods = reading.tariff.periods
    edges = accumulate((period.minutes for period in periods), initial=0)
    curve = StepFunction(tuple(edges), tuple(exact(period.price) for period in periods))
    print_facts_and_chart(_facts(reading, curve), curve, reading.start, places=4)


def when(start: datetime, minute: int) -> str:
    return f"{clock_at(start, minute):%a %Y-%m-%d %H:%M %Z}".strip()


def _facts(reading: PriceReading, curve: StepFunction) -> dict[str, str | None]:
    start = reading.start
    periods = reading.tariff.periods
    minutes = curve.minutes[-1]
    per_kwh = f"{reading.tariff.currency or ''} per kWh".strip()
    steps = sorted({period.minutes for period in periods})
    lengths = " or ".join(map(duration, steps))
    if len(steps) > STEPS_LISTED:
        lengths = f"{duration(steps[0])} to {duration(steps[-1])}"

    def extreme(price: Decimal) -> str:
        return f"{amount(float(price), 4)} {per_kwh}, at {when(start, curve.minutes[curve.values.index(price)])}"

    return {
        "Layout": reading.layout,
        "Area": reading.area,
        "Column": reading.column,
        "Unit": reading.unit,
        "Time zone": str(start.tzinfo or "none stated"),
        "Span": f"{when(start, 0)} to {when(start, minutes)}",
        "Periods": f"{count(len(periods), 'period')} of {lengths}; {duration(minutes)} in all",
        "Estimated": None if reading.estimated_from is None else f"from {when(start, reading.estimated_from)} on",
        "Surcharge": f"{' + '.join(reading.surcharges)}, included below" if reading.surcharges else None,
        "Lowest": extreme(min(curve.values)),
        "Mean": f"{amount(_mean(curve, 0, minutes), 4)} {per_kwh}",
        "Highest": extreme(max(curve.values)),
    }


def print_facts_and_chart(
    facts: Mapping[str, str | None], curve: StepFunction, start: datetime, *, places: int, shows_peaks: bool = False
) -> None:
    """A bar for the mean or the peak of each equal stretch of time, rising from the lowest. Negative ones are green."""
    out.print(figure_grid(Figure(label, "", fact) for label, fact in facts.items() if fact))
    out.print()
    minutes = curve.minutes[-1]
    columns = chart_columns()
    spans = [(column * minutes // columns, math.ceil((column + 1) * minutes / columns)) for column in range(columns)]
    bars = [float(max(curve.within(*span).values)) if shows_peaks else _mean(curve, *span) for span in spans]
    print_bar_chart(
        [1 + height for height in bar_heights(bars, 8 * CHART_ROWS)],
        ["green" if bar < 0 else "blue" for bar in bars],
        lowest=amount(min(bars), places),
        highest=amount(max(bars), places),
        first=f"{start:%d %b %H:%M}",
        last=f"{clock_at(start, minutes):%d %b %H:%M}",
    )


def _mean(curve: StepFunction, start: int, end: int) -> float:
    return float(curve.integral(start, end)) / (end - start)
