"""How a price file was read, in the terminal and as JSON."""

from collections.abc import Iterator
from datetime import datetime
from statistics import fmean
from typing import Any

from rich.table import Table
from rich.text import Text

from cpsched.formats.clock import clock_at
from cpsched.formats.prices import PriceReading
from cpsched.report.console import out, safe
from cpsched.report.wording import amount, count, duration

CHART_ROWS, CHART_COLUMNS = 6, 96
EIGHTHS, ASCII_EIGHTHS = " ▁▂▃▄▅▆▇█", " ___====#"
STEPS_LISTED = 3


def reading_to_json(reading: PriceReading) -> dict[str, Any]:
    tariff, zone = reading.tariff, reading.start.tzinfo
    return {
        "layout": reading.layout,
        "area": reading.area,
        "column": reading.column,
        "file_unit": reading.unit,
        "timezone": str(zone) if zone else None,
        "start": reading.start.isoformat(timespec="minutes"),
        "currency": tariff.currency,
        "periods": [{"minutes": period.minutes, "price": period.price} for period in tariff.periods],
    }


def print_reading(reading: PriceReading, surcharge: float) -> None:
    by_minute: list[float] = []
    for period in reading.tariff.periods:
        by_minute += [period.price] * period.minutes
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim", no_wrap=True)
    grid.add_column(overflow="fold")
    for label, fact in _facts(reading, by_minute, surcharge).items():
        if fact:
            grid.add_row(label, safe(fact))
    out.print(grid)
    out.print()
    for line in _chart(by_minute, reading.start):
        out.print(line, no_wrap=True)


def _facts(reading: PriceReading, by_minute: list[float], surcharge: float) -> dict[str, str | None]:
    start, periods = reading.start, reading.tariff.periods
    per_kwh = f"{reading.tariff.currency or ''} per kWh".strip()
    steps = sorted({period.minutes for period in periods})
    lengths = " or ".join(map(duration, steps))
    if len(steps) > STEPS_LISTED:
        lengths = f"{duration(steps[0])} to {duration(steps[-1])}"

    def when(minute: int) -> str:
        return f"{clock_at(start, minute):%a %Y-%m-%d %H:%M %Z}".strip()

    def extreme(price: float) -> str:
        return f"{amount(price, 4)} {per_kwh}, at {when(by_minute.index(price))}"

    return {
        "Layout": reading.layout,
        "Area": reading.area,
        "Column": reading.column,
        "Unit": reading.unit,
        "Time zone": str(start.tzinfo or "none stated"),
        "Span": f"{when(0)} to {when(len(by_minute))}",
        "Periods": f"{count(len(periods), 'period')} of {lengths}; {duration(len(by_minute))} in all",
        "Surcharge": f"{surcharge:g} {per_kwh}, included below" if surcharge else None,
        "Lowest": extreme(min(by_minute)),
        "Mean": f"{amount(fmean(by_minute), 4)} {per_kwh}",
        "Highest": extreme(max(by_minute)),
    }


def _chart(by_minute: list[float], start: datetime) -> Iterator[Text]:
    """One bar for the mean of each equal stretch of time, rising from the lowest. Negative prices are green."""
    minutes = len(by_minute)
    gutter = max(len(amount(price, 4)) for price in (min(by_minute), max(by_minute))) + 2
    columns = min(max(out.width - gutter - 1, 10), CHART_COLUMNS)
    edges = [(column * minutes // columns, -(-(column + 1) * minutes // columns)) for column in range(columns)]
    means = [fmean(by_minute[first:after]) for first, after in edges]
    low, high = min(means), max(means)
    spread = high - low if high - low > 1e-9 * abs(high) else float("inf")
    heights = [1 + round((mean - low) / spread * (8 * CHART_ROWS - 1)) for mean in means]
    marks = ASCII_EIGHTHS if out.options.ascii_only else EIGHTHS
    for row in reversed(range(CHART_ROWS) if max(heights) > 1 else range(1)):
        label = {CHART_ROWS - 1: amount(high, 4), 0: amount(low, 4)}.get(row, "")
        bars = (
            (marks[min(max(height - 8 * row, 0), 8)], "green" if mean < 0 else "blue")
            for height, mean in zip(heights, means, strict=True)
        )
        yield Text.assemble((f"{label:>{gutter}} ", "dim"), *bars)
    first, last = (f"{clock_at(start, minute):%d %b %H:%M}" for minute in (0, minutes))
    yield Text(f"{'':{gutter}} {first} {last.rjust(columns - len(first) - 1)}", "dim")
