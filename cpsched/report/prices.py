"""How a price file was read, in the terminal and as JSON."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import accumulate
from typing import Any

from rich.text import Text

from cpsched.formats.prices import PriceReading
from cpsched.formats.values.clock import clock_at
from cpsched.model import Period
from cpsched.report.console import out
from cpsched.report.layout import Figure, bar_heights, bar_rows, figure_grid
from cpsched.report.wording import amount, count, duration

CHART_ROWS = 6
MOST_CHART_COLUMNS = 96
STEPS_LISTED = 3


class _PriceCurve:
    """Prices over time, in memory that follows the periods: a file may span decades."""

    def __init__(self, periods: Sequence[Period]) -> None:
        self.prices = [period.price for period in periods]
        self.starts = list(accumulate((period.minutes for period in periods), initial=0))
        self.minutes = self.starts[-1]

    def mean(self, start: int, end: int) -> float:
        total = 0.0
        for index in range(bisect_right(self.starts, start) - 1, bisect_left(self.starts, end)):
            shared_minutes = min(self.starts[index + 1], end) - max(self.starts[index], start)
            total += self.prices[index] * shared_minutes
        return total / (end - start)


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
    curve = _PriceCurve(reading.tariff.periods)
    facts = _facts(reading, curve)
    out.print(figure_grid(Figure(label, "", fact) for label, fact in facts.items() if fact))
    out.print()
    for line in _chart(curve, reading.start):
        out.print(line, no_wrap=True)


def _facts(reading: PriceReading, curve: _PriceCurve) -> dict[str, str | None]:
    start = reading.start
    periods = reading.tariff.periods
    per_kwh = f"{reading.tariff.currency or ''} per kWh".strip()
    steps = sorted({period.minutes for period in periods})
    lengths = " or ".join(map(duration, steps))
    if len(steps) > STEPS_LISTED:
        lengths = f"{duration(steps[0])} to {duration(steps[-1])}"

    def when(minute: int) -> str:
        return f"{clock_at(start, minute):%a %Y-%m-%d %H:%M %Z}".strip()

    def extreme(price: float) -> str:
        return f"{amount(price, 4)} {per_kwh}, at {when(curve.starts[curve.prices.index(price)])}"

    return {
        "Layout": reading.layout,
        "Area": reading.area,
        "Column": reading.column,
        "Unit": reading.unit,
        "Time zone": str(start.tzinfo or "none stated"),
        "Span": f"{when(0)} to {when(curve.minutes)}",
        "Periods": f"{count(len(periods), 'period')} of {lengths}; {duration(curve.minutes)} in all",
        "Estimated": None if reading.estimated_from is None else f"from {when(reading.estimated_from)} on",
        "Surcharge": f"{' + '.join(reading.surcharges)}, included below" if reading.surcharges else None,
        "Lowest": extreme(min(curve.prices)),
        "Mean": f"{amount(curve.mean(0, curve.minutes), 4)} {per_kwh}",
        "Highest": extreme(max(curve.prices)),
    }


def _chart(curve: _PriceCurve, start: datetime) -> Iterator[Text]:
    """One bar for the mean of each equal stretch of time, rising from the lowest. Negative prices are green."""
    minutes = curve.minutes
    gutter = max(len(amount(price, 4)) for price in (min(curve.prices), max(curve.prices))) + 2
    columns = min(max(out.width - gutter - 1, 10), MOST_CHART_COLUMNS)
    means = [
        curve.mean(column * minutes // columns, math.ceil((column + 1) * minutes / columns))
        for column in range(columns)
    ]
    rows = bar_rows([1 + height for height in bar_heights(means, 8 * CHART_ROWS)], out.options.ascii_only)
    labels = {0: amount(max(means), 4), len(rows) - 1: amount(min(means), 4)}
    colours = ["green" if mean < 0 else "blue" for mean in means]
    for index, row in enumerate(rows):
        yield Text.assemble((f"{labels.get(index, ''):>{gutter}} ", "dim"), *zip(row, colours, strict=True))
    first, last = (f"{clock_at(start, minute):%d %b %H:%M}" for minute in (0, minutes))
    yield Text(f"{'':{gutter}} {first} {last.rjust(columns - len(first) - 1)}", "dim")
